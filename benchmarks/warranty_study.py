"""How warranty forecasts fare on simulated fleets and on real drives, and how long they take.

Run ``python benchmarks/warranty_study.py``. It prints the tables of ``docs/methods/warranty.md``.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from forecast_study import show

import lifefit as lf
from lifefit._cautions import Footnote
from tests.studies.warranty import CASES, NAMED_BY, POOLINGS, outcome, pooling_errors, simulate

# The method was worked out on seeds below 300.
FIRST_SEED = 10_000


def _outcomes(
    case: str, runs: int, *, backtest: bool = False
) -> tuple[np.ndarray, list[list[str]]]:
    first = FIRST_SEED + 1000 * list(CASES).index(case)
    found = [outcome(seed, *CASES[case], backtest=backtest) for seed in range(first, first + runs)]
    cautions = [[text for text in texts if not isinstance(text, Footnote)] for _, texts in found]
    return np.array([rows for rows, _ in found]).T, cautions


def fleets_table(runs: int, cases: list[str]) -> None:
    def row(case: str) -> list[object]:
        (estimate, lower, upper, came), cautions = _outcomes(case, runs, backtest=case == "clean")
        bias = 100 * (estimate / came - 1).mean(axis=1)
        low, high = (100 * missed.mean(axis=1) for missed in (came < lower, came > upper))
        cells = [f"{b:+.1f}%; {x:.0f} / {y:.0f}" for b, x, y in zip(bias, low, high, strict=True)]
        width = np.median(np.sqrt(upper / lower)[1]) - 1
        return [case, *cells, f"{width:.0%}", f"{np.mean(list(map(bool, cautions))):.0%}"]

    header = ["Fleet", "3 months", "12 months", "Reserve", "Half-width", "Cautioned"]
    show(header, (row(case) for case in cases or CASES if "hidden" not in case))


def hidden_table(runs: int, cases: list[str]) -> None:
    def row(case: str) -> list[object]:
        (estimate, _, _, came), cautions = _outcomes(case, runs, backtest=True)
        named = np.array([NAMED_BY[CASES[case][1][0]] in " ".join(texts) for texts in cautions])
        error = estimate / came - 1
        far = (np.abs(error[1:]) > 0.25).any(axis=0)
        bias = (f"{100 * each.mean():+.1f}%" for each in error[1:])
        return [case, *bias, f"{named.mean():.0%}", far.sum(), named[far].sum()]

    header = ["Fleet", "12 months", "Reserve", "Named", "Over 25% off", "Of those, named"]
    show(header, (row(case) for case in cases or CASES if "hidden" in case))


def findings_table(runs: int, _: list[str]) -> None:
    def changes(has: tuple[str, ...]) -> list[str]:
        fleets = [simulate(FIRST_SEED + seed, has) for seed in range(runs // 2)]
        found = [books.read().production_changes for books in fleets]
        near = [
            books.change is not None
            and any(
                abs(np.datetime64(month) - books.change).astype(int) <= 1
                for month in table["month"]
            )
            for books, table in zip(fleets, found, strict=True)
        ]
        return [f"{np.mean([len(table) > 0 for table in found]):.0%}", f"{np.mean(near):.0%}"]

    rows = (
        [name, runs // 2, *changes(has)]
        for name, has in (("no change", ()), ("a change", ("change",)))
    )
    show(["Fleet", "Runs", "A change is named", "Within a month of the truth"], rows)
    books = (
        simulate(FIRST_SEED + seed, ("200 parts", "lag"), claims=5000) for seed in range(runs // 6)
    )
    alarms = [(each.read().changes()["change"] != "").any() for each in books]
    print(f"\nOf {len(alarms)} months with no change in 200 parts, {sum(alarms)} had an alarm.")


def pooling_table(runs: int, _: list[str]) -> None:
    found = np.mean([pooling_errors(FIRST_SEED + seed) for seed in range(runs // 6)], axis=0)
    rows = (
        [name, f"{rmse:.2f}", f"{mae:.2f}", f"{100 * low:.1f} / {100 * high:.1f}"]
        for name, (rmse, mae, low, high) in zip(POOLINGS, found, strict=True)
    )
    show(["Pooling", "RMSE", "Mean absolute error", "Misses"], rows)


def drives_table(*_: object) -> None:
    folder = lf.datasets.path("warranty/claims").parent
    claims, sales = folder / "drive_failures.csv", folder / "drives.csv"
    dates = pd.read_csv(claims, parse_dates=["installed", "failed"])

    def row(year: int) -> list[object]:
        cutoff = pd.Timestamp(year, 6, 30)
        forecast = lf.warranty.read(claims, sales, cutoff=cutoff).forecast(12, backtest=False)
        estimate, lower, upper = forecast.total.iloc[0, :3]
        later = dates["failed"].between(cutoff, cutoff + pd.DateOffset(years=1), "right")
        came = (later & (dates["installed"] <= cutoff)).sum()
        so_far = (dates["failed"] <= cutoff).sum()
        return [cutoff.date(), so_far, f"{estimate:.0f} ({lower:.0f} to {upper:.0f})", came]

    show(
        ["Cut-off", "Failures so far", "Forecast for a year", "Actual"], map(row, range(2019, 2026))
    )


def write_large_book(folder: Path, units: int = 1_600_000, parts: int = 2000) -> None:
    """Write about a million claims, and a row for each unit, with a lag, a delay and two limits."""
    random, cutoff = np.random.default_rng(1), np.datetime64("2025-06-30")
    built = np.datetime64("2022-01-01") + np.sort(random.integers(0, 1277, units)).astype("m8[D]")
    sold = built + random.gamma(2, 25, units).astype("m8[D]")
    rate, beta = random.lognormal(0, 1.1, parts), random.lognormal(0.3, 0.3, parts)
    part = np.repeat(np.arange(parts), random.poisson(1.46 * units * rate / rate.sum()))
    unit, age = (
        random.integers(0, units, len(part)),
        1095 * random.random(len(part)) ** (1 / beta[part]),
    )
    claims = pd.DataFrame({"vin": unit, "part": part, "failed": sold[unit] + age.astype("m8[D]")})
    claims["booked"] = claims["failed"].to_numpy() + random.lognormal(3, 0.8, len(unit)).astype(
        "m8[D]"
    )
    claims["km"] = (random.lognormal(3.7, 0.5, units)[unit] * age).round()
    claims["cost"] = (
        random.lognormal(5, 1, parts)[part] * random.lognormal(0, 0.4, len(unit))
    ).round(2)
    claims[(claims["km"] <= 60_000) & (claims["booked"] <= cutoff)].to_parquet(
        folder / "claims.parquet"
    )
    sold[sold > cutoff] = np.datetime64("NaT", "D")
    pd.DataFrame({"vin": np.arange(units), "built": built, "sold": sold}).to_parquet(
        folder / "sales.parquet"
    )


def speed_table(*_: object) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_large_book(folder := Path(scratch))
        flags = (
            "--by part --cutoff 2025-06-30 --warranty-months 36 --usage-limit 60000 --report r.pdf"
        )
        command = f"-m lifefit warranty claims.parquet --sales sales.parquet {flags}".split()
        start = time.time()
        child = subprocess.Popen([sys.executable, *command], cwd=folder, stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(child.pid, 0)
        seconds, claims = time.time() - start, len(pd.read_parquet(folder / "claims.parquet"))
        assert status == 0
    print(f"\n{claims:,} claims to a PDF: {seconds:.0f} s, {used.ru_maxrss / 2**20:.1f} GB")


def main() -> None:
    tables = {"fleets": fleets_table, "hidden": hidden_table, "findings": findings_table}
    tables |= {"pooling": pooling_table, "drives": drives_table, "speed": speed_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=180)
    parser.add_argument("--table", action="append", choices=tables)
    parser.add_argument("--case", action="append", choices=CASES, default=[])
    options = parser.parse_args()
    with lf.errors.silenced():
        for name in options.table or tables:
            tables[name](options.runs, options.case)


if __name__ == "__main__":
    main()
