"""Fisher, likelihood and calibrated bounds for an accelerated test.

Every answer is a ``Quantity`` of b and of one linear function of the coefficients: the a of some
stress, or of a difference between two. The other coefficients are profiled out.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.roots import find_roots
from lifefit.estimation.stress_climb import Surface, climb
from lifefit.estimation.stress_model import StressEstimates
from lifefit.inference.draws import lattice
from lifefit.inference.estimands import Interval
from lifefit.inference.matching import MatchingWeight
from lifefit.inference.quantities import Curve, Life, Quantity, Slope

STRESS_BOUNDS = ("calibrated", "likelihood", "fisher")
# Beyond this the correction is smaller than the rounding error in the log-likelihood.
_MOST_FAILURES = 1e7
_NEAR_ZERO = 0.05
_TRIED_SLOPES = (1.0, 0.5, 0.1, 1e-2, 1e-4)
_SCORES = np.linspace(-4, 4, 33)


def method_used(optimum: StressEstimates, asked: str) -> str:
    """Name the bounds that are given. Calibration needs lives from new, and some that are timed."""
    sample = optimum.likelihood.levels.sample
    calibrated = sample.entry is None and (sample.failed & (sample.lower > 0)).any()
    return "likelihood" if asked == "calibrated" and not calibrated else asked


class _Weight(MatchingWeight):
    """The levels' own matching weights, each to the power of its leverage.

    So one level, or one coefficient a level, gets the weight of ordinary fits, and complete data
    get dgamma dsigma / sigma, under which the bounds of a regression are exact.
    """

    def __init__(self, optimum: StressEstimates) -> None:
        super().__init__(optimum.by_level)
        # A level with no failure has no share of early ones.
        self._power = np.nan_to_num(self._power)
        self._likelihood = optimum.likelihood
        information = np.maximum(-optimum.by_level.derivatives.aa, 0)
        rows = np.linalg.qr(optimum.likelihood.design * np.sqrt(information)[:, None])[0]
        self._leverage = (rows * rows).sum(1)

    def of(self, theta: Array) -> Array:
        """Return the log of the weight, as a density in theta."""
        a, b = self._likelihood.engine(theta)
        counted = self._leverage > 1e-12
        return self.log(a, b)[:, counted] @ self._leverage[counted] - np.log(b[:, 0])


class StressBounds:
    """Bounds on what depends on b and on offset + terms @ coefficients.

    It works in coordinates (a, u, b), where u are the other coefficients, made uncorrelated with
    a and b at the maximum. So u = 0 is a good start wherever the profile goes.
    """

    def __init__(self, optimum: StressEstimates, terms: Array, offset: float = 0.0) -> None:
        self.optimum, self._has_slope = optimum, optimum.likelihood.has_slope
        self._row, self._a, centre = optimum.locate(terms, offset)
        self._centre = np.array([centre])

    @cached_property
    def _axes(self) -> Array:
        """The change in theta for a change in each of the coordinates."""
        information, size = self.optimum.peak.information, len(self._row)
        root = np.linalg.inv(np.linalg.cholesky(information[:size, :size])).T
        turned = root @ np.linalg.qr((self._row @ root)[:, None], mode="complete")[0]
        axes = np.eye(len(information))
        axes[:size, :size] = turned
        axes[:size, 0] /= self._row @ turned[:, 0]
        if self._has_slope:
            axes[:size, -1] = -turned[:, 1:] @ (information[-1, :size] @ turned[:, 1:])
        return axes

    @cached_property
    def _peak(self) -> Array:
        point = np.zeros(len(self.optimum.theta))
        point[-1] = self.optimum.b if self._has_slope else 0.0
        point[0] = self._a
        return point

    @cached_property
    def _information(self) -> Array:
        return self._axes.T @ self.optimum.peak.information @ self._axes

    @cached_property
    def _covariance(self) -> tuple[float, float, float]:
        """The variances and covariance of a and b: aa, ab, bb."""
        full = np.linalg.inv(self._information)
        return (full[0, 0], full[0, -1], full[-1, -1]) if self._has_slope else (full[0, 0], 0, 0)

    @cached_property
    def _weight(self) -> _Weight:
        return _Weight(self.optimum)

    def _theta(self, points: Array) -> Array:
        return self.optimum.theta + (points - self._peak) @ self._axes.T

    def _moments(self, quantity: Quantity) -> tuple[Array, Array]:
        """Return psi and its standard error, as columns."""
        at = np.array([self._a]), np.array([self.optimum.b]), self._centre
        psi = np.atleast_2d(quantity.value(*at))
        (by_a, by_b), (aa, ab, bb) = quantity.gradient(*at), self._covariance
        error = np.sqrt(by_a * by_a * aa + 2 * by_a * by_b * ab + by_b * by_b * bb)
        return psi, np.broadcast_to(error, psi.shape)

    @quiet
    def interval(self, quantity: Quantity, confidence: float, method: str, side: str) -> Interval:
        """Return the interval. The open side of a one-sided one is the quantity's own limit."""
        psi = self._moments(quantity)[0]
        if not self._row.any():
            low = high = psi
        elif side == "two-sided":
            tails = np.array([1 - confidence, 1 + confidence]) / 2
            low, high = np.hsplit(self.limits(quantity, special.ndtri(tails), method), 2)
        elif (side == "lower") != quantity.falls:
            low, high = self.limits(quantity, -special.ndtri([confidence]), method), psi + np.inf
        else:
            low, high = psi - np.inf, self.limits(quantity, special.ndtri([confidence]), method)
        # Reliability at time 0 is 1 whatever the parameters are.
        low, high = np.where(np.isinf(psi), psi, [low, high])
        ends = (high, low) if quantity.falls else (low, high)
        return Interval(*map(quantity.report, (psi, *ends)))

    def limits(self, quantity: Quantity, scores: Array, method: str) -> Array:
        """Return psi, with a row for each thing asked and a column for each normal score."""
        estimate, error = self._moments(quantity)
        start = estimate + scores * error
        if method == "fisher":
            return start
        failures = self.optimum.likelihood.levels.n_failures.sum()
        corrected = method == "calibrated" and failures < _MOST_FAILURES
        profile = _Profile(self, quantity, corrected=corrected)
        # A level that is stopped at a time may expect one failure or none. So coarse a count makes
        # r* too bold on one side, and the correction is then allowed only to widen the bounds.
        counts_by_chance = corrected and self.optimum.by_level.stopping.chance.any()
        central: Array | float = 0.0
        if corrected:
            # The correction is 0 / 0 at the estimate, so average it from both sides.
            beside = estimate + 2 * _NEAR_ZERO * error * np.array([-1, 1])
            central = profile(beside, estimate)[2].mean(axis=1, keepdims=True)

        def equation(psi: Array) -> tuple[Array, Array]:
            root, slope, shift = profile(psi, estimate)
            near = np.abs(psi - estimate) < 1e-4 * error
            root = np.where(near, (psi - estimate) / error, root)
            shift = np.where(np.abs(root) < _NEAR_ZERO, central, shift)
            if counts_by_chance:
                shift = np.where(shift * scores > 0, 0.0, shift)
            return root + shift - scores, np.where(near, 1 / error, slope)

        reach = np.maximum(750.0, 100 * error) if isinstance(quantity, Curve) else 20.0
        step = np.minimum(error, reach / 10)
        start = estimate + scores * step
        found = find_roots(equation, start, step, estimate - reach, estimate + reach, 1e-6)
        # Where the profile could not be followed that far, no bound is claimed.
        reached = np.abs(equation(np.where(np.isfinite(found), found, start))[0]) < _NEAR_ZERO
        return np.where(reached & np.isfinite(found), found, np.copysign(np.inf, scores))

    @quiet
    def draws(self, size: int, method: str) -> tuple[Array, Array]:
        """Return values of mu and b. Their B10 and their b are spread just as the bounds are."""
        family, peak_b = self.optimum.family, self.optimum.b
        first, second = (special.ndtri(levels[:, 0]) for levels in lattice(size))
        aa, ab, bb = self._covariance

        def spread(quantity: Quantity, scores: Array, centre: float, reach: float) -> Array:
            limits = np.clip(
                self.limits(quantity, _SCORES, method)[0], centre - reach, centre + reach
            )
            return np.interp(scores, _SCORES, np.sort(limits))

        b, drift = np.ones(size), 0.0
        if family.scale:
            b = np.exp(spread(Slope(family, family.scale), first, np.log(peak_b), 8.0))
            drift = ab / bb
        a = self._a + drift * (b - peak_b) + np.sqrt(aa - drift * ab) * second
        z = family.shape.ppf(np.array([[0.1]]))
        order = np.argsort(np.argsort((a + z.item()) / b))
        life = spread(Life(family, z), first[order], 0.0, 700.0)
        return np.clip(life - z.item() / b, -700, 700), b


class _Profile:
    """The best parameters for each value of psi, as the signed root of the likelihood ratio."""

    def __init__(self, bounds: StressBounds, quantity: Quantity, *, corrected: bool) -> None:
        self._bounds, self._quantity, self._corrected = bounds, quantity, corrected
        self._optimum = bounds.optimum
        self._is_level = isinstance(quantity, Curve)
        self._free_slope = self._is_level and bounds._has_slope
        self._last: Array | None = None

    def _place(self, psi: Array, free: Array) -> tuple[Array, Array, Array, Array]:
        """Return the points, and the bound coordinate's derivatives: in b, twice, and in psi."""
        if not isinstance(self._quantity, Curve):
            b = np.exp(psi.ravel())
            return np.column_stack([free, b]), 0 * b, 0 * b, b
        b = free[:, -1].reshape(psi.shape) if self._free_slope else np.ones(psi.shape)
        curve = self._quantity.curve(psi, b, self._bounds._centre)
        a, by_b, bend, by_psi = ((part + 0 * b).ravel() for part in curve)
        return np.column_stack([a, free]), by_b, bend, by_psi

    def _along(self, psi: Array, free: Array) -> tuple[Surface, Array, Array, Array]:
        """Return the surface in the free coordinates, theta, the score across, and its rate."""
        points, by_b, bend, by_psi = self._place(psi, free)
        theta, axes = self._bounds._theta(points), self._bounds._axes
        at = self._optimum.likelihood.surface(theta)
        across, others = (
            (axes[:, 0], axes[:, 1:]) if self._is_level else (axes[:, -1], axes[:, :-1])
        )
        score, tangents = at.gradient @ across, np.repeat(others[None], len(free), axis=0)
        if self._free_slope:
            tangents[:, :, -1] += by_b[:, None] * across
        information = tangents.transpose(0, 2, 1) @ at.information @ tangents
        if self._free_slope:
            information[:, -1, -1] -= score * bend
        gradient = np.einsum("mi,mij->mj", at.gradient, tangents)
        return Surface(at.value, gradient, information), theta, score, by_psi

    def _start(self, psi: Array) -> Array:
        """Take the last solution where it still serves, or else a flatter line that is better."""
        peak = self._bounds._peak
        plain = np.tile(peak[1:] if self._is_level else peak[:-1], (psi.size, 1))
        if not self._is_level:
            _, ab, bb = self._bounds._covariance
            plain[:, 0] += ab / bb * (np.exp(psi.ravel()) - peak[-1])
        tried = [plain * f for f in _TRIED_SLOPES] if self._free_slope else [plain]
        if self._last is not None and self._last.shape == plain.shape:
            tried.append(self._last)
        points = np.vstack([self._place(psi, free)[0] for free in tried])
        values = self._optimum.likelihood.value(self._bounds._theta(points))
        best = np.where(np.isnan(values), -np.inf, values).reshape(len(tried), -1).argmax(axis=0)
        return np.array(tried)[best, np.arange(psi.size)]

    def __call__(self, psi: Array, estimate: Array) -> tuple[Array, Array, Array]:
        """Return the root, its derivative in psi, and what r* adds to it."""
        summit = climb(
            lambda free: self._along(psi, free)[0], self._start(psi), has_slope=self._free_slope
        )
        self._last = summit.point
        at, theta, score, by_psi = self._along(psi, summit.point)
        drop = np.where(summit.settled, self._optimum.peak.value - at.value, np.nan)
        root = np.sign(psi - estimate).ravel() * np.sqrt(2 * np.maximum(drop, 0))
        shift = np.zeros_like(root)
        if self._corrected:
            weight = self._bounds._weight
            volume = np.linalg.slogdet(at.information)[1]
            volume -= np.linalg.slogdet(self._bounds._information)[1]
            log_ratio = np.log(-score / root) + volume / 2
            log_ratio += weight.of(self._optimum.theta[None]) - weight.of(theta)
            shift = np.where(np.isfinite(log_ratio), log_ratio / root, 0.0)
        slope = -score * by_psi / root
        return root.reshape(psi.shape), slope.reshape(psi.shape), shift.reshape(psi.shape)
