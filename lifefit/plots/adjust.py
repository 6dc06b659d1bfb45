"""What every plot method takes beyond its own options."""

from __future__ import annotations

import functools
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from lifefit._language import language_named, speaking, spoken
from lifefit.io.writing import checked_path, write_all
from lifefit.plots import style

_Plot = TypeVar("_Plot", bound=Callable[..., object])


def adjustable(plot: _Plot) -> _Plot:
    """Let a plot take a file's name in place of Axes, and a ``language``."""

    @functools.wraps(plot)
    def adjusted(subject: object, *args: object, **options: object) -> object:
        from lifefit.plots.fonts import provide_fonts

        name = cast("str | None", options.pop("language", None))
        with speaking(spoken() if name is None else language_named(name)):
            if not args or not isinstance(args[0], str | os.PathLike):
                drawn = plot(subject, *args, **options)
                provide_fonts(drawn if isinstance(drawn, list) else [drawn])
                return drawn
            path = checked_path(args[0], (".png", ".svg", ".pdf"))
            ax, content = style.offscreen_axes(), io.BytesIO()
            drawn = plot(subject, ax, *args[1:], **options)
            provide_fonts([ax])
            ax.figure.figure.savefig(content, format=path.suffix[1:].lower(), dpi=200)
            write_all({Path(path): content.getvalue()})
            return drawn

    return cast("_Plot", adjusted)
