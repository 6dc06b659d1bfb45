"""The returns of many groups: of each, and of all together.

Returns rise ever faster with the shape, so the errors of shapes fitted to few failures do not
cancel: the sum of the groups' own forecasts runs high, and with one pooled shape it runs low. The
total therefore comes from the hierarchical model in ``population``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifefit._arrays import Array, quiet
from lifefit._progress import tracked
from lifefit.data.sample import Sample
from lifefit.distributions.base import logsf_of
from lifefit.distributions.families import WEIBULL
from lifefit.distributions.location_scale import Family
from lifefit.errors import DataError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.field.counts import (
    DRAWS,
    NODES,
    POOLS,
    count_quantiles,
    pooled_draws,
    quantiles_by_rule,
)
from lifefit.field.group_fits import GroupFits, ModelChoice, in_blocks
from lifefit.field.grouped import Grouped
from lifefit.field.misfit import NEEDED
from lifefit.field.mixture_draws import mixture_life
from lifefit.field.peers import ShapeProfiles
from lifefit.field.pooling import FEWEST_GROUPS, Posterior, beyond_range
from lifefit.field.prediction import Fleet, ForecastSettings, fitted_life
from lifefit.field.settling import settled_total
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.draws import Lines, fitted_survival, lattice, lines_at
from lifefit.inference.intervals import drawn_lives
from lifefit.tables.records import Records

_STEPS, _GROUPS_AT_ONCE = 16, 32
# A cumulative hazard that no unit survives.
_CERTAIN = 700.0


# Given some groups' places among those that were fitted, their ``Fleet.simulated``.
Moments = Callable[[Array], tuple[Array, Array]]


def group_returns(fits: GroupFits, fleet: Fleet) -> tuple[Array, Moments]:
    """Return some groups' forecasts, with intervals that cover the rivals', and their moments."""
    found, moments = own_returns(fits.optimum, fleet.take(fits.groups), fits.beta_error)
    return fits.covering(found, lambda rival: group_returns(rival, fleet)[0]), moments


def own_returns(optimum: Optimum, fleet: Fleet, beta_error: float = 0.0) -> tuple[Array, Moments]:
    """Return each group's forecast from its own fit, and their moments."""
    if not isinstance(optimum, PlainOptimum):
        ones = tracked(np.arange(fleet.groups.count)[:, None], "groups")
        each = [_moments_of_one(optimum.take(one), fleet.take(one)) for one in ones]
        exact, spread = (np.concatenate(parts, axis=-1) for parts in zip(*each, strict=True))
        found = fleet.settings.intervals(exact, spread, optimum)
        return found, lambda some: (exact[..., some], spread[..., some])
    condensed = fleet.condensed(fitted_survival(optimum))

    def drawn(some: Array) -> Lines:
        return lines_at(optimum.take(some), *lattice(DRAWS), beta_error, quick=True)

    def quantiles(levels: Array) -> Array:
        sums = condensed.spread(lines_at(optimum, NODES[0], NODES[1], beta_error, quick=True))
        found = quantiles_by_rule(sums, fleet.groups.sum(fleet.count), levels)
        lacking = np.isnan(found).any(axis=0)
        if (rough := np.flatnonzero(lacking.any(axis=(0, 1)))).size:
            pools = np.empty((2, *lacking.shape, POOLS))
            for chosen, spread in condensed.take(rough).spreads(drawn(rough)):
                kind, step, at = lacking[..., rough[chosen]].nonzero()
                some = np.moveaxis(spread.swapaxes(-1, -2)[:, kind, step, at], 1, -1)
                pools[:, kind, step, rough[chosen[at]]] = pooled_draws(some)
            found[:, lacking] = count_quantiles(pools[:, lacking], levels[:, lacking.nonzero()[2]])
        return found

    def moments(some: Array) -> tuple[Array, Array]:
        return condensed.exact[..., some], condensed.take(some).spread(drawn(some))

    return fleet.settings.bounded(condensed.exact, quantiles, optimum), moments


def _moments_of_one(optimum: Optimum, fleet: Fleet) -> tuple[Array, Array]:
    """Return the moments of one group whose model has no vectorised draws."""
    fitted = fitted_life(optimum)
    if mixed := mixture_life(optimum):
        return fleet.simulated(fitted, mixed)
    lives = drawn_lives(optimum, DRAWS, DEFAULT_BOUNDS)
    return fleet.simulated(fitted, lambda age, _: np.array([logsf_of(x, age) for x in lives]))


def fleets_of(
    records: Records, grouped: Grouped, settings: ForecastSettings, future: object
) -> tuple[Fleet, Fleet]:
    """Return each group's units at risk, and the same with no unit counted twice."""
    if grouped.fleets is None:
        return (fleet := Fleet.of(grouped, settings, future)), fleet
    keys, each = grouped.keys, None
    if future is not None:
        by_group = isinstance(future, Mapping | pd.Series) and all(k in keys for k in dict(future))
        if by_group or grouped.fleets.any():
            raise DataError(
                "Every unit is at risk in each of these groups, so give future_shipments once for "
                "the whole fleet, such as future_shipments=500, and forecast one fleet at a time."
            )
        each = dict.fromkeys(keys[grouped.sample.n_units > 0], future)
    return Fleet.of(grouped, settings, each), Fleet.of(records, settings, future)


@quiet
def competing(fleet: Fleet, grouped: Grouped, models: ModelChoice) -> Fleet:
    """Allow for a unit that is at risk in several groups failing in only the first.

    That turns each group's net chance of failure into its cumulative incidence. Within each short
    step, the units that fail are shared among the groups as their hazards are.
    """
    if grouped.fleets is None or not len(fleet.age):
        return fleet
    coarse, horizons = fleet.binned(), fleet.settings.horizons
    steps, split = len(horizons), -(-_STEPS // len(horizons))
    ahead = np.interp(np.arange(steps * split + 1) / split, range(steps + 1), [0, *horizons])
    ages = np.clip(coarse.age + ahead[:, None], 0, fleet.settings.warranty)
    logsf = np.zeros(ages.shape)
    for block in in_blocks(grouped.sample, 1 << 15, 256, progress=False):
        for fits in models.fit(grouped.sample.take(block), block)[0]:
            (rows, groups), life = coarse.groups.rows_of(fits.groups), fitted_life(fits.optimum)
            logsf[:, rows] = [np.where(age > 0, life(age, groups)[0], 0.0) for age in ages[:, rows]]
    own = np.nan_to_num(-np.diff(logsf, axis=0), nan=0.0, posinf=_CERTAIN)
    # Groups that share a fleet have the same ages, in the same order.
    groups = coarse.groups
    place = np.arange(len(coarse.age)) - groups.starts[groups.index]
    units = grouped.fleets[groups.index] * groups.sizes.max() + place
    total = np.array([np.bincount(units, step)[units] for step in own])

    def failures(hazard: Array) -> Array:
        """Return each group's failures by each horizon, where all its rivals have that hazard."""
        failing = np.exp(hazard - np.cumsum(hazard, axis=0)) * -np.expm1(-hazard)
        failed = groups.dot(np.nan_to_num(failing * own / hazard), coarse.count)
        reached = np.cumsum(failed, axis=0)[split - 1 :: split]
        return np.array([reached, np.diff(reached, axis=0, prepend=0.0)])

    return replace(fleet, kept=np.fmin(failures(total) / failures(own), 1)[:, :, None])


class Total:
    """Collects the groups, each as one of a population's ``members`` or else with its own draws."""

    def __init__(self, family: Family, sample: Sample, profiles: ShapeProfiles, fleet: Fleet):
        self._family, self._sample, self._profiles, self._fleet = family, sample, profiles, fleet
        self._population = profiles.watched
        self._few = self._population.sum() < FEWEST_GROUPS
        self.members = np.zeros(sample.groups.count, dtype=bool)
        self._given = np.full(sample.groups.count, np.nan)
        steps = len(fleet.settings.horizons)
        self._exact, self._medians = np.zeros((2, 2, 2, steps, 1, 1))
        self._spread = np.zeros((2, 2, steps, DRAWS, 1))
        self._random = np.random.default_rng(0)

    @quiet
    def add(self, fits: GroupFits, moments: Moments, *, selected: bool) -> None:
        """Add some groups with their moments. A model ``selected`` by the data states no shape."""
        apart, slope = self._stand_apart(fits.optimum), fits.optimum.estimator.fixed_slope
        self.members[fits.groups], self._population[fits.groups[apart]] = ~apart, False
        if slope is not None and not fits.beta_error and not (selected and fits.status == "ok"):
            self._given[fits.groups] = slope
        places = np.flatnonzero(apart)
        for first in range(0, len(places), _GROUPS_AT_ONCE):
            exact, spread = moments(places[first : first + _GROUPS_AT_ONCE])
            order = np.argsort(self._random.random(spread.shape[-2:]), axis=0)
            own = np.take_along_axis(spread, order[None, None, None], axis=-2)
            self._exact += exact.sum(axis=-1, keepdims=True)
            self._spread += own.sum(axis=-1, keepdims=True)
            self._medians += np.median(own, axis=-2, keepdims=True).sum(axis=-1, keepdims=True)

    def _stand_apart(self, fitted: Optimum) -> Array:
        """Tell which groups have a life that the population's family cannot describe."""
        family, size = self._family, len(fitted.status)
        if self._few or not isinstance(fitted, PlainOptimum):
            return np.ones(size, dtype=bool)
        if fitted.estimator.fixed_slope is not None:
            return np.zeros(size, dtype=bool)
        if fitted.estimator.family is not family:
            gain = 2 * (fitted.loglik - estimate(Estimator.of(family), fitted.sample).loglik)
            return gain > NEEDED["lognormal"]
        return beyond_range(fitted)

    @quiet
    def moments(self) -> tuple[Array, Array]:
        """Return the moments of the total, at the estimate and under each draw."""
        # Skewed draws add up to more than their medians do, so the sum is put back on those.
        middle = np.median(self._spread, axis=-2, keepdims=True)
        own = np.where(middle > 0, self._spread * (self._medians / middle), self._spread)
        if not self.members.any():
            return self._exact, own
        # A beta that was stated is a Weibull's, whatever the family of the rest.
        weibull = self.members & (~np.isnan(self._given) | (self._family is WEIBULL))
        drawn = self._drawn(WEIBULL, weibull) + self._drawn(self._family, self.members & ~weibull)
        exact = self._exact + np.median(drawn, axis=-2, keepdims=True)
        exact[0, 1] = np.diff(exact[0, 0], axis=0, prepend=0.0)
        return exact, own + drawn

    def _drawn(self, family: Family, counted: Array) -> Array:
        """Return the moments of some members' total, under each draw from the posterior."""
        if not self._fleet.groups.sizes[counted].any():
            return np.zeros(self._spread.shape)
        chosen = np.flatnonzero(self._population)
        sample, profiles = self._sample.take(chosen), self._profiles.take(chosen)
        given = np.where(counted, self._given, np.nan)[chosen]
        posterior = Posterior(family, sample, profiles, given)
        places = np.flatnonzero(counted[chosen])
        fleet, failures = self._fleet.take(chosen[places]), sample.n_failures[places]
        return self._random.permutation(settled_total(posterior, places, fleet, failures), axis=-2)
