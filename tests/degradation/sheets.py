"""Simulated sheets of readings that several tests share."""

import functools

import numpy as np
import pandas as pd

from tests.studies.degradation import HOT, sheet_of, speed

HOURS = np.linspace(0, 1000, 6)
HEAT = {"temp_c": "arrhenius"}
PULLS = """temp_c,weeks,newtons
,0,88\n,0,81\n,0,92\n50,4,74\n50,16,61\n50,16,55\n60,4,58\n60,4,65\n60,16,41
70,1,57\n70,4,38\n70,4,>33\n70,16,19
"""


def rates(units=10, seed=0):
    return np.random.default_rng(seed).lognormal(np.log(0.004), 0.2, (units, 1))


def errors(size, units=10, seed=1, readings=6):
    return np.random.default_rng(seed).normal(0, size, (units, readings))


def lines(units=10, error=0.1, seed=0):
    return sheet_of(HOURS, rates(units, seed) * HOURS + errors(error, units, seed + 1))


@functools.cache
def heated(units=12):
    temps = np.resize(HOT, units)
    return sheet_of(HOURS, rates(units) * speed(temps)[:, None] * HOURS + errors(0.1, units), temps)


def with_failures(sheet, ages):
    """End some units' readings at a real failure."""
    kept = sheet[~(sheet["hours"] >= sheet["unit"].map(ages))].assign(status="running")
    failed = pd.DataFrame({"unit": list(ages), "hours": list(ages.values()), "status": "failed"})
    if "temp_c" in sheet:
        failed["temp_c"] = failed["unit"].map(sheet.groupby("unit")["temp_c"].first())
    return pd.concat([kept, failed], ignore_index=True)
