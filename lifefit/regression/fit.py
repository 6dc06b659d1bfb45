"""``fit_alt`` and its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit.data.life_data import LifeData, counts_phrase
from lifefit.distributions.location_scale import FAMILIES, Family
from lifefit.errors import DataError, warn
from lifefit.estimation.stress_model import fit_stress
from lifefit.inference.level import Level
from lifefit.inference.quantities import Life, Location, Quantity, Slope
from lifefit.inference.stress_bounds import STRESS_BOUNDS, StressBounds, method_used
from lifefit.inference.stress_tests import relation_test, shape_test
from lifefit.io.inputs import Data, as_life_data
from lifefit.regression.cautions import fit_cautions
from lifefit.regression.life import LifeAtStress
from lifefit.regression.stresses import (
    Stress,
    conditions_of,
    design_of,
    label_of,
    read_levels,
    stresses_of,
)
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Result
from lifefit.results.tables import bounds_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.plots.chart import Labels

Conditions = Mapping[Any, float]
# A quantity, and the terms and offset of the location that it is asked at.
_Asked = tuple[Quantity, Array, float]
_DISTRIBUTIONS = ("weibull", "lognormal", "exponential")
_ZERO = np.zeros((1, 1))
_MOST_LEVELS_PRINTED = 20


def fit_alt(
    data: Data,
    dist: str = "weibull",
    *,
    stress: Mapping[Any, str],
    use: Conditions | None = None,
    temperature_unit: str | None = None,
    confidence: float | None = None,
    bounds: str | None = None,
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
    family = FAMILIES[_options.choice("dist", dist, _DISTRIBUTIONS)]
    if not isinstance(stress, Mapping) or not stress:
        raise DataError(
            "stress must give each stress column a relation, as in "
            f"stress={{'temp_c': 'arrhenius'}}, not {stress!r}."
        )
    confidence = 0.9 if confidence is None else _options.fraction("confidence", confidence)
    bounds = "calibrated" if bounds is None else _options.choice("bounds", bounds, STRESS_BOUNDS)
    data = as_life_data(data, keys=list(stress))
    stresses = stresses_of(data, stress, temperature_unit)
    fit = AcceleratedFit(data, family, stresses, use, confidence, bounds)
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
        self._values, self._sample, cautions = read_levels(data, stresses)
        self._optimum = fit_stress(family, self._sample, *design_of(stresses, self._values))
        self.loglik = float(self._optimum.peak.value)
        self.confidence, self.bounds = confidence, self._used(bounds)
        self._tests = shape_test(self._optimum), relation_test(self._optimum)
        self._model_cautions = most_serious_first(data.warnings, cautions, fit_cautions(self))
        self._use = None if use_values is None else LifeAtStress(self, use_values)
        self.warnings = self._use.warnings if self._use else self._model_cautions

    def _used(self, bounds: str) -> str:
        return method_used(self._optimum, _options.choice("bounds", bounds, STRESS_BOUNDS))

    def _level(
        self, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> tuple[Level, str]:
        method = self.bounds if bounds is None else self._used(bounds)
        return Level(self.confidence).unless(confidence, side), method

    def _table(self, asked: Sequence[_Asked], index: pd.Index, *level: Any) -> pd.DataFrame:
        (confidence, side), used = self._level(*level)
        rows = []
        for quantity, terms, offset in asked:
            method = StressBounds(self._optimum, terms, offset)
            rows.append(np.hstack(method.interval(quantity, confidence, used, side)))
        return bounds_table(np.vstack(rows), index, Level(confidence, side), used)

    def _parameters(self) -> dict[Any, _Asked]:
        family, unit = self._optimum.family, np.eye(len(self._stresses) + 1)
        # A coefficient is a location as it stands, as the lognormal's mu is.
        plain = Location(FAMILIES["lognormal"], _ZERO)
        taken = ("intercept", family.scale.name if family.scale else "intercept")
        names = ["intercept", *(f"{c} coefficient" if c in taken else c for c in self.stress)]
        asked: dict[Any, _Asked] = {
            n: (plain, row, 0.0) for n, row in zip(names, unit, strict=True)
        }
        if family.scale:
            asked[family.scale.name] = Slope(family, family.scale), unit[0], 0.0
        return asked

    @property
    def params(self) -> pd.Series:
        """The intercept, a coefficient named after each stress column, and the shape.

        The first two give the log of eta, of the median or of the exponential's mean life.
        """
        table = self.param_bounds(bounds="fisher")
        return pd.Series(table["estimate"].to_numpy(), table.index)

    def param_bounds(
        self, *, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> pd.DataFrame:
        """Return the parameters with their bounds.

        Parameters
        ----------
        confidence : float, optional
        bounds : {"calibrated", "likelihood", "fisher"}, optional
            By default, the fit's own.
        side : {"two-sided", "lower", "upper"}, optional
        """
        asked = self._parameters()
        return self._table(list(asked.values()), pd.Index(list(asked)), confidence, bounds, side)

    def activation_energy(
        self, *, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> pd.DataFrame:
        """Return the activation energy in eV, for each Arrhenius or Eyring stress.

        Parameters
        ----------
        confidence, bounds, side
            As in ``param_bounds``.
        """
        slopes = zip(self._stresses, list(self._parameters().values())[1:], strict=False)
        thermal = {stress.column: asked for stress, asked in slopes if stress.unit}
        if not thermal:
            raise DataError(
                "Only the Arrhenius and Eyring relations have an activation energy, and this fit "
                "has neither. param_bounds() gives its coefficients."
            )
        index = pd.Index(list(thermal), name="activation energy (eV)")
        return self._table(list(thermal.values()), index, confidence, bounds, side)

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
        life = LifeAtStress(self, conditions_of(self._stresses, use))
        warn(life.warnings, self.warnings)
        return life

    def _index(self, values: Array) -> pd.Index:
        if len(self._stresses) == 1:
            return pd.Index(values[:, 0], name=self._stresses[0].column)
        return pd.MultiIndex.from_arrays(list(values.T), names=list(self.stress))

    def acceleration_factors(
        self,
        use: Conditions | None = None,
        test: Conditions | None = None,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str | None = None,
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
        terms, offset = self.at(use)._line
        values = self._values if test is None else self.at(test)._values[None]
        ratio = Life(self._optimum.family, _ZERO)
        lines = zip(*design_of(self._stresses, values), strict=True)
        asked = [(ratio, terms - other, offset - shift) for other, shift in lines]
        return self._table(asked, self._index(values), confidence, bounds, side)

    def check_assumptions(self) -> pd.DataFrame:
        """Test that the levels share one shape, and that their lives follow the relation.

        Returns
        -------
        DataFrame
            Rows ``common shape`` and ``relation``. Columns ``statistic`` (twice the gain in
            log-likelihood), ``df`` and ``p_value``, which has Bartlett's correction for few
            failures. A test that the data do not allow has ``df`` 0 and NaN.
        """
        return pd.DataFrame(list(self._tests), index=["common shape", "relation"])

    def plot(
        self,
        ax: Axes | None = None,
        *,
        use: Conditions | None = None,
        percent: ArrayLike = 10,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str | None = None,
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
        return probability_plot(self, ax, self._life(use), percent, level, labels)

    def plot_life_stress(
        self,
        ax: Axes | None = None,
        *,
        use: Conditions | None = None,
        stress: Any = None,
        percent: float = 10,
        confidence: float | None = None,
        bounds: str | None = None,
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
        return life_stress_plot(self, ax, self._life(use), stress, percent, level, labels)

    def _basis(self, level: Level, used: str) -> str:
        relations = "; ".join(stress.title for stress in self._stresses)
        return (
            f"{counts_phrase(self.data)}, at {len(self._values):,} stress levels. "
            f"{_text.sentence(self._optimum.family.title)} life; {relations}; maximum "
            f"likelihood; {level.phrase(used)}."
        )

    def _equation(self) -> str:
        family, (intercept, *slopes) = self._optimum.family, self.params
        life = {"eta": "eta", "rate": "mean life"}.get(family.location.name, "median life")
        parts = [f"ln({life}) = {_text.figure(intercept, 6)}"]
        for stress, slope in zip(self._stresses, slopes, strict=False):
            parts += ["-" if slope < 0 else "+", _text.figure(abs(slope), 6), stress.formula]
        heat = [repr(stress.column) for stress in self._stresses if stress.unit]
        meaning = f" The coefficient of {_text.listed(heat)} is the activation energy, in eV."
        return f"{' '.join(parts)}. Log-likelihood {self.loglik:,.3f}.{meaning if heat else ''}"

    def _levels_table(self) -> Table:
        failures, units = self._sample.n_failures.astype(int), self._sample.n_units.astype(int)
        labels = [label_of(self._stresses, values) for values in self._values]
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
            for name, test in zip(("Common shape", "Relation"), self._tests, strict=True)
        ]
        return [
            Heading("Accelerated life test"),
            Paragraph(self._basis(*self._level())),
            Table(self.param_bounds()),
            Paragraph(self._equation()),
            *([self._levels_table()] if len(self._values) <= _MOST_LEVELS_PRINTED else []),
            Paragraph(" ".join(verdicts if self._optimum.family.scale else verdicts[1:])),
            *(self._use._lives() if self._use else []),
            *map(Caution, self.warnings),
        ]
