"""The quick PNG of a report shows what matplotlib's own ``savefig`` shows."""

import io

import numpy as np
import pytest
from PIL import Image, ImageFilter

from lifefit.plots.export import exported
from lifefit.plots.fonts import provide_fonts
from lifefit.plots.style import DPI, offscreen_axes
from lifefit.results.result import pictures_of
from tests.results.test_contract import made

KINDS = ["fit", "comparison", "accelerated fit", "system", "anova"]


def by_savefig(picture):
    picture.draw(ax := offscreen_axes(picture.size))
    provide_fonts([ax])
    ax.figure.savefig(content := io.BytesIO(), dpi=DPI)
    return Image.open(content)


def stray_ink(one, other):
    """Return the share of one picture's ink that is over three pixels from any of the other's."""
    near = np.asarray(other.convert("L").filter(ImageFilter.MinFilter(7))) < 250
    ink = np.asarray(one.convert("L")) < 245
    return (ink & ~near).sum() / ink.sum()


@pytest.mark.parametrize("kind", KINDS)
def test_an_exported_png_is_the_one_that_savefig_writes(kind):
    pictures = pictures_of(made(kind))
    assert pictures
    for picture in pictures:
        own = Image.open(io.BytesIO(exported(picture.draw, picture.size, "png")))
        expected = by_savefig(picture)
        assert (own.size, own.info["dpi"]) == (expected.size, expected.info["dpi"])
        assert max(stray_ink(own, expected), stray_ink(expected, own)) < 0.002
