"""What a claim on each part costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit._arrays import Array, quiet
from lifefit.field.counts import DRAWS
from lifefit.field.pooling import FEWEST_GROUPS

# The scatter of all parts' costs counts as this many claims in each part's own.
_PRIOR_CLAIMS = 10
_RECENT_MONTHS, _CLEAR = 12, 3.0


@dataclass(frozen=True, eq=False)
class Costs:
    """Draws of each part's mean cost, and the squared coefficient of variation of its claims.

    ``drift`` is the ratio of the last year's costs to those of all time, where that is clear.
    """

    means: Array
    scatter: Array
    drift: float


@quiet
def fit_costs(claims: pd.DataFrame, parts: int, last_month: int) -> Costs | None:
    """Take each part's mean, drawn towards the other parts' by credibility where claims are few."""
    n, total, squares = (
        np.bincount(claims["part"], claims[name], parts)
        for name in ("costed", "cost", "cost_squared")
    )
    if not (known := total > 0).any():
        return None
    mean, freedom = total / n, np.where(known, n - 1, 0)
    own = np.where(known, np.maximum(squares / mean**2 - n, 0), 0)
    # With no second claim on any part, costs are taken to scatter as an exponential does.
    usual = own.sum() / freedom.sum() if freedom.any() else 1.0
    scatter = (own + _PRIOR_CLAIMS * usual) / (freedom + _PRIOR_CLAIMS) + 1e-12

    recent = claims[claims["reported"] > last_month - _RECENT_MONTHS]
    count = np.bincount(recent["part"], recent["costed"], parts)
    due, variance = np.nansum(count * mean), np.nansum(count * (1 - count / n) * scatter * mean**2)
    clear = abs(recent["cost"].sum() - due) > max(_CLEAR * np.sqrt(variance), 0.01 * due)
    drift = float(recent["cost"].sum() / due) if clear else 1.0

    noise = np.where(known, np.log1p(scatter / (count.clip(1) if clear else n)), np.inf)
    logs = np.log(mean[known]) + noise[known] / 2
    # The spread between parts is never taken to be less than the error of its estimate.
    between = max(logs.var() - noise[known].mean(), noise[known].mean() * np.sqrt(2 / len(logs)))
    centre, variance = np.full(parts, logs.mean()), np.where(known, noise, between)
    draws = np.random.default_rng(0).standard_normal((parts + 1, DRAWS))
    common, draws, borrowed = draws[-1], draws[:-1], np.where(known, 0.0, 1.0)
    if len(logs) < FEWEST_GROUPS:
        # With no population to draw it in, Bayes's mean would lie above the claims' own.
        centre[known] = logs - noise[known]
    else:
        credibility = between / (between + noise[known])
        centre[known] += credibility * (logs - logs.mean())
        variance[known] *= credibility
        borrowed[known] = 1 - credibility
    # What the parts borrow is in doubt for all of them at once.
    shift = np.outer(borrowed, common * np.sqrt((between + noise[known].mean()) / len(logs)))
    means = np.exp(centre[:, None] + np.sqrt(variance)[:, None] * draws + shift)
    # A sample of skewed costs tends to lack the rare large ones, and then also looks too certain.
    # Hall's correction, with a lognormal's skewness, lengthens the upper tail of all together.
    weight = np.where(known, total * np.sqrt(variance), 0)
    error, size = np.linalg.norm(weight) / total[known].sum(), n.sum()
    z, skew = (
        weight @ draws / np.linalg.norm(weight),
        min(2 / 3 * (error**2 * size + 2) * error, 0.7),
    )
    means *= np.exp(error * (np.expm1(skew * z.clip(0)) / skew - z.clip(0)))
    # A part whose claims have all been free is likely to stay so.
    return Costs(drift * means * ((n < _PRIOR_CLAIMS) | known)[:, None], scatter, drift)
