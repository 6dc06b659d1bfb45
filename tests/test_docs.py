"""Every Python example in the README, the docs and the docstrings runs, and every link works."""

import doctest
import importlib
import re

import pytest

from tests.support import ROOT, cautions_allowed

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    page.relative_to(ROOT).as_posix(): code
    for page in PAGES
    if (code := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}
# The number of prompts in each module that has any.
PROMPTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): len(found)
    for path in sorted((ROOT / "lifefit").rglob("*.py"))
    if (found := re.findall(r"(?m)^ *>>> ", path.read_text(encoding="utf-8")))
}


@cautions_allowed
@pytest.mark.parametrize("module", PROMPTS)
def test_docstring_examples_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    docstrings = doctest.DocTestFinder().find(importlib.import_module(module))
    flags, faults = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, []
    for docstring in docstrings:
        doctest.DocTestRunner(verbose=False, optionflags=flags).run(docstring, out=faults.append)
    if faults:
        pytest.fail("".join(faults), pytrace=False)
    found = sum(len(docstring.examples) for docstring in docstrings)
    assert found >= PROMPTS[module], "An example stands where doctest does not look."


@cautions_allowed
@pytest.mark.parametrize("page", EXAMPLES)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in EXAMPLES[page]:
        exec(compile(example, page, "exec"), names)
    assert any(getattr(value, "__name__", "").startswith("lifefit") for value in names.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
