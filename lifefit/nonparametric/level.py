"""The confidence and side of a bound, and the tables and names that go with them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.data.life_data import LifeData, records_of
from lifefit.empirical.risk_sets import Levels
from lifefit.inference.level import SIDES
from lifefit.reports.blocks import Block, Paragraph, Table
from lifefit.tables.problems import name_rows

_MOST_ROWS = 40


@dataclass(frozen=True)
class Level:
    """A checked confidence and side."""

    confidence: float
    side: str

    @classmethod
    def of(cls, confidence: float, side: str) -> Level:
        """Check a user's options."""
        checked = _options.fraction("confidence", confidence)
        return cls(checked, _options.choice("side", side, SIDES))

    @property
    def levels(self) -> Levels:
        """The probabilities of the lower and upper bounds; 0 or 1 on an open side."""
        rest = 1 - self.confidence
        one_sided = {"lower": (rest, 1.0), "upper": (0.0, self.confidence)}
        return one_sided.get(self.side, (rest / 2, 1 - rest / 2))

    def phrase(self, method: str) -> str:
        """Write ``90% two-sided beta-product bounds``."""
        if not method:
            return "no bounds"
        percent = _text.percent(self.confidence)
        if self.side == "two-sided":
            return f"{percent} two-sided {method} bounds"
        return f"{percent} one-sided {self.side} {method} bound"

    def labelled(self, table: pd.DataFrame, method: str, remark: str = "") -> pd.DataFrame:
        """Give a table the title and the ``attrs`` that say what its bounds are."""
        table.columns.name = self.phrase(method) + remark
        table.attrs = {"confidence": self.confidence, "side": self.side, "bounds": method}
        return table


def age(time: float, unit: str | None = None) -> str:
    """Write an age that the user gave, without rounding it."""
    return _text.with_unit(f"{time:,.10g}", unit)


def rows_named(data: LifeData, mask: Array) -> str:
    """Name the rows of the user's table that a mask over its sample picks."""
    records = records_of(data)
    return name_rows(records.problems.record_labels, np.flatnonzero(records.count > 0)[mask])


def rows_to_print(table: pd.DataFrame) -> pd.DataFrame:
    """Return a short table whole, and evenly spaced rows of a long one."""
    shown = len(table) if len(table) <= _MOST_ROWS else _MOST_ROWS // 2
    return table.iloc[np.linspace(0, len(table) - 1, shown).round().astype(int)]


def printed(shown: pd.DataFrame, rows: int, titles: dict[str, str]) -> list[Block]:
    """Return a table's blocks, saying so if it is not all there."""
    remark = Paragraph(f"{len(shown)} of {rows:,} rows are shown; .table holds them all.")
    return [Table(shown, titles), *([remark] if len(shown) < rows else [])]
