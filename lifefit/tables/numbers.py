"""Numbers and durations as people and spreadsheets write them: 1.200,5 or 412:30:00 or P1DT2H."""

from __future__ import annotations

import datetime as dt
import numbers
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables.headers import UNIT_OF
from lifefit.tables.table import Cells, distinct, is_arrow_text, is_blank, sample

_NOTHING = frozenset({"*", ".", "-", "--", "\u2013", "\u2014", "na", "n/a", "nan", "null", "none"})
_INFINITE = frozenset({"inf", "+inf", "infinity", "\u221e"})
_WRITTEN = re.compile(
    r"'?(?P<before>>=?|\u2265|<=?|\u2264)? ?(?P<sign>[-+]?)(?P<digits>[.,]?\d[\d.,' ]{0,400}?)"
    r"(?P<power>e[-+]?\d{1,4})? ?(?P<plus>\+?) ?(?P<unit>[a-z]*)\.? ?(?P<after>\+?)"
)
# Plain digits, groups of three, or the Indian groups of two; then perhaps a fraction.
_STYLES = {
    point: re.compile(
        rf"(\d*|[1-9]\d?\d?([{other}' ])\d\d\d(\2\d\d\d)*"
        rf"|[1-9]\d?([{other}]\d\d)+[{other}]\d\d\d)([{point}]\d*)?"
    )
    for point, other in ((".", ","), (",", "."))
}
_TO_POINT = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_POWER_OF_TEN = re.compile(
    r"(?:(?<=[\d.]) ?[x\u00d7*\u00b7\u22c5\u2219] ?|(?P<alone>^[-+<>=\u2264\u2265 ]*))"
    r"10(?:(?P<raised>[⁺⁻]?[⁰¹²³⁴-⁹]+)| ?(?:\^|\*\*) ?[({]?(?P<typed>[-+]?\d+)[)}]?)"
)
# Without a point or a sign, 1d2 is likelier a label.
_FORTRAN = re.compile(r"(?<=\d)d(?=[-+]\d+$)|([.,]\d*)d(?=[-+]?\d+$)")
_RUNOUT = re.compile(r"(?<=\d) ?\((run[- ]?out|ro)\)$|(?<=\d) (run[- ]?out|ro)$")
_TWO_READINGS = r"^[1-9]\d{0,2}\.\d{3}$"
_MAYBE_THOUSANDS = r"^-?\d{1,3}([.,]\d{3})?$"

_DAY = 86_400
_SECONDS = {"w": 7 * _DAY, "d": _DAY, "h": 3600, "m": 60, "s": 1}
_LONGEST = 80
# 1,200 is a thousand and more to some and 1.2 to others, so only seconds have three such decimals.
_AMOUNT = r"\d+(?:\.\d+|,\d\d?)?"
_CLOCK = re.compile(
    r"(?:(?P<d>\d+)(?: ?d(?:ays?)?,? ?\+?| ))?"
    r"(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?(?: ?h(?:rs?|ours)?)?"
)
# Years and months have no fixed length.
_ISO = re.compile(
    rf"p(?:0y)?(?:0m)?(?:(?P<w>{_AMOUNT})w)?(?:(?P<d>{_AMOUNT})d)?"
    rf"(?:t(?:(?P<h>{_AMOUNT})h)?(?:(?P<m>{_AMOUNT})m)?(?:(?P<s>\d+(?:[.,]\d+)?)s)?)?"
)
_UNITS = "w(?:eeks?|ks?)? d(?:ays?)? h(?:ours?|rs?)? m(?:inutes?|ins?)? s(?:econds?|ecs?)?"
_SPELT = re.compile("".join(rf"(?:(?P<{u[0]}>{_AMOUNT}) ?{u},? ?)?" for u in _UNITS.split()))


class Written(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma, NaN where it has none."""

    point: float
    comma: float
    mark: int = 0
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's values, NaN where blank or unreadable. ``marks`` are 1 for ">" and -1 for "<"."""

    values: Array
    unreadable: Array | None = None
    marks: Array | None = None
    units: frozenset[str] = frozenset()
    note: str = ""
    caution: str = ""


def written(cell: object) -> Written | None:
    """Read one cell, or return None if it is no number."""
    # NumPy counts its durations among the integers.
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool | np.timedelta64):
        try:
            return Written(float(cell), float(cell))
        except OverflowError:
            return None
    if not isinstance(cell, str):
        return None
    text = cell.lower()
    if not text.isascii():
        text = _POWER_OF_TEN.sub(_as_exponent, re.sub(r"\s", " ", text).replace("\u2212", "-"))
        if has_raised_marks(text):
            return None
        text = unicodedata.normalize("NFKC", text).lower().replace("\u2019", "'")
    elif "^" in text or "*" in text:
        text = _POWER_OF_TEN.sub(_as_exponent, text)
    text = text.strip().strip("\u200b\ufeff").removeprefix("=").strip('"')
    if "d" in text:
        text = _FORTRAN.sub(r"\1e", text)
    if text in _INFINITE:
        return Written(np.inf, np.inf)
    match = _WRITTEN.fullmatch(_RUNOUT.sub("+", text) if "r" in text else text)
    if not match or (match["unit"] and match["unit"] not in UNIT_OF):
        return None
    sign, digits, power = match["sign"], match["digits"].strip(), match["power"] or ""
    point, comma = (
        float(sign + digits.translate(_TO_POINT[mark]) + power)
        if form.fullmatch(digits)
        else np.nan
        for mark, form in _STYLES.items()
    )
    if np.isnan(point) and np.isnan(comma):
        return None
    below = (match["before"] or "")[:1] in ("<", "\u2264")
    mark = -1 if below else int(bool(match["before"] or match["plus"] or match["after"]))
    return Written(point, comma, mark, match["unit"])


def _as_exponent(power: re.Match[str]) -> str:
    one = "" if power["alone"] is None else f"{power['alone']}1"
    return f"{one}e{power['typed'] or power['raised'].translate(_RAISED)}"


def has_raised_marks(text: str) -> bool:
    """Tell whether a text holds a footnote mark, a fraction or the like, as in 412¹ and 1½.

    Unicode's normal forms would turn these into digits or units.
    """
    return not text.isascii() and any(
        unicodedata.category(c) == "No" or unicodedata.decomposition(c).startswith("<su")
        for c in set(text)
    )


def is_nothing(cell: object) -> bool:
    """Tell whether a cell is blank, or a placeholder such as ``*`` or ``n/a``."""
    return is_blank(cell) or (isinstance(cell, str) and cell.strip().lower() in _NOTHING)


def holds_numbers(cells: Cells) -> bool:
    """Tell whether most of a column's cells are numbers."""
    return cells.dtype.kind in "fium" or mostly(written, cells)


def mostly(test: Callable[[object], object], cells: Cells) -> bool:
    """Tell whether most cells pass a test, of some that are neither blanks nor placeholders."""
    filled = [cell for cell in sample(cells) if not is_nothing(cell)]
    return 2 * sum(bool(test(cell)) for cell in filled) > len(filled)


def read_numbers(
    cells: Cells,
    name: Hashable,
    *,
    decimal: str | None = None,
    separator: str | None = None,
    peers: Iterable[Cells] = (),
) -> Numbers:
    """Read a column. Its ``peers`` may show which mark is the decimal one."""
    if cells.dtype.kind in "fiu":
        if isinstance(cells, np.ndarray):
            return Numbers(cells.astype(float))
        return Numbers(cells.to_numpy(float, na_value=np.nan, copy=True))
    if is_arrow_text(cells) and decimal != "," and (clean := _clean(cells)) is not None:
        return Numbers(clean)
    codes, values = distinct(cells)
    parsed = [written(value) or Written(np.nan, np.nan) for value in values]
    point, comma, marks = (np.array([cell[part] for cell in parsed]) for part in range(3))
    note = caution = ""
    doubtful = (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
    if decimal is None and doubtful.any():
        texts = [str(value).strip() for value, two in zip(values, doubtful, strict=True) if two]
        shown = _shown_by(parsed) or _shown_by(written(c) for peer in peers for c in sample(peer))
        first, whole = np.argmax(doubtful), point[point == comma]
        mark = min(shown) if shown else _usual_mark(texts, whole, separator)
        if mark is None or len(shown) > 1:
            raise DataError(
                f"{texts[0]!r} under {name!r} could be {point[first]:g} or {comma[first]:g}. Pass "
                "decimal='.' for the first reading, or decimal=',' for the second."
            )
        found = np.where(doubtful, point if mark == "." else comma, np.fmax(point, comma))
        note = tr(
            "{cell!r} under {name!r} is {number:g}.", cell=texts[0], name=name, number=found[first]
        )
        thousands = "." in texts[0] and all(text[-1] == "0" for text in texts)
        if not shown and thousands and not whole.any():
            caution = note + tr(
                " It could be a thousand times more or less: pass decimal= to be sure."
            )
    else:
        found = {".": point, ",": comma, None: np.fmax(point, comma)}[decimal]
    units = frozenset(cell.unit for cell in parsed if cell.unit)
    marked = marks[codes] if marks.any() else None
    return Numbers(found[codes], unreadable(found, values)[codes], marked, units, note, caution)


def unreadable(found: Array, cells: Iterable[object]) -> Array:
    """Tell which cells gave NaN, though they hold something."""
    return np.isnan(found) & ~np.array([is_nothing(cell) for cell in cells])


def _clean(cells: Cells) -> Array | None:
    """Convert plain numbers at Arrow's speed, unless a point could be a thousands separator."""
    text = pa.array(cells)
    try:
        values = pc.cast(text, pa.float64())
    except pa.ArrowInvalid:
        try:
            values = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
        except pa.ArrowInvalid:
            return None
    settled = "." in _shown_by(map(written, sample(cells)))
    if not settled and _all_match(pc.filter(text, pc.match_substring(text, ".")), _TWO_READINGS):
        return None
    return np.require(values.to_numpy(zero_copy_only=False), requirements="W")


def _shown_by(cells: Iterable[Written | None]) -> set[str]:
    """Return the decimal marks without which some cell could not be read."""
    lacks = {(cell.point != cell.point, cell.comma != cell.comma) for cell in cells if cell}
    return {mark for mark, only in ((".", (False, True)), (",", (True, False))) if only in lacks}


def _usual_mark(texts: list[str], whole: Array, separator: str | None) -> str | None:
    """Choose the decimal mark for cells like 1,234 where custom leaves little doubt."""
    marks = {"," if "," in text else "." for text in texts}
    if len(marks) > 1 or separator == ";":
        return None
    if marks == {","}:
        return "." if separator == "," or 0 < whole.max(initial=0) < 1000 else None
    if whole.max(initial=0) >= 1000:
        return "."
    round_thousands = separator != "," and all(text.endswith("0") for text in texts)
    return None if whole.any() or round_thousands else "."


def tidied(cells: Cells, separator: str | None) -> Cells:
    """Trim a file's other columns, and make them numbers where that loses nothing: 007 is text."""
    if is_arrow_text(cells):
        text = pa.array(cells)
    elif cells.dtype == object and all(isinstance(cell, str | int | float) for cell in cells):
        text = pa.array([str(int(c) if isinstance(c, float) and c % 1 == 0 else c) for c in cells])
    else:
        return cells
    text = pc.utf8_trim_whitespace(text)
    text = pc.if_else(pc.equal(text, ""), None, text)
    point = "[.]" if separator in (",", None) else "[.,]"
    exact = rf"^(0|-?[1-9]\d{{0,14}}|-?(0|[1-9]\d{{0,14}}){point}(0|\d*[1-9]))$"
    if _all_match(text[:100], exact) and _all_match(text, exact):
        try:
            return pc.cast(text, pa.int64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            values = pc.cast(pc.replace_substring(text, ",", "."), pa.float64())
            if separator in (",", None) or not _all_match(text, _MAYBE_THOUSANDS):
                return values.to_numpy(zero_copy_only=False)
    return pd.arrays.ArrowExtensionArray(text)


def _all_match(text: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, pattern)).as_py())


def duration(cell: object) -> float | None:
    """Return a cell's length in days, or None if it is no duration."""
    if isinstance(cell, str):
        return _duration_in(" ".join(cell.lower().split())) if len(cell) <= _LONGEST else None
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds() / _DAY
    if isinstance(cell, np.timedelta64):
        return float(_days(np.array(cell))) if _has_fixed_unit(cell.dtype) else None
    if isinstance(cell, dt.time):
        # A spreadsheet shows a duration under a day as a time of day.
        return (cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6) / _DAY
    return None


def _duration_in(text: str) -> float | None:
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    match = _CLOCK.fullmatch(text) or _ISO.fullmatch(text) or _SPELT.fullmatch(text)
    parts = {unit: part for unit, part in match.groupdict().items() if part} if match else {}
    # Alone, 5m could be months or metres.
    if not parts or re.fullmatch(rf"{_AMOUNT} ?m", text):
        return None
    seconds = sum(float(part.replace(",", ".")) * _SECONDS[unit] for unit, part in parts.items())
    return sign * seconds / _DAY


def _has_fixed_unit(dtype: np.dtype[np.timedelta64]) -> bool:
    return np.datetime_data(dtype)[0] not in ("Y", "M", "generic")


def _days(spans: Array) -> Array:
    return spans / np.timedelta64(1, "s") / _DAY


def holds_durations(cells: Cells) -> bool:
    """Tell whether most of a column's cells are durations, and not just numbers with a unit."""
    if cells.dtype.kind in "fiubmM":
        return cells.dtype.kind == "m"
    most = mostly(lambda cell: duration(cell) is not None, cells)
    return most and any(duration(cell) is not None and not written(cell) for cell in sample(cells))


def read_durations(cells: Cells) -> tuple[Array, Array]:
    """Return a column's lengths in days, NaN where blank or unreadable, and which are the latter.

    A bare number other than 0 is unreadable, since it has no unit.
    """
    if cells.dtype.kind == "m":
        spans = cells if isinstance(cells, np.ndarray) else pd.to_timedelta(cells).to_numpy()
        if not _has_fixed_unit(spans.dtype):
            return np.full(len(spans), np.nan), ~np.isnat(spans)
        return _days(spans), np.zeros(len(spans), dtype=bool)
    codes, values = distinct(cells)
    days = np.array([0 if str(v) in ("0", "0.0") else duration(v) for v in values], dtype=float)
    return days[codes], unreadable(days, values)[codes]
