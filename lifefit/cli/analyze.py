"""``lifefit analyze`` and ``lifefit compare``, the commands for one file of test data."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lifefit.analysis.pipeline import USUAL_DISTS, Analysis, analyze
from lifefit.analysis.ranks import median_ranks
from lifefit.cli import options, output, reports
from lifefit.comparison.compare import compare
from lifefit.comparison.result import CORRECTIONS
from lifefit.data.life_data import provenance_of, records_of
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.regression.formula import columns_in
from lifefit.reports.blocks import Picture
from lifefit.results.result import pictures_of


@click.command("analyze")
@click.argument("file")
@options.out_folder
@reports.flags
@options.as_json
@click.option("--dist", multiple=True, default=USUAL_DISTS, help="A candidate; repeat for several.")
@click.option(
    "--percent", type=float, multiple=True, default=(1, 10, 50), help="A BX life; 10 for B10."
)
@options.flags(**options.FITTING)
@options.reading
def analyze_command(
    file: str,
    out: Path | None,
    report: reports.Reports,
    as_json: bool,
    reading: Options,
    **asked: Any,
) -> None:
    """Fit, rank and plot the life distributions of the data in FILE."""
    data = read_data(options.checked_source([file], reading, out, *report.paths), reading)
    result, provenance = analyze(data, **options.given(asked)), provenance_of(data)
    report.write(result)
    if out:
        plots = {f"{d}_{m}": Picture(fit.plot, d) for (d, m), fit in result.fits.items()}
        plots["probability_plot"] = Picture(result.plot, "")
        tables, fit = output.tables_of(result), result.recommended
        if records_of(data).truncation is None:  # Otherwise the units to rank among are unknown.
            tables["ranks"] = median_ranks(data, ranks=fit.ranks, ties=fit.ties)
        output.write_folder(out, result, provenance, **plots, **tables)
    output.show(result, provenance, _document(result) if as_json else None)


def _document(result: Analysis) -> dict[str, object]:
    tables = output.tables_of(result)
    return {
        **output.attributes(result.data, "n_units", "n_failures", "n_suspensions", "time_unit"),
        **output.attributes(result.best, "confidence", "ranks", "ties", "stopped"),
        "criterion": result.criterion,
        "best": result.best.dist,
        "recommended": result.recommended.dist,
        **output.attributes(result, "covered", "conclusion", "warnings"),
        "answers": tables.pop("recommended"),
        **tables,
    }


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
