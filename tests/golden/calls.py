"""Run the calls of one master, in order, in an empty folder that has the shipped data sets."""

import ast
import contextlib
import datetime as dt
import functools
import inspect
import shlex
import shutil
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner
from matplotlib import pyplot

import lifefit as lf
from lifefit.cli import main
from tests.golden import files, stored, surface
from tests.golden.render import Rendering


@dataclass
class Run:
    """The lines and the names that each call gave, and the entry points that were reached."""

    lines: dict = field(default_factory=dict)
    names: dict = field(default_factory=dict)
    reached: set = field(default_factory=set)


@functools.cache
def run(topic):
    result = Run()
    scope = {module.__name__.rpartition(".")[2]: module for module in surface.MODULES}
    scope |= {"lf": lf, "np": np, "pd": pd, "_get": functools.partial(_get, result.reached)}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(lf.datasets.path("genfan").parent, "datasets")
        for call in stored.calls(topic):
            rendering = _make(call, scope, result.reached)
            result.lines[call] = [_portable(line) for line in rendering.lines]
            result.names[call] = rendering.names
            result.reached |= {(name, "(attributes)") for name in rendering.opened}
    result.reached &= surface.entry_points()
    return result


def _make(call, scope, reached):
    rendering, before = Rendering(), set(Path().rglob("*"))
    prompt, _, source = call.partition(" ")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lf.LifefitWarning)
        try:
            if prompt == "$":
                _command(source, rendering, reached)
            else:
                rendering.result(_evaluate(source, scope))
        except lf.LifefitError as error:
            rendering.add(f"raises {type(error).__name__}", str(error))
        finally:
            pyplot.close("all")
    shown = "\n".join(rendering.lines)
    for text in (str(w.message) for w in caught if issubclass(w.category, lf.LifefitWarning)):
        rendering.add("warns", f"{text[:40]}..." if text in shown else text)
    for path in sorted(filter(Path.is_file, set(Path().rglob("*")) - before), key=Path.as_posix):
        rendering.offer("files", [path.as_posix()])
        rendering.add(path.as_posix(), files.content(path))
    return rendering


def _command(source, rendering, reached):
    words = shlex.split(source)
    outcome = CliRunner().invoke(main, words[1:], prog_name="lifefit", catch_exceptions=False)
    rendering.add("exit", outcome.exit_code)
    rendering.offer("exit", [str(outcome.exit_code)])
    if outcome.exit_code == 0:
        reached |= {(" ".join(words[:n]), words[n]) for n in (1, 2) if n < len(words)}
    if "--json" in words:
        rendering.add("json", files.from_json(outcome.stdout))
    elif outcome.stdout:
        rendering.add("stdout", outcome.stdout)
    if outcome.stderr:
        rendering.add("stderr", outcome.stderr)


def _evaluate(source, scope):
    """Return the value of an expression or an assignment. A final semicolon hides it."""
    (statement,) = ast.parse(source).body
    tree = ast.fix_missing_locations(ast.Expression(_Watched().visit(statement.value)))
    value = eval(compile(tree, source, "eval"), scope)
    for target in getattr(statement, "targets", ()):
        scope[target.id] = value
    return None if source.endswith(";") else value


class _Watched(ast.NodeTransformer):
    """Turn ``a.b`` into ``_get(a, "b")``: only what a master itself calls counts as pinned."""

    def visit_Attribute(self, node):
        arguments = [self.visit(node.value), ast.Constant(node.attr)]
        return ast.Call(ast.Name("_get", ast.Load()), arguments, [])


def _get(reached, owner, name):
    if inspect.ismodule(owner):
        reached.add((owner.__name__, name))
    else:
        cls = owner if inspect.isclass(owner) else type(owner)
        reached |= {(b.__name__, name) for b in cls.__mro__ if surface.same_member(cls, b, name)}
    return getattr(owner, name)


def _portable(line):
    line = line.replace(f"{(today := dt.date.today()):%B} {today.day}, {today.year}", "TODAY")
    line = line.replace(str(lf.datasets.path("genfan").parent), "datasets")
    return line.replace(lf.__version__, "VERSION").rstrip() if "lifefit" in line else line.rstrip()
