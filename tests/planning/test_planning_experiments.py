"""The precision of a planned test, run sheets and ANOVA."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from lifefit.planning import anova, precision, run_sheet
from tests.support import DESIGN_A, cautions_allowed, printed, right_censored, row

LIFE = lf.Weibull(2, 1000)
GROUPS = {"A": [41, 45, 39, 47], "B": [52, 49, 55, 50, 54], "C": [44, 42, 48]}
FRAME = pd.DataFrame([(k, y) for k, v in GROUPS.items() for y in v], columns=["treatment", "y"])


def test_exponential_precision_is_a_ratio_of_chi_squares():
    table = precision(lf.Exponential(0.01), units=[8, 1_000_000], failures=8).table
    wanted = stats.chi2.ppf(0.95, 16) / stats.chi2.ppf(0.05, 16)
    assert list(table["ratio"]) == pytest.approx([wanted] * 2, rel=1e-3)
    assert table.loc[8, "duration"] == pytest.approx(sum(100 / np.arange(1, 9)), rel=0.05)


def test_a_requirement_at_the_truth_is_demonstrated_one_time_in_ten():
    result = precision(LIFE, units=12, failures=6, required=LIFE.b_life(10), simulations=2000)
    assert result.table.loc[12, "demonstrated"] == pytest.approx(0.1, abs=0.02)


def test_tests_with_no_estimate_are_counted_not_dropped():
    with pytest.warns(lf.LifefitWarning, match="no estimate"):
        result = precision(LIFE, units=5, duration=300, simulations=2000)
    found = result.table.loc[5]
    assert found["no_estimate"] == pytest.approx(np.exp(-5 * 0.09), abs=0.03)
    assert found["failures"] == pytest.approx(5 * (1 - np.exp(-0.09)), abs=0.04)
    assert (found["ratio"], found["lower"]) == (np.inf, 0)
    assert "unbounded" in repr(result)
    result.plot()


@cautions_allowed
def test_precision_against_a_loop_of_fits():
    lives = 1000 * np.random.default_rng(3).weibull(2, (150, 20))
    fits = [lf.fit(right_censored(np.minimum(t, 900), t <= 900), "weibull") for t in lives]
    _, lower, upper = np.array([row(fit.b_life(10)) for fit in fits]).T
    found = precision(LIFE, units=20, duration=900).table
    assert found.loc[20, "ratio"] == pytest.approx(np.median(upper / lower), rel=0.1)
    assert found.equals(precision(LIFE, units=[10, 20], duration=900).table.loc[[20]])
    known = precision(LIFE, units=20, duration=900, fixed={"beta": 2}).table
    assert known.loc[20, "ratio"] < 0.7 * found.loc[20, "ratio"]


def test_run_sheet_is_balanced_seeded_and_random():
    sheet = run_sheet(["A", "B", "C"], replicates=[2, 3, 4], seed=5)
    assert sheet.equals(run_sheet(["A", "B", "C"], replicates=[2, 3, 4], seed=5))
    assert list(sheet["run"]) == list(range(1, 10))
    assert list(sheet.loc[sheet["treatment"] == "C", "replicate"]) == [1, 2, 3, 4]
    orders = {"".join(run_sheet(["A", "B"], replicates=2, seed=s)["treatment"]) for s in range(60)}
    assert len(orders) == 6
    crossed = run_sheet({"volts": [5, 9], "glue": ["x", "y", "z"]}, replicates=2)
    assert list(crossed.groupby(["volts", "glue"]).size()) == [2] * 6


def test_anova_against_the_textbook_and_scipy():
    lives = lf.LifeData(time=FRAME["y"], lot=FRAME["treatment"])
    for result in (anova(GROUPS), anova(FRAME, "y"), anova(lives, by="lot")):
        assert (result.f, result.p_value) == (printed("10.8957"), printed("0.00394605"))
    tukey, places = stats.tukey_hsd(*GROUPS.values()), ([1, 2, 2], [0, 0, 1])
    assert list(result.pairs["treatment"] + result.pairs["against"]) == ["BA", "CA", "CB"]
    assert list(result.pairs["p_value"]) == pytest.approx(tukey.pvalue[places])
    assert list(result.pairs["lower"]) == pytest.approx(tukey.confidence_interval(0.9).low[places])
    assert result.means.loc["A", "upper"] == pytest.approx(
        43 + stats.t.ppf(0.95, 9) * np.sqrt((40 + 26 + 56 / 3) / 9 / 4)
    )
    logs = stats.f_oneway(*map(np.log, GROUPS.values())).statistic
    assert anova(GROUPS, log=True).f == pytest.approx(logs)
    assert [tick.get_text() for tick in result.plot().get_xticklabels()] == list(GROUPS)
    assert "B less A" in repr(result)


@cautions_allowed
def test_residual_checks_against_statsmodels_and_scipy():
    from statsmodels.formula.api import ols

    sheet = run_sheet(["A", "B", "C"], replicates=8)
    sheet["y"] = np.random.default_rng(0).normal(size=24) + 0.2 * sheet["run"]
    sheet.loc[7, "y"] += 12
    result, model = anova(sheet, "y"), ols("y ~ treatment", sheet).fit()
    wanted = [
        stats.shapiro(model.resid).pvalue,
        stats.levene(*(part for _, part in sheet.groupby("treatment")["y"])).pvalue,
        model.outlier_test()["bonf(p)"].min(),
        ols("y ~ treatment + run", sheet).fit().pvalues["run"],
    ]
    assert list(result.checks["p_value"]) == pytest.approx(wanted)
    assert any("row 7" in caution for caution in result.warnings)
    for against in ("normal", "fitted", "run"):
        drawn = result.plot_residuals(against=against).lines[-1].get_ydata()
        assert sorted(drawn) == pytest.approx(sorted(model.resid))


@pytest.mark.parametrize(
    "call",
    [
        lambda: anova({"A": DESIGN_A, "B": [1, 2, 3]}),
        lambda: anova({"A": [1, 2, ">500"], "B": [1, 2, 3]}),
        lambda: anova({"A": [1, 2, np.inf], "B": [1, 2, 3]}),
        lambda: anova(FRAME.assign(status=["F"] * 11 + ["S"]), "y"),
        lambda: anova(FRAME.assign(censored=[0] * 11 + [1]), "y"),
        lambda: anova(FRAME.assign(x=[True] * 11 + [False]), "y"),
    ],
)
def test_censored_responses_are_sent_to_compare(call):
    with pytest.raises(lf.DataError, match=r"lf\.compare"):
        call()


def test_a_status_that_marks_nothing_is_no_obstacle():
    assert anova(FRAME.assign(status="F"), "y").f == printed("10.8957")
    assert anova(FRAME.assign(x=[0, 1] * 6), "y", status=False).f == printed("10.8957")
    with pytest.warns(lf.LifefitWarning, match="test stopped there"):
        anova({"A": [41, 45, 39, 47], "B": [50, 46, 50, 43]})


def test_no_replicates():
    with pytest.raises(lf.NoEstimateError, match="replicates"):
        anova({"A": [1], "B": [2]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: precision(LIFE, units=5, failures=6), "cannot give"),
        (lambda: precision(LIFE, units=10**7), "too many"),
        (lambda: precision(lf.Gamma(2, 1), units=5), "dist="),
        (lambda: precision(lf.Normal(1, 1), units=5), "positive"),
        (lambda: precision(lf.LimitedPopulation(LIFE, 0.5), units=5, dist="weibull"), "duration="),
        (lambda: run_sheet(["A", "A"], replicates=2), "twice"),
        (lambda: run_sheet("AB", replicates=2), "two or more"),
        (lambda: run_sheet(["A", "B"], replicates=[1, 2, 3]), "one for each"),
        (lambda: anova({"A": [1, 2]}), "2 to 30"),
        (lambda: anova({"A": [1, 2], "B": []}), "no response"),
        (lambda: anova({"A": [1, None], "B": [1, 2]}), "no number in row 2"),
        (lambda: anova({"A": [1, 0], "B": [1, 2]}, log=True), "positive"),
        (lambda: anova(FRAME, "z"), "names no column"),
    ],
)
def test_impossible_input(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()
