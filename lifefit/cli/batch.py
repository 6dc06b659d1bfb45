"""``lifefit batch``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
import pandas as pd

from lifefit import _text
from lifefit.cli import options, output
from lifefit.errors import DataError, LifefitError
from lifefit.estimation.fitting import METHOD_TITLES
from lifefit.field.batch import Batch
from lifefit.field.fit_groups import checked_batch
from lifefit.field.grouped import grouped_records
from lifefit.field.presentation import report_files
from lifefit.field.rates import failure_rates
from lifefit.inference.level import Level
from lifefit.io.folders import Folder
from lifefit.io.reading import FILE_OPTIONS
from lifefit.io.writing import checked_path, table_bytes, write_all
from lifefit.reports.blocks import Caution, Paragraph, as_text
from lifefit.tables.records import Provenance, Records


@click.command("batch")
@click.argument("files", metavar="FILE", nargs=-1, required=True)
@options.by(required=True)
@click.option("--out", required=True, metavar="FILE", help="The table: .csv, .parquet or .xlsx.")
@options.report
@click.option("--plots", metavar="DIR", help="Write a probability plot of each group here.")
@options.dists
@click.option("--method", type=click.Choice(list(METHOD_TITLES)), help="[default: mle]")
@click.option("--percent", type=float, multiple=True, default=(10,), help="A BX life; 10 for B10.")
@click.option("--reliability-at", type=float, multiple=True, metavar="AGE", help="A reliability.")
@click.option("--side", type=click.Choice(["two-sided", "lower", "upper"]), default="two-sided")
@click.option("--param-bounds", is_flag=True, help="Add bounds on the parameters.")
@click.option("--goodness-of-fit", is_flag=True, help="Add r², Anderson-Darling and K-S.")
@options.fallback(None)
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
@options.fitting
@options.reading
def batch_command(files: tuple[str, ...], by: tuple[str, ...], out: str, **flags: Any) -> None:
    """Fit every group in FILE, which may be a folder or a pattern of CSV or Parquet files."""
    target, source = checked_path(out), options.checked_source(files, flags | {"out": out})
    reading = options.reading_options(flags)
    extras: dict[Path, bytes] = {}
    if flags["rates"]:
        table, notes = _rates(source, by, flags, reading), "Exact Poisson bounds."
    else:
        table, records, notes = _fits(source, list(by), flags, reading)
        if flags["report"] or flags["plots"]:
            extras = report_files(table, flags["report"], records, flags["plots"])
    level = {name: table.attrs[name] for name in ("confidence", "side")}
    write_all(extras | {target: table_bytes(table.assign(**level), target.suffix)})
    closing = Paragraph(f"Wrote {_text.counted(len(table), 'group')} to {out}")
    output.say(as_text([Paragraph(notes), *map(Caution, table.attrs["warnings"]), closing]))


def _rates(
    source: Folder | str, by: Any, flags: dict[str, Any], reading: dict[str, Any]
) -> pd.DataFrame:
    if flags["report"] or flags["plots"]:
        raise DataError("--rates writes only the table.")
    names = (*FILE_OPTIONS, "decimal", "failures", "time_unit", "confidence", "side", "exposure")
    given = {name: value for name in names if (value := (flags | reading)[name]) is not None}
    return failure_rates(source, by, **given)


def _fits(
    source: Folder | str, by: list[str], flags: dict[str, Any], reading: dict[str, Any]
) -> tuple[pd.DataFrame, Records | None, str]:
    fitting: Any = options.fitting.given(flags) | {"method": flags["method"]}
    batch = checked_batch(flags["dist"], flags | {"time": flags["reliability_at"] or None}, fitting)
    if flags["workers"] and flags["scheduler"]:
        raise DataError("Give --workers for a new cluster or --scheduler for an existing one.")
    if flags["dashboard"] is not None and not flags["workers"]:
        raise DataError("--dashboard needs --workers. An existing cluster has its own.")
    if flags["workers"] or flags["scheduler"]:
        table, records = _on_cluster(source, by, batch, flags, reading), None
    else:
        records = grouped_records(source, by, reading)
        table = batch.run(records, by, None)
    facts, failures = table.attrs, table["n_failures"].sum()
    counts = [f"{n:,} {status}" for status, n in table["fit_status"].value_counts().items()]
    read = Provenance(facts["notes"], (), facts["source"]).describe()
    suspensions = _text.counted(table["n_units"].sum() - failures, "suspension")
    level = Level(facts["confidence"], facts["side"]).phrase(
        _text.listed(sorted(set(table["bounds"]) - {""}))
    )
    notes = (
        f"{read} {_text.counted(failures, 'failure')}, {suspensions}. {batch.plan.phrase()} by "
        f"{METHOD_TITLES[facts['method']]}; {level}. Groups: {_text.listed(counts)}."
    )
    return table, records, notes


def _on_cluster(
    source: Folder | str,
    by: list[str],
    batch: Batch,
    flags: dict[str, Any],
    reading: dict[str, Any],
) -> pd.DataFrame:
    try:
        from lifefit.field.cluster import cluster
        from lifefit.field.files import fit_files
    except ImportError:
        raise LifefitError("This needs Dask. Install it: pip install 'lifefit[dask]'.") from None
    if flags["plots"]:
        raise DataError("--plots needs every group's rows in one process. Use no cluster.")
    with cluster(*map(flags.get, ("workers", "scheduler", "memory_limit", "dashboard"))) as client:
        if flags["dashboard"] is not None:
            click.echo(f"Dask's dashboard is at {client.dashboard_link}", err=True)
        return fit_files(source, by, batch, reading, client)
