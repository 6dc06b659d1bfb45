"""Rows sorted into groups, with the groups that have bad rows set apart.

Where only the claims name the groups, such as parts or failure modes, every unit is at risk in
every group, and leaves them all when it fails in one.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
import pandas as pd

from lifefit import _text, errors
from lifefit._arrays import Array
from lifefit._cautions import Limitation
from lifefit._messages import joined, tr
from lifefit.data.groups import Groups
from lifefit.data.life_data import records_of, refuse_truncation, sample_from
from lifefit.data.sample import Sample
from lifefit.errors import DataError
from lifefit.field.wording import followed
from lifefit.io.folders import is_paths
from lifefit.io.inputs import Data, as_life_data, is_file
from lifefit.io.reading import table_and_options
from lifefit.tables import limits
from lifefit.tables.frames import as_pandas
from lifefit.tables.grouping import grouping, key_columns, key_label
from lifefit.tables.headers import header
from lifefit.tables.interpret import interpret
from lifefit.tables.numbers import is_nothing
from lifefit.tables.problems import Problem, Problems, listed_names, quoted, row_label
from lifefit.tables.records import AGE_AT_CUTOFF, Records
from lifefit.tables.status_words import is_status_word, label
from lifefit.tables.table import Cells, distinct

if TYPE_CHECKING:
    import dask.dataframe as dd

# The name of the column of groups, or several names.
By = Hashable | Sequence[Hashable]
_MOST_DESCRIBED, _MOST_ROWS = 10_000, 50_000_000
# Groups with under one survivor to ten failures look like lists of claims alone.
_FEW_SURVIVORS = 0.1


@dataclass(frozen=True, eq=False)
class Grouped:
    """``sample`` has a group for each key, empty where ``faults`` has a message.

    Where only the claims name the groups, those with one number in ``fleets`` share their units.
    ``expired`` has a message for each group that was censored at the warranty.
    """

    records: Records
    keys: pd.Index
    codes: Array
    sample: Sample
    n_units: Array
    n_failures: Array
    faults: dict[int, str]
    fleets: Array | None = None
    expired: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, records: Records, by: By) -> Grouped:
        """Group the records by the values in some of their other columns."""
        found = grouping(records.others, by)
        codes, size = found.codes, len(found.keys)
        faults = _faults(records, codes, found.missing)
        rows = np.flatnonzero(~np.isin(codes, list(faults))) if faults else None
        own = codes if rows is None else codes[rows]
        if (own[1:] < own[:-1]).any():
            order = _stable_order(own, size)
            rows = order if rows is None else rows[order]
        groups = Groups(np.bincount(own, minlength=size))
        chosen = slice(None) if rows is None else rows
        sample = sample_from(records, chosen, groups, truncation=True)
        n_units, n_failures = sample.n_units, sample.n_failures
        if faults:
            count = np.nan_to_num(np.floor(records.count), posinf=0).clip(0)
            n_units = np.bincount(codes, count, size)
            n_failures = np.bincount(codes, count * (records.upper < np.inf), size)
        return cls(records, found.keys, codes, sample, n_units, n_failures, faults)

    @classmethod
    def at_risk(cls, records: Records, by: By) -> Grouped:
        """Group the rows. A group that only claims name gets every unit that could have had it."""
        grouped = cls.of(records, by)
        if not (claimed := grouped.claim_columns()):
            return grouped
        shared = [name for name in grouped.keys.names if name not in claimed]
        grouped = cls.of(_shared_out(grouped, claimed, shared), by)
        keys = grouped.keys.to_frame(index=False)
        return replace(grouped, fleets=_codes(dict(keys.items()), shared, len(keys)))

    def claim_columns(self) -> list[Hashable]:
        """Return the columns of groups that failed units have, and no unit in service has."""
        if not _is_blank(self.keys[int((self.n_units - self.n_failures).argmax())]):
            return []
        records, count = self.records, self.records.count
        running, failed = in_service(records), (records.upper < np.inf) & (count > 0)
        # In a test on a few units, a blank beside the survivors may be only an omission.
        ages = pd.to_numeric(records.others.get(AGE_AT_CUTOFF, np.nan), "coerce")
        in_field = np.isfinite(ages).any() or count[running].sum() > count[failed].sum()
        found = []
        for name in self.keys.names:
            codes, values = distinct(records.others[name])
            blank = np.array(list(map(_names_nothing, values)))[codes]
            only = running.any() and blank[running].all() and not blank[failed].all()
            if only and (in_field or header(name).role == "mode"):
                found.append(name)
        return found

    def stranded_survivors(self, *, refuse_blank: bool = False) -> list[str]:
        """Say so, if one group has most survivors, and the rest have failures and few survivors."""
        survivors = self.n_units - self.n_failures
        most, failures = int(survivors.argmax()), self.n_failures.sum()
        if blank := _is_blank(self.keys[most]):
            stranded = 2 * survivors[most] > max(survivors.sum(), 2 * failures)
        else:
            elsewhere = failures - self.n_failures[most]
            stranded = survivors[most] > failures and 2 * elsewhere > failures
            stranded &= survivors.sum() - survivors[most] < _FEW_SURVIVORS * elsewhere
        if not stranded or self.fleets is not None:
            return []
        stranding = tr(
            "Most survivors, {units}, are in group {group}, so the other groups' failures are "
            "fitted without them.",
            units=_text.counted(survivors[most], "unit"),
            group=key_label(self.keys[most]),
        )
        apart = tr(
            "If each unit belongs to one group, name it on every row."
            if blank
            else "If each unit belongs to one group, that is right."
        )
        shared = tr(
            "If every unit is at risk in each group, leave the group blank for all the survivors."
        )
        text = joined(" ", (stranding, apart, shared))
        if blank and refuse_blank:
            raise DataError(text)
        return [text]

    def refuse_clash(self, columns: Iterable[str]) -> None:
        """Refuse a key that has the name of one of the result's columns."""
        if clash := set(self.keys.names) & set(columns):
            raise DataError(
                f"The result has a column {clash.pop()!r} of its own. Rename the column of groups."
            )


def _stable_order(codes: Array, size: int) -> Array:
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
        groups, runs = _rows_by_group(codes[own], origin[own])
        described = runs[: max(_MOST_DESCRIBED - len(faults), 0)]
        texts = _described(problems, problem, described)
        texts += [problem.cause + ". " + problem.remedy] * (len(runs) - len(described))
        for code, text in zip(groups, texts, strict=True):
            faults[code] = followed(faults[code], text) if code in faults else text
    blank = np.flatnonzero(missing[codes])
    for code, rows in zip(*_rows_by_group(codes[blank], origin[blank]), strict=True):
        text = tr("The group is blank in {rows}. Fill it in.", rows=problems.name(np.array(rows)))
        faults[code] = followed(text, faults.get(code, ""))
    return faults


def _rows_by_group(codes: Array, rows: Array) -> tuple[list[int], list[list[int]]]:
    """Return the distinct codes, and the distinct rows of each, all in order."""
    span = int(rows.max(initial=0)) + 1
    codes, rows = np.divmod(np.unique(codes.astype(np.int64) * span + rows), span)
    groups, starts = np.unique(codes, return_index=True)
    listed, cuts = rows.tolist(), [*starts.tolist(), len(rows)]
    return groups.tolist(), [listed[start:end] for start, end in itertools.pairwise(cuts)]


def _described(problems: Problems, problem: Problem, runs: list[list[int]]) -> list[str]:
    """Describe a fault in each run of rows. For one row, one template says it far more quickly."""
    if type(problems) is not Problems:
        # Rows that crossed a cluster bring their own words.
        return [problems.describe(problem, np.array(rows)) for rows in runs]
    first, texts = np.array([rows[0] for rows in runs], dtype=int), list[str]()
    cause, remedy, cells = problem.cause, problem.remedy, problem.cells
    shown = (
        [""] * len(runs) if cells is None else map(quoted, getattr(cells, "array", cells)[first])
    )
    for rows, row, cell in zip(runs, map(row_label, problems.labels[first]), shown, strict=True):
        if len(rows) > 1:
            text = problems.describe(problem, np.array(rows))
        elif cells is None:
            text = tr("{cause} in row {row}. {remedy}", cause=cause, row=row, remedy=remedy)
        else:
            text = tr(
                "{cause} in row {row} ({cell}). {remedy}",
                cause=cause,
                row=row,
                cell=cell,
                remedy=remedy,
            )
        texts.append(text)
    return texts


def in_service(records: Records) -> Array:
    """Tell which rows are units that have neither failed nor left."""
    serving = np.isinf(records.upper) & (records.count > 0)
    if AGE_AT_CUTOFF in records.others:
        now = np.asarray(records.others[AGE_AT_CUTOFF], dtype=float)
        serving &= ~(records.lower < now * (1 - 1e-9))
    return serving


def _names_nothing(cell: object) -> bool:
    """Tell whether a cell is what people write beside a unit that has not failed."""
    if isinstance(cell, str) and len(cell) > 1 and (is_status_word(cell) or label(cell) == "none"):
        return True
    return is_nothing(cell)


def _is_blank(key: Hashable) -> bool:
    return any(map(_names_nothing, key if isinstance(key, tuple) else [key]))


def _codes(columns: dict[Hashable, Cells], names: list[Hashable], size: int) -> Array:
    return grouping(columns, names).codes if names else np.zeros(size, dtype=int)


def _shared_out(grouped: Grouped, claimed: list[Hashable], shared: list[Hashable]) -> Records:
    """Return each group's failures, and as its suspensions all the other units of its fleet."""
    refuse_truncation(grouped.records)
    records, problems, size = grouped.records, grouped.records.problems, len(grouped.codes)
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
    units = tr("every unit")
    if shared:
        units = tr("every unit with the same {columns}", columns=listed_names(shared))
    caution = Limitation(
        tr(
            "Only returned units name a {columns}, so {units} was taken to be at risk in each "
            "group, until it fails in any. If each unit belongs to one group alone, name that for "
            "the units in service too.",
            columns=listed_names(claimed),
            units=units,
        )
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


def is_dask(data: object) -> TypeGuard[dd.DataFrame]:
    """Tell a Dask collection, without importing Dask."""
    return type(data).__module__.startswith("dask")


def checked_columns(columns: object) -> Mapping[str, object]:
    """Return the keywords of ``read`` that were given as ``columns=``."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not all(isinstance(name, str) for name in columns):
        raise DataError(
            "columns must be a dict of the keywords of `read`, such as columns={'time': 'hours'}, "
            f"not {type(columns).__name__}."
        )
    return columns


def grouped_records(data: Data | Records, by: By, columns: Mapping[str, object] | None) -> Records:
    """Return the rows of ``LifeData``, or of a table, a file or a folder with bad rows marked."""
    columns = checked_columns(columns)
    if isinstance(data, Records):
        return data
    frame = as_pandas(data.compute() if is_dask(data) else data)
    if frame is None and not (is_file(data) or is_paths(data)):
        if columns:
            raise DataError("columns= is for a table or a file. These data are already read.")
        return records_of(as_life_data(data, by))
    by = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    source = data if frame is None else frame
    table, options = table_and_options(source, {**columns, "by": by})
    records = interpret(table, options, key_columns(table.columns, by))
    errors.warn(records.provenance.cautions)
    return records
