"""The messages in the cells of a table of groups, of which a DataFrame may keep only the English.

They travel beside the table, in its ``attrs``, so that a report can translate any of its rows.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Self

import pandas as pd

from lifefit._messages import Message, tr_in
from lifefit.io.recipes import rebuilt, recipe_of

STATUSES: dict[str, str] = {
    str(word): word
    for word in (
        *(tr_in("fit status", "ok"), tr_in("fit status", "pooled")),
        *(tr_in("fit status", "fallback"), tr_in("fit status", "no_estimate")),
        tr_in("fit status", "bad_data"),
    )
}
_AGAINST_PEERS = tr_in("against peers", "worse"), tr_in("against peers", "better")
_KEY = "_wording"
# JSON never holds this, and it sorts before any word.
_SEPARATOR = "\x1f"


class _Wording(tuple[()]):
    """To pandas this is an empty tuple, which it need not copy, compare or write to Parquet."""

    messages: tuple[str, ...] = ()

    def __deepcopy__(self, memo: object) -> Self:
        return self


def wording(cells: Iterable[str]) -> dict[str, object]:
    """Return the entry of ``attrs`` that keeps the distinct messages among some cells."""
    kept = _Wording()
    kept.messages = tuple(text for text in dict.fromkeys(cells) if isinstance(text, Message))
    return {_KEY: kept}


def cell_words(table: pd.DataFrame) -> list[str]:
    """Return the ``words`` of a ``Table`` of those groups. A file keeps none of the messages."""
    messages = getattr(table.attrs.get(_KEY), "messages", ())
    return [*STATUSES.values(), *_AGAINST_PEERS, *messages]


def packed(text: str) -> str:
    """Return a message as plain text, in which it can cross a cluster. It sorts as its English."""
    return f"{text}{_SEPARATOR}{json.dumps(recipe_of(text), separators=(',', ':'))}"


def unpacked(text: str) -> str:
    """Invert ``packed``."""
    english, _, recipe = text.rpartition(_SEPARATOR)
    return rebuilt(english, json.loads(recipe))


def followed(first: str, second: str) -> str:
    """Put two texts in one cell. Either may be empty."""
    return first + (" " + second) if first and second else first or second
