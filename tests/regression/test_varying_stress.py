"""Given parameters, step and ramp tests, and missions. Unnamed samples are simulated."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import constants, integrate, optimize, stats

import lifefit as lf
from lifefit._numerics.newton import Differences
from lifefit.plots.style import offscreen_axes
from lifefit.regression.profiles import tables_of
from tests.regression.test_regression import campaign
from tests.studies.campaigns import ERRORS, lives_under, stopped
from tests.support import cautions_allowed, command, row

pytestmark = cautions_allowed
K = constants.k / constants.e
HEAT, POWER = {"temp_c": "arrhenius"}, {"volts": "power"}
STEPS = pd.DataFrame({"start": [0, 300, 400], "end": [300, 400, 450], "volts": [2, 3, 4.5]})
RAMP = pd.DataFrame({"end": [200, 260, 900], "volts": [0, 0, 2], "volts_end": [2.5, 0, 6]})
CYCLE = {"start": [0, 100], "end": [100, 130], "volts": [1.5, 3]}


def step_test(profiles, dist="weibull", size=15, gap=0.0):
    drawn = np.exp(0.5 * ERRORS[dist].rvs(size=(len(profiles), size), random_state=2))
    units = pd.DataFrame({"rack": np.repeat(np.arange(len(profiles)), size)})
    stops = np.repeat([profile["end"].iloc[-1] for profile in profiles], size)
    return stopped(units, np.concatenate(list(map(lives_under, profiles, drawn))), stops, gap)


def worn(profile, age, intercept, slope, *, repeats=False):
    """Return the exposure by that age and its rate then, by SciPy's quadrature."""
    profile = pd.DataFrame(profile)
    ends = np.append(0, profile["end"])
    first, last = profile["volts"], profile.get("volts_end", profile["volts"])

    def rate(t):
        k = max(ends.searchsorted(t) - 1, 0)
        volts = first[k] + (last[k] - first[k]) * (t - ends[k]) / (ends[k + 1] - ends[k])
        return volts**-slope * np.exp(-intercept)

    def total(t):
        return integrate.quad(rate, 0, t, points=ends[ends < t])[0] if t else 0.0

    cycles, age = divmod(age, ends[-1]) if repeats else (0, age)
    return total(age) + (cycles and cycles * total(ends[-1])), rate(age)


def nelson_loglik(frame, profiles, dist, intercept, slope, sigma):
    errors, total = ERRORS[dist](0, sigma), 0.0
    for rack, lower, upper in frame[["rack", "lower", "upper"]].itertuples(index=False):
        exposure, rate = worn(profiles[rack], lower, intercept, slope)
        if lower == upper:
            total += errors.logpdf(np.log(exposure)) + np.log(rate / exposure)
            continue
        later = worn(profiles[rack], upper, intercept, slope)[0] if upper < np.inf else np.inf
        with np.errstate(divide="ignore"):
            total += np.log(errors.sf(np.log(exposure)) - errors.sf(np.log(later)))
    return total


@pytest.mark.parametrize(("dist", "gap"), [("weibull", 0), ("lognormal", 0), ("weibull", 50)])
def test_steps_ramps_and_rests_have_nelsons_likelihood(dist, gap):
    profiles = [STEPS, RAMP]
    frame = step_test(profiles, dist, 10, gap)
    fit = lf.fit_alt(frame, dist, stress=POWER, profile=dict(enumerate(profiles)), by="rack")

    def loglik(p):
        return nelson_loglik(
            frame, profiles, dist, *p[:2], p[2] if dist == "lognormal" else 1 / p[2]
        )

    top = fit.params.to_numpy()
    assert loglik(top) == pytest.approx(fit.loglik, abs=1e-6)
    for axis in 0.02 * np.linalg.cholesky(fit.covariance).T:
        falls = [fit.loglik - loglik(top + side * axis) for side in (1, -1)]
        assert falls == pytest.approx([2e-4] * 2, rel=0.03)


def test_simple_step_stress_has_the_exponentials_closed_form():
    # Xiong (1998): each step's mean life is its time on test over its failures.
    times, steps = [20, 45, 80, 105, 110, 118, 131], {"duration": [100, 40], "volts": [2, 5]}
    fit = lf.fit_alt(lf.LifeData(times, [140] * 3), "exponential", stress=POWER, profile=steps)
    means = [fit.at(volts=volts).distribution.mean() for volts in (2, 5)]
    assert means == pytest.approx([(145 + 700) / 3, (64 + 120) / 4])


def test_profiles_that_never_change_give_the_constant_test():
    frame = campaign(load=(8, 10, 13), temp_c=(60, 90), stop=1500)
    stress = {"load": "power"} | HEAT
    flat = pd.DataFrame({"Oven": ["a", "a", "b"], "end": [700, None, 1500], "temp_c": [60, 60, 90]})
    racks = frame.assign(oven=frame["temp_c"].map({60: "a", 90: "b"})).drop(columns="temp_c")
    fit, same = lf.fit_alt(racks, stress=stress, profile=flat), lf.fit_alt(frame, stress=stress)
    assert fit.loglik == pytest.approx(same.loglik)
    for bounds, slack in (("likelihood", 1e-4), ("calibrated", 0.02)):
        found, wanted = (row(f.at(load=7, temp_c=50).b_life(bounds=bounds)) for f in (fit, same))
        assert found == pytest.approx(wanted, rel=slack)


@pytest.mark.parametrize(
    ("profile", "told"),
    [
        (STEPS.assign(start=[0, 310, 400]), "does not start where the one before ends in row 1"),
        (STEPS.assign(end=[300, 300, 450]), "a step takes no time in row 1"),
        (STEPS.head(2), "beyond the end of the profile"),
        (STEPS.assign(final=[3, 4, 5]), "'final' of profile is no age, stress or group"),
        (STEPS.assign(volts=[2, -3, 4]), "must be above 0"),
        (STEPS.assign(volts=[2, "high", 4]), "no plain number in row 1"),
        (STEPS.rename(columns={"end": "end (min)"}), "is in min, and the lives are in h"),
        (STEPS.drop(columns="volts"), "needs the columns"),
        ({0: STEPS}, "name the column of groups with by="),
        (STEPS.assign(rack=7), "No profile is given for 'rack' 0"),
        (3, "must be a table"),
        ("end,volts\n1.000,2\n2.000,3\n", "may separate thousands"),
        (STEPS.assign(end=[300, 400, None], volts_end=[2, 3, 9]), "a ramp has no end in row 2"),
        (STEPS.assign(volts=[2, 0, 4]), "failure is inside a rest"),
    ],
)
def test_faulty_profiles(profile, told):
    with pytest.raises(lf.DataError, match=told):
        lf.fit_alt(lf.read(step_test([STEPS]), time_unit="h"), stress=POWER, profile=profile)


def test_blank_lines_and_remarks_change_no_profile():
    text = "start,end,volts,Remarks\n0,300,2,warm-up\n,,,\n300,400,3,\n400,450,4.5,\n\n"
    fits = (lf.fit_alt(step_test([STEPS]), stress=POWER, profile=own) for own in (text, STEPS))
    assert len({fit.loglik for fit in fits}) == 1


def test_what_a_profile_cannot_show_is_named():
    ramp = pd.DataFrame({"end": [2000], "volts": [0], "volts_end": [10]})
    with pytest.raises(lf.NoEstimateError, match="one ramp from 0"):
        lf.fit_alt(step_test([ramp]), stress=POWER, profile=ramp)
    with pytest.raises(lf.NoEstimateError, match="too few different stresses"):
        lf.fit_alt([410, 420, 425, 440], stress=POWER, profile=STEPS)
    # Under a ramp from 0, life is Weibull with beta (n + 1) times as great (Nelson 1990, ch. 10).
    fit = lf.fit_alt(step_test([ramp]), stress=POWER, profile=ramp, fixed={"volts": -4})
    plain = lf.fit(step_test([ramp]))
    assert 5 * fit.param_bounds().loc["beta"].to_numpy() == pytest.approx(
        row(plain.param_bounds()), rel=1e-3
    )


def test_an_inspection_may_come_anywhere_in_a_rest():
    steps = {"end": [100, 110, 210, 220], "volts": [2, 0, 3, 0]}
    fits = [
        lf.fit_alt(
            {"lower": [0, first, last], "upper": [first, last, np.inf], "count": [3, 9, 8]},
            stress=POWER,
            profile=steps,
            fixed={"beta": 2},
        )
        for first, last in ((100, 210), (105, 215))
    ]
    # Two inspections and two parameters: the fit passes through both shares failed.
    rates = np.diff(np.sqrt(-np.log([1, 17 / 20, 8 / 20]))) / 100
    for fit in fits:
        assert [1 / fit.at(volts=v).distribution.eta for v in (2, 3)] == pytest.approx(rates)


def test_a_weak_step_test_is_cautioned_and_keeps_its_likelihood_bounds():
    # The stress hardly changes, so a steep shape can stand in for a steep effect.
    steps = pd.DataFrame({"end": [250, 350, 370, 380, 390, 400], "volts": [2, 3, 4, 5, 6, 7]})
    fit = lf.fit_alt([352, 361, 366, 373, 376, 381], "lognormal", stress=POWER, profile=steps)
    assert any("barely tell" in caution for caution in fit.warnings)
    found, plain = (fit.param_bounds(bounds=bounds) for bounds in ("calibrated", "likelihood"))
    assert (found["lower"] <= plain["lower"]).all()
    assert (found["upper"] >= plain["upper"]).all()


def test_a_given_energy_makes_one_temperature_usable():
    data = lf.datasets.load("imotor").filter(temp_c=170)
    with pytest.raises(lf.NoEstimateError, match="fixed="):
        lf.fit_alt(data, stress=HEAT)
    fit = lf.fit_alt(data, stress=HEAT, fixed={"temp_c": 0.7}, use={"temp_c": 130})
    plain = np.array(row(lf.fit(data).b_life(10)))

    def factor(energy):
        return np.exp(energy / K * (1 / 403.15 - 1 / 443.15))

    assert row(fit.at().b_life(10)) == pytest.approx(plain * factor(0.7))
    assert row(fit.activation_energy()) == [0.7] * 3
    assert fit.standard_errors["temp_c"] == 0
    table = fit.sensitivity().loc["temp_c"]
    assert table.index.tolist() == [0.5, 0.6, 0.7, 0.8, 0.9]
    assert table.to_numpy() == pytest.approx(np.outer(factor(table.index), plain))
    told = f"With 0.6, B10 at 130 °C is {factor(-0.1):.3f} times as long"
    assert any(told in caution for caution in fit.at().check_requirement(5000).warnings)


def test_given_values_are_tested_where_the_data_can():
    motors = lf.datasets.load("imotor")
    assert "given coefficient" in "".join(
        lf.fit_alt(motors, stress=HEAT, fixed={"temp_c": 0.3}).warnings
    )
    assert "kJ/mol" in "".join(
        lf.fit_alt(motors.filter(temp_c=170), stress=HEAT, fixed={"temp_c": 67}).warnings
    )
    assert "give -4" in "".join(
        lf.fit_alt(step_test([STEPS]), stress=POWER, profile=STEPS, fixed={"volts": 4}).warnings
    )
    with pytest.raises(lf.DataError, match="which are 'temp_c' and 'beta'"):
        lf.fit_alt(motors, stress=HEAT, fixed={"Ea": 0.7})


def test_a_given_shape_is_the_exponential_in_a_power_of_time():
    frame = campaign(load=(8, 10, 13), stop=1200)
    fit = lf.fit_alt(frame, stress={"load": "power"}, fixed={"beta": 2})
    squared = frame.assign(lower=frame["lower"] ** 2, upper=frame["upper"] ** 2)
    same = lf.fit_alt(squared, "exponential", stress={"load": "power"})
    assert row(fit.at(load=6).b_life()) == pytest.approx(np.sqrt(row(same.at(load=6).b_life())))


def constant_test():
    return campaign(3, load=(8, 10, 13)).eval("volts = load / 4").drop(columns="load")


def test_a_mission_in_order_has_the_cumulative_exposure_and_its_likelihood_bounds():
    frame = constant_test()
    fit = lf.fit_alt(frame, stress=POWER, bounds="likelihood")
    life, (intercept, slope, beta) = fit.at(CYCLE), fit.params
    ages = [50, 120, 700]
    by_hand = [np.exp(-(worn(CYCLE, t, intercept, slope, repeats=True)[0] ** beta)) for t in ages]
    assert life.reliability(ages)["estimate"].tolist() == pytest.approx(by_hand)

    def profile(age):
        def fall(p):
            level = np.log(worn(CYCLE, age, 0, p[0], repeats=True)[0]) - np.log(-np.log(0.9)) / p[1]
            scale = np.exp(level) * frame["volts"] ** p[0]
            return fit.loglik - stats.weibull_min.logpdf(frame["lower"], p[1], 0, scale).sum()

        return optimize.minimize(fall, [slope, beta], method="Nelder-Mead", tol=1e-8).fun

    falls = [2 * profile(age) for age in row(life.b_life(10))]
    assert falls == pytest.approx([0, *[stats.chi2.ppf(0.9, 1)] * 2], abs=2e-3)


def test_a_long_mild_step_before_a_harsh_one():
    life = lf.fit_alt(constant_test(), stress=POWER).at({"end": [1e5, None], "volts": [0.1, 30]})
    ages = row(life.b_life(10))
    assert np.diag(life.reliability(ages)) == pytest.approx([0.9] * 3, abs=1e-4)
    assert any("Far extrapolation: volts 0.1" in caution for caution in life.warnings)
    assert life.mttf()[["lower", "upper"]].isna().all(axis=None)


def test_a_mission_of_shares_is_the_limit_of_short_cycles():
    fit = lf.fit_alt(constant_test(), stress=POWER)
    mixed = fit.at({"Time share": ["75 %", "25%"], "volts": [1.5, 3]})
    quick = fit.at(pd.DataFrame({"duration": [0.03, 0.01], "volts": [1.5, 3]}))
    assert quick.table.to_numpy() == pytest.approx(mixed.table.to_numpy(), rel=1e-3)
    etas = np.array([fit.at(volts=volts).distribution.eta for volts in (1.5, 3)])
    assert mixed.distribution.eta == pytest.approx(1 / ([0.75, 0.25] @ (1 / etas)))
    factors = fit.acceleration_factors({"share": [75, 25], "volts": [1.5, 3]}, {"volts": 3})
    assert factors.iloc[0, 0] == pytest.approx(mixed.distribution.eta / etas[1])
    system = lf.systems.series(quick, lf.Exponential(1e-12))
    assert row(system.b_life(10)) == pytest.approx(row(mixed.b_life(10)), rel=0.05)
    with pytest.raises(lf.DataError, match=r"add up to 0\.9"):
        fit.at({"share": [0.6, 0.3], "volts": [1.5, 3]})


def test_the_arrhenius_line_is_straight_on_an_axis_in_celsius():
    frame = lf.datasets.load("imotor").frame.eval("temp_k = temp_c + 273.15").drop(columns="temp_c")
    fit = lf.fit_alt(frame, stress={"temp_k": "arrhenius"}, use={"temp_k": 350})
    ax = fit.plot_life_stress(offscreen_axes())
    median = next(line for line in ax.lines if line.get_linestyle() == "--")
    x, y = ax.transData.transform(median.get_xydata()).T
    assert np.polyval(np.polyfit(x, y, 1), x) == pytest.approx(y, abs=1e-6)
    assert median.get_xdata()[[0, -1]] == pytest.approx([76.85, 220])
    assert "°C" in ax.get_xlabel()


def test_command_and_saved_file(tmp_path):
    frame, profiles = step_test([STEPS, RAMP]), {0: STEPS, 1: RAMP}
    table = pd.concat([STEPS.drop(columns="start").assign(rack=0), RAMP.assign(rack=1)])
    mission = {"share": [0.9, 0.1], "volts": [1.5, 3]}
    for name, own in {"lives": frame, "steps": table, "use": pd.DataFrame(mission)}.items():
        own.to_csv(tmp_path / f"{name}.csv", index=False)
    asked = "alt", tmp_path / "lives.csv", "--stress", "volts=power", "--fixed", "beta=2"
    files = "--profile", tmp_path / "steps.csv", "--mission", tmp_path / "use.csv"
    found = json.loads(command(*asked, *files, "--save", tmp_path / "fit.json", "--json").stdout)
    fit = lf.fit_alt(frame, stress=POWER, profile=profiles, by="rack", fixed={"beta": 2})
    wanted = row(fit.at(mission).b_life(10))
    assert [found["life"][1][end] for end in ("estimate", "lower", "upper")] == pytest.approx(
        wanted
    )
    assert row(lf.load_fit(tmp_path / "fit.json").at().b_life(10)) == pytest.approx(wanted)
    assert len(found["sensitivity"]) == 5


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
@pytest.mark.parametrize("fixed", [False, True])
def test_the_derivatives_are_those_of_the_likelihood(dist, fixed):
    """Rows of every kind, some of which start in an opening rest, against central differences."""
    profile = {"end": [50, 200, 260, 500], "volts": [0, 1, 0, 2], "volts_end": [0, 2.5, 0, 6]}
    exact = [120, 180, 290, 310, 335, 350, 370, 395, 420]
    frame = pd.DataFrame(
        {
            "lower": [*exact, 0, 20, 230, 340, 30, 450],
            "upper": [*exact, 190, 300, 330, 400, np.inf, np.inf],
            "entry": [0, 40, 100, *[0] * 12],
        }
    )
    given = {"beta" if dist == "weibull" else "sigma": 1.2} if fixed else None
    optimum = lf.fit_alt(frame, dist, stress=POWER, profile=profile, fixed=given)._test.optimum
    theta = optimum.theta[:, None] + [0, 0.2]
    with np.errstate(divide="ignore"):
        expected = Differences(optimum.joint.value)(theta)
    for own, differenced in zip(optimum.joint.surface(theta), expected, strict=True):
        assert own == pytest.approx(differenced, rel=1e-4, abs=1e-4)
    copy = pickle.loads(pickle.dumps(optimum))
    assert copy.joint.surface(theta).value == pytest.approx(expected.value)


def test_a_mission_of_many_steps_has_the_cumulative_exposure():
    """The exposure under steps is a broken line, which NumPy interpolates."""
    fit, random = lf.fit_alt(constant_test(), stress=POWER), np.random.default_rng(0)
    hours, volts = random.uniform(0.1, 2, 3000), random.uniform(1, 3, 3000)
    intercept, slope, beta = fit.params
    ends, wear = (np.append(0, x.cumsum()) for x in (hours, hours * volts**-slope))
    cycles, ages = np.divmod(times := np.array([0.05, 77, 2500, 4000]), ends[-1])
    exposure = (cycles * wear[-1] + np.interp(ages, ends, wear)) / np.exp(intercept)
    life = fit.at({"duration": hours, "volts": volts}).distribution
    assert life.cumulative_hazard(times) == pytest.approx(exposure**beta, rel=1e-9)


def test_a_profile_that_was_read_is_not_read_again():
    tables = tables_of(STEPS, ["volts"])
    assert tables_of(tables, ["volts"]) is tables
