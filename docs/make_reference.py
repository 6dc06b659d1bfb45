"""Write ``api/reference.md`` and ``api/commands.md`` from the code. A test holds it to them."""

from __future__ import annotations

import dataclasses
import importlib
import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from lifefit.analysis.settings import FitOptions
from lifefit.cli import main
from lifefit.tables.options import ColumnOptions

MODULES = (
    "",
    ".datasets",
    ".systems",
    ".repairable",
    ".planning",
    ".bayes",
    ".warranty",
    ".degradation",
)
_OPENING = """---
no-search: true
---

# All signatures

Every public name, on one page. `help()` and the site's [API pages](index.md) describe the
arguments. `python docs/make_reference.py` writes this page.
"""


def _signature(function: Any) -> str:
    found = inspect.signature(function)
    parts = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(found.replace(parameters=parts, return_annotation=found.empty))


def _item(name: str, value: Any, called: bool = True) -> str:
    summary = (inspect.getdoc(value) or "").partition("\n")[0].replace("``", "`")
    return f"- `{name}{_signature(value) if called else ''}`: {summary}"


def _members(cls: type, listed: dict[Any, str]) -> Iterator[str]:
    """List a class's own members, and name the class under which any others were listed."""
    shared, seen = {}, set()
    for owner in (base for base in cls.__mro__ if base.__module__.startswith("lifefit")):
        for name in [name for name in vars(owner) if name[0] != "_" and name not in seen]:
            seen.add(name)
            value = getattr(cls, name)
            if (owner, name) in listed:
                shared.setdefault(listed[owner, name], []).append(f"`{name}`")
            elif callable(value) or hasattr(value, "__get__"):
                listed[owner, name] = cls.__name__
                yield _item(f".{name}", value, callable(value))
    described = re.findall(
        r"^(\w[\w, ]*?) :",
        ((cls.__doc__ and inspect.getdoc(cls)) or "").partition("Attributes\n")[2],
        re.M,
    )
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = dict.fromkeys(
        n for n in [*fields, *", ".join(described).split(", ")] if n and n[0] != "_"
    )
    if names:
        yield f"- Attributes: {', '.join(f'`{name}`' for name in names)}."
    for other, same in shared.items():
        yield f"- As in `{other}`: " + (", ".join(same) if len(same) < 12 else "the rest") + "."


def _results(values: list[Any]) -> Iterator[type]:
    """Yield the classes that some functions, or the methods of some classes, return."""
    for value in values:
        owners = value.__mro__ if inspect.isclass(value) else ()
        for function in [own for owner in owners for own in vars(owner).values()] or [value]:
            if inspect.isfunction(function) and function.__name__[0] != "_":
                name = str(function.__annotations__.get("return"))
                result = getattr(sys.modules[function.__module__], name, None)
                if inspect.isclass(result) and result.__module__.startswith("lifefit"):
                    yield result


def reference() -> str:
    """Return the page of public names and signatures."""
    lines, listed, done = [_OPENING], {}, set()
    for module in (importlib.import_module(f"lifefit{name}") for name in MODULES):
        values = [getattr(module, name) for name in module.__all__]
        lines.append(f"## {module.__name__}\n")
        lines += [_item(f.__name__, f) for f in values if inspect.isfunction(f)]
        classes = [v for v in values if inspect.isclass(v)] + list(_results(values))
        for cls in sorted(
            classes, key=lambda c: (c.__name__ not in ("Distribution", "Fit"), c.__name__)
        ):
            if cls not in done:
                done.add(cls)
                built = "Parameters\n" in (cls.__doc__ or "")
                lines += [
                    f"\n### {cls.__name__}\n",
                    _item(cls.__name__, cls, built),
                    *_members(cls, listed),
                ]
        lines.append("")
    lines.append("## Shared keywords\n")
    for title, keywords in (("`read` and `from_frame`", ColumnOptions), ("`fit`", FitOptions)):
        lines.append(f"- Of {title}: {', '.join(f'`{k}`' for k in keywords.__annotations__)}.")
    return "\n".join(lines) + "\n"


def _leaves(group: click.Group, path: str) -> Iterator[tuple[str, click.Command]]:
    for name, command in sorted(group.commands.items()):
        if isinstance(command, click.Group):
            yield from _leaves(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def _flags(options: list[Any]) -> list[str]:
    rows = []
    for option in options:
        value = "" if option.is_flag else f" {option.make_metavar(click.Context(main))}"
        default = (
            option.default[0]
            if isinstance(option.default, tuple) and len(option.default) == 1
            else option.default
        )
        shown = f" Default: {default}." if type(default) in (str, int, float, tuple) else ""
        text = ((option.help or "") + shown + " Required." * option.required).strip()
        rows.append(
            f"| `{option.opts[0]}{value}` | {text} |".replace("|", "\\|")
            .replace("\\| ", "| ")
            .replace(" \\|", " |")
        )
    return ["| Flag | Meaning |", "|---|---|", *rows, ""]


def commands() -> str:
    """Return the page of commands and flags."""
    from lifefit.cli.options import READING

    lines = [
        "# Commands\n",
        "A command that fails prints the cause and the remedy, and exits with 1, or 2 for a",
        "misused flag. FILE may be `-` for standard input. `python docs/make_reference.py` writes",
        "this page.\n",
    ]
    shared: list[Any] = []
    for path, command in _leaves(main, "lifefit"):
        options = [p for p in command.params if isinstance(p, click.Option)]
        reads = len(options) < len(command.params)
        own = [option for option in options if not (reads and option.name in READING)]
        shared = [option for option in options if option not in own] or shared
        lines += [f"## {path}{' FILE' * reads}\n", " ".join((command.help or "").split()) + "\n"]
        lines += _flags(own)
    lines += [
        "## Reading a FILE\n",
        "[Input](../how-to/input.md) explains these.\n",
        *_flags(shared),
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    for page in (reference, commands):
        (Path(__file__).parent / "api" / f"{page.__name__}.md").write_text(page(), "utf-8")
