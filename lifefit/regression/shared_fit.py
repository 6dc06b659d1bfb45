"""What the results of ``fit_alt`` and ``fit_regression`` both offer."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, TypeAlias, Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit._arrays import quiet
from lifefit._cautions import most_serious_first
from lifefit._habits.guidance import Suggesting, no_attribute
from lifefit._messages import tr
from lifefit.analysis.fit_file import save_call
from lifefit.errors import DataError, warn
from lifefit.inference.level import Level, Side
from lifefit.inference.stress_bounds import StressBoundsName
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.regression.life import LifeAtStress, setting_of
from lifefit.regression.study import Setting, Study
from lifefit.reports.blocks import Table
from lifefit.results.result import Origin, Result, provenance_using
from lifefit.results.tables import bounds_table
from lifefit.tables.grouping import key_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A mission is a table, or the path of one.
Conditions: TypeAlias = "Mapping[str, object] | pd.DataFrame | os.PathLike[str] | str"


class SharedFit(Result, Suggesting):
    """A fit in which life depends on the conditions."""

    warnings: tuple[str, ...]
    _call: ClassVar[str]

    def __init__(
        self, test: Study, use: object, confidence: float, bounds: str, cautions: Sequence[str]
    ) -> None:
        self._test, self.data, self.dist = test, test.data, test.family.name
        self.loglik = test.optimum.total_loglik
        self.confidence, self.bounds = confidence, test.method(bounds)
        self._cautions = most_serious_first(test.data.warnings, cautions)
        self._use = None if use is None else self._at(use)
        self.warnings = self._use.warnings if self._use else self._cautions

    @abstractmethod
    def _options(self) -> dict[str, object]:
        """Return the arguments that give the model, as plain data."""

    def _at(self, given: object) -> LifeAtStress:
        own = self.confidence, self.bounds, self._cautions
        return LifeAtStress(self._test, self._test.setting(given), *own)

    def _level(
        self, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> tuple[Level, str]:
        method = self.bounds if bounds is None else self._test.method(bounds)
        return Level(self.confidence).unless(confidence, side), method

    @property
    def params(self) -> pd.Series:
        """The intercept, the coefficients and the shape.

        The first two give the log of eta, of the median or of the exponential's mean life. For the
        normal and the Gumbel they give mu itself.
        """
        test = self._test
        return pd.Series(test.parameters(test.optimum.theta), test.parameter_names)

    @property
    def covariance(self) -> pd.DataFrame:
        """The large-sample covariance of ``params``, from the observed information."""
        return pd.DataFrame(self._test.covariance(), self.params.index, self.params.index)

    @property
    @quiet
    def standard_errors(self) -> pd.Series:
        """The roots of the diagonal of ``covariance``. For bounds, use ``param_bounds``."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self._test.parameter_names)

    def __getattr__(self, name: str) -> float:
        if name[0] == "_" or name not in self._test.parameter_names:
            if name[0] == "_" or not hasattr(LifeAtStress, name):
                raise no_attribute(self, name)
            raise AttributeError(
                f"{type(self).__name__!r} object has no attribute {name!r}. Life depends on the "
                f"conditions: use .at(...).{name}"
            )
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

    @property
    def table(self) -> pd.DataFrame:
        """The parameters with their bounds."""
        return self.param_bounds()

    def _parameters_table(self) -> Table:
        return Table(self.param_bounds(), caption=tr("Parameters with their bounds"))

    def at(self, conditions: Conditions | None = None, /, **named: object) -> LifeAtStress:
        """Return life at a value of each condition, in the units of its column.

        Parameters
        ----------
        conditions : dict, optional
            For any column's name: ``at({"Temp (K)": 300})``. After ``fit_alt`` it may be a mission:
            a table of the stresses, with ``start`` and ``end`` or with a ``share`` of the time.
        **named
            The same by keyword: ``at(temp_c=25)``. The fit's own ``use`` gives any left out.

        Examples
        --------
        Median life at one temperature, and with a tenth of the time spent at a higher one:

        >>> import lifefit as lf
        >>> motors = lf.datasets.load("imotor")
        >>> fit = lf.fit_alt(motors, "lognormal", stress={"temp_c": "arrhenius"})
        >>> round(fit.at(temp_c=130).b_life(50).iloc[0, 0])
        47135
        >>> mission = {"share": [0.9, 0.1], "temp_c": [130, 170]}
        >>> round(fit.at(mission).b_life(50).iloc[0, 0])
        25860
        """
        if conditions is not None and named:
            raise DataError("Give the conditions in one dict or as keywords, not both.")
        if named and self._use and setting_of(self._use).values is not None:
            own = self._use.conditions
            kept = {name: value for name, value in own.items() if not key_columns([name], named)}
            return self.at(cast(Conditions, kept | named))
        # With no conditions at all, the empty ones raise the error that names what is missing.
        return self._life(named or conditions) or self.at({})

    def _life(self, use: Conditions | None) -> LifeAtStress | None:
        if use is None:
            return self._use
        life = self._at(use)
        warn(life.warnings, self.warnings)
        return life

    def _setting(self, use: Conditions | None) -> Setting | None:
        return setting_of(life) if (life := self._life(use)) else None

    @adjustable
    def plot(
        self,
        ax: Axes | None = None,
        *,
        use: Conditions | None = None,
        by: Hashable = None,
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
        by : str, optional
            In a regression, the column whose levels to draw, with the times rescaled by the model
            to one value of the others. By default every combination, or the first factor if those
            are more than eight.
        percent : float or list of float
            The BX lives to mark.
        confidence, bounds, side
            As in ``param_bounds``.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        from lifefit.regression.stress_plots import probability_plot

        level, setting = self._level(confidence, bounds, side), self._setting(use)
        return probability_plot(self._test, ax, setting, by, percent, *level, labels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data and the model as a JSON file, which ``load_fit`` opens.

        Parameters
        ----------
        path : str or path
        """
        save_call(self._call, self.data, self._origin()[1], self.params, path)

    def _origin(self) -> Origin:
        how = {"dist": self.dist, "confidence": self.confidence, "bounds": self.bounds}
        use = {"use": self._use and self._use.conditions}
        return provenance_using(self.data, self._test.columns), self._options() | how | use
