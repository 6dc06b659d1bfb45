"""Availability from a Poisson process."""

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from lifefit import repairable
from lifefit.repairable import History, PowerLaw, availability
from tests.repairable.test_repairable import IMPROVING, WEARING
from tests.support import cautions_allowed, row

STEADY = History([20, 75, 90, 140, 185, 200, 260, 290], end=320, time_unit="h")


def first_words(result):
    return " ".join(str(result).split("\n\n")[1].split())


def test_a_constant_rate_carries_its_chi_squared_bounds():
    fit = repairable.fit(STEADY, "constant")
    mtbf = np.array([40, *640 / stats.chi2.ppf([0.95, 0.05], [18, 16])])
    found = availability(mtbf=fit, mttr=2)
    assert row(found.table, 2) == pytest.approx(mtbf / (mtbf + 2))
    assert found.warnings == ()
    assert "Times are in h" in " ".join(str(found).split())
    least = 640 / stats.chi2.ppf(0.9, 18)
    table = availability(mtbf=fit, mttr=2, side="lower").table
    assert row(table, 2)[1:] == pytest.approx([least / (least + 2), 1])


@pytest.mark.parametrize(
    ("ages", "model", "words"),
    [
        (WEARING, "constant", "Wearing out"),
        (IMPROVING, "constant", "Improving"),
        (WEARING, "power-law", "coming faster"),
        ([1, 2, 4, 7, 12, 20, 40, 80, 150, 260], "power-law", "more slowly"),
    ],
)
def test_a_trend_is_said_first(ages, model, words):
    with lf.errors.silenced():
        fit = repairable.fit(History(ages, end="last event"), model)
    with pytest.warns(lf.LifefitWarning, match=words):
        found = availability(mtbf=fit, mttr=2)
    assert first_words(found).startswith("Caution: There is no availability in the long run")
    assert words in found.warnings[0]


@pytest.mark.parametrize("age", [100, 260])
def test_a_power_law_gives_the_availability_around_an_age(age):
    fit = repairable.fit(History(WEARING, end="last event"))
    found = availability(mtbf=fit, mttr=2, age=age)
    # The worked example's beta and lambda.
    rate = 7.99748e-6 * 2.52468 * age**1.52468
    assert found.value == pytest.approx(1 / (1 + 2 * rate), rel=1e-5)
    mtbf = np.array(row(fit.mtbf(age)))
    assert row(found.table, 2) == pytest.approx(mtbf / (mtbf + 2))
    assert f"availability around age {age}" in first_words(found)
    with pytest.warns(lf.LifefitWarning, match="holding beyond"):
        availability(mtbf=fit, mttr=2, age=400)


def test_a_power_law_with_no_trend_shown_still_says_where_it_holds():
    found = availability(mtbf=repairable.fit(STEADY), mttr=2)
    assert (found.warnings, "around age 320" in first_words(found)) == ((), True)


@cautions_allowed
def test_recorded_repairs_widen_the_bounds():
    fit, repairs = repairable.fit(STEADY), [1, 2, 1.5, 3, 2.5]
    known, recorded = (row(availability(mtbf=fit, mttr=m).table, 2) for m in (2, repairs))
    assert recorded[1] < known[1] < known[2] < recorded[2]


def test_no_event_gives_only_a_lower_bound():
    fit = repairable.fit(History([], end=100), "constant")
    with pytest.warns(lf.LifefitWarning, match="only its lower bound"):
        found = availability(mtbf=fit, mttr=2, side="lower")
    assert row(found.table, 2)[1] == pytest.approx(1 / (1 + 2 * np.log(10) / 100))


def test_given_parameters():
    assert availability(mtbf=PowerLaw(lambda_=1 / 900), mttr=100).value == pytest.approx(0.9)
    wearing = availability(mtbf=PowerLaw(lambda_=0.5, beta=2), mttr=0.1, age=10)
    assert wearing.value == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"mtbf": PowerLaw(lambda_=0.5, beta=2)}, "no availability in the long run"),
        (lambda: {"mtbf": STEADY}, "repairable.fit"),
        (lambda: {"mtbf": 900, "age": 10}, "Leave it out"),
        (lambda: {"mtbf": repairable.fit(STEADY), "age": 0}, "positive"),
        (lambda: {"mtbf": repairable.fit(STEADY), "mttr": in_days()}, "different units"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(lf.DataError, match=message):
        availability(**{"mttr": 2} | options())


def in_days():
    return lf.fit(lf.LifeData([1, 2, 2.5, 3, 4, 6], time_unit="days"))


def test_an_age_before_observation_began_is_an_extrapolation():
    rows = "".join(f"a,1000,{age},F\n" for age in (1020, 1075, 1140, 1185, 1200, 1260, 1290))
    fit = repairable.fit(repairable.read(f"system,entry,time,status\n{rows}a,1000,1320,S\n"))
    with pytest.warns(lf.LifefitWarning, match="began at 1,?000.*holding before"):
        repairable.availability(mtbf=fit, mttr=2, age=10)
    assert not repairable.availability(mtbf=fit, mttr=2, age=1100).warnings


@cautions_allowed
def test_serious_cautions_of_the_fit_come_before_the_table():
    history = repairable.read("hours,pump\n20,A\n75,B\n90,A\n140,B\n185,A\n", end=200)
    text = str(availability(mtbf=repairable.fit(history, "constant"), mttr=2))
    assert text.index("All rows were read as one system") < text.index("MTTR")
