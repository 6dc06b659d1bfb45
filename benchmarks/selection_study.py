"""How often the bounds of ``analyze`` miss, with the model chosen from the data, and their width.

Run ``python benchmarks/selection_study.py``. It prints the table of ``docs/methods/coverage.md``.
"""

from __future__ import annotations

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.studies.selection import CENSORING, TRUTHS, outcome

UNITS = (8, 20, 50, 200)


def _cell(task: tuple[str, int, str, int, int]) -> dict:
    truth, units, censoring, samples, seed = task
    return outcome(TRUTHS[truth], CENSORING[censoring](units), samples, seed)


def _row(label: str, cells: list[dict]) -> str:
    missed, best, width = (np.array([cell[key] for cell in cells]) for key in cells[0])
    texts = [f"{low:.1f} / {high:.1f}" for low, high in missed.max(axis=0).T]
    texts += [
        f"{low:.2f} to {high:.2f}" for low, high in zip(width.min(0), width.max(0), strict=True)
    ]
    return f"| {label} | {' | '.join(texts)} | {best.max():.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1229)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    keys = list(itertools.product(TRUTHS, UNITS, CENSORING))
    tasks = [(*key, options.samples, options.seed + at) for at, key in enumerate(keys)]
    with ProcessPoolExecutor(options.workers) as pool:
        cells = dict(zip(keys, pool.map(_cell, tasks), strict=True))
    titles = "B1 | B10 | Width, B1 | Width, B10 | Lowest AICc alone"
    for axis, (name, values) in enumerate(
        {"Truth": TRUTHS, "Units": UNITS, "Design": CENSORING}.items()
    ):
        print(f"| {name} | {titles} |\n{'|---' * 6}|")
        for value in values:
            print(_row(str(value), [cell for key, cell in cells.items() if key[axis] == value]))
        print()


if __name__ == "__main__":
    main()
