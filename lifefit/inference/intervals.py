"""Bounds on any estimand of any model: the one way in to every method."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal, get_args

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.distributions.base import Distribution
from lifefit.estimation.general import GeneralOptimum
from lifefit.estimation.life_stress import AtStress
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.estimation.plain import maximum_of
from lifefit.estimation.threshold import ThresholdOptimum
from lifefit.inference.bounds import Bounds, has_humped_hazard, serving
from lifefit.inference.estimands import Coefficient, Estimand, Interval, Mean, Percentile
from lifefit.inference.general_bounds import GeneralBounds
from lifefit.inference.level import Level
from lifefit.inference.plain_bounds import PlainBounds
from lifefit.inference.signed_root import covariance_of
from lifefit.inference.simulation import Simulation
from lifefit.inference.stress_bounds import StressBounds
from lifefit.inference.threshold_bounds import ThresholdBounds

BoundsName = Literal[
    "calibrated", "likelihood", "fisher", "bootstrap", "pivotal", "exact", "beta-binomial"
]
BOUNDS = get_args(BoundsName)
_USUAL = Simulation(0)
_MOST_KEPT = 16
_IS_LOWER = np.array([True, False])[:, None, None]


def _bounds(optimum: Optimum, method: str, simulation: Simulation) -> Bounds:
    kept = optimum.for_bounds
    if (key := (method, simulation.seed, simulation.size)) not in kept:
        match optimum:
            case AtStress():
                kept[key] = StressBounds(optimum, method)
            case PlainOptimum():
                kept[key] = PlainBounds(optimum, method, simulation)
            case ThresholdOptimum():
                kept[key] = ThresholdBounds(optimum, method, simulation)
            case GeneralOptimum():
                kept[key] = GeneralBounds(optimum, method)
    return kept[key]


@quiet
def interval(
    optimum: Optimum, estimand: Estimand, level: Level, method: str, simulation: Simulation = _USUAL
) -> Interval:
    """Return the estimates and their bounds. An open side is the estimand's own limit.

    Each group gets the method that is asked for, or the nearest one that its data allow.
    """
    method = serving(optimum.estimator, method, estimand)
    if len(optimum.status) > 1 or (asked := _asked(estimand)) is None:
        return _interval(optimum, estimand, level, method, simulation)
    # A summary quotes the same few answers in several places.
    kept = vars(_bounds(optimum, method, simulation)).setdefault("answers", {})
    if (key := (asked, level)) not in kept:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        kept[key] = _interval(optimum, estimand, level, method, simulation)
    return Interval(*(part.copy() for part in kept[key]))


def _asked(estimand: Estimand) -> Hashable | None:
    """Return a key for a question that is worth remembering."""
    if type(estimand) is Percentile and estimand.failed.size <= _MOST_KEPT:
        return tuple(estimand.failed.ravel().tolist())
    if type(estimand) is Coefficient:
        return estimand.name
    return Mean if type(estimand) is Mean else None


def _interval(
    optimum: Optimum, estimand: Estimand, level: Level, method: str, simulation: Simulation
) -> Interval:
    scaled = _bounds(optimum, method, simulation).scaled(estimand)
    humped = method == "likelihood" and has_humped_hazard(optimum.estimator, estimand)
    if humped and isinstance(optimum, PlainOptimum):
        # A profile over b fails where the hazard fixes b, and the general one does not.
        top = maximum_of(optimum)
        general = GeneralOptimum(top.estimator, top.sample, *top.coordinates(), top.status)
        scaled = GeneralBounds(general, method).scaled(estimand)._replace(estimate=-scaled.estimate)
    psi, level = scaled.estimate, level.mirrored(scaled.falls)
    tails = level.tails[:, None, None]
    if optimum.estimator.n_free == 0:
        ends = np.array([psi, psi])
    elif level.side == "two-sided":
        ends = scaled.limits(tails, _IS_LOWER)
    else:
        closed = (level.side == "lower") == _IS_LOWER
        (end,) = scaled.limits(tails[closed][:, None, None], _IS_LOWER[closed][:, None, None])
        ends = np.where(
            closed | (np.isnan(end) & ~np.isinf(psi)), end, np.where(_IS_LOWER, -np.inf, np.inf)
        )
    ends = np.where(scaled.known, psi, ends)
    lower, upper = scaled.report(ends[::-1] if scaled.falls else ends)
    return Interval(scaled.report(psi), lower, upper)


def methods_used(optimum: Optimum, method: str, simulation: Simulation = _USUAL) -> Array:
    """Name the method that each group gets, or "" where it gets none."""
    return _bounds(optimum, method, simulation).used


@quiet
def drawn_lives(
    optimum: Optimum, size: int, method: str, simulation: Simulation = _USUAL
) -> list[Distribution]:
    """Return the first group's distribution under parameters that are spread as the bounds are."""
    return _bounds(optimum, method, simulation).distributions(size)


def parameter_covariance(optimum: Optimum) -> Array:
    """Return the covariance of one group's parameters, as users know them."""
    model = optimum.estimator.model
    return covariance_of(
        lambda t: np.vstack([*model.parameters(t).values()]), *optimum.coordinates()
    )
