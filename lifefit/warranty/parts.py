"""Number the parts, and give each its claims and its lots."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit.errors import DataError
from lifefit.warranty.cells import BLANK, labels_of
from lifefit.warranty.columns import Columns
from lifefit.warranty.ledger import KEYS, SUMS
from lifefit.warranty.matching import hashed, keys_in
from lifefit.warranty.options import listed
from lifefit.warranty.rows import Labels, key

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")


def numbered(
    tallies: pd.DataFrame, lots: pd.DataFrame, labels: Labels, found: Columns
) -> tuple[pd.Index, pd.DataFrame, pd.DataFrame]:
    """Return the sorted parts, and the claims and lots with ``part`` in place of their keys."""
    keys, of_lots = (
        [key(at) for at in range(len(listed(found.claims.options, "by")))],
        keys_in(lots),
    )
    if not keys:
        index, part = pd.Index(["all"]), np.zeros(len(tallies), int)
    else:
        stated = _stated(listed(found.claims.options, "parts"), keys, labels, lots)
        known = [tallies[keys], stated, *([lots[keys]] if len(of_lots) == len(keys) else [])]
        index, parts = _sorted(pd.concat(known).drop_duplicates(), labels, found)
        part = pd.Index(hashed(parts, keys)).get_indexer(hashed(tallies, keys))
        parts = parts.assign(part=np.arange(len(parts)))
        if of_lots:
            parts["copies"] = parts.groupby(of_lots)["part"].transform("size")
            lots = lots.merge(parts[[*of_lots, "part", "copies"]], on=of_lots)
    lots = lots if of_lots else lots.assign(part=-1, copies=1)
    # Months fit into 16 bits, which NumPy sorts far faster.
    columns = {"part": part} | {name: tallies[name].to_numpy(np.int16) for name in KEYS[1:]}
    order = np.lexsort(list(columns.values())[::-1])
    columns = {name: column[order].astype(np.int64) for name, column in columns.items()}
    # Each column is let go as it is copied, since the tallies can be as many as the claims.
    columns |= {name: tallies.pop(name).to_numpy(float)[order] for name in SUMS}
    lots = lots[["part", "built", "sold", "units", "copies"]]
    lots = lots.astype({"built": np.int64, "units": float})
    lots = lots.sort_values(["part", "built", "sold"], ignore_index=True)
    return index, pd.DataFrame(columns, copy=False), lots


def _stated(
    parts: list[Hashable], keys: list[str], labels: Labels, lots: pd.DataFrame
) -> pd.DataFrame:
    """Return the keys of the parts that the user listed."""
    rows = [tuple(part) if isinstance(part, tuple | list) else (part,) for part in parts]
    if odd := [part for part, row in zip(parts, rows, strict=True) if len(row) != len(keys)]:
        raise DataError(f"Each of parts= needs one value for each column of by=, not {odd[0]!r}.")
    stated = pd.DataFrame()
    for at, name in enumerate(keys):
        stated[name], more = labels_of(np.array([row[at] for row in rows], dtype=object))
        labels.update({(at, *label): 0 for label in more})
    sold = np.isin(hashed(stated, keys_in(lots)), hashed(lots, keys_in(lots)))
    if not sold.all():
        raise DataError(
            f"parts= names {parts[sold.argmin()]!r}, of which the sales have no units by the "
            "cut-off. Add them, or leave it out."
        )
    return stated


def spellings(labels: Labels) -> dict[tuple[int, int], list[str]]:
    """Return the ways in which each label is written, the commonest first."""
    found: dict[tuple[int, int], list[str]] = {}
    for at, code, text in sorted(labels, key=lambda label: (-labels[label], label[2])):
        found.setdefault((at, code), []).append(text)
    return found


def _sorted(parts: pd.DataFrame, labels: Labels, found: Columns) -> tuple[pd.Index, pd.DataFrame]:
    levels, ranks, spelt = {}, [], spellings(labels)
    for at in range(parts.shape[1]):
        side = found.claims if at in found.claims.keys else found.sales
        name, texts = side.keys[at], [spelt[at, code][0] for code in parts[key(at)].tolist()]
        numeric = side.table.from_file or side.table.columns[name].dtype.kind in "iuf"
        numeric = numeric and all(_WHOLE.fullmatch(text) or text == BLANK for text in texts)
        values = [int(text) if numeric and text != BLANK else text for text in texts]
        rank = {value: n for n, value in enumerate([*sorted(set(values) - {BLANK}), BLANK])}
        levels[name] = values
        ranks.append([rank[value] for value in values])
    order = np.lexsort(ranks[::-1])
    index = [pd.Index(values, name=name)[order] for name, values in levels.items()]
    return index[0] if len(index) == 1 else pd.MultiIndex.from_arrays(index), parts.iloc[order]
