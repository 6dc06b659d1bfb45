"""Life in use when the stress changes: shares of the time, or steps in order that repeat."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr_in
from lifefit._numerics.roots import find_roots
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.estimands import Estimand, Hazard, Interval, Percentile, Reliability
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.models.exposure import CumulativeExposure
from lifefit.regression.profiles import Steps, as_columns
from lifefit.regression.stresses import Relations
from lifefit.regression.study import Setting

_LABEL = tr_in("after at", "the mission")
_CLOSE, _MANY_CYCLES = 1e-5, 10
_NUDGE, _BAND_REACH, _BAND_AGES = 1e-6, 100.0, 40


@dataclass(frozen=True, eq=False)
class Mission(Setting):
    """A mix of conditions, under which life is of the fit's own family."""

    whole: StressOptimum
    model: CumulativeExposure
    horizon: float

    @property
    def theta(self) -> Array:
        whole = self.whole
        return np.append(whole.coefficients(whole.theta)[: whole.joint.size], np.log(whole.b[0]))

    @quiet
    def wear(self) -> tuple[Array, Array]:
        durations, stresses = self.model.profile.spent(np.array(self.horizon))
        terms, offset = self.model.terms(stresses)
        wear = durations * np.exp(-offset - terms @ self.theta[:-1])
        return stresses[wear > 0], wear[wear > 0] / wear.sum()

    def reach(self) -> Array:
        durations, stresses = self.model.profile.spent(np.array(self.horizon))
        spent = stresses, durations * np.isfinite(self.model.terms(stresses)[1])
        ends = partial(np.quantile, q=[0.1, 0.9], axis=0, method="inverted_cdf")
        found = np.vstack(
            [ends(values, weights=weights) for values, weights in (spent, self.wear())]
        )
        return np.array([found.min(axis=0), found.max(axis=0)])


class OrderedMission(Mission):
    """Steps in order. Up to any age they are a mix, which has that age's reliability exactly."""

    def distribution(self) -> Distribution:
        return self.model.members(self.theta[:, None])[0]

    def draws(self, size: int, method: str) -> list[Distribution]:
        lives, theta = super().draws(size, method), np.repeat(self.theta[:, None], size, axis=1)
        family = self.model.family
        low, high = np.log([life.ppf(family.shape.cdf(np.array([0.0, 1.0]))) for life in lives]).T
        theta[0], theta[-1] = theta[0] + low - self.optimum.mu, -np.log(high - low)
        return self.model.members(theta)

    @quiet
    def interval(self, estimand: Estimand, level: Level, method: str) -> Interval:
        estimate = np.asarray(estimand.of(self.distribution()))
        if isinstance(estimand, Hazard):
            return Interval(*np.array([estimate, estimate * np.nan, estimate * np.nan])[..., None])
        if isinstance(estimand, Reliability):
            ends = [self._reliability(time, level, method) for time in estimand.time]
        elif isinstance(estimand, Percentile):
            asked = (Percentile(failed[None]) for failed in estimand.failed)
            ends = [
                self._ages(one, age, level, method)
                for one, age in zip(asked, estimate, strict=True)
            ]
        else:
            # Over many cycles the order moves every life, and so the mean, by the same small part.
            mean, *limits = np.ravel(interval(self.optimum, estimand, level, method))
            period = self.model.profile.knots[-1]
            many = min(limits[0] or mean, estimate.item()) > _MANY_CYCLES * period
            ends = [
                np.array(limits) * (np.nan_to_num(estimate / mean, nan=1.0) if many else np.nan)
            ]
        return Interval(estimate[:, None], *np.transpose(ends)[..., None])

    @quiet
    def band(self, fractions: Array, level: Level, method: str) -> list[Array]:
        """Read the band off bounds on reliability, which need no search."""
        life, shape = np.asarray(self.distribution().ppf(fractions)), self.model.family.shape
        ages = np.geomspace(life[0] / _BAND_REACH, life[-1] * _BAND_REACH, _BAND_AGES)
        heights = shape.from_logsf(np.log([self._reliability(t, level, method) for t in ages]))
        rising = np.maximum.accumulate(np.clip(heights, -750, 750)).T
        ends = (np.interp(shape.ppf(fractions), z, np.log(ages), -np.inf, np.inf) for z in rising)
        return [life, *map(np.exp, ends)]

    def _reliability(self, time: float, level: Level, method: str) -> Array:
        if (mix := _mix(self.whole, self.model, time)) is None:
            return np.ones(2)
        return np.ravel(interval(mix, Reliability(np.array([time])), level, method))[1:]

    def _ages(self, estimand: Percentile, start: float, level: Level, method: str) -> Array:
        """Find the ages at which each bound of the mix so far is that very age."""

        def limits(time: float) -> Array:
            mix = _mix(self.whole, self.model, time)
            return (
                np.full(2, np.inf)
                if mix is None
                else np.ravel(interval(mix, estimand, level, method))[1:]
            )

        before = np.full(2, np.nan), np.full(2, np.nan)

        def equation(y: Array) -> tuple[Array, Array]:
            nonlocal before
            moved = np.isfinite(y) & (y != before[0])
            found = [
                np.log(limits(np.exp(at))[k]) if moved[k] else np.nan for k, at in enumerate(y)
            ]
            value = np.where(moved, y - found, before[1])
            # The secant, once there is one, allows for the bounds' own change with the mix.
            secant = (value - before[1]) / (y - before[0])
            ahead, behind = (self.model.log_exposure(y + s * _NUDGE, self.theta) for s in (1, -1))
            before = y, value
            # In a harsh step a tiny change of age is much wear, so the residual must decide.
            slope = np.where(secant > 0, secant, (ahead - behind) / (2 * _NUDGE))
            return np.where(abs(value) < _CLOSE, 0.0, value), slope

        first = limits(min(start, self.horizon * 1e6))
        bounded = (first > 0) & (first < np.inf)
        y = find_roots(equation, np.where(bounded, np.log(first), np.nan), 1.0, -700, 700, 1e-12)
        return np.where(bounded, np.exp(y), first)


@quiet
def _mix(whole: StressOptimum, model: CumulativeExposure, time: float) -> PlainOptimum | None:
    """Return life under the mix of conditions up to that age, or None if nothing has worn yet."""
    durations, stresses = model.profile.spent(np.array(time))
    terms, offset = model.terms(stresses)
    if not (worn := (durations > 0) & np.isfinite(offset)).any():
        return None
    return whole.blend(terms[worn], offset[worn], durations[worn] / time)


def mission_of(
    given: object, whole: StressOptimum, relations: Relations, unit: str | None
) -> Mission:
    """Read a user's table as the conditions of use."""
    stresses, family = relations.stresses, whole.estimator.family
    steps = Steps(given, [stress.column for stress in stresses], "the mission")
    if missing := [repr(s.column) for s in stresses if s.column not in steps.ends]:
        raise DataError(f"The mission has no column for {_text.listed(missing)}. Add it.")
    steps.refuse_other()
    profile, mixed = steps.profile(stresses, unit), steps.times.keys() == {"share"}
    period, conditions = profile.knots[-1], as_columns(profile, stresses)
    if mixed and not (np.isclose(period, [1, 100], rtol=0.011)).any():
        raise DataError(
            f"The mission's shares add up to {period:g}, and must make 1 or 100. Add a row for the "
            "rest of the time."
        )
    profile = replace(profile, repeats=bool(period < np.inf))
    model = CumulativeExposure(
        f"{family.name}_under_a_mission", family.title, family, profile, relations
    )
    horizon = period if period < np.inf else 2 * profile.knots[-2] or 1.0
    rests = not profile.repeats and np.isinf(model.terms(profile.last)[1][-1])
    if rests or (mix := _mix(whole, model, horizon)) is None:
        raise DataError(
            "Nothing wears under this mission, or in its last step. Give it an end and a stress."
        )
    if mixed:
        shares: dict[Hashable, object] = {"share": (np.diff(profile.knots) / period).tolist()}
        shares |= {k: v for k, v in conditions.items() if k not in ("start", "end")}
        return Mission(_LABEL, shares, None, mix, whole, model, horizon)
    mission = OrderedMission(_LABEL, conditions, None, mix, whole, model, horizon)
    median = float(mission.distribution().ppf(0.5))
    if not np.isfinite(median):
        return mission
    return replace(mission, optimum=_mix(whole, model, median) or mix, horizon=median)
