"""What a regression can estimate when some of its conditions gave no failure.

If the terms can lengthen life at such levels alone, the likelihood rises for ever that way. In the
limit those levels add nothing, and the rest are fitted without them (Geyer 2009, Electronic
Journal of Statistics 3, 259-289). What that leaves undetermined has a bound on one side at most.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.life_stress import StressOptimum, best_relation
from lifefit.estimation.stress_existence import rank_of
from lifefit.models.location_scale import LifeStress

_ROUNDING, _TRACE = 1e-7, 1e-4


def independent_columns(design: Array) -> list[int]:
    """Return the columns of a centred and scaled design that do not follow from earlier ones."""
    if rank_of(design) == design.shape[1]:
        return list(range(design.shape[1]))
    kept: list[int] = []
    triangle = np.asarray(np.linalg.qr(design, mode="r"))
    for column in range(design.shape[1]):
        if rank_of(triangle[:, [*kept, column]]) > len(kept):
            kept.append(column)
    return kept


def _null_space(design: Array) -> Array:
    return np.linalg.svd(np.linalg.qr(design, mode="r"))[2][rank_of(design) :].T


def _farthest(gain: Array, cone: Array) -> Array:
    """Return the direction with the most gain, among those that shorten life at no level."""
    from scipy.optimize import linprog

    limits = np.unique(cone.round(9), axis=0)
    return linprog(-gain, A_ub=-limits, b_ub=np.zeros(len(limits)), bounds=(-1, 1)).x


def _endless(design: Array, failing: Array) -> Array:
    """Tell at which levels life can grow without end, at no cost elsewhere."""
    found = np.zeros(len(design), dtype=bool)
    if not failing.any() or rank_of(design, failing) == design.shape[1]:
        return found
    cone = design @ _null_space(design[failing])
    while (new := ~found & (cone @ _farthest(cone[~found].sum(axis=0), cone) > 1e-6)).any():
        found |= new
    return found


@dataclass(frozen=True, eq=False)
class Estimable:
    """A model and its sample. The ``optimum`` has the ``kept`` terms, and no ``endless`` level."""

    model: LifeStress
    sample: Sample
    optimum: StressOptimum
    endless: Array
    kept: list[int]

    @classmethod
    def fitted(cls, model: LifeStress, sample: Sample) -> Estimable:
        """Raise ``NoEstimateError`` if even the other levels have no maximum."""
        design = model.design
        endless = _endless(design, sample.n_failures > 0)
        limit, rows, kept = model, sample, list(range(design.shape[1]))
        if endless.any():
            rest = np.flatnonzero(~endless)
            rows, kept = sample.take(rest), independent_columns(design[rest])
            limit = replace(model.take(rest), terms=model.terms[rest][:, kept])
        return cls(model, sample, best_relation(Estimator(limit), limit, rows), endless, kept)

    @cached_property
    def _free_ways(self) -> Array:
        """The changes in the coefficients that move life at no level but the endless ones."""
        basis = self.model.basis
        return basis @ _null_space(self.model.terms[~self.endless] @ basis)

    def limit_of(self, terms: Array) -> float:
        """Return 0 if terms @ coefficients has an estimate; else its limit, or NaN for none."""
        if not self.endless.any():
            return 0.0
        gain, size = terms @ self._free_ways, abs(terms @ self.model.basis).max()
        if abs(gain).max() <= _ROUNDING * size:
            return 0.0
        cone, gain = self.model.terms[self.endless] @ self._free_ways, gain / abs(gain).max()
        rises, falls = (way @ _farthest(way, cone) > 1e-6 for way in (gain, -gain))
        return np.nan if rises == falls else np.inf if rises else -np.inf

    @cached_property
    def nearly(self) -> StressOptimum:
        """A finite fit whose likelihood is all but the limit's, from which profiles can start.

        The oldest unit of each endless level gets a tiny share of a failure.
        """
        sample, groups = self.sample, self.sample.groups
        age = np.where(sample.lower > sample.start, sample.lower, 0.0)
        oldest = (age > 0) & (age == groups.spread(groups.max(age))) & self.endless[groups.index]
        rows = np.repeat(np.arange(len(age)), 1 + oldest)
        more = sample.rows(rows, Groups(np.bincount(groups.index[rows])))
        added = np.diff(rows, prepend=-1) == 0
        more.upper[added], more.count[added] = more.lower[added], _TRACE / max(added.sum(), 1)
        return best_relation(Estimator(self.model), self.model, more)
