"""Rows of life data, with their provenance."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables.frames import Cells
from lifefit.tables.problems import Problems

# The column that dated records gain: each unit's age at the cut-off, whether or not it failed.
AGE_AT_CUTOFF = "age_at_cutoff"
# The columns of ``LifeData.frame``, of which the last is there only with right truncation.
LIFE_COLUMNS = ("lower", "upper", "count", "entry", "truncation")
ALL_FAILED = "There is no status column, so every row is a failure."
NOT_USED, ALL_USED = "Unused in reading, and kept: ", "Every column was used."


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

    def describe(self) -> str:
        """Say on one line what was read, and on a second which columns were not."""
        origin = [f"Read from {self.source['file']}."] if self.source else []
        unused = [note for note in self.notes if note.startswith((NOT_USED, ALL_USED))]
        read = " ".join(note for note in (*origin, *self.notes) if note not in unused)
        return "\n".join(filter(None, [read, *unused[:1]]))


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
        """Keep some rows, all of them sound."""
        return Records(
            self.lower[rows],
            self.upper[rows],
            self.count[rows],
            None if self.entry is None else self.entry[rows],
            {name: cells[rows] for name, cells in self.others.items()},
            self.time_unit,
            Problems(self.problems.record_labels[rows]),
            truncation=None if self.truncation is None else self.truncation[rows],
        )

    def with_provenance(self, **changes: Any) -> Records:
        """Change some fields of the provenance."""
        return replace(self, provenance=replace(self.provenance, **changes))
