"""Likelihoods in which all the levels of a test share their coefficients.

The coordinates are theta = (c, d, b). The coefficients of the location are guess + c / b, the d are
those of the log of the shape, and b comes last unless it is given. Each column of theta is one set.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array
from lifefit._numerics.newton import Surface
from lifefit.estimation.drift import information_drift
from lifefit.estimation.likelihood import Likelihood

_PIECE = 4096


def cross(left: Array, weights: Array, right: Array) -> Array:
    """Return left.T @ diag(w) @ right for each row w, in pieces that stay in the cache."""
    cuts = (slice(at, at + _PIECE) for at in range(0, len(left), _PIECE))
    return np.sum([(left[k].T * weights[:, None, k]) @ right[k] for k in cuts], axis=0)


def along(tangents: Array, hessian: Array) -> Array:
    """Return tangents.T @ hessian @ tangents for each set, on the last axis."""
    sets = np.ascontiguousarray(np.moveaxis(tangents, -1, 0))
    return (sets.swapaxes(1, 2) @ np.ascontiguousarray(hessian.T) @ sets).T


@dataclass(frozen=True, eq=False)
class Joint(ABC):
    """``size`` counts the c, and ``given_slope`` is b where it is not estimated."""

    size: int
    given_slope: float | None

    @property
    def has_slope(self) -> bool:
        return self.given_slope is None

    def slope(self, theta: Array) -> Array:
        return theta[-1] if self.given_slope is None else self.given_slope + 0 * theta[0]

    @property
    def may_fork(self) -> bool:
        """Whether a profile of it is apt to have two ridges, at a flat and at a steep shape."""
        return False

    @abstractmethod
    def value(self, theta: Array) -> Array:
        """Return the log-likelihood."""

    @abstractmethod
    def surface(self, theta: Array) -> Surface:
        """Return it with its derivatives."""

    @abstractmethod
    def drift(self, theta: Array, triggered: Array) -> Array:
        """Return what fixed ages do to the information, as ``information_drift`` does."""


@dataclass(frozen=True, eq=False)
class StressLikelihood(Joint):
    """Constant conditions, with one group of ``levels`` and one row of each design for each level.

    A level has the slope b * s and the intercept s * design @ c - anchor, where s is
    exp(shape_design @ d). With no d that map is linear, and keeps the log-likelihood concave.
    """

    levels: Likelihood
    design: Array
    shape_design: Array
    anchor: float = 0.0

    def _stretch(self, theta: Array) -> Array | float:
        d = theta[self.size :][: self.shape_design.shape[1]]
        return np.exp(d.T @ self.shape_design.T) if len(d) else 1.0

    def lines(self, theta: Array) -> tuple[Array, Array]:
        """Return a and b, with a row for each column of theta and a column for each level."""
        stretch, lead = self._stretch(theta), theta[: self.size].T @ self.design.T
        slope = self.slope(theta)[:, None] * np.ones_like(lead)
        return stretch * lead - self.anchor, stretch * slope

    def value(self, theta: Array) -> Array:
        return self.levels.value(*self.lines(theta)).sum(1)

    def surface(self, theta: Array) -> Surface:
        (a, b), s = self.lines(theta), self._stretch(theta)
        at, lead = self.levels.derivatives(a, b), a + self.anchor
        x, w, one = self.design, self.shape_design, np.ones((len(self.design), 1))
        c, d, last = slice(self.size), slice(self.size, -1), slice(-1, None)
        scores = [(c, x, at.a * s), (last, one, at.b * s)]
        blocks = [
            (c, x, c, x, at.aa * s * s),
            (c, x, last, one, at.ab * s * s),
            (last, one, last, one, at.bb * s * s),
        ]
        if w.size:
            by_a, by_b = at.aa * lead + at.ab * b + at.a, at.ab * lead + at.bb * b + at.b
            scores.append((d, w, at.a * lead + at.b * b))
            blocks += [(c, x, d, w, by_a * s), (d, w, last, one, by_b * s)]
            blocks.append((d, w, d, w, by_a * lead + by_b * b))
        size, kept = self.size + w.shape[1] + 1, len(theta)
        gradient, hessian = np.empty((size, len(a))), np.empty((size, size, len(a)))
        for place, columns, score in scores:
            gradient[place] = columns.T @ score.T
        for row, left, column, right, weight in blocks:
            block = cross(left, weight, right).T
            hessian[column, row], hessian[row, column] = block, block.swapaxes(0, 1)
        return Surface(at.value.sum(1), gradient[:kept], hessian[:kept, :kept])

    def drift(self, theta: Array, triggered: Array) -> Array:
        (a, b), s, size = self.lines(theta), self._stretch(theta), self.size
        # The derivatives of each level's a and b in theta.
        lift = np.zeros((size + self.shape_design.shape[1] + 1, 2, *a.shape))
        lift[:size, 0], lift[-1, 1] = self.design.T[:, None] * s, s
        lift[size:-1] = self.shape_design.T[:, None, None] * np.array([a + self.anchor, b])
        lift, drift = lift[: len(theta)], information_drift(self.levels, a, b, triggered)
        # One k at a time, since there may be a level for each of a million rows.
        moved = (np.einsum("abcml,cml->abml", drift, by_k) for by_k in lift)
        halves = (np.einsum("abml,jbml->malj", each, lift) for each in moved)
        left = np.moveaxis(lift, 2, 0).reshape(len(a), len(lift), -1)
        whole = [left @ half.reshape(len(a), -1, len(lift)) for half in halves]
        return np.transpose(whole, (2, 3, 0, 1))


def blended(design: Array, log_weights: Array, coefficients: Array) -> tuple[Array, Array]:
    """Return the mu of a unit that shares its time among conditions, and their shares of the wear.

    Each condition is a row of ``design``, and each column of ``coefficients`` is one set.
    """
    log_rates = log_weights[:, None] - design @ coefficients
    rates = np.exp(log_rates - (top := log_rates.max(axis=0)))
    return -top - np.log(rates.sum(axis=0)), rates / rates.sum(axis=0)


@dataclass(frozen=True, eq=False)
class Blend(Joint):
    """Another likelihood, with its intercept bent so that a blend of conditions has a = row @ c.

    ``log_weights`` are such that the blend's mu is 0 at c = 0. At the maximum nothing is bent.
    """

    inner: Joint
    design: Array
    log_weights: Array
    row: Array

    @property
    def may_fork(self) -> bool:
        return self.inner.may_fork

    def _straightened(self, theta: Array) -> tuple[Array, Array, Array, Array]:
        b = self.slope(theta)
        gamma, inner = theta[: self.size] / b, theta.copy()
        mu, shares = blended(self.design, self.log_weights, gamma)
        inner[0] -= b * (excess := mu - self.row @ gamma)
        return inner, gamma, excess, shares

    def value(self, theta: Array) -> Array:
        return self.inner.value(self._straightened(theta)[0])

    def surface(self, theta: Array) -> Surface:
        inner, gamma, excess, shares = self._straightened(theta)
        at, mean, kept = self.inner.surface(inner), self.design.T @ shares, len(theta)
        by_c = mean - self.row[:, None]
        moved = np.vstack([by_c, excess - (by_c * gamma).sum(axis=0)])[:kept]
        gaps = self.design.T[..., None] - mean[:, None]
        gaps = np.concatenate([gaps, -(gaps * gamma[:, None]).sum(axis=0)[None]])[:kept]
        bend = np.einsum("ikm,jkm,km->ijm", gaps, gaps, shares) / self.slope(theta)
        jacobian = np.eye(kept)[..., None] + 0 * moved
        jacobian[0] -= moved
        hessian = along(jacobian, at.hessian)
        return Surface(
            at.value, at.gradient - at.gradient[0] * moved, hessian + at.gradient[0] * bend
        )

    def drift(self, theta: Array, triggered: Array) -> Array:
        return self.inner.drift(theta, triggered)


@dataclass(frozen=True, eq=False)
class Tilted(Joint):
    """Another likelihood, times b to that ``power`` and times exp(``pull`` @ theta)."""

    inner: Joint
    power: float
    pull: Array

    def tilt(self, theta: Array) -> Array:
        return self.power * np.log(theta[-1]) + self.pull @ theta

    def value(self, theta: Array) -> Array:
        return self.inner.value(theta) + self.tilt(theta)

    def surface(self, theta: Array) -> Surface:
        value, gradient, hessian = self.inner.surface(theta)
        gradient[-1] += self.power / theta[-1]
        hessian[-1, -1] -= self.power / theta[-1] ** 2
        return Surface(value + self.tilt(theta), gradient + self.pull[:, None], hessian)

    def drift(self, theta: Array, triggered: Array) -> Array:
        return self.inner.drift(theta, triggered)
