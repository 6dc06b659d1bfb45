"""What a fit is and how far it can be trusted, in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lifefit import _text
from lifefit.data.life_data import sample_of
from lifefit.diagnostics.fit_cautions import POOR_FIT_BELOW
from lifefit.empirical.ranks import RANK_TITLES, TIE_TITLES
from lifefit.estimation.fitting import METHOD_TITLES
from lifefit.estimation.general.threshold import ThresholdEstimates
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.status import FitStatus, explain
from lifefit.inference.level import Level
from lifefit.results.life import level_of

if TYPE_CHECKING:
    from lifefit.analysis.fit import Fit


def titles(fits: Sequence[Fit], last: str = "and") -> str:
    """Name the fits' distributions as a sentence would."""
    return _text.listed([fit._settings.estimator.title for fit in fits], last)


def points_phrase(fit: Fit) -> str:
    """Say where the points of the probability plot come from."""
    sample = sample_of(fit.data)
    if sample.inspected[0]:
        return "Turnbull points"
    if sample.truncated[0]:
        return "Kaplan-Meier points"
    ties = "" if fit.ties == "all" else f" ({TIE_TITLES[fit.ties]})"
    return f"{RANK_TITLES[fit.ranks]} ranks{ties}"


def method_name(fit: Fit) -> str:
    """Name the method, with what was fixed or corrected."""
    fixed = "".join(f", {name} fixed at {value:g}" for name, value in fit.fixed.items())
    corrected = ", bias-corrected" if fit._settings.estimator.bias_correction else ""
    return METHOD_TITLES[fit.method] + fixed + corrected


def method_phrase(fit: Fit, level: Level | None = None, bounds: str | None = None) -> str:
    """Name the method, the ranks, the bounds and the confidence."""
    sure = (level or level_of(fit)[0]).phrase(fit._used(bounds)) + fit._covering
    return _text.sentence(f"{method_name(fit)}; {points_phrase(fit)}; {sure}")


def stopping_phrase(fit: Fit) -> str:
    """Say how the test ended, and whether that was stated."""
    if fit.stopped == "complete":
        return "Every unit failed."
    how = f"at failure {fit.data.n_failures:,}" if fit.stopped == "failure" else "by time"
    stated = fit._settings.estimator.stopped == fit.stopped
    return f"Observation stopped {how} ({'stated' if stated else 'inferred'})."


def goodness_phrase(fit: Fit) -> str:
    """Say whether the data reject the distribution."""
    tests, title = fit._p_values, fit._settings.estimator.title
    if not fit.data.n_failures:
        return "With no failure there is no estimate, only a lower bound on life."
    if math.isnan(p := tests["p_value"]):
        return "These data allow no test of fit: judge it from the probability plot."
    test = "Anderson-Darling" if math.isnan(tests["chi_squared"]) else "chi-squared"
    grounds = f"{test} p = {_text.figure(p, 2)}"
    if p < POOR_FIT_BELOW:
        return f"The {title} fit is poor ({grounds}), so its lives and bounds may be wrong."
    return f"The data do not reject the {title} distribution ({grounds})."


def refusal(optimum: Optimum) -> str:
    """Say why one group has no estimate."""
    reason = explain(optimum.status[0], optimum.estimator.family)
    if isinstance(optimum, ThresholdEstimates) and optimum.status[0] == FitStatus.NO_THRESHOLD:
        values = optimum.beyond.parameters()
        reason += f" That has {_text.listed([f'{n} {v[0]:.7g}' for n, v in values.items()])}."
    return reason


def threshold_phrase(fit: Fit) -> str:
    """Say that a threshold is a true maximum. The other outcomes are cautions."""
    interior = getattr(fit._optimum, "maximum", "") == "interior"
    return "The threshold is at an interior maximum of the likelihood. " * interior
