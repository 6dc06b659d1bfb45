"""Time large systems, from building each to its answer. Run ``python benchmarks/systems.py``."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from timing import duration, seconds, verdict

import lifefit as lf
from lifefit import systems


def life(number: int) -> lf.Distribution:
    """Give every part a life of its own, so that no work is shared."""
    return lf.Weibull(1.5 + number % 7 / 4, 1000 + number)


def pairs() -> systems.System:
    return systems.series(systems.parallel(life(n), life(n + 1)) for n in range(0, 1000, 2))


def nested() -> systems.System:
    system = systems.series(life(0))
    for n in range(1, 1000):
        system = (systems.series if n % 2 else systems.parallel)(system, life(n))
    return system


def bridges() -> systems.System:
    ends = []
    for n in range(20):
        a, b = f"a{n}", f"b{n}"
        ends += [(n, a), (n, b), (a, b), (a, n + 1), (b, n + 1)]
    return systems.network([(*pair, life(n)) for n, pair in enumerate(ends)], source=0, sink=20)


def grid(side: int) -> systems.System:
    ends = [((x, y), (x + 1, y)) for x in range(side - 1) for y in range(side)]
    ends += [(a[::-1], b[::-1]) for a, b in ends]
    edges = [(*pair, life(n)) for n, pair in enumerate(ends)]
    return systems.network(edges, source=(0, 0), sink=(side - 1, side - 1))


def fitted(seed: int, dist: str = "weibull") -> lf.Fit:
    """Fit a test of 20 units that stopped at 1,200 hours."""
    lives = 1000 * np.random.default_rng(seed).weibull(2, 20)
    data = lf.LifeData(lives[lives < 1200], np.full(np.sum(lives >= 1200), 1200.0))
    return lf.fit(data, dist=dist)


def identical(k: int) -> systems.System:
    return systems.k_out_of_n(k, life(0), copies=1000)


def different(k: int) -> systems.System:
    return systems.k_out_of_n(k, map(life, range(1000)))


def of_fits(count: int) -> systems.System:
    return systems.k_out_of_n(500, map(fitted, range(count)), copies=1000 // count)


def gammas(count: int, shape: float, switch: float = 1.0) -> systems.System:
    units = (lf.Gamma(shape * (1 + n / 4), 0.01 / (1 + n)) for n in range(count))
    return systems.standby(units, switch=switch)


CASES: dict[str, Callable[[], systems.System]] = {
    "500 parallel pairs in series": pairs,
    "1,000 parts in series and parallel, nested 1,000 deep": nested,
    "20 bridges in a chain": bridges,
    "a grid of 7 by 7 nodes": partial(grid, 7),
    "500 out of 1,000 identical parts": partial(identical, 500),
    **{f"{k} out of 1,000 different parts": partial(different, k) for k in (10, 500, 999)},
    "500 out of 1,000 copies of a fit, with bounds": partial(of_fits, 1),
    "500 out of 1,000 copies of 5 fits, with bounds": partial(of_fits, 5),
    "3 different Weibull units in standby": lambda: systems.standby(map(life, range(3))),
    "3 equal gamma units in standby": lambda: systems.standby(lf.Gamma(2, 0.01), copies=3),
    "10 different gamma units in standby, switch 0.95": partial(gammas, 10, 0.5, 0.95),
    "3 copies of a gamma fit in standby, with bounds": lambda: systems.standby(
        fitted(0, "gamma"), copies=3
    ),
    "2 different gamma fits in standby, with bounds": lambda: systems.standby(
        fitted(seed, "gamma") for seed in range(2)
    ),
}


def _others(build: Callable[[], systems.System]) -> None:
    system = build()
    system.reliability(range(1, 1000, 10))
    system.importance(100)
    system.b_life(10)


def _growth() -> Iterator[str]:
    def mttf(count: int) -> float:
        fits = [fitted(seed) for seed in range(count)]
        return seconds(lambda: systems.k_out_of_n(count // 2, fits).mttf(), 0)[0]

    _, few, many = map(mttf, (2, 20, 200))
    job = "MTTF of 100 out of 200 different fits, with bounds"
    measured = f"{many / few:.1f}x that of 10 out of 20"
    yield f"| {job} | {duration(many)} | {measured} | at most 12x: {verdict(many <= 12 * few)} |"


def rows() -> Iterator[str]:
    with warnings.catch_warnings(action="ignore", category=lf.LifefitWarning):
        yield from _growth()
        for name, build in CASES.items():
            mttf = seconds(lambda build=build: build().mttf(), 0)[0]
            others = duration(seconds(partial(_others, build), 0)[0])
            measured = f"reliability at 100 ages, importance and B10 together: {others}"
            target = f"under 1 s: {verdict(mttf < 1)}"
            yield f"| MTTF of {name} | {duration(mttf)} | {measured} | {target} |"


if __name__ == "__main__":
    print("\n".join(rows()))
