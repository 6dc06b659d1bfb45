"""One pass over a table: the columns used so far, the bad rows, and what to tell the user."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.tables.grouping import find_column
from lifefit.tables.headers import header, standard_unit
from lifefit.tables.numbers import Numbers, read_numbers, tidied
from lifefit.tables.problems import Problems
from lifefit.tables.records import Account, Records
from lifefit.tables.rounding import as_intervals, checked_rounding, rounding_note
from lifefit.tables.table import Cells, Table
from lifefit.tables.validation import check_counts, check_rows

DAYS_IN = {"s": 1 / 86_400, "min": 1 / 1440, "h": 1 / 24, "days": 1.0, "weeks": 7.0}
DAYS_IN |= {"months": 365.25 / 12, "years": 365.25}
_COLUMN_OPTIONS = ["time", "status", "count", "lower", "upper", "entry", "failures"]
_COLUMN_OPTIONS += ["suspensions", "shipped", "returned"]
_NUMBER_ROLES = ("time", "exposure", "lower", "upper", "start", "end", "entry", "suspensions")


class Reading:
    """Reads columns on request. ``reserved`` columns, such as group keys, are left alone."""

    def __init__(
        self, table: Table, options: dict[str, Any], reserved: Collection[Any] = ()
    ) -> None:
        self.table, self.options = table, options
        self.problems = Problems(table.labels)
        self.notes, self.cautions = list(table.notes), list(table.cautions)
        self.used: dict[Any, None] = {}
        self.summed: dict[Any, Array] = {}
        self.excluded: Array | None = None
        self.has_status = False
        self._units: dict[str, str] = {}
        self.named = {
            option: find_column(table.columns, options[option], option)
            for option in _COLUMN_OPTIONS
            if options.get(option, False) is not False
        }
        self.reserved = reserved
        self.roles = {
            name: header(name).role
            for name in table.columns
            if name not in reserved and name not in self.named.values()
        }
        self._present = set(self.roles.values())
        if table.overlong is not None:
            self.problems.add(
                table.overlong,
                "The cells do not line up with the header",
                'Put quotes round a cell that holds the separator, as in "1,200", or pass '
                "separator=.",
            )

    def with_role(self, *roles: str | None) -> list[Any]:
        """Return the columns, not yet used, whose names give them one of those roles."""
        if self._present.isdisjoint(roles):
            return []
        return [n for n, role in self.roles.items() if role in roles and n not in self.used]

    def one(self, option: str, candidates: list[Any]) -> Any:
        """Return the column that the user named, or else the only candidate, or None."""
        if option in self.options:
            return self.named.get(option)
        if len(candidates) > 1:
            raise DataError(
                f"{_text.listed([repr(name) for name in candidates[:8]], 'or')} could be the "
                f"{option} column. Choose one with {option}=, such as {option}={candidates[0]!r}."
            )
        return candidates[0] if candidates else None

    def use(self, name: Any) -> Cells:
        """Return a column's cells, and remember that it was used."""
        self.used[name] = None
        return self.table.columns[name]

    def numbers(self, name: Any, *, marks: bool = False) -> Numbers:
        """Read a column of numbers. With ``marks``, ``1200+`` and ``<50`` are allowed."""
        cells = self.use(name)
        found = read_numbers(
            cells,
            name,
            decimal=self.options.get("decimal"),
            separator=self.table.separator,
            peers=(self.table.columns[n] for n, r in self.roles.items() if r in _NUMBER_ROLES),
        )
        bad = found.unreadable
        if bad is not None:
            bad = bad if marks or found.marks is None else bad | (found.marks != 0)
            cause = f"The cell under {name!r} is not a number"
            self.problems.add(bad, cause, "Correct it, or remove the row.", cells)
        if found.caution:
            self.cautions.append(found.caution)
        elif found.note:
            self.notes.append(found.note)
        self.summed[name] = found.values
        return found

    def times(self, name: Any, *, marks: bool = False) -> Numbers:
        """Read a column of ages, and note its unit."""
        cells, unit = self.table.columns[name], header(name).unit
        if cells.dtype.kind == "m" or (len(cells) and isinstance(cells[0], dt.timedelta)):
            unit = self.options.get("time_unit") or unit or "h"
            spans = [c if isinstance(c, dt.timedelta | np.timedelta64) else None for c in cells]
            days = pd.to_timedelta(spans).total_seconds().to_numpy() / 86_400
            odd = np.isnan(days) & np.asarray(pd.notna(self.use(name)))
            self.problems.add(odd, f"The cell under {name!r} is no duration", "Correct it.", cells)
            found = Numbers(days / days_in(unit))
        else:
            found = self.numbers(name, marks=marks)
        for spelt in filter(None, (unit, *sorted(found.units))):
            self._units.setdefault(standard_unit(spelt), spelt)
        if len(self._units) > 1:
            units = _text.listed([repr(spelt) for spelt in self._units.values()])
            raise DataError(f"The times are in different units, {units}. Convert them to one.")
        return found

    def counts(self, name: Any, *, blank: float = np.nan) -> Array:
        """Read a column of numbers of units. With no column, each row is one unit."""
        if name is None:
            return np.ones(len(self.table.labels))
        found = self.numbers(name)
        if found.units:
            raise DataError(f"Column {name!r} holds times, not counts. Pass count= or count=False.")
        count = found.values if np.isnan(blank) else np.nan_to_num(found.values, nan=blank)
        check_counts(self.problems, count, name)
        return count

    @property
    def own_unit(self) -> str | None:
        """The unit of time that the table gives."""
        return next(iter(self._units.values()), None)

    def unit(self) -> str | None:
        """Return the unit of time: the one that was stated, or else the table's own."""
        stated, found = self.options.get("time_unit"), self.own_unit
        if stated and found and standard_unit(str(stated)) != standard_unit(found):
            self.cautions.append(
                f"The table gives its times in {found!r}. time_unit={stated!r} changes the label "
                "alone, and converts nothing."
            )
        return str(stated) if stated else found

    def others(self) -> dict[Any, Cells]:
        """Return copies of the columns that were not used, to keep beside the lives."""
        table, kept = self.table, {}
        for name, cells in table.columns.items():
            if name not in self.used or name in self.reserved:
                own = f"{name} #2" if name in ("lower", "upper", "count", "entry") else name
                kept[own] = tidied(cells, table.separator) if table.from_file else cells.copy()
        return kept

    def records(
        self,
        lower: Array,
        upper: Array,
        count: Array,
        entry: Array | None = None,
        *,
        rows: Array | None = None,
        unit: str | None = None,
        extra: dict[Any, Array] | None = None,
    ) -> Records:
        """Finish. ``rows`` gives the table row of each life, where they are not one to one."""
        others, problems = self.others(), self.problems
        if self.options.keys() & {"rounded_to", "rounding"}:
            how = checked_rounding(self.options.get("rounded_to"), self.options.get("rounding"))
            lower, upper = as_intervals(lower, upper, entry, *how)
            self.notes.append(rounding_note(*how))
        if others:
            self.notes.append(f"Also kept: {_text.listed([repr(n) for n in list(others)[:30]])}.")
        if rows is not None:
            others = {name: cells[rows] for name, cells in others.items()}
            problems = problems.spread(rows)
        check_rows(problems, lower, upper, count, entry)
        unit = unit or self.unit()
        account = Account(tuple(self.notes), tuple(self.cautions), self.table.source)
        return Records(lower, upper, count, entry, others | (extra or {}), unit, problems, account)


def days_in(unit: str) -> float:
    """Return the length of a unit of calendar time, in days."""
    if standard_unit(str(unit)) not in DAYS_IN:
        raise DataError(
            f"Dates and durations cannot be turned into {unit!r}. Pass time_unit= as 'hours', "
            "'days', 'weeks', 'months' or 'years'."
        )
    return DAYS_IN[standard_unit(str(unit))]
