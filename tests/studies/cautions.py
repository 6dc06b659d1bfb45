"""How often the cautions of ``analyze`` and ``compare`` fire, with and without their problem."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

import lifefit as lf
from lifefit.analysis.parametric import model_of
from lifefit.diagnostics.other_columns import findings

Random = np.random.Generator
LIFE = lf.Weibull(2, 1000)


def _stopped(lives: np.ndarray, ages: np.ndarray | float) -> dict[str, np.ndarray]:
    return {"lower": np.minimum(lives, ages), "upper": np.where(lives <= ages, lives, np.inf)}


def _inspected_once(lives: np.ndarray, random: Random) -> dict[str, np.ndarray]:
    ages = random.uniform(200, 1500, len(lives))
    return {"lower": ages * (lives > ages), "upper": np.where(lives <= ages, ages, np.inf)}


WATCHING: dict[str, Callable[[np.ndarray, Random], dict[str, np.ndarray]]] = {
    "complete": lambda lives, _: _stopped(lives, np.inf),
    "half fail": lambda lives, random: _stopped(lives, random.uniform(300, 1400, len(lives))),
    "3% fail": lambda lives, random: _stopped(lives, random.uniform(1, 300, len(lives))),
    "one inspection each": _inspected_once,
}


def table(watching: str, units: int, columns: int, ratio: float, random: Random) -> lf.LifeData:
    """Simulate two designs with further columns. Only a high load may shorten life, by a ratio."""
    load = random.choice([5.0, 8.0], units)
    noise = {
        "load": load,
        "humidity": random.normal(50, 9, units),
        "rig": random.choice([*"abcd"], units),
        "batch": random.integers(0, max(3, units // 4), units),
        "temp_c": random.choice([25, 55, 85], units),
    }
    names = ["load"] if ratio != 1 else []
    names += list(random.permutation([n for n in noise if n not in names]))
    lives = LIFE.rvs(units, seed=random) / np.where(load == 8, ratio, 1)
    chosen = {name: noise[name] for name in names[:columns]} | {"design": np.arange(units) % 2}
    return lf.LifeData.from_frame(pd.DataFrame(WATCHING[watching](lives, random) | chosen))


def column_alarms(
    watching: str, units: int, columns: int, ratio: float, samples: int
) -> np.ndarray:
    """Return the percent of tables in which ``analyze``, and ``compare``, name a column."""
    random, fired = np.random.default_rng(2026), []
    for _ in range(samples):
        data = table(watching, units, columns, ratio, random)
        pooled, apart = [data], list(data.split("design").values())
        fired.append([bool(findings(groups, ["design"])) for groups in (pooled, apart)])
    return 100 * np.mean(fired, axis=0)


def rounding_alarms(beta: float, eta: float, units: int, stop: float, samples: int) -> np.ndarray:
    """Return the percent cautioned, and the percent where beta's lower bound misses in silence."""
    outcomes = []
    for ages in np.ceil(lf.Weibull(beta, eta).rvs((samples, units), seed=2026)):
        fit = lf.fit(lf.LifeData(**_stopped(ages, stop)))
        missed, cautioned = (
            fit.param_bounds().loc["beta", "lower"] > beta,
            bool(model_of(fit).coarse_ages),
        )
        outcomes.append((cautioned, missed, missed and not cautioned))
    return 100 * np.mean(outcomes, axis=0)


def verdicts(betas: tuple[float, float], ratio: float, units: int, samples: int) -> np.ndarray:
    """Return the percent of comparisons that give A the longer B10, B, and either outright."""
    random, outcomes = np.random.default_rng(2026), []
    first, second = (
        lf.Weibull(b, r / (-np.log(0.9)) ** (1 / b)) for b, r in zip(betas, (1, ratio), strict=True)
    )
    for _ in range(samples):
        groups = {
            n: lf.LifeData(life.rvs(units, seed=random))
            for n, life in (("A", first), ("B", second))
        }
        verdict = lf.compare(groups).verdict
        claims = [verdict.startswith(f"{name} lasts") for name in "AB"]
        outcomes.append([*claims, any(claims) and "rests on" not in verdict])
    return 100 * np.mean(outcomes, axis=0)
