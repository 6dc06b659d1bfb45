"""Polars, Arrow and DuckDB tables go wherever a DataFrame does, and give what it gives."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lifefit as lf
from lifefit import planning, repairable, systems
from lifefit.tables.frames import as_pandas
from tests.support import cautions_allowed


def polars(table):
    return pytest.importorskip("polars").from_arrow(table)


def duckdb(table):
    return pytest.importorskip("duckdb").connect().from_arrow(table)


KINDS = {
    "arrow": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "reader": lambda table: table.to_reader(max_chunksize=2),
    "polars": polars,
    "lazy": lambda table: polars(table).lazy(),
    "duckdb": duckdb,
}


@pytest.fixture(params=KINDS)
def foreign(request):
    return lambda columns: KINDS[request.param](pa.table(columns))


def test_types_survive(foreign):
    columns = {
        "part": [2**53 + 1, None, 7],
        "failed": [True, None, False],
        "day": [dt.date(2024, 2, 29), None, dt.date(2024, 3, 1)],
        "ran": [dt.timedelta(hours=36), None, dt.timedelta(seconds=1)],
        "load": [Decimal("0.30"), None, Decimal("1234.57")],
        "serial": [Decimal(12), None, Decimal(10**17 + 1)],
        "lot": pa.array(["b", None, "a"]).dictionary_encode(),
        "note": pa.array(["007", None, "=1"], pa.string_view()),
    }
    frame = as_pandas(foreign(columns))
    assert list(frame) == list(columns)
    assert frame.iloc[1].isna().all()
    assert [frame[name].dtype.kind for name in list(frame)[:6]] == list("ibMmfi")
    assert [frame[name][0] for name in frame] == [
        *(2**53 + 1, True, dt.datetime(2024, 2, 29), dt.timedelta(hours=36), 0.3, 12, "b", "007")
    ]
    assert (frame["load"][2], frame["serial"][2]) == (1234.57, 10**17 + 1)


def test_an_enum_keeps_its_order():
    pl = pytest.importorskip("polars")
    levels = pl.Series(["high", "low", None], dtype=pl.Enum(["low", "high"]))
    assert list(as_pandas(pl.DataFrame({"load": levels}))["load"].cat.categories) == ["low", "high"]


def test_a_column_of_lists_is_no_obstacle(foreign):
    data = lf.LifeData.from_frame(foreign({"time": [5, 7], "tags": [["a", "b"], []]}))
    assert list(data.frame["tags"]) == [["a", "b"], []]


def test_what_is_no_table():
    others = [[1, 2], {"time": [1]}, "a.csv", None, np.ones(2), pd.Series([1]), pa.array([1])]
    others += [pa.chunked_array([[1]]), lf.LifeData([1])]
    assert [as_pandas(other) for other in others] == [None] * len(others)


LIVES = {
    "hours": [120, 340, 560, 800, 95, 150, 300, 410],
    "failed": [True, True, False, True, True, True, True, False],
    "lot": list("aaaabbbb"),
    "volts": [10] * 4 + [20] * 4,
}
EVENTS = {"system": [1, 1, 1, 2, 2], "time": [5, 7, 9, 3, 8], "status": list("FFSFS")}
RATES = {"model": ["a", "b"], "drive_hours": [1e5, 3e5], "failures": [2, 0]}
PARTS = {"part": ["a", "b"], "count": [2, 3], "rate": [1e-6, 2e-6]}
CALLS = {
    "from_frame": (LIVES, lf.LifeData.from_frame),
    "fit": (LIVES, lf.fit),
    "compare": (LIVES, lambda table: lf.compare(table, by="lot").pairs),
    "fit_alt": (LIVES, lambda table: lf.fit_alt(table, stress={"volts": "power"}).params),
    "life_table": (LIVES, lambda table: lf.life_table(table, width=200).table),
    "failure_rates": (RATES, lf.failure_rates),
    "repairable": (EVENTS, lambda table: repairable.fit(table).params),
    "parts_count": (PARTS, systems.parts_count),
    "network": (
        {"a": ["in", "x"], "b": ["x", "out"], "r": [0.9, 0.8]},
        lambda table: systems.network(table).reliability(),
    ),
    "anova": (
        {"y": [1.0, 2.5, 2, 4, 5.5, 5], "treatment": list("aaabbb")},
        lambda table: planning.anova(table, "y").table,
    ),
}


@cautions_allowed
@pytest.mark.parametrize("name", CALLS)
def test_the_result_is_that_of_a_data_frame(foreign, name):
    columns, call = CALLS[name]
    assert repr(call(foreign(columns))) == repr(call(pd.DataFrame(columns)))


@cautions_allowed
def test_dates_and_shipments(foreign):
    first, second = dt.date(2024, 1, 2), dt.date(2024, 2, 5)
    returns = foreign({"shipped": [first], "returned": [dt.date(2024, 1, 11)]})
    shipments = foreign({"shipped": [first, second], "quantity": [10, 20]})
    data = lf.LifeData.from_frame(returns, shipments=shipments, cutoff="2024-03-01")
    rows = sorted(zip(data.frame["lower"], data.frame["count"], strict=True))
    assert rows == [(9, 1), (25, 20), (59, 9)]


def test_a_table_of_transitions(foreign):
    rates = {"up": [0, 0.3], "down": [0.1, 0]}
    for columns in (rates, {"from": ["up", "down"]} | rates):
        model = systems.MarkovModel(foreign(columns), down=["down"])
        assert model.availability() == pytest.approx(0.3 / (0.1 + 0.3))
