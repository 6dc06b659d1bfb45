"""Kaplan-Meier, Nelson-Aalen, Turnbull and descriptive statistics, against lifelines and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import isotonic_regression

import lifefit as lf
from lifefit.empirical.beta_product import BetaProduct, gamma_quantile
from lifefit.nonparametric.describe import describe
from lifefit.nonparametric.estimators import kaplan_meier, nelson_aalen, turnbull
from lifefit.plots.numbers import plot_data
from lifefit.plots.style import offscreen_axes
from tests.support import DESIGN_A, SIX, cautions_allowed, intervals, right_censored, row

BOUNDED = ["estimate", "lower", "upper"]
SCHEDULED = intervals([0, 10, 10, 20, 30], [10, 20, np.inf, 30, np.inf], count=[2, 3, 5, 4, 6])


def simulated(seed, late=False):
    """Return rounded times, so that failures, suspensions and entries all tie."""
    rng = np.random.default_rng(seed)
    entry = rng.choice([0, 0, 2, 5], 150) * float(late)
    time = entry + np.ceil(10 * rng.weibull(1.5, 150))
    failed, count = (rng.random(150) < 0.7) & (time < time.max()), rng.integers(1, 4, 150)
    data = right_censored(time, failed, count=count, entry=entry)
    return data, time.repeat(count), failed.repeat(count), entry.repeat(count)


@pytest.mark.parametrize("late", [False, True])
def test_kaplan_meier_matches_lifelines(late):
    lifelines = pytest.importorskip("lifelines")
    data, time, failed, entry = simulated(1, late)
    theirs = lifelines.KaplanMeierFitter(alpha=0.1).fit(time, failed, entry=entry if late else None)
    ours = kaplan_meier(data, bounds="log-log").table
    expected = pd.concat([theirs.survival_function_, theirs.confidence_interval_], axis=1)
    np.testing.assert_allclose(ours[BOUNDED], expected.loc[ours.index], rtol=1e-9)
    assert list(ours["at_risk"]) == [((entry < t) & (t <= time)).sum() for t in ours.index]
    assert (ours["failures"].sum(), ours["suspensions"].sum()) == (failed.sum(), (~failed).sum())


def test_kaplan_meier_matches_scipy_between_the_steps():
    data, time, failed, _ = simulated(2)
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    ages = np.linspace(0, time.max(), 77)
    assert list(kaplan_meier(data).reliability(ages)["estimate"]) == pytest.approx(
        theirs.evaluate(ages)
    )


@cautions_allowed
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("ties", ["together", "split"])
def test_nelson_aalen_matches_lifelines(ties, late):
    lifelines = pytest.importorskip("lifelines")
    data, time, failed, entry = simulated(3, late)
    theirs = lifelines.NelsonAalenFitter(alpha=0.1, nelson_aalen_smoothing=ties == "split")
    theirs.fit(time, failed, entry=entry if late else None)
    ours = nelson_aalen(data, ties=ties, bounds="log").table
    expected = pd.concat([theirs.cumulative_hazard_, theirs.confidence_interval_], axis=1)
    # For ties counted together lifelines has the binomial variance, and we have Aalen's.
    columns = 3 if ties == "split" else 1
    np.testing.assert_allclose(ours[BOUNDED[:columns]], expected.loc[ours.index].iloc[:, :columns])


def test_nelson_aalen_of_one_risk_set_has_the_exact_poisson_bounds():
    data = right_censored([5, 9], [True, False], count=[3, 10**9 - 3])
    expected = [3, stats.chi2.ppf(0.05, 6) / 2, stats.chi2.ppf(0.95, 8) / 2]
    for ties in ("together", "split"):
        ours = nelson_aalen(data, ties=ties).cumulative_hazard(7)
        assert row(ours * 1e9) == pytest.approx(expected, rel=1e-7)


def test_heavy_ties_get_a_caution():
    with pytest.warns(lf.LifefitWarning, match="ties='split'"):
        result = nelson_aalen(right_censored([1, 2], [True, False], count=[500, 500]))
    assert result.cumulative_hazard(1)["estimate"].item() == 0.5
    assert result.warnings


@pytest.mark.parametrize(
    ("side", "alternative"), [("two-sided", "two-sided"), ("lower", "greater"), ("upper", "less")]
)
def test_complete_samples_have_scipys_exact_binomial_bounds(side, alternative):
    ours = kaplan_meier(SIX).reliability([1, 16, 40, 60, 75, 119, 120], side=side, confidence=0.8)
    for survivors, values in zip([6, 5, 4, 3, 2, 1, 0], ours.to_numpy(), strict=True):
        exact = stats.binomtest(survivors, 6, alternative=alternative).proportion_ci(0.8)
        assert list(values) == pytest.approx([survivors / 6, *exact], abs=1e-9)


def test_bounds_with_suspensions_are_close_to_the_simulated_product():
    rng = np.random.default_rng(0)
    # Design A has 10, 8, 7 and 6 at risk at its failures before 800 h, and 5 after.
    product = np.prod([rng.beta(n, 1, 200_000) for n in (10, 8, 7, 6)], axis=0)
    expected = [np.quantile(product * rng.beta(5, 1, 200_000), 0.05), np.quantile(product, 0.95)]
    assert row(kaplan_meier(DESIGN_A).reliability(800))[1:] == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("level", [0.001, 0.05, 0.95])
def test_fast_quantiles_invert_scipys_distributions(level):
    a, b = (v.ravel() for v in np.meshgrid(*[[1, 3.5, 999, 1001, 3e4, 2e7, 1e9]] * 2))
    log_x = BetaProduct.of(a, b).log_quantile(level)
    reached = np.where(
        a < b, stats.beta.cdf(np.exp(log_x), a, b), stats.beta.sf(-np.expm1(log_x), b, a)
    )
    np.testing.assert_allclose(reached, level, rtol=1e-3)
    np.testing.assert_allclose(stats.gamma.cdf(gamma_quantile(a, a, level), a), level, rtol=1e-3)


def test_no_failure_still_has_a_lower_bound():
    result = kaplan_meier(lf.LifeData(suspensions=[100] * 22), side="lower")
    assert row(result.reliability(100)) == pytest.approx([1, 0.1 ** (1 / 22), 1])


@pytest.mark.parametrize("estimator", [kaplan_meier, nelson_aalen, turnbull])
def test_no_answer_beyond_the_oldest_age(estimator):
    result = estimator(DESIGN_A)
    reliability, hazard = result.reliability([1500, 1501]), result.cumulative_hazard([1500, 1501])
    assert reliability.iloc[1].isna().all()
    assert hazard.iloc[1].isna().all()
    assert "no data" in reliability.columns.name
    assert row(reliability) == pytest.approx(np.exp(-np.array(row(hazard)))[[0, 2, 1]])
    assert "7 failures, 3 suspensions. 90% two-sided" in repr(result)


def test_a_billion_units_keep_their_digits():
    data = right_censored([5, 9], [True, False], count=[1, 10**9 - 1])
    expected = [1, -np.log(0.95), stats.gamma.ppf(0.95, 2)]
    assert row(kaplan_meier(data).cumulative_hazard(6) * 1e9) == pytest.approx(expected, rel=1e-7)
    grouped = turnbull(intervals([0, 5], [5, np.inf], count=[10**9, 10**9]))
    assert grouped.reliability(5)["estimate"].item() == pytest.approx(0.5)


def test_late_entry_is_conditional_on_the_earliest_entry():
    result = kaplan_meier(right_censored([6, 7, 8], [1, 1, 0], entry=[5, 5, 5]))
    estimates = result.reliability([4, 5, 6])["estimate"]
    assert list(estimates) == pytest.approx([np.nan, 1, 2 / 3], nan_ok=True)
    assert "Given survival to 5" in " ".join(repr(result).split())


def test_units_that_enter_late_do_not_vouch_for_early_life():
    data = right_censored([200, 200], [0, 0], count=[20, 10_000], entry=[0, 100])
    assert kaplan_meier(data).reliability(150)["lower"].item() == pytest.approx(0.05 ** (1 / 20))
    later = kaplan_meier(data, given=100).reliability(150)
    assert later["lower"].item() == pytest.approx(0.05 ** (1 / 10_020))


def test_a_thin_start_or_a_gap_gets_a_caution_with_a_remedy_that_works():
    data = right_censored([1, 8, 9], [1, 1, 0], count=[1, 5, 15], entry=[0, 3, 3])
    with pytest.warns(lf.LifefitWarning, match=r"no unit was watched from 1 to 3.*given=3\.0"):
        assert kaplan_meier(data).reliability(8)["estimate"].item() == 0
    assert kaplan_meier(data, given=3).reliability(8)["estimate"].item() == pytest.approx(0.75)
    with pytest.raises(lf.NoEstimateError, match="at least 3"):
        kaplan_meier(data, given=2)
    with pytest.raises(lf.NoEstimateError, match="lower age"):
        kaplan_meier(data, given=9)


@pytest.mark.parametrize("estimator", [kaplan_meier, nelson_aalen])
def test_intervals_are_sent_to_turnbull(estimator):
    with pytest.raises(lf.DataError, match=r"row.*Use turnbull"):
        estimator(SCHEDULED)


def test_turnbull_on_one_schedule_by_hand():
    result = turnbull(SCHEDULED)
    surviving = np.cumprod([18 / 20, 10 / 13, 6 / 10])
    assert list(result.table["estimate"]) == pytest.approx(surviving)
    assert list(result.table["probability"]) == pytest.approx(-np.diff(surviving, prepend=1))
    at_10, between, at_20 = result.reliability([10, 15, 20]).to_numpy()
    assert list(at_10[1:]) == pytest.approx(list(stats.binomtest(18, 20).proportion_ci(0.9)))
    assert list(between) == pytest.approx([np.nan, at_20[1], at_10[2]], nan_ok=True)


def test_turnbull_with_overlaps_is_scipys_isotonic_regression_and_has_no_bounds():
    ages, failed, n = np.arange(1.0, 6), np.array([1, 4, 2, 6, 7]), 10
    data = intervals(
        [*0 * ages, *ages], [*ages, *np.full(5, np.inf)], count=[*failed, *(n - failed)]
    )
    result = turnbull(data)
    ours = result.reliability(ages)
    assert list(1 - ours["estimate"]) == pytest.approx(isotonic_regression(failed / n).x)
    assert ours[["lower", "upper"]].isna().all(axis=None)
    assert "No bounds" in repr(result)


def test_turnbull_of_exact_times_is_kaplan_meier():
    data = simulated(4, late=True)[0]
    np.testing.assert_allclose(turnbull(data).table[BOUNDED], kaplan_meier(data).table[BOUNDED])


def test_turnbull_refuses_a_condition_inside_an_interval():
    with pytest.raises(lf.DataError, match="given=15 lies inside"):
        turnbull(SCHEDULED, given=15)
    assert turnbull(SCHEDULED, given=20).reliability(30)["estimate"].item() == pytest.approx(0.6)


def test_describe_matches_scipy_with_counts_expanded():
    time, count = np.array([53.0, 41, 75, 60, 49, 66]), np.array([3, 1, 1, 4, 2, 2])
    x = time.repeat(count)
    table = describe(pd.DataFrame({"time": time, "status": "F", "count": count})).table
    assert list(table.loc["mean"]) == pytest.approx(
        [x.mean(), *stats.ttest_1samp(x, 0).confidence_interval(0.9)]
    )
    variance = [x.var(ddof=1), *(12 * x.var(ddof=1) / stats.chi2.ppf([0.95, 0.05], 12))]
    assert list(table.loc["variance"]) == pytest.approx(variance)
    assert list(table.loc["standard deviation"]) == pytest.approx(np.sqrt(variance))
    assert list(table["estimate"][3:]) == pytest.approx(
        [
            stats.sem(x),
            stats.variation(x, ddof=1),
            *np.percentile(x, [0, 25, 50, 75, 100]),
            34,
            stats.skew(x, bias=False),
            stats.kurtosis(x, bias=False),
        ]
    )


def test_describe_the_worked_exponential_samples():
    lives = [807, 820, 810, 875, 900, 837, 850, 790, 866, 815]
    result = describe(lives, side="lower")
    one_sided = stats.ttest_1samp(lives, 0, alternative="greater").confidence_interval(0.9)
    assert list(result.table.loc["mean"]) == pytest.approx([837, *one_sided])
    assert "assume independent lives from a normal" in repr(result)
    with pytest.warns(lf.LifefitWarning, match="not normal"):
        skewed = describe([11, 21, 34, 36, 50, 60, 66, 72, 77, 111, 115, 140, 157, 209, 296, 397])
    assert skewed.table.loc["mean", "estimate"] == 115.75


@cautions_allowed
def test_describe_keeps_digits_and_does_not_expand_counts():
    table = describe(right_censored([1e9, 1e9 + 2], [1, 1], count=[10**9, 10**9])).table
    assert table.loc["variance", "estimate"] == pytest.approx(1)
    assert table.loc["median", "estimate"] == 1e9 + 1
    assert "no width" in describe([0.1] * 3).warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DESIGN_A, "had not failed.*mttf.*kaplan_meier"),
        (intervals([0, 1], [1, 2]), "interval.*turnbull"),
        (right_censored([4, 5], [1, 1], entry=[0, 2]), "entry is late"),
        ([5], "at least two"),
        ([5, np.nan], "missing"),
    ],
)
def test_describe_refuses_what_would_bias_it(data, message):
    with pytest.raises(lf.LifefitError, match=message):
        describe(data)


@pytest.mark.parametrize("estimator", [kaplan_meier, nelson_aalen])
def test_plot_ends_at_the_oldest_age_and_the_last_value(estimator):
    result = estimator(DESIGN_A)
    ax = result.plot(xlabel="Hours")
    assert ax.get_xlabel() == "Hours"
    assert list(ax.lines[0].get_xydata()[-1]) == [1500, result.table["estimate"].iloc[-1]]
    assert len(ax.collections) == 1


def test_other_plots_show_their_numbers():
    result = turnbull(SCHEDULED)
    assert list(result.plot().lines[-1].get_ydata()) == list(result.table["estimate"])
    ax = describe(SIX).plot()
    assert ax.patches[0].get_data().values.sum() == 6
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx([391 / 6, 64])


@pytest.mark.parametrize("estimator", [lf.kaplan_meier, lf.turnbull, lf.nelson_aalen])
def test_times_and_their_status_as_two_lists(estimator):
    curve = estimator([10, 20, 30, 40], [1, 0, 1, 0], confidence=0.8)
    # By hand: one of 4 fails, and then one of 2.
    expected = 1 / 4 + 1 / 2 if estimator is lf.nelson_aalen else 3 / 4 * 1 / 2
    assert curve.table.loc[30, "estimate"] == pytest.approx(expected)
    assert curve.confidence == 0.8
    with pytest.raises(lf.DataError, match=r"LifeData\(failures, suspensions\)"):
        estimator([10, 30], [20, 40])


def test_a_description_of_two_lists_still_refuses_suspensions():
    with pytest.raises(lf.DataError, match="had not failed"):
        lf.describe([10, 20, 30], [True, False, True])


def test_bounds_that_are_no_word_are_refused():
    with pytest.raises(lf.DataError, match="bounds="):
        lf.kaplan_meier([10, 20, 30]).b_life(10, bounds=np.array([1, 2]))


def test_the_numbers_of_a_long_curve_have_every_step():
    ages = np.arange(1, 2001)
    line = plot_data(lf.kaplan_meier(ages).plot(offscreen_axes()))
    # With no suspensions, the reliability falls by 1/2000 at each age.
    steps = line[line["x"] > 0].groupby("x")["y"]
    assert steps.first().to_numpy() == pytest.approx(1 - (ages - 1) / 2000)
    assert steps.last().to_numpy() == pytest.approx(1 - ages / 2000)


def test_the_numbers_of_a_cumulative_hazard_keep_an_open_side():
    ax = lf.nelson_aalen([10, 20, 30], side="lower").plot(offscreen_axes())
    assert (plot_data(ax)["upper"] == np.inf).all()
