"""Colours that can be seen on the background that they are given."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

INK, FAINT_INK, GRID = "#222222", "#6b6b6b", "#dcdcdc"
# From Okabe and Ito's and Paul Tol's colour-blind-safe sets. The first five differ in grey too.
COLOURS = ("#004488", "#E69F00", "#117733", "#CC6677", "#000000", "#56B4E9", "#882255", "#999933")
# The same hues for dark Axes, though not so pale that a key on a white figure would lose them.
_ON_DARK = ("#66AAFF", "#E69F00", "#44BB77", "#EE8899", "#BBBBBB", "#33CCCC", "#CC88EE", "#BBBB44")
_PALE_INK, _PALE_FAINT_INK = "#f0f0f0", "#b4b4b4"


@dataclass(frozen=True)
class Palette:
    """``ink`` and ``faint`` are for the figure's background, and the rest for that of the Axes."""

    ink: str = INK
    faint: str = FAINT_INK
    rule: str = GRID
    paper: str = "white"
    inner_ink: str = INK
    grey: str = FAINT_INK
    grid: str = GRID
    minor_grid: str = "#f0f0f0"
    alarm: str = "#B2182B"
    colours: tuple[str, ...] = COLOURS
    shade: float = 1.0
    """The factor for the opacity of bands."""


def palette_for(ax: Axes | None, *, framed: bool = True) -> Palette:
    """Return the palette for some Axes, or for new ones. Unless ``framed``, they have no face."""
    from matplotlib import rcParams

    faces = [rcParams["axes.facecolor"], rcParams["figure.facecolor"]]
    if ax is not None:
        faces = [ax.get_facecolor(), ax.figure.get_facecolor(), ax.figure.figure.get_facecolor()]
    # Where all is transparent, the colour of the user's text tells what it will be put on.
    unseen = "white" if _is_dark(rcParams["text.color"]) else "black"
    outer = _first_opaque(faces[1:], unseen)
    inner, palette = _first_opaque(faces[:framed], outer), Palette()
    if _is_dark(outer):
        rule = mixed(outer, "white", 0.3)
        palette = replace(palette, ink=_PALE_INK, faint=_PALE_FAINT_INK, rule=rule)
    if not _is_dark(inner):
        return palette
    return replace(
        palette,
        paper=inner,
        inner_ink=_PALE_INK,
        grey=_PALE_FAINT_INK,
        grid=mixed(inner, "white", 0.22),
        minor_grid=mixed(inner, "white", 0.1),
        alarm="#FF5566",
        colours=_ON_DARK,
        shade=1.6,
    )


def mixed(colour: str, other: str, share: float) -> str:
    """Return a colour with that share of another in it."""
    from matplotlib.colors import to_hex, to_rgb

    red, green, blue = (
        own + share * (new - own) for own, new in zip(to_rgb(colour), to_rgb(other), strict=True)
    )
    return to_hex((red, green, blue))


def _first_opaque(faces: list[ColorType], otherwise: str) -> str:
    from matplotlib.colors import to_hex, to_rgba

    return next((to_hex(face) for face in faces if to_rgba(face)[3] >= 0.5), otherwise)


def _is_dark(colour: ColorType) -> bool:
    from matplotlib.colors import to_rgb

    red, green, blue = to_rgb(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue < 0.45  # ITU-R BT.601 luma
