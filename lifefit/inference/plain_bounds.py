"""Choose each group's method of bounds, for a plain family."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.base import Distribution
from lifefit.distributions.shapes import EXTREME
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import maximum_of
from lifefit.inference.bounds import Bounds, Scaled, is_power_law
from lifefit.inference.classical import BetaBinomialBounds, ChiSquaredBounds, FisherBounds
from lifefit.inference.draws import drawn_coordinates
from lifefit.inference.estimands import Estimand
from lifefit.inference.integrated import INTERCEPT_NODES, MANY_FAILURES, IntegratedBounds
from lifefit.inference.negligible import without_negligible
from lifefit.inference.pivotal import Errors, PivotalBounds, SimulatedBounds, bootstrap_errors
from lifefit.inference.profile import ProfileBounds
from lifefit.inference.quantities import Quantity, quantity_of
from lifefit.inference.simulation import Simulation, can_simulate

_MOST_INTEGRATED_ROWS, _MOST_INTEGRATED_GROUPS = 20_000, 4096


class Method(Protocol):
    """A method of bounds, set up for some groups."""

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        """Return the psi that the truth lies below with each level of confidence.

        ``lower`` tells which are lower bounds on psi, for methods whose two sides differ.
        """


def scaled_plain(
    optimum: PlainOptimum,
    estimand: Estimand,
    limits: Callable[[Quantity, Array, Array], Array],
    threshold: Array | float = 0.0,
) -> Scaled:
    """Put an estimand of a plain family, beyond any threshold, on the scale of its limits."""
    quantity, shift = quantity_of(optimum.estimator.family, estimand, threshold)
    psi = quantity.value(optimum.a, optimum.b, optimum.centre).reshape(-1, len(optimum.a))
    known, unsure = np.isinf(psi), None
    if quantity.turns_on_shape is not False and optimum.estimator.fixed_slope is None:
        # An infinite mean, or the hazard at age 0, may be finite under another shape.
        unsure = known & quantity.turns_on_shape
        known &= ~unsure

    def ends(levels: Array, lower: Array) -> Array:
        found = limits(quantity, levels, lower)
        return (
            found if unsure is None else np.where(unsure, np.where(lower, -np.inf, np.inf), found)
        )

    return Scaled(psi, ends, lambda x: quantity.report(x) + shift, quantity.falls, known)


class PlainBounds(Bounds):
    """The bounds of a plain family, by the method that each group's data allow."""

    @quiet
    def __init__(self, optimum: PlainOptimum, requested: str, simulation: Simulation) -> None:
        self.optimum, self._simulation = optimum, simulation
        self.used = np.full(len(optimum.a), "", dtype=object)
        self._shares: list[tuple[Array, Method]] = []
        self._waiting = optimum.answerable.copy()
        if optimum.estimator.bound_without_failures:
            self._assign("exact", optimum.status != 0, ChiSquaredBounds, optimum)
        sample, regression = optimum.sample, optimum.estimator.method != "mle"
        if requested == "fisher":
            self._assign("fisher", np.isfinite(optimum.variances[0]), FisherBounds, optimum)
        elif requested == "exact":
            counted = ~(sample.inspected | sample.right_truncated)
            self._assign("exact", counted, ChiSquaredBounds, optimum)
        elif requested == "beta-binomial":
            self._assign("beta-binomial", sample.rankable, BetaBinomialBounds, optimum)
        elif requested == "likelihood":
            self._assign("likelihood", self.maximum.status == 0, ProfileBounds, self.maximum)
        elif requested == "bootstrap" or (requested == "pivotal" and not regression):
            self._bootstrap(requested)
        if regression and self._waiting.any():
            pivotal = partial(PivotalBounds, simulation=simulation)
            self._assign("pivotal", sample.rankable, pivotal, optimum)
        if self._waiting.any():
            self._calibrated()
            self._assign("likelihood", self.maximum.status == 0, ProfileBounds, self.maximum)

    def _add(self, name: str, chosen: Array, method: Method) -> None:
        self.used[chosen], self._waiting[chosen] = name, False
        self._shares.append((chosen, method))

    def _assign(
        self,
        name: str,
        mask: Array,
        kind: Callable[[PlainOptimum], Method],
        source: PlainOptimum,
    ) -> None:
        if (chosen := (self._waiting & mask).nonzero()[0]).size:
            self._add(
                name, chosen, kind(source if chosen.size == self.used.size else source.take(chosen))
            )

    @cached_property
    def maximum(self) -> PlainOptimum:
        """The maximum of the likelihood, whatever method made the estimates."""
        return maximum_of(self.optimum)

    def _calibrated(self) -> None:
        maximum, estimator, sample = self.maximum, self.maximum.estimator, self.maximum.sample
        if estimator.fixed_mu is not None:
            return
        short = (estimator.family.shape is EXTREME) & ~sample.inspected & ~sample.right_truncated
        known = estimator.fixed_slope is not None and is_power_law(estimator)
        able = (maximum.status == 0) & ~sample.right_truncated
        self._assign("calibrated", able & short & known, IntegratedBounds, maximum)
        few = self._waiting & able & (sample.n_failures < MANY_FAILURES)
        if few.any():
            maximum = without_negligible(maximum, few)
            few &= maximum.stopping.at_failure & ~sample.truncated
        for mask, cost in ((few & short, 1), (few & ~short, INTERCEPT_NODES.count)):
            if mask.any():
                self._integrate(maximum, np.flatnonzero(mask), cost)
        self._assign("calibrated", able, partial(ProfileBounds, modified=True), maximum)

    def _integrate(self, maximum: PlainOptimum, chosen: Array, cost_of_a_row: int) -> None:
        some = maximum.take(chosen)
        if some.sample.groups.sizes.max() * cost_of_a_row > _MOST_INTEGRATED_ROWS // 10:
            some = some.merged()
        work = some.sample.groups.sizes * cost_of_a_row
        affordable = np.flatnonzero(work <= _MOST_INTEGRATED_ROWS)
        # A few groups at a time, so that their tables stay in the cache.
        most = _MOST_INTEGRATED_GROUPS // cost_of_a_row
        for first in range(0, len(affordable), most):
            few = affordable[first : first + most]
            self._add("calibrated", chosen[few], IntegratedBounds(some.take(few)))

    def _simulated(self, name: str, chosen: Array, errors: Errors) -> None:
        optimum = self.optimum
        a, b, centre = (part[chosen] for part in (optimum.a, optimum.b, optimum.centre))
        self._add(name, chosen, SimulatedBounds(a, b, centre, errors))

    def _bootstrap(self, name: str) -> None:
        for chosen in np.flatnonzero(self._waiting)[:, None]:
            one = self.optimum.take(chosen)
            errors = bootstrap_errors(one, self._simulation) if can_simulate(one.sample) else None
            if errors and errors.shift.size:
                self._simulated(name, chosen, errors)

    def _limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        limits = np.full((len(levels), quantity.rows, len(self.used)), np.nan)
        for groups, method in self._shares:
            limits[..., groups] = method.limits(quantity, levels, lower)
        return limits

    def scaled(self, estimand: Estimand, threshold: float = 0.0) -> Scaled:
        return scaled_plain(self.optimum, estimand, self._limits, threshold)

    def distributions(self, size: int) -> list[Distribution]:
        return self.optimum.estimator.model.members(drawn_coordinates(self.maximum, size)[..., 0])
