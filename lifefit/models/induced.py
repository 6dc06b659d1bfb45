"""Models of readings or of tests under load, which induce a life at any conditions.

Such a model holds its own data. ``theta`` has a row for each coordinate, of which any real value
is possible and 1 is a large step, and a column for each set of parameters. Ages come as y, the log
of time, with a row for each. ``at`` holds the conditions. Callers run all this under ``quiet``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, log1mexp
from lifefit._numerics.newton import newton_by_differences
from lifefit._numerics.roots import find_roots
from lifefit.distributions.base import Distribution
from lifefit.distributions.shapes import NORMAL, Shape

_MAX_CELLS, _NUDGE, _SPAN, _PILOTED = 1 << 16, 1e-5, 60.0, 9
# A trapezium rule is exact to six digits if the integrand is smooth over this many of its steps.
_SMOOTH = 0.8
# A logit this large is the edge of a model, to every digit that matters.
EDGE = 16.0


def share(logit: Array) -> Array:
    return special.expit(np.clip(logit, -EDGE, EDGE))


def uniform_share(logit: Array) -> Array:
    """Return the log density of the logit of a uniform number."""
    return special.log_expit(logit) + special.log_expit(-logit)


class InducedModel(ABC):
    """A likelihood, the weight that calibrates its bounds, and the life that follows."""

    cost: int
    """About how many terms one log-likelihood adds up."""
    usual_y: float
    """The log of a life from which to search for others."""

    @abstractmethod
    def starts(self) -> Array:
        """Return one or more first guesses."""

    @abstractmethod
    def loglik(self, theta: Array) -> Array:
        """Return the log-likelihood, with densities on the scale of the data as given."""

    @abstractmethod
    def log_weight(self, theta: Array) -> Array:
        """Return the log of the matching prior, as a density in theta."""

    def other_weights(self, theta: Array) -> Array:
        """Return rows of factors on the prior. The bounds take in those under each row.

        No one prior suits both edges of a share that the data hardly determine.
        """
        return np.ones((1, theta.shape[1]))

    @abstractmethod
    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        """Return the parameters as users know them."""

    @abstractmethod
    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        """Return the log reliability."""

    def quantile(self, logsf: Array, theta: Array, at: Array) -> Array:
        """Return the y that has that log reliability: infinite if none has."""
        start = np.zeros((len(logsf), theta.shape[1])) + self.usual_y
        if theta.shape[1] > _PILOTED:
            pilot = self.quantile(logsf, np.median(theta, axis=1, keepdims=True), at)
            start = np.where(np.isfinite(pilot), pilot, start)
        span = self.usual_y - _SPAN, self.usual_y + _SPAN
        return solved(lambda y, some: self.logsf(y, theta[:, some], at), logsf, start, 1.0, span)

    def maximum(self) -> tuple[Array, float]:
        """Return the estimates, as a column, and their log-likelihood."""
        found = newton_by_differences(self.batched(self.loglik), self.starts(), 1e-9)
        reached = np.fmax(self.loglik(found.point), -np.inf)
        return found.point[:, [reached.argmax()]], float(reached.max())

    def batched(self, function: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Let a function of theta take any shape, in pieces that stay in the cache."""

        def whole(theta: Array) -> Array:
            # The columns are NumPy's inner loop, which is slow over fewer than about eight.
            size = max(_MAX_CELLS // self.cost, min(8, 32 * _MAX_CELLS // self.cost), 1)
            flat = theta.reshape(len(theta), -1)
            parts = [function(flat[:, at : at + size]) for at in range(0, flat.shape[1], size)]
            return np.concatenate(parts).reshape(theta.shape[1:])

        return whole


def solved(
    falling: Callable[[Array, Array], Array],
    logsf: Array,
    start: Array,
    step: float,
    span: tuple[float, float],
) -> Array:
    """Return where a log reliability falls to ``logsf``. As a normal score it is nearly a line.

    ``falling`` is given some columns of x, and their numbers: those that are still moving.
    """
    wanted, (last, here, ahead) = NORMAL.from_logsf(logsf), np.full((3, *start.shape), np.nan)

    def equation(x: Array) -> tuple[Array, Array]:
        some = np.flatnonzero((x != last).any(axis=0))
        # A lone column would be taken for an estimate, and get a finer rule than the other draws.
        some = np.resize(some, max(len(some), min(x.shape[1], 2)))
        last[:] = x
        for scores, nudge in ((here, 0.0), (ahead, _NUDGE * step)):
            scores[:, some] = NORMAL.from_logsf(falling(x[:, some] + nudge, some))
        return here - wanted, (ahead - here) / (_NUDGE * step)

    # The error left is about the square of the tolerance, and draws need fewer digits.
    return find_roots(equation, start, step, *span, 2e-3 if start.shape[-1] > _PILOTED else 1e-5)


def log_hazard(model: InducedModel, y: Array, theta: Array, at: Array) -> Array:
    fall = model.logsf(y - _NUDGE, theta, at) - model.logsf(y + _NUDGE, theta, at)
    return np.log(np.maximum(np.nan_to_num(fall, nan=np.inf), 0) / (2 * _NUDGE)) - y


def logsf_from(failed: Array, surviving: Array) -> Array:
    """Return the log reliability from whichever of the two shares keeps more digits."""
    return np.where(failed < 0.5, np.log1p(-failed), np.log(np.maximum(surviving, 0)))


def even_scores(shape: Shape, size: int) -> tuple[Array, Array]:
    """Return evenly spaced values of a standard shape, and the share that each stands for."""
    low, high = shape.ppf(np.array([1e-8, 1 - 1e-8]))
    z = np.linspace(low, high, size)
    return z, special.softmax(shape.logpdf(z))


def averaged_logsf(shape: Shape, excess: Array, scale: Array, shares: Array) -> Array:
    """Return the log chance that scale * Z is above an ``excess`` that varies on its last axis.

    The excess is given at ``even_scores``. Where it moves faster than they can follow, the scale
    is raised to what they can, which blurs the answer a little and leaves no steps in it.
    """
    rises = np.abs(np.diff(excess))
    steps = np.fmin(np.concatenate([rises, rises[..., -1:]], -1), np.insert(rises, 0, np.inf, -1))
    least = _SMOOTH * np.where(np.isfinite(steps), steps, 0.0)
    logsf = shape.logsf(excess / np.maximum(np.maximum(scale, least), 1e-300))
    return logsf_from(-np.expm1(logsf) @ shares, np.exp(logsf) @ shares)


@dataclass(frozen=True, eq=False, repr=False)
class InducedLife(Distribution):
    """The life that one column of theta gives."""

    _model: InducedModel
    _theta: Array
    _at: Array

    def __repr__(self) -> str:
        named = self._model.parameters(self._theta).items()
        return f"InducedLife({', '.join(f'{name}={value.item():.6g}' for name, value in named)})"

    def _y(self, time: Array) -> Array:
        usual = self._model.usual_y
        return np.clip(np.log(np.maximum(time, 0)), usual - _SPAN, usual + _SPAN).reshape(-1, 1)

    def _logsf(self, time: Array) -> Array:
        logsf = self._model.logsf(self._y(time), self._theta, self._at).reshape(np.shape(time))
        return np.where(time <= 0, 0.0, logsf)

    def _logcdf(self, time: Array) -> Array:
        return log1mexp(self._logsf(time))

    def _logpdf(self, time: Array) -> Array:
        rate = log_hazard(self._model, self._y(time), self._theta, self._at).reshape(np.shape(time))
        logsf = self._logsf(time)
        return np.where((time <= 0) | (time == np.inf) | (logsf == -np.inf), -np.inf, rate + logsf)

    def _from_logsf(self, logsf: Array) -> Array:
        y = self._model.quantile(np.reshape(logsf, (-1, 1)), self._theta, self._at)
        ends = [logsf == 0, logsf == -np.inf]
        return np.select(ends, [0.0, np.inf], np.exp(y).reshape(np.shape(logsf)))
