"""The short cuts in a plain family's likelihood and bounds give what the long way gives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from lifefit._arrays import quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.families import WEIBULL
from lifefit.distributions.location_scale import FAMILIES
from lifefit.distributions.shapes import LOGISTIC, NORMAL
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import likelihood_of
from lifefit.estimation.plain import estimate
from lifefit.inference import integrated, profile, signed_root
from lifefit.inference.quantities import Life

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.errors.LifefitWarning")
SCIPY = {"lognormal": stats.norm, "loglogistic": stats.logistic, "weibull": stats.gumbel_l}


def stopped(groups, size, limit, seed=0):
    """Return Weibull lives, suspended at the limit or at random before it."""
    random = np.random.default_rng(seed)
    time = 1000 * random.weibull(2, groups * size)
    end = np.minimum(random.uniform(0, 8 * limit, len(time)), limit)
    upper, part = np.where(time < end, time, np.inf), np.arange(groups).repeat(size)
    return pd.DataFrame({"lower": np.minimum(time, end), "upper": upper, "part": part})


@pytest.mark.parametrize(("shape", "peer"), [(NORMAL, stats.norm), (LOGISTIC, stats.logistic)])
def test_the_terms_of_many_values_are_scipy_s(shape, peer):
    z = np.append(np.linspace(-37, 37, 1001), [-700, 700])
    logsf, slope, _ = quiet(shape.survival_terms)(z)
    assert logsf == pytest.approx(peer.logsf(z), rel=1e-12, abs=0)
    assert -slope == pytest.approx(np.exp(peer.logpdf(z) - peer.logsf(z)), rel=1e-9, abs=0)
    assert shape.logpdf(z) == pytest.approx(peer.logpdf(z), rel=1e-13)


@quiet
@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize("share", [1.0, 0.1])
def test_summed_rows_and_skipped_parameters_leave_scipy_s_likelihood(name, share):
    rows, random = stopped(50, 20, 700), np.random.default_rng(1)
    rows = rows.sort_values(["part", "lower"])
    lower, upper = rows["lower"].to_numpy(), rows["upper"].to_numpy()
    sample = Sample.of(lower, upper, np.ones(len(rows)), groups=Groups(np.full(50, 20)))
    likelihood = likelihood_of(FAMILIES[name], sample)
    a, b = random.uniform(0.5, 2, (2, 200, 50))
    b[random.random(b.shape) > share] = np.nan
    y = np.log(lower).reshape(50, 20)
    z = b[..., None] * (y - likelihood.centre[:, None]) - a[..., None]
    failed = SCIPY[name].logpdf(z) + np.log(b)[..., None] - y
    expected = np.where((upper < np.inf).reshape(50, 20), failed, SCIPY[name].logsf(z)).sum(axis=-1)
    np.testing.assert_allclose(likelihood.value(a, b), expected, rtol=1e-12)
    np.testing.assert_allclose(likelihood.derivatives(a, b).value, expected, rtol=1e-12)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize(("bounds", "confidence"), [("calibrated", 0.9), ("likelihood", 0.99)])
def test_joint_newton_steps_reach_the_root_of_the_nested_search(
    dist, bounds, confidence, monkeypatch
):
    rows = pd.concat([stopped(15, 12, 600), stopped(15, 60, 900).eval("part = part + 15")])
    options = {"time": 300, "bounds": bounds, "confidence": confidence}
    quick = lf.fit_groups(rows, "part", dist, **options)

    def none(self, quantity, levels):
        return np.full((len(levels), quantity.rows, len(self.maximum.a)), np.nan)

    def finer(equation, start, step, low, high, tolerance, blank, find=profile.find_roots):
        return find(equation, start, step, low, high, 1e-9, blank)

    monkeypatch.setattr(profile.ProfileBounds, "_by_newton", none)
    monkeypatch.setattr(profile, "find_roots", finer)
    monkeypatch.setattr(signed_root, "find_roots", finer)
    slow = lf.fit_groups(rows, "part", dist, **options)
    pd.testing.assert_frame_equal(quick, slow, rtol=1e-5, atol=1e-12)


def test_slopes_left_out_of_the_table_move_no_bound(monkeypatch):
    rows = stopped(10, 6, 1e9)
    quick = lf.fit_groups(rows, "part", "lognormal", percent=0.01, confidence=0.9999)
    monkeypatch.setattr(integrated, "_NEGLIGIBLE", -np.inf)
    slow = lf.fit_groups(rows, "part", "lognormal", percent=0.01, confidence=0.9999)
    pd.testing.assert_frame_equal(quick, slow, rtol=1e-6, atol=0)


def test_the_gumbel_s_bounds_are_the_logs_of_the_weibull_s():
    time = np.array([3.1, 4.0, 4.4, 5.2, 5.3])
    gumbel, weibull = lf.fit(time, "gumbel").b_life(10), lf.fit(np.exp(time)).b_life(10)
    assert np.ravel(gumbel) == pytest.approx(np.log(np.ravel(weibull)), rel=1e-7)


@quiet
def test_a_search_that_starts_far_up_a_wall_does_not_stop_there():
    lower = np.array([0, 0.535, 0.437, 0, *np.geomspace(0.1, 0.9, 12)])
    upper = np.array([0.587, 0.764, 0.624, 0.727, *np.full(12, np.inf)])
    maximum = estimate(Estimator.of(WEIBULL), Sample.of(lower, upper, np.ones(16)))
    life = Life(WEIBULL, np.array([[-6.9]]))
    far, bounds = np.array([[-6.0]]), profile.ProfileBounds(maximum)
    expected, search = bounds._over_slope(life)(far).fall, bounds._over_slope(life)
    # Each search starts from the slope that the one before it found.
    for near in np.linspace(-1.6, -0.8, 9):
        search(np.array([[near]]))
        assert search(far).fall == pytest.approx(expected)
