"""Whether a column's name is that of a temperature, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from lifefit.tables.headers import header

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
_TEMPERATURE = re.compile(r"^(?!.*(delta|range|rise|swing)).*\btemp(erat\w*)?\b")


def names_a_temperature(name: Any) -> bool:
    """Tell whether a column holds temperatures, with or without their unit."""
    return bool(temperature_unit(name) or _TEMPERATURE.search(header(name).text))


def temperature_unit(name: Any) -> str | None:
    """Return "c", "k" or "f", or None where the name does not settle it."""
    text = unicodedata.normalize("NFKC", str(name).replace("º", "°")).casefold().strip()
    if re.search(r"\d ?/|inv|delta|δ", text):
        # A reciprocal or a difference names a unit, and is no temperature.
        return None
    found = {letter for match in _UNIT_LETTER.findall(text) for letter in match if letter}
    found |= {unit for word, unit in TEMPERATURE_WORDS.items() if word in text}
    return found.pop() if len(found) == 1 else None
