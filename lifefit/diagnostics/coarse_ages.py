"""Notice failure ages that were read as exact, but are coarse enough to change the answer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit import _text
from lifefit._arrays import quiet
from lifefit.data.sample import Sample
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.fitting import estimate
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.estimation.stopping import grid_steps
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.estimands import Coefficient, Estimand, Percentile
from lifefit.inference.fisher import moments
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.inference.quantities import quantity_of
from lifefit.tables.headers import standard_unit
from lifefit.tables.records import AGE_AT_CUTOFF, Records
from lifefit.tables.roles import DAYS_IN
from lifefit.tables.rounding import INSPECTIONS, as_intervals

# A bias of half a standard error makes a 5% bound miss 13% of the time. In a very large sample
# that can still be too little to matter, so the answer must also move by a twentieth.
_STANDARD_ERRORS, _SHARE = 0.5, 0.05
_FINEST_GRID = 10_000
_B10 = Percentile(np.array([0.1]))


@quiet
def coarse_ages(
    records: Records, sample: Sample, estimator: Estimator, confidence: float
) -> list[str]:
    """Give the answer for intervals, where for a sample of the records it is another."""
    unit = records.time_unit
    if (
        (step := apparent_step(sample)) is None
        or not estimator.n_free
        or _between_dates(records, step)
    ):
        return []
    estimator = Estimator.of(
        estimator.family, **(estimator.fixed if estimator.model.straight else {})
    )
    lower, upper = as_intervals(sample.lower, sample.upper, sample.entry, step)
    exact = estimate(estimator, sample)
    widened = estimate(estimator, replace(sample, lower=lower, upper=upper).merged)
    scale = estimator.family.scale if estimator.fixed_slope is None else None
    shape = [Coefficient(scale.name)] if scale else []
    if exact.status[0] or not (widened.status[0] or _differ(exact, widened, [*shape, _B10])):
        return []

    if widened.status[0]:
        outcome = f"they determine no {estimator.title} fit at all"
    else:
        level, figures = Level(confidence), []
        for estimand in shape:
            beta, low, high = (
                _text.figure(v.item(), 3)
                for v in interval(widened, estimand, level, DEFAULT_BOUNDS)
            )
            was = _text.figure(exact.parameters()[estimand.name][0], 3)
            figures.append(f"{estimand.name} is {beta} ({low} to {high}), not {was}")
        for percent in (1, 10):
            life = interval(widened, Percentile(np.array([percent / 100])), level, DEFAULT_BOUNDS)
            was = _text.figure(exact.distribution().ppf(percent / 100))
            figures.append(
                f"B{percent} is {_text.with_bounds(*np.ravel(life), unit=unit)}, not {was}"
            )
        outcome = f"the {estimator.title} {'; '.join(figures)}"
    if isinstance(step, str):
        return [
            "The failures fall on a few ages, as if found at inspections, and were read as exact. "
            f"As intervals since the age before, {outcome}. To read them so, read the data with "
            f"rounded_to={step!r}, or give each interval in the columns lower and upper."
        ]
    return [
        f"The failure ages are rounded to steps of {step:.10g}, and were read as exact. If they "
        f"were rounded up, each stands for an interval, and {outcome}. To read them so, read the "
        f"data with rounded_to={step:.10g}. If they were rounded otherwise, add "
        "rounding='nearest' or 'down'."
    ]


def apparent_step(sample: Sample) -> float | str | None:
    """Return what the exact failures seem rounded to. Coarse rounding always makes ties."""
    failures = sample.upper[sample.exact]
    ages, count = np.unique(failures), sample.count[sample.exact].sum()
    if len(ages) < 2 or len(ages) == count:
        return None
    distinct = Sample.of(ages, ages, np.ones(len(ages)))
    steps = grid_steps(distinct, np.array([_FINEST_GRID]))[0]
    step = float(f"{ages[-1] / steps:.10g}") if steps else None
    # Rounding would fill neighbouring steps before it put many failures on one.
    spaced = step is None or np.median(np.diff(ages)) > 2.5 * step
    return INSPECTIONS if spaced and count >= 2 * len(ages) else step


def _between_dates(records: Records, step: float | str) -> bool:
    """Tell whether the ages are days from date to date, which are as often too low as too high."""
    if isinstance(step, str) or AGE_AT_CUTOFF not in records.others:
        return False
    return bool(np.isclose(step * DAYS_IN.get(standard_unit(records.time_unit or ""), 0), 1))


def _differ(
    exact: LocationScaleOptimum, widened: LocationScaleOptimum, estimands: list[Estimand]
) -> bool:
    for estimand in estimands:
        quantity, _ = quantity_of(exact.estimator.family, estimand)
        before = quantity.value(exact.a, exact.b, exact.likelihood.centre)
        after, error, _ = moments(widened, quantity)
        moved = np.abs(quantity.report(after) / quantity.report(before) - 1) > _SHARE
        if (moved & (np.abs(after - before) > _STANDARD_ERRORS * error)).any():
            return True
    return False
