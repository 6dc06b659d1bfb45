"""``kaplan_meier``, ``nelson_aalen`` and ``turnbull``."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from lifefit import _options, _text
from lifefit._cautions import most_serious_first
from lifefit._habits.guidance import guided
from lifefit._messages import tr
from lifefit._text import age
from lifefit.data.life_data import LifeData, rows_named, sample_of
from lifefit.data.sample import Sample
from lifefit.empirical.risk_sets import RiskSets
from lifefit.empirical.step_curves import KaplanMeier, NelsonAalen, StepCurve, Turnbull
from lifefit.errors import DataError, NoEstimateError, warn
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data, as_life_data, takes_status
from lifefit.nonparametric.step_estimate import StepEstimate

KaplanMeierBounds = Literal["beta-product", "log-log"]
NelsonAalenBounds = Literal["gamma", "log"]
TiedFailures = Literal["together", "split"]
_FEW = 10


@takes_status
@guided
def kaplan_meier(
    data: Data,
    *,
    confidence: float = 0.9,
    bounds: KaplanMeierBounds = "beta-product",
    side: Side = "two-sided",
    given: float | None = None,
) -> StepEstimate:
    """Estimate reliability from failures and suspensions, without a model.

    Counts are weights, and at equal times failures come before suspensions. With late entry the
    reliability is that of units alive at the earliest entry.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
        Or times and then their status, as ``kaplan_meier(times, failed)``, where True or 1 is a
        failure. For failures known only to lie in an interval, use ``turnbull``.
    confidence : float
    bounds : {"beta-product", "log-log"}
        Beta-product bounds are conservative, and exist even before the first failure. Without
        suspensions they are the exact binomial bounds.
        "log-log" is Greenwood's large-sample formula.
    side : {"two-sided", "lower", "upper"}
    given : float, optional
        Estimate for units that have survived to this age.

    Returns
    -------
    StepEstimate

    Examples
    --------
    One of five units fails at 100, one is suspended, and then one of three fails: 4/5 * 2/3.

    >>> import lifefit as lf
    >>> curve = lf.kaplan_meier(lf.LifeData([100, 300], [200, 400, 400]))
    >>> curve.table["estimate"].round(3).to_dict()
    {100.0: 0.8, 300.0: 0.533, 400.0: 0.533}
    >>> curve.reliability(100).round(2).to_numpy().tolist()
    [[0.8, 0.34, 0.99]]
    """
    data, level = _without_intervals(data, "Kaplan-Meier"), Level.of(confidence, side)
    method = _options.choice("bounds", bounds, get_args(KaplanMeierBounds))
    sample, remarks = _watched(data, given)
    curve = KaplanMeier(RiskSets(sample), method)
    return _result(data, curve, level, remarks, bounds=method, given=given)


@takes_status
@guided
def nelson_aalen(
    data: Data,
    *,
    confidence: float = 0.9,
    bounds: NelsonAalenBounds = "gamma",
    side: Side = "two-sided",
    ties: TiedFailures = "together",
    given: float | None = None,
) -> StepEstimate:
    """Estimate the cumulative hazard from failures and suspensions, without a model.

    Parameters
    ----------
    data, confidence, side, given
        As in ``kaplan_meier``.
    bounds : {"gamma", "log"}
        Gamma bounds are conservative, and exist even before the first failure. "log" is the
        large-sample formula, normal on the log of the estimate.
    ties : {"together", "split"}
        With "together", d tied failures among n units add d/n. With "split" they leave one by one,
        and add 1/n + 1/(n - 1) + ... Split them where the ties come from rounding.

    Returns
    -------
    StepEstimate

    Examples
    --------
    One of five units fails, and later one of three: 1/5 + 1/3.

    >>> import lifefit as lf
    >>> curve = lf.nelson_aalen(lf.LifeData([100, 300], [200, 400, 400]))
    >>> curve.cumulative_hazard([100, 300])["estimate"].round(3).tolist()
    [0.2, 0.533]
    """
    data, level = _without_intervals(data, "Nelson-Aalen"), Level.of(confidence, side)
    method = _options.choice("bounds", bounds, get_args(NelsonAalenBounds))
    split = _options.choice("ties", ties, get_args(TiedFailures)) == "split"
    sample, remarks = _watched(data, given)
    risk, cautions = RiskSets(sample), list[str]()
    curve = NelsonAalen(risk, method, split)
    if risk.failures.max() > 1:
        remarks.append(
            tr(
                "Tied failures are counted one by one."
                if split
                else "Tied failures are counted together."
            )
        )
        highest = curve.hazard + curve.variance**0.5
        if not split and (NelsonAalen(risk, method, True).hazard > highest).any():
            cautions.append(
                tr(
                    "So many failures are tied that counting them together lowers the cumulative "
                    "hazard by more than its standard error. If the times were rounded, use "
                    "ties='split'; for reliability, use kaplan_meier."
                )
            )
    return _result(data, curve, level, remarks, *cautions, bounds=method, ties=ties, given=given)


@takes_status
@guided
def turnbull(
    data: Data, *, confidence: float = 0.9, side: Side = "two-sided", given: float | None = None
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

    Examples
    --------
    Of 20 units, 2 had failed at the first inspection and 3 more at the second.

    >>> import lifefit as lf
    >>> import pandas as pd
    >>> rows = {"lower": [0, 100, 200], "upper": [100, 200, float("inf")], "count": [2, 3, 15]}
    >>> curve = lf.turnbull(pd.DataFrame(rows))
    >>> curve.reliability([100, 150, 200])["estimate"].round(2).tolist()
    [0.9, nan, 0.75]
    """
    data, level = as_life_data(data), Level.of(confidence, side)
    sample, remarks = _watched(data, given)
    curve = Turnbull(sample)
    if not curve.bounds:
        remarks.append(
            tr(
                "The intervals overlap, so the number at risk in each is unknown. For bounds, fit "
                "a distribution."
            )
        )
    return _result(data, curve, level, remarks, given=given)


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
        sample = replace(sample, entry=np.maximum(sample.start, given))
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
    remark = tr(
        "Never at risk after that age: {units}." if given else "Never at risk: {units}.", units=idle
    )
    return sample.where(watched), [remark]


def _result(
    data: LifeData, curve: StepCurve, level: Level, notes: list[str], *doubts: str, **asked: object
) -> StepEstimate:
    if origin := curve.risk.origin:
        notes.insert(0, tr("Given survival to {age}.", age=age(origin, data.time_unit)))
    cautions = [*doubts, *_thin_start(curve.risk, data.time_unit)]
    warn(cautions)
    warnings = most_serious_first(data.warnings, cautions)
    asked |= level._asdict()
    return StepEstimate(data, curve.title, curve.bounds, warnings, curve, notes, asked, *level)


def _thin_start(risk: RiskSets, unit: str | None) -> list[str]:
    """Caution where late entry leaves few units, or none, to carry the estimate to later ages."""
    if not (risk.at_risk[1:] > risk.at_risk[:-1] - risk.failures[:-1]).any():
        return []
    working = risk.at_risk - risk.failures
    most_later = np.maximum.accumulate(risk.at_risk[::-1])[::-1][1:]
    thin = (working[:-1] < _FEW) & (most_later >= np.maximum(2 * working[:-1], 1))
    if not (rows := np.flatnonzero(thin)).size:
        return []
    fewest, remedy = working[rows].min(), float(risk.time[rows[-1]])
    cause = tr(
        "With late entry, the number of working units under observation is as low as {n:.0f}",
        n=fewest,
    )
    if (empty := np.flatnonzero(risk.at_risk == 0)).size:
        start, end = risk.edges[empty[0] : empty[0] + 2]
        cause = tr(
            "With late entry, no unit was watched from {start} to {end}",
            start=age(start),
            end=age(end, unit),
        )
    return [
        tr(
            "{cause}, and every later estimate rests on that stretch. For units that have come "
            "through it, pass given={age!r}.",
            cause=cause,
            age=remedy,
        )
    ]
