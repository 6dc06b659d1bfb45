"""``docs/api/defaults.md`` says what the code does, and the how-to index lists every page."""

import ast
import inspect
import re
from operator import attrgetter

import pytest

import lifefit as lf
from tests.support import ROOT, cautions_allowed

PAGE = (ROOT / "docs" / "api" / "defaults.md").read_text(encoding="utf-8")
ROWS = [
    (function, option, default)
    for functions, option, default in re.findall(r"(?m)^\| (`[^|]+`) \| `(\w+)` \| (.+?) \|", PAGE)
    for function in re.findall(r"`(.+?)`", functions)
]
BOUNDS = PAGE.partition("| Kind of fit |")[2].partition("\n\n")[0]
FAILURES = [412, 608, 755, 790, 930, 1105, 1290]
DATA = lf.LifeData(FAILURES, [500, 1500, 1500])


@pytest.mark.parametrize(("function", "option", "default"), ROWS)
def test_the_tables_agree_with_the_signatures(function, option, default):
    parameters = inspect.signature(attrgetter(function)(lf)).parameters
    if option not in parameters:
        assert "options" in parameters
        assert not default.startswith("`"), "A value that is written as code must be checked."
        return
    actual = parameters[option].default
    if not re.fullmatch(r"`[^`]+`", default):
        assert actual is None, "Write the value as code, so that it is checked."
        return
    if function == "fit" and actual is None:  # It leaves room for a preset.
        actual = getattr(lf.fit(DATA), option)
    assert actual == ast.literal_eval(default.strip("`"))


def test_every_row_with_an_option_is_found():
    tables = re.findall(r"\| Function \| Option .*\n.*\n((?:\|.*\n)+)", PAGE)
    assert len(ROWS) == sum(
        row.split("|")[1].count("`") // 2 for row in "".join(tables).splitlines()
    )


@pytest.mark.parametrize("package", ["", "bayes", "planning", "repairable", "systems", "warranty"])
def test_bounds_are_two_sided_at_90_percent(package):
    assert "**90% and two-sided**" in PAGE
    module = getattr(lf, package) if package else lf
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        parameters = inspect.signature(function).parameters
        for option, stated in {"confidence": 0.9, "side": "two-sided"}.items():
            assert option not in parameters or parameters[option].default in (None, stated)


@cautions_allowed
@pytest.mark.parametrize(
    ("kind", "make"),
    [
        ("Maximum likelihood", lambda: lf.fit(DATA)),
        ("Rank regression", lambda: lf.fit(DATA, method="rrx")),
        ("Rank regression, and `exponential2`", lambda: lf.fit(DATA, "exponential2")),
        ("`weibayes`", lambda: lf.weibayes(DATA, beta=2)),
        ("Right-truncated", lambda: lf.fit(lf.LifeData(FAILURES, truncation=3000))),
        ("Systems", lambda: lf.systems.parallel(lf.fit(DATA), copies=2)),
        ("`kaplan_meier`", lambda: lf.kaplan_meier(DATA)),
        ("`nelson_aalen`", lambda: lf.nelson_aalen(DATA)),
    ],
)
def test_each_kind_of_fit_gets_the_stated_bounds(kind, make):
    (stated,) = re.findall(rf"(?m)^\| {kind}[^|]*\| ([\w-]+)[^|]*\|$", BOUNDS)
    assert f"90% two-sided {stated.lower()}" in make().b_life(50).columns.name


def test_the_index_lists_every_how_to_page():
    folder = ROOT / "docs" / "how-to"
    index = (folder / "index.md").read_text(encoding="utf-8")
    pages = {page.stem for page in folder.glob("*.md")} - {"index"}
    assert set(re.findall(r"(?m)^[a-z-]+$", index)) == pages
    assert pages <= set(re.findall(r"\]\(([a-z-]+)\.md", index))
