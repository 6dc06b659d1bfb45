"""Bayesian updates, against textbook answers, SciPy's distributions and its double integral."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import lifefit as lf
from lifefit import bayes
from lifefit.results.life import survival_draws
from tests.support import DESIGN_A, all_printed, intervals, printed, row

ONE = lf.LifeData([620], [1000] * 5)
RATE = bayes.GammaExponential(2, 2000).update(failures=3, exposure=5000)


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def test_textbook_gamma_prior():
    assert (RATE.shape, RATE.rate, RATE.mean) == (5, 7000, printed("0.000714286"))
    assert row(RATE.failure_rate())[1:] == all_printed("0.000281450 0.00130765")
    assert "90% two-sided credible bounds" in repr(RATE)


def test_textbook_uniform_prior():
    after = bayes.BetaBinomial().update(trials=20, failures=0)
    assert (after.a, after.b) == (21, 1)
    assert row(after.reliability(side="lower"))[1:] == [printed("0.896151"), 1]
    assert after.probability_above(0.9) == close(1 - 0.9**21)
    assert after.predictive_reliability(10, failures=1) == close(stats.betabinom.cdf(1, 10, 1, 21))
    assert "0 failures in 20 trials" in repr(after)


def test_rate_answers_against_scipy():
    gamma = stats.gamma(5, scale=1 / 7000)
    rates = gamma.ppf([0.5, 0.95, 0.05])
    assert row(RATE.mttf()) == close(1 / rates)
    assert row(RATE.b_life(10)) == close(-math.log(0.9) / rates)
    assert row(RATE.reliability(100)) == close(np.exp(-100 * rates))
    assert row(RATE.mttf(side="lower"))[1:] == close([1 / gamma.ppf(0.9), math.inf])
    assert RATE.predictive_reliability(900) == close(stats.lomax.sf(900, 5, scale=7000))
    reached = RATE.check_requirement(100).confidence_reached
    assert reached == close(gamma.cdf(-math.log(0.9) / 100), 1e-4)


def test_updates_chain():
    prior = bayes.GammaExponential(2, 2000)
    after = prior.update(failures=1, exposure=1000).update(lf.LifeData([500, 1500], [2000]))
    assert repr(after) == repr(RATE)
    assert prior.shape == 2
    twice = bayes.BetaBinomial(8, 2).update(trials=5, failures=1).update(trials=7, failures=0)
    assert (twice.a, twice.b) == (19, 3)


def test_priors_from_a_mean_and_a_bound():
    rate = bayes.GammaExponential.from_mean(1e-3, upper=2e-3)
    gamma = stats.gamma(rate.shape, scale=1 / rate.rate)
    assert (gamma.mean(), gamma.ppf(0.9)) == close((1e-3, 2e-3))
    assert rate.shape > 1
    trial = bayes.BetaBinomial.from_mean(0.999, lower=0.997, confidence=0.95)
    beta = stats.beta(trial.a, trial.b)
    assert (beta.mean(), beta.sf(0.997)) == close((0.999, 0.95))


def test_conflict_with_the_prior_is_reported():
    chance = stats.nbinom.sf(11, 20, 20 / 21)
    with pytest.warns(lf.LifefitWarning, match=f"so many failures a chance of {chance:.2g}"):
        bayes.GammaExponential(20, 20_000).update(failures=12, exposure=1000)
    with pytest.warns(lf.LifefitWarning, match="so many failures"):
        bayes.BetaBinomial(99, 1).update(trials=10, failures=4)
    with pytest.warns(lf.LifefitWarning, match="pull beta"):
        bayes.fit_weibull(lf.LifeData([1, 30, 900, 20_000, 70_000]), beta=(3, 5))


@pytest.mark.parametrize(
    ("failures", "suspensions", "entry", "prior", "density", "span"),
    [
        ([620], [1000] * 5, 0, lf.Lognormal(0.7, 0.3), None, (0.2, 16)),
        ([400, 900], [1000], 300, lf.Uniform(1, 4), lambda beta: 1, (1, 4)),
    ],
)
def test_weibull_against_dblquad(failures, suspensions, entry, prior, density, span):
    density = density or (lambda b: math.exp(-(((math.log(b) - 0.7) / 0.3) ** 2) / 2) / b)
    times = failures + suspensions
    frame = {"time": times, "status": ["F"] * len(failures) + ["S"] * len(suspensions)}
    fit = bayes.fit_weibull(pd.DataFrame(frame).assign(entry=entry), beta=prior)

    def mass(top=lambda beta: math.inf, betas=span, survives=0):
        """Integrate prior times likelihood over beta and log eta, up to a log eta."""

        def joint(log_eta, beta):
            eta = math.exp(log_eta)
            log = sum(math.log(beta) + beta * math.log(t / eta) for t in failures)
            log -= sum((t / eta) ** beta - (entry / eta) ** beta for t in times)
            return density(beta) * math.exp(log - (survives / eta) ** beta)

        ends = lambda b: 6.9 - 6 / b, lambda b: min(top(b), 6.9 + 32 / b)
        return integrate.dblquad(joint, *betas, *ends, epsabs=1e-11, epsrel=1e-9)[0]

    total = mass()
    beta, eta = fit.param_bounds().to_numpy()
    b10, mttf, low = row(fit.b_life(10))[1], row(fit.mttf())[2], row(fit.reliability(500))[1]
    rate = row(fit.hazard(500))[2]
    found = [
        mass(betas=(span[0], beta[1])),
        mass(lambda b: math.log(eta[0])),
        mass(lambda b: math.log(b10) - math.log(-math.log(0.9)) / b),
        mass(lambda b: math.log(mttf) - math.lgamma(1 + 1 / b)),
        mass(lambda b: math.log(500) - math.log(-math.log(low)) / b),
        mass(lambda b: math.log(500) - math.log(500 * rate / b) / b),
        mass(survives=800),
    ]
    expected = [0.05, 0.5, 0.05, 0.95, 0.05, 0.05, fit.predictive_reliability(800)]
    assert np.array(found) / total == close(expected, 1e-8)


def test_a_narrow_prior_gives_the_chi_squared_bounds_of_a_known_beta():
    fit = bayes.fit_weibull(ONE, beta=(1.99999, 2.00001))
    eta = np.sqrt(2 * (620**2 + 5e6) / stats.chi2.ppf([0.5, 0.95, 0.05], 2))
    assert row(fit.param_bounds(), 1) == close(eta, 1e-7)
    assert (fit.distribution.beta, fit.distribution.eta) == close((2, eta[0]), 1e-7)


def test_the_hazard_of_a_constant_rate_is_that_rate_at_every_age():
    expected = stats.gamma.ppf([0.5, 0.05, 0.95], 5, scale=1 / 7000)
    assert RATE.hazard([0, 100]).to_numpy() == close(np.array([expected, expected]))
    assert row(RATE.hazard(100, confidence=0.95, side="upper")) == close(
        [expected[0], 0, expected[2]]
    )


def test_the_hazard_at_age_0_is_0_or_infinite_as_beta_is_above_or_below_1():
    assert row(bayes.fit_weibull(ONE, beta=(1.5, 3)).hazard(0)) == [0, 0, 0]
    assert row(bayes.fit_weibull(ONE, beta=(0.7, 3)).hazard(0)) == [0, 0, math.inf]


@pytest.mark.parametrize(
    "belief",
    [
        RATE,
        bayes.GammaExponential(0.5, 0),
        bayes.BetaBinomial(),
        bayes.fit_weibull(ONE, beta=(1, 3)),
    ],
)
def test_a_belief_is_reported_and_pickled(belief, tmp_path):
    belief.report(tmp_path / "belief.html")
    assert repr(pickle.loads(pickle.dumps(belief))) == repr(belief)


def test_many_failures_outweigh_the_prior_in_any_unit():
    times = lf.Weibull(3, 1e-9).rvs(2000)
    fit = bayes.fit_weibull(lf.LifeData(times), beta=(1, 6))
    beta, _, eta = stats.weibull_min.fit(times * 1e9, floc=0)
    assert list(fit.param_bounds()["estimate"]) == close([beta, eta / 1e9], 1e-3)


@pytest.mark.parametrize("belief", [RATE, bayes.fit_weibull(DESIGN_A, beta=(1.5, 3))])
def test_draws_are_spread_as_the_bounds_are(belief):
    # Each draw's B10, from its log reliability on a fine grid of ages.
    ages = np.geomspace(1, 1e4, 2000)
    lives = [
        np.interp(-math.log(0.9), -logsf, ages) for logsf in survival_draws(belief, 2000)(ages)
    ]
    assert np.quantile(lives, [0.5, 0.05, 0.95]) == close(row(belief.b_life(10)), 0.01)
    assert belief.b_life().attrs["bounds"] == "credible"
    assert row(belief.reliability(0)) == [1, 1, 1]


@pytest.mark.parametrize(
    "belief", [RATE, bayes.BetaBinomial(30, 3), bayes.fit_weibull(ONE, beta=(1.5, 3))]
)
def test_the_plotted_density_has_unit_area(belief):
    x, y = belief.plot(Figure().subplots()).lines[-1].get_data()
    assert integrate.trapezoid(y, x) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RATE.update(failures=1), "both"),
        (lambda: RATE.update(failures=1.5, exposure=9), "whole number"),
        (lambda: RATE.update(intervals([1], [2])), "between inspections"),
        (lambda: RATE.mttf(bounds="fisher"), "credible"),
        (lambda: bayes.GammaExponential(0.5, 0).mttf(), "update it"),
        (lambda: bayes.GammaExponential.from_mean(1, upper=10), "No prior has"),
        (lambda: bayes.BetaBinomial.from_mean(0.9, lower=0.95), "below the mean"),
        (lambda: bayes.BetaBinomial().update(trials=2, failures=3), "more failures"),
        (lambda: bayes.fit_weibull(ONE, beta=2), "weibayes"),
        (lambda: bayes.fit_weibull(ONE, beta=(3, 2)), "low below high"),
        (lambda: bayes.fit_weibull(ONE, beta=lf.Normal(1, 1)), "negative"),
        (lambda: bayes.fit_weibull(lf.LifeData([], [5]), beta=(1, 2)), "no failure"),
        (lambda: bayes.fit_weibull(intervals([1], [2]), beta=(1, 2)), "between inspections"),
    ],
)
def test_impossible_input(call, message):
    with pytest.raises(lf.LifefitError, match=message):
        call()
