"""Draws of a cold standby block, calibrated for the fits of its units together.

The block's chance at one age depends on its units at every earlier age. To first order, a unit
errs as if its whole hazard were scaled by its error at one age: the mean of those that matter.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.base import Distribution, from_logsf, logsf_of
from lifefit.inference.hybrid import Whole
from lifefit.results.calibration import KNOTS, Bend, Member, bend_to_limits, log_hazard, matched
from lifefit.results.life import SurvivalDraws
from lifefit.systems.convolution import NOISE, cells_for, failed_in_turn, standby_draws
from lifefit.systems.decision_diagram import batches

# The grid ends at the age itself, and its error at the estimates is taken out, so it can be coarse.
_COARSER, _NUDGE = 8, 1e-4


@quiet
def calibrated_standby(
    units: Sequence[Member], turns: Sequence[int], life: Distribution, switch: float
) -> SurvivalDraws:
    """Return draws of a block with that ``life``. ``turns`` says which unit comes when."""
    cells = cells_for(life, len(turns))
    raw = standby_draws([units[at].draws for at in turns], cells, switch)
    if not any(unit.group for unit in units):
        return raw
    bend = _bend(units, turns, life, switch, raw, cells // _COARSER)
    return raw if bend is None else quiet(lambda time: bend(time, raw(time)))


def _bend(
    units: Sequence[Member],
    turns: Sequence[int],
    life: Distribution,
    switch: float,
    raw: SurvivalDraws,
    cells: int,
) -> Bend | None:
    ages = np.unique(from_logsf(life, -np.exp(KNOTS)))
    if len(ages := ages[(ages > 0) & (ages < np.inf)]) < 2:
        return None
    grid = ages[:, None] * np.linspace(0, 1, cells + 1)
    lives = [unit.life for unit in units if isinstance(unit.life, Distribution)]
    logs = [logsf_of(own, grid.ravel()).reshape(grid.shape) for own in lives]
    fitted = [at for at, unit in enumerate(units) if unit.group is not None]

    def block(changes: Array) -> Array:
        """Return the block's log hazard, given what is added to each fitted unit's."""
        factors = dict(zip(fitted, np.exp(np.clip(changes, -300, 300)), strict=True))
        failed = [-np.expm1(own * factors.get(at, 1.0)) for at, own in enumerate(logs)]
        found = failed_in_turn(np.broadcast_arrays(*(failed[at] for at in turns)), switch)[..., -1]
        return log_hazard(np.log1p(-np.clip(found, 0.0, 1 - NOISE)))

    alone = _NUDGE * np.eye(len(fitted))[:, :, None, None]
    places = np.log(np.linspace(0, 1, cells + 1).clip(0.5 / cells))
    central = block(0 * alone[:, :1])
    mean = (block(alone * places) - central) / (block(alone) - central)
    telling = ages * np.exp(np.nan_to_num(mean).clip(places[0], 0))
    own = [(units[at], lives[at], when) for at, when in zip(fitted, telling, strict=True)]
    drawn = np.array([matched(unit, when, unit.draws(when)) for unit, _, when in own])
    estimates = np.array([log_hazard(logsf_of(best, when)) for _, best, when in own])[:, None]
    error = central - log_hazard(logsf_of(life, ages))

    def whole(values: Array) -> Array:
        changes = (values - estimates)[..., None]
        parts = batches(changes.shape[1], grid.size * len(turns))
        return np.concatenate([block(changes[:, some]) for some in parts]) - error

    members = [units[at] for at in fitted]
    return bend_to_limits(ages, log_hazard(raw(ages)), members, drawn, Whole(whole))
