"""By how much one group outlives another, for any number of pairs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.distributions.shapes import Shape
from lifefit.errors import NoEstimateError
from lifefit.estimation.common_shape import common_shape, each_loglik, status_given_shape
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.life_stress import best_relation
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.differences import outlasting
from lifefit.inference.draws import draws
from lifefit.inference.estimands import Coefficient
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.inference.pair_profiles import CommonShapePairs, log_life_ratio, pooled
from lifefit.inference.signed_root import SignedRoot, differenced
from lifefit.models.location_scale import LifeStress
from lifefit.models.status import FitStatus

_DRAWS, _THINNED, _GROUPS_AT_ONCE = 20_000, 5, 8
_FARTHEST_LOG_RATIO = 40.0
# The table that ranks the draws, and how many on each side of a bound are then worked out in full.
_LEADS, _RATIOS, _NEIGHBOURS = np.linspace(-4.5, 4.5, 129), np.linspace(0, 1, 25), 24


def regressed_ratio(
    two: PlainOptimum, level: Level, bounds: str, anchor: float | None = None
) -> Array:
    """Return one pair's ratio and its bounds, from a term that marks the second group.

    With an ``anchor``, the shape has that term too, and the lives are those at that z.
    """
    model, terms = two.estimator.model, np.tri(2)
    relation = LifeStress(model.name, model.title, model.family, terms, np.zeros(2))
    if anchor is not None and model.family.scale:
        relation = replace(relation, shape_terms=terms[:, 1:], anchor=anchor)
    gap = best_relation(Estimator(relation), relation, two.sample).at(np.array([0.0, 1.0]))
    return np.exp(interval(gap, Coefficient("ratio"), level, bounds)).ravel()


def _pooled_loglik(estimator: Estimator, sample: Sample, log_ratio: Array) -> Array:
    """Fit each pair of groups as one, after dividing the ages of the second by a ratio."""
    logs = np.c_[0 * log_ratio, log_ratio].ravel()
    shrink = sample.groups.spread(np.exp(-np.nan_to_num(logs)))
    fit = estimate(estimator, pooled(sample.aged(lambda time: time * shrink)))
    return fit.derivatives.value - log_ratio * sample.groups.dot(sample.count, sample.exact)[1::2]


class Pairs:
    """The second of two groups against the first. ``places`` has a row of two for each pair.

    Each answer has a row for each pair, and a ratio or a chance is followed by its bounds.
    """

    def __init__(self, separate: PlainOptimum, confidence: float, bounds: str) -> None:
        self._separate, self._level, self._bounds = separate, Level(confidence), bounds
        self._scores = special.ndtri(self._level.tails)[:, None]
        self._shape = separate.estimator.family.shape
        groups = np.arange(len(separate.a))
        cuts = np.split(groups, groups[_GROUPS_AT_ONCE::_GROUPS_AT_ONCE])
        # A row for each group. The second of a pair takes its draws in another order.
        self._a, self._b = np.empty((2, len(groups), _DRAWS))
        for some in cuts:
            self._a[some], self._b[some] = (own.T for own in draws(separate.take(some), _DRAWS))
        self._order = np.random.default_rng(0).permutation(_DRAWS)

    def _fitted(self, places: Array) -> Array:
        return np.flatnonzero(~self._separate.status[places].any(axis=1))

    @cached_property
    def _has_life(self) -> Array:
        return status_given_shape(self._separate.estimator, self._separate.likelihood) == 0

    @quiet
    def common_ratios(self, places: Array) -> tuple[Array, list[str], Array]:
        """Return the ratios of lives under one shape, their bounds' methods, and the maxima."""
        fits, sample = self._separate, self._separate.sample
        found, top = np.full((len(places), 3), np.nan), np.full(len(places), np.nan)
        methods, own = [self._bounds] * len(places), fits.status[places] == 0
        # One group's maximum gives the pair one, unless truncation spoils concavity.
        quick = np.where(sample.truncated[places].any(axis=1), own.all(axis=1), own.any(axis=1))
        if (quick := quick & (self._has_life & ~sample.right_truncated)[places].all(axis=1)).any():
            pairs = CommonShapePairs(fits.take(places[quick].ravel()))
            found[quick] = np.exp(pairs.log_ratio(self._scores, self._bounds)).T
            top[quick] = pairs.loglik
        profiled: dict[int, float] = {}
        for at in np.flatnonzero(np.isnan(found).any(axis=1)).tolist():
            common = common_shape(fits.estimator, sample.take(places[at]))
            found[at], top[at] = np.nan, each_loglik(common).sum()
            if not (common.status.any() or common.sample.right_truncated.any()):
                with suppress(NoEstimateError):
                    found[at] = regressed_ratio(common, self._level, self._bounds)
                    continue
            methods[at] = "" if common.status.all() else "likelihood"
            if methods[at]:
                mu = np.where(common.status == FitStatus.NO_FAILURES, np.inf, common.mu)
                mu = np.where(common.status == FitStatus.NO_SURVIVAL, -np.inf, mu)
                profiled[at] = mu[1] - mu[0]
        if rest := [*profiled]:
            found[rest] = self._profiled(places[rest], np.array([*profiled.values()]), top[rest])
        return found, methods, top

    def _profiled(self, places: Array, best: Array, top: Array) -> Array:
        """Bound ratios by the likelihood alone, as where one group has no failure."""
        fits, far, scores = self._separate, _FARTHEST_LOG_RATIO, self._scores

        def fall(ratios: Array) -> Array:
            found, asked = np.full(ratios.shape, np.nan), np.nonzero(~np.isnan(ratios))
            if (pairs := asked[-1]).size:
                sample = fits.sample.take(places[pairs].ravel())
                found[asked] = top[pairs] - _pooled_loglik(fits.estimator, sample, ratios[asked])
            return found

        start = np.where(np.isfinite(best), best + scores / 2, 0.0)
        crosses = 2 * fall(np.outer([-far, far], np.ones(len(best)))) > scores**2
        root = SignedRoot(differenced(fall, 1e-5), best, 1e-3)
        ends = root.limits(scores, 1.0, (-far, far), 1e-6, np.where(crosses, start, np.nan))
        return np.exp([best, *np.where(crosses, ends, scores * np.inf)]).T

    @quiet
    def logliks(self, places: Array) -> tuple[Array, Array]:
        """Return each pair's maximum with a distribution for each group, and with one for both."""
        fits = self._separate
        one = _pooled_loglik(fits.estimator, fits.sample.take(places.ravel()), 0.0 * places[:, 0])
        return each_loglik(fits)[places].sum(axis=1), one

    @quiet
    def life_ratios(self, places: Array, fraction: float) -> tuple[Array, Array]:
        """Return the ratios of one BX life, each group with its own shape, and their p-values."""
        fits, z = self._separate, float(self._shape.ppf(np.array(fraction)))
        found, p = np.full((len(places), 3), np.nan), np.full(len(places), np.nan)
        best, fitted = fits.centre + (fits.a + z) / fits.b, self._fitted(places)
        lives = {g: fits.centre[g] + (self._a[g] + z) / self._b[g] for g in np.unique(places)}
        for at, (first, second) in zip(fitted, places[fitted], strict=True):
            drawn = lives[second].take(self._order) - lives[first]
            rarer = min(np.count_nonzero(drawn < 0), np.count_nonzero(drawn > 0))
            p[at] = min(2 * (1 + rarer) / (1 + _DRAWS), 1.0)
            found[at] = np.exp([best[second] - best[first], *self._ends(np.sort(drawn))])
        if self._bounds == "calibrated" or not fitted.size:
            return found, p
        quick = log_life_ratio(fits.take(places[fitted].ravel()), z, self._scores, self._bounds)
        for at, logs in zip(fitted, quick.T, strict=True):
            with suppress(NoEstimateError):
                if np.isnan(logs).any() or fits.sample.truncated[places[at]].any():
                    found[at] = regressed_ratio(fits.take(places[at]), self._level, self._bounds, z)
                else:
                    found[at] = np.exp(logs)
        return found, p

    def _ends(self, ordered: Array) -> Array:
        """Return the bounds from sorted draws, as ``np.quantile`` would."""
        left, part = np.divmod(self._level.tails * (len(ordered) - 1), 1)
        low, high = ordered.take(left.astype(int) + np.c_[0:2], mode="clip")
        return np.where(np.isnan(ordered[-1]), np.nan, low + part * (high - low))

    @cached_property
    def _seen(self) -> Array:
        """Each group's fitted fraction failed, at its first failure and at its last."""
        fits, sample = self._separate, self._separate.sample
        ages, groups = sample.upper[sample.failed], sample.failures[1]
        return -np.expm1(fits.logsf(np.array([groups.min(ages), groups.max(ages)]), slice(None)))

    @quiet
    def crossings(self, places: Array, fraction: float) -> Array:
        """Return the fraction failed at which each pair's lines cross, or NaN if that is far off.

        It counts between the first and the last failure of either group, or out to ``fraction``.
        """
        fits, seen = self._separate, self._seen[:, places]
        at = self._shape.cdf(-np.diff(fits.mu[places]) / np.diff(1 / fits.b[places]))[:, 0]
        low, high = seen.min(axis=(0, 2), initial=fraction), seen.max(axis=(0, 2), initial=fraction)
        return np.where((low <= at) & (at <= high) & ~fits.status[places].any(axis=1), at, np.nan)

    @cached_property
    def _table(self) -> Array:
        return _ranking_table(self._shape)

    @quiet
    def outlasts(self, places: Array) -> Array:
        """Return the probability that a unit of the second group outlasts one of the first."""
        fits, found = self._separate, np.full((len(places), 3), np.nan)
        order, size = self._order[::_THINNED], _DRAWS // _THINNED
        near = (self._level.tails * (size - 1)).astype(int)[:, None]
        near = np.unique(np.clip(near + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 2), 0, size - 1))
        for at in self._fitted(places):
            (first, second), centre = places[at], fits.centre[places[at]]
            a, b = (np.c_[own[first, ::_THINNED], own[second, order]] for own in (self._a, self._b))
            if len(fits.a) > 2 and np.isfinite(rough := _ranked(self._table, centre, a, b)).all():
                chosen, ordered = np.argsort(rough)[near], np.zeros(size)
                ordered[near] = np.sort(outlasting(self._shape, centre, a[chosen], b[chosen]))
            else:
                ordered = np.sort(outlasting(self._shape, centre, a, b))
            best = outlasting(self._shape, centre, fits.a[places[[at]]], fits.b[places[[at]]])
            found[at] = best[0], *self._ends(ordered)
        return found


def _ranking_table(shape: Shape) -> Array:
    """Return the logit of the chance that the wider of two lives ends first.

    It depends on the wider life's z at the other's mu, and on the ratio of their b.
    """
    lead, ratio = (own.ravel() for own in np.meshgrid(np.sinh(_LEADS), _RATIOS, indexing="ij"))
    a, b = np.c_[-lead, 0 * lead], np.c_[np.minimum(ratio, 1 - 1e-9), 1 + 0 * ratio]
    return special.logit(np.clip(outlasting(shape, np.zeros(2), a, b), 1e-300, 1 - 1e-15))


def _ranked(table: Array, centre: Array, a: Array, b: Array) -> Array:
    """Return about the logit of ``outlasting``, by interpolation. It serves to order the draws."""
    second, gap = b[:, 1] > b[:, 0], np.diff(centre + a / b)[:, 0]
    wide, narrow, side = np.minimum(*b.T), np.maximum(*b.T), np.where(second, 1.0, -1.0)
    lead = np.arcsinh(side * wide * gap)
    places = []
    for values, nodes in ((lead, _LEADS), (wide / narrow, _RATIOS)):
        place = (values - nodes[0]) / (nodes[1] - nodes[0])
        left = np.clip(place.astype(np.intp), 0, len(nodes) - 2)
        places.append((left, place - left))
    ((row, down), (column, across)), width = places, len(_RATIOS)
    at = row * width + column
    low, high = (table[i] + across * (table[i + 1] - table[i]) for i in (at, at + width))
    return side * (low + down * (high - low))
