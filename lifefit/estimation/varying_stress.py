"""Step and ramp tests: the maximum under cumulative exposure, in a constant test's coordinates.

So the life at any constant stress gets its bounds as it does after a constant test.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import Surface, is_peak
from lifefit.data.sample import Sample
from lifefit.errors import NoEstimateError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.general import GeneralLikelihood
from lifefit.estimation.joint import Joint, along
from lifefit.estimation.life_stress import StressOptimum, highest
from lifefit.estimation.likelihood import Likelihood
from lifefit.estimation.rows import censored_rows
from lifefit.estimation.stress_existence import rank_of
from lifefit.models.design import basis_of
from lifefit.models.exposure import CumulativeExposure, VaryingStress

# A steep relation and a steep shape can stand in for each other, so there may be several peaks.
_FIRST_SLOPES = np.array([0.5, 1.0, 2.5, 6.0])
_CELLS, _NUDGE = special.log_ndtr(np.linspace(4, -4, 81)), 1e-3
# Rows at a time, and a z at which every shape's reliability is 1.
_PIECE, _UNWORN = 1024, -1e4


class _Rows:
    """Rows of one kind under one profile, in the coordinates (u, b), where u = guess + c / b."""

    def __init__(
        self, model: CumulativeExposure, basis: Array, kind: str, ages: list[Array], count: Array
    ) -> None:
        self._shape, self._kind, self._count = model.family.shape, kind, count
        self._ends = [model.log_exposure_terms(np.log(age), basis) for age in ages]
        if kind == "logpdf":
            terms, logs = model.rate_terms(np.log(ages[0]))
            self._rate = count @ logs, count @ terms @ basis

    def _terms(self, z: list[Array]) -> tuple[Array, list[Array], list[list[Array]]]:
        """Return each row's log probability, and its derivatives in the z of its ends."""
        shape = self._shape
        if len(z) == 1:
            inexact = shape.survival_terms if self._kind == "logsf" else shape.failure_terms
            value, first, second = (shape.density_terms if self._kind == "logpdf" else inexact)(*z)
            return value, [first], [[second]]
        value = shape.log_between(*z)
        (log_low, by_low, _), (log_high, by_high, _) = map(shape.density_terms, z)
        low, high = -np.exp(log_low - value), np.exp(log_high - value)
        both = -low * high
        return value, [low, high], [[low * (by_low - low), both], [both, high * (by_high - high)]]

    def surface(self, u: Array, b: Array) -> Surface:
        count, ends, slope = self._count, [end(u) for end in self._ends], b[:, None]
        if self._kind in ("logsf", "log_between"):
            # Nothing has worn by an age in an opening rest, and 0 * inf must not come of that.
            ends[0] = np.where(ends[0][0] == -np.inf, _UNWORN / slope, ends[0][0]), *ends[0][1:]
        value, first, second = self._terms([slope * log for log, _, _ in ends])
        moves = [np.concatenate([slope * by_u, log[None]]) for log, by_u, _ in ends]
        value, gradient = value @ count, np.zeros((len(u) + 1, len(b)))
        hessian, exact = np.zeros((len(gradient), *gradient.shape)), self._kind == "logpdf"
        for (_, by_u, bend), move, score, row in zip(ends, moves, first, second, strict=True):
            gradient += np.einsum("imn,mn->im", move, weight := score * count)
            for other, each in zip(moves, row, strict=True):
                hessian += np.einsum("imn,jmn->ijm", move * (each * count), other)
            hessian[:-1, :-1] += np.einsum("ijmn,mn->ijm", bend, slope * weight - exact * count)
            hessian[:-1, -1] += (mixed := np.einsum("imn,mn->im", by_u, weight))
            hessian[-1, :-1] += mixed
        if exact:
            # The density in time has the factor b * (the rate of wear) / (the exposure).
            (log, by_u, _), (logs, terms), failures = ends[0], self._rate, count.sum()
            value += failures * np.log(b) + logs - terms @ u - log @ count
            gradient += np.vstack([-terms[:, None] - by_u @ count, failures / b])
            hessian[-1, -1] -= failures / b**2
        return Surface(value, gradient, hessian)


@dataclass(frozen=True, eq=False)
class ExposureLikelihood(Joint):
    """One likelihood for each profile."""

    models: Sequence[CumulativeExposure]
    samples: Sequence[Sample]
    basis: Array
    guess: Array

    @property
    def may_fork(self) -> bool:
        return True

    @cached_property
    def _parts(self) -> list[GeneralLikelihood]:
        return list(map(GeneralLikelihood, self.models, self.samples))

    def coordinates(self, theta: Array) -> Array:
        """Return the coordinates of ``CumulativeExposure``, with a last axis for its ages."""
        b = self.slope(theta)
        coefficients = np.tensordot(self.basis, ((theta[: self.size] / b).T + self.guess).T, 1)
        return np.concatenate([coefficients, np.log(b)[None]])[..., None]

    def values(self, theta: Array) -> Array:
        """Return each profile's log-likelihood, on the last axis."""
        at = self.coordinates(theta)
        return np.concatenate([part(at) for part in self._parts], axis=-1)

    def value(self, theta: Array) -> Array:
        return self.values(theta).sum(axis=-1)

    @cached_property
    @quiet
    def _rows(self) -> list[_Rows]:
        found = []
        for model, own in zip(self.models, self.samples, strict=True):
            kinds = [("logpdf", own.exact, [own.lower], 1), *censored_rows(own, ~own.exact)]
            for kind, mask, ages, sign in kinds:
                columns = sign * own.count[mask], *(age[mask] for age in ages)
                for at in range(0, mask.sum(), _PIECE):
                    count, *ends = (column[at : at + _PIECE] for column in columns)
                    found.append(_Rows(model, self.basis, kind, ends, count))
        return found

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_rows"}

    @quiet
    def surface(self, theta: Array) -> Surface:
        b, size, kept = self.slope(theta), self.size, len(theta)
        ratio = theta[:size] / b
        parts = (rows.surface(ratio + self.guess[:, None], b) for rows in self._rows)
        value, gradient, hessian = (np.sum(own, axis=0) for own in zip(*parts, strict=True))
        jacobian = np.eye(size + 1)[..., None] / b
        jacobian[:size, -1], jacobian[-1, -1] = -ratio / b, 1.0
        hessian, by_u = along(jacobian, hessian), gradient[:size] / b**2
        hessian[:size, -1] -= by_u
        hessian[-1, :size] -= by_u
        hessian[-1, -1] += 2 * (by_u * ratio).sum(axis=0)
        gradient = np.einsum("im,ikm->km", gradient, jacobian)
        return Surface(value, gradient[:kept], hessian[:kept, :kept])

    def drift(self, theta: Array, triggered: Array) -> Array:
        """The steps are fixed ages too, so this differentiates the expected information.

        That is taken in c - gamma * b and log b, where with no fixed ages it would be constant.
        """
        stops = np.split(triggered, np.cumsum([len(own.lower) for own in self.samples])[:-1])
        middle = self.coordinates(theta.mean(axis=1))
        cells = [
            _edges(*each, middle) for each in zip(self.models, self.samples, stops, strict=True)
        ]
        weights = np.hstack(
            [own.n_units.repeat(len(y) + 1) for own, y in zip(self.samples, cells, strict=True)]
        )
        eye = np.eye(len(theta))[..., None] + 0 * theta

        def roots(theta: Array) -> Array:
            at, pairs = self.coordinates(theta), zip(self.models, cells, strict=True)
            alive = (np.exp(model.logsf(y, at)) for model, y in pairs)
            return 2 * np.sqrt(abs(np.hstack([np.diff(a, prepend=1.0, append=0.0) for a in alive])))

        def information(theta: Array) -> Array:
            scores = _slopes(roots, theta, [*eye[:-1], theta if self.has_slope else eye[-1]])
            return (scores[:, None] * scores) @ weights

        change, standard = _slopes(information, theta, list(eye)), eye.copy()
        if self.has_slope:
            standard[:, -1] = np.vstack([-theta[:-1], 1 + 0 * theta[-1]]) / theta[-1]
        return np.einsum("kabm,aim,bjm->ijkm", change, standard, standard)

    def exposures(self, theta: Array) -> Sample:
        """Return the rows with their ages as exposures, and one group for each profile."""

        def aged(model: CumulativeExposure, sample: Sample) -> Sample:
            def exposure(time: Array) -> Array:
                found = np.exp(model.log_exposure(np.log(time), self.coordinates(theta)))
                return np.where(time == np.inf, time, found)

            return sample.aged(exposure)

        return Sample.joined(list(map(aged, self.models, self.samples)))


def _edges(model: CumulativeExposure, sample: Sample, triggered: Array, theta: Array) -> Array:
    """Return log ages that cut a profile into cells, which lose little of its information."""
    if sample.inspected.any() and not sample.exact.any():
        return np.log(np.setdiff1d([sample.lower, sample.upper], [0, np.inf]))
    oldest = sample.last_seen.max()
    stopped = (~sample.failed & ~triggered & (sample.lower == oldest)).any()
    ages = np.hstack([np.exp(model.quantile(_CELLS, theta)), model.profile.knots, oldest])
    return np.log(np.unique(ages[(ages > 0) & (ages <= oldest if stopped else ages < np.inf)]))


def _slopes(function: Callable[[Array], Array], theta: Array, moves: list[Array]) -> Array:
    """Return a function's derivative along each move, on a new first axis."""
    steps = (_NUDGE * move for move in moves)
    return np.array([function(theta + s) - function(theta - s) for s in steps]) / (2 * _NUDGE)


class ExposureOptimum(StressOptimum):
    """Its groups are the profiles, and its ages are exposures: time in units of the life then."""

    joint: ExposureLikelihood

    @cached_property
    @quiet
    def loglik(self) -> Array:
        return self.joint.values(self.theta)


@quiet
def best_exposure(estimator: Estimator, model: VaryingStress, sample: Sample) -> ExposureOptimum:
    """Fit a family in log time. Raise ``NoEstimateError`` where the data do not determine it."""
    models = model.parts
    samples = [sample.take(np.array([at])) for at in range(len(models))]
    stresses = [
        m.last_wearing(own.upper[own.failed]) for m, own in zip(models, samples, strict=True)
    ]
    terms = model.design(np.vstack(stresses))[0]
    terms, size = terms[np.isfinite(terms).all(axis=1)], terms.shape[1]
    if not len(terms) or rank_of(terms @ (basis := basis_of(terms))) < size:
        raise NoEstimateError(
            "Units failed at too few different stresses to show the effect of stress. Fix its "
            "coefficient at a value from experience, with fixed=, or test another profile."
        )
    # With b = 1 the extreme-value likelihood is concave, and any other is nearly so.
    joint = ExposureLikelihood(size, 1.0, models, samples, basis, np.zeros(size))
    oldest = joint.exposures(joint.guess).last_seen.max()
    joint = replace(joint, guess=(flat := np.log(oldest) * np.eye(size)[0]))
    guess = joint.guess + highest(joint, np.zeros((size, 1))).point
    joint = replace(joint, guess=guess, given_slope=estimator.fixed_slope)
    slopes = _FIRST_SLOPES if joint.has_slope else joint.slope(np.ones((1, 1)))
    # Each slope starts from that fit, and from stress having no effect.
    c = np.hstack([np.outer(move, slopes) for move in (np.zeros(size), flat - guess)])
    starts = np.vstack([c, np.tile(slopes, 2)])[: size + joint.has_slope]
    theta = highest(joint, starts).point
    # The bounds and the drift start from coordinates in which c is 0.
    joint = replace(joint, guess=joint.guess + theta[:size] / joint.slope(theta))
    top = highest(joint, np.append(np.zeros(size), theta[size:])[:, None])
    if top.sinking or not (top.converged and is_peak(top.hessian, 1e-5)):
        raise NoEstimateError(
            "The likelihood has no clear maximum: under these profiles a steeper effect of stress "
            "and a steeper shape look alike, as they always do in one ramp from 0. Fix one of them "
            "with fixed=, or add units under a faster or a slower profile."
        )
    zeros, none = np.zeros(len(samples)), np.zeros(0)
    levels = Likelihood(model.family, joint.exposures(top.point), zeros)
    own = joint, basis, joint.guess, top.point, none, none
    b = zeros + joint.slope(top.point)
    return ExposureOptimum(estimator, levels, zeros, b, zeros.astype(np.int8), *own)
