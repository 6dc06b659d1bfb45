"""How well a fit matches the data, in forms that stay valid under censoring."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, log1mexp, quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.empirical.ranks import nonparametric_steps, plot_points
from lifefit.estimation.optimum import Optimum
from lifefit.inference.simulation import one_inspection_each
from lifefit.models.status import MAX_POINTS

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES[:, None] + 1) / 2, _WEIGHTS / 2
# A share beyond this is the very end, but for rounding.
LAST_SHARE = 1 - 1e-9
# Where the adjusted Anderson-Darling integral stops. To the very end it would be infinite.
_LAST_LOGSF = np.log(1e-12)


@quiet
def information_criteria(loglik: Array, n_free: Array | int, n_units: Array) -> dict[str, Array]:
    """Return the log-likelihood, AIC, AICc and BIC. AICc is NaN where there are too few units."""
    aic = 2 * n_free - 2 * loglik
    spare = n_units - n_free - 1
    return {
        "loglik": loglik,
        "aic": aic,
        "aicc": np.where(spare > 0, aic + 2 * n_free * (n_free + 1) / spare, np.nan),
        "bic": n_free * np.log(n_units) - 2 * loglik,
    }


def logsf_at_first_entry(optimum: Optimum) -> Array:
    """Return the fitted log reliability at each group's earliest entry, or 0 if that is 0."""
    first = optimum.sample.groups.min(optimum.sample.start)
    return np.where(first > 0, optimum.logsf(first, slice(None)), 0.0)


@quiet
def plotted_points(optimum: Optimum) -> tuple[Array, Array, Array]:
    """Return the time, probability and group of each point on the probability plot.

    Where no unit was watched from new, the fit supplies the fraction that failed unseen, and
    under right truncation the units that survived unseen.
    """
    estimator, sample = optimum.estimator, optimum.completed
    ties = estimator.ties if sample.n_failures.sum() <= MAX_POINTS else "mean"
    points = plot_points(sample, estimator.ranks, ties)
    index, probability = points.groups.index, points.probability
    if sample.entry is not None:
        probability = -np.expm1(np.log1p(-probability) + logsf_at_first_entry(optimum)[index])
    return points.time, probability, index


@quiet
def r_squared(optimum: Optimum) -> Array:
    """Return the squared correlation of the points on the family's probability paper."""
    family, count = optimum.estimator.family, len(optimum.status)
    time, probability, index = plotted_points(optimum)
    across, up = family.axis(time), family.shape.ppf(probability)
    if not optimum.estimator.model.straight:
        # No paper makes these straight, so set the points against the fitted curve's height.
        across = family.shape.from_logsf(optimum.logsf(time, index))
    elif family.scale is None or not family.log_time:
        across = time / optimum.sample.groups.max(optimum.sample.last_seen)[index]
        up = up if family.scale else np.exp(up)
    sizes = np.bincount(index, minlength=count)
    across, up = (v - (np.bincount(index, v, count) / sizes)[index] for v in (across, up))
    xy, xx, yy = (np.bincount(index, v, count) for v in (across * up, across * across, up * up))
    return np.where(xx > 1e-24 * sizes, np.minimum(xy * xy / (xx * yy), 1.0), np.nan)


@quiet
def distances(optimum: Optimum) -> dict[str, Array]:
    """Return the Anderson-Darling and Kolmogorov-Smirnov distances from the nonparametric CDF.

    Both run over the observed ages only. For a complete sample they are the classical statistics.
    """
    sample = optimum.completed
    steps = nonparametric_steps(sample)
    groups, index, origin = steps.groups, steps.groups.index, logsf_at_first_entry(optimum)
    start, end = (
        np.where(time != 0, np.minimum(optimum.logsf(time, index) - origin[index], 0), 0)
        for time in (steps.lower, steps.upper)
    )
    oldest = optimum.logsf(sample.groups.max(sample.last_seen), slice(None)) - origin
    area, gap = _gaps(groups, start, end, -np.expm1(steps.logsf), oldest)
    return {"anderson_darling": sample.n_units * area, "kolmogorov_smirnov": gap}


@quiet
def exposure_distances(optimum: Optimum) -> dict[str, Array]:
    """Return those distances for the share of all fitted hazard that was run up by each failure.

    Under the true model these shares are uniform, however the units entered and left: they are
    the total time on test. Kolmogorov-Smirnov's distance is scaled by the root of the count.
    """
    sample = optimum.sample.merged
    once = one_inspection_each(sample)
    low, high = _shares_once(optimum, sample) if once else _shares(optimum, sample)
    groups, count, r = sample.failures[1], sample.failure_counts, sample.n_failures
    reached = groups.cumsum(count)
    reached /= groups.spread(groups.max(reached))
    # A failure at the very end is no sign of misfit, so it takes its middle rank.
    room = 1 - groups.sum(count * (low > LAST_SHARE)) / (2 * r)
    start, end = (np.log1p(-share * groups.spread(room)) for share in (low, high))
    area, gap = _gaps(groups, start, end, reached, np.full(groups.count, -np.inf))
    return {"anderson_darling": r * area, "kolmogorov_smirnov": np.sqrt(r) * gap}


def _shares(optimum: Optimum, sample: Sample) -> tuple[Array, Array]:
    """Return the share of its group's exposure that came before each end of each failed row."""
    if sample.rankable.all():
        groups = sample.groups
        hazard = -optimum.logsf(sample.lower, groups.index if groups.count > 1 else slice(None))
        shares = _run_up(groups, hazard, sample.at_risk).take(sample.failures[0])
        return shares, shares
    index, count, wide = sample.groups.index, sample.count, sample.failed & ~sample.exact
    low = np.where(wide & (sample.lower == 0), 0.0, -optimum.logsf(sample.lower, index))
    high = -optimum.logsf(sample.upper[wide], index[wide])
    # A unit that failed within an interval was at risk for as much of it as the fit expects.
    width = high - low[wide]
    left = low[wide] + np.nan_to_num(1 - width / np.expm1(width), nan=0.0)
    late = sample.start > 0
    entered = -optimum.logsf(sample.start[late], index[late])
    hazard = np.concatenate([low, high, left, entered])
    owner = np.concatenate([index, index[wide], index[wide], index[late]])
    leaving = np.concatenate([count * ~wide, 0 * high, count[wide], -count[late]])
    order = np.lexsort((hazard, owner))
    groups, leaving = Groups(np.bincount(owner)), leaving[order]
    at_risk = groups.spread(groups.sum(leaving)) - groups.cumsum(leaving) + leaving
    shares = np.empty(len(hazard))
    shares[order] = _run_up(groups, hazard[order], at_risk)
    lower, upper = shares[: len(low)], shares[: len(low)].copy()
    upper[wide] = shares[len(low) : len(low) + len(high)]
    return lower[sample.failed], upper[sample.failed]


def _run_up(groups: Groups, hazard: Array, at_risk: Array) -> Array:
    """Return the share of its group's exposure that has been run up by each rising hazard."""
    total = groups.cumsum(np.fmax(at_risk * (hazard - groups.previous(hazard, 0.0)), 0))
    return total / groups.spread(groups.max(total))


def _shares_once(optimum: Optimum, sample: Sample) -> tuple[Array, Array]:
    """Return the same where each unit was seen once, from the failures expected at each age."""
    groups, ages = sample.groups, sample.last_seen
    order = np.lexsort((ages, groups.index))
    ages, failed = ages[order], sample.failed[order]
    expected = sample.count[order] * -np.expm1(optimum.logsf(ages, groups.index))
    after = groups.cumsum(expected)
    after /= groups.spread(groups.max(after))
    # Merging left at most a failed row and then a surviving one at each age.
    survivors = np.append((groups.previous(ages, np.nan) == ages)[1:], False)
    return groups.previous(after, 0.0)[failed], after[(np.arange(len(ages)) + survivors)[failed]]


def _gaps(
    groups: Groups, start: Array, end: Array, after: Array, oldest: Array
) -> tuple[Array, Array]:
    """Return the weighted area and the largest gap between F and steps that rise to ``after``.

    Each step spans ``start`` to ``end``, and they end at ``oldest``, all as values of log(1 - F).
    """
    before = groups.previous(after, 0.0)
    gap_before, gap_after = before + np.expm1(start), after + np.expm1(end)

    area = _level_area(before, groups.previous(end, 0.0), start)
    wide = end < start
    if wide.any():
        # Within an interval the data say nothing, so the gap is taken to change evenly.
        width = np.exp(start[wide]) * -np.expm1(end[wide] - start[wide])
        failed = width * _NODES - np.expm1(start[wide])
        surviving = np.exp(end[wide]) + width * (1 - _NODES)
        gap = gap_before[wide] + (gap_after - gap_before)[wide] * _NODES
        area[wide] += width * (_WEIGHTS @ np.nan_to_num(gap * gap / (failed * surviving)))

    level, last_step = np.maximum(groups.max(after), 0), np.minimum(groups.min(end), 0)
    oldest = np.where(level == 1, -np.inf, np.minimum(oldest, last_step))
    largest = groups.max(np.maximum(np.abs(gap_before), np.abs(gap_after)))
    largest = np.maximum(largest, np.abs(level + np.expm1(oldest)))
    return groups.sum(area) + _level_area(level, last_step, oldest), largest


def _level_area(level: Array, start: Array, end: Array) -> Array:
    """Integrate (level - F)² / (F (1 - F)) dF between two values of log(1 - F)."""
    left = np.where(level > 0, level**2 * (log1mexp(end) - log1mexp(start)), 0.0)
    right = np.where(level < 1, (1 - level) ** 2 * (start - end), 0.0)
    return np.where(end == start, 0.0, left + right - (np.expm1(start) - np.expm1(end)))


@quiet
def adjusted_anderson_darling(optimum: Optimum) -> float:
    """Return Minitab's statistic for one group, or NaN where the data have no ranks.

    Its steps rise to the plotted points and the last stays level to the end of life, so that
    suspensions make it large however good the fit.
    """
    sample = optimum.sample
    if not sample.rankable[0] or sample.right_truncated[0] or sample.n_failures[0] > MAX_POINTS:
        return np.nan
    points = plot_points(sample, optimum.estimator.ranks, optimum.estimator.ties)
    ends = np.maximum(optimum.logsf(points.time, points.groups.index), _LAST_LOGSF)
    areas = _level_area(np.r_[0.0, points.probability], np.r_[0.0, ends], np.r_[ends, _LAST_LOGSF])
    return len(points.time) * float(areas.sum())


def statistics(optimum: Optimum) -> dict[str, Array]:
    """Return every measure of fit that needs no simulation."""
    loglik, n_units = optimum.loglik, optimum.sample.n_units
    return {
        **information_criteria(loglik, optimum.estimator.n_free, n_units),
        "r2": r_squared(optimum),
        **distances(optimum),
    }
