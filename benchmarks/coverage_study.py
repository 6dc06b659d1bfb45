"""How often each tail of a 90% interval misses the truth, and how often a true model is rejected.

Run ``python benchmarks/coverage_study.py``. It prints the tables of ``docs/coverage.md``.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.fitting import estimate
from lifefit.estimation.optimum import Estimator
from lifefit.inference.bounds import Bounds
from lifefit.inference.estimands import Coefficient, Percentile
from lifefit.inference.model_tests import p_values
from lifefit.inference.quantities import quantity_of
from lifefit.inference.simulation import Simulation
from tests.studies.designs import DESIGNS, TRUTHS

FRACTIONS = np.array([0.01, 0.1, 0.5])
BLOCK, SEED = 250, 2026
METHODS = [("mle", "calibrated"), ("mle", "fisher"), ("mle", "likelihood")]
METHODS += [("rrx", "calibrated"), ("rrx", "fisher")]


def misses(dist: str, design: str, method: str, bounds: str, samples: int) -> np.ndarray:
    """Return percents missed: rows for the lower and upper bound, columns shape, B1, B10, B50."""
    family, life, random = FAMILIES[dist], TRUTHS[dist], np.random.default_rng(SEED)
    name = (family.scale or family.location).name
    truth = np.append(getattr(life, name), life.ppf(FRACTIONS))[:, None]
    outcomes = []
    for _ in range(samples // BLOCK):
        fits = estimate(Estimator(family, method), DESIGNS[design](life, BLOCK, random))
        limits = Bounds(fits, bounds, Simulation())
        _, lower, upper = np.concatenate(
            [
                limits.interval(quantity_of(family, estimand), 0.9, "two-sided")
                for estimand in (Coefficient(name), Percentile(FRACTIONS))
            ],
            axis=1,
        )
        counted = (fits.status == 0) & (fits.sample.n_failures >= 2)
        # A bound that is absent counts as a miss.
        outcomes.append(~np.stack([lower <= truth, upper >= truth])[..., counted])
    return 100 * np.concatenate(outcomes, axis=-1).mean(axis=-1)


def rejections(dist: str, design: str, samples: int) -> tuple[float, int]:
    """Return the percent of true models that a 5% test rejects, and how many were testable."""
    sample = DESIGNS[design](TRUTHS[dist], samples, np.random.default_rng(SEED))
    fits = estimate(Estimator(FAMILIES[dist]), sample)
    p = np.array(
        [
            p_values(fits.take(group), Simulation(int(group[0]), 199))["p_value"]
            for group in np.flatnonzero(fits.status == 0)[:, None]
        ]
    )
    p = p[~np.isnan(p)]
    return (100 * np.mean(p <= 0.05) if p.size else np.nan), p.size


def _cell(lower: float, upper: float, *, judged: bool) -> str:
    short = judged and (max(lower, upper) > 8 or lower + upper < 5)
    return f"**{lower:.1f} / {upper:.1f}**" if short else f"{lower:.1f} / {upper:.1f}"


def _rows(task: tuple[str, str, int]) -> tuple[str, str, str]:
    dist, design, samples = task
    default, fisher, likelihood, rrx, rrx_fisher = (
        misses(dist, design, *method, samples).T for method in METHODS
    )
    rows = []
    for own, others in ((default, (fisher, likelihood)), (rrx, (rrx_fisher,))):
        cells = [_cell(*pair, judged=True) for pair in own]
        cells += [_cell(*other[2], judged=False) for other in others]
        cells += [f"{other.max():.1f}" for other in others]
        rows.append(f"| {design} | {' | '.join(cells)} |")
    rate, tested = rejections(dist, design, samples // 5)
    return rows[0], rows[1], f"{rate:.1f} ({tested:,})" if tested >= 100 else "no test"


def _header(*titles: str) -> str:
    return f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=5000)
    parser.add_argument("--workers", type=int)
    options, sizes = parser.parse_args(), []
    with ProcessPoolExecutor(options.workers) as pool:
        for dist in TRUTHS:
            family = FAMILIES[dist]
            tasks = [(dist, design, options.samples) for design in DESIGNS]
            mle, rrx, size = zip(*pool.map(_rows, tasks), strict=True)
            own = ("Design", (family.scale or family.location).name, "B1", "B10", "B50")
            print(f"## {family.title.capitalize()}, MLE\n")
            peers = ("Fisher B10", "Likelihood B10", "Fisher, worst", "Likelihood, worst")
            print(_header(*own, *peers), *mle, sep="\n")
            print(f"\n## {family.title.capitalize()}, RRX\n")
            print(_header(*own, "Fisher B10", "Fisher, worst"), *rrx, "", sep="\n", flush=True)
            sizes.append(size)
    print("## Tests of fit\n", _header("Design", *TRUTHS), sep="\n")
    for row in zip(DESIGNS, *sizes, strict=True):
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
