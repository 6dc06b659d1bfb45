"""What an analysis shows, in plain sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lifefit import _text
from lifefit.analysis.fit import Fit
from lifefit.analysis.wording import titles

if TYPE_CHECKING:
    from lifefit.analysis.pipeline import Analysis

CRITERIA = {"aicc": "AICc", "aic": "AIC"}


def conclusion(result: Analysis, reasons: Sequence[str]) -> str:
    """Give the answer and its grounds, after any ``reasons`` why it may be wrong."""
    doubt = [f"This answer may be wrong, because {_text.listed(reasons)}."] * bool(reasons)
    return " ".join([*doubt, *_answer(result), *_ranking(result), *_ageing(result, reasons)])


def _answer(result: Analysis) -> list[str]:
    recommended, *others = result._envelope.fits
    unit, level = result.data.time_unit, _text.percent(result.confidence)
    life = _text.with_bounds(*result.b_life(10).iloc[0], unit=unit)
    standing = "is recommended" if len(result._scores) > 1 else "alone was fitted"
    sentences = [
        f"The {titles([recommended])} distribution {standing}.",
        f"With {level} bounds, B10 is {life}.",
    ]
    if others:
        lives = [_text.with_unit(_text.figure(f.distribution.ppf(0.1)), unit) for f in others]
        sentences.append(
            f"The bounds also cover the {titles(others, 'and the')}, which these data do not rule "
            f"out, and whose B10 is {_text.listed(lives)}."
        )
    return sentences


def _ranking(result: Analysis) -> list[str]:
    best, recommended, criterion = result.best, result.recommended, CRITERIA[result.criterion]
    if len(result._scores) < 2:
        return []
    if best is recommended:
        return [f"The {titles([best])} also fits best by {criterion}."]
    if best._settings.estimator.fixed_slope is not None:
        why = "It is not recommended, because its bounds take a constant failure rate as known."
    else:
        why = f"These data cannot tell it from the {titles([recommended])}, the more usual model."
    return [f"The {titles([best])} fits best by {criterion}.", why]


def _ageing(result: Analysis, reasons: Sequence[str]) -> list[str]:
    """Read beta only from a Weibull that the data do not reject."""
    weibull = result.fits.get(("weibull", "mle"))
    if weibull is None:
        return []
    if weibull not in result._envelope.fits or weibull._rejected:
        return ["The data reject the Weibull, so its beta does not show how units age."]
    if reasons:
        return ["While that doubt stands, the Weibull beta does not show how units age."]
    _, lower, upper = weibull.param_bounds().loc["beta"]
    modest = "exponential" in result.plausible and not lower <= 1 <= upper
    return [
        _beta_meaning(weibull),
        *["That evidence is modest: a constant rate is not ruled out."] * modest,
    ]


def _beta_meaning(weibull: Fit) -> str:
    """Say what beta means, only as far as its bounds support it."""
    beta, lower, upper = weibull.param_bounds().loc["beta"]
    level = _text.percent(weibull.confidence)
    opening = (
        f"The Weibull beta is {_text.figure(beta, 3)} "
        f"({level} bounds {_text.figure(lower, 3)} to {_text.figure(upper, 3)})"
    )
    if lower > 1:
        return f"{opening}: the failure rate rises with age, which means wear-out."
    if upper < 1:
        return f"{opening}: the failure rate falls with age, which means early failures."
    if lower >= 0.8 and upper <= 1.25:
        return f"{opening}: the failure rate is nearly constant, which means random failures."
    return (
        f"{opening}. The bounds include 1, so the failure rate may be constant (random failures): "
        "these data do not show whether it rises or falls with age."
    )
