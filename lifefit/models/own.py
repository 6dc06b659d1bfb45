"""A user's own family: a function from parameters to a distribution."""

from __future__ import annotations

import contextlib
import functools
import inspect
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.distributions.families import WEIBULL
from lifefit.distributions.location_scale import Parameter
from lifefit.errors import DataError
from lifefit.models.base import Coordinate, Guess, Model, Theta
from lifefit.models.status import FitStatus


@dataclass(frozen=True)
class _Signed(Parameter):
    """A parameter of either sign, in units of its first guess."""

    unit: float

    def from_engine(self, x: Array) -> Array:
        return x * self.unit

    def to_engine(self, value: Array | float) -> Array:
        return np.asarray(value / self.unit)


@dataclass(frozen=True)
class OwnModel(Model):
    """The function's defaults are the first guess. A parameter with a positive one stays so."""

    function: Callable[..., Distribution]
    defaults: tuple[tuple[str, float], ...]

    scalable = False
    failure = FitStatus.BAD_START

    @classmethod
    def of(cls, function: Callable[..., Distribution]) -> OwnModel:
        """Check a user's function."""
        defaults = [(n, p.default) for n, p in inspect.signature(function).parameters.items()]
        numeric = all(isinstance(value, numbers.Real) for _, value in defaults)
        if not (defaults and numeric and isinstance(function(), Distribution)):
            raise DataError(
                "dist must be a name, such as 'weibull', or a function that returns a distribution "
                "and has a first guess as the default of each parameter, such as "
                "lambda rate=0.01, growth=0.1: Custom(hazard=lambda t: rate * exp(growth * t))."
            )
        name = getattr(function, "__name__", "<lambda>").replace("<lambda>", "custom")
        return cls(name, name, WEIBULL, function, tuple(defaults))

    @property
    def fixable(self) -> tuple[str, ...]:
        return self.parameter_names

    def coordinates(self) -> list[Coordinate]:
        own = (Parameter(n, 1) if v > 0 else _Signed(n, 0, -v or 1.0) for n, v in self.defaults)
        return list(map(Coordinate, range(len(self.defaults)), own))

    def distribution(self, values: Mapping[str, float]) -> Distribution:
        return self.function(**{name: float(value) for name, value in values.items()})

    @cached_property
    def _member(self) -> Callable[..., Distribution]:
        # A custom distribution is slow to build, and each kind of row asks for the same one.
        return functools.lru_cache(256)(lambda *theta: self.members(np.array(theta)[:, None])[0])

    def _each(self, term: Callable[[Distribution, Array], Array], x: Array, theta: Theta) -> Array:
        """Evaluate once for each distinct set of parameters. One that is refused gives NaN."""
        columns = np.array(np.broadcast_arrays(*theta))
        sets, which = np.unique(columns.reshape(len(columns), -1), axis=1, return_inverse=True)
        x, which = np.broadcast_arrays(x, which.reshape(columns.shape[1:]))
        result = np.full(x.shape, np.nan)
        for position, column in enumerate(sets.T):
            rows = which == position
            with contextlib.suppress(DataError, ArithmeticError):
                result[rows] = term(self._member(*column), x[rows])
        return result

    def logpdf(self, y: Array, theta: Theta) -> Array:
        return self._each(lambda life, y: life.logpdf(np.exp(y)) + y, y, theta)

    def logsf(self, y: Array, theta: Theta) -> Array:
        return self._each(lambda life, y: life.logsf(np.exp(y)), y, theta)

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        return np.log(self._each(lambda life, x: life.ppf(-np.expm1(x)), logsf, theta))

    def log_mean(self, theta: Theta) -> Array:
        return np.log(self._each(lambda life, x: x + life.mean(), np.zeros(()), theta))

    def starts(self, guess: Guess) -> list[Theta]:
        own = (self.named[name].parameter.to_engine(value) for name, value in self.defaults)
        return [[start + 0 * guess.mu for start in own]]
