"""A Weibull fit with a prior on beta, for tests with few failures.

With r failures, a prior 1 / eta, and S the sum of t ** beta over all units, eta ** -beta given
beta is Gamma(r, rate S). So every answer is one integral over beta.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet, running_total
from lifefit._cautions import most_serious_first
from lifefit._messages import tr
from lifefit._numerics import quadrature
from lifefit._numerics.power_sums import log_power_sum
from lifefit._numerics.roots import find_roots
from lifefit._progress import tracked, watched
from lifefit.bayes.credible import PLOTTED, POSTERIOR, PRIOR, Densities, Posterior, medians
from lifefit.data.life_data import LifeData, sample_of
from lifefit.distributions.base import Distribution, landmarks_of, support_of
from lifefit.distributions.families import Lognormal, Weibull
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.draws import lattice
from lifefit.inference.estimands import Coefficient, Estimand, Hazard, Mean, Percentile, Reliability
from lifefit.inference.level import Side
from lifefit.io.inputs import Data, as_life_data
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph
from lifefit.results.life import SurvivalDraws, basis_of
from lifefit.results.result import Origin, provenance_in

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_LEAST_BETA, _MOST_BETA, _NEGLIGIBLE, _PANELS = 1e-30, 1e6, 45.0, 96


def _prior_of(beta: object) -> Distribution:
    if isinstance(beta, tuple | list) and len(beta) == 2:
        low, high = (np.log(_options.number("beta", end, positive=True)) for end in beta)
        if high <= low:
            raise DataError(f"beta must be (low, high), with low below high, not {beta!r}.")
        return Lognormal((low + high) / 2, (high - low) / 2 / special.ndtri(0.95))
    if not isinstance(beta, Distribution):
        raise DataError(
            f"beta must be a range, such as (1.5, 3), or a distribution, not {beta!r}. "
            "For a beta that is known, use lifefit.weibayes."
        )
    if (outside := beta.cdf(0) + beta.sf(np.inf)) > 1e-3:
        raise DataError(
            f"This prior gives a chance of {outside:.2g} to a beta that is negative or infinite. "
            "Use a Lognormal, a Gamma or a Uniform."
        )
    return beta


def _solved(cdf_and_pdf: Callable[[Array], tuple[Array, Array]], levels: Array) -> Array:
    """Return where a distribution function of a log reaches each level, within a float's range."""
    inner = (levels > 0) & (levels < 1)

    def equation(x: Array) -> tuple[Array, Array]:
        cdf, pdf = cdf_and_pdf(x)
        return cdf - levels[inner], pdf

    logs = np.where(levels > 0, np.inf, -np.inf)
    logs[inner] = find_roots(equation, np.zeros(inner.sum()), 1.0, -750, 750, 1e-10)
    return logs


class WeibullPosterior(Posterior):
    """A Weibull life, from data and a prior on beta. ``fit_weibull`` makes one.

    It has a fit's methods, such as ``b_life`` and ``reliability``. They return posterior medians
    and credible bounds.

    Attributes
    ----------
    data : LifeData
    prior : Distribution
        The prior on beta.
    confidence : float
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import bayes
    >>> posterior = bayes.fit_weibull(lf.LifeData([760, 1180], [1500] * 8), beta=(1.5, 3))
    >>> posterior.param_bounds().loc["beta"].round(2).tolist()  # median, lower and upper
    [2.05, 1.47, 2.86]
    >>> round(posterior.predictive_reliability(500), 3)
    0.976
    """

    @quiet
    def __init__(self, data: LifeData, prior: Distribution, confidence: float) -> None:
        self.data, self.prior, self.confidence = data, prior, confidence
        sample = self._sample = sample_of(data).merged
        self._r = data.n_failures
        # Ages are measured from the oldest, so that no power of one overflows.
        self._log_origin = float(np.log(sample.lower.max()))
        failures = sample.lower[sample.failed] / sample.lower.max()
        self._failure_logs = sample.count[sample.failed] @ np.log(failures)
        self._edges, self._peak = self._panels()
        widths = np.diff(self._edges)[:, None]
        logs = (self._edges[:-1, None] + widths * (0.5 + 0.5 * _NODES)).ravel()
        weights = self._density(logs) * (widths * _WEIGHTS / 2).ravel()
        self._total = weights.sum()
        self._beta, self._weights = np.exp(logs), weights / self._total
        self._log_s = self._log_exposure(self._beta)
        self._below = running_total(self._weights.reshape(len(widths), -1).sum(axis=1))
        self.warnings = most_serious_first(data.warnings, self._conflict())

    def _log_exposure(self, beta: Array) -> Array:
        """Return log S, counting only the ages over which each unit was watched."""
        sample, seen = self._sample, self._sample.lower > 0
        start, end = np.array([sample.start[seen], sample.lower[seen]]) / sample.lower.max()
        return log_power_sum(beta, start, end, sample.count[seen])

    def _log_density(self, log_beta: Array) -> Array:
        """Return the log posterior density of log beta, up to a constant."""
        beta = np.exp(log_beta)
        likelihood = self._r * (log_beta - self._log_exposure(beta)) + beta * self._failure_logs
        return np.fmax(self.prior.logpdf(beta) + likelihood, -np.inf)

    def _density(self, log_beta: Array) -> Array:
        return np.exp(self._log_density(log_beta) - self._peak)

    def _panels(self) -> tuple[Array, float]:
        """Return edges in log beta that cover the posterior, and the peak of its log density."""
        limits = np.log([_LEAST_BETA, _MOST_BETA])
        low, high = np.log(np.clip(support_of(self.prior), _LEAST_BETA, _MOST_BETA))
        marks = np.log(landmarks_of(self.prior))
        for _ in range(4):
            inside = marks[(marks > low) & (marks < high)]
            edges = np.unique(np.r_[np.linspace(low, high, _PANELS + 1), inside])
            heights = self._log_density(edges)
            peak = heights[np.isfinite(heights)].max(initial=-np.inf)
            if peak == -np.inf or (self._log_density(limits) > peak - 15).any():
                raise NoEstimateError(
                    "These data and this prior leave beta free to approach 0 or infinity. Give a "
                    "prior that rules that out, such as beta=(1, 4)."
                )
            kept = np.flatnonzero(heights > peak - _NEGLIGIBLE)
            low, high = edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 1, len(edges) - 1)]
        # Rounding in the log likelihood grows with the failures, and must not look like detail.
        floor = 1e-13 * (high - low) * self._r
        found = quadrature.panels(lambda x: np.exp(self._log_density(x) - peak), edges, floor)
        return found.edges, float(peak)

    def _beta_at(self, levels: Array) -> Array:
        def below(log_beta: Array) -> tuple[Array, Array]:
            inside = np.clip(log_beta, self._edges[0], self._edges[-1])
            panel = np.searchsorted(self._edges, inside, side="right") - 1
            part = quadrature.gauss(self._density, self._edges[panel], inside - self._edges[panel])
            return self._below[panel] + part / self._total, self._density(log_beta) / self._total

        return np.exp(_solved(below, levels))

    def _conflict(self) -> list[str]:
        median = self._beta_at(np.array([0.5]))[0]
        if 0.025 < self.prior.cdf(median) < 0.975:
            return []
        return [
            tr(
                "The data pull beta to {median}, outside the middle 95% of its prior. Check that "
                "the prior is for this failure mode, and compare with lifefit.fit.",
                median=_text.figure(median, 3),
            )
        ]

    def _log_quantiles(self, log_scale: Array, power: Array | float, levels: Array) -> Array:
        """Return quantiles of log(scale * G) / power, where G is Gamma(r, 1) at every beta."""

        def below(x: Array) -> tuple[Array, Array]:
            log_g = power * x[:, None] - log_scale
            density = power * np.exp(self._r * log_g - np.exp(log_g) - special.gammaln(self._r))
            return special.gammainc(self._r, np.exp(log_g)) @ self._weights, density @ self._weights

        return _solved(below, levels)

    def _life_at(self, log_hazard: Array | float, levels: Array) -> Array:
        """Return quantiles of the age at which the cumulative hazard reaches a value."""
        inverse = self._log_quantiles(-log_hazard - self._log_s, self._beta, 1 - levels)
        return np.exp(self._log_origin - inverse)

    def _log_scale(self, time: float) -> Array:
        """Return the log of time ** beta / S, at each node."""
        return self._beta * (np.log(time) - self._log_origin) - self._log_s

    def _quantiles(self, estimand: Estimand, levels: Array) -> Array:
        beta = self._beta
        match estimand:
            case Reliability(time):
                logs = [
                    self._log_quantiles(self._log_scale(t), 1, 1 - levels)
                    for t in tracked(time, "ages")
                ]
                return np.where(time > 0, np.exp(-np.exp(logs)).T, 1.0)
            case Hazard(time):
                scales = self._log_scale(1) + np.log(beta) + np.outer(np.log(time), beta - 1)
                logs = [self._log_quantiles(scale, 1, levels) for scale in tracked(scales, "ages")]
                return np.exp(logs).T
            case Percentile(failed):
                hazards = tracked(np.log(-np.log1p(-failed)), "lives")
                return np.transpose([self._life_at(hazard, levels) for hazard in hazards])
            case Mean():
                return self._life_at(beta * special.gammaln(1 + 1 / beta), levels)[:, None]
            case Coefficient("eta"):
                return self._life_at(0, levels)[:, None]
            case Coefficient("beta"):
                return self._beta_at(levels)[:, None]
        raise NotImplementedError(estimand)

    @quiet
    def _eta_at(self, beta: Array, levels: Array) -> Array:
        """Return the eta for each beta whose eta ** -beta is at that level, given beta."""
        log_eta = (self._log_exposure(beta) - np.log(special.gammaincinv(self._r, levels))) / beta
        return np.exp(np.clip(log_eta + self._log_origin, -700, 700))

    def _survival_draws(self, size: int) -> SurvivalDraws:
        first, second = (column.reshape(-1, 1) for column in lattice(size))
        beta = np.interp(first, np.cumsum(self._weights) - self._weights / 2, self._beta)
        eta = self._eta_at(beta, second)
        return quiet(lambda time: -np.exp(beta * (np.log(np.maximum(time, 0.0)) - np.log(eta))))

    @property
    @quiet
    def distribution(self) -> Distribution:
        """The Weibull with the median beta, and the median eta given that beta."""
        half = np.array([0.5])
        beta = self._beta_at(half)
        return Weibull(beta[0], self._eta_at(beta, half)[0])

    def param_bounds(
        self, *, confidence: float | None = None, side: Side | None = None
    ) -> pd.DataFrame:
        """Return the medians of beta and eta, with credible bounds.

        Parameters
        ----------
        confidence, side
            As in ``b_life``.
        """
        names = pd.Index(["beta", "eta"])
        return self._table([Coefficient(name) for name in names], names, confidence, None, side)

    @quiet
    def predictive_reliability(self, time: ArrayLike) -> float | Array:
        """Return the chance that a new unit survives each age, averaged over the posterior."""
        logs = [np.logaddexp(0, self._log_scale(age)) for age in _options.ages("time", time)]
        chances = np.minimum(np.exp(-self._r * np.array(logs)) @ self._weights, 1.0)
        return chances if np.ndim(time) else float(chances[0])

    def _pdf(self, beta: Array) -> Array:
        return self._density(np.log(beta)) / self._total / beta

    def _densities(self) -> Densities:
        x = np.r_[np.exp(np.interp(PLOTTED, self._below, self._edges)), self.prior.ppf(PLOTTED)]
        curves: dict[str, quadrature.Function] = {PRIOR: self.prior.pdf, POSTERIOR: self._pdf}
        return Densities(tr("Weibull beta"), self.param_bounds(), curves, x)

    def _history(self) -> str:
        low, high = (_text.figure(end, 3) for end in self.prior.ppf([0.05, 0.95]))
        return tr(
            "{evidence}. {family} prior on beta, with 90% between {low} and {high}; flat prior on "
            "log eta.",
            evidence=self._evidence(),
            family=type(self.prior).__name__,
            low=low,
            high=high,
        )

    def _origin(self) -> Origin:
        return provenance_in(self), {"beta": self.prior, "confidence": self.confidence}

    def _blocks(self) -> list[Block]:
        basis = basis_of(self)
        basis += _text.times_in(self.data.time_unit)
        return [
            Heading(tr("Weibull with a prior on beta")),
            Paragraph(basis),
            *map(Caution, self.warnings),
            medians(pd.concat([self.param_bounds(), self.b_life([1, 10, 50]), self.mttf()])),
        ]


@watched
def fit_weibull(
    data: Data, *, beta: Distribution | tuple[float, float], confidence: float = 0.9
) -> WeibullPosterior:
    """Fit a Weibull, given what experience says of its shape. One failure is enough.

    Parameters
    ----------
    data : LifeData, path, table or list of failure times
        Exact failures and suspensions, with or without late entry.
    beta : (float, float) or Distribution
        The prior. A pair is a lognormal prior with 90% of its probability between the two.
    confidence : float
        The probability of the credible bounds.

    Returns
    -------
    WeibullPosterior

    Examples
    --------
    Two of ten units failed, and beta is known to lie between about 1.5 and 3.

    >>> import lifefit as lf
    >>> from lifefit import bayes
    >>> posterior = bayes.fit_weibull(lf.LifeData([760, 1180], [1500] * 8), beta=(1.5, 3))
    >>> posterior.b_life(10).round().to_numpy().tolist()  # median, lower and upper
    [[1134.0, 645.0, 2423.0]]
    """
    data, prior = as_life_data(data), _prior_of(beta)
    sample = sample_of(data)
    if not data.n_failures:
        raise NoEstimateError(
            "With no failure, nothing limits eta from above. For a lower bound on life, use "
            "lifefit.weibayes with a beta from experience."
        )
    if sample.inspected[0]:
        raise DataError(
            "fit_weibull needs the age of each failure, and some are known only to lie between "
            "inspections. Use lifefit.fit, with fixed={'beta': ...} if failures are few."
        )
    if (sample.lower[sample.failed] <= 0).any():
        raise DataError("A Weibull life cannot end at age 0. Give those failures their real age.")
    result = WeibullPosterior(data, prior, _options.fraction("confidence", confidence))
    errors.warn(result.warnings, data.warnings)
    return result
