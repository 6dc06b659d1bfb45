"""What the engine needs to know of a life model.

A model is a function of coordinates, ``theta``, of which any real values are possible. Each is an
array, so that many sets of parameters and many groups go through at once. Ages come as y, the log
of time. Callers run all this under ``quiet``: infinities are ordinary values here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from lifefit._arrays import Array, log1mexp
from lifefit._habits.guidance import no_attribute
from lifefit._numerics.roots import find_roots
from lifefit.distributions.base import Distribution
from lifefit.distributions.location_scale import Family, Parameter
from lifefit.models.status import FitStatus

Theta: TypeAlias = Sequence[Array] | Array
_SCORES, _SPACING = np.linspace(-9, 20, 233, retstep=True)


class Coordinate(NamedTuple):
    """A parameter as users know it: ``parameter.from_engine(theta[position] + offset(theta))``."""

    position: int
    parameter: Parameter
    offset: Callable[[Theta], Array] | None = None

    def of(self, theta: Theta) -> Array:
        """Return the parameter on the scale where any real value is possible."""
        return theta[self.position] + self.offset(theta) if self.offset else theta[self.position]


class Guess(NamedTuple):
    """The family's own fit, the quartiles of the failures' y, and the share that failed."""

    mu: Array
    b: Array
    quartiles: Array
    share: Array


@dataclass(frozen=True)
class Model(ABC):
    """A life model. It starts from the fit of ``family``, and is drawn on that family's paper.

    A new one needs its coordinates, ``logpdf``, ``logsf`` and ``starts``, and a line in
    ``registry.py``. Its first coordinate is the log of a scale of time. Derivatives come by
    differences, and the other methods have defaults that a closed form may replace.
    """

    name: str
    title: str
    family: Family

    straight: ClassVar[bool] = False
    """Whether it is a straight line on its paper."""
    scalable: ClassVar[bool] = True
    """Whether its first coordinate is known to be a scale of time."""
    extends_family: ClassVar[bool] = False
    """Whether the family is a limit of it, where it then has no estimate."""
    failure: ClassVar[FitStatus] = FitStatus.NOT_CONVERGED
    """What it means that no maximum was found."""

    @abstractmethod
    def coordinates(self) -> Sequence[Coordinate]:
        """Return the parameters, in their customary order."""

    @abstractmethod
    def logpdf(self, y: Array, theta: Theta) -> Array:
        """Return the log density of y."""

    @abstractmethod
    def logsf(self, y: Array, theta: Theta) -> Array:
        """Return the log reliability."""

    @abstractmethod
    def starts(self, guess: Guess) -> list[Theta]:
        """Return one or more first guesses."""

    def logcdf(self, y: Array, theta: Theta) -> Array:
        """Return the log of the fraction failed."""
        return log1mexp(self.logsf(y, theta))

    def log_between(self, low: Array, high: Array, theta: Theta) -> Array:
        """Return the log of the probability of failing between two values of y."""
        start = self.logsf(low, theta)
        return start + log1mexp(self.logsf(high, theta) - start)

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        """Return the y that has that log reliability."""
        return self._solve(logsf, theta, np.broadcast_arrays(theta[0], logsf, *theta)[0], 1.0)

    def _solve(self, logsf: Array, theta: Theta, start: Array, step: Array | float) -> Array:
        def equation(y: Array) -> tuple[Array, Array]:
            at = self.logsf(y, theta)
            return np.log(at / logsf), np.exp(self.logpdf(y, theta) - at) / -at

        return find_roots(equation, start, step, tolerance=1e-8)

    def log_mean(self, theta: Theta) -> Array:
        """Return the log of the mean life, by the trapezium rule over normal scores."""
        z = _SCORES[:, *[None] * np.broadcast(*theta, 0.0).ndim]
        y = self.quantile(special.log_ndtr(-z), theta)
        terms = y - z * z / 2
        total = special.logsumexp(terms, axis=0, b=_SPACING / np.sqrt(2 * np.pi))
        # Terms that have not died away so far out belong to a tail too heavy for a mean.
        return np.where(terms[-1] < total - 9, total, np.inf)

    def distribution(self, values: Mapping[str, float]) -> Distribution:
        """Return the member that has those parameters."""
        return _Member(self, tuple(float(values[name]) for name in self.parameter_names))

    def is_sound(self, theta: Theta, failures: Array, y: Array) -> Array:
        """Tell which local maxima may stand as estimates. ``y`` is the oldest age's."""
        return np.array(True)

    def ordered(self, theta: Array) -> Array:
        """Return the same distribution under its customary labels."""
        return theta

    def through(self, y: Array, logsf: Array, theta: Theta) -> Theta:
        """Return coordinates that give that log reliability at y, by changing the scale of time."""
        return [y - self.quantile(logsf, [np.zeros(()), *theta[1:]]), *theta[1:]]

    @cached_property
    def named(self) -> dict[str, Coordinate]:
        """Each parameter's coordinate, by name."""
        return {part.parameter.name: part for part in self.coordinates()}

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters in their customary order."""
        return tuple(self.named)

    @property
    def fixable(self) -> tuple[str, ...]:
        """The parameters that may be given."""
        return tuple(name for name, part in self.named.items() if part.position and not part.offset)

    def parameters(self, theta: Theta) -> dict[str, Array]:
        """Turn coordinates into parameters."""
        return {name: c.parameter.from_engine(c.of(theta)) for name, c in self.named.items()}

    def members(self, theta: Theta) -> list[Distribution]:
        values = self.parameters(theta)
        rows = zip(*values.values(), strict=True)
        return [self.distribution(dict(zip(values, row, strict=True))) for row in rows]

    def __getstate__(self) -> dict[str, object]:
        # What is cached may hold lambdas, and is made again when it is needed.
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, repr=False)
class _Member(Distribution):
    """The distribution of a model that has no class of its own."""

    _model: Model
    _values: tuple[float, ...]

    def __getattr__(self, name: str) -> float:
        if name[0] == "_" or name not in self._model.parameter_names:
            raise no_attribute(self, name)
        return self._values[self._model.parameter_names.index(name)]

    def __repr__(self) -> str:
        given = (f"{name}={getattr(self, name)!r}" for name in self._model.parameter_names)
        return f"{self._model.name}({', '.join(given)})"

    @cached_property
    def _theta(self) -> Array:
        theta = np.zeros(len(self._values))
        for part in sorted(self._model.coordinates(), key=lambda part: bool(part.offset)):
            given = part.parameter.to_engine(getattr(self, part.parameter.name))
            theta[part.position] += given - part.of(theta)
        return theta

    def _logsf(self, time: Array) -> Array:
        logsf = self._model.logsf(np.log(time), self._theta)
        return np.select([time <= 0, time == np.inf], [0.0, -np.inf], logsf)

    def _logpdf(self, time: Array) -> Array:
        logpdf = self._model.logpdf(np.log(time), self._theta) - np.log(time)
        return np.where((time <= 0) | (time == np.inf), -np.inf, logpdf)

    def _from_logsf(self, logsf: Array) -> Array:
        time = np.exp(self._model.quantile(logsf, self._theta))
        return np.select([logsf == 0, logsf == -np.inf], [0.0, np.inf], time)
