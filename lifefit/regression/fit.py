"""``fit_alt`` and its result."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit.data.life_data import LifeData, provenance_of
from lifefit.distributions.location_scale import FAMILIES, Family
from lifefit.errors import DataError, warn
from lifefit.inference.chi_squared import relation_test, shape_test
from lifefit.inference.estimands import Coefficient
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level, Side
from lifefit.inference.stress_bounds import STRESS_BOUNDS, StressBoundsName
from lifefit.io.inputs import Data, as_life_data
from lifefit.plots.chart import Labels
from lifefit.regression.cautions import model_cautions
from lifefit.regression.experiment import MOST_PLOTTED, Experiment
from lifefit.regression.life import LifeAtStress, life_blocks
from lifefit.regression.stresses import (
    Relation,
    Stress,
    conditions_of,
    design_of,
    label_of,
    read_levels,
    stresses_of,
)
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table
from lifefit.results.result import Result
from lifefit.results.tables import bounds_table
from lifefit.tables.records import Provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Conditions = Mapping[str, float]
StressDist = Literal["weibull", "lognormal", "exponential"]
_MOST_LEVELS_PRINTED = 20


def fit_alt(
    data: Data,
    dist: StressDist = "weibull",
    *,
    stress: Mapping[str, Relation],
    use: Conditions | None = None,
    temperature_unit: Literal["C", "K", "F"] | None = None,
    confidence: float | None = None,
    bounds: StressBoundsName | None = None,
) -> AcceleratedFit:
    """Fit an accelerated life test by maximum likelihood: stress scales life, and keeps its shape.

    Parameters
    ----------
    data : LifeData, path or table
        Lives under any censoring, with a column for each stress. Each unit's stress is constant.
    dist : {"weibull", "lognormal", "exponential"}
    stress : dict
        Each stress column's relation: "arrhenius", "eyring", "power" (the inverse power law) or
        "exponential".
    use : dict, optional
        The conditions of use, such as ``{"temp_c": 40}``, for the summary, plots and factors.
    temperature_unit : {"C", "K", "F"}, optional
        For Arrhenius and Eyring. Needed unless the column's name gives it, as ``temp_c`` does.
    confidence : float, default 0.9
    bounds : {"calibrated", "likelihood", "fisher"}, default "calibrated"
        With late entry, or where no failure has a lower time, "calibrated" gives likelihood
        bounds, labelled as such.

    Returns
    -------
    AcceleratedFit

    Raises
    ------
    NoEstimateError
        If the data do not determine the model, as with failures at one level only.
    """
    family = FAMILIES[_options.choice("dist", dist, get_args(StressDist))]
    if not isinstance(stress, Mapping) or not stress:
        raise DataError(
            "stress must give each stress column a relation, as in "
            f"stress={{'temp_c': 'arrhenius'}}, not {stress!r}."
        )
    confidence = 0.9 if confidence is None else _options.fraction("confidence", confidence)
    method = "calibrated" if bounds is None else _options.choice("bounds", bounds, STRESS_BOUNDS)
    data = as_life_data(data, keys=list(stress))
    stresses = stresses_of(data, stress, temperature_unit)
    fit = AcceleratedFit(data, family, stresses, use, confidence, method)
    warn(fit.warnings, data.warnings)
    return fit


class AcceleratedFit(Result):
    """Life as a function of stress. ``fit_alt`` makes one.

    Attributes
    ----------
    data : LifeData
    dist : str
    stress : dict
        The relation of each stress column.
    loglik : float
    confidence : float
    bounds : str
        The method that its bounds use by default.
    warnings : tuple of str
    """

    warnings: tuple[str, ...]

    def __init__(
        self,
        data: LifeData,
        family: Family,
        stresses: tuple[Stress, ...],
        use: Conditions | None,
        confidence: float,
        bounds: str,
    ) -> None:
        self.data, self.dist, self._stresses = data, family.name, stresses
        self.stress = {stress.column: stress.relation for stress in stresses}
        use_values = None if use is None else conditions_of(stresses, use)
        values, sample, cautions = read_levels(data, stresses)
        self._test = test = Experiment.fitted(data, family, stresses, values, sample)
        self.loglik = float(test.optimum.loglik.sum())
        self.confidence, self.bounds = confidence, test.method(bounds)
        self._checks = shape_test(test.optimum), relation_test(test.optimum)
        doubts = model_cautions(test, confidence, *self._checks)
        self._cautions = self.warnings = most_serious_first(data.warnings, cautions, doubts)
        self._use = None if use_values is None else self._at(use_values)
        self.warnings = self._use.warnings if self._use else self._cautions

    def _at(self, values: Array) -> LifeAtStress:
        return LifeAtStress(self._test, values, self.confidence, self.bounds, self._cautions)

    def _level(
        self, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> tuple[Level, str]:
        method = self.bounds if bounds is None else self._test.method(bounds)
        return Level(self.confidence).unless(confidence, side), method

    @property
    def params(self) -> pd.Series:
        """The intercept, a coefficient named after each stress column, and the shape.

        The first two give the log of eta, of the median or of the exponential's mean life.
        """
        optimum = self._test.optimum
        return pd.Series(optimum.coefficients(optimum.theta), self._test.parameter_names)

    @property
    def covariance(self) -> pd.DataFrame:
        """The large-sample covariance of ``params``, from the observed information."""
        return pd.DataFrame(self._test.covariance(), self.params.index, self.params.index)

    @property
    def standard_errors(self) -> pd.Series:
        """The roots of the diagonal of ``covariance``. For bounds, use ``param_bounds``."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self._test.parameter_names)

    def __getattr__(self, name: str) -> float:
        if name[0] == "_" or name not in self._test.parameter_names:
            hint = f". Life depends on stress: use .at(...).{name}" * hasattr(LifeAtStress, name)
            raise AttributeError(f"'AcceleratedFit' object has no attribute {name!r}{hint}")
        return float(self.params[name])

    def param_bounds(
        self,
        *,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the parameters with their bounds.

        Parameters
        ----------
        confidence : float, optional
        bounds : {"calibrated", "likelihood", "fisher"}, optional
            By default, the fit's own.
        side : {"two-sided", "lower", "upper"}, optional
        """
        level = self._level(confidence, bounds, side)
        return bounds_table(self._test.parameter_bounds(*level), self._test.parameter_names, *level)

    def activation_energy(
        self,
        *,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the activation energy in eV, for each Arrhenius or Eyring stress.

        Parameters
        ----------
        confidence, bounds, side
            As in ``param_bounds``.
        """
        thermal = {s.column: at for at, s in enumerate(self._stresses, start=1) if s.unit}
        if not thermal:
            raise DataError(
                "Only the Arrhenius and Eyring relations have an activation energy, and this fit "
                "has neither. param_bounds() gives its coefficients."
            )
        index = pd.Index(list(thermal), name="activation energy (eV)")
        level = self._level(confidence, bounds, side)
        return bounds_table(self._test.parameter_bounds(*level, thermal.values()), index, *level)

    def at(self, conditions: Conditions | None = None, /, **named: float) -> LifeAtStress:
        """Return life at a value of each stress, in the units of its column.

        Parameters
        ----------
        conditions : dict, optional
            For any column's name: ``at({"Temp (K)": 300})``.
        **named : float
            The same by keyword: ``at(temp_c=25)``. With neither, the fit's own ``use``.
        """
        if conditions is not None and named:
            raise DataError("Give the conditions in one dict or as keywords, not both.")
        # With no conditions at all, the empty ones raise the error that names what is missing.
        return self._life(named or conditions) or self.at({})

    def _life(self, use: Conditions | None) -> LifeAtStress | None:
        if use is None:
            return self._use
        life = self._at(conditions_of(self._stresses, use))
        warn(life.warnings, self.warnings)
        return life

    def _values(self, life: LifeAtStress | None) -> Array | None:
        return None if life is None else conditions_of(self._stresses, life.conditions)

    def acceleration_factors(
        self,
        use: Conditions | None = None,
        test: Conditions | None = None,
        *,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return how many times longer life is in use than at each level of the test.

        Parameters
        ----------
        use : dict, optional
            The conditions of use. By default, the fit's own.
        test : dict, optional
            Other conditions to compare with, in place of the levels tested.
        confidence, bounds, side
            As in ``param_bounds``.
        """
        stresses, level = self._stresses, self._level(confidence, bounds, side)
        (terms,), (offset,) = design_of(
            stresses, np.atleast_2d([*self.at(use).conditions.values()])
        )
        values = (
            self._test.values
            if test is None
            else np.atleast_2d([*self.at(test).conditions.values()])
        )
        logs = [
            interval(
                self._test.optimum.at(terms - other, offset - shift), Coefficient("gap"), *level
            )
            for other, shift in zip(*design_of(stresses, values), strict=True)
        ]
        with np.errstate(over="ignore"):
            ratios = np.exp(logs)
        return bounds_table(np.reshape(ratios, (-1, 3)), self._test.index(values), *level)

    def check_assumptions(self) -> pd.DataFrame:
        """Test that the levels share one shape, and that their lives follow the relation.

        Returns
        -------
        DataFrame
            Rows ``common shape`` and ``relation``. Columns ``statistic`` (twice the gain in
            log-likelihood), ``df`` and ``p_value``, which has Bartlett's correction for few
            failures. A test that the data do not allow has ``df`` 0 and NaN.
        """
        return pd.DataFrame(list(self._checks), index=["common shape", "relation"])

    def plot(
        self,
        ax: Axes | None = None,
        *,
        use: Conditions | None = None,
        percent: ArrayLike = 10,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        side: Side | None = None,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw each level on probability paper with the model's line, and the line in use.

        Parameters
        ----------
        ax : Axes, optional
        use : dict, optional
            The conditions of use. By default, the fit's own; without any there is no use line.
        percent : float or list of float
            The BX lives to mark.
        confidence, bounds, side
            As in ``param_bounds``.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        from lifefit.regression.stress_plots import probability_plot

        level = self._level(confidence, bounds, side)
        return probability_plot(
            self._test, ax, self._values(self._life(use)), percent, *level, labels
        )

    def plot_life_stress(
        self,
        ax: Axes | None = None,
        *,
        use: Conditions | None = None,
        stress: Hashable = None,
        percent: float = 10,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw life against one stress: the failures, the median, and a BX life with its bounds.

        Parameters
        ----------
        ax, use, percent, confidence, bounds, **labels
            As in ``plot``.
        stress : str, optional
            The column on the x axis: by default the first. The others are held at ``use``, or
            else at their lowest level, and the times are rescaled to that by the model.
        """
        from lifefit.regression.stress_plots import life_stress_plot

        level = self._level(confidence, bounds)
        values = self._values(self._life(use))
        return life_stress_plot(self._test, ax, values, stress, percent, *level, labels)

    @property
    def table(self) -> pd.DataFrame:
        """The parameters with their bounds."""
        return self.param_bounds()

    def _pictures(self) -> list[Picture]:
        paper = [Picture(self.plot, "Probability plot")] * (len(self._test.values) <= MOST_PLOTTED)
        return [*paper, Picture(self.plot_life_stress, "Life against stress")]

    def _origin(self) -> tuple[Provenance, Mapping[str, object]]:
        units = {stress.unit.upper() for stress in self._stresses if stress.unit}
        options = {name: getattr(self, name) for name in ("dist", "stress", "confidence", "bounds")}
        options["temperature_unit"] = units.pop() if len(units) == 1 else None
        return provenance_of(self.data), options | {"use": self._use and self._use.conditions}

    def _levels_table(self) -> Table:
        sample = self._test.optimum.sample
        failures, units = sample.n_failures.astype(int), sample.n_units.astype(int)
        labels = [label_of(self._stresses, values) for values in self._test.values]
        columns = {"failures": failures, "suspensions": units - failures}
        frame = pd.DataFrame(columns, labels)
        if self._use:
            factors = self.acceleration_factors().to_numpy()
            frame["acceleration factor"] = [_text.with_bounds(*row) for row in factors]
        return Table(frame)

    def _blocks(self) -> list[Block]:
        verdicts = [
            f"{name}: p = {_text.figure(test.p_value, 2)} (likelihood ratio, {test.df} df)."
            if test.df
            else f"{name}: these data allow no test."
            for name, test in zip(("Common shape", "Relation"), self._checks, strict=True)
        ]
        return [
            Heading("Accelerated life test"),
            Paragraph(self._test.basis(*self._level())),
            Table(self.param_bounds()),
            Paragraph(self._test.equation()),
            *([self._levels_table()] if len(self._test.values) <= _MOST_LEVELS_PRINTED else []),
            Paragraph(" ".join(verdicts if self._test.family.scale else verdicts[1:])),
            *(life_blocks(self._use) if self._use else []),
            *map(Caution, self.warnings),
        ]
