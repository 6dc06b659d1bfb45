"""The distribution of a number of failures."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit.errors import DataError, NoEstimateError
from lifefit.planning._shared import least
from lifefit.tables.records import Provenance

# As in SciPy: the chance of exactly a count, of that count or fewer, and of more.
Chance = Literal["pmf", "cdf", "sf"]
_WIDEST, _BLOCK_CELLS = 2**23, 2**20
# A frequency whose term is below 1e-20 changes no chance.
_LEAST_LOG = -46.0


class CountDistribution(ABC):
    """An equal mixture of distributions of a count: one for each draw of a fit's parameters."""

    mean: float

    @abstractmethod
    def variance(self) -> float:
        """Return the mean of the draws' variances, plus the variance of their means."""

    @abstractmethod
    def chance(self, kind: Chance, count: ArrayLike) -> Array:
        """Return that kind of chance at each count."""

    def _reaching(self, probability: float) -> int | None:
        return least(lambda k: float(self.chance("sf", k)) <= (1 - probability) * (1 + 1e-12))

    def quantile(self, probability: float) -> int:
        """Return the least count that is not exceeded with this probability."""
        if (count := self._reaching(probability)) is None:
            raise NoEstimateError(
                "The fit is too uncertain to bound the count of failures with probability "
                f"{probability:g}. Fit more data, fix the shape, or plan for a shorter time."
            )
        return count

    def likely(self, tail: float, rows: int, *also: int) -> Array:
        """Return at most about that many counts, across all but the tails."""
        found = [self._reaching(p) for p in (tail, 0.5, 0.9, 1 - tail)]
        ends = [count for count in (*found, *also) if count is not None] or [0]
        step = (max(ends) - min(ends)) // rows + 1
        return np.union1d(np.arange(min(ends), max(ends) + step + 1, step), also).astype(np.int64)


class Parametric(CountDistribution):
    """SciPy's binomial or Poisson, with arrays of parameters. Freezing each would be slow."""

    def __init__(self, name: Literal["binom", "poisson"], *parameters: ArrayLike) -> None:
        self._name, self._parameters = name, np.broadcast_arrays(*map(np.atleast_1d, parameters))
        self.mean = float(np.prod(self._parameters, axis=0).mean())

    @quiet
    def variance(self) -> float:
        means = np.prod(self._parameters, axis=0)
        within = means * (1 - self._parameters[1]) if self._name == "binom" else means
        return float(within.mean() + means.var()) if self.mean < np.inf else np.inf

    def chance(self, kind: Chance, count: ArrayLike) -> Array:
        from scipy import stats

        function = getattr(getattr(stats, self._name), kind)
        return function(np.asarray(count, dtype=float)[..., None], *self._parameters).mean(axis=-1)


class Tabulated(CountDistribution):
    """A fleet's total, from draws of each position's chance of at least 1, 2, ... failures.

    A draw of None is beyond any bound.
    """

    def __init__(self, tails: Iterable[Array | None], units: Array) -> None:
        self._lists = lists = [_fleet_total(draw, units) for draw in tails]
        means = [start + float(np.arange(p.size) @ p) if p.size else np.inf for start, p in lists]
        self.mean = float(np.mean(means))

    def variance(self) -> float:
        if self.mean == np.inf:
            return np.inf
        squares = [(start - self.mean + np.arange(p.size)) ** 2 @ p for start, p in self._lists]
        return float(np.mean(squares))

    @cached_property
    def _mixed(self) -> tuple[Array, dict[Chance, Array]]:
        """The counts that any draw allows, after one that is below them all, and their chances."""
        lists = sorted((each for each in self._lists if each[1].size), key=lambda each: each[0])
        # The draws' counts can lie far apart, so the gaps between them are left out.
        runs, places, size, end = [np.array([-np.inf])], [], 1, 0
        for start, chances in lists:
            places.append(size - max(end - start, 0))
            runs.append(np.arange(max(start, end), start + chances.size))
            size, end = size + len(runs[-1]), max(end, start + chances.size)
        pmf, draws = np.zeros(size), len(self._lists)
        for place, (_, chances) in zip(places, lists, strict=True):
            pmf[place : place + chances.size] += chances
        beyond = np.append(np.cumsum(pmf[:0:-1])[::-1], 0.0) + (draws - len(lists))
        beyond[0] = draws
        sums: dict[Chance, Array] = {"pmf": pmf, "cdf": np.cumsum(pmf), "sf": beyond}
        return np.concatenate(runs), {k: np.minimum(v / draws, 1.0) for k, v in sums.items()}

    def chance(self, kind: Chance, count: ArrayLike) -> Array:
        counts, chances = self._mixed
        place = counts.searchsorted(count, "right") - 1
        return chances[kind][place] * (kind != "pmf" or counts[place] == count)


def moments(tails: Array, units: Array) -> tuple[float, float]:
    """Return the mean and the standard deviation of a fleet's count."""
    means = tails.sum(axis=1)
    squares = tails @ (2 * np.arange(tails.shape[1]) + 1.0)
    return float(units @ means), float(np.sqrt(units @ np.maximum(squares - means**2, 0.0)))


def _fleet_total(tails: Array | None, units: Array) -> tuple[int, Array]:
    """Add up independent positions by generating functions: a first count, and chances from it."""
    if tails is None:
        return 0, np.zeros(0)
    chances = -np.diff(tails, axis=1, prepend=1.0, append=0.0)
    most, (mean, spread) = tails.shape[1], moments(tails, units)
    # Bernstein's inequality leaves under 1e-15 outside this window, to be wrapped into it.
    reach = 8.5 * spread + 24 * most
    start, end = max(int(mean - reach), 0), int(min(mean + reach, most * units.sum()))
    if end - start > _WIDEST:
        raise DataError(f"{mean:.3g} expected failures are too many to count. Split the fleet.")
    size = 1 << max(end - start, most).bit_length()
    spectrum = np.ones(size // 2 + 1, dtype=complex)
    rows = max(_BLOCK_CELLS // size, 1)
    for at in range(0, len(units), rows):
        terms, numbers = np.fft.rfft(chances[at : at + rows], size), units[at : at + rows]
        # Complex powers are slow, and in a large fleet nearly all of them vanish.
        kept = numbers @ np.log(terms.real**2 + terms.imag**2 + 1e-300) > 2 * _LEAST_LOG
        spectrum[~kept] = 0
        spectrum[kept] *= np.prod(terms[:, kept] ** numbers[:, None], axis=0)
    total = np.maximum(np.fft.irfft(spectrum)[np.arange(start, end + 1) % size], 0.0)
    return start, total / total.sum()


def poisson(mean: float) -> Parametric:
    """Return a Poisson count that is small enough to work with in whole numbers."""
    if not mean <= 1e12:
        raise DataError(
            f"{mean:.3g} expected failures are too many to count. Check that the rate and the "
            "time are in one unit."
        )
    return Parametric("poisson", mean)


@dataclass(frozen=True)
class CountModel:
    """A count at the estimates, the count that allows for a fit's uncertainty, and their basis."""

    at_estimates: CountDistribution
    predictive: CountDistribution
    method: str
    cautions: tuple[str, ...] = ()
    provenance: Provenance | None = None

    @property
    def fitted(self) -> bool:
        return self.predictive is not self.at_estimates

    def expectation(self) -> str:
        mean = _text.figure(self.at_estimates.mean)
        if self.fitted:
            return tr("Expected failures at the fit's estimates: {mean}.", mean=mean)
        return tr("Expected failures: {mean}.", mean=mean)
