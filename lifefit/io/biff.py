"""Look inside an xls file for what the loader leaves out: error cells, formats and the epoch.

The layouts are those of Microsoft's [MS-CFB] and [MS-XLS].
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

from lifefit.io.cells import ERROR_CELL, UNCALCULATED
from lifefit.io.sheet import BUILT_IN_FORMATS, DAMAGED, Marks, check_extent, kind_of_format
from lifefit.io.sources import refusing

_FORMULA, _DATE_1904, _SHEET, _MANY_NUMBERS, _STYLE = 0x06, 0x22, 0x85, 0xBD, 0xE0
_NUMBER, _BOOLEAN_OR_ERROR, _SHORT_NUMBER, _FORMAT, _BEGIN = 0x203, 0x205, 0x27E, 0x41E, 0x809
_NO_TEXT = (_FORMULA, _NUMBER, _SHORT_NUMBER, _MANY_NUMBERS, _BOOLEAN_OR_ERROR)
_TEXT = (0xD6, 0xFD, 0x204)
_END, _BIFF8 = 0x0A, b"\x00\x06"
_LAST_SECTOR, _SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 0xFFFFFFFA, 4096, 64, 128
_ERROR_RESULT, _EMPTY_RESULT, _EMPTY_TEXT = 2, 3, b"\x17\x00"


def _words(block: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(block) // 4}I", block)


def _chain(store: bytes, size: int, links: Sequence[int], at: int) -> bytes:
    """Join the sectors of one stream, each of which names the next."""
    parts: list[bytes] = []
    while at < min(_LAST_SECTOR, len(links)) and len(parts) * size <= len(store):
        parts.append(store[at * size : (at + 1) * size])
        at = links[at]
    return b"".join(parts)


def _workbook_stream(content: bytes) -> bytes:
    size = 4096 if content[30] == 12 else 512
    store = content[size:]
    directory, _, _, small_links, _, more = struct.unpack_from("<6I", content, 48)
    tables, most = list(_words(content[76:512])), len(store) // size + 1
    while more < _LAST_SECTOR and len(tables) < most:
        *listed, more = _words(store[more * size : (more + 1) * size].ljust(size, b"\xff"))
        tables += listed
    links = _words(b"".join(store[at * size : (at + 1) * size] for at in tables[:most]))
    entries = _chain(store, size, links, directory)
    streams = {
        entry[:64].decode("utf-16-le", "ignore").split("\0")[0].lower(): _words(entry[116:124])
        for entry in (entries[at : at + _ENTRY] for at in range(0, len(entries), _ENTRY))
    }
    first, length = streams.get("workbook") or streams["book"]
    if length >= _SMALL_STREAM:
        return _chain(store, size, links, first)[:length]
    small = _chain(store, size, links, _words(entries[116:120])[0])
    return _chain(small, _SMALL_SECTOR, _words(_chain(store, size, links, small_links)), first)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records of the part that begins there, without those of any chart within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


@refusing(DAMAGED, struct.error, LookupError, ValueError)
def inspect(content: bytes) -> list[Marks]:
    """Return the marks of each sheet, in the workbook's order."""
    stream = _workbook_stream(content)
    formats, styles, starts, first_year = dict(BUILT_IN_FORMATS), [], [], 1900
    for kind, data in _records(stream, 0):
        number = int.from_bytes(data[:2], "little")
        if kind == _DATE_1904 and number:
            first_year = 1904
        elif kind == _FORMAT and stream[4:6] == _BIFF8:
            formats[number] = data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1", "ignore")
        elif kind == _STYLE:
            styles.append(int.from_bytes(data[2:4], "little"))
        elif kind == _SHEET:
            starts.append(_words(data)[0])
    kinds = {at: kind_of_format(formats.get(number, "")) for at, number in enumerate(styles)}
    sheets = {start: _sheet(stream, start, kinds, first_year) for start in set(starts)}
    return [sheets[start] for start in starts]


def _sheet(stream: bytes, start: int, kinds: dict[int, str | None], first_year: int) -> Marks:
    marks, calculated, empty = Marks(first_year=first_year), False, []
    rows = columns = 0
    for kind, data in _records(stream, start):
        if kind not in _NO_TEXT and kind not in _TEXT:
            continue
        row, column = struct.unpack_from("<HH", data)
        if row >= rows or column >= columns:
            rows, columns = max(rows, row + 1), max(columns, column + 1)
            check_extent(rows, columns)
        if kind in _TEXT:
            continue
        for step, at in enumerate(range(4, len(data) - 2, 6) if kind == _MANY_NUMBERS else [4]):
            if shown := kinds.get(int.from_bytes(data[at : at + 2], "little")):
                marks.shown[shown, column + step] = row
        result = data[6] if kind == _FORMULA and data[12:14] == b"\xff\xff" else None
        if result == _ERROR_RESULT or (kind == _BOOLEAN_OR_ERROR and data[7]):
            marks.broken[row, column] = ERROR_CELL
        if result == _EMPTY_RESULT and _EMPTY_TEXT not in data[22:]:
            empty.append((row, column))
        elif kind == _FORMULA:
            calculated = True
    # Programs that cannot calculate store empty text for every formula, even one with no "" in it.
    if not calculated:
        marks.broken |= dict.fromkeys(empty, UNCALCULATED)
    return marks
