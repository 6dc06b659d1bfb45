"""Life as a function of stress: one group a level, and a design matrix on the location.

The location of level g is mu = offset[g] + design[g] @ gamma. Each level's centre lies on a first
guess of that line, so the engine's a is design @ c, with c = b * (gamma - guess). Being linear, the
map from theta = (c, b) to (a, b) keeps the log-likelihood concave.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import Surface, is_peak, newton
from lifefit.data.sample import Sample
from lifefit.errors import NoEstimateError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import Likelihood
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.estimation.stress_existence import check_existence
from lifefit.models.location_scale import LifeStress

# Late entry spoils concavity, so the search then starts from several multiples of the first b.
_LATE_STARTS = np.array([1, 0.03, 0.2, 4])


@dataclass(frozen=True, eq=False)
class StressLikelihood:
    """The log-likelihood at each column of theta, which has no b where the family has no shape."""

    levels: Likelihood
    design: Array

    @property
    def has_slope(self) -> bool:
        """Whether b is estimated."""
        return self.levels.family.scale is not None

    def lines(self, theta: Array) -> tuple[Array, Array]:
        """Return a and b, with a row for each column of theta and a column for each level."""
        a = theta[: self.design.shape[1]].T @ self.design.T
        return a, np.ones_like(a) * (theta[-1:].T if self.has_slope else 1.0)

    def value(self, theta: Array) -> Array:
        return self.levels.value(*self.lines(theta)).sum(1)

    def surface(self, theta: Array) -> Surface:
        at, design = self.levels.derivatives(*self.lines(theta)), self.design
        size, kept = design.shape[1], len(theta)
        hessian = np.empty((size + 1, size + 1, theta.shape[1]))
        hessian[:size, :size] = (design.T[:, None] * design.T) @ at.aa.T
        hessian[size, :size] = hessian[:size, size] = design.T @ at.ab.T
        hessian[size, size] = at.bb.sum(1)
        gradient = np.vstack([design.T @ at.a.T, at.b.sum(1)])
        return Surface(at.value.sum(1), gradient[:kept], hessian[:kept, :kept])


@dataclass(frozen=True, eq=False)
class StressOptimum(PlainOptimum):
    """The maximum, with one group a level. ``basis`` turns the user's terms into the design's."""

    joint: StressLikelihood
    basis: Array
    guess: Array
    theta: Array

    @cached_property
    @quiet
    def information(self) -> Array:
        """The observed information in theta."""
        return -self.joint.surface(self.theta[:, None]).hessian[..., 0]

    def coefficients(self, theta: Array) -> Array:
        """Return the coefficients of the user's terms, and then any shape, for each theta."""
        size, scale = len(self.guess), self.estimator.family.scale
        b = theta[-1] if scale else 1.0
        found = np.tensordot(self.basis, ((theta[:size] / b).T + self.guess).T, 1)
        return np.concatenate([found, theta[-1:] ** scale.power]) if scale else found

    def at(self, terms: Array, offset: float = 0.0) -> PlainOptimum:
        """Return the life whose mu is offset + terms @ coefficients."""
        row, plain = terms @ self.basis, Estimator.of(self.estimator.family)
        centre, a = np.array([offset + row @ self.guess]), row @ self.theta[: len(row), None]
        if self.joint.design.size == 1 and row.item() == 1:
            # One level and one coefficient make a plain fit, of ages in another unit.
            factor = np.exp(centre - self.centre)
            return estimate(plain, self.sample.aged(lambda time: time * factor))
        return AtStress(plain, self.likelihood, a, self.b[:1], self.status[:1], self, row, centre)


@dataclass(frozen=True, eq=False)
class AtStress(PlainOptimum):
    """The life at one ``row`` of the design, which all the levels of ``whole`` inform."""

    whole: StressOptimum
    row: Array
    origin: Array

    @property
    def centre(self) -> Array:
        return self.origin

    @cached_property
    def variances(self) -> tuple[Array, Array, Array]:
        size, has_slope = len(self.whole.theta), self.whole.joint.has_slope
        rows = np.zeros((2, size))
        rows[0, : len(self.row)], rows[1, -1] = self.row, has_slope
        (aa, ab), (_, bb) = (rows @ np.linalg.solve(self.whole.information, rows.T))[..., None]
        return aa, ab, bb


@quiet
def best_relation(estimator: Estimator, model: LifeStress, sample: Sample) -> StressOptimum:
    """Fit a family in log time. Raise ``NoEstimateError`` where the data do not determine it."""
    family, terms, offset = model.family, model.terms, model.offset
    span = np.ptp(terms, axis=0)
    span = np.where(span > 1e-12 * np.abs(terms).max(axis=0), span, 1.0)
    basis = np.diag(1 / span)
    basis[0, 1:] = -terms.mean(axis=0)[1:] / span[1:]
    design = terms @ basis
    check_existence(family, sample, design, offset)

    guess, spread = _first_guess(sample, design, offset)
    joint = StressLikelihood(Likelihood(family, sample, offset + design @ guess), design)
    slopes = (_LATE_STARTS if joint.has_slope and sample.entry is not None else np.ones(1)) / spread
    start = np.vstack([np.zeros((len(guess), len(slopes))), *[slopes] * joint.has_slope])
    found = newton(joint.surface, start, positive=joint.has_slope)
    best = found.value.argmax()
    theta, status = found.point[:, best], np.zeros(len(design), dtype=np.int8)
    (a,), (b,) = joint.lines(theta[:, None])
    optimum = StressOptimum(estimator, joint.levels, a, b, status, joint, basis, guess, theta)
    if family.scale and (found.sinking[best] or b[0] * spread < 1e-4):
        raise NoEstimateError(
            "The likelihood has no maximum: it keeps rising as the scatter of life grows, because "
            f"the data do not show older units failing as any {family.title} distribution needs. "
            "Add inspections at other ages, or fit the exponential, which has no shape."
        )
    if not found.converged[best] or not is_peak(-optimum.information, 1e-12):
        raise NoEstimateError(
            "The maximum of the likelihood could not be located to full accuracy, so none is "
            "reported. Add failures, or try another distribution or relation."
        )
    return optimum


def _first_guess(sample: Sample, design: Array, offset: Array) -> tuple[Array, float]:
    """Return a least-squares line through the failures, and a sigma that nothing overflows at."""
    level, failed = sample.groups.index, sample.failed
    y = np.log(np.where(failed, 0.5 * sample.lower + 0.5 * sample.upper, sample.lower))
    y, weight = y - offset[level], np.sqrt(sample.count[failed])
    guess = np.linalg.lstsq(design[level[failed]] * weight[:, None], y[failed] * weight)[0]
    residual = y - (design @ guess)[level]
    spread = max(np.sqrt(np.average(residual[failed] ** 2, weights=weight**2)), residual.max() / 2)
    return guess, spread if spread > 1e-11 else 1.0
