"""Both lines of a sudden-death test, against SciPy and hand calculations."""

from unittest import mock

import numpy as np
import pytest
from scipy import optimize, stats

import lifefit as lf
from lifefit.plots.key import add_key, key_of
from tests.plots.test_figures import parts
from tests.support import cautions_allowed, command

pytestmark = cautions_allowed
AGES = np.array([120.0, 210, 340, 480])
BOTH = ["Population", "First failure of 8"]


def read(*ages, size=8, **options):
    return lf.read("\n".join(map(str, ["hours", *ages])), sudden_death=size, **options)


def names(ax):
    return [row.name for row in key_of(ax).rows]


def second_line(ax):
    colour = key_of(ax).rows[1].symbol["color"]
    return np.vstack(
        [line.get_xydata() for line in parts(ax, "line") if line.get_color() == colour]
    )


def test_weibull_line_is_the_fit_of_the_first_failures_alone():
    # The likelihood equations of a complete Weibull sample, solved for the four minima.
    logs = np.log(AGES)
    beta = optimize.brentq(lambda b: np.average(logs, weights=AGES**b) - 1 / b - logs.mean(), 1, 9)
    eta = np.mean(AGES**beta) ** (1 / beta)
    ax = lf.fit(read(*AGES)).plot()
    time, failed = second_line(ax).T
    assert failed == pytest.approx(stats.weibull_min.cdf(time, beta, scale=eta), rel=1e-6)
    population, first = key_of(ax).rows
    assert population.cells[:4] == ["4", "28", f"{beta:.3f}", f"{eta * 8 ** (1 / beta):.1f}"]
    assert first.cells == ["4", "0", f"{beta:.3f}", f"{eta:.1f}", ""]
    assert len(parts(ax, "band")) == 1


def test_points_are_ranked_among_the_groups():
    # Bernard's (i - 0.3) / (n + 0.4), with five groups of which one outlasts every failure.
    ax = lf.fit(read(*AGES, "500+")).plot()
    truth = np.c_[AGES, (np.arange(1, 5) - 0.3) / 5.4]
    assert parts(ax, "points")[1].get_xydata() == pytest.approx(truth)
    assert key_of(ax).rows[1].cells[:2] == ["4", "1"]


@pytest.mark.parametrize(
    ("dist", "peer"),
    [
        ("lognormal", lambda f: stats.lognorm(f.sigma, scale=np.exp(f.mu))),
        ("normal", lambda f: stats.norm(f.mu, f.sigma)),
        ("exponential", lambda f: stats.expon(scale=1 / f.rate)),
        ("gamma", lambda f: stats.gamma(f.shape, scale=1 / f.rate)),
    ],
)
def test_any_family_has_the_line_of_the_least_of_k(dist, peer):
    fit = lf.fit(read(*AGES), dist)
    time, failed = second_line(fit.plot()).T
    assert failed == pytest.approx(1 - peer(fit).sf(time) ** 8, rel=2e-3)


def test_exponential_rate_is_failures_over_the_groups_time():
    ax = lf.fit(read(*AGES), "exponential").plot()
    assert float(key_of(ax).rows[1].cells[2]) == pytest.approx(4 / AGES.sum(), rel=1e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: read(1, 2, 2, 3),
        lambda: read(120, 210),
        lambda: read(*AGES, "480+", "50+"),
        lambda: lf.LifeData(AGES, AGES.repeat(7)),
        lambda: lf.read(
            "design,n,hours\nA,8,123\nA,8,217\nB,4,341\nB,4,488\n", sudden_death=True
        ).filter(design="A"),
    ],
)
def test_both_lines_by_default_also_after_saving(make, tmp_path):
    fit = lf.fit(make())
    fit.save(tmp_path / "fit.json")
    assert names(fit.plot()) == names(lf.load_fit(tmp_path / "fit.json").plot()) == BOTH


@pytest.mark.parametrize(
    "data",
    [
        lf.LifeData(AGES),
        lf.LifeData(AGES, [480] * 28),
        lf.LifeData(AGES, [*AGES.repeat(7), 300]),
        lf.LifeData([1, 2, 4], [1, 2, 4]),
        lf.LifeData([1, 2, 3], [1, 2, 3] * 99),
        lf.LifeData([123, 217], [123, 217]),
    ],
)
def test_other_tests_and_chance_ties_have_one_line(data):
    ax = lf.fit(data).plot()
    assert names(ax) == [""]
    assert "first failures" not in key_of(ax).note


@pytest.mark.parametrize("sizes", [(8, 6, 8), (4, 8, 4), (4, 4, 8)])
def test_unequal_groups_have_one_line_and_a_note(sizes):
    rows = [f"{size},{age}" for size, age in zip(sizes, (123, 217, 341), strict=True)]
    fit = lf.fit(lf.read("\n".join(["n,hours", *rows]), sudden_death=True))
    assert names(ax := fit.plot()) == [""]
    assert "groups of one size" in key_of(ax).note
    with pytest.raises(lf.DataError, match="groups of one size"):
        fit.plot(sudden_death=True)


def test_option_and_words():
    fit = lf.fit(read(*AGES))
    assert names(fit.plot(sudden_death=False)) == [""]
    assert names(lf.fit(lf.LifeData([1, 2, 4], [1, 2, 4] * 7)).plot(sudden_death=True)) == BOTH
    words = {"Population": "Alle", "First failure of": "Erster von"}
    assert names(fit.plot(words=words)) == ["Alle", "Erster von 8"]
    with pytest.raises(lf.DataError, match="when reading"):
        fit.plot(sudden_death=8)


def test_several_fits_have_the_line_only_on_request():
    both = lf.compare({"A": read(*AGES), "B": read(310, 520, 777, size=4)})
    assert names(both.plot()) == ["A", "B"]
    assert names(both.plot(sudden_death=True))[2:] == [
        "A: First failure of 8",
        "B: First failure of 4",
    ]


def test_analysis_and_command(tmp_path):
    assert names(lf.analyze(read(*AGES)).plot()) == BOTH
    (path := tmp_path / "test.csv").write_text("hours\n120\n210\n340\n480\n")
    with mock.patch("lifefit.analysis.probability_plot.add_key", wraps=add_key) as drawn:
        command("analyze", path, "--sudden-death", 8, "--report", tmp_path / "test.html")
    assert [row.name for row in drawn.call_args.args[1]] == BOTH


@pytest.mark.parametrize("last", [(340, 480, "500+"), (210, 480)])
def test_round_ages_do_not_hide_the_stops(last):
    # Moving one age by a hair takes the ages off their grid, and can hardly move a true bound.
    round_ages, moved = (read(120, second, *last) for second in (210, 210.01))
    found, wanted = (lf.fit(data).b_life(1).iloc[0] for data in (round_ages, moved))
    assert found.tolist() == pytest.approx(wanted.tolist(), rel=1e-3)
    found, wanted = (lf.fit_regression(data, "1").at().b_life(1) for data in (round_ages, moved))
    assert found.iloc[0].tolist() == pytest.approx(wanted.iloc[0].tolist(), rel=1e-3)
