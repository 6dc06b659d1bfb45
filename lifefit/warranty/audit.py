"""Decide what becomes of each claim, and tally those that count."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit.tables import dates
from lifefit.warranty import matching
from lifefit.warranty.bookings import further_lines, reversals
from lifefit.warranty.cells import mixed
from lifefit.warranty.costing import DEAREST
from lifefit.warranty.ledger import KEYS
from lifefit.warranty.matching import Piece, hashed, keys_in, later_copies, months_of, summed
from lifefit.warranty.rows import DATES
from lifefit.warranty.survey import DETAILS, MONTH, is_anonymous

USED, DUPLICATE, REPEAT = tr_in("claim", "used"), matching.TWICE, tr("repeat claim")
NO_SALE, BEFORE_SALE = tr("no sale matches"), tr("before the sale")
BEFORE_BUILD, BEFORE_FAILURE = tr("sold before the build"), tr("reported before the failure")
TOO_OLD, TOO_FAR = tr("beyond the warranty's months"), tr("beyond the usage limit")
LATE, RAGGED = tr("after the cut-off"), tr("cells do not line up")
NO_REPORT, LINE = tr("report date missing or unreadable"), tr("further line of a claim")
REVERSED, CREDIT, TOTAL = tr_in("claim", "reversed"), tr("credit note"), "total"
FAULTS = (
    NO_SALE,
    BEFORE_SALE,
    BEFORE_BUILD,
    BEFORE_FAILURE,
    matching.NO_DATE,
    NO_REPORT,
    matching.NO_COUNT,
    RAGGED,
)
OUTCOMES = (USED, LINE, DUPLICATE, REVERSED, CREDIT, REPEAT, TOO_OLD, TOO_FAR, LATE, *FAULTS, TOTAL)
_GRACE_DAYS = 2


@dataclass(frozen=True, eq=False)
class Rules:
    """What was settled for all the rows. ``months`` are the dates that have no day.

    From the month ``open_from`` a cost of 0 is not yet known. ``sum_of_costs`` is what a row of
    totals would hold, if it is itself among the rows.
    """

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
    drop_again: bool
    open_from: float
    sum_of_costs: float

    @property
    def lots_by(self) -> str:
        """The date that every lot in service has."""
        return "sold" if self.sale_dates == "all" else "built"


@dataclass(frozen=True, eq=False)
class Audit:
    """A piece's tallies, its claims and cost by outcome, and the outcome of rows set aside.

    ``counts`` has the used claims of each kind that is remarked on, and the cost of the lines that
    are dated ``apart`` from their claims. ``dearest`` has the highest costs by place, and
    ``unsold`` the claims that found no sale, by their lot's keys and month.
    """

    tallies: pd.DataFrame
    account: pd.DataFrame
    aside: pd.Series
    counts: pd.Series
    dearest: pd.Series
    unsold: pd.DataFrame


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


class _Outcomes:
    """What has become of each row so far, and its cost, which its further lines are added to."""

    def __init__(self, claims: pd.DataFrame, when: _Dates, rules: Rules) -> None:
        self.claims, self.when, self.rules = claims, when, rules
        self.codes = np.zeros(len(claims), dtype=np.int8)
        self.part, self.place = hashed(claims, keys_in(claims)), claims["place"].to_numpy()
        self.cost = claims["cost"].to_numpy(copy=True)
        self._kind = [claims["kind"]] if "kind" in claims else []

    def of(self, reason: str) -> Array:
        return self.codes == OUTCOMES.index(reason)

    def set_aside(self, reason: str, rows: Array | pd.Series) -> None:
        self.codes[np.asarray(rows) & (self.codes == 0)] = OUTCOMES.index(reason)

    def reverse(self) -> None:
        """Set aside the credits with the claims that they reverse, and the copies of those."""
        claims, reported = self.claims, self.when.days["reported"]
        among = self.of(USED) | self.of(CREDIT)
        undone, credit = reversals(claims, self.part, self.cost, reported, among)
        self.codes[undone] = self.codes[credit] = OUTCOMES.index(REVERSED)
        if undone.size and self.rules.drop_duplicates:
            names = ["serial", "claim", "failed", "reported", *keys_in(claims), *DETAILS]
            row = pd.Series(hashed(claims, names))
            # A like row that is dated with the credit may be the claim, booked anew.
            spent = np.append(undone[reported[undone] < reported[credit]], credit)
            self.set_aside(DUPLICATE, row.isin(row[spent]))

    def join(self) -> float:
        """Drop copies, and join each claim's lines. Return the cost of lines with other dates."""
        claims, days, size = self.claims, self.when.days, len(self.claims)
        serial, numbered = claims["serial"].to_numpy(), claims["claim"].to_numpy() != 0
        order, copies = (days["reported"], self.place), np.zeros(size, dtype=bool)
        claim = claims["claim"].to_numpy()
        if numbered.any():
            claim = mixed(size, [claim, serial, self.part, claims["part"]])
            line = mixed(size, [claim, self.cost, *self._kind])
            copies = later_copies(line, numbered & self.of(USED), *order)
        if self.rules.drop_duplicates:
            self.set_aside(DUPLICATE, copies)
            # A unit's part fails once on a day, however often that is sent in.
            reported = np.where((serial != 0) & self.when.exact("failed"), 0, claims["reported"])
            alike = hashed(claims, ["serial", "built", "sold", "failed", *DETAILS])
            alike = mixed(size, [alike, self.part, reported, *self._kind])
            among = (serial != 0) | (is_anonymous(claims) & self.rules.drop_alike)
            self.set_aside(DUPLICATE, later_copies(alike, among & self.of(USED), *order))
        lines, heads = further_lines(claim, numbered & ~copies & self.of(USED), *order)
        self.codes[lines] = OUTCOMES.index(LINE)
        costed = ~np.isnan(self.cost[lines])
        lines, heads = lines[costed], heads[costed]
        costs, self.cost[lines] = self.cost[lines], 0
        self.cost[heads] = np.nan_to_num(self.cost[heads])
        np.add.at(self.cost, heads, costs)
        apart = [days[name][lines] != days[name][heads] for name in ("failed", "reported")]
        return float(costs[np.any(apart, axis=0)].sum())


def audited(piece: Piece, rules: Rules, lots: Array, most: int | None = None) -> Audit:
    """Audit a piece's claims. ``lots`` are from ``lot_hashes``, and ``most`` rows are listed."""
    claims = piece.claims
    when, count = _Dates(claims, rules), claims["count"].fillna(1).to_numpy()
    rows = _Outcomes(claims, when, rules)
    set_aside, cost, place = rows.set_aside, rows.cost, rows.place

    bare = is_anonymous(claims) & np.isnan(when.days["failed"]) & np.isnan(when.days["sold"])
    set_aside(TOTAL, claims["total"] | (bare & (np.abs(cost - rules.sum_of_costs) < 0.5)))
    count = np.where(rows.of(TOTAL), 1, count)
    set_aside(RAGGED, claims["broken"])
    set_aside(LATE, when.days["reported"] > rules.cutoff)
    # A credit reverses its claim whatever else is wrong with either.
    rows.reverse()
    set_aside(CREDIT, cost < 0)
    set_aside(matching.NO_DATE, np.isnan(when.days["failed"]))
    set_aside(NO_REPORT, np.isnan(when.days["reported"]))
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
    apart = rows.join()
    if rows.of(LINE).any():
        rows.reverse()
    unit, known = (
        mixed(len(claims), [claims["serial"], rows.part]),
        claims["serial"].to_numpy() != 0,
    )
    order = when.days["failed"], when.days["reported"], place
    repeat = later_copies(unit, known & rows.of(USED), *order)
    if rules.first_only:
        set_aside(REPEAT, repeat)

    used, outcome = rows.of(USED), rows.codes
    sums = {"claims": count, "cost": np.nan_to_num(cost)}
    account = {name: np.bincount(outcome, values, len(OUTCOMES)) for name, values in sums.items()}
    still_open = (cost == 0) & (when.months["reported"] >= rules.open_from)
    kinds = {"cost": np.isnan(cost), "usage": ~(claims["usage"].to_numpy() > 0)}
    kinds |= {"open": still_open, "free": (cost == 0) & ~still_open}
    counts = {name: count[used & some].sum() for name, some in kinds.items()} | {"apart": apart}
    cost[still_open], listed, tallied = np.nan, ~used & ~rows.of(TOTAL), used & (count > 0)
    unsold = where[rows.of(NO_SALE)].assign(claims=count[rows.of(NO_SALE)])
    keys = [*keys_in(where), rules.lots_by]
    return Audit(
        _tallies(claims, cost, when, repeat, tallied),
        pd.DataFrame(account, index=list(map(str, OUTCOMES))),
        pd.Series(outcome[listed], place[listed]).sort_index().iloc[:most],
        pd.Series(counts),
        pd.Series(cost[tallied] / count[tallied], place[tallied]).dropna().nlargest(DEAREST),
        summed(unsold[[*keys, "claims"]], keys),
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


def _tallies(
    claims: pd.DataFrame, cost: Array, when: _Dates, repeat: Array, used: Array
) -> pd.DataFrame:
    whole = when.months["failed"] - when.months["sold"]
    if when.exact("sold", "failed"):
        age = np.maximum(whole + (when.days["failed"] > when.anniversary(whole)), 1)
        months = np.maximum(when.span("sold", "failed"), 1) / MONTH
    else:
        age, months = np.zeros(len(claims)), np.maximum(whole, 1 / 3)
    keys = {name: claims[name].to_numpy()[used] for name in keys_in(claims)}
    keys |= {name: of[used].astype(np.int32) for name, of in (when.months | {"age": age}).items()}
    count, usage = (claims[name].to_numpy()[used] for name in ("count", "usage"))
    cost = cost[used]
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
