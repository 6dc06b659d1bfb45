"""Neyman's smooth test of a fitted hazard, for every group at once and with no sorting.

Ages are cut into classes of the fitted cumulative hazard. In each class, the failures are set
against those that the units at risk should have had, which serves every kind of censoring and late
entry. The differences are scored along polynomials of degree 1 to 3 in the share of failures
expected so far, less whatever the model's own parameters could have absorbed.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.distributions.shapes import EXTREME
from lifefit.estimation.optimum import Optimum, PlainOptimum

_CLASSES, _DEGREES = 16, 3
# Narrow at first, where most units are at risk and early failures lie.
_EDGES = np.linspace(0, 1, _CLASSES + 1)[:, None] ** 2
# The correction for leverage takes few units to fail, at known ages. Otherwise a score keeps a bias
# of order 1 / sqrt(r): under this many times the share failed and the intervals' relative width.
_MOST_BIAS = 3.0


def p_value(scores: Array) -> Array:
    """Return the chance of scores as large under a model that is right."""
    return special.chdtrc(_DEGREES, (scores**2).sum(axis=0))


@quiet
def smooth_scores(fitted: Optimum) -> Array:
    """Return three independent standard normal scores, in rows, for each group."""
    observed, expected, edges = _classes(fitted)
    share = (np.cumsum(expected, axis=0) - expected / 2) / expected.sum(axis=0) - 0.5
    absorbed, basis = _own_directions(fitted, edges), list[tuple[Array, Array]]()
    for direction in (*absorbed, share, share * share, share * share * share):
        size = _dot(direction * expected, direction)
        for earlier, weighted in basis:
            direction = direction - earlier * _dot(weighted, direction)
        left = _dot(direction * expected, direction)
        direction = direction * np.where(left > 1e-9 * size, left**-0.5, 0.0)
        basis.append((direction, direction * expected))
    # Fitted counts run high by half their leverage, which would add up over many groups.
    leverage = sum(direction * weighted for direction, weighted in basis[: len(absorbed)])
    excess = observed - expected + leverage / 2
    return np.nan_to_num([_dot(direction, excess) for direction, _ in basis[len(absorbed) :]])


@quiet
def stratified_scores(fitted: Optimum) -> Array:
    """Return the scores of all the groups together, less what their biases could add up to."""
    sample, r = fitted.sample, fitted.sample.n_failures
    width = np.where(sample.failed, sample.upper - sample.lower, 0)
    widths = sample.groups.dot(width, sample.count)
    coarseness = r / sample.n_units + widths / r / sample.groups.max(sample.last_seen)
    total = np.abs(smooth_scores(fitted) @ np.sqrt(r))
    return np.maximum(total - _MOST_BIAS * coarseness.sum(), 0) / np.sqrt(r.sum())


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("kg,kg->g", first, second)


def _own_directions(fitted: Optimum, edges: Array) -> list[Array]:
    """Return how the log hazard of each class moves with the model's location and its shape."""
    plain = isinstance(fitted, PlainOptimum)
    shape = fitted.estimator.family.shape if plain else EXTREME
    z, width = shape.from_logsf(-edges), np.diff(edges, axis=0)
    hazard = np.where(edges > 0, edges if shape is EXTREME else np.exp(shape.log_hazard(z)), 0.0)
    moves = [hazard, np.where(edges > 0, z * hazard, 0.0)]
    return [np.diff(move, axis=0) / width for move in moves[: min(fitted.estimator.n_free, 2)]]


def _classes(fitted: Optimum) -> tuple[Array, Array, Array]:
    """Return the failures seen and expected, by class and group, and the classes' hazards."""
    sample = fitted.sample
    groups, count, index = sample.groups, sample.count, sample.groups.index

    def hazard(age: Array, rows: Array | slice = slice(None)) -> Array:
        return np.where(age[rows] > 0, -fitted.logsf(age[rows], index[rows]), 0.0)

    low, between = hazard(sample.lower), np.flatnonzero(sample.failed & ~sample.exact)
    high, whose = hazard(sample.upper, between), index[between]
    entry = None if sample.entry is None else hazard(sample.entry)
    bottom = np.zeros(groups.count) if entry is None else groups.min(entry)
    top = groups.max(low)
    np.maximum.at(top, whose, high)
    span, size = top - bottom, _CLASSES * groups.count
    edges = bottom + span * _EDGES

    def tally(reached: Array) -> tuple[Array, Array]:
        """Return each row's cell, and the hazard that all rows have run up within each class."""
        x = (reached - groups.spread(bottom)) / groups.spread(span)
        kind = np.fmin(np.sqrt(np.fmax(x, 0)) * _CLASSES, _CLASSES - 1).astype(np.intp)
        cell = kind * groups.count + index
        units, run = (np.bincount(cell, w, size).reshape(_CLASSES, -1) for w in (count, count * x))
        beyond = units.sum(axis=0) - np.cumsum(units, axis=0)
        return cell, span * (run - units * _EDGES[:-1] + beyond * np.diff(_EDGES, axis=0))

    cell, expected = tally(low)
    if entry is not None:
        expected -= tally(entry)[1]
    observed = np.bincount(cell, count * sample.exact, size).reshape(_CLASSES, -1)
    if between.size:
        # A failure within an interval is shared among its classes as the model would have it.
        width, weight = high - low[between], count[between]
        passed = np.clip(edges[:, whose] - low[between], 0, width)
        failed = np.expm1(-passed) / np.expm1(-width)
        inspected = groups.where(sample.failed & ~sample.exact)
        observed += np.diff(inspected.dot(failed, weight), axis=0)
        expected += np.diff(inspected.dot(failed - passed / np.expm1(width), weight), axis=0)
    return observed, np.maximum(expected, 0), edges
