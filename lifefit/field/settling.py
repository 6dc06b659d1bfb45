"""Stop a Markov chain early, once its draws fix the nearly lognormal total of many groups."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.field.counts import DRAWS
from lifefit.inference.integrated import MANY_FAILURES

_MANY_GROUPS, _EFFECTIVE_DRAWS, _MOST_SKEWNESS = 100, 60, 1.0
# The fewest draws, and sweeps of each chain: a shorter run cannot show how slowly it moves. Where
# most groups have many failures it moves quickly, and a third more always serve.
_FEWEST, _FEWEST_IF_SPARSE = (96, 48), (192, 80)
_SCORES = special.ndtri((np.arange(DRAWS)[:, None] + 0.5) / DRAWS)


@quiet
def smoothed(drawn: Array, chains: int, failures: Array) -> Array | None:
    """Return ``DRAWS`` even draws of the total's moments, or None if more must be drawn first.

    ``drawn`` has the axes of ``Fleet.moments``, with the draws of the chains in turns.
    ``failures`` are those of each group in the total.
    """
    size, sparse = drawn.shape[-2], np.median(failures) < MANY_FAILURES
    draws, sweeps = _FEWEST_IF_SPARSE if sparse else _FEWEST
    if len(failures) < _MANY_GROUPS or size < (fewest := max(draws, sweeps * chains)):
        return None
    logs = np.log(drawn)
    middle, deviation = logs.mean(axis=-2, keepdims=True), logs.std(axis=-2, ddof=1, keepdims=True)
    z = np.nan_to_num((logs[0] - middle[0]) / deviation[0])
    skewness = (z**3).mean(axis=-2, keepdims=True)

    # They are judged at the horizon where the parameters have the greatest share of the variance.
    means, squares = drawn[:, 0, ..., 0]
    variance = means.var(axis=1)
    at = np.argmax(variance / (variance + (means - squares).mean(axis=1) + 1))
    effective = _effective_size(z[0, at, :, 0], chains)
    enough = effective >= _EFFECTIVE_DRAWS or (not sparse and 3 * size >= 4 * fewest)
    if not enough or abs(skewness[0, at, 0, 0]) > _MOST_SKEWNESS:
        return None
    # A skewness counts as far as it stands out from its own error.
    skewness *= np.fmax(1 - 2 * (6 / effective) / skewness**2, 0)
    smooth = np.exp(middle + deviation * (_SCORES + skewness * (_SCORES**2 - 1) / 6))
    # A count that is far from lognormal, as when nearly every unit has failed, keeps its draws.
    near = np.isfinite(middle).all(axis=0) & (np.abs(skewness) <= _MOST_SKEWNESS)
    return np.where(near, smooth, drawn[..., np.arange(DRAWS) * size // DRAWS, :])


def _effective_size(z: Array, chains: int) -> float:
    """Return how many independent draws are as good, by Geyer's initial positive sequence."""
    lags = np.correlate(z, z, "full")[len(z) - 1 :: chains] / len(z)
    pairs = lags[:-1:2] + lags[1::2]
    return float(len(z) / max(2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1, 1))
