"""The maximum and its bounds, against SciPy's distributions, root-finder and optimiser."""

import functools

import numpy as np
import pytest
from scipy import optimize, special, stats

import lifefit as lf
from tests.support import cautions_allowed, intervals, right_censored, row

pytestmark = cautions_allowed
SHAPES = {"weibull": stats.gumbel_l, "lognormal": stats.norm}


def hard_sample(seed, dist):
    """Shape 0.2 to 50, scale 1e-6 to 1e12, 3 to 5,000 units, up to 99.9% suspended, and ties."""
    rng = np.random.default_rng(seed)
    shape, scale, n = np.exp(rng.uniform(np.log([0.2, 1e-6, 3]), np.log([50, 1e12, 5000])))
    life, others = np.exp(SHAPES[dist].rvs(size=(2, round(n)), random_state=rng) / shape)
    failing = max(np.exp(rng.uniform(np.log(0.001), 0.5)), 2.5 / n)
    stop = np.quantile(life, failing) if failing < 1 else np.inf
    end = np.minimum(stop, others * 1.5 ** (1 / shape)) if seed % 2 else stop
    time = np.minimum(life, end)
    if seed % 3 == 0:
        time = np.exp(np.round(np.log(time) * shape * 4) / (shape * 4))
    return scale * time, life <= end


def has_maximum(time, failed):
    return failed.any() and time.max() > time[failed].min()


def weibull_by_brent(time, failed):
    y = np.log(time / time.max())

    def score(log_beta):
        beta = np.exp(log_beta)
        return special.softmax(beta * y) @ y - 1 / beta - y[failed].mean()

    beta = np.exp(optimize.brentq(score, -15, 25, xtol=1e-14))
    return beta, time.max() * np.exp((special.logsumexp(beta * y) - np.log(failed.sum())) / beta)


def test_weibull_on_a_thousand_hard_samples():
    solved = 0
    for seed in range(1100):
        time, failed = hard_sample(seed, "weibull")
        if has_maximum(time, failed):
            found = list(lf.fit(right_censored(time, failed)).params)
            assert found == pytest.approx(weibull_by_brent(time, failed), rel=1e-6, abs=0), seed
            solved += 1
        else:
            with pytest.raises(lf.NoEstimateError):
                lf.fit(right_censored(time, failed))
    assert solved >= 1000


@functools.lru_cache(1)
def columns(data):
    return data.frame.iloc[:, :4].to_numpy(float).T


def loglik(shape, data, mu, sigma):
    lower, upper, count, entry = columns(data)
    with np.errstate(all="ignore"):
        low, high, start = ((np.log(t) - mu) / sigma for t in (lower, upper, entry))
        mass = np.where(low > 0, shape.sf(low) - shape.sf(high), shape.cdf(high) - shape.cdf(low))
        terms = np.where(lower == upper, shape.logpdf(low) - np.log(sigma * lower), np.log(mass))
        terms = np.where(np.isinf(upper), shape.logsf(low), terms)
        return count @ (terms - shape.logsf(start))


def location_scale(fit):
    first, second = fit.params
    return (np.log(second), 1 / first) if fit.dist == "weibull" else (first, second)


def newton_step(fit):
    """How far SciPy's likelihood puts the maximum from the fit, by finite differences."""
    mu, sigma = location_scale(fit)

    @functools.cache
    def height(u, v):
        return loglik(SHAPES[fit.dist], fit.data, mu + sigma * u, sigma * np.exp(v))

    def at(x):
        return height(*x)

    h, axes = 1e-3, np.eye(2)
    gradient = [
        (8 * (at(h * e) - at(-h * e)) - at(2 * h * e) + at(-2 * h * e)) / 12 / h for e in axes
    ]
    corners = [
        [at(h * (e + f)) - at(h * (e - f)) - at(h * (f - e)) + at(-h * (e + f)) for e in axes]
        for f in axes
    ]
    hessian = np.array(corners) / (4 * h * h)
    assert at([0, 0]) == pytest.approx(fit.loglik, rel=1e-9)
    assert (np.linalg.eigvalsh(hessian) < 0).all()
    return np.abs(np.linalg.solve(hessian, gradient)).max()


def test_lognormal_on_hard_samples():
    samples = [s for s in (hard_sample(k, "lognormal") for k in range(220)) if has_maximum(*s)]
    assert len(samples) >= 200
    assert max(newton_step(lf.fit(right_censored(*s), "lognormal")) for s in samples) < 1e-6


@pytest.mark.parametrize("dist", SHAPES)
def test_intervals_on_hard_samples(dist):
    steps = []
    for seed in range(200):
        time, failed = hard_sample(seed, dist)
        visits = np.append(0, np.unique(np.quantile(time, [0.02, 0.1, 0.3, 0.6, 0.9, 1])))
        if failed.any():
            visits = np.union1d(visits, np.quantile(time[failed], [0.3, 0.7]))
        after = np.searchsorted(visits, time)
        lower = np.where(failed, visits[after - 1], time)
        upper = np.where(failed, visits[after], np.inf)
        if lower.max() > upper.min() * 1.001 and lower[failed].any():
            steps.append(newton_step(lf.fit(intervals(lower, upper), dist)))
    assert len(steps) >= 150
    assert max(steps) < 1e-6


MIXED = intervals(
    [0, 12, 20, 31, 35, 44, 50, 61, 70, 70],
    [15, 12, 30, 31, None, 44, 66, 61, None, 90],
    count=[1, 1, 2, 1, 3, 1, 2, 1, 4, 1],
    entry=[0, 0, 5, 0, 10, 30, 0, 0, 20, 0],
)


@pytest.mark.parametrize("dist", SHAPES)
def test_every_kind_of_row_together(dist):
    assert newton_step(lf.fit(MIXED, dist)) < 1e-6


@pytest.mark.parametrize("dist", SHAPES)
def test_likelihood_bounds_lie_where_the_profile_has_dropped(dist):
    fit, shape = lf.fit(MIXED, dist, bounds="likelihood"), SHAPES[dist]
    mean = {"weibull": lambda s: special.gammaln(1 + s), "lognormal": lambda s: s * s / 2}[dist]
    constraints = [
        (fit.b_life(10), lambda life, s: np.log(life) - s * shape.ppf(0.1)),
        (fit.reliability(25), lambda r, s: np.log(25) - s * shape.isf(r)),
        (fit.mttf(), lambda m, s: np.log(m) - mean(s)),
    ]
    for table, mu in constraints:
        for bound in row(table)[1:]:
            best = optimize.minimize_scalar(
                lambda s, mu=mu, bound=bound: -loglik(shape, MIXED, mu(bound, s), s),
                bounds=(0.1, 3),
                options={"xatol": 1e-9},
            )
            assert 2 * (fit.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-6)


@pytest.mark.parametrize(
    ("dist", "name", "value"),
    [
        ("weibull", "beta", 3),
        ("weibull", "eta", 90),
        ("lognormal", "mu", 4),
        ("lognormal", "sigma", 1),
    ],
)
def test_a_fixed_parameter(dist, name, value):
    fit = lf.fit(MIXED, dist, fixed={name: value})
    mu, sigma = location_scale(fit)
    best = optimize.minimize_scalar(
        lambda x: (
            -loglik(
                SHAPES[dist],
                MIXED,
                *((mu, sigma + x) if name in ("eta", "mu") else (mu + x, sigma)),
            )
        ),
        bounds=(-0.3, 0.3),
        options={"xatol": 1e-9},
    )
    assert best.x == pytest.approx(0, abs=1e-6)
    assert list(fit.param_bounds().loc[name]) == [value] * 3
