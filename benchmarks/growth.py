"""Check that ten times the input costs at most twelve times the time and the memory.

``python benchmarks/growth.py`` runs every public job on simulated data of two sizes, with its
default bounds and its printed summary, on one thread. That takes about seven minutes, and
``--only WORD`` runs the jobs that have the word in their name. Times are CPU times, and memory is
the peak that ``tracemalloc`` sees. Making the data is not counted.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import gc
import os
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from timing import duration, peak_memory, verdict

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(MPLBACKEND="Agg", TQDM_DISABLE="1")

from growth_jobs import JOBS, Job

import lifefit as lf

LIMIT = 12
HEADER = (
    f"| Job | Sizes | Time, the larger | Growth in time | Growth in memory | At most {LIMIT}x |\n"
    "|---|--:|--:|--:|--:|---|"
)


def best_time(work: Callable[[], Any], runs: int) -> float:
    """Return the least CPU time of some runs, with the garbage collector on as in real use."""
    return min(timeit.repeat(work, gc.enable, time.process_time, runs, 1))


def row(job: Job) -> str:
    small, large = (job.ready(size) for size in (job.size, 10 * job.size))
    # The first run pays for imports, which would flatter the growth.
    small()
    short, long = best_time(small, 1), best_time(large, 1)
    if long > 0.8 * LIMIT * short:
        short, long = min(short, best_time(small, 2)), min(long, best_time(large, 2))
    growth = long / short, peak_memory(large) / peak_memory(small)
    return (
        f"| {job.name} | {job.size:,} and {10 * job.size:,} {job.unit} | {duration(long)} "
        f"| {growth[0]:.1f}x | {growth[1]:.1f}x | {verdict(max(growth) <= LIMIT)} |"
    )


def counts_row() -> str:
    """A count is only a weight, so it should cost nothing."""

    def work(count: int) -> str:
        rows = {"time": [*range(100, 2100, 100), 3000], "status": [*"F" * 20, "S"]}
        return str(lf.fit(rows | {"count": [1] * 20 + [count]}))

    works = [functools.partial(work, count) for count in (1, 10**9)]
    one, billion = (best_time(each, 5) for each in works)
    growth = billion / one, peak_memory(works[1]) / peak_memory(works[0])
    return (
        f"| fit, a row with a count | 1 and 1,000,000,000 suspensions | {duration(billion)} "
        f"| {growth[0]:.1f}x | {growth[1]:.1f}x | {verdict(max(growth) <= LIMIT)} |"
    )


def rows(only: str = "") -> Iterator[str]:
    """Yield the rows of the table under ``HEADER``."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield from (row(job) for job in JOBS if only.lower() in job.name.lower())
    if only.lower() in "fit, a row with a count":
        yield counts_row()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="WORD")
    only = parser.parse_args().only
    warnings.simplefilter("ignore")
    print(HEADER)
    for line in rows(only):
        print(line, flush=True)
