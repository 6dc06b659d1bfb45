"""``fit_groups`` on Dask: read each partition, shuffle whole groups together, and fit them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import make_meta

from lifefit import _options, errors
from lifefit._arrays import Array
from lifefit._messages import joined, tr
from lifefit.data.life_data import refuse_truncation
from lifefit.errors import DataError
from lifefit.field.batch import Batch
from lifefit.field.controls import Controls, controls_of, once, sampled
from lifefit.field.expiry import Expiry, LateFailures
from lifefit.field.grouped import By, Grouped
from lifefit.field.peers import ShapeProfiles
from lifefit.field.wording import packed, unpacked
from lifefit.io.alike import sorted_into_sets
from lifefit.tables.grouping import find_column
from lifefit.tables.problems import Problem, Problems, name_rows
from lifefit.tables.records import AGE_AT_CUTOFF, Records
from lifefit.tables.table import Table

_T = TypeVar("_T")
Watch = Callable[[object], None]
# The leading underscores keep these apart from users' keys.
_NUMBERS = ("_lower", "_upper", "_count", "_entry", "_until", "_now")
_FAULT = "_fault"
TEXT = pd.StringDtype("pyarrow")
_MOST_NAMED = 1000
# What starts so is no fault, but the label of a row.
_ROW = "@"


def fit_frame(
    frame: dd.DataFrame, by: By, batch: Batch, options: dict[str, object]
) -> dd.DataFrame:
    # Stacked columns give their names to a column of groups.
    known = make_meta(frame)
    if options.get("stack") and "group" not in known:
        known = known.assign(group=pd.array([], TEXT))
    keys = [find_column(dict.fromkeys(known.columns), n, "by") for n in _options.names("by", by)]
    if "shipments" in options or options.get("skip_bad_rows"):
        raise DataError("shipments= and skip_bad_rows= need the whole table. Use pandas.")
    survey = dask.delayed(lambda partition: sampled(Table.of(partition, options, keys)))
    samples = dask.compute(*map(survey, frame.to_delayed()))
    if not (filled := [sample for sample in samples if len(sample)]):
        raise DataError("The table has no rows of data.")
    sizes = {number: len(sample) for number, sample in enumerate(samples) if len(sample)}
    sets = sorted_into_sets(filled, [f"Partition {number}" for number in sizes], options)
    controls, provenance, _ = controls_of(sets, sizes, filled[0], keys, options)
    # One partition of a set is read at once, so that a question or a caution comes now.
    told = []
    for each in sets:
        first = list(sizes)[each.members[0]]
        records = _records(frame.get_partition(first).compute(), first, controls)
        told += [(each.name, text) for text in records.provenance.cautions]
        _grouped(records, keys)
    errors.warn((*provenance.cautions, *once(told, len(sets))))
    meta = empty_frame(known[keys].reset_index(drop=True))

    def read(partition: pd.DataFrame, partition_info: dict[str, int]) -> pd.DataFrame:
        if not len(partition):
            return meta
        rows = as_frame(_records(partition, partition_info["number"], controls), keys)
        # Beside the controls, keys may have lost their categories.
        return rows.astype({key: "category" for key in keys if meta[key].dtype == "category"})

    return Shuffled(frame.map_partitions(read, meta=meta), keys, batch).lazy_table()


def _records(partition: pd.DataFrame, number: int, controls: dict[int, Controls]) -> Records:
    own = controls[number]
    return own.read(Table.of(partition, own.options, own.keys), number, f"Partition {number}")


def _grouped(records: Records, keys: list[Hashable]) -> Grouped:
    refuse_truncation(records, "Fitting on a cluster")
    grouped = Grouped.of(records, keys)
    if claimed := grouped.claim_columns():
        raise DataError(
            f"Only returned units name a {claimed[0]!r}, so each group needs all the units, which "
            "no partition holds. Use pandas, or the command with no cluster."
        )
    return grouped


class Shuffled:
    """Rows from ``as_frame``, with each group whole in one partition.

    What the ``batch`` takes from all the groups together is found at once, in a pass of its own.
    """

    def __init__(self, rows: dd.DataFrame, keys: list[Hashable], batch: Batch) -> None:
        self._rows, self._keys, self._batch = rows.shuffle(keys, ignore_index=True), keys, batch
        if (limit := batch.warranty) < np.inf:
            late = LateFailures.joined(self._each(lambda some: LateFailures.of(some.sample, limit)))
            batch.expiry = Expiry.judged(limit, late)
        if batch.models.fallback == "pooled":
            profiles = self._each(lambda grouped: ShapeProfiles.of(grouped.sample))
            batch.models = batch.models.pooled(ShapeProfiles.joined(profiles))

    def _each(self, work: Callable[[Grouped], _T], watch: Watch | None = None) -> list[_T]:
        """Do some work on each partition that has rows. ``watch`` is shown the pending tasks."""
        keys, expiry = self._keys, self._batch.expiry
        task = dask.delayed(lambda part: [work(_to_fit(part, keys, expiry))] if len(part) else [])
        tasks = list(map(task, self._rows.to_delayed()))
        if watch:
            watch(tasks := dask.persist(*tasks))
        return list(itertools.chain(*dask.compute(*tasks)))

    def table(self, watch: Watch | None = None) -> tuple[pd.DataFrame, list[str]]:
        """Gather the groups' rows, and their messages.

        The rows have the further columns ``_misfit`` and ``_expired``.
        """
        batch, partitions = self._batch, self._rows.npartitions

        def fit(grouped: Grouped) -> tuple[pd.DataFrame, set[str], ShapeProfiles | None]:
            table, misfits, messages = batch.table(grouped, partitions=partitions)
            for name, codes in (("_misfit", misfits), ("_expired", grouped.expired)):
                table[name] = np.isin(np.arange(len(table)), list(codes))
            return table, set(messages), ShapeProfiles.of(grouped.sample) if batch.fdr else None

        tables, messages, profiles = zip(*self._each(fit, watch), strict=True)
        together = ShapeProfiles.joined(profiles) if batch.fdr else None
        return batch.finished(pd.concat(tables), together), list(itertools.chain(*messages))

    def lazy_table(self) -> dd.DataFrame:
        keys, batch, partitions = self._keys, self._batch, self._rows.npartitions
        like = make_meta(self._rows)[keys]
        if batch.fdr or batch.rank_by:
            # Flags and ranks need every group's row, which is little beside the data.
            whole = _flat(self.table()[0].drop(columns=["_misfit", "_expired"]), like)
            return dd.from_delayed([dask.delayed(whole)], meta=whole.iloc[:0], verify_meta=False)
        meta = _flat(pd.DataFrame(batch.blank_columns(0), pd.MultiIndex.from_frame(like)), like)

        def fit(part: pd.DataFrame) -> pd.DataFrame:
            if not len(part):
                return meta
            return _flat(batch.table(_to_fit(part, keys, batch.expiry), False, partitions)[0], like)

        return self._rows.map_partitions(fit, meta=meta, transform_divisions=False)


def _to_fit(partition: pd.DataFrame, keys: list[Hashable], expiry: Expiry) -> Grouped:
    grouped = _grouped(_as_records(partition, keys), keys)
    return expiry.censor(grouped, expiry.ends(grouped.sample))


def _flat(table: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    """Type the keys as in the data. Dask has no MultiIndex, so several keys become columns."""
    kinds = {name: object if kind == "category" else kind for name, kind in like.dtypes.items()}
    keys = table.index.to_frame(index=False).astype(kinds)
    if len(kinds) == 1:
        return table.set_axis(pd.Index(keys.iloc[:, 0]))
    return pd.concat([keys, table.reset_index(drop=True)], axis=1)


def empty_frame(keys: pd.DataFrame) -> pd.DataFrame:
    """Return a frame with no rows, those keys, and the columns that ``as_frame`` adds."""
    return keys.iloc[:0].assign(**dict.fromkeys(_NUMBERS, 0.0), **{_FAULT: pd.array([], TEXT)})


def as_frame(records: Records, by: Sequence[Hashable]) -> pd.DataFrame:
    """Return the keys and the lives, with each bad row's message."""
    keys = {name: records.others[find_column(records.others, name, "by")] for name in by}
    entry = 0.0 if records.entry is None else records.entry
    now = records.others.get(AGE_AT_CUTOFF, np.nan)
    numbers = records.lower, records.upper, records.count, entry, records.observed_until, now
    frame = pd.DataFrame(keys | dict(zip(_NUMBERS, numbers, strict=True)), copy=False)
    problems, texts = records.problems, [""]
    codes = np.zeros(len(problems.labels), dtype=int)
    for problem in problems.found:
        named = problem.rows[:_MOST_NAMED]
        codes[problem.rows] = len(texts)
        codes[named] = len(texts) + 1 + np.arange(len(named))
        texts.append(packed(problem.cause + ". " + problem.remedy))
        texts += [packed(problems.describe(problem, row)) for row in named[:, None]]
    codes = codes if problems.origin is None else codes[problems.origin]
    # Only the shuffle finds a blank group, and by then its rows have lost their numbers.
    keyless = np.any(list(map(pd.isna, keys.values())), axis=0)
    keyless = np.flatnonzero(keyless & (codes == 0))[:_MOST_NAMED]
    codes[keyless] = len(texts) + np.arange(len(keyless))
    texts += [f"{_ROW}{label}" for label in problems.record_labels[keyless]]
    frame[_FAULT] = pd.array(texts, TEXT).take(codes)
    return frame


def _as_records(frame: pd.DataFrame, by: list[Hashable]) -> Records:
    """Invert ``as_frame``."""
    lower, upper, count, entry, until, now = (frame[name].to_numpy(float) for name in _NUMBERS)
    others = {name: frame[name].array for name in by} | {AGE_AT_CUTOFF: now}
    problems = _Described(pd.RangeIndex(len(frame)))
    problems.texts = frame[_FAULT]
    told = np.flatnonzero((frame[_FAULT] != "").to_numpy(bool))
    if (bad := told[~frame[_FAULT].iloc[told].str.startswith(_ROW).to_numpy(bool)]).size:
        problems.found.append(Problem(bad, "Some rows are bad", "Read that group alone."))
    return Records(lower, upper, count, entry, others, None, problems, truncation=until)


class _Described(Problems):
    """Faults that were put into words where their rows still had their numbers."""

    texts: pd.Series

    def describe(self, problem: Problem, rows: Array | None = None) -> str:
        texts = sorted(set(self.texts.array[problem.rows if rows is None else rows]))
        more = [tr("And {n:,} more.", n=len(texts) - 3)] if len(texts) > 3 else []
        return joined(" ", [*map(unpacked, texts[:3]), *more])

    def name(self, rows: Array) -> str:
        if (texts := self.texts.iloc[rows]).str.startswith(_ROW).all():
            return name_rows(pd.Index(sorted(texts.str[1:])), np.arange(len(rows)))
        return tr("{n:,} of the rows", n=len(rows))
