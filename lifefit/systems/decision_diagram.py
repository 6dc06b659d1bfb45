"""Binary decision diagrams of "the system works", built and solved without recursion."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from lifefit._arrays import Array, log1mexp, quiet
from lifefit.errors import DataError

FAILS, WORKS = 0, 1
_MOST_STEPS, _STEPS_FOR_MARGINS = 1_000_000, 200_000
_MOST_SETS, _MOST_SETS_HELD = 100_000, 10_000_000
_MOST_CELLS, _UNDERFLOW = 4_000_000, 1e-280


class TooLargeError(DataError):
    """The exact method would run out of time or memory."""

    def __init__(self) -> None:
        super().__init__(
            "This system is too large, or too interconnected, to solve exactly. Split it into "
            "sections that share no part and solve each, or merge parts that always fail together."
        )


class Decisions:
    """A store of nodes. Each asks about one part, and goes ``high`` if it works, else ``low``.

    Parts are numbered in the order of asking, and a node is younger than those it leads to.
    """

    def __init__(self) -> None:
        self.part, self.high, self.low = [sys.maxsize] * 2, [FAILS, WORKS], [FAILS, WORKS]
        self._unique: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}
        self.steps_left = _MOST_STEPS

    def node(self, part: int, high: int, low: int) -> int:
        """Return the one node with this question and these outcomes."""
        self.steps_left -= 1
        if self.steps_left < 0:
            raise TooLargeError
        if high == low:
            return low
        found = self._unique.setdefault((part, high, low), len(self.part))
        if found == len(self.part):
            self.part.append(part)
            self.high.append(high)
            self.low.append(low)
        return found

    def choose(self, test: int, then: int, otherwise: int) -> int:
        """Return the node for "``then`` if ``test`` works, else ``otherwise``"."""
        part, high, low, chosen = self.part, self.high, self.low, self._chosen
        todo, done = [(test, then, otherwise, -1)], list[int]()
        while todo:
            f, g, h, top = todo.pop()
            if top >= 0:
                failed = done.pop()
                done[-1] = chosen[f, g, h] = self.node(top, done[-1], failed)
                continue
            g, h = WORKS if g == f else g, FAILS if h == f else h
            if f == WORKS or g == h:
                done.append(g)
            elif f == FAILS:
                done.append(h)
            elif g == WORKS and h == FAILS:
                done.append(f)
            elif (known := chosen.get((f, g, h))) is not None:
                done.append(known)
            else:
                top = min(part[f], part[g], part[h])
                f1, f0 = (high[f], low[f]) if part[f] == top else (f, f)
                g1, g0 = (high[g], low[g]) if part[g] == top else (g, g)
                h1, h0 = (high[h], low[h]) if part[h] == top else (h, h)
                todo += (f, g, h, top), (f0, g0, h0, -1), (f1, g1, h1, -1)
        return done[0]

    def at_least(self, k: int, members: Sequence[int]) -> int:
        """Return the node for "at least k of these work". Give them in the order of asking."""
        n, needing = len(members), {0: WORKS}
        if k * (n - k + 1) > self.steps_left:
            raise TooLargeError
        for left, member in enumerate(reversed(members), 1):
            needing = {0: WORKS} | {
                j: self.choose(member, needing[j - 1], needing.get(j, FAILS))
                for j in range(max(1, k - n + left), min(k, left) + 1)
            }
        return needing[k]

    def below(self, roots: Iterable[int]) -> list[int]:
        """Return the questions that these nodes lead to, with the last part's first."""
        seen, todo = {FAILS, WORKS}, list(roots)
        while todo:
            if (node := todo.pop()) not in seen:
                seen.add(node)
                todo += self.high[node], self.low[node]
        return sorted(seen - {FAILS, WORKS}, key=self.part.__getitem__, reverse=True)

    def minimal_sets(self, root: int, *, cuts: bool, most_parts: int) -> set[int]:
        """Return the minimal paths or cuts, each as a mask with a bit for each part."""
        inside, outside = (self.low, self.high) if cuts else (self.high, self.low)
        nodes, room = self.below([root]), {root: most_parts}
        for node in reversed(nodes):
            for child, cost in ((inside[node], 1), (outside[node], 0)):
                room[child] = max(room.get(child, -1), room[node] - cost)
        sets: dict[int, set[int]] = {int(cuts): set(), int(not cuts): {0}}
        held = 0
        for node in nodes:
            # No part does harm by working, so a set that does not need this one is in ``without``.
            without, bit = sets[outside[node]], 1 << self.part[node]
            found = without | {mask | bit for mask in sets[inside[node]] - without}
            if most_parts < sys.maxsize:
                found = {mask for mask in found if mask.bit_count() <= room[node]}
            sets[node], held = found, held + len(found)
            if len(found) > _MOST_SETS or held > _MOST_SETS_HELD:
                raise DataError(
                    f"There are too many minimal {'cuts' if cuts else 'paths'} to list. Ask for "
                    "the smallest with max_size=. Reliability and importance do not need the list."
                )
        return sets[root]


def _rows(rows: Array) -> Array | slice:
    return rows if len(rows) > 1 else slice(int(rows[0]), int(rows[0]) + 1)


class _Layers:
    """Nodes as rows of an array, in runs that ask about one part."""

    def __init__(self, store: Decisions, roots: list[int]) -> None:
        nodes = [0, 1, *store.below(roots)]
        self.row = {node: row for row, node in enumerate(nodes)}
        self.high = np.array([self.row[store.high[node]] for node in nodes])
        self.low = np.array([self.row[store.low[node]] for node in nodes])
        parts = np.array([store.part[node] for node in nodes])
        edges = [*(np.flatnonzero(np.diff(parts)) + 1).tolist(), len(nodes)]
        self.runs = [
            (int(parts[a]), slice(a, b), _rows(self.high[a:b]), _rows(self.low[a:b]))
            for a, b in pairwise(edges)
        ]

    def chance(self, end: int, up: Array, down: Array, kinds: Array, *, logs: bool) -> Array:
        """Return the chance that each node leads to that end."""
        plus, times = (np.logaddexp, np.add) if logs else (np.add, np.multiply)
        values = np.empty((len(self.row), up.shape[1]))
        values[end], values[1 - end] = (0.0, -np.inf) if logs else (1.0, 0.0)
        for part, rows, high, low in self.runs:
            kind = kinds[part]
            plus(times(values[high], up[kind]), times(values[low], down[kind]), out=values[rows])
        return values


def batches(cases: int, rows: int) -> list[slice]:
    """Split cases that each need that many rows, so that the memory stays bounded."""
    size = max(1, _MOST_CELLS // rows)
    return [slice(start, start + size) for start in range(0, cases or 1, size)]


class Chances:
    """The reliability of one system, and its slope in the reliability of each part.

    Reliability and unreliability are each a sum of products, so both keep their digits when tiny.
    ``up`` holds log reliabilities, with a row for each kind of part and a column for each case.
    ``down`` holds the log unreliabilities, where those have more digits than ``up`` could give.
    """

    def __init__(self, store: Decisions, root: int) -> None:
        self._store, self._root, self._layers = store, root, _Layers(store, [root])
        self.relevant = {run[0] for run in self._layers.runs}

    def _log_chance(
        self, end: int, up: Array, down: Array | None, kinds: Array, logs: bool
    ) -> Array:
        layers, result = self._layers, np.empty(up.shape[1])
        for some in batches(len(result), len(layers.row)):
            p = up[:, some]
            if not logs:
                p, q = np.exp(p), -np.expm1(p)
            else:
                q = log1mexp(p) if down is None else down[:, some]
            result[some] = layers.chance(end, p, q, kinds, logs=logs)[layers.row[self._root]]
        if logs:
            return result
        lost, result = result < _UNDERFLOW, np.log(result)
        if lost.any():
            down = None if down is None else down[:, lost]
            result[lost] = self._log_chance(end, up[:, lost], down, kinds, True)
        return result

    @quiet
    def log_chance(
        self, up: Array, kinds: Array, *, works: bool = True, down: Array | None = None
    ) -> Array:
        """Return the log of the system's reliability or unreliability, given the parts' logs."""
        result = self._log_chance(int(works), up, down, kinds, False)
        if (near := result > -0.01).any():
            other = self._log_chance(int(not works), up[:, near], None, kinds, False)
            result[near] = log1mexp(other)
        return result

    @cached_property
    def _margins(self) -> tuple[_Layers, Array] | None:
        """For each node, the event that its part decides the outcome: so nothing is subtracted."""
        store = self._store
        store.steps_left = _STEPS_FOR_MARGINS
        try:
            events = [store.choose(store.low[n], FAILS, store.high[n]) for n in self._layers.row]
        except TooLargeError:
            return None
        layers = _Layers(store, events)
        return layers, np.array([layers.row[event] for event in events])

    def _log_margins(self, up: Array, down: Array, kinds: Array) -> Array:
        if self._margins:
            layers, rows = self._margins
            return layers.chance(1, up, down, kinds, logs=True)[rows]
        high, low = self._layers.high, self._layers.low
        fails, works = (self._layers.chance(end, up, down, kinds, logs=True) for end in (0, 1))
        small = works[high] < fails[low]
        more = np.where(small, works[high], fails[low])
        less = np.where(small, works[low], fails[high])
        return more + log1mexp(np.fmin(less - more, 0.0))

    @quiet
    def log_birnbaum(self, up: Array, kinds: Array, down: Array | None = None) -> Array:
        """Return the log of each part's Birnbaum importance."""
        layers, result = self._layers, np.full((len(kinds), up.shape[1]), -np.inf)
        events = self._margins[0] if self._margins else layers
        for some in batches(up.shape[1], max(len(layers.row), len(events.row))):
            p, q = up[:, some], log1mexp(up[:, some]) if down is None else down[:, some]
            margins = self._log_margins(p, q, kinds)
            reach = np.full(margins.shape, -np.inf)
            reach[layers.row[self._root]] = 0.0
            for part, rows, _, _ in reversed(layers.runs):
                here = reach[rows]
                result[part, some] = np.logaddexp.reduce(here + margins[rows], axis=0)
                np.logaddexp.at(reach, layers.high[rows], here + p[kinds[part]])
                np.logaddexp.at(reach, layers.low[rows], here + q[kinds[part]])
        return result
