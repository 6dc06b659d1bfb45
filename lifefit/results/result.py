"""What every result offers: one list of blocks, shown as text, in Jupyter and in a report."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._cautions import is_serious
from lifefit._habits.guidance import Suggesting, guided
from lifefit._messages import tr
from lifefit._progress import Watched
from lifefit.data.life_data import LifeData, provenance_of, records_of
from lifefit.io.writing import write_all
from lifefit.reports.blocks import (
    Block,
    Caution,
    Heading,
    Paragraph,
    Picture,
    Summary,
    Table,
    as_html,
    with_cautions,
    with_pictures,
)
from lifefit.reports.formats import ReportOptions, Target
from lifefit.reports.sections import Section, in_brief, origin_of
from lifefit.tables.grouping import key_columns
from lifefit.tables.records import AGE_AT_CUTOFF, NOT_USED, Provenance, kept_note

if TYPE_CHECKING:
    from builtins import property as _default
else:
    # Unlike a property, this gives way to an attribute that a result sets for itself.
    from functools import cached_property as _default

Origin = tuple[Provenance | None, Mapping[str, object]]
_SHORT_TABLE = 8


class Result(Suggesting, Watched, ABC):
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

    def _decision(self, blocks: Sequence[Block]) -> list[Block]:
        """Return the answer in brief, from the ``_blocks``, for a report to open with."""
        words = [block for block in blocks if isinstance(block, Paragraph)][:1]
        tables = [block for block in blocks if isinstance(block, Table)][:1]
        if hasattr(self, "conclusion") or not tables or any("B10" in each.text for each in words):
            return [*words]
        if life := b10_sentence(tables[0].frame, self):
            return [Paragraph(life), *words]
        return [*words, *tables * (len(tables[0].frame) <= _SHORT_TABLE)]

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

    @guided
    def summary(self) -> str:
        """Return the conclusion, cautions and tables as a str, which Jupyter shows as HTML."""
        return Summary(self._blocks())

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        **options: Unpack[ReportOptions],
    ) -> None:
        """Write the conclusion, cautions, figures, tables, and what reproduces them.

        Parameters
        ----------
        path : str or path
            Ending in .html (one self-contained page), .pdf, .docx, .pptx or .xlsx.
        title : str, optional
        **options
            ``author``, ``logo``, ``language`` and ``date`` as in ``Report``, and ``template`` as
            in its ``save``.

        Examples
        --------
        >>> import lifefit as lf
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     lf.fit([120, 340, 560, 610]).report(path := pathlib.Path(folder, "fit.xlsx"))
        ...     print(path.exists())
        True
        """
        target = Target.of(path, title, options)
        write_all(target.files([report_of(self)]))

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
    note = kept_note(unused)
    return replace(read, notes=tuple(note if n.startswith(NOT_USED) else n for n in read.notes))


def provenance_of_result(result: Result) -> Provenance:
    """Return how a result's data were read, as its report tells it."""
    return result._origin()[0] or Provenance()


def b10_sentence(table: pd.DataFrame, result: Result) -> str:
    """Return the sentence that gives a table's B10, or "" if it has none."""
    if list(table.index).count("B10") != 1 or list(table) != ["estimate", "lower", "upper"]:
        return ""
    unit = getattr(getattr(result, "data", result), "time_unit", None)
    return tr("B10 is {life}.", life=_text.with_bounds(*table.loc["B10"], unit=unit))


def sheets_of(result: Result) -> Mapping[str, pd.DataFrame]:
    """Return a result's tables in full, by the names of their sheets."""
    return result._sheets()


def pictures_of(result: Result) -> list[Picture]:
    """Return a result's figures, each with a caption."""
    placed = with_pictures(result._blocks(), result._pictures())
    return [each for each in placed if isinstance(each, Picture)]


def report_of(result: Result) -> Section:
    """Return all that a report says of a result, with every caution that the result has."""
    heading, *blocks = result._blocks()
    assert isinstance(heading, Heading)
    said = " ".join(block.text for block in blocks if isinstance(block, Paragraph | Caution))
    blocks = with_cautions(blocks, [text for text in result.warnings if text not in said])
    cautions = [block.text for block in blocks if isinstance(block, Caution)]
    decision = result._decision(blocks)
    doubts = with_cautions([], list(filter(is_serious, cautions)))
    # What the decision adds to the result's own words goes before them.
    opening = [*doubts, *(block for block in decision if block not in blocks)]
    blocks = [heading, *opening, *(block for block in blocks if block not in doubts)]
    return Section(
        with_pictures(blocks, result._pictures())[1:],
        heading.text,
        in_brief(decision, cautions),
        result._sheets(),
        origin_of(*result._origin()),
        is_verdict=hasattr(result, "confidence_reached"),
    )
