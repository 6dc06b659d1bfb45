"""Fit the groups of a folder or a pattern of files, in this process or on a cluster."""

from __future__ import annotations

import glob
import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from lifefit._cautions import prefixed
from lifefit.errors import DataError
from lifefit.field.batch import Batch
from lifefit.field.expiry import CENSORED
from lifefit.field.fit_check import MISFIT, groups_caution
from lifefit.field.partitions import TEXT, as_frame, as_records, empty_frame
from lifefit.io.reading import table_and_options
from lifefit.tables.grouping import key_columns
from lifefit.tables.headers import standard_unit
from lifefit.tables.interpret import interpret
from lifefit.tables.numbers import tidied
from lifefit.tables.records import Account, Records

_SUFFIXES = (".csv", ".tsv", ".parquet", ".parq", ".pq")
Facts = tuple[Account, str | None]


def expand(source: str) -> list[str]:
    """Return the files that a name, a folder or a pattern stands for."""
    path = Path(source)
    if path.is_dir():
        # Tools that write folders of Parquet leave their own notes beside it.
        found = [p for p in path.rglob("*") if p.is_file() and p.name[0] not in "._"]
        if strays := [p.name for p in found if p.suffix.lower() not in _SUFFIXES]:
            raise DataError(
                f"{source} holds {strays[0]}, which is not CSV or Parquet. Give a pattern, such as "
                f"'{path / '*.csv'}'."
            )
        files = sorted(map(str, found))
    elif path.exists() or not glob.has_magic(source):
        return [source]
    else:
        files = sorted(glob.glob(source, recursive=True))
    if not files:
        raise DataError(f"No file is found at {source}. Check the folder or the pattern.")
    return files


def read_records(file: str, by: Any, options: dict[str, Any]) -> Records:
    """Read one file, with its bad rows marked."""
    table, rest = table_and_options(file, options)
    return interpret(table, rest, key_columns(table.columns, by))


def _read(file: str, by: list[str], options: dict[str, Any]) -> tuple[pd.DataFrame, Facts]:
    try:
        records = read_records(file, by, options)
        frame = as_frame(records, by, f"{Path(file).name}: ")
    except DataError as error:
        raise DataError(f"{file}: {error}") from None
    # One file's part 7 and another's 007 must neither meet nor clash in type, so keys are text.
    for name in by:
        cells = pa.array(frame[name], from_pandas=True).cast(pa.large_string())
        frame[name] = pd.array(cells, TEXT)
    return frame, (records.account, records.time_unit)


def _joined(facts: list[Facts]) -> Facts:
    units = {standard_unit(unit): unit for _, unit in facts if unit}
    if len(units) > 1:
        raise DataError(f"The files' times are in different units: {sorted(units)}. Convert them.")
    accounts = [account for account, _ in facts]
    notes = dict.fromkeys(note for account in accounts for note in account.notes)
    cautions = {
        c: prefixed(a.source["file"], [c])[0] for a in reversed(accounts) for c in a.cautions
    }
    source = accounts[0].source
    if len(facts) > 1:
        each = "".join(sorted(account.source["sha256"] for account in accounts))
        digest = (
            f"{hashlib.sha256(each.encode()).hexdigest()} (of the files' own, sorted and joined)"
        )
        source = source | {"file": f"{len(facts):,} files", "sha256": digest}
    return Account(tuple(notes), tuple(cautions.values()), source), next(iter(units.values()), None)


def fit_files(
    files: list[str], by: list[str], batch: Batch, options: dict[str, Any], *, client: Any = None
) -> tuple[pd.DataFrame, Records | None]:
    """Return the table of all the files' groups, and their rows if this process holds them."""
    records = None
    if len(files) == 1 and client is None:
        records = read_records(files[0], by, options)
        return batch.run(records, by, None), records
    if "shipments" in options or "-" in files:
        raise DataError("shipments= and standard input need one file and no cluster.")
    if client is None:
        frames, facts = zip(*(_read(file, by, options) for file in files), strict=True)
        account, unit = _joined(list(facts))
        records = as_records(pd.concat(frames, ignore_index=True), by, unit)
        table = batch.run(replace(records, account=account), by, None)
    else:
        table = _on_cluster(files, by, batch, options, client)
    keys = table.index.to_frame(index=False)
    for name in by:
        cells = pd.arrays.ArrowExtensionArray(pa.array(keys[name].astype(TEXT)).cast(pa.string()))
        keys[name] = pd.Series(tidied(cells, None)).convert_dtypes()
    table = table.set_axis(keys.set_index(by).index).sort_index()
    return (table.sort_values("rank", kind="stable") if batch.rank_by else table), records


def _on_cluster(
    files: list[str], by: list[str], batch: Batch, options: dict[str, Any], client: Any
) -> pd.DataFrame:
    import sys

    import dask
    import dask.dataframe as dd
    from distributed import KilledWorker, progress

    from lifefit.field.distributed import fit_partitions, with_expiry

    paths = [str(Path(file).resolve()) for file in files]
    meta = empty_frame(pd.DataFrame({name: pd.array([], TEXT) for name in by}))
    topic = f"lifefit-{dask.base.tokenize(paths, id(batch), client.id)}"
    rows = dd.from_map(_read_and_tell, paths, args=(by, options, topic), meta=meta)
    try:
        batch = with_expiry(rows, by, batch)
        pending = fit_partitions(rows, by, batch).persist()
        if sys.stderr.isatty():
            progress(pending, notebook=False)
        table = pending.compute()
        told = {path: facts for _, (path, facts) in client.get_events(topic)}
        # The scheduler keeps only its latest events, and a dying worker may send none.
        missing = client.map(_facts, [p for p in paths if p not in told], by=by, options=options)
    except KilledWorker:
        raise DataError(
            "Workers kept dying, most likely for lack of memory. Use smaller files, or more memory."
        ) from None
    facts = [*told.values(), *client.gather(missing)]
    accounts = [(Account(tuple(n), tuple(c), dict(s)), unit) for n, c, s, unit in facts]
    table = table.set_index(by) if len(by) > 1 else table
    misfits, censored = (
        table["message"].str.contains(text).to_numpy(bool) for text in (MISFIT, CENSORED)
    )
    cautions = groups_caution(dict.fromkeys(misfits.nonzero()[0]), table.index)
    table.attrs = batch.facts(*_joined(accounts), cautions, censored.sum())
    return table


def _plain(facts: Facts) -> tuple[Any, ...]:
    return facts[0].notes, facts[0].cautions, facts[0].source, facts[1]


def _facts(file: str, by: list[str], options: dict[str, Any]) -> tuple[Any, ...]:
    return _plain(_read(file, by, options)[1])


def _read_and_tell(file: str, by: list[str], options: dict[str, Any], topic: str) -> pd.DataFrame:
    """Send what was read to the scheduler, so that no file need be read twice or held for it."""
    from distributed import get_worker

    frame, facts = _read(file, by, options)
    get_worker().log_event(topic, (file, _plain(facts)))
    return frame
