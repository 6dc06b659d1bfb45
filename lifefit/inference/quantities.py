"""The things that get bounds, each as a function psi of the engine's (a, b).

Every method of bounds works on psi, on which any real number is possible, and the quantity then
turns psi into what users read. So no bound is a negative life or a reliability above 1.
Values have one row for each thing asked and one column for each group.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.location_scale import Family, Parameter
from lifefit.inference.estimands import Coefficient, Estimand, Mean, Percentile, Reliability


@dataclass(frozen=True, eq=False)
class Quantity(ABC):
    """A function of the parameters."""

    family: Family

    @abstractmethod
    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return psi."""

    @abstractmethod
    def gradient(self, a: Array, b: Array, centre: Array) -> tuple[Any, Any]:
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


class Curve(Quantity):
    """A quantity that rises with a, so that each of its values is a curve a(b)."""

    @abstractmethod
    def curve(self, psi: Array, b: Array, centre: Array) -> tuple[Array, Any, Any, Any]:
        """Return a, its first two derivatives in b, and its derivative in psi."""

    def gradient(self, a: Array, b: Array, centre: Array) -> tuple[Any, Any]:
        """Return the derivatives of psi in a and b."""
        _, by_b, _, by_psi = self.curve(self.value(a, b, centre), b, centre)
        return 1 / by_psi, -by_b / by_psi

    def report(self, psi: Array) -> Array:
        """Turn psi into what users read."""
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
        """How many things are asked."""
        return len(self.z)

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return the life on the family's axis."""
        return centre + (a + self.z) / b

    def curve(self, psi: Array, b: Array, centre: Array) -> tuple[Array, Any, Any, Any]:
        """Return a, its first two derivatives in b, and its derivative in psi."""
        return b * (psi - centre) - self.z, psi - centre, 0.0, b


class Location(Life):
    """The location parameter: eta, mu or the rate."""

    def report(self, psi: Array) -> Array:
        """Turn psi into what users read."""
        return self.family.location.from_engine(psi)

    @property
    def falls(self) -> bool:
        """Whether what users read falls as psi rises."""
        return self.family.location.power < 0


class LogMean(Curve):
    """The mean life of a family in log time."""

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return the log of the mean."""
        return centre + a / b + self.family.shape.log_mgf(1 / b)[0]

    def curve(self, psi: Array, b: Array, centre: Array) -> tuple[Array, Any, Any, Any]:
        """Return a, its first two derivatives in b, and its derivative in psi."""
        excess, first, second = self.family.shape.log_mgf(1 / b)
        mu = psi - centre - excess
        return b * mu, mu + first / b, -second / b**3, b


@dataclass(frozen=True, eq=False)
class StandardAge(Curve):
    """The reliability at ``axis``, a column of times on the family's axis."""

    axis: Array

    @property
    def rows(self) -> int:
        """How many things are asked."""
        return len(self.axis)

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return -z at each time."""
        return a - b * (self.axis - centre)

    def curve(self, psi: Array, b: Array, centre: Array) -> tuple[Array, Any, Any, Any]:
        """Return a, its first two derivatives in b, and its derivative in psi."""
        return psi + b * (self.axis - centre), self.axis - centre, 0.0, 1.0

    def report(self, psi: Array) -> Array:
        """Turn psi into what users read."""
        return np.exp(self.family.shape.logsf(-psi))

    @property
    def reach(self) -> float:
        """The size of psi beyond which what users read no longer changes."""
        return 750.0


@dataclass(frozen=True, eq=False)
class Slope(Quantity):
    """The scale parameter: beta or sigma."""

    parameter: Parameter

    def value(self, a: Array, b: Array, centre: Array) -> Array:
        """Return log b."""
        return np.log(b)

    def gradient(self, a: Array, b: Array, centre: Array) -> tuple[Any, Any]:
        """Return the derivatives of psi in a and b."""
        return 0.0, 1 / b

    def report(self, psi: Array) -> Array:
        """Turn psi into what users read."""
        return self.parameter.from_engine(psi)

    @property
    def falls(self) -> bool:
        """Whether what users read falls as psi rises."""
        return self.parameter.power < 0


@quiet
def quantity_of(family: Family, estimand: Estimand) -> Quantity:
    """Return the quantity that answers a question for a family."""
    if isinstance(estimand, Percentile):
        return Life(family, family.shape.ppf(estimand.failed)[:, None])
    if isinstance(estimand, Reliability):
        return StandardAge(family, family.axis(estimand.time)[:, None])
    if isinstance(estimand, Mean):
        if family.log_time:
            return LogMean(family)
        return Life(family, family.shape.log_mgf(np.zeros((1, 1)))[1])
    assert isinstance(estimand, Coefficient)
    if family.scale and estimand.name == family.scale.name:
        return Slope(family, family.scale)
    return Location(family, np.zeros((1, 1)))
