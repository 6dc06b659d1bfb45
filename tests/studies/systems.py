"""How often each tail of a 90% interval on a combined reliability misses the truth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import integrate

import lifefit as lf
from lifefit import systems

LIFE, FAILED = lf.Weibull(beta=2, eta=1), np.array([0.01, 0.1, 0.5])
Design = tuple[Callable[[np.random.Generator], Any], lf.Distribution]


def modes(count: int) -> Design:
    def fitted(random: np.random.Generator) -> lf.Modes:
        lives = LIFE.rvs((count, 20), seed=random)
        data = lf.LifeData(time=lives.min(axis=0), mode=[f"m{m}" for m in lives.argmin(axis=0)])
        return lf.fit_modes(data)

    return fitted, lf.FirstOf((LIFE,) * count)


def system(join: Callable[..., systems.System], count: int, units: int = 10) -> Design:
    def fitted(random: np.random.Generator) -> systems.System:
        return join(
            *(lf.fit(lf.LifeData(lives)) for lives in LIFE.rvs((count, units), seed=random))
        )

    return fitted, join(*[LIFE] * count).distribution


def misses(design: Design, samples: int) -> np.ndarray:
    """Return percents missed, with a row for each fraction failed: lower bound, then upper."""
    (fitted, truth), random = design, np.random.default_rng(2026)
    ages = truth.ppf(FAILED)
    found = np.array([fitted(random).reliability(ages).to_numpy() for _ in range(samples)])
    return 100 * np.mean([found[..., 1] > 1 - FAILED, found[..., 2] < 1 - FAILED], axis=1).T


UNLIKE_MODES = lf.Weibull(beta=0.8, eta=2), lf.Weibull(beta=3, eta=1)


def incidence_misses(lives: Sequence[lf.Distribution], units: int, samples: int) -> np.ndarray:
    """Return the same for each mode's cumulative incidence: a row for each mode and fraction."""
    truth, random = lf.FirstOf(lives), np.random.default_rng(2026)
    ages = truth.ppf([0.1, 0.5, 0.9])

    def rate(time: float, life: lf.Distribution) -> float:
        return life.hazard(time) * truth.sf(time)

    true = np.array([integrate.quad(rate, 0, age, (life,))[0] for life in lives for age in ages])
    found = []
    while len(found) < samples:
        drawn = np.array([life.rvs(units, seed=random) for life in lives])
        fitted = lf.fit_modes(lf.LifeData(time=drawn.min(axis=0), mode=drawn.argmin(axis=0) + 1))
        if len(fitted) == len(lives):
            found.append(fitted.incidence(ages).sort_index(level="mode")[["lower", "upper"]])
    lower, upper = np.moveaxis(found, -1, 0)
    return 100 * np.mean([lower > true, upper < true], axis=1).T


def percentile_misses(units: int, samples: int) -> np.ndarray:
    """Return the same for Kaplan-Meier's B10, B50 and B75, with 30% suspended at random."""
    random, percents = np.random.default_rng(2026), [10, 50, 75]
    drawn = ((LIFE.rvs(units, seed=random), random.uniform(0, 3, units)) for _ in range(samples))
    data = (lf.LifeData(life[life < end], end[life >= end]) for life, end in drawn)
    _, lower, upper = np.moveaxis([lf.kaplan_meier(one).b_life(percents) for one in data], -1, 0)
    return 100 * np.mean([lower > LIFE.b_life(percents), upper < LIFE.b_life(percents)], axis=1).T
