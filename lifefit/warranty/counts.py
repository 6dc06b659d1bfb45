"""Sales that are given as counts: by year and month, repeated, cumulative, or too coarse."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.tables import dates
from lifefit.tables.headers import header
from lifefit.tables.table import Table
from lifefit.warranty.cells import are_packed_months, mixed, texts_of
from lifefit.warranty.matching import keys_in

_CUMULATIVE = re.compile(r"\b(cum|[ck]umul\w+|running|ytd|to date)\b")
_LEAST_MONTHS, _LEAST_CLAIMS, _NO_CHANCE = 6, 5, 0.001


def year_columns(sales: Table) -> dict[Hashable, Hashable]:
    """Return each column of months, such as 1 or Jan, with the column that has their year."""
    named = {header(name).text: name for name in sales.columns}
    pairs = {
        name: named[year]
        for text, name in named.items()
        if (year := text.replace("month", "year").replace("monat", "jahr")) != text
        and year in named
    }
    return {
        month: year
        for month, year in pairs.items()
        if not (dates.holds_dates(cells := sales.columns[month]) or are_packed_months(cells))
        and dates.holds_dates(with_years(sales, {month: year}).columns[month])
    }


def with_years(sales: Table, years: Mapping[Hashable, Hashable]) -> Table:
    """Write the years into their columns of months."""
    columns = dict(sales.columns)
    for month, year in years.items():
        both = texts_of(columns.pop(year)), texts_of(columns[month])
        columns[month] = pd.arrays.ArrowExtensionArray(pc.binary_join_element_wise(*both, "-"))
    return replace(sales, columns=columns)


def repeats_in(sales: pd.DataFrame) -> tuple[dict[str, float], dict[str, pd.Series]]:
    """Count the pairs of rows that share a slot, and the rows that have each number of units.

    A slot is all of a row but its units. Those of a pair may be ``equal``, or ``near`` by one.
    """
    rows = sales[sales["slot"] != 0] if "slot" in sales else sales[:0].assign(slot=0, again=False)
    slots = rows["slot"].value_counts()
    same, more = (mixed(len(rows), [rows["slot"], rows["units"] + step]) for step in (0, 1))
    alike = pd.Series(same).value_counts()
    pairs = {"slot pairs": slots @ (slots - 1) / 2, "equal pairs": alike @ (alike - 1) / 2}
    pairs["near pairs"] = alike.reindex(more).sum()
    units = {"units once": ~rows["again"], "units again": rows["again"]}
    return pairs, {name: rows["units"][some].value_counts() for name, some in units.items()}


def judge_repeats(pairs: pd.Series, once: pd.Series, again: pd.Series) -> tuple[bool, bool]:
    """Tell whether the repeated rows of sales are suspect, and whether they are surely copies."""
    if again.empty:
        return False, False
    shares, equal = once / once.sum(), pairs["equal pairs"]
    # But for the repeats, each slot has one row. A list of orders has many, mostly of one unit.
    if equal == pairs["slot pairs"] and again.index.max() > 1 and again.sum() <= 2 * once.sum():
        return True, bool(again @ np.log(shares[again.index]) < np.log(_NO_CHANCE))
    chance = max(pairs["slot pairs"] * (shares @ shares), pairs["near pairs"])
    return bool(equal > 2 * chance + 4 * np.sqrt(chance) + 1), False


def are_running_totals(lots: pd.DataFrame, dated: str, name: Hashable) -> bool:
    """Tell whether the column's name says so, or most units are in series that look so."""
    if _CUMULATIVE.search(f"{header(name).text} {header(name).aside.lower()}"):
        return True
    keys = keys_in(lots)
    units = lots.groupby([*keys, dated])["units"].sum()
    series = [some for _, some in units.groupby(keys)] if keys else [units]
    return bool(2 * sum(s.sum() for s in series if _runs_up(s.to_numpy())) > units.sum())


def _runs_up(units: Array) -> bool:
    """A running total never falls, and starts at about one step. Growing sales start higher."""
    steps = np.diff(units)
    if len(units) < _LEAST_MONTHS or steps.min() < 0:
        return False
    return bool(units[0] <= 3 * np.median(steps[: _LEAST_MONTHS - 1]))


def refuse_coarse(sales: pd.Series, claims: pd.Series, name: Hashable) -> None:
    """Refuse sales by quarter or year, if the claims' units come from the months between.

    Both have their rows by month.
    """
    months = sales.index.to_numpy(np.int64)
    if (step := int(np.gcd.reduce(np.diff(months)))) < 3:
        return
    near = claims[(claims.index > months[0] - step) & (claims.index < months[-1] + step)]
    if (between := near[~near.index.isin(months)].sum()) >= max(_LEAST_CLAIMS, near.sum() / 3):
        period = {3: "quarter", 12: "year"}.get(step, f"{step} months")
        raise DataError(
            f"The sales under {name!r} have a count for every {period}, and {between:,.0f} claims "
            "are on units from the months between. Give the sales by month. If those are not "
            "known, divide each count among its months up to the cut-off, in whole units."
        )


def refuse_too_few(claims: pd.DataFrame, lots: pd.DataFrame) -> None:
    """Refuse sales with fewer units than have claimed on one part, by their serials."""
    claimed = (claims["count"] - claims["repeats"]).groupby(claims["part"]).sum()
    if claimed.max() > (units := lots["units"].sum()):
        raise DataError(
            f"{claimed.max():,.0f} units have claims, and the sales hold only {units:,.0f}. If "
            "a row of the sales stands for many units, name its count with units=. If the counts "
            "are in thousands, give them in units."
        )
