"""What forecasts and tables of groups say in German. The fleets are simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit._language import language_named
from lifefit.field.wording import cell_words
from lifefit.reports.blocks import Table
from tests.field.test_groups import mixed
from tests.regression.test_german import drawn, english_among, written
from tests.studies.forecasts import fleet, parts
from tests.support import cautions_allowed

pytestmark = cautions_allowed
GERMAN = language_named("de")


def assert_all_german(result):
    texts = list(written(result))
    assert not set().union(*map(GERMAN.lacks, texts))
    assert not english_among(map(GERMAN.say, texts))
    for picture in result._pictures():
        assert not english_among(drawn(picture.draw))


def german_cells(table, column):
    """Return a column in German, from cells that keep only their English, as Arrow's do."""
    rows = table[[column]].astype(pd.StringDtype("pyarrow"))
    return [GERMAN.say(cell) for _, cell in Table(rows, words=cell_words(table)).cells()[1:]]


def some_parts(life="Weibull, beta 1.5", failures=8):
    return parts(life, 5, failures, np.random.default_rng(1))[0]


def one_fleet(life):
    return fleet(life, 300, "exact", np.random.default_rng(1))[0]


def with_a_bad_row():
    rows = mixed()
    rows.loc[20, "lower"] = -1.5
    return rows


FORECASTS = {
    "costs": lambda: lf.forecast(
        one_fleet("lognormal"), [1.5, 60], cost=12.5, future_shipments=900
    ),
    "misfit": lambda: lf.forecast(one_fleet("2% defective"), 12, interval="poisson"),
    "refitted": lambda: lf.forecast(lf.fit(one_fleet("claims end at 12")), 12, warranty=12.5),
    "bad row": lambda: lf.forecast(with_a_bad_row(), 0.25, by="part", dist="best"),
    "pooled": lambda: lf.forecast(some_parts(), 12, by="part", pooling="partial"),
    "shared fault": lambda: lf.forecast(some_parts("claims end at 12", 30), 12, by="part"),
    "backtest": lambda: lf.backtest(some_parts(), [1.5, 3], by="part"),
}


@pytest.mark.parametrize("name", FORECASTS)
def test_no_english_word_or_number_is_left(name):
    assert_all_german(FORECASTS[name]())


def test_a_count_of_thousands_does_not_read_as_a_decimal():
    # 2 failures in 1,000,000 hours, so 10,000 units expect 10,000 (1 - exp(-0.2)) = 1,813.
    data = lf.LifeData(time=[5000, 99], failed=[True, False], count=[2, 10_000])
    result = lf.forecast(data, 100_000, dist="exponential")
    assert "sind 1.813 Rückläufer" in GERMAN.say(result.conclusion)
    table = next(block for block in result._blocks() if isinstance(block, Table))
    assert list(map(GERMAN.say, table.cells()[1][:2])) == ["100.000", "1.813"]


def test_an_age_is_a_number_in_the_sentence_and_code_in_the_call():
    rows = one_fleet("claims end at 12")
    ages = [name for name in ("lower", "upper", "age_at_cutoff") if name in rows]
    said = GERMAN.say(lf.forecast(rows.assign(**rows[ages] / 8), 1).warnings[0])
    assert "im Alter 1,5 " in said
    assert "warranty=1.5," in said


@pytest.mark.parametrize(
    "options",
    [{}, {"fallback": 1.5}, {"fallback": "pooled", "warranty": 0.45}, {"pooling": "partial"}],
    ids=str,
)
def test_the_messages_of_groups_outlast_sorting_and_pickling(options):
    table = lf.fit_groups(with_a_bad_row(), "part", **options)
    table = pickle.loads(pickle.dumps(table)).sort_values("b10").query("message != ''")
    assert table["message"].nunique() > 1
    for column in ("message", "fit_status"):
        said = german_cells(table, column)
        assert not english_among(said)
        assert not set(said) & set(table[column])


def test_the_messages_change_neither_a_file_nor_a_join(tmp_path):
    rows = with_a_bad_row()
    table = lf.fit_groups(rows, "part")
    table.to_parquet(tmp_path / "groups.parquet")
    again = pd.read_parquet(tmp_path / "groups.parquet")
    assert german_cells(again, "message") == list(table["message"])
    assert pd.concat([table, lf.fit_groups(rows, "part")]).attrs == table.attrs
