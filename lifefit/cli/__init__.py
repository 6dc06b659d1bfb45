"""The ``lifefit`` command.

A command's ``**asked`` are its other flags, named as the arguments of the function that checks
them. They are typed ``Any``, as click gives them.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping
from importlib import import_module

import click

from lifefit._version import __version__
from lifefit.cli.output import Commands

_MODULES = {
    "alt": "regress",
    "analyze": "analyze",
    "batch": "field",
    "compare": "compare",
    "degradation": "wear",
    "fatigue": "wear",
    "forecast": "field",
    "inspect": "inspect",
    "plan": "plan",
    "regress": "regress",
    "warranty": "warranty",
}


class _OnDemand(Mapping[str, click.Command]):
    """The commands by name. Running one loads no other's packages."""

    def __getitem__(self, name: str) -> click.Command:
        return getattr(import_module(f"lifefit.cli.{_MODULES[name]}"), f"{name}_command")

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


@click.group(
    cls=Commands,
    commands=ChainMap({}, _OnDemand()),  # type: ignore[arg-type]
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="lifefit")
def main() -> None:
    """Life-data analysis: fits, bounds, BX lives and probability plots."""
