"""Simulated fleets: how often forecasts miss the returns that come, and how often cautions fire."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import lifefit as lf

MONTHS = 24


def fleets(
    beta: np.ndarray, expected: np.ndarray, horizon: float, kind: str, random: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Simulate a fleet for each beta. Return the rows, and each one's returns in the horizon."""
    ages = np.array([float(MONTHS)]) if kind == "one cohort" else np.arange(1.0, MONTHS + 1)
    size, beta = 24_000 // len(ages), beta[:, None]
    hazard = ages**beta
    rate = expected[:, None] / size / hazard.sum(axis=1, keepdims=True)
    chance = -np.expm1(-rate * hazard)
    failed = random.binomial(size, chance)
    later = random.binomial(size - failed, -np.expm1(-rate * ((ages + horizon) ** beta - hazard)))
    part, cohort = np.indices(failed.shape).reshape(2, -1)
    whose, when = part.repeat(failed.ravel()), cohort.repeat(failed.ravel())
    share = random.random(len(whose)) * chance[whose, when]
    time = (-np.log1p(-share) / rate[whose, 0]) ** (1 / beta[whose, 0])
    lower, upper = (np.floor(time), np.ceil(time)) if kind == "monthly" else (time, time)
    returns = pd.DataFrame({"lower": lower, "upper": upper, "count": 1, "part": whose})
    running = {"lower": ages[cohort], "upper": np.inf, "count": size - failed.ravel(), "part": part}
    return pd.concat([returns, pd.DataFrame(running)], ignore_index=True), later.sum(axis=1)


def misses(
    beta: float, expected: float, horizon: float, kind: str, samples: int, **options: str
) -> tuple[float, float]:
    """Return the percent of fleets with five or more failures that fall below, and above."""
    random, ones = np.random.default_rng(2026), np.ones(samples)
    rows, actual = fleets(beta * ones, expected * ones, horizon, kind, random)
    table = lf.forecast(rows, horizon, by="part", fallback=1, progress=False, **options)
    own = (table["fit_status"] == "ok").to_numpy()
    return 100 * np.mean((actual < table["lower"])[own]), 100 * np.mean(
        (actual > table["upper"])[own]
    )


def shapes(kind: str, rate: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Draw each part's beta. ``rate`` is the normal score of its failures so far."""
    score, level = random.standard_normal(len(rate)), random.random(len(rate))
    return {
        "all 1.8": np.full(len(rate), 1.8),
        "lognormal, sd 0.4": 1.3 * np.exp(0.4 * score),
        "uniform, 0.5 to 4": 0.5 + 3.5 * level,
        "0.7 or 3": np.where(level < 0.5, 0.7, 3.0),
        "1, and a tenth at 4": np.where(level < 0.9, 1.0, 4.0),
        "rising with the rate": 1.4 * np.exp(0.3 * (rate + score)),
        "falling with the rate": 1.4 * np.exp(0.3 * (score - rate)),
    }[kind]


def total_misses(
    kind: str, parts: int, typical: float, records: str, samples: int
) -> tuple[float, ...]:
    """Return the same for the total of unlike parts, and the percent by which it runs high."""
    random, outcomes = np.random.default_rng([2026, parts]), []
    for _ in range(samples):
        rate = random.standard_normal(parts)
        rows, actual = fleets(
            shapes(kind, rate, random), typical * np.exp(rate), 12, records, random
        )
        estimate, lower, upper = lf.forecast(rows, 12, by="part", progress=False).total.iloc[0, :3]
        outcomes.append((actual.sum() < lower, actual.sum() > upper, estimate, actual.sum()))
    below, above, estimate, came = np.mean(outcomes, axis=0)
    return 100 * below, 100 * above, 100 * (estimate / came - 1)


# Cumulative hazards by age in months, and the age beyond which few failures are reported.
LIVES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], float]] = {
    "Weibull, beta 0.7": (lambda t: 0.03 * (t / 24) ** 0.7, np.inf),
    "Weibull, beta 1.5": (lambda t: 0.05 * (t / 24) ** 1.5, np.inf),
    "Weibull, beta 3": (lambda t: 0.08 * (t / 24) ** 3, np.inf),
    "bathtub": (lambda t: 0.015 * (t / 24) ** 0.5 + 0.04 * (t / 24) ** 4, np.inf),
    "2% defective": (lambda t: -np.log1p(0.02 * np.expm1(-((t / 6) ** 1.5))), np.inf),
    "lognormal": (lambda t: -stats.lognorm.logsf(t, 0.8, scale=30), np.inf),
    "claims end at 12": (lambda t: 0.05 * (t / 24) ** 1.5, 12),
}


def fleet(
    life: str, failures: float, records: str, random: np.random.Generator, reported: float = 0.0
) -> tuple[pd.DataFrame, float]:
    """Simulate monthly cohorts, and return the rows with the claims to expect in 12 months.

    ``records`` is "exact", "monthly" or "late entry", where the books were opened 18 months ago.
    ``reported`` is the share of failures after the warranty that still become claims.
    """
    (hazard, limit), ages = LIVES[life], np.arange(1.0, MONTHS + 1)
    entry = np.maximum(ages - 18, 0) * (records == "late entry")
    seen = -np.expm1(hazard(entry) - hazard(np.minimum(ages, limit)))
    size, grid = max(round(failures / seen.sum()), 1), np.geomspace(1e-9, MONTHS, 4000)
    chance = -np.expm1(hazard(entry) - hazard(ages))
    cohort = np.arange(MONTHS).repeat(random.binomial(size, chance))
    reached = hazard(entry)[cohort] - np.log1p(-random.random(len(cohort)) * chance[cohort])
    time = np.interp(reached, hazard(grid), grid)
    claimed = (time <= limit) | (random.random(len(time)) < reported)
    time, cohort = time[claimed], cohort[claimed]
    left = size - np.bincount(cohort, minlength=MONTHS)
    lower, upper = (np.floor(time), np.ceil(time)) if records == "monthly" else (time, time)
    rows = pd.DataFrame(
        {
            "lower": np.append(lower, ages),
            "upper": np.append(upper, np.full(MONTHS, np.inf)),
            "count": np.append(np.ones(len(time), dtype=int), left),
            "entry": np.append(entry[cohort], entry),
            "age_at_cutoff": np.append(ages[cohort], ages),
        }
    )
    ahead = hazard(np.minimum(ages, limit)) - hazard(np.minimum(ages + 12, limit))
    return rows, float(left @ -np.expm1(ahead))


def parts(
    life: str, count: int, failures: float, random: np.random.Generator
) -> tuple[pd.DataFrame, float]:
    """Simulate that many parts of one kind, whose volumes differ."""
    sizes = failures * random.lognormal(0, 0.5, count)
    frames, truths = zip(*(fleet(life, size, "exact", random) for size in sizes), strict=True)
    rows = pd.concat([f.assign(part=at) for at, f in enumerate(frames)], ignore_index=True)
    return rows, sum(truths)


def advice(cautions: tuple[str, ...]) -> dict[str, Any] | None:
    """Return the argument that a caution about the fit names, or None if there is no caution."""
    for text in cautions:
        if re.search("does not fit|claims all but stop", text):
            found = re.search(r"dist='(\w+)'|warranty=(\d+\.?\d*)", text)
            return (
                {}
                if not found
                else {"dist": found[1]}
                if found[1]
                else {"warranty": float(found[2])}
            )
    return None


def cautioned(life: str, failures: int, samples: int) -> tuple[float, float, float]:
    """Return the percent of fleets cautioned, and the median errors before and after the advice."""
    random, fired, before, after = np.random.default_rng([2026, failures]), [], [], []
    for at in range(samples):
        rows, truth = fleet(life, failures, ("exact", "monthly", "late entry")[at % 3], random)
        result = lf.forecast(rows, 12)
        fired.append((options := advice(result.warnings)) is not None)
        before.append(result["estimate"].item() / truth - 1)
        if options:
            after.append(lf.forecast(rows, 12, **options)["estimate"].item() / truth - 1)
    return 100 * np.mean(fired), 100 * np.median(before), 100 * np.median(after or [np.nan])


def batches_cautioned(life: str, count: int, failures: int, samples: int) -> float:
    """Return the percent of calls of ``fit_groups`` that give any caution about the fit."""
    random = np.random.default_rng([2026, count])
    tables = (
        lf.fit_groups(parts(life, count, failures, random)[0], "part", bounds="fisher")
        for _ in range(samples)
    )
    return 100 * np.mean([advice(table.attrs["warnings"]) is not None for table in tables])


def warranty_read(failures: int, reported: float, samples: int) -> tuple[float, float]:
    """Return the percent of fleets whose claims are read as ended, and the forecast's bias."""
    random, outcomes = np.random.default_rng([2026, failures]), []
    for at in range(samples):
        records = ("exact", "monthly", "late entry")[at % 3]
        rows, truth = fleet("claims end at 12", failures, records, random, reported)
        result = lf.forecast(rows, 12, warranty=12)
        ended = "taken to end" in " ".join(repr(result).split())
        outcomes.append((ended, result["estimate"].item() / truth - 1))
    return tuple(100 * np.mean(outcomes, axis=0))


def lives(rows: int, dist: str = "weibull", group: int | None = None) -> pd.DataFrame:
    """Simulate lives of which 30% are suspended at random."""
    random = np.random.default_rng(1)
    hazard, limit = random.standard_exponential((2, rows)) * [[1], [7 / 3]]
    life = lf.Weibull(2, 1000) if dist == "weibull" else lf.Lognormal(7, 0.6)
    frame = pd.DataFrame({"time": life.isf(np.exp(-np.minimum(hazard, limit)))})
    frame["status"] = np.array(["S", "F"], dtype=object)[(hazard <= limit).astype(int)]
    return frame.assign(part=np.arange(rows) // group) if group else frame
