"""Ranking many ages in time proportional to their number."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array

_MANY, _TRIED = 20_000, 500
_BUCKET = 8192


def distinct(ages: Array) -> tuple[Array, Array]:
    """Return the distinct ages in order, and the place of each age among them."""
    # Where most are tied, as at the end of a test, NumPy's own way is the quicker.
    if len(ages) < _MANY or len(np.unique(ages[:: len(ages) // _TRIED])) < _TRIED // 10:
        return np.unique(ages, return_inverse=True)
    order, ordered = _ascending(np.asarray(ages, float))
    new = np.zeros(len(ages), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=new[1:])
    places = np.empty(len(ages), np.intp)
    places[order] = np.cumsum(new)
    new[0] = True
    return ordered if new.all() else ordered[new], places


def sort_in_place(keys: Array) -> None:
    """Sort unsigned 64-bit keys. Very many are first dealt into buckets that fit the cache."""
    buckets = min(len(keys) // _BUCKET, 255)
    if buckets < 8:
        keys.sort()
        return
    least = keys.min()
    leading = keys - least
    leading >>= np.uint64(max(int(leading.max()).bit_length() - 16, 0))
    leading = leading.view(np.int64)
    below = np.cumsum(np.bincount(leading))
    bucket = (below * buckets // len(keys)).astype(np.uint8)
    keys[:] = keys.take(np.argsort(bucket.take(leading), kind="stable"))
    for part in np.split(keys, below[np.flatnonzero(np.diff(bucket))]):
        part.sort()


def _ascending(ages: Array) -> tuple[Array, Array]:
    """Return the order of the ages, and the ages in it.

    The bits of positive ages rise as they do. A radix sort of the leading 32 that vary leaves only
    near ties out of order, and a merge sort is quick to put those right.
    """
    bits = ages.view(np.int64)
    most = max(int(bits.max()), 0)
    least = int(bits.min(where=bits > 0, initial=most))
    key = np.maximum(bits, least - 1)
    key -= least - 1
    key >>= max((most - least + 1).bit_length() - 32, 0)
    # NumPy's stable sort of 16-bit numbers is a radix sort.
    order = np.argsort(key.astype(np.uint16), kind="stable")
    key >>= 16
    order = order.take(np.argsort(key.astype(np.uint16).take(order), kind="stable"))
    ordered = ages.take(order)
    if (ordered[1:] < ordered[:-1]).any():
        again = np.argsort(ordered, kind="stable")
        moved = np.flatnonzero(again != np.arange(len(ages)))
        order[moved], ordered[moved] = order[again[moved]], ordered[again[moved]]
    return order, ordered
