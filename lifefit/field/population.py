"""A hierarchical Bayes model of many groups' lives, sampled by Metropolis within Gibbs.

Each group has u, the log of its shape, and v, the log of its cumulative hazard at one age. The
pairs come from a finite mixture of bivariate normals, so that parts may fall into families and
shape may go with rate. The mixture is unknown too, and is drawn along with the groups. Each
component is written as u ~ N(mean_u, sd_u²) and v ~ N(mean_v + slope (u - centre_u), sd_v²).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from lifefit._arrays import Array, quiet

# Given u and v for every group, each group's log-likelihood.
LogLikelihood = Callable[[Array, Array], Array]

# Room for early failures, random ones and wear-out.
COMPONENTS = 3
_BURN_IN, _THINNING = 300, 2
# Weakly informative priors, for mean_u, mean_v and slope. At one standard deviation, a family has
# twice or half the fleet's shape, and ten times or a tenth of its hazard.
_MEAN_SD = np.log([[2.0], [10.0], [10.0]])
# Within a family, shapes differ by about a quarter and hazards by a factor of e. The priors are
# half-t, which allows no scatter at all, with the fewest degrees of freedom that give a variance.
_SCATTER, _FREEDOM = np.array([[0.25], [1.0]]), 3


class Population:
    """The state of the Markov chain. ``start`` has a row for u and one for v."""

    def __init__(self, loglik: LogLikelihood, start: Array, centre: Array, failures: Array) -> None:
        self._loglik, self._centre, self._failures = loglik, centre[:, None], failures
        self._random, self._size = np.random.default_rng(0), len(failures)
        self._x = start - self._centre
        self._value = self._at(self._x)
        self._family = np.argsort(np.argsort(start[0])) * COMPONENTS // self._size
        self._mean, self._sd = np.zeros((3, COMPONENTS)), _SCATTER * np.ones(COMPONENTS)
        self._weight = np.full(COMPONENTS, 1 / COMPONENTS)
        self._ridge = self._ridge_slope()

    def draws(self, size: int) -> Iterator[Array]:
        """Yield that many draws of every group's u and v from the posterior."""
        for count in range(size):
            self._advance(_THINNING if count else _BURN_IN)
            yield self._x + self._centre

    @quiet
    def _advance(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self._draw_components()
            self._move_components()
            self._propose_from_population()
            self._walk()
            self._draw_families()

    @quiet
    def _at(self, x: Array) -> Array:
        return np.fmax(self._loglik(*(x + self._centre)), -np.inf)

    @quiet
    def _ridge_slope(self) -> Array:
        """Return how the best v moves with u, so that a group with many failures can walk."""
        step = 1e-3
        at = {
            (i, j): self._at(self._x + step * np.array([[i], [j]]))
            for i, j in ((0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))
        }
        across = (at[1, 1] - at[1, -1] - at[-1, 1] + at[-1, -1]) / 4
        along = at[0, 1] + at[0, -1] - 2 * self._value
        return np.nan_to_num(across / (step**2 - along), posinf=0, neginf=0)

    def _sum(self, values: Array) -> Array:
        return np.bincount(self._family, values, COMPONENTS)

    def _draw_components(self) -> None:
        """Draw each parameter of the mixture from its conjugate conditional distribution."""
        random, (u, v), mean, variance = self._random, self._x, self._mean, self._sd**2
        n = np.bincount(self._family, minlength=COMPONENTS)
        su, sv, suu, suv, svv = map(self._sum, (u, v, u * u, u * v, v * v))
        noise, prior = random.standard_normal((3, COMPONENTS)), _MEAN_SD**-2

        def normal(row: int, total: Array, information: Array) -> None:
            precision = information + prior[row]
            mean[row] = (total + noise[row] * np.sqrt(precision)) / precision

        normal(0, su / variance[0], n / variance[0])
        normal(1, (sv - mean[2] * su) / variance[1], n / variance[1])
        normal(2, (suv - mean[1] * su) / variance[1], suu / variance[1])
        a, b, c = mean
        squares = [
            suu + a * (n * a - 2 * su),
            svv + b * (n * b - 2 * sv) + c * (c * suu - 2 * suv + 2 * b * su),
        ]
        gammas = random.standard_gamma([(n + _FREEDOM) / 2, (n + _FREEDOM) / 2, n + 1 / COMPONENTS])
        # A half-t deviation is an inverse chi-squared one whose own scale has a gamma distribution.
        mixing = random.standard_gamma((_FREEDOM + 1) / 2, variance.shape)
        mixing /= _FREEDOM / variance + _SCATTER**-2
        self._sd = np.sqrt((2 * _FREEDOM * mixing + squares) / (2 * gammas[:2]))
        self._weight = gammas[2] / gammas[2].sum()

    def _standardised(self, x: Array) -> Array:
        mean = self._mean.take(self._family, axis=1)
        residuals = [x[0] - mean[0], x[1] - mean[1] - mean[2] * x[0]]
        return residuals / self._sd.take(self._family, axis=1)

    @staticmethod
    def _placed(scores: Array, family: Array, mean: Array, sd: Array) -> Array:
        mean = mean.take(family, axis=1)
        x = mean[:2] + sd.take(family, axis=1) * scores
        x[1] += mean[2] * x[0]
        return x

    def _move_components(self) -> None:
        """Move each component with its groups in tow: the non-centred parametrisation.

        Groups with few failures follow their component, and it follows them, so that Gibbs steps
        alone would crawl.
        """
        random = self._random
        step = random.standard_normal((5, COMPONENTS)) / np.sqrt(self._sum(self._failures) + 1)
        mean, sd = self._mean + step[:3], self._sd * np.exp(step[3:])
        x = self._placed(self._standardised(self._x), self._family, mean, sd)
        value = self._at(x)
        gain = self._sum(value - self._value) + _prior(mean, sd) - _prior(self._mean, self._sd)
        taken = gain > -random.standard_exponential(COMPONENTS)
        self._mean, self._sd = np.where(taken, mean, self._mean), np.where(taken, sd, self._sd)
        self._accept(taken[self._family], x, value)

    def _propose_from_population(self) -> None:
        """Offer each group a fresh draw from the mixture, which suits those with few failures."""
        random = self._random
        family = np.searchsorted(np.cumsum(self._weight)[:-1], random.random(self._size))
        x = self._placed(random.standard_normal((2, self._size)), family, self._mean, self._sd)
        value = self._at(x)
        taken = value - self._value > -random.standard_exponential(self._size)
        self._family = np.where(taken, family, self._family)
        self._accept(taken, x, value)

    def _walk(self) -> None:
        """Take a random step of about the likelihood's width, which suits those with many."""
        random = self._random
        step = random.standard_normal((2, self._size)) * 1.5 / np.sqrt(self._failures + 2)
        step[1] += self._ridge * step[0]
        x = self._x + step
        value = self._at(x)
        fall = (self._standardised(x) ** 2 - self._standardised(self._x) ** 2).sum(axis=0) / 2
        taken = value - self._value - fall > -random.standard_exponential(self._size)
        self._accept(taken, x, value)

    def _accept(self, taken: Array, x: Array, value: Array) -> None:
        self._x, self._value = np.where(taken, x, self._x), np.where(taken, value, self._value)

    def _draw_families(self) -> None:
        (u, v), mean, sd = self._x, self._mean[..., None], self._sd[..., None]
        distance = ((u - mean[0]) / sd[0]) ** 2 + ((v - mean[1] - mean[2] * u) / sd[1]) ** 2
        density = np.exp((distance.min(axis=0) - distance) / 2) / (sd[0] * sd[1])
        reached = np.cumsum(density * self._weight[:, None], axis=0)
        self._family = (reached[:-1] < self._random.random(self._size) * reached[-1]).sum(axis=0)


def _prior(mean: Array, sd: Array) -> Array:
    """Return each component's log prior density, in its means and the logs of its deviations."""
    scatter = (_FREEDOM + 1) / 2 * np.log1p((sd / _SCATTER) ** 2 / _FREEDOM) - np.log(sd)
    return -((mean / _MEAN_SD) ** 2).sum(axis=0) / 2 - scatter.sum(axis=0)
