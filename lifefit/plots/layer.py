"""What a chart is made of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Literal

from numpy.typing import ArrayLike

from lifefit._arrays import Array

Kind = Literal[
    "line",
    "dashed",
    "dotted",
    "steps",
    "points",
    "open points",
    "arrows right",
    "arrows up",
    "arrows down",
    "joined",
    "paths",
    "bars",
    "region",
    "mark",
    "level",
]
GUIDES = ("mark", "level")


@dataclass(frozen=True, eq=False)
class Layer:
    """One thing drawn.

    ``lower`` and ``upper`` give a line its band and points their bars. Bars take their edges as
    ``x``. A mark is upright at ``x`` and a level is flat at ``y``. Arrows are censored points.
    Paths are thin lines, with a NaN between each and the next. A ``look`` of None is grey.

    A line goes on to other limits if it has ``at``, which gives y, or y and both bounds, at any x
    in its ``domain``. A line that was clipped or thinned for drawing keeps its numbers in
    ``whole``, whose y may be left to its ``at``.
    """

    kind: Kind
    x: ArrayLike = ()
    y: ArrayLike = ()
    name: str = ""
    look: int | None = 0
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    count: ArrayLike | None = None
    """How many observations each point stands for, if not one."""
    at: Callable[[Array], ArrayLike] | None = None
    domain: tuple[float, float] = (0, inf)
    whole: Layer | None = None
