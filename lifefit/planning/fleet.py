"""The units whose failures are counted, and the distribution of that count."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit._progress import tracked
from lifefit.data.arrays import plain_numbers
from lifefit.data.life_data import LifeData, sample_of
from lifefit.distributions.base import Distribution, survivable
from lifefit.distributions.families import Exponential
from lifefit.errors import DataError
from lifefit.io.inputs import Data, as_life_data, is_file
from lifefit.planning import _shared
from lifefit.planning.count_models import CountModel, Parametric, Tabulated, moments, poisson
from lifefit.results.life import is_fitted, life_of, oldest_age, shared_unit, survival_draws
from lifefit.results.result import provenance_in
from lifefit.tables.frames import as_pandas

_DRAWS, _CHEAP_DRAWS = 500, 4000
_MOST_AGES, _MOST_DRAWN_AGES, _MOST_DRAWN_CELLS = 1000, 40, 2**14
_MOST_RENEWALS = 1000
_FIRST_STEPS, _MOST_STEPS, _MOST_CELLS = 128, 2**16, 2**25
_NEGLIGIBLE, _TOLERANCE = 1e-14, 1e-4


@dataclass(frozen=True, eq=False)
class Fleet:
    """How many working units there are of each distinct age."""

    ages: Array
    units: Array
    _time_unit: str | None = None

    @classmethod
    def of(cls, units: ArrayLike | None, ages: Data | None) -> Fleet:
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
        counts = np.ones(len(given))
        if units is not None:
            counts = _options.number_list("units", plain_numbers("units", units))
        if (counts < 0).any() or (counts % 1).any() or not 0 < counts.sum() <= _shared.LARGEST:
            raise DataError(f"units must count at least one unit, in whole numbers: {units!r}.")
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

    def phrase(self) -> str:
        if not self.ages.any():
            return _text.counted(self.size, "new unit")
        first, last = map(_shared.number, self.ages[[0, -1]])
        span = _text.between(first, last) if len(self.ages) > 1 else first
        return tr("{units} aged {ages}", units=_text.counted(self.size, "unit"), ages=span)


def _checked(source: object, fleet: Fleet, time: float) -> tuple[Distribution, tuple[str, ...]]:
    life = life_of(source, "life")
    shared_unit("The life and the ages", [source, fleet])
    survivable(life, "ages", fleet.ages)
    cautions = list(getattr(source, "warnings", ()))
    if (negative := life.cdf(0)) > 1e-3:
        cautions.append(
            tr(
                "This distribution gives {share} of parts a negative life. They are left out: "
                "every part is taken to work when it is fitted.",
                share=_shared.chance(negative),
            )
        )
    if is_fitted(source) and not isinstance(life, Exponential):
        seen, reached = oldest_age(source), fleet.ages[-1] + time
        if reached > 2 * seen:
            cautions.append(
                tr(
                    "Parts can reach an age of {reached}, and the fit saw none older than {seen}. "
                    "The count rests on the model beyond that.",
                    reached=_shared.number(reached),
                    seen=_shared.number(seen),
                )
            )
    return life, tuple(cautions)


def _basis(method: str, source: object, draws: int, fleet: Fleet | None = None) -> str:
    text = method + tr(" Life: {life}.", life=_shared.described(source))
    most = _MOST_DRAWN_AGES if is_fitted(source) else _MOST_AGES
    if is_fitted(source):
        text += tr(
            " Chances are averaged over {draws:,} draws of the fit's parameters.", draws=draws
        )
    if fleet and len(fleet.ages) > most:
        text += tr(" Close ages are pooled, into at most {most:,} classes.", most=most)
    return text


def without_replacement(source: object, fleet: Fleet, time: float) -> CountModel:
    """Count the units that fail within a time, each at most once."""
    life, cautions = _checked(source, fleet, time)
    alike = len(fleet.ages) == 1

    def count(logsf: Callable[[Array], ArrayLike], some: Fleet) -> Parametric | Tabulated:
        ends = logsf(np.add.outer(some.ages, [0, time]).ravel())
        failing = _failed_since(np.reshape(ends, (-1, len(some.ages), 2)))[..., 1]
        if alike:
            return Parametric("binom", some.size, failing[:, 0])
        return Tabulated(tracked(failing[..., None], "draws"), some.units)

    plain = predictive = count(life.logsf, fleet.pooled(_MOST_AGES))
    draws = _CHEAP_DRAWS if alike else _DRAWS
    if is_fitted(source):
        predictive = count(survival_draws(source, draws), fleet.pooled(_MOST_DRAWN_AGES))
    method = tr("A sum of binomials: failed units are not replaced.")
    if alike:
        method = tr("Binomial: failed units are not replaced.")
    basis = _basis(method, source, draws, fleet)
    return CountModel(plain, predictive, basis, cautions, provenance_in(source))


def with_replacement(source: object, fleet: Fleet, time: float) -> CountModel:
    """Count the failures within a time, where each failed part is replaced by a new one."""
    life, cautions = _checked(source, fleet, time)
    if isinstance(life, Exponential):
        known = mixed = poisson(life.rate * time * fleet.size)
        if is_fitted(source):
            hazards = -survival_draws(source, _CHEAP_DRAWS)(np.array([time]))[:, 0]
            mixed = Parametric("poisson", hazards * fleet.size)
        method = tr("Poisson: the failure rate is constant, so ages do not matter.")
        basis = _basis(method, source, _CHEAP_DRAWS)
        return CountModel(known, mixed, basis, cautions, provenance_in(source))
    some = fleet.pooled(_MOST_AGES)
    tails, steps = _settled_tails(life, some.ages, some.units, time)
    plain = predictive = Tabulated([tails], some.units)
    if is_fitted(source):
        some = fleet.pooled(_MOST_DRAWN_AGES)
        # The last halving changed nothing that matters, so the draws can do without it.
        steps = min(steps // 2, _MOST_DRAWN_CELLS // max(len(some.ages), 16))
        ages = _grid_ages(some.ages, time, steps)
        coarse = Tabulated([_renewal_tails(life.logsf(ages))], some.units)
        if abs(error := coarse.mean - plain.mean) > 0.01 * plain.mean:
            cautions += (
                tr(
                    "The draws of the fit's parameters use a coarser grid of ages, which moves "
                    "the expected count by {error:+.3g}.",
                    error=error,
                ),
            )
        drawn = survival_draws(source, _DRAWS)(ages.ravel()).reshape(-1, *ages.shape)
        predictive = Tabulated(map(_renewal_tails, tracked(drawn, "draws")), some.units)
    method = tr("Renewal process: each failed part is replaced by a new one, which can fail too.")
    basis = _basis(method, source, _DRAWS, fleet)
    return CountModel(plain, predictive, basis, cautions, provenance_in(source))


@quiet
def _failed_since(logsf: Array) -> Array:
    """Turn log reliabilities into fractions failed since the first of them, on the last axis."""
    # A draw under which no unit reaches the age has it fail at once.
    failed = np.nan_to_num(-np.expm1(logsf - logsf[..., :1]), nan=1.0)
    failed[..., 0] = 0.0
    return np.clip(failed, 0.0, 1.0)


def _renewal_tails(logsf: Array) -> Array | None:
    """Return each position's chance of at least 1, 2, ... failures, or None if there are too many.

    ``logsf`` is the log reliability at ``_grid_ages``. Convolution is by the trapezoid rule.
    """
    failed = _failed_since(logsf)
    new, first, steps = failed[0], failed[1:], failed.shape[1] - 1
    spectrum = np.fft.rfft(np.diff(new), 2 * steps)
    backwards = np.ascontiguousarray(np.diff(first)[:, ::-1])
    tails, reached = [first[:, -1]], new
    while reached[-1] > _NEGLIGIBLE:
        if len(tails) > _MOST_RENEWALS:
            return None
        middle = (reached[1:] + reached[:-1]) / 2
        tails.append(backwards @ middle)
        reached = np.r_[0.0, np.fft.irfft(np.fft.rfft(middle, 2 * steps) * spectrum)[:steps]]
    return np.clip(np.column_stack(tails), 0.0, 1.0)


def _grid_ages(ages: Array, time: float, steps: int) -> Array:
    """Return the ages through the period: a row for a new part, then one for each age."""
    return np.r_[0.0, ages][:, None] + np.linspace(0, time, steps + 1)


def _settled_tails(life: Distribution, ages: Array, units: Array, time: float) -> tuple[Array, int]:
    """Halve the step until the fleet's count stops moving. Return the tails, and the steps."""
    steps, before = _FIRST_STEPS, np.full(2, np.nan)
    while steps <= min(_MOST_STEPS, _MOST_CELLS // len(ages)):
        tails = _renewal_tails(life.logsf(_grid_ages(ages, time, steps)))
        if tails is None:
            break
        now = np.array(moments(tails, units))
        # In the largest fleets the spread, not the mean, sets how small an error must be.
        allowed = max(min(_TOLERANCE * now[0], 0.01 * now[1]), 1e-6 * now[0])
        moved = np.abs(now - before)
        if moved[0] <= allowed and moved[1] <= 1e-3 * now[1] + 1e-6:
            return tails, steps
        steps, before = 2 * steps, now
    raise DataError(
        f"Over time={time:g} each part is replaced too often, or too soon, to count accurately. "
        "Check that the time and the life are in one unit, or plan for a shorter time."
    )
