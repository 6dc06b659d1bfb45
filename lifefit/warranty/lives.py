"""Draws of every part's life: averaged over the kinds, and pooled over the parts if asked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.field.counts import DRAWS
from lifefit.field.peers import LOG_BETAS, ShapeProfiles
from lifefit.field.pooling import FEWEST_GROUPS, weibull_draws
from lifefit.warranty.curves import (
    COORDINATES,
    KINDS,
    PRIORS,
    Claims,
    Kind,
    resampled,
    weibull_score,
)

# With fewer claims a part cannot show that its life is of another kind than its peers'.
_TO_STAND_APART = 10
# The kinds' prior counts as this many parts, when the parts' own kinds are weighed against it.
_PRIOR_PARTS = 4
# Among so many parts, chance outweighs the error of fewer draws from their population.
_MANY_PARTS, _FOR_MANY = 500, 128
_POWERS = np.linspace(LOG_BETAS[0], LOG_BETAS[-1], 200)
_AGEING = np.array([weibull_score(np.array(1.0)), 0, 0, 0])


@dataclass(frozen=True, eq=False)
class Lives:
    """By part and draw: a kind, its coordinates, and a ``power`` to which that curve is raised.

    ``expected`` is the number of claims to have been expected so far, which sets the curve's scale.
    """

    claims: Claims
    kind: Array
    coordinates: Array
    power: Array
    expected: Array
    pooled: bool

    @quiet
    def curves(self, parts: Array, age: Array | None = None) -> Array:
        """Return cumulative hazards up to a factor, by part, draw and age."""
        size = len(self.claims.ages.nodes if age is None else age)
        found, kinds = np.empty((len(parts), DRAWS, size)), self.kind[parts]
        for at in np.unique(kinds):
            own = kinds == at
            z, power = self.coordinates[:, parts][:, own].astype(float), self.power[parts][own]
            if at == 0:
                z, power = z + weibull_score(power) - _AGEING[0], power**0
            curve = self.claims.curve(KINDS[at], z, age)
            found[own] = curve if (power == 1).all() else curve ** power[:, None]
        return found

    @quiet
    def hazards(self, parts: Array) -> tuple[Array, Array]:
        """Return the hazard in each cell by part and draw, and the scale of ``curves``."""
        hazard = self.claims.ages.increments(self.curves(parts))
        exposure = hazard @ self.claims.exposure[parts, :, None]
        scale = np.nan_to_num(self.expected[parts, :, None] / exposure, posinf=0)
        return np.fmin(hazard * scale, 50), scale

    @property
    def chances(self) -> Array:
        """The probability of each kind, by part."""
        return np.array([(self.kind == at).mean(axis=1) for at in range(len(KINDS))]).T


@quiet
def fit_lives(claims: Claims, *, pooling: bool, random: np.random.Generator) -> Lives:
    counts = claims.counts.sum(axis=1)
    size, watched = len(counts), claims.exposure.sum(axis=1) > 0
    kind, power = np.zeros((size, DRAWS), np.int8), np.ones((size, DRAWS))
    coordinates = np.zeros((COORDINATES, size, DRAWS), np.float32)
    expected = random.standard_gamma(counts[:, None] + 0.5, (size, DRAWS)) * watched[:, None]
    pooling = pooling and bool(watched.sum() >= FEWEST_GROUPS)
    lives = Lives(claims, kind, coordinates, power, expected, pooling)
    own = np.flatnonzero(counts >= _TO_STAND_APART * pooling)
    evidence, draws = claims.take(own).each(random)
    if pooling:
        alone = expected[own]
        as_member = _pool(lives, np.flatnonzero(watched), random)[own]
        chances = _learned(np.vstack([evidence, as_member]))
    else:
        chances = special.softmax(evidence + np.log(PRIORS)[:, None], axis=0)
    chosen = resampled(chances.T, DRAWS, random)
    row, draw = np.nonzero(chosen < len(KINDS))
    at = own[row], draw
    kind[at], power[at] = chosen[row, draw], 1.0
    coordinates[:, *at] = draws[kind[at], :, row, draw].T
    if pooling:
        expected[at] = alone[row, draw]
    return lives


def _learned(evidence: Array) -> Array:
    """Return each part's chances of each kind, and last of being like its peers.

    How common each of those is comes from all the parts, by EM.
    """
    prior = np.append(PRIORS[0] / 10, np.append(PRIORS[1:], PRIORS[0] * 0.9))
    shares, likelihood = prior, special.softmax(evidence, axis=0)
    for _ in range(200):
        chances = likelihood * shares[:, None] / (shares @ likelihood)
        shares = chances.sum(axis=1) + _PRIOR_PARTS * prior
    return np.asarray(chances)


def _pool(lives: Lives, parts: Array, random: np.random.Generator) -> Array:
    """Fill in the parts' draws as one population's, and return each part's log evidence for that.

    They share a curve, which each raises to its own power. For a Weibull that is its beta.
    """
    claims = lives.claims.take(parts)
    counts = claims.counts.sum(axis=1)
    shared = [np.tile(_AGEING[:1, None], DRAWS)]
    shared += [_lumped(claims).shared(kind, random)[1] for kind in KINDS[1:]]
    bases = [_likeliest(claims, kind, z) for kind, z in zip(KINDS, shared, strict=True)]
    each = np.array([_population_evidence(claims, base) for base in bases])
    # Akaike's penalty for a curve that was fitted to these claims, doubled for the choice of it.
    scores = (
        each.sum(axis=1)
        + np.log(PRIORS)
        - [2 * kind.size * bool(at) for at, kind in enumerate(KINDS)]
    )
    chances = special.softmax(scores)
    chances[chances < max(np.sort(chances)[-2], 0.1)] = 0
    chosen = resampled(chances[None] / chances.sum(), DRAWS, random)[0]
    for at in np.unique(chosen):
        columns = np.flatnonzero(chosen == at)
        # Ages here are the shared curve, on which every part is a Weibull.
        profiles = ShapeProfiles(
            counts, *(t.T for t in claims.terms(bases[at] ** np.exp(LOG_BETAS)[:, None]))
        )
        size = min(len(columns), _FOR_MANY if len(parts) > _MANY_PARTS else DRAWS)
        u, v, log_age = weibull_draws(profiles, size)
        drawn = np.arange(len(columns)) % size
        exposure = profiles.curves(log_age)
        cells = parts[:, None], columns
        lives.expected[cells] = np.exp(v + [exposure(row)[1] for row in u])[drawn].T
        lives.kind[cells], lives.power[cells] = at, np.exp(u[drawn]).T
        lives.coordinates[: KINDS[at].size, *cells] = shared[at][:, None, columns]
    evidence = np.zeros(len(lives.kind))
    evidence[parts] = each[chances.argmax()]
    return evidence


def _lumped(claims: Claims) -> Claims:
    """Add up the parts, each one's exposure in proportion to its rate."""
    rate = claims.counts.sum(axis=1) / claims.exposure.sum(axis=1)
    return Claims(
        claims.counts.sum(axis=0)[None], (rate @ claims.exposure)[None], claims.ages, claims.oldest
    )


def _likeliest(claims: Claims, kind: Kind, draws: Array) -> Array:
    curves = claims.curve(kind, draws)
    best = (_lumped(claims).loglik(curves)[0] - (draws**2).sum(axis=0) / 2).argmax()
    return curves[best : best + 1]


def _population_evidence(claims: Claims, base: Array) -> Array:
    """Return each part's log evidence, with log powers from the normal that suits them best."""
    loglik = claims.loglik(base ** np.exp(_POWERS)[:, None])
    top = loglik.max(axis=1)
    means, spreads = np.meshgrid(np.linspace(-1, 1.6, 53), np.geomspace(0.03, 1, 9))
    normals = special.softmax(
        -(((_POWERS[:, None] - means.ravel()) / spreads.ravel()) ** 2) / 2, axis=0
    )
    each = np.log(np.exp(np.fmax(loglik - top[:, None], -200)) @ np.maximum(normals, 1e-100))
    return np.asarray(top + each[:, each.sum(axis=0).argmax()])
