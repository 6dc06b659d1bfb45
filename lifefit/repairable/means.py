"""Bounds on the mean of recorded times, which are skewed and often few.

A small sample usually lacks the long times that raise the mean, so Student's upper limit is too
low, and only a model of the tail can do better. Few times cannot tell a lognormal's tail from a
gamma's, so a mean is ruled out only if both models rule it out: each by its own p-value, times its
likelihood relative to the better one. Student's limits stand where they are wider, which keeps a
large sample right whatever its distribution.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit._numerics.roots import find_roots
from lifefit.data.groups import Groups
from lifefit.data.sample import SAME_TIME

MEAN_BOUNDS = "calibrated"
# Below this spread the models agree with Student, and their likelihoods lose their digits.
_LEAST_SPREAD = 1e-3
# In standard errors: where r* is too near 0 / 0 to be computed, and the step of its slope.
_NEAR, _STEP = 0.02, 1e-3
_LARGEST_LOG = 700.0
_WIDE, _HEAVY_BELOW = 10, 0.01


class _Model(NamedTuple):
    """The estimate of the log of the mean, its error, and its profile log-likelihood with q.

    That is the q of r* (Fraser, Reid and Wu 1999).
    """

    estimate: float
    error: float
    profile: Callable[[Array], tuple[Array, Array]]


@quiet
def sample_mean(times: Array, tails: Array) -> tuple[Array, list[str]]:
    """Return a mean with its limits, and any caution about them."""
    size, mean = len(times), times.mean()
    if size < 2 or not mean:
        return np.array([mean, np.nan, np.nan]), []
    # Whether to caution is judged at one level, whichever was asked for.
    shares, tails = _unrounded(times), np.append(tails, 0.95)
    side, tail, logs = np.where(tails < 0.5, -1, 1), np.minimum(tails, 1 - tails), np.log(shares)
    student = np.where(tail > 0, -special.stdtrit(size - 1, tail), np.inf)
    reach = student * shares.std(ddof=1) / np.sqrt(size)
    if logs.std() > _LEAST_SPREAD:
        models = _lognormal(logs), _gamma(logs)
        tops = np.array([model.profile(np.array(model.estimate))[0] for model in models])
        for model, top in zip(models, tops, strict=True):
            scores = -side * special.ndtri(tail * np.exp(tops.max() - top))
            reach = np.fmax(reach, side * _limits(model, top, scores))
    ratios = np.exp(side * np.where(tail > 0, reach, np.inf))
    return mean * np.r_[1.0, ratios[:-1]], _cautions(shares, ratios[-1])


def _unrounded(times: Array) -> Array:
    """Return the times in units of their mean, with ties and zeros spread over a rounding step."""
    ordered = np.sort(times) / times.mean()
    starts = np.flatnonzero(np.diff(ordered, prepend=-1.0) > SAME_TIME * ordered)
    ties, values = Groups(np.diff(starts, append=len(ordered))), ordered[starts]
    gaps = np.diff(values[values > 0], prepend=0.0)
    place = (np.arange(len(ordered)) - ties.spread(starts) + 0.5) / ties.spread(ties.sizes)
    spread = np.where(ordered > 0, ordered + gaps.min() * (place - 0.5), gaps[0] * place / 2)
    return spread / spread.mean()


def _lognormal(logs: Array) -> _Model:
    size, centre, variance = len(logs), logs.mean(), logs.var()

    def profile(log_mean: Array) -> tuple[Array, Array]:
        square = variance + (centre - log_mean) ** 2
        held = 2 * square / (np.sqrt(1 + square) + 1)
        misfit = (variance + (centre - log_mean + held / 2) ** 2) / held
        q = (log_mean - centre - variance / 2) / held * np.sqrt(size * variance / (1 + held / 2))
        return -size / 2 * (np.log(2 * np.pi * held) + misfit), q

    return _Model(centre + variance / 2, np.sqrt(variance * (1 + variance / 2) / size), profile)


def _gamma(logs: Array) -> _Model:
    """Fit times whose mean is 1."""
    size, least = len(logs), -logs.mean()
    best = _gamma_shape(least)

    def profile(log_mean: Array) -> tuple[Array, Array]:
        spread = least + log_mean + np.expm1(-log_mean)
        shape = _gamma_shape(spread)
        information = (special.zeta(2, best) - 1 / best) / (special.zeta(2, shape) - 1 / shape)
        value = size * (shape * (np.log(shape) - 1 - spread) - special.gammaln(shape))
        return value, -np.expm1(-log_mean) * np.sqrt(size * best * information)

    return _Model(0.0, float(size * best) ** -0.5, profile)


def _gamma_shape(spread: Array) -> Array:
    """Solve log k - digamma(k) = spread by Newton steps in 1 / k, where it is nearly straight."""
    shape = 0.5 / spread
    for _ in range(4):
        excess = np.log(shape) - special.digamma(shape) - spread
        shape = 1 / (1 / shape + excess / (shape - shape * shape * special.zeta(2, shape)))
    return shape


def _limits(model: _Model, top: float, scores: Array) -> Array:
    """Return where the modified likelihood root r* has those normal scores, if they are finite."""
    estimate, error, profile = model

    def parts(log_mean: Array) -> tuple[Array, Array]:
        value, q = profile(log_mean)
        root = np.sign(q) * np.sqrt(2 * np.maximum(top - value, 0))
        return root, np.log(q / root) / root

    middle = parts(estimate + error * np.array([-_NEAR, _NEAR]))[1].mean()

    def equation(log_mean: Array) -> tuple[Array, Array]:
        root, shift = parts(log_mean + error * np.array([[0], [_STEP]]))
        here, ahead = root + np.where(np.abs(root[0]) > _NEAR, shift, middle)
        return here - scores, (ahead - here) / (error * _STEP)

    start = np.where(np.isfinite(scores), estimate + (scores - middle) * error, np.nan)
    return find_roots(equation, start, error, -_LARGEST_LOG, _LARGEST_LOG, tolerance=1e-5)


def _cautions(shares: Array, upper: float) -> list[str]:
    """Say where the times are too few, or their tail too long, for an upper bound on the mean."""
    size = len(shares)
    # The skewness of normal values has this variance, and Student's limits need Cochran's size.
    noise = np.sqrt(6 * (size - 2) / ((size + 1) * (size + 3)))
    heavy = size > 2 and _skewness(np.log(shares)) > -special.ndtri(_HEAVY_BELOW) * noise
    if heavy and size < 25 * _skewness(shares) ** 2:
        return [
            tr(
                "The longest of these {size} times are longer than even a lognormal's, so the "
                "upper bound on their mean may be too low. If they are another kind of job, take "
                "the mean of each kind apart.",
                size=size,
            )
        ]
    if upper > _WIDE:
        wide = Limitation(
            tr(
                "These {size} times vary too widely for so few to rule out rare long ones, so "
                "their mean may be too low by a factor of {wide} or more. Record more, or pass a "
                "fit whose distribution you know to hold.",
                size=size,
                wide=_WIDE,
            )
        )
        return [wide]
    return []


def _skewness(values: Array) -> float:
    return float(np.mean((values - values.mean()) ** 3) / values.std() ** 3)
