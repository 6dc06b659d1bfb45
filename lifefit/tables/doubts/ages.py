"""Columns that could be the life, an end of an interval, or the age at entry."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import hints
from lifefit.tables.doubts.evidence import Evidence
from lifefit.tables.headers import header, standard_unit
from lifefit.tables.numbers import holds_durations
from lifefit.tables.profiles import Profile

_NEVER_AGES = ("group", "id", "system", "mode", "count", "cutoff")
# An order that shuffled rows would keep less often than this is no accident.
_BY_CHANCE = 0.05
_MOST_PAIRED = 30


def age_doubts(evidence: Evidence) -> Iterator[str]:
    limits = [c for c in evidence.unused if c.named(hints.TRUNCATION) and c.numbers.size]
    limits = [c for c in limits if not (c.numbers < evidence.upper).any()]
    for column in [] if evidence.stated("truncation") else limits:
        yield (
            tr(
                "No failure is later than column {name!r}. If later ones could not have been "
                "seen, the fit is far too gloomy: pass truncation={name!r}; if they could, "
                "truncation=False.",
                name=column.name,
            )
        )
    if evidence.column("returned") is not None:
        return
    columns = [c for c in evidence.measured if _could_be_ages(c) and c not in limits]
    time, paired = evidence.time, []
    if time is not None and not evidence.stated("time", "lower"):
        for start, end in itertools.islice(ordered_pairs(columns), 1):
            paired = [start, end]
            yield _interval_doubt(evidence, start, end)
    if evidence.column("upper") is not None and not evidence.stated("lower", "upper"):
        yield from _watched_from_the_start(evidence)
    if time_in_doubt := time is not None and not evidence.stated("time"):
        lists = [c for c in evidence.unused if evidence.is_a_shorter_list(c)]
        lists = [c for c in lists if evidence.assumed_failed and c.role not in _NEVER_AGES]
        paired += lists
        yield from (_second_list(time, column.name) for column in lists)
        spans = (c for c in evidence.unused if c.role == "time" and holds_durations(c.cells))
        yield from (_either(time, column.name) for column in spans)
    for column in (c for c in columns if c not in paired):
        doubt = _entry(evidence, column)
        if time_in_doubt:
            doubt = doubt or _upper_end(evidence, column) or _other_life(evidence, column)
        if doubt:
            yield doubt


def _could_be_ages(column: Profile) -> bool:
    if column.role in _NEVER_AGES or column.named(hints.MEASURE) or column.filled.min() < 0:
        return False
    named = column.named(hints.START, hints.LIFE)
    return len(column.values) > 2 or (named and column.filled.max() > 2)


def ordered_pairs(columns: list[Profile]) -> Iterator[tuple[Profile, Profile]]:
    """Yield the pairs of columns that could be the two ends of intervals."""
    numeric = [(c, c.numbers) for c in columns[:_MOST_PAIRED] if c.numbers.size]
    for (start, lower), (end, upper) in itertools.permutations(numeric, 2):
        if (lower > upper).any() or not (lower < upper).any():
            continue
        closed = np.isfinite(lower) & np.isfinite(upper)
        marked = like_inspections(start, end)
        if names_ends(start, end) or (marked and _surely_below(lower[closed], upper[closed])):
            yield start, end


def like_inspections(start: Profile, end: Profile) -> bool:
    """Tell whether some intervals are open, or most end where another starts."""
    shared = np.isin(end.filled, start.filled).sum() > len(end.filled) / 2
    return bool(np.isinf(end.filled).any() or (end.blank & ~start.blank).any() or shared)


def names_ends(start: Profile, end: Profile) -> bool:
    """Tell whether two names are a usual short pair, such as L and U."""
    first, second = (set(header(column.name).words) for column in (start, end))
    return first ^ second in hints.INTERVAL_ENDS and not start.named(hints.MEASURE)


def _surely_below(lower: Array, upper: Array) -> bool:
    """Tell whether each row's first value is at most its second, and not by their scales alone."""
    if (lower > upper).any() or not (lower < upper).any():
        return False
    # The greatest value can go to any row that is above it, the next to any other, and so on.
    rows_above = len(upper) - np.searchsorted(np.sort(upper), np.sort(lower)[::-1])
    taken = np.arange(len(lower))
    chance = np.prod((rows_above - taken) / (len(lower) - taken))
    # A small table cannot show so much, and any clear overlap will do.
    enough = max(_BY_CHANCE, 2.0 ** -(len(lower) / 2))
    order = np.lexsort((lower, upper))
    converted = (np.diff(lower[order]) >= 0).all() and len(set(lower)) > 0.9 * len(lower)
    return bool(chance < enough and not (converted and not np.isin(lower, upper).any()))


def _interval_doubt(evidence: Evidence, start: Profile, end: Profile) -> str:
    time = evidence.time
    names = {"start": start.name, "end": end.name, "time": time}
    entry = tr(", and entry={time!r} if that is the age when observation began", time=time)
    text = tr(
        "Columns {start!r} and {end!r} could be the ends of the intervals in which units failed. "
        "If they are, pass lower={start!r}, upper={end!r}{entry}. If column {time!r} holds the "
        "lives, pass time={time!r}.",
        entry=entry * (not (evidence.age > start.numbers).any()),
        **names,
    )
    bare = header(time).words == ("t",) and like_inspections(start, end)
    if names_ends(start, end) and (bare or np.isinf(end.filled).any()):
        raise DataError(text)
    return text


def _watched_from_the_start(evidence: Evidence) -> Iterator[str]:
    """Notice a start and an end that may be readings of a meter, and no inspections."""
    start, end = evidence.column("lower"), evidence.column("upper")
    if header(start).role != "start" or not evidence.all_failed:
        return
    ends = evidence.upper
    scheduled = np.isin(ends, evidence.age).any() or len(set(ends)) < len(ends)
    if evidence.column("status") is not None or not scheduled:
        yield (
            tr(
                "Each unit was read as failing at some age between columns {start!r} and {end!r}. "
                "If it was watched from the one and failed at the other, pass entry={start!r}, "
                "time={end!r}; if it was new at the start, give the difference as its time. For "
                "intervals, pass lower={start!r}, upper={end!r}.",
                start=start,
                end=end,
            )
        )


def _same_unit(evidence: Evidence, column: Profile) -> bool:
    own, unit = header(column.name).unit, evidence.reading.own_unit
    return not own or not unit or standard_unit(own) == standard_unit(unit)


def _entry(evidence: Evidence, column: Profile) -> str | None:
    numbers, age, name = column.numbers, evidence.age, column.name
    if evidence.stated("entry") or evidence.column("entry") is not None:
        return None
    if (numbers > age).any() or not _same_unit(evidence, column) or column.named(hints.COUNT):
        return None
    named = column.role == "start" or column.named(hints.START)
    named = named or (column.role == "time" and evidence.column("upper") is not None)
    if not (numbers < age).any() or _converts(age, numbers):
        return None
    earlier, later = column.filled, age[~np.isnan(numbers)]
    ratios = earlier / np.maximum(later, np.finfo(float).tiny)
    # A few rows cannot rule out chance, and then it is enough that the sizes are alike.
    alike = len(ratios) <= 20 and ratios.max() > 0.6 and np.ptp(earlier) > np.ptp(age) / 3
    ordered = ratios.mean() > 0.15 and _surely_below(earlier, later)
    if not (named or alike or ordered):
        return None
    inspected = tr(", or lower={name!r} if it is the last inspection", name=name)
    inspected *= evidence.column("lower") is None
    return tr(
        "Every unit was read as watched from new, but column {name!r} is never above its age. "
        "Pass entry={name!r} if it is the age when observation began{inspected}; if not, "
        "entry=False.",
        name=name,
        inspected=inspected,
    )


def _upper_end(evidence: Evidence, column: Profile) -> str | None:
    numbers, time, name = column.numbers, evidence.time, column.name
    if not _same_unit(evidence, column) or (numbers < evidence.age).any():
        return None
    closed, start = np.isfinite(numbers), evidence.column("lower")
    named = column.role == "end" or np.isinf(numbers).any()
    near = closed.any() and np.median(numbers[closed]) < 2 * np.median(evidence.age[closed])
    if not named and not (near and _surely_below(evidence.age[closed], numbers[closed])):
        return None
    if start is not None:
        return tr(
            "The intervals were read as ending at column {time!r}, but column {name!r} could end "
            "them. If it does, pass lower={start!r}, upper={name!r}; if not, time={time!r}.",
            time=time,
            name=name,
            start=start,
        )
    return tr(
        "Column {time!r} was read as the life, but column {name!r} is never below it. If units "
        "failed between the two, pass lower={time!r}, upper={name!r}; if they were watched from "
        "one to the other, entry={time!r}, time={name!r}; if neither, time={time!r}.",
        time=time,
        name=name,
    )


def _other_life(evidence: Evidence, column: Profile) -> str | None:
    numbers, time, name = column.numbers, evidence.time, column.name
    if column.blank.mean() > 0.2 or _converts(evidence.age, numbers):
        return None
    alike = 1 / 3 < np.median(column.filled) / np.median(evidence.age) < 3
    varied = len(column.values) > 0.7 * len(numbers) and not column.named(hints.COUNT)
    if evidence.assumed_failed and alike and varied and not column.named(hints.LIFE):
        # Two lists have nothing to do with each other row by row, unless both are sorted.
        known = np.isfinite(numbers)
        related = np.corrcoef(numbers[known], evidence.age[known])[0, 1] > 0.8
        if not related or (np.diff(numbers[known]) >= 0).all():
            return _second_list(time, name)
    # An age with no unit is as often a property of the unit, or of a patient, as it is the life.
    bare_age = header(time).unit is None and "age" in header(time).words
    weak = bare_age and not hints.FAILURE.search(str(time).lower())
    named = column.named(hints.LIFE) and (weak or not column.named(hints.CALENDAR))
    unknown = weak and len(column.values) > min(5, len(numbers) / 2) and not header(name).unit
    stopped = _stops(numbers, evidence.failed) and not _stops(evidence.age, evidence.failed)
    rival = named or stopped or (unknown and _likeliest(evidence) is column)
    return _either(time, name) if rival else None


def _second_list(time: object, name: object) -> str:
    return tr(
        "Column {name!r} could be a second list of lives. If it holds suspensions, pass "
        "failures={time!r}, suspensions={name!r}; if another group, stack=[{time!r}, {name!r}]; "
        "if neither, time={time!r}.",
        name=name,
        time=time,
    )


def _either(time: object, name: object) -> str:
    return tr(
        "Column {time!r} was read as the life, but column {name!r} could be. Choose with "
        "time={name!r} or time={time!r}.",
        time=time,
        name=name,
    )


def _likeliest(evidence: Evidence) -> Profile | None:
    """Return the unnamed column that is most like lives, which vary widely, unless one is named."""
    columns = [c for c in evidence.measured if _could_be_ages(c) and c.filled.min() > 0]
    if any(column.named(hints.LIFE) for column in columns):
        return None
    return max(columns, key=lambda c: np.log(c.filled[np.isfinite(c.filled)]).std(), default=None)


def _converts(age: Array, numbers: Array) -> bool:
    """Tell whether a column is the age itself in another unit."""
    both = np.isfinite(numbers) & (age > 0)
    ratios = numbers[both] / age[both]
    return bool(ratios.size and np.quantile(ratios, 0.9) <= 1.02 * np.quantile(ratios, 0.1))


def _stops(values: Array, failed: Array) -> bool:
    """Tell whether the survivors share the greatest value, and the failures lie scattered below."""
    survivors, failures = values[~failed], values[failed]
    scattered = len(set(failures)) > max(2, len(failures) / 2)
    return bool(len(survivors) > 1 and scattered and survivors.min() == np.nanmax(values))
