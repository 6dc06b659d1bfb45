"""Forecast the returns of one fleet, or of every group and of all together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from lifefit import _options, errors
from lifefit._cautions import most_serious_first
from lifefit.analysis.fit import Fit
from lifefit.data.life_data import data_of
from lifefit.field.forecast_groups import forecast_groups
from lifefit.field.forecast_one import fitted, forecast_one, in_warranty, refitted
from lifefit.field.forecast_table import Forecast
from lifefit.field.grouped import grouped_records
from lifefit.field.outlook import Outlook, checked_warranty
from lifefit.field.plan import Plan
from lifefit.io.inputs import Data
from lifefit.modes.fit import Modes


def forecast(
    source: Fit | Modes | Data,
    horizon: ArrayLike,
    *,
    by: Any = None,
    dist: str | Sequence[str] = "weibull",
    future_shipments: Any = None,
    warranty: float | None = None,
    cost: float | None = None,
    confidence: float | None = None,
    interval: str = "calibrated",
    fallback: float | str | None = "pooled",
    min_failures: int = 5,
    columns: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> Forecast:
    """Forecast the failures among the units that are still running.

    Every suspension is taken to be in service, unless dated records show that it has left. A unit
    that fails is not replaced. The fit is checked, and a caution names any model that fits far
    better and changes the forecast.

    Parameters
    ----------
    source : Fit, Modes, LifeData, table, path or Dask DataFrame
        Data are fitted by maximum likelihood. A path may be a folder or a pattern, as in ``read``.
        A Dask DataFrame is gathered in this process.
    horizon : float or list of float
        The ends of the periods, as times from now in the unit of the ages.
    by : str or list of str, optional
        The columns that name each row's group. Where only failed units name one, such as a part
        or a failure mode, every unit is at risk in each.
    dist : str or list of str
        As in ``fit_groups``.
    future_shipments : float or dict, optional
        The units that enter service at the start of each unit of time, or a dict of units by time
        from now. With ``by``, a dict of either, by group.
    warranty : float, optional
        The age beyond which failures are not counted. If the claims end there, older units are
        censored at it, and a fit that was given is made again.
    cost : float, optional
        The cost of one return.
    confidence : float, optional
        Two-sided. By default the fit's own, or 0.9.
    interval : {"calibrated", "poisson"}
        The first allows for chance and for the uncertainty of the parameters. The second, as in
        Minitab, allows for chance alone.
    fallback, min_failures, columns, progress
        As in ``fit_groups``. By default a group with under five failures borrows the pooled beta,
        so that the total covers every group.

    Returns
    -------
    Forecast
        A DataFrame by horizon, or by group and horizon: ``estimate``, ``lower`` and ``upper`` are
        cumulative, and ``period`` with its bounds is since the horizon before.
    """
    price = None if cost is None else _options.number("cost", cost, positive=True)
    if by is None:
        if isinstance(source, Fit | Modes):
            data = source.data
        else:
            data = data_of(grouped_records(source, (), columns))
        known, expiry = in_warranty(data, checked_warranty(warranty))
        refit = isinstance(source, Fit | Modes) and known is not data
        if not isinstance(source, Fit | Modes):
            source = fitted(known, dist, fallback, min_failures)
            errors.warn(source.warnings, data.warnings)
        elif refit:
            source = refitted(source, known)
        level = source.confidence if confidence is None else confidence
        outlook = Outlook.checked(horizon, warranty, level, interval)
        result = forecast_one(source, data, expiry, outlook, future_shipments, price, refit=refit)
    else:
        if isinstance(source, Fit | Modes):
            raise errors.DataError("by= needs the data, not a fit. Pass fit.data.")
        plan = Plan.checked(dist, {"confidence": confidence}, fallback, min_failures)
        outlook = Outlook.checked(horizon, warranty, plan.settings.confidence, interval)
        records = grouped_records(source, by, columns)
        result = forecast_groups(records, by, plan, outlook, future_shipments, price, progress)
    asked = {"horizon": outlook.horizons.tolist(), "by": by, "warranty": warranty, "cost": cost}
    asked |= {
        "future_shipments": future_shipments,
        "confidence": outlook.confidence,
        "interval": interval,
    }
    asked |= {"dist": getattr(source, "dist", dist)}
    result._terms.asked.update(
        asked | ({"fallback": fallback, "min_failures": min_failures} if by else {})
    )
    errors.warn(most_serious_first(result._terms.cautions))
    return result
