"""The steps of the Wiener and the gamma process, and when each first passes a threshold.

A unit's own rate is normal for the Wiener (Peng and Tseng 2009, IEEE Trans. Reliability 58,
444-455), and gamma for the gamma (Lawless and Crowder 2004, Lifetime Data Analysis 10, 213-227).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from lifefit._arrays import Array
from lifefit.degradation.processes import Process, Rates, advance
from lifefit.distributions.shapes import NORMAL
from lifefit.models.induced import logsf_from, share

_NODES = chebyshev.chebpts1(14)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_MANY_CELLS, _PANELS, _LOGLIK_ERROR = 500, 32, 1e-6


class Wiener(Process):
    """Normal steps, so that life is inverse Gaussian."""

    rising = False

    def _summed(self, each: Array) -> Array:
        return np.array([self._sums @ (1 / each), self._counts @ np.log(2 * np.pi * each)])

    @cached_property
    def _panels(self) -> dict[float, Array | None]:
        return {}

    def _series(self, panel: float) -> Array | None:
        """Return both sums as Chebyshev series over a stretch of the bend, if those are exact."""
        if panel not in self._panels:
            low, high = self.path.bends
            bends = low + (high - low) * (panel + (_NODES + 1) / 2) / _PANELS
            clocks = (self.bent(self._ages, bend) for bend in bends)
            squares, logs = np.array([self._summed(advance(*clock)) for clock in clocks]).T
            series = _TO_SERIES @ np.column_stack([np.log(squares), logs])
            error = np.abs(series[-2:]).sum(axis=0) @ [len(self._cell), 1]
            self._panels[panel] = series if error < _LOGLIK_ERROR else None
        return self._panels[panel]

    def _cells(self, theta: Array) -> Array:
        """Units read at their own ages have many cells, whose sums are smooth in a lone bend."""
        if len(self._counts) < _MANY_CELLS or self._of_clock != [self._at.get("bend")]:
            return super()._cells(theta)
        place = _PANELS * share(theta[self._at["bend"]])
        panels, found = np.fmin(place // 1, _PANELS - 1), np.empty((2, len(place)))
        for panel in np.unique(panels):
            own = panels == panel
            if (series := self._series(panel)) is None:
                found[:, own] = super()._cells(theta[:, own])
            else:
                angles = np.arccos(2 * (place[own] - panel) - 1)
                squares, logs = series.T @ np.cos(np.outer(range(len(series)), angles))
                found[:, own] = np.exp(squares), logs
        return found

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
