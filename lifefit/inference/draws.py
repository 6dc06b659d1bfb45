"""Sets of parameters spread as the calibrated bounds are, to carry uncertainty into other results.

They are a fixed lattice of quantiles, not random numbers, so a group's draws never depend on
the other groups.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.tabulated import Tabulated
from lifefit.data.groups import Groups
from lifefit.distributions.location_scale import Family
from lifefit.estimation.condensed import condensed
from lifefit.estimation.likelihood import PowerLikelihood, likelihood_of
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import LARGEST_LOG, maximum_of
from lifefit.inference.bounds import is_power_law
from lifefit.inference.integrated import INTERCEPT_NODES, MANY_FAILURES, SLOPE_NODES
from lifefit.inference.interpolated_draws import (
    CLOSE_NODES,
    interpolated,
    knots_for,
    log_gamma_quantiles,
)
from lifefit.inference.matching import Matching, matching_of
from lifefit.inference.negligible import without_negligible

_GOLDEN = (5**0.5 - 1) / 2
_NORMAL_FROM, _NORMAL_GIVEN_SLOPE_FROM = 2000, 30
_MOST_TABULATED_ROWS, _MOST_TABLES = 2000, 32
# Draws are interpolated from this many exact Weibull failures, and below this error of log b.
_FEWEST_INTERPOLATED, _WIDEST_INTERPOLATED = 5, 0.6
# Knots enough to give a gamma distribution's quantiles to nine digits.
_GAMMA_KNOTS = 33


def lattice(size: int) -> tuple[Array, Array]:
    """Return two columns of levels that fill the unit square evenly."""
    steps = np.arange(size)[:, None] + 0.5
    order = np.argsort(np.argsort(steps * _GOLDEN % 1, axis=0), axis=0)
    return steps / size, (order + 0.5) / size


def draws(maximum: PlainOptimum, size: int) -> tuple[Array, Array]:
    """Return a and b, with a row for each draw and a column for each group."""
    return _at_levels(maximum, *lattice(size), quick=False)


@quiet
def _at_levels(
    maximum: PlainOptimum, first: Array, second: Array, *, quick: bool, condense: bool = False
) -> tuple[Array, Array]:
    """Return b at the first levels of its distribution, and a given b at the second."""
    estimator, sample = maximum.estimator, maximum.sample
    maximum = without_negligible(maximum, sample.n_failures < MANY_FAILURES)
    a, b = np.full((2, len(maximum.a), len(first)), np.nan).swapaxes(1, 2)
    usable = maximum.status == 0
    normal = (sample.n_failures >= _NORMAL_FROM) | (estimator.fixed_mu is not None)
    # With late entry, only the Weibull's integral over a stays finite as b shrinks.
    endless = estimator.fixed_slope is None and not is_power_law(estimator)
    normal |= sample.truncated & endless | sample.right_truncated
    waiting = usable & ~normal
    if quick and estimator.fixed_slope is None:
        narrow = waiting & (np.sqrt(maximum.variances[2]) < _WIDEST_INTERPOLATED * maximum.b)
        many, exact = sample.n_failures >= MANY_FAILURES, ~sample.inspected
        few = ~many & (sample.n_failures >= _FEWEST_INTERPOLATED) & is_power_law(estimator)
        for mask, nodes in (
            (many & exact, CLOSE_NODES),
            (many & ~exact, CLOSE_NODES),
            (few & exact, SLOPE_NODES),
        ):
            if (chosen := np.flatnonzero(narrow & mask)).size:
                some = _weighted(maximum.take(chosen))
                a[:, chosen], b[:, chosen] = interpolated(*some, nodes, first, second)
        waiting &= np.isnan(a[0])
    many = sample.n_failures >= _NORMAL_GIVEN_SLOPE_FROM
    for mask in (
        many & sample.inspected,
        many & ~sample.inspected,
        ~many & sample.inspected,
        ~many & ~sample.inspected,
    ):
        groups = np.flatnonzero(waiting & mask)
        for at in range(0, len(groups), _MOST_TABLES):
            chosen = groups[at : at + _MOST_TABLES]
            # Only now, as the negligible suspensions must be told apart row by row.
            own = condensed(maximum) if condense else maximum.take(chosen)
            a[:, chosen], b[:, chosen] = _tabulated(*_weighted(own), first, second)
    if (chosen := np.flatnonzero(usable & normal)).size:
        a[:, chosen], b[:, chosen] = _normal(maximum.take(chosen), first, second)
    return a, b


def drawn_coordinates(maximum: PlainOptimum, size: int) -> Array:
    """Return the same draws as mu and log b."""
    a, b = draws(maximum, size)
    reach = LARGEST_LOG if maximum.estimator.family.log_time else np.inf
    return np.array([np.clip(maximum.centre + a / b, -reach, reach), np.log(b)])


def _normal(maximum: PlainOptimum, first: Array, second: Array) -> tuple[Array, Array]:
    aa, ab, bb = maximum.variances
    b = maximum.b * np.exp(np.sqrt(bb) / maximum.b * special.ndtri(first))
    along = np.where(bb > 0, ab / bb, 0.0)
    across = np.sqrt(np.maximum(aa - along * ab, 0)) * special.ndtri(second)
    return maximum.a + along * (b - maximum.b) + across, b


def _weighted(maximum: PlainOptimum) -> tuple[PlainOptimum, Matching]:
    """Return the fit, on rows that are quick to sum, and its matching weight."""
    long = maximum.sample.groups.sizes.max() > _MOST_TABULATED_ROWS
    return maximum.merged() if long else maximum, matching_of(maximum)


def _tabulated(
    maximum: PlainOptimum, weight: Matching, first: Array, second: Array
) -> tuple[Array, Array]:
    spread = np.fmin(np.sqrt(maximum.variances[2]) / maximum.b, 1.0)
    likelihood, groups = maximum.likelihood, np.arange(len(maximum.a))
    known = maximum.estimator.fixed_slope is not None
    nodes = maximum.b * np.exp(spread * (np.zeros(2) if known else SLOPE_NODES.u)[:, None])
    best, at = likelihood.best_intercept(nodes)
    error, table = 1 / np.sqrt(-at.aa), None
    log_total = at.value + weight.log(best, nodes) + np.log(error)
    if alike := isinstance(likelihood, PowerLikelihood):
        # The Weibull's a is spread in the same way about its best value at every b.
        r = likelihood.n_failures
        step = INTERCEPT_NODES.u[:, None] / np.sqrt(r)
        table = Tabulated(INTERCEPT_NODES, -(r + weight.extra_failures) * step - r * np.exp(-step))
    elif likelihood.n_failures.min() < _NORMAL_GIVEN_SLOPE_FROM:
        grid = best + error * INTERCEPT_NODES.u[:, None, None]
        table = Tabulated(INTERCEPT_NODES, likelihood.value(grid, nodes) + weight.log(grid, nodes))
        log_total = table.log_total + np.log(error)

    place = np.zeros((len(first), len(groups)))
    if not known:
        place = Tabulated(SLOPE_NODES, log_total).place_of(first, groups)
    left = np.minimum(place.astype(np.intp), len(nodes) - 2)

    def between(values: Array) -> Array:
        low, high = values[left, groups], values[left + 1, groups]
        return low + (place - left) * (high - low)

    if np.any(shift := weight.shift_given_slope()):
        second = special.ndtr(special.ndtri(second) + shift)
    if table:
        column = groups if alike else np.rint(place).astype(np.intp) * len(groups) + groups
        u = INTERCEPT_NODES.at(table.place_of(second, column))
    else:
        u = special.ndtri(second)
    return between(best) + between(error) * u, between(nodes)


# Given an age for each row of some groups, its log reliability under each set of parameters.
LogSurvival = Callable[[Array, Groups], Array]


@dataclass(frozen=True, eq=False)
class Lines:
    """The ``LogSurvival`` of lines z = b (y - centre) - a, which have a row for each set."""

    family: Family
    a: Array
    b: Array
    centre: Array

    def __call__(self, age: Array, groups: Groups) -> Array:
        y = self.family.axis(age) - groups.spread(self.centre)
        return self.family.shape.logsf(groups.spread(self.b) * y - groups.spread(self.a))

    def take(self, chosen: Array) -> Lines:
        return Lines(self.family, self.a[:, chosen], self.b[:, chosen], self.centre[chosen])

    def median(self) -> Lines:
        """Return each group's one line with the median a and the median b."""
        a, b = (np.sort(x.T)[None, :, len(x) // 2] for x in (self.a, self.b))
        return Lines(self.family, a, b, self.centre)


def survival(optimum: PlainOptimum, a: Array, b: Array, centre: Array) -> Lines:
    """Return the log reliability under parameters that have a row for each set."""
    return Lines(optimum.estimator.family, a, b, centre)


def fitted_survival(optimum: PlainOptimum) -> Lines:
    """Return the fitted log reliability. With no failure, the estimate is that none will come."""
    none = optimum.status != 0
    a, b = np.where(none, np.inf, optimum.a), np.where(none, 1.0, optimum.b)
    return survival(optimum, a[None], b[None], np.nan_to_num(optimum.centre))


def drawn_survival(optimum: PlainOptimum, size: int, *, condense: bool = False) -> Lines:
    """Return the log reliability under parameters that are spread as the bounds are."""
    return lines_at(optimum, *lattice(size), condense=condense)


@quiet
def lines_at(
    optimum: PlainOptimum,
    first: Array,
    second: Array,
    beta_error: float = 0.0,
    *,
    quick: bool = False,
    condense: bool = False,
) -> Lines:
    """Return the lines at two columns of levels, of b and of a given b.

    ``beta_error`` is the standard error of the log of a beta that was pooled from other groups.
    ``quick`` lines are interpolated between a few, in the groups whose data allow that.
    ``condense`` sums the suspensions of a single group on fewer rows.
    """
    estimator, sample = optimum.estimator, optimum.sample
    if estimator.n_free == 0:
        a, b = (np.tile(values, (len(first), 1)) for values in (optimum.a, optimum.b))
        return survival(optimum, a, b, optimum.centre)
    maximum = maximum_of(optimum)
    if (
        not is_power_law(estimator)
        or estimator.fixed_slope is None
        or sample.truncation is not None
    ):
        a, b = _at_levels(maximum, first, second, quick=quick, condense=condense)
        return survival(maximum, a, b, maximum.centre)
    # With the shape known, the expected number of failures so far has a gamma distribution.
    slope, r = estimator.fixed_slope, sample.n_failures
    centre = np.log(sample.groups.max(sample.last_seen))
    total, mean, variance = likelihood_of(estimator.family, sample, centre).exposure(r * 0 + slope)
    total = np.where(r > 0, slope * (maximum.mu - centre) + np.log(r), total)
    b = slope * np.exp(beta_error * special.ndtri(first)) + 0 * r
    total = total + (b - slope) * (mean + 0.5 * (b - slope) * variance)
    shapes = r + np.where(r > 0, Matching(maximum).extra_failures, 0.5 * maximum.answerable)
    shapes, which = np.unique(np.round(shapes, 2), return_inverse=True)
    scores, by_second = knots_for(special.ndtri(second[:, 0]), _GAMMA_KNOTS)
    log_expected = np.where(shapes > 0, by_second(log_gamma_quantiles(shapes, scores)), -np.inf)
    return survival(maximum, total - log_expected[:, which], b, centre)
