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
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.errors import NoEstimateError
from lifefit.estimation.likelihood import Likelihood
from lifefit.estimation.optimum import Estimator, LocationScaleOptimum
from lifefit.estimation.stress_climb import Surface, climb
from lifefit.estimation.stress_existence import check_existence

# Late entry spoils concavity, so the climb then starts from several multiples of the first b.
_LATE_STARTS = np.array([1, 0.03, 0.2, 4])


@dataclass(frozen=True, eq=False)
class StressLikelihood:
    """The log-likelihood in theta, which has no b where the family has no shape."""

    levels: Likelihood
    design: Array

    @property
    def has_slope(self) -> bool:
        """Whether b is estimated."""
        return self.levels.family.scale is not None

    def engine(self, theta: Array) -> tuple[Array, Array]:
        """Return a and b, with a row for each row of theta and a column for each level."""
        a = theta[:, : self.design.shape[1]] @ self.design.T
        return a, np.ones_like(a) * (theta[:, -1:] if self.has_slope else 1.0)

    def value(self, theta: Array) -> Array:
        """Return the log-likelihood at each row of theta."""
        return self.levels.value(*self.engine(theta)).sum(1)

    def surface(self, theta: Array) -> Surface:
        """Return it with its derivatives."""
        at, design = self.levels.derivatives(*self.engine(theta)), self.design
        size, kept = design.shape[1], theta.shape[1]
        hessian = np.empty((len(theta), size + 1, size + 1))
        hessian[:, :size, :size] = (at.aa[:, None, :] * design.T) @ design
        hessian[:, size, :size] = hessian[:, :size, size] = at.ab @ design
        hessian[:, size, size] = at.bb.sum(1)
        gradient = np.column_stack([at.a @ design, at.b.sum(1)])
        return Surface(at.value.sum(1), gradient[:, :kept], -hessian[:, :kept, :kept])


@dataclass(frozen=True, eq=False)
class StressEstimates:
    """The maximum. ``basis`` turns a row of the user's terms into a row of the scaled design."""

    likelihood: StressLikelihood
    basis: Array
    guess: Array
    theta: Array

    @property
    def family(self) -> Family:
        """The family of life at every level."""
        return self.likelihood.levels.family

    @property
    def b(self) -> float:
        """The common value of 1 / sigma."""
        return float(self.theta[-1]) if self.likelihood.has_slope else 1.0

    @cached_property
    @quiet
    def peak(self) -> Surface:
        """The log-likelihood and its derivatives at the maximum."""
        return Surface(*(part[0] for part in self.likelihood.surface(self.theta[None])))

    @cached_property
    def by_level(self) -> LocationScaleOptimum:
        """The fit as the engine's estimates, with one group a level."""
        a, b = (row[0] for row in self.likelihood.engine(self.theta[None]))
        status = np.zeros(len(a), dtype=np.int8)
        return LocationScaleOptimum(Estimator(self.family), self.likelihood.levels, a, b, status)

    def locate(self, terms: Array, offset: float = 0.0) -> tuple[Array, float, float]:
        """Return the design row, a and centre of offset + terms @ coefficients."""
        row = terms @ self.basis
        return row, float(row @ self.theta[: len(row)]), float(offset + row @ self.guess)

    def mu(self, terms: Array, offset: float = 0.0) -> float:
        """Return offset + terms @ coefficients."""
        _, a, centre = self.locate(terms, offset)
        return centre + a / self.b


@quiet
def fit_stress(family: Family, sample: Sample, terms: Array, offset: Array) -> StressEstimates:
    """Fit a family in log time. ``terms`` has a row for each level, and ones in its first column.

    Raises ``NoEstimateError`` where the data do not determine the model.
    """
    span = np.ptp(terms, axis=0)
    span = np.where(span > 1e-12 * np.abs(terms).max(axis=0), span, 1.0)
    basis = np.diag(1 / span)
    basis[0, 1:] = -terms.mean(axis=0)[1:] / span[1:]
    design = terms @ basis
    check_existence(family, sample, design, offset)

    guess, spread = _first_guess(sample, design, offset)
    likelihood = StressLikelihood(Likelihood(family, sample, offset + design @ guess), design)
    late = likelihood.has_slope and sample.entry is not None
    slopes = (_LATE_STARTS if late else np.ones(1)) / spread
    start = np.zeros((len(slopes), design.shape[1]))
    start = np.column_stack([start, slopes]) if likelihood.has_slope else start
    summit = climb(likelihood.surface, start, has_slope=likelihood.has_slope)
    best = np.nan_to_num(likelihood.value(summit.point), nan=-np.inf).argmax()
    optimum = StressEstimates(likelihood, basis, guess, summit.point[best])
    if family.scale and (summit.sinking[best] or optimum.b * spread < 1e-4):
        raise NoEstimateError(
            "The likelihood has no maximum: it keeps rising as the scatter of life grows, because "
            f"the data do not show older units failing as any {family.title} distribution needs. "
            "Add inspections at other ages, or fit the exponential, which has no shape."
        )
    if not summit.settled[best] or not _is_peak(optimum.peak):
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


def _is_peak(peak: Surface) -> bool:
    scale = 1 / np.sqrt(np.diag(peak.information))
    scaled = peak.information * np.outer(scale, scale)
    return bool(np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled)[0] > 1e-12)
