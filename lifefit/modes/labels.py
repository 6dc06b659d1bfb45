"""Split data by the column that labels each failure with its mode."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from lifefit import errors
from lifefit._messages import tr
from lifefit.data.life_data import LifeData, data_of, records_of, sample_of
from lifefit.tables import limits
from lifefit.tables.grouping import grouping
from lifefit.tables.problems import name_rows
from lifefit.tables.records import Provenance

_MOST_MODES = 100
_NO_MODE = {"0", "none", "no failure", "censored", "suspended", "suspension", "survived", "running"}


def by_mode(data: LifeData, mode: str) -> tuple[dict[Hashable, LifeData], list[str]]:
    records = records_of(data)
    groups = grouping(records.others, mode, "mode")
    failed = (records.upper < np.inf) & (records.count > 0)
    if (blank := np.flatnonzero(groups.missing[groups.codes] & failed)).size:
        where = name_rows(records.problems.record_labels, blank)
        raise errors.DataError(f"A failure has no mode in {where}. Label it, if only as 'unknown'.")
    # Blanks on the suspended rows turn whole codes into floats.
    keys = [int(k) if isinstance(k, float) and k.is_integer() else k for k in groups.keys.tolist()]
    codes = np.unique(groups.codes[failed])
    if not codes.size:
        raise errors.NoEstimateError("There are no failures, so there is no mode to fit.")
    limits.check(len(codes), _MOST_MODES, f"Column {mode!r} has {{}} modes", "Merge the rare ones.")
    unread = replace(records, provenance=Provenance())
    uppers = ((code, np.where(groups.codes == code, records.upper, np.inf)) for code in codes)
    parts = {keys[code]: data_of(replace(unread, upper=upper)) for code, upper in uppers}
    cautions: list[str] = [
        tr(
            "Failures found at inspections count, for the other modes, as suspensions at the "
            "inspection before. Where many fail between two, that overstates each mode's rate."
        )
    ]
    cautions *= bool(sample_of(data).inspected[0] and len(parts) > 1)
    if len({str(name).strip().casefold() for name in parts}) < len(parts):
        cautions.append(
            tr(
                "Some modes differ only in case or spaces: {modes!r}. Merge them.",
                modes=list(parts),
            )
        )
    suspended = np.unique(groups.codes[~failed & (records.count > 0)])
    for code in codes:
        # 0 may be a mode like any other, unless it is all that the suspended rows have.
        if str(keys[code]).strip().casefold() in _NO_MODE and set(suspended) <= {code}:
            cautions.append(
                tr(
                    "{label!r} under {column!r} was fitted as a failure mode. If it marks units "
                    "that did not fail, read the data with status={column!r} and failed= as the "
                    "list of the modes.",
                    label=keys[code],
                    column=mode,
                )
            )
    return parts, cautions
