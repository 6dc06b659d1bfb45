"""``lifefit degradation`` and ``lifefit fatigue``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack, cast

import click

import lifefit as lf
from lifefit.cli import options, output, reports
from lifefit.cli.regress import SHARED, finish, numbers_by_name, pairs, stress_flag
from lifefit.errors import DataError
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.io.writing import check_writable, flat
from lifefit.reports.blocks import Heading, Table, as_text

if TYPE_CHECKING:
    from lifefit.degradation import DegradationFit
    from lifefit.regression.induced_fit import InducedFit

_OF_SHEETS = "sheet", "header", "separator", "decimal", "encoding", "time_unit", "date_order"
_OF_ONE_KIND = {
    "--destructive": ("transform",),
    "": ("unit", "relative", "path", "method", "rates", "horizon", "remaining"),
}
_OF_CURVES = (
    "model",
    "scatter",
    "limit_dist",
    "use",
    "spectrum",
    "damage",
    "rule",
    "strength",
    "reliability",
)


class _Outputs(TypedDict):
    out: Path | None
    report: reports.Reports
    save: Path | None
    as_json: bool


def _checked(file: str, asked: dict[str, object]) -> tuple[object, _Outputs, dict[str, object]]:
    """Return what to read, where to write, and the other flags that were given."""
    outputs = _Outputs(**{name: asked.pop(name) for name in _Outputs.__annotations__})  # type: ignore[typeddict-item]
    if outputs["save"]:
        check_writable(outputs["save"])
    targets = outputs["out"], *outputs["report"].paths, outputs["save"]
    if spectrum := asked.get("spectrum"):
        options.checked_source([str(spectrum)], {}, *targets)
    return options.checked_source([file], {}, *targets), outputs, options.given(asked)


def _refuse(given: Mapping[str, object], names: tuple[str, ...], why: str) -> None:
    if wrong := [name for name in names if name in given]:
        raise DataError(f"{wrong[0]}= {why}. Leave it out.")


def _show(
    fit: InducedFit, names: tuple[str, ...], more: Mapping[str, Table], **outputs: Unpack[_Outputs]
) -> None:
    """Write and print the fit, and then the tables that were asked for besides."""
    tables = {name.lower().replace(" ", "_"): flat(table.frame) for name, table in more.items()}
    facts = output.attributes(fit, *names) | tables if outputs["as_json"] else None
    finish(fit, outputs["out"], outputs["report"], outputs["save"], facts)
    for name, table in more.items() if facts is None else ():
        output.say("\n" + as_text([Heading(f"{name}: {table.frame.columns.name}"), table]))


@click.command("degradation")
@click.argument("file")
@click.option("--threshold", required=True, type=float, help="The reading at which a unit fails.")
@click.option("--destructive", is_flag=True, help="Each unit was measured once.")
@options.flags(
    unit=options.flag(
        "The column that names the units; repeat for several.", "COLUMN", multiple=True
    ),
    time=options.READING["time"],
    value=options.flag(
        "The column of readings; in a wide sheet, repeat for each.", "COLUMN", multiple=True
    ),
    status=options.flag("The column of real failures or censored readings, or none.", "COLUMN"),
    relative=options.flag(
        "ratio or change, for a threshold that refers to each unit when new.", "NAME"
    ),
    path=options.flag(
        "linear, power, exponential, logarithmic or saturating. By default the data choose.", "NAME"
    ),
    method=options.flag("pseudo, mixed, wiener or gamma.  [default: pseudo]", "NAME"),
    dist=options.flag("The distribution of pseudo times, or of destructive readings.", "NAME"),
    rates=options.flag("normal or lognormal if mixed; common or random for a process.", "NAME"),
    horizon=options.flag("The age beyond which a pseudo time is a suspension.", "AGE", type=float),
    transform=options.flag(
        "For destructive readings: value=log or time=sqrt; repeat for both.",
        "AXIS=NAME",
        multiple=True,
    ),
    remaining=options.flag(
        "Also give the remaining life of each unit.", is_flag=True, default=None
    ),
    stress=stress_flag(),
    **{name: SHARED[name] for name in ("temperature_unit", "use", "confidence", "save")},
)
@options.out_folder
@reports.flags
@options.as_json
@options.flags(
    **{name: options.READING[name] for name in ("failed", "suspended", "count", *_OF_SHEETS)}
)
def degradation_command(file: str, destructive: bool, **asked: object) -> None:
    """Estimate life from the readings of wear, drift or strength in FILE."""
    source, outputs, given = _checked(file, asked)
    other = "" if destructive else "--destructive"
    _refuse(given, _OF_ONE_KIND[other], f"is for {other or 'repeated readings'}")
    for name, texts in given.items():
        if texts == "none" and name in ("status", "count"):
            given[name] = False
        elif isinstance(texts, tuple) and name in ("stress", "transform", "use"):
            given[name] = (numbers_by_name if name == "use" else pairs)(f"--{name}", texts)
        elif isinstance(texts, tuple):
            given[name] = texts[0] if len(texts) == 1 else list(texts)
    if destructive:
        once: Callable[..., InducedFit] = lf.degradation.fit_destructive
        return _show(once(source, **given), ("threshold", "transform"), {}, **outputs)
    repeated: Callable[..., DegradationFit] = lf.degradation.fit
    wanted, fit = given.pop("remaining", False), repeated(source, **given)
    more = {"Remaining life": Table(fit.remaining_life())} if wanted else {}
    return _show(fit, ("threshold", "path", "method"), more, **outputs)


@click.command("fatigue")
@click.argument("file")
@click.option(
    "--stress", required=True, metavar="COLUMN", help="The column of stress, strain or load."
)
@click.option("--staircase", is_flag=True, help="An up-and-down test, for the fatigue strength.")
@options.flags(
    model=options.flag(
        "basquin, bilinear, fixed-limit or random-limit. By default the data choose.", "NAME"
    ),
    dist=options.flag("The distribution: by default lognormal, or for a staircase normal.", "NAME"),
    scatter=options.flag("constant, or varying with stress.", "NAME"),
    limit_dist=options.flag("The distribution of a random limit.", "NAME"),
    use=options.flag("The stress in use.", "STRESS", type=float),
    strength=options.flag(
        "Also give the strength at this life; repeat for several.",
        "CYCLES",
        type=float,
        multiple=True,
    ),
    reliability=options.flag(
        "Also give the design curve of this reliability, and take it for --strength.", type=float
    ),
    spectrum=options.flag("The cycles at each stress in use, for Miner's sum.", "FILE"),
    rule=options.flag("original, or elementary to let small cycles do damage too.", "NAME"),
    damage=options.flag("Miner's sum at which a unit fails.  [default: 1]", type=float),
    **{name: SHARED[name] for name in ("confidence", "save")},
)
@options.out_folder
@reports.flags
@options.as_json
@options.reading
def fatigue_command(
    file: str, stress: str, staircase: bool, reading: Options, **asked: object
) -> None:
    """Fit an S-N curve to the specimens in FILE, with its design curve."""
    source, outputs, given = _checked(file, asked)
    if staircase:
        _refuse(given, _OF_CURVES, "is for an S-N curve, and not for --staircase")
        steps: Callable[..., InducedFit] = lf.fit_staircase
        return _show(
            steps(source, stress=stress, **given, **reading), ("dist", "method"), {}, **outputs
        )
    curve: Callable[..., lf.FatigueFit] = lf.fit_fatigue
    lives, wanted = (
        cast("float | None", given.pop(name, None)) for name in ("strength", "reliability")
    )
    fit, more = curve(read_data(source, reading, [stress]), stress=stress, **given), {}
    if wanted is not None:
        more["Design curve"] = Table(fit.design_curve(reliability=wanted))
    if lives:
        percent = 50 if wanted is None else round(100 * (1 - wanted), 10)
        table = fit.strength(lives, percent).rename_axis(f"{percent:g}% fail within")
        more["Strength"] = Table(table)
    return _show(fit, ("dist", "model"), more, **outputs)
