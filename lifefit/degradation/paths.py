"""The shapes of path, y = a + b g(t, c), and readings on the scale that they take."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit.data.groups import Groups
from lifefit.degradation.readings import Readings


def at_end(groups: Groups, values: Array, *, last: bool) -> Array:
    """Return each unit's first or last value, or NaN if it failed before any reading."""
    rows = groups.ends - 1 if last else groups.starts
    return np.append(values, np.nan)[np.where(groups.sizes > 0, rows, -1)]


@dataclass(frozen=True, eq=False)
class Scaled:
    """Readings that rise towards the threshold. Both time and the measure span about 1."""

    readings: Readings
    time_scale: float
    value_scale: float
    """Negative for a measure that falls."""
    limit: float
    relative: str | None = None
    """How each unit was referred to its first reading, whose error then shifts its whole path."""
    weights: Array | float = 1.0
    """Of each reading in least squares."""

    @cached_property
    def t(self) -> Array:
        return self.readings.time / self.time_scale

    @cached_property
    def y(self) -> Array:
        return self.readings.value / self.value_scale

    @property
    def groups(self) -> Groups:
        return self.readings.groups

    @property
    def threshold(self) -> float:
        return self.limit / self.value_scale

    @cached_property
    def last(self) -> Array:
        """Each unit's age at its last reading, or 0 if it failed before any."""
        return self.groups.max(self.t).clip(0)

    @cached_property
    def first(self) -> Array:
        return at_end(self.groups, self.t, last=False)

    @cached_property
    def n_ages(self) -> Array:
        """At how many ages each unit was read."""
        return self.groups.sum(1.0 * (self.t > self.groups.previous(self.t, -1.0)))

    @cached_property
    def start(self) -> float | None:
        """The value at age 0, if all units have the same, as a change from new does."""
        new = self.y[(self.t == 0) & (not self.relative)]
        return (
            float(new[0]) if len(new) >= max(self.groups.count / 2, 2) and not np.ptp(new) else None
        )

    @cached_property
    def seen_crossing(self) -> Array:
        """Where each unit's readings first reach the threshold, by interpolation: or inf.

        It is 0 if the first reading is there already.
        """
        t, y, groups = self.t, self.y, self.groups
        before, lower = groups.previous(t, np.nan), groups.previous(y, np.nan)
        between = np.nan_to_num(before + (t - before) * (self.threshold - lower) / (y - lower))
        return groups.min(
            np.where((y >= self.threshold) & ~(lower >= self.threshold), between, np.inf)
        )

    def with_readings(self, readings: Readings) -> Scaled:
        return replace(self, readings=readings)


class Coefficients(NamedTuple):
    a: Array
    b: Array
    c: Array


@dataclass(frozen=True)
class Path:
    """A shape g, its inverse in time, and the range of its c. Speeding time up changes c or b."""

    name: str
    title: str
    equation: str
    g: Callable[[Array, Array], Array]
    inverse: Callable[[Array, Array], Array]
    bends: tuple[float, float] = (0.0, 0.0)

    def __reduce__(self) -> str:
        return self.name.upper()

    @property
    def has_rate(self) -> bool:
        """Whether c is the log of a rate, and the path is a line where that is small."""
        return self in (LOGARITHMIC, SATURATING)

    def log_weight(self, c: Array) -> Array:
        """Return the prior of c: flat in a small rate, and in the log of a large one."""
        return special.log_expit(c) * self.has_rate

    def named_bend(self, c: Array, time_scale: float) -> dict[Hashable, Array]:
        if self is POWER:
            return {"exponent": c}
        return {"rate": (np.exp(c) if self.has_rate else c) / time_scale}


LINEAR = Path(
    "linear",
    tr_in("path", "linear"),
    "start + slope t",
    lambda t, c: t + 0 * c,
    lambda g, c: g + 0 * c,
)
POWER = Path(
    "power",
    tr_in("path", "power"),
    "start + size t^exponent",
    lambda t, c: t ** np.maximum(c, 1e-3),
    lambda g, c: g ** (1 / np.maximum(c, 1e-3)),
    (0.05, 6.0),
)
EXPONENTIAL = Path(
    "exponential",
    tr_in("path", "exponential"),
    "size exp(rate t)",
    lambda t, c: np.exp(c * t),
    lambda g, c: np.log(g) / c,
    (-40.0, 40.0),
)
LOGARITHMIC = Path(
    "logarithmic",
    tr_in("path", "logarithmic"),
    "start + size ln(1 + rate t)",
    lambda t, c: np.log1p(np.exp(c) * t),
    lambda g, c: np.expm1(g) * np.exp(-c),
    (-6.0, 18.0),
)
SATURATING = Path(
    "saturating",
    tr_in("path", "saturating"),
    "start + size (1 - exp(-rate t))",
    lambda t, c: -np.expm1(-np.exp(c) * t),
    lambda g, c: -np.log1p(-np.minimum(g, 1.0)) * np.exp(-c),
    (-6.0, 8.0),
)
PATHS = {path.name: path for path in (LINEAR, POWER, EXPONENTIAL, LOGARITHMIC, SATURATING)}


@dataclass(frozen=True)
class Form:
    """A path, and which of a, b and c are each unit's ``own``.

    A ``shared`` one is estimated for all units together. An a that is neither is ``start``. With a
    shared c, b is the rise by the end of the test, so that it hardly depends on c.
    """

    path: Path
    own: str
    shared: str = ""
    start: float = 0.0

    def g(self, t: Array, c: Array) -> Array:
        return self.path.g(t, c) / self.unit_rise(c)

    def unit_rise(self, c: Array) -> Array:
        return self.path.g(np.ones(()), c) if self.shared == "c" else np.ones(())

    def value(self, t: Array, of: Coefficients) -> Array:
        return of.a + of.b * self.g(t, of.c)

    def age(self, g: Array, c: Array) -> Array:
        return self.path.inverse(g * self.unit_rise(c), c)

    def crossing(self, threshold: float, of: Coefficients) -> Array:
        """Return the age at which paths reach the threshold: 0 if they start there, or inf."""
        age = self.age((threshold - of.a) / of.b, of.c)
        rises = of.b * (of.c if self.path is EXPONENTIAL else 1) > 0
        there = self.value(np.zeros(()), of) >= threshold
        return np.where(there, 0.0, np.where(rises & (age > 0), age, np.inf))

    def phrase(self) -> str:
        """Say what the units have in common."""
        bend = next(iter(self.path.named_bend(np.zeros(()), 1.0)))
        common = bend if self.shared == "c" else "start" * ("a" not in self.own)
        if not common or self.path is EXPONENTIAL:
            return ""
        return tr(", with one {parameter} for all units", parameter=common)


def forms_of(path: Path, scaled: Scaled) -> list[Form]:
    """Return the forms that a path can take on those readings, the simplest first."""
    if path is LINEAR:
        return [Form(path, "ba")]
    if path is EXPONENTIAL:
        first = np.nanmedian(at_end(scaled.groups, scaled.y, last=False))
        return [Form(path, "bc")] * bool(first * scaled.threshold > 0 and scaled.start != 0)
    # Stress changes a rate, so under several stresses the units cannot share one.
    forms = [Form(path, "ba", "c")] * (not (path.has_rate and scaled.readings.stresses))
    if scaled.start is not None:
        return [*forms, Form(path, "bc", "", scaled.start)]
    return [*forms, *[Form(path, "bc", "a")] * (not scaled.relative), Form(path, "bac")]
