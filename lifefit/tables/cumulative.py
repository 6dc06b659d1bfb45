"""Nevada charts whose cells are running totals."""

from __future__ import annotations

import re

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.tables.headers import plain
from lifefit.tables.roles import Reading

_TITLE = re.compile("[ck]umul|running total|to date|累")
_FEWEST_RISES = 5


def of_each_period(reading: Reading, cells: Array, units: Array, age: Array) -> Array:
    """Turn running totals into returns if asked, or caution if the cells look like such totals.

    ``age`` gives each cell's periods since shipment.
    """
    order = np.argsort(np.fmax.reduce(age, axis=0))
    steps = np.diff(cells[:, order], prepend=0)[:, np.argsort(order)]
    if reading.options.get("cumulative"):
        cause = "A running total falls, or is blank after a return,"
        reading.problems.add(steps.min(axis=1) < 0, cause, "Fill in every period since.")
        reading.notes.append("The cells are running totals of returns.")
        return np.maximum(steps, 0)
    if "cumulative" in reading.options or reading.problems.found or not (steps >= 0).all():
        return cells
    # Wear-out also makes every row rise, but with the scatter of the whole count in each step.
    served = (age > 0) & (units[:, None] > 0)
    likelier = np.count_nonzero(steps[age > 1]) >= _FEWEST_RISES and (
        _loglik(steps, units, age, served) > _loglik(cells, units, age, served) + 1
    )
    if likelier or _TITLE.search(plain(reading.table.title)):
        reading.cautions.append(
            "Each cell was read as the returns of one period, but no row ever falls. If they are "
            "running totals, pass cumulative=True; if not, cumulative=False."
        )
    return cells


def _loglik(returns: Array, units: Array, age: Array, served: Array) -> float:
    """Return the Poisson log-likelihood, with a rate of returns for each age."""
    count, exposed = returns[served], np.broadcast_to(units[:, None], age.shape)[served]
    at = np.unique(age[served], return_inverse=True)[1]
    mean = exposed * (np.bincount(at, count) / np.bincount(at, exposed))[at]
    return float((special.xlogy(count, mean) - mean - special.gammaln(count + 1)).sum())
