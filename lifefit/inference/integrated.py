"""Calibrated bounds for few failures: quantiles of the weighted, integrated likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.roots import find_roots
from lifefit._numerics.tabulated import Nodes, Tabulated
from lifefit.estimation.likelihood import PowerLikelihood
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.classical import moments
from lifefit.inference.matching import Matching
from lifefit.inference.quantities import Curve, Quantity

# The integral is exact where a failure stopped the test. Elsewhere, and from this many failures on,
# the modified root is as good and much cheaper.
MANY_FAILURES = 15
# The nodes in log b are close, since far from the data a small change in b outweighs any in a.
SLOPE_NODES = Nodes(-30, 9, 96, stretch=2.0)
INTERCEPT_NODES = Nodes(-14, 14, 33, stretch=2.5)
# A slope whose log weight is this far below the best has no mass at any level of confidence.
_NEGLIGIBLE, _IN_CACHE = -30.0, 1 << 13


class _GammaGivenSlope:
    """For the Weibull with exact failures, the expected number of failures is gamma given b."""

    nodes = slice(None)

    def __init__(self, maximum: PlainOptimum, weight: Matching, b: Array) -> None:
        likelihood = maximum.likelihood
        best, at = likelihood.best_intercept(b)
        self._shape = likelihood.n_failures + weight.extra_failures
        self._log_exposure = best + np.log(likelihood.n_failures)
        self._log_gamma = special.gammaln(self._shape)
        self.log_total = at.value + weight.of_slope(b)

    def cdf(self, a: Array) -> tuple[Array, Array]:
        log_expected = np.minimum(self._log_exposure - a, 600)
        expected = np.exp(log_expected)
        density = np.exp(self._shape * log_expected - expected - self._log_gamma)
        return special.gammaincc(self._shape, expected), density


class _TableGivenSlope:
    """The density of a is tabulated at the ``nodes`` in b where some group has any mass."""

    def __init__(self, maximum: PlainOptimum, weight: Matching, b: Array) -> None:
        likelihood, of_slope = maximum.likelihood, weight.of_slope(b)
        # The best a only centres the table, so a few digits of it are enough.
        best, at = likelihood.best_intercept(b, maximum.intercept_near(b), tolerance=1e-3)
        height = np.fmax(at.value + of_slope, -np.inf)
        held = (height >= height.max(axis=0) + _NEGLIGIBLE).reshape(len(b), -1).any(axis=1)
        self.nodes = nodes = slice(held.argmax(), len(b) - held[::-1].argmax())
        self._best, self._error = best[nodes], 1 / np.sqrt(-at.aa[nodes])
        logs = np.empty((INTERCEPT_NODES.count, *self._best.shape))
        u, batch = INTERCEPT_NODES.u.reshape(-1, *[1] * b.ndim), _IN_CACHE // self._best.size + 1
        for first in range(0, len(u), batch):
            a = self._best + self._error * u[first : first + batch]
            logs[first : first + batch] = likelihood.value(a, b[nodes]) - weight.extra_failures * a
        self._table = Tabulated(INTERCEPT_NODES, logs)
        self.log_total = np.full(b.shape, -np.inf)
        self.log_total[nodes] = self._table.log_total + np.log(self._error) + of_slope[nodes]

    def cdf(self, a: Array) -> tuple[Array, Array]:
        below, density = self._table.cdf((a - self._best) / self._error)
        return below, np.nan_to_num(density / self._error)


class IntegratedBounds:
    """Integrates over a at each node in log b, and then over the nodes."""

    def __init__(self, maximum: PlainOptimum) -> None:
        self.maximum = maximum
        self._spread = np.fmin(np.sqrt(maximum.variances[2]) / maximum.b, 1.0)
        known = maximum.estimator.fixed_slope is not None
        # The axes are nodes, levels, things asked and groups.
        u = (np.zeros(1) if known else SLOPE_NODES.u)[:, None, None, None]
        self._b = maximum.b * np.exp(self._spread * u)
        short = isinstance(maximum.likelihood, PowerLikelihood)
        kind = _GammaGivenSlope if short else _TableGivenSlope
        self._matching = Matching(maximum)
        self._given_slope = kind(maximum, self._matching, self._b)
        self._slopes = None if known else Tabulated(SLOPE_NODES, self._given_slope.log_total)

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        estimate, error, _ = moments(self.maximum, quantity)
        if not isinstance(quantity, Curve):
            assert self._slopes
            start = np.zeros_like(estimate)
            return estimate + self._spread * _quantile(
                self._slopes.cdf, levels, start, start + 1, 40
            )
        nodes = self._given_slope.nodes
        mass = self._slopes.mass[nodes] if self._slopes else 1.0

        def cdf(psi: Array) -> tuple[Array, Array]:
            a, _, _, by_psi = quantity.curve(psi, self._b[nodes], self.maximum.centre)
            below, density = self._given_slope.cdf(a)
            return (below * mass).sum(axis=0), (density * by_psi * mass).sum(axis=0)

        reach = np.maximum(quantity.reach, 2 * np.abs(estimate))
        step, shift = np.minimum(error, reach / 100), partial(self._matching.shift, quantity)
        return _quantile(cdf, levels, estimate, step, reach, shift)


def _quantile(
    cdf: Callable[[Array], tuple[Array, Array]],
    levels: Array,
    middle: Array,
    step: Array,
    reach: Array | float,
    shift: Callable[[Array], Array | float] = lambda _: 0.0,
) -> Array:
    """Solve on the normal scale, where a distribution function is nearly a straight line."""
    target = special.ndtri(levels)

    def equation(x: Array) -> tuple[Array, Array]:
        below, density = cdf(x)
        z = special.ndtri(np.clip(below, 0, 1))
        excess, slope = z - target - shift(x), density * np.exp(z * z / 2) * math.sqrt(2 * math.pi)
        # Where the tail is lost in rounding the slope can be vast, and would pass x off as a root.
        return excess, np.where(np.abs(excess) > 1, np.minimum(slope, 100 / step), slope)

    return find_roots(equation, middle + target * step, step, -reach, reach, tolerance=1e-4)
