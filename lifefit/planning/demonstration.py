"""Tests that demonstrate a reliability: success run, binomial and extended life."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _text, errors
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.planning import _shared
from lifefit.planning.passing import Plan, carried, chances_table, left_out
from lifefit.results.life import is_fitted, life_of

# A test longer or shorter than the life by more than this leans hard on the assumed beta.
_FAR = 3.0


def _passes(failing: ArrayLike, units: int, failures: int) -> Array:
    return special.betaincc(failures + 1, units - failures, failing)


def _hazard(passing: ArrayLike, units: float, failures: int) -> Array:
    """Return the cumulative hazard over the test at which it is passed with that chance."""
    failing = special.betainccinv(failures + 1, units - failures, passing)
    surviving = special.betaincinv(units - failures, failures + 1, passing)
    return np.where(failing < 0.5, -np.log1p(-failing), -np.log(surviving))


@dataclass(frozen=True, repr=False)
class DemonstrationTest(Plan):
    """A plan to demonstrate a reliability. ``demonstration_test`` makes one.

    Attributes
    ----------
    units, failures : int
        The units on test, and the most that may fail.
    reliability, confidence : float
        What passing shows. The confidence is one-sided.
    confidence_reached : float
        A little above ``confidence`` where the units were rounded up.
    life, duration, beta : float or None
    solved_for : str
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import planning
    >>> plan = planning.demonstration_test(reliability=0.9, confidence=0.9)
    >>> plan.units, plan.solved_for, round(plan.confidence_reached, 4)
    (22, 'units', 0.9015)
    """

    units: int
    failures: int
    reliability: float
    confidence: float
    confidence_reached: float
    life: float | None
    duration: float | None
    beta: float | None
    solved_for: str
    warnings: tuple[str, ...] = field()

    _measure = "reliability"
    _title = tr("Demonstration test")
    _figures = ("units", "duration", "reliability", "confidence")

    @quiet
    def _passing(self, truths: Array) -> Array:
        for truth in truths.tolist():
            _shared.probability("design", truth)
        stretch = _stretch(self.life, self.duration, self.beta)
        return _passes(-np.expm1(np.log(truths) * stretch), self.units, self.failures)

    @quiet
    def _needed(self, chances: Array) -> Array:
        stretch = _stretch(self.life, self.duration, self.beta)
        return np.exp(-_hazard(chances, self.units, self.failures) / stretch)

    def _passing_life(self, life: object, confidence: float | None) -> pd.DataFrame:
        if self.duration is None:
            raise DataError("To judge a life, the plan must have a length: make it with life=.")
        failing = life_of(life, "design").cdf(self.duration)
        if not is_fitted(life):
            return chances_table(_passes(failing, self.units, self.failures))
        surviving = life.reliability(self.duration, confidence=confidence, side="two-sided")
        return carried(_passes(1 - surviving.to_numpy(), self.units, self.failures), surviving)

    def _allowing(self, failures: int) -> Plan | None:
        if self.solved_for != "units" and failures >= self.units:
            return None
        given = {name: getattr(self, name) for name in (*self._figures, "life", "beta")}
        return demonstration_test(**given | {self.solved_for: None}, failures=failures)

    def _phrases(self) -> tuple[str, str, str]:
        units = _text.counted(self.units, "unit")
        run = tr("Test {units}", units=units)
        if self.duration:
            run = tr(
                "Test {units} for {duration} each",
                units=units,
                duration=_shared.number(self.duration),
            )
        solved = self.solved_for == "reliability"
        least = _text.probability(self.reliability, 6) if solved else self.reliability
        shown = tr("a reliability of at least {least}", least=least)
        if self.life:
            shown += tr(" at a life of {life}", life=_shared.number(self.life))
        method = tr("Binomial") if self.failures else tr("Success run")
        if self.beta and self.duration != self.life:
            method += tr(
                ", scaled to the life by a Weibull with beta {beta:g} taken as known",
                beta=self.beta,
            )
        return run, shown, method


def _stretch(life: float | None, duration: float | None, beta: float | None) -> float:
    """Return the cumulative hazard over the test, as a multiple of that over the life."""
    if life is None or duration is None or beta is None:
        return 1.0
    stretch = float(np.power(duration / life, beta))
    if not 1e-100 < stretch < 1e100:
        raise DataError("The duration is too far from the life. Check their units, and beta=.")
    return stretch


@watched
@quiet
def demonstration_test(
    *,
    reliability: float | None = None,
    confidence: float | None = None,
    units: int | None = None,
    failures: int = 0,
    life: float | None = None,
    duration: float | None = None,
    beta: float | None = None,
) -> DemonstrationTest:
    """Plan a test that demonstrates a reliability, solving for the figure that is left out.

    Leave out one of ``units``, ``reliability``, ``confidence`` and, with a beta, ``duration``.

    Parameters
    ----------
    reliability : float, optional
        The reliability to show: 0.9 for a B10 of ``life``.
    confidence : float, optional
        One-sided. If another figure is left out too, it is 0.9.
    units : int, optional
    failures : int
        The most that may fail. Failed units are not replaced.
    life : float, optional
        The age at which the reliability is required. Pass-or-fail trials need none.
    duration : float, optional
        The time on test of each unit. Without a beta, it is the life.
    beta : float, optional
        The known Weibull shape, which lets the duration differ from the life.

    Returns
    -------
    DemonstrationTest

    Examples
    --------
    The success run for 90% reliability at 90% confidence, and the same with twice the time on test.

    >>> from lifefit import planning
    >>> planning.demonstration_test(reliability=0.9, confidence=0.9).units
    22
    >>> planning.demonstration_test(reliability=0.9, life=1000, duration=2000, beta=2).units
    6
    """
    life, duration = _shared.positive("life", life), _shared.positive("duration", duration)
    beta = _shared.positive("beta", beta)
    if beta and not life:
        raise DataError(
            "beta= needs life=, the age at which the reliability is required. To count the "
            "duration in lives, pass life=1."
        )
    if not beta and life and duration and life != duration:
        raise DataError("A duration other than the life needs the Weibull shape: give beta=.")
    if not beta:
        life = duration = life or duration
    given = {"units": units, "reliability": reliability, "confidence": confidence}
    hint = "" if beta else " To solve for the duration, give beta= and life=."
    unknown, known = left_out(given | ({"duration": duration} if beta else {}), hint)
    failures, confidence = _shared.how_many("failures", failures), known["confidence"]
    if failures >= known.get("units", np.inf):
        raise DataError(
            f"A test of {_text.counted(known['units'], 'unit')} that allows "
            f"{_text.counted(failures, 'failure')} cannot be failed. Lower failures=."
        )
    if life and beta and unknown == "duration":
        hazard = _hazard(1 - confidence, known["units"], failures)
        duration = float(life * (hazard / -np.log(known["reliability"])) ** (1 / beta))
    stretch = _stretch(life, duration, beta)
    if unknown == "reliability":
        known[unknown] = float(np.exp(-_hazard(1 - confidence, known["units"], failures) / stretch))
    failing = -np.expm1(np.log(known["reliability"]) * stretch)
    units = _fewest_units(failing, failures, confidence) if units is None else int(known["units"])
    reached = float(special.betainc(failures + 1, units - failures, failing))
    confidence = reached if unknown == "confidence" else confidence
    reached = reached if unknown == "units" else confidence
    cautions = []
    if life and duration and duration / life > _FAR:
        cautions.append(
            tr(
                "The test is {times:.3g} times longer than the life, so it leans hard on beta. If "
                "the true beta is lower than {beta:g}, passing shows less than is stated.",
                times=duration / life,
                beta=beta,
            )
        )
    elif life and duration and duration / life < 1 / _FAR:
        cautions.append(
            tr(
                "The test is {times:.3g} times shorter than the life, so it leans hard on beta. "
                "If the true beta is higher than {beta:g}, passing shows less than is stated.",
                times=life / duration,
                beta=beta,
            )
        )
    errors.warn(cautions)
    figures = known["reliability"], confidence, reached, life, duration, beta
    return DemonstrationTest(units, failures, *figures, unknown, tuple(cautions))


def _fewest_units(failing: float, failures: int, confidence: float) -> int:
    # The allowance keeps an exact tie, such as 0.5 ** 2 against 75%, from costing a unit.
    risk = (1 - confidence) * (1 + 1e-12)
    units = _shared.least(lambda n: float(_passes(failing, n, failures)) <= risk, failures + 1)
    if units is None:
        raise DataError("That needs over 1e15 units. Test for longer, or show less.")
    return units
