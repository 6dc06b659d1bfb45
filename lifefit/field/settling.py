"""Stop a Markov chain once its draws fix the total of the groups, and sum them up as ``DRAWS``."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.quasi_random import normal_scores
from lifefit.field.counts import DRAWS
from lifefit.field.pooling import Posterior
from lifefit.field.prediction import Fleet
from lifefit.inference.integrated import MANY_FAILURES

_MOST_DRAWS, _DRAWS_AT_ONCE = 3 * DRAWS, 32
# In a total the groups' errors cancel, so fewer ages serve: how many, and how closely.
_ROUGH_AGES = 3, 0.02
# A point, and small steps from it in u and in v.
_STEPS = 0.01 * np.array([[0, 1, 0], [0, 0, 1]])[..., None]
_PAIRS = (0, 0), (0, 1), (1, 1)
# The total of this many groups is nearly lognormal, unless it is more skewed than this.
_MANY_GROUPS, _MOST_SKEWNESS = 100, 0.5
# The fewest draws, sweeps of each chain, and independent draws that they must be worth. A short run
# cannot show how slowly the mixture drifts, which hardly matters where groups have many failures.
_FEWEST, _FEWEST_IF_SPARSE = (192, 48, 64), (512, 128, 200)
# Quantiles that are read off the draws need more than those of a fitted lognormal.
_EFFECTIVE_IF_UNFITTED = 500


@quiet
def settled_total(posterior: Posterior, places: Array, fleet: Fleet, failures: Array) -> Array:
    """Return ``DRAWS`` even draws of the total's ``Fleet.moments``.

    The total is of the groups at those ``places``, which have that fleet and those failures.
    """
    sums, controls, total, found = [], [], None, None
    batches = posterior.batches(_MOST_DRAWS, _DRAWS_AT_ONCE)
    while found is None:
        drawn, noise = next(batches)
        lines = posterior.life(*drawn)
        if len(places) < drawn.shape[-1]:
            lines, noise = lines.take(places), noise[..., places]
        if total is None:
            condensed = fleet.condensed(lines.median(), *_ROUGH_AGES)
            total = condensed.totalling(lines)
            nudged = posterior.life(*(drawn.mean(axis=1, keepdims=True) + _STEPS)).take(places)
            middle, *beside = np.moveaxis(condensed.spread(nudged)[0], -2, 0)
            by_u, by_v = np.nan_to_num(beside - middle)
            products, squares = np.array([by_u**2, 2 * by_u * by_v, by_v**2]), np.zeros((3, 1))
        sums.append(total(lines))
        # What the noise would add to each expected count, were those linear in u and v.
        controls.append(by_u @ noise[0].T + by_v @ noise[1].T)
        squares = squares + [np.einsum("dg,dg->g", noise[i], noise[j]) for i, j in _PAIRS]
        control = np.concatenate(controls, axis=-1)
        variance = np.einsum("pkhg,pg->kh", products, squares) / control.shape[-1]
        control = np.nan_to_num(control / np.sqrt(variance)[..., None])[..., None]
        found = _settled(np.concatenate(sums, axis=-2), control, posterior.chains, failures)
    return found


@quiet
def _settled(drawn: Array, control: Array, chains: int, failures: Array) -> Array | None:
    """Sum up the draws so far, which the chains made in turns, or return None if more are needed.

    ``control`` goes with the draws, and is known to be symmetric about 0 with a variance of 1.
    """
    made, sparse = drawn.shape[-2], np.median(failures) < MANY_FAILURES
    draws, sweeps, wanted = _FEWEST_IF_SPARSE if sparse else _FEWEST
    if made < max(draws, sweeps * chains):
        return None
    # A chain that needs a long run needed a longer burn-in too.
    drawn, control = (x[..., (made - draws) // 8 :, :] for x in (drawn, control))
    # They are judged at the horizon where the parameters have the greatest share of the variance.
    size, (means, squares) = drawn.shape[-2], drawn[:, 0, ..., 0]
    variance = means.var(axis=1)
    at = np.argmax(variance / (variance + (means - squares).mean(axis=1) + 1))
    *_, z, skewness, near = _lognormal(drawn[:, 0, at], control[0, at], len(failures))
    wanted = wanted if near.item() else _EFFECTIVE_IF_UNFITTED
    # A long upper tail comes from rare visits to a small family of steep shapes.
    unsettled = _effective_size(z[:, 0], chains) < wanted or skewness.item() > _MOST_SKEWNESS
    if unsettled and made < _MOST_DRAWS:
        return None
    middle, deviation, _, skewness, near = _lognormal(drawn, control, len(failures))
    scores = normal_scores(DRAWS)[:, None]
    smooth = np.exp(middle + deviation * (scores + skewness * (scores**2 - 1) / 6))
    even = np.argsort(drawn[:1], axis=-2)[..., (2 * np.arange(DRAWS) + 1) * size // (2 * DRAWS), :]
    return np.where(near, smooth, np.take_along_axis(drawn, even, axis=-2))


def _lognormal(drawn: Array, control: Array, groups: int) -> tuple[Array, ...]:
    """Return the logs' mean, deviation, scores and skewness, and where they are nearly normal."""
    logs = _controlled(np.log(drawn), control)
    middle, deviation = logs.mean(axis=-2, keepdims=True), logs.std(axis=-2, ddof=1, keepdims=True)
    z = np.nan_to_num((logs[0] - middle[0]) / deviation[0])
    skewness = (z * z * z).mean(axis=-2, keepdims=True)
    # A count that is far from lognormal, as when nearly every unit has failed, keeps its draws.
    near = np.isfinite(middle).all(axis=0) & (np.abs(skewness) <= _MOST_SKEWNESS)
    return middle, deviation, z, skewness, near & (groups >= _MANY_GROUPS)


def _controlled(values: Array, control: Array) -> Array:
    """Take out of the values what regression puts down to the luck of the control variate."""
    centred = control - control.mean(axis=-2, keepdims=True)
    slope = ((values - values[..., :1, :]) * centred).sum(axis=-2) / (centred**2).sum(axis=-2)
    ideal = normal_scores(control.shape[-2])[control.argsort(axis=-2).argsort(axis=-2)]
    steadier: Array = values + np.nan_to_num(slope[..., None, :] * (ideal - control))
    return steadier


def _effective_size(z: Array, chains: int) -> float:
    """Return how many independent draws are as good, by Geyer's initial positive sequence."""
    lags = np.correlate(z, z, "full")[len(z) - 1 :: chains] / len(z)
    pairs = lags[:-1:2] + lags[1::2]
    return float(len(z) / max(2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1, 1))
