"""``kaplan_meier``, ``nelson_aalen`` and ``turnbull``."""

from __future__ import annotations

import numpy as np

from lifefit import _options, _text
from lifefit._cautions import most_serious_first
from lifefit.data.life_data import LifeData, sample_of
from lifefit.data.sample import Sample
from lifefit.empirical.inspections import Inspected
from lifefit.empirical.risk_sets import HazardSum, ProductLimit, RiskSets
from lifefit.errors import DataError, NoEstimateError, warn
from lifefit.io.inputs import Data, as_life_data
from lifefit.nonparametric.level import Level, age, rows_named
from lifefit.nonparametric.step_estimate import StepEstimate

_FEW = 10


def kaplan_meier(
    data: Data,
    *,
    confidence: float = 0.9,
    bounds: str = "beta-product",
    side: str = "two-sided",
    given: float | None = None,
) -> StepEstimate:
    """Estimate reliability from failures and suspensions, without a model.

    Counts are weights, and at equal times failures come before suspensions. With late entry the
    reliability is that of units alive at the earliest entry.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
        For failures known only to lie in an interval, use ``turnbull``.
    confidence : float
    bounds : {"beta-product", "log-log"}
        Beta-product bounds err on the safe side, exist with no failure, and without suspensions
        are the exact binomial ones. "log-log" is Greenwood's large-sample formula.
    side : {"two-sided", "lower", "upper"}
    given : float, optional
        Estimate for units that have survived to this age.

    Returns
    -------
    StepEstimate
    """
    data, level = _without_intervals(data, "Kaplan-Meier"), Level.of(confidence, side)
    bounds = _options.choice("bounds", bounds, ("beta-product", "log-log"))
    sample, remarks = _watched(data, given)
    curve = ProductLimit(RiskSets.of(sample), greenwood=bounds == "log-log")
    return _result(data, "Kaplan-Meier", bounds, curve, level, remarks, [])


def nelson_aalen(
    data: Data,
    *,
    confidence: float = 0.9,
    bounds: str = "gamma",
    side: str = "two-sided",
    ties: str = "together",
    given: float | None = None,
) -> StepEstimate:
    """Estimate the cumulative hazard from failures and suspensions, without a model.

    Parameters
    ----------
    data, confidence, side, given
        As in ``kaplan_meier``.
    bounds : {"gamma", "log"}
        Gamma bounds err on the safe side, and exist with no failure. "log" is the large-sample
        formula, normal on the log of the estimate.
    ties : {"together", "split"}
        d tied failures among n units add d/n, or leave one by one and add 1/n + 1/(n - 1) + ...
        Split them where the ties come from rounding.

    Returns
    -------
    StepEstimate
    """
    data, level = _without_intervals(data, "Nelson-Aalen"), Level.of(confidence, side)
    bounds = _options.choice("bounds", bounds, ("gamma", "log"))
    split = _options.choice("ties", ties, ("together", "split")) == "split"
    sample, remarks = _watched(data, given)
    risk, cautions = RiskSets.of(sample), []
    curve = HazardSum(risk, split, gamma=bounds == "gamma")
    if risk.failures.max() > 1:
        remarks.append(f"Tied failures are counted {'one by one' if split else 'together'}.")
        if not split and (HazardSum(risk, True).hazard > curve.hazard + curve.variance**0.5).any():
            cautions.append(
                "So many failures are tied that counting them together lowers the cumulative "
                "hazard by more than its standard error. If the times were rounded, use "
                "ties='split'; for reliability, use kaplan_meier."
            )
    return _result(data, "Nelson-Aalen", bounds, curve, level, remarks, cautions)


def turnbull(
    data: Data,
    *,
    confidence: float = 0.9,
    side: str = "two-sided",
    given: float | None = None,
) -> StepEstimate:
    """Estimate reliability from inspections, or any mix of censoring, without a model.

    The estimate says how much probability lies in each of some intervals, but not where in them.
    It has beta-product bounds where the units share one schedule of inspections, so that their
    intervals do not overlap. Otherwise it has none.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
    confidence, side, given
        As in ``kaplan_meier``.

    Returns
    -------
    StepEstimate
    """
    data, level = as_life_data(data), Level.of(confidence, side)
    sample, remarks = _watched(data, given)
    curve = Inspected(sample, RiskSets.of(sample))
    if curve.product is None:
        remarks.append(
            "The intervals overlap, so the number at risk in each is unknown. For bounds, fit a "
            "distribution."
        )
    bounds = "" if curve.product is None else "beta-product"
    return _result(data, "Turnbull", bounds, curve, level, remarks, [])


def _without_intervals(given: Data, method: str) -> LifeData:
    data = as_life_data(given)
    sample = sample_of(data)
    if sample.inspected[0]:
        raise DataError(
            f"{method} needs the age of each failure, but only an interval is known in "
            f"{rows_named(data, sample.failed & ~sample.exact)}. Use turnbull(data)."
        )
    return data


def _watched(data: LifeData, given: float | None) -> tuple[Sample, list[str]]:
    """Return the rows that were at risk for some time, and a remark on any others."""
    sample = sample_of(data)
    if given is not None:
        given = float(_options.ages("given", _options.number("given", given))[0])
        if (across := sample.failed & (sample.lower < given) & (given < sample.upper)).any():
            raise DataError(
                f"given={given:g} lies inside the interval of {rows_named(data, across)}, so "
                "survival to that age is unknown. Choose an age that no interval spans."
            )
        entry = np.maximum(sample.start, given)
        sample = Sample.of(sample.lower, sample.upper, sample.count, entry)
    watched = sample.last_seen > sample.start
    if not watched.any():
        beyond = f"given={given:g}. Choose a lower age" if given else "its age at entry"
        raise NoEstimateError(f"No unit was watched beyond {beyond}.")
    if given and given < (first := sample.start[watched].min()):
        raise NoEstimateError(
            f"No unit was watched between given={given:g} and {age(first)}. Choose an age of at "
            f"least {age(first)}."
        )
    if watched.all():
        return sample, []
    idle = _text.counted(sample.count[~watched].sum(), "unit")
    return sample.where(watched), [f"Never at risk{' after that age' if given else ''}: {idle}."]


def _result(
    data: LifeData,
    method: str,
    bounds: str,
    curve: ProductLimit | HazardSum | Inspected,
    level: Level,
    remarks: list[str],
    cautions: list[str],
) -> StepEstimate:
    if origin := curve.risk.origin:
        remarks.insert(0, f"Given survival to {age(origin, data.time_unit)}.")
    cautions += _thin_start(curve.risk, data.time_unit)
    warn(cautions)
    warnings = most_serious_first(data.warnings, cautions)
    return StepEstimate(data, method, bounds, warnings, curve, level, tuple(remarks))


def _thin_start(risk: RiskSets, unit: str | None) -> list[str]:
    """Caution where late entry leaves few units, or none, to carry the estimate to later ages."""
    working = risk.at_risk - risk.failures
    most_later = np.maximum.accumulate(risk.at_risk[::-1])[::-1][1:]
    thin = (working[:-1] < _FEW) & (most_later >= np.maximum(2 * working[:-1], 1))
    if not thin.any():
        return []
    rows = np.flatnonzero(thin)
    fewest, remedy = working[rows].min(), float(risk.time[rows[-1]])
    if not (empty := np.flatnonzero(risk.at_risk == 0)).size:
        cause = f"the number of working units under observation is as low as {fewest:.0f}"
    else:
        ends = np.concatenate([[risk.origin], risk.time])[[empty[0], empty[0] + 1]]
        cause = f"no unit was watched from {age(ends[0])} to {age(ends[1], unit)}"
    return [
        f"With late entry, {cause}, and every later estimate rests on that stretch. For units "
        f"that have come through it, pass given={remedy!r}."
    ]
