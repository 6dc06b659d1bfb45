"""Split text into a table: find its separator, then let Arrow parse the rows."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit.errors import DataError
from lifefit.io.cells import is_value
from lifefit.io.grid import HEAD_ROWS, Heading, find_heading, prefaced, table_of
from lifefit.io.sources import as_utf8, encoding_cautions
from lifefit.tables import limits
from lifefit.tables.numbers import written
from lifefit.tables.table import Cells, Table

_HEAD_BYTES = 2**20
_ONE_COLUMN, _ALIGNED = "\x1f", "  "
# In order of preference, where several fit equally well.
_TITLES = {
    "\t": tr("tabs"),
    ";": tr("semicolons"),
    "|": tr_in("separator", "bars"),
    ",": tr("commas"),
    _ONE_COLUMN: "",
    _ALIGNED: tr("spaces"),
    " ": tr("spaces"),
}
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# Hive's own text format has this separator, and writes a blank as a backslash and N.
_HIVE, _HIVE_BLANK = "\x01", re.compile(rb"(?<![^\x01\n])\\N(?![^\x01\n])")
_TOKEN = re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]*[)\]])?')
_GAP, _SPACES = re.compile(r"\s{2,}|\t"), (" ", _ALIGNED)


def read_delimited(
    content: bytes, encoding: object, separator: object, header: object, named: Collection[str]
) -> Table:
    text, used = as_utf8(content, encoding)
    if separator in (None, _HIVE) and _HIVE.encode() in text[:1000].partition(b"\n")[0]:
        separator, text = _HIVE, _HIVE_BLANK.sub(b"", text)
    table = _split(text, separator, header, named)
    notes = [tr("The text is in {encoding}.", encoding=used)]
    return prefaced(table, notes * (used != "utf-8"), encoding_cautions(text, used, encoding))


def _split(content: bytes, stated: object, header: object, named: Collection[str]) -> Table:
    if hint := re.match(rb'"?sep=(.)"?[,;\t]*\n', content):
        content, stated = content[hint.end() :], stated or hint[1].decode(errors="replace")
    if not content[:_HEAD_BYTES].strip():
        raise DataError("The file is empty.")
    if re.match(rb"\s*(<[!?a-zA-Z]|[\[{]\s*[\"\[{]|%PDF)", content[:200]):
        raise DataError("This is a web page, XML, JSON or PDF. Save the table as CSV or xlsx.")
    if re.match(rb"(?i)(\s*%[^\n]*\n)*+\s*@relation\b", content[:_HEAD_BYTES]) and header is None:
        raise DataError("This is an ARFF file. Load it with scipy.io.arff, or save it as CSV.")
    above = max(header - 1, 0) if isinstance(header, int) else 0
    *lines, rest = content.split(b"\n", min(above, len(content))) if above else [content]
    below = rest[:_HEAD_BYTES].decode(errors="ignore").split("\n")[: HEAD_ROWS + 1]
    head = "\n".join([*(line.decode(errors="ignore") for line in lines), *below])
    if stated is None:
        # Titles above a stated header say nothing of the separator.
        stated = max(_TITLES, key=lambda each: _fitness("\n".join(below), each, named))
    separator = _NAMED.get(stated, stated) if isinstance(stated, str) else ""
    single = len(separator.encode(errors="replace")) == 1
    if separator != _ALIGNED and (not single or separator in '"\r\n'):
        raise DataError(f"separator={stated!r} must be one character, such as ';', or 'tab'.")
    rows = list(_rows(head, separator, strict=False))
    limits.check_shape(0, max((len(list(filter(None, row))) for row in rows), default=0))
    heading = find_heading(rows, header, named)
    body = [row for row in rows[heading.start :] if any(row)]
    if heading.names is None and len(body) == 1 < len(body[0]) - 1 and all(map(written, body[0])):
        table = table_of(heading, [_arrow(body[0])])
        return prefaced(table, [tr("One line of times, each counted as a row.")])
    width = len(heading.names or ()) or max(map(len, body), default=0)
    width = max([width, *(area.columns.stop for area in heading.summaries)])
    columns, ragged = _even_rows(content, separator, heading, width), None
    if columns is None:
        columns, ragged = _any_rows(content.decode(), separator, heading, width)
    table = replace(table_of(heading, columns, ragged), separator=separator)
    title = _TITLES.get(separator, repr(separator))
    return prefaced(
        table, [tr("Cells are separated by {separator}.", separator=title)] if title else []
    )


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    if separator in _SPACES:
        for line in text.split("\n"):
            cells = _GAP.split(line.strip()) if separator == _ALIGNED else _TOKEN.findall(line)
            yield [cell.strip('"') for cell in cells if cell]
        return
    if strict:
        # Spaces between a closing quote and the separator are harmless.
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    lines, number = io.StringIO(text), 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        for number, row in enumerate(reader, 1):  # noqa: B007
            # The rule under a Markdown table's header is no row.
            yield [] if separator == "|" and re.fullmatch(r"[-:+ ]*", "".join(row)) else row
    except csv.Error as error:
        if strict:
            raise DataError(
                f"Row {number + 1} cannot be split into cells ({error}). Look there for a quote "
                "that is never closed."
            ) from None


def _fitness(head: str, separator: str, named: Collection[str]) -> tuple[bool, int, bool, float]:
    """Score a separator by whether it yields values, a familiar header and even rows."""
    if separator != _ONE_COLUMN and separator not in head:
        return False, 0, False, 0.0
    first = itertools.islice(_rows(head, separator, strict=False), 60)
    rows = [row[: limits.COLUMNS + 1] for row in first]
    heading = find_heading(rows, None, named)
    names, headed = heading.names or (), heading.names is not None
    body = [row for row in rows[heading.start :] if any(map(str.strip, row))]
    if separator == _ONE_COLUMN:
        share = sum(bool(written(row[0])) for row in body) / max(len(body), 1)
        # With no header, 120 340 560 is three numbers sooner than one.
        spaced = not headed and all(re.search(r"\d \d", row[0]) for row in body)
        # Under ",hours", as pandas writes it, 1,608 is a row's label and its age.
        indexed = "".join(names).startswith(",")
        single = share >= 0.5 and not spaced and not indexed
        return single, heading.familiar, headed, round(share, 1)
    widths = [len(row) for row in body if any(map(is_value, row))]
    usual = max(set(widths), key=widths.count, default=0)
    share = widths.count(usual) / max(len(body), 1)
    # Spaces also occur within names and times, so they must split every row alike.
    if separator in _SPACES:
        torn = any(line.count('"') % 2 for line in head.split("\n")[: heading.start])
        splits = usual > 1 and len(names) in (0, usual) and not (torn and "\t" in head)
    else:
        splits = bool(widths) and max(usual, len(names)) > 1
    return splits, heading.familiar, headed and len(names) >= usual, round(share, 1)


def _arrow(cells: list[str]) -> Cells:
    return pd.arrays.ArrowExtensionArray(pa.array(cells, pa.string()))


def _even_rows(content: bytes, separator: str, heading: Heading, width: int) -> list[Cells] | None:
    """Parse text in which each line is a row of the full width, or return None."""
    offset = 0
    for _ in range(heading.start):
        offset = content.find(b"\n", offset) + 1 or len(content)
    quoted = b'"' in content
    odd = quoted and _odd_quotes(content, separator, offset)
    if odd or not width or separator in (*_SPACES, "|"):
        return None
    types = dict.fromkeys(map(str, range(width)), pa.string())
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[offset:]),
            arrow_csv.ReadOptions(column_names=list(types), use_threads=False, block_size=2**24),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if quoted and len(table) != content.count(b"\n", offset) + (not content.endswith(b"\n")):
        return None
    return [pd.arrays.ArrowExtensionArray(column) for column in table.columns]


def _odd_quotes(content: bytes, separator: str, offset: int) -> bool:
    above = content[:offset].split(b"\n")
    spaced = f'{separator} "'.encode() in content
    return spaced or content.count(b'"') % 2 == 1 or any(line.count(b'"') % 2 for line in above)


def _any_rows(text: str, separator: str, heading: Heading, width: int) -> tuple[list[Cells], Array]:
    """Parse rows of any length, and mark those that do not line up with the header."""
    columns: list[list[str]] = [[] for _ in range(width)]
    ragged, spaced = [], separator in _SPACES
    rows = _rows(text.rstrip("\n"), separator, strict=True)
    for number, row in enumerate(itertools.islice(rows, heading.start, None), heading.start + 1):
        limits.check(number * width, limits.SHEET_CELLS * 4, "The uneven rows fill {} cells")
        # With spaces for separators, a short row does not show which of its cells is blank.
        ragged.append(any(map(str.strip, row[width:])) or (spaced and 0 < len(row) < width))
        for column, cell in zip(columns, itertools.chain(row, itertools.repeat("")), strict=False):
            column.append(cell)
            if "\n" in cell and _swallows_rows(cell, separator, width):
                raise DataError(
                    f"A quote in row {number} runs on over the rows below it. Close or remove it."
                )
    return list(map(_arrow, columns)), np.array(ragged, dtype=bool)


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    lines = [line.split(separator) for line in cell.split("\n")[1:]]
    return any(len(line) == width and any(map(written, line)) for line in lines)
