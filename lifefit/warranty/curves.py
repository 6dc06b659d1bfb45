"""The kinds of life that claims can show, each as a curve of cumulative hazard.

A curve is known up to a factor, the part's rate, so claims by age are multinomial given their
number. Each coordinate of a curve has a standard normal prior, and ages are in units of the oldest
seen. The posterior comes by importance sampling, which follows the long ridges that a maximum and
its information miss: wear-out that has hardly begun, or a plateau not yet reached.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit._progress import tracked
from lifefit.field.counts import DRAWS
from lifefit.warranty.ages import Ages

COORDINATES = 4
_FREEDOM, _BATCH, _ROUNDS = 5, 512, 10
# Effective sample sizes: that which is good enough, and that from which to fit a proposal.
_ENOUGH, _TO_ADAPT = 150, 25
# Among many parts, the errors of fewer points cancel in the total.
_MOST_REFINED, _MANY_PARTS, _CHUNK = 25, 200, 256


def weibull_beta(z: Array) -> Array:
    return np.exp(0.3 + 0.7 * z)


def weibull_score(beta: Array) -> Array:
    return (np.log(beta) - 0.3) / 0.7


def _weibull(z: Array, y: Array) -> Array:
    return np.exp(weibull_beta(z[0]) * y)


def _wear_out(z: Array, y: Array) -> Array:
    """Return a curve with beta about 3, and from a thirtieth to thirty times the early one."""
    return np.exp(np.exp(1.1 + 0.35 * z[0]) * y + 1.8 * z[1])


def _both(z: Array, y: Array) -> Array:
    return np.exp(np.exp(-0.4 + 0.35 * z[0]) * y) + _wear_out(z[1:], y)


def _defective(z: Array, y: Array) -> Array:
    """Return a hazard that runs out, as in the promotion-time cure model."""
    return -np.expm1(-np.exp(np.exp(0.3 + 0.55 * z[0]) * (y + 0.9 - z[1])))


def _lognormal(z: Array, y: Array) -> Array:
    return special.ndtr(y * np.exp(0.5 * z[0]) - 1 + 1.2 * z[1])


def _defective_and_wear_out(z: Array, y: Array) -> Array:
    early = -np.expm1(-np.exp(np.exp(0.2 + 0.45 * z[0]) * (y + 1.7 - 0.7 * z[1])))
    return early + _wear_out(z[2:], y)


class Kind(NamedTuple):
    """A kind of life: its name, prior probability, number of coordinates, and curve of log age."""

    name: str
    prior: float
    size: int
    curve: Callable[[Array, Array], Array]


KINDS = (
    Kind("Weibull", 0.6, 1, _weibull),
    Kind(tr("early failures and wear-out"), 0.15, 3, _both),
    Kind(tr("a defective fraction"), 0.1, 2, _defective),
    Kind(tr("a hazard that levels off"), 0.1, 2, _lognormal),
    Kind(tr("a defective fraction and wear-out"), 0.05, 4, _defective_and_wear_out),
)
PRIORS = np.array([kind.prior for kind in KINDS])
LEVELLING = (2, 3)


@cache
def _prior_points(size: int) -> Array:
    """Return normal scores from a Kronecker sequence, which is evenly spread at any length."""
    steps = np.sqrt([[2], [3], [5], [7]])[:size] if size > 1 else np.array([[(5**0.5 - 1) / 2]])
    return special.ndtri(np.arange(1, 1025 if size == 1 else 4097) * steps % 1)


@dataclass(frozen=True, eq=False)
class Claims:
    """Each part's claims and exposure by age. ``oldest`` is the curves' unit of age."""

    counts: Array
    exposure: Array
    ages: Ages
    oldest: float

    def take(self, parts: Array | slice) -> Claims:
        return Claims(self.counts[parts], self.exposure[parts], self.ages, self.oldest)

    def curve(self, kind: Kind, z: Array, age: Array | None = None) -> Array:
        """Return a curve for each column of coordinates, at the cells' nodes or at other ages."""
        y = np.log((self.ages.nodes if age is None else age) / self.oldest)
        return kind.curve(z[..., None], y.astype(z.dtype))

    def terms(self, curves: Array) -> tuple[Array, Array]:
        """Return, by part and curve, the sum of the claims' log hazards and the log exposure."""
        hazard = self.ages.increments(curves)
        return self.counts @ np.log(hazard).T, np.log(self.exposure @ hazard.T + 1e-300)

    def loglik(self, curves: Array) -> Array:
        shape, log_exposure = self.terms(curves)
        return np.fmax(shape - self.counts.sum(axis=1)[:, None] * log_exposure, -np.inf)

    @quiet
    def each(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Return each kind's log evidence for each part, and draws of its coordinates."""
        size = len(self.counts)
        evidence, effective = np.zeros((2, len(KINDS), size))
        draws = np.zeros((len(KINDS), COORDINATES, size, DRAWS), np.float32)
        for at, kind in enumerate(KINDS):
            points = _prior_points(kind.size)[:, : 1024 if size > _MANY_PARTS else None]
            curves = self.curve(kind, points)
            for first in range(0, size, _CHUNK):
                some = slice(first, first + _CHUNK)
                evidence[at, some], effective[at, some], weights = _weighed(
                    self.take(some).loglik(curves)
                )
                draws[at, : kind.size, some] = points[:, resampled(weights, DRAWS, random)]
        # Points from the prior are too coarse for many claims. Refine those that matter most.
        claims, behind = self.counts.sum(axis=1), evidence.max(axis=0) - evidence
        needed = (effective < _ENOUGH) & (behind < 10 + claims / 50)
        for at, kind in enumerate(tracked(KINDS, "models")):
            order = np.argsort(-claims * (np.exp(-behind[at]) + 0.01), kind="stable")
            for part in order[needed[at, order]][:_MOST_REFINED]:
                one = self.take(slice(part, part + 1))
                evidence[at, part], draws[at, : kind.size, part] = one.shared(kind, random)
        return evidence, draws

    @quiet
    def shared(self, kind: Kind, random: np.random.Generator) -> tuple[float, Array]:
        """Return the log evidence for one curve that all the parts share, and draws of it.

        This is adaptive multiple importance sampling (Cornuet and others, 2012).
        """

        def loglik(z: Array) -> Array:
            curves, starts = self.curve(kind, z), range(0, len(self.counts), _CHUNK)
            return np.sum(
                [self.take(slice(at, at + _CHUNK)).loglik(curves).sum(axis=0) for at in starts],
                axis=0,
            )

        points = _prior_points(kind.size)
        values, first, proposals = loglik(points), points.shape[1], list[tuple[Array, Array]]()
        for _ in range(_ROUNDS):
            prior = -((points**2).sum(axis=0) + kind.size * np.log(2 * np.pi)) / 2
            offered = first + _BATCH * sum(np.exp(_log_t(points, *p) - prior) for p in proposals)
            logs = values - np.log(offered / points.shape[1])
            (evidence,), (effective,), weights = _weighed(logs[None])
            if effective >= _ENOUGH or len(proposals) == _ROUNDS - 1:
                break
            flatter, reached = weights, effective
            while reached < _TO_ADAPT and logs.any():
                logs = logs / 2
                _, (reached,), flatter = _weighed(logs[None])
            mean = points @ flatter[0]
            spread = np.atleast_2d(np.cov(points, aweights=flatter[0], bias=True))
            root = np.linalg.cholesky(spread + 1e-12 * np.eye(kind.size))
            steps = random.standard_normal((kind.size, _BATCH))
            fresh = mean[:, None] + root @ steps / np.sqrt(
                random.chisquare(_FREEDOM, _BATCH) / _FREEDOM
            )
            proposals.append((mean, root))
            points, values = np.hstack([points, fresh]), np.append(values, loglik(fresh))
        return float(evidence), points[:, resampled(weights, DRAWS, random)[0]]


def _log_t(points: Array, mean: Array, root: Array) -> Array:
    size, half = len(mean), (_FREEDOM + len(mean)) / 2
    distance = ((np.linalg.inv(root) @ (points - mean[:, None])) ** 2).sum(axis=0)
    scale = special.gammaln(half) - special.gammaln(_FREEDOM / 2) - np.log(np.diag(root)).sum()
    return scale - size / 2 * np.log(_FREEDOM * np.pi) - half * np.log1p(distance / _FREEDOM)


def _weighed(logs: Array) -> tuple[Array, Array, Array]:
    """Return each row's log mean weight, its effective sample size, and its weights as shares."""
    top = logs.max(axis=1, keepdims=True)
    weights = np.exp(np.fmax(logs - top, -60))
    total = weights.sum(axis=1, keepdims=True)
    weights /= total
    return (top + np.log(total / logs.shape[1]))[:, 0], 1 / (weights**2).sum(axis=1), weights


def resampled(weights: Array, size: int, random: np.random.Generator) -> Array:
    """Draw columns from each row of shares by systematic resampling, in a random order."""
    levels = (np.arange(size) + random.random((len(weights), 1))) / size
    found = [
        np.searchsorted(row[:-1], at)
        for row, at in zip(weights.cumsum(axis=1), levels, strict=True)
    ]
    return random.permuted(np.reshape(found, (len(weights), size)), axis=1)
