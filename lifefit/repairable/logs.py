"""Read an up/down log into spells."""

from __future__ import annotations

import numbers
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.io.reading import FILE_OPTIONS, with_options
from lifefit.repairable.columns import load, read_systems
from lifefit.tables import layout
from lifefit.tables.dates import holds_dates
from lifefit.tables.grouping import find_column
from lifefit.tables.headers import header
from lifefit.tables.interpret import without_stray_rows
from lifefit.tables.options import checked_options
from lifefit.tables.problems import check_times
from lifefit.tables.roles import Reading, days_in
from lifefit.tables.service import last_day, read_days
from lifefit.tables.status_words import label
from lifefit.tables.table import distinct, sample

_OPTIONS = ("up", "down", "time", "status", "system", "failed", "end", "time_unit", "decimal")
_COLUMNS = {
    "up": re.compile(r"\b(up|uptime|tbf|ttf|operating|running|between failures|to failure)\b"),
    "down": re.compile(r"\b(down|downtime|ttr|repair|outage)\b"),
}
_STATES = dict.fromkeys(["up", "running", "operating", "restored", "repaired", "ok"], True)
_STATES |= dict.fromkeys(["down", "failed", "failure", "fault", "outage", "breakdown"], False)


def read_spells(source: object, options: dict[str, object]) -> tuple[Reading, pd.DataFrame, bool]:
    """Return the reading of either layout, the spells in order, and whether a failure ended it."""
    named = checked_options(options, (*_OPTIONS, "date_order", "last_row", *FILE_OPTIONS))
    table = with_options(load(source, named), named)
    states = [n for n in table.columns if _STATES.keys() & map(label, sample(table.columns[n]))]
    if not named.keys() & {"up", "down"} and (states or "status" in named):
        reading, moments = without_stray_rows(table, named, lambda r: _moments(r, states))
        reading.problems.raise_any()
        return reading, _between(reading, *moments), False
    if unused := named.keys() & {"time", "status", "system", "failed", "end"}:
        raise DataError(f"{unused.pop()}= is for a log with a column of up and down states.")
    reading, (up, down) = without_stray_rows(table, named, _durations)
    reading.problems.raise_any()
    columns = {"up": np.tile([True, False], len(up)), "duration": np.c_[up, down].ravel()}
    spells = pd.DataFrame({"system": 1, **columns}).dropna().reset_index(drop=True)
    return reading, spells, not np.isnan(down[-1])


def _durations(reading: Reading) -> tuple[Array, Array]:
    columns, names = reading.table.columns, []
    for option, pattern in _COLUMNS.items():
        found = [n for n in columns if pattern.search(header(n).text)]
        if option in reading.options:
            found = [find_column(columns, reading.options[option], option)]
        if len(found) != 1 or found[0] in names or holds_dates(columns[found[0]]):
            raise DataError(
                "Name the columns of durations with up= and down=, or those of moments and of "
                f"up and down states with time= and status=. The columns are {list(columns)[:30]}."
            )
        names += found
    up, down = (reading.times(name).values for name in names)
    check_times(reading.problems, up, names[0])
    # Only the last spell up can still be running.
    running = np.isnan(down) & (np.arange(len(up)) == np.flatnonzero(~np.isnan(up)).max(initial=0))
    check_times(reading.problems, np.where(running, 0.0, down), names[1])
    remedy = "Each row is one failure. Give its time down, or add its time up to the next row's."
    reading.problems.add(down == 0, f"The time under {names[1]!r} is 0", remedy)
    reading.notes.append(
        tr("Time up: column {up!r}. Time down: column {down!r}.", up=names[0], down=names[1])
    )
    if running.any():
        reading.notes.append(tr("The last row has no time down, so it ended without a failure."))
    return up, down


def _moments(reading: Reading, states: list[Hashable]) -> tuple[Array, Array, float]:
    """Return each row's time, whether the system was then up, and when the log closed."""
    columns, options = reading.table.columns, reading.options
    status = reading.one("status", states)
    codes, values = distinct(reading.use(status))
    failed = _options.names("failed", options["failed"]) if "failed" in options else []
    meanings = _STATES | dict.fromkeys(map(label, failed), False)
    labels = [label(value) for value in values]
    if failed and len(rest := set(labels) - {*meanings, ""}) == 1 and len(set(labels)) == 3:
        meanings[rest.pop()] = True
    unknown = np.array([text not in meanings for text in labels])[codes]
    remedy = "Write up or down, or list the labels that mean down with failed=."
    reading.problems.add(unknown, f"The state under {status!r} is unknown", remedy, columns[status])
    reading.has_status = True
    dated = [name for name, cells in columns.items() if holds_dates(cells)]
    name = reading.one("time", dated + layout.time_candidates(reading))
    name = layout.unnamed_time(reading) if name is None else name
    if (end := options.get("end")) is None:
        raise DataError(
            "Nothing says when the log closed. Pass end= as that time or date, or end='last row'."
        )
    closes = not (isinstance(end, str) and end.strip().lower() == "last row")
    if name in dated:
        try:
            days = read_days({"time": (reading, name)}, end if closes else None)
        except DataError as error:
            raise DataError(str(error).replace("cutoff=", "end=")) from None
        length = days_in(options.setdefault("time_unit", "h"))
        first = np.nanmin(days["time"].days)
        time = (days["time"].days - first) / length
        last = (last_day(days["cutoff"])[0] - first) / length if closes else np.nan
    else:
        time, last = reading.times(name).values, _options.number("end", end) if closes else np.nan
    check_times(reading.problems, time, name)
    closed = end if isinstance(end, numbers.Real) else str(end)
    reading.notes.append(
        tr(
            "Time: column {time!r}. State: column {state!r}. Closed at {end}.",
            time=name,
            state=status,
            end=closed,
        )
    )
    return time, np.array([meanings.get(text, False) for text in labels])[codes], last


def _between(reading: Reading, time: Array, up: Array, last: float) -> pd.DataFrame:
    code, names = read_systems(reading, reading.options.get("system"))
    rows = pd.DataFrame({"code": code, "time": time, "up": up})
    rows = rows.sort_values(["code", "time"], kind="stable")
    first, final = (~rows["code"].duplicated(keep=keep) for keep in ("first", "last"))
    repeated = ~first & (rows["up"] == rows["up"].shift())
    problems = reading.problems
    problems.add(time > last, "The time is after the log closed", "Correct it, or end=.")
    unchanged = (repeated & ~final).sort_index().to_numpy()
    remedy = "Add the missing change, or name the column that tells systems apart with system=."
    problems.add(unchanged, "The state repeats the one before it", remedy)
    problems.raise_any()
    until = rows["time"].shift(-1).where(~final, rows["time"] if np.isnan(last) else last)
    rows["duration"] = until - rows["time"]
    # A last row may repeat the state, to show that it still held.
    spells = rows.groupby((~repeated).cumsum()).agg({"code": "min", "up": "min", "duration": "sum"})
    if (first & ~rows["up"]).any():
        reading.cautions.append(
            tr(
                "The log opens with a system down, so the time up before that is missing. Add a "
                "row for when it was first up."
            )
        )
    if (final & ~rows["up"]).any():
        reading.cautions.append(
            tr(
                "The log closes during an outage, which counts with its length so far. MTTR is "
                "too low."
            )
        )
    spells.insert(0, "system", names[spells.pop("code")])
    return spells.reset_index(drop=True)
