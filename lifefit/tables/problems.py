"""Bad rows: the rules that rows must keep, and the message that lists those that do not."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import joined, numeral, tr, tr_count
from lifefit.errors import DataError
from lifefit.tables.frames import Cells
from lifefit.tables.limits import COUNT

_ROWS_LISTED = 20
_CELL_SHOWN = 40


def check_times(problems: Problems, time: Array, column: Hashable) -> None:
    if len(time) and time.min() >= 0 and time.max() < np.inf:
        return
    where = f"under {column!r}"
    problems.add(np.isnan(time), f"The time {where} is missing", "Fill it in, or remove the row.")
    remedy = "For a unit that is still running, give its present age and mark it suspended."
    problems.add(np.isinf(time), f"The time {where} is infinite", remedy)
    problems.add(time < 0, f"The time {where} is negative", "Times are ages, from 0 up.", time)


@dataclass(frozen=True, eq=False)
class Problem:
    """One fault, and the positions of the rows that have it."""

    rows: Array
    cause: str
    remedy: str
    cells: Cells | None = None


@dataclass
class Problems:
    """Collects faults, so that one message can name them all. A row reports its first.

    ``origin`` gives the table row of each record, where one row can give several.
    """

    labels: pd.Index
    found: list[Problem] = field(default_factory=list)
    origin: Array | None = None

    def spread(self, origin: Array | None) -> Problems:
        """Return the same faults, ready to take masks over records that came from those rows."""
        return Problems(self.labels, self.found, origin)

    @property
    def record_labels(self) -> pd.Index:
        return self.labels if self.origin is None else self.labels[self.origin]

    def of_records(self) -> Array:
        """Tell which records came from a row with a fault."""
        return self.mask if self.origin is None else self.mask[self.origin]

    def in_table(self, mask: Array) -> Array:
        """Turn a mask over the records into one over the rows that they came from."""
        if self.origin is None:
            return mask
        return np.bincount(self.origin[mask], minlength=len(self.labels)) > 0

    def add(self, mask: Array, cause: str, remedy: str, cells: Cells | None = None) -> None:
        """Record that the rows in ``mask`` have a fault. ``cells`` are quoted beside them."""
        if mask.any() and (rows := np.flatnonzero(self.in_table(mask) & ~self.mask)).size:
            self.found.append(Problem(rows, cause, remedy, cells if self.origin is None else None))

    @property
    def mask(self) -> Array:
        mask = np.zeros(len(self.labels), dtype=bool)
        for problem in self.found:
            mask[problem.rows] = True
        return mask

    def describe(self, problem: Problem, rows: Array | None = None) -> str:
        rows = problem.rows if rows is None else rows
        return f"{problem.cause} in {name_rows(self.labels, rows, problem.cells)}. {problem.remedy}"

    def name(self, rows: Array) -> str:
        return name_rows(self.labels, rows)

    def message(self) -> str:
        return "\n".join(map(self.describe, self.found))

    def raise_any(self) -> None:
        if self.found:
            raise DataError(self.message())


def name_rows(labels: pd.Index, rows: Array, cells: Cells | None = None) -> str:
    """Write ``rows 3, 7 and 12 more``, with each row's cell if given."""
    cells = getattr(cells, "array", cells)
    names = [f"{labels[row]}" for row in rows[:_ROWS_LISTED]]
    if cells is not None:
        names = [
            name + " (" + quoted(cells[row]) + ")" for name, row in zip(names, rows, strict=False)
        ]
    listed, more = joined(", ", names), len(rows) - _ROWS_LISTED
    if more > 0:
        return tr("rows {listed} and {more:,} more", listed=listed, more=more)
    return tr_count("row {listed}", "rows {listed}", len(rows), listed=listed)


def first_listed(texts: list[str], most: int, word: str = "and") -> str:
    """Join the first few texts as a sentence would, and count the rest."""
    more = [tr("{n:,} more", n=len(texts) - most)] if len(texts) > most else []
    return _text.listed(texts[:most] + more, word)


def listed_names(names: Iterable[object], word: str = "and") -> str:
    """Write ``'a', 'b' and 'c'``."""
    return _text.listed([repr(name) for name in names], word)


def quoted(cell: object) -> str:
    """Show a cell in a message, briefly and with control characters escaped."""
    if isinstance(cell, str):
        return repr(str(cell) if len(cell) <= _CELL_SHOWN else cell[:_CELL_SHOWN] + "...")
    return numeral(f"{cell:.12g}") if isinstance(cell, float) else str(cell)[:_CELL_SHOWN]


def check_counts(problems: Problems, count: Array, column: Hashable) -> None:
    if len(count) and count.min() >= 0 and count.max() <= COUNT and not (count % 1).any():
        return
    where = f"The count under {column!r}"
    problems.add(np.isnan(count), f"{where} is missing", "Write 1 for a single unit.")
    remedy = "A count is a whole number of units, 0 or more."
    problems.add(count < 0, f"{where} is negative", remedy, count)
    problems.add(count > COUNT, f"{where} is above {COUNT:,}", "Check the column.", count)
    problems.add(count != np.floor(count), f"{where} is fractional", remedy, count)
