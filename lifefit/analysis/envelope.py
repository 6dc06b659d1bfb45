"""A fit whose bounds also cover the other models that the data cannot rule out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit.analysis.fit import Fit
from lifefit.analysis.wording import titles
from lifefit.inference.estimands import Coefficient, Estimand, Interval
from lifefit.inference.level import Level
from lifefit.inference.selection import envelope
from lifefit.results.requirement import Requirement

# A bound that moves by less than this share is much the same answer.
_NOTICEABLE = 0.1


class EnvelopeFit(Fit):
    """The recommended fit's line and parameters, with the widest of several fits' bounds."""

    def __init__(self, recommended: Fit, others: Sequence[Fit]) -> None:
        self.__dict__.update(vars(recommended))
        self.fits = recommended, *others
        self._covering = f", covering the {titles(self.fits, 'and the')}" * bool(others)

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        fits = self.fits[:1] if isinstance(estimand, Coefficient) else self.fits
        answers = [
            fit._interval(estimand, level, fit.bounds if bounds == self.bounds else bounds)
            for fit in fits
        ]
        return Interval(*envelope([interval for interval, _ in answers])), answers[0][1]

    @property
    def _demonstration_bounds(self) -> str | None:
        return super()._demonstration_bounds if len(self.fits) == 1 else None

    def _doubts(self) -> list[str]:
        # The analysis weighs them, over all the models.
        return []

    @quiet
    def cautions_for(self, fit: Fit, percents: Array) -> list[str]:
        """Say where one fit's own bounds are noticeably narrower than these."""
        own, wide = fit.b_life(percents), self.b_life(percents)
        ends = ["lower", "upper"]
        # Positive where the envelope reaches further out than the fit's own bound.
        beyond = np.nan_to_num(np.log(wide[ends] / own[ends]).to_numpy() * [-1, 1]).max(axis=1)
        if not (rows := np.flatnonzero(beyond > np.log1p(_NOTICEABLE))).size:
            return []
        at = rows[np.argmin(np.abs(percents[rows] - 10))]
        narrow, broad = (_span(table[ends].iloc[at], fit.data.time_unit) for table in (own, wide))
        return [
            Limitation(
                f"These bounds take the {titles([fit])} as known, and the data do not rule out "
                f"the {self._rivals_of(fit)}. Allowing for that, the bounds on {own.index[at]} "
                f"are {broad}, not {narrow}. Use the analysis's own b_life, reliability, mttf and "
                "check_requirement."
            )
        ]

    def dissent(self, fit: Fit, own: Requirement, bounds: str | None) -> list[str]:
        """Say so if one fit's verdict on a requirement is not the envelope's."""
        if own.verdict == "not demonstrated":
            return []
        overall = self._requirement(own.life, own.percent, own.confidence, bounds)
        if own.verdict == overall.verdict:
            return []
        span = _span([overall.lower, overall.upper], fit.data.time_unit)
        return [
            f"This verdict takes the {titles([fit])} as known. Allowing for the "
            f"{self._rivals_of(fit)}, which the data do not rule out, the requirement is "
            f"{overall.verdict}: the one-sided bounds are {span}. Use the analysis's own "
            "check_requirement."
        ]

    def _rivals_of(self, fit: Fit) -> str:
        return titles([other for other in self.fits if other is not fit], "or the")


def _span(ends: Sequence[float], unit: str | None) -> str:
    lower, upper = map(_text.figure, ends)
    return f"{lower} to {_text.with_unit(upper, unit)}"
