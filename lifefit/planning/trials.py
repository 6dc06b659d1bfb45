"""Simulated life tests, many to a sample, and what the default analysis says of each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.analysis.settings import Settings
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution, from_logsf
from lifefit.distributions.location_scale import FAMILIES, Family, family_of
from lifefit.errors import DataError
from lifefit.estimation.optimum import Optimum
from lifefit.inference.estimands import Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.planning import _shared
from lifefit.results.life import life_of

LOG_FAMILIES = tuple(name for name, family in FAMILIES.items() if family.log_time)
BLOCK_ROWS, MOST_ROWS = 200_000, 50_000_000


def planning_life(life: object, allowed: tuple[str, ...]) -> tuple[Distribution, Family]:
    """Return the life that is taken as the truth, and the family that will be fitted."""
    truth = life_of(life, "life")
    if (family := family_of(truth)) is None or family.name not in allowed:
        raise DataError(
            f"This plan needs a life that is {_text.listed(allowed, 'or')}, such as "
            f"Weibull(beta=2, eta=1000), not {_shared.described(truth)}."
        )
    return truth, family


def most_failures(life: Distribution, units: int, duration: float) -> int:
    """Return a number of failures that a test all but never exceeds."""
    from scipy import stats

    failing = 1.0 if duration == np.inf else 1 - life.conditional_reliability(duration, age=0)
    return int(min(units, stats.binom.isf(1e-12, units, failing) + 1))


def stopped_tests(
    life: Distribution, units: int, gaps: Array, duration: float = np.inf
) -> tuple[Sample, Array]:
    """Make tests from rows of exponential draws: one sample's groups, and their lengths.

    A test stops at ``duration``, or when it has had a failure for each of its draws.
    """
    size, most = gaps.shape
    # The gaps between ordered cumulative hazards are exponential, so survivors need no draw.
    hazards = np.cumsum(gaps / (units - np.arange(most)), axis=1)
    lives = from_logsf(life, life.logsf(0) - hazards)
    ends = np.minimum(lives[:, -1], duration)
    if not (np.isfinite(ends).all() and (lives > 0).all()):
        raise DataError(
            "Some simulated lives are 0 or endless. Give duration= if some units never fail, "
            "and otherwise check the parameters."
        )
    failed = lives <= duration
    lower, upper = np.column_stack([lives, ends]), np.column_stack([lives, ends + np.inf])
    count = np.column_stack([failed, units - failed.sum(axis=1)]).astype(float)
    groups = Groups(np.full(size, most + 1))
    return Sample.of(lower.ravel(), upper.ravel(), count.ravel(), None, groups), ends


def timed_tests(
    life: Distribution, units: int, duration: float, size: int, seed: list[int]
) -> tuple[Sample, Array]:
    """Simulate tests that stop at a time. Plans with one seed share their first draws."""
    most = most_failures(life, units, duration)
    if most * size > MOST_ROWS // 5:
        raise DataError(
            f"{size:,} tests of up to {most:,} failures are too many to simulate. Lower "
            "simulations= or units=."
        )
    gaps = np.random.default_rng(seed).standard_exponential((most, size)).T
    return stopped_tests(life, units, gaps, duration)


def side_by_side(parts: list[Sample]) -> Sample:
    """Return the first group of each part, then the second of each, and so on."""
    whole = Sample.joined(parts)
    return whole.take(np.arange(whole.groups.count).reshape(len(parts), -1).T.ravel())


def pooled(sample: Sample, run: int) -> Sample:
    """Make one group of each run of that many."""
    return replace(sample, groups=Groups(sample.groups.sizes.reshape(-1, run).sum(axis=1)))


def unit_time(sample: Sample) -> Array:
    """Return the running time of each group's units together."""
    return sample.groups.dot(sample.lower, sample.count)


def bounds_of(fits: Optimum, settings: Settings, percent: float, *, one_sided: bool) -> Array:
    """Return each fit's lower and upper bound on a BX life: 0 and inf where it has none."""
    level = Level(settings.confidence, "lower" if one_sided else "two-sided")
    b_life = Percentile(np.array([percent / 100]))
    ends = np.concatenate(interval(fits, b_life, level, settings.bounds, settings.simulation)[1:])
    return np.where(np.isnan(ends), [[0.0], [np.inf]], ends)


def ratio_of(lower: Array, upper: Array) -> Array:
    return np.where(lower > 0, upper / lower, np.inf)


@dataclass(frozen=True)
class Goal:
    """What makes a test a success: a BX life demonstrated, or bounds that are close enough."""

    percent: float
    required: float | None
    bounds_ratio: float | None

    @classmethod
    def of(cls, percent: float, required: float | None, bounds_ratio: float | None) -> Self:
        """Check a user's options."""
        required = _shared.positive("required", required)
        bounds_ratio = _shared.positive("bounds_ratio", bounds_ratio)
        if required and bounds_ratio:
            raise DataError("A plan has one goal. Give required= or bounds_ratio=, not both.")
        if bounds_ratio and bounds_ratio <= 1:
            raise DataError("bounds_ratio= is the upper bound over the lower, so it must exceed 1.")
        return cls(
            _options.percents(_options.number("percent", percent)).item(), required, bounds_ratio
        )

    def score(self, fits: Optimum, settings: Settings) -> Array:
        """Return the figure that the goal judges, for each fit."""
        ends = bounds_of(fits, settings, self.percent, one_sided=bool(self.required))
        return ends[0] if self.required else ratio_of(*ends)

    def met(self, scores: Array) -> Array:
        if self.required:
            return scores >= self.required
        return scores <= self.bounds_ratio if self.bounds_ratio else np.isfinite(scores)

    def phrase(self, confidence: float) -> str:
        """End the sentence "The chance of ..."."""
        label, level = _text.b_label(self.percent), _text.percent(confidence)
        if self.required:
            return tr(
                "demonstrating a {label} of {life} at {level} confidence",
                label=label,
                life=_shared.number(self.required),
                level=level,
            )
        if self.bounds_ratio:
            return tr(
                "{level} bounds on {label} within a factor of {ratio:g}",
                level=level,
                label=label,
                ratio=self.bounds_ratio,
            )
        return tr("getting both bounds on {label}", label=label)
