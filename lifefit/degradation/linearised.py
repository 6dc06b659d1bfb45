"""Each unit's readings as a quadratic in its own coefficients, about their likeliest values.

That is exact for a path that is linear in them, and is Lindstrom and Bates's approximation
otherwise (1990, Biometrics 46, 673-687). A likelihood then costs the same for any number of
readings. Vectors and matrices are on the first axes, and units and sets of parameters on the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array

_NODES, _WEIGHTS = special.roots_hermitenorm(5)


def cholesky(matrix: Array) -> Array:
    """Factor many small matrices that are the identity plus a square."""
    root = np.zeros(matrix.shape)
    for j in range(len(matrix)):
        rest = matrix[j:, j] - (root[j:, :j] * root[j, :j]).sum(axis=1)
        rest[0] = np.maximum(rest[0], 1.0)
        root[j:, j] = rest / np.sqrt(rest[0])
    return root


def forward(root: Array, vector: Array) -> Array:
    """Solve root @ x = vector."""
    found: list[Array] = []
    for i in range(len(root)):
        found.append((vector[i] - sum(root[i, j] * found[j] for j in range(i))) / root[i, i])
    return np.array(found)


def backward(root: Array, vector: Array) -> Array:
    """Solve root.T @ x = vector."""
    return forward(root.swapaxes(0, 1)[::-1, ::-1], vector[::-1])[::-1]


def times(matrix: Array, vector: Array) -> Array:
    return np.asarray(sum(matrix[:, j] * vector[j] for j in range(len(vector))))


class Quadratic(NamedTuple):
    """At ``point`` + d, a unit's sum of squares is ``squares`` - 2 d'``pull`` + d'``bend`` d."""

    point: Array
    squares: Array
    pull: Array
    bend: Array

    def at(self, coefficients: Array) -> Array:
        step = coefficients - self.point
        return self.squares + (step * (times(self.bend, step) - 2 * self.pull)).sum(axis=0)


class Conditional(NamedTuple):
    """Units' coefficients, ``mean`` + ``spread`` @ z, given their readings.

    z is normal about ``scores``, and ``root`` is the Cholesky factor of its precision.
    """

    mean: Array
    spread: Array
    scores: Array
    root: Array

    @classmethod
    def of(cls, readings: Quadratic, mean: Array, spread: Array, variance: Array) -> Conditional:
        across, size = spread.swapaxes(0, 1), len(mean)
        pull = times(across, readings.pull - times(readings.bend, mean - readings.point))
        columns = [times(across, times(readings.bend, column)) for column in across]
        precision = np.array(columns) / variance
        precision[range(size), range(size)] += 1
        root = cholesky(precision)
        return cls(mean, spread, backward(root, forward(root, pull / variance)), root)

    def coefficients(self, normal: Array | None = None) -> Array:
        """Return the likeliest coefficients, or those at some standard normal scores."""
        scores = self.scores if normal is None else self.scores + backward(self.root, normal)
        return self.mean + times(self.spread, scores)

    def log_integral(self, readings: Quadratic, variance: Array) -> Array:
        """Return the log of the mean of exp(-squares / 2 variance) over the population."""
        squares = readings.at(self.coefficients()).clip(0) / variance + (self.scores**2).sum(axis=0)
        return -squares / 2 - np.log(np.einsum("ii...->i...", self.root).prod(axis=0))

    def log_integral_of_size(self, readings: Quadratic, variance: Array) -> Array:
        """Do the same for coefficients ln b and a, without linearising: the path is linear in b.

        The integral over a is exact, and that over ln b is by adaptive Gauss-Hermite quadrature.
        """
        (first, _), (across, second) = self.spread
        error = np.sqrt(1 + (self.root[1, 0] / self.root[1, 1]) ** 2) / self.root[0, 0]
        z = self.scores[0] + error * _NODES[:, None, None]
        b = np.expm1((self.mean[0] + first * z - readings.point[0]).clip(None, 30))
        a, (bb, ab), aa = (
            self.mean[1] + across * z - readings.point[1],
            readings.bend[0],
            readings.bend[1, 1],
        )
        precision = 1 + aa * second**2 / variance
        w = second * (readings.pull[1] - ab * b - aa * a) / variance / precision
        a = a + second * w
        squares = (
            readings.squares
            + b * (bb * b + 2 * (ab * a - readings.pull[0]))
            + a * (aa * a - 2 * readings.pull[1])
        )
        fall = squares.clip(0) / variance + w**2 + z**2 - _NODES[:, None, None] ** 2
        least = fall.min(axis=0)
        mean = np.tensordot(_WEIGHTS / _WEIGHTS.sum(), np.exp((least - fall) / 2), 1)
        return np.log(mean * error / np.sqrt(precision)) - least / 2
