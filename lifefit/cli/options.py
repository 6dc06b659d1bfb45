"""The flags that several commands share."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from lifefit import _text
from lifefit._progress import paused
from lifefit.analysis.settings import PRESETS
from lifefit.empirical.ranks import RANK_TITLES, TIE_TITLES
from lifefit.errors import DataError, LifefitError
from lifefit.estimation.stopping import STOPS
from lifefit.inference.intervals import BOUNDS
from lifefit.io.folders import Folder, folder_of
from lifefit.io.parts import Options
from lifefit.io.writing import check_writable, real_path
from lifefit.reports.formats import SUFFIXES
from lifefit.tables.options import CHOICES

if TYPE_CHECKING:
    from distributed import Client

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
_Flag = Callable[[str], Decorator]
_T = TypeVar("_T")
_DENIABLE = ("status", "count", "entry", "truncation", "sudden_death", "cumulative")
# The word that stands for True, in flags that take a value.
AFFIRMED = {"stack": "all", "sudden_death": "yes", "cumulative": "yes"}
NUMBERS = (
    "In any language, the numbers in flags take a decimal point and no thousands mark: 1.5 and "
    "1200. A comma separates two numbers."
)


def flags(**named: _Flag) -> Decorator:
    """Return what adds several flags to a command, each named for its keyword."""

    def add(command: Callable[..., None]) -> Callable[..., None]:
        for name, flag in reversed(named.items()):
            command = flag(f"--{name.replace('_', '-')}")(command)
        return command

    return add


def given(values: Mapping[str, _T]) -> dict[str, _T]:
    """Leave out the flags that the user did not give."""
    return {name: value for name, value in values.items() if value not in (None, ())}


def flag(purpose: str, metavar: str | None = None, **properties: object) -> _Flag:
    """Describe a flag, for ``flags`` to name."""
    return partial(click.option, cls=click.Option, help=purpose, metavar=metavar, **properties)


def _column(holds: str) -> _Flag:
    return flag(f"The column of {holds}.", "COLUMN")


def _one_of(words: Iterable[str], purpose: str) -> _Flag:
    return flag(f"{purpose}: {', '.join(words)}.", "NAME")


# click names a type for the function that converts it, in the help and in messages.
def row(text: str) -> int:
    """Convert a row's number, or "none" to False."""
    return False if text.lower() == "none" else click.INT(text)


def number(text: str) -> float | str:
    """Convert a number, and leave a word as it is."""
    try:
        return float(text)
    except ValueError:
        return text


def strict_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{text!r} is not a number.") from None


def by_name(texts: Iterable[str]) -> float | dict[str, float] | None:
    """Convert one number, or several that are each written NAME=NUMBER."""
    found = {name: strict_number(n) for name, _, n in (text.rpartition("=") for text in texts)}
    return found[""] if list(found) == [""] else found or None


def echo(text: str, *, err: bool = False) -> None:
    """Print a text, and not over the line that shows progress."""
    with paused():
        click.echo(text, err=err)


def say_numbers(**read: float | Iterable[float] | Mapping[str, float] | None) -> None:
    """Tell how numbers were read, since 1,5 and 1.200 mean other things in much of the world."""
    said = []
    for name, given in read.items():
        values = [] if given is None else given if isinstance(given, Iterable) else [given]
        values = values.values() if isinstance(values, Mapping) else values
        if texts := [f"{value:.12g}" for value in values]:
            said.append(f"{name.replace('_', ' ')} {_text.listed(texts)}")
    if said:
        echo(f"Numbers as read: {'; '.join(said)}.\n", err=True)


class _SizeOrColumn(click.Choice[object]):
    """A choice that also takes a number, or the name of a column."""

    def convert(self, value: object, param: object, ctx: object) -> object:
        found = number(str(value))
        return int(found) if isinstance(found, float) and found.is_integer() else found


_switch = partial(flag, is_flag=True, default=None)
_yes_no = partial(flag, type=click.Choice(["yes", "none"]))
_repeated = partial(flag, multiple=True)
_number = partial(flag, type=number)

READING = {
    "time": _column("times"),
    "status": _column("failed or suspended, or none"),
    "count": _column("the number of units in each row, or none"),
    "lower": _column("the last age seen working"),
    "upper": _column("the first age seen failed"),
    "entry": _column("the age at which observation began"),
    "truncation": _number(
        "The greatest age at which a failure could be seen: a column, an age or cutoff.", "COLUMN"
    ),
    "failures": _column("failure times, beside one of suspensions"),
    "suspensions": _column("suspension times"),
    "failed": _repeated("A status that means a failure; repeat for several.", "LABEL"),
    "suspended": _repeated("A status that means a suspension; repeat for several.", "LABEL"),
    "time_unit": flag("The unit of time; dates are turned into it.", "UNIT"),
    "shipped": _column("ship or install dates"),
    "returned": _column("return dates"),
    "cutoff": flag("The last day that dated records cover.", "DATE"),
    "shipments": flag("What was shipped, where FILE lists only returns.", "FILE"),
    "date_order": _one_of(CHOICES["date_order"], "The order of day, month and year"),
    "same_day": _one_of(CHOICES["same_day"], "For returns on the day of shipment"),
    "ages": _one_of(CHOICES["ages"], "The age convention of a Nevada chart"),
    "cumulative": _yes_no("Whether the cells of a Nevada chart are running totals."),
    "rounded_to": _number(
        "Read failure ages as intervals of this size, or say inspections.", "STEP"
    ),
    "rounding": _one_of(CHOICES["rounding"], "How the ages were rounded to that step"),
    "stack": _repeated("A column of one group's ages; repeat for each, or say all.", "COLUMN"),
    "sudden_death": flag(
        "For groups that were stopped at their first failure: their size, yes if a column has it, "
        "the column that names each unit's group, or none.",
        "SIZE|COLUMN",
        type=_SizeOrColumn(["yes", "none"]),
    ),
    "sheet": flag("The sheet of a workbook.", "NAME"),
    "sheets": _repeated("A sheet to join; repeat for each.", "NAME"),
    "header": flag("The header's row number, or none.", type=row),
    "separator": flag("What separates the cells, or tab.", "CHARACTER"),
    "decimal": flag("The decimal mark: a point or a comma.", "MARK"),
    "encoding": flag("The encoding of a text file.", "NAME"),
    "last_row": _one_of(CHOICES["last_row"], "What a last row is that sums the others"),
    "independent": _switch("Read rows that share a serial number as separate lives."),
    "skip_bad_rows": _switch("Leave out rows that have a fault, and list them."),
}


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reading flags, which reach the command as ``reading``: the keywords of ``read``."""

    @wraps(command)
    def gathered(**values: object) -> None:
        found = given({name: values.pop(name) for name in READING})
        if isinstance(sheets := found.pop("sheets", None), tuple):
            found["sheet"] = [*filter(None, [found.get("sheet")]), *sheets]
        found |= {name: False for name in _DENIABLE if found.get(name) == "none"}
        found |= {name: True for name, yes in AFFIRMED.items() if found.get(name) in (yes, (yes,))}
        command(reading=found, **values)

    return flags(**READING)(gathered)


FITTING = {
    "confidence": flag("The confidence of the bounds.  [default: 0.9]", type=float),
    "bounds": _one_of(BOUNDS, "The method of bounds"),
    "ranks": _one_of(RANK_TITLES, "The plotting position"),
    "ties": _one_of(TIE_TITLES, "The points of tied failures"),
    "preset": _one_of(PRESETS, "Another program's conventions"),
    "stopped": _one_of(STOPS, "What ended the test, if not to be inferred"),
    "seed": flag("The seed of any simulation.  [default: 0]", type=int),
    "simulations": flag("The number of simulated samples.", type=int),
}


def names_a_file(path: str | Path, suffixes: Sequence[str]) -> bool:
    """Tell a report's name from that of a folder or a table."""
    return Path(path).suffix.lower() in suffixes and not os.path.isdir(path)


def _writable(_: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path and not (option.name == "out" and names_a_file(path, SUFFIXES)):
        check_writable(path, folder=True)
    return path


folder = partial(click.option, metavar="DIR", callback=_writable)
out_folder = folder(
    "--out",
    type=click.Path(path_type=Path),
    help="Write tables and plots here; or a report, if the name ends as one does.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
dists = click.option(
    "--dist",
    multiple=True,
    default=("weibull",),
    help="The distribution. With several, or with best, the bounds allow for the choice.",
)
warranty = click.option("--warranty", type=float, metavar="AGE", help="Count no later failure.")
pooling = click.option(
    "--pooling",
    type=click.Choice(["none", "partial"]),
    default="none",
    help="With partial, the groups borrow strength from each other.",
)


def fallback(default: str | None) -> Decorator:

    def beta(_: click.Context, __: click.Parameter, text: str | None) -> float | str | None:
        return None if text is None or text == "none" else number(text)

    purpose = "The Weibull beta for groups with too few failures: a number, pooled or none."
    return flags(
        fallback=flag(purpose, "BETA", default=default, callback=beta),
        min_failures=flag("Fewer than this are too few.", default=5, show_default=True),
    )


def by(*, required: bool) -> Decorator:
    purpose = "The column that names each row's group; repeat for several."
    return click.option("--by", multiple=True, required=required, metavar="COLUMN", help=purpose)


def checked_source(files: Sequence[str], reading: Options, *targets: object) -> Folder | str:
    """List the files to read, of which none may be written over."""
    found = folder_of(files)
    paths = [part.path for part in found.parts] if found else files
    read = {real_path(str(file)) for file in [*paths, reading.get("shipments")] if file}
    for target in filter(None, targets):
        if real_path(str(target)) in read:
            raise DataError(f"{target} is among the files to read. Write the results elsewhere.")
    return found or files[0]


def dask_cluster(
    workers: int | None, scheduler: str | None, memory: str | None = None, port: int | None = None
) -> AbstractContextManager[Client]:
    """Return what starts or joins the cluster that the flags ask for."""
    if workers and scheduler:
        raise DataError("Give --workers for a new cluster or --scheduler for an existing one.")
    try:
        from lifefit.field.cluster import cluster
    except ImportError:
        raise LifefitError("This needs Dask. Install it: pip install 'lifefit[dask]'.") from None
    return cluster(workers, scheduler, memory, port)


def as_flags(keywords: Options) -> list[str]:
    """Return the keywords of ``read`` as the words of a command line."""
    words = []
    for name, value in keywords.items():
        flag = f"--{name.replace('_', '-')}" + "s" * (name == "sheet" and isinstance(value, list))
        if value is True:
            words += [flag, *([AFFIRMED[name]] if name in AFFIRMED else [])]
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [flag, "none" if each is False else str(each)]
    return words
