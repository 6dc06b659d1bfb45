"""Work out what the probability plot of one or more fits shows, and hand it to ``plots``."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import joined, numeral, tr
from lifefit.analysis.first_failures import FirstFailures, first_failures
from lifefit.analysis.fitted_model import FittedModel
from lifefit.analysis.parametric import ParametricEstimate, model_of
from lifefit.analysis.traces import traces_of
from lifefit.diagnostics.fit_cautions import NO_SCALE
from lifefit.errors import DataError
from lifefit.inference.bounds import is_power_law
from lifefit.inference.estimands import Percentile
from lifefit.inference.intervals import BoundsName
from lifefit.inference.level import Side
from lifefit.models.status import UNIDENTIFIED
from lifefit.plots import probability, style
from lifefit.plots.chart import Labels
from lifefit.plots.drawing import Drawing, asked, drawing
from lifefit.plots.key import Key, KeyRow, add_key, key_of
from lifefit.plots.options import TEXTS, refuse_unknown, switch
from lifefit.plots.paper import Paper
from lifefit.plots.probability import Line
from lifefit.plots.record import Drawn, record_on, set_limits
from lifefit.results.life import LifeEstimate, interval_of, level_of
from lifefit.results.requirement import Requirement

_ONE_SIZE = tr("groups of one size, run from new, with two or more exact failure ages")


class PlotOptions(Labels, total=False):
    """The keywords of ``Fit.plot``, with a ``caution`` and the life of all modes ``combined``."""

    confidence: float | None
    bounds: BoundsName | None
    side: Side | None
    requirement: float | Requirement | None
    band: bool | None
    sudden_death: bool | None
    words: Mapping[str, str] | None
    combined: LifeEstimate | None
    caution: str


class AllPlotOptions(PlotOptions, total=False):
    """Those, and the BX lives to mark."""

    percent: ArrayLike


_OWN = sorted(AllPlotOptions.__optional_keys__ - Labels.__optional_keys__ - {"combined", "caution"})


class _Plotted(NamedTuple):
    """What some Axes show, so that a later plot can draw it again beside its own."""

    fits: Mapping[str, ParametricEstimate]
    options: AllPlotOptions
    asked: Drawing
    artists: list[Artist]
    drawn: list[Drawn]


def probability_plot(
    fits: Mapping[str, ParametricEstimate],
    ax: Axes | None = None,
    **options: Unpack[AllPlotOptions],
) -> Axes:
    """Draw named fits on the paper of the first, together with any that the Axes already show."""
    _check(options)
    if (wanted := asked()).label is not None:
        fits = {joined(" ", filter(None, [wanted.label, name])): fit for name, fit in fits.items()}
    earlier: _Plotted | None = getattr(ax and key_of(ax), "plotted", None)
    if earlier:
        wanted = _carried_over(earlier, wanted)
        fits, options = _joined(earlier.fits, fits), earlier.options | options
    kept = {*ax.get_children(), *record_on(ax).drawn} if ax else set()
    with drawing(replace(wanted, label=None)):
        ax, key = _draw(fits, ax, options)
    record = record_on(ax)
    if earlier:
        record.forget(earlier.drawn, earlier.artists)
    own: list[Artist] = [a for a in (*ax.lines, *ax.collections, *ax.texts) if a not in kept]
    drawn = [each for each in record.drawn if each not in kept]
    key.plotted = _Plotted(fits, options, replace(wanted, opened=None), own, drawn)
    set_limits(ax, wanted.xlim, wanted.ylim)
    return ax


def _check(options: AllPlotOptions) -> None:
    """Refuse odd options before anything is drawn."""
    refuse_unknown(options.keys() - {"combined", "caution"}, _OWN)
    if "band" in options:
        options["band"] = switch("band", options["band"])
    if not isinstance(words := options.get("words"), Mapping | None):
        raise DataError(
            f"words must be a dict such as {{'Failures': 'Pannes'}}, not {words!r}. For German, "
            "pass language='de'."
        )


def _carried_over(earlier: _Plotted, wanted: Drawing) -> Drawing:
    """Keep the earlier fits' colours, and any option that is not given again."""
    old, size = earlier.asked, len(earlier.fits)
    return replace(
        wanted,
        color=(*old.color, *[None] * size)[:size] + wanted.color,
        xlim=wanted.xlim or old.xlim,
        ylim=wanted.ylim or old.ylim,
        table=old.table if wanted.table is None else wanted.table,
    )


def _joined(*sets: Mapping[str, ParametricEstimate]) -> dict[str, ParametricEstimate]:
    """Return all the fits, each under a name of its own."""
    named = [item for some in sets for item in some.items()]
    if len(units := sorted({fit.data.time_unit or "" for _, fit in named} - {""})) > 1:
        raise DataError(
            f"One plot cannot hold times in {_text.listed(units)}. Convert them to one unit, or "
            "give each fit its own Axes."
        )
    fits: dict[str, ParametricEstimate] = {}
    rivals = len({model_of(fit).title for _, fit in named}) > 1
    for number, (given, fit) in enumerate(named, 1):
        own = _text.sentence(model_of(fit).title) if rivals else tr("Fit {number}", number=number)
        name = given or own
        fits[name + f" ({number})" if name in fits else name] = fit
    return fits


def _draw(
    fits: Mapping[str, ParametricEstimate], ax: Axes | None, options: AllPlotOptions
) -> tuple[Axes, Key]:
    marked, required = _marked(options)
    models, combined = list(map(model_of, fits.values())), options.get("combined")
    estimator, unit = models[0].estimator, models[0].data.time_unit
    named: list[tuple[str, LifeEstimate]] = list(fits.items())
    named += [(tr("Combined"), combined)] if combined else []
    sureness = options.get("confidence"), options.get("bounds"), options.get("side")
    lives = [(life, *level_of(life, *sureness)) for _, life in named]
    paper = Paper(estimator.family)
    firsts, unshown = _first_failures(models, options.get("sudden_death"), bool(combined))
    traces = traces_of(paper, models, lives, marked, options.get("band"), list(firsts.values()))
    words = options.get("words") or {}

    def word(text: str) -> str:
        return str(words[text]) if text in words else text

    shown = [word(name or tr("Population") * bool(firsts)) for name, _ in named]
    for of, first in firsts.items():
        parts = word(named[of][0]), word(tr("First failure of")) + " " + numeral(f"{first.size:,}")
        shown.append(joined(": ", filter(None, parts)))
    traces = [replace(trace, name=name) for trace, name in zip(traces, shown, strict=True)]

    ax = style.axes_or_new(ax, style.page_for(len(traces)))
    suspensions = probability.draw(ax, paper, traces, required)
    guides = {_text.b_label(100 * fraction): fraction for fraction in marked}
    has_eta = is_power_law(estimator) and estimator.family.scale
    probability.add_guides(ax, guides | ({numeral("63.2%"): 1 - 1 / math.e} if has_eta else {}))
    # A figure travels without the text that came with it.
    caution = options.get("caution")
    if not caution and any(NO_SCALE in fit.warnings for fit in fits.values()):
        caution = UNIDENTIFIED + "."
    notes: list[str] = [tr("Caution: {caution}", caution=caution)] if caution else []
    given = {name: options.get(name) for name in TEXTS}
    if asked().table is False and given["note"] is None:
        given["note"] = joined("", notes)
    notes += [m.method_phrase(*life[1:]) + "." for m, life in zip(models, lives, strict=False)]
    notes += [tr("The combined bounds are propagated from each mode.")] * bool(combined)
    notes += unshown
    title = _text.sentence(tr("{title} probability plot", title=estimator.title))
    own = title, _text.time_label(unit), tr("Failed (%)"), joined(" ", dict.fromkeys(notes))
    *texts, note = style.chosen_texts(given, *own)
    style.dress(ax, *texts)

    names = list(dict.fromkeys(name for model in models for name in model.parameters))
    untimed = {name for model in models for name in model.parameters if not model.is_time(name)}
    header = [word(tr("Failures")), word(tr("Suspensions"))]
    header += [_text.time_label(None if n in untimed else unit, word(n)) for n in (*names, *guides)]
    rows = []
    for position, ((_, life), trace) in enumerate(zip(named, traces, strict=False)):
        values = models[position].parameters if position < len(models) else {}
        cells: list[str] = [
            numeral(f"{n:,}") for n in (life.data.n_failures, life.data.n_suspensions)
        ]
        cells += [_text.figure(values[n]) if n in values else "" for n in names]
        cells += [_reworded(cell, words) for cell in life_cells(trace.marks, trace.side)]
        (colour, marker), inset = style.look(position), suspensions[position]
        symbol = style.LineLook(color=colour, marker=marker if trace.time.size else "")
        rows.append(KeyRow(symbol, trace.name, cells, {1: inset} if inset else {}))
    for position, first in enumerate(firsts.values(), len(named)):
        failed, groups, values = (
            first.sample.n_failures[0],
            first.sample.n_units[0],
            first.parameters(),
        )
        cells = [numeral(f"{n:,.0f}") for n in (failed, groups - failed)]
        # No BX is given, lest it be quoted as that of a unit.
        cells += [_text.figure(values[n]) if n in values else "" for n in names] + [""] * len(
            guides
        )
        colour, marker = style.look(position)
        symbol = style.LineLook(color=colour, marker=marker)
        rows.append(KeyRow(symbol, shown[position], cells))
    symbols = []
    for least in required:
        demand = next(iter(guides)) + " \u2265 " + _text.age(least, unit)
        sided = joined(
            "; ",
            (
                (
                    style.ended(word(name))
                    + " "
                    + _text.figure(_lower_bound(life, marked[:1], options))
                ).strip()
                for name, life in named
            ),
        )
        text = word(tr("Requirement")) + ": " + demand + ". "
        text += word(tr("One-sided lower bound")) + ": " + sided
        symbols.append(KeyRow(probability.add_requirement(ax, least, marked[0]), text))
    return ax, add_key(ax, rows, header, note, symbols)


def _reworded(cell: str, words: Mapping[str, str]) -> str:
    """Put the user's word for "to" between a cell's bounds."""
    if "to" not in words:
        return cell
    return style.said(cell).replace(style.said(_text.between("", "")), f" {words['to']} ")


def _first_failures(
    models: Sequence[FittedModel], wanted: bool | None, combined: bool
) -> tuple[dict[int, FirstFailures], list[str]]:
    """Return the sudden-death lines to draw, by their fit's position, and a note if some lack."""
    if not (wanted is None or (np.isscalar(wanted) and wanted in (True, False))):
        raise DataError(
            f"A plot takes sudden_death=True or False, not {wanted!r}. Give the size of the groups "
            "when reading the data."
        )
    # Several fits would have too many lines, unless they are asked for.
    if not wanted and (wanted is not None or len(models) > 1 or combined):
        return {}, []
    found = [first_failures(model, stated=bool(wanted)) for model in models]
    firsts = {position: first for position, first in enumerate(found) if first}
    if wanted and not firsts:
        raise DataError(
            f"The line of first failures needs {_ONE_SIZE}, and these data do not show that. Read "
            "them with sudden_death=, or leave it out of the plot."
        )
    lacking = len(firsts) < len(models) and (wanted or models[0].optimum.sample.sudden_death)
    return firsts, [tr("A line of first failures needs {groups}.", groups=_ONE_SIZE)] * bool(
        lacking
    )


def _marked(options: AllPlotOptions) -> tuple[Array, list[float]]:
    """Return the fractions failed to mark, and any life that is required of the first."""
    marked, least = _options.percents(options.get("percent", 10)) / 100, options.get("requirement")
    if isinstance(least, Requirement):
        return np.array(list(dict.fromkeys([least.percent / 100, *marked]))), [least.life]
    return marked, [] if least is None else [_options.number("requirement", least, positive=True)]


def _lower_bound(life: LifeEstimate, fraction: Array, options: AllPlotOptions) -> float:
    """Return the one-sided bound that judges a requirement. It lies inside a two-sided band."""
    level, method = level_of(life, options.get("confidence"), options.get("bounds"), "lower")
    if isinstance(life, ParametricEstimate) and not options.get("bounds"):
        method = model_of(life).demonstration_bounds(method)
    return interval_of(life, Percentile(fraction), level, method).lower.item()


def life_cells(marks: Line, side: str) -> list[str]:
    """Write each marked life with its bounds, or with its one bound."""
    assert marks.lower is not None
    assert marks.upper is not None
    cells = []
    for life, lower, upper in zip(marks.time, marks.lower, marks.upper, strict=True):
        if side == "two-sided" or not math.isfinite(life):
            cells.append(_text.with_bounds(life, lower, upper))
        else:
            sign, bound = ("\u2265", lower) if side == "lower" else ("\u2264", upper)
            cells.append(_text.figure(life) + f" ({sign} " + _text.figure(bound) + ")")
    return cells
