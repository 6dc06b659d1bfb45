"""The mean cumulative function and the rate of occurrence of failures, without a model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._messages import tr, tr_in
from lifefit._progress import tracked, watched
from lifefit.inference.classical import poisson_limits
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.repairable.event_tables import as_history
from lifefit.repairable.history import History, Recurrences, recurrences_of
from lifefit.repairable.wording import COUNT_AXIS, RATE_COLUMNS, ROCOF, rate_axis
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Origin, Result
from lifefit.results.tables import sided_table
from lifefit.tables.grouping import key_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_SYSTEMS = 10
_POISSON = "exact Poisson"
_MCF = tr("Mean cumulative function")


def one_sided(layer: Layer) -> Layer:
    """Draw no upper bound where there is none, and keep the true numbers."""
    upper = np.asarray(layer.upper)
    if not np.isinf(upper).any():
        return layer
    return replace(layer, upper=np.where(np.isinf(upper), layer.y, upper), whole=layer)


def _at_risk(data: Recurrences, time: Array) -> Array:
    began = np.where(data.entry > 0, data.entry, -1.0)
    return np.searchsorted(np.sort(began), time) - np.searchsorted(np.sort(data.end), time)


def nelson(data: Recurrences) -> tuple[Array, Array, Array]:
    """Return the ages of the events, and Nelson's estimate with Lawless and Nadeau's variance."""
    code, count = data.code, data.count
    time, step = np.unique(data.time, return_inverse=True)
    risk = _at_risk(data, time)
    mean = np.bincount(step, count, len(time)) / risk
    # The variance is the sum over systems of their squared residuals. Updating it at each age
    # needs only the residuals of those that fail then, and the sum over those that have left.
    drift, own = np.r_[0.0, np.cumsum(mean / risk)], count / risk[step]
    first = np.where(data.entry > 0, np.searchsorted(time, data.entry, "right"), 0)
    after = np.searchsorted(time, data.end, "right")
    earlier = pd.Series(own).groupby(code).cumsum().to_numpy() - own
    before = earlier - (drift[step] - drift[first[code]])
    final = np.bincount(code, own, len(after)) - (drift[after] - drift[first])
    left = np.cumsum(np.bincount(after, final, len(time) + 1))[:-1]
    cross = np.bincount(step, count * before, len(time)) + mean * left
    squares = np.bincount(step, count**2, len(time)) - risk * mean**2
    return time, np.cumsum(mean), np.cumsum(2 * cross / risk + squares / risk**2)


@quiet
def _curve(data: Recurrences, ages: Array | None, level: Level) -> pd.DataFrame:
    time, mean, variance = nelson(data)
    ages = time if ages is None else ages
    place = np.searchsorted(time, ages, "right")
    estimate = np.where(ages > data.end.max(), np.nan, np.r_[0.0, mean][place])
    if data.n_systems == 1:
        used, error = _POISSON, np.sqrt(estimate)
        lower, upper = poisson_limits(estimate, level.tails)
    else:
        used, error = "robust", np.sqrt(np.r_[0.0, variance][place])
        # Where the systems agree exactly, their spread says nothing about the error.
        error = np.where(error > 1e-6 * estimate, error, np.nan)
        lower, upper = estimate * np.exp(np.outer(special.ndtri(level.tails), error / estimate))
    table = sided_table((estimate, lower, upper), pd.Index(ages, name="time"), level, used)
    table["standard_error"], table["at_risk"] = error, _at_risk(data, ages)
    return table


@dataclass(frozen=True, eq=False, repr=False)
class MeanCumulative(Result):
    """The mean number of events per system, by age. ``mcf`` returns it.

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> curve = repairable.mcf(repairable.read(lf.datasets.path("valveSeat")))
    >>> curve.at([200, 400, 600])["estimate"].round(2).tolist()
    [0.27, 0.66, 1.01]
    """

    history: History
    warnings: tuple[str, ...] = field()
    _groups: dict[Hashable, Recurrences]
    _by: object
    _level: Level

    def _joined(self, ages: Array | None) -> pd.DataFrame:
        parts = tracked(self._groups.items(), "groups")
        tables = {key: _curve(part, ages, self._level) for key, part in parts}
        if self._by is None:
            return tables[None]
        return pd.concat({key_label(key): t for key, t in tables.items()}, names=["group"])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each age with an event: estimate, lower, upper, standard_error, at_risk."""
        return self._joined(None)

    def at(self, time: ArrayLike) -> pd.DataFrame:
        """Return the columns of ``table`` at any ages, or NaN beyond the end of observation."""
        return self._joined(_options.ages("time", time))

    def _basis(self) -> str:
        kinds = {_POISSON if h.n_systems == 1 else "robust" for h in self._groups.values()}
        bounds = self._level.phrase(" or ".join(sorted(kinds)))
        events = recurrences_of(self.history).phrase()
        return tr("{events}. Nelson's estimate, with {bounds}.", events=events, bounds=bounds)

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading(_MCF), Paragraph(self._basis())]
        titles = {"standard_error": tr("std. error"), "at_risk": tr_in("history", "systems")}
        for key, part in tracked(self._groups.items(), "groups"):
            ages = np.linspace(0, part.end.max(), 6)[1:]
            names, caption = list(map(_text.figure, ages)), _MCF
            index = pd.Index(names, name=tr_in("history", "time"))
            if self._by is not None:
                blocks.append(Paragraph(key_label(key) + (": " + part.phrase())))
                caption = _MCF + ": " + key_label(key)
            table = _curve(part, ages, self._level).set_axis(index)
            blocks.append(Table(table, titles, names, caption))
        return [*blocks, *map(Caution, self.warnings)]

    def _origin(self) -> Origin:
        return recurrences_of(self.history).provenance, {"by": self._by, **self._level._asdict()}

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw each curve with its bounds. One that bends upwards shows wear."""
        layers = []
        for look, (key, part) in enumerate(self._groups.items()):
            ages = np.unique(np.r_[part.entry.min(), part.time, part.end.max()])
            estimate, lower, upper = _curve(part, ages, self._level).to_numpy().T[:3]
            name = "" if self._by is None else key_label(key) + (": " + part.phrase())
            layers.append(one_sided(Layer("steps", ages, estimate, name, look, lower, upper)))
        texts = _MCF, part.axis(), COUNT_AXIS, self._basis()
        return Chart(*texts, xlim=(0, None), ylim=(0, None)).draw(ax, layers, **labels)


@watched
def mcf(
    history: History | Data,
    by: Hashable | Sequence[Hashable] = None,
    *,
    confidence: float = 0.9,
    side: Side = "two-sided",
) -> MeanCumulative:
    """Estimate the mean cumulative function: how many events a system has had by each age.

    A fleet gets Lawless and Nadeau's robust bounds, on the log scale, which assume no Poisson
    process. One system gets exact Poisson bounds.

    Parameters
    ----------
    history : History or DataFrame
    by : str or list of str, optional
        Columns that describe the systems. Each group gets its own curve.
    confidence : float
    side : {"two-sided", "lower", "upper"}

    Examples
    --------
    By 400 days, the 41 engines had had 27 valve seats replaced.

    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> engines = repairable.read(lf.datasets.path("valveSeat"))
    >>> repairable.mcf(engines).at(400).iloc[0, :3].round(3).tolist()  # estimate, lower and upper
    [0.659, 0.474, 0.915]
    """
    history, level = as_history(history), Level.of(confidence, side)
    parts = {None: history} if by is None else history.split(by)
    groups = {key: recurrences_of(part) for key, part in parts.items()}
    cautions = []
    for key, part in groups.items():
        whose = "" if by is None else tr_in("group", " in {group}", group=key_label(key))
        if 1 < part.n_systems < _FEW_SYSTEMS:
            cautions.append(
                tr(
                    "With only {systems} systems{where}, robust bounds tend to be too narrow.",
                    systems=part.n_systems,
                    where=whose,
                )
            )
        order = np.argsort(part.entry)
        entry, reached = part.entry[order], np.r_[0.0, np.maximum.accumulate(part.end[order])[:-1]]
        if (unseen := np.flatnonzero(entry > reached)).size:
            cautions.append(
                tr(
                    "No system{where} was observed from {start} to {end}, so the curve leaves out "
                    "any events at those ages.",
                    where=whose,
                    start=part.age(reached[unseen[0]]),
                    end=part.age(entry[unseen[0]]),
                )
            )
    errors.warn(cautions)
    warnings = most_serious_first(history.warnings, cautions)
    return MeanCumulative(history, warnings, groups, by, level)


@dataclass(frozen=True, eq=False, repr=False)
class OccurrenceRate(Result):
    """The failure rate of one system, by interval of age. ``rocof`` returns it.

    ``table`` has a row for each interval: estimate, lower, upper, events and exposure.

    Examples
    --------
    >>> from lifefit import repairable
    >>> rate = repairable.rocof(repairable.History([40, 120, 150, 190], end=200), intervals=2)
    >>> rate.table["events"].tolist(), rate.table["exposure"].tolist()
    ([1, 3], [100.0, 100.0])
    """

    history: History
    table: pd.DataFrame = field()
    warnings: tuple[str, ...] = field()
    _basis: str

    def _blocks(self) -> list[Block]:
        names = [_text.between(*map(_text.figure, (i.left, i.right))) for i in self.table.index]
        table = self.table.set_axis(pd.Index(names, name=recurrences_of(self.history).axis()))
        shown = Table(table, RATE_COLUMNS, names, tr("The rate in each interval of age"))
        return [Heading(ROCOF), Paragraph(self._basis), shown, *map(Caution, self.warnings)]

    def _origin(self) -> Origin:
        return recurrences_of(self.history).provenance, {}

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the rate in each interval with its bounds, against the overall rate."""
        data, index = recurrences_of(self.history), self.table.index
        estimate, lower, upper = self.table.to_numpy().T[:3]
        layers = [
            Layer("bars", np.r_[index.left, index.right[-1]], estimate),
            one_sided(
                Layer("points", index.mid, estimate, tr("In each interval"), 0, lower, upper)
            ),
            Layer("level", y=data.n_events / data.exposure, name=tr("Overall"), look=None),
        ]
        texts = ROCOF, data.axis(), rate_axis(data.time_unit), self._basis
        return Chart(*texts, ylim=(0, None)).draw(ax, layers, **labels)


@watched
@quiet
def rocof(
    history: History | Data,
    intervals: ArrayLike | None = None,
    *,
    confidence: float = 0.9,
    side: Side = "two-sided",
) -> OccurrenceRate:
    """Estimate the rate of occurrence of failures: events over running time, by interval of age.

    Parameters
    ----------
    history : History or DataFrame
    intervals : int or list of float, optional
        How many equal intervals, or their edges. 1 gives the overall rate.
    confidence : float
    side : {"two-sided", "lower", "upper"}

    Examples
    --------
    >>> from lifefit import repairable
    >>> history = repairable.History([40, 120, 150, 190], end=200)
    >>> repairable.rocof(history, [0, 100, 200]).table["estimate"].tolist()
    [0.01, 0.03]
    """
    history, level = as_history(history), Level.of(confidence, side)
    data = recurrences_of(history)
    if intervals is None:
        intervals = int(np.clip(np.sqrt(history.n_events), 1, 12))
    if not np.iterable(intervals):
        number = _options.whole_number("intervals", intervals, least=1)
        edges = np.linspace(data.entry.min(), data.end.max(), number + 1)
    else:
        edges = _options.ages("intervals", intervals)
        if len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise errors.DataError(f"intervals must be two or more rising ages, not {intervals!r}.")
    # An interval includes its end, and the first includes age 0.
    place = np.searchsorted(np.where(edges > 0, edges, -1.0), data.time)
    events = np.bincount(place, data.count, len(edges) + 1)[1:-1]
    exposure = np.diff([np.clip(e, data.entry, data.end).sum() for e in edges])
    limits = poisson_limits(events, level.tails)
    rates = [np.where(exposure > 0, v / exposure, np.nan) for v in (events, *limits)]
    table = sided_table(rates, pd.IntervalIndex.from_breaks(edges, name="time"), level, _POISSON)
    table["events"], table["exposure"] = events.astype(np.int64), exposure
    basis = data.phrase() + ". " + level.phrase(_POISSON) + "."
    if outside := history.n_events - int(events.sum()):
        basis += tr(" Outside these intervals: {events}.", events=_text.counted(outside, "event"))
    return OccurrenceRate(history, table, history.warnings, basis)
