"""A tree of blocks, solved: its structure function, its life, and the uncertainty of that life."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._cautions import prefixed
from lifefit._messages import tr
from lifefit.data.life_data import LifeData
from lifefit.distributions.base import (
    Distribution,
    logsf_of,
    support_of,
)
from lifefit.errors import DataError
from lifefit.results.calibration import Calibrated, Member
from lifefit.results.life import (
    LifeEstimate,
    SurvivalDraws,
    life_of,
    survival_draws,
)
from lifefit.results.propagated import drawn_means
from lifefit.systems.blocks import Node
from lifefit.systems.convolution import standby_life
from lifefit.systems.decision_diagram import FAILS, WORKS, Chances, Decisions, batches
from lifefit.systems.frontier import connected
from lifefit.systems.standby_bounds import calibrated_standby
from lifefit.systems.system_life import SystemLife
from lifefit.systems.votes import Vote, WithVotes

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
        self.chances: Chances | WithVotes = (
            WithVotes(diagram, [*votes.values()]) if votes else diagram
        )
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
        return SystemLife(self)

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

        def birnbaum(up: Array) -> Array:
            _, first, copies = np.unique(self.kinds, return_index=True, return_counts=True)
            found = self.chances.log_birnbaum(up, self.kinds)[first]
            return np.where(copies[:, None] == 1, found, np.nan)

        drawn = Calibrated(members, combine, birnbaum)

        def logsf(time: Array) -> Array:
            return np.broadcast_to(self.in_batches(drawn, time, size), (size, np.size(time)))

        return logsf

    def combined_draws(self, size: int) -> SurvivalDraws:
        """Return the system's log reliability under draws of every fit."""
        return self.draws(self._fitted_draws(size), size)

    @cached_property
    def _uses(self) -> dict[StructureFunction, float]:
        """Where the life is a sum of lives: each unit, and how often it is used on average."""
        uses, units = dict[StructureFunction, float](), self.examples[0].units
        if len(self.kinds) == 1 and all(support_of(_unit_life(unit))[0] >= 0 for unit in units):
            for at, unit in enumerate(units):
                if reached := self.examples[0].node.gate.switch ** at:
                    uses[unit] = uses.get(unit, 0.0) + reached
        return uses

    def in_turn(self) -> list[tuple[Distribution, float]]:
        """Return the lives that add up to the whole, if some do, with their mean uses."""
        return [(_unit_life(unit), count) for unit, count in self._uses.items()]

    def lives(self) -> list[float | Distribution]:
        """Return the life of each kind of part."""
        return [part.life for part in self.examples]

    def added_means(self, size: int) -> Array | None:
        """Return the mean of each draw of a standby block, if its units' means just add up."""
        units = list(self._uses)
        if not units or any(_independent_groups([unit.top for unit in units])):
            return None
        means = []
        for unit, member in zip(
            units, _members(units, self._fitted_draws(size), size), strict=True
        ):
            life = _unit_life(unit)
            means.append(drawn_means(member.draws, life) if unit.top.fits else life.mean())
        found = np.dot([*self._uses.values()], np.broadcast_arrays(*means))
        return None if np.isnan(found).any() or not np.ndim(found) else found

    def _fitted_draws(self, size: int) -> dict[int, SurvivalDraws]:
        fits, random = self.top.fits, np.random.default_rng(0)
        # Fits to the same data, such as one accelerated test at two stresses, err together.
        orders = {id(fit.data): random.permutation(size) for fit in fits}

        def shuffled(fit: LifeEstimate) -> SurvivalDraws:
            draws = survival_draws(fit, size)
            return lambda time: draws(time).T.take(orders[id(fit.data)], axis=-1).T

        return {id(fit): shuffled(fit) for fit in fits}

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
    def units(self) -> list[StructureFunction]:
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
        if not self.units:
            return given if isinstance(given, float) else life_of(given, name)
        return standby_life([_unit_life(unit) for unit in self.units], self.node.gate.switch)

    def logsf(self, time: Array) -> Array:
        if isinstance(self.life, float):
            return np.full(time.shape, np.log(self.life))
        return logsf_of(self.life, time)

    def draws(self, fitted: Mapping[int, SurvivalDraws], size: int) -> SurvivalDraws:
        """Return the draws of a standby block, or the one row of a known part."""
        if isinstance(self.life, Distribution) and self.node.fits:
            different = list(dict.fromkeys(self.units))
            members = _members(different, fitted, size)
            turns = [different.index(unit) for unit in self.units]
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
