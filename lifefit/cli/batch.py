"""``lifefit batch``."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click
import pandas as pd

from lifefit import _text
from lifefit.analysis.answers import bounds_phrase
from lifefit.cli import options, output
from lifefit.errors import DataError
from lifefit.estimation.fitting import METHOD_TITLES
from lifefit.field.files import expand, fit_files
from lifefit.field.fit_groups import checked_batch
from lifefit.field.presentation import report_files
from lifefit.field.rates import failure_rates
from lifefit.io.atomic import write_all
from lifefit.io.reading import FILE_OPTIONS
from lifefit.io.writing import checked_path, table_bytes
from lifefit.reports.document import Caution, Paragraph, as_text
from lifefit.tables.records import Account, Records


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
@options.fitting
@options.reading
def batch_command(files: tuple[str, ...], by: tuple[str, ...], out: str, **flags: Any) -> None:
    """Fit every group in FILE, which may be a folder or a pattern of CSV or Parquet files."""
    target, paths = checked_path(out), [path for name in files for path in expand(name)]
    # Patterns may overlap, and no file's rows are to count twice.
    paths = list({Path(path).resolve(): path for path in paths}.values())
    options.refuse_overwriting(paths, flags | {"out": out})
    reading = options.reading_options(flags)
    extras: dict[Path, bytes] = {}
    if flags["rates"]:
        table, notes = _rates(paths, by, flags, reading), "Exact Poisson bounds."
    else:
        table, records, notes = _fits(paths, list(by), flags, reading)
        if flags["report"] or flags["plots"]:
            extras = report_files(table, flags["report"], records, flags["plots"])
    level = {name: table.attrs[name] for name in ("confidence", "side")}
    write_all(extras | {target: table_bytes(table.assign(**level), target.suffix)})
    closing = Paragraph(f"Wrote {_text.counted(len(table), 'group')} to {out}")
    output.say(as_text([Paragraph(notes), *map(Caution, table.attrs["warnings"]), closing]))


def _rates(
    paths: list[str], by: Any, flags: dict[str, Any], reading: dict[str, Any]
) -> pd.DataFrame:
    if len(paths) > 1 or flags["report"] or flags["plots"]:
        raise DataError("--rates reads one file, and writes only the table.")
    names = (*FILE_OPTIONS, "decimal", "failures", "time_unit", "confidence", "side", "exposure")
    given = {name: value for name in names if (value := (flags | reading)[name]) is not None}
    return failure_rates(paths[0], by, **given)


def _fits(
    paths: list[str], by: list[str], flags: dict[str, Any], reading: dict[str, Any]
) -> tuple[pd.DataFrame, Records | None, str]:
    fitting: Any = options.fitting.given(flags) | {"method": flags["method"]}
    batch = checked_batch(flags["dist"], flags | {"time": flags["reliability_at"] or None}, fitting)
    context: Any = nullcontext()
    if flags["workers"] and flags["scheduler"]:
        raise DataError("Give --workers for a new cluster or --scheduler for an existing one.")
    if flags["workers"] or flags["scheduler"]:
        from lifefit.field.distributed import cluster

        context = cluster(flags["workers"], flags["scheduler"], flags["memory_limit"])
    with context as client:
        table, records = fit_files(paths, by, batch, reading, client=client)
    facts, failures = table.attrs, table["n_failures"].sum()
    counts = [f"{n:,} {status}" for status, n in table["fit_status"].value_counts().items()]
    read = Account(facts["notes"], (), facts["source"]).describe()
    suspensions = _text.counted(table["n_units"].sum() - failures, "suspension")
    level = bounds_phrase(
        facts["confidence"], facts["side"], _text.listed(sorted(set(table["bounds"]) - {""}))
    )
    notes = (
        f"{read} {_text.counted(failures, 'failure')}, {suspensions}. {batch.plan.phrase()} by "
        f"{METHOD_TITLES[facts['method']]}; {level}. Groups: {_text.listed(counts)}."
    )
    return table, records, notes
