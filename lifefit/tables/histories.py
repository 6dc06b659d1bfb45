"""Notice a repair history, whose rows are not independent lives."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables.grouping import hashable
from lifefit.tables.headers import header
from lifefit.tables.problems import name_rows, quoted
from lifefit.tables.records import Records
from lifefit.tables.roles import Reading
from lifefit.tables.stopped_units import group_columns
from lifefit.tables.table import Cells


class RepairHistoryError(DataError):
    """One system has several events. ``finding`` says which, and in what rows."""

    finding: str


def refuse_history(reading: Reading, records: Records) -> None:
    """Refuse a table in which one system fails and then appears again."""
    if reading.options.get("independent") or "stack" in reading.chosen:
        return
    others = records.others
    for name in reading.with_role("system", "id"):
        if name not in others or pd.Index(hashable(others[name])).is_unique:
            continue
        keys = [*reading.reserved, *group_columns(reading)]
        groups = [n for n in others if header(n).role == "group" or n in keys]
        unit = _codes([others[n] for n in (name, *groups)])
        unit[np.asarray(pd.isna(others[name])) | (records.count != 1)] = -1
        repeated = _repeats(unit)
        if not repeated.any() or (reading.roles[name] == "id" and _restarts(records, name, unit)):
            continue
        rows = np.flatnonzero(unit == unit[np.argmax(repeated)])
        who = tr("{cell} under {name!r}", cell=quoted(others[name][rows[0]]), name=name)
        where = name_rows(records.problems.record_labels, rows)
        serial = {"serial", "sn", "vin", "id"} & set(header(name).words)
        rising = not (pd.Series(records.lower).groupby(unit).diff() < 0).any()
        # A sample is a label of the batch, unless there are several, each with rising ages.
        if "sample" in header(name).words and not (rising and len(np.unique(unit)) > 2):
            continue
        batches = reading.roles[name] == "id" and unit.max() < 2 and not rising
        ends_once = _ends_once(records, unit, repeated)
        if ends_once and not batches:
            finding = tr("{who} has several events, in {where}.", who=who, where=where)
            error = RepairHistoryError(
                f"{finding} That is a repair history, not independent lives: use "
                "`lifefit.repairable.read`. If each row is a life of its own, pass "
                "independent=True."
            )
            error.finding = finding
            raise error
        if serial or ends_once:
            reading.cautions.append(
                tr(
                    "{who} appears in {where}, and each row was read as a unit of its own. Remove "
                    "any duplicates, or pass independent=True.",
                    who=who,
                    where=where,
                )
            )


def _codes(columns: list[Cells]) -> Array:
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for cells in columns:
        own, values = pd.factorize(hashable(cells), use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    return codes


def _repeats(unit: Array) -> Array:
    return (np.bincount(unit + 1)[unit + 1] > 1) & (unit >= 0)


def _restarts(records: Records, name: Hashable, unit: Array) -> bool:
    """Tell whether the units are just numbered afresh in each block of another column."""
    for other, cells in records.others.items():
        block = _codes([cells])
        in_blocks = other != name and (np.diff(block) >= 0).all()
        in_blocks = in_blocks and 2 * (block.max() + 1) <= len(block)
        if in_blocks and not _repeats(np.where(unit < 0, -1, _codes([unit, block]))).any():
            return True
    return False


def _ends_once(records: Records, unit: Array, repeated: Array) -> bool:
    """Tell whether no repeated unit has a suspension other than one at its greatest age."""
    rows = pd.DataFrame({"unit": unit, "age": records.lower, "ended": np.isinf(records.upper)})
    rows = rows[repeated]
    by_unit = rows.groupby("unit")
    early = rows["ended"] & (rows["age"] < by_unit["age"].transform("max"))
    return not early.any() and by_unit["ended"].sum().max() <= 1
