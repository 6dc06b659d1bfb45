"""Find what does not follow the fleet: parts with effects of their own, and unfinished months."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.warranty.backfitting import fit_effects
from lifefit.warranty.delays import over_by
from lifefit.warranty.effects import Effects
from lifefit.warranty.history import History, tally

MOST_APART = 30
_FEWEST_CLAIMS, _ROUNDS = 15, 3


def _deviance(counts: Array, expected: Array) -> Array:
    return np.asarray(2 * special.kl_div(counts, np.maximum(expected, 1e-9)))


def sorted_out(fleet: Effects) -> tuple[list[Effects], int]:
    """Return the ordinary parts' effects, then those of each that differs; and how many more do."""
    history, apart, differ = fleet.history, list[int](), np.array([], dtype=int)
    for _ in range(_ROUNDS):
        if len(fleet.parts) < 2:
            break
        surprise = _surprise(fleet) + np.log(0.05 / history.parts)
        differ = np.argsort(-surprise, kind="stable")[: (surprise > 0).sum()]
        # One large part that has changed makes the others look odd, so the clearest go first.
        first = differ[surprise[differ] >= surprise.max() / 2]
        first = first[: min(MOST_APART - len(apart), len(fleet.parts) - 1)]
        if not first.size:
            break
        apart += fleet.parts[first].tolist()
        fleet, differ = fit_effects(history, np.delete(fleet.parts, first)), differ[len(first) :]
    own = [fit_effects(history, np.array([part]), history.parts) for part in apart]
    return [fleet, *own], len(differ) * (len(apart) == MOST_APART)


@quiet
def _surprise(fleet: Effects) -> Array:
    """Return minus the log p-value of each part's seasons, or of its best split by any month."""
    history, parts = fleet.history, fleet.parts
    claims, units, month = history.claims, history.units_of(parts), history.calendar()
    each, reach = fleet.rough * history.covered[parts], fleet.reach(fleet.build[0])
    seen, at = history.complete * fleet.factors(month), (claims["count"], claims["part"])

    def split(counts: Array, expected: Array) -> Array:
        early, due = np.cumsum(counts, axis=1), np.cumsum(expected, axis=1)
        both = _deviance(early, due) + _deviance(early[:, -1:] - early, due[:, -1:] - due)
        return np.asarray(both.max(axis=1))

    expected = ((units.swapaxes(1, 2) @ seen * reach) @ each[..., None])[..., 0]
    counts = tally((history.parts, len(reach)), *at, claims["built"])[parts]
    deviance = split(counts, expected) / fleet.by_batch.dispersion

    months, by_sale = np.arange(history.months), (units @ reach * seen).transpose(2, 0, 1)
    expected = (each[:, None] @ (by_sale @ (month.T[..., None] == months)).swapaxes(0, 1))[:, 0]
    counts = tally((history.parts, len(months)), *at, claims["failed"])[parts]
    deviance = np.maximum(deviance, split(counts, expected) / fleet.by_month.dispersion)
    season = np.abs((counts - expected) @ np.exp(2j * np.pi * months / 12)) ** 2
    season /= expected.sum(axis=1) * fleet.by_month.dispersion
    surprise = np.fmax(-special.log_ndtr(-np.sqrt(deviance)) - np.log(2), season)
    return np.where(counts.sum(axis=1) >= _FEWEST_CLAIMS, surprise, 0.0)


@quiet
def empty_months(history: History) -> int:
    """Return how many of the last months have hardly a claim, where the months before had many.

    This uses no model, since any would bend to so large a gap.
    """
    months, booked = history.months, history.booked
    serving = history.units.sum(axis=(0, 2))[:, None] * history.covered.mean(axis=0)
    at_risk = np.bincount(history.calendar().ravel(), (serving * history.ages.width).ravel())
    for first in range(2, months):
        before = slice(first - 2, first)
        due = booked[before].sum() / at_risk[before].sum() * at_risk[first:months]
        if due[0] >= 2 and due.sum() >= 8 and (booked[first:] <= 0.1 * due).all():
            return months - first
    return 0


@quiet
def unfinished_months(fleet: Effects, *, suspected: bool) -> int:
    """Return how many of the last months have too few claims in the books to be complete.

    Once a later month is ``suspected``, a little evidence is enough, since late claims fade in.
    """
    history, months, booked = fleet.history, fleet.history.months, fleet.history.booked
    by_then = over_by(history.lag.shares, np.arange(months)[:, None, None] - history.calendar())
    expected = (
        np.diff((by_then * fleet.failures()).sum(axis=(1, 2)), prepend=0.0) * history.observed
    )
    last = np.arange(1, months - np.flatnonzero(booked)[0] - 1)
    if not last.size:
        return 0
    late, due = np.cumsum(booked[::-1])[last - 1], np.cumsum(expected[::-1])[last - 1]
    due = due * booked.sum() / expected.sum()
    ratio = late / due / ((booked.sum() - late) / (booked.sum() - due))
    deviance = _deviance(late, due) + _deviance(booked.sum() - late, booked.sum() - due)
    z = np.sqrt(deviance / (1 + fleet.by_month.deviation**2 * due / last))
    # Several months count only if nearly empty: a slow decline is the fleet's own.
    short = (z > 2.8) & (ratio < np.where(last <= 2, 0.85, 0.3)) & (last <= 2 * months / 3)
    short[0] |= suspected and z[0] > 1.3 and ratio[0] < 0.95
    return int(last[np.where(short, z, 0).argmax()]) if short.any() else 0
