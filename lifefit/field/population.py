"""A hierarchical Bayes model of many groups' lives, sampled by Metropolis within Gibbs.

Each group has u, the log of its shape, and v, the log of its cumulative hazard at one age. The
pairs come from a finite mixture of bivariate normals, so that parts may fall into families and
shape may go with rate. The mixture is unknown too, and is drawn along with the groups. Each
component is written as u ~ N(mean_u, sd_u²) and v ~ N(mean_v + slope (u - centre_u), sd_v²).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from lifefit._arrays import SHORT_BUFFER, Array, quiet
from lifefit._progress import tracked

# Given u and v for every group, each group's log-likelihood. Axes before the groups' broadcast.
LogLikelihood = Callable[[Array, Array], Array]

# Room for early failures, random ones and wear-out.
COMPONENTS = 3
# The sweeps of each stage of the burn-in, after which the likelihoods are approximated afresh.
_BURN_IN = (4, 12, 24)
# A chain that runs on is slow to settle, so they are approximated once more after this many.
_LAST_STAGE = 200
# A sweep of few groups costs hardly less than one of this many, so few groups get several chains.
_CELLS, _MOST_CHAINS = 800, 8
# Random walks mix slowly, but they move on where a likelihood is far from normal.
_WALK_EVERY = 8
# Weakly informative priors, for mean_u, mean_v and slope. At one standard deviation, a family has
# twice or half the fleet's shape, and ten times or a tenth of its hazard.
_MEAN_PRECISION = np.log([[2.0], [10.0], [10.0]]) ** -2
# Within a family, shapes differ by about a quarter and hazards by a factor of e. The priors are
# half-t, which allows no scatter at all, with the fewest degrees of freedom that give a variance.
_SCATTER, _FREEDOM = np.array([[0.25], [1.0]]), 3
# The shapes of the gamma draws: for the two deviations, the weight, and the deviations' scales.
_SHAPE_PER_GROUP = np.array([[0.5], [0.5], [1], [0], [0]])
_SHAPE = np.array([[_FREEDOM / 2]] * 2 + [[1 / COMPONENTS]] + [[(_FREEDOM + 1) / 2]] * 2)
# The priors of the means and the deviations, all taken as normal, which serves for proposals.
_PRECISION = np.vstack([_MEAN_PRECISION[:2], 0.5 / _SCATTER**2])
_PRIOR_MATRIX, _SQUARE_SCALE = np.diag(_PRECISION[:, 0]), _FREEDOM * _SCATTER**2
# Where their gradient and their 4 by 4 precision matrix lie among the sums of ``_move_components``.
_GRADIENT = np.array([0, 3, 5, 9])
_SYMMETRIC = np.array([[1, 2, 6, 8], [2, 4, 7, 10], [6, 7, 11, 12], [8, 10, 12, 13]])


class Population:
    """The state of some Markov chains. ``start`` has a row for u and one for v.

    The groups' arrays have the axes chain and group, and the components' have component and chain.
    """

    def __init__(self, loglik: LogLikelihood, start: Array, centre: Array, failures: Array) -> None:
        self._loglik, self._centre, size = loglik, centre, len(failures)
        self._random = np.random.default_rng(0)
        self.chains = chains = int(np.clip(_CELLS // size, 1, _MOST_CHAINS))
        self._failures = failures
        self._u, self._v = (start - centre[:, None])[:, None].repeat(chains, axis=1)
        self._value = quiet(self._at)(self._u, self._v)
        self._chain = np.arange(chains)[:, None]
        self._places = np.arange(COMPONENTS * chains).reshape(-1, chains).T[..., None]
        self._cell = np.arange(chains * size).reshape(chains, size)
        # Each group's place among the components of all the chains.
        self._family = np.argsort(np.argsort(start[0])) * COMPONENTS // size * chains + self._chain
        # Room for the values that are summed over each component's groups.
        self._monomials, self._products = np.ones((6, chains, size)), np.empty((14, chains, size))
        self._mean = np.zeros((3, COMPONENTS * chains))
        self._sd, self._sweeps = _SCATTER * np.ones(COMPONENTS * chains), 0

    def draws(self, size: int, thinning: int = 1) -> Iterator[Array]:
        """Yield that many draws of every group's u and v, each after so many sweeps."""
        states = self._states(thinning)
        for first in tracked(range(0, size, self.chains), "sweeps"):
            state = next(islice(states, thinning - 1, None))
            yield from (state.swapaxes(0, 1) + self._centre[:, None])[: size - first]

    def draws_with_noise(self, size: int) -> Iterator[tuple[Array, Array]]:
        """Yield each draw with the noise in its proposals: symmetric, and independent by group."""
        for count, draw in enumerate(self.draws(size)):
            yield draw, self._noise[:, count % self.chains]

    def _states(self, slowness: int) -> Iterator[Array]:
        """Yield the state after each sweep, once a burn-in that many times as long is over."""
        self._approximate(np.array([self._u[0], self._v[0]]), 0.0)
        for stage, sweeps in enumerate([*(slowness * np.array(_BURN_IN)), _LAST_STAGE]):
            total, squares = np.zeros((2, 2, *self._u.shape))
            for _ in range(sweeps):
                total += (state := self._sweep())
                squares += state * state
                if stage == len(_BURN_IN):
                    yield state
            middle = total.mean(axis=1) / sweeps
            self._approximate(middle, squares.mean(axis=1) / sweeps - middle**2)
        while True:
            yield self._sweep()

    @quiet
    def _sweep(self) -> Array:
        """Advance every chain, and return u and v about the centre."""
        np.setbufsize(SHORT_BUFFER)
        self._sweeps += 1
        self._draw_components()
        if not self._sweeps % _WALK_EVERY:
            self._move_components(guided=False)
            self._walk()
        self._move_components(guided=True)
        self._propose_from_approximation()
        return np.array([self._u, self._v])

    def _at(self, u: Array, v: Array) -> Array:
        return np.fmax(self._loglik(u + self._centre[0], v + self._centre[1]), -np.inf)

    @quiet
    def _approximate(self, middle: Array, variance: Array | float) -> None:
        """Expand each log-likelihood as by_u u + by_v v - (uu u² + 2 uv u v + vv v²) / 2.

        The derivatives are means over where the group has been, by the three-point Gauss-Hermite
        rule. They only guide the proposals: each is accepted or not by the likelihood itself.
        """
        (u, v), widest = middle, np.array([[0.3], [1.0]])
        su, sv = np.minimum(np.sqrt(np.maximum(variance, 1e-6)), widest)
        nodes, mean = np.sqrt(3) * np.array([-1.0, 0, 1]), np.array([1, 4, 1]) / 6
        rules = np.array([mean, mean * nodes, mean * (nodes**2 - 1)])
        i, j = np.array(np.meshgrid(nodes, nodes, indexing="ij"))[..., None]
        at = np.einsum("ai,bj,ijg->abg", rules, rules, self._at(u + su * i, v + sv * j))
        vv = np.maximum(-at[0, 2] / sv**2, 0)
        uv = np.where(vv > 0, -at[1, 1] / (su * sv), 0.0)
        uu = np.fmax(-at[2, 0] / su**2, np.nan_to_num(uv**2 / vv))
        by_u, by_v = at[1, 0] / su + uu * u + uv * v, at[0, 1] / sv + uv * u + vv * v
        self._terms = np.where(np.isfinite(at[0, 0]), [uu, uv, vv, by_u, by_v], 0.0)
        # How the best v moves with u.
        self._ridge = -self._terms[1] / (self._terms[2] + 1)

    def _sums(self, values: Array) -> Array:
        """Return the sum of each row over each component's groups."""
        sums = self._members @ values.transpose(1, 2, 0)
        return sums.transpose(2, 1, 0).reshape(len(values), -1)

    def _of_groups(self, values: Array) -> Array:
        """Return each row's value for each group's component."""
        by_chain = values.reshape(len(values), COMPONENTS, -1).transpose(2, 0, 1)
        return (by_chain @ self._members).swapaxes(0, 1)

    def _draw_components(self) -> None:
        """Draw each parameter of the mixture from its conjugate conditional distribution."""
        random, u, v, mean, variance = self._random, self._u, self._v, self._mean, self._sd**2
        self._members = (self._family[:, None] == self._places).astype(float)
        rows = self._monomials
        rows[1], rows[2] = u, v
        np.multiply(rows[1:3], u, out=rows[3:5])
        np.multiply(v, v, out=rows[5])
        n, su, sv, suu, suv, svv = self._sums(rows)
        precision = np.array([n, n, suu]) / variance.take((0, 1, 1), axis=0) + _MEAN_PRECISION
        # The slope is drawn with mean_v integrated out, since the two can be closely correlated.
        across, by_v = su / variance[1], sv / variance[1]
        share = across / precision[1]
        precision[2] -= share * across
        pull = np.array([su / variance[0], by_v, suv / variance[1] - share * by_v])
        mean[:] = (pull + random.standard_normal(mean.shape) * np.sqrt(precision)) / precision
        mean[1] -= share * mean[2]
        a, b, c = mean
        squares = [
            suu + a * (n * a - 2 * su),
            svv + b * (n * b - 2 * sv) + c * (c * suu - 2 * (suv - b * su)),
        ]
        gammas = random.standard_gamma(n * _SHAPE_PER_GROUP + _SHAPE)
        # A half-t deviation is an inverse chi-squared one whose own scale has a gamma distribution.
        mixing = gammas[3:] / (1 / variance + 1 / _SQUARE_SCALE)
        self._sd, self._weight = np.sqrt((mixing + 0.5 * np.array(squares)) / gammas[:2]), gammas[2]

    def _move_components(self, *, guided: bool) -> None:
        """Move each component's means and deviations with its groups in tow: the non-centred form.

        Groups with few failures follow their component, and it follows them, so that Gibbs steps
        alone would crawl. A ``guided`` move is a draw under the approximate likelihoods, and any
        other a random walk.
        """
        random, family, u, v = self._random, self._family, self._u, self._v
        now = np.concatenate([self._mean[:2], self._sd])
        mean_u, mean_v, slope, sd_u, sd_v = self._of_groups(np.concatenate([self._mean, self._sd]))
        score_u, score_v = (u - mean_u) / sd_u, (v - mean_v - slope * u) / sd_v
        (uu, uv, vv, by_u, by_v), rows = self._terms, self._products
        # The derivatives in v, and in u with v following along the slope; then times the scores.
        by_v = np.subtract(by_v - uv * u, vv * v, out=rows[3])
        np.add(by_u - uu * u - uv * v, slope * by_v, out=rows[0])
        across, rows[4] = np.add(uv, slope * vv, out=rows[2]), vv
        np.add(uu, slope * (uv + across), out=rows[1])
        np.multiply(rows[:3], score_u, out=rows[5:8])
        np.multiply(rows[2:5], score_v, out=rows[8:11])
        np.multiply(rows[6], score_u, out=rows[11])
        np.multiply(rows[7:11:3], score_v, out=rows[12:])
        sums = self._sums(rows)
        precision = sums.take(_SYMMETRIC, axis=0).T + _PRIOR_MATRIX
        pull = (sums.take(_GRADIENT, axis=0) - _PRECISION * now) * guided
        noise = np.linalg.cholesky(precision) @ random.standard_normal((len(precision), 4, 1))
        step = np.linalg.solve(precision, pull.T[..., None] + noise)[..., 0].T
        # The log of the ratio of the proposal's densities, there and back.
        bend = (precision @ step.T[..., None])[..., 0].T
        expected = guided * (step * (pull - bend / 2)).sum(axis=0)
        shift_u, shift_v, stretch_u, stretch_v = self._of_groups(step)
        shift_u += stretch_u * score_u
        u, v, new = u + shift_u, v + slope * shift_u + shift_v + stretch_v * score_v, now + step
        value = self._at(u, v)
        gain = np.bincount(family.ravel(), (value - self._value).ravel(), len(expected))
        taken = gain + _prior_gain(new, now) > expected - random.standard_exponential(len(gain))
        new = new if (every := taken.all()) else np.where(taken, new, now)
        self._mean[:2], self._sd = new[:2], np.abs(new[2:])
        if every:
            self._u, self._v, self._value = u, v, value
        else:
            self._accept(taken.take(family), u, v, value)

    def _propose_from_approximation(self) -> None:
        """Offer each group a fresh component, u and v, drawn as if its likelihood were normal."""
        random, (mean_u, mean_v, slope), (p, q) = self._random, self._mean, self._sd**-2
        across, by_u, by_v = -slope * q, p * mean_u, q * mean_v
        height = np.log(self._weight**2 * p * q) - by_u * mean_u - by_v * mean_v
        prior = np.array([p - slope * across, across, q, by_u + across * mean_v, by_v, height])
        prior = prior.reshape(6, COMPONENTS, -1, 1)
        uu, uv, vv, by_u, by_v = prior[:5] + self._terms[:, None, None]
        # The posterior of u, and of v given u.
        ridge = uv / vv
        uu -= np.multiply(ridge, uv, out=uv)
        by_u -= np.multiply(ridge, by_v, out=uv)
        top_u, top_v = by_u / uu, by_v / vv
        height = np.multiply(by_u, top_u, out=by_u)
        height += np.multiply(by_v, top_v, out=by_v)
        height -= np.log(np.multiply(uu, vv, out=uv), out=uv)
        height += prior[5]
        height -= height.max(axis=0)
        height *= 0.5
        first, second, third = np.exp(height, out=height)
        second += first
        level = random.random(first.shape) * (second + third)
        component = np.add(level > first, level > second, dtype=np.intp)
        cell, noise = component * first.size + self._cell, random.standard_normal((2, *first.shape))
        noise[0] /= np.sqrt(uu.take(cell))
        noise[1] /= np.sqrt(vv.take(cell))
        top_u, ridge, self._noise = top_u.take(cell), ridge.take(cell), noise
        noise[1] -= ridge * noise[0]
        u, v = top_u + noise[0], top_v.take(cell) - ridge * top_u + noise[1]
        value, (uu, uv, vv, by_u, by_v) = self._at(u, v), self._terms
        half_u, half_v = 0.5 * (u + self._u), 0.5 * (v + self._v)
        expected = (u - self._u) * (by_u - uu * half_u - uv * half_v)
        expected += (v - self._v) * (by_v - uv * half_u - vv * half_v)
        taken = value - self._value > expected - random.standard_exponential(u.shape)
        self._family = np.where(taken, component * self.chains + self._chain, self._family)
        self._accept(taken, u, v, value)

    def _walk(self) -> None:
        """Take a random step of about the posterior's width, however far that is from normal."""
        random = self._random
        mean_u, mean_v, slope = self._mean.take(self._family, axis=1)
        precision = (self._sd**-2).take(self._family, axis=1)
        step = 1.5 * random.standard_normal(precision.shape) / np.sqrt(self._failures + precision)
        u, v = self._u + step[0], self._v + step[1] + self._ridge * step[0]

        def distance(u: Array, v: Array) -> Array:
            return precision[0] * (u - mean_u) ** 2 + precision[1] * (v - mean_v - slope * u) ** 2

        value, fall = self._at(u, v), (distance(u, v) - distance(self._u, self._v)) / 2
        taken = value - self._value > fall - random.standard_exponential(u.shape)
        self._accept(taken, u, v, value)

    def _accept(self, taken: Array, u: Array, v: Array, value: Array) -> None:
        self._u, self._v = np.where(taken, u, self._u), np.where(taken, v, self._v)
        self._value = np.where(taken, value, self._value)


def _prior_gain(new: Array, old: Array) -> Array:
    """Return how much each component's log prior density rises, given its means and deviations."""
    width, new, old = _SQUARE_SCALE, new**2, old**2
    tails = (width + old[2:]) / (width + new[2:])
    means = _PRECISION[:2, 0] @ (old[:2] - new[:2])
    return (means + (_FREEDOM + 1) * np.log(tails[0] * tails[1])) / 2
