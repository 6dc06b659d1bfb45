"""``fit_regression`` and its result."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import quiet
from lifefit._habits.guidance import guided
from lifefit._messages import joined, tr, tr_in
from lifefit._progress import tracked
from lifefit.data.life_data import records_of
from lifefit.distributions.location_scale import FAMILIES
from lifefit.errors import DataError, warn
from lifefit.inference.level import Side
from lifefit.inference.stress_bounds import StressBoundsName
from lifefit.io.inputs import Data, as_life_data
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.regression.campaign import Campaign
from lifefit.regression.effects import (
    TEST_TITLES,
    effect_labels,
    effect_name,
    effects_of,
    sentences,
    size_of,
    term_tests,
)
from lifefit.regression.formula import columns_in, parse
from lifefit.regression.life import life_blocks
from lifefit.regression.misfit import regression_cautions
from lifefit.regression.shared_fit import Conditions, SharedFit
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table, with_cautions
from lifefit.results.tables import bounds_table
from lifefit.results.wording import with_subset

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RegressionDist = Literal["weibull", "lognormal", "loglogistic", "exponential", "normal", "gumbel"]


@guided
def fit_regression(
    data: Data,
    formula: str,
    dist: RegressionDist = "weibull",
    *,
    shape: str | None = None,
    use: Mapping[str, object] | None = None,
    confidence: float | None = None,
    bounds: StressBoundsName | None = None,
) -> RegressionFit:
    """Fit life as a function of factors and numbers, by maximum likelihood.

    Parameters
    ----------
    data : LifeData, path or table
        Lives under any censoring or truncation, with the columns that the formulas name.
    formula : str
        What the log of life depends on, such as ``"design + log(load_kN) + arrhenius(temp_c)"``.
        ``a:b`` is an interaction, and ``a * b`` is ``a + b + a:b``. A column of text is a factor,
        and ``C(rig)`` makes one of numbers. The other functions are log, ln, log10, log2, exp,
        sqrt, abs, inverse, power, eyring and I. Nothing else in a formula is run.
    dist : {"weibull", "lognormal", "loglogistic", "exponential", "normal", "gumbel"}
        For the last two the formula gives life itself, and not its log.
    shape : str, optional
        A formula for the log of beta or sigma. By default all units share one shape.
    use : dict, optional
        The conditions of use, for the summary, the plots and ``at()``.
    confidence : float, default 0.9
    bounds : {"calibrated", "likelihood", "fisher"}, default "calibrated"
        The default becomes "fisher" with thousands of conditions that all rest on many failures,
        where the two agree.

    Returns
    -------
    RegressionFit

    Raises
    ------
    NoEstimateError
        If the data cannot tell the terms apart. The message names them.

    Examples
    --------
    >>> import lifefit as lf
    >>> model = lf.fit_regression(lf.datasets.load("ifluid"), "log(voltage_kv)")
    >>> round(model.params["log(voltage_kv)"].item(), 1)
    -17.9
    """
    family = FAMILIES[_options.choice("dist", dist, get_args(RegressionDist))]
    confidence = 0.9 if confidence is None else _options.fraction("confidence", confidence)
    data = as_life_data(data, keys=columns_in(formula, shape))
    columns = records_of(data).others
    formulas = parse(formula, columns), parse("1" if shape is None else shape, columns, "shape")
    if formulas[1].terms and not family.scale:
        raise DataError("The exponential has no shape. Leave out shape=, or use dist='weibull'.")
    campaign = Campaign.fitted(data, family, *formulas)
    fit = RegressionFit(campaign, formula, shape, use, confidence, campaign.default(bounds))
    warn(fit.warnings, data.warnings)
    return fit


class RegressionFit(SharedFit):
    """Life as a function of factors and numbers. ``fit_regression`` makes one.

    Attributes
    ----------
    data : LifeData
    dist : str
    formula : str
    shape : str or None
        The formula of the shape.
    loglik : float
    confidence : float
    bounds : str
        The method that its bounds use by default.
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> model = lf.fit_regression(lf.datasets.load("capacitor"), "log(voltage) + C(temp_c)")
    >>> model.tests["p_value"].round(3).to_dict()
    {'log(voltage)': 0.0, 'C(temp_c)': 0.03}
    >>> round(model.at(voltage=220, temp_c=170).b_life(10).iloc[0, 0])
    599
    """

    _call = "fit_regression"
    _test: Campaign

    def __init__(
        self,
        campaign: Campaign,
        formula: str,
        shape: str | None,
        use: object,
        confidence: float,
        bounds: str,
    ) -> None:
        self.formula, self.shape = formula, shape
        super().__init__(campaign, use, confidence, bounds, regression_cautions(campaign))

    def _options(self) -> dict[str, object]:
        return {"formula": self.formula, "shape": self.shape}

    def effects(
        self,
        *,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return what each column does to life while the others stay the same.

        Parameters
        ----------
        confidence, bounds, side
            As in ``param_bounds``.

        Returns
        -------
        DataFrame
            Ratios of lives: each level of a factor over its reference, and each number's highest
            tested value over its lowest. An effect that interacts comes once for each level of its
            partner. For the normal and the Gumbel they are differences.

        Examples
        --------
        >>> import lifefit as lf
        >>> model = lf.fit_regression(lf.datasets.load("capacitor"), "log(voltage) + C(temp_c)")
        >>> model.effects()["estimate"].round(2).to_dict()
        {'voltage: 350 / 200': 0.4, 'temp_c: 180 / 170': 0.73}
        """
        test, level = self._test, self._level(confidence, bounds, side)
        effects = list(effects_of(test))
        sizes = [size_of(test, each.start, each.to, *level) for each in tracked(effects, "effects")]
        labels = [str(effect.label(test)) for effect in effects]
        index = pd.Index(labels, name=str(effect_name(test)), dtype=object)
        return bounds_table(np.reshape(sizes, (-1, 3)), index, *level)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio test of each term: ``statistic``, ``df`` and ``p_value``.

        A term is tested beside every other that does not contain it. P-values have Bartlett's
        correction for few failures.
        """
        return term_tests(self._test)

    @property
    def conclusion(self) -> str:
        """The effects, in sentences."""
        return self._conclusion(self.effects())

    def _conclusion(self, effects: pd.DataFrame) -> str:
        said = sentences(self._test, effects.to_numpy(), self._level()[0])
        alike = [tr("Each effect holds the other columns equal.")] * (len(self._test.variables) > 1)
        return joined(" ", said + alike) or tr(
            "The formula has no terms, so all units share one life."
        )

    @property
    @quiet
    def residuals(self) -> pd.DataFrame:
        """For each row of ``data.frame``: its ``fitted`` life, and its standardised ``residual``.

        That is (log time - mu) / sigma, at the age when the unit was last seen. A suspension's
        true residual is larger. Both are NaN where the conditions have no estimate.
        """
        test, records = self._test, records_of(self.data)
        lines = np.pad([test.optimum.mu, test.optimum.b], ((0, 0), (0, 1)), constant_values=np.nan)
        (mu, b), failed = lines[:, test.group], records.upper < np.inf
        z = b * (test.family.axis(np.where(failed, records.upper, records.lower)) - mu)
        columns = {"fitted": test.family.time(mu), "residual": z, "failed": failed}
        return pd.DataFrame(columns, self.data.frame.index)

    @adjustable
    def plot_effects(
        self,
        ax: Axes | None = None,
        *,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw each of the ``effects`` with its bounds. The arguments are those of ``plot``."""
        from lifefit.regression.regression_plots import effects_plot

        effects = self.effects(confidence=confidence, bounds=bounds)
        basis = self._test.basis(*self._level(confidence, bounds))
        return effects_plot(self._test, ax, effects, basis, labels)

    @adjustable
    def plot_life_stress(
        self,
        ax: Axes | None = None,
        *,
        use: Conditions | None = None,
        stress: Hashable = None,
        by: Hashable = None,
        percent: float = 10,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw a BX life with its bounds against one numeric column, among the failures.

        Parameters
        ----------
        ax, use, percent, confidence, bounds, **labels
            As in ``plot``.
        stress : str, optional
            The column on the x axis: by default the first that holds numbers.
        by : str, optional
            The factor whose levels get a line each: by default the first, if it has at most six.
            Other columns are held at ``use`` or at a typical value, and the times are rescaled.
        """
        from lifefit.regression.regression_plots import life_plot

        level, setting = self._level(confidence, bounds), self._setting(use)
        return life_plot(self._test, ax, setting, stress, by, percent, *level, labels)

    @adjustable
    def plot_residuals(
        self, ax: Axes | None = None, *, against: Hashable = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the residuals on probability paper, where they should follow the line.

        Parameters
        ----------
        ax, **labels
            As in ``plot``.
        against : str, optional
            Draw them against "fitted" life instead, or against any column of the data. They should
            show no trend and no funnel.
        """
        from lifefit.regression.regression_plots import residual_paper, residual_plot

        if not isinstance(against, Hashable):
            raise DataError(f"against must be 'fitted' or name one column, not {against!r}.")
        if against is None:
            return residual_paper(self._test, ax, labels)
        return residual_plot(self._test, ax, self.residuals, against, labels)

    def _pictures(self) -> list[Picture]:
        from lifefit.regression.regression_plots import effects_page

        test = self._test
        numbers = any(test.levels(at) is None for at in range(len(test.variables)))
        size = effects_page(len(list(effects_of(test))))
        effects = Picture(self.plot_effects, tr("Effects"), size)
        return [
            *[effects] * bool(test.location.formula.terms),
            Picture(self.plot, tr("Probability plot")),
            *[Picture(self.plot_life_stress, tr("Life against stress"))] * numbers,
            Picture(self.plot_residuals, tr("Residuals")),
        ]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        tables = {"Effects": self.effects(), "Tests": self.tests}
        tables["Parameters"] = self.table.rename_axis("parameter")
        tables |= {"Life": self._use.table.rename_axis("life")} if self._use else {}
        return {name: table.reset_index() for name, table in tables.items()}

    def _blocks(self) -> list[Block]:
        effects, tests = self.effects(), self.tests.dropna().astype({"df": int})
        given = "ln(" + name + ")" if (name := self._test.life_name()) != "mu" else name
        basis = [
            self._test.basis(*self._level()),
            tr("The coefficients give {life}.", life=given),
            tr("Log-likelihood {loglik:,.3f}.", loglik=self.loglik),
        ]
        labels = [effect_name(self._test), *effect_labels(self._test)]
        tables = [
            Table(effects, words=labels, caption=tr("Effects on life")),
            Table(tests, TEST_TITLES, [tr_in("column", "term")], tr("Tests of the terms")),
        ]
        return [
            Heading(with_subset(tr("Life regression"), self.data)),
            *with_cautions([Paragraph(self._conclusion(effects))], self.warnings),
            *tables * bool(len(effects) + len(tests)),
            self._parameters_table(),
            Paragraph(joined(" ", basis)),
            *(life_blocks(self._use) if self._use else []),
        ]
