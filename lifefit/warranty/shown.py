"""What the claims show unasked: months that are missing, the warranty's end, the day of sale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.warranty.ages import Ages, in_service
from lifefit.warranty.curves import KINDS, Claims
from lifefit.warranty.history import History
from lifefit.warranty.ledger import Ledger

# So many claims that fail to come show that their month or their age is not in the books.
_MISSED = 12
_YOUNG, _LAST_DAY = 6, 0.999


def history_shown(ledger: Ledger, months: int, retirement: object, until: int | None) -> History:
    """Return the history up to a month's end, without the units added from month ``until``."""
    history = History.of(ledger, np.ones(months, dtype=bool), until)
    if not (observed := _observed(history)).all():
        history = History.of(ledger, observed, until)
    ages = _ages(history)
    # A claim on the warranty's last day may fall just beyond the last cell that has any length.
    cell = np.minimum(history.claims["cell"], np.flatnonzero(ages.width > 0.05).max(initial=0))
    staying = np.maximum(in_service(retirement, ages.middle), 1e-9)
    return replace(history, claims=history.claims.assign(cell=cell), ages=ages, staying=staying)


def _pooled(history: History) -> tuple[Array, Array]:
    """Return all the claims by age, and the exposure with each part weighed by its rate."""
    rate = np.nan_to_num(history.counts.sum(axis=1) / history.exposure().sum(axis=1), posinf=0)
    return history.counts.sum(axis=0), rate @ history.exposure()


@quiet
def _observed(history: History) -> Array:
    """Tell which months are in the export: not those before an abrupt start, nor an empty one."""
    booked, observed = history.booked, np.ones(history.months, dtype=bool)
    first, filled = np.flatnonzero(booked)[0], np.flatnonzero(booked > 0.1 * booked.mean())
    for start, end in zip(filled[:-1] + 1, filled[1:], strict=True):
        around = min(booked[start - 1], booked[end])
        if around > _MISSED and booked[start:end].sum() <= 0.1 * around:
            observed[start:end] = False
    opening = booked[first : first + 2].max()
    if first and opening > max(_MISSED, 0.5 * booked[first : first + 5].mean()):
        later = replace(history, observed=observed & (np.arange(history.months) >= first))
        hazard = np.nan_to_num(later.counts / later.exposure(), posinf=0)
        observed[:first] = (hazard * (history.exposure() - later.exposure())).sum() < 2 * _MISSED
    return observed


@quiet
def _ages(history: History) -> Ages:
    ages, (counts, exposure) = history.ages, _pooled(history)
    last = int(np.flatnonzero(counts).max())
    near = slice(max(last - 3, 0), last + 1)
    beyond = counts[near].sum() / exposure[near].sum() * exposure[last + 1 :].sum()
    ended = ages.warranty == np.inf and last > 1 and min(beyond, counts[near].sum()) > _MISSED
    day = _sale_day(history, counts, exposure)
    if not ended:
        return replace(ages, sale_day=day)
    # Sold on the first, a unit spends all of its last month in warranty, and none of the next.
    full = counts[last] / exposure[last] > 0.3 * counts[near].sum() / exposure[near].sum()
    months = last + int(day is not None and day < 0.04 and full)
    return Ages(months + 1, months, day)


def _sale_day(history: History, counts: Array, exposure: Array) -> float | None:
    """Find whether a month of sale means any day, its first or, as in a Nevada chart, its last.

    The first and the last cells of age tell, since their lengths depend on it.
    """
    day, ages = history.ledger.sale_day, history.ages
    if history.claims["age"].any() if day is None else 0.04 < day < 0.9:
        return day
    random, young = np.random.default_rng(0), min(ages.size - 1, _YOUNG)

    def evidence(day: float | None) -> float:
        early = Claims(
            counts[None, :young], exposure[None, :young], Ages(young, np.inf, day), young
        )
        due = (exposure * np.maximum(replace(ages, sale_day=day).width, 0.05))[-3:]
        late = special.xlogy(counts[-3:], due / due.sum()).sum() if due.all() else 0.0
        return float(early.shared(KINDS[0], random)[0] + late + 2 * (day is None))

    return max([None, day or 0.0, _LAST_DAY], key=evidence)
