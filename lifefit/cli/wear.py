"""``lifefit degradation`` and ``lifefit fatigue``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

import click

import lifefit as lf
from lifefit.cli import options, output
from lifefit.cli.regress import SHARED, finish, numbers_by_name, pairs, stress_flag
from lifefit.errors import DataError
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.io.writing import check_writable

if TYPE_CHECKING:
    from lifefit.regression.induced_fit import InducedFit

_OF_SHEETS = "sheet", "header", "separator", "decimal", "encoding", "time_unit", "date_order"
_OF_ONE_KIND = {"--destructive": ("transform",), "": ("unit", "path", "method", "rates", "horizon")}
_OF_CURVES = "model", "scatter", "limit_dist", "use", "spectrum", "damage"


class _Outputs(TypedDict):
    out: Path | None
    report: Path | None
    save: Path | None
    as_json: bool


def _checked(file: str, asked: dict[str, object]) -> tuple[object, _Outputs, dict[str, object]]:
    """Return what to read, where to write, and the other flags that were given."""
    outputs = _Outputs(**{name: asked.pop(name) for name in _Outputs.__annotations__})  # type: ignore[typeddict-item]
    if outputs["save"]:
        check_writable(outputs["save"])
    targets = outputs["out"], outputs["report"], outputs["save"]
    if spectrum := asked.get("spectrum"):
        options.checked_source([str(spectrum)], {}, *targets)
    return options.checked_source([file], {}, *targets), outputs, options.given(asked)


def _refuse(given: Mapping[str, object], names: tuple[str, ...], why: str) -> None:
    if wrong := [name for name in names if name in given]:
        raise DataError(f"{wrong[0]}= {why}. Leave it out.")


def _show(fit: InducedFit, names: tuple[str, ...], **outputs: Unpack[_Outputs]) -> None:
    facts = output.attributes(fit, *names) if outputs["as_json"] else None
    finish(fit, outputs["out"], outputs["report"], outputs["save"], facts)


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
    stress=stress_flag(),
    **{name: SHARED[name] for name in ("temperature_unit", "use", "confidence", "save")},
)
@options.out_folder
@options.report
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
    call: Callable[..., InducedFit] = (
        lf.degradation.fit_destructive if destructive else lf.degradation.fit
    )
    _show(
        call(source, **given),
        ("threshold", *(("transform",) if destructive else ("path", "method"))),
        **outputs,
    )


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
    spectrum=options.flag("The cycles at each stress in use, for Miner's sum.", "FILE"),
    damage=options.flag("Miner's sum at which a unit fails.  [default: 1]", type=float),
    **{name: SHARED[name] for name in ("confidence", "save")},
)
@options.out_folder
@options.report
@options.as_json
@options.reading
def fatigue_command(
    file: str, stress: str, staircase: bool, reading: Options, **asked: object
) -> None:
    """Fit an S-N curve to the specimens in FILE, with its design curve."""
    source, outputs, given = _checked(file, asked)
    if staircase:
        from lifefit.fatigue.staircase import staircase_data

        _refuse(given, _OF_CURVES, "is for an S-N curve, and not for --staircase")
        data = staircase_data(source, stress, reading)
    else:
        data = read_data(source, reading, [stress])
    call: Callable[..., InducedFit] = lf.fit_staircase if staircase else lf.fit_fatigue
    _show(
        call(data, stress=stress, **given), ("dist", "method" if staircase else "model"), **outputs
    )
