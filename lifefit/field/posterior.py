"""Every group's life under draws from the hierarchical model of all the groups."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.distributions.families import WEIBULL
from lifefit.distributions.location_scale import Family
from lifefit.estimation.common_shape import common_shape
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.fitting import estimate
from lifefit.estimation.likelihood import likelihood_of
from lifefit.field.peers import BETA_RANGE, PeerSummary
from lifefit.field.population import LogLikelihood, Population
from lifefit.inference.survival import LogSurvival, survival

_FAILURES_TO_START_FROM = 10
# Beyond this share of failed units, a tabulated likelihood of intervals is too rough.
_MOST_FAILED_IN_INTERVALS = 0.2


class Posterior:
    """The groups of a sample, all with running time, as members of one population.

    ``given`` holds a Weibull beta for the groups whose shape the user has stated, and NaN for the
    rest. Such a group borrows its rate alone.
    """

    @quiet
    def __init__(self, family: Family, sample: Sample, summary: PeerSummary, given: Array) -> None:
        self._sample, self._summary, self._given = sample, summary, given
        r, (log_beta, error) = sample.n_failures, summary.common_log_beta()
        log_beta = 0.0 if np.isnan(error) else float(np.clip(log_beta, *np.log(BETA_RANGE)))
        # At the age where the exposure is centred, hazard and shape are nearly uncorrelated.
        plain, beta = summary.curves(), np.exp(log_beta)
        low, high = (special.logsumexp(plain(r * 0 + np.log(b))[1]) for b in (beta, 1.01 * beta))
        log_age = (high - low) / (0.01 * beta)
        self._curves = summary.curves(log_age)
        self._centre = np.full(len(r), family.axis(np.exp(log_age)))
        self._own = estimate(Estimator.of(family), sample)

        log_exposure = self._curves(r * 0 + log_beta)[1]
        log_hazard = np.log(r.sum() + 0.5) - special.logsumexp(log_exposure)
        if family is not WEIBULL:
            log_beta = np.log(np.fmax.reduce(common_shape(Estimator.of(family), sample).b))
        v = np.log((r + 0.5) / (np.exp(log_exposure) + 0.5 * np.exp(-log_hazard)))
        loglik, start = self._loglik(), np.array([r * 0 + log_beta, v])
        own = np.array(
            [np.log(self._own.b), np.log(-self._own.logsf(np.exp(log_age), slice(None)))]
        )
        start = np.where((r >= _FAILURES_TO_START_FROM) & np.isfinite(loglik(*own)), own, start)
        self._population = Population(loglik, start, np.array([log_beta, log_hazard]), r)

    def _loglik(self) -> LogLikelihood:
        sample, family, r = self._sample, self._own.estimator.family, self._sample.n_failures
        rough = sample.inspected & (r > _MOST_FAILED_IN_INTERVALS * sample.n_units)

        def tabulated(u: Array, v: Array) -> Array:
            shape_term, log_exposure = self._curves(u)
            return shape_term + r * v - np.exp(v + log_exposure)

        if family is WEIBULL and not rough.any():
            return tabulated
        likelihood = likelihood_of(family, sample.merged, self._centre)
        return lambda u, v: likelihood.value(self._intercept(v), np.exp(u))

    def _intercept(self, v: Array) -> Array:
        shape = self._own.estimator.family.shape
        return -shape.from_logsf(-np.exp(v))

    @quiet
    def _life(self, u: Array, v: Array) -> LogSurvival:
        if (stated := ~np.isnan(self._given)).any():
            # Keep the failures expected so far, which is what the data fix.
            fixed = np.where(stated, np.log(self._given), u)
            now = np.array([self._curves(row)[1] for row in u])
            then = self._log_exposure_at_given()
            u, v = fixed, np.where(stated, v + now - then, v)
        return survival(self._own, self._intercept(v), np.exp(u), self._centre)

    def _log_exposure_at_given(self) -> Array:
        return likelihood_of(WEIBULL, self._sample, self._centre).exposure(self._given)[0]

    def lives(self, size: int, batch: int) -> Iterator[tuple[LogSurvival, LogSurvival]]:
        """Yield the log reliability under a batch of draws at a time, and under their median."""
        draws = self._population.draws(size)
        while some := list(islice(draws, batch)):
            u, v = np.moveaxis(np.array(some), 1, 0)
            middle = (np.median(values, axis=0, keepdims=True) for values in (u, v))
            yield self._life(*middle), self._life(u, v)
