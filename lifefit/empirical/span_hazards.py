"""The hazards that maximise the likelihood of failures in spans of cells.

In them the log-likelihood is concave, with or without truncation. Convex-minorant steps settle the
detail, and find the cells that hold nothing. Between them Newton's steps settle the broad course,
or EM steps where too many cells hold hazard. Where most cells are empty, the steps are taken among
the others (an active-set method). The search ends only where the Kuhn-Tucker conditions hold in
every cell, which certifies the maximum.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, running_total
from lifefit.errors import NoEstimateError

_MAX_ROUNDS, _FLAT = 20_000, 1e-9
# Each climb among fewer cells cuts the slope to this share. The climbs are counted, because they
# round differently, and so cannot always settle the last digit of the whole.
_SHARE, _NARROWINGS = 0.03, 8
# Anderson's acceleration mixes so many rounds.
_REMEMBERED = 6
# Up to these a full Hessian costs no more to factor than a few rounds without it do.
_FEW_CELLS, _PRODUCTS_A_SPAN = 200, 4000
# This keeps the Hessian positive definite where a span's curvature underflows.
_LEAST_CURVATURE = 1e-6
_MANY_CELLS, _NEIGHBOURS = 10_000, 32


def maximising_hazards(first: Array, last: Array, count: Array, exposure: Array) -> Array:
    """Maximise sum(count * log(1 - exp(-hazard in [first, last)))) - exposure . hazard."""
    spans = _Hazards(first, last, count, exposure)
    hazard = spans.solve(np.log1p(spans.shares / exposure))
    return np.where(hazard > 1e-9 * hazard.max(), hazard, 0.0)


def marks_up_to(marks: Array, size: int, places: Array) -> Array:
    """Count the sorted marks at or before each place, which is below ``size``."""
    lengths = np.diff(marks, prepend=0, append=size)
    table = np.arange(len(lengths), dtype=np.min_scalar_type(-len(lengths))).repeat(lengths)
    return table.take(places).astype(np.intp)


def coverage(first: Array, last: Array, weight: Array, cells: int) -> Array:
    """Add up, for each cell, the weights of the spans [first, last) that cover it."""
    size = cells + 1
    return np.cumsum(np.bincount(first, weight, size) - np.bincount(last, weight, size))[:-1]


class _Point(NamedTuple):
    """Hazards, the log-likelihood and its gradient, and the odds of surviving each span."""

    hazard: Array
    value: float
    gradient: Array
    odds: Array

    def is_as_high_as(self, other: _Point) -> bool:
        """Compare log-likelihoods, to within rounding."""
        return self.value >= other.value - 1e-14 * abs(other.value)


class _Hazards:
    """The spans. Those of one cell, as exact failures are, are merged and follow the others."""

    def __init__(self, first: Array, last: Array, count: Array, exposure: Array) -> None:
        cells = len(exposure)
        if cells > _MANY_CELLS:
            # Roughly in order, neighbouring spans find their cells in the processor's cache.
            order = np.argsort((first * (255 / cells)).astype(np.uint8), kind="stable")
            first, last, count = first[order], last[order], count[order]
        self.exposure, self.at_risk = exposure, exposure + coverage(first, last, count, cells)
        self.shares, short = coverage(first, last, count / (last - first), cells), last - first == 1
        alone = np.bincount(first[short], count[short], cells)
        first, last, count = first[~short], last[~short], count[~short]
        if (cells + 1) ** 2 < 8 * len(count):
            # Rounded ages leave few distinct spans.
            count = np.bincount(first * (cells + 1) + last, count)
            (first, last), count = np.divmod(np.flatnonzero(count), cells + 1), count[count > 0]
        self.first, self.last, self.single = first, last, np.flatnonzero(alone)
        self.count = np.append(count, alone[self.single])

    def _at(self, hazard: Array) -> _Point:
        cumulative, long = running_total(hazard), len(self.first)
        work = np.empty(len(self.count))
        cumulative.take(self.first, out=work[:long], mode="clip")
        work[:long] -= cumulative.take(self.last)
        work[long:] = -hazard[self.single]
        odds = np.exp(work)
        failing = np.negative(np.expm1(work, out=work), out=work)
        odds /= failing
        value = self.count @ np.log(failing, out=work) - self.exposure @ hazard
        pull = np.multiply(self.count, odds, out=work)
        gradient = coverage(self.first, self.last, pull[:long], len(hazard)) - self.exposure
        gradient[self.single] += pull[long:]
        return _Point(hazard, value, gradient, odds)

    def solve(self, hazard: Array, share: float = 0.0) -> Array:
        """Climb from these hazards to the top, or until the slope is that share of the first."""
        point, goal, narrowings = self._at(hazard), None, _NARROWINGS * (len(hazard) > _MANY_CELLS)
        history: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)
        for _ in range(_MAX_ROUNDS):
            hazard, relative = point.hazard, point.gradient / self.at_risk
            slope = np.where(hazard > 0, np.abs(relative), relative).max()
            goal = goal or max(share * slope, _FLAT)
            if slope < goal:
                return hazard
            if newton := self._newton(point):
                point = newton
                history.clear()
            elif narrowings and 4 * len(cells := _working_set(point)) < len(hazard):
                point, narrowings = self._at(self._within(cells, hazard)), narrowings - 1
                history.clear()
                continue
            else:
                point = self._at(hazard * np.maximum(1 + relative, 0.0))
            step = self._minorant_step(point)
            proposal = point.hazard + step
            history.append((proposal, np.cumsum(proposal - hazard)))
            if len(history) > 1:
                if (leap := self._at(_extrapolated(history, self.at_risk))).is_as_high_as(point):
                    point = leap
                    continue
                history.clear()
            point = self._along(point, step, 20) or point
        raise NoEstimateError(
            "The Turnbull estimate did not converge. Round the inspection times to fewer "
            "distinct values."
        )

    def _within(self, cells: Array, hazard: Array) -> Array:
        """Climb with hazard in only these cells, where many spans become alike or of one cell."""
        first, last = (
            marks_up_to(cells + 1, len(hazard) + 1, np.append(ends, self.single + past))
            for past, ends in enumerate([self.first, self.last])
        )
        found = np.zeros(len(hazard))
        spans = _Hazards(first, last, self.count, self.exposure[cells])
        found[cells] = spans.solve(hazard[cells], _SHARE)
        return found

    def _along(self, point: _Point, step: Array, tries: int) -> _Point | None:
        """Halve a step until it does not lower the likelihood."""
        tried = (self._at(point.hazard + step / 2**halvings) for halvings in range(tries))
        return next((each for each in tried if each.is_as_high_as(point)), None)

    def _curvature(self, point: _Point) -> tuple[Array, Array, Array]:
        """Return the curvature of each long span and of each cell alone, and its lowest step."""
        bend, long = point.odds + 1, len(self.first)
        bend *= point.odds
        bend *= self.count
        link, floor = np.zeros(len(point.hazard)), -point.hazard
        link[self.single] = bend[long:]
        floor[self.single] *= 0.9
        return bend[:long], link, floor

    def _minorant_step(self, point: _Point) -> Array:
        """Return Newton's step among hazards of at least 0, with a tridiagonal Hessian.

        A span of one cell keeps its whole curvature. With only the diagonal, exact failures would
        tie each cumulative hazard to its old neighbours, and the steps would be tiny.
        """
        (bend, link, floor), cells = self._curvature(point), _working_set(point)
        step, size = np.zeros(len(link)), len(link) + 1
        ends = np.bincount(self.first, bend, size) + np.bincount(self.last, bend, size)
        weight = np.add.reduceat(ends[1:], cells) + _LEAST_CURVATURE * self.exposure[cells]
        step[cells] = _pooled(weight, link[cells], point.gradient[cells], floor[cells])
        return step

    def _newton(self, point: _Point) -> _Point | None:
        """Take Newton's own step in the cells that hold hazard, if they are few and it gains."""
        cells = np.flatnonzero(point.hazard)
        size = len(cells) + 1
        if size**3 > _FEW_CELLS**3 + _PRODUCTS_A_SPAN * len(self.count):
            return None
        bend, link, floor = self._curvature(point)
        pairs = marks_up_to(cells + 1, len(link) + 1, self.first) * size
        pairs += marks_up_to(cells + 1, len(link) + 1, self.last)
        joining = np.bincount(pairs, bend, size * size).reshape(size, size) + np.diag(
            link[cells], 1
        )
        joining += joining.T
        hessian = np.diag(joining.sum(axis=0)[1:] + _LEAST_CURVATURE * self.exposure[cells])
        hessian -= joining[1:, 1:]
        step = np.zeros(len(link))
        step[cells] = _pooled_in_full(hessian, point.gradient[cells], floor[cells])
        return self._along(point, step, 2)


def _working_set(point: _Point) -> Array:
    """Return the cells that hold hazard or would gain by it: of very many, the steepest nearby."""
    holding = point.hazard > 0
    gaining = ~holding & (point.gradient > 0)
    if np.count_nonzero(gaining) > _MANY_CELLS:
        whole = len(holding) // _NEIGHBOURS * _NEIGHBOURS
        steepest = (point.gradient * gaining)[:whole].reshape(-1, _NEIGHBOURS).argmax(axis=1)
        gaining[:whole] &= (steepest[:, None] == np.arange(_NEIGHBOURS)).ravel()
    return np.flatnonzero(holding | gaining)


def _extrapolated(history: deque[tuple[Array, Array]], weight: Array) -> Array:
    """Mix the last few proposals so that their changes cancel (Anderson's acceleration)."""
    latest = history[-1][0]
    cells = np.flatnonzero(latest)
    proposals, changes = (
        np.array([v[cells] for v in column]) for column in zip(*history, strict=True)
    )
    changes *= np.sqrt(weight[cells] * latest[cells])
    changes[:-1] -= changes[-1]
    products = changes[:-1] @ changes.T
    shares = np.linalg.lstsq(products[:, :-1], -products[:, -1], rcond=1e-12)[0]
    mixed = np.zeros(len(latest))
    mixed[cells] = np.maximum(np.append(shares, 1 - shares.sum()) @ proposals, latest[cells] / 10)
    return mixed


def _pooled(weight: Array, link: Array, gradient: Array, floor: Array) -> Array:
    """Maximise gradient . x - (link . x² + weight . cumsum(x)²) / 2, where x is at least ``floor``.

    It pools adjacent violators, as isotonic regression does: too low an x stays at its floor.
    """
    from scipy.linalg.lapack import dptsv

    found, free, pull = floor.copy(), np.arange(len(floor)), np.zeros(len(floor))
    while True:
        force, diagonal = pull + gradient, weight + link
        force[:-1] -= gradient[1:]
        diagonal[:-1] += link[1:]
        # The margin keeps the matrix positive definite after rounding.
        diagonal *= 1 + 1e-15
        total = dptsv(diagonal, -link[1:], force)[2] if len(free) > 1 else force / diagonal
        x = total.copy()
        x[1:] -= total[:-1]
        if not (low := x < floor).any():
            break
        kept = np.flatnonzero(~low)
        pull = np.add.reduceat(pull - weight * np.cumsum(floor * low), kept)
        weight = np.add.reduceat(weight, kept)
        free, link, gradient, floor = (v[kept] for v in (free, link, gradient, floor))
    found[free] = x
    return found


def _pooled_in_full(hessian: Array, gradient: Array, floor: Array) -> Array:
    """Do as ``_pooled`` does, with any Hessian of cumsum(x)."""
    from scipy.linalg.lapack import dposv

    found, free, pull = floor.copy(), np.arange(len(floor)), np.zeros(len(floor))
    while free.size:
        total = dposv(hessian, pull - np.diff(gradient, append=0.0))[1]
        if not (low := (x := np.diff(total, prepend=0.0)) < floor).any():
            found[free] = x
            break
        kept = np.flatnonzero(~low)
        pull = np.add.reduceat(pull - hessian @ np.cumsum(floor * low), kept)
        hessian = np.add.reduceat(np.add.reduceat(hessian, kept, axis=1), kept)
        free, gradient, floor = free[kept], gradient[kept], floor[kept]
    return found
