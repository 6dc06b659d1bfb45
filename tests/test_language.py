"""Messages, catalogues, and that every kind of result can be said in German."""

import copy
import pickle
import re
from dataclasses import replace

import make_catalogue
import pytest
from matplotlib.text import Text

import lifefit as lf
from lifefit import _text
from lifefit._cautions import Limitation, is_serious, prefixed
from lifefit._language import CATALOGUES, language_named, speaking
from lifefit._messages import dated, joined, tr
from lifefit.plots.style import offscreen_axes
from lifefit.reports.document import Grid, Title
from lifefit.reports.document import Text as Words
from lifefit.reports.layout import Layout
from lifefit.results.result import pictures_of, report_of
from tests.reports.contents import text_of
from tests.results.test_contract import MAKERS, made
from tests.support import DESIGN_A, cautions_allowed

GERMAN = language_named("de")
HEADER = 'msgid ""\nmsgstr "Language: fr\\nContent-Type: text/plain; charset=utf-8\\n"\n\n'


@pytest.mark.parametrize("path", sorted(CATALOGUES.glob("*.po")), ids=lambda path: path.name)
def test_a_catalogue_is_up_to_date_and_complete(path):
    translations = make_catalogue.translations_in(path)
    fresh = make_catalogue.written(path.stem, translations).decode()
    assert fresh == path.read_text(encoding="utf-8"), "Run python docs/make_catalogue.py."
    assert [text for (_, text, _), said in translations.items() if not (said and all(said))] == []


@pytest.mark.parametrize(
    ("message", "english", "german"),
    [  # The German forms are those of DIN 5008.
        (_text.figure(12345.6), "12,350", "12.350"),
        (_text.percent(0.975), "97.5%", "97,5\xa0%"),
        (_text.b_label(0.1), "B0.1", "B0,1"),
        (_text.counted(1, "failure"), "1 failure", "1 Ausfall"),
        (_text.counted(1200, "failure"), "1,200 failures", "1.200 Ausfälle"),
        (dated("2025-06-30"), "2025-06-30", "30.06.2025"),
        (_text.age(0.5, "hours"), "0.5 hours", "0,5 Stunden"),
        (tr("{a:,.1f} {b!r} {c}", a=1e3, b=0.5, c="1.5"), "1,000.0 0.5 1.5", "1.000,0 0.5 1.5"),
        (_text.listed(["Time", "{x} 1.5"]), "Time and {x} 1.5", "Time und {x} 1.5"),
        (_text.sentence(tr("unbounded") * True), "Unbounded", "Unbeschränkt"),
        (joined("", [" ", tr("Time"), " "]).strip(), "Time", "Zeit"),
    ],
)
def test_numbers_follow_the_locale_but_code_and_users_text_do_not(message, english, german):
    for each in (message, pickle.loads(pickle.dumps(message)), copy.deepcopy(message)):
        assert (each, GERMAN.say(each)) == (english, german)


def test_a_caution_keeps_its_rank_and_its_translation():
    (caution,) = prefixed("A", [Limitation(tr("unbounded"))])
    assert (is_serious(caution), GERMAN.say(caution)) == (False, "A: unbeschränkt")


def test_a_country_changes_the_numbers():
    assert re.fullmatch(
        "1['\u2019]234.5 Stunden", language_named("de-ch").say(_text.age(1234.5, "hours"))
    )


def test_a_language_is_one_file_and_a_report_says_what_it_lacks(tmp_path):
    (tmp_path / "fr.po").write_text(f'{HEADER}msgid "Table"\nmsgstr "Tableau"\n', encoding="utf-8")
    with pytest.warns(lf.LifefitWarning, match="no translation into 'fr'"):
        lf.fit(DESIGN_A).report(tmp_path / "r.html", language=tmp_path / "fr.po", date="2025-06-30")
    text = text_of(tmp_path / "r.html")
    assert all(part in text for part in ("Tableau 1", "30 juin 2025", "472,2", "are in English"))


def test_a_plot_in_english_is_pointed_out_in_a_german_report(tmp_path):
    fit, path = lf.fit(DESIGN_A), tmp_path / "r.html"
    report = lf.Report("R", language="de").add(fit.plot(language="de"), fit.plot())
    with pytest.warns(lf.LifefitWarning, match=r"Figure 2 was drawn in English.*language='de'"):
        report.save(path)
    assert text_of(path).count("englischer Schreibweise") == 1


@pytest.mark.parametrize("said", ["avec {version.__class__}", "sans", "{version} {other}"])
def test_a_translation_must_keep_its_fields(tmp_path, said):
    entry = f'msgid "Made with lifefit {{version}}."\nmsgstr "{said}"\n'
    (tmp_path / "fr.po").write_text(HEADER + entry, encoding="utf-8")
    with pytest.raises(lf.DataError, match=r"must have the fields \{version\}"):
        language_named(tmp_path / "fr.po")


# With marks that no English number has, a number that missed the locale stands out.
MARKED = replace(GERMAN, decimal="\u00b7", thousands="'")
CODE = re.compile(r"[\w.]+\([^()]*=[^()]*\)|\w+=(\[[^\]]*\]|\{[^}]*\}|\S+)|'[^' ][^']*'(?!\d)")
ENGLISH = re.compile(
    r"\b(the|and|of|to|with|is|are|at|by|for|or|no|not|from|failures?|units?|bounds?|life|lower"
    r"|upper|estimate|mean|time|chance|expected|each)\b|\d[.,]\d+\b(?!\.\d)(?<!\d\.\d\d\.\d{4})",
    re.IGNORECASE,
)


def leftovers(texts):
    found = ((text, ENGLISH.search(CODE.sub("", text))) for text in texts)
    return [f"{match[0]!r} in {text!r}" for text, match in found if match]


def test_leftovers_are_found():
    assert len(leftovers(["B10 of A", "B10 ist 1.5", "1,200"])) == 3
    assert leftovers(["am 30.06.2025", "rounded_to=0.5", "Spalte 'time'"]) == []


@cautions_allowed
@pytest.mark.parametrize("name", MAKERS)
def test_no_english_is_left_in_a_german_report(name):
    texts = []
    for item in Layout([report_of(made(name))], MARKED, lone=False).items[:-1]:
        if isinstance(item, Title | Words):
            texts.append(item.text)
        else:
            texts.append(item.caption.text)
            texts += [cell for row in item.cells for cell in row] if isinstance(item, Grid) else []
    for picture in pictures_of(made(name)):
        with speaking(MARKED):
            picture.draw(ax := offscreen_axes(picture.size))
        texts += [text.get_text() for text in ax.findobj(Text)]
    assert leftovers(texts) == []
