"""Read a sudden-death test that has a row for each group: one failure stands for all its units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import hints
from lifefit.tables.profiles import Profile
from lifefit.tables.records import SUDDEN_DEATH, UNEQUAL_GROUPS, Records
from lifefit.tables.roles import Reading

_UNIT_ROWS = tr("If each row is one unit, name the column of its group, as in sudden_death='rig'.")


def settle_group_rows(reading: Reading, records: Records) -> bool:
    """Tell whether each row is a group that its first failure stopped, and record that it is."""
    given, chosen = reading.options.get("sudden_death"), reading.chosen
    # With a count of failures and one of suspensions at each age, the survivors are listed.
    listed = {"time", "failures", "suspensions"} <= chosen.keys()
    if given is None:
        return not listed and _named_so(reading, records)
    if not isinstance(given, int) or not given or (listed and given is True):
        return False
    if listed or "upper" in chosen or not chosen.keys() & {"time", "stack", "failures"}:
        raise DataError(
            "sudden_death= needs one column of ages. Name it with time=, or leave out "
            "sudden_death= if the survivors are listed."
        )
    if reading.truncated:
        raise DataError("In a sudden-death test the survivors are known. Leave out truncation=.")
    counted = [name for name, role in reading.roles_given.items() if role == "count" and name]
    if given is True and not counted:
        sized = [f"count={column.name!r}" for column in _possible_sizes(reading)]
        raise DataError(
            "sudden_death= needs the size of the groups. Give it, as in sudden_death=8, or name "
            f"its column with {(sized or ['count='])[0]}. {_UNIT_ROWS}"
        )
    if given is not True:
        _check_size(reading, records, given, counted[0] if counted else None)
    _accept(reading, records)
    return True


def _named_so(reading: Reading, records: Records) -> bool:
    """Notice "hours to first failure" beside equal counts."""
    if "time" not in reading.chosen or not hints.named(reading.chosen["time"], hints.FIRST):
        return False
    sizes = records.count[~np.isnan(records.count)]
    if reading.truncated or not (len(sizes) > 1 and sizes.min() == sizes.max() > 1):
        return False
    reading.cautions.append(
        tr(
            "Each row was read as a group of {sizes:g} units, stopped at its first failure. Pass "
            "sudden_death=True to confirm that, or sudden_death=False if all of them failed.",
            sizes=sizes[0],
        )
    )
    _accept(reading, records)
    return True


def _possible_sizes(reading: Reading) -> list[Profile]:
    """Return the unused columns of whole numbers that are named like the size of a group."""
    columns = reading.profiles(name for name in reading.unused() if hints.named(name, hints.SIZE))
    return [column for column in columns if column.whole and column.filled.max() > 1]


def _check_size(reading: Reading, records: Records, size: int, counted: object) -> None:
    """Hold a size that was stated against any that the table gives."""
    if counted is not None:
        reading.problems.spread(records.problems.origin).add(
            records.count != size,
            tr("The count under {counted!r} is not {size}", counted=counted, size=size),
            tr(
                "If that column holds each group's size, pass sudden_death=True; if not, "
                "count=False."
            ),
        )
    elif not reading.stated("count"):
        for column in _possible_sizes(reading):
            if (column.filled != size).any():
                reading.question(
                    column.name,
                    tr(
                        "Every group was read as {size} units. If column {name!r} ({seen}) holds "
                        "their sizes, pass sudden_death=True, count={name!r}; if not, count=False.",
                        size=size,
                        name=column.name,
                        seen=column.seen(),
                    ),
                )


def _sizes(reading: Reading, records: Records) -> Array:
    given = reading.options.get("sudden_death", True)
    return records.count if given is True else np.full(len(records.count), given, dtype=float)


def _explain_missing_ages(reading: Reading, records: Records) -> None:
    """Replace the advice to remove a row that has no age, which would drop a surviving group."""
    faults, ageless = reading.problems.found, records.problems.in_table(np.isnan(records.lower))
    remedy = tr("Write the age of the failure or, if there was none, of the stop, as in 500+.")
    remedy += (" " + _UNIT_ROWS) * bool(ageless.mean() >= 0.5)
    time = repr(reading.chosen.get("time"))
    faults[:] = [
        replace(f, remedy=remedy) if time in f.cause and ageless[f.rows].all() else f
        for f in faults
    ]


def _doubt_unit_rows(reading: Reading, records: Records) -> None:
    """Object to making a group of every row where the rows look like the units of groups."""
    sizes, ages = _sizes(reading, records), reading.recorded
    failed = np.isfinite(ages) & (sizes > 1)
    if reading.options.get("independent") or not failed.any():
        return
    seen = np.sort(np.where(np.isfinite(ages), ages, records.lower))
    sharing = seen.searchsorted(ages[failed], "right") - seen.searchsorted(ages[failed])
    if np.mean(sharing > sizes[failed] / 2) > 0.5:
        doubt = tr(
            "Most failures share their age with other rows, as if the units that they stopped "
            "were listed too. {unit_rows} If each row is a whole group, pass independent=True.",
            unit_rows=_UNIT_ROWS,
        )
        # With no count in the table, nothing in it speaks for groups.
        if "count" not in reading.chosen:
            raise DataError(doubt)
        reading.cautions.append(doubt)


def _accept(reading: Reading, records: Records) -> None:
    _explain_missing_ages(reading, records)
    _doubt_unit_rows(reading, records)
    given = reading.chosen["sudden_death"] = reading.options.get("sudden_death", True)
    sizes = _sizes(reading, records)
    stated = "" if given is True else tr(" Each row is a group of {given}.", given=given)
    how = tr("one unit of a row failed, and the rest were stopped then.")
    reading.notes.append(SUDDEN_DEATH + " " + how + stated)
    # Where every failure counts one unit, the other rows are its survivors and no groups.
    if (sizes[np.isfinite(records.upper)] > 1).any() and len(np.unique(sizes[sizes > 0])) > 1:
        reading.notes.append(UNEQUAL_GROUPS)


def as_units(reading: Reading, records: Records) -> Records:
    """Turn each group that failed into one failure, and its other units into suspensions."""
    sizes = _sizes(reading, records)
    stopped = np.flatnonzero(np.isfinite(records.upper) & (sizes > 1))
    row = np.concatenate([np.arange(len(sizes)), stopped])
    count = np.concatenate([sizes, sizes[stopped] - 1])
    count[stopped] = 1
    origin = records.problems.origin
    return replace(
        records,
        lower=np.concatenate([records.lower, reading.recorded[stopped]]),
        upper=np.concatenate([records.upper, np.full(len(stopped), np.inf)]),
        count=count,
        entry=None if records.entry is None else records.entry[row],
        others={name: cells[row] for name, cells in records.others.items()},
        problems=records.problems.spread(row if origin is None else origin[row]),
    )
