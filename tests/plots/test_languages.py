"""Figures in German, and names in other scripts, with and without a font that has them."""

import io
import pickle
import warnings

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import lifefit as lf
from lifefit.plots import fonts
from tests.plots import gallery
from tests.plots.gallery import A
from tests.plots.test_figures import faults, words

NAME = "风扇 ポンプ 베어링"


def test_german_words_and_numbers_outlast_the_call():
    ax = lf.fit(A).plot(language="de", requirement=1000.5, percent=0.1)
    for each in (ax, pickle.loads(pickle.dumps(ax))):
        each.set_xlim(10, 5000)
        shown = words(each)
        assert {"Weibull-Wahrscheinlichkeitsnetz", "Ausfälle", "Zeit (h)", "B0,1"} <= set(shown)
        # Beta, eta, and a tick of each axis.
        assert {"2,404", "1.204", "1.000", "0,1"} <= set(shown)
        assert any(text.startswith("Anforderung: B0,1 ≥ 1.000,5 h") for text in shown)
        assert faults(each.figure) == []
    assert "1,000" in words(lf.fit(A).plot())


def test_the_users_words_replace_those_of_any_language():
    shown = words(lf.fit(A).plot(language="de", words={"Failures": "Brüche", "to": "à"}))
    assert {"Brüche", "472,2 (194,5 à 701,8)"} <= set(shown)


@pytest.mark.parametrize("method", ["plot_curve", "plot_histogram", "plot_qq", "plot_contours"])
def test_no_english_is_left(method):
    shown = " ".join(words(getattr(lf.fit(A), method)(language="de")))
    assert not any(word in shown for word in ("ailure", "Time", "bounds", "Observed", "plot"))


@pytest.fixture
def installed(monkeypatch):
    """The list of the system's font files, which starts empty."""
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    fonts._fonts_for.cache_clear()
    yield paths
    fonts._fonts_for.cache_clear()


def font_of(letters, path):
    """Write a font in which each of those letters is a triangle."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", *(f"uni{ord(letter):X}" for letter in letters)], pen.glyph())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict(zip(map(ord, letters), list(glyphs)[1:], strict=True)))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def named_figures():
    with warnings.catch_warnings(action="ignore"):
        table = gallery.parts().head(2)
    yield lambda: lf.fit(A).plot(title=NAME, label=NAME, xlabel=NAME)
    yield lambda: lf.plot_groups(table.set_axis([NAME, "P1"]))
    yield lambda: lf.systems.series(lf.systems.Part(NAME, 0.9), 0.8).plot_diagram()


def save_all(ax):
    """Any warning of a missing glyph is an error in these tests."""
    for kind in ("png", "svg", "pdf"):
        pickle.loads(pickle.dumps(ax.figure)).savefig(io.BytesIO(), format=kind, dpi=40)


def test_installed_fonts_are_used_though_matplotlib_does_not_know_them(installed, tmp_path):
    (tmp_path / "broken.ttf").write_text("no font")
    installed.append(str(tmp_path / "broken.ttf"))
    installed += [
        font_of("风扇ポンプ", tmp_path / "One.ttf"),
        font_of("베어링", tmp_path / "Two.ttf"),
    ]
    state = dict(matplotlib.rcParams), list(font_manager.fontManager.ttflist)
    for plot in named_figures():
        save_all(ax := plot())
        assert NAME in words(ax)
    assert state == (dict(matplotlib.rcParams), font_manager.fontManager.ttflist)
    fonts.warn_of_missing_fonts(NAME)


def test_without_a_font_one_warning_says_which_to_install(installed):
    candidates = gallery.analysis().plot_candidates
    for plot in (*named_figures(), lambda: candidates(label=NAME)[0]):
        with pytest.warns(
            lf.LifefitWarning, match="has 风 扇 ポ .*Linux.*macOS.*Windows"
        ) as caught:
            ax = plot()
        assert [warning.filename for warning in caught] == [__file__]
        save_all(ax)
        assert "□□ □□□ □□□" in words(ax)


def test_only_letters_that_need_a_font_are_warned_of(installed):
    fonts.warn_of_missing_fonts("Lüfter ≥ 5\N{NO-BREAK SPACE}%\n\tמשאבה\u200e مضخة")
    with pytest.warns(lf.LifefitWarning, match="has ป ม,.*fonts-noto,"):
        fonts.warn_of_missing_fonts("Pump ปม")


def test_this_machines_own_fonts_give_the_name_or_the_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        ax = lf.fit(A).plot(title=NAME)
    save_all(ax)
    assert [warning.category for warning in caught] == [lf.LifefitWarning] * (NAME not in words(ax))


def test_a_right_to_left_name_does_not_capture_the_number_after_it():
    shown = words(lf.fit(A).plot(label="משאבה", requirement=200))
    assert any(text.endswith("משאבה\u200e 250.4") for text in shown)
