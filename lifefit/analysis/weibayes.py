"""A Weibull whose shape is known, for few failures or none."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from lifefit import errors
from lifefit._habits.guidance import guided
from lifefit.analysis.fit import Fit
from lifefit.analysis.settings import (
    Settings,
    Stopped,
    checked_settings,
    options_among,
)
from lifefit.inference.intervals import BoundsName
from lifefit.io.inputs import Data, as_life_data, takes_status


@takes_status
@guided
def weibayes(
    data: Data,
    beta: float,
    *,
    confidence: float | None = None,
    bounds: BoundsName | None = None,
    stopped: Stopped | None = None,
) -> Fit:
    """Estimate a Weibull's eta when beta is known from experience.

    The default bounds are the exact chi-squared ones, which keep their confidence however few
    the failures. With no failure the data give a lower bound on life and nothing more. Estimates
    are then NaN, and bounds are by default one-sided. The handbook line that assumes an imminent
    first failure is the lower bound at a confidence of 1 - 1/e, or 63.2%.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
    beta : float
    confidence, bounds, stopped
        As in ``fit``.

    Returns
    -------
    Fit

    Examples
    --------
    Ten units ran 500 h with no failure, so eta is at least 500 * sqrt(10 / ln 10).

    >>> import lifefit as lf
    >>> fit = lf.weibayes(lf.LifeData([], [500] * 10), beta=2)
    >>> round(fit.param_bounds().loc["eta", "lower"])
    1042
    """
    options = options_among(locals()) | {"fixed": {"beta": beta}}
    result = Fit(as_life_data(data), weibayes_settings(options))
    errors.warn(result.warnings, result.data.warnings)
    return result


def weibayes_settings(options: Mapping[str, object]) -> Settings:
    """Return the settings of a Weibull that may have no failure."""
    bounds = "exact" if options.get("bounds") is None else options["bounds"]
    settings = checked_settings("weibull", {**options, "bounds": bounds})
    return replace(settings, estimator=replace(settings.estimator, bound_without_failures=True))
