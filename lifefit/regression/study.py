"""What accelerated tests and regressions share: a fit to many conditions, and life at one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit import _options
from lifefit._arrays import Array, evenly, quiet
from lifefit._messages import tr
from lifefit.data.life_data import LifeData
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.distributions.location_scale import Family
from lifefit.errors import NoEstimateError
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.estimands import Estimand, Hazard, Interval, Percentile
from lifefit.inference.intervals import drawn_lives, interval, methods_used
from lifefit.inference.level import Level
from lifefit.inference.signed_root import covariance_of
from lifefit.inference.stress_bounds import STRESS_BOUNDS

# One probability plot holds this many levels.
MOST_PLOTTED = 16
_BAND_POINTS = 10


@dataclass(frozen=True, eq=False)
class Setting:
    """The life at some conditions. ``values`` holds them, unless they change with age."""

    label: str
    conditions: Mapping[Hashable, object]
    values: Array | None
    optimum: PlainOptimum

    def interval(self, estimand: Estimand, level: Level, method: str) -> Interval:
        return interval(self.optimum, estimand, level, method)

    def lives(self, fractions: Array, level: Level, method: str) -> list[Array]:
        """Return those BX lives, their lower bounds and their upper bounds."""
        return [column[:, 0] for column in self.interval(Percentile(fractions), level, method)]

    def band(self, fractions: Array, level: Level, method: str) -> list[Array]:
        """Return the same, as exactly as a figure needs."""
        return self.lives(fractions, level, method)

    def wear(self) -> tuple[Array, Array]:
        """Return the conditions at which a unit wears, and each one's share of that."""
        assert self.values is not None
        return self.values[None], np.ones(1)

    def reach(self) -> Array:
        """Return the extreme conditions, less those with little of both the time and the wear."""
        return self.wear()[0]

    def distribution(self) -> Distribution:
        return self.optimum.distribution()

    def draws(self, size: int, method: str) -> list[Distribution]:
        return drawn_lives(self.optimum, size, method)


class StepSetting(Setting):
    """A life after a step test, whose bounds are slow to find."""

    def band(self, fractions: Array, level: Level, method: str) -> list[Array]:
        some, z = (
            evenly(len(fractions), _BAND_POINTS),
            self.optimum.estimator.family.shape.ppf(fractions),
        )
        logs = np.log(np.clip(self.lives(fractions[some], level, method), 1e-300, 1e300))
        return [np.exp(np.interp(z, z[some], own)) for own in logs]


def without_failures(nearly: PlainOptimum, estimand: Estimand, level: Level) -> Interval:
    """Return bounds where the likelihood falls to a tail's chance times its highest value.

    With a known shape that is where no failure has that chance: Weibayes's exact bound.
    """
    sides = 2 if level.side == "two-sided" else 1
    tail = special.ndtr(-np.sqrt(-2 * np.log((1 - level.confidence) / sides)))
    return interval(nearly, estimand, Level(1 - sides * tail, level.side), "likelihood")


class EndlessSetting(Setting):
    """Conditions with no failure, where the optimum is only a place for a profile to start."""

    def interval(self, estimand: Estimand, level: Level, method: str) -> Interval:
        _, lower, upper = without_failures(self.optimum, estimand, level)
        zero = np.zeros(lower.shape)
        if isinstance(estimand, Hazard):
            return Interval(zero + np.nan, zero, upper)
        return Interval(zero + np.nan, lower, zero + estimand.most)

    def _refusal(self) -> NoEstimateError:
        return NoEstimateError(
            f"Life at {self.label} has only a lower bound, as no failure shows how long it is. "
            "Use b_life, reliability or check_requirement."
        )

    def distribution(self) -> Distribution:
        raise self._refusal()

    def draws(self, size: int, method: str) -> list[Distribution]:
        raise self._refusal()


class Plotted(NamedTuple):
    """The groups of a probability plot, each one's life, and what was done to their ages."""

    sample: Sample
    lives: list[Setting]
    note: str = ""


class Study(ABC):
    """Data, and a fit in which life depends on the conditions."""

    data: LifeData
    sample: Sample
    optimum: StressOptimum

    @property
    @abstractmethod
    def columns(self) -> list[Hashable]:
        """The columns of the data that the model uses."""

    @property
    @abstractmethod
    def group(self) -> Array:
        """The optimum's group for each row of the data, or -1."""

    @abstractmethod
    def on(self, sample: Sample) -> Study:
        """Fit the same groups with other rows."""

    @abstractmethod
    def at(self, values: Array) -> Setting:
        """Return the life at one set of conditions."""

    def exposure(self, time: Array, group: Array) -> Array:
        return exposure(self.optimum, time, group)

    @property
    def family(self) -> Family:
        return self.optimum.estimator.family

    @property
    @abstractmethod
    def parameter_names(self) -> list[Hashable]: ...

    @abstractmethod
    def parameters(self, theta: Array) -> Array:
        """Return the parameters as users know them, for each theta."""

    @abstractmethod
    def parameter_bounds(self, level: Level, method: str, only: Iterable[int] = ()) -> Array:
        """Return a row of estimate, lower and upper for each parameter, or ``only`` for some."""

    @abstractmethod
    def setting(self, given: object) -> Setting:
        """Return the life at the conditions that a user gave."""

    @abstractmethod
    def doubts(self, setting: Setting) -> tuple[list[str], list[str]]:
        """Return the notes and the cautions on going from the test to those conditions."""

    @abstractmethod
    def plotted(self, use: Setting | None, by: Hashable = None) -> Plotted: ...

    @abstractmethod
    def basis(self, level: Level, method: str) -> str:
        """State the counts, the model and the bounds."""

    def method(self, bounds: str) -> str:
        """Name the method that a request for those bounds gets."""
        asked = _options.choice("bounds", bounds, STRESS_BOUNDS)
        return methods_used(self.optimum.at(np.eye(self.optimum.joint.size)[0]), asked)[0]

    def covariance(self) -> Array:
        at = self.optimum.theta[:, None], np.linalg.inv(self.optimum.information)[..., None]
        return covariance_of(lambda theta: self.parameters(theta[:, 0]), *at)

    def life_name(self) -> str:
        """Name the life that the terms give."""
        others = tr("median life") if self.family.log_time else "mu"
        return {"eta": "eta", "rate": tr("mean life")}.get(self.family.location.name, others)


@quiet
def exposure(optimum: PlainOptimum, time: Array, group: Array) -> Array:
    """Return exp(z) at ages in those groups: one standard life, if the model is right."""
    z = optimum.b[group] * (optimum.estimator.family.axis(time) - optimum.mu[group])
    return np.where((time == 0) | (time == np.inf), time, np.exp(np.clip(z, -600, 600)))


def named_apart(terms: Iterable[Hashable], shapes: list[str]) -> list[Hashable]:
    """Name the intercept, the terms and the shapes, so that no term takes another's name."""
    taken = ["intercept", *shapes]
    return ["intercept", *(f"{t} coefficient" if t in taken else t for t in terms), *shapes]
