"""Whether a fit shows that a life requirement is met."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
from scipy import special

from lifefit import _text
from lifefit.reports.blocks import Block, Heading, Paragraph, with_cautions
from lifefit.results.result import Origin, Result

Verdict = Literal["demonstrated", "not demonstrated", "contradicted"]
_SUREST_Z = 3.7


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
        return [
            Heading(f"Requirement {self.verdict}"),
            *with_cautions([Paragraph(self.conclusion)], self.warnings),
            Paragraph(self._basis),
        ]

    def _origin(self) -> Origin:
        return self._source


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
        verdict, grounds = "demonstrated", f"the lower bound is {lower}"
    elif ends[1] < life:
        verdict, grounds = "contradicted", f"even the upper bound is only {upper}"
    else:
        verdict = "not demonstrated"
        grounds = f"the lower bound is {lower}, though the data do not rule it out"
    asked = f"{_text.b_label(percent)} of at least {_text.age(life, unit)}"
    # Rounded down, so that 89.96% does not read as 90%.
    level = f"{int(reached * 1000) / 10:g}%" if reached >= 0.001 else "below 0.1%"
    return verdict, (
        f"{asked} at {_text.percent(confidence)} confidence is {verdict}: {grounds}. "
        f"The confidence reached is {level}."
    )
