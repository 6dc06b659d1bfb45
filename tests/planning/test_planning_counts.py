"""Counts of failures, and spares. Printed figures are textbook examples."""

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from lifefit.planning import binomial_failures, largest_rate, poisson_failures, spares
from lifefit.planning.count_models import Tabulated
from tests.support import DESIGN_A, all_printed, printed


def test_textbook_counts():
    count = binomial_failures(0.9, units=10)
    assert [count.exactly(2), count.at_most(2)] == all_printed("0.193710 0.929809")
    assert binomial_failures(1 - 1 / 2000, units=6).at_least(3) == printed("2.49719e-9")
    count = poisson_failures(0.004, exposure=1000)
    assert list(count.exactly([0, 1, 2])) == all_printed("0.0183156 0.0732626 0.146525")
    assert count.table.loc[3, "at_least"] == printed("0.761897")
    assert largest_rate(failures=3, exposure=5000) == printed("0.000349")
    assert (
        binomial_failures(1, units=4).at_most(0) == binomial_failures(0, units=4).at_least(4) == 1
    )


def test_textbook_spares():
    stock = spares(rate=1e-5, units=600, time=200, target=0.95)
    assert list(stock.table["no_shortage"].loc[1:3]) == all_printed("0.662627 0.879487 0.966231")
    assert stock.stock == spares(mtbf=1e5, units=600, time=200).stock == 3


def test_units_of_two_ages_by_hand():
    young, old = 1 - np.exp(-0.25), 1 - np.exp(1 - 2.25)
    wanted = np.convolve(stats.binom.pmf(range(4), 3, young), stats.binom.pmf(range(3), 2, old))
    count = binomial_failures(lf.Weibull(2, 1000), units=[3, 2], ages=[0, 1000], time=500)
    assert count.exactly(range(7)) == pytest.approx([*wanted, 0], abs=1e-14)
    assert count.at_least(range(6)) == pytest.approx(np.cumsum(wanted[::-1])[::-1])


@pytest.mark.parametrize("shape", [0.3, 0.5, 2, 20])
def test_replacements_fail_again_as_gamma_lives_add_up(shape):
    # The k-th failure of a gamma life is gamma with k times the shape.
    counts, time = np.arange(1, 15), 4.0 * shape
    demand = spares(lf.Gamma(shape, 1), units=1, time=time).demand
    assert demand.at_least(counts) == pytest.approx(stats.gamma.cdf(time, shape * counts), abs=2e-4)


@pytest.mark.parametrize("units", [1, 300, 1_000_000])
def test_a_weibull_with_no_ageing_gives_the_poisson(units):
    stock = spares(lf.Weibull(1, 100), units=[units, units], ages=[0, 700], time=250)
    assert stock.probability == pytest.approx(stats.poisson.cdf(stock.stock, 5 * units), abs=1e-3)


@pytest.mark.parametrize("beta", [0.5, 3])
def test_an_ageing_fleet_against_a_simulation(beta):
    ages, random = np.array([0, 0, 300, 800, 1500.0]), np.random.default_rng(1)
    hazards = random.standard_exponential((25, 20_000, 5))
    lives = 1000 * hazards ** (1 / beta)
    lives[0] = 1000 * (hazards[0] + (ages / 1000) ** beta) ** (1 / beta) - ages
    used = (lives.cumsum(axis=0) <= 1800).sum(axis=(0, 2))
    demand, counts = spares(lf.Weibull(beta, 1000), ages=ages, time=1800).demand, np.arange(25)
    assert demand.at_most(counts) == pytest.approx((used[:, None] <= counts).mean(0), abs=0.01)


def test_pooling_many_ages_keeps_the_mean():
    life, ages = lf.Weibull(0.6, 1000), np.random.default_rng(0).exponential(500, 20_000)
    count = binomial_failures(life, ages=ages, time=100)
    wanted = np.sum(1 - np.exp((ages / 1000) ** 0.6 - ((ages + 100) / 1000) ** 0.6))
    assert count.expected == pytest.approx(wanted, rel=1e-4)
    assert "pooled" in repr(count)


def test_a_fit_needs_more_spares_than_its_estimates():
    # With r failures in a total time T the rate is gamma, so the count is negative binomial.
    fit = lf.fit(lf.LifeData([100, 300, 400, 700, 1500]), "exponential")
    stock = spares(fit, units=60, time=200)
    wanted = stats.nbinom.cdf(stock.stock, 5, 3000 / (3000 + 12_000))
    assert stock.probability == pytest.approx(wanted, abs=0.003)
    assert stock.stock > stock.stock_at_estimates == stats.poisson.ppf(0.9, 20)


def test_one_unit_fails_as_its_fit_predicts_with_or_without_replacement():
    fit = lf.fit(DESIGN_A, "weibull")
    stock = spares(fit, ages=DESIGN_A, time=300)
    count = binomial_failures(fit, ages=[500, 1500], units=[1, 2], time=300)
    assert stock.demand.exactly(0) == pytest.approx(count.exactly(0))
    assert stock.demand.at_least(4) > count.at_least(4) == 0
    assert list(stock.plot().lines[0].get_ydata()) == sorted(stock.plot().lines[0].get_ydata())
    assert count.plot().patches[0].get_data().values.sum() == pytest.approx(1)


def test_cautions():
    fit = lf.fit(DESIGN_A, "weibull")
    with pytest.warns(lf.LifefitWarning, match="none older than 1,500"):
        binomial_failures(fit, units=5, time=4000)
    with pytest.warns(lf.LifefitWarning, match="extreme draws"):
        spares(fit, units=5, time=100, target=0.999)
    with pytest.warns(lf.LifefitWarning, match="negative life"):
        spares(lf.Normal(100, 80), units=5, time=100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: spares(0.9, units=5, time=1), "rate= or as mtbf="),
        (lambda: spares(rate=1, mtbf=1, units=5, time=1), "exactly one"),
        (lambda: spares(rate=1, units=2.5, time=1), "whole numbers"),
        (lambda: spares(rate=1, units=5, time=1, target=95), "target=0.95"),
        (lambda: spares(rate=1, units=5, ages=[1, 2], time=1), "2 ages and 1 count"),
        (lambda: spares(rate=1, ages=lf.LifeData([1, 2]), time=1), "still working"),
        (lambda: spares(lf.Uniform(0, 10), ages=[12], time=1), "No unit survives"),
        (lambda: spares(lf.Weibull(2, 1), units=5, time=1e6), "too often"),
        (lambda: spares(rate=1e9, units=5, time=1e9), "too many"),
        (lambda: binomial_failures(1.2, units=5), "between 0 and 1"),
        (lambda: binomial_failures(0.9, units=5, time=3), "not a probability"),
        (lambda: poisson_failures(4).exactly(1.5), "whole numbers"),
    ],
)
def test_impossible_input(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()


def test_the_variance_of_a_count_by_hand():
    assert binomial_failures(0.9, units=10).variance == pytest.approx(10 * 0.9 * 0.1)
    assert poisson_failures(4).variance == pytest.approx(4)
    life = lf.Weibull(beta=2, eta=1000)
    failing = 1 - np.exp([-0.25, 0.25 - 1])
    mixed = binomial_failures(life, ages=[0, 500], units=[30, 20], time=500)
    assert mixed.variance == pytest.approx([30, 20] @ (failing * (1 - failing)))


def test_the_variance_of_renewals_against_the_erlangs_closed_form():
    # A part with two exponential stages fails at every second event of a Poisson process.
    stages = np.arange(100)
    chances, failures = stats.poisson.pmf(stages, 5), stages // 2
    variance = chances @ failures**2 - (chances @ failures) ** 2
    demand = spares(lf.Gamma(2, 1), units=7, time=5).demand
    assert demand.variance == pytest.approx(7 * variance, rel=1e-3)


def test_the_variance_allows_for_a_fits_uncertainty():
    # Five failures in 1,000 h leave the rate a gamma of shape 5, and the count negative binomial.
    fit = lf.fit([100, 150, 200, 250, 300], "exponential")
    demand = spares(fit, units=10, time=400).demand
    assert demand.variance == pytest.approx(stats.nbinom.var(5, 1 / 5), rel=0.01)


def test_draws_far_apart_mix_as_scipys_binomials_do():
    failing, counts = [0.9, 0.01, 0.012, 0.5], np.arange(-1, 100_002, 7)
    # The last draw is beyond any bound.
    count = Tabulated([*(np.full((2, 1), p) for p in failing), None], np.array([30_000, 70_000]))
    for kind in ("pmf", "cdf", "sf"):
        each = getattr(stats.binom, kind)(counts[:, None], 100_000, failing)
        expected = (each.sum(axis=1) + (kind == "sf")) / 5
        assert count.chance(kind, counts) == pytest.approx(expected, abs=1e-10)
