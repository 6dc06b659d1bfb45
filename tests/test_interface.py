"""The public names, signatures and flags are pinned by the pages that list them.

A released name is kept for good. If a test here fails for an addition, run
``python docs/make_reference.py``. If it fails for a removal or a change, undo that.
"""

import importlib
import inspect
import pkgutil
import re
import subprocess
import sys

import make_reference
import pytest

from tests.golden import surface
from tests.support import ROOT


@pytest.mark.parametrize("page", ["reference", "commands"])
def test_the_interface_is_as_published(page):
    published = (ROOT / "docs" / "api" / f"{page}.md").read_text(encoding="utf-8")
    assert getattr(make_reference, page)() == published


@pytest.mark.parametrize("name", make_reference.MODULES)
def test_nothing_is_exported_by_accident(name):
    module = importlib.import_module(f"lifefit{name}")
    found = {n for n, v in vars(module).items() if n[0] != "_" and not inspect.ismodule(v)}
    assert found - {"annotations"} <= set(module.__all__)


def test_every_public_name_is_described():
    assert [line for line in make_reference.reference().splitlines() if line.endswith("`: ")] == []


def public_callables():
    values = [getattr(module, name) for module in surface.MODULES for name in module.__all__]
    return {*filter(inspect.isfunction, values), *surface.classes()}


def test_every_public_function_and_class_has_an_example():
    # A class's own text, since inspect.getdoc would fall back on its base's.
    texts = {value: inspect.cleandoc(value.__doc__ or "") for value in public_callables()}
    example = re.compile(r"(?ms)^Examples\n-{8}\n.*^>>> ")
    assert [value.__name__ for value, text in texts.items() if not example.search(text)] == []


def test_every_public_function_and_class_has_a_page_in_the_manual():
    page = (ROOT / "docs" / "api" / "index.md").read_text(encoding="utf-8")
    listed = {
        pkgutil.resolve_name(f"lifefit.{n}") for n in re.findall(r"(?m)^   ~?([\w.]+)$", page)
    }
    assert listed == public_callables()


def test_a_command_loads_no_other_commands_packages():
    code = "import sys, lifefit.cli as c; c.main.commands['analyze']; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    others = {f"lifefit.{name}" for name in ("regression", "field", "planning", "warranty")}
    assert others & set(loaded.stdout.split()) == set()


def test_a_first_fit_loads_no_heavy_library():
    code = "import sys, lifefit as lf; lf.fit(lf.LifeData([1, 2, 4])).b_life(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"lifelines", "statsmodels", "scipy.stats", "matplotlib", "networkx", "dask", "jinja2"}
    assert heavy & set(loaded.stdout.split()) == set()
