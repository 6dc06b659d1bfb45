"""How often 90% bounds on Kaplan-Meier's BX lives miss the truth.

Run ``python benchmarks/model_free_study.py``. It prints a table of ``docs/methods/coverage.md``.
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np

import lifefit as lf
from tests.studies.systems import percentile_misses


def show(name: str, misses: np.ndarray) -> None:
    print(f"| {name} | {' | '.join(f'{low:.1f} / {high:.1f}' for low, high in misses)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    samples = parser.parse_args().samples
    warnings.simplefilter("ignore", lf.LifefitWarning)
    print("| Units | B10 | B50 | B75 |\n|---|---|---|---|")
    for units in (10, 30, 100, 1000):
        show(f"{units:,}", percentile_misses(units, samples))


if __name__ == "__main__":
    main()
