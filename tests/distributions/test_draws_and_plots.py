"""Simulated lives, and the curves of a known distribution."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import lifefit as lf

LIFE = lf.Weibull(beta=2, eta=1000)
PEER = stats.weibull_min(2, scale=1000)
KINDS = {
    "reliability": lambda t: 100 * PEER.sf(t),
    "cdf": lambda t: 100 * PEER.cdf(t),
    "density": PEER.pdf,
    "hazard": lambda t: PEER.pdf(t) / PEER.sf(t),
}


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("size", [10**10, 1e10, (10**5, 10**5), (0, 10**30), -1, 2.5, "3", [[1]]])
def test_an_impossible_size_is_refused(size):
    with pytest.raises(lf.DataError, match="size"):
        LIFE.rvs(size)


def test_sizes_and_seeds_are_numpys():
    assert [np.shape(LIFE.rvs(size)) for size in (0, 3, (2, 3), None)] == [(0,), (3,), (2, 3), ()]
    assert (LIFE.rvs(3, seed=np.random.default_rng(5)) == LIFE.rvs(3, seed=5)).all()
    with pytest.raises(lf.DataError, match="seed"):
        LIFE.rvs(3, seed=-1)


@pytest.mark.parametrize("kind", KINDS)
def test_the_curve_is_scipys(kind):
    ax = LIFE.plot(kind=kind, until=2500, title="Mine")
    time, value = ax.lines[0].get_data()
    np.testing.assert_allclose(value, KINDS[kind](time), rtol=1e-9, atol=1e-300)
    assert ax.get_xlim() == (0, 2500)


@pytest.mark.parametrize(
    "life",
    [
        *(lf.Weibull(0.4, 10), lf.Normal(5, 10), lf.Normal(1e6, 1), lf.Uniform(100, 900)),
        *(lf.LimitedPopulation(LIFE, 0.02), lf.Threshold(lf.Weibull(0.7, 50), 200)),
        *(lf.Lognormal(3, 3), lf.Mixture([lf.Weibull(30, 20), LIFE], [0.3, 0.7])),
    ],
    ids=repr,
)
def test_the_axis_holds_most_failures(life):
    for kind in KINDS:
        ax = life.plot(kind=kind)
        assert np.isfinite(ax.get_ylim()).all()
    first, last = life.cdf(ax.get_xlim())
    assert last - first > 0.9 * life.cdf(1e300)


def test_a_plot_is_saved_by_its_name(tmp_path):
    LIFE.plot(tmp_path / "life.png", language="de")
    assert (tmp_path / "life.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_takes_the_usual_options_and_fills_its_limits():
    ax = LIFE.plot(xlim=(0, 5000), color="red", label="Design A")
    numbers = lf.plot_data(ax)
    assert set(numbers["series"]) == {"Design A"}
    assert numbers["x"].max() == pytest.approx(5000)
    np.testing.assert_allclose(numbers["y"], KINDS["reliability"](numbers["x"]), rtol=1e-9)
