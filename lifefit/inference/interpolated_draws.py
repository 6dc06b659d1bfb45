"""Draws of a plain family's line, interpolated between a few that are found exactly.

With failures enough, a and b are smooth functions of the two normal scores that place a draw. So
polynomials through a few knots give them all, at a small part of the cost of a full table.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.tabulated import Nodes, Tabulated
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.rows import Derivatives
from lifefit.inference.matching import Matching

# These serve where log b is nearly normal.
CLOSE_NODES = Nodes(-7, 5.5, 17, stretch=5.0)
_SLOPE_KNOTS, _INTERCEPT_KNOTS = 9, 6
# An end node with more of the mass shows a tail that the nodes do not reach.
_MOST_AT_AN_END = 1e-5
_LEAST_SKEW = 0.003


def knots_for(scores: Array, count: int) -> tuple[Array, Callable[[Array], Array]]:
    """Return a column of Chebyshev knots, and what takes values at them to values at the scores.

    Both kinds of value have a column for each group.
    """
    reach, knots = max(np.abs(scores).max(), 1.0), chebyshev.chebpts1(count)
    at_knots, at_scores = (chebyshev.chebvander(x, count - 1) for x in (knots, scores / reach))
    weights = np.linalg.solve(at_knots.T, at_scores.T)
    return reach * knots[:, None], lambda values: (values.T @ weights).T


def log_gamma_quantiles(shapes: Array, scores: Array) -> Array:
    """Return the logs of the gamma distributions' quantiles at those normal scores."""
    return np.log(special.gammaincinv(shapes, special.ndtr(scores)))


def interpolated(
    maximum: PlainOptimum, weight: Matching, nodes: Nodes, first: Array, second: Array
) -> tuple[Array, Array]:
    """Return a and b at columns of levels. They are NaN for a group that needs the full table."""
    likelihood, spread = maximum.likelihood, np.sqrt(maximum.variances[2]) / maximum.b
    peak, grid = maximum.derivatives, maximum.b * np.exp(spread * nodes.u[:, None])
    best, at = likelihood.best_intercept(grid, maximum.a - peak.ab / peak.aa * (grid - maximum.b))
    slopes = Tabulated(nodes, at.value + weight.log(best, grid) - 0.5 * np.log(-at.aa))
    reached = (slopes.mass[[0, -1]].max(axis=0) < _MOST_AT_AN_END) & np.isfinite(slopes.log_total)

    scores, by_first = knots_for(special.ndtri(first[:, 0]), _SLOPE_KNOTS)
    place = slopes.place_of(special.ndtr(scores), np.arange(len(spread)))
    b = maximum.b * np.exp(spread * nodes.at(place))
    best, error = _between(b, place, grid, best, at)

    # Given b, a is taken as the log of a gamma variable with the likelihood's skewness. For the
    # Weibull with exact failures, that is exact.
    step = 0.5 / np.sqrt(-peak.aa)
    low, high = likelihood.derivatives(maximum.a + np.array([-step, step]), maximum.b[None]).aa
    skew = np.log(low / high)
    skew = np.copysign(np.maximum(np.abs(skew), _LEAST_SKEW), skew)
    scores, by_second = knots_for(special.ndtri(second[:, 0]), _INTERCEPT_KNOTS)
    scores = -np.sign(skew) * (scores + weight.shift_given_slope())
    given = -(log_gamma_quantiles(skew**-2, scores) + np.log(skew**2)) / skew

    a, b = by_first(best) + by_first(error) * by_second(given), by_first(b)
    a[:, ~(reached & (b.min(axis=0) > 0))] = np.nan
    return a, b


def _between(
    b: Array, place: Array, grid: Array, best: Array, at: Derivatives
) -> tuple[Array, Array]:
    """Return the best a and its error at each b, which has that place in the grid of b."""
    left = np.minimum(np.nan_to_num(place).astype(np.intp), len(grid) - 2)
    ends = np.array([left, left + 1]), np.arange(grid.shape[1])
    (start, end), (low, high), aa = grid[ends], best[ends], at.aa[ends]
    # Cubic Hermite interpolation, since the slope of the ridge is known.
    t, (early, late) = (b - start) / (end - start), -at.ab[ends] / aa * (end - start) - (high - low)
    cubic = low + t * (high - low + (1 - t) * ((1 - t) * early - t * late))
    return cubic, 1 / np.sqrt(-aa[0] - t * (aa[1] - aa[0]))
