"""Life regression. Every sample that is not named after a data set is simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import lifefit as lf
from lifefit.inference.level import Level
from lifefit.plots.style import offscreen_axes
from tests.studies.campaigns import ERRORS, sheet, stopped, true_mu
from tests.support import CASES, cautions_allowed, needs_reference, reference, row

pytestmark = cautions_allowed
BOTH = "design + log(load)"
USE = {"design": "B", "load": 9}


def campaign(each=6, dist="weibull", sigma=0.5, stop=np.inf, gap=0.0, seed=0, **levels):
    units = sheet(each, **(levels or {"design": "AB", "load": (8, 10, 13)}))
    noise = ERRORS[dist].rvs(size=len(units), random_state=seed)
    return stopped(units, np.exp(true_mu(units) + sigma * noise), stop, gap)


def columns(frame):
    return np.column_stack([np.ones(len(frame)), frame["design"] == "B", np.log(frame["load"])])


def scipy_loglik(frame, dist, mu, sigma):
    """The textbook likelihood of censored and truncated rows, from SciPy's distributions."""
    errors, axis = {"normal": stats.norm, "gumbel": stats.gumbel_l, **ERRORS}[dist], np.log
    axis = axis if dist in ERRORS else lambda t: np.where(t > 0, t, -np.inf)
    life = errors(mu, sigma)

    def between(low, high):
        return np.log(life.sf(axis(low + 0 * mu)) - life.sf(axis(high + 0 * mu)))

    with np.errstate(all="ignore"):
        lower, upper = frame["lower"].to_numpy(), frame["upper"].to_numpy()
        exact = life.logpdf(axis(lower)) - np.log(lower) * (dist in ERRORS)
        seen = between(frame.get("entry", 0.0), frame.get("truncation", np.inf))
        return np.sum(np.where(lower == upper, exact, between(lower, upper)) - seen)


def observed(kind):
    frame = campaign(
        12, gap=300.0 * (kind == "inspected"), stop=np.inf if kind == "right" else 2400
    )
    if kind == "late":
        return frame.assign(entry=150.0).query("lower > 150")
    return frame.assign(truncation=4000.0).query("lower < 4000") if kind == "right" else frame


@pytest.mark.parametrize("kind", ["suspended", "inspected", "late", "right"])
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "normal", "gumbel"])
def test_maximum_and_information_are_those_of_scipys_likelihood(dist, kind):
    frame = observed(kind)
    data = lf.read(frame, truncation="truncation") if kind == "right" else frame
    fit, x = lf.fit_regression(data, BOTH, dist, shape="design"), columns(frame)
    sign = -1 if "beta" in fit.params.index[-1] else 1

    def loglik(p):
        return scipy_loglik(frame, dist, x @ p[:3], np.exp(sign * x[:, :2] @ p[3:]))

    # Along these axes the estimates are uncorrelated, so the Hessian must be minus the identity.
    top, axes = fit.params.to_numpy(), 0.01 * np.linalg.cholesky(fit.covariance).T
    assert loglik(top) == pytest.approx(fit.loglik, abs=1e-7)
    assert [loglik(top + a) - loglik(top - a) for a in axes] == pytest.approx([0] * 5, abs=2e-5)
    bends = [
        [
            loglik(top + a + b) - loglik(top + a - b) - loglik(top - a + b) + loglik(top - a - b)
            for a in axes
        ]
        for b in axes
    ]
    assert np.array(bends) / 4e-4 == pytest.approx(-np.eye(5), abs=5e-3)


@pytest.mark.filterwarnings("ignore:::lifelines", "ignore:::autograd")
@pytest.mark.parametrize(
    ("name", "time", "event", "formula", "shape"),
    [
        ("rossi", "week", "arrest", "fin + age + race + wexp + mar + paro + prio", None),
        ("rossi", "week", "arrest", "fin * age + prio", "fin + prio"),
        ("gbsg2", "time", "cens", "horTh + tgrade + log(pnodes) + age", "horTh"),
        ("waltons", "T", "E", "group", "group"),
    ],
)
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
def test_agrees_with_lifelines_on_its_own_data(dist, name, time, event, formula, shape):
    lifelines = pytest.importorskip("lifelines")
    from lifelines import datasets

    frame = getattr(datasets, f"load_{name}")()
    fitter = {"weibull": "Weibull", "lognormal": "LogNormal", "loglogistic": "LogLogistic"}[dist]
    peer = getattr(lifelines, f"{fitter}AFTFitter")()
    peer.fit(frame, time, event, formula=formula, ancillary=shape)
    data = lf.read(frame, time=time, status=event, failed=1)
    fit = lf.fit_regression(data, formula, dist, shape=shape)
    # lifelines' optimiser stops a little short of the maximum.
    assert 0 <= fit.loglik - peer.log_likelihood_ + 1e-8 < 2e-4
    ours, errors = fit.params.to_numpy(copy=True), fit.standard_errors.to_numpy(copy=True)
    if not shape:
        ours[-1], errors[-1] = np.log(ours[-1]), errors[-1] / ours[-1]
    if dist == "loglogistic":
        # Its beta is one over our sigma.
        ours[-len(peer.params_["beta_"]) :] *= -1
    assert sorted(ours) == pytest.approx(sorted(peer.params_), abs=0.01 * errors.max())
    assert sorted(errors) == pytest.approx(sorted(peer.standard_errors_), rel=3e-3)


@needs_reference[0]
@needs_reference[1]
def test_superalloy_with_a_changing_shape():
    # Nelson (1984), under the model of SAS PROC RELIABILITY, as recomputed for the reference set.
    x = "log(pseudo_stress)"
    fit = lf.fit_regression(reference("superalloy"), f"{x} + {x}**2", shape=x)
    assert fit.loglik == pytest.approx(-92.58090, abs=5e-6)
    assert list(fit.params) == pytest.approx([243.1680, -96.5240, 9.66528, -4.46662, 1.17574], 1e-5)


def test_complete_lognormal_bounds_and_tests_are_those_of_least_squares():
    import statsmodels.formula.api as smf
    from statsmodels.stats.anova import anova_lm

    frame = campaign(2, "lognormal", design="ABC", load=(8, 10, 13)).iloc[1:]
    fit = lf.fit_regression(frame, "design * log(load)", "lognormal")
    peer = smf.ols("np.log(lower) ~ design * np.log(load)", frame).fit()
    bounds = fit.param_bounds().to_numpy()[:-1]
    assert bounds[:, 0] == pytest.approx(peer.params.to_numpy())
    assert (bounds[:, 1:] - bounds[:, :1]) == pytest.approx(
        peer.conf_int(0.1).to_numpy() - bounds[:, :1], rel=0.015
    )
    # Each test has its own estimate of sigma, so only the last is the same F test.
    assert fit.tests["df"].tolist() == anova_lm(peer, typ=2)["df"].tolist()[:3]
    assert fit.tests["p_value"].iloc[2] == pytest.approx(anova_lm(peer)["PR(>F)"].iloc[2], 0.02)
    additive = anova_lm(smf.ols("np.log(lower) ~ design + np.log(load)", frame).fit(), typ=2)
    assert fit.tests["p_value"][:2].tolist() == pytest.approx(additive["PR(>F)"][:2].tolist(), 0.05)


def test_a_shape_for_each_level_gives_the_f_interval_on_their_ratio():
    frame = campaign(5, "lognormal", design="AB")
    fit = lf.fit_regression(frame, "design", "lognormal", shape="design")
    a, b = np.log(frame["lower"]).groupby(frame["design"]).var()
    (_, *first), (_, *ratio) = np.exp(2 * fit.param_bounds().to_numpy()[-2:])
    own = np.log(frame.query("design == 'B'")["lower"])
    factors = (own.mean() - np.log(row(fit.at(design="B").b_life(10))[1:])) / own.std()
    # The exact chance that each bound lies below the truth: F, chi-squared and noncentral t.
    levels = [
        stats.f.cdf(b / a / np.array(ratio), 4, 4),
        stats.chi2.cdf(4 * a / np.array(first), 4),
        stats.nct.cdf(factors * np.sqrt(5), 4, stats.norm.ppf(0.9) * np.sqrt(5)),
    ]
    assert np.array(levels) == pytest.approx(np.tile([0.95, 0.05], (3, 1)), abs=0.012)


@pytest.mark.parametrize(("levels", "each"), [(3, 3), (20, 3), (12, 2)])
def test_many_terms_keep_students_bounds(levels, each):
    frame = campaign(each, "lognormal", design=[f"D{at}" for at in range(levels)])
    fit, df = lf.fit_regression(frame, "design", "lognormal"), levels * (each - 1)
    variance = np.log(frame["lower"]).groupby(frame["design"]).var().mean()
    (gap, *ends), (_, *sigmas) = fit.param_bounds().to_numpy()[[1, -1]]
    student = stats.t.cdf((gap - np.array(ends)) / np.sqrt(2 * variance / each), df)
    chi = stats.chi2.cdf(df * variance / np.array(sigmas) ** 2, df)
    assert [*student, *chi] == pytest.approx([0.95, 0.05] * 2, abs=0.003)


def test_likelihood_bounds_with_a_changing_shape_are_on_the_contour():
    frame = campaign(4, stop=2000)
    fit, x = lf.fit_regression(frame, BOTH, shape="log(load)"), columns(frame)
    x, z = x - columns(pd.DataFrame([USE])), np.log(-np.log(0.9))

    def profile(life):
        def fall(p):
            mu = np.log(life) - z * np.exp(p[2]) + x[:, 1:] @ p[:2]
            return fit.loglik - scipy_loglik(frame, "weibull", mu, np.exp(p[2] + p[3] * x[:, 2]))

        return optimize.minimize(fall, [0.4, -3, -0.7, 0], method="BFGS").fun

    ends = row(fit.at(USE).b_life(10, bounds="likelihood"))[1:]
    assert [2 * profile(end) for end in ends] == pytest.approx([stats.chi2.ppf(0.9, 1)] * 2, 1e-4)


def test_effects_are_ratios_of_lives_and_come_once_for_each_partner():
    fit = lf.fit_regression(campaign(), "design * log(load)")
    effects = fit.effects()["estimate"]

    def median(design, load):
        return fit.at(design=design, load=load).distribution.median()

    assert effects.to_dict() == pytest.approx(
        {
            "design: B / A at load 8": median("B", 8) / median("A", 8),
            "design: B / A at load 13": median("B", 13) / median("A", 13),
            "load: 13 / 8 at design A": median("A", 13) / median("A", 8),
            "load: 13 / 8 at design B": median("B", 13) / median("B", 8),
        }
    )
    assert f"At load 8, life with design B is {effects.iloc[0]:.2f} times" in fit.conclusion


def test_formula_terms_match_fit_alt():
    frame = campaign(3, load=(8, 13), temp_c=(60, 80, 100))
    fit = lf.fit_regression(frame, "eyring(temp_c) + power(load)")
    same = lf.fit_alt(frame, stress={"temp_c": "eyring", "load": "power"})
    assert fit.param_bounds().to_numpy() == pytest.approx(same.param_bounds().to_numpy())
    nested = [
        lf.fit_regression(frame, f"C(load){join}eyring(temp_c)") for join in (" * ", " + C(load):")
    ]
    assert nested[1].params.iloc[2] == pytest.approx(nested[0].params["eyring(temp_c)"])
    assert len(lf.fit_regression(frame, "arrhenius(temp_c) + arrhenius(temp_c)**2").params) == 4
    use = {"temp_c": 40, "load": 5}
    assert row(fit.at(use).b_life(1)) == pytest.approx(row(same.at(use).b_life(1)))


@pytest.mark.parametrize("idle", ["A", "C"])
def test_a_level_without_failures_has_only_a_lower_bound(idle):
    frame = campaign(design="ABC", load=(8, 13))
    frame.loc[frame["design"] == idle, ["lower", "upper"]] = 2500, np.inf
    with pytest.warns(lf.LifefitWarning, match=f"No unit failed with design {idle}"):
        fit = lf.fit_regression(frame, BOTH)
    rest = lf.fit_regression(frame[frame["design"] != idle], BOTH)
    assert fit.loglik == pytest.approx(rest.loglik)
    assert row(fit.at(USE).b_life()) == pytest.approx(row(rest.at(USE).b_life()))
    assert fit.params[f"design[{idle}]"] == np.inf
    assert f"Life with design {idle} is at least" in fit.conclusion
    life = fit.at(design=idle, load=13)
    estimate, lower, upper = row(life.b_life(10))
    # By hand: with the shape and the load effect known, no failure bounds the exposure by ln 20.
    beta, slope = rest.beta, rest.params["log(load)"]
    exposure = 6 * (2500**beta + (2500 * (13 / 8) ** slope) ** beta)
    known = (exposure / np.log(20) * -np.log(0.9)) ** (1 / beta)
    assert np.isnan(estimate)
    assert upper == np.inf
    assert 0.85 * known < lower < known
    assert life.check_requirement(0.6 * known).verdict == "demonstrated"
    assert life.check_requirement(1e9).verdict == "not demonstrated"
    with pytest.raises(lf.NoEstimateError, match="only a lower bound"):
        lf.systems.series(life, lf.Exponential(1e-4))
    assert "nan" not in str(fit) + str(life)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_free_slope_without_failures_leaves_each_load_to_its_own_survivors(sign):
    frame = campaign(10, design="AB", load=(8, 10, 13))
    frame.loc[frame["design"] == "B", ["lower", "upper"]] = 1500, np.inf
    fit = lf.fit_regression(frame.assign(load=sign * frame["load"]), "design * load")
    own = lf.weibayes(frame.query("design == 'B' and load == 13"), beta=fit.beta)
    found, known = (
        life.b_life(10, side="lower").iloc[0, 1]
        for life in (fit.at(design="B", load=sign * 13), own)
    )
    assert 0.9 * known < found < known


@pytest.mark.parametrize("unit", [1, 1e8])
def test_failures_at_the_highest_load_alone_bound_its_effect_on_one_side(unit):
    frame = campaign(load=(5, 13), stop=1500)
    frame.loc[frame["load"] == 5, ["lower", "upper"]] = 1500, np.inf
    assert lf.fit_regression(frame.assign(load=unit * frame["load"]), "load").load == -np.inf
    fit = lf.fit_regression(frame, "log(load)")
    assert row(fit.effects())[:2] == [0, 0]
    assert "is at most" in fit.conclusion
    alone = lf.fit(frame.query("load == 13"))
    assert row(fit.at(load=13).b_life()) == pytest.approx(row(alone.b_life()))
    with pytest.raises(lf.NoEstimateError, match="say nothing of life at load 20"):
        fit.at(load=20)


@pytest.mark.parametrize(
    ("formula", "shape", "told"),
    [
        ("design + rig", None, "'design' and 'rig' are completely confounded"),
        ("C(load) + log(load)", None, "completely confounded"),
        ("load + newtons", None, "'load' and 'newtons' are collinear"),
        ("load + pounds", None, "'load' and 'pounds' are collinear"),
        ("design + site", None, "'site' has the same value in every row"),
        ("design + lab", None, "'lab' has the same value in every row"),
        ("design * lot", None, "interaction 'design:lot' cannot be estimated"),
        ("design", "odd", "odd yes has 1 failure"),
    ],
)
def test_what_cannot_be_estimated_is_named(formula, shape, told):
    frame = campaign()
    frame["rig"], frame["site"], frame["lab"] = frame["design"].map({"A": "R1", "B": "R2"}), 3, "X"
    frame["newtons"], frame["pounds"] = 1000 * frame["load"], (224.809 * frame["load"]).round()
    frame["lot"] = np.where((frame["design"] == "A") & (frame.index < 12), "old", "new")
    frame["odd"] = np.where(frame.index == 0, "yes", "no")
    with pytest.raises(lf.NoEstimateError, match=told):
        lf.fit_regression(frame, formula, shape=shape)


def _scaled(frame, factor):
    return frame.assign(lower=frame["lower"] * factor, upper=frame["upper"] * factor)


def _wrong(kind):
    frame = campaign(25, "lognormal" if kind == "distribution" else "weibull", seed=3)
    b, high = frame["design"] == "B", frame["load"] == 13
    rig = np.resize(["R1", "R2", "R2", "R1", "R2"], len(frame))
    changes = {
        "interaction": lambda: _scaled(frame, np.where(b, frame["load"] / 8, 1) ** 2),
        "bend": lambda: _scaled(frame, np.where(high, 0.3, 1)),
        "shape": lambda: _scaled(frame, (frame["lower"] / np.exp(true_mu(frame))) ** b),
        "column": lambda: _scaled(frame, np.where(rig == "R1", 2, 1)).assign(rig=rig),
        "rounding": lambda: frame.assign(
            **dict.fromkeys(("lower", "upper"), np.ceil(frame["lower"] / 400) * 400)
        ),
        "spelling": lambda: frame.assign(design=frame["design"].mask(b & (frame.index < 30), "b")),
        "numbered": lambda: frame.assign(design=frame.index % 3),
    }
    return changes.get(kind, lambda: frame)()


@pytest.mark.parametrize(
    ("kind", "told"),
    [
        ("interaction", "formula='design + log(load) + design:log(load)'"),
        ("bend", "formula='design + log(load) + log(load)**2'"),
        ("shape", "shape='design'"),
        ("column", "Add rig to the formula"),
        ("distribution", "dist='lognormal'"),
        ("rounding", "rounded_to=400"),
        ("spelling", "differ only in case"),
        ("numbered", "write C(design)"),
    ],
)
def test_a_wrong_model_is_named_before_the_answer(kind, told):
    fit = lf.fit_regression(_wrong(kind), BOTH)
    assert any(told in caution for caution in fit.warnings)
    assert 0 < str(fit).index("Caution") < str(fit).index("Life with")
    assert lf.fit_regression(_wrong("none"), BOTH).warnings == ()


@pytest.mark.parametrize(("kind", "told"), [("none", "'design'"), ("rounding", "rounded_to=400")])
def test_fit_alt_has_those_cautions_too(kind, told):
    frame = _wrong(kind)
    frame = frame if kind == "none" else frame.query("design == 'A'")
    assert told in "".join(lf.fit_alt(frame, stress={"load": "power"}).warnings)
    flat = {"end": [np.inf], "temp_c": [60]}
    stress, fixed = {"load": "power", "temp_c": "arrhenius"}, {"temp_c": 0.5}
    assert told in "".join(lf.fit_alt(frame, stress=stress, fixed=fixed, profile=flat).warnings)


def test_plans_notice_pooled_designs_and_a_life_at_another_stress():
    frame = _wrong("none")
    assert "'load'" in lf.planning.remaining_test(frame, life=1, simulations=99).warnings[0]
    life = lf.fit_alt(frame.query("design == 'A'"), stress={"load": "power"}).at(load=5)
    asked = {"highest": 13, "acceleration_factor": 10, "units": 30, "duration": 900}
    with pytest.raises(lf.DataError, match="not at the 6 given"):
        lf.planning.accelerated_test(life, relation="power", use=6, **asked)


def test_the_conditions_of_use_fill_in_those_left_out():
    fit = lf.fit_regression(campaign(), BOTH, use=USE)
    assert fit.at(design="A").conditions == {"design": "A", "load": 9}


def test_extrapolation_is_cautioned():
    fit = lf.fit_regression(campaign(), BOTH)
    assert fit.at(USE).warnings == ()
    assert fit.at(design="A", load=7).warnings[0].startswith("Extrapolation: load 7")
    assert fit.at(design="A", load=3).warnings[0].startswith("Far extrapolation: load 3")
    # Each value was tested, but hot tests had high loads.
    frame = campaign(load=(8, 9, 12, 13), temp_c=(60, 100))
    frame = frame[(frame["load"] > 10) == (frame["temp_c"] > 80)]
    fit = lf.fit_regression(frame, "log(load) + arrhenius(temp_c)")
    assert "no unit was tested near the combination" in fit.at(load=8, temp_c=100).warnings[0]
    with pytest.raises(lf.DataError, match="No unit was tested with 'design' at 'Z'"):
        lf.fit_regression(campaign(), BOTH).at(design="Z", load=9)


def test_residuals_and_figures():
    frame = campaign(stop=2000)
    fit = lf.fit_regression(frame, BOTH)
    mu = columns(frame) @ fit.params.to_numpy()[:3]
    z = (np.log(frame["lower"]) - mu) * fit.beta
    assert fit.residuals["residual"].tolist() == pytest.approx(z.tolist())

    def points(ax):
        return np.sort(np.concatenate([x.get_xdata() for x in ax.lines if x.get_gid() == "points"]))

    failed = frame["upper"] < np.inf
    assert points(fit.plot_residuals(offscreen_axes())) == pytest.approx(np.sort(z[failed]))
    moved = frame["lower"] * (9 / frame["load"]) ** fit.params["log(load)"]
    ax = fit.plot(offscreen_axes(), by="design", use=USE)
    assert points(ax) == pytest.approx(np.sort(moved[failed]))
    assert points(fit.plot_effects(offscreen_axes())) == pytest.approx(
        sorted(fit.effects()["estimate"])
    )
    for against in ("fitted", "design", "load"):
        assert len(points(fit.plot_residuals(offscreen_axes(), against=against))) == len(frame)


def test_a_very_large_fit_reaches_the_maximum():
    frame = campaign(1, "lognormal", design="AB", load=np.linspace(8, 13, 10_000))
    fit = lf.fit_regression(frame, BOTH, "lognormal")
    x, y = columns(frame), np.log(frame["lower"])
    slopes, (squares,), *_ = np.linalg.lstsq(x, y)
    assert list(fit.params) == pytest.approx([*slopes, np.sqrt(squares / len(y))], rel=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / len(y))
    assert list(fit.standard_errors[:3]) == pytest.approx(errors, rel=1e-3)
    assert fit.bounds == "fisher"
    rare = frame.assign(design=frame["design"].mask(frame.index < 4, "C"))
    assert lf.fit_regression(rare, BOTH, "lognormal").bounds == "calibrated"


def test_confounded_designs_are_compared_at_equal_load():
    # Simulated with B lasting 1.5 times as long at equal load.
    found = lf.compare(CASES / "confounded.csv", by="design", adjust="log(load_kN)")
    pair = found.pairs.iloc[0]
    assert (pair["group"], pair["against"]) == ("B", "A")
    assert pair["ratio"] == pytest.approx(1.5, abs=0.01)
    assert found.verdict.startswith("At equal load_kN")
    assert "the ratio of B to A is 1.50" in found.verdict
    odds = pair["ratio"] ** found.common_shape
    assert pair["outlasts"] == pytest.approx(odds / (1 + odds), abs=1e-4)
    assert found.warnings == ()
    assert "adjust='log(load_kN)'" in lf.compare(CASES / "confounded.csv", by="design").warnings[0]


def test_adjusted_comparison_follows_the_life_that_is_asked_when_shapes_differ():
    frame = _wrong("shape")
    fit = lf.fit_regression(frame, BOTH, shape="design")
    for percent, winner in ((1, "A"), (90, "B")):
        found = lf.compare(frame, by="design", adjust="log(load)", percent=percent)
        a, b = (fit.at(design=d, load=10).b_life(percent).iloc[0, 0] for d in "AB")
        assert found.pairs[f"b{percent}_ratio"].item() == pytest.approx(b / a)
        assert found.table[f"b{percent}"].tolist() == pytest.approx([a, b])
        assert found.verdict.startswith(f"At equal load, {winner} lasts")


def test_a_group_without_failures_does_not_deny_the_others_their_shapes():
    frame = _wrong("shape")
    idle = pd.DataFrame({"design": "C", "load": [8, 10, 13], "lower": 50.0, "upper": np.inf})
    more = pd.concat([frame, idle], ignore_index=True)
    found, wanted = (lf.compare(d, "design", adjust="log(load)", percent=1) for d in (more, frame))
    assert found.verdict.startswith("At equal load, A lasts")
    assert "That leaves out C" in found.verdict
    assert found.pairs["b1_ratio"][0] == pytest.approx(wanted.pairs["b1_ratio"][0])
    assert "shape='design'" in lf.fit_regression(more, BOTH).warnings[0]


def test_the_test_of_a_shape_is_bartletts_for_unequal_groups():
    frame = campaign(40, "lognormal", design="AB").query("design == 'A' or index < 6")
    fit = lf.fit_regression(frame, "design", "lognormal", shape="design")
    groups = [own for _, own in np.log(frame["lower"]).groupby(frame["design"])]
    statistic, _, p = fit.tests.iloc[-1]

    def shortfall(n, spent):
        return n * (np.log(n / 2) - special.digamma((n - spent) / 2))

    # The exact mean of the statistic, from that of the log of a chi-squared variable.
    mean = sum(shortfall(len(own), 1) for own in groups) - shortfall(43, 2)
    assert p == pytest.approx(stats.chi2.sf(statistic / mean, 1))


def test_term_tests_do_not_depend_on_units_or_order():
    frame = campaign(2, design="AB", lot="pq", load=(8, 10, 13))
    curved = "log(load) + log(load)**2"
    found, wanted = (
        lf.fit_regression(d, curved).tests for d in (frame, frame.eval("load = load * 1000"))
    )
    assert found.to_numpy() == pytest.approx(wanted.to_numpy(), rel=1e-5)
    found, wanted = (lf.fit_regression(frame, text).tests for text in ("design:lot", "lot:design"))
    assert row(found) == pytest.approx(row(wanted))
    assert found["df"].item() == 3


def test_adjusted_comparison_of_several_keys_and_its_refusals():
    frame = campaign(8, design="AB", lot=(1, 2), load=(8, 13))
    found = lf.compare(frame, by=["design", "lot"], adjust="log(load)", reference=("A", 1))
    same = lf.fit_regression(frame, "design * C(lot) + log(load)")
    assert found.pairs["ratio"][1] == pytest.approx(same.effects()["estimate"].iloc[0])
    with pytest.raises(lf.NoEstimateError, match="completely confounded"):
        lf.compare(frame.query("(design == 'A') == (load == 8)"), "design", adjust="log(load)")
    with pytest.raises(lf.DataError, match="needs one table"):
        lf.compare({"A": [1, 2, 3], "B": [2, 3, 4]}, adjust="load")


def test_compare_takes_bounds_and_a_preset():
    frame = campaign(design="AB")
    found = lf.compare(frame, "design", preset="minitab")
    fit = lf.fit_regression(frame, "design", bounds="fisher", confidence=0.95)
    wald = np.exp(fit.params.iloc[1] + np.array([-1, 1]) * 1.959964 * fit.standard_errors.iloc[1])
    assert found.pairs.loc[0, ["ratio_lower", "ratio_upper"]].tolist() == pytest.approx(wald)
    found = lf.compare(frame, "design", preset="weibull++")
    alone = lf.fit(frame.query("design == 'A'"), preset="weibull++")
    assert found.table.loc["A", "b10_lower"] == pytest.approx(alone.b_life(10).iloc[0, 1])
    assert found.pairs["ratio"].item() == pytest.approx(np.exp(fit.params.iloc[1]))
    assert "own fit is by rank regression" in " ".join(str(found).split())


@pytest.mark.parametrize("side", ["two-sided", "upper"])
def test_an_effect_taken_from_its_coefficient_has_the_bounds_of_its_own_search(side):
    test = lf.fit_regression(campaign(stop=np.median(campaign()["lower"]) * 2), BOTH)._test
    asked = np.array([0, 0, 0.4]), 0.7, Level(0.9, side), "calibrated"
    assert test.gap(*asked) == pytest.approx(test._gap(*asked), rel=1e-6)
