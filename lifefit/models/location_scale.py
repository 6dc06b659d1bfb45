"""The plain families, which are straight lines on their paper."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.distributions.location_scale import Family
from lifefit.models.base import Coordinate, Guess, Model, Theta
from lifefit.models.design import basis_of, standardised


@dataclass(frozen=True)
class Plain(Model):
    """The coordinates are mu and, for a family with a scale, log b."""

    straight = True

    @classmethod
    def of(cls, family: Family) -> Self:
        return cls(family.name, family.title, family)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return self.family.parameter_names

    @property
    def fixable(self) -> tuple[str, ...]:
        return self.parameter_names

    def coordinates(self) -> list[Coordinate]:
        own = map(self.family.parameter, self.parameter_names)
        return [Coordinate(int(parameter == self.family.scale), parameter) for parameter in own]

    def distribution(self, values: Mapping[str, float]) -> Distribution:
        return self.family.distribution(**{name: values[name] for name in self.parameter_names})

    def z(self, y: Array, theta: Theta) -> Array:
        """Return the age on the scale of the standard shape."""
        lead = (y if self.family.log_time else np.exp(y)) - theta[0]
        return np.exp(theta[1]) * lead if self.family.scale else lead

    def logpdf(self, y: Array, theta: Theta) -> Array:
        log_b = theta[1] if self.family.scale else 0.0
        return self.family.shape.logpdf(self.z(y, theta)) + log_b + y * (not self.family.log_time)

    def logsf(self, y: Array, theta: Theta) -> Array:
        return self.family.shape.logsf(self.z(y, theta))

    def starts(self, guess: Guess) -> list[Theta]:
        return [[guess.mu, np.log(guess.b)][: len(self.parameter_names)]]


class CommonShape(Plain):
    """Groups that share one shape, each with a life of its own."""


@dataclass(frozen=True, eq=False)
class LifeStress(Plain):
    """Groups with mu = offset + terms @ coefficients, and a log b that is linear in shape_terms.

    Each has a row for each group. The first column of ``terms`` holds ones, and ``shape_terms``
    has no such column. With an ``anchor``, the sum gives the age at which z is that, and not mu.
    """

    terms: Array = field(default_factory=lambda: np.ones((1, 1)))
    offset: Array = field(default_factory=lambda: np.zeros(1))
    shape_terms: Array | None = None
    anchor: float = 0.0

    @cached_property
    def basis(self) -> Array:
        """What turns the terms into the ``design``."""
        return basis_of(self.terms)

    @cached_property
    def design(self) -> Array:
        return standardised(self.terms)

    def take(self, chosen: Array) -> Self:
        """Keep the chosen groups."""
        shape_terms = None if self.shape_terms is None else self.shape_terms[chosen]
        return replace(
            self, terms=self.terms[chosen], offset=self.offset[chosen], shape_terms=shape_terms
        )
