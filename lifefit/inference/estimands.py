"""The quantities that can be asked of a life, whatever its model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution


class Interval(NamedTuple):
    """Estimates and bounds, with a row for each thing asked and a column for each group."""

    estimate: Array
    lower: Array
    upper: Array


class Estimand:
    """A quantity to be estimated, or several of one kind. None can exceed ``most``."""

    most: ClassVar[float] = np.inf

    def of(self, life: Distribution) -> Array:
        """Return each value under a known distribution."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Percentile(Estimand):
    """The ages by which those fractions have ``failed``."""

    failed: Array

    def of(self, life: Distribution) -> Array:
        return life.ppf(self.failed)


@dataclass(frozen=True, eq=False)
class Reliability(Estimand):
    """The fractions that survive each ``time``."""

    time: Array
    most = 1.0

    def of(self, life: Distribution) -> Array:
        return life.sf(self.time)


@dataclass(frozen=True, eq=False)
class Hazard(Estimand):
    """The failure rate at each ``time``."""

    time: Array

    def of(self, life: Distribution) -> Array:
        return life.hazard(self.time)


class Mean(Estimand):
    """The mean life."""

    def of(self, life: Distribution) -> Array:
        return np.array([life.mean()])


@dataclass(frozen=True, eq=False)
class Coefficient(Estimand):
    """One of a model's parameters, by the ``name`` that users know."""

    name: str


@dataclass(frozen=True, eq=False)
class LogShape(Estimand):
    """The log of beta or sigma, for a line whose a adds to log b; or only that ``change``."""

    change: bool
