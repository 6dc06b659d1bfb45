"""Draws of a mixture's parameters that follow its likelihood along the populations' shares.

While few units have failed, a small population that wears out soon looks like a large one that
wears out later. The likelihood then has a long, curved ridge, which draws around the maximum miss
and on which the forecast can double. So the share is drawn from its profile likelihood, and the
other parameters from their normal approximation at that share.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import quiet
from lifefit._numerics.newton import newton_by_differences
from lifefit._numerics.quasi_random import halton
from lifefit.estimation.general import GeneralLikelihood, GeneralOptimum
from lifefit.estimation.optimum import Optimum
from lifefit.field.counts import DRAWS
from lifefit.field.misfit import in_classes
from lifefit.inference.draws import LogSurvival
from lifefit.models.mixture import MixtureModel

# Logits of the share: from 1% to 99%, and in standard errors around the estimate.
_WIDE, _NEAR = np.linspace(-4.5, 4.5, 13), np.linspace(-3, 3, 9)
# Which populations move along the ridge, in each first guess. One that has all failed does not.
_MOVING = np.array([[1, 1], [1, 0], [0, 1]])[..., None, None]


@quiet
def mixture_life(fitted: Optimum | None) -> LogSurvival | None:
    """Return the log reliability of one group's mixture under each draw, or None for no mixture."""
    model = fitted and fitted.estimator.model
    if not (isinstance(fitted, GeneralOptimum) and isinstance(model, MixtureModel)):
        return None
    top, likelihood = fitted.theta[:, 0], GeneralLikelihood(model, in_classes(fitted.sample.merged))
    error = min(np.sqrt(fitted.covariance[4, 4, 0]), 1.0)
    logits = np.union1d(_WIDE[np.abs(_WIDE - top[4]) > 3 * error], top[4] + error * _NEAR)[:, None]
    # A population that is k times as large fails as often at first, if it lasts k^sigma as long.
    first, second = (
        _MOVING[:, at]
        * (special.log_expit(s * logits) - special.log_expit(s * top[4]))
        / np.exp(top[1 + at])
        for at, s in enumerate((1, -1))
    )
    starts = top[:4, None, None, None] + np.array([first, 0 * first, 0 * first, second - first])
    found = newton_by_differences(lambda x: likelihood([*x, logits]), starts, 1e-4)
    curve = -np.nan_to_num(np.moveaxis(found.hessian[..., 0], (0, 1), (-2, -1)), posinf=0, neginf=0)
    roots, axes = np.linalg.eigh(curve)
    value = np.fmax(np.where(roots[..., 0] > 0, found.value[..., 0], np.nan), -np.inf)
    if np.isneginf(value).all():
        return None
    best = value.argmax(axis=0), np.arange(len(logits))
    weight = np.exp(value[best] - value.max()) * np.gradient(logits[:, 0])

    levels = halton(5, DRAWS, 0)
    node = np.searchsorted(np.cumsum(weight) / weight.sum(), levels[:, 0])
    # A direction that the data leave open is still a guess near this one, not any number at all.
    widths, own = np.maximum(roots[best], 1) ** -0.5, axes[best]
    # The symmetric root, since the signs of the axes can turn on the last digit of the fit.
    root = ((own * widths[:, None]) @ own.swapaxes(1, 2))[node]
    steps = np.einsum("dij,dj->id", root, special.ndtri(levels[:, 1:]))
    theta = found.point[:, *best, 0][:, node] + steps
    return lambda age, _: model.logsf(np.log(age), [*theta[..., None], logits[node]])
