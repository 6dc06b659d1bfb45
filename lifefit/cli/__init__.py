"""The ``lifefit`` command.

A command's ``**asked`` are its other flags, named as the arguments of the function that checks
them. They are typed ``Any``, as click gives them.
"""

from __future__ import annotations

import click

from lifefit._version import __version__
from lifefit.cli.analyze import analyze_command, compare_command
from lifefit.cli.field import batch_command, forecast_command
from lifefit.cli.inspect import inspect_command
from lifefit.cli.output import Commands
from lifefit.cli.plan import plan_command
from lifefit.cli.regress import alt_command, regress_command
from lifefit.cli.warranty import warranty_command
from lifefit.cli.wear import degradation_command, fatigue_command


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lifefit")
def main() -> None:
    """Life-data analysis: fits, bounds, BX lives and probability plots."""


main.add_command(alt_command)
main.add_command(analyze_command)
main.add_command(batch_command)
main.add_command(compare_command)
main.add_command(degradation_command)
main.add_command(fatigue_command)
main.add_command(forecast_command)
main.add_command(inspect_command)
main.add_command(plan_command)
main.add_command(regress_command)
main.add_command(warranty_command)
