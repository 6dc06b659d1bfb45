"""The quick sums and quantiles of a forecast, against SciPy and plain sums on fine grids."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lifefit as lf
from lifefit.data.groups import Groups
from lifefit.distributions.families import LOGNORMAL, WEIBULL
from lifefit.field.ages import gauss_rule
from lifefit.field.counts import DRAWS, binomial_cdf, count_quantiles, pooled_draws
from lifefit.field.prediction import Fleet, ForecastSettings
from lifefit.inference.draws import Lines
from lifefit.inference.level import Level
from tests.support import cautions_allowed, row

pytestmark = cautions_allowed


def test_the_binomial_probability():
    random = np.random.default_rng(0)
    trials, chance = np.ceil(10 ** random.uniform(0, 7, 5000)), random.beta(0.4, 0.6, 5000)
    k = stats.binom.ppf(random.uniform(1e-3, 1 - 1e-3, 5000), trials, chance)
    with np.errstate(all="ignore"):
        found = binomial_cdf(k, trials, chance)
    assert found == pytest.approx(stats.binom.cdf(k, trials, chance), abs=1e-4)


@pytest.mark.parametrize("trials", [1, 7, 30, 400, 10**6])
def test_draws_that_are_alike_give_the_binomial(trials):
    chance, levels = np.array([0, 1e-4, 0.03, 0.41, 0.97, 1]), np.array([0.005, 0.95])
    sums = np.array([[trials * chance] * DRAWS, [trials * chance**2] * DRAWS])
    expected = stats.binom.ppf(levels[:, None], trials, chance)
    assert count_quantiles(pooled_draws(sums), levels).tolist() == expected.tolist()


def test_a_gauss_rule_keeps_the_moments():
    x, count = np.random.default_rng(1).lognormal(size=(2, 47))
    groups = Groups(np.array([7, 40]))
    nodes, weights = gauss_rule(x, count, groups, 5)
    for power in range(10):
        assert (nodes**power * weights).sum(axis=1) == pytest.approx(groups.dot(x**power, count))


@pytest.mark.parametrize("family", [WEIBULL, LOGNORMAL], ids=["weibull", "lognormal"])
@pytest.mark.parametrize("warranty", [np.inf, 30.0])
def test_a_few_ages_stand_for_all(family, warranty):
    random, groups = np.random.default_rng(2), Groups(np.array([300, 0, 3, 40]))
    age = np.concatenate([np.sort(random.uniform(0, 24, size)) for size in groups.sizes])
    age[300] = -2  # Yet to be shipped.
    settings = ForecastSettings(np.array([1.0, 6, 12]), warranty, Level())
    fleet = Fleet(settings, age, random.integers(1, 50, len(age)) * 1.0, groups)
    centre, (a, b) = np.full(4, 3.0), random.normal([[[2]], [[1.5]]], 0.2, (2, 20, 4))
    drawn = Lines(family, a, b, centre)
    found = fleet.simulated(drawn.median(), drawn)[1]
    assert found == pytest.approx(fleet.moments(drawn), rel=0.03 if warranty < np.inf else 2e-3)


@pytest.mark.parametrize(
    ("dist", "failures", "units", "ahead"),
    [
        ("weibull", 3, 400, 1.0),
        ("weibull", 8, 30, 0.3),
        ("weibull", 12, 3000, 0.6),
        ("weibull", 60, 3000, 1.0),
        ("lognormal", 25, 40, 0.5),
        ("lognormal", 40, 5000, 0.8),
    ],
)
def test_the_interval_of_a_test_stopped_by_a_failure(dist, failures, units, ahead):
    """There the weight dmu dsigma / sigma is exact (Lawless), and a fine grid integrates it."""
    shape = stats.gumbel_l if dist == "weibull" else stats.norm
    y = np.sort(shape.rvs(size=units, random_state=failures))[:failures] / 2
    y, left = y - y[-1], units - failures
    # The line is z = b y + c, so the weight is flat in c and log b once divided by b.
    b = np.geomspace(0.02, 40, 700)[:, None]
    c = shape.ppf(failures / units) + np.linspace(-9, 5, 300) / np.sqrt(failures)
    loglik = sum(shape.logpdf(b * each + c) for each in y) + left * shape.logsf(c)
    weight = special.softmax(loglik + (failures - 1) * np.log(b))
    chance = -np.expm1(shape.logsf(b * np.log1p(ahead) + c) - shape.logsf(c))
    chance, weight = chance[weight > 1e-8], weight[weight > 1e-8]

    status, count = [*"F" * failures, "S"], [1] * failures + [left]
    data = pd.DataFrame({"time": np.exp(np.append(y, 0)), "status": status, "count": count})
    bounds = row(lf.forecast(lf.fit(data, dist), ahead))[1:3]
    picked = special.gammainc(min(failures, 5), failures - np.sqrt(failures))
    for bound, level in zip(bounds, (0.05 * picked, 0.95), strict=True):
        short, reached = stats.binom.cdf([[bound - 1], [bound]], left, chance) @ weight
        assert short - 0.002 < level < reached + 0.002
