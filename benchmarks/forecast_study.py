"""How often forecasts miss the returns that then come, and how often their cautions fire.

Run ``python benchmarks/forecast_study.py``. It prints the tables of
``docs/methods/forecasts.md``.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable
from typing import Any

import lifefit as lf
from tests.studies.forecasts import (
    LIVES,
    batches_cautioned,
    cautioned,
    misses,
    total_misses,
    warranty_read,
)
from tests.studies.pooling import FAULTS, pooling_gain, records_cautioned


def show(header: list[str], rows: Iterable[list[Any]]) -> None:
    print(f"\n| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def intervals_table(samples: int) -> None:
    def row(kind: str, beta: float, horizon: int) -> list[Any]:
        cells = [misses(beta, count, horizon, kind, samples) for count in (5, 10, 30, 100)]
        cells.append(misses(beta, 10, horizon, kind, samples, interval="poisson"))
        return [kind, beta, horizon, *(f"{low:.1f} / {high:.1f}" for low, high in cells)]

    designs = [("staggered", 0.8, 12), ("staggered", 1.5, 3), ("staggered", 1.5, 12)]
    designs += [("staggered", 3, 12), ("one cohort", 2, 12), ("monthly", 1.5, 12)]
    header = ["Fleet", "beta", "Months ahead", "5", "10", "30", "100", "Poisson, 10"]
    show(header, (row(*design) for design in designs))


def totals_table(samples: int) -> None:
    def row(kind: str, count: int, typical: float, records: str) -> list[Any]:
        runs = samples // (20 if count < 1000 else 50)
        low, high, bias = total_misses(kind, count, typical, records, runs)
        return [kind, count, typical, records, runs, f"{low:.0f} / {high:.0f}", f"{bias:+.1f}%"]

    designs = [
        ("0.7 or 3", 1000, 2, "staggered"),
        ("lognormal, sd 0.4", 1000, 2, "staggered"),
        ("0.7 or 3", 200, 1, "staggered"),
        ("falling with the rate", 200, 2, "staggered"),
        ("rising with the rate", 100, 4, "monthly"),
        ("1, and a tenth at 4", 100, 2, "staggered"),
        ("all 1.8", 100, 2, "monthly"),
        ("uniform, 0.5 to 4", 50, 30, "one cohort"),
        ("uniform, 0.5 to 4", 20, 4, "staggered"),
    ]
    header = ["The parts' beta", "Parts", "Median failures", "Fleet", "Runs", "Misses", "Bias"]
    show(header, (row(*design) for design in designs))


def pooling_table(samples: int) -> None:
    def row(kind: str, records: str) -> list[str]:
        found = pooling_gain(kind, records, samples // 50, samples // 200)
        gains = ("{:.0f}% ({:.0f}%)".format(*found[name]) for name in ("rmse", "mae"))
        tails = ("{:.1f} / {:.1f}".format(*found[name]) for name in ("parts", "b10", "total"))
        return [kind, records, *gains, *tails, f"{found['bias']:+.1f}%"]

    designs = [
        ("all 1.8", "monthly"),
        ("lognormal, sd 0.4", "staggered"),
        ("rising with the rate", "monthly"),
        ("uniform, 0.5 to 4", "one cohort"),
        ("1, and a tenth at 4", "staggered"),
    ]
    header = ["The parts' beta", "Fleet", "Fall in RMSE", "Fall in MAE", "Parts' misses"]
    header += ["B10 misses", "Total's misses", "Total's bias"]
    show(header, (row(*design) for design in designs))


def records_table(samples: int) -> None:
    def row(fault: str) -> list[str]:
        runs = samples // (20 if fault == "none" else 80)
        return [fault, *(f"{records_cautioned(fault, count, runs):.0f}%" for count in counts)]

    counts = 30, 300, 3000
    show(["Fault", *(f"{count:,} returns" for count in counts)], map(row, FAULTS))


def checks_table(samples: int) -> None:
    def cell(life: str, failures: int) -> str:
        clean = life.startswith("Weibull")
        fired, before, after = cautioned(life, failures, samples // (10 if clean else 100))
        return f"{fired:.1f}%" if clean else f"{fired:.0f}% ({before:+.0f}, {after:+.0f})"

    counts = 30, 300, 3000
    rows = ([life, *(cell(life, count) for count in counts)] for life in LIVES)
    show(["Life", *(f"{count:,} failures" for count in counts)], rows)


def batches_table(samples: int) -> None:
    designs = (5, 300), (50, 30), (200, 6)

    def row(life: str) -> list[str]:
        runs = samples // (40 if life.startswith("Weibull") else 200)
        return [life, *(f"{batches_cautioned(life, *design, runs):.0f}%" for design in designs)]

    show(["Life", *(f"{n} parts, {r} failures each" for n, r in designs)], map(row, LIVES))


def warranty_table(samples: int) -> None:
    def row(share: float) -> list[str]:
        cells = [warranty_read(count, share, samples // 40) for count in (30, 300)]
        return [f"{share:.0%}", *(f"{ended:.0f}% ({bias:+.0f}%)" for ended, bias in cells)]

    show(["Later failures reported", "30 claims", "300 claims"], map(row, (0, 0.1, 0.5, 0.8, 1)))


def main() -> None:
    tables = {"intervals": intervals_table, "totals": totals_table, "warranty": warranty_table}
    tables |= {"checks": checks_table, "batches": batches_table}
    tables |= {"pooling": pooling_table, "records": records_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--table", action="append", choices=tables)
    options = parser.parse_args()
    warnings.simplefilter("ignore", lf.LifefitWarning)
    for name in options.table or tables:
        tables[name](options.samples)


if __name__ == "__main__":
    main()
