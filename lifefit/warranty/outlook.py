"""Claims and costs to come, with prediction intervals, for each part and in total."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.field.counts import DRAWS
from lifefit.inference.level import Level
from lifefit.warranty.costs import Costs
from lifefit.warranty.model import Model, Window

# Outcomes are simulated this often for each draw of the total, so that its bounds are steady.
_REPEATS = 8
_MOST_CLAIMS = 1e12


@dataclass(frozen=True, eq=False)
class Outlook:
    """Arrays of claims, then cost; estimate, lower and upper; cumulative or by period; and period.

    ``each`` has a last axis of parts, and so has ``total``, of one. ``columns`` is the total again,
    for each of the window's columns.
    """

    each: Array
    total: Array
    columns: Array


@quiet
def outlook(
    model: Model, window: Window, ends: Array, costs: Costs | None, level: Level
) -> Outlook:
    """Join the window's columns into periods, of which ``ends`` gives each one's last, from 1.

    The total's estimate is the median of its expected value. The parts share that in proportion to
    their own, with the wildest twentieth of their draws held in, so that they add up.
    """
    random, size, starts = np.random.default_rng(0), model.history.parts, np.append(0, ends[:-1])
    each, sums = np.zeros((2, 3, 2, len(ends), size)), np.zeros((3, DRAWS, ends[-1]))
    for parts, expected in model.expected(window):
        expected = np.fmin(expected, _MOST_CLAIMS)
        price = costs.means[parts, :, None] if costs else np.zeros((1, 1, 1))
        scatter = costs.scatter[parts, None, None] if costs else np.ones((1, 1, 1))
        sums += [(expected * moment).sum(axis=0) for moment in (1, price, price**2 * (1 + scatter))]
        periods = np.add.reduceat(expected, starts, axis=-1)
        each[:, 1:, ..., parts] = _limits(periods, price, scatter, level, random)
        for at, draws in enumerate((periods, periods * price)):
            draws = np.sort(draws, axis=1)
            each[at, 0, 1][:, parts] = np.minimum(draws, draws[:, [-DRAWS // 20]]).mean(axis=1).T
    total = _total(np.add.reduceat(sums, starts, axis=-1), level, random)
    each[:, 0, 1] *= np.nan_to_num(total[:, 0, 1] / each[:, 0, 1].sum(axis=-1, keepdims=True))
    each[:, 0, 0] = np.cumsum(each[:, 0, 1], axis=1)
    columns = total if len(ends) == ends[-1] else _total(sums, level, random)
    return Outlook(total if size == 1 else each, total, columns)


def _total(sums: Array, level: Level, random: np.random.Generator) -> Array:
    """Treat all the claims as one part's, with the mean and the scatter of their costs."""
    claims, cost, squares = np.tile(sums[:, None], (1, 1, _REPEATS, 1))
    scatter = np.fmax(squares * claims / cost**2 - 1, 1e-12)
    limits = _limits(claims, np.nan_to_num(cost / claims), scatter, level, random)
    reached = np.median(np.cumsum(sums[:2], axis=-1), axis=1)
    estimates = np.stack([reached, np.diff(reached, prepend=0.0)], axis=1)
    return np.concatenate([estimates[:, None, ..., None], limits], axis=1)


def _limits(
    expected: Array, price: Array, scatter: Array, level: Level, random: np.random.Generator
) -> Array:
    """Simulate Poisson claims with gamma costs, given their means by part, draw and period."""
    claims = random.poisson(expected.swapaxes(1, 2)).astype(float)
    price, scatter = price.swapaxes(1, 2), scatter.swapaxes(1, 2)
    cost = random.standard_gamma(claims / scatter) * price * scatter if price.any() else 0 * claims
    draws = claims.shape[-1]
    low = max(int(level.tails[0] * (draws + 1)) - 1, 0)
    found = [
        [np.sort(values)[..., [low, draws - 1 - low]].T for values in (np.cumsum(x, axis=1), x)]
        for x in (claims, cost)
    ]
    return np.array(found).swapaxes(1, 2)
