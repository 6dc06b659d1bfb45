"""Destructive readings (Escobar, Meeker, Kugler and Kramer 2003).

On transformed axes the measure is a line, with a slope that stress multiplies, plus scatter. A unit
keeps its place in that scatter, so the share that has failed is the share past the threshold.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit._messages import joined, tr, tr_in
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.readings import Specimens
from lifefit.distributions.location_scale import Family
from lifefit.models.induced import InducedModel

_LEAST_SCATTER = 1e-6


class Axis(NamedTuple):
    """A transform that rises, its inverse, the log of its slope, and its formula and title."""

    to: Callable[[Array], Array]
    back: Callable[[Array], Array]
    log_slope: Callable[[Array], Array]
    text: str
    title: str


AXES = {
    "linear": Axis(lambda x: x, lambda x: x, lambda x: 0 * x, "{}", tr_in("axis", "linear")),
    "sqrt": Axis(
        lambda x: np.sqrt(x.clip(0)),
        lambda x: x.clip(0) ** 2,
        lambda x: -np.log(4 * x) / 2,
        "sqrt({})",
        tr_in("axis", "sqrt"),
    ),
    "log": Axis(
        lambda x: np.log(x.clip(0)), np.exp, lambda x: -np.log(x), "ln({})", tr_in("axis", "log")
    ),
}


class DestructiveModel(InducedModel):
    """theta holds the intercept, the slope and the log of sigma, and then the acceleration.

    The measure is centred, scaled and turned by ``direction``, so that it rises to the threshold.
    On an axis of log time there is no age 0, and stress speeds up time.
    """

    def __init__(
        self,
        specimens: Specimens,
        acceleration: Acceleration,
        family: Family,
        axes: tuple[str, str],
        threshold: float,
        direction: float,
    ) -> None:
        self.specimens, self.acceleration, self.family, self.axes = (
            specimens,
            acceleration,
            family,
            axes,
        )
        self.direction, self.cost, self.usual_y = (
            direction,
            len(specimens.time),
            float(np.log(specimens.time.max())),
        )
        self.conditions = np.where(
            np.isnan(specimens.conditions), acceleration.levels[0], specimens.conditions
        )
        value, self.exact = AXES[axes[0]], specimens.lower == specimens.upper
        ends = np.array([specimens.lower, specimens.upper])
        ends = np.where(np.isinf(ends), ends, value.to(ends))
        self.seen = np.where(np.isfinite(ends[0]), *ends)
        self._centre, self._scale = self.seen.mean(), np.ptp(self.seen)
        self._ends = (ends - self._centre) / self._scale
        self._threshold = (value.to(np.array(threshold)) - self._centre) / self._scale
        self._jacobian = (value.log_slope(specimens.lower[self.exact]) - np.log(self._scale)).sum()
        self._y = np.log(specimens.time)[:, None]

    def _aged(self, y: Array, theta: Array, at: Array) -> Array:
        """Return what the slope multiplies."""
        y, speed = y - self.usual_y, self.acceleration.log_speed(theta, at)
        return y + speed if self.axes[1] == "log" else np.exp(speed + self._power * y)

    @property
    def _power(self) -> float:
        return 0.5 if self.axes[1] == "sqrt" else 1.0

    def _location(self, y: Array, theta: Array, at: Array) -> Array:
        return theta[0] + theta[1] * self._aged(y, theta, at)

    @staticmethod
    def _sigma(theta: Array) -> Array:
        return np.exp(theta[2]) + _LEAST_SCATTER

    def starts(self) -> Array:
        found, value = [], (self.seen - self._centre) / self._scale
        faster = np.sign(
            np.diff(
                self.acceleration.design(np.sort(self.acceleration.levels, axis=0)[[0, -1]])[0][
                    :, 1:
                ],
                axis=0,
            )[0]
        )
        for size in (0.5, 2.0, 5.0)[: 3 if self.acceleration.size else 1]:
            theta = np.array([0, 0, 0, *(-size * faster)])[:, None]
            aged = self._aged(self._y, theta, self.conditions)[:, 0]
            slope, intercept = np.polyfit(aged, value, 1)
            found.append(
                [
                    intercept,
                    slope,
                    np.log((value - intercept - slope * aged).std() + 1e-3),
                    *theta[3:, 0],
                ]
            )
        return np.array(found).T

    def standard(self, theta: Array) -> Array:
        """Return both ends of each reading as standard scores."""
        return (
            self._ends[..., None] - self._location(self._y, theta, self.conditions)
        ) / self._sigma(theta)

    def loglik(self, theta: Array) -> Array:
        shape, exact, (low, high) = self.family.shape, self.exact, self.standard(theta)
        total = shape.logpdf(low[exact]).sum(axis=0) - exact.sum() * np.log(self._sigma(theta))
        return total + shape.log_between(low[~exact], high[~exact]).sum(axis=0) + self._jacobian

    def log_weight(self, theta: Array) -> Array:
        return np.zeros(theta.shape[1])

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        z = (self._threshold - self._location(y, self._wearing(theta), at)) / self._sigma(theta)
        return self.family.shape.logcdf(z) if self.direction > 0 else self.family.shape.logsf(z)

    def _wearing(self, theta: Array) -> Array:
        """Take a slope away from the threshold as none: units that have failed do not recover."""
        return np.vstack(
            [theta[0], self.direction * np.maximum(self.direction * theta[1], 1e-300), theta[2:]]
        )

    def quantile(self, logsf: Array, theta: Array, at: Array) -> Array:
        shape, theta = self.family.shape, self._wearing(theta)
        z = shape.ppf(np.exp(logsf)) if self.direction > 0 else shape.from_logsf(logsf)
        aged = (self._threshold - theta[0] - self._sigma(theta) * z) / theta[1]
        speed = self.acceleration.log_speed(theta, at)
        y = aged - speed if self.axes[1] == "log" else (np.log(aged.clip(0)) - speed) / self._power
        return np.where(y > 100, np.inf, self.usual_y + y)

    def value(self, y: Array, share: float, theta: Array, at: Array) -> Array:
        """Return the reading that a share of the units lie below."""
        scaled = self._location(y, theta, at) + self._sigma(theta) * self.family.shape.ppf(
            np.array(share)
        )
        return AXES[self.axes[0]].back(self._centre + self._scale * scaled)

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        at, logs = self.acceleration.levels[0], self.axes[1] == "log"
        first = self._location(np.array([[0.0 if logs else -np.inf]]), theta, at)[0]
        slope = theta[1] * (1 if logs else self._aged(np.zeros((1, 1)), theta, at)[0])
        named: dict[Hashable, Array] = {
            "intercept": self._centre + self._scale * first,
            "slope": self._scale * slope,
        }
        return named | {"sigma": self._scale * self._sigma(theta)} | self.acceleration.named(theta)

    def equation(self) -> str:
        names = self.specimens.value_name, self.specimens.time_name
        value, time = (
            AXES[axis].text.format(name) for axis, name in zip(self.axes, names, strict=True)
        )
        text = tr(
            "{value} = intercept + slope {time} + sigma Z, with a {dist} Z.",
            value=value,
            time=time,
            dist=self.family.title,
        )
        if not self.acceleration.size:
            return text
        if self.axes[1] == "log":
            return text + " " + tr("Stress multiplies time.")
        twice = tr(
            "Life changes by the square of that factor, so its activation energy is twice this one."
        )
        return joined(
            " ", [text, tr("Stress multiplies the slope."), *[twice] * (self.axes[1] == "sqrt")]
        )
