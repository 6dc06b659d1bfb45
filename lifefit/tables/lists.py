"""Read ages that stand side by side: failures beside suspensions, or a column for each group."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np

from lifefit import _options
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import hints, layout
from lifefit.tables.grouping import find_column
from lifefit.tables.headers import STATUS_ROLES, header
from lifefit.tables.problems import FILL_OR_REMOVE, check_times, listed_names
from lifefit.tables.records import Records, time_note
from lifefit.tables.roles import Reading
from lifefit.tables.status import read_status
from lifefit.tables.status_words import resemblance
from lifefit.tables.table import blanks, unique_names


def _listed_times(reading: Reading, name: Hashable) -> tuple[Array, Array | None]:
    """Return a column's ages, NaN where it has none, and their marks."""
    found = reading.times(name, marks="stack" in reading.options)
    check_times(reading.problems, np.where(np.isnan(found.values), 0.0, found.values), name)
    return found.values, found.marks


def _refuse_empty_rows(reading: Reading, row: Array) -> None:
    empty = np.bincount(row, minlength=len(reading.table)) == 0
    reading.problems.add(empty, tr("The time is missing"), FILL_OR_REMOVE)


def read_side_by_side(reading: Reading, failures: Hashable, suspensions: Hashable) -> Records:
    """Read a list of failure times and one of suspension times. Either may be None."""
    lists = {}
    for name, option in ((failures, "failures"), (suspensions, "suspensions")):
        if name is not None:
            lists[option] = _listed_times(reading, name)[0]
            note = tr(
                "Failure times: column {name!r}."
                if option == "failures"
                else "Suspension times: column {name!r}.",
                name=name,
            )
            reading.choose(option, name, note)
    if len(lists) == 2 and not {"failures", "suspensions"} <= reading.named.keys():
        lists["suspensions"] = _of_survivors(reading, lists["failures"], lists["suspensions"])
    rows = [np.flatnonzero(~np.isnan(ages)) for ages in lists.values()]
    time = np.concatenate([ages[at] for ages, at in zip(lists.values(), rows, strict=True)])
    failed = np.repeat([option == "failures" for option in lists], list(map(len, rows)))
    row = np.concatenate(rows)
    _refuse_empty_rows(reading, row)
    count, entry = layout.unit_counts(reading), layout.entry_ages(reading)
    return reading.records(time, np.where(failed, time, np.inf), count[row], entry, rows=row)


def _of_survivors(reading: Reading, failures: Array, suspensions: Array) -> Array:
    """Drop the suspension time of a unit that failed, where each row is plainly one unit."""
    both = ~np.isnan(failures) & ~np.isnan(suspensions)
    if not both.any() or (failures > suspensions).any():
        return suspensions
    names = {option: reading.chosen[option] for option in ("failures", "suspensions")}
    lists = tr(
        " If they are separate lists, pass failures={failures!r}, suspensions={suspensions!r}.",
        **names,
    )
    if not (np.diff(np.isnan(failures).astype(int)) < 0).any():
        if reading.with_role("id", "system", *STATUS_ROLES):
            caution = tr(
                "A row with ages under both {failures!r} and {suspensions!r} was read as two "
                "units. If it is one, keep only the age at which it ended.",
                **names,
            )
            reading.cautions.append(caution + lists)
        return suspensions
    caution = tr(
        "Each row was read as one unit, which failed if it has an age under {failures!r}, and was "
        "otherwise suspended at its age under {suspensions!r}.",
        **names,
    )
    reading.cautions.append(caution + lists)
    reading.chosen |= {"failures": None, "suspensions": None}
    return np.where(both, np.nan, suspensions)


def read_stacked(reading: Reading) -> Records:
    """Read a column of ages for each group, with the status and count that stand beside it."""
    if clash := reading.named.keys() - {"count", "truncation"}:
        raise DataError(f"stack= names the columns of ages, so it cannot go with {clash.pop()}=.")
    names = _stacked_columns(reading)
    labels = [
        name
        for name, role in reading.roles.items()
        if name not in names
        and (role in STATUS_ROLES or resemblance(reading.columns[name]) in ("words", "flags"))
    ]
    statuses = _beside(reading, names, "status", labels)
    counts = _beside(reading, names, "count", reading.with_role("count"))
    parts = []
    for name, status, count in zip(names, statuses, counts, strict=True):
        time, marks = _listed_times(reading, name)
        filled = ~np.isnan(time)
        marks = np.zeros(len(time)) if marks is None else marks
        failed, earlier = marks <= 0, marks < 0
        if status is not None:
            failed &= read_status(reading, status, filled)
            if reading.left_censored is not None:
                earlier, reading.left_censored = earlier | reading.left_censored, None
            stray = ~filled & ~blanks(reading.columns[status])
            reading.problems.add(
                stray, tr("The time under {name!r} is missing", name=name), tr("Fill it in.")
            )
        units = reading.counts(count, rows=filled)
        reading.roles_given |= {name: "time of a group", status: "status", count: "count"}
        lives = np.where(earlier, 0.0, time), np.where(failed, time, np.inf), units
        parts.append((np.flatnonzero(filled), *(values[filled] for values in lives)))
    row, lower, upper, units = map(np.concatenate, zip(*parts, strict=True))
    _refuse_empty_rows(reading, row)
    key = unique_names([*(n for n in reading.columns if n not in reading.used), "group"])[-1]
    reading.has_status = any(status is not None for status in statuses)
    reading.chosen["stack"] = names
    for name in names * (not reading.has_status and reading.options["stack"] is True):
        if hints.named(name, hints.SURVIVING):
            reading.cautions.append(
                tr(
                    "The ages under {name!r} were read as failures. If they are of survivors, "
                    "pass failures= and suspensions= in place of stack=; if not, stack={names!r}.",
                    name=name,
                    names=names,
                )
            )
    source = tr(
        "columns {names}, named by column {key!r}.", names=listed_names(names[:30]), key=key
    )
    how = tr(" With no status, each is a failure unless marked +.") * (not reading.has_status)
    reading.notes.append(time_note(source + how))
    groups = np.array(_group_names(names), dtype=object).repeat([len(part[0]) for part in parts])
    return reading.records(lower, upper, units, rows=row, extra={key: groups})


def _stacked_columns(reading: Reading) -> list[Hashable]:
    columns, given = reading.columns, reading.options["stack"]
    if given is not True:
        names = [find_column(columns, name, "stack") for name in _options.names("stack", given)]
        return list(dict.fromkeys(names))
    unnamed = reading.profiles(reading.with_role(None, "censor"))
    unnamed = [c for c in unnamed if c.role != "group" and not c.named(hints.NUMBERING)]
    # "Load 5 kN" names a group, and "load" a setting.
    unnamed = [c for c in unnamed if not c.named(hints.MEASURE) or re.search(r"\d", str(c.name))]
    names = layout.time_candidates(reading)
    if len(names) < 2:
        names += [c.name for c in unnamed if c.filled.size and not c.running]
        names = [name for name in columns if name in names and not resemblance(columns[name])]
    if len(names) < 2:
        raise DataError(
            f"stack=True found no two columns of ages among {list(columns)[:30]}. List them, as in "
            "stack=['A', 'B']."
        )
    return names


def _beside(
    reading: Reading, names: list[Hashable], option: str, found: list[Hashable]
) -> list[Hashable]:
    """Give each column of ages its own of the columns ``found``, in the order of the table."""
    if option in reading.options or not found:
        return [reading.named.get(option)] * len(names)
    ages = {*names, *layout.time_candidates(reading)}
    times = [name for name in reading.columns if name in ages]
    if len(found) != len(times):
        raise DataError(
            f"There are {len(times)} columns of ages, and {len(found)} that could give the "
            f"{option}: {found[:8]}. Give each its own, or pass {option}=False."
        )
    return [found[times.index(name)] for name in names]


def _group_names(names: list[Hashable]) -> list[str]:
    """Shorten the headers by a unit, or last words such as "hours", that they all have."""
    words = [re.sub(r"[(\[][^()\[\]]*[)\]]$", "", str(name)).split() for name in names]
    while all(len(w) > 1 and w[-1] == words[0][-1] for w in words) and header(words[0][-1]).role:
        words = [w[:-1] for w in words]
    short = [" ".join(w) for w in words]
    return short if len(set(short)) == len(names) and all(short) else list(map(str, names))
