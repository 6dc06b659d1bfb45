"""Turnbull's nonparametric estimate, for intervals (lower, upper] and late entry.

In the cumulative hazard at the innermost intervals the log-likelihood is concave, with or
without truncation. EM steps alternate with convex-minorant steps, which converge far faster.
"""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, running_total
from lifefit.data.sample import Sample
from lifefit.errors import NoEstimateError

_MAX_ROUNDS = 20_000


def turnbull(sample: Sample) -> tuple[Array, Array, Array]:
    """Return the ends of the intervals that hold probability, and log reliability after each.

    With late entry the reliability is conditional on survival to the earliest entry.
    """
    sample = sample.merged
    failed, entry = sample.failed, sample.start
    times = np.unique(np.concatenate([sample.lower, sample.upper, entry]))
    # Position 2k is the instant times[k], and 2k + 1 the open stretch after it.
    opens = 2 * np.searchsorted(times, sample.lower) + ~sample.exact
    closes = 2 * np.searchsorted(times, sample.upper)
    enters = 2 * np.searchsorted(times, entry)
    # Hazard just before an entry costs that unit nothing, so an entry also ends an interval.
    all_opens = np.unique(opens)
    ends = np.unique(np.concatenate([closes[failed], enters]))
    latest_open = all_opens[np.maximum(np.searchsorted(all_opens, ends, side="right") - 1, 0)]
    innermost = (latest_open <= ends) & (latest_open > np.concatenate([[-1], ends[:-1]]))
    starts, ends = latest_open[innermost], ends[innermost]

    first = np.searchsorted(starts, opens)
    last = np.searchsorted(ends, closes, side="right")
    exposure = _coverage(np.searchsorted(ends, enters, side="right"), first, sample.count, ends)
    first, last, count = first[failed], last[failed], sample.count[failed]

    # Where no unit is known to have come through, all that are at risk fail.
    possible = _coverage(first, last, count, ends) > 0.5
    certain = possible & (exposure < 0.5)
    certain_before = running_total(certain)
    informative = certain_before[last] == certain_before[first]
    hazard = np.where(certain, np.inf, 0.0)
    free = possible & ~certain
    if informative.any():
        renumbered = np.concatenate([[0], np.cumsum(free)])
        spans = renumbered[first[informative]], renumbered[last[informative]]
        hazard[free] = _Hazards(*spans, count[informative], exposure[free]).solve()
    logsf = -np.cumsum(hazard)
    holds = (hazard > 0) & (np.concatenate([[0.0], logsf[:-1]]) > -np.inf)
    return times[starts[holds] // 2], times[ends[holds] // 2], logsf[holds]


def _coverage(first: Array, last: Array, weight: Array, cells: Array) -> Array:
    """Add up, for each cell, the weights of the spans [first, last) that cover it."""
    size = len(cells) + 1
    return np.cumsum(np.bincount(first, weight, size) - np.bincount(last, weight, size))[:-1]


class _Hazards:
    """Maximises sum(count * log(1 - exp(-hazard in span))) - exposure . hazard."""

    def __init__(self, first: Array, last: Array, count: Array, exposure: Array) -> None:
        self.first, self.last, self.count, self.exposure = first, last, count, exposure
        self.failing = _coverage(first, last, count, exposure)

    def _in_spans(self, hazard: Array) -> Array:
        cumulative = running_total(hazard)
        return cumulative[self.last] - cumulative[self.first]

    def _value(self, hazard: Array) -> float:
        return self.count @ np.log(-np.expm1(-self._in_spans(hazard))) - self.exposure @ hazard

    def _gradient(self, hazard: Array) -> tuple[Array, Array]:
        odds = 1 / np.expm1(self._in_spans(hazard))
        return _coverage(self.first, self.last, self.count * odds, hazard) - self.exposure, odds

    def solve(self) -> Array:
        share = self.count / (self.last - self.first)
        hazard = np.log1p(_coverage(self.first, self.last, share, self.exposure) / self.exposure)
        for _ in range(_MAX_ROUNDS):
            relative = self._gradient(hazard)[0] / (self.exposure + self.failing)
            if np.where(hazard > 0, np.abs(relative), relative).max() < 1e-9:
                return np.where(hazard > 1e-9 * hazard.max(), hazard, 0.0)
            hazard = self._minorant_step(hazard * (1 + relative))
        raise NoEstimateError(
            "The Turnbull estimate did not converge. Round the inspection times to fewer "
            "distinct values."
        )

    def _minorant_step(self, hazard: Array) -> Array:
        from scipy.optimize import isotonic_regression

        gradient, odds = self._gradient(hazard)
        size, bend = len(hazard) + 1, self.count * odds * (1 + odds)
        weight = (np.bincount(self.first, bend, size) + np.bincount(self.last, bend, size))[1:]
        weight = np.maximum(weight, 1e-12 * weight.max())
        target = np.cumsum(hazard) + (gradient - np.append(gradient[1:], 0.0)) / weight
        cumulative = np.maximum(isotonic_regression(target, weights=weight).x, 0.0)
        proposal, reached = np.diff(cumulative, prepend=0.0), self._value(hazard)
        for _ in range(20):
            if self._value(proposal) >= reached - 1e-15 * abs(reached):
                return proposal
            proposal = 0.5 * (proposal + hazard)
        return hazard
