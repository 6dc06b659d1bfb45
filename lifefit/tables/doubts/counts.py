"""Columns that could be the number of units in each row, and counts that may be something else."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.tables import hints
from lifefit.tables.doubts.evidence import Evidence
from lifefit.tables.headers import UNIT_OF, header
from lifefit.tables.profiles import Profile, are_round, evenly_spaced

_COUNTING_ROLES = ("count", "maybe count", "failures", "suspensions")
# A table with more columns of numbers than this describes single units.
_MOST_BESIDE_COUNTS = 4
_LOG_ODDS = 1.0


def count_doubts(evidence: Evidence) -> Iterator[str]:
    counted = {"time", "failures"} <= evidence.reading.chosen.keys()
    if evidence.of_groups:
        return
    if evidence.column("count") is not None:
        yield from _groups_on_test(evidence)
    elif not (evidence.stated("count", "stack") or counted):
        for column in evidence.fresh:
            if _could_count(evidence, column):
                yield (
                    tr(
                        "Each row was read as one unit. If column {name!r} holds the number of "
                        "units, pass count={name!r}; if not, count=False.",
                        name=column.name,
                    )
                )


def _could_count(evidence: Evidence, column: Profile) -> bool:
    if not column.whole or column.running or column.filled.max() <= 1:
        return False
    if hints.named(evidence.time, hints.FIRST) and len(column.values) == 1:
        return not column.named(hints.MEASURE)
    if column.role in _COUNTING_ROLES or not evidence.reading.table.headed:
        return True
    measured = header(column.name).aside or header(column.name).unit in UNIT_OF
    if column.role not in (None, "failed", "survived", "returned") or measured:
        return False
    # In "load N" the last word is a unit, and in "n repairs" the first one counts.
    counting = hints.COUNT.match(header(column.name).text)
    if column.named(hints.NUMBERING) or (column.named(hints.MEASURE) and not counting):
        return False
    if column.named(hints.COUNT):
        return _rows_differ(evidence, column)
    # A row that has a serial number is one unit.
    if evidence.has_serials:
        return False
    # People leave the count blank for a single unit.
    numbers = np.nan_to_num(column.numbers, nan=1)
    if column.blank.any() and (evidence.all_failed or column.blank[~evidence.failed].all()):
        return False
    few = len(evidence.measured) <= _MOST_BESIDE_COUNTS
    return few and _like_counts(evidence, numbers) and _rows_differ(evidence, column)


def _like_counts(evidence: Evidence, numbers: Array) -> bool:
    """Tell counts, which are mostly small and now and then large, from a measure or a label."""
    failed, values = evidence.failed, np.unique(numbers)
    if np.mean(numbers == 0) > 1 / 3:
        return False
    mixed = failed.any() and not failed.all()
    few_fail = mixed and 0 < np.median(numbers[failed]) <= 5 < numbers[~failed].max()
    if few_fail and numbers[~failed].mean() >= 3 * numbers[failed].mean():
        return True
    gapped = len(values) > 2 and values[-1] - values[0] >= len(values)
    tabulated = evenly_spaced(evidence.age) or evidence.column("upper") is not None
    if tabulated and gapped and values[0] < values[-1] / 2:
        return True
    numbers = numbers[numbers > 0]
    if numbers.min() > 1 or numbers.max() < 3:
        return False
    # Labels such as rigs are about equally common. Counts fall off, as a geometric law does.
    mean, ones = numbers.mean(), np.mean(numbers == 1)
    geometric = (mean - 1) * np.log(1 - 1 / mean) - np.log(mean)
    evidence_for_counts = len(numbers) * (geometric + np.log(values[-1]))
    shared_ages = mixed and np.isin(evidence.age[failed], evidence.age[~failed]).any()
    # In a few rows that cannot be seen, and a lone column beside the lives is suspect.
    uneven = np.ptp(np.unique(numbers, return_counts=True)[1]) > 1 or gapped
    alone = len(evidence.unused) == 1 and len(numbers) <= 15 and uneven
    shared = shared_ages and gapped and ones > 0.25
    return bool(evidence_for_counts > _LOG_ODDS or shared or (alone and mixed))


def _rows_differ(evidence: Evidence, column: Profile) -> bool:
    """Tell whether rows are rarely alike, as they are not once like units have been counted."""
    others = [c for c in (*evidence.unused, *evidence.keys) if c is not column]
    keys = [c.codes for c in others if len(c.values) <= len(c.codes) / 2]
    rows = pd.DataFrame(dict(enumerate([*keys, evidence.age, evidence.upper, evidence.entry])))
    return bool(evidence.column("returned") is not None or rows.duplicated().mean() < 0.2)


def _groups_on_test(evidence: Evidence) -> Iterator[str]:
    """Notice rows of several units that are all read as failing at one uneven age."""
    count, name, time = evidence.count, evidence.column("count"), evidence.time
    if time is None or evidence.stated("sudden_death") or not evidence.assumed_failed:
        return
    if len(count) < 3 or count.min() < 2 or evenly_spaced(evidence.age):
        return
    equal_groups = count.min() == count.max() and not are_round(evidence.age)
    if equal_groups or hints.named(time, hints.FIRST):
        yield (
            tr(
                "All the units under {name!r} were read as failing at their row's age. If each "
                "row is a group that was stopped at its first failure, pass sudden_death=True; if "
                "not, sudden_death=False.",
                name=name,
            )
        )
