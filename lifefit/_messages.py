"""English text that remembers how it was made, so that a report can say it in another language.

A result is computed once, and may be reported in any language later. So a ``Message`` is an
ordinary English ``str`` that also keeps its template and values. A plain ``str`` among those
values is the user's own text, or code, and is never translated.

``+``, ``* bool`` and ``strip`` keep a message whole. An f-string or ``str.join`` would flatten it:
use ``tr`` and ``joined``.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self, SupportsIndex


class Template(NamedTuple):
    """An entry of the catalogues, and the values of its fields."""

    text: str
    values: Mapping[str, object]
    context: str | None = None
    quantity: float | None = None
    """What chooses among the plural forms, if it has any."""


class Made(NamedTuple):
    """Text that needs no catalogue: "joined", "capitalised", "stripped", "number" or "date"."""

    how: str
    parts: tuple[str, ...]


class Message(str):
    """English text, with the ``recipe`` that makes it in any language."""

    recipe: Template | Made

    def __new__(cls, text: str = "", recipe: Template | Made | None = None) -> Self:
        message = super().__new__(cls, text)
        kept = text.recipe if isinstance(text, Message) else None
        message.recipe = recipe or kept or Made("joined", (text,))
        return message

    def __deepcopy__(self, memo: object) -> Self:
        # It never changes, and pandas copies a table's attrs at every step.
        return self

    def __add__(self, other: str) -> Message:
        return joined("", (self, other)) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> Message:
        return joined("", (other, self)) if isinstance(other, str) else NotImplemented

    def __mul__(self, times: SupportsIndex) -> Message:
        return joined("", [self] * times)

    __rmul__ = __mul__

    def strip(self, chars: str | None = None, /) -> Message:
        """Strip the message, in whatever language it is said."""
        return Message(super().strip(chars), Made("stripped", (self, chars or " \n\t")))


def tr(text: str, /, **values: object) -> Message:
    """Fill in a template, as ``str.format`` does. It must be a literal, with named fields.

    Messages among the values are translated, and numbers and dates follow the locale. Text stays
    as it is, and so does any field with ``!r`` or ``!s``, which suits code.
    """
    return Message(text.format_map(values), Template(text, values))


def tr_in(context: str, text: str, /, **values: object) -> Message:
    """As ``tr``, for English words that translate differently from place to place."""
    return Message(text.format_map(values), Template(text, values, context))


def tr_count(singular: str, plural: str, count: float, /, **values: object) -> Message:
    """As ``tr``, in the form that suits the count, which is also the field ``n``."""
    values["n"] = count
    english = singular if count == 1 else plural
    return Message(english.format_map(values), Template(english, values, None, count))


def joined(separator: str, parts: Iterable[str]) -> Message:
    """Join texts as ``separator.join(parts)`` does."""
    pieces = tuple(piece for part in parts for piece in (separator, part))[1:]
    return Message("".join(pieces), Made("joined", pieces))


def numeral(english: str) -> Message:
    """Mark text such as ``1,200.5``, ``90%`` or ``B0.1``, whose only marks are a number's."""
    return Message(english, Made("number", (english,)))


def dated(date: dt.date | str) -> Message:
    """Mark a day or a month. In English it stays as ``2025-06-30`` or ``2025-06``."""
    english = date if isinstance(date, str) else f"{date:%Y-%m-%d}"
    return Message(english, Made("date", (english,)))
