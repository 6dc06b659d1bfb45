"""Time ``fit_regression`` beside lifelines, on one thread, and check that their answers agree.

Run ``python benchmarks/regression.py``. It prints rows of ``docs/benchmarks.md``. The data are
simulated. Both programs give Fisher bounds on every parameter, which is lifefit's default here.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator

from timing import duration, in_turns, verdict

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import lifelines
import numpy as np
import pandas as pd

import lifefit as lf

ROWS, TARGET = 100_000, 5
PEERS = {"weibull": lifelines.WeibullAFTFitter, "lognormal": lifelines.LogNormalAFTFitter}


def simulated(dist: str, factors: int) -> pd.DataFrame:
    """Return ten covariates, so many of them factors of three levels, and lives 30% suspended."""
    random = np.random.default_rng(17)
    values = random.normal(size=(10, ROWS))
    values[:factors] = random.integers(3, size=(factors, ROWS))
    noise = random.normal(size=ROWS) if dist == "lognormal" else -random.gumbel(size=ROWS)
    life = np.exp(np.linspace(-0.3, 0.3, 10) @ values + 0.5 * noise)
    stop = np.quantile(life, 0.8) * random.lognormal(0, 0.5, ROWS)
    columns = {f"x{at}": own for at, own in enumerate(values)}
    columns |= {f"x{at}": np.array([*"abc"])[values[at].astype(int)] for at in range(factors)}
    return pd.DataFrame(columns | {"time": np.minimum(life, stop), "failed": life <= stop})


def row(dist: str, factors: int) -> str:
    frame, formula = simulated(dist, factors), " + ".join(f"x{at}" for at in range(10))

    def ours() -> tuple[float, pd.DataFrame]:
        model = lf.fit_regression(frame, formula, dist)
        assert model.bounds == "fisher"
        return model.loglik, model.param_bounds()

    def theirs() -> tuple[float, pd.DataFrame]:
        model = PEERS[dist]().fit(frame, "time", "failed", formula=formula)
        return model.log_likelihood_, model.confidence_intervals_

    assert -1e-6 < ours()[0] - theirs()[0] < 0.01
    own, peer = in_turns(ours, theirs, rounds=1)
    terms = f"{10 - factors} numbers" + f", {factors} factors" * bool(factors)
    return (
        f"| {dist} regression, {ROWS:,} rows, {terms}; Fisher bounds | {duration(own)} "
        f"| {peer / own:.1f}x faster than lifelines "
        f"| at least {TARGET}x: {verdict(peer / own >= TARGET)} |"
    )


def rows() -> Iterator[str]:
    return (row(dist, factors) for dist in PEERS for factors in (0, 4))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in rows():
        print(line, flush=True)
