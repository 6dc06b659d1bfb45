"""The total of many groups, against the outcomes of simulated fleets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from lifefit.field.population import Population
from lifefit.field.settling import _settled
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


def test_the_control_variate_takes_the_luck_out_of_a_total():
    """Lognormal totals with known quantiles. The control explains 90% of their variance."""
    random, levels, errors = np.random.default_rng(4), [0.05, 0.5, 0.95], []
    for control, rest in random.standard_normal((40, 2, 192, 1)):
        means = 1e4 * np.exp(0.02 * (np.sqrt(0.9) * control + np.sqrt(0.1) * rest))
        drawn = np.broadcast_to([[[means]], [[means / 100]]], (2, 2, 1, 192, 1))
        controls = np.broadcast_to(control, drawn.shape[1:])
        found = _settled(drawn, controls, 1, np.full(200, 30))
        if found is not None:
            errors.append(np.log(np.quantile(found[0, 0], levels) / 1e4) / 0.02)
    # The textbook standard error of the quantiles of 512 independent draws.
    scores = stats.norm.ppf(levels)
    plain = np.sqrt(np.multiply(levels, np.subtract(1, levels)) / 512) / stats.norm.pdf(scores)
    assert len(errors) > 35
    assert (np.sqrt(np.mean((errors - scores) ** 2, axis=0)) < plain).all()


def test_a_chain_that_drifts_is_not_stopped_early():
    walk = np.random.default_rng(5).standard_normal((1536, 1)).cumsum(axis=0)
    drawn = np.broadcast_to([[[1e4 + walk]], [[100 + 0 * walk]]], (2, 2, 1, 1536, 1))
    early, late = (
        _settled(drawn[..., :size, :], 0 * drawn[0, ..., :size, :], 1, np.full(200, 2))
        for size in (1024, 1536)
    )
    assert early is None
    assert np.median(late[0, 0]) == pytest.approx(1e4 + np.median(walk), abs=walk.std())
