"""The books as they stood at the end of some month. Months count from the first build."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifefit._arrays import Array, quiet
from lifefit.errors import NoEstimateError
from lifefit.tables import limits
from lifefit.tables.dates import month_number, month_start
from lifefit.warranty.ages import LONGEST, Ages
from lifefit.warranty.delays import (
    Delay,
    delay_to_sale,
    over_by,
    reported,
    reporting_lag,
    stock_sold,
)
from lifefit.warranty.ledger import Ledger
from lifefit.warranty.usage import Usage, fit_usage

_MONTHS = ["built", "sold", "failed", "reported"]
_STOCK_MONTHS, _MOST_CELLS = 24, 100_000_000


def first_month(ledger: Ledger) -> int:
    return int(ledger.lots["built"].min())


def cutoff_months(ledger: Ledger) -> float:
    """Return the months that have passed by the end of the cut-off day, the last one in part."""
    day = np.floor([ledger.cutoff]) + 1
    month = month_number(day)
    start, end = month_start(month), month_start(month + 1)
    return float((month + (day - start) / (end - start))[0] - first_month(ledger))


def tally(shape: tuple[int, ...], weights: object, *indices: object) -> Array:
    """Add up the weights in an array of that shape."""
    cells = np.ravel_multi_index([np.asarray(index, dtype=np.intp) for index in indices], shape)
    return np.bincount(cells, np.asarray(weights, dtype=float), np.prod(shape)).reshape(shape)


@dataclass(frozen=True, eq=False)
class History:
    """The claims reported in the ``observed`` months, and all that sets the exposure behind them.

    ``units`` are by part (one row if every unit has every part), month of sale and month of build.
    ``claims`` are the ledger's, with the ``cell`` of age. ``staying`` is the share not retired.
    """

    ledger: Ledger
    observed: Array
    claims: pd.DataFrame
    units: Array
    ages: Ages
    lag: Delay
    delay: Delay | None
    usage: Usage | None
    staying: Array

    @classmethod
    def of(cls, ledger: Ledger, observed: Array, until: int | None) -> History:
        """Keep the claims of the ``observed`` months, and the units from before month ``until``."""
        random, origin, months = np.random.default_rng(0), first_month(ledger), len(observed)
        claims = ledger.claims[ledger.claims["reported"].isin(origin + np.flatnonzero(observed))]
        if not claims["count"].sum():
            raise NoEstimateError(
                "No claim was reported in a whole month before the cut-off, so there is nothing to "
                "forecast from. Check the cut-off, and what was set aside."
            )
        claims = claims.assign(**{name: claims[name] - origin for name in _MONTHS})
        claims["cell"], count = claims["failed"] - claims["sold"], claims["count"]
        lag = Delay.none()
        if ledger.has_report_dates:
            late = claims["reported"] - claims["failed"]
            triangle = tally((months, late.max() + 1), count, claims["failed"], late)
            lag = reporting_lag(
                triangle[observed.argmax() :][:, : months - observed.argmax()], random
            )
        delay = None
        if ledger.sale_dates == "claims":
            wait = claims["sold"] - claims["built"]
            shape = months, wait.max() + 1, claims["cell"].max() + 1
            complete = reported(lag.shares, observed, np.arange(months))
            delay = delay_to_sale(
                tally(shape, count, claims["built"], wait, claims["cell"]), complete, random
            )
        units = _units(ledger, delay, until)
        limit = ledger.warranty_months
        if ledger.sale_dates == "none":
            # The warranty runs from the sale, which is later than the build by an unknown time.
            limit = max(limit, claims["cell"].max())
        reach = cutoff_months(ledger) + LONGEST if limit == np.inf else limit
        ages = Ages(int(np.ceil(reach)) + 1, limit)
        claims["cell"] = np.minimum(claims["cell"], ages.size - 1)
        usage = fit_usage(claims, len(ledger.parts), ledger.usage_limit, random)
        return cls(ledger, observed, claims, units, ages, lag, delay, usage, np.ones(ages.size))

    @property
    def months(self) -> int:
        return len(self.observed)

    @cached_property
    def booked(self) -> Array:
        """The claims by month of report."""
        return tally((self.months,), self.claims["count"], self.claims["reported"])

    @property
    def parts(self) -> int:
        return len(self.ledger.parts)

    @property
    def usage_limit(self) -> float:
        """The limit that was given, or else that which the claims show."""
        return self.usage.limit if self.usage else self.ledger.usage_limit

    @property
    def origin(self) -> int:
        return first_month(self.ledger)

    @cached_property
    def counts(self) -> Array:
        """The claims by part and age."""
        claims = self.claims
        return tally((self.parts, self.ages.size), claims["count"], claims["part"], claims["cell"])

    @cached_property
    def within(self) -> Array:
        """By part and age, the share of failures that fall within the usage limit."""
        shape = self.parts, self.ages.size
        return self.usage.covered(self.ages.middle) if self.usage else np.ones(shape)

    @cached_property
    def covered(self) -> Array:
        """By part and age, the share of failures that are neither retired nor over the limit."""
        return np.asarray(self.within * self.staying)

    def gone(self, claims: Array) -> Array:
        """Add up one unit's claims to the middle of each age, as far as they end its risk.

        Failures beyond a usage limit do not count: those units had left the warranty before.
        """
        return np.asarray(self.leaving * (np.cumsum(claims, axis=-1) - claims / 2))

    def calendar(self, sales: int | None = None) -> Array:
        """Return the month of failure, by month of sale and age."""
        return np.arange(sales or self.units.shape[1])[:, None] + np.arange(self.ages.size)

    @cached_property
    def complete(self) -> Array:
        """By month of sale and age, the share of failures that has been reported."""
        return reported(self.lag.shares, self.observed, self.calendar())

    def units_of(self, parts: Array) -> Array:
        return self.units if len(self.units) == 1 else self.units[parts]

    @property
    def fleet(self) -> Array:
        """The units by month of sale and of build, each counted once."""
        return np.tensordot(1 / self.ledger.copies[: len(self.units)], self.units, 1)

    def exposure(self) -> Array:
        """Return the units that could have claimed, by part and age, if all months were alike."""
        return np.asarray(self.units.sum(axis=2) @ self.complete * self.covered)

    @cached_property
    def oldest(self) -> float:
        return float(self.ages.middle[np.flatnonzero(self.exposure().any(axis=0)).max()])

    @cached_property
    @quiet
    def leaving(self) -> float:
        """How far a claim ends a unit's risk on that part: 1 wholly, and 0 not at all.

        It is 1 less the repeat claims as a share of those that an unchanged risk would bring.
        """
        hazard = np.nan_to_num(self.counts / self.exposure()) * self.covered
        if self.ledger.first_claims_only:
            return 1.0
        if not self.ledger.has_serials:
            return float(hazard.sum(axis=1).max() < 0.9)
        earlier = np.cumsum(hazard, axis=1) - hazard / 2
        expected = (self.counts * -np.expm1(-earlier)).sum()
        return float(np.clip(1 - self.claims["repeats"].sum() / expected, 0, 1))


def _units(ledger: Ledger, delay: Delay | None, until: int | None) -> Array:
    lots, origin, now = ledger.lots, first_month(ledger), int(np.ceil(cutoff_months(ledger)))
    if until is not None:
        lots = lots[lots["built" if delay else "sold"] < origin + until]
    built, sold, unsold = lots["built"] - origin, lots["sold"] - origin, lots["sold"].isna()
    builds, shared = int(built.max()) + 1, bool((lots["part"] < 0).all())
    sales = max(now, builds) + (len(delay.shares) if delay else _STOCK_MONTHS * unsold.any())
    rows, part = 1 if shared else len(ledger.parts), lots["part"].clip(lower=0)
    remedy = "Read fewer parts, or fewer years, at a time."
    limits.check(rows * sales * builds, _MOST_CELLS, "Parts by months make {} cells", remedy)
    stock = tally(
        (rows, 1, builds), lots["units"][unsold], part[unsold], 0 * part[unsold], built[unsold]
    )
    if delay:
        return stock * by_sale_and_build(delay.shares, sales, builds)
    units = tally(
        (rows, sales, builds), lots["units"][~unsold], part[~unsold], sold[~unsold], built[~unsold]
    )
    if unsold.any():
        units += stock * stock_sold(units.sum(axis=0), stock.sum(axis=(0, 1)), now)
    return units


def by_sale_and_build(shares: Array, sales: int, builds: int) -> Array:
    """Lay out the shares of a delay by month of sale and month of build."""
    wait = np.arange(sales)[:, None] - np.arange(builds)
    return over_by(shares, wait) - over_by(shares, wait - 1)
