"""Sets the chances that plans state against tests that are run and judged by the public calls.

``python -m tests.planning.study`` prints every design, and ``... study 0 3`` those two.
The lives come from SciPy, unit by unit, and share no code or seed with the plans.
"""

import sys
import warnings
from contextlib import suppress

import numpy as np
from scipy import stats

import lifefit as lf
from lifefit import planning
from tests.support import right_censored


def stopped(lives, ends):
    ends = np.broadcast_to(ends, lives.shape)
    return lf.LifeData(lives[lives <= ends], ends[lives > ends])


def demonstrated(data, life, dist="weibull", beta=None):
    with suppress(lf.NoEstimateError):
        fit = lf.weibayes(data, beta) if beta else lf.fit(data, dist)
        return fit.b_life(10, side="lower")["lower"].item() >= life
    return False


def pair_of(dist, shape, scale):
    """Return one life as lifefit and as SciPy have it."""
    if dist == "weibull":
        return lf.Weibull(shape, scale), stats.weibull_min(shape, scale=scale)
    return lf.Lognormal(np.log(scale), shape), stats.lognorm(shape, scale=scale)


def continued(cases, seed, units, stop, dist="weibull", beta=None, b10=None):
    """Run tests of a B10 of 1,000, and follow each plan. The true life differs from test to test.

    Returns the first look's passes, and each plan's route, stated chance and outcome.
    """
    random, first, rows = np.random.default_rng(seed), 0, []
    for case in range(cases):
        slope = beta or np.exp(random.uniform(np.log(0.8), np.log(5)))
        shape = slope if dist == "weibull" else 1 / slope
        scale = (b10 or 1000 * np.exp(random.uniform(-3, 3) / slope)) / pair_of(dist, shape, 1)[
            1
        ].ppf(0.1)
        truth = pair_of(dist, shape, scale)[1]
        lives = truth.rvs(units, random_state=random)
        try:
            data = stopped(lives, stop)
            fit = lf.weibayes(data, beta) if beta else lf.fit(data, dist)
        except lf.NoEstimateError:
            continue
        if (verdict := fit.check_requirement(1000).verdict) != "not demonstrated":
            first += verdict == "demonstrated"
            continue
        plan = planning.remaining_test(data, 1000, dist=dist, beta=beta, simulations=100, seed=case)
        for name, row in plan.table.drop("stop now", errors="ignore").iterrows():
            new = truth.rvs(int(row["units"]), random_state=random)
            ends = [stop + row["duration"] * (not len(new))] * units + [row["duration"]] * len(new)
            passed = demonstrated(stopped(np.append(lives, new), ends), 1000, dist, beta)
            rows.append((name, row["chance"], passed))
    return first, rows


def sudden_death(plan, rigs, truth, dist, met, size, seed):
    """Return the share of tests that meet the goal, and their mean duration."""
    random, found = np.random.default_rng(seed), []
    for _ in range(size):
        first = truth.rvs((plan.groups, plan.group_size), random_state=random).min(axis=1)
        free = [0.0] * (rigs // plan.group_size)
        for length in first:
            free[free.index(min(free))] += length
        fit = lf.fit(lf.LifeData(first, first.repeat(plan.group_size - 1)), dist)
        found.append((met(fit), max(free)))
    return np.mean(found, axis=0)


def told_apart(units, duration, truths, dist, size, seed):
    random, wins = np.random.default_rng(seed), 0
    for _ in range(size):
        groups = [stopped(truth.rvs(units, random_state=random), duration) for truth in truths]
        with suppress(lf.NoEstimateError):
            pair = lf.compare(dict(zip("AB", groups, strict=True)), dist=dist).pairs.iloc[0]
            wins += pair["differs"] and pair["b10_ratio" if pair["own_shapes"] else "ratio"] > 1
    return wins / size


def accelerated(levels, duration, truth_at, dist, stress, use, required, size, seed):
    """Return the share of tests that demonstrate the B10, and the spread of its log."""
    random, (column,), found = np.random.default_rng(seed), stress, []
    values = levels.index.to_numpy().repeat(levels["units"])
    for _ in range(size):
        lives = truth_at(values).rvs(random_state=random)
        data = right_censored(np.minimum(lives, duration), lives <= duration, **{column: values})
        with suppress(lf.NoEstimateError):
            life = lf.fit_alt(data, dist, stress=stress).at(**{column: use})
            found.append(life.b_life(10, side="lower").iloc[0, :2])
    estimate, lower = np.array(found).T
    return np.sum(lower >= required) / size, np.log(estimate).std()


def _remaining(cases, *design):
    rows = continued(cases, 71, *design)[1]
    for route in ("more time", "more units"):
        chosen = [row[1:] for row in rows if row[0] in (route, f"{route}, at best")]
        yield route, len(chosen), *np.mean(chosen, axis=0)


def _looks(*design):
    first, rows = continued(300, 72, *design, b10=999.9)
    later = sum(row[2] for row in rows if row[0] in ("more units", "more units, at best"))
    yield first / 300, (first + later) / 300


def _sudden_death(dist, shape, rigs, goal):
    life, truth = pair_of(dist, shape, 1000)
    plan = planning.sudden_death_test(life, rigs=rigs, **goal)

    def met(fit):
        if "required" in goal:
            return fit.b_life(10, side="lower")["lower"].item() >= goal["required"]
        _, lower, upper = fit.b_life(10).iloc[0]
        return upper / lower <= goal["bounds_ratio"]

    seen = sudden_death(plan, rigs, truth, dist, met, 2000, 73)
    yield plan.groups, plan.group_size, plan.chance, plan.duration, *seen


def _comparison(dist, shape, ratio, given):
    life, truth = pair_of(dist, shape, 1000)
    plan = planning.comparison_test(life, ratio=ratio, **given)
    truths = truth, pair_of(dist, shape, 1000 * ratio)[1]
    seen = told_apart(plan.units, plan.duration if given else np.inf, truths, dist, 700, 74)
    yield plan.units, plan.duration, plan.chance, plan.standard_error, seen


def _accelerated(dist, shape, units, required):
    stress = {"relation": "power", "use": 10, "highest": 30, "acceleration_factor": 27}
    life = pair_of(dist, shape, 20_000)[0]
    plan = planning.accelerated_test(life, **stress, units=units, duration=1200, required=required)

    def truth_at(volts):
        family = stats.weibull_min if dist == "weibull" else stats.lognorm
        return family(shape, scale=20_000 * (10 / volts) ** 3)

    for name, row in plan.table.iterrows():
        how = dist, {"volts": "power"}, 10, required, 1000, 75
        seen = accelerated(plan.levels.loc[name], 1200, truth_at, *how)
        yield name, *row[["chance", "large_sample_error", "simulated_error"]], *seen


DESIGNS = [
    (_remaining, 600, 15, 1500),
    (_remaining, 400, 12, 1300, "lognormal"),
    (_remaining, 600, 10, 1500, "weibull", 2),
    (_looks, 15, 1500),
    (_sudden_death, "weibull", 1.2, 8, {"required": 60}),
    (_sudden_death, "weibull", 3.0, 6, {"bounds_ratio": 1.6, "group_size": 3}),
    (_sudden_death, "lognormal", 0.7, 5, {"required": 250}),
    (_comparison, "weibull", 1.3, 3, {"duration": 900}),
    (_comparison, "lognormal", 0.6, 1.8, {}),
    (_comparison, "weibull", 3.5, 2.5, {"units": 8}),
    (_comparison, "weibull", 1.0, 2, {"units": 10, "duration": 2000}),
    (_comparison, "weibull", 2.0, 2, {"duration": 500}),
    (_accelerated, "weibull", 2.5, 60, 3500),
    (_accelerated, "lognormal", 0.9, 30, 1500),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", lf.LifefitWarning)
    for part, *design in [DESIGNS[int(at)] for at in sys.argv[1:]] or DESIGNS:
        for line in part(*design):
            figures = " ".join(v if isinstance(v, str) else f"{v:.4g}" for v in line)
            sys.stdout.write(f"{part.__name__[1:]} {design} {figures}\n")
