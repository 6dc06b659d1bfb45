"""The answers of an analysis allow for the model having been chosen from the data."""

import doctest
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from tests.studies.selection import CENSORING, TRUTHS, outcome
from tests.support import CASES, cautions_allowed, command, row

FANS = lf.datasets.load("genfan")


def quantiles(life, size):
    return lf.LifeData(life.ppf((np.arange(size) + 0.5) / size))


@pytest.fixture(scope="module")
def fans():
    return lf.analyze(FANS)


def test_the_fans_do_not_demonstrate_what_only_the_exponential_would(fans):
    assert (fans.best.dist, fans.recommended.dist) == ("exponential", "weibull")
    assert fans.check_requirement(2000).verdict == "not demonstrated"
    assert fans.warnings == ()
    own = fans.best.check_requirement(2000)
    assert own.verdict == "demonstrated"
    assert "the requirement is not demonstrated" in own.warnings[0]
    assert "take the exponential as known" in fans.best.warnings[0]
    assert not any("This verdict" in text for text in fans.best.check_requirement(500).warnings)


@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
@pytest.mark.parametrize(
    ("question", "at"), [("b_life", [[1, 50]]), ("reliability", [900]), ("mttf", [])]
)
def test_the_bounds_are_the_widest_of_the_separate_fits(fans, question, at, side):
    weibull, lognormal = (
        getattr(lf.fit(FANS, dist), question)(*at, side=side) for dist in ("weibull", "lognormal")
    )
    table = getattr(fans, question)(*at, side=side)
    assert list(table["estimate"]) == list(weibull["estimate"])
    assert list(table["lower"]) == list(np.minimum(weibull["lower"], lognormal["lower"]))
    assert list(table["upper"]) == list(np.maximum(weibull["upper"], lognormal["upper"]))
    assert table.attrs["covered"] == ("weibull", "lognormal")


def test_lognormal_bounds_of_a_complete_sample_are_the_noncentral_t():
    data = quantiles(lf.Lognormal(5, 1), 150)
    result, logs = lf.analyze(data), np.log(data.frame["lower"])
    assert result.covered == ("lognormal",)
    assert result.best.warnings == ()
    factors = stats.nct.ppf([0.05, 0.95], 149, stats.norm.ppf(0.1) * 150**0.5) / 150**0.5
    assert row(result.b_life(10))[1:] == pytest.approx(
        np.exp(logs.mean() + factors * logs.std()), 1e-3
    )
    assert result.plot().get_title("left") == "Lognormal probability plot"


@cautions_allowed
@pytest.mark.parametrize(
    "dists", [("weibull", "lognormal", "exponential"), ("exponential", "lognormal")]
)
@pytest.mark.parametrize("size", [4, 8])
def test_a_small_sample_does_not_earn_the_exponential(dists, size):
    result = lf.analyze(quantiles(lf.Weibull(1.2, 100), size), dists)
    assert result.best.dist == "exponential"
    assert result.recommended.dist != "exponential"


@cautions_allowed
def test_the_exponential_by_default_of_any_other_says_so_first():
    result = lf.analyze(lf.read(CASES / "lone-last-failure.csv"))
    assert result.recommended.dist == "exponential"
    assert "rests on a constant failure rate" in result.warnings[0]
    assert result.conclusion.startswith("This answer may be wrong")


@cautions_allowed
@pytest.mark.parametrize(
    "lives",
    [
        lf.Lognormal(5, 0.4).ppf((np.arange(200) + 0.5) / 200),
        np.append(np.linspace(10, 14, 20), np.linspace(1000, 1400, 20)),
    ],
)
def test_beta_is_not_read_from_a_rejected_weibull(lives):
    conclusion = lf.analyze(lf.LifeData(lives)).conclusion
    assert "reject the Weibull" in conclusion
    assert "wear-out" not in conclusion
    assert "early failures" not in conclusion


def test_the_command_and_the_plot_give_the_same_bounds(fans, tmp_path):
    arguments = "analyze", lf.datasets.path("genfan"), "--json", "--out", tmp_path
    document = json.loads(command(*arguments).stdout)
    assert (document["recommended"], document["covered"]) == ("weibull", ["weibull", "lognormal"])
    for table in (pd.DataFrame(document["answers"]), pd.read_csv(tmp_path / "recommended.csv")):
        found = table.set_index("quantity").loc["B50", ["estimate", "lower", "upper"]]
        assert list(found) == pytest.approx(row(fans.b_life(50)))
    ax = fans.plot(percent=50)
    texts = [artist.get_text() for artist in ax.figure.findobj(lambda a: hasattr(a, "get_text"))]
    assert ax.get_title("left") == "Weibull probability plot"
    upper = float(f"{fans.b_life(50)['upper'].item():.4g}")
    assert any(f"to {upper:,.0f})" in text for text in texts)


def test_a_chosen_fit_still_pickles_and_an_analysis_is_no_part(fans):
    assert pickle.loads(pickle.dumps(lf.analyze(FANS).best)).warnings == fans.best.warnings
    with pytest.raises(lf.DataError, match=r"\.recommended"):
        lf.systems.series(fans, fans)


@pytest.mark.parametrize(
    ("truth", "units", "censoring"),
    [
        ("Weibull, beta 1.5", 8, "complete"),
        ("Weibull, beta 2.5", 20, "complete"),
        ("lognormal, sigma 1.2", 50, "stopped at a time, 60% failing"),
    ],
)
def test_the_bounds_hold_where_those_of_the_best_fit_do_not(truth, units, censoring):
    missed = outcome(TRUTHS[truth], CENSORING[censoring](units), 1500, seed=7)
    assert missed["analyze"].max() <= 7.5 < missed["best"].max()


def test_the_example_in_the_docstring_runs():
    from lifefit.analysis import pipeline

    outcome = doctest.testmod(pipeline)
    assert (outcome.failed, outcome.attempted) == (0, 9)
