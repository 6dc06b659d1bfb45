"""The forecast of many groups together.

Returns rise ever faster with the shape, so the errors of shapes fitted to few failures do not
cancel: the sum of the groups' own forecasts runs high, and with one pooled shape it runs low. The
total therefore comes from the hierarchical model in ``population``.
"""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.distributions.families import WEIBULL
from lifefit.distributions.location_scale import Family
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.fitting import estimate
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.field.misfit import NEEDED
from lifefit.field.outlook import Outlook
from lifefit.field.peers import BETA_RANGE, PeerSummary
from lifefit.field.plan import Plan, Share
from lifefit.field.posterior import Posterior
from lifefit.field.prediction import DRAWS, Fleet

# With fewer groups there is no population to learn.
_FEWEST_GROUPS = 3
_MOST_CELLS = 1 << 21


class Total:
    """Collects the groups, each as a member of a population or else with its own draws."""

    def __init__(
        self,
        plan: Plan,
        sample: Sample,
        summary: PeerSummary,
        fleet: Fleet,
        outlook: Outlook,
        family: Family,
    ) -> None:
        self._plan, self._sample, self._fleet, self._outlook = plan, sample, fleet, outlook
        self._family, self._summary = family, summary
        self._population = self._summary.watched
        self._few = self._population.sum() < _FEWEST_GROUPS
        self._members = np.zeros(sample.groups.count, dtype=bool)
        self._given = np.full(sample.groups.count, np.nan)
        steps = len(outlook.horizons)
        self._exact, self._medians = np.zeros((2, 2, 2, steps, 1, 1))
        self._spread = np.zeros((2, 2, steps, DRAWS, 1))
        self._random = np.random.default_rng(0)

    @property
    def is_hierarchical(self) -> bool:
        """Whether any group enters by the hierarchical model, and not as its own row."""
        return bool(self._members.any())

    @quiet
    def add(self, share: Share, chosen: Array, exact: Array, spread: Array) -> None:
        """Add some groups, with their own moments at the estimates and under each draw."""
        apart, estimator = self._stand_apart(share), share.optimum.estimator
        self._members[chosen], self._population[chosen[apart]] = ~apart, False
        pooled = share.status == "fallback" and self._plan.beta_error
        picked = share.status == "ok" and len(self._plan.candidates) > 1
        if estimator.fixed_slope is not None and not pooled and not picked:
            self._given[chosen] = estimator.fixed_slope
        order = np.argsort(self._random.random((DRAWS, apart.sum())), axis=0)
        own = np.take_along_axis(spread[..., apart], order[None, None, None], axis=-2)
        self._exact += exact[..., apart].sum(axis=-1, keepdims=True)
        self._spread += own.sum(axis=-1, keepdims=True)
        if apart.any():
            self._medians += np.median(own, axis=-2, keepdims=True).sum(axis=-1, keepdims=True)

    def _stand_apart(self, share: Share) -> Array:
        """Tell which groups have a life that the population's family cannot describe."""
        fitted, family = share.optimum, self._family
        if self._few or not isinstance(fitted, LocationScaleOptimum):
            return np.ones(len(share.groups), dtype=bool)
        if fitted.estimator.fixed_slope is not None:
            return np.zeros(len(share.groups), dtype=bool)
        if fitted.estimator.family is not family:
            gain = 2 * (fitted.loglik - estimate(Estimator.of(family), fitted.sample).loglik)
            return gain > NEEDED["lognormal"]
        return ((fitted.b < BETA_RANGE[0]) | (fitted.b > BETA_RANGE[1])) & (family is WEIBULL)

    @quiet
    def moments(self) -> tuple[Array, Array]:
        """Return the moments of the total, at the estimate and under each draw."""
        # Skewed draws add up to more than their medians do, so the sum is put back on those.
        middle = np.median(self._spread, axis=-2, keepdims=True)
        own = np.where(middle > 0, self._spread * (self._medians / middle), self._spread)
        if not self.is_hierarchical:
            return self._exact, own
        stated = self._members & ~np.isnan(self._given)
        if self._family is WEIBULL:
            drawn = self._drawn(WEIBULL, self._members)
        else:
            drawn = self._drawn(WEIBULL, stated) + self._drawn(
                self._family, self._members & ~stated
            )
        exact = self._exact + np.median(drawn, axis=-2, keepdims=True)
        exact[0, 1] = np.diff(exact[0, 0], axis=0, prepend=0.0)
        return exact, own + drawn

    def _drawn(self, family: Family, counted: Array) -> Array:
        """Return the moments of some members' total, under each draw from the posterior."""
        if not counted.any():
            return np.zeros(self._spread.shape)
        chosen = np.flatnonzero(self._population)
        given = np.where(counted, self._given, np.nan)[chosen]
        posterior = Posterior(family, self._sample.take(chosen), self._summary.take(chosen), given)
        fleet, weight = self._fleet.take(chosen), counted[chosen]
        cells = len(fleet.binned().age) + len(chosen) * len(self._outlook.horizons)
        batches = [
            self._outlook.moments(fleet, *lives)[1][..., weight].sum(axis=-1, keepdims=True)
            for lives in posterior.lives(DRAWS, max(_MOST_CELLS // cells, 8))
        ]
        return np.concatenate(batches, axis=-2)
