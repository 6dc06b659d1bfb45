"""The manual's gallery shows every public plot. ``test_docs.py`` draws its pages for real."""

from unittest.mock import Mock

import lifefit as lf
from tests.golden import surface
from tests.plots.test_every_plot import METHODS, NAMES, PLOTS
from tests.support import ROOT, cautions_allowed
from tests.test_docs import EXAMPLES

PAGES = {page: code for page, code in EXAMPLES.items() if page.startswith("docs/gallery/")}


@cautions_allowed
def test_every_plot_is_shown(monkeypatch):
    stand_ins = {name: Mock() for name in NAMES}
    owners = {base for cls in surface.classes() for base in cls.__mro__}
    for name, method in PLOTS.items():
        for owner in owners:
            if vars(owner).get(METHODS[method]) is method:
                monkeypatch.setattr(owner, METHODS[method], stand_ins[name])
    monkeypatch.setitem(vars(lf), "plot_groups", stand_ins["plot_groups"])
    # These take seconds, and share their plot with sudden_death_test.
    for plan in ("accelerated_test", "comparison_test", "remaining_test"):
        monkeypatch.setattr(lf.planning, plan, Mock())
    for page, blocks in PAGES.items():
        exec(compile("\n".join(blocks), page, "exec"), {})
    assert [name for name, plot in stand_ins.items() if not plot.called] == []


def test_every_page_is_listed():
    folder = ROOT / "docs" / "gallery"
    listed = (folder / "index.md").read_text(encoding="utf-8").splitlines()
    assert {page.stem for page in folder.glob("*.md")} - set(listed) == {"index"}
