"""Life as a function of stress, or of any covariates: one group a level, and a design matrix.

The location of level g is mu = offset[g] + design[g] @ gamma. Each level's centre lies on a first
guess of that line, so the engine's a is design @ c, with c = b * (gamma - guess).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, evenly, quiet
from lifefit._numerics.newton import Maximum, is_peak, newton
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.errors import NoEstimateError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.joint import Blend, Joint, StressLikelihood, blended, cross
from lifefit.estimation.likelihood import Likelihood
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import LARGEST_LOG, estimate
from lifefit.estimation.stress_existence import check_existence
from lifefit.models.design import span_of
from lifefit.models.location_scale import LifeStress
from lifefit.models.status import FitStatus, explain

# Truncation spoils concavity, so the search then starts from several multiples of the first b.
_LATE_STARTS = np.array([1, 0.03, 0.2, 4])
# No estimate has a larger standard error than this in a or in log b, unless it lies on a ridge.
_LOOSEST = 50.0
# In a very large fit the last step is a fifth of a standard error or less. That leaves a thousandth
# of one to go, and changes the information as little.
_LARGE, _LARGE_TOLERANCE = 16_000, 0.04
_PILOT_SHARES, _PILOT_TOLERANCE = (0.03, 0.25), 100.0


@dataclass(frozen=True, eq=False)
class StressOptimum(PlainOptimum):
    """The maximum, with one group a level.

    ``basis`` turns the user's terms into the design's. ``shape_origin`` holds the terms of the
    shape at which theta's b applies, and ``shape_span`` their units.
    """

    joint: Joint
    basis: Array
    guess: Array
    theta: Array
    shape_origin: Array
    shape_span: Array

    @cached_property
    @quiet
    def information(self) -> Array:
        """The observed information in theta."""
        return -self.joint.surface(self.theta[:, None]).hessian[..., 0]

    @cached_property
    @quiet
    def total_loglik(self) -> float:
        """The sum of ``loglik``, which needs no derivatives."""
        return self.joint.value(self.theta[:, None]).item()

    @property
    def plain(self) -> Estimator:
        """The family alone, with any shape that was given."""
        return Estimator.of(self.estimator.family, **self.estimator.fixed)

    @property
    def _d(self) -> slice:
        return slice(self.joint.size, self.joint.size + len(self.shape_span))

    def coefficients(self, theta: Array) -> Array:
        """Return the coefficients of the user's terms, and then any shape, for each theta.

        A shape that has terms comes as the intercept and the coefficients of its log.
        """
        scale, b = self.estimator.family.scale, self.joint.slope(theta)
        found = np.tensordot(self.basis, ((theta[: self.joint.size] / b).T + self.guess).T, 1)
        if not scale:
            return found
        if not len(self.shape_span):
            return np.concatenate([found, [b**scale.power]])
        d = (theta[self._d].T / self.shape_span).T
        first = np.log(b) - np.tensordot(self.shape_origin, d, 1)
        return np.concatenate([found, [scale.power * first], scale.power * d])

    def at(
        self, terms: Array, offset: float = 0.0, shape_terms: Array | None = None
    ) -> PlainOptimum:
        """Return the life whose mu is offset + terms @ coefficients, with the shape given there."""
        whole = self if shape_terms is None or not shape_terms.size else self._about(shape_terms)
        row = terms @ self.basis
        life = whole._life(np.append(row, 0 * self.shape_span), offset + row @ self.guess)
        alone = len(life.row) == 1 and row.item() == 1 and self.estimator.family.log_time
        if alone and abs(gaps := life.mu - self.mu).max() < LARGEST_LOG / 2:
            # With one coefficient this is a plain fit, of each level's ages in another unit.
            factor = np.exp(gaps)[self.sample.groups.index]
            return estimate(self.plain, self.sample.aged(lambda t: t * factor).rows(slice(None)))
        return life

    def along_shape(self, change: Array) -> AtStress:
        """Return a line whose a is what that change in the shape's terms adds to log b."""
        return self._life(np.append(0 * self.guess, change / self.shape_span), 0.0)

    @quiet
    def blend(self, terms: Array, offset: Array, shares: Array) -> PlainOptimum:
        """Return the life of a unit that spends those shares of its time at those conditions."""
        design, size = terms @ self.basis, self.joint.size
        log_weights = np.log(shares) - offset - design @ self.guess
        gamma = self.theta[:size] / self.joint.slope(self.theta)
        (mu,), wear = blended(design, log_weights, gamma[:, None])
        row = wear[:, 0] @ design
        centre = mu - row @ gamma
        if size == 1:
            return self.at(terms[0], centre - row @ self.guess)
        joint = Blend(size, self.joint.given_slope, self.joint, design, log_weights + centre, row)
        return replace(self._life(row, centre), joint=joint)

    def _life(self, row: Array, centre: float) -> AtStress:
        a, b = row @ self.theta[: len(row), None], self.joint.slope(self.theta[:, None])
        own = self, self.joint, row, np.array([centre])
        return AtStress(self.plain, self.likelihood, a, b, self.status[:1], *own)

    def _about(self, shape_terms: Array) -> StressOptimum:
        """Return the same maximum, in coordinates whose b is the slope at those terms."""
        assert isinstance(self.joint, StressLikelihood)
        move = (shape_terms - self.shape_origin) / self.shape_span
        theta = self.theta * np.exp(move @ self.theta[self._d])
        theta[self._d] = self.theta[self._d]
        joint = replace(self.joint, shape_design=self.joint.shape_design - move)
        return replace(self, joint=joint, theta=theta, shape_origin=shape_terms)


@dataclass(frozen=True, eq=False)
class AtStress(PlainOptimum):
    """The life whose a is ``row`` @ theta in ``joint``, which all levels of ``whole`` inform."""

    whole: StressOptimum
    joint: Joint
    row: Array
    origin: Array

    @property
    def centre(self) -> Array:
        return self.origin

    @cached_property
    def variances(self) -> tuple[Array, Array, Array]:
        rows = np.zeros((2, len(self.whole.theta)))
        rows[0, : len(self.row)], rows[1, -1] = self.row, self.joint.has_slope
        (aa, ab), (_, bb) = (rows @ np.linalg.solve(self.whole.information, rows.T))[..., None]
        return aa, ab, bb


@quiet
def best_relation(estimator: Estimator, model: LifeStress, sample: Sample) -> StressOptimum:
    """Fit a plain family. Raise ``NoEstimateError`` where the data do not determine it."""
    family, given, offset = model.family, estimator.fixed_slope, model.offset
    basis, design = model.basis, model.design
    check_existence(family, sample, design, offset, free_shape=given is None)

    guess, spread = _first_guess(family, sample, design, offset)
    levels = Likelihood(family, sample, offset + design @ guess)
    joint = StressLikelihood(len(guess), given, levels, design, design[:, :0], model.anchor)
    slopes = (_LATE_STARTS if given is None and sample.truncated.any() else np.ones(1)) / spread
    start = np.vstack([np.zeros((len(guess), len(slopes))), *[slopes] * joint.has_slope])
    start[0] += model.anchor
    large = len(design) > _LARGE
    found = (
        highest(joint, _pilot(joint, start), _LARGE_TOLERANCE) if large else highest(joint, start)
    )
    if given is None and (found.sinking or found.point[-1] * spread < 1e-4):
        raise NoEstimateError(
            "The likelihood has no maximum: it keeps rising as the scatter of life grows, because "
            f"the data do not show older units failing as any {family.title} distribution needs. "
            "Add inspections at other ages, or fit the exponential, which has no shape."
        )
    shape_terms = design[:, :0] if model.shape_terms is None else model.shape_terms
    origin, span = shape_terms.mean(axis=0), span_of(shape_terms)
    if len(span):
        # The likelihood can be unbounded at one failure, so the search leaves from a common shape.
        joint = replace(joint, shape_design=(shape_terms - origin) / span)
        found = highest(joint, np.insert(found.point, -1, 0 * span)[:, None])
    (a,), (b,) = joint.lines(found.point[:, None])
    status, own = np.zeros(len(design), dtype=np.int8), (basis, guess, found.point, origin, span)
    optimum = StressOptimum(estimator, levels, a, b, status, joint, *own)
    if large:
        vars(optimum)["information"] = -found.hessian
    _check_peak(optimum, converged=bool(found.converged))
    return optimum


def highest(joint: Joint, starts: Array, tolerance: float = 1e-11) -> Maximum:
    """Search from each column, and return the search that got highest."""
    found = newton(joint.surface, starts, positive=joint.has_slope, tolerance=tolerance)
    best = np.fmax(found.value, -np.inf).argmax()
    return Maximum(*(part[..., best] for part in found))


def _pilot(joint: StressLikelihood, starts: Array) -> Array:
    """Start a very large fit from those of ever more of its levels, as far as they are sound."""
    for share in _PILOT_SHARES:
        some = evenly(len(joint.design), int(share * len(joint.design)))
        levels, design = joint.levels.take(some), np.asfortranarray(joint.design[some])
        part = replace(joint, levels=levels, design=design, shape_design=design[:, :0])
        found = highest(part, starts, _PILOT_TOLERANCE)
        if found.converged and is_peak(found.hessian, 1e-6):
            errors = np.diag(np.linalg.inv(-found.hessian))[: joint.size]
            starts = found.point[:, None] if errors.max() < 1 else starts
    return starts


def _check_peak(optimum: StressOptimum, *, converged: bool) -> None:
    peak = converged and bool(is_peak(-optimum.information, 1e-12))
    shaped, truncated = len(optimum.shape_span), optimum.sample.truncation is not None
    if peak and (shaped or truncated):
        errors = np.sqrt(np.diag(np.linalg.inv(optimum.information)))
        first = 0 if truncated else optimum.joint.size
        peak = bool(errors[first : optimum.joint.size + shaped].max() < _LOOSEST)
    if peak:
        return
    if shaped:
        raise NoEstimateError(
            "The likelihood has no maximum with this shape: somewhere the failures are too few or "
            "too alike to show their scatter. Give the shape fewer terms, or add failures."
        )
    if truncated:
        raise NoEstimateError(explain(FitStatus.NO_SCALE, optimum.estimator.family))
    raise NoEstimateError(
        "The maximum of the likelihood could not be located to full accuracy, so none is "
        "reported. Add failures, or try another distribution or relation."
    )


def _first_guess(
    family: Family, sample: Sample, design: Array, offset: Array
) -> tuple[Array, float]:
    """Return a least-squares line through the failures, and a sigma that nothing overflows at."""
    level, failed = sample.groups.index, sample.failed
    y = family.axis(np.where(failed, 0.5 * sample.lower + 0.5 * sample.upper, sample.lower))
    y, weight = y - offset[level], sample.count[failed]
    weights = np.bincount(level[failed], weight, len(design))
    sums = design.T @ np.bincount(level[failed], weight * y[failed], len(design))
    guess = np.linalg.lstsq(cross(design, weights[None], design)[0], sums)[0]
    residual = y - (design @ guess)[level]
    spread = max(np.sqrt(np.average(residual[failed] ** 2, weights=weight)), residual.max() / 2)
    return guess, spread if spread > 1e-11 else 1.0
