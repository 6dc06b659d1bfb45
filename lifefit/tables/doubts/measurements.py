"""Tables whose rows are not lives: points of a curve, running totals, repeated readings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.tables import hints
from lifefit.tables.conditions import stress_options
from lifefit.tables.doubts.evidence import Evidence
from lifefit.tables.followed import followed
from lifefit.tables.other_sheets import degradation_call, other_analysis, repeated_advice
from lifefit.tables.profiles import Profile, are_round, evenly_spaced

_OR_LIVES = tr(" If each row is a unit that failed, pass status=False.")
_FEWEST_POINTS, _MOST_TRIED = 4, 30


def measurement_doubt(evidence: Evidence) -> str | None:
    """Return a caution if the rows seem to be measurements made at those ages."""
    if evidence.time is None:
        return None
    if doubt := _other_analysis(evidence):
        return doubt
    if not evidence.assumed_failed:
        return None
    if doubt := _readouts(evidence):
        return doubt
    if len(evidence.age) < _FEWEST_POINTS or evidence.stated("count") or not evidence.measured:
        return None
    return _curve(evidence) or _readings(evidence) or _paths(evidence)


def _other_analysis(evidence: Evidence) -> str | None:
    """Notice a sheet that is plainly one of readings, even with a status."""
    if evidence.stated("status", "failures", "count") or not evidence.measured:
        return None
    # Most sheets of lives end here, at little cost.
    age = evidence.age
    planned = len(np.unique(age)) <= 0.6 * len(age) or are_round(age) or evenly_spaced(age)
    again = any(
        c.role in ("id", "system") and 2 * len(c.values) <= len(age) for c in evidence.unused
    )
    named = any(column.named(hints.DEGRADING) for column in evidence.measured)
    reading, advice = evidence.reading, None
    if named or planned or again:
        advice = other_analysis(reading.table, reading.options, reading.reserved)
    if not (advice := advice or _until_failure(evidence)):
        return None
    if (status := evidence.column("status")) is None:
        return advice + _OR_LIVES
    return advice + tr(" If each row is a unit's life, pass status={status!r}.", status=status)


def _until_failure(evidence: Evidence) -> str | None:
    """Notice units that were each read at ages of their own, until some failed."""
    rest, half = [*evidence.unused, *evidence.keys], len(evidence.age) / 2
    units = [len(column.values) for column in rest if 1 < len(column.values) <= half]
    if evidence.failed.sum() > max(units, default=-1) or (evidence.count != 1).any():
        return None
    time = Profile(evidence.time, evidence.age)
    found = followed(time, rest, evidence.failed)
    return repeated_advice(time, rest, *found) if found else None


def _readouts(evidence: Evidence) -> str | None:
    """Notice a number of failures beside the greater number that was inspected at each age."""
    whole = [c for c in evidence.unused if c.whole and not c.running and not c.blank.any()]
    for failures in (c for c in whole if c.named(hints.FAILED_COUNT)):
        sizes = [c.filled for c in whole if c is not failures and c.named(hints.COUNT)]
        if any((size > failures.filled).all() for size in [*sizes, evidence.count]):
            return (
                tr(
                    "Column {name!r} seems to count the failures among the units inspected at "
                    "each age, but every unit was read as failing then. Give a row for each "
                    "interval between inspections, with lower=, upper= and its failures as "
                    "count=, and a row with no upper end for the survivors.",
                    name=failures.name,
                )
                + _OR_LIVES
            )
    return None


def _curve(evidence: Evidence) -> str | None:
    age, time = evidence.age, evidence.time
    if len(np.unique(age)) < len(age):
        return None
    gridded, order = evenly_spaced(age), np.argsort(age)
    monotone = [c for c in evidence.measured if _monotone(c.numbers[order])]
    # Ranks and plotting positions rise in equal steps, beside the real ages of a worksheet.
    steps = (np.diff(c.numbers[order]) for c in monotone)
    if not gridded and any(np.allclose(step, step.mean(), rtol=0.15, atol=0) for step in steps):
        return None
    for column in monotone:
        values = column.numbers
        named = column.named(hints.CURVE, hints.FAILURE) or "%" in str(column.name)
        fraction = values.min() >= 0 and values.max() <= 1 and not column.named(hints.MEASURE)
        if column.role == "group" or not (named or fraction or gridded):
            continue
        if column.whole and named and "%" not in str(column.name):
            return (
                tr(
                    "Each row was read as one failure, but column {name!r} moves one way with "
                    "{time!r}, like a running count of failures or survivors. If it is one, give "
                    "the number that failed in each interval, with lower= and upper=, and a row "
                    "for the survivors. If it counts each row's own, pass count={name!r}.",
                    name=column.name,
                    time=time,
                )
                + _OR_LIVES
            )
        call = degradation_call({"time": time, "value": column.name})
        call = "" if named else tr(", or for readings use {call}", call=call)
        return (
            tr(
                "Each row was read as one failure, but column {name!r} moves one way with "
                "{time!r}, as in a table of a curve or of readings. Such a table holds no lives, "
                "and a fit to it means nothing: give the units' own ages{call}.",
                name=column.name,
                time=time,
                call=call,
            )
            + _OR_LIVES
        )
    measures = [c for c in evidence.measured if not c.whole and c.role != "group"]
    if gridded and measures and len(age) > 2 * _FEWEST_POINTS and evidence.column("count") is None:
        return _degradation(tr("{time!r} rises in equal steps", time=time), evidence, measures[0])
    return None


def _monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool(((steps >= 0).all() or (steps <= 0).all()) and np.count_nonzero(steps) > 2)


def _readings(evidence: Evidence) -> str | None:
    """Notice units that are each seen at the same ages, with a number that changes."""
    age, time = evidence.age, evidence.time
    ages = np.unique(age)
    if len(ages) < 2 or len(ages) > len(age) / 2 or evidence.column("count") is not None:
        return None
    measures = [c for c in evidence.measured if len(c.values) > len(ages) and c.role != "group"]
    for unit in (*evidence.unused, *evidence.keys):
        if not 1 < len(unit.values) <= len(age) / 2:
            continue
        rows = pd.DataFrame({"unit": unit.codes, "age": age})
        others = [c for c in measures if c is not unit and len(c.values) > len(unit.values)]
        if others and not rows.duplicated().any():
            return _degradation(
                tr("each {name!r} appears at the same ages", name=unit.name),
                evidence,
                others[0],
                unit,
            )
    fractional = [c for c in measures if not c.whole and len(c.values) > len(age) / 2]
    if fractional and len(ages) <= len(age) / 4 and (are_round(ages) or evenly_spaced(ages)):
        sign = tr("{time!r} has just {count} values", time=time, count=len(ages))
        return _degradation(sign, evidence, fractional[0], destructive=True)
    return None


def _paths(evidence: Evidence) -> str | None:
    """Notice units that are each seen at rising ages, with a number that moves one way."""
    measures = [c for c in evidence.measured if c.role != "group" and len(c.filled) == len(c.codes)]
    for unit in (*evidence.unused, *evidence.keys)[:_MOST_TRIED]:
        if not 1 < len(unit.values) <= len(evidence.age) / 3:
            continue
        order = np.argsort(unit.codes, kind="stable")
        within, ages = np.diff(unit.codes[order]) == 0, evidence.age[order]
        if not (np.diff(ages)[within] > 0).all() or (np.diff(ages) > 0).all():
            continue
        steps = {c: np.diff(c.filled[order])[within] for c in measures}
        # Each group of a worksheet has its ranks, and numbers that are worked out from them.
        if any(s[0] and np.mean(np.isclose(s, s[0], rtol=0.02)) > 0.4 for s in steps.values()):
            continue
        for measure, step in steps.items():
            one_way = max(np.mean(step > 0), np.mean(step < 0)) > 0.9
            if one_way and not _monotone(measure.filled[np.argsort(evidence.age)]):
                sign = tr("each {name!r} appears at rising ages", name=unit.name)
                return _degradation(sign, evidence, measure, unit)
    return None


def _degradation(
    sign: str,
    evidence: Evidence,
    measure: Profile,
    unit: Profile | None = None,
    *,
    destructive: bool = False,
) -> str:
    others = [c for c in (*evidence.unused, *evidence.keys) if c not in (unit, measure)]
    columns = {"unit": unit and unit.name, "time": evidence.time, "value": measure.name}
    stresses = stress_options(others, evidence.age, unit.codes if unit else None)
    call = degradation_call(
        columns | (stresses if unit or destructive else {}), destructive=destructive
    )
    return (
        tr(
            "Each row was read as a failure, but {sign}, as if column {name!r} were measured "
            "then. Such readings call for degradation analysis: use {call}, where the threshold "
            "is the reading at which a unit has failed.",
            sign=sign,
            name=measure.name,
            call=call,
        )
        + _OR_LIVES
    )
