"""Choose each group's method of bounds, and turn its limits into intervals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.base import Distribution
from lifefit.distributions.shapes import EXTREME
from lifefit.estimation.fitting import LARGEST_LOG, maximum_of
from lifefit.estimation.optimum import Estimator, LocationScaleOptimum
from lifefit.inference.classical import BetaBinomialBounds, ChiSquaredBounds
from lifefit.inference.draws import draws
from lifefit.inference.estimands import Estimand, Interval, Percentile, Reliability
from lifefit.inference.fisher import FisherBounds
from lifefit.inference.integrated import INTERCEPT_NODES, IntegratedBounds
from lifefit.inference.level import Level
from lifefit.inference.modified_root import ModifiedRootBounds
from lifefit.inference.pivotal import (
    Errors,
    SimulatedBounds,
    bootstrap_errors,
    gap_risks,
    rank_errors,
)
from lifefit.inference.profile import ProfileBounds
from lifefit.inference.quantities import LogMean, Quantity, quantity_of
from lifefit.inference.simulation import Simulation, can_simulate

DEFAULT_BOUNDS = "calibrated"

# From this many failures on, the modified root is as good as the integral and much cheaper.
_MANY_FAILURES = 15
_MOST_INTEGRATED_ROWS = 20_000


class Method(Protocol):
    """A method of bounds, set up for some groups."""

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        """Return the psi that the truth lies below with each level of confidence.

        ``lower`` tells which are lower bounds on psi, for methods whose two sides differ.
        """


@dataclass(frozen=True, eq=False)
class _Share:
    groups: Array
    method: Method


def is_power_law(estimator: Estimator) -> bool:
    """Tell whether the model is a Weibull or an exponential."""
    return estimator.family.shape is EXTREME and estimator.family.log_time and not estimator.variant


def objection(estimator: Estimator, bounds: str) -> str:
    """Say why a method of bounds cannot serve a model, or return "" if it can."""
    if bounds == "exact" and not (is_power_law(estimator) and estimator.fixed_slope is not None):
        return "Exact chi-squared bounds need the exponential, or a Weibull with beta fixed."
    if bounds == "beta-binomial" and estimator.method == "mle":
        return "Beta-binomial bounds belong to rank regression: use method='rrx' or 'rry'."
    return ""


def serving(bounds: str, estimand: Estimand) -> str:
    """Return the method that answers a question. Ranks bound lives and reliabilities only."""
    ranked = isinstance(estimand, Percentile | Reliability)
    return "pivotal" if bounds == "beta-binomial" and not ranked else bounds


class Bounds:
    """Bounds of the requested kind, or of the nearest kind that a group's data allow.

    Attributes
    ----------
    used : ndarray of str
        The method that each group gets, or "" where it gets none.
    """

    @quiet
    def __init__(
        self, optimum: LocationScaleOptimum, requested: str, simulation: Simulation
    ) -> None:
        self.optimum, self._simulation = optimum, simulation
        self.used = np.full(len(optimum.a), "", dtype=object)
        self._shares: list[_Share] = []
        self._waiting = optimum.answerable.copy()
        if optimum.estimator.bound_without_failures:
            self._assign("exact", optimum.status != 0, ChiSquaredBounds, optimum)
        sample, regression = optimum.sample, optimum.estimator.method != "mle"
        if requested == "fisher":
            fisher = FisherBounds(optimum)
            if (usable := self._waiting & np.isfinite(fisher.covariance[0])).all():
                self._add("fisher", usable.nonzero()[0], fisher)
                return
            self._assign("fisher", usable, FisherBounds, optimum)
        elif requested == "exact":
            self._assign("exact", ~sample.inspected, ChiSquaredBounds, optimum)
        elif requested == "beta-binomial":
            self._assign("beta-binomial", sample.rankable, BetaBinomialBounds, optimum)
        elif requested == "likelihood":
            self._assign("likelihood", self.maximum.status == 0, ProfileBounds, self.maximum)
        elif requested == "bootstrap" or (requested == "pivotal" and not regression):
            self._bootstrap(requested)
        if regression and self._waiting.any():
            self._pivotal(sample.rankable)
        if self._waiting.any():
            self._calibrated()
            self._assign("likelihood", self.maximum.status == 0, ProfileBounds, self.maximum)

    def _add(self, name: str, chosen: Array, method: Method) -> None:
        self.used[chosen], self._waiting[chosen] = name, False
        self._shares.append(_Share(chosen, method))

    def _assign(
        self,
        name: str,
        mask: Array,
        kind: Callable[[LocationScaleOptimum], Method],
        source: LocationScaleOptimum,
    ) -> None:
        chosen = np.flatnonzero(self._waiting & mask)
        if chosen.size:
            self._add(name, chosen, kind(source.take(chosen)))

    @cached_property
    def maximum(self) -> LocationScaleOptimum:
        """The maximum of the likelihood, whatever method made the estimates."""
        return maximum_of(self.optimum)

    def _calibrated(self) -> None:
        maximum, estimator, sample = self.maximum, self.maximum.estimator, self.maximum.sample
        if estimator.fixed_mu is not None:
            return
        short, known = (
            is_power_law(estimator) & ~sample.inspected,
            estimator.fixed_slope is not None,
        )
        able = (maximum.status == 0) & (~sample.truncated | (short & known))
        self._assign("calibrated", able & short & known, IntegratedBounds, maximum)
        few = self._waiting & able & (sample.n_failures < _MANY_FAILURES)
        for mask, cost in ((few & short, 1), (few & ~short, INTERCEPT_NODES.count)):
            if mask.any():
                self._integrate(np.flatnonzero(mask), cost)
        self._assign("calibrated", able, ModifiedRootBounds, maximum)

    def _integrate(self, chosen: Array, cost_of_a_row: int) -> None:
        some = self.maximum.take(chosen)
        if some.sample.groups.sizes.max() * cost_of_a_row > _MOST_INTEGRATED_ROWS // 10:
            some = some.merged()
        work = some.sample.groups.sizes * cost_of_a_row
        affordable = np.flatnonzero(work <= _MOST_INTEGRATED_ROWS)
        if affordable.size:
            self._add("calibrated", chosen[affordable], IntegratedBounds(some.take(affordable)))

    def _simulated(self, name: str, chosen: Array, errors: Errors) -> None:
        optimum = self.optimum
        a, b, centre = (part[chosen] for part in (optimum.a, optimum.b, optimum.likelihood.centre))
        self._add(name, chosen, SimulatedBounds(a, b, centre, errors))

    def _bootstrap(self, name: str) -> None:
        for chosen in np.flatnonzero(self._waiting)[:, None]:
            one = self.optimum.take(chosen)
            errors = bootstrap_errors(one, self._simulation) if can_simulate(one.sample) else None
            if errors and errors.shift.size:
                self._simulated(name, chosen, errors)

    def _pivotal(self, mask: Array) -> None:
        """Simulate once for each distinct run of risk sets."""
        chosen = np.flatnonzero(self._waiting & mask)
        if not chosen.size:
            return
        some = self.optimum.take(chosen).merged()
        sample, chance = some.sample, self.optimum.stopping.chance[chosen]
        failed = sample.failed
        risks = np.column_stack([gap_risks(some), sample.at_risk[failed], sample.count[failed]])
        runs = np.split(risks, sample.groups.where(failed).ends[:-1])
        alike = defaultdict(list)
        for position, run in enumerate(runs):
            alike[sample.n_units[position], chance[position], run.tobytes()].append(position)
        for positions in alike.values():
            first = positions[0]
            one, waiting = sample.take(np.array([first])), runs[first][:, 0]
            errors = rank_errors(some.estimator, one, waiting, chance[first], self._simulation)
            self._simulated("pivotal", chosen[positions], errors)

    @quiet
    def _limits(self, quantity: Quantity, levels: list[float], lower: list[bool]) -> Array:
        limits = np.full((len(levels), quantity.rows, len(self.used)), np.nan)
        columns = np.array(levels)[:, None, None], np.array(lower)[:, None, None]
        for share in self._shares:
            limits[..., share.groups] = share.method.limits(quantity, *columns)
        return limits

    def answer(self, estimand: Estimand, level: Level) -> Interval:
        """Return the interval that answers a question."""
        return self.interval(quantity_of(self.optimum.estimator.family, estimand), *level)

    @quiet
    def distributions(self, size: int) -> list[Distribution]:
        """Return the first group's distribution under parameters spread as the bounds are."""
        family, maximum = self.maximum.estimator.family, self.maximum
        a, b = (values[:, 0] for values in draws(maximum, size))
        mu = maximum.likelihood.centre + a / b
        mu = np.clip(mu, -LARGEST_LOG, LARGEST_LOG) if family.log_time else mu
        values = {family.location.name: family.location.from_engine(mu)}
        values |= {family.scale.name: b**family.scale.power} if family.scale else {}
        return [family.distribution(**{n: v[at] for n, v in values.items()}) for at in range(size)]

    @quiet
    def interval(self, quantity: Quantity, confidence: float, side: str) -> Interval:
        """Return the interval. The open side of a one-sided one is the quantity's own limit."""
        optimum = self.optimum
        psi = np.atleast_2d(quantity.value(optimum.a, optimum.b, optimum.likelihood.centre))
        if optimum.estimator.n_free == 0:
            low = high = psi
        elif side == "two-sided":
            tails = [(1 - confidence) / 2, (1 + confidence) / 2]
            low, high = self._limits(quantity, tails, [True, False])
        elif (side == "lower") != quantity.falls:
            low = self._limits(quantity, [1 - confidence], [True])[0]
            high = np.where(np.isnan(low), np.nan, np.inf)
        else:
            high = self._limits(quantity, [confidence], [False])[0]
            low = np.where(np.isnan(high), np.nan, -np.inf)
        # Reliability at time 0 is 1 whatever the parameters are.
        if (fixed := np.isinf(psi)).any():
            low, high = np.where(fixed, psi, [low, high])
        if isinstance(quantity, LogMean):
            # An infinite estimate of the mean does not show that the true mean is infinite.
            low = np.where(np.isinf(psi) & (optimum.estimator.fixed_slope is None), -np.inf, low)
        ends = (high, low) if quantity.falls else (low, high)
        return Interval(*map(quantity.report, (psi, *ends)))
