"""Simulated samples of rounded ages, as the number of failures at each step.

They follow those of ``simulate``, but have a row for each step and not for each failure.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, running_total
from lifefit.distributions.base import from_logsf
from lifefit.estimation.optimum import Optimum
from lifefit.inference.simulation import MOST_FAILURES, Replicates, planned_ages

_MOST_STEPS, _MOST_AGES = 50_000, 40
# The share of samples with a failure beyond the outermost steps. It is counted at those.
_RARE = 1e-4
# The ties that these classes make add about 0.001 to a distance, whose own scatter is 0.2.
_TAIL_CLASSES = 20
# A table of this length gives the step of a failure many times faster than a search would.
_TABLE, _IN_CACHE = 1 << 16, 1 << 14


def simulate_counts(
    optimum: Optimum, step: float, size: int, seed: int, classical: bool
) -> Replicates | None:
    """Draw samples from one group's fit to exact failures, all watched from new.

    ``classical`` says that no suspension comes before a failure, and keeps the number of failures.
    Return None where only ``simulate`` will do, as when failures stop other units along the way.
    """
    real, stopping = optimum.sample.merged, optimum.stopping
    if stopping.triggered.any() and not (classical and stopping.at_failure[0]):
        return None
    # Here the units' ends are drawn too, which matters if a lone survivor fixes the slope.
    if not classical and len(real.failure_counts) < 3:
        return None
    share = min(1.0, MOST_FAILURES / real.n_failures[0])
    r, n = round(real.n_failures[0] * share), round(real.n_units[0] * share)
    step /= np.sqrt(share)
    by_failure = bool(classical and stopping.at_failure[0])
    ends, units = np.array([np.inf]), np.ones(1)
    if not by_failure:
        _, ends, units = planned_ages(real, _MOST_AGES)
    reach = special.betainccinv(r, n - r + 1, _RARE) if by_failure else 1 - _RARE / n
    youngest, oldest = from_logsf(optimum.distribution(), np.log1p(-np.array([_RARE / n, reach])))
    first, last = np.maximum(np.round(np.array([youngest, min(oldest, ends[-1])]) / step), 1)
    if not 0 <= last - first < _MOST_STEPS:
        return None

    ages, random = step * np.arange(first, last + 1), np.random.default_rng(seed)
    edges = np.append(ages[:-1] + step / 2, np.inf)
    failing, outliving = expected_counts(optimum, edges, ends, units / units.sum())
    reached, totals, top = np.cumsum(failing), np.full(size, r), None
    if by_failure and r < n:
        top, reached = random.beta(r, n - r + 1, size) / reach, reached / reach
    elif not classical:
        drawn = random.multinomial(n, np.append(reached[-1], outliving), size)
        totals, left = drawn[:, 0], drawn[:, 1:]
    widths = np.diff(np.round(np.minimum(reached / min(reached[-1], 1), 1) * _TABLE), prepend=0)
    ages, widths = _thinned(ages[widths > 0], widths[widths > 0].astype(int), r)
    times, failed = _occupied(ages, _tallied(widths, totals, top, random))
    if by_failure:
        ends = times.max(axis=1, keepdims=True)
    survivors = ends, np.inf, np.full((size, 1), n - r) if classical else left, 0.0
    return Replicates([(times, times, failed, 0.0), survivors], share)


def expected_counts(
    optimum: Optimum, edges: Array, ends: Array, units: Array
) -> tuple[Array, Array]:
    """Return the failures between the edges and the survivors, of units watched to those ends."""
    failed, by_end = (-np.expm1(optimum.logsf(time, slice(None))) for time in (edges, ends))
    ended = np.searchsorted(ends, edges)
    reached = running_total(units * by_end)[ended]
    reached += failed * (units.sum() - running_total(units)[ended])
    return np.maximum(np.diff(reached, prepend=0.0), 0), units * (1 - by_end)


def _thinned(ages: Array, widths: Array, r: int) -> tuple[Array, Array]:
    """Join the steps of a long tail where they are too fine to move a distance."""
    beyond = r * (1 - running_total(widths) / _TABLE)
    classes = np.floor(_TAIL_CLASSES * np.cbrt(beyond))
    joined = (classes[:-2] == classes[2:]) & (beyond[:-2] < r / 4)
    starts = np.flatnonzero(np.append(True, ~joined))
    middles = (starts + np.append(starts[1:], len(ages)) - 1) // 2
    return ages[middles], np.add.reduceat(widths, starts)


def _tallied(widths: Array, totals: Array, top: Array | None, random: np.random.Generator) -> Array:
    """Share each replicate's total of failures among steps that take those widths of a table.

    With ``top``, its last failure lies at that share of the table, and the others anywhere below.
    """
    table, counts = np.arange(steps := len(widths), dtype=np.int16).repeat(widths), []
    batch = _IN_CACHE // (totals.max() + 1) + 1
    for first in range(0, len(totals), batch):
        some = totals[first : first + batch]
        if top is None:
            places = random.integers(_TABLE, size=some.sum(), dtype=np.uint16)
        else:
            shares = random.random((len(some), some[0]))
            shares[:, 0] = 1
            places = (shares * (_TABLE * top[first : first + batch, None])).astype(int).ravel()
        cells = (np.arange(len(some)) * steps).repeat(some) + table.take(places, mode="clip")
        counts.append(np.bincount(cells, minlength=len(some) * steps).astype(np.int16))
    return np.concatenate(counts).reshape(-1, steps)


def _occupied(ages: Array, counts: Array) -> tuple[Array, Array]:
    """Keep each replicate's steps that have failures, in order, with the padding after them."""
    found = np.flatnonzero(counts > 0)
    sizes = np.bincount(owner := found // len(ages), minlength=len(counts))
    kept = np.arange(sizes.max()) < sizes[:, None]
    times, units = np.full(kept.shape, ages[0]), np.zeros(kept.shape)
    times[kept], units[kept] = ages[found - owner * len(ages)], counts.take(found)
    return times, units
