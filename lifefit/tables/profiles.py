"""What the values of a column look like, whatever its name."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import numeral, tr, tr_in
from lifefit.errors import DataError
from lifefit.tables import hints
from lifefit.tables.dates import holds_dates
from lifefit.tables.headers import header
from lifefit.tables.numbers import holds_numbers, is_nothing, read_numbers
from lifefit.tables.problems import quoted
from lifefit.tables.table import Cells, distinct, is_blank

EXAMINED_ROWS = 1000
_FEW_VALUES, _TELLING_CELLS = 3, 9


def examined_rows(size: int, searched: Iterable[Cells] = ()) -> Array:
    """Choose the rows to judge a table by: all, or the first and some from all along.

    A ``searched`` column that seems to hold one value also gives a row for each rare one.
    """
    if size <= EXAMINED_ROWS:
        return np.arange(size)
    half = EXAMINED_ROWS // 2
    rows = found = np.union1d(np.arange(half), np.linspace(half, size - 1, half).astype(int))
    for cells in searched:
        if len(np.unique(distinct(cells[rows])[0])) == 1:
            codes = distinct(cells)[0]
            found = np.union1d(found, np.flatnonzero(codes != codes[0])[:_FEW_VALUES])
    return found


def likely_role(name: Hashable) -> str | None:
    """Return the role of a name, which is "group" too where it only hints at one."""
    role, words = header(name).role, header(name).words
    # The last word is the noun: "rig" and "test rig" are groups, and "rig event" is none.
    nouns = [word for word in words if word not in ("no", "nr", "number", "id", "type", "name")]
    grouped = not role and nouns and hints.GROUP.search(nouns[-1])
    return "group" if grouped and not hints.named(name, *hints.OF_THE_END) else role


class Profile:
    """A column's name and the cells that were examined.

    ``values`` are the distinct ones, and ``codes`` each cell's position among them. That is -1 for
    a ``blank``, which includes placeholders such as ``n/a``.
    """

    def __init__(self, name: Hashable, cells: Cells) -> None:
        codes, values = distinct(cells)
        self.name, self.cells, self.codes, self.values = name, cells, codes, values[:-1]
        if cells.dtype.kind not in "fiub":
            kept = np.array([not is_nothing(value) for value in values])
            self.codes = np.where(kept, np.cumsum(kept) - 1, -1)[codes]
            self.values = list(itertools.compress(values, kept))
        self.blank = self.codes < 0

    def named(self, *patterns: re.Pattern[str]) -> bool:
        return hints.named(self.name, *patterns)

    @property
    def role(self) -> str | None:
        return likely_role(self.name)

    @cached_property
    def _first(self) -> Cells:
        """The first few cells that are not blank, which show what kind of column it is."""
        return self.cells[np.flatnonzero(~self.blank)[:_TELLING_CELLS]]

    @cached_property
    def numbers(self) -> Array:
        """The cells as numbers, NaN where blank. There are none in a column of something else."""
        if self.cells.dtype.kind in "mMbc" or not self.values or not holds_numbers(self._first):
            return np.zeros(0)
        try:
            found = read_numbers(self.cells, self.name)
        except DataError:
            found = read_numbers(self.cells, self.name, decimal=".")
        labels = found.unreadable is not None and found.unreadable.mean() > 0.2
        return np.zeros(0) if labels else found.values

    @cached_property
    def dated(self) -> bool:
        return not self.numbers.size and holds_dates(self._first)

    @cached_property
    def filled(self) -> Array:
        """The numbers that are not blank."""
        return self.numbers[~np.isnan(self.numbers)]

    @cached_property
    def whole(self) -> bool:
        """Whether the column holds whole numbers, none of them negative."""
        found = self.filled
        whole = np.isfinite(found) & (found >= 0) & (found == np.floor(found))
        return bool(found.size and whole.all())

    @cached_property
    def running(self) -> bool:
        """Whether the column numbers its rows: 1, 2, 3, in any order and with few gaps."""
        if not self.whole or len(self.values) < len(self.filled) or len(self.filled) < 3:
            return False
        steps = np.diff(np.sort(self.filled))[: EXAMINED_ROWS // 2]
        return bool((steps[:3] == 1).all() and np.mean(steps == 1) > 0.7)

    def placeholders(self) -> list[str]:
        cells = self.cells[np.flatnonzero(self.blank)].tolist()
        return list(dict.fromkeys("" if is_blank(cell) else str(cell).strip() for cell in cells))

    def seen(self) -> str:
        """Say in a few words what the column holds."""
        if not self.values:
            return tr("blank")
        if self.running:
            text: str = tr("a running number")
        elif self.dated:
            text = tr_in("in a column", "dates")
        elif len(self.values) <= _FEW_VALUES and len(self.values) < len(self.filled):
            text = _text.listed([numeral(f"{x:.12g}") for x in np.unique(self.filled)], "or")
        elif self.filled.size:
            least, most = (numeral(f"{end:.6g}") for end in (self.filled.min(), self.filled.max()))
            text = least if least == most else _text.between(least, most)
        elif len(self.values) <= _FEW_VALUES:
            text = _text.listed([quoted(value) for value in self.values], "or")
        else:
            text = tr(
                "{n:,} values such as {first}", n=len(self.values), first=quoted(self.values[0])
            )
        blanks = int(self.blank.sum())
        return text + tr("; {n:,} blank", n=blanks) if blanks else text


def evenly_spaced(values: Array) -> bool:
    """Tell whether at least four distinct values rise in steps that are mostly equal."""
    steps = np.diff(np.unique(values))
    return len(steps) >= 3 and np.mean(np.isclose(steps, np.median(steps), rtol=0.01)) > 0.7


def are_round(values: Array) -> bool:
    """Tell whether most values have at most two significant digits, as planned ages do."""
    found = values[np.isfinite(values) & (values > 0)]
    scaled = found / 10 ** (np.floor(np.log10(found)) - 1)
    return bool(found.size and np.mean(np.isclose(scaled, np.round(scaled))) > 0.8)
