"""Turn cells into rows of numbers, by decisions that are made once for all of a table's pieces."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import dates, service
from lifefit.tables.headers import header, standard_unit
from lifefit.tables.limits import COUNT
from lifefit.tables.numbers import holds_numbers, is_nothing, written
from lifefit.tables.problems import listed_names
from lifefit.tables.roles import Reading
from lifefit.tables.table import Cells, Table, blanks, each, sample
from lifefit.warranty import cells
from lifefit.warranty.bookings import labelled_totals
from lifefit.warranty.columns import Columns, part_columns
from lifefit.warranty.counts import with_years
from lifefit.warranty.sides import Side

DATES = {"built": "built", "sold": "shipped", "failed": "returned", "reported": "reported"}
# A row's ``place`` is the number of its piece times this, plus its position there.
PIECE = 2**40
SAMPLED, _AT_ONCE = 2000, 250_000
# These tell rows apart that are the same claim.
_OF_THE_EXPORT = re.compile(r"^(file|sheet|unnamed.*|column 1|line|record( id)?)$|export|extract")
# Text under these says what a line of a claim is for, such as labour.
_OF_A_LINE = re.compile(r"\b(line|item|position|(cost|charge|expense) (type|category)|kostenart)\b")
# As an order of day and month, this leaves unread the dates that would need one.
_PLAIN = "plain"
# The rows that have each label, by its place in ``by``, its hash and its spelling.
Labels = Counter[tuple[int, int, str]]


def sampled(table: Table, size: int = SAMPLED) -> Table:
    """Return rows from all along a table, with some that fill each column that is mostly blank."""
    if len(table) <= size:
        return table
    rows = [np.linspace(0, len(table) - 1, size).astype(int)]
    for column in table.columns.values():
        if (~blanks(column[rows[0]])).sum() < size // 20:
            rows.append(np.flatnonzero(~blanks(column))[: size // 10])
    return table.take(np.unique(np.concatenate(rows)))


def key(at: int) -> str:
    """Name the column of rows that holds one of ``by``."""
    return f"key {at}"


@dataclass(eq=False)
class Parser:
    """Reads the claims or the sales. It holds no cells, so it is cheap to send to a worker.

    ``months`` are the dates that are written with no day, and ``others`` the unused columns that
    must be alike in a duplicate. ``parts`` are those of them that name a part, and ``kinds`` say
    what a line of a claim is for. ``marks`` has each column's decimal mark. Sales are ``counted``
    if their rows are numbers of units that nothing identifies. The rest is as in ``Side``.
    """

    roles: dict[str, Hashable]
    keys: dict[int, Hashable]
    single: bool
    order: str | None = None
    months: set[str] = field(default_factory=set)
    marks: dict[Hashable, str] = field(default_factory=dict)
    sign: int = 1
    others: list[Hashable] = field(default_factory=list)
    parts: list[Hashable] = field(default_factory=list)
    kinds: list[Hashable] = field(default_factory=list)
    addends: list[Hashable] = field(default_factory=list)
    years: dict[Hashable, Hashable] = field(default_factory=dict)
    counted: bool = False

    def claims(self, table: Table, number: int = 0) -> tuple[pd.DataFrame, Labels]:
        """Read a piece of the claims. In a table of all the units, the survivors are no claims."""
        frames, labels = [], Labels()
        for start, some in _slices(table):
            rows, odd = self._common(some, number * PIECE + start, labels, list(DATES))
            rows["count"] = self._counts(some, "count")
            rows["claim"] = self._identities(some, "claim_id")
            rows["usage"] = self._amounts(some, "usage")
            rows["cost"] = self.sign * self._costs(some)
            rows["others"], rows["part"] = _contents(some, self.others), _contents(some, self.parts)
            if self.kinds:
                rows["kind"] = _contents(some, self.kinds)
            undated = np.all([np.isnan(rows[name]) for name in DATES], axis=0)
            rows["total"] = labelled_totals(some, undated)
            frame = pd.DataFrame(rows)
            if self.single:
                dated = frame[["failed", "reported"]].notna().any(axis=1)
                frame = frame[dated | odd["failed"]]
            frames.append(frame)
        return pd.concat(frames, ignore_index=True), labels

    def sales(self, table: Table, number: int = 0) -> tuple[pd.DataFrame, Labels]:
        """Read a piece of the sales. An unreadable sale date is a fault, and a blank one is not."""
        frames, labels = [], Labels()
        for start, some in _slices(with_years(table, self.years)):
            rows, odd = self._common(some, number * PIECE + start, labels, ["built", "sold"])
            rows["units"] = self._counts(some, "units")
            rows["broken"] = rows["broken"] | odd["sold"]
            if self.counted:
                names = ["built", "sold", *map(key, self.keys)]
                slot = cells.mixed(
                    len(some), [_contents(some, self.others), *(rows[n] for n in names)]
                )
                sound = (rows["units"] > 0) & ~np.isnan(np.fmax(rows["built"], rows["sold"]))
                rows["slot"] = np.where(sound & ~rows["broken"], slot, np.uint64(0))
            frames.append(pd.DataFrame(rows))
        return pd.concat(frames, ignore_index=True), labels

    def _common(
        self, table: Table, start: int, labels: Labels, dated: list[str]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        size = len(table)
        rows = {"place": start + np.arange(size), "serial": self._identities(table, "serial")}
        rows["broken"] = np.zeros(size, dtype=bool) if table.overlong is None else table.overlong
        odd = dict.fromkeys(dated, np.zeros(size, dtype=bool))
        for name in dated:
            days = np.full(size, np.nan)
            if (column := self.roles.get(DATES[name])) is not None:
                days, odd[name] = cells.days_of(table.columns[column], self.order)
            rows[name] = days.astype(np.float32)
        for at, column in self.keys.items():
            rows[key(at)], found = cells.labels_of(table.columns[column])
            labels.update({(at, *label): count for label, count in found.items()})
        return rows, odd

    def _identities(self, table: Table, role: str) -> Array:
        if role not in self.roles:
            return np.zeros(len(table), dtype=np.uint64)
        return cells.identities(table.columns[self.roles[role]])

    def _amounts(self, table: Table, role: str) -> Array:
        if role not in self.roles:
            return np.full(len(table), np.nan)
        return cells.amounts_of(table.columns[self.roles[role]], self.marks[self.roles[role]])

    def _costs(self, table: Table) -> Array:
        """Add up the columns of costs. A blank among them is 0, but no cell may be unreadable."""
        if not self.addends:
            return self._amounts(table, "cost")
        columns = {name: table.columns[name] for name in (self.roles["cost"], *self.addends)}
        amounts = np.array([cells.amounts_of(c, self.marks[name]) for name, c in columns.items()])
        blank = np.isnan(amounts).all(axis=0)
        for column, values in zip(columns.values(), amounts, strict=True):
            gaps = np.flatnonzero(np.isnan(values))
            values[gaps[each(is_nothing, column[gaps])]] = 0
        return np.where(blank, np.nan, np.sum(amounts, axis=0))

    def _counts(self, table: Table, role: str) -> Array:
        if role not in self.roles:
            return np.ones(len(table))
        count = self._amounts(table, role)
        return np.where((count >= 0) & (count <= COUNT) & (count % 1 == 0), count, np.nan)


def _contents(table: Table, names: list[Hashable]) -> Array:
    return cells.mixed(len(table), (cells.contents(table.columns[name]) for name in names))


def _slices(table: Table) -> Iterator[tuple[int, Table]]:
    """Cut a table up, so that the text made along the way stays small."""
    for start in range(0, max(len(table), 1), _AT_ONCE):
        yield start, table.take(slice(start, start + _AT_ONCE))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Formats:
    """How both tables write dates and numbers. ``cutoff`` is NaN where none was given."""

    claims: Parser
    sales: Parser
    cutoff: float
    usage_unit: str
    notes: list[str]
    cautions: list[str]


def find_formats(found: Columns) -> Formats:
    """Settle the order of day and month, and the decimal marks, from the samples."""
    sides, options = (found.claims, found.sales), found.claims.options
    ours, theirs = (
        Parser(s.roles, s.keys, found.single, addends=s.addends, years=s.years) for s in sides
    )
    dated = {
        f"{side.title} {name}": (parser, name, side.roles[role], side.table)
        for side, parser in zip(sides, (ours, theirs), strict=True)
        for name, role in DATES.items()
        if role in side.roles
    }
    readings, order = {}, {"date_order": options.get("date_order")}
    for title, (parser, name, column, table) in dated.items():
        days = cells.plain_dates(table.columns[column])
        spelt = [written_as for cell in sample(days) if (written_as := dates.spelling(cell))]
        if 2 * sum(one.month_only for one in spelt) > len(spelt):
            parser.months.add(name)
        # A few dates such as 01/02/2024, among others that are plain, must not stop the reading.
        if 10 * sum("" not in one.days for one in spelt) > len(spelt):
            readings[title] = Reading(Table({column: days}, table.labels), order), column
    # The first reading carries the option, and is told the order.
    first = Reading(Table({"": np.array([None])}, pd.RangeIndex(1)), order)
    read = service.read_days({"": (first, "")} | readings, options.get("cutoff"))
    ours.order = theirs.order = str(first.chosen.get("date_order") or order["date_order"] or _PLAIN)
    cutoff = np.floor(service.last_day(read["cutoff"])[0]) if "cutoff" in read else np.nan
    notes = [note for reading, _ in [(first, ""), *readings.values()] for note in reading.notes]
    formats = Formats(ours, theirs, float(cutoff), _usage_unit(found.claims), notes, [])
    _find_marks(found.claims, ours, formats)
    _find_marks(found.sales, theirs, formats)
    ours.parts = part_columns(found.claims)
    ours.others = [name for name in _telling(found.claims) if header(name).role != "id"]
    ours.kinds = [
        name
        for name in found.claims.plain()
        if _OF_A_LINE.search(header(name).text)
        and not holds_numbers(found.claims.table.columns[name])
    ]
    theirs.counted = "units" in theirs.roles and "serial" not in theirs.roles and not found.single
    theirs.others = _telling(found.sales)
    return formats


def _telling(side: Side) -> list[Hashable]:
    """Return the unused columns in which a copy of a row would not differ from it."""
    names = [name for name in side.free if name not in side.keys.values()]
    return [name for name in names if not _OF_THE_EXPORT.search(header(name).text or "unnamed")]


def _has_thousands_points(counts: Cells) -> bool:
    """Tell whether counts are written as 950 and 1.005."""
    texts = cells.texts_of(counts).to_pylist()
    pointed = [text for text in texts if "." in text and written(text)]
    return bool(pointed) and all(re.fullmatch(r"[1-9]\d?\d?(\.\d{3})+", t) for t in pointed)


def _find_marks(side: Side, parser: Parser, formats: Formats) -> None:
    roles = {side.roles[r]: r for r in ("cost", "usage", "count", "units") if r in side.roles}
    roles |= dict.fromkeys(side.addends, "cost")
    columns = {name: side.table.columns[name] for name in roles}
    separator, costs = side.table.separator, {}
    for name, column in columns.items():
        role, stated = roles[name], str(side.options.get("decimal", "")) or None
        whole = role in ("count", "units")
        if whole and not stated and separator == ";" and _has_thousands_points(column):
            stated = ","
            formats.notes.append(
                tr("Counts are whole, so points under {name!r} mark thousands.", name=name)
            )
        mark, read = cells.decimal_mark(column, name, stated, separator, columns.values())
        parser.marks[name] = mark
        formats.notes.extend([read.note] * bool(read.note and not read.caution))
        formats.cautions.extend([read.caution] * bool(read.caution))
        if sample(column) and np.isnan(read.values).all():
            raise DataError(
                f"Column {name!r} holds no numbers, but {sample(column)[0]!r} and the like. Name "
                f"another with {role}=, or pass {role}=False."
            )
        if role == "cost":
            costs[name] = read.values
    total = np.nansum(list(costs.values()), axis=0)
    if (total < 0).sum() > 9 * (total > 0).sum():
        parser.sign = -1
        formats.notes.append(
            tr("Costs under {columns} are booked as negative amounts.", columns=listed_names(costs))
        )
    if len(signs := cells.currencies(cell for name in costs for cell in columns[name])) > 1:
        formats.cautions.append(
            tr(
                "The costs under {columns} are in {currencies}, and were added "
                "up as they stand. Convert them to one currency.",
                columns=listed_names(costs),
                currencies=listed_names(signs),
            )
        )


def _usage_unit(claims: Side) -> str:
    if (name := claims.roles.get("usage")) is None:
        return ""
    units = [found.unit for cell in sample(claims.table.columns[name]) if (found := written(cell))]
    return standard_unit(header(name).unit or next(filter(None, units), ""))
