"""Time lifefit beside its peers, on one thread, and check that their answers agree.

``python benchmarks/speed.py`` installs them all in an environment of its own, and prints the tables
of ``docs/benchmarks.md``. ``--here`` uses the present environment.
"""

from __future__ import annotations

import argparse
import functools
import os
import subprocess
import sys
import tempfile
import tracemalloc
import venv
import warnings
from pathlib import Path
from typing import Any

from timing import duration, in_turns, seconds

ROOT = Path(__file__).parents[1]
PEERS = ("reliability==0.9.0", "surpyval==0.32", "predictr==0.1.37", "lifelines")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# The peers loop over groups, so they are timed on this many and scaled up.
PEER_GROUPS, ROUNDS = 100, 6
# Looser where the method is random, or a peer searches on a grid.
AGREEMENT = {"fisher": 2e-3, "likelihood": 0.02, "bootstrap": 2e-3}


def _compare(title: str, frame: Any, ours: dict, peers: dict[str, float], theirs: dict) -> str:
    """Return a row of the table. ``peers`` gives each one's target ratio, or 0 for none."""
    import numpy as np
    import workloads

    own, table = seconds(lambda: workloads.lifefit(frame, **ours))
    check = table if ours == theirs else workloads.lifefit(frame, **theirs)
    expected, parts, scale = check.to_numpy(), [frame], 1.0
    if "part" in frame:
        expected = check[["b10", "b10_lower", "b10_upper"]].to_numpy()[:PEER_GROUPS]
        parts = [rows for _, rows in frame[frame["part"] < PEER_GROUPS].groupby("part")]
        scale = len(check) / PEER_GROUPS
    cells, verdicts = [], []
    for name, target in peers.items():
        work = functools.partial(getattr(workloads, name), **theirs)
        taken = mine = np.inf
        # Taking turns keeps a slow spell of the machine from falling on one side alone.
        for _ in range(ROUNDS):
            mine = min(mine, seconds(lambda: workloads.lifefit(frame, **ours), 0.3)[0])
            turn, found = seconds(lambda work=work: [work(rows) for rows in parts], 0.3)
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
            verdicts.append(f"{target:g}x {name}: {'met' if ratio >= target else '**missed**'}")
    return f"| {title} | {duration(own)} | {'; '.join(cells)} | {'; '.join(verdicts)} |"


def beside_peers() -> None:
    from workloads import intervals

    from tests.studies.forecasts import lives

    fisher, likelihood, default, bootstrap = (
        {"bounds": name} for name in ("fisher", "likelihood", "calibrated", "bootstrap")
    )
    lognormal, small, many = fisher | {"dist": "lognormal"}, lives(20), lives(3_000_000, group=30)
    rest = {"reliability": 0, "lifelines": 0}
    print("| Work | lifefit | Times faster than | Target |\n|---|--:|---|---|")
    for row in (
        ("20 units, Fisher", small, fisher, {"predictr": 1, "surpyval": 50} | rest, fisher),
        ("1,000,000 units, Fisher", lives(10**6), fisher, {"surpyval": 20} | rest, fisher),
        (
            "Lognormal, 100,000 units",
            lives(10**5, "lognormal"),
            lognormal,
            {"surpyval": 10} | rest,
            lognormal,
        ),
        (
            "1,000 interval rows, Fisher",
            intervals(1000),
            fisher,
            {"surpyval": 20, "lifelines": 0},
            fisher,
        ),
        ("20 units, likelihood", small, likelihood, {"predictr": 0, "surpyval": 100}, likelihood),
        ("20 units, default against likelihood", small, default, {"surpyval": 50}, likelihood),
        ("20 units, 1,000 bootstrap samples", small, bootstrap, {"predictr": 1}, bootstrap),
        ("100,000 groups of 30, Fisher", many, fisher, {"predictr": 100, "surpyval": 0}, fisher),
        ("The same, default against Fisher", many, default, {"surpyval": 100}, fisher),
    ):
        print(_compare(*row), flush=True)
    first_fit = "import lifefit as lf; lf.fit(lf.LifeData([16, 34, 53, 75])).b_life()"
    own, pandas = in_turns(
        *(
            functools.partial(subprocess.run, [sys.executable, "-c", code], check=True)
            for code in (first_fit, "import pandas")
        ),
        rounds=2,
    )
    verdict = "met" if own <= 2 * pandas else "**missed**"
    print(
        f"| Import and a first fit | {duration(own)} | takes {own / pandas:.2f}x `import pandas` "
        f"| at most 2x: {verdict} |"
    )


def _cost(frame: Any, bounds: str) -> tuple[float, float]:
    import workloads

    taken = seconds(lambda: workloads.lifefit(frame, bounds=bounds), 1)[0]
    tracemalloc.start()
    workloads.lifefit(frame, bounds=bounds)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return taken, peak


def growth() -> None:
    import pandas as pd
    from workloads import lifefit

    from tests.studies.forecasts import lives

    print("\n| Default bounds | Rows | Time | Growth in time | Growth in memory | Peak / input |")
    print("|---|--:|--:|--:|--:|--:|")
    for title, group in (("One fit", None), ("Groups of 30", 30)):
        before = None
        for rows in (10**5, 10**6, 10**7):
            frame = lives(rows, group=group)
            cost = _cost(frame, "calibrated")
            steps = (
                [f"{now / then:.1f}x" for now, then in zip(cost, before, strict=True)]
                if before
                else ["", ""]
            )
            share, before = cost[1] / frame.memory_usage(index=False).sum(), cost
            print(
                f"| {title} | {rows:,} | {duration(cost[0])} | {' | '.join(steps)} "
                f"| {share:.1f}x |",
                flush=True,
            )
    last = pd.DataFrame({"time": [3000.0], "status": "S"})
    frame = pd.concat([lives(20), last], ignore_index=True)
    frames = (frame.assign(count=[1] * 20 + [count]) for count in (1, 10**9))
    one, billion = in_turns(*(functools.partial(lifefit, f, bounds="calibrated") for f in frames))
    print(
        f"\nA count of a billion suspensions takes {billion / one:.2f} times as long as one of 1."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--here", action="store_true")
    parser.add_argument("--only", choices=["peers", "growth"])
    options = parser.parse_args()
    os.environ.update(ONE_THREAD, MPLBACKEND="Agg")
    if not options.here:
        with tempfile.TemporaryDirectory() as folder:
            venv.create(folder, with_pip=True)
            python = Path(folder) / ("Scripts" if os.name == "nt" else "bin") / "python"
            # Editable, so that the simulated data of tests/studies can be imported.
            install = ["-m", "pip", "install", "-q", "-c", ROOT / "requirements.lock", "-e", ROOT]
            subprocess.run([python, *install, *PEERS], check=True)
            subprocess.run([python, __file__, "--here", *sys.argv[1:]], check=True)
        return
    warnings.simplefilter("ignore")
    if options.only != "growth":
        beside_peers()
    if options.only != "peers":
        growth()


if __name__ == "__main__":
    main()
