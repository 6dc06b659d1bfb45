"""The life of a cold standby block: a sum of lives, for any distributions.

Each partial sum is integrated on panels that follow the quantiles of both its terms, and kept as
piecewise Chebyshev series of its log reliability, log unreliability and log density.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from lifefit._arrays import Array, log1mexp, quiet
from lifefit._progress import tracked
from lifefit.distributions.base import Distribution, breaks_of, landmarks_of, support_of
from lifefit.distributions.combined import Mixture
from lifefit.distributions.composed import Threshold
from lifefit.errors import DataError
from lifefit.results.life import SurvivalDraws

MOST_UNITS = 100
_NODES, _WEIGHTS = legendre.leggauss(8)
_POINTS = chebyshev.chebpts1(12)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))
# Shares of half the age, which resolve a peak in the middle and a power law at either end.
_SHARES = np.r_[1, 0.93, 0.84, 0.72, 0.6, np.exp(-0.8 * 1.5 ** np.arange(15))]
_TOLERANCE, _MOST_ROUNDS, _MOST_PANELS, _WORST = 1e-9, 24, 600, 1e-6
_MOST_MARKS, NOISE = 200, 1e-13
_SMOOTH, _MOST_CELLS = 1e-7, 1 << 14
_UP, _DOWN, _DENSITY = range(3)


class _Term:
    """A life measured from its earliest age, with any negative lives counted as 0."""

    def __init__(self, life: Distribution) -> None:
        self.start = 0.0
        while isinstance(life, Threshold) and min(life.gamma, support_of(life.base)[0]) >= 0:
            self.start, life = self.start + life.gamma, life.base
        self._life, self._shift = life, max(support_of(life)[0], 0.0)
        self.start += self._shift
        self.width = max(support_of(life)[1] - self._shift, 0.0)
        marks = np.unique(landmarks_of(life))
        if len(marks) > _MOST_MARKS:
            # The work grows as the square of their number. Quantiles and kinks matter most.
            marks = np.r_[Distribution._landmarks(life), marks[:: len(marks) // 20]]
        marks = marks - self._shift
        self.marks = np.unique(marks[(marks > 1e-290) & (marks < 1e150)])
        breaks = np.r_[0.0, np.array(breaks_of(life)) - self._shift, self.width]
        self.breaks = np.unique(breaks[(breaks >= 0) & (breaks < np.inf)])
        self.dead = float(life.logcdf(np.array(self._shift)))
        if self.dead > -np.inf and self.marks.size:
            # Where some fail at once, the early quantiles are all 0 and mark nothing.
            self.marks = np.union1d(self.marks, np.median(self.marks) * np.logspace(-18, -2, 5))

    def log(self, which: int, age: Array) -> Array:
        life = self._life
        values = (life.logsf, life.logcdf, life.logpdf)[which](age + self._shift)
        return np.where(values < np.inf, values, -np.inf)


class _Sum(Distribution):
    """One life and then another, measured from the earliest age at which both can have ended."""

    @quiet
    def __init__(self, first: _Term, second: _Term) -> None:
        self._terms, self._width = (first, second), first.width + second.width
        self._dead = first.dead + second.dead
        self._some_never_fail = any(t.log(_UP, np.array(np.inf)) > -np.inf for t in self._terms)
        self._kinks = np.unique(np.add.outer(first.breaks, second.breaks))[:200]
        marks = np.r_[first.marks, second.marks, 1.0 if not first.marks.size else []]
        ends = [marks.min() / 1e3, min(2 * marks.max(), self._width * (1 - 1e-9))]
        low, high = self._axis(np.array(ends))
        picked = self._axis(np.r_[np.sort(marks)[::8], self._kinks])
        edges = np.unique(np.r_[low, picked[(picked > low) & (picked < high)], high])
        self._edges, self._series = self._tabulated(edges)
        # Reliability and unreliability were integrated apart, so their sum is a test of both.
        age = self._age(np.linspace(self._edges[:-1], self._edges[1:], 5).ravel())
        total = np.exp(self._log(_UP, age)) + np.exp(self._log(_DOWN, age))
        if not np.abs(total - 1).max() < _WORST:
            raise DataError(
                "The lives in this standby block cannot be added to within 1e-6: one has a jump or "
                "a spike that cannot be resolved. For a Custom life, list such ages in breaks=."
            )

    def _axis(self, age: Array) -> Array:
        return np.log(age) - (np.log1p(-age / self._width) if self._width < np.inf else 0.0)

    def _age(self, axis: Array) -> Array:
        return 1 / (np.exp(-axis) + 1 / self._width)

    def _integrated(self, age: Array) -> Array:
        """Return the three logs at each age, by integrating over the end of the first life."""
        first, second = self._terms
        column, sums = age[:, None], np.zeros((3, len(age)))
        for near, far in (self._terms, self._terms[::-1]):
            # Each half is measured from its own end, where a density may be infinite.
            own = np.broadcast_to(near.marks, (len(age), len(near.marks)))
            edges = np.hstack([column / 2 * _SHARES, own, column - far.marks])
            edges = np.where(edges > 0, np.minimum(edges, column / 2), column / 2)
            edges = np.sort(np.log(edges), axis=1)
            rows, places = np.nonzero(np.diff(edges, axis=1) > 0)
            half = (edges[rows, places + 1] - edges[rows, places])[:, None] / 2
            short = np.exp(edges[rows, places][:, None] + half * (1 + _NODES))
            used, left = (short, column[rows] - short)[:: 1 if near is first else -1]
            weight = first.log(_DENSITY, used) + np.log(short * half * _WEIGHTS)
            up, mass = second.log(_UP, left), np.exp(weight)
            density = np.exp(weight + second.log(_DENSITY, left))
            for which, terms in enumerate([mass * np.exp(up), -mass * np.expm1(up), density]):
                sums[which] += np.bincount(rows, terms.sum(axis=1), len(age))
        sums += np.exp(first.dead + np.array([second.log(which, age) for which in range(3)]))
        sums[_UP] += np.exp(first.log(_UP, age))
        sums[_DENSITY] += np.exp(second.dead + first.log(_DENSITY, age))
        return np.log(np.maximum(sums, 1e-300))

    def _tabulated(self, edges: Array) -> tuple[Array, Array]:
        start, end, starts, kept = edges[:-1], edges[1:], list[Array](), []
        for round_ in range(_MOST_ROUNDS, -1, -1):
            age = self._age(start[:, None] + (end - start)[:, None] * (1 + _POINTS) / 2)
            values = np.stack([self._integrated(some) for some in age], axis=1)
            series = values @ _TO_SERIES.T
            # Below a chance of 1e-20, fewer digits are asked for, and none below 1e-100.
            size = values + np.log(age) * (np.arange(3) == _DENSITY)[:, None, None]
            slack = np.maximum(-size.max(axis=2) - 46, 0) / 7
            error = np.abs(series[..., -2:]).sum(axis=2) * np.exp(-slack)
            error[_DENSITY] /= 10
            split = (error > _TOLERANCE).any(axis=0) & (round_ > 0)
            split &= sum(map(len, starts)) + len(start) + split.sum() <= _MOST_PANELS
            starts.append(start[~split])
            kept.append(series[:, ~split])
            if not split.any():
                break
            middle = (start + end)[split] / 2
            start, end = np.r_[start[split], middle], np.r_[middle, end[split]]
        order = np.argsort(found := np.concatenate(starts))
        table = np.concatenate(kept, axis=1)[:, order]
        return np.r_[found[order], edges[-1]], np.ascontiguousarray(table.transpose(0, 2, 1))

    def _log(self, which: int, age: Array) -> Array:
        edges, axis = self._edges, self._axis(np.clip(age, 0, self._width))
        inside = np.clip(axis, edges[0], edges[-1])
        panel = np.clip(np.searchsorted(edges, inside) - 1, 0, len(edges) - 2)
        x = 4 * (inside - edges[panel]) / (edges[panel + 1] - edges[panel]) - 2
        series, last, before = self._series[which], 0.0, 0.0
        for row in series[:0:-1]:
            last, before = row[panel] + x * last - before, last
        values = series[0][panel] + x / 2 * last - before
        early = (log1mexp(np.array(self._dead)), self._dead, -np.inf)[which]
        values = np.where(axis < edges[0], early, values)
        lasting = which != _DENSITY and self._some_never_fail
        late = (-np.inf, 0.0, -np.inf)[which]
        return values if lasting else np.where(axis > edges[-1], late, values)

    def _either(self, which: int, time: Array) -> Array:
        own, other = self._log(which, time), self._log(1 - which, time)
        found = np.where(own < other, own, log1mexp(np.minimum(other, 0.0)))
        return np.where(time < 0, (0.0, -np.inf)[which], found)

    def _logsf(self, time: Array) -> Array:
        return self._either(_UP, time)

    def _logcdf(self, time: Array) -> Array:
        return self._either(_DOWN, time)

    def _logpdf(self, time: Array) -> Array:
        # Just after the start, the density follows a power law that the table does not reach.
        at, step = self._age(self._edges[0] + np.array([1e-9, 1.0])), 1 - 1e-9
        base, ahead = self._log(_DENSITY, at)
        power = np.round((ahead - base) / step, 6)
        early = base + (power * (np.log(time) - np.log(at[0])) if power else 0.0)
        found = np.where(time < at[0], early if base > -690 else -np.inf, self._log(_DENSITY, time))
        return np.where(time < 0, -np.inf, found)

    @property
    def _support(self) -> tuple[float, float]:
        return 0.0, self._width

    @property
    def _breaks(self) -> tuple[float, ...]:
        return tuple(float(kink) for kink in self._kinks if 0 < kink < self._width)

    @cached_property
    def _marks(self) -> Array:
        edges = self._age(self._edges[1:])
        return np.r_[super()._landmarks(), edges[:: 1 + len(edges) // 40]]

    def _landmarks(self) -> Array:
        return self._marks


@quiet
def _added(first: Distribution, second: Distribution) -> Distribution:
    terms = _Term(first), _Term(second)
    return Threshold(_Sum(*terms), terms[0].start + terms[1].start)


def partial_sums(lives: Iterable[Distribution]) -> Iterator[Distribution]:
    """Yield the life of the first unit, that of the first two in turn, and so on."""
    return itertools.accumulate(lives, _added)


def standby_life(units: Sequence[Distribution], switch: float) -> Distribution:
    """Return the life of units that are used in turn, each switched in with that chance."""
    reached = switch ** np.arange(len(units))
    return Mixture(
        list(partial_sums(tracked(units, "units"))), list(reached - np.r_[reached[1:], 0])
    )


@quiet
def cells_for(life: Distribution, units: int) -> int:
    """Return how many even cells resolve the units of a block with that life."""
    low, middle, high = np.maximum(life.ppf([0.25, 0.5, 0.75]), 0.0)
    narrowness = np.nan_to_num(middle / (high - low), nan=1.0) * units**0.5
    return int(2 ** np.ceil(np.log2(np.clip(32 * narrowness, 128, 2048))))


def failed_in_turn(units: Sequence[Array], switch: float) -> Array:
    """Return a block's fraction failed from its units', on an even grid from 0 in the last axis."""
    *others, rest = units
    cells, last, own = rest.shape[-1] - 1, None, rest
    for unit in reversed(others):
        after = 1 - switch + switch * rest
        rest = unit[..., :1] * after
        if cells:
            if unit is not last:
                last, own = unit, np.fft.rfft(np.diff(unit) / 2, 2 * cells)
            spectrum = own * np.fft.rfft(after[..., 1:] + after[..., :-1], 2 * cells)
            rest[..., 1:] += np.fft.irfft(spectrum)[..., :cells]
    return rest


class _EvenGrids:
    """A unit's draws on even grids that end at powers of 2.

    The grids overlap. So where the log hazard is smooth over an octave, it is interpolated.
    """

    def __init__(self, unit: SurvivalDraws, cells: int) -> None:
        self._unit, self._cells, self._series = unit, cells, dict[int, Array | None]()

    def _octave(self, power: int, shares: Array) -> Array:
        if power not in self._series:
            series = np.log(-self._unit(2 ** (power + (_POINTS - 1) / 2))) @ _TO_SERIES.T
            self._series[power] = series if (np.abs(series[:, -2:]) < _SMOOTH).all() else None
        if (found := self._series[power]) is None:
            return self._unit(2.0**power * shares)
        return -np.exp(found @ chebyshev.chebvander(2 * np.log2(shares) + 1, len(_POINTS) - 1).T)

    def failed(self, power: int) -> Array:
        """Return the fraction failed from age 0 to 2 ** power."""
        logs, size = [], self._cells
        while size > 1:
            logs.append(self._octave(power, np.arange(size // 2 + 1, size + 1) / size))
            power, size = power - 1, size // 2
        logs += [self._octave(power, np.ones(1)), self._unit(np.zeros(1))]
        return -np.expm1(np.hstack(logs[::-1]))


@quiet
def standby_draws(units: Sequence[SurvivalDraws], cells: int, switch: float) -> SurvivalDraws:
    """Return the block's log reliability under each draw of its units, by a coarser sum."""

    def failed_by(time: Array) -> list[Array]:
        found = {unit: -np.expm1(unit(time)) for unit in set(units)}
        return [found[unit] for unit in units]

    grids = {unit: _EvenGrids(unit, cells) for unit in units}

    def on_grid(power: int) -> Array:
        found = {unit: grid.failed(power) for unit, grid in grids.items()}
        size, rows = max(1, _MOST_CELLS // cells), max(map(len, found.values()))
        parts = []
        for at in range(0, rows, size):
            some = {unit: f[at : at + size] if len(f) > 1 else f for unit, f in found.items()}
            parts.append(failed_in_turn([some[unit] for unit in units], switch))
        return np.concatenate(parts)

    @lru_cache(maxsize=16)
    def octave(power: int) -> Array:
        """Return the fraction failed on an even grid from half of 2 ** power up to it."""
        end = 2.0**power
        ends = failed_by(np.array([0.0, end / 2 / len(units), end, np.inf]))
        early = all((f[:, 2] - f[:, 0]).max() < 1e-17 for f in ends)
        late = all((f[:, 3] - f[:, 1]).max() < NOISE for f in ends)
        # Where each unit fails at once or never, one age stands for the whole grid.
        settled = [f[:, [0 if early else 3]] for f in ends] if early or late else []
        rest = failed_in_turn(settled, switch) if settled else on_grid(power)
        return np.broadcast_to(rest[:, -1 - cells // 2 :].copy(), (len(rest), cells // 2 + 1))

    @quiet
    def logsf(time: Array) -> Array:
        columns = []
        for share, power in zip(*np.frexp(np.clip(time, 1e-300, 1e300)), strict=True):
            grid, (place, part) = octave(int(power)), divmod((share - 0.5) * cells, 1)
            columns.append((1 - part) * grid[:, int(place)] + part * grid[:, int(place) + 1])
        failed = np.maximum(np.transpose(columns), 0.0)
        return np.where(failed > 1 - NOISE, -np.inf, np.log1p(-failed))

    return logsf
