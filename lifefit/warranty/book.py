"""A warranty book: claims and sales, read once and asked many questions."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Literal, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, errors
from lifefit._arrays import Array
from lifefit._progress import watched
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.level import Level
from lifefit.plots.chart import Labels
from lifefit.reports.blocks import Block, Picture
from lifefit.results.result import Origin, Result
from lifefit.tables.dates import date_text, month_number, read_dates
from lifefit.tables.grouping import key_label
from lifefit.tables.problems import first_listed
from lifefit.tables.service import last_day
from lifefit.warranty import tables
from lifefit.warranty.ages import LONGEST, Retirement, in_service
from lifefit.warranty.changes import changes_since
from lifefit.warranty.forecasts import Forecaster
from lifefit.warranty.history import first_month
from lifefit.warranty.model import Assumptions
from lifefit.warranty.monthly import NEXT_YEAR, Monthly
from lifefit.warranty.reading import ReadOptions, read_ledger
from lifefit.warranty.results import WarrantyForecast, WarrantyTable, copied

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_T = TypeVar("_T", bound=WarrantyTable)


@watched
def read(
    claims: object,
    sales: object = None,
    *,
    retirement: Retirement | None = None,
    pooling: Literal["partial", "none"] = "partial",
    confidence: float = 0.9,
    **options: Unpack[ReadOptions],
) -> Book:
    """Read claims and sales as they were exported, and account for every row.

    Columns are found by their names where they are not given. The model is fitted when the first
    question is asked.

    Parameters
    ----------
    claims, sales : path, folder, table or Dask DataFrame
        Anything that ``lifefit.read`` takes. ``claims`` has a row for each claim, with its unit's
        sale date or serial number. ``sales`` has a row for each unit, or a count for each date.
        With no ``sales``, ``claims`` lists every unit, and those with no failure date have none.
    retirement : float, dict or Distribution, optional
        The share of units that leave service each year; the share still in service by age in
        months, such as ``{12: 0.95, 36: 0.7}``; or the distribution of that age.
    pooling : {"partial", "none"}
        Whether parts borrow strength from each other, where there are three or more.
    confidence : float
        Of the two-sided intervals.
    **options
        cutoff : date
            The last day that the claims cover.
        by, parts
            The column of parts, and a list of parts that have had no claim.
        shipped, returned, built, reported : str
            The columns of the dates of sale, failure, build and report.
        usage, cost, serial, claim_id, count, units : str
            The other columns. ``count`` is of claims in a row, and ``units`` of units sold.
        warranty_months, usage_limit : float
            The warranty ends at whichever comes first.
        repeats : {"all", "first"}
            Count every claim, or only each unit's first on each part.
        duplicates : {"drop", "keep"}
            Whether to drop claims that are listed twice.
        date_order, decimal, sheet, sales_sheet, header, separator, encoding
            As in ``lifefit.read``.

    Returns
    -------
    Book

    Examples
    --------
    >>> import lifefit as lf
    >>> claims = lf.datasets.path("warranty/claims")
    >>> sales = lf.datasets.path("warranty/sales")
    >>> book = lf.warranty.read(claims, sales, cutoff="2025-06-30", warranty_months=36)
    >>> book.account.index[0]
    'used'
    """
    in_service(retirement, np.ones(1))
    pooled, level = _options.choice("pooling", pooling, ["partial", "none"]), Level.of(confidence)
    ledger = read_ledger(claims, sales, **options)
    errors.warn(ledger.provenance.cautions)
    asked = {name: value for name, value in options.items() if name != "parts"}
    asked |= {"retirement": retirement, "pooling": pooled, "confidence": level.confidence}
    return Book(
        Forecaster(
            ledger, Assumptions(retirement, pooled == "partial"), level, (ledger.provenance, asked)
        )
    )


class Book(Result):
    """Warranty claims and the units behind them, as ``read`` gives them.

    It prints as the month's report: forecast, reserve, top parts, changes, back-test and
    assumptions. ``report`` writes that with its figures.

    Attributes
    ----------
    account : DataFrame
        The claims and their cost by what became of them: used, or set aside and why.
    set_aside : DataFrame
        The rows that were set aside, each with its ``reason``.

    Examples
    --------
    >>> import lifefit as lf
    >>> claims = lf.datasets.path("warranty/claims")
    >>> sales = lf.datasets.path("warranty/sales")
    >>> book = lf.warranty.read(claims, sales, cutoff="2025-06-30", warranty_months=36)
    >>> book.reserve().total.index.tolist()
    ['incurred, not yet reported', 'yet to fail', 'all']
    """

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster, self._ledger = forecaster, forecaster.ledger
        self.account, self.set_aside = self._ledger.account.copy(), self._ledger.set_aside.copy()
        self._monthly = Monthly(forecaster, NEXT_YEAR)

    def forecast(
        self,
        months: ArrayLike | None = None,
        *,
        future_sales: ArrayLike | Mapping[Hashable, ArrayLike] | None = None,
        backtest: bool = True,
    ) -> WarrantyForecast:
        """Forecast the claims that reach the books after the cut-off, and their cost.

        Parameters
        ----------
        months : int or list of int, optional
            The ends of the periods, in months from the cut-off. By default each of the next 12.
        future_sales : float, list or dict, optional
            The units to be sold each month, or in each coming month, beyond those in the sales
            table. Where the sales are by part, a dict of either by part.
        backtest : bool
            Also forecast from the books of a year ago, and say how that went.

        Returns
        -------
        Forecast
            By horizon, or by part and horizon. ``estimate``, ``cost`` and their bounds are
            cumulative, and ``period`` is since the horizon before. The parts add up to ``total``.

        Examples
        --------
        The claims to expect in the next 3 and 12 months, if 500 more units are sold each month:

        >>> import lifefit as lf
        >>> files = [lf.datasets.path(f"warranty/{name}") for name in ("claims", "sales")]
        >>> book = lf.warranty.read(*files, cutoff="2025-06-30", warranty_months=36)
        >>> forecast = book.forecast([3, 12], future_sales=500, backtest=False)
        >>> forecast.total["estimate"].round(-2).tolist()
        [400.0, 1800.0]
        """
        tested = _options.flag("backtest", backtest)
        horizons = _months(NEXT_YEAR if months is None else months)
        return self._warned(
            self._forecaster.forecast(
                horizons, self._planned(future_sales, horizons[-1]), tested=tested
            )
        )

    def reserve(self) -> WarrantyTable:
        """Return the cost of all the claims still to be booked on the units in the sales table.

        Returns
        -------
        WarrantyTable
            By part: the cost as ``estimate``, ``lower`` and ``upper``, and the ``claims`` with
            their bounds. ``total`` has a row for claims incurred but not yet reported, one for
            those yet to fail, and "all".
        """
        return self._warned(self._forecaster.reserve)

    def backtest(self, months: ArrayLike | None = None) -> WarrantyForecast:
        """Go back, fit what was then in the books, and set that forecast beside what came.

        Parameters
        ----------
        months : int or list of int, optional
            As in ``forecast``, from the last of them ago. By default a year, or a third of the
            history if that is less.

        Returns
        -------
        Forecast
            With the further columns ``actual``, ``inside`` and ``actual_cost``.
        """
        test = (
            self._forecaster.usual_backtest
            if months is None
            else self._forecaster.backtest(_months(months))
        )
        if isinstance(test, str):
            raise NoEstimateError(test)
        return self._warned(test)

    def isochrones(
        self, months: ArrayLike = (1, 3, 6, 12), *, part: Hashable = None
    ) -> WarrantyTable:
        """Return the claims per thousand units by production month, at some months in service.

        Parameters
        ----------
        months : int or list of int
        part : optional
            One part. By default, all together.
        """
        code = None if part is None else self._code(part)
        return self._warned(tables.isochrones(self._forecaster, _months(months), code))

    def pareto(self, by: Literal["cost", "claims"] | None = None) -> WarrantyTable:
        """Rank the parts by their booked cost or claims, beside what is still to come.

        Parameters
        ----------
        by : {"cost", "claims"}, optional
            By default the cost, if the claims have one.
        """
        measure = _options.optional_choice("by", by, ["cost", "claims"])
        return self._warned(tables.pareto(self._forecaster, measure))

    def changes(self, since: object = None, *, fdr: float = 0.05) -> WarrantyTable:
        """Find the parts whose claims since a date differ from what the books then expected.

        Parameters
        ----------
        since : date, optional
            The last day of a month. By default a month before the cut-off.
        fdr : float
            The share of false alarms among the parts that are flagged.

        Returns
        -------
        WarrantyTable
            By part, the most surprising first. ``change`` is "more", "fewer", "new" or blank.
        """
        then = self._month_ending(since)
        return self._warned(changes_since(self._forecaster, then, _options.fraction("fdr", fdr)))

    def b_life(
        self, percent: ArrayLike = 1, *, scale: Literal["months", "usage"] = "months"
    ) -> pd.DataFrame:
        """Return BX lives of the latest production, free of the warranty's limits and retirement.

        Parameters
        ----------
        percent : float or list of float
            1 for B1. A life far beyond the warranty is an extrapolation, and may be infinite.
        scale : {"months", "usage"}
            On the second, usage alone is taken to wear a part, so heavy users fail sooner.
        """
        by_usage = _options.choice("scale", scale, ["months", "usage"]) == "usage"
        errors.warn(self._forecaster.cautions, self._ledger.provenance.cautions)
        return tables.b_life(
            self._forecaster.model,
            _options.percents(percent),
            self._forecaster.level,
            by_usage=by_usage,
        )

    @property
    def lives(self) -> pd.DataFrame:
        """Each part's likeliest kind of life, its probability, and its beta if it is a Weibull."""
        return tables.lives(self._forecaster.model)

    @property
    def delays(self) -> pd.DataFrame:
        """The reporting lag, the delay to sale and the usage rate of the claims.

        ``mu`` and ``sigma`` are of their logs. ``corrected_mean`` allows for those not yet seen.
        """
        return tables.delays(self._forecaster.model.history)

    @property
    def seasons(self) -> pd.DataFrame:
        """The factor on claims by month of failure, with a column for each part that differs."""
        return tables.seasons(self._forecaster.model)

    @property
    def production_changes(self) -> pd.DataFrame:
        """The production months from which claims differ, and their ratio to those before."""
        return tables.production_changes(self._forecaster.model)

    @property
    def table(self) -> pd.DataFrame:
        """The next year's forecast of all the parts together."""
        return self._monthly.answers["Forecast"].total.copy()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Cautions about the data, the forecast and the reserve, the most serious first."""
        return self._monthly.warnings

    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the claims booked in each month, and the next year's forecast.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            The options of every plot. ``xlim`` takes months: ``("2024-01", "2025-06")``.
        """
        return self._monthly.answers["Forecast"].plot(ax, **labels)

    def _blocks(self) -> list[Block]:
        return self._monthly.blocks()

    def _pictures(self) -> list[Picture]:
        return list(self._monthly.pictures.values())

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return self._monthly.sheets()

    def _origin(self) -> Origin:
        return self._forecaster.origin

    def _warned(self, table: _T) -> _T:
        errors.warn(table.warnings, self._ledger.provenance.cautions)
        return copied(table)

    def _code(self, part: Hashable) -> int:
        labels = list(map(key_label, self._ledger.parts))
        if not isinstance(part, Hashable) or key_label(part) not in labels:
            raise DataError(f"There is no part {part!r}. The parts: {first_listed(labels, 10)}.")
        return labels.index(key_label(part))

    def _planned(self, sales: object, months: int) -> Array | None:
        """Return the future sales by row of the units and month."""
        if sales is None:
            return None
        rows = len(self._forecaster.model.history.units)
        if isinstance(sales, Mapping) != (rows > 1):
            wanted = (
                f"a dict by part, such as {{{self._ledger.parts[0]!r}: 500}}"
                if rows > 1
                else "the units a month, such as 500 or [500, 600]"
            )
            raise DataError(f"With these sales, future_sales must be {wanted}.")
        planned = np.zeros((rows, months))
        for part, units in sales.items() if isinstance(sales, Mapping) else [(None, sales)]:
            counts = _options.ages("future_sales", units)
            planned[
                self._code(part) if rows > 1 else 0,
                : len(counts) if np.ndim(np.asarray(units)) else None,
            ] = counts[:months]
        return planned

    def _month_ending(self, since: object) -> int | None:
        if since is None:
            return None
        if not pd.api.types.is_scalar(since):
            raise DataError(f"since must be one date, such as '2025-05-31', not {since!r}.")
        day = last_day(read_dates({"since": np.array([since], dtype=object)}, None)[0]["since"])
        months = month_number(np.floor(day) + 1)[0] - first_month(self._ledger)
        if np.isnan(months) or month_number(day) == month_number(day + 1):
            raise DataError(
                f"since must be the last day of a month, such as '2025-05-31', not {since!r}."
            )
        if months >= self._forecaster.now:
            raise DataError(
                f"since={since!r} must be before the cut-off, {date_text(self._ledger.cutoff)}."
            )
        return int(months)


def _months(months: object) -> Array:
    found = _options.number_list("months", months)
    if (found % 1).any() or found[0] < 1 or found[-1] > LONGEST or (np.diff(found) <= 0).any():
        raise DataError(
            f"months must be rising whole numbers from 1 to {LONGEST}, such as [3, 12], not "
            f"{months!r}."
        )
    return found.astype(int)


def forecaster_of(book: Book) -> Forecaster:
    return book._forecaster


def monthly_job(book: Book, months: object, since: object, future_sales: object) -> Monthly:
    """Have the book report on other months, changes and sales than it does by default."""
    ends = _months(months or NEXT_YEAR)
    then, planned = book._month_ending(since), book._planned(future_sales, ends[-1])
    book._monthly = Monthly(book._forecaster, ends, then, planned)
    return book._monthly
