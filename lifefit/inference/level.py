"""The confidence and the side of bounds."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple, Self, cast, get_args

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import tr, tr_in

Side = Literal["two-sided", "lower", "upper"]
SIDES = get_args(Side)
_TITLES = {
    "fisher": tr_in("bounds", "Fisher"),
    "exact": tr_in("bounds", "exact chi-squared"),
} | {
    str(title): title
    for title in (
        *(tr_in("bounds", "calibrated"), tr_in("bounds", "likelihood")),
        *(tr_in("bounds", "bootstrap"), tr_in("bounds", "pivotal")),
        *(tr_in("bounds", "beta-binomial"), tr_in("bounds", "beta-product")),
        *(tr_in("bounds", "propagated"), tr_in("bounds", "robust")),
        *(tr_in("bounds", "log-log"), tr_in("bounds", "log"), tr_in("bounds", "gamma")),
        *(tr_in("bounds", "Poisson"), tr_in("bounds", "exact Poisson")),
        *(tr_in("bounds", "normal-theory"), tr_in("bounds", "pooled t")),
        *(tr_in("bounds", "credible"), tr_in("bounds", "Bayesian"), tr_in("bounds", "prediction")),
    )
}
# Other languages have a word for confidence bounds, which does not suit these.
_NO_CONFIDENCE = ("credible", "Bayesian", "prediction")
_SIDE_TITLES = {"lower": tr_in("side", "lower"), "upper": tr_in("side", "upper")}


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

    def phrase(self, method: str, title: str = "") -> str:
        """Write ``90% two-sided calibrated bounds``. A ``title`` names the method otherwise."""
        if not method:
            return tr("no bounds")
        words = {"percent": _text.percent(self.confidence), "title": title or bounds_title(method)}
        if self.side != "two-sided":
            words["side"] = _SIDE_TITLES[self.side]
            if method in _NO_CONFIDENCE:
                return tr_in("probability", "{percent} one-sided {side} {title} bound", **words)
            return tr("{percent} one-sided {side} {title} bound", **words)
        if method in _NO_CONFIDENCE:
            return tr_in("probability", "{percent} two-sided {title} bounds", **words)
        return tr("{percent} two-sided {title} bounds", **words)


def bounds_title(method: str) -> str:
    """Name a method of bounds in a sentence, or a list of them such as "calibrated and robust"."""
    if method in _TITLES:
        return _TITLES[method]
    names = re.split(", | and | or ", method)
    if not set(names) <= set(_TITLES):
        return method
    # In a list each keeps the name that it has as an option.
    short = {"fisher": tr_in("bounds", "fisher"), "exact": tr_in("bounds", "exact")}
    titles = [short.get(name, _TITLES[name]) for name in names]
    return _text.listed(titles, "or" if " or " in method else "and")
