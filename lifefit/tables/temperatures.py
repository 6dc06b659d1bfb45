"""The unit of temperature that a column's name gives."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

TEMPERATURE_WORDS = {
    "celsius": "c",
    "centigrade": "c",
    "kelvin": "k",
    "kelvins": "k",
    "fahrenheit": "f",
}
# A lone letter is a unit only in brackets, or after a degree or a word for temperature.
_UNIT_LETTER = re.compile(
    r"[(\[] ?([ckf]) ?[)\]]"
    r"|(?:°|(?<![a-z])(?:deg(?:rees?)?|temp(?:erature)?))[\W_]*(?:in[\W_]+)?([ckf])(?![a-z\d])"
    r"|(?:temp.*|(?<![a-z])t[acjs]?)[\W_]+([ckf])$"
)


def temperature_unit(name: Any) -> str | None:
    """Return "c", "k" or "f", or None where the name does not settle it."""
    text = unicodedata.normalize("NFKC", str(name).replace("º", "°")).casefold().strip()
    if re.search(r"\d ?/|inv|delta|δ", text):
        # A reciprocal or a difference names a unit, and is no temperature.
        return None
    found = {letter for match in _UNIT_LETTER.findall(text) for letter in match if letter}
    found |= {unit for word, unit in TEMPERATURE_WORDS.items() if word in text}
    return found.pop() if len(found) == 1 else None
