"""Time degradation, fatigue and step tests from a table to a printed summary, on one thread.

Run ``python benchmarks/wear.py``. It prints rows of ``docs/benchmarks.md``. The data are simulated.
Each summary has the default 90% bounds: from weighted draws for degradation and fatigue, and
calibrated for a step test. The peer of the mixed model is statsmodels.
"""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

from timing import duration, in_turns, verdict

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

from growth_jobs import alt, readings, specimens, stepped
from statsmodels.regression.mixed_linear_model import MixedLM

import lifefit as lf
from lifefit import degradation

UNITS, READINGS, SPECIMENS, TARGET = 1000, 50, 125, 5.0
DRAWN = "bounds from weighted draws"
# The name, the kind of readings, whether each unit is read at its own ages, and the method.
WEAR = (
    ("Pseudo times, a line", "line", False, "pseudo"),
    ("Pseudo times, saturating", "saturating", False, "pseudo"),
    ("Pseudo times, uneven ages", "line", True, "pseudo"),
    ("Mixed model, a line", "line", False, "mixed"),
    ("Mixed model, saturating", "saturating", False, "mixed"),
    ("Wiener process", "wiener", False, "wiener"),
    ("Wiener process, uneven ages", "wiener", True, "wiener"),
    ("Gamma process", "gamma", False, "gamma"),
)
wear = partial(degradation.fit, threshold=10)


def row(job: str, fit: Callable[[], lf.Result]) -> str:
    """Time one run, since each takes seconds."""
    start = time.perf_counter()
    result, alone = fit(), time.perf_counter() - start
    result.summary()
    whole = time.perf_counter() - start
    return (
        f"| {job} | {duration(whole)} | the fit alone takes {duration(alone)} "
        f"| under {TARGET:g} s: {verdict(whole < TARGET)} |"
    )


def peer_row() -> str:
    line = readings(UNITS, READINGS)

    def theirs() -> object:
        scaled = line.assign(hours=line["hours"] / 1000)
        model = MixedLM.from_formula("wear ~ hours", scaled, re_formula="~hours", groups="unit")
        return model.fit(reml=False)

    own, peer = in_turns(lambda: wear(line, method="mixed", path="linear"), theirs, rounds=1)
    return (
        f'| Mixed model with `path="linear"`, {UNITS:,} units read {READINGS} times; no bounds '
        f"| {duration(own)} | {peer / own:.1f}x the speed of statsmodels | |"
    )


def rows() -> Iterator[str]:
    wear(readings(5, 5)).summary()  # Imports are not counted.
    for name, kind, uneven, method in WEAR:
        fit = partial(wear, readings(UNITS, READINGS, kind, uneven=uneven), method=method)
        yield row(f"{name}, {UNITS:,} units read {READINGS} times; {DRAWN}", fit)
    yield peer_row()
    for name, model in (("Random fatigue limit", "random-limit"), ("Best S-N curve", "best")):
        fit = partial(lf.fit_fatigue, specimens(SPECIMENS), stress="mpa", model=model)
        yield row(f"{name}, {SPECIMENS} specimens; {DRAWN}", fit)
    yield row("Step test, 2,000 units, 4 steps; calibrated bounds", partial(alt, **stepped(2000)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in rows():
        print(line, flush=True)
