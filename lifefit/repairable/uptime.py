"""Availability in the long run, from figures or from an up/down log."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import is_serious
from lifefit._messages import joined, tr, tr_in
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.inference.classical import poisson_limits
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data
from lifefit.io.sources import Source
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.repairable.columns import provenance
from lifefit.repairable.logs import read_spells
from lifefit.repairable.means import MEAN_BOUNDS, sample_mean
from lifefit.repairable.poisson import ProcessFit
from lifefit.repairable.process import PowerLaw
from lifefit.repairable.repairs import Duration, mean_of
from lifefit.repairable.time_up import CROW, time_up
from lifefit.repairable.wording import method_title
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import shared_unit
from lifefit.results.result import Origin, Result
from lifefit.results.tables import sided_table
from lifefit.tables.records import Provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEAR = 8766


@dataclass(frozen=True, eq=False, repr=False)
class Availability(Result):
    """The fraction of time that a system is up.

    ``table`` has the rows MTBF (the mean time up), MTTR and availability, with bounds on those
    that come from data.

    Examples
    --------
    >>> from lifefit import repairable
    >>> result = repairable.availability(mtbf=900, mttr=100)
    >>> result.table["estimate"].round(3).to_dict()
    {'MTBF': 900.0, 'MTTR': 100.0, 'availability': 0.9}
    """

    table: pd.DataFrame = field()
    warnings: tuple[str, ...] = field()
    _basis: str
    _provenance: Provenance | None
    _scope: str = field(default="", kw_only=True)

    @property
    def value(self) -> float:
        """The estimate of availability."""
        return float(self.table["estimate"].iloc[-1])

    def _blocks(self) -> list[Block]:
        title, hours = tr("Availability"), _text.figure(_YEAR * (1 - self.value), 3)
        down = tr("Down for {hours} h of a year's {year:,}. ", hours=hours, year=_YEAR)
        words = [tr_in("row", "availability")]
        table = Table(self.table.dropna(axis=1, how="all"), words=words, caption=title)
        # Where the figure is not that of the long run, that is said before it.
        kind = Caution if self._scope in self.warnings else Paragraph
        first = [kind(self._scope)] if self._scope else []
        others = [text for text in self.warnings if text != self._scope]
        first += [Caution(text) for text in others if is_serious(text)]
        lesser = [Caution(text) for text in others if not is_serious(text)]
        return [Heading(title), *first, table, Paragraph(down + self._basis), *lesser]

    def _origin(self) -> Origin:
        return self._provenance, {name: self.table.attrs[name] for name in ("confidence", "side")}


@dataclass(frozen=True, eq=False, repr=False)
class Log(Availability):
    r"""The availability in an up/down log. ``spells`` has the columns system, up and duration.

    Examples
    --------
    >>> from lifefit import repairable
    >>> log = repairable.read_log("uptime (h),downtime (h)\n410,6\n220,3\n655,11\n")
    >>> log.spells["duration"].tolist()
    [410.0, 6.0, 220.0, 3.0, 655.0, 11.0]
    """

    spells: pd.DataFrame
    time_unit: str | None
    _counts: str

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the availability so far, after each spell."""
        spells = self.spells[self.spells["duration"] > 0]
        time = spells["duration"].cumsum()
        so_far = (spells["duration"] * spells["up"]).cumsum() / time
        layers = [
            Layer("line", time, so_far, tr("So far")),
            Layer("level", y=self.value, name=tr("Overall"), look=None),
        ]
        logged = _text.time_label(self.time_unit, tr("Time logged"))
        chart = Chart(tr("Availability"), logged, tr("Fraction of time up"), self._counts)
        return chart.draw(ax, layers, **labels)


def _method(used: tuple[str, str]) -> str:
    """Name the bounds on the two means together. Each keeps the name that it has as an option."""
    methods = list(dict.fromkeys(filter(None, used)))
    return (
        " and ".join(methods)
        if CROW not in methods
        else _text.listed([*map(method_title, methods)])
    )


def availability_table(up: Array, down: Array, used: tuple[str, str], level: Level) -> pd.DataFrame:
    """Combine limits on the two means, whose own tails are those of a two-sided interval."""
    # Zou and Donner's MOVER on the log of their ratio; exact when one of the two is known.
    spread = [np.where(v[1:] == v[0], 0.0, np.log(v[1:] / v[0])) for v in (up, down)]
    reach = np.hypot(spread[0], spread[1][::-1]) * [-1, 1]
    odds = up[0] / down[0] * np.exp(np.r_[0.0, reach])
    if up[0] == np.inf:
        odds[1:] = up[1] / down[2], np.inf
    rows = np.array([up, down, 1 / (1 + 1 / odds)])
    rows[[not used[0], not used[1], not any(used)], 1:] = np.nan
    method = _method(used)
    table = sided_table(rows.T, ["MTBF", "MTTR", "availability"], level, method)
    if method and level.side == "lower":
        table.loc["availability", "upper"] = 1.0
    return table


def _both_tails(level: Level) -> Array:
    tail = (1 - level.confidence) / (2 if level.side == "two-sided" else 1)
    if tail >= 0.5:
        raise DataError("A one-sided bound on availability needs a confidence above 0.5.")
    return np.array([tail, 1 - tail])


@watched
@quiet
def availability(
    *,
    mtbf: Duration | ArrayLike | ProcessFit | PowerLaw,
    mttr: Duration | ArrayLike,
    age: float | None = None,
    confidence: float = 0.9,
    side: Side = "two-sided",
) -> Availability:
    """Return the availability in the long run: MTBF / (MTBF + MTTR).

    Parameters
    ----------
    mtbf, mttr : float, list of float, Distribution, fit or Steps
        The time up between failures and the time down, in one unit: a mean, finished spells, or
        their distribution. Spells and fits give bounds. ``mtbf`` can also be a
        ``repairable.fit`` or a ``PowerLaw``, whose ages then count as time up.
    age : float, optional
        A power law has no long run, and gives the availability around this age. For a fit it is
        by default the end of observation.
    confidence : float
    side : {"two-sided", "lower", "upper"}

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> round(repairable.availability(mtbf=1000, mttr=lf.Exponential(rate=0.1)).value, 4)
    0.9901
    """
    level = Level.of(confidence, side)
    up = time_up(mtbf, age, _both_tails(level))
    down, second, of_down = mean_of("mttr", mttr, _both_tails(level))
    _options.number("The mean of mttr", float(down[0]))
    shared_unit("mtbf and mttr", [mtbf, mttr])
    table = availability_table(up.values, down, (up.method, second), level)
    bounds = level.phrase(_method((up.method, second)))
    basis = tr("MTBF / (MTBF + MTTR), with {bounds}.", bounds=bounds) + up.basis
    return Availability(table, (*up.cautions, *of_down), basis, up.provenance, _scope=up.scope)


@watched
@quiet
def read_log(
    source: Data | Source, *, confidence: float = 0.9, side: Side = "two-sided", **options: object
) -> Log:
    r"""Read an up/down log, and return its MTBF, MTTR and availability.

    A row is either a time up with the time down that followed, or a moment at which a system
    went up or down.

    Parameters
    ----------
    source : path, file, pasted text or DataFrame
    confidence : float
    side : {"two-sided", "lower", "upper"}
    **options
        ``up`` and ``down`` name columns of durations. For moments, ``time``, ``status`` and
        ``system`` name columns, ``failed`` lists further labels that mean down, and ``end`` is
        the time or date at which the log closed, or "last row". ``time_unit``, ``decimal``,
        ``date_order`` and the file's options are as in ``lifefit.read``.

    Examples
    --------
    >>> from lifefit import repairable
    >>> log = repairable.read_log("uptime (h),downtime (h)\n410,6\n220,3\n655,11\n380,4\n150,\n")
    >>> log.table["estimate"].round(3).to_dict()
    {'MTBF': 453.75, 'MTTR': 6.0, 'availability': 0.987}
    """
    level = Level.of(confidence, side)
    reading, spells, by_failure = read_spells(source, options)
    unit, origin, tails = reading.unit(), provenance(reading), _both_tails(level)
    cautions = [*origin.cautions]
    outages = spells.loc[~spells["up"], "duration"].to_numpy()
    running, failures = spells.loc[spells["up"], "duration"].sum(), len(outages)
    if not running > 0:
        raise DataError("The log holds no time up. Check its columns and labels.")
    limits = poisson_limits(failures, tails, by_failure=by_failure)
    up = running / np.array([failures, *limits[::-1]], dtype=float)
    down, of_down = sample_mean(outages, tails) if failures else (np.full(3, np.nan), [])
    table = availability_table(up, down, ("exact Poisson", MEAN_BOUNDS), level)
    table.loc["availability", "estimate"] = running / spells["duration"].sum()
    if failures < 2:
        cautions.append(tr("With fewer than two outages, MTTR and availability have no bounds."))
    cautions += of_down
    errors.warn(cautions)
    counts = _text.counted(failures, "outage") + "."
    bounds = tr(
        "{bounds}, which assume a constant failure rate.",
        bounds=level.phrase(table.attrs["bounds"]),
    )
    basis = joined(" ", (counts, bounds, origin.describe())) + _text.times_in(unit)
    return Log(table, tuple(cautions), basis, origin, spells, unit, counts)
