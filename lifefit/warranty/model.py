"""The fitted model of a warranty book, and the claims that it expects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._progress import tracked
from lifefit.field.counts import DRAWS
from lifefit.warranty.backfitting import fit_effects
from lifefit.warranty.curves import Claims
from lifefit.warranty.delays import EFFECT_DRAWS, over_by, reported
from lifefit.warranty.effects import Effects
from lifefit.warranty.history import History, by_sale_and_build, tally
from lifefit.warranty.ledger import Ledger
from lifefit.warranty.lives import Lives, fit_lives
from lifefit.warranty.loglinear import tilt
from lifefit.warranty.screening import empty_months, sorted_out, unfinished_months
from lifefit.warranty.shown import history_shown

# So few parts' draws stay in the cache.
_CHUNK, _MOST_RETREATS = 8, 4


@dataclass(frozen=True)
class Assumptions:
    """What the user says beside the tables."""

    retirement: object = None
    pooling: bool = True


@dataclass(frozen=True, eq=False)
class Window:
    """Claims reported from ``start`` to each of the ``ends``, in months that may be fractional.

    With ``split``, those that had failed by the start come first, and then the rest. ``missing`` is
    an earlier month, and the share of the claims due since then that has yet to be booked.
    ``future_sales`` are the units to be sold, by row of the history's units and month from now.
    """

    start: float
    ends: Array
    split: bool = False
    missing: tuple[int, float] = 0, 0.0
    future_sales: Array | None = None

    def weights(self, lag: Array, months: int) -> Array:
        """Return the share of each month's failures that falls in each column."""
        month = np.arange(months)[:, None]
        edges = np.minimum([self.missing[0], self.start, *self.ends], months + lag.shape[-1])
        whole = np.floor(edges).astype(int)
        before, after = (over_by(lag, whole - month - back) for back in (1, 0))
        gap, shares = np.split(np.diff(before + (edges - whole) * (after - before)), [1], axis=-1)
        if not self.split:
            return shares
        later = np.clip(month + 1 - self.start, 0, 1) * over_by(lag, np.array([[months]]))
        return np.concatenate([np.maximum(shares - later, 0) + self.missing[1] * gap, later], -1)


@dataclass(frozen=True, eq=False)
class Model:
    """``effects`` are the ordinary parts' and then those of each part that differs.

    ``unfinished`` months were left out of the ``history``. ``overflow`` parts differ too, but
    were left among the ordinary ones.
    """

    history: History
    effects: list[Effects]
    lives: Lives
    unfinished: int
    overflow: int

    @classmethod
    @quiet
    def fit(
        cls, ledger: Ledger, months: int, assumed: Assumptions, *, later_units: bool = True
    ) -> Model:
        """Fit the claims reported in the first months."""
        until = None if later_units else months
        history = history_shown(ledger, months, assumed.retirement, until)
        short = empty_months(history)
        for _ in range(_MOST_RETREATS):
            if short:
                history = history_shown(ledger, history.months - short, assumed.retirement, until)
            fleet = fit_effects(history, np.arange(history.parts))
            if not (short := unfinished_months(fleet, suspected=history.months < months)):
                break
        effects, overflow = sorted_out(fleet)
        exposure = np.zeros(history.counts.shape)
        for some in effects:
            failed = history.gone(some.rough * history.within[some.parts])
            exposure[some.parts] = some.past_exposure() * np.maximum(1 - failed, 0.02)
        counts = np.where(exposure > 0, history.counts, 0)
        claims = Claims(counts, exposure, history.ages, history.oldest)
        lives = fit_lives(claims, pooling=assumed.pooling, random=np.random.default_rng(0))
        return cls(history, effects, lives, months - history.months, overflow)

    def expected(self, window: Window) -> Iterator[tuple[Array, Array]]:
        """Yield some parts at a time, with the claims to expect of them by draw and column."""
        history = self.history
        for effects in self.effects:
            units = _with_future(history.units, window)
            units = units if len(units) == 1 else units[effects.parts]
            weights = window.weights(history.lag.shares, units.shape[1] + history.ages.size)
            doubt = np.tile(self._doubt(effects, window, units), (DRAWS // EFFECT_DRAWS, 1))
            exposures = effects.exposure(weights, units)
            every = range(len(effects.parts))
            for run in tracked([every[at:][:_CHUNK] for at in every[::_CHUNK]], "parts", size=len):
                some = slice(run.start, run.stop)
                parts, exposure = (
                    effects.parts[some],
                    exposures if len(units) == 1 else exposures[some],
                )
                exposure = exposure * history.covered[parts, :, None]
                hazard = self.lives.hazards(parts)[0]
                if history.leaving:
                    hazard *= np.exp(-history.gone(hazard * history.within[parts, None]))
                yield parts, hazard @ exposure * doubt

    @quiet
    def _doubt(self, effects: Effects, window: Window, units: Array) -> Array:
        """Return, by draw and column, the factor by which all but the lives could move the claims.

        Under each draw the level and slope of the hazard are fitted again to the claims so far.
        """
        history, potential = self.history, effects.potential(units)
        month, (sales, builds, _) = history.calendar(units.shape[1]), potential.shape
        batches, months = effects.shocks(np.random.default_rng(0))
        build = effects.build + np.vstack([0 * batches[0], batches])[..., None]
        cells = (effects.reach(build).transpose(2, 0, 1) @ potential.transpose(2, 1, 0)).transpose(
            1, 2, 0
        )
        cells *= effects.factors(month, slice(None))
        cells[1:] *= np.exp(months)[:, month]
        if delay := history.delay:
            drawn, usual = (
                by_sale_and_build(s, sales, builds) for s in (delay.draws, delay.shares)
            )
            moved = np.where(usual > 0, drawn / usual, 1.0).swapaxes(0, 1) @ potential
            cells[1:] *= np.nan_to_num(moved.swapaxes(0, 1) / potential.sum(axis=1), nan=1.0)
        if usage := history.usage:
            within = usage.covered(history.ages.middle, np.vstack([usage.theta, usage.draws]))
            cells *= (within / within[0])[:, None]
        lag = np.vstack([history.lag.shares, history.lag.draws])
        seen = (cells * reported(lag, history.observed, month)).sum(axis=1)
        cells *= tilt(seen[0], seen, np.log(history.ages.middle))[:, None]
        size = sales + history.ages.size
        by_month = np.array([tally((size,), draw.ravel(), month.ravel()) for draw in cells])
        claims = (by_month[:, None] @ window.weights(lag, size))[:, 0]
        return np.nan_to_num(claims[1:] / claims[0], nan=1.0, posinf=1.0)


def _with_future(units: Array, window: Window) -> Array:
    """Add the sales to come, which are of the latest production."""
    if window.future_sales is None:
        return units
    (first, begun), size = divmod(window.start, 1), window.future_sales.shape[1]
    units = np.pad(units, ((0, 0), (0, max(int(first) + size + 1 - units.shape[1], 0)), (0, 0)))
    for month, share in ((int(first), 1 - begun), (int(first) + 1, begun)):
        units[:, month : month + size, -1] += share * window.future_sales
    return units
