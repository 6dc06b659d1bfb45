"""Sort the parts of an input into sets, each of which can be read as one table."""

from __future__ import annotations

import datetime as dt
import itertools
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.io.folders import some
from lifefit.io.parts import LABEL_ROLES, Options, named_columns, stacked
from lifefit.tables import layout
from lifefit.tables.dates import spelling
from lifefit.tables.headers import STATUS_ROLES, folded, header
from lifefit.tables.nevada import names_a_period
from lifefit.tables.numbers import written
from lifefit.tables.roles import Reading
from lifefit.tables.status_words import is_status_word, label
from lifefit.tables.table import Cells, Table, blanks, distinct, sample

_DATE_ROLES = ("shipped", "returned", "cutoff", "start", "end", "failed")
_FLAGS = {"0", "1", "true", "false", "yes", "no"}
# What a part shows whose cells can be read in two ways.
_OPEN = "?"
_TITLES = {"date_order": tr("order of day and month"), "decimal": tr("decimal mark")}


class Set(NamedTuple):
    """Alike parts as one table, and their name in messages, which the only set goes without.

    ``members`` are their positions among all the parts, and ``options`` what the others settle.
    """

    name: str
    table: Table
    members: list[int]
    options: dict[str, object]
    cautions: list[str]


def sorted_into_sets(parts: Sequence[Table], names: Sequence[str], options: Options) -> list[Set]:
    """Join the parts that have the same columns, and write their cells in one way."""
    named = named_columns(options)
    shown = {
        "date_order": [_shown(_text_columns(p, _DATE_ROLES, named), _order) for p in parts],
        "decimal": [_shown(_text_columns(p, _number_roles(p), named), _mark) for p in parts],
    }
    orders = _settled(shown["date_order"], options.get("date_order"))
    # A decimal mark goes with a separator, so only files with the same one vouch for each other.
    marks = _settled(shown["decimal"], options.get("decimal"), [p.separator for p in parts])
    if {"dmy", "mdy"} <= set(orders) and _order(str(options.get("cutoff"))) == _OPEN:
        raise DataError(
            "Some dates are day first and some month first. Write cutoff= as 2024-12-31."
        )
    codes = _settled([_codes(part, named) for part in parts])
    counts = _counts(parts) if options.get("count") is None else [None] * len(parts)
    kinds: dict[Hashable, list[int]] = {}
    for at, part in enumerate(parts):
        # Real dates beside text would look like a column that a spreadsheet half converted.
        writing = orders[at], marks[at], codes[at], counts[at], orders[at] and _has_real_dates(part)
        separator = part.separator if marks[at] == _OPEN else None
        kind = frozenset(part.columns), part.headed, _last_period(part), separator, writing
        kinds.setdefault(at if _two_lists(part) else kind, []).append(at)
    sets = []
    for members in kinds.values():
        first, name = members[0], some([names[at] for at in members]) if len(kinds) > 1 else ""
        table = replace(stacked([parts[at] for at in members]), notes=(), cautions=())
        found = Set(name, table, members, {}, [])
        if counts[first] is not None:
            found.options["count"] = counts[first]
        for way, value in (("date_order", orders[first]), ("decimal", marks[first])):
            own, given, title = {shown[way][at] for at in members}, options.get(way), _TITLES[way]
            if given and value != given:
                found.options[way] = value
                found.cautions.append(
                    tr(
                        "Its own {title}, {value!r}, was used, and not {given!r}.",
                        title=title,
                        value=value,
                        given=given,
                    )
                )
            elif _OPEN in own and value not in own:
                found.options[way] = value
            elif value == _OPEN and len(set(shown[way]) - {None, _OPEN}) > 1:
                found.cautions.append(
                    tr(
                        "It does not show its {title}, and the rest differ. Pass {way}= to be "
                        "sure.",
                        title=title,
                        way=way,
                    )
                )
        sets.append(found)
    return sets


def _settled(
    shown: list[str | None], given: object = None, circles: Sequence[Hashable] = ()
) -> list[object]:
    """Give a part that shows no way the one that was given, or that its circle agrees on."""
    pairs = list(itertools.zip_longest(shown, circles))
    proofs = {(way, circle) for way, circle in pairs if way not in (None, _OPEN)}
    if given and len({way for way, _ in proofs}) < 2:
        return [given] * len(shown)
    usual = min(filter(None, shown), default=None)
    rivals = Counter(circle for _, circle in proofs)
    agreed = {circle: way for way, circle in proofs if rivals[circle] == 1}
    return [
        (given or agreed.get(circle) or own or usual) if own in (None, _OPEN) else own
        for own, circle in pairs
    ]


def _text_columns(part: Table, roles: Collection[object], named: Collection[str]) -> list[Cells]:
    return [
        cells
        for name, cells in part.columns.items()
        if cells.dtype.kind in "OU" and (header(name).role in roles or folded(name) in named)
    ]


def _number_roles(part: Table) -> set[str | None]:
    """Return the roles of the columns that bear on the lives. The time may have none."""
    roles = {header(name).role for name in part.columns} - set(LABEL_ROLES)
    return roles | ({None} if roles.isdisjoint({"time", "lower", "shipped"}) else set())


def _shown(columns: list[Cells], shows: Callable[[str], str | None]) -> str | None:
    """Return the one way of writing that some columns prove, or that they leave it open."""

    def ways(each: Iterable[Iterable[object]]) -> set[str | None]:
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
        if header(name).role in STATUS_ROLES or folded(name) in named:
            labels = set(map(label, set(map(str, sample(cells)))))
            if "t" not in labels and any(map(is_status_word, labels)):
                return "words"
            if labels and labels <= _FLAGS and header(name).role in STATUS_ROLES:
                return "flags"
    return None


def _counts(parts: Sequence[Table]) -> list[Hashable]:
    """Return ``count=`` for the parts in which a column such as "n" only numbers the rows.

    Rows that are numbered afresh in each part would pass for counts once joined.
    """
    shown: list[Hashable] = []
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


def _last_period(part: Table) -> Hashable:
    """Return the last period that a Nevada chart has filled in."""
    periods = [name for name in reversed(part.columns) if names_a_period(name)]
    return next((name for name in periods if not blanks(part.columns[name]).all()), None)
