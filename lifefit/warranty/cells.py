"""Whole columns of dates, amounts and keys, read at Arrow's speed.

The readers in ``tables`` go through a column's distinct cells, and here nearly all are distinct.
So these functions convert the plain cells, and leave those readers the rest.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifefit._arrays import Array
from lifefit.tables import dates
from lifefit.tables.numbers import Numbers, mostly, read_numbers
from lifefit.tables.table import Cells, each, is_blank, sample

BLANK = "(blank)"
_CURRENCY = r"usd|eur|gbp|chf|jpy|cny|rmb|inr|cad|aud|sek|nok|dkk|pln|czk|brl|mxn|kr|rs|zł"
_SIGNS = "[$€£¥₹₩₽₺]"
_AROUND = rf"(?i)(us|[acr])?{_SIGNS}|({_CURRENCY}|kms?|miles|mi|hours|hrs|h)\.?|[\s\x{{a0}}]"
_CLOCK = r"(?i)[ t,]+\d\d?:\d\d[\d:.,]* ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)?\s*$"
_PACKED_MONTH = r"^(19\d\d|20\d\d)(0[1-9]|1[0-2])$"
_NO_KEY = ["", "-", "--", "?", "N/A", "NA", "NAN", "NULL", "NONE", "UNKNOWN", "TBD"]
# The days from 1970 that ``dates`` accepts: those of the years 1901 to 2199.
_DAYS = (-25_202, 84_005)
_ODD = np.uint64(0x9E3779B97F4A7C15)


def _arrow(cells: Cells) -> pa.Array | None:
    """Return the cells as one Arrow array, unless they are of mixed kinds."""
    with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
        found = pa.array(cells, from_pandas=True)
        found = found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found
        return found.dictionary_decode() if pa.types.is_dictionary(found.type) else found
    return None


def _is_text(cells: pa.Array | None) -> bool:
    return cells is not None and cells.type in (pa.string(), pa.large_string())


def compact(cells: Cells) -> Cells:
    """Hold text in Arrow, where it takes a quarter of the memory."""
    if cells.dtype == object and _is_text(text := _arrow(cells)):
        return pd.arrays.ArrowExtensionArray(text)
    return cells


def are_packed_months(cells: Cells) -> bool:
    """Tell whether most cells are written as 202401."""
    return mostly(lambda cell: re.fullmatch(_PACKED_MONTH, _text(cell).strip()), cells)


def plain_dates(cells: Cells) -> Cells:
    """Write 202401 as a month, and drop times of day, which would make every cell distinct."""
    if are_packed_months(cells):
        text = pc.replace_substring_regex(texts_of(cells), _PACKED_MONTH, r"\1-\2")
        return pd.arrays.ArrowExtensionArray(text)
    timed = any(isinstance(cell, str) and ":" in cell for cell in sample(cells))
    if timed and _is_text(text := _arrow(cells)):
        return pd.arrays.ArrowExtensionArray(pc.replace_substring_regex(text, _CLOCK, ""))
    return cells


def _stamps(cells: Cells) -> pa.Array | None:
    """Return Arrow's dates, if the cells are dates already or all written as 2024-01-31."""
    found = _arrow(cells)
    if _is_text(found):
        with suppress(pa.ArrowInvalid):
            return pc.if_else(pc.equal(found, ""), None, found).cast(pa.date32())
    dated = found is not None and (pa.types.is_date(found.type) or cells.dtype.kind == "M")
    return found if dated else None


def days_of(cells: Cells, order: str | None) -> tuple[Array, Array]:
    """Return whole days from 1970, NaN where there is no date, and which cells are unreadable."""
    cells = cells if cells.dtype.kind == "M" else plain_dates(cells)
    if (stamps := _stamps(cells)) is None:
        found = dates.read_dates({"": cells}, order)[0][""]
        return np.floor(found.days), found.unreadable
    if getattr(stamps.type, "tz", None):
        stamps = pc.local_timestamp(stamps)
    whole = stamps.cast(pa.date32(), safe=False).cast(pa.int32())
    days = whole.to_numpy(zero_copy_only=False).astype(float)
    days[(days < _DAYS[0]) | (days > _DAYS[1])] = np.nan
    return days, np.zeros(len(days), dtype=bool)


def texts_of(cells: Cells) -> pa.Array:
    """Write cells as trimmed text, so that 7, 7.0 and "7" are alike. A blank is ""."""
    found = _arrow(cells)
    if found is not None and pa.types.is_floating(found.type):
        with suppress(pa.ArrowInvalid):
            found = found.cast(pa.int64())
    if found is None or not (_is_text(found) or cells.dtype.kind in "iufM"):
        found = pa.array(each(_text, cells), pa.string())
    return pc.utf8_trim_whitespace(found.cast(pa.string()).fill_null(""))


def _text(cell: object) -> str:
    whole = isinstance(cell, float) and cell.is_integer()
    return "" if is_blank(cell) else f"{cell:.0f}" if whole else str(cell)


def _bare(cells: Cells) -> Cells:
    """Strip amounts of their currency or unit. Cells that are numbers already stay so."""
    if cells.dtype.kind in "fiu":
        return cells
    if _is_text(text := _arrow(cells)):
        return pd.arrays.ArrowExtensionArray(pc.replace_substring_regex(text, _AROUND, ""))
    mixed = np.array(cells, dtype=object)
    if (written := np.array([isinstance(cell, str) for cell in mixed], dtype=bool)).any():
        mixed[written] = _bare(mixed[written])
    return mixed


def decimal_mark(
    cells: Cells, name: Hashable, stated: str | None, separator: str | None, peers: Iterable[Cells]
) -> tuple[str, Numbers]:
    """Return the decimal mark of a sample of amounts, and their reading."""
    bare = _bare(cells)
    found = read_numbers(bare, name, decimal=stated, separator=separator, peers=map(_bare, peers))
    pointed = read_numbers(bare, name, decimal=".").values
    return stated or ("." if np.array_equal(found.values, pointed, equal_nan=True) else ","), found


def amounts_of(cells: Cells, mark: str) -> Array:
    """Read amounts with that decimal mark, NaN where blank or unreadable."""
    if mark == "." and _is_text(text := _arrow(cells)):
        with suppress(pa.ArrowInvalid):
            return _floats(pc.if_else(pc.equal(text, ""), None, text))
    bare, other = _bare(cells), "," if mark == "." else "."
    values = np.full(len(cells), np.nan)
    if _is_text(text := _arrow(bare)):
        form = rf"^-?(\d+|[1-9]\d?\d?([{other}]\d\d\d)+)([{mark}]\d+)?$"
        plain = pc.if_else(pc.match_substring_regex(text, form), text, None)
        values = _floats(pc.replace_substring(pc.replace_substring(plain, other, ""), mark, "."))
    for tried in (mark, other):
        if (rest := np.flatnonzero(np.isnan(values))).size:
            values[rest] = read_numbers(bare[rest], "", decimal=tried).values
    return np.where(np.isfinite(values), values, np.nan)


def _floats(text: pa.Array) -> Array:
    values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def currencies(cells: Iterable[object]) -> list[str]:
    """Return the currency signs and codes among some amounts."""
    text = " ".join(cell for cell in cells if isinstance(cell, str)).lower()
    same = {"$": "usd", "€": "eur", "£": "gbp"}
    found = re.findall(f"{_SIGNS}|{_CURRENCY}", text)
    return sorted({same.get(sign, sign): sign.upper() for sign in found}.values())


def _hashes(text: pa.Array) -> Array:
    return pd.util.hash_array(text.to_numpy(zero_copy_only=False), categorize=False)


def identities(cells: Cells) -> Array:
    """Hash serials or claim numbers, whatever their case and leading zeros. None is 0."""
    text = pc.utf8_ltrim(pc.utf8_upper(texts_of(cells)), "0")
    absent = pc.is_in(text, pa.array(_NO_KEY)).to_numpy(zero_copy_only=False)
    return np.where(absent, np.uint64(0), _hashes(text))


def labels_of(cells: Cells) -> tuple[Array, Counter[tuple[int, str]]]:
    """Hash a column's labels whatever their case and spaces, and count each hash's spellings."""
    coded = texts_of(cells).dictionary_encode()
    labels, codes = (
        [text or BLANK for text in coded.dictionary.to_pylist()],
        coded.indices.to_numpy(),
    )
    plain = ["".join(unicodedata.normalize("NFKC", text).lower().split()) for text in labels]
    hashes = _hashes(pa.array(plain, pa.string()))
    spellings: Counter[tuple[int, str]] = Counter()
    for code, text, rows in zip(hashes.tolist(), labels, np.bincount(codes).tolist(), strict=True):
        spellings[code, text] += rows
    return hashes[codes], spellings


def contents(cells: Cells) -> Array:
    """Hash a column whose cells matter only in being alike or not."""
    coded = texts_of(cells).dictionary_encode()
    return _hashes(coded.dictionary)[coded.indices.to_numpy()]


def mixed(size: int, columns: Iterable[Array | pd.Series]) -> Array:
    """Hash each row of some numeric columns. With 64 bits, unlike rows all but never collide."""
    total = np.zeros(size, dtype=np.uint64)
    for column in map(np.asarray, columns):
        bits = column
        if column.dtype != np.uint64:
            # NaN has many bit patterns, and zero has two.
            bits = (np.fmax(column, -1e300, dtype=float) + 0).view(np.uint64)
        total = pd.util.hash_array(total * _ODD + bits)
    return total
