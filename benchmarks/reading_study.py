"""How often simulated sheets are misread in silence, and how often clean ones get a caution.

Run ``python benchmarks/reading_study.py [sheets] [seed]``. Add ``-v`` to see the misses.
"""

from __future__ import annotations

import sys

import numpy as np

from tests.studies.reading import (
    coded_cause,
    complete,
    odd_count,
    odd_entry,
    odd_status,
    outcome,
    with_status,
)

CLEAN = {"Clean: no status, all failed": complete, "Clean: a usual status": with_status}
FAULTY = {
    "A status of unknown name and coding": odd_status,
    "Causes, with 0, none or a blank for survivors": coded_cause,
    "Counts of unknown name": odd_count,
    "Entry ages of unknown name": odd_entry,
}


def main(sheets=1000, seed=0, *, verbose=False):
    kinds = ["right", "cautioned", "asked", "silent"]
    print(
        "| Sheet | Right, no caution | Cautioned | Asked | Silently wrong |\n|---|---|---|---|---|"
    )
    for title, kind in (CLEAN | FAULTY).items():
        rng = np.random.default_rng([seed, len(title.removeprefix("Clean: "))])
        found = [outcome(kind, rng) for _ in range(sheets)]
        shares = [100 * np.mean([result[0] == name for result in found]) for name in kinds]
        print(f"| {title} | {' | '.join(f'{share:.1f}' for share in shares)} |")
        missed = ("cautioned", "asked", "silent") if title in CLEAN else ("silent",)
        for _, text, message in [r for r in found if r[0] in missed][: 8 * verbose]:
            print(text.count("\n") - 1, text.split("\n")[:7], message, sep="\n    ")


if __name__ == "__main__":
    main(*(int(word) for word in sys.argv[1:] if word != "-v"), verbose="-v" in sys.argv)
