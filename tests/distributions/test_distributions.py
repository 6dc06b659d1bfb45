"""One battery over every distribution, then each against SciPy and mpmath."""

import dataclasses
import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifefit as lf
from lifefit.distributions.combined import FirstOf, Mixture
from lifefit.distributions.composed import Conditional, LimitedPopulation, Threshold
from lifefit.distributions.custom import Custom
from lifefit.distributions.gamma import Erlang, Gamma
from lifefit.distributions.location_scale import FAMILIES
from lifefit.distributions.uniform import Uniform


def member(family):
    """Return a typical member of any registered family."""
    mu, sigma = (5.0, 0.2) if family.log_time else (150.0, 20.0)
    values = {family.location.name: family.location.from_engine(mu)}
    if family.scale:
        values[family.scale.name] = family.scale.from_engine(-math.log(sigma))
    return family.distribution(**values)


def weibull_hazard(t):
    return 0.025 * (t / 100) ** 1.5


def weibull_cumulative(t):
    return (t / 100) ** 2.5


def weibull_reliability(t):
    return math.exp(-weibull_cumulative(t))  # Not vectorised, on purpose.


def weibull_density(t):
    return weibull_hazard(t) * np.exp(-weibull_cumulative(t))


WEAR, EARLY = lf.Weibull(2.5, 100), lf.Weibull(0.7, 400)
BATTERY = {name: member(family) for name, family in FAMILIES.items()} | {
    "early": EARLY,
    "gamma": Gamma(3.5, 0.02),
    "erlang": Erlang(3, 0.5),
    "uniform": Uniform(20, 70),
    "threshold": Threshold(WEAR, 30),
    "mixture": Mixture([lf.Lognormal(2, 0.3), WEAR], [0.2, 0.8]),
    "limited": LimitedPopulation(WEAR, 0.97),
    "conditional": Conditional(WEAR, 40),
    "first": FirstOf([EARLY, WEAR, Uniform(50, 150)]),
    "calendar": WEAR.in_calendar_time(8),
    "hazard": Custom(hazard=weibull_hazard),
    "cumulative": Custom(cumulative_hazard=weibull_cumulative),
    "reliability": Custom(reliability=weibull_reliability),
    "density": Custom(density=weibull_density),
    "pieces": Custom(hazard=[(0, 0.01), (30, 0.002), (80, 0.05)]),
}
LEVELS = np.array([1e-4, 0.01, 0.2, 0.5, 0.8, 0.95])
FUNCTIONS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "cumulative_hazard"]


def quad(function, life, start, end):
    """Integrate with SciPy's QUADPACK."""
    inner = [t for t in (*life._breaks, life.median()) if start < t < end]
    return integrate.quad(function, start, end, points=inner or None, epsabs=0, epsrel=1e-8)[0]


@pytest.mark.parametrize("life", BATTERY.values(), ids=BATTERY)
class TestEveryDistribution:
    def test_functions_agree(self, life):
        t = life.ppf(LEVELS)
        assert_allclose(life.cdf(t), LEVELS, rtol=1e-9)
        assert_allclose(life.isf(1 - LEVELS), t, rtol=1e-9)
        assert_allclose(life.sf(t), 1 - LEVELS, rtol=1e-9)
        assert_allclose(life.logcdf(t), np.log(LEVELS), rtol=1e-9)
        assert_allclose(life.cumulative_hazard(t), -np.log1p(-LEVELS), rtol=1e-9)
        assert_allclose(life.hazard(t), life.pdf(t) / (1 - LEVELS), rtol=1e-9)
        assert quad(life.pdf, life, t[2], t[5]) == pytest.approx(0.75, rel=1e-7)

    def test_moments_against_the_density(self, life):
        if life.sf(np.inf) > 0:
            assert life.mean() == life.var() == life.mean_residual_life(1) == np.inf
            return
        # The code under test integrates the reliability, or has a closed form.
        quantiles = life.isf(np.exp(-np.r_[np.geomspace(1e-14, 1, 40), 2:70:2]))
        edges = np.unique(np.r_[quantiles, life._breaks, np.linspace(*life.ppf([0.01, 0.9]), 20)])
        nodes, weights = np.polynomial.legendre.leggauss(12)
        half = np.diff(edges)[:, None] / 2
        t = edges[:-1, None] + half * (1 + nodes)
        weights = weights * half * life.pdf(t)
        mean = (t * weights).sum()
        assert life.mean() == pytest.approx(mean, rel=1e-7)
        assert life.var() == pytest.approx(((t - mean) ** 2 * weights).sum(), rel=1e-7)
        assert life.std() ** 2 == pytest.approx(life.var())

    def test_restricted_mean_and_residual_life(self, life):
        age = life.median()
        restricted = life.restricted_mean(age)
        assert restricted == pytest.approx(quad(life.sf, life, 0, age), rel=1e-7)
        whole = life.sf(0) * life.mean_residual_life(0)
        assert restricted + 0.5 * life.mean_residual_life(age) == pytest.approx(whole, rel=1e-9)

    def test_mode_is_the_highest_point(self, life):
        others = life.pdf(life.ppf(np.linspace(0.001, 0.96, 300)))
        assert life.pdf(life.mode()) >= others.max() * (1 - 1e-9)

    def test_shapes_and_limits(self, life):
        grid = life.ppf(LEVELS).reshape(2, 3)
        for name in FUNCTIONS:
            function = getattr(life, name)
            assert function(grid).shape == (2, 3)
            assert type(function(grid[1, 1])) is float
            assert function(grid[1, 1]) == pytest.approx(function(grid)[1, 1])
            assert function([]).shape == (0,)
            assert math.isnan(function(np.nan))
        assert (life.cdf(-np.inf), life.pdf(np.inf), life.pdf(-1e6)) == (0, 0, 0)
        assert (life.ppf(0), life.ppf(1)) == life._support
        with pytest.raises(lf.DataError, match="between 0 and 1"):
            life.ppf(10)

    def test_sampling(self, life):
        lives = life.rvs(400, seed=3)
        assert np.array_equal(life.rvs(3, seed=3), lives[:3])
        assert not np.array_equal(life.rvs(3, seed=4), lives[:3])
        counts = np.histogram(life.cdf(lives), [0, 0.1, 0.5, 0.9, 1])[0]
        assert stats.chisquare(counts, [40, 160, 160, 40]).pvalue > 0.01

    def test_is_a_value(self, life):
        copy = pickle.loads(pickle.dumps(life))
        assert (copy, hash(copy), copy.median()) == (life, hash(life), life.median())
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(life, dataclasses.fields(life)[0].name, 1)


SCIPY = [
    (lf.Weibull(0.5, 100), stats.weibull_min(0.5, scale=100), 0),
    (WEAR, stats.weibull_min(2.5, scale=100), 100 * 0.6**0.4),
    (lf.Lognormal(3, 1.5), stats.lognorm(1.5, scale=math.exp(3)), math.exp(0.75)),
    (lf.Exponential(0.01), stats.expon(scale=100), 0),
    (lf.Normal(50, 10), stats.norm(50, 10), 50),
    (lf.Loglogistic(0, 0.25), stats.fisk(4), 0.6**0.25),
    (lf.Gumbel(50, 10), stats.gumbel_l(50, 10), 50),
    (Gamma(0.4, 2), stats.gamma(0.4, scale=0.5), 0),
    (Erlang(4, 0.1), stats.erlang(4, scale=10), 30),
    (Uniform(3, 8), stats.uniform(3, 5), 3),
    (Threshold(WEAR, 7), stats.weibull_min(2.5, 7, 100), 7 + 100 * 0.6**0.4),
    (Conditional(lf.Normal(50, 10), 45), stats.truncnorm(-0.5, np.inf, 5, 10), 5),
    (FirstOf([WEAR] * 32), stats.weibull_min(2.5, scale=25), 25 * 0.6**0.4),
] + [
    (BATTERY[name], stats.weibull_min(2.5, scale=100), 100 * 0.6**0.4)
    for name in ("hazard", "cumulative", "reliability", "density")
]


@pytest.mark.parametrize(("life", "peer", "mode"), SCIPY, ids=lambda x: type(x).__name__)
def test_against_scipy(life, peer, mode):
    t = peer.ppf(LEVELS)
    for name in FUNCTIONS[:6]:
        assert_allclose(getattr(life, name)(t), getattr(peer, name)(t), rtol=1e-8)
    assert_allclose(life.ppf(LEVELS), t, rtol=1e-8)
    assert_allclose([life.mean(), life.var()], peer.stats(), rtol=1e-9)
    assert life.mode() == pytest.approx(mode, rel=1e-5)  # The modes are by hand.


def mp_weibull(t, beta=2.5, eta=100):
    return mp.exp(-((t / eta) ** beta))


def mp_gamma(shape):
    return lambda t: mp.gammainc(shape, t, mp.inf, regularized=True)


TAILS = [
    (WEAR, mp_weibull, [1e-30, 1e5]),
    (lf.Lognormal(0, 1), lambda t: mp.ncdf(-mp.log(t)), [1e-8, 1e40]),
    (lf.Exponential(2), lambda t: mp.exp(-2 * t), [1e-60, 1e9]),
    (lf.Normal(0, 1), lambda t: mp.ncdf(-t), [-18, 1e4]),
    (lf.Loglogistic(0, 0.5), lambda t: 1 / (1 + t * t), [1e-30, 1e100]),
    (lf.Gumbel(0, 1), lambda t: mp.exp(-mp.exp(t)), [-150, 20]),
    (Gamma(3.5, 1), mp_gamma(3.5), [1e-20, 500, 700, 1e9]),
    (Gamma(0.2, 1), mp_gamma(0.2), [1e-100, 800]),
    (Gamma(2000, 1), mp_gamma(2000), [1400, 4000, 1e5]),
    (
        Mixture([WEAR, lf.Exponential(1)], [0.25, 0.75]),
        lambda t: mp_weibull(t) / 4 + 3 * mp.exp(-t) / 4,
        [1e-40, 2000, 1e12],
    ),
    (LimitedPopulation(WEAR, 0.25), lambda t: 0.75 + mp_weibull(t) / 4, [1e-20, 150]),
    (Conditional(WEAR, 900), lambda t: mp_weibull(t + 900) / mp_weibull(mp.mpf(900)), [1e-12, 1e4]),
    (FirstOf([WEAR, lf.Exponential(1)]), lambda t: mp_weibull(t) * mp.exp(-t), [1e-40, 1e5]),
    (BATTERY["hazard"], mp_weibull, [1e-20, 1e5]),
    (BATTERY["cumulative"], mp_weibull, [1e-20, 1e5]),
    (BATTERY["density"], mp_weibull, [1e-20, 1200]),
]


@pytest.mark.parametrize(("life", "exact", "times"), TAILS, ids=lambda x: type(x).__name__)
def test_far_tails_against_mpmath(life, exact, times):
    with mp.workdps(130):
        for t in times:
            x = mp.mpf(t)
            logsf, step = mp.log(exact(x)), abs(x) / 10**15
            hazard = (logsf - mp.log(exact(x + step))) / step
            ours = [life.logsf(t), life.hazard(t), life.logpdf(t), life.logcdf(t)]
            theirs = [logsf, hazard, mp.log(hazard) + logsf, mp.log1p(-exact(x))]
            assert_allclose(ours, [float(v) for v in theirs], rtol=1e-9, atol=1e-300)
            if logsf > -1:
                assert_allclose(life.ppf(float(1 - exact(x))), t, rtol=1e-9)
            elif logsf > -700:
                assert_allclose(life.isf(float(exact(x))), t, rtol=1e-9)


def test_gamma_logcdf_beyond_underflow():
    exact = mp.log(mp.gammainc(300, 0, 2, regularized=True))
    assert Gamma(300, 1).logcdf(2) == pytest.approx(float(exact), rel=1e-12)


@pytest.mark.parametrize(("eta", "beta"), list(itertools.product([1e-9, 1, 1e12], [0.2, 3, 200])))
def test_two_functions_are_enough_at_any_scale(eta, beta):
    class Bare(lf.Distribution):
        def _logsf(self, time):
            return -((np.maximum(time, 0) / eta) ** beta)

        def _logpdf(self, time):
            return np.log(beta / eta) + (beta - 1) * np.log(time / eta) + self._logsf(time)

    first, second = mp.gamma(1 + mp.mpf(1) / beta), mp.gamma(1 + mp.mpf(2) / beta)
    life = Bare()
    assert_allclose(life.mean(), eta * float(first), rtol=1e-10)
    assert_allclose(life.var(), eta**2 * float(second - first**2), rtol=1e-9)
    assert_allclose(life.mode(), eta * max(1 - 1 / beta, 0) ** (1 / beta), rtol=1e-5)
    assert_allclose(life.ppf(LEVELS), eta * (-np.log1p(-LEVELS)) ** (1 / beta), rtol=1e-12)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
@pytest.mark.parametrize("power", [0.5, 1, 1.02, 2, 2.02, 3])
def test_heavy_tails_are_finite_or_infinite_as_the_lomax_is(power, scale):
    mean = scale / (power - 1) if power > 1 else np.inf
    var = mean**2 * power / (power - 2) if power > 2 else np.inf
    for life in (
        Custom(hazard=lambda t: power / (scale + t)),
        Custom(reliability=lambda t: (1 + t / scale) ** -power),
        Custom(density=lambda t: power / scale / (1 + t / scale) ** (power + 1)),
    ):
        assert_allclose([life.mean(), life.var()], [mean, var], rtol=1e-8)


def test_other_infinite_moments():
    assert lf.Loglogistic(0, 1).mean() == lf.Loglogistic(0, 0.5).var() == np.inf
    assert lf.Loglogistic(3, 1).mean_residual_life(10) == np.inf
    assert Mixture([WEAR, lf.Loglogistic(0, 2)], [0.99, 0.01]).var() == np.inf
    assert Mixture([WEAR, lf.Loglogistic(0, 2)], [1, 0]).mean() == WEAR.mean()
    assert Custom(reliability=lambda t: 1 / ((1 + t) * np.log(np.e + t))).mean() == np.inf


def test_limited_population_quantiles():
    life = LimitedPopulation(lf.Exponential(1), 0.2)
    assert_allclose(life.ppf([0.1, 0.2, 0.5]), [math.log(2), np.inf, np.inf])
    assert FirstOf([life, life]).ppf(0.37) == FirstOf([life, life]).mean() == np.inf
    assert LimitedPopulation(WEAR, 1).mean() == WEAR.mean()


def test_a_rare_narrow_population_holds_the_mode():
    assert Mixture([WEAR, lf.Normal(300, 1e-4)], [0.999, 0.001]).mode() == pytest.approx(300)


def test_custom_functions_that_are_awkward():
    jump = Custom(hazard=lambda t: 0.1 if t < 7.3 else 0.5)
    assert jump.mean() == pytest.approx(10 - 8 * math.exp(-0.73), rel=1e-10)
    assert Custom(hazard=lambda t: 0.01).mean() == pytest.approx(100, rel=1e-10)
    # It takes an array without complaint, and gives the wrong answer for one.
    assert Custom(hazard=lambda t: 0 * t + np.max(t)).sf([1, 2])[0] == pytest.approx(math.exp(-0.5))
    triangle = Custom(reliability=lambda t: 1 - t * t / 100, support=(0, 10))
    assert_allclose([triangle.mean(), triangle.pdf(9), triangle.sf(11)], [20 / 3, 0.18, 0])
    peak = Custom(density=stats.norm(1e6, 1).pdf, breaks=[1e6])
    assert peak.var() == pytest.approx(1, rel=1e-8)
    kinked = Custom(cumulative_hazard=[(0, lambda t: t), (2, lambda t: 3 * t - 4)])
    assert_allclose(kinked.hazard([0, 1.999999, 2, 5]), [1, 1, 3, 3], rtol=1e-8)
    assert Custom(cumulative_hazard=np.sqrt).hazard(0) == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one"),
        ({"hazard": abs, "density": abs}, "exactly one"),
        ({"hazard": "0.002 * t"}, "function of time"),
        ({"hazard": lambda t: None}, "return a number"),
        ({"hazard": lambda: 1}, "take one number"),
        ({"hazard": lambda t: 0.1 - 0.004 * t}, "at time 25"),
        ({"hazard": lambda t: np.exp(-t)}, "LimitedPopulation"),
        ({"hazard": lambda t: 1 / t}, "start at 1"),
        ({"hazard": lambda t: 1e-6 * (1 + np.sin(t))}, "changes too often"),
        ({"hazard": [(10, 0.1), (100, 0.2)]}, "starts must rise from 0"),
        ({"hazard": abs, "support": (5, 1)}, "support must be"),
        ({"hazard": abs, "breaks": [-1]}, "within the support"),
        ({"density": lambda t: 2 * np.exp(-t)}, "and it is 2"),
        ({"density": lambda t: (2 - t) * np.exp(-t)}, "gives -"),
        ({"reliability": lambda t: 1 - np.exp(-t)}, "must be 1 at time 0"),
        ({"reliability": lambda t: 1 - t / 10}, "support="),
        ({"reliability": lambda t: np.exp(-t) * np.cos(t) ** 2}, "rise with age"),
        ({"reliability": lambda t: 1 - t / (1 + t)}, "without the subtraction"),
        ({"cumulative_hazard": [(0, lambda t: t), (2, lambda t: 3 * t)]}, "jumps"),
    ],
)
def test_custom_rejects_what_is_no_distribution(arguments, message):
    with pytest.raises(lf.DataError, match=message):
        Custom(**arguments)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Gamma, (0, 1), "shape must be a positive"),
        (Erlang, (2.5, 1), "whole number"),
        (Uniform, (3, 3), "above low"),
        (Threshold, ("weibull", 1), "must be a distribution"),
        (Mixture, ([WEAR, EARLY], [30, 70]), "add up to 1"),
        (Mixture, ([WEAR, EARLY], [1]), "one weight for each"),
        (LimitedPopulation, (WEAR, 20), "fraction=0.2"),
        (Conditional, (Uniform(0, 1), 2), "No unit survives"),
        (FirstOf, ([],), "one or more"),
    ],
)
def test_bad_parameters(kind, arguments, message):
    with pytest.raises(lf.DataError, match=message):
        kind(*arguments)


def test_a_pickle_that_holds_only_the_fields_keeps_its_threshold_and_usage():
    base = lf.Exponential(0.01)
    for life, mean in ((lf.Threshold(base, 50), 150), (base.in_calendar_time(10), 10)):
        for name in [name for name in vars(life) if name.startswith("_")]:
            del vars(life)[name]  # As version 0.1.0 pickled it.
        assert pickle.loads(pickle.dumps(life)).mean() == pytest.approx(mean)
