"""``lifefit compare``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lifefit.cli import options, output, reports
from lifefit.comparison.compare import compare
from lifefit.comparison.result import CORRECTIONS
from lifefit.data.life_data import provenance_of
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.regression.formula import columns_in
from lifefit.results.result import pictures_of


@click.command("compare")
@click.argument("file")
@options.by(required=True)
@options.out_folder
@reports.flags
@options.as_json
@click.option("--dist", default="weibull", show_default=True, help="The distribution.")
@click.option("--percent", type=float, default=10, help="The BX life to compare; 10 for B10.")
@click.option("--reference", metavar="GROUP", help="Set every other group against this one.")
@click.option("--confidence", type=float, help="The confidence of the bounds.  [default: 0.9]")
@click.option("--adjust", metavar="FORMULA", help='What to hold equal, such as "log(load_kN)".')
@options.flags(bounds=options.FITTING["bounds"], preset=options.FITTING["preset"])
@click.option("--correction", type=click.Choice(list(CORRECTIONS)), default="holm")
@options.reading
def compare_command(
    file: str,
    out: Path | None,
    report: reports.Reports,
    as_json: bool,
    reading: Options,
    **asked: Any,
) -> None:
    """Say whether the groups in FILE differ in life, and by how much."""
    keys = columns_in(asked["adjust"], also=asked["by"])
    data = read_data(options.checked_source([file], reading, out, *report.paths), reading, keys)
    result, provenance = compare(data, **asked), provenance_of(data)
    tables = output.tables_of(result)
    report.write(result)
    if out:
        pictures = pictures_of(result)
        plots = dict(zip(("probability_plot", "contours"), pictures, strict=False))
        output.write_folder(out, result, provenance, **tables, **plots)
    facts = output.attributes(result, "verdict", "common_shape", "warnings")
    output.show(result, provenance, facts | tables if as_json else None)
