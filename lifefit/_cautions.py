"""How serious a caution is, so that a result can put the most serious first.

A plain string says that the answer may be wrong, and ranks highest. Lesser cautions are marked.
"""

from __future__ import annotations

from collections.abc import Iterable


class Limitation(str):
    """The answer stands, but the data say little about it."""

    __slots__ = ()


class Footnote(str):
    """Worth knowing, and no reason to doubt the answer."""

    __slots__ = ()


def most_serious_first(*cautions: Iterable[str]) -> tuple[str, ...]:
    """Join lists of cautions, each text once. Equally serious ones keep their order."""
    texts = dict.fromkeys(text for some in cautions for text in some)
    return tuple(sorted(texts, key=lambda t: (isinstance(t, Footnote), isinstance(t, Limitation))))


def is_serious(caution: str) -> bool:
    """Tell whether a caution says that the answer may be wrong."""
    return not isinstance(caution, Limitation | Footnote)


def prefixed(prefix: str, cautions: Iterable[str]) -> list[str]:
    """Say whose cautions these are, keeping how serious each is."""
    return [type(text)(f"{prefix}: {text}") for text in cautions]
