"""What regressions, accelerated tests and comparisons say in German. The samples are simulated.

Every condition has decimals, so that a number left in its English form shows.
"""

import re

import numpy as np
import pytest
from matplotlib.text import Text

import lifefit as lf
from lifefit._language import language_named
from lifefit.plots.style import offscreen_axes
from lifefit.reports.blocks import Table
from tests.regression.test_regression import campaign
from tests.support import cautions_allowed

pytestmark = cautions_allowed
GERMAN = language_named("de")
# A German point is followed by three digits. Code that is to be typed is in quotes or after "=".
ENGLISH_NUMBER = re.compile(r"(?<![=\d.])\d+\.(\d{1,2}|\d{4,})\b|\b0\.\d|\d%")
ENGLISH_WORD = re.compile(r"\b(the|and|with|of|to|at|life|bounds|failures?|ratio)\b", re.I)
POWER = {"load": "power"}


def units():
    frame = campaign(8, stop=2400, design="AB", load=(8.5, 10.5, 13.5))
    return frame.assign(rig=np.resize([1.5, 2.5], len(frame)))


def steps():
    profile = {"end": [100, 200, 300], "load": [10.5, 20.5, 30.5]}
    hours = [95, 130, 155, 170, 190, 205, 210, 220, 235, 250]
    return lf.fit_alt(hours, stress=POWER, profile=profile, fixed={"beta": 2.5}, use={"load": 7.5})


RESULTS = {
    "accelerated": lambda: lf.fit_alt(units(), stress=POWER, use={"load": 2.5}),
    "given": lambda: lf.fit_alt(units(), stress=POWER, fixed={"load": -2.5}, use={"load": 7.5}),
    "steps": steps,
    "mission": lambda: lf.fit_alt(units(), stress=POWER).at(
        {"share": [0.5, 0.5], "load": [7.5, 9.5]}
    ),
    "regression": lambda: lf.fit_regression(
        units(), "design * log(load)", "lognormal", shape="design", use={"design": "B", "load": 7.5}
    ),
    "differences": lambda: lf.fit_regression(units(), "design + load", "normal"),
    "comparison": lambda: lf.compare(units(), by="load", percent=2.5),
    "adjusted": lambda: lf.compare(units(), by="rig", adjust="design + log(load)"),
}


def written(result):
    for block in result._blocks():
        if isinstance(block, Table):
            assert block.caption
            yield from [block.caption, *(cell for row in block.cells() for cell in row)]
        else:
            yield block.text


def drawn(plot, **options):
    ax = plot(offscreen_axes(), language="de", **options)
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.figure.findobj(Text)]


def english_among(texts):
    return [text for text in texts if ENGLISH_NUMBER.search(text) or ENGLISH_WORD.search(text)]


@pytest.mark.parametrize("name", RESULTS)
def test_no_english_word_or_number_is_left(name):
    result = RESULTS[name]()
    texts = list(written(result))
    assert not set().union(*map(GERMAN.lacks, texts))
    assert not english_among(map(GERMAN.say, texts))
    for picture in result._pictures():
        assert not english_among(drawn(picture.draw))


@pytest.mark.parametrize("against", ["fitted", "rig", "design"])
def test_residuals_against_a_column(against):
    fit = lf.fit_regression(units(), "design + log(load)", "lognormal")
    assert not english_among(drawn(fit.plot_residuals, against=against))


def test_a_value_to_be_typed_keeps_its_point():
    fit = lf.fit_alt(units(), stress=POWER, fixed={"load": 2.5})
    said = " ".join(map(GERMAN.say, fit.warnings))
    assert "Die Vorgabe 2,5 besagt" in said
    assert "geben Sie -2.5 an" in said


def test_a_rounding_step_is_a_number_in_the_sentence_and_code_in_the_call():
    ages = np.ceil(np.random.default_rng(0).weibull(2, 400) * 2) / 2
    said = " ".join(map(GERMAN.say, lf.analyze(ages).warnings))
    assert "Schritte von 0,5 gerundet" in said
    assert "rounded_to=0.5 " in said


def test_a_groups_name_is_never_translated_or_capitalised():
    frame = units().assign(design=lambda f: np.where(f["load"] < 9, "the life", "own"))
    verdict = GERMAN.say(lf.compare(frame.drop(columns=["load", "rig"]), by="design").verdict)
    assert verdict.startswith("the life erreicht bei B10 die ")
    assert "Lebensdauer von own" in verdict
