"""Time ``fit_groups`` with other models and methods, against its default Weibull on the same data.

Run ``python benchmarks/batches.py``.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from timing import duration, in_turns, verdict

import lifefit as lf

KINDS = ("complete", "stopped by time", "stopped by a failure", "random suspensions", "field")


def simulated(kind: str, groups: int, size: int, seed: int = 1) -> pd.DataFrame:
    """Simulate Weibull lives in groups of ``size`` rows, named in the column ``part``.

    A stop leaves 40% of the units running, and random suspensions take 30%. In the field each part
    has 24 monthly cohorts of 100 units as counted rows, and about ``size`` - 24 returns.
    """
    random, life = np.random.default_rng(seed), lf.Weibull(2, 1000)
    if kind == "field":
        return _field(groups, max(size - 24, 3), random)
    time = life.isf(random.random((groups, size)))
    limit = {
        "complete": np.inf,
        "stopped by time": life.isf(0.4),
        "stopped by a failure": np.sort(time)[:, [round(0.6 * size) - 1]],
        "random suspensions": life.isf(random.random((groups, size)) ** (7 / 3)),
    }[kind]
    return pd.DataFrame(
        {
            "time": np.minimum(time, limit).ravel(),
            "status": np.where(time <= limit, "F", "S").ravel().astype(object),
            "part": np.arange(groups).repeat(size),
        }
    )


def _field(groups: int, returns: int, random: np.random.Generator) -> pd.DataFrame:
    ages, beta = 30.0 * np.arange(1, 25), random.lognormal(0.4, 0.3, (groups, 1))
    rate = returns * random.lognormal(0, 0.5, (groups, 1)) / (100 * ages**beta).sum(1)[:, None]
    chance = -np.expm1(-rate * ages**beta)
    failed = random.binomial(100, chance)
    part, cohort = np.indices(failed.shape).reshape(2, -1)
    whose, when = part.repeat(failed.ravel()), cohort.repeat(failed.ravel())
    hazard = -np.log1p(-random.random(len(whose)) * chance[whose, when])
    time = (hazard / rate[whose, 0]) ** (1 / beta[whose, 0])
    returned = {"time": time, "status": "F", "count": 1, "part": whose}
    running = {"time": ages[cohort], "status": "S", "count": 100 - failed.ravel(), "part": part}
    return pd.concat([pd.DataFrame(returned), pd.DataFrame(running)], ignore_index=True)


def designs(groups: int = 2000, size: int = 30) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a description and a table for each kind of data."""
    for kind in KINDS:
        yield f"{groups:,} groups of {size}, {kind}", simulated(kind, groups, size)


def weibull_batch(frame: pd.DataFrame, **options: object) -> pd.DataFrame:
    """Run the default batch, which is the yardstick, or that batch with other options."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return lf.fit_groups(frame, "part", progress=False, **options)


def _row(job: str, frame: pd.DataFrame, most: float, **options: object) -> str:
    works = partial(weibull_batch, frame), partial(weibull_batch, frame, **options)
    weibull, other = in_turns(*works, rounds=1)
    measured = f"{other / weibull:.1f}x the Weibull batch"
    target = f"at most {most}x: {verdict(other <= most * weibull)}"
    return f"| {job} | {duration(other)} | {measured} | {target} |"


def _thresholds(dist: str, groups: int = 200) -> str:
    """Time a batch with a threshold against ``fit`` on some of its groups in a loop."""
    frame = simulated("random suspensions", groups, 30).assign(time=lambda rows: rows["time"] + 500)
    some = [rows.drop(columns="part") for _, rows in frame.groupby("part")][: groups // 10]

    def loop() -> None:
        for rows in some:
            with contextlib.suppress(lf.errors.NoEstimateError):
                lf.fit(rows, dist).b_life(10)

    works = partial(weibull_batch, frame), partial(weibull_batch, frame, dist=dist), loop
    weibull, batch, tenth = in_turns(*works, rounds=1)
    job = f"{dist}, {groups} groups of 30, random suspensions"
    measured = f"{batch / weibull:.0f}x the Weibull batch; {10 * tenth / batch:.1f}x faster"
    return f"| {job} | {duration(batch)} | {measured} than `fit` in a loop | none |"


def rows() -> Iterator[str]:
    few = (f"1,000 groups of 8, {KINDS[2]}", simulated(KINDS[2], 1000, 8))
    large = (f"60 groups of 1,000, {KINDS[3]}", simulated(KINDS[3], 60, 1000))
    for name, frame in (*designs(), few, large):
        yield _row(f"lognormal, {name}", frame, 3, dist="lognormal")
    for name, frame in designs(1000):
        yield _row(f"rank regression, pivotal bounds, {name}", frame, 30, method="rrx")
    yield from map(_thresholds, ("weibull3", "exponential2"))


if __name__ == "__main__":
    print("\n".join(rows()))
