"""Step curves as estimates of a life, against lifelines, order statistics and sums by hand."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from lifefit import planning, systems
from tests.support import CASES, cautions_allowed, intervals, right_censored, row

pytestmark = cautions_allowed
TABLES = CASES / "tables"
INSPECTED = intervals([0, 10, 10, 20, 30], [10, 20, np.inf, 30, np.inf], count=[2, 3, 5, 4, 6])
OVERLAPPING = intervals([0, 5, 10, 20], [10, 15, 30, np.inf], count=[2, 3, 5, 4])


def censored(seed, size):
    random = np.random.default_rng(seed)
    life, end = 100 * random.weibull(1.5, size), random.uniform(0, 300, size)
    return np.minimum(life, end), life < end


def test_the_reported_case():
    listed = json.loads((TABLES / "cases.json").read_text(encoding="utf-8"))
    (case,) = (case for case in listed if case["file"] == "km-percentile.csv")
    table = lf.kaplan_meier(lf.read(TABLES / case["file"])).b_life([10, 25, 50])
    assert dict(table["estimate"]) == {name: case["expect"][name] for name in table.index}
    assert table.eval("lower < estimate < upper").all()


@pytest.mark.parametrize("size", [90, 9000])
def test_percentiles_match_lifelines(size):
    lifelines = pytest.importorskip("lifelines")
    time, failed = censored(1, size)
    theirs = lifelines.KaplanMeierFitter(alpha=0.1).fit(time, failed)
    curves = theirs.survival_function_.join(theirs.confidence_interval_)
    expected = lifelines.utils.qth_survival_times([0.9, 0.75, 0.5, 0.3], curves)
    ours = lf.kaplan_meier(right_censored(time, failed), bounds="log-log").b_life([10, 25, 50, 70])
    np.testing.assert_array_equal(ours, expected)


def test_on_the_level_the_first_age_counts():
    lives, percents = np.arange(1.0, 101), np.arange(1, 100)
    assert list(lf.kaplan_meier(lives).b_life(percents)["estimate"]) == list(percents)


@pytest.mark.parametrize("percent", [10, 50, 80])
def test_a_complete_sample_gets_the_order_statistic_bounds(percent):
    # The k-th life is below the percentile if a binomial count reaches k.
    lower, upper = stats.binom.ppf([0.05, 0.95], 60, percent / 100)
    assert row(lf.kaplan_meier(np.arange(1.0, 61)).b_life(percent))[1:] == [lower, upper + 1]


def test_beyond_the_curve():
    curve = lf.kaplan_meier(lf.LifeData([100], [500] * 40))
    table = curve.b_life(50)
    np.testing.assert_array_equal(row(table), [np.nan, 500, np.inf])
    assert "NaN: not reached" in table.columns.name
    assert "not reached" in curve.summary()
    assert row(curve.b_life(1, side="upper"))[1] == 0


def test_a_success_run_is_demonstrated_only_as_far_as_it_ran():
    # 0.9 ** 22 < 0.1 < 0.9 ** 21.
    enough, short = (lf.kaplan_meier(lf.LifeData([], [500] * units)) for units in (22, 21))
    met = enough.check_requirement(500)
    assert (met.verdict, met.lower, met.upper) == ("demonstrated", 500, np.inf)
    assert np.isnan(met.estimate)
    assert met.confidence_reached == pytest.approx(1 - 0.9**22, abs=1e-5)
    assert enough.check_requirement(501).verdict == "not demonstrated"
    assert short.check_requirement(500).verdict == "not demonstrated"
    assert lf.kaplan_meier(np.arange(1.0, 31)).check_requirement(20).verdict == "contradicted"


@pytest.mark.parametrize("failures", [[], [100, 200]])
def test_bounds_that_do_not_exist_demonstrate_nothing(failures):
    data = lf.LifeData(failures, [500] * 3)
    for curve in lf.kaplan_meier(data, bounds="log-log"), lf.nelson_aalen(data, bounds="log"):
        assert curve.check_requirement(50, percent=1).lower == 0


def test_late_entry_demonstrates_nothing_of_new_units():
    data = right_censored([900] * 50, [False] * 50, entry=[600] * 50)
    with pytest.raises(lf.NoEstimateError, match="given=600"):
        lf.kaplan_meier(data).check_requirement(500)
    assert lf.kaplan_meier(data).b_life().index.name == "given survival to 600"
    assert (
        "Given survival to 600" in lf.kaplan_meier(data, given=600).check_requirement(800).summary()
    )


def test_the_mean():
    # Reliability is 1 to 10, 3/4 to 30 and 3/8 to 40.
    assert row(lf.kaplan_meier(lf.LifeData([10, 30, 40], [20])).mttf())[0] == pytest.approx(28.75)
    assert row(lf.kaplan_meier([10, 30, 40], given=20).mttf())[0] == pytest.approx(35)
    # Clopper and Pearson's lower bounds, with 3, 2 and 1 of 3 surviving for 10 each.
    least = 10 * stats.beta.ppf(0.05, [3, 2, 1], [1, 2, 3]).sum()
    assert row(lf.kaplan_meier([10, 20, 30]).mttf()) == pytest.approx([20, least, np.inf])
    unfinished = row(lf.kaplan_meier(lf.LifeData([10, 20], [30])).mttf())
    assert unfinished == pytest.approx([np.nan, least, np.inf], nan_ok=True)


def test_the_hazard_is_failures_over_exposure_in_its_window():
    time, failed = censored(2, 200)
    table = lf.kaplan_meier(right_censored(time, failed)).hazard([0, 50, time.max(), 1e4])
    for age, (*found, start, end) in table.iloc[:-1].iterrows():
        failures = (failed & (start < time) & (time <= end)).sum()
        exposure = (np.clip(time, start, end) - start).sum()
        ends = stats.chi2.ppf([0.05, 0.95], [2 * failures, 2 * failures + 2]) / 2
        assert found == pytest.approx(np.array([failures, *ends]) / exposure)
        assert start <= age <= end
    assert table.iloc[-1].isna().all()
    assert row(lf.kaplan_meier(lf.LifeData([], [100] * 5)).hazard(50)) == pytest.approx(
        [0, 0, -np.log(0.05) / 500, 0, 100]
    )


def test_inspections():
    curve = lf.turnbull(INSPECTED)
    # Reliability falls from 0.9 by 3/13 of that between 10 and 20.
    assert row(curve.b_life(20)) == pytest.approx([10 + 10 * 0.1 / (0.9 * 3 / 13), 0, 30])
    # Of 20 and then 13 units at risk for 10 each, 2 and 3 fail, on average halfway.
    assert curve.hazard(15).loc[15, ["start", "end"]].tolist() == [0, 20]
    assert row(curve.hazard(15))[0] == pytest.approx(5 / (190 + 115))
    overlapping = lf.turnbull(OVERLAPPING)
    assert np.isnan(row(overlapping.b_life())[1:]).all()
    for call in (overlapping.hazard, overlapping.check_requirement):
        with pytest.raises(lf.NoEstimateError, match=r"overlap.*fit\(data\)"):
            call(10)


def test_the_method_of_bounds_is_the_curves_own():
    with pytest.raises(lf.DataError, match="bounds='fisher'"):
        lf.kaplan_meier([1, 2, 3]).b_life(bounds="fisher")


def test_a_curve_is_no_part_of_a_system_or_a_fleet():
    curve = lf.kaplan_meier(lf.LifeData([100, 200], [500] * 40))
    with pytest.raises(lf.DataError, match=r"pass fit\(data\)"):
        systems.series(curve, 0.9)
    with pytest.raises(lf.DataError, match=r"pass fit\(data\)"):
        planning.spares(curve, units=10, time=100)
    with pytest.raises(lf.DataError, match=r"pass fit\(data\)"):
        planning.demonstration_test(reliability=0.9, confidence=0.9, life=50).chance_of_passing(
            curve
        )


def test_percentile_bounds_keep_their_confidence():
    truth, misses = 100 * (-np.log([0.9, 0.5])) ** (1 / 1.5), np.zeros((2, 2))
    for seed in range(200):
        table = lf.kaplan_meier(right_censored(*censored(seed, 60))).b_life([10, 50])
        misses += [table["lower"] > truth, table["upper"] < truth]
    assert (misses <= stats.binom.ppf(0.99, 200, 0.05)).all()
    assert misses.sum() > 0


@pytest.mark.parametrize(
    "make",
    [
        lambda: lf.kaplan_meier([1, 2, 3]),
        lambda: lf.nelson_aalen([1, 2, 3]),
        lambda: lf.turnbull(OVERLAPPING),
        lambda: lf.describe([1, 2, 3]),
        lambda: lf.life_table([5, 2, 3], width=10, units=20),
    ],
)
def test_pickles_and_reports(make, tmp_path):
    result = make()
    result.report(tmp_path / "report.html")
    result.report(tmp_path / "report.xlsx")
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
