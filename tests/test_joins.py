"""What one package makes goes into another: units, systems as lives, and Bayesian parts."""

import numpy as np
import pytest
from scipy import stats

import lifefit as lf
from lifefit import bayes, planning, repairable, systems
from tests.support import DESIGN_A, cautions_allowed, row

pytestmark = cautions_allowed
WEAR = lf.Weibull(2, 1000)


def fitted(unit):
    return lf.fit(lf.LifeData([40, 90, 50], [60], time_unit=unit), "exponential")


@pytest.mark.parametrize(
    "join",
    [
        lambda a, b: planning.spares(a, ages=b.data, time=30),
        lambda a, b: repairable.availability(mtbf=a, mttr=repairable.in_sequence(b)),
        lambda a, b: repairable.availability(mtbf=systems.series(a, copies=2), mttr=b),
        repairable.in_sequence,
        lambda a, b: systems.MarkovModel({("up", "down"): a, ("down", "up"): b}),
        lambda a, b: systems.series(a, b).b_life(),
        lambda a, b: systems.stress_strength(strength=a, load=b),
    ],
)
def test_units_must_agree(join):
    assert join(fitted("h"), fitted("Hours")) is not None
    with pytest.raises(lf.DataError, match="different units"):
        join(fitted("h"), fitted("min"))


def test_calendar_time_is_not_running_time():
    with pytest.raises(lf.DataError, match="different units"):
        systems.series(fitted("h"), WEAR.in_calendar_time(2000)).b_life()


def test_bayesian_parts_combine_as_their_posteriors_do():
    parts = [bayes.GammaExponential(0.5, 0).update(failures=0, exposure=5000) for _ in range(10)]
    system = systems.series(*parts)
    assert row(system.mttf()) == pytest.approx(
        5000 / stats.gamma.ppf([0.5, 0.95, 0.05], 5), rel=0.06
    )
    assert "0 failures" in " ".join(repr(system).split())
    assert system.check_requirement(10).verdict == "demonstrated"


@pytest.mark.parametrize("part", [WEAR, lf.fit(DESIGN_A)], ids=["known", "fitted"])
def test_a_system_is_a_life(part):
    system, life = systems.series(part, copies=2), getattr(part, "distribution", part)
    # Two like Weibulls in series are a Weibull.
    same = lf.Weibull(life.beta, life.eta / 2 ** (1 / life.beta))
    ours, theirs = (
        repairable.replacement_age(x, planned_cost=1, failure_cost=5) for x in (system, same)
    )
    assert ours.age == pytest.approx(theirs.age, rel=1e-4)
    stocks = [planning.spares(x, units=10, time=300) for x in (system, same)]
    assert stocks[0].stock >= stocks[1].stock
    assert repr(planning.binomial_failures(system, units=10, time=300))


def test_an_mtbf_test_takes_any_constant_rate():
    plan, halves = planning.mtbf_test(mtbf=1000), systems.series(lf.Exponential(1e-4), copies=2)
    for design in (lf.Weibull(1, 5000), halves):
        assert row(plan.chance_of_passing(design))[0] == pytest.approx(0.1 ** (1 / 5))


def test_replacing_a_limited_population_never_pays():
    data = lf.LifeData(300 * np.random.default_rng(0).weibull(3, 20), [3000] * 50)
    found = repairable.replacement_age(
        lf.fit(data, "weibull_limited"), planned_cost=1, failure_cost=5
    )
    assert (row(found.table), found.warnings) == ([np.inf] * 3, ())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: systems.MarkovModel({("down", "up"): 1, ("up", "down"): 1}, down="down"),
            "start=",
        ),
        (lambda: lf.fit_alt(lf.datasets.load("imotor"), stress={"temp_c": "power"}), "kelvin"),
        (lambda: systems.parts_count({"count": [2], "FIT": [100]}, rate="FIT"), "per="),
        (lambda: systems.parts_count({"part": ["a", "Total"], "count": 1, "rate": 1}), "twice"),
        (lambda: systems.series(lf.analyze(DESIGN_A)).b_life(), "fit"),
        (lambda: systems.stress_strength(strength=systems.series(WEAR), load=9).bounds(), "a fit"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()
