"""How serious a caution is, so that a result can put the most serious first.

A plain message says that the answer may be wrong, and ranks highest. Lesser cautions are marked.
"""

from __future__ import annotations

from collections.abc import Iterable

from lifefit._messages import Message, joined


class Limitation(Message):
    """The answer stands, but the data say little about it."""


class Footnote(Message):
    """Worth knowing, and no reason to doubt the answer."""


def most_serious_first(*cautions: Iterable[str]) -> tuple[str, ...]:
    """Join lists of cautions, each text once. Equally serious ones keep their order."""
    texts = dict.fromkeys(text for some in cautions for text in some)
    return tuple(sorted(texts, key=lambda t: (isinstance(t, Footnote), isinstance(t, Limitation))))


def is_serious(caution: str) -> bool:
    """Tell whether a caution says that the answer may be wrong."""
    return not isinstance(caution, Limitation | Footnote)


def prefixed(prefix: str, cautions: Iterable[str]) -> list[str]:
    """Say whose cautions these are, keeping how serious each is."""
    kinds = ((type(text) if isinstance(text, Message) else Message, text) for text in cautions)
    return [kind(joined(": ", (prefix, text))) for kind, text in kinds]
