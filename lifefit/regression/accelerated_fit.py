"""The result of ``fit_alt``."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr, tr_in
from lifefit.errors import DataError
from lifefit.inference.estimands import Coefficient, Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Side
from lifefit.inference.stress_bounds import StressBoundsName
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.regression.assumptions import assumption_tests, model_cautions
from lifefit.regression.experiment import Experiment
from lifefit.regression.life import life_blocks, setting_of
from lifefit.regression.shared_fit import Conditions, SharedFit
from lifefit.regression.stresses import label_of
from lifefit.regression.study import MOST_PLOTTED, Setting
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table, with_cautions
from lifefit.results.result import b10_sentence
from lifefit.results.tables import bounds_table
from lifefit.results.wording import with_subset
from lifefit.tables.grouping import find_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_LEVELS_PRINTED = 20


class AcceleratedFit(SharedFit):
    """Life as a function of stress. ``fit_alt`` makes one.

    Attributes
    ----------
    data : LifeData
    dist : str
    stress : dict
        The relation of each stress column.
    fixed : dict
        The parameters that were given.
    loglik : float
    confidence : float
    bounds : str
        The method that its bounds use by default.
    warnings : tuple of str

    Examples
    --------
    Motor insulation, tested at 150 to 220 °C and used at 130 °C:

    >>> import lifefit as lf
    >>> motors = lf.datasets.load("imotor")
    >>> fit = lf.fit_alt(motors, "lognormal", stress={"temp_c": "arrhenius"})
    >>> fit.activation_energy().round(2).to_numpy().tolist()
    [[0.86, 0.71, 1.03]]
    >>> round(fit.at(temp_c=130).b_life(50).iloc[0, 0])
    47135
    """

    _call = "fit_alt"
    _test: Experiment

    def __init__(
        self, test: Experiment, use: object, confidence: float, bounds: str, cautions: list[str]
    ) -> None:
        self._stresses, self._checks, self.fixed = test.stresses, assumption_tests(test), test.fixed
        self.stress = {stress.column: stress.relation for stress in test.stresses}
        doubts = model_cautions(test, confidence, *self._checks)
        super().__init__(test, use, confidence, bounds, [*cautions, *doubts])

    def _options(self) -> dict[str, object]:
        units = {stress.unit.upper() for stress in self._stresses if stress.unit}
        unit = units.pop() if len(units) == 1 else None
        options = {"stress": self.stress, "fixed": self.fixed or None, "temperature_unit": unit}
        return options | (self._test.schedule.options if self._test.schedule else {})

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

    @quiet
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

        Examples
        --------
        >>> import lifefit as lf
        >>> motors = lf.datasets.load("imotor")
        >>> fit = lf.fit_alt(motors, "lognormal", stress={"temp_c": "arrhenius"})
        >>> fit.acceleration_factors({"temp_c": 130})["estimate"].round(1).tolist()
        [3.2, 9.2, 24.3, 89.4]
        """
        level, relations, values = (
            self._level(confidence, bounds, side),
            self._test.relations,
            self._test.values,
        )
        terms, offset = self._design(setting_of(self.at(use)))
        if test is not None:
            if (other := setting_of(self.at(test)).values) is None:
                raise DataError("test= takes one value of each stress. Give a mission as use=.")
            values = other[None]
        gaps = (
            self._test.optimum.at(terms - other, offset - shift)
            for other, shift in zip(*relations(values), strict=True)
        )
        ratios = np.exp([interval(gap, Coefficient("gap"), *level) for gap in gaps])
        return bounds_table(np.reshape(ratios, (-1, 3)), self._test.index(values), *level)

    def _design(self, use: Setting) -> tuple[Array, float]:
        """Return the terms and the offset in use. A mission's are weighted by the wear done."""
        stresses, shares = use.wear()
        terms, offset = self._test.relations(stresses)
        return shares @ terms, shares @ (offset - self._test.mu(stresses)) + use.optimum.mu[0]

    def sensitivity(
        self,
        use: Conditions | None = None,
        values: Mapping[str, ArrayLike] | None = None,
        *,
        percent: float = 10,
        confidence: float | None = None,
        bounds: StressBoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return a BX life in use under other values of each parameter that was ``fixed``.

        Parameters
        ----------
        use : dict, optional
            The conditions of use. By default, the fit's own.
        values : dict, optional
            The values to try, by parameter. By default, up to 0.2 eV or 20% on either side.
        percent : float
            10 for B10.
        confidence, bounds, side
            As in ``param_bounds``.

        Examples
        --------
        >>> import lifefit as lf
        >>> motors, arrhenius = lf.datasets.load("imotor"), {"temp_c": "arrhenius"}
        >>> fit = lf.fit_alt(motors, stress=arrhenius, fixed={"temp_c": 0.8})
        >>> table = fit.sensitivity({"temp_c": 150}, {"temp_c": [0.7, 0.9]})
        >>> table["estimate"].round(-2).tolist()
        [5200.0, 8200.0]
        """
        if not self.fixed:
            raise DataError("No parameter was fixed, so the bounds allow for doubt about them all.")
        if values is not None and not (hasattr(values, "items") and list(values.items())):
            name, value = next(iter(self.fixed.items()))
            raise DataError(
                "values must give the values to try by parameter, as in "
                f"values={{{name!r}: [{value:g}, ...]}}, not {values!r}."
            )
        test, level = self._test, self._level(confidence, bounds, side)
        conditions, fraction = (
            self.at(use).conditions,
            _options.percents(_options.number("percent", percent)) / 100,
        )
        tried = (
            {name: test.doubted(name, range(-2, 3)) for name in self.fixed}
            if values is None
            else values
        )
        rows = {}
        for given, some in tried.items():
            name = find_column(self.fixed, given, "values")
            for value in _options.number_list("values", some).tolist():
                life = test.given(self.fixed | {name: value}).setting(conditions)
                rows[name, value] = np.ravel(life.interval(Percentile(fraction), *level))
        index = pd.MultiIndex.from_tuples(list(rows), names=["parameter", "value"])
        return bounds_table(np.array(list(rows.values())), index, *level)

    def check_assumptions(self) -> pd.DataFrame:
        """Test that the levels share one shape, and that their lives follow the relation.

        Returns
        -------
        DataFrame
            Rows ``common shape`` and ``relation``. Columns ``statistic`` (twice the gain in
            log-likelihood), ``df`` and ``p_value``, which has Bartlett's correction for few
            failures. A test that the data do not allow has ``df`` 0 and NaN.

        Examples
        --------
        >>> import lifefit as lf
        >>> motors = lf.datasets.load("imotor")
        >>> fit = lf.fit_alt(motors, "lognormal", stress={"temp_c": "arrhenius"})
        >>> fit.check_assumptions()["p_value"].round(2).to_dict()
        {'common shape': 0.03, 'relation': 0.07}
        """
        return pd.DataFrame(list(self._checks), index=["common shape", "relation"])

    @adjustable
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
        setting = self._setting(use)
        return life_stress_plot(self._test, ax, setting, stress, percent, *level, labels)

    def _pictures(self) -> list[Picture]:
        paper = [Picture(self.plot, tr("Probability plot"))] * (
            self._test.sample.groups.count <= MOST_PLOTTED
        )
        return [*paper, Picture(self.plot_life_stress, tr("Life against stress"))]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        sheets = {"Table": self.table.rename_axis("parameter")}
        sheets |= {"Life": self._use.table.rename_axis("life")} if self._use else {}
        return sheets | ({"Sensitivity": self.sensitivity()} if self._use and self.fixed else {})

    def _levels_table(self) -> Table:
        test = self._test
        labels = [label_of(self._stresses, values) for values in test.values]
        frame, cells = pd.DataFrame(index=labels), []
        if not test.schedule:
            failures, units = test.sample.n_failures.astype(int), test.sample.n_units.astype(int)
            frame = frame.assign(failures=failures, suspensions=units - failures)
        if self._use:
            factors = self.acceleration_factors().to_numpy()
            frame["factor"] = cells = [_text.with_bounds(*row) for row in factors]
        titles = {
            "failures": tr_in("column", "failures"),
            "suspensions": tr_in("column", "suspensions"),
            "factor": tr("acceleration factor"),
        }
        return Table(frame, titles, [*labels, *cells], tr("Stress levels"))

    def _sensitivity_blocks(self) -> list[Block]:
        table, title = self.sensitivity(), tr("B10 in use, with other given values")
        labels = [self._test.given_phrase(name, value) for name, value in table.index]
        return [Heading(title), Table(table.set_axis(labels), words=labels, caption=title)]

    def _decision(self, blocks: Sequence[Block]) -> list[Block]:
        if not self._use:
            return super()._decision(blocks)
        heading, table, *notes = life_blocks(self._use)
        assert isinstance(heading, Heading)
        assert isinstance(table, Table)
        return [Paragraph(heading.text + ": " + b10_sentence(table.frame, self)), *notes]

    def _blocks(self) -> list[Block]:
        verdicts = [
            tr(
                "{name}: p = {p} (likelihood ratio, {df} df).",
                name=name,
                p=_text.figure(test.p_value, 2),
                df=test.df,
            )
            if test.df
            else tr("{name}: these data allow no test.", name=name)
            for name, test in zip((tr("Common shape"), tr("Relation")), self._checks, strict=True)
        ]
        levels = [self._levels_table()] if len(self._test.values) <= _MOST_LEVELS_PRINTED else []
        answer = [
            Paragraph(self._test.basis(*self._level())),
            self._parameters_table(),
            Paragraph(self._test.equation()),
            *(table for table in levels if table.frame.size),
            Paragraph(joined(" ", verdicts if self._test.family.scale else verdicts[1:])),
            *(life_blocks(self._use) if self._use else []),
            *(self._sensitivity_blocks() if self._use and self.fixed else []),
        ]
        title = with_subset(tr("Accelerated life test"), self.data)
        return [Heading(title), *with_cautions(answer, self.warnings)]
