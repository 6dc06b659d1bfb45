"""The events of one repairable system or a fleet, and the ages over which each was watched."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.data.arrays import plain_numbers
from lifefit.errors import DataError
from lifefit.reports.blocks import Block, Caution, Paragraph
from lifefit.results.result import Result
from lifefit.tables.grouping import grouping, key_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.plots.chart import Labels

LAST_EVENT = "last event"
_MOST_NAMED = 45


def is_last_event(end: Any) -> bool:
    """Tell whether ``end`` says that observation stopped at the last event."""
    return isinstance(end, str) and end.strip().lower().replace("_", " ") == LAST_EVENT


class History(Result):
    """The ages at which repairable systems failed. For a file or a table, use ``read``.

    Parameters
    ----------
    times : list of float, or dict of lists
        One system's ages at its events, in rising order, or such a list for each system.
    end : float, dict or "last event"
        The age at which observation ended, for all systems or for each.
    time_unit : str, optional

    Attributes
    ----------
    n_systems, n_events : int
    exposure : float
        The total time under observation.
    warnings : tuple of str
    """

    warnings: tuple[str, ...]

    def __init__(self, times: Any, end: Any = None, *, time_unit: str | None = None) -> None:
        if end is None:
            raise DataError(
                "Say when observation ended: pass end= as an age, or end='last event' if it "
                "stopped at a failure."
            )
        lists = dict(times) if isinstance(times, Mapping) else {1: times}
        if not lists:
            raise DataError("times holds no system.")
        if isinstance(end, Mapping) and set(end) != set(lists):
            raise DataError(
                f"System {next(iter(set(end) ^ set(lists)))!r} is in only one of times and end. "
                "Give each system an end, and an empty list if it had no event."
            )
        ends = [end[name] if isinstance(end, Mapping) else end for name in lists]
        ages, last = zip(*map(_typed, lists, lists.values(), ends), strict=True)
        index = pd.Index(list(lists), name="system", tupleize_cols=False)
        stopped = [is_last_event(given) for given in ends]
        systems = pd.DataFrame({"entry": 0.0, "end": last, "failure_stopped": stopped}, index=index)
        code = np.repeat(np.arange(len(ages)), [len(each) for each in ages])
        self._fill(systems, code, np.concatenate(ages), np.ones(len(code)), time_unit)

    def _fill(
        self,
        systems: pd.DataFrame,
        code: Array,
        time: Array,
        count: Array,
        time_unit: str | None,
        notes: tuple[str, ...] = (),
        cautions: tuple[str, ...] = (),
    ) -> History:
        """Keep one row for each system and age, in that order."""
        rows = pd.Series(count).groupby([code, time]).sum()
        self._code = rows.index.get_level_values(0).to_numpy(np.int64)
        self._time, self._count = rows.index.get_level_values(1).to_numpy(float), rows.to_numpy()
        self._entry, self._end = systems["entry"].to_numpy(float), systems["end"].to_numpy(float)
        self._stopped = systems["failure_stopped"].to_numpy(bool)
        self._totals = np.bincount(self._code, self._count, len(systems))
        self._systems = systems.assign(events=self._totals.astype(np.int64))
        self.n_systems, self.n_events = len(systems), int(self._count.sum())
        with np.errstate(over="ignore"):
            self.exposure = float((self._end - self._entry).sum())
        if self.exposure == np.inf:
            raise DataError("The times under observation are too large to add. Use a longer unit.")
        self.time_unit, self._notes, self.warnings = time_unit, notes, cautions
        if not self.exposure > 0:
            raise DataError("No system was observed for any time. Check the ends of observation.")
        return self

    @property
    def systems(self) -> pd.DataFrame:
        """A row a system: entry, end, failure_stopped, the columns that describe it, events."""
        return self._systems.copy()

    @property
    def events(self) -> pd.DataFrame:
        """A row for each system and age with an event: system, time and count."""
        names, count = self._systems.index.to_numpy()[self._code], self._count.astype(np.int64)
        return pd.DataFrame({"system": names, "time": self._time, "count": count})

    def split(self, by: Any) -> dict[Any, History]:
        """Return a history for each value of one or more columns that describe the systems."""
        columns = {name: column.array for name, column in self._systems.items()}
        groups = grouping({self._systems.index.name: self._systems.index.array} | columns, by)
        parts = {}
        for number, key in enumerate(groups.keys):
            inside = groups.codes == number
            rows = inside[self._code]
            events = (np.cumsum(inside) - 1)[self._code[rows]], self._time[rows], self._count[rows]
            told = self.time_unit, (), self.warnings
            parts[key] = History.__new__(History)._fill(self._systems[inside], *events, *told)
        return parts

    def _free(self) -> Array:
        """Return the counts without the events that ended observation, which are not random."""
        return self._count - (self._stopped[self._code] & (self._time == self._end[self._code]))

    def _counts(self) -> str:
        stopped = "failure" if self._stopped.all() else "time"
        stopped = "time- and failure" if 0 < self._stopped.mean() < 1 else stopped
        events = _text.counted(self.n_events, "event")
        return f"{events} in {_text.counted(self.n_systems, 'system')}, {stopped}-stopped"

    def _age(self, value: float) -> str:
        return _text.with_unit(_text.figure(value), self.time_unit)

    def _blocks(self) -> list[Block]:
        first, last = self._end.min(), self._end.max()
        ends = self._age(last) if first == last else f"{_text.figure(first)} to {self._age(last)}"
        head = (
            f"History of {self._counts()}. Observation ended at {ends}, and adds up to "
            f"{self._age(self.exposure)}."
        )
        notes = [Paragraph(" ".join(self._notes))] if self._notes else []
        return [Paragraph(head), *notes, *map(Caution, self.warnings)]

    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw a line for each system while it was observed, with a point at each event."""
        from lifefit.plots.chart import Chart, Layer
        from lifefit.plots.style import font_size

        size = self.n_systems
        chart = Chart(
            "Event history",
            age_label(self),
            "System",
            f"{self._counts()}.",
            xlim=(0, 1.03 * self._end.max()),
            ylim=(size + 0.7, 0.3),
        )
        ax = chart.draw(ax, [Layer("points", self._time, self._code + 1, "Event")], **labels)
        rows = np.arange(1, size + 1)
        ax.hlines(rows, self._entry, self._end, color="0.6", linewidth=0.8, zorder=1)
        if size <= _MOST_NAMED:
            names = [key_label(key)[:20] for key in self._systems.index]
            small = font_size(ax) * min(1.0, 26 / size)
            ax.set_yticks(rows, names, parse_math=False, fontsize=small)
        ax.grid(visible=False, axis="y")
        return ax


def _typed(name: Any, times: Any, end: Any) -> tuple[Array, float]:
    times = plain_numbers("times", times)
    empty = hasattr(times, "__len__") and not isinstance(times, str) and not len(times)
    ages = np.zeros(0) if empty else _options.ages("times", times)
    if (falls := np.flatnonzero(np.diff(ages) < 0)).size:
        raise DataError(
            f"The ages of system {name!r} fall from {ages[falls[0]]:g} to {ages[falls[0] + 1]:g}. "
            "If they are times between failures, pass numpy.cumsum(times); if ages, sort them."
        )
    if is_last_event(end):
        if empty:
            raise DataError(f"System {name!r} has no event to end at. Give its end as an age.")
        return ages, float(ages[-1])
    last = _options.number("end, unless it is 'last event',", end, positive=True)
    if ages.size and ages[-1] > last:
        raise DataError(
            f"System {name!r} has an event at {ages[-1]:g}, after its end at {last:g}. Correct one."
        )
    return ages, last


def age_label(history: History) -> str:
    """Label an axis of ages."""
    return f"Age ({history.time_unit})" if history.time_unit else "Age"
