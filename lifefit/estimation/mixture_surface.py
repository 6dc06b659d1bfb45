"""The derivatives of two populations' log-likelihood, in closed form.

A row's score is the mean of the populations' own, weighted by the chance that it belongs to each.
Its Hessian is the mean of theirs, plus the variance of their scores (Louis's identity).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.distributions.shapes import Shape
from lifefit.models.mixture import LimitedModel, MixtureModel


def _own_terms(shape: Shape, name: str, ends: Sequence[Array], log_b: Array) -> list[Array]:
    """Return one population's term at those z, and its derivatives in -b mu and in log b.

    The first derivatives come before the three second ones. In -b mu, b is held at its value.
    """
    if name == "log_between":
        value, z = shape.log_between(*ends), np.array(ends)
        log_density, score, _ = shape.density_terms(z)
        share = np.exp(log_density - value)
        share[0] *= -1
        bend = share * score
        lean = bend * z + share
        a, b, aa, ab, bb = (part.sum(axis=0) for part in (share, share * z, bend, lean, lean * z))
        found = [a, b, aa - a * a, ab - a * b, bb - b * b]
    else:
        terms = {"logpdf": shape.density_terms, "logsf": shape.survival_terms}
        value, a, aa = terms.get(name, shape.failure_terms)(z := ends[0])
        lean = aa * z + a
        if name == "logpdf":
            return [value + log_b, a, a * z + 1, aa, lean, lean * z]
        found = [a, a * z, aa, lean, lean * z]
    if not (possible := value > -1e100).all():
        return [np.fmax(value, -np.inf), *(np.where(possible, part, 0.0) for part in found)]
    return [value, *found]


def derivatives(
    model: LimitedModel | MixtureModel,
    theta: Array,
    name: str,
    groups: Groups,
    ends: Sequence[Array],
    weight: Array,
) -> tuple[Array, Array]:
    """Return the gradient and the Hessian of one kind of row, summed over each group."""
    size, logit, shape = len(theta), theta[-1], model.family.shape
    parts = model.parts(theta) if isinstance(model, MixtureModel) else (theta[:2],)
    own = []
    for part in parts:
        each = groups.spread(np.asarray(part))
        own.append(_own_terms(shape, name, [model.part.z(y, each) for y in ends], each[1]))
    other = own[1][0] if len(own) > 1 else (0.0 if name == "logsf" else -np.inf)
    odds = np.exp(np.clip(own[0][0] - other + groups.spread(logit), -700, 700))
    second = 1 / (1 + odds)
    # Beyond the clip, a population's huge derivatives must count for nothing.
    shares = [odds * second * (odds > 1e-300), second * (odds < 1e300)]

    # The coordinates here are each population's two, and then the logit.
    gradient, hessian = np.empty(theta.shape), np.zeros((size, *theta.shape))
    gaps, scales = np.ones((size, *odds.shape)), np.ones(theta.shape)
    for at, (part, share, (_, *terms)) in enumerate(zip(parts, shares, own, strict=False)):
        i, j, counted = 2 * at, 2 * at + 1, share * weight
        a, b, aa, ab, bb = (groups.sum(counted * term) for term in terms)
        gradient[i], gradient[j], hessian[i, i], hessian[j, j] = a, b, aa, bb
        hessian[i, j] = hessian[j, i] = ab
        gaps[i], gaps[j] = terms[:2]
        scales[i] = -np.exp(part[1])
    gaps[2:-1] *= -1
    first, rest, units = special.expit(logit), special.expit(-logit), groups.sum(weight)
    gradient[-1] = rest * groups.dot(shares[0], weight) - first * groups.dot(shares[1], weight)
    hessian[-1, -1] = -units * first * rest
    doubt = shares[0] * shares[1] * weight
    for i in range(size):
        hessian[i, i:] += groups.sum(gaps[i] * doubt * gaps[i:])
        hessian[i:, i] = hessian[i, i:]
    gradient, hessian = gradient * scales, hessian * scales * scales[:, None]
    if len(parts) == 1:
        return gradient, hessian
    return _by_theta(gradient), _by_theta(_by_theta(hessian).swapaxes(0, 1))


def _by_theta(own: Array) -> Array:
    """Turn derivatives in the populations' own coordinates into those in a mixture's."""
    return np.array([own[0] + own[2], own[1], own[3], own[2], own[4]])
