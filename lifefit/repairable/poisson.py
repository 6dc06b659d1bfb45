"""``fit``: a constant rate or the power law (Crow-AMSAA), with bounds and forecasts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.classical import poisson_limits
from lifefit.repairable import crow, figures
from lifefit.repairable.history import History
from lifefit.repairable.level import Level
from lifefit.repairable.likelihood import Likelihood, Quantity, log_total
from lifefit.repairable.process import PowerLaw
from lifefit.repairable.reading import as_history
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.plots.chart import Labels

_MODELS = {"power-law": "Power law (Crow-AMSAA)", "constant": "Constant rate"}
_ALIASES = dict.fromkeys(["power law", "power_law", "crow-amsaa", "nhpp"], "power-law")
_ALIASES |= dict.fromkeys(["homogeneous", "hpp"], "constant")
_BOUNDS = ("exact", "likelihood", "fisher", "robust")
_DOUBT, _LEAST_ROBUST = 0.01, 3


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
    """

    warnings: tuple[str, ...]

    @quiet
    def __init__(self, history: History, model: str, confidence: float, bounds: str) -> None:
        self.history, self.model, self.confidence, self.bounds = history, model, confidence, bounds
        self._constant, self._by_failure = model == "constant", bool(history._stopped.all())
        self._found = found = Likelihood(history, constant=self._constant)
        # One window from new, stopped at a time or at one system's failure.
        self._crow = len(found.end) == 1 and not found.start[0]
        self._crow &= history.n_systems == 1 or not history._stopped.any()
        self._method(None)
        values = np.exp(self._parameters(np.array([found.u]), np.array([found.beta])))[0]
        self.params = pd.Series(values, ["rate"] if self._constant else ["beta", "lambda", "eta"])
        self.loglik = found.loglik()
        self.warnings = most_serious_first(history.warnings, self._doubts())

    @property
    def process(self) -> PowerLaw:
        """The process of one system at the estimates."""
        if not self.history.n_events:
            raise NoEstimateError("With no event the rate has only an upper bound. Use `rate()`.")
        scale = self.params["rate" if self._constant else "lambda"]
        return PowerLaw(lambda_=scale, beta=self._found.beta)

    def _doubts(self) -> list[str]:
        p_fit, p_alike = self.goodness_of_fit()["p_value"]
        cautions = []
        if not self._constant and not 0 < self.params["lambda"] < np.inf:
            cautions.append("lambda is beyond the range of floating point. Use beta and eta.")
        if p_fit < _DOUBT:
            cautions.append(
                f"The events do not follow this model (Cramér-von Mises p = {p_fit:.2g}), so its "
                "bounds and forecasts are in doubt. Compare the two with `plot()`."
            )
        if p_alike < _DOUBT:
            cautions.append(
                f"The systems differ more than chance allows (p = {p_alike:.2g}), so bounds are "
                "too narrow unless bounds='robust', and those of forecasts are in any case."
            )
        return cautions

    def _method(self, bounds: str | None) -> str:
        method = self.bounds if bounds is None else _options.choice("bounds", bounds, _BOUNDS)
        if method != "exact" and not self.history.n_events:
            raise NoEstimateError("With no event, only bounds='exact' gives a bound.")
        if method == "robust" and self._found.seen.sum() < _LEAST_ROBUST:
            raise DataError("Robust bounds come from the spread of 3 or more systems. Use 'exact'.")
        return method

    def _level(self, confidence: float | None, side: str) -> Level:
        return Level.of(self.confidence if confidence is None else confidence, side)

    def _log_count(self, u: Array, beta: Array, time: Array) -> Array:
        found = self._found
        return (u - found.log_exposure(beta))[:, None] + np.outer(beta, np.log(time / found.scale))

    def _parameters(self, u: Array, beta: Array) -> Array:
        log_lambda = self._log_count(u, beta, np.ones(1))[:, 0]
        if self._constant:
            return log_lambda[:, None]
        return np.c_[np.log(beta), log_lambda, -log_lambda / beta]

    @quiet
    def _answer(
        self, quantity: Quantity, tails: Array, method: str, exact: dict[int, Array]
    ) -> tuple[Array, str]:
        """Return rows of estimates and limits. ``exact`` gives limits as multiples of some."""
        found = self._found

        def at(u: Any) -> Array:
            return quantity(np.atleast_1d(u), np.full(np.size(u), found.beta))

        centre = at(found.u)[0]
        if method == "exact" and self._constant:
            limits = poisson_limits(found.n, tails, by_failure=self._by_failure)
            return np.exp([centre, *at(np.log(limits))]), "exact"
        if method in ("fisher", "robust"):
            robust = method == "robust"
            z = special.stdtrit(found.seen.sum() - 1, tails) if robust else special.ndtri(tails)
            error = found.standard_error(quantity, robust=robust)
            return np.exp([centre, *(centre + np.outer(z, error))]), method
        ends = [
            (np.max if z > 0 else np.min)(quantity(*found.contour(z)), axis=0)
            if np.isfinite(z)
            else np.full(centre.shape, z)
            for z in special.ndtri(tails)
        ]
        values = np.exp([centre, *ends])
        if method != "exact" or not self._crow or not exact:
            return values, "likelihood"
        for column, ratios in exact.items():
            values[1:, column] = values[0, column] * ratios
        return values, "exact" if len(exact) == len(centre) else "exact and likelihood"

    def _table(self, values: Array, used: str, index: Any, level: Level) -> pd.DataFrame:
        # The title "exact chi-squared" would be wrong for Crow's bounds.
        table = level.table(values, index, used)
        table.columns = table.columns.rename(table.columns.name.replace(" chi-squared", ""))
        return table

    def _ages(self, time: ArrayLike | None) -> tuple[Array, list[int]]:
        """Return the ages, and which of them are the end of observation and have exact limits."""
        ages = _options.ages("time", self._found.scale if time is None else time)
        if not ages.all():
            raise DataError("time must be above 0.")
        last = (ages == self._found.scale) & self._crow & (not self._constant)
        return ages, np.flatnonzero(last).tolist()

    def param_bounds(
        self, *, confidence: float | None = None, bounds: str | None = None, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Return the parameters with their bounds. Of the power law's, beta has exact ones."""
        level, n = self._level(confidence, side), self._found.n
        exact = {0: special.gammaincinv(n - self._by_failure, level.tails) / max(n, 1)}
        found = self._answer(self._parameters, level.tails, self._method(bounds), exact)
        return self._table(*found, self.params.index, level)

    def _rates(self, ages: Array, last: list[int], tails: Array, method: str) -> tuple[Array, str]:
        def quantity(u: Array, beta: Array) -> Array:
            return self._log_count(u, beta, ages) + np.log(beta[:, None] / ages)

        ratios = [
            crow.rate_ratio(self._found.n, tail, upper=bool(end), by_failure=self._by_failure)
            for end, tail in enumerate(tails if last else ())
        ]
        return self._answer(quantity, tails, method, dict.fromkeys(last, np.array(ratios)))

    def rate(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Return one system's failure rate at some ages; by default, at the end of observation."""
        level, (ages, last) = self._level(confidence, side), self._ages(time)
        found = self._rates(ages, last, level.tails, self._method(bounds))
        return self._table(*found, pd.Index(ages, name="time"), level)

    @quiet
    def mtbf(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Return the instantaneous MTBF, which is 1 / ``rate``."""
        level, (ages, last) = self._level(confidence, side), self._ages(time)
        rates, used = self._rates(ages, last, 1 - level.tails[::-1], self._method(bounds))
        return self._table(1 / rates[[0, 2, 1]], used, pd.Index(ages, name="time"), level)

    def expected(
        self,
        time: ArrayLike | None = None,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Return the mean number of events of one system from new to some ages."""
        level, (ages, last), n = self._level(confidence, side), self._ages(time), self._found.n
        ratios = np.array(poisson_limits(n, level.tails, by_failure=self._by_failure)) / max(n, 1)
        found = self._answer(
            lambda u, beta: self._log_count(u, beta, ages),
            level.tails,
            self._method(bounds),
            dict.fromkeys(last, ratios),
        )
        return self._table(*found, pd.Index(ages, name="time"), level)

    @quiet
    def forecast(
        self, horizon: ArrayLike, *, confidence: float | None = None, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Return the further events of all the systems, if each runs on from its end.

        The bounds are on the count itself: they hold both chance and the error of the fit.

        Parameters
        ----------
        horizon : float or list of float
            The further running time of each system.
        confidence, side
        """
        level, found = self._level(confidence, side), self._found
        horizons, rows = _options.ages("horizon", horizon), []
        ends, repeats = np.unique(self.history._end / found.scale, return_counts=True)
        beta, weight = found.beta_weights()
        beta = np.r_[found.beta, beta]
        shapes, exposure = (found.n, found.n + (not self._by_failure)), found.log_exposure(beta)
        for length in horizons / found.scale:
            logs = log_total(beta, ends, ends + length, repeats)
            ratio = np.exp(logs - exposure) if length else np.zeros(len(beta))
            limits = map(_count_limit, shapes, level.tails, [(ratio[1:], weight)] * 2)
            rows.append([found.n * ratio[0], *limits])
        return level.table(np.transpose(rows), pd.Index(horizons, name="horizon"), "prediction")

    @quiet
    def goodness_of_fit(self, *, seed: int = 0) -> pd.DataFrame:
        """Return the statistic and p_value of two tests, NaN where one does not apply.

        Cramér-von Mises tests the model's shape over age, with a simulated p-value. Dispersion
        is Pearson's test that the systems of a time-stopped fleet share one rate.
        """
        history, found = self.history, self._found
        shape = crow.cramer_von_mises(history, shaped=not self._constant, seed=seed)
        expected, spread = found.expected_by_system(), (np.nan, np.nan)
        if len(expected) > 1 and found.n > 1 and not history._stopped.any():
            size = len(expected)
            pearson = ((history._totals[found.seen] - expected) ** 2 / expected).sum()
            # Haldane's variance, since small expected counts widen the chi-squared distribution.
            variance = 2 * (size - 1) + (1 / expected).sum() - (size**2 + 2 * size - 2) / found.n
            scale = variance / (2 * (size - 1))
            spread = pearson, special.chdtrc((size - 1) / scale, pearson / scale)
        index = ["Cramér-von Mises", "Dispersion"]
        return pd.DataFrame([shape, spread], index, ["statistic", "p_value"])

    def _basis(self) -> str:
        return f"{_MODELS[self.model]} by maximum likelihood: {self.history._counts()}."

    def _blocks(self) -> list[Block]:
        params, mtbf = self.param_bounds(), self.mtbf()
        when = "" if self._constant else f" at {self.history._age(self._found.scale)}"
        table = pd.concat([params, mtbf.set_axis([f"MTBF{when}"])])
        used = [params.attrs["bounds"]] * len(params) + [mtbf.attrs["bounds"]]
        if " and " in used[0]:
            used[:3] = "exact", "likelihood", "likelihood"
        level = f"{_text.percent(self.confidence)} two-sided bounds."
        p_value = self.goodness_of_fit()["p_value"].iloc[0]
        test = "" if np.isnan(p_value) else f" Goodness of fit: p = {_text.figure(p_value, 2)}."
        return [
            Heading(_MODELS[self.model]),
            Table(table.assign(bounds=used)),
            Paragraph(f"{self._basis()} {level}{test}"),
            *map(Caution, self.warnings),
        ]

    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the fitted mean count with its bounds, over the observed one."""
        return figures.counts(self, ax, labels)

    def plot_duane(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the cumulative MTBF against age on log scales, where a power law is straight."""
        return figures.duane(self, ax, labels)


def _count_limit(shape: int, level: float, mixture: tuple[Array, Array]) -> float:
    """Return a quantile of a mixture of negative binomial counts."""
    ratio, weight = mixture
    if not shape or not 0 < level < 1:
        return np.inf if level >= 1 else 0.0

    def reached(count: int) -> bool:
        return bool(weight @ special.betainc(shape, count + 1.0, 1 / (1 + ratio)) >= level)

    low, high = -1, 2**53
    if not reached(high):
        return np.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return float(high)


def fit(
    history: Any, model: str = "power-law", *, confidence: float = 0.9, bounds: str = "exact"
) -> ProcessFit:
    """Fit a Poisson process to the events of one system or a fleet, by maximum likelihood.

    Parameters
    ----------
    history : History or DataFrame
    model : {"power-law", "constant"}
        Crow-AMSAA, or the homogeneous Poisson process.
    confidence : float
    bounds : {"exact", "likelihood", "fisher", "robust"}
        Where no exact bounds exist, likelihood bounds stand in, labelled. Robust bounds allow
        for systems that differ from each other.

    Returns
    -------
    ProcessFit
    """
    history = as_history(history)
    model = _options.choice("model", model, _MODELS, _ALIASES)
    level = _options.fraction("confidence", confidence)
    result = ProcessFit(history, model, level, _options.choice("bounds", bounds, _BOUNDS))
    errors.warn(result.warnings, history.warnings)
    return result
