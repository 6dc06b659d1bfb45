"""The flags that several commands share."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from lifefit.analysis.settings import PRESETS
from lifefit.data.life_data import LifeData, data_in
from lifefit.empirical.ranks import RANK_TITLES, TIE_TITLES
from lifefit.errors import DataError
from lifefit.estimation.stopping import STOPS
from lifefit.inference.intervals import BOUNDS
from lifefit.io.folders import Folder, folder_of
from lifefit.io.reading import table_and_options
from lifefit.io.writing import checked_path
from lifefit.reports.report import SUFFIXES
from lifefit.tables.options import CHOICES

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_DENIABLE = ("status", "count", "entry", "truncation", "sudden_death", "cumulative")
# The word that stands for True, in flags that take a value.
_AFFIRMED = {"stack": "all", "sudden_death": "yes", "cumulative": "yes"}
_QUOTED = r"'[^']*'"


class Flags:
    """A set of flags: decorates a command, and takes their values back out of its keywords."""

    def __init__(self, **flags: dict[str, Any]) -> None:
        self._flags = flags

    def __call__(self, command: Callable[..., Any]) -> Callable[..., Any]:
        """Add the flags to a command."""
        for name, properties in reversed(self._flags.items()):
            command = click.option(f"--{name.replace('_', '-')}", name, **properties)(command)
        return command

    def given(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """Return the values of the flags that the user gave."""
        return {name: keywords[name] for name in self._flags if keywords[name] not in (None, ())}


def _column(holds: str) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": f"The column of {holds}."}


def _one_of(words: Any, purpose: str) -> dict[str, Any]:
    return {"metavar": "NAME", "help": f"{purpose}: {', '.join(words)}."}


def _labels(meaning: str) -> dict[str, Any]:
    purpose = f"A status that means {meaning}; repeat for several."
    return {"metavar": "LABEL", "multiple": True, "help": purpose}


def _switch(purpose: str) -> dict[str, Any]:
    return {"is_flag": True, "default": None, "help": purpose}


class _RowOrNone(click.ParamType):
    name = "row"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        return False if str(value).lower() == "none" else click.INT.convert(value, param, ctx)


class _NumberOrWord(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float | str:
        try:
            return float(value)
        except ValueError:
            return value


reading = Flags(
    time=_column("times"),
    status=_column("failed or suspended, or none"),
    count=_column("the number of units in each row, or none"),
    lower=_column("the last age seen working"),
    upper=_column("the first age seen failed"),
    entry=_column("the age at which observation began"),
    truncation={
        "type": _NumberOrWord(),
        "metavar": "COLUMN",
        "help": "The greatest age at which a failure could be seen: a column, an age or cutoff.",
    },
    failures=_column("failure times, beside one of suspensions"),
    suspensions=_column("suspension times"),
    failed=_labels("a failure"),
    suspended=_labels("a suspension"),
    time_unit={"metavar": "UNIT", "help": "The unit of time; dates are turned into it."},
    shipped=_column("ship or install dates"),
    returned=_column("return dates"),
    cutoff={"metavar": "DATE", "help": "The last day that dated records cover."},
    shipments={"metavar": "FILE", "help": "What was shipped, where FILE lists only returns."},
    date_order=_one_of(CHOICES["date_order"], "The order of day, month and year"),
    same_day=_one_of(CHOICES["same_day"], "For returns on the day of shipment"),
    ages=_one_of(CHOICES["ages"], "The age convention of a Nevada chart"),
    cumulative={
        "type": click.Choice(["yes", "none"]),
        "help": "Whether the cells of a Nevada chart are running totals.",
    },
    rounded_to={
        "type": _NumberOrWord(),
        "metavar": "STEP",
        "help": "Read failure ages as intervals of this size, or say inspections.",
    },
    rounding=_one_of(CHOICES["rounding"], "How the ages were rounded to that step"),
    stack={
        "metavar": "COLUMN",
        "multiple": True,
        "help": "A column of one group's ages; repeat for each, or say all.",
    },
    sudden_death={
        "type": click.Choice(["yes", "none"]),
        "help": "Whether each row is a group that was stopped at its first failure.",
    },
    sheet={"metavar": "NAME", "help": "The sheet of a workbook."},
    sheets={"metavar": "NAME", "multiple": True, "help": "A sheet to join; repeat for each."},
    header={"type": _RowOrNone(), "help": "The header's row number, or none."},
    separator={"metavar": "CHARACTER", "help": "What separates the cells, or tab."},
    decimal={"metavar": "MARK", "help": "The decimal mark: a point or a comma."},
    encoding={"metavar": "NAME", "help": "The encoding of a text file."},
    last_row=_one_of(CHOICES["last_row"], "What a last row is that sums the others"),
    independent=_switch("Read rows that share a serial number as separate lives."),
    skip_bad_rows=_switch("Leave out rows that have a fault, and list them."),
)

fitting = Flags(
    confidence={"type": float, "help": "The confidence of the bounds.  [default: 0.9]"},
    bounds=_one_of(BOUNDS, "The method of bounds"),
    ranks=_one_of(RANK_TITLES, "The plotting position"),
    ties=_one_of(TIE_TITLES, "The points of tied failures"),
    preset=_one_of(PRESETS, "Another program's conventions"),
    stopped=_one_of(STOPS, "What ended the test, if not to be inferred"),
    seed={"type": int, "help": "The seed of any simulation.  [default: 0]"},
    simulations={"type": int, "help": "The number of simulated samples."},
)

out_folder = click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Write tables and plots here."
)
report = click.option(
    "--report",
    metavar="FILE",
    callback=lambda _, __, path: path and checked_path(path, SUFFIXES),
    help="Write a report: .html, .pdf or .xlsx.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
dist = click.option("--dist", default="weibull", show_default=True, help="The distribution.")
dists = click.option(
    "--dist",
    multiple=True,
    default=("weibull",),
    help="The distribution. With several, or with best, the bounds allow for the choice.",
)
warranty = click.option("--warranty", type=float, metavar="AGE", help="Count no later failure.")


def fallback(default: str | None) -> Decorator:
    """Return the flags for groups with too few failures."""

    def beta(_: Any, __: Any, text: str | None) -> float | str | None:
        try:
            return None if text in (None, "none") else float(text or "")
        except ValueError:
            return text

    purpose = "The Weibull beta for groups with too few failures: a number, pooled or none."
    first = click.option("--fallback", default=default, callback=beta, metavar="BETA", help=purpose)
    second = click.option(
        "--min-failures", default=5, show_default=True, help="Fewer than this are too few."
    )
    return lambda command: first(second(command))


def by(*, required: bool) -> Decorator:
    """Return the flag that names the grouping columns."""
    purpose = "The column that names each row's group; repeat for several."
    return click.option("--by", multiple=True, required=required, metavar="COLUMN", help=purpose)


def read_data(file: str, flags: dict[str, Any]) -> LifeData:
    """Read a command's file with its reading flags."""
    source, keys = checked_source((file,), flags), flags.get("by", ())
    table, rest = table_and_options(source, reading_options(flags) | {"by": keys})
    return data_in(table, rest, keys)


def checked_source(files: tuple[str, ...], flags: dict[str, Any]) -> Folder | str:
    """List the files to read, of which none may be written over."""
    folder = folder_of(files)
    paths = [part.path for part in folder.parts] if folder else files
    read = {_resolved(file) for file in [*paths, flags["shipments"]] if file}
    for target in filter(None, (flags.get("out"), flags.get("report"))):
        if _resolved(target) in read:
            raise DataError(f"{target} is among the files to read. Write the results elsewhere.")
    return folder or files[0]


def _resolved(path: str | Path) -> str:
    return os.path.realpath(os.path.expanduser(path))


def reading_options(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the reading flags as the keywords of ``read``."""
    given = reading.given(flags)
    if "sheets" in given:
        given["sheet"] = [*filter(None, [given.get("sheet")]), *given.pop("sheets")]
    absent = [name for name in _DENIABLE if given.get(name) == "none"]
    affirmed = [name for name, word in _AFFIRMED.items() if given.get(name) in (word, (word,))]
    return given | dict.fromkeys(absent, False) | dict.fromkeys(affirmed, True)


def as_flags(keywords: Mapping[str, Any]) -> list[str]:
    """Return the keywords of ``read`` as the words of a command line."""
    words = []
    for name, value in keywords.items():
        flag = f"--{name.replace('_', '-')}" + "s" * (name == "sheet" and isinstance(value, list))
        if value is True:
            words += [flag, *([_AFFIRMED[name]] if name in _AFFIRMED else [])]
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [flag, "none" if each is False else str(each)]
    return words


def in_flags(message: str, command: click.Command) -> str:
    """Reword the keywords in a message as the command's flags: failed=1 becomes --failed 1."""
    flags = {option.name: option.opts[0] for option in command.params if option.opts[0][0] == "-"}

    def flag(match: re.Match[str]) -> str:
        if match[1] not in flags:
            return match[0]
        if (match[2] or "").startswith("["):
            repeated = flags.get(f"{match[1]}s", flags[match[1]])
            return " ".join(f"{repeated} {each}" for each in re.findall(_QUOTED, match[2]))
        affirmed = f" {_AFFIRMED.get(match[1], '')}".rstrip()
        value = {"True": affirmed, "False": " none", None: ""}.get(match[2], f" {match[2]}")
        return flags[match[1]] + value

    def call(match: re.Match[str]) -> str:
        by = "".join(f" --by {name}" for name in re.findall(r"'[^']*'", match[2]))
        name = "compare FILE" if match[1] == "compare" else "batch FILE --out groups.csv"
        return f"`lifefit {name}{by}`"

    message = re.sub(r"(compare|fit_groups)\(data,\s+by=('[^']*'|\[[^\]]*\])\)", call, message)
    listed = rf"\[(?:(?:{_QUOTED}),?\s*)+\]"
    message = re.sub(rf"(?<![\w'(])(\w+)=({_QUOTED}|{listed}|\w+(?:\.\d+)?)?", flag, message)
    return re.sub(rf"(--[\w-]+ (?:{_QUOTED})),(?=\s+--)", r"\1", message)
