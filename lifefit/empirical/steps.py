"""The nonparametric estimate of reliability that suits the data, and its plot points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.empirical.ranks import Points, ranked_points
from lifefit.empirical.risk_sets import RiskSets, product_limit, watched
from lifefit.empirical.turnbull import turnbull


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
    columns = [
        (ranked.groups.index, ranked.time, ranked.rank, ranked.probability),
        (index, steps.upper[shown], np.full(len(index), np.nan), probability),
    ]
    return Points(*_interleaved(columns, sample.groups.count))


def _interleaved(
    parts: list[tuple[Array, Array, Array, Array]], n_groups: int
) -> tuple[Array, Array, Array, Groups]:
    """Join parts whose first column is the group, and put their rows in order of group."""
    index, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(index, kind="stable")
    first, second, third = (column[order] for column in columns)
    return first, second, third, Groups(np.bincount(index, minlength=n_groups))


def _kaplan_meier_with_entry(sample: Sample) -> tuple[Array, Array, Array]:
    risk = RiskSets.of(watched(sample))
    # Once the estimate has fallen to 0, later failures are no steps.
    steps = (risk.failures > 0) & (risk.logsf[:-1] > -np.inf)
    return risk.time[steps], risk.time[steps], risk.logsf[1:][steps]
