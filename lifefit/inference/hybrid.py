"""Bounds on a rising function of independent estimates, by hybrid resampling.

A value of the whole is tested by resampling the parts' estimates about the nearest truth that
gives that value (Chuang and Lai 2000, Statistica Sinica 10, 1-50). Nothing is refitted, as each
part's draws hold its sampling error. All values are logs of a cumulative hazard, in arrays whose
axes are parts, cases and ages.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.quasi_random import sobol

# Beyond this, a chance is 0 or 1 in floating point.
LIMIT = 700.0
RESAMPLES, _TINY = 256, 1e-12
_SPACING, _WIDEST = 0.25, 2.75
SCORES = np.arange(-_WIDEST, _WIDEST + _SPACING, _SPACING)
_LOOK_AHEAD, _MEASURED, _FARTHEST = special.ndtri([0.95, 1 - 2 / RESAMPLES, 0.9985])
_MOST_STEPS, _MOST_CELLS, _FEW_GROUPS = 40, 1 << 21, 20


class Quantiles:
    """The quantiles of draws, by their normal score. They go on straight beyond the draws."""

    def __init__(self, drawn: Array) -> None:
        parts, size, ages = drawn.shape
        ordered = np.sort(drawn.transpose(0, 2, 1).copy(), axis=-1)
        rank, part = np.divmod(special.ndtr(SCORES) * size - 0.5, 1)
        low, high = (ordered.take(rank.astype(int) + up, axis=-1, mode="clip") for up in (0, 1))
        self._values = (low + part * (high - low)).ravel()
        self._rises = np.diff(self._values)
        self._starts = np.arange(parts * ages).reshape(parts, 1, ages) * len(SCORES)

    def at(self, ages: slice) -> Quantiles:
        """Return those of some ages."""
        some = copy.copy(self)
        some._starts = self._starts[..., ages]
        return some

    def __call__(self, score: Array) -> Array:
        place = (score + _WIDEST) / _SPACING
        left = np.clip(place.astype(np.intp), 0, len(SCORES) - 2)
        at = self._starts + left
        return self._values[at] + (place - left) * self._rises[at]


class Errors:
    """How each part's estimate errs, whatever its truth.

    Were every censoring age to move with the distribution, another truth would be this one seen at
    another age. So the variance is the quadratic that the draws have along their own slopes. Fixed
    ages change the log of its root by ``drift`` for each unit. On the scale that makes the variance
    constant, the errors are those of the draws, reversed.
    """

    def __init__(self, drawn: Array, drift: Array, groups: Array, resamples: int) -> None:
        self.groups, self.resamples, self.quantiles = groups, resamples, Quantiles(drawn)
        self.estimate = self.quantiles(np.zeros((1, 1, 1)))
        if not groups.any():
            # Parts that all err together are never resampled.
            return
        # Where some draws cannot fail yet, as before a threshold, moments say nothing.
        self._irregular = (np.abs(drawn) >= LIMIT).any(axis=1, keepdims=True)
        mean = drawn.mean(axis=1, keepdims=True)
        off = drawn - mean
        slope = np.gradient(off, axis=2) / np.maximum(np.gradient(mean, axis=2), _TINY)
        variance, self._lean, bend = (
            np.einsum("pda,pda->pa", *pair)[:, None] / drawn.shape[1]
            for pair in ((off, off), (off, slope), (slope, slope))
        )
        variance, self._bend = variance + _TINY, bend + _TINY
        self._least = np.sqrt(np.maximum(variance * self._bend - self._lean**2, _TINY**2))
        self._origin = np.arcsinh(self._lean / self._least)
        rate = drift * np.sqrt(variance / self._bend)
        self._rate = np.where(np.abs(rate) > _TINY, rate, _TINY)
        self._scores = _normal_points(groups.max() + 1, resamples)[groups, :, None]
        self._errors = self._steadied(self.quantiles(self._scores))[:, None]

    def at(self, ages: slice) -> Errors:
        """Return those of some ages."""
        some = copy.copy(self)
        for name, values in vars(self).items():
            if np.ndim(values) > 2 and values.shape[-1] > 1:
                setattr(some, name, values[..., ages])
        some.quantiles = self.quantiles.at(ages)
        return some

    def _steadied(self, value: Array) -> Array:
        along = np.arcsinh((self._bend * (value - self.estimate) + self._lean) / self._least)
        return -np.expm1(self._rate * (self._origin - along)) / self._rate

    def resampled(self, scores: Array) -> Array:
        """Return the estimates that each truth could give, those of one truth in a run."""
        shape = len(scores), scores.shape[1] * self.resamples, scores.shape[2]
        steady = (self._steadied(self.quantiles(scores))[:, :, None] - self._errors).reshape(shape)
        along = self._origin - np.log1p(np.maximum(-self._rate * steady, -1.0)) / self._rate
        found = self.estimate + (self._least * np.sinh(along) - self._lean) / self._bend
        if self._irregular.any():
            plain = self.quantiles((scores[:, :, None] - self._scores[:, None]).reshape(shape))
            return np.where(self._irregular, plain, found)
        return found


@functools.lru_cache(maxsize=16)
def _normal_points(dimensions: int, size: int) -> Array:
    """Return normal scores that fill the space evenly, with a row for each dimension."""
    return special.ndtri((np.floor(sobol(dimensions, size, 0).T * size) + 0.5) / size)


class Limits(NamedTuple):
    """Rising normal scores of confidence and the whole's limits at them, for each age.

    The ``truths`` that were tested are given as each group's normal score.
    """

    scores: Array
    values: Array
    truths: Array


class Whole(NamedTuple):
    """The whole's value from its parts'.

    ``each_changed`` is a short cut for many parts. Given usual and changed values, it returns the
    whole with each part changed alone, or NaN where it cannot tell.
    """

    value: Callable[[Array], Array]
    each_changed: Callable[[Array, Array], Array] | None = None


def _each_changed(whole: Whole, groups: Array, usual: Array, changed: Array) -> Array:
    """Return the whole with each group changed alone. The groups are the first axis."""
    sizes = np.bincount(groups)
    found = np.full((len(sizes), *changed.shape[1:]), np.nan)
    if whole.each_changed and len(sizes) > _FEW_GROUPS:
        single = sizes[groups] == 1
        found[groups[single]] = whole.each_changed(usual, changed)[single]
    left = np.flatnonzero(np.isnan(found).any(axis=(1, 2)))
    size = max(1, _MOST_CELLS // changed.size)
    for some in (left[first : first + size] for first in range(0, len(left), size)):
        alone = (groups[:, None] == some)[..., None, None]
        cases = np.where(alone, changed[:, None], usual[:, None])
        values = whole.value(cases.reshape(len(groups), -1, changed.shape[2]))
        found[some] = values.reshape(len(some), *changed.shape[1:])
    return found


@quiet
def limits(errors: Errors, whole: Whole) -> Limits:
    """Return the limits of the whole.

    The truths lie on the path of steepest change from the estimates, in the parts' own normal
    scores. Steepness is taken over the reach of a usual bound, so that a part is not overlooked
    whose estimate is harmless and whose bound is not.
    """
    groups, ages = errors.groups, errors.estimate.shape[2]
    if (count := groups.max() + 1) == 1:
        # Parts that err together have their limits together.
        scores = np.tile(SCORES[:, None], ages)
        return Limits(scores, whole.value(errors.quantiles(scores[None])), scores[None])
    # The bias grows as the root of the number of parts, and so does the way to go.
    step = max(1.0, count**0.5 / 4)

    def survey(at: Array, sides: Array, tested: Array) -> tuple[Array, Array, Array]:
        """Return the whole at those truths, what each part could add, and the resampled wholes."""
        here = errors.quantiles(at[groups])
        ahead = errors.quantiles(at[groups] + sides * max(_LOOK_AHEAD, step))
        cases = np.concatenate([here, errors.resampled(tested[groups])], axis=1)
        value, resampled = np.split(whole.value(cases), [len(sides)])
        gain = np.abs(_each_changed(whole, groups, here, ahead) - value)
        return value, gain, resampled.reshape(-1, errors.resamples, ages)

    sides, at = np.array([[-1.0], [1.0]]), np.zeros((count, 2, ages))
    (observed, _), gain, resampled = survey(at, sides, at[:, :1])
    found = _score_above(resampled, observed)
    path, reached = {0.0: (observed, found[0], at[:, 0])}, np.clip(found, -_MEASURED, _MEASURED)
    for taken in range(1, _MOST_STEPS):
        size = np.sqrt((gain**2).sum(axis=0))
        at = at + sides * step * np.where(size > 0, gain / size, count**-0.5)
        # Past what the resamples can measure, a step adds its own length to the score.
        reached = reached + sides * step
        wanted, found = (sides * reached < _MEASURED).any(axis=1), np.full(size.shape, np.nan)
        value, gain, resampled = survey(at, sides, at[:, wanted])
        found[wanted] = _score_above(resampled, observed)
        reached = np.where(np.abs(found) < _MEASURED, found, reached)
        reached = np.where(sides * found <= -_MEASURED, -sides * _MEASURED, reached)
        for i, side in enumerate(sides[:, 0]):
            path[side * step * taken] = value[i], found[i], at[:, i]
        if not (going := ((sides * reached < _FARTHEST) & (size > 0)).any(axis=1)).any():
            break
        sides, reached, at, gain = sides[going], reached[going], at[:, going], gain[:, going]
    distance = np.array(sorted(path))
    values, scores, truths = map(np.array, zip(*map(path.__getitem__, distance), strict=True))
    scores = np.transpose([_filled(distance, own) for own in scores.T])
    return Limits(scores, values, truths.swapaxes(0, 1))


@quiet
def limits_without_each(errors: Errors, truths: Array, scores: Array) -> Array:
    """Return the limits of parts in series, without each part in turn and then with them all.

    Hazards add up, so the others' path of steepest change is the whole's own, only slower. A limit
    is NaN where they travel too little of it. The axes are the part left out, scores and ages.
    """

    def others(values: Array) -> Array:
        # Subtracting a part from the total would lose the rest beside a very large one.
        sums, after = np.zeros((len(values) + 1, *values.shape[1:])), np.zeros(values.shape[1:])
        for part, own in enumerate(values := np.minimum(values, 1e300)):
            sums[part + 1] = sums[part] + own
        for part in reversed(range(len(values))):
            sums[part] += after
            after += values[part]
        return sums

    points, ages = truths.shape[1:]
    values, resampled = (
        np.log(others(np.exp(own))) for own in (errors.quantiles(truths), errors.resampled(truths))
    )
    observed = np.log(others(np.exp(errors.estimate)))
    steps = np.sqrt(others(np.diff(truths, axis=1, prepend=truths[:, :1]) ** 2))
    distances, found = np.cumsum(steps, axis=1), np.full((len(values), len(scores), ages), np.nan)
    for part, distance in enumerate(distances):
        measured = _score_above(resampled[part].reshape(points, -1, ages), observed[part])
        for age in np.flatnonzero(distance[-1] > distances[-1, -1] / 2):
            reached = _filled(distance[:, age], measured[:, age])
            found[part, :, age] = np.interp(scores, reached, values[part, :, age], np.nan, np.nan)
    own = _own_limits(errors, scores)
    second, first = np.sort(own, axis=0)[-2:]
    return np.maximum(found, [*np.where(own == first, second, first), first])


def _own_limits(errors: Errors, scores: Array) -> Array:
    return errors.quantiles((scores - np.maximum(0.5 - scores, 0))[None, :, None])


def weakest_part(errors: Errors, whole: Whole) -> Array:
    """Return, at each of ``SCORES``, the most that one part's limit gives if no other can fail.

    The data may not rule out that one part is all that matters, so a lower bound on the whole's
    reliability must not pass that part's own. This fades towards the median, where the weakest of
    many estimates is only the unluckiest.
    """
    own = _own_limits(errors, SCORES)
    found = _each_changed(whole, errors.groups, np.full_like(own[:, :1], -LIMIT), own)
    return np.fmax.reduce(found, initial=-LIMIT)


def _score_above(resampled: Array, observed: Array) -> Array:
    """Return the normal score of the share of resamples that exceed what was observed."""
    above = resampled > observed
    next_up = np.where(above, resampled, np.inf).min(axis=1)
    next_down = np.where(above, -np.inf, resampled).max(axis=1)
    between = np.nan_to_num((next_up - observed) / (next_up - next_down), nan=0.5)
    return special.ndtri(np.clip((above.sum(axis=1) + 0.5 - between) / above.shape[1], 0, 1))


def _filled(distance: Array, scores: Array) -> Array:
    """Carry the scores that were measured along the rest of the path."""
    measured = np.abs(scores) < _MEASURED
    if not measured.any():
        # One step crossed the whole range, so the middle lies within it.
        return distance - (distance[np.argmax(scores > 0) - 1] + np.diff(distance)[0] / 2)
    lead = np.interp(distance, distance[measured], (scores - distance)[measured])
    return np.maximum.accumulate(distance + lead)
