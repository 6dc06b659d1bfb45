"""How often the bounds of fatigue tests miss, through the public calls.

True lives and strengths come from 400,000 simulated specimens, and never from lifefit.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import optimize, stats

import lifefit as lf
from lifefit._cautions import is_serious
from lifefit.errors import silenced
from tests.studies import tally
from tests.studies.tally import Tally

HEADING = tally.header(
    "Design", "Samples", "B10, high", "B10, low", "Strength", "Miner B10", "Width", "Cautioned"
)
RUN_OUT, LONG_LIFE, HIGH, LOW = 1e7, 2e6, 360.0, 280.0
SPECTRUM = {380.0: 1, 320.0: 10, 270.0: 100}


# Each gives the life under a stress of specimens that have the standard scores z and w.
def basquin(s, z, w):
    return 4e5 * (s / 300) ** -10 * np.exp(0.4 * z)


def widening(s, z, w):
    return 4e5 * (s / 300) ** -10 * np.exp(0.4 * (s / 300) ** -2.5 * z)


def knee(s, z, w):
    return 6e5 * (s / 300) ** np.where(s > 300, -8, -20) * np.exp(0.35 * z)


def fixed_limit(s, z, w):
    return 5e5 * (np.maximum(s - 230, 1e-30) / 70) ** -2.5 * np.exp(0.35 * z)


def random_limit(s, z, w, spread=0.05, sigma=0.25):
    return 5e5 * (np.maximum(s - 235 * np.exp(spread * w), 1e-30) / 65) ** -2.5 * np.exp(sigma * z)


@dataclass(frozen=True)
class Design:
    life: Callable
    options: dict = field(default_factory=dict)
    size: int = 20
    levels: tuple = (380, 340, 305, 280, 260)
    run_out: float = RUN_OUT

    def scores(self, r, n):
        weibull = self.options.get("dist") == "weibull"
        return np.log(r.exponential(size=(2, n))) if weibull else r.normal(size=(2, n))

    def draw(self, r):
        stress = np.resize(self.levels, self.size).astype(float)
        life = self.life(stress, *self.scores(r, self.size))
        return pd.DataFrame(
            {"mpa": stress, "cycles": np.minimum(life, self.run_out), "failed": life < self.run_out}
        )

    def truth(self):
        scores = self.scores(np.random.default_rng(0), 400_000)
        high, low = (np.percentile(self.life(np.array(s), *scores), 10) for s in (HIGH, LOW))
        strength = optimize.brentq(
            lambda s: np.mean(self.life(np.array(s), *scores) < LONG_LIFE) - 0.1,
            100,
            400,
            xtol=1e-3,
        )
        damage = sum(n / self.life(np.array(s), *scores) for s, n in SPECTRUM.items())
        return np.array([high, low, strength, np.percentile(sum(SPECTRUM.values()) / damage, 10)])

    def answers(self, sheet):
        fit = lf.fit_fatigue(sheet, stress="mpa", **self.options)
        tables = [fit.at(mpa=HIGH).b_life(), fit.at(mpa=LOW).b_life(), fit.strength(LONG_LIFE, 10)]
        return fit, np.vstack([*tables, fit.miner(SPECTRUM).b_life()])


@dataclass(frozen=True)
class Staircase:
    """Strength is normal, 300 ± 15, and steps are ``step`` of its standard deviations."""

    step: float
    size: int = 20

    def draw(self, r):
        stress, rows = 300 + r.normal(0, 15), []
        for strength in r.normal(300, 15, self.size):
            rows.append((stress, stress > strength))
            stress += 15 * self.step * (-1 if stress > strength else 1)
        return pd.DataFrame(rows, columns=["mpa", "failed"]).round(6)

    def truth(self):
        return stats.norm(300, 15).ppf([0.5, 0.1, 0.01])

    def answers(self, sheet):
        fit = lf.fit_staircase(sheet, stress="mpa")
        return fit, fit.strength([50, 10, 1]).to_numpy()


_RANDOM = {"model": "random-limit"}
CASES = {
    "Basquin, named": Design(basquin, {"model": "basquin"}),
    "Basquin, Weibull, 30% run-outs, named": Design(
        basquin, {"model": "basquin", "dist": "weibull"}, run_out=8e5
    ),
    "Basquin, varying scatter, named": Design(widening, {"model": "basquin", "scatter": "varying"}),
    "bilinear, named": Design(knee, {"model": "bilinear"}),
    "fixed limit, named": Design(fixed_limit, {"model": "fixed-limit"}),
    "random limit, named": Design(random_limit, _RANDOM),
    "random limit that hardly varies, named": Design(
        functools.partial(random_limit, spread=0.005, sigma=0.4), _RANDOM
    ),
    "random limit, near the limit, named": Design(
        functools.partial(random_limit, sigma=0.1), _RANDOM, levels=(370, 310, 270, 250, 240)
    ),
    "random limit that varies widely, named": Design(
        functools.partial(random_limit, spread=0.1, sigma=0.15),
        _RANDOM,
        levels=(400, 320, 270, 245),
    ),
    "random limit, Weibull, named": Design(
        functools.partial(random_limit, spread=0.03), _RANDOM | {"dist": "weibull"}
    ),
    "defaults, Basquin": Design(basquin),
    "defaults, bilinear": Design(knee),
    "defaults, random limit": Design(random_limit),
    **{f"staircase, steps of {step:g} sigma": Staircase(step) for step in (0.5, 1, 1.5, 2)},
}
DESIGNS = list(CASES)


@functools.cache
def _truth(name):
    return CASES[name].truth()


def tallies(name, samples, seed):
    """Return the bounds, and how many samples were cautioned. One that is refused is left out."""
    design, rows, cautioned = CASES[name], [], []
    for number in range(samples):
        with silenced():
            try:
                fit, found = design.answers(
                    design.draw(np.random.default_rng([seed, DESIGNS.index(name), number]))
                )
            except lf.NoEstimateError:
                continue
        rows.append(found[:, 1:])
        cautioned.append(any(map(is_serious, fit.warnings)))
    return Tally(*np.transpose(rows), _truth(name)), 100 * np.mean(cautioned)


def table_row(design, samples, seed):
    found, cautioned = tallies(design, samples, seed)
    return f"{tally.row(design, {'calibrated': found}, 1)} {cautioned:.0f}% |"
