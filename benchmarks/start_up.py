"""Time new processes: the import with a first fit, and ``lifefit analyze``."""

from __future__ import annotations

import compileall
import functools
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from timing import duration, in_turns, verdict

ROOT = Path(__file__).parents[1]
FANS = str(ROOT / "datasets" / "genfan.csv")
FIRST_FIT = "import lifefit as lf; lf.fit(lf.LifeData([16, 34, 53, 75])).b_life()"
LIBRARIES = "import pandas, matplotlib.pyplot, scipy.special"


def _python(*words: str) -> Callable[[], object]:
    return functools.partial(
        subprocess.run, [sys.executable, *words], check=True, capture_output=True
    )


def rows() -> Iterator[str]:
    # pip compiled the libraries, but it leaves an editable install as it is.
    compileall.compile_dir(ROOT / "lifefit", quiet=1)
    analyze = "-m", "lifefit", "analyze", FANS
    with tempfile.TemporaryDirectory() as out:
        for job, words, baseline, most in (
            ("The import and a first fit", ("-c", FIRST_FIT), "import pandas", 2),
            ("`lifefit analyze` on genfan", analyze, LIBRARIES, 1.6),
            (
                "The same with `--out`: 7 figures and 4 tables",
                (*analyze, "--out", out),
                LIBRARIES,
                1.6,
            ),
        ):
            own, bare = in_turns(_python(*words), _python("-c", baseline), rounds=3)
            target = f"at most {most}x: {verdict(own <= most * bare)}"
            yield f"| {job} | {duration(own)} | {own / bare:.2f}x `{baseline}` | {target} |"


if __name__ == "__main__":
    print(*rows(), sep="\n")
