"""Reports: their order, their origin, and users' text that stays text."""

import hashlib
import re
import zipfile

import pandas as pd
import pytest
from click.testing import CliRunner

import lifefit as lf
from lifefit.cli import main
from tests.reports.contents import text_of
from tests.support import cautions_allowed, command

pytestmark = cautions_allowed
NAMES = ["<script>alert(1)</script>", "=1+1", "../../a$b$", "CON", "con"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    rows = [
        (name, time * scale, "F" if time < 9 else "S")
        for scale, name in enumerate(NAMES, 1)
        for time in (2, 3, 5, 6, 8, 9, 9)
    ]
    path = tmp_path_factory.mktemp("data") / "lives.csv"
    pd.DataFrame(rows, columns=["part", "Time (<b>h)", "status"]).to_csv(path, index=False)
    return path


COMMANDS = {
    "analyze": [],
    "compare": ["--by", "part"],
    "forecast": ["--by", "part", "--horizon", "1,2"],
    "batch": ["--by", "part", "--out", "table.csv"],
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page(file, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    command(name, file, *COMMANDS[name], "--status", "status", "--report", "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    marks = ["<h1", "<p>", "<figure>", "<table>", "To reproduce this", "lives.csv"]
    assert sorted(marks, key=page.index) == marks
    assert hashlib.sha256(file.read_bytes()).hexdigest() in page
    assert lf.__version__ in page
    assert "Reading options: status=" in page
    assert not re.search(r"<script|<b>|(src|href)=\"(?!data:)", page)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_pdf_and_a_workbook(file, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for report in ("r.pdf", "r.xlsx"):
        command(name, file, *COMMANDS[name], "--report", report)
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        assert any(member.endswith(".png") for member in book.namelist())
        assert not any(b"<f>" in book.read(m) for m in book.namelist() if m.endswith(".xml"))
    sheets = pd.read_excel(tmp_path / "r.xlsx", sheet_name=None, engine="calamine")
    assert name == "analyze" or "=1+1" in sheets["Groups"].iloc[:, 0].tolist()


def test_a_batch_opens_with_the_worst_and_plots_each_part_safely(file, tmp_path):
    data = lf.read(file)
    lf.report_groups(
        lf.fit_groups(data, "part"), tmp_path / "r.html", data=data, plots=tmp_path / "p"
    )
    assert "are &lt;script&gt;" in (tmp_path / "r.html").read_text(encoding="utf-8")
    names = sorted(path.name for path in (tmp_path / "p").iterdir())
    assert names == [
        "1_script_alert_1_script.png",
        "2_1_1.png",
        "3_a_b.png",
        "4_CON.png",
        "5_con.png",
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_out_writes_a_report_in_the_companys_language(file, tmp_path, name):
    flags = COMMANDS[name][:2] if name == "batch" else COMMANDS[name]
    cover = "--title", "Freigabe", "--author", "Labor", "--language", "de"
    command(name, file, *flags, "--out", tmp_path / "r.docx", *cover)
    assert [path.name for path in tmp_path.iterdir()] == ["r.docx"]
    text = text_of(tmp_path / "r.docx")
    assert text.startswith("Freigabe Labor")
    assert "Tabelle 1" in text
    assert "auf Englisch" not in text


def test_a_folder_with_a_reports_name_stays_a_folder(file, tmp_path):
    (tmp_path / "old.pdf").mkdir()
    command("analyze", file, "--out", tmp_path / "old.pdf")
    assert (tmp_path / "old.pdf" / "summary.txt").exists()


def test_a_reports_flag_with_no_report_is_refused(file):
    outcome = CliRunner().invoke(main, ["analyze", str(file), "--language", "de"])
    assert outcome.exit_code == 1
    assert "--language is for a report. Ask for one, with --report" in outcome.stderr
