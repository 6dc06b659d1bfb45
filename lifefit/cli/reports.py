"""The flags that ask a command for a report."""

from __future__ import annotations

import contextvars
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import cast

from lifefit.cli import options
from lifefit.errors import DataError, LifefitWarning
from lifefit.io.writing import write_all
from lifefit.reports.formats import SUFFIXES, Cover, Target, takes_template
from lifefit.reports.sections import Section
from lifefit.results.result import Result, report_of

_FLAGS = {
    "report": options.flag(f"Write a report: {', '.join(SUFFIXES)}.", "FILE"),
    "title": options.flag("The report's title.", "TEXT"),
    "author": options.flag("Its author.", "TEXT"),
    "logo": options.flag("Its logo: a PNG or JPEG file.", "FILE"),
    "language": options.flag("Its language: en, de, or a .po file.  [default: en]", "NAME"),
    "template": options.flag("The company's Word or PowerPoint template.", "FILE"),
}


@dataclass(frozen=True)
class Reports:
    """The reports that ``--report`` and ``--out`` name."""

    targets: Sequence[Target]

    @property
    def paths(self) -> list[Path]:
        return [target.path for target in self.targets]

    def write(self, result: Result) -> None:
        if self.targets:
            write_all(self.files(report_of(result)))

    def files(self, section: Section) -> dict[Path, bytes]:
        """Return the files, and tell of a missing font or translation, which no result holds."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", LifefitWarning)
            # In a context of its own, cautions are not silenced as they are in a command.
            made = [contextvars.Context().run(target.files, [section]) for target in self.targets]
        known = {getattr(block, "text", "") for block in section.content}
        for text in dict.fromkeys(str(each.message) for each in caught):
            if text not in known:
                options.echo(f"Caution: {text}", err=True)
        return {path: content for files in made for path, content in files.items()}


def _flags(out_suffixes: Sequence[str]) -> options.Decorator:
    """Add the flags, which reach the command as ``report``, and take over an ``out`` so named."""

    def add(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def gathered(**values: object) -> None:
            given = {name: cast("str | None", values.pop(name)) for name in _FLAGS}
            paths, out = [given.pop("report")], str(values.get("out") or "")
            if options.names_a_file(out, out_suffixes):
                paths, values["out"] = [*paths, out], None
            named = [path for path in paths if path]
            if not named and (idle := next(iter(options.given(given)), None)):
                raise DataError(f"{idle}= is for a report. Ask for one, with report='report.pdf'.")
            cover = Cover.checked(
                given["title"], given["author"], given["logo"], given["language"] or "en"
            )
            # Of two reports, the template is for the one that can take it.
            fitting = [path for path in named if takes_template(path, given["template"])] or named
            targets = [
                Target.checked(path, cover, given["template"] if path in fitting else None)
                for path in named
            ]
            command(report=Reports(targets), **values)

        return options.flags(**_FLAGS)(gathered)

    return add


flags = _flags(SUFFIXES)
# Where --out is a table, a workbook is that table.
flags_beside_a_table = _flags([suffix for suffix in SUFFIXES if suffix != ".xlsx"])
