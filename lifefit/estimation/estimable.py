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
from lifefit.estimation.life_stress import StressOptimum, basis_of, best_relation, standardised
from lifefit.estimation.stress_existence import rank_of
from lifefit.models.location_scale import LifeStress

_ROUNDING = 1e-7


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
        design = standardised(model.terms)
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
        basis = basis_of(self.model.terms)
        return basis @ _null_space(self.model.terms[~self.endless] @ basis)

    def limit_of(self, terms: Array) -> float:
        """Return 0 if terms @ coefficients has an estimate; else its limit, or NaN for none."""
        if not self.endless.any() or abs(gain := terms @ self._free_ways).max() < _ROUNDING:
            return 0.0
        cone, gain = self.model.terms[self.endless] @ self._free_ways, gain / abs(gain).max()
        rises, falls = (way @ _farthest(way, cone) > 1e-6 for way in (gain, -gain))
        return np.nan if rises == falls else np.inf if rises else -np.inf

    @cached_property
    def imminent(self) -> StressOptimum:
        """The fit had the oldest survivors of the endless levels just failed, as few as will do.

        It bounds an endless life from below, a little more cautiously than Weibayes would.
        """
        sample, design = self.sample, standardised(self.model.terms)
        while (endless := _endless(design, sample.n_failures > 0)).any():
            watched = endless[sample.groups.index] & (sample.lower > sample.start)
            row = int(np.argmax(np.where(watched, sample.lower, -1.0)))
            if not watched[row]:
                break
            rows = np.insert(np.arange(len(sample.lower)), row, row)
            groups = Groups(np.bincount(sample.groups.index[rows]))
            more = sample.rows(rows, groups)
            more.upper[row], more.count[row : row + 2] = more.lower[row], (1, more.count[row] - 1)
            sample = more.where(more.count > 0)
        return best_relation(Estimator(self.model), self.model, sample)
