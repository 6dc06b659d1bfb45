"""Which of several fitted models is best, which to recommend, and which the bounds must cover."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.estimation.estimator import Estimator
from lifefit.inference.bounds import is_power_law
from lifefit.inference.estimands import Interval
from lifefit.inference.goodness import information_criteria

# Odds of 20 to 1 rule a model out. Evidence so strong points the wrong way in at most about
# Phi(-sqrt(2 ln 20)) = 0.7% of samples, which is all that choosing can add to a bound's misses.
RULED_OUT_BY = 2 * np.log(20)
# Within this much, which is what one more parameter costs, two models are as good as tied.
TIED_WITHIN = 2.0


class Selection(NamedTuple):
    """The outcome, with a column for each group and, where there are two axes, a row a model.

    ``scores`` are AICc where ``corrected``, or else AIC, and inf for a model with no fit.
    """

    scores: Array
    corrected: Array
    best: Array
    recommended: Array
    covered: Array


@quiet
def select(estimators: Sequence[Estimator], loglik: Array, n_units: Array) -> Selection:
    """Judge models by their maximum log-likelihoods, which are NaN where there is no fit."""
    criteria = information_criteria(loglik, np.array([[m.n_free] for m in estimators]), n_units)
    fitted = ~np.isnan(loglik)
    corrected = ~(np.isnan(criteria["aicc"]) & fitted).any(axis=0)
    scores = np.where(fitted, np.where(corrected, criteria["aicc"], criteria["aic"]), np.inf)

    shaped = np.array([[estimator.fixed_slope is None] for estimator in estimators])
    power_law = np.array([[is_power_law(estimator)] for estimator in estimators])
    weibull = power_law & shaped
    # The Weibull's bounds already allow for its special case, the exponential.
    nested = power_law & ~shaped & (weibull & fitted).any(axis=0)
    # By AIC, since AICc would rule out a shape merely because the sample is small.
    aic = np.where(fitted & ~nested, criteria["aic"], np.inf)
    covered = aic - aic.min(axis=0) < RULED_OUT_BY

    # A small sample cannot reject a shape that is assumed, so one that is estimated goes first.
    eligible = covered & (shaped | ~(covered & shaped).any(axis=0))
    # The Weibull wins a tie: it is the customary model, and the more cautious about early lives.
    recommended = np.where(eligible, scores - TIED_WITHIN * weibull, np.inf).argmin(axis=0)
    return Selection(scores, corrected, scores.argmin(axis=0), recommended, covered)


def envelope(answers: Sequence[Array | Interval]) -> Array:
    """Keep the first model's estimates, and widen its bounds to take in those of the rest.

    Each answer, like the result, has estimate, lower and upper along its first axis.
    """
    estimates, lower, upper = zip(*answers, strict=True)
    return np.array([estimates[0], np.min(lower, axis=0), np.max(upper, axis=0)])
