"""The BX life without each of many modes, from the one calibration of them all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.quadrature import first_reaching
from lifefit.distributions.base import Distribution, logsf_of
from lifefit.inference.estimands import Percentile
from lifefit.inference.hybrid import limits_without_each
from lifefit.inference.level import Level
from lifefit.results.calibration import Calibrated
from lifefit.results.life import LifeEstimate, interval_of

# Today's bounds are followed on so many ages, until the hazard has grown e times.
_AGES, _REACH = 17, 1.0
_AT_ONCE = 512


@quiet
def lives_without_each(
    whole: LifeEstimate,
    lives: Sequence[Distribution],
    draws: Calibrated,
    failed: float,
    level: Level,
) -> Array:
    """Return a row for each mode: the life without it, and its bounds, or NaN if it is too large.

    Each bound is today's, moved by what leaving out the mode does to the limit of the hazard. So
    the rows share their resampling noise, and none is worse than today.
    """

    def hazards(ages: Array) -> Array:
        return -np.array([logsf_of(life, ages) for life in lives])

    def kept(ages: Array) -> Array:
        own = hazards(ages)
        return np.log1p(-own / own.sum(axis=0))

    def without_each(ages: Array) -> Array:
        own = hazards(ages).reshape(len(lives), -1, len(lives))
        return -own.sum(axis=0, where=others[:, None]).ravel()

    found, others = np.full((len(lives), 3), np.nan), ~np.eye(len(lives), dtype=bool)
    target = np.full(len(lives), np.log1p(-failed))
    found[:, 0] = first_reaching(without_each, target, 0.0, np.inf, _AT_ONCE)
    if draws.bend is None:
        return found
    both = Percentile(-np.expm1(target[0] * np.exp([0, _REACH])))
    today = interval_of(whole, both, level, whole.bounds)[1:]
    knots, errors, truths = draws.bend.source
    # Only the knots around those bounds are needed.
    places = np.searchsorted(knots, [age for age in np.ravel(today) if 0 < age < np.inf])
    if not places.size:
        return found
    some = slice(max(places.min() - 1, 0), places.max() + 1)
    limits = limits_without_each(errors.at(some), truths[..., some], -special.ndtri(level.tails))
    # The fall at the estimates is known at every age, so only the rest is interpolated.
    rest = limits[:-1] - limits[-1] - kept(knots := knots[some])[:, None]
    for side, ends in enumerate(today):
        if not 0 < ends[0, 0] < ends[1, 0] < np.inf:
            continue
        y = np.linspace(np.log(ends[0, 0]), np.log(ends[1, 0]), _AGES)
        band = np.quantile(draws(np.exp(y)), level.tails[side], axis=0, method="nearest")
        band = np.log(band / band[0])
        for mode, own in enumerate(kept(np.exp(y))):
            excess = band + own + np.interp(y, np.log(knots), rest[mode, side])
            if (past := np.flatnonzero(~(excess < 0))).size:
                near = slice(max(past[0] - 1, 0), past[0] + 1)
                root = np.interp(0, excess[near], y[near])
                found[mode, 1 + side] = np.exp(root) if excess[past[0]] >= 0 else np.nan
    return found
