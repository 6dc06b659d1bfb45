"""The life until a load first exceeds a strength that may degrade."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit._numerics import quadrature
from lifefit._numerics.quadrature import Function
from lifefit._progress import watched
from lifefit.distributions.base import Distribution, from_logsf, logsf_of
from lifefit.distributions.combined import Mixture
from lifefit.errors import DataError
from lifefit.results.wording import in_words
from lifefit.systems.interference import Amount, amount_of, cautions_of, log_below
from lifefit.systems.markov_input import positive_rate

_Trend = Callable[..., ArrayLike]  # Of one age, or of an array of ages.
_NODE_COUNTS = (177, 353, 705, 1409, 2817, 5633)
_GOOD, _POOR, _SMALLEST = 1e-5, 1e-3, 1e-14
_LATEST, _LAST_HAZARD, _MOST_STEPS = 1e100, 36.0, 20_000
_CHECKED_HAZARDS = np.r_[np.geomspace(1e-12, 0.01, 11), 0.1, 0.3, 1, 2, 5, 10, 50]
# Lobatto's rule on five points. It includes the ends, so a sudden loss of strength is seen.
_PLACES = 0.5 + 0.5 * np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180


class _Factor:
    """A user's degradation or growth as a function of arrays, which is 1 at age 0."""

    def __init__(self, name: str, function: _Trend | None) -> None:
        if function is not None and not callable(function):
            raise DataError(f"{name} must be a function of age, such as lambda t: 1 - t / 50_000.")
        self._name, self._function = name, np.ones_like if function is None else function
        if abs((new := self(np.zeros(1))[0]) - 1) > 1e-9:
            raise DataError(f"{name} is a multiple of the value when new: 1 at age 0, not {new:g}.")

    def _at(self, age: float) -> ArrayLike:
        try:
            return self._function(age)
        except OverflowError:
            return 0.0 if self._name == "degradation" else math.inf

    def __call__(self, ages: Array) -> Array:
        try:
            found = self._function(ages if ages.size > 1 else ages.item())
            values = np.broadcast_to(np.asarray(found, dtype=float), ages.shape)
        except (TypeError, ValueError):
            values = np.vectorize(self._at, otypes=[float])(ages)
        if (wrong := np.isnan(values) | ((values <= 0) & (self._name == "growth"))).any():
            raise DataError(
                f"{self._name} gives {values[wrong][0]:g} at age {ages[wrong][0]:g}. It needs a "
                "usable value at every age: hold it level beyond the ages that matter."
            )
        return np.maximum(values, 0.0)


def _ratio(degradation: Function, growth: Function, ages: Array) -> Array:
    return degradation(ages) / growth(ages)


def _nodes(amount: Amount, count: int) -> tuple[Array, Array]:
    """Return values even in the normal score, and weights for all and for every second one."""
    if not isinstance(amount, Distribution):
        return np.array([amount]), np.ones((2, 1))
    if isinstance(amount, Mixture):  # Its quantiles jump between populations.
        parts = [_nodes(component, count) for component in amount.components]
        shares = [part[1] * weight for part, weight in zip(parts, amount.weights, strict=True)]
        return np.concatenate([part[0] for part in parts]), np.hstack(shares)
    scores = np.linspace(-11, 11, count)
    weights = np.exp(-(scores**2) / 2) * np.array([np.ones(count), np.arange(count) % 2])
    values = np.clip(from_logsf(amount, special.log_ndtr(-scores)), -1e300, 1e300)
    return values, weights / weights.sum(axis=1, keepdims=True)


def _log_mean(logs: Array, weights: Array) -> Array:
    """Return the log of the mean of chances given as logs, accurately near 0 and near 1."""
    failed = -np.expm1(logs) @ weights.T
    return np.where(failed < 0.5, np.log1p(-failed), np.log(np.exp(logs) @ weights.T))


def _disagreement(logsf: Array) -> float:
    """Return how far the coarse rule is from the fine one, in the last axis."""
    fine, coarse = np.minimum(-logsf, _LAST_HAZARD).T
    return float((np.abs(fine - coarse) / (fine + _SMALLEST)).max())


def _spread(amount: Amount) -> float:
    if not isinstance(amount, Distribution):
        return 0.0
    low, middle, high = amount.ppf([0.25, 0.5, 0.75])
    return (high - low) / np.abs(middle)


class _Overload(Distribution):
    """What both kinds of life share. ``error`` estimates the relative error of the integrals."""

    error: float
    warnings: tuple[str, ...] = ()
    _description = _phrase = ""

    def __repr__(self) -> str:
        return self._description

    def reliability(self, time: ArrayLike) -> float | Array:
        """Return the fraction that survives each age."""
        _options.ages("time", time)
        return self.sf(time)

    def mttf(self) -> float:
        """Return the mean time to failure, which may be inf."""
        return self.mean()

    def check_requirement(self, life: float, percent: float = 10, **level: object) -> NoReturn:
        """Refuse, as a system of known parts does."""
        raise DataError("This life has no bounds, so there is no confidence to judge. Use b_life.")


class _Steady(_Overload):
    """Each unit bears one load throughout, and fails when its strength falls below it."""

    def __init__(self, strength: Amount, load: Amount, ratio: Function, count: int) -> None:
        self._strength, self._load, self._ratio = strength, load, ratio
        # The sum runs over the narrower of the two, across which the other changes slowly.
        self._over_load = isinstance(strength, Distribution) and _spread(load) < _spread(strength)
        self._values, self._weights = _nodes(load if self._over_load else strength, count)
        # The rule is checked at the ratios where set fractions have failed, rare ones included.
        checked = -quadrature.first_reaching(
            lambda negated: self._held(-negated, self._weights[0]), -_CHECKED_HAZARDS, -1.0, -1e-300
        )
        self.error = _disagreement(self._held(checked, self._weights))
        ages = np.r_[0.0, np.geomspace(1e-12, 1e30, 4000)]
        ratios = ratio(ages)
        # A formula may do anything once every unit has failed.
        gone = ratios <= (checked[-1] if checked[-1] > 1e-290 else 0.0)
        self._end = ages[gone.argmax()] if gone.any() else np.inf
        if (rising := (np.diff(ratios) > 1e-12) & (ages[1:] <= self._end)).any():
            raise DataError(
                f"Strength gains on the load near age {ages[1:][rising][0]:.3g}. Under a steady "
                "load, degradation / growth must never rise. For loads that repeat, give rate=."
            )

    def _held(self, ratios: Array, weights: Array) -> Array:
        if self._over_load and isinstance(self._strength, Distribution):
            logs = logsf_of(self._strength, self._values / np.maximum(ratios, 1e-300)[..., None])
        else:
            logs = log_below(self._load, self._values * ratios[..., None])
        return _log_mean(logs, weights)

    def _from_logsf(self, logsf: Array) -> Array:
        return np.where(logsf >= self._logsf(np.zeros(1))[0], 0.0, super()._from_logsf(logsf))

    def _moment(self, centre: float, order: int) -> float:
        if self.error < 1e-9 or self._end == np.inf:
            return super()._moment(centre, order)
        # A rough sum has thousands of tiny kinks, which an adaptive rule would chase.
        edges = np.unique(np.clip(self._landmarks(), 0, self._end))
        parts = quadrature.gauss(
            lambda t: order * (t - centre) ** (order - 1) * self.sf(t), edges[:-1], np.diff(edges)
        )
        return float(parts.sum() + (-centre) ** order)

    def _logsf(self, time: Array) -> Array:
        ratios = self._ratio(np.clip(np.nan_to_num(np.ravel(time)), 0, min(self._end, _LATEST)))
        parts = np.array_split(ratios, 1 + ratios.size * self._values.size // 1_000_000)
        logsf = np.concatenate([self._held(part, self._weights[0]) for part in parts])
        # No strength at all is failure, even where a normal load's far tail is negative.
        logsf[ratios == 0] = -np.inf
        return np.select([time < 0, time > self._end], [0.0, -np.inf], logsf.reshape(time.shape))

    def _logpdf(self, time: Array) -> Array:
        ages = np.clip(np.ravel(time), 0, _LATEST)
        reach = np.where(ages > 0, ages, self._from_logsf(self._logsf(np.zeros(1)) - 1e-3)) / 20
        slope = quadrature.slope(self._logsf, ages, np.minimum(reach, _LATEST)).reshape(time.shape)
        return np.where(time < 0, -np.inf, np.log(np.fmax(-slope, 0.0)) + self._logsf(time))


class _Repeated(_Overload):
    """Loads come at random times. The cumulative hazard is tabulated, on log scales."""

    def __init__(
        self, strength: Amount, load: Distribution, ratio: Function, rate: float, count: int
    ) -> None:
        from scipy.interpolate import CubicHermiteSpline

        values, weights = _nodes(strength, count)

        def rates(ages: Array) -> Array:
            return rate * np.exp(logsf_of(load, ratio(ages)[:, None] * values))

        def knot(age: float, hazards: Array, now: Array) -> tuple[float, float, float]:
            """Return log age, the log cumulative hazard of the population, and its slope."""
            total = -_log_mean(-hazards, weights[0])
            alive = weights[0] * np.exp(hazards.min() - hazards)
            slope = age * (alive @ now) / alive.sum() / total if total > 1e-200 else 0.0
            return math.log(age), math.log(np.clip(total, 1e-200, 1e200)), float(slope)

        age, step, self.error = 1e-15 / rate, 1.0, 0.0
        now = rates(np.array([age]))[0]
        hazards = now * age
        knots = [knot(age, hazards, now)]
        while age < _LATEST and knots[-1][1] < math.log(_LAST_HAZARD):
            # Two half steps are taken, if the knot between them lies on the curve of one.
            ages = age * np.exp(step * np.r_[_PLACES, 1 + _PLACES[1:]] / 2)
            found = rates(ages)
            gains = found * (ages * step / 2)[:, None]
            half = hazards + _WEIGHTS @ gains[:5]
            whole = half + _WEIGHTS @ gains[4:]
            middle, end = knot(ages[4], half, found[4]), knot(ages[8], whole, found[8])
            (_, y0, slope0), (_, y1, slope1) = knots[-1], end
            miss = abs((y0 + y1) / 2 + step * (slope0 - slope1) / 8 - middle[1])
            miss += step * abs(1.5 * (y1 - y0) / step - (slope0 + slope1) / 4 - middle[2]) / 4
            miss /= 1e-7 * (1 + _SMALLEST * math.exp(-y1))
            if miss <= 1 or step < 1e-9:
                age, hazards = ages[8], whole
                knots += [middle, end]
                self.error = max(self.error, _disagreement(_log_mean(-whole, weights)[None]))
                if self.error > _GOOD and count < _NODE_COUNTS[-1]:
                    return
            if len(knots) > _MOST_STEPS:
                raise DataError(
                    "degradation or growth changes too often to follow. Put a load's cycles in "
                    "its distribution, and only its trend in growth."
                )
            step = min(step * np.clip(0.8 * (miss + 1e-9) ** -0.25, 0.2, 2), 0.5)
        x, y, slopes = np.array(knots).T
        # Capped slopes keep the curve rising where the hazard starts with a jump.
        chords = np.maximum(np.diff(y) / np.diff(x), 0.0)
        slopes = np.minimum(slopes, 3 * np.minimum(np.r_[np.inf, chords], np.r_[chords, np.inf]))
        self._curve, self._range = CubicHermiteSpline(x, y, slopes), (x[0], x[-1])

    def _hazards(self, time: Array) -> tuple[Array, Array]:
        """Return the cumulative hazard and the hazard."""
        x = np.log(np.maximum(time, 1e-300))
        inside = np.clip(x, *self._range)
        total = np.exp(self._curve(inside) + np.minimum(x - inside, 0))
        total = np.where(self._curve(inside) < -460, 0.0, total)
        slope = total * np.where(x < inside, 1.0, np.maximum(self._curve(inside, 1), 0))
        # Beyond the table the reliability falls as a power, so an infinite mean stays so.
        total = total + np.where((x > inside) & (slope > 0), slope * (x - inside), 0.0)
        return np.where(time > 0, total, 0.0), np.where(time < 0, 0.0, slope / np.exp(x))

    def _logsf(self, time: Array) -> Array:
        return -self._hazards(time)[0]

    def _logpdf(self, time: Array) -> Array:
        total, hazard = self._hazards(time)
        return np.log(hazard) - total


@watched
@quiet
def overload_life(
    *,
    strength: object,
    load: object,
    rate: object = None,
    degradation: _Trend | None = None,
    growth: _Trend | None = None,
) -> Distribution:
    """Return the life until a load first exceeds the strength.

    Each unit has one strength, drawn when it is new. A fit is taken at its estimates.

    Parameters
    ----------
    strength, load : float, Distribution or fit
        At age 0.
    rate : float, optional
        Loads per unit of time, each drawn anew and coming at random (Poisson) times. Without
        it, each unit bears one steady load, and those too weak for it fail at age 0.
    degradation : function, optional
        The fraction of its strength that a unit has left at an age. Below 0 counts as 0.
    growth : function, optional
        The load at an age, as a multiple of the load at age 0.

    Returns
    -------
    Distribution
        With ``reliability`` and ``mttf`` too, as plain numbers. Its ``warnings`` hold any cautions.

    Examples
    --------
    Ten loads come each year, and 2.275% of them exceed the strength:

    >>> import lifefit as lf
    >>> from lifefit import systems
    >>> life = systems.overload_life(strength=500, load=lf.Normal(400, 50), rate=10)
    >>> float(round(life.mean(), 2))
    4.4
    """
    cautions = cautions_of(strength, load)
    strength, load = amount_of(strength, "strength"), amount_of(load, "load")
    ratio = partial(_ratio, _Factor("degradation", degradation), _Factor("growth", growth))
    if rate is None and degradation is None and growth is None:
        raise DataError(
            "Nothing changes with age: give rate=, degradation= or growth=, or use stress_strength."
        )
    make: Callable[[int], _Overload] = partial(_Steady, strength, load, ratio)
    if rate is not None:
        rate = positive_rate("rate", rate)
        if not isinstance(load, Distribution):
            raise DataError("Loads that repeat need a distribution. For a fixed load, omit rate=.")
        make = partial(_Repeated, strength, load, ratio, rate)
    for life in map(make, _NODE_COUNTS):
        if life.error <= _GOOD:
            break
    kind = "steady" if rate is None else f"at rate {rate:g}"
    life._description = f"Life until the load, {load!r}, {kind}, exceeds the strength, {strength!r}"
    life._phrase = tr(
        "the life until the load, {load}, exceeds the strength, {strength}",
        load=in_words(load),
        strength=in_words(strength),
    )
    life.warnings = cautions
    if life.error > _POOR:
        life.warnings += (
            tr(
                "The integral over strength has not settled, as happens when a distribution has "
                "sharp limits or the load hardly varies. The fraction failed may be off by "
                "{percent}% of itself at some ages.",
                percent=_text.figure(100 * life.error, 2),
            ),
        )
    errors.warn(life.warnings, cautions)
    return life
