"""Folders as Spark, Hive and Dask write them. Expected lives are those that the test wrote."""

import pickle
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import lifefit as lf
from lifefit.io.parts import named_columns
from tests.io.unlike_files import UNLIKE
from tests.support import cautions_allowed, command, lives

ROWS = "hours,status\n120,F\n340,F\n500,S\n"
LIVES = [(120, 120), (340, 340), (500, np.inf)]


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            parquet.write_table(pa.table(content), path)
        else:
            path.write_text(content)
    return folder


def said(data):
    return " ".join(repr(data).split())


@pytest.mark.parametrize("pattern", ["", "**/*", "**/*.csv", "*"])
def test_what_is_no_data_is_skipped_and_named(tmp_path, pattern):
    copies = ["_temporary/0/task/a.csv", "x/_temporary/a.csv", "x/.hidden/a.csv", "x/~$a.csv"]
    litter = ["_SUCCESS", "x/.a.csv.crc", "x/desktop.ini", "Thumbs.db"]
    write(tmp_path, dict.fromkeys(["a.csv", "x/b.csv", *copies], ROWS) | dict.fromkeys(litter, "?"))
    data = lf.read(tmp_path / pattern)
    assert lives(data) == sorted(LIVES * 2)
    assert "Read from 2 files. Skipped as hidden, temporary or no data" in said(data)


def test_a_hidden_folder_that_is_named_is_read(tmp_path):
    write(tmp_path, {"_raw/a.csv": ROWS, "_raw/_SUCCESS": ""})
    for source in (tmp_path / "_raw", tmp_path / "_r*" / "*.csv", list(tmp_path.glob("_raw/*"))):
        assert lives(lf.read(source)) == LIVES


def test_what_a_shell_makes_of_a_pattern(tmp_path):
    write(tmp_path, {"p=1/a.csv": ROWS, "_temporary/a.csv": ROWS})
    data = lf.read(sorted(tmp_path.glob("*/*.csv")))
    assert (lives(data), list(data.frame["p"])) == (LIVES, [1, 1, 1])
    assert lives(lf.read(tmp_path / "_temporary")) == LIVES


def test_links_are_followed_once(tmp_path):
    write(tmp_path, {"in/a.csv": ROWS, "elsewhere/b.csv": ROWS})
    (tmp_path / "in/more").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "in/loop").symlink_to(tmp_path / "in")
    (tmp_path / "in/latest.csv").symlink_to(tmp_path / "in/a.csv")
    assert lives(lf.read(tmp_path / "in")) == sorted(LIVES * 2)


@pytest.mark.parametrize("content", [ROWS, {"hours": [120, 340, 500], "status": list("FFS")}])
def test_partitions_are_columns(tmp_path, content):
    names = ["part=007/lot=1/site=A%2FB%3D", "part=7/lot=__HIVE_DEFAULT_PARTITION__/site=C"]
    frame = lf.read(write(tmp_path, {f"{name}/000000_0": content for name in names})).frame
    assert list(frame["part"][::3]) == ["007", "7"]
    assert list(frame["site"][::3]) == ["A/B=", "C"]
    assert frame["lot"][0] == 1
    assert pd.isna(frame["lot"][3])


def test_a_partition_may_be_the_status(tmp_path):
    write(tmp_path, {"status=F/0.part": "hours\n120\n\n340\n", "status=S/0.part": "hours\n500\n"})
    assert lives(lf.read(tmp_path)) == LIVES
    assert lives(lf.read(tmp_path / "status=S")) == LIVES[2:]


def test_a_partition_may_be_the_ship_date_and_an_hour_is_no_age(tmp_path):
    rows = "return_date,status\n2024-03-01,F\n,S\n"
    write(tmp_path, {f"ship_date=2024-0{m}-01/hour=3/a.csv": rows for m in (1, 2)})
    found = lives(lf.read(tmp_path, cutoff="2024-04-01"))
    assert found == [(29, 29), (60, 60), (60, np.inf), (91, np.inf)]
    table = lf.fit_groups(tmp_path, "hour", columns={"cutoff": "2024-04-01"})
    assert list(table.index) == [3]


def test_a_partition_that_a_column_contradicts(tmp_path):
    write(tmp_path, {"part=A/a.csv": "part,hours\nA,3\n", "part=B/a.csv": "part,hours\nB,4\n"})
    assert list(lf.read(tmp_path).frame.columns[4:]) == ["part"]
    write(tmp_path, {"part=B/a.csv": "part,hours\nC,4\n"})
    with pytest.warns(lf.LifefitWarning, match="part=B/a.csv: Column 'part' differs"):
        assert list(lf.read(tmp_path).frame["part"]) == ["A", "C"]


def test_empty_parts(tmp_path):
    empty = {"0.csv": "", "1.csv": "hours,status\n", "2.parquet": {"hours": []}, "3.csv": "\n"}
    with pytest.raises(lf.DataError, match="No file has a row"):
        lf.read(write(tmp_path, empty))
    data = lf.read(write(tmp_path, {"a.csv": ROWS}))
    assert lives(data) == LIVES
    assert "Skipped as empty: 0.csv, 1.csv, 2.parquet and 3.csv." in said(data)


def test_hives_own_text(tmp_path):
    write(tmp_path, {"000000_0": "120\x01F\x01\\N\n340\x01F\x01x\n", "000001_0": "500\x01S\x01x\n"})
    data = lf.read(tmp_path, time="column 1", status="column 2")
    assert lives(data) == LIVES
    assert list(data.frame["column 3"].isna()) == [True, False, False]


@pytest.mark.parametrize("name", ["", "b.parquet"])
def test_long_part_numbers_with_blanks_stay_apart(tmp_path, name):
    big = [2**53, 2**53 + 1]
    write(tmp_path, {"b.parquet": {"part": [*big, None], "hours": [1, 2, 7]}})
    write(tmp_path, {"a.parquet": {"part": big, "hours": [4, 5]}})
    write(tmp_path, {"c.parquet": {"part": [None], "hours": [4.5]}})
    keys = list(lf.fit_groups(tmp_path / name, "part").index[:-1])
    assert list(map(str, keys)) == list(map(str, big))


@pytest.mark.parametrize("case", UNLIKE)
def test_unlike_files_are_each_read_in_their_own_way(tmp_path, case):
    texts, options, expected, caution = UNLIKE[case]
    write(tmp_path, {f"part=A/{name}.csv": text for name, text in zip("abc", texts, strict=False)})
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        data = lf.read(tmp_path, **options)
    assert lives(data) == sorted(expected)
    assert [caution in str(each.message) for each in told] == [True] * bool(caution)
    assert list(data.split("part")) == ["A"]


def test_files_in_different_units_are_refused(tmp_path):
    write(tmp_path, {"a.csv": "time,status\n7,F\n", "b.csv": ROWS})
    assert lf.read(tmp_path).time_unit == "hours"
    with pytest.raises(lf.DataError, match=r"b\.csv in 'hours' and c\.csv in 'days'"):
        lf.read(write(tmp_path, {"c.csv": "days,status\n7,F\n"}))


@cautions_allowed
def test_unlike_files_keep_their_groups_and_row_numbers(tmp_path):
    write(tmp_path, {"a.csv": "lot,hours\n007,3\n7,4\n", "b.csv": "lot,hours,qty\n7,5,2\n7,x,1\n"})
    with pytest.raises(lf.DataError, match=r"row 3 of b\.csv \('x'\)"):
        lf.read(tmp_path)
    data = lf.read(tmp_path, skip_bad_rows=True)
    assert list(data.skipped.index) == ["3 of b.csv"]
    assert {lot: each.n_units for lot, each in data.split("lot").items()} == {"007": 1, "7": 3}


@cautions_allowed
def test_a_forecast_from_dates_and_ages(tmp_path):
    dated = "shipped,returned,cutoff\n2024-01-01,2024-01-11,2024-01-31\n2024-01-01,,2024-01-31\n"
    write(tmp_path, {"a.csv": dated, "b.csv": "days,status,qty\n17,F,2\n25,S,9\n"})
    rows = pd.DataFrame({"days": [10, 30, 17, 25], "status": list("FSFS"), "qty": [1, 1, 2, 9]})
    expected = lf.forecast(rows, 20).total.to_numpy().flat[0]
    assert lf.forecast(tmp_path, 20).total.to_numpy().flat[0] == pytest.approx(expected)


def test_a_history_within_one_file_is_refused(tmp_path):
    write(tmp_path, {"a.csv": "machine,hours\nM1,3\n", "b.csv": "machine,hours\nM1,4\nM1,9\n"})
    with pytest.raises(lf.DataError, match=r"rows 2 of b\.csv, 3 of b\.csv. That is a repair"):
        lf.read(tmp_path)


def test_rates_need_files_that_are_alike(tmp_path):
    write(tmp_path, {"a.csv": "hours,failures\n900,3\n", "b.csv": "days,failures\n90,2\n"})
    with pytest.raises(lf.DataError, match=r"files differ.*a\.csv, and b\.csv"):
        lf.failure_rates(tmp_path)


def test_a_blank_group_leaves_the_others_whole_numbers(tmp_path):
    write(tmp_path, {"a.csv": "part,hours\n7,3\n,4\n", "b.csv": "part,hours\n8,5\n"})
    assert list(map(str, lf.fit_groups(tmp_path, "part").index[:2])) == ["7", "8"]


def test_parts_that_differ_only_in_form(tmp_path):
    typed = {"time": [340.0], "status": ["F"], "note": ["x"]}
    write(
        tmp_path, {"a.csv": "hours,status\n120,F\n", "b.pq": typed, "c.csv": "Status;HOURS\nS;500"}
    )
    data = lf.read(tmp_path)
    assert lives(data) == LIVES
    assert "'note' is blank for a.csv and c.csv" in said(data)


def test_each_file_may_end_with_a_total_and_number_its_own_units(tmp_path):
    rows = "unit,hours,status\n1,120,F\n2,340,F\n3,500,S\n\nGenerated by the rig\n"
    with pytest.warns(lf.LifefitWarning, match=r"[ab]\.csv: Left out as no unit: row 6"):
        data = lf.read(write(tmp_path, {"a.csv": rows, "b.csv": rows}))
    assert lives(data) == sorted(LIVES * 2)
    with pytest.warns(lf.LifefitWarning, match="Left out as no unit"):
        assert lives(lf.read(write(tmp_path, {"p=1/a.csv": rows}) / "p=1")) == LIVES
    (tmp_path / "p=1/a.csv").unlink()
    rows = "hours\n11\n23\n37\n41\n112\n"
    with pytest.raises(lf.DataError, match=r"a\.csv: .*last_row="):
        lf.read(write(tmp_path, {"a.csv": rows, "b.csv": "hours\n5\n"}))


def test_one_order_of_day_and_month(tmp_path):
    head = "shipped,returned\n"
    write(tmp_path, {"a.csv": head + "01/02/2024,01/03/2024\n"})
    write(tmp_path, {"b.csv": head + "13/02/2024,\n"})
    assert lives(lf.read(tmp_path, cutoff="2024-03-14")) == [(29, 29), (30, np.inf)]
    write(tmp_path, {"c.csv": head + "02/13/2024,\n02/14/2024,\n"})
    with pytest.raises(lf.DataError, match=r"a\.csv: Day and month cannot be told apart"):
        lf.read(tmp_path, cutoff="2024-03-14")
    with pytest.raises(lf.DataError, match="Write cutoff= as"):
        lf.read(tmp_path, cutoff="03/04/2024", date_order="dmy")


def test_real_dates_beside_text_are_not_half_converted(tmp_path):
    real = {
        "shipped": [pd.Timestamp("2024-01-01")] * 2,
        "returned": [pd.Timestamp("2024-01-11"), None],
    }
    write(tmp_path, {"a.csv": "shipped,returned\n13/01/2024,\n", "b.parquet": real})
    assert lives(lf.read(tmp_path, cutoff="2024-01-31")) == [(10, 10), (18, np.inf), (30, np.inf)]


def test_one_decimal_mark(tmp_path):
    write(tmp_path, {"a.csv": "hours\tstatus\n1.234\tF\n", "b.csv": "hours\tstatus\n12,5\tF\n"})
    assert lives(lf.read(tmp_path)) == [(12.5, 12.5), (1234, 1234)]


@cautions_allowed
def test_messages_name_the_file_and_the_row(tmp_path):
    write(tmp_path, {"p=1/a.csv": ROWS, "p=2/a.csv": ROWS + "-3,F\n7,S\n"})
    with pytest.raises(lf.DataError, match=r"row 5 of p=2/a\.csv"):
        lf.read(tmp_path)
    data = pickle.loads(pickle.dumps(lf.read(tmp_path, skip_bad_rows=True)))
    assert list(data.skipped.index) == ["5 of p=2/a.csv"]
    assert [part.n_units for part in data.split("p").values()] == [3, 4]
    lf.fit(data).save(tmp_path / "fit.json")
    assert lf.load_fit(tmp_path / "fit.json").data.n_units == 7


def test_strays_and_old_versions_are_not_passed_over_in_silence(tmp_path):
    write(tmp_path, {"a.csv": ROWS, "_delta_log/0.json": "{}"})
    with pytest.warns(lf.LifefitWarning, match="Delta Lake"):
        lf.read(tmp_path)
    with pytest.raises(lf.DataError, match="README: No table"):
        lf.read(write(tmp_path, {"README": "About these\nfiles here\n"}))
    with pytest.raises(lf.DataError, match=r"holds b\.json"):
        lf.read(write(tmp_path, {"b.json": "{}"}))
    with pytest.raises(lf.DataError, match="No file is found"):
        lf.read(tmp_path / "*.xlsx")


@cautions_allowed
def test_every_call_and_command_takes_what_dask_wrote(tmp_path, monkeypatch):
    frame = pd.read_csv(lf.datasets.path("imotor"))
    rows, folder = dd.from_pandas(frame, npartitions=3), tmp_path / "motors"
    rows.to_parquet(folder, partition_on=["temp_c"])
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    expected = lf.fit_groups(frame, "temp_c")["b10"].to_dict()
    assert lf.fit_groups("~/motors", "temp_c")["b10"].to_dict() == pytest.approx(
        expected, nan_ok=True
    )
    for by in (None, "temp_c"):
        total = lf.forecast(frame, 500, by=by).total.to_numpy()
        for source in (folder, rows):
            assert lf.forecast(source, 500, by=by).total.to_numpy() == pytest.approx(total, 1e-4)
    for words in (["analyze"], ["compare", "--by", "temp_c"], ["forecast", "--horizon", 500]):
        assert " files. From folder names: 'temp_c'." in command(*words, folder).output
    part = next(folder.rglob("*.parquet"))
    assert (
        "elsewhere" in command("forecast", folder, "--horizon", 1, "--out", part, status=1).output
    )


def test_tables_in_memory():
    assert lives(lf.read(pa.table({"hours": [120, 340, 500], "status": list("FFS")}))) == LIVES
    returns = pa.table({"shipped": ["2024-01-02"], "returned": ["2024-01-12"]})
    shipments = pa.table({"shipped": ["2024-01-02"], "quantity": [2]})
    data = lf.read(returns, shipments=shipments, cutoff="2024-01-22")
    assert lives(data) == [(10, 10), (20, np.inf)]


def test_a_label_or_a_unit_is_no_column_name():
    options = {"time": "Age", "stack": ["A", "B"], "failed": "kaputt", "time_unit": "km"}
    assert named_columns(options) == {"age", "a", "b"}
