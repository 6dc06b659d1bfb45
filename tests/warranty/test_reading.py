"""Columns, formats and tallies. Expected values are worked by hand."""

import hashlib
from math import log

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from lifefit._cautions import Limitation, is_serious
from lifefit.errors import DataError
from lifefit.warranty.ledger import KEYS, SUMS
from lifefit.warranty.reading import read_ledger
from tests.support import REFERENCE, needs_reference
from tests.warranty.reading_support import (
    APR,
    FEB,
    JAN,
    JUN,
    MAR,
    MAY,
    MONTHLY,
    account,
    assert_same,
    fleet,
    keys,
    lots,
    notes,
    read,
)

_, skip_without_reference = needs_reference
ONE = "sold,failed\n2024-01-15,2024-03-20\n"


def test_sums_of_two_claims_in_one_tally():
    claims = """built,sold,failed,booked,km,cost
2023-12-26,2024-01-05,2024-03-18,2024-04-02,2400,100
2023-12-21,2024-01-10,2024-03-23,2024-04-17,4800,300
"""
    ledger = read(claims, "build month,sale month,qty\n2023-12,2024-01,50\n2023-12,,7\n")
    assert list(ledger.claims) == [*KEYS, *SUMS]
    assert keys(ledger) == [[0, JAN - 1, JAN, MAR, APR, 3]]
    # Both are 73 days old, which is 2.4 months.
    rates, delays = np.log([1000, 2000]), np.log([10, 20])
    expected = [2, 0, 2, 400, 100_000, 2, rates.sum(), rates @ rates, 2 * log(2.4), 40]
    expected += [2, 30, delays.sum(), delays @ delays]
    assert ledger.claims[list(SUMS)].iloc[0].tolist() == pytest.approx(expected)
    assert lots(ledger) == [[-1, JAN - 1, JAN, 50], [-1, JAN - 1, -1, 7]]
    assert (list(ledger.parts), ledger.by_part, ledger.usage_unit) == (["all"], False, "km")
    assert (ledger.sale_dates, ledger.sale_day, ledger.cutoff) == ("all", None, 19_904)
    assert (ledger.has_build_dates, ledger.has_report_dates) == (True, True)
    assert not ledger.provenance.cautions


@pytest.mark.parametrize(
    ("sold", "failed", "age"),
    [
        ("01-15", "01-15", 1),
        ("01-15", "02-15", 1),
        ("01-15", "02-16", 2),
        ("01-31", "02-29", 1),
        ("01-31", "03-01", 2),
    ],
)
def test_age_is_in_calendar_months(sold, failed, age):
    assert read(f"sold,failed\n2024-{sold},2024-{failed}\n").claims["age"].tolist() == [age]


@pytest.mark.parametrize("month", ["2024-0{}", "20240{}", "2024-0{}-01", "0{}/2024"])
def test_dates_with_no_day(month):
    rows = [(1, 1, 100), (1, 4, 600), (2, 6, 5)]
    text = "".join(f"{month.format(a)},{month.format(b)},{km}\n" for a, b, km in rows)
    ledger = read("sale month,repair month,km\n" + text, warranty_months=3)
    assert keys(ledger) == [[0, JAN, JAN, JAN, JAN, 0], [0, JAN, JAN, APR, APR, 0]]
    assert ledger.claims["log_rate"].tolist() == pytest.approx([log(300), log(200)])
    assert account(ledger) == {"used": 2, "beyond the warranty's months": 1}
    assert ledger.sale_day is None


def test_sales_all_on_one_day_of_the_month():
    ledger = read(ONE, "date,units\n2024-01-15,5\n2024-02-15,5\n")
    assert ledger.sale_day == pytest.approx(14 / (365 / 12))
    assert read(ONE, "date,units\n2024-01-15,5\n2024-02-16,5\n").sale_day is None


def test_a_german_export():
    claims = """Garantiefälle Juni;;;;;
Teil;Verkaufsdatum;Reparaturdatum;Meldedatum;Laufleistung;Kosten
Pumpe;15.01.2024;02.03.2024 08:15;05.03.2024;1.200 km;1.234,50 €
Pumpe;03.02.2024;04.05.2024 17:40;06.06.2024;15.300 km;99,00 €
"""
    ledger = read(claims, "Monat;Menge\n01.2024;1.500\n02.2024;900\n", by="teil", decimal=",")
    assert keys(ledger) == [[0, JAN, JAN, MAR, MAR, 2], [0, FEB, FEB, MAY, JUN, 4]]
    assert ledger.claims["cost"].tolist() == [1234.5, 99]
    assert ledger.lots["units"].tolist() == [1500, 900]
    assert not ledger.provenance.cautions


def test_columns_are_found_by_name_and_the_rest_are_listed():
    claims = (
        "Claim No,VIN,Part Number,Repair Date,Failure Date,Claim Date,Odometer (miles),"
        "Labor Cost,Total Cost,Qty\nC1,a7,P1,2024-03-05,2024-03-02,2024-04-03,900,5,$20.50,4\n"
    )
    sales = "Serial Number,Production Date,Registration Date\nA7,2023-11-02,2024-01-09\n"
    ledger = read(claims, sales + "A8,2023-11-02,2024-01-10\n")
    assert keys(ledger) == [[0, JAN - 2, JAN, MAR, APR, 2]]
    assert ledger.account.loc["used"].tolist() == [1, 20.5]
    assert (ledger.usage_unit, ledger.has_serials) == ("miles", True)
    assert "Unused in the claims: 'Part Number', 'Repair Date', 'Labor Cost' and 'Qty'" in notes(
        ledger
    )
    assert "pass by='Part Number'" in notes(ledger)
    assert ledger.provenance.roles["Claim No"] == "claim_id"


def test_a_given_name_may_be_in_one_table_only():
    ledger = read(
        "a,b\n2024-01-15,2024-03-20\n", "when,z\n2024-01,9\n", shipped="A", returned="b", units="z"
    )
    assert (keys(ledger), lots(ledger)) == ([[0, JAN, JAN, MAR, MAR, 3]], [[-1, JAN, JAN, 9]])


@pytest.mark.parametrize(
    ("claims", "sales", "options", "message"),
    [
        (
            "sold,failed,parts cost,labor cost\n2024-01-15,2024-03-20,1,2\n",
            MONTHLY,
            {},
            "cost='parts cost'",
        ),
        ("sold,km\n2024-01-15,3\n", MONTHLY, {}, "returned="),
        ("failed,km\n2024-01-15,3\n", MONTHLY, {}, "no sale date.*shipped=.*serial="),
        ("sold,failed\n01/02/2024,03/04/2024\n", MONTHLY, {}, "date_order="),
        (ONE, "month,x1\n2024-01,7\n", {}, "units='x1', or units=False"),
        (ONE, "dealer,units\nA,7\n", {}, "need a date of sale or of build"),
        (ONE, "month,model,units\n2024-01,A,7\n", {"by": "model"}, "of the sales alone"),
        (ONE, MONTHLY, {"cost": "price"}, "cost='price' names no column"),
        (ONE, MONTHLY, {"repeats": "first"}, "serial="),
        (
            "vin,sold,failed\nA,2024-01-15,2024-03-20\nB,2024-01-15,2024-03-21\n",
            "month,units\n2024-01,1\n",
            {},
            "2 units have claims, and the sales hold only 1",
        ),
        (ONE, MONTHLY, {"repeats": "frist"}, "Did you mean 'first'"),
        (ONE, MONTHLY, {"warranty_months": 0}, "positive"),
        (ONE, MONTHLY, {"parts": ["a"]}, "needs by="),
        (ONE, MONTHLY, {"cutoff": "soon"}, "no date"),
        (ONE, MONTHLY, {"cutoff": "2020-01-31"}, "no units by the cut-off"),
    ],
)
def test_errors_name_the_remedy(claims, sales, options, message):
    with pytest.raises(DataError, match=message):
        read(claims, sales, **options)


def test_sold_as_a_date_and_as_a_count():
    ledger = read(ONE, "month,sold\n2024-01,25000\n", shipped="sold")
    assert lots(ledger) == [[-1, JAN, JAN, 25_000]]


def test_a_blank_column_of_report_dates_is_unused():
    ledger = read("sold,failed,report date\n2024-01-15,2024-03-20,\n")
    assert (account(ledger), ledger.has_report_dates) == ({"used": 1}, False)


def test_a_misspelt_option():
    with pytest.raises(TypeError, match="Did you mean 'warranty_months'"):
        read(ONE, warranty_month=3)


def test_a_report_date_alone_stands_in_for_the_failure():
    claims = "sold,claim date\n2024-01-15,2024-03-20\n"
    ledger = read(claims)
    assert (keys(ledger), ledger.has_report_dates) == ([[0, JAN, JAN, MAR, MAR, 3]], False)
    assert "no failure date" in ledger.provenance.cautions[0]
    assert not read(claims, returned="claim date").provenance.cautions


def test_costs_and_usage_that_cannot_be_used_leave_the_claim():
    cells = ['"$1,200.50",10', "-30,", ",0", "pending,n/a", "0,7"]
    ledger = read("sold,failed,cost,km\n" + "".join(f"2024-01-15,2024-03-20,{c}\n" for c in cells))
    assert ledger.claims[["count", "costed", "cost", "metered"]].sum().tolist() == [4, 2, 1200.5, 2]
    assert "2 claims with a blank or unreadable cost" in notes(ledger)
    assert account(ledger) == {"used": 4, "credit note": 1}
    assert "no usage: 2 claims" in notes(ledger)


def test_costs_booked_as_negative_or_in_two_currencies():
    two = "sold,failed,amount\n2024-01-15,2024-03-20,{}\n2024-01-16,2024-03-20,{}\n"
    assert read(two.format(-5, -7)).claims["cost"].sum() == 12
    assert "one currency" in read(two.format("$5", "7 EUR")).provenance.cautions[0]


def test_a_row_of_several_claims():
    ledger = read(
        "sold,failed,claims,cost\n2024-01,2024-03,4,100\n2024-01,2024-04,0,0\n2024-01,2024-05,x,\n"
    )
    assert ledger.claims[["count", "costed", "cost", "cost_squared"]].to_numpy().tolist() == [
        [4, 4, 100, 2500]
    ]
    assert account(ledger) == {"used": 4, "count missing or unreadable": 1}


def test_parts_without_claims_and_blank_parts():
    ledger = read(
        "part,sold,failed\n10,2024-01,2024-03\n,2024-01,2024-03\n9,2024-02,2024-03\n",
        by="part",
        parts=[2, "9"],
    )
    assert list(ledger.parts) == [2, 9, 10, "(blank)"]
    assert ledger.claims["part"].tolist() == [1, 2, 3]
    assert set(ledger.lots["part"]) == {-1}


def test_lots_belong_to_parts_that_the_sales_name():
    claims = "part,sold,failed\nb,2024-01,2024-03\nb,2024-02,2024-03\n"
    sales = "Part,month,units\nb,2024-01,5\na,2024-02,7\n"
    ledger = read(claims, sales, by="part")
    assert (list(ledger.parts), lots(ledger)) == (["a", "b"], [[0, FEB, FEB, 7], [1, JAN, JAN, 5]])
    assert account(ledger) == {"used": 1, "no sale matches": 1}
    with pytest.raises(DataError, match="parts= names 'c'"):
        read(claims, sales, by="part", parts=["c"])


@pytest.mark.parametrize("dropped", [["vin"], ["model", "sold"]])
def test_each_part_has_the_lots_of_its_model(dropped):
    sales = pd.DataFrame(
        {"vin": [1, 2, 3, 4], "model": [*"XXYY"], "sold": ["2024-01"] * 2 + ["2024-02"] * 2}
    )
    claims = sales.iloc[[0, 1, 2]].assign(part=[*"aba"], failed="2024-03").drop(columns=dropped)
    ledger = read(claims, sales.iloc[[0, 1, 2, 3]], by=["model", "part"])
    assert list(ledger.parts) == [("X", "a"), ("X", "b"), ("Y", "a")]
    assert lots(ledger) == [[0, JAN, JAN, 2], [1, JAN, JAN, 2], [2, FEB, FEB, 2]]


@pytest.mark.parametrize(
    ("claims", "sales"),
    [
        (
            "built,sold,failed\n2024-01-03,2024-02-02,2024-03-09\n",
            "production month,units\n2024-01,3\n",
        ),
        ("built,sold,failed\n2024-01-03,2024-02-02,2024-03-09\n", "date,units\n2024-01-03,3\n"),
        (
            "ship date,sold,failed\n2024-01-03,2024-02-02,2024-03-09\n",
            "ship date,units\n2024-01,3\n",
        ),
        (
            "vin,sold,failed\nA,2024-02-02,2024-03-09\n",
            "vin,shipped\nA,2024-01-03\nB,2024-01-04\nC,2024-01-04\n",
        ),
        (
            "vin,failed\nA,2024-03-09\n",
            "vin,shipped,sold\nA,2024-01-03,2024-02-02\nB,2024-01-04,\nC,2024-01-04,\n",
        ),
        ("built,sold,failed\n2024-01-03,2024-02-02,2024-03-09\n2024-01-04,,\n2024-01-04,,\n", None),
    ],
)
def test_sale_dates_known_only_for_claims(claims, sales):
    ledger = read(claims, sales, **{"built": "date"} if sales and sales.startswith("date") else {})
    assert (ledger.sale_dates, ledger.has_build_dates) == ("claims", True)
    assert (keys(ledger), lots(ledger)) == ([[0, JAN, FEB, MAR, MAR, 2]], [[-1, JAN, -1, 3]])
    assert not ledger.provenance.cautions


def test_ages_from_the_build_get_a_serious_caution_and_no_limit():
    ledger = read("built,failed\n2024-01-03,2024-06-09\n", warranty_months=2)
    assert (ledger.sale_dates, keys(ledger)) == ("none", [[0, JAN, JAN, JUN, JUN, 6]])
    (caution,) = ledger.provenance.cautions
    assert is_serious(caution)
    assert "wait at the dealer" in caution


def test_a_build_date_that_the_sales_lack_is_unused():
    ledger = read("built,sold,failed\n2023-01-03,2024-02-02,2024-03-09\n")
    assert (ledger.has_build_dates, keys(ledger)) == (False, [[0, FEB, FEB, MAR, MAR, 2]])


def test_claims_by_sale_and_sales_by_shipment_are_questioned():
    sales = "ship date,units\n2024-01,3\n"
    assert "different events" in read(ONE, sales).provenance.cautions[0]
    assert not read(ONE, sales, shipped="sold").provenance.cautions
    assert not read(ONE.replace("sold", "ship date"), sales).provenance.cautions


def test_one_table_of_all_units():
    table = "model,part,sold,failed\nX,a,2024-01-05,2024-02-02\nX,,2024-01-06,\nY,,2024-01-07,\n"
    assert lots(read(table, None, by="part")) == [[-1, JAN, JAN, 3]]
    ledger = read(table, None, by="model")
    assert (lots(ledger), account(ledger)) == ([[0, JAN, JAN, 2], [1, JAN, JAN, 1]], {"used": 1})
    assert "Every row is a claim" in read(ONE, None).provenance.cautions[0]


@pytest.mark.reference
@skip_without_reference
def test_weibulltools_vehicles():
    path = REFERENCE / "weibulltools_23_vehicles.csv"
    ledger = read_ledger(path, cutoff="2015-12-31")
    rows = pd.read_csv(path, parse_dates=[0, 1, 2, 3]).dropna()
    yearly = rows["mileage"] * 365 / (rows["repair_date"] - rows["registration_date"]).dt.days
    assert (ledger.sale_dates, ledger.lots["units"].sum(), account(ledger)) == (
        "claims",
        23,
        {"used": 12},
    )
    assert ledger.claims["log_rate"].sum() == pytest.approx(np.log(yearly / 12).sum())
    assert not ledger.provenance.cautions


@pytest.mark.parametrize(
    ("last", "cutoff"),
    [
        ("2024-05-28", "2024-05-31"),
        ("2024-05-12", "2024-05-12"),
        ("2042-05-12", "2024-05-10"),
        ("2024-06-20", "2024-05-10"),
    ],
)
def test_the_cutoff_follows_the_last_report(last, cutoff):
    days = pd.date_range(end="2024-05-26" if last[-2:] == "28" else "2024-05-10", periods=80)
    claims = pd.DataFrame({"sold": "2024-01-15", "failed": [*days.strftime("%F"), last]})
    ledger = read_ledger(claims, MONTHLY)
    assert np.datetime64(int(ledger.cutoff), "D") == np.datetime64(cutoff)
    assert account(ledger).get("after the cut-off", 0) == (last > cutoff)
    (caution,) = ledger.provenance.cautions
    assert isinstance(caution, Limitation)
    assert cutoff in caution


def test_every_format_gives_the_same_ledger(tmp_path):
    claims, sales = fleet(1, 200, 500)
    options = {"by": "part", "cutoff": "2024-12-31"}
    expected = read_ledger(claims, sales, **options)
    assert not expected.provenance.cautions
    sales.to_parquet(tmp_path / "sales.parquet")
    (tmp_path / "claims").mkdir()
    for quarter, some in claims.groupby(claims["booked"].dt.to_period("Q")):
        some.to_csv(
            tmp_path / "claims" / f"{quarter}.csv", index=False, date_format="%d/%m/%Y %H:%M"
        )
    with pd.ExcelWriter(book := tmp_path / "book.xlsx", engine="xlsxwriter") as writer:
        claims.to_excel(writer, sheet_name="claims", index=False)
        sales.to_excel(writer, sheet_name="sales", index=False)
    zoned = claims.assign(
        failed=claims["failed"].dt.tz_localize("Asia/Tokyo"), sold=claims["sold"].dt.date
    )
    for ledger in (
        read_ledger(tmp_path / "claims", tmp_path / "sales.parquet", **options),
        read_ledger(book, sheet="claims", sales_sheet="sales", **options),
        read_ledger(pa.table(claims), sales.set_index("vin"), **options),
        read_ledger(
            zoned.astype({"part": "category"}),
            sales.convert_dtypes(dtype_backend="pyarrow"),
            **options,
        ),
    ):
        assert_same(ledger, expected)


def test_sales_as_a_series_by_month():
    sales = pd.Series([5, 6], pd.period_range("2024-01", periods=2, freq="M", name="month"))
    assert lots(read(ONE, sales)) == [[-1, JAN, JAN, 5], [-1, FEB, FEB, 6]]


def test_no_claims_yet():
    ledger = read(pd.DataFrame({"part": [], "sold": [], "failed": []}), by="part", parts=["a"])
    assert (account(ledger), len(ledger.claims), list(ledger.parts)) == ({"used": 0}, 0, ["a"])


def test_claims_in_a_frame_beside_a_file_of_sales(tmp_path):
    (path := tmp_path / "sales.csv").write_text(MONTHLY)
    ledger = read(pd.DataFrame({"sold": ["2024-01-15"], "failed": ["2024-03-20"]}), path)
    assert ledger.provenance.describe().startswith("Read from claims given in Python and ")
    assert ledger.provenance.source["file"].endswith("sales.csv")
    assert ledger.provenance.source["sha256"].endswith(
        hashlib.sha256(path.read_bytes()).hexdigest()
    )


def test_blank_rows_are_no_claims():
    assert account(read(ONE + ",\n2024-01-16,2024-03-25\n\n\n")) == {"used": 2}


def test_a_label_is_one_part_however_unicode_spells_it():
    rows = [f"2024-01-15,2024-03-2{n},{part}" for n, part in enumerate(["T\u00fcr", "Tu\u0308r"])]
    assert len(read("\n".join(["sold,failed,part", *rows]), by="part").parts) == 1


def test_named_columns_may_hold_spreadsheet_days():
    # 45292 is 2024-01-01.
    sales = "sold,units\n2024-01,9\n"
    ledger = read("sold,failed\n45306,45371\n", sales, shipped="sold", returned="failed")
    assert keys(ledger) == keys(read(ONE, sales))
