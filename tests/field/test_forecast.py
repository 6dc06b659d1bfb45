"""Forecasts against hand sums, SciPy's distributions, and simulated outcomes."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from tests.studies.forecasts import misses
from tests.support import REFERENCE, ROOT, cautions_allowed, command, needs_reference, row

pytestmark = cautions_allowed
DATA = lf.LifeData(time=[3, 7, 10, 20], status=[*"FFSS"], count=[1, 1, 300, 200])
KNOWN = lf.fit(DATA, fixed={"beta": 2, "eta": 100})


def failing(start, end):
    return 1 - np.exp((start / 100) ** 2 - (end / 100) ** 2)


@pytest.mark.parametrize("make", [lf.forecast, lf.backtest])
def test_a_forecast_pickles_with_its_total_and_cautions(make):
    time = np.tile([1.0, 2, 3, 4, 5, 9, 10], 2)
    rows = pd.DataFrame({"part": np.repeat([*"AB"], 7), "time": time, "failed": time < 10})
    result = make(rows.assign(count=np.where(time < 10, 1, 50)), [1, 2], by="part", cost=3)
    before, copy = result.summary(), pickle.loads(pickle.dumps(result))
    assert isinstance(copy, lf.Forecast)
    assert (copy.summary(), copy.warnings, copy.attrs) == (before, result.warnings, result.attrs)
    pd.testing.assert_frame_equal(copy.total, result.total)
    pd.testing.assert_frame_equal(copy.table, result.table)
    far = lf.forecast(KNOWN, 100)
    assert "Far extrapolation" in pickle.loads(pickle.dumps(far)).warnings[-1]


def test_a_column_is_an_attribute_as_in_any_dataframe():
    result = lf.forecast(KNOWN, [5, 15])
    assert result.upper.equals(result["upper"])
    with pytest.raises(AttributeError, match="upper"):
        _ = result.uper


def test_a_column_of_groups_may_be_named_zero():
    time = np.tile([1.0, 2, 3, 4, 5, 10], 2)
    rows = pd.DataFrame({0: np.repeat([*"AB"], 6), "time": time, "failed": time < 10})
    table = lf.forecast(rows, 1, by=[0], future_shipments={"B": 1000})
    assert table["estimate"]["B", 1] > 10 * table["estimate"]["A", 1]


def test_by_hand():
    table = lf.forecast(KNOWN, [5, 15], warranty=30, cost=40, future_shipments={0: 50, 10: 80})
    first = 300 * failing(10, 15) + 200 * failing(20, 25) + 50 * failing(0, 5)
    second = (
        300 * failing(10, 25) + 200 * failing(20, 30) + 50 * failing(0, 15) + 80 * failing(0, 5)
    )
    assert list(table["estimate"]) == pytest.approx([first, second])
    assert list(table["period"]) == pytest.approx([first, second - first])
    assert list(table["cost_upper"]) == list(40 * table["upper"])


@pytest.mark.parametrize("horizon", [0.01, 1, 40, 400])
def test_known_parameters_give_the_binomial(horizon):
    fit = lf.fit(lf.LifeData(time=[3, 10], status=[*"FS"], count=[1, 300]), fixed=KNOWN.fixed)
    expected = stats.binom.ppf([0.05, 0.95], 300, failing(10, 10 + horizon))
    assert row(lf.forecast(fit, horizon))[1:3] == list(expected)


def test_no_failure_still_has_an_upper_bound():
    fit = lf.weibayes(lf.LifeData(time=[10], status=["S"], count=[10**6]), beta=1)
    # Jeffreys's gamma rate, of shape 0.5, makes the next count negative binomial.
    assert row(lf.forecast(fit, 50))[:3] == [0, 0, stats.nbinom.ppf(0.95, 0.5, 1 / 6)]


@pytest.mark.study
def test_intervals_hold_where_poisson_ones_do_not():
    assert max(misses(1.5, 10, 12, "staggered", 1500)) <= 7
    assert max(misses(1.5, 10, 12, "staggered", 500, interval="poisson")) > 10


@pytest.mark.study
def test_intervals_hold_in_fleets_that_have_just_failures_enough():
    """Without the allowance for being picked, a tenth of these fall below the bound."""
    assert max(misses(3, 5, 12, "staggered", 1500)) <= 7


def test_groups_match_single_fits_and_the_total_holds_the_truth():
    data = lf.datasets.load("fleet")
    table = lf.forecast(data, by="part", horizon=[100, 300])
    alone = lf.forecast(lf.fit(data.frame.query("part == 'P080'")), [100, 300])
    pd.testing.assert_frame_equal(table.loc["P080"][alone.columns], pd.DataFrame(alone))
    truth = json.loads((ROOT / "datasets" / "fleet_truth.json").read_text())
    running = data.frame.query("upper == inf")
    beta, eta = pd.DataFrame(truth)[running["part"]].to_numpy()
    ahead = np.exp((running["lower"] / eta) ** beta - ((running["lower"] + 300) / eta) ** beta)
    assert table.total["lower"][300] < running["count"] @ (1 - ahead) < table.total["upper"][300]
    assert "add up to" in " ".join(repr(table).split())
    assert table.total["upper"][300] < table.xs(300, level="horizon")["upper"].sum()


def test_units_that_left_service_are_not_at_risk():
    content = (
        "shipped,ended,status\n2024-01-01,2024-01-11,F\n2024-01-01,2024-01-15,S\n2024-01-01,,S\n"
    )
    fit = lf.fit(lf.read(content, cutoff="2024-01-21"), fixed=KNOWN.fixed)
    assert row(lf.forecast(fit, 5))[0] == pytest.approx(failing(20, 25))


def test_a_backtest_is_the_forecast_of_that_day():
    frame = pd.read_csv(lf.datasets.path("fleet")).query("part == 'P200'")
    tested = lf.backtest(frame, [60, 184])
    then = frame.query("shipped <= '2025-06-30'")
    expected = lf.forecast(lf.LifeData.from_frame(then, cutoff="2025-06-30"), [60, 184])
    assert row(tested, 1)[:3] == pytest.approx(row(expected, 1)[:3])
    assert tested["actual"][184] == (then["returned"] > "2025-06-30").sum()
    with pytest.raises(lf.DataError, match="age_at_cutoff"):
        lf.backtest(DATA, 2)


def test_the_command(tmp_path):
    arguments = "forecast", lf.datasets.path("fleet"), "--horizon", "90,365", "--by", "part"
    printed = json.loads(command(*arguments, "--json", "--out", tmp_path / "f.csv").output)
    written = pd.read_csv(tmp_path / "f.csv")
    assert len(printed["groups"]) == len(written) - 2 == 400
    assert written["estimate"][1] == pytest.approx(printed["total"][1]["estimate"])
    assert "In the event" in " ".join(command(*arguments, "--backtest").output.split())


class TestReference:
    pytestmark = needs_reference

    @pytest.mark.parametrize(("ages", "returns"), [("interval", 205), ("end", 368)])
    def test_the_age_convention_of_a_nevada_chart(self, ages, returns):
        data = lf.read(REFERENCE / "reliasoft_nevada.csv", ages=ages)
        assert round(lf.forecast(data, 12)["estimate"].item()) == returns


def test_no_failures_need_a_beta():
    running = pd.DataFrame({"part": "a", "time": [10, 20], "status": "S"})
    assert row(lf.forecast(running, 100, fallback=2))[2] > 0
    with pytest.raises(lf.NoEstimateError):
        lf.forecast(running, 100, by="part", fallback=None)
