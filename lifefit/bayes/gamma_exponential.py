"""A constant failure rate with a gamma prior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._messages import tr
from lifefit.bayes.credible import (
    PLOTTED,
    POSTERIOR,
    PRIOR,
    Densities,
    Posterior,
    conflict,
    history,
    medians,
    weight_for,
)
from lifefit.data.life_data import LifeData, sample_of
from lifefit.distributions.base import Distribution
from lifefit.distributions.families import Exponential
from lifefit.distributions.gamma import Gamma
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.estimands import Coefficient, Estimand, Hazard, Mean, Percentile, Reliability
from lifefit.inference.level import Side
from lifefit.io.inputs import Data, as_life_data
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture
from lifefit.results.life import SurvivalDraws, basis_of


@dataclass(frozen=True)
class _Totals:
    """All that the updates keep of their data. It stands in for ``LifeData`` in summaries."""

    n_failures: int = 0
    time: float = 0.0
    time_unit: str | None = None

    def phrase(self) -> str:
        failures, time = (
            _text.counted(self.n_failures, "failure"),
            _text.age(self.time, self.time_unit),
        )
        return tr("{failures} in a total time of {time}", failures=failures, time=time)


def _totals_of(data: LifeData) -> _Totals:
    sample = sample_of(data)
    if sample.inspected[0]:
        raise DataError(
            "Some failures are known only to lie between inspections, so the total time is not "
            "known. Give failures= and exposure= yourself."
        )
    time = float(sample.count @ (sample.lower - sample.start))
    return _Totals(data.n_failures, time, data.time_unit)


class GammaExponential(Posterior):
    """A gamma prior or posterior for a constant failure rate.

    It has a fit's methods, such as ``b_life`` and ``reliability``. They return posterior medians
    and credible bounds.

    Parameters
    ----------
    shape : float
        The number of failures that the prior is equivalent to.
    rate : float
        The running time that it is equivalent to. ``GammaExponential(0.5, 0)`` is Jeffreys' prior,
        which gives no estimates until it is updated.

    Attributes
    ----------
    shape, rate : float
    warnings : tuple of str

    Examples
    --------
    Experience counts as 2 failures in 2,000 hours. A test adds 3 in 8,000.

    >>> from lifefit import bayes
    >>> belief = bayes.GammaExponential(2, 2000).update(failures=3, exposure=8000)
    >>> belief.shape, belief.rate, round(belief.mean, 6)
    (5.0, 10000.0, 0.0005)
    >>> belief.mttf().round().to_numpy().tolist()  # median, lower and upper
    [[2141.0, 1092.0, 5076.0]]
    """

    data: _Totals  # type: ignore[assignment]

    def __init__(self, shape: float, rate: float) -> None:
        self.shape = _options.number("shape", shape, positive=True)
        self.rate = _options.number("rate", rate)
        if self.rate < 0:
            raise DataError(f"rate is a time, and cannot be negative: {rate!r}.")
        self.data, self._prior = _Totals(), (self.shape, self.rate)

    @classmethod
    def from_mean(cls, mean: float, *, upper: float, confidence: float = 0.9) -> GammaExponential:
        """Return the prior with that mean failure rate, and that one-sided upper bound on it.

        Parameters
        ----------
        mean, upper : float
            Failure rates, not MTTFs.
        confidence : float
            The probability that the rate is below ``upper``.

        Examples
        --------
        >>> from lifefit import bayes
        >>> prior = bayes.GammaExponential.from_mean(0.001, upper=0.002)
        >>> round(prior.shape, 2), round(prior.rate)
        (1.78, 1778)
        """
        mean = _options.number("mean", mean, positive=True)
        upper = _options.number("upper", upper, positive=True)
        confidence, asked = _options.fraction("confidence", confidence), f"{mean=:g} and {upper=:g}"
        if upper <= mean:
            raise DataError(f"upper must be a failure rate above the mean, but {asked}.")
        shape = weight_for(lambda k: special.gammainc(k, k * upper / mean), confidence, asked)
        return cls(shape, shape / mean)

    def update(
        self,
        data: Data | None = None,
        *,
        failures: int | None = None,
        exposure: float | None = None,
    ) -> GammaExponential:
        """Return the posterior after more data, as a new object.

        Parameters
        ----------
        data : LifeData, path, table or list of failure times, optional
        failures : int, optional
        exposure : float, optional
            In place of ``data``: the failures, and the total time of all units.

        Examples
        --------
        >>> import lifefit as lf
        >>> from lifefit import bayes
        >>> belief = bayes.GammaExponential(0.5, 0).update(lf.LifeData([400, 900], [1500, 1500]))
        >>> belief.shape, belief.rate
        (2.5, 4300.0)
        """
        if not (failures is None) == (exposure is None) == (data is not None):
            raise DataError("Give either data, or both failures= and exposure=.")
        issued = self.warnings
        if data is None:
            count = _options.whole_number("failures", failures)
            new = _Totals(count, _options.number("exposure", exposure, positive=True))
        else:
            data = as_life_data(data)
            new, issued = _totals_of(data), (*issued, *data.warnings)
        unit = self.data.time_unit or new.time_unit
        if new.time_unit not in (None, unit):
            raise DataError(f"These times are in {new.time_unit}, and earlier ones in {unit}.")
        count = new.n_failures
        after = GammaExponential(self.shape + count, self.rate + new.time)
        after._prior, after.warnings = self._prior, issued
        after.data = _Totals(self.data.n_failures + count, self.data.time + new.time, unit)
        if self.rate and self.shape >= 1:  # A vaguer prior claims too little to be contradicted.
            at_most = special.betainc(self.shape, count + 1, self.rate / after.rate)
            at_least = special.betainc(count, self.shape, new.time / after.rate) if count else 1.0
            after.warnings += conflict(at_most, at_least, new.phrase())
        after.warnings = most_serious_first(after.warnings)
        errors.warn(after.warnings, issued)
        return after

    @property
    def _gamma(self) -> Gamma:
        if not self.rate:
            raise NoEstimateError("A prior that is worth no time says nothing yet: update it.")
        return Gamma(self.shape, self.rate)

    @property
    def mean(self) -> float:
        """The mean failure rate."""
        return self._gamma.mean()

    @property
    def distribution(self) -> Distribution:
        """The exponential life at the median failure rate."""
        return Exponential(self._gamma.median())

    def failure_rate(
        self, *, confidence: float | None = None, side: Side | None = None
    ) -> pd.DataFrame:
        """Return the median failure rate, with credible bounds.

        Parameters
        ----------
        confidence, side
            As in ``b_life``.
        """
        index = pd.Index(["failure rate"])
        return self._table([Coefficient("rate")], index, confidence, None, side)

    def predictive_reliability(self, time: ArrayLike) -> float | Array:
        """Return the chance that a new unit survives each age, averaged over the posterior."""
        chances = np.exp(-self.shape * np.log1p(_options.ages("time", time) / self._gamma.rate))
        return chances if np.ndim(time) else float(chances[0])

    def _evidence(self) -> str:
        return self.data.phrase()

    def _quantiles(self, estimand: Estimand, levels: Array) -> Array:
        rates, falling = self._gamma.ppf(levels)[:, None], self._gamma.isf(levels)[:, None]
        match estimand:
            case Coefficient("rate"):
                return rates
            case Hazard(time):
                return np.tile(rates, len(time))
            case Reliability(time):
                return np.where(time > 0, np.exp(-falling * time), 1.0)
            case Percentile(failed):
                return -np.log1p(-failed) / falling
            case Mean():
                return 1 / falling
        raise NotImplementedError(estimand)

    def _survival_draws(self, size: int) -> SurvivalDraws:
        rates = np.maximum(self._gamma.ppf((np.arange(size) + 0.5) / size), 1e-300)
        return quiet(lambda time: -np.multiply.outer(rates, np.maximum(time, 0.0)))

    def _densities(self) -> Densities:
        beliefs = {PRIOR: Gamma(*self._prior)} if self._prior[1] else {}
        beliefs[POSTERIOR if self.data.time else PRIOR] = self._gamma
        x = np.concatenate([belief.ppf(PLOTTED) for belief in beliefs.values()])
        x = x[x <= 4 * self._gamma.ppf(0.998)]
        curves = {name: belief.pdf for name, belief in beliefs.items()}
        return Densities(tr("Failure rate"), self.failure_rate(), curves, x)

    def _history(self) -> str:
        prior = tr(
            "Gamma(shape {shape:g}, rate {rate:g})", shape=self._prior[0], rate=self._prior[1]
        )
        now = tr("Gamma({shape:g}, {rate:g})", shape=self.shape, rate=self.rate)
        return history(prior, self._evidence() if self.data.time else "", now)

    def _pictures(self) -> list[Picture]:
        return super()._pictures() if self.rate else []

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading(tr("Failure rate, gamma-exponential"))]
        if not self.rate:
            return [*blocks, Paragraph(self._history())]
        frame = pd.concat([self.failure_rate(), self.mttf(), self.b_life(10)])
        table = medians(frame, tr("failure rate"))
        mean = Paragraph(tr("The mean failure rate is {mean}.", mean=_text.figure(self.mean)))
        return [*blocks, Paragraph(basis_of(self)), *map(Caution, self.warnings), table, mean]
