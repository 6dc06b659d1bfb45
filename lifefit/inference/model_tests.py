"""P-values for the fit of one group, valid with estimated parameters and censoring."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import Surface, newton
from lifefit.data.sample import Sample
from lifefit.estimation.likelihood import likelihood_of
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.estimation.plain import maximum_of
from lifefit.inference.goodness import distances, exposure_distances
from lifefit.inference.large_sample import Rounding, distance_law, rounding_of
from lifefit.inference.refits import refitted_distances, regressed_distances
from lifefit.inference.rounded import simulate_counts
from lifefit.inference.simulation import (
    MOST_FAILURES,
    Simulation,
    informative_rows,
    inspection_ages,
    one_inspection_each,
    rounding_step,
    schedule_of,
    simulate,
)
from lifefit.models.own import OwnModel
from lifefit.models.status import FitStatus

SAMPLES, _PILOT, _CLEAR = 999, 199, 0.15
# Samples are simulated whole up to this many failures, or steps of rounding. More stopping ages
# than these would move a p-value by less than its noise.
_FEW_FAILURES, _FEW_AGES, _FEW_STEPS = 12, 40, 40
# With the first share of the failures at one age, the large-sample law beats only a thinned
# simulation. With the second, too few steps are left for it.
_COARSE_TIE, _LARGEST_TIE = 0.2, 0.5
_LEAST_EXPECTED = 5.0
# Pooled cells make Pearson's statistic run high (Chernoff and Lehmann 1954), which matters only
# among few.
_LEAST_POOLED_FREEDOM = 5
_NEWTON_STEPS, _SAME = 12, 1e-6
_NAMES = ("anderson_darling_p", "kolmogorov_smirnov_p", "chi_squared", "chi_squared_df")


@quiet
def p_values(optimum: Optimum, simulation: Simulation) -> dict[str, float]:
    """Return each test, NaN where it does not apply, and as ``p_value`` the one to read.

    Kolmogorov-Smirnov's is left to ``completed`` where it would take a simulation of its own.
    """
    found, enough = dict.fromkeys((*_NAMES, "p_value"), np.nan), False
    if optimum.status[0] or (optimum := _tested(optimum)).status[0]:
        return found
    if (rows := optimum.sample.merged).inspected[0] and not rows.truncated[0]:
        pearson, enough = _chi_squared(optimum)
        found |= pearson
    if enough or not _can_bootstrap(optimum, rows):
        return found
    if not (simulation.size or np.isnan(p := _quick_p(optimum, rows, simulation.seed))):
        return found | {"anderson_darling_p": p, "p_value": p}
    if not (simulation.size or rows.rankable[0]):
        # These refits are slow, and a few of them show that a fit is far from being rejected.
        pilot = _bootstrap(optimum, rows, _PILOT, simulation.seed)
        if min(pilot.values(), default=0) > _CLEAR:
            return found | pilot
    return found | _bootstrap(optimum, rows, simulation.size or SAMPLES, simulation.seed)


@quiet
def completed(
    found: dict[str, float], optimum: Optimum, simulation: Simulation
) -> dict[str, float]:
    """Add Kolmogorov-Smirnov's test to what ``p_values`` found, if it was left out."""
    if np.isnan(found["anderson_darling_p"]) or not np.isnan(found[name := _NAMES[1]]):
        return found
    optimum = _tested(optimum)
    simulated = _bootstrap(optimum, optimum.sample.merged, SAMPLES, simulation.seed)
    return found | {name: simulated.get(name, np.nan)}


def _tested(optimum: Optimum) -> Optimum:
    """Return the fit that the tests judge, on the rows that tell something."""
    if tested_at_maximum(optimum) and (optimum := maximum_of(optimum)).status[0]:
        return optimum
    if len((rows := informative_rows(optimum)).lower) < len(optimum.sample.merged.lower):
        return maximise(optimum.estimator, rows)
    return optimum


@quiet
def tested_at_maximum(optimum: Optimum) -> bool:
    """Tell whether estimates that are not the maximum of the likelihood take its tests."""
    # The chi-squared law holds only at the maximum, and ranks would weaken the other test.
    if optimum.estimator.is_maximum:
        return False
    rows = informative_rows(optimum)
    if not _classical(optimum, rows):
        return True
    # Coarse rounding biases a regression, and among many failures that would decide its test.
    many = rows.n_failures[0] > MOST_FAILURES and not _scale_given(optimum)
    return bool(many and _on_few_steps(rows, rounding_step(rows)))


def _on_few_steps(rows: Sample, step: float) -> bool:
    return bool(step and np.ptp(rows.lower[rows.failed]) < (_FEW_STEPS + 0.5) * step)


def _quick_p(optimum: Optimum, rows: Sample, seed: int) -> float:
    """Return Anderson-Darling's p-value for a plain family and exact failures, or else NaN."""
    estimator = optimum.estimator
    if not (isinstance(optimum, PlainOptimum) and rows.rankable[0]) or _scale_given(optimum):
        return np.nan
    tied, regressed = rows.failure_counts.max(), estimator.method != "mle"
    if estimator.bias_correction or (regressed and estimator.ties != "all" and tied > 1):
        return np.nan
    classical, r = _classical(optimum, rows), rows.n_failures[0]
    observed = (distances if classical else exposure_distances)(optimum)["anderson_darling"].item()
    step = rounding_step(rows)
    # The earliest failures weigh most, and a tie there takes away their scatter.
    early_tie = rows.failure_counts[0] > 2 and (regressed or len(rows.failure_counts) <= _FEW_STEPS)
    coarse = step and (tied > _COARSE_TIE * r or early_tie)
    # On few steps the law holds only roughly, and counts are quick to simulate.
    counted = coarse or _on_few_steps(rows, step)
    counted = counted and (r <= MOST_FAILURES or tied > _LARGEST_TIE * r)
    replicates = None
    if counted and r > _FEW_FAILURES:
        replicates = simulate_counts(optimum, step, SAMPLES, seed, classical)
    if not replicates and r <= (MOST_FAILURES if coarse else _FEW_FAILURES):
        replicates = simulate(optimum, SAMPLES, seed, same_count=classical, most_ages=_FEW_AGES)
    if replicates:
        return _mid_p(refitted_distances(optimum, replicates, classical), observed)
    rounding = rounding_of(optimum, step, classical) if step else None
    if step and (tied > _LARGEST_TIE * r or not rounding):
        return np.nan
    if regressed:
        return _mid_p(regressed_distances(optimum, SAMPLES, seed, rounding), observed)
    return _interpolated_p(optimum, observed, classical, rounding, seed)


def _interpolated_p(
    optimum: PlainOptimum, observed: float, classical: bool, rounding: Rounding | None, seed: int
) -> float:
    """Correct the large-sample p-value by a simulation with few failures.

    With r failures the law errs by a multiple of log(r) / r, where the log comes from the weights
    at either end. The simulation measures that multiple. Its own error shrinks in the same
    proportion, so fewer samples give less noise than ``SAMPLES`` would.
    """
    p = distance_law(optimum, classical, rounding).sf(np.array([observed])).item()
    if (r := optimum.sample.n_failures[0]) < MOST_FAILURES and p > 0:
        # Whole units should leave the same fraction failed, to which the distance is proportional.
        counts = np.arange(_FEW_FAILURES, min(r, _FEW_FAILURES + 3) + 1)
        units = counts * optimum.sample.n_units / r
        few = int(counts[np.argmin(np.abs(units - np.round(units)) * classical)])
        share = np.log(r) / r / (np.log(few) / few)
        replicates = simulate(
            optimum,
            round(share * SAMPLES),
            seed,
            with_ties=False,
            same_count=classical,
            most_failures=few,
            most_ages=_FEW_AGES,
        )
        alike = distance_law(optimum, classical).isf(p) if rounding else observed
        p += share * (_mid_p(refitted_distances(optimum, replicates, classical), alike) - p)
    # The far tail of the law is not to be trusted, so it stops where a simulation would.
    return max(p, 1 / (SAMPLES + 1))


def _scale_given(optimum: Optimum) -> bool:
    """Tell whether the number of failures is itself evidence, which shares of it would lose."""
    return 0 not in optimum.estimator.free


def _classical(optimum: Optimum, rows: Sample) -> bool:
    """Tell whether to measure from Kaplan-Meier, whose scatter otherwise depends on the truth."""
    return bool(rows.rankable[0] and (rows.failed[:-1].all() or _scale_given(optimum)))


def _can_bootstrap(optimum: Optimum, rows: Sample) -> bool:
    # Richer models have no estimate in so many simulated samples that the rest would mislead.
    # A user's own would take minutes.
    model, n_free = optimum.estimator.model, optimum.estimator.n_free
    if model.extends_family or isinstance(model, OwnModel) or rows.n_failures[0] <= n_free:
        return False
    if rows.rankable[0] or _scale_given(optimum):
        return bool(rows.rankable[0])
    if rows.truncated[0]:
        quick = isinstance(optimum, PlainOptimum)
        return quick and not (rows.inspected[0] or rows.right_truncated[0])
    # A fit passes through as many inspections as it has parameters.
    if one_inspection_each(rows):
        return len(np.unique(rows.last_seen)) > n_free
    return inspection_ages(rows) is not None and len(schedule_of(rows)) > n_free


def _bootstrap(optimum: Optimum, rows: Sample, size: int, seed: int) -> dict[str, float]:
    classical = _classical(optimum, rows)
    # With one stopping age, the distances depend much on the number of failures and on little else.
    same_count = classical and not _scale_given(optimum)
    replicates = simulate(optimum, size, seed, same_count=same_count)
    # Only samples that would have been tested count.
    testable = np.flatnonzero(replicates.sample.n_failures > optimum.estimator.n_free)
    if not testable.size:
        return {}
    samples = replicates.sample.take(testable)
    refits = _refitted(optimum, samples.merged if rows.inspected[0] else samples)
    if refits.status.all():
        return {}
    measure = distances if classical else exposure_distances
    simulated, observed = measure(refits.take(np.flatnonzero(refits.status == 0))), measure(optimum)
    if classical:
        simulated["kolmogorov_smirnov"] *= np.sqrt(replicates.share)
    found = {f"{name}_p": _mid_p(simulated[name], observed[name].item()) for name in observed}
    return found | {"p_value": found["anderson_darling_p"]}


def _mid_p(simulated: Array, observed: float) -> float:
    """Count ties as half, since few failures in few intervals can fall in only so many ways."""
    if not (simulated := simulated[~np.isnan(simulated)]).size:
        return np.nan
    beyond = sum(np.sum(simulated >= observed * (1 + slack)) for slack in (-_SAME, _SAME)) / 2
    return float((1 + beyond) / (1 + len(simulated)))


def _refitted(optimum: Optimum, sample: Sample) -> Optimum:
    """Fit simulated samples. With late entry, starting at their truth saves a slow scan."""
    estimator = optimum.estimator
    if not (isinstance(optimum, PlainOptimum) and sample.truncated.any() and estimator.n_free == 2):
        return maximise(estimator, sample)
    count = sample.groups.count
    likelihood = likelihood_of(estimator.family, sample, optimum.centre.repeat(count))

    def surface(point: Array) -> Surface:
        at = likelihood.derivatives(*point)
        return Surface(at.value, np.array([at.a, at.b]), np.array([[at.aa, at.ab], [at.ab, at.bb]]))

    start = np.array([optimum.a, optimum.b]).repeat(count, axis=1)
    found = newton(surface, start, positive=True, tolerance=_SAME, steps=_NEWTON_STEPS)
    status = np.where(found.converged, FitStatus.OK, FitStatus.NOT_CONVERGED)
    return PlainOptimum(estimator, likelihood, found.point[0], found.point[1], status)


def _chi_squared(optimum: Optimum) -> tuple[dict[str, float], bool]:
    """Return Pearson's test, and whether its cells are large enough for it to stand alone."""
    if (cells := _cells(optimum)) is None:
        return {}, False
    observed, expected, variance, spent = cells
    starts = _pooled(np.minimum(expected, variance))
    freedom = len(starts) - spent - optimum.estimator.n_free
    if freedom < 1:
        return {}, False
    excess, variance = (np.add.reduceat(v, starts) for v in (observed - expected, variance))
    statistic = float(np.sum(excess**2 / variance))
    p = special.chdtrc(freedom, statistic)
    enough = len(starts) == len(observed) or freedom >= _LEAST_POOLED_FREEDOM
    return {"chi_squared": statistic, "chi_squared_df": freedom, "p_value": p}, enough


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
