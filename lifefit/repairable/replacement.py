"""Age replacement: a part is renewed when it fails, or at a set age if that comes first."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._messages import numeral, tr, tr_in
from lifefit._numerics import quadrature
from lifefit._progress import watched
from lifefit.distributions.base import Distribution, from_logsf, landmarks_of, support_of
from lifefit.inference.level import Level
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import (
    LifeEstimate,
    LifeLike,
    evidence_of,
    is_fitted,
    life_of,
    survival_draws,
    time_unit_of,
)
from lifefit.results.result import Origin, Result, provenance_in
from lifefit.results.tables import sided_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 1000
_ROWS = tr_in("replacement", "age"), tr("cost rate"), tr("saving")
# A saving below the first is rounding, and below the second not worth planning for.
_NO_SAVING, _SLIGHT_SAVING = 1e-9, 0.01


@watched
def mean_time_between_replacements(life: LifeLike, age: ArrayLike) -> float | Array:
    """Return the mean time in service of a part that is renewed at failure or at ``age``.

    Parameters
    ----------
    life : Distribution or fit
    age : float or list of float

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> round(repairable.mean_time_between_replacements(lf.Weibull(2, 1000), age=500), 1)
    461.3
    """
    _options.ages("age", age)
    return life_of(life, "life").restricted_mean(age)


def _grid(life: Distribution) -> Array:
    """Return ages from 0 up, between which the reliability is smooth."""
    ages = np.r_[from_logsf(life, special.log_expit(np.linspace(-36, 36, 721))), landmarks_of(life)]
    ages = ages[(ages > 0) & (ages < 1e100)]
    if not ages.size:
        raise errors.DataError("The life is never above 0, so it cannot be replaced in time.")
    return np.unique(np.r_[0.0, ages, np.geomspace(ages.min(), ages.max(), 400)])


class Replacement(Result):
    """The cheapest age at which to replace a part. ``replacement_age`` returns it.

    Attributes
    ----------
    pays : bool
        Whether planned replacement at any age beats running to failure.
    age : float
        The cheapest age, or inf if it never pays.
    cost_rate, run_to_failure : float
        The cost per unit of time at that age, and without planned replacement.
    saving : float
        The fraction of ``run_to_failure`` that is saved.
    table : DataFrame
        The best age, and the cost rate and saving at ``age``, with bounds if the life is a fit.
    conclusion : str
    warnings : tuple of str

    Examples
    --------
    A part that does not wear is not worth replacing early.

    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> plan = repairable.replacement_age(lf.Exponential(0.001), planned_cost=1, failure_cost=5)
    >>> plan.pays, plan.age, round(plan.cost_rate, 6)
    (False, inf, 0.005)
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    @quiet
    def __init__(self, source: LifeLike, planned: float, failure: float, level: Level) -> None:
        self._life = life = life_of(source, "life")
        self._planned, self._failure = planned, failure
        self._unit, self._provenance = time_unit_of(source), provenance_in(source)
        ages = _grid(life)
        served = np.cumsum(np.r_[0.0, quadrature.gauss(life.sf, ages[:-1], np.diff(ages))])
        mean = life.mean() if support_of(life)[0] >= 0 else served[-1]
        self.run_to_failure = failure / float(mean)

        def log_thrift(age: Array) -> Array:
            before = np.searchsorted(ages, age, "right") - 1
            time = served[before] + quadrature.gauss(life.sf, ages[before], age - ages[before])
            return np.log(time / self._cost(life.cdf(age)))

        self.age = quadrature.highest(log_thrift, ages)
        self.cost_rate = float(np.exp(-log_thrift(np.array([self.age])))[0])
        self.pays = bool(self.cost_rate < self.run_to_failure * (1 - _NO_SAVING))
        if not self.pays:
            self.age, self.cost_rate = np.inf, self.run_to_failure
        self.saving = 1 - self.cost_rate / self.run_to_failure if self.pays else 0.0
        limits = self._limits(source, ages, level) if is_fitted(source) else np.full((2, 3), np.nan)
        used = "" if np.isnan(limits).all() else "propagated"
        estimates = [self.age, self.cost_rate, self.saving]
        self.table = sided_table([estimates, *limits], list(map(str, _ROWS)), level, used)
        self._basis = tr(
            "A planned replacement costs {planned:g} and a failure {failure:g}.",
            planned=planned,
            failure=failure,
        )
        if is_fitted(source):
            self._basis += tr(
                " From a fit to {evidence}, with {bounds}.",
                evidence=evidence_of(source),
                bounds=level.phrase(used),
            )
        self.conclusion = self._conclusion()
        self.warnings = most_serious_first(getattr(source, "warnings", ()), self._cautions(*limits))

    def _cost(self, failed: Array) -> Array:
        return self._planned + (self._failure - self._planned) * failed

    def _limits(self, source: LifeEstimate, ages: Array, level: Level) -> Array:
        # The lives that the data allow reach far beyond the estimated one.
        ages = np.unique(np.r_[ages, ages[-1] * np.geomspace(1, 1e4, 100)])
        ages = np.unique(np.r_[ages[1:], self.age if self.pays else ages[1]])
        try:
            logsf = survival_draws(source, _DRAWS)(ages)
        except NotImplementedError:
            return np.full((2, 3), np.nan)
        alive = np.exp(np.c_[logsf[:, :1], logsf])
        served = np.cumsum((alive[:, 1:] + alive[:, :-1]) / 2 * np.diff(ages, prepend=0), axis=1)
        rates, never = self._cost(-np.expm1(logsf)) / served, self._failure / served[:, -1]
        # Where some units never fail, one that is left alone ends by costing nothing.
        levelled = alive[:, -1] > (1 - 1e-9) * alive[:, -20]
        never = np.where(levelled, never * (alive[:, -1] == 0), never)
        best = np.where(rates.min(axis=1) < never * (1 - _NO_SAVING), ages[rates.argmin(1)], np.inf)
        chosen = rates[:, np.searchsorted(ages, self.age)] if self.pays else never
        draws = np.c_[best, chosen, np.where(chosen == never, 0.0, 1 - chosen / never)]
        return np.quantile(draws, level.tails, axis=0, method="nearest")

    def _conclusion(self) -> str:
        if self.pays:
            return tr(
                "Replace at {age}. That costs {saving} less than running to failure, and {failed} "
                "of parts still fail first.",
                age=_text.with_unit(_text.figure(self.age), self._unit),
                saving=_text.figure(100 * self.saving, 3) + numeral("%"),
                failed=_text.figure(100 * self._life.cdf(self.age), 3) + numeral("%"),
            )
        cause = tr("the failure rate does not rise enough with age")
        if self._planned >= self._failure:
            cause = tr("it costs no less than a failure")
        return tr("Planned replacement never pays: {cause}. Run to failure.", cause=cause)

    def _cautions(self, lower: Array, upper: Array) -> list[str]:
        cautions: list[str] = []
        if self.pays and self.saving < _SLIGHT_SAVING:
            cautions.append(tr("The saving is under 1%, so running to failure is about as cheap."))
        elif self.pays and (lower[2] < 0 or upper[0] == np.inf):
            cautions.append(
                tr("The data do not show that planned replacement pays. It may cost more.")
            )
        elif not self.pays and lower[0] < np.inf:
            cautions.append(tr("The data also allow a life for which planned replacement pays."))
        if (early := self._life.cdf(0.0)) > 1e-3:
            cautions.append(
                tr(
                    "{early:.2g}% of this life is below 0, and fails at once here.",
                    early=100 * early,
                )
            )
        return cautions

    @quiet
    def cost_rate_at(self, age: ArrayLike) -> float | Array:
        """Return the cost per unit of time, if parts are replaced at that age."""
        served = mean_time_between_replacements(self._life, age)
        return np.divide(self._cost(self._life.cdf(age)), served)

    def _blocks(self) -> list[Block]:
        caption = tr("The best age, its cost rate and its saving")
        table = Table(self.table.dropna(axis=1, how="all"), words=_ROWS, caption=caption)
        never = tr(
            "Running to failure has a cost rate of {rate}. ", rate=_text.figure(self.run_to_failure)
        )
        answer = Paragraph(self.conclusion), table, Paragraph(never + self._basis)
        return [Heading(tr("Age replacement")), *answer, *map(Caution, self.warnings)]

    def _origin(self) -> Origin:
        return self._provenance, {"planned_cost": self._planned, "failure_cost": self._failure}

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the cost rate against the age of replacement."""
        reach = _grid(self._life)
        last = reach[self._life.cdf(reach) <= 0.99].max()
        last = max(1.3 * self.age, min(last, 6 * self.age)) if self.pays else last
        ages = np.linspace(0, last, 201)[1:]
        rates = self.cost_rate_at(ages)
        layers = [
            Layer(
                "line",
                ages,
                rates,
                tr("Planned replacement"),
                at=self.cost_rate_at,
                domain=(ages[0] / 100, np.inf),
            ),
            Layer("level", y=self.run_to_failure, name=tr("Run to failure"), look=None),
        ]
        if self.pays:
            name = tr("Cheapest: {age}", age=_text.with_unit(_text.figure(self.age), self._unit))
            layers.append(Layer("points", [self.age], [self.cost_rate], name, 1))
        axes = _text.time_label(self._unit, tr("Age of replacement")), tr("Cost per unit of time")
        top = 2 * max(self.run_to_failure, np.min(rates))
        texts = tr("Age replacement"), *axes, self.conclusion + " " + self._basis
        return Chart(*texts, xlim=(0, None), ylim=(0, top)).draw(ax, layers, **labels)


@watched
def replacement_age(
    life: LifeLike, *, planned_cost: float, failure_cost: float, confidence: float | None = None
) -> Replacement:
    """Find the age of planned replacement with the least cost per unit of time.

    Parameters
    ----------
    life : Distribution or fit
    planned_cost, failure_cost : float
        The whole cost of a planned replacement, and of one that a failure forces.
    confidence : float, optional
        Of the two-sided bounds that a fit gives. By default, the fit's own.

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> life = lf.Weibull(beta=2.5, eta=1000)
    >>> plan = repairable.replacement_age(life, planned_cost=1, failure_cost=5)
    >>> round(plan.age), round(plan.saving, 2)
    (493, 0.39)
    """
    planned = _options.number("planned_cost", planned_cost, positive=True)
    failure = _options.number("failure_cost", failure_cost, positive=True)
    level = Level(getattr(life, "confidence", 0.9)).unless(confidence)
    result = Replacement(life, planned, failure, level)
    errors.warn(result.warnings, getattr(life, "warnings", ()))
    return result
