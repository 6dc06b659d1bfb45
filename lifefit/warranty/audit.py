"""Decide what becomes of each claim, and tally those that count."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables import dates
from lifefit.warranty import matching
from lifefit.warranty.cells import mixed
from lifefit.warranty.ledger import KEYS
from lifefit.warranty.matching import Piece, hashed, keys_in, later_copies, months_of, summed
from lifefit.warranty.rows import DATES
from lifefit.warranty.survey import DETAILS, MONTH, is_anonymous

USED, DUPLICATE, REPEAT = "used", matching.TWICE, "repeat claim"
NO_SALE, BEFORE_SALE, BEFORE_BUILD = "no sale matches", "before the sale", "sold before the build"
TOO_OLD, TOO_FAR = "beyond the warranty's months", "beyond the usage limit"
BEFORE_FAILURE, LATE = "reported before the failure", "after the cut-off"
RAGGED = "cells do not line up"
FAULTS = (
    NO_SALE,
    BEFORE_SALE,
    BEFORE_BUILD,
    BEFORE_FAILURE,
    matching.NO_DATE,
    matching.NO_COUNT,
    RAGGED,
)
OUTCOMES = (USED, DUPLICATE, REPEAT, TOO_OLD, TOO_FAR, LATE, *FAULTS)
_GRACE_DAYS = 2


@dataclass(frozen=True, eq=False)
class Rules:
    """What was settled for all the claims. ``months`` are the dates that have no day."""

    cutoff: float
    sale_dates: Literal["all", "claims", "none"]
    has_built: bool
    has_reported: bool
    months: frozenset[str]
    warranty_months: float
    usage_limit: float
    first_only: bool
    drop_duplicates: bool
    drop_alike: bool


@dataclass(frozen=True, eq=False)
class Audit:
    """A piece's tallies, its claims and cost by outcome, and the outcome of rows set aside.

    ``lacking`` counts the used claims that have no cost or usage.
    """

    tallies: pd.DataFrame
    account: pd.DataFrame
    aside: pd.Series
    lacking: pd.Series


class _Dates:
    """The claims' four dates, in days and in months."""

    def __init__(self, claims: pd.DataFrame, rules: Rules) -> None:
        days = {name: claims[name].to_numpy(float) for name in DATES}
        if not rules.has_reported:
            days["reported"] = days["failed"]
        if rules.sale_dates == "none":
            days["sold"] = days["built"]
        elif not rules.has_built:
            days["built"] = days["sold"]
        self.days, self.coarse = days, rules.months
        self.months = {name: months_of(column) for name, column in days.items()}
        if rules.sale_dates == "all":
            # As for the lots, a build date that cannot be right gives way to the sale date.
            unsure = ~(self.months["built"] <= self.months["sold"])
            self.move("built", unsure, days["sold"])

    def move(self, name: str, rows: Array, to: Array) -> None:
        self.days[name] = np.where(rows, to, self.days[name])
        self.months[name] = months_of(self.days[name])

    def exact(self, *names: str) -> bool:
        return self.coarse.isdisjoint(names)

    def span(self, start: str, end: str) -> Array:
        """Return the days between two dates, in whole months if either has no day."""
        if self.exact(start, end):
            return self.days[end] - self.days[start]
        return (self.months[end] - self.months[start]) * MONTH

    def anniversary(self, months: Array | float) -> Array:
        """Return the day that is so many calendar months after the sale."""
        sold, whole = self.months["sold"], np.floor(months)
        day = _starts(sold + whole) + self.days["sold"] - _starts(sold)
        return np.minimum(day, _starts(sold + whole + 1) - 1) + np.round((months - whole) * MONTH)


def _starts(months: Array) -> Array:
    codes, values = pd.factorize(months, use_na_sentinel=False)
    return dates.month_start(values)[codes]


def audited(piece: Piece, rules: Rules, lots: Array, most: int | None = None) -> Audit:
    """Audit a piece's claims. ``lots`` are from ``lot_hashes``, and ``most`` rows are listed."""
    claims = piece.claims
    when, count = _Dates(claims, rules), claims["count"].fillna(1).to_numpy()
    outcome = np.zeros(len(claims), dtype=np.int8)

    def set_aside(reason: str, rows: Array | pd.Series) -> None:
        outcome[np.asarray(rows) & (outcome == 0)] = OUTCOMES.index(reason)

    set_aside(RAGGED, claims["broken"])
    set_aside(LATE, when.days["reported"] > rules.cutoff)
    set_aside(matching.NO_DATE, np.isnan(when.days["failed"] + when.days["reported"]))
    set_aside(matching.NO_COUNT, claims["count"].isna())
    set_aside(BEFORE_FAILURE, when.span("failed", "reported") < 0)
    set_aside(LATE, when.days["failed"] > rules.cutoff)
    set_aside(NO_SALE, claims["lost"])
    set_aside(matching.NO_DATE, np.isnan(when.days["sold"] + when.days["built"]))
    set_aside(BEFORE_SALE, (when.span("sold", "failed") < 0) | (when.days["sold"] > rules.cutoff))
    set_aside(BEFORE_BUILD, when.months["sold"] < when.months["built"])
    where = claims[keys_in(piece.sales)].assign(
        built=when.months["built"], sold=when.months["sold"]
    )
    unmatched = ~pd.Series(lot_hashes(where, rules)).isin(lots).to_numpy()
    if rules.has_built:
        set_aside(matching.NO_DATE, unmatched & claims["built"].isna())
    set_aside(NO_SALE, unmatched)
    set_aside(TOO_OLD, _expired(when, rules))
    set_aside(TOO_FAR, claims["usage"] > rules.usage_limit)
    # Copies are sought among the sound rows, so that a corrected claim outlives its first draft.
    part, place = hashed(claims, keys_in(claims)), claims["place"]
    if rules.drop_duplicates:
        for identity, among in _identities(claims, part, when, rules):
            alike = among & (outcome == 0)
            set_aside(DUPLICATE, later_copies(identity, alike, when.days["reported"], place))
    unit, known = mixed(len(claims), [claims["serial"], part]), claims["serial"].to_numpy() != 0
    order = when.days["failed"], when.days["reported"], place
    repeat = later_copies(unit, known & (outcome == 0), *order)
    if rules.first_only:
        set_aside(REPEAT, repeat)

    used, cost = outcome == 0, claims["cost"].to_numpy()
    sums = {"claims": count, "cost": np.where(cost >= 0, cost, 0)}
    account = {name: np.bincount(outcome, values, len(OUTCOMES)) for name, values in sums.items()}
    lacking = {"cost": np.isnan(cost), "credit": cost < 0, "usage": ~(claims["usage"] > 0)}
    return Audit(
        _tallies(claims, when, repeat, used & (count > 0)),
        pd.DataFrame(account, index=OUTCOMES),
        pd.Series(outcome[~used], place[~used]).sort_index().iloc[:most],
        pd.Series({name: count[used & rows].sum() for name, rows in lacking.items()}),
    )


def lot_hashes(lots: pd.DataFrame, rules: Rules) -> Array:
    """Hash what a claim must share with a lot."""
    return hashed(lots, [*keys_in(lots), "built", *["sold"] * (rules.sale_dates != "claims")])


def _expired(when: _Dates, rules: Rules) -> Array:
    """Tell which claims are too old. Those just past the end are moved back to its last day."""
    if rules.sale_dates == "none" or np.isinf(rules.warranty_months):
        return np.zeros(len(when.days["sold"]), dtype=bool)
    if not when.exact("sold", "failed"):
        return when.months["failed"] - when.months["sold"] > np.ceil(rules.warranty_months)
    end = when.anniversary(rules.warranty_months)
    over = when.days["failed"] - end
    when.move("failed", (over > 0) & (over <= _GRACE_DAYS), end)
    return over > _GRACE_DAYS


def _identities(
    claims: pd.DataFrame, part: Array, when: _Dates, rules: Rules
) -> list[tuple[Array, Array]]:
    """Return each thing that copies of a claim share, with the rows that it speaks for."""
    size, serial = len(claims), claims["serial"].to_numpy()
    numbered = mixed(size, [claims["claim"], serial, part, claims["part"]])
    # A unit's part fails once on a day, however often that is sent in.
    resent = (serial != 0) & when.exact("failed")
    reported = np.where(resent, 0, claims["reported"])
    alike = hashed(claims, ["serial", "built", "sold", "failed", *DETAILS])
    among = (serial != 0) | (is_anonymous(claims) & rules.drop_alike)
    return [
        (numbered, claims["claim"].to_numpy() != 0),
        (mixed(size, [alike, part, reported]), among),
    ]


def _tallies(claims: pd.DataFrame, when: _Dates, repeat: Array, used: Array) -> pd.DataFrame:
    whole = when.months["failed"] - when.months["sold"]
    if when.exact("sold", "failed"):
        age = np.maximum(whole + (when.days["failed"] > when.anniversary(whole)), 1)
        months = np.maximum(when.span("sold", "failed"), 1) / MONTH
    else:
        age, months = np.zeros(len(claims)), np.maximum(whole, 1 / 3)
    keys = {name: claims[name].to_numpy()[used] for name in keys_in(claims)}
    keys |= {name: of[used].astype(np.int32) for name, of in (when.months | {"age": age}).items()}
    count, cost, usage = (claims[name].to_numpy()[used] for name in ("count", "cost", "usage"))
    months, delay = months[used], np.maximum(when.span("built", "sold")[used], 0)
    costed, metered, delayed = count * (cost >= 0), count * (usage > 0), count * (delay > 0)
    cost = np.where(cost >= 0, cost, 0)
    rate, log_delay = np.log(np.where(usage > 0, usage / months, 1)), np.log(np.maximum(delay, 1))
    sums = {"count": count, "repeats": count * repeat[used]}
    # A row's cost is that of all its claims.
    sums |= {"costed": costed, "cost": cost, "cost_squared": cost**2 / count}
    sums |= {"metered": metered, "log_rate": metered * rate, "log_rate_squared": metered * rate**2}
    sums |= {"log_age": metered * np.log(months)}
    sums |= {"lag_days": count * when.span("failed", "reported")[used]}
    sums |= {"delayed": delayed, "delay_days": delayed * delay, "log_delay": delayed * log_delay}
    sums |= {"log_delay_squared": delayed * log_delay**2}
    return summed(pd.DataFrame(keys | sums, copy=False), [*keys_in(claims), *KEYS[1:]])
