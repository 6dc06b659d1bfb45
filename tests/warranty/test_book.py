"""A book's answers, against hand calculations and against what came in simulated fleets."""

import functools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lifefit as lf
from lifefit.cli import main
from tests.studies.warranty import CASES, pooling_errors, simulate
from tests.support import all_rows, cautions_allowed

pytestmark = cautions_allowed
CLAIMS, SALES = lf.datasets.path("warranty/claims"), lf.datasets.path("warranty/sales")


@functools.cache
def example():
    return lf.warranty.read(
        CLAIMS, SALES, cutoff="2025-06-30", by="part", warranty_months=36, usage_limit=60_000
    )


def steady(**options):
    """Two years of 10,000 sales a month. Each month in service brings 100 claims of 50 each."""
    months = pd.period_range("2023-01", "2024-12", freq="M")
    rows = [
        (str(sold), str(sold + age), 50 if age in (0, 12) else 100)
        for sold in months
        for age in range(13)
        if sold + age <= months[-1]
    ]
    claims = pd.DataFrame(rows, columns=["sold", "failed", "claims"])
    claims["cost"] = 50 * claims["claims"]
    sales = pd.DataFrame({"sold": months.astype(str), "quantity": 1_000_000})
    return lf.warranty.read(claims, sales, **{"cutoff": "2024-12-31"} | options)


def test_steady_fleet_by_hand():
    # The last 12 months' units have 11.5, 10.5, ... 0.5 months of warranty left: 72 in all.
    book = steady(warranty_months=12)
    total = book.forecast([1, 12, 24]).total
    assert total["estimate"].tolist() == pytest.approx([1150, 7200, 7200], rel=0.03)
    assert total["cost"].tolist() == pytest.approx(50 * total["estimate"])
    assert book.reserve().total.loc["all", "estimate"] == pytest.approx(360_000, rel=0.02)
    assert book.reserve().total.iloc[0].tolist() == [0] * 6
    assert book.reserve().total.loc["yet to fail"].equals(book.reserve().total.loc["all"])
    assert book.isochrones([3, 6]).iloc[0].tolist() == pytest.approx([0.3, 0.6])
    assert book.b_life(0.06)["estimate"].item() == pytest.approx(6, rel=0.02)
    assert book.warnings == ()
    more = book.forecast(12, future_sales=1_000_000, backtest=False)
    assert more["estimate"].item() == pytest.approx(12 * 1200, rel=0.03)


def test_a_warranty_that_was_not_given_is_found():
    book = steady()
    assert "warranty_months=12" in book.warnings[0]
    assert book.reserve()["claims"].item() == pytest.approx(7200, rel=0.02)


def test_a_cutoff_long_after_the_last_claim_is_named_and_costs_nothing():
    book = steady(warranty_months=12, cutoff="2025-03-31")
    assert "from 2025-01 to 2025-03" in book.warnings[0]
    assert book.reserve()["claims"].item() == pytest.approx(7200, rel=0.02)
    assert book.forecast(1)["estimate"].item() == pytest.approx(850, rel=0.04)


@pytest.mark.study
@pytest.mark.parametrize("case", [c for c in CASES if "hidden" not in c and "parts" not in c])
def test_large_fleets_are_forecast_closely(case):
    # With so many claims, leaving out any of these effects is off by far more than this.
    books = simulate(7, *CASES[case], claims=15_000)
    book = books.read()
    came = [len(books.came(3)), len(books.came(12))]
    found = book.forecast([3, 12], backtest=False).total["estimate"]
    assert found.tolist() == pytest.approx(came, rel=0.08)
    reserve = book.reserve().total.loc["all"]
    assert reserve["estimate"] == pytest.approx(books.later["cost"].sum(), rel=0.08)
    unreported = books.later["failed"] <= books.options["cutoff"]
    assert book.reserve().total["claims"].iloc[0] == pytest.approx(unreported.sum(), rel=0.12)
    if books.change:
        assert book.production_changes["month"].tolist() == [str(books.change)]


@pytest.mark.study
@pytest.mark.parametrize(
    ("life", "kind"),
    [
        ("early", "Weibull"),
        ("both", "early failures and wear-out"),
        ("defective", "a defective fraction"),
    ],
)
def test_the_kind_of_life_is_found(life, kind):
    assert simulate(7, (life,), claims=15_000).read().lives["life"].item() == kind


@pytest.mark.parametrize(
    ("effect", "words"), [("lag", "reported="), ("dealer", "dealer"), ("usage", "usage=")]
)
def test_an_effect_that_the_columns_hide_is_named(effect, words):
    books = simulate(7, (effect,), (effect,), claims=5000)
    book = books.read(usage_limit=60_000) if effect == "usage" else books.read()
    assert words in " ".join(book.forecast(12, backtest=False).warnings)


def test_claims_that_level_off_name_retirement():
    assert "retirement=" in simulate(7, ("defective",)).read().reserve().warnings[0]


@pytest.mark.study
def test_sparse_parts_borrow_strength():
    # The gain is that over fleets: with a long history, even the true prior cuts under a tenth.
    pooled, alone, unpooled = np.mean([pooling_errors(seed) for seed in range(1, 13)], axis=0)
    assert pooled[0] < min(0.8 * unpooled[0], alone[0])
    assert pooled[2:].max() < 0.08


def test_the_example_shows_what_was_put_into_it():
    # datasets/make_warranty.py made these, and 1,913 claims in the year that followed.
    book = example()
    assert book.production_changes[["part", "month"]].to_numpy().tolist() == [
        ["water pump", "2023-09"]
    ]
    assert book.seasons["battery"].idxmax() == "Jan"
    assert "door lock since 2025-04" in book.warnings[0]
    assert book.changes(since="2025-03-31").query("change != ''").index.tolist() == ["door lock"]
    assert book.table["lower"].iloc[-1] < 1913 < book.table["upper"].iloc[-1]
    # The alternator's hazard is 0.006 at 24 months of 1,400 km.
    life = book.b_life(100 * -np.expm1(-0.006), scale="usage").loc["alternator"].iloc[0]
    assert life["estimate"] == pytest.approx(33_600, rel=0.15)


def test_parts_add_up():
    forecast, reserve = example().forecast([3, 12], backtest=False), example().reserve()
    assert isinstance(forecast, lf.Forecast)
    names = ["estimate", "period", "cost"]
    pd.testing.assert_frame_equal(forecast[names].groupby("horizon").sum(), forecast.total[names])
    assert reserve["estimate"].sum() == pytest.approx(reserve.total.loc["all", "estimate"])
    assert reserve.total["estimate"].iloc[:2].sum() == pytest.approx(reserve["estimate"].sum())
    assert example().account["claims"].sum() == len(pd.read_csv(CLAIMS))


def test_backtest_and_pareto_count_what_pandas_counts():
    claims = pd.read_csv(CLAIMS).drop_duplicates().query("failed >= sold")
    then = claims.query("built <= '2024-07-31' < booked")
    last = example().backtest().total.iloc[-1]
    assert [last["actual"], last["actual_cost"]] == pytest.approx([len(then), then["cost"].sum()])
    costs = claims.groupby("part")["cost"].sum().sort_values(ascending=False)
    pd.testing.assert_series_equal(example().pareto()["cost"], costs, check_index_type=False)


def test_backtest_sees_nothing_of_what_came_later():
    books = simulate(7, ("lag",))
    earlier = pd.Timestamp(books.options["cutoff"]) - pd.offsets.MonthEnd(6)
    then = books.read(cutoff=earlier).forecast(6, backtest=False)
    assert books.read().backtest(6)["estimate"].item() == pytest.approx(
        then["estimate"].item(), rel=0.01
    )


def test_a_changed_answer_leaves_the_book_as_it_was():
    reserve = example().reserve()
    reserve["estimate"] = reserve.total["estimate"] = 0.0
    assert example().reserve().total["estimate"].all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda book: book.forecast([12, 3]), "rising whole numbers"),
        (lambda book: book.forecast(1.5), "rising whole numbers"),
        (lambda book: book.forecast(3, future_sales={"horn": 5}), "units a month"),
        (lambda book: book.changes(since="2025-05-12"), "last day of a month"),
        (lambda book: book.changes(since="soon"), "last day of a month"),
        (lambda book: book.changes(since="2025-06-30"), "before the cut-off"),
        (lambda book: book.isochrones(part="hron"), "no part 'hron'"),
        (lambda book: book.backtest(50), "too short"),
    ],
)
def test_bad_questions_are_explained(call, words):
    with pytest.raises(lf.LifefitError, match=words):
        call(example())


def test_command(tmp_path):
    flags = "--cutoff 2025-06-30 --warranty-months 36 --months 3,12 --retirement 12=0.99 --json"
    paths = [CLAIMS, "--sales", SALES, "--out", tmp_path, "--report", tmp_path / "june.pdf"]
    result = CliRunner().invoke(main, ["warranty", *map(str, paths), *flags.split()])
    document = json.loads(result.stdout)
    assert [row["horizon"] for row in document["forecast"]] == [3, 12]
    assert "stops short at 60,000 km" in (tmp_path / "summary.txt").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "set_aside.csv")) == 49
    assert (tmp_path / "june.pdf").read_bytes().startswith(b"%PDF")
    refused = CliRunner().invoke(
        main, ["warranty", str(CLAIMS), "--sales", str(SALES), "--cutoff", "2020-01-31"]
    )
    assert (refused.exit_code, "Traceback" in refused.output) == (1, False)


@pytest.mark.parametrize(
    ("kept", "named"),
    [
        ("failed >= '2023-07'", "2022-01 to 2023-06"),
        ("~failed.between('2023-03', '2023-03-31')", "2023-03,"),
    ],
)
def test_months_missing_from_the_export_are_named_and_cost_nothing(kept, named):
    books = simulate(7, claims=5000)
    book = replace(books, claims=books.claims.query(kept, engine="python")).read()
    forecast = book.forecast(12, backtest=False)
    assert [named in text for text in forecast.warnings] == [True]
    assert forecast["estimate"].item() == pytest.approx(len(books.came(12)), rel=0.05)


@pytest.mark.parametrize("limit", [12, None])
def test_sales_on_the_first_with_claims_on_the_anniversary(limit):
    # Three claims a day for a year from each sale, so 365 * 3 from the units of the first day.
    months = pd.date_range("2023-01-01", "2024-12-01", freq="MS")
    days = [
        (sold, day) for sold in months for day in pd.date_range(sold, sold + pd.DateOffset(years=1))
    ]
    claims = pd.DataFrame(days, columns=["sold", "failed"]).assign(claims=3)
    sales = pd.DataFrame({"sold": months, "quantity": 100_000})
    book = lf.warranty.read(claims, sales, cutoff="2024-12-31", warranty_months=limit)
    later = 3 * (claims["failed"] > "2024-12-31").sum()
    assert book.reserve()["claims"].item() == pytest.approx(later, rel=0.03)


def test_future_sales_run_from_a_cutoff_within_a_month():
    # By hand: each month's units have 100 claims a month, and are sold evenly over 6 months.
    book = steady(warranty_months=12, cutoff="2024-12-03")
    found = [
        book.forecast(6, future_sales=n, backtest=False)["estimate"].item() for n in (None, 1e6)
    ]
    assert found[1] - found[0] == pytest.approx(100 * 6**2 / 2, rel=0.06)


def test_a_new_part_is_not_passed_as_unchanged():
    books = simulate(7)
    last = books.sales.tail(1).assign(part="new")
    start = pd.Timestamp(last["sold"].item())
    flood = pd.DataFrame({"serial": -np.arange(1, 51), "sold": start, "part": "new"})
    flood["failed"] = start + pd.to_timedelta(np.arange(50) % 20, "D")
    claims = all_rows(books.claims.assign(part="old"), flood)
    sales = pd.concat([books.sales.assign(part="old"), last])
    changes = replace(books, claims=claims, sales=sales).read(by="part").changes()
    assert changes["change"].to_dict() == {"new": "new", "old": ""}


def test_lives_are_those_after_a_step():
    # datasets/make_warranty.py: the door lock's hazard is now 4 times 0.01 in 24 months.
    assert example().b_life(1).loc["door lock", "estimate"].item() == pytest.approx(6, rel=0.25)


def test_a_lag_as_long_as_the_history_is_cautioned():
    books = simulate(7, claims=5000)
    late = np.random.default_rng(0).exponential(300, len(books.claims)).round()
    claims = books.claims.assign(booked=books.claims["failed"] + pd.to_timedelta(late, "D"))
    book = replace(books, claims=claims).read(cutoff="2023-03-31")
    assert "longest reporting lags" in " ".join(book.reserve().warnings)
