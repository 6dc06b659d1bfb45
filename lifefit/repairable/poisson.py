"""``fit``: a constant rate or the power law (Crow-AMSAA), with bounds and forecasts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._messages import tr, tr_in
from lifefit._progress import watched
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Kind, Labels, Layer
from lifefit.repairable import likelihood
from lifefit.repairable.cumulative import nelson
from lifefit.repairable.event_tables import as_history
from lifefit.repairable.history import History, recurrences_of
from lifefit.repairable.likelihood import Exact, PowerLawLikelihood, Quantity
from lifefit.repairable.process import PowerLaw
from lifefit.repairable.running import draw_running, running_of, smoothed
from lifefit.repairable.wording import COUNT_AXIS, CUMULATIVE, RATE, method_title, named_values
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Origin, Result
from lifefit.results.tables import sided_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ProcessModel = Literal["power-law", "constant"]
ProcessBounds = Literal["exact", "likelihood", "fisher", "robust"]
_BOUNDS = get_args(ProcessBounds)
_MODELS = {"power-law": tr("Power law (Crow-AMSAA)"), "constant": tr("Constant rate")}
_ALIASES = dict.fromkeys(["power law", "power_law", "crow-amsaa", "nhpp"], "power-law")
_ALIASES |= dict.fromkeys(["homogeneous", "hpp"], "constant")
_DOUBT, _LEAST_ROBUST, _POINTS, _BENT = 0.01, 3, 120, 0.05


class ProcessFit(Result):
    """A Poisson process fitted to a history. ``fit`` returns it.

    Methods with bounds take ``confidence``, ``bounds`` and ``side``, which default to the fit's
    own, and return the columns estimate, lower and upper. ``attrs["bounds"]`` names the method
    that was used.

    Attributes
    ----------
    history : History
    model : str
    params : Series
        The rate; or beta, lambda and eta, where a system expects lambda * t**beta, or
        (t / eta)**beta, events by age t.
    loglik : float
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import repairable
    >>> fit = repairable.fit(repairable.History([40, 120, 150, 190], end=200), "constant")
    >>> fit.mtbf().round(1).to_numpy().tolist()  # estimate, lower and upper
    [[50.0, 21.8, 146.4]]
    >>> fit.forecast(100).round(1).to_numpy().tolist()  # failures in the next 100 hours
    [[2.0, 0.0, 6.0]]
    """

    @quiet
    def __init__(self, history: History, model: str, confidence: float, bounds: str) -> None:
        self.history, self.model, self.confidence, self.bounds = history, model, confidence, bounds
        self._data = data = recurrences_of(history)
        self._constant = model == "constant"
        self._likelihood = found = PowerLawLikelihood(data, constant=self._constant)
        # One window from new, stopped at a time or at one system's failure.
        self._crow = not self._constant and len(found.end) == 1 and not found.start[0]
        self._crow &= data.n_systems == 1 or not data.stopped.any()
        self._method(None)
        values = np.exp(found.log_parameters(np.array([found.u]), np.array([found.beta])))[0]
        self.params = pd.Series(values, ["rate"] if self._constant else ["beta", "lambda", "eta"])
        self._time_unit, self._estimates = data.time_unit, named_values(self.params[:2].to_dict())
        self._basis = tr(
            "{model} by maximum likelihood: {events}.", model=_MODELS[model], events=data.phrase()
        )
        self.loglik = found.loglik()
        self.warnings: tuple[str, ...] = most_serious_first(history.warnings, self._doubts())

    @property
    def process(self) -> PowerLaw:
        """The process of one system at the estimates."""
        if not self.history.n_events:
            raise NoEstimateError("With no event the rate has only an upper bound. Use `rate()`.")
        scale = self.params["rate" if self._constant else "lambda"]
        return PowerLaw(lambda_=scale, beta=self._likelihood.beta)

    def _doubts(self) -> list[str]:
        p_fit, p_alike = self.goodness_of_fit()["p_value"]
        cautions: list[str] = []
        if not self._constant and not 0 < self.params["lambda"] < np.inf:
            cautions.append(tr("lambda is beyond the range of floating point. Use beta and eta."))
        if p_fit < _DOUBT:
            cautions.append(
                tr(
                    "The events do not follow this model (Cram\xe9r-von Mises p = {p:.2g}), so "
                    "its bounds and forecasts are in doubt. Compare the two with `plot()`.",
                    p=p_fit,
                )
            )
        if p_alike < _DOUBT:
            cautions.append(
                tr(
                    "The systems differ more than chance allows (p = {p:.2g}), so bounds are too "
                    "narrow unless bounds='robust', and those of forecasts are in any case.",
                    p=p_alike,
                )
            )
        return cautions

    def _method(self, bounds: str | None) -> str:
        method = self.bounds if bounds is None else _options.choice("bounds", bounds, _BOUNDS)
        if method != "exact" and not self.history.n_events:
            raise NoEstimateError("With no event, only bounds='exact' gives a bound.")
        if method == "robust" and self._likelihood.seen.sum() < _LEAST_ROBUST:
            raise DataError("Robust bounds come from the spread of 3 or more systems. Use 'exact'.")
        return method

    def _level(self, confidence: float | None, side: Side) -> Level:
        return Level(self.confidence).unless(confidence, side)

    @quiet
    def _bounded(
        self, quantity: Quantity, level: Level, bounds: str | None, exact: Array, of: Exact
    ) -> tuple[Array, str]:
        """Return estimates and limits. Those marked ``exact`` get Crow's, where they apply."""
        method, found = self._method(bounds), self._likelihood
        values, used = found.limits(quantity, level.tails, method)
        if method != "exact" or not self._crow or not exact.any():
            return values, used
        multiples = likelihood.crow_ratios(of, found.n, level.tails, by_failure=found.by_failure)
        values[1:, exact] = np.outer(multiples, values[0, exact])
        return values, "exact" if exact.all() else "exact and likelihood"

    def _by_age(
        self, time: ArrayLike | None, level: Level, bounds: str | None, of: Exact
    ) -> tuple[Array, pd.Index, Level, str]:
        found = self._likelihood
        ages = _options.ages("time", found.scale if time is None else time)
        if not ages.all():
            raise DataError("time must be above 0.")
        quantity = partial(found.log_rate if of == "rate" else found.log_count, time=ages)
        values, used = self._bounded(quantity, level, bounds, ages == found.scale, of)
        return values, pd.Index(ages, name="time"), level, used

    def param_bounds(
        self,
        *,
        confidence: float | None = None,
        bounds: ProcessBounds | None = None,
        side: Side = "two-sided",
    ) -> pd.DataFrame:
        """Return the parameters with their bounds. Of the power law's, only beta's are exact."""
        level, names = self._level(confidence, side), self.params.index
        quantity = self._likelihood.log_parameters
        values, used = self._bounded(quantity, level, bounds, names == "beta", "beta")
        return _table(values, names, level, used)

    def rate(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: ProcessBounds | None = None,
        side: Side = "two-sided",
    ) -> pd.DataFrame:
        """Return one system's failure rate at some ages; by default, at the end of observation."""
        return _table(*self._by_age(time, self._level(confidence, side), bounds, "rate"))

    @quiet
    def mtbf(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: ProcessBounds | None = None,
        side: Side = "two-sided",
    ) -> pd.DataFrame:
        """Return the instantaneous MTBF, which is 1 / ``rate``."""
        level = self._level(confidence, side)
        rates, ages, _, used = self._by_age(time, level.mirrored(), bounds, "rate")
        return _table(1 / rates[[0, 2, 1]], ages, level, used)

    def expected(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: ProcessBounds | None = None,
        side: Side = "two-sided",
    ) -> pd.DataFrame:
        """Return the mean number of events of one system from new to some ages."""
        return _table(*self._by_age(time, self._level(confidence, side), bounds, "count"))

    @quiet
    def forecast(
        self, horizon: ArrayLike, *, confidence: float | None = None, side: Side = "two-sided"
    ) -> pd.DataFrame:
        """Forecast the further events of all the systems together, if each keeps running.

        The bounds are a prediction interval: they cover both chance and the error of the fit.

        Parameters
        ----------
        horizon : float or list of float
            The further running time of each system.
        confidence, side
        """
        level, horizons = self._level(confidence, side), _options.ages("horizon", horizon)
        counts = self._likelihood.predictions(horizons, level.tails)
        return sided_table(counts, pd.Index(horizons, name="horizon"), level, "prediction")

    @quiet
    def goodness_of_fit(self, *, seed: int = 0) -> pd.DataFrame:
        """Return the statistic and p_value of two tests, NaN where one does not apply.

        Cramér-von Mises tests the model's shape over age, with a simulated p-value. Dispersion
        is Pearson's test that the systems of a time-stopped fleet share one rate.
        """
        seed = seed if seed is None else _options.whole_number("seed", seed)
        shape = likelihood.cramer_von_mises(self._data, shaped=not self._constant, seed=seed)
        index = ["Cramér-von Mises", "Dispersion"]
        return pd.DataFrame([shape, self._likelihood.dispersion()], index, ["statistic", "p_value"])

    def _blocks(self) -> list[Block]:
        params, mtbf = self.param_bounds(), self.mtbf()
        last = "MTBF"
        if not self._constant:
            last = tr("MTBF at {age}", age=self._data.age(self._likelihood.scale))
        table = pd.concat([params, mtbf.set_axis([str(last)])])
        used = [params.attrs["bounds"]] * len(params) + [mtbf.attrs["bounds"]]
        if " and " in used[0]:
            used[:3] = "exact", "likelihood", "likelihood"
        basis = self._basis + tr(" {level} two-sided bounds.", level=_text.percent(self.confidence))
        if not np.isnan(p_value := self.goodness_of_fit()["p_value"].iloc[0]):
            basis += tr(" Goodness of fit: p = {p}.", p=_text.figure(p_value, 2))
        words = [last, RATE, tr_in("history", "bounds"), *map(method_title, used)]
        shown = Table(table.assign(bounds=used), words=words, caption=tr("Parameters and MTBF"))
        return [Heading(_MODELS[self.model]), shown, Paragraph(basis), *map(Caution, self.warnings)]

    def _origin(self) -> Origin:
        options = {"model": self.model, "confidence": self.confidence, "bounds": self.bounds}
        return self._data.provenance, options

    def _fitted(self) -> str:
        return tr("Fitted: {estimates}", estimates=self._estimates)

    def _note(self, ages: Array) -> str:
        table = self.expected(ages[[0, -1]])
        bounds = table.columns.name
        if table.attrs["bounds"] == "exact":
            words = {"percent": _text.percent(self.confidence), "title": method_title("exact")}
            bounds = tr("{percent} two-sided {title} bounds", **words)
        return self._basis + " " + bounds + "."

    def _counts(self, ages: Array) -> Array:
        """Return rows of the mean count and its bounds, all by one method."""
        beside = np.where(ages == self._likelihood.scale, ages * (1 - 1e-9), ages)
        return self.expected(beside).to_numpy().T

    def _duane(self, ages: Array) -> Array:
        return ages / self._counts(ages)[[0, 2, 1]]

    def _instantaneous(self, ages: Array) -> Array:
        return 1 / self._estimate("rate", ages)

    def _line(
        self, kind: Kind, ages: Array, at: Callable[[Array], Array], name: str, look: int
    ) -> Layer:
        """Return a curve, with its band if it has one, that goes on to any age above 0."""
        y, *band = np.atleast_2d(at(ages))
        lower, upper = band or (None, None)
        domain = min(ages[0], 1e-9 * self._likelihood.scale), np.inf
        return Layer(kind, ages, y, name, look, lower, upper, at=at, domain=domain)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the fitted mean count with its bounds, over the observed one."""
        data = self._data
        (time, mean, _), first, last = nelson(data), data.entry.min(), data.end.max()
        # The line stops just short of the end, so that one method gives all of its bounds.
        ages = first + (last - first) * np.linspace(0.01, 1 - 1e-9, _POINTS) ** 2
        unseen = self.expected(first).iloc[0, 0] if first else 0.0
        observed = np.r_[first, time, last], unseen + np.r_[0, mean, mean.max(initial=0)]
        name = tr("Observed, from the fit at entry") if first else tr("Observed")
        layers = [
            self._line("line", ages, self._counts, self._fitted(), 0),
            Layer("steps", *observed, name, 1),
        ]
        chart = Chart(CUMULATIVE, data.axis(), COUNT_AXIS, self._note(ages), ylim=(0, None))
        return chart.draw(ax, layers, **labels)

    @adjustable
    def plot_rocof(
        self, ax: Axes | None = None, *, window: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the fitted rate over the running rate of the data, which has the bounds.

        ``window`` is as in ``running_rocof``.
        """
        running = running_of(self.history, window, Level(self.confidence))
        # A falling rate has no limit at age 0, so the line starts where the running rate does.
        ages = running.table.index.to_numpy()
        line = np.linspace(ages[0], self._likelihood.scale, _POINTS)
        fitted = self._line("line", line, partial(self._estimate, "rate"), self._fitted(), 1)
        layers = [replace(fitted, domain=(ages[0], np.inf))]
        # Where the rate bends within a window, a fit that is right can lie outside the bounds.
        means = smoothed(running, partial(self._estimate, "count"))
        if (np.abs(means - (rates := self._estimate("rate", ages))) > _BENT * rates).any():
            layers.append(Layer("dotted", ages, means, tr("Fitted, averaged over each window"), 1))
        return draw_running(running, ax, layers, **labels)

    @quiet
    def _estimate(self, of: Exact, ages: Array) -> Array:
        found = self._likelihood
        quantity = found.log_rate if of == "rate" else found.log_count
        return np.exp(quantity(np.array([found.u]), np.array([found.beta]), ages))[0]

    @adjustable
    def plot_duane(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the cumulative MTBF against age on log scales, where a power law is straight."""
        data = self._data
        time, mean, _ = nelson(data)
        time, mean = time[time > 0], mean[time > 0]
        if not time.size or data.entry.all():
            raise NoEstimateError(
                "A Duane plot needs events, and a system that was observed from new."
            )
        ages = np.geomspace(time[0] / 1.2, data.end.max() * (1 - 1e-9), _POINTS)
        name = tr("Cumulative: {estimates}", estimates=self._estimates)
        layers = [
            Layer("points", time, time / mean, tr("Observed cumulative MTBF")),
            self._line("line", ages, self._duane, name, 0),
            self._line("dashed", ages, self._instantaneous, tr("Instantaneous"), 1),
        ]
        texts = tr("Duane plot"), data.axis(), data.axis("MTBF"), self._note(ages)
        return Chart(*texts, log_x=True, log_y=True).draw(ax, layers, **labels)


def _table(values: Array, index: pd.Index, level: Level, used: str) -> pd.DataFrame:
    table = sided_table(values, index, level, used)
    # The title "exact chi-squared" would be wrong for Crow's bounds.
    if used == "exact":
        table.columns = table.columns.rename(level.phrase(used, method_title(used)))
    return table


@watched
def fit(
    history: History | Data,
    model: ProcessModel = "power-law",
    *,
    confidence: float = 0.9,
    bounds: ProcessBounds = "exact",
) -> ProcessFit:
    """Fit a Poisson process to the events of one system or a fleet, by maximum likelihood.

    Parameters
    ----------
    history : History or DataFrame
    model : {"power-law", "constant"}
        Crow-AMSAA, or the homogeneous Poisson process.
    confidence : float
    bounds : {"exact", "likelihood", "fisher", "robust"}
        Where no exact bounds exist, likelihood bounds are used and the result says so. Robust
        bounds allow for systems that differ from each other.

    Returns
    -------
    ProcessFit

    Examples
    --------
    A beta below 1 shows reliability growth.

    >>> from lifefit import repairable
    >>> history = repairable.History([4, 12, 26, 44, 68, 96, 130, 168, 212], end=260)
    >>> repairable.fit(history).param_bounds().loc["beta"].round(2).tolist()
    [0.6, 0.31, 0.96]
    """
    history = as_history(history)
    name = _options.choice("model", model, _MODELS, _ALIASES)
    level = _options.fraction("confidence", confidence)
    result = ProcessFit(history, name, level, _options.choice("bounds", bounds, _BOUNDS))
    errors.warn(result.warnings, history.warnings)
    return result
