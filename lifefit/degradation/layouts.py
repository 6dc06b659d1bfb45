"""Find how a sheet of repeated readings is laid out: long, or wide in either direction."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lifefit._arrays import Array
from lifefit._cautions import Footnote
from lifefit._messages import tr, tr_in
from lifefit.degradation import sheets
from lifefit.errors import DataError
from lifefit.tables import hints, measured
from lifefit.tables.dates import spelling
from lifefit.tables.grouping import find_column, key_columns
from lifefit.tables.headers import folded, header, standard_unit
from lifefit.tables.measured import AgeHeader
from lifefit.tables.problems import first_listed, listed_names, name_rows
from lifefit.tables.profiles import Profile
from lifefit.tables.roles import Reading
from lifefit.tables.table import Table, blanks, distinct

_WIDE = " If each of several columns holds one unit's readings, or one age's, list them in value=."
_DESTRUCTIVE = " If each unit was measured once, use `degradation.fit_destructive`."
_HEADLESS = " No header was found. If the first row holds the names or the ages, pass header=1."
_KEEP = tr("If those are units, pass summaries=False.")
_UNNAMED = tr_in("measured", "value")
_MOST_NAMED = 6


@dataclass(frozen=True)
class Layout:
    """The columns of each role. A wide sheet has a row for each ``"unit"`` or each ``"time"``."""

    rows: Literal["reading", "unit", "time"]
    units: list[Hashable]
    time: Hashable
    values: list[Hashable]
    value_name: Hashable
    status: Hashable = None
    ages: Sequence[AgeHeader] = ()


def _names(given: object) -> list[Hashable]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str)


def find_layout(reading: Reading) -> Layout:
    """Settle the columns, and say which they are."""
    columns, unit, value = reading.columns, *map(reading.options.get, ("unit", "value"))
    units = [find_column(columns, name, "unit") for name in _names(unit)]
    # A stress may be part of a unit's name.
    sheets.claim(reading, "unit", [n for n in units if reading.roles_given.get(n) != "stress"])
    named = is_list(value) or (value is not None and bool(key_columns(columns, [value])))
    values = list(dict.fromkeys(find_column(columns, n, "value") for n in _names(value) if named))
    sheets.claim(reading, "value", values)
    title, time = None if named else value, reading.named.get("time")
    times = [time] if time is not None else measured.time_columns(sheets.free_columns(reading))
    if time is None and len(values) != 1 and (ages := _ages(reading, values, title, times, units)):
        return _row_for_each_unit(reading, units, ages, title)
    hint = _WIDE if reading.table.headed else _HEADLESS
    time = sheets.required(reading, "time", times, hint * (not times))
    status = sheets.status_column(reading, ages=True)
    if len(values) > 1 and units:
        raise DataError(
            "With unit= and a column of times, value= is the one column of readings. If each "
            "column in value= is a unit, leave out unit=."
        )
    stamps = distinct(columns[time])[0]
    if not units and len(values) != 1:
        profiles = sheets.whole_profiles(reading)
        labels = [c for c in measured.unit_columns(profiles, stamps) if _is_a_label(c)]
        numbered = measured.unit_headers(sheets.free_columns(reading)) * (not labels)
        if values or (numbered and _once_each(stamps, reading, numbered)):
            return _row_for_each_time(reading, time, values or numbered, title, status)
    if title is not None:
        known = ", ".join(map(repr, list(columns)[:30]))
        raise DataError(
            f"value={title!r} names no column. The columns to choose from: {known}.{_WIDE}"
        )
    units = units or _unit_column(reading, stamps, bool(values))
    if not values:
        found = [column.name for column in measured.value_columns(sheets.whole_profiles(reading))]
        values = [sheets.required(reading, "value", found, _WIDE * (not units))]
    who = (
        tr("Unit: column {names}.", names=listed_names(units))
        if units
        else tr("The readings are of one unit.")
    )
    what = tr("Time: column {time!r}. Reading: column {value!r}.", time=time, value=values[0])
    reading.notes.append(who + " " + what)
    return Layout("reading", units, time, values, values[0], status)


def _is_a_label(column: Profile) -> bool:
    return column.role in ("id", "system") or not column.numbers.size


def _once_each(stamps: Array, reading: Reading, but: list[Hashable]) -> bool:
    """Tell whether most times have one row, for each level of the conditions."""
    names = [n for n in reading.columns if n not in but and measured.names_a_group(n)]
    names += [name for name, role in reading.roles_given.items() if role == "stress"]
    cells = measured.joint_codes(stamps, *(distinct(reading.columns[name])[0] for name in names))
    return bool(cells.max() + 1 > 0.7 * len(cells))


def _unit_column(reading: Reading, stamps: Array, has_value: bool) -> list[Hashable]:
    profiles = sheets.whole_profiles(reading)
    stresses = [name for name, role in reading.roles_given.items() if role == "stress"]
    cell = measured.joint_codes(stamps, *(distinct(reading.columns[n])[0] for n in stresses))
    found = measured.unit_columns(profiles, cell)
    once = len(np.unique(stamps)) == len(stamps)
    if not has_value and len(numeric := measured.value_columns(profiles)) == 1:
        found = [column for column in found if column is not numeric[0]]
    if once and not found and (np.diff(stamps) > 0).all() and not _each_named(profiles):
        return []
    return [sheets.required(reading, "unit", [column.name for column in found], _DESTRUCTIVE)]


def _each_named(profiles: Iterable[Profile]) -> bool:
    """Tell whether a column gives each row a name of its own."""
    labels = (c for c in profiles if c.role in ("id", "system") or not (c.numbers.size or c.dated))
    return any(len(c.values) == len(c.codes) > 1 and not c.running for c in labels)


def _ages(
    reading: Reading,
    values: list[Hashable],
    title: object,
    times: list[Hashable],
    units: list[Hashable],
) -> dict[Hashable, AgeHeader]:
    """Return the columns that are headed by ages or dates, if the sheet has a row for each unit."""
    names = values or reading.unused()
    dated = [name for name in names if spelling(name, serials=False)]
    if len(dated) > 1 and (not values or len(dated) == len(values)):
        return {name: AgeHeader("", name, "date", True) for name in dated}
    if values:
        kept = [n for n, odd in zip(values, measured.summaries(values), strict=True) if not odd]
        start = AgeHeader("", 0, "", False)
        read = {n: start if measured.names_the_start(n) else measured.age_header(n) for n in kept}
        ages = {name: age for name, age in read.items() if age}
        if len(ages) < len(read) and units and not times:
            odd = listed_names(name for name in read if name not in ages)
            raise DataError(f"No age is found in {odd}. Head each column with one, as in '250 h'.")
        found = {"": ages} if len(ages) == len(read) else {}
    else:
        found = measured.age_columns(names)
    if len(found) > 1:
        stems = [stem for stem in found if title is not None and folded(stem) == folded(title)]
        if not stems:
            raise DataError(
                f"The columns hold several measures, {listed_names(found)}. Choose one with "
                f"value=, such as value={max(found)!r}, or list its columns."
            )
        found = {stems[0]: found[stems[0]]}
    ages = next(iter(found.values()), {})
    explicit = any(age.explicit for age in ages.values())
    named = units or any(header(name).role in ("id", "system") for name in reading.unused())
    first = next(iter(reading.columns))
    return ages if explicit or not times or (named and first not in times) else {}


def _row_for_each_unit(
    reading: Reading, units: list[Hashable], ages: dict[Hashable, AgeHeader], title: object
) -> Layout:
    values = list(ages)
    sheets.claim(reading, "value", values)
    _set_aside(reading, [n for n in reading.columns if n not in ages and n not in units])
    status = sheets.status_column(reading, ages=True)
    units = units or _row_names(reading, any(age.explicit for age in ages.values()))
    spelt = {standard_unit(age.unit): age.unit for age in ages.values() if age.unit}
    if len(spelt) > 1:
        raise DataError(
            f"The headers give ages in different units, {listed_names(spelt.values())}. Convert "
            "them to one."
        )
    who = (
        tr("A row for each unit, named in column {names}.", names=listed_names(units))
        if units
        else tr("A row for each unit, named by its row.")
    )
    reading.notes.append(who + " " + tr("Readings: columns {names}.", names=_columns(values)))
    names = list(reading.columns)
    later = names[max(min(map(names.index, values)) - 1, 0) :]
    _doubt_unused(
        reading, later, tr("its header is no age. If it holds readings, head it with one")
    )
    stem = next(iter(ages.values())).stem
    name = title if title is not None else stem or _UNNAMED
    return Layout("unit", units, None, values, name, status, list(ages.values()))


def _row_names(reading: Reading, explicit: bool) -> list[Hashable]:
    profiles = [c for c in sheets.whole_profiles(reading) if c.values and not c.dated]
    profiles = [c for c in profiles if not measured.names_a_condition(c.name)]
    found = [column for column in profiles if column.role in ("id", "system")]
    unique = [c for c in profiles if len(c.values) == np.count_nonzero(~c.blank)]
    found = [column for column in found if column in unique] or found
    first = next(iter(reading.columns))
    words = [c for c in profiles if not c.numbers.size and not c.named(hints.REMARK)]
    found = found or [c for c in words if c in unique and not c.blank.mean() > 0.5]
    found = found or [c for c in words if c.name == first and not measured.names_a_group(c.name)]
    if not found and (numbers := [c for c in unique if c.name == first and c.numbers.size]):
        # The sheet could as well be the other way round, with numbers for the units' names.
        if not (explicit or numbers[0].running):
            raise DataError(
                f"Column {first!r} could name the units, with ages for headers, or hold the ages, "
                f"with units for headers. Pass unit={first!r} or time={first!r}."
            )
        found = [column for column in numbers if column.whole]
    names = [column.name for column in found[:1]]
    sheets.claim(reading, "unit", names)
    return names


def _row_for_each_time(
    reading: Reading, time: Hashable, values: list[Hashable], title: object, status: Hashable
) -> Layout:
    if status is not None:
        raise DataError(
            f"Column {status!r} cannot say which unit failed, since each has a column. Write "
            "'failed' in place of that unit's reading, and pass status=False."
        )
    aside = _set_aside(
        reading, [n for n in reading.columns if n in values or n in reading.unused()]
    )
    values = [name for name in values if name not in aside]
    sheets.claim(reading, "value", values)
    reading.notes.append(
        tr(
            "Time: column {time!r}. A column for each unit: columns {names}.",
            time=time,
            names=_columns(values),
        )
    )
    _doubt_unused(reading, list(reading.columns), tr("it is not named like the other units"))
    return Layout("time", [], time, values, _UNNAMED if title is None else title)


def _columns(names: Sequence[Hashable]) -> str:
    return first_listed([repr(name) for name in names], _MOST_NAMED)


def _set_aside(reading: Reading, names: list[Hashable]) -> list[Hashable]:
    """Leave out the columns of means and limits."""
    if not reading.options.get("summaries", True):
        return []
    names = [name for name in names if reading.roles_given.get(name, "value") == "value"]
    found = [name for name, odd in zip(names, measured.summaries(names), strict=True) if odd]
    if found:
        reading.roles_given |= dict.fromkeys(found, "summary, left out")
        reading.cautions.append(
            Footnote(
                tr(
                    "Left out as a statistic or a limit: {names}. {remedy}",
                    names=listed_names(found),
                    remedy=_KEEP,
                )
            )
        )
    return found


def _doubt_unused(reading: Reading, names: list[Hashable], reason: str) -> None:
    """Caution about those of the columns that could be readings, and were not taken for any."""
    if is_list(reading.options.get("value")):
        return
    unused = set(reading.unused())
    for column in reading.profiles(name for name in names if name in unused):
        label = column.role in ("id", "system", "count") or measured.names_a_group(column.name)
        if column.filled.size and not label and not column.running:
            reading.cautions.append(
                tr(
                    "Column {name!r} holds numbers and was left out, as {reason}. To settle that, "
                    "list the columns of readings in value=.",
                    name=column.name,
                    reason=reason,
                )
            )


def without_summary_rows(table: Table, labels: Sequence[Hashable]) -> Table:
    """Leave out repeated headers, and rows that the columns of ``labels`` call a mean or limit."""
    odd, unnamed = np.zeros(len(table), dtype=bool), np.full(len(table), True)
    for name in labels:
        unnamed &= blanks(table.columns[name])
    for name, cells in table.columns.items():
        if cells.dtype.kind in "fiubmM" or not (name in labels or unnamed.any()):
            continue
        codes, values = distinct(cells)
        found = np.append(measured.summaries(values[:-1], sure=name not in labels), False)
        if name in labels:
            found |= [isinstance(value, str) and value.strip() == name for value in values]
        odd |= found[codes] & (unnamed | (name in labels))
    if not odd.any():
        return table
    if odd.all():
        raise DataError("Every row is a statistic or a limit. Give the units' own readings.")
    rows = name_rows(
        table.labels, np.flatnonzero(odd), table.columns[labels[0]] if labels else None
    )
    caution = Footnote(
        tr(
            "Left out as a statistic, a limit or a repeated header: {rows}. {remedy}",
            rows=rows,
            remedy=_KEEP,
        )
    )
    return replace(table.take(np.flatnonzero(~odd)), cautions=(*table.cautions, caution))
