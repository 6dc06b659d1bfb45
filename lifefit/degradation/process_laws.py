"""The steps of the Wiener and the gamma process, and when each first passes a threshold.

A unit's own rate is normal for the Wiener (Peng and Tseng 2009, IEEE Trans. Reliability 58,
444-455), and gamma for the gamma (Lawless and Crowder 2004, Lifetime Data Analysis 10, 213-227).
"""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.degradation.processes import Process, Rates
from lifefit.distributions.shapes import NORMAL
from lifefit.models.induced import (
    logsf_from,
)


class Wiener(Process):
    """Normal steps, so that life is inverse Gaussian."""

    rising = False

    def _summed(self, each: Array) -> Array:
        return np.array([self._sums @ (1 / each), self._counts @ np.log(2 * np.pi * each)])

    def _of_steps(self, rates: Rates, each: Array, whole: Array) -> Array:
        mean, within, between = rates
        seen = self.steps.groups.sizes > 0
        rise, whole = self.steps.total[seen, None], whole[seen]
        about = np.maximum(each[0] - (rise**2 / whole).sum(axis=0), 0) / within
        units = np.log1p(between * whole / within) + (rise - mean * whole) ** 2 / (
            whole * (within + between * whole)
        )
        return -(each[1] + len(self._cell) * np.log(within) + about + units.sum(axis=0)) / 2

    def _logsf(self, rates: Rates, clock: Array, distance: Array) -> Array:
        mean, within, between = rates
        spread = np.sqrt(clock * (within + between * clock))
        beyond = (mean * clock - distance) / spread
        mirror = (mean * clock + distance + 2 * between * distance * clock / within) / spread
        # Paths that have crossed and come back, in a form in which nothing huge cancels.
        back = np.where(
            mirror > 0,
            np.exp(-(beyond**2) / 2) * special.erfcx(mirror / 2**0.5) / 2,
            np.exp((mirror - beyond) * (mirror + beyond) / 2) * special.ndtr(-mirror),
        )
        return logsf_from(special.ndtr(beyond) + back, special.ndtr(-beyond) - back)

    def _whole_logsf(self, rates: Rates, clock: Array, rise: Array) -> Array:
        return NORMAL.logsf(
            (rise - rates.mean * clock) / np.sqrt(clock * (rates.within + rates.between * clock))
        )

    def _updated(self, rates: Rates, clock: Array, rise: Array) -> Rates:
        mean, within, between = rates
        total = within + between * clock
        return Rates((mean * within + between * rise) / total, within, between * within / total)


class Gamma(Process):
    """Steps that only rise. Where units differ, the inverse of their scale is gamma too."""

    rising = True

    @staticmethod
    def _shapes(rates: Rates) -> tuple[Array, Array, Array]:
        """Return the shape in a unit of the clock, the scale, and the shape of the units' rates."""
        mean, within, between = rates
        return mean**2 / within, within / mean, mean**2 / between

    def _of_steps(self, rates: Rates, each: Array, whole: Array) -> Array:
        (shape, scale, alike), rise = self._shapes(rates), self.steps.total[:, None]
        total = self._sums @ (shape * each - 1) - self._counts @ special.gammaln(shape * each)
        if not self.random:
            return total - (shape * whole * np.log(scale) + rise / scale).sum(axis=0)
        own = shape * whole
        ratio = special.gammaln(own) - special.betaln(own, alike) - own * np.log(alike * scale)
        return total + (ratio - (own + alike) * np.log1p(rise / (alike * scale))).sum(axis=0)

    def _logsf(self, rates: Rates, clock: Array, distance: Array) -> Array:
        shape, scale, alike = self._shapes(rates)
        if not self.random:
            surviving = special.gammainc(shape * clock, distance / scale)
            return logsf_from(special.gammaincc(shape * clock, distance / scale), surviving)
        failed = special.betainc(alike, shape * clock, 1 / (1 + distance / (alike * scale)))
        return np.log1p(-failed)

    def _updated(self, rates: Rates, clock: Array, rise: Array) -> Rates:
        shape, scale, alike = self._shapes(rates)
        scale, alike = (alike * scale + rise) / (alike + shape * clock), alike + shape * clock
        return Rates(shape * scale, shape * scale**2, (shape * scale) ** 2 / alike)
