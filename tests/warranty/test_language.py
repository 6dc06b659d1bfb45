"""A book in German, and the options of its figures.

Sums and dates are written as DIN 5008 and the Unicode CLDR have them for German.
"""

import pickle
import re
import warnings

import pandas as pd
import pytest
from matplotlib.figure import Figure

import lifefit as lf
from lifefit._language import language_named
from lifefit.reports.blocks import Table

GERMAN = language_named("de")
FOLDER = lf.datasets.path("warranty/claims").parent
CLAIMS = pd.read_csv(FOLDER / "claims.csv").query("part in ('battery', 'water pump')")
OPTIONS = {"cutoff": "2025-06-30", "by": "part", "warranty_months": 36, "usage": False}

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")


@pytest.fixture(scope="module")
def book():
    # Names that are also words of the tables.
    claims = CLAIMS.replace({"part": {"battery": "claims", "water pump": "new"}})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifefitWarning)
        return lf.warranty.read(claims, FOLDER / "sales.csv", **OPTIONS)


def axes():
    return Figure().add_subplot()


def texts_of(result):
    for block in result._blocks():
        if isinstance(block, Table):
            yield from (block.caption, *(cell for row in block.cells() for cell in row))
        else:
            yield block.text


def test_no_word_number_or_date_of_a_book_stays_english(book):
    answers = book, book.reserve(), book.changes(), book.isochrones(), book.backtest()
    for text in (text for answer in answers for text in texts_of(answer)):
        german = GERMAN.say(text)
        assert not GERMAN.lacks(text)
        assert not re.search(r"\d{4}-\d\d|\d%|\b(the|of|and|to)\b", german), german
        if re.fullmatch(r"[\d.,]+", text):
            assert german == text.translate(str.maketrans(".,", ",."))


def test_the_reserve_is_the_same_sum_in_german(book):
    reserve = book.reserve()
    cost = f"{reserve.total.loc['all', 'estimate']:,.0f}".replace(",", ".")
    start = f"Die Rückstellung zum 30.06.2025 für die restliche Garantiezeit beträgt {cost} ("
    assert "." in cost
    assert GERMAN.say(pickle.loads(pickle.dumps(reserve)).conclusion).startswith(start)


def test_a_part_keeps_a_name_that_is_also_a_word(book):
    (table,) = (block for block in book.pareto()._blocks() if isinstance(block, Table))
    header, *rows = ([GERMAN.say(cell) for cell in row] for row in table.cells())
    assert header[1] == "Garantiefälle"
    assert {row[0] for row in rows} == {"claims", "new"}


def test_tables_for_further_work_hold_plain_text(book):
    labels = [*book.account.index, *book.set_aside["reason"], *book.lives["life"]]
    labels += [*book.isochrones().index, *book.reserve().total.index, *book.changes()["change"]]
    assert {type(label) for label in labels} == {str}


def test_a_value_to_type_stays_code():
    claims = pd.read_csv(FOLDER / "claims.csv").query("km <= 30_000")
    book = lf.warranty.read(claims, FOLDER / "sales.csv", cutoff="2025-06-30", warranty_months=36)
    (caution,) = (text for text in book.reserve().warnings if "usage_limit=" in text)
    assert re.search(r"\(\d\d\.\d{3} km\).* usage_limit=\d{5}\.$", GERMAN.say(caution))


def test_months_label_the_axis_in_the_language_and_follow_its_limits(book):
    ax = book.plot(axes(), language="de", xlim=("2024-10", pd.Timestamp("2025-01-15")))
    ticks = [tick.get_text().replace(".", "") for tick in ax.get_xticklabels()]
    assert ticks == ["Okt 2024", "Nov 2024", "Dez 2024", "Jan 2025"]
    ax = pickle.loads(pickle.dumps(ax))
    ax.set_xlim(12 * 50 - 1, 12 * 54 + 1)
    assert ax.get_xticklabels()[0].get_text().replace(".", "") == "Jan 2020"
    ax.set_xlim(-1e9, 1e9)
    assert len(ax.get_xticklabels()) <= 8
    with pytest.raises(lf.DataError, match="xlim must be a month"):
        book.plot(axes(), xlim=("01/02/2024", None))
    with pytest.raises(lf.DataError, match="xlim"):
        book.pareto().plot(axes(), xlim=("2024-01", None))


def test_bars_take_the_options_and_give_their_numbers(book):
    from lifefit.plots.numbers import plot_data

    reserve = book.reserve()
    ax = reserve.plot(axes(), color="red", title="June", xlim=(0, 1e6))
    assert ax.patches[0].get_facecolor()[:3] == (1, 0, 0)
    assert (ax.get_title("left"), ax.get_xlim()) == ("June", (0, 1e6))
    drawn = plot_data(ax).set_index("category").loc[reserve.index, ["x", "lower", "upper"]]
    assert (drawn.to_numpy() == reserve[["estimate", "lower", "upper"]].to_numpy()).all()


@pytest.mark.parametrize("name", ["cutoff", "retirement", "warranty_months", "usage_limit"])
@pytest.mark.parametrize("odd", [[1, 2], pd.DataFrame()])
def test_several_values_for_one_option_are_refused(name, odd):
    with pytest.raises(lf.DataError, match=name):
        lf.warranty.read(CLAIMS, FOLDER / "sales.csv", **OPTIONS | {name: odd})


@pytest.mark.parametrize(
    ("method", "name"),
    [("forecast", "backtest"), ("isochrones", "part"), ("pareto", "by"), ("changes", "since")],
)
@pytest.mark.parametrize("odd", [[1, 2], pd.DataFrame()])
def test_several_values_in_a_question_are_refused(book, method, name, odd):
    with pytest.raises(lf.DataError, match=name):
        getattr(book, method)(**{name: odd})
