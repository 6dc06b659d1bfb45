"""``lifefit batch`` and ``lifefit forecast``, the commands for field data."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import pandas as pd

from lifefit import _text
from lifefit.cli import options, output, reports
from lifefit.errors import DataError
from lifefit.estimation.estimator import METHOD_TITLES
from lifefit.field.backtest import backtest
from lifefit.field.batch import Batch
from lifefit.field.forecast import forecast
from lifefit.field.forecast_table import Forecast, forecast_basis
from lifefit.field.grouped import grouped_records
from lifefit.field.presentation import groups_section, method_title, plot_files
from lifefit.field.rates import failure_rates
from lifefit.inference.level import SIDES, Level
from lifefit.io.folders import Folder
from lifefit.io.parts import Options
from lifefit.io.reading import FILE_OPTIONS
from lifefit.io.writing import checked_path, flat, table_bytes, write_all, write_table
from lifefit.reports.blocks import Caution, Paragraph, as_text
from lifefit.tables.records import Provenance, Records

_OUT = ".csv, .parquet or .xlsx. Or a report: .html, .pdf, .docx or .pptx."
_OF_RATES = (*FILE_OPTIONS, "decimal", "failures", "time_unit", "confidence", "side", "exposure")


@click.command("batch", epilog=options.NUMBERS)
@click.argument("files", metavar="FILE", nargs=-1, required=True)
@options.by(required=True)
@click.option("--out", required=True, metavar="FILE", help=f"The table: {_OUT}")
@reports.flags_beside_a_table
@options.folder("--plots", help="Write a probability plot of each group here.")
@options.dists
@click.option("--method", type=click.Choice(list(METHOD_TITLES)), help="[default: mle]")
@click.option("--percent", type=float, multiple=True, default=(10,), help="A BX life; 10 for B10.")
@click.option("--reliability-at", type=float, multiple=True, metavar="AGE", help="A reliability.")
@click.option("--side", type=click.Choice(SIDES), default="two-sided")
@click.option("--param-bounds", is_flag=True, help="Add bounds on the parameters.")
@click.option("--goodness-of-fit", is_flag=True, help="Add r², Anderson-Darling and K-S.")
@options.fallback(None)
@options.pooling
@click.option("--horizon", type=float, help="Add the returns to expect within this time.")
@options.warranty
@click.option("--fdr", type=float, help="Flag groups unlike their peers, at this rate: 0.05.")
@click.option("--rank-by", metavar="COLUMN", help="Sort the worst first: b10_upper, returns.")
@click.option("--rates", is_flag=True, help="FILE holds exposure and failures: give AFR and FIT.")
@click.option("--exposure", metavar="COLUMN", help="With --rates, the column of running time.")
@click.option("--workers", type=click.IntRange(1), help="Start this many Dask workers here.")
@click.option("--memory-limit", metavar="SIZE", help="The memory of each worker, such as 2GB.")
@click.option("--scheduler", metavar="ADDRESS", help="Use an existing Dask cluster.")
@click.option(
    "--dashboard",
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="With --workers, serve Dask's dashboard on this local port.",
)
@options.flags(**options.FITTING)
@options.reading
def batch_command(files: tuple[str, ...], out: str | None, reading: Options, **asked: Any) -> None:
    """Fit every group in FILE, which may be a folder or a pattern of CSV or Parquet files."""
    report, plots = asked["report"], asked["plots"]
    target = None if out is None else checked_path(out)
    source = options.checked_source(files, reading, out, *report.paths)
    extras: dict[Path, bytes] = {}
    if asked["rates"]:
        if report.targets or plots:
            raise DataError("--rates writes only the table.")
        _name_ignored_flags()
        asked.update(reading)
        given = {name: value for name, value in options.given(asked).items() if name in _OF_RATES}
        table, notes = failure_rates(source, asked["by"], **given), "Exact Poisson bounds."
    else:
        options.say_numbers(**{n: asked[n] for n in ("horizon", "warranty", "reliability_at")})
        fitting: Any = options.given({name: asked[name] for name in (*options.FITTING, "method")})
        batch = Batch(asked["dist"], asked | {"time": asked["reliability_at"] or None}, fitting)
        table, records = _fits(batch, source, reading, asked)
        notes = _notes(table, batch)
        if report.targets:
            extras = report.files(groups_section(table, records))
        if plots:
            extras |= plot_files(table, records, plots)
    level = {name: table.attrs[name] for name in ("confidence", "side")}
    if target:
        extras[target] = table_bytes(table.assign(**level), target.suffix)
    write_all(extras)
    closing = Paragraph(f"Wrote {_text.counted(len(table), 'group')} to {out or report.paths[-1]}")
    output.say(as_text([Paragraph(notes), *map(Caution, table.attrs["warnings"]), closing]))


def _name_ignored_flags() -> None:
    context = click.get_current_context()
    ignored = [
        option.opts[0]
        for option in context.command.params
        if option.name not in (*_OF_RATES, "files", "by", "out", "rates", "sheets")
        and context.get_parameter_source(str(option.name)) is click.core.ParameterSource.COMMANDLINE
    ]
    if ignored:
        options.echo(f"Caution: --rates ignores {_text.listed(ignored)}.", err=True)


def _fits(
    batch: Batch, source: Folder | str, reading: Options, asked: dict[str, Any]
) -> tuple[pd.DataFrame, Records | None]:
    by, workers, scheduler = list(asked["by"]), asked["workers"], asked["scheduler"]
    if asked["dashboard"] is not None and not workers:
        raise DataError("--dashboard needs --workers. An existing cluster has its own.")
    if not (workers or scheduler):
        records = grouped_records(source, by, reading)
        return batch.run(records, by, None), records
    batch.refuse_cluster()
    if asked["plots"]:
        raise DataError("--plots needs every group's rows in one process. Use no cluster.")
    with options.dask_cluster(
        workers, scheduler, asked["memory_limit"], asked["dashboard"]
    ) as client:
        from lifefit.field.files import fit_files

        if asked["dashboard"] is not None:
            options.echo(f"Dask's dashboard is at {client.dashboard_link}", err=True)
        return fit_files(source, by, batch, dict(reading), client), None


def _notes(table: pd.DataFrame, batch: Batch) -> str:
    facts, failures = table.attrs, table["n_failures"].sum()
    counts = [f"{n:,} {status}" for status, n in table["fit_status"].value_counts().items()]
    read = Provenance(facts["notes"], (), facts["source"]).describe()
    suspensions = _text.counted(table["n_units"].sum() - failures, "suspension")
    methods = _text.listed(sorted(set(table["bounds"]) - {""}))
    level = Level(facts["confidence"], facts["side"]).phrase(methods)
    return (
        f"{read} {_text.counted(failures, 'failure')}, {suspensions}. {batch.models.phrase()} by "
        f"{method_title(table)}; {level}. Groups: {_text.listed(counts)}."
    )


@click.command("forecast", epilog=options.NUMBERS)
@click.argument("file", metavar="FILE", nargs=-1, required=True)
@click.option(
    "--horizon",
    multiple=True,
    required=True,
    metavar="TIMES",
    help="The ends of the periods, from now: 90,180,365.",
)
@options.by(required=False)
@click.option("--out", metavar="FILE", help=f"Write the table: {_OUT}")
@reports.flags_beside_a_table
@options.as_json
@options.dists
@click.option(
    "--future-shipments",
    multiple=True,
    metavar="[GROUP=]UNITS",
    help="Units shipped in each unit of time; with --by, repeat for each group.",
)
@options.warranty
@click.option("--cost", type=float, help="The cost of one return, such as 1200.50.")
@click.option("--confidence", type=float, help="Of the prediction intervals.  [default: 0.9]")
@click.option("--interval", type=click.Choice(["calibrated", "poisson"]), default="calibrated")
@options.fallback("pooled")
@options.pooling
@click.option("--backtest", is_flag=True, help="Forecast from the last horizon ago, and compare.")
@options.reading
def forecast_command(
    file: tuple[str, ...], out: str | None, as_json: bool, reading: Options, **asked: Any
) -> None:
    """Forecast the returns from the units in FILE that are still running.

    FILE may be a folder or a pattern of files.
    """
    by, report = asked.pop("by"), asked.pop("report")
    source = options.checked_source(file, reading, out, *report.paths)
    target = out and checked_path(out)
    horizon = [
        options.strict_number(part) for text in asked.pop("horizon") for part in text.split(",")
    ]
    records = grouped_records(source, by, reading)
    asked["future_shipments"] = options.by_name(asked["future_shipments"])
    if not as_json:
        options.say_numbers(
            horizon=horizon,
            cost_of_one_return=asked["cost"],
            warranty=asked["warranty"],
            future_shipments=asked["future_shipments"],
        )
    predict: Callable[..., Forecast] = backtest if asked.pop("backtest") else forecast
    result = predict(records, horizon, by=by or None, **asked)
    report.write(result)
    if target:
        table = flat(result)
        if by:
            table = pd.concat([flat(result.total).assign(fit_status="total"), table])[table.columns]
        write_table(table, target)
    facts = {"conclusion": result.conclusion, "basis": forecast_basis(result)}
    tables = {"total": flat(result.total)} | ({"groups": flat(result)} if by else {})
    document = {**facts, "warnings": result.warnings, **tables}
    output.show(result, records.provenance, document if as_json else None)
