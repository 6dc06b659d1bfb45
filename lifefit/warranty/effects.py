"""Seasons, changes in production and steps in calendar time, as factors on some parts' hazards.

They are fitted beside a spline in age, so that no wrong life model passes for either. Each is
averaged over its being there or not, and a change also over its month.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.warranty.ages import LONGEST
from lifefit.warranty.change_points import Change, Scan, scan
from lifefit.warranty.delays import EFFECT_DRAWS
from lifefit.warranty.history import History, tally
from lifefit.warranty.loglinear import NONE, age_spline, averaged, tilt

# A change in production is as likely as not. A step in calendar time must be clear, in log odds.
_CHANGE_PRIOR, _CLEAR_SHIFT = 0.5, 5.0
_FADING_IN = 3
_ORDERS = np.array([1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6])
_WAVES = np.cos(np.pi * (np.arange(12)[:, None] * _ORDERS / 6 - np.arange(11) % 2 / 2))
# No seasons; or weak, strong or very strong ones, either smooth or with sharp peaks.
_SEASON_SDS = np.array(
    [[NONE] * 11, *(size / _ORDERS**fall for size in (0.1, 0.3, 0.6) for fall in (3.0, 1.0))]
)
_SEASON_PRIORS = np.array([0.6, *[0.4 / 6] * 6])


class Scatter(NamedTuple):
    """How months vary beyond chance: the ratio of variances, the deviation in logs, and its memory."""

    dispersion: float = 1.0
    deviation: float = 0.0
    correlation: float = 0.0


@dataclass(eq=False)
class Effects:
    """What some parts share, in logs, each with the estimate first and then the draws.

    ``build`` is by build month and age, and ``season`` by month of the year, from the history's
    first. ``shift`` is by calendar month, the last for all that follow. ``rough`` is each part's
    claims for one unit, by age.
    """

    history: History
    parts: Array
    build: Array
    season: Array = field(default_factory=lambda: np.zeros((1 + EFFECT_DRAWS, 12)))
    shift: Array = field(default_factory=lambda: np.zeros((1 + EFFECT_DRAWS, 1)))
    rough: Array = field(default_factory=lambda: np.ones(1))
    changes: tuple[Change, ...] = ()
    shifted: Change | None = None
    seasonal: float = 0.0
    by_month: Scatter = field(default_factory=Scatter)
    by_batch: Scatter = field(default_factory=Scatter)

    def factors(self, month: Array, rows: int | slice = 0) -> Array:
        """Return the factors on the hazard in some calendar months."""
        last = np.minimum(month, self.shift.shape[1] - 1)
        return np.exp(self.season[rows][..., month % 12] + self.shift[rows][..., last])

    @quiet
    def reach(self, build: Array) -> Array:
        """Return the factors on claims by build month and age: the hazard's, and the survivors'."""
        history = self.history
        claims = history.counts[self.parts].sum(axis=1)
        typical = claims @ (self.rough * history.within[self.parts]) / max(claims.sum(), 1)
        hazard = typical / np.maximum(1 - history.gone(typical), 0.1)
        return np.exp(build - history.gone(np.expm1(build) * hazard))

    def exposure(self, weights: Array, units: Array) -> Array:
        """Return the units at risk by part, age and column.

        ``weights`` says how much a failure in each calendar month counts in each column.
        """
        month = self.history.calendar(units.shape[1])
        at_risk = units @ self.reach(self.build[0]) * self.factors(month)
        return (at_risk.transpose(2, 0, 1) @ weights[month.T]).swapaxes(0, 1)

    def past_exposure(self) -> Array:
        history = self.history
        month = history.calendar()
        at_risk = history.units_of(self.parts) @ self.reach(self.build[0])
        seen = self.factors(month) * history.complete
        return np.asarray((at_risk * seen).sum(axis=1) * history.covered[self.parts])

    def potential(self, units: Array | None = None) -> Array:
        """Return the rough claims by month of sale, month of build and age, before these effects."""
        units = self.history.units_of(self.parts) if units is None else units
        each = self.rough * self.history.covered[self.parts]
        return np.tensordot(units, each.sum(axis=0)[None] if len(units) == 1 else each, (0, 0))

    def failures(self) -> Array:
        """Return the rough claims by month of sale and age, reported or not."""
        by_sale = (self.potential() * self.reach(self.build[0])).sum(axis=1)
        return np.asarray(by_sale * self.factors(self.history.calendar()))

    def shocks(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Return draws of what is left to chance, in logs: by build month, and by calendar month."""
        _, sales, builds = self.history.units.shape
        found = []
        for scatter, size in (
            (self.by_batch, builds),
            (self.by_month, sales + self.history.ages.size + 2 * LONGEST),
        ):
            noise, memory = random.standard_normal((EFFECT_DRAWS, size)), scatter.correlation
            for month in range(1, size * bool(memory)):
                noise[:, month] = (
                    memory * noise[:, month - 1] + np.sqrt(1 - memory**2) * noise[:, month]
                )
            found.append(scatter.deviation * noise)
        return found[0], found[1]


@quiet
def fit_effects(history: History, parts: Array, candidates: int = 1) -> Effects:
    """Fit the ages, the changes and the seasons in turn. ``candidates`` were screened to find these parts."""
    builds, ages, random = history.units.shape[2], history.ages.size, np.random.default_rng(parts)
    effects = Effects(history, parts, np.zeros((1 + EFFECT_DRAWS, builds, ages)))
    effects.rough = np.zeros((len(parts), ages))
    claims = history.claims
    claims = claims if len(parts) == history.parts else claims[claims["part"].isin(parts)]
    by_build = tally((builds, ages), claims["count"], claims["built"], claims["cell"])
    month = np.minimum(history.calendar(), history.months)
    cell = np.broadcast_to(np.arange(ages), month.shape)
    by_month = tally(
        (history.months + 1, ages), claims["count"], claims["sold"] + claims["cell"], claims["cell"]
    )[:-1]

    def in_months(cells: Array) -> Array:
        return tally(
            (history.months + 1, ages),
            (cells * history.complete).ravel(),
            month.ravel(),
            cell.ravel(),
        )[:-1]

    made = np.flatnonzero(history.units_of(parts).sum(axis=(0, 1)))[1:]
    begun = np.arange(history.claims["failed"].min() + 6, history.months)
    prior, months = min(_CHANGE_PRIOR, 1 / candidates), np.arange(history.months)[:, None]
    _fit_rough(effects)
    for first in (True, False):
        potential, reach = effects.potential(), effects.reach(effects.build[0])
        expected, scale = in_months((potential * reach).sum(axis=1)), effects.by_month.dispersion
        shift = effects.factors(months) / np.exp(effects.season[0, months % 12])
        _fit_season(effects, by_month / scale, expected * shift / scale, random)
        expected *= np.exp(effects.season[0, months % 12])
        step = scan(history, by_month / scale, expected / scale, begun, prior, random, of_production=False)
        _fit_shift(effects, None if first else step)

        seen = history.complete * effects.factors(history.calendar())
        expected = np.einsum("sba,sa->ba", potential, seen) * reach
        effects.by_batch = _scatter(by_build.sum(axis=1), expected.sum(axis=1), stepped=True)
        expected, scale = expected / np.exp(effects.build[0]), effects.by_batch.dispersion
        change = scan(history, by_build / scale, expected / scale, made, prior, random, of_production=True)
        # Later production and later months overlap, so the better explanation goes first.
        if first and step and (not change or step.log_odds > change.log_odds):
            _fit_shift(effects, step)
        if change and not (first and effects.shifted):
            effects.build, effects.changes = change.logs, change.changes
        _fit_rough(effects)
        effects.by_month = _scatter(by_month.sum(axis=1), in_months(effects.failures()).sum(axis=1))
    return effects


def _fit_rough(effects: Effects) -> None:
    """Fit one spline to all the parts, and give each its own level and slope."""
    history, exposure = effects.history, effects.past_exposure() * effects.history.ages.width
    counts, y = history.counts[effects.parts], np.log(history.ages.middle)
    rates = tilt(counts, exposure, 0 * y)
    fit = averaged(
        counts.sum(axis=0),
        (rates * exposure).sum(axis=0),
        *(spline := age_spline(history.ages.middle, history.oldest)),
    )
    shape = np.exp(np.minimum(spline[0] @ fit.coefficients[0], 30))
    effects.rough = np.minimum(
        shape * history.ages.width * tilt(counts, shape * exposure, y, 0.7), 50
    )


def _fit_season(
    effects: Effects, counts: Array, expected: Array, random: np.random.Generator
) -> None:
    history = effects.history
    spline, deviations = age_spline(history.ages.middle, history.oldest)
    # The same month of every year is one cell.
    year = np.arange(len(counts)) % 12 == np.arange(12)[:, None]
    design = np.hstack([np.tile(spline, (12, 1)), _WAVES.repeat(len(spline), axis=0)])
    deviations = np.hstack([np.tile(deviations, (len(_SEASON_SDS), 1)), _SEASON_SDS])
    fit = averaged(
        (year @ counts).ravel(),
        (year @ expected).ravel(),
        design,
        deviations,
        _SEASON_PRIORS,
    )
    waves = (
        np.vstack([fit.chances @ fit.coefficients, fit.drawn(random)[1]])[:, -len(_ORDERS) :]
        @ _WAVES.T
    )
    effects.season = waves - np.log(np.exp(waves).mean(axis=1, keepdims=True))
    effects.seasonal = float(1 - fit.chances[0])


def _fit_shift(effects: Effects, scanned: Scan | None) -> None:
    """Take a clear step in calendar time. A recent fall is left to the check of unfinished months."""
    effects.shift, effects.shifted = np.zeros((1 + EFFECT_DRAWS, 1)), None
    if not scanned or scanned.log_odds < _CLEAR_SHIFT:
        return
    (step,), levels = scanned.changes, scanned.logs[..., 0]
    lasted = effects.history.months - step.month
    if step.ratio > 1 or lasted > _FADING_IN:
        # By Laplace's rule of succession, it is over with a chance of one in ``lasted`` + 2.
        lasting = np.arange(len(levels)) % (lasted + 2) != 1
        effects.shift, effects.shifted = np.column_stack([levels, levels[:, -1] * lasting]), step


def _scatter(counts: Array, expected: Array, *, stepped: bool = False) -> Scatter:
    """Measure how months vary beyond chance, if they clearly do.

    Where the level may have ``stepped``, only the differences of neighbours count, less the largest.
    """
    counts, expected = counts[expected >= 3], expected[expected >= 3]
    if len(counts) < 8 or not counts.any():
        return Scatter()
    error, variance = np.log((counts + 0.5) / (expected + 0.5)), 1 / (expected + 0.5)
    if stepped:
        error, variance = np.diff(error) / np.sqrt(2), (variance[1:] + variance[:-1]) / 2
    else:
        # The last months may be unfinished.
        error, variance = error[:-2] - np.median(error), variance[:-2]
    kept = np.sort(np.argsort(error**2 / variance)[: len(error) - 2 * stepped])
    error, variance = error[kept], variance[kept]
    dispersion = float(np.mean(error**2 / variance))
    if dispersion < 1 + 2.5 * np.sqrt((2 + stepped) / len(error)):
        return Scatter()
    excess = (dispersion - 1) / np.mean(1 / variance)
    weight = 1 / (variance + excess)
    excess = max(np.average(error**2 - variance, weights=weight**2), excess / 2)
    memory = (
        0.0
        if stepped
        else np.average(error[1:] * error[:-1], weights=weight[1:] * weight[:-1]) / excess
    )
    return Scatter(dispersion, float(np.sqrt(excess)), float(np.clip(memory, 0, 0.9)))
