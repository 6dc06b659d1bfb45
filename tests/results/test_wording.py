"""A result says what it is about, and says it in German too."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import lifefit as lf
from lifefit._cautions import is_serious
from lifefit._language import language_named
from lifefit.results.result import report_of
from lifefit.results.wording import in_words
from tests.support import cautions_allowed

pytestmark = cautions_allowed

MOTORS = lf.datasets.load("imotor")
GERMAN = language_named("de")
AGES = lf.Weibull(2, 1000).ppf((np.arange(16) + 0.5) / 16)
DESIGNS = lf.LifeData(time=AGES, design=["new", "old"] * 8)
WEAR = """hours,A,B,C,D,E,F
0,0.1,0.0,0.2,0.1,0.0,0.1
250,1.2,0.9,1.6,1.0,1.3,0.8
500,2.1,1.9,2.9,2.1,2.4,1.7
750,3.3,2.7,4.4,2.9,3.8,2.4
1000,4.3,3.7,5.7,4.0,4.9,3.3
"""


def accelerated():
    return lf.fit_alt(MOTORS, stress={"temp_c": "arrhenius"}).at(temp_c=150)


def fatigue():
    cycles = np.outer([5e4, 2e5, 8e5], [0.7, 0.9, 1.1, 1.5]).ravel()
    data = lf.LifeData(time=cycles, mpa=np.repeat([400, 350, 310], 4))
    return lf.fit_fatigue(data, stress="mpa", model="basquin").at(mpa=300)


@pytest.mark.parametrize(
    ("make", "start"),
    [
        (accelerated, "At 150 °C: B10"),
        (lambda: lf.fit_regression(MOTORS, "temp_c").at(temp_c=160), "At temp_c 160: B10"),
        (fatigue, "At mpa 300: B10"),
        (lambda: lf.degradation.fit(WEAR, threshold=10), "B10"),
    ],
)
def test_a_requirement_has_the_conditions_and_the_notes_of_its_life(make, start):
    life = make()
    answer, notes = life.check_requirement(1000), list(filter(None, life._circumstances()[1]))
    assert answer.conclusion.startswith(start)
    assert notes or any(text.startswith("Extrapolation") for text in answer.warnings)
    assert all(" ".join(note.split()) in " ".join(str(life).split()) for note in notes)
    assert all(note in answer.conclusion for note in notes)
    assert set(life.warnings) <= set(answer.warnings)
    assert not GERMAN.lacks(answer.conclusion)


def test_a_percent_that_looks_like_a_reliability_draws_a_lesser_caution():
    fit = lf.fit(AGES)
    (caution,) = (answer := fit.check_requirement(50, 0.9)).warnings
    assert answer.percent == 0.9
    assert "reliability=0.9" in caution
    assert "reliability=0.9" in GERMAN.say(caution)
    assert not is_serious(caution)
    assert not fit.check_requirement(50, 1).warnings
    assert not fit.check_requirement(50, reliability=0.991).warnings


def test_only_a_subset_is_named_in_the_heading(tmp_path):
    new = DESIGNS.split("design")["new"]
    lf.fit(new).save(tmp_path / "new.json")
    fit, analysis = lf.load_fit(tmp_path / "new.json"), lf.analyze(new)
    for result in fit, analysis, fit.check_requirement(50), analysis.check_requirement(50):
        title = report_of(result).title
        assert title.endswith(" (design is new)")
        assert GERMAN.say(title).endswith(" (design ist new)")
    assert report_of(lf.fit(DESIGNS)).title == "Weibull fit"
    hot = lf.fit_regression(MOTORS.filter(temp_c=[190, 220]), "temp_c")
    assert report_of(hot).title == "Life regression (temp_c is 190 or 220)"


def test_the_title_of_a_table_can_be_said_in_german():
    assert GERMAN.say(lf.analyze(AGES).b_life().columns.name).endswith(", 2 Modelle")
    title = lf.fit(AGES).hazard(0).columns.name
    assert title.endswith("(inf: unbounded)")
    assert GERMAN.say(title).endswith("unbeschränkt)")


def test_a_rival_that_a_test_rejects_is_not_called_possible():
    ages = lf.Weibull(4, 500).ppf((np.arange(30) + 0.5) / 30)
    analysis = lf.analyze(np.r_[ages, 8 * ages])
    assert analysis.fits["lognormal", "mle"].goodness_of_fit()["p_value"] < 0.05
    assert "lognormal" in analysis.covered[1:]
    assert "A test of fit rejects the lognormal." in analysis.conclusion
    assert "do not rule out" not in analysis.conclusion


def test_a_distribution_is_written_with_the_marks_of_the_language():
    text = in_words(lf.Weibull(1.5, 986.21345678))
    assert text == "Weibull(beta 1.5, eta 986.213)"
    assert GERMAN.say(text) == "Weibull(beta 1,5; eta 986,213)"
    system = lf.systems.series(lf.Weibull(2, 100), lf.Weibull(3, 100))
    result = lf.systems.stress_strength(strength=system, load=lf.Exponential(1 / 15))
    said = GERMAN.say(result._blocks()[1].text)
    assert "System(2 Teile)" in said
    assert "Exponential(rate 0,0666667)" in said


def test_swiss_numbers_reach_the_least_confidence():
    answer = lf.fit(AGES).check_requirement(1e5)
    assert "weniger als 0.1" in language_named("de_CH").say(answer.conclusion)


def test_a_right_to_left_name_leaves_a_count_with_its_noun():
    data = lf.LifeData(time=AGES, design=["مضخة", "B"] * 8)
    ax = lf.compare(data, by="design").plot_contours(Figure().add_subplot())
    assert any("مضخة\u200e: 8 failures" in text.get_text() for text in ax.findobj(Text))


def test_each_line_of_a_regression_has_its_name():
    data = lf.LifeData(time=AGES, design=["new", "old"] * 8, load=[1, 1, 2, 2, 3, 3, 4, 4] * 2)
    ax = lf.fit_regression(data, "design + load").plot_life_stress(Figure().add_subplot())
    names = set(lf.plot_data(ax).query("part == 'line'")["series"])
    assert names == {"design new, B10", "design old, B10"}
