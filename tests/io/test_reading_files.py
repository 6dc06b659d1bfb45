"""A file gives the same lives however it was saved. The expected rows are written out by hand."""

import datetime as dt
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import lifefit as lf
from lifefit.tables import limits
from tests.support import cautions_allowed, command, lives

ROWS = [["A", 412.5, "F"], ["A", 1105, "F"], ["B", 1500, "S"], ["B", 820, "F"], ["B", 12000, "S"]]
HEADER = ["Design", "Hours", "Status"]
LIVES = [(412.5, 412.5), (820, 820), (1105, 1105), (1500, np.inf), (12000, np.inf)]


def text(separator=",", number=str, header=HEADER):
    rows = [[design, number(time), status] for design, time, status in ROWS]
    cells = [[f'"{c}"' if separator in c else c for c in row] for row in [header, *rows] if row]
    return "".join(separator.join(row) + "\n" for row in cells)


def read(content, **options):
    return lf.read(
        io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options
    )


def grouped(thousands, point):
    return lambda number: f"{number:,}".translate({ord(","): thousands, ord("."): point})


def workbook(path, sheets):
    sheets = {name: [[*r, *[None] * 4][:4] for r in rows] for name, rows in sheets.items()}
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for (row, column), cell in np.ndenumerate(pd.DataFrame(rows).to_numpy(object)):
                sheet.write(row, column, None if pd.isna(cell) else cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path, engine={".ods": "odf"}.get(path.suffix, "xlsxwriter")) as book:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    return path


ORDINARY = {
    **{f"separator {s!r}": text(s) for s in (",", ";", "\t", "|", " ", "    ", ", ")},
    "decimal commas": text(";", grouped("", ",")),
    "quoted decimal commas": text(",", grouped("", ",")),
    "thousands": text(",", grouped(",", ".")),
    "German thousands": text(";", grouped(".", ",")),
    "French thousands": text(";", grouped("\u202f", ",")),
    "Swiss thousands": text(";", grouped("'", ".")),
    "scientific": text(number=lambda number: f"{number:.4E}"),
    "units in cells": text(number=lambda number: f"{number} h"),
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
    "cp1252": text(header=["Ausführung", "Zeit (h)", "Status"]).encode("cp1252"),
    "CRLF": text().replace("\n", "\r\n"),
    "CR": text().replace("\n", "\r"),
    "no last line end": text().strip(),
    "titles": "Pump life test\nDate:,2024-03-01\n\n" + text(),
    "padded titles": "Time to failure,,\n,,\n" + text(),
    "Excel's separator hint": "sep=;\n" + text(";"),
    "blank rows": text().replace("\nB", "\n\n,,\nB") + "\n\n",
    "blank columns": "".join(f",{line},,\n" for line in text().splitlines()),
    "no header": text(header=[]),
    "units row": text(header=["Design", "Time", "Status"]).replace("\n", "\n,[h],\n", 1),
    "unit twice": text(header=["Design", "Time (h)", "Status"]).replace("\n", "\n,h,\n", 1),
    "Markdown": "".join(f"| {x} |\n" for x in text(" | ").splitlines()).replace(
        "\n", "\n|---|---|---|\n", 1
    ),
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_text_as_saved(content):
    assert lives(read(content)) == LIVES


@pytest.mark.parametrize(
    "footer",
    [
        "Total,15837.5,",
        ",15837.5,",
        "Sum:,15837.5,5\nAverage,3167.5,",
        "\nExported by the lab",
        "```",
    ],
)
def test_totals_and_footnotes_are_no_units(footer):
    with pytest.warns(lf.LifefitWarning, match="Left out as no unit: rows? [78]"):
        assert lives(read(text() + footer)) == LIVES


@cautions_allowed
def test_totals_with_no_status_column():
    content = "lot,time\nA,10\nA,25\nA Total,35\nB,7\nB,9\nB Total,16\nGrand Total,51\n"
    assert list(read(content).frame["lower"]) == [10, 25, 7, 9]
    assert read("time,count\n10,2\n20,3\n30,1\n,6\n").n_units == 6
    assert read("lower,upper,count\n0,1,2\n1,2,3\n2,,5\n").n_units == 10
    for footer in ("Average life,210", "\nB10,85\nEta,240"):
        assert read("id,hours\n1,100\n2,200\n3,330\n" + footer).n_units == 3
    bare = "time\n16\n34\n53\n75\n178\n"
    with pytest.raises(lf.DataError, match=r"row 6 is the sum.*last_row="):
        read(bare)
    assert [read(bare, last_row=kind).n_units for kind in ("total", "unit")] == [4, 5]


def test_a_unit_may_be_called_total():
    assert read("mode,time,status\nLeak,10,F\nTotal,25,F\nLeak,31,S\nTotal,70,F\n").n_units == 4


@cautions_allowed
def test_files_joined_end_to_end():
    assert lives(read(text() + text())) == sorted(LIVES * 2)


def test_data_above_the_header_are_not_lost_in_silence():
    with pytest.warns(lf.LifefitWarning, match="Row 1, above the header"):
        read("A,99,F\n" + text())


@pytest.mark.parametrize("content", ["16\n34\n53\n", "16, 34, 53\n", "16 34 53\n", "h\n16\n34\n53"])
def test_pasted_times(content):
    assert list(lf.read(content).frame["upper"]) == [16, 34, 53]


def test_numbers_with_two_separators_are_no_dates():
    assert list(read('time,lot\n"1,001.01",A\n"2,002.02",A\n').frame["lower"]) == [1001.01, 2002.02]


def test_round_thousands_or_three_decimals():
    with pytest.warns(lf.LifefitWarning, match="thousand times"):
        read("time,status\n12.000,F\n15.500,F\n")


def test_one_column_of_decimal_commas():
    assert list(read("Zeit\n12,5\n13,75\n").frame["lower"]) == [12.5, 13.75]


@pytest.mark.parametrize("cell", ["1.105", "1,105"])
def test_a_number_with_two_readings_is_asked_about(cell):
    content = f"time;status\n412;F\n{cell};F\n"
    with pytest.raises(lf.DataError, match=r"could be.*decimal="):
        read(content)
    assert {read(content, decimal=mark).frame["lower"][1] for mark in ".,"} == {1.105, 1105}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,status\n", "no rows"),
        ("time,status\n10,F\n1,200,F\n", "line up with the header in row 3"),
        ('time,status,note\n10,F,"5 inch\n20,F,x\n30,S,y\n', "quote"),
        ('time,status,note\n10,F,"5\n20,F,x\n30,S,y"\n', "quote in row 2"),
        ("Title\n\ntime,status\n10,F\n\n1o,F\n", r"not a number in row 6 \('1o'\)"),
        ("1o\n20\n30\n", "not a number in row 1"),
        ("time\n10 h\n2 days\n", "different units"),
        ("<html><table>", "web page"),
        (b"\x89PNG\0\0\0\rIHDR", "not"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(lf.DataError, match=message):
        read(content)


def test_all_bad_rows_are_listed_up_to_a_cap():
    with pytest.raises(lf.DataError, match=r"(?s)rows 2 \(-1\), 3.*and 10 more.*unknown in row 32"):
        read("time,status\n" + "-1,F\n" * 30 + "5,?\n")


def test_skipped_rows_are_returned():
    with pytest.warns(lf.LifefitWarning, match="Skipped 2 bad rows: rows 7, 8"):
        data = read(text() + "B,soon,F\nB,5,maybe\n", skip_bad_rows=True)
    assert lives(data) == LIVES
    assert list(data.skipped.index) == [7, 8]
    assert list(data.skipped["Hours"]) == ["soon", "5"]
    assert "unknown" in data.skipped["problem"][8]


def test_other_columns_lose_nothing():
    frame = read("part,rev,temp_c,time\n007,1.10,37.5,10\n7,1.1,40,20\n").frame
    assert frame.iloc[:, 4:].to_numpy().tolist() == [["007", "1.10", 37.5], ["7", "1.1", 40]]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_workbooks(tmp_path, suffix):
    as_text = [[None, design, str(time), status] for design, time, status in ROWS]
    sheets = {"Notes": [["Pump test"]], "Data": [["Title"], [], [None, *HEADER], *as_text]}
    assert lives(lf.read(workbook(tmp_path / f"a{suffix}", sheets))) == LIVES
    two = workbook(tmp_path / f"b{suffix}", sheets | {"More": [HEADER, *ROWS, ["B", -1, "F"]]})
    with pytest.raises(lf.DataError, match="Choose one with sheet="):
        lf.read(two)
    with pytest.raises(lf.DataError, match="negative in row 7"):
        lf.read(two, sheet="more")


def test_an_error_cell_is_no_open_end_and_merged_cells_fill_down(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["lower", "upper", "lot"], [1, 2], [3, 4], [5]]):
            sheet.write_row(row, 0, cells)
        sheet.write_formula(3, 1, "=NA()", None, "#N/A")
        sheet.merge_range("C2:C4", "A")
    with pytest.raises(lf.DataError, match="not a number in row 4"):
        lf.read(tmp_path / "a.xlsx")
    with pytest.warns(lf.LifefitWarning):
        assert list(lf.read(tmp_path / "a.xlsx", skip_bad_rows=True).frame["lot"]) == ["A", "A"]


def test_durations_in_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet, clock = book.add_worksheet(), book.add_format({"num_format": "[h]:mm"})
        sheet.write(0, 0, "Run time")
        for row, hours in enumerate([12.5, 100], 1):
            sheet.write_datetime(row, 0, dt.timedelta(hours=hours), clock)
    data = lf.read(tmp_path / "a.xlsx")
    assert (list(data.frame["lower"]), data.time_unit) == (pytest.approx([12.5, 100]), "h")


def test_parquet_and_standard_input(tmp_path):
    pd.DataFrame(ROWS, columns=HEADER).set_index("Design").to_parquet(tmp_path / "a.parquet")
    assert lives(lf.read(tmp_path / "a.parquet")) == LIVES
    printed = " ".join(command("analyze", "-", input=text(";")).output.split())
    for fact in ("column 'Hours'", "'F' is a failure", "3 failures, 2 suspensions"):
        assert fact in printed


def test_a_command_names_the_flag_that_settles_it():
    content = "time,cens\n10,1\n20,0\n30,1\n35,1\n"
    assert "--failed '0'" in command("analyze", "-", input=content, status=1).output
    assert "3 failures" in command("analyze", "-", "--failed", 1, input=content).output


def test_a_sheet_that_would_inflate(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", 1)
    with pytest.raises(lf.DataError, match="spans more than"):
        lf.read(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            'table:number-columns-repeated="1000" office:value="1"/>'
            "</table:table-row></table:table>",
        )
    with pytest.raises(lf.DataError, match="spans more than"):
        lf.read(tmp_path / "a.ods")


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_BYTES", "ROWS", "COLUMNS"])
def test_limits(tmp_path, monkeypatch, limit):
    file = workbook(tmp_path / "a.xlsx", {"Data": [HEADER, *ROWS]})
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(lf.DataError, match=r"more than 2 .*the limit"):
        lf.read(file)


@cautions_allowed
@given(
    times=st.lists(st.integers(1, 10**7), min_size=2, max_size=9),
    scale=st.sampled_from([1, 10, 100]),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    separator=st.sampled_from([",", ";", "\t", "|"]),
    words=st.sampled_from([("Status", "F", "S"), ("failed", "1", "0"), ("Censored", "no", "yes")]),
    order=st.permutations(range(3)),
    top=st.sampled_from(["", "Life test\n\n", "Rig: 4\n", "# export\n"]),
    junk=st.sampled_from(["", "total", "blank", "garbled", "headless"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_mangled_file_is_read_rightly_or_refused(
    times, scale, marks, separator, words, order, top, junk, ending, encoding
):
    ages = [time / scale if time % scale else time // scale for time in times]
    spell = grouped(*marks)
    rows = [[f"Ü{i}", spell(age), words[1 + i % 2]] for i, age in enumerate(ages)]
    rows += {
        "total": [["Total", spell(round(sum(ages), 2)), ""]],
        "blank": [["", "", ""]],
        "garbled": [["U99", "12x4", words[1]]],
    }.get(junk, [])
    rows = rows if junk == "headless" else [["Unit", "Time (h)", words[0]], *rows]
    cells = ([f'"{r[i]}"' if separator in r[i] else r[i] for i in order] for r in rows)
    content = top + "".join(separator.join(row) + "\n" for row in cells)
    try:
        data = read(content.replace("\n", ending).encode(encoding))
    except lf.DataError as refusal:
        assert junk in ("garbled", "headless") or "decimal=" in str(refusal)  # noqa: PT017
        return
    assert junk != "garbled"
    truth = [(age, np.inf if i % 2 else age) for i, age in enumerate(ages)]
    # In a comma-separated file, 1.234 is 1.234: that much is custom, and is shown.
    custom = separator != ";" and marks[0] == "." and "' under '" in " ".join(repr(data).split())
    assert lives(data) == sorted(truth) or "could be" in " ".join(data.warnings) or custom


@cautions_allowed
@given(st.lists(st.tuples(st.integers(0, 10**4), st.binary(max_size=3)), max_size=4), st.booleans())
def test_damaged_bytes_never_crash(edits, dated):
    content = bytearray(
        b"sn,shipped,returned\n1,2024-01-05,2024-03-01\n2,2024-02-01,\n"
        if dated
        else text().encode()
    )
    for position, replacement in edits:
        content[position % len(content) : position % len(content) + 1] = replacement
    try:
        assert read(bytes(content), **({"cutoff": "2024-12-31"} if dated else {})).n_units > 0
    except lf.DataError as refusal:
        assert str(refusal).endswith(".")  # noqa: PT017


@pytest.mark.parametrize("separator", ["\n", "\r", '"'])
def test_what_cannot_separate_cells(separator):
    with pytest.raises(lf.DataError, match="separator="):
        lf.read("time\n5\n9\n", separator=separator)
