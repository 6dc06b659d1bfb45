"""The short cuts for systems of many fits, against the plain calculations."""

import numpy as np
import pytest

import lifefit as lf
from lifefit.inference import hybrid
from lifefit.results import propagated
from lifefit.systems import k_out_of_n, parallel, series

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")


@pytest.fixture(scope="module")
def fits():
    lives = (
        lf.Weibull(1 + seed % 3, 100 + 9 * seed).rvs(5 + seed, seed=seed) for seed in range(34)
    )
    return [lf.fit(own) for own in lives]


@pytest.mark.parametrize(
    "build",
    [
        series,
        parallel,
        lambda fits: k_out_of_n(20, fits),
        lambda fits: series(parallel(fits[at : at + 2]) for at in range(0, 24, 2)),
        lambda fits: series(0.9, parallel(0.3, series(fits[2:])), parallel(fits[:2], copies=2)),
    ],
)
def test_importance_stands_for_changing_each_part(build, fits, monkeypatch):
    quick = build(fits).reliability([2, 20, 90, 300])
    monkeypatch.setattr(hybrid, "_FEW_GROUPS", 1000)
    plain = build(fits).reliability([2, 20, 90, 300])
    assert quick.to_numpy() == pytest.approx(plain.to_numpy(), rel=1e-6, abs=0)


@pytest.mark.parametrize("confidence", [0.6, 0.9, 0.99])
@pytest.mark.parametrize(("beta", "spread"), [(0.5, 1.0), (2, 0.1), (40, 0.1), (3, 0.001)])
def test_the_means_of_draws_are_those_of_the_closed_form(beta, spread, confidence):
    # A Weibull's mean is proportional to its scale.
    life, scales = lf.Weibull(beta, 1), np.random.default_rng(3).lognormal(0, spread, 2000)
    found = propagated.drawn_means(lambda time: -((time / scales[:, None]) ** beta), life)
    tails = [0.5 - confidence / 2, 0.5 + confidence / 2]
    errors = np.log(np.quantile(found, tails) / np.quantile(scales * life.mean(), tails))
    assert np.abs(errors).max() < 0.002 * spread
