"""``fit_groups`` on a real cluster, which these tests start on loopback."""

import html
import os
import signal
import subprocess
import sys
import time
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest

import lifefit as lf
from lifefit.field.cluster import cluster
from tests.io.unlike_files import UNLIKE
from tests.studies.forecasts import parts
from tests.support import command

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
    assert there["message"].str.contains(r"negative in row 4 of 1\.csv").sum() == 1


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


def test_cautions_and_bad_rows_cross_a_cluster_in_german(client, frame, tmp_path):
    frame.assign(unit=np.where(frame["site"], "h", "days")).to_parquet(tmp_path / "a.parquet")
    page, flags = tmp_path / "r.html", ["--scheduler", client.scheduler.address, "--language", "de"]
    command(
        "batch",
        tmp_path / "a.parquet",
        "--by",
        "part",
        "--out",
        tmp_path / "o.csv",
        "--report",
        page,
        *flags,
    )
    text = html.unescape(page.read_text("utf-8"))
    assert all(words in text for words in ("ist negativ", "Die Gruppe fehlt", "'days'"))
    assert not any(words in text for words in ("is negative", "is blank", "not converted"))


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


# In each, a part alone would be read in another way than the whole, or not at all.
UNEVEN = {
    "day and month": (
        {"cutoff": "2024-12-31"},
        {"shipped": ["01/02/2024", "03/02/2024"], "returned": ["01/03/2024", "05/06/2024"]},
        {"shipped": ["13/02/2024", "02/01/2024"], "returned": ["", "04/04/2024"]},
    ),
    "decimal mark": ({}, {"hours": ["1.234", "2.345"]}, {"hours": ["12,5", "700,25"]}),
    "status": (
        {"failed": "worn"},
        {"hours": [5, 6], "status": ["fine", "fine"]},
        {"hours": [3, 4], "status": ["worn", "worn"]},
    ),
    "time column": (
        {},
        {"hours": [5, 6], "status": ["F", "S"], "time": ["3", "4"]},
        {"hours": [3, 4, 9], "status": ["F", "F", "S"], "time": ["noon", "night", "noon"]},
    ),
}


@pytest.mark.parametrize("case", UNEVEN)
def test_every_part_is_read_as_the_whole_is(client, case, tmp_path):
    options, *parts = UNEVEN[case]
    parts = [pd.DataFrame(part).assign(part="A") for part in parts]
    expected = lf.fit_groups(pd.concat(parts), "part", columns=options)
    assert list(expected["fit_status"]) == ["ok"]
    rows = dd.concat([dd.from_pandas(part, npartitions=1) for part in parts])
    same(lf.fit_groups(rows, "part", columns=options).compute(), expected)
    (folder := tmp_path / "in" / "part=A").mkdir(parents=True)
    (folder / "empty.csv").touch()
    for number, part in enumerate(parts):
        part.drop(columns="part").to_csv(folder / f"{number}.csv", index=False, sep="\t")
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    for where in ([], ["--scheduler", client.scheduler.address]):
        out = tmp_path / "out.csv"
        printed = command("batch", folder.parent, "--by", "part", "--out", out, *flags, *where)
        assert pd.read_csv(out)["b10"].item() == pytest.approx(expected["b10"].item())
        assert "Caution" not in printed.output or case != "day and month"
        assert "_control" not in printed.output


@pytest.mark.parametrize("case", UNLIKE)
def test_unlike_files_on_a_cluster(client, case, tmp_path):
    texts, options, lives, caution = UNLIKE[case]
    (folder := tmp_path / "in" / "part=A").mkdir(parents=True)
    for name, text in zip("abc", texts, strict=False):
        (folder / f"{name}.csv").write_text(text)
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    flags = [word.replace("_", "-") for word in flags] + ["--scheduler", client.scheduler.address]
    printed = command("batch", folder, "--by", "part", "--out", tmp_path / "o.csv", *flags).output
    rows = pd.DataFrame(lives, columns=["lower", "upper"]).assign(part="A")
    columns = ["n_units", "n_failures", "b10"]
    expected = lf.fit_groups(rows, "part")[columns].to_numpy(float)
    assert pd.read_csv(tmp_path / "o.csv")[columns].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert not caution or " ".join(printed.split()).count(caution) == 1


REMARKS = [f"crack at {first}{second}" for first in "abcdefgh" for second in "abcdefgh"]
# The rows, which are cut in two, the group, the options, and the one caution.
DOUBTFUL = {
    "a late remark": (
        {"part": "A", "hours": range(10, 75), "Finding": [*REMARKS, "no damage"]},
        "part",
        {},
        "says 'no damage'",
    ),
    "units of time": (
        {"part": list("AABB"), "time": [3, 8, 5, 7], "unit": ["h", "h", "days", "days"]},
        "part",
        {},
        "different units",
    ),
    "stacked": ({"X": [3, 9, 5, 17], "Z": [12, 4, 6, 9]}, "group", {"stack": ["X", "Z"]}, ""),
    "two orders": (
        {"part": "A", "shipped": ["13/02/2024", "14/02/2024", "02/15/2024", "02/16/2024"]}
        | {"returned": ["01/03/2024", "", "03/01/2024", ""]},
        "part",
        {"cutoff": "2024-03-14"},
        "",
    ),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_frames_and_files_agree_and_caution_once(client, case, tmp_path):
    rows, by, options, caution = DOUBTFUL[case]
    rows = dd.from_pandas(pd.DataFrame(rows), npartitions=2)
    rows.to_csv(tmp_path / "in", index=False)
    found = []
    for source in (tmp_path / "in", rows):
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            table = lf.fit_groups(source, by, columns=options)
        found.append((table.compute() if source is rows else table)["b10"].to_dict())
        assert not caution or sum(caution in str(each.message) for each in told) == 1
    flags = [
        word for n, values in options.items() for v in np.ravel(values) for word in (f"--{n}", v)
    ]
    flags += ["--out", tmp_path / "o.csv", "--scheduler", client.scheduler.address]
    printed = command("batch", tmp_path / "in", "--by", by, *flags).output
    assert not caution or " ".join(printed.split()).count(caution) == 1
    found.append(pd.read_csv(tmp_path / "o.csv", index_col=by)["b10"].to_dict())
    assert found[1:] == [pytest.approx(found[0])] * 2


def test_a_code_means_one_thing_in_every_partition(client):
    rows = pd.DataFrame({"part": "A", "hours": [3, 4, 5, 6], "status": [1, 3, 1, 4]})
    found = lf.fit_groups(dd.from_pandas(rows, npartitions=2), "part", columns={"failed": 1})
    assert list(found.compute()["fit_status"]) == ["bad_data"]


def test_an_implied_cutoff_is_the_last_return_of_all(client):
    rows = pd.DataFrame({"part": "A", "shipped": pd.Timestamp("2024-01-01")}, index=range(200))
    rows["returned"] = pd.date_range("2024-01-02", periods=200)
    rows["status"] = ["F", "S"] * 100
    found = lf.fit_groups(dd.from_pandas(rows, npartitions=2), "part", horizon=30).compute()
    same(found, lf.fit_groups(rows, "part", horizon=30))


def test_no_http_port_unless_asked(client):
    def ports(process):
        listening = (c for c in process.net_connections() if c.status == psutil.CONN_LISTEN)
        return {connection.laddr.port for connection in listening}

    def port(address):
        return int(address.rpartition(":")[2])

    workers, me = client.scheduler_info()["workers"], psutil.Process()
    own = [client.scheduler.address, *workers, *(worker["nanny"] for worker in workers.values())]
    assert set().union(*map(ports, [me, *me.children(recursive=True)])) == set(map(port, own))
    with cluster(1, None, None, 0) as other:
        assert other.scheduler_info()["services"]["dashboard"] in ports(me)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_with_workers(frame, tmp_path):
    (folder := tmp_path / "in").mkdir()
    frame.to_csv(folder / "a.csv", index=False)
    os.mkfifo(folder / "b.csv")
    words = ["batch", folder, "--by", "part", "--out", tmp_path / "o.csv", "--workers", "1"]
    # The pipe opens once a worker is at work on it, and there the worker waits.
    with (
        subprocess.Popen(
            [sys.executable, "-m", "lifefit", *words],
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as run,
        open(folder / "b.csv", "w"),
    ):
        children = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        assert run.communicate(timeout=120)[1].split() == [b"Aborted!"]
    alive = psutil.wait_procs(children, timeout=5)[1]
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert list(tmp_path.iterdir()) == [folder]
