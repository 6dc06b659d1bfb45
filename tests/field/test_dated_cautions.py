"""Dated records whose returns stop early, come late or are listed twice."""

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.studies.pooling import dated_returns, records_cautioned
from tests.support import all_rows

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")


def _read(claims, sent, cutoff="2024-12-31", **options):
    return lf.LifeData.from_frame(claims, shipments=sent, cutoff=cutoff, **options)


@pytest.fixture
def fleet():
    return dated_returns(1.5, 300, np.random.default_rng(1))


@pytest.mark.parametrize("by", [None, "part"])
def test_a_cutoff_long_after_the_last_return_is_the_first_caution(fleet, by):
    claims, sent = (pd.concat([t.assign(part="a"), t.assign(part="b")]) for t in fleet)
    gap = (pd.Timestamp("2025-06-30") - claims["returned"].max()).days
    assert not lf.forecast(_read(claims, sent), 365, by=by).warnings
    first = lf.forecast(_read(claims, sent, "2025-06-30"), 365, by=by).warnings[0]
    assert first.startswith(f"No return came in the last {gap} days")
    assert "cutoff=" in first


def test_claims_that_reach_the_books_late_get_a_caution():
    claims, sent = dated_returns(1.5, 1000, np.random.default_rng(1), lag=30)
    came = (claims["returned"] >= "2024-12-01").sum()
    first = lf.forecast(_read(claims, sent), 365).warnings[0]
    assert first.startswith(f"Only {came} returns came in the last 30 days")


def test_returns_that_end_with_the_warranty_are_not_missing(fleet):
    claims, sent = fleet
    claims = claims[(claims["returned"] - claims["shipped"]).dt.days <= 365]
    for warranty in (None, 365):
        found = lf.forecast(_read(claims, sent), 90, warranty=warranty).warnings
        assert not any("cut-off" in text for text in found)


def test_one_repeated_claim_number_is_enough(fleet):
    claims = fleet[0].assign(claim_no=lambda table: [f"C{row}" for row in table.index])
    claims = pd.concat([claims, claims[:1]], ignore_index=True)
    data = _read(claims, fleet[1])
    assert f"1 row of {len(claims)}, in row {len(claims) - 1}." in data.warnings[0]
    assert data.n_failures == len(claims)
    assert not _read(claims, fleet[1], independent=True).warnings


def test_rows_with_no_number_must_repeat_beyond_chance(fleet):
    claims, sent = fleet
    assert "than chance" in _read(pd.concat([claims, claims[::4]]), sent).warnings[0]
    units = all_rows(claims, claims[::4], sent[["shipped"]])
    assert "than chance" in lf.LifeData.from_frame(units, cutoff="2024-12-31").warnings[0]
    dense, sent = dated_returns(1.5, 20_000, np.random.default_rng(1))
    dense = dense.assign(note=(dense["returned"] - dense["shipped"]).astype(str))
    assert dense.duplicated().mean() > 0.2
    assert not any("repeat" in text for text in _read(dense, sent).warnings)
    assert any("repeat" in text for text in _read(pd.concat([dense, dense]), sent).warnings)


def test_sound_fleets_seldom_get_a_caution():
    assert records_cautioned("none", 100, 60) <= 5
