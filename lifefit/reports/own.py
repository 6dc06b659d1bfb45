"""The user's own text and tables as blocks. Nothing in them is markup, and none is translated."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._messages import Message, dated, numeral, tr, tr_in
from lifefit.reports.blocks import Block, Caution, Paragraph, Table
from lifefit.reports.sections import Section, first_rows

_MOST_ROWS = 1000
# A column whose numbers need more digits than this was computed, and is rounded.
_TYPED_DIGITS, _COMPUTED_DIGITS = 10, 6
# The columns that lifefit's tables of bounds have beside estimate, lower and upper.
_HEADERS: dict[str, str] = {
    "standard_error": tr_in("column", "standard error"),
    "at_risk": tr_in("column", "at risk"),
}
_AXES = tr_in("column", "time"), tr_in("column", "age"), tr_in("column", "percent")


@dataclass(frozen=True, eq=False)
class _Typed(Table):
    """A table whose cells are already written."""

    texts: Sequence[Sequence[str]] = ()
    shown: Sequence[Sequence[object]] = ()

    def cells(self) -> list[list[str]]:
        return list(map(list, self.texts))

    def values(self) -> Sequence[Sequence[object]]:
        return self.shown


def text_section(text: str) -> Section:
    """Return a paragraph for each run of lines. A message, such as a conclusion, stays one."""
    if isinstance(text, Message):
        return Section([Paragraph(text)])
    runs = re.split(r"\n\s*\n", text.replace("\r\n", "\n").strip())
    return Section([Paragraph(re.sub(r"[ \t]*\n[ \t]*", "\n", run)) for run in runs])


def table_section(frame: pd.DataFrame, caption: str) -> Section:
    """Return a table, with the cautions and the kind of bounds that lifefit's own tables carry."""
    shown, remarks = first_rows(frame, _MOST_ROWS)
    level = frame.columns.name if "confidence" in frame.attrs else None
    if isinstance(level, str):
        bounds = _text.sentence(level)
        caption = caption + " (" + level + ")" if caption else bounds
    table = Table(shown, _HEADERS, _AXES, caption) if level else _as_typed(shown, caption)
    warned = frame.attrs.get("warnings", ())
    cautions: list[Block] = [Caution(text) for text in warned if isinstance(text, str)]
    return Section([*cautions, table, *remarks], sheets={"Table": frame.copy()})


def _as_typed(frame: pd.DataFrame, caption: str) -> Table:
    """Return a table that shows the user's numbers in full, and has no row numbers."""
    index = frame.index
    counting = index.names == [None] and index.equals(pd.RangeIndex(len(index)))
    levels = [] if counting else [index.get_level_values(n) for n in range(index.nlevels)]
    columns = [*levels, *(frame.iloc[:, at] for at in range(frame.shape[1]))]
    header = [Message(_name(column.name)) for column in columns]
    values = [column.tolist() for column in columns]
    rows = [list(row) for row in zip(*map(_cells, values), strict=True)]
    return _Typed(
        frame, caption=caption, texts=[header, *rows], shown=list(zip(*values, strict=True))
    )


def _name(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(str(part) for part in parts if part is not None).strip()


def _cells(values: list[object]) -> list[str]:
    floats = [value for value in values if isinstance(value, float) and np.isfinite(value)]
    # Sums such as 0.1 + 0.2 are off in their last digits.
    typed = all(float(f"{v:.{_TYPED_DIGITS}g}") == float(f"{v:.14g}") for v in floats)
    decimals = max((len(_in_full(value).partition(".")[2]) for value in floats), default=0)

    def cell(value: object) -> str:
        if isinstance(value, str) or pd.isna(value) is True:
            return value if isinstance(value, str) else ""
        if isinstance(value, float) and np.isfinite(value):
            if typed and decimals <= _TYPED_DIGITS and abs(value) < 1e15:
                return numeral(f"{value:.{decimals}f}")
            whole = 1e5 <= abs(value) < 1e15 and not typed
            if typed or whole:
                return numeral(f"{value:.0f}" if whole else f"{value:.{_TYPED_DIGITS}g}")
            return numeral(_text.probability(value, _COMPUTED_DIGITS).replace(",", ""))
        if isinstance(value, bool):
            return tr("True") if value else tr("False")
        if isinstance(value, dt.datetime):
            return dated(value) + f" {value:%H:%M:%S}" * (value.time() != dt.time())
        return dated(str(value)) if isinstance(value, dt.date | pd.Period) else str(value)

    return list(map(cell, values))


def _in_full(value: float) -> str:
    return np.format_float_positional(float(f"{value:.14g}"), trim="-")
