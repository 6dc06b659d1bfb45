"""Each kind of row's share of the log-likelihood, as a function of z = b * y - a."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.shapes import Shape, Terms

_PIECE_ROWS = 1 << 15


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


class Rows(Protocol):
    """Rows of one kind, summed by group."""

    def value(self, a: Array, b: Array) -> Array:
        """Return their log-likelihood."""

    def derivatives(self, a: Array, b: Array) -> tuple[Array, ...]:
        """Return their share of each field of ``Derivatives``."""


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
        self._wyy = self._wy * y

    def _z(self, a: Array, b: Array) -> Array:
        return self._groups.spread(b) * self._y - self._groups.spread(a)

    def value(self, a: Array, b: Array) -> Array:
        return self._groups.dot(self._log_term(self._z(a, b)), self._w)

    def derivatives(self, a: Array, b: Array) -> tuple[Array, ...]:
        value, first, second = self._terms(self._z(a, b))
        dot = self._groups.dot
        return (
            dot(value, self._w),
            -dot(first, self._w),
            dot(first, self._wy),
            dot(second, self._w),
            -dot(second, self._wy),
            dot(second, self._wyy),
        )


class IntervalRows:
    """Failures between two ages."""

    def __init__(
        self, shape: Shape, groups: Groups, low: Array, high: Array, weight: Array
    ) -> None:
        self._shape, self._groups, self._w = shape, groups, weight
        self._low, self._high = low, high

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
        self._groups, self._y, self._weight = groups, y, weight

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
