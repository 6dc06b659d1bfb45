"""Check the fits of many groups: a cheap test of all, and a close look at the few that fail it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import prefixed
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.diagnostics.coarse_ages import coarse_ages
from lifefit.distributions.families import LOGNORMAL, WEIBULL
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum
from lifefit.field.expiry import LateFailures
from lifefit.field.misfit import FEWEST_FAILURES, STOP, Misfit, find_misfit
from lifefit.field.outlook import Outlook
from lifefit.field.plan import Plan
from lifefit.field.prediction import Fleet
from lifefit.field.shared_family import plausible_families, straight_families
from lifefit.field.smooth_test import p_value, smooth_scores, stratified_scores
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Records

# The smooth test only saves time, since the likelihood ratio decides. So its level is generous.
_SCREEN, _LEVEL_TOGETHER = 0.3, 0.001
_MOST_EXAMINED, _MOST_NAMED, _ROWS_TOGETHER, _FEWEST_TOGETHER = 10, 5, 50_000, 5
_ALONE = "Fit this group alone with"
# Every message about a group that does not fit has one of these.
MISFIT = "does not fit|claims all but stop"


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
        if fitted.estimator.n_free and (able := np.flatnonzero(enough)).size:
            p = p_value(smooth_scores(fitted.take(able)))
            low = np.flatnonzero(p < _SCREEN / self._tests)
            self._suspects += [(p[at], int(codes[able[at]]), fitted.estimator) for at in low]

    def misfits(self) -> dict[int, Misfit | None]:
        """Return the groups that do not fit, the worst first. Too many to examine get None."""
        suspects, found = sorted(self._suspects, key=lambda s: s[:2]), dict[int, Misfit | None]()
        for _, code, estimator in suspects[:_MOST_EXAMINED]:
            if misfit := find_misfit(estimator, self._sample.take(np.array([code])), self._tests):
                found[code] = misfit
        if 2 * len(found) > _MOST_EXAMINED:
            found |= dict.fromkeys(code for _, code, _ in suspects[_MOST_EXAMINED:])
        return found


def misfit_together(plan: Plan, sample: Sample, named: Collection[int]) -> Misfit | None:
    """Look for a fault that the groups share, though each may be too small to show it.

    The tests leave each group its own parameters, since unlike groups pooled look like a mixture.
    They leave out the groups that are ``named`` already.
    """
    stride = -(-len(sample.lower) // _ROWS_TOGETHER)
    chosen = np.setdiff1d(np.flatnonzero(sample.groups.sizes), list(named), True)[:: max(stride, 1)]
    estimators = [settings.estimator for settings in plan.candidates]
    some = sample.take(chosen) if len(chosen) > 1 else None
    if (
        some is None
        or some.n_failures.sum() < FEWEST_FAILURES
        or not any(m.model.straight for m in estimators)
    ):
        return None
    if not (
        all(_rejected(m, some) for m in estimators)
        or _ruled_out(estimators, some)
        or _dries_up(some)
    ):
        return None
    return find_misfit(estimators[0], replace(sample, groups=Groups.single(len(sample.lower))))


def rounding_together(plan: Plan, records: Records, sample: Sample) -> list[str]:
    """Notice coarse ages, which bias every group alike, from the groups pooled."""
    chosen = np.flatnonzero(sample.groups.sizes)
    stride = -(-len(sample.lower) // _ROWS_TOGETHER)
    if not chosen.size:
        return []
    some = sample.take(chosen[::stride])
    pooled = replace(some, groups=Groups.single(len(some.lower)))
    found = coarse_ages(records, pooled, plan.settings.estimator, plan.settings.confidence)
    return prefixed(f"With {_text.counted(some.groups.count, 'group')} pooled", found)


def _rejected(estimator: Estimator, sample: Sample) -> bool:
    """Tell whether the groups, each with its own fit, together reject the model."""
    chosen = np.flatnonzero(sample.n_failures >= _FEWEST_TOGETHER)
    if not chosen.size or not estimator.n_free:
        return False
    fitted = maximise(replace(estimator, method="mle", bias_correction=False), sample.take(chosen))
    if not (able := np.flatnonzero(fitted.status == 0)).size:
        return False
    return bool(p_value(stratified_scores(fitted.take(able))) < _LEVEL_TOGETHER)


def _ruled_out(estimators: list[Estimator], sample: Sample) -> bool:
    """Tell whether the groups together rule out all these for the Weibull or the lognormal."""
    own = straight_families(estimators)
    usual = straight_families([*estimators, Estimator.of(WEIBULL), Estimator.of(LOGNORMAL)])
    return bool(own) and own != usual and not set(own) & set(plausible_families(usual, sample))


def _dries_up(sample: Sample) -> bool:
    """Tell whether the last twentieth of the failures are far too few for the units that old."""
    ends, counts = sample.upper[sample.failed], sample.failure_counts
    age = float(np.quantile(ends, 0.95, weights=counts, method="inverted_cdf"))
    failures = LateFailures.of(sample, age)
    expected, chance = failures.together()
    return bool(chance < _LEVEL_TOGETHER and 4 * failures.count.sum() < expected)


def rivals_returns(
    misfits: dict[int, Misfit | None], fleet: Fleet, outlook: Outlook
) -> dict[int, list[float]]:
    """Return what the rivals forecast, for each group that was examined."""
    return {
        code: misfit.returns(fleet.take(np.array([code])), outlook)
        for code, misfit in misfits.items()
        if misfit
    }


def _usual_option(misfits: dict[int, Misfit | None]) -> str | None:
    best = [misfit.rivals[0] for misfit in misfits.values() if misfit and misfit.rivals]
    if not best:
        return None
    name = Counter(rival.name for rival in best).most_common(1)[0][0]
    return max((r for r in best if r.name == name), key=lambda rival: rival.limit).option


def group_messages(
    misfits: dict[int, Misfit | None], returns: dict[int, list[float]]
) -> dict[int, str]:
    """Say what is wrong with each group's fit. ``returns`` is what its rivals forecast."""
    option = _usual_option(misfits)
    unexamined = "The distribution does not fit." + (
        f" Of the groups that fit worst, most need {option}." if option else ""
    )
    return {
        code: misfit.sentence(returns.get(code), _ALONE) if misfit else unexamined
        for code, misfit in misfits.items()
    }


def groups_caution(misfits: dict[int, Misfit | None], keys: pd.Index) -> list[str]:
    """Return one caution for all the groups that do not fit, if any."""
    if not misfits:
        return []
    names = [key_label(keys[code]) for code in list(misfits)[:_MOST_NAMED]]
    names += [f"{len(misfits) - _MOST_NAMED:,} more"] * (len(misfits) > _MOST_NAMED)
    option = _usual_option(misfits) or ""
    advice = f" Most need {option}." if len(misfits) > 1 else f" It needs {option}."
    return [
        f"The distribution does not fit {_text.counted(len(misfits), 'group')}: "
        f"{_text.listed(names)}.{advice * bool(option)} See `message` for each."
    ]


def together_caution(misfit: Misfit, returns: list[float] | None = None) -> str:
    """Word a fault that the groups share."""
    how = "Fit or forecast all units as one fleet, without by=, and with"
    if misfit.rivals and misfit.rivals[0].name in ("lognormal", "weibull", STOP):
        how = "Pass"
    text = misfit.sentence(returns, how)
    return f"Over all the groups, {text[0].lower()}{text[1:]}"
