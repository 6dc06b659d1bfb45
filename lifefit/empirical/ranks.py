"""Johnson's adjusted ranks, and the plotting positions made from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.empirical.risk_sets import product_limit

RANK_TITLES = {
    "bernard": "Bernard",
    "exact": "exact median",
    "mean": "mean",
    "hazen": "Hazen",
    "kaplan-meier": "Kaplan-Meier midpoint",
}
RANK_ALIASES = {"benard": "bernard", "median": "exact", "km": "kaplan-meier"}
TIE_TITLES = {
    "all": "one point a unit",
    "highest": "highest rank of a tie",
    "mean": "mean rank of a tie",
}


@dataclass(frozen=True, eq=False)
class Points:
    """The points of a probability plot, in order of time within each group."""

    time: Array
    rank: Array
    probability: Array
    groups: Groups


def ranked_points(sample: Sample, ranks: str, ties: str) -> Points:
    """Return the plotting positions of exact failures among suspensions."""
    sample = sample.merged
    groups, failed, at_risk = sample.groups, sample.failed, sample.at_risk
    # Each suspension passes its share of the remaining ranks on to the units behind it.
    growth = np.where(failed, 0.0, -np.log1p(-sample.count / (at_risk + 1)))
    increment = np.exp(groups.cumsum(growth))[failed]
    failures, count = groups.where(failed), sample.count[failed]
    rank_before = failures.previous(failures.cumsum(count * increment), 0.0)

    rows, within = places_in_ties(count, ties)
    point_groups = Groups(failures.sum(count).astype(np.int64)) if ties == "all" else failures
    rank = rank_before[rows] + within * increment[rows]

    if ranks == "kaplan-meier":
        risk = at_risk[failed]
        log_before = failures.previous(product_limit(risk, count, failures), 0.0)
        probability = -np.expm1(log_before[rows] + np.log1p(-(within - 0.5) / risk[rows]))
    else:
        probability = position(rank, point_groups.spread(sample.n_units), ranks)
    return Points(sample.lower[failed][rows], rank, probability, point_groups)


def places_in_ties(count: Array, ties: str) -> tuple[Array, Array]:
    """Return each point's row of failures, and its place among that row's units."""
    if ties != "all":
        return np.arange(len(count)), count if ties == "highest" else (count + 1) / 2
    runs = Groups(count.astype(np.int64))
    return runs.index, np.arange(1, len(runs.index) + 1) - runs.starts[runs.index]


def position(rank: Array, n: Array, ranks: str) -> Array:
    """Return the fraction failed that goes with a rank among n units."""
    if ranks == "exact":
        return rank_quantile(rank, n, 0.5)
    offset = {"bernard": 0.3, "mean": 0.0, "hazen": 0.5}[ranks]
    return (rank - offset) / (n + 1 - 2 * offset)


def rank_quantile(rank: Array, n: Array, level: Array | float) -> Array:
    """Return the beta-binomial rank at a level: 0.5 for median ranks, 0.05 for 5% ranks."""
    return special.betaincinv(rank, n - rank + 1, level)
