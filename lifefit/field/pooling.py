"""The posterior of groups that are members of one population, from their tabulated likelihoods."""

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
from lifefit.estimation.likelihood import likelihood_of
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.field.peers import BETA_RANGE, LOG_BETAS, ShapeProfiles
from lifefit.field.population import LogLikelihood, Population
from lifefit.inference.draws import Lines, survival

# With fewer groups there is no population to learn.
FEWEST_GROUPS = 3
_FAILURES_TO_START_FROM = 10
# Beyond this share of failed units, a tabulated likelihood of intervals is too rough.
_MOST_FAILED_IN_INTERVALS = 0.2
# A log exposure that is as good as none, and still has a spline.
_NO_EXPOSURE = -1e4
# Sweeps between draws that must bound each group. A group changes family more slowly than a total.
_THINNING = 4


@quiet
def weibull_draws(profiles: ShapeProfiles, size: int) -> tuple[Array, Array, float]:
    """Return draws of log beta and of the log cumulative hazard at one age, and the age's log.

    Each has a row for each draw and a column for each group. Some group must have running time.
    One that has none is drawn from the population alone.
    """
    watched, r = profiles.watched, profiles.failures
    terms = np.where(watched, profiles.shape_term, 0.0)
    exposure = np.where(watched, profiles.log_exposure, _NO_EXPOSURE)
    table = _Centred(ShapeProfiles(r * watched, terms, exposure))
    population = table.population(table.loglik, table.log_beta, table.tops())
    u, v = np.moveaxis(np.array(list(population.draws(size, _THINNING))), 1, 0)
    return u, v, table.log_age


def beyond_range(fitted: PlainOptimum) -> Array:
    """Tell which groups have a Weibull beta for which no likelihood is tabulated."""
    outside: Array = (fitted.b < BETA_RANGE[0]) | (fitted.b > BETA_RANGE[1])
    return outside & (fitted.estimator.family is WEIBULL)


class _Centred:
    """Profiles about the age where exposure is centred, so hazard and shape hardly correlate."""

    def __init__(self, profiles: ShapeProfiles) -> None:
        self._r, (log_beta, error) = profiles.failures, profiles.common_log_beta()
        self.log_beta = 0.0 if np.isnan(error) else float(np.clip(log_beta, *np.log(BETA_RANGE)))
        pooled = special.logsumexp(profiles.log_exposure, axis=1, keepdims=True)
        whole, beta = ShapeProfiles(np.zeros(1), pooled, pooled).curves(), np.exp(self.log_beta)
        low, high = whole(np.log([[beta], [1.01 * beta]]))[1, :, 0]
        self.log_age = float((high - low) / (0.01 * beta))
        self.curves = profiles.curves(self.log_age)

    def loglik(self, u: Array, v: Array) -> Array:
        shape_term, log_exposure = self.curves(u)
        return shape_term + self._r * v - np.exp(v + log_exposure)

    def tops(self) -> Array:
        """Return u and v at the top of each group's own profile, or NaN if that is at an end."""
        r, u = self._r, np.full(len(self._r), LOG_BETAS.mean())
        # Each round narrows the search fourfold, to well within the error of a million failures.
        for reach in np.ptp(LOG_BETAS) / 2 / 4.0 ** np.arange(8):
            trials = u + reach * np.linspace(-1, 1, 9)[:, None]
            shape, exposure = self.curves(trials)
            u = trials[np.fmax(shape - r * exposure, -np.inf).argmax(axis=0), np.arange(len(r))]
        u = np.where(np.abs(u - LOG_BETAS.mean()) < 0.499 * np.ptp(LOG_BETAS), u, np.nan)
        return np.array([u, np.log(r) - self.curves(u)[1]])

    def population(self, loglik: LogLikelihood, log_shape: float, own: Array) -> Population:
        """Start a chain: large groups at their ``own`` u and v, and the rest near the centre."""
        r, log_exposure = self._r, self.curves(self._r * 0 + self.log_beta)[1]
        log_hazard = np.log(r.sum() + 0.5) - special.logsumexp(log_exposure)
        v = np.log((r + 0.5) / (np.exp(log_exposure) + 0.5 * np.exp(-log_hazard)))
        large = (r >= _FAILURES_TO_START_FROM) & np.isfinite(loglik(*own))
        start = np.where(large, own, [r * 0 + log_shape, v])
        return Population(loglik, start, np.array([log_shape, log_hazard]), r)


class Posterior:
    """The groups of a sample, all with running time, as members of one population.

    ``given`` holds a Weibull beta for the groups whose shape the user has stated, and NaN for the
    rest. Such a group borrows its rate alone.
    """

    @quiet
    def __init__(self, family: Family, sample: Sample, profiles: ShapeProfiles, given: Array):
        self._family, self._sample, self._given = family, sample, given
        self._table = table = _Centred(profiles)
        self._centre = np.full(len(given), family.axis(np.exp(table.log_age)))
        self._own, log_shape = estimate(Estimator.of(family), sample), table.log_beta
        if family is not WEIBULL:
            common = np.fmax.reduce(common_shape(Estimator.of(family), sample).b)
            log_shape = log_shape if np.isnan(common) else np.log(common)
        own = np.log([self._own.b, -self._own.logsf(np.exp(table.log_age), slice(None))])
        self._population = table.population(self._loglik(), log_shape, own)
        self.chains = self._population.chains

    def _loglik(self) -> LogLikelihood:
        sample, family, r = self._sample, self._family, self._sample.n_failures
        rough = sample.inspected & (r > _MOST_FAILED_IN_INTERVALS * sample.n_units)
        if family is WEIBULL and not rough.any():
            return self._table.loglik
        likelihood = likelihood_of(family, sample.merged, self._centre)
        return lambda u, v: likelihood.value(self._intercept(v), np.exp(u))

    def _intercept(self, v: Array) -> Array:
        return -self._family.shape.from_logsf(-np.exp(v))

    @quiet
    def life(self, u: Array, v: Array) -> Lines:
        """Return the log reliability, given a row of u and of v for each draw."""
        if (stated := ~np.isnan(self._given)).any():
            # Keep the failures expected so far, which is what the data fix.
            fixed = np.where(stated, np.log(self._given), u)
            now = self._table.curves(u)[1]
            then = likelihood_of(WEIBULL, self._sample, self._centre).exposure(self._given)[0]
            u, v = fixed, np.where(stated, v + now - then, v)
        return survival(self._own, self._intercept(v), np.exp(u), self._centre)

    def lines(self, size: int) -> tuple[Array, Array, float]:
        """Return each draw of every group's line z = b (y - centre) - a: a, b and the centre."""
        a, b = np.empty((2, size, len(self._centre)))
        for row, (u, v) in enumerate(self._population.draws(size, _THINNING)):
            a[row], b[row] = self._intercept(v), np.exp(u)
        return a, b, float(self._centre[0])

    def batches(self, size: int, batch: int) -> Iterator[tuple[Array, Array]]:
        """Yield some draws at a time, and their noise, with the axes u or v, draw and group."""
        draws = self._population.draws_with_noise(size)
        while some := list(islice(draws, batch)):
            drawn, noise = zip(*some, strict=True)
            yield np.stack(drawn, axis=1), np.stack(noise, axis=1)
