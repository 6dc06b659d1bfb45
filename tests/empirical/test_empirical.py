"""Plotting positions, against hand calculations and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifefit as lf
from tests.support import SIX, intervals


def probabilities(data, **options):
    return list(lf.median_ranks(data, **options)["probability"])


@pytest.mark.parametrize(
    ("ranks", "first"), [("mean", 1 / 7), ("hazen", 0.5 / 6), ("kaplan-meier", 0.5 / 6)]
)
def test_positions(ranks, first):
    assert probabilities(SIX, ranks=ranks)[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("ties", "ranks"), [("all", [1, 2, 3, 4.5]), ("highest", [3, 4.5]), ("mean", [2, 4.5])]
)
def test_ties_and_johnson_adjustment(ties, ranks):
    # The failures at 10 come before the suspension there; then 3 + (6 - 3) / 2 = 4.5.
    data = lf.LifeData([10, 10, 10, 20], [10])
    assert list(lf.median_ranks(data, ties=ties)["rank"]) == pytest.approx(ranks)


def test_adjacent_inspections_do_not_overlap():
    data = intervals([0, 10, 20, 30], [10, 20, 30, None], count=[1, 2, 3, 4])
    assert probabilities(data) == pytest.approx([0.1, 0.3, 0.6])


def test_current_status_is_isotonic_regression():
    frame = lf.datasets.load("turbine").frame
    frame["age"] = np.where(np.isinf(frame["upper"]), frame["lower"], frame["upper"])
    frame["failed"] = frame["count"] * np.isfinite(frame["upper"])
    totals = frame.groupby("age")[["failed", "count"]].sum()
    levels = optimize.isotonic_regression(
        totals["failed"] / totals["count"], weights=totals["count"]
    )
    expected = np.unique(levels.x[levels.x > 0].round(12))
    assert probabilities(lf.datasets.load("turbine")) == pytest.approx(expected, abs=1e-7)


def test_late_entry():
    # At risk: 2 at age 4, then 3 at age 6. Points lie halfway up each step.
    data = intervals([4, 6, 9, 9], [4, 6, None, None], entry=[0, 0, 5, 5])
    assert probabilities(data) == pytest.approx([0.25, (1 / 2 + 2 / 3) / 2])


def test_kolmogorov_smirnov_of_a_complete_sample():
    fit = lf.fit(SIX)
    expected = stats.kstest(SIX.frame["lower"], fit.distribution.cdf).statistic
    assert fit.goodness_of_fit()["kolmogorov_smirnov"] == pytest.approx(expected)


def test_anderson_darling_of_a_time_stopped_sample():
    # Pettitt and Stephens' form for r failures among n, stopped where the fitted CDF is t.
    times, n = np.array([16, 34, 53, 75]), 9
    fit = lf.fit(lf.LifeData(times, [80] * 5))
    z, t, i, r = fit.distribution.cdf(times), fit.distribution.cdf(80), np.arange(1, 5), 4
    expected = -((2 * i - 1) @ np.log(z / (1 - z))) / n - 2 * np.log(1 - z).sum()
    expected -= ((r - n) ** 2 * np.log(1 - t) - r * r * np.log(t) + n * n * t) / n
    assert fit.goodness_of_fit()["anderson_darling"] == pytest.approx(expected)
