"""The mixed-effects model: each unit's coefficients are jointly normal, and readings have errors.

See Lu and Meeker (1993, Technometrics 35, 161-174), and for acceleration Meeker, Escobar and Lu
(1998, Technometrics 40, 89-99). The estimates maximise the full likelihood, by adaptive
Gauss-Hermite quadrature where the path is not linear. The bounds use the linearised one.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.newton import Differences, Surface, newton, newton_by_differences
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.least_squares import LEAST_ERROR, UnitFits
from lifefit.degradation.linearised import Conditional, Quadratic, forward
from lifefit.degradation.model import FUTURES, ReadingsModel, quantiles_beyond
from lifefit.degradation.paths import EXPONENTIAL, LINEAR, POWER, Coefficients, Scaled
from lifefit.distributions.shapes import NORMAL
from lifefit.inference.importance import Draws, normal_points
from lifefit.models.induced import averaged_logsf, even_scores

_NODES = chebyshev.chebpts1(13)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_NUDGE, _ROUNDS, _MANY_READINGS, _LEAST_LOG = 1e-5, 12, 3000, -16.0


class _Population(NamedTuple):
    """The mean and the Cholesky factor of the coefficients, and what all units share."""

    mean: Array
    spread: Array
    variance: Array
    shared: Array


class MixedModel(ReadingsModel):
    """theta holds the means, the factor with its diagonal in logs, and the log of sigma.

    Then come what the units share, if anything, and the acceleration. With ``logged``, it is the
    log of b that is normal.
    """

    def __init__(self, fits: UnitFits, acceleration: Acceleration, *, logged: bool) -> None:
        super().__init__(fits.scaled, acceleration)
        self.fits, self.form, self.logged, self._d = fits, fits.form, logged, len(fits.form.own)
        self._sign = np.sign(self.scaled.threshold) if self.form.path is EXPONENTIAL else 1.0
        self._sigma = self._d * (self._d + 3) // 2
        self.cost, self._range = 12 * self._d * self.scaled.groups.count, np.zeros(2)
        if self.form.shared:
            self._range = fits.shared_at(np.array([-9.0, 9.0])) + np.array([-1e-4, 1e-4])

    def _population(self, theta: Array, conditions: Array) -> _Population:
        d, form = self._d, self.form
        spread = np.zeros((d, d, 1, theta.shape[1]))
        spread[np.tril_indices(d)] = theta[d : self._sigma, None]
        spread[range(d), range(d)] = np.exp(spread[range(d), range(d)].clip(_LEAST_LOG))
        variance = np.exp(2 * theta[self._sigma]) + LEAST_ERROR**2
        place = np.tanh(theta[self._sigma + 1]) if form.shared else np.zeros(1)
        shared, mean = self._range.mean() + np.ptp(self._range) / 2 * place, theta[:d, None]
        if self.acceleration.size:
            speed = self.log_speed(theta, conditions)
            mean, spread = self._sped(mean, speed, shared, 1), self._sped(spread, speed, shared, 0)
        return _Population(mean, spread, variance, shared)

    def _sped(self, own: Array, speed: Array, shared: Array, shift: int) -> Array:
        """Return the coefficients of a path that runs faster. ``shift`` is 0 for differences."""
        own, path = own + 0 * speed, self.form.path
        if path.has_rate:
            own[-1] += shift * speed
        elif path is EXPONENTIAL:
            own[-1] *= np.exp(speed)
        elif "c" in self.form.own:
            own[0] += own[-1] * speed
        else:
            gain = speed * (shared if path is POWER else 1)
            own[0] = own[0] + shift * gain if self.logged else own[0] * np.exp(gain)
        return own

    def _coefficients(self, own: Array, shared: Array) -> Coefficients:
        named = {"a": np.array(self.form.start), "c": np.zeros(()), self.form.shared: shared}
        named |= dict(zip(self.form.own, own, strict=True))
        return Coefficients(
            named["a"], self._sign * np.exp(own[0]) if self.logged else own[0], named["c"]
        )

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
        own = {
            "a": a,
            "c": c,
            "b": np.log(np.maximum(self._sign * b, 1e-2 * np.median(abs(b[known])) + 1e-9))
            if self.logged
            else b,
        }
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
        for _ in range(_ROUNDS if self.logged else 1):
            self._point = self._modes(self.scaled, theta, self._point)
            self._series = self._linearised(self.scaled, self._point)
            before = loglik(theta).item()
            found = newton_by_differences(loglik, theta, 1e-5 if self.logged else 1e-9)
            theta, reached = found.point, found.value.item()
            if reached - before < 0.01:
                break
        bends = self._readings(self._series, theta).bend[..., 0]
        precision = np.linalg.pinv(bends.T[self.fits.determined], hermitian=True)
        variances = np.median(np.einsum("nii->ni", precision), axis=0).clip(1e-12)
        self._hidden = np.log(variances)[:, None] / 2
        if not self.logged:
            return theta, reached
        linear, moves = Differences(loglik), np.eye(len(theta))

        def surface(theta: Array) -> Surface:
            at = linear(theta)
            steps = 1e-4 / np.sqrt(np.abs(np.diag(at.hessian[..., 0])) + 1)
            here, *ahead = (
                self._correction(theta + (move * steps)[:, None]) for move in (0, *moves)
            )
            slopes = (np.array(ahead) - here) / steps
            return Surface(at.value + here, at.gradient + slopes[:, None], at.hessian)

        many = len(self.scaled.t) > _MANY_READINGS
        found = newton(surface, theta, tolerance=1e-2 if many else 1e-8, steps=4 if many else 25)
        return max(
            ((own, loglik(own).item() + self._correction(own)) for own in (theta, found.point)),
            key=lambda pair: np.fmax(pair[1], -np.inf),
        )

    def _conditional(
        self, scaled: Scaled, series: list[Array], theta: Array
    ) -> tuple[Conditional, Quadratic, _Population]:
        readings = self._readings(series, theta)
        population = self._population(theta, scaled.readings.conditions)
        return Conditional.of(readings, *population[:3]), readings, population

    def loglik(self, theta: Array) -> Array:
        units, readings, (_, _, variance, _) = self._conditional(self.scaled, self._series, theta)
        each = np.log(2 * np.pi * variance * self.scaled.value_scale**2) / 2
        return units.log_integral(readings, variance).sum(axis=0) - len(self.scaled.t) * each

    def _correction(self, theta: Array) -> float:
        """Return what the full log-likelihood has beyond the linearised one."""
        units, readings, (_, _, variance, shared) = self._conditional(
            self.scaled, self._series, theta
        )
        # Many readings leave a unit's likelihood all but normal, as does a path of one shape.
        size = 15 if self.form.own == "bc" else 5
        nodes, weights = special.roots_hermitenorm(
            size if len(self.scaled.t) <= _MANY_READINGS else 2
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
        d, path = self._d, self.form.path
        logs = theta[d + np.cumsum(np.arange(1, d + 1)) - 1]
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

    def _margin(self, t: Array, own: Array, shared: Array) -> Array:
        """Return how far a path is beyond the threshold, on a scale that is linear in its b."""
        (a, b, c), threshold = self._coefficients(own, shared), self.scaled.threshold
        if not self.logged:
            return a + b * self.form.g(t, c) - threshold
        log_g = {EXPONENTIAL: c * t, POWER: c * np.log(t)}.get(self.form.path)
        log_g = np.log(self.form.g(t, c)) if log_g is None else log_g
        return self._sign * (
            own[0] + log_g - np.log(np.maximum(self._sign * (threshold - a), 1e-300))
        )

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        (mean, spread, _, shared), t = self._population(theta, at), np.exp(y - self.usual_y)
        if not self.logged or ("a" not in self.form.own and not self.form.path.has_rate):
            middle = self._margin(t, mean, shared)
            moves = [self._margin(t, mean + own, shared) - middle for own in spread.swapaxes(0, 1)]
            return NORMAL.logsf(middle / np.sqrt(sum(move**2 for move in moves) + 1e-30))
        # The margin is curved in the last coefficient, which is averaged over with the rest given.
        w, shares = even_scores(NORMAL, 160 if theta.shape[1] == 1 else 40)
        covariance = np.einsum("ik...,jk...->ij...", spread, spread)
        along = covariance[-1] / np.sqrt(covariance[-1, -1])
        rest = (covariance - along * along[:, None])[:-1, :-1, ..., None]
        own = mean[..., None] + along[..., None] * w
        slopes = (
            np.ones(1)
            if self._d == 2
            else np.array([1 + 0 * own[1], 1 / np.maximum(self.scaled.threshold - own[1], 1e-9)])
        )
        variance = sum(slopes[i] * slopes[j] * rest[i, j] for i, j in np.ndindex(rest.shape[:2]))
        margin = self._margin(t[..., None], own, shared[:, None])
        return averaged_logsf(NORMAL, margin, np.sqrt(np.maximum(variance, 0)), shares)

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        mean, spread, variance, shared = self._population(theta, self.acceleration.levels[0])
        scaled, path, form = self.scaled, self.form.path, self.form
        own, rows = (
            dict(zip(form.own, mean[:, 0], strict=True)),
            dict(zip(form.own, spread[:, :, 0], strict=True)),
        )
        log_time, scale = self.usual_y, scaled.value_scale
        names = {
            "b": "slope" if path is LINEAR else "size",
            "a": "start",
            "c": "exponent" if path is POWER else "rate",
        }
        # Back to the units of the data, in which a power's size depends on its exponent.
        power = own.get("c", shared) if path is POWER else float(path is LINEAR)
        log_unit = -power * log_time - np.log(form.unit_rise(shared))
        if self.logged:
            own["b"], names["b"] = own["b"] + log_unit + np.log(abs(scale)), f"ln_{names['b']}"
            rows["b"] = rows["b"] - log_time * rows.get("c", 0) * (path is POWER)
        factors = {
            "a": scale,
            "b": 1 if self.logged else scale * np.exp(log_unit),
            "c": 1 / scaled.time_scale if path is EXPONENTIAL else 1,
        }
        if "c" in own and path.has_rate:
            own["c"], names["c"] = own["c"] - log_time, "ln_rate"
        rows = {key: rows[key] * factors[key] for key in sorted(own)}
        sds = {key: np.sqrt((row**2).sum(axis=0)) for key, row in rows.items()}
        named: dict[Hashable, Array] = {
            f"{names[key]}_mean": own[key] * factors[key] for key in rows
        }
        named |= {f"{names[key]}_sd": sd for key, sd in sds.items()}
        for one, other in itertools.combinations(rows, 2):
            pair = f"_{names[one]}_{names[other]}" * (self._d > 2)
            named[f"correlation{pair}"] = (
                (rows[one] * rows[other]).sum(axis=0) / sds[one] / sds[other]
            )
        if form.shared:
            named |= (
                {"start": shared * scale}
                if form.shared == "a"
                else path.named_bend(shared, scaled.time_scale)
            )
        return named | {"error_sd": np.sqrt(variance) * abs(scale)} | self.acceleration.named(theta)

    def equation(self) -> str:
        falls = " (negative)" * bool(self.logged and self._sign * self.scaled.value_scale < 0)
        logs = (
            f" Its {'slope' if self.form.path is LINEAR else 'size'}{falls} is lognormal."
            * self.logged
        )
        return (
            f"Each unit's path is {self.form.path.equation}{self.form.phrase()}.{logs} The sds say "
            "how units differ, and error_sd how a reading errs."
        )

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
        # Errors that persist say less about a unit than the model takes them to.
        normal = normal_points(self._d, FUTURES) * self.fits.inflation**0.5
        theta, futures = draws.even(FUTURES), []
        for some in np.array_split(np.arange(FUTURES), 1 + units.groups.count // 30):
            given, _, population = self._conditional(units, series, theta[:, some])
            of = self._coefficients(given.coefficients(normal[:, None, some]), population.shared)
            futures.append(self.form.crossing(units.threshold, of))
        return quantiles_beyond(np.hstack(futures), units.last, levels)
