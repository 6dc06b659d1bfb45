"""The staircase method: fatigue strength from specimens that broke or ran out."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Footnote, Limitation
from lifefit._messages import numeral, tr, tr_in
from lifefit._progress import watched
from lifefit.analysis.fit_file import save_call
from lifefit.data.life_data import LifeData, data_of, records_of, sample_of
from lifefit.distributions.location_scale import FAMILIES, Family
from lifefit.errors import DataError, NoEstimateError, warn
from lifefit.fatigue.fit import stress_in
from lifefit.inference.induced import InducedOptimum
from lifefit.inference.level import Side
from lifefit.io.inputs import Data
from lifefit.io.parts import Options
from lifefit.io.reading import read_data, read_table
from lifefit.models.induced import InducedModel
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.regression.induced_fit import InducedFit, Use
from lifefit.regression.rivals import Rival
from lifefit.reports.blocks import Block, Heading, Table
from lifefit.results.result import Origin, provenance_using
from lifefit.tables.grouping import find_column
from lifefit.tables.headers import header
from lifefit.tables.records import as_stress

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In steps. Dixon and Mood's formula holds down to a variance of the levels of 0.3.
_LEAST_SPREAD = 1.62 * (0.3 + 0.029)
# Steps that differ by less than this share are taken as one size, rounded.
_EVEN = 0.06


class _Probit(InducedModel):
    """The chance of breaking at each stress. Strength takes the place of life.

    The coordinates are the mean, in steps from the middle level, and the log of sigma in steps.
    """

    def __init__(self, family: Family, stress: Array, broke: Array, count: Array) -> None:
        self.family, self.stress, self.broke, self.count = family, stress, broke, count
        axis = family.axis(stress)
        gaps = np.diff(np.unique(axis))
        self.step, self._middle = np.median(gaps), np.average(axis, weights=count)
        self.even = bool(np.allclose(gaps, self.step, _EVEN, 0))
        self.step = gaps.mean() if self.even else self.step
        self._steps = (axis - self._middle) / self.step
        self.cost, self.usual_y = len(stress), float(np.log(np.median(stress)))

    def starts(self) -> Array:
        return np.zeros((2, 1))

    def loglik(self, theta: Array) -> Array:
        z = (self._steps[:, None] - theta[0]) * np.exp(-theta[1])
        return self.count @ self.family.shape.logsf(np.where(self.broke[:, None], -z, z))

    def log_weight(self, theta: Array) -> Array:
        # Flat in sigma up to a few steps: the estimate is too low, and may be 0.
        return theta[1] - 1.5 * np.logaddexp(0, 2 * (theta[1] - np.log(2)))

    def other_weights(self, theta: Array) -> Array:
        # Large steps hide a small sigma altogether, so the bounds allow for one.
        return np.array([np.ones(theta.shape[1]), 1 / (0.25 + np.exp(theta[1]))])

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        return {"mu": self._middle + self.step * theta[0], "sigma": self.step * np.exp(theta[1])}

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        mu, sigma = self.parameters(theta).values()
        return self.family.shape.logsf((self.family.axis(np.exp(y)) - mu) / sigma)

    def quantile(self, logsf: Array, theta: Array, at: Array) -> Array:
        mu, sigma = self.parameters(theta).values()
        return np.log(
            np.maximum(self.family.time(mu + sigma * self.family.shape.from_logsf(logsf)), 0)
        )

    @property
    def follows_the_rule(self) -> bool:
        """Whether the steps are even, and each level is left about as often as it is reached."""
        level = np.unique(self.stress, return_inverse=True)[1]
        down, up = (np.bincount(level, self.count * side) for side in (self.broke, ~self.broke))
        return self.even and bool((np.abs(np.append(down, 0) - np.append(0, up)) <= 1).all())

    @property
    def overlaps(self) -> bool:
        """Whether a specimen broke below a level at which another ran out."""
        return bool(self.stress[self.broke].min() < self.stress[~self.broke].max())

    def dixon_mood(self) -> Array:
        """Return theta by Dixon and Mood (1948, JASA 43, 109-126), from the rarer outcome."""
        breaks = self.count[self.broke].sum() <= self.count[~self.broke].sum()
        rows = self.broke == breaks
        mean = np.average(self._steps[rows], weights=self.count[rows])
        variance = np.average((self._steps[rows] - mean) ** 2, weights=self.count[rows])
        spread = max(1.62 * (variance + 0.029), _LEAST_SPREAD)
        return np.array([[mean + (-0.5 if breaks else 0.5)], [np.log(spread)]])

    def maximum(self) -> tuple[Array, float]:
        if not self.follows_the_rule:
            return super().maximum()
        return (theta := self.dixon_mood()), self.loglik(theta).item()


def staircase_data(data: object, stress: Hashable, options: Options) -> LifeData:
    """Read the specimens. A sheet with no cycles has its stress read in their place."""
    if isinstance(data, LifeData):
        if options:
            raise DataError(
                f"{next(iter(options))}= is for a sheet, and these data are already read."
            )
        return data
    try:
        source = pd.DataFrame(data) if isinstance(data, dict) else data
    except ValueError as error:
        raise DataError(f"The columns make no table: {error}.") from None
    columns = read_table(source, options).columns
    stress = find_column(columns, stress, "stress")
    if "time" in options or any(
        header(name).option == "time" for name in columns if name != stress
    ):
        return read_data(source, options, [stress])
    records = records_of(read_data(source, {**options, "time": stress}))
    ones, others = np.ones(len(records.lower)), records.others | {stress: records.lower}
    upper = np.where(np.isinf(records.upper), np.inf, 1.0)
    read = replace(records.provenance, notes=tuple(map(as_stress, records.provenance.notes)))
    return data_of(
        replace(records, lower=ones, upper=upper, others=others, time_unit=None, provenance=read)
    )


@watched
@quiet
def fit_staircase(
    data: Data,
    *,
    stress: Hashable,
    dist: Literal["normal", "lognormal"] = "normal",
    confidence: float | None = None,
    **reading: object,
) -> StaircaseFit:
    """Estimate fatigue strength from an up-and-down test.

    The estimates are Dixon and Mood's if the test took even steps, down after each break and up
    after each run-out. Otherwise they are the maximum of the likelihood.

    Parameters
    ----------
    data : LifeData, path or table
        Each specimen's stress, and whether it broke. Cycles are optional.
    stress : str
        The column of stress, strain or load.
    dist : {"normal", "lognormal"}
        The distribution of strength. The lognormal suits steps of one ratio.
    confidence : float, default 0.9
    **reading
        The options of ``read``, such as ``failed="X"`` and ``suspended="O"``.

    Returns
    -------
    StaircaseFit

    Examples
    --------
    >>> import lifefit as lf
    >>> levels = [300, 290, 280, 290, 300, 310, 300, 290, 300, 290]
    >>> test = {"mpa": levels, "failed": [1, 1, 0, 0, 0, 1, 1, 0, 1, 0]}
    >>> lf.fit_staircase(test, stress="mpa").params.round(2).tolist()
    [295.0, 6.95]
    """
    family = FAMILIES[_options.choice("dist", dist, ("normal", "lognormal"))]
    confidence = 0.9 if confidence is None else _options.fraction("confidence", confidence)
    data = staircase_data(data, stress, reading)
    (load, levels, doubts), sample = stress_in(data, stress), sample_of(data)
    broke, count = sample.failed, sample.count
    if broke.all() or not broke.any():
        raise NoEstimateError(
            f"{'Every' if broke.any() else 'No'} specimen broke, and strength needs both breaks "
            "and run-outs. Check that a column says which is which, or read it with status=."
        )
    means = [np.average(levels[side], weights=count[side]) for side in (broke, ~broke)]
    if means[0] <= means[1]:
        raise NoEstimateError(
            f"The specimens that broke had no higher {load.column!r} than the run-outs, so they "
            "show no strength. Check which label means a break, and pass failed=."
        )
    model = _Probit(family, levels, broke, count)
    if not (model.follows_the_rule or model.overlaps):
        raise NoEstimateError(
            "No specimen broke below a level at which another ran out, so the scatter has no "
            "estimate. Test more, in even steps down after a break and up after a run-out."
        )
    ends, stop = sample.last_seen, sample.lower[~broke].max()
    if ends[~broke].min() < 0.8 * stop or ends.max() > 1.25 * stop:
        doubts.append(
            tr(
                "The specimens were not all judged at one life, as this method assumes, so the "
                "strength may be wrong. fit_fatigue allows for each one's cycles."
            )
        )
    fit = StaircaseFit(data, load.column, model, confidence, doubts)
    warn(fit.warnings, data.warnings)
    return fit


class StaircaseFit(InducedFit):
    """The distribution of fatigue strength. ``fit_staircase`` makes one.

    Stress takes the place of age: ``reliability(250)`` is the share that would run out at 250, and
    ``check_requirement(250, 10)`` asks whether at most 10% would break there.

    Attributes
    ----------
    data : LifeData
    dist : str
    method : {"dixon-mood", "mle"}
    confidence : float
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> levels = [300, 290, 280, 290, 300, 310, 300, 290, 300, 290]
    >>> test = {"mpa": levels, "failed": [1, 1, 0, 0, 0, 1, 1, 0, 1, 0]}
    >>> steps = lf.fit_staircase(test, stress="mpa")
    >>> steps.strength([10, 50])["estimate"].round().tolist()
    [286.0, 295.0]
    """

    _title = tr("Staircase test")

    def __init__(
        self,
        data: LifeData,
        column: Hashable,
        model: _Probit,
        confidence: float,
        doubts: Sequence[str],
    ) -> None:
        self.data, self.dist, self._column, self._probit = data, model.family.name, column, model
        self.method = "dixon-mood" if model.follows_the_rule else "mle"
        cautions = [*data.warnings, *doubts]
        if model.follows_the_rule and np.exp(model.dixon_mood()[1, 0]) < _LEAST_SPREAD + 1e-9:
            cautions.append(
                Limitation(
                    tr(
                        "The steps are too large to show the scatter, so sigma is only the "
                        "customary {steps:.2f} steps. Read the bounds, not the estimates.",
                        steps=_LEAST_SPREAD,
                    )
                )
            )
        if not model.follows_the_rule:
            cautions.append(
                Footnote(
                    tr(
                        "The levels do not go up and down in even steps on the {dist} scale, so "
                        "Dixon and Mood's formulas do not apply.",
                        dist=model.family.title,
                    )
                )
            )
        super().__init__(
            [Rival("probit", {}, 0.0, InducedOptimum.of(model), True)], None, confidence, cautions
        )

    def _use_of(self, given: object) -> Use:
        if given is not None:
            raise DataError("A staircase test has no conditions. Use strength() or reliability().")
        return Use(np.zeros(0))

    @property
    def _time_unit(self) -> None:
        return None

    def strength(
        self, percent: ArrayLike = 50, *, confidence: float | None = None, side: Side | None = None
    ) -> pd.DataFrame:
        """Return the stress at which each percent of specimens would break.

        Parameters
        ----------
        percent : float or list of float
            50 for the median. 10 with ``side="lower"`` gives R90C90.
        confidence, side
            As in ``b_life``.
        """
        table = self.b_life(percent, confidence=confidence, side=side)
        return table.set_axis(pd.Index([f"{label[1:]}%" for label in table.index], name="broken"))

    @property
    def table(self) -> pd.DataFrame:
        """The stresses at which 1, 10 and 50% break, with their bounds."""
        return self.strength([1, 10, 50])

    def _model_phrase(self) -> str:
        dist = _text.sentence(self._probit.family.title)
        if self.method == "dixon-mood":
            return tr("{dist} strength, by Dixon and Mood's method", dist=dist)
        return tr("{dist} strength, by maximum likelihood", dist=dist)

    def _conclusion(self) -> str:
        return tr(
            "The median strength is {strength}.", strength=_text.with_bounds(*self.table.iloc[-1])
        )

    def _life_blocks(self) -> list[Block]:
        table = self.table
        words = [tr_in("column", "broken"), *map(numeral, table.index)]
        return [
            Heading(tr("Fatigue strength ({stress})", stress=str(self._column))),
            Table(table, words=words, caption=tr("The stress at which each share breaks")),
        ]

    def _test_blocks(self) -> list[Block]:
        return []

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {"Strength": self.table, "Parameters": self.param_bounds().rename_axis("parameter")}

    def _life_texts(self) -> tuple[str, str]:
        return tr("Fatigue strength"), str(self._column)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the specimens in the order of the rows, with the median strength and its bounds."""
        model = self._probit
        stress, broke = (
            np.repeat(own, np.minimum(model.count, 1000).astype(int))
            for own in (model.stress, model.broke)
        )
        number, ends = np.arange(1, len(stress) + 1), np.array([0.5, len(stress) + 0.5])
        median, lower, upper = np.repeat(self.strength().to_numpy().T, 2, axis=1)
        layers = [
            Layer("dotted", number, stress, look=None),
            Layer("points", number[broke], stress[broke], tr("Broke"), 3),
            Layer("open points", number[~broke], stress[~broke], tr("Run-out")),
            Layer("line", ends, median, tr("Median strength"), 0, lower, upper),
        ]
        chart = Chart(self._title, tr("Specimen"), str(self._column), self._basis(*self._level()))
        return chart.draw(ax, layers, **labels)

    def save(self, path: str | os.PathLike[str]) -> None:
        save_call("fit_staircase", self.data, self._origin()[1], self.params, path)

    def _origin(self) -> Origin:
        options = {"stress": self._column, "dist": self.dist, "confidence": self.confidence}
        return provenance_using(self.data, [self._column]), options
