"""Whether a fit shows that a life requirement is met."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

import pandas as pd
from scipy import special

from lifefit import _options, _text
from lifefit._cautions import Limitation, most_serious_first
from lifefit._messages import numeral, tr, tr_in
from lifefit.errors import DataError
from lifefit.reports.blocks import Block, Heading, Paragraph, with_cautions
from lifefit.results.result import Origin, Result
from lifefit.results.wording import with_subset

Verdict = Literal["demonstrated", "not demonstrated", "contradicted"]
_SUREST_Z = 3.7
_USUAL_RELIABILITIES = (0.8, 0.9, 0.95, 0.99, 0.999)


class _Unstated(int):
    """A default that can be told from the same number passed by the caller."""


USUAL_PERCENT: float = _Unstated(10)


@dataclass(frozen=True, repr=False)
class Requirement(Result):
    """The answer of ``check_requirement``.

    Attributes
    ----------
    verdict : {"demonstrated", "not demonstrated", "contradicted"}
    confidence_reached : float
        The highest confidence at which the requirement is demonstrated, within 0.0001 to 0.9999.
    estimate, lower, upper : float
        The BX life, and each of its one-sided bounds at ``confidence``.
    life, percent, confidence : float
        The requirement.
    conclusion : str
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> answer = lf.fit(lf.datasets.load("genfan")).check_requirement(2500)
    >>> answer.verdict, round(answer.lower), float(round(answer.confidence_reached, 2))
    ('not demonstrated', 1866, 0.71)
    """

    verdict: Verdict
    confidence_reached: float
    estimate: float
    lower: float
    upper: float
    life: float
    percent: float
    confidence: float
    conclusion: str
    warnings: tuple[str, ...] = field()
    _basis: str
    _source: Origin = field(compare=False)

    @property
    def table(self) -> pd.DataFrame:
        """The BX life with its one-sided bounds, beside the requirement."""
        names = "estimate", "lower", "upper", "life", "confidence", "confidence_reached", "verdict"
        row = {name: getattr(self, name) for name in names}
        return pd.DataFrame(row, index=[_text.b_label(self.percent)])

    def _blocks(self) -> list[Block]:
        title = tr("Requirement {verdict}", verdict=verdict_title(self.verdict))
        return [
            Heading(with_subset(title, self._source[0])),
            *with_cautions([Paragraph(self.conclusion)], self.warnings),
            Paragraph(self._basis),
        ]

    def _origin(self) -> Origin:
        return self._source


def verdict_title(verdict: Verdict) -> str:
    """Return a verdict as it stands in a sentence."""
    return {
        "demonstrated": tr_in("verdict", "demonstrated"),
        "not demonstrated": tr_in("verdict", "not demonstrated"),
        "contradicted": tr_in("verdict", "contradicted"),
    }[verdict]


def percent_asked(percent: object, reliability: object) -> float:
    """Return the X of the BX life that a requirement states in either way."""
    stated, percent = not isinstance(percent, _Unstated), _options.number("percent", percent)
    if reliability is None:
        return percent
    # In decimals, so that 0.9 is B10 and not B9.999999999999998.
    implied = float(100 * (1 - Decimal(repr(_options.fraction("reliability", reliability)))))
    if stated and not math.isclose(percent, implied, rel_tol=1e-6):
        raise DataError(
            f"reliability={reliability!r} is percent={implied:g}, not {percent:g}. Give only one."
        )
    return implied


def confidence_reached(lower_bound: Callable[[float], float], life: float) -> float:
    """Return the confidence at which the lower bound falls to ``life``."""
    low, high = -_SUREST_Z, _SUREST_Z
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if lower_bound(special.ndtr(middle)) >= life else (low, middle)
    return float(special.ndtr(low))


def judged(
    life: float,
    percent: float,
    confidence: float,
    ends: tuple[float, float],
    reached: float,
    unit: str | None,
) -> tuple[Verdict, str]:
    """Return the verdict, and the sentences that give its grounds."""
    lower, upper = (_text.with_unit(_text.figure(end), unit) for end in ends)
    verdict: Verdict
    if ends[0] >= life:
        verdict, grounds = "demonstrated", tr("the lower bound is {lower}", lower=lower)
    elif ends[1] < life:
        verdict = "contradicted"
        grounds = tr("even the upper bound is only {upper}", upper=upper)
    else:
        verdict = "not demonstrated"
        grounds = tr("the lower bound is {lower}, though the data do not rule it out", lower=lower)
    # Rounded down, so that 89.96% does not read as 90%.
    level = numeral(f"{int(reached * 1000) / 10:g}%")
    if reached < 0.001:
        level = tr("below {least}", least=_text.percent(0.001))
    return verdict, tr(
        "{label} of at least {life} at {confidence} confidence is {verdict}: {grounds}. The "
        "confidence reached is {reached}.",
        label=_text.b_label(percent),
        life=_text.age(life, unit),
        confidence=_text.percent(confidence),
        verdict=verdict_title(verdict),
        grounds=grounds,
        reached=level,
    )


def as_percent(answer: Requirement) -> Requirement:
    """Add a caution if the percent failed looks like a reliability."""
    if answer.percent not in _USUAL_RELIABILITIES:
        return answer
    doubt = tr(
        "This judges {label}, the age by which {failed} have failed. If a reliability of "
        "{reliability} was meant, pass reliability={typed!r}.",
        label=_text.b_label(answer.percent),
        failed=_text.percent(answer.percent / 100),
        reliability=_text.percent(answer.percent),
        typed=float(answer.percent),
    )
    return replace(answer, warnings=most_serious_first([Limitation(doubt)], answer.warnings))


def as_reliability(answer: Requirement, reliability: float, unit: str | None) -> Requirement:
    """Start the conclusion with the requirement as it was stated."""
    same = tr(
        "A reliability of {reliability} at {life} means that {label} is at least that age.",
        reliability=numeral(repr(float(reliability))),
        life=_text.age(answer.life, unit),
        label=_text.b_label(answer.percent),
    )
    return replace(answer, conclusion=same + " " + answer.conclusion)
