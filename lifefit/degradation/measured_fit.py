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
from lifefit._messages import tr, tr_in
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
    text = _text.sentence(_way(lengths, covered, level))
    if lengths == np.inf:
        return "", [text + " " + tr("So the longer lives rest on the model alone.")]
    if farthest and farthest.level != level and 1 < farthest.lengths < np.inf:
        text += " " + tr(
            "At {level}, that takes {times} times the length of the test.",
            level=farthest.level,
            times=_text.figure(farthest.lengths, 2),
        )
    ending = tr("The bounds assume that the wear keeps to its path that long.")
    if lengths > _VERY_FAR:
        far = tr(
            "Far extrapolation. {reach} {assumption} A new mechanism would make them wrong.",
            reach=text,
            assumption=ending,
        )
        return "", [far]
    return ("", [Limitation(text + " " + ending)]) if lengths > _FAR else (text, [])


def _way(lengths: float, covered: float, level: str) -> str:
    where, share = tr("at {level}, ", level=level) * bool(level), max(covered, 0)
    if lengths == np.inf:
        return where + tr(
            "the readings go {share:.0%} of the way to the threshold, and a typical path never "
            "reaches it.",
            share=share,
        )
    if lengths > 1:
        return where + tr(
            "the readings go {share:.0%} of the way to the threshold, and a typical path reaches "
            "it after {times} times the length of the test.",
            share=share,
            times=_text.figure(lengths, 2),
        )
    return where + tr("most units reached the threshold during the test.")


def end_of_life(readings: Readings | Specimens, threshold: float, direction: float) -> str:
    """Say which reading ends a life, for a measure that rises if ``direction`` is above 0."""
    name = readings.value_title
    if direction > 0:
        return tr("Life ends where {measure} rises to {limit:g}", measure=name, limit=threshold)
    return tr("Life ends where {measure} falls to {limit:g}", measure=name, limit=threshold)


def beyond_zero(values: Array, threshold: float) -> list[str]:
    """Caution where the measure would have to change its sign, as few can."""
    caution = tr(
        "No reading has the sign of threshold={threshold}, so the measure must pass through 0 to "
        "reach it, and lives may be far too long. The threshold is a reading, and not a change "
        "from new.",
        threshold=f"{threshold:g}",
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
        cautions, acceleration = list[str](), self._acceleration
        for at, (stress, values) in enumerate(
            zip(acceleration.stresses, acceleration.levels.T, strict=True)
        ):
            ends = np.tile(acceleration.levels[0], (2, 1))
            ends[:, at] = values.min(), values.max()
            if np.diff(acceleration.log_speed(theta, ends)[:, 0]) < 0:
                cautions.append(
                    tr(
                        "The fit says that raising {column!r} slows the degradation, the opposite "
                        "of acceleration. Check the column, and whether all levels wear in the "
                        "same way.",
                        column=stress.column,
                    )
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
        text = tr(
            "The parameters hold at {level}, and each stress has a coefficient: {relations}.",
            level=label_of(stresses, levels[0]),
            relations=titles,
        )
        energy = tr("For a temperature that is the activation energy, in eV.")
        return text + (" " + energy) * any(stress.unit for stress in stresses)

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
            for name, caption in (
                ("plot", tr_in("wear", "Paths")),
                ("plot_residuals", tr("Residuals")),
            )
        ]
        return drawn + [Picture(self.plot_life, tr("Life"))] * self._has_life_to_draw()
