"""Who was at risk at each age, and the Kaplan-Meier and Nelson-Aalen estimates made from that.

Every estimate is read as a cumulative hazard, -log(reliability), in three columns: the estimate
and its quantiles at two levels.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.empirical.beta_product import BetaProduct, gamma_quantile, running_total

Levels = tuple[float, float]


@dataclass(frozen=True, eq=False)
class RiskSets:
    """Counts at each age where a unit enters or leaves. A unit is at risk in (entry, exit]."""

    origin: float
    time: Array
    at_risk: Array
    failures: Array
    suspensions: Array

    @classmethod
    def of(cls, sample: Sample) -> RiskSets:
        """Count a sample whose rows all leave after they enter. An interval fails at its end."""
        rows, count = len(sample.lower), sample.count
        entries = np.zeros(1) if sample.entry is None else sample.entry
        time, place = np.unique(np.concatenate([sample.last_seen, entries]), return_inverse=True)
        entering = count.sum(keepdims=True) if sample.entry is None else count
        entered = np.bincount(place[rows:], entering, len(time))
        failures = np.bincount(place[:rows], count * sample.failed, len(time))
        left = np.bincount(place[:rows], count, len(time))
        at_risk = np.cumsum(entered - left)[:-1]
        return cls(float(time[0]), time[1:], at_risk, failures[1:], (left - failures)[1:])

    def passed(self, time: Array) -> Array:
        """Return how many of the risk sets lie at or before each age."""
        return np.searchsorted(self.time, time, side="right")

    @cached_property
    def _fewest(self) -> Array:
        return np.minimum.accumulate(np.concatenate([[np.inf], self.at_risk - self.failures]))

    def fewest(self, time: Array) -> Array:
        """Return the fewest units that were watched and working at any age up to each of these.

        One more failure would count most there. Without late entry it is the present risk set.
        """
        present = self.at_risk[np.minimum(np.searchsorted(self.time, time), len(self.time) - 1)]
        return np.minimum(self._fewest[self.passed(time)], present)


def first_unwatched(sample: Sample) -> tuple[Array, Array]:
    """Return the ends of each group's first stretch in which late entry left nobody at risk.

    They are inf for a group that has none.
    """
    if sample.entry is None:
        return (never := np.full(sample.groups.count, np.inf)), never
    sample = sample.where(sample.last_seen > sample.start)
    groups = sample.groups
    # With each sorted by itself, the risk set is empty where k units leave before one more enters.
    enters, leaves = (t[np.lexsort([t, groups.index])] for t in (sample.start, sample.last_seen))
    left = groups.previous(leaves, np.inf)
    empty = left < enters
    return groups.min(np.where(empty, left, np.inf)), groups.min(np.where(empty, enters, np.inf))


class ProductLimit:
    """Kaplan and Meier's estimate, with beta-product bounds or Greenwood's on log(-log R)."""

    @quiet
    def __init__(self, risk: RiskSets, greenwood: bool = False) -> None:
        self.risk, self.greenwood = risk, greenwood
        at_risk, failures = np.maximum(risk.at_risk, 1), risk.failures
        self.hazard = running_total(-np.log1p(-failures / at_risk))
        if greenwood:
            self.variance = running_total(failures / (at_risk * (at_risk - failures)))
        else:
            self.product = BetaProduct.surviving(at_risk, failures)

    def at(self, time: Array, levels: Levels) -> Array:
        """Return the cumulative hazard and its bounds."""
        rows = self.risk.passed(time)
        if self.greenwood:
            return _on_log_scale(self.hazard[rows], self.variance[rows], levels)
        best = self.product[rows]
        worst = best * BetaProduct.of(self.risk.fewest(time), 1.0)
        ends = -best.log_quantile(1 - levels[0]), -worst.log_quantile(1 - levels[1])
        return np.column_stack([self.hazard[rows], *ends])


class HazardSum:
    """Nelson and Aalen's estimate, with gamma bounds or normal ones on log H.

    Tied failures that are ``split`` leave the risk set one by one.
    """

    def __init__(self, risk: RiskSets, split: bool, gamma: bool = True) -> None:
        self.risk, self.gamma = risk, gamma
        at_risk = np.maximum(risk.at_risk, 1)
        step, variance = risk.failures / at_risk, risk.failures / at_risk**2
        if split:
            tied = risk.failures > 1
            step[tied], variance[tied] = _harmonic_sums(at_risk[tied], risk.failures[tied])
        self.hazard, self.variance = running_total(step), running_total(variance)

    @quiet
    def at(self, time: Array, levels: Levels) -> Array:
        """Return the cumulative hazard and its bounds."""
        rows = self.risk.passed(time)
        hazard, variance = self.hazard[rows], self.variance[rows]
        if not self.gamma:
            return _on_log_scale(hazard, variance, levels)
        step = 1 / self.risk.fewest(time)
        upper = gamma_quantile(hazard + step, variance + step**2, levels[1])
        return np.column_stack([hazard, gamma_quantile(hazard, variance, levels[0]), upper])


def _harmonic_sums(n: Array, d: Array) -> tuple[Array, Array]:
    """Return the sums of 1/k and 1/k² for k from n - d + 1 to n."""
    first, edge = n - d + 1, n - d + 0.5
    # Where the differences would cancel, the midpoint integral is good to nine digits.
    far = first > 2e4
    return (
        np.where(far, np.log1p(d / edge), special.digamma(n + 1) - special.digamma(first)),
        np.where(far, d / (edge * (n + 0.5)), special.zeta(2, first) - special.zeta(2, n + 1)),
    )


@quiet
def _on_log_scale(hazard: Array, variance: Array, levels: Levels) -> Array:
    """Return normal bounds on log H. They do not exist where H is 0 or infinite."""
    spread = np.sqrt(variance) / hazard
    return np.column_stack([hazard, *(hazard * np.exp(special.ndtri(p) * spread) for p in levels)])
