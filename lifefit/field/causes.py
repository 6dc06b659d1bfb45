"""Groups that only the claims name, such as parts or failure modes.

Every unit is then at risk in every group, and leaves them all when it fails in one.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Limitation
from lifefit.data.life_data import refuse_truncation
from lifefit.errors import DataError
from lifefit.field.grouped import Grouped
from lifefit.field.outlook import in_service
from lifefit.tables import limits
from lifefit.tables.grouping import grouping, key_label
from lifefit.tables.headers import header
from lifefit.tables.numbers import is_nothing
from lifefit.tables.records import AGE_AT_CUTOFF, Records
from lifefit.tables.status_words import is_status_word, label
from lifefit.tables.table import distinct

_MOST_ROWS = 50_000_000
# Groups with under one survivor to ten failures look like lists of claims alone.
_FEW_SURVIVORS = 0.1


def _names_nothing(cell: Any) -> bool:
    """Tell whether a cell is what people write beside a unit that has not failed."""
    word = (
        isinstance(cell, str) and len(cell) > 1 and (is_status_word(cell) or label(cell) == "none")
    )
    return word or is_nothing(cell)


def _is_unnamed(key: Any) -> bool:
    return any(map(_names_nothing, key if isinstance(key, tuple) else [key]))


def claim_columns(records: Records, grouped: Grouped) -> list[Any]:
    """Return the columns of groups that failed units have, and no unit in service has."""
    survivors = grouped.n_units - grouped.n_failures
    if not _is_unnamed(grouped.keys[int(survivors.argmax())]):
        return []
    running, failed = in_service(records), (records.upper < np.inf) & (records.count > 0)
    # In a test on a few units, a blank beside the survivors may be only an omission.
    dated = np.isfinite(pd.to_numeric(records.others.get(AGE_AT_CUTOFF, np.nan), "coerce")).any()
    field = dated or records.count[running].sum() > records.count[failed].sum()
    found = []
    for name in grouped.keys.names:
        blank = unnamed(records, name)
        only = running.any() and blank[running].all() and not blank[failed].all()
        if only and (field or header(name).role == "mode"):
            found.append(name)
    return found


def unnamed(records: Records, name: Any) -> Array:
    """Tell which rows name no group in a column."""
    codes, values = distinct(records.others[name])
    return np.array(list(map(_names_nothing, values)))[codes]


def grouped_at_risk(records: Records, by: Any) -> tuple[Records, Grouped]:
    """Group the rows. A group that only claims name gets every unit that could have had it."""
    grouped = Grouped.of(records, by)
    if not (claimed := claim_columns(records, grouped)):
        return records, grouped
    shared = [name for name in grouped.keys.names if name not in claimed]
    records = _shared_out(records, grouped, claimed, shared)
    grouped = Grouped.of(records, by)
    fleets = grouped.keys.to_frame(index=False)
    return records, replace(grouped, fleets=_codes(dict(fleets.items()), shared, len(fleets)))


def _codes(columns: dict[Any, Any], names: list[Any], size: int) -> Array:
    return grouping(columns, names).codes if names else np.zeros(size, dtype=int)


def _shared_out(
    records: Records, grouped: Grouped, claimed: list[Any], shared: list[Any]
) -> Records:
    """Return each group's failures, and as its suspensions all the other units of its fleet."""
    refuse_truncation(records)
    problems, size = records.problems, len(records.lower)
    bad, failed = problems.of_records(), records.upper < np.inf
    if (bad & ~failed).any():
        raise DataError(f"{problems.message()}\nThese units are at risk in every group.")
    fleet, running = _codes(records.others, shared, size), in_service(records)
    # A fleet with no claim at all stays one group, so that it is seen to have no answer.
    claimless = ~np.isin(fleet, fleet[failed & ~bad])
    own = np.flatnonzero(failed | claimless)
    sound = np.flatnonzero(~bad & ~claimless)
    entry = np.zeros(size) if records.entry is None else records.entry
    alike = np.column_stack([fleet, records.lower, entry, running])[sound]
    _, first, kind = np.unique(alike, axis=0, return_index=True, return_inverse=True)
    kinds = pd.DataFrame({"fleet": fleet[sound[first]], "kind": np.arange(len(first))})
    claims = pd.DataFrame({"group": grouped.codes[sound], "kind": kind.ravel(), "row": sound})
    claims = claims.assign(fleet=fleet[sound], count=records.count[sound])[failed[sound]]
    groups = claims.drop_duplicates("group")[["group", "fleet", "row"]]
    rows = np.bincount(kinds["fleet"])[groups["fleet"]].sum()
    limits.check(rows, _MOST_ROWS, "All units in every group make {} rows", "Round the ages.")
    pairs = groups.merge(kinds, on="fleet")
    theirs = claims.groupby(["group", "kind"], as_index=False)["count"].sum()
    taken = pairs.merge(theirs, how="left", on=["group", "kind"])["count"].fillna(0).to_numpy()
    left = np.bincount(kind.ravel(), records.count[sound])[pairs["kind"]] - taken

    like = np.concatenate([own, sound[first][pairs["kind"]]])
    keyed = np.concatenate([own, pairs["row"]])
    others = {name: records.others[name][keyed] for name in (*claimed, *shared)}
    others[AGE_AT_CUTOFF] = np.where(running, records.lower, np.inf)[like]
    whose = f" with the same {_text.listed(list(map(repr, shared)))}" if shared else ""
    caution = Limitation(
        f"Only returned units name a {_text.listed(list(map(repr, claimed)))}, so every unit"
        f"{whose} was taken to be at risk in each group, until it fails in any. If each unit "
        "belongs to one group alone, name that for the units in service too."
    )
    return Records(
        records.lower[like],
        np.concatenate([records.upper[own], np.full(len(pairs), np.inf)]),
        np.concatenate([records.count[own], left]),
        None if records.entry is None else entry[like],
        others,
        records.time_unit,
        replace(problems, origin=keyed if problems.origin is None else problems.origin[keyed]),
        replace(records.provenance, cautions=(*records.provenance.cautions, caution)),
    )


def stranded_survivors(grouped: Grouped, *, refuse_blank: bool = False) -> list[str]:
    """Say so, if one group has most survivors, and the others have failures and few survivors."""
    survivors = grouped.n_units - grouped.n_failures
    most, failures = int(survivors.argmax()), grouped.n_failures.sum()
    key, blank = grouped.keys[most], _is_unnamed(grouped.keys[most])
    if blank:
        stranded = 2 * survivors[most] > max(survivors.sum(), 2 * failures)
    else:
        elsewhere = failures - grouped.n_failures[most]
        stranded = survivors[most] > failures and 2 * elsewhere > failures
        stranded &= survivors.sum() - survivors[most] < _FEW_SURVIVORS * elsewhere
    if not stranded or grouped.fleets is not None:
        return []
    text = (
        f"Most survivors, {_text.counted(survivors[most], 'unit')}, are in group "
        f"{key_label(key)}, so the other groups' failures are fitted without them. If each unit "
        f"belongs to one group, {'name it on every row' if blank else 'that is right'}. If every "
        "unit is at risk in each group, leave the group blank for all the survivors."
    )
    if blank and refuse_blank:
        raise DataError(text)
    return [text]
