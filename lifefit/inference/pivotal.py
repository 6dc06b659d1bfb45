"""Bounds by simulation.

Each simulated fit misses its own truth by some shift and stretch. Undoing that same error on the
real fit gives a line that could be the truth, and the bounds are quantiles over those lines.
For complete and failure-stopped samples the errors do not depend on the truth, so this is exact.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.hazard_draws import POINTS, HazardDraws, normal_scores
from lifefit.inference.quantities import Curve, Life, Quantity
from lifefit.inference.rank_designs import Design, Paper, shares_of
from lifefit.inference.simulation import Simulation, simulate

BOOTSTRAP_SAMPLES = 2_000
# A lattice gains less on chance in a far tail, so a tail below each of these doubles the draws.
_FAR_TAILS = (0.02, 0.002)
_CELLS = 1 << 16
_THINNED = 16


@dataclass(frozen=True, eq=False)
class Errors:
    """Simulated fits in units of their truth: fitted z = stretch * true z - shift."""

    shift: Array
    stretch: Array

    @classmethod
    def joined(cls, runs: list[Errors]) -> Errors:
        if len(runs) == 1:
            return runs[0]
        return cls(*map(np.concatenate, zip(*((r.shift, r.stretch) for r in runs), strict=True)))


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


def _quantiles(draws: Array, levels: Array) -> Array:
    """Take order statistics on the last axis. Beyond the simulation's reach there is no bound."""
    count = draws.shape[-1]
    tails = [(int(min(p, 1 - p) * (count + 1) + 1e-9), p > 0.5) for p in levels.tolist()]
    found = np.empty((len(levels), draws.size // count))
    for column, row in enumerate(draws.reshape(-1, count)):
        few = np.sort(row[::_THINNED])
        for at, (tail, top) in enumerate(tails):
            if not tail:
                found[at, column] = np.inf if top else -np.inf
                continue
            # A few of the draws show where to cut, so that only the tail need be put in order.
            cut = min(int(tail / _THINNED + 3 * (tail / _THINNED) ** 0.5), len(few) - 1)
            near = row.compress(~(row < few[-1 - cut]) if top else row <= few[cut])
            near, rank = near if len(near) >= tail else row.copy(), -tail if top else tail - 1
            near.partition(rank)
            found[at, column] = near[rank]
    return found.reshape(len(levels), *draws.shape[:-1])


class PivotalBounds:
    """Bounds on rank regressions, simulated once for each distinct run of risk sets."""

    def __init__(self, optimum: PlainOptimum, simulation: Simulation) -> None:
        self._optimum, self._simulation = optimum, simulation
        self._paper = Paper(optimum.estimator.family)
        # What the knots leave out falls with their square, and so keeps below simulation error.
        fineness = max((simulation.size or POINTS) / POINTS, 1) ** 0.25
        self._shares = shares_of(optimum, self._paper, fineness)
        self._runs: dict[int, list[Errors]] = {}

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        if size := self._simulation.size:
            return self._limits(size, quantity, levels, lower)
        size, tails = POINTS, np.minimum(levels, 1 - levels)
        limits = self._limits(
            size, quantity, np.clip(levels, _FAR_TAILS[0], 1 - _FAR_TAILS[0]), lower
        )
        for start, end in zip(_FAR_TAILS, (*_FAR_TAILS[1:], 0.0), strict=True):
            if (far := tails < start - 1e-12).any():
                size *= 2
                further = self._limits(size, quantity, np.clip(levels, end, 1 - end), lower)
                # More confidence never gives a narrower bound.
                wider = np.where(
                    levels < 0.5, np.minimum(limits, further), np.maximum(limits, further)
                )
                limits = np.where(far, wider, limits)
        return limits

    def _limits(self, size: int, quantity: Quantity, levels: Array, lower: Array) -> Array:
        runs = [
            self._run(run, min(POINTS, size - run * POINTS)) for run in range(-(-size // POINTS))
        ]
        optimum = self._optimum
        limits = np.empty((len(levels), quantity.rows, len(optimum.a)))
        for (groups, _, _), *errors in zip(self._shares, *runs, strict=True):
            line = optimum.a[groups], optimum.b[groups], optimum.centre[groups]
            bounds = SimulatedBounds(*line, Errors.joined(errors))
            limits[..., groups] = bounds.limits(quantity, levels, lower)
        return limits

    def _run(self, run: int, size: int) -> list[Errors]:
        """Return the errors of each design in one run of draws."""
        if run not in self._runs:
            by_standard, errors = defaultdict(list), {}
            for _, design, standard in self._shares:
                by_standard[standard].append(design)
            knots = max(len(standard.mean) for standard in by_standard)
            scores = normal_scores(self._simulation.seed, run, knots, size)
            # One standard needs the scores only once, so their memory can serve again.
            room = scores if len(by_standard) == 1 else np.empty_like(scores)
            for standard, designs in by_standard.items():
                draws, places = HazardDraws(scores, standard.influence), room[: len(standard.mean)]
                for design in designs:
                    hazards = draws.hazards(design.mean, design.shape)
                    for hazard, row in zip(hazards, places, strict=True):
                        self._paper.place(hazard, row)
                    errors[design] = _regressed(self._optimum.estimator, design, places)
            self._runs[run] = [errors[share.design] for share in self._shares]
        return self._runs[run]


def _regressed(estimator: Estimator, design: Design, places: Array) -> Errors:
    """Return what ``fitted_line`` would, from simulated places of the knots, a column a draw."""
    across = estimator.method == "rry"
    means = design.weights[: 2 + across] @ places
    means += design.constants[: 2 + across, None]
    exponential = estimator.family.scale is None
    y = np.zeros(places.shape[1]) if exponential or estimator.fixed_mu is not None else means[0]
    if estimator.fixed_slope is not None and not exponential:
        slope = np.ones(len(y))
    elif across:
        slope = means[1] / (means[2] + design.weights[3] @ np.square(places, out=places) - y * y)
    else:
        slope = design.spread / means[1]
    if exponential:
        return Errors(-np.log(slope), np.ones(len(y)))
    shift = slope * (y + design.origin) - design.origin
    return Errors(shift, slope) if slope.min() > 0 else Errors(shift[slope > 0], slope[slope > 0])


def bootstrap_errors(optimum: PlainOptimum, simulation: Simulation) -> Errors:
    """Refit samples simulated from the fit of one group. Those with no estimate are left out."""
    # The fit takes its ages as exact. Rounding the replicates would add a bias that it has not got.
    size = simulation.size or BOOTSTRAP_SAMPLES
    replicates = simulate(optimum, size, simulation.seed, with_ties=False)
    refits = estimate(optimum.estimator, replicates.sample)
    usable, shrink = refits.status == 0, np.sqrt(replicates.share)
    stretch, miss = refits.b[usable] / optimum.b, (refits.mu[usable] - optimum.mu) * optimum.b
    return Errors(shrink * miss * stretch**shrink, stretch**shrink)
