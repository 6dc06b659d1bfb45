"""The estimates of a plain family, for every group at once."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.newton import Surface, newton
from lifefit._numerics.roots import find_roots
from lifefit.data.sample import Sample
from lifefit.distributions.shapes import EXTREME
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.existence import existence
from lifefit.estimation.likelihood import Likelihood, PowerLikelihood, likelihood_of
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.estimation.rank_regression import regress
from lifefit.estimation.stopping import stopping_of
from lifefit.models.status import FitStatus

LARGEST_LOG = 700.0
_Optimum = TypeVar("_Optimum", bound=Optimum)
_HESSIAN = np.array([[3, 4], [4, 5]])  # Its entries' places in ``Derivatives``.
_NEWTON_STEPS, _PILOT_ROWS = 30, 2000
# With late entry the likelihood levels off as b falls. Below this share of the first guess it
# cannot be told from that limit.
_LOG_FLOOR = -8.0
_SCAN = np.linspace(_LOG_FLOOR, 4.0, 25)[:, None]


def _best_line(estimator: Estimator, likelihood: Likelihood) -> tuple[Array, Array, Array]:
    """Return a, b and the status of each group."""
    status = existence(estimator, likelihood)
    solvable = status == 0
    if len(status) == 1 and solvable[0]:
        a, b = _search(estimator, likelihood)
    else:
        a, b = np.full((2, len(status)), np.nan)
        cut = likelihood.sample.truncated
        for mask in (solvable & ~cut, solvable & cut):
            chosen = np.flatnonzero(mask)
            if chosen.size:
                a[chosen], b[chosen] = _search(estimator, likelihood.take(chosen))
    if not np.isfinite(a[solvable]).all():
        status[solvable & ~np.isfinite(a)] = FitStatus.NOT_CONVERGED
        status[solvable & (b == 0)] = FitStatus.NO_AGEING
        status[solvable & (b == np.inf)] = FitStatus.NO_SPREAD
    if likelihood.sample.truncation is not None and estimator.fixed_mu is None:
        endless = (b == 0) | (a >= likelihood.largest_intercept(b) - 1e-6)
        status[solvable & endless & likelihood.sample.right_truncated] = FitStatus.NO_SCALE
    return a, b, status


def _search(estimator: Estimator, likelihood: Likelihood) -> tuple[Array, Array]:
    if estimator.fixed_slope is not None:
        b = np.full(len(likelihood.centre), estimator.fixed_slope)
        return likelihood.best_intercept(b)[0], b
    if estimator.fixed_mu is not None:
        return _through_fixed_mu(likelihood, estimator.fixed_mu - likelihood.centre)
    start = np.log(likelihood.starting_slope())
    if likelihood.sample.truncated.any():
        return _after_scan(likelihood, start)
    if isinstance(likelihood, PowerLikelihood):
        if len(start) == 1 and (slope := likelihood.lone_slope(np.exp(start).item())) > 0:
            b = np.array([slope])
            return likelihood.exposure(b)[0] - np.log(likelihood.n_failures), b
        return _along_profile(likelihood, start, start - 60)
    a, b = _newton(likelihood, *_first_guess(likelihood, np.exp(start)))
    stuck = np.flatnonzero(np.isnan(a))
    if stuck.size:
        a[stuck], b[stuck] = _along_profile(likelihood.take(stuck), start[stuck], start[stuck] - 60)
    return a, b


def _first_guess(likelihood: Likelihood, b: Array) -> tuple[Array, Array]:
    """Start one group near its maximum: if it is large, at that of a few of its rows."""
    rows, family = likelihood.sample, likelihood.family
    if len(b) == 1 and family.shape is EXTREME and (slope := likelihood.lone_slope(b.item())) > 0:
        # Failures at the middles of narrow intervals are nearly the answer.
        b = np.array([min(slope, 4 * b.item())])
        return likelihood.exposure(b)[0] - np.log(likelihood.n_failures), b
    if len(b) == 1 and len(rows.lower) > 10 * _PILOT_ROWS:
        step = len(rows.lower) // _PILOT_ROWS
        few = rows.rows(slice(None, None, step))
        if few.failed.sum() > 100 and few.count.max() == rows.count.max():
            pilot = Likelihood(likelihood.family, few, likelihood.centre)
            found = _newton(pilot, pilot.starting_intercept(b), b)
            if np.isfinite(found[0][0]):
                return found
    return likelihood.starting_intercept(b), b


def _newton(likelihood: Likelihood, a: Array, b: Array) -> tuple[Array, Array]:
    """Take damped Newton steps, which converge from anywhere on a concave function."""
    # For one group, NumPy's scalars are several times quicker than arrays of one element.
    groups = 0 if len(b) == 1 else slice(None)

    def surface(point: Array) -> Surface:
        at = np.array(likelihood.derivatives(*point.reshape(2, -1)))[:, groups]
        return Surface(at[0], at[1:3], at.take(_HESSIAN, axis=0))

    found = newton(surface, np.array([a, b])[:, groups], positive=True, steps=_NEWTON_STEPS)
    a, b = np.where(found.converged, found.point, np.nan).reshape(2, -1)
    return a, b


def _without_bias(estimator: Estimator, likelihood: Likelihood, b: Array) -> tuple[Array, Array]:
    """Maximise again with fewer degrees of freedom for the shape. NaN where none would be left.

    One fewer gives sigma the divisor n - 1. Beta, a reciprocal, needs up to two.
    """
    assert estimator.family.scale
    spent = np.ones(len(b))
    if estimator.family.scale.power > 0:
        spent = 2 - stopping_of(likelihood.sample, estimator.stopped).chance
    start = np.where(likelihood.n_failures > spent, np.log(b), np.nan)
    return _along_profile(likelihood, start, start + _LOG_FLOOR, spent)


def _along_profile(
    likelihood: Likelihood, start: Array, floor: Array, penalty: Array | float = 0.0
) -> tuple[Array, Array]:
    """Solve one monotone equation in log b, with a at its best throughout."""

    def equation(log_b: Array) -> tuple[Array, Array]:
        b = np.exp(log_b)
        at = likelihood.best_intercept(b)[1]
        return penalty / b - at.b, -b * at.determinant / at.aa - penalty / b

    b = np.exp(find_roots(equation, start, 1.0, floor, start + 60, blank=True))
    return likelihood.best_intercept(np.where(b > 0, b, np.nan))[0], b


def _after_scan(likelihood: Likelihood, start: Array) -> tuple[Array, Array]:
    """Truncation spoils concavity, so look along the whole profile before solving it."""
    profile = likelihood.best_intercept(np.exp(start + _SCAN))[1].value
    profile = np.where(np.isnan(profile), -np.inf, profile)
    peak = start + _SCAN[profile.argmax(axis=0), 0]
    a, b = _along_profile(likelihood, peak, start + _LOG_FLOOR)
    gain = likelihood.value(a, b) - profile[0]
    level = (gain <= 1e-9) | ((b > 0) & np.isnan(gain) & (peak <= start + _LOG_FLOOR + 1))
    return np.where(level, np.nan, a), np.where(level, 0.0, b)


def _through_fixed_mu(likelihood: Likelihood, offset: Array) -> tuple[Array, Array]:
    def equation(log_b: Array) -> tuple[Array, Array]:
        b = np.exp(log_b)
        at = likelihood.derivatives(offset * b, b)
        return -(at.a * offset + at.b), -b * ((at.aa * offset + 2 * at.ab) * offset + at.bb)

    start = -np.log(1 / likelihood.starting_slope() + np.abs(offset))
    b = np.exp(find_roots(equation, start, 1.0, start - 20, start + 40))
    return offset * np.where(b > 0, b, np.nan), b


@quiet
def estimate(estimator: Estimator, sample: Sample) -> PlainOptimum:
    """Return the estimates, with NaN and a status for each group that has none."""
    count = sample.groups.count
    if estimator.fixed_slope is not None and estimator.fixed_mu is not None:
        likelihood = likelihood_of(estimator.family, sample, np.full(count, estimator.fixed_mu))
        b = np.full(count, estimator.fixed_slope)
        return PlainOptimum(
            estimator, likelihood, np.zeros(count), b, np.zeros(count, dtype=np.int8)
        )
    likelihood = likelihood_of(estimator.family, sample)
    a, b, status = (_best_line if estimator.method == "mle" else regress)(estimator, likelihood)
    if estimator.bias_correction and estimator.n_free == 2:
        a, b = _without_bias(estimator, likelihood, b)
        status[(status == FitStatus.OK) & np.isnan(a)] = FitStatus.TOO_FEW_TO_CORRECT
        status[sample.right_truncated] = FitStatus.NO_CORRECTION
    if estimator.family.location.power:
        too_far = np.abs(likelihood.centre + a / b) > LARGEST_LOG
        if too_far.any():
            status[(status == FitStatus.OK) & too_far] = FitStatus.OUT_OF_RANGE
    if status.any():
        a, b = np.where(status == FitStatus.OK, [a, b], np.nan)
    return PlainOptimum(estimator, likelihood, a, b, status)


def maximum_of(optimum: _Optimum) -> _Optimum | PlainOptimum:
    """Return the maximum of the likelihood, whatever the model and the method of its estimates."""
    if optimum.estimator.is_maximum:
        return optimum
    return estimate(replace(optimum.estimator, method="mle", bias_correction=False), optimum.sample)
