"""Simulated samples that are censored the way that the real one was."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.base import from_logsf, logsf_of
from lifefit.empirical.risk_sets import product_limit
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.stopping import grid_steps

# A larger sample is simulated at this size, where the large-sample laws already hold.
_MOST_FAILURES = 300
_MOST_AGES = 200


@dataclass(frozen=True)
class Simulation:
    """How to simulate. Without a ``size``, each method takes its own number of samples."""

    seed: int = 0
    size: int | None = None


@dataclass(frozen=True, eq=False)
class Replicates:
    """Simulated samples as the groups of one, each ``share`` the size of the real sample."""

    sample: Sample
    share: float


def can_simulate(sample: Sample) -> bool:
    """Tell whether the rows of one group show how its units were watched."""
    if sample.truncated[0]:
        return False
    return (
        not sample.inspected[0]
        or one_inspection_each(sample)
        or inspection_ages(sample) is not None
    )


def simulate(optimum: Optimum, size: int, seed: int, *, with_ties: bool = True) -> Replicates:
    """Draw samples from the fit of one group, for which ``can_simulate`` holds.

    ``with_ties`` rounds exact failures as the real ones were.
    """
    real, random = optimum.sample.merged, np.random.default_rng(seed)
    share = min(1.0, _MOST_FAILURES / real.n_failures[0])
    life = _Life(optimum)
    if optimum.stopping.at_failure[0]:
        failures, (ages, survivors) = _until_a_failure(real, life, share, size, random)
    else:
        ages, units = _planned_ages(real)
        units = _whole_units(units * share, size, random)
        dying = random.binomial(units, -np.expm1(life.logsf(ages)))
        survivors = units - dying
        if real.inspected[0] and one_inspection_each(real):
            return Replicates(_joined([(0.0, ages, dying), (ages, np.inf, survivors)]), share)
        failures = _lives_before(ages, dying, life, random)
    counted = np.isfinite(failures)
    failures = np.where(counted, failures, 1.0)
    if (schedule := inspection_ages(real) if real.inspected[0] else None) is not None:
        edges = np.concatenate([[0], schedule, [np.inf]])
        cell = np.maximum(np.searchsorted(edges, failures), 1)
        lower, upper = edges[cell - 1], edges[cell]
    else:
        rounded = _rounding(real, share) if with_ties else np.asarray
        lower = upper = rounded(failures)
        ages = rounded(ages) if optimum.stopping.at_failure[0] else ages
    return Replicates(_joined([(lower, upper, counted), (ages, np.inf, survivors)]), share)


class _Life:
    def __init__(self, optimum: Optimum) -> None:
        self._life = optimum.distribution()
        self._least = 1e-300 if optimum.estimator.family.log_time else -1e300

    def logsf(self, time: Array) -> Array:
        return logsf_of(self._life, time)

    def time(self, logsf: Array) -> Array:
        return np.clip(from_logsf(self._life, logsf), self._least, 1e300)


def _until_a_failure(
    real: Sample, life: _Life, share: float, size: int, random: np.random.Generator
) -> tuple[Array, tuple[Array, Array]]:
    """Keep the number of failures, and the number of units that leave after each."""
    failed, ends = real.failed, np.cumsum(real.count[real.failed])
    steps = np.arange(round(share * ends[-1])) / share
    row = np.searchsorted(ends, steps, side="right")
    left_before = (real.at_risk[0] - real.at_risk[failed] - (ends - real.count[failed]))[row]
    left_before = np.floor(left_before * share)
    at_risk = np.round(real.at_risk[0] * share) - left_before - np.arange(len(row))
    at_risk = np.maximum(at_risk, np.arange(len(row), 0, -1))
    failures = life.time(
        -np.cumsum(random.standard_exponential((size, len(row))) / at_risk, axis=1)
    )
    leaving = at_risk - 1 - np.append(at_risk[1:], 0)
    return failures, (failures[:, leaving > 0], leaving[leaving > 0])


def _planned_ages(real: Sample) -> tuple[Array, Array]:
    """Return the ages at which watching would end, and the expected units for each.

    A failed unit's own is unknown, so it is shared among the later ones, as Kaplan-Meier does.
    """
    order = np.lexsort((~real.failed, real.last_seen))
    ages, units, failed = real.last_seen[order], real.count[order], real.failed[order]
    if not (real.inspected[0] and one_inspection_each(real)):
        at_risk = np.cumsum(units[::-1])[::-1]
        watched = np.exp(product_limit(at_risk, units * ~failed))
        units = at_risk[0] * -np.diff(watched, prepend=1.0, append=0.0)
        ages = np.append(ages, np.inf)
    ages, units = ages[units > 0], units[units > 0]
    if len(ages) > _MOST_AGES:
        # The oldest units matter most to the shape, so the classes narrow towards them.
        older = (np.cumsum(units[::-1]) / units.sum())[::-1]
        starts = np.flatnonzero(np.diff(np.floor(_MOST_AGES * older ** (1 / 3)), prepend=-1.0))
        middles = (starts + np.append(starts[1:], len(ages)) - 1) // 2
        ages, units = ages[middles], np.add.reduceat(units, starts)
    return ages, units


def _whole_units(expected: Array, size: int, random: np.random.Generator) -> Array:
    running = np.floor(np.round(np.cumsum(expected), 6) + random.random((size, 1)))
    return np.diff(running, prepend=0.0).astype(np.int64)


def _lives_before(ages: Array, dying: Array, life: _Life, random: np.random.Generator) -> Array:
    """Return each replicate's failure times in a row, padded with NaN."""
    fraction = np.repeat(np.tile(-np.expm1(life.logsf(ages)), len(dying)), dying.ravel())
    totals = dying.sum(axis=1)
    failures = np.full((len(dying), totals.max()), np.nan)
    drawn = life.time(np.log1p(-fraction * random.random(len(fraction))))
    failures[np.arange(totals.max()) < totals[:, None]] = drawn
    return failures


def _rounding(real: Sample, share: float) -> Callable[[Array], Array]:
    """Round as the real failure times were, where that has made ties among them.

    A thinned sample is rounded more coarsely, so that rounding and chance keep their proportion.
    """
    failures = real.where(real.failed)
    steps = grid_steps(failures, np.array([1e4]))[0] if failures.count.max() > 1 else 0
    if not steps:
        return lambda time: time
    step = failures.lower.max() / steps / np.sqrt(share)
    return lambda time: step * np.maximum(np.round(time / step), 1)


def _joined(parts: list[tuple[Array | float, Array | float, Array]]) -> Sample:
    """Make a sample from blocks of lower, upper and count, which have a row a replicate."""
    blocks = [np.broadcast_arrays(*part) for part in parts]
    lower, upper, count = (np.concatenate(column, axis=1) for column in zip(*blocks, strict=True))
    kept = count > 0
    return Sample(
        lower[kept], upper[kept], count[kept].astype(float), None, Groups(kept.sum(axis=1))
    )


def one_inspection_each(sample: Sample) -> bool:
    """Tell whether each failure is known only to have come before some age."""
    return not sample.lower[sample.failed].any()


def inspection_ages(sample: Sample) -> Array | None:
    """Return the ages at which all units were inspected, or None if they share no schedule."""
    lower, upper = sample.lower[sample.failed], sample.upper[sample.failed]
    ages = np.union1d(sample.lower, np.append(upper, 0.0))
    adjacent = np.searchsorted(ages, upper) - np.searchsorted(ages, lower) == 1
    return ages[1:] if adjacent.all() else None
