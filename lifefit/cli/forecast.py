"""``lifefit forecast``."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click
import pandas as pd

from lifefit.cli import options, output
from lifefit.errors import DataError
from lifefit.field.backtest import backtest
from lifefit.field.forecast import forecast
from lifefit.field.forecast_table import Forecast, forecast_basis
from lifefit.field.grouped import grouped_records
from lifefit.io.parts import Options
from lifefit.io.writing import checked_path, flat, write_table


@click.command("forecast")
@click.argument("file", metavar="FILE", nargs=-1, required=True)
@click.option(
    "--horizon",
    multiple=True,
    required=True,
    metavar="TIMES",
    help="The ends of the periods, from now: 90,180,365.",
)
@options.by(required=False)
@click.option("--out", metavar="FILE", help="Write the table: .csv, .parquet or .xlsx.")
@options.report
@options.as_json
@options.dists
@click.option(
    "--future-shipments",
    multiple=True,
    metavar="[GROUP=]UNITS",
    help="Units shipped in each unit of time; with --by, repeat for each group.",
)
@options.warranty
@click.option("--cost", type=float, help="The cost of one return.")
@click.option("--confidence", type=float, help="Of the prediction intervals.  [default: 0.9]")
@click.option("--interval", type=click.Choice(["calibrated", "poisson"]), default="calibrated")
@options.fallback("pooled")
@click.option("--backtest", is_flag=True, help="Forecast from the last horizon ago, and compare.")
@options.reading
def forecast_command(
    file: tuple[str, ...], out: str | None, as_json: bool, reading: Options, **asked: Any
) -> None:
    """Forecast the returns from the units in FILE that are still running.

    FILE may be a folder or a pattern of files.
    """
    by, report = asked.pop("by"), asked.pop("report")
    source = options.checked_source(file, reading, out, report)
    target = out and checked_path(out)
    horizon = [_number(part) for text in asked.pop("horizon") for part in text.split(",")]
    records = grouped_records(source, by, reading)
    asked["future_shipments"] = _shipments(asked["future_shipments"])
    predict: Callable[..., Forecast] = backtest if asked.pop("backtest") else forecast
    result = predict(records, horizon, by=by or None, **asked)
    if report:
        result.report(report)
    if target:
        table = flat(result)
        if by:
            table = pd.concat([flat(result.total).assign(fit_status="total"), table])[table.columns]
        write_table(table, target)
    facts = {
        "conclusion": result.conclusion,
        "basis": forecast_basis(result),
        "warnings": result.warnings,
    }
    tables = {"total": flat(result.total)} | ({"groups": flat(result)} if by else {})
    output.show(result, records.provenance, (lambda: facts | tables) if as_json else None)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{text!r} is not a number.") from None


def _shipments(texts: tuple[str, ...]) -> float | dict[str, float] | None:
    parts = {group: _number(units) for group, _, units in (text.rpartition("=") for text in texts)}
    return parts[""] if list(parts) == [""] else parts or None
