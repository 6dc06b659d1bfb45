"""Ages as the books give them: calendar months from the month of sale to the month of failure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError

# The yearly share of units retired, the share still in service by age in months, or a distribution.
Retirement = float | Mapping[float, float] | Distribution
# The longest forecast, in months.
LONGEST = 60
_SPREAD = (np.arange(6) + 0.5) / 6


@dataclass(frozen=True, eq=False)
class Ages:
    """Cell k is the kth calendar month after that of the sale, up to the warranty's end.

    ``sale_day`` is the fraction of the month that has passed at a sale, or None for any day.
    """

    size: int
    warranty: float
    sale_day: float | None = None

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        days = _SPREAD if self.sale_day is None else np.array([self.sale_day])
        # The day of sale matters only where a curve bends sharply: at its start and at the limit.
        ends = [
            np.minimum(
                k + 1 - (days if k < 2 or k + 1 > self.warranty else days.mean(keepdims=True)),
                self.warranty,
            )
            for k in range(self.size)
        ]
        nodes = np.unique(np.concatenate(ends))
        reached = np.array([(nodes[:, None] == end).mean(axis=1) for end in ends])
        return nodes, np.diff(reached, axis=0, prepend=0.0).T

    @property
    def nodes(self) -> Array:
        """The ages at which ``increments`` needs a cumulative curve."""
        return self._rule[0]

    def increments(self, curve: Array) -> Array:
        """Return how much a curve rises in each cell. Its last axis is the ``nodes``."""
        # The floor goes with the curve's scale, which is arbitrary.
        return np.maximum(curve @ self._rule[1], 1e-40 * curve[..., -1:] + 1e-300)

    @cached_property
    def width(self) -> Array:
        """The months in service that each cell holds."""
        return np.maximum(self.increments(self.nodes), 1e-3)

    @cached_property
    def middle(self) -> Array:
        """The mean age in each cell."""
        middle = self.increments(self.nodes**2 / 2) / self.increments(self.nodes)
        return np.where(self.width > 1e-3, middle, np.clip(np.arange(self.size), 0.01, None))


def in_service(retirement: object, age: Array) -> Array:
    """Return the share of units not yet retired at each age in months."""
    if retirement is None or retirement is False:
        return np.ones(len(age))
    if isinstance(retirement, Distribution):
        return np.asarray(retirement.sf(age))
    if not isinstance(retirement, Mapping | pd.Series):
        if not _options.number("retirement", retirement):
            return age**0
        return (1 - _options.fraction("retirement", retirement)) ** (age / 12)
    points = sorted(dict(retirement).items(), key=lambda p: _options.number("An age", p[0]))
    months = _options.ages("The ages of retirement", [month for month, _ in points])
    left = _options.number_list("The shares of retirement", [share for _, share in points])
    if months[0] > 0:
        months, left = np.append(0, months), np.append(1, left)
    if len(left) < 2 or left[0] > 1 or left[-1] < 0 or left[0] == 0 or (np.diff(left) > 0).any():
        raise DataError(
            "retirement must give the share still in service at each age in months, falling from "
            f"1, such as {{12: 0.95, 36: 0.7}}, not {retirement!r}."
        )
    # Beyond the last point, units go on retiring at the last rate.
    kept = (left[-1] / left[-2] if left[-1] else 0.0) ** (
        np.maximum(age - months[-1], 0) / (months[-1] - months[-2])
    )
    return np.interp(age, months, left) * kept
