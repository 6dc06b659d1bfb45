"""Plotting positions as a table."""

from __future__ import annotations

import pandas as pd

from lifefit._habits.guidance import guided
from lifefit.analysis.settings import Ranks, Ties, checked_ranks
from lifefit.data.life_data import sample_of
from lifefit.empirical.ranks import plot_points, rank_quantile
from lifefit.errors import DataError
from lifefit.inference.level import Level
from lifefit.io.inputs import Data, as_life_data, takes_status
from lifefit.models.status import MAX_POINTS


@takes_status
@guided
def median_ranks(
    data: Data, *, ranks: Ranks = "bernard", ties: Ties = "all", confidence: float = 0.9
) -> pd.DataFrame:
    """Estimate the fraction failed at each failure, without a model.

    Ranks are adjusted for suspensions by Johnson's method, with failures before suspensions at
    equal times. Interval data use Turnbull's estimate and late entry uses Kaplan-Meier's; neither
    has ranks, and with late entry the fractions are of the units alive at the earliest entry.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
    ranks : {"bernard", "exact", "mean", "hazen", "kaplan-meier"}
        The plotting position. Bernard's is (rank - 0.3) / (n + 0.4).
    ties : {"all", "highest", "mean"}
        A point for each unit, or one for each tied group at its highest or mean rank.
    confidence : float
        Of the two-sided beta-binomial bounds: 0.9 gives the 5% and 95% ranks.

    Returns
    -------
    DataFrame
        Columns ``time``, ``rank``, ``probability``, and its bounds ``lower`` and ``upper``.

    Examples
    --------
    After the suspension at 200, each failure adds 4/3 to the rank.

    >>> import lifefit as lf
    >>> ranks = lf.median_ranks(lf.LifeData([100, 300, 400], [200]))
    >>> ranks["rank"].round(2).tolist(), ranks["probability"].round(3).tolist()
    ([1.0, 2.33, 3.67], [0.159, 0.462, 0.765])
    """
    sample, (position, rule) = sample_of(as_life_data(data)), checked_ranks(ranks, ties)
    if rule == "all" and sample.n_failures[0] > MAX_POINTS and sample.rankable[0]:
        raise DataError(
            f"One point a unit is limited to {MAX_POINTS:,} failures. Use ties='highest' or 'mean'."
        )
    points = plot_points(sample, position, rule)
    lower, upper = rank_quantile(points.rank, sample.n_units, Level.of(confidence).tails[:, None])
    table = {"time": points.time, "rank": points.rank, "probability": points.probability}
    return pd.DataFrame(table | {"lower": lower, "upper": upper})
