"""The keywords that say what a table holds."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, TypedDict, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit.errors import DataError
from lifefit.tables.limits import COUNT

Options = Mapping[str, object]
Rounding = Literal["up", "nearest", "down"]
_FLAGS = {"cumulative", "independent", "skip_bad_rows"}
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
    sudden_death: bool | int | str | Sequence[str] | None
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
    given = {
        name: _options.choice(name, value, CHOICES[name]) if name in CHOICES else value
        for name, value in options.items()
        if value is not None
    }
    if "sudden_death" in given:
        given["sudden_death"] = _sudden_death(given["sudden_death"])
    for name in _FLAGS & given.keys():
        given[name] = _options.flag(name, given[name])
    if "time_unit" in given:
        _check_unit(given["time_unit"])
    return given


def _check_unit(unit: object) -> None:
    """Allow text, and an object that prints as a unit, as those of pint and astropy do."""
    if not isinstance(unit, str) and (isinstance(unit, Iterable) or pd.api.types.is_scalar(unit)):
        raise DataError(f"time_unit= takes a unit's name, such as 'h', not {type(unit).__name__}.")


def _sudden_death(value: object) -> bool | int | str | list[str]:
    """Return a yes or a no, the size of the groups, or the columns that name them."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and value and all(isinstance(v, str) for v in value):
        return list(value)
    if isinstance(value, numbers.Real | np.bool_):
        if value in (0, 1):
            return bool(value)
        if 1 < value <= COUNT and float(value).is_integer():  # type: ignore[operator]
            return int(float(value))
    raise DataError(
        f"sudden_death={value!r} must be True, False, the number of units in a group, or the "
        "column that names each unit's group. Unequal sizes go in a column, named with count=."
    )
