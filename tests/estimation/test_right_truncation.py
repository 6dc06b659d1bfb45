"""Returns-only data, in which the number of survivors is unknown."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import optimize, stats

import lifefit as lf
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.estimation.maximise import maximise
from lifefit.inference.estimands import Coefficient, Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.models.registry import MODELS
from tests.support import command, needs_reference, reference

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")

_, skip_without_reference = needs_reference
UNIDENTIFIED = "cannot identify the scale"
SCIPY = {
    "weibull": lambda beta, eta: stats.weibull_min(beta, scale=eta),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
}


def returns(oldest, size=300, seed=1, beta=1.5):
    """Simulate the claims of a staggered fleet, whose Weibull has an eta of 100."""
    random = np.random.default_rng(seed)
    life, until = 100 * random.weibull(beta, size), random.uniform(0.3 * oldest, oldest, size)
    return pd.DataFrame({"lower": life, "upper": life, "until": until})[life <= until]


def data_of(rows):
    return lf.LifeData.from_frame(rows, truncation="until")


@pytest.mark.reference
@skip_without_reference
def test_lfp1370_matches_meeker_and_escobar():
    rows = reference("lfp1370").frame.query("upper < 100")[["lower", "upper", "count"]]
    fit = lf.fit(data_of(rows.assign(until=100)))
    assert fit.loglik == pytest.approx(-95.1518371, abs=1e-7)
    assert UNIDENTIFIED in fit.warnings[0]
    assert fit.param_bounds().loc["eta", "upper"] == np.inf


@pytest.mark.parametrize("dist", SCIPY)
def test_every_kind_of_row_matches_scipy(dist):
    rows = returns(400).assign(entry=0.0)
    rows.iloc[:20, 3] = rows["lower"].iloc[:20] / 2
    rows.iloc[10:40, 0] *= 0.8
    rows.iloc[40:50, 0] = 0
    rows.iloc[50:60, 2] = np.inf
    fit, (lower, upper, until, entry) = lf.fit(data_of(rows), dist), rows.to_numpy().T

    def loglik(values):
        life = SCIPY[dist](*values)
        own = np.where(lower == upper, life.pdf(upper), life.cdf(upper) - life.cdf(lower))
        return np.log(own / (life.cdf(until) - life.cdf(entry))).sum()

    options = {"xatol": 1e-9, "fatol": 1e-11}
    start = np.log(1.2 * fit.params)
    best = optimize.minimize(
        lambda x: -loglik(np.exp(x)), start, method="Nelder-Mead", options=options
    )
    assert list(fit.params) == pytest.approx(np.exp(best.x), rel=1e-5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert not any(UNIDENTIFIED in text for text in fit.warnings)


def test_likelihood_bounds_hold_where_the_scale_is_identified():
    fleets = [returns(250, 80, seed) for seed in range(400)]
    life, _, until = pd.concat(fleets).to_numpy().T
    groups = Groups(np.array([len(fleet) for fleet in fleets]))
    fits = maximise(MODELS["weibull"], Sample.of(life, life, 1 + 0 * life, None, groups, until))
    assert not fits.status.any()
    b10 = stats.weibull_min(1.5, scale=100).ppf(0.1)
    for estimand, truth in ((Percentile(np.array([0.1])), b10), (Coefficient("beta"), 1.5)):
        _, lower, upper = interval(fits, estimand, Level(), "calibrated")
        # Each tail should miss 5%, and the simulation's standard error is 1.1%.
        assert np.mean(lower > truth) < 0.085
        assert np.mean(upper < truth) < 0.085


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "gamma"])
def test_early_returns_are_said_not_to_identify_the_scale(dist):
    def said(seed):
        try:
            return lf.fit(data_of(returns(6, 4000, seed)), dist).warnings[0]
        except lf.NoEstimateError as refusal:
            return str(refusal)

    # It follows the 90% bounds, so about one sample in twenty seems to identify it by chance.
    assert sum(UNIDENTIFIED in said(seed) for seed in range(10)) >= 8


def test_analyze_says_first_that_the_scale_is_unidentified_or_refuses():
    outcomes = set()
    for seed in range(4):
        try:
            result = lf.analyze(data_of(returns(6, 4000, seed + 2)))
        except lf.NoEstimateError as refusal:
            outcomes.add(UNIDENTIFIED in str(refusal) and "refused")
            continue
        outcomes.add(f"may be wrong, because the data {UNIDENTIFIED}" in result.conclusion)
        assert (result.recommended.dist, {method for _, method in result.fits}) == (
            "weibull",
            {"mle"},
        )
    assert outcomes == {True, "refused"}


def test_the_command_writes_its_folder(tmp_path):
    returns(400).to_csv(file := tmp_path / "returns.csv", index=False)
    command("analyze", file, "--truncation", "until", "--out", tmp_path / "out")
    assert "Right-truncated" in (tmp_path / "out" / "summary.txt").read_text(encoding="utf-8")


def test_a_known_shape_gets_no_bounds_that_count_the_survivors():
    fit = lf.weibayes(data_of(returns(400)), beta=1.5)
    assert fit.b_life(10).attrs["bounds"] == "likelihood"
    assert "likelihood" in str(fit.check_requirement(10))


def test_groups_get_the_fits_of_their_own_and_say_which_has_no_scale(tmp_path):
    parts = {"late": returns(400), "early": returns(6, 4000, 0), "earlier": returns(6, 4000, 2)}
    data = data_of(pd.concat([rows.assign(part=name) for name, rows in parts.items()]))
    table = lf.fit_groups(data, "part", goodness_of_fit=True)
    expected = lf.fit(data_of(parts["late"])).b_life(10).iloc[0].tolist()
    assert table.loc["late", ["b10", "b10_lower", "b10_upper"]].tolist() == pytest.approx(expected)
    assert [UNIDENTIFIED in table.loc[name, "message"] for name in parts] == [False, True, True]
    assert "right-truncated" in table.attrs["warnings"][0]
    lf.report_groups(table, tmp_path / "parts.html", data=data)


def test_a_saved_fit_keeps_its_truncation(tmp_path):
    fit = lf.fit(data_of(returns(400)))
    fit.save(file := tmp_path / "fit.json")
    assert '"version": 2' in file.read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(lf.load_fit(file).table, fit.table)


def test_a_mixture_is_found_where_its_plain_family_has_no_scale():
    random = np.random.default_rng(0)
    lives = np.r_[0.2 * random.weibull(3, 120), random.weibull(5, 180)]
    data = lf.LifeData(lives[lives < 1.2], truncation=1.2)
    with pytest.raises(lf.NoEstimateError, match=UNIDENTIFIED):
        lf.fit(data)
    # SciPy's BFGS on scipy.stats.weibull_min, started at the truth, reaches this.
    assert lf.fit(data, "weibull_mixture").loglik == pytest.approx(28.9054148, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dist", ["weibull", "birnbaum_saunders"])
def test_no_life_beyond_the_upper_bound_fits_nearly_as_well(dist, seed):
    rows = returns(200, 25, seed, beta=0.9)
    try:
        fit = lf.fit(data_of(rows), dist)
    except lf.NoEstimateError as refusal:
        fit, upper = str(refusal), np.inf
    else:
        upper = fit.b_life(50)["upper"].item()
    if upper == np.inf:
        assert UNIDENTIFIED in str(fit)
        return
    family = stats.weibull_min if dist == "weibull" else stats.fatiguelife
    shapes = np.geomspace(0.05, 1e5, 2000)[:, None]
    for median in upper * np.array([1.02, 3, 1e4]):
        with np.errstate(all="ignore"):
            life = family(shapes, scale=median / family(shapes).median())
            profile = (life.logpdf(rows["lower"]) - life.logcdf(rows["until"])).sum(axis=1)
        assert 2 * (fit.loglik - profile[np.isfinite(profile)].max()) > stats.chi2.ppf(0.9, 1)


def test_a_hazard_plot_with_no_band_claims_none():
    figure = lf.fit(data_of(returns(400))).plot_curve(kind="hazard").figure
    words = " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())
    assert "no band" in words
    assert "90%" not in words


def test_the_plotted_points_lie_about_the_true_line():
    (points,) = (
        line
        for line in lf.fit(data_of(returns(200, 3000))).plot().lines
        if len(line.get_xdata()) > 200
    )
    time, failed = points.get_data()
    assert failed == pytest.approx(stats.weibull_min(1.5, scale=100).cdf(time), abs=0.04)


@pytest.mark.parametrize(
    "call",
    [
        lambda data: lf.fit(data, method="rrx"),
        lf.median_ranks,
        lf.kaplan_meier,
        lf.nelson_aalen,
        lf.turnbull,
        lf.describe,
        lambda data: lf.life_table(data),
        lambda data: lf.compare(data, "part"),
        lambda data: lf.fit_modes(data, mode="part"),
        lambda data: lf.fit_alt(data, stress={"load": "power"}),
        lambda data: lf.forecast(data, 10),
        lambda data: lf.forecast(lf.fit(data), 10),
        lambda data: lf.forecast(data, 10, by="part"),
        lambda data: lf.backtest(data, 10, by="part"),
        lambda data: lf.fit_groups(data, "part", horizon=10),
        lambda data: lf.fit_groups(data, "part", fdr=0.1),
        lambda data: lf.fit_groups(data, "part", fallback="pooled"),
        lambda data: lf.fit(data, bias_correction=True),
        lambda data: lf.systems.series(lf.fit(data), lf.Exponential(1e-9)).b_life(10),
        lambda data: lf.planning.spares(lf.fit(data), units=5, time=10),
        lambda data: lf.bayes.fit_weibull(data, beta=(1, 3)),
        lambda data: lf.planning.spares(lf.fit(data), ages=data, time=10),
    ],
)
def test_what_does_not_allow_for_it_says_so(call):
    rows = returns(400)
    part = np.arange(len(rows)) % 2
    with pytest.raises(lf.LifefitError, match=r"right.truncat"):
        call(data_of(rows.assign(part=np.array(["a", "b"])[part], load=1.0 + part)))
