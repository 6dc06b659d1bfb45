"""Time ``print(analyze(data))`` against the same six fits in ``reliability``.

The peer fits the Weibull, the lognormal and the exponential by maximum likelihood and by rank
regression, with Fisher bounds and no p-values. lifefit also reads the table, gives its default
bounds (calibrated and pivotal), tests each fit, and writes the summary.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from timing import duration, in_turns, verdict

import lifefit as lf

SIZES = (20, 200, 2000, 100_000)
DESIGNS = ("random suspensions", "complete", "stopped at a time", "two populations")
_AGREEMENT = 2e-3


def simulated(design: str, units: int) -> pd.DataFrame:
    """Return Weibull lives, of which about 30% are suspended unless the sample is complete.

    None of the models fits two populations, so ``analyze`` then tries three richer ones too.
    """
    random = np.random.default_rng(1)
    lives, ends = 1000 * random.weibull(2, units), 1500 * random.weibull(2, units)
    if design == "two populations":
        lives = np.where(random.random(units) < 0.3, 50 * random.weibull(3, units), lives)
    ends = {"complete": np.inf, "stopped at a time": 1100.0}.get(design, ends)
    status = np.where(lives <= ends, "F", "S")
    return pd.DataFrame({"time": np.minimum(lives, ends), "status": status})


def ours(frame: pd.DataFrame) -> lf.Analysis:
    result = lf.analyze(frame)
    str(result)
    return result


def peer(failures: np.ndarray, suspensions: np.ndarray) -> dict[tuple[str, str], tuple]:
    from reliability import Fitters

    fitters = {
        "weibull": (Fitters.Fit_Weibull_2P, ("beta", "alpha")),
        "lognormal": (Fitters.Fit_Lognormal_2P, ("mu", "sigma")),
        "exponential": (Fitters.Fit_Exponential_1P, ("Lambda",)),
    }
    quietly, found = {"show_probability_plot": False, "print_results": False}, {}
    for dist, (fitter, names) in fitters.items():
        for method in ("mle", "rrx"):
            fit = fitter(failures, suspensions, method=method.upper(), **quietly)
            found[dist, method] = [getattr(fit, name) for name in names], fit.loglik
    return found


def _once(work: Callable[[], Any]) -> tuple[float, Any]:
    start, result = time.perf_counter(), work()
    return time.perf_counter() - start, result


def _row(design: str, units: int) -> str:
    frame = simulated(design, units)
    ages = (frame["time"][frame["status"] == status].to_numpy() for status in "FS")
    works = partial(ours, frame), partial(peer, *ages)
    (own, result), (other, expected) = map(_once, works)
    if units < SIZES[-1]:
        own, other = in_turns(*works, rounds=2)
    for key, fit in result.fits.items():
        values, loglik = expected[key]
        # The peer's optimiser sometimes stops well short of the maximum.
        if not (fit.method == "mle" and fit.loglik > loglik + 1e-4):
            np.testing.assert_allclose(fit.params, values, _AGREEMENT, err_msg=str(key))
    return (
        f"| analyze and its summary, {units:,} units, {design} | {duration(own)} "
        f"| {own / other:.2f}x the six fits in reliability | faster: {verdict(own < other)} |"
    )


def rows() -> Iterator[str]:
    for design in DESIGNS:
        for units in SIZES:
            with warnings.catch_warnings(action="ignore"):
                row = _row(design, units)
            yield row


if __name__ == "__main__":
    for line in rows():
        print(line, flush=True)
