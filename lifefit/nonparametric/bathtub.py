"""Name the bathtub regions of a life table, and say which the data do not show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit.empirical.stretches import constant_stretches
from lifefit.nonparametric.level import age

REGIONS = EARLY, USEFUL, WEAR_OUT = "early failures", "useful life", "wear-out"


@dataclass(frozen=True)
class Bathtub:
    """The first and last edge, by number, of each region that was found."""

    spans: dict[str, tuple[int, int]]
    conclusion: str
    cautions: tuple[str, ...] = ()


def bathtub(edges: Array, at_risk: Array, failures: Array, unit: str | None) -> Bathtub:
    """Take the stretch of lowest hazard as useful life, and judge the hazard on each side."""
    watched = int(np.count_nonzero(at_risk))
    if watched < 2 or not failures.any():
        lacking = "only one interval has units at risk" if failures.any() else "nothing failed"
        return Bathtub({}, f"No bathtub region can be found: {lacking}.")
    cuts, rates = constant_stretches(
        at_risk[:watched], failures[:watched], np.diff(edges)[:watched]
    )
    floor = int(rates.argmin())
    first, last = int(cuts[floor]), int(cuts[floor + 1])
    spans, humps = {}, []

    def during(start: int, end: int) -> str:
        return f"from {age(edges[start])} to {age(edges[end], unit)}"

    def found(name: str, span: tuple[int, int]) -> str:
        spans[name] = span
        return f"{_text.sentence(name)} {during(*span)}."

    def wall(name: str, outward: Array, span: tuple[int, int], change: str) -> str:
        """Judge one side of the bathtub, which must be highest at its outer end."""
        if not outward.size:
            return f"No {name} found: the data show no {change} in the hazard."
        if outward[-1] == outward.max():
            return found(name, span)
        humps.append(during(*span))
        return f"The hazard rises and falls again {during(*span)}, unlike {name}."

    narrow = f"No useful life found: the hazard is at its lowest only {during(first, last)}."
    sentences = [
        wall(EARLY, rates[:floor][::-1], (0, first), "early fall"),
        found(USEFUL, (first, last)) if last - first > 1 else narrow,
        wall(WEAR_OUT, rates[floor + 1 :], (last, watched), "late rise"),
    ]
    cautions = tuple(
        f"The hazard is not a bathtub: it has a peak in the stretch {where}. A weak "
        "subpopulation or a change in use can cause that. Read the hazard plot."
        for where in humps
    )
    return Bathtub(spans, " ".join(sentences), cautions)
