"""How many of the surviving units will fail: expected counts, and prediction intervals."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit.data.groups import Groups
from lifefit.errors import DataError
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.field.grouped import Grouped, in_service
from lifefit.inference.classical import poisson_limits
from lifefit.inference.draws import LogSurvival, fitted_survival
from lifefit.inference.level import Level
from lifefit.tables import limits
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Records

_ENOUGH = 5  # As ``min_failures`` is by default.
DRAWS = 512
# Sorted draws are pooled between these, finely in the tails where the bounds lie.
_EDGES = np.unique(np.round(DRAWS * special.ndtr(np.linspace(-3.3, 3.3, 45))).astype(int))
_BINS_A_LOG, _BINS = 5, 30
_MOST_HORIZONS, _MOST_SHIPMENTS = 1000, 100_000

IntervalName = Literal["calibrated", "poisson"]


@dataclass(frozen=True, eq=False)
class ForecastSettings:
    """How far ahead, up to what age, and with which prediction interval."""

    horizons: Array
    warranty: float
    level: Level
    interval: str = "calibrated"

    @classmethod
    def checked(cls, horizon: object, warranty: float, level: Level, interval: object) -> Self:
        horizons = _options.ages("horizon", horizon)
        if horizons[0] == 0 or (np.diff(horizons) <= 0).any():
            raise DataError(f"horizon must be rising times from now, above 0, not {horizon!r}.")
        limits.check(len(horizons), _MOST_HORIZONS, "horizon has {} times", "Use longer periods.")
        kind = _options.choice("interval", interval, get_args(IntervalName))
        return cls(horizons, warranty, level, kind)

    def intervals(self, exact: Array, spread: Array, optimum: Optimum | None = None) -> Array:
        """Return estimate, lower and upper; cumulative or by period; by horizon; and by group."""
        (low, high), mean = self.level.tails, exact[0, :, :, 0]
        if self.interval == "poisson":
            return np.array([mean, *poisson_limits(mean, (low, high))])
        if optimum and optimum.estimator.n_free == 2:
            # A shape is relied on only once there are failures enough. That picks fleets that have
            # had more than their share, about a standard error more where this bound misses.
            seen = optimum.sample.n_failures
            low = low * special.gammainc(np.minimum(seen, _ENOUGH), seen - np.sqrt(seen))
        found = np.array([mean, *_count_quantiles(spread, (low, high))])
        if self.level.side != "two-sided":
            found[1 + (self.level.side == "lower")] = np.inf if self.level.side == "lower" else 0.0
        return found


@dataclass(frozen=True, eq=False)
class Fleet:
    """Units at risk, in groups. A negative age is a shipment that is yet to come.

    Where groups share their units, ``kept`` is the share of each count that no other group takes
    first, with the axes of ``moments``.
    """

    settings: ForecastSettings
    age: Array
    count: Array
    groups: Groups
    kept: Array | None = None

    @classmethod
    def of(cls, rows: Records | Grouped, settings: ForecastSettings, future: object = None) -> Self:
        """Gather the units in service and in warranty, and those yet to be shipped, by age."""
        if isinstance(rows, Grouped):
            records, codes, size = rows.records, rows.codes, len(rows.keys)
            schedules = {} if future is None else _by_group(future, rows.keys)
        else:
            records, codes, size = rows, np.zeros(len(rows.lower), dtype=int), 1
            schedules = {} if future is None else {0: future}
        serving = in_service(records) & (records.lower < settings.warranty)
        parts = [(records.lower[serving], records.count[serving], codes[serving])]
        for code, schedule in schedules.items():
            times, units = _shipments(schedule, settings.horizons[-1])
            parts.append((-times[units > 0], units[units > 0], np.full((units > 0).sum(), code)))
        age, count, codes = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort([age, codes])
        age, codes = age[order], codes[order]
        new = (np.diff(age, prepend=np.nan) != 0) | (np.diff(codes, prepend=-1) != 0)
        count = np.add.reduceat(count[order], np.flatnonzero(new)) if new.size else count
        return cls(settings, age[new], count, Groups(np.bincount(codes[new], minlength=size)))

    def take(self, chosen: Array) -> Fleet:
        rows, groups = self.groups.rows_of(chosen)
        kept = None if self.kept is None else self.kept[..., chosen]
        return Fleet(self.settings, self.age[rows], self.count[rows], groups, kept)

    def cautions(self, records: Records) -> list[str]:
        """Caution against a forecast of no units, or of ages far beyond those seen."""
        if not len(self.age):
            return [tr("No unit is still in service and in warranty, so no return is forecast.")]
        reach = min(self.age.max() + self.settings.horizons[-1], self.settings.warranty)
        oldest = np.nanmax(records.lower)
        far = tr(
            "Far extrapolation: the forecast runs to age {reach}, and the oldest age seen is "
            "{oldest}. The intervals do not allow for a new kind of failure.",
            reach=_text.figure(reach),
            oldest=_text.figure(oldest),
        )
        return [Limitation(far)] if reach > 2 * oldest else []

    @quiet
    def binned(self) -> Fleet:
        """Pool units of nearly the same age."""
        size = np.abs(self.age)
        depth = np.floor(_BINS_A_LOG * np.log(self.groups.spread(self.groups.max(size)) / size))
        key = np.sign(self.age) * (1 + np.fmin(depth, _BINS)) + 4 * _BINS * self.groups.index
        first = np.diff(key, prepend=np.nan) != 0
        if not first.any():
            return self
        count, ages = np.add.reduceat([self.count, self.count * self.age], first.nonzero()[0], 1)
        return replace(self, age=ages / count, count=count, groups=self.groups.where(first))

    @quiet
    def moments(self, logsf: LogSurvival, limit: float = np.inf) -> Array:
        """Return the sums of p and of p squared over each group's units, up to an age.

        The axes are those two; cumulative or by period; horizons; sets of parameters; and groups.
        """

        def at(ahead: float) -> Array:
            age = np.minimum(self.age + ahead, min(self.settings.warranty, limit))
            return np.where(age > 0, logsf(np.maximum(age, 0), self.groups), 0.0)

        now, sums = at(0.0), []
        before = np.zeros_like(now)
        for horizon in self.settings.horizons:
            failed = np.where(np.isneginf(now), 1.0, 0.0 - np.expm1(at(horizon) - now))
            parts = failed, np.maximum(failed - before, 0)
            sums.append([[self.groups.dot(p**k, self.count) for p in parts] for k in (1, 2)])
            before = failed
        found: Array = np.moveaxis(np.array(sums), 0, 2)
        return found if self.kept is None else found * np.array([self.kept, self.kept**2])

    @quiet
    def simulated(self, fitted: LogSurvival, drawn: LogSurvival) -> tuple[Array, Array]:
        """Return ``moments`` at the estimates, and under each draw."""
        exact, coarse = self.moments(fitted), self.binned()
        spread = coarse.moments(drawn)
        if len(coarse.age) < len(self.age):
            # What pooling the ages does to the estimate, it does much the same to each draw.
            rough = coarse.moments(fitted)
            spread = np.where(rough > 0, spread * (exact / rough), np.maximum(spread, exact))
        return exact, spread


def fitted_life(optimum: Optimum) -> LogSurvival:
    """Return the log reliability at the estimates, of any model."""
    if isinstance(optimum, PlainOptimum):
        return fitted_survival(optimum)
    return lambda age, groups: optimum.logsf(age, groups.index)[None]


def _by_group(future: object, keys: pd.Index) -> dict[int, object]:
    known = {key_label(key): code for code, key in enumerate(keys)}
    if isinstance(future, Mapping | pd.Series) and set(map(key_label, dict(future))) <= {*known}:
        return {known[key_label(key)]: schedule for key, schedule in future.items()}
    raise DataError(
        "With by=, future_shipments must be a dict whose keys are groups of the data, such as "
        f"{{{keys[0]!r}: 500}}."
    )


def _shipments(schedule: object, horizon: float) -> tuple[Array, Array]:
    """Return the time from now and the size of each shipment."""
    if isinstance(schedule, numbers.Real):
        remedy = "Give a dict of units by time from now."
        limits.check(horizon, _MOST_SHIPMENTS, "That makes {} shipments", remedy)
        schedule = dict.fromkeys(np.arange(horizon), schedule)
    if not isinstance(schedule, Mapping | pd.Series):
        raise DataError(
            "future_shipments must be the units shipped in each unit of time, or a dict of "
            "units by time from now, such as {0: 500, 30: 800}."
        )
    times, units = zip(*schedule.items(), strict=True) if len(schedule) else ([0], [0])
    return _options.ages("A shipment's time", times), _options.ages("A shipment's size", units)


@quiet
def _count_quantiles(sums: Array, levels: tuple[Array | float, float]) -> Array:
    """Return quantiles of the count, given ``moments`` whose next-to-last axis holds the draws.

    Under each draw the count is taken as the binomial with the same mean and variance.
    """
    sums = np.moveaxis(sums, -2, -1)
    shape, sums = sums.shape[1:-1], sums.reshape(2, -1, DRAWS)
    sums = np.take_along_axis(sums, np.argsort(sums[0])[None], axis=-1)
    weight = np.diff(_EDGES)
    mean, squares = np.add.reduceat(sums, _EDGES[:-1], axis=-1) / weight
    chance = np.clip(np.nan_to_num(squares / mean), 1e-9, 1 - 1e-12)
    trials = mean / chance
    found = []
    for level in levels:
        wanted, below = np.broadcast_to(level, shape).ravel(), np.full(len(mean), -1.0)
        above = np.ceil(mean[:, -1] + 9 * np.sqrt(mean[:, -1]) + 9)
        while (active := np.flatnonzero(above - below > 1)).size:
            low, high = below[active], above[active]
            k = np.clip(np.floor(np.sqrt((low + 1.5) * high) - 0.5), low + 1, high - 1)[:, None]
            rest = trials[active] - k
            more = np.where(rest > 1e-6, special.betainc(k + 1, rest, chance[active]), 0.0)
            reached = 1 - more @ weight / DRAWS >= wanted[active]
            above[active[reached]], below[active[~reached]] = k[reached, 0], k[~reached, 0]
        found.append(above.reshape(shape))
    return np.array(found)
