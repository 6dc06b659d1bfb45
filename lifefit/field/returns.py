"""The moments of the returns of groups that were fitted together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.distributions.base import logsf_of
from lifefit.estimation.optimum import LocationScaleOptimum, Optimum
from lifefit.field.grouped import Grouped, in_blocks
from lifefit.field.mixture_draws import mixture_life
from lifefit.field.outlook import Outlook
from lifefit.field.plan import Plan, Share
from lifefit.field.prediction import DRAWS, Fleet
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.intervals import drawn_lives
from lifefit.inference.survival import LogSurvival, drawn_survival, fitted_survival

_STEPS = 16
# A cumulative hazard that no unit survives.
_CERTAIN = 700.0


def fitted_life(optimum: Optimum) -> LogSurvival:
    """Return the log reliability at the estimates, of any model."""
    if isinstance(optimum, LocationScaleOptimum):
        return fitted_survival(optimum)
    return lambda age, groups: optimum.logsf(age, groups.index)[None]


def share_returns(
    share: Share, block: Array, fleet: Fleet, plan: Plan, outlook: Outlook
) -> tuple[Array, Array, Array]:
    """Return a share's forecasts, with intervals that cover its rivals', and its own moments."""
    exact, spread = _share_moments(share, fleet.take(block[share.groups]), plan, outlook)
    theirs = [share_returns(rival, block, fleet, plan, outlook)[0] for rival in share.rivals]
    return share.covering(outlook.answer(exact, spread, share.optimum), theirs), exact, spread


def _share_moments(share: Share, fleet: Fleet, plan: Plan, outlook: Outlook) -> tuple[Array, Array]:
    """Return the moments of a share's counts, at the estimates and under each draw."""
    optimum = share.optimum
    if isinstance(optimum, LocationScaleOptimum):
        error = plan.beta_error if share.status == "fallback" else 0.0
        return outlook.moments(fleet, fitted_life(optimum), drawn_survival(optimum, DRAWS, error))
    each = [
        _curved_moments(optimum.take(one), fleet.take(one), plan, outlook)
        for one in np.arange(len(share.groups))[:, None]
    ]
    exact, spread = (np.concatenate(parts, axis=-1) for parts in zip(*each, strict=True))
    return exact, spread


def _curved_moments(
    optimum: Optimum, fleet: Fleet, plan: Plan, outlook: Outlook
) -> tuple[Array, Array]:
    """Return the same for one group whose model has no vectorised draws."""
    if mixed := mixture_life(optimum):
        return outlook.moments(fleet, fitted_life(optimum), mixed)
    lives = drawn_lives(optimum, DRAWS, DEFAULT_BOUNDS, plan.settings.simulation)

    def drawn(age: Array, _: Groups) -> Array:
        return np.array([logsf_of(life, age) for life in lives])

    return outlook.moments(fleet, fitted_life(optimum), drawn)


@quiet
def competing(fleet: Fleet, grouped: Grouped, plan: Plan, outlook: Outlook) -> Fleet:
    """Allow for a unit that is at risk in several groups failing in only the first.

    That turns each group's net chance of failure into its cumulative incidence. Within each short
    step, the units that fail are shared among the groups as their hazards are.
    """
    if grouped.fleets is None or not len(fleet.age):
        return fleet
    coarse, ends = fleet.binned(), np.append(0.0, outlook.horizons)
    split = -(-_STEPS // len(outlook.horizons))
    ahead = np.interp(np.arange(len(outlook.horizons) * split + 1) / split, range(len(ends)), ends)
    ages = np.clip(coarse.age + ahead[:, None], 0, outlook.warranty)
    logsf = np.zeros(ages.shape)
    for block in in_blocks(grouped.sample.groups.sizes, 1 << 15, 256):
        for share in plan.fit(grouped.sample.take(block))[0]:
            (rows, groups), life = (
                coarse.groups.rows_of(block[share.groups]),
                fitted_life(share.optimum),
            )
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
        steps = groups.dot(np.nan_to_num(failing * own / hazard), coarse.count)
        reached = np.cumsum(steps, axis=0)[split - 1 :: split]
        return np.array([reached, np.diff(reached, axis=0, prepend=0.0)])

    return replace(fleet, kept=np.fmin(failures(total) / failures(own), 1)[:, :, None])
