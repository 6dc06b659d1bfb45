"""Notice failure ages that were read as exact, but are coarse enough to change the answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr
from lifefit.data.sample import Sample
from lifefit.errors import NoEstimateError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import estimate
from lifefit.estimation.stopping import grid_steps
from lifefit.inference.bounds import DEFAULT_BOUNDS
from lifefit.inference.estimands import Coefficient, Estimand, Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.tables.headers import standard_unit
from lifefit.tables.records import AGE_AT_CUTOFF, Records
from lifefit.tables.roles import DAYS_IN
from lifefit.tables.rounding import INSPECTIONS, as_intervals

# A bias of half a standard error makes a 5% bound miss 13% of the time. In a very large sample
# that can still be too little to matter, so the answer must also move by a twentieth.
_STANDARD_ERRORS, _SHARE = 0.5, 0.05
_FINEST_GRID = 10_000
_LIVES = {"B1": Percentile(np.array([0.01])), "B10": Percentile(np.array([0.1]))}


@quiet
def coarse_ages(
    records: Records,
    sample: Sample,
    estimator: Estimator,
    confidence: float,
    fit: Callable[[Estimator, Sample], Optimum] = estimate,
) -> list[str]:
    """Give the answer for intervals, where for a sample of the records it is another."""
    step = _apparent_step(sample)
    if step is None or not estimator.n_free or _between_dates(records, step):
        return []
    fixed = estimator.fixed if estimator.model.straight else {}
    estimator = Estimator.of(estimator.family, **fixed)
    lower, upper = as_intervals(sample.lower, sample.upper, sample.entry, step)
    exact, widened = fit(estimator, sample), None
    with suppress(NoEstimateError):
        widened = fit(estimator, replace(sample, lower=lower, upper=upper).merged)
    scale = estimator.family.scale if estimator.fixed_slope is None else None
    shape = [Coefficient(scale.name)] if scale else []
    if exact.status[0]:
        return []
    if not widened or widened.status[0]:
        outcome = tr("they determine no {title} fit at all", title=estimator.title)
    elif any(_moved(exact, widened, estimand) for estimand in (*shape, _LIVES["B10"])):
        figures = []
        for estimand in shape:
            answer = _both(exact, widened, estimand, Level(confidence), DEFAULT_BOUNDS)
            was, now, low, high = (_text.figure(value, 3) for value in answer)
            figures.append(
                tr(
                    "{name} is {now} ({low} to {high}), not {was}",
                    name=estimand.name,
                    now=now,
                    low=low,
                    high=high,
                    was=was,
                )
            )
        for name, life in _LIVES.items():
            before, *after = _both(exact, widened, life, Level(confidence), DEFAULT_BOUNDS)
            now = _text.with_bounds(*after, unit=records.time_unit)
            figures.append(
                tr("{name} is {now}, not {before}", name=name, now=now, before=_text.figure(before))
            )
        outcome = tr("the {title} {figures}", title=estimator.title, figures=joined("; ", figures))
    else:
        return []
    if isinstance(step, str):
        return [
            tr(
                "The failures fall on a few ages, as if found at inspections, and were read as "
                "exact. As intervals since the age before, {outcome}. To read them so, read the "
                "data with rounded_to={step!r}, or give each interval in the columns lower and "
                "upper.",
                outcome=outcome,
                step=step,
            )
        ]
    return [
        tr(
            "The failure ages are rounded to steps of {step:.10g}, and were read as exact. If "
            "they were rounded up, each stands for an interval, and {outcome}. To read them so, "
            "read the data with rounded_to={typed!s}. If they were rounded otherwise, add "
            "rounding='nearest' or 'down'.",
            step=step,
            outcome=outcome,
            typed=f"{step:.10g}",
        )
    ]


def _apparent_step(sample: Sample) -> float | str | None:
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


def _both(exact: Optimum, widened: Optimum, estimand: Estimand, level: Level, bounds: str) -> Array:
    """Return the estimate from exact ages, then that from intervals with its bounds."""
    before = interval(exact, estimand, level, "fisher").estimate
    return np.ravel([before, *interval(widened, estimand, level, bounds)])


def _moved(exact: Optimum, widened: Optimum, estimand: Estimand) -> bool:
    within = Level(math.erf(_STANDARD_ERRORS / math.sqrt(2)))
    before, after, low, high = _both(exact, widened, estimand, within, "fisher")
    return abs(after / before - 1) > _SHARE and (before < low or before > high)
