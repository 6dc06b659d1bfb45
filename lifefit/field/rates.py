"""Constant failure rates from a table of exposure and failures."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from lifefit import errors
from lifefit._arrays import Array, quiet
from lifefit._progress import watched
from lifefit.field.grouped import By
from lifefit.inference.classical import poisson_limits
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data
from lifefit.io.reading import FILE_OPTIONS, read_table
from lifefit.results.tables import named_bounds
from lifefit.tables.frames import as_pandas
from lifefit.tables.grouping import grouping, key_columns
from lifefit.tables.headers import standard_unit
from lifefit.tables.interpret import without_stray_rows
from lifefit.tables.options import checked_options
from lifefit.tables.problems import check_times
from lifefit.tables.roles import DAYS_IN, Reading, days_in
from lifefit.tables.table import Table


@watched
def failure_rates(
    table: Data,
    by: By = None,
    *,
    exposure: str | None = None,
    failures: str | None = None,
    time_unit: str | None = None,
    confidence: float = 0.9,
    side: Side = "two-sided",
    **file_options: object,
) -> pd.DataFrame:
    """Return annualised failure rates and FIT, with exact Poisson bounds.

    Parameters
    ----------
    table : table or path
    by : str or list of str, optional
        Add up the rows of each group. By default each row stands alone, with its other columns.
    exposure, failures : str, optional
        The columns of the total running time, and of the number of failures in it.
    time_unit : str, optional
        That of the exposure, if its column's name does not say: "hours", "days" or "years".
    confidence : float
    side : {"two-sided", "lower", "upper"}
    **file_options
        ``sheet``, ``header``, ``separator``, ``encoding`` and ``decimal``, as in ``read``.

    Returns
    -------
    DataFrame
        ``afr_percent`` is failures in 100 unit-years of 8,766 h, and ``fit`` in 1e9 unit-hours.

    Examples
    --------
    Two failures in a million hours are 2,000 FIT:

    >>> import lifefit as lf
    >>> import pandas as pd
    >>> table = pd.DataFrame({"model": ["A", "B"], "hours": [1e6, 4e6], "failures": [2, 0]})
    >>> rates = lf.failure_rates(table, by="model")
    >>> rates["fit"].round().tolist(), rates["fit_upper"].round().tolist()
    ([2000.0, 0.0], [6296.0, 749.0])
    """
    level = Level.of(confidence, side)
    checked_options(file_options, (*FILE_OPTIONS, "decimal"))
    named = {"time": exposure, "failures": failures, "time_unit": time_unit} | file_options
    named = {name: value for name, value in named.items() if value is not None}
    if not isinstance(time_unit, str | None):
        raise errors.DataError(f"time_unit must be a word such as 'hours', not {time_unit!r}.")
    frame, wanted = as_pandas(table), () if by is None else by
    source = read_table(table, named) if frame is None else Table.of(frame, named, wanted)
    keys = key_columns(source.columns, wanted)
    reading, (time, count) = without_stray_rows(source, named | {"last_row": "unit"}, _read, keys)
    reading.problems.raise_any()
    if (unit := reading.unit()) is None:
        raise errors.DataError("The exposure has no unit. Pass time_unit=, such as 'hours'.")
    own = re.sub(r"(?i)^(unit|device|drive|part|operating)\W+", "", reading.own_unit or "")
    if own and standard_unit(own) not in DAYS_IN:
        raise errors.DataError(f"Convert the exposure from {own!r} to plain hours, days or years.")
    others, years = reading.others(), days_in(time_unit or own) / 365.25
    if by is None:
        result = pd.DataFrame(others, index=reading.table.labels)
        if frame is not None:  # The index is kept as it is, so its levels need no column.
            levels = list(source.columns)[: len(source.columns) - frame.shape[1]]
            result = result.drop(columns=levels, errors="ignore")
    else:
        groups = grouping(others, by)
        time, count = np.bincount(groups.codes, time), np.bincount(groups.codes, count)
        result = pd.DataFrame(index=groups.keys)
    result["failures"], result["exposure"] = count.astype(np.int64), time
    for name, scale in (("afr_percent", 100 / years), ("fit", 1e9 / (years * 8766))):
        result = result.assign(**named_bounds(name, scale * _rates(count, time, level)))
    result.attrs = {"confidence": level.confidence, "side": level.side, "bounds": "exact"}
    result.attrs |= {"time_unit": unit, "warnings": tuple(reading.cautions)}
    errors.warn(reading.cautions)
    return result


def _read(reading: Reading) -> tuple[Array, Array]:
    found = reading.with_role("exposure") or reading.with_role("time")
    exposure = reading.named.get("time") or (found[0] if len(found) == 1 else None)
    failures = reading.one("failures", reading.with_role("failures", "failed"))
    if exposure is None or failures is None:
        raise errors.DataError(
            "Name the columns of total running time and of failure counts with exposure= and "
            f"failures=. The columns are {list(reading.table.columns)[:30]}."
        )
    sizes = reading.with_role("count", "maybe count")
    if sizes and reading.roles.get(exposure) == "time":
        raise errors.DataError(
            f"{exposure!r} may be the time of each of the units under {sizes[0]!r}. If so, "
            f"multiply them into one column. If it is their total, pass exposure={exposure!r}."
        )
    time, count = reading.times(exposure).values, reading.counts(failures)
    check_times(reading.problems, time, exposure)
    reading.problems.add((time == 0) & (count > 0), "Failures have no exposure", "Correct the row.")
    return time, count


@quiet
def _rates(count: Array, time: Array, level: Level) -> Array:
    lower, upper = poisson_limits(count, level.tails)
    return np.array([count / time, np.where(count > 0, lower / time, 0.0), upper / time])
