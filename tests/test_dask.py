"""``fit_groups`` on a real cluster, which these tests start on loopback."""

import os
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from forecast_study import parts
from support import command

import lifefit as lf
from lifefit.field.distributed import cluster

pytestmark = [pytest.mark.filterwarnings("ignore")]


@pytest.fixture(scope="module")
def client():
    with cluster(2, None, None) as started:
        yield started


@pytest.fixture(scope="module")
def frame():
    """Return simulated parts, shuffled so that every one spans the partitions."""
    random = np.random.default_rng(5)
    part = random.integers(60, size=3000)
    life = random.weibull(1.5, len(part)) * (1 + part / 3)
    rows = pd.DataFrame({"part": [f"{p:03d}" for p in part], "site": part % 2})
    rows["time"], rows["status"] = np.minimum(life, 1), np.where(life < 1, "F", "S")
    rows.loc[7, "time"], rows.loc[9, "part"] = -1, None
    return rows


def same(found, expected):
    found, expected = (
        t.reset_index(drop=t.index.names == [None]).drop(columns="message")
        for t in (found, expected)
    )
    found, expected = (
        t.sort_values(["part", "n_units"]).reset_index(drop=True) for t in (found, expected)
    )
    texts = [name for name in expected if expected[name].dtype.kind not in "fi"]
    found, expected = (t.astype(dict.fromkeys(texts, "string")) for t in (found, expected))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-7)


@pytest.mark.parametrize("by", ["part", ["part", "site"]], ids=str)
@pytest.mark.parametrize(
    "options", [{}, {"fallback": "pooled", "fdr": 0.1, "horizon": 1, "rank_by": "returns"}], ids=str
)
def test_equals_pandas(client, frame, by, options):
    lazy = lf.fit_groups(dd.from_pandas(frame, npartitions=7), by, **options)
    assert isinstance(lazy, dd.DataFrame)
    same(lazy.compute(), lf.fit_groups(frame, by, **options))


def test_the_command_on_an_existing_cluster(client, frame, tmp_path):
    for number in range(3):
        frame[number::3].to_csv(tmp_path / f"{number}.csv", index=False)
    outputs = tmp_path / "here.parquet", tmp_path / "there.parquet"
    for out, flags in zip(outputs, ([], ["--scheduler", client.scheduler.address]), strict=True):
        printed = command("batch", tmp_path / "*.csv", "--by", "part", "--out", out, *flags).output
        assert "Read from 3 files" in printed
    here, there = map(pd.read_parquet, outputs)
    pd.testing.assert_frame_equal(here, there, check_dtype=False)
    assert there["message"].str.contains(r"1\.csv: .*negative in row 4").sum() == 1


def test_a_killed_worker_loses_no_group(client, frame, tmp_path):
    marker = tmp_path / "killed"

    def die_once(partition, partition_info=None):
        if partition_info and partition_info["number"] == 5 and not marker.exists():
            time.sleep(1)
            marker.touch()
            os._exit(1)
        return partition

    rows = dd.from_pandas(frame, npartitions=7)
    found = lf.fit_groups(rows.map_partitions(die_once, meta=rows._meta), "part").compute()
    assert marker.exists()
    same(found, lf.fit_groups(frame, "part"))


def test_the_command_starts_its_own_workers(frame, tmp_path):
    frame.to_parquet(tmp_path / "a.parquet")
    out = tmp_path / "out.csv"
    command("batch", tmp_path / "a.parquet", "--by", "part", "--out", out, "--workers", 1)
    assert pd.read_csv(out)["n_units"].sum() == len(frame)


@pytest.mark.parametrize("options", [{}, {"warranty": 12, "fallback": "pooled"}], ids=str)
def test_claims_that_end_with_the_warranty(client, options, tmp_path):
    rows = parts("claims end at 12", 4, 400, np.random.default_rng(1))[0]
    found = lf.fit_groups(dd.from_pandas(rows, npartitions=3), "part", **options).compute()
    same(found, lf.fit_groups(rows, "part", **options))
    assert found["message"].str.contains("warranty").all()
    # The simulation's beta is 1.5.
    assert (found["beta"].mean() == pytest.approx(1.5, abs=0.1)) == bool(options)
    rows.to_parquet(tmp_path / "a.parquet")
    flags = ["--scheduler", client.scheduler.address, *["--warranty", 12] * bool(options)]
    printed = command(
        "batch", tmp_path / "a.parquet", "--by", "part", "--out", tmp_path / "o.csv", *flags
    )
    assert ("taken to end" if options else "not fit 4 groups") in " ".join(printed.output.split())


def test_a_part_on_the_claims_alone_needs_the_whole_table(client, frame):
    rows = frame.assign(part=frame["part"].where(frame["status"] == "F"))
    with pytest.raises(lf.DataError, match="Only returned units name a 'part'"):
        lf.fit_groups(dd.from_pandas(rows, npartitions=3), "part").compute()
