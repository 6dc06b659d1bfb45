"""A family that starts at a threshold: a failure-free time."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from lifefit import _options
from lifefit._arrays import Array, log1mexp
from lifefit.distributions.base import Distribution
from lifefit.distributions.composed import Threshold
from lifefit.distributions.location_scale import Parameter
from lifefit.models.base import Coordinate, Guess, Model, Theta
from lifefit.models.location_scale import Plain


class _Threshold(Parameter):
    def checked(self, value: object) -> float:
        return float(_options.ages(self.name, _options.number(self.name, value))[0])


class ThresholdModel(Model):
    """The coordinates are the family's, and the log of the threshold gamma."""

    extends_family = True

    @cached_property
    def beyond(self) -> Plain:
        """The model of the time beyond the threshold."""
        return Plain.of(self.family)

    def coordinates(self) -> list[Coordinate]:
        own = self.beyond.coordinates()
        return [*own, Coordinate(len(own), _Threshold("gamma", 1))]

    def distribution(self, values: Mapping[str, float]) -> Distribution:
        return Threshold(self.beyond.distribution(values), values["gamma"])

    def _since(self, y: Array, theta: Theta) -> Array:
        return y + log1mexp(np.minimum(theta[-1] - y, 0))

    def logpdf(self, y: Array, theta: Theta) -> Array:
        since = self._since(y, theta)
        return self.beyond.logpdf(since, theta) + y - since

    def logsf(self, y: Array, theta: Theta) -> Array:
        return self.beyond.logsf(self._since(y, theta), theta)

    def starts(self, guess: Guess) -> list[Theta]:
        return [[*start, guess.quartiles[0] - 3] for start in self.beyond.starts(guess)]
