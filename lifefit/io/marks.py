"""What a workbook says of its cells that their loaded values do not show."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

Position = tuple[int, int]
# The built-in formats that matter here, by their numbers in xls and xlsx.
BUILT_IN_FORMATS = dict.fromkeys((9, 10), "0%") | dict.fromkeys((18, 19, 20, 21, 45, 47), "h:mm")


@dataclass
class Marks:
    """One sheet's cells with no value, its merged ranges, and how its numbers are shown.

    ``shown`` gives, for "percent" or "clock" and a column, the last row that is shown so.
    ``first_year`` is that of day 0 or 1: 1900 or 1904 in Excel, and 1899 in ods.
    """

    broken: dict[Position, str] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    shown: dict[tuple[str, int], int] = field(default_factory=dict)
    first_year: int = 1900


def kind_of_format(code: str) -> str | None:
    """Tell whether a number format shows a percentage, or a time with no date."""
    bare = re.sub(r'"[^"]*"|\\.|\[[^\]]*\]', "", code[:255].lower())
    if "%" in bare:
        return "percent"
    return (
        "clock"
        if re.search("[hs]", bare) and not re.search("y|mmm|m[-/.]d|d[-/.]m", bare)
        else None
    )
