"""How often bounds miss when the model is chosen from the data, and their width."""

from __future__ import annotations

import numpy as np

import lifefit as lf
from lifefit.analysis.pipeline import USUAL_DISTS
from lifefit.analysis.settings import checked_settings
from lifefit.estimation.plain import estimate
from lifefit.inference.estimands import Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.inference.selection import select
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
        ends = np.array(
            [interval(f, Percentile(FRACTIONS), Level(), "calibrated")[1:] for f in fits]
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
