"""What each kind of optimum offers to ``interval``."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.distributions.shapes import EXTREME, LOGISTIC
from lifefit.estimation.estimator import Estimator
from lifefit.inference.estimands import Estimand, Hazard, Percentile, Reliability

DEFAULT_BOUNDS = "calibrated"


class Scaled(NamedTuple):
    """An estimand as psi, on which any real number is possible.

    ``report`` turns psi into what users read, so no bound is a negative life or a reliability
    above 1. Values have a row for each thing asked and a column for each group.
    """

    estimate: Array
    limits: Callable[[Array, Array], Array]
    """Given levels, and which of them are lower bounds, the psi that the truth lies below."""
    report: Callable[[Array], Array]
    falls: bool = False
    """Whether what users read falls as psi rises."""
    known: Array | bool = False
    """Where psi is the same whatever the parameters are, as reliability is at age 0."""


class Bounds(ABC):
    """Bounds of the kind that was requested, or of the nearest kind that a group's data allow."""

    used: Array
    """The method that each group gets, or "" where it gets none."""

    @abstractmethod
    def scaled(self, estimand: Estimand) -> Scaled:
        """Return the estimand on the scale where it gets its limits."""

    @abstractmethod
    def distributions(self, size: int) -> list[Distribution]:
        """Return the first group's distribution under parameters spread as the bounds are."""


def is_power_law(estimator: Estimator) -> bool:
    """Tell whether the model is a Weibull or an exponential."""
    family = estimator.family
    return family.shape is EXTREME and family.log_time and estimator.model.straight


def objection(estimator: Estimator, bounds: str) -> str:
    """Say why a method of bounds cannot serve a model, or return "" if it can."""
    if bounds == "exact" and not (is_power_law(estimator) and estimator.fixed_slope is not None):
        return "Exact chi-squared bounds need the exponential, or a Weibull with beta fixed."
    if bounds == "beta-binomial" and estimator.method == "mle":
        return "Beta-binomial bounds belong to rank regression: use method='rrx' or 'rry'."
    return ""


def has_humped_hazard(estimator: Estimator, estimand: Estimand) -> bool:
    """Tell whether this is a loglogistic hazard, which far out depends on b alone."""
    return (
        isinstance(estimand, Hazard) and estimator.family.shape is LOGISTIC and estimator.n_free > 1
    )


def serving(estimator: Estimator, bounds: str, estimand: Estimand) -> str:
    """Return the method that bounds an estimand. Ranks bound lives and reliabilities only."""
    if has_humped_hazard(estimator, estimand) and bounds != "fisher":
        return "likelihood"
    ranked = isinstance(estimand, Percentile | Reliability)
    return "pivotal" if bounds == "beta-binomial" and not ranked else bounds
