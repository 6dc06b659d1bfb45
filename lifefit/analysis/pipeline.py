"""The whole pipeline: every distribution by both methods, ranked and explained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit._habits.guidance import guided
from lifefit._messages import joined, numeral, tr, tr_in
from lifefit.analysis.candidates import CRITERIA, Candidates
from lifefit.analysis.fit import Fit
from lifefit.analysis.fitted_model import FittedModel
from lifefit.analysis.parametric import (
    ParametricEstimate,
    answers_of,
    answers_table,
    mark_chosen,
    model_of,
)
from lifefit.analysis.settings import (
    Preset,
    Ranks,
    Stopped,
    Ties,
    options_among,
)
from lifefit.data.life_data import counts_phrase, provenance_of
from lifefit.diagnostics.fit_cautions import far_extrapolation
from lifefit.distributions.base import Distribution
from lifefit.inference.estimands import Estimand
from lifefit.inference.goodness import information_criteria, r_squared
from lifefit.inference.intervals import BoundsName
from lifefit.io.inputs import Data, as_life_data, takes_status
from lifefit.plots.adjust import adjustable
from lifefit.plots.style import panels
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table, with_cautions
from lifefit.results.in_full import InFull
from lifefit.results.life import level_of, lives_of
from lifefit.results.requirement import Requirement
from lifefit.results.result import Origin
from lifefit.results.tables import named_bounds
from lifefit.results.wording import parameters_listed, with_subset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.probability_plot import AllPlotOptions

Regression = Literal["rrx", "rry"]
USUAL_DISTS = ("weibull", "lognormal", "exponential")
_Asked = tuple[float | None, str | None, str | None]
_TITLES = CRITERIA | {"r2": "r²", "p_value": "p"}
_TITLES |= {"b10_lower": tr_in("column", "lower"), "b10_upper": tr_in("column", "upper")}
_TITLES |= {"b10": "B10", "parameters": tr_in("column", "parameters")}


class Analysis(ParametricEstimate):
    """Candidate distributions fitted to one data set. ``analyze`` makes one.

    Its own ``b_life``, ``reliability``, ``hazard``, ``mttf`` and ``check_requirement`` allow for
    the choice of model. They give the recommended fit's estimates, with bounds that cover every
    distribution that the data do not rule out.

    Attributes
    ----------
    data : LifeData
    recommended : Fit
        The maximum-likelihood fit that is plotted and quoted. It is never the exponential where
        the Weibull has a fit.
    covered : tuple of str
        The distributions that the bounds cover, the recommended one first.
    best : Fit
        The maximum-likelihood fit with the lowest criterion. Its bounds assume that it is right.
    criterion : {"aicc", "aic"}
        AIC is used where there are too few units for AICc.
    confidence : float
    bounds : str
        The confidence level and the method of bounds that the methods use by default.
    warnings : tuple of str
        The most serious first.

    Examples
    --------
    >>> import lifefit as lf
    >>> fans = lf.analyze(lf.datasets.load("genfan"))
    >>> fans.recommended.dist, fans.covered
    ('weibull', ('weibull', 'lognormal'))
    >>> fans.check_requirement(2000).verdict
    'not demonstrated'
    """

    def __init__(self, candidates: Candidates, percents: Array) -> None:
        recommended, *rivals = candidates.covered
        super().__init__(replace(recommended, rivals=tuple(rivals)))
        self._candidates, self._percents = candidates, percents
        self.best, self.recommended = candidates.best, candidates.recommended
        self.criterion = candidates.criterion
        self.covered = tuple(model.estimator.name for model in candidates.covered)
        self._general = most_serious_first(
            self.recommended.warnings, candidates.objections.values(), candidates.lesser_cautions()
        )
        self.warnings = most_serious_first(self._general, far_extrapolation(self, percents))
        for fit in dict.fromkeys([self.best, self.recommended]):
            if candidates.covered != (model_of(fit),):
                mark_chosen(fit, self, percents)

    @property
    def fits(self) -> Mapping[tuple[str, str], Fit]:
        """Each ``Fit`` that exists, by ``(dist, method)``, the best distribution first."""
        return MappingProxyType(self._candidates.fits)

    def _parts_to_ask(self) -> Mapping[str, object]:
        fit = self._candidates.recommended
        return {"recommended": fit, "recommended.distribution": Distribution}

    def _table(self, of: Sequence[Estimand], index: pd.Index, *level: *_Asked) -> pd.DataFrame:
        table = super()._table(of, index, *level)
        attrs = table.attrs | {"covered": self.covered}
        if (models := len(self.covered)) > 1:
            title = tr("{bounds}, {n} models", bounds=table.columns.name, n=models)
            table = InFull(table.rename_axis(columns=title))
        table.attrs = attrs
        return table

    def _requirement(
        self, life: float, percent: float, confidence: float | None, bounds: str | None
    ) -> Requirement:
        answer = super()._requirement(life, percent, confidence, bounds)
        far = far_extrapolation(self, np.array([percent]))
        own = (text for text in answer.warnings if text not in self.warnings)
        return replace(answer, warnings=most_serious_first(self._general, own, far))

    @property
    def _is_fitted(self) -> bool:
        # Several models have no one set of parameters to carry into a system or a plan.
        return False

    def _b10(self, life: ParametricEstimate) -> list[float]:
        """Return B10 with its bounds, from among the lives that are asked anyway if it is there."""
        asked = life is self or model_of(life) in self._candidates.covered
        percents = self._percents if asked and 10 in self._percents else np.array([10.0])
        return list(lives_of(life, percents)[np.argmax(percents == 10)])

    @cached_property
    def _rows(self) -> pd.DataFrame:
        rows: list[dict[str, object]] = []
        for (dist, method), fit in self.fits.items():
            model, b10 = model_of(fit), named_bounds("b10", self._b10(fit))
            measures = fit.goodness_of_fit().drop("anderson_darling_adjusted")
            rows.append(
                {"dist": dist, "method": method, **model.parameters, **b10}
                | {"bounds": model.used(fit.bounds), **measures, "message": ""}
            )
        for (dist, method), reason in self._candidates.refusals.items():
            rows.append({"dist": dist, "method": method, "message": reason})
        parameters = [name for fit in self.fits.values() for name in model_of(fit).parameters]
        return pd.DataFrame(rows)[list(dict.fromkeys(["dist", "method", *parameters, *rows[0]]))]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each distribution and method, best first, with a ``message`` if it failed."""
        return self._rows.copy()

    @cached_property
    def conclusion(self) -> str:
        """What the data show, in plain sentences."""
        return self._candidates.conclusion(self._b10(self))

    @property
    def plausible(self) -> list[str]:
        """The distributions that the data cannot tell from the best, the best first."""
        return self._candidates.plausible

    @adjustable
    def plot(self, ax: Axes | None = None, **options: Unpack[AllPlotOptions]) -> Axes:
        """Draw the recommended fit on its own paper, with bounds that allow for the choice.

        The arguments are those of ``Fit.plot``.
        """
        from lifefit.analysis.probability_plot import probability_plot

        if reasons := list(self._candidates.objections):
            options.setdefault("caution", _text.sentence(_text.listed(reasons) + "."))
        return probability_plot({"": self}, ax, **options)

    @adjustable
    def plot_candidates(
        self, axes: Sequence[Axes] | None = None, **options: Unpack[AllPlotOptions]
    ) -> list[Axes]:
        """Draw each distribution on its own paper, side by side, the best first.

        Parameters
        ----------
        axes : list of Axes, optional
            One for each distribution that has a fit.
        **options
            As in ``Fit.plot``.
        """
        fits = [fit for fit in self.fits.values() if fit.method == "mle"]
        axes = panels(len(fits)) if axes is None else list(np.ravel(np.array(axes, dtype=object)))
        if len(axes) < len(fits):
            raise errors.DataError(f"Give {len(fits)} Axes, one for each distribution.")
        for fit, ax in zip(fits, axes, strict=False):
            gap = self._candidates.gaps[fit.dist]
            standing = (
                numeral(f"{_TITLES[self.criterion]} +{gap:.1f}") if gap else tr_in("fit", "best")
            )
            own: AllPlotOptions = {
                "title": _text.sentence(model_of(fit).title + " (" + standing + ")")
            }
            fit.plot(ax, **own | options)
        return list(axes[: len(fits)])

    @adjustable
    def plot_methods(
        self, ax: Axes | None = None, *, dist: str | None = None, **options: Unpack[AllPlotOptions]
    ) -> Axes:
        """Draw rank regression against maximum likelihood.

        Parameters
        ----------
        ax : Axes, optional
        dist : str, optional
            By default, the best distribution.
        **options
            As in ``Fit.plot``.
        """
        from lifefit.analysis.probability_plot import probability_plot

        name = _options.optional_choice("dist", dist, self._candidates.gaps) or self.best.dist
        fits = {method.upper(): fit for (d, method), fit in self.fits.items() if d == name}
        if len(fits) > 1:
            title = _text.sentence(model_of(fits["MLE"]).title)
            options.setdefault(
                "title", tr("{title}: rank regression against maximum likelihood", title=title)
            )
        return probability_plot(fits, ax, **options)

    def _long(self, life: ParametricEstimate) -> pd.DataFrame:
        """Return a life's answers, with the model and the bounds named in every row."""
        model, table = model_of(life), answers_of(life, self._percents)
        table = table.rename_axis(index="quantity", columns=None).reset_index()
        dist, used = model.estimator.name, model.used(life.bounds)
        return table.assign(dist=dist, confidence=life.confidence, bounds=used)

    def _pictures(self) -> list[Picture]:
        from lifefit.analysis.charts import curve_plot

        curve = Picture(partial(curve_plot, self, "reliability"), tr("Reliability"), (6.5, 4.2))
        return [Picture(self.plot, tr("Probability plot")), curve]

    def _origin(self) -> Origin:
        options = {"dist": list(self._candidates.gaps), "percent": self._percents.tolist()}
        options |= self._model.settings.options()
        options |= dict.fromkeys(["method", "fixed", "bias_correction"])
        options["regression"] = next((m for _, m in self.fits if m != "mle"), None)
        return provenance_of(self.data), options

    def _sheets(self) -> dict[str, pd.DataFrame]:
        tables = {key: self._long(fit).drop(columns="dist") for key, fit in self.fits.items()}
        estimates = pd.concat(tables, names=["dist", "method"]).droplevel(-1).reset_index()
        recommended = self._long(self).assign(covered=" ".join(self.covered))
        return {"Fits": self.table, "Estimates": estimates, "Recommended": recommended}

    def _blocks(self) -> list[Block]:
        fits = self.fits.values()
        labels = [joined(", ", (model_of(fit).title, fit.method.upper())) for fit in fits]
        values = [_parameters_phrase(model_of(fit).parameters) for fit in fits]
        methods = [model_of(fit).method_phrase(*level_of(fit)) + "." for fit in fits]
        # These are columns of ``table``, which has others that take far longer.
        shown = ["parameters", "b10", "b10_lower", "b10_upper", self.criterion, "r2", "p_value"]
        rows = [
            [phrase, *self._b10(fit), *_measures(model_of(fit), self.criterion)]
            for fit, phrase in zip(fits, values, strict=True)
        ]
        table = pd.DataFrame(rows, labels, shown)
        title = tr("Life data analysis: {counts}", counts=counts_phrase(self.data))
        return [
            Heading(with_subset(title, self.data)),
            *with_cautions([Paragraph(self.conclusion)], self.warnings),
            Heading(tr("Recommended: {title}", title=self._model.title)),
            answers_table(answers_of(self, self._percents)),
            Paragraph(self._model.basis(*self._level())),
            *map(Paragraph, self._model.longer_test_phrases(*self._level(), self._percents)),
            Heading(tr("Each model, taken as known")),
            Table(table, _TITLES, [*labels, *values], tr("Each distribution by each method")),
            Paragraph(joined(" ", dict.fromkeys(methods))),
        ]


def _measures(model: FittedModel, criterion: str) -> list[float]:
    """Return a fit's criterion, r² and p-value."""
    optimum = model.optimum
    criteria = information_criteria(optimum.loglik, model.estimator.n_free, optimum.sample.n_units)
    return [criteria[criterion][0], r_squared(optimum)[0], model.p_values["p_value"]]


def _parameters_phrase(parameters: Mapping[str, float]) -> str:
    return parameters_listed(name + " " + _text.figure(v) for name, v in parameters.items())


@takes_status
@guided
def analyze(
    data: Data,
    dist: str | Sequence[str] = USUAL_DISTS,
    *,
    percent: ArrayLike = (1, 10, 50),
    regression: Regression = "rrx",
    ranks: Ranks | None = None,
    ties: Ties | None = None,
    confidence: float | None = None,
    bounds: BoundsName | None = None,
    preset: Preset | None = None,
    stopped: Stopped | None = None,
    seed: int = 0,
    simulations: int | None = None,
) -> Analysis:
    """Fit each distribution by maximum likelihood and rank regression, and recommend one.

    The result's answers have bounds that allow for the model having been chosen from the data.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
        Or times and then their status, as in ``fit``.
    dist : str or list of str
        The candidates. One that has no estimate is reported, and does not stop the others.
    percent : float or list of float
        The BX lives that the summary shows.
    regression : {"rrx", "rry"}
    ranks, ties, confidence, bounds, preset, stopped, seed, simulations
        As in ``fit``. Both methods are fitted whatever the preset, and a fit that cannot have
        the bounds asked for gets its default ones.

    Returns
    -------
    Analysis

    Raises
    ------
    NoEstimateError
        If no distribution has a maximum-likelihood estimate.

    Examples
    --------
    >>> import lifefit as lf
    >>> fans = lf.analyze(lf.datasets.load("genfan"))
    >>> fans.recommended.dist
    'weibull'
    >>> fans.b_life(10).iloc[0].round().tolist()
    [3137.0, 1577.0, 4988.0]
    >>> fans.table["dist"].unique().tolist()
    ['exponential', 'lognormal', 'weibull']
    """
    options = options_among(locals())
    method = _options.choice("regression", regression, get_args(Regression))
    names, percents = _options.names("dist", dist), _options.percents(percent)
    result = Analysis(Candidates(as_life_data(data), names, method, options), percents)
    errors.warn(result.warnings, result.data.warnings)
    return result
