"""How often the cautions of ``analyze`` and ``compare`` fire, with and without their problem.

Run ``python benchmarks/caution_study.py``. It prints the tables of ``docs/methods/cautions.md``.
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np

import lifefit as lf
from tests.studies.cautions import column_alarms, rounding_alarms, verdicts

TABLES = [("complete", 8), ("complete", 20), ("complete", 200), ("half fail", 12)]
TABLES += [("half fail", 60), ("3% fail", 2000), ("one inspection each", 100)]


def _print(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _header(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")


def _pair(percents: np.ndarray) -> str:
    return " / ".join(f"{value:.1f}" for value in percents)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    samples = parser.parse_args().samples
    warnings.simplefilter("ignore", lf.LifefitWarning)
    _header("Design", "Units", "1 noise column", "5 noise columns", "Load halves life")
    for watching, units in TABLES:
        cases = ((1, 1, samples), (5, 1, samples), (2, 2, samples // 4))
        _print(watching, f"{units:,}", *(_pair(column_alarms(watching, units, *c)) for c in cases))
    _header("beta", "eta, in steps", "Units", "Stopped at", "Cautioned", "Miss", "Silent miss")
    for case in (
        (1, 60, 1000, 12),
        (1, 30, 50, 12),
        (3, 24, 300, 36),
        (1, 600, 1000, 360),
        (2, 20, 30, np.inf),
        (2, 1000, 30, np.inf),
    ):
        _print(
            *(f"{v:,g}".replace("inf", "never") for v in case),
            *rounding_alarms(*case, samples // 2).round(1),
        )
    _header("beta of A, B", "B10 of B over A", "8 units each", "20 units each")
    for betas, ratio in (((2, 2), 1), ((1.5, 3), 1), ((2, 2), 2)):
        cells = (_pair(verdicts(betas, ratio, units, samples // 2)) for units in (8, 20))
        _print(", ".join(map(str, betas)), ratio, *cells)


if __name__ == "__main__":
    main()
