"""Rows of life data, with their provenance."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import Message, Template, joined, tr
from lifefit.tables.frames import Cells
from lifefit.tables.problems import Problems, first_listed

# The column that dated records gain: each unit's age at the cut-off, whether or not it failed.
AGE_AT_CUTOFF = "age_at_cutoff"
# The columns of ``LifeData.frame``, of which the last is there only with right truncation.
LIFE_COLUMNS = ("lower", "upper", "count", "entry", "truncation")
ALL_FAILED = tr("There is no status column, so every row is a failure.")
# These notes are saved with a fit, so its plot too can tell how the data were read.
SUDDEN_DEATH, UNEQUAL_GROUPS = tr("Sudden death:"), tr("The groups differ in size.")
NOT_USED, ALL_USED = tr("Unused in reading, and kept: "), tr("Every column was used.")
_MOST_LISTED = 30


@dataclass(frozen=True, eq=False)
class Provenance:
    """What was read, what to beware of, the file's name and checksum, and the rows left out.

    ``roles`` gives each used column's role, and ``options`` the keywords that repeat the reading.
    """

    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    source: dict[str, str] = field(default_factory=dict)
    skipped: pd.DataFrame | None = None
    roles: dict[Hashable, str] = field(default_factory=dict)
    options: dict[str, object] = field(default_factory=dict)
    checksum: str = field(default="", compare=False)
    """Of the rows themselves, where no file has one. ``with_checksum`` sets it."""

    def lines(self) -> list[str]:
        """Return a message on what was read and one on the columns that were not, if any."""
        origin = [tr("Read from {file}.", file=self.source["file"])] if self.source else []
        unused = [note for note in self.notes if note.startswith((NOT_USED, ALL_USED))]
        read = joined(" ", (note for note in (*origin, *self.notes) if note not in unused))
        return [line for line in (read, *unused[:1]) if line]

    def describe(self) -> str:
        """Say the ``lines`` as one text."""
        return joined("\n", self.lines())


@dataclass(frozen=True, eq=False)
class Records:
    """Rows of life data, of which those in ``problems`` are not to be used.

    ``truncation`` is the greatest age at which each failure could have been seen. It is infinite
    where there is no such age, and None if that is so in every row.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array | None
    others: dict[Hashable, Cells]
    time_unit: str | None
    problems: Problems
    provenance: Provenance = Provenance()
    truncation: Array | None = None

    def __post_init__(self) -> None:
        if self.truncation is not None and np.isposinf(self.truncation).all():
            object.__setattr__(self, "truncation", None)

    @property
    def observed_until(self) -> Array:
        """Each row's truncation age, infinite where it has none."""
        return np.full(len(self.lower), np.inf) if self.truncation is None else self.truncation

    def take(self, rows: Array) -> Records:
        """Keep some rows, all of them sound, with no provenance."""
        lives = self.lower[rows], self.upper[rows], self.count[rows]
        entry, until = (None if a is None else a[rows] for a in (self.entry, self.truncation))
        others = {name: cells[rows] for name, cells in self.others.items()}
        problems = Problems(self.problems.record_labels[rows])
        return Records(*lives, entry, others, self.time_unit, problems, truncation=until)

    def with_provenance(self, **changes: Any) -> Records:
        return replace(self, provenance=replace(self.provenance, **changes))


def time_note(source: str) -> str:
    """Write the note that says where the ages came from."""
    return tr("Time: {source}", source=source)


def as_stress(note: str) -> str:
    """Reword a ``time_note`` for a column of stresses. Any other note stays as it is."""
    recipe = note.recipe if isinstance(note, Message) else None
    if isinstance(recipe, Template) and note.startswith("Time:"):
        return tr("Stress: {source}", source=recipe.values["source"])
    return note


def kept_note(columns: list[str]) -> str:
    """Write the note on the columns that were not used, given a name or a phrase for each."""
    return NOT_USED + first_listed(columns, _MOST_LISTED) + "." if columns else ALL_USED


def with_checksum(provenance: Provenance, columns: Iterable[Array]) -> Provenance:
    """Add the SHA-256 of columns of numbers in turn, as little-endian doubles."""
    if "sha256" in provenance.source or not (columns := list(columns)):
        return provenance
    digest = hashlib.sha256()
    for column in columns:
        digest.update(np.ascontiguousarray(column, "<f8").data)
    return replace(provenance, checksum=digest.hexdigest())


def numbers_in(*parts: Records) -> list[Array]:
    """Return the ages and counts of each part, for a checksum."""
    each = ((rows.lower, rows.upper, rows.count, rows.entry, rows.truncation) for rows in parts)
    return [column for columns in each for column in columns if column is not None]


def check_rows(records: Records) -> None:
    """Record among their problems the rows whose times contradict each other."""
    lower, upper, entry, until = records.lower, records.upper, records.entry, records.truncation
    refuse, counted = records.problems.add, records.count > 0
    remedy = tr(
        "Lower is the last age at which the unit worked, and upper the first at which it had "
        "failed."
    )
    refuse(lower > upper, tr("The lower time is above the upper"), remedy)
    refuse(
        (upper == 0) & counted,
        tr("A failure is at time zero"),
        tr(
            "If ages were rounded, make it left-censored: pass rounded_to= with rounding='down' "
            "or 'nearest'. If it was dead on arrival, exclude the row and report it apart."
        ),
    )
    if entry is not None:
        remedy = tr(
            "Entry is the age at which observation began, so it comes before the other times."
        )
        if not (entry < upper).any():
            remedy += tr(
                " If it is the last at which a failure could be seen, pass it as truncation=."
            )
        refuse(entry > lower, tr("The entry age is above the time"), remedy, entry)
        refuse(
            (entry == upper) & counted, tr("A failure is at the very age of entry"), remedy, entry
        )
    if until is None:
        return
    meaning = tr("Truncation is the greatest age at which a failure could have been seen.")
    cause = tr(
        "The truncation age is not above zero"
        if entry is None
        else "The truncation age is not above the entry age"
    )
    remedy = meaning + " " + tr("Leave it blank where there is none.")
    refuse(until <= (0 if entry is None else entry), cause, remedy, until)
    refuse(
        np.isinf(upper) & np.isfinite(until) & counted,
        tr("A suspension has a truncation age"),
        tr(
            "Truncation is for failures whose survivors are unknown. If the survivors are listed, "
            "leave out truncation=, or leave it blank in their rows and those of their failures."
        ),
    )
    remedy = meaning + " " + tr("For the age at which observation began, pass entry=.")
    refuse((upper > until) & counted, tr("A failure is after its truncation age"), remedy, until)
