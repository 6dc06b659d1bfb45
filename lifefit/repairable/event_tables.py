"""``read``: a table of events, as it was saved, into a ``History``."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.io.inputs import Data, is_file
from lifefit.io.reading import FILE_OPTIONS, with_options
from lifefit.io.sources import Source
from lifefit.repairable.columns import load, provenance, read_systems
from lifefit.repairable.history import (
    History,
    Recurrences,
    Stopped,
    at_last_event,
    checked_stop,
    history_of,
    is_last_event,
    stops,
)
from lifefit.repairable.marks import read_events, unread_ends
from lifefit.tables import layout
from lifefit.tables.dates import holds_dates
from lifefit.tables.frames import as_pandas
from lifefit.tables.grouping import find_column, hashable, key_columns, key_label
from lifefit.tables.headers import header
from lifefit.tables.interpret import without_stray_rows
from lifefit.tables.options import checked_options
from lifefit.tables.problems import check_times
from lifefit.tables.roles import Reading, days_in
from lifefit.tables.service import last_day, read_days
from lifefit.tables.starts import start_column

_Name = TypeVar("_Name")
_OPTIONS = ("time", "status", "failed", "suspended", "count", "entry", "time_unit", "decimal")
_OPTIONS_TOO = ("date_order", "last_row", *FILE_OPTIONS)
_GAPS = {"between", "tbf", "gap", "gaps", "interarrival"}


class _Rows(NamedTuple):
    """A value for each row of the table. ``end`` is NaN where it is not given."""

    time: Array
    event: Array
    counts: Array
    entry: Array
    end: Array
    gaps: bool | None


@watched
def read(
    source: Data | Source,
    *,
    system: str | Sequence[str] | Literal[False] | None = None,
    end: float | str | date | Mapping[_Name, float] | None = None,
    shipped: str | date | None = None,
    gaps: bool | None = None,
    stopped: Stopped | None = None,
    **options: object,
) -> History:
    """Read the events of one repairable system or a fleet. Print the result to see how.

    A row is an event (F) or the end of a system's observation (S).

    Parameters
    ----------
    source : path, file, pasted text or table
    system : str, list of str or False, optional
        The columns that tell the systems apart, or False for one system.
    end : float, date, str or dict, optional
        When observation ended, for systems with no row that says: an age or date, a column, a
        dict of ages by system (which may add systems that had no event), or "last event".
    shipped : str or date, optional
        Where events are dates: the column, or the one date, at which age was 0.
    gaps : bool, optional
        True if the times are those between events, in order, and not ages.
    stopped : {"time", "failure"}, optional
        Whether observation that ends exactly at an event was time-stopped or failure-stopped. By
        default it is failure-stopped if every system ends at an event, unless there are several
        and they all end at the same age.
    **options
        ``time``, ``status``, ``failed``, ``suspended``, ``count``, ``entry``, ``time_unit``,
        ``decimal``, ``date_order``, ``last_row``, ``sheet``, ``header``, ``separator`` and
        ``encoding``, as in ``lifefit.read``.

    Returns
    -------
    History

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> engines = repairable.read(lf.datasets.path("valveSeat"))
    >>> engines.n_systems, engines.n_events, engines.time_unit
    (41, 48, 'days')
    """
    named = checked_options(options, _OPTIONS + _OPTIONS_TOO)
    stop = checked_stop(stopped)
    if gaps is not None and not (np.isscalar(gaps) and gaps in (True, False)):
        raise DataError(f"gaps must be True or False, not {gaps!r}.")
    if isinstance(system, np.ndarray | pd.Index | pd.Series | pd.DataFrame):
        system = _options.names("system", system)
    end = end.to_dict() if isinstance(end, pd.Series) else end
    given = named | {"system": system, "end": end, "shipped": shipped}
    table = with_options(load(source, given), given | {"gaps": gaps, "stopped": stop})
    keys = key_columns(table.columns, system or ())
    reading, rows = without_stray_rows(table, named, lambda r: _rows(r, end, shipped, gaps), keys)
    reading.problems.raise_any()
    history = _history(reading, rows, system, end, stop)
    errors.warn(history.warnings)
    return history


def as_history(value: History | Data) -> History:
    if isinstance(value, History):
        return value
    if (source := value if is_file(value) else as_pandas(value)) is not None:
        return read(source)
    raise DataError(
        f"Expected a History, a path or a table, not {type(value).__name__}. For a list of ages "
        "use `repairable.History(ages, end=...)`."
    )


def _rows(reading: Reading, end: object, shipped: object, gaps: bool | None) -> _Rows:
    columns, size = reading.table.columns, len(reading.table)
    ends, origin = _stated_column(reading, end), _stated_column(reading, shipped)
    reading.used |= dict.fromkeys(name for name in (ends, origin) if name is not None)
    entry = reading.one("entry", reading.with_role("entry"))
    time = reading.one("time", layout.time_candidates(reading))
    if time is None:
        dated = reading.with_role(None, "returned", "failed", "time")
        time = reading.one("time", [name for name in dated if holds_dates(columns[name])])
    if time is None:
        found = [n for n in reading.with_role(None, "failures") if _GAPS & set(header(n).words)]
        time = reading.one("time", found) or layout.unnamed_time(reading)
    if holds_dates(columns[time], serials=shipped is not None):
        if gaps:
            raise DataError(f"Column {time!r} holds dates. Leave out gaps=.")
        ages, last = _dated(reading, time, end, shipped)
        gaps = False
    else:
        if shipped is not None:
            raise DataError(f"shipped= is for dates, and column {time!r} holds ages.")
        if gaps is None and _GAPS & set(header(time).words):
            gaps = True
        ages, last = reading.times(time).values, _end_ages(reading, end, ends)
        reading.notes.append(
            tr("Time between events: column {name!r}.", name=time)
            if gaps
            else tr("Age: column {name!r}.", name=time)
        )
    event = read_events(reading)
    # A system that never failed may have a row with an end and nothing else.
    idle = np.isnan(ages) & ~np.isnan(last) & ~(event & reading.has_status)
    if idle.any() and not reading.has_status:
        kept = reading.problems.name(np.flatnonzero(idle & ~reading.problems.mask))
        reading.cautions.append(
            tr("With no time, {rows} held no event. Fill in any that did.", rows=kept)
        )
    if idle.any():
        rest = [c for n, c in columns.items() if n != time]
        idle &= np.any([np.asarray(pd.notna(c)) & (c.astype(str) != "") for c in rest], axis=0)
    check_times(reading.problems, np.where(idle, 0.0, ages), time)
    counts = layout.count_column(
        reading, note=lambda name: tr("Events in each row: column {name!r}.", name=name)
    )
    count = reading.counts(counts) if counts is not None else np.ones(size)
    began = np.zeros(size)
    if entry is not None:
        began = reading.times(entry).values
        check_times(reading.problems, began, entry)
        reading.notes.append(tr("Age when observation began: column {name!r}.", name=entry))
    elif "entry" not in reading.options:
        reading.cautions += [
            tr(
                "Column {name!r} was not used, so every system was observed from age 0 without a "
                "break. If it is the age when observation began, pass entry={name!r}.",
                name=name,
            )
            for name in reading.with_role("start", "lower")
            if not holds_dates(columns[name])
        ]
    return _Rows(ages, event & ~idle, count, began, last, gaps)


def _stated_column(reading: Reading, value: object) -> Hashable:
    """Return the column that an option names, or None if it is a value."""
    found = key_columns(reading.table.columns, value) if isinstance(value, str) else []
    return find_column(reading.table.columns, value, "column") if found else None


def _end_ages(reading: Reading, end: object, column: Hashable) -> Array:
    if column is not None:
        reading.notes.append(tr("End of observation: column {name!r}.", name=column))
        last = reading.times(column).values
        check_times(reading.problems, np.where(np.isnan(last), 0.0, last), column)
        return last
    if end is None or is_last_event(end) or isinstance(end, Mapping):
        return np.full(len(reading.table), np.nan)
    if not isinstance(end, numbers.Real):
        raise DataError(
            f"end={end!r} is no age, no column and not 'last event'. The columns are "
            f"{list(reading.table.columns)[:30]}."
        )
    return np.full(len(reading.table), _options.number("end", end, positive=True))


def _dated(reading: Reading, time: Hashable, end: object, shipped: object) -> tuple[Array, Array]:
    """Return the ages at the events, and at the end of observation, from dates."""
    columns, origin = reading.table.columns, _stated_column(reading, shipped)
    if shipped is None:
        found = [n for n in reading.with_role("shipped", "start") if holds_dates(columns[n])]
        reading.use(time)
        origin = start_column(reading, [name for name in found if name != time])
        if origin is None:
            raise DataError(
                f"Column {time!r} holds dates, and ages need a start. Pass shipped= as the column "
                "or the date on which service began."
            )
    if isinstance(end, Mapping | numbers.Real):
        raise DataError(f"Column {time!r} holds dates, so end= must be a date or a column of them.")
    names = {"time": time, "shipped": origin, "end": _stated_column(reading, end)}
    sources = {key: (reading, name) for key, name in names.items() if name is not None}
    days = read_days(sources)
    for key, given in (("shipped", shipped), ("end", end)):
        if key not in days and given is not None and not is_last_event(given):
            try:
                days[key] = read_days(sources, given)["cutoff"]
            except DataError as error:
                raise DataError(str(error).replace("cutoff=", f"{key}=")) from None
    reading.notes[:] = dict.fromkeys(reading.notes)
    start = np.broadcast_to(days["shipped"].days, len(reading.table))
    last = last_day(days["end"]) if "end" in days else np.nan
    reading.problems.add(np.isnan(start), "The date of entering service is missing", "Fill it in.")
    early = (days["time"].days < start) | (last < start)
    reading.problems.add(early, "A date is before service began", "Correct it.")
    unit = reading.options.setdefault("time_unit", "days")
    since = str(shipped) if origin is None else tr("column {name!r}", name=origin)
    reading.notes.append(
        tr(
            "Age: {unit} from {since} to column {name!r}.",
            unit=_text.unit_name(str(unit)),
            since=since,
            name=time,
        )
    )
    return (days["time"].days - start) / days_in(unit), (last - start) / days_in(unit)


def _history(
    reading: Reading, rows: _Rows, system: object, end: object, stopped: str | None
) -> History:
    unit, problems = reading.unit(), reading.problems
    code, names = read_systems(reading, system, several=_cannot_be_one_system(rows))
    time = pd.Series(rows.time).groupby(code).cumsum().to_numpy() if rows.gaps else rows.time
    time = time + rows.entry if rows.gaps else time
    closing, event = ~rows.event & ~np.isnan(time), rows.event & (rows.counts > 0)
    problems.add(
        closing & ((np.bincount(code, closing)[code] > 1) | (rows.counts > 1)),
        "A system's observation ends more than once",
        "Give each system one end. Name the column, or columns, that tell them apart with system=.",
    )
    entry, last = (_of_system(reading, code, v) for v in (rows.entry, rows.end))
    problems.raise_any()
    closed = np.bincount(code, closing) > 0
    doubt = "" if closed.any() else unread_ends(reading, code, time, event)
    if doubt and end is None:
        raise DataError(f"{doubt} Nothing else says when observation ended, so events need end=.")
    reading.cautions[:0] = [doubt] * bool(doubt)
    if rows.gaps is None:
        _refuse_gaps(reading, code, time, event & ~closed[code])
    if end is not None and closed.any():
        ignored = closing & ~np.isclose(time, last[code]) & ~np.isnan(last[code])
        if ignored.any() or (closed.all() and np.isnan(last).all() and not isinstance(end, dict)):
            reading.cautions.append(
                tr(
                    "end= was not used for {systems} with a row that ends observation. Change "
                    "those rows to change their end.",
                    systems=_text.counted(closed.sum(), "system"),
                )
            )
    if isinstance(end, Mapping):
        names, last = _ends_by_name(reading, names, end)
        entry, closed = (np.pad(v, (0, len(names) - len(v))) for v in (entry, closed))
    last[code[closing]] = time[closing]
    latest = np.full(len(names), np.nan)
    np.fmax.at(latest, code[event], time[event])
    declared = np.isnan(last) & is_last_event(end)
    last = np.where(declared, latest, last)
    # Sums of gaps are rounded, and must not overshoot an end that they equal.
    last = at_last_event(last, latest)
    _check_windows(reading, names, code, np.where(event, time, np.nan), entry, last)
    by_failure, notes = stops(last, last == latest, declared, stopped)
    reading.notes += notes
    if not closed.all():
        others = _text.counted((~closed).sum(), "system")
        reading.notes.append(
            tr("For {systems}, it ends at the last event.", systems=others)
            if declared.any()
            else tr("For {systems}, it ends as end= says.", systems=others)
        )
    if len(names) > 1 and not closed.any() and not np.isnan(latest).any():
        reading.cautions.append(
            tr(
                "Every system has an event, and none has a row that ends observation. Systems "
                "that never failed must be listed too, or rates come out too high."
            )
        )
    systems = pd.DataFrame({"entry": entry, "end": last, "failure_stopped": by_failure})
    systems = systems.join(_descriptions(reading, code, systems.columns)).set_axis(names)
    events = code[event], time[event], rows.counts[event]
    return history_of(Recurrences(systems, events, unit, provenance(reading)))


def _cannot_be_one_system(rows: _Rows) -> bool:
    """Tell whether the rows would be refused as those of one system."""
    ends = np.count_nonzero(~rows.event & ~np.isnan(rows.time))
    falls = (np.diff(rows.time[rows.event & (rows.counts > 0)]) < 0).any()
    return bool(ends > 1 or (rows.gaps is None and not ends and falls))


def _of_system(reading: Reading, code: Array, values: Array) -> Array:
    """Return the one value that the rows of each system give."""
    first = np.array(pd.Series(values).groupby(code).first(), dtype=float)
    differs = ~np.isnan(values) & (values != first[code])
    cause = "The start or end of observation differs from that in the system's first row"
    reading.problems.add(differs, cause, "Give each system one period of observation.")
    return first


def _refuse_gaps(reading: Reading, code: Array, time: Array, rows: Array) -> None:
    """Refuse ages in no order, where no closing row shows that they are ages."""
    step = pd.Series(time)[rows].groupby(code[rows]).diff()
    if (step < 0).any():
        where = reading.problems.name(step.index[step < 0].to_numpy()[:1])
        raise DataError(
            f"A system's time falls in {where}. If the times are those between events, pass "
            "gaps=True; if they are ages in any order, gaps=False. If the rows are of several "
            "systems, name their column with system=."
        )


def _ends_by_name(
    reading: Reading, names: pd.Index, end: Mapping[Hashable, object]
) -> tuple[pd.Index, Array]:
    ages = {key_label(k): _options.number(f"end[{k!r}]", v, positive=True) for k, v in end.items()}
    known = set(map(key_label, names))
    if more := [key for key in end if key_label(key) not in known]:
        names = pd.Index([*names, *more], name=names.name, tupleize_cols=False)
        reading.notes.append(
            tr("end= adds {systems} with no event.", systems=_text.counted(len(more), "system"))
        )
    return names, np.array([ages.get(key_label(name), np.nan) for name in names])


def _check_windows(
    reading: Reading, names: pd.Index, code: Array, time: Array, entry: Array, last: Array
) -> None:
    if (open_ended := np.flatnonzero(np.isnan(last))).size:
        who = _text.listed([repr(key_label(name)) for name in names[open_ended[:8]]])
        who += f" ({len(open_ended):,} in all)" if len(open_ended) > 8 else ""
        raise DataError(
            f"Nothing says when observation ended{f' for {who}' if len(names) > 1 else ''}. Add a "
            "row with status S at each system's last age, or pass end= as an age, a date or a "
            "column. If observation stopped at a failure, pass end='last event'."
        )
    problems, start = reading.problems, entry[code]
    remedy = "Correct one of them. If the times are those between events, pass gaps=True."
    problems.add(time > last[code], "An event comes after its system's end of observation", remedy)
    remedy = "Entry is the age at which observation began, so it comes before the other times."
    early = ((time <= start) & (start > 0)) | (last[code] < start)
    problems.add(early, "The time is not after the entry age", remedy)
    problems.raise_any()


def _descriptions(reading: Reading, code: Array, taken: pd.Index) -> pd.DataFrame:
    """Return the other columns that hold one value for each system."""
    columns = {name: hashable(cells) for name, cells in reading.others().items()}
    others = pd.DataFrame(columns, index=pd.RangeIndex(len(code)))
    others = others.rename(columns={name: f"{name} #2" for name in (*taken, "events")})
    steady = [n for n in others if others[n].groupby(code).nunique().max() <= 1]
    unused = others.columns.drop(steady)
    for title, names in ((tr("Also kept"), steady), (tr("Not used"), unused)):
        if len(names):
            reading.notes.append(title + ": " + _text.listed([repr(n) for n in names[:30]]) + ".")
    return others[steady].groupby(code).first()
