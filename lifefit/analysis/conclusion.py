"""What an analysis shows, in plain sentences."""

from __future__ import annotations

from collections.abc import Sequence

from lifefit import _text
from lifefit.analysis.candidates import Candidates
from lifefit.analysis.fitted_model import titles
from lifefit.analysis.parametric import model_of

CRITERIA = {"aicc": "AICc", "aic": "AIC"}


def conclusion(candidates: Candidates, b10: Sequence[float], confidence: float) -> str:
    """Give the answer, which is ``b10`` with its bounds, after any reasons why it may be wrong."""
    (recommended, *others), reasons = candidates.covered, list(candidates.objections)
    unit, several = recommended.data.time_unit, len(candidates.gaps) > 1
    sentences = [f"This answer may be wrong, because {_text.listed(reasons)}."] * bool(reasons)
    standing = "is recommended" if several else "alone was fitted"
    sentences += [
        f"The {recommended.title} distribution {standing}.",
        f"With {_text.percent(confidence)} bounds, B10 is {_text.with_bounds(*b10, unit=unit)}.",
    ]
    if others:
        lives = [_text.figure(model.distribution.ppf(0.1)) for model in others]
        sentences.append(
            f"The bounds also cover the {titles(others, 'and the')}, which these data do not rule "
            f"out, and whose B10 is {_text.listed([_text.with_unit(t, unit) for t in lives])}."
        )
    return " ".join([*sentences, *_ranking(candidates) * several, *_ageing(candidates)])


def _ranking(candidates: Candidates) -> list[str]:
    best, recommended = model_of(candidates.best), candidates.covered[0]
    criterion = CRITERIA[candidates.criterion]
    if best is recommended:
        return [f"The {best.title} also fits best by {criterion}."]
    if best.settings.estimator.fixed_slope is not None:
        why = "It is not recommended, because its bounds take a constant failure rate as known."
    else:
        why = f"These data cannot tell it from the {recommended.title}, the more usual model."
    return [f"The {best.title} fits best by {criterion}.", why]


def _ageing(candidates: Candidates) -> list[str]:
    """Read beta only from a Weibull that the data do not reject, and as far as its bounds allow."""
    if (weibull := candidates.fits.get(("weibull", "mle"))) is None:
        return []
    if model_of(weibull) not in candidates.covered or model_of(weibull).rejected:
        return ["The data reject the Weibull, so its beta does not show how units age."]
    if candidates.objections:
        return ["While that doubt stands, the Weibull beta does not show how units age."]
    beta, lower, upper = weibull.param_bounds().loc["beta"]
    if lower > 1:
        meaning = ": the failure rate rises with age, which means wear-out."
    elif upper < 1:
        meaning = ": the failure rate falls with age, which means early failures."
    elif lower >= 0.8 and upper <= 1.25:
        meaning = ": the failure rate is nearly constant, which means random failures."
    else:
        meaning = (
            ". The bounds include 1, so the failure rate may be constant (random failures): "
            "these data do not show whether it rises or falls with age."
        )
    modest = "exponential" in candidates.plausible and not lower <= 1 <= upper
    return [
        f"The Weibull beta is {_text.figure(beta, 3)} ({_text.percent(weibull.confidence)} bounds "
        f"{_text.figure(lower, 3)} to {_text.figure(upper, 3)}){meaning}",
        *["That evidence is modest: a constant rate is not ruled out."] * modest,
    ]
