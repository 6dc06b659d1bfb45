"""How each group's observation ended, which decides what its bounds must allow for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.sample import SAME_TIME, Sample

STOPS = ("failure", "time")
# Survivors may be logged this much older than the failure that is stated to have stopped them.
LOGGED_LATE = 1.02
# A test rig holds few units. With more, and coarse ages, a tie with the last failure is chance.
_LARGEST_RIG = 50
_COARSE_STEPS_A_FAILURE = 10
# With more failures the cause of a suspension hardly moves a bound, so only the end is looked at.
_MOST_SEARCHED = 1000


@dataclass(frozen=True, eq=False)
class Stopping:
    """How each group stopped.

    Attributes
    ----------
    at_failure : ndarray of bool
        The number of failures was settled beforehand, as in a complete sample.
    contradicted : ndarray of bool
        That was stated, and the rows show otherwise.
    triggered : ndarray of bool
        For each row: it is a suspension that a failure caused, as in sudden death.
    chance : ndarray
        How far the number of failures was left to chance, from 0 to 1. No bound depends on it:
        it serves the bias correction of beta.
    """

    at_failure: Array
    contradicted: Array
    triggered: Array
    chance: Array


@quiet
def stopping_of(sample: Sample, stated: str | None) -> Stopping:
    """Infer how each group stopped, unless that is stated.

    Suspensions before the first failure take no part, so that they can change no conclusion.
    """
    groups, failed = sample.groups, sample.failed
    last_failure = groups.max(np.where(failed, sample.upper, 0.0))
    suspended = ~failed & (sample.lower > sample.start)
    oldest = groups.max(sample.lower * suspended)
    slack = LOGGED_LATE if stated == "failure" else 1 + SAME_TIME
    ended = (oldest <= last_failure * slack) & ~sample.inspected
    suspended &= sample.lower >= groups.spread(groups.min(sample.upper) * (1 - SAME_TIME))
    many = groups.spread(sample.n_failures > _MOST_SEARCHED)
    searched = ~many | (sample.lower >= groups.spread(last_failure * (1 - SAME_TIME)))
    triggered = _at_a_failure(sample, suspended & searched & (stated != "time"), searched)
    doubtful = groups.any(triggered) & ~(ended & (stated == "failure") | sample.sudden_death)
    if (chosen := np.flatnonzero(doubtful)).size:
        rows = groups.rows_of(chosen)[0]
        by_chance = _tied_by_rounding(sample.take(chosen), suspended[rows], triggered[rows])
        triggered[rows] &= ~by_chance.repeat(groups.sizes[chosen])
    if stated == "failure":
        triggered |= suspended & (
            sample.lower > groups.spread(np.where(ended, last_failure, np.inf))
        )
    at_failure = ended if stated == "failure" else ended & ~groups.any(suspended & ~triggered)
    units = groups.dot(sample.count, failed | suspended)
    chance = np.where(at_failure, 0.0, 1 - np.sqrt(sample.n_failures / units))
    return Stopping(at_failure, ~ended & (stated == "failure"), triggered, chance)


def _at_a_failure(sample: Sample, among: Array, searched: Array) -> Array:
    """Tell which of those rows lie at the age of an exact failure, searched in their own group."""
    found, index = np.zeros(len(among), dtype=bool), sample.groups.index
    if not (among.any() and sample.exact.any()):
        return found
    rows, failures = np.flatnonzero(among), np.flatnonzero(sample.exact & searched)
    ages = np.append(np.sort(sample.lower[failures]), np.inf)

    def keys(rows: Array) -> Array:
        place = ages.searchsorted(sample.lower[rows] * (1 - SAME_TIME))
        tied = ages[place] <= sample.lower[rows] * (1 + SAME_TIME)
        return np.where(tied, index[rows] * len(ages) + place, -1)

    own = keys(rows)
    if (tied := own >= 0).any():
        found[rows[tied]] = np.isin(own[tied], keys(failures))
    return found


def _tied_by_rounding(sample: Sample, suspended: Array, tied: Array) -> Array:
    """Tell which groups' ages are so coarse that their ties with failures may be coincidence."""
    failures, stops, others = (
        sample.where(rows).merged for rows in (sample.failed, tied, suspended & ~tied)
    )
    groups, n_stops, n_others = failures.groups, stops.groups.sizes, others.groups.sizes
    units = sample.n_failures + stops.n_units
    crowded = (groups.max(failures.count) > 1) | (units > _LARGEST_RIG * n_stops) | (n_others > 0)
    coarse = grid_steps(failures, _COARSE_STEPS_A_FAILURE * sample.n_failures * (1 + n_others)) > 0
    return (coarse & crowded) | ((failures.count[groups.ends - 1] > 1) & (n_stops == 1))


def grid_steps(sample: Sample, most: Array) -> Array:
    """Return how many steps of a common grid reach each group's oldest age, or 0 if over ``most``.

    It is Euclid's algorithm on shares of that age, so the unit of time does not matter.
    """
    groups = sample.groups
    share = sample.lower / groups.spread(groups.max(sample.lower))
    step, rest = np.ones_like(share), share
    finest = 0.5 / groups.spread(most)
    while (going := rest > finest).any():
        nearest = np.abs(step - rest * np.round(step / np.where(going, rest, 1.0)))
        step, rest = np.where(going, rest, step), np.where(going, nearest, rest)
    steps = np.lcm.reduceat(np.round(1 / step).astype(np.int64), groups.starts)
    multiples = share * groups.spread(steps)
    on_grid = groups.max(np.abs(multiples - np.round(multiples))) < 1e-6
    return np.where(on_grid & (steps > 0) & (steps <= most), steps, 0)
