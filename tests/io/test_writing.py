"""Where results go: names, modes, links, limits and pipes, and the user's warning filters."""

import os
import stat
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import lifefit as lf
from lifefit import errors
from lifefit.plots.style import text_width
from tests.support import DESIGN_A, cautions_allowed, command

TABLE = pd.DataFrame({"a": [1]})
FANS = lf.datasets.path("genfan")
WRITERS = {
    "t.csv": lambda path: lf.write_table(TABLE, path),
    "f.json": lambda path: lf.fit(DESIGN_A).save(path),
    "r.html": lambda path: lf.forecast(DESIGN_A, 9).report(path),
    "c.csv": lambda path: command("forecast", FANS, "--horizon", 9, "--out", path),
}
posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")


@posix
@cautions_allowed
@pytest.mark.parametrize("name", WRITERS)
def test_a_link_in_the_home_folder_to_a_private_file(name, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    real = tmp_path / "real"
    real.write_text("old")
    real.chmod(0o640)
    (tmp_path / name).symlink_to(real)
    WRITERS[name](f"~/{name}")
    assert (tmp_path / name).is_symlink()
    assert real.read_text(encoding="utf-8") != "old"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    assert {path.name for path in tmp_path.iterdir()} == {name, "real"}


@posix
def test_a_new_file_has_the_usual_mode_and_a_pipe_stays_one(tmp_path):
    (tmp_path / "usual").touch()
    lf.write_table(TABLE, tmp_path / "new.csv")
    assert (tmp_path / "new.csv").stat().st_mode == (tmp_path / "usual").stat().st_mode
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as end:
        lf.write_table(TABLE, pipe)
        assert end.read() == "a\n1\n"


# The limits are from Microsoft's "Excel specifications and limits".
@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.DataFrame({"a": range(1_048_576)}),
        lambda: pd.DataFrame([range(16_385)]),
        lambda: pd.DataFrame({"a": ["x" * 32_768]}),
        lambda: pd.DataFrame({"x" * 32_768: [1]}),
    ],
)
def test_a_workbook_is_never_cut(make, tmp_path):
    with pytest.raises(lf.DataError, match="would have more than"):
        lf.write_table(make(), tmp_path / "t.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["file/t", "x" * 300, "new/" + "x" * 300 + "/t"], ids=len)
@pytest.mark.parametrize(
    ("words", "ending"),
    [
        (["batch", "--by", "part", "--out"], ".csv"),
        (["forecast", "--horizon", 1, "--out"], ".csv"),
        (["analyze", "--report"], ".html"),
        (["analyze", "--out"], ""),
        (["compare", "--by", "part", "--out"], ""),
    ],
)
def test_an_unwritable_name_is_found_before_the_data_are_read(words, ending, name, tmp_path):
    (tmp_path / "file").touch()
    printed = command(*words, tmp_path / (name + ending), "absent.csv", status=1).output
    assert printed.startswith("Error: Cannot write")
    assert printed.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@posix
def test_a_closed_pipe_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-m", "lifefit", "analyze", FANS]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_missing_glyph_is_measured_without_a_warning():
    assert 10 < text_width("\u8ef8", 10) < text_width("a\u8ef8", 10) < 20


def test_silence_is_for_one_thread():
    with errors.silenced(), pytest.warns(lf.LifefitWarning) as caught:  # noqa: PT031
        errors.warn(["here"])
        (thread := threading.Thread(target=errors.warn, args=[["there"]])).start()
        thread.join()
    assert [str(each.message) for each in caught] == ["there"]


def test_threads_leave_the_warning_filters_alone():
    def work(number):
        for step in range(100):
            text_width(f"text {number} {step}", 10)
        lf.fit(lf.read(FANS))

    work(0)  # Some libraries add filters when they are first imported.
    before, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(1, 9)))
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before


@cautions_allowed
def test_no_call_leaves_a_filter_behind(tmp_path):
    """One thread at a time, since pandas swaps the filters for a moment to build a table."""

    def work():
        command("analyze", FANS, "--report", tmp_path / "r.xlsx")
        lf.forecast(FANS, 100)
        table = lf.fit_groups(lf.datasets.path("imotor"), "temp_c")
        for ending in ("csv", "parquet", "xlsx"):
            lf.write_table(table, tmp_path / f"t.{ending}")

    work()
    before = list(warnings.filters)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(work).result()
    assert warnings.filters == before
