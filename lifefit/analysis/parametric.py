"""What a fit and an analysis share, and what a fit that an analysis chose says of that choice."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation, most_serious_first
from lifefit._habits.guidance import guided
from lifefit._messages import joined, numeral, tr
from lifefit.analysis.fitted_model import FittedModel, titles
from lifefit.diagnostics.longer_test import RunningOn
from lifefit.distributions.arguments import vectorised
from lifefit.inference.estimands import Coefficient, Estimand, Interval
from lifefit.inference.level import Level
from lifefit.reports.blocks import Table
from lifefit.results.life import LifeEstimate, level_of, lives_of
from lifefit.results.requirement import Requirement, verdict_title

# A bound that moves by less than this share is much the same answer.
_NOTICEABLE = 0.1
USUAL_PERCENTS = (1, 10, 50)


class ParametricEstimate(LifeEstimate):
    """A life whose answers come from a ``FittedModel``."""

    # For a fit that an analysis chose: the analysis, whose bounds allow for the choice.
    _chosen_by: ParametricEstimate | None = None

    def __init__(self, model: FittedModel) -> None:
        self.data, self._model = model.data, model
        self.confidence, self.bounds = model.settings.confidence, model.settings.bounds
        self._answered: dict[object, pd.DataFrame] = {}

    @vectorised
    @guided
    def cdf(self, time: ArrayLike) -> float | Array:
        """Return the estimated fraction failed by ``time``, as plain numbers with no bounds."""
        return self._model.distribution.cdf(time)

    @vectorised
    @guided
    def sf(self, time: ArrayLike) -> float | Array:
        """Return the estimates of ``reliability``, as plain numbers with no bounds."""
        return self._model.distribution.sf(time)

    @vectorised
    @guided
    def pdf(self, time: ArrayLike) -> float | Array:
        """Return the estimated failure density, as plain numbers with no bounds."""
        return self._model.distribution.pdf(time)

    @vectorised
    @guided
    def ppf(self, probability: ArrayLike) -> float | Array:
        """Return the estimated age by which a fraction has failed: 0.1 gives B10."""
        return self._model.distribution.ppf(probability)

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        return self._model.interval(estimand, level, bounds)

    def _basis(self, level: Level, bounds: str) -> str:
        return joined(". ", (self._evidence(), self._model.basis(level, bounds)))

    def _coefficients(
        self, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> pd.DataFrame:
        names = list(self._model.parameters)
        return self._table(list(map(Coefficient, names)), pd.Index(names), confidence, bounds, side)

    def _requirement(
        self, life: float, percent: float, confidence: float | None, bounds: str | None
    ) -> Requirement:
        method = self._model.demonstration_bounds(self.bounds) if bounds is None else bounds
        own = super()._requirement(life, percent, confidence, method)
        own = replace(
            own, warnings=most_serious_first(own.warnings, self._stop_doubts(own, method))
        )
        if self._chosen_by is None or own.verdict == "not demonstrated":
            return own
        # Only a known shape has exact bounds, so the other models then give their default ones.
        bounds = None if bounds == "exact" else bounds
        overall = self._chosen_by._requirement(life, percent, own.confidence, bounds)
        if own.verdict == overall.verdict:
            return own
        dissent = tr(
            "This verdict takes the {title} as known. Allowing for the {others}, which the data "
            "do not rule out, the requirement is {verdict}: the one-sided bounds are {span}. Use "
            "the analysis's own check_requirement.",
            title=self._model.title,
            others=_others(self._model, self._chosen_by._model),
            verdict=verdict_title(overall.verdict),
            span=_span([overall.lower, overall.upper], self.data.time_unit),
        )
        return replace(own, warnings=most_serious_first([dissent], own.warnings))

    def _stop_doubts(self, answer: Requirement, method: str) -> list[str]:
        """Say where the running time after the last failure bears on the verdict."""
        level, percents = Level(answer.confidence, "lower"), np.array([answer.percent])
        running = RunningOn(self._model.optimum, level, method, percents, mean=False)
        if answer.verdict == "demonstrated":
            return running.logged_late(answer.life / answer.lower)
        return list(map(Limitation, running.lowered()))


def model_of(life: ParametricEstimate) -> FittedModel:
    return life._model


def answers_of(life: ParametricEstimate, percents: ArrayLike = USUAL_PERCENTS) -> pd.DataFrame:
    """Return the parameters, BX lives and MTTF with their bounds, which are worked out once."""
    if (key := (*np.ravel(percents), *level_of(life))) not in life._answered:
        life._answered[key] = pd.concat([life._coefficients(), life.b_life(percents), life.mttf()])
    return life._answered[key].copy()


def answers_table(answers: pd.DataFrame) -> Table:
    """Return ``answers_of`` for a summary. The label of a BX life is a number, as in B0.1."""
    lives = [numeral(label) for label in answers.index if re.fullmatch(r"B[\d.]+", label)]
    return Table(answers, words=lives, caption=tr("Parameters and lives, with their bounds"))


@quiet
def mark_chosen(fit: ParametricEstimate, analysis: ParametricEstimate, percents: Array) -> None:
    """Have a fit say where its bounds, and later its verdicts, are not those of the analysis."""
    fit._chosen_by = analysis
    own, wide = lives_of(fit, percents)[:, 1:], lives_of(analysis, percents)[:, 1:]
    # Positive where the analysis reaches further out than the fit's own bound.
    beyond = np.nan_to_num(np.log(wide / own) * [-1, 1]).max(axis=1)
    if (rows := np.flatnonzero(beyond > np.log1p(_NOTICEABLE))).size:
        at = rows[np.argmin(np.abs(percents[rows] - 10))]
        narrow, broad = (_span(ends[at], fit.data.time_unit) for ends in (own, wide))
        caution = Limitation(
            tr(
                "These bounds take the {title} as known, and the data do not rule out the "
                "{others}. Allowing for that, the bounds on {life} are {broad}, not {narrow}. Use "
                "the analysis's own b_life, reliability, mttf and check_requirement.",
                title=fit._model.title,
                others=_others(fit._model, analysis._model),
                life=_text.b_label(percents[at]),
                broad=broad,
                narrow=narrow,
            )
        )
        fit.warnings = most_serious_first([caution], fit.warnings)


def _others(model: FittedModel, envelope: FittedModel) -> str:
    return titles((m for m in (envelope, *envelope.rivals) if m.title != model.title), "or the")


def _span(ends: Sequence[float], unit: str | None) -> str:
    lower, upper = map(_text.figure, ends)
    return _text.between(lower, _text.with_unit(upper, unit))
