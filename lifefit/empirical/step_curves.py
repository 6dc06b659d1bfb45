"""The Kaplan-Meier, Nelson-Aalen and Turnbull curves, and what can be read from them.

Every answer has three columns: the estimate, and its bounds at the ``tails`` of a ``Level``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet, running_total
from lifefit._messages import tr
from lifefit.data.sample import Sample
from lifefit.empirical.beta_product import BetaProduct, gamma_quantile
from lifefit.empirical.risk_sets import RiskSets
from lifefit.empirical.turnbull import Ages, turnbull

# A curve that misses a level by no more than rounding has reached it.
_ROUNDING = 1e-12
_COARSE_AGES = 2000


class StepCurve(ABC):
    """Reliability falls somewhere within each (start, end], or at once where they are equal.

    ``hazard`` is the cumulative hazard before the first fall, and after each. ``bounds`` names the
    method of bounds, and is empty where there are none.
    """

    title: str
    quantity: str = tr("reliability")

    def __init__(self, risk: RiskSets, bounds: str, hazard: Array) -> None:
        self.risk, self.bounds, self.hazard = risk, bounds, hazard
        self.start = self.end = risk.time

    @cached_property
    def ages(self) -> Array:
        """The ages at which the curve or its bounds can change, from the origin on."""
        edges, inside = self.risk.edges, self.start[self.start < self.end]
        places = np.searchsorted(edges, inside)
        new = edges[places] != inside
        return np.insert(edges, places[new], inside[new]) if new.any() else edges

    @abstractmethod
    def _at(self, time: Array, tails: Array) -> Array: ...

    @quiet
    def cumulative_hazard(self, time: Array, tails: Array) -> Array:
        """Return -log(reliability), which is NaN outside the ages that were watched."""
        values = self._at(time, tails)
        values[time == self.ages[0]] = 0.0 if self.bounds else [0.0, np.nan, np.nan]
        values[(time < self.ages[0]) | (time > self.ages[-1])] = np.nan
        return values + 0.0

    def reliability(self, time: Array, tails: Array) -> Array:
        return np.exp(-self.cumulative_hazard(time, 1 - tails[::-1])[:, [0, 2, 1]])

    def _band(self, rows: Array, tails: Array) -> Array:
        """Return the bounds on reliability from some of the ``ages`` up to the next."""
        after = np.nextafter(self.ages[rows], self.ages[-1])
        level = np.searchsorted(self.hazard[1:], 0.0, side="right")
        first_failure = self.end[level] if level < len(self.end) else self.ages[-1]
        values = self.reliability(np.append(after, first_failure), tails)
        # Large-sample bounds do not exist at 1 or 0. A later lower bound holds for earlier ages.
        known = np.where(values[:, 0] == 1, np.nan_to_num(values[-1, 1]), 0.0)
        values[:, 1] = np.where(np.isnan(values[:, 1]), known, values[:, 1])
        return values[:-1, 1:]

    @quiet
    def percentiles(self, failed: Array, tails: Array) -> Array:
        """Return the first ages at which the curve and its bounds have fallen to each level.

        Where they never do, the estimate is NaN, the lower bound the oldest age, and the upper inf.
        """
        level = (1 - failed) * (1 + _ROUNDING)
        surviving = np.exp(-self.hazard)
        fall = np.searchsorted(-surviving[1:], -level)
        falls = self.start, self.end, surviving[1:]
        start, end, after = found = np.full((3, len(fall)), np.nan)
        reached = fall < len(self.end)
        found[:, reached] = [values[fall[reached]] for values in falls]
        share = np.fmin((surviving[fall] - (1 - failed)) / (surviving[fall] - after), 1.0)
        size = len(self.ages)

        def first_crossings(rows: Array) -> Array:
            rows = np.unique(np.clip(rows, 0, size - 1))
            lowest = np.fmin.accumulate(np.nan_to_num(self._band(rows, tails), nan=np.inf))
            return np.append(rows, size)[[np.searchsorted(-bound, -level) for bound in lowest.T]]

        # A long curve is searched coarsely, and then closely before each crossing.
        stride = 1 + size // _COARSE_AGES
        found = first_crossings(np.arange(0, size + stride, stride))
        if stride > 1:
            found = first_crossings(np.unique(found)[:, None] - np.arange(stride))
        lower, upper = np.where(found < size, self.ages.take(found, mode="clip"), np.inf)
        return np.c_[start + share * (end - start), np.minimum(lower, self.ages[-1]), upper]

    def mean(self, tails: Array) -> Array:
        """Return the area under the curve if that reaches 0, and the area under its lower bound.

        No sample bounds a mean from above, since a rare life may be of any length.
        """
        area = -np.diff(np.exp(-self.hazard)) @ (self.start + self.end) / 2
        lowest = self._band(np.arange(len(self.ages) - 1), tails)[:, 0]
        ends = self.ages[0] + lowest @ np.diff(self.ages), np.inf
        return np.array([[area if self.hazard[-1] == np.inf else np.nan, *ends]])

    def windows(self, time: Array) -> Array:
        """Return the numbers of the ``risk.edges`` that lie a few failures either side of each age.

        They widen as a histogram's bins do, with the count of failures to the power 2/3.
        """
        failed = running_total(self.risk.failures)
        reach = max(np.ceil(failed[-1] ** (2 / 3) / 2), 1)
        before = failed[np.searchsorted(self.risk.time, time)]
        edges = np.searchsorted(failed, [before - reach + 1, before + reach])
        return np.minimum(edges, len(failed) - 1)

    @quiet
    def rates(self, time: Array, tails: Array) -> Array:
        """Return failures over exposure in each age's window, with Poisson bounds."""
        risk, (first, last) = self.risk, self.windows(time)
        # A failure in an interval may have come at its start.
        exposure, doubtful = risk.at_risk * np.diff(risk.edges), np.zeros(len(risk.time))
        doubtful[np.searchsorted(risk.time, self.end)] = self.end - self.start
        failures, most, doubt = (
            np.subtract(*running_total(values)[[last, first]])
            for values in (risk.failures, exposure, risk.failures * doubtful)
        )
        lower = gamma_quantile(failures, failures, tails[0]) / most
        upper = gamma_quantile(failures + 1, failures + 1, tails[1]) / np.maximum(most - doubt, 0)
        at_risk = np.append(risk.at_risk, 0)[np.searchsorted(risk.time, time)]
        watched = (time >= risk.origin) & (at_risk > 0)
        return np.where(watched, [failures / (most - doubt / 2), lower, upper], np.nan).T


class KaplanMeier(StepCurve):
    """The product-limit estimate, with beta-product bounds or Greenwood's on log(-log R)."""

    title = "Kaplan-Meier"

    @quiet
    def __init__(self, risk: RiskSets, bounds: str = "beta-product") -> None:
        super().__init__(risk, bounds, -risk.logsf)
        at_risk, failures = np.maximum(risk.at_risk, 1), risk.failures
        if bounds == "log-log":
            self._variance = running_total(failures / (at_risk * (at_risk - failures)))
        else:
            self._product = BetaProduct.surviving(at_risk, failures)

    def _at(self, time: Array, tails: Array) -> Array:
        rows = self.risk.passed(time)
        if self.bounds == "log-log":
            return _on_log_scale(self.hazard[rows], self._variance[rows], tails)
        best = self._product[rows]
        worst = best * BetaProduct.of(self.risk.fewest(time), 1.0)
        ends = -best.log_quantile(1 - tails[0]), -worst.log_quantile(1 - tails[1])
        return np.column_stack([self.hazard[rows], *ends])


class NelsonAalen(StepCurve):
    """The sum of the hazards, with gamma bounds or normal ones on log H.

    Tied failures that are ``split`` leave the risk set one by one.
    """

    title, quantity = "Nelson-Aalen", tr("cumulative hazard")

    def __init__(self, risk: RiskSets, bounds: str, split: bool) -> None:
        at_risk = np.maximum(risk.at_risk, 1)
        step, variance = risk.failures / at_risk, risk.failures / at_risk**2
        if split:
            tied = risk.failures > 1
            step[tied], variance[tied] = _harmonic_sums(at_risk[tied], risk.failures[tied])
        super().__init__(risk, bounds, running_total(step))
        self.variance = running_total(variance)

    def _at(self, time: Array, tails: Array) -> Array:
        rows = self.risk.passed(time)
        hazard, variance = self.hazard[rows], self.variance[rows]
        if self.bounds == "log":
            return _on_log_scale(hazard, variance, tails)
        step = 1 / self.risk.fewest(time)
        upper = gamma_quantile(hazard + step, variance + step**2, tails[1])
        return np.column_stack([hazard, gamma_quantile(hazard, variance, tails[0]), upper])


class Turnbull(StepCurve):
    """The estimate from inspections, which is unknown inside a fall.

    Where no unit enters, leaves or is inspected inside another's interval, the risk set of each
    interval is known. The estimate is then a product of binomial fractions, and has their bounds.
    Otherwise it is not even asymptotically normal in general, and gets none.
    """

    title = "Turnbull"

    @quiet
    def __init__(self, sample: Sample) -> None:
        ages = Ages.of(sample)
        risk = RiskSets(sample, ages.watched())
        if (starts := _starts_if_separate(sample, risk)) is None:
            start, end, logsf = turnbull(sample, ages)
        else:
            self._product = KaplanMeier(risk)
            start, end, logsf = (v[risk.failures > 0] for v in (starts, risk.time, risk.logsf[1:]))
        super().__init__(risk, "" if starts is None else "beta-product", np.append(0.0, -logsf))
        self.start, self.end = start, end

    def _at(self, time: Array, tails: Array) -> Array:
        passed = np.searchsorted(self.end, time, side="right")
        inside = np.append(self.start, np.inf)[passed] < time
        result = np.full((len(time), 3), np.nan)
        if self.bounds:
            result = self._product._at(time, tails)
            result[inside, 2] = self._product._at(self.end[passed[inside]], tails)[:, 2]
        result[:, 0] = np.where(inside, np.nan, self.hazard[passed])
        return result


def _starts_if_separate(sample: Sample, risk: RiskSets) -> Array | None:
    """Return where the failures counted at each age began, or None if any intervals overlap."""
    if not sample.inspected[0]:
        return risk.time
    failed, starts = sample.failures[0], risk.time.copy()
    # A few rows mostly show an overlap, which spares the search for all the others.
    for rows in (failed[:: 1 + len(failed) // _COARSE_AGES], failed):
        lower, place = sample.lower[rows], np.searchsorted(risk.time, sample.upper[rows])
        starts[place] = lower
        if (starts[place] != lower).any() or (lower < risk.edges[place]).any():
            return None
    return starts


def _harmonic_sums(n: Array, d: Array) -> tuple[Array, Array]:
    """Return the sums of 1/k and 1/k² for k from n - d + 1 to n."""
    first, edge = n - d + 1, n - d + 0.5
    # Where the differences would cancel, the midpoint integral is good to nine digits.
    far = first > 2e4
    return (
        np.where(far, np.log1p(d / edge), special.digamma(n + 1) - special.digamma(first)),
        np.where(far, d / (edge * (n + 0.5)), special.zeta(2, first) - special.zeta(2, n + 1)),
    )


def _on_log_scale(hazard: Array, variance: Array, tails: Array) -> Array:
    """Return normal bounds on log H. They do not exist where H is 0 or infinite."""
    spread = np.sqrt(variance) / hazard
    return np.column_stack([hazard, *(hazard * np.exp(special.ndtri(p) * spread) for p in tails)])
