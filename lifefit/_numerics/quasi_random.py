"""Evenly spread points. ``scipy.stats`` is slow to import, so it loads on first use."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array


def normal_scores(size: int) -> Array:
    """Return the standard normal's quantiles at the middles of that many equal shares."""
    return special.ndtri((np.arange(size) + 0.5) / size)


def sobol(dimensions: int, size: int, seed: int) -> Array:
    """Return a row for each point of a Sobol sequence. ``size`` should be a power of 2."""
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, seed=seed).random(size)


def halton(dimensions: int, size: int, seed: int) -> Array:
    """Return a row for each point of a Halton sequence."""
    from scipy.stats import qmc

    return qmc.Halton(dimensions, seed=seed).random(size)
