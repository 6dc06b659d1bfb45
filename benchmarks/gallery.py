"""Draw every figure, the awkward cases included, to be looked at.

``python benchmarks/gallery.py FOLDER`` writes a PNG of each and contact sheets of six, and times a
million rows. ``--only WORD`` draws those with that word in their name, ``--grey`` makes the sheets
greyscale, and ``--readme`` redraws the two pictures in ``docs/``. All data are simulated or made
up, except the data sets that ship with lifefit.
"""

from __future__ import annotations

import argparse
import io
import time
from pathlib import Path

import matplotlib
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

import lifefit as lf
from tests.plots.gallery import FIGURES, draw, million

ROOT = Path(__file__).parents[1]


def contact_sheet(paths: list[Path], path: Path, *, grey: bool) -> None:
    width, height = 660, 530
    sheet = Image.new("RGB", (3 * width, 2 * height), "white")
    for place, source in enumerate(paths):
        corner = place % 3 * width, place // 3 * height
        with Image.open(source) as picture:
            picture.thumbnail((width - 10, height - 20), Image.Resampling.LANCZOS)
            sheet.paste(picture, (corner[0], corner[1] + 16))
        ImageDraw.Draw(sheet).text((corner[0] + 4, corner[1] + 2), source.stem, fill="red")
    sheet.convert("L" if grey else "RGB").save(path)


def small_picture(figure: Figure, name: str) -> None:
    content = io.BytesIO()
    figure.savefig(content, dpi=130)
    # A palette of 256 colours looks the same, at a third of the size.
    Image.open(content).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        ROOT / "docs" / name, optimize=True
    )


def time_a_million(folder: Path) -> None:
    fit = million()
    start = time.perf_counter()
    fit.plot().figure.savefig(folder / "million.svg")
    seconds, size = time.perf_counter() - start, (folder / "million.svg").stat().st_size
    print(f"A million rows take {seconds:.2f} s (target 2) to draw as a {size / 1000:.0f} kB SVG.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--grey", action="store_true")
    parser.add_argument("--readme", action="store_true")
    options = parser.parse_args()
    matplotlib.use("Agg")
    options.folder.mkdir(parents=True, exist_ok=True)
    names = [name for name in FIGURES if any(word in name for word in options.only)]
    paths = [options.folder / f"{name}.png" for name in names]
    for path in paths:
        draw(path.stem).savefig(path, dpi=120)
        pyplot.close("all")
    for sheet, first in enumerate(range(0, len(paths), 6), 1):
        path = options.folder / f"sheet-{sheet:02}.png"
        contact_sheet(paths[first : first + 6], path, grey=options.grey)
    if options.readme:
        small_picture(draw("paper-designs"), "probability-plot.png")
        small_picture(lf.analyze(lf.datasets.path("genfan")).plot().figure, "fans.png")
    if any(word in "million" for word in options.only):
        time_a_million(options.folder)


if __name__ == "__main__":
    main()
