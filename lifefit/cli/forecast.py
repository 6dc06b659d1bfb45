"""``lifefit forecast``."""

from __future__ import annotations

from typing import Any

import click
import pandas as pd

from lifefit.cli import options, output
from lifefit.errors import DataError
from lifefit.field.backtest import backtest
from lifefit.field.forecast import forecast
from lifefit.field.grouped import grouped_records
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
    file: tuple[str, ...], by: tuple[str, ...], out: str | None, as_json: bool, **flags: Any
) -> None:
    """Forecast the returns from the units in FILE that are still running.

    FILE may be a folder or a pattern of files.
    """
    source = options.checked_source(file, flags | {"out": out})
    target = out and checked_path(out)
    horizon = [_number(part) for text in flags["horizon"] for part in text.split(",")]
    names = ("dist", "warranty", "cost", "confidence", "interval", "fallback", "min_failures")
    given: dict[str, Any] = {name: flags[name] for name in names} | {"by": by or None}
    records: Any = grouped_records(source, by, options.reading_options(flags))
    given["future_shipments"] = _shipments(flags["future_shipments"])
    if flags["backtest"]:
        result = backtest(records, horizon, **given)
    else:
        result = forecast(records, horizon, **given)
    if flags["report"]:
        result.report(flags["report"])
    if target:
        table = flat(result)
        if by:
            table = pd.concat([flat(result.total).assign(fit_status="total"), table])[table.columns]
        write_table(table, target)
    facts = {"conclusion": result.conclusion, "basis": result._basis(), "warnings": result.warnings}
    tables = {"total": flat(result.total)} | ({"groups": flat(result)} if by else {})
    output.show(result, records.provenance, (lambda: facts | tables) if as_json else None)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{text!r} is not a number.") from None


def _shipments(texts: tuple[str, ...]) -> Any:
    parts = {group: _number(units) for group, _, units in (text.rpartition("=") for text in texts)}
    return parts[""] if list(parts) == [""] else parts or None
