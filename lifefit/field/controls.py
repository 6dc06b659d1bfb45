"""Read the parts of an input apart, yet all in one way.

A part alone may not show the order of day and month, the decimal mark, what a status means or
which column is the time. So a first pass takes from every part the few rows that could show such
things: the controls. Each part is then read with the other parts' controls below it, and must make
of them just what they give alone.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import Message, tr
from lifefit.errors import DataError
from lifefit.field.grouped import By
from lifefit.io.alike import Set
from lifefit.io.parts import aligned, first_few, stacked
from lifefit.io.sets import (
    attributed,
    joint_provenance,
    joint_records,
    naming,
    repeats_across_files,
)
from lifefit.tables.dates import holds_dates, spelling
from lifefit.tables.grouping import key_columns
from lifefit.tables.headers import UNIT_OF, header, standard_unit
from lifefit.tables.interpret import interpret
from lifefit.tables.numbers import holds_numbers
from lifefit.tables.records import Provenance, Records
from lifefit.tables.status_words import says_survived
from lifefit.tables.table import Cells, Table

# Each control's position, blank in a part's own rows. The underscore keeps it from users' names.
_CONTROL = "_control"
# A caution's particulars start at its first number, or at a value quoted after a column's name.
_PARTICULARS = re.compile(r"(?s)('[^'\d]*'[^'\d]*)'.*|\d.*")
_VALUES, _SPELLINGS, _REMARKS, _FEW_ROWS = 30, 100, 1000, 100


def telling_rows(table: Table) -> Array:
    """Return the rows that show each column's labels, extremes and ways of writing."""
    rows = [_telling(c) for name, c in table.columns.items() if not _names_units(name, c)]
    return np.unique(np.concatenate([np.arange(min(len(table), _VALUES)), *rows]))


def sampled(table: Table) -> Table:
    """Return a table's telling rows, or all if they are too few to be worth choosing from."""
    return table.take(telling_rows(table)) if len(table) > _FEW_ROWS else table


def _names_units(name: Hashable, cells: Cells) -> bool:
    """Tell a column of serial numbers. One named "unit" may give the unit of time instead."""
    named = header(name).role in ("id", "system")
    return named and not any(standard_unit(str(cell)) in UNIT_OF for cell in cells[:20].tolist())


def _telling(cells: Cells) -> Array:
    column = pd.Series(cells, dtype=cells.dtype, copy=False)
    try:
        values = column.drop_duplicates()
    except (TypeError, NotImplementedError):
        return np.zeros(0, dtype=int)
    rows = [*values.index[:_VALUES], *values.index[values.isna()]]
    if not len(values := values.dropna()):
        return np.array(rows, dtype=int)
    if cells.dtype.kind in "fiumM":
        return np.array([*rows, values.idxmin(), values.idxmax()], dtype=int)
    texts = values.astype(pd.StringDtype("pyarrow"))
    rows += list(texts.index[texts.str.strip() == ""][:1])
    if holds_dates(cells):
        # One time of day is enough for each day.
        days = texts.str.replace(r"[ T]\d\d?:\d\d.*", "", regex=True).drop_duplicates()
        readings = {row: found.days for row in days.index if (found := spelling(values[row]))}
        table = pd.DataFrame(list(readings.values()), index=list(readings))
        kinds = table.notna().groupby(list(table.columns), sort=False) if len(table) else None
        rows += [] if kinds is None else [*kinds.head(5).index, *table.idxmin(), *table.idxmax()]
    elif holds_numbers(cells):
        shapes = texts.str.replace(r"\d", "9", regex=True) + texts.str.endswith("0").astype(str)
        rows += list(shapes.drop_duplicates().index[:_SPELLINGS])
    else:
        rows += [row for row, text in texts[:_REMARKS].items() if says_survived(text)][:1]
    return np.array(rows, dtype=int)


@dataclass(frozen=True, eq=False)
class Controls:
    """The telling rows of a set of alike parts, the part that each is from, and how they read."""

    table: Table
    parts: Array
    records: Records
    keys: list[Hashable]
    options: dict[str, object]
    name: str = ""

    @classmethod
    def of(cls, table: Table, parts: Array, by: By, options: dict[str, object]) -> Controls:
        """Choose and read the controls. ``parts`` gives the part of each of the table's rows."""
        rows, keys = telling_rows(table), key_columns(table.columns, by)
        table, parts = table.take(rows), parts[rows]
        options = options | {"last_row": "unit"}
        alone = options | {"independent": True, "skip_bad_rows": False}
        # The controls' own cautions, such as that every unit came back, need not hold for all.
        provenance = interpret(table, alone, keys).provenance
        provenance = replace(provenance, cautions=table.cautions, skipped=None)
        records = interpret(_marked(table, np.arange(len(table))), alone, [*keys, _CONTROL])
        return cls(table, parts, replace(records, provenance=provenance), keys, options)

    def read(self, part: Table, number: int, name: str) -> Records:
        """Read one part as the whole input would be read."""
        known = self.records
        position = np.asarray(known.others[_CONTROL], dtype=int)
        rows = np.flatnonzero(self.parts != number)
        sound = np.setdiff1d(rows, position[known.problems.of_records()])
        others = self.table.take(rows)
        part = aligned(part, others.columns)
        # A unit's name may come again in another part, and that is no repair history.
        shared = {
            column: cells
            for column, cells in others.columns.items()
            if column in self.keys or column not in part.columns or not _names_units(column, cells)
        }
        own = _marked(replace(part, notes=(), cautions=()), np.full(len(part), np.nan))
        table = stacked([own, _marked(replace(others, columns=shared), rows)])
        table = replace(table, separator=self.table.separator)
        with naming(name):
            records = interpret(table, self.options, [*self.keys, _CONTROL])
        found = np.asarray(records.others[_CONTROL], dtype=float)
        if not _alike(records, np.isin(found, sound), known, np.isin(position, sound)):
            raise DataError(
                f"{name} would be read in another way than the rest. Say how all are to be read, "
                "with time=, status=, failed=, count=, date_order=, decimal= or cutoff=."
            )
        mine = np.flatnonzero(np.isnan(found))
        origin = mine if records.problems.origin is None else records.problems.origin[mine]
        problems = records.problems.spread(origin)
        return replace(records.take(mine), problems=problems, provenance=records.provenance)


def controls_of(
    sets: Sequence[Set], sizes: Mapping[int, int], whole: Table, by: By, options: dict[str, object]
) -> tuple[dict[int, Controls], Provenance, str | None]:
    """Return each part's controls, the account of all, and the unit of time.

    ``sizes`` gives the number of each part that has rows, and how many of them were sampled.
    """
    numbers, lengths = np.array(list(sizes.items())).T
    found, read = dict[int, Controls](), []
    for name, table, members, settled, _ in sets:
        parts = np.repeat(numbers[members], lengths[members])
        with naming(name):
            controls = replace(Controls.of(table, parts, by, options | settled), name=name)
        found |= dict.fromkeys(numbers[members].tolist(), controls)
        read.append(controls.records)
    provenance, unit = joint_provenance(sets, read, whole)
    repeats = _repeats(sets, by, options)
    return found, replace(provenance, cautions=(*provenance.cautions, *repeats)), unit


def _repeats(sets: Sequence[Set], by: By, options: dict[str, object]) -> list[str]:
    """Caution if the sampled rows show a unit that comes again in another part."""
    if not any(_names_units(*column) for each in sets for column in each.table.columns.items()):
        return []
    keys = key_columns(sets[0].table.columns, by)
    alone = options | {"independent": True, "last_row": "unit"}
    read = [interpret(each.table, alone | each.options, keys) for each in sets]
    return repeats_across_files(joint_records(read), options, keys)


def once(told: Iterable[tuple[str, str]], sets: int) -> tuple[str, ...]:
    """Keep the first of the sets' cautions that differ only in their particulars."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, text in told:
        kinds.setdefault(_PARTICULARS.sub(r"\1", text) or text, []).append((name, text))
    kept = []
    for kind in kinds.values():
        first, *rest = dict.fromkeys(text for _, text in kind)
        if rest:
            as_serious = type(first) if isinstance(first, Message) else Message
            first = as_serious(first + " " + tr("Other parts give the like."))
        kept += [(name, first) for name, _ in kind]
    return first_few(attributed(kept, sets))


def _marked(table: Table, marks: Array) -> Table:
    return replace(table, columns=table.columns | {_CONTROL: marks})


def _alike(one: Records, some: Array, two: Records, others: Array) -> bool:
    def lives(records: Records, rows: Array) -> Array:
        entry = np.zeros(rows.sum()) if records.entry is None else records.entry[rows]
        return np.array([records.lower[rows], records.upper[rows], records.count[rows], entry])

    same = np.array_equal(lives(one, some), lives(two, others), equal_nan=True)
    return same and one.time_unit == two.time_unit
