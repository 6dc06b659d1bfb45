"""What the results of repeated and of destructive readings share."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Limitation
from lifefit.analysis.fit_file import save_readings
from lifefit.degradation.acceleration import Acceleration
from lifefit.degradation.readings import Readings, Specimens
from lifefit.errors import DataError
from lifefit.inference.level import Side
from lifefit.regression.cautions import beyond_the_failures, odd_temperatures
from lifefit.regression.induced_fit import InducedFit, Use
from lifefit.regression.rivals import Rival
from lifefit.regression.stresses import conditions_of, label_of
from lifefit.reports.blocks import Picture
from lifefit.results.result import Origin

# So many times the length of the test is worth a word, and so many more a warning.
_FAR, _VERY_FAR = 3.0, 10.0


class Reach(NamedTuple):
    """A typical life in lengths of its test, the share of the way that was seen, and the level."""

    lengths: float
    covered: float
    level: str


def reach_of(levels: Sequence[Reach]) -> tuple[str, list[str]]:
    """Say how far life lies beyond the test, as a note or a caution. The nearest level counts.

    Stress only speeds up time, so that level shows the path of all the others.
    """
    (lengths, covered, level), farthest = (
        min(levels, default=(np.inf, 0.0, "")),
        max(levels, default=None),
    )
    where, ahead = f"at {level}, " * bool(level), _text.figure(lengths, 2)
    way = (
        f"{where}the readings go {max(covered, 0):.0%} of the way to the threshold, and a typical "
        "path"
    )
    if lengths == np.inf:
        return "", [
            _text.sentence(f"{way} never reaches it. So the longer lives rest on the model alone.")
        ]
    text = f"{way} reaches it after {ahead} times the length of the test."
    text = _text.sentence(
        text if lengths > 1 else f"{where}most units reached the threshold during the test."
    )
    if farthest and farthest.level != level and farthest.lengths > 1:
        times = _text.figure(farthest.lengths, 2)
        text += (
            f" At {farthest.level}, that takes {times} times the length of the test."
            if farthest.lengths < np.inf
            else ""
        )
    ending = "The bounds assume that the wear keeps to its path that long."
    if lengths > _VERY_FAR:
        return "", [f"Far extrapolation. {text} {ending} A new mechanism would make them wrong."]
    return ("", [Limitation(f"{text} {ending}")]) if lengths > _FAR else (text, [])


def beyond_zero(values: Array, threshold: float) -> list[str]:
    """Caution where the measure would have to change its sign, as few can."""
    caution = (
        f"No reading has the sign of threshold={threshold:g}, so the measure must pass through 0 "
        "to reach it, and lives may be far too long. The threshold is a reading, and not a "
        "change from new."
    )
    return [caution] * bool((values * threshold < 0).all())


class MeasuredFit(InducedFit):
    """A life that follows from a measure and its threshold."""

    _call: ClassVar[str]

    def __init__(
        self,
        readings: Readings | Specimens,
        acceleration: Acceleration,
        rivals: Sequence[Rival],
        options: Mapping[str, object],
        use: object,
        confidence: float,
        cautions: Sequence[str],
    ) -> None:
        self._readings, self._acceleration, self._options = readings, acceleration, options
        assert rivals[0].optimum
        cautions = [
            *readings.provenance.cautions,
            *cautions,
            *self._odd_stresses(rivals[0].optimum.theta),
        ]
        super().__init__(rivals, use, confidence, cautions)

    def _odd_stresses(self, theta: Array) -> list[str]:
        cautions, acceleration = [], self._acceleration
        for at, (stress, values) in enumerate(
            zip(acceleration.stresses, acceleration.levels.T, strict=True)
        ):
            ends = np.tile(acceleration.levels[0], (2, 1))
            ends[:, at] = values.min(), values.max()
            if np.diff(acceleration.log_speed(theta, ends)[:, 0]) < 0:
                cautions.append(
                    f"The fit says that raising {stress.column!r} slows the degradation, the "
                    "opposite of acceleration. Check the column, and whether all levels wear in "
                    "the same way."
                )
            cautions += odd_temperatures(stress, values)
        return cautions

    def _use_of(self, given: object) -> Use | None:
        stresses = self._acceleration.stresses
        if not stresses:
            if given is not None and not (isinstance(given, Mapping) and not given):
                raise DataError(
                    "This fit has no stress, so it has no conditions. Fit with stress=."
                )
            return Use(np.zeros(0))
        if given is None:
            return None
        values, notes, cautions = conditions_of(stresses, given), [], []
        for stress, seen, value in zip(stresses, self._acceleration.levels.T, values, strict=True):
            near, far = beyond_the_failures(seen, value, stress.label, stress.term, "were tested")
            notes += near
            cautions += far + odd_temperatures(stress, np.array([value])) * bool(near + far)
        use = {
            str(stress.column): value
            for stress, value in zip(stresses, values.tolist(), strict=True)
        }
        return Use(values, label_of(stresses, values), {"use": use}, notes, cautions)

    @property
    def _time_unit(self) -> str | None:
        return self._readings.time_unit

    def activation_energy(
        self, *, confidence: float | None = None, side: Side | None = None
    ) -> pd.DataFrame:
        """Return the activation energy in eV, for each Arrhenius or Eyring stress.

        Parameters
        ----------
        confidence, side
            As in ``param_bounds``.
        """
        if not (
            thermal := [stress.column for stress in self._acceleration.stresses if stress.unit]
        ):
            raise DataError(
                "Only the Arrhenius and Eyring relations have an activation energy, and this fit "
                "has neither. Fit with stress={'temp_c': 'arrhenius'}."
            )
        table = self.param_bounds(confidence=confidence, side=side)
        return table.loc[thermal].rename_axis("activation energy (eV)")

    def _stress_phrase(self) -> str:
        stresses, levels = self._acceleration.stresses, self._acceleration.levels
        if not stresses:
            return ""
        titles = _text.listed([stress.title for stress in stresses])
        energy = " For a temperature that is the activation energy, in eV." * any(
            s.unit for s in stresses
        )
        return (
            f"The parameters hold at {label_of(stresses, levels[0])}, and each stress has a "
            f"coefficient: {titles}.{energy}"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        readings, options = self._readings, self._readings.options() | dict(self._origin()[1])
        save_readings(self._call, readings.frame(), readings.provenance, options, self.params, path)

    def _origin(self) -> Origin:
        columns = self._readings.options()
        own = {name: columns[name] for name in ("stress", "temperature_unit")} | dict(self._options)
        use = self._use.given if self._use else {}
        return self._readings.provenance, own | {"confidence": self.confidence, **use}

    def _pictures(self) -> list[Picture]:
        drawn = [
            Picture(getattr(self, name), caption)
            for name, caption in (("plot", "Paths"), ("plot_residuals", "Residuals"))
        ]
        return drawn + [Picture(self.plot_life, "Life")] * self._has_life_to_draw()
