"""``fit_groups`` on Dask: read each partition, shuffle whole groups together, and fit them."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from lifefit import _options, errors
from lifefit._arrays import Array
from lifefit.field.batch import Batch
from lifefit.field.causes import claim_columns
from lifefit.field.controls import Controls, controls_of, once, sampled
from lifefit.field.expiry import Expiry, LateFailures, in_groups, outlasts
from lifefit.field.grouped import Grouped
from lifefit.field.partitions import TEXT, as_frame, as_records, empty_frame
from lifefit.field.peers import PeerSummary
from lifefit.io.alike import sorted_into_sets
from lifefit.tables.grouping import find_column
from lifefit.tables.records import Records
from lifefit.tables.table import Table


def fit_frame(frame: Any, by: Any, batch: Batch, options: dict[str, Any]) -> Any:
    """Return the lazy table for a Dask DataFrame."""
    # Stacked columns give their names to a column of groups.
    known = frame._meta
    if options.get("stack") and "group" not in known:
        known = known.assign(group=pd.array([], TEXT))
    keys = [find_column(dict.fromkeys(known.columns), n, "by") for n in _options.names("by", by)]
    if "shipments" in options or options.get("skip_bad_rows"):
        raise errors.DataError("shipments= and skip_bad_rows= need the whole table. Use pandas.")
    samples = dask.compute(*(dask.delayed(_sampled)(p, options, keys) for p in frame.to_delayed()))
    if not (filled := [sample for sample in samples if len(sample)]):
        raise errors.DataError("The table has no rows of data.")
    sizes = {number: len(sample) for number, sample in enumerate(samples) if len(sample)}
    names = [f"Partition {number}" for number in sizes]
    sets = sorted_into_sets(filled, names, options)
    controls, provenance, _ = controls_of(sets, sizes, filled[0], keys, options)
    # One partition of a set is read at once, so that a question or a caution comes now.
    told = []
    for each in sets:
        first = list(sizes)[each.members[0]]
        records = _records(frame.get_partition(first).compute(), first, controls[first])
        told += [(each.name, text) for text in records.provenance.cautions]
        _grouped(records, keys)
    errors.warn((*provenance.cautions, *once(told, len(sets))))
    meta = empty_frame(known[keys].reset_index(drop=True))
    rows = frame.map_partitions(
        functools.partial(_read, controls=controls, keys=keys, empty=meta), meta=meta
    )
    return fit_partitions(rows, keys, with_expiry(rows, keys, batch))


def _sampled(partition: pd.DataFrame, options: dict[str, Any], keys: list[Any]) -> Table:
    return sampled(Table.of(partition, options, keys))


def _records(partition: pd.DataFrame, number: int, controls: Controls) -> Records:
    table = Table.of(partition, controls.options, controls.keys)
    return controls.read(table, number, f"Partition {number}")


def _read(
    partition: pd.DataFrame,
    controls: dict[int, Controls],
    keys: list[Any],
    empty: pd.DataFrame,
    partition_info: Any = None,
) -> pd.DataFrame:
    if not len(partition):
        return empty
    number = partition_info["number"]
    frame = as_frame(_records(partition, number, controls[number]), keys)
    # Beside the controls, keys may have lost their categories.
    return frame.astype({key: "category" for key in keys if empty[key].dtype == "category"})


def _grouped(records: Records, keys: list[Any]) -> Grouped:
    grouped = Grouped.of(records, keys)
    if claimed := claim_columns(records, grouped):
        raise errors.DataError(
            f"Only returned units name a {claimed[0]!r}, so each group needs all the units, which "
            "no partition holds. Use pandas, or the command with no cluster."
        )
    return grouped


def with_expiry(rows: Any, keys: list[Any], batch: Batch) -> Batch:
    """Read the warranty from all the groups together, in a pass of its own."""
    if batch.warranty == np.inf:
        return batch
    parts = rows.shuffle(keys, ignore_index=True).to_delayed()
    found = dask.compute(*(dask.delayed(_late)(part, keys, batch.warranty) for part in parts))
    outlasted, failures = zip(*filter(None, found), strict=True)
    if not any(outlasted):
        return batch
    return replace(batch, expiry=Expiry.judged(batch.warranty, LateFailures.joined(list(failures))))


def _late(
    partition: pd.DataFrame, keys: list[Any], limit: float
) -> tuple[bool, LateFailures] | None:
    if not len(partition):
        return None
    sample = _grouped(as_records(partition, keys), keys).sample
    return bool(outlasts(sample, limit).any()), LateFailures.of(sample, limit)


def _in_warranty(records: Records, keys: list[Any], batch: Batch) -> tuple[Grouped, Array]:
    """Return a partition's groups as they are fitted, and which of them were censored."""
    grouped = _grouped(records, keys)
    ends = batch.expiry.ends(grouped.sample) if batch.expiry else np.zeros(len(grouped.keys), bool)
    return in_groups(grouped, batch.warranty, ends), ends


def fit_partitions(rows: Any, keys: list[Any], batch: Batch) -> Any:
    """Return the lazy table for a Dask DataFrame of ``as_frame`` rows."""
    empty = rows._meta[keys]
    rows, summary = rows.shuffle(keys, ignore_index=True), None
    if batch.fdr or batch.plan.fallback == "pooled":
        parts = dask.compute(
            *(dask.delayed(_summarise)(part, keys, batch) for part in rows.to_delayed())
        )
        summarised, summaries = zip(*filter(None, parts), strict=True)
        summary = PeerSummary.joined(list(summaries))
        batch = replace(batch, plan=batch.plan.resolved(lambda: summary))
    meta = _shaped(_no_groups(batch, empty), keys, empty)
    table = rows.map_partitions(
        _fit, keys, batch, meta, empty, rows.npartitions, meta=meta, transform_divisions=False
    )
    if not batch.fdr and not batch.rank_by:
        return table
    # Flags and ranks need every group's row, which is little beside the data.
    whole = table.compute()
    whole = whole.set_index(keys) if len(keys) > 1 else whole
    if summary:
        position = pd.concat(summarised).reset_index(drop=True).rename_axis("_at").reset_index()
        found = whole.index.to_frame(index=False).reset_index(names="_row")
        whole = whole.iloc[position.merge(found, on=keys).sort_values("_at")["_row"]]
    whole = batch.finished(whole, summary)
    whole = whole.reset_index() if len(keys) > 1 else whole
    return dd.from_delayed([dask.delayed(whole)], meta=whole.iloc[:0], verify_meta=False)


def _summarise(
    partition: pd.DataFrame, keys: list[Any], batch: Batch
) -> tuple[pd.DataFrame, PeerSummary] | None:
    if not len(partition):
        return None
    grouped = _in_warranty(as_records(partition, keys), keys, batch)[0]
    return _typed(grouped.keys.to_frame(index=False), partition[keys]), PeerSummary.of(
        grouped.sample
    )


def _no_groups(batch: Batch, keys: pd.DataFrame) -> pd.DataFrame:
    index = pd.MultiIndex.from_frame(keys) if keys.shape[1] > 1 else pd.Index(keys.iloc[:, 0])
    return pd.DataFrame(batch.blank_columns(0), index=index)


def _typed(keys: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    """Give keys the types of the data's columns, so that all partitions agree."""
    kinds = {name: object if kind == "category" else kind for name, kind in like.dtypes.items()}
    return keys.astype(kinds)


def _shaped(table: pd.DataFrame, keys: list[Any], like: pd.DataFrame) -> pd.DataFrame:
    """Dask has no MultiIndex, so several keys become columns."""
    typed = _typed(table.index.to_frame(index=False), like)
    if len(keys) == 1:
        return table.set_axis(pd.Index(typed[keys[0]]))
    return pd.concat([typed, table.reset_index(drop=True)], axis=1)


def _fit(
    partition: pd.DataFrame,
    keys: list[Any],
    batch: Batch,
    empty: pd.DataFrame,
    like: pd.DataFrame,
    partitions: int,
) -> pd.DataFrame:
    if not len(partition):
        return empty
    records = as_records(partition, keys)
    table = batch.table(records, *_in_warranty(records, keys, batch), False, partitions)[0]
    return _shaped(table, keys, like)
