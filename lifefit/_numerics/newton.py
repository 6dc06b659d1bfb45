"""Newton's method, for many small maximisations at once.

Coordinates lie on the first axis, or the first two of a Hessian, and problems on the rest.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array

# A step that has been cut this often in a row is lost in rounding.
_MOST_CUTS = 12
# The lengths of a step that are tried at once, and how far it may move a log or a logit.
_LENGTHS, _REACH = np.array([1.0, 0.35, 0.08, 0.01, 0.0005]), 2.0
# The share of a log-likelihood that may be rounding error.
_ROUNDING = 1e-14


class Surface(NamedTuple):
    """A function at several points, with its first and second derivatives."""

    value: Array
    gradient: Array
    hessian: Array


class Maximum(NamedTuple):
    """Where each search ended, whether it converged, and whether b was then sinking to 0."""

    point: Array
    value: Array
    hessian: Array
    converged: Array
    sinking: Array


def newton(
    surface: Callable[[Array], Surface],
    start: Array,
    *,
    positive: bool = False,
    function: Callable[[Array], Array] | None = None,
    tolerance: float = 1e-11,
    steps: int = 150,
) -> Maximum:
    """Maximise by Newton steps, each cut back until it rises.

    With ``positive`` the last coordinate, b, stays above 0. Given the ``function`` alone, which
    costs less than its surface, several lengths of each step are tried at once. A search ends with
    the step that promises less than ``tolerance``.
    """
    point, step, hessian = start, np.zeros(start.shape), np.array(np.nan)
    done = close = sinking = np.zeros(start.shape[1:], dtype=bool)[()]
    cuts = 0 * done
    gain = cuts + np.inf
    reached = highest = -gain
    for _ in range(steps):
        trial = point + step
        at = surface(trial)
        fresh, falling = _step(at, trial[-1] if positive else None, _REACH if function else np.inf)
        rise, noise = (at.gradient * fresh).sum(axis=0), 1e-14 * (1 + abs(at.value))
        better = ~done & np.isfinite(rise + noise) & (at.value >= reached - 100 * noise)
        close = close | (better & (rise < tolerance + noise))
        done = done | close
        if function and not done.all():
            lengths = _LENGTHS[:, *[None] * done.ndim]
            values = np.fmax(function(trial[:, None] + fresh[:, None] * lengths), -np.inf)
            fresh = fresh * np.where(close, 1.0, _LENGTHS[values.argmax(axis=0)])
            done = done | (better & (values.max(axis=0) <= at.value))
        if better.all():
            point, step, hessian, reached, gain = trial, fresh, at.hessian, at.value, rise
            sinking, cuts = falling, 0 * cuts
        else:
            new = trial, fresh, at.hessian, at.value, rise, falling, 0 * cuts
            old = point, np.where(done, step, step / 4), hessian, reached, gain, sinking, cuts + 1
            point, step, hessian, reached, gain, sinking, cuts = (
                np.where(better, *pair) for pair in zip(new, old, strict=True)
            )
            highest = np.fmax(highest, at.value)
            done = done | (cuts > _MOST_CUTS * (not function)) | np.isinf(reached)
        if done.all():
            break
    converged = close | (done & (gain < 1e-6 + 1e-12 * abs(reached)))
    value = np.where(close, reached + gain / 2, np.maximum(reached, highest))
    return Maximum(np.where(close, point + step, point), value, hessian, converged, sinking)


def _step(at: Surface, b: Array | None, reach: float) -> tuple[Array, Array]:
    """Return the step to try, and where it was shortened to keep b above 0."""
    step = _uphill(at.gradient, at.hessian)
    if reach < np.inf:
        step = step / np.maximum(1, np.abs(step).max(axis=0, initial=0) / reach)
    if b is None:
        return step, np.zeros(at.value.shape, dtype=bool)
    falling = step[-1] < -0.8 * b
    if (held := falling | (step[-1] > 9 * b)).any():
        allowed = np.clip(step[-1], -0.8 * b, 9 * b)
        # The other coordinates still take their best step, given the shorter one in b.
        others = _uphill(at.gradient[:-1] + at.hessian[:-1, -1] * allowed, at.hessian[:-1, :-1])
        rises = (at.gradient[:-1] * others).sum(axis=0) + at.gradient[-1] * allowed > 0
        shrunk = np.where(rises, others, step[:-1] * (allowed / step[-1]))
        step = np.where(held, np.concatenate([shrunk, allowed[None]]), step)
    return step, falling


def _uphill(gradient: Array, hessian: Array) -> Array:
    """Return Newton's step, turned uphill where the surface is not concave."""
    if len(gradient) < 2:
        return gradient / np.maximum(np.abs(hessian.sum(axis=0)), 1e-100)
    if len(gradient) == 2:
        (by_a, by_b), aa, ab, bb = gradient, hessian[0, 0], hessian[0, 1], hessian[1, 1]
        if not (((determinant := aa * bb - ab * ab) <= 0) | (aa >= 0)).any():
            return np.array([ab * by_b - bb * by_a, ab * by_a - aa * by_b]) / determinant
    scale, curvature, axes = _spectrum(hessian)
    along = np.einsum("...ij,i...->...j", axes, gradient * scale)
    along /= np.maximum(np.abs(curvature), 1e-12)
    return scale * np.einsum("...ij,...j->i...", axes, along)


def _spectrum(hessian: Array) -> tuple[Array, Array, Array]:
    """Return each coordinate's scale, and the curvatures and their axes in those units."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.einsum("ii...->i...", hessian)), 1e-100))
    scaled = -hessian * scale * scale[:, None]
    usable = np.isfinite(scaled.sum(axis=(0, 1)))
    curvature, axes = np.linalg.eigh(np.moveaxis(np.where(usable, scaled, 0.0), (0, 1), (-2, -1)))
    return scale, np.where(usable[..., None], curvature, np.nan), axes


def is_peak(hessian: Array, least: float) -> Array:
    """Tell where the surface curves down by ``least`` every way, in each coordinate's own units."""
    return np.asarray((_spectrum(hessian)[1] > least).all(axis=-1))


class Differences:
    """The surface of a log-likelihood that has no derivatives of its own.

    Each difference spans a thousandth of a standard error, or more where rounding would drown that.
    The function is given many points at once, on an axis after that of the coordinates.

    A bend that is lost in rounding, as of a logit far out, asks for a step of any length, and
    cutting that back stalls the other coordinates. With ``plateaus`` it is taken to be as large as
    the rounding. The Hessian then no longer tells a plateau from a peak.
    """

    def __init__(self, function: Callable[[Array], Array], plateaus: bool = False) -> None:
        self._function, self._plateaus = function, plateaus
        self._span: Array | None = None
        self._best = np.array(-np.inf)

    def __call__(self, x: Array) -> Surface:
        """Return the surface, and suit the next differences to it where it is the best so far."""
        if self._span is None:
            self._span = np.full(x.shape, 1e-4)
            self(x)
        size, eye, span = len(x), np.eye(len(x)), self._span
        pairs = list(itertools.combinations(range(size), 2))
        moves = np.array([0 * eye.sum(axis=0), *eye, *(eye[i] + eye[j] for i, j in pairs)])
        moves = np.concatenate([moves, -moves[1:]]).T
        values = self._function(x[:, None] + span[:, None] * moves[..., *[None] * (x.ndim - 1)])
        value, (ahead, behind) = values[0], np.split(values[1:] - values[0], 2)
        bend, hessian = ahead + behind, np.empty((size, *x.shape))
        hessian[range(size), range(size)] = curvature = bend[:size] / span**2
        for at, (i, j) in enumerate(pairs, size):
            hessian[i, j] = hessian[j, i] = (bend[at] - bend[i] - bend[j]) / (2 * span[i] * span[j])
        if self._plateaus:
            rounding = _ROUNDING * np.abs(value)
            flat = np.abs(bend[:size]) < rounding
            hessian = np.where(flat | flat[:, None], 0.0, hessian)
            hessian[range(size), range(size)] = np.where(flat, -rounding / span**2, curvature)
        suited = np.maximum(1e-3, 1e-5 * np.sqrt(np.abs(value))) / np.sqrt(np.abs(curvature))
        usable = (value >= self._best) & np.isfinite(curvature + value)
        self._span = np.where(usable, np.clip(suited, 1e-9, 1e-2), span)
        self._best = np.fmax(self._best, value)
        return Surface(value, (ahead - behind)[:size] / (2 * span), hessian)


def newton_by_differences(
    function: Callable[[Array], Array],
    start: Array,
    tolerance: float = 1e-11,
    plateaus: bool = False,
) -> Maximum:
    """Maximise a log-likelihood whose coordinates are logs, logits or the like."""
    surface = Differences(function, plateaus)
    return newton(surface, start, function=function, tolerance=tolerance, steps=60)
