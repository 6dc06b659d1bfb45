"""The mean time to repair, from the steps of a repair or from recorded repairs."""

from __future__ import annotations

import functools
import numbers
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, errors
from lifefit._arrays import Array, evenly, quiet
from lifefit._numerics import quadrature
from lifefit._numerics.quasi_random import sobol
from lifefit._progress import watched
from lifefit.data.arrays import plain_numbers
from lifefit.distributions.base import Distribution, landmarks_of
from lifefit.errors import DataError
from lifefit.inference.level import Level, Side
from lifefit.repairable.means import MEAN_BOUNDS, sample_mean
from lifefit.results.life import LifeLike, is_fitted, life_of, shared_unit
from lifefit.results.tables import sided_table
from lifefit.tables.frames import as_series

_SIMULATED, _MOST_MARKS = 2**17, 200


@dataclass(frozen=True, repr=False)
class Steps:
    """The steps of a repair. ``in_sequence`` and ``side_by_side`` return it.

    Examples
    --------
    >>> from lifefit import repairable
    >>> repair = repairable.in_sequence(1, repairable.side_by_side(3, 2))
    >>> repair
    in_sequence(1.0, side_by_side(3.0, 2.0))
    >>> repair.mean()
    4.0
    """

    _steps: tuple[float | Distribution | Steps, ...]
    _together: bool
    _time_unit: str | None = None

    def __repr__(self) -> str:
        name = "side_by_side" if self._together else "in_sequence"
        return f"{name}({', '.join(map(repr, self._steps))})"

    def _lives(self) -> list[Distribution]:
        nested = (s._lives() if isinstance(s, Steps) else [s] for s in self._steps)
        return [step for steps in nested for step in steps if isinstance(step, Distribution)]

    @quiet
    def mean(self, *, seed: int = 0) -> float:
        """Return the mean duration, for steps that vary independently.

        It is exact, unless a sequence of varying steps runs beside another step. That is
        simulated with Sobol points, to about four digits.
        """
        means, lives = [_mean(step, seed) for step in self._steps], self._lives()
        if not self._together or not lives or np.inf in means:
            return float(max(means) if self._together else sum(means))
        if any(isinstance(step, Steps) and step._lives() for step in self._steps):
            points = sobol(len(lives), _SIMULATED, seed)
            return float(_drawn(self, list(np.clip(points, 1e-12, None).T)).mean())
        steps = zip(means, self._steps, strict=True)
        fixed = [mean for mean, step in steps if not isinstance(step, Distribution)]
        least, marks = max(fixed, default=0.0), np.concatenate([landmarks_of(v) for v in lives])
        marks = np.unique(marks[np.isfinite(marks)])
        # The integrand only falls, so halving finds whatever lies between the marks that are kept.
        marks = marks[evenly(len(marks), _MOST_MARKS)]

        def unfinished(time: Array) -> Array:
            return -np.expm1(sum(life.logcdf(time) for life in lives))

        return least + quadrature.integral(unfinished, least, min(marks.max(), 1e120), marks)


Duration = float | LifeLike | Steps


def _mean(step: float | Distribution | Steps, seed: int = 0) -> float:
    if isinstance(step, Steps):
        return step.mean(seed=seed)
    return step.mean() if isinstance(step, Distribution) else step


def _drawn(step: float | Distribution | Steps, uniform: list[Array]) -> Array:
    if isinstance(step, Steps):
        times = (_drawn(each, uniform) for each in step._steps)
        return functools.reduce(np.maximum if step._together else np.add, times)
    return step.ppf(uniform.pop()) if isinstance(step, Distribution) else np.full(_SIMULATED, step)


def _checked(name: str, value: object) -> float | Distribution | Steps:
    """Check a length of time that is a number, a distribution, a fit or the steps of a repair."""
    if isinstance(value, Steps):
        return value
    if isinstance(value, numbers.Real):
        return float(_options.ages(name, _options.number(name, value))[0])
    life = life_of(value, f"{name}, if it is no number,")
    if not life.mean() > 0:
        raise DataError(f"{name} must have a positive mean, not {life.mean():g}.")
    return life


def _steps(steps: tuple[Duration, ...], together: bool) -> Steps:
    if not steps:
        raise DataError("A repair needs at least one step.")
    checked = tuple(_checked("A step", step) for step in steps)
    return Steps(checked, together, shared_unit("The steps", steps))


def in_sequence(*steps: Duration) -> Steps:
    """Join steps that follow each other: durations, distributions, fits or further steps.

    Examples
    --------
    Two hours to find the fault, and a repair that takes four on average.

    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> round(repairable.in_sequence(2, lf.Exponential(rate=0.25)).mean(), 3)
    6.0
    """
    return _steps(steps, False)


def side_by_side(*steps: Duration) -> Steps:
    """Join steps that start together, so that the slowest decides.

    Examples
    --------
    Two jobs that each take 2 hours on average are both done after 3.

    >>> import lifefit as lf
    >>> from lifefit import repairable
    >>> job = lf.Exponential(rate=0.5)
    >>> round(repairable.side_by_side(job, job).mean(), 3)
    3.0
    """
    return _steps(steps, True)


def mean_of(name: str, value: object, tails: Array) -> tuple[Array, str, list[str]]:
    """Return a mean time with its limits, their method ("" if it is exact), and any cautions."""
    if isinstance(value := as_series(value), list | tuple | np.ndarray | pd.Series):
        values, cautions = sample_mean(_options.ages(name, plain_numbers(name, value)), tails)
        errors.warn(cautions)
        return values, MEAN_BOUNDS, cautions
    cautions = list(getattr(value, "warnings", ()))
    if is_fitted(value):
        _checked(name, value)
        sides: dict[Side, float] = {"lower": 1 - tails[0], "upper": tails[1]}
        tables = {s: value.mttf(confidence=c, side=s) for s, c in sides.items() if c < 1}
        limits = [tables[side][side].item() if side in tables else np.nan for side in sides]
        table = next(iter(tables.values()))
        return np.array([table["estimate"].item(), *limits]), table.attrs["bounds"], cautions
    return np.full(3, _mean(_checked(name, value))), "", cautions


@watched
def mttr(
    repairs: Duration | ArrayLike, *, confidence: float = 0.9, side: Side = "two-sided"
) -> pd.DataFrame:
    """Return the mean time to repair, with bounds where it comes from data.

    Parameters
    ----------
    repairs : list of float, Steps, Distribution or fit
        The durations of finished repairs, the steps of one, or their distribution. Where some
        repairs are unfinished, fit them as suspensions and pass the fit.
    confidence : float
    side : {"two-sided", "lower", "upper"}

    Examples
    --------
    >>> from lifefit import repairable
    >>> hours = [1.5, 2, 2.5, 3, 3.5, 4, 5, 6.5]
    >>> repairable.mttr(hours).round(1).to_numpy().tolist()  # estimate, lower and upper
    [[3.5, 2.6, 5.4]]
    """
    level = Level.of(confidence, side)
    values, used, cautions = mean_of("repairs", repairs, level.tails)
    table = sided_table(values if used else values * [1, np.nan, np.nan], ["MTTR"], level, used)
    table.attrs["warnings"] = tuple(cautions)
    return table
