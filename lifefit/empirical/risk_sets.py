"""Who was at risk at each age, and the product-limit estimator."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, quiet, running_total
from lifefit._numerics.sorting import distinct, sort_in_place
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample


@quiet
def product_limit(at_risk: Array, events: Array, groups: Groups | None = None) -> Array:
    """Return the log of the Kaplan-Meier reliability after each of successive risk sets.

    It starts afresh in each of the ``groups``. An empty risk set changes nothing.
    """
    logs = np.log1p(-events / np.where(at_risk > 0, at_risk, 1.0))
    return groups.cumsum(logs) if groups else np.cumsum(logs)


class RiskSets:
    """Counts at each age where a unit enters or leaves. A unit is at risk in (entry, exit].

    Risk set i is watched from ``edges[i]`` to ``edges[i + 1]``. ``logsf`` is the log of the
    Kaplan-Meier reliability at each edge.
    """

    def __init__(self, sample: Sample, ranked: tuple[Array, Array] | None = None) -> None:
        """Count a sample whose rows all leave after they enter. An interval fails at its end.

        A caller that has sorted the ages gives ``ranked``: what ``distinct`` would return below.
        """
        singly = ranked is None and sample.rankable.all() and (sample.count == 1).all()
        edges, self.at_risk, left, self.failures = (
            _counted_singly(sample) if singly else _counted(sample, ranked)
        )
        self.edges, self.origin, self.time = edges, float(edges[0]), edges[1:]
        self.suspensions = left - self.failures
        self.logsf = np.append(0.0, product_limit(self.at_risk, self.failures))
        self._fewest = np.full(len(edges), np.inf)
        working = np.subtract(self.at_risk, self.failures, out=self._fewest[1:])
        np.minimum.accumulate(working, out=working)

    def passed(self, time: Array) -> Array:
        """Return how many of the risk sets lie at or before each age."""
        return np.searchsorted(self.time, time, side="right")

    def fewest(self, time: Array) -> Array:
        """Return the fewest units that were watched and working at any age up to each of these.

        One more failure would count most there. Without late entry it is the present risk set.
        """
        present = self.at_risk[np.minimum(np.searchsorted(self.time, time), len(self.time) - 1)]
        return np.minimum(self._fewest[self.passed(time)], present)


def _counted(sample: Sample, ranked: tuple[Array, Array] | None) -> tuple[Array, ...]:
    """Return the edges, and how many units are in, leave and fail in each risk set."""
    rows, count = len(sample.lower), sample.count
    entries = np.zeros(1) if sample.entry is None else sample.entry
    edges, place = ranked or distinct(np.concatenate([sample.last_seen, entries]))
    entering = count.sum(keepdims=True) if sample.entry is None else count
    entered = np.bincount(place[rows:], entering, len(edges))
    left = np.bincount(place[:rows], count, len(edges))
    failures = np.bincount(place[:rows], count * sample.failed, len(edges))
    return edges, np.cumsum(entered - left)[:-1], left[1:], failures[1:]


def _counted_singly(sample: Sample) -> tuple[Array, ...]:
    """Do as ``_counted`` for single units watched from new, whose rows need not be followed."""
    # The bits of ages rise as they do, and the sign's bit makes room for the kind of row.
    keys, one = np.concatenate([[0.0], sample.lower]).view(np.uint64), np.uint64(1)
    keys <<= one
    keys[1:] |= sample.failed
    sort_in_place(keys[1:])
    failed = np.cumsum(keys & one, dtype=float)
    keys >>= one
    ends = np.flatnonzero(np.append(keys[1:] != keys[:-1], True))
    gone = ends.astype(float)
    return keys.view(float)[ends], gone[-1] - gone[:-1], np.diff(gone), np.diff(failed[ends])


def watched(sample: Sample) -> Sample:
    """Keep the rows that were at risk for some time."""
    return sample.where(sample.last_seen > sample.start)


def first_unwatched(sample: Sample) -> tuple[Array, Array]:
    """Return the ends of each group's first stretch in which late entry left nobody at risk.

    They are inf for a group that has none.
    """
    if sample.entry is None:
        return (never := np.full(sample.groups.count, np.inf)), never
    sample = watched(sample)
    groups = sample.groups
    # With each sorted by itself, the risk set is empty where k units leave before one more enters.
    enters, leaves = (t[np.lexsort([t, groups.index])] for t in (sample.start, sample.last_seen))
    left = groups.previous(leaves, np.inf)
    empty = left < enters
    return groups.min(np.where(empty, left, np.inf)), groups.min(np.where(empty, enters, np.inf))


def aalen_johansen(causes: list[RiskSets], time: Array) -> Array:
    """Return the fraction lost to each cause by each age, with a row for each cause.

    The risk sets are of the same units, each with the other causes' failures as suspensions.
    It is NaN where, or after, nobody was watched.
    """
    risk, failures = causes[0], np.sum([cause.failures for cause in causes], axis=0)
    before = np.append(0.0, product_limit(risk.at_risk, failures)[:-1])
    each_unit = np.exp(before) / np.maximum(risk.at_risk, 1)
    lost = np.array([running_total(each_unit * cause.failures) for cause in causes])
    last = np.append(risk.edges[:-1][risk.at_risk == 0], risk.time[-1])[0]
    return np.where((time >= risk.origin) & (time <= last), lost[:, risk.passed(time)], np.nan)
