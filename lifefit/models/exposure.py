"""Stress that changes with age, by cumulative exposure (Nelson 1980, IEEE Trans. Rel. 29, 103-108).

A unit uses up 1 / life(stress) of its exposure in each unit of time, and what it has left does not
depend on the way there.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit.distributions.location_scale import Parameter
from lifefit.distributions.shapes import Terms
from lifefit.models.base import Coordinate, Guess, Model, Theta
from lifefit.models.location_scale import Plain

# Gauss's rule on 32 points is exact for a ramp from 0 under any power up to 63.
_PLACES, _SHARES = np.polynomial.legendre.leggauss(32)
_PLACES, _SHARES = (_PLACES + 1) / 2, _SHARES / 2

# Given a row of stresses for each condition, its terms and its offset.
Design = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Profile:
    """Stresses that go evenly from ``first`` to ``last`` between each pair of ``knots``.

    After the last knot the profile starts again if it ``repeats``, and otherwise stays as it is.
    """

    knots: Array
    first: Array
    last: Array
    repeats: bool = False

    def _cycles(self, time: Array) -> tuple[Array, Array]:
        """Return the whole cycles before each age, and the time since."""
        if not self.repeats:
            return 0 * time, time
        cycles = np.maximum(np.ceil(time / self.knots[-1]) - 1, 0)
        return cycles, np.clip(time - cycles * self.knots[-1], 0, self.knots[-1])

    def at(self, time: Array) -> Array:
        """Return the stresses just before each age, on a new last axis."""
        time = self._cycles(time)[1]
        piece = np.clip(self.knots.searchsorted(time) - 1, 0, len(self.first) - 1)
        way = np.minimum((time - self.knots[piece]) / np.diff(self.knots)[piece], 1.0)
        return self.first[piece] + way[..., None] * (self.last - self.first)[piece]

    def place(self, time: Array) -> tuple[Array, Array, Array]:
        """Return the whole cycles before each age, its piece, and the time since that began.

        What follows the last knot counts as one more piece.
        """
        cycles, time = self._cycles(time)
        piece = np.clip(self.knots.searchsorted(time) - 1, 0, np.isfinite(self.knots).sum() - 1)
        return cycles, piece, time - self.knots[piece]

    def within(self, piece: Array, run: Array) -> tuple[Array, Array]:
        """Return durations and stresses that wear as the first ``run`` of each piece does."""
        first, last = (np.vstack([own, self.last[-1]]) for own in (self.first, self.last))
        if (first == last).all():
            return run[..., None], first[piece][..., None, :]
        way = np.fmin(run / np.diff(self.knots, append=np.inf)[piece], 1.0)[..., None] * _PLACES
        change = way[..., None] * (last - first)[piece][..., None, :]
        return run[..., None] * _SHARES, first[piece][..., None, :] + change

    def spent(self, time: Array) -> tuple[Array, Array]:
        """Return how long a unit of each age has spent at each of some conditions, and those."""
        (cycles, time), lengths = self._cycles(time[..., None]), np.diff(self.knots)
        done, ramp = np.clip(time - self.knots[:-1], 0, lengths), (self.first != self.last).any(1)
        steps = done + cycles * lengths if self.repeats else done
        parts = [(steps[..., ~ramp], self.first[~ramp])]
        parts.append((np.maximum(time - self.knots[-1], 0), self.last[-1:]))
        runs = [(1 + 0 * cycles, done), (cycles, lengths + 0 * done)][: 1 + self.repeats]
        for times, run in runs if ramp.any() else ():
            way = (run / lengths)[..., ramp, None, None] * _PLACES[:, None]
            values = self.first[ramp, None] + way * (self.last - self.first)[ramp, None]
            durations = ((times * run)[..., ramp, None] * _SHARES).reshape(*time.shape[:-1], -1)
            parts.append((durations, values.reshape(*durations.shape, -1)))
        size = self.first.shape[1]
        conditions = [np.broadcast_to(values, (*spent.shape, size)) for spent, values in parts]
        return np.concatenate([t for t, _ in parts], axis=-1), np.concatenate(conditions, axis=-2)


class _Stretch(NamedTuple):
    """Time at some conditions: their terms, and the log of the time less their offset."""

    terms: Array
    logs: Array

    def log_wear(self, coefficients: Theta) -> Array:
        logs = self.logs
        for at, value in enumerate(coefficients):
            logs = logs - self.terms[..., at] * value
        return logs


class _Ages(NamedTuple):
    """Where ages lie in a profile: the stretch ``since`` their piece began, and a unit of time."""

    cycles: Array
    piece: Array
    since: _Stretch
    now: _Stretch


@dataclass(frozen=True, eq=False)
class CumulativeExposure(Model):
    """Life under one profile. The coordinates are the relation's coefficients, and log b.

    Nothing wears where a term is infinite, as at no load under a power law.
    """

    profile: Profile
    design: Design

    scalable = False

    def terms(self, stresses: Array) -> tuple[Array, Array]:
        """Return the terms and the offset of conditions on any axes. An idle one has no end."""
        terms, offset = self.design(stresses.reshape(-1, stresses.shape[-1]))
        idle = ~np.isfinite(terms.sum(axis=1) + offset)
        terms, offset = np.where(idle[:, None], 0.0, terms), np.where(idle, np.inf, offset)
        return terms.reshape(*stresses.shape[:-1], -1), offset.reshape(stresses.shape[:-1])

    def last_wearing(self, time: Array) -> Array:
        """Return the stresses at each age, or in a rest those that came before it."""
        profile = self.profile
        wears = np.isfinite(self.terms(np.maximum(profile.first, profile.last))[1])
        worn_until = np.maximum.accumulate(np.where(wears, profile.knots[1:], 0.0))
        piece = np.clip(profile.knots.searchsorted(time) - 1, 0, len(wears) - 1)
        return profile.at(np.minimum(time, worn_until[piece]))

    def _stretch(self, piece: Array, run: Array) -> _Stretch:
        durations, stresses = self.profile.within(piece, run)
        terms, offset = self.terms(stresses)
        return _Stretch(terms, np.log(durations) - offset)

    @cached_property
    def _pieces(self) -> _Stretch:
        """Each piece that has an end, after one of no length."""
        knots = self.profile.knots[np.isfinite(self.profile.knots)]
        return self._stretch(np.arange(-1, len(knots) - 1).clip(0), np.diff(knots, prepend=0.0))

    @cached_property
    def _met(self) -> Callable[[bytes, tuple[int, ...]], _Ages]:
        # A search asks again and again about the same ages.
        @lru_cache(maxsize=8)
        def met(content: bytes, shape: tuple[int, ...]) -> _Ages:
            time = np.exp(np.frombuffer(content).reshape(shape))
            cycles, piece, run = self.profile.place(time)
            # An age on a step must not pass it by the rounding of exp(log(age)).
            terms, offset = self.terms(self.profile.at(time * (1 - 1e-13)))
            return _Ages(cycles, piece, self._stretch(piece, run), _Stretch(terms, -offset))

        return met

    def _ages(self, y: Array) -> _Ages:
        y = np.asarray(y, dtype=float)
        return self._met(y.tobytes(), y.shape)

    def _so_far(self, ages: _Ages, since: Array, each: Array) -> Array:
        """Add to what came ``since`` a piece began that of ``each`` whole piece before it."""
        # A running total, so that the work is rows plus steps, and not their product.
        totals = each.cumsum(axis=-1)
        firsts = np.arange(0, totals.size, totals.shape[-1]).reshape(totals.shape[:-1])
        worn = since + totals.take(firsts + ages.piece)
        if self.profile.repeats:
            return worn + np.where(ages.cycles > 0, ages.cycles * totals[..., -1], 0.0)
        return worn

    def log_exposure(self, y: Array, theta: Theta) -> Array:
        """Return the log of the age in units of life, which takes the place of y - mu."""
        ages, gamma = self._ages(y), [np.asarray(value)[..., None] for value in theta[:-1]]
        since = np.exp(ages.since.log_wear(gamma)).sum(axis=-1)
        each = np.exp(self._pieces.log_wear([value[..., None] for value in gamma])).sum(axis=-1)
        return np.log(self._so_far(ages, since, each))

    def log_exposure_terms(self, y: Array, basis: Array) -> Callable[[Array], Terms]:
        """Return what gives ``log_exposure`` with its derivatives, in coefficients on that basis.

        They are minus the mean and the covariance of the terms, weighted by the wear that each did.
        The last two axes are for the columns of coefficients, and for y.
        """
        ages, size = self._ages(y), len(basis)

        def moments(stretch: _Stretch) -> Callable[[Array], Array]:
            x = np.moveaxis(stretch.terms @ basis, -1, 0)
            powers = np.concatenate([[1 + 0 * x[0]], x, *(x * x[:, None])])
            return lambda u: np.einsum(
                "knq,mnq->kmn", powers, np.exp(stretch.logs - np.einsum("im,inq->mnq", u, x))
            )

        since, each = moments(ages.since), moments(self._pieces)

        def terms(coefficients: Array) -> Terms:
            sums = self._so_far(ages, since(coefficients), each(coefficients)[..., None, :])
            means = sums[1:] / np.where(sums[0] > 0, sums[0], 1.0)
            mean, square = means[:size], means[size:].reshape(size, size, *means.shape[1:])
            return np.log(sums[0]), -mean, square - mean * mean[:, None]

        return terms

    def rate_terms(self, y: Array) -> tuple[Array, Array]:
        """Return the terms at each y, and minus the offset there."""
        return self._ages(y).now

    def coordinates(self) -> list[Coordinate]:
        size = self.terms(self.profile.last)[0].shape[1]
        names = [*(f"coefficient_{at}" for at in range(size)), "log_b"]
        return [Coordinate(at, Parameter(name, 0)) for at, name in enumerate(names)]

    def logsf(self, y: Array, theta: Theta) -> Array:
        return self.family.shape.logsf(np.exp(theta[-1]) * self.log_exposure(y, theta))

    def logpdf(self, y: Array, theta: Theta) -> Array:
        exposure = self.log_exposure(y, theta)
        rate = y + self._ages(y).now.log_wear(theta[:-1]) - exposure
        return self.family.shape.logpdf(np.exp(theta[-1]) * exposure) + theta[-1] + rate

    def quantile(self, logsf: Array, theta: Theta) -> Array:
        knots = self.profile.knots
        start = np.log(knots[np.isfinite(knots)].max() or 1.0)
        return self._solve(logsf, theta, np.broadcast_arrays(start, logsf, *theta)[0], 1.0)

    def starts(self, guess: Guess) -> list[Theta]:
        return [[guess.mu, *[0 * guess.mu] * (len(self.named) - 2), np.log(guess.b)]]


@dataclass(frozen=True, eq=False)
class VaryingStress(Plain):
    """Groups that share one relation and one shape, each under a profile of its own."""

    profiles: tuple[Profile, ...]
    design: Design

    @property
    def parts(self) -> list[CumulativeExposure]:
        named = self.name, self.title, self.family
        return [CumulativeExposure(*named, profile, self.design) for profile in self.profiles]
