"""Fit one distribution to one data set."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _text, errors
from lifefit._arrays import quiet
from lifefit._cautions import most_serious_first
from lifefit.analysis.fit_plots import FitPlots
from lifefit.analysis.settings import FitOptions, Settings, checked_settings
from lifefit.analysis.wording import (
    goodness_phrase,
    method_phrase,
    refusal,
    stopping_phrase,
    threshold_phrase,
)
from lifefit.data.groups import Groups
from lifefit.data.life_data import LifeData, records_of, sample_of
from lifefit.diagnostics.coarse_ages import coarse_ages
from lifefit.diagnostics.fit_cautions import (
    POOR_FIT_BELOW,
    estimate_outside_bounds,
    fit_cautions,
    unwatched_caution,
)
from lifefit.distributions.base import Distribution
from lifefit.empirical.risk_sets import first_unwatched
from lifefit.estimation.fitting import maximum_of
from lifefit.estimation.general.fitting import fit_estimator
from lifefit.estimation.optimum import LocationScaleOptimum, Optimum
from lifefit.inference import goodness, model_tests
from lifefit.inference.bounds import DEFAULT_BOUNDS, objection, serving
from lifefit.inference.estimands import Coefficient, Estimand, Interval
from lifefit.inference.intervals import drawn_lives, interval, methods_used
from lifefit.inference.level import Level
from lifefit.inference.survival import drawn_survival
from lifefit.io.inputs import Data, as_life_data
from lifefit.reports.blocks import Block, Heading, Paragraph, Table, with_cautions
from lifefit.results.life import LifeEstimate, SurvivalDraws, basis_of
from lifefit.results.requirement import Requirement

if TYPE_CHECKING:
    from lifefit.analysis.envelope import EnvelopeFit


class Fit(LifeEstimate, FitPlots):
    """A distribution fitted to life data. ``fit`` makes one.

    Attributes
    ----------
    data : LifeData
    dist, method, ranks, ties : str
        The distribution's name, and how it was fitted.
    fixed : dict
        The parameters that were given.
    confidence : float
    bounds : str
        What the methods use unless told otherwise.
    warnings : tuple of str
        Cautions about this fit, the most serious first.
    """

    # For a fit that an analysis chose: the bounds that allow for the choice.
    _envelope: EnvelopeFit | None = None
    _covering = ""

    def __init__(self, data: LifeData, settings: Settings) -> None:
        estimator = settings.estimator
        self.data, self._settings = data, settings
        self.dist, self.method, self.fixed = estimator.name, estimator.method, dict(estimator.fixed)
        self.ranks, self.ties = estimator.ranks, estimator.ties
        self.confidence, self.bounds = settings.confidence, settings.bounds
        if reason := objection(estimator, settings.bounds):
            raise errors.DataError(reason)
        self._optimum = fit_estimator(estimator, sample_of(data))
        if not self._optimum.answerable[0]:
            raise errors.NoEstimateError(refusal(self._optimum))
        self._side = "lower" if self._optimum.status[0] else "two-sided"
        self.warnings = most_serious_first(data.warnings, fit_cautions(self._optimum))

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        return pd.Series(self._parameters, name=self.dist)

    @cached_property
    def _parameters(self) -> dict[str, float]:
        return {name: float(value[0]) for name, value in self._optimum.parameters().items()}

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimates, with densities per unit of time."""
        return float(self._optimum.loglik[0])

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, as a value."""
        if self._optimum.status[0]:
            raise errors.NoEstimateError(
                "With no failure there is a lower bound on life, and no estimate. For a cautious "
                "distribution, make a Weibull from the lower bound on eta in param_bounds()."
            )
        return self._optimum.distribution()

    @property
    def stopped(self) -> str:
        """How the test ended, as stated or inferred: "complete", "failure" or "time"."""
        if self._optimum.stopping.at_failure[0]:
            return "failure" if self.data.n_suspensions else "complete"
        return "time" if self.data.n_suspensions else "complete"

    @property
    def _demonstration_bounds(self) -> str | None:
        # With the shape known the evidence is a count. Calibrated bounds on a count hold on
        # average over true lives, and a demonstration must hold at the one that is required.
        known = self.bounds == DEFAULT_BOUNDS and not objection(self._settings.estimator, "exact")
        return "exact" if known else None

    def _requirement(
        self, life: float, percent: float, confidence: float | None, bounds: str | None
    ) -> Requirement:
        own = super()._requirement(life, percent, confidence, bounds)
        if self._envelope is None:
            return own
        # Only a known shape has exact bounds, so the other models then give their default ones.
        dissent = self._envelope.dissent(self, own, None if bounds == "exact" else bounds)
        return replace(own, warnings=most_serious_first(dissent, own.warnings))

    def _maximum(self) -> LocationScaleOptimum:
        """Return the maximum of the likelihood, for a contour."""
        if isinstance(self._optimum, LocationScaleOptimum) and self._settings.estimator.n_free == 2:
            maximum = maximum_of(self._optimum)
            if not maximum.status[0]:
                return maximum
        raise errors.DataError("A contour needs a location and a scale that both have estimates.")

    def _used(self, bounds: str | None = None) -> str:
        """Name the method that a request for those bounds gets."""
        if reason := objection(self._settings.estimator, bounds := bounds or self.bounds):
            raise errors.DataError(reason)
        return methods_used(self._optimum, bounds, self._settings.simulation)[0]

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        used = self._used(serving(bounds, estimand))
        if isinstance(estimand, Coefficient) and estimand.name in self.fixed:
            return Interval(*np.full((3, 1, 1), self.fixed[estimand.name])), used
        return interval(self._optimum, estimand, level, bounds, self._settings.simulation), used

    def _distribution_draws(self, size: int) -> list[Distribution]:
        return drawn_lives(self._optimum, size, self.bounds, self._settings.simulation)

    def _survival_draws(self, size: int) -> SurvivalDraws:
        if not isinstance(self._optimum, LocationScaleOptimum):
            return super()._survival_draws(size)
        logsf = drawn_survival(self._optimum, size)
        return quiet(lambda time: logsf(time, Groups.single(len(time))))

    def param_bounds(
        self, *, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> pd.DataFrame:
        """Return the parameters with their bounds. A fixed parameter is its own bounds.

        Parameters
        ----------
        confidence, bounds, side
            As in ``b_life``.
        """
        estimands = [Coefficient(name) for name in self._parameters]
        return self._table(estimands, pd.Index(list(self._parameters)), confidence, bounds, side)

    @cached_property
    def _p_values(self) -> dict[str, float]:
        return model_tests.p_values(self._optimum, self._settings.simulation)

    def goodness_of_fit(self, *, p_values: bool = True) -> pd.Series:
        """Measure how well the distribution matches the data.

        Parameters
        ----------
        p_values : bool
            False skips the tests, which simulate.

        Returns
        -------
        Series
            ``loglik``, ``aic``, ``aicc`` (NaN where there are too few units for it), ``bic``,
            ``r2`` of the probability plot, ``anderson_darling`` and ``kolmogorov_smirnov``.
            Then the tests, NaN where they do not apply: ``anderson_darling_p`` and
            ``kolmogorov_smirnov_p`` by parametric bootstrap; ``chi_squared`` and
            ``chi_squared_df`` for inspection data; and ``p_value``, of Anderson-Darling or
            chi-squared. Below 0.05 the fit is poor.
        """
        if self._optimum.status[0]:
            raise errors.NoEstimateError("With no failure there is no fit to judge.")
        values = {name: value[0] for name, value in goodness.statistics(self._optimum).items()}
        return pd.Series(values | (self._p_values if p_values else {}), name=self.dist)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and options, to a JSON file that ``load_fit`` reads.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is complete.
        """
        from lifefit.analysis.saved import save_fit

        save_fit(self, path)

    def _answers(self, percent: ArrayLike = (1, 10, 50)) -> pd.DataFrame:
        """Return the rows that a summary shows."""
        return pd.concat([self.param_bounds(), self.b_life(percent), self.mttf()])

    @property
    def table(self) -> pd.DataFrame:
        """The parameters, B1, B10, B50 and the MTTF, each with its bounds."""
        return self._answers()

    def _basis(self, level: Level, bounds: str) -> str:
        unit = f" Times are in {self.data.time_unit}." if self.data.time_unit else ""
        method = method_phrase(self, level, bounds)
        return f"{self._evidence()}. {method}. {stopping_phrase(self)}{unit}"

    @cached_property
    def _coarse_ages(self) -> list[str]:
        return coarse_ages(
            records_of(self.data), sample_of(self.data), self._settings.estimator, self.confidence
        )

    def _unwatched(self) -> list[str]:
        (start,), (end,) = first_unwatched(sample_of(self.data))
        return [unwatched_caution(start, end, self.data.time_unit)] if end < np.inf else []

    @property
    def _rejected(self) -> bool:
        return bool(self._p_values["p_value"] < POOR_FIT_BELOW)

    def _doubts(self) -> list[str]:
        return [*self._coarse_ages, *[goodness_phrase(self)] * self._rejected, *self._unwatched()]

    def _blocks(self) -> list[Block]:
        answers = self._answers()
        blocks: list[Block] = [Paragraph(basis_of(self)), Table(answers)]
        if remarks := threshold_phrase(self) + goodness_phrase(self) * (not self._rejected):
            blocks.append(Paragraph(remarks.strip()))
        cautions = most_serious_first(
            self.warnings, self._doubts(), estimate_outside_bounds(answers)
        )
        title = _text.sentence(f"{self._settings.estimator.title} fit")
        return [Heading(title), *with_cautions(blocks, cautions)]


def optimum_of(fit: Fit) -> Optimum:
    """Return a fit as the engine holds it."""
    return fit._optimum


def settings_of(fit: Fit) -> Settings:
    """Return a fit's checked options."""
    return fit._settings


def fit(
    data: Data,
    dist: str = "weibull",
    *,
    method: str | None = None,
    ranks: str | None = None,
    ties: str | None = None,
    fixed: Mapping[str, float] | None = None,
    confidence: float | None = None,
    bounds: str | None = None,
    preset: str | None = None,
    stopped: str | None = None,
    bias_correction: bool = False,
    seed: int = 0,
    simulations: int | None = None,
) -> Fit:
    """Fit a life distribution.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
    dist : str, default "weibull"
        Or "lognormal", "exponential", "normal", "loglogistic" or "gumbel". By maximum likelihood
        only: "gamma"; with a threshold, "weibull3" and "exponential2"; for two populations,
        "weibull_mixture" and "lognormal_mixture"; and where only a fraction can ever fail,
        "weibull_limited" and "lognormal_limited".
    method : {"mle", "rrx", "rry"}, default "mle"
        Maximum likelihood, or rank regression of time on rank (X) or of rank on time (Y).
    ranks, ties : str, optional
        As in ``median_ranks``. They place the points for rank regression and for the plot.
    fixed : dict, optional
        Parameters that are known, such as ``{"beta": 2}``.
    confidence : float, default 0.9
    bounds : str, default "calibrated"
        Or "likelihood", "fisher", "bootstrap", "pivotal", "exact" (chi-squared, for a known
        shape) or "beta-binomial" (for rank regression). Where the data do not allow the method,
        the nearest one is used, and every result names it.
    preset : {"weibull++", "minitab", "weibullr"}, optional
        Another program's method, ranks, ties, bounds and confidence. Other arguments override it.
    stopped : {"failure", "time"}, optional
        Whether the test ended at a planned number of failures. By default it is inferred.
    bias_correction : bool
        Remove most of the small-sample bias of the maximum-likelihood beta or sigma.
    seed, simulations : int, optional
        For p-values, and bootstrap and pivotal bounds. They take 999, 2,000 and 10,000 samples.

    Returns
    -------
    Fit

    Raises
    ------
    NoEstimateError
        If the data do not determine the distribution. The message gives the reason and a remedy.
    """
    options = FitOptions(
        method=method,
        ranks=ranks,
        ties=ties,
        fixed=fixed,
        confidence=confidence,
        bounds=bounds,
        preset=preset,
        stopped=stopped,
        bias_correction=bias_correction,
        seed=seed,
        simulations=simulations,
    )
    result = Fit(as_life_data(data), checked_settings(dist, options))
    errors.warn(result.warnings, result.data.warnings)
    return result
