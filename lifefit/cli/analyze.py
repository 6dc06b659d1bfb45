"""``lifefit analyze``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lifefit.analysis.pipeline import USUAL_DISTS, Analysis, analyze
from lifefit.analysis.ranks import median_ranks
from lifefit.cli import options, output
from lifefit.data.life_data import provenance_of
from lifefit.reports.blocks import Picture


@click.command("analyze")
@click.argument("file")
@options.out_folder
@options.report
@options.as_json
@click.option("--dist", multiple=True, default=USUAL_DISTS, help="A candidate; repeat for several.")
@click.option(
    "--percent", type=float, multiple=True, default=(1, 10, 50), help="A BX life; 10 for B10."
)
@options.fitting
@options.reading
def analyze_command(
    file: str,
    out: Path | None,
    as_json: bool,
    dist: tuple[str, ...],
    percent: tuple[float, ...],
    **flags: Any,
) -> None:
    """Fit, rank and plot the life distributions of the data in FILE."""
    data = options.read_data(file, flags)
    result = analyze(data, dist, percent=percent, **options.fitting.given(flags))
    if flags["report"]:
        result.report(flags["report"])
    if out:
        output.write_folder(out, result, provenance_of(data), _files(result))
    output.show(result, provenance_of(data), (lambda: _document(result)) if as_json else None)


def _files(result: Analysis) -> dict[str, bytes]:
    fit = result.recommended
    plots = {
        f"{d}_{m}.png": Picture(fit.plot, d).saved("png") for (d, m), fit in result.fits.items()
    }
    return plots | {
        "probability_plot.png": Picture(result.plot, "").saved("png"),
        "recommended.csv": output.csv_bytes(result._headline()),
        "fits.csv": output.csv_bytes(result.table),
        "estimates.csv": output.csv_bytes(result._estimates()),
        "ranks.csv": output.csv_bytes(median_ranks(result.data, ranks=fit.ranks, ties=fit.ties)),
    }


def _document(result: Analysis) -> dict[str, Any]:
    data, best = result.data, result.best
    return {
        "n_units": data.n_units,
        "n_failures": data.n_failures,
        "n_suspensions": data.n_suspensions,
        "time_unit": data.time_unit,
        "confidence": best.confidence,
        "ranks": best.ranks,
        "ties": best.ties,
        "stopped": best.stopped,
        "criterion": result.criterion,
        "best": best.dist,
        "recommended": result.recommended.dist,
        "covered": result.covered,
        "conclusion": result.conclusion,
        "warnings": result.warnings,
        "answers": result._headline(),
        "fits": result.table,
        "estimates": result._estimates(),
    }
