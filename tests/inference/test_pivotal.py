"""Pivotal bounds against closed forms, and against a plain simulation of every failure."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from lifefit.distributions.families import LOGLOGISTIC, LOGNORMAL
from lifefit.inference.pivotal import _quantiles
from lifefit.inference.rank_designs import Paper

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.errors.LifefitWarning")
DRAWS = 100_000
# SciPy's standard laws of log life.
LAWS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}


def stopped_at_a_failure(failures, units):
    lives = np.sort(100 * np.random.default_rng(3).weibull(2, units))[:failures]
    return lf.LifeData(lives, [lives[-1]] * (units - failures))


def chance_error(tails):
    """The standard error of a tail's probability among 10,000 independent draws."""
    return np.sqrt(tails * (1 - tails) / 10_000)


@pytest.mark.parametrize(
    ("dist", "method", "failures", "units"),
    [
        ("weibull", "rrx", 4, 4),
        ("weibull", "rry", 25, 30),
        ("weibull", "rrx", 70, 80),
        ("lognormal", "rry", 35, 35),
        ("loglogistic", "rrx", 18, 50),
    ],
)
def test_bounds_err_less_than_ten_thousand_plain_draws(dist, method, failures, units):
    law, random = LAWS[dist], np.random.default_rng(7)
    y = law.ppf(np.sort(random.random((DRAWS, units)))[:, :failures])
    z = law.ppf((np.arange(failures) + 0.7) / (units + 0.4))
    product = (y - y.mean(axis=1, keepdims=True)) @ z / failures
    slope = z.var() / product if method == "rrx" else product / y.var(axis=1)
    at = law.ppf([0.1, 0.5])
    pivots = np.sort(z.mean() + slope * (at[:, None] - y.mean(axis=1)))

    data, errors, tails = stopped_at_a_failure(failures, units), [], np.array([0.05, 0.95])
    for seed in range(20):
        lives = np.log(lf.fit(data, dist, method=method, seed=seed).b_life([10, 50]))
        line = np.polyfit(lives["estimate"], at, 1)
        ends = np.polyval(line, lives[["lower", "upper"]].to_numpy())
        errors += [p.searchsorted(e) / DRAWS - tails for p, e in zip(pivots, ends, strict=True)]
    assert np.sqrt(np.mean(np.square(errors / chance_error(tails)))) < 1


@pytest.mark.parametrize("ties", ["highest", "all"])
@pytest.mark.parametrize("confidence", [0.9, 0.99, 0.999])
def test_one_point_with_a_known_shape_has_the_beta_law_of_its_rank(ties, confidence):
    # The fraction failed at failure r of n is Beta(r, n - r + 1).
    failures = 3 if ties == "highest" else 1
    data, tails = (
        lf.LifeData([50] * failures, [50] * 40),
        np.array([1 - confidence, 1 + confidence]) / 2,
    )
    options = {"fixed": {"beta": 2}, "ties": ties, "stopped": "failure", "confidence": confidence}
    surviving = lf.fit(data, method="rrx", **options).reliability(50)[["upper", "lower"]]
    found = stats.beta.cdf(1 - surviving.to_numpy()[0], failures, 41)
    assert (np.abs(found - tails) < chance_error(tails)).all()


def test_more_simulations_come_closer():
    # Two lognormal lives: the mean less mu, over half their distance, is Student's t on 1 degree.
    fit = lf.fit(lf.LifeData(np.exp([1, 3])), "lognormal", method="rrx", simulations=200_000)
    ends = fit.param_bounds().loc["mu", ["lower", "upper"]].to_numpy(float)
    assert stats.t.cdf(ends - 2, 1) == pytest.approx([0.05, 0.95], abs=3e-4)


@pytest.mark.parametrize("seed", range(4))
def test_more_confidence_never_narrows_a_bound(seed):
    fit = lf.fit(stopped_at_a_failure(20, 30), method="rrx", seed=seed)
    levels = [0.9, 0.9599, 0.96, 0.9601, 0.9959, 0.996, 0.9961, 0.9998, 0.99999]
    lives = pd.concat([fit.b_life(10, confidence=level) for level in levels])
    assert lives["lower"].is_monotonic_decreasing
    assert lives["upper"].is_monotonic_increasing
    assert lives["upper"].iloc[-2] < lives["upper"].iloc[-1] == np.inf


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "exponential"])
@pytest.mark.parametrize(
    "options", [{"method": "rrx"}, {"method": "rry", "ties": "mean", "simulations": 9000}], ids=str
)
def test_a_group_of_any_size_gets_the_bounds_of_its_own_fit(dist, options):
    random, sizes = np.random.default_rng(5), [6, 20, 21, 23, 24, 60, 400, 3000, 21]
    life, limit = np.ceil(1000 * random.weibull(2, (2, sum(sizes))) * [[1], [1.5]])
    frame = pd.DataFrame(
        {"time": np.minimum(life, limit), "status": np.where(life < limit, "F", "S")}
    )
    frame["part"] = np.arange(len(sizes)).repeat(sizes)
    table = lf.fit_groups(frame, "part", dist, **options)
    for part, rows in frame.groupby("part"):
        alone = lf.fit(rows[["time", "status"]], dist, **options).b_life(10)
        found = table.loc[part, ["b10", "b10_lower", "b10_upper"]]
        assert list(found) == pytest.approx(list(alone.iloc[0]), rel=1e-9)


@pytest.mark.parametrize("family", [LOGNORMAL, LOGLOGISTIC], ids=lambda family: family.name)
def test_tabulated_paper_is_scipys(family):
    hazard, found = np.geomspace(1e-16, 25, 5000), np.empty(5000)
    Paper(family).place(hazard, found)
    law = LAWS[family.name]
    expected = np.where(hazard < 1, law.ppf(-np.expm1(-hazard)), law.isf(np.exp(-hazard)))
    assert found == pytest.approx(expected, rel=4e-5, abs=4e-5)


@pytest.mark.parametrize("count", [99, 999, 4999])
def test_order_statistics_are_those_of_a_full_sort(count):
    draws = np.random.default_rng(1).normal(size=(4, count))
    draws[1, ::16], draws[2, ::16], draws[3, ::9] = -9 - np.arange(len(draws[1, ::16])), 9, np.inf
    levels = np.array([0.01, 0.05, 0.5, 0.7, 0.95])
    expected = np.sort(draws)[:, np.round(levels * (count + 1)).astype(int) - 1].T
    assert (_quantiles(draws, levels) == expected).all()
