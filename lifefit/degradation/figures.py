"""The paths of units with their threshold, and what is left of the readings."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, evenly, quiet
from lifefit._messages import tr, tr_in
from lifefit.degradation.paths import Scaled
from lifefit.plots.chart import Chart, Layer
from lifefit.regression.stresses import Stress, label_of

_MOST_UNITS, _MOST_LEVELS, _POINTS = 60, 8, 80


def levels_of(stresses: tuple[Stress, ...], conditions: Array) -> Iterator[tuple[int, str, Array]]:
    """Yield a look, a name and the units of each level of stress, or of all if those are many."""
    levels, level = np.unique(conditions, axis=0, return_inverse=True)
    if not 1 < len(levels) <= _MOST_LEVELS:
        yield 0, "", np.ones(len(level), dtype=bool)
        return
    for at, values in enumerate(levels):
        yield at, label_of(stresses, values), level.ravel() == at


def _joined(scaled: Scaled, units: Array, column: Array) -> Array:
    """Return those units' rows of a column, with a NaN after each unit."""
    rows, groups = scaled.groups.rows_of(np.flatnonzero(units))
    return np.insert(column[rows], groups.ends, np.nan)


def _shown(scaled: Scaled) -> tuple[Array, str]:
    count = scaled.groups.count
    shown = np.isin(np.arange(count), evenly(count, _MOST_UNITS))
    remark = tr("{some} of the {count:,} units are drawn.", some=_MOST_UNITS, count=count)
    return shown, (" " + remark) * (count > _MOST_UNITS)


@quiet
def paths(
    scaled: Scaled, path_at: Callable[[Array], Array], ends: Array, note: str
) -> tuple[Chart, list[Layer]]:
    """Lay out the readings, and each unit's fitted path from age 0 to its scaled end."""
    readings, (shown, remark), layers = scaled.readings, _shown(scaled), []
    t = np.linspace(0, 1, _POINTS)[:, None] ** 2 * ends
    fitted = np.vstack([path_at(t) * scaled.value_scale, np.full(len(ends), np.nan)])
    time = np.vstack([t * scaled.time_scale, np.full(len(ends), np.nan)])
    for look, name, units in levels_of(readings.stresses, readings.conditions):
        rows = (units & shown)[scaled.groups.index]
        layers += [
            Layer(
                "paths",
                time[:, units & shown].T.ravel(),
                fitted[:, units & shown].T.ravel(),
                tr("Fitted path") * (not name),
                look,
            ),
            Layer(
                "points",
                readings.time[rows],
                readings.value[rows],
                name or tr_in("measured", "Reading"),
                look,
            ),
        ]
    if (failed := ~np.isnan(readings.failed_at) & shown).any():
        at = path_at(readings.failed_at[None] / scaled.time_scale)[0] * scaled.value_scale
        layers.append(Layer("open points", readings.failed_at[failed], at[failed], tr("Failed"), 6))
    layers.append(threshold_level(scaled.limit))
    label = _text.time_label(readings.time_unit)
    return Chart(
        tr("Degradation paths"), label, readings.value_title, note + remark, xlim=(0, None)
    ), layers


def residuals(scaled: Scaled, errors: Array, label: str) -> tuple[Chart, list[Layer]]:
    """Lay out one number for each reading, NaN where there is none, against age."""
    readings, (shown, remark), layers = (
        scaled.readings,
        _shown(scaled),
        [Layer("level", y=0, look=None)],
    )
    for look, name, units in levels_of(readings.stresses, readings.conditions):
        rows = (units & shown)[scaled.groups.index] & ~np.isnan(errors)
        layers += [
            Layer(
                "paths",
                _joined(scaled, units & shown, readings.time),
                _joined(scaled, units & shown, errors),
                look=look,
            ),
            Layer("points", readings.time[rows], errors[rows], name, look),
        ]
    note = (
        tr("If the model is right, each unit's line jumps about 0, with no bend or drift.") + remark
    )
    return Chart(tr("Residuals"), _text.time_label(readings.time_unit), label, note), layers


def threshold_level(limit: float) -> Layer:
    return Layer(
        "level", y=limit, name=tr_in("wear", "Threshold {limit:g}", limit=limit), look=None
    )
