"""Time grouped forecasts against the default Weibull batch on the same data, and their growth.

Run ``python benchmarks/forecasts.py``.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from batches import simulated, weibull_batch
from timing import duration, in_turns, peak_memory, seconds, verdict

import lifefit as lf


def quietly(job: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return job(*arguments, **options)


def _against_batch(name: str, data: Any, horizons: list[int]) -> str:
    forecast = partial(quietly, lf.forecast, data, horizons, by="part", progress=False)
    batch, own = in_turns(partial(weibull_batch, data), forecast, rounds=1)
    job = f"forecast, {name}, {len(horizons)} horizon{'s' * (len(horizons) > 1)}"
    measured = f"{own / batch:.1f}x the Weibull batch"
    return f"| {job} | {duration(own)} | {measured} | at most 5x: {verdict(own <= 5 * batch)} |"


def _dated(groups: int, size: int) -> pd.DataFrame:
    """Simulate units that entered service at different times, so that they can be back-tested."""
    random = np.random.default_rng(1)
    age, life = random.uniform(100, 1500, groups * size), 1000 * random.weibull(2, groups * size)
    rows = {"time": np.minimum(age, life), "failed": life < age, "age_at_cutoff": age}
    return pd.DataFrame(rows | {"part": np.arange(groups).repeat(size)})


def _exposures(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    hours, failures = random.uniform(1e4, 1e6, rows), random.poisson(3, rows)
    return pd.DataFrame({"part": np.arange(rows) // 4, "hours": hours, "failures": failures})


def _growth(name: str, job: Callable[[Any], Any], make: Callable[[int], Any], size: int) -> str:
    small, large = (partial(quietly, job, make(each)) for each in (size, 10 * size))
    short, long = seconds(small, 0)[0], seconds(large, 0)[0]
    memory = peak_memory(large) / peak_memory(small)
    measured = f"{long / short:.1f}x the time and {memory:.1f}x the memory of a tenth"
    target = f"at most 12x: {verdict(max(long / short, memory) <= 12)}"
    return f"| {name.format(10 * size)} | {duration(long)} | {measured} | {target} |"


def growth_rows() -> Iterator[str]:
    ahead, parts = partial(lf.forecast, horizon=[90, 180]), partial(_dated, size=40)
    pooled = partial(ahead, by="part", pooling="partial")
    yield _growth("forecast of one fleet, {:,} units", ahead, partial(_dated, 1), 30_000)
    yield _growth("forecast, {:,} groups of 40", partial(ahead, by="part"), parts, 300)
    yield _growth("forecast with partial pooling, {:,} groups of 40", pooled, parts, 100)
    tested = partial(lf.backtest, horizon=[45, 90], by="part")
    yield _growth("backtest, {:,} groups of 40", tested, parts, 300)
    yield _growth(
        "failure rates, {:,} rows", partial(lf.failure_rates, by="part"), _exposures, 20_000
    )


def rows() -> Iterator[str]:
    quarters, months = [90, 180, 270, 365], list(range(30, 361, 30))
    for kind, groups, size, horizons in (
        ("random suspensions", 200, 30, [300]),
        ("random suspensions", 2000, 30, [300]),
        ("random suspensions", 10_000, 30, [300]),
        ("random suspensions", 2000, 30, quarters),
        ("random suspensions", 2000, 30, months),
        ("random suspensions", 200, 1000, quarters),
        ("stopped by time", 2000, 30, [300]),
        ("stopped by a failure", 2000, 10, [300]),
        ("field", 2000, 30, quarters),
    ):
        name = f"{groups:,} groups of {size:,}, {kind}"
        yield _against_batch(name, simulated(kind, groups, size), horizons)
    yield _against_batch("the 200 parts of the fleet data", lf.datasets.load("fleet"), quarters)
    yield from growth_rows()


if __name__ == "__main__":
    print("\n".join(rows()))
