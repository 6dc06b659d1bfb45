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

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Weibull(beta=2, eta=1000)
    >>> round(life.cdf(1000), 3), round(life.b_life(10)), round(life.mean())
    (0.632, 325, 886)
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

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Lognormal.from_median(1000, sigma=0.5)
    >>> round(life.mu, 3), round(life.b_life(10)), round(life.mean())
    (6.908, 527, 1133)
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

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Exponential(rate=0.001)
    >>> round(life.mean()), round(life.sf(100), 4)
    (1000, 0.9048)
    """

    rate: float

    @classmethod
    def from_fit_rate(cls, fit_rate: float) -> Exponential:
        """Make the life, in hours, that has this rate in FIT: failures per 1e9 hours.

        Examples
        --------
        >>> import lifefit as lf
        >>> round(lf.Exponential.from_fit_rate(200).mean())
        5000000
        """
        return cls(_options.number("fit_rate", fit_rate, positive=True) / 1e9)


@guided
@dataclass(frozen=True)
class Normal(LocationScale, family=GAUSSIAN):
    """The normal distribution. It gives some probability to negative lives.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation of life.

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Normal(mu=1000, sigma=100)
    >>> round(life.sf(800), 4), round(life.b_life(10))
    (0.9772, 872)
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

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Loglogistic.from_median(900, sigma=0.5)
    >>> round(life.b_life(10)), round(life.sf(1800), 3)
    (300, 0.2)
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

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Gumbel(mu=1000, sigma=100)
    >>> round(life.cdf(1000), 3), round(life.mean())
    (0.632, 942)
    """

    mu: float
    sigma: float
