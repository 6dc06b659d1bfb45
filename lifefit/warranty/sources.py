"""The rows of the claims and sales, wherever they are held. Here they are in memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import pandas as pd

from lifefit._arrays import Array
from lifefit.io.parts import without_blank_rows
from lifefit.io.reading import read_table
from lifefit.io.sets import naming
from lifefit.tables.frames import as_pandas
from lifefit.tables.options import Options
from lifefit.tables.table import Table
from lifefit.warranty.cells import compact
from lifefit.warranty.matching import Piece, matched
from lifefit.warranty.rows import Formats, Labels, sampled

_T = TypeVar("_T")


class Rows(Protocol):
    """Both tables. ``samples`` has None for the sales where one table holds all the units."""

    samples: tuple[Table, Table | None]
    most_listed: int | None

    def parse(self, formats: Formats, by_serial: bool) -> Labels:
        """Read and match all the rows, and return the labels of their keys."""

    def each(self, work: Callable[[Piece], _T]) -> list[_T]:
        """Do some work on every piece."""

    def cells(self, places: Array, *, of_sales: bool = False) -> pd.DataFrame:
        """Return the rows at those sorted places as they were given, under their labels."""


@dataclass(frozen=True)
class OnWorkers:
    """A file, folder, pattern or list of paths that Dask's workers are to read, a file each."""

    files: object


def file_options(options: Options, source: object, *, of_sales: bool) -> dict[str, object]:
    """Return what ``read_table`` needs, for one of the tables."""
    if isinstance(source, pd.DataFrame):
        # As ``by``, an index's named levels become columns.
        return {"by": [name for name in source.index.names if name is not None]}
    found = {name: options.get(name) for name in ("header", "separator", "encoding", "by")}
    found["sheet"] = options.get("sales_sheet" if of_sales else "sheet")
    return {name: value for name, value in found.items() if value is not None}


def loaded(source: object, options: Options, *, of_sales: bool = False) -> Table:
    """Load a table. A Series is taken as counts by its index, as ``groupby`` gives them."""
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "count")
    with naming("In the sales" if of_sales else "In the claims"):
        if (frame := as_pandas(source)) is not None:
            return read_table(frame, file_options(options, frame, of_sales=of_sales))
        table = read_table(source, file_options(options, source, of_sales=of_sales))
    table = without_blank_rows(table)
    return replace(table, columns={name: compact(cells) for name, cells in table.columns.items()})


def as_given(table: Table, rows: Array) -> pd.DataFrame:
    some = table.take(rows)
    return pd.DataFrame(some.columns).set_axis(some.labels)


class InMemory:
    """Two tables as one piece."""

    most_listed: int | None = None

    def __init__(self, claims: Table, sales: Table | None) -> None:
        self._claims, self._sales = claims, claims if sales is None else sales
        self.samples = sampled(claims), None if sales is None else sampled(sales)

    def parse(self, formats: Formats, by_serial: bool) -> Labels:
        sales, theirs = formats.sales.sales(self._sales)
        # Only their labels are needed from here on.
        self._sales = Table({}, self._sales.labels)
        claims, ours = formats.claims.claims(self._claims)
        self._piece = matched(claims, sales, by_serial)
        return ours + theirs

    def each(self, work: Callable[[Piece], _T]) -> list[_T]:
        return [work(self._piece)]

    def cells(self, places: Array, *, of_sales: bool = False) -> pd.DataFrame:
        return as_given(self._sales if of_sales else self._claims, places)
