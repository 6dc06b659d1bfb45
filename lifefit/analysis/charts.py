"""Work out a fit's curves, histogram, P-P, Q-Q and contour plots, and hand them to ``plots``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, Unpack

import numpy as np
from matplotlib.axes import Axes

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit.analysis.parametric import ParametricEstimate, model_of
from lifefit.analysis.wording import method_name, points_phrase
from lifefit.data.life_data import counts_phrase, sample_of
from lifefit.empirical.steps import nonparametric_steps
from lifefit.inference.contour import contour
from lifefit.inference.goodness import logsf_at_first_entry, plotted_points
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.style import time_label
from lifefit.results.life import distribution_draws, level_of

CurveKind = Literal["reliability", "cdf", "density", "hazard"]
_KINDS = {
    "reliability": ("Reliability", "Reliability (%)"),
    "cdf": ("Fraction failed", "Failed (%)"),
    "density": ("Failure density", "Density"),
    "hazard": ("Hazard", "Failure rate"),
}
_AGES, _DRAWS = 80, 2000


class ContourOptions(Labels, total=False):
    """The keywords of ``Fit.plot_contours``."""

    confidence: float | None


def _method(fit: ParametricEstimate) -> str:
    return _text.sentence(method_name(model_of(fit).settings.estimator))


def _observed(fit: ParametricEstimate) -> tuple[Array, Array, str]:
    """Return the nonparametric log reliability, as the corners of a line, and its name."""
    sample = sample_of(fit.data)
    steps, origin = nonparametric_steps(sample), logsf_at_first_entry(model_of(fit).optimum)[0]
    before = steps.groups.previous(steps.logsf, 0.0) if len(steps.logsf) else steps.logsf
    time = np.column_stack([steps.lower, steps.upper]).ravel()
    logsf = np.append(0.0, np.column_stack([before, steps.logsf]).ravel())
    time = np.concatenate([[sample.start.min()], time, [sample.last_seen.max()]])
    name = "Turnbull" if sample.inspected[0] else "Kaplan-Meier"
    return time, origin + np.append(logsf, logsf[-1]), name


@quiet
def _rate_bars(fit: ParametricEstimate, kind: str) -> Layer:
    """Return the observed density or hazard in equal classes, allowing for suspensions."""
    time, logsf, name = _observed(fit)
    classes = int(np.clip(round(1.5 * fit.data.n_failures ** (1 / 3)) + 2, 3, 40))
    first = (
        0 if time[1] < 0.3 * time[-1] or not logsf[-1] else time[1] - 0.02 * (time[-1] - time[1])
    )
    edges = np.linspace(max(first, time[0]), time[-1], classes + 1)
    reliability = np.interp(edges, time, np.exp(logsf))
    rate = -np.diff(reliability) / np.diff(edges)
    if kind == "hazard":
        rate = np.nan_to_num(2 * rate / (reliability[1:] + reliability[:-1]))
    return Layer("bars", edges, rate, f"Observed, from {name}", 1)


def _ages(fit: ParametricEstimate, until: float | None) -> Array:
    sample = sample_of(fit.data)
    last = (
        1.15 * sample.last_seen.max()
        if until is None
        else _options.number("until", until, positive=True)
    )
    first = sample.upper.min()
    # A tight cluster of failures far from 0 would otherwise be a sliver.
    start = max(first - (last / 1.15 - first), 0) if until is None and first < last / 1.15 else 0
    if start > 0.5 * last:
        last = last / 1.15 + (last / 1.15 - first) / 2
    return start + (last - start) * np.linspace(0.02, 1, _AGES) ** 1.5


def _per_time(label: str, unit: str | None) -> str:
    return f"{label} (1/{unit})" if unit else label


@quiet
def curve_plot(
    fit: ParametricEstimate,
    kind: str,
    ax: Axes | None,
    until: float | None = None,
    **labels: Unpack[Labels],
) -> Axes:
    """Draw one of the fitted functions with its band, over the nonparametric estimate."""
    kind = _options.choice("kind", kind, _KINDS, {"pdf": "density", "sf": "reliability"})
    (title, ylabel), ages, unit = _KINDS[kind], _ages(fit, until), fit.data.time_unit
    name = _text.sentence(model_of(fit).title)
    limits: tuple[float | None, float | None]
    if kind in ("reliability", "cdf"):
        curve = fit.reliability(ages).to_numpy().T
        time, logsf, estimator = _observed(fit)
        seen = np.exp(logsf)
        if kind == "cdf":
            curve, seen = 1 - curve[[0, 2, 1]], 1 - seen
        # One corner beyond each end carries the line to the edge.
        first, last = np.searchsorted(time, ages[[0, -1]])
        inside = slice(max(first - 1, 0), last + 1)
        observed = Layer("line", time[inside], 100 * seen[inside], estimator, 1)
        curve, how, limits = 100 * curve, model_of(fit).method_phrase(*level_of(fit)), (None, None)
    else:
        function = "pdf" if kind == "density" else "hazard"
        estimate = getattr(model_of(fit).distribution, function)(ages)
        drawn = [getattr(life, function)(ages) for life in distribution_draws(fit, _DRAWS)]
        band = np.nanquantile(drawn, [(1 - fit.confidence) / 2, (1 + fit.confidence) / 2], axis=0)
        curve = np.array([estimate, *band])
        observed, ylabel = _rate_bars(fit, kind), _per_time(ylabel, unit)
        # A rate that is unbounded at age 0 must not flatten the rest.
        top = max(
            np.max(observed.y),
            np.quantile(curve[0], 0.9),
            min(band[1, 8:].max(), 3 * curve[0, 8:].max()),
        )
        level = f"{_text.percent(fit.confidence)} pointwise propagated bounds"
        how, limits = f"{_method(fit)}; {level}", (0, 1.1 * top)
    layers = [observed, Layer("line", ages, curve[0], name, 0, curve[1], curve[2])]
    start = ages[0] if ages[0] > 0.05 * ages[-1] else 0
    note = f"{counts_phrase(fit.data)}. {how}."
    chart = Chart(title, time_label(unit), ylabel, note, xlim=(start, ages[-1]), ylim=limits)
    return chart.draw(ax, layers, **labels)


@quiet
def histogram_plot(fit: ParametricEstimate, ax: Axes | None, **labels: Unpack[Labels]) -> Axes:
    """Draw the observed and the fitted density, with the mean, the median and the mode."""
    life, ages, unit = model_of(fit).distribution, _ages(fit, None), fit.data.time_unit
    bars, density = _rate_bars(fit, "density"), life.pdf(ages)
    layers = [bars, Layer("line", ages, density, _text.sentence(model_of(fit).title))]
    beyond, start = [], np.append(bars.x, ages).min()
    centres = {"Mean": life.mean(), "Median": life.median(), "Mode": life.mode()}
    for look, (name, value) in enumerate(centres.items(), 2):
        text = f"{name} {_text.with_unit(_text.figure(value), unit)}"
        if start <= value <= ages[-1]:
            layers.append(Layer("mark", value, name=text, look=look))
        else:
            beyond.append(text)
    note = f"{counts_phrase(fit.data)}. {_method(fit)}."
    note += f" Off the plot: {_text.listed(beyond)}." * bool(beyond)
    top = 1.1 * max(np.max(bars.y), density[4:].max())
    title, ylabel = "Histogram and fitted density", _per_time("Density", unit)
    chart = Chart(title, time_label(unit), ylabel, note, xlim=(start, ages[-1]), ylim=(0, top))
    return chart.draw(ax, layers, **labels)


def agreement_plot(
    fit: ParametricEstimate, quantiles: bool, ax: Axes | None, **labels: Unpack[Labels]
) -> Axes:
    """Draw the observed against the fitted: times for a Q-Q plot, or fractions for a P-P plot."""
    time, probability, _ = plotted_points(model_of(fit).optimum)
    life, unit, title = model_of(fit).distribution, fit.data.time_unit, model_of(fit).title
    if quantiles:
        x, y = life.ppf(probability), time
        texts = (
            f"Q-Q plot, {title}",
            time_label(unit, "Fitted time"),
            time_label(unit, "Observed time"),
        )
    else:
        x, y = 100 * life.cdf(time), 100 * probability
        texts = f"P-P plot, {title}", "Fitted failed (%)", "Observed failed (%)"
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    ends = [min(x.min(), y.min()), max(x.max(), y.max())] if len(x) else [0, 1]
    layers = [
        Layer("dashed", ends, ends, "Perfect agreement", None),
        Layer("points", x, y, "Failures"),
    ]
    log = quantiles and ends[0] > 0 and ends[1] > 100 * ends[0]
    note = f"{counts_phrase(fit.data)}. {_method(fit)}; {points_phrase(model_of(fit).optimum)}."
    return Chart(*texts, note, log_x=log, log_y=log).draw(ax, layers, **labels)


def contour_plot(
    fits: Mapping[str, ParametricEstimate],
    ax: Axes | None,
    confidence: float | None = None,
    **labels: Unpack[Labels],
) -> Axes:
    """Draw the joint likelihood region of each named fit."""
    first = next(iter(fits.values()))
    family = model_of(first).settings.estimator.family
    level = level_of(first, confidence)[0].confidence
    across, up = family.location.name, family.scale.name if family.scale else ""
    layers = []
    for look, (name, fit) in enumerate(fits.items()):
        maximum = model_of(fit).maximum()
        ring, best = contour(maximum, level), maximum.parameters()
        # An open region runs off to lives that no axis could show.
        x = np.minimum(ring[across], best[across] + 1e6 * np.abs(best[across]))
        label = ": ".join(filter(None, [name, counts_phrase(fit.data)]))
        layers.append(Layer("region", x, ring[up], "", look))
        layers.append(Layer("points", best[across], best[up], label, look))
    title = f"{_text.sentence(family.title)} likelihood contours"
    xlabel = time_label(first.data.time_unit if model_of(first).is_time(across) else None, across)
    note = f"{_text.percent(level)} joint likelihood regions, around the maximum likelihood."
    return Chart(title, xlabel, up, note, bool(family.location.power)).draw(ax, layers, **labels)
