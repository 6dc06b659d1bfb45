"""One distribution, fitted to one data set."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._habits.guidance import guided, no_attribute
from lifefit._messages import joined, numeral, tr
from lifefit.analysis.fitted_model import FittedModel
from lifefit.analysis.parametric import (
    USUAL_PERCENTS,
    ParametricEstimate,
    answers_of,
    answers_table,
    model_of,
)
from lifefit.analysis.settings import (
    Settings,
)
from lifefit.data.life_data import LifeData, provenance_of, records_of, refuse_truncation, sample_of
from lifefit.data.sample import Sample
from lifefit.diagnostics.fit_cautions import estimate_outside_bounds, fit_cautions
from lifefit.distributions.base import Distribution
from lifefit.estimation.condensed import condensed
from lifefit.estimation.general import GeneralOptimum
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.threshold import ThresholdOptimum
from lifefit.inference import goodness
from lifefit.inference.bounds import objection
from lifefit.inference.draw_gap import draw_gap
from lifefit.inference.draws import drawn_survival
from lifefit.inference.general_bounds import GeneralBounds
from lifefit.inference.intervals import BoundsName, drawn_lives, parameter_covariance
from lifefit.inference.level import Side
from lifefit.models.status import FitStatus, explain
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.reports.blocks import Block, Heading, Paragraph, with_cautions
from lifefit.results.life import SurvivalDraws, basis_of
from lifefit.results.result import Origin
from lifefit.results.wording import with_subset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.charts import ContourOptions, CurveKind
    from lifefit.analysis.probability_plot import PlotOptions


class Fit(ParametricEstimate):
    """A distribution fitted to life data. ``fit`` makes one.

    Each parameter is an attribute, such as ``fit.beta``.
    Every plot method takes the texts ``title``, ``xlabel``, ``ylabel`` and ``note``.

    Attributes
    ----------
    data : LifeData
    dist, method, ranks, ties : str
        The distribution's name, and how it was fitted.
    fixed : dict
        The parameters that were given.
    confidence : float
    bounds : str
        The confidence level and the method of bounds that the methods use by default.
    warnings : tuple of str
        Cautions about this fit, the most serious first.

    Examples
    --------
    >>> import lifefit as lf
    >>> fit = lf.fit(lf.datasets.load("genfan"))
    >>> round(fit.beta, 2), round(fit.eta), fit.stopped
    (1.06, 26297, 'time')
    """

    def __init__(
        self,
        data: LifeData,
        settings: Settings,
        rivals: Sequence[Fit] = (),
        by_likelihood: Fit | None = None,
    ) -> None:
        estimator, self._rivals = settings.estimator, tuple(rivals)
        self.dist, self.method, self.fixed = estimator.name, estimator.method, dict(estimator.fixed)
        self.ranks, self.ties = estimator.ranks, estimator.ties
        if reason := objection(estimator, settings.bounds):
            raise errors.DataError(reason)
        self._optimum = optimum = maximise(estimator, sample_of(data, truncation=True))
        if not optimum.answerable[0]:
            reason = explain(status := optimum.status[0], estimator.family)
            if isinstance(optimum, ThresholdOptimum) and status == FitStatus.NO_THRESHOLD:
                beyond = optimum.beyond.parameters().items()
                values = [name + " " + numeral(f"{value[0]:.7g}") for name, value in beyond]
                reason += " " + tr("That has {values}.", values=_text.listed(values))
            raise errors.NoEstimateError(reason)
        maximum = model_of(by_likelihood) if by_likelihood else None
        super().__init__(
            FittedModel(data, settings, optimum, tuple(map(model_of, rivals)), maximum)
        )
        self._side = "lower" if optimum.status[0] else "two-sided"
        self.warnings = most_serious_first(data.warnings, fit_cautions(optimum))

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        return pd.Series(self._model.parameters, name=self.dist)

    def __getattr__(self, name: str) -> float:
        if name[0] == "_" or name not in self._model.parameters:
            raise no_attribute(self, name)
        return self._model.parameters[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._model.parameters]

    @property
    def covariance(self) -> pd.DataFrame:
        """The large-sample covariance of ``params``, from the observed information.

        A fixed parameter has 0. NaN means that there is none, as for a threshold on its limit.
        """
        names = list(self._model.parameters)
        return pd.DataFrame(parameter_covariance(self._optimum), names, names)

    @property
    def standard_errors(self) -> pd.Series:
        """The roots of the diagonal of ``covariance``. For bounds, use ``param_bounds``."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.params.index, name=self.dist)

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimates, with densities per unit of time."""
        return float(self._optimum.loglik[0])

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, as a value."""
        return self._model.distribution

    @property
    def stopped(self) -> str:
        """How the test ended, as stated or inferred: "complete", "failure" or "time"."""
        return self._model.stopped

    def _distribution_draws(self, size: int) -> list[Distribution]:
        return drawn_lives(self._optimum, size, self.bounds, self._model.settings.simulation)

    def _survival_draws(self, size: int) -> SurvivalDraws:
        # Draws about the maximum would miss the long ridge on which life has no upper bound.
        refuse_truncation(records_of(self.data), "A system or plan made from a fit")
        optimum, model = self._optimum, self._optimum.estimator.model
        if isinstance(optimum, GeneralOptimum) and model.scalable:
            theta = GeneralBounds(optimum, self.bounds).drawn(size)
            return quiet(lambda time: model.logsf(np.log(time), theta))
        if not isinstance(optimum, PlainOptimum):
            return super()._survival_draws(size)
        # Modes ask again for each subset of them.
        if (key := ("draws", size)) not in (kept := optimum.for_bounds):
            kept[key] = drawn_survival(optimum, size, condense=True)
        lines, family = kept[key], optimum.estimator.family

        @quiet
        def logsf(time: Array) -> Array:
            # NumPy is quickest with the long axis last, and the draws outnumber the ages.
            y = family.axis(time)[:, None] - lines.centre
            return family.shape.logsf(lines.b.T * y - lines.a.T).T

        return logsf

    def _draw_gap(self, ages: Array) -> Array | None:
        optimum = self._optimum
        return draw_gap(condensed(optimum), ages) if isinstance(optimum, PlainOptimum) else None

    def _fixed_suspensions(self) -> Sample:
        fit = condensed(self._optimum) if isinstance(self._optimum, PlainOptimum) else self._optimum
        return fit.sample.rows(~fit.sample.failed & ~fit.stopping.triggered)

    @guided
    def param_bounds(
        self,
        *,
        confidence: float | None = None,
        bounds: BoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the parameters with their bounds. A fixed parameter is its own bounds.

        Parameters
        ----------
        confidence, bounds, side
            As in ``b_life``.

        Examples
        --------
        >>> import lifefit as lf
        >>> fit = lf.fit(lf.datasets.load("genfan"))
        >>> fit.param_bounds().loc["beta"].round(2).tolist()
        [1.06, 0.65, 1.53]
        """
        return self._coefficients(confidence, bounds, side)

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
            ``kolmogorov_smirnov_p``, which allow for the estimation; ``chi_squared`` and
            ``chi_squared_df`` for inspection data; and ``p_value``, of Anderson-Darling or else
            chi-squared. Below 0.05 the fit is poor. Where units entered or left at various ages,
            the tests measure their distances on the total time on test. Last is Minitab's
            ``anderson_darling_adjusted``, which only compares fits to the same data.

        Examples
        --------
        These lives are too alike for a constant failure rate.

        >>> import lifefit as lf
        >>> fit = lf.fit([807, 820, 810, 875, 900, 837, 850], "exponential")
        >>> bool(fit.goodness_of_fit()["p_value"] < 0.05)
        True
        """
        if self._optimum.status[0]:
            raise errors.NoEstimateError("With no failure there is no fit to judge.")
        values = {name: value[0] for name, value in goodness.statistics(self._optimum).items()}
        values |= self._model.all_p_values if _options.flag("p_values", p_values) else {}
        values["anderson_darling_adjusted"] = goodness.adjusted_anderson_darling(self._optimum)
        return pd.Series(values, name=self.dist)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and options, to a JSON file that ``load_fit`` reads.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is complete.

        Examples
        --------
        >>> import lifefit as lf
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     lf.fit([120, 340, 560, 610]).save(path := pathlib.Path(folder, "fit.json"))
        ...     print(round(lf.load_fit(path).beta, 2))
        2.24
        """
        from lifefit.analysis.fit_file import save_model

        save_model(self._model, path)

    @adjustable
    def plot(
        self, ax: Axes | None = None, *, percent: ArrayLike = 10, **options: Unpack[PlotOptions]
    ) -> Axes:
        """Draw the probability plot: the points, the line, the band and the BX lives.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, a new figure.
        percent : float or list of float
            The BX lives to mark.
        **options
            ``confidence``, ``bounds`` and ``side`` as in ``b_life``. ``requirement``, the least
            life that the first BX may have, or the result of ``check_requirement``. The texts
            ``title``, ``xlabel``, ``ylabel`` and ``note``; and ``words``, a dict that replaces
            those of the table, such as ``{"Failures": "Ausfälle"}``. ``label`` names the fit in
            the table, for when several are drawn on one Axes. ``band`` shows or hides the bands,
            which by default are drawn for up to three groups. ``sudden_death`` shows or hides the
            line of the groups' first failures, which by default is drawn for one fit to a
            sudden-death test with groups of one size.

        Returns
        -------
        Axes
            Its data are in time and probability, so ``ax.plot(500, 0.1, "x")`` adds a point.
        """
        from lifefit.analysis.probability_plot import probability_plot

        return probability_plot({"": self}, ax, percent=percent, **options)

    @adjustable
    def plot_curve(
        self,
        ax: Axes | None = None,
        *,
        kind: CurveKind = "reliability",
        until: float | None = None,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw a fitted function with its band, over the estimate that needs no model.

        Parameters
        ----------
        ax : Axes, optional
        kind : {"reliability", "cdf", "density", "hazard"}
        until : float, optional
            The last age to show.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        from lifefit.analysis.charts import curve_plot

        return curve_plot(self, kind, ax, until, **labels)

    @adjustable
    def plot_histogram(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw a histogram that allows for suspensions, the density, the mean, median and mode."""
        from lifefit.analysis.charts import histogram_plot

        return histogram_plot(self._model, ax, **labels)

    @adjustable
    def plot_pp(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the observed fraction failed against the fitted one."""
        from lifefit.analysis.charts import agreement_plot

        return agreement_plot(self._model, False, ax, **labels)

    @adjustable
    def plot_qq(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the observed failure times against the fitted ones."""
        from lifefit.analysis.charts import agreement_plot

        return agreement_plot(self._model, True, ax, **labels)

    @adjustable
    def plot_contours(self, ax: Axes | None = None, **options: Unpack[ContourOptions]) -> Axes:
        """Draw the joint likelihood region of the two parameters, at an optional ``confidence``."""
        from lifefit.analysis.charts import contour_plot

        return contour_plot({"": self}, ax, **options)

    @property
    def table(self) -> pd.DataFrame:
        """The parameters, B1, B10, B50 and the MTTF, each with its bounds."""
        return answers_of(self)

    def _doubts(self) -> list[str]:
        model = self._model
        return [*model.coarse_ages, *[model.goodness_phrase()] * model.rejected, *model.unwatched]

    def _blocks(self) -> list[Block]:
        model, table = self._model, self.table
        blocks: list[Block] = [Paragraph(basis_of(self)), answers_table(table)]
        remarks = [] if model.rejected else [model.goodness_phrase()]
        if getattr(self._optimum, "maximum", "") == "interior":  # The other outcomes are cautions.
            remarks.insert(0, tr("The threshold is at an interior maximum of the likelihood."))
        remarks += model.longer_test_phrases(*self._level(), USUAL_PERCENTS)
        blocks += [Paragraph(joined(" ", remarks))] * bool(remarks)
        cautions = most_serious_first(self.warnings, self._doubts(), estimate_outside_bounds(table))
        title = _text.sentence(tr("{title} fit", title=model.title))
        return [Heading(with_subset(title, self.data)), *with_cautions(blocks, cautions)]

    def _origin(self) -> Origin:
        options = {"dist": self.dist, **self._model.settings.options()}
        if self._model.estimator.bound_without_failures:
            shared = {name: options[name] for name in ("confidence", "bounds", "stopped")}
            options = {"function": "weibayes", **self.fixed, **shared}
        return provenance_of(self.data), options


def covered_fits(fit: Fit) -> tuple[Fit, ...]:
    """Return the fit, then the rivals whose bounds its own also cover."""
    return fit, *fit._rivals
