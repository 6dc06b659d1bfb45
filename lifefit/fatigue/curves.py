"""S-N curves: the log of life is a function of stress, plus scatter.

Conditions are three rows: levels of stress, the share of the cycles that each has, and a 1 for
Miner's elementary rule. With several levels, life is the inverse of the sum of each share over the
life at its level.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable
from typing import ClassVar, cast

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit._numerics.newton import newton_by_differences
from lifefit._numerics.roots import find_roots
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.distributions.shapes import NORMAL
from lifefit.estimation.rows import censored_rows
from lifefit.inference.induced import Quantity
from lifefit.models.induced import EDGE, InducedModel, share, solved, uniform_share


def one_level(stress: float) -> Array:
    return np.array([[stress], [1.0], [0.0]])


class FatigueModel(InducedModel):
    """Specimens, each row with its ``stress``. Coordinates refer to the ``reference`` stress.

    The first three are the location there, the log of the slope k there, and the log of a scatter.
    The rest are logits of shares, and last any trend in the scatter.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    spent: ClassVar[int]
    """How many parameters shape the curve."""
    varying = False

    def __init__(self, family: Family, sample: Sample, stress: Array) -> None:
        self.family, self.shape, self.sample, self.stress = family, family.shape, sample, stress
        failed, count = sample.failed, sample.count
        x, y = np.log(stress[failed]), np.log(0.5 * sample.lower + 0.5 * sample.upper)[failed]
        self.reference = np.exp(np.average(x, weights=count[failed]))
        if (~failed & (stress >= self.reference)).any():
            self.reference = (self.reference + stress.max()) / 2
        line = np.polyfit(x - np.log(self.reference), y, 1, w=count[failed] ** 0.5)
        scatter = (y - np.polyval(line, x - np.log(self.reference))).std()
        self._line = [0.0, np.log(max(-line[0], 1.0)), np.log(max(scatter, 0.02))]
        self.usual_y, self.cost = float(line[1]), len(stress)
        kinds = [("logpdf", sample.exact, [sample.lower], 1), *censored_rows(sample, ~sample.exact)]
        self._rows = [
            (name, stress[rows, None], [np.log(t[rows, None]) for t in ages], sign * count[rows])
            for name, rows, ages, sign in kinds
            if rows.any()
        ]
        self._jacobian = -np.log(sample.lower[sample.exact]) @ count[sample.exact]

    @abstractmethod
    def logpdf_under(self, y: Array, stress: Array, theta: Array) -> Array:
        """Return the log density of y under a constant stress."""

    @abstractmethod
    def logsf_under(self, y: Array, stress: Array, theta: Array) -> Array:
        """Return the log reliability under a constant stress."""

    @abstractmethod
    def equation(self) -> str:
        """Write the model in the names of its parameters."""

    def loglik(self, theta: Array) -> Array:
        total = self._jacobian
        for name, stress, ends, weight in self._rows:
            if name == "logpdf":
                terms = self.logpdf_under(ends[0], stress, theta)
            else:
                logsf = [self.logsf_under(y, stress, theta) for y in ends]
                start, *end = [np.zeros(1), *logsf] if name == "logcdf" else logsf
                terms = start + np.log(-np.expm1(end[0] - start)) if end else start
            total = total + weight @ terms
        return np.asarray(total)

    @property
    def sloping(self) -> float:
        """A stress at which the curve has the slope k, well above any limit or knee."""
        return float(self.reference)

    def levels(self, at: Array, theta: Array) -> tuple[Array, Array]:
        """Return the stresses and their shares, with the levels on a first axis of three.

        The elementary rule carries the slope k on downwards, so small cycles count as fewer large.
        """
        stress, shares, elementary = at[..., None, None]
        raised = np.maximum(stress, elementary * self.sloping)
        return raised, shares * (stress / raised) ** np.exp(theta[1])

    def other_weights(self, theta: Array) -> Array:
        """Lean each uniform share towards either end in turn, as a beta of 3/2 and 1/2 does."""
        logits = theta[3 : len(theta) - self.varying].clip(-5, 5)
        return np.exp(np.vstack([0 * theta[0], logits, -logits]) / 2)

    def scores(self, theta: Array) -> tuple[Array, Array]:
        """Return the normal scores between which each row's life lies."""

        def score(time: Array, beyond: float) -> Array:
            known = (time > 0) & (time < np.inf)
            y = np.log(np.where(known, time, 1.0))[:, None]
            logsf = self.logsf_under(y, self.stress[:, None], theta)[:, 0]
            return np.where(known, NORMAL.from_logsf(logsf), beyond)

        return score(self.sample.lower, -np.inf), score(self.sample.upper, np.inf)

    def strength(self, y: Array, logsf: Array, theta: Array) -> Array:
        """Return the stress under which the log reliability at each y is ``logsf``."""
        middle = np.log(self.reference)
        guess = (self.usual_y + theta[0] - y) / np.exp(theta[1])
        start = middle + np.clip(guess, np.log(self.stress.min()) - middle, 1)
        span = middle - 12, middle + 12
        found = solved(
            lambda x, some: self.logsf_under(y, np.exp(x), theta[:, some]), logsf, start, 0.1, span
        )
        return np.exp(found)


class Curve(FatigueModel):
    """A location and a scale at each stress. If the scale is ``varying``, its log is a line."""

    def __init__(self, family: Family, sample: Sample, stress: Array, *, varying: bool) -> None:
        super().__init__(family, sample, stress)
        self.varying, self._span = varying, np.ptp(np.log(stress))
        self._first_percent = self.shape.ppf(np.array(0.01))

    @abstractmethod
    def _rise(self, stress: Array, theta: Array) -> Array:
        """Return the location, less that at the reference, in units of the slope."""

    @abstractmethod
    def _named(self, theta: Array) -> dict[Hashable, Array]:
        """Return the parameters of the location."""

    def _guesses(self) -> list[list[float]]:
        return [[]]

    def starts(self) -> Array:
        return np.array([[*self._line, *own, *[0.0] * self.varying] for own in self._guesses()]).T

    def _location(self, stress: Array, theta: Array) -> Array:
        return self.usual_y + theta[0] + np.exp(theta[1]) * self._rise(stress, theta)

    def _scale(self, stress: Array, theta: Array) -> Array:
        if not self.varying:
            return np.exp(theta[2]) + 0 * stress
        trend, reach, lowest = theta[-1] / self._span, np.exp(self._span / 2), self.stress.min()
        held = np.clip(stress, lowest / reach, self.stress.max() * reach)
        scale, last = (
            np.exp(theta[2] + trend * np.log(s / self.reference)) for s in (held, lowest)
        )
        # Below the test it stops growing where B1 would begin to shorten as the stress falls.
        most = np.exp(theta[1]) / np.maximum(trend * self._first_percent, 1e-300)
        return np.minimum(scale, np.maximum(last, most))

    def logpdf_under(self, y: Array, stress: Array, theta: Array) -> Array:
        scale = self._scale(stress, theta)
        return self.shape.logpdf((y - self._location(stress, theta)) / scale) - np.log(scale)

    def logsf_under(self, y: Array, stress: Array, theta: Array) -> Array:
        return self.shape.logsf((y - self._location(stress, theta)) / self._scale(stress, theta))

    def _weight(self, theta: Array) -> Array | float:
        """Return the log of the prior of the coordinates that shape the curve."""
        return 0.0

    def log_weight(self, theta: Array) -> Array:
        weight = theta[1] + self._weight(theta)
        if not self.varying:
            return weight
        # No material's B1 life shortens as the stress falls, which a scatter that grows can cause.
        stress = self.stress.min() * np.exp([[0.0], [0.01 * self._span]])
        lower, higher = (
            self._location(stress, theta) + self._scale(stress, theta) * self._first_percent
        )
        slope = (lower - higher) / (0.01 * self._span * np.exp(theta[1]))
        slope = np.where(np.isfinite(lower), slope, 1.0)
        return weight + special.log_expit(10 * slope)

    def parameters(self, theta: Array) -> dict[Hashable, Array]:
        ends = {"sigma": self.reference}
        if self.varying:
            ends = {"sigma_low": self.stress.min(), "sigma_high": self.stress.max()}
        return self._named(theta) | {n: self._scale(np.array(s), theta) for n, s in ends.items()}

    def _miner(self, z: Array, theta: Array, at: Array) -> tuple[Array, Array]:
        """Return the y of a unit that has the standard score z at every level, and its slope."""
        stress, shares = self.levels(at, theta)
        scale = self._scale(stress, theta)
        damage = np.log(shares) - self._location(stress, theta) - scale * z
        total = np.logaddexp.reduce(damage, axis=0)
        return -total, (np.exp(damage - total) * scale).sum(axis=0)

    def quantile(self, logsf: Array, theta: Array, at: Array) -> Array:
        return self._miner(self.shape.from_logsf(logsf), theta, at)[0]

    def logsf(self, y: Array, theta: Array, at: Array) -> Array:
        middle, scale = self._miner(np.zeros((1, 1)), theta, at)
        z = np.where(middle < np.inf, (y - middle) / scale, -np.inf)
        if self.varying and at.shape[1] > 1:

            def equation(z: Array) -> tuple[Array, Array]:
                reached, slope = self._miner(z, theta, at)
                return reached - y, slope

            z = np.where(np.isfinite(z), find_roots(equation, z, 1.0), z)
        return self.shape.logsf(z)

    def _scatter(self) -> str:
        if not self.varying:
            return "sigma Z"
        return tr(
            "sigma Z, with ln sigma a line in ln S from sigma_low at {low:g} to sigma_high at "
            "{high:g}",
            low=self.stress.min(),
            high=self.stress.max(),
        )


class Basquin(Curve):
    """A straight line on log-log axes (Basquin 1910, Proc. ASTM 10, 625-630)."""

    name, title, spent = "basquin", tr("Basquin"), 2

    def _rise(self, stress: Array, theta: Array) -> Array:
        return -np.log(stress / self.reference)

    def _named(self, theta: Array) -> dict[Hashable, Array]:
        return {"intercept": self._location(np.ones(1), theta), "slope": -np.exp(theta[1])}

    def equation(self) -> str:
        return "ln N = intercept + slope ln S + " + self._scatter()


class FixedLimit(Curve):
    """Stromeyer's curve, under whose limit no unit fails (1914, Proc. R. Soc. A 90, 411-425)."""

    name, title, spent = "fixed-limit", tr("fixed limit"), 3

    def _guesses(self) -> list[list[float]]:
        return [[-2.0], [1.0], [3.0]]

    def _limit(self, theta: Array) -> Array:
        return share(theta[3]) * self.stress[self.sample.failed].min()

    def _rise(self, stress: Array, theta: Array) -> Array:
        limit = self._limit(theta)
        room = self.reference - limit
        return -room / self.reference * np.log(np.maximum(stress - limit, 0) / room)

    def _weight(self, theta: Array) -> Array:
        return uniform_share(theta[3])

    def _named(self, theta: Array) -> dict[Hashable, Array]:
        limit = self._limit(theta)
        slope = -np.exp(theta[1]) * (1 - limit / self.reference)
        return {"intercept": self._location(limit + 1, theta), "slope": slope, "limit": limit}

    def equation(self) -> str:
        return "ln N = intercept + slope ln(S - limit) + " + self._scatter()


class Bilinear(Curve):
    """Two lines on log-log axes. Below the knee the curve is flatter, or even level."""

    name, title, spent = "bilinear", tr("bilinear"), 4
    _KNEES = 9

    def _ends(self) -> tuple[float, float]:
        """Return the range of the log of the knee. The upper line needs two levels."""
        failing = np.log(np.unique(self.stress[self.sample.failed]))
        return np.log(self.stress.min()), failing[-2]

    @property
    def sloping(self) -> float:
        return float(np.exp(self._ends()[1]))

    def _knee(self, theta: Array) -> Array:
        low, high = self._ends()
        return low + (high - low) * share(theta[3])

    def _rise(self, stress: Array, theta: Array) -> Array:
        below = np.maximum(self._knee(theta) - np.log(stress), 0)
        return -np.log(stress / self.reference) + np.exp(np.clip(theta[4], -EDGE, 7)) * below

    def starts(self) -> Array:
        """Return the best of several knees. The likelihood has a kink at each level of stress."""
        low, high = self._ends()
        levels = (np.unique(np.log(self.stress)) - low) / (high - low)
        levels = levels[(levels > 0) & (levels <= 1)]
        levels = levels[:: len(levels) // self._KNEES + 1]
        knees = special.logit(np.append(levels, np.linspace(0.05, 0.95, self._KNEES)))
        starts = np.array([[*self._line, 0.0, *[0.0] * self.varying] for _ in knees]).T
        knees, loglik = np.clip(knees, -EDGE, EDGE), self.batched(self.loglik)
        found = newton_by_differences(
            lambda x: loglik(np.concatenate([x[:3], knees + 0 * x[:1], x[3:]])), starts, 1e-7
        )
        best = np.argsort(-np.fmax(found.value, -np.inf))[:3]
        return np.insert(found.point, 3, knees, axis=0)[:, best]

    def _weight(self, theta: Array) -> Array:
        # The ratio of the two slopes is uniform from 0 to 1.
        return uniform_share(theta[3]) + uniform_share(theta[4])

    def _named(self, theta: Array) -> dict[Hashable, Array]:
        knee, slope = np.exp(self._knee(theta)), -np.exp(theta[1])
        return {
            "knee_stress": knee,
            "knee_life": np.exp(self._location(knee, theta)),
            "slope": slope,
            "slope_below": slope * (1 + np.exp(np.clip(theta[4], -EDGE, 7))),
        }

    def equation(self) -> str:
        return tr(
            "ln N = ln knee_life + slope ln(S / knee_stress) + {scatter}, and below the knee "
            "slope_below takes the place of slope",
            scatter=self._scatter(),
        )


@quiet
def life_under(levels: Array, failed: float) -> Quantity:
    """Return the life by which a share has failed, at each level of stress."""
    logsf = np.log1p([[-failed]])
    return lambda model, theta: np.exp(
        np.vstack([model.quantile(logsf, theta, one_level(level)) for level in levels])
    )


@quiet
def strength_at(lives: Array, failed: float) -> Quantity:
    """Return the stress under which a share fails within each life."""
    y, logsf = np.log(lives)[:, None], np.log1p([[-failed]])
    return lambda model, theta: cast(FatigueModel, model).strength(y, logsf, theta)
