"""Turnbull's estimate against the conditions for a maximum, worked out from the rows alone."""

import numpy as np
import pytest

import lifefit as lf
from lifefit.data.sample import Sample
from lifefit.empirical import span_hazards
from lifefit.empirical.step_curves import Turnbull
from tests.support import cautions_allowed, intervals

pytestmark = cautions_allowed


def inspected(rows, exact, late, widths):
    random = np.random.default_rng(4)
    entry = random.uniform(0, 800, rows) * (random.random(rows) < late)
    life = np.hypot(entry, 1000 * random.weibull(2, rows))
    end = entry + random.uniform(0, 2000, rows)
    width = np.exp(random.uniform(*np.log(widths), rows)) * (random.random(rows) >= exact)
    start = life - width * random.random(rows)
    lower = np.where(life < end, np.maximum(start, entry), end)
    return lower, np.where(life < end, start + width, np.inf), entry


@pytest.mark.parametrize("rows", [40, 1000, 60_000])
@pytest.mark.parametrize(
    ("exact", "late", "widths"),
    [(0, 0, (50, 250)), (0, 0.5, (1, 1000)), (0.02, 0, (50, 250)), (0.4, 0.5, (50, 2000))],
    ids=str,
)
def test_no_age_would_gain_by_more_hazard_and_none_that_holds_any_by_less(
    rows, exact, late, widths
):
    # The Kuhn-Tucker conditions, which suffice since the log-likelihood is concave in the hazards.
    lower, upper, entry = inspected(rows, exact, late, widths)
    table = lf.turnbull(intervals(lower, upper, entry=entry)).table
    table = table[table["probability"] > 0]
    steps, surviving = table.index.to_numpy(), np.append(1, table["estimate"])
    failed = upper < np.inf
    worked = np.where(lower == upper, np.nextafter(lower, 0), lower)
    before, after = (surviving[steps.searchsorted(t[failed], "right")] for t in (worked, upper))
    assert (before > after).all()

    ages = np.union1d(upper[failed], entry[entry > 0])
    ages = ages[ages < steps[-1]]

    def covering(start, end, weights=None):
        first, last = (
            np.bincount(ages.searchsorted(t, "right"), weights, len(ages) + 1) for t in (start, end)
        )
        return np.cumsum(first - last)[:-1]

    gain = covering(worked[failed], upper[failed], after / (before - after))
    excess = (gain - covering(entry, worked)) / np.maximum(covering(entry, upper), 1)
    assert excess.max() < 1e-8
    assert np.abs(excess[np.isin(ages, steps)]).max() < 1e-8


def test_stretches_that_the_data_cannot_tell_apart_are_one_interval():
    # The failure is in (0, 10]. One other unit is known to survive each of (2, 4] and (6, 8], and
    # two every other age, so half fail, and the likelihood is the same wherever in those two.
    lower, upper = [0, 10, 2, 6, 10], [10, *[np.inf] * 4]
    curve = lf.turnbull(intervals(lower, upper, entry=[0, 0, 0, 4, 8]))
    assert curve.table["start"].iloc[0] == 2
    expected = [1, np.nan, 0.5]
    assert list(curve.reliability([2, 5, 8])["estimate"]) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("late", [False, True])
def test_climbing_among_fewer_cells_reaches_the_same_maximum(late, monkeypatch):
    random, rows = np.random.default_rng(5), 60_000
    entry = random.uniform(0, 500, rows) * (random.random(rows) < 0.5) * late
    life, width = np.hypot(entry, 1000 * random.weibull(2, rows)), 10 ** random.uniform(0, 3, rows)
    lower = np.maximum(life - width * random.random(rows), entry)
    sample = Sample.of(lower, lower + width, np.ones(rows), entry)
    climbs, within = [], span_hazards._Hazards._within
    monkeypatch.setattr(span_hazards._Hazards, "_within", lambda *a: climbs.append(1) or within(*a))
    narrowed = Turnbull(sample)
    monkeypatch.setattr(span_hazards, "_NARROWINGS", 0)
    plain = Turnbull(sample)
    assert climbs
    np.testing.assert_array_equal(narrowed.end, plain.end)
    assert np.exp(-narrowed.hazard) == pytest.approx(np.exp(-plain.hazard), abs=1e-8)
