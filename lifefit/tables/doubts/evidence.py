"""The lives as they were read, row by row beside the columns that were not used."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifefit._arrays import Array
from lifefit.tables import hints
from lifefit.tables.profiles import Profile, examined_rows
from lifefit.tables.records import Records
from lifefit.tables.roles import Reading, kept_name


@dataclass(frozen=True, eq=False)
class Evidence:
    """``age`` is the last at which each row was seen working. ``keys`` are columns of groups."""

    reading: Reading
    age: Array
    upper: Array
    entry: Array | None
    count: Array
    all_failed: bool
    all_truncated: bool
    unused: list[Profile]
    keys: list[Profile]

    @classmethod
    def of(cls, reading: Reading, records: Records) -> Evidence:
        """Gather the evidence from the sound rows, or from a sample of many."""
        columns = {
            name: cells
            for name in reading.unused()
            if (cells := records.others.get(kept_name(name))) is not None
        }
        all_failed = not np.isinf(records.upper).any()
        rows = examined_rows(
            reading.own_rows or len(records.lower), columns.values() if all_failed else ()
        )
        if records.problems.found:
            rows = rows[~records.problems.of_records()[rows]]
        profiles = [Profile(name, cells[rows]) for name, cells in columns.items()]
        return cls(
            reading,
            records.lower[rows],
            records.upper[rows],
            None if records.entry is None else records.entry[rows],
            records.count[rows],
            all_failed,
            records.truncation is not None and bool(np.isfinite(records.truncation).all()),
            [column for column in profiles if column.name not in reading.reserved],
            [column for column in profiles if column.name in reading.reserved],
        )

    def stated(self, *options: str) -> bool:
        """Tell whether the user gave any of those options."""
        return not self.reading.options.keys().isdisjoint(options)

    def column(self, option: str) -> Any:
        """Return the name of the column that was read in an option's role, or None."""
        return self.reading.chosen.get(option)

    @cached_property
    def failed(self) -> Array:
        """Which rows failed."""
        return np.isfinite(self.upper)

    @property
    def assumed_failed(self) -> bool:
        """Whether every row is a failure only because nothing said otherwise."""
        said = self.reading.has_status or self.stated("status", "failures")
        said = said or "suspensions" in self.reading.chosen or self.all_truncated
        return self.all_failed and not said

    @cached_property
    def measured(self) -> list[Profile]:
        """The unused columns of numbers that vary, and that do not just number the rows."""
        return [c for c in self.unused if c.filled.size and len(c.values) > 1 and not c.running]

    @cached_property
    def has_serials(self) -> bool:
        """Whether an unused column gives each row a serial number of its own."""
        return any(c.role == "system" and len(c.values) == len(c.codes) for c in self.unused)

    def end_together(self, rows: Array) -> bool:
        """Tell whether some rows all stop at the greatest age, as the survivors of a test do."""
        ended = self.age == self.age.max()
        return bool(rows.sum() > 1 and not ended.all() and (rows == ended).all())

    def is_a_shorter_list(self, column: Profile) -> bool:
        """Tell whether a column's numbers are of the size of the ages, and stop before they do."""
        shorter = column.blank.any() and (np.diff(column.blank.astype(int)) >= 0).all()
        alike = column.filled.size and 0.1 < np.median(column.filled) / np.median(self.age) < 10
        return bool(shorter and alike and not column.named(hints.MEASURE))
