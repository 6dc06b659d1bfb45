"""How often the bounds of ``analyze`` miss, with the model chosen from the data, and their width.

Run ``python benchmarks/selection_study.py``. It prints the table of ``docs/coverage.md``.
"""

from __future__ import annotations

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import lifefit as lf
from lifefit.analysis.pipeline import USUAL_DISTS
from lifefit.analysis.settings import checked_settings
from lifefit.estimation.fitting import estimate
from lifefit.inference.bounds import Bounds
from lifefit.inference.estimands import Percentile
from lifefit.inference.level import Level
from lifefit.inference.selection import select
from lifefit.inference.simulation import Simulation
from tests.studies.designs import Design, at_failure, at_time, suspended_at_random

FRACTIONS, BLOCK = np.array([0.01, 0.1]), 250
TRUTHS = {
    "Weibull, beta 0.7": lf.Weibull(0.7, 1000),
    "Weibull, beta 1.5": lf.Weibull(1.5, 1000),
    "Weibull, beta 2.5": lf.Weibull(2.5, 1000),
    "Weibull, beta 4": lf.Weibull(4, 1000),
    "exponential": lf.Exponential(rate=0.001),
    "lognormal, sigma 0.5": lf.Lognormal(7, 0.5),
    "lognormal, sigma 1.2": lf.Lognormal(7, 1.2),
}
UNITS = (8, 20, 50, 200)
CENSORING = {
    "complete": lambda n: at_failure(n, n),
    "stopped when half have failed": lambda n: at_failure(n, n // 2),
    "stopped at a time, 60% failing": lambda n: at_time(n, 0.6 * n),
    "stopped at a time, 25% failing": lambda n: at_time(n, max(0.25 * n, 4)),
    "random suspensions, 50% failing": lambda n: suspended_at_random(n, 0.5 * n),
}


def outcome(life: lf.Distribution, design: Design, samples: int, seed: int) -> dict:
    """Return the percents missed, by tail and by BX, and the widths against the true family's."""
    estimators = [checked_settings(name, {}).estimator for name in USUAL_DISTS]
    random, truth = np.random.default_rng(seed), life.ppf(FRACTIONS)[:, None]
    true_family, found = int(isinstance(life, lf.Lognormal)), []
    for _ in range(samples // BLOCK):
        sample = design(life, BLOCK, random)
        fits = [estimate(estimator, sample) for estimator in estimators]
        choice = select(estimators, np.array([fit.loglik for fit in fits]), sample.n_units)
        methods = (Bounds(fit, "calibrated", Simulation()) for fit in fits)
        ends = np.array(
            [m.answer(Percentile(FRACTIONS), Level(0.9, "two-sided"))[1:] for m in methods]
        )
        covering = np.where(choice.covered[:, None, None], ends, np.nan)
        covering = np.array([np.fmin.reduce(covering[:, 0]), np.fmax.reduce(covering[:, 1])])
        best = np.take_along_axis(ends, choice.best[None, None, None], axis=0)[0]
        counted = (sample.n_failures >= 2) & choice.covered.any(axis=0)
        found.append(np.array([covering, best, ends[true_family]])[..., counted])
    lower, upper = np.moveaxis(np.concatenate(found, axis=-1), 1, 0)
    # A bound that is absent counts as a miss.
    missed = 100 * np.mean(~np.array([lower <= truth, upper >= truth]), axis=-1)
    with np.errstate(all="ignore"):
        width = np.log(upper / lower)
        stretch = np.nanmedian(width[0] / width[2], axis=-1)
    return {"analyze": missed[:, 0], "best": missed[:, 1], "width": stretch}


def _cell(task: tuple[str, int, str, int, int]) -> dict:
    truth, units, censoring, samples, seed = task
    return outcome(TRUTHS[truth], CENSORING[censoring](units), samples, seed)


def _row(label: str, cells: list[dict]) -> str:
    missed, best, width = (np.array([cell[key] for cell in cells]) for key in cells[0])
    texts = [f"{low:.1f} / {high:.1f}" for low, high in missed.max(axis=0).T]
    texts += [
        f"{low:.2f} to {high:.2f}" for low, high in zip(width.min(0), width.max(0), strict=True)
    ]
    return f"| {label} | {' | '.join(texts)} | {best.max():.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    keys = list(itertools.product(TRUTHS, UNITS, CENSORING))
    tasks = [(*key, options.samples, options.seed + at) for at, key in enumerate(keys)]
    with ProcessPoolExecutor(options.workers) as pool:
        cells = dict(zip(keys, pool.map(_cell, tasks), strict=True))
    titles = "B1 | B10 | Width, B1 | Width, B10 | Lowest AICc alone"
    for axis, (name, values) in enumerate(
        {"Truth": TRUTHS, "Units": UNITS, "Design": CENSORING}.items()
    ):
        print(f"| {name} | {titles} |\n{'|---' * 6}|")
        for value in values:
            print(_row(str(value), [cell for key, cell in cells.items() if key[axis] == value]))
        print()


if __name__ == "__main__":
    main()
