"""Wiener and gamma processes, for a measure that wanders.

Both run on a clock, which is age on a linear path and g(age) on another. An exponential path is a
process in the log of the measure. Each unit may have a rate of its own: normal for the Wiener (Peng
and Tseng 2009, IEEE Trans. Reliability 58, 444-455), and gamma for the gamma (Lawless and Crowder
2004, Lifetime Data Analysis 10, 213-227).
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.least_squares import LEAST_ERROR
from lifefit.degradation.model import ReadingsModel
from lifefit.degradation.paths import EXPONENTIAL, LINEAR, POWER, Path, Scaled
from lifefit.distributions.shapes import NORMAL
from lifefit.inference.importance import Draws
from lifefit.models.induced import averaged_logsf, even_scores, logsf_from, solved

_PREDICTIVE_DRAWS = 128


class Steps:
    """The rises between successive ages of each unit. Readings at one age count as their mean."""

    def __init__(self, scaled: Scaled, *, logs: bool, rising: bool) -> None:
        fresh = scaled.t > scaled.groups.previous(scaled.t, -1.0)
        groups, place = scaled.groups.where(fresh), np.cumsum(fresh) - 1
        t, y = scaled.t[fresh], np.bincount(place, scaled.y) / np.bincount(place)
        self.threshold, self.log_slopes = (
            scaled.threshold,
            np.full(len(t), -np.log(abs(scaled.value_scale))),
        )
        if logs:
            self.log_slopes -= np.log(abs(y))
            sign = np.sign(scaled.threshold)
            y, self.threshold = sign * np.log(sign * y), sign * np.log(sign * scaled.threshold)
        later = ~np.isnan(before := groups.previous(t, np.nan))
        self.later, self.groups = later, groups.where(later)
        self.rise = (y - groups.previous(y, np.nan))[later]
        self.flat = self.rise == 0
        if rising and (self.rise > 0).any():
            # No rise is seen below the instrument's step, and a gamma process has no rise of 0.
            self.rise = np.where(self.flat, self.rise[self.rise > 0].min() / 3, self.rise)
        self.conditions, self.total = scaled.readings.conditions, self.groups.sum(self.rise)
        self.ages = np.array([before[later], t[later]])
        self.span = np.array([t[groups.starts], t[groups.ends - 1]])
        self.first, self.now = y[groups.starts], y[groups.ends - 1]


class _Rates(NamedTuple):
    """The mean rise in a unit of the clock, its variance within a unit, and that between units."""

    mean: Array
    within: Array
    between: Array


class Process(ReadingsModel):
    """theta holds the mean rate and the log of the scatter, then what ``_at`` names."""

    title: ClassVar[str]
    rising: ClassVar[bool]

    def __init__(
        self, scaled: Scaled, acceleration: Acceleration, path: Path, guess: Array, *, random: bool
    ) -> None:
        super().__init__(scaled, acceleration)
        self.path, self.random, self._guess = path, random, guess
        self.steps = steps = self._steps_of(scaled)
        self._clock_path = LINEAR if path is EXPONENTIAL else path
        known = not steps.span[0].any() and not np.ptp(steps.first)
        self._start = steps.first[0] if known else None
        names = (
            ["between"] * random
            + ["bend"] * (self._clock_path is not LINEAR)
            + ["start", "start_sd"] * (not known)
        )
        self._at = {name: at for at, name in enumerate(names, 2)}
        # Steps over the same ages under the same stress enter through their sums alone.
        rows = np.column_stack([*steps.ages, steps.conditions[steps.groups.index]])
        cells, self._cell = np.unique(rows, axis=0, return_inverse=True)
        self._ages, self._conditions = cells[:, :2].T, cells[:, 2:]
        self._counts = np.bincount(self._cell)
        self._sums = np.bincount(self._cell, np.log(steps.rise) if self.rising else steps.rise**2)
        self._jacobian = steps.log_slopes[steps.later | (not known)].sum()
        self.cost = 3 * len(cells) + 6 * steps.groups.count

    def _steps_of(self, scaled: Scaled) -> Steps:
        return Steps(scaled, logs=self.path is EXPONENTIAL, rising=self.rising)

    def clock(self, t: Array, theta: Array, conditions: Array) -> Array:
        """Return the clock at ages that have a row for each set of conditions."""
        t = t * np.exp(self.log_speed(theta, conditions))
        if "bend" not in self._at:
            return t
        c = np.clip(theta[self._at["bend"]], *self.path.bends)
        return self.path.g(t, c) / self.path.g(np.ones(()), c)

    def _elapsed(self, ages: Array, theta: Array, conditions: Array) -> Array:
        start, end = self.clock(ages[..., None], theta, conditions)
        return np.maximum(end - start, 1e-200)

    def _rates(self, theta: Array) -> _Rates:
        between = np.exp(2 * theta[self._at["between"]].clip(-9)) if self.random else np.zeros(1)
        within = np.exp(2 * theta[1]) + LEAST_ERROR**2
        mean = np.exp(theta[0]) if self.rising else theta[0]
        return _Rates(mean, within, between * mean**2 if self.rising else between)

    @abstractmethod
    def _of_steps(self, rates: _Rates, each: Array, whole: Array) -> Array:
        """Return the log-likelihood, given the clock's advance in each cell and for each unit."""

    @abstractmethod
    def _logsf(self, rates: _Rates, clock: Array, distance: Array) -> Array:
        """Return the log of the chance that a distance is not yet covered."""

    @abstractmethod
    def _updated(self, rates: _Rates, clock: Array, rise: Array) -> _Rates:
        """Return the rates of a unit that has been seen to rise by so much."""

    def starts(self) -> Array:
        steps, speeds = self.steps, self.acceleration.guess(self._guess, self.steps.conditions)
        found = []
        for bend in {LINEAR: [0.0], POWER: [1.0, 0.5]}.get(self._clock_path, [-1.0, 1.5]):
            own = {"between": 0.0, "bend": bend, "start": 0.0, "start_sd": 0.0}
            theta = np.array([0, 0, *(own[name] for name in self._at), *speeds], dtype=float)
            each = self._elapsed(self._ages, theta[:, None], self._conditions)[self._cell, 0]
            mean = steps.rise.sum() / each.sum()
            within = np.mean((steps.rise - mean * each) ** 2 / each) + LEAST_ERROR**2
            new = (
                steps.first
                - mean * self.clock(steps.span[0, :, None], theta[:, None], steps.conditions)[:, 0]
            )
            own |= {"start": new.mean(), "start_sd": np.log(new.std() + 1e-4)}
            own["between"] = np.log(0.3 * (1 if self.rising else abs(mean) + within**0.5))
            found.append(
                [
                    np.log(mean) if self.rising else mean,
                    np.log(within) / 2,
                    *(own[name] for name in self._at),
                    *speeds,
                ]
            )
        return np.array(found).T

    def _first_variance(self, theta: Array, rates: _Rates) -> tuple[Array, Array]:
        clock = self.clock(self.steps.span[0, :, None], theta, self.steps.conditions)
        return clock, clock * (rates.within + rates.between * clock)

    def loglik(self, theta: Array) -> Array:
        steps, rates = self.steps, self._rates(theta)
        each = self._elapsed(self._ages, theta, self._conditions)
        total = self._of_steps(rates, each, self._elapsed(steps.span, theta, steps.conditions))
        if self._start is None:
            # The first readings are taken as normal, which is exact for those at age 0.
            clock, variance = self._first_variance(theta, rates)
            variance = variance + np.exp(2 * theta[self._at["start_sd"]]) + LEAST_ERROR**2
            off = steps.first[:, None] - theta[self._at["start"]] - rates.mean * clock
            total = total - (np.log(2 * np.pi * variance) + off**2 / variance).sum(axis=0) / 2
        return total + self._jacobian

    def log_weight(self, theta: Array) -> Array:
        rates, weight = self._rates(theta), np.zeros(theta.shape[1])
        # A spread has the weight 1 / sigma, but a flat one where the wandering hides it.
        if self.random:
            whole = np.median(self._elapsed(self.steps.span, theta, self.steps.conditions), axis=0)
            hidden = np.log(rates.within / whole / (rates.mean**2 if self.rising else 1))
            weight -= np.logaddexp(0, hidden - 2 * theta[self._at["between"]]) / 2
        if self._start is None:
            hidden = np.log(self._first_variance(theta, rates)[1].mean(axis=0) + LEAST_ERROR**2)
            weight -= np.logaddexp(0, hidden - 2 * theta[self._at["start_sd"]]) / 2
        return weight + (self.path.log_weight(theta[self._at["bend"]]) if "bend" in self._at else 0)

    def _passing(self, rates: _Rates, clock: Array, distance: Array) -> Array:
        logsf = self._logsf(rates, np.maximum(clock, 1e-200), np.maximum(distance, 1e-200))
        return np.where(distance > 0, logsf, -np.inf)

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        rates, clock = self._rates(theta), self.clock(np.exp(y - self.usual_y), theta, at)
        if self._start is not None:
            return self._passing(rates, clock, np.array(self.steps.threshold - self._start))
        w, shares = even_scores(NORMAL, 81 if theta.shape[1] == 1 else 17)
        start, spread = theta[[self._at["start"], self._at["start_sd"]], :, None]
        distance = self.steps.threshold - start - np.exp(spread) * w
        logsf = self._passing(_Rates(*(own[:, None] for own in rates)), clock[..., None], distance)
        return averaged_logsf(NORMAL, NORMAL.from_logsf(logsf), np.ones(1), shares)

    def remaining(self, units: Scaled, optimum: Array, draws: Draws, levels: Array) -> Array:
        steps, theta = self._steps_of(units), draws.even(_PREDICTIVE_DRAWS)
        rates, now = self._rates(theta), steps.span[1, :, None]
        if self.random:
            rates = self._updated(
                rates, self._elapsed(steps.span, theta, steps.conditions), steps.total[:, None]
            )
        spent, distance = (
            self.clock(now, theta, steps.conditions),
            steps.threshold - steps.now[:, None],
        )

        def falling(y: Array) -> Array:
            clock = self.clock(now + np.exp(y)[..., None], theta, steps.conditions) - spent
            return special.logsumexp(
                self._passing(rates, clock, distance), axis=-1, b=1 / theta.shape[1]
            ).clip(None, 0)

        guess = (
            np.log(np.abs(distance / rates.mean)).mean(axis=-1).clip(-10, 10) + 0 * levels[:, None]
        )
        return np.exp(solved(falling, np.log1p(-levels)[:, None], guess, 1.0, (-25, 25)))

    def scores(self, theta: Array) -> tuple[Array, Array]:
        """Return each step and each unit's whole rise, less its mean and over its spread."""
        steps, rates = self.steps, self._rates(theta)
        each = self._elapsed(self._ages, theta, self._conditions)[self._cell, 0]
        whole = self._elapsed(steps.span, theta, steps.conditions)
        own = self._updated(rates, whole, steps.total[:, None]) if self.random else rates
        mean, within = (steps.groups.spread(part.ravel() + 0 * steps.total) for part in own[:2])
        units = NORMAL.from_logsf(self._whole_logsf(rates, whole, steps.total[:, None]))[:, 0]
        return (steps.rise - mean * each) / np.sqrt(within * each), np.where(
            steps.groups.sizes > 0, units, 0
        ).clip(-8, 8)

    def _whole_logsf(self, rates: _Rates, clock: Array, rise: Array) -> Array:
        """Return the log of the chance of a greater rise."""
        return np.log(-np.expm1(self._logsf(rates, clock, rise)))

    def unit_paths(self, t: Array, theta: Array) -> Array:
        """Return the scaled measure at an age for each unit, going on from its last reading.

        Before that reading, the path joins it to the first.
        """
        steps, rates = self.steps, self._rates(theta)
        whole = self._elapsed(steps.span, theta, steps.conditions)
        own = self._updated(rates, whole, steps.total[:, None]) if self.random else rates
        now, then = self.clock(np.array([t, steps.span[1]])[..., None], theta, steps.conditions)
        rate = np.where((now > then) | (whole < 1e-100), own.mean, steps.total[:, None] / whole)
        y = steps.now + (rate * (now - then))[:, 0]
        sign = np.sign(self.scaled.threshold)
        return sign * np.exp(sign * y) if self.path is EXPONENTIAL else y

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        scaled, rates, logs = self.scaled, self._rates(theta), self.path is EXPONENTIAL
        scale = np.sign(scaled.threshold) if logs else scaled.value_scale
        speed, bend = self.log_speed(theta, self.acceleration.levels[0])[0], dict[Hashable, Array]()
        per = np.exp(speed - self.usual_y)
        if "bend" in self._at:
            c = np.clip(theta[self._at["bend"]], *self.path.bends)
            bend = self.path.named_bend(c + speed * self.path.has_rate, scaled.time_scale)
            per = per**c if self.path is POWER else 1 / self.path.g(np.ones(()), c)
        named: dict[Hashable, Array] = {
            "drift": rates.mean * per * scale,
            "diffusion": np.sqrt(rates.within * per) * abs(scale),
        }
        if self.random:
            named["drift_sd"] = np.sqrt(rates.between) * per * abs(scale)
        if self.rising:
            named = {
                "shape": rates.mean**2 / rates.within * per,
                "scale": rates.within / rates.mean * abs(scale),
            }
            named |= {"scale_cv": np.sqrt(rates.between) / rates.mean} if self.random else {}
        if self._start is None:
            start = theta[self._at["start"]] * scale + logs * np.log(abs(scaled.value_scale))
            named |= {"start": start, "start_sd": np.exp(theta[self._at["start_sd"]]) * abs(scale)}
        return named | bend | self.acceleration.named(theta)

    def equation(self) -> str:
        clock = {
            "power": "t^exponent",
            "logarithmic": "ln(1 + rate t)",
            "saturating": "1 - exp(-rate t)",
        }.get(self.path.name, "t")
        what = "The log of the measure" if self.path is EXPONENTIAL else "The measure"
        law = (
            "a gamma amount with shape * C and scale"
            if self.rising
            else "a normal amount with mean drift * C and variance diffusion² * C"
        )
        return f"{what} moves by {law}, where C is the advance in {clock}."


class Wiener(Process):
    """Normal steps, so that life is inverse Gaussian."""

    title, rising = "Wiener process", False

    def _of_steps(self, rates: _Rates, each: Array, whole: Array) -> Array:
        mean, within, between = rates
        seen = self.steps.groups.sizes > 0
        rise, whole = self.steps.total[seen, None], whole[seen]
        about = np.maximum(self._sums @ (1 / each) - (rise**2 / whole).sum(axis=0), 0) / within
        units = np.log1p(between * whole / within) + (rise - mean * whole) ** 2 / (
            whole * (within + between * whole)
        )
        return -(self._counts @ np.log(2 * np.pi * within * each) + about + units.sum(axis=0)) / 2

    def _logsf(self, rates: _Rates, clock: Array, distance: Array) -> Array:
        mean, within, between = rates
        spread = np.sqrt(clock * (within + between * clock))
        beyond = (mean * clock - distance) / spread
        mirror = (mean * clock + distance + 2 * between * distance * clock / within) / spread
        # Paths that have crossed and come back, in a form in which nothing huge cancels.
        back = np.where(
            mirror > 0,
            np.exp(-(beyond**2) / 2) * special.erfcx(mirror / 2**0.5) / 2,
            np.exp((mirror - beyond) * (mirror + beyond) / 2) * special.ndtr(-mirror),
        )
        return logsf_from(special.ndtr(beyond) + back, special.ndtr(-beyond) - back)

    def _whole_logsf(self, rates: _Rates, clock: Array, rise: Array) -> Array:
        return NORMAL.logsf(
            (rise - rates.mean * clock) / np.sqrt(clock * (rates.within + rates.between * clock))
        )

    def _updated(self, rates: _Rates, clock: Array, rise: Array) -> _Rates:
        mean, within, between = rates
        total = within + between * clock
        return _Rates((mean * within + between * rise) / total, within, between * within / total)


class Gamma(Process):
    """Steps that only rise. Where units differ, the inverse of their scale is gamma too."""

    title, rising = "Gamma process", True

    @staticmethod
    def _shapes(rates: _Rates) -> tuple[Array, Array, Array]:
        """Return the shape in a unit of the clock, the scale, and the shape of the units' rates."""
        mean, within, between = rates
        return mean**2 / within, within / mean, mean**2 / between

    def _of_steps(self, rates: _Rates, each: Array, whole: Array) -> Array:
        (shape, scale, alike), rise = self._shapes(rates), self.steps.total[:, None]
        total = self._sums @ (shape * each - 1) - self._counts @ special.gammaln(shape * each)
        if not self.random:
            return total - (shape * whole * np.log(scale) + rise / scale).sum(axis=0)
        own = shape * whole
        ratio = special.gammaln(own) - special.betaln(own, alike) - own * np.log(alike * scale)
        return total + (ratio - (own + alike) * np.log1p(rise / (alike * scale))).sum(axis=0)

    def _logsf(self, rates: _Rates, clock: Array, distance: Array) -> Array:
        shape, scale, alike = self._shapes(rates)
        if not self.random:
            surviving = special.gammainc(shape * clock, distance / scale)
            return logsf_from(special.gammaincc(shape * clock, distance / scale), surviving)
        failed = special.betainc(alike, shape * clock, 1 / (1 + distance / (alike * scale)))
        return np.log1p(-failed)

    def _updated(self, rates: _Rates, clock: Array, rise: Array) -> _Rates:
        shape, scale, alike = self._shapes(rates)
        scale, alike = (alike * scale + rise) / (alike + shape * clock), alike + shape * clock
        return _Rates(shape * scale, shape * scale**2, (shape * scale) ** 2 / alike)
