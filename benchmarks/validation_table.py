"""Rewrite the table of ``docs/methods/validation.md`` from the reference folder."""

from __future__ import annotations

from tests.published import OURS, computed, entries, entry
from tests.support import ROOT

_TABLE_HEADER = "| Data and source | lifefit's settings | Figure | Published | lifefit |"
_MOST_SHOWN = 15


def _row(dataset: str, what: str) -> str:
    published, found = entry(dataset, what), computed(dataset, what)
    names = [name for name in published["values"] if name in found][:_MOST_SHOWN]
    source = published["source"].split(";")[0]
    source += " (second-hand)" if "second-hand" in published["source_kind"] else ""
    lists = (
        names,
        [f"{published['values'][name]:.7g}" for name in names],
        [f"{found[name]:.7g}" for name in names],
    )
    cells = f"`{dataset}`: {source}", OURS[dataset, what][0], *map("<br>".join, lists)
    return f"| {' | '.join(cells)} |"


def main() -> None:
    page = ROOT / "docs" / "methods" / "validation.md"
    prose = page.read_text(encoding="utf-8").partition(_TABLE_HEADER)[0]
    keys = sorted(OURS, key=lambda key: entries().index(entry(*key)))
    lines = [_TABLE_HEADER, "|---|---|---|--:|--:|", *(_row(*key) for key in keys)]
    page.write_text(prose + "\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
