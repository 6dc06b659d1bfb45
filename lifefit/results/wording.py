"""Name what a result is about: its distribution, and the subset of the data."""

from __future__ import annotations

import re
from collections.abc import Iterable

from lifefit._messages import Message, Template, joined, numeral, tr, tr_in
from lifefit.data.life_data import LifeData, records_of
from lifefit.tables.records import Provenance

_LONGEST_SUBSET = 80


def parameters_listed(parts: Iterable[str]) -> str:
    """Join numbers with a mark that cannot be taken for a decimal comma."""
    return joined(tr_in("between numbers", ", "), parts)


def in_words(life: object) -> str:
    """Write a distribution, or a number, to six digits: ``Weibull(beta 1.5, eta 986.213)``."""
    if isinstance(phrase := getattr(life, "_phrase", None), str):
        return phrase
    return parameters_listed(map(_rounded, repr(life).replace("=", " ").split(", ")))


def _rounded(text: str) -> str:
    parts = re.split(r"(\d+\.\d+(?:e[-+]?\d+)?)", text)
    parts[1::2] = [numeral(f"{float(part):.6g}") for part in parts[1::2]]
    return joined("", parts)


def with_subset(title: str, source: LifeData | Provenance | None) -> str:
    """Follow a title with the rows that ``split`` or ``filter`` kept, if they kept only some."""
    read = records_of(source).provenance if isinstance(source, LifeData) else source
    notes = [note for note in (read.notes if read else ()) if note.startswith("A subset, ")]
    if not notes:
        return title
    kept = joined("; ", map(_condition, notes))
    return title + " (" + (kept if len(kept) <= _LONGEST_SUBSET else tr("a subset")) + ")"


def _condition(note: str) -> str:
    recipe = note.recipe if isinstance(note, Message) else None
    if isinstance(recipe, Template) and isinstance(kept := recipe.values.get("condition"), str):
        return kept
    # An older saved fit holds only the English.
    return note.partition(": ")[2].removesuffix(".")
