"""``life_table``: reliability, failure density and hazard by interval, and the bathtub."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._cautions import most_serious_first
from lifefit._habits.guidance import guided
from lifefit._messages import joined, tr, tr_in
from lifefit._text import age
from lifefit.data.life_data import LifeData, provenance_of
from lifefit.errors import DataError, warn
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data, as_life_data, is_file
from lifefit.nonparametric.bathtub import REGION_TITLES, REGIONS, SIGNIFICANCE, Spans, bathtub
from lifefit.nonparametric.counts import Counts, tallied_counts, typed_counts
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table, rows_to_print
from lifefit.results.result import Origin, Result
from lifefit.results.tables import named_bounds, titled
from lifefit.tables.frames import as_pandas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Withdrawn = Literal["during", "end"]
Quantity = Literal["hazard", "density", "reliability"]
# The name of each, and the title of its figure.
_QUANTITIES = {
    "hazard": (tr("Hazard"), tr("Life table: hazard")),
    "density": (tr("Failure density"), tr("Life table: failure density")),
    "reliability": (tr("Reliability"), tr("Life table: reliability")),
}
_COLUMNS = (
    *(tr_in("column", "entering"), tr_in("column", "failures"), tr_in("column", "withdrawals")),
    *(tr_in("column", "reliability"), tr_in("column", "density"), tr_in("column", "hazard")),
)
_PARTS = ("", "_lower", "_upper")
_BOUNDS = "beta-product"


@guided
def life_table(
    data: Data,
    *,
    width: float | None = None,
    edges: ArrayLike | None = None,
    units: int | None = None,
    withdrawals: ArrayLike | None = None,
    withdrawn: Withdrawn | None = None,
    time_unit: str | None = None,
    confidence: float = 0.9,
    side: Side = "two-sided",
) -> LifeTable:
    """Tabulate reliability, failure density and hazard by interval, and find the bathtub regions.

    Parameters
    ----------
    data : list of int, LifeData, path or table
        The number of failures in each successive interval, or life data to be counted.
    width : float, optional
        Of equal intervals, from 0. If life data end in a suspension, the last stops there.
    edges : list of float, optional
        Instead, the ages that bound the intervals (start, end]: one more than there are counts.
    units : int
        With counts, the number of units at the start.
    withdrawals : list of int, optional
        With counts, the units taken away unfailed in each interval.
    withdrawn : {"during", "end"}, default "during"
        With counts, whether those units were at risk for half of their interval or all of it. In
        life data, a suspension on an edge counts in full and any other as half.
    time_unit : str, optional
        With counts, for tables and axes.
    confidence : float
    side : {"two-sided", "lower", "upper"}

    Returns
    -------
    LifeTable

    Examples
    --------
    Of 100 units, 20 fail in the first 10 hours and 8 of the other 80 in the next 10.

    >>> import lifefit as lf
    >>> table = lf.life_table([20, 8], width=10, units=100).table
    >>> table[["reliability", "hazard"]].round(3).to_numpy().tolist()
    [[0.8, 0.02], [0.72, 0.01]]
    """
    level = Level.of(confidence, side)
    frame, life = as_pandas(data), None
    if frame is not None or isinstance(data, LifeData) or is_file(data):
        given = {"units": units, "withdrawals": withdrawals, "withdrawn": withdrawn}
        if extra := [k for k, v in (given | {"time_unit": time_unit}).items() if v is not None]:
            raise DataError(
                f"{extra[0]}= goes with a list of counts, and life data state their own. Leave "
                "it out, or pass the column of failure counts in place of the table."
            )
        life = as_life_data(data if frame is None else frame)
        counts, time_unit = tallied_counts(life, edges, width), life.time_unit
    else:
        when = "during" if withdrawn is None else withdrawn
        at_end = _options.choice("withdrawn", when, get_args(Withdrawn)) == "end"
        counts = typed_counts(data, withdrawals, units, edges, width, at_end)
    spans, conclusion, humps = bathtub(counts, time_unit)
    cautions = counts.cautions + humps
    warn(cautions)
    warnings = most_serious_first(life.warnings if life else (), cautions)
    return LifeTable(time_unit, warnings, counts, spans, conclusion, level, life)


@dataclass(frozen=True, eq=False, repr=False)
class LifeTable(Result):
    """The result of ``life_table``.

    Attributes
    ----------
    time_unit : str or None
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> result = lf.life_table([130, 20, 18, 19, 17, 120], width=100, units=1000)
    >>> result.regions["end"].to_dict()
    {'early failures': 100.0, 'useful life': 500.0, 'wear-out': 600.0}
    """

    time_unit: str | None
    warnings: tuple[str, ...] = field()
    _counts: Counts
    _spans: Spans
    _conclusion: str
    _level: Level
    _data: LifeData | None

    @property
    def confidence(self) -> float:
        """The confidence of the bounds in each interval."""
        return self._level.confidence

    @property
    def table(self) -> pd.DataFrame:
        """A row for each interval.

        The columns are ``start``, ``end``, the units ``entering``, ``failures``, ``withdrawals``
        and ``at_risk``; then ``reliability`` at the end, ``density`` and ``hazard``, each with
        bounds such as ``hazard_lower`` and ``hazard_upper``; then the bathtub ``region``, if any.
        The hazard is failures / (at_risk * width). What the data cannot show is NaN.
        """
        counts = self._counts
        columns = {"start": counts.edges[:-1], "end": counts.edges[1:]}
        for name in ("entering", "failures", "withdrawals"):
            columns[name] = getattr(counts, name).astype(np.int64)
        columns["at_risk"] = counts.at_risk
        for name, rows in counts.actuarial(self._level.tails).items():
            columns |= named_bounds(name, rows)
        columns["region"] = np.full(len(counts.failures), "", dtype=object)
        for name, (first, last) in self._spans.items():
            columns["region"][first:last] = name
        return titled(pd.DataFrame(columns, copy=True), self._level, _BOUNDS)

    @property
    def regions(self) -> pd.DataFrame:
        """Early failures, useful life and wear-out: whether ``found``, ``start`` and ``end``."""
        spans, edges = self._spans, self._counts.edges
        found = {name: (True, edges[first], edges[last]) for name, (first, last) in spans.items()}
        rows = [found.get(name, (False, np.nan, np.nan)) for name in REGIONS]
        return pd.DataFrame(rows, pd.Index(REGIONS, name="region"), ["found", "start", "end"])

    @property
    def conclusion(self) -> str:
        """Where each bathtub region lies, or that the data do not show it."""
        return self._conclusion

    @adjustable
    def plot(
        self, ax: Axes | None = None, *, kind: Quantity = "hazard", **labels: Unpack[Labels]
    ) -> Axes:
        """Draw one quantity with its bounds, in a colour for each bathtub region.

        Parameters
        ----------
        ax : Axes, optional
        kind : {"hazard", "density", "reliability"}
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        column, unit = _options.choice("kind", kind, _QUANTITIES), self.time_unit
        table, edges, spans = self.table, self._counts.edges, self._spans
        y, lower, upper = (table[column + part].to_numpy() for part in _PARTS)
        (quantity, title), rate = _QUANTITIES[column], column != "reliability"
        x = (edges[:-1] + edges[1:]) / 2 if rate else edges[1:]
        layers = []
        for name, (first, last) in spans.items():
            label = (
                REGION_TITLES[name]
                + ", "
                + _text.between(age(edges[first]), age(edges[last], unit))
            )
            heights = y[first:last] if rate else np.ones(last - first)
            look = 1 + REGIONS.index(name)
            layers.append(Layer("bars", edges[first : last + 1], heights, label, look))
        if rate and (unnamed := (table["region"] == "").to_numpy() & ~np.isnan(y)).any():
            layers.append(Layer("bars", edges, np.where(unnamed, y, 0.0), look=None))
        layers.append(Layer("points", x, y, quantity, 0, lower, upper))
        # The wide bounds of a last few units must not flatten the rest.
        highest = np.nanmax([0.0, *y])
        top = 2 * highest if 0 < 2 * highest < np.nanmax([0.0, *upper]) else None
        absent = "" if len(spans) == len(REGIONS) else " " + self.conclusion
        texts = title, _text.time_label(unit), _per_time(quantity, unit) if rate else quantity
        limits = (0, top if rate else 1.02)
        chart = Chart(*texts, self._basis() + absent, xlim=(edges[0], None), ylim=limits)
        return chart.draw(ax, layers, **labels)

    def _origin(self) -> Origin:
        options = {"edges": self._counts.edges.tolist(), **self._level._asdict()}
        return provenance_of(self._data) if self._data else None, options

    def _basis(self) -> str:
        counts = self._counts
        failures, withdrawals = counts.failures.sum(), counts.withdrawals.sum()
        parts = [_text.counted(failures, "failure"), _text.counted(withdrawals, "withdrawal")]
        if left := counts.n_units - failures - withdrawals:
            end = age(counts.edges[-1], self.time_unit)
            parts.append(tr("{n:,.0f} still working at {age}", n=left, age=end))
        sentences = [_text.counted(counts.n_units, "unit") + ": " + joined(", ", parts)]
        if counts.partway.any():
            sentences.append(tr("A unit withdrawn during an interval is at risk for half of it"))
        elif withdrawals:
            sentences.append(tr("Units were withdrawn at the ends of intervals"))
        method = tr("Actuarial method; {bounds}.", bounds=self._level.phrase(_BOUNDS))
        return joined(". ", [*sentences, method])

    def _blocks(self) -> list[Block]:
        (rows, abridged), unit = rows_to_print(self.table), self.time_unit
        spans = list(map(_text.between, map(age, rows["start"]), map(age, rows["end"])))
        rows = rows.set_axis(
            pd.Index(spans, object, name=_text.time_label(unit, tr_in("column", "time")))
        )
        gone = ["withdrawals"] if self._counts.withdrawals.any() else []
        ends = tr_in("column", "lower"), tr_in("column", "upper")
        titles = {f"{name}_{end}": end for name in _QUANTITIES for end in ends}
        survival = ["entering", "failures", *gone, *("reliability" + part for part in _PARTS)]
        rates = [name + part for name in ("density", "hazard") for part in _PARTS]
        test = tr(
            "A change in the hazard counts only if a likelihood-ratio test shows it at the "
            "{level} level, allowing for the search. Few failures can hide a region.",
            level=_text.percent(SIGNIFICANCE),
        )
        return [
            Heading(tr("Life table")),
            Paragraph(self._basis()),
            Table(rows[survival], titles, _COLUMNS, tr("Units and reliability by interval")),
            Table(rows[rates], titles, _COLUMNS, tr("Failure density and hazard by interval")),
            *abridged,
            Paragraph(self.conclusion + " " + test),
            *map(Caution, self.warnings),
        ]


def _per_time(quantity: str, unit: str | None) -> str:
    if not unit:
        return tr("{quantity} (per unit of time)", quantity=quantity)
    return tr("{quantity} (per {unit})", quantity=quantity, unit=_text.unit_name(unit))
