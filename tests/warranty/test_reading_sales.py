"""Sales that are repeated, cumulative, coarse or short, and other slips of an export."""

import numpy as np
import pandas as pd
import pytest

from lifefit._cautions import is_serious
from lifefit.errors import DataError
from tests.warranty.reading_support import FEB, JAN, MONTHLY, account, lots, notes, read

ONE = "sold,failed\n2024-01-15,2024-03-20\n"


def monthly(units, name="units"):
    months = pd.period_range(end="2024-06", periods=len(units), freq="M")
    return pd.DataFrame({"month": months.astype(str), name: units})


@pytest.mark.parametrize(
    ("months", "words"),
    [
        (["2024-03", "2024-05"], "end in 2024-02, but units sold in 2024-03 to 2024-05 have 2"),
        (["2023-11"], "begin in 2024-01, but units sold in 2023-11 have 1 claim."),
    ],
)
def test_claims_outside_the_months_of_sales(months, words):
    sold = ["2024-01"] * 99 + months
    claims = pd.DataFrame({"claim": range(1, len(sold) + 1), "sold": sold, "failed": "2024-06"})
    (caution,) = read(claims).provenance.cautions
    assert words in caution
    assert is_serious(caution)


def test_repeated_months_are_dropped_unless_chance_may_explain_them():
    sales = monthly(range(112, 100, -1))
    ledger = read(ONE, twice := pd.concat([sales, sales[-3:]]))
    assert ledger.lots["units"].sum() == 1278
    assert "3 exactly repeated rows (306 units)" in ledger.provenance.cautions[0]
    ledger = read(ONE, twice, duplicates="keep")
    assert (ledger.lots["units"].sum(), ledger.provenance.cautions) == (1584, ())
    ledger = read(ONE, pd.concat([sales, sales[-1:]]))
    assert ledger.lots["units"].sum() == 1379
    assert "All were counted" in ledger.provenance.cautions[0]


@pytest.mark.parametrize(("rows", "mean"), [(2, 100), (5, 3), (40, 0.1), (40, 30)])
def test_counts_that_are_alike_by_chance(rows, mean):
    rng = np.random.default_rng(rows)
    sales = pd.concat([monthly(1 + rng.poisson(mean, 24)) for _ in range(rows)])
    ledger = read(ONE, sales)
    assert (ledger.lots["units"].sum(), ledger.provenance.cautions) == (sales["units"].sum(), ())


def test_equal_counts_of_two_dealers_are_no_repeat():
    sales = monthly(range(112, 100, -1))
    ledger = read(ONE, pd.concat([sales.assign(dealer=name) for name in "AB"]))
    assert (ledger.lots["units"].sum(), ledger.provenance.cautions) == (2556, ())


def test_running_totals():
    for sales in (monthly(np.cumsum([90, 120, 80, 100, 95, 130])), monthly([7] * 6, "Units YTD")):
        assert "running totals" in read(ONE, sales).provenance.cautions[0]
    for units in ([100] * 8, [500, 530, 541, 590, 602, 655, 671], [10, 25, 40, 38, 60, 75]):
        assert not read(ONE, monthly(units)).provenance.cautions


@pytest.mark.parametrize(
    ("first", "second", "period"),
    [("2023-Q4", "2024-Q1", "quarter"), ("2023-01-01", "2024-01-01", "year")],
)
def test_sales_by_quarter_or_year_are_refused(first, second, period):
    claims = pd.DataFrame({"sold": pd.date_range("2024-02-01", periods=6), "failed": "2024-05-05"})
    with pytest.raises(DataError, match=rf"every {period}, and 6 claims.*sales by month"):
        read(claims, f"sold,units\n{first},300\n{second},330\n")


@pytest.mark.parametrize(
    "sales",
    [
        "Year,Month,Units\n2024,1,1005\n2024,2,950\n",
        "Sale Year,Sale Month,Units\n2024,Jan,1005\n2024,February,950\n",
        pd.DataFrame({"Year": 2024, "Month": [1, 2], "Units": [1005, 950]}),
        "month;units\n2024-01;1.005\n2024-02;950\n",
    ],
)
def test_layouts_of_monthly_sales(sales):
    ledger = read(ONE, sales)
    assert lots(ledger) == [[-1, JAN, JAN, 1005], [-1, FEB, FEB, 950]]
    assert not ledger.provenance.cautions


def test_parts_that_differ_by_case_or_spaces():
    parts = ["OIL  PUMP ", "Oil pump", "Oil pump", "Seal"]
    claims = pd.DataFrame({"claim": [1, 2, 3, 4], "part": parts, "sold": "2024-01"})
    sales = "part,month,units\nOil pump,2024-01,5\nSeal,2024-01,7\n"
    ledger = read(claims.assign(failed="2024-03"), sales, by="part")
    assert (list(ledger.parts), ledger.claims["count"].tolist()) == (["Oil pump", "Seal"], [3, 1])
    assert "('Oil pump' and 'OIL  PUMP')" in notes(ledger)


def test_a_blank_report_date_has_its_own_remedy():
    ledger = read("sold,failed,booked\n2024-01-15,2024-03-20,2024-03-25\n2024-01-15,2024-03-21,\n")
    assert account(ledger) == {"used": 1, "report date missing or unreadable": 1}
    (caution,) = ledger.provenance.cautions
    assert "fill in their report dates" in caution
    assert "sales" not in caution


def test_empty_tables(tmp_path):
    claims = pd.DataFrame(columns=["sold", "failed", "km", "cost"])
    ledger = read(claims, usage_limit=5000)
    assert (account(ledger), ledger.usage_unit) == ({"used": 0}, "km")
    (empty := tmp_path / "empty.csv").touch()
    for tables, name in (((empty, MONTHLY), "claims"), ((ONE, empty), "sales")):
        with pytest.raises(DataError, match=f"In the {name}: The file is empty"):
            read(*tables)
