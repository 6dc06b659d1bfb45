"""The chance that ``compare`` tells two designs apart.

Its verdict cannot be batched, and is too slow for a search. So a large-sample stand-in judges many
simulated tests, and ``compare`` itself a sample of them, mostly the close calls. Their weighted
difference corrects the stand-in (a control variate), which thus bears on the error of the chance
and not on its mean.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._progress import tracked
from lifefit.comparison.pairs import Terms, compared_pairs
from lifefit.comparison.result import SHAPES_DIFFER_BELOW
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.estimation.common_shape import common_shape
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference import differences
from lifefit.inference.estimands import Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.planning import trials

# The stand-in judges this many tests for each that ``compare`` does, as the rows allow.
_FEWEST, _MOST, _ROWS = 5, 20, 500_000


def tells_apart(separate: PlainOptimum, terms: Terms) -> bool:
    """Tell whether ``compare`` finds that the second of two groups lasts longer."""
    common = common_shape(separate.estimator, separate.sample)
    if common.status.all():
        return False
    differ = bool(differences.equal_shape(separate, common).p_value < SHAPES_DIFFER_BELOW)
    terms = terms._replace(shapes_differ=differ)
    (pair,) = compared_pairs(separate, [0, 1], [(0, 1)], terms, "holm")
    return bool(pair.differs and pair.tested[0] > 1)


def _margins(separate: PlainOptimum, terms: Terms) -> Array:
    """Return about how many standard errors each pair of groups lies inside that verdict."""
    sample, shape, fraction = separate.sample, terms.family.shape, terms.percent / 100
    needed = special.ndtri(0.5 + terms.confidence / 2)

    def paired(values: Array) -> Array:
        return values.reshape(-1, 2).T

    failures, whole = (
        paired(sample.n_failures),
        estimate(separate.estimator, trials.pooled(sample, 2)),
    )
    weights = np.where(paired(separate.status) == 0, failures, 0)
    slope = np.exp(np.nansum(weights * np.log(paired(separate.b)), axis=0) / weights.sum(axis=0))
    slope = np.where(np.isfinite(slope), slope, whole.b).repeat(2)
    a, common = np.full(len(slope), np.inf), np.zeros(len(slope))
    if (some := np.flatnonzero((sample.n_failures > 0) & np.isfinite(slope))).size:
        a[some], at = separate.likelihood.take(some).best_intercept(slope[some])
        common[some] = at.value
    ratio = np.diff(paired(np.where(np.isinf(a), a, separate.centre + a / slope)), axis=0)[0]
    # Calibration costs degrees of freedom, and ``compare`` has none where a group has no failure.
    shrink = np.maximum(1 - (separate.estimator.n_free + 1) / failures.sum(axis=0), 0.1)
    shrink = np.where(failures.all(axis=0), shrink, 1.0)
    gain = np.maximum(paired(common).sum(axis=0) - whole.loglik, 0)
    root = np.sign(ratio) * np.sqrt(2 * gain * shrink)
    if not terms.family.scale:
        return np.nan_to_num(root - needed, nan=-needed)

    b_life = interval(
        separate, Percentile(np.array([fraction])), Level(terms.confidence), "likelihood"
    )
    life, lower, upper = (paired(np.log(values[0])) for values in b_life)
    own, reach = life[1] - life[0], np.hypot(life[1] - lower[1], upper[0] - life[0])
    # Own shapes take over if they differ, if the lines cross, or if they give a far lower ratio.
    seen = np.array(
        [np.minimum(0.5 / sample.n_units[::2], fraction), failures[0] / (sample.n_units[::2] + 0.5)]
    )
    lines = paired(separate.mu)[:, None] + shape.ppf(seen) / paired(separate.b)[:, None]
    gaps = np.vstack([lines[1] - lines[0], own - ratio * (1 - needed / root)]) * root / ratio
    unlike = np.sqrt(2 * np.abs(paired(separate.loglik - common).sum(axis=0)))
    stays = np.minimum(gaps.min(axis=0) / 2, -special.ndtri(SHAPES_DIFFER_BELOW / 2) - unlike)
    margin = np.fmin(root - needed, np.maximum(stays, needed * (own / reach - 1)))
    return np.nan_to_num(margin, nan=-needed)


@dataclass(frozen=True)
class Power:
    """Simulated tests of two designs, the longer-lived second. ``compare`` judges ``size``."""

    lives: tuple[Distribution, Distribution]
    terms: Terms
    size: int
    seed: int

    def _tests(self, units: int, duration: float) -> tuple[PlainOptimum, Array]:
        rows = 2 * trials.most_failures(self.lives[0], units, duration)
        size = int(np.clip(_ROWS // rows, _FEWEST * self.size, _MOST * self.size))
        parts: list[tuple[Sample, Array]] = [
            trials.timed_tests(life, units, duration, size, [self.seed, at])
            for at, life in enumerate(self.lives)
        ]
        sample = trials.side_by_side([sample for sample, _ in parts])
        return estimate(Estimator.of(self.terms.family), sample), np.maximum(
            parts[0][1], parts[1][1]
        )

    @quiet
    def rough(self, units: int, duration: float) -> dict[str, float]:
        """Return the mean cost, and the stand-in's chance."""
        fits, ends = self._tests(units, duration)
        return {
            "duration": duration if duration < np.inf else ends.mean(),
            "unit_time": 2 * trials.unit_time(fits.sample).mean(),
            "failures": 2 * fits.sample.n_failures.mean(),
            "chance": np.mean(_margins(fits, self.terms) > 0),
        }

    @quiet
    def checked(self, units: int, duration: float) -> tuple[float, float]:
        """Return the chance under ``compare``, and its standard error."""
        fits = self._tests(units, duration)[0]
        margins = _margins(fits, self.terms)
        order = np.argsort(margins)
        # Any test may be picked, so that no error of the stand-in can escape the correction.
        odds = 0.1 + np.exp(-2 * np.abs(margins[order]))
        odds /= odds.sum()
        steps = (np.arange(self.size) + np.random.default_rng(self.seed).random()) / self.size
        places = np.cumsum(odds)[:-1].searchsorted(steps)
        picked, passes = order[places], margins > 0
        verdicts = [
            tells_apart(fits.take(2 * at + np.arange(2)), self.terms)
            for at in tracked(picked, "tests")
        ]
        gaps = (np.array(verdicts, dtype=float) - passes[picked]) / (odds[places] * len(odds))
        # Successive differences give the variance of a systematic sample.
        variance = np.mean(np.diff(gaps) ** 2) / (2 * self.size) + passes.var() / len(passes)
        return float(np.clip(passes.mean() + gaps.mean(), 0, 1)), float(np.sqrt(variance))
