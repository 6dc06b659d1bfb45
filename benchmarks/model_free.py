"""Time Turnbull's estimate, with its printed summary, on a million rows.

Run ``python benchmarks/model_free.py``.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from timing import duration, seconds, verdict

import lifefit as lf

HEADER = "| Job | lifefit | Target |\n|---|--:|---|"
KINDS = (
    "one schedule of inspections",
    "each unit's own schedule",
    "one inspection each",
    "own schedules and exact failures",
    "own schedules, exact failures and late entry",
)


def inspected(kind: str, rows: int, seed: int = 1) -> lf.LifeData:
    """Simulate Weibull lives that are watched for up to 2,000 hours. No age is rounded.

    The one schedule is every 100 hours. A unit's own has a period of 50 to 250 hours and a phase.
    Of the failures 30% are exact, and of the units half enter late, where the kind says so.
    """
    random = np.random.default_rng(seed)
    entry = random.uniform(0, 800, rows) * (random.random(rows) < 0.5) * ("late entry" in kind)
    life = 1000 * np.hypot(entry / 1000, random.weibull(2, rows))
    end = entry + random.uniform(0, 2000 - entry)
    if kind == "one inspection each":
        failed = life < end
        return _data(np.where(failed, 0, end), np.where(failed, end, np.inf), entry)
    period, phase = 100.0, 0.0
    if "own" in kind:
        period, phase = random.uniform(50, 250, rows), random.random(rows)

    def inspection(age: np.ndarray, later: int) -> np.ndarray:
        return np.maximum((np.floor(age / period - phase) + later + phase) * period, entry)

    lower, upper = inspection(life, 0), inspection(life, 1)
    failed = upper <= inspection(end, 1)
    exact = (random.random(rows) < 0.3) & ("exact" in kind)
    lower = np.where(failed, np.where(exact, life, lower), inspection(end, 1))
    upper = np.where(failed, np.where(exact, life, upper), np.inf)
    return _data(lower, upper, entry)


def _data(lower: np.ndarray, upper: np.ndarray, entry: np.ndarray) -> lf.LifeData:
    return lf.LifeData.from_frame(pd.DataFrame({"lower": lower, "upper": upper, "entry": entry}))


def summary(data: lf.LifeData) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return str(lf.turnbull(data))


def rows() -> Iterator[str]:
    for kind in KINDS:
        taken = seconds(partial(summary, inspected(kind, 1_000_000)))[0]
        job = f"`print(turnbull(data))`, 1,000,000 rows, {kind}"
        yield f"| {job} | {duration(taken)} | under 2 s: {verdict(taken < 2)} |"


if __name__ == "__main__":
    print("\n".join(rows()))
