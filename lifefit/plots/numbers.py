"""The numbers behind a figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.plots.parts import Numbers as Numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


@watched
def plot_data(ax: Axes | Sequence[Axes]) -> pd.DataFrame:
    """Return the numbers behind a figure that lifefit drew, with every point.

    They are in the units of the Axes' data, so a probability plot has fractions where its ticks
    show percents. Lines and bands cover the limits that the Axes have now.

    Parameters
    ----------
    ax : Axes or list of Axes
        As any plot method returns them. A list adds the column ``panel``, with each one's title.

    Returns
    -------
    DataFrame
        ``series`` is the name in the key. ``part`` is "points", "line", "suspensions", "BX",
        "requirement", "censored", "bars", "area", "region", "paths", "mark", "level" or "box".
        ``lower`` and ``upper`` are bounds on ``x`` or ``y``, as ``bounds_on`` says, or a bar's
        edges. ``count`` is how many observations a point stands for. ``category`` is the name of
        its place on an axis of names or months.

    Examples
    --------
    >>> import lifefit as lf
    >>> numbers = lf.plot_data(lf.fit([120, 340, 560, 790]).plot())
    >>> numbers.query("part == 'points'")[["x", "y"]].round(3)
           x      y
    0  120.0  0.159
    1  340.0  0.386
    2  560.0  0.614
    3  790.0  0.841
    """
    from matplotlib.axes import Axes

    from lifefit.plots.record import record_of

    if isinstance(ax, list | tuple | np.ndarray) and len(ax):
        panels = map(plot_data, np.array(ax, dtype=object).flat)
        return pd.concat([t.assign(panel=t.attrs["title"]) for t in panels], ignore_index=True)
    if not isinstance(ax, Axes) or not (record := record_of(ax)):
        what = "Axes that lifefit has not drawn on" if isinstance(ax, Axes) else type(ax).__name__
        raise DataError(
            f"plot_data takes the Axes that a plot returns, not {what}. Try plot_data(fit.plot())."
        )
    parts = [part.frame() for part in record.numbers()] or [Numbers("", "", ()).frame()]
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if (names := _categories(axis, table[name].to_numpy())) is not None:
            table["category"] = table["category"].where(table["category"] != "", names)
    table.attrs = {"title": ax.get_title("left"), "x": ax.get_xlabel(), "y": ax.get_ylabel()}
    return table


def _categories(axis: Axis, places: Array) -> list[str] | None:
    """Return the name of each place, if the axis has names for its whole numbers."""
    from lifefit.plots.paper import Names

    if not isinstance(names := axis.get_major_formatter(), Names):
        return None
    return [names.in_full(round(place)) if np.isfinite(place) else "" for place in places]
