"""Validated rows of one or many groups, as the engine takes them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifefit._arrays import Array
from lifefit.data.groups import Groups

# Times this close differ by rounding alone, as 0.1 + 0.2 does from 0.3.
SAME_TIME = 1e-12
_FEW_ROWS = 500


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows that failed in (lower, upper], each with a positive count.

    Equal ends are an exact failure, and an infinite upper is a suspension. A row would not be here
    had it failed by its ``entry`` or after its ``truncation``. Each is None where it hides nothing.
    ``sudden_death`` says that suspensions at the age of a failure are known to be caused by it.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array | None
    groups: Groups
    truncation: Array | None = None
    sudden_death: bool = False

    @classmethod
    def of(
        cls,
        lower: Array,
        upper: Array,
        count: Array,
        entry: Array | None = None,
        groups: Groups | None = None,
        truncation: Array | None = None,
        sudden_death: bool = False,
    ) -> Sample:
        """Build a sample, leaving out rows that count no unit."""
        late = entry if entry is not None and entry.any() else None
        early = truncation if truncation is not None and (truncation < np.inf).any() else None
        groups = groups or Groups.single(len(lower))
        sample = cls(lower, upper, count, late, groups, early, sudden_death)
        return sample if count.all() else sample.where(count > 0)

    @classmethod
    def joined(cls, samples: list[Sample]) -> Sample:
        parts = [(s.lower, s.upper, s.count, s.start, s.groups.sizes, s.end) for s in samples]
        lower, upper, count, entry, sizes, end = map(np.concatenate, zip(*parts, strict=True))
        sudden_death = all(sample.sudden_death for sample in samples)
        return cls.of(lower, upper, count, entry, Groups(sizes), end, sudden_death)

    def rows(self, rows: Array | slice, groups: Groups | None = None) -> Sample:
        """Keep some rows, as one group unless their grouping is given."""
        entry, end = (None if t is None else t[rows] for t in (self.entry, self.truncation))
        lives = self.lower[rows], self.upper[rows], self.count[rows]
        return Sample.of(*lives, entry, groups, end, self.sudden_death)

    def aged(self, change: Callable[[Array], Array]) -> Sample:
        """Put every age through a rising function."""
        entry, end = (None if t is None else change(t) for t in (self.entry, self.truncation))
        lower, upper = change(self.lower), change(self.upper)
        return Sample.of(lower, upper, self.count, entry, self.groups, end, self.sudden_death)

    def where(self, mask: Array) -> Sample:
        """Keep the rows in ``mask``, and every group."""
        return self.rows(mask, self.groups.where(mask))

    def take(self, chosen: Array) -> Sample:
        if len(chosen) == self.groups.count == 1:
            return self
        if len(chosen) > 1 and (np.diff(chosen) == 1).all():
            rows = slice(self.groups.starts[chosen[0]], self.groups.ends[chosen[-1]])
            return self.rows(rows, Groups(self.groups.sizes[chosen]))
        return self.rows(*self.groups.rows_of(chosen))

    @cached_property
    def failed(self) -> Array:
        """Which rows failed, at a known time or not."""
        return self.upper < np.inf

    @cached_property
    def failures(self) -> tuple[Array, Groups]:
        """The numbers of the rows that failed, and their grouping."""
        return self.failed.nonzero()[0], self.groups.where(self.failed)

    @cached_property
    def exact(self) -> Array:
        """Which rows failed at a known time."""
        return self.lower == self.upper

    @cached_property
    def n_units(self) -> Array:
        """Units in each group."""
        return self.groups.sum(self.count)

    @cached_property
    def n_failures(self) -> Array:
        """Failures in each group."""
        return self.failures[1].sum(self.failure_counts)

    @cached_property
    def failure_counts(self) -> Array:
        """The count of each row that failed."""
        return self.count.take(self.failures[0])

    @cached_property
    def timed_from_new(self) -> Array:
        """How many of each group's failures were watched from age 0, and seen working later."""
        timed = self.failed & (self.lower > 0)
        return self.groups.dot(
            self.count, timed if self.entry is None else timed & (self.entry == 0)
        )

    @cached_property
    def inspected(self) -> Array:
        """Which groups have a failure that is known only to lie in an interval."""
        return self.groups.any(self.failed & ~self.exact)

    @cached_property
    def truncated(self) -> Array:
        """Which groups are truncated on either side."""
        late = False if self.entry is None else self.groups.any(self.entry > 0)
        return late | self.right_truncated

    @cached_property
    def right_truncated(self) -> Array:
        """Which groups have a unit that is known only because it failed in time."""
        if self.truncation is None:
            return np.zeros(self.groups.count, dtype=bool)
        return self.groups.any(self.truncation < np.inf)

    @cached_property
    def rankable(self) -> Array:
        """Which groups hold only exact failures and suspensions, watched from new."""
        return ~(self.inspected | self.truncated)

    @property
    def start(self) -> Array:
        """The age at which each row came under observation."""
        return np.zeros(len(self.lower)) if self.entry is None else self.entry

    @property
    def end(self) -> Array:
        """The greatest age at which each row's failure could have been seen."""
        return np.full(len(self.lower), np.inf) if self.truncation is None else self.truncation

    @property
    def last_seen(self) -> Array:
        """The age at which each row's observation ended."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def merged(self) -> Sample:
        """The same units by age, failures first at a tie, with like rows made one."""
        return self._merged or self

    @cached_property
    def _merged(self) -> Sample | None:
        """None where that is this sample, which must not refer to itself if it is to be freed."""
        keys = [t for t in (self.truncation, self.entry, self.upper, self.lower) if t is not None]
        keys = keys if self.groups.count == 1 else [*keys, self.groups.index]
        order = self._by_age() if len(self.lower) > _FEW_ROWS else None
        order = np.lexsort(keys) if order is None else order
        first = np.zeros(len(order), dtype=bool)
        first[:1] = True
        for key in keys:
            ordered = key[order]
            first[1:] |= ordered[1:] != ordered[:-1]
        starts = np.flatnonzero(first)
        rows = order[starts]
        count = np.add.reduceat(self.count[order], starts) if starts.size else self.count
        entry, end = (None if t is None else t[rows] for t in (self.entry, self.truncation))
        groups = self.groups.where(first)
        merged = Sample(
            self.lower[rows], self.upper[rows], count, entry, groups, end, self.sudden_death
        )
        vars(merged)["_merged"] = None
        return merged

    def _by_age(self) -> Array | None:
        """Order exact failures and suspensions by one key, which is several times faster."""
        if not (self.lower.dtype == float and self.rankable.all() and self.lower.min() >= 0):
            return None
        # The bits of ages rise as they do, and the sign's bit makes room for the kind of row.
        order = np.argsort((self.lower.view(np.uint64) << np.uint64(1)) | ~self.failed)
        if (count := self.groups.count) == 1:
            return order
        index = self.groups.index.astype(np.min_scalar_type(count))
        return order[np.argsort(index[order], kind="stable")]

    @cached_property
    def at_risk(self) -> Array:
        """Units in each row and those after it: the risk set, for a ``merged`` sample."""
        return self.groups.spread(self.n_units) - self.groups.cumsum(self.count) + self.count
