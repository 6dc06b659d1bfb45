"""The ages at which units really failed, as a sheet of readings gives them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.degradation.units import Units
from lifefit.errors import DataError
from lifefit.tables import hints
from lifefit.tables.frames import Cells
from lifefit.tables.headers import header
from lifefit.tables.measured import are_dates, holds_failures
from lifefit.tables.numbers import holds_durations, holds_numbers, is_nothing
from lifefit.tables.problems import name_rows, quoted
from lifefit.tables.roles import Reading
from lifefit.tables.status import read_status
from lifefit.tables.status_words import ALL_WORDS, label, resemblance
from lifefit.tables.table import distinct, each

_MOST_REMARKS = 1000
_OR_IGNORE = tr("If the column only says that a reading is beyond its limit, pass status=False.")


def failure_words(reading: Reading, cells: Cells) -> Array:
    """Tell which cells hold a word such as "failed" in place of a reading."""
    given = reading.options.get("failed", ())
    given = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    stated = set(map(label, given)) - {""}
    return each(lambda cell: label(cell) in stated or bool(ALL_WORDS.get(label(cell))), cells)


def holds_ages(reading: Reading, name: Hashable) -> bool:
    """Tell a column of failure ages from one of labels."""
    cells = reading.columns[name]
    if are_dates(name, cells) or holds_durations(cells):
        return True
    if not holds_numbers(cells):
        return False
    if header(name).role == "time" or header(name).words[-1:] == ("at",):
        return True
    coded = header(name).role in ("status", "state", "censor") and "status" not in reading.named
    return not (coded or resemblance(cells) or reading.stated("failed", "suspended"))


def read_labels(reading: Reading, name: Hashable) -> Array:
    """Return 1 where a row is marked as a failure, 0 where as none, and NaN where it is blank."""
    given = ~each(is_nothing, reading.columns[name]).astype(bool)
    if not given.any() and not reading.stated("failed"):
        reading.notes.append(tr("Status: column {name!r}, which is blank.", name=name))
        return np.full(len(given), np.nan)
    failed = read_status(
        reading, name, given, suspension=lambda labels: tr("{labels} is none", labels=labels)
    )
    return np.where(given | failed, failed, np.nan)


def earliest(units: Units, ages: Array) -> Array:
    """Return each unit's least age, or NaN if it has none."""
    found, known = np.full(len(units.names), np.nan), ~np.isnan(ages)
    np.fmin.at(found, units.codes[known], ages[known])
    return found


def failure_ages(
    reading: Reading,
    units: Units,
    time: Array,
    row: Array,
    read: Array,
    worded: Array,
    *,
    labels: Array | None,
    ages: Array | None,
    by_unit: bool,
) -> Array:
    """Return the age at which each unit failed, or NaN.

    Each cell has a ``time`` and a ``row``, and was ``read`` or is ``worded`` as a failure. Its
    row's status is in ``labels`` or ``ages``, and is that of the whole unit if ``by_unit``.
    """

    def refuse(cells: Array, cause: str, remedy: str) -> None:
        if cells.any():
            who = quoted(units.names[units.codes[np.argmax(cells)]])
            rows = np.unique(row[cells & (units.codes == units.codes[np.argmax(cells)])])
            where = name_rows(reading.table.labels, rows)
            raise DataError(f"Unit {who} {cause}, in {where}. {remedy}")

    failed_at = earliest(units, np.where(worded, time, np.nan))
    if ages is not None:
        stated = earliest(units, ages)
        refuse(ages > stated[units.codes], "has a second failure age", "Give each unit one.")
        cause = "is marked as failed before its failure age"
        refuse(worded & (time < stated[units.codes]), cause, "Correct one of them.")
        failed_at = np.fmin(failed_at, stated)
    elif labels is not None and by_unit:
        remedy = "Give the failure's age in that column, or write 'failed' under that age."
        unknown = (labels == 1) & np.isnan(failed_at)[units.codes]
        refuse(unknown, "failed at no stated age", f"{remedy} {_OR_IGNORE}")
    elif labels is not None:
        marked = earliest(units, np.where(labels == 1, time, np.nan))
        # A label on every reading is the unit's outcome, and says nothing of when.
        start, end = (s * earliest(units, np.where(read, s * time, np.nan)) for s in (1, -1))
        throughout = (marked <= start) & (start < end)
        remedy = "Mark only the row at whose age it failed, or give a column of failure ages."
        unknown = (throughout & np.isnan(failed_at))[units.codes] & (labels == 1)
        refuse(unknown, "is marked as failed from its first reading", f"{remedy} {_OR_IGNORE}")
        failed_at = np.fmin(failed_at, np.where(throughout, np.nan, marked))
        later = (labels == 0) & (time > failed_at[units.codes])
        refuse(later, "is marked as working after it failed", f"Correct that. {_OR_IGNORE}")
    remedy = (
        "If it was dead on arrival, remove it and report it apart. If 0 stands for no failure, "
    )
    first = (failed_at <= 0)[units.codes] & (time == earliest(units, time)[units.codes])
    refuse(first, "failed at or before age 0", f"{remedy}leave the cell blank.")
    if count := int(np.count_nonzero(~np.isnan(failed_at))):
        failed = _text.counted(count, "unit")
        reading.notes.append(
            tr("{units} really failed, each at the age of its first mark.", units=failed)
            if ages is None
            else tr("{units} really failed.", units=failed)
        )
    if (late := read & (time > failed_at[units.codes])).any():
        reading.cautions.append(
            tr(
                "Readings made after their unit had failed were left out, in {rows}. {remedy}",
                rows=name_rows(reading.table.labels, np.unique(row[late])),
                remedy=_OR_IGNORE,
            )
        )
    return failed_at


def _tells_of_failure(cell: object) -> bool:
    return holds_failures([cell]) or (len(label(cell)) > 1 and bool(ALL_WORDS.get(label(cell))))


def doubt_remarks(reading: Reading, status: Hashable, marked: Array) -> None:
    """Caution where an unused column tells of a failure outside the ``marked`` rows."""
    if reading.stated("status"):
        return
    for name in reading.unused():
        cells = reading.columns[name]
        if cells.dtype.kind in "fiumM" or hints.named(name, hints.GROUP):
            continue
        codes, values = distinct(cells)
        told = np.array([_tells_of_failure(value) for value in values[:_MOST_REMARKS]])
        rows = np.setdiff1d(np.flatnonzero(np.isin(codes, np.flatnonzero(told))), marked)
        if not rows.size:
            continue
        remedy = tr(
            "If it marks units that really failed, pass status={name!r} with failed=; if not, "
            "status=False.",
            name=name,
        )
        if status is not None:
            where = name_rows(reading.table.labels, rows, cells)
            remedy = tr(
                "Column {status!r} has no failure for {rows}. If there was one, mark it there; if "
                "not, pass status={status!r}.",
                status=status,
                rows=where,
            )
        reading.cautions.append(
            tr(
                "Column {name!r} speaks of failures, and was not used. {remedy}",
                name=name,
                remedy=remedy,
            )
        )
