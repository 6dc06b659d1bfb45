"""Look for evidence that a curved or kinked model fits far better than a straight line."""

from __future__ import annotations

import numpy as np

from lifefit import _text
from lifefit.data.sample import Sample
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum
from lifefit.models.registry import MODELS

# Twice the gain in log-likelihood that counts as evidence. Noise reaches each under 1% of the time.
SIGNS = {
    "weibull3": (7.0, "curves as if nothing could fail before some age"),
    "weibull_limited": (7.0, "levels off as if only some units could ever fail"),
    "weibull_mixture": (17.0, "is kinked, as if there were two populations or failure modes"),
}
_FEWEST_FAILURES, _FITS_WELL_ABOVE, _MOST_ROWS = 10, 0.15, 400


def better_models(optimum: Optimum, p_value: float) -> list[str]:
    """Name whichever model of ``SIGNS`` the data call for, if any."""
    sample, estimator = optimum.sample, optimum.estimator
    few = sample.n_failures[0] < _FEWEST_FAILURES
    if few or not estimator.model.straight or p_value > _FITS_WELL_ABOVE:
        return []
    sample = _coarsened(sample.merged)
    if len(sample.lower) > 5 * _MOST_ROWS:
        return []
    straight, margins = maximise(estimator, sample).loglik[0], {}
    for name, (needed, _) in SIGNS.items():
        fitted = maximise(Estimator(MODELS[name]), sample)
        gain = 2 * (fitted.loglik[0] - straight)
        if not fitted.status[0] and gain > needed + 3 * (estimator.n_free < 2):
            margins[name] = gain - needed, gain
    if not margins:
        return []
    name = max(margins, key=margins.__getitem__)
    return [
        f"The probability plot {SIGNS[name][1]}: dist={name!r} gains "
        f"{_text.figure(margins[name][1] / 2, 3)} in log-likelihood, which chance would not give. "
        "Use it if there is a physical reason to."
    ]


def _coarsened(sample: Sample) -> Sample:
    """Group very many ages into classes, which keeps the form of the plot at a fixed cost."""
    if len(sample.lower) <= _MOST_ROWS or not sample.rankable[0]:
        return sample
    ends = np.geomspace(1e-4, 0.5, 60)
    edges = np.quantile(sample.lower[sample.failed], np.concatenate([ends, 1 - ends]))
    edges = np.union1d(edges, np.quantile(sample.lower, np.linspace(0, 1, 60)))
    edges = np.union1d(edges, [0.0])
    above = np.searchsorted(edges, sample.lower)
    nearest = above - (sample.lower - edges[above - 1] < edges[above] - sample.lower)
    lower = np.where(sample.failed, edges[above - 1], edges[np.maximum(nearest, 0)])
    return Sample.of(lower, np.where(sample.failed, edges[above], np.inf), sample.count).merged
