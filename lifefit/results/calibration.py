"""Draws of a life that is built from several fits, moved so that their quantiles are its bounds.

Combined as they stand, the fits' draws add up the bias of each. Hybrid resampling finds the
whole's own limits at a few ages, and each draw is bent to pass through the limit of its rank.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, log1mexp, quiet
from lifefit._numerics.quasi_random import normal_scores
from lifefit.distributions.base import Distribution, from_logsf, logsf_of
from lifefit.inference.estimands import Reliability
from lifefit.inference.hybrid import (
    LIMIT,
    RESAMPLES,
    SCORES,
    Errors,
    Quantiles,
    Whole,
    limits,
    weakest_part,
)
from lifefit.inference.level import Level
from lifefit.results.life import (
    LifeEstimate,
    SurvivalDraws,
    draw_gap_of,
    fixed_suspensions,
    interval_of,
)

# Logs of the cumulative hazard. Far below the data, the correction is nearly a straight line.
KNOTS = np.array([-16, -8, -4.6, -3, -1.8, -0.7, 0.5, 1.8])
_TRIAL_HAZARDS = np.exp(np.r_[KNOTS, -11, -6, 0, 1.2, 3])
_MOST_TRIALS, _SLOPE_STEP = 200, 1e-4
# The least log hazard of which a reliability keeps a few digits.
_LEAST_SEEN = -30
# A difference that is below this share of its terms has lost too many digits.
_CANCELLED = 1e-4


class Member(NamedTuple):
    """One kind of part, or one mode.

    Attributes
    ----------
    life : Distribution or float
        At the estimates.
    draws : callable
        With a single row where the life is known.
    group : int or None
        Members that rest on the same data share a number, from 0 up. A known life or a Bayesian
        belief has no sampling error, and no number.
    fit : LifeEstimate or None
        Where the member is one fit, and not a block.
    """

    life: Distribution | float
    draws: SurvivalDraws
    group: int | None
    fit: LifeEstimate | None

    @property
    def exact(self) -> bool:
        """Whether its draws' quantiles are its bounds as they stand."""
        if self.group is None or self.fit is None or not isinstance(self.life, Distribution):
            return True
        gap = draw_gap_of(self.fit, from_logsf(self.life, -np.exp(KNOTS)))
        return gap is not None and not gap.any()


class Resampling(NamedTuple):
    """How the members err at some ages, and the truths at which the whole was tested."""

    ages: Array
    errors: Errors
    truths: Array


class Calibrated:
    """Draws of the whole. ``combine`` takes log reliabilities, a row for each member.

    ``birnbaum`` takes the same, and returns the log of each member's Birnbaum importance, or NaN
    for one that stands for several parts. It only saves time.
    """

    @quiet
    def __init__(
        self,
        members: Sequence[Member],
        combine: Callable[[Array], Array],
        birnbaum: Callable[[Array], Array] | None = None,
        resamples: int = RESAMPLES,
    ) -> None:
        self._members, self._whole = members, _Whole(members, combine, birnbaum)
        needed = any(each.group for each in members) or not all(each.exact for each in members)
        self.bend = _bend(members, self._whole, resamples) if needed else None

    @quiet
    def __call__(self, time: Array) -> Array:
        logs = [member.draws(time) for member in self._members]
        # The draws go along the last axis, as they are many and the ages may be few.
        plain = self._whole.of([log.T for log in logs]).T
        if self.bend is None:
            return plain
        ends = self._whole.ends(logs)
        moved = _between(self.bend(time, _within(plain, ends)), ends)
        return np.where(np.isnan(moved), plain, moved)


def _bend(members: Sequence[Member], whole: _Whole, resamples: int) -> Bend | None:
    if len(ages := whole.knots()) < 2:
        return None
    logs = [member.draws(ages) for member in members]
    drawn = np.array([matched(members[at], ages, logs[at]) for at in whole.fitted])
    raw = log_hazard(_within(whole.of(logs), whole.ends(logs)))
    fitted = [members[at] for at in whole.fitted]
    return bend_to_limits(ages, raw, fitted, drawn, whole.given(logs), resamples)


def matched(member: Member, ages: Array, logsf: Array) -> Array:
    """Return the log hazards of a member's draws, moved to agree with its own bounds.

    A gap between the two that is harmless in one part would add up over many.
    """
    drawn, level = log_hazard(logsf), Level()
    if member.fit is None or ((gap := draw_gap_of(member.fit, ages)) is not None and not gap.any()):
        return drawn
    quantiles, scores = Quantiles(drawn[None]), special.ndtri(level.tails)[None, :, None]
    ends = quantiles(scores)[0]
    if gap is None:
        _, lower, upper = interval_of(member.fit, Reliability(ages), level, "calibrated")
        own = log_hazard(np.log(np.hstack([upper, lower]).T))
        own[own < _LEAST_SEEN] = -LIMIT
    else:
        own = quantiles(scores - np.nan_to_num(gap))[0]
    usable = (np.abs(own) < LIMIT) & (np.abs(ends) < LIMIT)
    first, last = np.where(usable, own - ends, 0.0)
    share = np.fmin(np.fmax((drawn - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)
    return np.where(np.abs(drawn) < LIMIT, drawn + first + share * (last - first), drawn)


def bend_to_limits(
    ages: Array,
    raw: Array,
    fitted: Sequence[Member],
    drawn: Array,
    whole: Whole,
    resamples: int = RESAMPLES,
) -> Bend | None:
    """Return what takes a whole's ``raw`` draws to its limits, or None where nothing can.

    ``whole`` gives its value from those of the ``fitted`` members, which were ``drawn``. All are
    logs of a cumulative hazard, with a column for each of the ``ages``.
    """
    kept = np.ones(len(ages), dtype=bool)
    if (np.abs(drawn) >= LIMIT).any():
        # A draw that has surely failed counts as the worst of the others.
        worst = np.where(drawn < LIMIT, drawn, 0.0).max(axis=1, keepdims=True)
        drawn = np.minimum(drawn, worst)
        # No shift reaches a hazard of 0, as before a threshold. The next knot then stands in.
        lowest = np.quantile(drawn, 0.01, axis=1, method="nearest")
        kept = whole.value(lowest[:, None])[0] > -LIMIT
    if kept.sum() < 2:
        return None
    groups, drift = np.array([member.group for member in fitted]), np.zeros(drawn.shape[::2])
    if groups.any():
        drift = np.array([_drift(member, own) for member, own in zip(fitted, drawn, strict=True)])
    found = limits(errors := Errors(drawn, drift[:, None], groups, resamples), whole)
    scores, values, raw = found.scores[:, kept], found.values[:, kept], raw[:, kept]
    before = Quantiles(raw[None])(scores[None])[0]
    moves = zip(raw.T, before.T, (values - before).T, strict=True)
    shifts = np.array([np.interp(*row) for row in moves])
    own, ordered = np.empty(shifts.shape), normal_scores(len(raw))
    np.put_along_axis(own, raw.T.argsort(), ordered, axis=1)
    floors = zip(own, weakest_part(errors, whole).T[kept], strict=True)
    least = np.array([np.interp(score, SCORES, floor) for score, floor in floors])
    shifts = np.maximum(shifts, least - raw.T)
    shifts = np.where(np.abs(raw.T) < LIMIT, shifts, 0.0)
    return Bend(ages[kept], raw.T, shifts, Resampling(ages, errors, found.truths))


class _Whole:
    """The members together. Each array has a column for each age, and one row or many."""

    def __init__(
        self,
        members: Sequence[Member],
        combine: Callable[[Array], Array],
        birnbaum: Callable[[Array], Array] | None,
    ) -> None:
        self._lives, self._combine = [member.life for member in members], combine
        self._birnbaum = birnbaum
        self.fitted = [at for at, member in enumerate(members) if member.group is not None]

    def of(self, logs: Sequence[Array] | Array) -> Array:
        up = logs if isinstance(logs, np.ndarray) else np.array(np.broadcast_arrays(*logs))
        return self._combine(up.reshape(len(up), -1)).reshape(up.shape[1:])

    def replaced(self, logs: Sequence[Array], fitted: Array) -> Sequence[Array] | Array:
        """Put others in the place of the fitted members' logs."""
        if len(fitted) == len(logs):
            return fitted
        new = dict(zip(self.fitted, fitted, strict=True))
        return [new.get(at, log) for at, log in enumerate(logs)]

    def ends(self, logs: Sequence[Array]) -> Array | None:
        """Return the log reliability with every fitted member failed, and with none."""
        if len(self.fitted) == len(logs):
            return None
        both = np.broadcast_to([[[-np.inf]], [[0.0]]], (len(self.fitted), 2, 1, 1))
        return self.of(self.replaced(logs, both))

    def given(self, logs: Sequence[Array]) -> Whole:
        """Return the whole's log hazard from the fitted members', with beliefs at their medians."""
        fitted = set(self.fitted)
        central = [log if at in fitted else _median(log) for at, log in enumerate(logs)]
        ends = self.ends(central)

        def value(own: Array) -> Array:
            return log_hazard(_within(self.of(self.replaced(central, -np.exp(own))), ends))

        def each_changed(usual: Array, changed: Array) -> Array:
            assert self._birnbaum
            before, after = -np.exp(usual), -np.exp(changed)
            up = np.array(np.broadcast_arrays(*self.replaced(central, before)))
            slopes = self._birnbaum(up.reshape(len(up), -1)).reshape(up.shape)[self.fitted]
            moved = _moved(self.of(up), slopes, before, after)
            return np.where(np.isnan(moved), np.nan, log_hazard(_within(moved, ends)))

        return Whole(value, each_changed if self._birnbaum else None)

    def knots(self) -> Array:
        """Return ages that span the life, so far as the fitted members decide it."""
        lives = [self._lives[at] for at in self.fitted]
        timed = (life for life in lives if isinstance(life, Distribution))
        tried = np.unique([from_logsf(life, -_TRIAL_HAZARDS) for life in timed])
        tried = tried[(tried > 0) & (tried < np.inf)]
        tried = tried[None, :: 1 + len(tried) // _MOST_TRIALS]
        logs = [
            logsf_of(life, tried[0])[None] if isinstance(life, Distribution) else np.log([[life]])
            for life in self._lives
        ]
        levels = log_hazard(_within(self.of(logs), self.ends(logs)))[0]
        if not (usable := np.abs(levels) < LIMIT).any():
            return np.empty(0)
        levels = np.maximum.accumulate(levels[usable])
        return np.unique(np.exp(np.interp(KNOTS, levels, np.log(tried[0, usable]))))


def _moved(logsf: Array, birnbaum: Array, before: Array, after: Array) -> Array:
    """Return the whole's log reliability after a part's changes. The chances are linear in it."""
    change = birnbaum + np.maximum(before, after) + log1mexp(-np.abs(after - before))

    def added(chance: Array, rises: Array) -> Array:
        left = -np.expm1(change - chance)
        fallen = np.where(left > _CANCELLED, chance + np.log(left), np.nan)
        return np.where(rises | (change == -np.inf), np.logaddexp(chance, change), fallen)

    works, fails = added(logsf, after > before), added(log1mexp(logsf), after < before)
    return np.where((works < -np.log(2)) | (fails > -np.log(2)), works, log1mexp(fails))


def _median(logs: Array) -> Array:
    return logs if len(logs) == 1 else np.median(logs, axis=0, keepdims=True)


def log_hazard(logsf: Array) -> Array:
    """Return the log of the cumulative hazard, kept finite."""
    return np.fmin(np.fmax(np.log(-logsf), -LIMIT), LIMIT)


def _within(logsf: Array, ends: Array | None) -> Array:
    """Return the log of how far a reliability lies from its worst end towards its best.

    Only that share is in doubt, so a known part in series multiplies the bounds and no more.
    """
    if ends is None:
        return logsf
    worst, best = ends
    lost = np.maximum(np.expm1(logsf - best) / np.expm1(worst - best), 0.0)
    kept = logsf - best + log1mexp(np.fmin(worst - logsf, 0.0)) - log1mexp(worst - best)
    return np.where(lost < 0.5, np.log1p(-lost), kept)


def _between(share: Array, ends: Array | None) -> Array:
    """Undo ``_within``."""
    if ends is None:
        return share
    worst, best = ends
    lost = np.expm1(share) * np.expm1(worst - best)
    kept = np.logaddexp(worst - best, share + log1mexp(worst - best))
    return best + np.where(lost < 0.5, np.log1p(-lost), kept)


class Bend:
    """A shift for each draw, given at the knots. Between them the draw stays smooth and rising.

    It is Fritsch and Butland's monotone cubic, from the draw's own values to the shifted ones.
    """

    def __init__(self, ages: Array, raw: Array, shifts: Array, source: Resampling) -> None:
        self.source = source
        self._ages, self._raw, self._runs = ages, raw, np.maximum(np.diff(raw, axis=0), 0.0)
        rises = np.maximum(np.diff(shifts, axis=0), -self._runs)
        # What is added to keep a draw rising is counted from the middle, where the data are.
        summed, middle = np.cumsum(np.vstack([0 * raw[:1], rises]), axis=0), len(ages) // 2
        self._shifts = shifts[middle] + summed - summed[middle]
        chords = np.where(self._runs > 0, 1 + rises / self._runs, 1.0)
        chords = np.vstack([np.ones_like(raw[:1]), chords, np.ones_like(raw[:1])])
        slopes = 2 / (1 / chords[1:] + 1 / chords[:-1]) - 1
        first, last = slopes[:-1] * self._runs, slopes[1:] * self._runs
        self._powers = first + last - 2 * rises, 3 * rises - 2 * first - last, first

    def __call__(self, time: Array, logsf: Array) -> Array:
        """Return the draws' log reliabilities at those ages, shifted."""
        left = np.clip(np.searchsorted(self._ages, time) - 1, 0, len(self._ages) - 2)
        share = (log_hazard(logsf.T) - self._raw[left]) / self._runs[left]
        share = np.fmin(np.fmax(share, 0.0), 1.0)
        cube, square, line = (power[left] for power in self._powers)
        shift = self._shifts[left] + share * (line + share * (square + share * cube))
        return logsf * np.exp(np.clip(shift, -LIMIT, LIMIT)).T


def _drift(member: Member, drawn: Array) -> Array:
    """Return how fixed ages change the log of a member's standard error, as its value rises.

    A higher hazard turns suspensions into failures, each with the information of a failure at that
    age. It is the drift of ``estimation/drift.py``, with covariances from the draws.
    """
    rows, life = None if member.fit is None else fixed_suspensions(member.fit), member.life
    if rows is None or not rows.count.size or not isinstance(life, Distribution):
        return np.zeros(drawn.shape[1])
    (ages, hazards), (entries, spared) = (
        _two_ages(ends, -rows.count * logsf_of(life, ends)) for ends in (rows.lower, rows.start)
    )
    ages, weights = np.r_[ages, entries], np.r_[hazards, -spared]
    if not ages.size:
        return np.zeros(drawn.shape[1])
    here, ahead = np.split(-member.draws(np.r_[ages, ages * (1 + _SLOPE_STEP)]), 2, axis=1)
    off = (drawn - drawn.mean(axis=0)) / len(drawn)
    cumulative, rate = np.log(here).T @ off, np.log(ahead - here).T @ off
    # The fitted hazard is the most likely one, and the drift is wanted at the median.
    weights = weights * np.median(here, axis=0) / -logsf_of(life, ages)
    drift = -0.5 * weights @ (cumulative * rate**2) / drawn.var(axis=0) ** 2
    return np.where(np.isfinite(drift), drift, 0.0)


def _two_ages(ages: Array, weights: Array) -> tuple[Array, Array]:
    """Return Gauss's rule for a sum over ages. It is exact for a cubic in log age, as here."""
    kept = (weights > 0) & (weights < np.inf) & (ages > 0)
    if not kept.any():
        return np.empty(0), np.empty(0)
    y, total = np.log(ages[kept]), weights[kept].sum()
    shares = weights[kept] / total
    mean = shares @ y
    variance, third = shares @ (y - mean) ** 2, shares @ (y - mean) ** 3
    if variance < _SLOPE_STEP**2:
        return np.exp([mean]), np.array([total])
    lean = third / variance / 2
    nodes = lean + np.hypot(lean, variance**0.5) * np.array([-1, 1])
    return np.exp(mean + nodes), total * np.abs(nodes[::-1]) / np.ptp(nodes)
