"""The moments of the returns of groups that were fitted together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.distributions.base import logsf_of
from lifefit.estimation.optimum import LocationScaleOptimum, Optimum
from lifefit.field.group_fits import GroupFits, ModelChoice, in_blocks
from lifefit.field.grouped import Grouped
from lifefit.field.mixture_draws import mixture_life
from lifefit.field.prediction import DRAWS, Fleet, fitted_life
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.intervals import drawn_lives
from lifefit.inference.survival import drawn_survival

_STEPS = 16
# A cumulative hazard that no unit survives.
_CERTAIN = 700.0


def group_returns(fits: GroupFits, fleet: Fleet) -> tuple[Array, Array, Array]:
    """Return some groups' forecasts, with intervals that cover the rivals', and their moments."""
    optimum, own = fits.optimum, fleet.take(fits.groups)
    if isinstance(optimum, LocationScaleOptimum):
        drawn = drawn_survival(optimum, DRAWS, fits.beta_error)
        exact, spread = own.simulated(fitted_life(optimum), drawn)
    else:
        ones = np.arange(len(fits.groups))[:, None]
        each = [_moments_of_one(optimum.take(one), own.take(one)) for one in ones]
        exact, spread = (np.concatenate(parts, axis=-1) for parts in zip(*each, strict=True))
    found = fleet.settings.intervals(exact, spread, optimum)
    return fits.covering(found, lambda rival: group_returns(rival, fleet)[0]), exact, spread


def _moments_of_one(optimum: Optimum, fleet: Fleet) -> tuple[Array, Array]:
    """Return the moments of one group whose model has no vectorised draws."""
    if mixed := mixture_life(optimum):
        return fleet.simulated(fitted_life(optimum), mixed)
    lives = drawn_lives(optimum, DRAWS, DEFAULT_BOUNDS)

    def drawn(age: Array, _: Groups) -> Array:
        return np.array([logsf_of(life, age) for life in lives])

    return fleet.simulated(fitted_life(optimum), drawn)


@quiet
def competing(fleet: Fleet, grouped: Grouped, models: ModelChoice) -> Fleet:
    """Allow for a unit that is at risk in several groups failing in only the first.

    That turns each group's net chance of failure into its cumulative incidence. Within each short
    step, the units that fail are shared among the groups as their hazards are.
    """
    if grouped.fleets is None or not len(fleet.age):
        return fleet
    coarse, horizons = fleet.binned(), fleet.settings.horizons
    steps, split = len(horizons), -(-_STEPS // len(horizons))
    ahead = np.interp(np.arange(steps * split + 1) / split, range(steps + 1), [0, *horizons])
    ages = np.clip(coarse.age + ahead[:, None], 0, fleet.settings.warranty)
    logsf = np.zeros(ages.shape)
    for block in in_blocks(grouped.sample, 1 << 15, 256, progress=False):
        for fits in models.fit(grouped.sample.take(block), block)[0]:
            (rows, groups), life = coarse.groups.rows_of(fits.groups), fitted_life(fits.optimum)
            logsf[:, rows] = [np.where(age > 0, life(age, groups)[0], 0.0) for age in ages[:, rows]]
    own = np.nan_to_num(-np.diff(logsf, axis=0), nan=0.0, posinf=_CERTAIN)
    # Groups that share a fleet have the same ages, in the same order.
    groups = coarse.groups
    place = np.arange(len(coarse.age)) - groups.starts[groups.index]
    units = grouped.fleets[groups.index] * groups.sizes.max() + place
    total = np.array([np.bincount(units, step)[units] for step in own])

    def failures(hazard: Array) -> Array:
        """Return each group's failures by each horizon, where all its rivals have that hazard."""
        failing = np.exp(hazard - np.cumsum(hazard, axis=0)) * -np.expm1(-hazard)
        failed = groups.dot(np.nan_to_num(failing * own / hazard), coarse.count)
        reached = np.cumsum(failed, axis=0)[split - 1 :: split]
        return np.array([reached, np.diff(reached, axis=0, prepend=0.0)])

    return replace(fleet, kept=np.fmin(failures(total) / failures(own), 1)[:, :, None])
