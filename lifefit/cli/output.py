"""What the commands print and write."""

from __future__ import annotations

import errno
import io
import json
import math
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import click
import numpy as np
import pandas as pd

from lifefit._progress import tracked, working
from lifefit._version import __version__
from lifefit.cli.options import AFFIRMED, echo
from lifefit.errors import LifefitError, silenced
from lifefit.io.writing import flat, table_bytes, write_all
from lifefit.reports.blocks import Paragraph, Picture, as_text
from lifefit.results.result import Result, sheets_of
from lifefit.tables.records import Provenance

_QUOTED = r"'[^']*'"
# The command and the switch that stand for a function.
_COMMANDS = {
    "degradation.fit": ("degradation", ""),
    "degradation.fit_destructive": ("degradation", " --destructive"),
    "fit_fatigue": ("fatigue", ""),
    "fit_staircase": ("fatigue", " --staircase"),
}


class Commands(click.Group):
    """Commands whose errors are printed in terms of their flags, with no traceback."""

    def invoke(self, ctx: click.Context) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A console that cannot show a user's text must not end the run.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            # Cautions stay on the results, which print them.
            with silenced(), working("lifefit"):
                super().invoke(ctx)
        except LifefitError as error:
            command = self.commands[ctx.invoked_subcommand or ""]
            raise click.ClickException(_in_flags(str(error), command)) from None
        except OSError as error:
            # A reader that has seen enough, such as head, is no fault: click leaves quietly.
            if error.errno == errno.EPIPE:
                raise
            raise click.ClickException(f"Cannot go on: {error}.") from None


def _in_flags(message: str, command: click.Command) -> str:
    """Reword the keywords in a message as the command's flags: failed=1 becomes --failed 1."""
    flags = {option.name: option.opts[0] for option in command.params if option.opts[0][0] == "-"}

    def flag(match: re.Match[str]) -> str:
        if match[1] not in flags:
            return match[0]
        if (match[2] or "").startswith("["):
            repeated = flags.get(f"{match[1]}s", flags[match[1]])
            return " ".join(f"{repeated} {each}" for each in re.findall(_QUOTED, match[2]))
        affirmed = f" {AFFIRMED.get(match[1], '')}".rstrip()
        value = {"True": affirmed, "False": " none", None: ""}.get(match[2], f" {match[2]}")
        return flags[match[1]] + value

    def call(match: re.Match[str]) -> str:
        by = "".join(f" --by {name}" for name in re.findall(_QUOTED, match[2]))
        name = "compare FILE" if match[1] == "compare" else "batch FILE --out groups.csv"
        return f"`lifefit {name}{by}{f' --adjust {match[3]}' * bool(match[3])}`"

    def other_command(match: re.Match[str]) -> str:
        given = ""
        # The text may have been wrapped inside a name.
        for option, stated in re.findall(rf"(\w+)=({value})", re.sub(r"\s*\n\s*", " ", match[2])):
            each = re.findall(rf"{text}|\d+", stated) if stated[0] in "[{" else [stated]
            if stated[0] == "{":
                relations = zip(each[::2], each[1::2], strict=False)
                each = [f"{key[:-1]}={relation[1:-1]}{key[-1]}" for key, relation in relations]
            given += "".join(f" --{option.replace('_', '-')} {one}" for one in each)
        name, switch = _COMMANDS[match[1]]
        return f"`lifefit {name} FILE{given}{switch}`"

    text = rf'{_QUOTED}|"[^"]*"'
    calls = rf"(compare|fit_groups)\(data,\s+by=({_QUOTED}|\[[^\]]*\])(?:,\s+adjust=({text}))?\)"
    message = re.sub(calls, call, message)
    value = rf"{text}|\.\.\.|\d+|\{{(?:{text}|[:,\s])*\}}|\[(?:{text}|[\d,\s])*\]"
    names = "|".join(map(re.escape, _COMMANDS))
    others = rf"`?\b({names})\((?:table|data)((?:,\s+\w+=(?:{value}))*)\)`?"
    message = re.sub(others, other_command, message)
    message = message.replace("`degradation.fit_destructive`", "--destructive")
    message = re.sub(
        rf"fit_regression\(data,\s+({text})\)", r"`lifefit regress FILE --formula \1`", message
    )
    listed = rf"\[(?:(?:{_QUOTED}),?\s*)+\]"
    # A command that is already written has no keywords, though it may have 'Load stress=power'.
    keyword = rf"(?<![\w'(])(\w+)=({_QUOTED}|{listed}|\w+(?:\.\d+)?)?"
    message = re.sub(rf"`lifefit (?:degradation|fatigue) FILE[^`]*`|{keyword}", flag, message)
    return re.sub(rf"(--[\w-]+ (?:{_QUOTED})),(?=\s+--)", r"\1", message)


def say(text: str, *, reworded: bool = True) -> None:
    """Print a text with nothing that could steer the terminal, and its keywords as flags."""
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
    echo(_in_flags(text, click.get_current_context().command) if reworded else text)


def say_json(content: Mapping[str, object]) -> None:
    """Print strict JSON, where NaN is null and infinity is "inf"."""
    echo(json.dumps(_plain({"lifefit": __version__, **content}), indent=2, allow_nan=False))


def _plain(value: object) -> object:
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


def attributes(result: object, *names: str) -> dict[str, object]:
    return {name: getattr(result, name) for name in names}


def tables_of(result: Result) -> dict[str, pd.DataFrame]:
    """Return the sheets of a result's workbook, by their names in JSON and in a folder."""
    return {name.lower(): table for name, table in sheets_of(result).items()}


def how_read(provenance: Provenance) -> str:
    """Say what was read, and then which columns were not."""
    return "\n".join(as_text([Paragraph(line)]) for line in provenance.describe().split("\n"))


def _summary(result: Result, provenance: Provenance) -> str:
    skipped = "" if provenance.skipped is None else provenance.skipped.to_string(max_rows=40)
    return "\n\n".join(filter(None, [how_read(provenance), skipped, result.summary()]))


def show(result: Result, provenance: Provenance, document: Mapping[str, object] | None) -> None:
    """Print the document as JSON, or the summary if there is none."""
    if document is None:
        say(_summary(result, provenance))
    else:
        skipped = [] if provenance.skipped is None else flat(provenance.skipped)
        say_json({"read": provenance.describe(), "skipped": skipped, **document})


def write_folder(
    folder: Path, result: Result, provenance: Provenance, **parts: pd.DataFrame | Picture
) -> None:
    """Write the summary, and each table as CSV and figure as PNG: all of them or none."""
    files = {folder / "summary.txt": f"{_summary(result, provenance)}\n".encode()}
    for name, part in tracked(parts.items(), "files"):
        if isinstance(part, Picture):
            files[folder / f"{name}.png"] = part.saved("png")
        else:
            files[folder / f"{name}.csv"] = table_bytes(part.reset_index(drop=True), ".csv")
    write_all(files)
    echo(f"Wrote the tables and plots to {folder}\n", err=True)
