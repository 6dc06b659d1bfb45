"""The recipes of messages as plain data, so that a saved fit can be reported in any language.

A file is not trusted. Its recipe is used only if it is small, asks for plain formats, and makes
exactly the English that is stored beside it. Otherwise that English stands alone.
"""

from __future__ import annotations

import datetime as dt
import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from lifefit import _text
from lifefit._language import FIELD
from lifefit._messages import Made, Message, Template
from lifefit.tables.records import Provenance

# No width, and at most 99 digits.
_NUMBER_FORMAT = re.compile(r"\+?,?(\.[0-9]{1,2})?[defg%]?")
_DEEPEST, _MOST_STRIPPED = 30, 20
# Saying a message may take this many steps for each character of its English.
_STEPS = 50
_UNUSABLE = (KeyError, IndexError, TypeError, ValueError, OverflowError)


class _Shown:
    """Stands for a value that is neither text nor a number, such as a date that names a column."""

    def __init__(self, code: str, text: str) -> None:
        self._code, self._text = code, text

    def __repr__(self) -> str:
        return self._code

    def __str__(self) -> str:
        return self._text

    def __format__(self, form: str) -> str:
        return self._text


class _Values(dict[str, object]):
    """A template's values. Another plural form may have a field that this one lacks."""

    def __missing__(self, name: str) -> _Shown:
        return _Shown("?", "?")


class _Built(NamedTuple):
    """A value from a file, and the steps that it takes to say it once."""

    value: object
    steps: int


def recipes_of(provenance: Provenance) -> dict[str, object]:
    """Return a recipe for each note, each caution and each fact about the source."""
    return {
        "notes": list(map(recipe_of, provenance.notes)),
        "warnings": list(map(recipe_of, provenance.cautions)),
        "source": {key: recipe_of(text) for key, text in provenance.source.items()},
    }


def with_recipes(provenance: Provenance, recipes: object) -> Provenance:
    """Make messages of a provenance's plain texts, given what ``recipes_of`` returned."""
    parts = _mapping(recipes)
    source = _mapping(parts.get("source"))
    return replace(
        provenance,
        notes=_each_rebuilt(provenance.notes, parts.get("notes")),
        cautions=_each_rebuilt(provenance.cautions, parts.get("warnings")),
        source={key: rebuilt(text, source.get(key)) for key, text in provenance.source.items()},
    )


def _mapping(value: object) -> Mapping[str, object]:
    return value if isinstance(value, dict) else {}


def _each_rebuilt(texts: tuple[str, ...], recipes: object) -> tuple[str, ...]:
    if not isinstance(recipes, list) or len(recipes) != len(texts):
        return texts
    return tuple(map(rebuilt, texts, recipes))


def recipe_of(text: str) -> object:
    """Return what JSON needs to make a message again, or None if its English must do."""
    if not isinstance(text, Message):
        return None
    recipe = _packed(text)
    return recipe if isinstance(rebuilt(str(text), recipe), Message) else None


def rebuilt(english: str, recipe: object) -> str:
    """Return the message that a saved recipe makes, if that is this English, or else the text."""
    try:
        message = _built(recipe, _STEPS * (len(english) + 1), _DEEPEST).value
    except _UNUSABLE:
        return english
    return message if isinstance(message, Message) and message == english else english


def _packed(value: object, *, as_code: bool = False) -> object:
    if type(value) in (str, int) or (type(value) is float and math.isfinite(value)):
        return value
    if as_code or not isinstance(value, str | numbers.Real):
        return {"repr": repr(value), "str": str(value)}
    if isinstance(value, numbers.Real):
        number = int(value) if isinstance(value, numbers.Integral) else float(value)
        return number if math.isfinite(number) else None
    if not isinstance(value, Message):
        return str(value)
    if isinstance(recipe := value.recipe, Made):
        return {"how": recipe.how, "parts": [_packed(part) for part in recipe.parts if part]}
    if recipe.context == "unit" and value != recipe.text:
        # The user's spelling of a unit, such as "hrs", is not the English of its entry.
        return {"unit": str(value)}
    fields = [match for match in FIELD.finditer(recipe.text) if match[1]]
    values = {f[1]: _packed(recipe.values[f[1]], as_code=bool(f[2])) for f in fields}
    packed = {"template": recipe.text, "values": values, "context": recipe.context}
    return {k: v for k, v in packed.items() if v} | (
        {} if recipe.quantity is None else {"count": _packed(recipe.quantity)}
    )


def _built(packed: object, most: int, depth: int) -> _Built:
    """Make one value, or raise one of ``_UNUSABLE``. Nothing longer than ``most`` is made."""
    if isinstance(packed, str):
        return _Built(packed, len(packed) + 1)
    if not isinstance(packed, dict):
        return _Built(_number(packed), 1)
    if not depth:
        raise ValueError("too deep")
    if "repr" in packed:
        code, text = _string(packed["repr"]), _string(packed["str"])
        return _Built(_Shown(code, text), len(code) + len(text) + 1)
    if "unit" in packed:
        unit = _string(packed["unit"])
        return _Built(_text.unit_name(unit), len(unit) + 1)
    return (_made if "how" in packed else _filled)(packed, most, depth - 1)


def _made(packed: dict[str, object], most: int, depth: int) -> _Built:
    if not isinstance(given := packed["parts"], list):
        raise TypeError("no list")
    how, parts, steps = _string(packed["how"]), list[str](), 1
    for part in given:
        built = _built(part, most - steps, depth)
        parts.append(_string(built.value))
        steps = _within(steps + built.steps, most)
    text = "".join(parts)
    if how == "stripped" and len(parts[1]) <= _MOST_STRIPPED:
        text = str(parts[0]).strip(parts[1])
    elif how == "capitalised":
        text = text[:1].upper() + text[1:]
    elif how == "date" and all(type(part) is str for part in parts):
        dt.date.fromisoformat(text if len(text) > len("2025-06") else f"{text}-01")
    elif how not in ("joined", "number"):
        raise ValueError("unknown step")
    return _Built(Message(text, Made(how, tuple(parts))), steps)


def _filled(packed: dict[str, object], most: int, depth: int) -> _Built:
    given = _mapping(packed.get("values"))
    template, built = _string(packed["template"]), dict[str, _Built]()
    steps = _within(len(template) + 1, most)

    def written(field: re.Match[str]) -> str:
        nonlocal steps
        name, conversion, form = field.groups("")
        if not name:
            return field[0][0]
        if name not in built:
            built[name] = _built(given[name], most - steps, depth)
        text = _field(built[name].value, conversion, form)
        steps = _within(steps + max(built[name].steps, len(text)), most)
        return text

    english = FIELD.sub(written, template)
    values = _Values({name: each.value for name, each in built.items()})
    context = _string(packed["context"]) if "context" in packed else None
    count = _number(packed["count"]) if "count" in packed else None
    if count is not None or "n" in values:
        # A translation may show the count, as a number, where the English spells it out.
        values["n"] = _number(values.get("n", count))
    return _Built(Message(english, Template(template, values, context, count)), steps)


def _field(value: object, conversion: str, form: str) -> str:
    if isinstance(value, int | float) and not conversion and _NUMBER_FORMAT.fullmatch(form):
        return format(value, form)
    if form:
        raise ValueError("no plain format")
    return repr(value) if conversion == "!r" else str(value)


def _within(steps: int, most: int) -> int:
    if steps > most:
        raise ValueError("too long")
    return steps


def _string(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError("no text")
    return value


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise TypeError("no number")
    return value
