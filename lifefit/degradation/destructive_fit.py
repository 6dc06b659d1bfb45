"""``degradation.fit_destructive`` and its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal, Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import joined, tr, tr_in
from lifefit._progress import watched
from lifefit.degradation.destructive import AXES, DestructiveModel
from lifefit.degradation.destructive_choice import rivals_of
from lifefit.degradation.figures import levels_of, threshold_level
from lifefit.degradation.measured_fit import MeasuredFit, Reach, beyond_zero, end_of_life, reach_of
from lifefit.degradation.reading import read_specimens
from lifefit.degradation.readings import Specimens
from lifefit.distributions.shapes import NORMAL
from lifefit.errors import warn
from lifefit.inference.level import Side
from lifefit.io.inputs import Data
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Kind, Labels, Layer
from lifefit.regression import residual_checks as checks
from lifefit.regression.rivals import Rival
from lifefit.regression.stresses import Relation, label_of
from lifefit.reports.blocks import Block, Paragraph
from lifefit.results.tables import bounds_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@watched
def fit_destructive(
    table: Data,
    *,
    threshold: float,
    time: str | None = None,
    value: str | None = None,
    transform: Mapping[str, Literal["linear", "sqrt", "log"]] | None = None,
    dist: Literal["normal", "gumbel", "lognormal", "weibull"] = "normal",
    stress: Mapping[str, Relation] | None = None,
    use: Mapping[str, float] | None = None,
    status: str | Literal[False] | None = None,
    confidence: float | None = None,
    **reading: object,
) -> DestructiveFit:
    """Estimate life from units that were each aged, and then measured once.

    Parameters
    ----------
    table : path or table
        A row for each unit. Unaged ones have a time of 0.
    threshold : float
        The reading at which a unit has failed.
    time, value : str, optional
        The columns, where their names or contents leave a doubt.
    transform : dict, optional
        The axes on which the path is a line, such as ``{"value": "log", "time": "sqrt"}``: each is
        "linear", "sqrt" or "log", and linear if only the other is named. By default the data
        choose, and the bounds cover every pair that fits about as well.
    dist : {"normal", "gumbel", "lognormal", "weibull"}
        The scatter of the transformed measure. The last two are the first two on a log axis.
    stress : dict, optional
        Each stress column's relation, as in ``fit_alt``. Stress multiplies the slope.
    use : dict, optional
        The conditions of use, such as ``{"temp_c": 25}``.
    status : str or False, optional
        The column that marks, as suspensions, readings that are only known to be at least so much.
        Cells such as ">100" and "<5" are censored too.
    confidence : float, default 0.9
    **reading
        As in ``fit``.

    Returns
    -------
    DestructiveFit

    Examples
    --------
    >>> from lifefit import degradation
    >>> pulls = {"weeks": [0, 0, 4, 4, 8, 8], "newtons": [101, 99, 91, 89, 81, 79]}
    >>> aged = degradation.fit_destructive(pulls, threshold=50, transform={"time": "linear"})
    >>> round(aged.b_life(50).iloc[0, 0])
    20
    """
    named = {"time": time, "value": value, "status": status, "stress": stress}
    specimens = read_specimens(table, **named, **reading)  # type: ignore[arg-type]
    found = fit_specimens(
        specimens,
        threshold=threshold,
        transform=transform,
        dist=dist,
        use=use,
        confidence=confidence,
    )
    warn(found.warnings)
    return found


@quiet
def fit_specimens(specimens: Specimens, **given: object) -> DestructiveFit:
    """Check the options of ``fit_destructive``, and fit readings that have been read."""
    level = (
        0.9 if given["confidence"] is None else _options.fraction("confidence", given["confidence"])
    )
    threshold = _options.number("threshold", given["threshold"])
    return DestructiveFit(
        *rivals_of(specimens, threshold, given["transform"], given["dist"]), given["use"], level
    )


class DestructiveFit(MeasuredFit):
    """Life from one reading for each unit. ``degradation.fit_destructive`` makes one.

    With a stress, it answers as any estimate of a life does once it has conditions, from ``at``.

    Attributes
    ----------
    transform : dict
        The axes that give the estimates.
    threshold : float
    loglik : float
        With densities per unit of the measure as given.
    confidence : float
    warnings : tuple of str

    Examples
    --------
    Strength falls from 100 N by 2.5 N a week:

    >>> from lifefit import degradation
    >>> pulls = {"weeks": [0, 0, 4, 4, 8, 8], "newtons": [101, 99, 91, 89, 81, 79]}
    >>> aged = degradation.fit_destructive(pulls, threshold=50, transform={"time": "linear"})
    >>> aged.value([4, 12])["estimate"].round(1).tolist()
    [90.0, 70.0]
    """

    _title, _call = tr("Destructive degradation"), "degradation.fit_destructive"

    def __init__(
        self, rivals: Sequence[Rival], options: Mapping[str, object], use: object, confidence: float
    ) -> None:
        assert rivals[0].optimum
        self._model = model = cast(DestructiveModel, rivals[0].optimum.model)
        self._theta, self.threshold = rivals[0].optimum.theta, cast(float, options["threshold"])
        self.transform = dict(zip(("value", "time"), model.axes, strict=True))
        self._reach, far = self._extrapolation()
        super().__init__(
            model.specimens,
            model.acceleration,
            rivals,
            options,
            use,
            confidence,
            beyond_zero(AXES[model.axes[0]].back(model.seen), self.threshold)
            + self._misfit()
            + far,
        )

    def _scores(self) -> Array:
        return NORMAL.from_logsf(
            self._model.family.shape.logsf(self._model.standard(self._theta)[..., 0])
        )

    def _misfit(self) -> list[str]:
        model, scores, time = (
            self._model,
            checks.filled_scores(*self._scores()),
            self._model.specimens.time,
        )
        cells = np.column_stack([time, model.conditions * (time > 0)[:, None]])
        cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        fitted = self._median(model.conditions, time)
        cautions = checks.failed_checks(
            [
                (
                    checks.p_of_levels(scores, cell, len(self._theta) - 1),
                    tr("The readings lie off the fitted lines"),
                    tr(
                        "Look at plot_residuals() for a level, or a batch, that ages in another "
                        "way."
                    ),
                ),
                (
                    checks.p_of_spread(scores, fitted),
                    tr("The scatter changes as the units age"),
                    tr("Look at plot_residuals(), and try another transform of the value."),
                ),
                (
                    checks.p_of_shape(scores),
                    tr("The readings do not scatter as the model has it"),
                    tr("Look at plot_residuals() for odd units, or try another dist=."),
                ),
            ]
        )
        if len(np.unique(time)) < 3:
            cautions.append(
                Limitation(tr("Two ages cannot show the shape of the path. Add a third."))
            )
        if (
            new := -np.expm1(
                model.logsf(np.array([[-np.inf]]), self._theta, model.acceleration.levels[0])
            ).item()
        ) > 0.01:
            cautions.append(
                Limitation(
                    tr(
                        "By the fit, {new:.1%} of new units are already past the threshold, and "
                        "have a life of 0.",
                        new=new,
                    )
                )
            )
        return cautions + checks.other_columns(scores, model.specimens.others)

    def _extrapolation(self) -> tuple[str, list[str]]:
        model, time, found = self._model, self._model.specimens.time, []
        for at in model.acceleration.levels:
            last = time[(model.conditions == at).all(axis=1)].max()
            life = np.exp(model.quantile(np.log([[0.5]]), self._theta, at)).item()
            first, now = model.value(np.log([[time.min()], [last]]), 0.5, self._theta, at)[:, 0]
            level = label_of(model.specimens.stresses, at)
            found.append(Reach(life / last, (now - first) / (self.threshold - first), level))
        return reach_of(found)

    def value(
        self,
        time: ArrayLike,
        percent: float = 50,
        *,
        confidence: float | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the reading that a percent of units lie below, at each age.

        Parameters
        ----------
        time : float or list of float
        percent : float
            50 for the median.
        confidence, side
            As in ``b_life``.
        """
        times, level, at = (
            _options.ages("time", time),
            self._level(confidence, None, side)[0],
            self._in_use.at,
        )
        share = _options.percents(_options.number("percent", percent)).item() / 100
        found = self._bounded(
            lambda model, theta: cast(DestructiveModel, model).value(
                np.log(times)[:, None], share, theta, at
            ),
            level,
        )
        return bounds_table(found, pd.Index(times, name="time"), level, self.bounds)

    @quiet
    def _median(self, at: Array, time: Array) -> Array:
        return self._model.value(np.log(time)[:, None], 0.5, self._theta, at)[:, 0]

    def _points(self, y: Array) -> list[Layer]:
        """Lay out a number for each unit against its age, with arrows where it is only a bound."""
        model, specimens, layers = self._model, self._model.specimens, []
        aged, unaged = specimens.time > 0, (specimens.time == 0) & bool(specimens.stresses)
        kinds: dict[Kind, Array] = {
            "points": model.exact,
            "arrows up": np.isinf(specimens.upper),
            "arrows down": np.isinf(specimens.lower),
        }
        named = np.where(aged[:, None], model.conditions, model.acceleration.levels[0])
        for look, name, units in [
            (None, tr("Unaged"), unaged),
            *((k, n, u & ~unaged) for k, n, u in levels_of(specimens.stresses, named)),
        ]:
            for kind, chosen in kinds.items():
                if (rows := units & chosen).any():
                    layers.append(
                        Layer(
                            kind,
                            specimens.time[rows],
                            y[rows],
                            (name or tr_in("measured", "Reading")) * (kind == "points"),
                            look,
                        )
                    )
        return layers

    @adjustable
    @quiet
    def plot(
        self, ax: Axes | None = None, *, until: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the readings, the median path at each level and in use, and the threshold.

        Parameters
        ----------
        ax : Axes, optional
        until : float, optional
            The last age of the paths. By default, a little beyond the test.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        model, specimens = self._model, self._model.specimens
        end = (
            1.25 * specimens.time.max()
            if until is None
            else _options.number("until", until, positive=True)
        )
        time = (
            np.linspace((specimens.time.min() / 2 * (model.axes[1] == "log")) ** 0.5, end**0.5, 100)
            ** 2
        )

        def line(kind: Kind, at: Array, name: str, look: int | None) -> Layer:
            median = partial(self._median, at)
            return Layer(kind, time, median(time), name, look, at=median)

        levels, layers = (
            model.acceleration.levels,
            self._points(AXES[model.axes[0]].back(model.seen)),
        )
        layers += [
            line("line", levels[units][0], tr_in("path", "Median") * (not name), look)
            for look, name, units in levels_of(specimens.stresses, levels)
            if units.sum() == 1
        ]
        if self._use and self._use.label:
            layers.append(
                line(
                    "dotted",
                    self._use.at,
                    tr("In use, {conditions}", conditions=self._use.label),
                    4,
                )
            )
        layers.append(threshold_level(self.threshold))
        key = (
            tr("Lines are medians.")
            if model.exact.all()
            else tr("Lines are medians, and arrows are censored readings.")
        )
        note = joined(". ", (self._evidence(), self._model_phrase(), key))
        chart = Chart(
            tr("Degradation paths"), _text.time_label(self._time_unit), specimens.value_title, note
        )
        return chart.draw(ax, layers, **labels)

    @adjustable
    @quiet
    def plot_residuals(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw each reading as a normal score, against its age."""
        lower, upper = self._scores()
        layers = [
            Layer("level", y=0, look=None),
            *self._points(np.where(np.isfinite(lower), lower, upper)),
        ]
        note = tr(
            "If the model is right, these scatter alike at every age, and 95% lie within \xb12."
        )
        return Chart(
            tr("Residuals"),
            _text.time_label(self._time_unit),
            tr("Reading, as a normal score"),
            note,
        ).draw(ax, layers, **labels)

    def _evidence(self) -> str:
        model = self._model
        unaged, censored = (model.specimens.time == 0).sum(), (~model.exact).sum()
        some = [tr("{count:,} unaged", count=unaged)] * bool(unaged)
        some += [tr_in("readings", "{count:,} censored", count=censored)] * bool(censored)
        counts = joined(
            ", ", [_text.counted(model.cost, "unit"), *[_text.listed(some)] * bool(some)]
        )
        return counts + ". " + end_of_life(model.specimens, self.threshold, model.direction)

    def _model_phrase(self) -> str:
        value, time = (AXES[axis].title for axis in self._model.axes)
        return tr(
            "A line in {value} value and {time} time, by maximum likelihood", value=value, time=time
        )

    def _notes(self) -> list[str]:
        return [self._reach]

    def _test_blocks(self) -> list[Block]:
        return [Paragraph(joined(" ", (self._model.equation(), self._stress_phrase())).strip())]
