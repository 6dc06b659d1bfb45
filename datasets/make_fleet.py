"""Simulate ``fleet.csv``, and write its true parameters to ``fleet_truth.json``."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pandas as pd

PARTS, CUTOFF = 200, pd.Timestamp("2025-12-31")
SHIP_DATES = pd.date_range("2024-01-01", periods=12, freq="2MS") + pd.Timedelta(14, "D")


def simulate(seed: int = 2025) -> tuple[pd.DataFrame, dict[str, dict[str, float]]]:
    """Return the dated records, and each part's Weibull beta and eta in days."""
    random, rows, truth = np.random.default_rng(seed), [], {}
    for number in range(1, PARTS + 1):
        part, beta = f"P{number:03d}", round(random.lognormal(np.log(1.4), 0.15), 2)
        first_year = min(random.lognormal(np.log(0.0015), 1.1), 0.05)
        eta = round(365 / (-np.log1p(-first_year)) ** (1 / beta))
        truth[part], size = {"beta": beta, "eta": eta}, random.lognormal(np.log(150), 0.7)
        for shipped in SHIP_DATES:
            lives = np.ceil(eta * random.weibull(beta, random.poisson(size) + 1))
            failed = np.sort(lives[lives <= (CUTOFF - shipped).days])
            rows += [(part, shipped, shipped + pd.Timedelta(age, "D"), 1) for age in failed]
            rows.append((part, shipped, pd.NaT, len(lives) - len(failed)))
    records = pd.DataFrame(rows, columns=["part", "shipped", "returned", "count"])
    return records.assign(cutoff=CUTOFF), truth


if __name__ == "__main__":
    fleet, parameters = simulate()
    fleet.to_csv(Path(__file__).with_name("fleet.csv"), index=False, lineterminator="\n")
    lines = ",\n".join(f' "{part}": {json.dumps(values)}' for part, values in parameters.items())
    Path(__file__).with_name("fleet_truth.json").write_text(f"{{\n{lines}\n}}\n")
