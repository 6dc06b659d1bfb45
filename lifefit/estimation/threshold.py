"""A threshold, by its profile: each trial value shifts the data, which are then fitted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.general import covariance_at
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.models.location_scale import Plain
from lifefit.models.status import FitStatus

# Trial thresholds, as shares of the first failure: even at first, then ever closer to it.
SHARES = np.union1d(np.linspace(0, 0.9, 37), 1 - np.geomspace(0.1, 1e-7, 49)[1:])
_MOST_ROWS = 1 << 16
# A threshold below this share of the first failure is 0, and none is sought more finely.
_FINEST = 1e-7
_TRIALS, _MOST_PASSES = np.linspace(0, 1, 9)[:, None], 24


@dataclass(frozen=True, eq=False)
class Shifts:
    """Fits the base family to each group's data, less any thresholds."""

    estimator: Estimator
    sample: Sample

    @cached_property
    def first_failure(self) -> Array:
        """The age that each group's threshold must lie below."""
        return self.sample.groups.min(self.sample.upper)

    @cached_property
    def oldest(self) -> Array:
        """The greatest age in each group."""
        return self.sample.groups.max(self.sample.last_seen)

    @cached_property
    def _earliest(self) -> Array:
        rows = self.sample
        ages = np.where(rows.failed & (rows.lower > 0), rows.lower, np.inf)
        return np.minimum(rows.groups.min(ages), self.first_failure)

    def _shifted(self, gammas: Array, whose: Array) -> Sample:
        """Return the ages beyond thresholds. Bounds also try some below 0 or above every age."""
        copies = self.sample.rows(*self.sample.groups.rows_of(whose))
        spread, usual = copies.groups.spread, (gammas >= 0) & (gammas < self.first_failure[whose])
        gammas = spread(gammas)
        if usual.all():
            return copies.aged(lambda time: np.maximum(time - gammas, 0))
        usual, earliest = spread(usual), spread(self._earliest[whose])

        def beyond(time: Array) -> Array:
            since = np.maximum(time, earliest) - gammas
            since = np.where(since < 0, -1 / since, since)
            # Ages before any failure shrink in proportion, so that surviving age 0 says nothing.
            since *= np.minimum(time / earliest, 1)
            return np.where(usual, np.maximum(time - gammas, 0), since)

        return copies.aged(beyond)

    def fit(self, gammas: Array, whose: Array) -> PlainOptimum:
        """Fit each threshold to the group that ``whose`` gives it, as the groups of one sample."""
        fixed = {name: value for name, value in self.estimator.fixed.items() if name != "gamma"}
        plain = replace(self.estimator, model=Plain.of(self.estimator.family), fixed=fixed)
        return estimate(plain, self._shifted(gammas, whose))

    def fits(self, gammas: Array, whose: Array | int) -> Iterator[tuple[Array, PlainOptimum]]:
        """Do that for a run of the thresholds at a time, and yield their positions with it."""
        whose = np.broadcast_to(whose, gammas.shape)
        for some in Groups(self.sample.groups.sizes[whose]).blocks(_MOST_ROWS):
            yield some, self.fit(gammas[some], whose[some])

    def profile(self, gammas: Array, whose: Array | int) -> Array:
        """Return the highest log-likelihood at each threshold, or -inf where there is none."""
        fits = self.fits(gammas.ravel(), np.broadcast_to(whose, gammas.shape).ravel())
        values = np.concatenate([fit.loglik for _, fit in fits]).reshape(gammas.shape)
        return np.where(np.isnan(values), -np.inf, values)

    @cached_property
    def waits(self) -> tuple[Array, Array]:
        """The running time after the first failure, and the units at risk at it."""
        rows, first = self.sample, self.sample.groups.spread(self.first_failure)
        beyond = np.maximum(rows.lower - np.maximum(rows.start, first), 0)
        at_risk = (rows.start < first) & (rows.lower >= first)
        return rows.groups.dot(beyond, rows.count), rows.groups.dot(rows.count, at_risk)


@dataclass(frozen=True, eq=False)
class ThresholdOptimum(Optimum):
    """Each group's threshold, and the base family fitted beyond it.

    Each of the ``maxima`` is "interior", "limit" (at 0), "first failure", or "" for a given
    threshold. The ``margins`` are how many standard errors the data are from having none: the
    signed root at the valley between it and the first failure.
    """

    estimator: Estimator
    shifts: Shifts
    gammas: Array
    beyond: PlainOptimum
    maxima: Array
    status: Array
    margins: Array

    @property
    def maximum(self) -> str:
        """The first group's kind of maximum."""
        return self.maxima[0]

    @property
    def margin(self) -> float:
        """The first group's margin."""
        return self.margins[0]

    @property
    def sample(self) -> Sample:
        return self.shifts.sample

    @property
    def loglik(self) -> Array:
        return self.beyond.loglik

    def logsf(self, time: Array, index: Array | slice) -> Array:
        return self.beyond.logsf(time - self.gammas[index], index)

    def parameters(self) -> dict[str, Array]:
        return self.beyond.parameters() | {"gamma": self.gammas}

    def take(self, chosen: Array) -> ThresholdOptimum:
        if (beyond := self.beyond.take(chosen)) is self.beyond:
            return self
        shifts = Shifts(self.estimator, self.sample.take(chosen))
        rest = (part[chosen] for part in (self.maxima, self.status, self.margins))
        return ThresholdOptimum(self.estimator, shifts, self.gammas[chosen], beyond, *rest)

    @quiet
    def coordinates(self) -> tuple[Array, Array]:
        """Return theta and its covariance. On a limit, gamma has none and the rest assume it."""
        own, given = self.beyond.coordinates()
        # At 0, any value serves.
        theta = np.vstack([own, np.log(np.where(self.gammas > 0, self.gammas, 1.0))])
        covariance = np.where(self.maxima == "", 0.0, np.full((len(theta), *theta.shape), np.nan))
        covariance[:-1, :-1] = given
        if (inside := np.flatnonzero(self.maxima == "interior")).size:
            sample = self.sample.take(inside)
            covariance[..., inside] = covariance_at(self.estimator, sample, theta[:, inside])
        return theta, covariance


@quiet
def best_threshold(estimator: Estimator, sample: Sample) -> ThresholdOptimum:
    """Find each group's highest local maximum below its first failure, where there is one."""
    shifts, count = Shifts(estimator, sample.merged), sample.groups.count
    first, maxima = shifts.first_failure, np.full(count, "", dtype=object)
    gammas, valleys = np.zeros(count), np.full(count, -np.inf)
    if "gamma" in estimator.fixed:
        gammas[found := estimator.fixed["gamma"] < first] = estimator.fixed["gamma"]
    else:
        # The exponential's always rises to the first failure, which is late by one expected wait.
        rises = ~(sample.inspected | sample.right_truncated) & (estimator.family.scale is None)
        found = rises & (sample.n_failures >= 2)
        if found.any():
            exposure, at_risk = shifts.waits
            wait = exposure / (sample.n_failures - 1) / at_risk
            gammas[found], maxima[found] = np.maximum(first - wait, 0.0)[found], "first failure"
        if (chosen := np.flatnonzero(~rises & (first < np.inf))).size:
            found[chosen], gammas[chosen], valleys[chosen] = _highest_peaks(shifts, chosen)
            maxima[found & ~rises] = "limit"
            maxima[(gammas > 0) & ~rises] = "interior"
    beyond = shifts.fit(gammas, np.arange(count))
    lacking = FitStatus.THRESHOLD_TOO_LATE if "gamma" in estimator.fixed else FitStatus.NO_THRESHOLD
    status = np.where(found | (beyond.status != 0), beyond.status, np.int8(lacking))
    margins = np.sqrt(2 * np.maximum(beyond.loglik - valleys, 0))
    return ThresholdOptimum(estimator, shifts, gammas, beyond, maxima, status, margins)


def _highest_peaks(shifts: Shifts, chosen: Array) -> tuple[Array, Array, Array]:
    """Tell which of the groups have a peak, and return its threshold and the valley after it.

    A group that cannot be fitted with no threshold has none.
    """
    first, each = shifts.first_failure[chosen], np.arange(len(chosen))
    grid = SHARES[:, None] * first
    profile = shifts.profile(grid, chosen)
    rise = np.diff(profile, axis=0)
    peaks = (rise < -1e-10) & np.isfinite(rise) & np.isfinite(profile[0])
    peaks[1:] &= rise[:-1] >= 0
    best, peaked = np.where(peaks, profile[:-1], -np.inf).argmax(axis=0), peaks.any(axis=0)
    after = (np.arange(len(SHARES))[:, None] >= best) & np.isfinite(profile)
    valleys = np.where(peaked, profile.min(axis=0, where=after, initial=np.inf), -np.inf)
    low, high, gammas = grid[np.maximum(best - 1, 0), each], grid[best + 1, each], 0 * first
    gammas[peaked] = _top_between(shifts, chosen[peaked], low[peaked], high[peaked])
    return peaked, np.where(gammas > _FINEST * first, gammas, 0.0), valleys


def _top_between(shifts: Shifts, chosen: Array, low: Array, high: Array) -> Array:
    """Narrow each bracket about its best trial, and at once about the top of a smooth profile.

    The profile has a corner wherever the threshold passes a suspension or an inspection.
    """
    tops, going, finest = np.empty(len(chosen)), np.arange(len(chosen)), _FINEST * (high - low)
    start, end, aimed, last = low, high, np.zeros(len(chosen), dtype=bool), len(_TRIALS) - 1
    for _ in range(_MOST_PASSES):
        if not going.size:
            break
        trials, step, each = start + _TRIALS * (end - start), (end - start) / last, range(len(low))
        values = shifts.profile(trials, chosen[going])
        best = values.argmax(axis=0)
        low = np.where(best > 0, trials[best - 1, each], low)
        high = np.where(best < last, trials[np.minimum(best + 1, last), each], high)
        middle = np.clip(best, 2, last - 2)
        near = values[middle + np.arange(-2, 3)[:, None], each]
        bends = np.diff(near, 2, axis=0)
        smooth = (np.ptp(bends, axis=0) < np.abs(bends[1]) / 4) & (high - low < 3 * step)
        twist = (bends[2] - bends[0]) / 2
        lead = ((near[1] - near[3]) / 2 + twist / 6) / bends[1]
        vertex = trials[middle, each] + step * (lead - twist * lead * lead / (2 * bends[1]))
        curved = smooth & (bends[1] < 0) & (vertex > low) & (vertex < high)
        tops[going] = top = np.where(curved, vertex, trials[best, each])
        start = np.where(smooth, np.maximum(top - step / 10, low), low)
        end = np.where(smooth, np.minimum(top + step / 10, high), high)
        left = ~(smooth & aimed) & (high - low > finest[going])
        going, low, high, start, end, aimed = (
            part[left] for part in (going, low, high, start, end, smooth)
        )
    return tops
