"""The rest of a test under way, against closed forms and against the public fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from lifefit.planning import remaining_test
from tests.planning.study import demonstrated, stopped
from tests.support import DESIGN_B, SIX, cautions_allowed

pytestmark = cautions_allowed
UNFAILED = lf.LifeData([], [1500] * 12)


def test_with_no_failure_the_least_plans_are_success_runs():
    # By hand: the sum of (age / life) ** beta must reach ln(0.1) / ln(0.9).
    needed, run = np.log(0.1) / np.log(0.9), 12 * 0.75**2
    table = remaining_test(UNFAILED, life=2000, beta=2, simulations=200).table
    time = 2000 * np.sqrt(needed / 12) - 1500
    assert time <= table.loc["more time, if none fails", "duration"] < time + 10
    assert table.loc["more units, if none fails", "units"] == np.ceil(needed - run)


def test_known_shape_against_the_gamma_posterior():
    # The rate per (age / life) ** 2 is gamma with half a failure, so the chance of no failure
    # is the root of the sum so far over the sum at the end: the ratio of the ages.
    plan = remaining_test(UNFAILED, life=2000, beta=2, simulations=4000)
    run, row = 12 * 0.75**2, plan.table.loc["more time, if none fails"]
    assert plan.ceiling == pytest.approx(stats.gamma.cdf(-np.log(0.9) * run, 0.5), abs=0.002)
    assert row["chance"] == pytest.approx(1500 / (1500 + row["duration"]), abs=0.02)
    assert "count half a failure" in plan.warnings[0]


def test_the_least_of_the_jagged_plans_is_found():
    # By hand: one failure is allowed once the sum reaches chi2(0.9, 4) / 2 / -ln(0.9) = 36.9. From
    # 6.75 that takes 31 units, or 32 if one fails early. The next such step is at 44.
    plan = remaining_test(UNFAILED, life=2000, beta=2, chance=0.585, simulations=4000)
    assert plan.units in (31, 32)


def test_chances_against_a_posterior_on_a_grid_and_the_public_fit():
    # Stopped at a failure, the bounds are quantiles under dmu dsigma / sigma (Lawless 2003).
    failures, random = np.array([620.0, 910, 1130, 1320, 1500]), np.random.default_rng(41)
    plan = remaining_test(lf.LifeData(failures, [1500] * 9), life=650, simulations=1000)
    beta, eta = (
        v.ravel() for v in np.meshgrid(np.geomspace(0.2, 12, 150), np.geomspace(900, 1e5, 300))
    )
    life = stats.weibull_min(beta, scale=eta)
    weight = np.exp(life.logpdf(failures[:, None]).sum(0) + 9 * life.logsf(1500))
    weight /= weight.sum()
    assert plan.ceiling == pytest.approx(weight @ (life.ppf(0.1) >= 650), abs=0.015)
    for _, row in plan.table.iloc[[0, -2]].iterrows():
        passes, failed, new = [], [], int(row["units"])
        for at in random.choice(len(weight), 300, p=weight):
            age, size = (0, new) if new else (1500, 9)
            hazards = (age / eta[at]) ** beta[at] + random.exponential(size=size)
            lives = eta[at] * hazards ** (1 / beta[at])
            ends = [1500] * (14 if new else 5) + [age + row["duration"]] * size
            data = stopped(np.r_[failures, [np.inf] * 9 * bool(new), lives], np.array(ends))
            passes.append(demonstrated(data, 650))
            failed.append(data.n_failures - 5)
        assert row["chance"] == pytest.approx(np.mean(passes), abs=0.07)
        assert row["failures"] == pytest.approx(np.mean(failed), rel=0.1)


def test_the_plan_for_no_failure_is_the_least_that_check_requirement_accepts():
    frame = pd.DataFrame({"time": [500, 800, 900, 1000, 1000], "status": [*"FFFSS"]})
    frame["entry"] = [100, 0, 300, 200, 0]
    table = remaining_test(frame, life=350, simulations=99).table
    units = int(table.loc["more units, if none fails", "units"])
    for count, verdict in ((units - 1, "not demonstrated"), (units, "demonstrated")):
        more = pd.DataFrame({"time": 1000, "status": ["S"] * count, "entry": 0})
        assert lf.fit(pd.concat([frame, more])).check_requirement(350).verdict == verdict


def test_a_settled_test_stops():
    passed, failed = (remaining_test(DESIGN_B, life, simulations=99) for life in (300, 3000))
    assert (passed.verdict, passed.time, passed.units) == ("demonstrated", 0, 0)
    assert (failed.verdict, failed.time, failed.units) == ("contradicted", None, None)
    assert passed.conclusion.startswith("Stop")
    assert failed.conclusion.startswith("Stop")


def test_a_chance_above_the_ceiling_gets_no_plan():
    plan = remaining_test(UNFAILED, life=2000, beta=2, chance=0.9, simulations=200)
    assert (plan.time, plan.units, plan.target) == (None, None, 0.9)
    assert "90% is out of reach" in plan.warnings[0]


def test_a_young_test_is_not_taken_for_a_poor_design():
    plan = remaining_test(lf.LifeData([], [100] * 5), life=1000, beta=2, simulations=99)
    assert "too young" in plan.conclusion
    assert "22 new units" in plan.conclusion


@pytest.mark.parametrize(("running", "count"), [("oldest", 5), ("all", 8), (900, 7), ("none", 0)])
def test_only_running_units_go_on(running, count):
    data = lf.LifeData([700], [300, 900, 900, 1495, *[1500] * 4])
    plan = remaining_test(data, 1100, beta=2, running=running, simulations=99)
    assert (f"the {count} survivors" if count else "No unit can run on") in plan.conclusion
    assert any("3 units suspended" in text for text in plan.warnings) == (running == "oldest")


def test_it_repeats_unless_the_seed_changes():
    tables = [remaining_test(SIX, 20, beta=2, simulations=99, seed=s).table for s in (0, 0, 1)]
    assert tables[0].equals(tables[1])
    assert not tables[0].equals(tables[2])


def test_no_failure_needs_a_shape():
    with pytest.raises(lf.NoEstimateError, match="beta=1"):
        remaining_test(UNFAILED, life=2000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"life": -1}, "life must be"),
        ({"percent": 100}, "percent must"),
        ({"confidence": 90}, "confidence=0.9"),
        ({"chance": 80}, "chance=0.8"),
        ({"dist": "gamma"}, "not one of"),
        ({"dist": "lognormal", "beta": 2}, "Weibull's shape"),
        ({"running": "some"}, "not one of"),
        ({"duration": 0}, "duration must"),
        ({"simulations": 1_000_000}, "too many"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(lf.DataError, match=message):
        remaining_test(DESIGN_B, **{"life": 800} | options)
