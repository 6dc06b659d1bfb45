"""Fit a path to each unit by least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit.degradation.paths import EXPONENTIAL, Coefficients, Form, Scaled

# No instrument is more exact than this share of the readings' range. Simulated ones can be.
LEAST_ERROR = 1e-6
_GRID, _GOLDEN_STEPS, _GOLDEN = 17, 30, (3 - 5**0.5) / 2
_NUDGE, FEWEST_SPARE = 1e-5, 3
# The normal score that shows errors to grow, and the least variance as a share of the mean one.
_CLEARLY, _LEAST_SHARE = 3.0, 0.005
# In lengths of the test, the age that stands for a path that never gets there.
_FAR = 10.0


class Lines(NamedTuple):
    """Each unit's best a and b at some c, its sum of squares, and their covariance over sigma^2."""

    of: Coefficients
    squares: Array
    aa: Array
    ab: Array
    bb: Array


def lines(form: Form, scaled: Scaled, c: Array, a: float) -> Lines:
    """Fit the coefficients in which the path is linear. ``a`` serves unless it is each unit's."""
    groups = scaled.groups
    g, y, zero = form.g(scaled.t, groups.spread(c)), scaled.y, np.zeros(groups.count)
    mean_g, mean_y, free = zero, zero + a, "a" in form.own
    weights = scaled.weights

    def total(values: Array) -> Array:
        return groups.sum(values * weights if np.ndim(weights) else values)

    size = total(np.ones(len(y))) if np.ndim(weights) else groups.sizes
    if free:
        mean_g, mean_y = total(g) / size, total(y) / size
    g, y = g - groups.spread(mean_g), y - groups.spread(mean_y)
    bb = 1 / np.maximum(total(g * g), 1e-24)
    b = total(g * y) * bb
    squares, aa = total((y - groups.spread(b) * g) ** 2), free / size + mean_g**2 * bb
    return Lines(Coefficients(mean_y - b * mean_g, b, c + zero), squares, aa, -mean_g * bb, bb)


def _lowest(function: Callable[[Array], Array], grid: Array) -> Array:
    """Minimise several functions at once: on a grid, and then by golden section."""
    best = np.nan_to_num([function(x[None]) for x in grid], nan=np.inf).argmin(axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    x = low + _GOLDEN * (high - low)
    value = function(x)
    for _ in range(_GOLDEN_STEPS):
        above = high - x > x - low
        trial = x + _GOLDEN * (np.where(above, high, low) - x)
        better = (tried := function(trial)) < value
        end = np.where(better, x, trial)
        low, high = np.where(above == better, end, low), np.where(above == better, high, end)
        x, value = np.where(better, trial, x), np.where(better, tried, value)
    return x


def _grid(form: Form) -> Array:
    low, high = form.path.bends
    if form.path is EXPONENTIAL:
        return np.sinh(np.linspace(np.arcsinh(low), np.arcsinh(high), _GRID))
    return (np.linspace if form.path.has_rate else np.geomspace)(low, high, _GRID)


@dataclass(frozen=True, eq=False)
class UnitFits:
    """A form fitted to every unit, given the value of what they share."""

    form: Form
    scaled: Scaled
    shared: float = 0.0

    @classmethod
    def best(cls, form: Form, scaled: Scaled) -> UnitFits:
        if form.shared == "c":
            found = _lowest(
                lambda c: lines(form, scaled, c, 0).squares.sum(keepdims=True), _grid(form)
            )
            return cls(form, scaled, found.item())
        if not form.shared:
            return cls(form, scaled)
        start = cls.best(Form(form.path, "ba", "c"), scaled).lines.of.a
        fit = cls(form, scaled, float(np.nanmedian(start)))
        for _ in range(6):
            step = fit.residuals @ fit._across / max(fit._across @ fit._across, 1e-12)
            if abs(step) < 0.05 * fit.shared_error:
                break
            trials = (cls(form, scaled, fit.shared + step * length) for length in (1, 0.25))
            if (better := next((t for t in trials if t.squares < fit.squares), None)) is None:
                break
            fit = better
        return fit

    @property
    def _a(self) -> float:
        return self.shared if self.form.shared == "a" else self.form.start

    def at_bend(self, c: Array) -> Lines:
        return lines(self.form, self.scaled, c, self._a)

    @cached_property
    def lines(self) -> Lines:
        if "c" not in self.form.own:
            return self.at_bend(np.array([self.shared]))
        return self.at_bend(_lowest(lambda c: self.at_bend(c).squares, _grid(self.form)))

    @cached_property
    def fitted(self) -> Array:
        return self.form.value(self.scaled.t, self._by_row)

    @property
    def _by_row(self) -> Coefficients:
        return Coefficients(*map(self.scaled.groups.spread, self.lines.of))

    @property
    def residuals(self) -> Array:
        return (self.scaled.y - self.fitted) * self.scaled.weights**0.5

    @property
    def squares(self) -> float:
        return float(self.lines.squares.sum())

    @property
    def determined(self) -> Array:
        """Which units were read at ages enough for their own coefficients."""
        given = "a" not in self.form.own and self.form.path is not EXPONENTIAL
        new = self.scaled.first == 0
        return self.scaled.n_ages - given * new >= len(self.form.own)

    @cached_property
    def spare(self) -> float:
        """The degrees of freedom of the error. Readings that are set to the start have none."""
        scaled, groups = self.scaled, self.scaled.groups
        exact = groups.sum((scaled.t == 0) * (1 - self.leverage)) if scaled.start is not None else 0
        spare = groups.sizes - len(self.form.own) - exact
        return float(spare[self.determined].sum() - bool(self.form.shared))

    @property
    def sigma(self) -> float:
        """The standard deviation of a reading, or the least possible if none is spare."""
        return max((self.squares / self.spare) ** 0.5 if self.spare > 0.5 else 0.0, LEAST_ERROR)

    def _slopes(self, t: Array, of: Coefficients) -> dict[str, Array]:
        """Return how the path moves with b, a and c."""
        by_c = of.b * (self.form.g(t, of.c + _NUDGE) - self.form.g(t, of.c - _NUDGE)) / (2 * _NUDGE)
        return {"b": self.form.g(t, of.c), "a": np.ones(len(t)), "c": by_c}

    @cached_property
    def _directions(self) -> dict[str, Array]:
        """The same at the readings, less what those before can do if they are own."""
        groups, raw = self.scaled.groups, self._slopes(self.scaled.t, self._by_row)
        found = dict[str, Array]()
        for name in self.form.own + self.form.shared:
            own = raw[name] * self.scaled.weights**0.5
            for other in found.values():
                part = groups.sum(own * other) / np.maximum(groups.sum(other * other), 1e-30)
                own = own - groups.spread(part) * other
            found[name] = own
        return found

    @cached_property
    def leverage(self) -> Array:
        """The share of each reading's error that its unit's own coefficients take up."""
        groups, squares = (
            self.scaled.groups,
            (self._directions[name] ** 2 for name in self.form.own),
        )
        return np.asarray(
            sum(own / groups.spread(groups.sum(own) + 1e-30) for own in squares)
        ).clip(0, 1)

    @property
    def _across(self) -> Array:
        return self._directions[self.form.shared]

    @property
    def shared_error(self) -> float:
        return self.sigma * float(self.inflation / (self._across @ self._across + 1e-30)) ** 0.5

    def shared_at(self, scores: Array) -> Array:
        """Return the values of what the units share at which its signed root is each score."""
        if self.form.shared == "a":
            return self.shared + scores * self.shared_error
        gaps = np.array(self.form.path.bends) - self.shared
        reach = np.geomspace(min(self.shared_error / (np.abs(gaps).max() + 1e-9) / 2, 0.01), 1, 20)
        roots, tried = [np.zeros(1)], [np.array([self.shared])]
        for side, gap in zip((-1, 1), gaps, strict=True):
            tried.append(values := self.shared + gap * reach)
            gain = np.array([replace(self, shared=c).squares for c in values]) - self.squares
            size = np.maximum.accumulate(gain.clip(0)) / self.inflation / self.sigma**2
            roots.append(side * np.sqrt(size + 1e-9 * reach))
        order = np.concatenate(roots).argsort()
        return np.interp(scores, np.concatenate(roots)[order], np.concatenate(tried)[order])

    @property
    def bend_errors(self) -> Array:
        """The standard error of each unit's own c."""
        return self.sigma / np.sqrt(self.scaled.groups.sum(self._directions["c"] ** 2) + 1e-30)

    @cached_property
    def persistence(self) -> tuple[float, float]:
        """The correlation of successive errors, less what fitting causes, and its normal score."""
        groups, residuals = self.scaled.groups, self.residuals
        if self.sigma <= LEAST_ERROR:
            return 0.0, 0.0
        expected = 0.0
        for name in self.form.own:
            own = self._directions[name]
            sums = groups.sum(own * groups.previous(own, 0.0)) / (groups.sum(own * own) + 1e-30)
            expected -= sums[self.determined].sum() / self.spare
        found = residuals @ groups.previous(residuals, 0.0) / self.squares - expected
        return float(found), float(found * self.spare**0.5)

    @property
    def wanders(self) -> bool:
        return self.persistence[1] > 3 and self.persistence[0] > 0.1

    @property
    def may_wander(self) -> bool:
        """The same at the 5% level, for paths that each bend their own way and so hide it."""
        return self.persistence[1] > 1.645 and self.persistence[0] > 0.1

    @property
    def inflation(self) -> float:
        """By how much errors that persist multiply the variance of a slow bend."""
        rho = min(self.persistence[0], 0.95)
        return (1 + rho) / (1 - rho) if self.wanders else 1.0

    @cached_property
    def weights(self) -> Array | None:
        """Weights for errors that clearly grow with the reading, or None."""
        scaled = self.scaled
        rows = (self.leverage < 0.9) & ((scaled.t > 0) | (scaled.start is None))
        if self.sigma <= LEAST_ERROR or rows.sum() < 20:
            return None
        level, squares = self.fitted**2, self.residuals[rows] ** 2 / (1 - self.leverage[rows])
        if (
            not np.corrcoef(level[rows], squares**0.5)[0, 1] * (rows.sum() / self.inflation) ** 0.5
            > _CLEARLY
        ):
            return None
        variance = np.ones(len(level))
        for _ in range(3):
            line = np.polyfit(level[rows], squares, 1, w=1 / variance[rows]).clip(0)
            variance = np.maximum(np.polyval(line, level) / squares.mean(), _LEAST_SHARE)
        return 1 / variance

    @property
    def forecast_inflation(self) -> float:
        """By how much errors that persist or grow multiply the variance of a path's far end."""
        if self.weights is None:
            return self.inflation
        scaled, groups = self.scaled, self.scaled.groups
        end = np.fmin(np.fmax(self.crossings(scaled.threshold), scaled.last), _FAR)
        rows, ends = (
            np.array([self._slopes(*at)[name] for name in self.form.own])
            for at in ((scaled.t, self._by_row), (end, self.lines.of))
        )
        inverse = np.linalg.pinv(np.nan_to_num(groups.sum(rows * rows[:, None]).T), hermitian=True)
        # How far each reading moves its unit's path at the threshold.
        squares = (rows * groups.spread(np.einsum("nij,jn->in", inverse, ends))).sum(axis=0) ** 2
        each = groups.sum(squares / self.weights) / groups.sum(squares)
        return self.inflation * max(float(np.nanmean(each)), 1.0)

    @property
    def uneven_starts(self) -> float:
        """The evidence, in AIC, that the paths of unlike stresses start from unlike values.

        New units are alike, so that shows a wrong path where no reading at age 0 can.
        """
        conditions, start = (
            self.scaled.readings.conditions,
            self.form.value(np.zeros(()), self.lines.of),
        )
        level = np.unique(conditions[self.determined], axis=0, return_inverse=True)[1].ravel()
        start, sizes = start[self.determined], np.bincount(level)
        spare = len(start) - len(sizes)
        if len(sizes) < 2 or spare < FEWEST_SPARE or start.std() <= LEAST_ERROR:
            return 0.0
        within = (start - (np.bincount(level, start) / sizes)[level]).var() + LEAST_ERROR**2
        return max(spare * np.log(start.var() / within) - 2 * len(sizes), 0.0)

    @property
    def trend(self) -> float:
        """The sign of b, or 0 unless it is clear in the mean of the units, or in most of them."""
        b, errors = (
            self.lines.of.b[self.determined],
            self.sigma * self.lines.bb[self.determined] ** 0.5,
        )
        error = max(b.std(), errors.min()) / len(b) ** 0.5
        usual = np.median(b / errors) * (self.spare >= FEWEST_SPARE)
        return float(
            np.sign(b.mean()) if abs(b.mean()) > 3 * error else np.sign(usual) * (abs(usual) > 4)
        )

    def crossings(self, level: float) -> Array:
        """Return the age at which each unit's path reaches a level, or NaN if it has no path."""
        return np.where(self.determined, self.form.crossing(level, self.lines.of), np.nan)

    def guess_at_speed(self) -> Array:
        """Return the log of the age at which each unit has done part of the usual wear."""
        groups = self.scaled.groups
        first, last = (end(self.fitted)[self.determined] for end in (groups.min, groups.max))
        return np.log(self.crossings(float(np.median(first) + np.median(last - first) / 2)))
