"""Checks of the options that every plot takes."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from lifefit import _options
from lifefit.errors import DataError
from lifefit.plots.drawing import Drawing, Limits

TEXTS = ("title", "xlabel", "ylabel", "note")
SHARED = (*TEXTS, "color", "label", "xlim", "ylim", "table", "language")
# What users of matplotlib, reliability, lifelines and pandas type: the option meant, or advice.
_HABITS = {
    ("c", "colour", "colors", "colours", "linecolor", "line_color", "palette"): "color",
    ("name", "labels"): "label",
    ("xmin", "xmax", "xlims", "xvals", "xrange"): "xlim",
    ("ymin", "ymax", "ylims", "yrange"): "ylim",
    ("ci_show", "show_ci", "show_bounds", "show_band", "plot_ci"): "band",
    ("ci", "level"): "confidence",
    ("lang", "locale"): "language",
}
_ADVICE = {
    ("legend", "show_legend", "show_table", "print_results"): (
        "table=False leaves out the key, and ax.legend() then draws an ordinary legend."
    ),
    ("show", "show_plot"): (
        "Nothing is shown until matplotlib.pyplot.show(), and plot('out.png') only saves."
    ),
    ("figsize", "size", "dpi", "width", "height"): (
        "Pass Axes of that size: lf.new_axes('column'), or plt.subplots(figsize=(8, 5))[1]."
    ),
    ("save", "savefig", "save_as", "file", "filename", "fname", "path", "out"): (
        "To save, put the file's name in place of the Axes: plot('out.png')."
    ),
    ("ci_show", "show_ci", "show_bounds", "show_band", "plot_ci", "band"): (
        "Only probability plots of fits take band=False. Here, remove it from ax.collections."
    ),
    ("alpha", "alpha_ci", "significance"): (
        "For a significance of 0.05, give confidence=0.95 to the fit, or to a plot that takes it. "
        "For transparency, use plt.setp(ax.lines, alpha=0.5) on the Axes that are returned."
    ),
    ("kind",): "A fit draws its functions with plot_curve(kind='hazard').",
    ("linestyle", "ls", "linewidth", "lw", "marker", "markersize", "ci_alpha"): (
        "Set that on the Axes that are returned: plt.setp(ax.lines, ...)."
    ),
}


def refuse_unknown(given: Iterable[str], own: Collection[str] = ()) -> None:
    """Refuse any option that is neither shared by all plots nor the plot's ``own``."""
    known = list(dict.fromkeys([*own, *SHARED]))
    for name in (name for name in given if name not in known):
        word = name.lower()
        meant = [new for old, new in _HABITS.items() if word in old and new in known]
        advice = [text for old, text in _ADVICE.items() if word in old and not meant]
        meant += difflib.get_close_matches(word, known, n=1, cutoff=0.7)
        advice += [f"Did you mean {new!r}?" for new in meant]
        advice += [f"This plot takes {', '.join(known)}."]
        raise TypeError(f"Unknown option {name!r}. {advice[0]}")


def with_options(asked: Drawing, options: Mapping[str, object]) -> Drawing:
    """Return what is asked, with those options that are given in place of its own."""
    if (color := options.get("color")) is not None:
        asked = replace(asked, color=_colours(color))
    if (label := options.get("label")) is not None:
        asked = replace(asked, label=label if isinstance(label, str) else str(label))
    if (xlim := options.get("xlim")) is not None:
        asked = replace(asked, xlim=_limits("xlim", xlim))
    if (ylim := options.get("ylim")) is not None:
        asked = replace(asked, ylim=_limits("ylim", ylim))
    if (table := switch("table", options.get("table"))) is not None:
        asked = replace(asked, table=table)
    return asked


def switch(name: str, value: object) -> bool | None:
    """Return an option that is on, off or left to the plot."""
    return None if value is None else _options.flag(name, value)


def _items(value: object) -> list[object]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Collection):
        return []
    return list(value)


def _colours(value: object) -> tuple[str | None, ...]:
    from matplotlib.colors import to_hex, to_rgba

    def written(colour: object) -> str | None:
        try:
            return to_hex(rgba := to_rgba(colour), keep_alpha=rgba[3] < 1)  # type: ignore[arg-type]
        except (TypeError, ValueError, KeyError):
            return None

    items = [value] if written(value) else _items(value)
    if not items or any(item is not None and not written(item) for item in items):
        raise DataError(
            f"color={value!r} is not a colour. Give one of matplotlib's, such as 'red', 'C1' or "
            "'#004488', or a list with one for each group."
        )
    return tuple(map(written, items))


def _limits(name: str, value: object) -> Limits:
    if len(ends := _items(value)) != 2:
        raise DataError(
            f"{name} must be a pair such as (100, 5000) or (None, 5000), not {value!r}."
        )
    low, high = (
        end if end is None else _options.number(f"Each end of {name}", end) for end in ends
    )
    if low is not None and low == high:
        raise DataError(f"The ends of {name} must differ, and both are {low:g}.")
    return low, high
