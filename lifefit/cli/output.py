"""What the commands print and write."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from lifefit._version import __version__
from lifefit.cli.options import in_flags
from lifefit.io.writing import flat, table_bytes, write_all
from lifefit.reports.blocks import Paragraph, as_text
from lifefit.tables.records import Provenance


def how_read(provenance: Provenance) -> str:
    """Say what was read, and then which columns were not."""
    return "\n".join(as_text([Paragraph(line)]) for line in provenance.describe().split("\n"))


def _summary(result: object, provenance: Provenance) -> str:
    how = how_read(provenance)
    skipped = "" if provenance.skipped is None else provenance.skipped.to_string(max_rows=40)
    return "\n\n".join(filter(None, [how, skipped, repr(result)]))


def say(text: str, *, reworded: bool = True) -> None:
    """Print a text with nothing that could steer the terminal, and its keywords as flags."""
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
    click.echo(in_flags(text, click.get_current_context().command) if reworded else text)


def show(
    result: object, provenance: Provenance, document: Callable[[], Mapping[str, Any]] | None
) -> None:
    """Print the summary, or else JSON."""
    if document is None:
        say(_summary(result, provenance))
        return
    skipped = [] if provenance.skipped is None else flat(provenance.skipped)
    facts = {"read": provenance.describe(), "skipped": skipped}
    say_json({**facts, **document()})


def say_json(content: Mapping[str, Any]) -> None:
    """Print strict JSON, where NaN is null and infinity is "inf"."""
    click.echo(json.dumps(_plain({"lifefit": __version__, **content}), indent=2, allow_nan=False))


def write_folder(
    folder: Path, result: object, provenance: Provenance, files: Mapping[str, bytes]
) -> None:
    """Write the summary and the files, all of them or none."""
    files = {"summary.txt": f"{_summary(result, provenance)}\n".encode(), **files}
    write_all({folder / name: content for name, content in files.items()})
    click.echo(f"Wrote the tables and plots to {folder}\n", err=True)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    if pd.isna(value):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return a table as a CSV file, without its index."""
    return table_bytes(table.reset_index(drop=True), ".csv")
