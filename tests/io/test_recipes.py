"""How data were read can be said in German: as read, after a pickle, and from a saved fit."""

import copy
import io
import json
import pickle
import time

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit._cautions import Footnote, is_serious
from lifefit._language import language_named
from lifefit._messages import Message, dated, joined, numeral, tr, tr_count
from lifefit.analysis.fit_file import checksum
from lifefit.data.life_data import provenance_of
from lifefit.io.recipes import rebuilt, recipe_of
from lifefit.results.result import provenance_of_result
from lifefit.tables.problems import name_rows
from tests.support import ROOT, cautions_allowed

pytestmark = cautions_allowed
GERMAN = language_named("de")
RATES = (1.0, 1.3, 0.8, 1.1, 0.9)
SHEET = "hours,status,load\n100,F,1.5\n250,F,2.25\nsoon,F,3\n400,S,0.5\n90,F,7\nTotal,,\n"
# Written from the catalogue and SHEET, with the load's range in German marks.
SHEET_IN_GERMAN = [
    "Datenquelle: eingefügter Text. Die Zellen sind durch Kommas getrennt. Zeit: Spalte 'hours'. "
    "Status: Spalte 'status'; dabei gilt: 'F' ist ein Ausfall und 'S' ist eine Zensierung.",
    "Beim Einlesen nicht verwendet, aber beibehalten: 'load' (0,5 bis 7).",
    "1 fehlerhafte Zeile übersprungen: Zeile 4. Das Auslassen von Einheiten kann eine Anpassung "
    "verzerren. `.skipped` führt sie mit den Gründen auf.",
    "Ausgelassen, weil kein Datensatz: Zeile 7 (Summen).",
]


def said(data, language=GERMAN):
    return list(map(language.say, [*provenance_of(data).lines(), *data.warnings]))


def load(document):
    return lf.load_fit(io.StringIO(json.dumps(document | {"sha256": checksum(document)})))


def through_json(text):
    return rebuilt(str(text), json.loads(json.dumps(recipe_of(text), allow_nan=False)))


@pytest.fixture
def data():
    return lf.read(SHEET, skip_bad_rows=True)


@pytest.fixture
def document(data, tmp_path):
    lf.fit(data).save(tmp_path / "fit.json")
    return json.loads((tmp_path / "fit.json").read_text())


def test_as_read_and_after_a_pickle(data):
    assert said(data) == SHEET_IN_GERMAN
    assert said(pickle.loads(pickle.dumps(data))) == SHEET_IN_GERMAN


def test_a_subset(data):
    ending = "Eine Teilmenge, 2 von 4 Einheiten: load ist 1,5 oder 2,25."
    assert said(data.filter(load=[1.5, 2.25]))[0].endswith(ending)
    assert said(data.split("load")[0.5])[0].endswith("1 von 4 Einheiten: load ist 0,5.")


def test_dates_follow_the_language():
    text = "shipped,returned\n25/01/2024,01/03/2024\n20/02/2024,\n"
    line = said(lf.read(text, cutoff="2024-06-30"))[0]
    assert "Datumsangaben sind mit dem Tag zuerst geschrieben." in line
    assert line.endswith("Stichtag ist der 30.06.2024. Zeiteinheit des Alters: Tage.")


def test_rows_of_files_and_sheets_keep_the_users_names(tmp_path):
    (tmp_path / "test of pumps.csv").write_text("hours,status\n5,F\n-1,F\n9,S\n")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, hours in (("end of line", [7, -2]), ("B", [8, 3])):
            rows = pd.DataFrame({"hours": hours, "status": "F"})
            rows.to_excel(book, sheet_name=name, index=False)
    (tmp_path / "b.csv").write_text("hours,status\n6,F\n")
    files = said(lf.read(tmp_path / "*.csv", skip_bad_rows=True))
    assert files[0].startswith("Datenquelle: 2 Dateien.")
    assert "übersprungen: Zeile 3 von test of pumps.csv." in files[-1]
    sheets = said(lf.read(tmp_path / "book.xlsx", sheet=["end of line", "B"], skip_bad_rows=True))
    assert "übersprungen: Zeile 3 von Tabellenblatt 'end of line'." in sheets[-1]


def test_the_users_own_row_labels_stay():
    assert GERMAN.say(name_rows(pd.Index(["3 of 5"]), np.array([0]))) == "Zeile 3 of 5"


def test_a_loaded_fit_is_as_german_as_the_original(data, document, tmp_path):
    loaded = load(document)
    assert said(loaded.data) == SHEET_IN_GERMAN
    assert said(loaded.data, language_named("en")) == said(data, language_named("en"))
    assert list(map(is_serious, loaded.data.warnings)) == [True, False]
    pickle.loads(pickle.dumps(loaded)).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["read"] == document["read"]


def test_a_kept_file_with_recipes_opens():
    fit = lf.load_fit(ROOT / "tests" / "saved" / "version-1-recipes.json")
    assert said(fit.data) == SHEET_IN_GERMAN


@pytest.mark.parametrize("recipes", [None, 3, [], {"notes": [None]}, {"notes": "x", "source": [1]}])
def test_without_usable_recipes_the_english_stands(document, recipes):
    document["read"]["recipes"] = recipes
    loaded = load(document).data
    assert list(map(GERMAN.say, provenance_of(loaded).notes)) == document["read"]["notes"]
    assert isinstance(loaded.warnings[1], Footnote)


def test_a_recipe_cannot_say_other_than_the_english(document):
    changed = copy.deepcopy(document)
    changed["read"]["warnings"][0] = "Something else."
    assert "Something else." in said(load(changed).data)


@pytest.mark.parametrize(
    ("message", "german"),
    [
        (tr("Sheet {sheet!r}", sheet=pd.Timestamp(2024, 1, 2)), None),
        (tr("Sheet {sheet!r}", sheet=("a", np.float64(1.5))), None),
        (tr("{x:,.1f} {y:.0%} {n:,}", x=np.float32(1200.5), y=0.5, n=np.int64(2000)), None),
        (tr("{x:g} {x!r} {{x}}", x=0.5), "0,5 0.5 {x}"),
        (tr_count("row {listed}", "rows {listed}", np.int64(2), listed="{a}"), "Zeilen {a}"),
        (joined(" ", ["", numeral("1,200.5"), dated("2025-06-30")]).strip(), "1.200,5 30.06.2025"),
    ],
)
def test_every_kind_of_value_survives(message, german):
    again = through_json(message)
    assert isinstance(again, Message)
    assert (again, GERMAN.say(again)) == (message, german or GERMAN.say(message))


def doubled(times):
    """A small recipe that takes 2**times steps to say nothing."""
    recipe = {"how": "joined", "parts": []}
    for _ in range(times):
        recipe = {"template": "{a}{a}", "values": {"a": recipe}}
    return recipe


def nested(times):
    recipe = "x"
    for _ in range(times):
        recipe = {"how": "joined", "parts": [recipe]}
    return recipe


@pytest.mark.parametrize(
    ("english", "recipe"),
    [
        ("1", {"template": "{x:9999999999}", "values": {"x": 1}}),
        ("1", {"template": "{x:.9999999999f}", "values": {"x": 1}}),
        ("a", {"template": "{x:>9999999999}", "values": {"x": "a"}}),
        ("'a'", {"template": "{x!r:9999999999}", "values": {"x": "a"}}),
        ("<class 'int'>", {"template": "{x.__class__}", "values": {"x": 1}}),
        ("1", {"template": "{x}"}),
        ("[1]", {"template": "{x}", "values": {"x": [1]}}),
        ("inf", {"template": "{x:g}", "values": {"x": 10**400}}),
        ("1", {"template": "1", "count": "many"}),
        ("1", {"template": "1", "context": []}),
        ("2025-13-45", {"how": "date", "parts": ["2025-13-45"]}),
        ("a", {"how": "stripped", "parts": ["a"]}),
        ("a", {"how": "eval", "parts": ["a"]}),
        ("1", {"how": "joined", "parts": [1]}),
        ("", doubled(25)),
        ("x" * 100, {"how": "joined", "parts": ["x" * 100, doubled(25)]}),
        ("x", nested(5000)),
    ],
    ids=lambda value: "recipe" if isinstance(value, dict) else value[:12],
)
def test_a_crafted_recipe_is_ignored(english, recipe):
    began = time.process_time()
    text = rebuilt(english, recipe)
    assert (type(text), text) == (str, english)
    assert time.process_time() - began < 1


def test_a_count_that_contradicts_its_template_is_still_said():
    recipe = {"template": "{n:,} bad row", "values": {"n": 1}, "count": 5}
    assert GERMAN.say(rebuilt("1 bad row", recipe)) == "1 fehlerhafte Zeilen"


def test_loaded_readings_are_as_german_as_the_original(tmp_path):
    rows = [
        (u, t, t * rate + (t * u % 7) / 50) for u, rate in enumerate(RATES) for t in (1, 2, 3, 4)
    ]
    text = "unit,hours,wear\n" + "".join(f"U{u},{t},{wear:.2f}\n" for u, t, wear in rows)
    fit = lf.degradation.fit(text, threshold=8)
    fit.save(tmp_path / "fit.json")
    lines = [
        list(map(GERMAN.say, provenance_of_result(each).lines()))
        for each in (fit, lf.load_fit(tmp_path / "fit.json"))
    ]
    assert lines[0] == lines[1]
    assert "Die Zellen sind durch Kommas getrennt." in lines[1][0]


def test_the_german_report_of_a_loaded_fit(document, tmp_path):
    load(document).report(tmp_path / "fit.html", language="de")
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "Die Zellen sind durch Kommas getrennt." in page
    assert "Ausgelassen, weil kein Datensatz: Zeile 7 (Summen)." in page
