"""Work out what the figures of an accelerated test show, and hand it to ``plots``."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit.analysis.probability_plot import life_cells
from lifefit.errors import DataError
from lifefit.estimation.optimum import Optimum
from lifefit.inference.estimands import Percentile
from lifefit.inference.goodness import plotted_points
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.plots import probability, style
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.key import KeyRow, add_key
from lifefit.plots.paper import Paper
from lifefit.regression.experiment import MOST_PLOTTED, Experiment
from lifefit.regression.stresses import design_of, label_of
from lifefit.tables.grouping import find_column

_STRESS_GRID = 13
_NOTHING = np.empty(0)


def probability_plot(
    test: Experiment,
    ax: Axes | None,
    use: Array | None,
    percent: ArrayLike,
    level: Level,
    method: str,
    labels: Labels,
) -> Axes:
    """Draw every level's points and line, and the line in use with its band."""
    family, sample = test.family, test.optimum.sample
    if len(test.values) > MOST_PLOTTED:
        raise DataError(
            f"{len(test.values):,} stress levels are too many for one probability plot, which "
            f"holds {MOST_PLOTTED}. Use plot_life_stress(), or round the stresses to their levels."
        )
    # The exponential's own paper has linear time, which cannot hold lives decades apart.
    paper = Paper(family if family.scale else replace(family, scale=family.location))
    marked = _options.percents(percent) / 100
    time, failed, index = plotted_points(test.optimum)
    rugs = int((sample.n_units > sample.n_failures).sum())
    shown = np.concatenate([marked, failed, [0.5]])
    grid = np.union1d(probability.probability_grid(paper, shown, rugs + rugs // 2), marked)

    traces, rows = [], []
    for position, values in enumerate(test.values):
        life, own = test.at(values), sample.take(np.array([position]))
        lives = probability.Line(marked, *_lives(life, marked, level, method))
        oldest = own.last_seen.max()
        traces.append(
            probability.Trace(
                time[index == position],
                failed[index == position],
                own.lower[~own.failed],
                own.count[~own.failed],
                probability.Line(grid, np.asarray(life.distribution().ppf(grid))),
                probability.Line(_NOTHING, _NOTHING),
                (own.upper.min(initial=oldest), oldest),
            )
        )
        counts = [f"{int(n[0]):,}" for n in (own.n_failures, own.n_units - own.n_failures)]
        colour, marker = style.look(position)
        rows.append(
            KeyRow(
                {"color": colour, "marker": marker},
                label_of(test.stresses, values),
                counts + life_cells(lives, level.side),
            )
        )
    if use is not None:
        marks = probability.Line(marked, *_lives(test.at(use), marked, level, method))
        line = probability.Line(grid, *_lives(test.at(use), grid, level, method))
        # No part of this line rests on data, so all of it is dashed.
        nowhere = (sample.last_seen.max(),) * 2
        traces.append(
            probability.Trace(
                _NOTHING, _NOTHING, _NOTHING, _NOTHING, line, marks, nowhere, level.side
            )
        )
        symbol = style.LineLook(color=style.look(len(rows))[0], linestyle="--")
        rows.append(
            KeyRow(
                symbol,
                f"Use: {label_of(test.stresses, use)}",
                ["-", "-", *life_cells(marks, level.side)],
            )
        )

    ax = style.axes_or_new(ax, style.page_for(len(rows)))
    # Each level's first marked life stays in view, so that a level with no failure shows its line.
    reach = [np.interp(marked[0], grid, trace.line.time) for trace in traces]
    suspensions = probability.draw(ax, paper, traces, reach)
    rows = [
        replace(row, insets={1: symbol} if symbol else {})
        for row, symbol in zip(rows, suspensions, strict=True)
    ]
    names = [_text.b_label(100 * fraction) for fraction in marked]
    probability.add_guides(ax, dict(zip(names, marked, strict=True)))
    points = "Bernard ranks" if sample.rankable.all() else "nonparametric estimates"
    *texts, note = style.chosen_texts(
        labels,
        _text.sentence(f"{family.title} probability plot by stress level"),
        _text.time_label(test.data.time_unit),
        "Failed (%)",
        f"{test.basis(level, method)} Points: {points}.",
    )
    style.dress(ax, *texts)
    lives_header = [_text.time_label(test.data.time_unit, name) for name in names]
    add_key(ax, rows, ["Failures", "Suspensions", *lives_header], note)
    return ax


def _lives(life: Optimum, fractions: Array, level: Level, method: str) -> list[Array]:
    return [column[:, 0] for column in interval(life, Percentile(fractions), level, method)]


@quiet
def life_stress_plot(
    test: Experiment,
    ax: Axes | None,
    use: Array | None,
    column: Hashable,
    percent: float,
    level: Level,
    method: str,
    labels: Labels,
) -> Axes:
    """Draw life against one stress, with the others held."""
    stresses, sample = test.stresses, test.optimum.sample
    names = [stress.column for stress in stresses]
    shown = (
        0 if column is None else names.index(find_column(dict.fromkeys(names), column, "stress"))
    )
    fraction = _options.percents(_options.number("percent", percent)) / 100
    held = test.values.min(axis=0) if use is None else use

    def along(values: Array) -> Array:
        return np.where(np.arange(len(held)) == shown, values[:, None], held)

    def mu(values: Array) -> Array:
        terms, offset = design_of(stresses, values)
        return offset + terms @ test.optimum.coefficients(test.optimum.theta)[: terms.shape[1]]

    tested, log_x = test.values[:, shown], stresses[shown].relation == "power"
    ends = min(tested.min(), held[shown]), max(tested.max(), held[shown])
    grid = np.geomspace(*ends, _STRESS_GRID) if log_x else np.linspace(*ends, _STRESS_GRID)
    lives = [test.at(values) for values in along(grid)]
    life, lower, upper = np.hstack([_lives(each, fraction, level, method) for each in lives])
    median = np.array([each.distribution().ppf(0.5) for each in lives])

    x = tested[sample.groups.index]
    scale = np.exp(mu(along(tested)) - mu(test.values))[sample.groups.index]
    first, last = scale * sample.lower, scale * sample.last_seen
    seen = np.concatenate([last[last > 0], life, median])
    # An unbounded side runs off the figure, and does not set its limits.
    wide = np.concatenate([seen, np.clip([*lower, *upper], seen.min() / 1e3, seen.max() * 1e3)])
    ylim = wide.min() / 1.5, wide.max() * 1.5
    lower, upper = np.clip([lower, upper], ylim[0] / 10, ylim[1] * 10)

    name = _text.b_label(100 * fraction[0])
    layers = [Layer("line", grid, life, f"{name} with bounds", 0, lower, upper)]
    if name != "B50":
        layers.append(Layer("dashed", grid, median, "Median", 0))
    if (rows := sample.exact).any():
        layers.append(Layer("points", x[rows], last[rows], "Failures", 1))
    if (rows := sample.failed & ~sample.exact).any():
        bar = np.maximum(first[rows], ylim[0] / 10), last[rows]
        layers.append(Layer("points", x[rows], last[rows], "Found failed", 4, *bar))
    if (rows := ~sample.failed & (sample.lower > 0)).any():
        layers.append(Layer("points", x[rows], last[rows], "Suspensions", 2))
    if use is not None:
        at_use = _text.with_bounds(
            *np.ravel(_lives(test.at(use), fraction, level, method)), unit=test.data.time_unit
        )
        layers.append(Layer("mark", held[shown], name=f"Use: {name} {at_use}", look=None))
    note = test.basis(level, method)
    if others := stresses[:shown] + stresses[shown + 1 :]:
        note += f" Lines and times are rescaled to {label_of(others, np.delete(held, shown))}."
    ylabel = _text.time_label(test.data.time_unit, "Life")
    chart = Chart("Life against stress", str(names[shown]), ylabel, note, log_x, True, ylim=ylim)
    return chart.draw(ax, layers, **labels)
