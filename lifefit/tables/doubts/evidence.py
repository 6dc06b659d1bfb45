"""The lives as they were read, row by row beside the columns that were not used."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lifefit._arrays import Array
from lifefit.tables import hints
from lifefit.tables.profiles import Profile, examined_rows
from lifefit.tables.records import Records
from lifefit.tables.roles import Reading, kept_name


class Evidence:
    """The sound rows, or a sample of many, and what the reading left unused in them.

    ``age`` is the last at which each row was seen working, and ``keys`` are columns of groups.
    ``fresh`` are the unused columns that no caution names yet.
    ``column(option)`` is the name of the column that was read in an option's role, or None.
    """

    def __init__(self, reading: Reading, records: Records) -> None:
        self.reading, self.stated, self.column = reading, reading.stated, reading.chosen.get
        self.time = self.column("time")
        self.all_failed = not np.isinf(records.upper).any()
        names = [name for name in reading.unused() if kept_name(name) in records.others]
        columns = {name: records.others[kept_name(name)] for name in names}
        searched = columns.values() if self.all_failed else ()
        rows = examined_rows(reading.own_rows or len(records.lower), searched)
        if records.problems.found:
            rows = rows[~records.problems.of_records()[rows]]
        self.age, self.upper = records.lower[rows], records.upper[rows]
        # In sudden death, a row that stands for a group is one life, whatever the group's size.
        self.of_groups = isinstance(self.column("sudden_death"), int)
        self.count = np.ones(len(rows)) if self.of_groups else records.count[rows]
        self.entry = None if records.entry is None else records.entry[rows]
        self.failed = np.isfinite(self.upper)
        profiles = [Profile(name, cells[rows]) for name, cells in columns.items()]
        self.unused = [column for column in profiles if column.name not in reading.reserved]
        self.keys = [column for column in profiles if column.name in reading.reserved]
        self.fresh = [column for column in self.unused if column.name not in reading.questioned]
        unique = (column for column in self.unused if len(column.values) == len(rows))
        self.has_serials = any(column.role == "system" for column in unique)
        said = reading.has_status or self.stated("status", "failures")
        said |= "suspensions" in reading.chosen
        said |= records.truncation is not None and bool(np.isfinite(records.truncation).all())
        # Every row is a failure only because nothing said otherwise.
        self.assumed_failed = self.all_failed and not said

    @cached_property
    def measured(self) -> list[Profile]:
        """The unused columns of numbers that vary, and that do not just number the rows."""
        return [c for c in self.unused if c.filled.size and len(c.values) > 1 and not c.running]

    def end_together(self, rows: Array) -> bool:
        """Tell whether some rows all stop at the greatest age, as the survivors of a test do."""
        ended = self.age == self.age.max()
        return bool(rows.sum() > 1 and not ended.all() and (rows == ended).all())

    def is_a_shorter_list(self, column: Profile) -> bool:
        """Tell whether a column's numbers are of the size of the ages, and stop before they do."""
        shorter = column.blank.any() and (np.diff(column.blank.astype(int)) >= 0).all()
        alike = column.filled.size and 0.1 < np.median(column.filled) / np.median(self.age) < 10
        return bool(shorter and alike and not column.named(hints.MEASURE))
