"""Fits, analyses and comparisons as results: they pickle, and their reports reproduce them."""

import html
import pickle
import re
import sys
from typing import get_args
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import PRESETS, FitOptions
from lifefit.empirical.ranks import RANK_TITLES, TIE_TITLES
from lifefit.estimation.estimator import METHOD_TITLES
from lifefit.estimation.stopping import STOPS
from lifefit.inference.intervals import BOUNDS
from tests.support import cautions_allowed

pytestmark = cautions_allowed
FANS = lf.datasets.load("genfan")
TWO = {"A": [412, 608, 755, 790, 930], "B": [820, 1150, 1410, 1675, 1980]}


def copied(result):
    return pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize(
    "make",
    [
        lambda: lf.fit(FANS),
        lambda: lf.fit(FANS, method="rrx", simulations=200),
        lambda: lf.fit(FANS, bounds="bootstrap", simulations=200),
        lambda: lf.fit(FANS, "gamma", simulations=99),
        lambda: lf.fit(FANS, "exponential2"),
        lambda: lf.weibayes(lf.LifeData(suspensions=[500] * 8), beta=2),
        lambda: lf.analyze(FANS),
        lambda: lf.analyze(FANS).recommended,
    ],
)
def test_a_used_life_pickles_and_answers_the_same(make):
    life = make()
    summary, requirement = life.summary(), life.check_requirement(1000)
    copy = copied(life)
    assert copy.summary() == summary
    assert repr(copy.check_requirement(1000)) == repr(copied(requirement)) == repr(requirement)
    pd.testing.assert_frame_equal(copy.reliability(700), life.reliability(700))


@pytest.mark.parametrize("make", [lambda: lf.analyze(FANS), lambda: lf.compare(TWO)])
def test_the_fits_stay_read_only_in_a_pickled_result(make):
    result = make()
    summary, copy = result.summary(), copied(result)
    assert copy.summary() == summary
    for each in (result, copy):
        with pytest.raises(TypeError):
            each.fits["another"] = None


def test_a_table_is_a_copy_and_follows_the_confidence():
    fit = lf.fit(FANS)
    table = fit.table
    table.iloc[:] = 0.0
    pd.testing.assert_frame_equal(fit.table, lf.fit(FANS).table)
    fit.confidence = 0.95
    pd.testing.assert_frame_equal(fit.table, lf.fit(FANS, confidence=0.95).table)


@pytest.mark.parametrize(
    "make",
    [
        lambda: lf.fit(FANS, "lognormal", preset="weibull++", confidence=0.8),
        lambda: lf.fit(FANS, fixed={"beta": 1.5}, stopped="time"),
        lambda: lf.weibayes(lf.LifeData(suspensions=[500] * 8), beta=2, confidence=0.8),
    ],
)
def test_the_options_in_a_report_reproduce_the_fit(make, tmp_path):
    fit = make()
    fit.report(tmp_path / "fit.html")
    page = html.unescape((tmp_path / "fit.html").read_text(encoding="utf-8"))
    assert page.count("<figure>") == 1
    options = eval(f"dict({re.search('>Options: (.*)</p>', page)[1]})")
    again = getattr(lf, options.pop("function", "fit"))(fit.data, **options)
    assert again.summary() == fit.summary()


@pytest.mark.parametrize("make", [lf.fit, lf.analyze])
def test_a_report_works_out_the_summary_once(make, tmp_path):
    result = make(FANS)
    with (
        mock.patch.object(result, "_blocks", wraps=result._blocks) as blocks,
        mock.patch.object(result, "mttf", wraps=result.mttf) as mttf,
    ):
        result.report(tmp_path / "report.xlsx")
    assert blocks.call_count == mttf.call_count == 1


def test_the_report_of_a_requirement_names_the_data_and_the_fit(tmp_path):
    lf.fit(FANS, "lognormal").check_requirement(1000).report(tmp_path / "verdict.html")
    page = html.unescape((tmp_path / "verdict.html").read_text(encoding="utf-8"))
    assert "genfan.csv" in page
    assert "dist='lognormal'" in page


def test_the_hazard_of_an_analysis_covers_every_model_that_is_not_ruled_out():
    result, ages = lf.analyze(FANS), [100, 20_000]
    weibull, lognormal = (result.fits[dist, "mle"].hazard(ages) for dist in result.covered)
    hazard = result.hazard(ages)
    assert hazard["estimate"].equals(weibull["estimate"])
    assert hazard["lower"].equals(np.minimum(weibull["lower"], lognormal["lower"]))
    assert hazard["upper"].equals(np.maximum(weibull["upper"], lognormal["upper"]))


@pytest.mark.parametrize(
    ("dist", "times"),
    [
        ("weibull3", ["eta", "gamma"]),
        ("birnbaum_saunders", ["scale"]),
        ("normal", ["mu", "sigma"]),
        ("lognormal", []),
        (lambda gamma=2.0, scale=800.0: lf.Weibull(beta=gamma, eta=scale), []),
    ],
)
def test_only_parameters_known_to_be_times_get_the_unit(dist, times):
    model = model_of(lf.fit(TWO["A"] + TWO["B"], dist))
    assert list(filter(model.is_time, model.parameters)) == times


def test_the_types_of_the_options_list_the_words_that_are_accepted():
    words = {"method": METHOD_TITLES, "ranks": RANK_TITLES, "ties": TIE_TITLES, "bounds": BOUNDS}
    words |= {"preset": PRESETS, "stopped": STOPS, "regression": ["rrx", "rry"]}
    for function in (lf.fit, lf.analyze, lf.weibayes, lf.median_ranks, FitOptions):
        for name in words.keys() & function.__annotations__.keys():
            written = function.__annotations__[name]
            text = getattr(written, "__forward_arg__", written).removesuffix(" | None")
            literal = getattr(sys.modules[function.__module__], text)
            assert set(get_args(literal)) == set(words[name]), (function, name)
