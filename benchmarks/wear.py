"""Time degradation and fatigue analyses from a table to a printed summary, on one thread.

Run ``python benchmarks/wear.py``. It prints the table of ``docs/benchmarks.md``. The data are
simulated. The peer of the mixed model is statsmodels, and no library has the others.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable

from speed import ONE_THREAD, in_turns

os.environ.update(ONE_THREAD)

import numpy as np
import pandas as pd
from statsmodels.regression.mixed_linear_model import MixedLM

import lifefit as lf
from lifefit import degradation

UNITS, READINGS, SPECIMENS, TARGET = 1000, 50, 125, 5.0


def readings(kind: str, *, uneven: bool = False) -> pd.DataFrame:
    random, shape = np.random.default_rng(18), (UNITS, READINGS)
    hours = np.tile(np.linspace(0, 1000, READINGS), (UNITS, 1))
    hours = np.sort(random.uniform(0, 1000, shape)) if uneven else hours
    rate, steps = random.lognormal(np.log(0.004), 0.2, (UNITS, 1)), np.diff(hours, prepend=0)
    error = random.normal(0, 0.1, shape)
    wear = {
        "line": lambda: random.normal(0, 0.2, (UNITS, 1)) + rate * hours + error,
        "saturating": lambda: (
            -random.lognormal(2.7, 0.05, (UNITS, 1)) * np.expm1(-rate * hours / 4) + error
        ),
        "wiener": lambda: (rate * steps + 0.2 * error * steps**0.5).cumsum(axis=1),
        "gamma": lambda: random.gamma(0.2 * steps, 5 * rate).cumsum(axis=1),
    }[kind]()
    unit = np.arange(UNITS).repeat(READINGS)
    return pd.DataFrame({"unit": unit, "hours": hours.ravel(), "wear": wear.ravel()})


def specimens() -> pd.DataFrame:
    random, mpa = np.random.default_rng(18), np.repeat([380.0, 340, 300, 280, 270], SPECIMENS // 5)
    room = np.maximum(mpa - random.lognormal(5.37, 0.03, SPECIMENS), 1e-9)
    life = np.exp(30.3 - 5.1 * np.log(room) + random.normal(0, 0.3, SPECIMENS))
    return pd.DataFrame({"mpa": mpa, "cycles": np.minimum(life, 2e4), "failed": life < 2e4})


def row(name: str, fit: Callable[[], lf.Result], peer: Callable[[], object] | None = None) -> str:
    alone, whole, *theirs = in_turns(fit, lambda: fit().summary(), *filter(None, [peer]), rounds=2)
    ratio = "".join(f"{time / alone:.1f}" for time in theirs)
    verdict = "met" if whole < TARGET else "missed"
    return f"| {name} | {alone:.2f} s | {whole:.2f} s | {verdict} | {ratio} |"


def wear_row(
    name: str, sheet: pd.DataFrame, peer: Callable[[], object] | None = None, **options: str
) -> str:
    return row(name, lambda: degradation.fit(sheet, threshold=10, **options), peer)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(
        f"| Job | Fit | With its summary | Under {TARGET:g} s | statsmodels / fit |\n{'|---' * 5}|"
    )
    line, bent, test = readings("line"), readings("saturating"), specimens()

    def theirs() -> object:
        scaled = line.assign(hours=line["hours"] / 1000)
        model = MixedLM.from_formula("wear ~ hours", scaled, re_formula="~hours", groups="unit")
        return model.fit(reml=False)

    jobs = [
        lambda: wear_row("Pseudo times, a line", line),
        lambda: wear_row("Pseudo times, saturating", bent),
        lambda: wear_row('Mixed, `path="linear"`', line, theirs, method="mixed", path="linear"),
        lambda: wear_row("Mixed, a line", line, method="mixed"),
        lambda: wear_row("Mixed, saturating", bent, method="mixed"),
        lambda: wear_row("Wiener", readings("wiener"), method="wiener"),
        lambda: wear_row("Gamma", readings("gamma"), method="gamma"),
        lambda: wear_row(
            "Pseudo times, each unit read at its own ages", readings("line", uneven=True)
        ),
        lambda: wear_row(
            "Wiener, each unit read at its own ages",
            readings("wiener", uneven=True),
            method="wiener",
        ),
        lambda: row(
            "Random fatigue limit", lambda: lf.fit_fatigue(test, stress="mpa", model="random-limit")
        ),
        lambda: row("Fatigue, the model chosen", lambda: lf.fit_fatigue(test, stress="mpa")),
    ]
    for job in jobs:
        print(job(), flush=True)
