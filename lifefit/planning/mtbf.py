"""Tests of fixed length that demonstrate a mean time between failures."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.planning import _shared
from lifefit.planning.passing import Plan, carried, chances_table, left_out
from lifefit.results.life import is_fitted, life_of


@dataclass(frozen=True, repr=False)
class MtbfTest(Plan):
    """A plan to demonstrate an MTBF. ``mtbf_test`` makes one.

    Attributes
    ----------
    exposure : float
        The running time of all units together.
    units : int or None
    duration : float or None
        The time on test of each unit.
    failures : int
        The most failures that pass.
    mtbf, confidence : float
        What passing shows. The confidence is one-sided.
    confidence_reached : float
        A little above ``confidence`` where the units were rounded up.
    solved_for : str
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import planning
    >>> plan = planning.mtbf_test(mtbf=1000, units=10, failures=2)
    >>> plan.solved_for, round(plan.duration), round(plan.exposure)
    ('duration', 532, 5322)
    """

    exposure: float
    units: int | None
    duration: float | None
    failures: int
    mtbf: float
    confidence: float
    confidence_reached: float
    solved_for: str
    warnings: tuple[str, ...] = ()

    _measure = "MTBF"
    _title = tr("MTBF test")
    _figures = ("exposure", "units", "duration", "mtbf", "confidence")

    @quiet
    def _chance(self, mtbf: float | Array) -> Array:
        return special.gammaincc(self.failures + 1, self.exposure / mtbf)

    def _passing(self, truths: Array) -> Array:
        if (truths <= 0).any():
            raise DataError(f"design must be a positive MTBF, not {truths.min():g}.")
        return self._chance(truths)

    def _needed(self, chances: Array) -> Array:
        return self.exposure / special.gammainccinv(self.failures + 1, chances)

    def _passing_life(self, life: object, confidence: float | None) -> pd.DataFrame:
        value = life_of(life, "design")
        rates = value.hazard(value.ppf([1e-6, 0.1, 0.5, 0.999]))
        if not np.allclose(rates, 1 / value.mean(), rtol=1e-6, atol=0):
            raise DataError(
                "An MTBF test assumes a constant failure rate, so the design must be an MTBF or "
                "an exponential life. For parts that age, use demonstration_test."
            )
        if not is_fitted(life):
            return chances_table(self._chance(value.mean()))
        means = life.mttf(confidence=confidence, side="two-sided")
        return carried(self._chance(means.to_numpy()), means)

    def _allowing(self, failures: int) -> Plan:
        given = {name: getattr(self, name) for name in self._figures} | {self.solved_for: None}
        split = {"exposure": None} if self.units else {}
        return mtbf_test(**given | split, failures=failures)

    def _phrases(self) -> tuple[str, str, str]:
        total = _shared.number(self.exposure)
        run = tr("Run a total time of {total}", total=total)
        if self.units and self.duration:
            run = tr(
                "Run {units} for {duration} each, a total time of {total}",
                units=_text.counted(self.units, "unit"),
                duration=_shared.number(self.duration),
                total=total,
            )
        method = tr(
            "Chi-squared with {freedom:,} degrees of freedom: the failure rate is constant, "
            "failed units are repaired or replaced, and the test stops at a set time",
            freedom=2 * self.failures + 2,
        )
        return run, tr("an MTBF of at least {mtbf}", mtbf=_shared.number(self.mtbf)), method


@watched
def mtbf_test(
    *,
    mtbf: float | None = None,
    confidence: float | None = None,
    exposure: float | None = None,
    units: int | None = None,
    duration: float | None = None,
    failures: int = 0,
) -> MtbfTest:
    """Plan a test that demonstrates an MTBF, solving for the figure that is left out.

    Leave out one of ``mtbf``, ``confidence`` and ``exposure``. ``units`` and ``duration`` can
    stand in for the total time, and then either of them can be the one left out.

    Parameters
    ----------
    mtbf : float, optional
        The MTBF to show.
    confidence : float, optional
        One-sided. If another figure is left out too, it is 0.9.
    exposure : float, optional
        The running time of all units together, such as unit-hours.
    units : int, optional
    duration : float, optional
        The time on test of each unit.
    failures : int
        The most failures that pass. Failed units are repaired or replaced.

    Returns
    -------
    MtbfTest

    Examples
    --------
    The running time that shows an MTBF of 1,000 hours with no failure, and what 3 failures in
    10,000 hours show.

    >>> from lifefit import planning
    >>> round(planning.mtbf_test(mtbf=1000, confidence=0.9).exposure)
    2303
    >>> round(planning.mtbf_test(exposure=10_000, failures=3).mtbf)
    1497
    """
    failures = _shared.how_many("failures", failures)
    split = units is not None or duration is not None
    if split and exposure is not None:
        raise DataError("Give exposure=, or else units= and duration=, but not both.")
    length = {"units": units, "duration": duration} if split else {"exposure": exposure}
    unknown, known = left_out({"mtbf": mtbf, "confidence": confidence, **length})
    multiple = float(special.gammaincinv(failures + 1, known["confidence"]))
    if unknown in ("exposure", "duration"):
        known[unknown] = _in_range(multiple * known["mtbf"] / known.get("units", 1))
    elif unknown == "units":
        share = _in_range(multiple * known["mtbf"] / known["duration"])
        known["units"] = math.ceil(share * (1 - 1e-13))
    total = _in_range(known["units"] * known["duration"] if split else known["exposure"])
    mtbf = _in_range(total / multiple) if unknown == "mtbf" else known["mtbf"]
    reached = float(special.gammainc(failures + 1, total / mtbf))
    confidence = reached if unknown == "confidence" else known["confidence"]
    reached = reached if unknown == "units" else confidence
    units, duration = (int(known["units"]), known["duration"]) if split else (None, None)
    return MtbfTest(total, units, duration, failures, mtbf, confidence, reached, unknown)


def _in_range(value: float) -> float:
    if not 0 < value < np.inf:
        raise DataError("The answer is beyond the range of numbers. Check the units of time.")
    return value
