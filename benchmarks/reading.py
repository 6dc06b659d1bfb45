"""Time ``lifefit.read`` against ``pandas.read_csv`` on a clean, simulated file.

Run ``python benchmarks/reading.py``. It prints rows of ``docs/benchmarks.md``. Nothing is fitted,
so there are no bounds.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import duration, in_turns, verdict

import lifefit as lf

ROWS, TARGET = 10_000_000, 2


def rows(size: int = ROWS) -> Iterator[str]:
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"time": (1000 * random.weibull(2, size)).round(2) + 1})
    frame["status"] = np.where(random.random(size) < 0.3, "S", "F")
    parts = pd.Categorical.from_codes(
        random.integers(200, size=size), [f"P{n}" for n in range(200)]
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lives.csv"
        for table in (frame[["time"]], frame, frame.assign(part=parts, count=1)):
            table.to_csv(path, index=False)
            ours, theirs = in_turns(partial(lf.read, path), partial(pd.read_csv, path), rounds=1)
            yield (
                f"| Read and check {size:,} rows of {', '.join(table)} | {duration(ours)} "
                f"| {ours / theirs:.1f}x the time of `pandas.read_csv` "
                f"| at most {TARGET}x: {verdict(ours <= TARGET * theirs)} |"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=ROWS)
    for line in rows(parser.parse_args().rows):
        print(line, flush=True)
