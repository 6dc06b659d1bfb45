"""Turnbull's nonparametric estimate, for intervals (lower, upper] and late entry."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, running_total
from lifefit._numerics.sorting import distinct
from lifefit.data.sample import Sample
from lifefit.empirical.span_hazards import coverage, marks_up_to, maximising_hazards


class Ages(NamedTuple):
    """The distinct ``times`` of a sample, from 0, and where each row's ages lie among them.

    Sorting is much of the work on a large sample, so the risk sets share it.
    """

    times: Array
    lower: Array
    last_seen: Array
    entry: Array

    @classmethod
    def of(cls, sample: Sample) -> Ages:
        wide = np.flatnonzero(sample.failed & ~sample.exact)
        entries = np.zeros(1) if sample.entry is None else sample.entry
        ages = np.concatenate([sample.lower, sample.upper[wide], entries])
        # Ages of 0 are often half of all, and need no sorting.
        later, places = np.flatnonzero(ages), np.zeros(len(ages), np.intp)
        times, ranks = distinct(ages[later])
        places[later] = ranks + 1
        lower, upper, entry = np.split(places, np.cumsum([len(sample.lower), len(wide)]))
        last_seen = lower.copy()
        last_seen[wide] = upper
        return cls(np.append(0.0, times), lower, last_seen, entry)

    def watched(self) -> tuple[Array, Array]:
        """Return the distinct ages of leaving or entering, and the place of each, leaving first."""
        places, used = np.append(self.last_seen, self.entry), np.zeros(len(self.times), dtype=bool)
        used[places] = True
        return self.times[used], marks_up_to(np.flatnonzero(used)[1:], len(used), places)


def turnbull(sample: Sample, ages: Ages | None = None) -> tuple[Array, Array, Array]:
    """Return the ends of the intervals that hold probability, and log reliability after each.

    With late entry the reliability is conditional on survival to the earliest entry.
    """
    start, end, entered, first, last = _innermost(sample, ages or Ages.of(sample))
    exposure = coverage(np.broadcast_to(entered, first.shape), first, sample.count, len(end))
    first, count = first[sample.failures[0]], sample.failure_counts

    # Where no unit is known to have come through, all that are at risk fail.
    certain = (coverage(first, last, count, len(end)) > 0.5) & (exposure < 0.5)
    if certain.any():
        certain_before = running_total(certain)
        informative = certain_before[last] == certain_before[first]
        first, last, count = first[informative], last[informative], count[informative]
    hazard = np.where(certain, np.inf, 0.0)
    if count.size:
        # The failures cannot tell apart cells that lie in the same spans, as late entry leaves
        # them. The least exposed takes the hazard, and a tie is one interval from first to last.
        edge = np.zeros(len(end) + 1, dtype=bool)
        edge[0] = edge[first] = edge[last] = True
        runs = np.flatnonzero(edge[:-1])
        least = np.minimum.reduceat(exposure, runs)
        tied = np.flatnonzero(exposure == least.repeat(np.diff(runs, append=len(end))))
        free = coverage(first, last, count, len(end))[runs] > 0.5
        after = np.searchsorted(tied, np.append(runs, len(end)))
        cells = tied[after[1:][free] - 1]
        start[cells] = start[tied[after[:-1][free]]]
        first, last = (marks_up_to(cells + 1, len(edge), ends) for ends in (first, last))
        hazard[cells] = maximising_hazards(first, last, count, least[free])
    logsf = -np.cumsum(hazard)
    holds = (hazard > 0) & (np.concatenate([[0.0], logsf[:-1]]) > -np.inf)
    return start[holds], end[holds], logsf[holds]


def _innermost(sample: Sample, ages: Ages) -> tuple[Array, Array, Array, Array, Array]:
    """Return the ends of the innermost intervals, and three counts of them.

    Those are of the intervals up to each row's entry, before each row, and through each failure.
    """
    # Position 2k is the instant times[k], and 2k + 1 the open stretch after it.
    times, opens, enters = ages.times, 2 * ages.lower + ~sample.exact, 2 * ages.entry
    closes = 2 * ages.last_seen[sample.failures[0]]
    opening, ending = np.zeros((2, 2 * len(times)), dtype=bool)
    # Hazard just before an entry costs that unit nothing, so an entry also ends an interval.
    opening[opens] = ending[closes] = ending[enters] = True
    ends, all_opens = np.flatnonzero(ending), np.flatnonzero(opening)
    opened = np.searchsorted(all_opens, ends, side="right")
    innermost = np.diff(opened, prepend=0) > 0
    starts, ends = all_opens[opened[innermost] - 1], ends[innermost]
    entered, last = (marks_up_to(ends, len(ending), places) for places in (enters, closes))
    first = marks_up_to(starts + 1, len(ending), opens)
    return times[starts // 2], times[ends // 2], entered, first, last
