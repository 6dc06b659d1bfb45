"""The months from failure to report, and from build to sale.

Both are right-truncated: a long delay can have been seen only for an early failure or build.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from lifefit._arrays import Array, quiet

# The draws of everything that is not a part's life.
EFFECT_DRAWS = 128
# Offices change their ways, so a lag comes from the last year if that has claims enough.
_RECENT_MONTHS, _RECENT_CLAIMS = 12, 2000
_ROUNDS, _SLOWEST_FALL = 60, 0.8


@dataclass(frozen=True, eq=False)
class Delay:
    """The share of delays that last 0, 1, 2... calendar months, and draws of those shares.

    ``unseen`` is the share that is taken to be longer than any yet seen.
    """

    shares: Array
    draws: Array
    unseen: float = 0.0

    @classmethod
    def none(cls) -> Delay:
        return cls(np.ones(1), np.ones((EFFECT_DRAWS, 1)))


def over_by(shares: Array, months: Array) -> Array:
    """Return the share of delays that are over within so many months, which may be negative."""
    reached = np.cumsum(shares, axis=-1)
    return np.where(months < 0, 0.0, reached[..., np.clip(months, 0, shares.shape[-1] - 1)])


def reported(lag: Array, observed: Array, month: Array) -> Array:
    """Return the share of some months' failures that are reported in the ``observed`` months."""
    failed, booked = np.ogrid[: len(observed) + 1, : len(observed)]
    shares = (over_by(lag, booked - failed) - over_by(lag, booked - failed - 1)) @ observed
    return np.asarray(shares[..., np.minimum(month, len(observed))])


def _with_tail(shares: Array, draws: Array, months: int, random: np.random.Generator) -> Delay:
    """Add a geometric tail, where delays run on for nearly as long as the history."""
    size, start = len(shares), int(shares.argmax()) + 1
    half = (size - start) // 2
    if size < 0.6 * months or half < 2 or not (earlier := shares[-2 * half : -half].sum()):
        return Delay(shares, draws)
    fall = min((shares[-half:].sum() / earlier) ** (1 / half), _SLOWEST_FALL)
    tail = shares[-half:].sum() * fall**half / (1 - fall**half) * (1 - fall) * fall ** np.arange(24)
    # Such a tail is a guess, to within a factor of two.
    tails = tail * random.lognormal(0, 0.7, (EFFECT_DRAWS, 1))
    both = np.vstack([np.append(shares, tail), np.hstack([draws, tails])])
    both /= both.sum(axis=1, keepdims=True)
    return Delay(both[0], both[1:], float(both[0, size:].sum()))


def reporting_lag(counts: Array, random: np.random.Generator) -> Delay:
    """Estimate the lag from claims by month of failure and lag, by product limit in reverse time.

    That is the chain ladder of Kalbfleisch, Lawless and Robinson (1991).
    """
    months, size = counts.shape
    at, within = np.zeros((2, size))
    for lag in range(1, size):
        latest = counts[: months - lag, : lag + 1][::-1]
        enough = np.searchsorted(np.cumsum(latest.sum(axis=1)), _RECENT_CLAIMS) + 1
        latest = latest[: max(enough, _RECENT_MONTHS)]
        at[lag], within[lag] = latest[:, lag].sum(), latest.sum()
    # One straggler from the first few failures must not speak for all the claims.
    within = np.maximum(within, max(0.1 * within.max(), 1))
    drawn = random.beta(at + 1e-9, within - at + 0.5, (EFFECT_DRAWS, size))
    later = np.vstack([at / (within + 0.5 * (at == within)), drawn])[:, :0:-1]
    reached = np.column_stack([np.cumprod(1 - later, axis=1)[:, ::-1], np.ones(len(later))])
    shares = np.diff(reached, axis=1, prepend=0.0)
    return _with_tail(shares[0], shares[1:], months, random)


@quiet
def delay_to_sale(counts: Array, complete: Array, random: np.random.Generator) -> Delay:
    """Estimate the delay from claims by build month, delay and age.

    ``complete`` is the share of each month's failures that has been reported. Build month, delay
    and age are quasi-independent in the cells that can have been seen, so iterative proportional
    fitting needs no life model, and a change in production does not mislead it.
    """
    builds, delays, ages = np.ogrid[: counts.shape[0], : counts.shape[1], : counts.shape[2]]
    seen = np.append(complete, 0.0)[np.minimum(builds + delays + ages, len(complete))]
    by_build, by_delay, by_age = (counts.sum(axis=pair) for pair in ((1, 2), (0, 2), (0, 1)))
    shares, hazard = by_delay / by_delay.sum(), by_age
    for _ in range(_ROUNDS):
        reach = seen @ hazard
        level = np.nan_to_num(by_build / (reach @ shares))
        exposure = np.maximum(level @ reach, 1e-9)
        shares = _falling_tail(by_delay, exposure)
        hazard = np.nan_to_num(by_age / (level @ (shares @ seen)))
    drawn = random.standard_gamma(by_delay, (EFFECT_DRAWS, len(shares)))
    draws = np.array([_falling_tail(row, exposure) for row in drawn])
    return _with_tail(shares, draws, len(complete), random)


def _falling_tail(counts: Array, exposure: Array) -> Array:
    """Return shares that fall beyond the commonest delay, since the longest rest on few claims."""
    shares = counts / exposure
    top = np.argmax(
        (counts - 2 * np.sqrt(counts)) / exposure * (counts > 4) + 1e-9 * counts / counts.sum()
    )
    shares[top:] = isotonic_regression(shares[top:], weights=exposure[top:], increasing=False).x
    return shares / shares.sum()


@quiet
def stock_sold(sold: Array, stock: Array, now: int) -> Array:
    """Return when the stock will sell, by month of sale and of build, at the rates seen so far."""
    builds = np.arange(len(stock))
    waited = np.maximum(now - builds, 0)
    months, built = np.nonzero(sold)
    size = len(sold)
    went = np.bincount(months - built, sold[months, built], size)
    stayed = np.bincount(waited, stock, size + 1)[1:]
    waiting = np.cumsum((went + stayed)[::-1])[::-1]
    last = np.flatnonzero(went).max(initial=0)
    rate = np.nan_to_num(went / waiting)
    rate[last + 1 :] = went[last] / max(waiting[last:].sum(), 1)
    delay = np.arange(size)[:, None] - builds
    chance = np.where(delay >= waited, rate[np.maximum(delay, 0)], 0.0)
    return -np.diff(np.cumprod(1 - chance, axis=0), axis=0, prepend=1.0)
