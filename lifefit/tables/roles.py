"""One pass over a table: the columns used so far, the bad rows, and what to tell the user."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import hints
from lifefit.tables.dates import holds_dates
from lifefit.tables.grouping import find_column
from lifefit.tables.headers import header, plain, standard_unit
from lifefit.tables.numbers import Numbers, holds_durations, read_durations, read_numbers, tidied
from lifefit.tables.problems import Problems, check_counts, check_times, listed_names
from lifefit.tables.profiles import Profile, examined_rows
from lifefit.tables.records import AGE_AT_CUTOFF, LIFE_COLUMNS, Provenance, Records, check_rows
from lifefit.tables.rounding import as_intervals, checked_rounding, rounding_note
from lifefit.tables.table import Cells, Table, sample

DAYS_IN = {"s": 1 / 86_400, "min": 1 / 1440, "h": 1 / 24, "days": 1.0, "weeks": 7.0}
DAYS_IN |= {"months": 365.25 / 12, "years": 365.25}
# As ``truncation``, this word stands for the age of each dated row at the cut-off.
AT_CUTOFF = "cutoff"
_DAY_US = 86_400e6
# Above this, "Log hours" are those of a logbook.
_GREATEST_LOG = 35
_COLUMN_OPTIONS = ["time", "status", "count", "lower", "upper", "entry", "failures"]
_COLUMN_OPTIONS += ["suspensions", "shipped", "returned"]
_NUMBER_ROLES = ("time", "exposure", "lower", "upper", "start", "end", "entry", "suspensions")


class Reading:
    """Reads columns on request. ``reserved`` columns, such as group keys, are left alone.

    ``roles`` are those that the names suggest, and ``roles_given`` those that the columns got.
    ``named`` is the column that the user gave for each option, and ``chosen`` every option as it
    was settled, which repeats the reading. ``questioned`` are the columns that a caution already
    names, and ``own_rows`` is the table's length before shipments were added to it.
    ``recorded`` is each life's failure age as it was written, before any rounding is allowed for.
    """

    def __init__(
        self, table: Table, options: dict[str, object], reserved: Collection[Hashable] = ()
    ) -> None:
        self.table, self.options = table, options
        self.problems = Problems(table.labels)
        self.notes, self.cautions = list(table.notes), list(table.cautions)
        self.used: dict[Hashable, None] = {}
        self.kept: set[Hashable] = set()
        self.chosen: dict[str, object] = {}
        self.roles_given: dict[Hashable, str] = {}
        self.questioned: set[Hashable] = set()
        self.column_unit: str | None = None
        self.left_censored: Array | None = None
        self.own_rows: int | None = None
        self.scale: Array | None = None
        self.summed: dict[Hashable, Array] = {}
        self.excluded: Array | None = None
        self.has_status = False
        self.recorded: Array = np.zeros(0)
        self._units: dict[str, str] = {}
        self.named = {
            option: find_column(table.columns, options[option], option)
            for option in _COLUMN_OPTIONS
            if options.get(option, False) is not False
        }
        if isinstance(until := options.get("truncation"), str) and until != AT_CUTOFF:
            self.named["truncation"] = find_column(table.columns, until, "truncation")
        self.reserved = reserved
        self.roles = {
            name: header(name).role
            for name in table.columns
            if name not in reserved and name not in self.named.values()
        }
        self._present = set(self.roles.values())
        if table.overlong is not None:
            cause = tr("The cells do not line up with the header")
            remedy = tr(
                'Put quotes round a cell that holds the separator, as in "1,200", or pass '
                "separator=."
            )
            self.problems.add(table.overlong, cause, remedy)

    @property
    def columns(self) -> dict[Hashable, Cells]:
        return self.table.columns

    @property
    def truncated(self) -> bool:
        """Whether the options give a right truncation."""
        return self.options.get("truncation", False) is not False

    def stated(self, *options: str) -> bool:
        return not self.options.keys().isdisjoint(options)

    def word(self, option: str) -> str | None:
        """Return the value of an option that is a word, if it was given."""
        return str(value) if (value := self.options.get(option)) else None

    def with_role(self, *roles: str | None) -> list[Hashable]:
        """Return the columns, not yet used, whose names give them one of those roles."""
        if self._present.isdisjoint(roles):
            return []
        return [n for n, role in self.roles.items() if role in roles and n not in self.used]

    def give_role(self, name: Hashable, role: str) -> None:
        """Treat a column as if its name had that role."""
        self.roles[name] = role
        self._present.add(role)

    def one(self, option: str, candidates: list[Hashable], hint: str = "") -> Hashable:
        """Return the column that the user named, or else the only candidate, or None."""
        if option in self.options:
            return self.named.get(option)
        if len(candidates) > 1:
            raise DataError(
                f"{listed_names(candidates[:8], 'or')} could be the {option} column. Choose one "
                f"with {option}=, such as {option}={candidates[0]!r}.{hint}"
            )
        return candidates[0] if candidates else None

    def choose(self, option: str, name: Hashable, note: str = "") -> None:
        """Record that a column was read as an option would name it, and say so."""
        self.chosen[option] = name
        self.roles_given[name] = option
        self.notes += [note] * bool(note)

    def question(self, name: Hashable, caution: str) -> None:
        """Caution about a column, which the later checks then pass over."""
        self.questioned.add(name)
        self.cautions.append(caution)

    def profiles(self, names: Iterable[Hashable]) -> list[Profile]:
        """Return what some columns hold, judged by the same rows of each."""
        rows = examined_rows(len(self.table))
        return [Profile(name, self.columns[name][rows]) for name in names]

    def unused(self) -> list[Hashable]:
        return [n for n in self.columns if n not in self.used and n not in self.roles_given]

    def use(self, name: Hashable) -> Cells:
        self.used[name] = None
        return self.columns[name]

    def numbers(self, name: Hashable, *, marks: bool = False) -> Numbers:
        """Read a column of numbers. With ``marks``, ``1200+`` and ``<50`` are allowed."""
        cells, decimal, separator = self.use(name), self.word("decimal"), self.table.separator
        peers = (self.columns[n] for n, role in self.roles.items() if role in _NUMBER_ROLES)
        found = read_numbers(cells, name, decimal=decimal, separator=separator, peers=peers)
        if (bad := found.unreadable) is not None:
            bad = bad if marks or found.marks is None else bad | (found.marks != 0)
            cause = tr("The cell under {name!r} is not a number", name=name)
            self.problems.add(bad, cause, tr("Correct it, or remove the row."), cells)
        if found.caution:
            self.cautions.append(found.caution)
        elif found.note:
            self.notes.append(found.note)
        self.summed[name] = found.values
        return found

    def times(self, name: Hashable, *, marks: bool = False) -> Numbers:
        """Read a column of ages, and note its unit."""
        cells, unit = self.columns[name], header(name).unit
        if "stack" in self.options and len(unit or "") == 1 and not header(name).aside:
            unit = None  # "Design D" is not in days.
        if holds_durations(cells):
            unit = self.word("time_unit") or unit or "h"
            days, odd = read_durations(self.use(name))
            self.problems.add(
                odd,
                tr("The cell under {name!r} is no duration", name=name),
                tr("Correct it."),
                cells,
            )
            # In whole microseconds, so that 50 hours stay exactly 50.
            found = Numbers(np.round(days * _DAY_US) / round(days_in(unit) * _DAY_US))
            self.summed[name] = found.values
            self._explain_durations(name, unit)
        else:
            found = self.numbers(name, marks=marks)
            self._doubt_logs(name, found.values)
        if self.scale is not None:
            found, unit = replace(found, values=found.values * self.scale), None
        for spelt in filter(None, (unit, *sorted(found.units))):
            self._units.setdefault(standard_unit(spelt), spelt)
        if len(self._units) > 1:
            units = listed_names(self._units.values())
            raise DataError(f"The times are in different units, {units}. Convert them to one.")
        return found

    def ages(self, name: Hashable) -> Array:
        """Read a column in which every row must have an age."""
        ages = self.times(name).values
        check_times(self.problems, ages, name)
        return ages

    def _doubt_logs(self, name: Hashable, ages: Array) -> None:
        text = f"{header(name).text} {plain(header(name).aside)}"
        # A staircase has its stress read in place of the ages.
        if not hints.LOGARITHM.search(text) or hints.named(name, hints.STRESS, hints.CYCLIC):
            return
        if not self.stated("time_unit") and not (ages[np.isfinite(ages)] > _GREATEST_LOG).any():
            self.cautions.append(
                tr(
                    "The ages under {name!r} seem to be logs, but were read as they stand, so "
                    "every result is wrong if they are. Give the ages themselves, as 10**x or "
                    "exp(x). If they are no logs, name their unit with time_unit=.",
                    name=name,
                )
            )

    def _explain_durations(self, name: Hashable, unit: str) -> None:
        cells = sample(self.columns[name])
        texts = [str(cell).strip() for cell in cells if isinstance(cell, str | dt.time)]
        texts = texts if len(texts) == len(cells) else []
        clocks = [text for text in texts if re.fullmatch(r"\d+:\d\d", text)]
        self.notes.append(
            tr(
                "Column {name!r} holds durations, which were turned into {unit}.",
                name=name,
                unit=_text.unit_name(unit),
            )
        )
        of_day = all(re.fullmatch(r"([01]?\d|2[0-3])(:\d\d){1,2}", text) for text in texts)
        if of_day and texts and "time_unit" not in self.options:
            self.cautions.append(
                tr(
                    "Column {name!r} was read as durations, but could be times of day. If they "
                    "are durations, pass time_unit='h'.",
                    name=name,
                )
            )
        if clocks and all(int(text[:-3]) < 60 for text in clocks):
            self.cautions.append(
                tr(
                    "{cell!r} under {name!r} was read as hours and minutes. If it is minutes and "
                    "seconds, write it as {short}; if not, as {long}.",
                    cell=clocks[0],
                    name=name,
                    short=f"0:{clocks[0]:0>5}",
                    long=f"{clocks[0]}:00",
                )
            )

    def counts(self, name: Hashable, *, blank: float = np.nan, rows: Array | None = None) -> Array:
        """Read the numbers of units, in some ``rows`` or all. With no column, each is one unit."""
        if name is None:
            return np.ones(len(self.table))
        found = self.numbers(name)
        if found.units:
            raise DataError(f"Column {name!r} holds times, not counts. Pass count= or count=False.")
        count = found.values if np.isnan(blank) else np.nan_to_num(found.values, nan=blank)
        check_counts(self.problems, count if rows is None else np.where(rows, count, 0), name)
        return count

    @property
    def own_unit(self) -> str | None:
        return next(iter(self._units.values()), self.column_unit)

    def unit(self) -> str | None:
        """Return the unit of time: the one that was stated, or else the table's own."""
        stated, found = self.word("time_unit"), self.own_unit
        if stated and found and standard_unit(stated) != standard_unit(found):
            self.cautions.append(
                tr(
                    "The table gives its times in {found!r}. time_unit={stated!r} changes the "
                    "label alone, and converts nothing.",
                    found=found,
                    stated=stated,
                )
            )
        return stated or found

    def others(self) -> dict[Hashable, Cells]:
        """Return copies of the columns that were not used, to keep beside the lives."""
        spent = self.used.keys() - self.reserved - self.kept
        return {kept_name(name): self.copied(name) for name in self.columns if name not in spent}

    def copied(self, name: Hashable) -> Cells:
        """Return a copy of a column, tidied if it came from a file."""
        cells = self.columns[name]
        return tidied(cells, self.table.separator) if self.table.from_file else cells.copy()

    def records(
        self,
        lower: Array,
        upper: Array,
        count: Array,
        entry: Array | None = None,
        *,
        rows: Array | None = None,
        unit: str | None = None,
        extra: dict[Hashable, Array] | None = None,
    ) -> Records:
        """Finish. ``rows`` gives each life's place in the table and in ``entry``, if it differs."""
        at, extra = slice(None) if rows is None else rows, extra or {}
        entry = None if entry is None else entry[at]
        at_cutoff, self.recorded = extra.get(AGE_AT_CUTOFF), upper
        truncation = self._truncation(at, unit, at_cutoff) if self.truncated else None
        if self.left_censored is not None:
            earlier = self.left_censored[at] & (lower == upper)
            lower = np.where(earlier, 0.0 if entry is None else entry, lower)
        if self.stated("rounded_to", "rounding"):
            how = checked_rounding(self.options.get("rounded_to"), self.word("rounding"))
            lower, upper = as_intervals(lower, upper, entry, *how)
            if truncation is not None:
                seen = (self.recorded <= truncation) & (lower < truncation)
                upper = np.where(seen, np.minimum(upper, truncation), upper)
            self.notes.append(rounding_note(*how))
        unit, problems = unit or self.unit(), self.problems.spread(rows)
        provenance = Provenance(tuple(self.notes), tuple(self.cautions), self.table.source)
        others = {name: cells[at] for name, cells in self.others().items()} | extra
        found = Records(lower, upper, count, entry, others, unit, problems, provenance, truncation)
        check_rows(found)
        return found

    def _truncation(self, at: Array | slice, unit: str | None, at_cutoff: Array | None) -> Array:
        """Return the greatest age at which each of the lives could have been seen to fail."""
        given = self.options["truncation"]
        if not isinstance(given, str):
            if not pd.api.types.is_scalar(given):
                raise DataError("truncation= takes one age or a column's name. Add it as a column.")
            if given in self.columns:
                raise DataError(f"truncation={given} could be an age or a column. Rename that.")
            endless = isinstance(given, float | np.floating) and given == np.inf
            age = np.inf if endless else _options.number("truncation", given, positive=True)
            note = tr("Right truncation: failures were seen only up to age {age:.10g}.", age=age)
            self.notes += [note] * bool(age < np.inf)
            return np.full(len(self.table), age)[at]
        if given == AT_CUTOFF and at_cutoff is not None:
            self.notes.append(tr("Right truncation: failures were seen only up to the cut-off."))
            return at_cutoff
        name = find_column(self.columns, given, "truncation")
        if holds_dates(self.columns[name]) and not holds_durations(self.columns[name]):
            raise DataError(
                f"Column {name!r} holds dates, and truncation= takes ages. For dated returns, pass "
                f"cutoff={name!r}, truncation={AT_CUTOFF!r}."
            )
        ages = self.times(name).values
        if unit and standard_unit(self.own_unit or unit) != standard_unit(unit):
            raise DataError(
                f"Column {name!r} is in {self.own_unit!r}, and the ages are in {unit!r}. Pass "
                f"time_unit={self.own_unit!r}."
            )
        if np.isnan(ages).all():
            self.cautions.append(
                tr(
                    "Column {name!r} is blank, so no row is truncated and the survivors are taken "
                    "to be all here. Fill it in, or leave out truncation=.",
                    name=name,
                )
            )
        note = tr(
            "Right truncation: failures were seen only up to the age in column {name!r}.", name=name
        )
        self.choose("truncation", name, note)
        return np.where(np.isnan(ages), np.inf, ages)[at]


def kept_name(name: Hashable) -> Hashable:
    """Return the name under which a column is kept beside those of the lives."""
    return f"{name} #2" if name in LIFE_COLUMNS else name


def days_in(unit: object) -> float:
    if (standard := standard_unit(str(unit))) not in DAYS_IN:
        raise DataError(
            f"Dates and durations cannot be turned into {unit!r}. Pass time_unit= as 'hours', "
            "'days', 'weeks', 'months' or 'years'."
        )
    return DAYS_IN[standard]
