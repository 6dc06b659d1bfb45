"""An accelerated test with its fit: what its results, cautions and figures share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.data.life_data import LifeData, counts_phrase
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.estimands import Coefficient
from lifefit.inference.intervals import interval, methods_used
from lifefit.inference.level import Level
from lifefit.inference.signed_root import covariance_of
from lifefit.inference.stress_bounds import STRESS_BOUNDS
from lifefit.models.location_scale import LifeStress
from lifefit.regression.stresses import Stress, design_of

# One probability plot holds this many levels.
MOST_PLOTTED = 16


@dataclass(frozen=True, eq=False)
class Experiment:
    """``values`` has a row for each level of the test, and a column for each stress."""

    data: LifeData
    stresses: tuple[Stress, ...]
    values: Array
    optimum: StressOptimum

    @classmethod
    def fitted(
        cls,
        data: LifeData,
        family: Family,
        stresses: tuple[Stress, ...],
        values: Array,
        sample: Sample,
    ) -> Experiment:
        model = LifeStress(family.name, family.title, family, *design_of(stresses, values))
        optimum = maximise(model, sample)
        assert isinstance(optimum, StressOptimum)
        return cls(data, stresses, values, optimum)

    @property
    def family(self) -> Family:
        return self.optimum.estimator.family

    @property
    def parameter_names(self) -> list[Hashable]:
        """The intercept, a coefficient for each stress, and any shape."""
        shape = [self.family.scale.name] if self.family.scale else []
        taken, columns = ["intercept", *shape], (stress.column for stress in self.stresses)
        return ["intercept", *(f"{c} coefficient" if c in taken else c for c in columns), *shape]

    def at(self, values: Array) -> PlainOptimum:
        """Return the life at one set of stresses."""
        (terms,), (offset,) = design_of(self.stresses, values[None])
        return self.optimum.at(terms, offset)

    def method(self, bounds: str) -> str:
        """Name the method that a request for those bounds gets."""
        asked = _options.choice("bounds", bounds, STRESS_BOUNDS)
        return methods_used(self.at(self.values[0]), asked)[0]

    def parameter_bounds(self, level: Level, method: str, only: Iterable[int] = ()) -> Array:
        """Return a row of estimate, lower and upper for each parameter, or ``only`` for some."""
        unit, scale = np.eye(len(self.stresses) + 1), self.family.scale
        asked = [(row, "coefficient") for row in unit] + ([(unit[0], scale.name)] if scale else [])
        asked = [asked[position] for position in only] or asked
        found = [interval(self.optimum.at(row), Coefficient(n), level, method) for row, n in asked]
        return np.reshape(found, (-1, 3))

    def covariance(self) -> Array:
        at = self.optimum.theta[:, None], np.linalg.inv(self.optimum.information)[..., None]
        return covariance_of(lambda theta: self.optimum.coefficients(theta[:, 0]), *at)

    def basis(self, level: Level, method: str) -> str:
        """State the counts, the model and the bounds."""
        relations = "; ".join(stress.title for stress in self.stresses)
        return (
            f"{counts_phrase(self.data)}, at {len(self.values):,} stress levels. "
            f"{_text.sentence(self.family.title)} life; {relations}; maximum likelihood; "
            f"{level.phrase(method)}."
        )

    def index(self, values: Array) -> pd.Index:
        if len(self.stresses) == 1:
            return pd.Index(values[:, 0], name=self.stresses[0].column)
        return pd.MultiIndex.from_arrays(list(values.T), names=[s.column for s in self.stresses])

    def equation(self) -> str:
        family, (intercept, *slopes) = self.family, self.optimum.coefficients(self.optimum.theta)
        life = {"eta": "eta", "rate": "mean life"}.get(family.location.name, "median life")
        parts = [f"ln({life}) = {_text.figure(intercept, 6)}"]
        for stress, slope in zip(self.stresses, slopes, strict=False):
            parts += ["-" if slope < 0 else "+", _text.figure(abs(slope), 6), stress.formula]
        heat = [repr(stress.column) for stress in self.stresses if stress.unit]
        meaning = f" The coefficient of {_text.listed(heat)} is the activation energy, in eV."
        loglik = self.optimum.loglik.sum()
        return f"{' '.join(parts)}. Log-likelihood {loglik:,.3f}.{meaning if heat else ''}"
