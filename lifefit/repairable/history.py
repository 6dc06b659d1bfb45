"""The events of one repairable system or a fleet, and the ages over which each was watched."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, TypeVar, Unpack, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr, tr_count
from lifefit._progress import tracked
from lifefit.data.arrays import plain_numbers
from lifefit.data.groups import Groups
from lifefit.errors import DataError
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.style import font_size, said
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph
from lifefit.results.result import Origin, Result
from lifefit.tables.grouping import grouping, key_label
from lifefit.tables.records import Provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Stopped = Literal["time", "failure"]
_MOST_NAMED = 45
_Name = TypeVar("_Name")


def is_last_event(end: object) -> bool:
    return isinstance(end, str) and end.strip().lower().replace("_", " ") == "last event"


def checked_stop(stopped: object) -> str | None:
    return _options.optional_choice("stopped", stopped, get_args(Stopped))


@quiet
def at_last_event(end: Array, latest: Array) -> Array:
    """Return the ends, with those that only rounding parts from the last event put on it."""
    return np.where(np.abs(end - latest) < 1e-12 * latest, latest, end)


def stops(
    end: Array, at_event: Array, declared: Array, stopped: str | None
) -> tuple[Array, list[str]]:
    """Tell which systems a failure stopped, with a note where that is inferred.

    ``at_event`` marks those that end at the age of an event, and ``declared`` those said to.
    """
    if stopped == "failure" and not at_event.any():
        raise DataError("stopped='failure', but no system's observation ends at an event.")
    if stopped is not None:
        return at_event & (stopped == "failure"), []
    # Failures would not stop several systems at the very same age.
    one_age = len(end) > 1 and (end == end[0]).all()
    if one_age or not at_event.all() or declared.all():
        return declared, []
    return at_event, [
        tr(
            "Observation ends at an event, so a failure stopped it. If a set time did, pass "
            "stopped='time'."
        )
    ]


class Recurrences:
    """The arrays of a ``History``.

    ``entry``, ``end``, ``stopped`` (by a failure) and ``totals`` have a value for each system.
    ``code``, ``time`` and ``count`` have one for each system and age with an event, in that order.
    """

    def __init__(
        self, systems: pd.DataFrame, events: tuple[Array, ...], unit: str | None, origin: Provenance
    ) -> None:
        code, time, count = events
        order = np.lexsort((time, code))
        code, time = code[order].astype(np.int64), time[order].astype(float)
        first = np.flatnonzero(np.diff(code, prepend=-1) | (np.diff(time, prepend=-1) != 0))
        self.code, self.time = code[first], time[first]
        self.count = np.add.reduceat(count[order], first)
        self.entry, self.end = systems["entry"].to_numpy(float), systems["end"].to_numpy(float)
        self.stopped = systems["failure_stopped"].to_numpy(bool)
        self.totals = np.bincount(self.code, self.count, len(systems))
        self.systems = systems.assign(events=self.totals.astype(np.int64))
        self.n_systems, self.n_events = len(systems), int(self.count.sum())
        self.time_unit, self.provenance = unit, origin
        with np.errstate(over="ignore"):
            self.exposure = float((self.end - self.entry).sum())
        if self.exposure == np.inf:
            raise DataError("The times under observation are too large to add. Use a longer unit.")
        if not self.exposure > 0:
            raise DataError("No system was observed for any time. Check the ends of observation.")

    def random_events(self) -> tuple[Array, Array, Array]:
        """Return each event's time since entry, its window's length, and its count.

        An event that ended observation is not random, and is left out.
        """
        entry, end = self.entry[self.code], self.end[self.code]
        count = self.count - (self.stopped[self.code] & (self.time == end))
        return (self.time - entry)[count > 0], (end - entry)[count > 0], count[count > 0]

    def age(self, value: float) -> str:
        return _text.with_unit(_text.figure(value), self.time_unit)

    def axis(self, name: str | None = None) -> str:
        return _text.time_label(self.time_unit, name or tr("Age"))

    def phrase(self) -> str:
        """Write ``48 events in 41 systems, time-stopped``."""
        stop = tr("failure-stopped") if self.stopped.all() else tr("time-stopped")
        if 0 < self.stopped.mean() < 1:
            stop = tr("time- and failure-stopped")
        events = _text.counted(self.n_events, "event")
        return tr_count(
            "{events} in {n:,} system, {stop}",
            "{events} in {n:,} systems, {stop}",
            self.n_systems,
            events=events,
            stop=stop,
        )


class History(Result):
    """The ages at which repairable systems failed. For a file or a table, use ``read``.

    Parameters
    ----------
    times : list of float, or dict of lists
        One system's ages at its events, in rising order, or such a list for each system.
    end : float, dict or "last event"
        The age at which observation ended, for all systems or for each.
    time_unit : str, optional
    stopped : {"time", "failure"}, optional
        Whether observation that ends exactly at an event was time-stopped or failure-stopped. By
        default it is failure-stopped if every system ends at an event, unless there are several
        and they all end at the same age.

    Attributes
    ----------
    n_systems, n_events : int
    exposure : float
        The total time under observation.
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import repairable
    >>> pumps = repairable.History({"A": [120, 410, 530], "B": [300], "C": []}, end=600)
    >>> pumps.n_systems, pumps.n_events, pumps.exposure
    (3, 4, 1800.0)
    """

    warnings: tuple[str, ...]

    def __init__(
        self,
        times: ArrayLike | Mapping[_Name, ArrayLike],
        end: float | str | Mapping[_Name, float | str] | None = None,
        *,
        time_unit: str | None = None,
        stopped: Stopped | None = None,
    ) -> None:
        if time_unit is not None and not isinstance(time_unit, str):
            raise DataError(f"time_unit must be text, such as 'h', not {time_unit!r}.")
        if end is None:
            raise DataError(
                "Say when observation ended: pass end= as an age, or end='last event' if it "
                "stopped at a failure."
            )
        lists: dict = dict(times) if isinstance(times, Mapping) else {1: times}
        if not lists:
            raise DataError("times holds no system.")
        if isinstance(end, Mapping) and set(end) != set(lists):
            raise DataError(
                f"System {next(iter(set(end) ^ set(lists)))!r} is in only one of times and end. "
                "Give each system an end, and an empty list if it had no event."
            )
        ends = [end[name] if isinstance(end, Mapping) else end for name in lists]
        ages, last = zip(*map(_typed, tracked(lists, "systems"), lists.values(), ends), strict=True)
        index = pd.Index(list(lists), name="system", tupleize_cols=False)
        at_event = np.array([end in each[-1:] for each, end in zip(ages, last, strict=True)])
        declared = np.array([is_last_event(given) for given in ends])
        by_failure, notes = stops(np.array(last), at_event, declared, checked_stop(stopped))
        systems = pd.DataFrame({"entry": 0.0, "end": last, "failure_stopped": by_failure}, index)
        code = np.repeat(np.arange(len(ages)), [len(each) for each in ages])
        events = code, np.concatenate(ages), np.ones(len(code))
        self._hold(Recurrences(systems, events, time_unit, Provenance(tuple(notes))))

    def _hold(self, data: Recurrences) -> History:
        self.n_systems, self.n_events, self.exposure = data.n_systems, data.n_events, data.exposure
        self._data, self.time_unit, self.warnings = data, data.time_unit, data.provenance.cautions
        return self

    @property
    def systems(self) -> pd.DataFrame:
        """A row for each system: entry, end, failure_stopped, your other columns, and events."""
        return self._data.systems.copy()

    @property
    def events(self) -> pd.DataFrame:
        """A row for each system and age with an event: system, time and count."""
        data = self._data
        names, count = data.systems.index.to_numpy()[data.code], data.count.astype(np.int64)
        return pd.DataFrame({"system": names, "time": data.time, "count": count})

    def split(self, by: Hashable | Sequence[Hashable]) -> dict[Hashable, History]:
        r"""Return a history for each value of one or more columns that describe the systems.

        Examples
        --------
        >>> from lifefit import repairable
        >>> sheet = "system,site,hours,status\nA,east,120,F\nA,east,600,S\nB,west,500,S\n"
        >>> sites = repairable.read(sheet).split("site")
        >>> {site: history.n_events for site, history in sites.items()}
        {'east': 1, 'west': 0}
        """
        data, parts = self._data, {}
        columns = {name: column.array for name, column in data.systems.items()}
        groups = grouping({data.systems.index.name: data.systems.index.array} | columns, by)
        members, sizes = np.argsort(groups.codes, kind="stable"), np.bincount(groups.codes)
        rows_by_system = Groups(np.bincount(data.code, minlength=data.n_systems))
        for key, inside in zip(
            tracked(groups.keys, "groups"), np.split(members, np.cumsum(sizes)[:-1]), strict=True
        ):
            rows, own = rows_by_system.rows_of(inside)
            events = own.index, data.time[rows], data.count[rows]
            notes = (tr("These are the systems of group {group}.", group=key_label(key)),)
            origin = replace(data.provenance, notes=data.provenance.notes + notes)
            part = Recurrences(data.systems.iloc[inside], events, self.time_unit, origin)
            parts[key] = history_of(part)
        return parts

    def _blocks(self) -> list[Block]:
        data, read = self._data, self._data.provenance.describe()
        first, last = data.end.min(), data.end.max()
        ends = data.age(last)
        if first != last:
            ends = _text.between(_text.figure(first), ends)
        text = tr(
            "Observation ended at {ends}, and adds up to {total}.",
            ends=ends,
            total=data.age(self.exposure),
        )
        heading = Heading(tr("History of {events}", events=data.phrase()))
        return [heading, *map(Paragraph, filter(None, [text, read])), *map(Caution, self.warnings)]

    def _sheets(self) -> Mapping[str, pd.DataFrame]:
        return {tr("Systems"): self.systems, tr("Events"): self.events}

    def _origin(self) -> Origin:
        return self._data.provenance, {}

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw a line for each system while it was observed, with a point at each event."""
        data, size = self._data, self.n_systems
        texts = tr("Event history"), data.axis(), tr("System"), data.phrase() + "."
        chart = Chart(*texts, xlim=(0, 1.03 * data.end.max()), ylim=(size + 0.7, 0.3))
        events = Layer("points", data.time, data.code + 1, tr("Event"), count=data.count)
        ax = chart.draw(ax, [events], **labels)
        rows = np.arange(1, size + 1)
        ax.hlines(rows, data.entry, data.end, color="0.6", linewidth=0.8, zorder=1)
        if size <= _MOST_NAMED:
            from lifefit.plots.paper import name_ticks

            names = [key_label(key) for key in data.systems.index]
            small = font_size(ax) * min(1.0, 26 / size)
            name_ticks(ax.yaxis, names, [said(name)[:20] for name in names], small, first=1)
        ax.grid(visible=False, axis="y")
        return ax


def _typed(name: object, times: ArrayLike, end: object) -> tuple[Array, float]:
    times = plain_numbers("times", times)
    empty = isinstance(times, Sized) and not isinstance(times, str) and not len(times)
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
    last = float(at_last_event(np.array(last), ages[-1])) if ages.size else last
    if ages.size and ages[-1] > last:
        raise DataError(
            f"System {name!r} has an event at {ages[-1]:g}, after its end at {last:g}. Correct one."
        )
    return ages, last


def history_of(data: Recurrences) -> History:
    return History.__new__(History)._hold(data)


def recurrences_of(history: History) -> Recurrences:
    return history._data
