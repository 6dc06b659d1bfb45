"""On Dask the ledger is that of pandas."""

import subprocess
import sys

import dask.dataframe as dd
import pandas as pd
import pytest

from lifefit.field.cluster import cluster
from lifefit.warranty.distributed import OnDask
from lifefit.warranty.reading import OnWorkers, read_ledger
from tests.warranty.reading_support import account, assert_same, fleet, notes, reasons

OPTIONS = {"by": "part", "warranty_months": 7, "usage_limit": 29_000}


@pytest.fixture(scope="module")
def messy():
    claims, sales = fleet(5, 400, 600)
    claims.loc[::50, "vin"] = "unsold"
    claims.loc[1::50, "vin"] = None
    claims.loc[2::90, "failed"] = pd.NaT
    claims = pd.concat([claims, claims[:60]], ignore_index=True)
    return claims, pd.concat([sales, sales[:5]], ignore_index=True)


def assert_alike(ledger, other):
    assert_same(ledger, other)
    assert reasons(ledger) == reasons(other)
    assert list(ledger.set_aside) == list(other.set_aside)
    assert ledger.provenance.cautions == other.provenance.cautions
    assert ledger.provenance.notes == other.provenance.notes


@pytest.mark.parametrize(("ours", "theirs"), [(4, 3), (3, 0), (0, 2), (1, 1)])
def test_frames(messy, ours, theirs):
    lazy = [dd.from_pandas(t, n) if n else t for t, n in zip(messy, (ours, theirs), strict=True)]
    expected = read_ledger(*messy, repeats="first", **OPTIONS)
    assert account(expected).keys() > {"duplicate", "repeat claim", "no sale matches"}
    assert_alike(read_ledger(*lazy, repeats="first", **OPTIONS), expected)


def test_no_serials_and_an_empty_partition(messy):
    claims, sales = (table.drop(columns="vin") for table in messy)
    lazy = dd.from_pandas(claims, 5)
    ledger = read_ledger(lazy[lazy.index.to_series() % 368 < 276], sales, **OPTIONS)
    assert "duplicate" in account(ledger)
    assert_alike(ledger, read_ledger(claims[claims.index % 368 < 276], sales, **OPTIONS))


def test_one_table_whose_pieces_alone_would_be_ambiguous():
    rows = [("01/02/2024", "03/04/2024", "1,200")] * 2 + [("13/02/2024", "", "")] * 2
    table = pd.DataFrame(
        [*rows, ("14/02/2024", "15/03/2024", "2,5")], columns=["sold", "failed", "cost"]
    )
    ledger = read_ledger(dd.from_pandas(table, 3))
    assert ledger.account.loc["used"].tolist() == pytest.approx([3, 4.9])
    assert_alike(ledger, read_ledger(table))


def test_the_rows_listed_are_capped(messy, monkeypatch):
    monkeypatch.setattr(OnDask, "most_listed", 5)
    ledger, whole = read_ledger(dd.from_pandas(messy[0], 3), messy[1]), read_ledger(*messy)
    assert list(reasons(ledger).items()) == list(reasons(whole).items())[:5]
    assert account(ledger) == account(whole)
    assert "Only the first 5 rows" in notes(ledger)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_files_on_a_cluster(messy, tmp_path, kind):
    folder, sales = tmp_path / "claims", tmp_path / f"sales.{kind}"
    folder.mkdir()
    for start in range(0, 460, 160):
        getattr(messy[0][start : start + 160], f"to_{kind}")(
            folder / f"{start:03}.{kind}", index=False
        )
    getattr(messy[1], f"to_{kind}")(sales, index=False)
    with cluster(2, None, None, None):
        ledger = read_ledger(OnWorkers(folder), OnWorkers(sales), **OPTIONS)
    assert_alike(ledger, read_ledger(folder, sales, **OPTIONS))


def test_reading_does_not_import_dask():
    code = "import sys, lifefit.warranty.reading; sys.exit('dask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_partition_whose_dates_are_all_blank():
    claims, sales = fleet(5, 400, 600)
    claims.loc[300:, claims.select_dtypes("datetime").columns] = pd.NaT
    claims.loc[0, "vin"] = "unsold"
    ledger, expected = (read_ledger(t, sales) for t in (dd.from_pandas(claims, 4), claims))
    assert_alike(ledger, expected)
    pd.testing.assert_frame_equal(ledger.set_aside, expected.set_aside, check_dtype=False)
