"""A tree of blocks, solved: its structure function, its life, and the uncertainty of that life."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._cautions import prefixed
from lifefit._messages import tr, tr_count
from lifefit.data.life_data import LifeData
from lifefit.distributions.base import (
    Distribution,
    breaks_of,
    is_calendar,
    landmarks_of,
    logsf_of,
    support_of,
)
from lifefit.errors import DataError
from lifefit.results.calibration import Member, calibrated
from lifefit.results.life import (
    LifeEstimate,
    SurvivalDraws,
    life_of,
    survival_draws,
)
from lifefit.systems.blocks import Node
from lifefit.systems.convolution import standby_life
from lifefit.systems.decision_diagram import FAILS, WORKS, Chances, Decisions, batches
from lifefit.systems.frontier import connected
from lifefit.systems.standby_bounds import calibrated_standby
from lifefit.systems.votes import Vote, WithVotes

# The cumulative hazards that mark out a life, and the floats in a relative error of about 1e-7.
_HAZARDS = np.r_[1e-50, 1e-25, np.logspace(-16, -2, 8), np.geomspace(0.04, 40, 13), 100, 230]
_ROUGHLY = 2**29
# A decision diagram is the quicker for a block of fewer parts.
_LARGE_VOTE = 32


def _in_order(node: Node) -> list[Node]:
    """Return a block's members, in the order in which to ask about them."""
    if node.kind == "network":
        linked = [node.children[link.member] for link in node.gate.links if link.member is not None]
        # Members that the source cannot reach are still parts of the system.
        return list(dict.fromkeys([*linked, *node.children]))
    # Joining copies every member but the last, so the largest goes last.
    return node.children if node.kind == "paths" else sorted(node.children, key=lambda n: n.size)


def _needed(node: Node) -> int:
    return len(node.children) if node.kind == "series" else node.gate.k


class StructureFunction:
    """How the parts under one node decide whether it works. A standby block counts as one part.

    Parts of one kind have the same life, which is worked out once, on one of the ``examples``.
    """

    def __init__(self, top: Node) -> None:
        self.top = top
        self.number: dict[str, int] = {}
        parts, walk, todo = list[Node](), [], [top]
        while todo:
            walk.append(node := todo.pop())
            if not node.name:
                todo += reversed(_in_order(node))
            elif self.number.setdefault(node.name, len(parts)) == len(parts):
                parts.append(node)
        self._walk, places = walk, Counter(node.name for node in walk)
        votes = {
            node: Vote(_needed(node), np.array([self.number[own.name] for own in node.children]))
            for node in walk
            if node.kind in ("series", "parallel", "vote")
            and len(node.children) >= _LARGE_VOTE
            and all(own.name and places[own.name] == 1 for own in node.children)
        }
        diagram = Chances(*(self._diagram(votes) if votes else self.diagram))
        self.chances = WithVotes(diagram, [*votes.values()]) if votes else diagram
        rows: dict[int, int] = {}
        self.kinds = np.array([rows.setdefault(id(part.given), len(rows)) for part in parts])
        self.examples = [_Part(parts[at]) for at in np.unique(self.kinds, return_index=True)[1]]

    @cached_property
    def diagram(self) -> tuple[Decisions, int]:
        """The decision diagram that asks about every part, and its root."""
        return self._diagram({})

    def _diagram(self, votes: Mapping[Node, Vote]) -> tuple[Decisions, int]:
        store, solved = Decisions(), dict[Node, int]()
        for node in reversed(self._walk):
            whole = node in votes
            solved[node] = solved[node.children[0]] if whole else self._solve(store, node, solved)
        return store, solved[self.top]

    def _solve(self, store: Decisions, node: Node, solved: dict[Node, int]) -> int:
        gate = node.gate
        if node.name:
            return store.node(self.number[node.name], WORKS, FAILS)
        members = [solved[child] for child in node.children]
        if node.kind == "network":
            return connected(store, gate.links, members)

        def at_least(k: int, some: list[int]) -> int:
            return store.at_least(k, sorted(some, key=store.part.__getitem__))

        if node.kind == "paths":
            return at_least(1, [at_least(len(p), [members[at] for at in p]) for p in gate.paths])
        return at_least(_needed(node), members)

    @cached_property
    def life(self) -> Distribution:
        return _SystemLife(self)

    @property
    def only_fit(self) -> LifeEstimate | None:
        """The fit, where one fitted part is the whole system."""
        given = self.examples[0].node.given
        return given if len(self.kinds) == 1 and isinstance(given, LifeEstimate) else None

    @quiet
    def logs(self, time: Array) -> Array:
        """Return the log of each kind's reliability."""
        return np.array([part.logsf(time) for part in self.examples])

    def in_batches(self, function: Callable[[Array], Array], time: Array, rows: int = 1) -> Array:
        """Apply a function to times of any shape, few enough at once to bound the memory."""
        flat = np.ravel(time)
        found = [function(flat[some]) for some in batches(flat.size, rows * len(self.kinds))]
        return np.concatenate(found, axis=-1)

    def draws(self, fitted: Mapping[int, SurvivalDraws], size: int) -> SurvivalDraws:
        """Return the system's log reliability, given the draws of each fit by its ``id``."""
        members = _members(self.examples, fitted, size)

        def combine(up: Array) -> Array:
            return up[0] if len(self.kinds) == 1 else self.chances.log_chance(up, self.kinds)

        drawn = calibrated(members, combine)

        def logsf(time: Array) -> Array:
            return np.broadcast_to(self.in_batches(drawn, time, size), (size, np.size(time)))

        return logsf

    def combined_draws(self, size: int) -> SurvivalDraws:
        """Return the system's log reliability under draws of every fit."""
        fits, random = self.top.fits, np.random.default_rng(0)
        # Fits to the same data, such as one accelerated test at two stresses, err together.
        orders = {id(fit.data): random.permutation(size) for fit in fits}

        def shuffled(fit: LifeEstimate) -> SurvivalDraws:
            draws = survival_draws(fit, size)
            return lambda time: draws(time)[orders[id(fit.data)]]

        return self.draws({id(fit): shuffled(fit) for fit in fits}, size)

    def carried_cautions(self) -> Iterator[str]:
        """Yield each fit's cautions under its part's name; those that several data share, once."""
        data = {id(fit.data): fit.data for fit in self.top.fits if isinstance(fit.data, LifeData)}
        counts = Counter(text for each in data.values() for text in each.warnings)
        yield from (text for text, count in counts.items() if count > 1)
        names = {id(node.given): node.name for node in reversed([*self.top.walk()])}
        for fit in self.top.fits:
            yield from prefixed(names[id(fit)], (text for text in fit.warnings if counts[text] < 2))


class _Part:
    """One kind of part, or a standby block."""

    def __init__(self, node: Node) -> None:
        self.node = node

    @cached_property
    def _units(self) -> list[StructureFunction]:
        different = {id(unit.given): unit for unit in self.node.children}
        solved = {key: StructureFunction(unit) for key, unit in different.items()}
        return [solved[id(unit.given)] for unit in self.node.children]

    @cached_property
    def life(self) -> float | Distribution:
        given, name = self.node.given, self.node.name
        if given is None:
            raise DataError(
                f"Part {name!r} has no life. Give it a probability, distribution or fit."
            )
        if not self._units:
            return given if isinstance(given, float) else life_of(given, name)
        return standby_life([_unit_life(unit) for unit in self._units], self.node.gate.switch)

    def logsf(self, time: Array) -> Array:
        if isinstance(self.life, float):
            return np.full(time.shape, np.log(self.life))
        return logsf_of(self.life, time)

    def draws(self, fitted: Mapping[int, SurvivalDraws], size: int) -> SurvivalDraws:
        """Return the draws of a standby block, or the one row of a known part."""
        if isinstance(self.life, Distribution) and self.node.fits:
            different = list(dict.fromkeys(self._units))
            members = _members(different, fitted, size)
            turns = [different.index(unit) for unit in self._units]
            return calibrated_standby(members, turns, self.life, self.node.gate.switch)
        return lambda time: self.logsf(time)[None]


def _members(
    kinds: Sequence[_Part | StructureFunction],
    fitted: Mapping[int, SurvivalDraws],
    size: int,
) -> list[Member]:
    """Describe the kinds of part in a system, or the different units of a standby block."""
    nodes = [kind.node if isinstance(kind, _Part) else kind.top for kind in kinds]
    members = []
    for kind, node, group in zip(kinds, nodes, _independent_groups(nodes), strict=True):
        life = kind.life if isinstance(kind, _Part) else _unit_life(kind)
        if isinstance(node.given, LifeEstimate):
            members.append(Member(life, fitted[id(node.given)], group, node.given))
        else:
            members.append(Member(life, kind.draws(fitted, size), group, None))
    return members


def _independent_groups(nodes: list[Node]) -> list[int | None]:
    """Number the nodes so that those which share data, even through others, share a number."""
    sources = [{id(fit.data) for fit in node.fits if not is_posterior(fit)} for node in nodes]
    groups, group_of = dict[int, set[int]](), dict[int, int]()
    for at, own in enumerate(filter(None, sources)):
        met = {group_of[data] for data in own if data in group_of}
        groups[at] = own.union(*map(groups.pop, met))
        group_of |= dict.fromkeys(groups[at], at)
    number = {data: at for at, group in enumerate(groups.values()) for data in group}
    return [number[min(own)] if own else None for own in sources]


def _unit_life(unit: StructureFunction) -> Distribution:
    life = unit.examples[0].life if unit.top.name else unit.life
    if isinstance(life, float) or not unit.top.lives:
        raise DataError(
            "A cold standby unit needs a life, not just a probability, because the next unit "
            "starts to age when it fails. Give a distribution or a fit, or use parallel."
        )
    return life


class _SystemLife(Distribution):
    """The life of a system. A part with a plain probability fails at age 0 or never."""

    def __init__(self, structure: StructureFunction) -> None:
        self._structure, self._lives = structure, [part.life for part in structure.examples]
        self._timed = [life for life in self._lives if isinstance(life, Distribution)]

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
    def _marks(self) -> Array:
        # A part with a narrow life makes a step that the system's own quantiles could pass over.
        own = [landmarks_of(life) for life in self._timed] if len(self._timed) <= 20 else []
        marks = np.concatenate([self._reaching(-_HAZARDS, _ROUGHLY), self._breaks, [0.0], *own])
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
            # At first, all targets try the same ages.
            ages, place = np.unique(tried.ravel(), return_inverse=True)
            logs = self._logsf(ages.view(float))[place].reshape(tried.shape)
            passed = (logs > targets).sum(axis=1)
            ends = np.hstack([below, tried, above])
            above = ends[rows, passed + 1][:, None]
            below = np.minimum(ends[rows, passed][:, None], above - 1)
        above[below < 0] = np.where(self._logsf(np.zeros(1)) > targets, above, 0)[below < 0]
        return np.where(np.isnan(logsf), np.nan, above.view(float).reshape(np.shape(logsf)))


def is_posterior(fit: LifeEstimate) -> bool:
    """Tell whether a part's draws are a Bayesian belief, which combines as it stands."""
    return fit.bounds == "credible"


def bounds_cautions(fits: list[LifeEstimate]) -> Iterator[str]:
    """Yield the reasons why bounds from these fits together are rougher than usual."""
    lives = {(id(fit.data), repr(life_of(fit, "fit"))) for fit in fits}
    if len(lives) > len({data for data, _ in lives}):
        yield (
            tr(
                "Different lives were fitted to the same data, so their errors are related. The "
                "bounds take them to move together, which is approximate."
            )
        )
