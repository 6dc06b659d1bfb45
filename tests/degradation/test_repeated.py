"""Repeated readings, against NumPy's and SciPy's own fits, statsmodels and hand calculations."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import lifefit as lf
from lifefit import degradation
from lifefit._cautions import is_serious
from lifefit.analysis.fit_file import checksum
from lifefit.degradation.processes import Process
from tests.degradation.sheets import HEAT, HOURS, errors, heated, lines, rates, with_failures
from tests.studies import degradation as study
from tests.studies.degradation import sheet_of
from tests.support import ROOT, cautions_allowed, command, row

pytestmark = cautions_allowed
B = rates()
METHODS = ["pseudo", "mixed", "wiener"]


def fit(sheet, **options):
    return degradation.fit(sheet, **{"threshold": 10, **options})


def said(result, words):
    return [text for text in result.warnings if words in text]


# Each path, and when it reaches 10, solved by hand.
EXACT = {
    "linear": (1 + B * HOURS, 9 / B),
    "power": (1 + 40 * B * HOURS**0.5, (9 / (40 * B)) ** 2),
    "exponential": (20 * np.exp(-B * HOURS / 10), 10 * np.log(2) / B),
    "logarithmic": (500 * B * np.log1p(HOURS / 100), 100 * np.expm1(10 / (500 * B))),
    "saturating": (-15 * np.expm1(-B * HOURS / 8), 8 * np.log(3) / B),
}


@pytest.mark.parametrize("path", EXACT)
def test_each_path_is_recognised_and_solved(path):
    values, times = EXACT[path]
    found = fit(sheet_of(HOURS, values))
    assert found.path == path
    assert found.times.to_numpy() == pytest.approx(times.ravel(), rel=1e-3)


def test_pseudo_times_are_polyfits_and_their_life_is_scipys():
    found = fit(sheet := lines(), path="linear", dist="weibull")
    fitted = [np.polyfit(own["hours"], own["wear"], 1) for _, own in sheet.groupby("unit")]
    times = [(10 - start) / slope for slope, start in fitted]
    assert found.times.tolist() == pytest.approx(times, rel=1e-9)
    beta, _, eta = stats.weibull_min.fit(times, floc=0)
    assert found.params.tolist() == pytest.approx([beta, eta], rel=1e-4)
    assert found.loglik == pytest.approx(stats.weibull_min.logpdf(times, beta, 0, eta).sum())


def test_exact_readings_give_the_noncentral_t_tolerance_limits():
    found, logs = fit(sheet_of(HOURS, B * HOURS), path="linear", dist="lognormal"), np.log(10 / B)
    factors = stats.nct.ppf([0.95, 0.05], 9, stats.norm.ppf(0.9) * 10**0.5) / 10**0.5
    limits = np.exp(logs.mean() - factors * logs.std(ddof=1))
    assert row(found.b_life())[1:] == pytest.approx(limits, rel=0.01)


def test_doubt_about_a_shared_exponent_widens_the_bounds():
    sheet = sheet_of(HOURS, 25 * B * HOURS**0.5 + errors(0.4))
    found = fit(sheet, path="power", dist="lognormal")
    exact, own = (row(life.b_life(50)) for life in (lf.fit(found.data, "lognormal"), found))
    assert own[0] == pytest.approx(exact[0])
    assert np.log(own[2] / own[1]) > 1.3 * np.log(exact[2] / exact[1])


def test_the_mixed_line_is_statsmodels():
    from statsmodels.regression.mixed_linear_model import MixedLM

    starts = np.random.default_rng(5).normal(0, 0.5, (10, 1))
    sheet = sheet_of(HOURS, starts + B * HOURS + errors(0.1)).sample(frac=0.85, random_state=0)
    found = fit(sheet, path="linear", method="mixed", rates="normal")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = MixedLM.from_formula(
            "wear ~ I(hours / 1000)", sheet, re_formula="~I(hours / 1000)", groups="unit"
        )
        peer = model.fit(reml=False, method="powell", xtol=1e-9, ftol=1e-12)
    assert found.loglik == pytest.approx(peer.llf, abs=1e-4)
    mean, covariance = peer.fe_params.to_numpy(), peer.cov_re.to_numpy()
    at = np.array([1, 2.2])
    share = stats.norm.cdf(10, at @ mean, np.sqrt(at @ covariance @ at))
    assert found.distribution.sf(2200) == pytest.approx(share, rel=1e-3)


def test_a_curved_mixed_model_has_the_life_of_its_own_simulated_units():
    random = np.random.default_rng(2)
    found = fit(
        study.CASES["mixed, saturating, named"].draw(random)[0], path="saturating", method="mixed"
    )
    p = found.params
    across = p["correlation"] * p["ln_size_sd"] * p["ln_rate_sd"]
    covariance = [[p["ln_size_sd"] ** 2, across], [across, p["ln_rate_sd"] ** 2]]
    size, rate = np.exp(
        random.multivariate_normal(p[["ln_size_mean", "ln_rate_mean"]], covariance, 400_000)
    ).T
    lives = -np.log1p(-np.minimum((10 - p["start"]) / size, 0.999999)) / rate
    assert found.distribution.b_life([1, 10, 50]) == pytest.approx(
        np.percentile(lives, [1, 10, 50]), rel=0.006
    )


def test_a_lognormal_slope_under_noise_has_its_integrated_likelihood():
    sheet = sheet_of(HOURS, rates(20) * HOURS + errors(1.0, 20, seed=3))
    found = fit(sheet, path="linear", method="mixed", rates="lognormal")
    p, y, z = found.params, sheet["wear"].to_numpy().reshape(20, 1, -1), np.linspace(-7, 7, 281)
    mean = (
        p["start_mean"]
        + p["correlation"] * p["start_sd"] * z[:, None]
        + np.exp(p["ln_slope_mean"] + p["ln_slope_sd"] * z[:, None]) * HOURS
    )
    covariance = p["error_sd"] ** 2 * np.eye(6) + p["start_sd"] ** 2 * (1 - p["correlation"] ** 2)
    each = stats.multivariate_normal(cov=covariance).pdf(y - mean) * stats.norm.pdf(z)
    assert found.loglik == pytest.approx(np.log(integrate.trapezoid(each, z)).sum(), abs=0.01)
    estimate, lower, upper = row(found.b_life(50))
    assert 0.7 * estimate < lower < estimate < upper < 1.4 * estimate


def test_an_exponential_path_can_have_lognormal_rates():
    speeds = np.exp(0.5 * stats.norm.ppf(np.arange(0.5, 20) / 20))[:, None] * 2e-4
    found = fit(
        sheet_of(HOURS, 14 * np.exp(-speeds * HOURS) + errors(0.005, 20)),
        path="exponential",
        method="mixed",
    )
    logs = np.log(np.log(1.4) / speeds)
    assert found.distribution.b_life(1) == pytest.approx(
        np.exp(stats.norm.ppf(0.01, logs.mean(), logs.std())), rel=0.02
    )
    assert found.params["ln_rate_mean"] == pytest.approx(np.log(2e-4), abs=0.01)


@pytest.mark.parametrize(
    "design", ["defaults, 200 units, errors of 10%", "defaults, 200 units, less the first reading"]
)
def test_uneven_errors_do_not_rule_out_a_true_line(design):
    found = fit(study.CASES[design].draw(np.random.default_rng(0))[0])
    assert found.alternatives().filter(like="linear", axis=0)["covered"].any()


def test_a_process_that_fails_at_its_threshold_has_no_second_cause():
    sheet = study.CASES["gamma, run to failure, named"].draw(np.random.default_rng(0))[0]
    found = fit(sheet, path="linear", method="gamma", rates="common")
    (shape, scale), read = found.params, sheet.dropna()
    last, ends = read.groupby("unit").last(), sheet[sheet["wear"].isna()].set_index("unit")["hours"]
    wait, gap = (ends - last["hours"]).dropna(), 10 - last["wear"][ends.index]
    passage = (
        np.diff(
            [stats.gamma.sf(gap, shape * (wait + h), scale=scale) for h in (-0.01, 0.01)], axis=0
        )
        / 0.02
    )
    steps = stats.gamma.logpdf(
        read.groupby("unit")["wear"].diff().dropna(), 200 * shape, scale=scale
    )
    assert found.loglik == pytest.approx(steps.sum() + np.log(passage).sum(), abs=1e-3)


def test_a_tail_too_heavy_for_a_mean_gives_none():
    sheet = sheet_of(HOURS, B * np.geomspace(1e-3, 10, 10)[:, None] * HOURS)
    found = fit(sheet, path="linear", dist="loglogistic", horizon=np.inf)
    assert found.params["sigma"] > 1
    with pytest.warns(lf.LifefitWarning, match="no mean"):
        assert found.mttf().iloc[0, 0] == np.inf


def test_the_wiener_process_is_its_closed_form():
    found = fit(
        sheet := study.CASES["Wiener, named"].draw(np.random.default_rng(1))[0],
        path="linear",
        method="wiener",
        rates="common",
    )
    steps = sheet.groupby("unit")["wear"].diff().dropna()
    drift, diffusion = steps.mean() / 200, steps.std(ddof=0) / 200**0.5
    assert found.params.tolist() == pytest.approx([drift, diffusion], rel=1e-6)
    assert found.loglik == pytest.approx(
        stats.norm.logpdf(steps, steps.mean(), steps.std(ddof=0)).sum()
    )
    life = stats.invgauss(diffusion**2 / (10 * drift), scale=(10 / diffusion) ** 2)
    assert found.distribution.b_life([0.1, 10, 90]) == pytest.approx(life.ppf([0.001, 0.1, 0.9]))
    assert found.mttf().iloc[0, 0] == pytest.approx(10 / drift, rel=1e-4)
    assert found.hazard(2000).iloc[0, 0] == pytest.approx(life.pdf(2000) / life.sf(2000), rel=1e-5)


def test_the_gamma_process_is_scipys_fit_of_its_steps():
    found = fit(
        sheet := study.CASES["gamma, named"].draw(np.random.default_rng(1))[0],
        path="linear",
        method="gamma",
        rates="common",
    )
    shape, _, scale = stats.gamma.fit(sheet.groupby("unit")["wear"].diff().dropna(), floc=0)
    assert found.params.tolist() == pytest.approx([shape / 200, scale], rel=1e-5)
    assert found.distribution.cdf(2000) == pytest.approx(
        stats.gamma.sf(10, 10 * shape, scale=scale), rel=1e-4
    )


@pytest.mark.parametrize("method", ["wiener", "gamma"])
def test_random_rates_are_integrated_out(method):
    name = "Wiener, random rates" if method == "wiener" else "gamma, random rates"
    found = fit(
        sheet := study.CASES[name].draw(np.random.default_rng(1))[0],
        path="linear",
        method=method,
        rates="random",
    )
    p, steps = (
        found.params,
        sheet.groupby("unit")["wear"].diff().dropna().to_numpy().reshape(10, -1),
    )
    if method == "wiener":
        own = stats.norm(p["drift"], p["drift_sd"])
        shape = (10 / p["diffusion"]) ** 2

        def density(y, rate):
            return stats.norm.pdf(y, 200 * rate, p["diffusion"] * 200**0.5)

        def failed(rate):
            return stats.invgauss.cdf(2000, 10 / rate / shape, scale=shape)
    else:
        own = stats.gamma(p["scale_cv"] ** -2, scale=p["scale_cv"] ** 2 / p["scale"])

        def density(y, rate):
            return stats.gamma.pdf(y, 200 * p["shape"], scale=1 / rate)

        def failed(rate):
            return stats.gamma.sf(10, 2000 * p["shape"], scale=1 / rate)

    grid = np.linspace(max(own.ppf(1e-9), 1e-9), own.isf(1e-9), 2001)
    each = integrate.trapezoid(density(steps[..., None], grid).prod(axis=1) * own.pdf(grid), grid)
    assert found.loglik == pytest.approx(np.log(each).sum(), abs=1e-5)
    assert found.distribution.cdf(2000) == pytest.approx(
        integrate.trapezoid(failed(grid) * own.pdf(grid), grid), rel=1e-5
    )


@pytest.mark.parametrize("method", METHODS)
def test_units_direction_and_order_change_nothing(method):
    sheet, options = lines(), {"method": method, "path": "linear"}
    other = sheet.assign(wear=50 - 3 * sheet["wear"], hours=sheet["hours"] / 24).sample(
        frac=1, random_state=0
    )
    plain, turned = fit(sheet, **options).b_life(), fit(other, threshold=20, **options).b_life()
    assert 24 * turned.iloc[0, 0] == pytest.approx(plain.iloc[0, 0], rel=1e-5)
    assert row(24 * turned) == pytest.approx(row(plain), rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_acceleration_finds_the_simulated_energy(method):
    found = fit(heated(), stress=HEAT, path="linear", method=method)
    _, lower, upper = row(found.activation_energy())
    assert 0.4 < lower < 0.6 < upper < 0.8
    cold, hot = (found.at(temp_c=t).distribution.median() for t in (60, 100))
    assert np.log(cold / hot) == pytest.approx(
        found.params["temp_c"] * 11604.518 * (1 / 333.15 - 1 / 373.15), rel=1e-5
    )
    with pytest.raises(lf.DataError, match=r"use \.at"):
        found.b_life()
    assert said(found.at(temp_c=20), "Far extrapolation")


def test_a_threshold_can_refer_to_each_unit_when_new(tmp_path):
    new = np.linspace(900, 1100, 10)[:, None]
    sheet = sheet_of(HOURS, new * np.exp(-B * HOURS / 20))
    ratio = fit(sheet, threshold=0.7, relative="ratio")
    assert ratio.times.to_numpy() == pytest.approx((-20 * np.log(0.7) / B).ravel(), rel=1e-4)
    change = fit(sheet_of(HOURS, new - B * HOURS), threshold=-10, relative="change")
    assert change.times.to_numpy() == pytest.approx((10 / B).ravel())
    ratio.save(tmp_path / "fit.json")
    twin = lf.load_fit(tmp_path / "fit.json").remaining_life(readings=sheet.query("unit == 2"))
    assert row(twin) == pytest.approx(row(ratio.remaining_life(2)))
    with pytest.raises(lf.DataError, match="none for unit 0"):
        fit(sheet.iloc[1:], threshold=0.7, relative="ratio")


def test_a_flat_unit_is_suspended_at_the_horizon():
    sheet = sheet_of(HOURS, np.vstack([-1e-4 * HOURS, B[1:] * HOURS]))
    found = fit(sheet, path="linear", dist="weibull", horizon=4000)
    assert (found.times[0], found.units["status"][0]) == (np.inf, "censored")
    assert said(found, "unit 0")
    expected = lf.fit(lf.LifeData((10 / B[1:]).ravel(), [4000]))
    assert found.params.tolist() == pytest.approx(expected.params.tolist(), rel=1e-6)


def test_a_crossing_that_was_seen_is_interpolated():
    sheet = pd.DataFrame({"hours": [0, 100, 200], "A": [0, 8, 12], "B": [0, 3, 6], "C": [0, 2, 4]})
    assert fit(sheet, path="linear").times.to_dict() == pytest.approx(
        {"A": 150, "B": 1000 / 3, "C": 500}
    )


@pytest.mark.parametrize("method", METHODS)
def test_real_failures_count(method):
    plain = fit(lines(), method=method, path="linear")
    found = fit(with_failures(lines(), {1: 550, 99: 30}), method=method, path="linear")
    assert found.times[[1, 99]].tolist() == pytest.approx([550, 30])
    assert said(found, "Units 1 and 99 failed")
    assert found.b_life().iloc[0, 0] < 0.5 * plain.b_life().iloc[0, 0]
    assert row(found.remaining_life(99)) == [0, 0, 0]
    if method != "pseudo":
        # Two failures in nine whole tests, and 550 and 30 hours.
        assert found.params["sudden_eta"] == pytest.approx(9580 / 2, rel=1e-6)


def test_remaining_life_of_a_line_is_fiellers_interval():
    found, sheet = fit(lines(60, 0.3), path="linear", dist="lognormal"), lines(60, 0.3)
    fits = [np.polyfit(own["hours"], own["wear"], 1, full=True) for _, own in sheet.groupby("unit")]
    variance, own = sum(f[1][0] for f in fits) / 240, fits[3][0]

    def score(t):
        return (np.polyval(own, t) - 10) / np.sqrt(variance * (1 / 6 + (t - 500) ** 2 / 7e5))

    ends = [
        optimize.brentq(lambda t, q=q: score(t) - q, 1000, 1e5) - 1000
        for q in stats.t.ppf([0.5, 0.05, 0.95], 240)
    ]
    assert row(found.remaining_life(3)) == pytest.approx(ends, rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_new_unit_gets_the_remaining_life_of_its_twin(method):
    found = fit(sheet := lines(), method=method, path="linear")
    new = sheet.query("unit == 2")[["hours", "wear"]]
    assert row(found.remaining_life(readings=new)) == pytest.approx(row(found.remaining_life(2)))
    with pytest.raises(lf.DataError, match="no unit 'Z'"):
        found.remaining_life("Z")
    with pytest.raises(lf.DataError, match="same units"):
        found.remaining_life(readings=new.assign(wear=12 - new["wear"]))


def _lots():
    sheet = lines(16)
    return sheet.assign(
        wear=sheet["wear"] * np.where(sheet["unit"] < 8, 1, 2),
        lot=np.where(sheet["unit"] < 8, "A", "B"),
    )


def _typo():
    sheet = lines()
    sheet.loc[15, "wear"] *= 10
    return sheet


def _off_relation():
    sheet = heated(18)
    return sheet.assign(wear=sheet["wear"] * np.where(sheet["temp_c"] == 100, 2.5, 1))


@pytest.mark.parametrize(
    ("sheet", "options", "words"),
    [
        (
            lambda: sheet_of(HOURS, 40 * B * HOURS**0.5 + errors(0.05)),
            {"path": "linear"},
            "path='power'",
        ),
        (
            lambda: sheet_of(HOURS, 1000 * B / (1 + np.exp((500 - HOURS) / 80)) + errors(0.05)),
            {},
            "bend away",
        ),
        (_lots, {}, "'lot'"),
        (lambda: lines().assign(wear=12 - lines()["wear"]), {"threshold": -3}, "pass through 0"),
        (lambda: with_failures(lines(), {1: 900, 2: 950}), {"threshold": 1}, "long after passing"),
        (_typo, {}, "unit 2 at 600"),
        (lambda: lines(error=1.2), {"path": "linear"}, "method='mixed'"),
        (lambda: sheet_of(HOURS, errors(1)), {"method": "mixed"}, "no clear trend"),
        (
            lambda: lines().assign(wear=lines()["wear"] / 30),
            {"path": "linear"},
            "Far extrapolation",
        ),
        (
            lambda: study.Design(study.line, 0.3, readings=15).draw(np.random.default_rng(0))[0],
            {"method": "wiener", "path": "linear"},
            "readings have errors",
        ),
        (_off_relation, {"stress": HEAT}, "reject the relation"),
        (lambda: lines().query("hours in (0, 1000)"), {}, "too few readings"),
    ],
)
def test_a_broken_assumption_is_said_first(sheet, options, words):
    found = fit(sheet(), **options)
    assert any(map(is_serious, said(found, words)))
    assert str(found).split("\n\n")[1].startswith("Caution")


def test_sound_readings_get_no_caution_and_say_how_far_they_go():
    found = fit(lines())
    assert found.warnings == ()
    assert f"after {10 / np.median(B) / 1000:.1f} times the length" in " ".join(str(found).split())


def test_a_named_path_says_what_its_rivals_give_and_the_default_covers_them():
    sheet = sheet_of(HOURS, B * HOURS / 2 + errors(0.25, seed=4))
    named, chosen = fit(sheet, path="linear", dist="weibull"), fit(sheet, dist="weibull")
    assert named.alternatives()["covered"].sum() == 1 < chosen.alternatives()["covered"].sum()
    power = fit(sheet, path="power", dist="weibull").b_life()
    assert named.alternatives().loc["power, Weibull", "life"] == pytest.approx(power.iloc[0, 0])
    _, lower, upper = row(chosen.b_life())
    assert lower <= min(power.iloc[0, 1], named.b_life().iloc[0, 1])
    assert upper >= max(power.iloc[0, 2], named.b_life().iloc[0, 2])


def test_a_rival_of_a_path_that_is_ruled_out_is_not_said_to_fit_as_well():
    root = fit(sheet_of(HOURS, 40 * B * HOURS**0.5 + errors(0.03)), path="linear")
    assert said(root, "Another model fits far better")
    assert said(root, "Under another model that fits better, B10 is")
    assert not said(root, "fits as well")
    line = fit(sheet_of(HOURS, B * HOURS / 2 + errors(0.25, seed=4)), path="linear")
    assert "Under another model that fits as well, B10 is" in str(line.summary())


def test_wandering_readings_are_covered_by_a_wiener_process():
    sheet = study.Wandering("wiener", 0.03, readings=21).draw(np.random.default_rng(0))[0]
    found, process = (
        fit(sheet, path="linear"),
        fit(sheet, path="linear", method="wiener", rates="random"),
    )
    assert said(found, "wander")
    assert (found.remaining_life()["lower"] <= process.remaining_life()["lower"] + 1e-6).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": -5}, "never comes to threshold=-5"),
        ({"threshold": "10"}, "finite number"),
        ({"path": "lineal"}, "Did you mean 'linear'"),
        ({"rates": "normal"}, "use dist="),
        ({"method": "gamma", "threshold": 30}, "never turns back"),
        ({"path": "exponential"}, "one sign"),
        ({"horizon": 1100}, "longer horizon"),
        ({"use": {"temp_c": 20}}, "no stress"),
    ],
)
def test_refusals_name_the_remedy(options, words):
    with pytest.raises(lf.LifefitError, match=words):
        fit(lines(error=0.6), **options)


def test_a_system_keeps_the_bounds_that_cover_other_paths():
    found = fit(sheet_of(HOURS, B * HOURS / 2 + errors(0.25, seed=4)))
    own, whole = (
        row(life.b_life())[1] for life in (found, lf.systems.series(found, lf.Exponential(1e-9)))
    )
    assert (
        own
        < 0.95
        * fit(sheet_of(HOURS, B * HOURS / 2 + errors(0.25, seed=4)), path=found.path)
        .b_life()
        .iloc[0, 1]
    )
    assert whole == pytest.approx(own, rel=0.025)


def test_the_life_goes_into_a_system():
    found = fit(lines(), path="linear", dist="lognormal")
    pair = lf.systems.series(found, lf.Exponential(1e-5)).reliability(1800)
    assert row(pair) == pytest.approx(
        np.exp(-0.018) * np.array(row(found.reliability(1800))), abs=0.02
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_saved_fit_is_the_same(method, tmp_path):
    found = fit(with_failures(heated(), {1: 550}), stress=HEAT, path="linear", method=method).at(
        temp_c=70
    )
    found.save(tmp_path / "fit.json")
    assert str(lf.load_fit(tmp_path / "fit.json")) == str(found)


def test_version_4_opens_and_reads_no_other_file(tmp_path):
    file = ROOT / "tests" / "saved" / "version-4.json"
    # Exact lines of 3, 4 and 5 in 300 hours, and a threshold of 6.
    assert lf.load_fit(file).times.to_dict() == pytest.approx({"A": 600, "B": 450, "C": 360})
    for change in ({"columns": "wear.csv"}, {"options": {"threshold": 6}}, {"call": ["fit"]}):
        document = json.loads(file.read_text()) | change
        (tmp_path / "fit.json").write_text(json.dumps(document | {"sha256": checksum(document)}))
        with pytest.raises(lf.DataError, match="damaged"):
            lf.load_fit(tmp_path / "fit.json")


def test_the_command_gives_the_same_life(tmp_path):
    heated().to_csv(file := tmp_path / "wear.csv", index=False)
    flags = (
        "--threshold",
        10,
        "--path",
        "linear",
        "--stress",
        "temp_c=arrhenius",
        "--use",
        "temp_c=70",
    )
    shown = json.loads(command("degradation", file, *flags, "--json", "--out", tmp_path).stdout)
    expected = fit(file, path="linear", stress=HEAT, use={"temp_c": 70}).b_life(10)
    assert [shown["life"][1][name] for name in expected] == pytest.approx(row(expected))
    assert {"paths_plot.png", "residuals_plot.png", "units.csv"} <= {
        p.name for p in tmp_path.iterdir()
    }
    assert (
        "is for repeated readings"
        in command("degradation", file, *flags, "--destructive", status=1).stderr
    )


@pytest.mark.study
@pytest.mark.parametrize("design", ["pseudo, root, named", "Wiener, named", "destructive, named"])
def test_bounds_hold(design):
    found, cautioned = study.tallies(design, 80, seed=5)
    # The mean of the tails has a standard error of about 1.5 points.
    assert 1 < found.misses[:, :3].mean() < 8
    assert cautioned < 10


def test_wandering_is_covered_where_each_path_bends_to_follow_it():
    design = study.CASES["defaults, a Wiener process"]
    fits = (fit(design.draw(np.random.default_rng([5, number]))[0]) for number in range(40))
    bent = next(found for found in fits if "c" in found._pseudo.fits.form.own)
    assert bent.alternatives().index.str.contains("Wiener").any()
    # The true B1 is from SciPy's inverse Gaussian.
    assert bent.b_life(1).iloc[0, 2] > design.lives()[0]


def test_mixed_bounds_on_an_activation_energy_count_every_coefficient():
    from statsmodels.regression.linear_model import OLS

    # Exact readings leave a regression of ln slope on 1 / kT and the start, with Student's bounds.
    r, temps = np.random.default_rng(3), np.resize(study.HOT, 9)
    start, log_slope = r.normal(0, 0.3, 9), r.normal(np.log(0.003 * study.speed(temps)), 0.2)
    hours = np.linspace(0, 1000, 6)
    values = start[:, None] + np.exp(log_slope)[:, None] * hours + r.normal(0, 1e-3, (9, 6))
    options = {"path": "linear", "method": "mixed", "rates": "lognormal"}
    found = fit(study.sheet_of(hours, values, temps), stress={"temp_c": "arrhenius"}, **options)
    terms = np.column_stack([-11604.518 / (temps + 273.15), start, np.ones(9)])
    exact = OLS(log_slope, terms).fit().conf_int(0.1)[0]
    assert found.activation_energy().to_numpy().ravel()[1:] == pytest.approx(exact, abs=0.004)


def test_remaining_life_allows_for_errors_that_grow():
    # Against the simulated lives of 1,000 units. One pooled error would miss 13% of them.
    design = study.Design(study.line, 0.05, size=1000, readings=9, relative=True)
    sheet = design.draw(np.random.default_rng(4))[0]
    left = design.units(np.random.default_rng(4), design.size)[1].ravel() - 1000
    found = fit(sheet, path="linear").remaining_life()
    missed = (found["lower"].to_numpy() > left) | (found["upper"].to_numpy() < left)
    assert 0.06 < missed[left > 0].mean() < 0.11


@cautions_allowed
@pytest.mark.parametrize("path", ["power", "logarithmic", "saturating"])
def test_a_wiener_process_at_uneven_ages_has_the_same_sums_from_its_series(path):
    random = np.random.default_rng(3)
    hours = np.sort(random.uniform(0, 1000, (40, 15)))
    steps = np.diff(np.log1p(hours / 300), prepend=0)
    wear = random.normal(3 * steps, 0.2 * steps**0.5).cumsum(axis=1)
    optimum = degradation.fit(
        sheet_of(hours, wear), threshold=9, method="wiener", path=path
    )._optimum
    model, theta = optimum.model, optimum.theta.repeat(50, axis=1)
    theta[model._at["bend"]] = np.linspace(-12, 12, 50)
    assert model._cells(theta) == pytest.approx(Process._cells(model, theta), rel=1e-8, abs=1e-6)
    assert sum(series is not None for series in model._panels.values()) > 5
