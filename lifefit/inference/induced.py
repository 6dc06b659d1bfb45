"""The estimates of an induced model, and bounds on anything that follows from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.errors import NoEstimateError
from lifefit.inference.estimands import Estimand, Hazard, Percentile, Reliability
from lifefit.inference.importance import Draws, weighted_draws
from lifefit.models.induced import InducedModel, log_hazard

DRAWS = 4096
# Above this cost a likelihood is nearly normal, or else too slow for so many draws.
_COSTLY = 6000
# In the units of theta, the spread of a normal weight that closes off any endless ridge.
_VAGUE = 10.0
_PIECE = 256
_SCORES = np.linspace(-4.5, 6, 22)[:, None]

# Given a model and columns of theta, a row for each thing asked.
Quantity = Callable[[InducedModel, Array], Array]


@dataclass(frozen=True, eq=False)
class InducedOptimum:
    """A fitted model. ``theta`` is one column."""

    model: InducedModel
    theta: Array
    loglik: float

    @classmethod
    @quiet
    def of(cls, model: InducedModel) -> InducedOptimum:
        theta, loglik = model.maximum()
        if not np.isfinite(loglik + theta.sum()):
            raise NoEstimateError(
                "No maximum of the likelihood was found. Check the columns and their units, or try "
                "a simpler model."
            )
        return cls(model, theta, loglik)

    @cached_property
    def draws(self) -> Draws:
        """Parameters that are spread as the bounds are."""
        model = self.model

        def log_density(theta: Array) -> Array:
            vague = (((theta - self.theta) / _VAGUE) ** 2).sum(axis=0) / 2
            return model.loglik(theta) + model.log_weight(theta) - vague

        costly = model.cost > _COSTLY
        size = DRAWS // 4 if costly else DRAWS
        found = weighted_draws(model.batched(log_density), self.theta, size, costly=costly)
        if not found.weights.size:
            raise NoEstimateError(
                "These data give no bounds. Check the columns, the units and any threshold."
            )
        return found

    @quiet
    def estimate(self, quantity: Quantity) -> Array:
        return quantity(self.model, self.theta)[:, 0]

    def tilted(self, draws: Draws) -> list[Draws]:
        """Return the draws under each of the model's weights."""
        return [
            draws._replace(weights=draws.weights * own)
            for own in self.model.other_weights(draws.theta)
        ]

    @quiet
    def limits(self, quantity: Quantity, size: int = DRAWS) -> Callable[[Array], Array]:
        """Return what gives, for some levels, the values that the truth lies below."""
        draws, estimate = self.draws.thinned(size), self.estimate(quantity)
        values = _in_pieces(quantity, self.model, draws.theta)
        tilted = self.tilted(draws)

        def at(levels: Array) -> Array:
            found = np.array([own.quantiles(values, levels) for own in tilted])
            # An estimate on the edge of the model, or a biased one, can lie beyond its own bound.
            lower, upper = (
                np.minimum(found.min(axis=0), estimate),
                np.maximum(found.max(axis=0), estimate),
            )
            sides = levels[:, None] < 0.25, levels[:, None] > 0.75
            return np.select(sides, [lower, upper], found[0])

        return at


def _in_pieces(quantity: Quantity, model: InducedModel, theta: Array) -> Array:
    pieces = np.array_split(theta, -(-theta.shape[1] // _PIECE), axis=1)
    return np.hstack([quantity(model, own) for own in pieces])


@quiet
def enveloping_draws(
    optima: Sequence[InducedOptimum], at: Array, size: int
) -> list[tuple[InducedModel, Array]]:
    """Return models with a column of theta each, whose B10 is spread as bounds that cover them all.

    Each rank takes the most extreme model's draw of that rank, and the middle ranks the first's.
    """
    b10, ranked, lives = life_quantity(Percentile(np.array([0.1])), at), [], []
    for optimum in optima:
        for draws in optimum.tilted(optimum.draws):
            life = _in_pieces(b10, optimum.model, theta := draws.even(size))[0]
            ranked.append((optimum.model, theta[:, life.argsort()]))
            lives.append(np.sort(life))
    level = (np.arange(size) + 0.5) / size
    source = np.select(
        [level < 0.4, level > 0.6], [np.argmin(lives, axis=0), np.argmax(lives, axis=0)]
    )
    order = np.random.default_rng(0).permutation(size)
    return [(ranked[source[rank]][0], ranked[source[rank]][1][:, [rank]]) for rank in order]


def life_quantity(estimand: Estimand, at: Array) -> Quantity:
    """Return an estimand of the life at those conditions."""

    def value(model: InducedModel, theta: Array) -> Array:
        match estimand:
            case Percentile(failed):
                return np.exp(model.quantile(np.log1p(-failed)[:, None], theta, at))
            case Reliability(time):
                logsf = model.logsf(_log(model, time), theta, at)
                return np.where(time[:, None] > 0, np.exp(logsf), 1.0)
            case Hazard(time):
                return np.exp(log_hazard(model, _log(model, time), theta, at))
        lives = np.exp(model.quantile(special.log_ndtr(-_SCORES), theta, at))
        terms = special.softmax(-(_SCORES**2) / 2) * lives
        # Terms that have not died away so far out belong to a tail too heavy for a mean.
        return np.where(terms[-1] < 2e-3 * terms.sum(axis=0), terms.sum(axis=0), np.inf)[None]

    return value


def _log(model: InducedModel, time: Array) -> Array:
    return np.maximum(np.log(time), model.usual_y - 40)[:, None]
