"""A seeded part of the coverage study of regressions and step tests."""

import pytest

from tests.studies import campaigns

pytestmark = pytest.mark.study


@pytest.mark.parametrize(
    "design", ["three factors, 12 units", "a shape for each design, one load effect"]
)
def test_bounds_hold_where_fishers_do_not(design):
    found, _ = campaigns.tallies(design, 100, seed=5)
    # The mean of the eight tails has a standard error of about 1 point.
    assert found["calibrated"].misses.mean() < 8 < found["fisher"].misses.mean()
