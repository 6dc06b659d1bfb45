"""Time failure modes, comparisons and the plots of curved models, each as a user runs it.

Run ``python benchmarks/models.py``.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from timing import duration, seconds, verdict

import lifefit as lf


def suspended(lives: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """Suspend the units at random ages, up to three times the median life."""
    ends = np.random.default_rng(1).uniform(0, 3 * np.median(lives), len(lives))
    status = np.where(lives <= ends, "F", "S")
    return pd.DataFrame({"time": np.minimum(lives, ends), "status": status, **columns})


def with_modes(units: int, modes: int = 50) -> pd.DataFrame:
    random = np.random.default_rng(0)
    shapes, scales = random.uniform(1.8, 2.2, modes), random.uniform(900, 1100, modes)
    lives = scales * random.weibull(shapes, (units, modes))
    frame = suspended(lives.min(axis=1), mode=np.char.add("mode ", lives.argmin(1).astype(str)))
    return frame.assign(mode=frame["mode"].where(frame["status"] == "F"))


def with_lots(size: int, lots: int = 25) -> pd.DataFrame:
    lot = np.repeat(np.arange(lots), size)
    lives = (1000 + 20 * lot) * np.random.default_rng(0).weibull(2, len(lot))
    return suspended(lives, lot=np.char.add("lot ", lot.astype(str)))


def two_populations(units: int = 1000) -> pd.DataFrame:
    random = np.random.default_rng(0)
    early, late = 100 * random.weibull(1.2, units), 1000 * random.weibull(4, units)
    return suspended(np.where(random.random(units) < 0.3, early, late))


def _modes(frame: pd.DataFrame, dist: str = "weibull") -> None:
    print(lf.fit_modes(frame, dist=dist))


def _incidence(frame: pd.DataFrame) -> None:
    modes = lf.fit_modes(frame)
    print(modes.b_life(10), modes.incidence(100))


def _compare(frame: pd.DataFrame) -> None:
    print(lf.compare(frame, "lot"))


def _plot(frame: pd.DataFrame, dist: str) -> None:
    figure = lf.fit(frame, dist=dist).plot().figure
    figure.savefig(io.BytesIO(), format="png")
    plt.close(figure)


def _jobs() -> Iterator[tuple[str, str, Callable[[], None]]]:
    for units in (500, 20_000):
        job, frame = f"50 failure modes, {units:,} units", with_modes(units)
        yield job, "fit and summary", partial(_modes, frame)
        yield job, "fit, B10 and incidence", partial(_incidence, frame)
    job = "50 lognormal failure modes, 2,000 units"
    yield job, "fit and summary", partial(_modes, with_modes(2000), "lognormal")
    for size in (30, 1000):
        job = f"`compare`, 25 groups of {size:,}"
        yield job, "300 pairs and the summary", partial(_compare, with_lots(size))
    for dist in ("weibull_mixture", "lognormal_mixture", "gamma"):
        job = f"plot of `{dist}`, 1,000 units"
        yield job, "fit, calibrated band and PNG", partial(_plot, two_populations(), dist)


def rows() -> Iterator[str]:
    with warnings.catch_warnings(action="ignore", category=lf.LifefitWarning):
        for job, measured, work in _jobs():
            taken = seconds(work, 0)[0]
            yield f"| {job} | {duration(taken)} | {measured} | under 2 s: {verdict(taken < 2)} |"


if __name__ == "__main__":
    print("\n".join(rows()))
