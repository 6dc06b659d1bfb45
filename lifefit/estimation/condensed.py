"""A fit on fewer rows, for work that sums them at hundreds of lines near its own.

Each of many failure modes has nearly every unit as a suspension. Those that are close in age give
way to Gauss's two points, which keep their count and their first three moments.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.estimation.likelihood import likelihood_of
from lifefit.estimation.optimum import PlainOptimum

_FEWEST_ROWS = 100
# Bins are this wide in z, on a line this many standard errors steeper than the fit. Even there, a
# sum errs by the width to the fourth over 4320, which is under one part in a million.
_WIDTH, _STEEPER = 0.25, 3.0


def _two_points(bins: Array, y: Array, count: Array) -> tuple[Array, Array]:
    """Return the nodes and the weights of each bin's rule. Tied ages share one node."""
    total = np.bincount(bins, count)
    mean = np.bincount(bins, count * y) / total
    off = y - mean[bins]
    variance = np.bincount(bins, squares := count * off * off) / total
    lean = np.bincount(bins, squares * off) / total / variance / 2
    nodes = lean + np.hypot(lean, np.sqrt(variance)) * np.array([[-1], [1]])
    apart = np.sqrt(variance) > 1e-9 * np.abs(mean)
    shares = np.where(apart, np.abs(nodes[::-1]) / (nodes[1] - nodes[0]), [[1], [0]])
    nodes, weights = mean + np.where(apart, nodes, 0.0), total * shares
    return nodes[weights > 0], weights[weights > 0]


def condensed(optimum: PlainOptimum) -> PlainOptimum:
    """Return one group's estimates on fewer rows, or as they are if little would be saved."""
    kept = optimum.for_bounds
    return kept.get(condensed) or kept.setdefault(condensed, _condensed(optimum))


@quiet
def _condensed(optimum: PlainOptimum) -> PlainOptimum:
    sample, family = optimum.sample, optimum.estimator.family
    if len(sample.lower) < _FEWEST_ROWS or optimum.status[0] or sample.truncated[0]:
        return optimum
    spread = np.sqrt(optimum.variances[2]) / optimum.b
    loose = ~sample.failed & ~optimum.stopping.triggered & (sample.lower > 0)
    if not (spread < 1 and loose.sum() >= _FEWEST_ROWS):
        return optimum
    y = family.axis(sample.lower[loose])
    places = np.floor(y * optimum.b * np.exp(_STEEPER * spread) / _WIDTH)
    y, count = _two_points(np.unique(places, return_inverse=True)[1], y, sample.count[loose])
    kept = sample.rows(~loose)
    new = np.exp(y) if family.log_time else y, np.full(len(y), np.inf), count
    lower, upper, count = map(np.append, (kept.lower, kept.upper, kept.count), new)
    rows = Sample.of(lower, upper, count, sudden_death=sample.sudden_death)
    found = replace(optimum, likelihood=likelihood_of(family, rows, optimum.centre))
    # How the test stopped is read from the rows, and must read the same.
    same = found.stopping.at_failure == optimum.stopping.at_failure
    same &= found.stopping.triggered.sum() == optimum.stopping.triggered.sum()
    return found if same and 2 * len(rows.lower) < len(sample.lower) else optimum
