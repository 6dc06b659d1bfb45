"""A formula is data, and columns may have any name. All samples are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifefit as lf
from lifefit.analysis.fit_file import checksum
from tests.regression.test_regression import BOTH, USE, campaign
from tests.support import ROOT, cautions_allowed, command, row

pytestmark = cautions_allowed
FRAME = campaign(3)


@pytest.mark.parametrize(
    "name",
    [
        "Load (kN)",
        "load [kN]",
        "F/A",
        "Dwell time",
        "C",
        "log",
        "pre-load, kN",
        "Maß",
        "x0",
        "I(a)",
    ],
)
def test_odd_names_need_no_quotes(name, tmp_path):
    wanted = lf.fit_regression(FRAME, BOTH).loglik
    frame = FRAME.rename(columns={"load": name, "lower": "hours"}).drop(columns="upper")
    frame.to_csv(path := tmp_path / "sheet.csv", index=False)
    for data, written in ((frame, name), (path, name), (path, f"`{name}`")):
        fit = lf.fit_regression(data, f"design + log({written})")
        assert fit.loglik == pytest.approx(wanted)
        assert fit.params.index[2] == f"log({name})"
    assert fit.at({"design": "A", name: 9}).conditions == {"design": "A", name: 9}


@pytest.mark.parametrize(
    ("formula", "by_hand"),
    [
        ("np.log(load)", lambda x: [np.log(x)]),
        ("~ LOAD + load^2", lambda x: [x, x**2]),
        ("I(1 / load) + load**-2", lambda x: [1 / x, x**-2.0]),
        ("sqrt(load - 2 * 3)", lambda x: [np.sqrt(x - 6)]),
        ("C(load, reference=10)", lambda x: [x == 8, x == 13]),
        ("(design + load)**2 - design:load - design", lambda x: [x]),
    ],
)
def test_terms_are_what_they_say(formula, by_hand):
    x = np.column_stack([np.ones(len(FRAME)), *by_hand(FRAME["load"])]).astype(float)
    slopes = np.linalg.lstsq(x, np.log(FRAME["lower"]))[0]
    assert list(lf.fit_regression(FRAME, formula, "lognormal").params[:-1]) == pytest.approx(slopes)


@pytest.mark.parametrize(
    ("formula", "told"),
    [
        ("open('made', 'w')", "no column and no listed function"),
        ("I(open('made', 'w'))", "no column and no listed function"),
        ("{open('made', 'w')}", "no column and no listed function"),
        ("I(load.real)", "no column and no listed function"),
        ("I([load][0])", "cannot be read"),
        ("log(load, 2)", "cannot be read"),
        ("log(C(load))", "cannot be read"),
        ("log(load", "cannot be read"),
        ("design load", "cannot be read"),
        ("design - 1", "intercept is always fitted"),
        (" * ".join(["load"] * 30), "up to 7 times"),
        ("hours ~ design", "no left side"),
        ("log(load - 8)", r"not defined at load 8, in rows"),
        ("log(design)", "'design' is blank or no plain number"),
        ("arrhenius(load)", r"Write arrhenius\(load, 'C'\)"),
        (["design"], "must be text"),
    ],
)
def test_anything_else_is_refused(formula, told, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lf.DataError, match=told):
        lf.fit_regression(FRAME, formula)
    assert not list(tmp_path.iterdir())


def test_code_in_a_name_or_a_label_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "open('made', 'w')"
    frame = FRAME.rename(columns={"load": code}).replace({"design": {"B": code}})
    fit = lf.fit_regression(frame, f"design * log({code})")
    assert fit.params.index[3] == f"design[{code}]:log({code})"
    assert not list(tmp_path.iterdir())


_PIECES = [
    "design",
    "load",
    "log(",
    "C(",
    "I(",
    "(",
    ")",
    "+",
    "-",
    "*",
    ":",
    "**",
    "2",
    "1",
    ",",
    "`",
    "'A'",
    " ",
    "/",
    "9e999",
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(_PIECES), max_size=7))
def test_any_text_gives_a_fit_or_a_lifefit_error(pieces):
    try:
        fit = lf.fit_regression(FRAME, "".join(pieces))
    except lf.LifefitError:
        return
    assert np.isfinite(fit.loglik)


def test_faulty_cells_are_named_by_row():
    loads = FRAME["load"].astype(object).mask(FRAME.index == 4, "10 kN")
    with pytest.raises(
        lf.DataError, match=r"'load' is blank or no plain number in row 4.*C\(load\)"
    ):
        lf.fit_regression(FRAME.assign(load=loads), "design + load")
    with pytest.raises(lf.DataError, match="'design' is blank in row 2"):
        lf.fit_regression(FRAME.assign(design=FRAME["design"].mask(FRAME.index == 2)), BOTH)


def test_saved_regression_keeps_its_factors_and_its_use(tmp_path):
    frame = campaign(design="ABC", load=(8, 13), lot=(1, 2, 3))
    frame.loc[frame["design"] == "C", "upper"] = np.inf
    frame["lot"] = pd.Categorical(frame["lot"], [3, 1, 2])
    frame["soak"] = (np.resize([2, 10, 30, 10, 2], len(frame)) * 86400).astype("m8[s]")
    use = USE | {"lot": 2, "soak": frame["soak"][0]}
    fit = lf.fit_regression(frame, f"{BOTH} + lot + soak", shape="log(load)", use=use)
    fit.save(tmp_path / "fit.json")
    assert "lot[1]" in fit.params
    assert str(lf.load_fit(tmp_path / "fit.json")) == str(fit)


def test_version_3_opens():
    fit = lf.load_fit(ROOT / "tests" / "saved" / "version-3.json")
    assert fit.params["design[B]"] == pytest.approx(np.log(1.5), abs=0.01)
    assert fit.at().conditions == {"design": "B", "load_kN": 6}


@pytest.mark.parametrize(
    "change",
    [
        {"options": {"formula": "I(open('made', 'w'))"}},
        {"call": "write_table"},
        {"call": "fit_alt", "options": {"stress": {"load": "power"}, "profile": "steps.csv"}},
    ],
)
def test_a_saved_file_runs_and_reads_nothing_else(change, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lf.fit_regression(FRAME, BOTH).save(path := tmp_path / "fit.json")
    document = json.loads(path.read_text()) | change
    path.write_text(json.dumps(document | {"sha256": checksum(document)}))
    with pytest.raises(lf.DataError, match=r"damaged: .*(listed function|call is none|wrong kind)"):
        lf.load_fit(path)
    assert list(tmp_path.iterdir()) == [path]


def test_command(tmp_path):
    FRAME.to_csv(path := tmp_path / "sheet.csv", index=False)
    asked = "regress", path, "--formula", BOTH, "--use", "design=B", "--use", "load=9"
    files = (
        "--save",
        tmp_path / "fit.json",
        "--report",
        tmp_path / "fit.html",
        "--out",
        tmp_path / "out",
    )
    found = json.loads(command(*asked, *files, "--json").stdout)
    wanted = row(lf.fit_regression(FRAME, BOTH).at(USE).b_life(10))
    assert [found["life"][1][end] for end in ("estimate", "lower", "upper")] == pytest.approx(
        wanted
    )
    assert row(lf.load_fit(tmp_path / "fit.json").at().b_life(10)) == pytest.approx(wanted)
    assert {"effects.csv", "effects_plot.png"} <= {
        file.name for file in (tmp_path / "out").iterdir()
    }
    assert "no listed function" in command("regress", path, "--formula", "exit()", status=1).output
    assert "among the files to read" in command(*asked, "--save", path, status=1).output
    assert (
        "At equal load"
        in command("compare", path, "--by", "design", "--adjust", "log(load)").output
    )
