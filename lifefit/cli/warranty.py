"""``lifefit warranty``: the month's forecast, reserve and report."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from lifefit.cli import options, output, reports
from lifefit.cli.options import READING, flag
from lifefit.io.writing import flat

_COLUMNS = {
    "shipped": "sale dates",
    "returned": "failure dates",
    "built": "build dates",
    "reported": "the dates on which claims were booked",
    "usage": "the usage at each failure",
    "cost": "costs",
    "serial": "serial numbers",
    "claim_id": "claim numbers",
    "count": "the number of claims in each row",
    "units": "the number of units in each row of the sales",
}
_FLAGS = {
    "cutoff": flag("The last day that the claims cover.", "DATE"),
    "warranty_months": flag("The length of the warranty.", type=float),
    "usage_limit": flag("The usage at which the warranty ends, if that is sooner.", type=float),
    **{name: flag(f"The column of {holds}.", "COLUMN") for name, holds in _COLUMNS.items()},
    "cost": flag("The column of costs; repeat to add up several.", "COLUMN", multiple=True),
    "parts": flag("A part that has had no claim; repeat for each.", "NAME", multiple=True),
    "repeats": flag(
        "Count all claims, or each unit's first on each part.", type=click.Choice(["all", "first"])
    ),
    "duplicates": flag("What to do with duplicate claims.", type=click.Choice(["drop", "keep"])),
    "pooling": flag(
        "Whether parts borrow strength.  [default: partial]", type=click.Choice(["partial", "none"])
    ),
    "confidence": flag("Of the prediction intervals.  [default: 0.9]", type=float),
    "sales_sheet": flag("The sheet of the sales.", "NAME"),
    **{
        name: READING[name]
        for name in ("sheet", "date_order", "decimal", "header", "separator", "encoding")
    },
}


@click.command("warranty", epilog=options.NUMBERS)
@click.argument("files", metavar="FILE", nargs=-1, required=True)
@click.option("--sales", multiple=True, metavar="FILE", help="The units sold, or their counts.")
@options.by(required=False)
@click.option(
    "--months", metavar="MONTHS", help="The ends of the periods: 3,12.  [default: 1 to 12]"
)
@click.option("--since", metavar="DATE", help="Show what changed since the end of this month.")
@click.option(
    "--retirement",
    metavar="SHARE",
    help="The share retired each year, or that in service by month: 12=0.95,36=0.7.",
)
@click.option(
    "--future-sales",
    multiple=True,
    metavar="[PART=]UNITS",
    help="Units to be sold each month; where sales are by part, repeat for each.",
)
@options.out_folder
@reports.flags
@options.as_json
@click.option("--workers", type=click.IntRange(1), help="Read on this many Dask workers here.")
@click.option("--scheduler", metavar="ADDRESS", help="Read on an existing Dask cluster.")
@options.flags(**_FLAGS)
def warranty_command(
    files: tuple[str, ...], sales: tuple[str, ...], out: Path | None, **asked: Any
) -> None:
    """Forecast the warranty claims in FILE, and set a reserve.

    FILE and --sales may each be a folder or a pattern of files. A column may be none.
    """
    from lifefit.warranty.book import monthly_job, read
    from lifefit.warranty.sources import OnWorkers

    report, workers, scheduler = asked["report"], asked["workers"], asked["scheduler"]
    sources: list[object] = [
        options.checked_source(paths, {}, out, *report.paths) for paths in (files, sales) if paths
    ]
    given = options.given({name: asked[name] for name in (*_FLAGS, "by")})
    given |= {name: False for name in _COLUMNS if given.get(name) in ("none", ("none",))}
    if text := asked["retirement"]:
        curve = options.by_name(text.split(","))
        given["retirement"] = (
            {options.strict_number(k): v for k, v in curve.items()}
            if isinstance(curve, dict)
            else curve
        )
    with ExitStack() as stack:
        if workers or scheduler:
            stack.enter_context(options.dask_cluster(workers, scheduler))
            sources = list(map(OnWorkers, sources))
        book = read(*sources, **given)
    months = asked["months"] and list(map(options.strict_number, asked["months"].split(",")))
    future_sales = options.by_name(asked["future_sales"])
    if not asked["as_json"]:
        options.say_numbers(
            months=months or None, usage_limit=asked["usage_limit"], future_sales=future_sales
        )
    job = monthly_job(book, months, asked["since"], future_sales)
    provenance, tables = (
        job.provenance,
        {name: flat(t) for name, t in output.tables_of(book).items()},
    )
    report.write(book)
    if out:
        output.write_folder(out, book, provenance, **tables, **job.pictures)
    document = {"conclusion": job.conclusion, "warnings": book.warnings, **tables}
    output.show(book, provenance, document if asked["as_json"] else None)
