"""The confidence and the side of bounds."""

from __future__ import annotations

from typing import Literal, NamedTuple, Self, cast, get_args

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array

Side = Literal["two-sided", "lower", "upper"]
SIDES = get_args(Side)
_TITLES = {"fisher": "Fisher", "exact": "exact chi-squared"}


class Level(NamedTuple):
    """How sure bounds are to be, and on which side."""

    confidence: float = 0.9
    side: Side = "two-sided"

    @classmethod
    def of(cls, confidence: object, side: object = "two-sided") -> Self:
        """Check a user's options."""
        checked = _options.fraction("confidence", confidence)
        return cls(checked, cast(Side, _options.choice("side", side, SIDES)))

    def unless(self, confidence: object, side: object = None) -> Level:
        """Return this level, with whichever of a user's options are not None."""
        if confidence is None and side is None:
            return self
        confidence = self.confidence if confidence is None else confidence
        return Level.of(confidence, self.side if side is None else side)

    @property
    def tails(self) -> Array:
        """The chance that the truth lies below each bound: 0 or 1 for an open side."""
        if self.side == "two-sided":
            return np.array([1 - self.confidence, 1 + self.confidence]) / 2
        return np.array([1 - self.confidence, 1] if self.side == "lower" else [0, self.confidence])

    def mirrored(self, falls: bool = True) -> Level:
        """Return the level for a quantity that falls as the one to be bounded rises."""
        if not falls or self.side == "two-sided":
            return self
        return Level(self.confidence, "upper" if self.side == "lower" else "lower")

    def phrase(self, method: str) -> str:
        """Write ``90% two-sided calibrated bounds``."""
        if not method:
            return "no bounds"
        percent, title = _text.percent(self.confidence), _TITLES.get(method, method)
        if self.side == "two-sided":
            return f"{percent} two-sided {title} bounds"
        return f"{percent} one-sided {self.side} {title} bound"
