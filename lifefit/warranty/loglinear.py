"""Poisson log-linear models of claims, averaged by their posterior probabilities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import Surface, newton
from lifefit.warranty.curves import resampled
from lifefit.warranty.delays import EFFECT_DRAWS

# The prior deviation of a coefficient that a model lacks.
NONE = 1e-3
_KNOTS = np.log([1, 2.5, 5, 9, 15, 24, 36, 60])


def age_spline(middle: Array, oldest: float) -> tuple[Array, Array]:
    """Return a line in log age that may bend at any knot, and its coefficients' priors."""
    y, knots = np.log(middle), _KNOTS[: np.searchsorted(_KNOTS, np.log(0.8 * oldest))]
    basis = np.column_stack([y**0, y - np.log(oldest / 2), np.maximum(y[:, None] - knots, 0)])
    return basis, np.array([30, 3, *np.ones(len(knots))])


@dataclass(frozen=True, eq=False)
class Averaged:
    """For each model: its log posterior plus a constant, its coefficients, their information."""

    scores: Array
    coefficients: Array
    information: Array

    @property
    def chances(self) -> Array:
        return np.asarray(special.softmax(self.scores))

    def drawn(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Return a model and its coefficients for each draw."""
        model = resampled(self.chances[None], EFFECT_DRAWS, random)[0]
        noise = random.standard_normal((EFFECT_DRAWS, self.coefficients.shape[1], 1))
        roots = np.linalg.cholesky(self.information[model]).swapaxes(1, 2)
        return model, self.coefficients[model] + np.linalg.solve(roots, noise)[..., 0]


@quiet
def averaged(
    counts: Array, expected: Array, design: Array, deviations: Array, priors: Array | float = 1.0
) -> Averaged:
    """Fit models that differ in their counts by cell, or in their coefficients' normal priors.

    The first coefficient is the intercept. Each model's evidence is by Laplace's method.
    """
    used = np.atleast_2d(expected > 0).any(axis=0)
    counts, expected = (
        np.atleast_2d(np.where(expected > 0, cells, 0))[:, used] for cells in (counts, expected)
    )
    design, precision = design[used], np.atleast_2d(deviations) ** -2.0
    size, models = design.shape[1], max(len(counts), len(precision))
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)

    def surface(point: Array) -> Surface:
        x = point.T
        line = x @ design.T
        mean = expected * np.exp(line)
        value = (counts * line - mean).sum(axis=1) - (precision * x * x).sum(axis=1) / 2
        bend = (mean @ products).reshape(-1, size, size) + precision[..., None] * np.eye(size)
        return Surface(value, ((counts - mean) @ design - precision * x).T, -bend.T)

    start = np.zeros((size, models))
    start[0] = np.log((counts.sum(axis=1) + 0.5) / (expected.sum(axis=1) + 1e-9))
    top = newton(surface, start, tolerance=1e-3)
    information = -top.hessian.T
    evidence = top.value + (np.log(precision).sum(axis=1) - np.linalg.slogdet(information)[1]) / 2
    return Averaged(evidence + np.log(priors), top.point.T, information)


@quiet
def tilt(counts: Array, expected: Array, y: Array, deviation: float = np.inf) -> Array:
    """Return the factors exp(a + b y) that give each row the counts' total and mean y."""
    total, slope = counts.sum(axis=-1, keepdims=True), np.zeros((len(expected), 1))
    for _ in range(6):
        shares = expected * np.exp(slope * y)
        shares = shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1e-300)
        mean, squares = shares @ y[:, None], shares @ y[:, None] ** 2
        score = counts @ y[:, None] - total * mean - slope / deviation**2
        slope += np.clip(score / (total * (squares - mean**2) + deviation**-2 + 1e-6), -1, 1)
    factor = np.exp(slope * y)
    return np.nan_to_num(factor * total / (expected * factor).sum(axis=-1, keepdims=True), posinf=0)
