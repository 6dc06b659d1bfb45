"""The power law's likelihood, its maximum, its limits and its test of fit; arrays in, arrays out.

Ages are fractions of the greatest. The parameters are beta and u, the log of the expected count
over all the observation. In these the likelihood is a Poisson term in u times a term in beta.
"""

from __future__ import annotations

import bisect
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.power_sums import log_power_sum
from lifefit._numerics.roots import find_roots
from lifefit._progress import tracked
from lifefit.errors import NoEstimateError
from lifefit.inference.classical import poisson_limits
from lifefit.inference.signed_root import ProfilePoint, SignedRoot, delta_method
from lifefit.repairable.history import Recurrences

# The log of a quantity, given arrays of u and beta.
Quantity = Callable[[Array, Array], Array]
Exact = Literal["beta", "count", "rate"]
_SIMULATED, _MOST_SIMULATED_EVENTS = 10_000, 200
_LOG_MOST_BETA, _NODES = np.log(1e6), 401


class PowerLawLikelihood:
    """The maximum for one history, and limits around it. Callers run it under ``quiet``."""

    def __init__(self, data: Recurrences, *, constant: bool) -> None:
        self.data, self.constant, self.n = data, constant, data.n_events
        self.scale, self.by_failure = data.end.max(), bool(data.stopped.all())
        self.seen = data.end > data.entry
        windows = np.c_[data.entry, data.end][self.seen] / self.scale
        windows, place = np.unique(windows, axis=0, return_inverse=True)
        self.start, self.end = windows.T
        self._window, self.repeats = place.ravel(), np.bincount(place.ravel())
        self._logs = data.count * np.log(data.time / self.scale)
        self.log_sum = 0.0 if constant else float(self._logs.sum())
        self.u, self.beta = np.log(float(self.n)), 1.0 if constant else self._best_beta()

    def _log_exposure(self, beta: Array) -> Array:
        """Return the log of the expected count over all the observation, if lambda were 1."""
        return log_power_sum(beta, self.start, self.end, self.repeats)

    def log_count(self, u: Array, beta: Array, time: Array) -> Array:
        """Return the log of one system's expected count, with a column for each age."""
        return (u - self._log_exposure(beta))[:, None] + np.outer(beta, np.log(time / self.scale))

    def log_rate(self, u: Array, beta: Array, time: Array) -> Array:
        """Return the log of one system's rate, with a column for each age."""
        return self.log_count(u, beta, time) + np.log(beta[:, None] / time)

    def log_parameters(self, u: Array, beta: Array) -> Array:
        """Return the logs of the constant rate, or of beta, lambda and eta."""
        log_lambda = self.log_count(u, beta, np.ones(1))
        if self.constant:
            return log_lambda
        return np.c_[np.log(beta), log_lambda, -log_lambda[:, 0] / beta]

    def _by_window(self, beta: float | Array) -> tuple[Array, Array, Array]:
        """Return one system's share of events, and their log age's mean and variance, by window."""
        width = np.minimum(np.log(self.end / self.start), 1e100)
        ratio = width / np.expm1(beta * width)
        mean = np.log(self.end) - 1 / beta + ratio
        share = self.end**beta * -np.expm1(-beta * width)
        return share / (self.repeats @ share), mean, 1 / beta**2 - ratio * (ratio + width)

    def _moments(self, beta: float | Array) -> tuple[Array, Array]:
        """Return the mean and the variance of an event's log age, over all the observation."""
        share, mean, variance = self._by_window(beta)
        centre = self.repeats * share @ mean
        return centre, self.repeats * share @ (variance + (mean - centre) ** 2)

    def _best_beta(self) -> float:
        if not self.data.time.all():
            raise NoEstimateError(
                "An event at age 0 leaves the power law without a maximum. Give its true age, or "
                "report it apart as dead on arrival."
            )
        if self.n < 2:
            raise NoEstimateError("The power law needs two events. Fit model='constant' instead.")

        def excess(log_beta: Array) -> tuple[Array, Array]:
            mean, variance = self._moments(np.exp(log_beta))
            return mean - self.log_sum / self.n, np.exp(log_beta) * variance

        log_beta = find_roots(excess, np.zeros(()), 1.0, -_LOG_MOST_BETA, _LOG_MOST_BETA)
        if not np.isfinite(log_beta):
            cause = "crowd at the end of observation" if log_beta > 0 else "thin out too fast"
            raise NoEstimateError(
                f"The events {cause}, so no power law fits best. Use `mcf`, or model='constant'."
            )
        return float(np.exp(log_beta))

    def _shape_term(self, beta: Array) -> Array:
        return self.n * (np.log(beta) - self._log_exposure(beta)) + (beta - 1) * self.log_sum

    def loglik(self) -> float:
        """Return the log-likelihood at the maximum, in the data's own unit of time."""
        poisson = special.xlogy(self.n, self.n / self.scale) - self.n
        return float(poisson + self._shape_term(np.array(self.beta)))

    def _deviance(self, beta: Array) -> Array:
        return 2 * (self._shape_term(np.array(self.beta)) - self._shape_term(beta))

    def _log_beta_range(self, z: float) -> Array:
        """Return the two logs of beta at which the deviance is z squared."""

        def profile(log_beta: Array) -> ProfilePoint:
            beta = np.exp(log_beta)
            means = np.array([self._moments(each)[0] for each in beta])
            return ProfilePoint(self._deviance(beta) / 2, beta * (self.log_sum - self.n * means))

        error = min(np.sqrt(self._covariance()[1, 1]), 1.0)
        span = -2 * _LOG_MOST_BETA, 2 * _LOG_MOST_BETA
        root = SignedRoot(profile, np.log(self.beta), error)
        return np.clip(root.limits(np.array([-z, z]), error, span, 1e-7), *span)

    def _contour(self, z: float) -> tuple[Array, Array]:
        """Return u and beta all round the curve on which the deviance is z squared."""
        beta = np.ones(1)
        if not self.constant:
            low, high = self._log_beta_range(max(abs(z), 1e-5))
            beta = np.exp(low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2)
        spare = np.maximum(z**2 - self._deviance(beta), 0) / (2 * self.n)
        # Lambert's function solves r - 1 - log(r) = spare; beside its branch point a series does.
        exact = np.log(-special.lambertw(-np.exp(-1 - spare), [[0], [-1]]).real)
        logs = np.where(spare < 1e-8, np.outer([-1, 1], np.sqrt(2 * spare)), exact)
        return self.u + logs.ravel(), np.tile(beta, 2)

    def _expected_by_system(self) -> Array:
        """Return the count that the fit expects of each system that was observed."""
        return self.n * self._by_window(self.beta)[0][self._window]

    def _covariance(self, *, robust: bool = False) -> Array:
        """Return that of u and log beta: from the information, or the spread between systems."""
        centre, variance = self._moments(self.beta)
        inverse = np.diag([1, 0.0 if self.constant else 1 / (self.beta**2 * variance)]) / self.n
        if not robust:
            return inverse
        data, expected = self.data, self._expected_by_system()
        surplus = data.totals[self.seen] - expected
        logs = np.bincount(data.code, self._logs, data.n_systems)[self.seen]
        shape = logs - expected * self._by_window(self.beta)[1][self._window] - surplus * centre
        influence = np.c_[surplus, 0 * surplus if self.constant else self.beta * shape] @ inverse
        return influence.T @ influence * len(surplus) / (len(surplus) - 1)

    def limits(self, quantity: Quantity, tails: Array, method: str) -> tuple[Array, str]:
        """Return rows of estimates, lower and upper limits, and the method that gave them."""
        centre = quantity(np.array([self.u]), np.array([self.beta]))[0]
        if method == "exact" and self.constant:
            limits = poisson_limits(self.n, tails, by_failure=self.by_failure)
            return np.exp([centre, *quantity(np.log(limits), np.full(2, self.beta))]), method
        if method in ("fisher", "robust"):
            robust = method == "robust"
            z = special.stdtrit(self.seen.sum() - 1, tails) if robust else special.ndtri(tails)
            along, gradient = delta_method(
                lambda theta: quantity(theta[0, 0], np.exp(theta[1, 0])).T,
                np.array([[self.u], [np.log(self.beta)]]),
                self._covariance(robust=robust)[..., None],
            )
            error = np.sqrt((along * gradient).sum(axis=0)[:, 0])
            return np.exp([centre, *(centre + np.outer(z, error))]), method
        ends = []
        for z in special.ndtri(tails):
            around = quantity(*self._contour(z)) if np.isfinite(z) else np.full((1, len(centre)), z)
            ends.append(around.max(axis=0) if z > 0 else around.min(axis=0))
        return np.exp([centre, *ends]), "likelihood"

    def dispersion(self) -> tuple[float, float]:
        """Return Pearson's test that time-stopped systems share one rate, or NaN."""
        expected = self._expected_by_system()
        if (size := len(expected)) < 2 or self.n < 2 or self.data.stopped.any():
            return np.nan, np.nan
        pearson = ((self.data.totals[self.seen] - expected) ** 2 / expected).sum()
        # Haldane's variance, since small expected counts widen the chi-squared distribution.
        variance = 2 * (size - 1) + (1 / expected).sum() - (size**2 + 2 * size - 2) / self.n
        scale = variance / (2 * (size - 1))
        return pearson, special.chdtrc((size - 1) / scale, pearson / scale)

    def _beta_weights(self) -> tuple[Array, Array]:
        """Return values of beta, weighted as its exact bounds are where it has them."""
        if self.constant:
            return np.ones(1), np.ones(1)
        low, high = self._log_beta_range(6.5)
        beta = np.exp(np.linspace(low, high, _NODES))
        # Without a system seen from new, the likelihood stays up as beta falls to 0.
        power = 1 if self.start.all() else -int(self.data.stopped.tolist() == [True])
        weight = np.exp(-self._deviance(beta) / 2) * (beta / self.beta) ** power
        return beta, weight / weight.sum()

    def predictions(self, horizons: Array, tails: Array) -> Array:
        """Return rows of the expected further count of all the systems, and its two limits."""
        ends, repeats = np.unique(self.data.end / self.scale, return_counts=True)
        beta, weight = self._beta_weights()
        beta, columns = np.r_[self.beta, beta], []
        shapes, exposure = (self.n, self.n + (not self.by_failure)), self._log_exposure(beta)
        for length in tracked(horizons / self.scale, "horizons"):
            logs = log_power_sum(beta, ends, ends + length, repeats)
            ratio = np.exp(logs - exposure) if length else np.zeros(len(beta))
            limits = (_quantile(*end, ratio[1:], weight) for end in zip(shapes, tails, strict=True))
            columns.append([self.n * ratio[0], *limits])
        return np.transpose(columns)


def _quantile(shape: int, level: float, ratio: Array, weight: Array) -> float:
    """Return a quantile of a mixture of negative binomial counts."""
    if not shape or not 0 < level < 1:
        return np.inf if level >= 1 else 0.0

    def reached(count: int) -> bool:
        return bool(weight @ special.betainc(shape, count + 1.0, 1 / (1 + ratio)) >= level)

    for most in (2**5, 2**10, 2**20, 2**53):
        if reached(most):
            return bisect.bisect_left(range(most), True, key=reached)
    return np.inf


def crow_ratios(of: Exact, n: int, tails: Array, *, by_failure: bool) -> Array:
    """Return Crow's exact limits on beta, or the final count or rate, as multiples of it."""
    if of == "beta":
        return special.gammaincinv(n - by_failure, tails) / n
    if of == "count":
        return np.array(poisson_limits(n, tails, by_failure=by_failure)) / n
    # Both cases invert the distribution of z, which is n squared times the multiple.
    if by_failure:
        # z is the product of independent gamma variables, of shapes n and n - 1.
        low, high = np.log(special.gammaincinv(n, [1e-15, 1 - 1e-15]))
        x = np.linspace(low, high, 400)
        weight = special.softmax(n * x - np.exp(x))

        def excess(log_z: Array) -> tuple[Array, Array]:
            y = log_z[:, None] - x
            density = np.exp((n - 1) * y - np.exp(y) - special.gammaln(n - 1))
            return special.gammainc(n - 1, np.exp(y)) @ weight - tails, density @ weight
    else:
        # Given the sum of log ages, a count of k has a chance in proportion to z**k / (k! (k-1)!).
        reach = 60 + int(20 * np.sqrt(n))
        k = np.arange(max(1, n - reach), n + reach)
        constant, beyond = special.gammaln(k) + special.gammaln(k + 1), k >= [[n], [n + 1]]

        def excess(log_z: Array) -> tuple[Array, Array]:
            chance = special.softmax(np.outer(log_z, k) - constant, axis=1)
            tail = (chance * beyond).sum(axis=1)
            return tail - tails, (chance * beyond) @ k - tail * (chance @ k)

    centre, error = 2 * np.log(n), np.sqrt(2 / n)
    return np.exp(find_roots(excess, centre + error * special.ndtri(tails), error) - centre)


def _distance(ordered: Array, *, shaped: bool) -> Array:
    size = ordered.shape[-1]
    if shaped:
        ordered = ordered ** ((size - 1) / -np.log(ordered).sum(axis=-1, keepdims=True))
    return 1 / (12 * size) + ((ordered - (np.arange(size) + 0.5) / size) ** 2).sum(axis=-1)


def cramer_von_mises(data: Recurrences, *, shaped: bool, seed: int) -> tuple[float, float]:
    """Return the statistic and its simulated p-value, or NaN where the test does not apply."""
    age, span, count = data.random_events()
    if count.sum() < 2 + shaped or (shaped and data.entry.any()):
        return np.nan, np.nan
    fractions = np.sort(np.repeat(age / span, count.astype(np.int64)))
    statistic = float(_distance(fractions, shaped=shaped))
    # The null distribution has settled long before this many events.
    shape = _SIMULATED, min(len(fractions), _MOST_SIMULATED_EVENTS)
    null = _distance(np.sort(1 - np.random.default_rng(seed).random(shape)), shaped=shaped)
    p_value = (1 + (null >= statistic).sum()) / (1 + _SIMULATED)
    return statistic, np.nan if np.isnan(statistic) else float(p_value)
