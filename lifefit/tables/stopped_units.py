"""Read a sudden-death test that has a row for each unit, and columns that name its group."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import layout
from lifefit.tables.grouping import find_column, grouping
from lifefit.tables.problems import check_times, listed_names
from lifefit.tables.records import SUDDEN_DEATH, UNEQUAL_GROUPS, Records, time_note
from lifefit.tables.roles import Reading
from lifefit.tables.status import read_status
from lifefit.tables.table import blanks


def group_columns(reading: Reading) -> list[Hashable]:
    """Return the columns that ``sudden_death=`` names, if it names any."""
    given = reading.options.get("sudden_death")
    if isinstance(given, str):
        # A flag is given once, so commas stand for a list.
        given = [given] if given in reading.columns else given.split(",")
    if not isinstance(given, list):
        return []
    return [find_column(reading.columns, name, "sudden_death") for name in given]


def read_stopped_units(reading: Reading, keys: list[Hashable]) -> Records:
    """Read the units' ages. One that is blank is the age at which the unit's group stopped."""
    other_layouts = reading.named.keys() - {"time", "status", "count", "entry"}
    if clash := [*other_layouts, *(o for o in ("stack", "truncation") if reading.options.get(o))]:
        raise DataError(
            f"With a column of groups, sudden_death= needs one column of ages, so it cannot go "
            f"with {min(clash)}=."
        )
    for key in keys:
        reading.roles.pop(key, None)
        reading.roles_given[key] = "sudden-death group"
    name = layout.time_column(reading)
    name = layout.unnamed_time(reading) if name is None else name
    found, problems = reading.times(name, marks=True), reading.problems
    time, blank = found.values, np.isnan(found.values)
    check_times(problems, np.where(blank, 0.0, time), name)
    reading.choose("time", name, time_note(tr("column {name!r}.", name=name)))
    failed = _failed(reading, name, blank, found.marks)
    count, entry = layout.unit_counts(reading), layout.entry_ages(reading)

    groups = grouping(reading.columns, keys, "sudden_death")
    group, named = groups.codes, listed_names(keys)
    remedy = tr("Write it in every row, also where cells were merged.")
    problems.add(groups.missing[group], tr("The group under {named} is blank", named=named), remedy)
    sound = ~problems.mask & (count > 0)
    sizes = np.bincount(group, np.where(sound, count, 0))
    if not problems.found and np.bincount(group).max() == 1:
        raise DataError(
            f"No two rows share a group under {named}. If each row is a whole group, give its "
            "size, as in sudden_death=8, or pass sudden_death=True with count=."
        )
    if not reading.has_status and found.marks is None:
        failed = _one_of_each(reading, group, time, failed & sound)
    stop = _stops(reading, keys, group, time, failed & sound, np.where(sound, count, 0))
    if reading.options.get("skip_bad_rows"):
        # Survivors without their failure would make the lives too long.
        cause, spoilt = tr("Another row of its group has a fault"), group[problems.mask]
        problems.add(np.isin(group, spoilt), cause, tr("Correct that row."))

    reading.chosen["sudden_death"] = reading.options["sudden_death"]
    filled = tr(" A unit with no age was suspended when its group stopped.") * bool(blank.any())
    reading.notes.append(
        SUDDEN_DEATH + tr(" each row's group is under {named}.", named=named) + filled
    )
    reading.notes += [UNEQUAL_GROUPS] * (len(np.unique(sizes[sizes > 0])) > 1)
    lower = np.where(blank, stop, time)
    return reading.records(lower, np.where(failed, lower, np.inf), count, entry)


def _failed(reading: Reading, time: Hashable, blank: Array, marks: Array | None) -> Array:
    """Return which rows failed. A survivor may leave its status blank if it has no age."""
    status, problems = layout.status_column(reading, needed=True), reading.problems
    cells = reading.columns[time]
    reading.has_status = status is not None
    if status is None:
        failed = ~blank if marks is None else ~blank & (marks <= 0)
        reading.notes.append(
            tr("There is no status column, so an age is a failure unless marked +.")
        )
    else:
        failed = read_status(reading, status, ~(blank & blanks(reading.columns[status])))
    earlier = np.zeros_like(blank) if reading.left_censored is None else reading.left_censored
    if marks is not None:
        earlier, cause = earlier | (marks < 0), tr("The time contradicts the status")
        problems.add(failed & (marks > 0), cause, tr("Correct one of them."), cells)
    remedy = tr("Give every unit its own ages, and leave out sudden_death=.")
    problems.add(earlier, tr("A failure came at some time before its age"), remedy, cells)
    remedy = tr("Fill it in, or mark the unit as suspended.")
    problems.add(failed & blank, tr("A failure has no time under {time!r}", time=time), remedy)
    return failed


def _each(group: Array, values: Array, rows: Array, how: str) -> Array:
    """Give every row a statistic of some rows of its group."""
    return pd.Series(np.where(rows, values, np.nan)).groupby(group).transform(how).to_numpy()


def _one_of_each(reading: Reading, group: Array, time: Array, timed: Array) -> Array:
    """Where all of a group's rows repeat one age, and nothing says which failed, take the first."""
    rows, ages = np.bincount(group)[group], _each(group, time, timed, "count")
    repeated = (ages == rows) & (rows > 1) & (_each(group, time, timed, "nunique") == 1)
    if not repeated.any():
        return timed
    remedy = tr("If the group had no failure, mark the ages with +. Or add a column of F and S.")
    if (timed & ~repeated & (rows > 1)).any():
        # Beside groups that time their failure alone, this one may well have run to the end.
        reading.problems.add(repeated, tr("All the units of a group have the same age"), remedy)
    elif not reading.stated("status"):
        reading.cautions.append(
            tr(
                "With no status, every group was read as ending in one failure, that of its first "
                "row. Pass status=False to confirm that. {remedy}",
                remedy=remedy,
            )
        )
    return timed & ~(repeated & pd.Index(group).duplicated())


def _stops(
    reading: Reading, keys: list[Hashable], group: Array, time: Array, failed: Array, count: Array
) -> Array:
    """Return the age at which each row's group stopped, and check that one failure stopped it."""
    problems, timed = reading.problems, (count > 0) & ~np.isnan(time)
    first, failures = _each(group, time, failed, "min"), _each(group, count, failed, "sum")
    columns = ",".join(map(str, keys))
    problems.add(
        failed & (_each(group, time, failed, "max") > first),
        tr("One group has failures at different ages"),
        tr(
            "If a rig was loaded more than once, also name the column that tells its loads apart, "
            "as in sudden_death={columns!r}. If the units ran on after a failure, give each its "
            "age and leave out sudden_death=. If each row is a whole group, give its size.",
            columns=columns + ",run",
        ),
    )
    problems.add(
        failed & (count > 1),
        tr("A row counts several failures"),
        tr(
            "If its count is the size of the group, pass count=False. Otherwise give each failure "
            "a row of its own."
        ),
    )
    problems.add(
        failed & (failures > 1) & (failures == np.bincount(group, count)[group]),
        tr("Every unit of a group is a failure"),
        tr("Mark only the unit that failed, and the others as suspended."),
    )
    if (tied := failed & (failures > 1) & ~problems.mask).any():
        reading.cautions.append(
            tr(
                "One group has several failures at the same age, in {rows}. Each was counted. If "
                "only one unit failed, mark the others as suspended.",
                rows=_rows(reading, tied),
            )
        )
    if (late := timed & ~failed & (time > first * (1 + 1e-12))).any():
        reading.cautions.append(
            tr(
                "Survivors are older than their group's failure, in {rows}, and keep their own "
                "ages. If that failure stopped them, leave those ages blank: the bounds depend on "
                "it. If they ran on, leave out sudden_death=.",
                rows=_rows(reading, late),
            )
        )
    # A group with no failure stopped at the age that its survivors give, if they agree.
    agreed = _each(group, time, timed, "nunique") == 1
    stop = np.where(np.isnan(first) & agreed, _each(group, time, timed, "max"), first)
    # A group with a bad row is already named, and may have its age there.
    unknown = np.isnan(time) & np.isnan(stop) & ~np.isin(group, group[problems.mask])
    problems.add(
        unknown,
        tr("The time is missing, and no failure in the group gives it,"),
        tr("Write the age at which the group was stopped, marked with + or with a status."),
    )
    return stop


def _rows(reading: Reading, mask: Array) -> str:
    return reading.problems.name(np.flatnonzero(mask))
