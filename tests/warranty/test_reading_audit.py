"""Every row of the claims and of the sales is accounted for."""

import pandas as pd
import pytest

from lifefit._cautions import Footnote, is_serious
from tests.warranty.reading_support import (
    FEB,
    JAN,
    MAR,
    account,
    fleet,
    keys,
    lots,
    notes,
    read,
    reasons,
)

UNITS = "vin,sold\nA,2024-01-15\nB,2024-01-20\nC,2024-02-10\nD,2024-02-11\n"
MESSY = """claim,vin,part,failed,booked,km,cost
1,A,pump,2024-02-01,2024-02-05,100,10
1,A,pump,2024-02-01,2024-02-09,100,10
1,A,seal,2024-02-01,2024-02-05,100,20
2,A,seal,2024-02-01,2024-03-05,100,20
3,A,pump,2024-03-01,2024-03-05,200,30
4,Z,pump,2024-03-01,2024-03-05,200,40
5,C,pump,2024-02-01,2024-03-05,200,50
6,B,pump,2024-05-01,2024-05-05,200,60
7,B,seal,2024-03-01,2024-03-05,9000,70
8,C,seal,2024-03-09,2024-03-05,200,80
9,C,fan,2024-03-09,2024-07-05,200,90
10,C,fan,soon,2024-03-05,200,100
11,C,fan,2024-03-09,2024-03-10,200,1,10
"""
LIMITS = {"by": "part", "warranty_months": 3, "usage_limit": 5000}


def test_each_reason():
    ledger = read(MESSY, UNITS, repeats="first", **LIMITS)
    assert reasons(ledger) == {
        3: "duplicate",
        5: "duplicate",
        6: "repeat claim",
        7: "no sale matches",
        8: "before the sale",
        9: "beyond the warranty's months",
        10: "beyond the usage limit",
        11: "reported before the failure",
        12: "after the cut-off",
        13: "date missing or unreadable",
        14: "cells do not line up",
    }
    assert ledger.set_aside.loc[13, "failed"] == "soon"
    assert (ledger.account.index[0], *ledger.account.iloc[0]) == ("used", 2, 30)
    assert ledger.account.sum().tolist() == [13, 581]
    faults, beyond, copies = ledger.provenance.cautions
    assert faults.startswith("50.0% of the claims")
    assert beyond.startswith("20.0% of the claims")
    assert (is_serious(faults), is_serious(beyond), type(copies)) == (True, True, Footnote)


def test_repeats_and_duplicates_may_be_kept():
    assert read(MESSY, UNITS, **LIMITS).claims[["count", "repeats"]].sum().tolist() == [3, 1]
    assert account(read(MESSY, UNITS, duplicates="keep", **LIMITS))["used"] == 5


def test_without_by_a_claims_other_part_is_no_duplicate():
    assert [row for row, why in reasons(read(MESSY, UNITS)).items() if why == "duplicate"] == [3, 5]


def test_a_corrected_claim_outlives_its_faulty_draft():
    ledger = read("claim,vin,failed\n1,A,2023-02-01\n1,A,2024-02-01\n", UNITS)
    assert reasons(ledger) == {2: "before the sale"}


def test_a_claim_two_days_past_the_end_counts_as_on_its_last_day():
    ledger = read("sold,failed\n2024-01-31,2024-03-02\n2024-01-31,2024-03-03\n", warranty_months=1)
    assert keys(ledger) == [[0, JAN, JAN, FEB, MAR, 1]]
    assert reasons(ledger) == {3: "beyond the warranty's months"}


def test_one_ambiguous_date_among_plain_ones_stops_nothing():
    rows = [f"2024-01-15,2024-03-{day}\n" for day in range(10, 30)]
    claims = "sold,failed\n" + "".join(rows) + "2024-01-15,03/04/2024\n"
    assert reasons(read(claims)) == {22: "date missing or unreadable"}
    assert account(read(claims, date_order="dmy")) == {"used": 21}


def test_a_claim_with_no_serial_finds_its_month():
    ledger = read("vin,sold,failed\n,2024-02-03,2024-03-01\nZ,2024-02-03,2024-03-01\n", UNITS)
    assert (keys(ledger), reasons(ledger)) == ([[0, FEB, FEB, MAR, MAR, 1]], {3: "no sale matches"})


def test_serials_match_as_numbers_or_text():
    claims = pd.DataFrame({"serial": [7.0, None], "failed": "2024-03-01"})
    ledger = read(claims, "serial,sold\n007,2024-01-15\n008,2024-01-16\n")
    assert reasons(ledger) == {1: "date missing or unreadable"}


def test_a_claim_dates_the_sale_of_its_unit():
    ledger = read("vin,sold,failed\nE,2024-03-03,2024-03-09\n", UNITS + "E,\n")
    assert (account(ledger), lots(ledger)[-1]) == ({"used": 1}, [-1, MAR, MAR, 1])


def test_sales_rows_are_accounted_for():
    sales = """vin,built,sold
A,2024-01-02,2024-02-15
A,2024-01-02,2024-03-15
B,2024-01-02,2024-07-01
C,2024-07-02,2024-08-01
D,2024-01-02,never
E,,2024-02-03
F,2024-01-02,2024-02-16
"""
    ledger = read("vin,failed\nA,2024-03-01\n", sales)
    assert lots(ledger) == [[-1, JAN, FEB, 2], [-1, JAN, -1, 1], [-1, FEB, FEB, 1]]
    for why, row in [
        ("a serial", 3),
        ("in stock", 4),
        ("so left out", 5),
        ("date", 6),
        ("sold", 7),
    ]:
        assert f"{why}: 1 row (1 unit), first in row {row}." in notes(ledger)


def test_many_bad_sales_rows_are_serious_and_a_total_is_not():
    one, sales = "sold,failed\n2024-01-15,2024-03-20\n", "month,units\n2024-01,5\n2024-02,6\n"
    ledger = read(one, sales + "Total,11\n")
    assert (ledger.lots["units"].sum(), ledger.provenance.cautions) == (11, ())
    assert "2 of the 4 rows" in read(one, sales + "2024-03,-1\n2024-04,\n").provenance.cautions[0]


def test_old_stock_is_questioned():
    claims, sales = fleet(2)
    sales.loc[::2, "sold"] = pd.NaT
    assert "count as stock" in read(claims, sales, cutoff="2024-12").provenance.cautions[0]


def anonymous(seed, size, *, monthly, columns):
    claims, sales = fleet(seed, size)
    if monthly:
        claims = claims.apply(lambda c: c.dt.to_period("M") if c.dtype.kind == "M" else c)
    return claims[["part", "sold", "failed", *columns]], sales[["sold"]]


@pytest.mark.parametrize("size", [15, 300, 5000])
@pytest.mark.parametrize("monthly", [False, True])
@pytest.mark.parametrize("columns", [[], ["booked"]])
def test_alike_rows_that_chance_explains_are_kept(size, monthly, columns):
    ledger = read(
        *anonymous(size, size, monthly=monthly, columns=columns), by="part", cutoff="2024-12"
    )
    assert (account(ledger), ledger.provenance.cautions) == ({"used": size}, ())


def test_alike_rows_that_chance_cannot_explain_are_dropped():
    claims, sales = anonymous(3, 300, monthly=True, columns=["cost"])
    ledger = read(pd.concat([claims, claims[:9]], ignore_index=True), sales, cutoff="2024-12")
    assert reasons(ledger) == dict.fromkeys(range(300, 309), "duplicate")


def test_more_alike_rows_than_chance_gives_are_kept_with_a_caution():
    claims, sales = anonymous(4, 1000, monthly=False, columns=[])
    ledger = read(pd.concat([claims, claims[:40]]), sales, cutoff="2024-12")
    assert account(ledger) == {"used": 1040}
    assert "probably duplicates" in ledger.provenance.cautions[0]
