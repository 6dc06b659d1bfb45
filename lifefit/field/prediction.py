"""How many of the surviving units will fail: expected counts, and prediction intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.inference.survival import LogSurvival

DRAWS = 512
# Sorted draws are pooled between these, finely in the tails where the bounds lie.
_EDGES = np.unique(np.round(DRAWS * special.ndtr(np.linspace(-3.3, 3.3, 45))).astype(int))
_BINS_A_LOG, _BINS = 5, 30


@dataclass(frozen=True, eq=False)
class Fleet:
    """Units at risk, in groups. A negative age is a shipment that is yet to come.

    Where groups share their units, ``kept`` is the share of each count that no other group takes
    first, with the axes of ``moments``.
    """

    age: Array
    count: Array
    groups: Groups
    kept: Array | None = None

    @classmethod
    def of(cls, age: Array, count: Array, codes: Array, size: int) -> Fleet:
        """Sort rows into their groups, making one row of those alike."""
        order = np.lexsort([age, codes])
        age, codes = age[order], codes[order]
        first = np.flatnonzero(
            (np.diff(age, prepend=np.nan) != 0) | (np.diff(codes, prepend=-1) != 0)
        )
        count = np.add.reduceat(count[order], first) if first.size else count
        return cls(age[first], count, Groups(np.bincount(codes[first], minlength=size)))

    def take(self, chosen: Array) -> Fleet:
        """Keep the chosen groups."""
        rows, groups = self.groups.rows_of(chosen)
        kept = None if self.kept is None else self.kept[..., chosen]
        return Fleet(self.age[rows], self.count[rows], groups, kept)

    @quiet
    def binned(self) -> Fleet:
        """Pool units of nearly the same age."""
        size = np.abs(self.age)
        depth = np.floor(_BINS_A_LOG * np.log(self.groups.spread(self.groups.max(size)) / size))
        key = np.sign(self.age) * (1 + np.fmin(depth, _BINS)) + 4 * _BINS * self.groups.index
        first = np.diff(key, prepend=np.nan) != 0
        if not first.any():
            return self
        totals = (
            np.add.reduceat(v, np.flatnonzero(first)) for v in (self.count, self.count * self.age)
        )
        count, ages = totals
        return Fleet(ages / count, count, self.groups.where(first), self.kept)


@quiet
def moments(fleet: Fleet, logsf: LogSurvival, horizons: Array, warranty: float) -> Array:
    """Return the sums of p and of p squared over each group's units.

    The axes are those two; cumulative or by period; horizons; sets of parameters; and groups.
    """

    def at(ahead: float) -> Array:
        age = np.minimum(fleet.age + ahead, warranty)
        return np.where(age > 0, logsf(np.maximum(age, 0), fleet.groups), 0.0)

    now, sums = at(0.0), []
    before = np.zeros_like(now)
    for horizon in horizons:
        failed = np.where(np.isneginf(now), 1.0, 0.0 - np.expm1(at(horizon) - now))
        parts = failed, np.maximum(failed - before, 0)
        sums.append([[fleet.groups.dot(p**power, fleet.count) for p in parts] for power in (1, 2)])
        before = failed
    found: Array = np.moveaxis(np.array(sums), 0, 2)
    return found if fleet.kept is None else found * np.array([fleet.kept, fleet.kept**2])


@quiet
def simulated_moments(
    fleet: Fleet, fitted: LogSurvival, drawn: LogSurvival, horizons: Array, warranty: float
) -> tuple[Array, Array]:
    """Return ``moments`` at the estimates, and under each draw."""
    exact, coarse = moments(fleet, fitted, horizons, warranty), fleet.binned()
    spread = moments(coarse, drawn, horizons, warranty)
    if len(coarse.age) < len(fleet.age):
        # What pooling the ages does to the estimate, it does much the same to each draw.
        rough = moments(coarse, fitted, horizons, warranty)
        spread = np.where(rough > 0, spread * (exact / rough), np.maximum(spread, exact))
    return exact, spread


@quiet
def count_quantiles(sums: Array, levels: tuple[Array | float, float]) -> Array:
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
