"""Each kind of row's share of the log-likelihood, as a function of z = b * y - a."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.shapes import NORMAL, Shape, Terms

_PIECE_ROWS = 1 << 15
# So many terms stay in the cache, and fewer than the second are not worth picking out.
_MOST_TERMS, _FEW_TERMS = 1 << 15, 1 << 12


class Derivatives(NamedTuple):
    """A log-likelihood with its first and second derivatives in a and b."""

    value: Array
    a: Array
    b: Array
    aa: Array
    ab: Array
    bb: Array

    @property
    def determinant(self) -> Array:
        return self.aa * self.bb - self.ab * self.ab

    def moved(self, in_a: Array, in_b: Array | float) -> Derivatives:
        """Return them after a step in a and b, as if the surface were quadratic."""
        by_a, by_b = (
            self.a + self.aa * in_a + self.ab * in_b,
            self.b + self.ab * in_a + self.bb * in_b,
        )
        rise = ((self.a + by_a) * in_a + (self.b + by_b) * in_b) / 2
        return Derivatives(self.value + rise, by_a, by_b, self.aa, self.ab, self.bb)


class Summed(Protocol):
    """Rows of one kind, summed by group."""

    @property
    def size(self) -> int:
        """How many terms it works out for one set of parameters."""

    def take(self, chosen: Array) -> Self:
        """Keep the chosen groups, each as often as it is named."""


class Rows(Summed, Protocol):
    """Rows that have a share of the log-likelihood."""

    def value(self, a: Array, b: Array) -> Array:
        """Return their log-likelihood."""

    def derivatives(self, a: Array, b: Array) -> tuple[Array, ...]:
        """Return their share of each field of ``Derivatives``."""


_Kind = TypeVar("_Kind", bound=Summed)


def add_shares(
    totals: Array, rows: list[_Kind], share: Callable[..., Iterable[Array]], *parameters: Array
) -> Array:
    """Add ``share(kind, *parameters)`` of each kind of row to the totals, which are returned.

    The totals have an axis before those of the parameters. Only a few sets of parameters are
    worked at once, so that memory does not grow with them. Parameters that are NaN, as a search
    makes those that it has settled, cost no time and get NaN.
    """
    count, terms = totals.shape[-1], sum(kind.size for kind in rows)
    if totals[0].size * terms <= _FEW_TERMS * count:
        return _added(totals, rows, share, *parameters)
    flat = [np.broadcast_to(p, totals.shape[1:]).reshape(-1, count) for p in parameters]
    sums, wanted = totals.reshape(len(totals), -1, count), ~np.isnan(flat[0])
    for more in flat[1:]:
        wanted &= ~np.isnan(more)
    if 2 * np.count_nonzero(wanted) >= wanted.size:
        batch = max(1, _MOST_TERMS // terms)
        for at in range(0, len(wanted), batch):
            some = slice(at, at + batch) if batch > 1 else at
            _added(sums[:, some], rows, share, *(p[some] for p in flat))
        return totals
    sums[:, ~wanted] = np.nan
    (sets, groups), batch = wanted.nonzero(), max(count, _MOST_TERMS * count // terms)
    for at in range(0, len(sets), batch):
        cells = sets[at : at + batch], groups[at : at + batch]
        own = [kind.take(cells[1]) for kind in rows]
        sums[:, *cells] = _added(sums[:, *cells], own, share, *(p[cells] for p in flat))
    return totals


def _added(
    totals: Array, rows: list[_Kind], share: Callable[..., Iterable[Array]], *parameters: Array
) -> Array:
    for kind in rows:
        for whole, part in zip(totals, share(kind, *parameters), strict=True):
            whole += part
    return totals


def censored_rows(sample: Sample, inexact: Array) -> Iterator[tuple[str, Array, list[Array], int]]:
    """Yield each kind of probability in the likelihood: its name, rows, ages and sign.

    A censored row has the probability of its interval. A truncated row is divided by the
    probability of the interval in which it could have been seen.
    """
    spans = [(sample.lower, sample.upper, inexact, 1)]
    if sample.entry is not None or sample.truncation is not None:
        spans.append((sample.start, sample.end, np.array(True), -1))
    for low, high, rows, sign in spans:
        started, ended = rows & (low > 0), rows & (high < np.inf)
        for name, mask, ages in (
            ("logsf", started & ~ended, [low]),
            ("logcdf", ended & ~started, [high]),
            ("log_between", started & ended, [low, high]),
        ):
            if mask.any():
                yield name, mask, ages, sign


def pieces(groups: Groups, *columns: Array) -> Iterator[tuple[Groups, tuple[Array, ...]]]:
    """Cut one large group into pieces that stay in the cache. Yield nothing for no rows."""
    rows = len(columns[0])
    if groups.count > 1 and rows:
        yield groups, columns
        return
    for first in range(0, rows, _PIECE_ROWS):
        piece = tuple(column[first : first + _PIECE_ROWS] for column in columns)
        yield Groups.single(len(piece[0])), piece


def without_repeats(groups: Groups, y: Array, weight: Array) -> tuple[Groups, Array, Array]:
    """Make one row of each run of equal ages, such as the survivors at the end of a test."""
    fresh = np.ones(len(y), dtype=bool)
    np.not_equal(y[1:], y[:-1], out=fresh[1:])
    if 4 * np.count_nonzero(fresh) >= 3 * len(y):
        return groups, y, weight
    fresh[groups.starts[groups.sizes > 0]] = True
    first = fresh.nonzero()[0]
    return groups.where(fresh), y[first], np.add.reduceat(weight, first)


class PointRows:
    """Rows that depend on one age: failures, suspensions, left-censored rows and entries."""

    def __init__(
        self,
        log_term: Callable[[Array], Array],
        terms: Callable[[Array], Terms],
        groups: Groups,
        y: Array,
        weight: Array,
    ) -> None:
        self._log_term, self._terms, self._groups, self._y = log_term, terms, groups, y
        self._w, self._wy = weight, weight * y
        self._wyy, self.size = self._wy * y, len(y)
        self._spread: Callable[[Array], Array] = groups.spread
        self._dot: Callable[[Array, Array], Array] = groups.dot
        # After a test that was stopped, each group has one row of survivors, and nothing to add up.
        if len(y) == groups.count and groups.sizes.all():
            self._spread, self._dot = np.asarray, np.multiply

    def take(self, chosen: Array) -> PointRows:
        rows, groups = self._groups.rows_of(chosen)
        return PointRows(self._log_term, self._terms, groups, self._y[rows], self._w[rows])

    def _z(self, a: Array, b: Array) -> Array:
        return self._spread(b) * self._y - self._spread(a)

    def value(self, a: Array, b: Array) -> Array:
        return self._dot(self._log_term(self._z(a, b)), self._w)

    def derivatives(self, a: Array, b: Array) -> tuple[Array, ...]:
        value, first, second = self._terms(self._z(a, b))
        dot = self._dot
        return (
            dot(value, self._w),
            -dot(first, self._w),
            dot(first, self._wy),
            dot(second, self._w),
            -dot(second, self._wy),
            dot(second, self._wyy),
        )


class NormalRows(NamedTuple):
    """Exact failures of a normal shape, of which three sums in each group say everything."""

    failures: Array
    mean: Array
    squares: Array

    @classmethod
    def of(cls, groups: Groups, y: Array, weight: Array) -> NormalRows:
        failures = groups.sum(weight)
        mean = groups.dot(y, weight) / np.where(failures > 0, failures, 1.0)
        return cls(failures, mean, groups.dot((y - groups.spread(mean)) ** 2, weight))

    @property
    def size(self) -> int:
        return len(self.mean)

    def take(self, chosen: Array) -> NormalRows:
        return NormalRows(*(part[chosen] for part in self))

    def value(self, a: Array, b: Array) -> Array:
        return self.failures * NORMAL.logpdf(b * self.mean - a) - 0.5 * b * (b * self.squares)

    def derivatives(self, a: Array, b: Array) -> tuple[Array, ...]:
        r, mean, squares = self
        by_a, total = r * (b * mean - a), r * mean
        return (
            self.value(a, b),
            by_a,
            -by_a * mean - b * squares,
            -r,
            total,
            -total * mean - squares,
        )


class IntervalRows:
    """Failures between two ages."""

    def __init__(
        self, shape: Shape, groups: Groups, low: Array, high: Array, weight: Array
    ) -> None:
        self._shape, self._groups, self._w = shape, groups, weight
        self._low, self._high, self.size = low, high, len(weight)

    def take(self, chosen: Array) -> IntervalRows:
        rows, groups = self._groups.rows_of(chosen)
        return IntervalRows(self._shape, groups, self._low[rows], self._high[rows], self._w[rows])

    def _z(self, a: Array, b: Array) -> tuple[Array, Array]:
        a, b = self._groups.spread(a), self._groups.spread(b)
        return b * self._low - a, b * self._high - a

    def value(self, a: Array, b: Array) -> Array:
        return self._groups.dot(self._shape.log_between(*self._z(a, b)), self._w)

    def derivatives(self, a: Array, b: Array) -> tuple[Array, ...]:
        z_low, z_high = self._z(a, b)
        value = self._shape.log_between(z_low, z_high)
        log_low, score_low, _ = self._shape.density_terms(z_low)
        log_high, score_high, _ = self._shape.density_terms(z_high)
        at_low, at_high = np.exp(log_low - value), np.exp(log_high - value)
        bend_low, bend_high = at_low * score_low, at_high * score_high
        by_a, by_b = at_low - at_high, at_high * self._high - at_low * self._low
        bend_low_y, bend_high_y = bend_low * self._low, bend_high * self._high
        shares = (
            value,
            by_a,
            by_b,
            bend_high - bend_low - by_a * by_a,
            bend_low_y - bend_high_y - by_a * by_b,
            bend_high_y * self._high - bend_low_y * self._low - by_b * by_b,
        )
        return tuple(self._groups.dot(np.array(shares), self._w))


class PowerRows:
    """Rows that enter through the sum of exp(b * y) alone."""

    def __init__(self, groups: Groups, y: Array, weight: Array) -> None:
        self._groups, self._y, self._weight, self.size = groups, y, weight, len(y)

    def take(self, chosen: Array) -> PowerRows:
        rows, groups = self._groups.rows_of(chosen)
        return PowerRows(groups, self._y[rows], self._weight[rows])

    @cached_property
    def _weights(self) -> tuple[Array, Array, Array]:
        by_y = self._weight * self._y
        return self._weight, by_y, by_y * self._y

    def lone_moments(self, b: float) -> list[float]:
        """Return ``moments`` for one group and one b."""
        powers = np.exp(b * self._y)
        total = powers.dot(self._weight)
        # Products that are made afresh stay in the cache, where stored ones would fill memory.
        powers *= self._weight
        powers *= self._y
        return [float(total), float(np.add.reduce(powers)), float(powers.dot(self._y))]

    def moments(self, b: Array) -> tuple[Array, ...]:
        """Return that sum and its first two derivatives in b."""
        if b.shape == (1,):
            return tuple(np.array(self.lone_moments(b.item()))[:, None])
        powers = np.exp(self._groups.spread(b) * self._y)
        return tuple(self._groups.dot(powers, weight) for weight in self._weights)
