"""Families that are no straight line on any paper, each as functions of free coordinates.

Any real coordinates are possible. The first is a log of time, and the rest set the form. Each is an
array, so that many sets of parameters and many groups go through at once.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, log1mexp
from lifefit._numerics.roots import find_roots
from lifefit.distributions.base import Distribution
from lifefit.distributions.combined import Mixture
from lifefit.distributions.composed import LimitedPopulation, Threshold
from lifefit.distributions.families import EXPONENTIAL, LOGNORMAL, WEIBULL
from lifefit.distributions.gamma import Gamma
from lifefit.distributions.location_scale import Family, Parameter

Theta = Sequence[Array]
# One component this much tighter than the other has collapsed onto a few points.
_TIGHTEST, _LEAST_FAILURES = 30.0, 2.5


class Coordinate(NamedTuple):
    """A parameter as users know it: ``report(theta[index] + offset(theta))``."""

    index: int  # type: ignore[assignment]
    report: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    offset: Callable[[Theta], Any] | None = None


def _of(parameter: Parameter, index: int, offset: Any = None) -> Coordinate:
    return Coordinate(index, parameter.from_engine, parameter.to_engine, offset)


@dataclass(frozen=True)
class Variant(ABC):
    """A family that starts from the fit of ``base``, and is drawn on its paper."""

    name: str
    title: str
    base: Family

    @property
    @abstractmethod
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters in their customary order."""

    @property
    @abstractmethod
    def fixable(self) -> tuple[str, ...]:
        """The parameters that may be given."""

    @abstractmethod
    def distribution(self, values: dict[str, float]) -> Distribution:
        """Return the member with those parameters."""

    def _member(self, values: dict[str, float], suffix: str = "") -> Distribution:
        return self.base.distribution(**{n: values[n + suffix] for n in self.base.parameter_names})


class Shifted(Variant):
    """The base family, starting at a threshold gamma."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters in their customary order."""
        return *self.base.parameter_names, "gamma"

    @property
    def fixable(self) -> tuple[str, ...]:
        """The parameters that may be given."""
        return (self.base.scale.name, "gamma") if self.base.scale else ("gamma",)

    def distribution(self, values: dict[str, float]) -> Distribution:
        """Return the member with those parameters."""
        return Threshold(self._member(values), values["gamma"])


class Curved(Variant):
    """A family whose likelihood is climbed numerically."""

    @abstractmethod
    def coordinates(self) -> dict[str, Coordinate]:
        """Return each parameter, in order."""

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters in their customary order."""
        return tuple(self.coordinates())

    @property
    def fixable(self) -> tuple[str, ...]:
        """The parameters that may be given."""
        return tuple(n for n, c in self.coordinates().items() if c.index and not c.offset)

    @abstractmethod
    def logpdf(self, y: Array, theta: Theta) -> Array:
        """Return the log density of y, the log of time."""

    @abstractmethod
    def logsf(self, y: Array, theta: Theta) -> Array:
        """Return the log reliability."""

    @abstractmethod
    def quantile(self, logsf: Array, theta: Theta) -> Array:
        """Return the y with that log reliability, less the first coordinate."""

    @abstractmethod
    def log_mean(self, theta: Theta) -> Array:
        """Return the log of the mean, less the first coordinate."""

    @abstractmethod
    def starts(self, mu: Array, b: Array, failures: Array, share: Array) -> list[Theta]:
        """Return first guesses, from the base fit, the failures' quartiles and their share."""

    def log_between(self, low: Array, high: Array, theta: Theta) -> Array:
        """Return the log of the probability of failing between two values of y."""
        start = self.logsf(low, theta)
        return start + log1mexp(self.logsf(high, theta) - start)

    def reaching(self, logsf: Array, theta: Theta) -> Theta:
        """Map any coordinates to ones under which reliability does fall that far."""
        return theta

    def reweighted(self, y: Array, logsf: Array, theta: Theta) -> Theta | None:
        """Return coordinates that reach that reliability at y by the last one, if it can."""
        return None

    def is_sound(self, theta: Theta, failures: Array, y: Array) -> Array:
        """Tell which local maxima may stand as estimates. ``y`` is the oldest age's."""
        return np.ones(np.shape(theta[0]), dtype=bool)

    def ordered(self, theta: Array) -> Array:
        """Return the same distribution under its customary labels."""
        return theta


class _Gamma(Curved):
    """The coordinates, the logs of the mean and of the shape, are nearly uncorrelated."""

    def coordinates(self) -> dict[str, Coordinate]:
        rate = _of(Parameter("rate", -1), 0, lambda theta: -theta[1])
        return {"shape": _of(Parameter("shape", 1), 1), "rate": rate}

    def distribution(self, values: dict[str, float]) -> Distribution:
        return Gamma(**values)

    def logpdf(self, y: Array, theta: Theta) -> Array:
        shape, excess = np.exp(theta[1]), y - theta[0]
        direct = shape * (theta[1] - 1) - special.gammaln(shape)
        # Stirling's series, where the terms above would cancel.
        series = 0.5 * (theta[1] - np.log(2 * np.pi)) - (1 - 1 / (30 * shape**2)) / (12 * shape)
        return shape * (excess - np.expm1(excess)) + np.where(shape > 200, series, direct)

    def logsf(self, y: Array, theta: Theta) -> Array:
        shape, x = np.broadcast_arrays(np.exp(theta[1]), np.exp(y - theta[0] + theta[1]))
        result = np.array(np.log1p(-special.gammainc(shape, x)))
        late = result < -2
        result[late] = np.log(special.gammaincc(shape[late], x[late]))
        return result

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        shape = np.exp(theta[1])
        early, late = (
            special.gammaincinv(shape, -np.expm1(logsf)),
            special.gammainccinv(shape, np.exp(logsf)),
        )
        return np.log(np.where(logsf > -2, early, late)) - theta[1]

    def log_mean(self, theta: Theta) -> Array:
        return 0 * theta[1]

    def starts(self, mu: Array, b: Array, failures: Array, share: Array) -> list[Theta]:
        log_shape = np.log(b) * (1 + 0.8 * share)
        logsf = self.base.shape.logsf(b * (failures[1] - mu))
        return [[failures[1] - self.quantile(logsf, [mu, log_shape]), log_shape]]


class _Limited(Curved):
    """The coordinates are mu, log b, and the logit of the fraction that can fail."""

    def coordinates(self) -> dict[str, Coordinate]:
        own = {n: self.base.parameter(n) for n in self.base.parameter_names}
        found = {n: _of(p, int(p is self.base.scale)) for n, p in own.items()}
        return found | {"fraction": Coordinate(2, special.expit, special.logit)}

    def distribution(self, values: dict[str, float]) -> Distribution:
        return LimitedPopulation(self._member(values), values["fraction"])

    def logpdf(self, y: Array, theta: Theta) -> Array:
        z = np.exp(theta[1]) * (y - theta[0])
        return self.base.shape.logpdf(z) + theta[1] + special.log_expit(theta[2])

    def logsf(self, y: Array, theta: Theta) -> Array:
        own = self.base.shape.logsf(np.exp(theta[1]) * (y - theta[0]))
        return _mixed([own, 0.0], theta[2])

    def log_between(self, low: Array, high: Array, theta: Theta) -> Array:
        ends = (np.exp(theta[1]) * (y - theta[0]) for y in (low, high))
        return self.base.shape.log_between(*ends) + special.log_expit(theta[2])

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        share = np.minimum(-np.expm1(logsf) / special.expit(theta[2]), 1)
        return self.base.shape.ppf(share) / np.exp(theta[1])

    def log_mean(self, theta: Theta) -> Array:
        return np.inf + theta[1]

    def reaching(self, logsf: Array, theta: Theta) -> Theta:
        fraction = -np.expm1(logsf) + np.exp(logsf) * special.expit(theta[2])
        return [theta[0], theta[1], special.logit(fraction)]

    def starts(self, mu: Array, b: Array, failures: Array, share: Array) -> list[Theta]:
        tight = np.log(np.minimum(1.5 / (failures[2] - failures[0]), 20 * b))
        return [
            [failures[2], tight, special.logit(np.minimum(share * factor, (1 + share) / 2.01))]
            for factor in (1.05, 2, 6)
        ]

    def is_sound(self, theta: Theta, failures: Array, y: Array) -> Array:
        return (theta[2] < 9) & (theta[1] < 12)


class _Mixture(Curved):
    """The coordinates are the first mu, both logs of b, the second mu's lead, and a logit."""

    def coordinates(self) -> dict[str, Coordinate]:
        scale, location = self.base.scale, self.base.location
        assert scale
        found = {
            f"{scale.name}1": _of(scale, 1),
            f"{location.name}1": _of(location, 0),
            f"{scale.name}2": _of(scale, 2),
            f"{location.name}2": _of(location, 0, lambda theta: theta[3]),
        }
        names = [name + number for number in "12" for name in self.base.parameter_names]
        fraction = Coordinate(4, special.expit, special.logit)
        return {name: found[name] for name in names} | {"fraction1": fraction}

    @property
    def fixable(self) -> tuple[str, ...]:
        return ()

    def distribution(self, values: dict[str, float]) -> Distribution:
        first = values["fraction1"]
        return Mixture((self._member(values, "1"), self._member(values, "2")), (first, 1 - first))

    def _z(self, y: Array, theta: Theta) -> list[Array]:
        return [np.exp(theta[1]) * (y - theta[0]), np.exp(theta[2]) * (y - theta[0] - theta[3])]

    def logpdf(self, y: Array, theta: Theta) -> Array:
        first, second = map(self.base.shape.logpdf, self._z(y, theta))
        value = np.logaddexp(first + theta[1] + theta[4], second + theta[2])
        # The likelihood rises without limit as a component closes on one failure.
        collapsed = np.abs(theta[1] - theta[2]) > np.log(3 * _TIGHTEST)
        return np.where(collapsed, -np.inf, value + special.log_expit(-theta[4]))

    def logsf(self, y: Array, theta: Theta) -> Array:
        return _mixed(list(map(self.base.shape.logsf, self._z(y, theta))), theta[4])

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        z, form = self.base.shape.from_logsf(logsf), [np.zeros(()), *theta[1:]]
        first, second = z / np.exp(theta[1]), theta[3] + z / np.exp(theta[2])

        def equation(y: Array) -> tuple[Array, Array]:
            at = self.logsf(y, form)
            return np.log(at / logsf), np.exp(self.logpdf(y, form) - at) / -at

        start = first + special.expit(-theta[4]) * (second - first)
        return find_roots(equation, start, np.abs(second - first) / 4 + 1e-6, tolerance=1e-8)

    def log_mean(self, theta: Theta) -> Array:
        first, second = (self.base.shape.log_mgf(np.exp(-log_b))[0] for log_b in theta[1:3])
        return np.logaddexp(first + theta[4], second + theta[3]) + special.log_expit(-theta[4])

    def starts(self, mu: Array, b: Array, failures: Array, share: Array) -> list[Theta]:
        low, middle, high = failures
        late, log_b = np.maximum(mu, high), np.log(b)
        return [
            [first, log_b + steep1, log_b + steep2, late - first, special.logit(part * share)]
            for first, part in ((2 * low - middle, 0.1), (low, 0.3), (low, 0.5), (middle, 0.8))
            for steep1, steep2 in ((1.0, 1.0), (-0.3, 1.0), (1.0, -0.3))
        ]

    def is_sound(self, theta: Theta, failures: Array, y: Array) -> Array:
        first, second = map(self.base.shape.logcdf, self._z(y, theta))
        share = special.expit(first + theta[4] - second)
        apart = np.abs(theta[1] - theta[2])
        return (failures * np.minimum(share, 1 - share) >= _LEAST_FAILURES) & (
            apart < np.log(_TIGHTEST)
        )

    def reweighted(self, y: Array, logsf: Array, theta: Theta) -> Theta | None:
        first, second = map(self.base.shape.cdf, self._z(y, theta))
        return [*theta[:4], special.logit((-np.expm1(logsf) - second) / (first - second))]

    def ordered(self, theta: Array) -> Array:
        swapped = np.array([theta[0] + theta[3], theta[2], theta[1], -theta[3], -theta[4]])
        return np.where(theta[3] < 0, swapped, theta)


def _mixed(logsf: list[Any], logit: Array) -> Array:
    """Return the log reliability of a mix of two, accurately while few have failed."""
    failed = -special.expit(logit) * np.expm1(logsf[0]) - special.expit(-logit) * np.expm1(logsf[1])
    late = np.logaddexp(logsf[0] + logit, logsf[1]) + special.log_expit(-logit)
    return np.where(failed < 0.5, np.log1p(-failed), late)


VARIANTS: dict[str, Variant] = {
    variant.name: variant
    for variant in (
        _Gamma("gamma", "gamma", WEIBULL),
        Shifted("weibull3", "three-parameter Weibull", WEIBULL),
        Shifted("exponential2", "two-parameter exponential", EXPONENTIAL),
        _Mixture("weibull_mixture", "two-population Weibull", WEIBULL),
        _Mixture("lognormal_mixture", "two-population lognormal", LOGNORMAL),
        _Limited("weibull_limited", "limited-population Weibull", WEIBULL),
        _Limited("lognormal_limited", "limited-population lognormal", LOGNORMAL),
    )
}
