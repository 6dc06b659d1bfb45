"""``lifefit inspect``."""

from __future__ import annotations

import shlex
from collections.abc import Hashable, Mapping

import click
import numpy as np
import pandas as pd

from lifefit import _text
from lifefit.cli import options, output
from lifefit.data.life_data import LifeData, counts_phrase, data_in, provenance_of, records_of
from lifefit.errors import DataError
from lifefit.io.parts import Options
from lifefit.io.reading import table_and_options
from lifefit.reports.blocks import Caution, as_text
from lifefit.tables.profiles import EXAMINED_ROWS, Profile, examined_rows
from lifefit.tables.table import Table

_ROLE_TITLES = {"lower": "last seen working", "upper": "first seen failed"}
_ROLE_TITLES |= {"count": "units in the row", "entry": "age at entry"}
_ROLE_TITLES |= {"shipped": "start of service", "returned": "return"}


@click.command("inspect")
@click.argument("file")
@click.option(
    "--rows", type=click.IntRange(0), default=5, show_default=True, help="How many rows to show."
)
@options.as_json
@options.reading
def inspect_command(file: str, rows: int, as_json: bool, reading: Options) -> None:
    """Show how FILE is read: each column's role, the first rows, and the call that repeats it."""
    table, rest = table_and_options(file, reading)
    try:
        data = data_in(table, rest)
    except DataError:
        if not as_json:
            # The columns help to answer the question that follows.
            output.say(_aligned(_columns(table, {}).drop(columns="role")) + "\n", reworded=False)
        raise
    provenance = provenance_of(data)
    columns, first = _columns(table, provenance.roles), _first_rows(data, rows)
    keywords = {**provenance.options, **reading}
    listed = ", ".join([repr(file), *(f"{name}={value!r}" for name, value in keywords.items())])
    call = f"lifefit.read({listed})"
    command = shlex.join(["lifefit", "analyze", file, *options.as_flags(keywords)])
    if as_json:
        counts = output.attributes(data, "n_units", "n_failures", "time_unit")
        told = {"read": provenance.describe(), "warnings": data.warnings}
        shown = {"columns": columns, "rows": first, "options": keywords, "call": call}
        output.say_json(counts | told | shown)
        return
    unit = f"; times in {data.time_unit}" if data.time_unit else ""
    output.say(f"{_text.counted(data.n_units, 'unit')}: {counts_phrase(data)}{unit}.")
    output.say(output.how_read(provenance))
    if data.warnings:
        output.say("\n" + as_text([Caution(text) for text in data.warnings]))
    judged = f" (from {EXAMINED_ROWS:,} of the rows)" * (len(table) > EXAMINED_ROWS)
    sections = [
        _aligned(columns.rename(columns={"seen": f"seen{judged}"})),
        *[f"The first rows, as understood:\n{_aligned(first)}"] * bool(rows),
        f"To repeat this reading:\n  {call}\n  {command}",
    ]
    output.say("\n" + "\n\n".join(sections), reworded=False)


def _columns(table: Table, roles: Mapping[Hashable, str]) -> pd.DataFrame:
    rows, found = examined_rows(len(table)), []
    for name, cells in table.columns.items():
        role = roles.get(name, "unused")
        found.append((name, _ROLE_TITLES.get(role, role), Profile(name, cells[rows]).seen()))
    return pd.DataFrame(found, columns=["column", "role", "seen"])


def _first_rows(data: LifeData, number: int) -> pd.DataFrame:
    records = records_of(data)
    origin = records.problems.origin
    at = np.arange(len(records.lower)) if origin is None else np.argsort(origin, kind="stable")
    at = at[:number]
    rows = pd.DataFrame({"row": records.problems.record_labels[at].tolist()})
    rows["units"] = records.count[at].astype(np.int64)
    rows["life"] = list(map(_life, records.lower[at], records.upper[at]))
    for title, ages in (("watched from", records.entry), ("watched until", records.truncation)):
        if ages is not None:
            rows[title] = [f"{age:.10g}" for age in ages[at]]
    if "stack" in records.provenance.options:
        key, groups = list(records.others.items())[-1]
        rows[key] = groups[at]
    return rows


def _life(lower: float, upper: float) -> str:
    if np.isinf(upper):
        return f"still working at {lower:.10g}"
    if lower == upper:
        return f"failed at {lower:.10g}"
    return f"failed by {upper:.10g}" + f", after {lower:.10g}" * bool(lower)


def _aligned(table: pd.DataFrame) -> str:
    cells = [[str(name), *map(str, column)] for name, column in table.items()]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells]
    return "\n".join("  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True))
