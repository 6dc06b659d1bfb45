"""Stop a Markov chain once its draws fix the total of the groups, and sum them up as ``DRAWS``."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.field.counts import DRAWS
from lifefit.inference.integrated import MANY_FAILURES

MOST_DRAWS = 3 * DRAWS
# The total of this many groups is nearly lognormal, unless it is more skewed than this.
_MANY_GROUPS, _MOST_SKEWNESS = 100, 0.5
# The fewest draws, sweeps of each chain, and independent draws that they must be worth. A short run
# cannot show how slowly the mixture drifts, which hardly matters where groups have many failures.
_FEWEST, _FEWEST_IF_SPARSE = (192, 48, 64), (512, 128, 200)
# Quantiles that are read off the draws need more than those of a fitted lognormal.
_EFFECTIVE_IF_UNFITTED = 500
_SCORES = special.ndtri((np.arange(DRAWS)[:, None] + 0.5) / DRAWS)


@quiet
def settled(drawn: Array, chains: int, failures: Array) -> Array | None:
    """Return ``DRAWS`` even draws of the total's moments, or None if more must be drawn first.

    ``drawn`` has the axes of ``Fleet.moments``, with the draws of the chains in turns.
    ``failures`` are those of each group in the total.
    """
    made, sparse = drawn.shape[-2], np.median(failures) < MANY_FAILURES
    draws, sweeps, wanted = _FEWEST_IF_SPARSE if sparse else _FEWEST
    if made < max(draws, sweeps * chains):
        return None
    # A chain that needs a long run needed a longer burn-in too.
    drawn = drawn[..., (made - draws) // 8 :, :]
    size, logs = drawn.shape[-2], np.log(drawn)
    middle, deviation = logs.mean(axis=-2, keepdims=True), logs.std(axis=-2, ddof=1, keepdims=True)
    z = np.nan_to_num((logs[0] - middle[0]) / deviation[0])
    skewness = (z * z * z).mean(axis=-2, keepdims=True)
    # A count that is far from lognormal, as when nearly every unit has failed, keeps its draws.
    near = np.isfinite(middle).all(axis=0) & (np.abs(skewness) <= _MOST_SKEWNESS)
    near &= len(failures) >= _MANY_GROUPS

    # They are judged at the horizon where the parameters have the greatest share of the variance.
    means, squares = drawn[:, 0, ..., 0]
    variance = means.var(axis=1)
    at = np.argmax(variance / (variance + (means - squares).mean(axis=1) + 1))
    effective = _effective_size(z[0, at, :, 0], chains)
    wanted = wanted if near[0, at, 0, 0] else _EFFECTIVE_IF_UNFITTED
    # A long upper tail comes from rare visits to a small family of steep shapes.
    if (effective < wanted or skewness[0, at, 0, 0] > _MOST_SKEWNESS) and made < MOST_DRAWS:
        return None
    smooth = np.exp(middle + deviation * (_SCORES + skewness * (_SCORES**2 - 1) / 6))
    even = np.argsort(drawn[:1], axis=-2)[..., (2 * np.arange(DRAWS) + 1) * size // (2 * DRAWS), :]
    return np.where(near, smooth, np.take_along_axis(drawn, even, axis=-2))


def _effective_size(z: Array, chains: int) -> float:
    """Return how many independent draws are as good, by Geyer's initial positive sequence."""
    lags = np.correlate(z, z, "full")[len(z) - 1 :: chains] / len(z)
    pairs = lags[:-1:2] + lags[1::2]
    return float(len(z) / max(2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1, 1))
