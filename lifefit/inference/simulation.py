"""Simulated samples that are censored the way that the real one was."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.base import from_logsf, logsf_of
from lifefit.empirical.risk_sets import product_limit
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.stopping import grid_steps, stopping_of

# A larger sample is simulated at this size, where the large-sample laws already hold.
MOST_FAILURES = 300
_MOST_AGES = 200
# Suspensions that together risked fewer failures than this tell nothing.
_NEGLIGIBLE = 0.01
_Block = tuple[Array | float, ...]


@dataclass(frozen=True)
class Simulation:
    """How to simulate. Without a ``size``, each method takes its own number of samples."""

    seed: int = 0
    size: int | None = None


@dataclass(frozen=True, eq=False)
class Replicates:
    """Simulated samples, each ``share`` the size of the real sample.

    Each of the ``blocks`` holds lower, upper, count and entry, which broadcast to a row for each
    replicate. The first has the failures, and the others the suspensions. A count of 0 is padding.
    """

    blocks: list[_Block]
    share: float

    @cached_property
    def sample(self) -> Sample:
        """The replicates as the groups of one sample."""
        blocks = [np.broadcast_arrays(*block) for block in self.blocks]
        columns = [np.concatenate(column, axis=1) for column in zip(*blocks, strict=True)]
        kept = columns[2] > 0
        lower, upper, count, entry = (column[kept] for column in columns)
        return Sample.of(lower, upper, count.astype(float), entry, Groups(kept.sum(axis=1)))


def can_simulate(sample: Sample) -> bool:
    """Tell whether the rows of one group show how its units were watched."""
    if sample.truncated[0]:
        return False
    return (
        not sample.inspected[0]
        or one_inspection_each(sample)
        or inspection_ages(sample) is not None
    )


@quiet
def informative_rows(optimum: Optimum) -> Sample:
    """Return one group's merged rows, less the suspensions that are too young to matter."""
    rows = optimum.sample.merged
    if not (early := np.flatnonzero(~rows.failed & (rows.lower < rows.upper.min()))).size:
        return rows
    ages, kept = rows.lower[early], np.ones(len(rows.lower), dtype=bool)
    risked = np.where(ages > 0, -optimum.logsf(ages, slice(None)), 0.0)
    kept[early] = np.cumsum(rows.count[early] * risked) > _NEGLIGIBLE
    return rows if kept.all() else rows.where(kept)


@quiet
def simulate(
    optimum: Optimum,
    size: int,
    seed: int,
    *,
    with_ties: bool = True,
    same_count: bool = False,
    most_failures: int = MOST_FAILURES,
    most_ages: int = _MOST_AGES,
) -> Replicates:
    """Draw samples from one group's fit, if ``can_simulate`` holds or it has only late entry.

    ``with_ties`` rounds exact failures as the real ones were. ``same_count`` gives each sample the
    real number of failures, where all units were watched to one age. A larger sample is thinned to
    ``most_failures``, and units watched from new are stopped at about ``most_ages`` ages at most.
    """
    real, random = informative_rows(optimum), np.random.default_rng(seed)
    share = min(1.0, most_failures / real.n_failures[0])
    rounded = _rounding(real, share) if with_ties and not real.inspected[0] else np.asarray
    if optimum.stopping.at_failure[0] and real.failed[0] and not real.truncated[0]:
        failures, (ages, left) = _until_a_failure(real, _Life(optimum), share, size, random)
        failures = rounded(failures)
        blocks: list[_Block] = [(failures, failures, 1, 0.0), (rounded(ages), np.inf, left, 0.0)]
        return Replicates(blocks, share)

    together, sets = _in_sets(real, optimum.estimator.stopped)
    life = _Life(optimum, together)
    late = real.truncated[0]
    entry, ages, units = _planned_spans(sets, life) if late else planned_ages(sets, most_ages)
    units = _whole_units(units * share, size, random)
    if same_count and len(ages) == 1:
        dying = np.minimum(units, round(real.n_failures[0] * share))
    else:
        dying = random.binomial(units, -np.expm1(life.logsf(ages) - life.logsf(entry)))
    survivors = ages, np.inf, (units - dying) * together, entry
    if real.inspected[0] and one_inspection_each(real):
        return Replicates([(0.0, ages, dying, 0.0), survivors], share)
    failures, entered, counted = _lives_between(entry, ages, dying, life, random)
    if real.inspected[0]:
        edges = np.concatenate([[0], schedule_of(real), [np.inf]])
        cell = np.maximum(np.searchsorted(edges, failures), 1)
        return Replicates([(edges[cell - 1], edges[cell], counted, 0.0), survivors], share)
    failures = np.where((near := rounded(failures)) > entered, near, failures)
    blocks = [(failures, failures, counted, entered), survivors]
    blocks += [(failures, np.inf, counted * (together - 1), entered)] * (together > 1)
    return Replicates(blocks, share)


class _Life:
    """The fitted life of the first to fail among some units."""

    def __init__(self, optimum: Optimum, units: float = 1.0) -> None:
        self._life, self._units = optimum.distribution(), units
        self._least = 1e-300 if optimum.estimator.family.log_time else -1e300

    def logsf(self, time: Array) -> Array:
        return np.where(time == 0, 0.0, self._units * logsf_of(self._life, time))

    def time(self, logsf: Array) -> Array:
        return np.clip(from_logsf(self._life, logsf / self._units), self._least, 1e300)


def _in_sets(real: Sample, stopped: str | None) -> tuple[float, Sample]:
    """Return how many units a typical failure stops, as in sudden death, and rows of such sets."""
    triggered, failed = stopping_of(real, stopped).triggered, real.failed
    if not triggered.any():
        return 1.0, real
    after = np.maximum(np.cumsum(failed) - 1, 0)
    others = float(np.median(np.bincount(after, real.count * triggered) / real.count[failed]))
    if not others:
        return 1.0, real
    count = np.where(failed, real.count, real.count * ~triggered / (1 + others))
    return 1 + others, Sample.of(real.lower, real.upper, count, real.entry)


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


def planned_ages(real: Sample, most: int = _MOST_AGES) -> tuple[Array, Array, Array]:
    """Return the ages at which watching would start and end, and the expected units for each.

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
    if len(ages) > most:
        # The oldest units matter most to the shape, so the classes narrow towards them.
        older = (np.cumsum(units[::-1]) / units.sum())[::-1]
        starts = np.flatnonzero(np.diff(np.floor(most * older ** (1 / 3)), prepend=-1.0))
        middles = (starts + np.append(starts[1:], len(ages)) - 1) // 2
        ages, units = ages[middles], np.add.reduceat(units, starts)
    return np.zeros(len(ages)), ages, units


def _planned_spans(real: Sample, life: _Life) -> tuple[Array, Array, Array]:
    """Return the same under late entry, where the end often goes with the entry.

    A failed unit takes the end of the next survivor to enter, or else of the oldest.
    """
    order = np.argsort(real.start, kind="stable")
    entry, ages, units, failed = (
        v[order] for v in (real.start, real.lower, real.count, real.failed)
    )
    ends = np.append(ages[~failed], ages[~failed].max(initial=0))
    end = ends[np.searchsorted(entry[~failed], entry)]
    end = np.where(end >= ages, end, np.where(ends[-1] >= ages, ends[-1], np.inf))
    end = np.where(failed, end, ages)
    if len(end) <= _MOST_AGES:
        return entry, end, units
    # Rows stand for their neighbours, so that each class expects as many failures.
    chance = -np.expm1(life.logsf(end) - life.logsf(entry))
    reached = np.cumsum(units * chance)
    each = reached[-1] / _MOST_AGES
    rows = np.searchsorted(reached, each * (np.arange(_MOST_AGES) + 0.5))
    return entry[rows], end[rows], each / chance[rows]


def _whole_units(expected: Array, size: int, random: np.random.Generator) -> Array:
    running = np.floor(np.round(np.cumsum(expected), 6) + random.random((size, 1)))
    return np.diff(running, prepend=0.0).astype(np.int64)


def _lives_between(
    entry: Array, ages: Array, dying: Array, life: _Life, random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return each replicate's failure times in a row, their entries, and which are no padding."""
    kind, totals = (
        np.tile(np.arange(len(ages)), len(dying)).repeat(dying.ravel()),
        dying.sum(axis=1),
    )
    start = life.logsf(entry)
    fraction = -np.expm1(life.logsf(ages) - start)[kind] * random.random(len(kind))
    counted = np.arange(totals.max()) < totals[:, None]
    failures, entered = np.ones(counted.shape), np.zeros(counted.shape)
    failures[counted], entered[counted] = life.time(start[kind] + np.log1p(-fraction)), entry[kind]
    return failures, entered, counted


def rounding_step(real: Sample) -> float:
    """Return the step to which merged exact failures were rounded, or 0 if that made no ties."""
    if real.failure_counts.max() <= 1 and np.diff(real.lower[real.failures[0]]).all():
        return 0.0
    failures = real.where(real.failed)
    steps = grid_steps(failures, np.array([1e4]))[0]
    return failures.lower.max() / steps if steps else 0.0


def _rounding(real: Sample, share: float) -> Callable[[Array], Array]:
    """Round as the real failure times were, where that has made ties among them.

    A thinned sample is rounded more coarsely, so that rounding and chance keep their proportion.
    """
    if not (step := rounding_step(real) / np.sqrt(share)):
        return lambda time: time
    return lambda time: step * np.maximum(np.round(time / step), 1)


def one_inspection_each(sample: Sample) -> bool:
    """Tell whether each failure is known only to have come before some age."""
    return not sample.lower[sample.failed].any()


def inspection_ages(sample: Sample) -> Array | None:
    """Return the ages at which all units were inspected, or None if they share no schedule."""
    lower, upper = sample.lower[sample.failed], sample.upper[sample.failed]
    ages = np.union1d(sample.lower, np.append(upper, 0.0))
    adjacent = np.searchsorted(ages, upper) - np.searchsorted(ages, lower) == 1
    return ages[1:] if adjacent.all() else None


def schedule_of(sample: Sample) -> Array:
    """Return the common inspection ages, with those restored that found nothing.

    They leave no row, and are taken to have been as frequent as those that found failures nearby.
    """
    ages = inspection_ages(sample)
    assert ages is not None
    found, gaps = sample.where(sample.failed).merged, np.diff(ages, prepend=0.0)
    pieces = np.round(gaps / np.interp(ages, found.upper, found.upper - found.lower))
    pieces = Groups(np.clip(pieces, 1, _MOST_AGES).astype(int))
    later = pieces.ends[pieces.index] - np.arange(len(pieces.index)) - 1
    return ages[pieces.index] - later * (gaps / pieces.sizes)[pieces.index]
