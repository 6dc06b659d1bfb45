"""Anderson-Darling distances of refitted samples, for a plain family and exact failures.

They are those of ``goodness``, on arrays with a column for each replicate, which need no sorting
into groups. Ages are in units of the truth, z, so every refit starts from a = 0 and b = 1.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit._numerics.newton import Surface, newton
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.shapes import EXTREME
from lifefit.empirical.ranks import ranked_points
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.rank_regression import fitted_line
from lifefit.inference.goodness import LAST_SHARE
from lifefit.inference.large_sample import Rounding, entropy, total_entropy
from lifefit.inference.simulation import Replicates

# Newton's last step is taken too, so this leaves a thousandth of a standard error.
_TOLERANCE, _STEPS = 1e-3, 30
# On a few steps of rounding a replicate can be the very sample, and must then be seen to tie.
_TIED_TOLERANCE, _FEW_STEPS = 1e-8, 8
_MOST_POINTS, _IN_CACHE = 36, 1 << 15


class _Rows(NamedTuple):
    z: Array
    units: Array


def refitted_distances(optimum: PlainOptimum, replicates: Replicates, classical: bool) -> Array:
    """Return the distance of each replicate that would be tested from its own fit, or NaN.

    A row of failures may hold several units only where the rows are already in order of age.
    """
    estimator, shape = optimum.estimator, optimum.estimator.family.shape
    (times, _, counted, _), *others = replicates.blocks
    failures = _standardised(optimum, np.sort(np.where(counted, times, np.inf)), counted)
    suspended = (_standardised(optimum, ages, count) for ages, _, count, _ in others)
    survivors = _Rows(*map(np.concatenate, zip(*suspended, strict=True)))
    testable = failures.units.sum(axis=0) > estimator.n_free
    if estimator.n_free == 2:
        # Failures at one age fix no slope, unless some unit outlived them.
        apart = ((failures.z > failures.z[0]) & (failures.units > 0)).any(axis=0)
        outlived = ((survivors.z > failures.z[0]) & (survivors.units > 0)).any(axis=0)
        testable &= apart | (outlived & (estimator.method == "mle"))
    if not testable.any():
        return np.array([])
    if not testable.all():
        failures, survivors = (
            _Rows(*(values.compress(testable, axis=1) for values in rows))
            for rows in (failures, survivors)
        )
    # Where the distance is the classical one, each replicate has as many failures as the first.
    r, n = failures.units[:, 0].sum(), failures.units[:, 0].sum() + survivors.units.sum(axis=0)
    if estimator.method == "mle":
        counts = optimum.sample.merged.failure_counts
        tied = counts.max() > 1 and len(counts) <= _FEW_STEPS
        a, b = _maximum(estimator, failures, survivors, _TIED_TOLERANCE if tied else _TOLERANCE)
    else:
        a, b = _lines(estimator, failures, _positions(estimator, r, n[0]))
    logsf, last = (shape.logsf(b * rows.z - a) for rows in (failures, survivors))
    if not classical:
        return _on_exposure(-logsf, failures.units, -last, survivors.units)
    areas = _cross_entropy(_mid_ranks(failures.units) / n, logsf)
    return 2 * _sums(areas, failures.units) + _end_area(r, n, last.min(axis=0, initial=0))


def regressed_distances(
    optimum: PlainOptimum, size: int, seed: int, rounding: Rounding | None
) -> Array:
    """Return the same for rank regression with one stopping age, however many the failures.

    A few order statistics are drawn, and each stands for its neighbours.
    """
    estimator, sample, shape = optimum.estimator, optimum.sample, optimum.estimator.family.shape
    r, n = int(sample.n_failures[0]), sample.n_units[0]
    kept, weight = _representatives(r)
    by_time = not optimum.stopping.at_failure[0]
    waits = np.diff(kept, prepend=-1, append=r if by_time else n)
    reached = np.random.default_rng(seed).standard_gamma(waits[:, None], (len(waits), size))
    reached = np.cumsum(reached, axis=0)
    stop = optimum.logsf(sample.lower.max(keepdims=True), slice(None))
    z = shape.ppf(reached[:-1] * ((-np.expm1(stop) if by_time else 1) / reached[-1]))
    a, b = _line(estimator, z, _positions(estimator, r, n)[kept], weight)
    logsf = shape.logsf(b * z - a)
    last = shape.logsf(b * shape.from_logsf(stop) - a) if by_time else logsf[-1]

    # Less its entropy, each point's term is a squared gap, which changes slowly along a run.
    ranks = (kept[:, None] + 0.5) / n
    areas = 2 * (_cross_entropy(ranks, logsf) - entropy(ranks))
    rest = 2 * total_entropy(r, n) + _end_area(r, n, last)
    if rounding:
        gap, rest = np.interp(ranks, *rounding.drift), rest + rounding.excess
        areas += 2 * gap * (ranks + np.expm1(logsf)) / (ranks * (1 - ranks))
    return weight @ areas + rest


def _representatives(points: int) -> tuple[Array, Array]:
    """Return some points and their weights. They crowd at the ends, where each has its own pull."""
    kept, last = np.arange(min(points, _MOST_POINTS)), points - 1
    if points > _MOST_POINTS:
        kept = np.round(last * np.sin(np.linspace(0, np.pi / 2, _MOST_POINTS)) ** 2).astype(int)
        ends = 3 ** np.arange(math.ceil(math.log(max(kept[1], 1), 3)))
        kept = np.unique(np.concatenate([kept, ends, last - ends]))
    return kept, (np.append(kept[1:], points) - np.append(-1, kept[:-1])) / 2


def _standardised(optimum: PlainOptimum, time: Array | float, count: Array | float) -> _Rows:
    z = optimum.b * (optimum.estimator.family.axis(np.asarray(time)) - optimum.mu)
    z, count = (values.T for values in np.broadcast_arrays(z, count))
    used = count.any(axis=1)
    z, count = z[used], np.ascontiguousarray(count[used], dtype=float)
    return _Rows(np.ascontiguousarray(np.where(count > 0, z, 0.0)), count)


def _maximum(
    estimator: Estimator, failures: _Rows, survivors: _Rows, tolerance: float
) -> tuple[Array, Array]:
    """Return a and b of each replicate, or NaN."""
    shape, free, r = estimator.family.shape, estimator.n_free, failures.units.sum(axis=0)
    if free == 1 and shape is EXTREME:
        exposure = sum(_sums(np.exp(z), count) for z, count in (failures, survivors))
        return np.log(exposure / r), np.ones(len(r))
    parts = [
        (terms, z, count, count * z, count * z * z)
        for terms, (z, count) in (
            (shape.density_terms, failures),
            (shape.survival_terms, survivors),
        )
        if len(z)
    ]

    def surface(point: Array) -> Surface:
        a, b = point if free == 2 else (point[0], np.ones(len(r)))
        sums = np.zeros((6, len(r)))
        sums[0], sums[2], sums[5] = r * np.log(b), r / b, -r / (b * b)
        for terms, z, count, once, twice in parts:
            value, slope, bend = terms(b * z - a)
            sums[0] += _sums(value, count)
            sums[1] -= _sums(slope, count)
            sums[2] += _sums(slope, once)
            sums[3] += _sums(bend, count)
            sums[4] -= _sums(bend, once)
            sums[5] += _sums(bend, twice)
        return Surface(sums[0], sums[1 : 1 + free], sums[[[3, 4], [4, 5]], :][:free, :free])

    start = np.array([np.zeros(len(r)), np.ones(len(r))])[:free]
    found = newton(surface, start, positive=free == 2, tolerance=tolerance, steps=_STEPS)
    point = np.where(found.converged, found.point, np.nan)
    return point[0], point[1] if free == 2 else np.ones(len(r))


def _sums(values: Array, weights: Array) -> Array:
    return np.einsum("ij,ij->j", values, weights)


def _mid_ranks(units: Array) -> Array:
    return np.tri(len(units)) @ units - units / 2


def _positions(estimator: Estimator, r: float, n: float) -> Array:
    """Return the height on probability paper of each of the first r of n units to fail."""
    sample = Sample.of(np.array([1.0, 2.0]), np.array([1.0, np.inf]), np.array([r, n - r], float))
    return estimator.family.shape.ppf(ranked_points(sample, estimator.ranks, "all").probability)


def _lines(estimator: Estimator, failures: _Rows, positions: Array) -> Array:
    """Regress a few replicates at a time, with a point for each unit."""
    z, units, r = failures.z.T, failures.units.T.astype(int), len(positions)
    batches = [slice(at, at + _IN_CACHE // r) for at in range(0, len(z), _IN_CACHE // r)]
    points = (z[some].ravel().repeat(units[some].ravel()).reshape(-1, r) for some in batches)
    return np.hstack([_line(estimator, each.T, positions, None) for each in points])


def _line(
    estimator: Estimator, z: Array, positions: Array, weight: Array | None
) -> tuple[Array, Array]:
    """Return a and b of each replicate's regression."""
    standard = replace(estimator, fixed=dict.fromkeys(estimator.fixed, 1.0))
    a, b = fitted_line(standard, z.T, positions, Groups.single(len(z)), None, weight)
    return a[:, 0], b[..., 0]


def _cross_entropy(ranks: Array, logsf: Array) -> Array:
    """Return half of each failure's term in the distance, given its mid-rank as a fraction."""
    return -ranks * np.log(-np.expm1(logsf)) - (1 - ranks) * logsf


def _end_area(r: float, n: Array, logsf: Array) -> Array:
    """Return the rest of the distance, where observation ends at that log reliability."""
    failed = -np.expm1(logsf)
    return np.where(r < n, (r * r * np.log(failed) - (n - r) ** 2 * logsf) / n - n * failed, -n)


def _on_exposure(failures: Array, failed: Array, survivors: Array, left: Array) -> Array:
    """Return the distance on the total time on test, from fitted hazards and their counts."""
    r, place = failed.sum(axis=0), _mid_ranks(failed)
    failures = np.where(failed > 0, failures, 0.0)
    exposure = np.tri(len(failed)) @ (failures * failed) + (r - place - failed / 2) * failures
    for hazard, count in zip(survivors, left, strict=True):
        exposure += count * np.minimum(hazard, failures)
    shares = exposure / (_sums(failures, failed) + _sums(survivors, left))
    room = 1 - _sums(shares > LAST_SHARE, failed) / (2 * r)
    shares, ranks = np.where(failed > 0, shares * room, 0.5), place / r
    return -2 * _sums(ranks * np.log(shares) + (1 - ranks) * np.log1p(-shares), failed) - r
