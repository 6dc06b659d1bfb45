"""Work out the points, lines and bands of fits on probability paper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple
from functools import partial

import numpy as np

from lifefit._arrays import Array
from lifefit.analysis.first_failures import FirstFailures
from lifefit.analysis.fitted_model import FittedModel
from lifefit.data.life_data import sample_of
from lifefit.data.sample import Sample
from lifefit.inference.estimands import Percentile
from lifefit.inference.goodness import plotted_points
from lifefit.inference.level import Level
from lifefit.plots import probability
from lifefit.plots.paper import Paper
from lifefit.plots.trace import Band, Line, Trace
from lifefit.results.life import LifeEstimate, interval_of

# More bands than this hide the data, so only the bars on each BX are drawn.
_MOST_BANDS = 3


def traces_of(
    paper: Paper,
    models: Sequence[FittedModel],
    lives: Sequence[tuple[LifeEstimate, Level, str]],
    marked: Array,
    band: bool | None,
    firsts: Sequence[FirstFailures],
) -> list[Trace]:
    """Return what is drawn of each life, and then of the first failures of sudden-death groups.

    A life beyond the ``models`` is all of them combined.
    """
    # Fits of the same data, such as rival distributions, share one set of points.
    shared = all(model.data is models[0].data for model in models)
    points = [plotted_points(model.optimum)[:2] for model in (models[:1] if shared else models)]
    least = [first.points() for first in firsts]
    grid = _grid(paper, models, np.concatenate([marked, *(p for _, p in points + least)]), marked)
    rows, combined, traces = np.searchsorted(grid, marked), len(lives) > len(models), []
    for position, (life, level, method) in enumerate(lives):
        kind: Band = "shaded"
        if band is False or (band is None and len(lives) > _MOST_BANDS and not combined):
            kind = "none"
        elif combined and position < len(models):
            kind = "outlined" if band else "none"
        elif shared and position and not combined:
            # Bands of the same data nearly coincide, and would mix into one colour.
            kind = "outlined"
        line = (line_at := partial(_line, life, level, method))(grid)
        sample, has_points = sample_of(life.data, truncation=True), position < len(points)
        time, failed = points[position] if has_points else np.zeros((2, 0))
        suspended, oldest = ~sample.failed & has_points, sample.last_seen.max()
        suspensions = sample.lower[suspended], sample.count[suspended]
        lines = line, Line(*(column[rows] for column in astuple(line)))
        seen = sample.upper.min(initial=oldest), oldest
        side = level.side if life.data.n_failures else "lower"
        traces.append(
            Trace(
                time,
                failed,
                *suspensions,
                *lines,
                seen,
                side,
                kind,
                count=failures_at(sample, time) if has_points else None,
                line_at=line_at,
            )
        )
    none = np.zeros(0)
    for first, (time, failed) in zip(firsts, least, strict=True):
        line_at, count = partial(_first_line, first), failures_at(first.sample, time)
        lines = line_at(grid), Line(none, none)
        seen = time.min(), first.sample.lower.max()
        traces.append(
            Trace(
                time,
                failed,
                none,
                none,
                *lines,
                seen,
                band="none",
                derived=True,
                count=count,
                line_at=line_at,
            )
        )
    return traces


def _grid(paper: Paper, models: Sequence[FittedModel], shown: Array, marked: Array) -> Array:
    """Return the probabilities at which the lines and bands are worked out."""
    if len(shown) < len(marked) + 2:
        shown = np.append(shown, [0.02, 0.7])
    rugs = len({id(model.data) for model in models if model.data.n_suspensions})
    curved = [model.optimum for model in models if not model.estimator.model.straight]
    # Each bound costs a pass over the rows, and with so many the band is nearly straight.
    large = not curved and all(len(model.optimum.sample.lower) > 20_000 for model in models)
    grid = np.union1d(probability.probability_grid(paper, shown, rugs, 20 if large else 60), marked)
    for optimum in curved:
        # Where a curve runs level, even steps of probability would skip most of it.
        ages = np.geomspace(optimum.sample.upper.min(), 2 * optimum.sample.last_seen.max(), 14)
        level = optimum.distribution().cdf(ages) * (1 - 1e-6)
        grid = np.union1d(grid, level[(level > grid[0]) & (level < grid[-1])])
    return grid


def _line(life: LifeEstimate, level: Level, method: str, failed: Array) -> Line:
    ages = interval_of(life, Percentile(failed), level, method)
    return Line(failed, *(column[:, 0] for column in ages))


def _first_line(first: FirstFailures, failed: Array) -> Line:
    return Line(failed, first.ages(failed))


def failures_at(sample: Sample, time: Array) -> Array | None:
    """Return the failures that each plotted point stands for, or None if each has its own."""
    if sample.inspected.any():
        return np.full(len(time), np.nan)
    if len(time) == sample.n_failures.sum():
        return None
    ages, at = np.unique(sample.upper[sample.failed], return_inverse=True)
    return np.bincount(at, sample.count[sample.failed])[np.searchsorted(ages, time)]
