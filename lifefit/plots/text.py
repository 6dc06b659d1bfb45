"""Measure and wrap text without drawing it."""

from __future__ import annotations

import functools

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

# In ems, the box that stands for a missing glyph. A letter from a fallback font is no wider.
_MISSING_WIDTH = 1.15


@functools.lru_cache(maxsize=4096)
def _unit_width(text: str) -> float:
    font = FontProperties(size=100)
    # Matplotlib reports a missing glyph when the text is drawn, and once is enough.
    glyph = get_font(findfont(font)).get_char_index
    known = "".join(letter for letter in text if glyph(ord(letter)))
    width = text_to_path.get_text_width_height_descent(known, font, False)[0] if known else 0.0
    return width / 100 + _MISSING_WIDTH * (len(text) - len(known))


def text_width(text: str, size: float) -> float:
    """Return the width of the longest line, in points, with a little room for hinting."""
    return 1.04 * size * max(_unit_width(line) for line in text.split("\n"))


def wrapped(text: str, size: float, width: float) -> str:
    """Break text into lines no wider than ``width`` points, within a word if need be."""
    if "\n" in text:
        return "\n".join(wrapped(line, size, width) for line in text.strip().split("\n"))
    lines = [""]
    for word in text.split():
        joined = f"{lines[-1]} {word}".strip()
        if text_width(joined, size) <= width:
            lines[-1] = joined
            continue
        lines.append("")
        for letter in word:
            if lines[-1] and text_width(lines[-1] + letter, size) > width:
                lines.append("")
            lines[-1] += letter
    return "\n".join(line for line in lines if line)


def shortened(text: str, size: float, width: float) -> str:
    """Cut the middle out of a name that is too wide, since both ends tell names apart."""
    text = " ".join(text.split())
    kept, short = min(len(text) // 2, 60), text
    while text_width(short[:200], size) > width and kept > 1:
        kept -= 1
        short = f"{text[:kept]}\u2026{text[-kept:]}"
    return short
