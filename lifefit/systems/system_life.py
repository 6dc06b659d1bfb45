"""The life of a system, as a distribution."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._messages import tr_count
from lifefit._numerics import quadrature
from lifefit.distributions.base import (
    LATEST,
    Distribution,
    breaks_of,
    is_calendar,
    landmarks_of,
    support_of,
)
from lifefit.results.life import (
    life_of,
)
from lifefit.systems.blocks import Node
from lifefit.systems.decision_diagram import Chances
from lifefit.systems.votes import WithVotes

# The cumulative hazards that mark out a life, and the floats in a relative error of about 1e-7.
_HAZARDS = np.r_[1e-50, 1e-25, np.logspace(-16, -2, 8), np.geomspace(0.04, 40, 13), 100, 230]
_ROUGHLY = 2**29
# A mark may overshoot its hazard by this factor. So many ages are tried in one pass for them.
_NEAR, _TRIED = 1.3, 96
# Before this hazard, the integral of the reliability needs no marks.
_SMALL = 1e-8


class Solved(Protocol):
    """What a system's life needs of its ``StructureFunction``."""

    top: Node
    kinds: Array
    chances: Chances | WithVotes

    def lives(self) -> list[float | Distribution]:
        """Return the life of each kind of part."""

    def in_turn(self) -> list[tuple[Distribution, float]]:
        """Return the lives that add up to the whole, if some do, with their mean uses."""

    def logs(self, time: Array) -> Array:
        """Return the log of each kind's reliability."""

    def in_batches(self, function: Callable[[Array], Array], time: Array) -> Array:
        """Apply a function to few enough times at once."""


class SystemLife(Distribution):
    """The life of a system. A part with a plain probability fails at age 0 or never."""

    def __init__(self, structure: Solved) -> None:
        self._structure = structure
        if not structure.in_turn():
            # A part with no life is refused at once. Only a sum of lives can wait to be needed.
            _ = self._lives

    @cached_property
    def _lives(self) -> list[float | Distribution]:
        return self._structure.lives()

    @property
    def _timed(self) -> list[Distribution]:
        return [life for life in self._lives if isinstance(life, Distribution)]

    @quiet
    def mean(self) -> float:
        if uses := self._structure.in_turn():
            return sum(count * life.mean() for life, count in uses)
        first, last = self._rough[_HAZARDS >= _SMALL][[0, -1]]
        if not (end := min(last, LATEST)):
            return 0.0
        if (tail := quadrature.tail_integral(self._logsf, end)) == np.inf:
            return np.inf
        marks = self._marks[self._marks >= first]
        return tail + quadrature.integral(lambda time: np.exp(self._logsf(time)), 0, end, marks)

    def __repr__(self) -> str:
        return f"<life of a system of {len(self._structure.kinds):,} parts>"

    @property
    def _phrase(self) -> str:
        return tr_count("System({n:,} part)", "System({n:,} parts)", len(self._structure.kinds))

    @property
    def _calendar(self) -> bool:
        return any(is_calendar(life_of(life, "part")) for life in self._structure.top.lives)

    @cached_property
    def _breaks(self) -> tuple[float, ...]:
        times = {time for life in self._timed for time in (*breaks_of(life), *support_of(life))}
        return tuple(sorted(time for time in times if 0 < time < np.inf))

    @cached_property
    def _rough(self) -> Array:
        """An age just beyond each of ``_HAZARDS``, or inf where that is never reached."""
        bits = np.arange(0, 2048, 32) << 52
        bits = np.r_[bits, np.array(np.inf).view(np.int64)]
        hazards = -self._logsf(bits.view(float))
        while True:
            above = np.asarray(np.searchsorted(np.maximum.accumulate(hazards), _HAZARDS))
            ends = np.unique(above[(above > 0) & (above < len(bits))])
            width = bits[ends] - bits[ends - 1]
            wide = (hazards[ends] > _NEAR * hazards[ends - 1]) & (width > _ROUGHLY)
            if not wide.any():
                return bits[np.minimum(above, len(bits) - 1)].view(float)
            ways = max(_TRIED // int(wide.sum()), 4)
            new = (bits[ends - 1] + width // ways * np.arange(1, ways)[:, None])[:, wide].ravel()
            order = np.argsort(bits := np.r_[bits, new])
            bits, hazards = bits[order], np.r_[hazards, -self._logsf(new.view(float))][order]

    @cached_property
    def _marks(self) -> Array:
        # A part with a narrow life makes a step that the system's own quantiles could pass over.
        own = [landmarks_of(life) for life in self._timed] if len(self._timed) <= 20 else []
        marks = np.concatenate([self._rough, self._breaks, [0.0], *own])
        return np.unique(marks[marks >= 0])

    def _landmarks(self) -> Array:
        return self._marks

    def _log_chance(self, time: Array, works: bool) -> Array:
        structure = self._structure

        def chance(ages: Array) -> Array:
            return structure.chances.log_chance(structure.logs(ages), structure.kinds, works=works)

        found = structure.in_batches(chance, time).reshape(np.shape(time))
        return np.where(time < 0, 0.0 if works else -np.inf, found)

    def _logsf(self, time: Array) -> Array:
        return self._log_chance(time, True)

    def _logcdf(self, time: Array) -> Array:
        return self._log_chance(time, False)

    def _logpdf(self, time: Array) -> Array:
        structure = self._structure

        def terms(ages: Array) -> tuple[Array, Array]:
            none, kinds = np.full(ages.shape, -np.inf), structure.kinds
            own = [none if isinstance(k, float) else k.logpdf(ages) for k in self._lives]
            return np.array(own)[kinds], structure.chances.log_birnbaum(structure.logs(ages), kinds)

        def density(ages: Array) -> Array:
            own, weight = terms(ages)
            # An infinite density that has no weight yet: the product is found as a limit.
            if (open_ := ((own == np.inf) & (weight == -np.inf)).any(axis=0)).any():
                own[:, open_], weight[:, open_] = terms(np.nextafter(ages[open_] + 1e-200, np.inf))
            return np.logaddexp.reduce(np.where(weight == -np.inf, weight, own + weight), axis=0)

        found = structure.in_batches(density, time).reshape(np.shape(time))
        return np.where(time < 0, -np.inf, found)

    def _from_logsf(self, logsf: Array) -> Array:
        # Each pass over the parts costs more than a few more ages in it, so many are tried at once.
        targets = np.ravel(logsf)[:, None]
        ways, rows = int(np.clip(400 // max(targets.size, 1), 2, 64)), np.arange(targets.size)
        below = np.full(targets.shape, -1)
        above = np.full(targets.shape, np.array(np.inf).view(np.int64))
        while (above - below > 1).any():
            step = (above - below + ways - 1) // ways
            tried = below + np.minimum(step * np.arange(1, ways), above - below)
            # At first, all targets try the same ages.
            ages, place = np.unique(tried.ravel(), return_inverse=True)
            logs = self._logsf(ages.view(float))[place].reshape(tried.shape)
            passed = (logs > targets).sum(axis=1)
            ends = np.hstack([below, tried, above])
            above = ends[rows, passed + 1][:, None]
            below = np.minimum(ends[rows, passed][:, None], above - 1)
        above[below < 0] = np.where(self._logsf(np.zeros(1)) > targets, above, 0)[below < 0]
        return np.where(np.isnan(logsf), np.nan, above.view(float).reshape(np.shape(logsf)))
