"""A few weighted ages that stand for all of a group's units, in sums of smooth functions."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups


@quiet
def gauss_rule(x: Array, count: Array, groups: Groups, size: int) -> tuple[Array, Array]:
    """Return nodes and counts, with a row for each group, that keep its first 2 size - 1 moments.

    The Stieltjes recurrence gives the orthogonal polynomials, and their Jacobi matrix the rule
    (Golub and Welsch 1969, Math. Comp. 23, 221-230). Each group needs more than ``size`` values.
    """
    low, high, total = groups.min(x), groups.max(x), groups.sum(count)
    width = np.where(high > low, high - low, 1.0)
    x = (x - groups.spread(low)) / groups.spread(width)
    before, now = np.zeros_like(x), np.sqrt(count / groups.spread(total))
    jacobi, norm = np.zeros((groups.count, size + 1, size + 1)), np.zeros(groups.count)
    for at in range(size):
        jacobi[:, at, at] = middle = groups.sum(x * now * now)
        ahead = (x - groups.spread(middle)) * now - groups.spread(norm) * before
        jacobi[:, at + 1, at] = norm = np.sqrt(groups.sum(ahead * ahead))
        before, now = now, ahead * groups.spread(np.where(norm > 1e-9, 1 / norm, 0.0))
    nodes, vectors = np.linalg.eigh(np.nan_to_num(jacobi[:, :-1, :-1]))
    return low[:, None] + width[:, None] * nodes.clip(0, 1), total[:, None] * vectors[:, 0] ** 2
