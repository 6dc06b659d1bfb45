"""The total of many groups, against the outcomes of simulated fleets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from lifefit.field.population import Population
from tests.studies.forecasts import fleets, total_misses
from tests.support import cautions_allowed, row

pytestmark = cautions_allowed


def test_a_thousand_parts_of_two_families():
    below, above, bias = total_misses("0.7 or 3", 1000, 2, "staggered", 3)
    assert abs(bias) < 5
    assert below + above < 34


def test_shapes_that_go_with_the_rate():
    below, above, bias = total_misses("falling with the rate", 200, 2, "staggered", 8)
    assert abs(bias) < 5
    assert below + above <= 25


@pytest.mark.parametrize(
    "options", [{}, {"fallback": 1.5}, {"dist": "best"}, {"dist": "lognormal"}], ids=str
)
def test_sparse_parts_of_one_shape(options):
    random = np.random.default_rng(1)
    rows, came = fleets(np.full(60, 1.5), random.lognormal(1, 1, 60), 6, "monthly", random)
    result = lf.forecast(rows, [3, 6], by="part", confidence=0.99, **options)
    assert result.total["lower"][6] < came.sum() < result.total["upper"][6]
    assert result.total["period"].sum() == pytest.approx(result.total["estimate"][6])
    assert "hierarchical Bayes" in " ".join(repr(result).split())


@pytest.mark.parametrize("parts", [1, 2, 4])
def test_parts_with_many_failures_add_up(parts):
    random = np.random.default_rng(2)
    beta = np.array([0.6, 3, 1.5, 1])[:parts]
    result = lf.forecast(
        fleets(beta, np.full(parts, 3000), 12, "staggered", random)[0], 12, by="part"
    )
    assert row(result.total)[0] == pytest.approx(result["estimate"].sum(), rel=0.005)


def test_with_no_data_the_chain_gives_the_prior():
    chain = Population(lambda u, v: 0 * u, np.zeros((2, 3)), np.zeros(2), np.zeros(3))
    drawn = np.array(list(chain.draws(3000)))[:, 0].ravel()
    # A log shape is a normal mean plus a normal scatter whose deviation is half-t.
    mean, noise = stats.norm.rvs(size=(2, 200_000), random_state=1)
    direct = np.log(2) * mean + 0.25 * stats.t.rvs(3, size=200_000, random_state=2) * noise
    levels = [0.05, 0.25, 0.5, 0.75, 0.95]
    assert np.quantile(drawn, levels) == pytest.approx(np.quantile(direct, levels), abs=0.08)


def test_sparse_parts_choose_their_family_together():
    random, ages = np.random.default_rng(0), np.arange(1.0, 13)
    parts, expected = [], 0.0
    for part, mu in enumerate(random.normal(4, 0.15, 60)):
        life, age = stats.lognorm(0.8, scale=np.exp(mu)), np.repeat(ages, 85)
        lives = life.rvs(len(age), random_state=random)
        rows = {"time": np.minimum(lives, age), "failed": lives <= age, "part": part}
        parts.append(pd.DataFrame(rows).value_counts().reset_index())
        # The simulation's truth, from SciPy's lognormal.
        expected += np.sum(1 - life.sf(age + 12) / life.sf(age), where=lives > age)
    frame = pd.concat(parts, ignore_index=True)
    best, reversed_list = (
        lf.forecast(frame, 12, by="part", dist=dist).total.iloc[0, :3].tolist()
        for dist in ("best", ["lognormal", "weibull"])
    )
    assert best == pytest.approx(reversed_list)
    assert best[1] < expected < best[2]
    assert lf.forecast(frame, 12, by="part").total["lower"].item() > expected


def test_the_total_of_many_parts_that_borrow_next_to_nothing():
    """With hundreds of failures each, the exact answer is near the sum of independent forecasts."""
    random = np.random.default_rng(3)
    beta, expected = random.uniform(0.7, 2.5, 120), random.uniform(200, 400, 120)
    result = lf.forecast(fleets(beta, expected, 6, "staggered", random)[0], 6, by="part")
    estimate, lower, upper = row(result.total)[:3]
    width = np.sqrt(((result["upper"] - result["lower"]) ** 2).sum())
    assert upper - lower == pytest.approx(width, rel=0.12)
    assert estimate == pytest.approx(result["estimate"].sum(), abs=0.15 * width)


def test_one_group_has_the_posterior_that_a_plain_simulation_gives():
    """Prior draws, weighted by a skewed likelihood that no normal approximation matches."""

    def loglik(u, v):
        return 2 * (u + v) - np.exp(u) - np.exp(v + 0.5 * u + 1)

    chain = Population(loglik, np.zeros((2, 1)), np.zeros(2), np.array([2.0]))
    drawn = np.array(list(chain.draws(12_000)))[..., 0]
    z = stats.norm.rvs(size=(5, 400_000), random_state=1)
    scatter = stats.t.rvs(3, size=(2, 400_000), random_state=2)
    u = np.log(2) * z[0] + 0.25 * scatter[0] * z[1]
    v = np.log(10) * (z[2] + z[3] * u) + scatter[1] * z[4]
    with np.errstate(over="ignore"):
        weights = np.exp(loglik(u, v))
    for found, direct in zip(drawn.T, (u, v), strict=True):
        expected = np.quantile(direct, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
        assert np.quantile(found, [0.05, 0.5, 0.95]) == pytest.approx(expected, abs=0.08)
