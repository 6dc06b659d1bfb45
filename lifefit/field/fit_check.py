"""Check the fits of many groups: a cheap test of all, and a close look at the few that fail it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import prefixed
from lifefit._messages import joined, tr, tr_count
from lifefit.analysis.settings import Settings
from lifefit.data.sample import Sample
from lifefit.diagnostics.coarse_ages import coarse_ages
from lifefit.distributions.families import LOGNORMAL, WEIBULL
from lifefit.distributions.location_scale import Family
from lifefit.estimation.common_shape import common_shape, total_loglik
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import estimate
from lifefit.field.expiry import LateFailures
from lifefit.field.grouped import Grouped
from lifefit.field.misfit import FEWEST_FAILURES, Misfit, find_misfits, weibull_instead
from lifefit.field.prediction import Fleet
from lifefit.field.smooth_test import p_value, smooth_scores, stratified_scores
from lifefit.field.wording import followed
from lifefit.inference.selection import select
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import first_listed

# The smooth test only saves time, since the likelihood ratio decides. So its level is generous.
_SCREEN, _LEVEL_TOGETHER = 0.3, 0.001
_MOST_EXAMINED, _MOST_NAMED, _ROWS_TOGETHER, _FEWEST_TOGETHER = 10, 5, 50_000, 5

# By group, the worst first. None stands for one of too many to examine.
Misfits = dict[int, Misfit | None]


class FitCheck:
    """Tests each group, at a level that allows for how many there are.

    The sample is one of ``partitions`` like it, where the groups are spread over several.
    """

    def __init__(self, sample: Sample, partitions: int = 1) -> None:
        self._sample = sample
        self._tests = max(int((sample.n_failures >= FEWEST_FAILURES).sum()), 1) * partitions
        self._suspects: list[tuple[float, int, Estimator]] = []

    def screen(self, fitted: Optimum, codes: Array) -> None:
        """Test some groups, which have those places in the sample."""
        # The more groups, the more evidence it takes, and a few failures cannot give that much.
        enough = fitted.sample.n_failures >= FEWEST_FAILURES + 2 * np.log(self._tests)
        enough &= ~fitted.sample.right_truncated
        if fitted.estimator.n_free and (able := np.flatnonzero(enough)).size:
            p = p_value(smooth_scores(fitted.take(able)))
            low = np.flatnonzero(p < _SCREEN / self._tests)
            self._suspects += [(p[at], int(codes[able[at]]), fitted.estimator) for at in low]

    def misfits(self, fleet: Fleet | None = None) -> Misfits:
        """Return the groups that do not fit, with their rivals' forecasts if there is a fleet."""
        suspects, found = sorted(self._suspects, key=lambda s: s[:2]), Misfits()
        worst, examined = suspects[:_MOST_EXAMINED], Misfits()
        for name, estimator in {estimator.name: estimator for *_, estimator in worst}.items():
            codes = [code for _, code, own in worst if own.name == name]
            samples = [self._sample.take(np.array([code])) for code in codes]
            verdicts = find_misfits(estimator, samples, self._tests, _SCREEN / self._tests)
            examined |= zip(codes, verdicts, strict=True)
        for _, code, _ in worst:
            if misfit := examined[code]:
                found[code] = misfit.forecasting(fleet.take(np.array([code]))) if fleet else misfit
        if 2 * len(found) > _MOST_EXAMINED:
            found |= dict.fromkeys(code for _, code, _ in suspects[_MOST_EXAMINED:])
        return found


def shared_misfit(estimators: list[Estimator], sample: Sample, named: Misfits) -> Misfit | None:
    """Look for a fault that the groups share, though each may be too small to show it.

    The tests leave each group its own parameters, since unlike groups pooled look like a mixture.
    They leave out the groups that are ``named`` already.
    """
    some = _subsample(sample, named)
    few = some.groups.count < 2 or some.n_failures.sum() < FEWEST_FAILURES
    if (
        few
        or some.truncation is not None
        or not all(estimator.model.straight for estimator in estimators)
    ):
        return None
    rejected = all(_rejected(estimator, some) for estimator in estimators)
    weibull, own = Estimator.of(WEIBULL), straight_families(estimators)
    usual = straight_families([*estimators, weibull, Estimator.of(LOGNORMAL)])
    pooled = sample.rows(slice(None))
    if not ((rejected and WEIBULL in own) or _dries_up(some)):
        if not rejected and own in ([], usual):
            return None
        plausible = plausible_families(usual, some)
        if not rejected and set(own) & set(plausible):
            return None
        # Pooled, unlike Weibulls would call for a mixture, which no group needs. The groups that
        # are named count here, since leaving out one model's worst would bias the test of another.
        suits = plausible[0] is WEIBULL and not _rejected(weibull, _subsample(sample))
        if suits and (misfit := weibull_instead(estimators[0], pooled, rejected or bool(named))):
            return misfit
    return find_misfits(estimators[0], [pooled])[0]


def shared_rounding(grouped: Grouped, settings: Settings) -> list[str]:
    """Notice coarse ages, which bias every group alike, from the groups pooled."""
    if not (some := _subsample(grouped.sample)).groups.count:
        return []
    pooled = some.rows(slice(None))
    found = coarse_ages(grouped.records, pooled, settings.estimator, settings.confidence)
    groups = _text.counted(some.groups.count, "group")
    return prefixed(tr("With {groups} pooled", groups=groups), found)


def _subsample(sample: Sample, without: Iterable[int] = ()) -> Sample:
    """Return evenly spaced groups that have rows, few enough to be tested together."""
    stride = max(-(-len(sample.lower) // _ROWS_TOGETHER), 1)
    chosen = np.setdiff1d(np.flatnonzero(sample.groups.sizes), list(without), assume_unique=True)
    return sample.take(chosen[::stride])


def _rejected(estimator: Estimator, sample: Sample) -> bool:
    """Tell whether the groups, each with its own fit, together reject the model."""
    chosen = np.flatnonzero(sample.n_failures >= _FEWEST_TOGETHER)
    if not chosen.size or not estimator.n_free:
        return False
    estimator = replace(estimator, method="mle", bias_correction=False)
    fitted = maximise(estimator, sample.take(chosen))
    if not (able := np.flatnonzero(fitted.status == 0)).size:
        return False
    return bool(p_value(stratified_scores(fitted.take(able))) < _LEVEL_TOGETHER)


def _dries_up(sample: Sample) -> bool:
    """Tell whether the last twentieth of the failures are far too few for the units that old."""
    ends, counts = sample.upper[sample.failed], sample.failure_counts
    age = float(np.quantile(ends, 0.95, weights=counts, method="inverted_cdf"))
    failures = LateFailures.of(sample, age)
    expected, chance = failures.together()
    return bool(chance < _LEVEL_TOGETHER and 4 * failures.count.sum() < expected)


def straight_families(estimators: Iterable[Estimator]) -> list[Family]:
    """Return the families of those models that have a free location and a free shape."""
    return list(dict.fromkeys(m.family for m in estimators if m.n_free == 2 and m.model.straight))


@quiet
def plausible_families(families: list[Family], sample: Sample) -> list[Family]:
    """Return the families that the groups together do not rule out, the recommended one first.

    With a shape for each group, the small-sample bias of many maxima adds up in the lognormal's
    favour. With one shape for all, unlike shapes favour the Weibull. So both must agree.
    """
    if len(families) < 2 or not sample.n_failures.any():
        return families
    estimators = [Estimator.of(family) for family in families]
    each = np.array([estimate(estimator, sample).loglik for estimator in estimators])
    own = each[:, (sample.n_failures >= _FEWEST_TOGETHER) & np.isfinite(each).all(axis=0)].sum(1)
    common = np.nan_to_num([total_loglik(common_shape(m, sample)) for m in estimators])
    logliks = np.column_stack([own, common, (own + common) / 2])
    found = select(estimators, logliks, np.full(3, sample.n_units.sum()))
    order = [found.recommended[2], *np.flatnonzero(found.covered[:, :2].any(axis=1))]
    return [families[at] for at in dict.fromkeys(order)]


def _usual_option(misfits: Misfits) -> str:
    if not (best := [m.rivals[0] for m in misfits.values() if m and m.rivals]):
        return ""
    name = Counter(rival.name for rival in best).most_common(1)[0][0]
    return max((r for r in best if r.name == name), key=lambda rival: rival.limit).option


def add_misfits(messages: Array, misfits: Misfits) -> None:
    """Start each group's message with what is wrong with its fit."""
    unexamined = tr("The distribution does not fit.")
    if option := _usual_option(misfits):
        unexamined += " " + tr("Of the groups that fit worst, most need {option}.", option=option)
    for code, misfit in misfits.items():
        text = misfit.sentence("group") if misfit else unexamined
        messages[code] = followed(text, messages[code])


def groups_caution(misfits: Misfits, keys: pd.Index) -> list[str]:
    """Return one caution for all the groups that do not fit, if any."""
    if not misfits:
        return []
    names = first_listed([key_label(keys[code]) for code in misfits], _MOST_NAMED)
    groups = _text.counted(len(misfits), "group")
    said = [tr("The distribution does not fit {groups}: {names}.", groups=groups, names=names)]
    if option := _usual_option(misfits):
        said.append(
            tr_count("It needs {option}.", "Most need {option}.", len(misfits), option=option)
        )
    return [joined(" ", [*said, tr("See `message` for each.")])]
