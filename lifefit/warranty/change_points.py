"""Find the months from which claims differ, of production or of the calendar."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.warranty.history import History
from lifefit.warranty.loglinear import NONE, age_spline, averaged

# An effect is named when it is this probable, and a change is mentioned a little sooner.
SURE, _LIKELY = 0.95, 0.85
_MOST_CHANGES = 3
# A change may well triple the claims. One in production may also move beta by 0.7, or not at all.
_LEVEL_SD, _SLOPE_SD = 1.0, 0.7
# The life is nearly a Weibull, or else bends freely.
_BENDS = 0.1, 0.7


class Change(NamedTuple):
    """The first month of a period, the range that holds it, and its ratio of claims."""

    month: int
    earliest: int
    latest: int
    ratio: float
    chance: float


class Scan(NamedTuple):
    """The log factor by month and age, estimated and then drawn; and the log odds of a change."""

    logs: Array
    changes: tuple[Change, ...]
    log_odds: float


@quiet
def scan(
    history: History,
    counts: Array,
    expected: Array,
    months: Array,
    prior: float,
    random: np.random.Generator,
    *,
    of_production: bool,
) -> Scan | None:
    """Look among those months for one change after another, each given those before it.

    The factor is averaged over the month of the last change, and over its being there at all.
    """
    spline, deviations = age_spline(history.ages.middle, history.oldest)
    y, slopes = np.log(history.ages.middle), [NONE, _SLOPE_SD][: 1 + of_production]
    y = y - np.average(y, weights=counts.sum(axis=0) + 1e-9)
    found, result = list[Change](), None
    while months.size:
        # No further change, then each month for each prior of the slope; all that for each bend.
        splits = np.tile(np.append(len(counts), np.tile(months, len(slopes))), len(_BENDS))
        models = len(splits) // len(_BENDS)
        starts = np.column_stack([np.tile([c.month for c in found], (len(splits), 1)), splits])
        later, size = np.arange(len(counts)) >= starts[..., None], len(found) + 1
        # Months that lie on the same side of every change are one cell at each age.
        sides = np.arange(2**size)[:, None] >> np.arange(size) & 1
        member = (2 ** np.arange(size) @ later)[:, None] == np.arange(2**size)[:, None]
        steps = np.kron(sides, np.column_stack([y**0, y]))
        known = [_LEVEL_SD, _SLOPE_SD / 2] * len(found)
        new = [[NONE, NONE], *([_LEVEL_SD, slope] for slope in slopes for _ in months)]
        fit = averaged(
            (member @ counts).reshape(len(splits), -1),
            (member @ expected).reshape(len(splits), -1),
            np.hstack([np.tile(spline, (len(sides), 1)), steps]),
            np.array(
                [
                    [*deviations[:3], *bend * deviations[3:], *known, *pair]
                    for bend in _BENDS
                    for pair in new
                ]
            ),
            np.tile(np.append(1 - prior, np.full(models - 1, prior / (models - 1))), len(_BENDS)),
        )
        scores = fit.scores.reshape(-1, models)
        log_odds = float(special.logsumexp(scores[:, 1:]) - special.logsumexp(scores[:, 0]))
        chance = float(special.expit(log_odds))
        if found and chance < SURE:
            break
        model, drawn = fit.drawn(random)
        coefficients = np.vstack([fit.coefficients, drawn])[:, len(deviations) :]
        each = coefficients[:, ::2, None] + coefficients[:, 1::2, None] * y
        each = np.vstack([later, later[model]]).swapaxes(1, 2) @ each
        logs = np.vstack(
            [np.tensordot(fit.chances[None], each[: len(splits)], 1), each[len(splits) :]]
        )

        by_month = special.softmax(scores[:, 1:]).reshape(-1, len(months)).sum(axis=0)
        best, ends = by_month.argmax(), np.searchsorted(np.cumsum(by_month)[:-1], [0.05, 0.95])
        places = months[[best, min(ends[0], best), max(ends[1], best)]].tolist()
        found.append(Change(places[0], places[1], places[2], 1.0, chance))
        ratios = np.exp(
            coefficients[scores[:, 1 + best].argmax() * models + 1 + best, ::2]
        ).tolist()
        found = [c._replace(ratio=ratio) for c, ratio in zip(found, ratios, strict=True)]
        named = tuple(sorted(change for change in found if change.chance >= _LIKELY))
        result = Scan(logs, named, result.log_odds if result else log_odds)
        if chance < SURE or size == (_MOST_CHANGES if of_production else 1):
            break
        months = np.delete(months, best)
    return result
