"""What a fit is, in plain words."""

from __future__ import annotations

from lifefit import _text
from lifefit.empirical.ranks import RANK_TITLES, TIE_TITLES
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.fitting import METHOD_TITLES
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.threshold import ThresholdOptimum
from lifefit.models.status import FitStatus, explain


def points_phrase(optimum: Optimum) -> str:
    """Say where the points of the probability plot come from."""
    sample, estimator = optimum.sample, optimum.estimator
    if sample.right_truncated[0]:
        return "points that take the unseen survivors from the fit"
    if sample.inspected[0]:
        return "Turnbull points"
    if sample.truncated[0]:
        return "Kaplan-Meier points"
    ties = "" if estimator.ties == "all" else f" ({TIE_TITLES[estimator.ties]})"
    return f"{RANK_TITLES[estimator.ranks]} ranks{ties}"


def method_name(estimator: Estimator) -> str:
    """Name the method, with what was fixed or corrected."""
    fixed = "".join(f", {name} fixed at {value:g}" for name, value in estimator.fixed.items())
    return METHOD_TITLES[estimator.method] + fixed + ", bias-corrected" * estimator.bias_correction


def refusal(optimum: Optimum) -> str:
    """Say why one group has no estimate."""
    reason = explain(optimum.status[0], optimum.estimator.family)
    if isinstance(optimum, ThresholdOptimum) and optimum.status[0] == FitStatus.NO_THRESHOLD:
        values = optimum.beyond.parameters()
        reason += f" That has {_text.listed([f'{n} {v[0]:.7g}' for n, v in values.items()])}."
    return reason


def threshold_phrase(optimum: Optimum) -> str:
    """Say that a threshold is a true maximum. The other outcomes are cautions."""
    interior = getattr(optimum, "maximum", "") == "interior"
    return "The threshold is at an interior maximum of the likelihood. " * interior
