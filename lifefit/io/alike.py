"""Sort the parts of an input into sets, each of which can be read as one table."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lifefit.errors import DataError
from lifefit.tables import layout
from lifefit.tables.dates import spelling
from lifefit.tables.headers import header, plain
from lifefit.tables.nevada import names_a_period
from lifefit.tables.numbers import written
from lifefit.tables.roles import Reading
from lifefit.tables.status_words import is_status_word, label
from lifefit.tables.table import Cells, Table, blanks, distinct, sample

LABEL_ROLES = (None, "id", "system", "group", "mode")
_DATE_ROLES = ("shipped", "returned", "cutoff", "start", "end", "failed")
_FLAGS = {"0", "1", "true", "false", "yes", "no"}
# What a part shows whose cells can be read in two ways.
_OPEN = "?"
_TITLES = {"date_order": "order of day and month", "decimal": "decimal mark"}


class Alike(NamedTuple):
    """The positions of some parts, the options that other parts settle, and what to beware of."""

    members: list[int]
    options: dict[str, Any]
    cautions: list[str]


def sets_of(
    parts: Sequence[Table], options: Mapping[str, Any], named: Collection[str]
) -> list[Alike]:
    """Put together the parts that have the same columns, and write their cells in one way."""
    shown = {
        "date_order": [_shown(_text_columns(p, _DATE_ROLES, named), _order) for p in parts],
        "decimal": [_shown(_text_columns(p, _number_roles(p), named), _mark) for p in parts],
    }
    # A decimal mark goes with a separator, so only files with the same one vouch for each other.
    circles: dict[str, list[Any]] = {
        "date_order": [None] * len(parts),
        "decimal": [part.separator for part in parts],
    }
    ways = {way: _settled(shown[way], circles[way], options.get(way)) for way in shown}
    if {"dmy", "mdy"} <= set(ways["date_order"]) and _order(str(options.get("cutoff"))) == _OPEN:
        raise DataError(
            "Some dates are day first and some month first. Write cutoff= as 2024-12-31."
        )
    codes = _settled([_codes(part, named) for part in parts], circles["date_order"], None)
    counts = _counts(parts) if options.get("count") is None else [None] * len(parts)
    kinds: dict[Any, list[int]] = {}
    for at, part in enumerate(parts):
        writing = (*(way[at] for way in ways.values()), codes[at], counts[at])
        # Real dates beside text would look like a column that a spreadsheet half converted.
        writing += (ways["date_order"][at] and _has_real_dates(part),)
        separator = part.separator if ways["decimal"][at] == _OPEN else None
        kind = frozenset(part.columns), part.headed, _last_period(part), separator, writing
        kinds.setdefault(at if _two_lists(part) else kind, []).append(at)
    sets = []
    for members in kinds.values():
        first = members[0]
        found = Alike(members, {} if counts[first] is None else {"count": counts[first]}, [])
        for way, title in _TITLES.items():
            own, value, given = (
                {shown[way][at] for at in members},
                ways[way][first],
                options.get(way),
            )
            if given and value != given:
                found.options[way] = value
                found.cautions.append(f"Its own {title}, {value!r}, was used, and not {given!r}.")
            elif _OPEN in own and value not in own:
                found.options[way] = value
            elif value == _OPEN and len(set(shown[way]) - {None, _OPEN}) > 1:
                found.cautions.append(
                    f"It does not show its {title}, and the rest differ. Pass {way}= to be sure."
                )
        sets.append(found)
    return sets


def _settled(shown: list[Any], circles: Sequence[Any], given: Any) -> list[Any]:
    """Give a part that shows no way the one that was given, or that its circle agrees on."""
    proved: dict[Any, set[Any]] = {circle: set() for circle in circles}
    for own, circle in zip(shown, circles, strict=True):
        proved[circle] |= {own} - {None, _OPEN}
    if given and len(set().union(*proved.values())) < 2:
        return [given] * len(shown)
    usual = given or min(filter(None, shown), default=None)
    agreed = {circle: given or min(ways) for circle, ways in proved.items() if len(ways) == 1}
    return [
        agreed.get(circle, given or own or usual) if own in (None, _OPEN) else own
        for own, circle in zip(shown, circles, strict=True)
    ]


def _text_columns(part: Table, roles: Collection[Any], named: Collection[str]) -> list[Cells]:
    return [
        cells
        for name, cells in part.columns.items()
        if cells.dtype.kind in "OU"
        and (header(name).role in roles or plain(str(name)).strip() in named)
    ]


def _number_roles(part: Table) -> set[str | None]:
    """Return the roles of the columns that bear on the lives. The time may have none."""
    roles = {header(name).role for name in part.columns} - set(LABEL_ROLES)
    return roles | ({None} if roles.isdisjoint({"time", "lower", "shipped"}) else set())


def _shown(columns: list[Cells], shows: Callable[[Any], str | None]) -> str | None:
    """Return the one way of writing that some columns prove, or that they leave it open."""

    def ways(each: Iterable[list[Any]]) -> set[str | None]:
        texts = {cell for cells in each for cell in cells if isinstance(cell, str)}
        return set(map(shows, texts)) - {None}

    found = ways(map(sample, columns))
    if found == {_OPEN}:
        found = ways(distinct(cells)[1] for cells in columns)
    found = found - {_OPEN} or found
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=4096)
def _order(cell: str) -> str | None:
    found = spelling(cell)
    days = {order: found.days[order] for order in ("dmy", "mdy") if found and order in found.days}
    return min(days) if len(days) == 1 else _OPEN if len(set(days.values())) > 1 else None


@lru_cache(maxsize=4096)
def _mark(cell: str) -> str | None:
    number = written(cell) if "," in cell or "." in cell else None
    if number is None or number.point == number.comma:
        return None
    return "," if np.isnan(number.point) else "." if np.isnan(number.comma) else _OPEN


def _codes(part: Table, named: Collection[str]) -> str | None:
    """Tell whether a part's status is in words or in flags, which one column cannot mix."""
    for name, cells in part.columns.items():
        if header(name).role in layout.STATUS_ROLES or plain(str(name)).strip() in named:
            labels = set(map(label, set(map(str, sample(cells)))))
            if "t" not in labels and any(map(is_status_word, labels)):
                return "words"
            if labels and labels <= _FLAGS and header(name).role in layout.STATUS_ROLES:
                return "flags"
    return None


def _counts(parts: Sequence[Table]) -> list[Any]:
    """Return ``count=`` for the parts in which a column such as "n" only numbers the rows.

    Rows that are numbered afresh in each part would pass for counts once joined.
    """
    shown: list[Any] = []
    for part in parts:
        reading = Reading(part, {})
        names = [] if _last_period(part) else reading.with_role("count")
        try:
            chosen = layout.count_column(reading) if names else None
        except DataError:
            names = []
        shown.append((chosen or False) if names and names != [chosen] else None)
    # A few rows cannot show it.
    longer = {own for own, part in zip(shown, parts, strict=True) if len(part) > 3}
    usual = longer.pop() if len(longer) == 1 else None
    return [
        usual if len(part) <= 3 and (not usual or usual in part.columns) else own
        for own, part in zip(shown, parts, strict=True)
    ]


def _has_real_dates(part: Table) -> bool:
    dated = (cells for name, cells in part.columns.items() if header(name).role in _DATE_ROLES)
    return any(isinstance(c, dt.date | np.datetime64) for cells in dated for c in sample(cells))


def _two_lists(part: Table) -> bool:
    """Tell failures beside suspensions. Joined, the shorter list's end would look like gaps."""
    roles = {header(name).role for name in part.columns}
    both = roles & {"failures", "failed"} and roles & {"suspensions", "survived"}
    return bool(both) and "time" not in roles


def _last_period(part: Table) -> Any:
    """Return the last period that a Nevada chart has filled in."""
    periods = [name for name in reversed(part.columns) if names_a_period(name)]
    return next((name for name in periods if not blanks(part.columns[name]).all()), None)
