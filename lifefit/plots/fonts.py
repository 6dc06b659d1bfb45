"""Find installed fonts for letters that matplotlib's own lack, without registering them."""

from __future__ import annotations

import functools
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from lifefit.errors import warn

# Files of sans-serif fonts that come with Linux, macOS and Windows, the most complete first.
_PREFERRED = (
    *("notosanscjk", "sourcehansans", "pingfang", "hiragino sans", "applesdgothic"),
    *("msyh", "yugoth", "meiryo", "malgun", "notosans", "wqy", "arial"),
)
_HANGUL, _KANA = re.compile("[\u1100-\u11ff\uac00-\ud7af]"), re.compile("[\u3040-\u30ff]")
_CJK = re.compile("[\u1100-\u11ff\u2e80-\ud7af\uf900-\ufaff\uff00-\uffef\U00020000-\U0003ffff]")
_BOX, _MOST_NAMED = "\u25a1", 12


class _Font(NamedTuple):
    family: str
    path: str
    face: int


class _WithFallbacks(FontProperties):
    """Matplotlib looks up each family in turn, and takes a file's name in place of its cache."""

    def __init__(self, own: FontProperties, fallbacks: tuple[_Font, ...] = ()) -> None:
        vars(self).update(vars(own))
        self.fallbacks: tuple[_Font, ...] = getattr(own, "fallbacks", ()) + fallbacks
        self.set_family([*own.get_family(), *(font.family for font in fallbacks)])

    def __copy__(self) -> _WithFallbacks:
        return _WithFallbacks(self)

    def get_file(self) -> str | None:
        for font in self.fallbacks:
            # A pickled figure may have left the machine that had the file.
            if self.get_family() == [font.family] and os.path.exists(font.path):
                return font_manager.FontPath(font.path, font.face) if font.face else font.path
        return None


def warn_of_missing_fonts(text: str) -> None:
    """Say which font to install, if no font on this machine has some of the text's letters."""
    _warn_of(_fonts_for(_lacking(text, FontProperties()), False)[1])


def provide_fonts(axes: Iterable[Axes]) -> None:
    """Give every text a font that has its letters. Those that none has become boxes."""
    missing = ""
    for ax in axes:
        for text in _texts(ax):
            missing += (lost := _provide(text, text.get_text()))
            text.set_text(_boxed(text.get_text(), lost))
        for axis in (ax.xaxis, ax.yaxis):
            # Ticks are written anew by their formatter, and new ones take the first one's font.
            ticks, formatter = axis.get_ticklabels(), axis.get_major_formatter()
            names = "".join(tick.get_text() for tick in ticks)
            if lost := "".join(_provide(tick, names) for tick in ticks):
                missing += lost
                shown = {at: _boxed(formatter(at), lost) for at in axis.get_ticklocs()}
                if hasattr(formatter, "shown"):
                    formatter.shown = shown.get
                else:
                    axis.set_ticks(list(shown), list(shown.values()))
    _warn_of(missing)


def has_letters(text: str) -> bool:
    """Say whether the font of ordinary text has every one of these letters."""
    return not _lacking(text, FontProperties())


def _texts(ax: Axes) -> Iterator[Text]:
    yield from (ax.xaxis.label, ax.yaxis.label)
    for child in ax.get_children():
        if child not in (ax.xaxis, ax.yaxis):
            yield from child.findobj(Text)


def _provide(text: Text, letters: str) -> str:
    """Add fallbacks to a text's font, and return the letters that it still lacks."""
    own = text.get_fontproperties()
    if not (lacking := _lacking(letters, own)):
        return ""
    fonts, missing = _fonts_for(lacking, own.get_weight() == "bold")
    if fonts and not own.get_file():
        text.set_fontproperties(_WithFallbacks(own, fonts))
    return missing


def _lacking(text: str, font: FontProperties) -> str:
    """Return the letters that none of a font's families has, each once."""
    if text.isascii():
        return ""
    letters = [
        letter
        for letter in dict.fromkeys(text)
        # Controls, direction marks and variation selectors have no shape.
        if unicodedata.category(letter) not in ("Cc", "Cf") and not "\ufe00" <= letter <= "\ufe0f"
    ]
    for family in font.get_family():
        one = font.copy()
        one.set_family(family)
        glyph = font_manager.get_font(font_manager.findfont(one)).get_char_index
        letters = [letter for letter in letters if not glyph(ord(letter))]
    return "".join(letters)


@functools.lru_cache(maxsize=1024)
def _fonts_for(letters: str, bold: bool) -> tuple[tuple[_Font, ...], str]:
    """Return installed fonts that have the letters between them, and the letters left over."""

    def rank(path: str) -> tuple[int, bool, bool, int, str]:
        name = os.path.basename(path).lower()
        known = [name.startswith(start) for start in _PREFERRED]
        heavy = "bold" in name or "bd." in name
        odd = re.search("italic|oblique|thin|light|black|medium|mono", name) is not None
        return [*known, True].index(True), odd, heavy != bold, len(name), path

    # The same character is drawn differently in each country.
    region = "KR" if _HANGUL.search(letters) else "JP" if _KANA.search(letters) else "SC"
    fonts = []
    # Matplotlib's cache does not know of fonts that were installed after it was built.
    for path in sorted(font_manager.findSystemFonts() if letters else (), key=rank):
        if not letters:
            break
        try:
            face, font = _opened(path, region)
        except (OSError, RuntimeError):
            continue
        left = "".join(letter for letter in letters if not font.get_char_index(ord(letter)))
        if left != letters and font.scalable and "lastresort" not in path.lower():
            fonts.append(_Font(font.family_name, path, face))
            letters = left
    return tuple(fonts), letters


def _opened(path: str, region: str) -> tuple[int, FT2Font]:
    """Open a font, or that of a collection which is for the region."""
    first = FT2Font(path)
    # Before 3.11, matplotlib reads only a collection's first font.
    for face in range(1, first.num_faces if hasattr(font_manager, "FontPath") else 0):
        if (font := FT2Font(path, face_index=face)).family_name == first.family_name[:-2] + region:
            return face, font
    return 0, first


def _boxed(text: str, letters: str) -> str:
    """Draw the box ourselves, since matplotlib would warn of each letter at each drawing."""
    return text.translate(dict.fromkeys(map(ord, letters), _BOX)) if letters else text


def _warn_of(missing: str) -> None:
    if not (letters := list(dict.fromkeys(missing))):
        return
    named = " ".join(letters[:_MOST_NAMED]) + " ..." * (len(letters) > _MOST_NAMED)
    remedy = (
        "Install the Noto font for that script: on Linux the package fonts-noto, and on macOS or "
        "Windows the file from fonts.google.com/noto."
    )
    if _CJK.search(missing):
        remedy = (
            "Install Noto Sans CJK: on Linux the package fonts-noto-cjk (Debian, Ubuntu) or "
            "google-noto-sans-cjk-fonts (Fedora), on macOS `brew install font-noto-sans-cjk`, and "
            "on Windows the language's supplemental fonts, under Settings, Optional features."
        )
    warn([f"No installed font has {named}, so boxes stand in. {remedy} Then restart Python."])
