"""Comparison, sudden-death and accelerated plans. ``study.py`` has the longer simulations."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifefit as lf
from lifefit.comparison.pairs import Terms
from lifefit.data.life_data import sample_of
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.planning import accelerated_test, comparison_test, sudden_death_test
from lifefit.planning.power import tells_apart
from tests.planning import study
from tests.support import cautions_allowed

pytestmark = cautions_allowed
LIFE = lf.Weibull(2, 1000)
BOND = lf.Weibull.from_reliability(0.999, time=183, beta=1.667)
OVEN = {"relation": "arrhenius", "temperature_unit": "C", "use": 50, "highest": 120}
OVEN |= {"units": 300, "duration": 183, "activation_energy": 0.726, "simulations": 99}


def test_a_simulated_comparison_gets_the_verdict_of_compare():
    random, family, verdicts = np.random.default_rng(5), FAMILIES["weibull"], []
    for case in range(12):
        lives = random.weibull([[2], [2 + case % 2 * 3]], (2, 8)) * [[1], [0.5 + case / 4]]
        groups = [study.stopped(row, 1.5) for row in lives]
        pair = lf.compare(dict(zip("AB", groups, strict=True))).pairs.iloc[0]
        fits = estimate(Estimator.of(family), Sample.joined(list(map(sample_of, groups))))
        verdicts.append(
            pair["differs"] and pair["b10_ratio" if pair["own_shapes"] else "ratio"] > 1
        )
        with np.errstate(all="ignore"):
            assert tells_apart(fits, Terms(10, 0.9, family, False)) == verdicts[-1]
    assert 2 < sum(verdicts) < 10


def test_exponential_comparison_against_the_f_test():
    # The ratio of two complete exponential samples' means is F on 2n and 2n degrees of freedom.
    plan = comparison_test(lf.Exponential(0.01), ratio=0.5)
    df = 2 * plan.units
    assert plan.chance >= 0.8
    assert plan.chance == pytest.approx(
        stats.f.sf(stats.f.ppf(0.95, df, df) / 2, df, df), abs=0.025
    )
    assert plan.unit_time == pytest.approx(150 * plan.units, rel=0.02)


def test_a_comparison_that_no_duration_can_make_says_so():
    plan = comparison_test(lf.Exponential(0.01), ratio=1.2, units=5)
    assert plan.chance < 0.2
    assert "No plan was found" in plan.warnings[0]


def test_exponential_sudden_death_against_chi_squared():
    # With g failures, twice the total time over the mean life is chi-squared on 2g.
    plan = sudden_death_test(
        lf.Exponential(1e-3), rigs=6, group_size=6, required=50, simulations=4000
    )
    df = 2 * np.arange(1, 30)
    exact = stats.chi2.sf(stats.chi2.ppf(0.9, df) * 50 / (-1000 * np.log(0.9)), df)
    assert plan.groups == 1 + np.argmax(exact >= 0.8)
    assert plan.chance == pytest.approx(exact[plan.groups - 1], abs=0.02)
    assert plan.duration == pytest.approx(plan.groups * 1000 / 6, rel=0.02)
    assert plan.unit_time == pytest.approx(6 * plan.duration)


def test_sudden_death_on_shared_rigs_against_the_public_fit():
    life, truth = study.pair_of("weibull", 1.7, 1000)
    plan = sudden_death_test(life, rigs=7, group_size=3, groups=7, required=130)

    def met(fit):
        return fit.b_life(10, side="lower")["lower"].item() >= 130

    chance, duration = study.sudden_death(plan, 7, truth, "weibull", met, 300, 6)
    assert plan.units == 21
    assert plan.chance == pytest.approx(chance, abs=0.07)
    assert plan.duration == pytest.approx(duration, rel=0.04)


def test_sudden_death_cautions_beyond_the_lives_that_it_sees():
    plan = sudden_death_test(LIFE, rigs=20, groups=5, percent=50, simulations=99)
    assert "B50 rests on the Weibull" in plan.warnings[0]


def test_adhesive_bond():
    """Meeker and Escobar (1998), chapter 20.

    The planning values and the plans (95 and 120 °C with 212 and 88 units; 78, 98 and 120 °C with
    155, 60 and 84, which leave one unit over) were read in echapter 20 of the R package SMRD. The
    standard errors, the 156, and the 90% failing are recalled from the book, and not checked in it.
    """
    plan = accelerated_test(BOND, **OVEN)
    optimum = plan.levels.loc["optimum"]
    assert list(optimum.index) == [95, 120]
    assert list(optimum["units"]) == pytest.approx([212, 88], abs=1)
    assert optimum["failing"].iloc[1] == pytest.approx(0.9, abs=0.002)
    assert plan.table.loc["optimum", "large_sample_error"] == pytest.approx(0.3794, abs=5e-4)
    # The published compromise is the best with its lowest level at 78 °C, not the best of all.
    held = accelerated_test(
        BOND, **OVEN | {"activation_energy": None}, failing_at_highest=0.9, lowest=78
    )
    assert held.levels.loc["compromise", "units"].to_dict() == {78: 156, 98: 60, 120: 84}
    assert held.table.loc["compromise", "large_sample_error"] == pytest.approx(0.4375, abs=5e-4)
    assert plan.table.loc["compromise", "large_sample_error"] < 0.4


def test_lognormal_eyring_error_against_scipy():
    # The information is the variance of the score, which is here integrated by SciPy.
    life, sigma, levels = lf.Lognormal(11, 0.8), 0.8, {"use": 320, "highest": 400}
    given = OVEN | levels | {"relation": "eyring", "temperature_unit": "K", "duration": 1000}
    plan = accelerated_test(life, **given, percent=1)

    def error(kelvin, units):
        total = np.zeros((3, 3))
        for t, count in zip(kelvin, units, strict=True):
            x = 11604.518 * (1 / t - 1 / 320)
            end = (np.log(1000) - 11 - 0.726 * x + np.log(t / 320)) / sigma
            z = np.linspace(-9, end, 4001)
            scores, last = np.array([z, z * x, z * z - 1]), np.array([1, x, end])
            total += count * integrate.simpson(scores[:, None] * scores * stats.norm.pdf(z), x=z)
            total += count * np.outer(last, last) * stats.norm.pdf(end) ** 2 / stats.norm.sf(end)
        gradient = np.array([1, 0, stats.norm.ppf(0.01)])
        return sigma * np.sqrt(gradient @ np.linalg.solve(total, gradient))

    for name, row in plan.table.iterrows():
        units = plan.levels.loc[name, "units"]
        assert units.sum() == 300
        assert row["large_sample_error"] == pytest.approx(error(units.index, units), rel=1e-5)
    best = optimize.minimize(
        lambda v: error([v[0], 400], [v[1], 300 - v[1]]), [370, 200], method="Nelder-Mead"
    )
    assert plan.table.loc["optimum", "large_sample_error"] == pytest.approx(best.fun, rel=1e-3)


def test_accelerated_chance_against_fit_alt():
    stress = {"relation": "exponential", "use": 0, "highest": 3, "acceleration_factor": np.exp(3)}
    plan = accelerated_test(LIFE, **stress, units=40, duration=110, required=130, simulations=200)
    levels, row = plan.levels.loc["compromise"], plan.table.loc["compromise"]

    def truth_at(load):
        return stats.weibull_min(2, scale=1000 * np.exp(-load))

    how = "weibull", {"load": "exponential"}, 0, 130, 100, 7
    chance, spread = study.accelerated(levels, 110, truth_at, *how)
    assert row["chance"] == pytest.approx(chance, abs=0.12)
    assert row["simulated_error"] == pytest.approx(spread, rel=0.25)
    none = truth_at(levels.index).sf(110) ** levels["units"].to_numpy()
    assert list(levels["no_failure"]) == pytest.approx(none)


def test_an_accelerated_test_that_often_gives_no_estimate_says_so():
    plan = accelerated_test(lf.Weibull(2, 4e4), **OVEN | {"units": 30})
    assert "give no estimate" in plan.warnings[0]
    assert (plan.table["chance"] <= 1 - plan.table["no_estimate"] + 1e-9).all()


@pytest.mark.parametrize(
    ("planner", "options", "message"),
    [
        (comparison_test, {"ratio": 1}, "other than 1"),
        (comparison_test, {"ratio": 1.001}, "too many"),
        (comparison_test, {"ratio": 2, "duration": 1e-3}, "too many"),
        (comparison_test, {"ratio": 2, "units": 1}, "at least 2"),
        (comparison_test, {"ratio": 2, "chance": 0.9999}, "so extreme"),
        (comparison_test, {"ratio": 2, "life": lf.Normal(5, 1)}, "needs a life that is"),
        (sudden_death_test, {"rigs": 4}, "Give a goal"),
        (sudden_death_test, {"rigs": 1, "groups": 5}, "rigs must"),
        (sudden_death_test, {"rigs": 4, "groups": 1}, "groups must"),
        (sudden_death_test, {"rigs": 4, "required": 400}, "B10 is only 324.6"),
        (sudden_death_test, {"rigs": 4, "required": 9, "bounds_ratio": 2}, "one goal"),
        (sudden_death_test, {"rigs": 4, "bounds_ratio": 0.5}, "must exceed 1"),
        (sudden_death_test, {"rigs": 4, "groups": 5, "group_size": 6}, "does not fit"),
        (accelerated_test, OVEN | {"temperature_unit": None}, "need temperature_unit"),
        (accelerated_test, OVEN | {"relation": "power"}, "others take none"),
        (accelerated_test, OVEN | {"relation": "power", "temperature_unit": None}, "a temperature"),
        (accelerated_test, OVEN | {"use": -300}, "absolute zero"),
        (accelerated_test, OVEN | {"highest": 40}, "above use"),
        (accelerated_test, OVEN | {"lowest": 120}, "between them"),
        (accelerated_test, OVEN | {"acceleration_factor": 9}, "exactly one"),
        (accelerated_test, OVEN | {"activation_energy": 70}, "in eV"),
        (
            accelerated_test,
            OVEN | {"activation_energy": None, "failing_at_highest": 0.01},
            "exceed",
        ),
        (accelerated_test, OVEN | {"duration": 0.01}, "failures are expected"),
        (accelerated_test, OVEN | {"middle_share": 0.999}, "leaves no units"),
    ],
)
def test_bad_input(planner, options, message):
    with pytest.raises(lf.DataError, match=message):
        planner(**{"life": LIFE} | options)
