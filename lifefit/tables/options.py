"""The keywords that say what a table holds."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, TypedDict, get_args, get_origin, get_type_hints

from lifefit import _options

Options = Mapping[str, object]
Rounding = Literal["up", "nearest", "down"]
_SYNONYMS = {"as_of": "cutoff", "sep": "separator", "delimiter": "separator", "unit": "time_unit"}


class ColumnOptions(TypedDict, total=False):
    """The keywords of ``LifeData.from_frame``, which describes them."""

    time: str | None
    status: str | Literal[False] | None
    failed: object
    suspended: object
    count: str | Literal[False] | None
    lower: str | None
    upper: str | None
    entry: str | Literal[False] | None
    truncation: str | float | Literal[False] | None
    failures: str | None
    suspensions: str | None
    time_unit: str | None
    decimal: Literal[".", ","] | None
    shipped: str | None
    returned: str | None
    cutoff: object
    shipments: object
    date_order: Literal["dmy", "mdy", "ymd"] | None
    same_day: Literal["interval", "half", "first", "exclude"] | None
    ages: Literal["interval", "end", "middle"] | None
    stack: bool | Sequence[str] | None
    sudden_death: bool | None
    cumulative: bool | None
    independent: bool
    last_row: Literal["total", "unit"] | None
    skip_bad_rows: bool
    rounded_to: float | str | None
    rounding: Rounding | None


# The words that an option allows, where it is a ``Literal`` or None.
CHOICES: dict[str, tuple[str, ...]] = {
    name: get_args(get_args(hint)[0])
    for name, hint in get_type_hints(ColumnOptions).items()
    if get_args(hint) and get_origin(get_args(hint)[0]) is Literal
}


def checked_options(
    options: Options, known: Collection[str] = tuple(ColumnOptions.__annotations__)
) -> dict[str, object]:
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
