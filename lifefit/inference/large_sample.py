"""The large-sample law of the Anderson-Darling distance, for a plain family and exact failures.

Cut the ages into cells. The failures in each, less those that the hazard expects, are independent
and nearly normal, and the fit takes out their regression on the scores of the hazard. The distance
is a weighted sum of squares of what is left, so its law is that of a sum of chi-squared terms.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.data.sample import Sample
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.goodness import LAST_SHARE, distances, exposure_distances
from lifefit.inference.rounded import expected_counts
from lifefit.inference.simulation import planned_ages

# The edges of the cells, as shares of the failures. The weights change fastest at either end.
_EDGES = np.sin(np.linspace(0, np.pi / 2, 41)) ** 2
# An ideal sample this large shows the effect of rounding, and none of having whole units.
_IDEAL_FAILURES = 5000
_FREQUENCIES = 200
_END_TERM = np.log(1.2824271291) / 2 - np.log(2) / 24


class QuadraticForm(NamedTuple):
    """A constant plus the squares of independent normal variables."""

    constant: float
    variances: Array
    means: Array

    @property
    def span(self) -> tuple[float, float]:
        """The values beyond which it falls less than once in 100,000."""
        variances, squares = self.variances, self.means**2
        middle = self.constant + np.sum(variances + squares)
        deviation = np.sqrt(np.sum(variances * (2 * variances + 4 * squares)))
        reach = 5 * deviation + 14 * variances.max()
        return max(self.constant, middle - reach), middle + reach

    def sf(self, x: Array) -> Array:
        """Invert the characteristic function, as Imhof does (1961, Biometrika 48, 419-426)."""
        (low, high), squares, order = self.span, self.means**2, np.arange(_FREQUENCIES) + 0.5
        t = 2 * np.pi / (high - low) * order
        twice = 2 * t[:, None] * self.variances
        shrunk = t[:, None] / (1 + twice * twice)
        angle = np.arctan(twice).sum(axis=1) / 2 + shrunk @ squares
        size = np.exp(-np.log1p(twice * twice).sum(axis=1) / 4 - (shrunk * twice) @ squares)
        inside = 0.5 + np.sin(angle - np.outer(x - self.constant, t)) @ (size / order) / np.pi
        return np.where(x >= high, 0.0, np.where(x <= low, 1.0, np.clip(inside, 0, 1)))

    def isf(self, p: float) -> float:
        """Return the value that it exceeds with that chance."""
        low, high = self.span
        x = low + (high - low) * np.linspace(0, 1, 81) ** 2
        return float(np.interp(-p, np.maximum.accumulate(-self.sf(x)), x))


class Rounding(NamedTuple):
    """What rounding the ages does to a distance.

    It adds ``excess`` on average. Part of that is because it leaves the observed fraction above the
    fitted one by ``drift``, which is a table of those fractions and gaps.
    """

    step: float
    excess: float
    drift: tuple[Array, Array]


def rounding_of(optimum: PlainOptimum, step: float, classical: bool) -> Rounding | None:
    """Find the effect of rounding to the nearest step, by fitting a sample with no scatter."""
    rows = optimum.sample.merged
    _, ends, units = planned_ages(rows)
    ages = step * np.arange(1, 2 * np.ceil(rows.lower[rows.failed].max() / step) + 1)
    edges = np.append(ages[:-1] + step / 2, np.inf)
    scale = max(1.0, _IDEAL_FAILURES / rows.n_failures[0])
    failed, left = expected_counts(optimum, edges, ends, units * scale)
    counts = np.diff(np.round(np.cumsum(failed)), prepend=0.0), np.round(left)
    lower, upper = np.append(ages, ends), np.append(ages, ends + np.inf)
    ideal = estimate(optimum.estimator, Sample.of(lower, upper, np.concatenate(counts)).merged)
    if ideal.status[0]:
        return None
    distance = (distances if classical else exposure_distances)(ideal)["anderson_darling"].item()
    if not np.isfinite(misfit := (distance - _area_of_ties(ideal.sample, classical)[0]) / scale):
        return None
    area, scatter = _area_of_ties(rows, classical)
    return Rounding(step, area - scatter + misfit, _drift(ideal, classical))


def _mid_ranks(rows: Sample, classical: bool) -> tuple[Array, float]:
    """Return the mid-rank of each row of failures as a fraction, and of how many."""
    count, n = rows.failure_counts, (rows.n_units if classical else rows.n_failures)[0]
    return (np.cumsum(count) - count / 2) / n, n


def _area_of_ties(rows: Sample, classical: bool) -> tuple[float, float]:
    """Return what the steps at ties add to the distance, and what exact ages would add there."""
    (ranks, n), m = _mid_ranks(rows, classical), rows.failure_counts
    area = 2 * (m @ entropy(ranks) - total_entropy(m.sum(), n))
    return area, np.sum(m * (m - 1) / (ranks * (1 - ranks))) / (4 * n * n)


def entropy(fraction: Array) -> Array:
    """Return half the least that a failure with that mid-rank adds to the distance."""
    return special.entr(fraction) + special.entr(1 - fraction)


def total_entropy(r: float, n: float) -> float:
    """Return the sum of ``entropy`` over the first r of n mid-ranks, by Euler and Maclaurin."""
    # Each sum of -x log(x), at x = (i - 1/2) / n, has a constant that comes from Glaisher's.
    failed = r * r * (0.5 - np.log(r / n)) / 2 + np.log(r) / 24 + _END_TERM
    if r == n:
        return 2 * failed / n
    # The survivors' sums over n and over n - r are too alike to subtract.
    return (failed + r * (2 * n - r) / 4 + np.log1p(-r / n) * ((n - r) ** 2 / 2 - 1 / 24)) / n


def _drift(optimum: PlainOptimum, classical: bool) -> tuple[Array, Array]:
    """Return those mid-ranks, and how far each lies above what the fit expects there."""
    rows, hazard = optimum.sample.merged, _hazard(optimum)
    ranks, _ = _mid_ranks(rows, classical)
    if classical:
        return ranks, ranks + np.expm1(-hazard[rows.failed])
    exposure = _exposure(rows, hazard)
    shares = exposure[rows.failed] / exposure[-1]
    room = 1 - rows.failure_counts @ (shares > LAST_SHARE) / (2 * rows.n_failures)
    return ranks, ranks - room * shares


def _hazard(optimum: PlainOptimum) -> Array:
    return -optimum.logsf(optimum.sample.merged.lower, slice(None))


def _exposure(rows: Sample, hazard: Array) -> Array:
    return np.cumsum(rows.at_risk * np.diff(hazard, prepend=0.0))


def distance_law(
    optimum: PlainOptimum, classical: bool, rounding: Rounding | None = None
) -> QuadraticForm:
    """Return the law of the distance, for one group at the maximum of its likelihood."""
    rows, shape = optimum.sample.merged, optimum.estimator.family.shape
    r, hazard = rows.n_failures[0], _hazard(optimum)
    # The cells lie along u: the fraction failed, or else the share of the total time on test.
    if classical:
        n, last = rows.n_units[0], 1.0 if rows.failed[-1] else -np.expm1(-hazard[-1])
    else:
        exposure = _exposure(rows, hazard)
        n, last, table = r, 1.0, (np.append(0, exposure / exposure[-1]), np.append(0, hazard))

    def z_at(u: Array) -> Array:
        return shape.ppf(u) if classical else shape.from_logsf(-np.interp(u, *table))

    edges = last * _EDGES
    if rounding:
        # The data say nothing of what happens within a step, so no cell may be narrower.
        family, step = optimum.estimator.family, rounding.step
        y = optimum.mu + z_at(edges[1:-1]) / optimum.b
        steps = np.maximum(np.floor((np.exp(y) if family.log_time else y) / step), 1)
        logsf = optimum.logsf(step * (steps + 0.5), slice(None))
        inner = -np.expm1(logsf) if classical else np.interp(-logsf, *table[::-1])
        edges = np.unique([0.0, *inner[inner < last * (1 - 1e-9)], last])
    u, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)

    z, spread = z_at(u), np.sqrt(width)
    slope = shape.density_terms(z)[1] + np.exp(shape.log_hazard(z))
    scores = np.column_stack([slope, 1 + slope * z])[:, optimum.estimator.free]
    basis = np.linalg.qr(scores * spread[:, None])[0]
    # Each row gives the gap at the middle of a cell, from the standardised counts of all cells.
    gaps = np.tri(len(u)) - np.eye(len(u)) / 2
    gaps = gaps * (1 - u)[:, None] / (1 - u) if classical else gaps - u[:, None]
    weight = np.sqrt(width / (u * (1 - u)))
    gaps *= weight[:, None] * spread
    gaps -= gaps @ basis @ basis.T
    variances, axes = np.linalg.eigh(gaps @ gaps.T)
    drift = np.sqrt(n) * weight * np.interp(u, *rounding.drift) if rounding else 0 * u
    # Scatter within the cells adds many small terms, whose sum hardly varies.
    within = np.sum(width * weight**2) / 4
    excess = rounding.excess - drift @ drift if rounding else 0.0
    return QuadraticForm(within + excess, np.maximum(variances, 0), drift @ axes)
