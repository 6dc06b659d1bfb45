"""Choose the columns that hold the time, the status and the count."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import hints
from lifefit.tables.dates import holds_dates
from lifefit.tables.headers import STATUS_ROLES, VAGUE_COUNTS, header, standard_unit
from lifefit.tables.numbers import holds_durations, holds_numbers, is_nothing, written
from lifefit.tables.other_sheets import staircase
from lifefit.tables.problems import listed_names
from lifefit.tables.profiles import Profile, are_round, evenly_spaced, examined_rows, likely_role
from lifefit.tables.roles import Reading
from lifefit.tables.status_words import WORDS, label, resemblance, spells_out_status
from lifefit.tables.table import Cells, blanks, distinct, sample


def time_candidates(reading: Reading) -> list[Hashable]:
    """Return the columns that are named like a time, unless they hold something else."""
    columns, found = reading.columns, reading.with_role("time", "exposure")
    found = [name for name in found if not holds_dates(columns[name])]
    return [name for name in found if len(found) == 1 or holds_numbers(columns[name])] or found


def unnamed_time(reading: Reading) -> Hashable:
    """Return the only column that could be the time, though its name does not say so."""
    columns, headed = reading.columns, reading.table.headed
    numeric = reading.with_role(None, "end", "failed")
    if len(columns) > 1:
        numeric = [name for name in numeric if holds_numbers(columns[name])]
        numeric = [name for name in numeric if resemblance(columns[name]) != "flags"]
    # R and pandas write their row numbers under no name.
    indexed = len(numeric) == 2 and headed and numeric[0] == "column 1"
    if indexed and _numbers_the_rows(columns["column 1"]):
        numeric = numeric[1:]
    numeric = numeric or [n for n in reading.with_role(None, "time") if holds_durations(columns[n])]
    cells = columns[numeric[0]] if len(numeric) == 1 else None
    # 10:12:00 could also be a date.
    if cells is None or (holds_dates(cells) and not holds_durations(cells)):
        raise DataError(_no_time(reading, numeric))
    if headed and len(columns) > 1 and reading.roles[numeric[0]] is None:
        dated = [name for name in reading.roles if holds_dates(columns[name])]
        caution = tr(
            "No column is named like a time, so {name!r}, the only one that could be, was used. "
            "Pass time={name!r} to confirm that.",
            name=numeric[0],
        )
        if len(dated) > 1:
            caution += tr(
                " For the time between two dates, pass shipped={first!r}, returned={second!r}.",
                first=dated[0],
                second=dated[1],
            )
        advice = staircase(reading.profiles(columns), reading.options, reading.reserved)
        reading.cautions.append(advice + " " + caution if advice else caution)
    return numeric[0]


def _no_time(reading: Reading, numeric: list[Hashable]) -> str:
    table, names = reading.table, list(reading.columns)[:30]
    text = (
        f"No column is clearly the time. The columns are {listed_names(names)}. Name it with "
        "time=, or name lower= and upper= for inspections, or shipped= and returned= for dates."
    )
    likely = [name for name in numeric if hints.named(name, hints.LIFE)]
    if len(likely) == 1:
        text += f" By its name it may be time={likely[0]!r}."
    elif len(numeric) > 1 and len(numeric) >= (len(table.columns) - 1) / 2:
        text += " If several columns each hold the lives of a group, list them with stack=."
    if any(holds_dates(table.columns[name]) for name in names):
        text += " For a log of breakdowns and repairs use `lifefit.repairable.read`."
    if table.separator == "," and not table.headed:
        text += " If the commas are decimal commas, pass separator=';'."
    return text


def time_column(reading: Reading) -> Hashable:
    """Return the column that the user named, or the only one named like a time, or None."""
    found = sorted(time_candidates(reading), key=_unlike_a_life)
    units = {standard_unit(header(name).unit or "") for name in found}
    if len(found) < 2 or len(units) > 1 or "time" in reading.options:
        return reading.one("time", found)
    ends = [name for name in found if hints.named(name, hints.SURVIVING)]
    hint = " If each holds the lives of a group, pass stack=True."
    if len(ends) == 1 and len(found) == 2:
        (other,) = set(found) - set(ends)
        hint = f" If they are separate lists, pass failures={other!r}, suspensions={ends[0]!r}."
    elif len(reading.with_role(*STATUS_ROLES)) == 1 or _are_ordered(reading, found):
        hint = " If they begin and end an interval, pass lower= and upper=;"
        hint += " if one is the age when observation began, entry=."
    return reading.one("time", found, hint)


def _are_ordered(reading: Reading, names: list[Hashable]) -> bool:
    """Tell whether one of two columns is above the other in every row, as no two groups are."""
    first, second, *more = (column.numbers for column in reading.profiles(names))
    if more or not (first.size and second.size):
        return False
    words = " ".join(word for name in names for word in header(name).words)
    ordered = not (first > second).any() or not (first < second).any()
    return ordered and bool(hints.START.search(words))


def _unlike_a_life(name: Hashable) -> int:
    """Rank the names, so that a question's example is the likeliest answer."""
    words = set(header(name).words)
    return len(words & {"age", "h", "minutes"}) - len(words & {"time", "life", "survival"})


def status_column(reading: Reading, *, needed: bool) -> Hashable:
    """Return the status column. If ``needed``, every row is a failure without one."""
    if "status" in reading.options:
        return reading.named.get("status")
    columns = reading.columns
    named = reading.with_role(*STATUS_ROLES)
    if needed:
        named += reading.with_role("failures", "suspensions", "returned")
    if len(named) > 1 or not needed or (named and reading.roles[named[0]] == "returned"):
        named = [name for name in named if resemblance(columns[name])] or named * needed
    chosen = reading.one("status", named)
    unnamed = [name for name in reading.with_role(None, "mode") if name != chosen]
    unnamed = [name for name in unnamed if not _lettered_groups(name, columns[name])]
    if chosen is None:
        others = reading.with_role(None, "mode", *STATUS_ROLES)
        chosen = next((name for name in others if spells_out_status(name, columns[name])), None)
        unnamed = [name for name in unnamed if name != chosen]
    if chosen is not None:
        unnamed = [name for name in unnamed if columns[name].dtype.kind not in "fiu"]
    for name in unnamed:
        look = resemblance(columns[name])
        if look == "words" and chosen is None and _only_passes(name, columns[name]):
            # Beside dates of return, a column of OK is some other check.
            if needed:
                chosen = name
                reading.cautions.append(
                    tr(
                        "Column {name!r} was read as the status, so that no unit failed. Pass "
                        "status={name!r} to confirm that, or status=False if every row is a "
                        "failure.",
                        name=name,
                    )
                )
        elif look == "words" and chosen is None:
            chosen = name
        elif look == "words" or (look and chosen is None and not needed):
            reading.question(
                name,
                tr(
                    "Column {name!r} looks like a status, and was not used. If it is the status, "
                    "pass status={name!r}; if not, status={chosen!r}.",
                    name=name,
                    chosen=chosen or False,
                ),
            )
    if chosen is None and needed:
        _refuse_hidden_status(reading, unnamed)
    return chosen


def _only_passes(name: Hashable, cells: Cells) -> bool:
    """Tell whether a column with no telling name holds nothing but words such as OK."""
    passes = (WORDS.get(label(value)) is False for value in distinct(cells)[1][:-1])
    return not hints.named(name, *hints.OF_THE_END) and all(passes)


def _lettered_groups(name: Hashable, cells: Cells) -> bool:
    """Tell whether S, F or 1 is a level of a group such as a region, and no status."""
    if likely_role(name) != "group" or len(header(name).words) > 2:
        return False
    labels = {label(cell) for cell in sample(cells)}
    return all(len(text) < 2 for text in labels) and not ("f" in labels and labels & {"s", "c"})


def _refuse_hidden_status(reading: Reading, names: list[Hashable]) -> None:
    for name in names:
        cells = reading.columns[name]
        hidden = resemblance(cells) == "flags"
        if not hidden and cells.dtype.kind not in "fiumM":
            codes, values = distinct(cells)
            gaps = reading.roles[name] == "mode" and (
                codes.min(initial=0) < 0 or any(map(is_nothing, values[:-1]))
            )
            marks = {label(value) for value in values[:10]}
            ticked = len(marks) == 2 and marks & {"+", "x", "*", ">", "\u2713"}
            gaps = gaps or bool(ticked and blanks(cells).any())
            hidden = gaps or any(len(t) > 1 and t in WORDS for t in map(label, values[:1000]))
        if hidden:
            raise DataError(
                f"Column {name!r} looks like a status. Pass status={name!r} with failed= or "
                f"suspended= to say what its values mean, or status=False if every row is a "
                "failure."
            )
    if stated := [option for option in ("failed", "suspended") if option in reading.options]:
        raise DataError(f"{stated[0]}= was given, but no status column was found. Pass status=.")


def entry_ages(reading: Reading) -> Array | None:
    found = reading.with_role("entry")
    ends = [name for name in found if "truncation" in header(name).words]
    hint = " If {0!r} is the greatest age at which a failure could be seen, pass truncation={0!r}."
    name = reading.one("entry", found, hint.format(ends[-1]) if ends else "")
    if name is None:
        return None
    entry = reading.ages(name)
    reading.choose("entry", name, tr("Age when observation began: column {name!r}.", name=name))
    return entry


def unit_counts(reading: Reading) -> Array:
    return reading.counts(count_column(reading))


def units_note(name: Hashable) -> str:
    return tr("Units in each row: column {name!r}.", name=name)


def count_column(reading: Reading, note: Callable[[Hashable], str] = units_note) -> Hashable:
    """Return the column of the number of units in each row, or None."""
    columns = reading.columns
    found = [
        name
        for name in reading.with_role("count")
        if header(name).text not in VAGUE_COUNTS
        or (holds_numbers(columns[name]) and not _numbers_the_rows(columns[name]))
    ]
    chosen = reading.one("count", found)
    if chosen is None or (not reading.stated("count") and _is_a_rate(reading, chosen)):
        return None
    reading.choose("count", chosen, note(chosen))
    vague = header(chosen).text in VAGUE_COUNTS and not reading.stated("count")
    if vague and _rises(columns[chosen]):
        remedy = f"Pass count=False or count={chosen!r}."
        raise DataError(f"Column {chosen!r} could number the units or count them. {remedy}")
    return chosen


def _is_a_rate(reading: Reading, name: Hashable) -> bool:
    """Tell whether a "frequency" is how fast the units were cycled. Caution if it could be."""
    time = reading.summed.get(reading.chosen.get("time"))
    if time is None or not any(word.startswith("freq") for word in header(name).words):
        return False
    rows = examined_rows(len(time))
    column, time = Profile(name, reading.columns[name][rows]), time[rows]
    settings = 0 < len(column.values) <= max(2, len(rows) / 2) and (column.filled > 1).all()
    if not column.filled.size or evenly_spaced(time) or (column.whole and not settings):
        return False
    cycled = "cycles" in standard_unit(reading.own_unit or "")
    rate = not column.whole or (cycled and not are_round(time))
    if rate and not (cycled or settings):
        return False
    if rate:
        what = tr(
            "Column {name!r} ({seen}) was read as a test frequency, and each row as one unit.",
            name=name,
            seen=column.seen(),
        )
    else:
        what = tr(
            "Column {name!r} ({seen}) was read as the number of units in a row.",
            name=name,
            seen=column.seen(),
        )
    remedy = tr(
        "Pass count={name!r} if it counts units, or count=False if it is a test frequency.",
        name=name,
    )
    reading.question(name, what + " " + remedy)
    return rate


def _rises(cells: Cells) -> bool:
    found = [cell.point for cell in map(written, cells[:200].tolist()) if cell]
    return len(found) > 2 and bool((np.diff(found) > 0).all())


def whole_numbers(cells: Cells) -> bool:
    """Tell whether a column could be counts."""
    found = [written(cell) for cell in sample(cells)]
    return bool(found) and all(cell and cell.point % 1 == 0 for cell in found)


def _numbers_the_rows(cells: Cells) -> bool:
    first = Profile(None, cells[:200])
    return first.running and len(first.filled) > 3
