"""Parts-count prediction: constant failure rates, added up."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit._progress import watched
from lifefit.distributions.families import Exponential
from lifefit.errors import DataError
from lifefit.reports.blocks import Block, Heading, Paragraph, Table
from lifefit.results.result import Result
from lifefit.tables.frames import as_pandas

_SHOWN = 200
_SCALED = re.compile(r"(?i)(?<![a-z])(fits?|fpmh|million|billion|ppm|1e\d|10\^)")
_TOTAL = re.compile(r"(?i)\s*(grand |sub)?(totals?|sum):?\s*")


class PartsCount(Result):
    """The failure rate of parts in series. ``parts_count`` makes one, and it can serve as a part.

    Attributes
    ----------
    table : DataFrame
        Each row's ``count``, ``rate`` for one part, ``total`` rate and ``share``, largest first.
    rate : float
        Failures per unit of time.
    distribution : Exponential

    Examples
    --------
    >>> from lifefit import systems
    >>> board = {"part": ["chip", "capacitor"], "count": [2, 30], "rate": [100, 10]}
    >>> systems.parts_count(board, per=1e9).table["share"].round(2).to_dict()
    {'capacitor': 0.6, 'chip': 0.4}
    """

    table: pd.DataFrame

    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.rate = table, float(table["total"].sum())
        self.distribution = Exponential(self.rate)

    def reliability(self, time: ArrayLike) -> float | Array:
        """Return the chance of no failure by each age."""
        _options.ages("time", time)
        return self.distribution.sf(time)

    def _blocks(self) -> list[Block]:
        basis = tr(
            "{parts} in series, with constant rates that are taken as known: no bounds. Failure "
            "rate {rate}; MTTF {mttf}.",
            parts=_text.counted(self.table["count"].sum(), "part"),
            rate=_text.figure(self.rate),
            mttf=_text.figure(1 / self.rate),
        )
        titles: dict[str, str] = {
            "count": tr_in("parts", "count"),
            "rate": tr_in("parts", "rate"),
            "total": tr_in("parts", "total"),
            "share": tr_in("parts", "share"),
        }
        shown = self.table.head(_SHOWN)
        table = Table(shown, titles, [tr_in("parts", "part")], tr("Failure rates of the parts"))
        blocks: list[Block] = [Heading(tr("Parts count")), Paragraph(basis), table]
        if len(self.table) > _SHOWN:
            remark = tr(
                "The {most:,} largest of {rows} are shown. They make up {share} of the failure "
                "rate. The attribute {table} holds them all.",
                most=_SHOWN,
                rows=_text.counted(len(self.table), "row"),
                share=_text.percent(round(shown["share"].sum(), 3)),
                table="table",
            )
            blocks.append(Paragraph(remark))
        return blocks


def _column(frame: pd.DataFrame, name: str, option: str) -> pd.Series:
    found = [own for own in frame.columns if str(own).strip().lower() == str(name).strip().lower()]
    if len(found) != 1:
        raise DataError(
            f"The table needs one column {name!r}, and has {list(frame.columns)}. Name the right "
            f"one with {option}=."
        )
    return frame[found[0]]


def _amounts(frame: pd.DataFrame, name: str, option: str) -> Array:
    column = _column(frame, name, option)
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    good = np.isfinite(values) & (values >= 0)
    if option == "count":
        good &= values == np.floor(values)
    if not good.all():
        row, kind = int(np.argmin(good)), "whole number" if option == "count" else "number"
        raise DataError(
            f"Column {name!r} has {str(column.iloc[row])!r} in row {row + 1}. Give a {kind} that "
            "is not negative."
        )
    return values


@watched
def parts_count(
    table: object,
    *,
    count: str | None = "count",
    rate: str = "rate",
    per: float | None = None,
    factors: Iterable[str] | None = None,
    part: str | None = None,
) -> PartsCount:
    """Predict the failure rate of an assembly that fails when any of its parts does.

    Parameters
    ----------
    table : DataFrame, or what makes one
        A row for each kind of part.
    count : str or None
        The column of quantities. None means one of each.
    rate : str
        The column of failure rates of one part.
    per : float, optional
        The time that the rates are per: 1e6 for failures per million hours, 1e9 for FIT. It is 1
        by default, and must be given if the column's name says otherwise.
    factors : str or list of str, optional
        Columns that multiply the rate, such as quality and environment.
    part : str, optional
        The column of names. By default ``part`` if there is one, else the index.

    Returns
    -------
    PartsCount

    Examples
    --------
    With rates in FIT, the MTTF is in hours:

    >>> from lifefit import systems
    >>> board = {"part": ["chip", "capacitor"], "count": [2, 30], "rate": [100, 10]}
    >>> round(systems.parts_count(board, per=1e9).distribution.mean())
    2000000
    """
    found = as_pandas(table)
    try:
        frame = pd.DataFrame(table if found is None else found)
    except (TypeError, ValueError):
        raise DataError("table must be a DataFrame, or a dict of equally long columns.") from None
    if per is None and _SCALED.search(str(rate)):
        raise DataError(
            f"Say what {rate!r} is per: per=1e9 for FIT, or per=1e6 for a million hours."
        )
    scale = 1.0 if per is None else _options.number("per", per, positive=True)
    rates = _amounts(frame, rate, "rate") / scale
    counts = np.ones(len(frame)) if count is None else _amounts(frame, count, "count")
    for name in [] if factors is None else _options.names("factors", factors):
        rates = rates * _amounts(frame, name, "factors")
    if not (total := counts * rates).any():
        raise DataError("The table needs at least one part with a rate above 0.")
    labelled = part is not None or "part" in [str(own).strip().lower() for own in frame.columns]
    names = pd.Index(
        _column(frame, "part" if part is None else part, "part") if labelled else frame.index
    )
    if sums := [name for name in names if _TOTAL.fullmatch(str(name))]:
        raise DataError(f"The row {sums[0]!r} would count the parts twice. Remove it.")
    columns = {"count": counts.astype(int), "rate": rates, "total": total}
    result = pd.DataFrame(columns | {"share": total / total.sum()}, names.set_names("part"))
    return PartsCount(result.sort_values("total", ascending=False, kind="stable"))
