"""A saved fit comes back whole, in this release and every later one."""

import json
import os

import pandas as pd
import pytest

import lifefit as lf
from lifefit._cautions import is_serious
from tests.support import DESIGN_A, ROOT, all_printed, cautions_allowed, row

FITS = {
    "default": lambda: lf.fit(lf.datasets.load("capacitor")),
    "simulated": lambda: lf.fit(DESIGN_A, preset="weibullr", seed=7, simulations=500),
    "intervals": lambda: lf.fit(lf.datasets.load("cracks"), "lognormal", confidence=0.8),
    "no failure": lambda: lf.weibayes(lf.LifeData(suspensions=[500, 600]), beta=2),
    "dated": lambda: lf.fit(
        lf.read(
            "sn,shipped,returned\n007,2024-01-05,2024-03-01\n=1,2024-01-09,\n", cutoff="2024-06-30"
        ),
        fixed={"beta": 1.5},
    ),
}


@cautions_allowed
@pytest.mark.parametrize("name", FITS)
def test_round_trip(tmp_path, name):
    fit = FITS[name]()
    fit.save(tmp_path / "fit.json")
    loaded = lf.load_fit(tmp_path / "fit.json")
    assert (repr(loaded), repr(loaded.data)) == (repr(fit), repr(fit.data))
    pd.testing.assert_frame_equal(loaded.b_life([1, 10]), fit.b_life([1, 10]), check_exact=True)
    pd.testing.assert_frame_equal(loaded.data.frame, fit.data.frame, check_dtype=False)


def test_version_1_opens():
    fit = lf.load_fit(ROOT / "tests" / "saved" / "version-1.json")
    # Design A of the worked examples, with its likelihood bounds.
    assert row(fit.b_life(10)) == all_printed("472.2 218.5 717.2")
    assert (fit.data.time_unit, set(fit.data.frame["design"])) == ("h", {"A"})


@pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")
def test_version_2_opens():
    fit = lf.load_fit(ROOT / "tests" / "saved" / "version-2.json")
    # The maximum of SciPy's truncated Weibull likelihood, by Nelder-Mead.
    assert [fit.beta, fit.eta, fit.loglik] == pytest.approx([2.723163, 100.018368, -29.7367489])
    assert fit.data.frame["truncation"].max() == 500


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: text.replace("412.0", "413.0"), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "Upgrade"),
        (lambda text: json.dumps([1]), "not a saved"),
    ],
)
def test_a_bad_file(tmp_path, change, message):
    path = tmp_path / "fit.json"
    lf.fit(DESIGN_A).save(path)
    path.write_text(change(path.read_text()))
    with pytest.raises(lf.DataError, match=message):
        lf.load_fit(path)


def test_an_interrupted_save_spoils_nothing(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / "fit.json").write_text("earlier")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        lf.fit(DESIGN_A).save(tmp_path / "fit.json")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@cautions_allowed
def test_a_footnote_stays_one(tmp_path):
    fit = lf.fit(lf.read("hours,status\n100,F\n250,F\nsoon,F\n400,S\nTotal,\n", skip_bad_rows=True))
    fit.save(tmp_path / "fit.json")
    loaded = lf.load_fit(tmp_path / "fit.json")
    assert list(map(is_serious, loaded.data.warnings)) == [True, False]
    assert loaded.warnings == fit.warnings


@cautions_allowed
def test_summer_time_and_long_keys_survive(tmp_path):
    seen = pd.to_datetime(["2024-01-10", "2024-07-10", "2024-08-10"]).tz_localize("Europe/Berlin")
    lot = pd.array([2**53 + 1, None, 4], "Int64")
    lf.fit(lf.LifeData(time=[5, 8, 9], seen=seen, lot=lot)).save(tmp_path / "fit.json")
    rows = lf.load_fit(tmp_path / "fit.json").data.frame
    assert (list(rows["seen"]), rows["lot"][0]) == (list(seen), 2**53 + 1)
