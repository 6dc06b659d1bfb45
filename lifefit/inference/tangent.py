"""What turns the signed root r into r* = r + log(q / r) / r, for any model, from its rows alone.

Near its estimate, a model is matched by an exponential family whose canonical parameter phi says
how the log-likelihood answers to a change in the data (Fraser, Reid and Wu 1999, Biometrika 86,
249-264). Here the change is that each unit's weight grows with its own score (Severini 1999,
Biometrika 86, 235-247). That keeps fixed ages fixed, so they need no matching shift. Moving the
ages instead fails for two populations, as no small move takes a unit from one to the other.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifefit._arrays import Array
from lifefit.estimation.general import GeneralOptimum
from lifefit.estimation.rows import censored_rows
from lifefit.estimation.stopping import stopping_of

_MAX_CELLS = 1 << 17
# Differences span this many standard errors, and a row's halves this much of a life's spread.
_NUDGE, _SPLIT = 1e-3, 1e-2
# A peak has this much of the curvature at the estimate, and no coordinate has this far to go.
_FLAT, _UNSETTLED = 1e-6, 0.1

Function = Callable[[Array], Array]


def _stacked(matrices: Array) -> Array:
    """Put a matrix's two axes last, as NumPy's algebra takes them. One that is not finite is 0."""
    usable = np.isfinite(matrices).all(axis=(0, 1))
    return np.moveaxis(np.where(usable, matrices, 0.0), (0, 1), (-2, -1))


class Tangent:
    """The tangent exponential family of each group.

    Derivatives are along axes on which the estimates are uncorrelated, with standard errors of 1.
    """

    def __init__(self, optimum: GeneralOptimum) -> None:
        self._optimum, self._model, free = optimum, optimum.estimator.model, optimum.estimator.free
        self._sample = sample = optimum.likelihood.sample
        groups, theta = sample.groups, optimum.theta
        # The triangle runs from the last coordinate, so the first axis is the scale of time alone.
        backwards = _stacked(optimum.covariance[np.ix_(free[::-1], free[::-1])])
        usable = np.linalg.eigvalsh(backwards)[:, :1, None] > 0
        triangle = np.linalg.cholesky(np.where(usable, backwards, np.eye(len(free))))
        self._axes = np.zeros((len(theta), len(free), groups.count))
        self._axes[free] = np.where(usable, triangle, np.nan).transpose(1, 2, 0)[::-1, ::-1]

        # Scores add up to 0, so p coordinates need p + 1 unlike rows. Each row is cut into halves
        # a little apart in age, which gives tied failures the limit of nearly tied ones.
        half = _SPLIT * np.fmin(self._axes[0, 0] * np.sqrt(sample.n_failures), 1.0)
        halves = np.multiply.outer([-1, 1], half[groups.index])
        kinds = [("logpdf", sample.exact, [sample.lower], 1), *censored_rows(sample, ~sample.exact)]
        self._kinds = [
            (name, rows, [np.log(t[rows]) + halves[:, rows] for t in ages], sign)
            for name, rows, ages, sign in kinds
            if rows.any()
        ]
        self._stops = stops = stopping_of(sample, optimum.estimator.stopped).triggered
        self._stop_ages = np.log(sample.lower[stops]) + halves[:, stops]
        self._stop_hazard = self._log_hazard(theta[:, None, groups.index[stops]])

        scores = self._slopes(self._rows, theta)
        mean = groups.dot(scores.mean(axis=1), sample.count) / sample.n_units
        self._weights = (scores - groups.spread(mean)[:, None]) * sample.count
        self._top = self._phi(theta)
        self._volume = np.linalg.det(_stacked(self._slopes(self._phi, theta)))

    def _slopes(self, function: Function, theta: Array) -> Array:
        """Return the gradient of a function of theta, on a new first axis."""
        moves = _NUDGE * self._axes[:, :, *[None] * (theta.ndim - 2)]
        ahead, behind = function(theta[:, None, None] + np.stack([moves, -moves], axis=1))
        return (ahead - behind) / (2 * _NUDGE)

    def _log_hazard(self, theta: Array) -> Array:
        y = self._stop_ages
        return self._model.logpdf(y, theta) - self._model.logsf(y, theta)

    def _rows(self, theta: Array) -> Array:
        """Return the log-likelihood of each half of each row, on the last two axes."""
        index, theta = self._sample.groups.index, theta[..., None, :]

        def at(rows: Array) -> Array:
            return theta if theta.shape[-1] == 1 else theta[..., index[rows]]

        terms = np.zeros((*theta.shape[1:-2], 2, len(index)))
        for name, rows, ages, sign in self._kinds:
            terms[..., rows] += sign * getattr(self._model, name)(*ages, at(rows))
        if self._stops.any():
            # A stop at a failure moves so as to keep the count, which changes the time at risk.
            ratio = self._log_hazard(at(self._stops)) - self._stop_hazard
            terms[..., self._stops] += ratio - np.expm1(ratio)
        return terms

    def _phi(self, theta: Array) -> Array:
        """Return phi, with its entries just before the groups."""
        groups = self._sample.groups
        flat = theta.reshape(len(theta), -1, groups.count)
        batch = max(1, _MAX_CELLS // self._weights.size)
        rows = (self._rows(flat[:, at : at + batch]) for at in range(0, flat.shape[1], batch))
        sums = [groups.sum(np.einsum("khr,bhr->bkr", self._weights, terms)) for terms in rows]
        return np.concatenate(sums).reshape(*theta.shape[1:-1], -1, groups.count)

    def shift(self, theta: Array, contour: Function, side: Array) -> Array:
        """Return r* - r at maxima with psi held, or NaN where one is on the edge of the model.

        ``contour`` is constant as long as psi is, and rises with it. ``side`` is the sign of r.
        """
        likelihood, slopes = self._optimum.likelihood.near(theta), self._slopes
        normal, score = slopes(contour, theta), slopes(likelihood, theta)
        length = np.sqrt((normal**2).sum(axis=0))
        normal /= length
        pull = (score * normal).sum(axis=0)

        def gradient(theta: Array) -> Array:
            lagrangian = slopes(lambda t: pull / length * contour(t) - likelihood(t), theta)
            return np.moveaxis(lagrangian, 0, 2)

        # The information along the contour, which is curved, with 1 in place of that across it.
        bend = slopes(gradient, theta)
        across = _stacked(normal[:, None] * normal)
        along = np.eye(len(normal)) - across
        curvature, axes = np.linalg.eigh(along @ _stacked(bend) @ along + across)
        rest = np.einsum("...ij,i...->...j", axes, score - pull * normal) / curvature
        step = np.einsum("tig,...gij,...gj->t...g", self._axes, axes, rest)
        peak = (curvature > _FLAT).all(axis=-1) & (np.abs(step) < _UNSETTLED).all(axis=0)

        bordered = np.zeros((len(normal) + 1, len(normal) + 1, *pull.shape))
        bordered[:-1, :-1] = np.moveaxis(slopes(self._phi, theta), -2, 1)
        bordered[-1, :-1] = np.moveaxis(self._top - self._phi(theta), -2, 0)
        bordered[:-1, -1] = normal
        q = np.linalg.det(_stacked(bordered)) / self._volume / np.sqrt(curvature.prod(axis=-1))
        root = side * np.sqrt(2 * (self._optimum.loglik - likelihood(theta)))
        shift = np.log(q / root) / root
        return np.where(peak & np.isfinite(shift), shift, np.nan)
