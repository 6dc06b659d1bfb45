"""Totals, lines, credits and doubtful costs. Expected values are worked by hand."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from lifefit._cautions import is_serious
from lifefit.cli.warranty import warranty_command
from lifefit.errors import DataError
from tests.support import all_rows
from tests.warranty.reading_support import account, assert_same, fleet, notes, read, reasons

UNITS = "vin,sold\nA,2024-01-15\nB,2024-01-20\nC,2024-02-10\n" + "".join(
    f"U{n},2024-02-11\n" for n in range(20)
)


def claims_with(names, *rows):
    dated = (f"2024-01-15,2024-03-{day},{row}\n" for day, row in enumerate(rows, 10))
    return f"sold,failed,{names}\n" + "".join(dated)


def serious(ledger):
    (caution,) = ledger.provenance.cautions
    assert is_serious(caution)
    return caution


@pytest.mark.parametrize("total", ["Total", "Value", "Total cost", "Amount"])
def test_a_total_is_preferred(total):
    ledger = read(claims_with(f"Labour cost,Material,{total}", "40,60,100", "10,,10", "5,7,12"))
    assert (ledger.claims["cost"].sum(), ledger.provenance.cautions) == (122, ())


def test_a_total_by_name_alone():
    ledger = read(claims_with("Labour cost,Total", "40,100", "10,15"))
    assert (ledger.claims["cost"].sum(), ledger.provenance.cautions) == (115, ())


def test_other_columns_of_costs_are_questioned_or_added_up():
    claims = claims_with("Labour cost,Material", "40,60", "10,", ",", "3,open")
    assert "cost=['Labour cost', 'Material']" in serious(read(claims))
    assert not read(claims, cost="Labour cost").provenance.cautions
    ledger = read(claims, cost=["labour cost", "Material"])
    assert ledger.claims[["count", "costed", "cost"]].sum().tolist() == [4, 2, 110]
    assert ledger.provenance.options["cost"] == ["Labour cost", "Material"]


@pytest.mark.parametrize(("names", "cost"), [(["a", "b"], ["a", "b"]), (["none"], False)])
def test_the_flag_may_be_repeated(names, cost, monkeypatch, tmp_path):
    def stop(*_, **options):
        raise LookupError(options["cost"])

    monkeypatch.setattr("lifefit.warranty.book.read", stop)
    (path := tmp_path / "claims.csv").write_text(claims_with("a,b", "1,2"))
    result = CliRunner().invoke(warranty_command, [str(path), *(f"--cost={n}" for n in names)])
    assert result.exception.args == (cost and tuple(cost),)


def test_a_materials_code_is_no_cost():
    ledger = read(claims_with("Cost,Material,Labour hours", "40.5,100234,1.5", "10,100777,2"))
    assert (ledger.claims["cost"].sum(), ledger.provenance.cautions) == (50.5, ())


def test_other_columns_take_no_list():
    with pytest.raises(DataError, match="usage= takes the name of one column"):
        read(claims_with("km,miles", "1,2"), usage=["km", "miles"])


def test_zeros_in_the_last_months_are_not_yet_costed():
    days = pd.date_range("2024-03-01", "2024-06-30")
    claims = pd.DataFrame({"sold": "2024-01-15", "failed": days, "cost": 10.0})
    claims.loc[3, "cost"] = claims.loc[days >= "2024-06-01", "cost"] = 0
    ledger = read(claims)
    assert ledger.claims[["count", "costed", "cost"]].sum().tolist() == [122, 92, 910]
    assert "from 2024-06 on, so 30 such claims" in serious(ledger)
    assert "Taken as free: 1 claim " in notes(ledger)
    ledger = read(claims.assign(cost=np.arange(122) % 2))
    assert (ledger.claims["costed"].sum(), ledger.provenance.cautions) == (122, ())
    assert "Taken as free: 61 claims" in notes(ledger)


def test_a_placeholder_cost_is_named_and_kept():
    ledger = read(claims_with("cost", 100, 250, 9999999, 80, 900))
    assert "9,999,999 in row 4" in serious(ledger)
    assert ledger.claims["cost"].sum() == 10_001_329
    assert not read(claims_with("cost", 100, 250, 12000, 80, 900)).provenance.cautions


def test_credits_are_no_claims():
    claims = """claim,vin,part,failed,booked,cost
1,A,pump,2024-02-01,2024-02-05,100
2,A,seal,2024-02-01,2024-02-05,100
1,A,pump,2024-02-01,2024-02-05,100
3,A,pump,,2024-03-05,-100
4,B,pump,2024-02-01,2024-02-05,-70
5,B,pump,2024-03-01,2024-03-05,70
6,C,pump,2024-03-01,2024-03-05,30
7,C,pump,2024-03-01,2024-07-05,-30
"""
    claims += "".join(f"1{n},U{n},fan,2024-03-01,2024-03-05,1\n" for n in range(20))
    ledger = read(claims, UNITS, by="part")
    assert ledger.account.to_dict("split")["data"] == [
        [23, 220],
        [1, 100],
        [2, 0],
        [1, -70],
        [1, -30],
    ]
    assert reasons(ledger) == {
        2: "duplicate",
        4: "reversed",
        5: "reversed",
        6: "credit note",
        9: "after the cut-off",
    }
    assert "1 credit note for 70" in ledger.provenance.cautions[0]


def test_a_claim_that_is_booked_anew_counts_once():
    rows = "".join(f"1,A,2024-02-01,{cost}\n" for cost in (100, -100, 100, -0.5))
    ledger = read("claim,vin,failed,cost\n" + rows, UNITS)
    assert account(ledger) == {"used": 1, "reversed": 2, "credit note": 1}
    assert (ledger.claims["cost"].sum(), ledger.provenance.cautions) == (100, ())


LINES = """claim,vin,failed,booked,line,cost
1,A,2024-02-01,2024-02-05,labour,40
1,A,2024-02-01,2024-02-05,material,60
2,B,2024-02-01,2024-02-05,labour,5
2,B,2024-02-01,2024-02-05,material,5
"""


def test_a_claims_lines_are_joined():
    ledger = read(LINES, UNITS)
    assert ledger.claims[["count", "cost", "cost_squared"]].sum().tolist() == [2, 110, 10_100]
    assert account(ledger) == {"used": 2, "further line of a claim": 2}
    assert (ledger.account["cost"].tolist(), ledger.provenance.cautions) == ([110, 0], ())
    copied = read(LINES + "1,A,2024-02-01,2024-02-05,material,60\n", UNITS)
    assert copied.account["cost"].tolist() == [110, 0, 60]
    credited = read(LINES + "3,A,2024-02-01,2024-03-05,all,-100\n", UNITS)
    assert credited.account.loc["used"].tolist() == [1, 10]


def test_a_line_that_is_booked_later_may_be_a_correction():
    ledger = read(LINES + "2,B,2024-02-01,2024-03-05,labour,15\n", UNITS)
    assert serious(ledger).startswith("12.0% of the cost is on rows")


@pytest.mark.parametrize("label", ["Total", "Grand total:", ""])
def test_a_row_of_totals_is_in_no_account(label):
    ledger = read(claims_with("cost", 10, 20, 40) + f"{label},,70\n")
    assert (ledger.account.to_numpy().tolist(), reasons(ledger)) == ([[3, 70]], {})
    assert "1 row of totals" in notes(ledger)
    assert not ledger.provenance.cautions


def test_dask_gives_the_same_ledger():
    claims, units = fleet(7, 300, 900)
    claims["claim"] = claims.index + 1
    claims.loc[claims["booked"] > "2024-06-30", "cost"] = 0
    claims.loc[claims["booked"].idxmin(), "cost"] = 9_999_999
    claims.loc[::7, "part"] = claims["part"].str.upper()
    early = claims[claims["cost"].between(1, 9999)]
    more = [early[:30].assign(cost=3.0), early[30:50].assign(cost=-early["cost"])]
    more += [early[50:52].assign(cost=-1.0), pd.DataFrame({"part": ["Total"], "cost": 5.0})]
    claims = all_rows(claims, *more).drop(columns=["vin", "built"])
    sales = units.groupby(units["sold"].dt.strftime("%Y-%m")).size().reset_index(name="units")
    sales = pd.concat([sales[:-2], sales[2:8]], ignore_index=True)
    options = {"by": "part", "cutoff": "2024-12"}
    expected = read(claims, sales, **options)
    ledger = read(dd.from_pandas(claims, 3), dd.from_pandas(sales, 2), **options)
    assert_same(ledger, expected)
    assert account(ledger).keys() > {"reversed", "credit note", "further line of a claim"}
    assert (reasons(ledger), notes(ledger)) == (reasons(expected), notes(expected))
    assert ledger.provenance.cautions == expected.provenance.cautions
    for words in ("repeats were left out", "sales end", "not yet costed", "9,999,999"):
        assert words in " ".join(ledger.provenance.cautions)
