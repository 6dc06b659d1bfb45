"""Textbook problems. Each answer was recomputed independently of lifefit, to the digits shown."""

import pytest

import lifefit as lf
from tests.support import DESIGN_A, DESIGN_B, SIX, all_printed, printed, row

TEN = lf.LifeData([57, 152, 272, 512, 862, 1412, 3012, 5106, 7002, 9912])
SIXTEEN = lf.LifeData([11, 21, 34, 36, 50, 60, 66, 72, 77, 111, 115, 140, 157, 209, 296, 397])
CLUSTERED = lf.LifeData([807, 820, 810, 875, 900, 837, 850, 790, 866, 815])


@pytest.mark.parametrize(
    ("ranks", "percents"),
    [
        ("bernard", "10.9375 26.5625 42.1875 57.8125 73.4375 89.0625"),
        ("Benard", "10.9375 26.5625 42.1875 57.8125 73.4375 89.0625"),
        ("exact", "10.9101 26.4450 42.1407 57.8593 73.5550 89.0899"),
    ],
)
def test_median_ranks(ranks, percents):
    assert list(100 * lf.median_ranks(SIX, ranks=ranks)["probability"]) == all_printed(percents)


@pytest.mark.parametrize(
    ("options", "parameters"),
    [
        ({"method": "rry"}, "1.42697 76.3454"),
        ({"method": "rrx"}, "1.43966 76.1096"),
        ({"method": "rry", "ranks": "exact"}, "1.43018 76.3170"),
        ({}, "1.93268 73.5261"),
        ({"fixed": {"beta": 1.5}}, "1.5 69.9341"),
    ],
)
def test_weibull_parameters(options, parameters):
    assert list(lf.fit(SIX, "weibull", **options).params) == all_printed(parameters)


def test_rank_regression_answers():
    fit = lf.fit(SIX, method="rry")
    assert fit.goodness_of_fit()["r2"] == printed("0.991181")
    assert row(fit.reliability(15))[0] == printed("0.906578")


@pytest.mark.parametrize(("method", "mean"), [("rrx", "63.4"), ("rry", "66.5")])
def test_exponential_rank_regression(method, mean):
    assert lf.fit(SIX, "exponential", method=method).distribution.mean() == printed(mean)


def test_lognormal():
    fit = lf.fit(TEN, "lognormal")
    assert list(fit.params) == all_printed("6.95271 1.64142")
    assert fit.goodness_of_fit()["anderson_darling"] == printed("0.211774")


def test_exponential():
    fit = lf.fit(SIXTEEN, "exponential")
    assert fit.distribution.mean() == printed("115.75")
    assert fit.goodness_of_fit()["anderson_darling"] == printed("0.289329")


def test_exponential_on_clustered_failures():
    fit = lf.fit(CLUSTERED, "exponential")
    assert row(fit.mttf())[0] == printed("837.000")
    assert row(fit.reliability(1000))[0] == printed("0.302782")


@pytest.mark.parametrize(
    ("data", "parameters", "fisher", "likelihood"),
    [
        (DESIGN_A, "2.4037 1204.23", "472.2 275.4 809.6", "472.2 218.5 717.2"),
        (DESIGN_B, "2.9322 2370.54", "1100.4 708.1 1709.9", "1100.4 544.5 1526.3"),
    ],
)
def test_b10_bounds(data, parameters, fisher, likelihood):
    fit = lf.fit(data)
    assert list(fit.params) == all_printed(parameters)
    assert row(fit.b_life(10, bounds="fisher")) == all_printed(fisher)
    assert row(fit.b_life(10, bounds="likelihood")) == all_printed(likelihood)
