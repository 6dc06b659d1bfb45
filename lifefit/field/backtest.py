"""Forecast from an earlier cut-off, and set that beside what happened."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options
from lifefit._arrays import Array
from lifefit._progress import watched
from lifefit.data.life_data import data_of, refuse_truncation
from lifefit.errors import DataError
from lifefit.field.expiry import checked_warranty
from lifefit.field.forecast import forecast
from lifefit.field.forecast_table import Forecast
from lifefit.field.group_fits import Pooling
from lifefit.field.grouped import By, Grouped, grouped_records
from lifefit.field.prediction import IntervalName
from lifefit.io.inputs import Data
from lifefit.tables.grouping import grouping, key_label
from lifefit.tables.problems import name_rows
from lifefit.tables.records import AGE_AT_CUTOFF, Records


class ForecastOptions(TypedDict, total=False):
    """The keywords of ``forecast``, which describes them."""

    dist: str | Sequence[str]
    future_shipments: None
    warranty: float | None
    cost: float | None
    confidence: float | None
    interval: IntervalName
    fallback: float | Literal["pooled"] | None
    min_failures: int
    pooling: Pooling
    columns: Mapping[str, object] | None
    progress: bool | None


@watched
def backtest(
    data: Data, horizon: ArrayLike, *, by: By = None, **options: Unpack[ForecastOptions]
) -> Forecast:
    """Check the forecasting method on your own data, against the returns that really came.

    The data are cut off earlier by the last horizon, fitted again, and forecast up to now. Units
    that were shipped since then are left out of both the forecast and the outcome.

    Parameters
    ----------
    data : LifeData, table, path or Dask DataFrame
        Dated records or a Nevada chart; or ages with a column ``age_at_cutoff``, the age that each
        unit would have now had it not failed; or units that all started together.
    horizon, by, **options
        As in ``forecast``.

    Returns
    -------
    Forecast
        With the further columns ``actual``, the returns that really came by each horizon, and
        ``inside``, which says whether that count lies within the prediction interval.

    Examples
    --------
    What would have been forecast 180 days ago, and what came?

    >>> import lifefit as lf
    >>> tested = lf.backtest(lf.datasets.load("fleet"), 180, by="part")
    >>> tested.total["actual"].tolist(), tested.total["inside"].tolist()
    ([709], [True])
    """
    if options.get("future_shipments") is not None:
        raise DataError("A back-test follows the units of that time. Leave out future_shipments=.")
    records = grouped_records(data, () if by is None else by, options.pop("columns", None))
    refuse_truncation(records)
    if records.problems.found:
        raise DataError(f"{records.problems.message()}\nOr pass skip_bad_rows=True when reading.")
    horizons = _options.ages("horizon", horizon)
    then = _ages_now(records) - horizons.max()
    slack = 1e-9 * horizons.max()
    seen = np.flatnonzero(then > (slack if records.entry is None else records.entry + slack))
    if not seen.size:
        raise DataError("No unit was in service that long ago. Use a shorter horizon.")
    now, then = records.take(seen), then[seen]
    ends = then + np.append(0, horizons)[:, None]
    within = (now.lower < ends - slack) & (ends + slack < now.upper) & (now.upper < np.inf)
    if (cut := np.flatnonzero(within.any(axis=0))).size:
        cause = f"A horizon falls within the failure's interval in {now.problems.name(cut)}"
        raise DataError(f"{cause}. Use whole periods.")
    known = now.upper <= then + slack
    # A part that only its claim names was not known before the claim came.
    claimed = [] if by is None else Grouped.of(records, by).claim_columns()
    hidden = {n: pd.Series(now.others[n], dtype=object).where(known).to_numpy() for n in claimed}
    earlier = replace(
        now,
        lower=np.where(known, now.lower, np.where(now.lower < then - slack, now.lower, then)),
        upper=np.where(known, now.upper, np.inf),
        others=now.others | hidden | {AGE_AT_CUTOFF: then},
        provenance=records.provenance,
    )
    result = forecast(data_of(earlier), horizons, by=by, **options)
    counted = ~known & (now.upper <= checked_warranty(options.get("warranty")) * (1 + 1e-9))
    covered = result["estimate"].notna().to_numpy()[:: len(horizons)]
    codes = _rows_of(result, now, by)
    came = [now.count * counted * (now.upper <= end + slack) for end in ends[1:]]
    actual = np.array([np.bincount(codes, count, len(covered) + 1) for count in came])
    totals = actual[:, np.append(covered, True)].sum(axis=1)
    for table, counts in ((result, actual[:, :-1].T.ravel()), (result.total, totals)):
        table["actual"] = counts.astype(np.int64)
        table["inside"] = table["actual"].between(table["lower"], table["upper"])
    return result


def _rows_of(result: Forecast, now: Records, by: By) -> Array:
    """Return each record's group in the forecast, or one more for a part first claimed since."""
    if by is None:
        return np.zeros(len(now.lower), dtype=int)
    keys, found = result.index.droplevel(-1)[:: len(result.total)], grouping(now.others, by)
    place = {key_label(key): at for at, key in enumerate(keys)}
    return np.array([place.get(key_label(key), len(place)) for key in found.keys])[found.codes]


def _ages_now(records: Records) -> Array:
    if AGE_AT_CUTOFF in records.others:
        ages = pd.to_numeric(pd.Series(records.others[AGE_AT_CUTOFF]), "coerce").to_numpy(float)
        if (bad := np.flatnonzero(~(ages >= records.lower * (1 - 1e-9)))).size:
            where = name_rows(records.problems.record_labels, bad)
            raise DataError(f"{AGE_AT_CUTOFF} is missing or below the age in {where}. Correct it.")
        return ages
    running = np.isinf(records.upper)
    oldest = np.where(running, records.lower, records.upper).max()
    if not running.any() or (records.lower[running] < oldest).any():
        raise DataError(
            "A back-test must know when each failed unit entered service. Read dated records or a "
            f"Nevada chart, or add a column {AGE_AT_CUTOFF!r}: its age now, had it not failed."
        )
    return np.full(len(running), oldest)
