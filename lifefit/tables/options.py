"""The keywords that say what a table holds."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, TypedDict

from lifefit import _options
from lifefit.tables.rounding import ROUNDINGS

CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "same_day": ("interval", "half", "first", "exclude"),
    "ages": ("interval", "end", "middle"),
    "rounding": tuple(ROUNDINGS),
    "last_row": ("total", "unit"),
}
_SYNONYMS = {"as_of": "cutoff", "sep": "separator", "delimiter": "separator", "unit": "time_unit"}


class ColumnOptions(TypedDict, total=False):
    """The keywords of ``LifeData.from_frame``, which describes them."""

    time: str | None
    status: str | Literal[False] | None
    failed: Any
    suspended: Any
    count: str | Literal[False] | None
    lower: str | None
    upper: str | None
    entry: str | Literal[False] | None
    truncation: str | float | Literal[False] | None
    failures: str | None
    suspensions: str | None
    time_unit: str | None
    decimal: str | None
    shipped: str | None
    returned: str | None
    cutoff: Any
    shipments: Any
    date_order: str | None
    same_day: str | None
    ages: str | None
    stack: bool | Sequence[str] | None
    sudden_death: bool | None
    cumulative: bool | None
    independent: bool
    last_row: str | None
    skip_bad_rows: bool
    rounded_to: float | str | None
    rounding: str | None


def checked_options(
    options: Mapping[str, Any], known: Collection[str] = tuple(ColumnOptions.__annotations__)
) -> dict[str, Any]:
    """Return the options that were given, refusing a misspelt one."""
    for name in options:
        if name not in known:
            close = difflib.get_close_matches(_SYNONYMS.get(name, name), list(known), n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"There is no option {name!r}.{hint}")
    return {
        name: _options.choice(name, value, CHOICES[name]) if name in CHOICES else value
        for name, value in options.items()
        if value is not None
    }
