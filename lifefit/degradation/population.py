"""Units whose coefficients are jointly normal, and the life that their paths give."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit._messages import joined, tr
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.least_squares import LEAST_ERROR, UnitFits
from lifefit.degradation.model import ReadingsModel
from lifefit.degradation.paths import EXPONENTIAL, LINEAR, POWER, Coefficients
from lifefit.distributions.shapes import NORMAL
from lifefit.models.induced import averaged_logsf, even_scores

# A spread whose log is this low is 0.
LEAST_LOG = -16.0


class Population(NamedTuple):
    """The mean and the Cholesky factor of the coefficients, and what all units share."""

    mean: Array
    spread: Array
    variance: Array
    shared: Array


class RandomCoefficients(ReadingsModel):
    """theta holds the means, the factor with its diagonal in logs, and the log of sigma.

    Then come what the units share, if anything, and the acceleration. With ``logged``, it is the
    log of b that is normal, as it always is where c is each unit's own.
    """

    def __init__(self, fits: UnitFits, acceleration: Acceleration, *, lognormal: bool) -> None:
        super().__init__(fits.scaled, acceleration)
        self.fits, self.form, self._d = fits, fits.form, len(fits.form.own)
        self.logged = lognormal or "c" in fits.form.own
        # An exponential path's rate is its c, which the others of that kind hold in logs already.
        self._logged_rate = lognormal and self.form.path is EXPONENTIAL
        self._sign = np.sign(self.scaled.threshold) if self.form.path is EXPONENTIAL else 1.0
        self._sigma = self._d * (self._d + 3) // 2
        self._diagonal = self._d - 1 + np.cumsum(np.arange(1, self._d + 1))
        self.cost, self._range = 12 * self._d * self.scaled.groups.count, np.zeros(2)
        if self.form.shared:
            self._range = fits.shared_at(np.array([-9.0, 9.0])) + np.array([-1e-4, 1e-4])

    def _spread(self, theta: Array) -> Array:
        d = self._d
        spread = np.zeros((d, d, 1, theta.shape[1]))
        spread[np.tril_indices(d)] = theta[d : self._sigma, None]
        spread[range(d), range(d)] = np.exp(spread[range(d), range(d)].clip(LEAST_LOG))
        return spread

    def _population(self, theta: Array, conditions: Array) -> Population:
        d, form, spread = self._d, self.form, self._spread(theta)
        variance = np.exp(2 * theta[self._sigma]) + LEAST_ERROR**2
        place = np.tanh(theta[self._sigma + 1]) if form.shared else np.zeros(1)
        shared, mean = self._range.mean() + np.ptp(self._range) / 2 * place, theta[:d, None]
        if self.acceleration.size:
            speed = self.log_speed(theta, conditions)
            mean, spread = self._sped(mean, speed, shared, 1), self._sped(spread, speed, shared, 0)
        return Population(mean, spread, variance, shared)

    def _sped(self, own: Array, speed: Array, shared: Array, shift: int) -> Array:
        """Return the coefficients of a path that runs faster. ``shift`` is 0 for differences."""
        own, path = own + 0 * speed, self.form.path
        if path.has_rate or self._logged_rate:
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
        b = self._sign * np.exp(own[0]) if self.logged else own[0]
        return Coefficients(
            named["a"], b, self._sign * np.exp(own[1]) if self._logged_rate else named["c"]
        )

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
        if not self.logged or not (
            "a" in self.form.own or self.form.path.has_rate or self._logged_rate
        ):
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
            "c": 1 / scaled.time_scale if path is EXPONENTIAL and not self._logged_rate else 1,
        }
        if "c" in own and (path.has_rate or self._logged_rate):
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
        sizes = (
            {"slope" if self.form.path is LINEAR else "size": self._sign * self.scaled.value_scale}
            if self.logged
            else {}
        )
        if "c" in self.form.own and (self.form.path.has_rate or self._logged_rate):
            sizes["rate"] = self._sign if self._logged_rate else 1.0
        logs = [
            tr("Its {parameter}, which is negative, is lognormal.", parameter=name)
            if sign < 0
            else tr("Its {parameter} is lognormal.", parameter=name)
            for name, sign in sizes.items()
        ]
        path = tr(
            "Each unit's path is {equation}{shared}.",
            equation=self.form.path.equation,
            shared=self.form.phrase(),
        )
        spreads = tr("The sds say how units differ, and error_sd how a reading errs.")
        return joined(" ", [path, *logs, spreads])
