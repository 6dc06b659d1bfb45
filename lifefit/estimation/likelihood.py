"""A plain family's likelihood, with its derivatives in closed form, for many groups at once.

With y the (log) time less the group's centre, the model is z = b * y - a, so b = 1 / sigma and
a = (mu - centre) / sigma. Without truncation the log-likelihood is concave in (a, b).
Parameters have the groups on their last axis, and any axes before it broadcast.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lifefit._arrays import Array
from lifefit._numerics.roots import find_roots
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.distributions.shapes import EXTREME, NORMAL
from lifefit.estimation.rows import (
    Derivatives,
    IntervalRows,
    NormalRows,
    PointRows,
    PowerRows,
    Rows,
    add_shares,
    censored_rows,
    pieces,
    without_repeats,
)

# Narrower intervals lose more to cancellation than to being taken as exact.
NARROW = 1e-7
_FAR_TAIL = 20.0


class Likelihood:
    """The log-likelihood of a sample under a family."""

    def __init__(self, family: Family, sample: Sample, centre: Array | None = None) -> None:
        self.family, self.sample = family, sample
        self._latest: tuple[Array, tuple[Array, Array, Array]] | None = None
        # Taking rows by number is several times faster than by a mask that alternates at random.
        rows, self.failures = sample.failures
        self._weight, self.n_failures = sample.failure_counts, sample.n_failures
        lower, inspected = sample.lower.take(rows), sample.inspected.any()
        upper = sample.upper.take(rows) if inspected else lower
        middle = 0.5 * lower + 0.5 * upper if inspected else lower
        middle = np.log(middle) if family.log_time else middle
        total = self.failures.dot(middle, self._weight)
        self.centre = total / self.n_failures if centre is None else centre
        self._y = middle - self.failures.spread(self.centre)
        self._exact, self.n_exact = np.ones(len(rows), dtype=bool), self.n_failures
        self._constant = -total * family.log_time
        if inspected:
            self._exact = upper - lower <= np.abs(upper) * NARROW
            exact_weight = self._weight * self._exact
            self.n_exact = self.failures.sum(exact_weight)
            self._constant = -self.failures.dot(middle, exact_weight) * family.log_time
            if (narrow := self._exact & (lower < upper)).any():
                log_width = np.log(np.where(narrow, upper - lower, 1.0))
                self._constant += self.failures.dot(log_width, self._weight)

    def _failure_mean(self, values: Array) -> Array:
        return self.failures.dot(values, self._weight) / self.n_failures

    def centred(self, time: Array, mask: Array) -> Array:
        """Return y for the rows in ``mask``."""
        groups = self.sample.groups.where(mask)
        return self.family.axis(time.compress(mask)) - groups.spread(self.centre)

    def take(self, chosen: Array) -> Likelihood:
        """Return the likelihood of the chosen groups, with the same meaning of a."""
        if len(chosen) == self.sample.groups.count and (chosen[1:] > chosen[:-1]).all():
            return self
        return likelihood_of(self.family, self.sample.take(chosen), self.centre[chosen])

    @cached_property
    def _rows(self) -> list[Rows]:
        sample, shape = self.sample, self.family.shape
        rows: list[Rows] = []
        exact = self.failures.where(self._exact), self._y[self._exact], self._weight[self._exact]
        if shape is NORMAL and len(exact[1]):
            rows.append(NormalRows.of(*exact))
        else:
            for groups, columns in pieces(*without_repeats(*exact)):
                rows.append(PointRows(shape.logpdf, shape.density_terms, groups, *columns))

        inexact = ~sample.failed
        inexact[sample.failures[0][~self._exact]] = True
        terms = {"logsf": shape.survival_terms, "logcdf": shape.failure_terms}
        for name, mask, ages, sign in censored_rows(sample, inexact):
            ends, weight = (self.centred(t, mask) for t in ages), sign * sample.count.compress(mask)
            if name in terms:
                points = without_repeats(sample.groups.where(mask), next(ends), weight)
                for groups, columns in pieces(*points):
                    rows.append(PointRows(getattr(shape, name), terms[name], groups, *columns))
            else:
                for groups, columns in pieces(sample.groups.where(mask), *ends, weight):
                    rows.append(IntervalRows(shape, groups, *columns))
        return rows

    def _jacobian(self, b: Array) -> Array:
        return self._constant + self.n_exact * np.log(b)

    def value(self, a: Array, b: Array) -> Array:
        """Return the log-likelihood, with densities per unit of time."""
        total = np.empty((1, *np.broadcast(a, b, self.centre).shape))
        total[0] = self._jacobian(b)
        return add_shares(total, self._rows, lambda rows, *at: [rows.value(*at)], a, b)[0]

    def derivatives(self, a: Array, b: Array) -> Derivatives:
        """Return the log-likelihood with its gradient and Hessian."""
        sums, by_b = np.zeros((6, *np.broadcast(a, b, self.centre).shape)), self.n_exact / b
        sums[0], sums[2], sums[5] = self._jacobian(b), by_b, -by_b / b
        add_shares(sums, self._rows, lambda rows, *at: rows.derivatives(*at), a, b)
        return Derivatives(*sums)

    @cached_property
    def _exposure(self) -> tuple[Array, list[PowerRows]]:
        """The largest y, and every unit's last y below it, for sums of exp(b * y)."""
        sample = self.sample
        if sample.rankable.all() and sample.lower.all():
            groups = sample.groups
            y = np.log(sample.lower) if self.family.log_time else sample.lower.copy()
            top = groups.max(y)
            y -= groups.spread(top)
            return top - self.centre, [PowerRows(g, *c) for g, c in pieces(groups, y, sample.count)]
        survived = ~sample.failed & (sample.lower > sample.start)
        parts = [
            (self.failures, self._y, self._weight),
            (
                sample.groups.where(survived),
                self.centred(sample.lower, survived),
                sample.count[survived],
            ),
        ]
        if sample.entry is not None:
            late = (sample.entry > 0) & (survived | sample.failed)
            entries = self.centred(sample.entry, late), -sample.count[late]
            parts.append((sample.groups.where(late), *entries))
        top = np.maximum(*(groups.max(y) for groups, y, _ in parts[:2]))
        rows = [
            PowerRows(piece, *columns)
            for groups, y, weight in parts
            for piece, columns in pieces(groups, y - groups.spread(top), weight)
        ]
        return top, rows

    def exposure(self, b: Array) -> tuple[Array, Array, Array]:
        """Return log S, where S sums exp(b * y) over the units, and its derivatives in b.

        Inexact failures count at their middle, so for them this serves only as a start.
        """
        top, rows = self._exposure
        if self._latest and b.shape == top.shape and (self._latest[0] == b).all():
            return self._latest[1]
        sums = np.zeros((3, *np.broadcast(b, top).shape))
        total, first, second = add_shares(sums, rows, PowerRows.moments, b)
        mean = first / total
        found = np.log(total) + b * top, mean + top, second / total - mean * mean
        if b.shape == top.shape:
            # The search ends, and the bounds begin, at the same b.
            self._latest = b.copy(), found
        return found

    def starting_slope(self) -> Array:
        """Guess b from the spread of the failures and how far the survivors outlast them."""
        top, _ = self._exposure
        spread = np.sqrt(self._failure_mean(self._y * self._y))
        spread = np.maximum(spread, np.minimum(top, 0.5 * (top + spread)))
        return 1 / np.where(spread > 1e-13, spread, 1.0 if self.family.log_time else self.centre)

    @cached_property
    def _sum_y(self) -> Array:
        return self.failures.dot(self._y, self._weight)

    def lone_slope(self, b: float) -> float:
        """Return the Weibull b of one group with no late entry, or NaN if plain steps stray.

        Inexact failures count at their middle. Python's floats do a Newton step in a tenth of the
        time that arrays of one element take.
        """
        top, rows = self._exposure
        gap = (top - self._sum_y / self.n_failures).item()
        for _ in range(12):
            shares = zip(*(piece.lone_moments(b) for piece in rows), strict=True)
            total, first, second = map(sum, shares)
            mean = first / total
            step = (1 / b - gap - mean) / (1 / b + b * (second / total - mean * mean))
            if not abs(step) < 2:
                break
            b *= math.exp(step)
            if abs(step) < 1e-7:
                return b
        return math.nan

    def starting_intercept(self, b: Array) -> Array:
        """Guess a, by giving the failures the cumulative hazard that a Weibull would."""
        log_exposure, mean, _ = self.exposure(b)
        hazard = np.exp(b * mean - log_exposure) * self.n_failures
        z = self.family.shape.from_logsf(-np.clip(hazard, 1e-300, 30))
        if self.sample.entry is not None and self.family.shape is NORMAL:
            # After a late entry it is the hazard rate that is seen, and far out a normal's is z.
            z = np.where(self.sample.truncated & (hazard > 2), hazard, z)
        return b * mean - z

    def largest_intercept(self, b: Array) -> Array | float:
        """Return the a beyond which right-truncated data cannot tell one life from another.

        Every shape but the normal has an exponential left tail, whose level the truncation cancels.
        """
        if self.sample.truncation is None or self.family.shape is NORMAL:
            return np.inf
        oldest = self.family.axis(self.sample.groups.max(self.sample.truncation))
        return b * (oldest - self.centre) + _FAR_TAIL

    def best_intercept(
        self, b: Array, start: Array | None = None, tolerance: float = 1e-7
    ) -> tuple[Array, Derivatives]:
        """Return the a that is best for each b, and the derivatives there."""
        latest: Array | None = None

        def equation(a: Array) -> tuple[Array, Array]:
            nonlocal latest
            at = self.derivatives(a, b)
            here = np.array([a, *at])
            latest = here if latest is None else np.where(np.isnan(a), latest, here)
            return -at.a, -at.aa

        if start is None or not np.isfinite(start).all():
            guess = self.starting_intercept(b)
            start = guess if start is None else np.where(np.isfinite(start), start, guess)
        most = self.largest_intercept(b)
        span = np.minimum(start, most) - 1e7, np.minimum(start + 1e7, most)
        # Under a flat line, late entry puts a far out, where it is known only in proportion.
        step = 2.0 if self.sample.entry is None else 2 + self.sample.truncated * np.abs(start) / 2
        a = np.minimum(find_roots(equation, start, step, *span, tolerance, blank=True), most)
        if latest is None:
            return a, self.derivatives(a, b)
        # The last step is too small to need the rows again, unless the search ended at a limit.
        at = Derivatives(*latest[1:]).moved(a - latest[0], 0.0)
        if (far := ~(np.abs(a - latest[0]) < 10 * tolerance)).any():
            at = Derivatives(*np.where(far, self.derivatives(np.where(far, a, np.nan), b), at))
        return a, at


class PowerLikelihood(Likelihood):
    """The extreme-value shape with exact failures, where one sum over the rows gives all."""

    def _from_exposure(self, a: Array, b: Array, exposure: tuple[Array, ...]) -> Derivatives:
        log_exposure, mean, variance = exposure
        expected, r = np.exp(log_exposure - a), self.n_failures
        return Derivatives(
            self._jacobian(b) + b * self._sum_y - a * r - expected,
            expected - r,
            r / b + self._sum_y - expected * mean,
            -expected,
            expected * mean,
            -r / (b * b) - expected * (variance + mean * mean),
        )

    def value(self, a: Array, b: Array) -> Array:
        return self.derivatives(a, b).value

    def derivatives(self, a: Array, b: Array) -> Derivatives:
        return self._from_exposure(a, b, self.exposure(b))

    def best_intercept(
        self, b: Array, start: Array | None = None, tolerance: float = 1e-7
    ) -> tuple[Array, Derivatives]:
        exposure = self.exposure(b)
        a = exposure[0] - np.log(self.n_failures)
        return a, self._from_exposure(a, b, exposure)


def likelihood_of(family: Family, sample: Sample, centre: Array | None = None) -> Likelihood:
    """Return the likelihood, in its short form where that holds."""
    short = family.shape is EXTREME and not sample.inspected.any()
    return (PowerLikelihood if short and sample.truncation is None else Likelihood)(
        family, sample, centre
    )
