"""Any table, however it was spoilt, gives data or a lifefit error, and no foreign warning.

For a longer run, with a cap on each input's time and memory, set FUZZ_EXAMPLES.
"""

import contextlib
import io
import random
import struct
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from click.testing import CliRunner
from hypothesis import given, note
from hypothesis import strategies as st
from pyarrow import parquet

import lifefit as lf
from lifefit.cli import main
from lifefit.cli.options import as_flags
from lifefit.tables import layout
from lifefit.tables.profiles import Profile
from tests.fuzzing import CAMPAIGN, capped, fuzzed
from tests.io import odd_tables as odd
from tests.io.test_reading_workbooks import book
from tests.support import cautions_allowed, lives

pytestmark = cautions_allowed


def text(rng):
    rows = odd.odd_rows(rng)
    return lf.read, odd.as_text(rng, rows), odd.odd_options(rng, rows) | odd.file_options(rng)


def workbook(rng):
    rows = odd.odd_rows(rng)
    return lf.read, odd.as_workbook(rng, rows), odd.odd_options(rng, rows) | odd.file_options(rng)


def frame(rng):
    rows = odd.odd_rows(rng, objects=True)
    return lf.LifeData.from_frame, odd.as_frame(rng, rows), odd.odd_options(rng, rows)


def other_library(rng):
    rows = odd.odd_rows(rng)
    table = odd.as_frame(rng, rows)
    with contextlib.suppress(Exception):  # Arrow has no type for a mixed column.
        forms = [pa.table, pl.from_pandas, pd.DataFrame.to_records, pd.DataFrame.to_parquet]
        table = rng.choice(forms)(table)
    if isinstance(table, bytes) and rng.random() < 0.5:
        table = odd.mutated(rng, table)
    return lf.read, table, odd.odd_options(rng, rows)


def returns(rng):
    sent = rng.choice(["Ship date=date;Quantity=falling", "Serial=id;Ship date=date"])
    sent = odd.odd_rows(rng, layout=sent + rng.choice(["", ";Design=group"]))
    back = rng.choice(["Ship date=date", "Serial=id", "Ship date=date;Design=group;Qty=count"])
    rows = odd.odd_rows(rng, layout=f"{back};Return date=return")
    options = odd.odd_options(rng, rows) | {"shipments": odd.as_frame(rng, sent)}
    return lf.read, rng.choice([odd.as_text, odd.as_frame])(rng, rows), options


def repairs(rng):
    logs = [layout for layout in odd.LAYOUTS if layout.startswith(("System", "Machine", "Time"))]
    rows = odd.odd_rows(rng, layout=rng.choice([*logs, None]))
    source = rng.choice([odd.as_text, odd.as_frame])(rng, rows)
    return lf.repairable.read, source, odd.odd_options(rng, rows, repairs=True)


def damaged(rng):
    content = rng.choice(odd.FILES).read_bytes() if rng.random() < 0.6 else workbook(rng)[1]
    return lf.read, odd.mutated(rng, content), odd.file_options(rng)


def inspected(rng):
    return inspect, *text(rng)[1:]


def wide(rng):
    rows = odd.widened(rng, odd.odd_rows(rng))
    return lf.read, rng.choice([odd.as_text, odd.as_frame])(rng, rows), odd.odd_options(rng, rows)


def tall(rng):
    rows = odd.lengthened(rng, odd.odd_rows(rng))
    return lf.read, odd.as_text(rng, rows), odd.odd_options(rng, rows)


def inspect(file, **options):
    for flags in ([], ["--json"]):
        words = ["inspect", "-", *flags, *as_flags({k: v for k, v in options.items() if v})]
        result = CliRunner().invoke(main, words, file.getvalue(), catch_exceptions=False)
        assert result.output


def outcome(read, source, options):
    """Return what a user would see, and let any other exception through."""
    try:
        data = read(io.BytesIO(source) if isinstance(source, bytes) else source, **options)
    except lf.LifefitError as error:
        return str(error)
    if data is not None:
        assert len((data.frame if isinstance(data, lf.LifeData) else data.events).columns)
    return repr(data)


KINDS = [text, text, text, frame, frame, frame, damaged, damaged, returns, repairs]
KINDS += [workbook, other_library, inspected]


# The short run tries each of a few seeds, so that no new release of Hypothesis changes its inputs.
@fuzzed(800)
@given(st.integers(0, 2**64 if CAMPAIGN else 799))
def test_any_table(seed):
    rng = random.Random(seed)
    case = rng.choice([wide, tall] if CAMPAIGN and rng.random() < 0.004 else KINDS)(rng)
    note(case)
    with capped():
        assert outcome(*case)


# What fuzzing found.


def objects(*cells):
    return pd.Series(cells, dtype=object)


@pytest.mark.parametrize(
    "cell",
    [10**400, np.timedelta64(3, "D"), np.timedelta64(3, "M")],
    ids=["huge", "days", "months"],
)
def test_a_cell_that_only_seems_a_number(cell):
    with pytest.raises(lf.DataError, match="not a number in row 2"):
        lf.LifeData.from_frame(pd.DataFrame({"time": objects(5, 7, cell)}))


def test_a_period_in_a_far_year():
    shipped = objects(pd.Period("2024-01"), pd.Period("2024-02"), pd.Period("1066-10"))
    table = pd.DataFrame({"shipped": shipped, "returned": ["2024-03", None, None]})
    with pytest.raises(lf.DataError, match="row 2"):
        lf.LifeData.from_frame(table, cutoff="2024-06-30")


UNHASHABLE = [pd.Series([1, 2, 2], dtype=kind) for kind in (np.longdouble, complex)]


@pytest.mark.parametrize("cells", [objects([1], [2], [2]), *UNHASHABLE], ids=lambda c: c.dtype)
def test_labels_that_pandas_cannot_hash(cells):
    table = pd.DataFrame({"time": [5, 7, 9], "serial": cells})
    with pytest.raises(lf.DataError, match="repair history"):
        lf.LifeData.from_frame(table)
    assert lf.LifeData.from_frame(table.set_index("serial")).n_units == 3
    history = lf.repairable.read(table.rename(columns={"serial": "lot"}), end=10)
    assert len(history.events) == 3
    assert lf.repairable.read(table.assign(lot=1), system=["lot", "serial"], end=10).n_systems == 2


def rewritten(member, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(book("xlsx", [["Hours"], [5]])) as good, zipfile.ZipFile(file, "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(old, new if member in name else old))
    return io.BytesIO(file.getvalue())


def test_a_workbook_in_an_unknown_encoding():
    with pytest.raises(lf.DataError, match="damaged"):
        lf.read(rewritten("workbook.xml", b"UTF-8", b"UTF-88"))


@pytest.mark.parametrize(("first", "repeated"), [(b"", b'<c r="A1" '), (b"<c ", b'r="A1" ')])
def test_tags_that_never_close(first, repeated):
    """These would take hours if the search went back over them."""
    with pytest.raises(lf.DataError, match="damaged"):
        lf.read(rewritten("sheet1.xml", b"</sheetData>", first + repeated * 200_000 + b"/>"))


def test_a_stray_cell_far_out_in_an_xls():
    content = bytearray(book("xls", [["Hours"], [5.123456]]).getvalue())
    struct.pack_into("<HH", content, content.index(struct.pack("<d", 5.123456)) - 6, 65_000, 1000)
    with pytest.raises(lf.DataError, match="stray cells"):
        lf.read(io.BytesIO(content))


@pytest.mark.parametrize(
    ("old", "new"), [(b"Hours", b"Hour\xff"), (b'"columns"', b'"columns\n'), (b"int64", b"int65")]
)
def test_damaged_notes_in_a_parquet_file(old, new):
    table, file = pa.table(pd.DataFrame({"Hours": [5, 7]})), io.BytesIO()
    notes = table.schema.metadata[b"pandas"].replace(old, new)
    parquet.write_table(table.replace_schema_metadata({b"pandas": notes}), file)
    with pytest.raises(lf.DataError, match="damaged"):
        lf.read(io.BytesIO(file.getvalue().replace(old, new)))


def test_wide_tables_are_not_searched_anew_for_each_column(monkeypatch):
    searches, width = [], 200
    candidates, role = layout.time_candidates, Profile.role.fget
    monkeypatch.setattr(layout, "time_candidates", lambda r: searches.append(1) or candidates(r))
    pairs = ",".join(["Hours,Status"] * width) + "\n" + ",".join(["5,F"] * width)
    assert lives(lf.read(pairs, stack=True)) == [(5, 5)] * width
    assert len(searches) < 10
    monkeypatch.setattr(Profile, "role", property(lambda c: searches.append(1) or role(c)))
    table = pd.DataFrame({"Hours": [5, 7, 9]} | {f"x{at}": [3, 8, 4] for at in range(width)})
    assert lf.LifeData.from_frame(table).n_units == 3
    assert len(searches) < 50 * width


def test_stacked_tables_whose_sums_overflow():
    table = "Hours\n1e308\n1.5e308\n1.7e308\n"
    assert lf.read(f"Design A\n{table}\nDesign B\n{table}").n_units == 6
