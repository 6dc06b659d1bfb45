"""Life at one set of stresses."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit.distributions.base import Distribution
from lifefit.errors import NoEstimateError
from lifefit.estimation.fitting import LARGEST_LOG
from lifefit.inference.estimands import Estimand, Interval
from lifefit.inference.level import Level
from lifefit.inference.quantities import quantity_of
from lifefit.inference.stress_bounds import StressBounds
from lifefit.regression.cautions import extrapolation
from lifefit.regression.stresses import design_of, label_of
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import LifeEstimate

if TYPE_CHECKING:
    from lifefit.regression.fit import AcceleratedFit


class LifeAtStress(LifeEstimate):
    """Life at one set of stresses, with bounds. ``AcceleratedFit.at`` makes one.

    Attributes
    ----------
    distribution : Distribution
        The fitted life at these stresses.
    conditions : dict
        The value of each stress.
    warnings : tuple of str
        The cautions about the fit, and about extrapolating this far.
    """

    def __init__(self, fit: AcceleratedFit, values: Array) -> None:
        self._fit, self._values, self._label = fit, values, label_of(fit._stresses, values)
        self.data, self.confidence, self.bounds = fit.data, fit.confidence, fit.bounds
        self.conditions = dict(zip(fit.stress, values.tolist(), strict=True))
        terms, offset = design_of(fit._stresses, values[None])
        self._line = terms[0], float(offset[0])
        mu = fit._optimum.mu(*self._line)
        if not abs(mu) < LARGEST_LOG:
            raise NoEstimateError(
                f"Life at {self._label} is beyond the range of floating-point numbers. Check that "
                "the conditions are in the units of the data."
            )
        self.distribution = self._member(mu, fit._optimum.b)
        self._notes, cautions = extrapolation(fit, values)
        self.warnings = most_serious_first(fit._model_cautions, cautions)

    @cached_property
    def _bounds(self) -> StressBounds:
        return StressBounds(self._fit._optimum, *self._line)

    def _member(self, mu: float, b: float) -> Distribution:
        family = self._fit._optimum.family
        values = {family.location.name: family.location.from_engine(mu)}
        if family.scale:
            values[family.scale.name] = b**family.scale.power
        return family.distribution(**values)

    def _distribution_draws(self, size: int) -> list[Distribution]:
        """Return lives that are spread as the bounds are: the same ones at every call."""
        size = _options.whole_number("size", size, least=1)
        return list(map(self._member, *self._bounds.draws(size, self.bounds)))

    def _basis(self, level: Level, bounds: str) -> str:
        return f"At {self._label}. {self._fit._basis(level, self._fit._used(bounds))}"

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        used, quantity = self._fit._used(bounds), quantity_of(self._fit._optimum.family, estimand)
        return self._bounds.interval(quantity, level.confidence, used, level.side), used

    def _lives(self) -> list[Block]:
        unit = f" ({self.data.time_unit})" if self.data.time_unit else ""
        values = np.vstack([self.b_life([1, 10, 50]), self.mttf()])
        rows, columns = ["B1", "B10", "B50", "MTTF"], ["estimate", "lower", "upper"]
        return [
            Heading(f"Life at {self._label}{unit}"),
            Table(pd.DataFrame(values, rows, columns)),
            *map(Paragraph, self._notes),
        ]

    def _blocks(self) -> list[Block]:
        return [
            *self._lives(),
            Paragraph(self._fit._basis(*self._level())),
            *map(Caution, self.warnings),
        ]
