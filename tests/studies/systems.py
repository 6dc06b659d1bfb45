"""How often each tail of a 90% interval on a combined reliability misses the truth."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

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
