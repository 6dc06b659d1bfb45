"""The profile likelihood of any model, followed from its maximum by differences."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit._numerics.newton import Differences, Maximum, Surface
from lifefit._numerics.roots import find_roots
from lifefit.estimation.general import GeneralOptimum, climb, replaced
from lifefit.inference import two_populations
from lifefit.inference.estimands import Coefficient, Estimand, Hazard, Percentile, Reliability
from lifefit.inference.signed_root import ProfilePoint, SignedRoot
from lifefit.inference.tangent import Tangent
from lifefit.models.base import Theta
from lifefit.models.mixture import LimitedModel, MixtureModel

_REACH, _MOST_RESTARTS = 60.0, 20
# A penalty this stiff holds psi to within a hundredth of its distance from the estimate.
_STIFFNESS = 100.0
# Differences can follow a shift of both populations until one is about this much tighter.
_TIGHT = np.log(100)
# Minus the log of the cumulative hazard, between reliabilities of 2e-9 and 1 - 1e-13.
_TELLING = -3.0, 30.0


class _Way(NamedTuple):
    """Coordinates that give psi a value, by changing the one at ``position``."""

    position: int
    reached: Callable[[Array, Theta], Theta]


class _Top(NamedTuple):
    """A maximum with psi held: its value, its slope in psi, and its place."""

    value: Array
    slope: Array
    theta: Array


class Target(NamedTuple):
    """An estimand as psi, a function of theta. With no way to hold it, a penalty does."""

    value: Callable[[Theta], Array]
    report: Callable[[Array], Array]
    ways: Sequence[_Way] = ()
    point: Callable[[Array], tuple[Array, Array]] | None = None
    """For a life or a reliability, the y and the log reliability that a value of psi means."""
    endless: bool = False
    """Whether an infinite psi can have a lower bound, as a life that the fit never reaches."""


def target_of(optimum: GeneralOptimum, estimand: Estimand) -> Target:
    """Put an estimand on the scale where any real number is possible."""
    model = optimum.estimator.model

    def through(
        value: Callable[[Theta], Array],
        report: Callable[[Array], Array],
        point: Callable[[Array], tuple[Array, Array]],
    ) -> Target:
        way = _Way(0, lambda psi, theta: model.through(*point(psi), theta))
        endless = isinstance(estimand, Percentile)
        return Target(value, report, [way] * model.scalable, point, endless)

    def shifted(position: int, value: Callable[[Theta], Array]) -> _Way:
        def reached(psi: Array, theta: Theta) -> Theta:
            rest = value(replaced(theta, [position], [np.zeros(())]))
            return replaced(theta, [position], [psi - rest])

        return _Way(position, reached)

    match estimand:
        case Percentile(failed):
            logsf = np.log1p(-failed)[:, None]
            return through(lambda theta: model.quantile(logsf, theta), np.exp, lambda y: (y, logsf))
        case Reliability(time):
            y = np.log(time)[:, None]
            return through(
                lambda theta: -np.log(-model.logsf(y, theta)),
                lambda psi: np.exp(-np.exp(-psi)),
                lambda psi: (y, -np.exp(-psi)),
            )
        case Hazard(time):
            y = np.log(time)[:, None]
            return Target(lambda t: model.logpdf(y, t) - model.logsf(y, t) - y, np.exp)
        case Coefficient(name):
            part = model.named[name]
            way = shifted(part.position, part.of)
            if isinstance(model, MixtureModel) and part.position == 0:
                # Each mu moves alone, since a tight population that moved too would lose its ridge.
                first = _Way(0, lambda psi, t: [psi, t[1], t[2], t[0] + t[3] - psi, t[4]])
                way = shifted(3, part.of) if part.offset else first
            return Target(part.of, part.parameter.from_engine, [way])
    ways = [shifted(0, model.log_mean)] * model.scalable
    if isinstance(model, MixtureModel) and (model.tightness(optimum.theta) > _TIGHT).any():
        ways[:0] = [_Way(3 * at, partial(model.with_mean, moved=at)) for at in (0, 1)]
    return Target(model.log_mean, np.exp, ways)


def _best_start(loglik: Callable[[Array], Array], starts: Array) -> Array:
    """Return, for each problem apart, the highest of the starts along the second axis."""
    values = np.broadcast_to(np.nan_to_num(loglik(starts), nan=-np.inf), starts.shape[1:])
    return np.take_along_axis(starts, values.argmax(axis=0)[None, None], axis=1)[:, 0]


class GeneralProfile:
    """The profile of one target, with a search for each score, thing asked and group.

    Each maximum starts from the one before, the estimate, or one of the ``rivals`` to it.
    ``along`` is the covariance of theta with psi.
    """

    def __init__(
        self,
        optimum: GeneralOptimum,
        rivals: list[Array],
        target: Target,
        estimate: Array,
        along: Array,
        variance: Array,
        scores: Array,
    ) -> None:
        self._optimum, self._target, self.estimate = optimum, target, estimate
        self._step = step = np.fmin(np.sqrt(variance), 1.0)
        oldest = np.log(optimum.sample.groups.max(optimum.sample.last_seen))
        middle = np.where(np.isposinf(estimate) & target.endless, oldest, estimate)
        self._span = middle - _REACH, middle + _REACH
        if target.point and target.ways and not target.endless:
            # A reliability can be 0 or 1 to every digit, and have a bound that is far from either.
            middle = np.clip(estimate, *_TELLING)
            self._span = _TELLING[0] - _REACH + 0 * middle, middle + _REACH
        # Nothing lies beyond an endless estimate, so no search is begun there.
        self.start = np.where(estimate * scores == np.inf, np.nan, middle + scores * step)
        zeros = np.zeros(self.start.shape)
        self._peaks = [theta[:, None, None] + zeros for theta in (optimum.theta, *rivals)]
        self._inside, drift = self._peaks[0], np.nan_to_num(along / variance)[:, None]
        self._latest = self._inside + np.clip(drift * scores * step, -1, 1)
        self._scores, self._psi = scores, self.start
        self._missed = self._rate = zeros
        self._top: _Top | None = None

    def _penalty(self, theta: Theta) -> Array | float:
        optimum, held = self._optimum, {way.position for way in self._target.ways}
        if not isinstance(optimum.estimator.model, MixtureModel):
            return 0.0
        return two_populations.spike_penalty(optimum.theta, theta, held)

    def _loglik(self, theta: Theta) -> Array:
        return self._optimum.likelihood(theta) - self._penalty(theta)

    def _maximum(
        self,
        theta: Callable[[Array], Theta],
        start: Array,
        penalty: Callable[[Theta], Array | float],
    ) -> Maximum:
        """Maximise the likelihood less a penalty, given theta as a function of x."""
        likelihood = self._optimum.likelihood
        near: Callable[[Theta], Array] = likelihood

        def value(loglik: Callable[[Theta], Array], x: Array) -> Array:
            return loglik(place := theta(x)) - penalty(place)

        differences = Differences(lambda x: value(near, x), plateaus=True)

        def surface(x: Array) -> Surface:
            nonlocal near
            near = likelihood.near(theta(x))
            return differences(x)

        return climb(surface, partial(value, likelihood), start, 1e-6)

    def _climb(self, theta: Callable[[Array, Array], Theta], x: Array, psi: Array) -> _Top:
        """Maximise over x, given theta as a function of x and psi."""
        found = self._maximum(lambda x: theta(x, psi + np.zeros(x.shape[1:])), x, self._penalty)
        x, nudge = found.point, 1e-4 * self._step
        rise = self._loglik(theta(x, psi + nudge)) - self._loglik(theta(x, psi - nudge))
        place = np.array(np.broadcast_arrays(*theta(x, psi)))
        return _Top(found.value, rise / (2 * nudge), place)

    def _held(self, way: _Way, psi: Array, starts: Array) -> _Top:
        """Maximise with psi held, from the best start."""
        rest = [at for at in self._optimum.estimator.free if at != way.position]
        start = _best_start(lambda theta: self._loglik(way.reached(psi, theta)), starts)
        return self._climb(
            lambda x, at: way.reached(at, replaced(start, rest, x)), start[rest], psi
        )

    def _mixed(self, model: two_populations.TwoPopulations, psi: Array, starts: Array) -> _Top:
        """Do as ``_held`` does, for a point on the curve of two populations."""
        point, free = self._target.point, self._optimum.estimator.free
        assert point
        y, logsf = point(psi)

        def climb(start: Array, which: Array) -> _Top:
            def theta(x: Array, at: Array) -> Theta:
                rest = two_populations.restored(replaced(start, free[1:], x), which)
                return two_populations.solved(model, *point(at), rest, which)

            return self._climb(theta, two_populations.unsolved(start, which, free), psi)

        start = _best_start(
            self._loglik, np.hstack(two_populations.nearby(model, y, logsf, starts))
        )
        top = climb(start, which := two_populations.strongest(model, y, start))
        # What was best to solve for at the start may have stalled on the way.
        better = two_populations.strongest(model, y, top.theta)
        return top if (better == which).all() else climb(top.theta, better)

    def _penalised(self, psi: Array, starts: Array) -> _Top:
        """Do as ``_held`` does, for a psi that no one coordinate can be solved for."""
        target, step, free = self._target, self._step, self._optimum.estimator.free

        def penalty(theta: Theta) -> Array:
            return self._penalty(theta) + _STIFFNESS / 2 * ((target.value(theta) - psi) / step) ** 2

        theta = _best_start(lambda t: self._optimum.likelihood(t) - penalty(t), starts)
        found = self._maximum(lambda x: replaced(theta, free, x), theta[free], penalty)
        theta[free] = found.point
        # That point lies on the profile, just short of psi, and the penalty's pull is its slope.
        gap = (target.value(theta) - psi) / step
        return _Top(found.value - _STIFFNESS / 2 * gap**2, _STIFFNESS * gap / step, theta)

    def _highest(self, psi: Array) -> _Top:
        model, fixed = self._optimum.estimator.model, self._optimum.estimator.fixed
        starts = np.stack([self._latest, self._inside, *self._peaks], axis=1)
        weighed = self._target.point and "fraction" not in fixed
        if weighed and isinstance(model, LimitedModel | MixtureModel):
            top = self._mixed(model, psi, starts)
        elif ways := self._target.ways:
            top = self._held(ways[0], psi, starts)
            for way in ways[1:]:
                other = self._held(way, psi, np.hstack([top.theta[:, None], starts]))
                higher = other.value > np.fmax(top.value, -np.inf)
                top = _Top(*(np.where(higher, *pair) for pair in zip(other, top, strict=True)))
        else:
            top = self._penalised(psi, starts)
        return top

    def at(self, psi: Array) -> ProfilePoint:
        """Maximise with psi held. Within one search, a psi that has settled keeps its maximum."""
        if self._top is None:
            top = self._highest(psi)
        else:
            new = self._highest(np.where(settled := psi == self._psi, np.nan, psi))
            top = _Top(*(np.where(settled, *pair) for pair in zip(self._top, new, strict=True)))
        self._top = top
        fall = self._optimum.loglik - np.fmax(top.value, -np.inf)
        size = np.sqrt(2 * np.maximum(fall, 0))
        self._psi, self._rate = psi, np.abs(top.slope) / size
        self._missed = size - np.abs(self._scores)
        self._latest = np.where(fall < np.inf, top.theta, self._latest)
        self._inside = np.where(self._missed < 0, top.theta, self._inside)
        return ProfilePoint(fall, top.slope)

    def shift(self, tangent: Tangent) -> Array:
        """Return r* - r where the profile was last seen, or NaN where there is no r*."""
        model, point, psi = self._optimum.estimator.model, self._target.point, self._psi
        # A life has the contour of the reliability at that life, which needs no solving.
        contour = (lambda t: model.logsf(point(psi)[0], t)) if point else self._target.value
        return tangent.shift(self._latest, contour, np.sign(psi - self.estimate))

    def _search(self, scores: Array, tolerance: float, start: Array) -> Array:
        root, before = SignedRoot(self.at, self.estimate, self._step), np.array(np.nan)
        self._top = None

        def equation(psi: Array) -> tuple[Array, Array]:
            nonlocal before
            excess, slope = root.excess(psi, scores)
            # Only halving the way to a jump takes so short a step, and it is near enough.
            near, before = np.abs(psi - before) < tolerance * self._step, psi
            return np.where(near, 0.0, excess), np.where(near, 1.0, slope)

        return find_roots(equation, start, self._step, *self._span, tolerance)

    def approach(self, scores: Array, tolerance: float = 0.05) -> Array:
        """Come near to where r reaches each score, from where the last search ended."""
        move = np.nan_to_num((scores - self._scores) / self._rate, posinf=0, neginf=0)
        most = 2 * np.fmax(self._step, np.nan_to_num(abs(self.start - self.estimate), posinf=0))
        self._scores, start = scores, self.start + np.clip(move, -most, most)
        limits = self._search(scores, tolerance, start)
        self.start = np.where(np.isfinite(limits), limits, self._psi)
        return limits

    def limits(self, scores: Array) -> Array:
        """Return the psi at which r reaches each score."""
        limits, step, estimate = self.approach(scores, 1e-3), self._step, self.estimate
        # A long stride can lose the ridge, which then looks like a wall. Go on from just inside it,
        # and claim no bound if that keeps happening.
        lost = np.isfinite(limits) & (np.abs(self._missed) > 0.05)
        for left in reversed(range(_MOST_RESTARTS + 1)):
            if not lost.any():
                break
            beyond = np.where(lost, limits + 0.1 * np.sign(scores) * step, np.nan)
            again = self._search(scores, 1e-3, beyond) if left else scores * np.inf
            # Finding the same place twice shows a true jump, as between two populations.
            jump = np.abs(again - limits) < 1e-2 * step
            limits = np.where(lost, again, limits)
            lost &= np.isfinite(limits) & (np.abs(self._missed) > 0.05) & ~jump
        if not self._target.ways:
            return np.where(np.isinf(estimate), np.nan, limits)
        return np.where(np.isinf(estimate) & np.isnan(limits), estimate, limits)
