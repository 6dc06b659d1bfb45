"""What is simulated of a rank regression: the cumulative hazard at a few of its points.

Simulated failures meet the same risk sets as the real ones, so the hazard at each point is a sum
of independent steps. A regression needs only three sums over its points. Given the hazard at some
knots, the points between them follow a bridge, whose mean is linear in the knots and whose own
scatter hardly moves those sums. So a simulated regression costs the same at any number of points.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.distributions.location_scale import Family
from lifefit.distributions.shapes import EXTREME
from lifefit.empirical.ranks import places_in_ties, ranked_points
from lifefit.estimation.optimum import PlainOptimum

# So many points are each a knot. Beyond them, each doubling of the points adds two knots.
_ALL_KNOTS, _MOST_KNOTS = 14, 26
_LEAST_LOG_HAZARD, _MOST_LOG_HAZARD, _CELLS_A_UNIT = -40, 5, 64


class Paper:
    """The position of a cumulative hazard on a family's probability paper.

    Exponential paper is linear in the hazard, and Weibull paper in its log. Any other is read from
    a table over that log, which is good to 1e-4 and many times quicker than the shape's inverse.
    """

    def __init__(self, family: Family) -> None:
        self.linear, self._shape = family.scale is None, family.shape

    @cached_property
    @quiet
    def _lines(self) -> tuple[Array, Array]:
        edges = np.arange(_LEAST_LOG_HAZARD, _MOST_LOG_HAZARD, 1 / _CELLS_A_UNIT)
        position = self._shape.from_logsf(-np.exp(edges))
        slope = np.diff(position) * _CELLS_A_UNIT
        return position[:-1] - slope * edges[:-1], slope

    def _tabulated(self, log_hazard: Array) -> tuple[Array, Array]:
        """Return the position, in place of the log hazard, and its derivative."""
        cell = ((log_hazard - _LEAST_LOG_HAZARD) * _CELLS_A_UNIT).astype(np.intp)
        intercept, slope = (column.take(cell, mode="clip") for column in self._lines)
        log_hazard *= slope
        log_hazard += intercept
        return log_hazard, slope

    def place(self, hazard: Array, out: Array) -> None:
        """Write the position of each hazard."""
        if self.linear:
            out[:] = hazard
            return
        np.log(hazard, out=out)
        if self._shape is not EXTREME:
            self._tabulated(out)

    def expected(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Return the mean position of gamma hazards, and its derivative in the hazard."""
        if self.linear:
            return mean, np.ones(len(mean))
        spread = variance / (mean * mean)
        log_hazard = np.log(mean) - spread * (1 / 2 + spread / 12)
        if self._shape is EXTREME:
            return log_hazard, 1 / mean
        position, slope = self._tabulated(log_hazard)
        return position, slope / mean


@dataclass(frozen=True, eq=False)
class Design:
    """A regression of y on x, where both are measured from ``origin`` on the paper.

    ``mean`` and ``shape`` describe the gamma step of hazard up to each knot. With the knots at p on
    the paper, the means of y, x * y and y² over all the points are ``weights[:3] @ p + constants``,
    with ``weights[3] @ p**2`` added to the last. ``spread`` is the mean of x².
    ``influence`` has columns for x * y and y: how far each moves with each step's normal score.
    """

    mean: Array
    shape: Array
    weights: Array
    constants: Array
    origin: float
    spread: float
    influence: Array


class Share(NamedTuple):
    """The groups that have one design, and a ``standard`` design with as many knots.

    Designs with the same standard share their draws. It goes by the number of points alone, so no
    group's bounds depend on another's data.
    """

    groups: list[int]
    design: Design
    standard: Design


def shares_of(optimum: PlainOptimum, paper: Paper, fineness: float) -> list[Share]:
    """Return each distinct design. ``fineness`` multiplies the number of knots."""
    estimator = optimum.estimator
    points = ranked_points(optimum.sample, estimator.ranks, estimator.ties)
    sizes = points.groups.sizes
    knots = _knot_counts(sizes, fineness)
    typical = np.round(_ALL_KNOTS * 2 ** ((_knot_counts(sizes, 1) - _ALL_KNOTS) / 2)).astype(int)
    typical = np.where(knots == sizes, sizes, np.maximum(typical, knots))
    typical, standard = np.unique(typical, return_inverse=True)
    # A standard is a test that is stopped when three quarters have failed.
    runs = Groups(typical)
    units, before = typical[runs.index] / 0.75, np.arange(runs.ends[-1]) - runs.starts[runs.index]
    step = 1 / (units - before)
    steps = np.hstack([_hazard_steps(optimum.merged()), [step, step * step]])
    z = estimator.family.shape.ppf(np.append(points.probability, (before + 0.5) / units))
    centred = not paper.linear and estimator.fixed_mu is None
    designs = _designs(z, steps, Groups(np.append(sizes, typical)), paper, centred, fineness)
    alike: dict[bytes, Share] = {}
    for group, at in enumerate(standard.tolist()):
        design = designs[group]
        key = b"%d " % at + design.weights.tobytes() + design.mean.tobytes()
        key += design.shape.tobytes() + design.constants.tobytes()
        alike.setdefault(key, Share([], design, designs[len(sizes) + at])).groups.append(group)
    return list(alike.values())


def _designs(
    z: Array, steps: Array, groups: Groups, paper: Paper, centred: bool, fineness: float
) -> list[Design]:
    """Return a design for each group of points at ``z``, from the moments of their steps."""
    mean, variance = (groups.cumsum(step) for step in steps)
    expected, slope = paper.expected(mean, variance)
    origin = groups.sum(z) / groups.sizes * centred
    x = np.exp(z) if paper.linear else z - groups.spread(origin)
    y, spread = expected - groups.spread(origin), groups.sum(x * x) / groups.sizes

    # The bridges leave out least where the knots are as dense as this.
    pull = 1 + x * x / groups.spread(np.where(spread > 0, spread, 1.0))
    rows, knots = _knots(np.cbrt(pull * slope * slope * steps[1]), groups, fineness)
    bridges = _Bridges(rows, variance)
    linear = [bridges.shared(by * slope) / slope[rows] for by in (1.0, x, 2 * y)]
    scatter = slope * slope * variance
    square = bridges.shared(scatter) / scatter[rows]
    at_knots = expected[rows]
    constants = np.array([groups.sum(values) for values in (y, x * y, y * y)])
    constants -= knots.sum(np.array(linear) * at_knots)
    constants[2] += knots.sum(square * at_knots**2)
    linear[2] -= 2 * square * at_knots

    step, step_variance = np.add.reduceat(steps, np.append(0, rows[:-1] + 1), axis=1)
    weights = np.array([*linear, square]) / knots.spread(groups.sizes)
    pulls = weights[1::-1] * slope[rows]
    later = knots.spread(knots.sum(pulls)) - [knots.cumsum(pull) for pull in pulls] + pulls
    shape, influence = step * step / step_variance, (later * np.sqrt(step_variance)).T
    constants /= groups.sizes
    return [
        Design(
            step[at],
            shape[at],
            weights[:, at].copy(),
            constants[:, i],
            origin[i],
            spread[i],
            influence[at],
        )
        for i, at in enumerate(map(slice, knots.starts, knots.ends))
    ]


def _knot_counts(points: Array, fineness: float) -> Array:
    wanted = np.clip(_ALL_KNOTS + 2 * np.log2(points / _ALL_KNOTS), _ALL_KNOTS, _MOST_KNOTS)
    return np.minimum(points, np.round(np.round(wanted) * fineness).astype(int))


def _knots(density: Array, groups: Groups, fineness: float) -> tuple[Array, Groups]:
    """Return the numbers of the points that are knots, as each group's first and last are."""
    knots = Groups(_knot_counts(groups.sizes, fineness))
    density = (density + groups.previous(density, 0.0)) / 2
    density[groups.starts] = 0.0
    reached = groups.cumsum(density)
    reached /= groups.spread(np.maximum(reached[groups.ends - 1], np.finfo(float).tiny))
    place, last = (
        np.arange(knots.ends[-1]) - knots.spread(knots.starts),
        knots.spread(knots.sizes - 1),
    )
    levels = 2 * knots.index + place / np.maximum(last, 1)
    first, spare = knots.spread(groups.starts), knots.spread(groups.sizes - knots.sizes)
    nearest = np.interp(levels, 2 * groups.index + reached, np.arange(len(reached))).round()
    # Knots that crowd on one point push each other along.
    skipped = np.where(
        place == last, spare, np.clip(nearest - first - place, 0, spare) * (place > 0)
    )
    order = np.arange(len(place))
    return np.maximum.accumulate(skipped.astype(int) + first + place - order) + order, knots


class _Bridges:
    """How a point's hazard follows those of the knots on either side, linearly in its variance."""

    def __init__(self, rows: Array, variance: Array) -> None:
        self._rows, sizes = rows, np.diff(rows, append=len(variance))
        start = variance[rows]
        length = np.where(sizes > 1, np.diff(start, append=0.0), 1.0)
        self._along = (variance - start.repeat(sizes)) / length.repeat(sizes)

    def shared(self, values: Array) -> Array:
        """Share out a value of each point between its two knots."""
        ahead = np.add.reduceat(values * self._along, self._rows)
        return np.add.reduceat(values, self._rows) - ahead + np.append(0.0, ahead[:-1])


def _hazard_steps(optimum: PlainOptimum) -> Array:
    """Return the mean and variance of the hazard from point to point, of a merged sample."""
    sample, ties = optimum.sample, optimum.estimator.ties
    failed, failures = sample.failures
    risk, count = sample.at_risk[failed], sample.failure_counts
    # Before a stopping time, r failures cut the expected r + 1/2 of hazard into r + 1 waits.
    hurried = failures.spread(1 - _left_to_chance(optimum) / 2 / (sample.n_failures + 1))
    wait, (rows, within) = hurried / _gap_risks(optimum), places_in_ties(count, ties)
    if ties == "all":
        tied = np.broadcast_to(hurried, risk.shape)[rows] / (risk[rows] - within + 1)
        step = np.where(within == 1, wait[rows], tied)
        return np.array([step, step * step])
    steps = _step_moments(risk, within)
    steps += [failures.previous(rest, 0.0) for rest in _step_moments(risk, count) - steps]
    steps -= [1 / risk, 1 / risk**2]
    return steps * [hurried, hurried * hurried] + [wait, wait * wait]


def _gap_risks(optimum: PlainOptimum) -> Array:
    """Return the mean risk set over the wait for each row of failures, of a merged sample.

    Suspensions thin it during the wait, so each age counts by its share of the fitted hazard.
    """
    sample = optimum.sample
    groups, failed = sample.groups, sample.failed
    hazard = -optimum.logsf(sample.lower, groups.index)
    added = hazard - groups.previous(hazard, 0.0)
    waits = np.flatnonzero(groups.previous(failed, True))
    extra = np.add.reduceat(added * sample.at_risk, waits) / np.add.reduceat(added, waits)
    ends = np.append(waits[1:], len(failed)) - 1
    risk = sample.at_risk[sample.failures[0]]
    # Rounding lets samples that were stopped alike share one simulation.
    return risk + np.round(np.fmax(extra[failed[ends]] - risk, 0), 6)


def _left_to_chance(optimum: PlainOptimum) -> Array:
    """Return the share of Nelson and Aalen's hazard on fixed suspensions, of a merged sample."""
    sample = optimum.sample
    hazard = sample.groups.cumsum(sample.count * sample.failed / sample.at_risk)
    fixed = sample.count * ~(sample.failed | optimum.stopping.triggered)
    return np.round(sample.groups.dot(hazard, fixed) / sample.n_failures, 6)


def _step_moments(risk: Array, count: Array) -> Array:
    """Return the mean and variance of the hazard that takes ``count`` of ``risk`` units."""
    middle = risk + 0.5 - count / 2
    moments = np.array([count / middle, count / middle**2])
    # That is exact for one unit, and nearly so among very many, where differences lose digits.
    tied = (count > 1) & (count >= 1e-4 * risk)
    before, after = risk[tied] + 1, (risk - count + 1)[tied]
    moments[0, tied] = special.digamma(before) - special.digamma(after)
    moments[1, tied] = special.zeta(2, after) - special.zeta(2, before)
    return moments
