"""Pseudo failure times, and the life distribution through them.

The estimates treat the times as exact, as the method always has. The bounds do not. A unit's
readings give a likelihood for its time, which is a weighted sum of Fieller's intervals, and each of
those enters as a failure within an interval. That takes the error of the paths out of the spread
of the lives, and into the bounds. Doubt about what the units share moves all the times together.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.least_squares import Lines, UnitFits
from lifefit.degradation.model import FUTURES, ReadingsModel, quantiles_beyond
from lifefit.degradation.paths import Scaled
from lifefit.distributions.location_scale import Family
from lifefit.errors import NoEstimateError
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.maximise import maximise
from lifefit.inference.importance import Draws, normal_points
from lifefit.models.location_scale import LifeStress

# exp(-z^2 / 2) is the integral of r exp(-r^2 / 2) over r > |z|, and this is Gauss's rule for that.
_RADII, _SHARES = (part[8:14] for part in special.roots_hermitenorm(16))
_SHARES = _SHARES * _RADII / (_SHARES @ _RADII)
_BENDS = np.sinh(np.linspace(-3, 3, 31))
_SCORES = np.linspace(-3, 3, 7)
# By default a path is followed for so many lengths of its test, or so many usual lives.
_TESTS, _LIVES = 5.0, 3.0
_NARROWEST, _NEVER = 1e-4, 50.0


def _fieller(fits: UnitFits, at: Lines, reach: Array) -> Array:
    """Return the first and last age at which the threshold is within ``reach`` of the path."""
    (a, b, c), form, threshold = at.of, fits.form, fits.scaled.threshold
    if "a" not in form.own:
        slopes = b + np.multiply.outer([1, -1], reach * np.sqrt(at.bb))
        return form.crossing(threshold, at.of._replace(b=slopes))
    gap, square = threshold - a, reach**2
    curve, middle, end = b * b - square * at.bb, b * gap + square * at.ab, gap**2 - square * at.aa
    root = middle + np.sqrt(np.maximum(middle**2 - curve * end, 0))
    first = np.where((end > 0) & (gap > 0), np.where(root > 0, end / root, np.inf), 0.0)
    last = np.where((curve > 0) & (b > 0), np.maximum(root / curve, 0), np.inf)
    return form.age(np.array([first, last]), c)


def crossing_intervals(fits: UnitFits, sigma: float) -> Array:
    """Return the logs of both ends of each unit's interval, at each of the radii."""
    radii, best = sigma * _RADII[:, None], fits.lines
    ends = _fieller(fits, best, radii)
    if "c" in fits.form.own:
        low, high = fits.form.path.bends
        step = np.minimum(fits.bend_errors * sigma / fits.sigma, (high - low) / _BENDS[-1])
        for bend in _BENDS:
            at = fits.at_bend(np.clip(best.of.c + bend * step, low, high))
            left = radii**2 - np.maximum(at.squares - best.squares, 0)
            first, last = np.where(left > 0, _fieller(fits, at, np.sqrt(left)), np.nan)
            ends = np.array([np.fmin(ends[0], first), np.fmax(ends[1], last)])
    return np.log(ends)


@dataclass(frozen=True, eq=False)
class PseudoTimes:
    """Each unit's scaled time, and how it enters the fit. ``given`` is a user's horizon."""

    fits: UnitFits
    given: float | None

    @cached_property
    def failed_at(self) -> Array:
        return self.fits.scaled.readings.failed_at / self.fits.scaled.time_scale

    @cached_property
    def kinds(self) -> Array:
        """What each time rests on."""
        scaled = self.fits.scaled
        seen = scaled.seen_crossing
        cases = {
            "failed": self.failed_at <= seen,
            "early": (seen == 0) & ~(self._on_path < scaled.first),
            "crossed": seen < np.inf,
            "unread": ~self.fits.determined,
            "censored": self._on_path > self.horizons,
        }
        return np.select(list(cases.values()), list(cases), "extrapolated")

    @cached_property
    def _on_path(self) -> Array:
        crossing = self.fits.crossings(self.fits.scaled.threshold)
        return np.where(crossing > 0, crossing, np.nan)

    @cached_property
    def horizons(self) -> Array:
        """How far each unit's path is followed."""
        scaled = self.fits.scaled
        if self.given is not None:
            return np.maximum(self.given / scaled.time_scale, scaled.last)
        level = np.unique(scaled.readings.conditions, axis=0, return_inverse=True)[1].ravel()
        order, groups = np.argsort(level, kind="stable"), Groups(np.bincount(level))
        ranked = np.nan_to_num(self._on_path, nan=np.inf, posinf=np.inf)[
            np.lexsort([self._on_path, level])
        ]
        usual = np.nan_to_num(ranked[groups.starts + (groups.sizes - 1) // 2], posinf=0)
        return np.maximum(_TESTS * groups.max(scaled.last[order]), _LIVES * usual)[level]

    @cached_property
    def times(self) -> Array:
        """When each unit failed or reaches the threshold: inf if never, and NaN if unknown."""
        seen = self.fits.scaled.seen_crossing
        found = np.where((seen > 0) & (seen < np.inf), seen, self._on_path)
        return np.where(
            self.kinds == "failed", self.failed_at, np.where(self.kinds == "early", np.nan, found)
        )

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The last age at which each unit works, and the first at which it has failed."""
        scaled, kinds = self.fits.scaled, self.kinds
        unknown = (kinds == "unread") | (np.isnan(self.times) & (kinds == "extrapolated"))
        cases = [kinds == "early", unknown, kinds == "censored"]
        first = scaled.first
        lower = np.select(cases, [0.0, scaled.last, self.horizons], self.times)
        return lower, np.select(cases, [first, np.inf, np.inf], self.times)

    @cached_property
    def neighbours(self) -> list[PseudoTimes]:
        """The times at each score of what the units share."""
        values = self.fits.shared_at(_SCORES) if self.fits.form.shared else np.zeros(0)
        return [replace(self, fits=replace(self.fits, shared=value)) for value in values]

    @cached_property
    def intervals(self) -> Array:
        return crossing_intervals(self.fits, self.fits.sigma)


class PseudoModel(ReadingsModel):
    """The coordinates are mu and the logs of sigma and of a factor on the error of the readings.

    Then come the normal score of what the units share, and the acceleration.
    """

    def __init__(self, pseudo: PseudoTimes, acceleration: Acceleration, family: Family) -> None:
        super().__init__(pseudo.fits.scaled, acceleration)
        self.pseudo, self.family, self.cost = pseudo, family, 2 * len(_RADII) * len(pseudo.times)

    def _exact_fit(self, pseudo: PseudoTimes) -> tuple[Array, float]:
        """Fit times as if they were exact."""
        (lower, upper), family = pseudo.ends, self.family
        terms, offset = self.acceleration.design(self.scaled.readings.conditions)
        used = (lower > 0) | (upper < np.inf)
        ones = np.ones(used.sum())
        sample = Sample.of(lower[used], upper[used], ones, groups=Groups(ones.astype(int)))
        optimum = maximise(
            LifeStress(family.name, family.title, family, terms[used], offset[used]), sample
        )
        assert isinstance(optimum, StressOptimum)
        assert family.scale
        mu, *slopes, shape = optimum.coefficients(optimum.theta)
        theta = np.array([mu, -family.scale.to_engine(shape), 0.0, 0.0, *slopes])
        return theta, optimum.total_loglik - sample.exact.sum() * self.usual_y

    def starts(self) -> Array:
        return self.maximum()[0]

    def maximum(self) -> tuple[Array, float]:
        return self._best[0][:, None], self._best[1]

    @cached_property
    def _best(self) -> tuple[Array, float]:
        return self._exact_fit(self.pseudo)

    @cached_property
    def _shifts(self) -> Array:
        """How theta moves at each score of what the units share."""
        shifts = np.zeros((len(_SCORES), len(self._best[0])))
        for at, pseudo in enumerate(self.pseudo.neighbours):
            try:
                shifts[at] = self._exact_fit(pseudo)[0] - self._best[0]
            except NoEstimateError:
                # Under that value too few paths reach the threshold for any fit.
                shifts[at, 0] = _NEVER / 2 * (np.isinf(pseudo.ends[1]).mean() > 0.5)
        return shifts

    def _moved(self, theta: Array) -> Array:
        if not self.pseudo.fits.form.shared or not theta[3].any():
            return theta
        return theta + np.array([np.interp(theta[3], _SCORES, own) for own in self._shifts.T])

    @cached_property
    def _rows(self) -> tuple[Array, Array, Array]:
        """The middle of each unit's intervals, their ends from there, and which are in doubt."""
        pseudo, kinds = self.pseudo, self.pseudo.kinds
        lower, upper = np.log(pseudo.ends)
        # If errors persist, a crossing that was seen is nearer the truth than the path's.
        on_path = (kinds == "extrapolated") | ((kinds == "crossed") & (not pseudo.fits.wanders))
        middle = np.log(pseudo.fits.crossings(self.scaled.threshold))
        on_path &= np.isfinite(middle) & (lower == upper)
        ends = np.where(on_path, pseudo.intervals, np.array([[lower], [upper]]))
        ends[0] = np.where(kinds == "censored", np.fmin(pseudo.intervals[0], lower), ends[0])
        middle = np.where(on_path, middle, np.where(lower > -np.inf, lower, upper))
        middle, least = np.where(np.isfinite(middle), middle, 0.0), _NARROWEST * _RADII[:, None]
        reach = np.array(
            [np.minimum(ends[0] - middle, -least), np.maximum(ends[1] - middle, least)]
        )
        return middle, reach, on_path

    def loglik(self, theta: Array) -> Array:
        middle, reach, doubted = self._rows
        centre = middle[:, None] + self.log_speed(theta, self.scaled.readings.conditions) - theta[0]
        factor = np.exp(theta[2] * doubted[:, None])
        z = (centre + reach[..., None] * factor) * np.exp(-theta[1])
        early, late = np.exp(self.family.shape.logsf(z))
        chance = np.tensordot(_SHARES, early - late, 1) / factor
        spare = max(self.pseudo.fits.spare, 1.0)
        of_error = -spare * (theta[2] + np.exp(-2 * theta[2]) / 2)
        return np.log(chance.clip(1e-300)).sum(axis=0) + of_error - theta[3] ** 2 / 2

    @cached_property
    def errors(self) -> Array:
        """The standard error of the log of each time that rests on a path."""
        _, reach, doubted = self._rows
        widths = (reach[1, 0] - reach[0, 0])[doubted] / (2 * _RADII[0])
        return widths.clip(0, 3) if doubted.any() else np.array([_NARROWEST])

    def log_weight(self, theta: Array) -> Array:
        # 1 / sigma, as for exact times, but flat in a sigma that the error of the paths hides.
        return -np.logaddexp(0, 2 * (np.log(np.median(self.errors)) - theta[1])) / 2

    def _location(self, theta: Array, at: Array) -> Array:
        return self.usual_y + theta[0] - self.log_speed(theta, at)

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        theta = self._moved(theta)
        return self.family.shape.logsf((y - self._location(theta, at)) * np.exp(-theta[1]))

    def quantile(self, logsf: Array, theta: Array, at: Array) -> Array:
        theta = self._moved(theta)
        return self._location(theta, at) + np.exp(theta[1]) * self.family.shape.from_logsf(logsf)

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        family, fits, moved = self.family, self.pseudo.fits, self._moved(theta)
        assert family.scale
        mu = self._location(moved, self.acceleration.levels[0])[0]
        life = {
            family.location.name: family.location.from_engine(mu),
            family.scale.name: family.scale.from_engine(-moved[1]),
        }
        named: dict[Hashable, Array] = {name: life[name] for name in family.parameter_names}
        if fits.form.shared == "c":
            c = np.interp(theta[3], _SCORES, [own.fits.shared for own in self.pseudo.neighbours])
            named |= fits.form.path.named_bend(c, self.scaled.time_scale)
        return named | self.acceleration.named(moved)

    def equation(self) -> str:
        form = self.pseudo.fits.form
        return tr(
            "Each unit's path is {equation}{shared}, by least squares.",
            equation=form.path.equation,
            shared=form.phrase(),
        )

    def remaining(self, units: Scaled, optimum: Array, draws: Draws, levels: Array) -> Array:
        own, theta = self.pseudo.fits, draws.even(FUTURES)
        fits = replace(own, scaled=units)

        def logs(values: Array) -> Array:
            return np.clip(values, -_NEVER, _NEVER)

        (first, last), middle = (
            crossing_intervals(fits, own.sigma),
            np.log(fits.crossings(units.threshold)),
        )
        scores = normal_points(1, FUTURES)[0] * np.exp(theta[2]) * own.forecast_inflation**0.5
        ends, radii = logs(np.vstack([first[::-1], middle, last])), np.r_[-_RADII[::-1], 0, _RADII]
        futures = np.array([np.interp(scores, radii, unit) for unit in ends.T])
        if others := [replace(near.fits, scaled=units) for near in self.pseudo.neighbours]:
            moves = logs(np.log([near.crossings(units.threshold) for near in others])) - logs(
                middle
            )
            futures += [np.interp(theta[3], _SCORES, unit) for unit in moves.T]
        found = quantiles_beyond(
            np.where(futures > _NEVER / 2, np.inf, np.exp(futures)), units.last, levels
        )
        return np.where(fits.determined, found, np.nan)
