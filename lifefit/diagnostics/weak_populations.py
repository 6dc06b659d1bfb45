"""Mixtures and limited populations that the data identify too weakly for any bounds to hold."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit.estimation.clusters import chance_gain
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import estimate
from lifefit.models.mixture import LimitedModel, MixtureModel

# Twice the gain in log-likelihood over the plain family that noise reaches under 1% of the time.
LEVELS_OFF, KINKED = 7.0, 17.0
# The variance of the fraction's logit: over what labelled units would give, and in itself.
_BLURRED, _LOOSE = 1.25, 0.2**2


@quiet
def weakly_identified(optimum: Optimum) -> Array:
    """Tell which groups' two populations might be one, or share many of their failures."""
    model, fixed = optimum.estimator.model, optimum.estimator.fixed
    if not isinstance(model, LimitedModel | MixtureModel) or "fraction" in fixed:
        return np.zeros(len(optimum.status), dtype=bool)
    plain = estimate(Estimator.of(model.family, **fixed), optimum.sample)
    gain = 2 * (optimum.loglik - plain.loglik)
    if isinstance(model, LimitedModel):
        return gain < LEVELS_OFF
    theta, covariance = optimum.coordinates()
    # Units that left before the first failure could not have been labelled.
    sample = optimum.sample
    first = sample.groups.spread(sample.groups.min(sample.upper))
    units = sample.groups.dot(sample.count, sample.last_seen >= first)
    labelled = 1 / (units * special.expit(theta[4]) * special.expit(-theta[4]))
    blurred = covariance[4, 4] > np.maximum(_BLURRED * labelled, _LOOSE)
    return blurred | (gain < KINKED + 2 * chance_gain(model, theta))


def weak_populations(optimum: Optimum) -> tuple[str, ...]:
    """Say so if one group's fit is weakly identified."""
    if not weakly_identified(optimum)[0]:
        return ()
    title = optimum.estimator.family.title
    if isinstance(optimum.estimator.model, LimitedModel):
        text = tr(
            "The plateau is not clearly seen: the plain {title}, in which every unit can fail, "
            "fits almost as well. So the fraction that can fail rests on the distribution's form, "
            "and the bounds can miss two or three times as often as stated. Watch units to "
            "greater ages, fix the fraction from experience, or use the plain {title}.",
            title=title,
        )
    else:
        text = tr(
            "The two populations are not clearly told apart: they overlap, many units are too "
            "young to show which they belong to, or one {title} fits almost as well. Other splits "
            "may fit too, and the bounds can miss two or three times as often as stated, above "
            "all on each population's own parameters. Label the failures and use fit_modes, add "
            "data, or use the plain {title}.",
            title=title,
        )
    return (Limitation(text),)
