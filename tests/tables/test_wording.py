"""The user's units, labels and keys as they are said. The German is the dictionary's."""

import pandas as pd
import pytest

import lifefit as lf
from lifefit import _text
from lifefit._language import language_named
from lifefit._messages import tr
from lifefit.io.recipes import rebuilt, recipe_of
from lifefit.tables.grouping import key_label
from lifefit.tables.headers import UNIT_OF
from lifefit.tables.problems import quoted
from lifefit.tables.roles import Reading
from lifefit.tables.status import read_status
from lifefit.tables.table import Table
from tests.support import cautions_allowed

pytestmark = cautions_allowed
say = language_named("de").say


@pytest.mark.parametrize("unit", sorted(UNIT_OF.keys() - {"s", "min", "h", "d", "y", "km"}))
def test_every_unit_that_is_no_symbol_is_a_german_noun(unit):
    name = _text.unit_name(unit)
    assert name == unit
    assert say(name).istitle()


@pytest.mark.parametrize(
    ("age", "unit", "german"),
    [
        (233.7, "stunden", "233,7 Stunden"),
        (2, "betriebsstunden", "2 Betriebsstunden"),
        (2, "hrs", "2 Stunden"),
        (1, "monate", "1 Monat"),
        (1, "cycles", "1 Zyklus"),
        (1.5, "month", "1,5 Monate"),
        (3, "stunden x1000", "3 Stunden x1000"),
        (1, "h", "1 h"),
        (1, "Hübe", "1 Hübe"),
    ],
)
def test_ages(age, unit, german):
    assert _text.age(age, unit) == f"{age} {unit}"
    assert say(_text.age(age, unit)) == german


def test_a_german_header_gives_a_german_report(tmp_path):
    data = lf.read("Stunden\n120\n250\n310\n480\n520\n700\n")
    assert data.time_unit == "stunden"
    lf.fit(data).report(tmp_path / "fit.html", language="de")
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "Zeiteinheit: Stunden" in page
    assert " stunden" not in page


def test_a_saved_note_keeps_its_unit():
    note = tr("Ages are in {unit}.", unit=_text.unit_name("tage"))
    assert say(rebuilt(str(note), recipe_of(note))) == "Zeiteinheit des Alters: Tage."


@pytest.mark.parametrize(
    ("cells", "options", "typed"),
    [
        ("Riss Ende Riss", {"failed": "Riss"}, "'Ende', the only other label"),
        ("Riss Ende Öl-Leck", {"suspended": "Ende"}, "'Öl-Leck' or 'Riss' was read"),
    ],
)
def test_labels_are_quoted_as_typed(cells, options, typed):
    table = pd.DataFrame({"hours": [10, 20, 30], "status": cells.split()})
    assert typed in " ".join(lf.read(table, **options).warnings)


def test_a_status_note_with_no_known_label_is_whole():
    reading = Reading(Table.of(pd.DataFrame({"status": ["", ""]})), {})
    read_status(reading, "status", rows=False)
    assert say(reading.notes[-1]) == "Status: Spalte 'status'."


@pytest.mark.parametrize("name", [key_label, quoted])
def test_an_interval_as_a_key(name):
    for key, german in (
        (pd.cut([1.0], [0.5, 1.5])[0], "(0,5; 1,5]"),
        (pd.Interval(1, 5, "left"), "[1; 5)"),
    ):
        assert (name(key), say(name(key))) == (str(key), german)


def test_titles_share_their_noun():
    titles = _text.listed(["Weibull", "Lognormal", "Gamma"], "and the")
    assert titles == "Weibull, Lognormal and the Gamma"
    assert say(titles) == "Weibull-, Lognormal- und die Gamma"
