"""``lifefit analyze``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lifefit.analysis.pipeline import USUAL_DISTS, Analysis, analyze
from lifefit.analysis.ranks import median_ranks
from lifefit.cli import options, output, reports
from lifefit.data.life_data import provenance_of, records_of
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.reports.blocks import Picture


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
