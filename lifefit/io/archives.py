"""Look inside an xlsx or ods file before it is loaded, for its true size and its marks."""

from __future__ import annotations

import io
import itertools
import posixpath
import re
import zipfile
import zlib
from xml.etree import ElementTree
from xml.parsers import expat

from lifefit.errors import DataError
from lifefit.io.cells import ERROR_CELL, UNCALCULATED
from lifefit.io.sheet import BUILT_IN_FORMATS, DAMAGED, Marks, check_extent, kind_of_format
from lifefit.io.sources import refusing
from lifefit.tables import limits

# No match runs past a "<" or goes back into a (?>group), so damaged tags cost linear time.
_CELL = re.compile(rb"""<(?:\w+:)?c\s(?>[^<>]*?\br=["']([A-Za-z]+)(\d+)["'])[^<>]*(?<!/)>""")
_ERROR = re.compile(rb"""<(?:\w+:)?c\s(?=[^<>]*\bt="e")(?>[^<>]*?\br="([A-Z]+)(\d+)")[^<>]*>""")
_STYLED = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"(?>[^<>]*\bs="(?:%s)")[^<>]*(?<!/)>'
# A formula's column, row, whether its result is text, and the result if one is stored.
_FORMULA = re.compile(
    rb"""<(?:\w+:)?c\s(?=[^<>]*?\br="([A-Z]+)(\d+)")(?=[^<>]*?(\bt="(?:str|inlineStr)")|)"""
    rb"""[^<>]*(?<!/)>"""
    rb"""\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v\b[^<>/]*>([^<]*))?"""
)
_CONTENT = ("office:", "calcext:", "table:formula")
_SAVE_AS_CSV = "Save the sheet as CSV."
_TEXT_BYTES = 8 * limits.UNPACKED_BYTES
_FAULTS = zipfile.BadZipFile, zlib.error, expat.ExpatError, ElementTree.ParseError


@refusing(DAMAGED, *_FAULTS, LookupError, EOFError, RuntimeError, OSError, ValueError)
def inspect(content: bytes) -> dict[str, Marks]:
    """Refuse a workbook that would inflate enormously. Return each sheet's marks."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sizes = {item.filename: item.file_size for item in archive.infolist()}
        what = "The workbook unpacks to {} bytes"
        limits.check(sum(sizes.values()), limits.UNPACKED_BYTES, what, _SAVE_AS_CSV)
        # This also finds a member that is larger than it claims to be.
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(damaged)
        if "content.xml" in sizes:
            return _OpenDocument(archive.read("content.xml")).sheets
        if "xl/workbook.xml" not in sizes:
            raise DataError("This archive is no xlsx or ods workbook. Unpack it, or save as CSV.")
        return _office_sheets(archive)


def _check_text(size: int) -> None:
    limits.check(size, _TEXT_BYTES, "The workbook's text could fill {} bytes", _SAVE_AS_CSV)


def _column(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(letters.upper()[::-1][:8]))


def _office_sheets(archive: zipfile.ZipFile) -> dict[str, Marks]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
        for link in links
    }
    shared = [name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    longest = max((len(s) for name in shared for s in archive.read(name).split(b"si>")), default=0)
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    first_year = 1904 if _is_set(book, "workbookPr", "date1904") else 1900
    styles, sheets = _styles(archive), {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        xml = archive.read(paths[link]) if paths.get(link) in archive.namelist() else b""
        letters, last = set(), 0
        for cell in _CELL.finditer(xml):
            letters.add(cell[1])
            last = max(last, int(cell[2][:12]))
        check_extent(last, max(map(_column, letters), default=0))
        _check_text(longest * xml.count(b't="s"'))
        marks = sheets[sheet.get("name", "")] = Marks(first_year=first_year)
        _mark_broken(marks, xml, stale=_is_set(book, "calcPr", "fullCalcOnLoad"))
        for kind, numbers in styles.items():
            for column, row in dict(re.findall(_STYLED % b"|".join(numbers), xml)).items():
                marks.shown[kind, _column(column) - 1] = int(row) - 1
    return sheets


def _is_set(book: ElementTree.Element, tag: str, setting: str) -> bool:
    return any(found.get(setting) in ("1", "true") for found in book.iterfind(f"{{*}}{tag}"))


def _styles(archive: zipfile.ZipFile) -> dict[str, list[bytes]]:
    """Return the numbers of the styles that show a percentage, and of those that show a clock."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    for own in root.iterfind("{*}numFmts/{*}numFmt"):
        formats[own.get("numFmtId", "")] = own.get("formatCode", "")
    styles: dict[str, list[bytes]] = {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        if kind := kind_of_format(formats.get(style.get("numFmtId", ""), "")):
            styles.setdefault(kind, []).append(b"%d" % number)
    return styles


def _mark_broken(marks: Marks, xml: bytes, *, stale: bool) -> None:
    """Mark errors, and formulas that were never calculated. Both would load as blanks or zeros."""
    formulas = _FORMULA.findall(xml) if b"<f" in xml or b":f>" in xml else []
    # XlsxWriter stores 0 for every formula, and asks that the workbook be calculated when opened.
    calculated = {column for column, _, _, result in formulas if result != b"0"}
    broken = [
        (column, row, UNCALCULATED)
        for column, row, text, result in formulas
        if not (text or result) or (stale and column not in calculated)
    ]
    if b't="e"' in xml:
        broken += [(column, row, ERROR_CELL) for column, row in _ERROR.findall(xml)]
    marks.broken = {(int(row) - 1, _column(column) - 1): text for column, row, text in broken}
    check_extent(*(max((at[axis] + 1 for at in marks.broken), default=0) for axis in (0, 1)))


class _OpenDocument:
    """Follows the repeats with which a few bytes of ods can stand for billions of cells."""

    def __init__(self, xml: bytes) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks, self._calculates = Marks(), b"calcext:value-type" in xml
        self._row = self._rows = self._column = self._columns = self._widest = self._text = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = lambda text: self._add_text(len(text))
        parser.Parse(xml, True)

    def _add_text(self, size: int) -> None:
        self._text += size * self._rows * self._columns
        _check_text(self._text)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._marks = self.sheets[attributes.get("table:name", "")] = Marks(first_year=1899)
            self._row = self._rows = self._widest = 0
        elif tag == "table:table-row":
            self._row += self._rows
            self._rows = int(attributes.get("table:number-rows-repeated", 1))
            self._column = self._columns = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += self._columns
            self._columns = int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith(_CONTENT) for name in attributes):
                self._widest = max(self._widest, self._column + self._columns)
                check_extent(self._row + self._rows, self._widest)
                self._add_text(len(attributes.get("office:string-value", "")))
                self._mark(attributes)
        elif tag == "text:s":
            self._add_text(int(attributes.get("text:c", 1)))

    def _mark(self, attributes: dict[str, str]) -> None:
        marks, rows, column = self._marks, range(self._row, self._row + self._rows), self._column
        kind = attributes.get("calcext:value-type") or attributes.get("office:value-type")
        if shown := {"percentage": "percent", "time": "clock"}.get(kind or ""):
            marks.shown[shown, column] = self._row
        # LibreOffice leaves out the type of a result that is empty text.
        formula = attributes.get("table:formula")
        uncalculated = formula and not kind and '""' not in formula and not self._calculates
        if kind == "error" or uncalculated:
            cells = itertools.product(rows, range(column, column + self._columns))
            marks.broken |= dict.fromkeys(cells, ERROR_CELL if kind else UNCALCULATED)
        down = int(attributes.get("table:number-rows-spanned", 1)) - 1
        across = int(attributes.get("table:number-columns-spanned", 1)) - 1
        if down > 0 or across > 0:
            marks.merged += [((top, column), (top + down, column + across)) for top in rows]
