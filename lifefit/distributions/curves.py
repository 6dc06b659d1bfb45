"""The survival curve that follows from each kind of function, or the reason that none does.

Callers run these under ``quiet``, and ask only for times inside the support.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from lifefit._arrays import Array, running_total
from lifefit._numerics import quadrature
from lifefit.distributions.base import DEEPEST, LATEST
from lifefit.errors import DataError

Rule = Callable[..., float | Array]
Piece = tuple[float, Rule | float]

# Once the reliability is below exp(-30), a formula that overflows or goes wrong just ends life.
_SPENT = 30.0
# Formulas such as exp(-1 / t) / t ** 2 give 0 / 0 this close to the start.
_INSTANT = 1e-30
_SUPPORT_HINT = "If the formula holds only for some ages, give them as support=(start, end)."


def _probes(anchors: Array, low: float, high: float) -> Array:
    """Return ages at every scale, closest in the usual range and around each anchor."""
    powers = np.r_[np.arange(-996, -50, 2), np.arange(-50, 50, 0.125), np.arange(50, 997, 2)]
    near = np.outer(anchors, 1 + np.r_[0, np.outer([-1, 1], np.exp2(-np.arange(1, 46))).ravel()])
    points = np.unique(np.r_[low + np.exp2(powers), near.ravel()])
    return points[(points >= low) & (points <= high)]


class _Formula:
    """Calls each piece only on its own ages. Where its arithmetic fails, the value is NaN."""

    def __init__(self, name: str, pieces: tuple[Piece, ...], probes: Array) -> None:
        self._name = name
        self._starts = np.array([start for start, _ in pieces])
        self._rules = [rule for _, rule in pieces]
        owners = self._owners(probes)
        own = (probes[owners == place] for place in range(len(pieces)))
        self._whole = list(map(self._takes_arrays, self._rules, own))

    def _owners(self, time: Array) -> Array:
        return np.searchsorted(self._starts, time, side="right") - 1

    def _one(self, rule: Rule, time: float) -> float:
        try:
            value = rule(time)
        except (ArithmeticError, ValueError):
            return np.nan
        except Exception as error:
            raise DataError(
                f"{self._name} failed at time {time:g} with {type(error).__name__}: {error}. "
                "It must take one number and return one."
            ) from error
        if isinstance(value, float) or (not np.ndim(value) and np.array(value).dtype.kind in "fiu"):
            return float(value)
        raise DataError(f"{self._name} must return a number, but gave {value!r} at {time:g}.")

    def _takes_arrays(self, rule: Rule | float, probes: Array) -> bool:
        """Tell whether the rule gives for an array what it gives for each of its numbers."""
        if not callable(rule) or probes.size < 2:
            return False
        probes = probes[:: 1 + probes.size // 200]
        try:
            together = np.asarray(rule(probes.copy()), dtype=float)
        except Exception:
            return False
        apart = [self._one(rule, time) for time in probes]
        same_shape = together.shape == probes.shape
        return same_shape and np.allclose(together, apart, rtol=1e-9, atol=0, equal_nan=True)

    def __call__(self, time: Array) -> Array:
        """Return the values, which are NaN before the first piece."""
        values, owners = np.full(np.shape(time), np.nan), self._owners(time)
        for place, rule in enumerate(self._rules):
            own = (owners == place) & ~np.isnan(time)
            if not callable(rule):
                values[own] = rule
            elif self._whole[place] and own.any():
                values[own] = rule(np.asarray(time)[own])
            else:
                values[own] = [self._one(rule, t) for t in np.asarray(time)[own]]
        return values


class Curve(ABC):
    """A life that is defined by the user's function, which changes quickly at the ``landmarks``."""

    name: str

    def __init__(self, pieces: tuple[Piece, ...], breaks: Array, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._anchors = np.r_[low, breaks, high] if high < np.inf else np.r_[low, breaks]
        self.landmarks, self._grid = self._anchors, _probes(self._anchors, low, high)
        self._formula = _Formula(self.name, pieces, self._grid)
        self._prepare()
        self._check_ends()

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def logsf(self, time: Array) -> Array: ...

    @abstractmethod
    def log_hazard(self, time: Array) -> Array: ...

    def logpdf(self, time: Array) -> Array:
        logsf = self.logsf(time)
        return np.where(logsf == -np.inf, -np.inf, self.log_hazard(time) + logsf)

    def _reject(self, reason: str) -> NoReturn:
        raise DataError(f"This {self.name} function defines no life distribution: {reason}")

    def _reject_value(self, time: float) -> NoReturn:
        value = float(self._formula(np.array(time)))
        self._reject(f"at time {time:.6g} it gives {value:.6g}. {_SUPPORT_HINT}")

    def _reaching(self, hazards: Array) -> Array:
        return quadrature.first_reaching(self.logsf, -hazards, self.low, min(self.high, 1e300))

    def _check_ends(self) -> None:
        first = max(self.low + 4 * np.spacing(self.low), 1e-200)
        last = min(np.nextafter(self.high, 0), LATEST)
        at_first, at_last = np.exp(self.logsf(np.array([first, last])))
        if at_first < 0.999:
            self._reject(f"the reliability must start at 1, and it starts at {at_first:.6g}.")
        if at_last > 1e-6:
            self._reject(
                f"the reliability must fall to 0, and it is still {at_last:.6g} at {last:.6g}. "
                "If some units never fail, describe the others and use LimitedPopulation."
            )
        if self.high < np.inf:
            return
        median, cliff = self._reaching(np.array([np.log(2), DEEPEST]))
        before, after = self.logsf(np.array([np.nextafter(cliff, 0), cliff]))
        lost = before + 2 * np.log((cliff - self.low) / (median - self.low))
        if after == -np.inf and cliff < LATEST and lost > np.log(1e-3):
            self._reject(
                f"the reliability drops from {np.exp(before):.3g} to 0 at {cliff:.6g}, where the "
                "tail still matters to the mean or the variance. If that is rounding, as in "
                "1 - cdf, write the formula without the subtraction, or give the density."
            )


class _Integrated(Curve):
    """A rate, integrated once into a table of panels on each of which it is smooth."""

    _edges: Array
    _before: Array

    def _raw(self, time: Array) -> Array:
        # A rate may be infinite at a break, and rounding may put a node there.
        inside = np.where(np.isin(time, self._anchors), np.nextafter(time, np.inf), time)
        return self._formula(np.minimum(inside, np.nextafter(self.high, 0)))

    def _negative(self, time: Array, rate: Array) -> Array:
        """Tell where a rate is below 0 by more than rounding."""
        return rate * (time - self.low) < -1e-12

    def _panel(self, time: Array) -> Array:
        return np.clip(np.searchsorted(self._edges, time, "right") - 1, 0, self._edges.size - 2)

    def _finish(self, rough: float, alive: Array) -> None:
        """Mark the edges at which units fail, and refuse a rate that is ``rough`` among them."""
        self.landmarks = np.r_[self._anchors, self._edges[(self._before > 1e-12) & alive]]
        if rough < np.inf and self.logsf(np.array(rough)) > -_SPENT:
            raise DataError(
                f"The {self.name} changes too often, from time {rough:.6g} on, to be integrated "
                "accurately. Average its fast cycles, or list its jumps in breaks=."
            )


class _FromHazard(_Integrated):
    """The cumulative hazard is the integral of the function."""

    name = "hazard"

    def _rate(self, time: Array) -> Array:
        rate = self._raw(time)
        rate = np.where(~np.isfinite(rate) & (time - self.low < _INSTANT), 0.0, rate)
        return np.where(np.isnan(rate) | self._negative(time, rate), np.inf, np.maximum(rate, 0))

    def _prepare(self) -> None:
        self._edges, areas, rough = quadrature.panels(self._rate, self._grid, 1e-14)
        self._before = running_total(areas)
        broken = np.flatnonzero(np.isinf(areas) & (self._before[:-1] < _SPENT))
        if broken.size:
            start, end = self._edges[broken[0] : broken[0] + 2]
            ages = np.r_[end * np.array([1.01, 1.0]), np.linspace(start, end, 50)]
            self._reject_value(ages[np.argmax(np.isinf(self._rate(ages)))])
        self._finish(rough, self._before < _SPENT)

    def logsf(self, time: Array) -> Array:
        panel = self._panel(time)
        start = self._edges[panel]
        return -self._before[panel] - quadrature.gauss(self._rate, start, time - start)

    def log_hazard(self, time: Array) -> Array:
        rate = self._formula(time)
        return np.log(np.where(rate >= 0, rate, self._rate(time)))


class _FromDensity(_Integrated):
    """The function is integrated from both ends, so that each tail keeps its digits."""

    name = "density"

    def _rate(self, time: Array) -> Array:
        # Far out, inf * 0 stands for 0. The total shows if that loses anything.
        rate = self._raw(time)
        return np.where(np.isfinite(rate), np.maximum(rate, 0), 0.0)

    def _prepare(self) -> None:
        grid = self._grid
        if (negative := self._negative(grid, self._raw(grid))).any():
            self._reject_value(grid[np.argmax(negative)])
        peak = np.clip(np.argmax(self._rate(grid) * (grid - self.low)), 1, grid.size - 2)
        early = quadrature.panels(self._rate, grid[: peak + 1], 1e-14)
        late = quadrature.panels(self._rate, grid[peak:])
        self._edges, areas = np.r_[early.edges, late.edges[1:]], np.r_[early.areas, late.areas]
        self._total = areas.sum()
        if not abs(self._total - 1) <= 1e-6:
            self._reject(
                f"its integral must be 1, and it is {self._total:.7g}. Check its constant. "
                f"{_SUPPORT_HINT} If it has a narrow peak, list that age in breaks=."
            )
        self._before = running_total(areas)
        self._after = running_total(areas[::-1])[::-1]
        self._finish(min(early.rough, late.rough), self._after > 1e-12)

    def logsf(self, time: Array) -> Array:
        panel = self._panel(time)
        early, start, end = self._before[panel] < 0.5, self._edges[panel], self._edges[panel + 1]
        early &= self._after[panel + 1] > 1e-3
        start, end = np.where(early, start, time), np.where(early, time, end)
        part = quadrature.gauss(self._rate, start, end - start)
        share = (np.where(early, self._before[panel], self._after[panel + 1]) + part) / self._total
        return np.where(early, np.log1p(-share), np.log(share))

    def logpdf(self, time: Array) -> Array:
        rate = self._formula(time)
        return np.log(np.where(rate >= 0, rate, self._rate(time)) / self._total)

    def log_hazard(self, time: Array) -> Array:
        return self.logpdf(time) - self.logsf(time)


class _FromCumulativeHazard(Curve):
    """The hazard is the slope of the function."""

    name = "cumulative_hazard"
    _start = 0

    def _given(self, time: Array) -> Array:
        return self._formula(time)

    def _prepare(self) -> None:
        given = self._given(self._grid)
        known = ~np.isnan(given) | (self._grid - self.low >= _INSTANT)
        grid, given = self._grid[known], given[known]
        if not abs(given[0]) <= 1e-9:
            value = float(self._formula(grid[:1])[0])
            self._reject(f"it must be {self._start} at time {self.low:g}, and it is {value:.6g}.")
        reached = np.fmax.accumulate(given)
        alive = np.r_[0.0, reached[:-1]] < _SPENT
        # Rounding in the reliability is about 1e-16, however small the reliability is.
        back = np.exp(-given) - np.exp(-reached) > 1e-12
        if (missing := np.isnan(given) & alive).any():
            self._reject_value(grid[np.argmax(missing)])
        if back.any():
            self._reject(
                f"it makes the reliability rise with age, by time {grid[np.argmax(back)]:.6g}. "
                + _SUPPORT_HINT
            )
        self._check_continuous()
        self._spread, early, earlier = self._reaching(np.array([np.log(2), 1e-6, 1e-9])) - self.low
        # At the start the hazard is a limit: 0, finite or infinite, by the trend of H / t.
        self._trend = np.log(1e3 * earlier / early)

    def _check_continuous(self) -> None:
        quantiles = self._reaching(-np.log(np.linspace(0.001, 0.999, 500)))
        for ages, allowed in ((self._anchors[1:], 1e-6), (quantiles, 1e-3)):
            ages = ages[ages < self.high]
            jumps = np.abs(np.exp(self.logsf(np.nextafter(ages, 0))) - np.exp(self.logsf(ages)))
            if (jumps > allowed).any():
                self._reject(
                    f"the reliability jumps by {jumps.max():.3g} at time "
                    f"{ages[jumps.argmax()]:.6g}. Each piece must start where the last one ended."
                )

    def logsf(self, time: Array) -> Array:
        given = self._given(time)
        failed = np.where(time - self.low < _INSTANT, 0.0, np.inf)
        return -np.maximum(np.where(np.isnan(given), failed, given), 0.0)

    def log_hazard(self, time: Array) -> Array:
        flat = np.ravel(time)
        edges = np.r_[self._anchors, np.inf]
        piece = np.clip(np.searchsorted(edges, flat, "right") - 1, 0, edges.size - 2)
        behind, ahead = flat - edges[piece], edges[piece + 1] - flat
        # Steps follow the age, except where nothing has failed yet and only long ones show a slope.
        age = flat - self.low
        scale = np.where(self.logsf(flat) < 0, np.minimum(self._spread, 1e10 * age), self._spread)
        forward = np.minimum(ahead, np.maximum(age, scale))
        reach = np.where(ahead >= behind, forward, -behind) / 2
        rate = np.maximum(quadrature.slope(lambda t: -self.logsf(t), flat, reach), 0.0)
        if abs(self._trend) > 0.02:
            rate[flat == self.low] = 0.0 if self._trend > 0 else np.inf
        return np.log(rate).reshape(np.shape(time))


class _FromReliability(_FromCumulativeHazard):
    """The cumulative hazard is minus the log of the function."""

    name = "reliability"
    _start = 1

    def _given(self, time: Array) -> Array:
        value = self._formula(time)
        return -np.log(np.where((value < 0) & (value > -1e-12), 0.0, value))


CURVES: tuple[type[Curve], ...]
CURVES = _FromHazard, _FromCumulativeHazard, _FromReliability, _FromDensity
