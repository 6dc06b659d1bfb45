"""Repair times, availability and age replacement."""

import matplotlib.figure
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifefit as lf
from lifefit import repairable
from lifefit.repairable import availability, in_sequence, replacement_age, side_by_side
from tests.support import DESIGN_A, all_printed, cautions_allowed, printed, row

WEARING = lf.Weibull(beta=2.5, eta=1000)
COSTS = {"planned_cost": 1, "failure_cost": 5}


def test_textbook_figures():
    assert row(repairable.mttr(in_sequence(2, side_by_side(3, 2), 2, 1)))[0] == 8
    assert availability(mtbf=900, mttr=100).value == pytest.approx(0.9)
    steady = availability(mtbf=lf.Exponential(rate=1e-4), mttr=120)
    wearing = availability(mtbf=lf.Weibull(beta=2.5, eta=11_000), mttr=96)
    assert [steady.value, wearing.value] == all_printed("0.988142 0.990260")
    assert repairable.mean_time_between_replacements(WEARING, 500) == printed("475.996")
    best = replacement_age(WEARING, **COSTS)
    assert [best.age, best.cost_rate] == all_printed("493.05 0.00346204")


def test_varying_steps_by_hand():
    step = lf.Exponential(rate=1)
    assert side_by_side(step, step).mean() == pytest.approx(1.5)
    assert side_by_side(step, 2).mean() == pytest.approx(2 + np.exp(-2))
    # The mean of the larger is 2 + 1 less the mean of the smaller, which is 3/4.
    assert side_by_side(in_sequence(step, step), step).mean() == pytest.approx(2.25, rel=2e-4)


def test_a_fits_bounds_carry_to_availability():
    fit = lf.fit(DESIGN_A)
    mean = np.array(row(fit.mttf()))
    assert row(availability(mtbf=fit, mttr=10).table, 2) == pytest.approx(mean / (mean + 10))
    least = row(fit.mttf(side="lower"))[1]
    table = availability(mtbf=fit, mttr=10, side="lower").table
    assert row(table, 2)[1:] == pytest.approx([least / (least + 10), 1])


@cautions_allowed
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Uptime (h),Downtime (h)\n20,2\n44,6\n24,\n", {}),
        ("hours,state\n0,up\n20,down\n22,up\n66,down\n72,up\n", {"end": 96}),
        ("hours,state\n0,up\n20,down\n22,up\n66,down\n72,up\n96,up\n", {"end": "last row"}),
        (
            "when,state\n2024-01-01 00:00,Up\n2024-01-01 20:00,Down\n2024-01-01 22:00,Up\n"
            "2024-01-03 18:00,Down\n2024-01-04 00:00,Up\n",
            {"end": "2024-01-05"},
        ),
    ],
)
def test_logs_by_hand(text, options):
    log = repairable.read_log(text, **options)
    assert list(log.table["estimate"]) == pytest.approx([44, 4, 88 / 96])
    assert row(log.table)[1:] == pytest.approx(176 / stats.chi2.ppf([0.95, 0.05], [6, 4]))
    line = log.plot(matplotlib.figure.Figure().add_subplot()).lines[0]
    assert line.get_ydata()[1] == pytest.approx(20 / 22)


@cautions_allowed
def test_a_log_that_closes_in_an_outage_says_so():
    with pytest.warns(lf.LifefitWarning, match="during an outage"):
        repairable.read_log("time,state\n0,up\n5,down\n6,up\n9,down\n", end=10)


@pytest.mark.parametrize(
    ("life", "costs"),
    [
        (lf.Exponential(rate=0.01), COSTS),
        (lf.Weibull(beta=0.7, eta=10), COSTS),
        (lf.Lognormal(mu=3, sigma=1.5), COSTS),
        (WEARING, {"planned_cost": 5, "failure_cost": 5}),
    ],
)
def test_replacement_that_never_pays(life, costs):
    found = replacement_age(life, **costs)
    assert (found.pays, found.age, found.saving) == (False, np.inf, 0)
    assert found.cost_rate == pytest.approx(5 / life.mean())
    assert "never pays" in str(found)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_best_age_against_scipy(scale):
    life = stats.lognorm(0.3)
    best = optimize.minimize_scalar(
        lambda t: (1 + 4 * life.cdf(t)) / integrate.quad(life.sf, 0, t)[0], bracket=(0.4, 0.6, 1)
    )
    found = replacement_age(lf.Lognormal(mu=np.log(scale), sigma=0.3), **COSTS)
    assert [found.age / scale, found.cost_rate * scale] == pytest.approx([best.x, best.fun])


def test_few_failures_leave_the_saving_in_doubt():
    with pytest.warns(lf.LifefitWarning, match="do not show"):
        found = replacement_age(lf.fit(DESIGN_A), **COSTS)
    estimate, lower, upper = row(found.table)
    assert lower < estimate < upper
    assert found.plot(matplotlib.figure.Figure().add_subplot()).lines[2].get_xdata() == [found.age]


@cautions_allowed
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: availability(mtbf=0, mttr=1), "positive"),
        (lambda: availability(mtbf=10, mttr=-1), "negative"),
        (lambda: in_sequence(2, "three"), "A step"),
        (lambda: replacement_age(WEARING, planned_cost=0, failure_cost=1), "planned_cost"),
        (lambda: repairable.read_log("time,state\n0,up\n5,down\n"), "when the log closed"),
        (lambda: repairable.read_log("time,state\n0,up\n2,up\n5,down\n", end=9), "repeats.*row 3"),
        (lambda: repairable.read_log("time,state\n0,up\n2,idle\n", end=9), "unknown in row 3"),
        (lambda: repairable.read_log("up (days),down (h)\n4,2\n5,1\n"), "different units"),
        (lambda: repairable.read_log("up,down\n4,\n5,1\n"), "missing in row 2"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()


def test_few_skewed_repairs_are_a_caution():
    with pytest.warns(lf.LifefitWarning, match="may be too low"):
        repairable.mttr([1, 1, 2, 3, 20])


def test_the_slowest_of_many_steps():
    # The greatest of n uniform times has a mean of n / (n + 1).
    assert side_by_side(*[lf.Uniform(0, 1)] * 99).mean() == pytest.approx(0.99, rel=1e-10)
    # A narrow step is not lost among the others, which all but never last as long.
    quick = [lf.Weibull(2, 1 + n / 100) for n in range(100)]
    slowest = side_by_side(*quick, lf.Normal(500, 1e-3))
    assert slowest.mean() == pytest.approx(500, rel=1e-10)
