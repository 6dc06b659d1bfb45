"""The keywords that say how claims and sales are read."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Literal, TypedDict

from pandas.api.types import is_scalar

from lifefit import _options
from lifefit.errors import DataError
from lifefit.tables.options import Options, checked_options
from lifefit.warranty.sides import TITLES


class ReadOptions(TypedDict, total=False):
    """The keywords of ``read_ledger``. False for a column says that there is none."""

    cutoff: object
    by: str | Sequence[str] | None
    shipped: str | Literal[False] | None
    returned: str | None
    built: str | Literal[False] | None
    reported: str | Literal[False] | None
    usage: str | Literal[False] | None
    cost: str | Sequence[str] | Literal[False] | None
    serial: str | Literal[False] | None
    claim_id: str | Literal[False] | None
    count: str | Literal[False] | None
    units: str | Literal[False] | None
    parts: Iterable[Hashable] | None
    warranty_months: float | None
    usage_limit: float | None
    repeats: Literal["all", "first"] | None
    duplicates: Literal["drop", "keep"] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal[".", ","] | None
    sheet: str | Sequence[str] | None
    sales_sheet: str | Sequence[str] | None
    header: int | bool | None
    separator: str | None
    encoding: str | None


def checked(options: Options) -> dict[str, object]:
    """Return the options that were given, with ``by``, ``cost`` and ``parts`` as lists."""
    given = checked_options(options, ReadOptions.__annotations__)
    for name, allowed in (("repeats", ("all", "first")), ("duplicates", ("drop", "keep"))):
        if name in given:
            given[name] = _options.choice(name, given[name], allowed)
    for name in ("warranty_months", "usage_limit"):
        if name in given and not (isinstance(given[name], Real) and given[name] == float("inf")):
            given[name] = _options.number(name, given[name], positive=True)
    if not is_scalar(cutoff := given.get("cutoff")):
        raise DataError(f"cutoff must be one date, such as '2025-06-30', not {cutoff!r}.")
    for name in TITLES:
        if name == "cost" and given.get(name, False) is not False:
            given[name] = _options.names(name, given[name])
        elif isinstance(value := given.get(name), Iterable) and not isinstance(value, str):
            raise DataError(
                f"{name}= takes the name of one column. Only by= and cost= take a list of names."
            )
    if "by" in given:
        given["by"] = _options.names("by", given["by"])
    if (parts := given.get("parts")) is not None:
        if "by" not in given:
            raise DataError("parts= needs by=, the column that names each claim's part.")
        several = isinstance(parts, Iterable) and not isinstance(parts, str)
        given["parts"] = list(parts) if several else [parts]  # type: ignore[call-overload]
    return given


def listed(options: Options, name: str) -> list[Hashable]:
    """Return ``by``, ``cost`` or ``parts``, which is empty where it was not given."""
    return given if isinstance(given := options.get(name), list) else []


def limit(options: Options, name: str) -> float:
    """Return one of the warranty's limits, which is infinite where it was not given."""
    return given if isinstance(given := options.get(name), float) else float("inf")
