"""Compare the lives of two or more groups."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Literal, TypeVar

import pandas as pd

from lifefit import _options, errors
from lifefit._habits.guidance import guided
from lifefit.analysis.settings import Preset, checked_settings
from lifefit.comparison.adjusted import AdjustedComparison
from lifefit.comparison.result import CORRECTIONS, By, Comparison, Question, shared_cautions
from lifefit.data.life_data import LifeData
from lifefit.inference.intervals import BoundsName
from lifefit.io.inputs import Data, as_life_data, is_file
from lifefit.regression.formula import columns_in
from lifefit.tables.headers import header

Correction = Literal["holm", "bonferroni", "fdr_bh"]
_Key = TypeVar("_Key", bound=Hashable)


def _has_columns(data: dict[Hashable, object], by: By) -> bool:
    """Tell a dict of columns from a dict of groups, refusing one that is a table with no ``by``."""
    if any(isinstance(v, LifeData | pd.DataFrame) or is_file(v) for v in data.values()):
        return False
    if by is None and (named := [n for n in data if header(n).role in ("time", "status", "count")]):
        raise errors.DataError(
            f"{named[0]!r} looks like a column, not a group. Name the column of groups with by=, "
            "or give each group as LifeData."
        )
    return by is not None


@guided
def compare(
    data: Data | Mapping[_Key, Data],
    by: By = None,
    dist: str = "weibull",
    *,
    percent: float = 10,
    reference: Hashable = None,
    confidence: float | None = None,
    correction: Correction = "holm",
    adjust: str | None = None,
    bounds: BoundsName | None = None,
    preset: Preset | None = None,
) -> Comparison:
    """Compare the lives of two or more groups.

    Parameters
    ----------
    data : LifeData, path or table; or a dict of them, or of lists of times, by name
    by : str or list of str
        The columns that name each row's group. A dict needs none.
    dist : str
        A distribution in log time: "weibull", "lognormal", "loglogistic" or "exponential".
    percent : float
        The BX life to compare.
    reference : optional
        The group to set every other against. By default all pairs are compared.
    confidence : float, default 0.9
        Of the bounds. A pair differs if its adjusted p-value is below 1 - confidence and the
        bounds on its ratio exclude 1.
    correction : {"holm", "bonferroni", "fdr_bh"}
        For testing several pairs.
    adjust : str, optional
        What else differs among the units, as a formula of ``fit_regression``, such as
        ``"log(load_kN)"``. The groups are then compared with that held equal.
    bounds, preset
        As in ``fit``, for each group's own fit. Ratios are always by maximum likelihood, and have
        calibrated bounds unless likelihood or Fisher bounds are asked for.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import lifefit as lf
    >>> old = [410, 520, 640, 700, 830, 950]
    >>> result = lf.compare({"old": old, "new": [2 * time for time in old]})
    >>> result.pairs[["group", "against", "ratio", "differs"]].round(2).to_numpy().tolist()
    [['new', 'old', 2.0, True]]
    """
    groups: dict[Hashable, LifeData]
    whole = None
    if isinstance(data, Mapping) and not _has_columns(dict(data.items()), by):
        groups = {key: as_life_data(group) for key, group in data.items()}
        if len(units := {g.time_unit for g in groups.values() if g.time_unit}) > 1:
            raise errors.DataError(f"The groups' times are in different units: {sorted(units)}.")
    else:
        named = _options.names("by", by) if adjust is not None else []
        whole = as_life_data(data, by if adjust is None else columns_in(adjust, also=named))
        groups = whole.split(by)
    settings = checked_settings(
        dist, {"confidence": confidence, "bounds": bounds, "preset": preset}
    )
    if not settings.estimator.model.straight or not settings.estimator.family.log_time:
        raise errors.DataError(
            "A ratio of lives needs dist='weibull', 'lognormal', 'loglogistic' or 'exponential'."
        )
    percent = float(_options.percents(_options.number("percent", percent))[0])
    method = _options.choice("correction", correction, CORRECTIONS)
    asked = Question(by, settings, percent, reference, method)
    if adjust is None:
        result = Comparison(groups, whole, asked)
    elif whole is None:
        raise errors.DataError("adjust= needs one table, with by= to name its column of groups.")
    else:
        result = AdjustedComparison(groups, whole, asked, adjust)
    errors.warn(result.warnings, shared_cautions(groups))
    return result
