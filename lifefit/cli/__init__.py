"""The ``lifefit`` command."""

from __future__ import annotations

import errno
import io
import sys
from typing import Any

import click

from lifefit._version import __version__
from lifefit.cli.analyze import analyze_command
from lifefit.cli.batch import batch_command
from lifefit.cli.compare import compare_command
from lifefit.cli.forecast import forecast_command
from lifefit.cli.inspect import inspect_command
from lifefit.cli.options import in_flags
from lifefit.cli.plan import plan_command
from lifefit.errors import LifefitError, silenced
from lifefit.io.writing import check_writable


def _writable_folder(_: click.Context, __: click.Parameter, folder: Any) -> Any:
    if folder:
        check_writable(folder, folder=True)
    return folder


class _Commands(click.Group):
    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        for param in cmd.params:
            if param.metavar == "DIR":
                param.callback = _writable_folder
        super().add_command(cmd, name)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A console that cannot show a user's text must not end the run.
            sys.stdout.reconfigure(errors="backslashreplace")
        # Cautions stay on the results, which print them.
        with silenced():
            try:
                return super().invoke(ctx)
            except LifefitError as error:
                command = self.commands[ctx.invoked_subcommand or ""]
                raise click.ClickException(in_flags(str(error), command)) from None
            except OSError as error:
                # A reader that has seen enough, such as head, is no fault: click leaves quietly.
                if error.errno == errno.EPIPE:
                    raise
                raise click.ClickException(f"Cannot go on: {error}.") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lifefit")
def main() -> None:
    """Life-data analysis: fits, bounds, BX lives and probability plots."""


main.add_command(analyze_command)
main.add_command(batch_command)
main.add_command(compare_command)
main.add_command(forecast_command)
main.add_command(inspect_command)
main.add_command(plan_command)
