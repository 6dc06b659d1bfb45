"""``fit_fatigue`` and its result."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal, Self, Unpack, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import numeral, tr, tr_in
from lifefit._progress import watched
from lifefit.analysis.fit_file import save_call
from lifefit.data.life_data import LifeData, records_of, sample_of
from lifefit.distributions.location_scale import FAMILIES
from lifefit.errors import DataError, warn
from lifefit.fatigue import cautions, figures
from lifefit.fatigue.choice import MODELS, rivals_of
from lifefit.fatigue.curves import FatigueModel, life_under, one_level, strength_at
from lifefit.fatigue.spectrum import Spectrum, spectrum_of
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data, as_life_data
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.regression.induced_fit import FEW_DRAWS, InducedFit, Use
from lifefit.regression.rivals import Rival
from lifefit.regression.stresses import Stress, conditions_of, read_stresses
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, Table
from lifefit.results.result import Origin, provenance_using
from lifefit.results.tables import bounds_table
from lifefit.tables.grouping import find_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FatigueDist = Literal["lognormal", "weibull", "loglogistic"]
MinerRule = Literal["original", "elementary"]
_ALIASES = {"fixed limit": "fixed-limit", "fixed_limit": "fixed-limit", "stromeyer": "fixed-limit"}
_ALIASES |= dict.fromkeys(["random limit", "random_limit", "rfl"], "random-limit")
_MOST_LEVELS = 10


@watched
def fit_fatigue(
    data: Data,
    *,
    stress: Hashable,
    model: Literal["best", "basquin", "bilinear", "fixed-limit", "random-limit"] = "best",
    dist: FatigueDist = "lognormal",
    scatter: Literal["constant", "varying"] | None = None,
    limit_dist: FatigueDist | None = None,
    use: float | Mapping[str, float] | None = None,
    spectrum: Data | None = None,
    damage: float = 1.0,
    rule: MinerRule = "original",
    confidence: float | None = None,
) -> FatigueFit:
    """Fit an S-N curve by maximum likelihood, with run-outs as suspensions.

    Parameters
    ----------
    data : LifeData, path or table
        Each specimen's cycles, whether it broke, and its stress.
    stress : str
        The column of stress, strain or load.
    model : {"best", "basquin", "bilinear", "fixed-limit", "random-limit"}
        By default the data choose, and the bounds cover every model that fits about as well.
    dist : {"lognormal", "weibull", "loglogistic"}
        The distribution of life at one stress, and for a random limit, at one limit.
    scatter : {"constant", "varying"}, optional
        Whether the scatter changes with stress. It is constant for a model that is named.
    limit_dist : str, optional
        The distribution of a random limit: by default, ``dist``.
    use : float or dict, optional
        The stress in use, for which the result then answers.
    spectrum, damage, rule : optional
        In place of ``use``, as in ``FatigueFit.miner``.
    confidence : float, default 0.9

    Returns
    -------
    FatigueFit

    Raises
    ------
    NoEstimateError
        If the data do not determine the model, as with failures at one level only.

    Examples
    --------
    >>> import lifefit as lf
    >>> test = {"mpa": [400, 400, 350, 350, 300, 300], "cycles": [21, 34, 88, 130, 410, 760]}
    >>> fit = lf.fit_fatigue(test, stress="mpa", model="basquin")
    >>> round(float(fit.params["slope"]), 2), round(fit.at(mpa=320).b_life(50).iloc[0, 0])
    (-10.57, 280)
    """
    name = _options.choice("model", model, ("best", *MODELS), _ALIASES)
    family, limits = (
        FAMILIES[_options.choice(option, value, get_args(FatigueDist))]
        for option, value in (
            ("dist", dist),
            ("limit_dist", dist if limit_dist is None else limit_dist),
        )
    )
    spread = _options.optional_choice("scatter", scatter, ("constant", "varying"))
    if spread and name == "random-limit":
        raise DataError("A random limit makes the scatter change with stress. Leave out scatter=.")
    if limit_dist and name not in ("best", "random-limit"):
        raise DataError("limit_dist= is for model='random-limit'. Leave it out.")
    if use is not None and spectrum is not None:
        raise DataError("Give the stress in use with use= or with spectrum=, not both.")
    if spectrum is None and (_options.number("damage", damage), str(rule)) != (1, "original"):
        raise DataError("damage= and rule= are for a spectrum=. Give one, or leave them out.")
    confidence = 0.9 if confidence is None else _options.fraction("confidence", confidence)
    data = as_life_data(data, [stress])
    load, levels, doubts = stress_in(data, stress)
    rivals = rivals_of(sample_of(data), levels, family, limits, name, spread)
    given = use if spectrum is None else spectrum_of(spectrum, load.column, damage, rule)
    options = {"model": name, "dist": family.name, "scatter": spread, "limit_dist": limit_dist}
    fit = FatigueFit(data, load, rivals, options, given, confidence, doubts)
    warn(fit.warnings, data.warnings)
    return fit


def stress_in(data: LifeData, name: Hashable) -> tuple[Stress, Array, list[str]]:
    """Return the stress, its value in each row that counts a unit, and any cautions."""
    if not isinstance(name, Hashable):
        raise DataError(f"stress names one column, as in stress='stress_mpa', not {name!r}.")
    records = records_of(data)
    load = Stress(find_column(records.others, name, "stress"), "power")
    (levels,), doubts = read_stresses(data, [load])
    return load, levels[records.count > 0], doubts


class FatigueFit(InducedFit):
    """An S-N curve. ``fit_fatigue`` makes one.

    It answers as any estimate of a life does once it has a stress, from ``at`` or ``miner``.

    Attributes
    ----------
    data : LifeData
    model : str
        The model that gives the estimates.
    dist : str
    loglik : float
        With densities per unit of time.
    confidence : float
    warnings : tuple of str

    Examples
    --------
    The median strength at 200 cycles, and the median life at that stress:

    >>> import lifefit as lf
    >>> test = {"mpa": [400, 400, 350, 350, 300, 300], "cycles": [21, 34, 88, 130, 410, 760]}
    >>> curve = lf.fit_fatigue(test, stress="mpa", model="basquin")
    >>> round(curve.strength(200, 50).iloc[0, 0])
    330
    >>> round(curve.at(mpa=330).b_life(50).iloc[0, 0])
    202
    """

    _title = tr("Fatigue test")

    def __init__(
        self,
        data: LifeData,
        load: Stress,
        rivals: Sequence[Rival],
        options: Mapping[str, object],
        use: object,
        confidence: float,
        doubts: Sequence[str],
    ) -> None:
        assert rivals[0].optimum
        self._curve = cast(FatigueModel, rivals[0].optimum.model)
        self.data, self._load, self._options = data, load, options
        self.model, self.dist = self._curve.name, self._curve.family.name
        own = cautions.of_model(self._curve, rivals[0].optimum.theta, data, load.column)
        super().__init__(rivals, use, confidence, [*data.warnings, *doubts, *own])

    def _use_of(self, given: object) -> Use | None:
        if given is None:
            return None
        load, curve = self._load, self._curve
        if isinstance(given, Spectrum):
            table = {load.column: given.stress.tolist(), "n": given.cycles.tolist()}
            table |= {name: [None] * len(given.stress) for name in given.unused}
            notes, far = cautions.of_spectrum(curve, self._optimum.theta, given, load)
            label = tr("loads that vary up to {level}", level=load.label(given.stress.max()))
            return Use(
                given.at,
                label,
                {"spectrum": table, "damage": given.damage, "rule": given.rule},
                notes,
                far,
            )
        named = given if hasattr(given, "items") else {load.column: given}
        (value,) = conditions_of((load,), named).tolist()
        notes, far = cautions.of_stress(curve, value, load)
        return Use(one_level(value), load.label(value), {"use": value}, notes, far)

    def miner(self, spectrum: Data, *, damage: float = 1.0, rule: MinerRule = "original") -> Self:
        """Return the same fit, answering in cycles of a load spectrum that repeats.

        By Miner's rule, each cycle uses up 1 / N of a unit's life, where N is that unit's own life
        at the cycle's stress.

        Parameters
        ----------
        spectrum : dict, table or path
            ``{stress: cycles}``, or a table with the test's column of stress and one of cycles.
            Only the proportions matter.
        damage : float
            The sum at which a unit fails. Design codes often take 0.3 to 0.5.
        rule : {"original", "elementary"}
            The first takes the curve as it is. The second carries its sloping part straight on, so
            that cycles below a limit or a knee do damage too.

        Examples
        --------
        >>> import lifefit as lf
        >>> test = {"mpa": [400, 400, 350, 350, 300, 300], "cycles": [21, 34, 88, 130, 410, 760]}
        >>> curve = lf.fit_fatigue(test, stress="mpa", model="basquin")
        >>> round(curve.miner({400: 1, 300: 9}).b_life(50).iloc[0, 0])
        185
        """
        return self._moved_to(spectrum_of(spectrum, self._load.column, damage, rule))

    def strength(
        self,
        cycles: ArrayLike,
        percent: float = 50,
        *,
        confidence: float | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the fatigue strength: the stress at which a percent fail within each life.

        Parameters
        ----------
        cycles : float or list of float
            In the unit of the data.
        percent : float
            50 for the median. 10 with ``side="lower"`` gives R90C90.
        confidence, side
            As in ``b_life``.
        """
        lives, level = _options.ages("cycles", cycles), self._level(confidence, None, side)[0]
        if not lives.all():
            raise DataError("cycles must be above 0.")
        failed = _options.percents(_options.number("percent", percent)).item() / 100
        found = self._bounded(strength_at(lives, failed), level).clip(0)
        warn(cautions.of_lives(self._curve, lives))
        return bounds_table(found, pd.Index(lives, name="cycles"), level, self.bounds)

    def design_curve(
        self,
        stress: ArrayLike | None = None,
        *,
        reliability: float = 0.9,
        confidence: float | None = None,
    ) -> pd.DataFrame:
        """Return the life that a share of units outlast, with a confidence: R90C90 by default.

        Parameters
        ----------
        stress : float or list of float, optional
            By default, the levels of the test.
        reliability : float
        confidence : float, optional
            One-sided, for each stress apart. By default, the fit's own.

        Returns
        -------
        DataFrame
            For each stress the ``median`` life, the ``estimate`` of the life with that reliability,
            and its lower bound, ``design``.

        Examples
        --------
        >>> import lifefit as lf
        >>> test = {"mpa": [400, 400, 350, 350, 300, 300], "cycles": [21, 34, 88, 130, 410, 760]}
        >>> curve = lf.fit_fatigue(test, stress="mpa", model="basquin")
        >>> curve.design_curve(350).iloc[0].round().to_dict()
        {'median': 109.0, 'estimate': 79.0, 'design': 47.0}
        """
        level, levels = self._level(confidence, None, "lower")[0], self._levels()
        if stress is not None:
            levels = _options.number_list("stress", stress)
            for value in levels:
                warn(use.cautions if (use := self._use_of(value)) else ())
        failed = 1 - _options.fraction("reliability", reliability)
        estimate, lower, _ = self._bounded(life_under(levels, failed), level).T
        median = self._optimum.estimate(life_under(levels, 0.5))
        columns = {"median": median, "estimate": estimate, "design": lower}
        table = pd.DataFrame(columns, pd.Index(levels, name=self._load.column))
        return table.rename_axis(columns=figures.design_name(reliability, level.confidence))

    def _levels(self) -> Array:
        levels = np.unique(self._curve.stress)
        if len(levels) > _MOST_LEVELS:
            even = np.geomspace(levels[0], levels[-1], _MOST_LEVELS - 2)[1:-1]
            levels = np.unique([levels[0], *(float(f"{value:.3g}") for value in even), levels[-1]])
        return levels[::-1]

    @adjustable
    def plot(
        self,
        ax: Axes | None = None,
        *,
        percent: ArrayLike = (10, 50, 90),
        reliability: float | None = 0.9,
        confidence: float | None = None,
        log_stress: bool = True,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw the Wöhler plot: cycles across, run-outs as arrows, and the curves.

        Parameters
        ----------
        ax : Axes, optional
        percent : float or list of float
            The percents failed that get a curve.
        reliability, confidence : float, optional
            Of the design curve. ``reliability=None`` leaves it out.
        log_stress : bool
            False gives stress an even scale.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        level = self._level(confidence, None, "lower")[0]
        curves = {own: partial(self._strength, own / 100) for own in _options.percents(percent)}
        design: dict[str, figures.Strength] = {}
        if reliability is not None:
            failed = 1 - _options.fraction("reliability", reliability)
            name = tr(
                "Design curve {design_name}",
                design_name=figures.design_name(reliability, level.confidence),
            )
            design[name] = partial(self._design_strength, failed, level)
        names = self._load.column, self._time_unit, self._method(level)
        log_stress = _options.flag("log_stress", log_stress)
        chart, layers = figures.woehler(self._curve, curves, design, *names, log_stress=log_stress)
        return chart.draw(ax, layers, **labels)

    def _strength(self, failed: float, lives: Array) -> Array:
        return self._optimum.estimate(strength_at(lives, failed))

    def _design_strength(self, failed: float, level: Level, lives: Array) -> Array:
        return self._bounded(strength_at(lives, failed), level, size=2 * FEW_DRAWS)[:, 1]

    @adjustable
    def plot_residuals(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw each specimen's life as a normal score, against its stress."""
        chart, layers = figures.residuals(self._curve, self._optimum.theta, self._load.column)
        return chart.draw(ax, layers, **labels)

    def save(self, path: str | os.PathLike[str]) -> None:
        save_call("fit_fatigue", self.data, self._origin()[1], self.params, path)

    def _origin(self) -> Origin:
        own = {"stress": self._load.column, **self._options, "confidence": self.confidence}
        used = provenance_using(self.data, [self._load.column])
        return used, own | dict(self._use.given if self._use else {})

    def _model_phrase(self) -> str:
        model, dist = _text.sentence(self._rivals[0].name), self._curve.family.title
        return tr("{model}, {dist}, by maximum likelihood", model=model, dist=dist)

    def _test_blocks(self) -> list[Block]:
        table = self.design_curve()
        titles = {
            "median": tr_in("column", "median"),
            "estimate": "B10",
            "design": figures.design_name(0.9, self.confidence),
        }
        levels = [numeral(f"{value:.8g}") for value in table.index]
        table.index = pd.Index(levels, name=table.index.name)
        equation = tr(
            "{equation}. S is {stress}, and N is life.",
            equation=self._curve.equation(),
            stress=str(self._load.column),
        )
        return [
            Paragraph(equation),
            Heading(_text.time_label(self._time_unit, tr("Life at each stress"))),
            Table(table, titles, levels, tr("Median life, B10 and design life at each stress")),
        ]

    def _pictures(self) -> list[Picture]:
        life = [Picture(self.plot_life, tr("Life"))] * self._has_life_to_draw()
        return [
            Picture(self.plot, tr("S-N curve")),
            Picture(self.plot_residuals, tr("Residuals")),
            *life,
        ]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return super()._sheets() | {"Design": self.design_curve()}
