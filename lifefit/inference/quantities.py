"""Each estimand of a plain family, as a function psi of its line z = b * y - a.

Values have one row for each thing asked and one column for each group.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.families import LOGNORMAL
from lifefit.distributions.location_scale import Family
from lifefit.inference.estimands import (
    Coefficient,
    Estimand,
    Hazard,
    LogShape,
    Percentile,
    Reliability,
)

Term = Array | float
Bend = tuple[Array, Term, Term, Term]
_ZERO = np.zeros((1, 1))
# The log of an age so small that any hazard has reached its limit at 0, with digits left for it.
_AGE_ZERO = -1e7


@dataclass(frozen=True, eq=False)
class Quantity(ABC):
    """A function of the parameters."""

    family: Family

    @abstractmethod
    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return psi."""

    @abstractmethod
    def gradient(self, a: Array, b: Array, centre: Array) -> tuple[Term, Term]:
        """Return the derivatives of psi in a and b."""

    @abstractmethod
    def report(self, psi: Array) -> Array:
        """Turn psi into what users read."""

    @property
    def falls(self) -> bool:
        """Whether what users read falls as psi rises."""
        return False

    @property
    def rows(self) -> int:
        """How many things are asked."""
        return 1

    @property
    def turns_on_shape(self) -> Array | bool:
        """Where an infinite psi would be finite under another shape."""
        return False


class Curve(Quantity):
    """A quantity that rises with a, so that each of its values is a curve a(b)."""

    @abstractmethod
    def curve(self, psi: Array, b: Array, centre: Array) -> Bend:
        """Return a, its first two derivatives in b, and its derivative in psi."""

    def gradient(self, a: Array, b: Array, centre: Array) -> tuple[Term, Term]:
        _, by_b, _, by_psi = self.curve(self.value(a, b, centre), b, centre)
        return 1 / by_psi, -by_b / by_psi

    def report(self, psi: Array) -> Array:
        return self.family.time(psi)

    @property
    def reach(self) -> float:
        """The size of psi beyond which what users read no longer changes."""
        return 750.0 if self.family.log_time else 1e300


@dataclass(frozen=True, eq=False)
class Life(Curve):
    """The time at which the standard shape reaches ``z``, a column of values."""

    z: Array

    @property
    def rows(self) -> int:
        return len(self.z)

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return the life on the family's axis."""
        return centre + (a + self.z) / b

    def curve(self, psi: Array, b: Array, centre: Array) -> Bend:
        return b * (psi - centre) - self.z, psi - centre, 0.0, b


class Location(Life):
    """The location parameter: eta, mu or the rate."""

    def report(self, psi: Array) -> Array:
        return self.family.location.from_engine(psi)

    @property
    def falls(self) -> bool:
        return self.family.location.power < 0


class LogMean(Curve):
    """The mean life of a family in log time."""

    turns_on_shape = True

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return the log of the mean."""
        return centre + a / b + self.family.shape.log_mgf(1 / b)[0]

    def curve(self, psi: Array, b: Array, centre: Array) -> Bend:
        excess, first, second = self.family.shape.log_mgf(1 / b)
        mu = psi - centre - excess
        return b * mu, mu + first / b, -second / b**3, b


@dataclass(frozen=True, eq=False)
class StandardAge(Curve):
    """The reliability at ``axis``, a column of times on the family's axis."""

    axis: Array

    @property
    def rows(self) -> int:
        return len(self.axis)

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return -z at each time."""
        return a - b * (self.axis - centre)

    def curve(self, psi: Array, b: Array, centre: Array) -> Bend:
        return psi + b * (self.axis - centre), self.axis - centre, 0.0, 1.0

    def report(self, psi: Array) -> Array:
        return np.exp(self.family.shape.logsf(-psi))

    @property
    def reach(self) -> float:
        return 750.0


@dataclass(frozen=True, eq=False)
class LogHazard(Curve):
    """Minus the log of the hazard at ``axis``. Where it is ``idle`` no unit can fail yet."""

    axis: Array
    idle: Array
    falls = True

    @property
    def rows(self) -> int:
        return len(self.axis)

    @property
    def turns_on_shape(self) -> Array | bool:
        return ~self.idle

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        z = b * (self.axis - centre) - a
        psi = self.axis * self.family.log_time - np.log(b) - self.family.shape.log_hazard(z)
        psi = np.where(np.abs(psi) < self.reach, psi, psi * np.inf)
        return np.where(self.idle, np.inf, psi)

    def curve(self, psi: Array, b: Array, centre: Array) -> Bend:
        log_hazard = self.axis * self.family.log_time - np.log(b) - psi
        z, first, second = self.family.shape.from_log_hazard(log_hazard)
        lead = self.axis - centre
        return b * lead - z, lead + first / b, -(first + second) / b**2, first

    def report(self, psi: Array) -> Array:
        return np.exp(-psi)

    @property
    def reach(self) -> float:
        return 750.0


class Slope(Quantity):
    """The scale parameter: beta or sigma."""

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return log b."""
        return np.log(b)

    def gradient(self, a: Array, b: Array, centre: Array) -> tuple[Term, Term]:
        return 0.0, 1 / b

    def report(self, psi: Array) -> Array:
        return np.exp(-psi if self.falls else psi)

    @property
    def falls(self) -> bool:
        return bool(self.family.scale and self.family.scale.power < 0)


@dataclass(frozen=True, eq=False)
class MovedSlope(Curve):
    """The sum of a and ``share`` times log b, reported as a log of the scale parameter."""

    share: float

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        return a + self.share * np.log(b)

    def curve(self, psi: Array, b: Array, centre: Array) -> Bend:
        return psi - self.share * np.log(b), -self.share / b, self.share / b**2, 1.0

    def report(self, psi: Array) -> Array:
        return -psi if self.falls else psi

    @property
    def falls(self) -> bool:
        return Slope(self.family).falls


@quiet
def quantity_of(
    family: Family, estimand: Estimand, threshold: Array | float = 0.0
) -> tuple[Quantity, Array | float]:
    """Return an estimand of the family beyond each threshold, and what to add to its value."""
    match estimand:
        case Percentile(failed):
            return Life(family, family.shape.ppf(failed)[:, None]), threshold
        case Reliability(time):
            return StandardAge(family, family.axis(time[:, None] - threshold)), 0.0
        case Hazard(time):
            axis = family.axis(since := time[:, None] - threshold)
            return LogHazard(family, np.where(axis == -np.inf, _AGE_ZERO, axis), since < 0), 0.0
        case LogShape(change):
            return MovedSlope(family, float(not change)), 0.0
        case Coefficient(name) if family.scale and name == family.scale.name:
            return Slope(family), 0.0
        case Coefficient(name):
            # A coefficient of a relation is mu as it stands, as the lognormal's is.
            return Location(family if name == family.location.name else LOGNORMAL, _ZERO), 0.0
    mean = LogMean(family) if family.log_time else Life(family, family.shape.log_mgf(_ZERO)[1])
    return mean, threshold
