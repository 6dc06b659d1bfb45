"""A tree of blocks as the boxes, rows and stacks that ``plots`` draws."""

from __future__ import annotations

import dataclasses

from lifefit import _text
from lifefit._messages import numeral, tr, tr_in
from lifefit.errors import DataError
from lifefit.plots.diagram import Box, Graph, Piece, Row, Stack
from lifefit.results.life import life_of
from lifefit.results.wording import parameters_listed
from lifefit.systems.blocks import Node

_MOST_COPIES, _MOST_BOXES = 4, 120


def _short(value: float) -> str:
    return numeral(f"{value:.6g}" if value < 0.99 else f"{value:.12g}")


def _detail(given: object, age: float | None) -> str:
    if given is None or isinstance(given, float):
        return "" if given is None else _short(given)
    life = life_of(given, "part")
    if age is not None:
        return _text.probability(life.sf(age))
    if not dataclasses.is_dataclass(life):
        return ""
    values = [getattr(life, field.name) for field in dataclasses.fields(life)]
    name = type(life).__name__
    if not values or not all(isinstance(value, float | int) for value in values):
        return name
    return name + "(" + parameters_listed(numeral(f"{value:.4g}") for value in values) + ")"


def laid_out(top: Node, age: float | None) -> tuple[Piece, bool]:
    """Return the diagram, with long runs of copies shortened, and whether any box is shared."""
    shared, boxes = set(top.shared), list[Box]()

    def piece(node: Node, depth: int = 0, again: bool = False) -> Piece:
        gate, children = node.gate, node.children
        if max(len(boxes), depth) >= _MOST_BOXES:
            raise DataError(
                f"A diagram of more than {_MOST_BOXES} boxes cannot be read. Draw its sections "
                "one by one, or make identical parts with copies=, which are drawn in short."
            )
        if node.kind == "part":
            boxes.append(Box(node.name, _detail(node.given, age), again or node.name in shared))
            return boxes[-1]
        if node.kind == "paths":
            places = [at for path in gate.paths for at in path]
            rows = [
                Row([piece(children[at], depth + 1, again or places.count(at) > 1) for at in path])
                for path in gate.paths
            ]
            return Stack(rows)
        each, short = len(gate.members), gate.copies > _MOST_COPIES
        shown = children[:each] + children[-each:] if short else children
        inner = [piece(child, depth + 1, again) for child in shown]
        if short:
            inner.insert(
                each, Box(tr("{count:,} more", count=len(children) - len(shown)), omitted=True)
            )
        if node.kind == "network":
            nodes = [name if at is None else inner[at] for name, at in gate.nodes]
            edges = [(a, b, None if at is None else inner[at]) for a, b, at in gate.edges]
            return Graph(nodes, edges, gate.directed)
        if node.kind == "standby":
            switch = tr(", switch {chance}", chance=_short(gate.switch)) * (gate.switch < 1)
            title = tr("{name} (cold{switch})", name=node.name, switch=switch)
            return Stack(inner, title, waiting=True)
        if node.kind == "series":
            return Row(inner)
        return Stack(
            inner,
            tr_in("vote", "{k} of {count}", k=gate.k, count=len(children))
            if node.kind == "vote"
            else "",
        )

    return piece(top), any(box.shared for box in boxes)
