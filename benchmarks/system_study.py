"""How often each tail of a 90% interval on a combined reliability misses the truth.

Run ``python benchmarks/system_study.py``. It prints the table of ``docs/coverage.md``.
"""

from __future__ import annotations

import argparse
import warnings

import lifefit as lf
from lifefit import systems
from tests.studies.systems import misses, modes, system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    samples = parser.parse_args().samples
    warnings.simplefilter("ignore", lf.LifefitWarning)
    print("| Design | 1% failed | 10% | 50% |\n|---|---|---|---|")
    for name, design in {
        "2 modes, 20 failures in all": modes(2),
        "4 modes, 20 failures in all": modes(4),
        "4 parts in series, 10 failures each": system(systems.series, 4),
        "10 parts in series, 5 failures each": system(systems.series, 10, 5),
        "3 parts in parallel, 10 failures each": system(systems.parallel, 3),
    }.items():
        cells = [f"{low:.1f} / {high:.1f}" for low, high in misses(design, samples)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
