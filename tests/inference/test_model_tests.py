import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from tests.studies.coverage import rejections
from tests.support import DESIGN_A, cautions_allowed, intervals

TIGHT = lf.LifeData([807, 820, 810, 875, 900, 837, 850, 790, 866, 815])


@pytest.mark.parametrize(
    "design", ["complete, 10", "random suspensions, 6 of 10", "10 inspections, 140 of 200"]
)
def test_a_true_model_is_rejected_about_one_time_in_twenty(design):
    assert 2.5 < rejections("weibull", design, 500)[0] < 8


def test_p_value_agrees_with_scipy_monte_carlo():
    times = [57, 152, 272, 512, 862, 1412, 3012, 5106, 7002, 9912]
    found = lf.fit(lf.LifeData(times), "lognormal", simulations=5000).goodness_of_fit()
    expected = stats.goodness_of_fit(stats.norm, np.log(times), n_mc_samples=5000).pvalue
    assert found["p_value"] == pytest.approx(expected, abs=0.05)


@pytest.mark.filterwarnings("ignore:The probability plot curves")
def test_a_wrong_model_is_reported_as_poor():
    fit = lf.fit(TIGHT, "exponential")
    assert fit.goodness_of_fit()[["p_value", "kolmogorov_smirnov_p"]].max() < 0.01
    assert "poor" in repr(fit)
    with pytest.warns(lf.LifefitWarning, match="poor"):
        lf.analyze(TIGHT, "exponential")


def test_rounded_ages_of_a_large_sample_are_not_held_against_the_model():
    lives = [np.ceil(lf.Weibull(2, 40).rvs(5000, seed=seed) - 0.5).clip(1) for seed in range(5)]
    p = [lf.fit(lf.LifeData(t), simulations=99).goodness_of_fit()["p_value"] for t in lives]
    assert np.median(p) > 0.1


def test_grouped_data_get_pearsons_test():
    edges, counts = np.array([0, 10, 20, 30, 40, np.inf]), [12, 30, 25, 20, 13]
    fit = lf.fit(intervals(edges[:-1], edges[1:], count=counts))
    expected = stats.chisquare(counts, 100 * np.diff(fit.distribution.cdf(edges)), ddof=2)
    assert list(fit.goodness_of_fit()[["chi_squared", "p_value"]]) == pytest.approx(list(expected))


def test_analyze_says_what_the_data_cannot_tell():
    result = lf.analyze(DESIGN_A)
    assert result.plausible[:2] == ["lognormal", "weibull"]
    assert "cannot tell it from the Weibull" in result.conclusion
    assert "519.3" in result.conclusion


@cautions_allowed
def test_analyze_warns_of_far_extrapolation():
    field = intervals([50, 70, 90, 100], [50, 70, 90, np.inf], count=[1, 1, 1, 5000])
    assert any("Far extrapolation" in w and "B50" in w for w in lf.analyze(field).warnings)
    assert any("B0.01" in w for w in lf.analyze(DESIGN_A, percent=0.01).warnings)
