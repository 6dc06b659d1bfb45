"""``lifefit compare``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lifefit.cli import options, output
from lifefit.comparison.compare import CORRECTIONS, compare
from lifefit.data.life_data import provenance_of


@click.command("compare")
@click.argument("file")
@options.by(required=True)
@options.out_folder
@options.report
@options.as_json
@options.dist
@click.option("--percent", type=float, default=10, help="The BX life to compare; 10 for B10.")
@click.option("--reference", metavar="GROUP", help="Set every other group against this one.")
@click.option("--confidence", type=float, help="The confidence of the bounds.  [default: 0.9]")
@click.option("--correction", type=click.Choice(list(CORRECTIONS)), default="holm")
@options.reading
def compare_command(
    file: str, by: tuple[str, ...], out: Path | None, as_json: bool, **flags: Any
) -> None:
    """Say whether the groups in FILE differ in life, and by how much."""
    data = options.read_data(file, flags | {"by": by})
    chosen = ("dist", "percent", "reference", "confidence", "correction")
    result = compare(data, by, **{name: flags[name] for name in chosen})
    tables = result._tables()
    if flags["report"]:
        result.report(flags["report"])
    if out:
        files = {f"{name}.csv": output.csv_bytes(table) for name, table in tables.items()}
        files |= {
            f"{name}.png": plot.saved("png") for name, plot in result._named_pictures().items()
        }
        output.write_folder(out, result, provenance_of(data), files)
    facts = {name: getattr(result, name) for name in ("verdict", "common_shape", "warnings")}
    output.show(result, provenance_of(data), (lambda: facts | tables) if as_json else None)
