"""Groups that only the claims name. Expected values are hand sums, or the simulation's truth."""

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import cautions_allowed, command, row

pytestmark = cautions_allowed
PARTS = {"fan": (0.8, 9000), "pump": (2.0, 1100), "seal": (1.3, 1500)}
CUTOFF = pd.Timestamp("2024-12-31")


@pytest.fixture(scope="module")
def book():
    """Return the claims, the shipments, and each part's claims of the next year."""
    random = np.random.default_rng(1)
    sent = pd.DataFrame({"ship date": pd.date_range("2023-01-15", periods=24, freq="30D")})
    shipped = pd.DatetimeIndex(sent["ship date"].repeat(2000))
    lives = np.array([eta * random.weibull(beta, len(shipped)) for beta, eta in PARTS.values()])
    returned = shipped + pd.to_timedelta(np.ceil(lives.min(axis=0)), "D")
    units = pd.DataFrame({"ship date": shipped, "return date": returned})
    units["part"] = np.array(list(PARTS))[lives.argmin(axis=0)]
    later = units[(returned > CUTOFF) & (returned <= CUTOFF + pd.Timedelta(365, "D"))]
    return units[returned <= CUTOFF], sent.assign(quantity=2000), later["part"].value_counts()


@pytest.fixture(scope="module")
def data(book):
    return lf.LifeData.from_frame(book[0], shipments=book[1], cutoff=CUTOFF)


def test_every_unit_carries_each_part(book, data):
    came, result = book[2].sort_index(), lf.forecast(data, 365, by="part")
    assert list(result["estimate"]) == pytest.approx(list(came), rel=0.06)
    assert row(result.total)[0] == pytest.approx(came.sum(), rel=0.04)
    assert "every unit was taken to be at risk" in result.warnings[0]
    assert f"At risk: {48_000 - len(book[0]):,} units" in " ".join(repr(result).split())
    table = lf.fit_groups(data, "part", horizon=365)
    assert list(table["returns"]) == pytest.approx(list(came), rel=0.06)
    assert list(table["beta"]) == pytest.approx([beta for beta, _ in PARTS.values()], rel=0.05)
    assert set(table["n_units"]) == {48_000}


def test_a_backtest(data):
    result = lf.backtest(data, 180, by="part")
    assert list(result["estimate"]) == pytest.approx(list(result["actual"]), rel=0.12)
    assert result.total["actual"].item() == result["actual"].sum()


def test_the_command_and_its_plots(book, tmp_path):
    book[0].to_csv(tmp_path / "claims.csv", index=False)
    book[1].to_csv(tmp_path / "sent.csv", index=False)
    flags = "--shipments", tmp_path / "sent.csv", "--cutoff", "2024-12-31", "--by", "part"
    files = "--out", tmp_path / "out.csv", "--report", tmp_path / "r.html"
    command("batch", tmp_path / "claims.csv", *flags, *files, "--horizon", 365)
    assert pd.read_csv(tmp_path / "out.csv")["returns"].sum() == pytest.approx(book[2].sum(), 0.04)


def modes(blank=None):
    columns = {"time": [2, 4, 6, 10, 5, 10], "status": [*"FFFSFS"], "count": [1, 1, 1, 97, 1, 49]}
    labels = {"model": [*"XXXXYY"], "cause": ["a", "a", "b", blank, "a", blank]}
    return pd.DataFrame(columns | labels)


@pytest.mark.parametrize("blank", [None, "", "-", "none", "running"])
def test_a_mode_within_each_model(blank):
    table = lf.fit_groups(modes(blank), ["model", "cause"], "exponential")
    # An exponential's mean is the time run, 982 for X and 495 for Y, over the failures.
    assert list(table["b10"] / -np.log(0.9)) == pytest.approx([982 / 2, 982, 495])
    assert list(table["n_units"]) == [100, 100, 50]


def test_units_yet_to_be_shipped_carry_each_part():
    rows = modes().query("model == 'X'")
    now, more = (
        row(lf.forecast(rows, 1, by="cause", fallback=1, future_shipments=units))[0]
        for units in (None, 97)
    )
    assert (now, more) == pytest.approx([97 * 2 / 982, 2 * 97 * 2 / 982], rel=0.005)


def test_a_claim_with_no_part_is_reported():
    rows = modes()
    rows.loc[2, "cause"] = None
    table = lf.fit_groups(rows, "cause", "exponential")
    assert list(table["fit_status"]) == ["ok", "bad_data"]
    assert "blank in row 2" in table["message"].iloc[1]
    assert table["n_units"]["a"] == 150


def test_survivors_that_are_named_in_part_are_ambiguous():
    rows = modes()
    rows.loc[5, "cause"] = "a"
    assert "97 units, are in group (blank)" in lf.fit_groups(rows, "cause").attrs["warnings"][0]
    with pytest.raises(lf.DataError, match="leave the group blank for all the survivors"):
        lf.forecast(rows, 5, by="cause")


def test_one_blank_in_a_small_test_stays_a_bad_row():
    rows = pd.DataFrame({"time": range(1, 6), "status": [*"FFFFS"], "design": [*"AABB", None]})
    table = lf.fit_groups(rows, "design")
    assert (list(table["n_units"]), table["fit_status"].iloc[2]) == ([2, 2, 1], "bad_data")


def test_survivors_under_a_label_that_a_claim_shares_are_cautioned():
    frame = pd.DataFrame({"time": [*range(1, 25), 30], "status": [*"F" * 24, "S"]})
    frame = frame.assign(count=[1] * 24 + [900], part=["fan", "pump"] * 11 + ["unknown"] * 3)
    with pytest.warns(lf.LifefitWarning):
        cautions = lf.forecast(frame, 12, by="part").warnings
    assert cautions[0].startswith("Most survivors, 900 units, are in group unknown")


def test_a_new_design_without_failures_still_has_a_forecast():
    frame = pd.DataFrame(
        {"time": [110, 230, 340, 420, 510, 640, 780, 900, 500], "status": [*"F" * 8, "S"]}
    )
    frame = frame.assign(count=[1] * 8 + [30], design=["old"] * 8 + ["new"])
    with pytest.warns(lf.LifefitWarning):
        assert lf.forecast(frame, 100, by="design").loc["new", "upper"].item() > 0


def test_no_fault_found_in_the_column_of_parts_is_cautioned():
    claims = "shipped,returned,part\n2024-01-05,2024-03-01,pump\n2024-01-05,2024-04-01,NFF\n"
    sent = pd.DataFrame({"shipped": ["2024-01-05"], "quantity": [100]})
    with pytest.warns(lf.LifefitWarning, match="whatever column 'part' says, such as 'NFF'"):
        lf.read(claims, shipments=sent, cutoff="2024-12-31")
