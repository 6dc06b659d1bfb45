"""How often the bounds of degradation analyses miss, through the public calls.

Each design simulates sheets of readings. Its true lives come from 400,000 simulated units, or from
SciPy's distributions, and never from lifefit.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import optimize, stats

import lifefit as lf
from lifefit import degradation
from lifefit._cautions import is_serious
from lifefit.errors import silenced
from tests.studies import tally
from tests.studies.tally import Tally

PERCENTS = np.array([1, 10, 50])
HEADING = tally.header(
    "Design", "Samples", "B1", "B10", "B50", "Remaining life", "Width", "Cautioned"
)
HOT, USE = (80, 100, 120), 60
ARRHENIUS = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": USE}}


def speed(celsius):
    """0.6 eV, and 1 at 100 °C."""
    return np.exp(0.6 * 11604.518 * (1 / 373.15 - 1 / (273.15 + np.asarray(celsius, float))))


def sheet_of(times, values, temps=None):
    """Lay out readings that have a row for each unit."""
    times = np.broadcast_to(times, values.shape)
    unit = np.arange(len(values)).repeat(values.shape[1])
    sheet = pd.DataFrame({"unit": unit, "hours": times.ravel(), "wear": values.ravel()})
    return sheet if temps is None else sheet.assign(temp_c=temps[unit])


def _weibull(r, n):
    return 2500 * r.weibull(4, n)


# Each gives, for n units, their paths as a function of hours, and when they reach the threshold.
def line(r, n):
    a, life = r.normal(0, 0.2, (n, 1)), _weibull(r, (n, 1))
    return lambda t: a + (10 - a) * t / life, life


def normal_line(r, n):
    a, b = r.normal(0, 0.3, (n, 1)), r.normal(0.004, 0.0007, (n, 1))
    return lambda t: a + b * t, (10 - a) / b


def root(r, n):
    a, b = r.normal(0, 0.1, (n, 1)), r.lognormal(np.log(0.2), 0.2, (n, 1))
    return lambda t: a + b * np.sqrt(t), ((10 - a) / b) ** 2


def bowed(r, n):
    life = r.lognormal(np.log(2500), 0.25, (n, 1))
    return lambda t: 10 * (t / life) ** 1.15, life


def decay(r, n):
    a, c = r.lognormal(np.log(20), 0.02, (n, 1)), r.normal(3e-4, 5e-5, (n, 1))
    return lambda t: a * np.exp(-c * t), np.log(a / 10) / c


def lognormal_decay(r, n):
    a, life = r.lognormal(np.log(20), 0.02, (n, 1)), r.lognormal(np.log(2300), 0.17, (n, 1))
    return lambda t: a * (10 / a) ** (t / life), life


def lognormal_line(r, n):
    b = r.lognormal(np.log(0.005), 0.3, (n, 1))
    return lambda t: b * t, 10 / b


def uneven_decay(r, n):
    c = r.lognormal(np.log(2e-4), 0.5, (n, 1))
    return lambda t: 14 * np.exp(-c * t), np.log(1.4) / c


def logarithm(r, n):
    b = r.lognormal(np.log(3), 0.08, (n, 1))
    return lambda t: b * np.log1p(t / 100), 100 * np.expm1(10 / b)


def saturation(r, n):
    b, c = r.lognormal(np.log(16), 0.08, (n, 1)), r.lognormal(np.log(8e-4), 0.3, (n, 1))
    return lambda t: -b * np.expm1(-c * t), -np.log1p(-np.minimum(10 / b, 1)) / c


@dataclass(frozen=True)
class Design:
    """Paths with an error in each reading. The test lasts 1,000 hours, and the threshold is 10."""

    units: Callable
    error: float
    options: dict = field(default_factory=dict)
    size: int = 10
    readings: int = 6
    uneven: bool = False
    relative: bool = False
    step: float = 0.0
    rebased: bool = False

    def ages(self, r):
        if not self.uneven:
            return np.tile(np.linspace(0, 1000, self.readings), (self.size, 1))
        return np.sort(r.uniform(30, 1000, (self.size, self.readings)), axis=1)

    def temps(self):
        return np.resize(HOT, self.size) if "stress" in self.options else None

    def speeds(self):
        return 1 if self.temps() is None else speed(self.temps())[:, None]

    def draw(self, r):
        """Return a sheet, and the true remaining life of its first unit."""
        (path, life), t = self.units(r, self.size), self.ages(r)
        y = path(t * self.speeds())
        y = y + self.error * r.normal(size=y.shape) * (y if self.relative else 1)
        y = y - y[:, :1] * self.rebased
        y = np.round(y / self.step) * self.step if self.step else y
        return sheet_of(t, y, self.temps()), (life / self.speeds())[0, 0] - t[0, -1]

    def lives(self):
        life = self.units(np.random.default_rng(0), 400_000)[1]
        return np.percentile(life, PERCENTS) / (speed(USE) if "stress" in self.options else 1)


@dataclass(frozen=True)
class Wandering(Design):
    """A process with a mean rate of 0.004. ``error`` is its scatter, ``spread`` that of rates."""

    spread: float = 0.0

    def _steps(self, r, rates, dt):
        if self.units == "wiener":
            return rates * dt + self.error * np.sqrt(dt) * r.normal(
                size=np.broadcast(rates, dt).shape
            )
        shape = (0.004 / self.error) ** 2
        return r.gamma(shape * dt + 0 * rates, rates / shape)

    def _rates(self, r, n):
        if self.units == "wiener" or not self.spread:
            return 0.004 * r.normal(1, self.spread, (n, 1))
        return 0.004 / r.gamma(self.spread**-2, self.spread**2, (n, 1))

    def _failed(self, t, rate, distance):
        if self.units == "wiener":
            shape = (distance / self.error) ** 2
            return stats.invgauss.cdf(t, distance / rate / shape, scale=shape)
        shape = (0.004 / self.error) ** 2
        return stats.gamma.sf(distance, shape * t, scale=rate / shape)

    def draw(self, r):
        t, rates = self.ages(r), self._rates(r, self.size)
        y = self._steps(r, rates, np.diff(t, prepend=0) * self.speeds()).cumsum(axis=1)
        u, own = r.random(), np.ravel(self.speeds())[0]
        left = optimize.brentq(
            lambda s: self._failed(s, rates[0, 0], max(10 - y[0, -1], 1e-9)) - u, 1e-30, 1e9
        )
        return sheet_of(t, y, self.temps()), left / own

    def lives(self):
        rates = self._rates(np.random.default_rng(0), 20_000)
        found = [
            optimize.brentq(lambda t, p=p: self._failed(t, rates, 10).mean() - p / 100, 1, 1e5)
            for p in PERCENTS
        ]
        return np.array(found) / (speed(USE) if "stress" in self.options else 1)


@dataclass(frozen=True)
class RunToFailure(Wandering):
    """Read every 200 hours for 2,800. A unit that reaches the threshold fails there and then."""

    def draw(self, r):
        hours = np.arange(2801.0)
        y = self._steps(r, self._rates(r, self.size), np.diff(hours, prepend=0)).cumsum(axis=1)
        ages = np.where(y[:, -1] >= 10, (y >= 10).argmax(axis=1) - 0.5, np.nan)
        sheet = sheet_of(hours[::200], y[:, ::200]).assign(status="running")
        failed = pd.DataFrame(
            {"unit": range(self.size), "hours": ages, "status": "failed"}
        ).dropna()
        return pd.concat([sheet[sheet["wear"] < 10], failed], ignore_index=True), np.nan


@dataclass(frozen=True)
class Destructive(Design):
    """ln strength falls from ln 20 by 0.014 sqrt(hours). Readings above ``step`` are censored."""

    def draw(self, r):
        t = np.resize([0, 100, 400, 1000], self.size)
        temps = np.array(HOT)[np.arange(self.size) // 4 % 3] if "stress" in self.options else None
        fall = 0.014 * np.sqrt(t) * (1 if temps is None else speed(temps) ** 0.5)
        y = 20 * np.exp(self.error * r.normal(size=self.size) - fall)
        sheet = sheet_of(t[:, None], y[:, None], temps).drop(columns="unit")
        if self.step:
            sheet = sheet.assign(
                wear=np.minimum(y, self.step), status=np.where(y > self.step, "S", "F")
            )
        return sheet, np.nan

    def lives(self):
        life = ((np.log(2) + self.error * stats.norm.ppf(PERCENTS / 100)) / 0.014) ** 2
        return life / (speed(USE) if "stress" in self.options else 1)


def _named(path, method="pseudo", **more):
    return {"path": path, "method": method, **more}


_MIXED, _AXES = {"method": "mixed"}, {"transform": {"value": "log", "time": "sqrt"}}
_WEIBULL = _named("linear", dist="weibull")
CASES = {
    "pseudo, line, named": Design(line, 0.1, _WEIBULL),
    "pseudo, line, noisy, named": Design(line, 0.8, _WEIBULL),
    "pseudo, line, noisy, 100 units, named": Design(line, 0.6, _WEIBULL, 100),
    "pseudo, line, 3 readings, named": Design(line, 0.4, _WEIBULL, readings=3),
    "pseudo, root, named": Design(root, 0.25, _named("power", dist="lognormal")),
    "pseudo, decay, named": Design(lognormal_decay, 0.2, _named("exponential", dist="lognormal")),
    "pseudo, saturating, named": Design(
        saturation, 0.05, _named("saturating", dist="lognormal"), readings=11
    ),
    "pseudo, line, 3 temperatures, named": Design(line, 0.2, _WEIBULL | ARRHENIUS, 12),
    "defaults, line": Design(line, 0.3),
    "defaults, slightly bowed": Design(bowed, 0.2),
    "defaults, root, uneven ages": Design(root, 0.2, uneven=True),
    "defaults, logarithmic": Design(logarithm, 0.15, readings=9),
    "defaults, decay": Design(decay, 0.15),
    "defaults, root, 3 temperatures": Design(root, 0.2, ARRHENIUS, 12),
    "defaults, rounded to 0.5": Design(line, 0.05, step=0.5),
    "defaults, errors of 5%": Design(bowed, 0.05, relative=True, readings=9),
    "defaults, a Wiener process": Wandering("wiener", 0.02, readings=11, spread=0.15),
    "defaults, 200 units, errors of 10%": Design(lognormal_line, 0.1, {}, 200, 11, relative=True),
    "defaults, 200 units, less the first reading": Design(
        lognormal_line, 0.25, {}, 200, 11, rebased=True
    ),
    "mixed, 200 noisy units, named": Design(
        lognormal_line, 1.5, _named("linear", "mixed", rates="lognormal"), 200, 11
    ),
    "mixed, lognormal decay, named": Design(
        uneven_decay, 0.05, _named("exponential", "mixed", rates="lognormal")
    ),
    "mixed, line, named": Design(normal_line, 0.2, _named("linear", "mixed", rates="normal")),
    "mixed, line, noisy, named": Design(
        normal_line, 0.8, _named("linear", "mixed", rates="normal")
    ),
    "mixed, root, named": Design(root, 0.25, _named("power", "mixed", rates="lognormal")),
    "mixed, decay, named": Design(decay, 0.2, _named("exponential", "mixed", rates="normal")),
    "mixed, saturating, named": Design(
        saturation, 0.05, _named("saturating", "mixed"), readings=11
    ),
    "mixed, line, 3 temperatures, named": Design(
        normal_line, 0.2, _named("linear", "mixed", rates="normal") | ARRHENIUS, 12
    ),
    "mixed, slightly bowed": Design(bowed, 0.2, _MIXED),
    "Wiener, named": Wandering("wiener", 0.03, _named("linear", "wiener", rates="common")),
    "Wiener, random rates": Wandering("wiener", 0.02, _named("linear", "wiener"), spread=0.15),
    "Wiener, uneven ages, 3 temperatures": Wandering(
        "wiener", 0.02, _named("linear", "wiener") | ARRHENIUS, 12, uneven=True
    ),
    "gamma, named": Wandering("gamma", 0.03, _named("linear", "gamma", rates="common")),
    "gamma, random rates": Wandering("gamma", 0.02, _named("linear", "gamma"), spread=0.2),
    "gamma, run to failure, named": RunToFailure(
        "gamma", 0.06, _named("linear", "gamma", rates="common")
    ),
    "destructive, named": Destructive(None, 0.08, _AXES, 12),
    "destructive, censored, named": Destructive(None, 0.08, _AXES, 20, step=19.5),
    "destructive, 3 temperatures, named": Destructive(None, 0.08, _AXES | ARRHENIUS, 24),
    "destructive, defaults": Destructive(None, 0.08, {}, 20),
}
DESIGNS = list(CASES)


@functools.cache
def _lives(name):
    return CASES[name].lives()


def tallies(name, samples, seed):
    """Return the bounds over the truth, and the percent of samples that were cautioned.

    A sheet that is refused is left out.
    """
    design, rows, cautioned = CASES[name], [], []
    destructive = isinstance(design, Destructive)
    for number in range(samples):
        sheet, left = design.draw(np.random.default_rng([seed, DESIGNS.index(name), number]))
        call = degradation.fit_destructive if destructive else degradation.fit
        with silenced():
            try:
                fit = call(sheet, time="hours", value="wear", threshold=10, **design.options)
            except lf.NoEstimateError:
                continue
            ends = fit.b_life(PERCENTS).to_numpy()[:, 1:] / _lives(name)[:, None]
            own = fit.remaining_life(0).to_numpy()[:, 1:] / left if left > 0 else [[0, np.inf]]
        rows.append(np.vstack([ends, own]))
        cautioned.append(
            any(is_serious(text) and not text.startswith("Far ext") for text in fit.warnings)
        )
    return Tally(*np.transpose(rows), np.ones(4)), 100 * np.mean(cautioned)


def table_row(design, samples, seed):
    # Large sheets are slow, and get half as many samples.
    found, cautioned = tallies(design, samples // (1 + (CASES[design].size > 50)), seed)
    cells = tally.row(design, {"calibrated": found}, 1).split(" | ")
    cells[5] = "" if isinstance(CASES[design], Destructive | RunToFailure) else cells[5]
    return f"{' | '.join(cells)} {cautioned:.0f}% |"
