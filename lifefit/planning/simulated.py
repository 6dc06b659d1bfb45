"""The precision on a BX life that a planned test will give, by simulation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit.analysis.settings import Settings, checked_settings
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution, from_logsf
from lifefit.distributions.location_scale import FAMILIES, LocationScale, family_of
from lifefit.errors import DataError
from lifefit.estimation.fitting import estimate
from lifefit.inference.bounds import Bounds
from lifefit.inference.estimands import Percentile
from lifefit.inference.level import Level
from lifefit.planning import _shared
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import life_of
from lifefit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLOCK_TESTS, _BLOCK_ROWS, _MOST_ROWS = 250, 200_000, 50_000_000
_OFTEN = 0.05
_TITLES = {
    "no_estimate": "no estimate",
    "ratio": "upper/lower",
    "ratio_90": "9 in 10 below",
    "lower": "lower bound",
    "upper": "upper bound",
}


class Precision(Result):
    """What a planned test will say of a BX life. ``precision`` makes one.

    Attributes
    ----------
    table : DataFrame
        A row for each number of units. ``failures`` and ``duration`` are means, and
        ``no_estimate`` is the share of tests that give none. ``ratio`` is the median of the upper
        bound over the lower, and ``ratio_90`` its 90th percentile. ``lower`` and ``upper`` are the
        median bounds. A test with no estimate counts in these as bounds of 0 and inf.
        With a required life, ``demonstrated`` is the share whose one-sided bound reaches it.
    truth : float
        The BX life that was simulated.
    warnings : tuple of str
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __init__(self, table: pd.DataFrame, truth: float, label: str, basis: str) -> None:
        self.table, self.truth, self._label, self._basis = table, truth, label, basis
        self.warnings = tuple(
            f"With {_text.counted(units, 'unit')}, {_shared.chance(share)} of the tests give no "
            "estimate. Test more units or for longer, or fix the shape."
            for units, share in table["no_estimate"].items()
            if share > _OFTEN
        )

    def plot(self, ax: Axes | None = None, **labels: Any) -> Axes:
        """Draw the median bounds against the number of units, and return the Axes."""
        from lifefit.planning.counts import whole_ticks
        from lifefit.plots.chart import Chart, Layer

        table = self.table.sort_index()
        ends = table[["upper", "lower"]]
        ends = ends.where(np.isfinite(ends) & (ends > 0))
        layers = [
            Layer("joined", table.index, ends[side], f"Median {side} bound", look)
            for look, side in enumerate(ends)
        ]
        name = f"True {self._label}: {_text.figure(self.truth)}"
        layers.append(Layer("level", y=self.truth, name=name, look=None))
        gaps = " Unbounded medians are not drawn." if ends.isna().any(axis=None) else ""
        texts = f"Planned precision on {self._label}", "Units on test", f"{self._label} life"
        chart = Chart(*texts, self._basis + gaps, ylim=(0, None))
        return whole_ticks(chart.draw(ax, layers, **labels))

    def _blocks(self) -> list[Block]:
        return [
            Heading(f"Planned precision on {self._label}"),
            Paragraph(
                f"The true {self._label} is {_text.figure(self.truth)}. Failures and duration are "
                "means. The bounds and their ratio are medians, in which a test with no estimate "
                "counts as unbounded."
            ),
            Table(self.table, _TITLES),
            *map(Caution, self.warnings),
            Paragraph(self._basis),
        ]


def _most_failures(life: Distribution, units: int, duration: float, failures: int | None) -> int:
    from scipy import stats

    failing = 1.0 if duration == np.inf else 1 - life.conditional_reliability(duration, age=0)
    return int(min(failures or units, stats.binom.isf(1e-12, units, failing) + 1))


def _tests(
    life: Distribution, units: int, duration: float, most: int, size: int, random: Any
) -> tuple[Sample, Array]:
    """Simulate tests as the groups of one sample, and return their lengths too."""
    # The gaps between ordered cumulative hazards are exponential, so survivors need no draw.
    gaps = random.standard_exponential((size, most)) / (units - np.arange(most))
    lives = from_logsf(life, life.logsf(0) - np.cumsum(gaps, axis=1))
    ends = np.minimum(lives[:, -1], duration)
    if not (np.isfinite(ends).all() and (lives > 0).all()):
        raise DataError(
            "Some simulated lives are 0 or endless. Give duration= if some units never fail, and "
            "otherwise check the parameters."
        )
    failed = lives <= duration
    lower, upper = np.column_stack([lives, ends]), np.column_stack([lives, ends + np.inf])
    count = np.column_stack([failed, units - failed.sum(axis=1)]).astype(float)
    groups = Groups(np.full(size, most + 1))
    return Sample.of(lower.ravel(), upper.ravel(), count.ravel(), None, groups), ends


def _outcomes(sample: Sample, settings: Settings, percent: float, one_sided: bool) -> list[Array]:
    """Return each test's failures, whether it has no estimate, and its bounds."""
    fits = estimate(settings.estimator, sample)
    bounds = Bounds(fits, settings.bounds, settings.simulation)
    estimand = Percentile(np.array([percent / 100]))
    _, lower, upper = bounds.answer(estimand, Level(settings.confidence, "two-sided"))
    sure = (
        bounds.answer(estimand, Level(settings.confidence, "lower")).lower if one_sided else lower
    )
    lower, sure = np.where(np.isnan([lower[0], sure[0]]), 0.0, [lower[0], sure[0]])
    upper = np.where(np.isnan(upper[0]), np.inf, upper[0])
    return [sample.n_failures, fits.status != 0, lower, upper, sure]


@quiet
def _row(
    life: Distribution,
    units: int,
    stop: tuple[float, int | None],
    settings: Settings,
    percent: float,
    required: float | None,
) -> dict[str, float]:
    most, size = _most_failures(life, units, *stop), settings.simulation.size or 0
    if most * size > _MOST_ROWS:
        raise DataError(
            f"{size:,} tests of up to {most:,} failures are too many to simulate. Lower "
            "simulations= or units=: at this size the width falls with the root of the units."
        )
    random = np.random.default_rng([settings.simulation.seed, units])
    block, parts = max(min(_BLOCK_TESTS, _BLOCK_ROWS // most), 1), []
    for done in range(0, size, block):
        sample, ends = _tests(life, units, stop[0], most, min(block, size - done), random)
        parts.append([ends, *_outcomes(sample, settings, percent, required is not None)])
    ends, failures, none, lower, upper, sure = np.concatenate(parts, axis=1)
    ratio = np.where(lower > 0, upper / lower, np.inf)
    row = {"failures": failures.mean(), "duration": ends.mean(), "no_estimate": none.mean()}
    for name, values, level in (
        ("ratio", ratio, 0.5),
        ("ratio_90", ratio, 0.9),
        ("lower", lower, 0.5),
        ("upper", upper, 0.5),
    ):
        row[name] = np.quantile(values, level, method="nearest")
    return row if required is None else row | {"demonstrated": np.mean(sure >= required)}


def precision(
    life: Any,
    *,
    units: Any,
    duration: float | None = None,
    failures: int | None = None,
    percent: float = 10,
    required: float | None = None,
    dist: str | None = None,
    fixed: Mapping[str, float] | None = None,
    confidence: float = 0.9,
    simulations: int = 1000,
    seed: int = 0,
) -> Precision:
    """Simulate a planned life test, and say how tightly it will bound a BX life.

    Each simulated test is fitted by maximum likelihood, with the default bounds of ``fit``.

    Parameters
    ----------
    life : Distribution or fit
        The planning value, which is taken as the truth.
    units : int or list of int
        The number of units, or several numbers to compare.
    duration : float, optional
    failures : int, optional
        The test stops at this time or this failure, whichever is first. With neither, all fail.
    percent : float
        10 for B10.
    required : float, optional
        A BX life to demonstrate, for the share of tests that will.
    dist : str, optional
        The distribution to be fitted. By default, the family of ``life``.
    fixed : dict, optional
        Parameters that the analysis will take as known, such as ``{"beta": 2}``.
    confidence : float
    simulations, seed : int

    Returns
    -------
    Precision
    """
    truth = life_of(life, "life")
    sizes = [_shared.how_many("units", n, least=1) for n in _options.names("units", units)]
    duration, required = map(_shared.positive, ("duration", "required"), (duration, required))
    percent = _options.number("percent", percent)
    target = float(truth.b_life(percent))
    if failures is not None:
        failures = _shared.how_many("failures", failures, least=1)
        if failures > min(sizes):
            raise DataError(f"{min(sizes):,} units cannot give failures={failures}. Lower it.")
    if truth.cdf(0) > 1e-3 or not 0 < target < np.inf:
        raise DataError(
            "A test can be simulated only where lives are positive and the BX life is finite. "
            "Choose another life, such as a Weibull or a lognormal."
        )
    if dist is None and not isinstance(truth, LocationScale):
        raise DataError(f"Name the distribution to be fitted with dist=: {', '.join(FAMILIES)}.")
    own = family.name if (family := family_of(truth)) else None
    name = _options.choice("dist", own if dist is None else dist, FAMILIES)
    options: Any = {"fixed": fixed, "confidence": confidence, "seed": seed}
    size = _options.whole_number("simulations", simulations)
    settings = checked_settings(name, options | {"simulations": size})
    if not settings.estimator.n_free:
        raise DataError("With every parameter fixed there is nothing to estimate. Fix fewer.")
    stop, sizes = (duration or np.inf, failures), list(dict.fromkeys(sizes))
    rows = [_row(truth, size, stop, settings, percent, required) for size in sizes]
    table = pd.DataFrame(rows, index=pd.Index(sizes, name="units"))
    basis = _basis(truth, duration, failures, settings, required)
    result = Precision(table, target, _text.b_label(percent), basis)
    errors.warn(result.warnings)
    return result


def _basis(
    life: Distribution, duration: Any, failures: Any, settings: Settings, required: float | None
) -> str:
    stops = [f"time {_shared.number(duration)}"] if duration else []
    stops += [f"failure {failures:,}"] if failures else []
    stop = f"stopped at {' or '.join(stops)}" if stops else "run until all fail"
    known = "".join(f", {name} fixed at {v:g}" for name, v in settings.estimator.fixed.items())
    text = (
        f"{settings.simulation.size:,} simulated tests of each size (seed "
        f"{settings.simulation.seed}) from {_shared.described(life)}, {stop}. Fitted as "
        f"{settings.estimator.title} by maximum likelihood{known}, with "
        f"{Level(settings.confidence, 'two-sided').phrase(settings.bounds)}."
    )
    if required:
        text += f" Demonstrated: the one-sided bound reaches {_shared.number(required)}."
    return text
