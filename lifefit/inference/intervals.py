"""Bounds on any estimand of any model: the one way in to every method."""

from __future__ import annotations

from typing import Literal, get_args

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.estimation.general.curved import CurvedEstimates
from lifefit.estimation.general.threshold import ThresholdEstimates
from lifefit.estimation.optimum import LocationScaleOptimum, Optimum
from lifefit.inference.bounds import Bounds, serving
from lifefit.inference.curved_bounds import CurvedBounds
from lifefit.inference.estimands import Estimand, Interval
from lifefit.inference.level import Level
from lifefit.inference.simulation import Simulation
from lifefit.inference.threshold_bounds import ThresholdBounds

BoundsName = Literal[
    "calibrated", "likelihood", "fisher", "bootstrap", "pivotal", "exact", "beta-binomial"
]
BOUNDS = get_args(BoundsName)
_USUAL = Simulation(0)


def _bounds(
    optimum: Optimum, method: str, simulation: Simulation
) -> Bounds | CurvedBounds | ThresholdBounds:
    kept = vars(optimum).setdefault("bounds", {})
    if (key := (method, simulation)) not in kept:
        if isinstance(optimum, CurvedEstimates):
            kept[key] = CurvedBounds(optimum, method)
        elif isinstance(optimum, ThresholdEstimates):
            kept[key] = ThresholdBounds(optimum, method, simulation)
        else:
            assert isinstance(optimum, LocationScaleOptimum)
            kept[key] = Bounds(optimum, method, simulation)
    return kept[key]


def interval(
    optimum: Optimum, estimand: Estimand, level: Level, method: str, simulation: Simulation = _USUAL
) -> Interval:
    """Return the estimates and their bounds. An open side is the estimand's own limit.

    Each group gets the method that is asked for, or the nearest one that its data allow.
    """
    return _bounds(optimum, serving(method, estimand), simulation).answer(estimand, level)


def methods_used(optimum: Optimum, method: str, simulation: Simulation = _USUAL) -> Array:
    """Name the method that each group gets, or "" where it gets none."""
    return _bounds(optimum, method, simulation).used


def drawn_lives(
    optimum: Optimum, size: int, method: str, simulation: Simulation = _USUAL
) -> list[Distribution]:
    """Return the first group's distribution under parameters that are spread as the bounds are."""
    return _bounds(optimum, method, simulation).distributions(size)
