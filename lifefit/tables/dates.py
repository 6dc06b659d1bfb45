"""Dates in their usual spellings, and as Excel keeps them."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import dated, tr
from lifefit.errors import DataError
from lifefit.tables.headers import plain
from lifefit.tables.numbers import has_raised_marks, mostly, unreadable
from lifefit.tables.table import Cells, distinct

_EPOCH = dt.datetime(1970, 1, 1)
_EXCEL_EPOCH = -25_569
# Spreadsheet serial numbers from 1954 to 2119. Other numbers are not taken for dates.
_SERIALS = (20_000, 80_000)
_LAST_SERIAL = "2958465"
_DAYS_1900_TO_1904 = 1462
_YEARS = (1901, 2199)
# For "no date", programs write zeros, or the first or last day that they can hold.
_NO_DATES = {(0, 0, 0), (1, 1, 1), (1000, 1, 1), (1601, 1, 1), (1753, 1, 1), (1800, 1, 1)}
_NO_DATES |= {(1899, 12, 30), (1899, 12, 31), (1900, 1, 0), (1900, 1, 1), (2262, 4, 11)}
_MONTH_NAMES = (
    "january januar janvier enero janv ene",
    "february februar fevrier febrero fevr",
    "march marz mars marzo mrz",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio juil",
    "august aout agosto",
    "september septembre septiembre sept",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_CLOCK = re.compile(
    r"[ t,]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_PADDING = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b")
_PACKED = re.compile(r"^(\d{4})(\d\d)(\d\d)(\.0)?$")
ORDER_TITLES = {"dmy": tr("day first"), "mdy": tr("month first"), "ymd": tr("year first")}


class Spelling(NamedTuple):
    """A cell's day number from 1970 under each order that can read it. "" is any order."""

    days: dict[str, float]
    month_only: bool = False


@dataclass(frozen=True, eq=False)
class Dates:
    """A column's day numbers from 1970, NaN where blank or unreadable.

    ``placeholders`` counts the cells that stand for no date, and ``placeholder`` is one of them.
    """

    days: Array
    unreadable: Array
    month_only: bool
    placeholders: int
    placeholder: str


class Serial1904(float):
    """A number in a workbook that counts its days from 1904. That matters only if it is a date."""

    __slots__ = ()


def _day(year: int, month: int, day: int) -> float | None:
    year += 0 if year >= 100 else 2000 if year < 69 else 1900
    try:
        number = (dt.datetime(year, month, day) - _EPOCH).days
    except (ValueError, OverflowError):
        return None
    return number if _YEARS[0] <= year <= _YEARS[1] else None


def spelling(cell: object, *, serials: bool = True) -> Spelling | None:
    """Read one cell, or return None if it is no date."""
    # The year 1 is no short way to write 2001.
    if "0001" in str(cell)[:60] and is_placeholder(cell):
        return None
    if isinstance(cell, pd.Period):
        first = cell.asfreq("D", how="start")
        known = _YEARS[0] <= first.year <= _YEARS[1]
        return Spelling({"": first.ordinal}, cell.freqstr[0] in "MQ") if known else None
    if isinstance(cell, dt.date | np.datetime64):
        stamp = pd.Timestamp(cell).tz_localize(None)
        day = None if stamp is pd.NaT else _day(stamp.year, stamp.month, stamp.day)
        if day is None:
            return None
        return Spelling({"": day + (stamp - stamp.normalize()).total_seconds() / 86_400})
    if has_raised_marks(str(cell)[:60].replace("\u00ba", "")):
        return None
    text, clock = _plain(cell + _DAYS_1900_TO_1904 if isinstance(cell, Serial1904) else cell), 0.0
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        serial = float(text.replace(",", "."))
        usable = serials and _SERIALS[0] < serial < _SERIALS[1]
        return Spelling({"": serial + _EXCEL_EPOCH}) if usable else None
    if match := _CLOCK.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
        seconds = float((match[3] or "0").replace(",", "."))
        text, clock = text[: match.start()], (hour + int(match[2]) / 60 + seconds / 3600) / 24
    if not serials and re.fullmatch(r"\d+[.,]\d+", text) and not _PACKED.fullmatch(text):
        return None
    readings, month_only = _readings(text)
    days = {key: day + clock for key, ymd in readings.items() if (day := _day(*ymd)) is not None}
    return Spelling(days, month_only) if days else None


def _plain(cell: object) -> str:
    return plain(str(cell)[:60]).strip(" '\t")


def is_placeholder(cell: object) -> bool:
    """Tell whether a cell is a date that stands for none, as 9999-12-31 and 0000-00-00 do."""
    if isinstance(cell, dt.time):
        # A zero in a spreadsheet's column of dates loads as midnight.
        return cell == dt.time()
    text = _CLOCK.sub("", _plain(cell))
    if text.removesuffix(".0") == _LAST_SERIAL or re.fullmatch(r"00([-./])00\1(00)+", text):
        return True
    # With two digits, 01/01/01 is a day in 2001.
    readings = _readings(text)[0] if re.search(r"\d{4}", text) else {}
    return any(
        (year, month, day) in _NO_DATES
        or year == 9999
        or (year >= 2999 and (month, day) in ((1, 1), (12, 31)))
        for order, (year, month, day) in readings.items()
        if order != "ymd" and len(re.findall(r"\d+|[a-z]+", text)) != 2
    )


def _readings(text: str) -> tuple[dict[str, tuple[int, int, int]], bool]:
    """Return the year, month and day under each order, and whether the day is absent."""
    parts = re.findall(r"\d+|[^\W\d]+", _PADDING.sub(" ", _PACKED.sub(r"\1-\2-\3", text)))
    digits = [part for part in parts if part.isdecimal()]
    words, n = [part for part in parts if part not in digits], list(map(int, digits))
    year_first = bool(digits) and len(digits[0]) == 4
    if words == ["q"] and len(n) == 2:
        year, quarter = n if year_first else n[::-1]
        return {"": (year, 3 * quarter - 2, 1)}, True
    if len(words) == 1 and (month := _MONTHS.get(words[0])):
        if len(n) == 1 and len(digits[0]) in (2, 4):
            return {"": (n[0], month, 1)}, True
        if len(n) == 2:
            return {"": (n[0], month, n[1]) if year_first else (n[1], month, n[0])}, False
    if words:
        return {}, False
    if len(n) == 2 and (year_first or len(digits[1]) == 4):
        return {"": (n[0], n[1], 1) if year_first else (n[1], n[0], 1)}, True
    if len(n) != 3 or 3 in map(len, digits) or not (year_first or len(digits[2]) in (2, 4)):
        return {}, False
    if year_first:
        return {"": (n[0], n[1], n[2])}, False
    return {"dmy": (n[2], n[1], n[0]), "mdy": (n[2], n[0], n[1]), "ymd": (n[0], n[1], n[2])}, False


def is_month_name(text: object) -> bool:
    return str(text).strip().lower() in _MONTHS


def holds_dates(cells: Cells, *, serials: bool = False) -> bool:
    """Tell whether most of a column's cells are dates."""
    if cells.dtype.kind in "fiubmM" and not serials:
        return cells.dtype.kind == "M"
    return mostly(lambda cell: spelling(cell, serials=serials) or is_placeholder(cell), cells)


def read_dates(columns: Mapping[str, Cells], order: str | None) -> tuple[dict[str, Dates], str]:
    """Read columns that share one order of day and month. Return them, and that order, if any."""
    coded = {name: distinct(cells) for name, cells in columns.items()}
    spelt = {name: list(map(spelling, values)) for name, (_, values) in coded.items()}
    pairs = [pair for name in coded for pair in zip(coded[name][1], spelt[name], strict=True)]
    open_order = {cell: found.days for cell, found in pairs if found and "" not in found.days}
    order = (order or _order(open_order)) if open_order else ""
    dates = {}
    for name, (codes, values) in coded.items():
        found = spelt[name]
        days = np.array([s.days.get("", s.days.get(order, np.nan)) if s else np.nan for s in found])
        absent = np.array([not s and is_placeholder(v) for s, v in zip(found, values, strict=True)])
        odd, monthly = unreadable(days, values) & ~absent, any(s.month_only for s in found if s)
        example = str(values[absent.argmax()]).removesuffix(" 00:00:00") if absent.any() else ""
        dates[name] = Dates(days[codes], odd[codes], monthly, int(absent[codes].sum()), example)
    return dates, order


def _order(cells: dict[Hashable, dict[str, float]]) -> str:
    days = {o: np.array([found.get(o, np.nan) for found in cells.values()]) for o in ORDER_TITLES}
    misses = {order: int(np.isnan(found).sum()) for order, found in days.items()}
    best = [order for order in days if misses[order] == min(misses.values())]
    # Nearly any 15/01/24 also reads year first, but that scatters the dates over decades.
    spans = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in best}
    if "ymd" in best and len(best) > 1 and spans["ymd"] > min(spans.values()):
        best.remove("ymd")
    for other in best[1:]:
        differ = np.flatnonzero(~np.isclose(days[best[0]], days[other], 0, 0, equal_nan=True))
        if differ.size:
            choices = " or ".join(f"date_order={o!r} ({ORDER_TITLES[o]})" for o in best)
            raise DataError(
                f"Day and month cannot be told apart in dates such as {list(cells)[differ[0]]!r}. "
                f"Pass {choices}."
            )
    return best[0]


def half_converted(cells: Cells) -> bool:
    """Tell whether a spreadsheet made dates of just those cells whose day could be a month."""
    if cells.dtype != object:
        return False
    values = distinct(cells)[1]
    days = [value.day for value in values if isinstance(value, dt.date) and spelling(value)]
    texts = [found for value in values if isinstance(value, str) and (found := spelling(value))]
    stuck = [s for s in texts if len({"dmy", "mdy"} & set(s.days)) == 1]
    return bool(days and stuck) and max(days) <= 12 and len(stuck) == len(texts)


def month_number(days: Array) -> Array:
    """Return the months from January 1970, NaN where there is no date."""
    months = as_dates(days).astype("datetime64[M]").astype(float)
    return np.where(np.isnan(days), np.nan, months)


def month_start(months: Array) -> Array:
    """Return the day number on which each month begins."""
    days = np.nan_to_num(months).astype("datetime64[M]").astype("datetime64[D]").astype(float)
    return np.where(np.isnan(months), np.nan, days)


def are_firsts(days: Array) -> bool:
    """Tell whether every date is the first of its month."""
    return np.array_equal(month_start(month_number(days)), days, equal_nan=True)


def as_dates(days: Array) -> Array:
    stamps = np.round(np.nan_to_num(days) * 86_400).astype("datetime64[s]")
    return np.where(np.isnan(days), np.datetime64("NaT", "s"), stamps)


def date_text(day: float) -> str:
    """Write a day number as 2024-01-31."""
    return dated(str(np.datetime64(int(np.floor(day)), "D")))
