"""Plotting positions: from Johnson's adjusted ranks, or from a nonparametric estimate's steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._messages import tr_in
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.empirical.beta_product import log_odds_quantile
from lifefit.empirical.risk_sets import RiskSets, product_limit, watched
from lifefit.empirical.turnbull import turnbull

# SciPy's inverse slows as the ranks grow. From here on a series is good to nine digits.
_FAR_FROM_ENDS = 10_000
_AT_ONCE = 8192

RANK_TITLES = {
    "bernard": tr_in("ranks", "Bernard"),
    "exact": tr_in("ranks", "exact median"),
    "mean": tr_in("ranks", "mean"),
    "hazen": tr_in("ranks", "Hazen"),
    "kaplan-meier": tr_in("ranks", "Kaplan-Meier midpoint"),
}
RANK_ALIASES = {"benard": "bernard", "median": "exact", "km": "kaplan-meier"}
TIE_TITLES = {
    "all": tr_in("ranks", "one point a unit"),
    "highest": tr_in("ranks", "highest rank of a tie"),
    "mean": tr_in("ranks", "mean rank of a tie"),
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
    (failed, failures), count, at_risk = sample.failures, sample.failure_counts, sample.at_risk
    # Each suspension passes its share of the remaining ranks on to the units behind it.
    growth = np.log1p(-sample.count / (at_risk + 1))
    growth[failed] = 0.0
    increment = np.exp(-sample.groups.cumsum(growth)[failed])
    rank_before = failures.previous(failures.cumsum(count * increment), 0.0)

    rows, within = places_in_ties(count, ties)
    point_groups = Groups(sample.n_failures.astype(np.int64)) if ties == "all" else failures
    rank = rank_before[rows] + within * increment[rows]

    if ranks == "kaplan-meier":
        risk = at_risk[failed]
        log_before = failures.previous(product_limit(risk, count, failures), 0.0)
        probability = -np.expm1(log_before[rows] + np.log1p(-(within - 0.5) / risk[rows]))
    else:
        probability = position(rank, point_groups.spread(sample.n_units), ranks)
    return Points(sample.lower[failed][rows], rank, probability, point_groups)


def places_in_ties(count: Array, ties: str) -> tuple[Array | slice, Array]:
    """Return each point's row of failures, and its place among that row's units."""
    if ties != "all" or (count == 1).all():
        return slice(None), (count + 1) / 2 if ties == "mean" else count
    runs = Groups(count.astype(np.int64))
    return runs.index, np.arange(1, len(runs.index) + 1) - runs.starts[runs.index]


def position(rank: Array, n: Array, ranks: str) -> Array:
    if ranks == "exact":
        return rank_quantile(rank, n, 0.5)
    offset = {"bernard": 0.3, "mean": 0.0, "hazen": 0.5}[ranks]
    return (rank - offset) / (n + 1 - 2 * offset)


def rank_quantile(rank: Array, n: Array, level: Array | float) -> Array:
    """Return the beta-binomial rank at a level: 0.5 for median ranks, 0.05 for 5% ranks."""
    after = n - rank + 1
    large = (np.minimum(rank, after) > _FAR_FROM_ENDS) & (level > 0) & (level < 1)
    if not large.any():
        return special.betaincinv(rank, after, level)
    a, b, levels = np.broadcast_arrays(rank, after, level)
    found = np.empty(large.shape)
    found[~large] = special.betaincinv(a[~large], b[~large], levels[~large])
    # The series makes a score of arrays, so it takes a few ranks at a time.
    for cells in np.array_split(np.flatnonzero(large), 1 + large.size // _AT_ONCE):
        found.flat[cells] = special.expit(
            log_odds_quantile(*(v.flat[cells] for v in (a, b, levels)))
        )
    return found


@dataclass(frozen=True, eq=False)
class Steps:
    """Reliability falls to exp(logsf) over each (lower, upper], or at once where they are equal."""

    lower: Array
    upper: Array
    logsf: Array
    groups: Groups


@quiet
def nonparametric_steps(sample: Sample) -> Steps:
    """Return each group's Kaplan-Meier estimate, or Turnbull's where there are intervals."""
    merged = sample.where(np.repeat(sample.rankable, sample.groups.sizes)).merged
    failed = merged.failed
    groups = merged.groups.where(failed)
    logsf = product_limit(merged.at_risk[failed], merged.count[failed], groups)
    columns = [(groups.index, merged.lower[failed], merged.lower[failed], logsf)]
    for group in np.flatnonzero(~sample.rankable & (sample.n_failures > 0)):
        estimator = turnbull if sample.inspected[group] else _kaplan_meier_with_entry
        steps = estimator(sample.take(np.array([group])))
        columns.append((np.full(len(steps[0]), group), *steps))
    return Steps(*_interleaved(columns, sample.groups.count))


@quiet
def plot_points(sample: Sample, ranks: str, ties: str) -> Points:
    """Return ranked points, or those of the nonparametric estimate where ranks do not apply."""
    if sample.rankable.all():
        return ranked_points(sample, ranks, ties)
    rankable = np.repeat(sample.rankable, sample.groups.sizes)
    ranked = ranked_points(sample.where(rankable), ranks, ties)
    steps = nonparametric_steps(sample.where(~rankable))
    after = -np.expm1(steps.logsf)
    # An exact failure plots halfway up its step, and an interval where its step is complete.
    middle = 0.5 * (after + steps.groups.previous(after, 0.0))
    probability = np.where(steps.lower == steps.upper, middle, after)
    shown = probability < 1
    index, probability = steps.groups.index[shown], probability[shown]
    of_ranks = ranked.groups.index, ranked.time, ranked.rank, ranked.probability
    of_steps = index, steps.upper[shown], np.full(len(index), np.nan), probability
    return Points(*_interleaved([of_ranks, of_steps], sample.groups.count))


def _interleaved(parts: Sequence[Sequence[Array]], size: int) -> tuple[Array, Array, Array, Groups]:
    """Join parts whose first column is the group, and put their rows in order of group."""
    index, first, second, third = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(index, kind="stable")
    return first[order], second[order], third[order], Groups(np.bincount(index, minlength=size))


def _kaplan_meier_with_entry(sample: Sample) -> tuple[Array, Array, Array]:
    risk = RiskSets(watched(sample))
    # Once the estimate has fallen to 0, later failures are no steps.
    steps = (risk.failures > 0) & (risk.logsf[:-1] > -np.inf)
    return risk.time[steps], risk.time[steps], risk.logsf[1:][steps]
