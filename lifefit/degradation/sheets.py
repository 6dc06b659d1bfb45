"""The steps that reading repeated and destructive sheets have in common."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit._messages import tr
from lifefit.data.arrays import table_of_columns
from lifefit.errors import DataError
from lifefit.io.reading import FILE_OPTIONS, read_table, with_options
from lifefit.regression.stresses import NO_NUMBER, NUMBER_ALONE, Stress, stresses_of
from lifefit.tables import hints, measured
from lifefit.tables.frames import Cells, as_pandas
from lifefit.tables.grouping import key_columns
from lifefit.tables.headers import STATUS_ROLES, header
from lifefit.tables.interpret import unused_note, without_stray_rows
from lifefit.tables.lives import read_unit_column
from lifefit.tables.numbers import Numbers, holds_numbers, read_numbers
from lifefit.tables.options import checked_options
from lifefit.tables.problems import listed_names, name_rows
from lifefit.tables.profiles import Profile
from lifefit.tables.records import Provenance, with_checksum
from lifefit.tables.roles import Reading
from lifefit.tables.status_words import ALL_WORDS, label, resemblance, spells_out_status
from lifefit.tables.table import Table, blanks, distinct

_T = TypeVar("_T")
_OPTIONS = (*FILE_OPTIONS, "decimal", "failed", "suspended", "count", "date_order", "summaries")
_UNIT = re.compile(r"units?( of measure\w*)?|uo ?m|einheit|(value|reading) units?")
_MOST_LABELS = 50
IN_NAME = "part of the unit's name"


def load(
    source: object, named: Mapping[str, object], file_options: Mapping[str, object]
) -> tuple[Table, dict[str, object], tuple[Stress, ...]]:
    """Return the table without its blank rows, the options that were given, and the stresses."""
    # The names are listed too, so that a misspelt one is suggested.
    options = checked_options({**named, **file_options}, (*named, *_OPTIONS))
    if (frame := as_pandas(source)) is not None:
        table = read_table(_with_index(frame), options)
    elif isinstance(source, Mapping):
        if given := [name for name in FILE_OPTIONS if name in options]:
            raise DataError(f"{given[0]}= is for a file, and this table is already read.")
        table = table_of_columns(source)
    else:
        table = with_options(read_table(source, options), options)
    empty = np.arange(len(table))
    for cells in table.columns.values():
        empty = empty[blanks(cells[empty])] if empty.size else empty
    if len(empty) == len(table):
        raise DataError("The table has no rows of data.")
    table = table.take(np.delete(np.arange(len(table)), empty)) if empty.size else table
    stress, unit = options.get("stress", {}), options.get("temperature_unit")
    if not isinstance(stress, Mapping):
        raise DataError(
            f"stress gives each column's relation, as {{'temp_c': 'arrhenius'}}, not {stress!r}."
        )
    return table, options, stresses_of(table.columns, stress, None if unit is None else str(unit))


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Make columns of an index that names the units or the times, as that of a pivot does."""
    index = frame.index
    levels = [n for n in index.names if n is not None and not key_columns(frame.columns, [n])]
    if levels:
        return frame.reset_index(levels).reset_index(drop=True)
    worded = index.nlevels == 1 and index.name is None and index.inferred_type == "string"
    return frame.reset_index(allow_duplicates=True) if worded else frame


def read_rows(
    table: Table, options: dict[str, object], read: Callable[[Reading], _T]
) -> tuple[Reading, _T]:
    """Read a table without its footnotes and repeated headers, and refuse any bad row."""

    def checked(reading: Reading) -> _T:
        # With a status, a sound row is never taken for a sum: 750 h follows 250 h and 500 h.
        reading.has_status = True
        return read(reading)

    reading, result = without_stray_rows(table, options | {"last_row": "unit"}, checked)
    reading.problems.raise_any()
    return reading, result


def claim(reading: Reading, option: str, names: Iterable[Hashable]) -> None:
    """Give columns a role, which must be their only one."""
    for name in names:
        if (taken := reading.roles_given.setdefault(name, option)) != option:
            raise DataError(f"Column {name!r} cannot be both {taken}= and {option}=. Change one.")
        reading.use(name)


def claim_named(reading: Reading, stresses: Sequence[Stress]) -> None:
    for option, name in reading.named.items():
        claim(reading, option, [name])
    claim(reading, "stress", [stress.column for stress in stresses])
    read_unit_column(reading)


def free_columns(reading: Reading) -> dict[Hashable, Cells]:
    return {name: reading.columns[name] for name in reading.unused()}


def whole_profiles(reading: Reading) -> list[Profile]:
    """Describe the unused columns by every row, since a sample would part a unit's readings."""
    return [Profile(name, cells) for name, cells in free_columns(reading).items()]


def required(reading: Reading, option: str, found: list[Hashable], hint: str = "") -> Hashable:
    """Return the only candidate for an option that was not given."""
    if len(found) > 1:
        raise DataError(
            f"{listed_names(found[:8], 'or')} could be the {option} column. Choose one with "
            f"{option}=, such as {option}={found[0]!r}.{hint}"
        )
    if not found:
        raise DataError(
            f"No column is clearly the {option}. The columns are "
            f"{listed_names(list(reading.columns)[:30])}. Name it with {option}=.{hint}"
        )
    claim(reading, option, found)
    return found[0]


def time_unit(reading: Reading, name: Hashable) -> str | None:
    spelt = next((word for word in header(name).words if re.fullmatch(r"\w+hours", word)), None)
    return reading.unit() or spelt


def status_column(reading: Reading, *, ages: bool) -> Hashable:
    """Return the column that says which units failed or, with ``ages``, when."""
    if "status" in reading.options:
        return reading.named.get("status")
    found = [
        name
        for name, cells in free_columns(reading).items()
        if _is_a_status(name, cells) or (ages and measured.names_a_failure_age(name))
    ]
    if ages:  # Remarks give way to a status, and are later checked against it.
        found = [name for name in found if not hints.named(name, hints.REMARK)] or found
    name = reading.one("status", found, " Or pass status=False.")
    claim(reading, "status", [name] * (name is not None))
    return name


def _is_a_status(name: Hashable, cells: Cells) -> bool:
    role = header(name).role
    # A result or a state is as often the measure or a place.
    if role in STATUS_ROLES and (
        resemblance(cells) or not (role == "state" or holds_numbers(cells))
    ):
        return True
    if cells.dtype.kind in "fiubmM" or role in ("id", "system") or measured.names_a_group(name):
        return False
    words = {label(value) for value in distinct(cells)[1][:_MOST_LABELS]} - {""}
    failures = role != "mode" and all(len(word) > 1 and ALL_WORDS.get(word) for word in words)
    return bool(words and failures and blanks(cells).any()) or spells_out_status(name, cells)


def numbers_in(reading: Reading, cells: Cells, name: Hashable) -> Numbers:
    """Read cells as numbers, and leave it to the caller to refuse those that are none."""
    peers = (column for column in reading.columns.values() if column is not cells)
    decimal, separator = reading.word("decimal"), reading.table.separator
    found = read_numbers(cells, name, decimal=decimal, separator=separator, peers=peers)
    if found.caution:
        reading.cautions.append(found.caution)
    elif found.note:
        reading.notes.append(found.note)
    if len(found.units) > 1:
        units = listed_names(sorted(found.units))
        raise DataError(f"The cells under {name!r} are in different units, {units}. {NUMBER_ALONE}")
    return found


def read_conditions(
    reading: Reading,
    stresses: Sequence[Stress],
    *,
    optional: Array | None = None,
    above: Array | None = None,
    fill: Callable[[Array], Array] | None = None,
) -> Array:
    """Return each row's stresses. ``optional`` rows need none.

    A blank takes that ``above``, or else what ``fill`` makes of the other values.
    """
    conditions = np.empty((len(reading.table), len(stresses)))
    for at, stress in enumerate(stresses):
        cells, name = reading.columns[stress.column], repr(stress.column)
        found = numbers_in(reading, cells, stress.column)
        odd = ~np.isfinite(found.values) | bool(found.units)
        values = np.where(
            odd if found.marks is None else odd | (found.marks != 0), np.nan, found.values
        )
        if above is not None:
            values = np.where(blanks(cells), values[above], values)
        if fill and (gaps := blanks(cells) & np.isnan(values)).any():
            values = np.where(gaps, fill(values), values)
            if (rows := np.flatnonzero(gaps & ~np.isnan(values))).size:
                reading.notes.append(
                    tr(
                        "A blank under {name} is the value in the unit's other rows: {rows}.",
                        name=name,
                        rows=name_rows(reading.table.labels, rows),
                    )
                )
        missing = np.isnan(values) if optional is None else np.isnan(values) & ~optional
        reading.problems.add(missing, f"{name} {NO_NUMBER}", NUMBER_ALONE, cells)
        wrong, reason = stress.impossible(values)
        if optional is not None:
            # An unaged unit has seen 0 volts, which no relation needs to take.
            values, wrong = np.where(wrong & optional, np.nan, values), wrong & ~optional
        remedy = "Check the values, the unit and the relation."
        reading.problems.add(wrong, f"{name} {reason}", remedy, cells)
        conditions[:, at] = values
        reading.notes.append(tr("Stress: {title}.", title=stress.title))
    return conditions


def other_column(reading: Reading, name: Hashable) -> pd.Series:
    """Return an unused column, as numbers if it is a condition that holds nothing else."""
    column = Profile(name, reading.columns[name])
    if measured.names_a_condition(name) and 0 < column.filled.size == (~column.blank).sum():
        return pd.Series(column.numbers)
    cells = pd.Series(reading.copied(name))
    if not isinstance(cells.dtype, np.dtype):
        cells = pd.Series(cells.astype(object).where(cells.notna(), None).tolist())
    return cells.where(~column.blank)


def provenance_of(reading: Reading) -> Provenance:
    """Account for every column."""
    for column in reading.profiles(n for n in reading.unused() if _UNIT.fullmatch(header(n).text)):
        spelt = {str(value).strip() for value in column.values}
        if len(spelt) > 1 and not any(re.search(r"\d", text) for text in spelt):
            reading.cautions.append(
                tr(
                    "Column {name!r} ({seen}) may give the readings in different units, and "
                    "nothing was converted. Convert them to one, or remove that column.",
                    name=column.name,
                    seen=column.seen(),
                )
            )
    notes = (*dict.fromkeys(reading.notes), unused_note(reading.profiles(reading.unused())))
    options = {k: v for k, v in (reading.chosen | reading.options).items() if k != "last_row"}
    found = Provenance(notes, most_serious_first(reading.cautions), reading.table.source)
    cells = map(np.asarray, reading.table.columns.values())
    found = with_checksum(found, (column for column in cells if column.dtype.kind in "fiu"))
    return replace(found, roles=dict(reading.roles_given), options=options)
