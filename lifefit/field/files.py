"""Fit the groups of a folder or a pattern of files on a cluster."""

from __future__ import annotations

import functools
import re
import secrets
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from distributed import KilledWorker, get_worker, progress

from lifefit._cautions import Footnote, Limitation
from lifefit.errors import DataError
from lifefit.field.batch import Batch
from lifefit.field.controls import Controls, sampled
from lifefit.field.distributed import fit_partitions, with_expiry
from lifefit.field.expiry import CENSORED
from lifefit.field.fit_check import MISFIT, groups_caution
from lifefit.field.partitions import TEXT, as_frame, empty_frame
from lifefit.io.folders import Folder, Part
from lifefit.io.parts import first_few, joined, repeated
from lifefit.io.reading import column_options, named_columns, read_part, with_options
from lifefit.tables.numbers import tidied
from lifefit.tables.table import Table

# Events travel as plain data, which forgets how serious a caution is.
_KINDS = (str, Limitation, Footnote)
Told = list[tuple[int, str]]


def fit_files(
    source: Folder | str, by: list[str], batch: Batch, options: dict[str, Any], client: Any
) -> pd.DataFrame:
    """Return the table of all the files' groups. This process holds only a few rows of each."""
    if "shipments" in options or source == "-":
        raise DataError("shipments= and standard input need the whole table. Use no cluster.")
    if not isinstance(source, Folder):
        path = Path(source).expanduser().absolute()
        source = Folder((Part(path, path.name, {}),))
    try:
        table = _fitted(source, by, batch, options | {"by": by}, client)
    except KilledWorker:
        raise DataError(
            "Workers kept dying, most likely for lack of memory. Use smaller files, or more memory."
        ) from None
    keys = table.index.to_frame(index=False)
    for name in by:
        keys[name] = _as_written(keys[name])
    table = table.set_axis(keys.set_index(by).index).sort_index()
    return table.sort_values("rank", kind="stable") if batch.rank_by else table


def _as_written(texts: pd.Series) -> pd.Series:
    cells = pd.arrays.ArrowExtensionArray(pa.array(texts.astype(TEXT)).cast(pa.string()))
    return pd.Series(tidied(cells, None)).convert_dtypes()


def _fitted(
    folder: Folder, by: list[str], batch: Batch, options: dict[str, Any], client: Any
) -> pd.DataFrame:
    survey = functools.partial(_sampled, options=options)
    samples = client.gather(client.map(survey, list(enumerate(folder.parts)), pure=False))
    whole = joined(samples, folder, options, named_columns(options), typed=False)
    whole = with_options(whole, options)
    controls = Controls.of(whole, list(map(len, samples)), by, column_options(options))
    topic = f"lifefit-{secrets.token_hex(8)}"
    read = _Reader(folder, by, options, controls, topic)
    meta = empty_frame(pd.DataFrame({name: pd.array([], TEXT) for name in by}))
    numbers = [number for number, sample in enumerate(samples) if len(sample)]
    rows = dd.from_map(read.and_tell, numbers, meta=meta)
    batch = with_expiry(rows, by, batch)
    pending = fit_partitions(rows, by, batch).persist()
    if sys.stderr.isatty():
        progress(pending, notebook=False)
    table = pending.compute()
    told = {number: texts for _, (number, texts) in client.get_events(topic)}
    # The scheduler keeps only its latest events, and a dying worker may send none.
    missing = [number for number in numbers if number not in told]
    told |= zip(missing, client.gather(client.map(read.cautions, missing)), strict=True)
    account = controls.records.account
    own = _once([_KINDS[kind](text) for number in numbers for kind, text in told[number]])
    account = replace(account, cautions=(*account.cautions, *own))
    table = table.set_index(by) if len(by) > 1 else table
    misfits, censored = (
        table["message"].str.contains(text).to_numpy(bool) for text in (MISFIT, CENSORED)
    )
    cautions = groups_caution(dict.fromkeys(misfits.nonzero()[0]), table.index)
    table.attrs = batch.facts(account, controls.records.time_unit, cautions, censored.sum())
    return table


def _once(cautions: list[str]) -> tuple[str, ...]:
    """Keep the first of the cautions that differ only from their first number on."""
    kinds: dict[str, list[str]] = {}
    for text in dict.fromkeys(cautions):
        kinds.setdefault(re.sub(r"(?s)\d.*", "", text) or text, []).append(text)
    return first_few(
        [
            type(first)(first + " Other files give the like." * bool(rest))
            for first, *rest in kinds.values()
        ]
    )


def _sampled(numbered: tuple[int, Part], options: dict[str, Any]) -> Table:
    return sampled(read_part(numbered[1], numbered[0], options))


class _Reader:
    """Reads any one of the files, on a worker."""

    def __init__(
        self, folder: Folder, by: list[str], options: dict[str, Any], controls: Controls, topic: str
    ) -> None:
        self._parts, self._by, self._options = folder.parts, by, options
        self._controls, self._topic = controls, topic

    def __dask_tokenize__(self) -> str:
        return self._topic

    def and_tell(self, number: int) -> pd.DataFrame:
        """Send the cautions to the scheduler, so that no file need be held or read for them."""
        frame, cautions = self._read(number)
        get_worker().log_event(self._topic, (number, cautions))
        return frame

    def cautions(self, number: int) -> Told:
        return self._read(number)[1]

    def _read(self, number: int) -> tuple[pd.DataFrame, Told]:
        part = self._parts[number]
        table = read_part(part, number, self._options)
        if "file" in self._controls.table.columns and "file" not in table.columns:
            table = replace(
                table, columns=table.columns | {"file": repeated(part.name, len(table))}
            )
        records = self._controls.read(table, number, part.name)
        frame = as_frame(records, self._by)
        # One file's part 7 and another's 007 must neither meet nor clash in type, so keys are text.
        for name in self._by:
            frame[name] = _as_text(frame[name])
        return frame, [(_KINDS.index(type(text)), str(text)) for text in records.account.cautions]


def _as_text(keys: pd.Series) -> Any:
    if keys.dtype == object:
        return keys.astype(TEXT).array
    return pd.array(pa.array(keys, from_pandas=True).cast(pa.large_string()), TEXT)
