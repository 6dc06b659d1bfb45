"""Draws from a likelihood times its matching prior, by adaptive importance sampling.

The proposal is a mixture of t distributions that is fitted again after each round, and every
round's points are kept (Cornuet, Marin, Mira and Robert 2012, Scand. J. Statist. 39, 798-812).
Unlike a profile, this is not troubled by a variance whose estimate is 0, or by a flat ridge. The
points are a Sobol sequence, so the same data give the same bounds.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import newton_by_differences
from lifefit._numerics.quasi_random import sobol

_FREEDOM, _PILOT, _PARTS, _ROUNDS, _STEPS, _BATCHES = 8.0, 128, 6, 7, 12, 3
# The widest standard deviation of a first proposal, in the units of theta.
_WIDEST, _FLATTER = 3.0, 0.75
# Log weights that scatter less than this show that the normal approximation is as good.
_NEARLY_NORMAL = 0.2
# Effective shares of a round at which one t distribution, and a mixture, are good enough.
_ENOUGH_FOR_ONE, _ENOUGH = 0.6, 0.4


class Draws(NamedTuple):
    """Columns of theta, their ``weights``, and how many equal draws those are worth."""

    theta: Array
    weights: Array
    effective: float

    def even(self, size: int) -> Array:
        """Return the columns of that many draws of equal weight."""
        return self.theta[:, _resampled(self.weights, size)]

    def thinned(self, size: int) -> Draws:
        """Keep at most that many."""
        if len(self.weights) <= size:
            return self
        kept, counts = np.unique(_resampled(self.weights, size), return_counts=True)
        return Draws(self.theta[:, kept], counts / size, min(self.effective, size))

    def quantiles(self, values: Array, levels: Array) -> Array:
        """Return quantiles of each row of values, with a row for each level."""
        order = np.argsort(values, axis=1)
        weights = np.where(np.isnan(values), 0.0, self.weights)
        reached = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
        wanted, ordered = levels * reached[:, -1:], np.take_along_axis(values, order, axis=1)
        # Each draw stands at the middle of its weight, and a line joins it to the next.
        middle = reached - np.diff(reached, prepend=0) / 2
        last = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
        after = np.minimum((middle[:, None] < wanted[..., None]).sum(axis=2), last)
        (start, low), (end, high) = (
            [np.take_along_axis(own, place, axis=1) for own in (middle, ordered)]
            for place in (np.maximum(after - 1, 0), after)
        )
        with np.errstate(all="ignore"):
            part = np.nan_to_num((wanted - start) / (end - start)).clip(0, 1)
            return np.where(
                np.isfinite(high - low), low + part * (high - low), np.where(part < 0.5, low, high)
            ).T


def _resampled(weights: Array, size: int) -> Array:
    reached = weights.cumsum()
    return np.searchsorted(reached, (np.arange(size) + 0.5) / size * reached[-1])


@functools.lru_cache(maxsize=64)
def _points(dimensions: int, size: int, seed: int) -> tuple[Array, Array, Array]:
    """Return normal scores, what stretches them to a t distribution, and a uniform number."""
    uniform = sobol(dimensions + 2, size, seed).T.clip(1e-12, 1 - 1e-12)
    stretch = np.sqrt(_FREEDOM / special.chdtri(_FREEDOM, uniform[-2]))
    return special.ndtri(uniform[:-2]), stretch, uniform[-1]


def normal_points(dimensions: int, size: int) -> Array:
    """Return normal scores that fill the space evenly, in a shuffled order, as columns."""
    return np.random.default_rng(0).permutation(_points(dimensions, size, 0)[0], axis=1)


class _Proposal(NamedTuple):
    """A mixture of t distributions. ``roots`` are the Cholesky factors of their scales."""

    shares: Array
    centres: Array
    roots: Array

    def drawn(self, size: int, seed: int) -> Array:
        normal, stretch, uniform = _points(self.centres.shape[1], size, seed)
        part = np.searchsorted(self.shares.cumsum()[:-1], uniform)
        return self.centres[part].T + np.einsum("mij,jm->im", self.roots[part], normal * stretch)

    def log_parts(self, theta: Array) -> Array:
        scores = np.linalg.inv(self.roots) @ (theta - self.centres[..., None])
        volume = np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        fall = (_FREEDOM + len(theta)) / 2 * np.log1p((scores**2).sum(axis=1) / _FREEDOM)
        return (np.log(self.shares) - volume)[:, None] - fall

    def log_density(self, theta: Array) -> Array:
        return np.logaddexp.reduce(self.log_parts(theta), axis=0)


def _weights(log_weights: Array) -> tuple[Array, float]:
    weights = special.softmax(np.where(np.isnan(log_weights), -np.inf, log_weights))
    return weights, float(1 / (weights**2).sum())


def _fitted(theta: Array, log_weights: Array, parts: int) -> _Proposal:
    """Fit a proposal by EM. A few heavy points would collapse it, so they are flattened first."""
    least = 10 * len(theta) * parts**0.5
    for power in 0.8 ** np.arange(40):
        weights, effective = _weights(power * log_weights)
        if effective >= least:
            break
    theta, weights, _ = Draws(theta, weights, effective).thinned(1500)
    mean = theta @ weights
    whole = ((theta - mean[:, None]) * weights) @ (theta - mean[:, None]).T
    whole += np.diag(1e-9 * np.diag(whole) + 1e-20)
    root = np.linalg.cholesky(whole)
    centres = theta[:, _resampled(weights, parts)].T if parts > 1 else mean[None]
    found = _Proposal(np.full(parts, 1 / parts), centres, np.array([root] * parts))
    # Each part is shrunk towards the whole, by as much as a few points would.
    prior = 2 / effective
    for _ in range(_STEPS * (parts > 1)):
        own = special.softmax(found.log_parts(theta), axis=0) * weights
        shares = own.sum(axis=1) + 1e-12
        centres = own @ theta.T / shares[:, None]
        off = theta - centres[..., None]
        scatter = (off * own[:, None]) @ off.swapaxes(1, 2) + prior * whole
        roots = np.linalg.cholesky(scatter / (shares + prior)[:, None, None])
        found = _Proposal(shares, centres, roots)
    # One wide part keeps any weight from growing without limit.
    shares = np.append(0.92 * found.shares, 0.08)
    return _Proposal(shares, np.vstack([found.centres, mean]), np.array([*found.roots, 1.6 * root]))


@quiet
def weighted_draws(
    log_density: Callable[[Array], Array], start: Array, size: int, *, costly: bool = False
) -> Draws:
    """Return about that many draws. A ``costly`` density that is nearly normal is taken as so."""
    peak = newton_by_differences(log_density, start, 1e-7)
    information = -np.nan_to_num(peak.hessian[..., 0], posinf=0, neginf=0)
    scale = 1 / np.sqrt(np.maximum(np.diag(information), _WIDEST**-2))
    curvature, axes = np.linalg.eigh(information * scale * scale[:, None])
    floor = ((axes * scale[:, None] / _WIDEST) ** 2).sum(axis=0) + 1e-10
    spread = (axes / np.maximum(np.abs(curvature), floor)) @ axes.T
    root = scale[:, None] * np.linalg.cholesky(spread)
    if costly:
        normal = normal_points(len(root), size)
        theta, pilot = peak.point + root @ normal, normal[:, :_PILOT]
        if (log_density(theta[:, :_PILOT]) + (pilot**2).sum(axis=0) / 2).std() < _NEARLY_NORMAL:
            return Draws(theta, np.full(size, 1 / size), size)

    proposal, each = _Proposal(np.ones(1), peak.point.T, 1.1 * root[None]), max(size // 4, 256)
    proposals, theta, heights = [], np.zeros((len(root), 0)), np.zeros(0)
    for seed in range(1, _ROUNDS + 1):
        proposals.append(proposal)
        fresh = proposal.drawn(each, seed)
        theta, heights = np.hstack([theta, fresh]), np.append(heights, log_density(fresh))
        share = _weights(heights[-each:] - proposal.log_density(fresh))[1] / each
        mixed = np.logaddexp.reduce([own.log_density(theta) for own in proposals])
        simple = seed <= 2 and share > _ENOUGH_FOR_ONE
        # A mixture aims at a flatter density than the true one, and so reaches along its ridges.
        power = 1.0 if simple else _FLATTER
        proposal = _fitted(theta, power * heights - mixed, 1 if simple or seed == 1 else _PARTS)
        if simple or (seed > 3 and share > _ENOUGH):
            break
    theta, log_weights = theta[:, :0], heights[:0]
    for batch in range(_BATCHES):
        fresh = proposal.drawn(size, _ROUNDS + 1 + batch)
        theta = np.hstack([theta, fresh])
        log_weights = np.append(log_weights, log_density(fresh) - proposal.log_density(fresh))
        # Truncated, so that one stray point cannot carry a tail (Ionides 2008, JCGS 17, 295-311).
        cap = special.logsumexp(np.fmax(log_weights, -np.inf)) - np.log(len(log_weights)) / 2
        weights, effective = _weights(np.minimum(log_weights, cap))
        if effective > size / 3:
            break
    kept = weights > 1e-9
    return Draws(theta[:, kept], weights[kept], effective).thinned(size)
