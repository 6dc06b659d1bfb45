"""Run every benchmark of speed, on one thread, and print the tables of ``docs/benchmarks.md``.

``python benchmarks/speed.py`` installs lifefit beside the newest release of each peer, in an
environment of its own. Name some benchmarks to run only those. ``--here`` uses the present
environment, and ``--write`` puts the tables into the page.
"""

from __future__ import annotations

import argparse
import importlib
import importlib.metadata
import multiprocessing
import os
import platform
import re
import subprocess
import sys
import tempfile
import venv
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
PEERS = ("reliability", "surpyval", "predictr", "lifelines")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
HEADER = "| Job | lifefit | Measured | Target |\n|---|--:|---|---|"
# Each module, and the heading of its table in the page.
BENCHMARKS = {
    "peers": "Single fits and batches, beside the peers",
    "analysis": "A whole analysis",
    "start_up": "Start-up and the command line",
    "batches": "Batches with other models and methods",
    "forecasts": "Forecasts by group",
    "systems": "Systems",
    "models": "Failure modes, comparisons and plots",
    "model_free": "The Turnbull estimate",
    "regression": "Life regression",
    "wear": "Degradation, fatigue and step tests",
    "reading": "Reading a file",
    "growth": "Growth with the size of the data",
}


def table(name: str) -> str:
    """Run one benchmark, and print each row as it comes."""
    warnings.simplefilter("ignore")
    module = importlib.import_module(name)
    lines = [getattr(module, "HEADER", HEADER)]
    print(f"\n## {BENCHMARKS[name]}\n\n{lines[0]}", flush=True)
    for row in module.rows():
        print(row, flush=True)
        lines.append(row)
    return "\n".join(lines) + "\n"


def write(name: str, rows: str) -> None:
    """Replace the first table under a benchmark's heading."""
    page = ROOT / "docs" / "benchmarks.md"
    before, heading, after = page.read_text("utf-8").partition(f"## {BENCHMARKS[name]}\n")
    after = re.sub(r"(?m)(^\|.*\n)+", lambda _: rows, after, count=1)
    page.write_text(before + heading + after, "utf-8")


def in_new_environment(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder) / ("Scripts" if os.name == "nt" else "bin") / "python"
        # Editable, so that the simulated data of tests/studies can be imported.
        install = ["-m", "pip", "install", "-q", "-c", ROOT / "requirements.lock", "-e", ROOT]
        subprocess.run([python, *install, *PEERS], check=True)
        subprocess.run([python, __file__, "--here", *arguments], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    parser.add_argument("--here", action="store_true")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"There is no benchmark {unknown.pop()}.")
    os.environ.update(ONE_THREAD, MPLBACKEND="Agg", TQDM_DISABLE="1")
    if not options.here:
        in_new_environment(sys.argv[1:])
        return
    versions = (f"{name} {importlib.metadata.version(name)}" for name in ("lifefit", *PEERS))
    print(f"Python {platform.python_version()};", ", ".join(versions), flush=True)
    for name in options.names or BENCHMARKS:
        # A process for each, so that none inherits another's imports or garbage.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            rows = process.submit(table, name).result()
        if options.write:
            write(name, rows)


if __name__ == "__main__":
    main()
