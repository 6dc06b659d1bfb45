"""The fatigue life of Birnbaum and Saunders (1969, J. Applied Probability 6, 319-327)."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array
from lifefit.distributions.location_scale import Parameter
from lifefit.distributions.shapes import NORMAL
from lifefit.models.base import Coordinate, Guess, Model, Theta


class BirnbaumSaunders(Model):
    """The normal score of age t is (sqrt(t / scale) - sqrt(scale / t)) / shape."""

    def coordinates(self) -> list[Coordinate]:
        return [Coordinate(1, Parameter("shape", 1)), Coordinate(0, Parameter("scale", 1))]

    def _z(self, y: Array, theta: Theta) -> Array:
        return 2 * np.sinh((y - theta[0]) / 2) / np.exp(theta[1])

    def logpdf(self, y: Array, theta: Theta) -> Array:
        half = (y - theta[0]) / 2
        return NORMAL.logpdf(self._z(y, theta)) + np.logaddexp(half, -half) - np.log(2) - theta[1]

    def logsf(self, y: Array, theta: Theta) -> Array:
        return NORMAL.logsf(self._z(y, theta))

    def logcdf(self, y: Array, theta: Theta) -> Array:
        return NORMAL.logcdf(self._z(y, theta))

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        return theta[0] + 2 * np.arcsinh(NORMAL.from_logsf(logsf) * np.exp(theta[1]) / 2)

    def log_mean(self, theta: Theta) -> Array:
        return theta[0] + np.log1p(np.exp(2 * theta[1]) / 2)

    def starts(self, guess: Guess) -> list[Theta]:
        return [[guess.mu, -np.log(guess.b)]]
