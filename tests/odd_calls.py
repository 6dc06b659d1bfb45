"""Repeat each call of the golden masters with one argument at a time replaced by an odd value.

``python -m tests.odd_calls [TOPIC...]`` tries every value and lists the calls that end in an error
from deep inside a library. The tests try a few values for each argument.
"""

import ast
import contextlib
import inspect
import shutil
import sys
import tempfile
import traceback
import warnings
import zlib
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot

import lifefit as lf
from tests.golden import stored, surface

ODD = (
    *("None", "'text'", "''", "True", "-1", "0", "2.5", "np.nan", "np.inf", "[]", "[1, 'a']"),
    *("[[1, 2], [3, 4]]", "{'a': 1}", "object()", "pd.DataFrame()", "pd.Timestamp('2025-01-01')"),
)


def is_raw(error):
    """Tell an accident from an error that lifefit, or Python's check of a signature, meant."""
    if isinstance(error, lf.LifefitError):
        return False
    last = traceback.extract_tb(error.__traceback__)[-1]
    ours = Path(last.filename).is_relative_to(Path(lf.__file__).parent)
    meant = isinstance(error, TypeError) and ours and last.line.startswith("raise")
    return not meant


def _arguments(function):
    kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
    return [name for name, p in inspect.signature(function).parameters.items() if p.kind in kinds]


def _varied(function, args, options, seen, most):
    """Yield the name of each argument not yet varied, an odd value, and the call with it."""
    name = getattr(function, "__qualname__", "")
    if not (getattr(function, "__module__", None) or "").startswith("lifefit"):
        return
    names = _arguments(function)
    for argument in dict.fromkeys([*names, *options]):
        if (key := (function.__module__, name, argument)) in seen:
            continue
        seen.add(key)
        start = zlib.crc32(f"{name}.{argument}".encode()) % len(ODD)
        for odd in (ODD * 2)[start : start + 5 * most : 5] if most else ODD:
            value, changed, more = eval(odd), list(args), dict(options)
            if argument in names[: len(args)]:
                changed[names.index(argument)] = value
            else:
                more[argument] = value
            yield f"{name}({argument}={odd})", changed, more


def raw_errors(topic, most=0):
    """Return the number of odd calls made for a topic, and those that ended in a raw error."""
    scope = {module.__name__.rpartition(".")[2]: module for module in surface.MODULES}
    scope |= {"lf": lf, "np": np, "pd": pd}
    seen, found, made = set(), [], 0

    def value(node):
        return eval(compile(ast.Expression(node), topic, "eval"), scope)

    def spy(function, /, *args, **options):
        nonlocal made
        for call, changed, more in _varied(function, args, options, seen, most):
            made += 1
            try:
                repr(function(*changed, **more))
            except Exception as error:
                if is_raw(error):
                    frames = traceback.extract_tb(error.__traceback__)
                    at = [f for f in frames if "lifefit" in Path(f.filename).parts][-1:] or frames
                    place = f"{Path(*Path(at[-1].filename).parts[-2:])}:{at[-1].lineno}"
                    found.append(f"{call} -> {type(error).__name__}: {str(error)[:70]} @ {place}")
            pyplot.close("all")
        return function(*args, **options)

    class Spied(ast.NodeTransformer):
        def visit_Call(self, node):
            self.generic_visit(node)
            return ast.Call(ast.Name("_spy", ast.Load()), [node.func, *node.args], node.keywords)

    scope["_spy"] = spy
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(lf.datasets.path("genfan").parent, "datasets")
        for call in (call for call in stored.calls(topic) if call.startswith(">>>")):
            (statement,) = ast.parse(call[4:]).body
            with warnings.catch_warnings(), contextlib.suppress(lf.LifefitError):
                warnings.simplefilter("ignore", lf.LifefitWarning)
                warnings.simplefilter("error", RuntimeWarning)
                result = value(ast.fix_missing_locations(Spied().visit(statement.value)))
                scope |= {target.id: result for target in getattr(statement, "targets", ())}
            pyplot.close("all")
    return made, found


if __name__ == "__main__":
    matplotlib.use("Agg")
    for topic in sys.argv[1:] or stored.topics():
        made, found = raw_errors(topic)
        sys.stdout.write("\n".join([f"== {topic}: {len(found)} of {made}", *found, ""]))
