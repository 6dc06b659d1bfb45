"""Life tables against the worked example, hand calculations, SciPy and lifelines."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifefit as lf
from lifefit.nonparametric.bathtub import constant_stretches
from lifefit.nonparametric.life_table import life_table
from tests.support import all_printed, cautions_allowed, intervals, right_censored

FAILURES = np.array([78, 21, 19, 17, 16, 14, 13, 12, 11, 10, 9, 8, 7, 16, 19, 16, 10, 3, 1])
WORKED = life_table(FAILURES, width=100, units=300, time_unit="h")


def expected_counts(distribution, edges, n):
    return np.round(n * np.diff(distribution.cdf(edges)))


def test_worked_example():
    table = WORKED.table
    assert list(table["reliability"][:4]) == all_printed("0.740000 0.670000 0.606667 0.550000")
    assert list(table["reliability"][-2:]) == all_printed("0.003333 0.000000")
    assert list(table["density"][:3]) == all_printed("0.002600000 0.000700000 0.000633333")
    assert list(table["hazard"][:4]) == all_printed("0.0026000 0.000945946 0.000945274 0.000934066")
    assert list(table["hazard"][-6:]) == all_printed(
        "0.00246154 0.00387755 0.00533333 0.00714286 0.00750000 0.01000000"
    )


def test_worked_bathtub():
    assert WORKED.regions.to_numpy().tolist() == [
        [True, 0, 100],
        [True, 100, 1300],
        [True, 1300, 1900],
    ]
    named = ["early failures"] + ["useful life"] * 12 + ["wear-out"] * 6
    assert list(WORKED.table["region"]) == named
    for text in (repr(WORKED), WORKED._repr_html_()):
        assert "Useful life from 100 to 1,300 h" in text
        assert "300 failures" in text
        assert "90% two-sided" in text


@pytest.mark.parametrize(
    ("side", "alternative"), [("two-sided", "two-sided"), ("lower", "greater"), ("upper", "less")]
)
def test_without_withdrawals_bounds_are_scipys_exact_binomial(side, alternative):
    table = life_table([7, 0, 12, 1], width=2, units=20, confidence=0.95, side=side).table
    for row in table.itertuples():
        for name, k, n, width in (
            ("reliability", row.entering - row.failures, 20, 1),
            ("density", row.failures, 20, 2),
            ("hazard", row.failures, row.entering, 2),
        ):
            exact = stats.binomtest(k, n, alternative=alternative).proportion_ci(0.95)
            ours = [getattr(row, f"{name}_{end}") * width for end in ("lower", "upper")]
            assert ours == pytest.approx(list(exact), abs=1e-9)


def test_withdrawals_count_as_half_by_hand():
    table = life_table([10, 6], withdrawals=[20, 20], edges=[0, 10, 30], units=110).table
    assert list(table["at_risk"]) == [100, 70]
    assert list(table["reliability"]) == pytest.approx([0.9, 0.9 * 64 / 70])
    assert list(table["density"]) == pytest.approx([0.01, 0.9 * 6 / 70 / 20])
    assert list(table["hazard"]) == pytest.approx([0.01, 6 / 70 / 20])


def test_withdrawals_at_the_end_match_lifelines():
    lifelines = pytest.importorskip("lifelines")
    failures, gone = [5, 3, 8, 2], [3, 1, 9, 10]
    ours = life_table(failures, withdrawals=gone, withdrawn="end", width=1, units=41).table
    weights = failures + gone
    theirs = lifelines.KaplanMeierFitter().fit([1, 2, 3, 4] * 2, [1] * 4 + [0] * 4, weights=weights)
    assert list(ours["reliability"]) == pytest.approx(list(theirs.predict([1, 2, 3, 4])))


def test_life_data_are_counted_into_intervals():
    data = lf.LifeData([5, 10, 11, 25, 99], [0, 3, 20, 30, 70], time_unit="h")
    result = life_table(data, edges=[0, 10, 20, 30])
    table = result.table
    assert list(table["failures"]) == [2, 1, 1]
    assert list(table["withdrawals"]) == [2, 1, 1]
    # Suspended at 0: never at risk. At 3: half. On an edge: the whole interval.
    assert list(table["at_risk"]) == [8.5, 6, 4]
    assert "2 still working at 30 h" in repr(result)


def test_a_frame_of_inspections_gives_the_table_of_its_counts():
    starts = 100.0 * np.arange(19)
    frame = pd.DataFrame({"lower": starts, "upper": starts + 100, "count": FAILURES})
    pd.testing.assert_frame_equal(life_table(frame, width=100).table, WORKED.table)


def test_rounding_does_not_move_an_age_across_an_edge():
    table = life_table(lf.LifeData([0.3, 0.9, 2.1], [0.6]), width=0.3).table
    assert list(table["failures"]) == [1, 0, 1, 0, 0, 0, 1]
    assert table["at_risk"][1] == 3


def test_a_test_stopped_inside_an_interval_shows_no_false_region():
    edges = np.array([0, 100, 200, 300, 310])
    counts = expected_counts(stats.expon(scale=1000), edges, 1e5)
    data = right_censored([*edges[1:], 310], [1, 1, 1, 1, 0], count=[*counts, 1e5 - counts.sum()])
    result = life_table(data, width=100)
    assert list(result.table["end"]) == [100, 200, 300, 310]
    assert list(result.regions["found"]) == [False, True, False]
    with pytest.warns(lf.LifefitWarning, match="from 300 to 400 lie towards one end"):
        life_table(data, edges=[0, 100, 200, 300, 400])


def test_nothing_is_said_where_no_unit_is_left():
    table = life_table([1, 0], withdrawals=[4, 0], width=1, units=5).table
    assert table.iloc[1][["reliability", "density", "hazard", "reliability_upper"]].isna().all()
    spent = life_table([5, 0], width=1, units=5).table.iloc[1]
    assert spent["reliability"] == 0
    assert np.isnan(spent["hazard"])


@pytest.mark.parametrize(
    ("beta", "found"),
    [(0.6, [True, True, False]), (1, [False, True, False]), (3, [False, True, True])],
)
def test_regions_follow_the_shape_of_a_weibull(beta, found):
    edges = np.linspace(0, 1.5, 16)
    counts = expected_counts(stats.weibull_min(beta), edges, 500)
    result = life_table(counts, edges=edges, units=500)
    assert list(result.regions["found"]) == found
    assert ("No early failures found" in result.conclusion) == (not found[0])
    assert ("No wear-out found" in result.conclusion) == (not found[2])


def test_a_hazard_that_always_rises_has_no_useful_life():
    counts = expected_counts(stats.weibull_min(3), np.linspace(0, 1, 11), 1e9)
    result = life_table(counts, width=0.1, units=10**9)
    assert list(result.regions["found"]) == [False, False, True]
    assert "No useful life found" in result.conclusion


def test_unequal_widths_do_not_make_regions_of_a_constant_hazard():
    edges = np.array([0, 0.01, 0.1, 0.2, 1, 1.5, 4])
    result = life_table(expected_counts(stats.expon, edges, 1e9), edges=edges, units=10**9)
    assert list(result.regions["found"]) == [False, True, False]


def test_the_rate_of_a_stretch_is_scipys_maximum():
    n, d, width = np.array([50.0, 45, 30]), np.array([5.0, 15, 20]), np.array([1.0, 3, 9])
    cuts, rates = constant_stretches(n, d, width)
    best = optimize.minimize_scalar(
        lambda rate: -stats.binom.logpmf(d, n, -np.expm1(-rate * width)).sum(), bounds=(0.01, 1)
    )
    assert list(cuts) == [0, 3]
    assert rates[0] == pytest.approx(best.x, rel=1e-4)


def test_a_hump_is_not_called_a_bathtub():
    with pytest.warns(lf.LifefitWarning, match="not a bathtub"):
        result = life_table([5, 5, 5, 200, 200, 40, 40], width=1, units=5000)
    assert not result.regions.loc["wear-out", "found"]
    assert len(result.warnings) == 1


@cautions_allowed
def test_noise_seldom_makes_a_region():
    rng = np.random.default_rng(0)
    shares = np.diff(stats.expon.cdf([*np.linspace(0, 2, 13), np.inf]))
    tables = [life_table(c[:-1], width=1, units=200) for c in rng.multinomial(200, shares, 300)]
    false = [table.regions["found"].tolist() != [False, True, False] for table in tables]
    assert np.mean(false) <= 0.05


def test_no_failures_give_bounds_but_no_regions():
    result = life_table([0, 0], width=1, units=22)
    assert result.table["reliability_lower"][1] == pytest.approx(0.05 ** (1 / 22))
    assert not result.regions["found"].any()
    assert "nothing failed" in result.conclusion


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([3, 4], {"width": 1}, "units=7"),
        ([3, 4], {"units": 9}, "either width"),
        ([3, 4], {"units": 9, "width": 1, "edges": [0, 1, 2]}, "not both"),
        ([3, 4], {"units": 9, "edges": [1, 2]}, "need 3 edges"),
        ([3, 4], {"units": 9, "edges": [0, 2, 2]}, "must rise"),
        ([3, 4], {"units": 6, "width": 1}, "By interval 2"),
        ([3, -4], {"units": 9, "width": 1}, "interval 2 is -4"),
        ([3.5, 4], {"units": 9, "width": 1}, "interval 1 is 3.5"),
        ([3, None], {"units": 9, "width": 1}, "interval 2 is nan"),
        ("log.csv", {"units": 9, "width": 1}, "list of counts"),
        ([3, 4], {"units": 9, "width": 1, "withdrawals": [1]}, "one of each"),
        ([3, 4], {"units": 9, "width": 1, "confidence": 90}, "confidence=0.9"),
        (lf.LifeData([5]), {"width": 1, "units": 9}, "units= goes with"),
        (lf.LifeData([5]), {"edges": [1, 9]}, "start at 0"),
        (lf.LifeData([5]), {"width": 1e-12}, "limited to"),
        (intervals([0, 1], [2, 3]), {"width": 2}, "spans an edge.*turnbull"),
        (right_censored([4, 5], [1, 1], entry=[0, 2]), {"width": 2}, "kaplan_meier"),
    ],
)
def test_bad_input_names_its_remedy(data, options, message):
    with pytest.raises(lf.DataError, match=message):
        life_table(data, **options)


@pytest.mark.parametrize("show", ["hazard", "density", "reliability"])
def test_plot_shows_the_values_and_the_regions(show):
    ax = WORKED.plot(kind=show, title="Pumps")
    assert ax.get_title("left") == "Pumps"
    assert list(ax.lines[0].get_ydata()) == list(WORKED.table[show])
    spans = [tuple(patch.get_data().edges[[0, -1]]) for patch in ax.patches]
    assert spans == [(0, 100), (100, 1300), (1300, 1900)]
