"""The ways in which a test under way may go on, simulated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.analysis.fitted_model import FittedModel
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.errors import DataError
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.bounds import is_power_law
from lifefit.inference.draws import drawn_survival, draws
from lifefit.inference.simulation import Simulation
from lifefit.planning import trials

_MOST_ROWS = 10_000_000
# A draw with a very flat line can give a life too short for floating point.
_SHORTEST = 1e-200


def _drawn_lines(optimum: PlainOptimum, size: int) -> tuple[Array, Array, float]:
    """Return columns of a and b, spread as the bounds are, and the centre that they refer to."""
    slope = optimum.estimator.fixed_slope
    if slope is None or not is_power_law(optimum.estimator):
        return *draws(optimum, size), optimum.centre[0]
    # These draws exist even with no failure.
    oldest = optimum.sample.last_seen.max(keepdims=True)
    a = -np.log(-drawn_survival(optimum, size)(oldest, Groups.single(1)))
    return a, np.full_like(a, slope), np.log(oldest[0])


class Continuation:
    """A test so far, and a true life for each simulated future of it.

    A plan runs the survivors for ``time`` more, or else ``units`` new ones for that time.
    """

    @quiet
    def __init__(
        self, model: FittedModel, running: Array, goal: trials.Goal, simulation: Simulation
    ) -> None:
        optimum, settings = model.optimum, model.settings
        assert isinstance(optimum, PlainOptimum)
        self._past, self._running, self._goal = optimum.sample, running, goal
        self._settings = replace(settings, bounds=model.demonstration_bounds(settings.bounds))
        self._shape = settings.estimator.family.shape
        self._seed, self._size = simulation.seed, simulation.size or 0
        self.counts_failures = self._settings.bounds == "exact"
        self.survivors = int(self._past.count[running].sum())
        if (rows := len(running) + self.survivors) * self._size > _MOST_ROWS:
            raise DataError(
                f"{self._size:,} futures of {rows:,} rows and running units are too many to "
                "simulate. Lower simulations=, or for a fleet in the field use forecast."
            )
        self._a, self._b, self._centre = _drawn_lines(optimum, self._size)
        if not (np.isfinite(self._a) & np.isfinite(self._b)).all():
            raise DataError(
                "These data say too little about life to simulate how the test goes on. Give a "
                "known beta=, or plan a new test with demonstration_test."
            )
        lives = self._time_at(self._shape.ppf(np.array(goal.percent / 100)), slice(None))
        self.ceiling = float(np.mean(goal.met(lives)))
        # Once every survivor has failed, more time cannot change a future's verdict.
        self._final = np.full(self._size, np.nan)
        self.tried: dict[tuple[float, int], dict[str, float]] = {}

    def _time_at(self, z: Array, futures: Array | slice) -> Array:
        return np.exp(self._centre + (self._a[futures] + z) / self._b[futures])

    def _parts(self, units: int) -> tuple[Sample, Sample]:
        """Return the rows that stay as they are, and those that run on."""
        if units:
            return self._past, Sample.of(np.zeros(1), np.full(1, np.inf), np.full(1, float(units)))
        return self._past.rows(~self._running), self._past.rows(self._running)

    def _ended(self, units: int, time: float, lives: Array) -> Sample:
        """Return the whole test's data, for each row of lives of the units that run on."""
        kept, going = self._parts(units)
        size, row = len(lives), Groups(going.count.astype(int))
        failed = lives <= row.spread(going.lower) + time
        blocks = [
            (kept.lower, kept.upper, kept.count, kept.start),
            (lives, lives, failed, going.start[row.index]),
            (going.lower + time, going.upper, row.sum(1.0 - failed), going.start),
        ]
        lower, upper, count, entry = (
            np.hstack([np.broadcast_to(part, (size, part.shape[-1])) for part in column]).ravel()
            for column in zip(*blocks, strict=True)
        )
        return Sample.of(lower, upper, count, entry, Groups(np.full(size, len(lower) // size)))

    def _passes(self, sample: Sample) -> Array:
        fits = estimate(self._settings.estimator, sample)
        return self._goal.met(self._goal.score(fits, self._settings))

    @quiet
    def passes_unfailed(self, time: float, units: int) -> bool:
        """Tell whether the plan demonstrates the requirement if no more units fail."""
        lives = np.full((1, units or self.survivors), np.inf)
        return bool(self._passes(self._ended(units, time, lives))[0])

    @quiet
    def outcome(self, time: float, units: int) -> dict[str, float]:
        """Return the plan's mean cost, and its chance of demonstrating the requirement."""
        if (time, units) in self.tried:
            return self.tried[time, units]
        going = self._parts(units)[1]
        ages = going.lower.repeat(going.count.astype(int))
        # Each unit keeps its draw from plan to plan, so that their chances compare smoothly.
        random = np.random.default_rng([self._seed, bool(units)])
        hazards = random.standard_exponential((len(ages), self._size)).T
        blocks, parts = 1 + (len(ages) + len(self._running)) * self._size // trials.BLOCK_ROWS, []
        for some in np.array_split(np.arange(self._size), blocks):
            so_far = self._shape.logsf(
                self._b[some] * (np.log(ages) - self._centre) - self._a[some]
            )
            lives = self._time_at(self._shape.from_logsf(so_far - hazards[some]), some)
            lives = np.maximum(lives, np.maximum(np.nextafter(ages, np.inf), _SHORTEST))
            failed = lives <= ages + time
            over = failed.all(axis=1) & (not units)
            passes = np.where(over, self._final[some], np.nan)
            if (fresh := np.isnan(passes)).any():
                passes[fresh] = self._passes(self._ended(units, time, lives[fresh]))
            self._final[some[over]] = passes[over]
            parts.append([np.minimum(lives - ages, time).sum(axis=1), failed.sum(axis=1), passes])
        means = dict(
            zip(("unit_time", "failures", "chance"), np.hstack(parts).mean(1), strict=True)
        )
        return self.tried.setdefault((time, units), {"units": units, "duration": time, **means})
