"""Usage rates, from the usage at each claim.

Rates are lognormal. If the hazard grows as a power of the rate, the rates of the units that fail
are lognormal too, with the same sigma and a higher mu. So the share of failures that fall within a
usage limit follows from the claims alone, however much sooner heavy users fail.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import newton_by_differences
from lifefit.warranty.delays import EFFECT_DRAWS

FEWEST_METERED, _CROWD = 5, 10
_SUMS = ["metered", "log_rate", "log_rate_squared", "log_age"]
# Early failures and wear-out pick heavy users to a different degree, so mu may move with log age.
_SLOPE_SD, _CLEAR = 0.3, 2.5


@dataclass(frozen=True, eq=False)
class Usage:
    """The log usage a month of the units that fail, limit or no limit.

    ``theta`` holds mu at the ``centre`` of log age, log sigma and mu's slope. ``draws`` are of
    that, and ``offsets`` are each part's own addition to mu.
    """

    limit: float
    centre: float
    theta: Array
    draws: Array
    offsets: Array

    def covered(self, age: Array, theta: Array | None = None) -> Array:
        """Return the share of failures within the limit, by part, or else by row of ``theta``."""
        mu, log_sigma, slope = self.theta if theta is None else theta.T[..., None]
        mu = (
            mu
            + slope * (np.log(age) - self.centre)
            + (self.offsets[:, None] if theta is None else 0)
        )
        return np.maximum(special.ndtr((np.log(self.limit / age) - mu) / np.exp(log_sigma)), 1e-9)


@quiet
def fit_usage(
    claims: pd.DataFrame, parts: int, limit: float, random: np.random.Generator
) -> Usage | None:
    """Fit the rates as a normal in logs, each truncated where it would have passed the limit."""
    claims = claims[claims["metered"] > 0]
    if claims["metered"].sum() < FEWEST_METERED:
        return None
    limit = _ceiling(claims) if limit == np.inf else limit
    # In the first weeks, delivery mileage and rounded dates swamp the rate.
    older = claims[claims["log_age"] > 0]
    claims = older if 2 * older["metered"].sum() > claims["metered"].sum() else claims
    band = np.floor(12 * claims["log_age"] / claims["metered"]).rename("band")
    sums = claims.groupby(["part", band])[_SUMS].sum().reset_index()
    centre = float(sums["log_age"].sum() / sums["metered"].sum())
    offsets = np.zeros(parts)

    def fitted(start: Array, slope_sd: float) -> tuple[Array, Array]:
        # Parts of nearly the same offset are one row.
        offset = offsets[sums["part"]]
        rows = sums.assign(offset=offset * sums["metered"]).groupby(
            ["band", np.round(offset / 0.02)]
        )
        n, *totals = rows[[*_SUMS, "offset"]].sum().to_numpy(float).T
        mean, squares, log_age, offset = totals / n
        scatter = np.maximum(squares - mean**2, 0) + 1e-4

        def loglik(theta: Array) -> Array:
            mu, log_sigma, slope = theta[..., None]
            mu, sigma = mu + offset + slope * (log_age - centre), np.exp(log_sigma)
            terms = log_sigma + (scatter + (mean - mu) ** 2) / (2 * sigma**2)
            terms += special.log_ndtr(np.minimum((np.log(limit) - log_age - mu) / sigma, 30))
            # A weak prior keeps sigma finite where nearly all the rates lie against the limit.
            return np.asarray(
                -terms @ n - (theta[2] / slope_sd) ** 2 / 2 - (theta[1] + 0.5) ** 2 / 2
            )

        top = newton_by_differences(loglik, start[:, None], 1e-4)
        roots, axes = np.linalg.eigh(-np.nan_to_num(top.hessian[..., 0]))
        return top.point[:, 0], np.linalg.cholesky(axes / np.maximum(roots, 1) @ axes.T)

    n = sums["metered"].to_numpy(float)
    mean, log_age = sums["log_rate"].to_numpy() / n, sums["log_age"].to_numpy() / n
    theta, root = fitted(np.array([np.average(mean, weights=n), -0.5, 0.0]), _SLOPE_SD)
    if parts > 2:
        mu, sigma = theta[0] + theta[2] * (log_age - centre), np.exp(theta[1])
        scores = (np.array([mean, np.log(limit) - log_age]) - mu) / sigma
        offsets = sigma * _offsets(sums["part"].to_numpy(), parts, n, *scores)
        theta, root = fitted(theta, _SLOPE_SD)
    if abs(theta[2]) < _CLEAR * np.linalg.norm(root[2]):
        theta, root = fitted(theta * [1, 1, 0], 1e-3)
    draws = theta + random.standard_normal((EFFECT_DRAWS, 3)) @ root.T
    return Usage(limit, centre, theta, draws, offsets)


def _ceiling(claims: pd.DataFrame) -> float:
    """Return the limit against which the largest usages crowd, as no natural tail does."""
    top = np.exp(((claims["log_rate"] + claims["log_age"]) / claims["metered"]).nlargest(_CROWD))
    if len(claims) < 3 * _CROWD or top.min() < 0.95 * top.max():
        return np.inf
    step = 10 ** np.floor(np.log10(top.max()) - 1)
    return float(np.ceil(top.max() / step - 1e-6) * step)


def _offsets(part: Array, parts: int, n: Array, z: Array, ceiling: Array) -> Array:
    """Return each part's shift in sigmas: one scoring step, shrunk as the parts' spread allows."""
    ceiling = np.minimum(ceiling, 30)
    mills = np.exp(-(ceiling**2) / 2 - special.log_ndtr(ceiling)) / np.sqrt(2 * np.pi)
    score = np.bincount(part, n * (z + mills), parts)
    information = np.bincount(part, n * (1 - mills * (mills + ceiling)), parts)
    spread = max((score**2 - information).sum() / (information**2).sum(), 0)
    return spread * score / (1 + spread * information)
