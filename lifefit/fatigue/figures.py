"""The Wöhler plot, and the residuals of an S-N curve."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import numeral, tr
from lifefit.fatigue.curves import FatigueModel
from lifefit.plots.chart import Chart, Kind, Layer

Strength = Callable[[Array], Array]
_POINTS, _ROOM = 48, 0.22


def design_name(reliability: float, confidence: float) -> str:
    """Write ``R90C90``."""
    return numeral(f"R{100 * reliability:.10g}C{100 * confidence:.10g}")


def woehler(
    curve: FatigueModel,
    curves: Mapping[float, Strength],
    design: Mapping[str, Strength],
    column: Hashable,
    unit: str | None,
    note: str,
    *,
    log_stress: bool,
) -> tuple[Chart, list[Layer]]:
    """Lay out the specimens, and the curves that give a strength at each life."""
    sample, stress = curve.sample, curve.stress
    failed, seen, count = sample.failed, sample.last_seen, sample.count
    lives = np.geomspace(seen.min() / 3, seen.max() * 3, _POINTS)
    layers = [Layer("points", seen[failed], stress[failed], tr("Failure"), count=count[failed])]
    if (out := ~failed).any():
        layers.append(
            Layer("arrows right", seen[out], stress[out], tr("Run-out"), count=count[out])
        )
    for percent, at in curves.items():
        kind: Kind = "line" if percent == 50 else "dashed" if percent < 50 else "dotted"
        name = tr("{percent:g}% failed", percent=percent)
        layers.append(Layer(kind, lives, at(lives), name, 0 if percent == 50 else None, at=at))
    layers += [Layer("line", lives, at(lives), name, 3, at=at) for name, at in design.items()]
    span = np.log(stress.max() / stress.min())
    ylim = stress.min() * np.exp(-_ROOM * span), stress.max() * np.exp(_ROOM * span / 2)
    across = tr("Cycles, N") if unit == "cycles" else _text.time_label(unit, tr("Life, N"))
    xlim = lives[0], lives[-1]
    return Chart(tr("S-N curve"), across, str(column), note, True, log_stress, xlim, ylim), layers


@quiet
def residuals(curve: FatigueModel, theta: Array, column: Hashable) -> tuple[Chart, list[Layer]]:
    (lower, upper), failed, stress = curve.scores(theta), curve.sample.failed, curve.stress
    middle, count = np.where(np.isfinite(lower), (lower + upper) / 2, upper), curve.sample.count
    layers = [
        Layer("level", y=0, look=None),
        Layer("points", stress[failed], middle[failed], tr("Failure"), count=count[failed]),
    ]
    if (shown := ~failed & (lower > -3.5)).any():
        layers.append(
            Layer("arrows up", stress[shown], lower[shown], tr("Run-out"), count=count[shown])
        )
    note = tr(
        "If the model is right, these scatter alike at every stress, and 95% lie within \xb12."
    )
    return Chart(tr("Residuals"), str(column), tr("Life, as a normal score"), note), layers
