"""Lifetime measures: textbook problems, recomputed independently, and closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifefit as lf
from lifefit.distributions.custom import Custom
from lifefit.distributions.gamma import Erlang, Gamma
from lifefit.distributions.location_scale import FAMILIES
from lifefit.distributions.uniform import Uniform

WEAR = lf.Weibull(beta=2.5, eta=1000)


def printed(text):
    """Match a textbook figure to half a unit of its last digit."""
    return pytest.approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]))


def test_textbook_exponentials():
    part = lf.Exponential(0.4e-5)
    assert part.sf(200) == printed("0.9992")
    assert 5000 * part.cdf(200) == printed("4.00")
    assert_allclose([part.fit_rate(200), part.fit_rate(0, 200)], 4000)
    assert lf.Exponential(0.01).design_life(0.9) == printed("10.5361")
    assert lf.Exponential.from_mttf(40_000).in_calendar_time(2000).b_life(10) == printed("2.10721")
    assert_allclose(lf.Exponential(0.02).mean_residual_life([0, 7, 1e4, 1e15]), 50, rtol=1e-10)


def test_textbook_weibulls():
    assert lf.Weibull(0.5, 100).mean() == pytest.approx(200)
    assert lf.Weibull(0.5, 100).sf(300) == printed("0.176921")
    assert lf.Weibull(2.5, 1.5).mean() == printed("1.33090")
    assert lf.Weibull(2.5, 3).mean() == printed("2.66179")
    assert lf.Weibull(2.5, 1.5).sf(3) == printed("0.00349349")
    assert lf.Weibull(2.5, 3).sf(3) == printed("0.367879")
    assert WEAR.mean_residual_life(500) == printed("490.793")
    assert WEAR.restricted_mean(500) == printed("475.996")


def test_textbook_normal_and_gamma():
    assert lf.Normal.from_reliability(0.99, time=100, sigma=10).mu == printed("123.263")
    assert Erlang(3, 1).sf(2) == printed("0.676676")
    assert Gamma(3.5, 1).sf(2) == printed("0.779777")


def test_textbook_custom_functions():
    life = Custom(density=lambda t: 200 / (t + 10) ** 3)
    assert life.sf(1) == printed("0.826446")
    assert life.mean() == pytest.approx(10, rel=1e-10)
    assert life.design_life(0.9) == printed("0.540926")
    assert life.conditional_reliability(1, age=1) == printed("0.840278")
    assert life.burn_in(1).sf(1) == printed("0.840278")

    life, t = Custom(density=lambda t: 32 / (t + 4) ** 3), np.array([0, 1, 50, 1e9])
    assert_allclose(life.hazard(t), 2 / (t + 4), rtol=1e-10)
    assert life.mean() == pytest.approx(4, rel=1e-10)

    life = Custom(reliability=lambda t: 1 / (0.2 * t + 1) ** 2)
    assert (life.mean(), life.var()) == (pytest.approx(5, rel=1e-10), np.inf)
    assert Custom(hazard=lambda t: 0.002 * t).mean() == printed("28.025")


def bathtub(t):
    return 0.1 - 0.004 * t if t < 10 else 0.06 + 0.002 * max(t - 100, 0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"hazard": bathtub},
        {"hazard": bathtub, "breaks": [10, 100]},
        {"hazard": [(0, lambda t: 0.1 - 0.004 * t), (10, 0.06), (100, lambda t: 0.002 * t - 0.14)]},
    ],
)
def test_textbook_bathtub(arguments):
    life = Custom(**arguments)
    hazards = life.cumulative_hazard([5, 10, 50, 100, 120])
    assert_allclose(hazards, [0.45, 0.8, 3.2, 6.2, 7.8], rtol=1e-10)
    assert life.mean() == printed("14.1409")
    assert life.sf(10) == printed("0.449329")
    assert life.burn_in(10).sf(10) == printed("0.548812")


def test_textbook_interval_failure_rate():
    life = Uniform(0, 200_000)  # Its reliability is 0.95 at 10,000 km, and 0.90 at 20,000.
    assert 1e6 * life.interval_failure_rate(10_000, 20_000) == printed("5.26316")


def test_rates_by_hand():
    life = lf.Weibull(2, 10_000)  # H(t) is (t / 10,000) squared.
    assert_allclose(life.annual_failure_rate(2000, year=[1, 3]), -np.expm1([-0.04, -0.2]))
    assert_allclose([life.fit_rate(1000), life.fit_rate(1000, 3000)], [20_000, 40_000])
    assert_allclose(life.interval_failure_rate(5000, 5000 + 1e-9), 1e-4, rtol=1e-10)
    assert_allclose(life.conditional_reliability([0, 2000], age=4000), [1, math.exp(-0.2)])
    years = life.in_calendar_time(2000)
    assert_allclose([years.hazard(1), years.annual_failure_rate(1)], [0.08, -math.expm1(-0.04)])


def test_residual_and_restricted_life_against_mpmath():
    def beyond(age):
        hazard = (mp.mpf(age) / 1000) ** 2.5
        return 400 * mp.gammainc(0.4, hazard), mp.exp(-hazard)

    with mp.workdps(40):
        ages = [1e-3, 500, 5000, 1e7]
        residual = [float(area / alive) for area, alive in map(beyond, ages)]
        restricted = [float(beyond(0)[0] - beyond(age)[0]) for age in ages]
    assert_allclose(WEAR.mean_residual_life(ages), residual, rtol=1e-9)
    assert_allclose(WEAR.restricted_mean([*ages[::-1], 0]), [*restricted[::-1], 0], rtol=1e-10)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_every_family_is_made_from_handbook_figures(family):
    kind, shape = family.distribution, {family.scale.name: 0.6} if family.scale else {}
    made = [
        kind.from_mttf(800, **shape).mean(),
        kind.from_median(800, **shape).median(),
        kind.from_b_life(800, percent=1, **shape).ppf(0.01),
        kind.from_reliability(0.95, time=800, **shape).isf(0.95),
    ]
    assert_allclose(made, 800, rtol=1e-12)


def test_handbook_figures_by_hand():
    assert lf.Exponential.from_fit_rate(4000).rate == pytest.approx(4e-6)
    assert lf.Weibull.from_mttf(200, beta=0.5).eta == pytest.approx(100)
    assert lf.Weibull.from_b_life(100, beta=2).eta == pytest.approx(100 / (-math.log(0.9)) ** 0.5)
    assert lf.Lognormal.from_median(5000, sigma=1).mu == pytest.approx(math.log(5000))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WEAR.b_life(100), "10 for B10"),
        (lambda: WEAR.design_life(90), "reliability=0.9"),
        (lambda: WEAR.mean_residual_life(-1), "not negative"),
        (lambda: WEAR.interval_failure_rate(5, 5), "later than start"),
        (lambda: WEAR.conditional_reliability([1, 2], age=[1, 2, 3]), "do not pair up"),
        (lambda: WEAR.annual_failure_rate(2000, year=0), "counts from 1"),
        (lambda: WEAR.in_calendar_time(0), "usage must be a positive"),
        (lambda: WEAR.in_calendar_time(2000).fit_rate(1), "calendar time"),
        (lambda: WEAR.in_calendar_time(2000).burn_in(1).fit_rate(1), "calendar time"),
        (lambda: Uniform(0, 1).conditional_reliability(1, age=2), "No unit survives"),
        (lambda: lf.Weibull.from_mttf(100), "takes beta="),
        (lambda: lf.Loglogistic.from_mttf(100, sigma=1), "finite mttf"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()
