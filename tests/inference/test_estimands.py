"""Hazards and covariances, against SciPy's distributions and optimisers."""

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess

import lifefit as lf
from lifefit.data.groups import Groups
from lifefit.data.life_data import sample_of
from lifefit.estimation.maximise import maximise
from lifefit.inference.estimands import Hazard, Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.models.location_scale import LifeStress
from lifefit.models.registry import MODELS
from tests.support import DESIGN_A

pytestmark = pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")

# Simulated.
LIVES = np.sort(stats.weibull_min(3.5, loc=40, scale=100).rvs(60, random_state=5))
STOP = 165.0
FAILED = LIVES[LIVES < STOP]
DATA = lf.LifeData(FAILED, suspensions=[STOP] * (60 - len(FAILED)))
SCIPY = {
    "weibull": lambda beta, eta: stats.weibull_min(beta, scale=eta),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda mu, sigma: stats.fisk(1 / sigma, scale=np.exp(mu)),
    "normal": stats.norm,
    "gumbel": stats.gumbel_l,
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "weibull3": lambda beta, eta, gamma: stats.weibull_min(beta, gamma, eta),
}


def loglik(life):
    return life.logpdf(FAILED).sum() + (60 - len(FAILED)) * life.logsf(STOP)


@pytest.mark.parametrize("dist", SCIPY)
def test_covariance_inverts_the_numerical_information(dist):
    fit = lf.fit(DATA, dist)
    best = fit.params.to_numpy()
    hessian = approx_hess(np.ones(len(best)), lambda x: loglik(SCIPY[dist](*(x * best))))
    expected = np.linalg.inv(-hessian) * np.outer(best, best)
    assert fit.covariance.to_numpy() == pytest.approx(expected, rel=2e-3)
    assert fit.standard_errors.to_numpy() == pytest.approx(np.sqrt(np.diag(expected)), rel=1e-3)
    assert list(fit.covariance.columns) == list(fit.standard_errors.index) == list(fit.params.index)
    assert [getattr(fit, name) for name in fit.params.index] == list(best)


def test_a_fixed_parameter_has_no_variance_and_a_threshold_on_its_limit_has_none_to_give():
    errors = lf.fit(DATA, fixed={"beta": 4}).standard_errors
    eta = lf.fit(DATA, fixed={"beta": 4}).eta
    assert list(errors) == pytest.approx([0, eta / 4 / np.sqrt(len(FAILED))])  # By hand.
    assert lf.fit(DATA, "weibull3", fixed={"gamma": 0}).standard_errors["gamma"] == 0
    errors = lf.fit(DATA, "exponential2").standard_errors
    assert np.isnan(errors["gamma"])
    assert errors["rate"] > 0
    with pytest.raises(AttributeError, match="sigma"):
        _ = lf.fit(DATA).sigma


def test_accelerated_covariance_inverts_the_numerical_information():
    data = lf.datasets.load("ifluid")
    fit, rows = lf.fit_alt(data, stress={"voltage_kv": "power"}), data.frame
    volts, hours = np.log(rows["voltage_kv"]), rows["lower"]

    def total(x):
        return rows["count"] @ stats.weibull_min.logpdf(
            hours, x[2], scale=np.exp(x[0] + x[1] * volts)
        )

    expected = np.linalg.inv(-approx_hess(fit.params.to_numpy(), total, 1e-4))
    assert fit.covariance.to_numpy() == pytest.approx(expected, rel=1e-3, abs=1e-4)
    assert fit.beta == fit.params["beta"]


@pytest.mark.parametrize("age", [70.0, 220.0])
@pytest.mark.parametrize("dist", SCIPY)
def test_hazard_bounds_are_its_extremes_over_the_likelihood_region(dist, age):
    fit = lf.fit(DATA, dist, bounds="likelihood")
    best, spread = fit.params.to_numpy(), np.linalg.cholesky(fit.covariance)
    floor = fit.loglik - stats.chi2.ppf(0.9, 1) / 2

    def life(x):
        return SCIPY[dist](*(best + spread @ x))

    def log_hazard(x):
        return life(x).logpdf(age) - life(x).logsf(age)

    inside = {
        "type": "ineq",
        "fun": lambda x: np.nan_to_num(loglik(life(x)) - floor, nan=-9, neginf=-9),
    }
    positive = {"type": "ineq", "fun": lambda x: best + spread @ x}
    start = np.zeros(len(best))
    expected = [log_hazard(start)]
    for sign in (1, -1):
        found = optimize.minimize(
            lambda x, s=sign: s * log_hazard(x), start, constraints=[inside, positive], tol=1e-10
        )
        expected.append(sign * found.fun)
    assert fit.hazard(age).iloc[0].to_numpy() == pytest.approx(np.exp(expected), rel=2e-3)


@pytest.mark.parametrize("bounds", ["calibrated", "fisher", "bootstrap", "exact"])
def test_the_exponentials_hazard_is_its_rate_at_every_age(bounds):
    fit = lf.fit(DATA, "exponential", bounds=bounds)
    for side in ("two-sided", "lower", "upper"):
        rate = fit.param_bounds(side=side).to_numpy()
        assert fit.hazard([0, 50], side=side).to_numpy() == pytest.approx(np.vstack([rate] * 2))


def test_hazard_at_age_zero_is_known_only_with_the_shape():
    assert lf.fit(DATA).hazard(0).iloc[0].tolist() == [0, 0, np.inf]
    assert lf.fit(DATA, "gamma").hazard(0).iloc[0].tolist() == [0, 0, np.inf]
    assert lf.fit(DATA, fixed={"beta": 2}).hazard(0).iloc[0].tolist() == [0, 0, 0]
    assert lf.fit(DATA, "weibull3", fixed={"gamma": 30}).hazard(20).iloc[0].tolist() == [0, 0, 0]


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_calibrated_hazard_bounds_hold_on_few_failures(dist):
    life = SCIPY[dist](*{"weibull": (2, 100)}.get(dist, (4.6, 0.5)))
    lives = life.rvs((1000, 8), random_state=11)
    sample = sample_of(lf.LifeData(lives.ravel()))
    groups = sample.rows(slice(None), Groups(np.full(1000, 8)))
    _, lower, upper = interval(
        maximise(MODELS[dist], groups), Hazard(np.array([60.0])), Level(), "calibrated"
    )
    truth = life.pdf(60) / life.sf(60)
    # Each tail should miss 5%. Only the Weibull's hazard comes near to having exact bounds.
    assert 0.015 < np.mean(lower > truth) < 0.08
    assert 0.015 < np.mean(upper < truth) < 0.08


def test_calibrated_means_one_thing_with_and_without_a_relation():
    data = DESIGN_A
    family = MODELS["weibull"].family
    relation = maximise(LifeStress("", "", family), sample_of(data))
    b10 = interval(
        relation.at(np.ones(1), np.log(3)), Percentile(np.array([0.1])), Level(), "calibrated"
    )
    assert np.ravel(b10) == pytest.approx(3 * lf.fit(data).b_life(10).to_numpy()[0])


@pytest.mark.parametrize("method", ["mle", "rrx"])
def test_far_out_a_loglogistic_hazard_is_one_over_sigma_t(method):
    fit = lf.fit(DATA, "loglogistic", method=method)
    _, least, most = lf.fit(DATA, "loglogistic", bounds="likelihood").param_bounds().loc["sigma"]
    table = fit.hazard(1e6)
    assert list(1e6 * table.iloc[0]) == pytest.approx(
        [1 / fit.sigma, 1 / most, 1 / least], rel=1e-3
    )
    assert table.attrs["bounds"] == "likelihood"


def test_far_out_a_normal_hazard_grows_as_one_over_the_variance():
    fit = lf.fit(DATA, "normal", bounds="likelihood")
    sigma = fit.param_bounds().loc["sigma", ["estimate", "upper", "lower"]]
    assert list(fit.hazard(1e7).iloc[0]) == pytest.approx(list(1e7 / sigma**2), rel=1e-3)


def test_with_no_failure_the_hazard_has_an_upper_bound():
    table = lf.weibayes(lf.LifeData(suspensions=[100] * 5), beta=2).hazard(100)
    # By hand: the cumulative hazard is at most ln(10) / 5, and the hazard is beta / t times that.
    assert table["upper"].item() == pytest.approx(0.02 * np.log(10) / 5)
    assert np.isnan(lf.fit([1, *LIVES], "weibull3", fixed={"beta": 3}).standard_errors["gamma"])
