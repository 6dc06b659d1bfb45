import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import lifefit as lf
from tests.support import DESIGN_A, DESIGN_B, SIX, all_printed, cautions_allowed, command, printed

BOTH = pd.concat([DESIGN_A.frame.assign(design="A"), DESIGN_B.frame.assign(design="B")])


def test_worked_example():
    result = lf.compare(BOTH, by="design")
    assert [result.common_shape, result.pairs["ratio"][0]] == all_printed("2.5710 2.0324")
    assert result.tests["p_value"]["equal life"] == printed("0.00455")
    assert result.tests["p_value"]["equal life (Wald)"] == printed("0.00286")
    assert result.verdict.startswith("B lasts 2.03 times as long as A")
    a, b = (
        stats.CensoredData.right_censored(frame["lower"], frame["upper"] == np.inf)
        for _, frame in BOTH.groupby("design")
    )
    assert result.tests["p_value"]["log-rank"] == pytest.approx(stats.logrank(a, b).pvalue)
    first, second = (
        stats.weibull_min(f.params["beta"], 0, f.params["eta"]) for f in result.fits.values()
    )
    outlasts = integrate.quad(lambda t: first.pdf(t) * second.sf(t), 0, 1e4)[0]
    assert result.pairs["outlasts"][0] == pytest.approx(outlasts, 1e-6)


@cautions_allowed
def test_log_rank_of_tied_and_counted_groups_matches_statsmodels():
    from statsmodels.duration.survfunc import survdiff

    random = np.random.default_rng(3)
    frame = pd.DataFrame({"time": random.integers(1, 12, 60), "lot": random.integers(0, 4, 60)})
    frame = frame.assign(failed=random.random(60) < 0.6, count=random.integers(1, 5, 60))
    units = frame.loc[frame.index.repeat(frame["count"])]
    statistic, p = survdiff(units["time"], units["failed"].astype(int), units["lot"])
    assert list(lf.compare(frame, by="lot").tests.loc["log-rank"]) == pytest.approx(
        [statistic, 3, p]
    )


def test_complete_lognormal_ratio_is_the_two_sample_t_interval():
    first, second = [16, 34, 53, 75, 93, 120], [60, 95, 130, 240]
    pair = lf.compare({"a": lf.LifeData(first), "b": lf.LifeData(second)}, dist="lognormal").pairs
    expected = stats.ttest_ind(np.log(second), np.log(first)).confidence_interval(0.9)
    assert [pair["ratio_lower"][0], pair["ratio_upper"][0]] == pytest.approx(
        np.exp(expected), 0.015
    )


def test_contours_lie_at_the_chi_squared_level():
    result = lf.compare(BOTH, by="design")
    for point in result.contours().loc["A"].iloc[::40].to_dict("records"):
        drop = result.fits["A"].loglik - lf.fit(DESIGN_A, fixed=point).loglik
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.9, 2), 1e-5)


def test_several_groups_get_holms_correction_or_a_reference():
    groups = {"A": DESIGN_A, "B": DESIGN_B, "C": SIX}
    pairs = lf.compare(groups).pairs.sort_values("p_value")
    assert list(pairs["p_adjusted"]) == pytest.approx(pairs["p_value"] * [3, 2, 1])
    assert list(lf.compare(groups, reference="B").pairs["against"]) == ["B", "B"]


def test_like_groups_are_not_said_to_differ():
    assert "do not show" in lf.compare({"A": DESIGN_A, "B": DESIGN_A}).verdict


def test_different_shapes_limit_the_verdict():
    groups = {n: lf.LifeData(lf.Weibull(beta, 100).rvs(40)) for n, beta in (("A", 1), ("B", 4))}
    result = lf.compare(groups)
    assert result.shapes_differ
    assert "B10 alone" in result.verdict


@cautions_allowed
def test_a_group_without_failures_is_compared_by_a_bound():
    result = lf.compare({"old": DESIGN_A, "new": lf.LifeData(suspensions=[2000] * 8)})
    assert result.verdict.startswith("new lasts longer than old")
    assert 1 < result.pairs["ratio_lower"][0] < result.pairs["ratio_upper"][0] == np.inf


def test_a_blank_group_is_an_error():
    frame = BOTH.reset_index(drop=True)
    frame.loc[3, "design"] = None
    with pytest.raises(lf.DataError, match="blank in row 3"):
        lf.compare(frame, by="design")


def test_command(tmp_path):
    BOTH.to_csv(tmp_path / "both.csv", index=False)
    run = command("compare", tmp_path / "both.csv", "--by", "design", "--json", "--out", tmp_path)
    assert json.loads(run.stdout)["pairs"][0]["ratio"] == printed("2.0324")
    assert (tmp_path / "contours.png").stat().st_size > 10_000


CROSSING = {
    "A": lf.LifeData([320, 670, 970, 1270, 1600, 1980, 2480, 3400]),
    "B": lf.LifeData([440, 650, 790, 910, 1030, 1160, 1310, 1550]),
}


def test_crossing_lines_get_no_claim_that_the_percentile_contradicts():
    result = lf.compare(CROSSING)
    a, b = (
        stats.weibull_min(*stats.weibull_min.fit(data.frame["lower"], floc=0))
        for data in CROSSING.values()
    )
    assert [a.ppf(0.1), b.ppf(0.1)] == all_printed("488 547")
    crossing = optimize.brentq(lambda p: a.ppf(p) - b.ppf(p), 0.01, 0.99)
    assert result.pairs["crossing"][0] == pytest.approx(100 * crossing, 1e-3)
    assert not result.pairs["differs"][0]
    assert "lasts" not in result.verdict
    assert "ratio of B to A is 1.12" in result.verdict
    assert "Weibull fits with a beta each" in result.verdict
    assert "cross at B15: B leads before that, and A after" in result.verdict


def test_the_verdict_follows_the_percentile():
    shares = (np.arange(60) + 0.5) / 60
    groups = {n: lf.LifeData(lf.Weibull(b, 100).ppf(shares)) for n, b in (("A", 1), ("B", 4))}
    early, late = (lf.compare(groups, percent=percent).verdict for percent in (10, 95))
    assert early.startswith("B lasts")
    assert "at B10" in early
    assert late.startswith("A lasts")
    assert "at B95" in late
    # Two Weibulls of one eta cross at 63.2%.
    assert "cross at B63" in early


def test_a_difference_that_rests_on_equal_shapes_says_so():
    verdict = lf.compare(BOTH, by="design", dist="lognormal").verdict
    assert "by lognormal fits with a common sigma" in verdict
    verdict = lf.compare(BOTH, by="design").verdict
    # The worked example's two B10 lives, 1100.4 and 472.2.
    assert f"With a beta each, the ratio is {1100.4 / 472.2:.2f}" in verdict
    assert "rests on the shapes being equal" in verdict


@cautions_allowed
def test_a_group_that_fits_poorly_is_named_first():
    clusters = lf.LifeData(np.append(np.linspace(100, 120, 15), np.linspace(1000, 1200, 15)))
    assert (
        lf.compare({"A": DESIGN_A, "C": clusters})
        .warnings[0]
        .startswith("C: The Weibull fit is poor")
    )
