"""``lifefit compare``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lifefit.cli import options, output
from lifefit.comparison.compare import CORRECTIONS, compare
from lifefit.data.life_data import provenance_of
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.reports.blocks import Picture
from lifefit.results.result import report_of


@click.command("compare")
@click.argument("file")
@options.by(required=True)
@options.out_folder
@options.report
@options.as_json
@click.option("--dist", default="weibull", show_default=True, help="The distribution.")
@click.option("--percent", type=float, default=10, help="The BX life to compare; 10 for B10.")
@click.option("--reference", metavar="GROUP", help="Set every other group against this one.")
@click.option("--confidence", type=float, help="The confidence of the bounds.  [default: 0.9]")
@click.option("--correction", type=click.Choice(list(CORRECTIONS)), default="holm")
@options.reading
def compare_command(
    file: str, out: Path | None, report: Path | None, as_json: bool, reading: Options, **asked: Any
) -> None:
    """Say whether the groups in FILE differ in life, and by how much."""
    data = read_data(options.checked_source([file], reading, out, report), reading, asked["by"])
    result, provenance = compare(data, **asked), provenance_of(data)
    tables = output.tables_of(result)
    if report:
        result.report(report)
    if out:
        pictures = [block for block in report_of(result).blocks if isinstance(block, Picture)]
        plots = dict(zip(("probability_plot", "contours"), pictures, strict=False))
        output.write_folder(out, result, provenance, **tables, **plots)
    facts = output.attributes(result, "verdict", "common_shape", "warnings")
    output.show(result, provenance, (lambda: facts | tables) if as_json else None)
