"""A tree of blocks, solved: its decision diagram, and its life given the lives of its parts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.base import (
    Distribution,
    breaks_of,
    is_calendar,
    landmarks_of,
    logsf_of,
    support_of,
)
from lifefit.errors import DataError
from lifefit.results.life import LifeEstimate, SurvivalDraws, life_of
from lifefit.systems.blocks import Node
from lifefit.systems.chances import Chances
from lifefit.systems.convolution import StandbyLife
from lifefit.systems.decision import FAILS, WORKS, Decisions
from lifefit.systems.frontier import connected
from lifefit.systems.standby_draws import standby_draws

_MOST_CELLS = 4_000_000
# The cumulative hazards that mark out a life, and the floats in a relative error of about 1e-7.
_HAZARDS = np.r_[1e-50, 1e-25, np.logspace(-16, -2, 8), np.geomspace(0.04, 40, 13), 100, 230]
_ROUGHLY = 2**29


def _in_order(node: Node) -> list[int]:
    """Return the places of a block's members, in the order in which to ask about them."""
    if node.kind == "network":
        return [link.member for link in node.given.links if link.member is not None]
    places = list(range(len(node.children)))
    # Joining copies every member but the last, so the largest goes last.
    return places if node.kind == "paths" else sorted(places, key=lambda p: node.children[p].size)


class Model:
    """The parts under one node, where a standby block counts as one part.

    Parts of one ``kind`` have the same life, which is worked out once.
    """

    def __init__(self, top: Node) -> None:
        self.store, self.top = Decisions(), top
        self.number: dict[str, int] = {}
        self.parts: list[Node] = []
        walk, todo = [], [top]
        while todo:
            walk.append(node := todo.pop())
            if not node.name:
                todo += [node.children[place] for place in reversed(_in_order(node))]
                # Members that the source cannot reach are still parts of the system.
                if node.kind == "network":
                    todo += [
                        node.children[p] for p in {*range(len(node.children))} - {*_in_order(node)}
                    ]
            elif self.number.setdefault(node.name, len(self.parts)) == len(self.parts):
                self.parts.append(node)
        solved: dict[Node, int] = {}
        for node in reversed(walk):
            solved[node] = self._solve(node, solved)
        self.root = solved[top]
        self.chances = Chances(self.store, self.root)
        rows: dict[int, int] = {}
        self.kinds = np.array([rows.setdefault(id(part.given), len(rows)) for part in self.parts])
        self._samples = [self.parts[at] for at in np.unique(self.kinds, return_index=True)[1]]
        self._lives: dict[int, Any] = {}

    def _solve(self, node: Node, solved: dict[Node, int]) -> int:
        store, gate = self.store, node.given
        if node.name:
            return store.node(self.number[node.name], WORKS, FAILS)
        members = [solved[child] for child in node.children]
        if node.kind == "network":
            return connected(store, gate.links, members)

        def at_least(k: int, some: list[int]) -> int:
            return store.at_least(k, sorted(some, key=store.part.__getitem__))

        if node.kind == "paths":
            return at_least(1, [at_least(len(p), [members[at] for at in p]) for p in gate.paths])
        return at_least(len(members) if node.kind == "series" else gate.k, members)

    def life(self, kind: int) -> float | Distribution:
        """Return the reliability or the life of one kind of part."""
        if kind not in self._lives:
            self._lives[kind] = _life(self._samples[kind])
        return self._lives[kind]

    @cached_property
    def lives(self) -> list[float | Distribution]:
        """The reliability or the life of each kind."""
        return [self.life(kind) for kind in range(len(self._samples))]

    @quiet
    def logs(self, time: Array) -> Array:
        """Return the log of each kind's reliability."""
        return np.array([log_reliability(life, time) for life in self.lives])

    def in_batches(self, function: Callable[[Array], Array], time: Array, rows: int = 1) -> Array:
        """Apply a function to times of any shape, few enough at once to bound the memory."""
        flat, size = np.ravel(time), max(1, _MOST_CELLS // (rows * len(self.parts)))
        found = [function(flat[start : start + size]) for start in range(0, flat.size or 1, size)]
        return np.concatenate(found, axis=-1)

    def draws(self, fitted: Mapping[int, SurvivalDraws], size: int) -> SurvivalDraws:
        """Return the system's log reliability, given the draws of each fit by its ``id``."""

        def of_kind(kind: int) -> SurvivalDraws:
            node, life = self._samples[kind], self.lives[kind]
            if isinstance(node.given, LifeEstimate):
                return fitted[id(node.given)]
            if isinstance(life, StandbyLife) and _has_fit(node):
                units = _for_each_unit(node, lambda unit: Model(unit).draws(fitted, size))
                return standby_draws(units, life)
            return lambda time: np.broadcast_to(log_reliability(life, time), (size, len(time)))

        kinds = [of_kind(kind) for kind in range(len(self._samples))]

        def logsf(time: Array) -> Array:
            up = np.array([draws(time).ravel() for draws in kinds])
            if len(self.parts) == 1:
                return up.reshape(size, -1)
            return self.chances.log_chance(up, self.kinds).reshape(size, -1)

        return quiet(lambda time: self.in_batches(logsf, time, size))


def log_reliability(life: float | Distribution, time: Array) -> Array:
    """Return the log reliability of a part at each age."""
    return np.full(time.shape, np.log(life)) if isinstance(life, float) else logsf_of(life, time)


def _has_fit(top: Node) -> bool:
    nodes = [top]
    for node in nodes:
        nodes += node.children
    return any(isinstance(node.given, LifeEstimate) for node in nodes)


def _for_each_unit(node: Node, make: Callable[[Node], Any]) -> list[Any]:
    different = {id(unit.given): unit for unit in node.children}
    made = {key: make(unit) for key, unit in different.items()}
    return [made[id(unit.given)] for unit in node.children]


def _life(node: Node) -> float | Distribution:
    if node.kind == "standby":
        return StandbyLife(_for_each_unit(node, _unit_life), node.given.switch)
    if node.given is None:
        raise DataError(
            f"Part {node.name!r} has no life. Give it a probability, distribution or fit."
        )
    return node.given if isinstance(node.given, float) else life_of(node.given, node.name)


def _unit_life(node: Node) -> Distribution:
    life = _life(node) if node.name else SystemLife(Model(node))
    if isinstance(life, float) or (isinstance(life, SystemLife) and not life._timed):
        raise DataError(
            "A cold standby unit needs a life, not just a probability, because the next unit "
            "starts to age when it fails. Give a distribution or a fit, or use parallel."
        )
    return life


class SystemLife(Distribution):
    """The life of a system. A part with a plain probability fails at age 0 or never."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._timed = [life for life in model.lives if isinstance(life, Distribution)]

    def __repr__(self) -> str:
        return f"<life of a system of {len(self._model.parts):,} parts>"

    @property
    def _calendar(self) -> bool:
        return any(is_calendar(life) for life in self._timed)

    @cached_property
    def _breaks(self) -> tuple[float, ...]:
        times = {time for life in self._timed for time in (*breaks_of(life), *support_of(life))}
        return tuple(sorted(time for time in times if 0 < time < np.inf))

    @cached_property
    def _marks(self) -> Array:
        # A part with a narrow life makes a step that the system's own quantiles could pass over.
        own = [landmarks_of(life) for life in self._timed] if len(self._timed) <= 20 else []
        marks = np.concatenate([self._reaching(-_HAZARDS, _ROUGHLY), self._breaks, [0.0], *own])
        return np.unique(marks[marks >= 0])

    def _landmarks(self) -> Array:
        return self._marks

    def _log_chance(self, time: Array, works: bool) -> Array:
        model = self._model

        def chance(ages: Array) -> Array:
            return model.chances.log_chance(model.logs(ages), model.kinds, works=works)

        found = model.in_batches(chance, time).reshape(np.shape(time))
        return np.where(time < 0, 0.0 if works else -np.inf, found)

    def _logsf(self, time: Array) -> Array:
        return self._log_chance(time, True)

    def _logcdf(self, time: Array) -> Array:
        return self._log_chance(time, False)

    def _logpdf(self, time: Array) -> Array:
        model = self._model

        def terms(ages: Array) -> tuple[Array, Array]:
            none = np.full(ages.shape, -np.inf)
            own = np.array([none if isinstance(k, float) else k.logpdf(ages) for k in model.lives])
            return own[model.kinds], model.chances.log_birnbaum(model.logs(ages), model.kinds)

        def density(ages: Array) -> Array:
            own, weight = terms(ages)
            # An infinite density that has no weight yet: the product is found as a limit.
            if (open_ := ((own == np.inf) & (weight == -np.inf)).any(axis=0)).any():
                own[:, open_], weight[:, open_] = terms(np.nextafter(ages[open_] + 1e-200, np.inf))
            return np.logaddexp.reduce(np.where(weight == -np.inf, weight, own + weight), axis=0)

        return np.where(time < 0, -np.inf, model.in_batches(density, time).reshape(np.shape(time)))

    def _from_logsf(self, logsf: Array) -> Array:
        return self._reaching(logsf, 1)

    def _reaching(self, logsf: Array, within: int) -> Array:
        """Return the first age at each log reliability, to within that many floats."""
        # Each pass over the parts costs more than a few more ages in it, so many are tried at once.
        targets = np.ravel(logsf)[:, None]
        ways, rows = int(np.clip(400 // max(targets.size, 1), 2, 64)), np.arange(targets.size)
        below = np.full(targets.shape, -1)
        above = np.full(targets.shape, np.array(np.inf).view(np.int64))
        while (above - below > within).any():
            step = (above - below + ways - 1) // ways
            tried = below + np.minimum(step * np.arange(1, ways), above - below)
            passed = (self._logsf(tried.view(float)) > targets).sum(axis=1)
            ends = np.hstack([below, tried, above])
            above = ends[rows, passed + 1][:, None]
            below = np.minimum(ends[rows, passed][:, None], above - 1)
        above[below < 0] = np.where(self._logsf(np.zeros(1)) > targets, above, 0)[below < 0]
        return np.where(np.isnan(logsf), np.nan, above.view(float).reshape(np.shape(logsf)))
