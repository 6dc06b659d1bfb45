"""Pictures for a report: lifefit's own figures, the user's, and image files."""

from __future__ import annotations

import functools
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from lifefit._language import Language, speaking
from lifefit.errors import DataError
from lifefit.reports.blocks import Picture
from lifefit.reports.document import Image

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_SVG, _MOST_PIXELS, _SCREEN_DPI = 2_000_000, 2400, 96


def drawn(picture: Picture, language: Language) -> Image:
    """Return a result's figure, which is drawn when a format asks for it."""

    @functools.cache
    def saved(kind: str) -> bytes:
        with speaking(language):
            return picture.saved(kind)

    return Image(saved, picture.size)


def snapshot(figure: Figure) -> Image:
    """Return the user's figure as it is now, since it may be changed or closed before saving."""
    import PIL.Image

    files, dpi = {}, min(200, _MOST_PIXELS / max(figure.get_size_inches()))
    for kind in ("svg", "png"):
        content, undated = io.BytesIO(), {"Date": None} if kind == "svg" else {}
        try:
            figure.savefig(content, format=kind, dpi=dpi, bbox_inches="tight", metadata=undated)
        except (ValueError, RuntimeError) as error:
            cause = str(error).strip()
            raise DataError(f"matplotlib cannot draw the figure. Correct it: {cause}") from None
        files[kind] = content.getvalue()
    if len(files["svg"]) > _LARGEST_SVG:
        del files["svg"]
    with PIL.Image.open(io.BytesIO(files["png"])) as pixels:
        return Image(files.__getitem__, (pixels.width / dpi, pixels.height / dpi), tuple(files))


def from_file(name: str, path: object) -> Image:
    """Read a photograph or a logo, and keep only its pixels."""
    import PIL.Image
    import PIL.ImageOps

    if not isinstance(path, str | os.PathLike):
        raise DataError(f"{name} must be the path of a PNG or JPEG file, not {path!r}.")
    content, formats = io.BytesIO(), ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")
    try:
        with PIL.Image.open(Path(path).expanduser(), formats=formats) as opened:
            kind = "jpeg" if opened.format in ("JPEG", "MPO") else "png"
            pixels = PIL.ImageOps.exif_transpose(opened)
            pixels = pixels.convert("RGB" if kind == "jpeg" else "RGBA")
    except (OSError, ValueError, PIL.Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it is no picture that can be read"
        raise DataError(
            f"Cannot use {os.fspath(path)!r} as {name}: {cause}. Give a PNG or JPEG file."
        ) from None
    pixels.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    pixels.save(content, kind, quality=92)
    size = pixels.width / _SCREEN_DPI, pixels.height / _SCREEN_DPI
    return Image({kind: content.getvalue()}.__getitem__, size, (kind,))
