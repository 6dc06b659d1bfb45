"""Fit every group in one call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options
from lifefit._progress import watched
from lifefit.analysis.settings import FitOptions
from lifefit.field.batch import Batch
from lifefit.field.group_fits import Pooling
from lifefit.field.grouped import By, checked_columns, grouped_records, is_dask
from lifefit.inference.level import Side
from lifefit.io.inputs import Data
from lifefit.tables.options import checked_options


@watched
def fit_groups(
    data: Data,
    by: By,
    dist: str | Sequence[str] = "weibull",
    *,
    percent: ArrayLike = 10,
    time: ArrayLike | None = None,
    side: Side = "two-sided",
    param_bounds: bool = False,
    goodness_of_fit: bool = False,
    fallback: float | Literal["pooled"] | None = None,
    min_failures: int = 5,
    pooling: Pooling = "none",
    horizon: float | None = None,
    warranty: float | None = None,
    fdr: float | None = None,
    rank_by: str | None = None,
    columns: Mapping[str, object] | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> pd.DataFrame:
    """Fit each group, with the same numbers as ``fit``. One bad group never stops the rest.

    Parameters
    ----------
    data : LifeData, table, path or Dask DataFrame
        A path may be a folder or a pattern, as in ``read``.
    by : str or list of str
        The columns that name each row's group. Where only failed units name one, such as a part
        or a failure mode, every unit is at risk in each.
    dist : str or list of str
        Any model that ``fit`` takes, including those with a threshold. With several, each group
        gets the one that ``analyze`` would recommend, and its bounds also take in those of the
        models that its data do not rule out, which the column ``covered`` names. "best" tries the
        three that ``analyze`` does.
    percent, time : float or list of float
        The BX lives, and the ages for reliability. They give columns such as ``b10`` and ``r365``.
    side : {"two-sided", "lower", "upper"}
        Which bounds to give.
    param_bounds, goodness_of_fit : bool
        Add bounds on the parameters; add r², Anderson-Darling and Kolmogorov-Smirnov.
    fallback : float or "pooled", optional
        A Weibull beta for groups with no estimate, or with fewer than ``min_failures``.
    min_failures : int
        With ``fallback``, the fewest failures for which a group gets its own shape.
    pooling : {"none", "partial"}
        With "partial", the groups borrow strength from each other through a hierarchical Bayes
        model. Each gets estimates and credible bounds, even with no failure.
    horizon : float, optional
        Add the ``returns`` to expect within that time, as ``forecast`` does.
    warranty : float, optional
        The age beyond which no return is counted. If the claims end there, so does the fit.
    fdr : float, optional
        Flag the groups that differ from their peers, at this false-discovery rate.
    rank_by : str, optional
        A column, such as "b10_upper" or "returns", by which to sort the worst first.
    columns : dict, optional
        The keywords of ``read``, for a table or a file that needs them.
    progress : bool, optional
        By default, a long run shows a bar on a terminal and in Jupyter.
    **options
        ``method``, ``bounds``, ``confidence`` and the rest, as in ``fit``.

    Returns
    -------
    DataFrame
        A row for each group. ``fit_status`` is "ok", "pooled", "fallback", "no_estimate" or
        "bad_data", and ``message`` says why, or names a model that fits far better. A Dask
        DataFrame gives a Dask DataFrame, in which several keys are columns and not the index.

    Examples
    --------
    For complete lognormal data, mu is the mean of the log times. Lot C has no failure.

    >>> import lifefit as lf
    >>> import pandas as pd
    >>> lives = pd.DataFrame(
    ...     {
    ...         "lot": list("AAABBBC"),
    ...         "time": [50, 100, 200, 250, 1000, 4000, 900],
    ...         "status": list("FFFFFFS"),
    ...     }
    ... )
    >>> lots = lf.fit_groups(lives, by="lot", dist="lognormal")
    >>> lots["fit_status"].tolist()
    ['ok', 'ok', 'no_estimate']
    >>> lots.loc[["A", "B"], ["mu", "b10", "b10_lower", "b10_upper"]].round(2).reset_index()
      lot    mu     b10  b10_lower  b10_upper
    0   A  4.61   48.42        1.4      79.31
    1   B  6.91  234.43        0.2     629.00

    Parts with few failures can borrow the shape of all the parts, and the worst can come first:

    >>> fleet = lf.datasets.load("fleet")
    >>> parts = lf.fit_groups(fleet, by="part", fallback="pooled", rank_by="b10_upper")
    >>> parts.index[:3].tolist()
    ['P200', 'P157', 'P072']
    """
    _options.flag("progress", progress)
    batch = Batch(dist, locals(), options)
    if is_dask(data):
        batch.refuse_cluster()
        from lifefit.field.distributed import fit_frame

        return fit_frame(data, by, batch, checked_options(checked_columns(columns)))
    return batch.run(grouped_records(data, by, columns), by, progress)
