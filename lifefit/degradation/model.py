"""What every model of repeated readings has, and units that fail before their paths say so."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable

import numpy as np

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit._numerics.newton import newton_by_differences
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.paths import Scaled
from lifefit.inference.importance import Draws
from lifefit.models.induced import InducedModel

# A predictive distribution is this many simulated futures of each unit.
FUTURES = 2048


class ReadingsModel(InducedModel):
    """A model of scaled readings. The last rows of its theta are those of the acceleration."""

    def __init__(self, scaled: Scaled, acceleration: Acceleration) -> None:
        self.scaled, self.acceleration = scaled, acceleration
        self.usual_y = float(np.log(scaled.time_scale))

    @abstractmethod
    def equation(self) -> str:
        """Write the model in the names of its parameters."""

    @abstractmethod
    def remaining(self, units: Scaled, optimum: Array, draws: Draws, levels: Array) -> Array:
        """Return quantiles of each unit's scaled time from its last reading to the threshold."""

    def wear(self, theta: Array) -> tuple[ReadingsModel, Array]:
        """Return the model of the readings alone, and its part of theta."""
        return self, theta

    def log_speed(self, theta: Array, conditions: Array) -> Array:
        return self.acceleration.log_speed(theta, conditions)


def quantiles_beyond(futures: Array, now: Array, levels: Array) -> Array:
    """Return quantiles of the time left, over those futures of each unit that lie ahead of it."""
    left = np.sort(futures - now[:, None], axis=1)
    past = (left <= 0).sum(axis=1)
    place = np.minimum(past + levels[:, None] * (left.shape[1] - past), left.shape[1] - 1)
    return np.take_along_axis(left, place.T.astype(int), axis=1).T.clip(0)


class WithSuddenFailures(ReadingsModel):
    """Life ends at the threshold or by another cause, whichever comes first.

    The other cause is a Weibull, or an exponential if it struck at only one or two ages. Stress
    speeds it up as it does the wear. Its coordinates come first.
    """

    def __init__(self, wear: ReadingsModel, optimum: Array, loglik: float, sudden: Array) -> None:
        super().__init__(wear.scaled, wear.acceleration)
        self._wear, self._best, self.cost, scaled = wear, (optimum, loglik), wear.cost, wear.scaled
        age = np.fmax(scaled.readings.failed_at / scaled.time_scale, scaled.last)
        age = np.where(sudden, scaled.readings.failed_at / scaled.time_scale, age)
        y = np.log(age) + self.log_speed(optimum, scaled.readings.conditions)[:, 0]
        self._y, self._sudden = y[age > 0, None], sudden[age > 0]
        self._own = 1 + (len(np.unique(y[sudden])) > 2)
        self._jacobian = -np.log(scaled.readings.failed_at[sudden]).sum()

    def _line(self, theta: Array) -> tuple[Array, Array]:
        """Return the log of the cumulative hazard by the end of the test, and beta."""
        return theta[0], np.exp(theta[1] * (self._own > 1) if len(theta) > 1 else 0 * theta[0])

    def _own_loglik(self, theta: Array) -> Array:
        level, beta = self._line(theta)
        z = level + beta * self._y
        return (z[self._sudden] + np.log(beta)).sum(axis=0) - np.exp(z).sum(axis=0) + self._jacobian

    def starts(self) -> Array:
        return np.zeros((self._own, 1))

    def maximum(self) -> tuple[Array, float]:
        found = newton_by_differences(self.batched(self._own_loglik), self.starts())
        return np.vstack([found.point, self._best[0]]), self._best[1] + found.value.item()

    def loglik(self, theta: Array) -> Array:
        return self._own_loglik(theta) + self._wear.loglik(theta[self._own :])

    def log_weight(self, theta: Array) -> Array:
        # Jeffreys's weight for a count, which is half a failure more.
        count = np.exp(self._line(theta)[0] + self._line(theta)[1] * self._y).sum(axis=0)
        return np.log(count) / 2 + self._wear.log_weight(theta[self._own :])

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        (level, beta), speed = self._line(theta), self.log_speed(theta, self.acceleration.levels[0])
        own: dict[Hashable, Array] = {"sudden_eta": np.exp(self.usual_y - level / beta - speed[0])}
        own |= {"sudden_beta": beta} if self._own > 1 else {}
        return {**self._wear.parameters(theta[self._own :]), **own}

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        (level, beta), aged = self._line(theta), y - self.usual_y + self.log_speed(theta, at)
        return self._wear.logsf(y, theta[self._own :], at) - np.exp(level + beta * aged)

    def equation(self) -> str:
        sudden = (
            tr("Sudden failures compete with wear, and have a Weibull life.")
            if self._own > 1
            else tr("Sudden failures compete with wear, and have an exponential life.")
        )
        return self._wear.equation() + " " + sudden

    def wear(self, theta: Array) -> tuple[ReadingsModel, Array]:
        return self._wear, theta[self._own :]

    def remaining(self, units: Scaled, optimum: Array, draws: Draws, levels: Array) -> Array:
        own = draws._replace(theta=draws.theta[self._own :])
        return self._wear.remaining(units, optimum[self._own :], own, levels)
