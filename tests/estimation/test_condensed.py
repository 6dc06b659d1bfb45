"""Draws from condensed suspensions, against those from every row."""

import numpy as np
import pytest

from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.condensed import condensed
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.inference.draw_gap import draw_gap
from lifefit.inference.draws import drawn_survival, draws


@pytest.mark.parametrize(
    ("family", "scale", "step"),
    [("weibull", 2, 0), ("weibull", 12, 0), ("lognormal", 4, 0), ("normal", 4, 0.01)],
)
def test_the_draws_and_their_gap_are_those_of_all_the_rows(family, scale, step):
    random = np.random.default_rng(3)
    life, end = scale * random.weibull(2, 3000), random.uniform(0.05, 1, 3000)
    end = np.ceil(end / step) * step if step else end
    rows = Sample.of(np.minimum(life, end), np.where(life < end, life, np.inf), np.ones(3000), None)
    whole = estimate(Estimator.of(FAMILIES[family]), rows)
    short = condensed(whole)
    assert len(short.sample.lower) < 1000
    assert short.sample.n_units == pytest.approx(3000)
    for found, expected in zip(draws(short, 500), draws(whole, 500), strict=True):
        assert np.abs(found - expected).max() < 1e-4 * expected.std()
    ages = np.array([0.01, 0.5, 5])
    np.testing.assert_allclose(draw_gap(short, ages), draw_gap(whole, ages), atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_with_few_failures_the_same_suspensions_are_negligible(family, seed):
    random = np.random.default_rng(seed)
    life, end = 6 * random.weibull(2, 700), random.uniform(0, 1, 700)
    rows = Sample.of(np.minimum(life, end), np.where(life < end, life, np.inf), np.ones(700), None)
    fit = estimate(Estimator.of(FAMILIES[family]), rows)
    short, whole = drawn_survival(fit, 500, condense=True), drawn_survival(fit, 500)
    assert np.abs(short.b - whole.b).max() < 1e-4 * whole.b.std()
    assert np.abs(short.a - whole.a).max() < 1e-4 * whole.a.std()
