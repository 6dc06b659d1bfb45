"""Work out a fit's curves, histogram, P-P, Q-Q and contour plots, and hand them to ``plots``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Literal, Unpack

import numpy as np
from matplotlib.axes import Axes

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr, tr_in
from lifefit.analysis.fitted_model import FittedModel
from lifefit.analysis.parametric import ParametricEstimate, model_of
from lifefit.analysis.traces import failures_at
from lifefit.data.life_data import counts_phrase
from lifefit.empirical.ranks import nonparametric_steps
from lifefit.inference.contour import contour
from lifefit.inference.goodness import logsf_at_first_entry, plotted_points
from lifefit.plots import style
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.distribution import CURVE_TITLES, checked_kind
from lifefit.plots.options import refuse_unknown
from lifefit.results.life import distribution_draws, level_of

CurveKind = Literal["reliability", "cdf", "density", "hazard"]
_AGES, _DRAWS = 80, 2000


class ContourOptions(Labels, total=False):
    confidence: float | None


def _observed(model: FittedModel) -> tuple[Array, Array, str]:
    """Return the nonparametric log reliability, as the corners of a line, and its name."""
    sample = model.optimum.completed
    steps, origin = nonparametric_steps(sample), logsf_at_first_entry(model.optimum)[0]
    before = steps.groups.previous(steps.logsf, 0.0) if len(steps.logsf) else steps.logsf
    time = np.column_stack([steps.lower, steps.upper]).ravel()
    logsf = np.append(0.0, np.column_stack([before, steps.logsf]).ravel())
    time = np.concatenate([[sample.start.min()], time, [sample.last_seen.max()]])
    name = "Turnbull" if sample.inspected[0] else "Kaplan-Meier"
    return time, origin + np.append(logsf, logsf[-1]), name


@quiet
def _rate_bars(model: FittedModel, kind: str) -> Layer:
    """Return the observed density or hazard in equal classes, allowing for suspensions."""
    time, logsf, name = _observed(model)
    classes = int(np.clip(round(1.5 * model.data.n_failures ** (1 / 3)) + 2, 3, 40))
    first, last = time[1], time[-1]
    start = 0 if first < 0.3 * last or not logsf[-1] else first - 0.02 * (last - first)
    edges = np.linspace(max(start, time[0]), last, classes + 1)
    reliability = np.interp(edges, time, np.exp(logsf))
    rate = -np.diff(reliability) / np.diff(edges)
    if kind == "hazard":
        rate = np.nan_to_num(2 * rate / (reliability[1:] + reliability[:-1]))
    return Layer("bars", edges, rate, tr("Observed, from {estimator}", estimator=name), 1)


def _ages(model: FittedModel, until: float | None = None) -> Array:
    first, oldest = model.optimum.sample.upper.min(), model.optimum.sample.last_seen.max()
    last = 1.15 * oldest if until is None else _options.number("until", until, positive=True)
    # A tight cluster of failures far from 0 would otherwise be a sliver.
    start = max(2 * first - oldest, 0) if until is None and first < oldest else 0
    if start > 0.5 * last:
        last = oldest + (oldest - first) / 2
    return start + (last - start) * np.linspace(0.02, 1, _AGES) ** 1.5


def _note(model: FittedModel, *more: str) -> str:
    how = joined("; ", [model.method_name(), *more])
    return counts_phrase(model.data) + ". " + _text.sentence(how) + "."


def _per_time(label: str, unit: str | None) -> str:
    return label + " (1/" + _text.unit_name(unit) + ")" if unit else label


@quiet
def _curve(fit: ParametricEstimate, kind: str, ages: Array) -> Array:
    """Return a fitted function and its bounds, as rows."""
    if kind in ("reliability", "cdf"):
        curve = 100 * fit.reliability(ages).to_numpy().T
        return curve if kind == "reliability" else 100 - curve[[0, 2, 1]]
    model, rate = model_of(fit), methodcaller("pdf" if kind == "density" else "hazard", ages)
    estimate = rate(model.distribution)
    if model.optimum.sample.truncation is not None:
        # No draws follow the likelihood of such data far enough.
        return np.array([estimate])
    drawn = list(map(rate, distribution_draws(fit, _DRAWS)))
    return np.array([estimate, *np.nanquantile(drawn, level_of(fit)[0].tails, 0)])


@quiet
def curve_plot(
    fit: ParametricEstimate,
    kind: str,
    ax: Axes | None,
    until: float | None = None,
    **labels: Unpack[Labels],
) -> Axes:
    """Draw one of the fitted functions with its band, over the nonparametric estimate."""
    kind = checked_kind(kind)
    (title, ylabel), model, unit = CURVE_TITLES[kind], model_of(fit), fit.data.time_unit
    ages, (level, bounds) = _ages(model, until), level_of(fit)
    ylim: tuple[float | None, float | None] = None, None
    curve = (curve_at := partial(_curve, fit, kind))(ages)
    if kind in ("reliability", "cdf"):
        time, logsf, estimator = _observed(model)
        seen = 100 * np.exp(logsf) if kind == "reliability" else 100 - 100 * np.exp(logsf)
        # One corner beyond each end carries the line to the edge.
        first, last = np.searchsorted(time, ages[[0, -1]])
        inside = slice(max(first - 1, 0), last + 1)
        whole = Layer("line", time, seen, estimator, 1)
        observed = replace(whole, x=time[inside], y=seen[inside], whole=whole)
        note: str = counts_phrase(fit.data) + ". " + model.method_phrase(level, bounds) + "."
    else:
        estimate, sure = curve[0], _text.percent(level.confidence)
        band: str = tr("{confidence} pointwise propagated bounds", confidence=sure)
        if len(curve) == 1:
            band = tr("no band, as the data are right-truncated")
        observed, ylabel = _rate_bars(model, kind), _per_time(ylabel, unit)
        # A rate that is unbounded at age 0 must not flatten the rest.
        band_top = min(curve[-1, 8:].max(), 3 * estimate[8:].max())
        ylim = 0, 1.1 * max(np.max(observed.y), np.quantile(estimate, 0.9), band_top)
        note = _note(model, band)
    fitted = Layer("line", ages, curve[0], _text.sentence(model.title), 0, *curve[1:])
    layers = [observed, replace(fitted, at=curve_at)]
    xlim = ages[0] if ages[0] > 0.05 * ages[-1] else 0, ages[-1]
    chart = Chart(title, _text.time_label(unit), ylabel, note, xlim=xlim, ylim=ylim)
    return chart.draw(ax, layers, **labels)


@quiet
def histogram_plot(model: FittedModel, ax: Axes | None, **labels: Unpack[Labels]) -> Axes:
    """Draw the observed and the fitted density, with the mean, the median and the mode."""
    life, ages, unit = model.distribution, _ages(model), model.data.time_unit
    bars, density = _rate_bars(model, "density"), life.pdf(ages)
    layers = [bars, Layer("line", ages, density, _text.sentence(model.title), at=life.pdf)]
    beyond, start = [], np.append(bars.x, ages).min()
    centres = {tr("Mean"): life.mean(), tr("Median"): life.median()}
    centres[tr_in("of a density", "Mode")] = life.mode()
    for look, (name, value) in enumerate(centres.items(), 2):
        text = name + " " + _text.with_unit(_text.figure(value), unit)
        if start <= value <= ages[-1]:
            layers.append(Layer("mark", value, name=text, look=look))
        else:
            beyond.append(text)
    note = _note(model) + (" " + tr("Off the plot: {marks}.", marks=_text.listed(beyond))) * bool(
        beyond
    )
    top = 1.1 * max(np.max(bars.y), density[4:].max())
    title = tr("Histogram and fitted density")
    xlabel, ylabel = _text.time_label(unit), _per_time(tr("Density"), unit)
    chart = Chart(title, xlabel, ylabel, note, xlim=(start, ages[-1]), ylim=(0, top))
    return chart.draw(ax, layers, **labels)


def agreement_plot(model: FittedModel, qq: bool, ax: Axes | None, **labels: Unpack[Labels]) -> Axes:
    """Draw the observed against the fitted: times for a Q-Q plot, or fractions for a P-P plot."""
    time, probability, _ = plotted_points(model.optimum)
    if qq:
        x, y = model.distribution.ppf(probability), time
        title, names = (
            tr("Q-Q plot, {model}", model=model.title),
            (tr("Fitted time"), tr("Observed time")),
        )
        xlabel, ylabel = (_text.time_label(model.data.time_unit, name) for name in names)
    else:
        x, y = 100 * model.distribution.cdf(time), 100 * probability
        title = tr("P-P plot, {model}", model=model.title)
        xlabel, ylabel = tr("Fitted failed (%)"), tr("Observed failed (%)")
    count = failures_at(model.optimum.completed, time)
    count = None if count is None else count[np.isfinite(x)]
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    ends = [min(x.min(), y.min()), max(x.max(), y.max())] if len(x) else [0, 1]
    diagonal = Layer("dashed", ends, ends, tr("Perfect agreement"), None, at=np.asarray)
    log = qq and ends[0] > 0 and ends[1] > 100 * ends[0]
    chart = Chart(title, xlabel, ylabel, _note(model, model.points_phrase()), log, log)
    return chart.draw(ax, [diagonal, Layer("points", x, y, tr("Failures"), count=count)], **labels)


def contour_plot(
    fits: Mapping[str, ParametricEstimate],
    ax: Axes | None,
    confidence: float | None = None,
    **labels: Unpack[Labels],
) -> Axes:
    """Draw the joint likelihood region of each named fit."""
    refuse_unknown(labels, ["confidence"])
    first = next(iter(fits.values()))
    estimator, level = model_of(first).estimator, level_of(first, confidence)[0].confidence
    parts = sorted(estimator.model.coordinates(), key=lambda part: part.position)
    free = [part.parameter for part in parts if part.parameter.name not in estimator.fixed]
    maxima, layers = [model_of(fit).maximum() for fit in fits.values()], []
    across, up = (parameter.name for parameter in free)
    for look, (name, fit) in enumerate(fits.items()):
        ring, best = contour(maxima[look], level), maxima[look].parameters()
        # An open region runs off to lives that no axis could show.
        x = np.minimum(ring[across], best[across] + 1e6 * np.abs(best[across]))
        label = joined(": ", filter(None, [style.ended(name), counts_phrase(fit.data)]))
        layers.append(Layer("region", x, ring[up], "", look))
        layers.append(Layer("points", best[across], best[up], label, look))
    title = _text.sentence(tr("{model} likelihood contours", model=estimator.title))
    unit = first.data.time_unit if model_of(first).is_time(across) else None
    note = tr(
        "{confidence} joint likelihood regions, around the maximum likelihood.",
        confidence=_text.percent(level),
    )
    chart = Chart(title, _text.time_label(unit, across), up, note, bool(free[0].power))
    return chart.draw(ax, layers, **labels)
