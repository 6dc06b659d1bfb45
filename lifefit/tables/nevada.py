"""Read a Nevada chart: a row for each shipment, and a column for each period of returns."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import lru_cache

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import dates
from lifefit.tables.headers import header, plain
from lifefit.tables.numbers import holds_numbers, is_nothing
from lifefit.tables.records import Records
from lifefit.tables.roles import DAYS_IN, Reading
from lifefit.tables.service import Service, aged, cutoff_cell, cutoff_source, last_day
from lifefit.tables.starts import start_column
from lifefit.tables.table import Cells, blanks

_NUMBERED = re.compile(r"(?i)(?:month|week|period|quarter|[mwp])? ?(\d{1,3})(?:\.0)?")
_PERIOD_WORDS = {"month", "week", "period", "quarter"}
_CUMULATIVE = re.compile("[ck]umul|running total|to date|累")
_FEWEST_RISES = 5


@lru_cache(maxsize=4096)
def names_a_period(name: Hashable) -> bool:
    """Tell whether a header is a date or the number of a period."""
    return bool(dates.spelling(name) or _NUMBERED.fullmatch(str(name).strip()))


def is_nevada(reading: Reading) -> bool:
    """Tell whether several columns are named for periods, beside a column of shipments."""
    if reading.stated("time", "lower", "returned", "failures"):
        return False
    bare = [name for name in reading.with_role(None) if dates.is_month_name(name)]
    if len(bare) >= 2:
        raise DataError(f"Give each month of a Nevada chart its year, such as '{bare[0]} 2024'.")
    periods = sum(map(names_a_period, reading.with_role(None)))
    return 2 <= periods <= len(reading.columns) - 2 and not reading.with_role("time")


def read_nevada(reading: Reading) -> Records:
    """Read the chart. Survivors are as old as its last column."""
    periods = [name for name in reading.with_role(None) if names_a_period(name)]
    reading.used |= dict.fromkeys(periods)
    reading.roles_given |= dict.fromkeys(periods, "returns in a period")
    while len(periods) > 1 and blanks(reading.columns[periods[-1]]).all():
        name = periods.pop()
        reading.cautions.append(
            tr(
                "Column {name!r} is empty, so that period was taken as yet to come. If it passed "
                "with no return, write a 0 in it.",
                name=name,
            )
        )
    shipped, quantity = _shipment_columns(reading, dated=bool(dates.spelling(periods[0])))
    start, ends, period, stamps = _periods(reading, shipped, periods)
    if (np.diff(np.sort(ends)) != 1).any():
        raise DataError(
            "The columns of a Nevada chart must be consecutive periods, each once. Add any that is "
            "missing, with zeros."
        )
    units = reading.counts(quantity)
    returns = np.column_stack([reading.counts(name, blank=0) for name in periods])
    returns = _of_each_period(reading, returns, units, ends - start[:, None])
    left = units - returns.sum(axis=1)
    remedy = tr("Each cell is the returns of one period. For running totals, pass cumulative=True.")
    reading.problems.add(left < 0, tr("More units came back than were shipped"), remedy)
    cause = tr("The first periods after shipment have no column")
    remedy = tr("Add those columns, with zeros if nothing came back.")
    reading.problems.add(start < ends.min() - 1, cause, remedy)
    reading.notes.append(
        tr(
            "A Nevada chart: column {quantity!r} were shipped in column {shipped!r}, and {count} "
            "columns count their returns.",
            quantity=quantity,
            shipped=shipped,
            count=len(periods),
        )
    )
    reading.choose("shipped", shipped)
    reading.choose("count", quantity)
    totals = [name for name in reading.unused() if "total" in str(name).lower()]
    reading.used |= dict.fromkeys(totals)
    reading.roles_given |= dict.fromkeys(totals, "total, left out")
    row, column = np.nonzero(returns)
    rows = np.concatenate([row, np.arange(len(units))])
    service = Service(
        start[rows],
        np.concatenate([ends[column], np.full(len(units), np.nan)]),
        np.full(len(rows), _last_period(reading, periods, ends)),
        np.concatenate([returns[row, column], np.maximum(left, 0)]),
        period=period,
    )
    return aged(reading, service, rows=rows, extra={shipped: stamps[rows]})


def _shipment_columns(reading: Reading, *, dated: bool) -> tuple[Hashable, Hashable]:
    columns = reading.columns
    rest = [n for n in reading.roles if n not in reading.used and "total" not in str(n).lower()]
    if dated:
        starts = [name for name in rest if dates.holds_dates(columns[name])]
        starts = starts or [n for n in rest if dates.holds_dates(columns[n], serials=True)]
    else:
        starts = [name for name in rest if reading.roles[name] != "count"]
        # Among numbered periods a bare "shipped" is the quantity, so a stage must name its period.
        staged = [name for name in starts if _PERIOD_WORDS & set(header(name).words)]
        starts = staged if len(staged) > 1 else starts[:1]
    shipped = start_column(reading, starts)
    sizes = [n for n in rest if n not in (shipped, *starts) and holds_numbers(columns[n])]
    sizes = sizes or [name for name in rest if name != shipped and holds_numbers(columns[name])]
    sizes = [name for name in sizes if reading.roles[name] in ("count", "shipped")] or sizes
    quantity = reading.one("count", sizes)
    if shipped is None or quantity is None:
        raise DataError(
            "This looks like a Nevada chart, which needs each shipment's period and its size. Name "
            "those columns with shipped= and count=."
        )
    return shipped, quantity


def _periods(
    reading: Reading, shipped: Hashable, names: list[Hashable]
) -> tuple[Array, Array, float, Array]:
    """Number the periods of the rows and of the columns. Return their length and labels too."""
    cells, headers = reading.use(shipped), np.array(names, dtype=object)
    if not all(map(dates.spelling, names)):
        if dates.holds_dates(cells):
            raise DataError(
                "The shipments are dated but the columns are numbered, so they could be calendar "
                "periods or ages. Head each column with the date of its period."
            )
        start = _numbered(cells)
        return start, _numbered(headers), np.nan, start
    both = {"rows": cells, "columns": headers}
    found = dates.read_dates(both, reading.word("date_order") or _monthly_order(both))[0]
    cause = tr("The cell under {shipped!r} is not a date", shipped=shipped)
    reading.problems.add(found["rows"].unreadable, cause, tr("Write it as 2024-01."), cells)
    start, ends = found["rows"].days, found["columns"].days
    stamps, length = dates.as_dates(start), 1.0
    if np.diff(np.sort(ends)).min(initial=31) >= 28:
        start, ends, length = dates.month_number(start), dates.month_number(ends), DAYS_IN["months"]
    step = max(np.diff(np.sort(ends)).min(), 1) if len(ends) > 1 else 1
    origin = ends.min()
    return np.floor((start - origin) / step), (ends - origin) / step, step * length, stamps


def _monthly_order(columns: dict[str, Cells]) -> str | None:
    """Return the order under which every date is the first of a month, as 01/07/2024 is."""
    for order in ("dmy", "mdy"):
        days = np.concatenate([d.days for d in dates.read_dates(columns, order)[0].values()])
        if not np.isnan(days).all() and dates.are_firsts(days):
            return order
    return None


def _numbered(cells: Cells) -> Array:
    found = (None if is_nothing(c) else _NUMBERED.fullmatch(str(c).strip()) for c in cells)
    return np.array([float(match[1]) if match else np.nan for match in found])


def _last_period(reading: Reading, names: list[Hashable], ends: Array) -> float:
    given = cutoff_source(reading)[1]
    if given is None:
        return ends.max()
    order = reading.word("date_order")
    cells = {"cutoff": cutoff_cell(given), "columns": np.array(names, dtype=object)}
    found = dates.read_dates(cells, order or _monthly_order({"": cells["columns"]}))[0]
    reached = found["columns"].days <= last_day(found["cutoff"])[0]
    if not reached.any():
        raise DataError(f"cutoff={given!r} is not a date within the chart's columns.")
    last = names[np.argmax(np.where(reached, ends, -1))]
    reading.notes.append(tr("The last period read is {last!s}.", last=last))
    return ends[reached].max()


def _of_each_period(reading: Reading, cells: Array, units: Array, age: Array) -> Array:
    """Turn running totals into returns if asked, or caution if the cells look like such totals.

    ``age`` gives each cell's periods since shipment.
    """
    order = np.argsort(np.fmax.reduce(age, axis=0))
    steps = np.diff(cells[:, order], prepend=0)[:, np.argsort(order)]
    if reading.options.get("cumulative"):
        cause = tr("A running total falls, or is blank after a return,")
        reading.problems.add(steps.min(axis=1) < 0, cause, tr("Fill in every period since."))
        reading.notes.append(tr("The cells are running totals of returns."))
        return np.maximum(steps, 0)
    if "cumulative" in reading.options or reading.problems.found or not (steps >= 0).all():
        return cells
    # Wear-out also makes every row rise, but with the scatter of the whole count in each step.
    rising = np.count_nonzero(steps[age > 1]) >= _FEWEST_RISES
    likelier = rising and _loglik(steps, units, age) > _loglik(cells, units, age) + 1
    if likelier or _CUMULATIVE.search(plain(reading.table.title)):
        reading.cautions.append(
            tr(
                "Each cell was read as the returns of one period, but no row ever falls. If they "
                "are running totals, pass cumulative=True; if not, cumulative=False."
            )
        )
    return cells


def _loglik(returns: Array, units: Array, age: Array) -> float:
    """Return the Poisson log-likelihood, with a rate of returns for each age."""
    served = (age > 0) & (units[:, None] > 0)
    count, exposed = returns[served], np.broadcast_to(units[:, None], age.shape)[served]
    at = np.unique(age[served], return_inverse=True)[1]
    mean = exposed * (np.bincount(at, count) / np.bincount(at, exposed))[at]
    return float((special.xlogy(count, mean) - mean - special.gammaln(count + 1)).sum())
