"""Numbers and lists as they appear in sentences, tables and figures. Each is a ``Message``."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import reduce

from lifefit._messages import Made, Message, Template, joined, numeral, tr, tr_in

# One of a unit, several, and its other spellings. Symbols such as h and km suit any language.
_UNIT_WORDS = (
    (tr_in("unit", "second"), tr_in("unit", "seconds"), "sec secs sekunden"),
    (tr_in("unit", "minute"), tr_in("unit", "minutes"), "mins minuten"),
    (tr_in("unit", "hour"), tr_in("unit", "hours"), "hr hrs stunden heures horas"),
    (tr_in("unit", "operating hour"), tr_in("unit", "operating hours"), "betriebsstunden"),
    (tr_in("unit", "day"), tr_in("unit", "days"), "tage jours dias"),
    (tr_in("unit", "week"), tr_in("unit", "weeks"), "wk wks wochen"),
    (tr_in("unit", "month"), tr_in("unit", "months"), "mo mos monate mois meses"),
    (tr_in("unit", "quarter"), tr_in("unit", "quarters"), "quartale"),
    (tr_in("unit", "year"), tr_in("unit", "years"), "yr yrs jahre"),
    (tr_in("unit", "period"), tr_in("unit", "periods"), ""),
    (tr_in("unit", "cycle"), tr_in("unit", "cycles"), "cyc zyklen ciclos"),
    (tr_in("unit", "load cycle"), tr_in("unit", "load cycles"), "lastwechsel"),
    (tr_in("unit", "kilocycle"), tr_in("unit", "kilocycles"), "kcycles"),
    (tr_in("unit", "kilometre"), tr_in("unit", "kilometres"), "kms kilometer kilometers"),
    (tr_in("unit", "mile"), tr_in("unit", "miles"), "mi"),
    (tr_in("unit", "revolution"), tr_in("unit", "revolutions"), "rev revs umdrehungen"),
    (tr_in("unit", "operation"), tr_in("unit", "operations"), ""),
    (tr_in("unit", "actuation"), tr_in("unit", "actuations"), ""),
    (tr_in("unit", "landing"), tr_in("unit", "landings"), ""),
)
_UNITS = {
    str(word): (one, several)
    for one, several, others in _UNIT_WORDS
    for word in (one, several, *others.split())
}
_SCALE = re.compile(r"x?1(0+|e\d+)|k")


def figure(value: float, digits: int = 4) -> str:
    """Write a number to about ``digits`` significant digits, plainly where that is readable."""
    if math.isnan(value):
        return tr_in("number", "none")
    if math.isinf(value):
        return tr("unbounded")
    if value == 0:
        return numeral("0")
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if not -5 < int(power) < 9:
        return numeral(f"{mantissa}e{int(power)}")
    decimals = digits - 1 - int(power)
    return numeral(f"{round(value, decimals):,.{max(decimals, 0)}f}")


def probability(value: float, digits: int = 4) -> str:
    """Write a probability with enough digits that 0.99997 does not show as 1."""
    if 0.99 < value < 1:
        return numeral(f"{value:.{min(16, digits - 2 - math.floor(math.log10(1 - value)))}f}")
    return figure(value, digits)


def p_phrase(p: float) -> str:
    """Write ``p = 0.012``, or ``p < 0.001``."""
    return numeral("p < 0.001") if p < 0.001 else "p = " + figure(p, 2)


def percent(value: float) -> str:
    """Write a confidence level: 0.9 is ``90%``."""
    return numeral(f"{100 * value:.10g}%")


def b_label(percent_failed: float) -> str:
    """Name a BX life: ``B10``, ``B0.1``."""
    return numeral("B" + f"{percent_failed:.12f}".rstrip("0").rstrip("."))


def unit_name(unit: str, *, one: bool = False) -> str:
    """Return a unit of time as a message, if it is a known word. Its English stays as given."""
    if known := _UNITS.get(unit.lower()):
        return Message(unit, known[not one].recipe)
    words = unit.split(" ")
    if len(words) == 2 and any(map(_SCALE.fullmatch, words)):
        return joined(" ", map(unit_name, words))
    return unit


def with_unit(text: str, unit: str | None) -> str:
    """Append the unit of time to a number, where there is both."""
    if not (unit and text[-1].isdigit()):
        return text
    return joined(" ", (text, unit_name(unit, one=text == "1")))


def age(time: float, unit: str | None = None) -> str:
    """Write an age that the user gave, without rounding it."""
    return with_unit(numeral(f"{time:,.10g}"), unit)


def counted(number: float, noun: str) -> str:
    """Write ``1 failure`` or ``1,200 failures``. To be translated, the noun is a literal."""
    text, values = f"{{n:,}} {noun}{'' if number == 1 else 's'}", {"n": int(number)}
    english = text.replace("{n:,}", f"{int(number):,}", 1)
    return Message(english, Template(text, values, None, number))


def listed(items: Sequence[str], last: str = "and") -> str:
    """Join words as a sentence would, with "and" or "or", and perhaps "the", before the last."""
    if len(items) < 2:
        return joined("", items)
    both, end = last.startswith("and"), items[-1]
    if last.endswith("the"):
        some = reduce(_titles, items[:-1])
        return tr("{some} and the {last}" if both else "{some} or the {last}", some=some, last=end)
    some = joined(", ", items[:-1])
    return tr("{some} and {last}" if both else "{some} or {last}", some=some, last=end)


def _titles(some: str, another: str) -> str:
    """Join titles that share a noun, which in German each take a hyphen for it."""
    return tr_in("titles", "{some}, {another}", some=some, another=another)


def sentence(text: str) -> str:
    """Start a text with a capital, leaving the rest as it is."""
    return Message(text[:1].upper() + text[1:], Made("capitalised", (text,)))


def with_bounds(estimate: float, lower: float, upper: float, *, unit: str | None = None) -> str:
    """Write ``472.2 h (218.5 to 717.2)``."""
    if math.isnan(estimate) or (math.isinf(estimate) and lower > 0):
        least = tr("at least {lower}", lower=with_unit(figure(lower), unit))
        if math.isnan(estimate):
            return figure(lower) if math.isnan(lower) else least
        return tr("never reached") + ("" if math.isinf(lower) else " (" + least + ")")
    return with_unit(figure(estimate), unit) + " (" + between(figure(lower), figure(upper)) + ")"


def between(lower: str, upper: str) -> str:
    """Write ``218.5 to 717.2``."""
    return tr("{lower} to {upper}", lower=lower, upper=upper)


def time_label(unit: str | None, name: str | None = None) -> str:
    """Return the label of a time axis."""
    name = tr("Time") if name is None else name
    return tr("{name} ({unit})", name=name, unit=unit_name(unit)) if unit else name


def times_in(unit: str | None) -> str:
    """Return the sentence that names the unit, after a space, or "" if there is none."""
    return " " + tr("Times are in {unit}.", unit=unit_name(unit)) if unit else ""
