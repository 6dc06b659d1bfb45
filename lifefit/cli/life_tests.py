"""The ``lifefit plan`` commands whose plans are simulated."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import wraps
from typing import cast

import click

from lifefit import _options, planning
from lifefit._loading import saved_life
from lifefit.cli import options, output, reports
from lifefit.data.life_data import provenance_of
from lifefit.distributions.families import Lognormal, Weibull
from lifefit.errors import DataError
from lifefit.io.parts import Options
from lifefit.io.reading import read_data
from lifefit.planning.costed import CostedPlan
from lifefit.regression.stresses import RELATION_TITLES
from lifefit.results.life import LifeLike

_TARGET = "The chance of success to aim for.  [default: 0.8]"


def _float(purpose: str, *, required: bool = False) -> Callable[[str], options.Decorator]:
    return options.flag(purpose, type=float, required=required)


def _common(command: Callable[..., None]) -> Callable[..., None]:
    shared = {name: options.FITTING[name] for name in ("confidence", "simulations", "seed")}
    add = options.flags(percent=_float("The BX life; 10 for B10.  [default: 10]"), **shared)
    return add(reports.flags(options.as_json(command)))


_goal = options.flags(
    required=_float("The goal: a BX life to demonstrate."),
    bounds_ratio=_float("Or the most that its upper bound may be over its lower."),
)
_LIFE = {
    "beta": _float("The shape of a Weibull life."),
    "sigma": _float("Or the standard deviation of the log of a lognormal life."),
    "eta": _float("The characteristic life of the Weibull."),
    "b_life": _float("Or the BX life, at --percent."),
    "failing": _float("Or the share that fails by --duration."),
    "fit": options.flag("Or a saved fit, whose estimates are taken as the truth.", "FILE"),
}


def _life(given: Mapping[str, object], percent: object, duration: object) -> LifeLike:
    if list(given) == ["fit"]:
        return saved_life(str(given["fit"]))
    values = {name: _options.number(name, given[name]) for name in given if name != "fit"}
    shape = {name: values[name] for name in ("beta", "sigma") if name in values}
    family = Weibull if "beta" in shape else Lognormal
    if len(shape) == 1 and len(given) == 2:
        if "eta" in values and family is Weibull:
            return Weibull(**values)
        if "b_life" in values:
            at = _options.number("percent", percent)
            return family.from_b_life(values["b_life"], percent=at, **shape)
        if "failing" in values and duration is not None:
            surviving = 1 - _options.fraction("failing", values["failing"])
            time = _options.number("duration", duration, positive=True)
            return family.from_reliability(surviving, time=time, **shape)
    share = "" if duration is None else " or failing="
    raise DataError(
        f"Give the planning life as beta= with eta=; as beta= or sigma= with b_life={share}; or as "
        "fit= alone."
    )


def _planning_life(*, timed: bool) -> options.Decorator:
    """Add the flags of a planning value, which reaches the command as ``life``."""
    named = {name: flag for name, flag in _LIFE.items() if timed or name != "failing"}

    def add(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def gathered(**values: object) -> None:
            given = options.given({name: values.pop(name) for name in named})
            percent = 10 if values["percent"] is None else values["percent"]
            command(life=_life(given, percent, values.get("duration")), **values)

        return options.flags(**named)(gathered)

    return add


def _document(plan: CostedPlan) -> dict[str, object]:
    facts = {name: value for name, value in vars(plan).items() if name[0] != "_"}
    return facts | {name: table.reset_index() for name, table in output.tables_of(plan).items()}


def _planned(
    planner: Callable[..., CostedPlan], report: reports.Reports, **asked: object
) -> CostedPlan:
    plan = planner(**options.given(asked))
    report.write(plan)
    return plan


def _show(planner: Callable[..., CostedPlan], as_json: object, **asked: object) -> None:
    plan = _planned(planner, cast("reports.Reports", asked.pop("report")), **asked)
    if as_json:
        output.say_json(_document(plan))
    else:
        output.say(plan.summary())


@click.command("remaining")
@click.argument("file")
@options.flags(
    life=_float("The least BX life that is acceptable.", required=True),
    chance=_float("The chance to aim for.  [default: 0.8 of the most that is possible]"),
    dist=options.flag("The distribution.  [default: weibull]", "NAME"),
    beta=_float("The known Weibull shape, for few failures or none."),
    running=options.flag(
        "The survivors that can run on: oldest, all, none, or their least age.  [default: oldest]",
        "WHICH",
        type=options.number,
    ),
    duration=_float("The time on test of each new unit."),
)
@_common
@options.reading
def remaining_command(
    file: str, report: reports.Reports, as_json: bool, reading: Options, **asked: object
) -> None:
    """Say how much more of the test in FILE will demonstrate a requirement."""
    data = read_data(options.checked_source([file], reading, *report.paths), reading)
    plan = _planned(planning.remaining_test, report, data=data, **asked)
    output.show(plan, provenance_of(data), _document(plan) if as_json else None)


@click.command("comparison")
@options.flags(
    ratio=_float("The second design's life over the first's.", required=True),
    units=options.flag("The units of each design.", type=int),
    duration=_float("When the test stops."),
    chance=_float(_TARGET),
)
@_planning_life(timed=True)
@_common
def comparison_command(**asked: object) -> None:
    """Plan a test that tells two designs apart.

    Give the first design's life, and --duration for the units, --units for the duration, or both
    for the chance. With neither, all units run until they fail.
    """
    _show(planning.comparison_test, **asked)


@click.command("sudden-death")
@options.flags(
    rigs=options.flag("The number of units that can run at once.", type=int, required=True),
    groups=options.flag("The number of groups, if that is settled.", type=int),
    group_size=options.flag("The units in a group, if that is settled.", type=int),
    chance=_float(_TARGET),
)
@_goal
@_planning_life(timed=False)
@_common
def sudden_death_command(**asked: object) -> None:
    """Plan a test in groups that each stop at their first failure."""
    _show(planning.sudden_death_test, **asked)


@click.command("accelerated")
@options.flags(
    relation=options.flag(f"One of {', '.join(RELATION_TITLES)}.", "NAME", required=True),
    temperature_unit=options.flag("C, K or F, for Arrhenius and Eyring.", "UNIT"),
    use=_float("The stress in use.", required=True),
    highest=_float("The highest stress at which the relation holds.", required=True),
    lowest=_float("The lowest level, if that is settled."),
    units=options.flag("The units at all levels together.", type=int, required=True),
    duration=_float("When every level stops.", required=True),
    failing_at_highest=_float("The share that fails by then at the highest stress."),
    activation_energy=_float("Or the activation energy, in eV."),
    acceleration_factor=_float("Or the life in use over that at the highest stress."),
    middle_share=_float("The compromise's share of units at its middle level.  [default: 0.2]"),
)
@_goal
@_planning_life(timed=True)
@_common
def accelerated_command(**asked: object) -> None:
    """Choose the stress levels of an accelerated test, and their units.

    The planning life is the life in use.
    """
    _show(planning.accelerated_test, **asked)


COMMANDS = remaining_command, comparison_command, sudden_death_command, accelerated_command
