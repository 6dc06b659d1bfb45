"""Say messages in a language: words from its gettext catalogue, numbers and dates from Babel."""

from __future__ import annotations

import datetime as dt
import functools
import gettext
import numbers
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from lifefit._messages import Made, Message, Template
from lifefit.errors import DataError

CATALOGUES = Path(__file__).with_name("locales")
FIELD = re.compile(r"\{\{|\}\}|\{(\w+)(![rs])?(?::([^{}]*))?\}")
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d))?")


def fields_of(template: str) -> set[str]:
    """Return a template's fields as they are written, which a translation must repeat."""
    return {match[0] for match in FIELD.finditer(template) if match[1]}


def has_words(template: str) -> bool:
    """Tell a template that needs translating from one that only joins its fields."""
    return any(letter.isalpha() for letter in FIELD.sub("", template))


@dataclass(frozen=True, eq=False)
class Language:
    """A locale such as "de" or "de_CH", and its catalogue. English needs none."""

    locale: str = "en"
    entries: Mapping[tuple[str | None, str], tuple[str, ...]] = field(default_factory=dict)
    plural_rule: str = "n != 1"
    decimal: str = "."
    thousands: str = ","
    percent: str = "%"

    @property
    def code(self) -> str:
        """The language without its country: "de"."""
        return self.locale.partition("_")[0]

    def say(self, text: str) -> str:
        """Return a message in this language, and any other text as it is."""
        if not isinstance(text, Message):
            return text
        if self.locale == "en":
            return str(text)
        recipe = text.recipe
        return self._made(recipe) if isinstance(recipe, Made) else self._filled(recipe)

    def number(self, english: str) -> str:
        """Rewrite the marks of a number, keeping every digit."""
        marks = {".": self.decimal, ",": self.thousands, "%": self.percent}
        return english.translate(str.maketrans(marks))

    def date(self, date: dt.date, form: str = "medium") -> str:
        """Write a day in one of Babel's forms, or its month if ``form`` is "month"."""
        from babel import dates

        if form == "month":
            return dates.format_skeleton(
                "yMMM", dt.datetime.combine(date, dt.time()), locale=self.locale
            )
        return dates.format_date(date, form, self.locale)

    def lacks(self, text: str) -> set[str]:
        """Return the templates in a message that the catalogue does not translate."""
        if not isinstance(text, Message) or self.code == "en":
            return set()
        recipe = text.recipe
        parts = recipe.parts if isinstance(recipe, Made) else recipe.values.values()
        lacking = set().union(*(self.lacks(part) for part in parts if isinstance(part, Message)))
        if isinstance(recipe, Template) and (recipe.context, recipe.text) not in self.entries:
            lacking |= {recipe.text} if has_words(recipe.text) else set()
        return lacking

    def _made(self, recipe: Made) -> str:
        parts = [self.say(part) for part in recipe.parts]
        text = "".join(parts)
        if recipe.how == "number":
            return self.number(text)
        if recipe.how == "date" and (match := _ISO_DATE.fullmatch(text)):
            year, month, day = (int(part or 1) for part in match.groups())
            return self.date(dt.date(year, month, day), "medium" if match[3] else "month")
        if recipe.how == "stripped":
            return parts[0].strip(parts[1])
        return text[:1].upper() + text[1:] if recipe.how == "capitalised" else text

    def _filled(self, template: Template) -> str:
        # Not str.format, which would let a catalogue reach into the values' attributes.
        def value(match: re.Match[str]) -> str:
            name, conversion, form = match.groups("")
            if not name:
                return match[0][0]
            given = template.values[name]
            if conversion:
                return format(repr(given) if conversion == "!r" else str(given), form)
            if isinstance(given, numbers.Real):
                return self.number(format(given, form))
            return format(self.say(given) if isinstance(given, str) else given, form)

        forms = self.entries.get((template.context, template.text), (template.text,))
        if template.quantity is None or len(forms) == 1:
            return FIELD.sub(value, forms[0])
        whole = int(template.quantity) if template.quantity % 1 == 0 else 2
        return FIELD.sub(value, forms[min(gettext.c2py(self.plural_rule)(whole), len(forms) - 1)])


ENGLISH = Language()
_SPOKEN = ContextVar("spoken", default=ENGLISH)


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """Have this thread draw its figures in a language."""
    token = _SPOKEN.set(language)
    try:
        yield
    finally:
        _SPOKEN.reset(token)


def spoken() -> Language:
    """Return the language that figures are being drawn in."""
    return _SPOKEN.get()


def language_named(name: str | os.PathLike[str]) -> Language:
    """Return the language of a locale such as "de" or "de-CH", or of a .po file."""
    text = os.fspath(name) if isinstance(name, str | os.PathLike) else ""
    if text.lower() == "en":
        return ENGLISH
    if text.lower().endswith(".po"):
        return _read(Path(text).expanduser(), "")
    code, _, country = text.replace("-", "_").partition("_")
    known = sorted(["en", *(path.stem for path in CATALOGUES.glob("*.po"))])
    if code.lower() not in known:
        raise DataError(
            f"There is no language {name!r}. Give one of {', '.join(map(repr, known))}, with a "
            "country if its numbers differ, as in 'de_CH', or the path of your own .po file."
        )
    return _shipped(code.lower(), country.upper())


@functools.cache
def _shipped(code: str, country: str) -> Language:
    path = None if code == "en" else CATALOGUES / f"{code}.po"
    return _read(path, f"{code}_{country}".rstrip("_"))


def _read(path: Path | None, locale: str) -> Language:
    from babel import Locale, UnknownLocaleError
    from babel import numbers as symbols
    from babel.messages import Catalog, pofile

    try:
        catalogue = Catalog(locale or None)
        if path:
            with open(path, "rb") as file:
                catalogue = pofile.read_po(file, abort_invalid=True)
        place = Locale.parse(locale or catalogue.locale_identifier)
        gettext.c2py(catalogue.plural_expr)
    except (OSError, ValueError, TypeError, UnknownLocaleError, pofile.PoFileError) as error:
        remedy = "Check the country." if locale else 'Its header needs a line like "Language: fr".'
        raise DataError(f"Cannot use the language {locale or path}: {error}. {remedy}") from None
    entries: dict[tuple[str | None, str], tuple[str, ...]] = {}
    for entry in catalogue:
        english, forms = (
            (texts,) if isinstance(texts, str) else tuple(texts or ("",))
            for texts in (entry.id, entry.string)
        )
        if not entry.id or entry.fuzzy or not all(forms):
            continue
        always, ever = (each(*map(fields_of, english)) for each in (set.intersection, set.union))
        # "One failure" may spell its count out.
        needed = {name for name in always if not re.match(r"\{n\b", name) or len(english) == 1}
        if not all(needed <= fields_of(form) <= ever for form in forms):
            raise DataError(
                f"In {path}, the translation of {english[0]!r} must have the fields "
                f"{', '.join(sorted(ever)) or 'of the English, which has none'}, and no others."
            )
        entries |= {(entry.context, text): forms for text in english}
    return Language(
        str(place),
        entries,
        catalogue.plural_expr,
        symbols.get_decimal_symbol(place),
        symbols.get_group_symbol(place),
        place.percent_formats[None].suffix[0] or "%",
    )
