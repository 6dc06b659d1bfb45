"""Distributions that combine several others."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lifefit import _options
from lifefit._arrays import Array, log1mexp, quiet
from lifefit.distributions.base import Distribution
from lifefit.distributions.composed import checked_base
from lifefit.errors import DataError


def _log_sum(terms: list[Array]) -> Array:
    return np.logaddexp.reduce(terms, axis=0)


@dataclass(frozen=True)
class _Combined(Distribution):
    components: Sequence[Distribution]

    def __post_init__(self) -> None:
        parts = tuple(self.components) if isinstance(self.components, Iterable) else ()
        if not parts:
            raise DataError("components must be a list of one or more distributions.")
        for place, part in enumerate(parts, 1):
            checked_base(f"Component {place}", part)
        object.__setattr__(self, "components", parts)

    @property
    def _calendar(self) -> bool:
        return any(part._calendar for part in self.components)

    @property
    def _parts(self) -> Sequence[Distribution]:
        return self.components

    @property
    def _breaks(self) -> tuple[float, ...]:
        low, high = self._support
        times = {time for part in self._parts for time in (*part._breaks, *part._support)}
        return tuple(sorted(time for time in times if low < time < high))

    def _landmarks(self) -> Array:
        return np.concatenate([part._landmarks() for part in self._parts])


@dataclass(frozen=True)
class Mixture(_Combined):
    """Several populations mixed: each unit belongs to one of them.

    Parameters
    ----------
    components : list of Distribution
    weights : list of float
        The share of each. They add up to 1.

    Examples
    --------
    One unit in ten is weak, and fails early.

    >>> import lifefit as lf
    >>> weak, sound = lf.Weibull(beta=1, eta=50), lf.Weibull(beta=3, eta=2000)
    >>> life = lf.Mixture([weak, sound], weights=[0.1, 0.9])
    >>> round(life.cdf(200), 3), round(life.mean())
    (0.099, 1612)
    """

    weights: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        weights = _options.number_list("weights", self.weights)
        if weights.size != (n := len(self.components)):
            raise DataError(f"Give one weight for each of the {n} components, not {weights.size}.")
        if (weights < 0).any() or abs(weights.sum() - 1) > 1e-9:
            raise DataError(
                f"weights must not be negative and must add up to 1, but {weights.tolist()} "
                f"add up to {weights.sum():.10g}."
            )
        object.__setattr__(self, "weights", tuple(weights.tolist()))

    @property
    def _shares(self) -> list[tuple[float, Distribution]]:
        total = math.fsum(self.weights)
        pairs = zip(self.weights, self.components, strict=True)
        return [(weight / total, part) for weight, part in pairs if weight > 0]

    @property
    def _parts(self) -> Sequence[Distribution]:
        return [part for _, part in self._shares]

    @property
    def _support(self) -> tuple[float, float]:
        lows, highs = zip(*(part._support for part in self._parts), strict=True)
        return min(lows), max(highs)

    def _logpdf(self, time: Array) -> Array:
        return _log_sum([np.log(share) + part._logpdf(time) for share, part in self._shares])

    def _logsf(self, time: Array) -> Array:
        terms = [(share, part._logsf(time)) for share, part in self._shares]
        failed = sum(-share * np.expm1(logsf) for share, logsf in terms)
        late = _log_sum([np.log(share) + logsf for share, logsf in terms])
        return np.where(failed < 0.5, np.log1p(-failed), late)

    def _logcdf(self, time: Array) -> Array:
        early = _log_sum([np.log(share) + part._logcdf(time) for share, part in self._shares])
        return np.where(early < -0.693, early, log1mexp(self._logsf(time)))

    def _log_hazard(self, time: Array) -> Array:
        # Each hazard is weighted by its share of the survivors, which stays exact in the tail.
        logsf = np.array([part._logsf(time) for part in self._parts])
        logsf -= logsf.max(axis=0)
        alive = [np.log(share) + row for (share, _), row in zip(self._shares, logsf, strict=True)]
        rates = [
            np.where(row == -np.inf, -np.inf, row + part._log_hazard(time))
            for part, row in zip(self._parts, alive, strict=True)
        ]
        return _log_sum(rates) - _log_sum(alive)

    def mean(self) -> float:
        """Return the mean time to failure, which may be inf."""
        return sum(share * part.mean() for share, part in self._shares)

    @quiet
    def var(self) -> float:
        """Return the variance of life, which may be inf."""
        mean = self.mean()
        if mean == np.inf:
            return np.inf
        return float(sum(w * (p.var() + np.square(p.mean() - mean)) for w, p in self._shares))


@dataclass(frozen=True)
class FirstOf(_Combined):
    """The earliest of several independent lives: competing failure modes, or parts in series.

    Parameters
    ----------
    components : list of Distribution

    Examples
    --------
    Constant failure rates add up.

    >>> import lifefit as lf
    >>> life = lf.FirstOf([lf.Exponential(0.001), lf.Exponential(0.003)])
    >>> round(life.hazard(100), 6), round(life.mean())
    (0.004, 250)
    """

    @property
    def _support(self) -> tuple[float, float]:
        lows, highs = zip(*(part._support for part in self._parts), strict=True)
        return min(lows), min(highs)

    def _logpdf(self, time: Array) -> Array:
        logsf = self._logsf(time)
        return np.where(logsf == -np.inf, -np.inf, self._log_hazard(time) + logsf)

    @property
    def _ages_at_once(self) -> int:
        return min(8 * len(self._parts), 512)

    def _logsf(self, time: Array) -> Array:
        return np.sum([part._logsf(time) for part in self._parts], axis=0)

    def _logcdf(self, time: Array) -> Array:
        early = _log_sum([part._logcdf(time) for part in self._parts])
        return np.where(early < -40, early, log1mexp(self._logsf(time)))

    def _log_hazard(self, time: Array) -> Array:
        return _log_sum([part._log_hazard(time) for part in self._parts])
