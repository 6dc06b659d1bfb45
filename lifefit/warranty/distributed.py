"""The rows of the claims and sales on Dask, shuffled so that each unit's rows meet."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import Delayed

from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.field.grouped import is_dask
from lifefit.io.folders import Folder, Part, folder_of
from lifefit.io.parts import aligned, repeated, stacked
from lifefit.io.reading import read_part
from lifefit.io.sets import joined
from lifefit.tables.options import Options
from lifefit.tables.table import Table
from lifefit.warranty.matching import Piece, matched
from lifefit.warranty.rows import PIECE, SAMPLED, Formats, Labels, sampled
from lifefit.warranty.sources import OnWorkers, as_given, file_options, loaded
from lifefit.warranty.survey import neighbourhood

_T = TypeVar("_T")
_Parse = Callable[[Table, int], tuple[pd.DataFrame, Labels]]
_ROUTE, _LEAST_SAMPLED, _PIECE_ROWS = "route", 20, 500_000


@dataclass(frozen=True, eq=False)
class _Tables:
    """A table in pieces that are not yet read, with a sample of them all and their total length."""

    pieces: list[Delayed]
    sample: Table
    size: int


def _held(value: object) -> Delayed:
    """Put a value in the graph once, without Dask looking into it or hashing it."""
    return dask.delayed(value, name=f"lifefit-{secrets.token_hex(8)}", traverse=False)


def _apply(work: Callable[..., _T], *arguments: object) -> _T:
    return work(*arguments)


def _mapped(work: Callable[..., object], *arguments: Sequence[object]) -> list[Delayed]:
    shared = _held(work)
    return [dask.delayed(_apply)(shared, *each) for each in zip(*arguments, strict=True)]


def _surveyed(table: Table, size: int) -> tuple[Table, int]:
    return sampled(table, size), len(table)


def _samples(pieces: list[Delayed]) -> tuple[list[Table], int]:
    work = partial(_surveyed, size=max(_LEAST_SAMPLED, SAMPLED // len(pieces)))
    samples, sizes = zip(*dask.compute(*_mapped(work, pieces)), strict=True)
    return list(samples), sum(sizes)


def _opened(source: object, options: Options, *, of_sales: bool) -> _Tables:
    if is_dask(source):
        work = partial(loaded, options=options, of_sales=of_sales)
        samples, size = _samples(pieces := _mapped(work, source.to_delayed()))
        filled = [sample for sample in samples if len(sample)] or samples[:1]
        return _Tables(pieces, stacked(filled), size)
    if isinstance(source, OnWorkers) and (folder := folder_of(source.files)) is not None:
        return _of_folder(folder, file_options(options, folder, of_sales=of_sales))
    if isinstance(source, OnWorkers):
        if not isinstance(path := source.files, str | Path) or path == "-":
            raise DataError("Workers can read only files and folders. Use no cluster.")
        load = partial(loaded, Path(path).expanduser().absolute(), options, of_sales=of_sales)
        # One file is one piece, which is kept so that it is read only once.
        pieces = list(dask.persist(dask.delayed(_apply)(_held(load))))
        samples, size = _samples(pieces)
        return _Tables(pieces, samples[0], size)
    table = loaded(source, options, of_sales=of_sales)
    return _Tables([_held(table)], sampled(table), len(table))


def _of_folder(folder: Folder, options: Options) -> _Tables:
    numbers, parts = range(len(folder.parts)), [_held(part) for part in folder.parts]
    samples, size = _samples(_mapped(partial(read_part, options=options), parts, numbers))
    sample = joined(samples, folder, options, lives=False)
    work = partial(_read_alike, options=options, names=list(sample.columns))
    return _Tables(_mapped(work, parts, numbers), sample, size)


def _read_alike(part: Part, number: int, options: Options, names: list[Hashable]) -> Table:
    """Read a file with the columns that the folder has as a whole."""
    table = aligned(read_part(part, number, options), names)
    absent = {name: part.name if name == "file" else "" for name in names}
    columns = {
        name: table.columns[name] if name in table.columns else repeated(text, len(table))
        for name, text in absent.items()
    }
    return replace(table, columns=columns)


def _routed(table: Table, number: int, parse: _Parse) -> tuple[pd.DataFrame, Labels]:
    """Parse a piece, and give rows that must be compared with each other the same route."""
    rows, labels = parse(table, number)
    if "claim" in rows:
        otherwise = np.where(rows["claim"] != 0, rows["claim"], neighbourhood(rows))
    else:
        slot = rows.get("slot", np.uint64(0))
        otherwise = np.where(slot != 0, slot, rows["place"].to_numpy(np.uint64))
    return rows.assign(**{_ROUTE: np.where(rows["serial"] != 0, rows["serial"], otherwise)}), labels


def _shuffled(tables: _Tables, parse: _Parse, pieces: int) -> tuple[list[Delayed], Labels]:
    work, numbers = partial(_routed, parse=parse), range(len(tables.pieces))
    parsed = dask.persist(*_mapped(work, tables.pieces, numbers))
    labels = sum(dask.compute(*(each[1] for each in parsed)), Labels())
    meta = work(tables.sample.take(np.arange(0)), 0)[0]
    rows = dd.from_delayed([each[0] for each in parsed], meta=meta, verify_meta=False)
    return list(rows.shuffle(_ROUTE, npartitions=pieces, ignore_index=True).to_delayed()), labels


class OnDask:
    """Two tables in pieces. Only samples, tallies and the first rows set aside come back."""

    most_listed: int | None = 10_000

    def __init__(self, claims: object, sales: object, options: Options) -> None:
        self._claims = _opened(claims, options, of_sales=False)
        self._sales = self._claims if sales is None else _opened(sales, options, of_sales=True)
        self.samples = self._claims.sample, None if sales is None else self._sales.sample

    def parse(self, formats: Formats, by_serial: bool) -> Labels:
        both = self._claims, self._sales
        size = max(1 + sum(t.size for t in both) // _PIECE_ROWS, *(len(t.pieces) for t in both))
        claims, ours = _shuffled(self._claims, formats.claims.claims, size)
        sales, theirs = _shuffled(self._sales, formats.sales.sales, size)
        self._pieces = dask.persist(*_mapped(partial(matched, by_serial=by_serial), claims, sales))
        return ours + theirs

    def each(self, work: Callable[[Piece], _T]) -> list[_T]:
        return list(dask.compute(*_mapped(work, self._pieces)))

    def cells(self, places: Array, *, of_sales: bool = False) -> pd.DataFrame:
        tables = self._sales if of_sales else self._claims
        if not len(places):
            return as_given(tables.sample, places)
        numbers, rows = np.divmod(places, PIECE)
        wanted = {number: rows[numbers == number] for number in np.unique(numbers)}
        pieces = [tables.pieces[number] for number in wanted]
        taken = dask.compute(*_mapped(Table.take, pieces, [*wanted.values()]))
        return as_given(stacked(taken), np.arange(len(places)))
