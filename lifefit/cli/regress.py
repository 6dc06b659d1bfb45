"""``lifefit regress`` and ``lifefit alt``, the commands for life under several conditions."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from lifefit.cli import options, output, reports
from lifefit.errors import DataError
from lifefit.inference.stress_bounds import STRESS_BOUNDS
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.io.writing import check_writable, flat
from lifefit.regression.fit import fit_alt
from lifefit.regression.formula import columns_in
from lifefit.regression.profiles import keys_of, tables_of
from lifefit.regression.regression import fit_regression
from lifefit.regression.shared_fit import SharedFit
from lifefit.regression.stresses import Relation
from lifefit.results.result import pictures_of, provenance_of_result

if TYPE_CHECKING:
    from lifefit.regression.induced_fit import InducedFit

SHARED = {
    "temperature_unit": options.flag("C, K or F, if the column's name lacks it.", "UNIT"),
    "dist": options.flag("The distribution.", "NAME", default="weibull", show_default=True),
    "use": options.flag("A condition of use; repeat for each.", "COLUMN=VALUE", multiple=True),
    "confidence": options.FITTING["confidence"],
    "bounds": options.flag(f"The method of bounds: {', '.join(STRESS_BOUNDS)}.", "NAME"),
    "save": options.flag(
        "Save the fit as JSON, for load_fit.", "FILE", type=click.Path(path_type=Path)
    ),
}
stress_flag = partial(
    options.flag,
    "arrhenius, eyring, power or exponential; repeat for each stress.",
    "COLUMN=RELATION",
    multiple=True,
)
_shared = options.flags(
    **{name: SHARED[name] for name in ("dist", "use", "confidence", "bounds", "save")}
)


def pairs(flag: str, texts: Iterable[str]) -> dict[str, str]:
    """Split each NAME=VALUE at its last equals sign."""
    found: dict[str, str] = {}
    example = " such as arrhenius or power" * (flag == "--stress")
    for text in texts:
        name, _, value = text.rpartition("=")
        if not name or name in found:
            raise DataError(
                f"Write each {flag} once, as a name, an equals sign and a value{example}: {text!r}."
            )
        found[name] = value
    return found


def numbers_by_name(flag: str, texts: Iterable[str]) -> dict[str, float]:
    return {name: options.strict_number(text) for name, text in pairs(flag, texts).items()}


def finish(
    fit: SharedFit | InducedFit,
    out: Path | None,
    report: reports.Reports,
    save: Path | None,
    facts: Mapping[str, object] | None,
) -> None:
    provenance = provenance_of_result(fit)
    report.write(fit)
    if out or facts is not None:
        tables = {name: flat(table) for name, table in output.tables_of(fit).items()}
    if out:
        plots = {
            re.sub(r"\W+", "_", own.caption.lower()) + "_plot" * ("plot" not in own.caption): own
            for own in pictures_of(fit)
        }
        output.write_folder(out, fit, provenance, **tables, **plots)
    if save:
        fit.save(save)
    shared = output.attributes(fit, "loglik", "confidence", "bounds", "warnings")
    output.show(fit, provenance, None if facts is None else {**facts, **shared, **tables})


@click.command("regress")
@click.argument("file")
@click.option("--formula", required=True, help='What life depends on: "design + log(load_kN)".')
@click.option("--shape", metavar="FORMULA", help="What beta or sigma depends on, if anything.")
@_shared
@options.out_folder
@reports.flags
@options.as_json
@options.reading
def regress_command(
    file: str,
    out: Path | None,
    report: reports.Reports,
    save: Path | None,
    as_json: bool,
    reading: Options,
    **asked: Any,
) -> None:
    """Fit life in FILE as a function of designs, loads and other columns."""
    if save:
        check_writable(save)
    source = options.checked_source([file], reading, out, *report.paths, save)
    data = read_data(source, reading, columns_in(asked["formula"], asked["shape"]))
    asked["use"] = pairs("--use", asked["use"]) or None
    fit = fit_regression(data, **asked)
    facts = output.attributes(fit, "formula", "shape", "conclusion", "dist") if as_json else None
    finish(fit, out, report, save, facts)


@click.command("alt")
@click.argument("file")
@options.flags(stress=stress_flag(required=True))
@click.option("--fixed", multiple=True, metavar="NAME=VALUE", help="A parameter that is known.")
@click.option("--profile", metavar="FILE", help="The steps or ramps of the test.")
@click.option("--by", metavar="COLUMN", help="The column that gives each unit's profile.")
@click.option("--mission", metavar="FILE", help="The stresses in use, in place of --use.")
@options.flags(temperature_unit=SHARED["temperature_unit"])
@_shared
@options.out_folder
@reports.flags
@options.as_json
@options.reading
def alt_command(
    file: str,
    out: Path | None,
    report: reports.Reports,
    save: Path | None,
    as_json: bool,
    reading: Options,
    **asked: Any,
) -> None:
    """Fit the accelerated test in FILE, at constant, step or ramp stress."""
    if save:
        check_writable(save)
    mission, stress = asked.pop("mission"), pairs("--stress", asked.pop("stress"))
    if mission and asked["use"]:
        raise DataError("Give the conditions of use with use= or with mission=, not both.")
    for table in filter(None, (mission, asked["profile"])):
        options.checked_source([table], {}, out, *report.paths, save)
    source = options.checked_source([file], reading, out, *report.paths, save)
    profiles = tables_of(asked["profile"], list(stress))
    data = read_data(source, reading, keys_of(stress, profiles, asked["by"]))
    asked |= {
        "profile": profiles or None,
        "fixed": numbers_by_name("--fixed", asked["fixed"]),
        "use": mission or numbers_by_name("--use", asked["use"]) or None,
    }
    fit = fit_alt(data, stress=cast("dict[str, Relation]", stress), **asked)
    finish(
        fit,
        out,
        report,
        save,
        output.attributes(fit, "stress", "fixed", "dist") if as_json else None,
    )
