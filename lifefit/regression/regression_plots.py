"""Work out what the figures of a regression show, and hand it to ``plots``."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr, tr_in
from lifefit.analysis.traces import failures_at
from lifefit.data.life_data import records_of
from lifefit.errors import DataError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import Likelihood
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.goodness import plotted_points
from lifefit.inference.level import Level
from lifefit.plots import style
from lifefit.plots.chart import Chart, Kind, Labels, Layer
from lifefit.plots.forest import draw_forest
from lifefit.plots.paper import Paper, name_ticks
from lifefit.regression.campaign import Campaign
from lifefit.regression.cautions import residuals_of
from lifefit.regression.effects import effect_labels, effect_name
from lifefit.regression.stress_plots import LifeCurve, drawn, life_limits, on_axis, stress_grid
from lifefit.regression.study import Setting
from lifefit.tables.grouping import find_column, grouping, key_label

_MOST_LINES, _MOST_EFFECTS, _MOST_LABELS = 6, 40, 30


def effects_page(count: int) -> tuple[float, float]:
    return style.PAGE[0], max(2.8, 1.7 + 0.24 * min(count, _MOST_EFFECTS))


def effects_plot(
    campaign: Campaign, ax: Axes | None, effects: pd.DataFrame, basis: str, labels: Labels
) -> Axes:
    """Draw a row for each effect, beside the line of no effect."""
    if effects.empty:
        raise DataError("The formula has no terms, so there is no effect to draw.")
    if len(effects) > _MOST_EFFECTS:
        basis += tr(
            " The first {most_effects} of {count} effects are drawn.",
            most_effects=_MOST_EFFECTS,
            count=len(effects),
        )
    values, logs = effects.to_numpy()[:_MOST_EFFECTS].T, campaign.family.log_time
    names = effect_labels(campaign)[:_MOST_EFFECTS]
    ax = style.axes_or_new(ax, effects_page(len(names)))
    xlabel = _text.sentence(effect_name(campaign))
    xlabel = xlabel if logs else _text.time_label(campaign.data.time_unit, xlabel)
    texts = style.chosen_texts(labels, tr("Effects on life"), xlabel, "", basis)
    ends = {np.inf: ("\u2265 ", 1), 0.0 if logs else -np.inf: ("\u2264 ", 2)}
    shown = (ends.get(estimate, ("", 0)) for estimate in values[0])
    cells = [
        sign + _text.figure(own[at], 3) for own, (sign, at) in zip(values.T, shown, strict=True)
    ]
    draw_forest(ax, names, cells, values, np.zeros(len(names), bool), texts, float(logs))
    return ax


@quiet
def life_plot(
    campaign: Campaign,
    ax: Axes | None,
    use: Setting | None,
    column: Hashable,
    by: Hashable,
    percent: float,
    level: Level,
    method: str,
    labels: Labels,
) -> Axes:
    """Draw a BX life against one number, with a line for each level of one factor."""
    places, family = range(len(campaign.variables)), campaign.family
    factors = {at: levels for at in places if (levels := campaign.levels(at)) is not None}
    numbers = [at for at in places if at not in factors]
    if (
        not numbers
        or (shown := numbers[0] if column is None else campaign.place(column, "stress")) in factors
    ):
        raise DataError(
            "Life is drawn against a column of numbers. For a factor, use plot_effects()."
        )
    split = [at for at in factors if len(factors[at]) <= _MOST_LINES][:1]
    split = split if by is None else [campaign.place(by, "by")]
    lines = np.unique(campaign.values[:, split], axis=0)
    if len(lines) > 2 * _MOST_LINES or split == [shown]:
        raise DataError(f"by={by!r} must be another column, with at most {2 * _MOST_LINES} values.")
    targets, note = campaign.held(use, [shown, *split])
    sample = campaign.rescaled(targets)
    rows, x = targets[sample.groups.index], campaign.values[:, shown]
    atom = campaign.atom_of(shown)
    stress, log_x = atom.stress if atom else None, bool(atom and atom.is_log)
    ends = x if use is None or use.values is None else np.append(x, use.values[shown])
    grid, layers = stress_grid(ends, log=log_x), []
    fraction = _options.percents(_options.number("percent", percent)) / 100
    name, curves, labelled = _text.b_label(100 * fraction[0]), [], []
    marks: list[tuple[Kind, str, Array]] = [
        ("points", tr_in("key", "failures"), sample.failed),
        ("open points", tr_in("key", "suspensions"), ~sample.failed & (sample.lower > 0)),
    ]
    for look, line in enumerate(lines):
        held = targets[0].copy()
        held[split] = line
        curves.append(LifeCurve(campaign, held, shown, stress, fraction, level, method))
        own, who = (rows[:, split] == line).all(axis=1), campaign.label(held, split)
        labelled.append(joined(", ", filter(None, [who, name])))
        for kind, what, mask in marks:
            if (mask := mask & own).any():
                place = on_axis(stress, rows[mask, shown]), sample.last_seen[mask]
                named = joined(", ", filter(None, [who, what]))
                layers.append(Layer(kind, *place, named, look, count=sample.count[mask]))
    drawn_lives = found = np.array([curve.along(grid) for curve in curves])
    ylim: tuple[float | None, float | None] = None, None
    if family.log_time:
        ylim = low, high = life_limits(
            np.append(sample.last_seen, drawn_lives[:, 0]), drawn_lives[drawn_lives < np.inf]
        )
        drawn_lives = np.clip(drawn_lives, low / 10, high * 10)
    for look, (life, lower, upper) in enumerate(drawn_lives):
        x, known = on_axis(stress, grid), ~np.isnan(life)
        layer = Layer("line", x[known], life[known], "", look, lower[known], upper[known])
        if known.any():
            layer = curves[look].layer(layer, found[look][:, known], name=labelled[look])
        layers.append(layer)
        if not known.all():
            least = Layer("dashed", x[~known], lower[~known], tr("Least {name}", name=name), look)
            layers.append(curves[look].layer(least, found[look][:, ~known], slice(1, 2)))
    if use is not None and use.values is not None:
        layers.append(
            Layer(
                "mark",
                on_axis(stress, use.values[shown]),
                name=tr_in("conditions", "Use"),
                look=None,
            )
        )
    xlabel, ylabel = (
        str(campaign.variables[shown].column),
        _text.time_label(campaign.data.time_unit, tr("Life")),
    )
    note = tr(
        "Lines: {name}, with its bounds. {basis}{note}",
        name=name,
        basis=campaign.basis(level, method),
        note=note,
    )
    title = tr("Life against {column}", column=xlabel)
    chart = Chart(title, xlabel, ylabel, note, log_x, family.log_time, ylim=ylim)
    return drawn(chart, ax, layers, stress, labels)


@quiet
def residual_paper(campaign: Campaign, ax: Axes | None, labels: Labels) -> Axes:
    """Draw the residuals of all units, as one sample of the standard distribution."""
    (family, sample), zero = residuals_of(campaign.optimum), np.zeros(1)
    sample, paper = sample.merged, Paper(replace(family, scale=family.location))
    line = Likelihood(family, sample, zero), zero, zero + 1, zero.astype(np.int8)
    time, failed, _ = plotted_points(PlainOptimum(Estimator.of(family), *line))
    z = np.log(time)
    heights = np.append(z[np.isfinite(z)], paper.height(failed))
    ends = np.array([heights.min() - 0.3, heights.max() + 0.3])
    note = tr(
        "{title} paper. Suspensions count in the ranks. The points follow the line if the model "
        "is right.",
        title=_text.sentence(campaign.family.title),
    )
    chart = Chart(
        tr("Probability plot of the residuals"), tr("Standardised residual"), tr("Failed (%)"), note
    )
    model = Layer("line", ends, paper.probability(ends), tr("Model"), None)
    layers = [
        Layer("points", z, failed, tr("Failures"), count=failures_at(sample, time)),
        replace(model, at=family.shape.cdf, domain=(-np.inf, np.inf)),
    ]
    ax = chart.draw(ax, layers, **labels)
    paper.rule_probability(ax)
    ax.set_ylim(*paper.probability(ends))
    return ax


def residual_plot(
    campaign: Campaign, ax: Axes | None, residuals: pd.DataFrame, against: Hashable, labels: Labels
) -> Axes:
    """Draw each residual against the fitted life, or against a column."""
    records, names, log_x = records_of(campaign.data), None, False
    if against == "fitted" and against not in records.others:
        x, log_x = residuals["fitted"].to_numpy(), campaign.family.log_time
        xlabel = _text.time_label(records.time_unit, tr("Fitted {life}", life=campaign.life_name()))
    else:
        found = grouping(
            records.others, [against := find_column(records.others, against, "against")]
        )
        numbers = pd.to_numeric(pd.Series(found.keys, dtype=object), errors="coerce").to_numpy(
            float
        )
        if np.isnan(numbers[~found.missing]).any():
            numbers, names = np.arange(len(numbers)), list(map(key_label, found.keys))
        x, xlabel = numbers[found.codes], str(against)
    z, failed = residuals["residual"].to_numpy(), residuals["failed"].to_numpy()
    median = campaign.family.shape.ppf(np.array(0.5))
    layers = [Layer("points", x[failed], z[failed], tr("Failures"), count=records.count[failed])]
    if (rows := ~failed & np.isfinite(z)).any():
        name = tr("Suspensions, whose residuals are higher")
        layers.append(Layer("open points", x[rows], z[rows], name, count=records.count[rows]))
    layers.append(Layer("level", y=median, name=tr("Median under the model"), look=None))
    ax = Chart(tr("Residuals"), xlabel, tr("Standardised residual"), log_x=log_x).draw(
        ax, layers, **labels
    )
    if names and len(names) <= _MOST_LABELS:
        name_ticks(ax.xaxis, names, list(map(style.said, names)), style.font_size(ax) - 0.5)
        ax.set_xlim(-0.5, len(names) - 0.5)
    return ax
