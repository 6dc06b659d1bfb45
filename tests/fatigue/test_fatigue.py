"""S-N curves and staircases, against least squares, SciPy's integrals and simulated specimens."""

import functools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import lifefit as lf
from lifefit._cautions import is_serious
from lifefit.plots.numbers import plot_data
from tests.studies import fatigue as study
from tests.support import REFERENCE, cautions_allowed, command, needs_reference, row

pytestmark = cautions_allowed
STEPS = {
    "mpa": [300, 290, 280, 290, 300, 310, 300, 290, 300, 310, 320, 310, 300, 290, 280],
    "failed": [1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 1, 1, 1, 1, 0],
}


def specimens(life, size=40, seed=0, **more):
    return study.Design(life, size=size, **more).draw(np.random.default_rng(seed))


@functools.cache
def random_limit():
    return lf.fit_fatigue(specimens(study.random_limit, seed=1), stress="mpa", model="random-limit")


def test_basquin_is_least_squares_and_r90c90_is_the_exact_tolerance_limit():
    sheet = specimens(study.basquin, 15, run_out=np.inf)
    fit = lf.fit_fatigue(sheet, stress="mpa", model="basquin")
    x, y = np.log(sheet["mpa"]), np.log(sheet["cycles"])
    slope, intercept = np.polyfit(x, y, 1)
    sigma = np.std(y - intercept - slope * x)
    assert fit.params.tolist() == pytest.approx([intercept, slope, sigma], rel=1e-6)
    at = np.log([380, 300, 260])
    reach = np.sqrt(1 / 15 + (at - x.mean()) ** 2 / (15 * np.var(x)))
    factors = reach * stats.nct.ppf(0.9, 13, stats.norm.ppf(0.9) / reach)
    limits = np.exp(intercept + slope * at - factors * sigma * (15 / 13) ** 0.5)
    design = fit.design_curve([380, 300, 260])
    assert design["design"].tolist() == pytest.approx(limits, rel=0.01)
    assert design.columns.name == "R90C90"
    assert fit.strength(design["design"], 10, side="lower")["lower"].tolist() == pytest.approx(
        [380, 300, 260], rel=1e-3
    )


def test_run_outs_counts_and_inspections_are_those_of_fit_alt():
    frame = pd.DataFrame({
        "mpa": [400, 400, 400, 340, 340, 340, 300, 300],
        "lower": [0, 30, 52, 110, 160, 300, 700, 1000],
        "upper": [25, 30, 52, 160, 250, 300, 700, np.inf],
        "count": [1, 1, 2, 2, 1, 1, 1, 3],
    })  # fmt: skip
    fit = lf.fit_fatigue(frame, stress="mpa", model="basquin", dist="weibull")
    peer = lf.fit_alt(frame, "weibull", stress={"mpa": "power"})
    assert [fit.loglik, fit.params["slope"]] == pytest.approx([peer.loglik, peer.params["mpa"]])


@pytest.mark.parametrize(
    ("life", "options", "truth"),
    [
        (
            study.knee,
            {"model": "bilinear"},
            {"knee_stress": 300, "knee_life": 6e5, "slope": -8, "slope_below": -20},
        ),
        (study.fixed_limit, {"model": "fixed-limit"}, {"limit": 230, "slope": -2.5, "sigma": 0.35}),
        (
            study.widening,
            {"model": "basquin", "scatter": "varying"},
            {"sigma_low": 0.572, "sigma_high": 0.2215},
        ),
    ],
)
def test_a_large_test_finds_its_model_and_parameters(life, options, truth):
    sheet = specimens(life, 700, levels=(380, 350, 325, 305, 285, 270, 260))
    fit = lf.fit_fatigue(sheet, stress="mpa", **options)
    assert fit.alternatives()["fits"].iloc[0]
    bounds = fit.param_bounds(confidence=0.995).loc[list(truth)]
    assert ((bounds["lower"] < pd.Series(truth)) & (pd.Series(truth) < bounds["upper"])).all()
    assert bounds["estimate"].tolist() == pytest.approx(list(truth.values()), rel=0.25)


def test_the_random_limit_is_its_integral():
    fit = random_limit()
    b0, b1, sigma, mu, spread, _ = fit.params

    def mean(of, cycles, stress):
        v = np.linspace(mu - 9 * spread, min(np.log(stress) - 1e-12, mu + 9 * spread), 200_001)
        given = of(cycles, sigma, 0, np.exp(b0 + b1 * np.log(stress - np.exp(v))))
        return integrate.trapezoid(given * stats.norm.pdf(v, mu, spread), v)

    for stress, cycles in [(380, 5e4), (280, 5e5), (250, 1e7), (235, 1e9)]:
        life = fit.at(mpa=stress).distribution
        assert life.cdf(cycles) == pytest.approx(mean(stats.lognorm.cdf, cycles, stress), rel=1e-5)
        assert life.pdf(cycles) == pytest.approx(mean(stats.lognorm.pdf, cycles, stress), rel=1e-4)
    # At the median limit, half never fail.
    assert fit.at(mpa=np.exp(mu)).distribution.b_life([49, 51]) == pytest.approx(
        [fit.at(mpa=np.exp(mu)).b_life(49).iloc[0, 0], np.inf]
    )
    assert fit.strength(1e30, 10).iloc[0, 0] == pytest.approx(
        np.exp(mu + spread * stats.norm.ppf(0.1)), rel=1e-4
    )


@pytest.mark.reference
@needs_reference[1]
@pytest.mark.parametrize(
    ("dist", "limit", "loglik"),
    [("lognormal", "weibull", -87.603), ("weibull", "lognormal", -87.292)],
)
def test_the_mixed_pairs_of_pascual_and_meekers_table_1(dist, limit, loglik):
    sheet = pd.read_csv(REFERENCE / "laminate_panel.csv")
    fit = lf.fit_fatigue(
        sheet, stress="stress_mpa", model="random-limit", dist=dist, limit_dist=limit
    )
    assert fit.loglik + np.log(sheet.query("status == 'F'")["time"]).sum() == pytest.approx(
        loglik, abs=6e-4
    )


def test_miners_sum_by_hand_and_by_simulated_specimens():
    fit = lf.fit_fatigue(specimens(study.basquin), stress="mpa", model="basquin")
    high, low = (fit.at(mpa=stress).distribution.b_life(10) for stress in (380, 280))
    duty = fit.miner(
        pd.DataFrame({"MPa": [380, 280, 280, 0], "cycles": [10, 30, 60, 900]}), damage=0.5
    )
    assert duty.b_life().iloc[0, 0] == pytest.approx(0.5 * 1000 / (10 / high + 90 / low))
    assert duty.reliability(duty.b_life().iloc[0, 0]).iloc[0, 0] == pytest.approx(0.9)

    b0, b1, sigma, mu, spread, _ = random_limit().params
    z, w = np.random.default_rng(0).normal(size=(2, 400_000))
    spectrum = {380: 1, 270: 100, 230: 1000}
    damage = sum(n * np.maximum(s - np.exp(mu + spread * w), 0) ** -b1 for s, n in spectrum.items())
    lives = 1101 * np.exp(b0 + sigma * z) / damage
    duty = random_limit().miner(spectrum)
    assert duty.distribution.b_life([1, 10, 50]) == pytest.approx(
        np.percentile(lives, [1, 10, 50]), rel=0.006
    )
    assert "may be too high" in random_limit().miner({380: 1, 200: 1e5}).warnings[0]


@pytest.mark.parametrize("model", ["bilinear", "random-limit"])
def test_the_elementary_rule_lets_small_cycles_do_damage(model):
    fit = lf.fit_fatigue(specimens(study.random_limit, seed=1), stress="mpa", model=model)
    half, quarter = (
        fit.miner({stress: 1}, rule="elementary").distribution.median() for stress in (150, 75)
    )
    slope = np.log(half / quarter) / np.log(2)
    if model == "bilinear":
        assert slope == pytest.approx(fit.params["slope"])
    assert -12 < slope < -5
    both = fit.miner({150: 1, 75: 1}, rule="elementary").distribution.median()
    assert both == pytest.approx(2 / (1 / half + 1 / quarter), rel=1e-3)
    assert fit.miner({150: 1}).distribution.median() > 100 * half


def test_a_spectrums_mean_stress_is_not_ignored_in_silence():
    table = {"mpa": [380, 300], "Mean (MPa)": [100, 50], "cycles": [10, 400]}
    assert "'Mean (MPa)' is not used" in random_limit().miner(table).warnings[0]
    assert (
        random_limit().miner([(380, 10), (300, 400)]).distribution.median()
        == random_limit().miner(table).distribution.median()
    )


def test_the_default_covers_every_model_that_fits():
    sheet = specimens(study.basquin, 20)
    chosen, plain = (
        lf.fit_fatigue(sheet, stress="mpa", model=model, use=265) for model in ("best", "basquin")
    )
    assert chosen.model == "basquin"
    assert chosen.alternatives()["covered"].sum() > 1 == plain.alternatives()["covered"].sum()
    assert chosen.b_life().iloc[0, 1] < plain.b_life().iloc[0, 1]
    assert chosen.warnings == ()


def test_the_design_curve_rises_as_the_stress_falls():
    mpa = [400] * 3 + [350] * 3 + [310] * 3 + [280] * 3 + [260] * 2
    cycles = [41, 58, 73, 130, 190, 260, 480, 820, 1500, 2900, 6100, 1e4, 1e4, 1e4]
    fit = lf.fit_fatigue(
        {"mpa": mpa, "cycles": cycles, "failed": np.less(cycles, 1e4)}, stress="mpa"
    )
    assert fit.design_curve([400, 310, 280, 260, 240, 200])["design"].is_monotonic_increasing


def test_a_staircase_says_when_its_sigma_is_only_the_customary_one():
    mpa = [300, 290, 300, 290, 300, 290, 280, 290, 300, 290, 300, 310, 300, 290, 300]
    failed = [1, 0, 1, 0, 1, 1, 0, 0, 1, 0, 0, 1, 1, 0, 1]
    assert (
        "0.53 steps" in lf.fit_staircase({"mpa": mpa, "failed": failed}, stress="mpa").warnings[0]
    )


def _batches():
    sheet = specimens(study.basquin, run_out=np.inf).assign(batch=np.repeat(["A", "B"], 20))
    return sheet.assign(cycles=sheet["cycles"] * np.where(sheet["batch"] == "A", 1, 3))


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (lambda: specimens(study.random_limit, 80), "fits far better"),
        (_batches, "'batch'"),
        (
            lambda: specimens(study.basquin, run_out=np.inf).assign(mpa=lambda s: 700 - s["mpa"]),
            "does not fall",
        ),
    ],
)
def test_a_broken_assumption_is_said_first(sheet, words):
    fit = lf.fit_fatigue(sheet(), stress="mpa", model="basquin")
    assert any(words in text and is_serious(text) for text in fit.warnings)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: lf.fit_fatigue(s.query("mpa == 380"), stress="mpa"), "two or more levels"),
        (
            lambda s: lf.fit_fatigue(s.query("mpa > 330"), stress="mpa", model="bilinear"),
            "third level",
        ),
        (lambda s: lf.fit_fatigue(s.assign(mpa=-s["mpa"]), stress="mpa"), "above 0"),
        (lambda s: lf.fit_fatigue(s, stress="mpa").plot(log_stress="no"), "True or False"),
        (lambda s: lf.fit_fatigue(s, stress="load"), "names no column"),
        (
            lambda s: lf.fit_fatigue(s, stress="mpa", model="random-limit", scatter="varying"),
            "Leave out scatter",
        ),
        (lambda s: lf.fit_fatigue(s, stress="mpa").b_life(), r"use \.at"),
        (
            lambda s: lf.fit_fatigue(s, stress="mpa").miner(
                {"mpa": [300], "cumulative cycles": [5]}
            ),
            "running total",
        ),
        (lambda s: lf.fit_fatigue(s, stress="mpa").miner({300: -1}), "negative in row 0"),
        (
            lambda _: lf.fit_staircase({"mpa": [1, 2, 3], "failed": [1, 1, 1]}, stress="mpa"),
            "both breaks",
        ),
        (
            lambda _: lf.fit_staircase({"mpa": [1, 2, 3], "failed": [1, 0, 0]}, stress="mpa"),
            "which label",
        ),
    ],
)
def test_refusals_name_the_remedy(call, words):
    with pytest.raises(lf.LifefitError, match=words):
        call(specimens(study.basquin, 20))


def test_dixon_and_mood_by_hand():
    # Run-outs are the rarer: 2, 2, 2 and 1 from 280 up, so N = 7, A = 9 and B = 19.
    fit = lf.fit_staircase(STEPS, stress="mpa")
    assert fit.method == "dixon-mood"
    assert fit.params.tolist() == pytest.approx(
        [280 + 10 * (9 / 7 + 0.5), 16.2 * ((7 * 19 - 81) / 49 + 0.029)]
    )
    with_cycles = pd.DataFrame(STEPS).assign(cycles=lambda s: np.where(s["failed"], 3e6, 1e7))
    assert lf.fit_staircase(with_cycles, stress="mpa").table.equals(fit.table)


def test_uneven_levels_get_the_probit_maximum():
    mpa, failed = (
        np.array([250, 262, 262, 270, 270, 285, 285, 290, 310]),
        np.array([0, 0, 1, 0, 1, 0, 1, 1, 1]),
    )
    fit = lf.fit_staircase({"mpa": mpa, "failed": failed}, stress="mpa")
    best = optimize.minimize(
        lambda p: -stats.norm.logcdf((2 * failed - 1) * (mpa - p[0]) / p[1]).sum(),
        [275, 20],
        tol=1e-10,
    )
    assert fit.method == "mle"
    assert fit.params.tolist() == pytest.approx(best.x, rel=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: lf.fit_fatigue(specimens(study.knee), stress="mpa", model="bilinear").at(mpa=300),
        lambda: lf.fit_fatigue(specimens(study.basquin), stress="mpa", model="basquin").miner(
            study.SPECTRUM, damage=0.3
        ),
        lambda: lf.fit_staircase(STEPS, stress="mpa"),
    ],
)
def test_a_saved_fit_is_the_same(make, tmp_path):
    (fit := make()).save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["version"] == 4
    assert str(lf.load_fit(tmp_path / "fit.json")) == str(fit)


def test_the_woehler_plot_has_cycles_across_and_run_outs_as_arrows():
    sheet, ax = specimens(study.random_limit, seed=1), random_limit().plot()
    drawn = {
        gid: [line.get_xydata() for line in ax.lines if line.get_gid() == gid]
        for gid in ("points", "arrows", "line")
    }
    for gid, rows in (("points", sheet["failed"]), ("arrows", ~sheet["failed"])):
        assert drawn[gid][0] == pytest.approx(sheet.loc[rows, ["cycles", "mpa"]].to_numpy())
    b10, median, b90, design = (line[:, 1] for line in drawn["line"])
    assert ((design < b10) & (b10 < median) & (median < b90)).all()
    assert ax.get_xscale() == "log"


def test_the_command_gives_the_same_curve(tmp_path):
    specimens(study.basquin).to_csv(file := tmp_path / "sn.csv", index=False)
    (spectrum := tmp_path / "duty.csv").write_text("mpa,cycles\n380,1\n280,50\n")
    flags = "--stress", "mpa", "--model", "basquin", "--spectrum", spectrum
    shown = json.loads(command("fatigue", file, *flags, "--json").stdout)
    expected = lf.fit_fatigue(file, stress="mpa", model="basquin").miner({380: 1, 280: 50})
    assert [shown["life"][1][name] for name in expected.table] == pytest.approx(
        row(expected.b_life())
    )
    assert [own["design"] for own in shown["design"]] == pytest.approx(
        expected.design_curve()["design"].tolist()
    )
    pd.DataFrame(STEPS).to_csv(file, index=False)
    assert "297.9" in command("fatigue", file, "--stress", "mpa", "--staircase").stdout


@pytest.mark.parametrize("number", [16, 52])
def test_strength_is_not_overstated_where_the_few_specimens_near_the_limit_are_alike(number):
    # The true strength is that of 400,000 simulated specimens.
    design = study.CASES["random limit, near the limit, named"]
    sheet = design.draw(np.random.default_rng([7, 7, number]))
    fit = lf.fit_fatigue(sheet, stress="mpa", model="random-limit")
    estimate, lower, _ = fit.strength(study.LONG_LIFE, 10).to_numpy()[0]
    assert lower < design.truth()[2] < estimate


@pytest.mark.study
@pytest.mark.parametrize("design", ["fixed limit, named", "staircase, steps of 1 sigma"])
def test_bounds_hold(design):
    found, cautioned = study.tallies(design, 60, seed=5)
    # The mean of the tails has a standard error of about 1.5 points.
    assert 1 < found.misses.mean() < 8
    assert cautioned < 10


def test_the_woehler_plot_counts_specimens_and_goes_on_to_other_limits():
    test = {"mpa": [400, 400, 300, 300], "cycles": [21, 34, 410, 760], "count": [3, 1, 1, 2]}
    fit = lf.fit_fatigue(test, stress="mpa", model="basquin")
    numbers = plot_data(fit.plot(xlim=(1, 1e5)))
    assert numbers.query("part == 'points'")["count"].sum() == 7
    median = numbers.query("series == '50% failed'")
    logs = (np.log(np.repeat(test[name], test["count"])) for name in ("mpa", "cycles"))
    slope, intercept = np.polyfit(*logs, 1)
    assert median["x"].agg(["min", "max"]).tolist() == pytest.approx([1, 1e5])
    assert np.log(median["y"]).tolist() == pytest.approx((np.log(median["x"]) - intercept) / slope)
