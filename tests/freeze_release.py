"""Freeze the interface of a new release: ``python tests/freeze_release.py``.

It writes ``released/VERSION.json`` once. No script rewrites that file, and nobody should.
"""

import json
import sys
from pathlib import Path

import matplotlib


def main():
    root = Path(__file__).parents[1]
    sys.path[:1] = [str(root), str(root / "docs")]  # in place of tests/, which would hide modules
    matplotlib.use("Agg")
    import lifefit
    from tests.golden import calls, stored, surface

    target = Path(__file__).with_name("released") / f"{lifefit.__version__}.json"
    if target.exists():
        sys.exit(f"{target.name} is frozen already. Raise the version first.")
    sections = {"imports": {}, "interface": surface.interface()}
    for path in surface.import_paths():
        module, _, name = path.partition(":")
        sections["imports"].setdefault(module, []).append(name)
    for topic in stored.topics():
        sections[f"results of {topic}"] = {k: v for k, v in calls.run(topic).names.items() if v}
    # One entry a line, so that the file can be searched.
    parts = [
        f"{json.dumps(title)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for title, entries in sections.items()
    ]
    target.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
