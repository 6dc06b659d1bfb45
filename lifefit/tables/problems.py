"""Bad rows: the rules that rows must keep, and the message that lists those that do not."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import joined, numeral, tr, tr_count
from lifefit.errors import DataError
from lifefit.tables.frames import Cells
from lifefit.tables.grouping import key_label
from lifefit.tables.limits import COUNT

FILL_OR_REMOVE = tr("Fill it in, or remove the row.")
_ROWS_LISTED = 20
_CELL_SHOWN = 40
_PLACES = re.compile(
    r"""(.*?)(?: of sheet ('.*?'|".*?"))?(?: of (?!the shipments$)(.*?))?( of the shipments)?""",
    re.DOTALL,
)


class RowOf(str):
    """A row's label such as "4 of a.csv". There may be millions, too many to be messages."""

    __slots__ = ()


def row_label(label: object) -> str:
    """Write a row's label. Only one that lifefit made has words to translate."""
    if not isinstance(label, RowOf) or not (found := _PLACES.fullmatch(label)):
        return f"{label}"
    row, sheet, file, of_shipments = found.groups()
    row = tr("{row} of sheet {sheet}", row=row, sheet=sheet) if sheet else row
    row = tr("{row} of {file}", row=row, file=file) if file else row
    return tr("{row} of the shipments", row=row) if of_shipments else row


def check_times(problems: Problems, time: Array, column: Hashable) -> None:
    if len(time) and time.min() >= 0 and time.max() < np.inf:
        return
    missing = tr("The time under {name!r} is missing", name=column)
    problems.add(np.isnan(time), missing, FILL_OR_REMOVE)
    remedy = tr("For a unit that is still running, give its present age and mark it suspended.")
    problems.add(np.isinf(time), tr("The time under {name!r} is infinite", name=column), remedy)
    negative = tr("The time under {name!r} is negative", name=column)
    problems.add(time < 0, negative, tr("Times are ages, from 0 up."), time)


@dataclass(frozen=True, eq=False)
class Problem:
    """One fault, and the positions of the rows that have it. A table of groups shows its words."""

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
        where = name_rows(self.labels, rows, problem.cells)
        return tr(
            "{cause} in {rows}. {remedy}", cause=problem.cause, rows=where, remedy=problem.remedy
        )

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
    names = [row_label(labels[row]) for row in rows[:_ROWS_LISTED]]
    if cells is not None:
        names = [_with_cell(name, cells[row]) for name, row in zip(names, rows, strict=False)]
    listed, more = joined(", ", names), len(rows) - _ROWS_LISTED
    if more > 0:
        return tr("rows {listed} and {more:,} more", listed=listed, more=more)
    return tr_count("row {listed}", "rows {listed}", len(rows), listed=listed)


def _with_cell(name: str, cell: object) -> str:
    return tr("{row} ({cell})", row=name, cell=quoted(cell))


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
    if isinstance(cell, pd.Interval) and len(str(cell)) <= _CELL_SHOWN:
        return key_label(cell)
    return numeral(f"{cell:.12g}") if isinstance(cell, float) else str(cell)[:_CELL_SHOWN]


def check_counts(problems: Problems, count: Array, column: Hashable) -> None:
    if len(count) and count.min() >= 0 and count.max() <= COUNT and not (count % 1).any():
        return
    cause = tr("The count under {name!r} is missing", name=column)
    problems.add(np.isnan(count), cause, tr("Write 1 for a single unit."))
    remedy = tr("A count is a whole number of units, 0 or more.")
    problems.add(count < 0, tr("The count under {name!r} is negative", name=column), remedy, count)
    cause = tr("The count under {name!r} is above {most:,}", name=column, most=COUNT)
    problems.add(count > COUNT, cause, tr("Check the column."), count)
    cause = tr("The count under {name!r} is fractional", name=column)
    problems.add(count != np.floor(count), cause, remedy, count)
