"""How many times faster a unit degrades under one stress than under another."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from lifefit import _text
from lifefit._arrays import Array
from lifefit.errors import NoEstimateError
from lifefit.models.design import span_of
from lifefit.regression.stresses import Stress, design_of


class Acceleration:
    """The relations of ``fit_alt``, centred on the conditions of a test.

    Their coefficients are the last rows of theta, and have the signs that they have there.
    """

    def __init__(self, stresses: tuple[Stress, ...], conditions: Array) -> None:
        self.stresses, self.size = stresses, len(stresses)
        self.levels = np.unique(conditions, axis=0) if stresses else np.zeros((1, 0))
        if not stresses:
            return
        terms, offset = design_of(stresses, conditions)
        self._centre, self._span, self._offset = terms.mean(axis=0), span_of(terms), offset.mean()
        if np.linalg.matrix_rank(self.design(self.levels)[0], 1e-9) <= self.size:
            names = _text.listed([repr(stress.column) for stress in stresses])
            raise NoEstimateError(
                f"The test cannot show the effect of {names}: a stress needs two or more levels, "
                "and two stresses must not move together. Leave one out of stress=."
            )

    def design(self, conditions: Array) -> tuple[Array, Array]:
        """Return the terms of the log of life, ones first, and its offset."""
        if not self.size:
            return np.ones((len(conditions), 1)), np.zeros(len(conditions))
        terms, offset = design_of(self.stresses, conditions)
        terms[:, 1:] = ((terms - self._centre) / self._span)[:, 1:]
        return terms, offset - self._offset

    def log_speed(self, theta: Array, conditions: Array) -> Array:
        """Return the log of the speed, with a row for each set of conditions."""
        if not self.size:
            return np.zeros((1, 1))
        terms, offset = self.design(np.atleast_2d(conditions))
        return -(terms[:, 1:] @ theta[-self.size :] + offset[:, None])

    def guess(self, log_times: Array, conditions: Array) -> list[float]:
        """Return coefficients from each unit's time to degrade by some amount."""
        terms, offset = self.design(conditions)
        known = np.isfinite(log_times)
        return list(np.linalg.lstsq(terms[known], (log_times - offset)[known])[0][1:].clip(-15, 15))

    def named(self, theta: Array) -> dict[Hashable, Array]:
        """Return each coefficient by its column: for a temperature, the activation energy in eV."""
        return {
            stress.column: theta[at - self.size] / self._span[at + 1]
            for at, stress in enumerate(self.stresses)
        }
