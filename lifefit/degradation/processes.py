"""A stochastic process, for a measure that wanders.

It runs on a clock, which is age on a linear path and g(age) on another. An exponential path is a
process in the log of the measure.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.least_squares import LEAST_ERROR
from lifefit.degradation.model import ReadingsModel
from lifefit.degradation.paths import EXPONENTIAL, LINEAR, POWER, Path, Scaled, at_end
from lifefit.distributions.shapes import NORMAL
from lifefit.inference.importance import Draws
from lifefit.models.induced import (
    averaged_logsf,
    even_scores,
    logsf_from,
    share,
    solved,
    uniform_share,
)

_FEW_NODES = np.array([-1, 0, 1]) * 3**0.5, np.array([1, 4, 1]) / 6
_PREDICTIVE_DRAWS, _KEPT_CLOCKS, _NUDGE = 128, 16, 1e-3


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
        self.read = groups.sizes > 0
        ends = [at_end(groups, own, last=last) for own in (t, y) for last in (False, True)]
        self.span, (self.first, self.now) = np.nan_to_num(ends[:2]), ends[2:]


def advance(start: Array, end: Array) -> Array:
    return np.maximum(end - start, 1e-200)


class Rates(NamedTuple):
    """The mean rise in a unit of the clock, its variance within a unit, and that between units."""

    mean: Array
    within: Array
    between: Array


class Process(ReadingsModel):
    """theta holds the mean rate and the log of the scatter, then what ``_at`` names.

    ``worn_at`` is the age at which each unit failed by reaching the threshold, or NaN.
    """

    rising: ClassVar[bool]

    def __init__(
        self,
        scaled: Scaled,
        acceleration: Acceleration,
        path: Path,
        guess: Array,
        worn_at: Array,
        *,
        random: bool,
    ) -> None:
        super().__init__(scaled, acceleration)
        self.path, self.random, self._guess = path, random, guess
        self.steps = steps = self._steps_of(scaled)
        self._clock_path = LINEAR if path is EXPONENTIAL else path
        known = not steps.span[0].any() and not np.ptp(steps.first[steps.read])
        self._start = steps.first[steps.read][0] if known else None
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
        self._of_clock = [
            *[self._at.get("bend", 0)] * ("bend" in self._at),
            *range(-acceleration.size, 0),
        ]
        self._kept: dict[bytes, Array] = {}
        self._worn = np.flatnonzero((worn_at > steps.span[1]) & (steps.now < steps.threshold))
        self._worn_at = worn_at[self._worn, None]
        self.cost = 3 * len(cells) * bool(self.rising or self._of_clock) + 6 * steps.groups.count

    def _steps_of(self, scaled: Scaled) -> Steps:
        return Steps(scaled, logs=self.path is EXPONENTIAL, rising=self.rising)

    def _bend(self, theta: Array) -> Array:
        low, high = self.path.bends
        return low + (high - low) * share(theta[self._at["bend"]])

    def clock(self, t: Array, theta: Array, conditions: Array) -> Array:
        """Return the clock at ages that have a row for each set of conditions."""
        t = t * np.exp(self.log_speed(theta, conditions))
        return self.bent(t, self._bend(theta)) if "bend" in self._at else t

    def bent(self, t: Array, c: Array) -> Array:
        return self.path.g(t, c) / self.path.g(np.ones(()), c)

    def _elapsed(self, ages: Array, theta: Array, conditions: Array) -> Array:
        return advance(*self.clock(ages[..., None], theta, conditions))

    def _rates(self, theta: Array) -> Rates:
        between = np.exp(2 * theta[self._at["between"]].clip(-9)) if self.random else np.zeros(1)
        within = np.exp(2 * theta[1]) + LEAST_ERROR**2
        mean = np.exp(theta[0]) if self.rising else theta[0]
        return Rates(mean, within, between * mean**2 if self.rising else between)

    @abstractmethod
    def _of_steps(self, rates: Rates, each: Array, whole: Array) -> Array:
        """Return the log-likelihood, given ``_cells`` and the clock's advance for each unit."""

    @abstractmethod
    def _logsf(self, rates: Rates, clock: Array, distance: Array) -> Array:
        """Return the log of the chance that a distance is not yet covered."""

    @abstractmethod
    def _updated(self, rates: Rates, clock: Array, rise: Array) -> Rates:
        """Return the rates of a unit that has been seen to rise by so much."""

    def starts(self) -> Array:
        steps, speeds = self.steps, self.acceleration.guess(self._guess, self.steps.conditions)
        found, (low, high) = [], self.path.bends
        for bend in {LINEAR: [0.0], POWER: [1.0, 0.5]}.get(self._clock_path, [-1.0, 1.5]):
            own = {
                "between": 0.0,
                "bend": special.logit((bend - low) / (high - low or 1)),
                "start": 0.0,
                "start_sd": 0.0,
            }
            theta = np.array([0, 0, *(own[name] for name in self._at), *speeds], dtype=float)
            each = self._elapsed(self._ages, theta[:, None], self._conditions)[self._cell, 0]
            mean = steps.rise.sum() / each.sum()
            within = np.mean((steps.rise - mean * each) ** 2 / each) + LEAST_ERROR**2
            new = (
                steps.first
                - mean * self.clock(steps.span[0, :, None], theta[:, None], steps.conditions)[:, 0]
            )
            own |= {"start": np.nanmean(new), "start_sd": np.log(np.nanstd(new) + 1e-4)}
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

    def _first_variance(self, theta: Array, rates: Rates) -> tuple[Array, Array]:
        clock = self.clock(self.steps.span[0, :, None], theta, self.steps.conditions)
        return clock, clock * (rates.within + rates.between * clock)

    def _cells(self, theta: Array) -> Array:
        """Return what the likelihood needs of the cells. Few coordinates move the clock."""
        clocks = theta[self._of_clock] if self._of_clock else np.zeros((0, 1))
        if (key := clocks.tobytes()) not in self._kept:
            if len(self._kept) > _KEPT_CLOCKS:
                self._kept.clear()
            self._kept[key] = self._summed(self._elapsed(self._ages, theta, self._conditions))
        return self._kept[key]

    def _summed(self, each: Array) -> Array:
        return each

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_kept": {}}

    def loglik(self, theta: Array) -> Array:
        steps, rates = self.steps, self._rates(theta)
        total = self._of_steps(
            rates, self._cells(theta), self._elapsed(steps.span, theta, steps.conditions)
        )
        if self._start is None:
            # The first readings are taken as normal, which is exact for those at age 0.
            clock, variance = self._first_variance(theta, rates)
            variance = variance + np.exp(2 * theta[self._at["start_sd"]]) + LEAST_ERROR**2
            off = steps.first[:, None] - theta[self._at["start"]] - rates.mean * clock
            total = (
                total
                - (np.log(2 * np.pi * variance) + off**2 / variance)[steps.read].sum(axis=0) / 2
            )
        return total + self._jacobian + (self._of_passages(theta, rates) if self._worn.size else 0)

    def _of_passages(self, theta: Array, rates: Rates) -> Array:
        """Return the log density of the worn units' failures, given their last readings."""
        steps, worn = self.steps, self._worn
        conditions, now = steps.conditions[worn], steps.span[1, worn, None]
        if self.random:
            rates = self._updated(
                rates,
                self._elapsed(steps.span[:, worn], theta, conditions),
                steps.total[worn, None],
            )
        ages = now + (self._worn_at - now) * np.array([0, 1 - _NUDGE, 1 + _NUDGE])[:, None, None]
        spent, *ahead = self.clock(ages, theta, conditions)
        before, after = (
            self._passing(rates, own - spent, steps.threshold - steps.now[worn, None])
            for own in ahead
        )
        width = (ages[2] - ages[1]) * self.scaled.time_scale
        return np.fmax(before + np.log(-np.expm1(after - before) / width), -700).sum(axis=0)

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
        if "bend" in self._at:
            weight += uniform_share(theta[self._at["bend"]]) + self.path.log_weight(
                self._bend(theta)
            )
        return weight

    def _passing(self, rates: Rates, clock: Array, distance: Array) -> Array:
        logsf = self._logsf(rates, np.maximum(clock, 1e-200), np.maximum(distance, 1e-200))
        return np.where(distance > 0, logsf, -np.inf)

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        rates, clock = self._rates(theta), self.clock(np.exp(y - self.usual_y), theta, at)
        if self._start is not None:
            return self._passing(rates, clock, np.array(self.steps.threshold - self._start))
        start, spread = theta[[self._at["start"], self._at["start_sd"]], :, None]
        usual = np.abs((self.steps.threshold - start[:, 0]) / rates.mean)
        # Where wandering outweighs the spread of the starts, a few nodes do for the many draws.
        slight = (
            np.mean(2 * np.exp(2 * spread[:, 0]) > usual * (rates.within + rates.between * usual))
            < 0.02
        )
        w, shares = even_scores(NORMAL, 81 if theta.shape[1] == 1 else 17)
        if few := slight and theta.shape[1] > 1:
            w, shares = _FEW_NODES
        distance = self.steps.threshold - start - np.exp(spread) * w
        logsf = self._passing(Rates(*(own[:, None] for own in rates)), clock[..., None], distance)
        if few:
            return logsf_from(-np.expm1(logsf) @ shares, np.exp(logsf) @ shares)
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

        def falling(y: Array, units: Array) -> Array:
            clock = self.clock(now[units] + np.exp(y)[..., None], theta, steps.conditions[units])
            own = Rates(*(part[units] if part.ndim > 1 else part for part in rates))
            logsf = self._passing(own, clock - spent[units], distance[units])
            return special.logsumexp(logsf, axis=-1, b=1 / theta.shape[1]).clip(None, 0)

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

    def _whole_logsf(self, rates: Rates, clock: Array, rise: Array) -> Array:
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
            c = self._bend(theta)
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
        what = tr("The log of the measure") if self.path is EXPONENTIAL else tr("The measure")
        law = (
            tr("a gamma amount with shape * C and scale")
            if self.rising
            else tr("a normal amount with mean drift * C and variance diffusion\xb2 * C")
        )
        return tr(
            "{what} moves by {law}, where C is the advance in {clock}.",
            what=what,
            law=law,
            clock=clock,
        )
