"""Fit the effects in turn, each beside a spline in age, so that no wrong life passes for one.

Seasons and changes are averaged over their being there or not, and a change also over its month.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.warranty.change_points import Scan, scan
from lifefit.warranty.delays import EFFECT_DRAWS
from lifefit.warranty.effects import Effects, Scatter
from lifefit.warranty.history import History, tally
from lifefit.warranty.loglinear import NONE, age_spline, averaged, tilt

# Roughly what a choice of month and a parameter or two cost in log evidence.
_OCCAM = 5.0
# A change in production is as likely as not. A step in calendar time must be clear, in log odds.
_CHANGE_PRIOR, _CLEAR_SHIFT = 0.5, 5.0
_FADING_IN = 3
# No spline in whole months is exact, so more claims than this count as no more evidence.
_MOST_EVIDENCE = 20_000
_ORDERS = np.array([1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6])
_WAVES = np.cos(np.pi * (np.arange(12)[:, None] * _ORDERS / 6 - np.arange(11) % 2 / 2))
# No seasons; or weak, strong or very strong ones, either smooth or with sharp peaks.
_SEASON_SDS = np.array(
    [[NONE] * 11, *(size / _ORDERS**fall for size in (0.1, 0.3, 0.6) for fall in (3.0, 1.0))]
)
_SEASON_PRIORS = np.array([0.6, *[0.4 / 6] * 6])


@quiet
def fit_effects(history: History, parts: Array, candidates: int = 1) -> Effects:
    """Fit what some parts share. ``candidates`` were screened to find these parts."""
    backfit = _Backfit(history, parts, min(_CHANGE_PRIOR, 1 / candidates))
    # Later production, later months and seasons overlap, so the order of fitting can matter.
    plain, stepped = backfit.start(), backfit.start()
    _fit_shift(stepped, backfit.step(stepped))
    return max(
        map(backfit.finish, [plain, stepped][: 1 + bool(stepped.shifted)]), key=backfit.score
    )


@dataclass(frozen=True, eq=False)
class _Backfit:
    history: History
    parts: Array
    prior: float

    @cached_property
    def _claims(self) -> pd.DataFrame:
        claims = self.history.claims
        return (
            claims
            if len(self.parts) == self.history.parts
            else claims[claims["part"].isin(self.parts)]
        )

    @cached_property
    def _counts(self) -> Array:
        """The claims by month of sale, month of build and age."""
        shape, claims = (*self.history.units.shape[1:], self.history.ages.size), self._claims
        return tally(shape, claims["count"], claims["sold"], claims["built"], claims["cell"])

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self.parts)

    def _expected(self, effects: Effects) -> Array:
        seen = self.history.complete * effects.factors(self.history.calendar())
        return np.asarray(effects.potential() * effects.reach(effects.build[0]) * seen[:, None])

    def _by_month(self, cells: Array) -> Array:
        """Add up cells by month of failure and age."""
        month = np.minimum(self.history.calendar(), self.history.months)
        age = np.broadcast_to(np.arange(month.shape[1]), month.shape)
        shape = self.history.months + 1, month.shape[1]
        return tally(shape, cells.sum(axis=1).ravel(), month.ravel(), age.ravel())[:-1]

    def _weight(self, scatter: Scatter) -> float:
        """Return what one claim counts for as evidence."""
        return 1 / max(scatter.dispersion, self._counts.sum() / _MOST_EVIDENCE)

    def start(self) -> Effects:
        effects = Effects(
            self.history, self.parts, np.zeros((1 + EFFECT_DRAWS, *self._counts.shape[1:]))
        )
        effects.rough = np.zeros((len(self.parts), self.history.ages.size))
        _fit_rough(effects)
        return effects

    def step(self, effects: Effects) -> Scan | None:
        """Look for a step in calendar time, once claims have been coming for half a year."""
        months, weight = np.arange(self.history.months), self._weight(effects.by_month)
        shift = np.exp(effects.shift[0, np.minimum(months, effects.shift.shape[1] - 1), None])
        expected = self._by_month(self._expected(effects)) / shift / effects.bend
        begun = months[self.history.claims["failed"].min() + 6 :]
        return scan(
            self.history,
            weight * self._by_month(self._counts),
            weight * expected,
            begun,
            self.prior,
            self._random,
            of_production=False,
        )

    def finish(self, effects: Effects) -> Effects:
        history, by_month, by_build = (
            self.history,
            self._by_month(self._counts),
            self._counts.sum(axis=0),
        )
        made = np.flatnonzero(history.units_of(self.parts).sum(axis=(0, 1)))[1:]
        # A unit sold in the month of its build is sold late in it, so its first cell is short.
        usable = np.arange(history.ages.size) >= history.ledger.has_build_dates
        for last in (False, True):
            season = np.exp(effects.season[0, np.arange(history.months) % 12, None])
            expected, weight = (
                self._by_month(self._expected(effects)) / season,
                self._weight(effects.by_month),
            )
            _fit_season(effects, weight * by_month, weight * expected, self._random)
            if last:
                _fit_shift(effects, self.step(effects))
            expected = self._expected(effects).sum(axis=0) * usable
            effects.by_batch = _scatter(by_build @ usable, expected.sum(axis=1), stepped=True)
            expected, weight = (
                expected / np.exp(effects.build[0]) / effects.bend,
                self._weight(effects.by_batch),
            )
            if change := scan(
                history,
                weight * by_build,
                weight * expected,
                made,
                self.prior,
                self._random,
                of_production=True,
            ):
                effects.build, effects.changes = change.logs, change.changes
            _fit_rough(effects)
            effects.by_month = _scatter(
                by_month.sum(axis=1), self._by_month(self._expected(effects)).sum(axis=1)
            )
        return effects

    def score(self, effects: Effects) -> float:
        """Return the log-likelihood, less a penalty for each effect. A step needs twice as much."""
        expected = self._expected(effects)
        loglik = -special.kl_div(self._counts, expected)[expected > 0].sum() * self._weight(
            Scatter()
        )
        used = effects.seasonal + sum(change.chance for change in effects.changes)
        return float(loglik - _OCCAM * (used + 2 * bool(effects.shifted)))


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
    effects.bend = shape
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
    """Take a clear step in calendar time. A recent fall is left to pass as unfinished months."""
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

    Where the level may have ``stepped``, only neighbours' differences count, less the largest.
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
