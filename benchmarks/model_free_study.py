"""How often 90% bounds on Kaplan-Meier's BX lives, and on a mode's incidence, miss the truth.

Run ``python benchmarks/model_free_study.py``. It prints two tables of ``docs/coverage.md``.
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np

import lifefit as lf
from tests.studies.systems import LIFE, UNLIKE_MODES, incidence_misses, percentile_misses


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
    print("\n| Design | 10% failed | 50% | 90% |\n|---|---|---|---|")
    for units in (20, 100):
        early, wear = np.split(incidence_misses(UNLIKE_MODES, units, samples), 2)
        show(f"{units} failures; the mode with beta 0.8", early)
        show(f"{units} failures; the mode with beta 3", wear)
    like = incidence_misses([LIFE] * 4, 20, samples).reshape(4, 3, 2).mean(axis=0)
    show("20 failures; each of 4 like modes", like)


if __name__ == "__main__":
    main()
