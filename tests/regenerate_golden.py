"""Regenerate the golden masters: ``python tests/regenerate_golden.py [TOPIC ...]``.

Read the diff. A stored result changes only to correct a wrong one, and the commit says why.
"""

import argparse
import sys
from pathlib import Path

import matplotlib


def main():
    root = Path(__file__).parents[1]
    sys.path[:1] = [str(root), str(root / "docs")]  # in place of tests/, which would hide modules
    matplotlib.use("Agg")
    from tests.golden import calls, stored

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"all, or some of: {', '.join(stored.topics())}")
    topics = parser.parse_args().topics or stored.topics()
    if unknown := sorted(set(topics) - set(stored.topics())):
        parser.error(f"there is no master {unknown[0]}; there are {', '.join(stored.topics())}")
    for topic in topics:
        text = stored.updated(topic, calls.run(topic))
        changed = text != stored.read(topic)
        if changed:
            (stored.FOLDER / f"{topic}.txt").write_text(text, encoding="utf-8", newline="\n")
        sys.stdout.write(f"{topic}: {'CHANGED' if changed else 'unchanged'}\n")


if __name__ == "__main__":
    main()
