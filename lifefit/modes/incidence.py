"""The fraction of units that each mode takes, while the others act too."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._progress import tracked
from lifefit.distributions.base import Distribution, from_logsf, logsf_of
from lifefit.results.life import SurvivalDraws

_MOST_CELLS, _SOLVED, _PASSES = 1 << 20, 64, 4


def _ages_near(life: Distribution, logsf: Array) -> Array:
    """Return ages close to those of falling log reliabilities. Most are found by interpolation."""
    if len(logsf) > _SOLVED:
        ages = from_logsf(life, logsf[np.linspace(0, len(logsf) - 1, _SOLVED).astype(int)])
        known = ages
        for _ in range(_PASSES):
            levels = np.log(-logsf_of(life, known := np.union1d(known, ages)))
            if not np.isfinite(levels + np.log(known)).all():
                break
            ages = np.exp(np.interp(np.log(-logsf), levels, np.log(known)))
        else:
            return ages
    return from_logsf(life, logsf)


@quiet
def incidences(
    modes: Sequence[SurvivalDraws], life: Distribution, time: Array, nodes: int
) -> Array:
    """Integrate each mode's hazard times the reliability. Modes are the first axis, ages the last.

    The units lost in each short step are shared among the modes by the hazard that each added.
    So the incidences add up to 1 - reliability exactly, and no hazard need be finite at age 0.
    """
    # A step errs by the square of the hazard that it adds, times the reliability and the change in
    # log age. Even steps in this cube root make the sum of those errors least.
    most = -np.expm1(logsf_of(life, time.max(keepdims=True)) / 3)
    by_hazard = _ages_near(life, 3 * np.log1p(-most * (np.arange(1, nodes) / nodes) ** 3))
    # A draw may fail where the estimate does not.
    ages = np.unique(np.r_[time, by_hazard, time.max() * np.geomspace(1e-3, 1, nodes // 8)])
    ages = ages[ages <= time.max()]
    shape = len(modes), *modes[0](ages[:1]).shape[:-1]
    places, size = np.searchsorted(ages, time), max(1, _MOST_CELLS // int(np.prod(shape)))
    found, (hazards, lost) = np.empty((len(time), *shape)), np.zeros((2, *shape))
    for first in tracked(range(0, len(ages), size), "steps"):
        # Ages come first here, so that every step works on whole rows.
        logs = np.stack([mode(ages[first : first + size]).T for mode in modes], axis=1)
        for at, later in enumerate(np.minimum(-logs, 1e100), first):
            gained = later - hazards
            step = gained.sum(axis=0)
            share = np.where(step > 0, -np.exp(-hazards.sum(axis=0)) * np.expm1(-step) / step, 0.0)
            hazards, lost = later, lost + share * gained
            found[places == at] = lost
    return np.moveaxis(found, 0, -1)
