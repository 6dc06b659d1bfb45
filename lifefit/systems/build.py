"""The calls that put parts together."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import TypeGuard

import pandas as pd

from lifefit import _options
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.results.life import LifeEstimate
from lifefit.systems.blocks import Edge, Gate, Kind, Part, checked_life, probability
from lifefit.systems.convolution import MOST_UNITS
from lifefit.systems.frontier import SINK, Link, distances, ordered
from lifefit.systems.system import System, gate_of
from lifefit.tables.frames import as_pandas, as_series


def _member(value: object, label: str) -> object:
    if isinstance(value, System):
        return gate_of(value)
    return value if isinstance(value, Part) else checked_life(label, value)


def _named(name: Hashable, value: object) -> object:
    return _member(value, "") if isinstance(value, System | Part) else Part(name, value)


def _by_name(value: object) -> TypeGuard[Mapping[Hashable, object]]:
    return isinstance(value, Mapping | pd.Series) and not isinstance(value, LifeEstimate)


def _gate(kind: Kind, blocks: Iterable[object], copies: int, k: int = 1, switch: float = 1) -> Gate:
    members: list[object] = []
    for block in blocks:
        if isinstance(column := as_series(block), pd.Series) and column is not block:
            block = column.tolist()
        if _by_name(block):
            members += [_named(name, value) for name, value in block.items()]
            continue
        single = isinstance(block, str | LifeEstimate | pd.DataFrame)
        for value in block if isinstance(block, Iterable) and not single else [block]:
            members.append(_member(value, f"member {len(members) + 1}"))
    if not members:
        raise DataError("A block needs at least one part.")
    return Gate(kind, members, _options.whole_number("copies", copies, least=1), k, switch)


@watched
def series(*blocks: object, copies: int = 1) -> System:
    """Return a system that works while all of its members do.

    Parameters
    ----------
    *blocks
        Probabilities, distributions, fits, ``Part`` objects and systems; lists of those; or dicts
        of them by name. A name is the same part wherever it appears. A part with no name is a
        separate one each time.
    copies : int
        Use this many independent copies of the members, with all that is in them.

    Returns
    -------
    System

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> line = systems.series({"pump": 0.9, "valve": 0.8})
    >>> line.reliability()["estimate"].round(3).tolist()
    [0.72]

    Four parts, each with a mean life of 1,000 hours:

    >>> round(systems.series(lf.Exponential(rate=0.001), copies=4).distribution.mean())
    250
    """
    return System(_gate("series", blocks, copies))


@watched
def parallel(*blocks: object, copies: int = 1) -> System:
    """Return a system that works while any member does. All age from the start.

    Parameters
    ----------
    *blocks, copies
        As in ``series``.

    Returns
    -------
    System

    Examples
    --------
    >>> from lifefit import systems
    >>> systems.parallel(0.9, copies=2).reliability()["estimate"].round(3).tolist()
    [0.99]
    """
    return System(_gate("parallel", blocks, copies))


@watched
def k_out_of_n(k: int, *blocks: object, copies: int = 1) -> System:
    """Return a system that works while at least ``k`` of its members work.

    Parameters
    ----------
    k : int
    *blocks, copies
        As in ``series``.

    Returns
    -------
    System

    Examples
    --------
    Two of three engines must work. The MTTF is 1000/3 + 1000/2 hours.

    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> engines = systems.k_out_of_n(2, lf.Exponential(rate=0.001), copies=3)
    >>> engines.mttf()["estimate"].round(1).tolist()
    [833.3]
    """
    gate = _gate("vote", blocks, copies, k=_options.whole_number("k", k, least=1))
    if gate.k > (n := gate.copies * len(gate.members)):
        raise DataError(f"k={k} members cannot work out of {n}. For n alike, pass copies=n.")
    return System(gate)


@watched
def standby(*blocks: object, copies: int = 1, switch: float = 1.0) -> System:
    """Return a cold standby system: one unit works at a time, and the rest do not age.

    Parameters
    ----------
    *blocks, copies
        The units in the order of use, as in ``series``. Each needs a life.
    switch : float
        The chance that each changeover succeeds. One that does not fails the block.

    Returns
    -------
    System

    Examples
    --------
    A pump with one spare, which takes over nine times in ten:

    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> pumps = systems.standby(lf.Exponential(rate=0.001), copies=2, switch=0.9)
    >>> pumps.mttf()["estimate"].round(1).tolist()
    [1900.0]
    >>> pumps.reliability(1000)["estimate"].round(3).tolist()
    [0.699]
    """
    gate = _gate("standby", blocks, copies, switch=probability("switch", switch))
    if gate.copies * len(gate.members) > MOST_UNITS:
        raise DataError(f"A standby block can hold {MOST_UNITS} units. For more, plan spares.")
    return System(gate)


def _members_for(names: list[Hashable], parts: object, where: str) -> list[object]:
    """Return a member for each name, from a dict of lives or from one life for all."""
    if not _by_name(parts):
        if isinstance(parts, System | Part):
            raise DataError("parts must be one life for all, or a dict by name.")
        return [Part(name, parts) for name in names]
    if missing := [name for name in names if name not in parts]:
        raise DataError(f"{missing[0]!r} is in the {where} but not in parts. Give it a life, or 1.")
    known = set(names)
    if unused := [name for name, _ in parts.items() if name not in known]:
        raise DataError(f"{unused[0]!r} is in parts but not in the {where}. Check its spelling.")
    return [_named(name, parts[name]) for name in names]


def _rows(name: str, rows: object, example: str) -> list[list[Hashable]]:
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise DataError(f"{name}s must be a list, such as [{example}, ...].")
    found: list[list[Hashable]] = []
    for row in rows:
        if isinstance(row, str) or not isinstance(row, Iterable):
            raise DataError(f"{name} {len(found) + 1} must be like {example}, not {row!r}.")
        found.append(sorted(row, key=str) if isinstance(row, Set) and name == "path" else list(row))
    return found


def _check_names(names: list[Hashable], where: str) -> None:
    for name in names:
        if not isinstance(name, Hashable) or name is None or name != name:
            raise DataError(f"{where} has {name!r} where a name is needed.")


@watched
def from_paths(paths: Iterable[Iterable[Hashable]], parts: object = None) -> System:
    """Return the system that works while every part of some path does.

    Parameters
    ----------
    paths : list of lists of names
    parts : dict, or one life for all, optional
        Each name's probability, distribution, fit or system.

    Returns
    -------
    System

    Examples
    --------
    >>> from lifefit import systems
    >>> paths = [["pump A", "valve"], ["pump B", "valve"]]
    >>> plant = systems.from_paths(paths, {"pump A": 0.9, "pump B": 0.9, "valve": 0.95})
    >>> plant.reliability()["estimate"].round(4).tolist()
    [0.9405]
    """
    rows = _rows("path", paths, '["pump", "valve"]')
    if not rows or not all(rows):
        raise DataError("A system needs at least one path, and each path at least one part.")
    for number, row in enumerate(rows, 1):
        _check_names(row, f"Path {number}")
    names = list(dict.fromkeys(name for row in rows for name in row))
    place = {name: at for at, name in enumerate(names)}
    places = tuple(tuple(dict.fromkeys(place[name] for name in row)) for row in rows)
    return System(Gate("paths", _members_for(names, parts, "paths"), paths=places))


@watched
def network(
    edges: object,
    parts: object = None,
    *,
    source: Hashable = "in",
    sink: Hashable = "out",
    directed: bool | None = None,
) -> System:
    """Return the system that works while working parts join the source to the sink.

    Parameters
    ----------
    edges : list of tuples, or a DataFrame with such rows
        ``(node, node, block)`` for a link that can fail, where the block is a member as in
        ``series``; ``(node, node)`` for one that cannot.
    parts : dict, or one life for all, optional
        The life of each node between the source and the sink, where the nodes are parts. A dict
        may hold those two as well. Without it, the nodes cannot fail.
    source, sink
        The names of those nodes.
    directed : bool, optional
        Whether flow goes only from an edge's first node to its second. It must be given with
        ``parts`` or with links that cannot fail, and is otherwise False.

    Returns
    -------
    System

    Examples
    --------
    The bridge, with five links of reliability 0.9:

    >>> from lifefit import systems
    >>> ends = [("in", "a"), ("in", "b"), ("a", "b"), ("a", "out"), ("b", "out")]
    >>> bridge = systems.network([(start, end, 0.9) for start, end in ends])
    >>> bridge.reliability()["estimate"].round(5).tolist()
    [0.97848]
    """
    frame = as_pandas(edges)
    listed = edges if frame is None else frame.itertuples(index=False)
    rows = _rows("edge", listed, '("in", "a", 0.9)')
    for number, row in enumerate(rows, 1):
        _check_names(row[:2], f"Edge {number}")
        if len(row) not in (2, 3) or row[0] == row[1]:
            raise DataError(f"Edge {number} must hold two different nodes, and at most one block.")
    seen = dict.fromkeys(node for row in rows for node in row[:2])
    for role, node in (("source", source), ("sink", sink)):
        if not isinstance(node, Hashable) or node not in seen:
            raise DataError(f"No edge touches the {role}, {node!r}. Name its node with {role}=.")
    if source == sink:
        raise DataError("The source and the sink must be different nodes.")
    if directed is None and (parts is not None or any(len(row) == 2 for row in rows)):
        raise DataError(
            "Say which way flow can go: directed=True if only from each edge's first node to its "
            "second, as in most block diagrams, or directed=False if both ways."
        )
    directed = _options.flag("directed", directed)
    names = list({source: None, sink: None} | seen)
    place = {name: at for at, name in enumerate(names)}
    members, joins = list[object](), []
    for number, (start, end, *block) in enumerate(rows, 1):
        joins.append((place[start], place[end], len(members) if block else None))
        members += [_member(value, f"edge {number}") for value in block]
    failing = [] if parts is None else names[2:]
    failing += [end for end in names[:2] if _by_name(parts) and end in parts]
    held = {place[name]: len(members) + at for at, name in enumerate(failing)}
    if parts is not None:
        members += _members_for(failing, parts, "edges")
    if not members:
        raise DataError("Nothing in this network can fail. Give edges a block, or give parts=.")
    links = ordered(_links(joins, held, len(names), directed))
    if SINK not in distances(links):
        hint = " Check the direction of each edge." if directed else ""
        raise DataError(f"No path leads from {source!r} to {sink!r}, even if all works.{hint}")
    nodes = [(str(name), held.get(at)) for at, name in enumerate(names)]
    gate = Gate("network", members, links=links, nodes=nodes, edges=joins, directed=directed)
    return System(gate)


def _links(joins: list[Edge], held: dict[int, int], count: int, directed: bool) -> list[Link]:
    """Split each node that can fail into an entry and an exit, with its part between them."""
    entry, leave = list(range(count)), list(range(count))
    for node in held:
        (entry if node == SINK else leave)[node] = count + node
    links = [Link(((entry[node], leave[node]),), member) for node, member in held.items()]
    for start, end, member in joins:
        arcs = (leave[start], entry[end]), (leave[end], entry[start])
        links.append(Link(arcs[: 1 if directed else 2], member))
    return links
