"""Rules of the source that no linter checks."""

import ast
from pathlib import Path

import lifefit as lf
from tests.support import ROOT

SOURCES = {p: ast.parse(p.read_text("utf-8")) for p in Path(lf.__file__).parent.rglob("*.py")}
# Python's and Jupyter's own names.
PROTOCOLS = {"_replace", "_asdict", "_fields", "_repr_html_", "_getframe"}


def foreign_reads(tree):
    """Return the private attributes that a module reads of others and does not define."""
    nodes = list(ast.walk(tree))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    foreign = [a for a in attributes if ast.unparse(a.value) not in ("self", "cls", "super()")]
    own |= {a.attr for a in attributes if a not in foreign and isinstance(a.ctx, ast.Store)}
    private = (a for a in foreign if a.attr.startswith("_") and not a.attr.endswith("__"))
    return [ast.unparse(a) for a in private if a.attr not in own | PROTOCOLS]


def test_no_module_reads_anothers_private_attributes():
    assert foreign_reads(ast.parse("data._sample; self._rows; other._own; _own = 1")) == [
        "data._sample"
    ]
    assert {p.name: found for p, tree in SOURCES.items() if (found := foreign_reads(tree))} == {}


def test_any_is_all_but_absent():
    uses = [
        path.name
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and node.id in ("Any", "_Any")
    ]
    assert len(uses) <= 20, uses


def test_the_tests_mirror_the_package_and_import_no_benchmark():
    tests = ROOT / "tests"
    packages = {
        p.parent.name
        for p in SOURCES
        if p.name == "__init__.py"
        and p.parents[1].name == "lifefit"
        and p.parent != Path(lf.__file__).parent
    }
    assert {name for name in packages if not list((tests / name.strip("_")).glob("test_*.py"))} <= {
        "datasets"
    }
    for path in tests.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "benchmarks" not in ast.unparse(node), path
