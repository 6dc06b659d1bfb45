"""The clocks and the wording that the benchmarks share."""

from __future__ import annotations

import contextlib
import io
import time
import tracemalloc
from collections.abc import Callable
from typing import Any


def seconds(work: Callable[[], Any], budget: float = 1.5) -> tuple[float, Any]:
    """Return the best time of as many runs as the budget allows, and the result."""
    times, result = [], None
    while len(times) < 4 or (sum(times) < budget and len(times) < 2000):
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()):
            result = work()
        times.append(time.perf_counter() - start)
        if sum(times) > 5:
            break
    return min(times), result


def in_turns(*works: Callable[[], Any], rounds: int = 6) -> list[float]:
    """Return the best time of each, taken in turns."""
    times = [[seconds(work, 0.3)[0] for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def peak_memory(work: Callable[[], Any]) -> int:
    """Return the most bytes that ``tracemalloc`` sees at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"
