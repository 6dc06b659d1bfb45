"""Judge an induced model by one residual for each unit, which is a normal score if it is right."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit.data.life_data import LifeData, data_of, records_of
from lifefit.diagnostics.other_columns import findings, with_grounds
from lifefit.tables.table import Table

# Each of up to five checks may cry wolf this often.
ALARM = 0.005
_FEWEST, _MOST_TESTED, _WILDEST = 8, 4000, 8.0


@quiet
def filled_scores(lower: Array, upper: Array) -> Array:
    """Return the normal scores, with a censored one drawn from between its ends by a fixed seed."""
    lower, upper = (np.clip(np.nan_to_num(end), -_WILDEST, _WILDEST) for end in (lower, upper))
    # Drawn in order of size, so that the order of the rows does not matter.
    uniform = np.random.default_rng(0).random(len(lower))[np.lexsort([upper, lower]).argsort()]
    start, end = special.ndtr(-lower), special.ndtr(-upper)
    return np.where(lower == upper, lower, -special.ndtri(start + uniform * (end - start)))


def p_of_shape(scores: Array) -> float:
    """Test that the scores are normal, by Shapiro and Wilk's test."""
    from scipy import stats

    if len(scores) < _FEWEST or np.ptp(scores) < 1e-6:
        return 1.0
    some = np.random.default_rng(0).permutation(np.sort(scores))[:_MOST_TESTED]
    return float(stats.shapiro(some).pvalue)


@quiet
def p_of_levels(scores: Array, level: Array, spent: int) -> float:
    """Test that the levels have one mean, where the fit has ``spent`` parameters on theirs."""
    sizes = np.bincount(level)
    means = np.bincount(level, scores) / np.maximum(sizes, 1)
    between, within = (sizes > 0).sum() - spent, len(scores) - (sizes > 0).sum()
    noise = ((scores - means[level]) ** 2).sum()
    if between < 1 or within < 2 or noise < 1e-9:
        return 1.0
    ratio = (sizes @ (means - scores.mean()) ** 2 / between) / (noise / within)
    return float(special.fdtrc(between, within, ratio))


def p_of_spread(scores: Array, along: Array) -> float:
    """Test that the scores scatter alike along something, by their ranks."""
    from scipy import stats

    if len(scores) < _FEWEST or not np.ptp(along) or np.ptp(scores) < 1e-6:
        return 1.0
    return float(stats.spearmanr(np.abs(scores), along).pvalue)


def failed_checks(checks: Sequence[tuple[float, str, str]]) -> list[str]:
    """Turn each p-value that is too small into a caution with its finding and its remedy."""
    return [
        tr(
            "{finding} ({p}), so lives and bounds may be wrong. {remedy}",
            finding=finding,
            p=_text.p_phrase(p),
            remedy=remedy,
        )
        for p, finding, remedy in checks
        if p < ALARM
    ]


def other_columns(scores: Array, others: pd.DataFrame) -> list[str]:
    """Say which unused columns explain the scores."""
    if others.empty or np.ptp(scores) < 1e-6:
        return []
    columns = Table.of(others.reset_index(drop=True)).columns
    lives = replace(records_of(LifeData(np.exp(scores.clip(-50, 50)))), others=columns)
    if not (found := findings([data_of(lives)])):
        return []
    return [
        tr(
            "The units differ with {with_grounds}. This fit pools all the rows, so it describes "
            "their mix, and no one condition. Fit each value apart, or name a stress with stress=.",
            with_grounds=with_grounds(found),
        )
    ]
