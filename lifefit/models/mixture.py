"""Two populations: both of one family, or one that never fails."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from lifefit import _options
from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.distributions.combined import Mixture
from lifefit.distributions.composed import LimitedPopulation
from lifefit.distributions.location_scale import Parameter
from lifefit.models.base import Coordinate, Guess, Model, Theta
from lifefit.models.location_scale import Plain
from lifefit.models.status import FitStatus

# Searches end here, where differences can no longer resolve the tighter population.
_TIGHTEST = 1e6


def _log_sum(first: Array, second: Array | float) -> Array:
    """Do as ``np.logaddexp`` does, which is several times slower, to within 1e-300."""
    return np.maximum(first, second) + np.log1p(np.exp(np.fmax(-np.abs(first - second), -700)))


class _Fraction(Parameter):
    def from_engine(self, x: Array) -> Array:
        return special.expit(x)

    def to_engine(self, value: Array | float) -> Array:
        return special.logit(value)

    def checked(self, value: object) -> float:
        return _options.fraction(self.name, value)


class _TwoPopulations(Model):
    """The last coordinate is the logit of the first population's fraction."""

    extends_family = True

    @cached_property
    def part(self) -> Plain:
        return Plain.of(self.family)

    def _mixed(self, first: Array, second: Array | float, theta: Theta) -> Array:
        """Return the log reliability from each one's, accurately while few have failed."""
        logit = theta[-1]
        failed = -special.expit(logit) * np.expm1(first) - special.expit(-logit) * np.expm1(second)
        late = _log_sum(first + logit, second) + special.log_expit(-logit)
        return np.where(failed < 0.5, np.log1p(-failed), late)


class LimitedModel(_TwoPopulations):
    """The coordinates are mu, log b, and the logit of the fraction that can fail."""

    failure = FitStatus.NO_LIMIT

    def coordinates(self) -> list[Coordinate]:
        return [*self.part.coordinates(), Coordinate(2, _Fraction("fraction", 0))]

    def distribution(self, values: Mapping[str, float]) -> Distribution:
        return LimitedPopulation(self.part.distribution(values), values["fraction"])

    def logpdf(self, y: Array, theta: Theta) -> Array:
        return self.part.logpdf(y, theta) + special.log_expit(theta[2])

    def logsf(self, y: Array, theta: Theta) -> Array:
        return self._mixed(self.part.logsf(y, theta), 0.0, theta)

    def log_between(self, low: Array, high: Array, theta: Theta) -> Array:
        return self.part.log_between(low, high, theta) + special.log_expit(theta[2])

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        share = np.minimum(-np.expm1(logsf) / special.expit(theta[2]), 1)
        return theta[0] + self.family.shape.ppf(share) / np.exp(theta[1])

    def log_mean(self, theta: Theta) -> Array:
        return np.inf + theta[1]

    def starts(self, guess: Guess) -> list[Theta]:
        (low, _, high), share = guess.quartiles, guess.share
        tight = np.log(np.minimum(1.5 / (high - low), 20 * guess.b))
        fractions = (np.minimum(share * factor, (1 + share) / 2.01) for factor in (1.05, 2, 6))
        return [[high, tight, special.logit(fraction)] for fraction in fractions]

    def is_sound(self, theta: Theta, failures: Array, y: Array) -> Array:
        return (theta[2] < 9) & (theta[1] < 12)


class MixtureModel(_TwoPopulations):
    """The coordinates are the first mu, both logs of b, the second mu's lead, and the logit."""

    failure = FitStatus.NO_MIXTURE
    fixable = ()

    def coordinates(self) -> list[Coordinate]:
        second = {0: (0, lambda theta: theta[3]), 1: (2, None)}
        found = []
        for number, (position, parameter, _) in product("12", self.part.coordinates()):
            position, offset = (position, None) if number == "1" else second[position]
            own = Parameter(parameter.name + number, parameter.power)
            found.append(Coordinate(position, own, offset))
        return [*found, Coordinate(4, _Fraction("fraction1", 0))]

    def distribution(self, values: Mapping[str, float]) -> Distribution:
        names, first = self.part.parameter_names, values["fraction1"]
        parts = [self.part.distribution({name: values[name + n] for name in names}) for n in "12"]
        return Mixture(parts, (first, 1 - first))

    def parts(self, theta: Theta) -> tuple[Theta, Theta]:
        """Return each population's coordinates in the family."""
        return theta[:2], [theta[0] + theta[3], theta[2]]

    def _each(self, term: Callable[[Array, Theta], Array], y: Array, theta: Theta) -> list[Array]:
        return [term(y, part) for part in self.parts(theta)]

    def logpdf(self, y: Array, theta: Theta) -> Array:
        first, second = self._each(self.part.logpdf, y, theta)
        # The likelihood rises without limit as a component closes on one failure.
        spike = self.tightness(theta) > np.log(_TIGHTEST)
        share = np.where(spike, -np.inf, special.log_expit(-theta[4]))
        return _log_sum(first + theta[4], second) + share

    def logsf(self, y: Array, theta: Theta) -> Array:
        first, second = self._each(self.part.logsf, y, theta)
        return self._mixed(first, second, theta)

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        z = self.family.shape.from_logsf(logsf)
        first, second = z / np.exp(theta[1]), theta[3] + z / np.exp(theta[2])
        start = theta[0] + first + special.expit(-theta[4]) * (second - first)
        return self._solve(logsf, theta, start, np.abs(second - first) / 4 + 1e-6)

    def log_mean(self, theta: Theta) -> Array:
        first, second = (self.family.shape.log_mgf(np.exp(-log_b))[0] for log_b in theta[1:3])
        both = np.logaddexp(first + theta[4], second + theta[3])
        return theta[0] + both + special.log_expit(-theta[4])

    def starts(self, guess: Guess) -> list[Theta]:
        (low, middle, high), log_b = guess.quartiles, np.log(guess.b)
        late = np.maximum(guess.mu, high)
        return [
            [first, log_b + steep1, log_b + steep2, late - first, special.logit(part * guess.share)]
            for first, part in ((2 * low - middle, 0.1), (low, 0.3), (low, 0.5), (middle, 0.8))
            for steep1, steep2 in ((1.0, 1.0), (-0.3, 1.0), (1.0, -0.3))
        ]

    def tightness(self, theta: Theta) -> Array:
        """Return the log of how many times tighter one population is than the other."""
        return np.abs(theta[1] - theta[2])

    def with_mean(self, log_mean: Array, theta: Theta, moved: int) -> Theta:
        """Return coordinates that give that log mean, by moving population 0 or 1 alone."""
        mus = [theta[0], theta[0] + theta[3]]
        shares = [
            special.log_expit(sign * theta[4]) + self.family.shape.log_mgf(np.exp(-log_b))[0]
            for sign, log_b in ((1, theta[1]), (-1, theta[2]))
        ]
        rest = mus[1 - moved] + shares[1 - moved]
        mus[moved] = log_mean + np.log(-np.expm1(rest - log_mean)) - shares[moved]
        return [mus[0], theta[1], theta[2], mus[1] - mus[0], theta[4]]

    def swapped(self, theta: Array) -> Array:
        """Return the same distribution with the populations exchanged, which is a linear map."""
        return np.array([theta[0] + theta[3], theta[2], theta[1], -theta[3], -theta[4]])

    def ordered(self, theta: Array) -> Array:
        return np.where(theta[3] < 0, self.swapped(theta), theta)
