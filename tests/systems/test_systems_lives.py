"""Cold standby, bounds from fits, and the figures of systems."""

import itertools
import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import integrate, stats

import lifefit as lf
from lifefit import bayes, systems
from lifefit.results.life import distribution_draws
from lifefit.systems import Part, parallel, series, standby
from tests.support import DESIGN_A, DESIGN_B, row

WEAR = lf.Weibull(2, 100)
FIT = lf.fit(DESIGN_A)


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("units", "total"),
    [
        ([lf.Exponential(0.01)] * 5, stats.gamma(5, scale=100)),
        ([lf.Gamma(shape, 1e-6) for shape in (0.2, 0.3, 40)], stats.gamma(40.5, scale=1e6)),
        ([lf.Threshold(lf.Gamma(0.5, 1), 1)] * 2, stats.expon(2)),
        ([lf.Normal(1000, 3), lf.Normal(5000, 4)], stats.norm(6000, 5)),
        ([lf.Uniform(0, 1)] * 2, stats.triang(0.5, 0, 2)),
    ],
)
def test_standby_against_known_sums(units, total):
    life, chances = standby(units).distribution, np.array([1e-7, 1e-3, 0.5])
    early, late = total.ppf(chances), total.isf(chances)
    assert life.cdf(early) == close(chances, 1e-7)
    assert life.sf(late) == close(chances, 1e-7)
    assert life.pdf(late) == close(total.pdf(late), 1e-7)
    assert life.mean() == close(total.mean(), 1e-8)
    assert list(life.sf([0, np.inf])) == [1, 0]


def test_standby_with_a_switch():
    # With equal exponentials, R is the sum over j < n of switch ** j * Poisson(j).
    system = standby(lf.Exponential(0.01), copies=3, switch=0.9)
    assert system.distribution.sf(150) == close(np.exp(-1.5) * (1 + 1.35 + 1.35**2 / 2), 1e-9)
    first, second = stats.weibull_min(3, scale=100), stats.lognorm(1, scale=50)
    extra = integrate.quad(lambda u: first.pdf(u) * second.sf(160 - u), 0, 160, epsrel=1e-11)[0]
    system = standby(lf.Weibull(3, 100), lf.Lognormal(np.log(50), 1), switch=0.7)
    assert system.distribution.sf(160) == close(first.sf(160) + 0.7 * extra, 1e-8)


@pytest.mark.parametrize(
    ("unit", "mean"),
    [
        (lf.Loglogistic(1, 0.6), stats.fisk(1 / 0.6, scale=np.e).mean()),
        (series(0.9, WEAR), 0.9 * WEAR.mean()),
        (lf.Normal(1, 1), stats.norm.cdf(1) + stats.norm.pdf(1)),
        (lf.LimitedPopulation(WEAR, 0.5), np.inf),
    ],
    ids=["heavy tail", "may not start", "negative lives", "may never fail"],
)
def test_standby_means_add(unit, mean):
    assert standby(unit, copies=3, switch=0.9).distribution.mean() == close(2.71 * mean, 1e-7)


def test_parts_that_share_a_fit_share_its_uncertainty():
    one = np.array(row(FIT.reliability(500)))
    assert row(series(FIT, copies=3).reliability(500)) == close(one**3, 0.03)
    assert row(parallel(FIT, FIT).unreliability(500)) == close((1 - one[[0, 2, 1]]) ** 2, 0.08)
    assert row(series(FIT).b_life(10)) == close(row(FIT.b_life(10)), 0.02)
    assert row(series(FIT).mttf()) == close(row(FIT.mttf()), 0.02)
    refitted = series(FIT, lf.fit(DESIGN_A))
    assert row(refitted.reliability(500)) == row(series(FIT, FIT).reliability(500))
    assert "7 failures and 3 suspensions" in repr(series(FIT, 0.99)).replace("\n", " ")


def test_bounds_against_exact_ones_for_exponential_parts():
    # For a complete sample, the rate has a gamma distribution: n failures over the total time.
    fits = [lf.fit(lf.LifeData(t), "exponential") for t in ([10, 30, 60], [5, 15, 20, 25, 35])]
    rates = 2 * stats.gamma(3, scale=0.01).ppf([0.05, 0.95])
    assert row(series(fits[0], copies=2).hazard(7))[1:] == close(rates, 0.01)
    rates = stats.gamma(5, scale=0.01).ppf([0.95, 0.05])
    spares = standby(fits[1], copies=3)
    assert row(spares.reliability(40))[1:] == close(stats.poisson.cdf(2, 40 * rates), 0.005)
    assert row(spares.unreliability(0.01))[:0:-1] == close(stats.poisson.sf(2, rates / 100), 0.01)
    assert row(spares.mttf())[1:] == close(3 / rates, 0.005)


def test_one_sided_bounds_and_requirements():
    system = series(FIT, lf.fit(DESIGN_B))
    both = row(system.reliability(300, confidence=0.8))
    assert row(system.reliability(300, side="lower")) == close([*both[:2], 1], 1e-3)
    assert system.check_requirement(100).verdict == FIT.check_requirement(100).verdict
    failed = 1 - FIT.reliability(700, side="lower")["lower"].item()
    needed = systems.required_redundancy(FIT, 0.99, time=700, confidence=0.9)
    assert failed**needed <= 0.01 < failed ** (needed - 1)


def test_fits_in_different_units_are_refused():
    fits = [
        lf.fit(lf.LifeData([10, 30, 60], time_unit=unit), "exponential") for unit in ("h", "km")
    ]
    with pytest.raises(lf.DataError, match="different units"):
        series(fits).reliability(1)


def plant():
    power = Part(r"power $\frac$", 0.999)
    lines = [series(power, Part(name, WEAR)) for name in ("A", "a pump with a very long name")]
    ends = [("in", "a"), ("in", "b"), ("a", "b"), ("a", "out"), ("b", "out"), ("in", "out")]
    return series(
        parallel(lines),
        systems.k_out_of_n(2, 0.9, copies=3),
        standby(WEAR, copies=2, switch=0.98),
        series(0.9999, copies=100),
        systems.network([(*pair, 0.9) for pair in ends], directed=True),
        systems.from_paths([["x", "y"], ["x", "z"]], 0.9),
    )


@pytest.mark.parametrize("own_axes", [False, True])
def test_no_text_in_a_diagram_overlaps(own_axes):
    ax = plant().plot_diagram(pyplot.figure().add_subplot() if own_axes else None, time=50)
    ax.figure.set_dpi(200)
    ax.figure.draw_without_rendering()
    extents = [text.get_window_extent() for text in ax.texts]
    boxes = [patch.get_window_extent() for patch in ax.patches if patch.get_gid() == "box"]
    for group in (extents, boxes):
        assert not any(a.overlaps(b) for a, b in itertools.combinations(group, 2))
    for text, box in itertools.product(extents, boxes):
        assert not text.overlaps(box) or (box.contains(*text.p0) and box.contains(*text.p1))
    assert {"98 more", "2 of 3", "0.7788"} <= {text.get_text() for text in ax.texts}


def test_curves():
    x, y = series(WEAR, WEAR).plot().lines[0].get_data()
    assert y == close(np.exp(-2 * (x / 100) ** 2), 1e-9)
    ax = series(FIT, 0.9).plot_hazard(until=900)
    assert ax.get_xlim() == (0, 900)
    assert [band.get_gid() for band in ax.collections] == ["band"]
    with pytest.raises(lf.DataError, match="cannot be read"):
        series([0.9] * 500).plot_diagram()


def test_bayesian_parts_give_posterior_medians_of_every_answer():
    # Twenty rates that are each Gamma(0.5, 5000) add up to Gamma(10, 5000). The sum of their
    # medians, 4.5 / 5000, lies below its lower bound.
    prior = bayes.GammaExponential(0.5, 0)
    system = series(prior.update(failures=0, exposure=5000) for _ in range(20))
    rates = stats.gamma.ppf([0.5, 0.05, 0.95], 10) / 5000
    assert row(system.hazard(100)) == close(rates, 0.03)
    assert row(system.unreliability(100)) == close(-np.expm1(-100 * rates), 0.03)
    assert row(system.reliability(100)) == close(np.exp(-100 * rates[[0, 2, 1]]), 0.01)


def test_a_standby_block_knows_that_a_spare_is_in_calendar_time():
    block = standby(lf.Exponential(1), lf.Weibull(2, 9000).in_calendar_time(8760))
    with pytest.raises(lf.DataError, match="calendar time"):
        block.distribution.fit_rate(1)


def nested(depth):
    system = series(0.9)
    for level in range(depth):
        system = (parallel if level % 2 else series)(system, 0.9)
    return system


@pytest.mark.parametrize(
    ("system", "pictures"),
    [
        (series(FIT, standby(FIT, copies=2)), 2),
        (parallel(0.9, copies=2), 1),
        (series(Part("no life yet")), 1),
        (nested(1000), 0),
    ],
    ids=["fitted", "probabilities", "lifeless", "deep"],
)
def test_a_used_system_is_reported_and_pickled(system, pictures, tmp_path):
    system.report(tmp_path / "system.html")
    assert (tmp_path / "system.html").read_text(encoding="utf-8").count("<figure") == pictures
    assert repr(pickle.loads(pickle.dumps(system))) == repr(system)


def test_the_mean_of_a_standby_block_is_that_of_its_convolution():
    units = [lf.Gamma(0.5, 0.01), lf.Gamma(3, 0.02), lf.Gamma(3, 0.02)]
    block = lf.systems.standby(units, switch=0.8)
    by_hand = 50 + 0.8 * 150 + 0.64 * 150
    assert block.distribution.mean() == pytest.approx(by_hand, rel=1e-14)
    assert lf.systems.series(block, 1.0).distribution.mean() == pytest.approx(by_hand, rel=1e-8)


def test_the_mttf_of_copies_in_standby_has_a_multiple_of_the_bounds_of_one():
    fit = lf.fit(lf.Gamma(2, 0.01).rvs(40), dist="gamma")
    block = lf.systems.standby(fit, copies=3, switch=0.9)
    added = block.mttf().to_numpy()
    # A part that never fails hides the sum, so that each draw is convolved on a grid.
    np.testing.assert_allclose(lf.systems.series(block, 1.0).mttf(), added, rtol=1e-3)
    means = [life.shape / life.rate for life in distribution_draws(fit, 2000)]
    expected = 2.71 * np.quantile(means, [0.05, 0.95], method="nearest")
    np.testing.assert_allclose(added[0, 1:], expected, rtol=1e-7)
