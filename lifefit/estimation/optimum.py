"""What is to be fitted, and what came of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.distributions.location_scale import Family
from lifefit.estimation.general.variants import Variant
from lifefit.estimation.likelihood import Likelihood, likelihood_of
from lifefit.estimation.rows import Derivatives
from lifefit.estimation.stopping import Stopping, stopping_of


@dataclass(frozen=True)
class Estimator:
    """A family or a variant of it, a method of fitting it, and the parameters that are given."""

    family: Family
    method: str = "mle"
    ranks: str = "bernard"
    ties: str = "all"
    fixed: Mapping[str, float] = field(default_factory=dict)
    stopped: str | None = None
    bias_correction: bool = False
    bound_without_failures: bool = False
    variant: Variant | None = None

    @property
    def name(self) -> str:
        """The distribution's name, as ``fit`` takes it."""
        return (self.variant or self.family).name

    @property
    def title(self) -> str:
        """The distribution's name in a sentence."""
        return (self.variant or self.family).title

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters in their customary order."""
        return (self.variant or self.family).parameter_names

    @property
    def is_maximum(self) -> bool:
        """Whether the estimates are at the maximum of the likelihood."""
        return self.method == "mle" and not self.bias_correction

    @property
    def fixed_slope(self) -> float | None:
        """The value of b = 1 / sigma, where it is not estimated."""
        scale = self.family.scale
        if scale is None:
            return 1.0
        return self.fixed[scale.name] ** scale.power if scale.name in self.fixed else None

    @property
    def fixed_mu(self) -> float | None:
        """The value of mu, where it is not estimated."""
        location = self.family.location
        if location.name not in self.fixed:
            return None
        return float(location.to_engine(self.fixed[location.name]))

    @property
    def n_free(self) -> int:
        """How many parameters are estimated."""
        return len(self.parameter_names) - len(self.fixed)


class Optimum(ABC):
    """A model fitted to each group, with a ``Verdict`` for each that has no estimate."""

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
    def parameters(self) -> dict[str, Array]:
        """Return the parameters as users know them."""

    @abstractmethod
    def distribution(self) -> Distribution:
        """Return the first group's fitted distribution."""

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
    def stopping(self) -> Stopping:
        """How each group's observation ended."""
        return stopping_of(self.sample, self.estimator.stopped)


@dataclass(frozen=True, eq=False)
class LocationScaleOptimum(Optimum):
    """The one engine's estimates: z = b * y - a, or NaN."""

    estimator: Estimator
    likelihood: Likelihood
    a: Array
    b: Array
    status: Array

    @property
    def sample(self) -> Sample:
        """The rows that were fitted."""
        return self.likelihood.sample

    @property
    def mu(self) -> Array:
        """The location, on the family's axis."""
        return self.likelihood.centre + self.a / self.b

    @cached_property
    @quiet
    def derivatives(self) -> Derivatives:
        """The log-likelihood and its derivatives at the estimates."""
        return self.likelihood.derivatives(self.a, self.b)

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
        """The log-likelihood at the estimates."""
        return self.derivatives.value

    @quiet
    def logsf(self, time: Array, index: Array | slice) -> Array:
        """Return the fitted log reliability at each time, for the group that ``index`` gives it."""
        family, centre = self.estimator.family, self.likelihood.centre
        z = self.b[index] * (family.axis(time) - centre[index]) - self.a[index]
        return family.shape.logsf(z)

    def distribution(self) -> Distribution:
        """Return the first group's fitted distribution."""
        return self.estimator.family.distribution(**{n: v[0] for n, v in self.parameters().items()})

    def merged(self) -> LocationScaleOptimum:
        """Return the same fit on rows of which no two are alike."""
        old = self.likelihood
        return replace(self, likelihood=likelihood_of(old.family, old.sample.merged, old.centre))

    def take(self, chosen: Array) -> LocationScaleOptimum:
        """Keep the chosen groups."""
        likelihood = self.likelihood.take(chosen)
        if likelihood is self.likelihood:
            return self
        return LocationScaleOptimum(
            self.estimator, likelihood, self.a[chosen], self.b[chosen], self.status[chosen]
        )
