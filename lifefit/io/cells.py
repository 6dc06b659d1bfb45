"""Tell a sheet's values from its words, which is how headers, titles and data are told apart."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from lifefit.tables.dates import Serial1904, date_text, is_placeholder, spelling
from lifefit.tables.numbers import duration, is_nothing, written
from lifefit.tables.table import is_blank

Row = Sequence[object]
# What stands in a workbook's cell that has no value. A message quotes at most 40 characters.
ERROR_CELL = "an error value, such as #N/A"
UNCALCULATED = "formula has no stored result; save again"
_LONGEST_CACHED = 100


def is_value(cell: object) -> bool:
    """Tell whether a cell is a number, a date or a duration, or a slip that began as one."""
    if not isinstance(cell, str):
        return not is_blank(cell)
    return (_is_value if len(cell) <= _LONGEST_CACHED else _is_value.__wrapped__)(cell)


@lru_cache(maxsize=4096)
def _is_value(text: str) -> bool:
    if re.match(r"\s*[-+<>.]?\d\S*\s*$", text) or written(text):
        return True
    if not re.search(r"\d", text):
        return text in (ERROR_CELL, UNCALCULATED)
    return bool(spelling(text)) or duration(text) is not None or is_placeholder(text)


def is_word(cell: object) -> bool:
    """Tell whether a cell is text that could name something: no value, blank or ``n/a``."""
    return not is_nothing(cell) and not is_value(cell)


def cell_text(cell: object) -> str:
    """Write a cell of a header or a title as text, on one line."""
    if isinstance(cell, dt.date):
        return f"{cell:%Y-%m-%d}"
    if isinstance(cell, Serial1904) and (date := spelling(cell)):
        return date_text(date.days[""])
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return " ".join(text.replace("\ufeff", "").split())


def filled(row: Iterable[object]) -> list[object]:
    return [cell for cell in row if not is_blank(cell)]


def column_of(rows: Iterable[Row], at: int) -> list[object]:
    """Return the cells of a column that hold something."""
    return [row[at] for row in rows if at < len(row) and not is_nothing(row[at])]


def mostly_values(cells: Row) -> bool:
    return 2 * sum(map(is_value, cells)) > len(cells)
