"""Markov chains solved without a subtraction, so that rare states keep all their digits.

A chain is the ``Moves`` from each state to the others.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._progress import tracked
from lifefit.errors import NoEstimateError
from lifefit.systems.markov_moves import Moves, log_shares

# A step of a sparse chain costs about as much as this many terms of a dense product: for the call,
# and for each transition.
_PER_STEP, _PER_MOVE = 200_000, 30
_FEW_STATES, _STEPS_AT_ONCE, _TERMS = 100, 256, 20
_TOO_RARE = (
    "Some states are reached from others with a chance under 1e-308, which is too small to work "
    "with. Leave out the states that are in practice never reached."
)


def _classes(moves: Moves, start: Array) -> tuple[Array, list[Array]]:
    """Of the states that can be reached, return those left for good, and the closed classes."""
    from scipy.sparse import csgraph, csr_array

    source, target, _, size = moves
    # The graph routines of older SciPy take only 32-bit indices.
    links = source.astype(np.int32), target.astype(np.int32)
    graph = csr_array((np.ones(len(source)), links), shape=(size, size))
    steps = csgraph.dijkstra(graph, indices=np.flatnonzero(start), min_only=True)
    reached = np.isfinite(steps)
    label = csgraph.connected_components(graph, connection="strong")[1]
    passing = np.isin(label, label[source[label[source] != label[target]]])
    closed = [np.flatnonzero(label == each) for each in np.unique(label[reached & ~passing])]
    return np.flatnonzero(reached & passing), closed


def _restarted(moves: Moves, start: Array, passing: Array, ends: list[Array]) -> Moves:
    """Return a chain of a new start, the passing states and the ends, which lead to that start.

    It and each end last one unit of time, so their shares are also how often they are reached.
    """
    place, first_end = np.full(moves.size, -1), len(passing) + 1
    place[passing] = np.arange(1, first_end)
    for number, end in enumerate(ends, first_end):
        place[end] = number
    chain, last = moves.renumbered(place), first_end + np.arange(len(ends))
    chain = chain.where(chain.source < first_end).plus(0 * place, place, start)
    return chain.plus(last, 0 * last, np.ones(len(ends)))


def _shares(moves: Moves, first: int = 0) -> Array:
    """Return how the states from the ``first`` on share their time, if all states communicate."""
    logs, exact = log_shares(moves)
    if not exact:
        raise NoEstimateError(_TOO_RARE)
    shares = np.exp(logs[first:] - logs[first:].max())
    return shares / shares.sum()


def long_run(moves: Moves, start: Array) -> Array:
    """Return the share of time in each state in the long run, for any chain."""
    passing, closed = _classes(moves, start)
    shares, chances = np.zeros(moves.size), np.ones(1)
    if len(closed) > 1:
        chances = _shares(_restarted(moves, start, passing, closed), len(passing) + 1)
    for members, chance in zip(closed, chances, strict=True):
        place = np.full(moves.size, -1)
        place[members] = np.arange(len(members))
        shares[members] = chance * _shares(moves.renumbered(place))
    return shares / shares.sum()


@quiet
def mean_time_to(moves: Moves, start: Array, target: Array) -> float:
    """Return the mean time to first enter a state of the mask ``target``."""
    passing, closed = _classes(moves.where(~target[moves.source]), start)
    if not all(target[members[0]] for members in closed):
        return math.inf
    logs, exact = log_shares(_restarted(moves, start, passing, [np.concatenate(closed)]))
    mean = float(np.exp(logs[1:-1]).sum())
    if not exact and mean < math.inf:
        raise NoEstimateError(_TOO_RARE)
    return mean


def _normalised(matrix: Array) -> Array:
    # Without this, each squaring would double the error in the sum of a row.
    return matrix / matrix.sum(axis=-1, keepdims=True)


def _quicker_one_by_one(step: Moves, steps: float, products: int) -> bool:
    """Tell whether to take every step, or that many dense products and then square."""
    each = _PER_STEP + _PER_MOVE * len(step.rate)
    return float(steps) * each < step.size**3 * (products + math.log2(1 + steps))


def _one_by_one(step: Moves, start: Array, last: int, weights: Callable[[Array], Array]) -> Array:
    """Return weighted means of the chances after each number of steps, up to the ``last``."""
    from scipy.sparse import csr_array

    onward = csr_array((step.rate, (step.target, step.source)), shape=(step.size, step.size))
    row, total = start, np.array(0.0)
    for first in tracked(
        range(0, last + 1, _STEPS_AT_ONCE), "steps", size=lambda _: _STEPS_AT_ONCE
    ):
        counts = np.arange(first, min(first + _STEPS_AT_ONCE, last + 1))
        rows = np.empty((len(counts), len(row)))
        for at in range(len(counts)):
            rows[at], row = row, onward @ row
        total = total + weights(counts) @ rows
    return _normalised(total)


def _by_squaring(step: Array, rows: Array, steps: Array) -> Array:
    """Move each row of chances on by its own number of steps."""
    counts, settled = list(map(int, steps)), False
    for bit in tracked(range(max(counts).bit_length()), "doublings"):
        if bit and not settled:
            before, step = step, _normalised(step @ step)
            settled = np.allclose(step, before, rtol=1e-14, atol=0)
        odd = np.array([count >> bit & 1 for count in counts], dtype=bool)
        rows[odd] = rows[odd] @ step
    return _normalised(rows)


def after_steps(step: Moves, start: Array, steps: Array) -> Array:
    """Return the chance of each state after each number of steps."""
    if step.size > _FEW_STATES and _quicker_one_by_one(step, steps.max(), 0):
        return _one_by_one(step, start, int(steps.max()), lambda counts: steps[:, None] == counts)
    return _by_squaring(step.dense(), np.tile(start, (len(steps), 1)), steps)


@quiet
def after_times(moves: Moves, start: Array, times: Array) -> Array:
    """Return the chance of each state at each time: uniformisation, and squaring for long times."""
    rows, leaving = np.tile(start, (len(times), 1)), moves.leaving()
    if not (pace := 2 * leaving.max()):
        return rows
    step = moves.with_diagonal(pace - leaving)
    step = step._replace(rate=step.rate / pace)
    ticks = times * pace
    # Beyond this many jumps, the Poisson chances underflow.
    last = ticks.max() + 40 * ticks.max() ** 0.5 + 300
    if step.size > _FEW_STATES and _quicker_one_by_one(step, last, _TERMS):
        mean = ticks[:, None]
        return _one_by_one(
            step,
            start,
            int(last),
            lambda n: np.exp(special.xlogy(n, mean) - mean - special.gammaln(n + 1)),
        )
    jump = step.dense()

    def series(term: Array, mean_jumps: Array | float, terms: int) -> Array:
        total = term.copy()
        for order in range(1, terms):
            term = term @ jump * (mean_jumps / order)
            total += term
            if not term.any():
                break
        return _normalised(total)

    # The first jumps are summed to as many terms as it takes to reach the furthest state.
    whole = np.floor(2 * np.maximum(ticks - 16, 0))
    rows = series(rows, np.clip(ticks - whole / 2, 0, 17)[:, None], 80 + min(moves.size, 300))
    return _by_squaring(series(np.eye(moves.size), 0.5, _TERMS), rows, whole)
