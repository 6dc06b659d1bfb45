"""Stress-strength interference, against closed forms and SciPy's quadrature."""

import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, special, stats

import lifefit as lf
from lifefit import bayes
from lifefit.systems import series
from lifefit.systems.interference import stress_strength
from lifefit.systems.interference_life import overload_life
from tests.support import printed

STRENGTH, LOAD = lf.Normal(500, 40), lf.Normal(400, 30)


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def test_textbook():
    result = stress_strength(strength=STRENGTH, load=LOAD)
    assert result.reliability == printed("0.977250")
    assert result.safety_margin == close(2)
    assert "0.02275" in repr(result)
    assert len(result.plot(Figure().subplots()).lines) == 2


@pytest.mark.parametrize(
    ("strength", "load", "exact"),
    [
        (lf.Normal(760, 40), LOAD, special.ndtr(-7.2)),
        (lf.Normal(1400, 40), LOAD, special.ndtr(-20)),
        (lf.Normal(7, 1), lf.Normal(0, 1e-5), special.ndtr(-7 / math.hypot(1, 1e-5))),
        (lf.Normal(7, 1e-5), lf.Normal(0, 1), special.ndtr(-7 / math.hypot(1, 1e-5))),
        (lf.Lognormal(40, 3), lf.Lognormal(2, 4), special.ndtr(-7.6)),
        (lf.Weibull(0.3, 1e40), lf.Weibull(0.3, 1), 1 / (1 + 1e12)),
        (lf.Gamma(9, 1), lf.Gamma(0.4, 30), special.betainc(9, 0.4, 1 / 31)),
        (lf.Uniform(1 - 2**-20, 2 - 2**-20), lf.Uniform(0, 1), 2.0**-41),
        (lf.Uniform(2, 3), lf.Uniform(0, 1), 0),
        (lf.Threshold(lf.Exponential(1), 28), lf.Exponential(1), math.exp(-28) / 2),
        (
            lf.Mixture([lf.Normal(450, 40), lf.Normal(900, 40)], [1e-11, 1 - 1e-11]),
            LOAD,
            1e-11 * special.ndtr(-1) + special.ndtr(-10),
        ),
        (640, LOAD, special.ndtr(-8)),
        (STRENGTH, 180, special.ndtr(-8)),
    ],
)
def test_small_chances_against_closed_forms(strength, load, exact):
    assert stress_strength(strength=strength, load=load).failure_probability == close(exact)
    assert stress_strength(strength=load, load=strength).reliability == close(exact)


@pytest.mark.parametrize("loads", [3, 10**9])
def test_repeated_loads_meet_one_strength(loads):
    # Of n + 1 like values, the strength is the largest one time in n + 1.
    result = stress_strength(strength=LOAD, load=LOAD, loads=loads)
    assert result.reliability == close(1 / (loads + 1))


def test_bounds_against_the_f_distribution():
    strength = lf.fit(lf.LifeData([300, 900, 1100, 1500, 2200, 6000]), "exponential")
    load = lf.fit(lf.LifeData([1, 2, 4, 5, 8]), "exponential")
    result = stress_strength(strength=strength, load=load)
    odds = 4 / 2000 * stats.f.ppf([0.05, 0.95], 12, 10)
    assert list(result.bounds().iloc[1])[1:] == close(odds / (1 + odds), 0.06)
    assert result.bounds(side="lower").loc["reliability", "upper"] == 1
    assert "6 failures" in repr(result)
    fixed = stress_strength(strength=strength, load=10).bounds()
    assert list(fixed.iloc[0]) == close(list(strength.reliability(10).iloc[0]), 1e-4)


def test_random_loads_on_a_fixed_strength_give_an_exponential_life():
    life = overload_life(strength=520, load=LOAD, rate=3)
    assert life.mean() == close(1 / (3 * special.ndtr(-4)), 1e-6)
    assert life.hazard([0, 100]) == close([3 * special.ndtr(-4)] * 2, 1e-6)


def test_random_loads_on_a_random_strength():
    # With like distributions, a unit's chance of failing at a load is uniform.
    life = overload_life(strength=LOAD, load=LOAD, rate=2)
    times = np.array([0.01, 1, 1e3, 1e9])
    assert life.sf(times) == close(-np.expm1(-2 * times) / (2 * times), 1e-6)
    assert overload_life(strength=STRENGTH, load=LOAD, rate=2).mean() == math.inf


@pytest.mark.parametrize("time", [1e-3, 300, 4000])
def test_degrading_strength_against_scipy(time):
    def failed(z):
        strength = 700 + 40 * z
        hazard = integrate.quad(
            lambda t: special.ndtr((400 - strength * (1 - t / 1e4)) / 30), 0, time, epsabs=0
        )[0]
        return -math.expm1(-0.5 * hazard) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    life = overload_life(
        strength=lf.Normal(700, 40), load=LOAD, rate=0.5, degradation=lambda t: 1 - t / 1e4
    )
    exact = integrate.quad(failed, -12, 12, epsabs=0, epsrel=1e-10, limit=200)[0]
    assert life.cdf(time) == close(exact, 1e-6)


def test_sudden_loss_of_strength():
    life = overload_life(
        strength=20, load=lf.Exponential(1), rate=1, degradation=lambda t: 1 if t < 50 else 0.25
    )
    assert life.cumulative_hazard(80) == close(50 * math.exp(-20) + 30 * math.exp(-5), 1e-6)


@pytest.mark.parametrize("spreads", [(0.3, 0.04), (0.04, 0.3)])
def test_steady_load_against_the_normal_life_that_it_implies(spreads):
    life = overload_life(
        strength=lf.Lognormal(7, spreads[0]),
        load=lf.Lognormal(5, spreads[1]),
        degradation=lambda t: math.exp(-t / 2000),
        growth=lambda t: math.exp(t / 2000),
    )
    exact = stats.norm(2000, 1000 * math.hypot(*spreads))
    assert life.cdf([0, 1500]) == close(exact.cdf([0, 1500]))
    assert life.pdf([0, 1500]) == close(exact.pdf([0, 1500]), 1e-6)
    assert (life.b_life(10), life.mean()) == close((exact.ppf(0.1), 2000))


def test_fixed_load_and_strength_cross_at_one_age():
    life = overload_life(strength=500, load=400, degradation=lambda t: 1 - t / 1000)
    assert (life.median(), life.mean()) == close((200, 200))


def test_a_normal_load_does_not_make_the_mean_infinite():
    life = overload_life(strength=500, load=lf.Normal(300, 50), degradation=lambda t: 1 - t / 1000)
    assert life.mean() == close(400, 1e-5)
    assert life.ppf(1e-6) == 0


def test_uniform_strength_and_load_by_hand():
    life = overload_life(strength=lf.Uniform(5, 6), load=lf.Uniform(3, 4), growth=lambda t: 1 + t)
    assert life.mean() == close(5.5 * math.log(4 / 3) - 1, 1e-6)


def test_a_weak_subpopulation():
    kinds = [lf.Normal(450, 10), lf.Normal(700, 10)]
    lot, weak, good = (
        overload_life(strength=strength, load=LOAD, rate=1, degradation=lambda t: 1 - t / 1e4)
        for strength in (lf.Mixture(kinds, [0.02, 0.98]), *kinds)
    )
    times = [5, 3000]
    assert lot.cdf(times) == close(0.02 * weak.cdf(times) + 0.98 * good.cdf(times), 1e-6)


def test_an_unsettled_integral_is_reported():
    strength = lf.LimitedPopulation(lf.Normal(700, 5), 0.8)
    with pytest.warns(lf.LifefitWarning, match="has not settled"):
        overload_life(strength=strength, load=LOAD, growth=lambda t: 1 + t)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Nothing changes"),
        ({"rate": 0}, "positive"),
        ({"rate": 1, "load": 400}, "need a distribution"),
        ({"rate": 1, "strength": "500"}, "must be a distribution"),
        ({"degradation": 0.01}, "function of age"),
        ({"degradation": lambda t: 500 - t}, "1 at age 0"),
        ({"degradation": lambda t: 1 + t}, "never rise"),
        ({"growth": lambda t: 1 - t}, "usable value"),
    ],
)
def test_impossible_input(options, message):
    with pytest.raises(lf.DataError, match=message):
        overload_life(**{"strength": STRENGTH, "load": LOAD, **options})


def test_known_distributions_have_no_bounds():
    with pytest.raises(lf.DataError, match="give a fit"):
        stress_strength(strength=STRENGTH, load=LOAD).bounds()


def test_a_chain_of_links_as_the_strength():
    link = lf.fit(lf.LifeData([500, 1500]), "exponential")
    result = stress_strength(strength=series(link, lf.Exponential(0.002)), load=lf.Exponential(1))
    assert result.failure_probability == close(0.003 / 1.003)
    assert "propagated bounds" in repr(result)


def wear(age):
    return 1 - age / 1000


def test_an_overload_life_answers_in_plain_numbers_and_pickles():
    # The strength 500 (1 - t / 1000) meets a load that is even on (300, 400) at t in (200, 400).
    life = overload_life(strength=500, load=lf.Uniform(300, 400), degradation=wear)
    life = pickle.loads(pickle.dumps(life))
    found = life.b_life(10), life.reliability(250), life.hazard(250), life.mttf()
    assert found == pytest.approx((220, 0.75, 1 / 150, 300))
    with pytest.raises(lf.DataError, match="no bounds"):
        life.check_requirement(200)


def test_a_posterior_can_be_the_load():
    load = bayes.GammaExponential(2, 20).update(failures=3, exposure=50)
    assert "3 failures" in " ".join(repr(stress_strength(strength=100, load=load)).split())
