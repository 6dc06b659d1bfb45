"""The mixed-effects model: each unit's coefficients are jointly normal, and readings have errors.

See Lu and Meeker (1993, Technometrics 35, 161-174), and for acceleration Meeker, Escobar and Lu
(1998, Technometrics 40, 89-99). The estimates maximise the full likelihood, by adaptive
Gauss-Hermite quadrature where the path is not linear. Where units have a c of their own, the bounds
use the linearised one, tilted to match.
"""

from __future__ import annotations

import itertools

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.newton import Differences, Surface, newton, newton_by_differences
from lifefit.degradation.linearised import Conditional, Quadratic, forward
from lifefit.degradation.model import FUTURES, quantiles_beyond
from lifefit.degradation.paths import Coefficients, Scaled
from lifefit.degradation.population import LEAST_LOG, Population, RandomCoefficients
from lifefit.inference.importance import Draws, normal_points

_NODES = chebyshev.chebpts1(13)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_NUDGE, _ROUNDS, _MANY_READINGS, _SLIGHT = 1e-5, 12, 3000, 0.05


class MixedModel(RandomCoefficients):
    """The likelihood of their readings."""

    _integrated = False
    _tilt: tuple[Array, Array] | None = None

    def _errors(self, scaled: Scaled, own: Array, shared: Array) -> Array:
        """Return each reading's error. The units are on the last axis."""
        of = self._coefficients(scaled.groups.spread(own), shared)
        return scaled.y - self.form.value(scaled.t, of)

    def _quadratic(self, scaled: Scaled, point: Array, shared: Array) -> list[Array]:
        """Return the sums of a ``Quadratic``, with a row for each unit."""
        errors, total = self._errors(scaled, point, shared), scaled.groups.sum
        moves = _NUDGE * np.eye(self._d)[..., None]
        ahead, behind = (self._errors(scaled, point[:, None] + s * moves, shared) for s in (1, -1))
        slopes = (behind - ahead) / (2 * _NUDGE)
        return [total(errors**2), total(slopes * errors), total(slopes * slopes[:, None])]

    def _linearised(self, scaled: Scaled, point: Array) -> list[Array]:
        """Return the point, and its sums as Chebyshev series in what the units share."""
        if not self.form.shared:
            return [
                part[..., None] for part in (point, *self._quadratic(scaled, point, np.zeros(1)))
            ]
        values = self._range.mean() + np.ptp(self._range) / 2 * _NODES
        sums = zip(*(self._quadratic(scaled, point, value) for value in values), strict=True)
        return [point[..., None], *(np.stack(own, axis=-1) @ _TO_SERIES.T for own in sums)]

    def _readings(self, series: list[Array], theta: Array) -> Quadratic:
        if not self.form.shared:
            return Quadratic(*series)
        terms = chebyshev.chebvander(np.tanh(theta[self._sigma + 1]), len(_NODES) - 1).T
        return Quadratic(series[0], *(own @ terms for own in series[1:]))

    def _modes(self, scaled: Scaled, theta: Array, guess: Array | None = None) -> Array:
        """Return each unit's likeliest coefficients, by Gauss-Newton steps that are cut back."""
        mean, spread, variance, shared = self._population(theta, scaled.readings.conditions)

        def penalised(own: Array) -> Array:
            squares = scaled.groups.sum(self._errors(scaled, own, shared) ** 2) / variance
            scores = forward(spread.swapaxes(-1, -2), own - mean.swapaxes(-1, -2))
            return np.nan_to_num(squares + (scores**2).sum(axis=0), nan=np.inf)

        def best_of(tried: Array) -> Array:
            return np.take_along_axis(tried, penalised(tried).argmin(axis=0)[None, None], 1)[:, 0]

        point = mean[..., 0] + np.zeros(scaled.groups.count)
        point = point if guess is None else best_of(np.stack([point, guess], axis=1))
        for _ in range(30):
            sums = (own[..., None] for own in (point, *self._quadratic(scaled, point, shared)))
            step = (
                Conditional.of(Quadratic(*sums), mean, spread, variance).coefficients()[..., 0]
                - point
            )
            moved = best_of(point[:, None] + step[:, None] * np.array([[1], [0.3], [0.05], [0]]))
            point, change = moved, np.abs(moved - point).max()
            if change < 1e-3 * min(variance.item() ** 0.5 * 30, 1):
                break
        return point

    def starts(self) -> Array:
        fits, known, conditions = self.fits, self.fits.determined, self.scaled.readings.conditions
        a, b, c = fits.lines.of

        def logs(own: Array) -> Array:
            return np.log(np.maximum(self._sign * own, 1e-2 * np.median(abs(own[known])) + 1e-9))

        own = {"a": a, "b": logs(b) if self.logged else b, "c": logs(c) if self._logged_rate else c}
        self._point = np.array([own[name] for name in self.form.own])
        speeds = self.acceleration.guess(fits.guess_at_speed(), conditions)
        speed = self.log_speed(np.array(speeds)[:, None], conditions)[:, 0]
        plain = self._sped(self._point, -speed, np.array(fits.shared), 1)[:, known]
        low, mean, high = np.quantile(plain, [0.2, 0.5, 0.8], axis=1)
        sigma = fits.sigma if fits.spare > 0.5 else 0.01
        spread = np.diag(np.log(np.clip((high - low) / 1.7, sigma / 2, 2.0)))[
            np.tril_indices(self._d)
        ]
        place = (fits.shared - self._range.mean()) / (np.ptp(self._range) / 2 + 1e-300)
        shared = [np.arctanh(np.clip(place, -0.8, 0.8))] * bool(self.form.shared)
        return np.array([*mean, *spread, np.log(sigma), *shared, *speeds])[:, None]

    def maximum(self) -> tuple[Array, float]:
        theta, loglik, reached = self.starts(), self.batched(self.loglik), -np.inf
        curved = "c" in self.form.own
        for _ in range(_ROUNDS if self.logged else 1):
            self._point = self._modes(self.scaled, theta, self._point)
            self._series = self._linearised(self.scaled, self._point)
            readings = self._readings(self._series, theta)
            precision = np.linalg.pinv(
                readings.bend[..., 0].T[self.fits.determined], hermitian=True
            )
            variances = np.einsum("nii->ni", precision).clip(1e-12)
            self._hidden = np.log(np.median(variances, axis=0))[:, None] / 2
            # Linearising ln b biases its mean by about half the variance of a unit's own estimate.
            bias = np.mean(variances[:, 0]) * np.exp(2 * theta[self._sigma, 0])
            noticeable = bias * len(variances) ** 0.5 > _SLIGHT * np.exp(theta[self._d, 0])
            self._integrated |= bool(self.logged and not curved and noticeable)
            before = loglik(theta).item()
            found = newton_by_differences(loglik, theta, 1e-5 if curved else 1e-8)
            theta, reached = self._inside(found.point), found.value.item()
            if reached - before < 0.01:
                break
        return self._polished(theta) if curved else (theta, reached)

    def _inside(self, theta: Array) -> Array:
        """Bring back a spread that has run on along the flat where it is 0."""
        theta = theta.copy()
        theta[self._diagonal] = theta[self._diagonal].clip(LEAST_LOG)
        return theta

    def _polished(self, start: Array) -> tuple[Array, float]:
        """Maximise the full likelihood, and tilt the linearised one so that it peaks there too."""
        loglik = self.batched(self.loglik)
        linear, tilts = Differences(loglik), {}

        def surface(theta: Array) -> Surface:
            at = linear(theta := self._inside(theta))
            errors = 1 / np.sqrt(np.abs(np.diag(at.hessian[..., 0])) + 1)
            moves = (0 * errors, *np.diag(1e-4 * errors))
            here, *ahead = (self._correction(theta + move[:, None]) for move in moves)
            slopes = np.nan_to_num((np.array(ahead) - here) / (1e-4 * errors))[:, None]
            tilts[np.fmax(at.value.item() + here, -np.inf)] = theta, slopes
            return Surface(at.value + here, at.gradient + slopes, at.hessian)

        many = len(self.scaled.t) > _MANY_READINGS
        newton(surface, start, tolerance=1e-2 if many else 1e-11, steps=4 if many else 25)
        self._tilt = tilts[max(tilts)]
        return self._tilt[0], max(tilts)

    def _conditional(
        self, scaled: Scaled, series: list[Array], theta: Array
    ) -> tuple[Conditional, Quadratic, Population]:
        readings = self._readings(series, theta)
        population = self._population(theta, scaled.readings.conditions)
        return Conditional.of(readings, *population[:3]), readings, population

    def loglik(self, theta: Array) -> Array:
        units, readings, (_, _, variance, _) = self._conditional(self.scaled, self._series, theta)
        each = np.log(2 * np.pi * variance * self.scaled.value_scale**2) / 2
        if self._integrated:
            found = units.log_integral_of_size(readings, variance)
        else:
            found = units.log_integral(readings, variance)
        total = found.sum(axis=0) - len(self.scaled.t) * each
        # The tilt holds near the estimates only, and fades out over a large step.
        return (
            total + (self._tilt[1] * np.tanh(theta - self._tilt[0])).sum(axis=0)
            if self._tilt
            else total
        )

    def _correction(self, theta: Array) -> float:
        """Return what the full log-likelihood has beyond the linearised one."""
        units, readings, (_, _, variance, shared) = self._conditional(
            self.scaled, self._series, theta
        )
        # Many readings leave a unit's likelihood all but normal.
        size = 15 if self._d == 2 else 5
        nodes, weights = special.roots_hermitenorm(
            size if len(self.scaled.t) <= _MANY_READINGS else 3
        )
        picks = np.array(list(itertools.product(range(len(nodes)), repeat=self._d))).T
        own = units.coefficients(nodes[picks][:, None])
        exact = self.scaled.groups.sum(self._errors(self.scaled, own.swapaxes(1, 2), shared) ** 2).T
        shares = (weights / weights.sum())[picks].prod(axis=0)
        return float(
            special.logsumexp((readings.at(own) - exact) / (2 * variance), 1, shares).sum()
        )

    def log_weight(self, theta: Array) -> Array:
        """Return the right-invariant prior, flat in a spread that the errors of readings hide."""
        d, path, logs = self._d, self.form.path, theta[self._diagonal]
        seen = np.logaddexp(2 * logs, 2 * (self._hidden + theta[self._sigma])) / 2
        weight = (logs - np.arange(d, 0, -1)[:, None] * seen).sum(axis=0)
        if "c" in self.form.own:
            weight = weight + path.log_weight(theta[d - 1])
        if self.form.shared:
            place, shared = (
                theta[self._sigma + 1],
                self._population(theta, self.acceleration.levels[0]).shared,
            )
            weight = (
                weight
                - 2 * np.logaddexp(place, -place)
                + path.log_weight(shared) * (self.form.shared == "c")
            )
        return weight

    def other_weights(self, theta: Array) -> Array:
        """Add the prior with the coefficients in the other order. The first one suits b.

        The other suits each unit's own c, and the effect of a stress: that is a regression of b
        on the stress and on a, whose two degrees of freedom the first prior does not count.
        """
        ones = np.ones(theta.shape[1])
        if "c" not in self.form.own and not self.acceleration.size:
            return ones[None]
        spread = self._spread(theta)[:, :, 0]
        variances = (spread**2).sum(axis=1) + np.exp(2 * (self._hidden + theta[self._sigma]))
        return np.array([ones, variances[0] / variances[-1]])

    def unit_paths(self, theta: Array) -> Coefficients:
        """Return each unit's likeliest path, given the population."""
        units, _, population = self._conditional(self.scaled, self._series, theta)
        return self._coefficients(units.coefficients()[..., 0], population.shared)

    def unit_scores(self, theta: Array) -> Array:
        """Return how fast each unit's own readings show it to be, as a normal score."""
        units = self._conditional(self.scaled, self._series, theta)[0]
        at = self.scaled.readings.conditions
        t = np.exp(
            np.nan_to_num(
                self.quantile(np.log([[0.5]]), theta, self.acceleration.levels[-1]) - self.usual_y
            ).clip(-3, 3)
        )
        t = t * np.exp(
            self.log_speed(theta, self.acceleration.levels[-1]) - self.log_speed(theta, at)
        )
        shared = self._population(theta, at).shared
        middle = self._margin(t, units.mean, shared)
        along = (
            np.array(
                [
                    self._margin(t, units.mean + _NUDGE * own, shared) - middle
                    for own in units.spread.swapaxes(0, 1)
                ]
            )
            + 0 * units.scores
        )
        along /= np.sqrt((along**2).sum(axis=0))
        seen = 1 - (forward(units.root, along) ** 2).sum(axis=0)
        return np.nan_to_num((along * units.scores).sum(axis=0) / np.sqrt(seen.clip(1e-9)))[:, 0]

    def remaining(self, units: Scaled, optimum: Array, draws: Draws, levels: Array) -> Array:
        series = self._linearised(units, self._modes(units, optimum))
        # Errors that persist or grow say less about a unit than the model takes them to.
        normal = normal_points(self._d, FUTURES) * self.fits.forecast_inflation**0.5
        theta, futures = draws.even(FUTURES), []
        for some in np.array_split(np.arange(FUTURES), 1 + units.groups.count // 30):
            given, _, population = self._conditional(units, series, theta[:, some])
            of = self._coefficients(given.coefficients(normal[:, None, some]), population.shared)
            futures.append(self.form.crossing(units.threshold, of))
        return quantiles_beyond(np.hstack(futures), units.last, levels)
