"""Read a sheet of destructive readings: a row for each unit."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.degradation import sheets
from lifefit.degradation.layouts import is_list, without_summary_rows
from lifefit.degradation.readings import Specimens
from lifefit.errors import DataError
from lifefit.regression.stresses import NUMBER_ALONE, Stress
from lifefit.tables import hints, limits, measured
from lifefit.tables.conditions import stress_options
from lifefit.tables.grouping import find_column
from lifefit.tables.layout import count_column
from lifefit.tables.other_sheets import degradation_call
from lifefit.tables.problems import name_rows
from lifefit.tables.roles import Reading
from lifefit.tables.status import read_status
from lifefit.tables.status_words import label
from lifefit.tables.table import Table, blanks, distinct

_MOST_UNITS = 10_000_000
_VERDICTS = {"pass", "passed", "ok", "io"}


@dataclass(frozen=True, eq=False)
class _Rows:
    time_name: Hashable
    value_name: Hashable
    time: Array
    lower: Array
    upper: Array
    count: Array
    conditions: Array


def specimens_in(
    table: Table, options: dict[str, object], stresses: tuple[Stress, ...]
) -> Specimens:
    """Read the table, with a row for each unit that a row counts."""
    first = Reading(table, options)
    time, _, _ = _columns(first, stresses)
    names = [c.name for c in first.profiles(first.unused()) if measured.names_rows(c)]
    if options.get("summaries", True):
        table = without_summary_rows(table, [*names, time])
    reading, rows = sheets.read_rows(table, options, partial(_rows, stresses=stresses))
    blank = np.isnan(rows.lower)
    if blank.any():
        reading.cautions.append(
            tr(
                "Left out for having no reading: {rows}. If such a unit was too weak to test, "
                "leaving it out makes life look longer: give a bound, such as '<5'.",
                rows=name_rows(reading.table.labels, blank.nonzero()[0]),
            )
        )
    count = np.where(blank, 0, rows.count)
    limits.check(count.sum(), _MOST_UNITS, "The rows count {} units", "Check the counts.")
    at = np.repeat(np.arange(len(count)), count.astype(np.int64))
    if not at.size:
        raise DataError(f"There is no reading under {rows.value_name!r}. Check value=.")
    at = _without_copies(reading, rows, at)
    _doubt_columns(reading, rows)
    others = {name: sheets.other_column(reading, name) for name in reading.unused()}
    return Specimens(
        time=rows.time[at],
        time_name=rows.time_name,
        time_unit=sheets.time_unit(reading, rows.time_name),
        value_name=rows.value_name,
        stresses=stresses,
        conditions=rows.conditions[at],
        others=pd.DataFrame(others, index=range(len(count))).take(at).reset_index(drop=True),
        provenance=sheets.provenance_of(reading),
        lower=rows.lower[at],
        upper=rows.upper[at],
    )


def _columns(reading: Reading, stresses: tuple[Stress, ...]) -> tuple[Hashable, Hashable, Hashable]:
    """Return the columns of the time, the reading and the status."""
    sheets.claim_named(reading, stresses)
    if is_list(value := reading.options.get("value")):
        raise DataError("value= is one column here. Give each unit's reading a row of its own.")
    values = [] if value is None else [find_column(reading.columns, value, "value")]
    sheets.claim(reading, "value", values)
    times = [reading.named["time"]] if "time" in reading.named else []
    times = times or measured.time_columns(sheets.free_columns(reading))
    time = sheets.required(reading, "time", times)
    if measured.are_dates(time, reading.columns[time]):
        raise DataError(
            f"Column {time!r} holds dates, and the sheet does not say when ageing began. Give each "
            "unit's age, and name that column with time=."
        )
    status = sheets.status_column(reading, ages=False)
    values = values or [c.name for c in measured.value_columns(sheets.whole_profiles(reading))]
    hint = " If each holds the readings of other units, give each reading a row of its own."
    return time, sheets.required(reading, "value", values, hint * bool(values)), status


def _rows(reading: Reading, stresses: tuple[Stress, ...]) -> _Rows:
    time_name, name, status = _columns(reading, stresses)
    note = tr("Time: column {time!r}. Reading: column {value!r}.", time=time_name, value=name)
    reading.choose("time", time_name, note)
    time, cells = reading.ages(time_name), reading.columns[name]
    found = sheets.numbers_in(reading, cells, name)
    value, refuse = found.values, reading.problems.add
    odd = np.isinf(value) if found.unreadable is None else np.isinf(value) | found.unreadable
    remedy = f"{NUMBER_ALONE} For a reading beyond the tester's range, write '>100' or '<5'."
    refuse(odd, f"The reading under {name!r} is not a number", remedy, cells)
    marks = np.zeros(len(value)) if found.marks is None else found.marks
    above, below = marks > 0, marks < 0
    if status is not None:
        failed = _failed(reading, status, ~np.isnan(value) & (marks == 0))
        clash = np.where(failed, above, below & ~blanks(reading.columns[status]))
        refuse(clash, "The reading contradicts the status", "Correct one of them.", cells)
        below = below if reading.left_censored is None else below | reading.left_censored
        above = ~failed & ~below
    elif reading.stated("failed", "suspended"):
        raise DataError("failed= or suspended= was given, but no status was found. Pass status=.")
    known = ~np.isnan(value)
    if least := int(np.count_nonzero(above & known)):
        rows = _text.counted(least, "row")
        reading.notes.append(tr("In {rows} the true reading is at least the one given.", rows=rows))
    if most := int(np.count_nonzero(below & known)):
        rows = _text.counted(most, "row")
        reading.notes.append(tr("In {rows} the true reading is at most the one given.", rows=rows))
    counted = count_column(reading) if "count" not in reading.named else reading.named["count"]
    if "count" in reading.named:
        reading.notes.append(tr("Units in each row: column {counted!r}.", counted=counted))
    count = reading.counts(counted, rows=known)
    conditions = sheets.read_conditions(reading, stresses, optional=(time == 0) | ~known)
    lower, upper = np.where(below & known, -np.inf, value), np.where(above, np.inf, value)
    return _Rows(time_name, name, time, lower, upper, count, conditions)


def _failed(reading: Reading, name: Hashable, needed: Array) -> Array:
    """Tell which units broke at their reading. The others bore at least that much."""
    if not reading.stated("status", "failed", "suspended"):
        words = {label(value) for value in distinct(reading.columns[name])[1]}
        if verdicts := sorted(words & _VERDICTS):
            raise DataError(
                f"{verdicts[0]!r} under {name!r} may say that a reading met its limit, or that the "
                "unit did not break, so that its true reading is higher. Pass status=False for "
                f"the first, or status={name!r} for the second."
            )
    return read_status(reading, name, needed)


def _without_copies(reading: Reading, rows: _Rows, at: Array) -> Array:
    """Keep one copy of the unaged readings, where a sheet repeats them at each condition."""
    names = [name for name in reading.unused() if measured.names_a_condition(name)]
    keys = [*rows.conditions.T, *(distinct(reading.columns[name])[0] for name in names)]
    unaged = np.flatnonzero(rows.time[at] == 0)
    if not keys or not unaged.size:
        return at
    level = measured.joint_codes(*keys)[at[unaged]]
    sets: dict[tuple[tuple[float, float], ...], list[Array]] = {}
    for _, some in pd.Series(unaged).groupby(level):
        own = at[some.to_numpy()]
        readings = tuple(sorted(zip(rows.lower[own], rows.upper[own], strict=True)))
        sets.setdefault(readings, []).append(some.to_numpy())
    # Among many lone readings, two may agree by chance.
    copied = [alike for readings, alike in sets.items() if len(readings) > 1 or len(sets) == 1]
    copies = [copy for alike in copied for copy in alike[1:]]
    if not copies:
        return at
    gone = np.concatenate(copies)
    where = name_rows(reading.table.labels, np.unique(at[gone]))
    reading.cautions.append(
        tr(
            "The same unaged readings are listed at several conditions, and would count as more "
            "units than there were. One copy was kept, and not {where}. If they are units of "
            "their own, leave their conditions blank.",
            where=where,
        )
    )
    return np.delete(at, gone)


def _doubt_columns(reading: Reading, rows: _Rows) -> None:
    profiles = sheets.whole_profiles(reading)
    for column in () if reading.stated("count") else profiles:
        named = column.named(hints.COUNT) and not column.named(hints.MEASURE)
        counts = named and column.whole and not column.running and (column.filled != 1).any()
        if counts and column.name not in reading.questioned:
            reading.cautions.append(
                tr(
                    "Column {name!r} could count the units in each row, and was not used. Pass "
                    "count={name!r}, or count=False if it is no count.",
                    name=column.name,
                )
            )
    cell = measured.joint_codes(rows.time, *rows.conditions.T)
    value = np.where(np.isfinite(rows.lower), rows.lower, rows.upper)
    for unit in measured.unit_columns(profiles, cell)[:1]:
        if measured.follows_units(unit, profiles, rows.time, value, rows.conditions.T):
            columns = {"unit": unit.name, "time": rows.time_name, "value": rows.value_name}
            given = {k: reading.options.get(k) for k in ("stress", "temperature_unit")}
            found = stress_options(profiles, rows.time, unit.codes)
            call = degradation_call(columns | (given if given["stress"] else found))
            reading.cautions.append(
                tr(
                    "Each {name!r} appears at several ages, but every row was read as a unit of "
                    "its own, which makes the bounds too narrow. For repeated readings use "
                    "{call}. If the units differ, remove that column.",
                    name=unit.name,
                    call=call,
                )
            )
