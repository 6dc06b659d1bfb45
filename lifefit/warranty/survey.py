"""What only all the rows can tell: the cut-off, whose sales are dated, and what is chance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.tables import dates
from lifefit.warranty.cells import mixed
from lifefit.warranty.counts import repeats_in
from lifefit.warranty.matching import Piece, hashed, keys_in, months_of
from lifefit.warranty.rows import DATES

MONTH = 365 / 12
DETAILS = ["others", "usage", "cost", "count"]
# A weekend and a holiday can end a month.
_IDLE_DAYS = 4


@dataclass(frozen=True, eq=False)
class Survey:
    """Sums over the rows. ``days`` has the rows on each day, for each date of the claims and sales.

    It also has the report days of the claims that are ``costed`` and ``free``, and the tallies of
    ``repeats_in``.

    ``pairs`` counts the pairs of alike claims that nothing identifies, and then, for each way to
    shift their dates, the number that chance would give.
    """

    days: dict[str, pd.Series]
    counts: pd.Series
    pairs: Array

    @classmethod
    def of(cls, piece: Piece) -> Survey:
        claims, sales = piece.claims, piece.sales
        days = {name: claims[name].value_counts() for name in DATES}
        days |= {f"sales {name}": sales[name].value_counts() for name in ("built", "sold")}
        units, dated = sales["units"].where(~sales["twice"], 0), sales["sold"].notna()
        anonymous = claims[is_anonymous(claims) & claims["failed"].notna()]
        counts = {"units": units.sum(), "dated": units[dated].sum(), "anonymous": len(anonymous)}
        counts |= {
            "claimed": units[dated & sales["claimed"]].sum(),
            "claims": claims["count"].sum(),
        }
        cost = claims["cost"].where(~claims["total"])
        reported = claims["reported"].fillna(claims["failed"])
        days |= {"free": reported[cost == 0].value_counts()}
        days |= {"costed": reported[cost >= 0].value_counts()}
        pairs, tallies = repeats_in(sales)
        counts |= {"sales rows": len(sales), "cost": cost.sum()} | pairs
        days |= tallies
        return cls(days, pd.Series(counts, dtype=float), _pairs(anonymous))

    @classmethod
    def joined(cls, some: Sequence[Survey]) -> Survey:
        days = {
            name: pd.concat([each.days[name] for each in some]).groupby(level=0).sum()
            for name in some[0].days
        }
        return cls(days, sum(each.counts for each in some), np.sum([s.pairs for s in some], axis=0))

    def dates(self, *names: str) -> Array:
        return np.concatenate([self.days[name].index.to_numpy(float) for name in names])

    def by_month(self, name: str, until: float = np.inf) -> pd.Series:
        """Return the rows in each month, up to a day."""
        rows = self.days[name][self.dates(name) <= until]
        return rows.groupby(months_of(rows.index.to_numpy(float))).sum()

    def on_firsts(self, name: str) -> bool:
        """Tell whether several rows have that date, and it is always the first of a month."""
        return self.days[name].sum() >= 3 and dates.are_firsts(self.dates(name))

    def only_claims_dated(self, by_serial: bool) -> bool:
        """Tell whether hardly any units have a sale date but those with a claim."""
        units, dated = self.counts["units"], self.counts["dated"]
        claimed = self.counts["claimed"] if by_serial else min(self.counts["claims"], dated)
        return bool(dated - claimed <= dated / 4 and dated - claimed < (units - claimed) / 10)


def is_anonymous(claims: pd.DataFrame) -> Array:
    return ((claims["serial"] == 0) & (claims["claim"] == 0)).to_numpy()


def neighbourhood(claims: pd.DataFrame) -> Array:
    """Hash what alike claims share with those that ``_pairs`` compares them to."""
    years = months_of(claims["failed"]) // 12
    return mixed(len(claims), [hashed(claims, [*keys_in(claims), *DETAILS]), years])


def _pairs(claims: pd.DataFrame) -> Array:
    """Count alike pairs, and pairs that are alike but for a shift in dates.

    Chance makes the second kind as often as the first, and copying makes only the first.
    """
    shifts = [["sold"], ["built", "sold"], ["failed", "reported"], list(DATES)]
    found = np.zeros(1 + 3 * len(shifts))
    if claims.empty:
        return found
    rest = neighbourhood(claims)
    days = {name: claims[name].to_numpy(float) for name in DATES}
    alike = pd.Series(mixed(len(claims), [rest, *days.values()])).value_counts()
    found[0] = (alike * (alike - 1)).sum() / 2
    months = {name: months_of(column) for name, column in days.items()}
    next_month = {
        name: days[name] + dates.month_start(month + 1) - dates.month_start(month)
        for name, month in months.items()
    }
    steps = [{name: column + step for name, column in days.items()} for step in (1, 7)]
    ways = [(step, names) for step in (*steps, next_month) for names in shifts]
    for at, (step, names) in enumerate(ways, 1):
        moved = [step[name] if name in names else days[name] for name in DATES]
        # A row that has none of those dates would be paired with itself.
        dated = np.any([~np.isnan(days[name]) for name in names], axis=0)
        found[at] = alike.reindex(mixed(len(claims), [rest, *moved])[dated]).sum() / 2
    return found


def chance_pairs(survey: Survey, sample: pd.DataFrame) -> float:
    """Return how many alike pairs chance would give.

    Shifted pairs allow for columns that go together, but a short table has too few of them. So
    the answer is at least what independent columns would give.
    """
    size, share = survey.counts["anonymous"], 1.0
    columns = sample.assign(reported=sample["reported"] - sample["failed"])
    for name in (*keys_in(sample), *DETAILS, *DATES):
        counts = columns[name].value_counts(dropna=False)
        share *= (counts * (counts - 1)).sum() / max(len(sample) * (len(sample) - 1), 1)
    return float(max(survey.pairs[1:].max(), share * size * (size - 1) / 2))


def last_day(reports: pd.Series, *, monthly: bool) -> tuple[float, float]:
    """Return the cut-off that the report dates suggest, and how many stray claims lie beyond it."""
    if reports.empty:
        raise DataError("No claim has a date. Check returned=, or give the last day with cutoff=.")
    days, total = reports.index.to_numpy(float), reports.to_numpy().cumsum()
    after, gaps = total[-1] - total[:-1], np.diff(days)
    # The rate before each gap is that of the last quarter, or else of the last ten claims.
    start = np.minimum(
        np.searchsorted(days, days - 90), np.searchsorted(total, total - 10, "right")
    )
    before = total - np.append(0, total)[start]
    expected = (before / (days - days[start] + MONTH))[:-1] * gaps
    few = (after <= max(1, total[-1] / 200)) & (total[:-1] >= 3)
    stray = few & (gaps > (45 if monthly else 10)) & (expected > 10 * after)
    at = stray.argmax() if stray.any() else len(days) - 1
    end = dates.month_start(dates.month_number(days[at : at + 1]) + 1)[0] - 1
    cutoff = end if monthly or end - days[at] <= _IDLE_DAYS else days[at]
    return float(cutoff), float(reports[days > cutoff].sum())


def common_day(days: Array) -> float | None:
    """Return the fraction of the month that has passed, if all those dates share their day."""
    if not days.size:
        return None
    passed = days - dates.month_start(dates.month_number(days))
    if dates.are_firsts(days + 1):
        return 1 - 1 / MONTH
    return float(passed[0] / MONTH) if np.ptp(passed) == 0 else None
