"""The units whose failures are counted, and the law of that count."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.data.arrays import plain_numbers
from lifefit.data.life_data import LifeData, sample_of
from lifefit.distributions.base import Distribution, survivable
from lifefit.distributions.families import Exponential
from lifefit.errors import DataError
from lifefit.io.inputs import as_life_data, is_file
from lifefit.planning import _shared, renewals
from lifefit.planning.renewals import Law, Mixed, Standard
from lifefit.results.life import is_fitted, life_of, oldest_age, shared_unit, survival_draws
from lifefit.tables.frames import as_pandas

DRAWS = 500
_CHEAP_DRAWS = 4000
_MOST_AGES, _MOST_DRAWN_AGES, _MOST_DRAWN_CELLS = 1000, 40, 2**14


@dataclass(frozen=True, eq=False)
class Fleet:
    """How many working units there are of each distinct age."""

    ages: Array
    units: Array
    _time_unit: str | None = None

    @classmethod
    def of(cls, units: Any, ages: Any) -> Fleet:
        """Check a user's fleet. Units are new unless ``ages`` says otherwise."""
        if (frame := as_pandas(ages)) is not None or (units is None and is_file(ages)):
            ages = as_life_data(ages if frame is None else frame)
        unit = ages.time_unit if isinstance(ages, LifeData) else None
        if isinstance(ages, LifeData):
            if units is not None:
                raise DataError("The survivors in the data are the fleet, so leave out units=.")
            working = sample_of(ages).where(~sample_of(ages).failed)
            if not working.lower.size:
                raise DataError("No unit in these data is still working. Give units= and ages=.")
            units, ages = working.count, working.lower
        if units is None and (ages is None or np.isscalar(ages)):
            raise DataError("Give the size of the fleet with units=.")
        given = _options.ages("ages", 0 if ages is None else plain_numbers("ages", ages))
        counts = _options.number_list(
            "units", 1 if units is None else plain_numbers("units", units)
        )
        if (counts < 0).any() or (counts % 1).any() or not 0 < counts.sum() <= _shared.LARGEST:
            raise DataError(f"units must count at least one unit, in whole numbers: {units!r}.")
        if units is None:
            counts = np.ones(len(given))
        if len(counts) != len(given):
            raise DataError(
                f"There are {_text.counted(len(given), 'age')} and "
                f"{_text.counted(len(counts), 'count')} of units. Give units= once for each of "
                "ages=, or leave it out for one unit of each age."
            )
        distinct, place = np.unique(given[counts > 0], return_inverse=True)
        return cls(distinct, np.bincount(place, counts[counts > 0]), unit)

    @property
    def size(self) -> int:
        """The number of units."""
        return int(self.units.sum())

    def pooled(self, most: int) -> Fleet:
        """Put close ages together at their mean, in classes narrow in both age and share."""
        if len(self.ages) <= most:
            return self
        share = (np.cumsum(self.units) - self.units / 2) / self.size
        along = (share + (self.ages - self.ages[0]) / np.ptp(self.ages)) / 2
        place = np.unique((along * most).astype(int), return_inverse=True)[1]
        units = np.bincount(place, self.units)
        return Fleet(np.bincount(place, self.units * self.ages) / units, units)

    def __str__(self) -> str:
        if not self.ages.any():
            return _text.counted(self.size, "new unit")
        span = " to ".join(map(_shared.number, np.unique(self.ages[[0, -1]])))
        return f"{_text.counted(self.size, 'unit')} aged {span}"


@dataclass(frozen=True)
class Laws:
    """A count at the estimates, the count that allows for a fit's uncertainty, and their basis."""

    plain: Law
    predictive: Law
    method: str
    cautions: tuple[str, ...] = ()


def _checked(source: object, fleet: Fleet, time: float) -> tuple[Distribution, tuple[str, ...]]:
    life = life_of(source, "life")
    shared_unit("The life and the ages", [source, fleet])
    survivable(life, "ages", fleet.ages)
    cautions = list(getattr(source, "warnings", ()))
    if (negative := life.cdf(0)) > 1e-3:
        cautions.append(
            f"This distribution gives {_shared.chance(negative)} of parts a negative life. They "
            "are left out: every part is taken to work when it is fitted."
        )
    if is_fitted(source) and not isinstance(life, Exponential):
        seen, reached = oldest_age(source), fleet.ages[-1] + time
        if reached > 2 * seen:
            cautions.append(
                f"Parts can reach an age of {_shared.number(reached)}, and the fit saw none older "
                f"than {_shared.number(seen)}. The count rests on the model beyond that."
            )
    return life, tuple(cautions)


def _basis(method: str, source: object, draws: int, fleet: Fleet, most: int) -> str:
    text = f"{method} Life: {_shared.described(source)}."
    if is_fitted(source):
        text += f" Chances are averaged over {draws:,} draws of the fit's parameters."
    if len(fleet.ages) > most:
        text += f" Close ages are pooled, into at most {most:,} classes."
    return text


def without_replacement(source: object, fleet: Fleet, time: float) -> Laws:
    """Count the units that fail within a time, each at most once."""
    from scipy import stats

    life, cautions = _checked(source, fleet, time)
    alike, fitted = len(fleet.ages) == 1, is_fitted(source)

    def law(logsf: Any, some: Fleet) -> Law:
        ends = logsf(np.add.outer(some.ages, [0, time]).ravel())
        failing = renewals.failed_since(ends.reshape(-1, len(some.ages), 2))[..., 1]
        if alike:
            return Standard(stats.binom, some.size, failing[:, 0])
        return Mixed([renewals.fleet_total(row[:, None], some.units) for row in failing])

    plain = predictive = law(life.logsf, fleet.pooled(_MOST_AGES))
    draws = _CHEAP_DRAWS if alike else DRAWS
    if is_fitted(source):
        predictive = law(survival_draws(source, draws), fleet.pooled(_MOST_DRAWN_AGES))
    method = f"{'Binomial' if alike else 'A sum of binomials'}: failed units are not replaced."
    basis = _basis(method, source, draws, fleet, _MOST_DRAWN_AGES if fitted else _MOST_AGES)
    return Laws(plain, predictive, basis, cautions)


def with_replacement(source: object, fleet: Fleet, time: float) -> Laws:
    """Count the failures within a time, where each failed part is replaced by a new one."""
    from scipy import stats

    life, cautions = _checked(source, fleet, time)
    plain: Law
    predictive: Law
    if isinstance(life, Exponential):
        plain = predictive = Standard(stats.poisson, checked_mean(life.rate * time * fleet.size))
        if is_fitted(source):
            hazards = -survival_draws(source, _CHEAP_DRAWS)(np.array([time]))[:, 0]
            predictive = Standard(stats.poisson, hazards * fleet.size)
        method = "Poisson: the failure rate is constant, so ages do not matter."
        basis = _basis(method, source, _CHEAP_DRAWS, fleet, len(fleet.ages))
        return Laws(plain, predictive, basis, cautions)
    some, most = fleet.pooled(_MOST_AGES), _MOST_AGES
    tails, steps = renewals.settled_tails(life, some.ages, some.units, time)
    plain = predictive = renewals.fleet_total(tails, some.units)
    if is_fitted(source):
        most = _MOST_DRAWN_AGES
        some = fleet.pooled(most)
        # The last halving changed nothing that matters, so the draws can do without it.
        steps = min(steps // 2, _MOST_DRAWN_CELLS // max(len(some.ages), 16))
        ages = renewals.grid_ages(some.ages, time, steps)
        coarse = renewals.fleet_total(renewals.tails_on(life.logsf(ages)), some.units)
        if abs(error := coarse.mean() - plain.mean()) > 0.01 * plain.mean():
            cautions += (
                "The draws of the fit's parameters use a coarser grid of ages, which moves the "
                f"expected count by {error:+.3g}.",
            )
        drawn = survival_draws(source, DRAWS)(ages.ravel()).reshape(-1, *ages.shape)
        predictive = Mixed([renewals.fleet_total(renewals.tails_on(d), some.units) for d in drawn])
    method = "Renewal process: each failed part is replaced by a new one, which can fail too."
    return Laws(plain, predictive, _basis(method, source, DRAWS, fleet, most), cautions)


def checked_mean(mean: float) -> float:
    """Return an expected count that is small enough to work with in whole numbers."""
    if not mean <= 1e12:
        raise DataError(
            f"{mean:.3g} expected failures are too many to count. Check that the rate and the "
            "time are in one unit."
        )
    return mean
