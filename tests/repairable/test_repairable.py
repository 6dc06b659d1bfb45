"""Event histories: the mean cumulative function, trend tests and Poisson processes."""

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import lifefit as lf
from lifefit import repairable
from lifefit.repairable import History, PowerLaw
from tests.support import all_printed, cautions_allowed, printed, row

IMPROVING = [4, 12, 26, 44, 68, 96, 130, 168, 212, 260]
WEARING = [82, 116, 142, 165, 184, 201, 218, 233, 247, 260]


def simulated_fleet(seed, *, late=True, size=14):
    """Whole-number ages, so that events tie with each other and with entries and ends."""
    random, rows = np.random.default_rng(seed), []
    for name in range(size):
        entry = int(random.integers(0, 8)) * (name % 2) * late
        end = int(random.integers(10, 25))
        ages = random.integers(entry + 1, end + 1, random.poisson(3))
        rows += [(name, entry, age, "F") for age in ages] + [(name, entry, end, "S")]
    return pd.DataFrame(rows, columns=["system", "entry", "time", "status"])


@pytest.mark.parametrize(
    ("ages", "figures", "verdict"),
    [
        (IMPROVING, "0.666635 0.245524 -1.82087", "improving"),
        (WEARING, "2.52468 7.99748e-6 1.85640", "wearing out"),
    ],
)
def test_textbook_histories(ages, figures, verdict):
    history = History(ages, end="last event")
    fit, trend = repairable.fit(history), repairable.trend(history)
    assert [*fit.params[:2], trend.table["statistic"]["Laplace"]] == all_printed(figures)
    assert trend.verdict == verdict
    assert repairable.trend(history, significance=0.05).verdict == "no trend shown"
    assert repairable.rocof(history, 1).table["estimate"].item() == pytest.approx(10 / 260)


def test_textbook_processes():
    process = PowerLaw(lambda_=0.5, beta=2)
    assert (process.expected(10), process.expected(20, start=10)) == (50, 150)
    steady = PowerLaw(lambda_=4)
    assert list(steady.probability([0, 1, 2], 1)) == all_printed("0.0183156 0.0732626 0.146525")
    assert list(steady.at_least([0, 3], 1)) == [1, printed("0.761897")]


@pytest.mark.parametrize("seed", range(4))
def test_mcf_against_lawless_and_nadeaus_sums_written_out(seed):
    frame = simulated_fleet(seed)
    ends, events = frame.query("status == 'S'"), frame.query("status == 'F'")
    counts = pd.crosstab(events["system"], events["time"]).reindex(ends["system"], fill_value=0)
    ages = counts.columns.to_numpy()
    seen = (ends[["entry"]].to_numpy() < ages) & (ages <= ends[["time"]].to_numpy())
    mean = counts.to_numpy().sum(0) / seen.sum(0)
    variance = (np.cumsum(seen * (counts.to_numpy() - mean) / seen.sum(0), axis=1) ** 2).sum(0)
    table = repairable.mcf(frame).table
    assert list(table["estimate"]) == pytest.approx(np.cumsum(mean))
    assert list(table["standard_error"]) == pytest.approx(np.sqrt(variance))


def test_mcf_is_not_extended_beyond_observation():
    table = repairable.mcf(History([3, 5], end=9)).at([5, 10])
    assert row(table)[:3] == pytest.approx([2, *stats.chi2.ppf([0.05, 0.95], [4, 6]) / 2])
    assert table.iloc[1, :3].isna().all()


def test_rocof_by_hand():
    history = History({"a": [1, 5, 6], "b": [], "c": [2]}, end={"a": 10, "b": 7, "c": 4})
    table = repairable.rocof(history, [0, 5, 10]).table
    assert list(table["estimate"]) == pytest.approx([3 / 14, 1 / 7])


@cautions_allowed
def test_fleet_fit_and_profile_against_scipy():
    frame = simulated_fleet(1)
    ends, ages = frame.query("status == 'S'"), frame.query("status == 'F'")["time"].to_numpy()

    def loglik(log_lambda, beta):
        exposure = (ends["time"].to_numpy() ** beta - ends["entry"].to_numpy() ** beta).sum()
        rates = log_lambda + np.log(beta * ages ** (beta - 1))
        return rates.sum() - np.exp(log_lambda) * exposure

    best = optimize.minimize(lambda p: -loglik(*p), [-2, 1.1], method="Nelder-Mead", tol=1e-10)
    fit = repairable.fit(frame)
    assert [np.log(fit.params["lambda"]), fit.params["beta"]] == pytest.approx(best.x, rel=1e-6)
    assert fit.loglik == pytest.approx(-best.fun)
    table = fit.expected(40)
    assert table.attrs["bounds"] == "likelihood"
    for limit in row(table)[1:]:
        profile = optimize.minimize_scalar(
            lambda b, m=limit: -loglik(np.log(m / 40**b), b), bounds=(0.3, 3)
        )
        assert 2 * (profile.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-4)


def test_crows_bounds_solve_their_defining_equations():
    n = len(WEARING)
    stopped = repairable.fit(History(WEARING, end="last event"))
    estimate, *limits = row(stopped.rate())
    for limit, level in zip(limits, (0.05, 0.95), strict=True):
        z = n**2 * limit / estimate
        chance = integrate.quad(
            lambda g, z=z: stats.gamma.pdf(g, n) * special.gammainc(n - 1, z / g), 0, 80
        )[0]
        assert chance == pytest.approx(level)
    beta, *limits = row(stopped.param_bounds())
    assert limits == pytest.approx(beta * stats.chi2.ppf([0.05, 0.95], 2 * n - 2) / (2 * n))

    estimate, *limits = row(repairable.fit(History(WEARING, end=270)).mtbf())
    for limit, most, level in zip(limits, (n, n - 1), (0.05, 0.95), strict=True):
        x, j = 2 * n * np.sqrt(estimate / limit), np.arange(1, most + 1)
        terms = (x / 2) ** (2 * j - 1) / (special.factorial(j - 1) * special.factorial(j))
        assert terms.sum() / special.i1(x) == pytest.approx(level)


@cautions_allowed
def test_constant_rate_has_chi_squared_bounds_and_a_negative_binomial_forecast():
    timed = repairable.fit(History(IMPROVING, end=300), "constant")
    assert row(timed.mtbf()) == pytest.approx([30, *600 / stats.chi2.ppf([0.95, 0.05], [22, 20])])
    stopped = repairable.fit(History(IMPROVING, end="last event"), "constant")
    assert row(stopped.mtbf())[1:] == pytest.approx(520 / stats.chi2.ppf([0.95, 0.05], 20))
    limits = stats.nbinom.ppf([0.05, 0.95], 10, 1 / 3)
    assert row(stopped.forecast(520)) == pytest.approx([20, *limits])
    none = repairable.fit(History([], end=100), "constant")
    assert row(none.mtbf(side="lower"))[1] == pytest.approx(100 / np.log(10))


def test_power_law_forecast_against_a_simulation_of_its_pivots():
    fit, random = repairable.fit(History(WEARING, end="last event")), np.random.default_rng(0)
    beta = random.gamma(9, size=200_000) * fit.params["beta"] / 10
    counts = random.poisson(random.gamma(10, size=200_000) * (1.5**beta - 1))
    estimate, *limits = row(fit.forecast(130))
    assert estimate == pytest.approx(fit.process.expected(390, start=260))
    assert limits == pytest.approx(np.quantile(counts, [0.05, 0.95]), abs=1)


def test_unlike_systems_are_noticed_and_get_robust_bounds():
    counts = np.array([0, 0, 1, 1, 2, 14, 20, 0, 3, 1])
    ages = {i: (np.arange(n) + 0.5) * 100 / max(n, 1) for i, n in enumerate(counts)}
    with pytest.warns(lf.LifefitWarning, match="systems differ"):
        fit = repairable.fit(History(ages, end=100), "constant", bounds="robust")
    reach = stats.t.ppf([0.05, 0.95], 9) * stats.sem(counts) / counts.mean()
    assert row(fit.rate())[1:] == pytest.approx(counts.mean() / 100 * np.exp(reach))


def test_goodness_of_fit():
    ages = np.array(WEARING)
    found = repairable.fit(History(ages, end=265), "constant", confidence=0.8)
    expected = stats.cramervonmises(ages / 265, "uniform")
    statistic, p_value = row(found.goodness_of_fit())
    assert statistic == pytest.approx(expected.statistic)
    assert p_value == pytest.approx(expected.pvalue, abs=0.01)
    with pytest.warns(lf.LifefitWarning, match="do not follow"):
        repairable.fit(History([*range(1, 16), *range(985, 1000)], end=1000))


@cautions_allowed
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_unit_of_time_changes_nothing(scale):
    frame = simulated_fleet(2)
    plain = repairable.fit(frame)
    scaled = repairable.fit(frame.assign(time=frame["time"] * scale, entry=frame["entry"] * scale))
    assert row(scaled.mtbf() / scale) == pytest.approx(row(plain.mtbf()))
    assert row(scaled.forecast(5 * scale)) == pytest.approx(row(plain.forecast(5)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: History([1, 2]), "when observation ended"),
        (lambda: History([5, 2], end=9), "cumsum"),
        (lambda: History([5, 12], end=9), "after its end"),
        (lambda: History({"a": [1]}, end={"b": 2}), "only one of"),
        (lambda: repairable.fit([1, 2]), "Expected a History"),
        (lambda: repairable.fit(History([0, 2], end=9)), "age 0"),
        (lambda: repairable.fit(History([2], end=9)), "two events"),
        (lambda: repairable.fit(History([9, 9], end=9)), "crowd"),
        (lambda: repairable.fit(History([1, 4], end=9), bounds="robust"), "3 or more"),
        (lambda: repairable.trend(History([9], end="last event")), "needs an event"),
        (lambda: repairable.trend(History(WEARING, end=270), significance=0.9), "false alarm"),
        (lambda: PowerLaw(lambda_=1).expected(1, start=2), "before start"),
        (lambda: PowerLaw(lambda_=1).probability(1.5, 2), "whole"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(lf.LifefitError, match=message):
        call()


@cautions_allowed
def test_figures_draw_the_estimates():
    def drawn(plot):
        return plot(matplotlib.figure.Figure().add_subplot()).lines

    history = History(WEARING, end=270)
    fit = repairable.fit(history)
    assert list(drawn(history.plot)[0].get_xdata()) == WEARING
    assert drawn(repairable.mcf(history).plot)[0].get_ydata()[-1] == 10
    assert drawn(repairable.rocof(history, 1).plot)[0].get_ydata() == pytest.approx([10 / 270])
    assert drawn(fit.plot)[0].get_ydata()[-1] == pytest.approx(10)
    assert drawn(fit.plot_duane)[0].get_ydata() == pytest.approx(WEARING / np.arange(1, 11))


def test_a_large_fleets_bounds_against_the_likelihood_written_out():
    random = np.random.default_rng(0)
    ends = random.uniform(500, 1000, 3000)
    ages = ends * random.random(3000)
    columns = {"time": np.r_[ages, ends], "status": np.repeat(["F", "S"], 3000)}
    fit = repairable.fit(pd.DataFrame({"system": np.tile(np.arange(3000), 2), **columns}))

    def profile(beta):
        return 3000 * np.log(beta / (ends**beta).sum()) + beta * np.log(ages).sum()

    best, *limits = map(profile, row(fit.param_bounds()))
    assert 2 * (best - np.array(limits)) == pytest.approx(stats.chi2.ppf(0.9, 1))
    beta = fit.params["beta"]
    further = 3000 * (((ends + 200) ** beta).sum() / (ends**beta).sum() - 1)
    assert row(fit.forecast(200))[0] == pytest.approx(further, rel=1e-10)
