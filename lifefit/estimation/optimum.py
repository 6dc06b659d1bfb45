"""What came of a fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import Likelihood, likelihood_of
from lifefit.estimation.rows import Derivatives
from lifefit.estimation.stopping import Stopping, stopping_of


class Optimum(ABC):
    """A model fitted to each group, with the ``FitStatus`` of each."""

    estimator: Estimator
    status: Array

    @property
    @abstractmethod
    def sample(self) -> Sample:
        """The rows that were fitted."""

    @property
    @abstractmethod
    def loglik(self) -> Array:
        """The log-likelihood at the estimates."""

    @abstractmethod
    def logsf(self, time: Array, index: Array | slice) -> Array:
        """Return the fitted log reliability at each time, for the group that ``index`` gives it."""

    @abstractmethod
    def coordinates(self) -> tuple[Array, Array]:
        """Return the model's theta and its covariance, with the groups on their last axis."""

    def parameters(self) -> dict[str, Array]:
        """Return the parameters as users know them."""
        return quiet(self.estimator.model.parameters)(self.coordinates()[0])

    def distribution(self) -> Distribution:
        """Return the first group's fitted distribution."""
        return self.estimator.model.distribution({n: v[0] for n, v in self.parameters().items()})

    @property
    def for_bounds(self) -> dict[Hashable, Any]:
        """What has been set up for bounds. It is large, so a pickle leaves it to be made again."""
        return vars(self).setdefault("for_bounds", {})

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "for_bounds"}

    def release(self) -> None:
        """Free the methods of bounds now. They refer back to it, which would keep both alive."""
        vars(self).pop("for_bounds", None)

    @abstractmethod
    def take(self, chosen: Array) -> Optimum:
        """Keep the chosen groups."""

    @cached_property
    def answerable(self) -> Array:
        """Which groups have an estimate, or running time enough for the bound that was asked."""
        if not self.estimator.bound_without_failures:
            return self.status == 0
        watched = self.sample.groups.any(self.sample.lower > self.sample.start)
        return (self.status == 0) | (watched & (self.sample.n_failures == 0))

    @cached_property
    @quiet
    def completed(self) -> Sample:
        """The rows, with the survivors that right truncation hid, as many as the fit implies.

        They are Turnbull's ghosts (1976, J. R. Statist. Soc. B 38, 290-295).
        """
        if (sample := self.sample).truncation is None:
            return sample
        start, end = (self.logsf(t, sample.groups.index) for t in (sample.start, sample.end))
        ghosts = sample.count / np.expm1(np.where(sample.start > 0, start, 0.0) - end)
        ghosts = np.where((sample.end < np.inf) & np.isfinite(ghosts), ghosts, 0.0)
        pairs = [
            (sample.lower, sample.end),
            (sample.upper, ghosts + np.inf),
            (sample.count, ghosts),
        ]
        lower, upper, count = (np.column_stack(pair).ravel() for pair in pairs)
        return Sample.of(
            lower, upper, count, sample.start.repeat(2), Groups(2 * sample.groups.sizes)
        )

    @cached_property
    def stopping(self) -> Stopping:
        return stopping_of(self.sample, self.estimator.stopped)


@dataclass(frozen=True, eq=False)
class PlainOptimum(Optimum):
    """The estimates of a plain family: z = b * y - a, or NaN."""

    estimator: Estimator
    likelihood: Likelihood
    a: Array
    b: Array
    status: Array

    @property
    def sample(self) -> Sample:
        return self.likelihood.sample

    @property
    def centre(self) -> Array:
        """What the ages are measured from, on the family's axis."""
        return self.likelihood.centre

    @property
    def mu(self) -> Array:
        """The location, on the family's axis."""
        return self.centre + self.a / self.b

    @cached_property
    @quiet
    def derivatives(self) -> Derivatives:
        return self.likelihood.derivatives(self.a, self.b)

    def intercept_near(self, b: Array) -> Array:
        """Guess the best a for other slopes, along the tangent. NaN for truncated data."""
        at = self.derivatives
        return np.where(self.sample.truncated, np.nan, self.a - at.ab / at.aa * (b - self.b))

    @quiet
    def parameters(self) -> dict[str, Array]:
        """Return the parameters as users know them, the fixed ones exactly as given."""
        family = self.estimator.family
        values = {family.location.name: family.location.from_engine(self.mu)}
        if family.scale:
            values[family.scale.name] = self.b**family.scale.power
        for name, given in self.estimator.fixed.items():
            values[name] = np.where(self.answerable, given, np.nan)
        return {name: values[name] for name in family.parameter_names}

    @property
    def loglik(self) -> Array:
        return self.derivatives.value

    @quiet
    def logsf(self, time: Array, index: Array | slice) -> Array:
        family, centre = self.estimator.family, self.centre
        z = self.b[index] * (family.axis(time) - centre[index]) - self.a[index]
        return family.shape.logsf(z)

    @cached_property
    @quiet
    def variances(self) -> tuple[Array, Array, Array]:
        """The covariance's aa, ab and bb: NaN where the information is not positive definite."""
        estimator = self.estimator
        aa, ab, bb = self._hessian()
        zero = np.zeros(aa.shape)
        if estimator.n_free == 0:
            return zero, zero, zero
        if estimator.fixed_slope is not None:
            return np.where(aa < 0, -1 / aa, np.nan), zero, zero
        if estimator.fixed_mu is not None:
            offset = self.a / self.b
            along = (aa * offset + 2 * ab) * offset + bb
            variance = np.where(along < 0, -1 / along, np.nan)
            return variance * offset * offset, variance * offset, variance
        determinant = aa * bb - ab * ab
        determinant = np.where((determinant > 0) & (aa < 0), determinant, np.nan)
        return -bb / determinant, ab / determinant, -aa / determinant

    def _hessian(self) -> tuple[Array, Array, Array]:
        family = self.estimator.family
        at, a, b = self.derivatives, self.a, self.b
        if self.estimator.is_maximum:
            return at.aa, at.ab, at.bb
        # Away from the maximum the Hessian depends on the coordinates. Weibull++ takes it in the
        # parameters that users see, which adds these gradient terms in (mu, log b).
        by_mu, by_log_b = at.a * b, at.a * a + at.b * b
        mu_mu = -family.location.power * by_mu
        log_log = by_log_b * (1 - (family.scale.power if family.scale else 0))
        offset = a / b
        return (
            at.aa + mu_mu / b**2,
            at.ab + (by_mu - mu_mu * offset) / b**2,
            at.bb + (mu_mu * offset**2 - 2 * by_mu * offset + log_log) / b**2,
        )

    @quiet
    def coordinates(self) -> tuple[Array, Array]:
        """Return mu and log b, and their covariance."""
        (aa, ab, bb), lead, size = (
            self.variances,
            self.a / self.b,
            len(self.estimator.parameter_names),
        )
        across = ab - lead * bb
        covariance = np.array([[aa - lead * (ab + across), across], [across, bb]]) / self.b**2
        return np.array([self.mu, np.log(self.b)])[:size], covariance[:size, :size]

    def merged(self) -> PlainOptimum:
        """Return the same fit on rows of which no two are alike."""
        old = self.likelihood
        return replace(self, likelihood=likelihood_of(old.family, old.sample.merged, old.centre))

    def take(self, chosen: Array) -> PlainOptimum:
        likelihood = self.likelihood.take(chosen)
        if likelihood is self.likelihood:
            return self
        return PlainOptimum(
            self.estimator, likelihood, self.a[chosen], self.b[chosen], self.status[chosen]
        )
