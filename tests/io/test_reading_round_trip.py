"""Saving a table in another way changes no result, and no grid of cells crashes the reader."""

import csv
import datetime as dt
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import lifefit as lf
from lifefit.io.reading import read_table
from tests.io.sheets import saved
from tests.support import cautions_allowed, lives

START, CUTOFF = dt.date(2023, 1, 1), dt.date(2025, 6, 30)
SPELLINGS = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y%m%d",
    "%Y/%m/%d 00:00",
]


@cautions_allowed
@settings(max_examples=60)
@given(
    units=st.lists(st.tuples(st.integers(0, 400), st.none() | st.integers(1, 400)), max_size=8),
    spelling=st.sampled_from(SPELLINGS),
    never=st.sampled_from([None, dt.date(9999, 12, 31), dt.date(1900, 1, 1)]),
    kind=st.sampled_from([",", ";", "\t", "|", "xlsx"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(4)),
    titles=st.sampled_from([[], [["Rückläufer 2025"], []]]),
)
def test_dated_records_however_saved(
    units, spelling, never, kind, encoding, quoting, order, titles
):
    # The 25th shows which number is the day.
    units, rows, truth = [(24, 30), *units], [["Nr", "Prüfer", "Shipped", "Returned"]], []
    for number, (day, age) in enumerate(units, 1):
        shipped = START + dt.timedelta(day)
        returned = shipped + dt.timedelta(age) if age else never
        rows.append(
            [number, "Jörg", f"{shipped:{spelling}}", returned and f"{returned:{spelling}}"]
        )
        truth.append((age, age) if age else ((CUTOFF - shipped).days, np.inf))
    rows = titles + [[row[at] for at in order] for row in rows]
    if kind == "xlsx":
        file = saved(rows, kind)
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=kind, quoting=quoting).writerows(rows)
        file = io.BytesIO(text.getvalue().encode(encoding))
    data = lf.read(file, cutoff=CUTOFF)
    assert (lives(data), set(data.frame["Prüfer"])) == (sorted(truth), {"Jörg"})


CELLS = ["", "", "", 1, 2, 412.5, "hours", "status", "F", "Old", "New", "beta", "(h)", "Time to"]
CELLS += ["qty", "Lot:", "Page 2", "2024-01", "26:30", dt.date(1901, 2, 15), dt.time(6), "n/a"]
LINES = [[], ["Old"], ["New"], ["hours", "status"], [412, "F"], [608, "S"], [7, "F", "", "beta", 2]]


@settings(max_examples=150)
@given(
    rows=st.lists(
        st.sampled_from(LINES) | st.lists(st.sampled_from(CELLS), max_size=6), max_size=14
    ),
    kind=st.sampled_from([",", "\t", " ", "xlsx"]),
    header=st.sampled_from([None, None, False, 2]),
)
def test_any_grid_gives_a_table_or_a_refusal(rows, kind, header):
    try:
        table = read_table(saved(rows, kind), {"header": header})
    except lf.DataError:
        return
    assert all(len(cells) == len(table) for cells in table.columns.values())
