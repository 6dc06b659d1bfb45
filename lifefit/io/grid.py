"""Find the header among the first rows of a sheet or a text file, and make the table."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.io import areas
from lifefit.io.cells import Row, cell_text, column_of, filled, is_value, is_word, mostly_values
from lifefit.tables import limits
from lifefit.tables.dates import spelling
from lifefit.tables.headers import UNIT_OF, folded, header, is_measure, plain
from lifefit.tables.measured import age_header, holds_failures
from lifefit.tables.nevada import names_a_period
from lifefit.tables.numbers import written
from lifefit.tables.problems import name_rows
from lifefit.tables.profiles import are_round, evenly_spaced
from lifefit.tables.table import Cells, Table, blanks, is_blank, unique_names

HEAD_ROWS = 200
_ROWS_COMPARED = 30
_CORNERS = ("id", "system", "time")
_AGE = re.compile(r"\d+ ?([A-Za-z]+)\.?\s*$")
_UNFINISHED = re.compile(r"(?i)\w (to|of|at|in|until|till|before|since|bis|zum)$")


@dataclass(frozen=True)
class Heading:
    """The columns' names, if any; the row where data start; and how many names are familiar.

    ``rows`` are those above the data, of which the header is those from ``top`` on.
    """

    names: list[str] | None
    start: int
    familiar: int = 0
    titles: tuple[int, ...] = ()
    doubtful: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    rows: list[Row] = field(default_factory=list)
    top: int = 0
    summaries: list[areas.Area] = field(default_factory=list)


def _is_an_age(cell: object) -> bool:
    """Tell a bad cell, "about 400 hours", from a name such as "Life in 1000 h" or "Life (h)"."""
    found = _AGE.search((word := str(cell))[-60:])
    if not found or found[1].lower() not in UNIT_OF:
        return False
    return not header(word[: -len(found[0])]).role


def _data_below(rows: list[Row], at: int) -> list[Row]:
    below = (row for row in rows[at + 1 :] if row != rows[at] and any(map(is_value, row)))
    return list(itertools.islice(below, _ROWS_COMPARED))


def _over_values(row: Row, below: list[Row]) -> list[object]:
    """Return the words of a row that stand over a column of values, as only a name does."""
    return [c for at, c in enumerate(row) if is_word(c) and mostly_values(column_of(below, at))]


def _familiar(rows: list[Row], at: int, named: Collection[str]) -> int:
    """Count the cells that name a column, if the row could be a header at all."""
    row, cells = rows[at], filled(rows[at])
    words = [(i, cell) for i, cell in enumerate(row) if not is_blank(cell) and not is_value(cell)]
    known = [(i, cell) for i, cell in words if header(cell).role or folded(cell) in named]
    periods = [cell for cell in cells if names_a_period(cell)] if known else []
    chart = len(periods) >= 2 and len(words) >= 2 - is_blank(row[0]) and len(row) >= 4
    labels = any(str(cell).rstrip().endswith(":") for _, cell in words[:-1])
    only_names = len(words) == len(cells) and not labels
    if not known or not (chart or only_names):
        return 0
    below = _data_below(rows, at)
    crowded = at > 0 and len(filled(rows[at - 1])) >= len(cells)
    if crowded and all(_is_an_age(cell) for _, cell in known):
        return 0
    if crowded or not _over_values(row, below):
        # "Failed" is a column's name in one table and a unit's status in the next.
        others = [other for other in rows if other != row and any(map(is_value, other))]
        known = [(i, cell) for i, cell in known if cell not in column_of(others, i)]
    # Under a row as full as itself, a chart's header must bear out that it names a quantity.
    sure = not crowded or any(header(cell).role in ("count", "shipped") for _, cell in known)
    if known and chart and sure and _heads_a_chart(row, below):
        return len(known) + len(periods)
    return len(known) if only_names else 0


def _heads_a_chart(row: Row, below: list[Row]) -> bool:
    """Tell the periods above a Nevada chart from the dates and small numbers of one unit."""
    # A chart has a quantity under its name. In a row of data, each cell is like those below it.
    words = [(c, column_of(below, at)) for at, c in enumerate(row) if is_word(c)]
    if any(word in cells for word, cells in words):
        return False
    sizes = (cells for word, cells in words if not names_a_period(word))
    if below and not any(2 * sum(map(bool, map(written, cells))) > len(cells) for cells in sizes):
        return False
    values = [(at, cell) for at, cell in enumerate(row) if is_value(cell)]
    if not all(spelling(cell) for _, cell in values):
        numbers = [number.point for _, cell in values if (number := written(cell))]
        steps = np.diff(numbers)
        return len(numbers) == len(values) > 1 and bool((steps > 0).all() or (steps < 0).all())
    return not any(spelling(c, serials=False) for at, _ in values for c in column_of(below, at)[:1])


def find_heading(rows: Sequence[Row], stated: object, named: Collection[str]) -> Heading:
    """Choose the header row. ``stated`` is its row number, or False for none."""
    summaries = areas.side_summaries(rows)
    if gone := {column for area in summaries for column in area.columns}:
        rows = [["" if at in gone else c for at, c in enumerate(row)] for row in rows]
    return replace(_heading(list(rows), stated, named), summaries=summaries)


def _heading(rows: list[Row], stated: object, named: Collection[str]) -> Heading:
    if stated is False:
        return Heading(None, 0)
    if stated is not None and stated is not True:
        if not isinstance(stated, int) or not 1 <= stated <= len(rows):
            raise DataError(f"header={stated!r} must be the header's row number, from 1, or False.")
        return _headed(rows, stated - 1, 0, named, stated=True)
    valued = [at for at, row in enumerate(rows) if any(map(is_value, row))]
    if not valued:
        return Heading(None, len(rows))
    widths = [len(filled(rows[at])) for at in valued]
    width = max(set(widths), key=lambda size: (widths.count(size), size))
    # No header lies below the first unbroken run of full rows of data.
    full = {at for at, size in zip(valued, widths, strict=True) if size >= width}
    runs = (at for at in sorted(full) if all(at + step in full for step in range(8)))
    last = next(runs, valued[-1] - 1)
    scores = [
        (len(filled(row)) >= min(width, 2), _familiar(rows, at, named), at)
        for at, row in enumerate(rows[: last + 1])
        if filled(row) and not _is_unit_row(rows, at)
    ]
    wide, familiar, at = max((s for s in scores if s[1]), default=(False, 0, 0))
    top = next(i for i in valued if len(filled(rows[i])) >= max(width - 1, min(width, 3)))
    # "Failed" in place of a unit's readings would pass for a column's name.
    broke = top < at and all(map(filled, rows[top:at])) and holds_failures(rows[at][1:])
    if (broke or not (familiar and wide)) and _heads_readings(rows, top, named):
        return _headed(rows, top, 1, named)
    if familiar and wide:
        if areas.has_title(rows, at):
            at = next((s[2] for s in scores if all(s[:2]) and _is_stacked(rows, s[2], at)), at)
        same = (i for i in range(at + 1) if list(rows[i]) == list(rows[at]))
        return _headed(rows, next(same), familiar, named)
    first = min(full)
    for at in reversed(range(first)):
        cells = filled(rows[at])
        pairs = (pair for row in rows[first:] for pair in zip(rows[at], row, strict=False))
        repeats = any(own == other and not is_blank(own) for own, other in pairs)
        wide = len(cells) >= min(width, 2) or (at == first - 1 and _heads_an_index(rows, at, named))
        if wide and at not in valued and not repeats:
            return _headed(rows, at, 0, named)
    titles = [at for at in range(first) if len(filled(rows[at])) < 2 and at not in valued]
    start = next(at for at in range(first + 1) if at not in titles)
    return Heading(None, start, titles=tuple(at for at in range(start) if filled(rows[at])))


def _heads_readings(rows: list[Row], at: int, named: Collection[str]) -> bool:
    """Tell a header of ages such as ``Unit,0,250,500``, or ``Hours,101,102``, from a unit's row."""
    row, below = rows[at], _data_below(rows, at)
    words = [(i, cell) for i, cell in enumerate(row) if is_word(cell) and not age_header(cell)]
    values = [cell for cell in row if is_value(cell) or age_header(cell)]
    if len(values) < 2 or not below or any(cell in column_of(below, i) for i, cell in words):
        return False
    if not (is_blank(row[0]) or is_word(row[0])) or str(row[0]).rstrip().endswith(":"):
        return False
    above = filled(rows[at - 1]) if at else []
    if len(above) >= len(filled(row)):
        return False
    known = [(i, c) for i, c in words if folded(c) in named or header(c).role in _CORNERS]
    if any(header(c).role != "id" and _are_rising(column_of(below, i)) for i, c in known):
        return len(set(map(str, values))) == len(values)
    if all(spelling(cell, serials=False) for cell in values):
        dated = any(spelling(cell, serials=False) for cell in below[0])
        return bool(known) and not dated
    heads = [age for cell in values if (age := age_header(cell))]
    found, explicit = [age.number for age in heads], all(age.explicit for age in heads)
    if len(found) < len(values):
        return False
    if explicit and not any((age := age_header(cell)) and age.explicit for cell in below[0]):
        return True
    if not _are_rising(found):
        return False
    if any(header(cell).role != "time" for _, cell in known):
        return True
    # With no familiar name, only ages that were planned tell the row from one of readings.
    ages = np.array([np.fmin(n.point, n.comma) for cell in found if (n := written(cell))])
    labelled = any(len(str(cell).strip()) < 2 or re.search(r"\d", str(cell)) for _, cell in words)
    planned = len(ages) > 2 and not (ages % 1).any() and (are_round(ages) or evenly_spaced(ages))
    return bool(planned and not labelled and not known)


def _are_rising(cells: Row) -> bool:
    """Tell whether the numbers among some cells rise, with a decimal point or with a comma."""
    numbers = np.array([found[:2] for cell in cells if (found := written(cell))])
    if 2 * len(numbers) <= max(len(cells), 2):
        return False
    steps = np.diff(numbers, axis=0)
    return bool(((steps >= 0).all(axis=0) & (steps > 0).any(axis=0)).any())


def _heads_an_index(rows: list[Row], at: int, named: Collection[str]) -> bool:
    """Tell the header that R and pandas write over one column and its unnamed row labels."""
    return len(rows[at]) == 2 and bool(filled(rows[at][1:])) and "column 2" not in named


def _is_stacked(rows: list[Row], at: int, lower: int) -> bool:
    """Tell whether a row heads a titled table of ages, above the table that ``lower`` heads."""
    below = _data_below(rows[:lower], at) if at < lower and areas.has_title(rows, at) else []
    return len(below) > 1 and any(map(is_measure, _over_values(rows[at], below)))


def _is_unit_row(rows: list[Row], at: int) -> bool:
    cells = [str(cell).strip() for cell in filled(rows[at])]
    units = all(c.lower() in UNIT_OF or re.fullmatch(r"[(\[].*[)\]]|-|°[CF]", c) for c in cells)
    under_names = at and cells and len(filled(rows[at - 1])) >= max(2, len(cells))
    return bool(units and under_names and _familiar(rows, at - 1, ()))


def _runs_on(rows: list[Row], at: int) -> bool:
    """Tell whether a row goes on with the names above it, and is no unit with a word for a time."""
    row, below = rows[at], _data_below(rows, at)
    if any(is_value(cell) or cell in column_of(below, i) for i, cell in enumerate(row)):
        return False
    heads = _over_values(row, below)
    return any(
        header(cell).unit in UNIT_OF or is_measure(cell) or _ends_a_phrase(above, cell)
        for above, cell in itertools.zip_longest(rows[at - 1], row, fillvalue="")
        if cell in heads and not _is_an_age(cell)
    )


def _ends_a_phrase(above: object, cell: object) -> bool:
    return bool(_UNFINISHED.search(cell_text(above)) and header(cell).role)


def _under_labels(labels: list[str], names: list[str], below: list[Row]) -> list[str] | None:
    """Complete the names that are blank or repeated from the row above, if that row does so."""
    if len(filled(labels)) < 2 or any(label.endswith(":") for label in labels):
        return None
    pairs = list(itertools.zip_longest(labels, names, fillvalue=""))
    if any(_ends_a_phrase(*pair) for pair in pairs):
        return _joined(labels, names)
    # A title such as "Life test" may stand over a column with no name, and must not rival the time.
    roles = {header(name).role for name in names} - {None}
    titled = any(map(is_value, labels + names))
    # A label stands in the first of the columns that it spans, whether they are merged or not.
    whole, wide = [], ""
    for at, (label, name) in enumerate(pairs):
        wide = label or wide
        if name:
            whole.append(f"{wide} {name}".strip() if names.count(name) > 1 else name)
        else:
            fits = not titled and header(label).role not in roles and column_of(below, at)
            whole.append(label if fits else "")
    distinct = len(set(filled(whole))) == len(filled(whole))
    return whole[: len(names)] if distinct and whole[: len(names)] != names else None


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    pairs = itertools.zip_longest(upper, lower, fillvalue="")
    return [" ".join(dict.fromkeys(pair)).strip() for pair in pairs]


def _headed(
    rows: list[Row], at: int, familiar: int, named: Collection[str], *, stated: bool = False
) -> Heading:
    names, top, start = list(map(cell_text, rows[at])), at, at + 1
    if names and len(filled(names)) > 1:
        names[0] = re.sub(r"^# ?(?=\w)", "", names[0])
    labels = list(map(cell_text, rows[at - 1])) if at and not stated else []
    below = _data_below(rows, at)
    whole = _under_labels(labels, names, below)
    # A user who asks for "Hours #2" means the names of the lower row alone.
    alone = unique_names(name or f"column {column}" for column, name in enumerate(names, 1))
    if whole and not any(plain(name) in named for name in set(alone) - set(whole)):
        names, top = whole, at - 1
    elif start < len(rows) and not _is_unit_row(rows, start) and _runs_on(rows, start):
        lower = list(map(cell_text, rows[start]))
        repeated = len(set(filled(lower))) < len(filled(lower))
        names = (repeated and _under_labels(names, lower, below)) or _joined(names, lower)
        start += 1
    spans = tr("The header spans rows {first} and {last}.", first=top + 1, last=start)
    notes = (spans,) if start - top > 1 else ()
    if start < len(rows) and _is_unit_row(rows, start):
        units = [str(cell).strip(" ()[]-") for cell in rows[start]] + [""] * len(names)
        pairs = zip(names, units, strict=False)
        names = [f"{n} ({unit})" if unit and header(n).aside != unit else n for n, unit in pairs]
        start += 1
    titles = tuple(above for above in range(top) if filled(rows[above]))
    shapes = {_shape(row) for row in rows[start:] if titles and any(map(is_value, row))}
    doubtful = tuple(above for above in titles if not stated and _shape(rows[above]) in shapes)
    return Heading(names, start, familiar, titles, doubtful, notes, rows[:start], top)


def _shape(row: Row) -> tuple[tuple[int, bool], ...]:
    return tuple((at, is_value(cell)) for at, cell in enumerate(row) if not is_blank(cell))


def table_of(heading: Heading, columns: list[Cells], ragged: Array | None = None) -> Table:
    """Name the columns below a heading, leaving out those with no name and no cell."""
    size, names = len(columns[0]) if columns else 0, heading.names or []
    names = names + [""] * (len(columns) - len(names))
    numbers = pd.RangeIndex(1, heading.start + size + 1)
    labels = numbers[heading.start :]
    notes, cautions = list(heading.notes), []
    for area in heading.summaries:
        # Anything further down in those columns is no part of the summary, and is kept.
        below = max(area.rows.stop - heading.start, 0)
        for at in range(area.columns.start, min(area.columns.stop, len(columns))):
            columns[at] = columns[at].copy()
            columns[at][:below] = ""
        notes.append(
            tr("Cells {area!s}, beside the table, were set aside as a summary.", area=area)
        )
    stack = areas.find_stack(heading.rows, heading.top, columns, ragged) if heading.rows else None
    if stack:
        columns, labels = [cells[stack.rows] for cells in columns], labels[stack.rows]
        ragged = None if ragged is None else ragged[stack.rows]
        names = [*names[: len(columns)], "group"]
        columns.append(areas.on_units(stack.titles, columns))
    kept = [at for at, cells in enumerate(columns) if names[at] or not blanks(cells).all()]
    limits.check_shape(size, len(kept))
    unique = unique_names(names[at] or f"column {at + 1}" for at in kept)
    if stack:
        notes.append(stack.note + tr(" Column {name!r} holds their titles.", name=unique[-1]))
    if titles := [at for at in heading.titles if not stack or at not in stack.lines]:
        notes.append(
            tr("Titles above the table: {rows}.", rows=name_rows(numbers, np.array(titles)))
        )
    if (doubtful := np.array([at for at in titles if at in heading.doubtful])).size:
        cautions.append(
            tr(
                "{rows}, above the header, could be data, and was left out. If it is data, move "
                "it below the header.",
                rows=_text.sentence(name_rows(numbers, doubtful)),
            )
        )
    if heading.names is None:
        notes.append(tr("There is no header row."))
    table = Table(
        {name: columns[at] for name, at in zip(unique, kept, strict=True)},
        labels,
        headed=heading.names is not None,
        from_file=True,
        overlong=ragged,
        title=" ".join(cell_text(c) for row in heading.rows for c in filled(row)),
        notes=tuple(notes),
        cautions=tuple(cautions),
    )
    return replace(table, cautions=(*cautions, *areas.doubts_on_feet(table))) if stack else table


def prefaced(table: Table, notes: Sequence[str], cautions: Sequence[str] = ()) -> Table:
    """Put what an earlier step of reading has to say before a table's own notes and cautions."""
    return replace(table, notes=(*notes, *table.notes), cautions=(*cautions, *table.cautions))
