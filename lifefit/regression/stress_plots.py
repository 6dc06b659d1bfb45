"""Work out what the figures of an accelerated test show, and hand it to ``plots``."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import numeral, tr
from lifefit.analysis.probability_plot import life_cells
from lifefit.analysis.traces import failures_at
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.errors import LifefitError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import Likelihood
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.goodness import plotted_points
from lifefit.inference.level import Level
from lifefit.plots import probability, style
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.key import KeyRow, add_key
from lifefit.plots.paper import Paper
from lifefit.regression.experiment import Experiment
from lifefit.regression.stresses import Stress, label_of
from lifefit.regression.study import Plotted, Setting, Study
from lifefit.tables.grouping import find_column

_STRESS_GRID, _FREEZING = 13, 273.15
_NOTHING = np.empty(0)


@quiet
def points_of(family: Family, plotted: Plotted) -> tuple[Array, Array, Array]:
    """Return the time, the probability and the group of each point."""
    mu, b = np.hstack([(life.optimum.mu, life.optimum.b) for life in plotted.lives])
    lines = Likelihood(family, plotted.sample, mu), 0 * b, b, np.zeros(len(b), dtype=np.int8)
    return plotted_points(PlainOptimum(Estimator.of(family), *lines))


def probability_plot(
    test: Study,
    ax: Axes | None,
    use: Setting | None,
    by: Hashable,
    percent: ArrayLike,
    level: Level,
    method: str,
    labels: Labels,
) -> Axes:
    """Draw every level's points and line, and the line in use with its band."""
    family, plotted = test.family, test.plotted(use, by)
    sample = plotted.sample
    # The exponential's own paper has linear time, which cannot hold lives decades apart.
    paper = Paper(family if family.scale else replace(family, scale=family.location))
    marked = _options.percents(percent) / 100
    time, failed, index = points_of(family, plotted)
    rugs = int((sample.n_units > sample.n_failures).sum())
    shown = np.concatenate([marked, failed, [0.5]])
    grid = np.union1d(probability.probability_grid(paper, shown, rugs + rugs // 2), marked)

    traces, rows = [], []
    for position, life in enumerate(plotted.lives):
        own = sample.take(np.array([position]))
        lives = probability.Line(marked, *life.lives(marked, level, method))
        oldest, mine = own.last_seen.max(), index == position
        traces.append(
            probability.Trace(
                time[mine],
                failed[mine],
                own.lower[~own.failed],
                own.count[~own.failed],
                _bare_line(life, grid),
                probability.Line(_NOTHING, _NOTHING),
                (own.upper.min(initial=oldest), oldest),
                name=style.labelled(life.label),
                count=failures_at(own, time[mine]),
                line_at=partial(_bare_line, life),
            )
        )
        counts = [numeral(f"{int(n[0]):,}") for n in (own.n_failures, own.n_units - own.n_failures)]
        colour, marker = style.look(position)
        rows.append(
            KeyRow(
                {"color": colour, "marker": marker},
                life.label,
                counts + life_cells(lives, level.side),
            )
        )
    if use is not None:
        marks = probability.Line(marked, *use.lives(marked, level, method))
        line = probability.Line(grid, *use.band(grid, level, method))
        # No part of this line rests on data, so all of it is dashed.
        nowhere = (sample.last_seen.max(),) * 2
        name = tr("Use: {conditions}", conditions=use.label)
        trace = probability.Trace(_NOTHING, _NOTHING, _NOTHING, _NOTHING, line, marks, nowhere)
        line_at = partial(_further_band, use, level, method, grid[[0, -1]])
        traces.append(replace(trace, side=level.side, name=style.labelled(name), line_at=line_at))
        symbol = style.LineLook(color=style.look(len(rows))[0], linestyle="--")
        rows.append(KeyRow(symbol, name, ["-", "-", *life_cells(marks, level.side)]))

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
    points = tr("Bernard ranks") if sample.rankable.all() else tr("nonparametric estimates")
    title = tr("{title} probability plot", title=family.title)
    if isinstance(test, Experiment) and not test.schedule:
        title = tr("{title} probability plot by stress level", title=family.title)
    *texts, note = style.chosen_texts(
        labels,
        _text.sentence(title),
        _text.time_label(test.data.time_unit),
        tr("Failed (%)"),
        test.basis(level, method) + " " + tr("Points: {points}.", points=points) + plotted.note,
    )
    style.dress(ax, *texts)
    lives_header = [_text.time_label(test.data.time_unit, name) for name in names]
    add_key(ax, rows, [tr("Failures"), tr("Suspensions"), *lives_header], note)
    return ax


def _bare_line(life: Setting, failed: Array) -> probability.Line:
    return probability.Line(failed, life.lives(failed, Level(), "fisher")[0])


def _further_band(
    use: Setting, level: Level, method: str, ends: Array, failed: Array
) -> probability.Line:
    """Work out each side of the drawn ``ends`` apart, as a band may be interpolated."""
    parts = (part for part in np.split(failed, np.searchsorted(failed, ends)) if part.size)
    return probability.Line(failed, *np.hstack([use.band(part, level, method) for part in parts]))


@dataclass(frozen=True, eq=False)
class LifeCurve:
    """A BX life against the condition that is ``shown``, with the others as they are ``held``."""

    test: Study
    held: Array
    shown: int
    stress: Stress | None
    fraction: Array
    level: Level
    method: str

    @quiet
    def along(self, values: Array) -> Array:
        """Return rows of lives and of both bounds, with NaN where the model gives none."""
        found = np.full((3, len(values)), np.nan)
        for at, value in enumerate(values):
            conditions = np.where(np.arange(len(self.held)) == self.shown, value, self.held)
            with suppress(LifefitError):
                life = self.test.at(conditions)
                found[:, at] = np.ravel(life.lives(self.fraction, self.level, self.method))
        return found

    def _at(self, rows: slice, x: Array) -> Array:
        if self.stress and self.stress.unit:
            x = {"c": x, "k": x + _FREEZING, "f": 1.8 * x + 32}[self.stress.unit]
        return self.along(x)[rows]

    def layer(self, drawn: Layer, found: Array, rows: slice = slice(None), name: str = "") -> Layer:
        """Let a layer follow the limits, and keep those ``rows`` of its numbers, unclipped."""
        y, *bounds = found[rows]
        lower, upper = bounds or (None, None)
        coldest = 1 - _FREEZING if self.stress and self.stress.unit else -np.inf
        whole = Layer(drawn.kind, drawn.x, y, name, lower=lower, upper=upper)
        return replace(drawn, whole=whole, at=partial(self._at, rows), domain=(coldest, np.inf))


def life_limits(seen: Array, bounds: Array) -> tuple[float, float]:
    """Return the limits of an axis of life. An unbounded side runs off it."""
    seen = seen[(seen > 0) & (seen < np.inf)]
    wide = np.append(seen, np.clip(bounds, seen.min() / 1e3, seen.max() * 1e3))
    return np.nanmin(wide) / 1.5, np.nanmax(wide) * 1.5


@quiet
def life_stress_plot(
    test: Experiment,
    ax: Axes | None,
    use: Setting | None,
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
    held = test.values.min(axis=0) if use is None or use.values is None else use.values

    def along(values: Array) -> Array:
        return np.where(np.arange(len(held)) == shown, values[:, None], held)

    stress, x = stresses[shown], test.last_stresses[:, shown]
    tested = x[np.isfinite(test.mu(along(x)))]
    grid = stress_grid(np.append(tested, held[shown]), log=(log_x := stress.relation == "power"))
    # Bounds after a step test are slow to find.
    grid = grid[:: 3 if test.schedule else 1]
    curve = LifeCurve(test, held, shown, stress, fraction, level, method)
    middle = replace(curve, fraction=np.array([0.5]), method="fisher")
    life, lower, upper = found = curve.along(grid)
    median = (medians := middle.along(grid))[0]

    scale = np.exp(test.mu(along(x)) - test.optimum.mu[sample.groups.index])
    sample = sample.aged(lambda time: time * scale)
    ylim = life_limits(np.concatenate([sample.last_seen, life, median]), np.append(lower, upper))
    lower, upper = np.clip([lower, upper], ylim[0] / 10, ylim[1] * 10)

    name, grid, x = _text.b_label(100 * fraction[0]), on_axis(stress, grid), on_axis(stress, x)
    line = Layer("line", grid, life, tr("{name} with bounds", name=name), 0, lower, upper)
    layers = [curve.layer(line, found)]
    if name != "B50":
        layers.append(middle.layer(Layer("dashed", grid, median, tr("Median")), medians, slice(1)))
    layers += _row_layers(sample, x, ylim[0] / 10)
    if use is not None and use.values is not None:
        at_use = _text.with_bounds(
            *np.ravel(use.lives(fraction, level, method)), unit=test.data.time_unit
        )
        mark = on_axis(stress, held[shown])
        layers.append(
            Layer(
                "mark", mark, name=tr("Use: {name} {at_use}", name=name, at_use=at_use), look=None
            )
        )
    note = test.basis(level, method)
    if others := stresses[:shown] + stresses[shown + 1 :]:
        note += tr(
            " Lines and times are rescaled to {label_of}.",
            label_of=label_of(others, np.delete(held, shown)),
        )
    if test.schedule:
        note += tr(
            " Each point is the age at its last stress that wears as much, so a profile's points "
            "rise across the lines."
        )
    ylabel = _text.time_label(test.data.time_unit, tr("Life"))
    chart = Chart(
        tr("Life against stress"), str(names[shown]), ylabel, note, log_x, True, ylim=ylim
    )
    return drawn(chart, ax, layers, stress, labels)


def stress_grid(values: Array, *, log: bool) -> Array:
    """Return even steps across some values, or around the only one."""
    ends = np.array([values.min(), values.max()])
    ends = ends if np.ptp(ends) else ends + np.array([-0.1, 0.1]) * (abs(ends[0]) or 1.0)
    return (np.geomspace if log else np.linspace)(ends[0], ends[1], _STRESS_GRID)


def _row_layers(sample: Sample, x: Array, floor: float) -> list[Layer]:
    def points(rows: Array, name: str, look: int) -> Layer:
        return Layer(
            "points", x[rows], sample.last_seen[rows], name, look, count=sample.count[rows]
        )

    layers = []
    if (rows := sample.exact).any():
        layers.append(points(rows, tr("Failures"), 1))
    if (rows := sample.failed & ~sample.exact).any():
        lower, upper = sample.lower[rows], sample.last_seen[rows]
        whole = replace(points(rows, tr("Found failed"), 4), lower=lower, upper=upper)
        layers.append(replace(whole, lower=np.maximum(lower, floor), whole=whole))
    if (rows := ~sample.failed & (sample.lower > 0)).any():
        layers.append(points(rows, tr("Suspensions"), 2))
    return layers


def on_axis(stress: Stress | None, values: Array) -> Array:
    """Return values as a figure shows them: temperatures in Celsius."""
    return stress.kelvin(values) - _FREEZING if stress and stress.unit else values


def drawn(
    chart: Chart, ax: Axes | None, layers: list[Layer], stress: Stress | None, labels: Labels
) -> Axes:
    """Draw a chart. A temperature gets the 1/T axis, on which Arrhenius's law is straight."""
    if not (stress and stress.unit):
        return chart.draw(ax, layers, **labels)
    ax = replace(chart, xlabel=tr("Temperature (°C), on a 1/T scale")).draw(ax, layers, **labels)
    ticks, form = ax.xaxis.get_major_locator(), ax.xaxis.get_major_formatter()
    ax.set_xscale("function", functions=(_minus_inverse, _celsius))
    ax.xaxis.set(major_locator=ticks, major_formatter=form)
    return ax


@quiet
def _minus_inverse(celsius: ArrayLike) -> Array:
    return -1 / (np.asarray(celsius) + _FREEZING)


@quiet
def _celsius(place: ArrayLike) -> Array:
    return -1 / np.asarray(place) - _FREEZING
