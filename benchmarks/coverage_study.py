"""How often each tail of a 90% interval misses the truth, and how often a true model is rejected.

Run ``python benchmarks/coverage_study.py``. It prints the tables of ``docs/methods/coverage.md``.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import lifefit as lf
from tests.studies import (
    accelerated,
    campaigns,
    coverage,
    degradation,
    designs,
    fatigue,
    fit_tests,
    mixture_maxima,
    models,
    ratios,
    repairs,
    systems,
    tally,
    thresholds,
    wear_cautions,
)

# No choice in any method was made with this seed.
SEED = 1229
_PIVOTAL = "calibrated", "fisher"


class Table(NamedTuple):
    heading: str
    designs: Sequence[str]
    row: Callable[[str, int, int], str]
    samples: int


def _family_row(dist: str, design: str, samples: int, seed: int) -> str:
    return tally.row(design, coverage.tallies(f"{dist}, {design}", samples, seed), 2)


def _regression_row(design: str, samples: int, seed: int) -> str:
    found = coverage.tallies(f"weibull, {design}", samples, seed, _PIVOTAL, "rrx")
    return tally.row(design, found, 2)


# Rank regression on inspections or late entry has the bounds of maximum likelihood.
_RANKED = [d for d in designs.DESIGNS if not any(k in d for k in ("inspect", "returns", "entry"))]
_STUDIES = {
    "accelerated": (accelerated, 800),
    "campaigns": (campaigns, 400),
    "degradation": (degradation, 400),
    "fatigue": (fatigue, 400),
    "wear-cautions": (wear_cautions, 200),
    "ratios": (ratios, 600),
    "models": (models, 500),
    "mixture-maxima": (mixture_maxima, 20),
    "thresholds": (thresholds, 300),
    "systems": (systems, 300),
    "repairs": (repairs, 1000),
    "fit-tests": (fit_tests, 1000),
}
TABLES = {
    **{
        dist: Table(coverage.HEADING, list(designs.DESIGNS), partial(_family_row, dist), 5000)
        for dist in designs.TRUTHS
    },
    "held-out": Table(coverage.HEADING, list(designs.HELD_OUT), coverage.table_row, 5000),
    "rrx": Table(tally.heading(coverage.QUANTITIES, _PIVOTAL), _RANKED, _regression_row, 1000),
    **{name: Table(m.HEADING, m.DESIGNS, m.table_row, n) for name, (m, n) in _STUDIES.items()},
}


def _row(name: str, samples: int | None, seed: int, design: str) -> str:
    warnings.simplefilter("ignore", lf.LifefitWarning)
    return TABLES[name].row(design, samples or TABLES[name].samples, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", action="append", choices=TABLES)
    parser.add_argument("--design", default="", help="only the rows whose names contain this")
    parser.add_argument("--samples", type=int, help="instead of each table's own number")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        for name in options.table or TABLES:
            print(f"\n## {name}\n\n{TABLES[name].heading}")
            chosen = [design for design in TABLES[name].designs if options.design in design]
            for row in pool.map(partial(_row, name, options.samples, options.seed), chosen):
                print(row, flush=True)


if __name__ == "__main__":
    main()
