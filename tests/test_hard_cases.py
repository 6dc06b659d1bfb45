"""Data that trip other tools. ``cases/cases.json`` holds answers computed outside lifefit."""

import json

import pandas as pd
import pytest

import lifefit as lf
from tests.support import CASES, cautions_allowed, row

ALL = json.loads((CASES / "cases.json").read_text())
SOLVABLE = [case for case in ALL if set(case["expect"]) != {"behaviour"}]


@cautions_allowed
@pytest.mark.parametrize("case", SOLVABLE, ids=lambda case: case["file"])
def test_estimates(case):
    data = lf.read(CASES / case["file"])
    fit = lf.fit(data, case["dist"], method=case["method"], fixed=case.get("fixed"))
    found = {**fit.params, "loglik": fit.loglik}
    for name, (_, lower, upper) in fit.param_bounds(bounds="fisher", confidence=0.95).iterrows():
        found |= {f"{name}_lower": lower, f"{name}_upper": upper}
    expected = {name: value for name, value in case["expect"].items() if name != "behaviour"}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-7)


def test_rank_regression_with_large_counts():
    fit = lf.fit(lf.read(CASES / "large-counts.csv"), method="rrx")
    assert list(fit.params) == pytest.approx([2.175150741, 83.16724706], rel=1e-8)


@pytest.mark.parametrize(
    ("name", "method", "words"),
    [
        ("lone-last-failure", "mle", "beta is unbounded.*no unit outlived.*Fix beta"),
        ("no-failures", "mle", "no failures.*fixed beta.*lower bound"),
        ("one-failure-time", "rrx", "no line.*method='mle'"),
    ],
)
def test_no_estimate_gives_reason_and_remedy(name, method, words):
    with pytest.raises(lf.NoEstimateError, match=words):
        lf.fit(lf.read(CASES / f"{name}.csv"), method=method)


def test_one_failure_time_is_fitted_with_a_warning():
    with pytest.warns(lf.LifefitWarning, match="weak") as caught:
        fit = lf.fit(lf.read(CASES / "one-failure-time.csv"))
    assert fit.warnings == (str(caught[0].message),)
    assert caught[0].filename == __file__


@cautions_allowed
def test_one_failure_with_later_survivors_has_a_maximum():
    # By hand: beta solves 1 / beta = 3 * 2**beta * ln 2 / (1 + 3 * 2**beta).
    beta = lf.fit(lf.LifeData([100], [200] * 3)).params["beta"]
    assert 1 / beta == pytest.approx(3 * 2**beta * 0.6931471805599453 / (1 + 3 * 2**beta))


def test_failure_at_zero_is_refused():
    with pytest.raises(lf.DataError, match=r"time zero in row 2\..*left-censored.*exclude"):
        lf.read(CASES / "zero-failure.csv")


def test_series_are_never_paired_by_position():
    frame = pd.read_csv(CASES / "series-index.csv")
    frame.index = [107, 103, 111, 101, 109, 105, 115, 113]
    others = frame.sort_index()
    with pytest.raises(lf.DataError, match=r"indexes disagree.*107"):
        lf.LifeData(time=frame["time"], status=others["status"], count=others["count"])


@cautions_allowed
def test_an_unbounded_side_says_so():
    data = lf.LifeData(lower=[0, 10, 0, 11], upper=[10, None, 11, None], count=[4, 6, 5, 5])
    table = lf.fit(data).b_life(99, bounds="likelihood")
    assert row(table)[2] == float("inf")
    assert "unbounded" in repr(table)
