"""Read each set of alike files as one table, and join the records."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lifefit._cautions import prefixed
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.io import parts
from lifefit.io.alike import Set, sorted_into_sets
from lifefit.io.folders import Folder, some
from lifefit.io.parts import LABEL_ROLES, Options, first_few
from lifefit.tables.grouping import key_columns
from lifefit.tables.headers import header, standard_unit
from lifefit.tables.histories import RepairHistoryError, refuse_history
from lifefit.tables.interpret import interpret
from lifefit.tables.numbers import tidied
from lifefit.tables.problems import Problems
from lifefit.tables.records import ALL_FAILED, ALL_USED, NOT_USED, Provenance, Records
from lifefit.tables.roles import Reading
from lifefit.tables.table import Table

_FILE = "_file"
_Keys = Collection[Hashable]


def joined(tables: Sequence[Table], folder: Folder, options: Options, *, lives: bool) -> Table:
    """Return one table of all the parts. Only for ``lives`` may they be too unlike to be one."""
    filled = parts.prepared(tables, folder, options)
    sets = sorted_into_sets(filled, [part.source["file"] for part in filled], options)
    sets = [each._replace(table=parts.typed(each.table, options)) for each in sets]
    whole = sets[0].table if len(sets) == 1 else parts.typed(parts.stacked(filled), options)
    whole = parts.described(whole, tables, filled, folder)
    if lives:
        return replace(whole, interpreter=partial(_interpreted, sets))
    _refuse_unlike(sets, parts.named_columns(options))
    return replace(whole, cautions=first_few(whole.cautions))


def _refuse_unlike(sets: list[Set], named: Collection[str]) -> None:
    def vital(table: Table) -> set[Hashable]:
        columns = key_columns(table.columns, named)
        return {n for n in table.columns if header(n).role not in LABEL_ROLES or n in columns}

    for one, other in itertools.permutations(sets, 2):
        same = one.table.columns.keys() == other.table.columns.keys()
        if same or vital(one.table) != vital(other.table) or not one.table.headed:
            raise DataError(
                f"The files differ in their columns, or in how they write dates or numbers: "
                f"{one.name}, and {other.name}. Save them alike, or choose with a pattern."
            )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say in an error which parts it is about."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{name}: {error}" if name else str(error)) from None


def _interpreted(sets: list[Set], whole: Table, options: Options, keys: _Keys) -> Records:
    read = []
    for each in sets:
        with naming(each.name):
            read.append(_independent(each.table, {**options, **each.options}, keys))
    provenance, unit = joint_provenance(sets, read, whole)
    records = replace(joint_records(read), time_unit=unit, provenance=provenance)
    if len(read) > 1 or provenance.options.get("independent"):
        repeats = repeats_across_files(records, options, keys)
        return records.with_provenance(cautions=(*provenance.cautions, *repeats))
    return records


def _independent(table: Table, options: dict[str, object], keys: _Keys) -> Records:
    """Read a table, refusing a unit that comes again only if it does so within one file."""
    try:
        return interpret(table, options, keys)
    except RepairHistoryError:
        records = interpret(table, options | {"independent": True}, keys)
    files = {_FILE: parts.files_of(records.problems.record_labels)}
    _refuse_history(replace(records, others=records.others | files), [*keys, _FILE])
    return records


def _refuse_history(records: Records, keys: _Keys) -> None:
    table = Table(records.others, records.problems.record_labels)
    refuse_history(Reading(table, {}, keys), records)


def repeats_across_files(records: Records, options: Options, keys: _Keys) -> list[str]:
    """Caution if the files together look like a repair history, though none does alone."""
    try:
        if not (options.get("independent") or "stack" in records.provenance.options):
            _refuse_history(records, keys)
    except RepairHistoryError as error:
        return [
            error.finding
            + tr(
                " Each was read as a life of its own. Pass independent=True to confirm that, or "
                "use `lifefit.repairable.read` for repairs."
            )
        ]
    return []


def joint_provenance(
    sets: Sequence[Set], read: Sequence[Records], whole: Table
) -> tuple[Provenance, str | None]:
    """Return the provenance of all the sets, and their unit of time."""
    provenances, pairs = (
        [records.provenance for records in read],
        list(zip(sets, read, strict=True)),
    )
    units = {standard_unit(r.time_unit): r.time_unit for r in reversed(read) if r.time_unit}
    notes, cautions, told = list(whole.notes), list(whole.cautions), list[tuple[str, str]]()
    if len(units) > 1:
        shown = some(
            [
                tr("{files} in {unit!r}", files=s.name, unit=r.time_unit)
                for s, r in pairs
                if r.time_unit
            ]
        )
        mixed = tr("The files' times are in different units: {shown}.", shown=shown)
        # As within one table, groups may each have the unit that a column gives.
        if not all({"unit of time", "group"} <= set(a.roles.values()) for a in provenances):
            raise DataError(f"{mixed} Convert them to one.")
        cautions.append(mixed + tr(" They were not converted. Fit no group that mixes them."))
    unit = next(iter(units.values())) if len(units) == 1 else None
    for each, records in pairs:
        own = records.provenance
        notes += [tr("In {files}:", files=each.name)] * bool(each.name)
        notes += [note for note in own.notes if not note.startswith((NOT_USED, ALL_USED))]
        doubts = *each.cautions, *_beside_others(records, provenances, unit), *own.cautions
        told += [(each.name, text) for text in doubts]
    unused = [note for a in provenances for note in a.notes if note.startswith(NOT_USED)]
    if len(sets) > 1 and unused:
        names = (repr(n) for s, r in pairs for n in s.table.columns if n not in r.provenance.roles)
        unused = [NOT_USED + some(list(dict.fromkeys(names))) + "."]
    skipped = [a.skipped for a in provenances if a.skipped is not None]
    stated = provenances[0].options.items()
    return Provenance(
        (*notes, *(unused or [ALL_USED])),
        first_few([*cautions, *attributed(told, len(sets))]),
        whole.source,
        pd.concat(skipped) if skipped else None,
        {name: role for a in provenances for name, role in a.roles.items()},
        {k: v for k, v in stated if all(repr(a.options.get(k)) == repr(v) for a in provenances)},
    ), unit


def attributed(told: Iterable[tuple[str, str]], sets: int) -> list[str]:
    """Give each caution once, and name the sets that gave it unless all did."""
    givers: dict[str, list[str]] = {}
    for name, text in dict.fromkeys(told):
        givers.setdefault(text, []).append(name)
    return [
        prefixed(some(names), [text])[0] if len(names) < sets else text
        for text, names in givers.items()
    ]


def _beside_others(
    records: Records, provenances: list[Provenance], unit: str | None
) -> Iterator[str]:
    """Yield what a set was taken to mean, where the others say it and so it may have been lost."""
    roles = set(records.provenance.roles.values())
    if ALL_FAILED in records.provenance.notes and any(
        ALL_FAILED not in a.notes for a in provenances
    ):
        yield (
            tr(
                "There is no status column, unlike in other files, so every row was read as a "
                "failure. Add one to confirm that, or if some units still run."
            )
        )
    dated = any(
        {"returned", "status"} <= set(provenance.roles.values()) for provenance in provenances
    )
    if dated and "returned" in roles and "status" not in roles:
        yield (
            tr(
                "There is no status column, unlike in other files, so every return was read as a "
                "failure. Add one to confirm that, or if some were none."
            )
        )
    if unit and not records.time_unit:
        yield (
            tr(
                "The times have no unit, and were taken to be in {unit!r}, as in other files. "
                "Pass time_unit={unit!r} to confirm that.",
                unit=unit,
            )
        )


def joint_records(read: list[Records]) -> Records:
    """Put records one below another."""
    if len(read) == 1:
        return read[0]
    others = {}
    for name in dict.fromkeys(name for records in read for name in records.others):
        cells = parts.end_to_end([records.others.get(name, len(records.lower)) for records in read])
        # One set's 7 may be a number, where another's is text beside 007.
        others[name] = parts.whole_kept(tidied(cells, None)) if cells.dtype == object else cells
    lower, upper, count = np.concatenate([(r.lower, r.upper, r.count) for r in read], axis=1)
    entry = parts.zero_filled([r.entry for r in read], [len(r.lower) for r in read])
    until = np.concatenate([records.observed_until for records in read])
    problems = _faults([records.problems for records in read])
    return Records(lower, upper, count, entry, others, None, problems, truncation=until)


def _faults(each: list[Problems]) -> Problems:
    found, origins, start = [], [], 0
    for problems in each:
        for problem in problems.found:
            rows, cells = problem.rows, getattr(problem.cells, "array", problem.cells)
            if cells is not None:
                cells = {row + start: cells[row] for row in rows.tolist()}
            found.append(replace(problem, rows=rows + start, cells=cells))
        size = len(problems.labels)
        origins.append(start + (np.arange(size) if problems.origin is None else problems.origin))
        start += size
    labels = each[0].labels.append([problems.labels for problems in each[1:]])
    return Problems(labels, found, np.concatenate(origins))
