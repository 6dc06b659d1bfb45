"""Axes of a standard size, for figures that go into a document."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from lifefit import _options
from lifefit.plots.style import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZES = {"column": (3.5, 3.7), "page": (6.5, 5.0), "slide": (13.33, 7.5)}


def new_axes(size: Literal["column", "page", "slide"] = "page") -> Axes:
    """Return Axes to pass to any plot method, which fits its text to them.

    Save with ``ax.figure.savefig``, as PNG, SVG or PDF.

    Parameters
    ----------
    size : {"column", "page", "slide"}
        3.5 inches wide for a journal column, 6.5 for a page, and 13.33 for a 16:9 slide.

    Examples
    --------
    >>> import lifefit as lf
    >>> ax = lf.new_axes("column")
    >>> ax.figure.get_size_inches().tolist()
    [3.5, 3.7]
    """
    return axes_or_new(None, _SIZES[_options.choice("size", size, _SIZES)])
