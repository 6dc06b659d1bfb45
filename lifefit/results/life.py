"""What every estimate of a life answers."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._habits.guidance import Suggesting, guided
from lifefit._messages import joined, tr
from lifefit.data.life_data import LifeData, counts_phrase, sample_of
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution, logsf_of
from lifefit.errors import DataError
from lifefit.inference.estimands import Estimand, Hazard, Interval, Mean, Percentile, Reliability
from lifefit.inference.intervals import BOUNDS, BoundsName
from lifefit.inference.level import Level, Side
from lifefit.results.requirement import (
    USUAL_PERCENT,
    Requirement,
    as_percent,
    as_reliability,
    confidence_reached,
    judged,
    percent_asked,
)
from lifefit.results.result import Result
from lifefit.results.tables import bounds_table
from lifefit.tables.headers import standard_unit

# Given ages, the log reliability at each, with a row for each draw of the parameters.
SurvivalDraws = Callable[[Array], Array]
_NEXT_STEPS = {
    "AcceleratedFit": " Pass its life at a stress, from .at(...).",
    "Analysis": " Pass its .recommended, or one of its .fits.",
    "BetaBinomial": " Pass its .mean, or a bound from .reliability().",
    "ProcessFit": " For a constant rate, pass Exponential(rate=fit.params['rate']).",
    "RegressionFit": " Pass its life at some conditions, from .at(...).",
    "StepEstimate": " It says nothing beyond the oldest age seen: pass fit(data) instead.",
}


def independent_draws(sources: Sequence[LifeEstimate], size: int) -> list[SurvivalDraws]:
    """Return the draws of several fits, each in an order of its own."""
    random = np.random.default_rng(0)

    def shuffled(draws: SurvivalDraws, order: Array) -> SurvivalDraws:
        return lambda time: draws(time)[order]

    return [shuffled(source._survival_draws(size), random.permutation(size)) for source in sources]


@functools.lru_cache(maxsize=256)
def _life_labels(percents: tuple[float, ...]) -> pd.Index:
    return pd.Index([_text.b_label(percent) for percent in percents], dtype=object)


class LifeEstimate(Result, Suggesting):
    """A description of a life, whose answers have bounds.

    A fit, an analysis, a life at a stress, a system, failure modes, a posterior and a
    Kaplan-Meier curve all are one.

    Examples
    --------
    >>> import lifefit as lf
    >>> fans = lf.datasets.load("genfan")
    >>> [round(life.b_life(10).iloc[0, 0]) for life in (lf.fit(fans), lf.analyze(fans))]
    [3137, 3137]
    """

    confidence: float
    bounds: str
    data: LifeData
    warnings: tuple[str, ...]
    _side: Side = "two-sided"

    @abstractmethod
    def _basis(self, level: Level, bounds: str) -> str:
        """State the counts, the method and the bounds."""

    @abstractmethod
    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        """Return the answer, and the name of the method that bounded it."""

    def _level(
        self, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> tuple[Level, str]:
        """Return the level and the method: this result's own, unless others are asked for."""
        method = self.bounds if bounds is None else _options.choice("bounds", bounds, BOUNDS)
        return Level(self.confidence, self._side).unless(confidence, side), method

    def _table(
        self,
        estimands: Sequence[Estimand],
        index: pd.Index,
        confidence: float | None,
        bounds: str | None,
        side: str | None,
    ) -> pd.DataFrame:
        level, bounds = self._level(confidence, bounds, side)
        answers = [self._interval(estimand, level, bounds) for estimand in estimands]
        rows = [np.concatenate(interval, axis=1) for interval, _ in answers]
        values = rows[0] if len(rows) == 1 else np.concatenate(rows)
        return bounds_table(values, index, level, answers[0][1])

    @guided
    def b_life(
        self,
        percent: ArrayLike = 10,
        *,
        confidence: float | None = None,
        bounds: BoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return BX lives: the ages by which X percent have failed.

        Parameters
        ----------
        percent : float or list of float
            10 for B10.
        confidence : float, optional
            Such as 0.9. By default, the fit's own.
        bounds : str, optional
            The method of bounds, as in ``fit``. By default, the fit's own.
        side : {"two-sided", "lower", "upper"}, optional
            Two-sided by default. The open side of a one-sided bound is the quantity's own limit.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. A side that the data leave unbounded is
            0 or inf. ``attrs["bounds"]`` names the method that was used.

        Examples
        --------
        >>> import lifefit as lf
        >>> fit = lf.fit(lf.datasets.load("genfan"))
        >>> fit.b_life(10, side="lower").iloc[0].round().tolist()
        [3137.0, 1866.0, inf]
        """
        percents = _options.percents(percent)
        index = _life_labels(tuple(percents.tolist())).view()
        return self._table([Percentile(percents / 100)], index, confidence, bounds, side)

    @guided
    def reliability(
        self,
        time: ArrayLike,
        *,
        confidence: float | None = None,
        bounds: BoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the fraction that survives each age.

        Parameters
        ----------
        time : float or list of float
        confidence, bounds, side
            As in ``b_life``.

        Examples
        --------
        >>> import lifefit as lf
        >>> fit = lf.fit(lf.datasets.load("genfan"))
        >>> fit.reliability(2000).iloc[0].round(3).tolist()
        [0.937, 0.881, 0.967]
        """
        times = _options.ages("time", time)
        index = pd.Index(times, name="time")
        return self._table([Reliability(times)], index, confidence, bounds, side)

    @guided
    def hazard(
        self,
        time: ArrayLike,
        *,
        confidence: float | None = None,
        bounds: BoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the failure rate at each age, among the units that have survived to it.

        Parameters
        ----------
        time : float or list of float
        confidence, bounds, side
            As in ``b_life``.

        Examples
        --------
        >>> import lifefit as lf
        >>> fit = lf.fit([100, 200, 700, 1000], "exponential")
        >>> fit.hazard([10, 500])["estimate"].round(4).tolist()
        [0.002, 0.002]
        """
        times = _options.ages("time", time)
        # Where life has only a lower bound, the hazard has only an upper one.
        side = Level(side=self._side).mirrored().side if side is None else side
        return self._table([Hazard(times)], pd.Index(times, name="time"), confidence, bounds, side)

    @guided
    def mttf(
        self,
        *,
        confidence: float | None = None,
        bounds: BoundsName | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the mean time to failure.

        Parameters
        ----------
        confidence, bounds, side
            As in ``b_life``.

        Examples
        --------
        >>> import lifefit as lf
        >>> lf.fit([100, 200, 700, 1000], "exponential").mttf().iloc[0].round().tolist()
        [500.0, 258.0, 1464.0]
        """
        return self._table([Mean()], pd.Index(["MTTF"]), confidence, bounds, side)

    @guided
    def check_requirement(
        self,
        life: float,
        percent: float = USUAL_PERCENT,
        *,
        reliability: float | None = None,
        confidence: float | None = None,
        bounds: BoundsName | None = None,
    ) -> Requirement:
        """Judge a requirement such as "B10 of at least 500 h at 90% confidence".

        Parameters
        ----------
        life : float
            The least BX life that is acceptable.
        percent : float
            10 for B10.
        reliability : float, optional
            In place of ``percent``, the least reliability at ``life``: 0.99 is the same as B1.
        confidence, bounds
            As in ``b_life``. The confidence is one-sided. For the exponential, or a Weibull of
            known beta, exact chi-squared bounds take the place of the default ones.

        Returns
        -------
        Requirement

        Examples
        --------
        >>> import lifefit as lf
        >>> fit = lf.fit(lf.datasets.load("genfan"))
        >>> fit.check_requirement(1500).verdict
        'demonstrated'
        >>> fit.check_requirement(1500, reliability=0.99).verdict
        'contradicted'
        """
        life = _options.number("life", life, positive=True)
        answer = self._requirement(life, percent_asked(percent, reliability), confidence, bounds)
        if reliability is None:
            return as_percent(answer)
        return as_reliability(answer, reliability, self._time_unit)

    def _requirement(
        self, life: float, percent: float, confidence: float | None, bounds: str | None
    ) -> Requirement:
        estimand = Percentile(_options.percents(percent) / 100)
        (level, _), method = self._level(confidence, bounds)

        def bound(at: float, side: Side = "lower") -> float:
            return getattr(self._interval(estimand, Level(at, side), method)[0], side).item()

        estimate = self._interval(estimand, Level(level, "lower"), method)[0].estimate.item()
        ends, reached = (bound(level), bound(level, "upper")), confidence_reached(bound, life)
        verdict, conclusion = judged(life, percent, level, ends, reached, self._time_unit)
        where, notes = self._circumstances()
        if where:
            conclusion = tr("At {conditions}: {verdict}", conditions=where, verdict=conclusion)
        conclusion = joined(" ", filter(None, [conclusion, *notes]))
        cautions = most_serious_first(self.warnings, self._doubts())
        basis = self._basis(Level(level, "lower"), method)
        figures = reached, estimate, *ends, life, percent, level
        return Requirement(verdict, *figures, conclusion, cautions, basis, self._origin())

    def _circumstances(self) -> tuple[str, Sequence[str]]:
        """Return the conditions that this life is at, and the notes on extrapolating to them."""
        return "", ()

    def _parts_to_ask(self) -> Mapping[str, object]:
        return {"distribution": Distribution} if "distribution" in dir(self) else {}

    @property
    def _time_unit(self) -> str | None:
        return self.data.time_unit

    @property
    def _is_fitted(self) -> bool:
        return True

    def _evidence(self) -> str:
        """Count what was observed."""
        return counts_phrase(self.data)

    def _distribution_draws(self, size: int) -> list[Distribution]:
        """Return that many lives that the data allow, spread as the bounds are."""
        raise NotImplementedError

    def _survival_draws(self, size: int) -> SurvivalDraws:
        """Return the log reliability under that many draws, to carry uncertainty onwards."""
        lives = self._distribution_draws(size)
        return quiet(lambda time: np.array([logsf_of(life, time) for life in lives]))

    def _draw_gap(self, ages: Array) -> Array | None:
        """Return the standard errors by which limits of reliability exceed the draws', if known."""
        return None

    def _fixed_suspensions(self) -> Sample | None:
        """Return the suspensions from this life whose ages no failure decided, if known."""
        return None

    def _doubts(self) -> list[str]:
        """Return cautions that are too slow to find at every fit."""
        return []


LifeLike = Distribution | LifeEstimate


def level_of(
    life: LifeEstimate,
    confidence: float | None = None,
    bounds: str | None = None,
    side: str | None = None,
) -> tuple[Level, str]:
    """Return the level and the method that those options ask of a life."""
    return life._level(confidence, bounds, side)


def interval_of(life: LifeEstimate, estimand: Estimand, level: Level, bounds: str) -> Interval:
    """Return a life's answer as arrays, for a figure."""
    return life._interval(estimand, level, bounds)[0]


def lives_of(life: LifeEstimate, percents: Array, bounds: str | None = None) -> Array:
    """Return the values of ``b_life``, at a fraction of the cost of its table."""
    return np.hstack(interval_of(life, Percentile(percents / 100), *life._level(None, bounds)))


def basis_of(life: LifeEstimate) -> str:
    return life._basis(*life._level())


def evidence_of(life: LifeEstimate) -> str:
    return life._evidence()


def oldest_age(life: LifeEstimate) -> float:
    """Return the greatest age in a life's data, or inf where there is no one such age."""
    if not isinstance(data := getattr(life, "data", None), LifeData):
        return np.inf
    return sample_of(data, truncation=True).last_seen.max()


def time_unit_of(value: object) -> str | None:
    return value.time_unit if isinstance(value, LifeData) else getattr(value, "_time_unit", None)


def distribution_draws(life: LifeEstimate, size: int) -> list[Distribution]:
    return life._distribution_draws(size)


def survival_draws(life: LifeEstimate, size: int) -> SurvivalDraws:
    return life._survival_draws(size)


def draw_gap_of(life: LifeEstimate, ages: Array) -> Array | None:
    return life._draw_gap(ages)


def fixed_suspensions(life: LifeEstimate) -> Sample | None:
    return life._fixed_suspensions()


def life_of(value: object, name: str) -> Distribution:
    """Return a distribution, or that of anything fitted."""
    life = value if isinstance(value, Distribution) else getattr(value, "distribution", None)
    if not isinstance(life, Distribution):
        raise DataError(
            f"{name} must be a distribution, such as Weibull(beta=2, eta=1000), or a fit, not "
            f"{type(value).__name__}.{_NEXT_STEPS.get(type(value).__name__, '')}"
        )
    return life


def is_fitted(value: object) -> TypeGuard[LifeEstimate]:
    """Tell whether a life has an uncertainty to carry. A system of known parts has none."""
    return isinstance(value, LifeEstimate) and value._is_fitted


def shared_unit(what: str, values: Iterable[object]) -> str | None:
    """Return the unit of lives or data that are to be combined, refusing different ones."""
    units = {standard_unit(unit): unit for unit in map(time_unit_of, values) if unit}
    if len(units) > 1:
        found = _text.listed([repr(unit) for unit in units.values()])
        raise DataError(f"{what} are in different units, {found}. Convert them to one.")
    return next(iter(units.values()), None)
