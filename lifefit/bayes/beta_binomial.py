"""The reliability of a pass-or-fail trial, with a beta prior."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._messages import tr, tr_count
from lifefit.bayes.credible import (
    PLOTTED,
    POSTERIOR,
    PRIOR,
    Belief,
    Densities,
    conflict,
    history,
    medians,
    weight_for,
)
from lifefit.errors import DataError
from lifefit.inference.level import Level, Side
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph
from lifefit.results.tables import bounds_table


def _checked_counts(trials: int, failures: int) -> tuple[int, int]:
    trials = _options.whole_number("trials", trials, least=1)
    failures = _options.whole_number("failures", failures)
    if failures > trials:
        raise DataError(f"There cannot be more failures ({failures:,}) than trials ({trials:,}).")
    return trials, failures


def _at_most(count: int, trials: int, a: float, b: float) -> float:
    """Return the chance of at most ``count`` events, each with a chance that is Beta(a, b)."""
    if count >= trials:
        return 1.0
    if count > 1_000_000 and trials - count <= count:
        return max(1 - _at_most(trials - count - 1, trials, b, a), 0.0)
    k = np.arange(count + 1.0)
    ways = -np.log1p(trials) - special.betaln(k + 1, trials - k + 1)
    logs = ways + special.betaln(a + k, b + trials - k) - special.betaln(a, b)
    return min(float(np.exp(logs).sum()), 1.0)


def _beta_density(a: float, b: float, x: Array) -> Array:
    return np.exp(special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b))


class BetaBinomial(Belief):
    """A beta prior or posterior for the reliability in pass-or-fail trials.

    Parameters
    ----------
    a, b : float
        The numbers of successes and of failures that the prior is equivalent to. The default is
        the uniform prior, and ``BetaBinomial(0.5, 0.5)`` is Jeffreys'.

    Attributes
    ----------
    a, b : float
    warnings : tuple of str

    Examples
    --------
    Earlier designs count as 18 successes and 2 failures. The new one passes 30 trials.

    >>> from lifefit import bayes
    >>> belief = bayes.BetaBinomial(18, 2).update(trials=30, failures=0)
    >>> belief.a, belief.b, belief.mean
    (48.0, 2.0, 0.96)
    >>> belief.reliability().round(3).to_numpy().tolist()  # median, lower and upper
    [[0.966, 0.907, 0.993]]
    >>> round(belief.probability_above(0.9), 3)
    0.963
    """

    def __init__(self, a: float = 1, b: float = 1) -> None:
        self.a = _options.number("a", a, positive=True)
        self.b = _options.number("b", b, positive=True)
        self.warnings: tuple[str, ...] = ()
        self._prior, self._trials, self._failures = (self.a, self.b), 0, 0

    @classmethod
    def from_mean(cls, mean: float, *, lower: float, confidence: float = 0.9) -> BetaBinomial:
        """Return the prior with that mean reliability, and that one-sided lower bound on it.

        Parameters
        ----------
        mean, lower : float
        confidence : float
            The probability that the reliability is above ``lower``.

        Examples
        --------
        >>> from lifefit import bayes
        >>> prior = bayes.BetaBinomial.from_mean(0.95, lower=0.9)
        >>> round(prior.mean, 3), round(prior.probability_above(0.9), 3)
        (0.95, 0.9)
        """
        mean, lower = _options.fraction("mean", mean), _options.fraction("lower", lower)
        confidence, asked = _options.fraction("confidence", confidence), f"{mean=} and {lower=}"
        if lower >= mean:
            raise DataError(f"lower must be a reliability below the mean, but {asked}.")
        odds = mean / (1 - mean)
        b = weight_for(lambda b: special.betainc(b, b * odds, 1 - lower), confidence, asked)
        return cls(b * odds, b)

    def update(self, *, trials: int, failures: int) -> BetaBinomial:
        """Return the posterior after more trials, as a new object.

        Parameters
        ----------
        trials, failures : int
        """
        trials, failures = _checked_counts(trials, failures)
        after = BetaBinomial(self.a + trials - failures, self.b + failures)
        after._prior, after.warnings = self._prior, self.warnings
        after._trials, after._failures = self._trials + trials, self._failures + failures
        if self.a + self.b > 2:  # A vaguer prior claims too little to be contradicted.
            at_most = _at_most(failures, trials, self.b, self.a)
            at_least = _at_most(trials - failures, trials, self.a, self.b)
            after.warnings += conflict(at_most, at_least, _counts(trials, failures))
        errors.warn(after.warnings, self.warnings)
        return after

    @property
    def mean(self) -> float:
        """The mean reliability, which is the chance that the next trial succeeds."""
        return self.a / (self.a + self.b)

    def reliability(self, *, confidence: float = 0.9, side: Side = "two-sided") -> pd.DataFrame:
        """Return the median reliability, with credible bounds.

        Parameters
        ----------
        confidence : float
        side : {"two-sided", "lower", "upper"}
        """
        level = Level.of(confidence, side)
        values = special.betaincinv(self.a, self.b, np.r_[0.5, level.tails])
        return bounds_table(values[None], ["reliability"], level, "credible")

    def probability_above(self, reliability: float) -> float:
        """Return the probability that the reliability is above a target."""
        target = _options.fraction("reliability", reliability)
        return float(special.betainc(self.b, self.a, 1 - target))

    def predictive_reliability(self, trials: int = 1, *, failures: int = 0) -> float:
        """Return the chance of at most that many failures in further trials.

        Parameters
        ----------
        trials, failures : int

        Examples
        --------
        From a uniform prior, 8 successes give the next trial a chance of 9 in 10.

        >>> from lifefit import bayes
        >>> belief = bayes.BetaBinomial().update(trials=8, failures=0)
        >>> round(belief.predictive_reliability(), 3), round(belief.predictive_reliability(9), 3)
        (0.9, 0.5)
        """
        trials, failures = _checked_counts(trials, failures)
        return _at_most(failures, trials, self.b, self.a)

    def _densities(self) -> Densities:
        beliefs = {PRIOR: self._prior} | ({POSTERIOR: (self.a, self.b)} if self._trials else {})
        x = np.concatenate([special.betaincinv(*ab, PLOTTED) for ab in beliefs.values()])
        x = x[1 - x <= 2 * special.betaincinv(self.b, self.a, 0.998)]
        curves = {name: partial(_beta_density, *ab) for name, ab in beliefs.items()}
        return Densities(tr("Reliability"), self.reliability(), curves, x, 1.0)

    def _history(self) -> str:
        prior, now = (
            tr("Beta({a:g}, {b:g})", a=a, b=b) for a, b in (self._prior, (self.a, self.b))
        )
        return history(prior, _counts(self._trials, self._failures) if self._trials else "", now)

    def _blocks(self) -> list[Block]:
        return [
            Heading(tr("Reliability, beta-binomial")),
            Paragraph(self._basis(Level())),
            *map(Caution, self.warnings),
            medians(self.reliability(), tr("reliability")),
            Paragraph(tr("The mean reliability is {mean}.", mean=_text.probability(self.mean))),
        ]


def _counts(trials: int, failures: int) -> str:
    return tr_count(
        "{failures} in {n:,} trial",
        "{failures} in {n:,} trials",
        trials,
        failures=_text.counted(failures, "failure"),
    )
