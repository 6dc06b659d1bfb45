"""Find, whatever the columns are called, the same units at rising ages with a moving measure."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables import hints, measured
from lifefit.tables.profiles import Profile

COSTS = re.compile(r"\b(cost|price|down|downtime|repair|labou?r)\b")
_RANKS = re.compile(r"\b(rank|order)\b")
_FEWEST_STEPS, _MOST_TRIED = 6, 5


def followed(
    time: Profile, rest: list[Profile], failed: Array | None = None
) -> tuple[Profile, Profile] | None:
    """Return the columns of the units and of their measure, if there are such.

    Groups of lives also have rising ages, and a covariate may move with them. So the units must
    share a schedule or, where it is known which rows ``failed``, have no row after a failure.
    """
    values = [column for column in measured.value_columns(rest) if _could_be_read(column)]
    values.sort(key=lambda column: not column.named(hints.DEGRADING))
    for value in values[:_MOST_TRIED]:
        others = [column for column in rest if column is not value]
        for unit in measured.unit_columns(others, time.codes)[:_MOST_TRIED]:
            if failed is None:
                found = _on_a_schedule(unit, time) and (
                    drifts(unit, time, value, _FEWEST_STEPS) or _trends(unit, time, value)
                )
                found = found and measured.follows_units(unit, others, time.numbers, value.numbers)
            else:
                found = _ends_at_failure(unit, time, failed)
                # With hardly a failure, the drift is all the evidence there is.
                steps = _FEWEST_STEPS * (1 if failed.sum() > 2 else 2)
                found = found and drifts(unit, time, value, steps)
            if found:
                return unit, value
    return None


def _could_be_read(column: Profile) -> bool:
    if not column.filled.size or column.named(COSTS, _RANKS):
        return False
    tally = column.named(hints.CURVE, hints.COUNT, hints.FAILURE, hints.FAILED_COUNT, hints.LIFE)
    return column.role in (None, "group", "state") and not (column.whole and tally)


def _on_a_schedule(unit: Profile, time: Profile) -> bool:
    """Tell whether the units share their ages, and nearly all begin at the first."""
    first = pd.Series(time.numbers).groupby(unit.codes).min()
    shared = 2 <= len(np.unique(time.filled)) <= 0.6 * len(time.filled)
    return bool(shared and (first == first.min()).mean() >= 0.75)


def _ends_at_failure(unit: Profile, time: Profile, failed: Array) -> bool:
    """Tell whether each unit's rows rise in age, and only its last can be a failure."""
    order = np.argsort(unit.codes, kind="stable")
    within, steps = np.diff(unit.codes[order]) == 0, np.diff(time.numbers[order])
    if unit.blank.any() or (steps[within] < 0).any() or failed[order][:-1][within].any():
        return False
    # In a list that was sorted by age, a failure or two may be the last of a group by chance.
    by_chance = failed.sum() < 3 and (len(unit.values) < 4 or (np.diff(time.numbers) >= 0).all())
    return bool(np.mean(steps[within] > 0) > 0.7 and not by_chance)


def drifts(unit: Profile, time: Profile, value: Profile, fewest: int = 4) -> bool:
    """Tell whether the units' readings keep moving one way as they age."""
    order = np.lexsort((time.numbers, unit.codes))
    order = order[~np.isnan(value.numbers[order])]
    within = (np.diff(unit.codes[order]) == 0) & (np.diff(time.numbers[order]) > 0)
    steps = np.diff(value.numbers[order])[within]
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(up + down >= fewest and abs(up - down) >= min(up + down, 3 * np.sqrt(up + down)))


def _trends(unit: Profile, time: Profile, value: Profile) -> bool:
    """Tell whether readings that are too noisy to move at each step still move over them all."""
    rows = pd.DataFrame({"age": time.numbers, "value": value.numbers, "unit": unit.codes}).dropna()
    centred = rows[["age", "value"]] - rows.groupby("unit").transform("mean")
    free = len(rows) - len(unit.values)
    return bool(free > 0 and abs(centred.corr().iloc[0, 1]) > max(0.3, 4 / np.sqrt(free)))
