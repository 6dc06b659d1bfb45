"""Markov chains solved without a subtraction, so that rare states keep all their digits.

A chain is a square array of the rates, or probabilities, of moving. Its diagonal is 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._progress import tracked

# A step of a sparse chain costs about as much as this many terms of a dense product: for the call,
# and for each transition.
_PER_STEP, _PER_MOVE = 200_000, 30
_FEW_STATES, _STEPS_AT_ONCE, _TERMS = 100, 256, 20


def stationary(moves: Array) -> Array:
    """Solve a chain whose states all communicate, by Grassmann-Taksar-Heyman elimination."""
    work, size = moves.copy(), len(moves)
    leaving = np.ones(size)
    for last in tracked(range(size - 1, 0, -1), "states"):
        sources, targets = np.flatnonzero(work[:last, last]), np.flatnonzero(work[last, :last])
        leaving[last] = work[last, targets].sum()
        shares = work[last, targets] / leaving[last]
        work[np.ix_(sources, targets)] += np.outer(work[sources, last], shares)
    # As logs, because a long chain can span more than the range of a float.
    logs = np.zeros(size)
    for state in range(1, size):
        sources = np.flatnonzero(work[:state, state])
        inflows = logs[sources] + np.log(work[sources, state]) - math.log(leaving[state])
        logs[state] = np.logaddexp.reduce(inflows)
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _classes(moves: Array, start: Array) -> tuple[Array, list[Array]]:
    """Of the states that can be reached, return those left for good, and the closed classes."""
    from scipy.sparse import csgraph, csr_array

    linked = moves > 0
    graph = csr_array(linked)
    steps = csgraph.dijkstra(graph, indices=np.flatnonzero(start), min_only=True)
    reached = np.isfinite(steps)
    label = csgraph.connected_components(graph, connection="strong")[1]
    passing = np.isin(label, label[(linked & (label[:, None] != label)).any(axis=1)])
    closed = [np.flatnonzero(label == each) for each in np.unique(label[reached & ~passing])]
    return np.flatnonzero(reached & passing), closed


def _restarted(moves: Array, start: Array, passing: Array, ends: list[Array]) -> Array:
    """Return the shares of time in each end, then each passing state, if every end starts over.

    An end lasts one unit of time, so its share is also how often it is reached.
    """
    count = len(ends)
    chain = np.zeros((count + len(passing),) * 2)
    chain[:count] = np.r_[[start[end].sum() for end in ends], start[passing]]
    chain[count:, count:] = moves[np.ix_(passing, passing)]
    for place, end in enumerate(ends):
        chain[count:, place] = moves[np.ix_(passing, end)].sum(axis=1)
    return stationary(chain)


def long_run(moves: Array, start: Array) -> Array:
    """Return the share of time in each state in the long run, for any chain."""
    passing, closed = _classes(moves, start)
    shares = np.zeros(len(moves))
    chances = _restarted(moves, start, passing, closed) if len(closed) > 1 else np.ones(1)
    for members, chance in zip(closed, chances, strict=False):
        shares[members] = chance * stationary(moves[np.ix_(members, members)])
    return shares / shares.sum()


@quiet
def mean_time_to(moves: Array, start: Array, target: Array) -> float:
    """Return the mean time to first enter a state of the mask ``target``."""
    passing, closed = _classes(moves * ~target[:, None], start)
    if not all(target[members[0]] for members in closed):
        return math.inf
    shares = _restarted(moves, start, passing, [np.concatenate(closed)])
    return float(shares[1:].sum() / shares[0])


def _normalised(matrix: Array) -> Array:
    # Without this, each squaring would double the error in the sum of a row.
    return matrix / matrix.sum(axis=-1, keepdims=True)


def _quicker_one_by_one(step: Array, steps: float, products: int) -> bool:
    """Tell whether to take every step, or that many dense products and then square."""
    each = _PER_STEP + _PER_MOVE * int(np.count_nonzero(step))
    return float(steps) * each < len(step) ** 3 * (products + math.log2(1 + steps))


def _one_by_one(step: Array, start: Array, last: int, weights: Callable[[Array], Array]) -> Array:
    """Return weighted means of the chances after each number of steps, up to the ``last``."""
    from scipy.sparse import csr_array

    onward, row, total = csr_array(step.T), start, np.array(0.0)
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


def after_steps(step: Array, start: Array, steps: Array) -> Array:
    """Return the chance of each state after each number of steps."""
    if len(step) > _FEW_STATES and _quicker_one_by_one(step, steps.max(), 0):
        return _one_by_one(step, start, int(steps.max()), lambda counts: steps[:, None] == counts)
    return _by_squaring(step, np.tile(start, (len(steps), 1)), steps)


@quiet
def after_times(moves: Array, start: Array, times: Array) -> Array:
    """Return the chance of each state at each time: uniformisation, and squaring for long times."""
    rows, leaving = np.tile(start, (len(times), 1)), moves.sum(axis=1)
    if not (pace := 2 * leaving.max()):
        return rows
    jump = (moves + np.diag(pace - leaving)) / pace
    ticks = times * pace
    # Beyond this many jumps, the Poisson chances underflow.
    last = ticks.max() + 40 * ticks.max() ** 0.5 + 300
    if len(jump) > _FEW_STATES and _quicker_one_by_one(jump, last, _TERMS):
        mean = ticks[:, None]
        return _one_by_one(
            jump,
            start,
            int(last),
            lambda n: np.exp(special.xlogy(n, mean) - mean - special.gammaln(n + 1)),
        )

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
    rows = series(rows, np.clip(ticks - whole / 2, 0, 17)[:, None], 80 + min(len(moves), 300))
    return _by_squaring(series(np.eye(len(moves)), 0.5, _TERMS), rows, whole)
