"""The number of failures in a fleet whose failed parts are replaced by new ones."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError

_MOST_RENEWALS = 1000
_FIRST_STEPS, _MOST_STEPS, _MOST_CELLS, _WIDEST = 128, 2**16, 2**25, 2**23
_NEGLIGIBLE, _TOLERANCE = 1e-14, 1e-4


@quiet
def failed_since(logsf: Array) -> Array:
    """Turn log reliabilities into fractions failed since the first of them, on the last axis."""
    # A draw under which no unit reaches the age has it fail at once.
    failed = np.nan_to_num(-np.expm1(logsf - logsf[..., :1]), nan=1.0)
    failed[..., 0] = 0.0
    return np.clip(failed, 0.0, 1.0)


def renewal_tails(logsf: Array) -> Array | None:
    """Return each position's chance of at least 1, 2, ... failures, or None if there are too many.

    ``logsf`` is the log reliability at ``grid_ages``. Convolution is by the trapezoid rule.
    """
    failed = failed_since(logsf)
    new, first, steps = failed[0], failed[1:], failed.shape[1] - 1
    spectrum = np.fft.rfft(np.diff(new), 2 * steps)
    backwards = np.ascontiguousarray(np.diff(first)[:, ::-1])
    tails, reached = [first[:, -1]], new
    while reached[-1] > _NEGLIGIBLE:
        if len(tails) > _MOST_RENEWALS:
            return None
        middle = (reached[1:] + reached[:-1]) / 2
        tails.append(backwards @ middle)
        reached = np.r_[0.0, np.fft.irfft(np.fft.rfft(middle, 2 * steps) * spectrum)[:steps]]
    return np.clip(np.column_stack(tails), 0.0, 1.0)


def grid_ages(ages: Array, time: float, steps: int) -> Array:
    """Return the ages through the period: a row for a new part, then one for each age."""
    return np.r_[0.0, ages][:, None] + np.linspace(0, time, steps + 1)


def settled_tails(life: Distribution, ages: Array, units: Array, time: float) -> tuple[Array, int]:
    """Halve the step until the fleet's count stops moving. Return the tails, and the steps."""
    steps, before = _FIRST_STEPS, np.full(2, np.nan)
    while steps <= min(_MOST_STEPS, _MOST_CELLS // len(ages)):
        tails = renewal_tails(life.logsf(grid_ages(ages, time, steps)))
        if tails is None:
            break
        now = np.array(_moments(tails, units))
        # In the largest fleets the spread, not the mean, sets how small an error must be.
        allowed = max(min(_TOLERANCE * now[0], 0.01 * now[1]), 1e-6 * now[0])
        moved = np.abs(now - before)
        if moved[0] <= allowed and moved[1] <= 1e-3 * now[1] + 1e-6:
            return tails, steps
        steps, before = 2 * steps, now
    raise DataError(
        f"Over time={time:g} each part is replaced too often, or too soon, to count accurately. "
        "Check that the time and the life are in one unit, or plan for a shorter time."
    )


def _moments(tails: Array, units: Array) -> tuple[float, float]:
    means = tails.sum(axis=1)
    squares = tails @ (2 * np.arange(tails.shape[1]) + 1.0)
    return float(units @ means), float(np.sqrt(units @ np.maximum(squares - means**2, 0.0)))


def fleet_total(tails: Array | None, units: Array) -> tuple[int, Array]:
    """Add up independent positions by their generating functions, for a ``Tabulated`` count."""
    if tails is None:
        return 0, np.zeros(0)
    chances = -np.diff(tails, axis=1, prepend=1.0, append=0.0)
    most, (mean, spread) = tails.shape[1], _moments(tails, units)
    # Bernstein's inequality leaves under 1e-15 outside this window, to be wrapped into it.
    reach = 8.5 * spread + 24 * most
    start, end = max(int(mean - reach), 0), int(min(mean + reach, most * units.sum()))
    if end - start > _WIDEST:
        raise DataError(f"{mean:.3g} expected failures are too many to count. Split the fleet.")
    size = 1 << max(end - start, most).bit_length()
    spectrum = np.ones(size // 2 + 1, dtype=complex)
    for row, number in zip(chances, units, strict=True):
        spectrum *= np.fft.rfft(row, size) ** number
    total = np.maximum(np.fft.irfft(spectrum)[np.arange(start, end + 1) % size], 0.0)
    return start, total / total.sum()
