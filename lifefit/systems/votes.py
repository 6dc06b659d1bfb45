"""Large k-out-of-n blocks of independent parts, solved in time proportional to n.

The number that work has a Poisson binomial distribution. Exponential tilting moves its mean to k,
where a short Fourier sum inverts its generating function. So a tail keeps its digits however small
it is. ``up`` holds log reliabilities, with a row for each kind of part and a column for each case.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, log1mexp, quiet
from lifefit._numerics.roots import find_roots
from lifefit.systems.decision_diagram import Chances

# Stands for the log of 0, so that certain parts need no case of their own.
_NEVER = -1e200
# Terms below exp(-this) are left out. The others fit in the cache, in pieces of this many cells.
_NEGLIGIBLE, _CELLS = 35.0, 1 << 16
_BLOCK = 8


class Vote(NamedTuple):
    """At least ``k`` of the ``parts``, which appear nowhere else. The first stands for them all."""

    k: int
    parts: Array


class _Tilted:
    """The parts with all their odds multiplied alike, so that k - 1/2 work on average.

    The k-th best part's odds are first made even. Large logs are then only added, never cancelled.
    """

    def __init__(self, k: int, up: Array, counts: Array) -> None:
        self._k, self._counts, n = k, counts, counts.sum()
        up, down = np.maximum(up, _NEVER), np.maximum(log1mexp(up), _NEVER)
        logits = up - down
        self._even = even = _kth_largest(logits, counts, k)
        self._better = (logits > even) | ((logits == even) & (even > 0))
        self._likelier = np.where(self._better, up, down)
        # Parts of one kind are tilted to the same chance in every case.
        lesser = np.exp(-np.abs(logits - even)) if len(counts) > 1 else np.ones((1, 1))
        better = self._better[:, : lesser.shape[1]]
        works, fails = np.where(better, 1.0, lesser), np.where(better, lesser, 1.0)

        def equation(log_odds: Array) -> tuple[Array, Array]:
            p = works * np.exp(log_odds)
            p /= p + fails
            mean = counts @ p
            excess = np.log(mean / (n - mean) * (n - k + 0.5) / (k - 0.5))
            return excess, (mean - counts @ (p * p)) * n / (mean * (n - mean))

        start, reach = np.log((k - 0.5) / (n - k + 0.5)) + 0 * lesser.sum(axis=0), np.log(2 * n) + 1
        self._log_odds = find_roots(equation, start, reach, -reach, reach, 0.01)
        works *= np.exp(self._log_odds)
        total = works + fails
        self._p, self._q, self._log_total = works / total, fails / total, np.log(total)

    def _log_scales(self, working: Array | int, leave_out: bool = False) -> Array:
        """Return the log of the chance that so many work, less that of the tilted chance."""
        parts = self._likelier, self._better, self._log_total
        likelier, better, total = (self._counts @ own - (own if leave_out else 0) for own in parts)
        found = likelier - (better - working) * self._even + total - working * self._log_odds
        return np.where(found < _NEVER / 2, -np.inf, found)

    def _spectra(self) -> Iterator[tuple[Array | slice, int, Array, Array]]:
        """Yield cases of like spread, how far their counts reach, angles, and the transform there.

        The transform is that of the count less k - 1/2. Angles lie between the usual ones, so that
        none is 0 or pi.
        """
        variance = np.nan_to_num(self._counts @ (self._p * self._q))
        classes = np.ceil(np.log2(np.maximum(variance, 0.5)))
        for power in np.unique(classes):
            cases = np.flatnonzero(classes == power) if np.ptp(classes) else slice(None)
            reach = int(8 * 2 ** (power / 2) + 10)
            angles = np.pi / reach * (np.arange(reach) + 0.5)
            # One part less takes up to a quarter off the variance.
            angles = angles[(variance[cases].min() - 0.25) * (1 - np.cos(angles)) < _NEGLIGIBLE]
            found = _generating(self._p[:, cases], self._q[:, cases], self._counts, angles)
            yield cases, reach, angles, found * np.exp(-1j * (self._k - 0.5) * angles)

    def tails(self) -> Array:
        """Return the logs of the chances that the block works, and that it fails."""
        tilt = self._log_odds - self._even
        rarely_works, sums = tilt > 0, np.empty(len(tilt))
        for cases, reach, angles, transform in self._spectra():
            # The tilted chances from k outwards are each untilted by one more factor than the last.
            # At each angle that is a geometric series, here over a real denominator.
            factor = np.exp(-np.abs(tilt[cases]))
            size = np.outer(4 * factor, np.sin(angles / 2) ** 2) + (1 - factor[:, None]) ** 2
            turns = np.exp(1j * np.outer(angles, [-0.5, 0.5, -0.5 - reach, 0.5 - reach]))
            both = (transform * (1 / size) @ np.hstack([turns, turns.conj()])).real.T
            near, far = np.where(rarely_works[cases], both[:4], both[4:]).reshape(2, 2, -1)
            terms = near - factor**reach * far
            sums[cases] = (terms[0] - factor * terms[1]) / reach
        rare = self._log_scales(self._k - ~rarely_works) + np.log(sums)
        return np.where([rarely_works, ~rarely_works], rare, log1mexp(rare))

    def deciding(self) -> Array:
        """Return, for a part of each kind, the log of the chance that just k - 1 others work."""
        sums = np.empty(self._p.shape)
        for cases, reach, angles, transform in self._spectra():
            own = self._q[:, cases, None] + self._p[:, cases, None] * np.exp(1j * angles)
            sums[:, cases] = ((transform / own) @ np.exp(0.5j * angles)).real / reach
        return self._log_scales(self._k - 1, leave_out=True) + np.log(sums)


def _kth_largest(values: Array, counts: Array, k: int) -> Array:
    if len(counts) == 1:
        return values[0]
    if counts.max() == 1:
        return np.partition(values, -k, axis=0)[-k]
    order, cases = np.argsort(-values, axis=0), np.arange(values.shape[1])
    return values[order[(np.cumsum(counts[order], axis=0) < k).sum(axis=0), cases], cases]


def _generating(p: Array, q: Array, counts: Array, angles: Array) -> Array:
    """Return the product of (q + p exp(i angle)) ** count, with a row for each case."""
    whole, top = counts.astype(int), int(counts.max()).bit_length() - 1
    found = _product(p[kinds := whole >> top > 0], q[kinds], angles)
    for bit in reversed(range(top)):
        found *= found
        if (kinds := whole >> bit & 1 > 0).any():
            found *= _product(p[kinds], q[kinds], angles)
    return found


def _product(p: Array, q: Array, angles: Array) -> Array:
    """Multiply a few parts at a time as real polynomials, which costs less than at each angle."""
    size, cases = min(len(p), _BLOCK), p.shape[1]
    spare = np.zeros((-len(p) % size, cases))
    p, q = (np.vstack(rows).reshape(size, -1) for rows in ((p, spare), (q, spare + 1)))
    terms = np.zeros((size + 1, p.shape[1]))
    terms[0] = 1
    for at in range(size):
        raised = terms[: at + 1] * p[at]
        terms[: at + 1] *= q[at]
        terms[1 : at + 2] += raised
    powers = np.exp(1j * np.arange(size + 1)[:, None] * angles)
    found = (terms.T @ powers.view(float)).view(complex).reshape(-1, cases, len(angles))
    return found[0] if len(found) == 1 else found.prod(axis=0)


def _pieces(k: int, up: Array, counts: Array) -> Iterator[_Tilted]:
    size = max(1, _CELLS // (len(counts) + 32))
    return (_Tilted(k, up[:, at : at + size], counts) for at in range(0, up.shape[1], size))


def _tails(vote: Vote, up: Array, kinds: Array) -> Array:
    own, counts = np.unique(kinds[vote.parts], return_counts=True)
    if vote.k == len(vote.parts):
        return np.array([works := counts @ up[own], log1mexp(works)])
    if vote.k == 1:
        fails = counts @ log1mexp(up[own])
        # Where every part has all but surely failed, their reliabilities add up.
        works, late = log1mexp(fails), fails > -1e-280
        works[late] = np.logaddexp.reduce(up[:, late][own] + np.log(counts)[:, None], axis=0)
        return np.array([works, fails])
    return np.hstack([each.tails() for each in _pieces(vote.k, up[own], 1.0 * counts)])


class WithVotes:
    """The chances of a decision diagram in which each large vote is asked about as one part."""

    def __init__(self, diagram: Chances, votes: Sequence[Vote]) -> None:
        self._diagram, self._votes = diagram, votes
        asked = (vote for vote in votes if vote.parts[0] in diagram.relevant)
        self.relevant = diagram.relevant.union(*(vote.parts.tolist() for vote in asked))

    def _rows(self, up: Array, kinds: Array) -> tuple[Array, Array, Array]:
        """Return the logs that the diagram needs, both ways, and the row of each part in them."""
        rows, tails = kinds.copy(), [_tails(vote, up, kinds) for vote in self._votes]
        for at, vote in enumerate(self._votes):
            rows[vote.parts] = len(up) + at
        used, rows = np.unique(rows, return_inverse=True)
        plain = up[used[: -len(tails)]]
        works, fails = zip((plain, log1mexp(plain)), *tails, strict=True)
        return np.vstack(works), np.vstack(fails), rows

    @quiet
    def log_chance(self, up: Array, kinds: Array, *, works: bool = True) -> Array:
        """Return the log of the system's reliability or unreliability, given the parts' logs."""
        if not up.size:
            return np.empty(0)
        if len(self._votes[0].parts) == len(kinds):
            return _tails(self._votes[0], up, kinds)[int(not works)]
        up, down, rows = self._rows(up, kinds)
        return self._diagram.log_chance(up, rows, works=works, down=down)

    @quiet
    def log_birnbaum(self, up: Array, kinds: Array) -> Array:
        """Return the log of each part's Birnbaum importance."""
        if not up.size:
            return np.empty((len(kinds), 0))
        works, fails, rows = self._rows(up, kinds)
        found = self._diagram.log_birnbaum(works, rows, fails)
        for k, parts in self._votes:
            own, kind, counts = np.unique(kinds[parts], return_inverse=True, return_counts=True)
            inside = np.hstack([each.deciding() for each in _pieces(k, up[own], 1.0 * counts)])
            found[parts] = found[parts[0]] + inside[kind]
        return found
