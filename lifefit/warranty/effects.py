"""Seasons, changes in production and steps in calendar time, as factors on some parts' hazards."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.warranty.ages import LONGEST
from lifefit.warranty.change_points import Change
from lifefit.warranty.delays import EFFECT_DRAWS
from lifefit.warranty.history import History

_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) * 12 / 365.25


class Scatter(NamedTuple):
    """How months vary beyond chance: the ratio of variances, and an AR(1) process in logs."""

    dispersion: float = 1.0
    deviation: float = 0.0
    correlation: float = 0.0


@dataclass(eq=False)
class Effects:
    """What some parts share, in logs, each with the estimate first and then the draws.

    ``build`` is by build month and age, and ``season`` by month of the year, from the history's
    first. ``shift`` is by calendar month, the last for all that follow. ``rough`` is each part's
    claims for one unit by age, and ``bend`` the spline that those share.
    """

    history: History
    parts: Array
    build: Array
    season: Array = field(default_factory=lambda: np.zeros((1 + EFFECT_DRAWS, 12)))
    shift: Array = field(default_factory=lambda: np.zeros((1 + EFFECT_DRAWS, 1)))
    rough: Array = field(default_factory=lambda: np.ones(1))
    bend: Array = field(default_factory=lambda: np.ones(1))
    changes: tuple[Change, ...] = ()
    shifted: Change | None = None
    seasonal: float = 0.0
    by_month: Scatter = field(default_factory=Scatter)
    by_batch: Scatter = field(default_factory=Scatter)

    def factors(self, month: Array, rows: int | slice = 0) -> Array:
        """Return the factors on the hazard in some calendar months."""
        last = np.minimum(month, self.shift.shape[1] - 1)
        logs = self.season[rows][..., month % 12] + self.shift[rows][..., last]
        return np.asarray(np.exp(logs) * _LENGTHS[(self.history.origin + month) % 12])

    @quiet
    def reach(self, build: Array) -> Array:
        """Return the factors on claims by build month and age: the hazard's, and the survivors'."""
        history = self.history
        claims = history.counts[self.parts].sum(axis=1)
        typical = claims @ (self.rough * history.within[self.parts]) / max(claims.sum(), 1)
        hazard = typical / np.maximum(1 - history.gone(typical), 0.1)
        return np.exp(build - history.gone(np.expm1(build) * hazard))

    def exposure(self, weights: Array, units: Array) -> Array:
        """Return the units at risk by part, age and column.

        ``weights`` says how much a failure in each calendar month counts in each column.
        """
        month = self.history.calendar(units.shape[1])
        at_risk = units @ self.reach(self.build[0]) * self.factors(month)
        return (at_risk.transpose(2, 0, 1) @ weights[month.T]).swapaxes(0, 1)

    def past_exposure(self) -> Array:
        history = self.history
        month = history.calendar()
        at_risk = history.units_of(self.parts) @ self.reach(self.build[0])
        seen = self.factors(month) * history.complete
        return np.asarray((at_risk * seen).sum(axis=1) * history.covered[self.parts])

    def potential(self, units: Array | None = None) -> Array:
        """Return the rough claims by months of sale and build and by age, before these effects."""
        units = self.history.units_of(self.parts) if units is None else units
        each = self.rough * self.history.covered[self.parts]
        return np.tensordot(units, each.sum(axis=0)[None] if len(units) == 1 else each, (0, 0))

    def failures(self) -> Array:
        """Return the rough claims by month of sale and age, reported or not."""
        by_sale = (self.potential() * self.reach(self.build[0])).sum(axis=1)
        return np.asarray(by_sale * self.factors(self.history.calendar()))

    def shocks(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Return draws of what is left to chance, in logs: by build and by calendar month."""
        _, sales, builds = self.history.units.shape
        found = []
        for scatter, size in (
            (self.by_batch, builds),
            (self.by_month, sales + self.history.ages.size + 2 * LONGEST),
        ):
            noise, memory = random.standard_normal((EFFECT_DRAWS, size)), scatter.correlation
            for month in range(1, size * bool(memory)):
                noise[:, month] = (
                    memory * noise[:, month - 1] + np.sqrt(1 - memory**2) * noise[:, month]
                )
            found.append(scatter.deviation * noise)
        return found[0], found[1]
