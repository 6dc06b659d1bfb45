"""Quantiles of a count of failures, over the uncertainty of the parameters.

Under each set of parameters the count is taken as the binomial with the same mean and variance.
The sets are either many even draws, or the few nodes of a Gauss-Hermite rule.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet

DRAWS = 512
# Sorted draws are pooled between these, finely in the tails where the bounds lie.
_EDGES = np.unique(np.round(DRAWS * special.ndtr(np.linspace(-3.3, 3.3, 45))).astype(int))
_SHARES = np.diff(_EDGES) / DRAWS
POOLS = len(_SHARES)
# The mean normal score of each pool.
_SCORES = -np.diff(np.exp(-(special.ndtri(_EDGES / DRAWS) ** 2) / 2)) / _SHARES / np.sqrt(2 * np.pi)

_ROOTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(6)
# The two levels of each node of the rule, as ``lattice`` gives them for draws.
NODES = special.ndtr(np.reshape(np.meshgrid(_ROOTS, _ROOTS), (2, -1, 1)))
_NODE_SHARES = np.outer(_WEIGHTS, _WEIGHTS).ravel() / (2 * np.pi)
# The rule integrates a probability where the mean's variance is at most this share of the count's.
_SMOOTH = 0.6
# Within these limits, four cumulants give quantiles more closely than the draws do.
_MOST_SKEWNESS, _KURTOSIS = 0.6, (-0.2, 0.9)

# The first term of a sum this short cannot underflow where the sum matters.
_MOST_SUMMED = 24
# With this many failures and survivors, Peizer and Pratt's probability is right to 1e-4.
_FEWEST_APPROXIMATED = 6
_GUIDED_STEPS, _MOST_COUNTS = 6, 512


def pooled_draws(sums: Array) -> Array:
    """Sort the draws of ``Fleet.moments`` and average like ones. The pools are the last axis."""
    means, squares = np.moveaxis(sums, -2, -1)
    # A sort is several times as quick as an argsort, so each draw's number rides in its last bits.
    keys = np.bitwise_and(means.view(np.int64), -DRAWS, order="C").reshape(-1, DRAWS)
    keys |= np.arange(DRAWS)
    ordered = keys.view(float)
    ordered.sort()
    order = keys & (DRAWS - 1)
    order += np.arange(0, keys.size, DRAWS)[:, None]
    pools = [np.add.reduceat(x, _EDGES[:-1], axis=-1) for x in (ordered, squares.take(order))]
    return np.reshape(pools, (2, *means.shape[:-1], POOLS)) / (DRAWS * _SHARES)


@quiet
def count_quantiles(pools: Array, levels: Array, shares: Array = _SHARES) -> Array:
    """Return the least counts whose cumulative probabilities reach each row of levels."""
    shape, (mean, squares) = pools.shape[1:-1], pools.reshape(2, -1, len(shares))
    wanted = np.array([np.broadcast_to(level, shape).ravel() for level in levels])
    found, overall = np.full(wanted.shape, np.nan), mean @ shares
    # Like counts go together, as they need as many steps. NaN comes last, and is left out.
    order = np.argsort(overall)[: np.isfinite(overall).sum()]
    for first in range(0, len(order), _MOST_COUNTS):
        some = order[first : first + _MOST_COUNTS]
        means, own, level = mean[some], found[:, some], wanted[:, some]
        chance = np.fmin(np.fmax(squares[some] / means, 1e-9), 1 - 1e-12)
        trials = means / chance
        if small := np.searchsorted(overall[some], _MOST_SUMMED):
            own[:, :small] = _summed(trials[:small], chance[:small], shares, level[:, :small])
        if (left := np.isnan(own)).any():
            rows = left.nonzero()[1]
            own[left] = _searched(trials[rows], chance[rows], shares, level[left])
        found[:, some] = own
    return found.reshape(len(levels), *shape)


@quiet
def quantiles_by_rule(sums: Array, units: Array, levels: Array) -> Array:
    """Do the same from ``Fleet.moments`` at the ``NODES``, or give NaN where that would be rough.

    ``units`` are each group's. A count that chance rules is integrated by the rule itself. Where
    the parameters rule it, that would be a staircase, so the rule gives the cumulants of the mean.
    """
    sums = np.moveaxis(sums, -2, -1)
    shape, sums = sums.shape[1:-1], sums.reshape(2, -1, len(_NODE_SHARES))
    wanted = np.array([np.broadcast_to(level, shape).ravel() for level in levels])
    found, (mean, squares) = np.full(wanted.shape, np.nan), sums @ _NODE_SHARES
    smooth = sums[0] ** 2 @ _NODE_SHARES - mean**2 <= _SMOOTH * (mean - squares)
    found[:, smooth] = count_quantiles(sums[:, smooth], wanted[:, smooth], _NODE_SHARES)
    if (rest := np.flatnonzero(~smooth)).size:
        units = np.broadcast_to(units, shape).ravel()[rest, None]
        pools = _by_cumulants(sums[0, rest], sums[1, rest], units)
        found[:, rest] = count_quantiles(pools, wanted[:, rest])
    return found.reshape(len(levels), *shape)


def _by_cumulants(mean: Array, squares: Array, units: Array) -> Array:
    """Return what ``pooled_draws`` would, by the Cornish-Fisher expansion, or else NaN."""

    def average(values: Array) -> Array:
        return (values @ _NODE_SHARES)[:, None]

    # The log of the cumulative hazard that would fail that share of the units is nearly normal.
    hazard = np.log(-np.log1p(-mean / units))
    z = hazard - (middle := average(hazard))
    z /= (deviation := np.sqrt(average(z * z)))
    square = z * z
    skewness, kurtosis = average(square * z), average(square * square) - 3
    x = _SCORES
    terms = np.hstack([1 + 0 * skewness, skewness, kurtosis, skewness**2])
    pooled = terms @ [x, (x**2 - 1) / 6, (x**3 - 3 * x) / 24, (5 * x - 2 * x**3) / 36]
    near = (
        (np.abs(skewness) < _MOST_SKEWNESS) & (kurtosis > _KURTOSIS[0]) & (kurtosis < _KURTOSIS[1])
    )
    means = -units * np.expm1(-np.exp(np.where(near, middle, np.nan) + deviation * pooled))
    # The odds that go with each mean, by regression.
    odds = np.log(squares / (mean - squares))
    odds = np.exp(average(odds) + average(odds * z) * pooled)
    return np.array([means + 0 * odds, means * odds / (1 + odds)])


def _summed(trials: Array, chance: Array, shares: Array, wanted: Array) -> Array:
    """Add up the probabilities of 0, 1, 2 and so on. A quantile that is too far out is NaN."""
    odds, term = chance / (1 - chance), np.exp(trials * np.log1p(-chance))
    below, found, fewest = term.copy(), np.zeros(wanted.shape), np.fmin.reduce(trials, axis=None)
    for k in range(_MOST_SUMMED):
        if k + 1e-6 >= fewest:
            np.putmask(below, trials <= k + 1e-6, 1.0)
        found += (short := ~(below @ shares >= wanted))
        if not short.any():
            break
        term *= (trials - k) * odds
        term /= k + 1
        below += term
    return np.where(short, np.nan, found)


def _searched(trials: Array, chance: Array, shares: Array, wanted: Array) -> Array:
    """Close in on each quantile, by steps on the normal scale and then by halves."""
    means, score, steps = trials * chance, special.ndtri(wanted), 0
    mean, most = means @ shares, means.max(axis=1)
    below, above = np.full(len(mean), -1.0), np.ceil(most + 9 * np.sqrt(most) + 9)
    # The first guess takes the count as lognormal.
    deviation = np.sqrt(np.log((means * (means + 1 - chance)) @ shares / mean**2))
    guess = mean * np.exp(deviation * (score - deviation / 2))
    guess, scale = guess - 0.5, guess * deviation
    last_k, last_score = np.full((2, len(mean)), np.nan)
    while (active := np.flatnonzero(above - below > 1)).size:
        low, high, steps = below[active], above[active], steps + 1
        halfway = np.floor(np.sqrt((low + 1.5) * high) - 0.5)
        guided = np.isfinite(guess[active]) & (steps <= _GUIDED_STEPS)
        k = np.clip(np.where(guided, np.ceil(guess[active]), halfway), low + 1, high - 1)
        chances = binomial_cdf(k[:, None], trials[active], chance[active]) @ shares
        reached, now = chances >= wanted[active], special.ndtri(chances)
        above[active[reached]], below[active[~reached]] = k[reached], k[~reached]
        secant = (k - last_k[active]) / (now - last_score[active])
        guess[active] = k + (score[active] - now) * np.where(secant > 0, secant, scale[active])
        last_k[active], last_score[active] = k, now
    return above


def binomial_cdf(k: Array, trials: Array, chance: Array) -> Array:
    """Return the chance of at most k, for any real number of trials.

    Large counts take the normal score of Peizer and Pratt (1968, J. Amer. Statist. Assoc. 63,
    1416-1456), since the incomplete beta function grows slow with them.
    """
    rest, mean = trials - k, trials * chance
    gap, survivors = k + 0.5 - mean, trials - mean
    # Twice the Kullback-Leibler divergence, over gap squared. At no gap it is 1 / variance.
    divergence = (k + 0.5) * np.log1p(gap / mean) + (rest - 0.5) * np.log1p(-gap / survivors)
    precision = trials / (mean * survivors)
    precision = np.where(gap * gap * precision > 1e-8, 2 * divergence / (gap * gap), precision)
    gap += 1 / 6 - chance / 3
    gap += 0.02 * ((1 - chance) / (k + 1) - chance / rest + (0.5 - chance) / (trials + 1))
    found = special.ndtr(gap * np.sqrt(precision / (1 + 1 / (6 * trials))))
    if (few := np.minimum(k, rest) < _FEWEST_APPROXIMATED).any():
        found[few] = 1.0
        few &= rest > 1e-6
        found[few] -= special.betainc(
            np.broadcast_to(k + 1, few.shape)[few], rest[few], chance[few]
        )
    return found
