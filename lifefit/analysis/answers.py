"""The questions that every fitted life answers, and the tables it answers them in."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit.analysis.requirement import Requirement, confidence_reached, judged
from lifefit.data.life_data import LifeData
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError
from lifefit.inference.bounds import BOUNDS_TITLES, Interval
from lifefit.inference.quantities import Question
from lifefit.tables.headers import standard_unit

# Given ages, the log reliability at each, with a row for each draw of the parameters.
SurvivalDraws = Callable[[Array], Array]
_NEXT_STEPS = {
    "AcceleratedFit": " Pass its life at a stress, from .at(...).",
    "Analysis": " Pass its .recommended, or one of its .fits.",
    "BetaBinomial": " Pass its .mean, or a bound from .reliability().",
    "ProcessFit": " For a constant rate, pass Exponential(rate=fit.params['rate']).",
}
_COLUMNS = pd.Index(["estimate", "lower", "upper"])


def independent_draws(sources: Sequence[Answers], size: int) -> list[SurvivalDraws]:
    """Return the draws of several fits, each in an order of its own."""
    random = np.random.default_rng(0)

    def shuffled(draws: SurvivalDraws, order: Array) -> SurvivalDraws:
        return lambda time: draws(time)[order]

    return [shuffled(source._survival_draws(size), random.permutation(size)) for source in sources]


def named_bounds(name: str, values: Any) -> dict[str, Any]:
    """Key an estimate and its bounds as columns: ``b10``, ``b10_lower`` and ``b10_upper``."""
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values, strict=True))


def bounds_phrase(confidence: float, side: str, used: str) -> str:
    """Write ``90% two-sided calibrated bounds``."""
    if not used:
        return "no bounds"
    kind = "two-sided" if side == "two-sided" else f"one-sided {side}"
    noun = "bounds" if side == "two-sided" else "bound"
    return f"{_text.percent(confidence)} {kind} {BOUNDS_TITLES.get(used, used)} {noun}"


@functools.lru_cache(maxsize=256)
def _columns(title: str) -> pd.Index:
    return _COLUMNS.rename(title)


@functools.lru_cache(maxsize=256)
def _life_labels(percents: tuple[float, ...]) -> pd.Index:
    return pd.Index([_text.b_label(percent) for percent in percents], dtype=object)


def bounds_table(
    values: Any, index: pd.Index, confidence: float, side: str, used: str
) -> pd.DataFrame:
    """Return the columns estimate, lower and upper, under a title that says what they are."""
    title = bounds_phrase(confidence, side, used)
    if side != "lower" and (values[:, 2] == np.inf).any():
        title += " (inf: unbounded)"
    table = pd.DataFrame(values, index=index, columns=_columns(title).view(), copy=False)
    table.attrs = {"confidence": confidence, "side": side, "bounds": used}
    return table


class Answers(ABC):
    """A life distribution that was estimated, so that its answers have bounds."""

    confidence: float
    bounds: str
    data: LifeData
    warnings: tuple[str, ...]
    _side = "two-sided"

    @abstractmethod
    def _basis(self, *level: Any) -> str:
        """State the counts, the method and the bounds."""

    @abstractmethod
    def _interval(
        self, question: Question, confidence: float, bounds: str, side: str
    ) -> tuple[Interval, str]:
        """Return the answer, and the name of the method that bounded it."""

    def _level(
        self, confidence: float | None, bounds: str | None, side: str | None
    ) -> tuple[float, str, str]:
        return (
            self.confidence if confidence is None else _options.fraction("confidence", confidence),
            self.bounds if bounds is None else _options.choice("bounds", bounds, BOUNDS_TITLES),
            self._side if side is None else _options.choice("side", side, _options.SIDES),
        )

    def _table(self, questions: list[Question], index: pd.Index, *level: Any) -> pd.DataFrame:
        confidence, bounds, side = self._level(*level)
        answers = [self._interval(question, confidence, bounds, side) for question in questions]
        rows = [np.concatenate(interval, axis=1) for interval, _ in answers]
        values = rows[0] if len(rows) == 1 else np.concatenate(rows)
        return bounds_table(values, index, confidence, side, answers[0][1])

    def b_life(
        self,
        percent: ArrayLike = 10,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str | None = None,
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
        """
        percents = _options.percents(percent)
        index = _life_labels(tuple(percents.tolist())).view()
        return self._table([Question("life", percents / 100)], index, confidence, bounds, side)

    def reliability(
        self,
        time: ArrayLike,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
        side: str | None = None,
    ) -> pd.DataFrame:
        """Return the fraction that survives each age.

        Parameters
        ----------
        time : float or list of float
        confidence, bounds, side
            As in ``b_life``.
        """
        times = _options.ages("time", time)
        index = pd.Index(times, name="time")
        return self._table([Question("reliability", times)], index, confidence, bounds, side)

    def mttf(
        self, *, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> pd.DataFrame:
        """Return the mean time to failure.

        Parameters
        ----------
        confidence, bounds, side
            As in ``b_life``.
        """
        return self._table([Question("mean")], pd.Index(["MTTF"]), confidence, bounds, side)

    def check_requirement(
        self,
        life: float,
        percent: float = 10,
        *,
        confidence: float | None = None,
        bounds: str | None = None,
    ) -> Requirement:
        """Judge a requirement such as "B10 of at least 500 h at 90% confidence".

        "Reliability of 0.99 at 500 h" is the same requirement as "B1 of at least 500 h".

        Parameters
        ----------
        life : float
            The least BX life that is acceptable.
        percent : float
            10 for B10.
        confidence, bounds
            As in ``b_life``. The confidence is one-sided. For the exponential, or a Weibull of
            known beta, exact chi-squared bounds take the place of the default ones.

        Returns
        -------
        Requirement
        """
        life = _options.number("life", life, positive=True)
        return self._requirement(life, _options.number("percent", percent), confidence, bounds)

    def _requirement(
        self, life: float, percent: float, confidence: float | None, bounds: str | None
    ) -> Requirement:
        question = Question("life", _options.percents(percent) / 100)
        level, method, _ = self._level(confidence, bounds or self._demonstration_bounds, None)

        def bound(at: float, side: str = "lower") -> float:
            return getattr(self._interval(question, at, method, side)[0], side).item()

        estimate = self._interval(question, level, method, "lower")[0].estimate.item()
        ends, reached = (bound(level), bound(level, "upper")), confidence_reached(bound, life)
        verdict, conclusion = judged(life, percent, level, ends, reached, self._time_unit)
        cautions = most_serious_first(self.warnings, self._doubts())
        basis = self._basis(level, method, "lower")
        asked = life, percent, level
        return Requirement(verdict, reached, estimate, *ends, *asked, conclusion, cautions, basis)

    @property
    def _demonstration_bounds(self) -> str | None:
        """The method that judges a requirement, where it is not the usual one."""
        return None

    @property
    def _time_unit(self) -> str | None:
        return self.data.time_unit

    @property
    def _oldest_seen(self) -> float:
        """The greatest age in the data, or inf where there is no one such age."""
        data = getattr(self, "data", None)
        return data._sample.last_seen.max() if isinstance(data, LifeData) else np.inf

    @property
    def _is_fitted(self) -> bool:
        return True

    def _evidence(self) -> str:
        """Count what was observed."""
        return self.data._counts()

    def _distribution_draws(self, size: int) -> list[Distribution]:
        """Return that many lives that the data allow, spread as the bounds are."""
        raise NotImplementedError

    def _survival_draws(self, size: int) -> SurvivalDraws:
        """Return the log reliability under that many draws, to carry uncertainty onwards."""
        lives = self._distribution_draws(size)
        return quiet(lambda time: np.array([life._logsf(time) for life in lives]))

    def _doubts(self) -> list[str]:
        """Return cautions that are too slow to find at every fit."""
        return []


def life_of(value: object, name: str) -> Distribution:
    """Return a distribution, or that of anything fitted."""
    life = value if isinstance(value, Distribution) else getattr(value, "distribution", None)
    if not isinstance(life, Distribution):
        raise DataError(
            f"{name} must be a distribution, such as Weibull(beta=2, eta=1000), or a fit, not "
            f"{type(value).__name__}.{_NEXT_STEPS.get(type(value).__name__, '')}"
        )
    return life


def is_fitted(value: object) -> TypeGuard[Answers]:
    """Tell whether a life has an uncertainty to carry. A system of known parts has none."""
    return isinstance(value, Answers) and value._is_fitted


def shared_unit(what: str, values: Iterable[object]) -> str | None:
    """Return the unit of lives or data that are to be combined, refusing different ones."""
    given = (
        v.time_unit if isinstance(v, LifeData) else getattr(v, "_time_unit", None) for v in values
    )
    units = {standard_unit(unit): unit for unit in given if unit}
    if len(units) > 1:
        found = _text.listed([repr(unit) for unit in units.values()])
        raise DataError(f"{what} are in different units, {found}. Convert them to one.")
    return next(iter(units.values()), None)
