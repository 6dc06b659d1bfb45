"""The gamma distribution."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.distributions.gamma import Gamma
from lifefit.distributions.location_scale import Parameter
from lifefit.models.base import Coordinate, Guess, Model, Theta

# So many terms give every digit up to this x. Below that log reliability, 1 - P has too few left.
_TERMS, _SERIES_REACH, _LATE = 32, 4.0, -3.0


def _by_series(shape: Array, x: Array, log_x: Array) -> Array:
    """Return the incomplete gamma function P, several times faster than SciPy where x is small."""
    total = np.ones(np.broadcast(shape, x).shape)
    for order in range(_TERMS, 0, -1):
        total *= x
        total *= 1 / (shape + order)
        total += 1
    return total * np.exp(shape * log_x - x - special.gammaln(shape + 1))


class GammaModel(Model):
    """The coordinates, the logs of the mean and of the shape, are nearly uncorrelated."""

    def coordinates(self) -> list[Coordinate]:
        rate = Coordinate(0, Parameter("rate", -1), lambda theta: -theta[1])
        return [Coordinate(1, Parameter("shape", 1)), rate]

    def distribution(self, values: Mapping[str, float]) -> Distribution:
        return Gamma(**values)

    def logpdf(self, y: Array, theta: Theta) -> Array:
        shape, excess = np.exp(theta[1]), y - theta[0]
        direct = shape * (theta[1] - 1) - special.gammaln(shape)
        # Stirling's series, where the terms above would cancel.
        series = 0.5 * (theta[1] - np.log(2 * np.pi)) - (1 - 1 / (30 * shape**2)) / (12 * shape)
        return shape * (excess - np.expm1(excess)) + np.where(shape > 200, series, direct)

    def logsf(self, y: Array, theta: Theta) -> Array:
        shape, log_x = np.exp(theta[1]), y - theta[0] + theta[1]
        x = np.exp(log_x)
        result = np.array(np.log1p(-_by_series(shape, x, log_x)))
        shape, x = np.broadcast_arrays(shape, x)
        if (beyond := x > _SERIES_REACH).any():
            early = beyond & (x < shape)
            result[early] = np.log1p(-special.gammainc(shape[early], x[early]))
            beyond &= ~early
        late = beyond | ~(result > _LATE)
        result[late] = np.log(special.gammaincc(shape[late], x[late]))
        return result

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        early = special.gammaincinv(np.exp(theta[1]), -np.expm1(logsf))
        late = special.gammainccinv(np.exp(theta[1]), np.exp(logsf))
        return np.log(np.where(logsf > -2, early, late)) - theta[1] + theta[0]

    def log_mean(self, theta: Theta) -> Array:
        return theta[0] + 0 * theta[1]

    def starts(self, guess: Guess) -> list[Theta]:
        log_shape, middle = np.log(guess.b) * (1 + 0.8 * guess.share), guess.quartiles[1]
        logsf = self.family.shape.logsf(guess.b * (middle - guess.mu))
        return [self.through(middle, logsf, [guess.mu, log_shape])]
