"""Recognise a sheet that holds no lives, but readings or a staircase, and name the call for it."""

from __future__ import annotations

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit.tables import hints, measured
from lifefit.tables.conditions import stress_options
from lifefit.tables.fatigue_sheets import names_a_fatigue_load
from lifefit.tables.followed import COSTS, drifts, followed
from lifefit.tables.grouping import key_columns
from lifefit.tables.headers import STATUS_ROLES, header
from lifefit.tables.options import Options
from lifefit.tables.profiles import Profile, are_round, evenly_spaced
from lifefit.tables.table import Table

_MOST_ROWS, _FEWEST_ROWS = 3000, 6
_OF_LIVES = ("lower", "upper", "failures", "suspensions", "entry")


def with_advice(advice: str, error: str) -> str:
    """Put the likely cause of an error before it."""
    return advice + "\n" + tr("If it does hold lives: {error}", error=error)


def degradation_call(columns: Options, *, destructive: bool = False) -> str:
    """Write the call that fits readings, with the columns that are known."""
    named = "".join(f"{option}={name!r}, " for option, name in columns.items() if name is not None)
    return f"`degradation.fit{'_destructive' * destructive}(table, {named}threshold=...)`"


def readings_advice(sign: str, call: str) -> str:
    return tr(
        "The sheet seems to hold readings and not lives: {sign}. Those call for degradation "
        "analysis: use {call}, where the threshold is the reading at which a unit has failed.",
        sign=sign,
        call=call,
    )


def repeated_advice(time: Profile, rest: list[Profile], unit: Profile, value: Profile) -> str:
    others = [column for column in rest if column not in (unit, value)]
    columns = {"unit": unit.name, "time": time.name, "value": value.name}
    call = degradation_call(columns | stress_options(others, time.numbers, unit.codes))
    return readings_advice(
        tr("each {unit!r} has {value!r} at several ages", unit=unit.name, value=value.name), call
    )


@quiet
def other_analysis(table: Table, options: Options, keys: Collection[Hashable]) -> str | None:
    """Return advice if the table plainly holds something other than lives."""
    table = table.take(np.arange(_MOST_ROWS)) if len(table) > _MOST_ROWS else table
    if not len(table):
        return None
    columns = {name: Profile(name, cells) for name, cells in table.columns.items()}
    times = [columns[name] for name in measured.time_columns(table.columns)]
    if not times or times[0].name != next(iter(columns)):
        advice = _ages_across(columns, timed=bool(times))
        if advice or not times:
            return advice or staircase(list(columns.values()), options, keys)
    if len(times) > 1 or any(header(name).role in _OF_LIVES for name in columns):
        return None
    (time,) = times
    rest = [column for column in columns.values() if column is not time]
    if not time.filled.size:
        return None
    return _units_across(time, rest) or _long(time, rest)


def _rows_move(values: Array) -> bool:
    """Tell whether nearly every row of a block of numbers drifts the same way along its length."""
    moves = [row[-1] - row[0] for row in (r[np.isfinite(r)] for r in values) if len(row) > 1]
    return max(sum(m > 0 for m in moves), sum(m < 0 for m in moves)) > 0.8 * len(moves)


def _unit_name(columns: list[Profile]) -> Hashable:
    named = [column for column in columns if column.role in ("id", "system")]
    worded = [c for c in columns if c.values and not c.numbers.size and not c.dated]
    return next((column.name for column in (*named, *worded)), None)


def _ages_across(columns: dict[Hashable, Profile], *, timed: bool) -> str | None:
    for ages in measured.age_columns(columns).values():
        read = [columns[name] for name in ages if columns[name].filled.size]
        explicit = any(age.explicit for age in ages.values())
        if len(read) < 2 or (timed and not explicit):
            continue
        rest = [column for name, column in columns.items() if name not in ages]
        # Whole numbers beside a quantity are returns or failures, as in a Nevada chart.
        counts = all(c.whole for c in read) and any(c.filled.size and c.role != "id" for c in rest)
        if not counts and _rows_move(np.column_stack([column.numbers for column in read])):
            sign = tr(
                "columns {first!r} to {last!r} are headed by ages",
                first=read[0].name,
                last=read[-1].name,
            )
            rows = np.arange(len(read[0].codes))
            stresses = stress_options(rest, np.ones(len(rows)), rows)
            return readings_advice(sign, degradation_call({"unit": _unit_name(rest), **stresses}))
    return None


def _units_across(time: Profile, rest: list[Profile]) -> str | None:
    names = measured.unit_headers({column.name: column.cells for column in rest})
    units = [c for c in rest if c.name in names and c.filled.size and not header(c.name).role]
    ages = time.filled
    planned = (
        len(ages) > 2 and (np.diff(ages) > 0).all() and (are_round(ages) or evenly_spaced(ages))
    )
    if len(units) < 2 or not planned or any(c.role in STATUS_ROLES for c in rest):
        return None
    if all(c.whole for c in units) or not _rows_move(np.array([c.numbers for c in units])):
        return None
    sign = tr(
        "columns {first!r} to {last!r} each move with {time!r}",
        first=units[0].name,
        last=units[-1].name,
        time=time.name,
    )
    return readings_advice(sign, degradation_call({"time": time.name}))


def _long(time: Profile, rest: list[Profile]) -> str | None:
    if len(time.filled) < _FEWEST_ROWS or any(c.role == "count" for c in rest):
        return None
    if found := followed(time, rest):
        return repeated_advice(time, rest, *found)
    values = [
        column
        for column in measured.value_columns(rest)
        if column.filled.size and not column.role and not column.named(COSTS)
        if column.named(hints.DEGRADING) or not (column.whole or column.named(hints.CURVE))
    ]
    values.sort(key=lambda column: not column.named(hints.DEGRADING))
    if not values:
        return None
    ages, size = np.unique(time.filled, return_counts=True)
    planned = 2 <= len(ages) <= len(time.filled) / 2
    value, others = values[0], [column for column in rest if column is not values[0]]
    named = value.named(hints.DEGRADING)
    few = 3 <= len(ages) <= len(time.filled) / 3 and (are_round(ages) or evenly_spaced(ages))
    for unit in measured.unit_columns(others, time.codes)[:1]:
        identified = unit.role in ("id", "system")
        # With two units, ranks cannot show that they are the same ones at each age.
        pair = named and identified and len(unit.values) == 2 and not few
        if not (named or identified):
            continue
        if not (pair or measured.follows_units(unit, others, time.numbers, value.numbers)):
            continue
        if (planned and named) or drifts(unit, time, value):
            return repeated_advice(time, rest, unit, value)
    if not few or len(value.values) <= len(ages):
        return None
    trend = pd.DataFrame({"age": time.numbers, "value": value.numbers}).corr("spearman").iloc[0, 1]
    # Lives that were rounded do not come in equal numbers at every age.
    if abs(trend) > 0.3 and (named or (size == size[0]).all()):
        columns = {"time": time.name, "value": value.name} | stress_options(others, time.numbers)
        call = degradation_call(columns, destructive=True)
        sign = tr(
            "{time!r} has just {n} values, and {value!r} moves with it",
            time=time.name,
            n=len(ages),
            value=value.name,
        )
        return readings_advice(sign, call)
    return None


def staircase(columns: list[Profile], options: Options, keys: Collection[Hashable]) -> str | None:
    """Notice a few levels of stress, each test's outcome, and no lives."""
    loads = [c for c in columns if c.filled.size and names_a_fatigue_load(c.name)]
    loads = loads or [c for c in columns if c.filled.size and header(c.name).text == "load"]
    if len(loads) != 1 or not 1 < len((load := loads[0]).values) <= 0.6 * len(load.filled):
        return None
    # That is how fit_staircase itself reads, and to name it again would hide the real remedy.
    if "time" in options and (load.name in keys or key_columns([load.name], [options["time"]])):
        return None
    rest = [c for c in columns if c is not load and not c.running and c.role != "id"]
    if any(c.filled.size and len(c.values) > 2 for c in rest):
        return None
    if not any(len(c.values) + c.blank.any() == 2 and c.role != "group" for c in rest):
        return None
    given = {key: options[key] for key in ("status", "failed", "suspended") if key in options}
    labels = "".join(f", {k}={list(v) if isinstance(v, tuple) else v!r}" for k, v in given.items())
    return tr(
        "The sheet has a few levels of {name!r}, an outcome for each test and no lives, as a "
        "staircase test does. For that use `fit_staircase(data, stress={name!r}{labels})`.",
        name=load.name,
        labels=labels,
    )
