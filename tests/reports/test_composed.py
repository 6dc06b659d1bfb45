"""One report from results and the user's own parts, in every format."""

import datetime as dt
import hashlib
import io
import struct
import zipfile

import docx
import numpy as np
import pandas as pd
import PIL.Image
import pptx
import pytest
from docx.shared import Pt
from matplotlib import pyplot

import lifefit as lf
from lifefit._cautions import Footnote
from tests.reports.contents import SUFFIXES, text_of
from tests.support import DESIGN_A, cautions_allowed

pytestmark = cautions_allowed
MARKUP = '<b>bold</b> &amp; *x* _y_ $z$ #panic("p") {{ 7*7 }} @ref =1+1'
LOADS = pd.DataFrame({"serial": [20240001, 20240002], "load": [12345.678, 0.5], "lower": [*"ab"]})


@pytest.fixture(scope="module")
def logo(tmp_path_factory):
    path = tmp_path_factory.mktemp("logo") / "logo.jpg"
    PIL.Image.new("RGB", (90, 30), "red").save(path)
    return path


@pytest.fixture(scope="module")
def saved(tmp_path_factory, logo):
    """A file of each format, with a fit that has a serious caution."""
    folder, fit = tmp_path_factory.mktemp("reports"), lf.fit(lf.datasets.path("genfan"))
    fit.warnings = ("The rig was faulty.", Footnote("One label was smudged."))
    figure, ax = pyplot.subplots()
    ax.plot([1, 2], [3, 4])
    report = lf.Report(f"Fans {MARKUP}", author="Lab <i>", logo=logo, date="2025-06-30")
    report.add(f"Opening words. {MARKUP}", heading="=Set-up").add(LOADS, caption="=Loads")
    report.add(ax, caption="The rig").add(fit, fit.check_requirement(1500), "Closing\x07 words.")
    pyplot.close(figure)
    for suffix in SUFFIXES:
        report.save(folder / f"r.{suffix}")
    return folder


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_decision_comes_first_and_then_the_users_order(saved, suffix):
    text = text_of(saved / f"r.{suffix}")
    checksum = hashlib.sha256(lf.datasets.path("genfan").read_bytes()).hexdigest()
    marks = [
        *("Lab <i>", "June 30, 2025", "The rig was faulty.", "B10 of at least 1,500 h"),
        *("B10 is 3,137 h", "Opening words.", "Table 1: =Loads", "Figure 1: The rig"),
        *("Figure 2:", "Table 2:", "Closing\\x07 words.", checksum, "method='mle'", lf.__version__),
    ]
    assert sorted(marks, key=text.index) == marks
    assert "One label was smudged." in text


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_markup_stays_text_and_numbers_stay_whole(saved, suffix):
    text = text_of(saved / f"r.{suffix}")
    assert f"Opening words. {MARKUP}" in text
    assert f"Fans {MARKUP}" in text
    assert "20240001 12345.678 a" in text.replace(" |", "")


def test_a_workbook_has_no_formula_and_holds_numbers_as_numbers(saved):
    with zipfile.ZipFile(saved / "r.xlsx") as book:
        assert not any(b"<f>" in book.read(m) for m in book.namelist() if m.endswith(".xml"))
    sheets = pd.read_excel(saved / "r.xlsx", sheet_name=None, engine="calamine", header=None)
    assert list(sheets) == ["Summary", "Table 1", "1 Table", "2 Table"]
    (b10,) = sheets["Summary"][sheets["Summary"][0] == "B10"][1]
    assert b10 == pytest.approx(3137.24, abs=0.01)  # Abernethy's fans: docs/methods/validation.md


def test_word_has_real_headings_captions_and_tables(saved):
    file = docx.Document(saved / "r.docx")
    headings = [p.text for p in file.paragraphs if p.style.name == "Heading 1"]
    assert headings[:3] == ["Summary", "=Set-up", "Weibull fit"]
    assert [cell.text for cell in file.tables[0].rows[0].cells] == list(LOADS)
    assert file.element.xpath(".//w:fldSimple/@w:instr").count("SEQ Figure \\* ARABIC") == 2
    assert len(file.inline_shapes) == 3
    assert file.core_properties.author == "Lab <i>"


def test_slides_have_real_titles_and_tables_and_keep_within_their_edges(tmp_path):
    wide = pd.DataFrame(np.arange(40 * 20).reshape(40, 20) + 0.5).add_prefix("gauge ")
    words = " ".join(f"word{n}" for n in range(900))
    lf.Report("Long").add(words, wide, lf.fit(DESIGN_A)).save(tmp_path / "r.pptx")
    file, text = pptx.Presentation(tmp_path / "r.pptx"), text_of(tmp_path / "r.pptx")
    assert {*words.split(), *map(str, wide.to_numpy().ravel())} <= set(text.split())
    for slide in file.slides:
        assert slide.shapes.title.text
        assert all(s.top + s.height <= file.slide_height for s in slide.shapes)
        assert all(s.left + s.width <= file.slide_width for s in slide.shapes)
        assert all(s.text_frame.text for s in slide.placeholders)


def as_template(file, path, kind):
    """Save a file as Office saves a template, which differs in its content type."""
    file.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(path, "w") as copy:
        for name in source.namelist():
            copy.writestr(
                name, source.read(name).replace(b"ml.%b.main" % kind, b"ml.template.main")
            )
    return path


def test_a_word_template_keeps_its_styles_header_and_text(tmp_path):
    company = docx.Document()
    company.styles["Heading 1"].font.size = Pt(23)
    for unused in ("Caption", "Heading 2", "Title", "Table Grid"):
        company.styles[unused].delete()
    company.sections[0].header.paragraphs[0].text = "Confidential"
    company.add_paragraph("Our letterhead")
    template = as_template(company, tmp_path / "company.dotx", b"document")
    lf.fit(DESIGN_A).report(tmp_path / "r.docx", template=template)
    file = docx.Document(tmp_path / "r.docx")
    assert file.styles["Heading 1"].font.size == Pt(23)
    assert file.sections[0].header.paragraphs[0].text == "Confidential"
    assert [p.text for p in file.paragraphs[:2]] == ["Our letterhead", "Weibull fit"]


def test_a_powerpoint_template_gives_its_layouts_and_not_its_slides(tmp_path):
    company = pptx.Presentation()
    company.slide_layouts[1].name = "Ours"
    company.slides.add_slide(company.slide_layouts[1]).shapes.title.text = "Example"
    template = as_template(company, tmp_path / "company.potx", b"presentation")
    lf.fit(DESIGN_A).report(tmp_path / "r.pptx", template=template)
    file = pptx.Presentation(tmp_path / "r.pptx")
    assert file.slide_width == company.slide_width
    assert {slide.slide_layout.name for slide in list(file.slides)[1:]} == {"Ours"}
    assert "Example" not in text_of(tmp_path / "r.pptx")


def test_data_with_no_file_have_the_checksum_that_the_docs_define(tmp_path):
    lf.fit([120, 340, 560]).report(tmp_path / "r.html")
    packed = struct.pack("<9d", 120, 340, 560, 120, 340, 560, 1, 1, 1)
    assert hashlib.sha256(packed).hexdigest() in text_of(tmp_path / "r.html")


def test_the_date_is_today_and_a_table_of_bounds_says_what_they_are(tmp_path):
    lf.Report("R").add(lf.fit(DESIGN_A).b_life(10)).save(tmp_path / "r.html")
    text = text_of(tmp_path / "r.html")
    assert str(dt.date.today().year) in text
    assert "Table 1: 90% two-sided calibrated bounds" in text


def test_a_long_table_says_that_it_is_cut_and_the_workbook_has_it_all(tmp_path):
    report = lf.Report("R").add(pd.Series(range(1200), name="n"))
    for suffix in ("html", "xlsx"):
        report.save(tmp_path / f"r.{suffix}")
    assert "The first 1,000 of 1,200 rows" in text_of(tmp_path / "r.html")
    assert len(pd.read_excel(tmp_path / "r.xlsx", "Table 1", engine="calamine")) == 1200


def test_a_batch_is_a_result_with_its_cautions(tmp_path):
    frame = pd.DataFrame({"part": [*"aaaaab"], "time": [3, 5, 6, 8, 9, 4]})
    lf.Report("R").add("Text.", lf.fit_groups(frame, "part")).save(tmp_path / "r.html")
    text = text_of(tmp_path / "r.html")
    assert text.index("The worst by") < text.index("without an estimate") < text.index("Text.")


def test_a_batch_gives_each_groups_caution_and_that_of_the_worst_first(tmp_path):
    times, failed = [3, 5, 6, 8, 9, 1, 2, 2], [1, 1, 1, 1, 1, 1, 0, 0]
    frame = pd.DataFrame({"part": [*"aaaaabbb"], "time": times, "failed": failed})
    lf.report_groups(lf.fit_groups(frame, "part", rank_by="b10"), tmp_path / "r.html")
    text = text_of(tmp_path / "r.html")
    assert text.index("b: The data are weak") < text.index("The worst by B10 are")
    assert "b | 1 | The data are weak" in text


def test_an_index_of_numbers_is_kept(tmp_path):
    lf.Report("R", date="03.04.2026").add(pd.Series({2019: 3, 2020: 5})).save(tmp_path / "r.html")
    assert "2019 | 3 2020 | 5" in text_of(tmp_path / "r.html")
    assert "April 3, 2026" in text_of(tmp_path / "r.html")


def test_a_wide_table_keeps_each_estimate_with_its_bounds(tmp_path):
    names = [f"life{n}{end}" for n in range(7) for end in ("", "_lower", "_upper")]
    frame = pd.DataFrame([["a", *range(21)]], columns=["part", *names])
    lf.Report("R").add(frame).save(tmp_path / "r.docx")
    headers = [[c.text for c in t.rows[0].cells] for t in docx.Document(tmp_path / "r.docx").tables]
    assert len(headers) > 1
    assert all(header[0] == "part" and len(header) % 3 == 1 for header in headers)


def test_slides_suit_a_templates_large_titles_and_light_text(tmp_path):
    company = pptx.Presentation()
    (ink,) = company.slide_master.element.xpath(".//p:bodyStyle/a:lvl1pPr//a:schemeClr")
    ink.set("val", "bg1")
    company.save(tmp_path / "dark.pptx")
    report = lf.Report("R").add(LOADS, LOADS, heading="A heading that is far too long " * 3)
    report.save(tmp_path / "r.pptx", template=tmp_path / "dark.pptx")
    slide = pptx.Presentation(tmp_path / "r.pptx").slides[1]
    assert slide.shapes.title.text_frame.paragraphs[0].runs[0].font.size < Pt(30)
    (box,) = [s for s in slide.shapes if s.has_text_frame and not s.is_placeholder]
    assert box.element.xpath(".//a:rPr//a:schemeClr/@val") == ["bg1"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lf.Report(lf.fit(DESIGN_A)), r"add\(result\)"),
        (lambda: lf.Report("R", language="xx"), "'de', 'en'"),
        (lambda: lf.Report("R", logo="none.png"), "none.png"),
        (lambda: lf.Report("R", logo="text.docx"), "PNG or JPEG"),
        (lambda: lf.Report("R", date="June"), "2025-06-30"),
        (lambda: lf.Report("R").add(3), "not int"),
        (lambda: lf.Report("R").add(lf.Weibull(2, 10)), r"plot\(\)"),
        (lambda: lf.Report("R").add(LOADS, LOADS, caption="c"), "has 2"),
        (lambda: lf.Report("R").save("r.pdf"), "empty"),
        (lambda: lf.Report("R").add("x").save("r.odt"), r"\.docx, \.pptx"),
        (lambda: lf.Report("R").add("x").save(None), "path"),
        (lambda: lf.Report("R").add("x").save("r.pdf", template="text.docx"), "is for .docx"),
        (lambda: lf.Report("R").add("x").save("r.pptx", template="text.docx"), ".potx"),
        (lambda: lf.Report("R").add("x").save("r.docx", template="text.docx"), "Cannot read"),
        (lambda: lf.Report("R").add("x").save("text.docx", template="text.docx"), "is the templ"),
    ],
)
def test_a_refusal_names_the_remedy_and_writes_nothing(call, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.docx").write_text("plain")
    with pytest.raises(lf.DataError, match=words):
        call()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("text.docx", "plain")]


def test_a_wide_table_scrolls_in_a_notebook():
    assert '<div style="overflow-x: auto"><table' in lf.fit(DESIGN_A)._repr_html_()


def test_a_heading_alone_holds_what_follows_and_is_never_lost(tmp_path):
    report = lf.Report("R").add(heading="Empty").add(heading="Results").add(lf.fit(DESIGN_A))
    for suffix in ("html", "pptx"):
        report.save(tmp_path / f"r.{suffix}")
    assert "<h2>Results</h2>\n<h3>Weibull fit</h3>" in (tmp_path / "r.html").read_text("utf-8")
    assert "Empty" in text_of(tmp_path / "r.pptx")
