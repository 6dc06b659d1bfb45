"""What every plot method takes beyond its own options."""

from __future__ import annotations

import functools
import inspect
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from lifefit._language import language_named, speaking, spoken
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.io.writing import checked_path, write_all
from lifefit.plots.drawing import Drawing, asked, drawing
from lifefit.plots.options import SHARED, TEXTS, refuse_unknown, with_options
from lifefit.plots.palette import palette_for
from lifefit.plots.style import DPI

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Plot = TypeVar("_Plot", bound=Callable[..., object])
_FORMATS = (".png", ".svg", ".pdf")
_CURVES = {kind: kind for kind in ("reliability", "cdf", "density", "hazard")}
_CURVES |= {"survival": "reliability", "sf": "reliability", "pdf": "density", "hf": "hazard"}


def adjustable(plot: _Plot) -> _Plot:
    """Give a plot the options in ``Labels``, and let it take a file's name in place of Axes.

    Only the texts reach the plot. The code in ``plots`` finds the rest in ``drawing.asked()``.
    """
    signature = inspect.signature(plot)
    parameters = signature.parameters
    subject, *own = (name for name, p in parameters.items() if p.kind is not p.VAR_KEYWORD)
    target = "axes" if "axes" in own else "ax"
    # A plot that takes more than these checks the names itself.
    plain = any(str(p.annotation).endswith(("[Labels]", "[Looks]")) for p in parameters.values())

    @functools.wraps(plot)
    def adjusted(*args: object, **options: object) -> object:
        from lifefit.plots.fonts import provide_fonts
        from lifefit.plots.record import set_limits

        if not args and subject in options:
            args = (options.pop(subject),)
        if "ax" in options and target not in options:
            options[target] = options.pop("ax")
        if plain:
            refuse_unknown(options, own)
        shared = {name: options.pop(name, None) for name in SHARED if name not in (*TEXTS, *own)}
        call = signature.bind(*args, **options)
        _refuse_curve(call.arguments.get(target), call.arguments[subject], own)
        path, given = _destination(call.arguments.get(target), several=target == "axes")
        call.arguments[target] = None if path else call.arguments.get(target)
        if not isinstance(language := shared["language"], str | os.PathLike | None):
            raise DataError(f"language must be a name such as 'de', not {language!r}.")
        wanted = replace(with_options(asked(), shared), palette=palette_for(given))
        with speaking(spoken() if language is None else language_named(language)):
            with _tidily(replace(wanted, offscreen=wanted.offscreen or bool(path))):
                drawn = plot(*call.args, **call.kwargs)
                axes = cast("list[Axes]", drawn if isinstance(drawn, list) else [drawn])
                for ax in axes:
                    set_limits(ax, wanted.xlim, wanted.ylim)
                # A plot within a plot leaves the one warning to the outer.
                provide_fonts(axes if wanted.opened is None else [])
            if path:
                content = io.BytesIO()
                axes[0].figure.figure.savefig(content, format=path.suffix[1:].lower(), dpi=DPI)
                write_all({path: content.getvalue()})
        return drawn

    return cast("_Plot", watched(adjusted))


@contextmanager
def _tidily(wanted: Drawing) -> Iterator[None]:
    """Draw as wanted, and leave no half-drawn figure for pyplot to show."""
    own = replace(wanted, opened=[]) if wanted.opened is None else wanted
    try:
        with drawing(own):
            yield
    except BaseException:
        for figure in own.opened or ():
            from matplotlib import pyplot

            pyplot.close(figure)
        raise


def _refuse_curve(target: object, subject: object, own: list[str]) -> None:
    """Answer the name of a function in the place of the Axes, as in ``plot("hazard")``."""
    if not isinstance(target, str) or not (kind := _CURVES.get(target.lower())):
        return
    if "kind" in own:
        remedy = f"Give kind={kind!r} by name."
    elif hasattr(subject, "plot_curve"):
        remedy = f"Use plot_curve(kind={kind!r})."
    elif hasattr(subject, "recommended"):
        remedy = f"Use recommended.plot_curve(kind={kind!r})."
    else:
        return
    raise DataError(f"A plot first takes Axes or the name of a file, not {target!r}. {remedy}")


def _destination(target: object, *, several: bool) -> tuple[Path | None, Axes | None]:
    """Return the file to write, or the first of the Axes to draw on."""
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    if target is None:
        return None, None
    if isinstance(target, str | os.PathLike) and Path(target).suffix:
        return checked_path(target, _FORMATS), None
    listed = isinstance(target, list | tuple | np.ndarray)
    items = list(np.ravel(np.array(target, dtype=object))) if listed else [target]
    remedy = "Other options go by name."
    if items and all(isinstance(item, Axes) for item in items):
        if several or not listed:
            return None, cast("Axes", items[0])
        remedy = "Choose one of them, as in axes[0]."
    elif isinstance(target, FigureBase):
        remedy = "Pass figure.add_subplot()."
    wanted = "axes must be a list of matplotlib Axes" if several else "ax must be matplotlib Axes"
    shown = repr(target) if np.isscalar(target) else f"this {type(target).__name__}"
    raise DataError(
        f"{wanted}, or the name of a file that ends in {', '.join(_FORMATS)}, not {shown}. {remedy}"
    )
