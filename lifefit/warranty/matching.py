"""Find each claim's unit, and tally the units into lots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit.tables import dates
from lifefit.warranty.cells import mixed

NO_DATE, NO_COUNT = tr("date missing or unreadable"), tr("count missing or unreadable")
TWICE = tr_in("claim", "duplicate")
STOCK, LATER, UNSOLD = "sold after the cut-off", "dated after the cut-off", "no sale date"
AGAIN, REDATED = "repeated row", "build date missing or after the sale"


@dataclass(frozen=True, eq=False)
class Piece:
    """Some claims and some sales. All the rows of a serial are in one piece.

    Claims are ``lost`` if their serial is in no sale, and sales are ``twice`` after a unit's first.
    Counts of sales are ``again`` if they repeat an earlier row.
    """

    claims: pd.DataFrame
    sales: pd.DataFrame


def keys_in(rows: pd.DataFrame) -> list[str]:
    return sorted(name for name in rows if name.startswith("key "))


def hashed(rows: pd.DataFrame, names: list[str]) -> Array:
    return mixed(len(rows), (rows[name] for name in names))


def months_of(days: Array | pd.Series) -> Array:
    """Return the months from January 1970, converting each distinct day once."""
    codes, values = pd.factorize(np.asarray(days), use_na_sentinel=False)
    return dates.month_number(values.astype(float))[codes]


def later_copies(identity: Array, among: Array, *order: Array | pd.Series) -> Array:
    """Tell which rows share their identity with one that comes before them in that order."""
    rows = np.flatnonzero(among)
    rows = rows[pd.Series(identity[rows]).duplicated(keep=False).to_numpy()]
    rows = rows[np.lexsort([np.asarray(column)[rows] for column in reversed(order)])]
    later = np.zeros(len(identity), dtype=bool)
    later[rows] = pd.Series(identity[rows]).duplicated().to_numpy()
    return later


def matched(claims: pd.DataFrame, sales: pd.DataFrame, by_serial: bool) -> Piece:
    """Give each claim with a serial the dates of its unit, and the keys that only sales have."""
    claims, sales = claims.copy(deep=False), sales.copy(deep=False)
    shared = [name for name in keys_in(sales) if name in claims]
    known = (sales["serial"] != 0).to_numpy() & ~sales["broken"].to_numpy()
    unit = hashed(sales, ["serial", *shared])
    sales["twice"] = twice = later_copies(
        unit, known, sales["sold"], sales["built"], sales["place"]
    )
    if "slot" in sales:
        row, counted = hashed(sales, ["slot", "units"]), sales["slot"].to_numpy() != 0
        sales["again"] = later_copies(row, counted, sales["place"])
    claimed, lost = np.zeros(len(sales), dtype=bool), np.zeros(len(claims), dtype=bool)
    if by_serial:
        rows = np.flatnonzero(known & ~twice)
        at = pd.Index(unit[rows]).get_indexer(hashed(claims, ["serial", *shared]))
        ours = np.flatnonzero(at >= 0)
        theirs = rows[at[ours]]
        claimed[theirs], lost = True, (at < 0) & (claims["serial"] != 0).to_numpy()
        # A unit whose sale was never registered has its date on its claims.
        sold = sales["sold"].to_numpy(copy=True)
        blank = np.isnan(sold[theirs])
        np.fmin.at(sold, theirs[blank], claims["sold"].to_numpy()[ours[blank]])
        sales["sold"] = sold
        for name in ("built", "sold", *(name for name in keys_in(sales) if name not in shared)):
            column = np.array(claims[name]) if name in claims else np.zeros(len(at), np.uint64)
            column[ours] = sales[name].to_numpy()[theirs]
            claims[name] = column
    claims["lost"], sales["claimed"] = lost, claimed
    return Piece(claims, sales)


def lots_of(
    sales: pd.DataFrame, cutoff: float, sale_dates: str, has_built: bool, drop_again: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lots, and the ``rows``, ``units`` and first ``place`` of each remark on them."""
    built, sold, units = (sales[name].to_numpy() for name in ("built", "sold", "units"))
    redated = np.zeros(len(sales), dtype=bool)
    if sale_dates != "all":
        sold = built if sale_dates == "none" else np.full(len(sales), np.nan)
    elif has_built:
        redated = ~np.isnan(sold) & ~(months_of(built) <= months_of(sold))
        built = np.where(redated, sold, built)
    else:
        built = sold
    left_out = {
        NO_DATE: sales["broken"].to_numpy() | (np.isnan(built) & has_built),
        NO_COUNT: np.isnan(units),
        TWICE: sales["twice"].to_numpy(),
        AGAIN: sales["again"].to_numpy() if drop_again else np.zeros(len(sales), dtype=bool),
        UNSOLD: np.isnan(built),
        LATER: built > cutoff,
    }
    remarks = left_out | {STOCK: sold > cutoff, REDATED: redated}
    code = np.select(list(remarks.values()), np.arange(len(remarks), dtype=np.int8), -1)
    noted = sales.loc[code >= 0, ["units", "place"]].groupby(
        np.array(list(remarks))[code[code >= 0]]
    )
    told = noted.agg(rows=("place", "size"), units=("units", "sum"), place=("place", "min"))
    kept = ((code < 0) | (code >= len(left_out))) & (units > 0)
    lots = sales.loc[kept, [*keys_in(sales), "units"]].assign(
        built=months_of(built[kept]), sold=months_of(np.where(sold > cutoff, np.nan, sold)[kept])
    )
    return summed(lots, [*keys_in(sales), "built", "sold"]), told


def summed(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Add up the other columns over the rows that have the same keys."""
    codes, distinct = pd.factorize(hashed(rows, keys))
    one = np.empty(len(distinct), dtype=np.intp)
    one[codes] = np.arange(len(codes))
    columns = {
        name: column.to_numpy()[one] if name in keys else np.bincount(codes, column, len(one))
        for name, column in rows.items()
    }
    return pd.DataFrame(columns, copy=False)
