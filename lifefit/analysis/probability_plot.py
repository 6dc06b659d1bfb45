"""Work out what the probability plot of one or more fits shows, and hand it to ``plots``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.analysis.wording import method_phrase
from lifefit.data.life_data import sample_of
from lifefit.errors import DataError
from lifefit.inference.estimands import Percentile
from lifefit.inference.goodness import plotted_points
from lifefit.inference.level import Level
from lifefit.plots import probability, style
from lifefit.plots.chart import Labels
from lifefit.plots.key import KeyRow, add_key, key_of
from lifefit.plots.paper import Paper
from lifefit.results.life import LifeEstimate, level_of
from lifefit.results.requirement import Requirement

if TYPE_CHECKING:
    from lifefit.analysis.fit import Fit

# More bands than this hide the data, so only the bars on each BX are drawn.
_MOST_BANDS = 3


def probability_plot(
    fits: Mapping[str, Fit], ax: Axes | None = None, *, label: Any = None, **options: Any
) -> Axes:
    """Draw named fits on the paper of the first, together with any that the Axes already show."""
    if label is not None:
        fits = {" ".join(filter(None, [str(label), name])): fit for name, fit in fits.items()}
    earlier, chosen, drawn = getattr(ax and key_of(ax), "plotted", ({}, {}, []))
    if earlier:
        fits, options = _joined(earlier, fits), chosen | options
    kept = set(ax.get_children()) if ax else set()
    ax = _draw(fits, ax, **options)
    for artist in drawn:
        if artist.axes:
            artist.remove()
    own = [a for a in (*ax.lines, *ax.collections, *ax.texts) if a not in kept]
    vars(key_of(ax))["plotted"] = fits, options, own
    return ax


def _joined(earlier: Mapping[str, Fit], later: Mapping[str, Fit]) -> dict[str, Fit]:
    """Return both sets of fits, each under a name of its own."""
    named = [*earlier.items(), *later.items()]
    if len(units := sorted({fit.data.time_unit or "" for _, fit in named} - {""})) > 1:
        raise DataError(
            f"One plot cannot hold times in {_text.listed(units)}. Convert them to one unit, or "
            "give each fit its own Axes."
        )
    fits: dict[str, Fit] = {}
    rivals = len({fit.dist for _, fit in named}) > 1
    for number, (given, fit) in enumerate(named, 1):
        name = given or (
            _text.sentence(fit._settings.estimator.title) if rivals else f"Fit {number}"
        )
        fits[f"{name} ({number})" if name in fits else name] = fit
    return fits


def _draw(
    fits: Mapping[str, Fit],
    ax: Axes | None,
    *,
    percent: ArrayLike = 10,
    confidence: float | None = None,
    bounds: str | None = None,
    side: str | None = None,
    requirement: float | Requirement | None = None,
    band: bool | None = None,
    words: Mapping[str, str] | None = None,
    combined: LifeEstimate | None = None,
    caution: str = "",
    **labels: Unpack[Labels],
) -> Axes:
    first = next(iter(fits.values()))
    estimator, marked = first._settings.estimator, _options.percents(percent) / 100
    if isinstance(requirement, Requirement):
        marked = np.array(list(dict.fromkeys([requirement.percent / 100, *marked])))
        requirement = requirement.life
    required = (
        [] if requirement is None else [_options.number("requirement", requirement, positive=True)]
    )
    paper, nothing = Paper(estimator.family), np.zeros(0)
    # Fits of the same data, such as rival distributions, share one set of points.
    shared = all(fit.data is first.data for fit in fits.values())
    points = [
        (nothing, nothing) if shared and position else plotted_points(fit._optimum)[:2]
        for position, fit in enumerate(fits.values())
    ]
    grid = _grid(
        paper, list(fits.values()), np.concatenate([marked, *(p for _, p in points)]), marked
    )
    named: list[tuple[str, LifeEstimate]] = list(fits.items())
    if combined:
        named, points = [*named, ("Combined", combined)], [*points, (nothing, nothing)]
    levels = [level_of(life, confidence, bounds, side) for _, life in named]
    traces = [
        _trace(life, own[0], own[1], grid, marked, level)
        for (_, life), own, level in zip(named, points, levels, strict=True)
    ]
    for position in range(1 if shared else len(fits), len(traces)):
        traces[position] = replace(traces[position], suspension_time=nothing)
    for position, trace in enumerate(traces):
        if band is False or (band is None and len(traces) > _MOST_BANDS and not combined):
            traces[position] = replace(trace, band="none")
        elif combined and position < len(fits):
            traces[position] = replace(trace, band="outlined" if band else "none")
        elif shared and position and not combined:
            # Bands of the same data nearly coincide, and would mix into one colour.
            traces[position] = replace(trace, band="outlined")

    ax = style.axes_or_new(ax, style.page_for(len(traces)))
    suspensions = probability.draw(ax, paper, traces, required)
    guides = {_text.b_label(100 * fraction): fraction for fraction in marked}
    probability.add_guides(
        ax, guides | ({"63.2%": 1 - 1 / math.e} if first.dist == "weibull" else {})
    )
    notes = [
        f"{method_phrase(f, *level)}." for f, level in zip(fits.values(), levels, strict=False)
    ]
    notes += ["The combined bounds are propagated from each mode."] * bool(combined)
    # A figure travels without the text that came with it.
    notes = [f"Caution: {caution}"] * bool(caution) + notes
    title, xlabel = (
        _text.sentence(f"{estimator.title} probability plot"),
        style.time_label(first.data.time_unit),
    )
    texts = style.chosen_texts(labels, title, xlabel, "Failed (%)", " ".join(dict.fromkeys(notes)))
    style.dress(ax, *texts[:3])

    names = list(dict.fromkeys(name for fit in fits.values() for name in fit._parameters))
    rows = [
        _key_row(position, name, life, names, trace, suspensions[position])
        for position, ((name, life), trace) in enumerate(zip(named, traces, strict=True))
    ]

    def word(text: str) -> str:
        return str((words or {}).get(text, text))

    symbols = []
    for life in required:
        least = _text.with_unit(f"{life:,.10g}", first.data.time_unit)
        text = f"{word('Requirement')}: {next(iter(guides))} \u2265 {least}"
        # A requirement is judged by the one-sided bound, which lies inside a two-sided band.
        asked, sided = Percentile(marked[:1]), []
        for (name, fit), level in zip(named, levels, strict=True):
            method = level[1] if bounds else fit._demonstration_bounds or level[1]
            lower = fit._interval(asked, Level(level[0].confidence, "lower"), method)[
                0
            ].lower.item()
            sided.append(f"{word(name)} {_text.figure(lower)}".strip())
        text += f". {word('One-sided lower bound')}: {'; '.join(sided)}"
        symbols.append(KeyRow(probability.add_requirement(ax, life, marked[0]), text))
    unit, timed = first.data.time_unit, {*guides, *(name for name in names if _is_time(name, fits))}
    header = [
        style.time_label(unit if title in timed else None, word(title))
        for title in ("Failures", "Suspensions", *names, *guides)
    ]
    between = f" {word('to')} "
    rows = [
        replace(row, name=word(row.name), cells=[c.replace(" to ", between) for c in row.cells])
        for row in rows
    ]
    add_key(ax, rows, header, texts[3], symbols)
    return ax


def _is_time(parameter: str, fits: Mapping[str, Fit]) -> bool:
    """Say whether a parameter is in the unit of time, in every fit that has it."""
    families = [f._settings.estimator.family for f in fits.values() if parameter in f._parameters]
    return parameter.rstrip("12") in ("eta", "gamma") or not any(f.log_time for f in families)


def _grid(paper: Paper, fits: list[Fit], shown: Array, marked: Array) -> Array:
    """Return the probabilities at which the lines and bands are worked out."""
    if len(shown) < len(marked) + 2:
        shown = np.append(shown, [0.02, 0.7])
    rugs = len({id(fit.data) for fit in fits if fit.data.n_suspensions})
    # Each bound costs a pass over the rows, and with so many the band is nearly straight.
    large = all(
        len(sample_of(f.data).lower) > 20_000 and not f._settings.estimator.variant for f in fits
    )
    size = 20 if large else 60
    grid = np.union1d(probability.probability_grid(paper, shown, rugs, size), marked)
    for fit in fits:
        if fit._settings.estimator.variant:
            # Where a curve runs level, even steps of probability would skip most of it.
            seen = sample_of(fit.data)
            ages = np.geomspace(seen.upper.min(), 2 * seen.last_seen.max(), 14)
            level = fit.distribution.cdf(ages) * (1 - 1e-6)
            grid = np.union1d(grid, level[(level > grid[0]) & (level < grid[-1])])
    return grid


def _trace(
    fit: LifeEstimate,
    time: Array,
    failed: Array,
    grid: Array,
    marked: Array,
    level: tuple[Level, str],
) -> probability.Trace:
    lives = [column[:, 0] for column in fit._interval(Percentile(grid), *level)[0]]
    rows, sample = np.searchsorted(grid, marked), sample_of(fit.data)
    oldest = sample.last_seen.max()
    return probability.Trace(
        time,
        failed,
        sample.lower[~sample.failed],
        sample.count[~sample.failed],
        probability.Line(grid, *lives),
        probability.Line(marked, *(column[rows] for column in lives)),
        (sample.upper.min(initial=oldest), oldest),
        "lower" if not fit.data.n_failures else level[0].side,
    )


def _key_row(
    position: int,
    name: str,
    fit: LifeEstimate,
    names: list[str],
    trace: probability.Trace,
    suspension: dict[str, Any] | None,
) -> KeyRow:
    (colour, marker), marks = style.look(position), trace.marks
    cells = [f"{fit.data.n_failures:,}", f"{fit.data.n_suspensions:,}"]
    values = getattr(fit, "_parameters", {})
    cells += [_text.figure(values[name]) if name in values else "" for name in names]
    cells += life_cells(marks, trace.side)
    symbol = {"color": colour, "marker": marker if trace.time.size else ""}
    return KeyRow(symbol, name, cells, {1: suspension} if suspension else {})


def life_cells(marks: probability.Line, side: str) -> list[str]:
    """Write each marked life with its bounds, or with its one bound."""
    assert marks.lower is not None
    assert marks.upper is not None
    cells = []
    for life, lower, upper in zip(marks.time, marks.lower, marks.upper, strict=True):
        if side == "two-sided" or not math.isfinite(life):
            cells.append(_text.with_bounds(life, lower, upper))
        else:
            sign, bound = ("\u2265", lower) if side == "lower" else ("\u2264", upper)
            cells.append(f"{_text.figure(life)} ({sign} {_text.figure(bound)})")
    return cells
