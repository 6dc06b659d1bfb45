"""Work out what a system's figures show, and hand it to ``plots``."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from lifefit import _options, _text
from lifefit.errors import DataError
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.diagram import Box, Graph, Piece, Row, Stack, draw_diagram
from lifefit.plots.style import time_label
from lifefit.results.life import basis_of, life_of, time_unit_of
from lifefit.systems.blocks import Node

if TYPE_CHECKING:
    from lifefit.systems.system import System

_MOST_COPIES, _MOST_BOXES = 4, 120


def curve(system: System, what: str, ax: Axes | None, until: float | None, labels: Labels) -> Axes:
    """Draw the system's reliability or hazard against age."""
    life = system.distribution
    if until is None:
        first, last = life.sf([0, np.inf])
        until = life.isf(last + 0.01 * (first - last))
        if not 0 < until < np.inf:
            raise DataError("This system's reliability does not change with age: give until=.")
    end = _options.number("until", until, positive=True)
    ages = np.linspace(0, end, 201)[what == "hazard" :]
    estimate, lower, upper = getattr(system, what)(ages).to_numpy().T
    layer = Layer("line", ages, estimate, "", 0, *((lower, upper) if system._fits else ()))
    return Chart(
        f"System {what}",
        time_label(time_unit_of(system)),
        _text.sentence(what),
        basis_of(system),
        xlim=(0, end),
        ylim=(0, None if what == "hazard" else 1.02),
    ).draw(ax, [layer], **labels)


def _short(value: float) -> str:
    return f"{value:.6g}" if value < 0.99 else f"{value:.12g}"


def _detail(given: Any, age: float | None) -> str:
    if given is None or isinstance(given, float):
        return "" if given is None else _short(given)
    life = life_of(given, "part")
    if age is not None:
        return _text.probability(life.sf(age))
    if not dataclasses.is_dataclass(life):
        return ""
    values = [getattr(life, field.name) for field in dataclasses.fields(life)]
    plain = all(isinstance(value, float | int) for value in values)
    return type(life).__name__ + (f"({', '.join(f'{v:.4g}' for v in values)})" if plain else "")


def diagram(system: System, ax: Axes | None, time: float | None, labels: Labels) -> Axes:
    """Draw the block diagram, with long runs of copies shortened."""
    age = None if time is None else float(system._age(time)[0])
    shared, boxes = set(system._shared), list[Box]()

    def piece(node: Node, depth: int = 0, again: bool = False) -> Piece:
        gate, children = node.given, node.children
        if max(len(boxes), depth) >= _MOST_BOXES:
            raise DataError(
                f"A diagram of more than {_MOST_BOXES} boxes cannot be read. Draw its sections "
                "one by one, or make identical parts with copies=, which are drawn in short."
            )
        if node.kind == "part":
            boxes.append(Box(node.name, _detail(gate, age), again or node.name in shared))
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
            inner.insert(each, Box(f"{len(children) - len(shown):,} more", omitted=True))
        if node.kind == "network":
            nodes = [name if at is None else inner[at] for name, at in gate.nodes]
            edges = [(a, b, None if at is None else inner[at]) for a, b, at in gate.edges]
            return Graph(nodes, edges, gate.directed)
        if node.kind == "standby":
            switch = f", switch {_short(gate.switch)}" if gate.switch < 1 else ""
            return Stack(inner, f"{node.name} (cold{switch})", waiting=True)
        if node.kind == "series":
            return Row(inner)
        return Stack(inner, f"{gate.k} of {len(children)}" if node.kind == "vote" else "")

    whole, notes = piece(system._nodes[0]), []
    if age is not None:
        at = _text.with_unit(f"{age:,.10g}", time_unit_of(system))
        notes.append(
            f"Reliability at {at}; the system's is {_text.probability(system._life.sf(age))}."
        )
    if any(box.shared for box in boxes):
        notes.append("Orange boxes with the same name are one part.")
    return draw_diagram(ax, whole, "Reliability block diagram", " ".join(notes), **labels)
