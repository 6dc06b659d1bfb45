"""The likelihood of any model, from its row terms alone, and its maximum for every group."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import Differences, Maximum, Surface, is_peak, newton
from lifefit.data.sample import Sample
from lifefit.estimation import mixture_surface
from lifefit.estimation.clusters import RULED_OUT_BY, cluster_starts, is_supported
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.estimation.rows import censored_rows
from lifefit.models.base import Guess, Model, Theta
from lifefit.models.mixture import LimitedModel, MixtureModel
from lifefit.models.status import FitStatus

_MAX_CELLS, _MOST_SEARCHES, _STEPS = 1 << 14, 5, 60
# A search that ends highest has made these shares of its gain after so many further steps.
_STAGES, _MOST_PROMISING = ((4, 0.5), (4, 0.8)), 8


class GeneralLikelihood:
    """The log-likelihood as a function of a model's coordinates."""

    @quiet
    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample
        kinds = [("logpdf", sample.exact, [sample.lower], 1), *censored_rows(sample, ~sample.exact)]
        self._rows = [
            (
                name,
                sample.groups.where(mask),
                [np.log(t[mask]) for t in ages],
                sign * sample.count[mask],
            )
            for name, mask, ages, sign in kinds
            if mask.any()
        ]
        y = np.where(sample.exact, np.log(sample.lower), 0.0)
        self._jacobian = -sample.groups.dot(y, sample.count)

    def _in_batches(self, function: Callable[[Array], Array], theta: Theta, cells: int) -> Array:
        """Evaluate a few sets of coordinates at a time, and none that is NaN in every group."""
        arrays = np.array(np.broadcast_arrays(*theta))
        flat = arrays.reshape(len(arrays), -1, self.sample.groups.count)
        wanted = np.flatnonzero(~np.isnan(flat).any(axis=0).all(axis=-1))
        batch, some = max(1, cells // max(len(self.sample.lower), 1)), flat[:, wanted]
        parts = [function(some[:, at : at + batch]) for at in range(0, len(wanted) or 1, batch)]
        found = np.full((*parts[0].shape[:-2], *flat.shape[1:]), np.nan)
        found[..., wanted, :] = np.concatenate(parts, axis=-2)
        return found.reshape(*found.shape[:-2], *arrays.shape[1:])

    def __call__(self, theta: Theta) -> Array:
        """Return the log-likelihood, with densities per unit of time."""
        return self._in_batches(self._total, theta, _MAX_CELLS)

    def surface(self, theta: Theta) -> Surface:
        """Return it with its derivatives, for two populations."""
        model = self.model
        assert isinstance(model, LimitedModel | MixtureModel)

        def total(some: Array) -> Array:
            shares = (mixture_surface.derivatives(model, some, *rows) for rows in self._rows)
            return np.sum([np.concatenate([[first], second]) for first, second in shares], axis=0)

        found = self._in_batches(total, theta, _MAX_CELLS // 2)
        return Surface(self(theta), found[0], found[1:])

    def near(self, theta: Theta) -> Callable[[Theta], Array]:
        """Return a function with the same first two derivatives at theta, to take differences of.

        Where they have a closed form it is the quadratic, which needs no more passes over the rows.
        """
        if not isinstance(self.model, LimitedModel | MixtureModel):
            return self
        value, gradient, hessian = self.surface(theta)

        def quadratic(other: Theta) -> Array:
            step = np.array(np.broadcast_arrays(*map(np.subtract, other, theta)))
            bend = np.einsum("ij...,j...->i...", hessian, step)
            return value + np.einsum("i...,i...->...", gradient, step) + (bend * step).sum(0) / 2

        return quadratic

    def _total(self, theta: Array) -> Array:
        shares = (
            groups.dot(getattr(self.model, name)(*ends, groups.spread(theta)), weight)
            for name, groups, ends, weight in self._rows
        )
        return sum(shares, self._jacobian + 0 * theta[0])

    def varying(self, theta: Theta, free: Sequence[int]) -> Callable[[Array], Array]:
        """Return the log-likelihood as a function of the free coordinates, with the rest held."""
        return lambda x: self(replaced(theta, free, x))


@dataclass(frozen=True, eq=False)
class GeneralOptimum(Optimum):
    """The estimates of any model, with the groups on the last axis."""

    estimator: Estimator
    rows: Sample
    theta: Array
    covariance: Array
    status: Array

    @property
    def sample(self) -> Sample:
        return self.rows

    @cached_property
    def likelihood(self) -> GeneralLikelihood:
        return GeneralLikelihood(self.estimator.model, self.rows.merged)

    @cached_property
    @quiet
    def loglik(self) -> Array:
        return self.likelihood(self.theta)

    @quiet
    def logsf(self, time: Array, index: Array | slice) -> Array:
        return self.estimator.model.logsf(np.log(time), self.theta[:, index])

    def coordinates(self) -> tuple[Array, Array]:
        return self.theta, self.covariance

    def take(self, chosen: Array) -> GeneralOptimum:
        parts = (part[..., chosen] for part in (self.theta, self.covariance, self.status))
        return GeneralOptimum(self.estimator, self.rows.take(chosen), *parts)


def replaced(theta: Theta, positions: Sequence[int], values: Theta) -> list[Array]:
    new = dict(zip(positions, values, strict=True))
    return [new.get(position, old) for position, old in enumerate(theta)]


def climb(
    surface: Callable[[Array], Surface],
    function: Callable[[Array], Array],
    start: Array,
    tolerance: float = 1e-11,
    steps: int = _STEPS,
) -> Maximum:
    """Run Newton's method on many problems, and give NaN to those that need no evaluation.

    ``GeneralLikelihood`` skips them, so a slow search costs no more than its own steps.
    """
    point, moved, begun = start, np.array(True), False
    latest = Surface(*np.full(3, np.nan))

    def where_moved(x: Array) -> Surface:
        nonlocal point, moved, begun, latest
        point, moved, begun = x, (x != point).any(axis=0) | (not begun), True
        new = surface(np.where(moved, x, np.nan))
        latest = Surface(*(np.where(moved, *pair) for pair in zip(new, latest, strict=True)))
        return latest

    def along_step(x: Array) -> Array:
        promised = (latest.gradient * (x[:, 0] - point)).sum(axis=0) / 2
        full = function(np.where(moved, x[:, :1], np.nan))
        # A full step that gains as much as a parabola would is better than any shorter one.
        short = moved & ~(full[0] - latest.value > 0.9 * promised)
        if not short.any():
            return np.concatenate([full, np.full(x[:, 1:].shape[1:], np.nan)])
        return np.concatenate([full, function(np.where(short, x[:, 1:], np.nan))])

    return newton(where_moved, start, function=along_step, tolerance=tolerance, steps=steps)


def _search(
    likelihood: GeneralLikelihood, starts: Array, free: Sequence[int], steps: int = _STEPS
) -> Maximum:
    def closed_form(x: Array) -> Surface:
        value, gradient, hessian = likelihood.surface(replaced(starts, free, x))
        return Surface(value, gradient[[*free]], hessian[np.ix_(free, free)])

    function = likelihood.varying(starts, free)
    two = isinstance(likelihood.model, LimitedModel | MixtureModel) and len(free) > 0
    surface = closed_form if two else Differences(function)
    return climb(surface, function, starts[[*free]], steps=steps)


def _promising(
    model: MixtureModel, likelihood: GeneralLikelihood, starts: Array, base: Array, needed: float
) -> Array:
    """Take a few steps from one group's starts, and keep the best of those that may gain enough."""
    for steps, share in _STAGES:
        found = _search(likelihood, starts, range(len(starts)), steps)
        gain = np.fmax(found.value - base, -np.inf)
        supported = is_supported(model, likelihood.sample, found.point, gain)
        order = np.lexsort([-gain[:, 0], ~supported[:, 0]])
        kept = order[gain[order, 0] > share * needed][:_MOST_PROMISING]
        starts = found.point[:, kept]
        if ((gain[kept] > needed) & supported[kept]).all():
            return starts
    # What is still a spike would only climb on, towards one failure.
    return starts[:, supported[kept, 0]]


def covariance_at(estimator: Estimator, sample: Sample, theta: Array) -> Array:
    """Invert the observed information. It is NaN for a group where theta is no peak."""
    free, likelihood = estimator.free, GeneralLikelihood(estimator.model, sample)
    hessian = Differences(likelihood.varying(theta, free))(theta[free]).hessian
    peak, covariance = is_peak(hessian, 1e-7), np.zeros((len(theta), *theta.shape))
    covariance[np.ix_(np.array(free, int), np.array(free, int), peak)] = np.linalg.inv(
        -hessian[..., peak].T
    ).T
    return np.where(peak, covariance, np.nan)


@quiet
def best_of_starts(
    estimator: Estimator, base: PlainOptimum, guess: PlainOptimum, needed: float | None = None
) -> GeneralOptimum:
    """Search from the model's starts, and keep each group's highest sound maximum.

    ``base`` is the fit of its family, and ``guess`` a fit to start from. A mixture of one group
    that is of use only if it gains as much as ``needed`` over its family gets a shorter search.
    """
    model, free = estimator.model, estimator.free
    size, count = len(model.parameter_names), len(base.status)
    theta, status = np.full((size, count), np.nan), guess.status.copy()
    covariance = np.zeros((size, size, count))
    if (chosen := np.flatnonzero(status == FitStatus.OK)).size:
        sample, to_beat = base.sample.take(chosen).merged, np.fmax(base.loglik[chosen], -np.inf)
        likelihood = GeneralLikelihood(model, sample)
        share = np.minimum(sample.n_failures / sample.n_units, 0.999)
        first = Guess(guess.mu[chosen], guess.b[chosen], _quartiles(sample), share)
        starts = np.array(model.starts(first)).swapaxes(0, 1)
        if isinstance(model, MixtureModel):
            starts = np.concatenate([starts, cluster_starts(model, sample, first)], axis=1)
            if needed is not None:
                starts = _promising(model, likelihood, starts, to_beat, needed)
            if not starts.size:
                status[:] = model.failure
                return GeneralOptimum(estimator, base.sample, theta, covariance, status)
        for name, value in estimator.fixed.items():
            starts[model.named[name].position] = model.named[name].parameter.to_engine(value)
        oldest = np.log(sample.groups.max(sample.last_seen))
        for _ in range(_MOST_SEARCHES):
            found = _search(likelihood, starts, free)
            starts[free] = found.point
            allowed = model.is_sound(starts, sample.n_failures, oldest)
            if isinstance(model, MixtureModel):
                allowed = is_supported(model, sample, starts, found.value - to_beat)
            sound = found.converged & allowed & is_peak(found.hessian, 1e-7)
            if model.extends_family and estimator.n_free > 2:
                # Otherwise the extra parameters have only rebuilt the family.
                sound &= found.value > to_beat + 1e-5
            heights = np.where(sound, found.value, -np.inf)
            # A long, curved ridge takes more steps. It is worth them if it is well above the base.
            bar = np.maximum(heights.max(axis=0) + 1e-5, to_beat + estimator.n_free)
            if not (allowed & ~found.converged & (found.value > bar)).any():
                break
        best = heights.argmax(axis=0), np.arange(len(chosen))
        top, covariance[..., chosen] = _in_order(estimator, sample, starts[:, *best])
        # A peak is no estimate if a ridge far above it is what the data call for.
        outdone = (allowed & (found.value > heights[best] + RULED_OUT_BY)).any(axis=0)
        good = sound[best] & ~outdone & np.isfinite(covariance[0, 0, chosen])
        endless = base.status[chosen] == FitStatus.NO_SCALE
        if model.failure == FitStatus.NOT_CONVERGED:
            endless |= sample.right_truncated
        failure = np.where(endless, FitStatus.NO_SCALE, model.failure)
        theta[:, chosen[good]], status[chosen[~good]] = top[:, good], failure[~good]
    return GeneralOptimum(estimator, base.sample, theta, covariance, status)


def _in_order(estimator: Estimator, sample: Sample, theta: Array) -> tuple[Array, Array]:
    """Return theta under its customary labels, and its covariance."""
    if not isinstance(model := estimator.model, MixtureModel):
        return model.ordered(theta), covariance_at(estimator, sample, theta)
    # The second mu is a sum of two coordinates, whose differences would drown a tight one's.
    theta = np.where(theta[1] < theta[2], model.swapped(theta), theta)
    covariance = covariance_at(estimator, sample, theta)
    swapped = model.swapped(model.swapped(covariance).swapaxes(0, 1))
    return model.ordered(theta), np.where(theta[3] < 0, swapped, covariance)


def _quartiles(sample: Sample) -> Array:
    """Return the quartiles of each group's log failure times."""
    failures = sample.where(sample.failed)
    groups, y = failures.groups, np.log(0.5 * failures.lower + 0.5 * failures.upper)
    reached = groups.cumsum(failures.count) / groups.spread(failures.n_units)
    return np.array([groups.min(np.where(reached >= q, y, np.inf)) for q in (0.25, 0.5, 0.75)])
