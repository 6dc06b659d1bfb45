"""How a plain family's information changes with a and b, where ages were fixed in advance.

Were every censoring age to move with the distribution, the information would stay as it is. By the
missing-information principle (Orchard and Woodbury 1972), what moves at each end of an inexact row
is the square of a gap: the score of an exact failure there, less the row's own score.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.estimation.likelihood import NARROW, Likelihood
from lifefit.estimation.rows import pieces, without_repeats

_SYMMETRIC = np.array([[0, 1], [1, 2]])


class _Ends(NamedTuple):
    """Fixed ages y, each with the rate at which units cross it as z rises, and with its gap."""

    groups: Groups
    y: Array
    rate: Array
    gap: tuple[Array, Array]


def information_drift(likelihood: Likelihood, a: Array, b: Array, triggered: Array) -> Array:
    """Return the derivative of entry (i, j) in coordinate k. The axes of a and b follow.

    Suspensions that are ``triggered`` by a failure move with the distribution, and add nothing.
    """
    drift = np.zeros((3, 2, *a.shape))
    for groups, y, rate, gap in _fixed_ends(likelihood, a, b, triggered):
        # Far in a tail the rate is 0, and the gap may have overflowed.
        by_a, by_b = gap if rate.all() else (np.where(rate == 0, 0.0, part) for part in gap)
        for entry, (one, other) in enumerate([(by_a, by_a), (by_a, by_b), (by_b, by_b)]):
            square = rate * (one * other)
            drift[entry, 0] -= groups.sum(square)
            drift[entry, 1] += groups.dot(square, y)
    return drift[_SYMMETRIC]


def _fixed_ends(likelihood: Likelihood, a: Array, b: Array, triggered: Array) -> Iterator[_Ends]:
    sample, shape = likelihood.sample, likelihood.family.shape

    def rows(mask: Array, *ages: Array) -> Iterator[tuple[Groups, tuple[Array, ...]]]:
        if mask.any():
            ends = (likelihood.centred(age, mask) for age in ages)
            yield from pieces(sample.groups.where(mask), sample.count.compress(mask), *ends)

    def survivors(groups: Groups, count: Array, y: Array) -> _Ends:
        """Their gap is the gradient of the log hazard."""
        z = groups.spread(b) * y - groups.spread(a)
        hazard, rise = shape.hazard_terms(z)
        return _Ends(groups, y, count * hazard, (-rise, rise * y + groups.spread(1 / b)))

    for groups, (count, y) in rows(~(sample.failed | triggered) & (sample.lower > 0), sample.lower):
        groups, y, count = without_repeats(groups, y, count)
        yield survivors(groups, count, y)

    inexact = sample.failed & (sample.upper - sample.lower > NARROW * sample.upper)
    for log_chance, mask, ages in (
        (shape.logcdf, inexact & (sample.lower == 0), [sample.upper]),
        (shape.log_between, inexact & (sample.lower > 0), [sample.lower, sample.upper]),
    ):
        for groups, (count, *ends) in rows(mask, *ages):
            y = np.array(ends).reshape(len(ends), *[1] * (a.ndim - 1), -1)
            z = groups.spread(b) * y - groups.spread(a)
            log_density, score, _ = shape.density_terms(z)
            share = np.exp(log_density - log_chance(*z))
            share[-1] *= -1
            by_a = -score - share.sum(axis=0)
            by_b = score * y + groups.spread(1 / b) + (share * y).sum(axis=0)
            for end, age in enumerate(ends):
                yield _Ends(groups, age, count * share[end], (by_a[end], by_b[end]))

    if sample.entry is not None:
        # A later entry loses the hazard there, and gives more weight to what was seen after it.
        late, middle = sample.entry > 0, (np.maximum(sample.lower, sample.entry) + sample.upper) / 2
        for groups, (count, entry) in rows(late, sample.entry):
            yield survivors(groups, -count, entry)
        for groups, (count, entry, failure) in rows(late & sample.failed, sample.entry, middle):
            yield survivors(groups, count, entry)._replace(
                gap=survivors(groups, count, failure).gap
            )
