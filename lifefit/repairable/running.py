"""The rate of occurrence of failures in a window that moves along the ages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array, evenly, quiet
from lifefit._cautions import most_serious_first
from lifefit._messages import joined, tr, tr_in
from lifefit._progress import tracked, watched
from lifefit.errors import DataError
from lifefit.inference.classical import poisson_limits
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.repairable.cumulative import one_sided
from lifefit.repairable.event_tables import as_history
from lifefit.repairable.history import History, Recurrences, recurrences_of
from lifefit.repairable.wording import RATE_COLUMNS, ROCOF, rate_axis
from lifefit.reports.blocks import Block, Heading, Paragraph, Table, with_cautions
from lifefit.results.result import Origin, Result
from lifefit.results.tables import sided_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS, _SHOWN_ROWS = 200, 9
# Every age falls in some window, and the table stays of a size to draw.
_NARROWEST = 1e-3
_LEAST_SYSTEMS = 3


@dataclass(frozen=True, eq=False, repr=False)
class RunningRate(Result):
    """The failure rate of one system, in a moving window. ``running_rocof`` returns it.

    Attributes
    ----------
    history : History
    window : float
    table : DataFrame
        A row for each window, indexed by the mean age of the running time in it. The columns are
        estimate, lower, upper, and the window's start, end, events, exposure and systems.
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import repairable
    >>> rate = repairable.running_rocof(repairable.History([1, 2, 5, 6], end=10), window=4)
    >>> rate.table.iloc[100][["start", "end", "events", "estimate"]].round(2).tolist()
    [3.0, 7.0, 2.0, 0.5]
    """

    history: History
    window: float
    table: pd.DataFrame = field()
    warnings: tuple[str, ...] = field()
    _level: Level

    def _basis(self) -> str:
        data = recurrences_of(self.history)
        text = tr(
            "{events}. Events over running time in a window of {window}, with {bounds} on the "
            "mean rate in each window.",
            events=data.phrase(),
            window=data.age(self.window),
            bounds=self._level.phrase("Poisson"),
        )
        if self.table["systems"].max() >= _LEAST_SYSTEMS:
            return text + tr(
                " Where {least} or more systems were observed, they allow for systems that differ.",
                least=_LEAST_SYSTEMS,
            )
        return text

    def _blocks(self) -> list[Block]:
        rows = self.table.iloc[evenly(len(self.table), _SHOWN_ROWS)].drop(columns=["start", "end"])
        ages = list(map(_text.figure, rows.index))
        rows = rows.set_axis(pd.Index(ages, name=recurrences_of(self.history).axis()))
        titles = RATE_COLUMNS | {"systems": tr_in("history", "systems")}
        table = Table(rows, titles, ages, tr("The running rate at some ages"))
        heading = Heading(tr("Running rate of occurrence of failures"))
        return [heading, *with_cautions([Paragraph(self._basis()), table], self.warnings)]

    def _origin(self) -> Origin:
        options = {"window": self.window, **self._level._asdict()}
        return recurrences_of(self.history).provenance, options

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the running rate with its bounds, against the overall rate."""
        overall = self.history.n_events / self.history.exposure
        level = Layer("level", y=overall, name=tr("Overall"), look=None)
        return draw_running(self, ax, [level], **labels)


def draw_running(
    rate: RunningRate, ax: Axes | None, against: list[Layer], **labels: Unpack[Labels]
) -> Axes:
    data, table = recurrences_of(rate.history), rate.table
    estimate, lower, upper = table.to_numpy().T[:3]
    running = one_sided(Layer("line", table.index, estimate, tr("Running rate"), 0, lower, upper))
    note = joined(" ", [*_too_few(data, table), rate._basis()])
    texts = ROCOF, data.axis(), rate_axis(data.time_unit), note
    # Where few systems are left, the band would flatten all the rest.
    room = max(2 * np.nanmax(estimate), 1.5 * np.nanmedian(upper))
    top = room if room < np.nanmax(upper) else None
    return Chart(*texts, xlim=(data.entry.min(), data.end.max()), ylim=(0, top)).draw(
        ax, [running, *against], **labels
    )


@quiet
def smoothed(rate: RunningRate, expected: Callable[[Array], Array]) -> Array:
    """Return the running rate that a model expects, given its mean count by each age."""
    data, table = recurrences_of(rate.history), rate.table
    before, after = (
        np.array([expected(np.clip(age, data.entry, data.end)).sum() for age in table[edge]])
        for edge in ("start", "end")
    )
    return (after - before) / table["exposure"].to_numpy()


def _in_window(data: Recurrences, start: float, end: float) -> tuple[float, ...]:
    """Return the mean age, events, exposure and systems, and the events' robust variance."""
    first, last = np.clip(data.entry, start, end), np.clip(data.end, start, end)
    times = last - first
    # A window includes its end, and one from new includes age 0.
    inside = (data.time > (start or -1.0)) & (data.time <= end)
    counts = np.bincount(data.code[inside], data.count[inside], data.n_systems)
    events, exposure, systems = counts.sum(), times.sum(), int(np.count_nonzero(times))
    if not systems:
        return (start + end) / 2, events, 0.0, 0, np.nan
    shares = times / exposure
    # A system pulls the rate towards its own, which shrinks its residual's variance by this much.
    variance = ((counts - events * shares) ** 2 / (1 - shares)).sum()
    return shares @ (first + times / 2), events, exposure, systems, variance


def _limits(events: Array, systems: Array, variance: Array, level: Level) -> Array:
    """Return limits on the expected count: Poisson's, of a count made smaller by the spread.

    That is Korn and Graubard's effective count, which is never taken as more than the real one.
    """
    tail = min(level.tails[0] or 1, 1 - level.tails[1] or 1, 0.25)
    student = special.stdtrit(systems - 1, tail) / special.ndtri(tail)
    known = (systems >= _LEAST_SYSTEMS) & (events > 0)
    spread = np.where(known, np.fmax(variance / events * student**2, 1.0), 1.0)
    return spread * np.array(poisson_limits(events / spread, level.tails))


def _too_few(data: Recurrences, table: pd.DataFrame) -> list[str]:
    """Say where a fleet's bounds are Poisson's only because its spread cannot be judged."""
    systems = table["systems"][table["systems"] > 0]
    few = int((systems < _LEAST_SYSTEMS).sum())
    if data.n_systems == 1 or not few:
        return []
    if few == len(systems):
        return [
            tr(
                "With fewer than {least} systems in each window, the bounds cannot allow for "
                "systems that differ. They hold for the systems observed, and can be far too "
                "narrow for others of their kind.",
                least=_LEAST_SYSTEMS,
            )
        ]
    return [
        tr(
            "With fewer than {least} systems in {few:,} of the {windows:,} windows, the bounds "
            "there cannot allow for systems that differ. They hold for the systems then observed, "
            "and can be far too narrow for the fleet.",
            least=_LEAST_SYSTEMS,
            few=few,
            windows=len(table),
        )
    ]


@quiet
def running_of(history: History, window: float | None, level: Level) -> RunningRate:
    """Check the window, and move it from the first age observed to the last."""
    data = recurrences_of(history)
    first, last = data.entry.min(), data.end.max()
    if window is None:
        # The width that balances bias against noise falls with the cube root, as a histogram's.
        window = float(f"{(last - first) / np.clip(np.cbrt(data.n_events), 2, 20):.2g}")
    window = _options.number("window", window, positive=True)
    if not _NARROWEST <= (share := window / (last - first)) <= 1:
        raise DataError(
            f"window= is a length of age, between {_NARROWEST * (last - first):.4g} and the "
            f"{last - first:.4g} that were observed, and not {window:g}."
        )
    centres = np.linspace(first, last, 1 + max(_STEPS, int(2 / share)))
    starts, ends = (np.clip(centres + half, first, last) for half in (-window / 2, window / 2))
    found = [_in_window(data, *edges) for edges in tracked(np.c_[starts, ends], "windows")]
    ages, events, exposure, systems, variance = np.transpose(found)
    counts = events, *_limits(events, systems, variance, level)
    rates = [np.where(exposure > 0, count / exposure, np.nan) for count in counts]
    table = sided_table(rates, pd.Index(ages, name="time"), level, "Poisson")
    table["start"], table["end"], table["events"] = starts, ends, events.astype(np.int64)
    table["exposure"], table["systems"] = exposure, systems.astype(np.int64)
    cautions = most_serious_first(_too_few(data, table), history.warnings)
    return RunningRate(history, window, table, cautions, level)


@watched
def running_rocof(
    history: History | Data,
    window: float | None = None,
    *,
    confidence: float = 0.9,
    side: Side = "two-sided",
) -> RunningRate:
    """Estimate the rate of occurrence of failures over age, in a moving window and with no model.

    In each window it is the events over the running time of the systems then observed. The bounds
    are on the mean rate in that window. They allow for systems that differ where three or more
    were observed, and a caution says if a fleet has windows with fewer.

    Parameters
    ----------
    history : History or DataFrame
    window : float, optional
        The width, in the unit of age. By default it is the range of ages observed, divided by the
        cube root of the number of events, and kept between a twentieth and a half of that range.
    confidence : float
    side : {"two-sided", "lower", "upper"}

    Examples
    --------
    >>> from lifefit import repairable
    >>> history = repairable.History([1, 2, 5, 6], end=10)
    >>> first = repairable.running_rocof(history, window=4).table.iloc[0]
    >>> float(first["events"]), float(first["exposure"]), float(first["estimate"])
    (2.0, 2.0, 1.0)
    """
    rate = running_of(as_history(history), window, Level.of(confidence, side))
    errors.warn(rate.warnings, rate.history.warnings)
    return rate
