"""Polars, Arrow and DuckDB tables go wherever a DataFrame does, and give what it gives."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lifefit as lf
from lifefit.tables.frames import as_pandas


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


def test_what_is_no_table():
    others = [[1, 2], {"time": [1]}, "a.csv", None, np.ones(2), pd.Series([1]), pa.array([1])]
    others += [pa.chunked_array([[1]]), lf.LifeData([1])]
    assert [as_pandas(other) for other in others] == [None] * len(others)
