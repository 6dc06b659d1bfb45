"""The Wöhler plot, and the residuals of an S-N curve."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import numeral, tr
from lifefit.fatigue.curves import FatigueModel
from lifefit.plots.chart import Chart, Kind, Layer

_POINTS, _ROOM = 48, 0.22


def design_name(reliability: float, confidence: float) -> str:
    """Write ``R90C90``."""
    return numeral(f"R{100 * reliability:.10g}C{100 * confidence:.10g}")


def lives_drawn(curve: FatigueModel) -> Array:
    seen = curve.sample.last_seen
    return np.geomspace(seen.min() / 3, seen.max() * 3, _POINTS)


def woehler(
    curve: FatigueModel,
    curves: Mapping[float, Array],
    design: Mapping[str, Array],
    column: Hashable,
    unit: str | None,
    note: str,
    *,
    log_stress: bool,
) -> tuple[Chart, list[Layer]]:
    """Lay out the specimens, and the strengths at ``lives_drawn``."""
    sample, stress, lives = curve.sample, curve.stress, lives_drawn(curve)
    failed, seen = sample.failed, sample.last_seen
    layers = [Layer("points", seen[failed], stress[failed], tr("Failure"))]
    if not failed.all():
        rows = np.repeat(
            np.flatnonzero(~failed), np.minimum(sample.count[~failed], 1000).astype(int)
        )
        layers.append(Layer("arrows right", seen[rows], stress[rows], tr("Run-out")))
    for percent, strength in curves.items():
        kind: Kind = "line" if percent == 50 else "dashed" if percent < 50 else "dotted"
        layers.append(
            Layer(
                kind,
                lives,
                strength,
                tr("{percent:g}% failed", percent=percent),
                0 if percent == 50 else None,
            )
        )
    layers += [Layer("line", lives, strength, name, 3) for name, strength in design.items()]
    span = np.log(stress.max() / stress.min())
    ylim = stress.min() * np.exp(-_ROOM * span), stress.max() * np.exp(_ROOM * span / 2)
    across = tr("Cycles, N") if unit == "cycles" else _text.time_label(unit, tr("Life, N"))
    xlim = lives[0], lives[-1]
    return Chart(tr("S-N curve"), across, str(column), note, True, log_stress, xlim, ylim), layers


@quiet
def residuals(curve: FatigueModel, theta: Array, column: Hashable) -> tuple[Chart, list[Layer]]:
    (lower, upper), failed, stress = curve.scores(theta), curve.sample.failed, curve.stress
    middle = np.where(np.isfinite(lower), (lower + upper) / 2, upper)
    layers = [
        Layer("level", y=0, look=None),
        Layer("points", stress[failed], middle[failed], tr("Failure")),
    ]
    if (shown := ~failed & (lower > -3.5)).any():
        layers.append(Layer("arrows up", stress[shown], lower[shown], tr("Run-out")))
    note = tr(
        "If the model is right, these scatter alike at every stress, and 95% lie within \xb12."
    )
    return Chart(tr("Residuals"), str(column), tr("Life, as a normal score"), note), layers
