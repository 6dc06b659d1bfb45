"""Bounds by simulation.

Each simulated fit misses its own truth by some shift and stretch. Undoing that same error on the
real fit gives a line that could be the truth, and the bounds are quantiles over those lines.
For complete and failure-stopped samples the errors do not depend on the truth, so this is exact.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.empirical.ranks import places_in_ties, ranked_points
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.estimation.rank_regression import fitted_line
from lifefit.inference.quantities import Curve, Life, Quantity
from lifefit.inference.simulation import Simulation, simulate

PIVOTAL_SAMPLES, BOOTSTRAP_SAMPLES = 10_000, 2_000
_MOST_POINTS = 100
_CELLS = 1 << 18


@dataclass(frozen=True, eq=False)
class Errors:
    """Simulated fits in units of their truth: fitted z = stretch * true z - shift."""

    shift: Array
    stretch: Array


class SimulatedBounds:
    """Bounds for groups whose fits all err alike."""

    def __init__(self, a: Array, b: Array, centre: Array, errors: Errors) -> None:
        self._a, self._b, self._centre, self._errors = a, b, centre, errors

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        shift, stretch, levels = self._errors.shift, self._errors.stretch, levels.ravel()
        if not len(shift):
            return np.full((len(levels), 1, 1), np.nan)
        if isinstance(quantity, Life):
            z = _quantiles(stretch * quantity.z - shift, levels)
            return self._centre + (self._a + z[..., None]) / self._b
        if not isinstance(quantity, Curve):
            return np.log(self._b) + _quantiles(-np.log(stretch), levels)[:, None, None]
        limits = np.empty((len(levels), quantity.rows, len(self._a)))
        batch = max(1, _CELLS // (len(shift) * quantity.rows))
        shift, stretch = shift[:, None, None], stretch[:, None, None]
        for first in range(0, len(self._a), batch):
            some = slice(first, first + batch)
            psi = quantity.value(
                (self._a[some] - shift) / stretch, self._b[some] / stretch, self._centre[some]
            )
            limits[..., some] = _quantiles(np.moveaxis(psi, 0, -1), levels)
        return limits


class PivotalBounds:
    """Bounds on rank regressions, simulated once for each distinct run of risk sets."""

    def __init__(self, optimum: PlainOptimum, simulation: Simulation) -> None:
        some = optimum.merged()
        sample, chance = some.sample, left_to_chance(some)
        failed = sample.failed
        risks = np.column_stack([gap_risks(some), sample.at_risk[failed], sample.count[failed]])
        runs = np.split(risks, sample.groups.where(failed).ends[:-1])
        alike = defaultdict(list)
        for position, run in enumerate(runs):
            alike[sample.n_units[position], chance[position], run.tobytes()].append(position)
        self._count, self._shares = len(runs), []
        for at in alike.values():
            one, waiting = sample.take(np.array(at[:1])), runs[at[0]][:, 0]
            errors = rank_errors(some.estimator, one, waiting, chance[at[0]], simulation)
            bounds = SimulatedBounds(some.a[at], some.b[at], some.centre[at], errors)
            self._shares.append((at, bounds))

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        limits = np.empty((len(levels), quantity.rows, self._count))
        for groups, bounds in self._shares:
            limits[..., groups] = bounds.limits(quantity, levels, lower)
        return limits


def _quantiles(draws: Array, levels: Array) -> Array:
    """Take order statistics on the last axis. Beyond the simulation's reach there is no bound."""
    count = draws.shape[-1]
    tail = np.floor(np.minimum(levels, 1 - levels) * (count + 1) + 1e-9).astype(int)
    edge = np.full((*draws.shape[:-1], 1), np.inf)
    ordered = np.concatenate([-edge, np.sort(draws), edge], axis=-1)
    return np.moveaxis(ordered[..., np.where(levels <= 0.5, tail, count + 1 - tail)], -1, 0)


def bootstrap_errors(optimum: PlainOptimum, simulation: Simulation) -> Errors:
    """Refit samples simulated from the fit of one group. Those with no estimate are left out."""
    # The fit takes its ages as exact. Rounding the replicates would add a bias that it has not got.
    size = simulation.size or BOOTSTRAP_SAMPLES
    replicates = simulate(optimum, size, simulation.seed, with_ties=False)
    refits = estimate(optimum.estimator, replicates.sample)
    usable, shrink = refits.status == 0, np.sqrt(replicates.share)
    stretch, miss = refits.b[usable] / optimum.b, (refits.mu[usable] - optimum.mu) * optimum.b
    return Errors(shrink * miss * stretch**shrink, stretch**shrink)


def gap_risks(optimum: PlainOptimum) -> Array:
    """Return the mean risk set over the wait for each row of failures, of a merged sample.

    Suspensions thin it during the wait, so each age counts by its share of the fitted hazard.
    """
    sample = optimum.sample
    groups, failed = sample.groups, sample.failed
    hazard = -optimum.logsf(sample.lower, groups.index)
    added = hazard - groups.previous(hazard, 0.0)
    waits = np.flatnonzero(groups.previous(failed, True))
    extra = np.add.reduceat(added * sample.at_risk, waits) / np.add.reduceat(added, waits)
    ends = np.append(waits[1:], len(failed)) - 1
    risk = sample.at_risk[failed]
    # Rounding lets samples that were stopped alike share one simulation.
    return risk + np.round(np.fmax(extra[failed[ends]] - risk, 0), 6)


def left_to_chance(optimum: PlainOptimum) -> Array:
    """Return the share of Nelson and Aalen's hazard on fixed suspensions, of a merged sample."""
    sample = optimum.sample
    hazard = sample.groups.cumsum(sample.count * sample.failed / sample.at_risk)
    fixed = sample.count * ~(sample.failed | optimum.stopping.triggered)
    return np.round(sample.groups.dot(hazard, fixed) / sample.n_failures, 6)


def rank_errors(
    estimator: Estimator, sample: Sample, waiting: Array, chance: float, simulation: Simulation
) -> Errors:
    """Regress simulated failures that meet the same risk sets as those of one merged group."""
    rows, within = places_in_ties(sample.count[sample.failed], estimator.ties)
    z = estimator.family.shape.ppf(
        ranked_points(sample, estimator.ranks, estimator.ties).probability
    )
    risk, count = sample.at_risk[sample.failed], sample.count[sample.failed]
    # The cumulative hazard at a failure is a sum of independent exponential steps.
    thinning = np.array([1 / waiting - 1 / risk, 1 / waiting**2 - 1 / risk**2])
    whole = np.cumsum(_step_moments(risk, count) + thinning, axis=1)
    before = np.concatenate([np.zeros((2, 1)), whole[:, :-1]], axis=1) + thinning
    kept, weight = _representatives(len(z))
    rows, within = rows[kept], within[kept]
    mean, variance = np.diff(before[:, rows] + _step_moments(risk[rows], within), prepend=0.0)

    random, size = np.random.default_rng(simulation.seed), simulation.size or PIVOTAL_SAMPLES
    if len(kept) == count.sum():
        steps = mean * random.standard_exponential((size, len(kept)))
    else:
        steps = random.gamma(mean * mean / variance, variance / mean, (size, len(kept)))
    # Before a stopping time, r failures cut the expected r + 1/2 of hazard into r + 1 waits.
    hurried = 1 - chance / 2 / (count.sum() + 1)
    y = estimator.family.shape.from_logsf(-hurried * np.cumsum(steps, axis=1))
    standard = replace(estimator, fixed=dict.fromkeys(estimator.fixed, 1.0))
    mu = None if estimator.fixed_mu is None else np.zeros(1)
    a, b = fitted_line(standard, y, z[kept], Groups.single(len(kept)), mu, weight)
    a, b = np.broadcast_arrays(a, b)
    return Errors(a[b > 0], b[b > 0])


def _step_moments(risk: Array, count: Array) -> Array:
    """Return the mean and variance of the hazard that takes ``count`` of ``risk`` units."""
    middle, after = risk + 0.5 - count / 2, risk - count + 1
    exact = (
        special.digamma(risk + 1) - special.digamma(after),
        special.zeta(2, after) - special.zeta(2, risk + 1),
    )
    # Among very many units the differences above lose their digits, and are not needed.
    return np.where(count < 1e-4 * risk, [count / middle, count / middle**2], exact)


def _representatives(points: int) -> tuple[Array, Array]:
    """Let a point stand for its neighbours, except at the ends, where each has its own pull."""
    if points <= _MOST_POINTS:
        return np.arange(points), np.ones(points)
    half = np.round(np.geomspace(1, points / 2, _MOST_POINTS // 2 + 10)).astype(int)
    edges = np.unique(np.concatenate([[0, points], half, points - half]))
    return (edges[1:] + edges[:-1]) // 2, np.diff(edges).astype(float)
