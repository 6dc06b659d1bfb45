"""Parts and blocks as they were given, and the tree in which each part has its name."""

from __future__ import annotations

import itertools
import numbers
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from lifefit import _options
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.results.life import LifeEstimate, life_of
from lifefit.systems.frontier import Link

_MOST_BLOCKS = 100_000


def probability(name: str, value: Any) -> float:
    """Return a probability, which may be 0 or 1."""
    checked = _options.number(name, value)
    if not 0 <= checked <= 1:
        hint = f" For {checked:g}%, pass {checked / 100:g}." if 1 < checked <= 100 else ""
        raise DataError(f"{name} must lie between 0 and 1, not {checked:g}.{hint}")
    return checked


def checked_life(name: str, value: Any) -> float | Distribution | LifeEstimate:
    """Return a reliability, a distribution or a fit."""
    if isinstance(value, numbers.Real):
        return probability(f"The reliability of {name}", value)
    if hasattr(value, "_gate"):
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
    """

    name: str
    life: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str | numbers.Integral) or not str(self.name).strip():
            raise DataError(f"A part's name comes first and is text, not {self.name!r}.")
        object.__setattr__(self, "name", str(self.name))
        if self.life is not None:
            object.__setattr__(self, "life", checked_life(f"part {self.name!r}", self.life))


@dataclass(frozen=True, eq=False, repr=False)
class Gate:
    """A block. Its members are gates, parts, and the lives of parts that have no name."""

    kind: str
    members: tuple[Any, ...]
    copies: int = 1
    k: int = 1
    switch: float = 1.0
    paths: tuple[tuple[int, ...], ...] = ()
    links: tuple[Link, ...] = ()
    # For drawing a network: each node's name and member, and each edge's ends and member.
    nodes: tuple[tuple[str, int | None], ...] = ()
    edges: tuple[tuple[int, int, int | None], ...] = ()
    directed: bool = False


@dataclass(eq=False, repr=False)
class Node:
    """One appearance of a part or a block. ``given`` is the gate, or the part's life."""

    given: Any
    name: str = ""
    children: list[Node] = field(default_factory=list)
    size: int = 1

    @property
    def kind(self) -> str:
        """The kind of gate, or "part"."""
        return self.given.kind if isinstance(self.given, Gate) else "part"


def _same(first: Any, second: Any) -> bool:
    return first is second or (isinstance(first, float | Distribution) and first == second)


def expanded(gate: Gate) -> list[Node]:
    """Return every appearance, from left to right with the whole first. Copies are made here."""
    nodes: list[Node] = []
    named: dict[str, tuple[Any, str, Node | None]] = {}
    # With each: its parent, the copy that it is in, and the standby unit that it is in.
    todo: list[tuple[Any, Node | None, str, Node | None]] = [(gate, None, "", None)]
    while todo:
        given, parent, copy, unit = todo.pop()
        node = Node(given.life, given.name + copy) if isinstance(given, Part) else Node(given)
        nodes.append(node)
        if parent:
            parent.children.append(node)
            unit = node if parent.kind == "standby" else unit
        if node.name:
            _check_namesake(node, copy, unit, named.setdefault(node.name, (node.given, copy, unit)))
        elif isinstance(given, Gate):
            if len(nodes) + len(todo) + given.copies * len(given.members) > _MOST_BLOCKS:
                raise DataError(
                    f"A system can hold {_MOST_BLOCKS:,} parts and blocks. Merge some, as "
                    "parts_count does."
                )
            for number in range(given.copies, 0, -1):
                mark = f"{copy} #{number}" if given.copies > 1 else copy
                todo += [(member, node, mark, unit) for member in reversed(given.members)]
    counters = {kind: itertools.count(1) for kind in ("part", "standby")}
    for node in nodes:
        if not node.name and node.kind in counters:
            labels = (f"{node.kind} {number}" for number in counters[node.kind])
            node.name = next(label for label in labels if label not in named)
    for node in reversed(nodes):
        node.size += sum(child.size for child in node.children)
        names = Counter(child.name for child in node.children if child.name)
        if node.kind != "network" and (twice := [name for name in names if names[name] > 1]):
            raise DataError(
                f"Part {twice[0]!r} is twice in one block, and one name means one part. For "
                "separate parts of the same kind, pass it once with copies=, or use two names."
            )
    return nodes


def _check_namesake(node: Node, copy: str, unit: Node | None, first: tuple[Any, ...]) -> None:
    if not _same(first[0], node.given) or first[1] != copy:
        raise DataError(
            f"Two different parts are named {node.name!r}. One name means one part: give it one "
            "life, or rename one of them."
        )
    if first[2] is not unit:
        raise DataError(
            f"Part {node.name!r} is in a standby unit and also elsewhere, so it has no one age. "
            "For spares of the same kind use copies=. Put a part that the units share in series "
            "with the standby block."
        )
