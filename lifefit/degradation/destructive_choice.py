"""Fit destructive readings on every pair of axes that they allow, and choose one."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._messages import tr
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.destructive import AXES, DestructiveModel
from lifefit.degradation.readings import Specimens
from lifefit.distributions.location_scale import FAMILIES
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.induced import InducedOptimum
from lifefit.regression.rivals import Rival, ranked

_ALIASES = {"ln": "log", "none": "linear", "identity": "linear", "square root": "sqrt"}
# Each distribution of the measure is one of its transform, and may imply which.
_DISTS = {
    "normal": ("normal", None),
    "gumbel": ("gumbel", None),
    "lognormal": ("normal", "log"),
    "weibull": ("gumbel", "log"),
}


def _wanted_axes(transform: object, implied: str | None) -> tuple[str | None, str | None]:
    if transform is None:
        return implied, None
    if not isinstance(transform, Mapping) or set(transform) - {"value", "time"}:
        raise DataError(
            f"Write transform as {{'value': 'log', 'time': 'sqrt'}}, not {transform!r}."
        )
    value, time = (
        _options.choice(
            f"transform[{name!r}]", transform.get(name) or usual or "linear", AXES, _ALIASES
        )
        for name, usual in (("value", implied), ("time", None))
    )
    if implied and value != implied:
        raise DataError("That dist= means a log axis. For another, use dist='normal' or 'gumbel'.")
    return value, time


def _direction(specimens: Specimens, threshold: float) -> float:
    """Return 1 for a measure that rises to the threshold, and -1 for one that falls."""
    seen, time, name = (
        np.where(np.isfinite(specimens.lower), specimens.lower, specimens.upper),
        specimens.time,
        specimens.value_name,
    )
    size = 3 + specimens.conditions.shape[1]
    if not np.ptp(time) or not np.ptp(seen) or (specimens.lower == specimens.upper).sum() <= size:
        raise NoEstimateError(
            f"{name!r} needs more than {size} exact readings that differ, at two or more ages. Add "
            "unaged units at a time of 0."
        )
    ranks = pd.DataFrame({"time": time, "seen": seen}).rank().corr().iloc[0, 1]
    first = np.median(seen[time == time.min()])
    direction = np.sign(ranks if abs(ranks) * len(time) ** 0.5 > 2 else threshold - first)
    if direction * (threshold - first) <= 0:
        raise DataError(
            f"{name!r} {'rises' if ranks > 0 else 'falls'} from about {first:.4g}, so it never "
            f"comes to threshold={threshold:g}. Give the reading at which a unit fails, with its "
            "sign and in the units of the column, and not a change."
        )
    return float(direction)


def rivals_of(
    specimens: Specimens, threshold: float, transform: object, dist: object
) -> tuple[list[Rival], dict[str, object]]:
    """Return the chosen model first, and the options as they were checked."""
    dist, aged = _options.choice("dist", dist, _DISTS), specimens.time > 0
    family, wanted = FAMILIES[_DISTS[dist][0]], _wanted_axes(transform, _DISTS[dist][1])
    direction = _direction(specimens, threshold)
    acceleration = Acceleration(specimens.stresses, specimens.conditions[aged])
    lowest = min(
        np.where(np.isfinite(specimens.lower), specimens.lower, specimens.upper).min(), threshold
    )
    if wanted[0] in ("log", "sqrt") and lowest <= 0:
        raise DataError(
            f"A {wanted[0]} axis needs every {specimens.value_name!r} and the threshold above 0, "
            f"and one is {lowest:g}. Use 'linear'."
        )
    if wanted[1] == "log" and not aged.all():
        raise DataError(
            "An axis of log time has no place for the unaged units. Use 'sqrt', or leave them out."
        )
    found = []
    for axes in itertools.product(
        AXES if lowest > 0 else ["linear"], AXES if aged.all() else ["linear", "sqrt"]
    ):
        allowed = all(want in (None, axis) for want, axis in zip(wanted, axes, strict=True))
        with suppress(*[NoEstimateError] * (axes != tuple(want or "linear" for want in wanted))):
            optimum = InducedOptimum.of(
                DestructiveModel(specimens, acceleration, family, axes, threshold, direction)
            )
            options = {"transform": dict(zip(("value", "time"), axes, strict=True))}
            name = tr(
                "{value} value, {time} time", value=AXES[axes[0]].title, time=AXES[axes[1]].title
            )
            rival = Rival(name, options, -2 * optimum.loglik, optimum, allowed)
            # Axes that the data cannot tell apart go to the plainer one.
            found.append((rival, 0.01 * axes.count("linear")))
    named = None if transform is None else dict(zip(("value", "time"), wanted, strict=True))
    return ranked(found), {"threshold": threshold, "transform": named, "dist": dist}
