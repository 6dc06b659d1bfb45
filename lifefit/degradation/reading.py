"""Read a sheet of repeated readings, or one of destructive readings, as it was saved."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.data.groups import Groups
from lifefit.degradation import failures, sheets
from lifefit.degradation.layouts import Layout, find_layout, is_list, without_summary_rows
from lifefit.degradation.readings import Readings, Specimens
from lifefit.degradation.specimens import specimens_in
from lifefit.degradation.units import (
    Units,
    by_other_columns,
    by_stress,
    doubt_conditions,
    doubt_names,
    first_rows,
    from_other_rows,
    named_rows,
)
from lifefit.errors import DataError
from lifefit.regression.stresses import NUMBER_ALONE, Stress
from lifefit.tables import measured
from lifefit.tables.dates import ORDER_TITLES, read_dates
from lifefit.tables.frames import Cells
from lifefit.tables.headers import standard_unit
from lifefit.tables.layout import count_column
from lifefit.tables.problems import check_times, first_listed, quoted
from lifefit.tables.profiles import Profile
from lifefit.tables.roles import Reading, days_in
from lifefit.tables.table import distinct, unique_names

_MOST_NAMED, _DAY_MS = 10, 86_400e3


def read_readings(
    source: object,
    *,
    unit: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | Sequence[Hashable] | None = None,
    status: str | Literal[False] | None = None,
    stress: Mapping[str, str] | None = None,
    temperature_unit: str | None = None,
    time_unit: str | None = None,
    **file_options: object,
) -> Readings:
    """Read repeated readings from a long sheet, or from a wide one in either direction.

    A list in ``unit`` gives the columns that together name a unit, and is taken at its word. The
    cautions are in the provenance, and are not issued.
    """
    named = {"unit": unit, "time": time, "value": value, "status": status, "stress": stress}
    named |= {"temperature_unit": temperature_unit, "time_unit": time_unit}
    table, options, stresses = sheets.load(source, named, file_options)
    layout = _layout(Reading(table, options), stresses)
    if options.get("summaries", True):
        labels = [*layout.units, *[layout.time] * (layout.rows != "unit")]
        table = without_summary_rows(table, labels)
    return _readings(
        *sheets.read_rows(table, options, partial(_cells, stresses=stresses)), stresses
    )


def read_specimens(
    source: object,
    *,
    time: str | None = None,
    value: str | None = None,
    status: str | Literal[False] | None = None,
    stress: Mapping[str, str] | None = None,
    temperature_unit: str | None = None,
    time_unit: str | None = None,
    **file_options: object,
) -> Specimens:
    """Read a sheet with a row for each unit that was aged and then measured once.

    The cautions are in the provenance, and are not issued.
    """
    named = {"time": time, "value": value, "status": status, "stress": stress}
    named |= {"temperature_unit": temperature_unit, "time_unit": time_unit}
    return specimens_in(*sheets.load(source, named, file_options))


@dataclass(frozen=True, eq=False)
class _Cells:
    """The cells that hold readings, row by row, with the ``row``, unit and time of each.

    ``worded`` cells say that the unit failed. With ``dated``, times and ``ages`` are day numbers.
    ``conditions``, ``labels``, ``ages`` and ``above`` have a value for each row.
    """

    layout: Layout
    row: Array
    units: Units
    time: Array
    dated: bool
    value: Array
    worded: Array
    conditions: Array
    labels: Array | None
    ages: Array | None
    above: Array


def _layout(reading: Reading, stresses: tuple[Stress, ...]) -> Layout:
    sheets.claim_named(reading, stresses)
    return find_layout(reading)


def _cells(reading: Reading, stresses: tuple[Stress, ...]) -> _Cells:
    """Read every cell by itself, and record the rows that have a fault."""
    layout, size = _layout(reading, stresses), len(reading.table)
    row, column = np.divmod(np.arange(size * len(layout.values)), len(layout.values))
    aged = layout.status is not None and failures.holds_ages(reading, layout.status)
    times, ages, dated = _times(reading, layout, layout.status if aged else None)
    above = np.arange(size)
    if layout.units:
        units, above = _named(reading, layout, times if layout.rows == "reading" else None)
        units = replace(units, codes=units.codes[row])
    elif layout.rows == "unit":
        units = Units(row, unique_names(Units.of(np.asarray(reading.table.labels), reading).names))
        units = units if len(units.names) == size else Units(row, list(range(1, size + 1)))
    else:
        units = Units.of(np.fromiter(layout.values, object), reading)
        units = replace(units, codes=units.codes[column])
    value, worded = _values(reading, layout)
    labels = None
    if layout.status is not None and not aged:
        labels = failures.read_labels(reading, layout.status)
    elif layout.status is None and reading.stated("failed", "suspended") and not worded.any():
        raise DataError("failed= or suspended= was given, but no status was found. Pass status=.")
    long = layout.rows == "reading" and bool(layout.units)
    fill = partial(from_other_rows, units, times, ~np.isnan(value)) if long else None
    conditions = sheets.read_conditions(reading, stresses, above=above, fill=fill)
    time = times[column if layout.rows == "unit" else row]
    return _Cells(layout, row, units, time, dated, value, worded, conditions, labels, ages, above)


def _named(reading: Reading, layout: Layout, time: Array | None) -> tuple[Units, Array]:
    """Return each row's unit, from one column or several, and the row that names it."""
    (units, above), *more = (named_rows(reading, name, time) for name in layout.units)
    for other, rows in more:
        units = units.split(other.codes, list(map(str, other.names)), "{}, {}")
        above = np.maximum(above, rows)
    return units, above


def _times(reading: Reading, layout: Layout, status: Hashable) -> tuple[Array, Array | None, bool]:
    """Return the times of the rows or columns, any failure ages, and whether they are dates."""
    wide, name = layout.rows == "unit", layout.time
    cells = np.fromiter((a.number for a in layout.ages), object) if wide else reading.columns[name]
    dated = layout.ages[0].unit == "date" if wide else measured.are_dates(name, cells)
    if status is not None:
        reading.notes.append(tr("Age at a real failure: column {status!r}.", status=status))
        ends = reading.columns[status]
        if Profile(status, ends).values and measured.are_dates(status, ends) != dated:
            raise DataError(
                f"Of the readings' times and column {status!r}, one holds dates and the other "
                "ages. Give both in the same way, or pass status=False."
            )
    if dated:
        return *_dates(reading, cells, name, status), True
    times = _header_ages(reading, layout, cells) if wide else reading.ages(name)
    ages = None if status is None else reading.times(status).values
    if ages is not None:
        check_times(reading.problems, np.where(np.isnan(ages), 0, ages), status)
        own, other = reading.column_unit, reading.own_unit
        if own and other and standard_unit(own) != standard_unit(other):
            raise DataError(
                f"The times are in different units, {own!r} and {other!r}. Convert one."
            )
    return times, ages, False


def _header_ages(reading: Reading, layout: Layout, cells: Cells) -> Array:
    times = sheets.numbers_in(reading, cells, "the header").values
    if (odd := ~(np.isfinite(times) & (times >= 0))).any():
        name = layout.values[np.argmax(odd)]
        raise DataError(f"The header {name!r} is no age from 0 up. Correct it, or check decimal=.")
    reading.column_unit = next((age.unit for age in layout.ages if age.unit), None)
    if (np.diff(times) == 1).all() and not reading.column_unit and not reading.stated("time_unit"):
        reading.cautions.append(
            tr(
                "The headers from {first!r} to {last!r} were read as ages, but may only count the "
                "inspections. Head the columns with the ages, or pass time_unit= to confirm them.",
                first=layout.values[0],
                last=layout.values[-1],
            )
        )
    return times


def _dates(
    reading: Reading, cells: Cells, name: Hashable, status: Hashable
) -> tuple[Array, Array | None]:
    given = {"time": cells} | ({} if status is None else {"status": reading.columns[status]})
    found, order = read_dates(given, reading.word("date_order"))
    reading.notes += [tr("Dates are {order}.", order=ORDER_TITLES[order])] if order else []
    days, remedy = found["time"].days, "Write it as 2024-01-31."
    if name is not None:
        reading.problems.add(np.isnan(days), f"The cell under {name!r} is no date", remedy, cells)
    elif np.isnan(days).any():
        raise DataError(
            f"The header {quoted(cells[np.argmax(np.isnan(days))])} is no date. {remedy}"
        )
    if status is None:
        return days, None
    cause = f"The cell under {status!r} is no date"
    reading.problems.add(found["status"].unreadable, cause, remedy, given["status"])
    return days, found["status"].days


def _values(reading: Reading, layout: Layout) -> tuple[Array, Array]:
    """Return the readings, NaN where there is none, and which cells say that the unit failed."""
    columns = [reading.columns[name] for name in layout.values]
    cells = columns[0]
    if len(columns) > 1:
        # As one column, so that a comma means the same in all of them.
        alike = len({c.dtype for c in columns}) == 1 or all(c.dtype.kind in "fiu" for c in columns)
        parts = [pd.Series(c, dtype=c.dtype if alike else object) for c in columns]
        joined = pd.concat(parts, ignore_index=True)
        cells = joined.to_numpy() if isinstance(joined.dtype, np.dtype) else joined.array
    found = sheets.numbers_in(reading, cells, layout.value_name)
    odd, worded = np.isinf(found.values), np.zeros(len(cells), dtype=bool)
    if found.unreadable is not None and found.unreadable.any():
        text = np.flatnonzero(found.unreadable)
        worded[text] = failures.failure_words(reading, cells[text])
        odd |= found.unreadable & ~worded
    bound = np.zeros(len(cells), dtype=bool) if found.marks is None else found.marks != 0
    shape = len(columns), len(reading.table)
    remedies = {
        "is not a number": f"{NUMBER_ALONE} Leave a missed reading blank, and write 'failed' "
        "where the unit had failed.",
        "is only a bound": "Repeated readings must be exact. Leave it blank, or write 'failed' if "
        "the unit had failed by then.",
    }
    for (cause, remedy), faults in zip(remedies.items(), (odd, bound), strict=True):
        for name, own, rows in zip(layout.values, columns, faults.reshape(shape), strict=True):
            reading.problems.add(rows, f"The reading under {name!r} {cause}", remedy, own)
    return found.values.reshape(shape).T.ravel(), worded.reshape(shape).T.ravel()


def _readings(reading: Reading, cells: _Cells, stresses: tuple[Stress, ...]) -> Readings:
    """Sort sound cells into units."""
    layout, row, time, read = cells.layout, cells.row, cells.time, ~np.isnan(cells.value)
    if not read.any():
        raise DataError(f"There is no reading under {layout.values[0]!r}. Check value=.")
    _refuse_counts(reading)
    exact = is_list(reading.options.get("unit"))
    units = by_stress(reading, cells.units, stresses, cells.conditions, time, row, exact=exact)
    if not exact:
        units = by_other_columns(reading, units, layout.units, time, row, cells.above)
    doubt_names(
        reading, replace(units, codes=units.codes[read]), time[read], row[read], exact=exact
    )
    labels, ages = (None if a is None else a[row] for a in (cells.labels, cells.ages))
    time_unit: str | None
    if cells.dated:
        time, ages, time_unit = _from_first_reading(reading, units, time, ages, read)
    else:
        time_unit = sheets.time_unit(reading, layout.time)
    by_unit = layout.rows == "unit"
    failed_at = failures.failure_ages(
        reading, units, time, row, read, cells.worded, labels=labels, ages=ages, by_unit=by_unit
    )
    ended = time >= failed_at[units.codes]
    if blank := int(np.count_nonzero(~read & ~ended)):
        reading.notes.append(
            tr("Left out: {readings}.", readings=_text.counted(blank, "blank reading"))
        )
    kept = np.flatnonzero(read & ~(time > failed_at[units.codes]))
    kept = kept[np.lexsort((time[kept], units.codes[kept]))]
    sizes = np.bincount(units.codes[kept], minlength=len(units.names))
    present = (sizes > 0) | ~np.isnan(failed_at)
    _doubt_units(reading, units, sizes, present)
    # Where a row holds every unit's reading, its remark is about those that failed then.
    marked = (
        ~np.isnan(failed_at)[units.codes] if layout.rows in ("reading", "unit") else cells.worded
    )
    failures.doubt_remarks(reading, layout.status, row[marked])
    doubt_conditions(reading, replace(units, codes=units.codes[kept]), time[kept], row[kept])
    unit_name, time_name, value_name = _titles(reading, layout)
    first = row[first_rows(units.codes)]
    others = _others(reading, units, row)[present].reset_index(drop=True)
    names = [name for name, there in zip(units.names, present, strict=True) if there]
    return Readings(
        time=time[kept],
        time_name=time_name,
        time_unit=time_unit,
        value_name=value_name,
        stresses=stresses,
        conditions=cells.conditions[first[present]],
        others=others,
        provenance=sheets.provenance_of(reading),
        value=cells.value[kept],
        groups=Groups(sizes[present]),
        units=pd.Index(names, name=unit_name),
        failed_at=failed_at[present],
    )


def _titles(reading: Reading, layout: Layout) -> list[Hashable]:
    """Name the unit, the time and the reading. A name that is made up differs from the columns'."""
    made = [", ".join(map(str, layout.units)) or "unit", "time", layout.value_name]
    made = unique_names([*reading.columns, *made])[-3:]
    lone = len(layout.units) == 1 and reading.roles_given[layout.units[0]] == "unit"
    return [
        layout.units[0] if lone else made[0],
        made[1] if layout.rows == "unit" else layout.time,
        layout.value_name if layout.rows == "reading" else made[2],
    ]


def _refuse_counts(reading: Reading) -> None:
    names = [reading.named["count"]] if "count" in reading.named else reading.with_role("count")
    if not any(column.whole and (column.filled != 1).any() for column in reading.profiles(names)):
        return
    if (name := count_column(reading)) is not None:
        raise DataError(
            f"Column {name!r} seems to count units, but repeated readings need each unit's own. "
            "Give those, or pass count=False if it is no count."
        )


def _from_first_reading(
    reading: Reading, units: Units, days: Array, ends: Array | None, read: Array
) -> tuple[Array, Array | None, str]:
    """Turn dates into ages."""
    unit = reading.word("time_unit") or "days"
    start = failures.earliest(units, np.where(read, days, np.nan))
    start = np.where(np.isnan(start), failures.earliest(units, days), start)[units.codes]
    reading.notes.append(
        tr(
            "The times are dates, so ages are in {unit} from each unit's first reading. If it was "
            "not new then, give the ages.",
            unit=_text.unit_name(unit),
        )
    )

    def ages(dates: Array) -> Array:
        # In whole milliseconds, so that 50 hours stay exactly 50.
        return np.round((dates - start) * _DAY_MS) / round(days_in(unit) * _DAY_MS)

    return ages(days), None if ends is None else ages(ends), unit


def _doubt_units(reading: Reading, units: Units, sizes: Array, present: Array) -> None:
    if not present.all():
        names = [quoted(units.names[at]) for at in np.flatnonzero(~present)]
        reading.cautions.append(
            tr(
                "Left out for having no reading: {names}. If such a unit failed, leaving it out "
                "makes life look longer: write 'failed' at that age.",
                names=first_listed(names, _MOST_NAMED),
            )
        )
    if sizes.max() == 1 and len(sizes) > 1:
        reading.cautions.append(
            tr(
                "No unit has more than one reading. For such data use "
                "`degradation.fit_destructive`."
            )
        )


def _others(reading: Reading, units: Units, row: Array) -> pd.DataFrame:
    """Return the unused columns that hold one value for each unit."""
    found = {}
    parts = [name for name, role in reading.roles_given.items() if role in ("unit", sheets.IN_NAME)]
    # A lot or a temperature that helps to name the units may still explain how they differ.
    parts = [name for name in parts if len(parts) > 1 or reading.roles_given[name] != "unit"]
    for name in (*reading.unused(), *filter(measured.names_a_group, parts)):
        column = sheets.other_column(reading, name)
        codes = np.where(column.isna(), np.nan, distinct(column.to_numpy())[0])
        cells = column.take(row).groupby(units.codes)
        if pd.Series(codes[row]).groupby(units.codes).nunique().max() == 1:
            found[name] = cells.first()
        elif measured.names_a_condition(name) and column.dtype.kind == "f":
            # A temperature that was logged with each reading wavers about the one that was set.
            steady = cells.mean().std() > 3 * cells.std().mean()
            found |= {name: cells.mean()} if steady else {}
    return pd.DataFrame(found, index=pd.RangeIndex(len(units.names)))
