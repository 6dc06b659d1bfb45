"""Partial pooling: each group's life and returns as one of a population of groups."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit.data.groups import Groups
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.plain import estimate
from lifefit.field.counts import DRAWS
from lifefit.field.fit_check import FitCheck
from lifefit.field.group_fits import GroupFits, ModelChoice
from lifefit.field.grouped import Grouped
from lifefit.field.peers import BETA_RANGE, ShapeProfiles
from lifefit.field.pooling import FEWEST_GROUPS, Posterior, beyond_range
from lifefit.field.prediction import Fleet
from lifefit.field.wording import followed
from lifefit.inference.draws import LogSurvival, survival
from lifefit.inference.estimands import Coefficient, Estimand, Percentile, Reliability
from lifefit.inference.level import Level

BOUNDS, METHOD = "credible", tr("partial pooling")
_MOST_CELLS = 1 << 21


@dataclass(frozen=True, eq=False)
class PooledReturns:
    """The members' intervals, and the moments of their sum at the estimate and under each draw."""

    each: Array
    exact: Array
    spread: Array


class Pool:
    """The posterior of the ``members``: the groups with running time, less any that stand apart.

    A member's estimate is the life with its median shape and its median hazard, so that its
    parameters, lives and reliabilities agree with each other.
    """

    @quiet
    def __init__(self, models: ModelChoice, grouped: Grouped, profiles: ShapeProfiles) -> None:
        sample, estimator = grouped.sample, models.settings.estimator
        self._grouped, self._own = grouped, estimate(estimator, sample)
        self._apart = beyond_range(self._own) & (self._own.status == 0)
        self._apart &= sample.n_failures >= models.min_failures
        self.members = members = np.flatnonzero(profiles.watched & ~self._apart)
        if len(members) < FEWEST_GROUPS:
            raise DataError(
                f"pooling='partial' needs {FEWEST_GROUPS} sound groups with running time, to learn "
                f"how groups differ, and here it has {len(members)}. Leave it out."
            )
        profiles = profiles.take(members)
        if np.isnan(profiles.common_log_beta()[1]):
            raise NoEstimateError(
                "The groups together do not determine a shape, so there is none to borrow. Leave "
                "out pooling=, and give a beta from experience, such as fallback=1.5."
            )
        # The plain fits still serve the check of the fit, and the hazards of rival groups.
        self.models = replace(models, fallback="pooled").pooled(profiles)
        self._family, unstated = estimator.family, np.full(len(members), np.nan)
        posterior = Posterior(self._family, sample.take(members), profiles, unstated)
        self._a, self._b, self._centre = posterior.lines(DRAWS)

    def fit_all(
        self, blocks: Iterable[Array], use: Callable[[GroupFits], None], check: FitCheck
    ) -> tuple[Array, Array]:
        """Do as ``ModelChoice.fit_all``, but ``use`` only the fits of groups that stand apart."""

        def use_apart(fits: GroupFits) -> None:
            if (chosen := np.flatnonzero(self._apart[fits.groups])).size:
                use(GroupFits(fits.groups[chosen], fits.optimum.take(chosen)))

        grouped = self._grouped
        status, messages = self.models.fit_all(grouped, blocks, use_apart, check)
        none = tr("No failure yet: the estimate rests on its running time and on the other groups.")
        status[self.members] = "pooled"
        for code in self.members.tolist():
            lacking = "" if grouped.n_failures[code] else none
            messages[code] = followed(lacking, grouped.expired.get(code, ""))
        low, high = (_text.figure(beta, 2) for beta in BETA_RANGE)
        apart = tr(
            "Not pooled: its beta is not between {low} and {high}, so it keeps its own fit.",
            low=low,
            high=high,
        )
        messages[self._apart] = [followed(apart, text) for text in messages[self._apart]]
        return status, messages

    def _blocks(self, cells: int) -> list[Array]:
        """Split the members, each of which takes that many cells for a draw, to bound memory."""
        return Groups(np.full(len(self.members), cells)).blocks(max(_MOST_CELLS // DRAWS, cells))

    def _lines(self, some: Array) -> tuple[Array, Array]:
        """Return some members' a and b: a row for the estimate, and then one for each draw."""
        a, b = (np.vstack([np.median(x, axis=0), x]) for x in (self._a[:, some], self._b[:, some]))
        return a, b

    def _values(self, estimand: Estimand, a: Array, b: Array) -> Array:
        family = self._family
        if isinstance(estimand, Percentile):
            z = family.shape.from_logsf(np.log1p(-estimand.failed))[:, None, None]
            return family.time(self._centre + (z + a) / b)
        if isinstance(estimand, Reliability):
            y = family.axis(estimand.time)[:, None, None] - self._centre
            return np.exp(family.shape.logsf(b * y - a))
        assert isinstance(estimand, Coefficient)
        parameter = family.parameter(estimand.name)
        engine = self._centre + a / b if parameter is family.location else np.log(b)
        return parameter.from_engine(engine)[None]

    @quiet
    def interval(self, estimand: Estimand, level: Level) -> Array:
        """Return estimate, lower and upper; by thing asked; and by member."""
        found = []
        for some in self._blocks(16):
            values = self._values(estimand, *self._lines(some))
            # These quantiles are draws themselves, so an infinite one gives no NaN.
            ends = np.quantile(values[:, 1:], level.tails, axis=1, method="closest_observation")
            found.append(np.array([values[:, 0], *ends]))
        bounds = np.concatenate(found, axis=-1)
        if level.side == "lower":
            bounds[2] = estimand.most
        elif level.side == "upper":
            signed = isinstance(estimand, Percentile) and not self._family.log_time
            if isinstance(estimand, Coefficient):
                signed = not self._family.parameter(estimand.name).power
            bounds[1] = -np.inf if signed else 0.0
        return bounds

    def _lives(self, fleet: Fleet) -> Iterator[tuple[Fleet, LogSurvival, LogSurvival]]:
        """Yield some members' units, with the log reliability at the estimate and by draw."""
        for some in self._blocks(32 + 4 * len(fleet.settings.horizons)):
            (a, b), centre = self._lines(some), np.full(len(some), self._centre)
            fitted, drawn = (survival(self._own, a[s], b[s], centre) for s in np.s_[:1, 1:])
            yield fleet.take(self.members[some]), fitted, drawn

    @quiet
    def returns(self, fleet: Fleet) -> PooledReturns:
        """Forecast each member, so that the estimates add up to that of their sum.

        Medians do not add up, and a mean is at the mercy of a few steep draws. So each estimate is
        the mean over the same draws: the half whose totals, by the last horizon, lie in the middle.
        """
        settings = fleet.settings
        last = replace(fleet, settings=replace(settings, horizons=settings.horizons[-1:]))
        lives = self._lives(replace(last, kept=None).binned())
        totals = np.sum([some.moments(drawn)[0, 0, 0].sum(axis=-1) for some, _, drawn in lives], 0)
        middle = np.argsort(totals)[DRAWS // 4 : -DRAWS // 4]
        each, summed = [], np.zeros((2, 2, len(settings.horizons), DRAWS, 1))
        for some, fitted, drawn in self._lives(fleet):
            spread = some.simulated(fitted, drawn)[1]
            exact = spread[..., middle, :].mean(axis=-2, keepdims=True)
            each.append(settings.intervals(exact, spread))
            summed += spread.sum(axis=-1, keepdims=True)
        exact = summed[..., middle, :].mean(axis=-2, keepdims=True)
        return PooledReturns(np.concatenate(each, axis=-1), exact, summed)
