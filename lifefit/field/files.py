"""Fit the groups of a folder or a pattern of files on a cluster."""

from __future__ import annotations

import functools
import itertools
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from distributed import Client, KilledWorker, get_worker, progress

from lifefit._cautions import Footnote, Limitation, is_serious
from lifefit._messages import Message
from lifefit._progress import is_shown, paused
from lifefit.errors import DataError
from lifefit.field.batch import Batch
from lifefit.field.controls import Controls, controls_of, once, sampled
from lifefit.field.distributed import TEXT, Shuffled, as_frame, empty_frame
from lifefit.field.fit_check import groups_caution
from lifefit.field.wording import packed, unpacked, wording
from lifefit.io.alike import sorted_into_sets
from lifefit.io.folders import Folder, Part
from lifefit.io.parts import aligned, described, prepared, repeated
from lifefit.io.reading import column_options, read_part, with_options
from lifefit.tables.numbers import tidied
from lifefit.tables.table import Table

# Events travel as plain data, which forgets how serious a caution is.
_KINDS = (Message, Limitation, Footnote)
_LEAST_PARTITIONS, _PARTITION_ROWS = 16, 100_000
Told = list[tuple[str, int, str]]


def fit_files(
    source: Folder | str, by: list[str], batch: Batch, options: dict[str, object], client: Client
) -> pd.DataFrame:
    """Return the table of all the files' groups. This process holds only a few rows of each."""
    if "shipments" in options or source == "-":
        raise DataError("shipments= and standard input need the whole table. Use no cluster.")
    if not isinstance(source, Folder):
        path = Path(source).expanduser().absolute()
        source = Folder((Part(path, path.name, {}),))
    try:
        return _fitted(source, by, batch, options | {"by": by}, client)
    except KilledWorker:
        raise DataError(
            "Workers kept dying, most likely for lack of memory. Use smaller files, or more memory."
        ) from None


def _as_written(texts: pd.Series) -> pd.Series:
    cells = pd.arrays.ArrowExtensionArray(pa.array(texts.astype(TEXT)).cast(pa.string()))
    return pd.Series(tidied(cells, None)).convert_dtypes()


def _fitted(
    folder: Folder, by: list[str], batch: Batch, options: dict[str, object], client: Client
) -> pd.DataFrame:
    least = max(_LEAST_PARTITIONS, 4 * sum(client.nthreads().values()))
    numbered = list(enumerate(folder.parts))
    step = -(-len(numbered) // least)
    runs = [numbered[start : start + step] for start in range(0, len(numbered), step)]
    surveys = client.map(functools.partial(_sampled, options=options), runs, pure=False)
    samples, lengths = zip(*itertools.chain(*client.gather(surveys)), strict=True)
    parts = prepared(samples, folder, options)
    sets = sorted_into_sets(parts, [part.source["file"] for part in parts], options)
    whole = with_options(described(parts[0], samples, parts, folder), options)
    sizes = {number: len(sample) for number, sample in enumerate(samples) if len(sample)}
    controls, provenance, unit = controls_of(sets, sizes, whole, by, column_options(options))
    topic = f"lifefit-{secrets.token_hex(8)}"
    read = _Reader(folder.parts, by, options, controls, topic)
    meta = empty_frame(pd.DataFrame({name: pd.array([], TEXT) for name in by}))
    # Each partition costs time in the shuffle and the fit, so small files share one.
    share = min(_PARTITION_ROWS, sum(lengths) / least)
    starts = (np.cumsum(lengths) - lengths) // share
    shared = [tuple(run) for _, run in itertools.groupby(sizes, starts.__getitem__)]
    rows = dd.from_map(read.and_tell, shared, meta=meta)
    watch = functools.partial(progress, notebook=False) if is_shown() else None
    with paused():
        table, messages = Shuffled(rows, list(by), batch).table(watch)
    told = {number: texts for _, (number, texts) in client.get_events(topic)}
    # The scheduler keeps only its latest events, and a dying worker may send none.
    again = {run[0]: client.submit(read.cautions, run) for run in shared if run[0] not in told}
    told |= client.gather(again)
    sent = (caution for run in shared for caution in told[run[0]])
    own = [(unpacked(name), _KINDS[kind](unpacked(text))) for name, kind, text in sent]
    provenance = replace(provenance, cautions=(*provenance.cautions, *once(own, len(sets))))
    keys = table.index.to_frame(index=False).apply(_as_written)
    table = table.set_axis(keys.set_index(by).index).sort_index()
    table = table.sort_values("rank", kind="stable") if batch.rank_by else table
    misfits, expired = np.flatnonzero(table.pop("_misfit")), table.pop("_expired").sum()
    cautions = groups_caution(dict.fromkeys(misfits.tolist()), table.index)
    table.attrs = batch.facts(provenance, unit, cautions, table.index[misfits], expired)
    table.attrs |= wording(messages)
    return table


def _sampled(run: list[tuple[int, Part]], options: dict[str, object]) -> list[tuple[Table, int]]:
    tables = (read_part(part, number, options) for number, part in run)
    return [(sampled(table), len(table)) for table in tables]


@dataclass(frozen=True, eq=False)
class _Reader:
    """Reads any of the files, on a worker."""

    parts: Sequence[Part]
    by: list[str]
    options: dict[str, object]
    controls: dict[int, Controls]
    topic: str

    def __dask_tokenize__(self) -> str:
        return self.topic

    def and_tell(self, run: tuple[int, ...]) -> pd.DataFrame:
        """Send the cautions to the scheduler, so that no file need be held or read for them."""
        frames, cautions = zip(*map(self._read, run), strict=True)
        get_worker().log_event(self.topic, (run[0], list(itertools.chain(*cautions))))
        return pd.concat(frames, ignore_index=True)

    def cautions(self, run: tuple[int, ...]) -> Told:
        return [caution for number in run for caution in self._read(number)[1]]

    def _read(self, number: int) -> tuple[pd.DataFrame, Told]:
        part, controls = self.parts[number], self.controls[number]
        table = aligned(read_part(part, number, self.options), controls.table.columns)
        added = {
            name: repeated(part.name if name == "file" else "", len(table))
            for name in controls.table.columns
            if name not in table.columns
        }
        records = controls.read(replace(table, columns=table.columns | added), number, part.name)
        frame, cautions = as_frame(records, self.by), records.provenance.cautions
        # One file's part 7 and another's 007 must neither meet nor clash in type, so keys are text.
        for name in self.by:
            frame[name] = _as_text(frame[name])
        return frame, [(packed(controls.name), _kind(text), packed(text)) for text in cautions]


def _kind(caution: str) -> int:
    return 0 if is_serious(caution) else _KINDS.index(type(caution))


def _as_text(keys: pd.Series) -> pd.api.extensions.ExtensionArray:
    if keys.dtype == object:
        return keys.astype(TEXT).array
    return pd.array(pa.array(keys, from_pandas=True).cast(pa.large_string()), TEXT)
