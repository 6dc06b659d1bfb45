"""Numbers, durations and dates that stand for none. The expected values are worked by hand."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lifefit as lf
from lifefit.tables.dates import holds_dates, read_dates
from lifefit.tables.numbers import holds_durations, read_durations, read_numbers
from tests.support import cautions_allowed


def column(*cells):
    return np.array(cells, dtype=object)


@pytest.mark.parametrize(
    ("value", "cells"),
    [
        (1e7, ["10⁷", "10^7", "10**7", "10^(7)", "1\u00d710⁷", ">10⁷", "10⁷+", "10⁷ cycles"]),
        (1.2e6, ["1.2\u00d710⁶", "1.2x10^6", "1,2·10⁶", "1.2 X 10^6", "1.2*10^+6", "12 x 10⁵"]),
        (1200, ["1.2D+03", "1.2d3", "12D+2", "\uff11\uff12\uff10\uff10"]),
        (0.001, ["10⁻³", "10^-3", "1.0D-03"]),
    ],
)
def test_powers_of_ten(value, cells):
    assert read_numbers(column(*cells), "x").values.tolist() == [value] * len(cells)


@pytest.mark.parametrize(
    "cell", ["412¹", "412²", "410²", "½", "1½", "①", "4₂", "412ᵈ", "2^20", "1d2"]
)
def test_a_raised_mark_is_no_digit(cell):
    with pytest.raises(lf.DataError, match="not a number in row 3"):
        lf.read(f"time,status\n100,F\n{cell},F\n300,S\n")


def test_a_footnote_mark_is_no_part_of_a_date():
    assert read_dates({"": column("2024-03-1²")}, None)[0][""].unreadable.all()


@cautions_allowed
@pytest.mark.parametrize(
    "none",
    [
        *("9999-12-31", "31.12.9999", "12/31/9999 23:59:59", "99991231", "31 Dec 9999", 2958465.0),
        *("2999-12-31", "4712-12-31", "0000-00-00", "00.00.0000", "00000000", "0001-01-01"),
        *("1900-01-01", "1/0/1900", "1899-12-30", "1753-01-01", dt.date.max, dt.time()),
    ],
)
def test_a_placeholder_is_no_date(none):
    cells = column("2024-03-01", none, none, "")
    found = read_dates({"": cells}, None)[0][""]
    assert holds_dates(cells)
    assert np.isnan(found.days).tolist() == [False, True, True, True]
    assert (found.unreadable.any(), found.placeholders, found.placeholder) == (False, 2, str(none))


@pytest.mark.parametrize("slip", ["2924-03-01", "1900-05-17", "0224-01-01", "9999"])
def test_a_slip_is_no_placeholder(slip):
    assert read_dates({"": column(slip)}, None)[0][""].unreadable.all()


def test_a_placeholder_for_the_shipment_is_refused():
    with pytest.raises(lf.DataError, match="row 3"):
        lf.read("shipped,returned\n2024-01-05,2024-03-01\n1900-01-01,\n", cutoff="2024-12-31")


SPAN = dt.timedelta(hours=26, minutes=30)
SPANS = [
    *("26:30", "26:30:00", "26:30:00.0", "1 days 02:30:00", "1 day, 2:30:00", "P1DT2H30M"),
    *("PT26.5H", "1d 2h 30m", "26h30min", "1 day, 2 hours, 30 minutes", "1 02:30:00"),
    *(SPAN, pd.Timedelta(SPAN), np.timedelta64(1590, "m")),
]


@pytest.mark.parametrize(
    "cells",
    [
        *(column(span, None) for span in SPANS),
        np.array([1590, "NaT"], dtype="timedelta64[m]"),
        pd.array([SPAN, None]),
        pd.arrays.ArrowExtensionArray(pa.array([SPAN, None])),
        pd.arrays.ArrowExtensionArray(pa.array(["26:30", ""])),
    ],
)
def test_durations(cells):
    days, unreadable = read_durations(cells)
    assert holds_durations(cells)
    assert days * 24 == pytest.approx([26.5, np.nan], nan_ok=True)
    assert not unreadable.any()


def test_what_is_no_duration():
    cells = column(dt.time(6), "4 days", "0", "12", "5m", "P1M", "1:75", "P", "soon")
    days, unreadable = read_durations(cells)
    assert (days[:3].tolist(), unreadable.tolist()) == ([0.25, 4, 0], [False] * 3 + [True] * 6)
    assert not holds_durations(column("412 h", "608 h"))
