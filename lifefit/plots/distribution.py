"""The curves of a known distribution."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.distributions.base import Distribution, breaks_of, support_of
from lifefit.errors import DataError
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The title and the y label of each kind of curve, fitted or known.
CURVE_TITLES: dict[str, tuple[str, str]] = {
    "reliability": (tr("Reliability"), tr("Reliability (%)")),
    "cdf": (tr("Fraction failed"), tr("Failed (%)")),
    "density": (tr("Failure density"), tr("Density")),
    "hazard": (tr("Hazard"), tr("Failure rate")),
}
_AGES = 300


def checked_kind(kind: object) -> str:
    return _options.choice("kind", kind, CURVE_TITLES, {"pdf": "density", "sf": "reliability"})


def _curve(life: Distribution, kind: str, ages: Array) -> Array:
    if kind in ("reliability", "cdf"):
        return 100 * (life.cdf(ages) if kind == "cdf" else life.sf(ages))
    rate = life.pdf(ages) if kind == "density" else life.hazard(ages)
    return np.where(np.isfinite(rate), rate, np.nan)


def _span(life: Distribution, until: float | None) -> tuple[float, float]:
    """Return the ages between which nearly all the failures lie, from 0 if that is near."""
    failing = life.cdf(np.finfo(float).max)  # In a limited population, less than 1.
    first, late, last = life.ppf(failing * np.array([0.001, 0.9, 0.999]))
    if until is not None:
        return min(first, 0.0), _options.number("until", until, positive=True)
    last = min(last, first + 3 * (late - first))  # A long tail would squeeze the rest.
    if not np.isfinite(last) or last <= first:
        raise DataError("This life has no range of ages to show. Give the last age, as until=.")
    return (first - 0.1 * (last - first) if first < 0 or first > 0.5 * last else 0.0), last


def _name(life: Distribution) -> str:
    """Return the code that makes the distribution, with four digits to a number."""
    if repr(life).startswith("<"):  # No code makes it.
        return ""
    return re.sub(r"\d+\.\d+", lambda n: f"{float(f'{float(n[0]):.4g}'):.10g}", repr(life))


@adjustable
def distribution_plot(
    life: Distribution, ax: Axes | None, *, kind: str, until: float | None, **labels: Unpack[Labels]
) -> Axes:
    kind = checked_kind(kind)
    start, end = _span(life, until)
    # Even steps alone would miss a narrow peak, and slope across a jump.
    jumps = np.array([*breaks_of(life), *support_of(life)])
    marks = np.r_[life.ppf(np.linspace(0.01, 0.99, 50)), jumps, jumps * (1 - 1e-9)]
    ages = np.union1d(np.linspace(start, end, _AGES), marks[(marks > start) & (marks < end)])
    curve, top = _curve(life, kind, ages), None
    if kind in ("density", "hazard"):
        # A rate that is unbounded at an end of life must not flatten the rest.
        even = np.nan_to_num(_curve(life, kind, np.linspace(start, end, _AGES)[3:-3]))
        top = 1.5 * even.max() if np.nan_to_num(curve).max() > 3 * even.max() > 0 else None
        top = top if np.isinf(life.hazard(jumps[np.isfinite(jumps)])).any() else None
    title, ylabel = CURVE_TITLES[kind]
    chart = Chart(title, _text.time_label(None), ylabel, xlim=(start, end), ylim=(0, top))
    domain = min(support_of(life)[0], 0.0), np.inf
    line = Layer("line", ages, curve, _name(life), at=partial(_curve, life, kind), domain=domain)
    return chart.draw(ax, [line], **labels)
