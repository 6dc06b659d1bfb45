"""Cumulative hazards with gamma steps, drawn from a randomly shifted lattice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from lifefit._arrays import Array

POINTS = 4096
# Each is the unused odd number that gives the least P2 criterion beside those before it, where
# coordinate j has weight 0.5 / j**1.2. Further coordinates are random permutations.
_GENERATORS = (
    *(1, 1731, 985, 1869, 1467, 1305, 1683, 193, 1043, 1983, 1197, 835, 1421, 1961),
    *(1079, 595, 67, 1407, 1495, 1263, 147, 753, 1009, 1607, 1697, 369, 1811, 1055),
)
# Wilson and Hilferty's cube misses the left tail of a gamma with a smaller shape.
_NEARLY_NORMAL = 16
_SCORES = np.linspace(-6, 6, 49)


def normal_scores(seed: int, run: int, coordinates: int, size: int) -> Array:
    """Return one run of at most ``POINTS`` standard normal vectors, with a row a coordinate.

    Runs are independent of each other, and no row depends on how many follow it.
    """
    random = np.random.default_rng([seed, run])
    cells = np.arange(POINTS)
    quantiles = special.ndtri((cells + random.uniform(1e-9, 1 - 1e-9)) / POINTS)
    points = cells if size == POINTS else random.permutation(POINTS)[:size]
    scores, shifts = np.empty((coordinates, size)), random.integers(POINTS, size=len(_GENERATORS))
    for row, generator, shift in zip(scores, _GENERATORS, shifts, strict=False):
        quantiles.take((points * generator + shift) & (POINTS - 1), out=row, mode="clip")
    for row in scores[len(_GENERATORS) :]:
        row[:] = random.permutation(quantiles)[:size]
    return scores


class HazardDraws:
    """Draws of the steps of a hazard, which serve for any means and shapes.

    The columns of ``leading`` are the sums of the steps' normal scores that matter most. A rotation
    gives them the lattice's first coordinates, which are the most even. Any rotation leaves the
    scores independent, so a poor choice costs precision and adds no bias.
    """

    def __init__(self, scores: Array, leading: Array) -> None:
        rotation = np.linalg.qr(leading, mode="complete")[0]
        self._normal = rotation @ scores[: len(leading)]
        self._exponential: dict[int, Array] = {}

    def hazards(self, mean: Array, shape: Array) -> Iterator[Array]:
        """Yield the hazard after each step, in one array that stays in the processor's cache."""
        total, step, root = np.zeros((3, self._normal.shape[1]))
        for row, (size, k, reached) in enumerate(np.array([mean, shape, mean.cumsum()]).T.tolist()):
            normal = self._normal[row]
            if k < 1 + 1e-9:
                if row not in self._exponential:
                    self._exponential[row] = -np.log(special.ndtr(-normal))
                np.multiply(self._exponential[row], size, out=step)
            elif k < _NEARLY_NORMAL and size > reached / 2:
                np.multiply(_gamma(k, normal), size / k, out=step)
            else:
                # The cube of (centre + normal) has the gamma's skewness, and is scaled to its mean.
                centre = (9 * k - 1) / (9 * k) ** 0.5
                np.square(np.add(normal, centre, out=root), out=step)
                step *= root
                step *= size / (centre * (centre * centre + 3))
            total += step
            yield total


def _gamma(shape: float, normal: Array) -> Array:
    """Return the gamma quantile at each normal score, from its nearly straight cube root."""
    roots = np.cbrt(special.gammainccinv(shape, special.ndtr(-_SCORES)))
    place = (normal - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    cell = np.clip(place.astype(np.intp), 0, len(_SCORES) - 2)
    root = np.abs(roots.take(cell) + (place - cell) * np.diff(roots).take(cell))
    return root * root * root
