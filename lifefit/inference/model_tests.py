"""P-values for the fit of one group, valid with estimated parameters and censoring."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum
from lifefit.estimation.plain import maximum_of
from lifefit.inference.goodness import distances
from lifefit.inference.simulation import Simulation, inspection_ages, one_inspection_each, simulate
from lifefit.models.own import OwnModel

SAMPLES = 999
_LEAST_EXPECTED = 5.0
_NAMES = ("anderson_darling_p", "kolmogorov_smirnov_p", "chi_squared", "chi_squared_df")


@quiet
def p_values(optimum: Optimum, simulation: Simulation) -> dict[str, float]:
    """Return each test, NaN where it does not apply, and as ``p_value`` the one to read."""
    found = dict.fromkeys((*_NAMES, "p_value"), np.nan)
    sample = optimum.sample
    # Richer models have no estimate in so many simulated samples that the rest would mislead.
    # A user's own would take minutes.
    model = optimum.estimator.model
    regular = not (model.extends_family or isinstance(model, OwnModel))
    if regular and sample.rankable[0] and sample.n_failures[0] > optimum.estimator.n_free:
        found |= _bootstrap(optimum, simulation)
        found["p_value"] = found["anderson_darling_p"]
    elif sample.inspected[0] and not sample.truncated[0]:
        found |= _chi_squared(optimum)
    return found


def _bootstrap(optimum: Optimum, simulation: Simulation) -> dict[str, float]:
    replicates = simulate(optimum, simulation.size or SAMPLES, simulation.seed)
    refits = maximise(optimum.estimator, replicates.sample)
    # Only samples that would have been tested count.
    testable = (refits.status == 0) & (refits.sample.n_failures > optimum.estimator.n_free)
    if not testable.any():
        return {}
    simulated, observed = distances(refits.take(np.flatnonzero(testable))), distances(optimum)
    simulated["kolmogorov_smirnov"] *= np.sqrt(replicates.share)
    return {
        f"{name}_p": (1 + np.sum(values >= observed[name] * (1 - 1e-9))) / (1 + len(values))
        for name, values in simulated.items()
    }


def _chi_squared(optimum: Optimum) -> dict[str, float]:
    estimator = optimum.estimator
    # The chi-squared law holds only at the maximum.
    optimum = maximum_of(optimum)
    cells = None if optimum.status[0] else _cells(optimum)
    if cells is None:
        return {}
    observed, expected, variance, spent = cells
    starts = _pooled(np.minimum(expected, variance))
    freedom = len(starts) - spent - estimator.n_free
    if freedom < 1:
        return {}
    excess, variance = (np.add.reduceat(v, starts) for v in (observed - expected, variance))
    statistic = float(np.sum(excess**2 / variance))
    p = special.chdtrc(freedom, statistic)
    return {"chi_squared": statistic, "chi_squared_df": freedom, "p_value": p}


def _cells(optimum: Optimum) -> tuple[Array, Array, Array, int] | None:
    """Return observed and expected counts, their variances, and the freedom that totals use."""
    sample = optimum.sample.where(optimum.sample.last_seen > 0)
    failed, ages = sample.failed, np.unique(sample.last_seen)
    once = one_inspection_each(sample)
    if not once and inspection_ages(sample) is None:
        return None
    if not once:
        ages = np.union1d(ages, sample.lower[sample.lower > 0])
    cell = np.searchsorted(ages, sample.last_seen)
    units, observed = (
        np.bincount(cell, n, len(ages)) for n in (sample.count, sample.count * failed)
    )
    logsf = optimum.logsf(ages, slice(None))
    if not once and (units == observed)[:-1].all():
        expected = units.sum() * -np.diff(np.exp(logsf), prepend=1.0, append=0.0)
        return np.append(observed, units[-1] - observed[-1]), expected, expected, 1
    if not once:
        units, logsf = np.cumsum(units[::-1])[::-1], np.diff(logsf, prepend=0.0)
    expected = units * -np.expm1(logsf)
    return observed, expected, expected * np.exp(logsf), 0


def _pooled(sizes: Array) -> Array:
    """Return where each run of neighbouring cells starts, so that no run is too small."""
    starts, running = [0], 0.0
    for cell, size in enumerate(sizes, start=1):
        running += size
        if running >= _LEAST_EXPECTED:
            starts, running = [*starts, cell], 0.0
    return np.array(starts[:-1] or starts)
