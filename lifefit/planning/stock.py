"""How many spares give a target chance of no shortage."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.distributions.families import Exponential
from lifefit.errors import DataError
from lifefit.io.inputs import Data
from lifefit.planning import _shared
from lifefit.planning.count_models import CountModel
from lifefit.planning.counts import FailureCount, whole_ticks
from lifefit.planning.fleet import Fleet, with_replacement
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Kind, Labels, Layer
from lifefit.reports.blocks import Block, Table
from lifefit.results.life import LifeLike
from lifefit.results.result import Origin, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUREST_FOR_A_FIT = 0.99


class Spares(Result):
    """A stock of spares. ``spares`` makes one.

    Attributes
    ----------
    stock : int
        The fewest spares that reach the target. For a fit, this allows for its uncertainty.
    probability : float
        The chance of no shortage with that stock.
    target : float
    stock_at_estimates : int
        The stock that would do if a fit's estimates were exact.
    demand : FailureCount
        The number of spares used: ``demand.at_most(3)`` is the chance that 3 suffice.
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import planning
    >>> spares = planning.spares(mtbf=10_000, units=20, time=1000)
    >>> spares.stock, round(spares.demand.expected, 3)
    (4, 2.0)
    >>> spares.demand.at_most([2, 3, 4]).round(3).tolist()
    [0.677, 0.857, 0.947]
    """

    def __init__(self, model: CountModel, target: float, units: str, period: str) -> None:
        scope = {"units": units, "period": period}
        self._model, self._title = model, tr("Spares for {units} over {period}", **scope)
        self.demand = FailureCount(model, tr("Failures among {units} over {period}", **scope))
        self.warnings: tuple[str, ...] = model.cautions
        self.target, self.stock = target, model.predictive.quantile(target)
        self.probability = float(model.predictive.chance("cdf", self.stock))
        self.stock_at_estimates = model.at_estimates.quantile(target)
        if model.fitted and target > _SUREST_FOR_A_FIT:
            self.warnings += (
                tr(
                    "A target above {target} rests on the few most extreme draws of the fit's "
                    "parameters, so this stock is rough and may be too low.",
                    target=_text.percent(_SUREST_FOR_A_FIT),
                ),
            )

    def _table(self, tail: float, rows: int) -> pd.DataFrame:
        stocks = self._model.predictive.likely(tail, rows, self.stock)
        columns = {"no_shortage": self.demand.at_most(stocks)}
        if self._model.fitted:
            columns["at_estimates"] = self._model.at_estimates.chance("cdf", stocks)
        return pd.DataFrame(columns, index=pd.Index(stocks, name="spares"))

    @property
    def table(self) -> pd.DataFrame:
        """The chance of ``no_shortage`` by stock and, for a fit, that chance ``at_estimates``."""
        return self._table(1e-3, 200)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the chance of no shortage against the stock, and return the Axes."""
        table = self._table(0.01, 200)
        kind: Kind = "joined" if len(table) <= 40 else "line"
        name = tr("Allowing for the fit's uncertainty") if self._model.fitted else ""
        layers = [Layer(kind, table.index, table["no_shortage"], name)]
        if self._model.fitted:
            layers += [
                Layer("dashed", table.index, table["at_estimates"], tr("At its estimates"), 2)
            ]
        layers += [
            Layer(
                "level",
                y=self.target,
                name=tr("Target: {target}", target=_text.percent(self.target)),
                look=None,
            ),
            Layer("mark", self.stock, name=_text.counted(self.stock, "spare"), look=1),
        ]
        texts = self._title, tr("Spares"), tr("Probability of no shortage"), self._model.method
        return whole_ticks(Chart(*texts, ylim=(0, 1.02)).draw(ax, layers, **labels))

    def _blocks(self) -> list[Block]:
        text = tr(
            "Stock {spares}. The chance of no shortage is {chance}, against a target of {target}. ",
            spares=_text.counted(self.stock, "spare"),
            chance=_shared.chance(self.probability),
            target=_text.percent(self.target),
        )
        text += self._model.expectation()
        if self._model.fitted:
            text += tr(
                " If the fit were exact, the stock would be {stock:,}.",
                stock=self.stock_at_estimates,
            )
        titles = {"no_shortage": tr("no shortage"), "at_estimates": tr("if the fit were exact")}
        caption = tr("The chance of no shortage with each stock")
        table = Table(self._table(0.01, 8).round(9), titles, _shared.COLUMNS, caption)
        return _shared.page(self._title, text, table, self.warnings, self._model.method)

    def _origin(self) -> Origin:
        return self._model.provenance, {"target": self.target}


@watched
def spares(
    life: LifeLike | None = None,
    *,
    time: float,
    units: ArrayLike | None = None,
    ages: Data | None = None,
    target: float = 0.9,
    rate: float | None = None,
    mtbf: float | None = None,
) -> Spares:
    """Find the fewest spares that last a fleet until it is resupplied.

    Each failed part is replaced at once by a new one, which can fail too.

    Parameters
    ----------
    life : Distribution or fit, optional
        The life of a part. A fit's uncertainty is allowed for.
    time : float
        The use of each unit until resupply.
    units : int or list of int
        The number of parts in service, or the number at each of ``ages``.
    ages : float, list of float or LifeData, optional
        The ages of the parts now, or data whose survivors they are. By default they are new.
    target : float
        The required probability of no shortage.
    rate, mtbf : float, optional
        In place of a life: one part's constant failure rate, or its inverse.

    Returns
    -------
    Spares

    Examples
    --------
    Parts that wear, half of them new and half 800 hours old.

    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> life = lf.Weibull(beta=2, eta=1000)
    >>> spares = planning.spares(life, units=[10, 10], ages=[0, 800], time=200, target=0.95)
    >>> spares.stock, round(spares.probability, 3)
    (6, 0.964)
    """
    if sum(given is not None for given in (life, rate, mtbf)) != 1:
        raise DataError("Give exactly one of a life, rate= and mtbf=.")
    if isinstance(life, int | float):
        raise DataError(f"Say what {life:g} is: pass it as rate= or as mtbf=.")
    if mtbf is not None:
        rate = 1 / _options.number("mtbf", mtbf, positive=True)
    life = life if rate is None else Exponential(rate)
    target, time = _options.fraction("target", target), _options.number("time", time, positive=True)
    if target > 1 - 1e-9:
        raise DataError("target= cannot be closer to 1 than 1e-9: chances are not that accurate.")
    fleet = Fleet.of(units, ages)
    model = with_replacement(life, fleet, time)
    who = _text.counted(fleet.size, "unit") if rate else fleet.phrase()
    result = Spares(model, target, who, _shared.period(time, life))
    errors.warn(result.warnings, getattr(life, "warnings", ()))
    return result
