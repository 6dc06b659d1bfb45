"""One root-finder for many equations at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifefit._arrays import Array

_MAX_STEPS = 200


def find_roots(
    equation: Callable[[Array], tuple[Array, Array]],
    start: Array,
    step: Array | float,
    low: Array | float = -np.inf,
    high: Array | float = np.inf,
    tolerance: float = 1e-7,
    blank: bool = False,
) -> Array:
    """Solve increasing equations by Newton's method, kept inside a bracket.

    Parameters
    ----------
    equation
        Gives each equation's value and slope. A NaN value counts as a step too far.
    start
        First guesses. A NaN guess gives a NaN root.
    step
        A natural size of step, which doubles until the root is bracketed.
    low, high
        Where to give up: a root beyond them is returned as -inf or inf.
    tolerance
        A Newton step below this fraction of ``step`` is the last. The error left is about its
        square.
    blank
        Give the equation NaN in place of each root that is settled, so that it can skip those.

    Returns
    -------
    ndarray
        The roots, NaN where none was settled.
    """
    x = origin = np.clip(start, low, high)
    below, above = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    reach, small = step + 0 * x, tolerance * step
    last_move = earlier_move = above
    roots = np.full(x.shape, np.nan)
    active = np.isfinite(x + reach)
    for _ in range(_MAX_STEPS):
        if not active.any():
            break
        value, slope = equation(np.where(active, x, np.nan) if blank else x)
        rising = np.where(np.isnan(value), x < origin, value < 0)
        below, above = np.where(rising, x, below), np.where(rising, above, x)
        newton = -value / slope
        size = np.where((slope > 0) & (slope < np.inf), np.abs(newton), np.inf)
        settled = active & (size <= small)
        target = x + newton
        # Newton crawls along an exponential wall, so its steps must keep shrinking.
        trusted = (size <= np.minimum(reach, 0.5 * earlier_move)) & (target > low) & (target < high)
        trusted = settled | (trusted & (target > below) & (target < above))
        if not (trusted | ~active).all():
            width = above - below
            outward = np.clip(x + np.where(rising, reach, -reach), low, high)
            target = np.where(trusted, target, np.where(width < np.inf, below + width / 2, outward))
            reach = np.where(trusted, reach, 2 * reach)
            beyond = active & ~settled & np.where(rising, x >= high, x <= low)
            pinned = active & (width <= 1e-5 * small + 4e-16 * np.abs(x))
            target = np.where(beyond, np.where(rising, np.inf, -np.inf), target)
            settled = settled | beyond | pinned
        roots = np.where(settled, target, roots)
        active = active & ~settled
        earlier_move, last_move = last_move, np.abs(target - x)
        x = np.where(active, target, x)
    return roots
