"""Fit one distribution to one data set."""

from __future__ import annotations

from collections.abc import Mapping

from lifefit import errors
from lifefit._habits.guidance import guided
from lifefit.analysis.fit_result import Fit
from lifefit.analysis.settings import (
    Dist,
    Method,
    Preset,
    Ranks,
    Stopped,
    Ties,
    checked_settings,
    options_among,
)
from lifefit.inference.intervals import BoundsName
from lifefit.io.inputs import Data, as_life_data, takes_status

__all__ = ["Fit", "fit"]


@takes_status
@guided
def fit(
    data: Data,
    dist: Dist = "weibull",
    *,
    method: Method | None = None,
    ranks: Ranks | None = None,
    ties: Ties | None = None,
    fixed: Mapping[str, float] | None = None,
    confidence: float | None = None,
    bounds: BoundsName | None = None,
    preset: Preset | None = None,
    stopped: Stopped | None = None,
    bias_correction: bool = False,
    seed: int = 0,
    simulations: int | None = None,
) -> Fit:
    """Fit a life distribution.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
        Or times and then their status, as ``fit(times, failed)``, where True or 1 is a failure.
    dist : str or function, default "weibull"
        Or "lognormal", "exponential", "normal", "loglogistic" or "gumbel". By maximum likelihood
        only: "gamma" and "birnbaum_saunders"; with a threshold, "weibull3" and "exponential2"; for
        two populations, "weibull_mixture" and "lognormal_mixture"; and where only a fraction can
        ever fail, "weibull_limited" and "lognormal_limited". Your own family is a function that
        returns a distribution, with a first guess as the default of each parameter.
    method : {"mle", "rrx", "rry"}, default "mle"
        Maximum likelihood, or rank regression of time on rank (X) or of rank on time (Y).
    ranks, ties : str, optional
        As in ``median_ranks``. They place the points for rank regression and for the plot.
    fixed : dict, optional
        Parameters that are known, such as ``{"beta": 2}``.
    confidence : float, default 0.9
    bounds : str, default "calibrated"
        Or "likelihood", "fisher", "bootstrap", "pivotal", "exact" (chi-squared, for a known
        shape) or "beta-binomial" (for rank regression). Where the data do not allow the method,
        the nearest one is used, and every result names it.
    preset : {"weibull++", "minitab", "weibullr"}, optional
        Another program's method, ranks, ties, bounds and confidence. Other arguments override it.
    stopped : {"failure", "time"}, optional
        Whether the test ended at a planned number of failures. By default it is inferred.
    bias_correction : bool
        Remove most of the small-sample bias of the maximum-likelihood beta or sigma.
    seed, simulations : int, optional
        For p-values, and bootstrap and pivotal bounds. By default a p-value is as precise as one
        from 999 samples, bootstrap bounds take 2,000, and pivotal bounds 4,096 or more.

    Returns
    -------
    Fit

    Raises
    ------
    NoEstimateError
        If the data do not determine the distribution. The message gives the reason and a remedy.

    Examples
    --------
    Three units failed and two were suspended. The exponential mean is 1,500 / 3.

    >>> import lifefit as lf
    >>> data = lf.LifeData([100, 200, 400], [300, 500])
    >>> round(1 / lf.fit(data, "exponential").rate)
    500
    >>> lf.fit(data, method="rrx").params.round(2).to_dict()
    {'beta': 1.29, 'eta': 449.57}
    """
    result = Fit(as_life_data(data), checked_settings(dist, options_among(locals())))
    errors.warn(result.warnings, result.data.warnings)
    return result
