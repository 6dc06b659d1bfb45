"""The terms of a forecast, and the fleet that it is made for."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.estimation.optimum import Optimum
from lifefit.field import prediction
from lifefit.field.prediction import Fleet
from lifefit.inference.classical import poisson_limits
from lifefit.inference.survival import LogSurvival
from lifefit.tables import limits
from lifefit.tables.grouping import key_label
from lifefit.tables.records import AGE_AT_CUTOFF, Records

_MOST_HORIZONS, _MOST_SHIPMENTS = 1000, 100_000


@dataclass(frozen=True, eq=False)
class Outlook:
    """How far ahead, up to what age, and with which interval."""

    horizons: Array
    warranty: float
    confidence: float
    interval: str
    side: str = "two-sided"

    @classmethod
    def checked(cls, horizon: Any, warranty: Any, confidence: float, interval: Any) -> Outlook:
        """Check the options."""
        horizons = _options.ages("horizon", horizon)
        if horizons[0] == 0 or (np.diff(horizons) <= 0).any():
            raise DataError(f"horizon must be rising times from now, above 0, not {horizon!r}.")
        limits.check(len(horizons), _MOST_HORIZONS, "horizon has {} times", "Use longer periods.")
        limit = checked_warranty(warranty)
        kind = _options.choice("interval", interval, ("calibrated", "poisson"))
        return cls(horizons, limit, _options.fraction("confidence", confidence), kind)

    def moments(self, fleet: Fleet, fitted: LogSurvival, drawn: LogSurvival) -> tuple[Array, Array]:
        """Return the moments of the counts at the estimates, and under each draw."""
        return prediction.simulated_moments(fleet, fitted, drawn, self.horizons, self.warranty)

    def answer(self, exact: Array, spread: Array, optimum: Optimum | None = None) -> Array:
        """Return estimate, lower and upper; cumulative or by period; by horizon; and by group."""
        if self.side != "two-sided":
            # A one-sided bound is one end of a narrower interval.
            both = replace(self, side="two-sided", confidence=2 * self.confidence - 1)
            found = both.answer(exact, spread, optimum)
            found[1 + (self.side == "lower")] = np.inf if self.side == "lower" else 0.0
            return found
        levels, mean = ((1 - self.confidence) / 2, (1 + self.confidence) / 2), exact[0, :, :, 0]
        if self.interval == "poisson":
            return np.array([mean, *poisson_limits(mean, levels)])
        low: Any = levels[0]
        if optimum and optimum.estimator.n_free == 2:
            # A shape is fitted only once there are failures enough, which picks fleets that have
            # had more than their share. Two failures' allowance offsets that in simulation.
            low = low * optimum.sample.n_failures / (optimum.sample.n_failures + 2)
        return np.array([mean, *prediction.count_quantiles(spread, (low, levels[1]))])

    def fleet(self, records: Records, codes: Array, keys: pd.Index, future: Any = None) -> Fleet:
        """Return the units in service and in warranty, and those yet to be shipped."""
        age, count = records.lower, records.count
        serving = in_service(records) & (age < self.warranty)
        parts = [(age[serving], count[serving], codes[serving])]
        for code, schedule in _by_group(future, keys).items():
            times, units = self._schedule(schedule)
            parts.append((-times[units > 0], units[units > 0], np.full((units > 0).sum(), code)))
        age, count, codes = map(np.concatenate, zip(*parts, strict=True))
        return Fleet.of(age, count, codes, len(keys))

    def _schedule(self, schedule: Any) -> tuple[Array, Array]:
        if isinstance(schedule, numbers.Real):
            remedy = "Give a dict of units by time from now."
            limits.check(self.horizons[-1], _MOST_SHIPMENTS, "That makes {} shipments", remedy)
            schedule = dict.fromkeys(np.arange(self.horizons[-1]), schedule)
        if not isinstance(schedule, Mapping | pd.Series):
            raise DataError(
                "future_shipments must be the units shipped in each unit of time, or a dict of "
                "units by time from now, such as {0: 500, 30: 800}."
            )
        times, units = zip(*schedule.items(), strict=True) if len(schedule) else ([0], [0])
        return _options.ages("A shipment's time", times), _options.ages("A shipment's size", units)


def checked_warranty(warranty: Any) -> float:
    """Return the age at which the warranty ends, infinite if there is none."""
    return np.inf if warranty is None else _options.number("warranty", warranty, positive=True)


def in_service(records: Records) -> Array:
    """Tell which rows are units that have neither failed nor left."""
    serving = np.isinf(records.upper) & (records.count > 0)
    if AGE_AT_CUTOFF in records.others:
        now = np.asarray(records.others[AGE_AT_CUTOFF], dtype=float)
        serving &= ~(records.lower < now * (1 - 1e-9))
    return serving


def _by_group(future: Any, keys: pd.Index) -> dict[int, Any]:
    if future is None:
        return {}
    if not any(keys.names):
        return {0: future}
    known = {key_label(key): code for code, key in enumerate(keys)}
    if not isinstance(future, Mapping | pd.Series) or any(
        key_label(k) not in known for k in dict(future)
    ):
        raise DataError(
            "With by=, future_shipments must be a dict whose keys are groups of the data, such as "
            f"{{{keys[0]!r}: 500}}."
        )
    return {known[key_label(key)]: schedule for key, schedule in future.items()}
