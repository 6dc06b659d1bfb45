"""Demonstration tests, MTBF tests and their command. Printed figures are textbook examples."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifefit as lf
from lifefit.planning import demonstration_test, mtbf_test, spares
from tests.support import DESIGN_A, all_printed, cautions_allowed, command, printed, row


def test_success_run_and_binomial():
    assert demonstration_test(reliability=0.99, units=100).confidence == printed("0.634")
    assert demonstration_test(reliability=0.99, confidence=0.9).units == 230
    assert demonstration_test(reliability=0.9).units == 22
    assert demonstration_test(reliability=0.9, failures=1).units == 38
    assert demonstration_test(reliability=0.9, life=1, duration=2, beta=2).units == 6


def test_exact_tie_and_extreme_reliability():
    assert demonstration_test(reliability=0.5, confidence=0.75).units == 2
    wanted = np.ceil(np.log(0.1) / np.log(1 - 1e-9))
    assert demonstration_test(reliability=1 - 1e-9).units == wanted


@cautions_allowed
@given(st.floats(0.5, 0.999), st.floats(0.5, 0.99), st.integers(0, 8), st.floats(0.5, 2))
def test_every_unknown_against_the_binomial_of_scipy(reliability, confidence, failures, lives):
    asked = {"reliability": reliability, "confidence": confidence, "duration": 100 * lives}
    rest = {"failures": failures, "life": 100, "beta": 1.7}

    def risk(plan, fewer=0):
        surviving = plan.reliability ** ((plan.duration / 100) ** 1.7)
        return stats.binom.cdf(failures, plan.units - fewer, 1 - surviving)

    plan = demonstration_test(**asked, **rest)
    assert risk(plan) - 1e-9 <= 1 - confidence < risk(plan, 1)
    assert plan.confidence_reached == pytest.approx(1 - risk(plan))
    for name in asked:
        other = demonstration_test(**asked | {name: None}, units=plan.units, **rest)
        assert other.solved_for == name
        assert risk(other) == pytest.approx(1 - other.confidence)


def test_chance_of_passing_by_hand():
    plan = demonstration_test(reliability=0.9, life=200, duration=400, beta=2)
    assert list(plan.chance_of_passing([0.97, 1, 0])["estimate"]) == pytest.approx([0.97**24, 1, 0])
    # The design's own shape counts, not the plan's.
    other = plan.chance_of_passing(lf.Weibull(3, 1000))
    assert row(other) == pytest.approx([np.exp(-6 * 0.4**3)] * 3)
    fit = lf.fit(DESIGN_A, "weibull")
    wanted = np.array(row(fit.reliability(400, confidence=0.8))) ** 6
    assert row(plan.chance_of_passing(fit, confidence=0.8)) == pytest.approx(wanted)


def test_alternatives():
    table = demonstration_test(reliability=0.9).alternatives(0.97, failures=[0, 1])
    assert list(table["units"]) == [22, 38]
    assert list(table["chance_of_passing"]) == pytest.approx(
        stats.binom.cdf([0, 1], [22, 38], 0.03)
    )
    assert list(demonstration_test(units=3).alternatives().index) == [0, 1, 2]
    durations = mtbf_test(mtbf=1000, units=10).alternatives(failures=[0, 2])["duration"]
    assert list(durations) == all_printed("230.259 532.232")


def test_mtbf():
    assert mtbf_test(mtbf=1000).exposure == printed("2302.59")
    assert mtbf_test(mtbf=1000, failures=2).exposure == printed("5322.32")
    plan = mtbf_test(mtbf=1000, failures=2, duration=500)
    assert (plan.units, plan.exposure) == (11, 5500)
    assert plan.confidence_reached == pytest.approx(stats.chi2.cdf(11, 6))
    assert mtbf_test(exposure=5322.32, failures=2).mtbf == printed("1000.00")
    assert mtbf_test(mtbf=1000, units=2, duration=500).confidence == pytest.approx(1 - 1 / np.e)
    for design in (2750, lf.Exponential.from_mttf(2750)):
        assert row(plan.chance_of_passing(design))[0] == pytest.approx(5 * np.exp(-2))
    fit = lf.fit(DESIGN_A, "exponential")
    wanted = stats.poisson.cdf(2, 5500 / np.array(row(fit.mttf())))
    assert row(plan.chance_of_passing(fit)) == pytest.approx(wanted)


@pytest.mark.parametrize("plan", [demonstration_test(reliability=0.9), mtbf_test(mtbf=1000)])
def test_the_curve_is_the_chance_of_passing(plan):
    x, y = plan.plot().lines[0].get_data()
    assert list(plan.chance_of_passing(x)["estimate"]) == pytest.approx(y)
    assert "90% confidence" in " ".join(repr(plan).split())


def test_a_long_test_leans_on_beta():
    with pytest.warns(lf.LifefitWarning, match="true beta is lower than 2"):
        assert demonstration_test(reliability=0.9, life=1, duration=5, beta=2).warnings


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: demonstration_test(), "units= and reliability= are missing"),
        (lambda: demonstration_test(reliability=90), "reliability=0.9"),
        (lambda: demonstration_test(reliability=0.9, units=5, confidence=0.9), "all were given"),
        (lambda: demonstration_test(units=2, failures=2), "cannot be failed"),
        (lambda: demonstration_test(reliability=0.9, life=1, duration=2), "give beta="),
        (lambda: demonstration_test(reliability=0.9, duration=2, beta=2), "needs life="),
        (lambda: demonstration_test(reliability=0.9, life=1e9, duration=1, beta=3), "1e15"),
        (lambda: demonstration_test(units=5).chance_of_passing(1.5), "between 0 and 1"),
        (lambda: demonstration_test(units=5).chance_of_passing(lf.Weibull(2, 1)), "life="),
        (lambda: mtbf_test(mtbf=1, exposure=5, units=2), "not both"),
        (lambda: mtbf_test(mtbf=1e308), "range of numbers"),
        (lambda: mtbf_test(mtbf=1).chance_of_passing(lf.Weibull(2, 1)), "constant failure rate"),
    ],
)
def test_impossible_input(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()


def plan_json(line, *more):
    return json.loads(command("plan", *line.split(), *more, "--json").output)


def test_commands():
    shown = plan_json("demonstration --reliability 0.9 --design 0.97")
    assert (shown["units"], shown["chance_of_passing"]) == (22, pytest.approx(0.97**22))
    assert shown["alternatives"][1]["units"] == 38
    assert plan_json("mtbf --mtbf 1000 --failures 2")["exposure"] == printed("5322.32")
    assert plan_json("spares --rate 1e-5 --units 600 --time 200")["stock"] == 3
    assert "2,302.59" in command(*["plan", "mtbf", "--mtbf", "1000", "--design", "3000"]).output
    line = "plan spares --beta 2 --eta 1000 --time 500 --age 0 --units 5 --age 900 --units 7"
    text = " ".join(command(*line.split()).output.split())
    assert "12 units aged 0 to 900" in text
    assert "Weibull(beta 2, eta 1000)" in text


def test_spares_command_takes_a_saved_fit(tmp_path):
    fit = lf.fit(DESIGN_A, "weibull")
    fit.save(tmp_path / "fit.json")
    shown = plan_json("spares --time 300 --survivors --fit", tmp_path / "fit.json")
    wanted = spares(fit, ages=[500, 1500, 1500], time=300)
    assert shown["probability"] == pytest.approx(wanted.probability)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("demonstration --reliability 90", "pass --reliability 0.9"),
        ("demonstration", "--units and --reliability are missing"),
        ("mtbf --mtbf 5 --exposure 9 --units 2", "Give --exposure, or else --units"),
        ("mtbf --mtbf nan", "positive number"),
        ("spares --time 5 --units 3 --beta 2", "--beta with --eta"),
        ("spares --time 5 --rate 1", "with --units."),
        ("spares --time 5 --rate 1 --age 1 --age 2 --units 4", "each of --age,"),
        ("spares --time 5 --units 3 --fit absent.json", "absent.json"),
    ],
)
def test_commands_word_errors_as_flags(line, message):
    assert message in command("plan", *line.split(), status=1).output
