"""The maximum of the likelihood for a ``Curved`` family, for every group at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, log1mexp, quiet
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.estimation.general.climb import climb
from lifefit.estimation.general.variants import Curved, Theta
from lifefit.estimation.optimum import Estimator, LocationScaleOptimum, Optimum
from lifefit.estimation.status import FitStatus

_MAX_CELLS, _MOST_CLIMBS = 1 << 18, 5


class CurvedLikelihood:
    """The same terms as ``Likelihood``, from a density and a reliability alone."""

    @quiet
    def __init__(self, variant: Curved, sample: Sample) -> None:
        self.variant, self.sample = variant, sample
        low, high, entry = np.log(sample.lower), np.log(sample.upper), np.log(sample.start)
        inexact, started = sample.failed & ~sample.exact, sample.lower > 0
        kinds: list[tuple[Callable[..., Array], Array, tuple[Array, ...], int]] = [
            (variant.logpdf, sample.exact, (low,), 1),
            (variant.logsf, ~sample.failed & started, (low,), 1),
            (lambda y, theta: log1mexp(variant.logsf(y, theta)), inexact & ~started, (high,), 1),
            (variant.log_between, inexact & started, (low, high), 1),
            (variant.logsf, sample.start > 0, (entry,), -1),
        ]
        self._rows = [
            (term, sample.groups.where(mask), [y[mask] for y in ends], sign * sample.count[mask])
            for term, mask, ends, sign in kinds
            if mask.any()
        ]
        self._jacobian = -sample.groups.dot(np.where(sample.exact, low, 0.0), sample.count)

    def __call__(self, theta: Theta) -> Array:
        """Return the log-likelihood, with densities per unit of time."""
        arrays = np.broadcast_arrays(*theta)
        flat = np.array(arrays).reshape(len(arrays), -1, self.sample.groups.count)
        batch = max(1, _MAX_CELLS // max(len(self.sample.lower), 1))
        totals = [self._total(flat[:, at : at + batch]) for at in range(0, flat.shape[1], batch)]
        return np.concatenate(totals).reshape(arrays[0].shape)

    def _total(self, theta: Array) -> Array:
        shares = (
            groups.dot(term(*ends, groups.spread(theta)), weight)
            for term, groups, ends, weight in self._rows
        )
        return sum(shares, self._jacobian + 0 * theta[0])


@dataclass(frozen=True, eq=False)
class CurvedEstimates(Optimum):
    """``theta`` has a row for each coordinate, and ``covariance`` a matrix for each group."""

    estimator: Estimator
    rows: Sample
    theta: Array
    covariance: Array
    status: Array

    @property
    def sample(self) -> Sample:
        """The rows that were fitted."""
        return self.rows

    @property
    def variant(self) -> Curved:
        """The family."""
        assert isinstance(self.estimator.variant, Curved)
        return self.estimator.variant

    @cached_property
    def likelihood(self) -> CurvedLikelihood:
        """The log-likelihood as a function of the coordinates."""
        return CurvedLikelihood(self.variant, self.rows.merged)

    @cached_property
    @quiet
    def loglik(self) -> Array:
        """The log-likelihood at the estimates."""
        return self.likelihood(list(self.theta))

    @quiet
    def logsf(self, time: Array, index: Array | slice) -> Array:
        """Return the fitted log reliability at each time, for the group that ``index`` gives it."""
        return self.variant.logsf(np.log(time), list(self.theta[:, index]))

    @quiet
    def parameters(self) -> dict[str, Array]:
        """Return the parameters as users know them."""
        return parameters_of(self.variant, list(self.theta))

    def take(self, chosen: Array) -> CurvedEstimates:
        """Keep the chosen groups."""
        parts = self.theta[:, chosen], self.covariance[chosen], self.status[chosen]
        return CurvedEstimates(self.estimator, self.rows.take(chosen), *parts)

    def distribution(self) -> Distribution:
        """Return the first group's fitted distribution."""
        return self.variant.distribution({n: v[0] for n, v in self.parameters().items()})


def parameters_of(variant: Curved, theta: Theta) -> dict[str, Array]:
    """Turn coordinates into parameters."""
    return {
        name: part.report(theta[part.index] + (part.offset(theta) if part.offset else 0))
        for name, part in variant.coordinates().items()
    }


def free_coordinates(estimator: Estimator) -> list[int]:
    """Return the positions of the coordinates that are estimated."""
    assert isinstance(estimator.variant, Curved)
    parts = estimator.variant.coordinates()
    given = {parts[name].index for name in estimator.fixed}
    return [index for index in range(len(parts)) if index not in given]


def replaced(theta: Theta, positions: list[int], values: Theta | Array) -> list[Array]:
    """Return coordinates with new values in some positions."""
    new = dict(zip(positions, values, strict=True))
    return [new.get(index, old) for index, old in enumerate(theta)]


@quiet
def fit_curved(estimator: Estimator, base: LocationScaleOptimum) -> CurvedEstimates:
    """Climb from several starts, and keep each group's highest sound maximum."""
    variant, free = estimator.variant, free_coordinates(estimator)
    assert isinstance(variant, Curved)
    size, count = len(variant.parameter_names), len(base.status)
    theta, status = np.full((size, count), np.nan), base.status.copy()
    covariance = np.zeros((count, size, size))
    if (chosen := np.flatnonzero(status == FitStatus.OK)).size:
        some = base.take(chosen)
        sample = some.sample.merged
        likelihood = CurvedLikelihood(variant, sample)
        share = np.minimum(sample.n_failures / sample.n_units, 0.999)
        starts: Array = np.array(
            variant.starts(some.mu, some.b, _quartiles(sample), share)
        ).swapaxes(0, 1)
        for name, value in estimator.fixed.items():
            part = variant.coordinates()[name]
            starts[part.index] = part.inverse(value)
        oldest = np.log(sample.groups.max(sample.last_seen))
        for _ in range(_MOST_CLIMBS):
            summit = climb(lambda x: likelihood(replaced(list(starts), free, x)), starts[free])
            starts[free] = summit.x
            allowed = variant.is_sound(list(starts), sample.n_failures, oldest)
            sound = summit.settled & allowed & _is_peak(summit.hessian)
            if estimator.n_free > 2:
                # Otherwise the extra parameters have only rebuilt the base family.
                sound &= summit.value > some.loglik + 1e-5
            # A long, curved ridge takes more steps. It is worth them if it is well above the base.
            rising = allowed & ~summit.settled & (summit.value > some.loglik + estimator.n_free)
            if not (rising.any(axis=0) & ~sound.any(axis=0)).any():
                break
        best = np.where(sound, summit.value, -np.inf).argmax(axis=0), np.arange(len(chosen))
        found = variant.ordered(starts[:, best[0], best[1]])
        hessian = climb(lambda x: likelihood(replaced(list(found), free, x)), found[free]).hessian
        good = sound[best] & _is_peak(hessian)
        theta[:, chosen[good]] = found[:, good]
        covariance[np.ix_(chosen[good], free, free)] = np.linalg.inv(-hessian[good])
        failure = {"fraction": FitStatus.NO_LIMIT, "fraction1": FitStatus.NO_MIXTURE}
        status[chosen[~good]] = failure.get(variant.parameter_names[-1], FitStatus.NOT_CONVERGED)
    return CurvedEstimates(estimator, base.sample, theta, covariance, status)


def _is_peak(hessian: Array) -> Array:
    scale = np.sqrt(np.abs(np.diagonal(hessian, axis1=-2, axis2=-1)))
    scaled = np.nan_to_num(-hessian / scale[..., None] / scale[..., None, :], posinf=0, neginf=0)
    return np.linalg.eigvalsh(scaled)[..., 0] > 1e-7


def _quartiles(sample: Sample) -> Array:
    """Return the quartiles of each group's log failure times."""
    failures = sample.where(sample.failed)
    groups, y = failures.groups, np.log(0.5 * failures.lower + 0.5 * failures.upper)
    reached = groups.cumsum(failures.count) / groups.spread(failures.n_units)
    return np.array([groups.min(np.where(reached >= q, y, np.inf)) for q in (0.25, 0.5, 0.75)])
