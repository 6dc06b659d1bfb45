"""Crow's exact limits for a power-law process, and his test of fit."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.roots import find_roots
from lifefit.inference.classical import poisson_limits
from lifefit.repairable.history import Recurrences

Exact = Literal["beta", "count", "rate"]
_SIMULATED, _MOST_SIMULATED_EVENTS = 10_000, 200


def ratios(of: Exact, n: int, tails: Array, *, by_failure: bool) -> Array:
    """Return limits, as multiples of the estimate, on beta or on the final count or rate."""
    if of == "beta":
        return special.gammaincinv(n - by_failure, tails) / n
    if of == "count":
        return np.array(poisson_limits(n, tails, by_failure=by_failure)) / n
    # Both cases invert the distribution of z, which is n squared times the multiple.
    if by_failure:
        # z is the product of independent gamma variables, of shapes n and n - 1.
        low, high = np.log(special.gammaincinv(n, [1e-15, 1 - 1e-15]))
        x = np.linspace(low, high, 400)
        weight = special.softmax(n * x - np.exp(x))

        def excess(log_z: Array) -> tuple[Array, Array]:
            y = log_z[:, None] - x
            density = np.exp((n - 1) * y - np.exp(y) - special.gammaln(n - 1))
            return special.gammainc(n - 1, np.exp(y)) @ weight - tails, density @ weight
    else:
        # Given the sum of log ages, a count of k has a chance in proportion to z**k / (k! (k-1)!).
        reach = 60 + int(20 * np.sqrt(n))
        k = np.arange(max(1, n - reach), n + reach)
        constant, beyond = special.gammaln(k) + special.gammaln(k + 1), k >= [[n], [n + 1]]

        def excess(log_z: Array) -> tuple[Array, Array]:
            chance = special.softmax(np.outer(log_z, k) - constant, axis=1)
            tail = (chance * beyond).sum(axis=1)
            return tail - tails, (chance * beyond) @ k - tail * (chance @ k)

    centre, error = 2 * np.log(n), np.sqrt(2 / n)
    return np.exp(find_roots(excess, centre + error * special.ndtri(tails), error) - centre)


def _distance(ordered: Array, *, shaped: bool) -> Array:
    size = ordered.shape[-1]
    if shaped:
        ordered = ordered ** ((size - 1) / -np.log(ordered).sum(axis=-1, keepdims=True))
    return 1 / (12 * size) + ((ordered - (np.arange(size) + 0.5) / size) ** 2).sum(axis=-1)


def cramer_von_mises(data: Recurrences, *, shaped: bool, seed: int) -> tuple[float, float]:
    """Return the statistic and its simulated p-value, or NaN where the test does not apply."""
    age, span, count = data.random_events()
    if count.sum() < 2 + shaped or (shaped and data.entry.any()):
        return np.nan, np.nan
    fractions = np.sort(np.repeat(age / span, count.astype(np.int64)))
    statistic = float(_distance(fractions, shaped=shaped))
    # The null distribution has settled long before this many events.
    shape = _SIMULATED, min(len(fractions), _MOST_SIMULATED_EVENTS)
    null = _distance(np.sort(1 - np.random.default_rng(seed).random(shape)), shaped=shaped)
    p_value = (1 + (null >= statistic).sum()) / (1 + _SIMULATED)
    return statistic, np.nan if np.isnan(statistic) else float(p_value)
