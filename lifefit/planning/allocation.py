"""The stress levels and allocation that give the least large-sample variance in use.

See Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 20.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.distributions.location_scale import Family
from lifefit.estimation.likelihood import Likelihood
from lifefit.regression.stresses import Stress

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_TAIL, _GRID = 1e-13, 400


class Allocation(NamedTuple):
    """Stress levels, their units, and the large-sample standard error of the log BX life."""

    levels: Array
    units: Array
    error: float


@dataclass(frozen=True)
class StressPlan:
    """Planning values: the ``life`` in ``use``, and the relation's ``coefficient``."""

    life: Distribution
    family: Family
    stress: Stress
    use: float
    highest: float
    coefficient: float
    duration: float

    @property
    def _shape(self) -> dict[str, float]:
        scale = self.family.scale
        return {scale.name: getattr(self.life, scale.name)} if scale else {}

    def factor(self, levels: Array) -> Array:
        """Return the acceleration factors."""
        stress, use = self.stress, np.array(self.use)
        gap = self.coefficient * (stress.term(use) - stress.term(levels))
        return np.exp(gap + stress.offset(use) - stress.offset(levels))

    def failing(self, levels: Array) -> Array:
        return np.asarray(self.life.cdf(self.duration * self.factor(levels)))

    def life_at(self, level: float) -> Distribution:
        median = self.life.median() / float(self.factor(np.array(level)))
        return self.family.distribution.from_median(median, **self._shape)

    def _place(self, levels: Array) -> Array:
        """Return the relation's term, as 0 in use and 1 at the highest level."""
        use, highest = self.stress.term(np.array([self.use, self.highest]))
        return (self.stress.term(levels) - use) / (highest - use)

    def _information(self, levels: Array) -> Array:
        """Return one unit's expected information at each level, in a at use, its slope, and b."""
        shape = self.family.shape
        failing = np.clip(self.failing(levels), 1e-200, 1 - _TAIL)[:, None]
        start, end = shape.ppf(_TAIL * failing), shape.ppf(failing)
        # It is the observed information of a standard sample, with failures at quadrature nodes.
        z = start + (end - start) * (_NODES + 1) / 2
        count = np.hstack([np.exp(shape.logpdf(z)) * (end - start) * _WEIGHTS / 2, 1 - failing])
        lower, upper = np.exp(np.hstack([z, end])), np.exp(np.hstack([z, end + np.inf]))
        groups, zero = Groups(np.full(len(levels), len(_NODES) + 1)), np.zeros(len(levels))
        sample = Sample.of(lower.ravel(), upper.ravel(), count.ravel(), None, groups)
        at = Likelihood(self.family, sample, zero).derivatives(zero, zero + 1)
        lift = np.array([[zero + 1, self._place(levels), zero], [zero, zero, zero + 1]])
        lift = lift[:, : 2 + len(self._shape)]
        return -np.einsum(
            "ail,abl,bjl->lij", lift, np.array([[at.aa, at.ab], [at.ab, at.bb]]), lift
        )

    def _round_levels(self) -> Array:
        """Return the levels that a rig can be set to, from use to the highest."""
        step, levels = (self.highest - self.use) / 50, np.linspace(self.use, self.highest, _GRID)
        if self.stress.relation == "power":
            step, levels = min(step, self.use / 5), np.geomspace(self.use, self.highest, _GRID)
        levels = levels.round(-int(np.floor(np.log10(step))))
        return np.append(self.use, np.unique(levels[(self.use < levels) & (levels < self.highest)]))

    @quiet
    def best(
        self, units: int, middle: int, percent: float, lowest: float | None
    ) -> tuple[Allocation, Array, Array]:
        """Return the best plan with ``middle`` units halfway, and the least error by low level."""
        grid, scale = self._round_levels(), self.family.scale
        lows = grid[:-1] if lowest is None else np.union1d(grid[:-1], [lowest])
        halfway = np.abs(self._place(grid) - (1 + self._place(lows)[:, None]) / 2).argmin(axis=1)
        middles = np.where(grid[halfway] > lows, grid[halfway], (lows + self.highest) / 2)
        levels = np.array([lows, middles, 0 * lows + self.highest])
        low = np.unique(np.linspace(1, units - middle - 1, _GRID).round().astype(int))
        counts = np.array([low, 0 * low + middle, units - middle - low])
        each = np.array([self._information(row) for row in levels])
        total = np.einsum("kn,klij->lnij", counts, each)
        gradient = np.array([1, 0, -self.family.shape.ppf(np.array(percent / 100))])
        values, axes = np.linalg.eigh(total)
        variance = ((gradient[: 2 + bool(scale)] @ axes) ** 2 / values).sum(axis=-1)
        variance = np.where(values[..., 0] > 1e-13 * values[..., -1], variance, np.inf)
        sigma = self._shape[scale.name] ** -scale.power if scale else 1.0
        error = sigma * np.sqrt(variance.min(axis=1))
        at = error.argmin() if lowest is None else lows.searchsorted(lowest)
        chosen = counts[:, variance[at].argmin()]
        return Allocation(levels[chosen > 0, at], chosen[chosen > 0], float(error[at])), lows, error
