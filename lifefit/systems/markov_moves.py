"""The transitions of a Markov model, kept sparse, and the elimination that solves them."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit._progress import tracked

_LEAST = math.ulp(0.0)


class Moves(NamedTuple):
    """The entries of a square table of rates or probabilities. Those of one cell add up."""

    source: Array
    target: Array
    rate: Array
    size: int

    def where(self, mask: Array) -> Moves:
        return Moves(self.source[mask], self.target[mask], self.rate[mask], self.size)

    def plus(self, source: Array, target: Array, rate: Array) -> Moves:
        """Add entries, but for those that are 0."""
        added = Moves(source, target, rate, self.size).where(rate > 0)
        sources, targets, rates = map(np.append, self[:3], added[:3])
        return Moves(sources, targets, rates, self.size)

    def with_diagonal(self, diagonal: Array) -> Moves:
        return self.plus(np.arange(self.size), np.arange(self.size), diagonal)

    def renumbered(self, place: Array) -> Moves:
        """Give each state a new number, and drop the moves from those whose number is -1."""
        moves = Moves(place[self.source], place[self.target], self.rate, int(place.max()) + 1)
        return moves.where(moves.source >= 0)

    def leaving(self) -> Array:
        """Return the sum of each row."""
        return np.bincount(self.source, self.rate, self.size).astype(float)

    def dense(self) -> Array:
        table = np.zeros((self.size, self.size))
        np.add.at(table, (self.source, self.target), self.rate)
        return table


def _to_lower(state: Array, other: Array, rate: Array, size: int) -> list[tuple[Array, Array]]:
    """List each state's lower neighbours, and the rates that join them."""
    rows = np.flatnonzero(other < state)
    rows = rows[np.argsort(state[rows], kind="stable")]
    ends = np.searchsorted(state[rows], np.arange(1, size))
    return list(zip(np.split(other[rows], ends), np.split(rate[rows], ends), strict=True))


def _slots(moves: Moves) -> Array:
    """Give each state a row of the front, from its highest neighbour's elimination to its own."""
    joins = np.arange(moves.size)
    np.maximum.at(joins, moves.source, moves.target)
    np.maximum.at(joins, moves.target, moves.source)
    slots, free, gone, fresh = [0] * moves.size, list[int](), moves.size, itertools.count()
    for state in np.argsort(-joins, kind="stable"):
        free += slots[joins[state] + 1 : gone]
        slots[state], gone = free.pop() if free else next(fresh), joins[state] + 1
    return np.array(slots)


def log_shares(moves: Moves) -> tuple[Array, bool]:
    """Solve a chain whose states all communicate, by Grassmann-Taksar-Heyman elimination.

    It returns the log of each state's share of time over that of the first, and whether those are
    exact: after an underflow they are only lower bounds. Just the front is held as a table: the
    states that are left, and were joined to one that is gone.
    """
    source, target, rate, size = moves
    if size == 1:
        return np.zeros(1), True
    slot = _slots(moves)
    given = _to_lower(source, target, rate, size), _to_lower(target, source, rate, size)
    front, holder = np.zeros((slot.max() + 1,) * 2), np.zeros(slot.max() + 1, np.intp)
    inflows, exact = [], True
    for last in tracked(range(size - 1, 0, -1), "states"):
        own = slot[last]
        front[own, own] = 0.0
        out, into = front[own].copy(), front[:, own].copy()
        front[own] = front[:, own] = 0.0
        for line, lower in zip((out, into), given, strict=True):
            others, rates = lower[last]
            np.add.at(line, slot[others], rates)
            holder[slot[others]] = others
        sources, targets = into.nonzero()[0], out.nonzero()[0]
        # A way back so rare that it underflows still exists.
        leaving = max(out[targets].sum(), _LEAST)
        shares = out[targets] / leaving
        front[sources[:, None], targets] += into[sources, None] * shares
        inflows.append((holder[sources], np.log(into[sources]) - math.log(leaving)))
        exact = exact and leaving > _LEAST
    # As logs, because a long chain can span more than the range of a float.
    logs = np.zeros(size)
    for state, (sources, stay) in enumerate(reversed(inflows), 1):
        logs[state] = np.logaddexp.reduce(logs[sources] + stay)
    return logs, exact
