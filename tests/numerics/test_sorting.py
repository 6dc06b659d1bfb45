"""The radix ranking of ages, against NumPy's ``unique``."""

import numpy as np
import pytest

from lifefit._numerics.sorting import distinct, sort_in_place

LIVES = np.random.default_rng(1).weibull(2, 30_000)
AGES = {
    "plain": LIVES,
    "rounded": LIVES.round(3),
    "stopped early": np.minimum(LIVES, 0.1),
    "near ties": np.append(1 + 1e-13 * LIVES, 1e9),
    "a narrow range": 1 + 1e-13 * LIVES,
    "extremes": np.append(LIVES, [0, -0.0, 5e-324, 1e308, np.inf, np.inf]),
    "either sign": LIVES - 1,
    "all negative": -LIVES,
    "whole numbers": (1e4 * LIVES).astype(int),
}


@pytest.mark.parametrize("ages", AGES.values(), ids=AGES)
def test_distinct_ages_and_their_places(ages):
    for found, expected in zip(distinct(ages), np.unique(ages, return_inverse=True), strict=True):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("ages", [*AGES.values(), np.ones(30_000)], ids=[*AGES, "all alike"])
def test_sorting_in_buckets(ages):
    keys = np.tile(ages, 3).view(np.uint64)
    expected = np.sort(keys)
    sort_in_place(keys)
    np.testing.assert_array_equal(keys, expected)
