"""Sheets, merged cells, formulas and formats in xlsx, xls and ods. Expected rows are by hand."""

import datetime as dt
import io
import struct

import numpy as np
import pytest
import xlsxwriter
import xlwt
from odf import opendocument
from odf import table as odf_table
from odf import text as odf_text

import lifefit as lf
from lifefit.io import biff
from lifefit.io.reading import read_table
from tests.support import cautions_allowed, lives

every_kind = pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
excel = pytest.mark.parametrize("kind", ["xlsx", "xls"])
HEADER, INF = ["Hours", "Status"], np.inf


def book(kind, sheets, merged=(), from_1904=False):
    """Write the rows. A cell may be (value, format). A range is (top, left, bottom, right)."""
    file = io.BytesIO()
    sheets = sheets if isinstance(sheets, dict) else {"Data": sheets}
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](file, sheets, merged, from_1904)
    return io.BytesIO(file.getvalue())


def _cells(rows):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell != "":
                yield row, column, *(cell if isinstance(cell, tuple) else (cell, "General"))


def _xlsx(file, sheets, merged, from_1904):
    with xlsxwriter.Workbook(file, {"in_memory": True, "date_1904": from_1904}) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for area in merged:
                sheet.merge_range(*area, None, workbook.add_format())
            for row, column, value, shown in _cells(rows):
                if value == "#N/A":
                    sheet.write_formula(row, column, "=NA()", None, value)
                else:
                    sheet.write(row, column, value, workbook.add_format({"num_format": shown}))


def _xls(file, sheets, merged, from_1904):
    workbook = xlwt.Workbook()
    workbook.dates_1904 = from_1904
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name, cell_overwrite_ok=True)
        for top, left, bottom, right in merged:
            sheet.merge(top, bottom, left, right)
        for row, column, value, shown in _cells(rows):
            if value == "#N/A":
                sheet.row(row).set_cell_error(column, "#N/A!")
            else:
                cell = xlwt.Formula(value[1:]) if str(value).startswith("=") else value
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str=shown))
    workbook.save(file)


def _ods(file, sheets, merged, _):
    document = opendocument.OpenDocumentSpreadsheet()
    spans = {(t, c): (b - t + 1, r - c + 1) for t, c, b, r in merged}
    for name, rows in sheets.items():
        sheet = odf_table.Table(name=name)
        for at, cells in enumerate(rows):
            row = odf_table.TableRow()
            for column, value in enumerate(cells):
                cell = _ods_cell(value)
                if (at, column) in spans:
                    cell.setAttribute("numberrowsspanned", spans[at, column][0])
                    cell.setAttribute("numbercolumnsspanned", spans[at, column][1])
                elif any(t <= at <= b and c <= column <= r for t, c, b, r in merged):
                    cell = odf_table.CoveredTableCell()
                row.addElement(cell)
            sheet.addElement(row)
        document.spreadsheet.addElement(sheet)
    document.write(file)


def _ods_cell(value):
    if isinstance(value, tuple):
        if value[1] == "0%":
            return odf_table.TableCell(valuetype="percentage", value=value[0])
        if "y" in value[1]:
            day = dt.datetime(1899, 12, 30) + dt.timedelta(value[0])
            return odf_table.TableCell(valuetype="date", datevalue=day.isoformat())
        hours, minutes = divmod(round(value[0] * 1440), 60)
        return odf_table.TableCell(valuetype="time", timevalue=f"PT{hours:02}H{minutes:02}M00S")
    if not isinstance(value, str):
        return odf_table.TableCell(valuetype="float", value=value)
    if value.startswith("=") or not value:
        return odf_table.TableCell(**({"formula": f"of:{value}"} if value else {}))
    cell = odf_table.TableCell(valuetype="string")
    cell.addElement(odf_text.P(text=value))
    return cell


DESIGNS = {
    "A": [HEADER, [412, "F"], [608, "S"]],
    "B": [["Design B"], ["status", "hours"], ["F", 820], ["", ""], ["F", 990]],
}


@every_kind
def test_a_sheet_for_each_design(kind):
    with pytest.raises(lf.DataError, match=r"as one with sheet=\['A', 'B'\]"):
        lf.read(book(kind, DESIGNS))
    data = lf.read(book(kind, DESIGNS), sheet=("a", "B"))
    assert lives(data) == [(412, 412), (608, INF), (820, 820), (990, 990)]
    assert list(data.frame["sheet"]) == ["A", "A", "B", "B"]


@pytest.mark.parametrize(
    ("rows", "sheets", "message"),
    [
        ([HEADER, [1, "F"], [-1, "F"]], ["A", "C"], "negative in row 3 of sheet 'C'"),
        ([["Cycles", "Status"], [1, "F"]], ["A", "C"], "'C' has .*Cycles.*same header"),
        ([], ["A", "C"], "'C' has no rows"),
        ([], ["A", "a"], "twice"),
        ([], ["A", "D"], "sheet='D' names no sheet"),
        ([], [], "names no sheet"),
    ],
)
def test_sheets_that_cannot_be_joined(rows, sheets, message):
    with pytest.raises(lf.DataError, match=message):
        lf.read(book("xlsx", DESIGNS | {"C": rows}), sheet=sheets)


def test_a_mean_at_the_foot_of_the_first_sheet():
    rows = [["id", "hours"], ["a", 10], ["b", 26]]
    with pytest.warns(lf.LifefitWarning, match="row 4 of sheet 'A', at the foot"):
        lf.read(book("xlsx", {"A": [*rows, ["Mean", 18]], "B": rows}), sheet=["A", "B"])


def test_a_sheet_that_was_passed_over():
    more = {"A": DESIGNS["A"], "More": [[820, "x"], [990, "x"], [1400, "y"]]}
    with pytest.warns(lf.LifefitWarning, match="table of numbers in 'More'"):
        lf.read(book("xlsx", more))
    assert not lf.read(book("xlsx", more), sheet="A").warnings
    for rows in ([["beta", 2.1], ["eta", 900], ["mean", 800]], [[1, "Ann"], [2, "Bo"], [3, "Cy"]]):
        assert not lf.read(book("xlsx", more | {"More": rows})).warnings


@every_kind
def test_merged_down_across_and_in_blocks(kind):
    rows = [
        ["Pump test", "", "", ""],
        ["lot", "", "lower", "upper"],
        ["A", "", 10, 20],
        ["", "", 30, ""],
        ["B", "", 40, 50],
        ["C", "", "", 60],
        ["", "", "", ""],
    ]
    merged = [(0, 0, 0, 3), (2, 0, 3, 1), (3, 2, 3, 3), (4, 2, 6, 2)]
    data = lf.read(book(kind, rows, merged))
    assert lives(data) == [(10, 20), (30, 30), (40, 50), (40, 60)]
    assert list(data.frame["lot"]) == ["A", "A", "B", "C"]


@every_kind
def test_a_unit_that_takes_two_rows_is_one_unit(kind):
    rows = [HEADER, [412, "F"], ["", ""], [608, "S"]]
    assert lf.read(book(kind, rows, [(1, 0, 2, 0), (1, 1, 2, 1)])).n_units == 2


def test_a_merged_count():
    with pytest.warns(lf.LifefitWarning, match="'qty' in row 2 is merged"):
        lf.read(book("xlsx", [["hours", "qty"], [412, 5], [608, ""]], [(1, 1, 2, 1)]))


@every_kind
def test_labels_merged_over_names(kind):
    rows = [["Rig", "Design A", "", "Design B", ""], ["", *HEADER * 2], [1, 412, "F", 820, "S"]]
    table = read_table(book(kind, rows, [(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 0, 4)]), {})
    assert list(table.columns) == ["Rig", *(f"Design {d} {n}" for d in "AB" for n in HEADER)]


@excel
@pytest.mark.parametrize("length", [2, 700])
def test_an_error_is_no_survivor(kind, length):
    rows = [
        ["shipped", "returned"],
        *[["2024-01-05", "2024-03-01"]] * length,
        ["2024-01-05", "#N/A"],
    ]
    with pytest.raises(lf.DataError, match=rf"not a date in row {length + 2} \('an error value"):
        lf.read(book(kind, {"Notes": [["none"]], "Data": rows}), cutoff="2024-12-31")


@excel
def test_an_error_in_the_last_row_is_no_footnote(kind):
    with pytest.raises(lf.DataError, match="not a number in row 4"):
        lf.read(book(kind, [["hours"], [412], [608], ["#N/A"]]))


@every_kind
@pytest.mark.parametrize("row", [2, 4])
def test_a_formula_that_was_never_calculated(kind, row):
    rows = [HEADER, [412, "F"], [608, "F"]]
    rows.insert(row - 1, ["=700+55", "S"])
    with pytest.raises(lf.DataError, match=rf"row {row} \('formula has no stored result"):
        lf.read(book(kind, rows))


def test_a_formula_whose_result_is_zero():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["hours", "failed"])
        for row, (hours, failed) in enumerate([(412, 1), (900, 0)], 1):
            sheet.write(row, 0, hours)
            sheet.write_formula(row, 1, f"=IF(A{row + 1}<900,1,0)", None, failed)
    assert lives(lf.read(io.BytesIO(file.getvalue()))) == [(412, 412), (900, INF)]


@cautions_allowed
@excel
@pytest.mark.parametrize("shown", ["yyyy-mm-dd", "General"])
def test_days_counted_from_1904(kind, shown):
    def day(month, number):
        return (dt.date(2024, month, number) - dt.date(1904, 1, 1)).days, shown

    rows = [["shipped", "returned", "km"], [day(1, 5), day(1, 25), 30000], [day(1, 11), "", 45000]]
    data = lf.read(book(kind, rows, from_1904=True), cutoff="2024-01-31")
    assert lives(data) == [(20, 20), (20, INF)]
    assert list(data.frame["km"]) == [30000, 45000]
    assert lives(lf.read(book(kind, [["km"], [30000], [45000]], from_1904=True)))[0] == (3e4, 3e4)


@every_kind
@pytest.mark.parametrize("from_1904", [False, True])
def test_hours_in_a_format_for_dates(kind, from_1904):
    hours = [12, 412.5, 1105, 35000]
    data = lf.read(book(kind, [["Hours"], *([(h, "yyyy-mm-dd")] for h in hours)], (), from_1904))
    assert list(data.frame["lower"]) == hours


def test_a_number_that_the_spreadsheet_made_a_date_is_a_bad_cell():
    with pytest.raises(lf.DataError, match="not a number in row 3"):
        lf.read(book("xlsx", [["Hours"], [12.25], [(45413, "d-mmm")], [14]]))


@every_kind
def test_hours_in_a_format_for_percentages(kind):
    with pytest.warns(lf.LifefitWarning, match="'Hours' are formatted as percentages"):
        lf.read(book(kind, [["Hours"], [(4.12, "0%")], [(6.08, "0%")]]))
    assert not lf.read(book(kind, [["Hours", "Duty"], [4, (0.5, "0%")], [6, (1, "0%")]])).warnings


@every_kind
@pytest.mark.parametrize("shown", ["[h]:mm", "h:mm", "d hh:mm:ss"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_durations_over_a_day(kind, shown, from_1904):
    hours = [12.5, 24, 100, 2000.25]
    rows = [["Run time"], *([(h / 24, shown)] for h in hours)]
    data = lf.read(book(kind, rows, (), from_1904))
    assert list(data.frame["lower"]) == pytest.approx(hours)


def test_a_short_xls_file():
    """A stream under 4,096 bytes lies in 64-byte sectors within another, as [MS-CFB] 2.4 has it."""
    stream = biff._workbook_stream(book("xls", [["hours"], [412], ["#N/A"]]).getvalue())
    stream = stream.rstrip(b"\0") + bytes(3)
    small, large, end, free = -(-len(stream) // 64), -(-len(stream) // 512), 2**32 - 2, 2**32 - 1

    def links(*numbers):
        return struct.pack(f"<{len(numbers)}I", *numbers).ljust(512, b"\xff")

    def entry(name, kind, child, first, size):
        named = name.encode("utf-16-le").ljust(64, b"\0")
        head = struct.pack("<HBB3I", 2 * len(name) + 2, kind, 1, free, free, child)
        return named + head + bytes(36) + struct.pack("<IQ", first, size)

    head = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16)
    head += struct.pack("<5H6x10I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, 2, 1, end, 0, 0)
    entries = entry("Root Entry", 5, 1, 3, 64 * small) + entry("Workbook", 2, free, 0, len(stream))
    sectors = [
        head.ljust(512, b"\xff"),
        links(end - 1, end, end, *range(4, 3 + large), end),
        entries.ljust(512, b"\0"),
        links(*range(1, small), end),
        stream.ljust(512 * large, b"\0"),
    ]
    with pytest.raises(lf.DataError, match="not a number in row 3"):
        lf.read(io.BytesIO(b"".join(sectors)))
