"""Read a table of ages: a time and a status, intervals, or failures beside suspensions."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np

from lifefit._arrays import Array
from lifefit._cautions import Footnote
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables import hints, layout
from lifefit.tables.doubts.ages import like_inspections, names_ends, ordered_pairs
from lifefit.tables.fatigue_sheets import settle_fatigue_sheet
from lifefit.tables.headers import STATUS_ROLES, UNIT_OF, header, standard_unit
from lifefit.tables.lists import read_side_by_side
from lifefit.tables.numbers import holds_numbers
from lifefit.tables.problems import check_times, listed_names
from lifefit.tables.records import ALL_FAILED, LIFE_COLUMNS, Records, time_note
from lifefit.tables.roles import DAYS_IN, Reading
from lifefit.tables.status import read_status
from lifefit.tables.status_words import resemblance
from lifefit.tables.stopped_units import group_columns, read_stopped_units
from lifefit.tables.table import blanks, distinct, is_blank

_RATES = "`lifefit.failure_rates`, or `lifefit batch --rates`"
_TIME_UNIT = re.compile(
    r"(time|life|age|ttf|duration) (units?|uom)|units? of (time|life)|zeiteinheit"
)
_ANY_UNIT = re.compile(r"units?( of measure)?|uo ?m|einheit|unidade?|unite")
_AGES = ("time", "lower", "upper")
_SCALES = (DAYS_IN, {"km": 1.0, "miles": 1.609344}, {"cycles": 1.0, "kilocycles": 1000.0})


def read_lives(reading: Reading) -> Records:
    settle_fatigue_sheet(reading)
    columns, named = reading.columns, reading.named
    timed = "time" in named
    read_unit_column(reading)
    if keys := group_columns(reading):
        return read_stopped_units(reading, keys)
    lower = reading.one("lower", [] if timed else reading.with_role("lower", "start"))
    upper = reading.one("upper", [] if timed else reading.with_role("upper", "end"))
    if timed and lower is None:
        lower = reading.one("lower", reading.with_role("lower"))
    if lower is None and upper is None and not timed and not reading.with_role("time", "exposure"):
        lower, upper = _briefly_named_ends(reading)
    if lower is not None and upper is not None:
        return _intervals(reading, lower, upper)
    if "upper" in named or (upper is not None and reading.roles[upper] == "upper"):
        raise DataError(f"Column {upper!r} ends intervals. Name their start with lower=.")

    failures, suspensions = (
        reading.one(kind[0], [n for n in reading.with_role(*kind) if holds_numbers(columns[n])][:1])
        for kind in (("failures", "failed"), ("suspensions", "survived"))
    )
    if failures is not None and suspensions is None:
        removed = [n for n in reading.with_role("returned") if header(n).words == ("removed",)]
        suspensions = next((n for n in removed if holds_numbers(columns[n])), None)
    stated_times = {"failures", "suspensions"} & set(named) and not timed
    time = None if stated_times else layout.time_column(reading)
    if time is None and not stated_times and _is_running_time(reading, failures, suspensions):
        return _timed(reading, suspensions, lower)
    if time is not None and "status" not in named:
        if failures is not None and suspensions is not None:
            return _counts(reading, time, failures, suspensions)
        listed = suspensions is not None and not resemblance(columns[suspensions])
        of_failures = {"failure", "fail", "ttf"} & {*header(time).words}
        if listed and (of_failures or blanks(columns[time]).any()):
            return read_side_by_side(reading, time, suspensions)
        _refuse_exposure(reading, time, failures)
    elif time is None and (stated_times or _lists_times(reading, failures, suspensions)):
        if failures is None and not stated_times:
            reading.cautions.append(
                tr(
                    "Every age under {suspensions!r} was read as a suspension. If some units "
                    "failed, pass time={suspensions!r}; if none did, suspensions={suspensions!r}.",
                    suspensions=suspensions,
                )
            )
        return read_side_by_side(reading, failures, suspensions)
    return _timed(reading, layout.unnamed_time(reading) if time is None else time, lower)


def _briefly_named_ends(reading: Reading) -> tuple[Hashable, Hashable]:
    """Return two columns such as L and U, of which the first is never above the second."""
    unnamed = reading.profiles(reading.with_role(None))
    if any(column.named(hints.LIFE) for column in unnamed):
        return None, None
    pairs = [p for p in ordered_pairs(unnamed) if names_ends(*p) and like_inspections(*p)]
    pairs = [pair for pair in pairs if all(len(header(c.name).words) == 1 for c in pair)]
    return next(((start.name, end.name) for start, end in pairs), (None, None))


def _is_running_time(reading: Reading, failures: Hashable, suspensions: Hashable) -> bool:
    """Tell whether a column such as "running hours" has every unit's age, beside a status."""
    columns = reading.columns
    if suspensions is None or resemblance(columns[suspensions]):
        return False
    if failures is not None:
        return resemblance(columns[failures]) == "flags" and bool(header(suspensions).unit)
    others = (columns[name] for name in reading.with_role(None, "mode", "group"))
    found = reading.with_role(*STATUS_ROLES) or any(map(resemblance, others))
    return "status" in reading.named or (bool(found) and "status" not in reading.options)


def _refuse_exposure(reading: Reading, time: Hashable, failures: Hashable) -> None:
    if failures is None or header(failures).role != "failures":
        return
    cells = reading.columns[failures]
    if reading.options.get("sudden_death") and resemblance(cells) == "flags":
        return  # A group has one failure or none.
    others = [reading.columns[name] for name in reading.with_role(None)]
    sized = reading.with_role("count", "maybe count") or any(map(layout.whole_numbers, others))
    if resemblance(cells) != "flags" or reading.roles.get(time) == "exposure" or sized:
        raise DataError(
            f"{time!r} and {failures!r} look like exposure and counts of failures, not the lives "
            f"of units. For those use {_RATES}. If each row's failures all happened at that age, "
            f"pass count={failures!r}. If each row is one unit, pass status={failures!r}. For "
            "the failures of one repaired system use `lifefit.repairable.read`."
        )


def _lists_times(reading: Reading, failures: Hashable, suspensions: Hashable) -> bool:
    """Tell whether columns named like failures and suspensions hold their times."""
    columns = reading.columns
    lists = [name for name in (failures, suspensions) if name is not None]
    if not lists or any(resemblance(columns[name]) == "flags" for name in lists):
        return False
    full = all(layout.whole_numbers(columns[n]) and not blanks(columns[n]).any() for n in lists)
    if full and len(columns) > len(lists):
        raise DataError(
            f"Column {lists[0]!r} could hold times or counts. If times, pass "
            f"{'suspensions' if failures is None else 'failures'}={lists[0]!r}. If counts, name "
            f"their age with time=, or for a table of exposure use {_RATES}."
        )
    return True


def _failed(reading: Reading, *, needed: bool) -> Array | None:
    name = layout.status_column(reading, needed=needed)
    reading.has_status = name is not None
    return None if name is None else read_status(reading, name)


def _timed(reading: Reading, name: Hashable, last_inspected: Hashable) -> Records:
    found, problems = reading.times(name, marks=True), reading.problems
    time, marks = found.values, found.marks
    if last_inspected is not None:
        remedy = tr(
            "If those units have not failed, pass lower={last_inspected!r}, upper={name!r}.",
            last_inspected=last_inspected,
            name=name,
        )
        problems.add(np.isnan(time), tr("The time under {name!r} is missing", name=name), remedy)
    elif np.isnan(time).mean() >= 0.5 and not reading.stated("sudden_death"):
        _suggest_groups(reading, name, np.isnan(time))
    check_times(problems, time, name)
    reading.choose("time", name, time_note(tr("column {name!r}.", name=name)))
    lower = time
    if last_inspected is not None:
        if reading.roles.get(last_inspected) == "start":
            raise DataError(
                f"Column {last_inspected!r} could be the last inspection or the age when "
                f"observation began. Pass lower={last_inspected!r} or entry={last_inspected!r}, "
                f"or time={name!r} and entry=False to leave it out."
            )
        before = reading.times(last_inspected).values
        lower = np.where(np.isnan(before), time, before)
        check_times(problems, lower, last_inspected)
        cause = tr(
            "The lower time, under {last_inspected!r}, is above the upper, under {name!r},",
            last_inspected=last_inspected,
            name=name,
        )
        remedy = tr("If another column ends the intervals, name both ends with lower= and upper=.")
        problems.add(lower > time, cause, remedy)
        reading.choose(
            "lower",
            last_inspected,
            tr("Last seen working: column {last_inspected!r}.", last_inspected=last_inspected),
        )
    failed = _failed(reading, needed=True)
    if marks is not None:
        failed = marks <= 0 if failed is None else failed
        clash, cells = np.where(failed, marks > 0, marks < 0), reading.columns[name]
        problems.add(
            clash, tr("The time contradicts the status"), tr("Correct one of them."), cells
        )
        lower = np.where(marks < 0, 0.0, lower)
        reading.notes.append(
            tr("A time with + or > is a suspension, and with < an earlier failure.")
        )
    elif failed is None:
        reading.notes.append(ALL_FAILED)
    upper = time if failed is None else np.where(failed, time, np.inf)
    if failed is not None and lower is not time:
        lower = np.where(failed, lower, time)
    count, entry = layout.unit_counts(reading), layout.entry_ages(reading)
    return reading.records(lower, upper, count, entry)


def _suggest_groups(reading: Reading, time: Hashable, blank: Array) -> None:
    """Name the remedy for the blank ages of a sudden-death test, where a column names rigs."""
    for name in [name for name in reading.unused() if hints.named(name, hints.RIG)][:1]:
        remedy = tr(
            "Fill it in. If those units were stopped by the first failure of their group, pass "
            "sudden_death={name!r}.",
            name=name,
        )
        reading.problems.add(blank, tr("The time under {name!r} is missing", name=time), remedy)


def _intervals(reading: Reading, start: Hashable, end: Hashable) -> Records:
    lower, upper = reading.times(start).values, reading.times(end).values
    lower = np.where((np.isnan(lower) | np.isneginf(lower)) & np.isfinite(upper), 0.0, lower)
    upper = np.where(np.isnan(upper), np.inf, upper)
    check_times(reading.problems, lower, start)
    note = tr(
        "Failed after column {start!r} and by column {end!r}; an open end is a suspension.",
        start=start,
        end=end,
    )
    reading.choose("lower", start, note)
    reading.choose("upper", end)
    # The columns of ``LifeData.frame`` say everything, whatever else was kept beside them.
    if (first := tuple(reading.columns)[:5])[:4] == LIFE_COLUMNS[:4]:
        own = {name: name for name in LIFE_COLUMNS[2 : 5 if first == LIFE_COLUMNS else 4]}
        reading.named |= {name: name for name in own if name not in reading.options}
        reading.options = {"status": False, "independent": True} | own | reading.options
    failed = _failed(reading, needed=False)
    if failed is not None:
        reading.problems.add(
            ~failed & (lower < upper) & (upper < np.inf),
            tr("A suspension has both a start and an end"),
            tr(
                "If units were watched from the start to the end, pass entry={start!r} and "
                "time={end!r}. If the start is the last inspection, pass lower={start!r} and "
                "time={end!r}.",
                start=start,
                end=end,
            ),
        )
        cause = tr("A failure has nothing under {end!r}", end=end)
        reading.problems.add(
            failed & np.isinf(upper), cause, tr("Give the age by which it failed.")
        )
        upper = np.where(failed, upper, np.inf)
    name = layout.count_column(reading)
    if name is None and "count" not in reading.options:
        name = reading.one("count", reading.with_role("failures", "failed", "suspensions"))
        if reading.roles.get(name) == "suspensions":
            raise DataError(f"Give the {name!r} rows of their own, with a blank {end!r}.")
        if name is not None:
            reading.choose("count", name, layout.units_note(name))
    return reading.records(lower, upper, reading.counts(name), layout.entry_ages(reading))


def _counts(reading: Reading, name: Hashable, failures: Hashable, suspensions: Hashable) -> Records:
    time = reading.ages(name)
    count = np.concatenate([reading.counts(n, blank=0) for n in (failures, suspensions)])
    for option, column in (("time", name), ("failures", failures), ("suspensions", suspensions)):
        reading.choose(option, column)
    reading.notes.append(
        time_note(
            tr(
                "column {name!r}. At that age, column {failures!r} counts the failures and column "
                "{suspensions!r} the suspensions.",
                name=name,
                failures=failures,
                suspensions=suspensions,
            )
        )
    )
    size, entry = len(time), layout.entry_ages(reading)
    failing, leaving = count[:size], count[size:]
    falls = size > 1 and failing[1:].any() and (-np.diff(leaving) >= failing[1:]).all()
    if falls and "suspensions" not in reading.named:
        raise DataError(
            f"Column {suspensions!r} falls by each row's failures, so it may be the number still "
            "on test. Give only the units that left at each age, or use `lifefit.life_table`. If "
            f"it is those that left, pass time={name!r} and suspensions={suspensions!r}."
        )
    kept = np.flatnonzero(count != 0)
    row = kept % size
    upper = np.where(kept < size, time[row], np.inf)
    return reading.records(time[row], upper, count[kept], entry, rows=row)


def read_unit_column(reading: Reading) -> None:
    """Label the ages with the unit that a column gives, and convert them if its rows differ."""
    columns, names = reading.columns, list(reading.columns)
    for before, name in zip([None, *names], names, strict=False):
        cells = columns[name]
        if cells.dtype.kind in "fiubmM" or reading.roles.get(name, "status") in STATUS_ROLES:
            continue
        if not any(standard_unit(cell) in UNIT_OF for cell in set(map(str, cells[:20]))):
            continue
        ages = [reading.named[option] for option in _AGES if option in reading.named]
        ages = ages or [n for n in reading.with_role(*_AGES, "start", "end") if n != name]
        codes, values = distinct(cells)
        units = [None if is_blank(value) else standard_unit(str(value)) for value in values]
        if any(header(age).unit for age in ages) or not set(units) - {None} <= UNIT_OF.keys():
            continue
        text = header(name).text
        spelt_out = any(len(str(value).strip()) > 1 for value in values[:-1])
        if _TIME_UNIT.fullmatch(text) or (before in ages and (spelt_out or _ANY_UNIT.match(text))):
            _apply_units(reading, name, codes, units)
            return
        if spelt_out and len(set(units) - {None}) > 1 and "time_unit" not in reading.options:
            reading.cautions.append(
                tr(
                    "Column {name!r} holds several units of time, and was not used. If they are "
                    "those of the ages, call it 'time unit'; if not, give the ages' own with "
                    "time_unit=.",
                    name=name,
                )
            )


def _apply_units(reading: Reading, name: Hashable, codes: Array, units: list[str | None]) -> None:
    found = [unit for unit in dict.fromkeys(units) if unit]
    del reading.roles[name]
    reading.roles_given[name] = "unit of time"
    if len(found) == 1:
        reading.column_unit = found[0]
        return
    listed = listed_names(found)
    scales = next((scales for scales in _SCALES if scales.keys() >= set(found)), None)
    if scales is None or reading.reserved:
        reading.cautions.append(
            tr(
                "Column {name!r} gives the ages in different units, {listed}, and they were not "
                "converted. Fit no group that mixes them.",
                name=name,
                listed=listed,
            )
        )
        return
    stated = standard_unit(reading.word("time_unit") or "")
    target = stated if stated in scales else min(found, key=scales.__getitem__)
    reading.scale = np.array([scales[u] / scales[target] if u else np.nan for u in units])[codes]
    reading.use(name)
    reading.problems.add(
        np.isnan(reading.scale), tr("The unit under {name!r} is missing", name=name), tr("Add it.")
    )
    reading.column_unit = target
    text = tr(
        "Column {name!r} gives the ages in {listed}. All were converted to {target!r}.",
        name=name,
        listed=listed,
        target=target,
    )
    reading.cautions.append(Footnote(text))
