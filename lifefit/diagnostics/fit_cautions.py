"""Where one fit says less than it seems to, or a curved or kinked model fits far better."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import numeral, tr, tr_in
from lifefit.data.sample import Sample
from lifefit.diagnostics.weak_populations import KINKED, LEVELS_OFF, weak_populations
from lifefit.distributions.families import WEIBULL
from lifefit.estimation.clusters import chance_gain
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.general import best_of_starts
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.estimation.threshold import Shifts, ThresholdOptimum
from lifefit.inference.estimands import Percentile, Reliability
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.inference.threshold_scores import ThresholdScores
from lifefit.models.base import Model
from lifefit.models.mixture import LimitedModel, MixtureModel
from lifefit.models.own import OwnModel
from lifefit.models.registry import MODELS
from lifefit.models.status import UNIDENTIFIED
from lifefit.results.life import LifeEstimate, lives_of, oldest_age

POOR_FIT_BELOW = 0.05
ASSUMED_SHAPE = tr(
    "These data determine no shape, so every answer rests on a constant failure rate, which they "
    "cannot test. With a beta from experience, use weibayes(data, beta=...)."
)
NO_SCALE = tr(
    "{unidentified}: they fit almost as well if they are a tiny share of the population. So every "
    "life may be far longer than estimated, and even its lower bound rests on the distribution's "
    "form. Add the number of units that did not fail, as suspensions, and leave out truncation=.",
    unidentified=UNIDENTIFIED,
)
AGEING_UNSEEN = Limitation(
    tr(
        "The data are weak: no failure was timed from new, and they hardly show how failures "
        "depend on age. So a life outside the ages seen has no useful bound, by any method. Add "
        "units watched from new, or inspections at other ages, or fix the shape at a value from "
        "experience."
    )
)
# The share failed is unidentified if its lower bound is less than this part of its estimate.
_TINY = 0.01
_FAR_IN_TIME, _FAR_IN_UNITS = 2, 0.05
_MOST_NEGATIVE, _ENOUGH_FOR_FISHER = 0.005, 100
_THRESHOLDS = {
    "limit": tr(
        "The maximum is on a limit, at a threshold of 0: these data give no sign of a "
        "failure-free time. Use the distribution with no threshold."
    ),
    "first failure": tr(
        "The maximum is on a limit, with the threshold at the first failure, which always "
        "overstates it. Gamma is the unbiased estimate instead: one expected wait earlier."
    ),
}
_FRAIL_THRESHOLD = Limitation(
    tr(
        "The data are weak for a threshold: they can hardly tell a late one with a low shape from "
        "an early one with a high shape. Lower bounds may miss twice as often as stated. Fix "
        "gamma from physics, or use the distribution with no threshold."
    )
)
# Twice the gain in log-likelihood that counts as evidence. Noise reaches each under 1% of the time.
SIGNS = {
    "weibull3": (7.0, tr("curves as if nothing could fail before some age")),
    "weibull_limited": (LEVELS_OFF, tr("levels off as if only some units could ever fail")),
    "weibull_mixture": (KINKED, tr("is kinked, as if there were two populations or failure modes")),
}
_FEWEST_FAILURES, _FITS_WELL_ABOVE, _MOST_ROWS = 10, 0.15, 400
# Thresholds for a first look, as shares of the first failure.
_TRIAL_SHARES = 1 - np.geomspace(0.8, 1e-3, 9)


def fit_cautions(optimum: Optimum) -> tuple[str, ...]:
    cautions, estimator = _weak_data(optimum), optimum.estimator
    if not cautions and ageing_unseen(optimum)[0]:
        cautions = (AGEING_UNSEEN,)
    if isinstance(optimum, ThresholdOptimum) and optimum.maximum in _THRESHOLDS:
        cautions += (Limitation(_THRESHOLDS[optimum.maximum]),)
    elif isinstance(optimum, ThresholdOptimum) and optimum.maximum and not cautions:
        frail = optimum.margin < 2 or not ThresholdScores.exist(optimum)
        cautions = (_FRAIL_THRESHOLD,) if frail else ()
    if not estimator.family.log_time and (below := optimum.distribution().cdf(0)) > _MOST_NEGATIVE:
        cautions += (
            tr(
                "This {title} fit has {below}% of units failing before age 0, so its early lives "
                "may be negative. A distribution in log time cannot do that.",
                title=estimator.title,
                below=_text.figure(100 * below, 2),
            ),
        )
    if isinstance(estimator.model, OwnModel) and optimum.sample.n_failures[0] < _ENOUGH_FOR_FISHER:
        cautions += (
            Limitation(
                tr(
                    "Your own family gets Fisher bounds by default, which can be far too narrow "
                    "with so few failures. For a figure that you rely on, pass "
                    "bounds='likelihood'."
                )
            ),
        )
    if optimum.estimator.stopped and optimum.stopping.contradicted[0]:
        cautions += (
            tr(
                "stopped='failure' was stated, but these data do not end at an exact failure. The "
                "bounds treat them as stopped by time."
            ),
        )
    return cautions + weak_populations(optimum) + unseen_survivors(optimum)


def ageing_unseen(optimum: Optimum) -> Array:
    """Tell which groups leave b within two standard errors of 0, where their likelihood levels off.

    It does so under late entry, or with one inspection a unit.
    """
    sample = optimum.sample
    if not isinstance(optimum, PlainOptimum) or optimum.estimator.n_free < 2:
        return np.zeros(sample.groups.count, dtype=bool)
    levelled = ~sample.rankable
    if levelled.any():
        levelled &= (sample.timed_from_new == 0) & (optimum.b**2 < 4 * optimum.variances[2])
    return levelled


def unseen_survivors(optimum: Optimum) -> tuple[str, ...]:
    """Say how far right-truncated data determine the share of the population that they are."""
    if (end := optimum.sample.truncation) is None or not optimum.estimator.n_free:
        return ()
    age = end[end < np.inf].max(keepdims=True)
    found = interval(optimum, Reliability(age), Level(), "likelihood")
    share, most, least = (100 * (1 - part.item()) for part in found)
    median = interval(optimum, Percentile(np.array([0.5])), Level(), "likelihood")
    if not least > _TINY * share or median.upper.item() == math.inf:
        return (NO_SCALE,)
    return (
        Limitation(
            tr(
                "The data are right-truncated, so only the distribution's shape says how many "
                "units have yet to fail: by age {age:,.10g} it has {share}% failed (90% bounds "
                "{least} to {most}). If only some units can fail in this way, the lives are those "
                "of these units alone.",
                age=age[0],
                share=_text.figure(share, 3),
                least=_text.figure(least, 3),
                most=_text.figure(most, 3),
            )
        ),
    )


def _weak_data(optimum: Optimum) -> tuple[str, ...]:
    estimator, sample = optimum.estimator, optimum.sample
    if estimator.fixed_slope is not None or "shape" in estimator.fixed:
        return ()
    assert estimator.family.scale
    failures, ends = sample.n_failures.item(), sample.upper.take(sample.failures[0])
    if failures > max(2, 3 * estimator.n_free - 4) and ends.min() < ends.max():
        return ()
    at_once = failures > 1 and ends.min() == ends.max()
    evidence = _text.counted(failures, "failure") + tr(", all at one time") * bool(at_once)
    scale = (
        estimator.family.scale.name
        if estimator.model.straight
        else tr_in("as an object", "the shape")
    )
    return (
        Limitation(
            tr(
                "The data are weak: {scale} rests on {evidence}. Read the bounds, not the "
                "estimates, or fix {scale} at a value from experience.",
                scale=scale,
                evidence=evidence,
            )
        ),
    )


def _lives_named(labels: Iterable[str]) -> str:
    """List lives such as B0.1, whose labels an index has kept only in English."""
    return _text.listed([numeral(label) if label[:1] == "B" else label for label in labels])


def estimate_outside_bounds(answers: pd.DataFrame) -> list[str]:
    value, lower, upper = answers.to_numpy().T
    outside = _lives_named(answers.index[(value < lower) | (value > upper)])
    caution = Limitation(
        tr(
            "The estimate of {outside} lies outside the bounds, which allow for the estimate's "
            "bias on data like these. Trust the bounds.",
            outside=outside,
        )
    )
    return [caution] if outside else []


def far_extrapolation(fit: LifeEstimate, percents: Array) -> list[str]:
    """Name the BX lives that lie far beyond the ages or the fractions that were observed."""
    data, lives = fit.data, lives_of(fit, percents, "fisher")[:, 0]
    oldest, cautions = oldest_age(fit), []
    end = tr(
        "There the answer rests on the distribution alone, and the bounds do not allow for that."
    )
    if late := [
        *map(_text.b_label, percents[(lives > _FAR_IN_TIME * oldest) & (lives < math.inf)])
    ]:
        age = _text.with_unit(_text.figure(oldest), data.time_unit)
        cautions.append(
            tr(
                "Far extrapolation: {lives} would come at more than {times} times the oldest age "
                "seen, {age}. {end}",
                lives=_lives_named(late),
                times=_FAR_IN_TIME,
                age=age,
                end=end,
            )
        )
    if early := [*map(_text.b_label, percents[percents / 100 * data.n_units < _FAR_IN_UNITS])]:
        units, names = _text.counted(data.n_units, "unit"), _lives_named(early)
        cautions.append(
            tr(
                "Far extrapolation: {units} show little of {lives}. {end}",
                units=units,
                lives=names,
                end=end,
            )
        )
    return list(map(Limitation, cautions))


def unwatched_caution(start: float, end: float, unit: str | None = None) -> str:
    """Say that late entry left nobody at risk between two ages."""
    return Limitation(
        tr(
            "With late entry, no unit was watched from {start:,.10g} to {end}. The fit bridges "
            "that stretch by its distribution alone, and the plotted points and measures of fit "
            "beyond it may mislead.",
            start=start,
            end=_text.age(end, unit),
        )
    )


def better_models(optimum: Optimum, p_value: float) -> list[str]:
    """Name whichever model of ``SIGNS`` the data call for, if any."""
    sample, estimator = optimum.sample, optimum.estimator
    few = sample.n_failures[0] < _FEWEST_FAILURES
    if few or not estimator.model.straight or p_value > _FITS_WELL_ABOVE:
        return []
    sample = _coarsened(sample.merged)
    if len(sample.lower) > 5 * _MOST_ROWS:
        return []
    straight = maximise(estimator, sample).loglik[0]
    margins: dict[str, tuple[float, float]] = {}
    weibull = estimate(Estimator.of(WEIBULL), sample)
    for name, (needed, _) in SIGNS.items():
        # Each model extends the Weibull, which may itself lie above or below the straight fit.
        lead = max((margin for margin, _ in margins.values()), default=0)
        short = straight + (needed + lead) / 2 - weibull.loglik[0]
        if (fitted := _if_promising(MODELS[name], weibull, short)) is None or fitted.status[0]:
            continue
        gain = 2 * (fitted.loglik[0] - straight)
        if isinstance(model := MODELS[name], MixtureModel):
            needed += 2 * chance_gain(model, fitted.coordinates()[0])[0]
        if gain > needed + 3 * (estimator.n_free < 2):
            margins[name] = gain - needed, gain
    if not margins:
        return []
    name = max(margins, key=margins.__getitem__)
    return [
        tr(
            "The probability plot {signs}: dist={name!r} gains {margins} in log-likelihood, which "
            "chance would not give. Use it if there is a physical reason to.",
            signs=SIGNS[name][1],
            name=name,
            margins=_text.figure(margins[name][1] / 2, 3),
        )
    ]


@quiet
def _if_promising(model: Model, weibull: PlainOptimum, needed: float) -> Optimum | None:
    """Fit a model, unless a first look shows that it cannot gain that much over the Weibull."""
    estimator, sample = Estimator(model), weibull.sample
    if weibull.status[0] or sample.truncated[0] or needed <= 0:
        return maximise(estimator, sample)
    if isinstance(model, MixtureModel):
        return best_of_starts(estimator, weibull, weibull, needed)
    if isinstance(model, LimitedModel):
        # This is the score for a fraction that never fails. Its search is longest where that is 0.
        odds = np.expm1(-weibull.logsf(sample.lower, slice(None)))
        hopeless = sample.count @ np.where(sample.failed, -1, odds) <= 0
    else:
        highest = Shifts(estimator, sample).profile(_TRIAL_SHARES * sample.upper.min(), 0).max()
        hopeless = highest - weibull.loglik[0] < needed / 2
    return None if hopeless else maximise(estimator, sample)


def _coarsened(sample: Sample) -> Sample:
    """Group very many ages into classes, which keeps the form of the plot at a fixed cost."""
    if len(sample.lower) <= _MOST_ROWS or not sample.rankable[0]:
        return sample
    ends = np.geomspace(1e-4, 0.5, 60)
    edges = np.quantile(sample.lower[sample.failed], np.concatenate([ends, 1 - ends]))
    edges = np.union1d(edges, np.quantile(sample.lower, np.linspace(0, 1, 60)))
    edges = np.union1d(edges, [0.0])
    above = np.searchsorted(edges, sample.lower)
    nearest = above - (sample.lower - edges[above - 1] < edges[above] - sample.lower)
    lower = np.where(sample.failed, edges[above - 1], edges[np.maximum(nearest, 0)])
    return Sample.of(lower, np.where(sample.failed, edges[above], np.inf), sample.count).merged
