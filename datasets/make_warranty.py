"""Simulate ``warranty/claims.csv`` and ``warranty/sales.csv``, as exported on 30 June 2025."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

MONTH, CUTOFF = 365.25 / 12, pd.Timestamp("2025-06-30")
BUILDS = pd.period_range("2022-07", "2025-06", freq="M")
# Each part's Weibull beta, its cumulative hazard at 24 months, and its typical cost.
PARTS = {
    "water pump": (2.0, 0.040, 420),
    "battery": (1.2, 0.035, 160),
    "display": (0.6, 0.015, 650),
    "door lock": (1.0, 0.010, 130),
    "alternator": (1.8, 0.006, 540),
    "wiper motor": (1.3, 0.004, 180),
    "fuel pump": (1.5, 0.002, 480),
    "horn": (1.1, 0.0008, 60),
    "starter": (1.7, 0.0005, 390),
    "sunroof": (1.2, 0.0002, 900),
}
BETTER_PUMP, BAD_LOCKS = pd.Timestamp("2023-09-01"), pd.Timestamp("2025-04-15")


def simulate(seed: int = 2025) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return every claim within 36 months and 60,000 km, booked or not, and the monthly builds.

    The water pump was improved, batteries fail in winter, and door locks have begun to fail more.
    """
    random = np.random.default_rng(seed)
    quantity = np.round(np.linspace(700, 1100, len(BUILDS)) * random.lognormal(0, 0.1, len(BUILDS)))
    month = BUILDS.repeat(quantity.astype(int))
    size = len(month)

    def later(dates: pd.DatetimeIndex, days: np.ndarray) -> pd.DatetimeIndex:
        return dates + pd.to_timedelta(np.floor(days), "D")

    built = later(month.start_time, random.random(size) * month.days_in_month)
    sold, use = later(built, random.gamma(2, 25, size)), random.lognormal(0, 0.5, size)
    claims = []
    for part, (beta, hazard, cost) in PARTS.items():
        # Failures are drawn at up to four times the hazard, and then thinned.
        top = 4 * hazard * (1.5 * (use if beta > 1.4 else np.ones(size))) ** beta
        unit = np.repeat(np.arange(size), random.poisson(top))
        age = 36 * random.random(len(unit)) ** (1 / beta)
        failed = later(sold[unit], age * MONTH)
        factor = {
            "water pump": np.where(built[unit] >= BETTER_PUMP, 0.35, 1),
            "battery": 1 + 0.6 * np.cos(2 * np.pi * (failed.dayofyear - 15) / 365),
            "door lock": np.where(failed >= BAD_LOCKS, 4, 1),
        }.get(part, 1)
        rows = pd.DataFrame({"vin": [f"V{number:05d}" for number in unit], "part": part})
        rows = rows.assign(built=built[unit], sold=sold[unit], failed=failed)
        rows["booked"] = later(failed, random.lognormal(3.0, 0.8, len(unit)))
        rows["km"] = np.round(1400 * use[unit] * age).astype(int)
        rows["cost"] = np.round(cost * random.lognormal(0, 0.35, len(unit)), 2)
        claims.append(rows[(4 * random.random(len(unit)) < factor) & (rows["km"] <= 60_000)])
    table = pd.concat(claims).sort_values(["booked", "vin"], ignore_index=True)
    return table, pd.DataFrame({"built": BUILDS, "quantity": quantity.astype(int)})


def exported(claims: pd.DataFrame) -> pd.DataFrame:
    """Return the claims booked by the cut-off, with the faults of a real export."""
    claims = claims[claims["booked"] <= CUTOFF].copy()
    claims.loc[claims.index[7::400], "failed"] = claims["sold"] - pd.Timedelta(9, "D")
    claims.loc[claims.index[11::500], "failed"] = pd.NaT
    return pd.concat([claims, claims[5::60]]).sort_values("booked", kind="stable")


if __name__ == "__main__":
    folder, (claims, sales) = Path(__file__).parent / "warranty", simulate()
    exported(claims).to_csv(folder / "claims.csv", index=False)
    sales.to_csv(folder / "sales.csv", index=False)
