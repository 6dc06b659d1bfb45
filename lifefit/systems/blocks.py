"""Parts and blocks as they were given, and the tree in which each part has its name."""

from __future__ import annotations

import itertools
import numbers
from collections import Counter
from collections.abc import Container, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from lifefit import _options, _text
from lifefit._messages import Message, tr
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.results.life import LifeEstimate, life_of
from lifefit.systems.frontier import Link

Kind = Literal["series", "parallel", "vote", "standby", "paths", "network", "part"]
Edge = tuple[int, int, int | None]  # Its two nodes, and its member if it can fail.
_MOST_BLOCKS = 100_000


def probability(name: str, value: object) -> float:
    """Return a probability, which may be 0 or 1."""
    checked = _options.number(name, value)
    if not 0 <= checked <= 1:
        hint = f" For {checked:g}%, pass {checked / 100:g}." if 1 < checked <= 100 else ""
        raise DataError(f"{name} must lie between 0 and 1, not {checked:g}.{hint}")
    return checked


def some_parts(names: list[str]) -> str:
    """Quote the first few names. Those that lifefit made up stay messages, as in the diagram."""
    more = [tr("{count:,} more", count=len(names) - 5)] if len(names) > 6 else []
    shown = names[: 5 if more else 6]
    quoted = ["'" + name + "'" if isinstance(name, Message) else repr(name) for name in shown]
    return _text.listed([*quoted, *more])


def checked_life(name: str, value: object) -> float | Distribution | LifeEstimate:
    if isinstance(value, numbers.Real):
        return probability(f"The reliability of {name}", value)
    if hasattr(value, "minimal_cuts"):
        raise DataError(f"{name} is one part, and cannot hold a system. Use the system directly.")
    life = life_of(value, f"Unless it is a probability, {name}")
    return value if isinstance(value, LifeEstimate) else life


@dataclass(frozen=True, eq=False)
class Part:
    """A named part. Wherever its name appears in a system, it is the same physical part.

    Parameters
    ----------
    name : str
    life : float, Distribution or fit, optional
        A number is the chance that the part works, at every age. Without a life, a system still
        gives its paths, its cuts, its drawing and the reliability that the part needs.

    Examples
    --------
    Both channels need the one power supply, so it counts once:

    >>> from lifefit import systems
    >>> power = systems.Part("power", 0.9)
    >>> both = systems.parallel(systems.series(power, 0.8), systems.series(power, 0.8))
    >>> both.reliability()["estimate"].round(3).tolist()
    [0.864]
    """

    name: Hashable
    life: object = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str | numbers.Integral) or not str(self.name).strip():
            raise DataError(f"A part's name comes first and is text, not {self.name!r}.")
        object.__setattr__(self, "name", str(self.name))
        if self.life is not None:
            object.__setattr__(self, "life", checked_life(f"part {self.name!r}", self.life))


@dataclass(frozen=True, eq=False, repr=False)
class Gate:
    """A block. Its members are gates, parts, and the lives of parts that have no name."""

    kind: Kind
    members: Sequence[object]
    copies: int = 1
    k: int = 1
    switch: float = 1.0
    paths: tuple[tuple[int, ...], ...] = ()
    links: Sequence[Link] = ()
    # For drawing a network: each node's name and member, and each edge.
    nodes: Sequence[tuple[str, int | None]] = ()
    edges: Sequence[Edge] = ()
    directed: bool = False


_NO_GATE = Gate("part", ())


class Node:
    """One appearance of a part or a block. ``given`` is the gate, or the part's life."""

    def __init__(self, given: object, name: str = "") -> None:
        self.given, self.name, self.children = given, name, list[Node]()
        self.gate = given if isinstance(given, Gate) else _NO_GATE
        self.kind, self.size = self.gate.kind, 1

    def walk(self) -> Iterator[Node]:
        """Yield this node and all below it, from left to right."""
        todo = [self]
        while todo:
            yield (node := todo.pop())
            todo += reversed(node.children)

    @cached_property
    def lives(self) -> list[Distribution | LifeEstimate]:
        """The different distributions and fits at or below this node."""
        given = {id(node.given): node.given for node in self.walk()}.values()
        return [life for life in given if isinstance(life, Distribution | LifeEstimate)]

    @cached_property
    def fits(self) -> list[LifeEstimate]:
        """Those of the ``lives`` that are uncertain."""
        return [life for life in self.lives if isinstance(life, LifeEstimate)]

    @property
    def shared(self) -> list[str]:
        """The names that appear in several places."""
        places = Counter(node.name for node in self.walk() if node.name)
        return [name for name, count in places.items() if count > 1]

    @property
    def blank(self) -> list[str]:
        """The parts that were given no life."""
        return list(dict.fromkeys(node.name for node in self.walk() if node.given is None))


def expanded(gate: Gate) -> Node:
    """Return the tree of appearances, in which copies have been made and every part is named."""
    nodes: list[Node] = []
    named: dict[str, tuple[object, str, Node | None]] = {}
    # With each: its parent, the copy that it is in, and the standby unit that it is in.
    todo: list[tuple[object, Node | None, str, Node | None]] = [(gate, None, "", None)]
    while todo:
        given, parent, copy, unit = todo.pop()
        node = Node(given.life, f"{given.name}{copy}") if isinstance(given, Part) else Node(given)
        nodes.append(node)
        if parent:
            parent.children.append(node)
            unit = node if parent.kind == "standby" else unit
        if node.name:
            life, first_copy, first_unit = named.setdefault(node.name, (node.given, copy, unit))
            equal = isinstance(life, float | Distribution) and life == node.given
            if not (life is node.given or equal) or first_copy != copy:
                raise DataError(
                    f"Two different parts are named {node.name!r}. One name means one part: give "
                    "it one life, or rename one of them."
                )
            if first_unit is not unit:
                raise DataError(
                    f"Part {node.name!r} is in a standby unit and also elsewhere, so it has no one "
                    "age. For spares of the same kind use copies=. Put a part that the units share "
                    "in series with the standby block."
                )
        elif isinstance(given, Gate):
            if len(nodes) + len(todo) + given.copies * len(given.members) > _MOST_BLOCKS:
                raise DataError(
                    f"A system can hold {_MOST_BLOCKS:,} parts and blocks. Merge some, as "
                    "parts_count does."
                )
            for number in range(given.copies, 0, -1):
                mark = f"{copy} #{number}" if given.copies > 1 else copy
                todo += [(member, node, mark, unit) for member in reversed(given.members)]
    _name_and_measure(nodes, named)
    return nodes[0]


def _name_and_measure(nodes: list[Node], named: Container[str]) -> None:
    counters = {kind: itertools.count(1) for kind in ("part", "standby")}
    for node in nodes:
        if not node.name and node.kind in counters:
            labels = (
                tr("part {number}", number=n)
                if node.kind == "part"
                else tr("standby {number}", number=n)
                for n in counters[node.kind]
            )
            node.name = next(label for label in labels if label not in named)
    for node in reversed(nodes):
        node.size += sum(child.size for child in node.children)
        names = Counter(child.name for child in node.children if child.name)
        if node.kind != "network" and (twice := [name for name in names if names[name] > 1]):
            raise DataError(
                f"Part {twice[0]!r} is twice in one block, and one name means one part. For "
                "separate parts of the same kind, pass it once with copies=, or use two names."
            )
