"""Simulated fleets: what partial pooling gains, and how often dated records get a caution."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

import lifefit as lf
from lifefit.data.life_data import records_of
from lifefit.field.recent import missing_returns
from tests.studies.forecasts import MONTHS, fleets, shapes

AHEAD = 12
# With a median of two failures, this scatter of their log leaves about a quarter with none.
_TYPICAL, _SCATTER = 2.0, 1.4


def sparse_parts(
    kind: str, records: str, random: np.random.Generator, parts: int = 200
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows, and each part's true beta and B10, and its returns: expected, and actual."""
    score = random.standard_normal(parts)
    beta, so_far = shapes(kind, score, random), _TYPICAL * np.exp(_SCATTER * score)
    rows, actual = fleets(beta, so_far, AHEAD, records, random)
    rate = so_far / 24_000 / (_ages(records) ** beta[:, None]).mean(axis=1)
    running = rows[np.isinf(rows["upper"])]
    part, age = running["part"].to_numpy(), running["lower"].to_numpy()
    chance = -np.expm1(-rate[part] * ((age + AHEAD) ** beta[part] - age ** beta[part]))
    truth = {"beta": beta, "b10": (-np.log(0.9) / rate) ** (1 / beta), "actual": actual}
    return rows, pd.DataFrame(truth | {"expected": np.bincount(part, chance * running["count"])})


def ideal_forecast(rows: pd.DataFrame, kind: str, records: str) -> np.ndarray:
    """Return each part's posterior mean returns, by one who knows the true population.

    No forecast has a smaller squared error, on average. Failures are rare, so counts are Poisson.
    """
    random, ages = np.random.default_rng(0), _ages(records)
    score = np.linspace(-5, 5, 40_000)
    beta, so_far = shapes(kind, score, random), _TYPICAL * np.exp(_SCATTER * score)
    rate = so_far / (ages ** beta[:, None]).mean(axis=1)
    ahead = rate * ((ages + AHEAD) ** beta[:, None]).mean(axis=1) - so_far
    found = []
    for _, own in rows.groupby("part"):
        ends = own.loc[np.isfinite(own["upper"]), "upper"].to_numpy()
        shape = len(ends) * np.log(beta) + beta * np.log(ends).sum()
        if records == "monthly":
            months, count = np.unique(ends, return_counts=True)
            shape = np.log(months ** beta[:, None] - (months - 1) ** beta[:, None]) @ count
        found.append(
            special.softmax(shape + len(ends) * np.log(rate) - so_far - score**2 / 2) @ ahead
        )
    return np.array(found)


def _ages(records: str) -> np.ndarray:
    return np.arange(MONTHS if records == "one cohort" else 1, MONTHS + 1.0)


def _misses(truth: object, lower: object, upper: object) -> np.ndarray:
    truth, lower, upper = map(np.asarray, (truth, lower, upper))
    return 100 * np.array([np.mean(truth < lower), np.mean(truth > upper)])


def pooling_gain(kind: str, records: str, runs: int, compared: int, seed: int = 4127) -> pd.Series:
    """Return percents: the fall in the parts' errors, the misses in each tail, the total's bias.

    The first ``compared`` fleets are also forecast without pooling, and have their B10 bounded.
    Each fall in error is followed by that of ``ideal_forecast``.
    """
    random, parts, totals, both = np.random.default_rng([seed, *kind.encode()]), [], [], []
    for run in range(runs):
        rows, truth = sparse_parts(kind, records, random)
        pooled = lf.forecast(rows, AHEAD, by="part", pooling="partial", progress=False)
        parts.append(truth := truth.join(pooled.table.droplevel("horizon")))
        totals.append(pooled.total.assign(**truth[["actual", "expected"]].sum()))
        if run < compared:
            alone = lf.forecast(rows, AHEAD, by="part", progress=False)["estimate"].to_numpy()
            lives = lf.fit_groups(rows, "part", pooling="partial", progress=False)
            truth = truth.assign(alone=alone, ideal=ideal_forecast(rows, kind, records))
            both.append(truth.join(lives[["b10_lower", "b10_upper"]]))
    part, total, some = map(pd.concat, (parts, totals, both))
    errors = some[["estimate", "ideal", "alone"]].sub(some["expected"], axis=0).abs()
    rmse, mae = np.sqrt((errors**2).mean()), errors.mean()
    found = {
        "rmse": 100 * (1 - rmse[["estimate", "ideal"]] / rmse["alone"]).to_numpy(),
        "mae": 100 * (1 - mae[["estimate", "ideal"]] / mae["alone"]).to_numpy(),
        "parts": _misses(part["actual"], part["lower"], part["upper"]),
        "total": _misses(total["actual"], total["lower"], total["upper"]),
        "bias": 100 * (total["estimate"].sum() / total["expected"].sum() - 1),
        "b10": _misses(some["b10"], some["b10_lower"], some["b10_upper"]),
    }
    return pd.Series(found)


def dated_returns(
    beta: float,
    returns: float,
    random: np.random.Generator,
    *,
    lag: float = 0,
    monthly: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the claims on the books by the end of 2024, and two years of shipments.

    Lots leave weekly or ``monthly``. Claims reach the books after an exponential ``lag``, in days.
    """
    end = pd.Timestamp("2024-12-31")
    days = pd.date_range("2023-01-01", end, freq="MS" if monthly else "W-MON")
    ages, size = (end - days).days.to_numpy(float), 2000
    lot = np.arange(len(days)).repeat(random.poisson(returns * ages**beta / (ages**beta).sum()))
    age = np.ceil(ages[lot] * random.random(len(lot)) ** (1 / beta))
    known = age + random.exponential(lag, len(lot)) <= ages[lot]
    claims = pd.DataFrame({"shipped": days[lot], "returned": days[lot] + pd.to_timedelta(age, "D")})
    return claims[known], pd.DataFrame({"shipped": days, "quantity": size})


# The mean lag in days, the share of rows that are listed twice, and the cut-off.
FAULTS = {
    "none": (0, 0.0, "2024-12-31"),
    "cut-off 3 months late": (0, 0.0, "2025-03-31"),
    "claims a month late, on average": (30, 0.0, "2024-12-31"),
    "a fifth of the rows twice": (0, 0.2, "2024-12-31"),
}


def records_cautioned(fault: str, returns: int, runs: int) -> float:
    """Return the percent of fleets with a caution about missing or repeated returns."""
    (lag, twice, cutoff), random, fired = FAULTS[fault], np.random.default_rng([4127, returns]), []
    for run in range(runs):
        beta, monthly = (0.7, 1.5, 3.0)[run % 3], bool(run % 2)
        claims, sent = dated_returns(beta, returns, random, lag=lag, monthly=monthly)
        again = np.flatnonzero(random.random(len(claims)) < twice)
        claims = claims.iloc[np.append(np.arange(len(claims)), again)].reset_index(drop=True)
        data = lf.LifeData.from_frame(
            claims, shipments=sent, cutoff=cutoff, same_day="first" if monthly else None
        )
        cautions = *data.warnings, *missing_returns(records_of(data), np.inf, [])
        fired.append(any("lifefit.warranty.read" in text for text in cautions))
    return 100 * np.mean(fired)
