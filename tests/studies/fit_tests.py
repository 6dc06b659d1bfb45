"""How often a test of fit at the 5% level rejects a true model, and a wrong one."""

from __future__ import annotations

import numpy as np

import lifefit as lf
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.inference.model_tests import p_values
from lifefit.inference.simulation import Simulation
from tests.studies import designs
from tests.studies.designs import TRUTHS
from tests.studies.tally import header

LEAST, MOST = 3.0, 7.0
# Fewer samples cost a Monte Carlo test some power, and leave its size as it is.
_SIMULATED = 99
GENERATORS = designs.DESIGNS | {
    "sudden death until a time, 6 of 8 sets": designs.sudden_death(8, 6, 0.75),
    "3 inspections, 6 of 15": designs.inspected(15, 6, 3),
    "one inspection each, 6 of 40": designs.inspected_once(40, 6),
}


def rounded(design: designs.Design, steps: int) -> designs.Design:
    """Round every age to the nearest step, of which so many reach the median life."""

    def coarser(life: lf.Distribution, size: int, random: np.random.Generator) -> Sample:
        step = life.median() / steps
        sample = design(life, size, random)
        return sample.aged(lambda time: step * np.maximum(np.round(time / step), 1)).merged

    return coarser


# These have failures enough for the large-sample law, and get the default test.
LARGER = {
    "complete, 30": designs.at_failure(30, 30),
    "stopped at failure 25 of 60": designs.at_failure(60, 25),
    "stopped at a time, 45 of 150": designs.at_time(150, 45),
    "random suspensions, 18 of 25": designs.suspended_at_random(25, 18),
    "random suspensions, 400 of 1,000": designs.suspended_at_random(1000, 400),
    "field, 60 of 2,400": designs.field(2400, 60),
    "sudden death, 20 sets of 5": designs.sudden_death(20, 5),
    "rounded, 300 of 500": rounded(designs.suspended_at_random(500, 300), 20),
}
GENERATORS |= LARGER
DESIGNS = tuple(GENERATORS)
# Each wrong model, with the life that the data really have.
WRONG = {
    "Exponential for Weibull": ("exponential", TRUTHS["weibull"]),
    "Lognormal for Weibull": ("lognormal", TRUTHS["weibull"]),
    "Weibull for lognormal": ("weibull", TRUTHS["lognormal"]),
    "Weibull for a threshold": ("weibull", lf.Threshold(TRUTHS["exponential"], 300)),
}
HEADING = header("Design", *TRUTHS, *WRONG)


def rejections(
    dist: str, design: str, samples: int, seed: int = 2026, life: lf.Distribution | None = None
) -> tuple[float, int]:
    """Return the percent of tested fits that are rejected, and how many were tested."""
    sample = GENERATORS[design](life or TRUTHS[dist], samples, np.random.default_rng(seed))
    fits = estimate(Estimator.of(FAMILIES[dist]), sample)
    size = None if design in LARGER else _SIMULATED
    p = np.array(
        [
            p_values(fits.take(group), Simulation(seed + int(group[0]), size))["p_value"]
            for group in np.flatnonzero(fits.status == 0)[:, None]
        ]
    )
    p = p[~np.isnan(p)]
    return (100 * np.mean(p <= 0.05) if p.size else np.nan), p.size


def table_row(design: str, samples: int, seed: int) -> str:
    """Return the sizes, with the number tested, and the powers from a tenth as many samples."""
    cells = [design]
    for dist in TRUTHS:
        rate, tested = rejections(dist, design, samples, seed)
        cell = f"{rate:.1f} ({tested:,})"
        cells.append(cell if LEAST <= rate <= MOST else f"**{cell}**")
    for dist, life in WRONG.values():
        cells.append(f"{rejections(dist, design, samples // 10, seed, life)[0]:.0f}")
    return f"| {' | '.join(cells)} |"
