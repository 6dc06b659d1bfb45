"""Families in which time, or its log, is mu + sigma * Z for a standard shape Z."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from lifefit import _options
from lifefit._arrays import Array, log1mexp, quiet
from lifefit._numerics import quadrature
from lifefit.distributions.base import Distribution
from lifefit.distributions.shapes import Shape
from lifefit.errors import DataError


@dataclass(frozen=True)
class Parameter:
    """A named parameter, exp(power * x) of the engine's x, or x itself where power is 0.

    The engine's x is mu for the location and log(1/sigma) for the scale.
    """

    name: str
    power: int

    def from_engine(self, x: Array) -> Array:
        """Return the parameter as users know it."""
        return np.exp(self.power * x) if self.power else x

    def to_engine(self, value: Array | float) -> Array | float:
        """Invert ``from_engine``."""
        return np.log(value) / self.power if self.power else value

    def checked(self, value: object) -> float:
        return _options.number(self.name, value, positive=self.power != 0)


@dataclass(frozen=True)
class Family:
    """All that the engine knows of a family. Without a ``scale``, sigma is 1."""

    name: str
    title: str
    shape: Shape
    location: Parameter
    scale: Parameter | None
    log_time: bool = True

    def axis(self, time: Array) -> Array:
        """Return times on the scale where the family is location-scale."""
        return np.log(np.maximum(time, 0.0)) if self.log_time else time

    def time(self, axis: Array) -> Array:
        """Invert ``axis``."""
        return np.exp(axis) if self.log_time else axis

    @property
    def distribution(self) -> type[LocationScale]:
        """The class whose instances are this family's members."""
        return _CLASSES[self.name]

    @functools.cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters in their customary order."""
        return tuple(field.name for field in dataclasses.fields(self.distribution))

    def parameter(self, name: str) -> Parameter:
        return self.scale if self.scale and name == self.scale.name else self.location


FAMILIES: dict[str, Family] = {}
_CLASSES: dict[str, type[LocationScale]] = {}


@dataclass(frozen=True)
class LocationScale(Distribution):
    """A member of a ``Family``. Subclassing registers the family with the engine."""

    _family: ClassVar[Family]

    def __init_subclass__(cls, family: Family | None = None) -> None:
        if family:
            cls._family = FAMILIES[family.name] = family
            _CLASSES[family.name] = cls

    def __post_init__(self) -> None:
        for name in self._family.parameter_names:
            value = self._family.parameter(name).checked(getattr(self, name))
            object.__setattr__(self, name, value)

    @classmethod
    def _matching(
        cls, name: str, time: float, measure: Callable[[Self], float], given: dict[str, float]
    ) -> Self:
        """Return the member with the ``given`` scale whose ``measure`` is ``time``."""
        family = cls._family
        needed = [family.scale.name] if family.scale else []
        if list(given) != needed:
            wanted = f"{needed[0]}= and no other parameter" if needed else "no other parameter"
            raise DataError(
                f"With {name}, the {family.title} takes {wanted}, "
                f"but was given {', '.join(given) or 'none'}."
            )
        time = _options.number(name, time, positive=family.log_time)

        def placed(mu: Array) -> dict[str, float]:
            return given | {family.location.name: float(family.location.from_engine(mu))}

        standard = measure(cls(**placed(np.array(0.0))))
        if standard == np.inf:
            raise DataError(f"No {family.title} with {given} has a finite {name}.")
        with np.errstate(all="ignore"):
            return cls(**placed(family.axis(np.array(time)) - family.axis(np.array(standard))))

    @classmethod
    def from_mttf(cls, mttf: float, **shape: float) -> Self:
        """Make the distribution that has this mean life.

        Parameters
        ----------
        mttf : float
        **shape
            ``beta=`` for the Weibull, nothing for the exponential, and ``sigma=`` for the others.

        Examples
        --------
        >>> import lifefit as lf
        >>> round(lf.Weibull.from_mttf(1000, beta=2).eta)
        1128
        """
        return cls._matching("mttf", mttf, cls.mean, shape)

    @classmethod
    def from_median(cls, median: float, **shape: float) -> Self:
        """Make the distribution that has this median life. ``shape`` is as in ``from_mttf``."""
        return cls._matching("median", median, cls.median, shape)

    @classmethod
    def from_b_life(cls, life: float, *, percent: float = 10, **shape: float) -> Self:
        """Make the distribution that has this BX life. ``shape`` is as in ``from_mttf``.

        Examples
        --------
        >>> import lifefit as lf
        >>> round(lf.Weibull.from_b_life(500, percent=10, beta=2).eta)
        1540
        """
        percent = _options.number("percent", percent)
        return cls._matching("life", life, lambda member: member.b_life(percent), shape)

    @classmethod
    def from_reliability(cls, reliability: float, *, time: float, **shape: float) -> Self:
        """Make the distribution with this reliability at ``time``, as ``from_mttf`` does.

        Examples
        --------
        >>> import lifefit as lf
        >>> round(lf.Weibull.from_reliability(0.99, time=100, beta=2).eta)
        997
        """
        reliability = _options.fraction("reliability", reliability)
        return cls._matching("time", time, lambda member: member.isf(reliability), shape)

    @property
    def _mu(self) -> float:
        location = self._family.location
        return float(location.to_engine(getattr(self, location.name)))

    @property
    def _slope(self) -> float:
        scale = self._family.scale
        return getattr(self, scale.name) ** scale.power if scale else 1.0

    @property
    def _support(self) -> tuple[float, float]:
        return 0.0 if self._family.log_time else -np.inf, np.inf

    def _z(self, time: Array) -> Array:
        return self._slope * (self._family.axis(time) - self._mu)

    def _per_unit_time(self, log_rate: Callable[[Array], Array], time: Array) -> Array:
        """Turn the log of a rate per unit of z into the log of a rate per unit of time."""
        if not self._family.log_time:
            return log_rate(self._z(time)) + np.log(self._slope)
        # At time 0 the rate is a limit: 0, finite or infinite, by its trend far into the tail.
        axis = np.where(time == 0, self._mu - 1e4 / self._slope, self._family.axis(time))
        value = log_rate(self._slope * (axis - self._mu)) + np.log(self._slope) - axis
        trend = value + self._mu
        at_zero = np.where(np.abs(trend) < 1e-9, -self._mu, np.sign(trend) * np.inf)
        return np.where(time < 0, -np.inf, np.where(time == 0, at_zero, value))

    def _logpdf(self, time: Array) -> Array:
        return self._per_unit_time(self._family.shape.logpdf, time)

    def _log_hazard(self, time: Array) -> Array:
        return self._per_unit_time(self._family.shape.log_hazard, time)

    def _logsf(self, time: Array) -> Array:
        return self._family.shape.logsf(self._z(time))

    def _logcdf(self, time: Array) -> Array:
        return self._family.shape.logcdf(self._z(time))

    def _from_logsf(self, logsf: Array) -> Array:
        return self._family.time(self._mu + self._family.shape.from_logsf(logsf) / self._slope)

    @quiet
    def mean(self) -> float:
        """Return the mean time to failure."""
        shape = self._family.shape
        if self._family.log_time:
            return float(np.exp(self._mu + shape.log_mgf(np.array(1 / self._slope))[0]))
        return float(self._mu + shape.log_mgf(np.array(0.0))[1] / self._slope)

    @quiet
    def var(self) -> float:
        """Return the variance of life, which may be inf."""
        log_mgf, sigma = self._family.shape.log_mgf, np.array(1 / self._slope)
        if not self._family.log_time:
            return float(log_mgf(np.array(0.0))[2] * sigma**2)
        first, second = log_mgf(sigma)[0], log_mgf(2 * sigma)[0]
        if second == np.inf:
            return np.inf
        # For a narrow life the second difference cancels, and the second derivative does not.
        spread = log_mgf(sigma)[2] * sigma**2 if sigma < 2e-5 else second - 2 * first
        return float(np.exp(2 * self._mu + second + log1mexp(-spread)))

    @quiet
    def mode(self) -> float:
        """Return the age at which the density is highest."""

        def score(z: Array) -> Array:
            return self._family.shape.density_terms(z)[1]

        target = np.array(1 / self._slope if self._family.log_time else 0.0)
        if score(np.array(-1e300)) <= target:
            return 0.0
        z = np.round(quadrature.first_reaching(score, target, -1e300, 1e3), 15)
        return float(self._family.time(self._mu + z / self._slope))


def family_of(life: Distribution) -> Family | None:
    """Return the location-scale family that a distribution belongs to, if any."""
    return life._family if isinstance(life, LocationScale) else None
