"""Fit every S-N model that the data allow, and choose among them."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit._progress import tracked
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.errors import NoEstimateError
from lifefit.fatigue.curves import Basquin, Bilinear, FatigueModel, FixedLimit
from lifefit.fatigue.random_limit import RandomLimit
from lifefit.inference.induced import InducedOptimum
from lifefit.inference.selection import TIED_WITHIN
from lifefit.regression.rivals import Rival, ranked

CURVES = {kind.name: kind for kind in (Basquin, FixedLimit, Bilinear)}
MODELS = (*CURVES, RandomLimit.name)
# Scatter this small in the log of life is no test's.
_NO_SCATTER = 1e-6


def _size(name: str, varying: bool) -> int:
    return CURVES[name].spent + 1 + varying if name in CURVES else RandomLimit.spent + 2


def _objection(name: str, varying: bool, sample: Sample, stress: Array) -> str:
    """Say what the data lack for a model, or return ""."""
    failing, level = np.unique(stress[sample.failed], return_inverse=True)
    failures, size = np.bincount(level, sample.count[sample.failed]), _size(name, varying)
    if len(failing) < 2:
        return (
            "failures at two or more levels of stress. For specimens around the fatigue limit, use "
            "fit_staircase; for one level, use fit"
        )
    if name != Basquin.name and failing[-2] <= stress.min():
        return "a third level of stress, below two that have failures. Use model='basquin'"
    if varying and len(failing) < 3 and failures.min() < 2:
        return "two failures at each level, or a third level. Leave out scatter="
    if failures.sum() <= size - (name == Basquin.name):
        return f"more than {_text.counted(failures.sum(), 'failure')} for its {size} parameters"
    return ""


def _fitted(model: FatigueModel) -> InducedOptimum:
    optimum = InducedOptimum.of(model)
    if np.exp(optimum.theta[2, 0]) < _NO_SCATTER:
        raise NoEstimateError(
            "The failures lie exactly on a curve, so they show no scatter. Give each specimen's "
            "own life, not points of a fitted curve."
        )
    return optimum


@quiet
def rivals_of(
    sample: Sample, stress: Array, family: Family, limits: Family, model: str, scatter: str | None
) -> list[Rival]:
    """Return the chosen model first. What the user left open is chosen, and covered."""
    wanted = (Basquin.name if model == "best" else model), scatter == "varying"
    if lack := _objection(*wanted, sample, stress):
        raise NoEstimateError(f"The {wanted[0]} model needs {lack}.")
    found, units = [], sample.count.sum()
    tried = [(n, v) for n in MODELS for v in (False, True) if n in CURVES or not v]
    for name, varying in tracked(tried, "models"):
        size, own = _size(name, varying), (name, varying) == wanted
        if not own and (_objection(name, varying, sample, stress) or units < size + 3):
            continue
        made = (
            CURVES[name](family, sample, stress, varying=varying)
            if name in CURVES
            else RandomLimit(family, sample, stress, limits)
        )
        with suppress(*[NoEstimateError] * (not own)):
            optimum = _fitted(made)
            score = 2 * size * units / max(units - size - 1, 1) - 2 * optimum.loglik
            options = {"model": name} | ({"scatter": "varying"} if varying else {})
            # A random limit has a scatter that changes with stress, of its own.
            alike = scatter in (None, "varying" if varying or name not in CURVES else "constant")
            allowed = own or (model == "best" and alike)
            title = tr("{model}, varying scatter", model=made.title) if varying else made.title
            found.append((Rival(title, options, score, optimum, allowed), TIED_WITHIN * own))
    return ranked(found)
