"""How often the bounds of ``compare`` miss the ratio of two designs' lives."""

from __future__ import annotations

import numpy as np
from scipy import special

import lifefit as lf
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import FAMILIES
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.inference.classical import moments
from lifefit.inference.quantities import Life
from lifefit.inference.ratios import Pairs
from tests.studies import designs as d
from tests.studies import tally
from tests.studies.coverage import FEWEST_FAILURES
from tests.studies.tally import Tally

BOTH = np.array([[0, 1]])
FRACTIONS = np.array([0.01, 0.1])
_WEIBULLS = lf.Weibull(1.5, 1000), lf.Weibull(1.5, 1800)
_LOGNORMALS = lf.Lognormal(7, 0.9), lf.Lognormal(7.5, 0.9)
_DESIGNS = {
    "complete, 3 and 3": (_WEIBULLS, d.at_failure(3, 3), d.at_failure(3, 3)),
    "complete, 4 and 20": (_WEIBULLS, d.at_failure(4, 4), d.at_failure(20, 20)),
    "stopped at a time, 10 and 5 of 20": (_WEIBULLS, d.at_time(20, 10), d.at_time(20, 5)),
    "field, 6 and 25 of 600": (_WEIBULLS, d.field(600, 6), d.field(600, 25)),
    "sudden death and old units": (_WEIBULLS, d.sudden_death(4, 8), d.with_old_units(60, 4, 3, 3)),
    "late entry, 6 and 25": (_WEIBULLS, *(d.entered_late(n, n, 0.0, 0.3) for n in (6, 25))),
    "lognormal, 5 inspections, 8 of 20": (_LOGNORMALS, *[d.inspected(20, 8, 5)] * 2),
}
DESIGNS = tuple(_DESIGNS)
HEADING = tally.heading(("One shape", "B1", "B10"), ("calibrated", "fisher"))


def tallies(design: str, samples: int, seed: int) -> dict[str, Tally]:
    """Return the bounds on the ratio under one shape, and on those of B1 and B10 under two."""
    (lives, *plans), random = _DESIGNS[design], np.random.default_rng(seed)
    family = FAMILIES[type(lives[0]).__name__.lower()]
    both = [plan(life, samples, random) for life, plan in zip(lives, plans, strict=True)]
    fits = estimate(Estimator.of(family), Sample.joined(both))
    usable = (fits.status == 0) & (fits.sample.n_failures >= FEWEST_FAILURES)
    own, chosen = [], np.flatnonzero(usable[:samples] & usable[samples:])
    for first in chosen:
        pair = Pairs(fits.take(np.array([first, first + samples])), 0.9, "calibrated")
        found = pair.common_ratios(BOTH), *(pair.life_ratios(BOTH, f) for f in FRACTIONS)
        own.append([ratios[0] for ratios, *_ in found])
    psi, error, _ = moments(fits, Life(family, family.shape.ppf(FRACTIONS)[:, None]))
    reach = special.ndtri(0.95) * np.hypot(error[:, chosen], error[:, chosen + samples])
    gap, truth = psi[:, chosen + samples] - psi[:, chosen], lives[1].ppf(0.1) / lives[0].ppf(0.1)
    with np.errstate(over="ignore"):
        fisher = Tally(np.exp(gap - reach), np.exp(gap + reach), np.full(2, truth))
    return {"calibrated": Tally(*np.transpose(own)[1:], np.full(3, truth)), "fisher": fisher}


def table_row(design: str, samples: int, seed: int) -> str:
    return tally.row(design, tallies(design, samples, seed), -1)
