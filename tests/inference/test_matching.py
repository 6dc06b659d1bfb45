"""Calibrated bounds under every design: their derivation, and what must not move them."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import lifefit as lf
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.drift import information_drift
from lifefit.estimation.likelihood import Likelihood
from tests.studies import accelerated, coverage, designs, ratios
from tests.support import cautions_allowed, row

FIVE = [412, 608, 755, 930, 1290]
SEED = 2026


def ends(data, dist="weibull", unit=1.0):
    fit = lf.fit(data, dist)
    lives = fit.b_life([1, 10]).to_numpy()[:, 1:] / unit
    return [
        *lives.ravel(),
        *row(fit.reliability(300 * unit))[1:],
        *row(fit.param_bounds(), int(dist != "weibull"))[1:],
    ]


def text(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize(
    "design",
    [
        "weibull, complete, 5 units",
        "lognormal, complete, 5 units",
        "weibull, sudden death, 4 sets of 8",
        "weibull, stopped at a time, 5 of 1,000",
        "weibull, field, 20 of 600",
        "weibull, late entry, 8 of 8",
        "weibull, 5 inspections, 8 of 20",
        "weibull, one inspection each, 15 of 50",
        "beta 4, 2 old units, 7 of 152",
        "beta 0.7, early suspensions, 6 of 34",
    ],
)
@pytest.mark.study
def test_default_bounds_hold_their_confidence(design):
    missed = coverage.tallies(design, 1500, SEED, ["calibrated"])["calibrated"].misses
    assert missed.max() < 8
    assert missed.sum(axis=0).min() > 5


def test_pivotal_bounds_hold_theirs():
    """Without the shorter waits before a stopping time, the second design misses 8.6%."""
    for design in ("weibull, stopped at failure 5 of 20", "weibull, stopped at a time, 5 of 1,000"):
        found = coverage.tallies(design, 3000, SEED, ["calibrated"], "rrx")
        assert found["calibrated"].misses.max() < 8


def test_other_bounds_would_fail_that_test():
    found = coverage.tallies("beta 0.7, early suspensions, 6 of 34", 1000, SEED)
    assert found["fisher"].misses.max() > 18
    assert found["likelihood"].misses.max() > 11


@pytest.mark.study
def test_accelerated_tests_and_ratios_hold_theirs():
    """With 150 samples, chance alone takes a true 5% to 10% once in 100 times."""
    found = accelerated.tallies("Weibull, stopped at a time, 8 of 15", 150, SEED, ["calibrated"])[0]
    assert found["calibrated"].misses.max() < 10
    found = ratios.tallies("complete, 4 and 20", 150, SEED)
    assert found["calibrated"].misses.max() < 10 < found["fisher"].misses.max()


def test_sudden_death_is_a_complete_test_of_the_minima():
    """The least of 8 Weibull lives is a Weibull. 5.8 is the conditional bound on those four."""
    firsts = [120, 210, 340, 480]
    fit = lf.fit(lf.LifeData(firsts, firsts * 7))
    assert row(fit.b_life(1))[1] == pytest.approx(5.8, abs=0.05)
    minima = lf.fit(lf.LifeData(firsts)).b_life(100 * (1 - 0.99**8))
    assert row(fit.b_life(1)) == pytest.approx(row(minima), 1e-4)
    assert fit.stopped == "failure"


@cautions_allowed
@pytest.mark.parametrize("dist", ["lognormal", "loglogistic", "normal"])
def test_more_confidence_never_narrows_a_bound_from_few_failures(dist):
    # Far in the tail the search once stopped at a false root, in one bound of twenty at 99.9%.
    lives = np.random.default_rng(0).weibull(2, (60, 6, 4))
    ages = np.broadcast_to(lives.min(axis=2, keepdims=True), lives.shape)
    status = np.where(lives == ages, "F", "S").ravel()
    frame = pd.DataFrame({"set": np.arange(60).repeat(24), "time": ages.ravel(), "status": status})
    upper = [
        lf.fit_groups(frame, "set", dist, percent=0.01, confidence=level)["b0.01_upper"]
        for level in (0.99, 0.998, 0.999, 0.9999)
    ]
    assert (np.diff(upper, axis=0) > 0).all()


def test_suspensions_at_age_one_change_nothing():
    """96.2 is Lawless's conditional bound on the five failures alone."""
    assert row(lf.fit(lf.LifeData(FIVE, [1] * 50)).b_life(10))[1] == pytest.approx(96.2, abs=0.05)


@cautions_allowed
@given(
    design=st.sampled_from([name for name in designs.DESIGNS if "6,000" not in name]),
    dist=st.sampled_from(["weibull", "lognormal"]),
    seed=st.integers(0, 10**6),
    unit=st.sampled_from([1 / 8760, 0.37, 3600.0]),
)
def test_only_the_information_in_the_rows_moves_a_bound(design, dist, seed, unit):
    random = np.random.default_rng(seed)
    rows = designs.DESIGNS[design](designs.TRUTHS[dist], 1, random)
    columns = {"lower": rows.lower, "upper": rows.upper, "count": rows.count, "entry": rows.start}
    frame = pd.DataFrame(columns)
    try:
        expected = ends(frame, dist)
    except lf.NoEstimateError:
        return
    repeated = frame.loc[frame.index.repeat(frame["count"])].assign(count=1)
    scaled = frame * [unit, unit, 1, unit]
    assert ends(repeated.sample(frac=1, random_state=seed), dist) == pytest.approx(expected, 1e-4)
    assert ends(scaled, dist, unit) == pytest.approx(expected, 1e-4)
    tiny = lf.fit(frame, dist).distribution.ppf(1e-12)
    idle = pd.DataFrame({"lower": [tiny], "upper": np.inf, "count": 50, "entry": 0.0})
    assert ends(pd.concat([frame, idle], ignore_index=True), dist) == pytest.approx(expected, 0.01)


def test_a_time_stop_in_a_large_fleet_gives_the_exact_bounds_on_beta():
    """Given their count, 2 beta sum(log(stop / t)) is chi-squared on 2r (Crow 1974)."""
    fit = lf.fit(lf.LifeData(FIVE, [1500] * 100_000))
    exact = stats.chi2.ppf([0.05, 0.95], 10) / (2 * np.log(1500 / np.array(FIVE)).sum())
    assert row(fit.param_bounds())[1:] == pytest.approx(exact, 2e-3)


def test_a_known_shape_in_a_large_fleet_gives_jeffreys_interval_for_a_count():
    """Chi-squared on 2r + 1 (Brown, Cai and DasGupta 2003)."""
    fit = lf.fit(lf.LifeData(FIVE, [1500] * 100_000), "exponential")
    expected = stats.chi2.ppf([0.05, 0.95], 11) / (2 * (sum(FIVE) + 1.5e8))
    assert row(fit.param_bounds())[1:] == pytest.approx(expected, 1e-3)


def test_late_entry_costs_the_exponential_nothing():
    """It has no memory, so the bounds are chi-squared on 2r, from the time watched."""
    frame = pd.DataFrame({"lower": FIVE, "upper": FIVE, "entry": [400, 100, 700, 0, 900]})
    expected = stats.chi2.ppf([0.05, 0.95], 10) / (2 * (sum(FIVE) - 2100))
    assert row(lf.fit(frame, "exponential").param_bounds())[1:] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize(
    ("dist", "errors"), [("weibull", stats.gumbel_l), ("lognormal", stats.norm)]
)
@pytest.mark.parametrize("design", ["time stop", "inspections", "late entry"])
def test_drift_is_how_the_expected_information_moves_with_the_fixed_ages(dist, errors, design):
    """The information is summed here from SciPy's distributions, with scores by differences."""
    a, b, h = 0.3, 1.4, 1e-4
    fixed = np.array(
        {"time stop": [0.4], "inspections": [-0.5, 0.1, 0.6], "late entry": [-0.6, 0.7]}[design]
    )
    late = design == "late entry"

    def cells(ages):
        """Return each outcome's ends in log time, and its log chance at any a and b."""
        nodes, weights = special.roots_legendre(200)
        start = ages[0] if late else -25.0
        y, width = start + (ages[-1] - start) * (nodes + 1) / 2, (ages[-1] - start) * weights / 2
        edges = np.array([-np.inf, *ages])
        low, high = (edges[:-1], edges[1:]) if design == "inspections" else (y, y)

        def log_chance(a, b):
            failed = errors.logpdf(b * y - a) + np.log(b * width)
            if design == "inspections":
                failed = np.log(np.diff(errors.cdf(b * edges - a)))
            return np.append(failed, errors.logsf(b * ages[-1] - a)) - errors.logsf(b * start - a)

        return np.append(low, ages[-1]), np.append(high, np.inf), log_chance

    def information(ages):
        log_chance = cells(ages)[2]
        score = np.array(
            [log_chance(a + da, b + db) - log_chance(a - da, b - db) for da, db in h * np.eye(2)]
        ) / (2 * h)
        return score * np.exp(log_chance(a, b)) @ score.T

    # A change in a or b moves each fixed age's z as these changes in the age itself would.
    moves = 10 * h * np.array([-np.ones_like(fixed), fixed]) / b
    expected = np.stack([information(fixed + m) - information(fixed - m) for m in moves], -1)
    low, high, log_chance = cells(fixed)
    entry = np.full(len(low), np.exp(fixed[0])) if late else None
    sample = Sample.of(np.exp(low), np.exp(high), np.exp(log_chance(a, b)), entry)
    likelihood = Likelihood(FAMILIES[dist], sample, np.zeros(1))
    found = information_drift(
        likelihood, np.array([a]), np.array([b]), np.zeros(len(sample.lower), bool)
    )
    assert found[..., 0] == pytest.approx(expected / (20 * h), rel=1e-3, abs=1e-5)


@cautions_allowed
@pytest.mark.parametrize(
    ("stop", "lowered", "reason"),
    [
        (2000, 10, r"B1 and B10 by up to [\d.]+%: a long wait"),
        (1291, 50, r"B50 and MTTF by up to [\d.]+%: the next failure might"),
    ],
)
def test_a_bound_that_running_longer_has_lowered_is_explained(stop, lowered, reason):
    then = lf.fit(lf.LifeData(FIVE, [1290] * 15))
    now = lf.fit(lf.LifeData(FIVE, [stop] * 15), stopped="time")
    assert row(now.b_life(lowered))[1] < row(then.b_life(lowered))[1]
    for result in (now, lf.analyze(now.data, stopped="time")):
        assert re.search(f"at age 1,290, lowered the lower bound on {reason}", text(result))
        assert "Running on" in " ".join(result.check_requirement(5000, lowered).warnings)
    assert "Running on" not in text(then)


@cautions_allowed
@pytest.mark.parametrize("dist", ["weibull", "gamma"])
def test_a_verdict_that_rests_on_a_stop_logged_late_says_so(dist):
    tied, late = (lf.LifeData([412, 608, 755, 930], [age] * 6) for age in (930, 931))
    least, most = (lf.fit(data, dist).check_requirement(1).lower for data in (tied, late))
    assert lf.fit(late, dist, stopped="failure").check_requirement(1).lower == pytest.approx(
        least, rel=0.01
    )
    assert "stopped just after the failure" in text(lf.fit(late, dist))
    between = (least + most) / 2
    assert "stopped='failure'" in lf.fit(late, dist).check_requirement(between).warnings[0]
    assert not lf.fit(late, dist).check_requirement(0.9 * least).warnings
    assert not lf.fit(late, dist, stopped="time").check_requirement(between).warnings


def test_a_design_that_cannot_show_ageing_says_so():
    entry = [900, 950, 1000, 1020, 1100, 1150]
    lives = [1010, 1500, 1130, 1750, 1210, 1420]
    frame = pd.DataFrame({"lower": lives, "upper": lives, "entry": entry})
    with pytest.warns(lf.LifefitWarning, match="hardly show how failures depend on age"):
        assert row(lf.fit(frame).b_life(10))[1] < 1
    table = lf.fit_groups(
        pd.concat([frame.assign(part="old"), frame.assign(part="new", entry=0)]), "part"
    )
    assert table["message"].str.contains("hardly show").to_dict() == {"old": True, "new": False}


@cautions_allowed
def test_an_accelerated_test_that_cannot_show_ageing_says_so():
    ages = np.array([3500, 2900, 1700, 1400, 980, 1400, 360, 1040, 220, 470, 300, 550])
    failed = np.array([1, 1, 0, 1, 0, 1, 1, 0, 0, 1, 1, 1], dtype=bool)
    rows = {"lower": np.where(failed, 0, ages), "upper": np.where(failed, ages, np.inf)}
    rows |= {"volts": np.repeat([10, 20, 40], 4), "count": np.where(failed, 2, 1)}
    fit = lf.fit_alt(pd.DataFrame(rows), stress={"volts": "power"})
    assert "hardly show how failures depend on age" in " ".join(fit.warnings)


@pytest.mark.parametrize("bounds", ["calibrated", "likelihood"])
def test_a_loglogistic_mean_is_unbounded_where_sigma_may_pass_one(bounds):
    fit = lf.fit([10, 15, 25, 30, 50, 105, 110, 115], "loglogistic", bounds=bounds)
    for confidence, endless in ((0.5, False), (0.99, True)):
        assert (fit.param_bounds(confidence=confidence).loc["sigma", "upper"] > 1) == endless
        assert np.isinf(fit.mttf(confidence=confidence)["upper"].item()) == endless
