"""The quick ways to Anderson-Darling's p-value, against the general bootstrap and the tables."""

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from lifefit._arrays import quiet
from lifefit.analysis.parametric import model_of
from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.inference import model_tests
from lifefit.inference.goodness import distances, exposure_distances
from lifefit.inference.large_sample import QuadraticForm, distance_law, total_entropy
from lifefit.inference.model_tests import p_values
from lifefit.inference.refits import refitted_distances
from lifefit.inference.rounded import simulate_counts
from lifefit.inference.simulation import Simulation, rounding_step, simulate
from lifefit.models.location_scale import Plain
from tests.studies import designs, fit_tests
from tests.studies.designs import TRUTHS
from tests.support import cautions_allowed

SMALL = {
    "complete": designs.at_failure(9, 9),
    "stopped at a failure": designs.at_failure(20, 6),
    "stopped at a time": designs.at_time(20, 7),
    "random suspensions": designs.suspended_at_random(11, 7),
    "sudden death": designs.sudden_death(5, 4),
    "sudden death until a time": designs.sudden_death(8, 6, 0.75),
    "rounded": fit_tests.rounded(designs.at_failure(10, 10), 4),
}


def fitted(design, dist, method="mle", life=None, **fixed):
    sample = design(life or TRUTHS["weibull"], 1, np.random.default_rng(3))
    return estimate(Estimator(Plain.of(FAMILIES[dist]), method, fixed=fixed), sample)


@pytest.mark.parametrize("design", SMALL)
@pytest.mark.parametrize(
    ("dist", "method", "fixed"),
    [
        ("weibull", "mle", {}),
        ("weibull", "rrx", {"beta": 2.5}),
        ("lognormal", "mle", {"sigma": 0.5}),
        ("lognormal", "rry", {}),
        ("exponential", "mle", {}),
        ("exponential", "rrx", {}),
        ("normal", "mle", {}),
        ("loglogistic", "mle", {}),
    ],
)
def test_few_failures_get_the_general_bootstraps_answer(design, dist, method, fixed):
    optimum = fitted(SMALL[design], dist, method, **fixed)
    quick, general = (p_values(optimum, Simulation(0, size)) for size in (None, 999))
    assert np.isnan(quick["kolmogorov_smirnov_p"])
    assert quick["p_value"] == pytest.approx(general["p_value"], abs=0.0021)
    found = model_tests.completed(quick, optimum, Simulation())
    assert found["kolmogorov_smirnov_p"] == general["kolmogorov_smirnov_p"]


@pytest.mark.parametrize("method", ["mle", "rrx"])
@pytest.mark.parametrize(
    "design",
    [designs.at_failure(60, 60), designs.at_failure(90, 45), designs.suspended_at_random(50, 30)],
)
def test_more_failures_agree_with_a_larger_bootstrap(design, method):
    optimum = fitted(design, "weibull", method)
    quick, general = (p_values(optimum, Simulation(0, size))["p_value"] for size in (None, 6000))
    assert quick == pytest.approx(general, abs=2.5 * np.sqrt(general * (1 - general) / 999))


@pytest.mark.parametrize(
    ("dist", "points"),
    [("lognormal", [0.631, 0.752, 1.035]), ("weibull", [0.637, 0.757, 1.038])],
)
def test_the_large_sample_law_has_the_tabled_points(dist, points):
    # Stephens's upper 10%, 5% and 1% points. SciPy's ``anderson`` has the second set.
    law = quiet(distance_law)(fitted(designs.at_failure(500, 500), dist), classical=True)
    assert law.sf(np.array(points)) == pytest.approx([0.1, 0.05, 0.01], rel=0.04)


def test_a_quadratic_form_of_equal_terms_is_noncentral_chi_squared():
    form, x = QuadraticForm(3.0, np.full(9, 0.5), np.full(9, 0.4)), np.array([0, 5, 9, 16, 1e3])
    expected = stats.ncx2(9, 9 * 0.4**2 / 0.5, loc=3, scale=0.5)
    assert form.sf(x) == pytest.approx(expected.sf(x), abs=1e-5)
    assert form.isf(0.05) == pytest.approx(expected.isf(0.05), rel=1e-3)


@pytest.mark.parametrize(("r", "n"), [(13, 13), (13, 14), (20, 1e10), (500, 900)])
def test_the_total_entropy_is_the_sum(r, n):
    x = (np.arange(r) + 0.5) / n
    expected = -np.sum(x * np.log(x) + (1 - x) * np.log1p(-x))
    assert total_entropy(r, n) == pytest.approx(expected, rel=2e-5, abs=0)


@pytest.mark.parametrize(
    ("ends", "dist", "method", "stopped"),
    [
        (np.inf, "lognormal", "rrx", None),
        (np.inf, "exponential", "mle", None),
        (1000, "lognormal", "mle", None),
        (1000, "exponential", "rry", None),
        (800, "weibull", "mle", "failure"),
        (800, "normal", "rrx", "failure"),
        (np.resize([600, 1000, 1400], 40), "weibull", "mle", None),
    ],
)
@cautions_allowed
@quiet
def test_counts_at_each_step_follow_the_general_bootstrap(ends, dist, method, stopped):
    lives = 200 * np.ceil(5 * np.random.default_rng(6).weibull(2, 40))
    data = lf.LifeData(lives[lives <= ends], np.minimum(lives, ends)[lives > ends])
    optimum = model_of(lf.fit(data, dist, method=method, stopped=stopped)).optimum
    classical, step = np.ndim(ends) == 0, rounding_step(optimum.sample.merged)

    def general(replicates):
        refits = estimate(optimum.estimator, replicates.sample)
        return (distances if classical else exposure_distances)(refits)["anderson_darling"]

    counted = simulate_counts(optimum, step, 3000, 1, classical)
    quick = refitted_distances(optimum, counted, classical)
    assert quick == pytest.approx(general(counted), rel=1e-6)
    drawn = general(simulate(optimum, 3000, 2, same_count=classical))
    assert stats.ks_2samp(quick.round(6), drawn.round(6)).pvalue > 0.001


@pytest.mark.parametrize(("method", "steps"), [("mle", 8), ("rrx", 20)])
def test_coarse_rounding_leaves_p_values_uniform(method, steps):
    # The test stops at the median, a whole step: suspensions are taken at their word.
    design = fit_tests.rounded(designs.at_time(1000, 500), steps)
    sample = design(TRUTHS["lognormal"], 60, np.random.default_rng(4))
    fits = estimate(Estimator(Plain.of(FAMILIES["lognormal"]), method), sample)
    p = [p_values(fits.take(np.array([at])), Simulation(at))["p_value"] for at in range(60)]
    assert stats.kstest(p, "uniform").pvalue > 0.01


@pytest.mark.parametrize("method", ["mle", "rrx"])
@pytest.mark.parametrize(
    "rows",
    [
        {"time": [1, 2, 2, 2, 2], "status": [*"FFFFS"], "count": [1, 1, 1, 1, 10]},
        {"time": [1, 2, 3, 4], "status": [*"FFFF"], "count": [4, 12, 11, 3]},
        {
            "time": [*np.arange(1, 21) ** 0.6, 6.2],
            "status": [*"F" * 20, "S"],
            "count": [1] * 20 + [10**10],
        },
    ],
)
@cautions_allowed
def test_few_ages_or_a_vast_fleet_agree_with_the_general_bootstrap(rows, method):
    optimum = model_of(lf.fit(lf.LifeData(**rows), "loglogistic", method=method)).optimum
    quick = np.mean([p_values(optimum, Simulation(seed))["p_value"] for seed in range(8)])
    assert quick == pytest.approx(p_values(optimum, Simulation(0, 8000))["p_value"], abs=0.03)


@cautions_allowed
def test_coarse_rounding_does_not_reject_a_large_regression():
    # The regression's own test rejected two true Weibulls in five here.
    lives = np.random.default_rng(0).weibull(2, (30, 800))
    fits = (lf.fit(np.maximum(np.round(4 * each), 1), method="rrx") for each in lives)
    assert (
        stats.kstest([model_of(fit).p_values["p_value"] for fit in fits], "uniform").pvalue > 0.01
    )


@quiet
def test_the_stopping_ages_that_are_kept_leave_the_distances_as_they_were():
    optimum = fitted(designs.suspended_at_random(45, 20), "weibull")
    few, every = (simulate(optimum, 20_000, 0, most_ages=n) for n in (model_tests._FEW_AGES, 200))
    few, every = (refitted_distances(optimum, each, False) for each in (few, every))
    assert np.mean(few > np.nanquantile(every, 0.9)) == pytest.approx(0.1, abs=0.006)


@cautions_allowed
def test_failures_at_one_age_with_a_lone_survivor_are_rejected():
    data = lf.LifeData(time=[1, 2, 4], status=[*"SFS"], count=[3, 50, 1])
    assert model_of(lf.fit(data)).p_values["p_value"] < 0.01


@pytest.mark.study
@pytest.mark.parametrize(
    "design",
    ["random suspensions, 18 of 25", "stopped at a time, 45 of 150", "rounded, 300 of 500"],
)
def test_a_true_model_is_rejected_about_one_time_in_twenty(design):
    assert fit_tests.LEAST <= fit_tests.rejections("weibull", design, 1000)[0] <= fit_tests.MOST


@cautions_allowed
@pytest.mark.parametrize("stop", [np.inf, 900, np.linspace(400, 2000, 40)])
def test_the_summary_the_table_and_each_fit_give_the_same_figures(stop):
    lives = TRUTHS["weibull"].rvs(40, seed=2)
    data = lf.LifeData(
        np.minimum(lives, stop)[lives <= stop], np.minimum(lives, stop)[lives > stop]
    )
    result = lf.analyze(data)
    shown, table = result._blocks()[-2].frame.drop(columns="parameters"), result.table
    assert shown.to_numpy() == pytest.approx(table[list(shown)].to_numpy())
    for (dist, method), row in table.set_index(["dist", "method"]).iterrows():
        alone = lf.fit(data, dist, method=method)
        assert row["p_value"] == model_of(alone).p_values["p_value"]
        assert row["kolmogorov_smirnov_p"] == alone.goodness_of_fit()["kolmogorov_smirnov_p"]
        assert list(row[["b10", "b10_lower", "b10_upper"]]) == pytest.approx(
            list(alone.b_life(10).iloc[0])
        )
