"""What every result offers: one list of blocks, shown as text, in Jupyter and in a report."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifefit.data.life_data import LifeData, provenance_of, records_of
from lifefit.io.writing import checked_path, write_all
from lifefit.reports.blocks import Block, Picture, Summary, Table, as_html, with_pictures
from lifefit.reports.report import SUFFIXES, Report
from lifefit.tables.grouping import key_columns
from lifefit.tables.problems import first_listed
from lifefit.tables.records import AGE_AT_CUTOFF, ALL_USED, NOT_USED, Provenance

if TYPE_CHECKING:
    from builtins import property as _default
else:
    # Unlike a property, this gives way to an attribute that a result sets for itself.
    from functools import cached_property as _default

Origin = tuple[Provenance | None, Mapping[str, object]]


class Result(ABC):
    """What every result offers. It prints as its summary, in a terminal and in Jupyter.

    Those with something to see also have ``plot``. Every result can be pickled.

    Examples
    --------
    >>> import lifefit as lf
    >>> fit = lf.fit([120, 340, 560, 610, 700])
    >>> fit.summary().splitlines()[0], fit.warnings
    ('Weibull fit', ())
    >>> list(fit.table.columns)
    ['estimate', 'lower', 'upper']
    """

    @abstractmethod
    def _blocks(self) -> list[Block]:
        """Return a heading, then the sentences, cautions and tables."""

    def _pictures(self) -> list[Picture]:
        """Return the figures, which are drawn only for a report."""
        return [Picture(plot)] if (plot := getattr(self, "plot", None)) else []

    def _sheets(self) -> Mapping[str, pd.DataFrame]:
        """Return the tables that a workbook holds in full."""
        return {"Table": self.table}

    def _origin(self) -> Origin:
        """Return how the data were read, and the options that give this result."""
        return provenance_in(self), {}

    @_default
    def warnings(self) -> tuple[str, ...]:
        """Cautions about this result, the most serious first."""
        return ()

    @_default
    def table(self) -> pd.DataFrame:
        """The result's main figures."""
        tables = [block.frame for block in self._blocks() if isinstance(block, Table)]
        held = {name: v for name, v in vars(self).items() if name[0] != "_" and np.isscalar(v)}
        return tables[0].copy() if tables else pd.DataFrame([held])

    def summary(self) -> str:
        """Return the conclusion, cautions and tables as a str, which Jupyter shows as HTML."""
        return Summary(self._blocks())

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write the conclusion, cautions, figures, tables, and what reproduces them.

        Parameters
        ----------
        path : str or path
            Ending in .html (one self-contained page), .pdf or .xlsx.
        title : str, optional
        """
        checked_path(path, SUFFIXES)
        write_all({Path(path): report_of(self, title).content(path)})

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def provenance_in(value: object) -> Provenance | None:
    """Return how the data behind a fit were read. A known distribution has none."""
    data = getattr(value, "data", None)
    return provenance_of(data) if isinstance(data, LifeData) else None


def provenance_using(data: LifeData, by: object) -> Provenance:
    """Return how data were read, where a later call has used the columns ``by`` after all."""
    read, others = provenance_of(data), records_of(data).others
    if not (later := set(key_columns(others, by)) - set(read.roles)):
        return read
    unused = [repr(name) for name in others if name not in {*later, *read.roles, AGE_AT_CUTOFF}]
    note = f"{NOT_USED}{first_listed(unused, 30)}." if unused else ALL_USED
    return replace(read, notes=tuple(note if n.startswith(NOT_USED) else n for n in read.notes))


def provenance_of_result(result: Result) -> Provenance:
    """Return how a result's data were read, as its report tells it."""
    return result._origin()[0] or Provenance()


def report_of(result: Result, title: str | None = None) -> Report:
    """Return all of a result's blocks, its figures among them, ready to be laid out."""
    blocks = with_pictures(result._blocks(), result._pictures())
    return Report.of(blocks, result._sheets(), *result._origin(), title=title)
