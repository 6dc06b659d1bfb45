"""Roots, integrals and maxima that need no hint of the scale of time.

Callers run these under ``quiet``: infinities are ordinary values here.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from lifefit._arrays import Array

Function = Callable[[Array], Array]

EPSILON = float(np.finfo(float).eps)

_NODES, _WEIGHTS = legendre.leggauss(12)
# Lobatto's rule checks Gauss's. It includes the ends, so no jump can hide beside an edge.
_BASIS = legendre.Legendre.basis(10)
# The roots are real, but NumPy 2.5 gives them a complex type.
_CHECK_NODES = np.r_[-1.0, _BASIS.deriv().roots().real, 1.0]
_CHECK_WEIGHTS = 2 / (110 * _BASIS(_CHECK_NODES) ** 2)
_MOST_PANELS = 60_000


def _flipped(bits: Array) -> Array:
    """Turn the bits of floats into integers in the same order, and back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


def _middle(below: Array, above: Array) -> Array:
    return (below >> 1) + (above >> 1) + ((below | above) & 1)


def first_reaching(
    falling: Function, targets: Array, low: float, high: float, at_once: int = 1
) -> Array:
    """Return the least x in (low, high] where a falling function is at or below each target.

    It halves the count of floats in the bracket, so 64 steps give every digit at any scale. Where
    a call costs more than its points, about ``at_once`` are tried in each, for several steps ahead.
    Those of the targets then alternate.
    """
    flat, columns = np.ravel(targets), np.arange(np.size(targets))
    below, above = (_flipped(np.full(flat.shape, float(x)).view(np.int64)) for x in (low, high))
    ahead = max((at_once // max(flat.size, 1)).bit_length() - 1, 1)
    for _ in range(0, 64, ahead):
        if ahead == 1:
            middle = _middle(below, above)
            short = falling(_flipped(middle).view(float)) > flat
            below, above = np.where(short, middle, below), np.where(short, above, middle)
            continue
        edges = np.empty((2**ahead + 1, flat.size), np.int64)
        edges[0], edges[-1] = below, above
        for gap in 2 ** np.arange(ahead, 0, -1):
            edges[gap // 2 :: gap] = _middle(edges[:-1:gap], edges[gap::gap])
        tried = edges[1:-1]
        short = falling(_flipped(tried.ravel()).view(float)).reshape(tried.shape) > flat
        passed = np.logical_and.accumulate(short).sum(axis=0)
        below, above = edges[passed, columns], edges[passed + 1, columns]
    return _flipped(above).view(float).reshape(np.shape(targets))


def gauss(function: Function, start: Array, width: Array) -> Array:
    """Integrate over panels on which the function is smooth."""
    points = np.asarray(start)[..., None] + width[..., None] * (0.5 + 0.5 * _NODES)
    return np.where(width > 0, function(points) @ (0.5 * _WEIGHTS) * width, 0.0)


def ladder(start: float, end: float, first: float) -> Array:
    """Return points from ``start`` towards ``end`` whose distance from ``start`` doubles."""
    steps = np.exp2(np.arange(np.floor(np.log2(max(first, 1e-300))), 1000))
    return start + np.sign(end - start) * steps[steps < abs(end - start)]


class Panels(NamedTuple):
    """An integral in parts. ``rough`` is the start of the first part that did not converge."""

    edges: Array
    areas: Array
    rough: float


def panels(function: Function, edges: Array, floor: float = 0.0) -> Panels:
    """Halve the panels between sorted edges until each is good to 11 digits, or to ``floor``."""
    start, end = edges[:-1], edges[1:]
    starts, areas, count, rough = [], [], 0, np.inf
    while start.size:
        width = end - start
        area = gauss(function, start, width)
        points = start[:, None] + width[:, None] * (0.5 + 0.5 * _CHECK_NODES)
        points[:, 0], points[:, -1] = np.nextafter(start, end), np.nextafter(end, start)
        values = function(points)
        error = np.abs(values @ (0.5 * _CHECK_WEIGHTS) * width - area)
        grain = 4 * np.spacing(np.maximum(np.abs(start), np.abs(end)))
        allowed = 1e-11 * np.abs(area) + grain * np.ptp(values, axis=1) + floor + 1e-290
        # A panel in which the function turns infinite is halved to find where it does.
        partly = np.isfinite(values).any(axis=1) & ~np.isfinite(values).all(axis=1)
        split = ((error > allowed) | partly) & (width > grain + 1e-290)
        # When the budget runs low, it goes to the earliest ages.
        dropped = split & (np.cumsum(split) > (_MOST_PANELS - count) // 16)
        poor = dropped & (error > 1e-8 * np.abs(area) + 1e-10)
        rough = min(rough, start[poor].min(initial=np.inf))
        split &= ~dropped
        count += int(split.sum())
        starts.append(start[~split])
        areas.append(area[~split])
        middle = (start + width / 2)[split]
        start, end = np.c_[start[split], middle].ravel(), np.c_[middle, end[split]].ravel()
    found = np.concatenate(starts)
    order = np.argsort(found)
    return Panels(np.r_[found[order], edges[-1]], np.concatenate(areas)[order], rough)


def integral(function: Function, start: float, end: float, landmarks: Array) -> float:
    """Integrate a bounded function over a finite range, given the places where it changes."""
    if not end > start:
        return 0.0
    inside = landmarks[(landmarks > start) & (landmarks < end)]
    first = max(inside.min(initial=end) - start, 1e-40 * (end - start)) / 16
    edges = np.unique(np.r_[start, inside, ladder(start, end, first), end])
    size = np.abs(gauss(function, edges[:-1], np.diff(edges))).sum()
    # In units of its own size, so that the tolerances mean the same at every scale.
    if not 0 < size < np.inf:
        return float(size)
    return float(panels(lambda x: function(x) / size, edges, 1e-14).areas.sum() * size)


def tail_integral(log_function: Function, end: float) -> float:
    """Integrate from ``end`` to infinity a function that falls about as a power, or faster.

    The result is infinite if it falls no faster than 1 / x, or than 1 / (x log x).
    """
    points = end * np.exp([-2.0, -1.0, 0.0])
    logs = log_function(points) + np.log(points)
    if logs[2] == -np.inf:
        return 0.0
    earlier, decay = -np.diff(logs)
    if decay < 1e-7:
        return np.inf
    drift = 1 / decay - 1 / earlier if earlier > decay else 0.0
    return np.inf if drift > 0.99 else float(np.exp(logs[2]) / decay / (1 - drift))


def slope(function: Function, x: Array, reach: Array) -> Array:
    """Differentiate at each x from one side, looking no further than its signed ``reach``."""
    ratio = 2.3  # Not a power of 2, whose rounding errors repeat and look like convergence.
    ends = x[:, None] + reach[:, None] * ratio ** -np.arange(48.0)
    steps, here = ends - x[:, None], function(x)[:, None]
    table = (function(ends) - here) / steps
    for order in range(1, 5):  # Neville's extrapolation to a step of 0
        wide, narrow = steps[:, :-order], steps[:, order:]
        table = (wide * table[:, 1:] - narrow * table[:, :-1]) / (wide - narrow)
    changes = np.abs(np.diff(table, axis=1))
    table, grain = table[:, 1:-1], EPSILON / np.abs(steps[:, 5:-1])
    error = np.maximum(changes[:, 1:], changes[:, :-1]) + grain * np.abs(here)
    relative = np.nan_to_num(error / np.abs(table), nan=np.inf, posinf=np.inf)
    # A slope of about 0 has no digits to converge on, and is judged by its absolute error.
    absolute = np.nan_to_num(error + grain, nan=np.inf, posinf=np.inf)
    best = np.where(relative.min(axis=1) < 1e-3, relative.argmin(axis=1), absolute.argmin(axis=1))
    return table[np.arange(x.size), best]


def highest(function: Function, grid: Array) -> float:
    """Return where a function is highest: the earliest such place, if it is flat there."""
    values = np.nan_to_num(function(grid), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
    if np.isposinf(values).any():
        return float(grid[np.argmax(values)])
    padded = np.r_[-np.inf, values, -np.inf]
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    peaks = peaks[np.argsort(-values[peaks], kind="stable")[:8]]
    low, high = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, grid.size - 1)]
    rows = np.arange(peaks.size)
    for _ in range(12):
        points = np.linspace(low, high, 17, axis=1)
        heights = np.fmax(function(points), -np.inf)
        best = heights.argmax(axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, 16)]
    top = heights.max()
    # Rounding must not move a mode off the start of life, or along a plateau.
    level = grid[values >= top - 1e-10]
    return float(level[0] if level.size else points.flat[heights.argmax()])
