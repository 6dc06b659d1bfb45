"""A system's reliability and failure rate against age."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.plots.chart import Chart, Layer

_Answer = Callable[[Array], pd.DataFrame]
_TITLES = {
    "reliability": (tr("System reliability"), tr("Reliability")),
    "hazard": (tr("System hazard"), tr("Hazard")),
}


def _rows(answer: _Answer, bounded: bool, ages: Array) -> Array:
    return answer(ages).to_numpy().T[: 3 if bounded else 1]


def over_age(
    what: str, answer: _Answer, end: float, unit: str | None, note: str, *, bounded: bool
) -> tuple[Chart, list[Layer]]:
    """Lay out the "reliability" or the "hazard" that ``answer`` gives, from age 0 to ``end``."""
    ages, at = np.linspace(0, end, 201)[what == "hazard" :], partial(_rows, answer, bounded)
    (estimate, *band), (title, ylabel) = at(ages), _TITLES[what]
    lower, upper = band or (None, None)
    ylim = 0, None if what == "hazard" else 1.02
    chart = Chart(title, _text.time_label(unit), ylabel, note, xlim=(0, end), ylim=ylim)
    return chart, [Layer("line", ages, estimate, "", 0, lower, upper, at=at)]
