"""The location-scale families."""

from __future__ import annotations

from dataclasses import dataclass

from lifefit import _options
from lifefit._habits.guidance import guided
from lifefit._messages import tr_in
from lifefit.distributions.location_scale import Family, LocationScale, Parameter
from lifefit.distributions.shapes import EXTREME, LOGISTIC, NORMAL

_MU, _SIGMA = Parameter("mu", 0), Parameter("sigma", -1)

WEIBULL = Family(
    "weibull", tr_in("distribution", "Weibull"), EXTREME, Parameter("eta", 1), Parameter("beta", 1)
)
LOGNORMAL = Family("lognormal", tr_in("distribution", "lognormal"), NORMAL, _MU, _SIGMA)
EXPONENTIAL = Family(
    "exponential", tr_in("distribution", "exponential"), EXTREME, Parameter("rate", -1), None
)
GAUSSIAN = Family("normal", tr_in("distribution", "normal"), NORMAL, _MU, _SIGMA, log_time=False)
LOGLOGISTIC = Family("loglogistic", tr_in("distribution", "loglogistic"), LOGISTIC, _MU, _SIGMA)
GUMBEL = Family("gumbel", tr_in("distribution", "Gumbel"), EXTREME, _MU, _SIGMA, log_time=False)


@guided
@dataclass(frozen=True)
class Weibull(LocationScale, family=WEIBULL):
    """The Weibull distribution, with reliability exp(-(t / eta) ** beta).

    Parameters
    ----------
    beta : float
        Shape: below 1 the failure rate falls with age, and above 1 it rises.
    eta : float
        Characteristic life, by which 63.2% have failed.
    """

    beta: float
    eta: float


@guided
@dataclass(frozen=True)
class Lognormal(LocationScale, family=LOGNORMAL):
    """The lognormal distribution.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation of the natural log of life.
    """

    mu: float
    sigma: float


@guided
@dataclass(frozen=True)
class Exponential(LocationScale, family=EXPONENTIAL):
    """The exponential distribution: a constant failure rate.

    Parameters
    ----------
    rate : float
        Failures per unit of time, 1 / MTTF.
    """

    rate: float

    @classmethod
    def from_fit_rate(cls, fit_rate: float) -> Exponential:
        """Make the life, in hours, that has this rate in FIT: failures per 1e9 hours."""
        return cls(_options.number("fit_rate", fit_rate, positive=True) / 1e9)


@guided
@dataclass(frozen=True)
class Normal(LocationScale, family=GAUSSIAN):
    """The normal distribution. It gives some probability to negative lives.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation of life.
    """

    mu: float
    sigma: float


@guided
@dataclass(frozen=True)
class Loglogistic(LocationScale, family=LOGLOGISTIC):
    """The loglogistic distribution. Its mean is infinite from a sigma of 1 on.

    Parameters
    ----------
    mu, sigma : float
        Location and scale of the natural log of life.
    """

    mu: float
    sigma: float


@guided
@dataclass(frozen=True)
class Gumbel(LocationScale, family=GUMBEL):
    """The smallest extreme value distribution, with reliability exp(-exp((t - mu) / sigma)).

    Parameters
    ----------
    mu, sigma : float
        The mode, by which 63.2% have failed, and the scale.
    """

    mu: float
    sigma: float
