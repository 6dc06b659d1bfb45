"""What curves, life tables and descriptions say in German. Decimals show a number left English."""

import numpy as np
import pytest

import lifefit as lf
from tests.field.test_german import GERMAN, assert_all_german
from tests.regression.test_german import drawn, english_among
from tests.support import cautions_allowed

pytestmark = cautions_allowed
AGES = [0.5, 1.5, 1.5, 2.25, 3.5, 4.75, 40.5]
DATA = lf.LifeData(AGES, [0.25, *[50.5] * 9], time_unit="hours")
LATE = lf.LifeData(time=[1.5, 4.5, 5.5], failed=[True, True, False], entry=[0.5, 2.5, 2.5])
BATHTUB = [78, 21, 19, 17, 16, 14, 13, 12, 11, 10, 9, 8, 7, 16, 19, 16, 10, 3, 1]
RESULTS = {
    "given": lambda: lf.kaplan_meier(DATA, given=0.75),
    "late": lambda: lf.kaplan_meier(LATE),
    "tied": lambda: lf.nelson_aalen(DATA, side="upper"),
    "inspected": lambda: lf.turnbull(lf.LifeData(lower=[0, 1.5, 2.5], upper=[1.5, 2.5, np.inf])),
    "overlapping": lambda: lf.turnbull(lf.LifeData(lower=[0, 1.5, 2.5], upper=[2.25, 3.5, 4.5])),
    "bathtub": lambda: lf.life_table(BATHTUB, width=0.25, units=300, time_unit="years"),
    "peak": lambda: lf.life_table([1, 1, 90, 90, 1, 1], width=0.5, units=2000, withdrawals=[5] * 6),
    "one interval": lambda: lf.life_table(DATA, width=60.5),
    "skewed": lambda: lf.describe(lf.LifeData(AGES, time_unit="days")),
}


@pytest.mark.parametrize("name", RESULTS)
def test_no_english_word_or_number_is_left(name):
    assert_all_german(RESULTS[name]())


@pytest.mark.parametrize("kind", ["density", "reliability"])
def test_the_other_figures_of_a_life_table(kind):
    assert not english_among(drawn(RESULTS["bathtub"]().plot, kind=kind))


def test_an_age_to_be_typed_keeps_its_point():
    said = GERMAN.say(lf.kaplan_meier(LATE).warnings[0])
    assert "Altersbereich 1,5 bis 2,5" in said
    assert "given=2.5." in said
