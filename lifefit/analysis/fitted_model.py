"""One model fitted to one data set: what lies behind a fit, an analysis and their figures."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lifefit import _text
from lifefit._messages import joined, tr, tr_in
from lifefit.analysis.settings import Settings
from lifefit.data.life_data import LifeData, records_of
from lifefit.diagnostics.coarse_ages import coarse_ages
from lifefit.diagnostics.fit_cautions import POOR_FIT_BELOW, unwatched_caution
from lifefit.diagnostics.longer_test import RunningOn
from lifefit.distributions.base import Distribution
from lifefit.empirical.ranks import RANK_TITLES, TIE_TITLES
from lifefit.empirical.risk_sets import first_unwatched
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.estimator import METHOD_TITLES, Estimator
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import maximum_of
from lifefit.estimation.threshold import ThresholdOptimum
from lifefit.inference import model_tests
from lifefit.inference.bounds import DEFAULT_BOUNDS, objection, serving
from lifefit.inference.estimands import Coefficient, Estimand, Interval
from lifefit.inference.intervals import interval, methods_used
from lifefit.inference.level import Level
from lifefit.inference.selection import envelope
from lifefit.models.threshold import ThresholdModel


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A model at its estimates. Its bounds on lives also cover those of its ``rivals``.

    ``by_likelihood`` is the same model's maximum, where that is at hand and can share its tests.
    """

    data: LifeData
    settings: Settings
    optimum: Optimum
    rivals: tuple[FittedModel, ...] = ()
    by_likelihood: FittedModel | None = None

    @property
    def estimator(self) -> Estimator:
        return self.settings.estimator

    @property
    def title(self) -> str:
        """The distribution's name in a sentence."""
        return self.estimator.title

    @cached_property
    def parameters(self) -> dict[str, float]:
        return {name: float(value[0]) for name, value in self.optimum.parameters().items()}

    @property
    def distribution(self) -> Distribution:
        if self.optimum.status[0]:
            raise NoEstimateError(
                "With no failure there is a lower bound on life, and no estimate. For a cautious "
                "distribution, make a Weibull from the lower bound on eta in param_bounds()."
            )
        return self.optimum.distribution()

    def is_time(self, parameter: str) -> bool:
        model = self.estimator.model
        position, own, _ = model.named[parameter]
        scale = position == 0 and own.power == 1 and model.scalable
        threshold = isinstance(model, ThresholdModel) and parameter == model.parameter_names[-1]
        return scale or threshold or not model.family.log_time

    @property
    def stopped(self) -> str:
        """How the test ended, as stated or inferred."""
        if not self.data.n_suspensions and self.optimum.sample.truncation is None:
            return "complete"
        planned = self.optimum.stopping.at_failure & ~self.optimum.sample.right_truncated
        return "failure" if planned[0] else "time"

    def maximum(self) -> Optimum:
        """Return the maximum of the likelihood, for a contour."""
        optimum, estimator = self.optimum, self.estimator
        if estimator.n_free == 2 and not isinstance(optimum, ThresholdOptimum):
            maximum = maximum_of(optimum)
            if not maximum.status[0]:
                return maximum
        raise DataError("A contour needs a location and a scale that both have estimates.")

    def used(self, bounds: str) -> str:
        """Name the method that a request for those bounds gets."""
        if reason := objection(self.estimator, bounds):
            raise DataError(reason)
        return methods_used(self.optimum, bounds, self.settings.simulation)[0]

    def interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        """Return the answer, and the name of the method that bounded it."""
        used, fixed = self.used(serving(self.estimator, bounds, estimand)), self.estimator.fixed
        if isinstance(estimand, Coefficient) and estimand.name in fixed:
            return Interval(*np.full((3, 1, 1), fixed[estimand.name])), used
        own = interval(self.optimum, estimand, level, bounds, self.settings.simulation)
        if isinstance(estimand, Coefficient) or not self.rivals:
            return own, used
        usual = bounds == self.settings.bounds
        others = [
            rival.interval(estimand, level, rival.settings.bounds if usual else bounds)[0]
            for rival in self.rivals
        ]
        return Interval(*envelope([own, *others])), used

    def demonstration_bounds(self, usual: str) -> str:
        """Name the method that judges a requirement, where other answers get the ``usual`` one."""
        # With the shape known the evidence is a count. Calibrated bounds on a count hold on
        # average over true lives, and a demonstration must hold at the one that is required.
        known = not self.rivals and not objection(self.estimator, "exact")
        known = known and self.optimum.sample.truncation is None
        return "exact" if known and usual == DEFAULT_BOUNDS else usual

    @cached_property
    def p_values(self) -> dict[str, float]:
        """The tests of fit, perhaps without Kolmogorov-Smirnov's, which no sentence quotes."""
        if self._tested_as:
            return self._tested_as.p_values
        return model_tests.p_values(self.optimum, self.settings.simulation)

    @cached_property
    def all_p_values(self) -> dict[str, float]:
        """Every test of fit."""
        if self._tested_as:
            return self._tested_as.all_p_values
        return model_tests.completed(self.p_values, self.optimum, self.settings.simulation)

    @cached_property
    def _tested_as(self) -> FittedModel | None:
        shared = self.by_likelihood and model_tests.tested_at_maximum(self.optimum)
        return self.by_likelihood if shared else None

    @property
    def rejected(self) -> bool:
        return bool(self.p_values["p_value"] < POOR_FIT_BELOW)

    @cached_property
    def coarse_ages(self) -> list[str]:
        """A caution, if the ages are rounded enough to change the answer."""
        estimator, confidence = self.estimator, self.settings.confidence
        return coarse_ages(records_of(self.data), self.optimum.sample, estimator, confidence)

    @property
    def unwatched(self) -> list[str]:
        """A caution, if late entry left nobody at risk for a while."""
        (start,), (end,) = first_unwatched(self.optimum.completed)
        return [unwatched_caution(start, end, self.data.time_unit)] if end < np.inf else []

    def goodness_phrase(self) -> str:
        if not self.data.n_failures:
            return tr("With no failure there is no estimate, only a lower bound on life.")
        if math.isnan(p := self.p_values["p_value"]):
            return tr("These data allow no test of fit: judge it from the probability plot.")
        simulated = not math.isnan(self.p_values["anderson_darling_p"])
        test = tr_in("test", "Anderson-Darling") if simulated else tr_in("test", "chi-squared")
        words = {"title": self.title, "grounds": test + " p = " + _text.figure(p, 2)}
        if self.rejected:
            return tr(
                "The {title} fit is poor ({grounds}), so its lives and bounds may be wrong.",
                **words,
            )
        return tr("The data do not reject the {title} distribution ({grounds}).", **words)

    def longer_test_phrases(self, level: Level, bounds: str, percents: ArrayLike) -> list[str]:
        """Explain what running on after the last failure has done to the lower bounds."""
        running = RunningOn(self.optimum, level, bounds, np.ravel(percents))
        return running.logged_late() or running.lowered()

    def points_phrase(self) -> str:
        """Say where the points of the probability plot come from."""
        sample, ranks, ties = self.optimum.sample, self.estimator.ranks, self.estimator.ties
        if sample.right_truncated[0]:
            return tr("points that take the unseen survivors from the fit")
        if sample.inspected[0]:
            return tr("Turnbull points")
        if sample.truncated[0]:
            return tr("Kaplan-Meier points")
        tied = (" (" + TIE_TITLES[ties] + ")") * (ties != "all")
        return tr("{position} ranks", position=RANK_TITLES[ranks]) + tied

    def method_name(self) -> str:
        """Name the method, with what was fixed or corrected."""
        fixed = [
            tr("{name} fixed at {value:g}", name=name, value=value)
            for name, value in self.estimator.fixed.items()
        ]
        corrected = [tr("bias-corrected")] * self.estimator.bias_correction
        return joined(", ", [METHOD_TITLES[self.estimator.method], *fixed, *corrected])

    def covering_phrase(self) -> str:
        """Name all the models that the bounds cover, if there are several."""
        covering = tr("covering the {titles}", titles=titles([self, *self.rivals], "and the"))
        return (" " + covering) * bool(self.rivals)

    def method_phrase(self, level: Level, bounds: str) -> str:
        """Name the method, the ranks, the bounds and the confidence."""
        sure = level.phrase(self.used(bounds)) + "," * bool(self.rivals) + self.covering_phrase()
        return _text.sentence(joined("; ", [self.method_name(), self.points_phrase(), sure]))

    def basis(self, level: Level, bounds: str) -> str:
        """State the method, how the test ended, and the unit of time."""
        stated = self.estimator.stopped == self.stopped
        known = tr_in("stop", "stated") if stated else tr_in("stop", "inferred")
        if self.optimum.sample.right_truncated[0]:
            ending = tr("Right-truncated: units that had not failed in time are unknown.")
        elif self.stopped == "complete":
            ending = tr("Every unit failed.")
        elif self.stopped == "failure":
            last = self.data.n_failures
            ending = tr(
                "Observation stopped at failure {last:,} ({known}).", last=last, known=known
            )
        else:
            ending = tr("Observation stopped by time ({known}).", known=known)
        ending += _text.times_in(self.data.time_unit)
        return self.method_phrase(level, bounds) + ". " + ending


def titles(models: Iterable[FittedModel], last: str = "and") -> str:
    return _text.listed([model.title for model in models], last)
