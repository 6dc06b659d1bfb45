"""Rows sorted into groups, with the groups that have bad rows set apart."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifefit import errors
from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.life_data import records_of, sample_from
from lifefit.data.sample import Sample
from lifefit.io.folders import is_paths
from lifefit.io.inputs import as_life_data, is_file
from lifefit.io.reading import table_and_options
from lifefit.tables.frames import as_pandas
from lifefit.tables.grouping import grouping, key_columns
from lifefit.tables.interpret import interpret
from lifefit.tables.records import Records

_MOST_DESCRIBED = 10_000


@dataclass(frozen=True, eq=False)
class Grouped:
    """``sample`` has a group for each key, empty where ``faults`` has a message.

    Where only the claims name the groups, those with one number in ``fleets`` share their units.
    """

    keys: pd.Index
    codes: Array
    sample: Sample
    n_units: Array
    n_failures: Array
    faults: dict[int, str]
    fleets: Array | None = None

    @classmethod
    def of(cls, records: Records, by: Any) -> Grouped:
        """Group the records by the values in some of their other columns."""
        found = grouping(records.others, by)
        codes, size = found.codes, len(found.keys)
        faults = _faults(records, codes, found.missing)
        count, rows = records.count, None
        if faults:
            count = np.where(np.isfinite(count) & (count > 0), np.floor(count), 0)
            rows = np.flatnonzero(~np.isin(codes, list(faults)))
        own = codes if rows is None else codes[rows]
        if (own[1:] < own[:-1]).any():
            order = stable_order(own, size)
            rows = order if rows is None else rows[order]
        groups = Groups(np.bincount(own, minlength=size))
        sample = sample_from(records, slice(None) if rows is None else rows, groups)
        n_units, n_failures = sample.n_units, sample.n_failures
        if faults:
            n_units = np.bincount(codes, count, size)
            n_failures = np.bincount(codes, count * (records.upper < np.inf), size)
        return cls(found.keys, codes, sample, n_units, n_failures, faults)


def stable_order(codes: Array, size: int) -> Array:
    """Sort by code in linear time: NumPy uses a radix sort for 16 bits, so take 16 at a time."""
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    if size > 2**16:
        order = order[np.argsort((codes >> 16).astype(np.uint16)[order], kind="stable")]
    return order


def _faults(records: Records, codes: Array, missing: Array) -> dict[int, str]:
    problems, faults = records.problems, dict[int, str]()
    if not problems.found and not missing.any():
        return faults
    origin = np.arange(len(codes)) if problems.origin is None else problems.origin
    for problem in problems.found:
        own = np.flatnonzero(np.isin(origin, problem.rows))
        for code, at in pd.Series(own).groupby(codes[own]).indices.items():
            text = f"{problem.cause}. {problem.remedy}"
            if len(faults) < _MOST_DESCRIBED:
                text = problems.describe(problem, np.unique(origin[own[at]]))
            faults[code] = f"{faults.get(code, '')} {text}".strip()
    blank = np.flatnonzero(missing[codes])
    for code, at in pd.Series(blank).groupby(codes[blank]).indices.items():
        where = problems.name(np.unique(origin[blank[at]]))
        faults[code] = f"The group is blank in {where}. Fill it in. {faults.get(code, '')}".strip()
    return faults


def add_messages(messages: Array, texts: Mapping[Any, str], *, first: bool = False) -> None:
    """Add to some groups' messages, after what they say or before it."""
    for code, text in texts.items():
        both = (text, messages[code]) if first else (messages[code], text)
        messages[code] = " ".join(both).strip()


def refuse_clash(keys: Iterable[Any], columns: Iterable[str]) -> None:
    """Refuse a key that has the name of one of the result's columns."""
    if clash := set(keys) & set(columns):
        raise errors.DataError(
            f"The result has a column {clash.pop()!r} of its own. Rename the column of groups."
        )


def is_dask(data: Any) -> bool:
    """Tell a Dask collection, without importing Dask."""
    return type(data).__module__.startswith("dask")


def grouped_records(data: Any, by: Any, columns: Mapping[str, Any] | None) -> Records:
    """Return the rows of ``LifeData``, or of a table, a file or a folder with bad rows marked."""
    if isinstance(data, Records):
        return data
    frame = as_pandas(data.compute() if is_dask(data) else data)
    if frame is None and not (is_file(data) or is_paths(data)):
        if columns:
            raise errors.DataError(
                "columns= is for a table or a file. These data are already read."
            )
        return records_of(as_life_data(data, by))
    by = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    table, options = table_and_options(
        data if frame is None else frame, {**(columns or {}), "by": by}
    )
    records = interpret(table, options, key_columns(table.columns, by))
    errors.warn(records.provenance.cautions)
    return records


def in_blocks(
    sizes: Array, rows: int, groups: int, progress: bool | None = False
) -> Iterator[Array]:
    """Yield runs of groups with about that many rows, and at most that many groups."""
    blocks = Groups(np.maximum(sizes, rows // groups)).blocks(rows)
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not progress or len(blocks) < 2:
        yield from (block for block in blocks if block.size)
        return
    from tqdm import tqdm

    with tqdm(total=len(sizes), unit=" groups", delay=1, leave=False) as bar:
        for block in blocks:
            yield block
            bar.update(len(block))
