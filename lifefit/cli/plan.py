"""``lifefit plan``."""

from __future__ import annotations

import dataclasses
from typing import Any

import click

from lifefit import planning
from lifefit._loading import saved_life
from lifefit.cli import life_tests, options, output, reports
from lifefit.distributions.families import Weibull
from lifefit.errors import DataError
from lifefit.planning.counts import method_of
from lifefit.planning.demonstration import DemonstrationTest
from lifefit.planning.mtbf import MtbfTest
from lifefit.planning.passing import workings_of
from lifefit.reports.blocks import Paragraph, Table, as_text


@click.group("plan", cls=output.Commands, commands=life_tests.COMMANDS)
def plan_command() -> None:
    """Plan a life test or a stock of spares."""


_test = options.flags(
    confidence=options.flag("One-sided; 0.9 if another figure is left out too.", type=float),
    units=options.flag("The number of units on test.", type=int),
    duration=options.flag("The time on test of each unit.", type=float),
    failures=options.flag("The most failures that pass.  [default: 0]", type=int, default=0),
)


def _show_test(
    plan: DemonstrationTest | MtbfTest, design: float | None, report: reports.Reports, as_json: bool
) -> None:
    report.write(plan)
    facts = dataclasses.asdict(plan) | workings_of(plan)
    text = str(plan.summary())
    if design is not None:
        chance, others = plan.chance_of_passing(design).iloc[0, 0], plan.alternatives(design)
        facts |= {"design": design, "chance_of_passing": chance}
        facts["alternatives"] = others.reset_index()
        shown = others[[plan.solved_for, "chance_of_passing"]]
        said = f"A design of {design:,.12g} passes with a chance of {chance:.4g}. Other plans:"
        titles = {name: name.replace("_", " ") for name in shown}
        text += "\n\n" + as_text([Paragraph(said), Table(shown, titles)])
    if as_json:
        output.say_json(facts)
    else:
        output.say(text)


@plan_command.command("demonstration")
@click.option("--reliability", type=float, help="The reliability to show, such as 0.9.")
@_test
@click.option("--life", type=float, help="The age at which the reliability is required.")
@click.option("--beta", type=float, help="The known Weibull shape, to test for another duration.")
@click.option("--design", type=float, help="A true reliability, for its chance of passing.")
@reports.flags
@options.as_json
def demonstration_command(design: float | None, as_json: bool, **asked: Any) -> None:
    """Plan a test that shows a reliability.

    Leave out one of --units, --reliability, --confidence and, with --beta, --duration.
    """
    report = asked.pop("report")
    _show_test(planning.demonstration_test(**asked), design, report, as_json)


@plan_command.command("mtbf")
@click.option("--mtbf", type=float, help="The MTBF to show.")
@click.option("--exposure", type=float, help="The running time of all units together.")
@_test
@click.option("--design", type=float, help="A true MTBF, for its chance of passing.")
@reports.flags
@options.as_json
def mtbf_command(design: float | None, as_json: bool, **asked: Any) -> None:
    """Plan a test that shows an MTBF.

    Leave out one of --mtbf, --confidence and --exposure. --units and --duration can stand in
    for the total time, and then either can be the one left out.
    """
    report = asked.pop("report")
    _show_test(planning.mtbf_test(**asked), design, report, as_json)


@plan_command.command("spares")
@click.option("--time", type=float, required=True, help="The use of each unit until resupply.")
@click.option("--units", type=int, multiple=True, help="Parts in service; repeat for each --age.")
@click.option("--age", "ages", type=float, multiple=True, help="Their age now; new by default.")
@click.option("--target", default=0.9, show_default=True, help="The chance of no shortage.")
@click.option("--rate", type=float, help="One part's constant failure rate.")
@click.option("--mtbf", type=float, help="One part's MTBF, at a constant rate.")
@click.option("--beta", type=float, help="The shape of a Weibull life.")
@click.option("--eta", type=float, help="Its characteristic life.")
@click.option("--fit", metavar="FILE", help="A saved fit, whose uncertainty is allowed for.")
@click.option("--survivors", is_flag=True, help="The fleet is the survivors in the fit's data.")
@reports.flags
@options.as_json
def spares_command(
    beta: float | None, eta: float | None, fit: str | None, as_json: bool, **asked: Any
) -> None:
    """Find the fewest spares that last until resupply.

    Give the life as one of --rate, --mtbf, --beta with --eta, and --fit.
    """
    lives = [value for value in (asked["rate"], asked["mtbf"], beta, fit) if value is not None]
    if len(lives) != 1 or (beta is None) != (eta is None):
        raise DataError("Give the life as exactly one of rate=, mtbf=, beta= with eta=, and fit=.")
    if (survivors := asked.pop("survivors")) and (fit is None or asked["ages"]):
        raise DataError("survivors= needs fit=, and takes the place of ages=.")
    known = None if beta is None or eta is None else Weibull(beta, eta)
    fitted = None if fit is None else saved_life(fit)
    asked["units"] = list(asked["units"]) or None
    asked["ages"] = fitted.data if fitted and survivors else list(asked["ages"]) or None
    report = asked.pop("report")
    result = planning.spares(fitted or known, **asked)
    report.write(result)
    if not as_json:
        output.say(result.summary())
        return
    names = ("stock", "probability", "target", "stock_at_estimates", "warnings")
    facts = output.attributes(result, *names)
    facts |= {"expected": result.demand.expected, "method": method_of(result.demand)}
    output.say_json(facts | {"table": result.table.reset_index()})
