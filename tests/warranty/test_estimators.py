"""The delays, the usage and the curves, each against a hand calculation or SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import lifefit as lf
from lifefit.warranty.ages import Ages, in_service
from lifefit.warranty.costs import fit_costs
from lifefit.warranty.curves import KINDS, Claims
from lifefit.warranty.delays import delay_to_sale, reporting_lag, stock_sold
from lifefit.warranty.usage import fit_usage
from tests.support import REFERENCE, cautions_allowed, needs_reference, printed


def random():
    return np.random.default_rng(5)


def test_lag_is_the_chain_ladder():
    # By hand: the development factors are 450 / 300 and 165 / 150, so 1 / 1.65 come at once.
    triangle = np.array([[100, 50, 15], [200, 100, 0], [300, 0, 0]])
    shares = reporting_lag(triangle, random()).shares
    assert shares == pytest.approx(np.array([1, 0.5, 0.15]) / 1.65)


def test_delay_allows_for_sales_not_yet_seen():
    # Exact expected counts, with a rate that triples part-way, give back the shares put in.
    shares, months = np.array([0.2, 0.4, 0.25, 0.15]), 8
    build, delay, age = np.ogrid[:months, :4, :months]
    counts = 1000 * np.where(build < 4, 1, 3) * shares[delay] * (age + 0.5)
    counts = counts * (build + delay + age < months)
    assert counts.sum(axis=(0, 2))[3] / counts.sum() < 0.06
    found = delay_to_sale(counts, np.ones(months), random())
    assert found.shares == pytest.approx(shares, abs=1e-3)


def test_stock_sells_at_the_rates_so_far():
    # By hand: 100 of 200 sold in their first month, and 25 of the 50 that had a second.
    sold = np.zeros((5, 2))
    sold[0, 0], sold[1, 0], sold[1, 1] = 50, 25, 50
    assert stock_sold(sold, np.array([25, 50]), 2)[:, 1] == pytest.approx([0, 0, 0.5, 0.25, 0.125])


def test_usage_is_the_truncated_lognormal_fit():
    ages, rates = random().uniform(2, 36, 3000), np.random.default_rng(1).lognormal(7.5, 0.6, 3000)
    ages, logs = ages[ages * rates < 60_000], np.log(rates[ages * rates < 60_000])
    claims = pd.DataFrame({"part": 0, "metered": 1, "log_rate": logs, "log_age": np.log(ages)})
    claims["log_rate_squared"] = logs**2

    def cost(x):  # SciPy's truncated normal, claim by claim
        top = (np.log(60_000 / ages) - x[0]) / x[1]
        return -stats.truncnorm.logpdf(logs, -np.inf, top, *x).sum()

    mu, sigma = optimize.minimize(cost, [7.3, 0.5], method="Nelder-Mead").x
    assert logs.mean() < mu - 0.1
    for limit in (60_000, np.inf):
        found = fit_usage(claims, 1, limit, random())
        assert found.limit == 60_000
        assert [found.theta[0], np.exp(found.theta[1])] == pytest.approx([mu, sigma], abs=0.003)


@pytest.mark.parametrize("beta", [0.6, 2.5])
def test_cells_of_age_average_over_the_day_of_sale(beta):
    def reached(cell):  # by SciPy's quadrature
        return integrate.quad(lambda day: np.clip(cell + 1 - day, 0, 12) ** beta, 0, 1)[0]

    ages = Ages(13, 12)
    wanted = np.diff([reached(cell) for cell in range(-1, 13)])
    assert ages.increments(ages.nodes**beta) == pytest.approx(wanted, rel=0.04)
    assert ages.increments(ages.nodes**beta).sum() == pytest.approx(12**beta)


@pytest.mark.parametrize("size", [20, 200_000])
def test_sampled_posterior_agrees_with_quadrature(size):
    ages, edges = Ages(12, np.inf, 0.0), np.arange(13) / 12
    exposure = np.linspace(12, 1, 12)
    chances = exposure * np.diff(edges**1.7)
    counts = random().multinomial(size, chances / chances.sum())
    z = np.linspace(-5, 5, 40_001)
    hazard = np.diff(edges ** np.exp(0.3 + 0.7 * z)[:, None]) + 1e-300
    logs = np.log(hazard) @ counts - size * np.log(hazard @ exposure) + stats.norm.logpdf(z)
    weights = special.softmax(logs)
    mean = weights @ z
    spread = np.sqrt(weights @ (z - mean) ** 2)
    evidence, (draws,) = Claims(counts[None], exposure[None], ages, 12).shared(KINDS[0], random())
    assert evidence == pytest.approx(special.logsumexp(logs) + np.log(z[1] - z[0]), abs=0.1)
    assert [draws.mean(), draws.std()] == pytest.approx([mean, spread], abs=0.15 * spread)


@pytest.mark.parametrize(
    ("given", "left"),
    [
        (0.2, [1, 0.8, 0.64]),
        ({12: 0.9}, [1, 0.9, 0.81]),
        ({6: 1, 18: 0.5, 24: 0}, [1, 0.75, 0]),
        (lf.Weibull(2, 24), np.exp([0, -0.25, -1])),
    ],
)
def test_retirement_by_hand(given, left):
    assert in_service(given, np.array([0.0, 12, 24])) == pytest.approx(left)


@pytest.mark.parametrize("given", [8, -0.1, {12: 0.1, 24: 0.3}, {12: 95}, {}, "often"])
def test_bad_retirement_is_refused(given):
    with pytest.raises(lf.DataError, match="retirement"):
        in_service(given, np.ones(1))


@cautions_allowed
@needs_reference[0]
@needs_reference[1]
def test_delays_and_mileage_of_weibulltools():
    # From the test snapshots of the R package weibulltools. Its own sigmas are not the MLE's, so
    # those are the values that the reference data give as recomputed.
    path = REFERENCE / "weibulltools_23_vehicles.csv"
    lag, delay, usage = lf.warranty.read(path, cutoff="2015-12-31").delays.itertuples()
    assert lag.mean == printed("28.91667")
    assert [delay.mu, delay.sigma] == [printed("3.816498"), printed("0.6584661")]
    assert [usage.mu, usage.sigma] == [printed("10.3113659"), printed("0.6732276")]
    assert lag.corrected_mean > lag.mean


@pytest.mark.parametrize(("between", "within"), [(0.8, 0.5), (0.8, 1.2), (0, 0.8)])
def test_costs_of_sparse_parts_add_up_to_the_truth(between, within):
    # The true mean costs are drawn here. Most parts have under three claims.
    random, ratios = np.random.default_rng(0), []
    for _ in range(60):
        rate, mean = random.lognormal(0.5, 1.1, 200), random.lognormal(5, between, 200)
        part = np.repeat(np.arange(200), random.poisson(rate))
        cost = mean[part] * random.lognormal(-(within**2) / 2, within, len(part))
        claims = pd.DataFrame({"part": part, "cost": cost, "cost_squared": cost**2})
        means = fit_costs(claims.assign(costed=1, reported=0), 200, 0).means
        ratios.append(np.median(rate @ means) / (rate @ mean))
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)
