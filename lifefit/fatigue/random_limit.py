"""The random fatigue-limit model of Pascual and Meeker (1999, Technometrics 41, 277-290).

Given its own limit, a specimen's log life is intercept + slope ln(S - limit) + sigma Z. The log of
the limit is limit_mu + limit_sigma W. The pairs (Z, W) that give one life lie on a curve, and each
probability is an integral along the part of it where both are likely. So one rule serves whether
nearly all the scatter is in Z, or in W.
"""

from __future__ import annotations

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, log1mexp
from lifefit._messages import tr
from lifefit._numerics.newton import newton_by_differences
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.distributions.shapes import NORMAL
from lifefit.fatigue.curves import FatigueModel
from lifefit.models.induced import averaged_logsf, even_scores, logsf_from, share, uniform_share

# The log of how much less likely than the likeliest point an end of the integral is.
_DEPTH = 15.0
# Estimates get a finer rule than the many draws do.
_FINER = 4
# Hardly any material's limit has a log that scatters more than this.
_WIDEST_LIMIT = 0.3
# Beyond these sigmas of the limit, a leaning weight would rest on a handful of draws.
_LEANING_RANGE = 0.01, 0.15


class _Natural(NamedTuple):
    intercept: Array
    slope: Array
    sigma: Array
    limit_mu: Array
    limit_sigma: Array


class _Window(NamedTuple):
    """With the nodes on the first axis: z, the log of each one's share of W, and w at both ends."""

    z: Array
    log_share: Array
    ends: Array


@functools.cache
def _rule(size: int, *, gauss: bool) -> tuple[Array, Array]:
    """Return nodes and weights on (0, 1). The midpoint rule suits what dies away at both ends."""
    if not gauss:
        return (np.arange(size) + 0.5) / size, np.full(size, 1 / size)
    nodes, weights = special.roots_legendre(size)
    return (nodes + 1) / 2, weights / 2


class RandomLimit(FatigueModel):
    """The scatter is that of life at the reference, and an angle shares it between Z and W."""

    name, title, spent = "random-limit", tr("random limit"), 3

    def __init__(self, family: Family, sample: Sample, stress: Array, limits: Family) -> None:
        super().__init__(family, sample, stress)
        self.limits, self._of_limit = limits, limits.shape
        self._nodes = 16 if self.shape is NORMAL and limits.shape is NORMAL else 28
        self.cost, self._polishing = self.cost * self._nodes, False

    def starts(self) -> Array:
        lowest = special.logit(np.array([0.4, 0.8, 0.97]) * self.stress.min() / self.reference)
        return np.array([[*self._line, limit, 0.0] for limit in lowest]).T

    def _natural(self, theta: Array) -> _Natural:
        steep, scatter, ratio = np.exp(theta[1]), np.exp(theta[2]), share(theta[3])
        slope, angle = -steep * (1 - ratio), np.pi / 2 * share(theta[4])
        intercept = self.usual_y + theta[0] - slope * np.log(self.reference * (1 - ratio))
        of_limit = scatter * np.sin(angle) / (steep * (1 + ratio) / 2)
        mu = np.log(ratio * self.reference)
        return _Natural(intercept, slope, scatter * np.cos(angle), mu, of_limit)

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        natural = self._natural(theta)
        median = natural.limit_mu + natural.limit_sigma * self._of_limit.ppf(np.array(0.5))
        return dict(
            zip((*natural._fields, "median_limit"), (*natural, np.exp(median)), strict=True)
        )

    def log_weight(self, theta: Array) -> Array:
        wide = self._natural(theta).limit_sigma / _WIDEST_LIMIT
        return theta[1] + uniform_share(theta[3]) + uniform_share(theta[4]) - np.log1p(wide**4)

    def other_weights(self, theta: Array) -> Array:
        """Also lean the variance of the limit either way: only the specimens near it show it."""
        variance = self._natural(theta).limit_sigma.clip(*_LEANING_RANGE) ** 2
        return np.vstack([super().other_weights(theta), variance, 1 / variance])

    def equation(self) -> str:
        return tr(
            "ln N = intercept + slope ln(S - limit) + sigma Z, and each specimen's ln limit is "
            "limit_mu + limit_sigma W"
        )

    def _window(self, y: Array, stress: Array, p: _Natural, rule: tuple[Array, Array]) -> _Window:
        """Place the nodes evenly in q, the logit of the limit's share of the stress."""
        log_stress = np.log(stress)
        # With u = ln(1 - limit / S) and v = ln(limit / S), z and w are lines in u and in v.
        z0, by_u = (y - p.intercept - p.slope * log_stress) / p.sigma, -p.slope / p.sigma
        w0, by_v = (log_stress - p.limit_mu) / p.limit_sigma, 1 / p.limit_sigma
        u_mid, v_mid = np.minimum(-z0 / by_u, -1e-300), np.minimum(-w0 / by_v, -1e-300)
        likeliest = np.fmax(
            self.shape.logpdf(z0 + by_u * log1mexp(v_mid))
            + self._of_limit.logpdf(w0 + by_v * v_mid),
            self.shape.logpdf(z0 + by_u * u_mid)
            + self._of_limit.logpdf(w0 + by_v * log1mexp(u_mid)),
        )
        depth = _DEPTH - np.clip(likeliest + 2, -300, 0)
        tails = np.array([-np.exp(-depth), -depth])
        u = np.minimum((self.shape.from_logsf(tails) - z0) / by_u, -1e-300)
        v = np.minimum((self._of_limit.from_logsf(tails) - w0) / by_v, -1e-300)
        q_of_z, q_of_w = (log1mexp(u) - u)[::-1], v - log1mexp(v)
        low = np.maximum(q_of_z[0], q_of_w[0])
        width = np.maximum(np.minimum(q_of_z[1], q_of_w[1]) - low, 0)
        nodes, weights = (part[:, *[None] * low.ndim] for part in rule)
        q = low + width * nodes
        v = np.minimum(q, 0) - np.log1p(np.exp(-np.abs(q)))
        u = v - q
        log_share = (
            self._of_limit.logpdf(w0 + by_v * v) + u + np.log(by_v * width) + np.log(weights)
        )
        ends = w0 + by_v * special.log_expit(np.array([low, low + width]))
        return _Window(z0 + by_u * u, log_share, ends)

    def _size(self, theta: Array) -> int:
        return self._nodes * (_FINER if self._polishing or theta.shape[1] == 1 else 1)

    def maximum(self) -> tuple[Array, float]:
        theta = super().maximum()[0]
        self._polishing = True
        found = newton_by_differences(self.batched(self.loglik), theta, 1e-9).point
        self._polishing = False
        return found, self.loglik(found).item()

    def logpdf_under(self, y: Array, stress: Array, theta: Array) -> Array:
        p = self._natural(theta)
        z, log_share, _ = self._window(y, stress, p, _rule(self._size(theta), gauss=False))
        return np.log(np.exp(self.shape.logpdf(z) + log_share).sum(axis=0) / p.sigma + 1e-300)

    def logsf_under(self, y: Array, stress: Array, theta: Array) -> Array:
        rule = _rule(3 * self._size(theta) // 2, gauss=True)
        z, log_share, ends = self._window(y, stress, self._natural(theta), rule)
        logsf, shares, beyond = self.shape.logsf(z), np.exp(log_share), self._of_limit.logsf(ends)
        failed = -(shares * np.expm1(logsf)).sum(axis=0) - np.expm1(beyond[0])
        return logsf_from(failed, (shares * np.exp(logsf)).sum(axis=0) + np.exp(beyond[1]))

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        stress, cycles = self.levels(at, theta)
        if len(stress) == 1:
            return self.logsf_under(y + np.log(cycles[0]), stress[0], theta)
        # A specimen has the same Z and the same limit at every level.
        p = _Natural(*(part[:, None] for part in self._natural(theta)))
        w, shares = even_scores(self._of_limit, 4 * self._size(theta))
        limit, cycles = np.exp(p.limit_mu + p.limit_sigma * w), cycles.swapaxes(1, 2)
        damage = (cycles * (np.maximum(stress - limit, 0) / self.reference) ** -p.slope).sum(axis=0)
        location = p.intercept + p.slope * np.log(self.reference) - np.log(damage)
        return averaged_logsf(self.shape, y[..., None] - location, p.sigma, shares)
