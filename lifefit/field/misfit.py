"""Name the model that fits one fleet far better than its own, by likelihood ratio."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr
from lifefit.data.sample import Sample
from lifefit.diagnostics.fit_cautions import SIGNS
from lifefit.distributions.families import WEIBULL
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import likelihood_of
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import estimate
from lifefit.field.expiry import beyond, censored
from lifefit.field.peers import ShapeProfiles
from lifefit.field.prediction import Fleet, fitted_life
from lifefit.field.smooth_test import p_value, smooth_scores
from lifefit.models.registry import MODELS

FEWEST_FAILURES = 10
STOP = "stop"
# Twice the gain in log-likelihood that counts as evidence, as in `SIGNS`. A stop has an age to
# search for and a rate beyond it, so it needs what two parameters do.
NEEDED = {"weibull": 7.0, "lognormal": 7.0, STOP: 14.0}
NEEDED |= {name: needed for name, (needed, _) in SIGNS.items()}
# Models this close in BIC cannot be told apart.
_AS_GOOD = 4.0
# Claims have stopped, but for goodwill, when they fall to this share of their former course.
_TRICKLE, _MOST_STOPS = 0.3, 3
# A rival's forecast this near the one given, and inside its interval, needs no caution.
_IMMATERIAL = 0.1
_MOST_ROWS, _CLASSES, _STILL_POOR = 150, 30, 1e-4

# What a caution is about: all the units, one group, one mode, or a fault that groups share.
Scope = Literal["fleet", "group", "mode", "shared"]


@dataclass(frozen=True, eq=False)
class Rival:
    """Another model, fitted. ``limit`` is the age at which it has the claims stop."""

    name: str
    fitted: Optimum
    loglik: float
    n_free: int
    limit: float = np.inf

    @property
    def option(self) -> str:
        """The argument that asks for it."""
        return f"warranty={self.limit:g}" if self.name == STOP else f"dist={self.name!r}"


@dataclass(frozen=True, eq=False)
class Misfit:
    """A model that the data reject, and its rivals: the best, any as good, or none.

    Where there is a fleet to forecast, ``returns`` is what each rival expects of it.
    """

    estimator: Estimator
    rivals: tuple[Rival, ...] = ()
    still_poor: bool = False
    returns: tuple[float, ...] = ()

    def forecasting(self, fleet: Fleet) -> Misfit:
        """Add each rival's forecast to the last horizon."""
        moments = (fleet.moments(fitted_life(rival.fitted), rival.limit) for rival in self.rivals)
        return replace(self, returns=tuple(float(each[0, 0, -1].sum()) for each in moments))

    def matters(self, estimate: float, lower: float, upper: float) -> bool:
        """Tell whether the rivals' forecasts cast doubt on that one."""
        near = [lower <= n <= upper and abs(n - estimate) <= _IMMATERIAL * n for n in self.returns]
        return not (near and all(near)) or self.still_poor

    def sentence(self, scope: Scope = "fleet") -> str:
        """Say what is wrong and what to do."""
        if not self.rivals:
            return tr(
                "{fault}, and no other model fits far better. Look at the probability plot.",
                fault=self._fault(scope),
            )
        best, *others = self.rivals
        gives: list[str] = [
            tr(", which forecasts {returns} returns", returns=_text.figure(n, 3))
            for n in self.returns
        ]
        gives = gives or [""] * len(self.rivals)
        said = [self._fault(scope), self._advice(scope) + gives[0]]
        if best.name == "weibull_mixture" and self.returns:
            said.append(
                tr("If every unit can fail in both ways, expect the upper part of its interval")
            )
        for rival, figure in zip(others, gives[1:], strict=True):
            said.append(tr("The data suit {option} about as well", option=rival.option) + figure)
        said += [tr("Even that fits poorly: look at the probability plot")] * self.still_poor
        return joined(". ", said) + "."

    def _fault(self, scope: Scope) -> str:
        best = self.rivals[0] if self.rivals else None
        if best and best.name == STOP:
            stop = tr(
                "Over all the groups, the claims all but stop at about age {age:g}"
                if scope == "shared"
                else "The claims all but stop at about age {age:g}",
                age=best.limit,
            )
            return stop + tr(", while older units run on and count as survivors")
        model = tr(
            "the {title} distribution with the parameters given"
            if self.estimator.fixed
            else "the {title} distribution",
            title=self.estimator.title,
        )
        fault = _text.sentence(tr("{model} does not fit", model=model))
        if scope == "shared":
            fault = tr("Over all the groups, {model} does not fit", model=model)
        if best and best.name in SIGNS:
            return tr("{fault}: the probability plot {sign}", fault=fault, sign=SIGNS[best.name][1])
        return fault

    def _advice(self, scope: Scope) -> str:
        best = self.rivals[0]
        option = best.option
        if best.name == STOP:
            return tr("If the warranty ends there, pass {option}", option=option)
        if self.estimator.fixed:
            option = tr("{option} and fix nothing", option=option)
        if scope == "group":
            return tr("Fit this group alone with {option}", option=option)
        if scope == "mode":
            return tr("This mode needs {option}", option=option)
        # Only a plain rival can be fitted to each small group.
        if scope == "shared" and best.fitted.estimator.n_free != 2:
            return tr(
                "Fit or forecast all units as one fleet, without by=, and with {option}",
                option=option,
            )
        return tr("Pass {option}", option=option)


@quiet
def weibull_instead(estimator: Estimator, sample: Sample, shown: bool) -> Misfit | None:
    """Name the Weibull, which suits the groups one by one.

    Unless tests of the groups have ``shown`` that the model does not fit, the pooled rows must.
    """
    sample = in_classes(sample.merged)
    if not (shown or find_misfits(estimator, [sample], screen=0)[0]):
        return None
    fitted = estimate(Estimator.of(WEIBULL), sample)
    return Misfit(estimator, (Rival(WEIBULL.name, fitted, float(fitted.loglik[0]), 2),))


@quiet
def find_misfits(
    estimator: Estimator, samples: list[Sample], tests: float = 1, screen: float = np.inf
) -> list[Misfit | None]:
    """Try the rivals on some groups at once. ``tests`` is how many had the chance to be tried.

    The richer Weibulls cost far more than the rest. So where the plain Weibull is a rival, they
    are tried only if its p-value is below ``screen``, as they would be if it were the model.
    """
    sample = Sample.joined([in_classes(one.merged) for one in samples])
    own = maximise(replace(estimator, method="mle", bias_correction=False), sample)
    rivals: list[list[Rival]] = [[] for _ in samples]

    def tried(name: str, chosen: Array) -> Optimum | None:
        if not chosen.size or (name == estimator.name and not estimator.fixed):
            return None
        fitted = maximise(Estimator(MODELS[name]), sample.take(chosen))
        for at in np.flatnonzero(fitted.status == 0):
            one, loglik = fitted.take(np.array([at])), float(fitted.loglik[at])
            rivals[chosen[at]].append(Rival(name, one, loglik, fitted.estimator.n_free))
        return fitted

    chosen = np.flatnonzero(own.status == 0)
    weibull, _ = tried("weibull", chosen), tried("lognormal", chosen)
    if weibull:
        chosen = chosen[(weibull.status != 0) | (p_value(smooth_scores(weibull)) < screen)]
    for at in chosen:
        rivals[at][:0] = _stop(sample.take(np.array([at])))
    for name in SIGNS:
        tried(name, chosen)
    return [
        None if own.status[at] else _verdict(estimator, own, at, found, tests)
        for at, found in enumerate(rivals)
    ]


def _verdict(
    estimator: Estimator, own: Optimum, group: int, rivals: list[Rival], tests: float
) -> Misfit | None:
    # Bonferroni's allowance, as the tail of a chi-squared falls by e for every 2.
    extra, loglik = 2 * np.log(tests), own.loglik[group]
    # A richer Weibull must beat the plain one too, or it wins on what they have in common.
    plain = max([loglik, *(rival.loglik for rival in rivals if rival.name == "weibull")])

    def wins(rival: Rival) -> bool:
        beaten = plain if rival.n_free > 2 else loglik
        return 2 * (rival.loglik - beaten) > NEEDED[rival.name] + extra

    def bic(rival: Rival) -> float:
        return rival.n_free * np.log(own.sample.n_failures[group]) - 2 * rival.loglik

    if not (winners := sorted(filter(wins, rivals), key=bic)):
        p = p_value(smooth_scores(own.take(np.array([group]))))[0]
        return Misfit(estimator) if p < _STILL_POOR / tests else None
    close = tuple(rival for rival in winners[:2] if bic(rival) < bic(winners[0]) + _AS_GOOD)
    return Misfit(estimator, close, bool(p_value(smooth_scores(close[0].fitted))[0] < _STILL_POOR))


def _stop(sample: Sample) -> list[Rival]:
    """Return the best Weibull whose hazard drops to a trickle at some age, if there is one."""
    ends, kind = np.unique(sample.upper[sample.failed], return_inverse=True)
    reached = np.cumsum(np.bincount(kind, sample.failure_counts))
    ages = ends[(reached >= max(FEWEST_FAILURES, reached[-1] / 4)) & (ends < sample.lower.max())]
    if not (ages := _steepest_drops(sample, ages)).size:
        return []
    each = Sample.joined([sample] * len(ages))
    limit = each.groups.spread(ages) + 0 * each.lower
    before = estimate(Estimator.of(WEIBULL), censored(each, limit))
    after = beyond(each, limit)
    later = likelihood_of(WEIBULL, after, before.likelihood.centre)
    ratio = after.n_failures / np.exp(later.exposure(before.b)[0] - before.a)
    rest = np.where(ratio > 0, later.value(before.a - np.log(ratio), before.b), 0.0)
    loglik = np.fmax(np.where(ratio <= _TRICKLE, before.loglik + rest, np.nan), -np.inf)
    if np.isneginf(loglik[best := int(loglik.argmax())]):
        return []
    step = 10.0 ** (np.floor(np.log10(ages[best])) - 2)
    age = float(np.ceil(ages[best] / step - 1e-6) * step)
    n_free = 3 + bool(ratio[best])
    return [Rival(STOP, before.take(np.array([best])), float(loglik[best]), n_free, age)]


def _steepest_drops(sample: Sample, ages: Array) -> Array:
    """Return the few ages at which a fall in the hazard is likeliest, from the tabulated betas."""
    if len(ages) <= _MOST_STOPS:
        return ages
    each = Sample.joined([sample] * len(ages))
    limit = each.groups.spread(ages)
    sides = ShapeProfiles.of(censored(each, limit)), ShapeProfiles.of(beyond(each, limit))
    log_rates = [np.log(side.failures) - side.log_exposure for side in sides]
    profile = sum(
        side.shape_term + np.nan_to_num(side.failures * log_rate)
        for side, log_rate in zip(sides, log_rates, strict=True)
    )
    falls = log_rates[1] < log_rates[0]
    likelihood = np.fmax(np.where(falls, profile, np.nan), -np.inf).max(axis=0)
    return ages[np.argsort(-likelihood)[:_MOST_STOPS]]


@quiet
def in_classes(sample: Sample) -> Sample:
    """Pool very many rows of one group by classes of age, so that the cost of a fit is fixed.

    An exact failure becomes its class, and the other ages become the means within theirs.
    """
    if len(sample.lower) <= _MOST_ROWS:
        return sample
    tail = np.geomspace(1e-3, 1 / _CLASSES, 6)
    levels = np.concatenate([tail, np.linspace(0, 1, _CLASSES + 1)[1:], 1 - tail])
    ends, counts = sample.upper[sample.failed], sample.failure_counts
    edges = np.quantile(ends, levels, weights=counts, method="inverted_cdf")
    # Equal steps as well, since few failures may come at ages that many units have reached.
    edges = np.union1d(edges, np.linspace(0, sample.last_seen.max(), _CLASSES // 2))
    above = np.searchsorted(edges, sample.lower)
    lower = np.where(sample.exact, np.maximum(edges[above - 1], sample.start), sample.lower)
    upper = np.where(sample.exact, edges[above], sample.upper)
    (lower, upper), exits = _pooled(edges, sample.count, lower, upper)
    (entry,), entries = _pooled(edges, sample.count, sample.start)
    # Entries and exits add apart to the log-likelihood, so they may be paired afresh, in order.
    reached = np.union1d(exits, entries)
    out, into = np.searchsorted(exits, reached), np.searchsorted(entries, reached)
    count = np.diff(reached, prepend=0.0)
    return Sample.of(lower[out], upper[out], count, np.minimum(entry[into], lower[out]))


def _pooled(edges: Array, count: Array, *columns: Array) -> tuple[Array, Array]:
    """Return the mean ages of the rows that share their classes, in order, and a running count."""
    places = [np.searchsorted(edges, ages) for ages in columns]
    key = np.ravel_multi_index(places, [len(edges) + 1] * len(columns))
    _, first, kind = np.unique(key, return_index=True, return_inverse=True)
    # Averaging the differences from one row keeps ages that are alike exactly as they are.
    units, means = np.bincount(kind, count), np.array(columns)[:, first]
    for mean, ages in zip(means, columns, strict=True):
        mean += np.bincount(kind, count * np.nan_to_num(ages - mean[kind])) / units
    order = np.argsort(means[0], kind="stable")
    return means[:, order], np.cumsum(units[order])
