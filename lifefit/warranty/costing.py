"""Which column is the claims' cost, and which of its amounts cannot be taken as they stand."""

from __future__ import annotations

import re
from collections.abc import Hashable
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import xlogy

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.tables.headers import header
from lifefit.tables.problems import listed_names
from lifefit.warranty.cells import amounts_of, currencies
from lifefit.warranty.sides import Side

_ITEM = re.compile(
    r"\b(labou?r|materials?|parts|freight|shipping|sublet|handling|travel|towing|tax|vat)\b"
    r"|lohn|arbeit|material|teile|fracht"
)
_TOTAL = re.compile(r"\b(total|sum|summe)\b|gesamt")
_MONEY = re.compile(r"\b(costs?|amount|paid|payout|expenses?|charges?)\b|kosten|betrag")
_NO_MONEY = re.compile(
    r"\b(id|no|nr|num|number|code|cent(er|re)|type|qty|quantity|count|claims|units|hours|hrs|time"
    r"|days|kms?|miles|mileage)\b|nummer|stelle|zeit|stunden"
)
_MOST_ITEMS, _MATERIAL = 8, 0.02
# Twice the log of the likelihood ratio at which zeros are clearly commoner of late.
_CLEAR = 20
# How many of the dearest claims are looked at, and how many of them are still a few.
DEAREST, _FEW = 1000, 5


def take_cost(claims: Side, names: list[Hashable]) -> list[str]:
    """Give the cost its column, a total if there is one. Return cautions on those left over."""
    if "cost" in claims.options:
        return []
    texts = {name: header(name).text for name in names}
    amounts = {
        name: np.nan_to_num(np.abs(amounts_of(claims.table.columns[name], ".")))
        for name in names
        if not _NO_MONEY.search(texts[name])
    }
    items = [name for name in amounts if _ITEM.search(texts[name])]
    worded = [name for name in amounts if _MONEY.search(texts[name])]
    totals = [name for name in amounts if _TOTAL.search(texts[name]) and name not in items]
    alike = [name for name in amounts if name in (*items, *worded, *totals) and amounts[name].any()]
    sums = {name: found for name in amounts if (found := _addends(name, alike, amounts))}
    called = claims.called("cost", names)

    def covers(total: Hashable, name: Hashable) -> bool:
        return bool(np.mean(amounts[total] >= amounts[name]) > 0.9)

    if stated := [name for name in called if name in totals]:
        called = stated
    elif sums:
        called = [max(sums, key=lambda name: amounts[name].sum())]
    elif any(name not in totals for name in alike):
        called = [t for t in totals if all(covers(t, name) for name in alike)] or called
    claims.take("cost", called, f" To add them up, pass cost={called!r}." * (not stated))
    if (cost := claims.roles.get("cost")) not in amounts:
        return []
    within = [cost, *sums.get(cost, [n for n in alike if cost in totals and covers(cost, n)])]
    within += [name for each in within for name in sums.get(each, [])]
    within += [name for name, addends in sums.items() if set(addends) <= set(within)]
    left = [
        name
        for name in alike
        if name not in within
        and amounts[name].sum() > _MATERIAL * amounts[cost].sum()
        # Whole numbers under "Material" are more often its code.
        and (
            name in worded
            or cost in items
            or (amounts[name] % 1).any()
            or currencies(claims.table.columns[name])
        )
    ]
    if not left:
        return []
    return [
        tr(
            "The cost was taken from {cost!r}, without {others}. If that leaves "
            "costs out, the reserve is too low: add them up with cost={every!r}. If not, "
            "pass cost={cost!r}.",
            cost=cost,
            others=listed_names(left, "or"),
            every=[cost, *left],
        )
    ]


def _addends(
    total: Hashable, names: list[Hashable], amounts: dict[Hashable, Array]
) -> list[Hashable]:
    """Return those of the columns that add up to another in nearly every row, if any do."""
    names, filled = [n for n in names if n != total][:_MOST_ITEMS], amounts[total] > 0
    for size in range(len(names), 1, -1) if filled.any() else ():
        for some in combinations(names, size):
            error = np.abs(sum(amounts[name] for name in some) - amounts[total])
            if np.mean(error[filled] < 0.01 * size) > 0.9:
                return list(some)
    return []


def first_open_month(free: pd.Series, costed: pd.Series) -> float:
    """Return the month from which a cost of 0 is clearly commoner than before, or infinity.

    The claims that cost 0, and all those with a cost, are counted by their month of report.
    """
    if len(costed) < 2 or not free.any():
        return np.inf
    zeros, size = free.reindex(costed.index, fill_value=0).to_numpy(), costed.to_numpy()
    early, before = zeros.cumsum()[:-1], size.cumsum()[:-1]
    late, after = zeros.sum() - early, size.sum() - before

    def loglik(k: Array, n: Array) -> Array:
        return xlogy(k, k / n) + xlogy(n - k, 1 - k / n)

    gain = loglik(early, before) + loglik(late, after) - loglik(early + late, before + after)
    gain[late / after <= 2 * early / before] = 0
    if 2 * gain[at := gain.argmax()] < _CLEAR:
        return np.inf
    # Claims are closed one by one, so the months just before still have some that are open.
    while at and zeros[at] / size[at] > 2 * early[at - 1] / before[at - 1]:
        at -= 1
    return float(costed.index[at + 1])


def implausible(dearest: pd.Series, claims: float, cost: float) -> pd.Series:
    """Return those of the dearest claims, in falling order, that stand far above all the rest.

    They are a few, or all cost the same. ``claims`` and ``cost`` are those of all with a cost.
    """
    costs = dearest[dearest > 0].to_numpy()
    top, size = costs[:-1], np.arange(1, len(costs))
    apart = (top > 10 * costs[1:]) & (top * (claims - size) > 100 * (cost - top.cumsum()))
    few = ((size <= _FEW) | (top == costs[:1])) & (2 * size < claims)
    return dearest.iloc[: size[apart & few & (top.cumsum() > cost / 100)].max(initial=0)]
