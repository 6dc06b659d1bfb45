"""Arithmetic on flat arrays whose rows belong to consecutive groups."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lifefit._arrays import Array

_MANY = 10_000


class Groups:
    """The sizes of consecutive runs of rows. Rows and groups lie along the last axis.

    A group may be empty. One group is the common case, and skips the indexing.
    """

    def __init__(self, sizes: Array) -> None:
        self.sizes = sizes
        self.count = len(sizes)

    @classmethod
    def single(cls, rows: int) -> Groups:
        return cls(np.array([rows]))

    @cached_property
    def ends(self) -> Array:
        """One past each group's last row."""
        return np.cumsum(self.sizes)

    @cached_property
    def starts(self) -> Array:
        """Each group's first row."""
        return self.ends - self.sizes

    @cached_property
    def index(self) -> Array:
        """The group of each row."""
        return np.repeat(np.arange(self.count), self.sizes)

    @cached_property
    def _occupied(self) -> Array | None:
        return None if self.sizes.all() else np.flatnonzero(self.sizes)

    @cached_property
    def _lone(self) -> bool:
        """Whether no group has two rows, as with a group for each unit of a regression."""
        return self.count > _MANY and bool(self.sizes.max() <= 1)

    @cached_property
    def _row(self) -> Array:
        return np.where(self.sizes > 0, self.starts, -1)

    def spread(self, per_group: Array) -> Array:
        """Give each row its group's value, or a view that broadcasts as if it had."""
        if per_group.shape[-1] == 1:
            return per_group
        if self._lone:
            return per_group.take(self.index, axis=-1)
        return np.repeat(per_group, self.sizes, axis=-1)

    def _reduce(self, operation: np.ufunc, values: Array, empty: float) -> Array:
        if self.count == 1:
            return operation.reduce(values, axis=-1, keepdims=True, initial=empty)
        if self._lone and self._occupied is not None:
            padded = np.concatenate([values, np.full((*values.shape[:-1], 1), empty)], axis=-1)
            return padded.take(self._row, axis=-1)
        if self._occupied is None:
            return operation.reduceat(values, self.starts, axis=-1)
        result = np.full((*values.shape[:-1], self.count), empty)
        if self._occupied.size:
            starts = self.starts[self._occupied]
            result[..., self._occupied] = operation.reduceat(values, starts, axis=-1)
        return result

    def sum(self, values: Array) -> Array:
        return self._reduce(np.add, values, 0.0)

    def dot(self, values: Array, weights: Array) -> Array:
        """Add up each group with one weight a row."""
        if self.count == 1 and weights.dtype == bool and len(weights) > _MANY:
            # A product would first copy the whole mask as numbers.
            return np.einsum("...i,i", values, weights)[..., None]
        if self.count == 1:
            return (values @ weights)[..., None]
        return self.sum(values * weights)

    def max(self, values: Array) -> Array:
        """Return each group's largest value, or -inf."""
        return self._reduce(np.maximum, values, -np.inf)

    def min(self, values: Array) -> Array:
        """Return each group's smallest value, or inf."""
        return self._reduce(np.minimum, values, np.inf)

    def any(self, mask: Array) -> Array:
        return np.array([mask.any()]) if self.count == 1 else self.where(mask).sizes > 0

    def where(self, mask: Array) -> Groups:
        if self.count == 1:
            return Groups.single(int(np.count_nonzero(mask)))
        if self._lone:
            return Groups(np.append(mask, False).take(self._row).astype(np.intp))
        return Groups(np.diff(mask.nonzero()[0].searchsorted(self.ends), prepend=0))

    def rows_of(self, chosen: Array) -> tuple[Array, Groups]:
        """Return the row numbers of the chosen groups, in that order, and their grouping."""
        subset = Groups(self.sizes[chosen])
        shifts = np.repeat(self.starts[chosen] - subset.starts, subset.sizes)
        return np.arange(len(shifts)) + shifts, subset

    def cumsum(self, values: Array) -> Array:
        """Return running totals that restart in each group."""
        if self.count == 1:
            return np.cumsum(values)
        if 1 < self.count <= 4:
            return np.concatenate(
                [run.cumsum(dtype=float) for run in np.split(values, self.ends[:-1])]
            )
        # Doubling, since differences of one long cumsum would lose small groups' digits.
        totals, reach = values.astype(float), 1
        position = np.arange(len(values)) - self.spread(self.starts)
        while reach < self.sizes.max(initial=0):
            totals[reach:] += np.where(position[reach:] >= reach, totals[:-reach], 0.0)
            reach *= 2
        return totals

    def previous(self, values: Array, first: float) -> Array:
        """Return the value of the row before, and ``first`` where a group starts."""
        shifted = np.empty_like(values)
        shifted[1:] = values[:-1]
        shifted[self.starts[self.sizes > 0]] = first
        return shifted

    def blocks(self, rows: int) -> list[Array]:
        """Split the groups into runs of about that many rows. A larger group stands alone."""
        large = self.sizes > rows
        cuts = (np.diff(self.starts // rows) > 0) | large[1:] | large[:-1]
        return np.split(np.arange(self.count), np.flatnonzero(cuts) + 1)
