"""``lifefit inspect``, and the two lines that say how a table was read."""

import json
import shlex

import pandas as pd
import pytest

import lifefit as lf
from tests.support import CASES, ROOT, cautions_allowed, command

pytestmark = cautions_allowed
SHEET = "Unit,Design,Hours,Result,Notes\n1,A,412,failed,\n2,A,608,failed,\n3,B,1500,running,rig 2\n"
UNUSED = (
    "Unused in reading, and kept: 'Unit' (a running number), 'Design' ('A' or 'B') and 'Notes' "
    "('rig 2'; 2 blank)."
)


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "pumps.csv").write_text(SHEET)
    return tmp_path / "pumps.csv"


def squeezed(text):
    return " ".join(text.split())


def test_data_command_and_report_list_the_unused_columns(sheet, tmp_path):
    printed = command("analyze", sheet, "--report", tmp_path / "r.html").output
    for text in (repr(lf.read(sheet)), printed):
        assert UNUSED in squeezed(text)
        assert "\nUnused in reading" in text
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ">Unused in reading, and kept: " in page
    assert repr(lf.read("hours\n5\n9\n")).endswith("\nEvery column was used.")


def test_roles_rows_and_the_call(sheet):
    lines = list(map(squeezed, command("inspect", sheet).output.split("\n")))
    assert lines[0] == "3 units: 2 failures, 1 suspension; times in hours."
    assert {
        "Unit unused a running number",
        "Hours time 412 to 1500",
        "Result status 'failed' or 'running'",
        "2 1 failed at 412",
        "4 1 still working at 1500",
    } <= set(lines)


def test_the_columns_come_before_a_question():
    printed = command("inspect", CASES / "tables" / "wide.csv", status=1).output
    assert "Design B (h) 820 to" in squeezed(printed)
    assert "--stack all" in printed


READABLE = [
    *((path, []) for path in sorted((ROOT / "datasets").glob("*.csv")) if "valve" not in path.name),
    (CASES / "warranty-ended.csv", []),
    *(
        (CASES / "tables" / name, flags)
        for name, flags in {
            "wide.csv": ["--stack", "all"],
            "sudden-death.csv": [],
            "status-zh.csv": [],
            "running-hours.csv": [],
            "mixed-time-unit.csv": [],
            "frequency-hz.csv": [],
            "mean-below.csv": [],
            "stacked.csv": [],
            "hms.csv": [],
            "date-9999.csv": ["--cutoff", "2024-12-31"],
            "blank-failure-ignored.csv": ["--status", "data_falha", "--suspended", ""],
            "coded-cause.csv": ["--suspended", "0"],
        }.items()
    ),
]


@pytest.mark.parametrize(("path", "flags"), READABLE, ids=lambda item: getattr(item, "name", ""))
def test_the_call_and_the_command_repeat_the_reading(path, flags):
    first = json.loads(command("inspect", path, *flags, "--json", "--rows", 50).output)
    repeated = shlex.split(command("inspect", path, *flags).output.strip().split("\n")[-1])
    second = json.loads(command("inspect", *repeated[2:], "--json", "--rows", 50).output)
    assert (second["rows"], second["columns"]) == (first["rows"], first["columns"])
    data = lf.read(path, **first["options"])
    assert (data.n_units, data.n_failures) == (first["n_units"], first["n_failures"])


def test_lists_in_a_message_become_repeated_flags(tmp_path):
    pd.DataFrame({"hours": [4, 6, 7, 9], "Rest": [8, 11, None, None]}).to_csv(
        tmp_path / "two.csv", index=False
    )
    assert "--stack 'hours' --stack 'Rest'" in squeezed(
        command("inspect", tmp_path / "two.csv").output
    )


def test_an_input_is_not_written_over(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    lf.write_table(pd.DataFrame({"hours": [5, 9, 14]}), tmp_path / "lives.xlsx")
    printed = command("analyze", tmp_path / "lives.xlsx", "--report", "~/lives.xlsx", status=1)
    assert "among the files to read" in printed.output
