"""How often the bounds of regressions and of step-stress tests miss, through the public calls."""

from __future__ import annotations

import itertools
from functools import partial

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import lifefit as lf
from lifefit.errors import silenced
from lifefit.inference.level import Level
from tests.studies import tally
from tests.studies.tally import Tally

ERRORS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}
FEWEST_FAILURES = 3


def sheet(each, **levels):
    """Return a row for each unit of a full factorial test."""
    rows = list(itertools.product(*levels.values())) * each
    return pd.DataFrame(rows, columns=list(levels))


def true_mu(units):
    """Design B lasts 1.5 times as long as A, life goes as load^-3, and Ea is 0.5 eV."""
    heat = 0.5 * 11604.518 * (1 / (273.15 + units.get("temp_c", 60)) - 1 / 333.15)
    effect = {"A": 0, "B": np.log(1.5)}
    design = units["design"].map(effect).fillna(-0.3) if "design" in units else 0
    return np.asarray(7 + design - 3 * np.log(units.get("load", 10) / 10) + heat)


def stopped(units, life, stop=np.inf, gap=0.0):
    """Censor the lives at a time, and find them at inspections if there is a gap between those."""
    lower, upper = (np.floor(life / gap) * gap, np.ceil(life / gap) * gap) if gap else (life, life)
    late = life > stop
    return units.assign(lower=np.where(late, stop, lower), upper=np.where(late, np.inf, upper))


def _at(stop, gap=0.0):
    return lambda units, life, _: stopped(units, life, stop, gap)


def _at_random(units, life, random):
    return stopped(units, life, np.exp(true_mu(units) + random.normal(0, 0.7, len(life))))


def _sudden_death(units, life, _):
    sets = units.groupby([*units.columns]).cumcount() // 4
    first = pd.Series(life).groupby([sets, *(units[c] for c in units)]).transform("min")
    return stopped(units, life, first.to_numpy())


def _late_entry(units, life, random):
    entry = random.uniform(0, 700, len(life))
    return stopped(units, life, entry + 1000).assign(entry=entry)[life > entry]


def _right_truncated(units, life, random):
    until = random.uniform(1500, 4000, len(life))
    return stopped(units, life).assign(truncation=until)[life <= until]


_TWO = {"design": "AB", "load": (8, 12)}
_THREE = {"design": "ABC", "load": (8, 10, 13), "temp_c": (60, 80)}
_BOTH, _ALL = "design + log(load)", "design + log(load) + arrhenius(temp_c)"
_SLIDING = sheet(1, load=np.geomspace(7, 14, 14))


def _by_design(units):
    return np.where(units["design"] == "A", 0.3, 0.7)


def _by_load(units):
    return 0.4 * (np.asarray(units["load"]) / 10) ** -1.2


# Family, units, formula, shape, sigma, and how the lives are seen.
_REGRESSIONS = {
    "two designs, 3 failures each": (
        "weibull",
        sheet(3, design="AB"),
        "design",
        None,
        0.5,
        _at(np.inf),
    ),
    "five designs, 3 failures each": (
        "weibull",
        sheet(3, design="ABCDE"),
        "design",
        None,
        0.5,
        _at(np.inf),
    ),
    "twelve designs, 3 failures each": (
        "weibull",
        sheet(3, design="ABCDEFGHIJKL"),
        "design",
        None,
        0.5,
        _at(np.inf),
    ),
    "three factors, 12 units": (
        "weibull",
        sheet(1, design="ABC", load=(8, 13), temp_c=(60, 80)),
        _ALL,
        None,
        0.5,
        _at(np.inf),
    ),
    "five designs, a shape each, 4 failures each": (
        "weibull",
        sheet(2, design="ABCDE", load=(8, 12)),
        _BOTH,
        "design",
        _by_design,
        _at(np.inf),
    ),
    "design and load, 12 failures": ("weibull", sheet(3, **_TWO), _BOTH, None, 0.5, _at(np.inf)),
    "with their interaction": (
        "lognormal",
        sheet(3, **_TWO),
        "design * log(load)",
        None,
        0.8,
        _at(np.inf),
    ),
    "three factors, stopped at a time, 36 units": (
        "weibull",
        sheet(2, **_THREE),
        _ALL,
        None,
        0.6,
        _at(600),
    ),
    "stopped at a time, 200 units": ("weibull", sheet(50, **_TWO), _BOTH, None, 0.7, _at(200)),
    "random suspensions, 20 units": ("loglogistic", sheet(5, **_TWO), _BOTH, None, 0.4, _at_random),
    "four inspections, 28 units": ("lognormal", sheet(7, **_TWO), _BOTH, None, 0.8, _at(1600, 400)),
    "sudden death, 8 sets of 4": ("weibull", sheet(8, **_TWO), _BOTH, None, 0.5, _sudden_death),
    "late entry, 28 units": ("weibull", sheet(7, **_TWO), _BOTH, None, 0.5, _late_entry),
    "right truncation, 24 units": (
        "weibull",
        sheet(6, **_TWO),
        _BOTH,
        None,
        0.4,
        _right_truncated,
    ),
    "a shape for each design, 3 failures each": (
        "weibull",
        sheet(3, design="AB"),
        "design",
        "design",
        _by_design,
        _at(np.inf),
    ),
    "a shape for each design, one load effect": (
        "lognormal",
        sheet(3, **_TWO),
        _BOTH,
        "design",
        _by_design,
        _at(np.inf),
    ),
    "a shape for each design, stopped, 32 units": (
        "weibull",
        sheet(8, **_TWO),
        _BOTH,
        "design",
        _by_design,
        _at(1000),
    ),
    "shape changes with load, 14 loads": (
        "weibull",
        _SLIDING,
        "log(load)",
        "log(load)",
        _by_load,
        _at(2500),
    ),
}
_USE = {"design": "B", "load": 7, "temp_c": 50}
REGRESSIONS = tuple(_REGRESSIONS)


def regression_case(design, random):
    """Return a fit, its conditions of use, and the true effect, shape, B1 and B10."""
    dist, units, formula, shape, sigma, seen = _REGRESSIONS[design]
    sigma_of = sigma if callable(sigma) else lambda units: np.full(len(units), sigma)
    noise = ERRORS[dist].rvs(size=len(units), random_state=random)
    table = seen(units, np.exp(true_mu(units) + sigma_of(units) * noise), random)
    failed = table[table["upper"] < np.inf]
    for column in units:
        # Every design has three failures, and a stress has them at two values or more.
        counts = failed[column].value_counts().reindex(units[column].unique(), fill_value=0)
        if counts.min() < FEWEST_FAILURES if column == "design" else (counts > 0).sum() < 2:
            return None
    data = lf.LifeData.from_frame(
        table, **({"truncation": "truncation"} if "truncation" in table else {})
    )
    fit = lf.fit_regression(data, formula, dist, shape=shape)
    use = pd.DataFrame([_USE])[units.columns]
    lives = np.exp(true_mu(use) + sigma_of(use) * ERRORS[dist].ppf([0.01, 0.1]))
    own = np.log(0.7 / 0.3) if sigma is _by_design else -1.2 if callable(sigma) else np.log(sigma)
    own = -own if dist != "lognormal" and fit.params.index[-1].count("beta") else own
    truth = [np.log(1.5) if "design" in units else -3, own if shape else np.exp(own), *lives]
    return fit, use.iloc[0].to_dict(), truth


def _steps(ends, volts, **more):
    return pd.DataFrame({"end": ends, "volts": volts, **more})


_RISING = _steps([250, 350, 370, 380, 390, 400], [2, 3, 4, 5, 6, 7])
_SIMPLE = _steps([700, 800], [2, 3.5])
_RAMPS = [_steps([end], [0], volts_end=[10]) for end in (400, 6000)]
# Family, sigma, profiles, units under each, the gap between inspections, and what is given.
_STEP_TESTS = {
    "six steps, 11 units": ("weibull", 0.37, [_RISING], 11, 0, {}),
    "two steps, 12 units": ("weibull", 0.7, [_SIMPLE], 12, 0, {}),
    "two steps, lognormal, 30 units": ("lognormal", 0.8, [_SIMPLE], 30, 0, {}),
    "two steps, shape given, 10 units": ("weibull", 0.7, [_SIMPLE], 10, 0, {"beta": 1 / 0.7}),
    "two steps, inspected, 30 units": ("weibull", 0.7, [_steps([600, 900], [2, 3])], 30, 100, {}),
    "a fast and a slow profile, 5 units each": (
        "weibull",
        0.5,
        [_steps([t, 2 * t, 4 * t], [2.5, 3.5, 5]) for t in (30, 300)],
        5,
        0,
        {},
    ),
    "a fast and a slow ramp, 3 units each": ("weibull", 0.5, _RAMPS, 3, 0, {}),
    "one ramp, exponent given, 4 units": ("lognormal", 0.6, _RAMPS[:1], 4, 0, {"volts": -4}),
    "constant stresses, a mission, 3 units each": (
        "weibull",
        0.5,
        [_steps([np.inf], [v]) for v in (2, 3, 4.5)],
        3,
        0,
        {},
    ),
}
MISSION = {"share": [0.9, 0.1], "volts": [1.2, 2.5]}
STEP_TESTS = tuple(_STEP_TESTS)


def wear_rate(volts):
    return np.asarray(volts, float) ** 4 / 18_800


def exposure(profile, age):
    """Integrate the wear under a profile with SciPy, apart from the code under test."""
    total, start = 0.0, 0.0
    for end, first, last in zip(
        profile["end"], profile["volts"], profile.get("volts_end", profile["volts"]), strict=True
    ):
        slope, until = (last - first) / (end - start), min(age, end)
        if until > start:
            total += integrate.quad(
                lambda t, a=first, s=slope: wear_rate(a + s * t), 0, until - start
            )[0]
        start = end
    return total


def lives_under(profile, exposures):
    """Return the ages at which units use up those exposures, or inf if the profile ends first."""
    end = min(profile["end"].iloc[-1], 1e6)
    most = exposure(profile, end)
    solve = optimize.brentq
    return np.array(
        [
            solve(lambda t, e=e: exposure(profile, t) - e, 0, end) if e < most else np.inf
            for e in exposures
        ]
    )


def step_case(design, random):
    dist, sigma, profiles, size, gap, fixed = _STEP_TESTS[design]
    units = pd.DataFrame({"rack": np.repeat(np.arange(len(profiles)), size)})
    drawn = np.exp(sigma * ERRORS[dist].rvs(size=(len(profiles), size), random_state=random))
    life = np.concatenate(list(map(lives_under, profiles, drawn)))
    stop = np.repeat([profile["end"].iloc[-1] for profile in profiles], size)
    if (life < np.inf).sum() < 2 * FEWEST_FAILURES - 2 * bool(fixed):
        return None
    table, asked = (
        stopped(units, life, stop, gap),
        {"profile": dict(enumerate(profiles)), "by": "rack"},
    )
    use = {"volts": 1.8}
    if "mission" in design:
        table = table.drop(columns="rack").assign(volts=np.repeat([2, 3, 4.5], size))
        use, asked = MISSION, {}
    fit = lf.fit_alt(table, dist, stress={"volts": "power"}, fixed=fixed, **asked)
    rate = np.dot(use.get("share", 1), wear_rate(use["volts"]))
    lives = np.exp(sigma * ERRORS[dist].ppf([0.01, 0.1])) / rate
    return fit, use, [-4, sigma if dist == "lognormal" else 1 / sigma, *lives]


DESIGNS = (*REGRESSIONS, *STEP_TESTS)
HEADING = tally.header(
    *("Design", "Samples", "Effect", "Shape", "B1", "B10", "Width"),
    *("Fisher: worst, width", "Cautioned"),
)


def tallies(design, samples, seed, bounds=("calibrated", "fisher")):
    """Return each method's bounds, and the percent of fits that are told to doubt the model."""
    random, ends, doubted = np.random.default_rng(seed), [], []
    make = regression_case if design in _REGRESSIONS else step_case
    for _ in range(samples):
        with silenced():
            try:
                case = make(design, random)
            except lf.NoEstimateError:
                continue
            if case is None:
                continue
            fit, use, truth = case
            life = fit.at(use)
            # Only the first coefficient and the last, as the others would take most of the time.
            own = partial(fit._test.parameter_bounds, Level(), only=(1, len(fit.params) - 1))
            tables = ([own(b), life.b_life([1, 10], bounds=b)] for b in bounds)
            ends.append([np.vstack(pair).T[..., None] for pair in tables])
        doubted.append(any("may be wrong" in caution for caution in fit.warnings))
    found = zip(bounds, np.concatenate(ends, axis=-1), strict=True)
    return {kind: Tally(*end[1:], np.array(truth)) for kind, end in found}, 100 * np.mean(doubted)


def table_row(design: str, samples: int, seed: int) -> str:
    found, doubted = tallies(design, samples, seed)
    return f"{tally.row(design, found, 3)} {doubted:.0f} |"
