"""How many of the surviving units will fail: expected counts, and prediction intervals."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text
from lifefit._arrays import SHORT_BUFFER, Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import tr
from lifefit.data.groups import Groups
from lifefit.errors import DataError
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.field.ages import gauss_rule
from lifefit.field.counts import count_quantiles, pooled_draws
from lifefit.field.grouped import Grouped, in_service
from lifefit.inference.classical import poisson_limits
from lifefit.inference.draws import Lines, LogSurvival, fitted_survival
from lifefit.inference.level import Level
from lifefit.tables import limits
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Records

_ENOUGH = 5  # As ``min_failures`` is by default.
_BINS_A_LOG, _BINS = 5, 30
# Ages times draws that stay in the processor's cache.
_CELLS = 1 << 15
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
        return self.bounded(exact, lambda at: count_quantiles(pooled_draws(spread), at), optimum)

    def bounded(
        self, exact: Array, quantiles: Callable[[Array], Array], optimum: Optimum | None
    ) -> Array:
        """Do the same, given what finds the counts' quantiles at two rows of levels by group."""
        levels, mean = self.level.tails, exact[0, :, :, 0]
        if self.interval == "poisson":
            return np.array([mean, *poisson_limits(mean, levels)])
        levels = levels[:, None].repeat(mean.shape[-1], axis=1)
        if optimum and optimum.estimator.n_free == 2:
            # A shape is relied on only once there are failures enough. That picks fleets that have
            # had more than their share, about a standard error more where this bound misses.
            seen = optimum.sample.n_failures
            levels[0] *= special.gammainc(np.minimum(seen, _ENOUGH), seen - np.sqrt(seen))
        found = np.array([mean, *quantiles(levels)])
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
    def condensed(self, fitted: LogSurvival, nodes: int = 5, tolerance: float = 1e-3) -> Condensed:
        """Put a few ages in place of each group's, since every draw must be summed over them.

        They are the ``nodes`` of a Gauss rule, where that gives the sums at the estimate within the
        ``tolerance``. Elsewhere, as across the end of a warranty, like ages are pooled.
        """
        exact, coarse = self.moments(fitted), self.binned()
        smooth = (coarse.groups.sizes > nodes) & (self.groups.min(self.age) >= 0)
        rough, waiting = exact.copy(), coarse.groups.sizes < self.groups.sizes
        if not isinstance(fitted, Lines):
            return Condensed(coarse, exact, coarse.moments(fitted) if waiting.any() else rough)
        if (chosen := np.flatnonzero(smooth)).size:
            some, right = self.take(chosen)._gauss(nodes), exact[..., chosen]
            rough[..., chosen] = sums = some.moments(fitted.take(chosen))
            close = (np.abs(sums - right) <= tolerance * right).all(axis=(0, 1, 2, 3))
            coarse = coarse._with(chosen[close], some.take(np.flatnonzero(close)))
            waiting[chosen] = ~close
        if (chosen := np.flatnonzero(waiting)).size:
            rough[..., chosen] = coarse.take(chosen).moments(fitted.take(chosen))
        return Condensed(coarse, exact, rough)

    def _gauss(self, size: int) -> Fleet:
        # On this scale the chance of failure is smooth, whether the hazard rises or falls.
        ahead = self.settings.horizons[0]
        nodes, count = gauss_rule(np.sqrt(self.age + ahead), self.count, self.groups, size)
        age, groups = np.maximum(nodes**2 - ahead, 0), Groups(np.full(len(nodes), size))
        return replace(self, age=age.ravel(), count=count.ravel(), groups=groups)

    def _with(self, chosen: Array, others: Fleet) -> Fleet:
        """Give the chosen groups the units of ``others``."""
        which = np.arange(self.groups.count)
        which[chosen] = self.groups.count + np.arange(len(chosen))
        rows, groups = Groups(np.append(self.groups.sizes, others.groups.sizes)).rows_of(which)
        age, count = np.append(self.age, others.age), np.append(self.count, others.count)
        return replace(self, age=age[rows], count=count[rows], groups=groups)

    def simulated(self, fitted: LogSurvival, drawn: LogSurvival) -> tuple[Array, Array]:
        """Return ``moments`` at the estimates, and under each draw."""
        condensed = self.condensed(fitted)
        return condensed.exact, condensed.spread(drawn)


@dataclass(frozen=True, eq=False)
class Condensed:
    """A ``fleet`` of few ages. The moments at the estimate are ``exact``, and its own ``rough``."""

    fleet: Fleet
    exact: Array
    rough: Array

    def take(self, chosen: Array) -> Condensed:
        return Condensed(self.fleet.take(chosen), self.exact[..., chosen], self.rough[..., chosen])

    def spread(self, drawn: LogSurvival) -> Array:
        """Return ``moments`` under each draw."""
        found = None
        for chosen, spread in self.spreads(drawn):
            if found is None:
                *axes, draws, _ = spread.shape
                found = np.empty((*axes, self.fleet.groups.count, draws)).swapaxes(-1, -2)
            found[..., chosen] = spread
        assert found is not None
        return found

    def _corrections(self, drawn: LogSurvival) -> tuple[Array, Array]:
        """Return a factor for each sum, and the sums of which the few ages keep nothing."""
        # What pooling the ages does to the estimate, it does much the same to each draw.
        ratio = np.divide(self.exact, self.rough, np.ones_like(self.exact), where=self.rough > 0)
        if (kept := self.fleet.kept) is not None and isinstance(drawn, Lines):
            ratio *= np.array([kept, kept**2])
        return ratio, np.where(self.rough > 0, 0.0, self.exact)

    @quiet
    def totalling(self, like: Lines) -> Callable[[Lines], Array]:
        """Return what sums ``spread`` over the groups, for draws with the centres of ``like``."""
        (ratio, lost), fleet, blocks = self._corrections(like), self.fleet, []
        ratio[0, 0] *= -1
        lost = lost.sum(axis=-1)
        for first in range(0, len(fleet.age), step := _CELLS // len(like.a)):
            rows = np.arange(first, min(first + step, len(fleet.age)))
            own = fleet.groups.index[rows]
            weights = ratio[..., 0, :].take(own, axis=-1) * fleet.count[rows]
            blocks.append((own, weights, self._axis(like, rows, own)))

        @quiet
        def total(drawn: Lines) -> Array:
            np.setbufsize(SHORT_BUFFER)
            sums = lost.repeat(len(drawn.a), axis=-1)
            for own, weights, y in blocks:
                a, b = drawn.a.take(own, axis=1), drawn.b.take(own, axis=1)
                for place, values in _chances(drawn, a, b, y):
                    sums[place] += values @ weights[place]
            sums[:, 1, 0] = sums[:, 0, 0]
            return sums[..., None]

        return total

    @quiet
    def _axis(self, lines: Lines, rows: Array, groups: Array) -> Array:
        """Return the y of some rows, now and at each horizon."""
        settings = self.fleet.settings
        age = np.add.outer(np.append(0, settings.horizons), self.fleet.age[rows])
        age = np.minimum(age, settings.warranty)
        return np.where(age > 0, lines.family.axis(age) - lines.centre[groups], -np.inf)

    def spreads(self, drawn: LogSurvival) -> Iterator[tuple[Array, Array]]:
        """Yield some groups at a time, with their part of ``spread``."""
        sizes = self.fleet.groups.sizes
        ratio, lost = self._corrections(drawn)
        if not isinstance(drawn, Lines):
            yield np.arange(len(sizes)), np.maximum(self.fleet.moments(drawn) * ratio, lost)
            return
        any_lost, a, b = (
            lost.any(),
            *(np.ascontiguousarray(x.T)[:, None] for x in (drawn.a, drawn.b)),
        )
        for size in np.unique(sizes):
            alike = np.flatnonzero(sizes == size)
            step = max(_CELLS // (max(size, 1) * len(drawn.a)), 1)
            for first in range(0, len(alike), step):
                chosen = alike[first : first + step]
                spread = self._of_lines(drawn, a[chosen], b[chosen], chosen)
                spread *= ratio[..., chosen]
                yield chosen, np.maximum(spread, lost[..., chosen]) if any_lost else spread

    @quiet
    def _of_lines(self, lines: Lines, a: Array, b: Array, chosen: Array) -> Array:
        """Do as ``Fleet.moments`` for groups of equally many ages, with the draws side by side."""
        fleet = self.fleet
        rows = fleet.groups.starts[chosen, None] + np.arange(fleet.groups.sizes[chosen[0]])
        y, count = self._axis(lines, rows, chosen[:, None])[..., None], fleet.count[rows][:, None]
        # The last axes are groups, ages and draws.
        sums, minus = np.empty((2, 2, len(y) - 1, len(chosen), 1, a.shape[-1])), -count
        for place, values in _chances(lines, a, b, y):
            np.matmul(count if any(place[:2]) else minus, values, out=sums[place])
        sums[:, 1, 0] = sums[:, 0, 0]
        return sums[..., 0, :].swapaxes(-1, -2)


def _chances(
    lines: Lines, a: Array, b: Array, y: Array
) -> Iterator[tuple[tuple[int, int, int], Array]]:
    """Yield each unit's terms of ``Fleet.moments``, with their place in its first three axes.

    The cumulative chance is negative, as expm1 gives it. The first period is left out, since it is
    the same as the first horizon. Each array is overwritten later.
    """
    logsf, before = lines.family.shape.logsf, None
    now = logsf(b * y[0] - a)
    gone = np.isneginf(now) if now.min(initial=0.0) == -np.inf else None
    for at, ends in enumerate(y[1:]):
        failed = b * ends
        failed -= a
        failed = logsf(failed)
        failed -= now
        np.expm1(failed, out=failed)
        if gone is not None:
            failed[gone] = -1.0
        yield (0, 0, at), failed
        yield (1, 0, at), failed * failed
        if before is not None:
            before -= failed
            yield (0, 1, at), before
            yield (1, 1, at), np.square(before, out=before)
        before = failed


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
