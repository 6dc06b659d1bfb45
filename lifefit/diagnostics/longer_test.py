"""What the running time after a test's last failure does to its lower bounds."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import numeral, tr
from lifefit.data.sample import SAME_TIME, Sample
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.stopping import LOGGED_LATE
from lifefit.inference.estimands import Estimand, Mean, Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.models.own import OwnModel

_NOTICEABLE, _MOST_FAILURES = 0.02, 1000
# The chance that a test which a time stopped had its last failure this near the end.
_SUSPICIOUS = 0.05
_WIDER = tr(
    "a long wait for the next failure is a sign of wider scatter, which allows earlier failures too"
)
_COUNTED = tr("the next failure might have come just after the stop, and the bounds allow for that")


class RunningOn:
    """Sets the lower bounds on some BX lives, and perhaps the mean, against those at that failure.

    It has nothing to say of a fleet, whose units have all sorts of ages, or of slow models.
    """

    def __init__(
        self, optimum: Optimum, level: Level, bounds: str, percents: Array, *, mean: bool = True
    ) -> None:
        self._optimum, self._level, self._bounds = optimum, level, bounds
        self._names = [*(numeral(f"B{percent:g}") for percent in percents), *["MTTF"] * mean]
        self._estimands: list[Estimand] = [Percentile(percents / 100), *[Mean()] * mean]
        self._last = _last_failure(optimum)

    def _lower(self, optimum: Optimum) -> Array:
        found = (interval(optimum, one, self._level, self._bounds) for one in self._estimands)
        return np.vstack([each.lower for each in found]).ravel()

    @cached_property
    def _now(self) -> Array:
        return self._lower(self._optimum)

    @quiet
    def _ratios(self, stopped: str) -> Array:
        """Return each bound at the last failure, over what it is now."""
        sample, now = self._optimum.sample, self._now
        earlier = Sample.of(np.minimum(sample.lower, self._last), sample.upper, sample.count)
        then = maximise(replace(self._optimum.estimator, stopped=stopped), earlier)
        return np.nan * now if then.status[0] else np.where(now > 0, self._lower(then) / now, 1.0)

    def _named(self, chosen: Array, changes: Array) -> str:
        names = [name for name, kept in zip(self._names, chosen, strict=True) if kept]
        most = _text.figure(100 * changes[chosen].max(), 2)
        if len(names) > 1:
            return tr("{lives} by up to {percent}%", lives=_text.listed(names), percent=most)
        return tr("{life} by {percent}%", life=names[0], percent=most)

    def lowered(self) -> list[str]:
        """Name the bounds that were higher at the last failure, with the reason."""
        if not self._last:
            return []
        causes, unexplained = [], np.ones(len(self._names), dtype=bool)
        for stopped, reason in (("time", _WIDER), ("failure", _COUNTED)):
            ratios = self._ratios(stopped)
            if (fallen := unexplained & (ratios > 1 + _NOTICEABLE)).any():
                causes.append((self._named(fallen, 1 - 1 / ratios), reason))
                unexplained &= ~fallen
        if not causes:
            return []
        (which, reason), *more = causes
        text = tr(
            "Running on after the last failure, at age {age:,.10g}, lowered the lower bound on "
            "{which}: {reason}.",
            age=self._last,
            which=which,
            reason=reason,
        )
        for which, reason in more:
            text += tr(
                " It also lowered the lower bound on {which}: {reason}.", which=which, reason=reason
            )
        return [text]

    def logged_late(self, share: float = 1 - _NOTICEABLE) -> list[str]:
        """Name the bounds that would fall below that share, had the last failure ended the test."""
        optimum, sample = self._optimum, self._optimum.sample
        if not self._last or optimum.estimator.stopped:
            return []
        ages = np.maximum(sample.lower, self._last)
        logsf = optimum.logsf(np.append(ages, self._last), slice(None))
        expected = (logsf[-1] - logsf[:-1]) @ sample.count
        if ages.max() > LOGGED_LATE * self._last or expected > _SUSPICIOUS:
            return []
        if not (fallen := (ratios := self._ratios("failure")) < share).any():
            return []
        return [
            tr(
                "The test stopped just after the failure at age {age:,.10g}. If that failure is "
                "what ended it, pass stopped='failure', which lowers the lower bound on {which}. "
                "If the stop was planned, pass stopped='time'.",
                age=self._last,
                which=self._named(fallen, 1 - ratios),
            )
        ]


def _last_failure(optimum: Optimum) -> float:
    """Return the age of the last failure if the whole test ran on beyond it, or else 0."""
    sample, model = optimum.sample, optimum.estimator.model
    if model.extends_family or isinstance(model, OwnModel) or optimum.status[0]:
        return 0.0
    if not (sample.rankable[0] and 0 < sample.n_failures[0] <= _MOST_FAILURES):
        return 0.0
    first, last = np.sort(sample.lower[sample.failed])[[0, -1]]
    stops = sample.lower[~sample.failed & (sample.lower >= first)]
    ran_on = stops.size and stops.min() >= last and stops.max() > last * (1 + SAME_TIME)
    return float(last) if ran_on and not optimum.stopping.at_failure[0] else 0.0
