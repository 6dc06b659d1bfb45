"""Time single fits and batches beside the peers, and check that the answers agree."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import workloads
from timing import duration, seconds, verdict

from tests.studies.forecasts import lives

HEADER = "| Job, and its bounds | lifefit | Times faster than | Target |\n|---|--:|---|---|"
# The peers loop over groups, so they are timed on this many and scaled up.
PEER_GROUPS, ROUNDS = 100, 6
# Looser where the method is random, or a peer searches on a grid.
AGREEMENT = {"fisher": 2e-3, "likelihood": 0.02, "bootstrap": 2e-3}


def _compare(title: str, frame: Any, ours: dict, peers: dict[str, float], theirs: dict) -> str:
    """Return a row of the table. ``peers`` gives each one's target ratio, or 0 for none."""
    own, table = seconds(lambda: workloads.lifefit(frame, **ours))
    check = table if ours == theirs else workloads.lifefit(frame, **theirs)
    expected, parts, scale = check.to_numpy(), [frame], 1.0
    if "part" in frame:
        expected = check[["b10", "b10_lower", "b10_upper"]].to_numpy()[:PEER_GROUPS]
        parts = [part for _, part in frame[frame["part"] < PEER_GROUPS].groupby("part")]
        scale = len(check) / PEER_GROUPS
    cells, verdicts = [], []
    for name, target in peers.items():
        work = functools.partial(getattr(workloads, name), **theirs)
        taken = mine = np.inf
        # Taking turns keeps a slow spell of the machine from falling on one side alone.
        for _ in range(ROUNDS):
            mine = min(mine, seconds(lambda: workloads.lifefit(frame, **ours), 0.3)[0])
            turn, found = seconds(lambda work=work: [work(part) for part in parts], 0.3)
            taken, own = min(taken, turn), min(own, mine)
            if turn > 1:
                break
        # Each tool's bootstrap is another method, so only the estimates can agree.
        shared = 1 if theirs["bounds"] == "bootstrap" else len(found[0])
        gap = np.abs(np.array(found)[:, :shared] / expected[:, :shared] - 1).max()
        ratio = scale * taken / mine
        differs = "" if gap <= AGREEMENT[theirs["bounds"]] else f" (differs by {gap:.1%})"
        cells.append(f"{name} {ratio:,.{int(ratio < 10)}f}x{differs}")
        if target:
            verdicts.append(f"{target:g}x {name}: {verdict(ratio >= target)}")
    return f"| {title} | {duration(own)} | {'; '.join(cells)} | {'; '.join(verdicts)} |"


def rows() -> Iterator[str]:
    fisher, likelihood, default, bootstrap = (
        {"bounds": name} for name in ("fisher", "likelihood", "calibrated", "bootstrap")
    )
    lognormal, small, many = fisher | {"dist": "lognormal"}, lives(20), lives(3_000_000, group=30)
    rest = {"reliability": 0, "lifelines": 0}
    for row in (
        ("20 units, Fisher", small, fisher, {"predictr": 1, "surpyval": 50} | rest, fisher),
        ("1,000,000 units, Fisher", lives(10**6), fisher, {"surpyval": 20} | rest, fisher),
        (
            "Lognormal, 100,000 units, Fisher",
            lives(10**5, "lognormal"),
            lognormal,
            {"surpyval": 10} | rest,
            lognormal,
        ),
        (
            "1,000 interval rows, Fisher",
            workloads.intervals(1000),
            fisher,
            {"surpyval": 20, "lifelines": 0},
            fisher,
        ),
        ("20 units, likelihood", small, likelihood, {"predictr": 0, "surpyval": 100}, likelihood),
        ("20 units, calibrated against likelihood", small, default, {"surpyval": 50}, likelihood),
        ("20 units, 1,000 bootstrap samples", small, bootstrap, {"predictr": 1}, bootstrap),
        ("100,000 groups of 30, Fisher", many, fisher, {"predictr": 100, "surpyval": 0}, fisher),
        ("The same, calibrated against Fisher", many, default, {"surpyval": 100}, fisher),
    ):
        yield _compare(*row)
