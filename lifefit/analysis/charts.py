"""Work out what a fit's other figures show, and hand it to ``plots``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack

import numpy as np
from matplotlib.axes import Axes

from lifefit import _text
from lifefit.data.life_data import counts_phrase
from lifefit.inference.contour import contour
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.style import time_label
from lifefit.results.life import level_of

if TYPE_CHECKING:
    from lifefit.analysis.fit import Fit


def contour_plot(
    fits: Mapping[str, Fit],
    ax: Axes | None = None,
    *,
    confidence: float | None = None,
    **labels: Unpack[Labels],
) -> Axes:
    """Draw the joint likelihood region of each named fit."""
    first = next(iter(fits.values()))
    family, level = first._settings.estimator.family, level_of(first, confidence)[0].confidence
    layers = []
    for look, (name, fit) in enumerate(fits.items()):
        maximum = fit._maximum()
        assert family.scale
        across, up = family.location.name, family.scale.name
        ring, best = contour(maximum, level), maximum.parameters()
        # An open region runs off to lives that no axis could show.
        x = np.minimum(ring[across], best[across] + 1e6 * np.abs(best[across]))
        label = ": ".join(filter(None, [name, counts_phrase(fit.data)]))
        layers += [
            Layer("region", x, ring[up], "", look),
            Layer("points", best[across], best[up], label, look),
        ]
    in_time = family.location.power or not family.log_time
    return Chart(
        f"{_text.sentence(family.title)} likelihood contours",
        time_label(first.data.time_unit if in_time else None, across),
        up,
        f"{_text.percent(level)} joint likelihood regions, around the maximum likelihood.",
        log_x=bool(family.location.power),
    ).draw(ax, layers, **labels)
