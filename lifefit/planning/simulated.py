"""The precision on a BX life that a planned test will give, by simulation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from lifefit import _options, _text, errors
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, tr, tr_in
from lifefit._progress import tracked, watched
from lifefit.analysis.settings import FitOptions, Settings, checked_settings
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.distributions.location_scale import FAMILIES, family_of
from lifefit.errors import DataError
from lifefit.estimation.plain import estimate
from lifefit.inference.level import Level
from lifefit.planning import _shared, trials
from lifefit.planning.counts import whole_ticks
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Table
from lifefit.results.life import LifeLike, life_of
from lifefit.results.result import Origin, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLOCK_TESTS, _OFTEN = 250, 0.05
_TITLES = {"no_estimate": tr_in("plan", "no estimate"), "ratio": tr("upper/lower")}
_TITLES |= {"ratio_90": tr("9 in 10 below"), "lower": tr("lower bound"), "upper": tr("upper bound")}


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

    Examples
    --------
    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> plan = planning.precision(lf.Weibull(2, 1000), units=20, failures=10, simulations=200)
    >>> round(plan.truth), plan.table["failures"].tolist()
    (325, [10.0])
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __init__(self, test: _LifeTest, units: pd.Index, truth: float) -> None:
        rows = [test.row(size) for size in tracked(units, "sizes")]
        self.table, self.truth = pd.DataFrame(rows, units), truth
        self._label, self._basis = _text.b_label(test.percent), test.basis()
        self._settings, self._title = (
            test.settings,
            tr("Planned precision on {label}", label=self._label),
        )
        self.warnings = tuple(
            tr(
                "With {units}, {share} of the tests give no estimate. Test more units or for "
                "longer, or fix the shape.",
                units=_text.counted(units, "unit"),
                share=_shared.chance(share),
            )
            for units, share in self.table["no_estimate"].items()
            if share > _OFTEN
        )

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the median bounds against the number of units, and return the Axes."""
        table = self.table.sort_index()
        ends = table[["upper", "lower"]]
        ends = ends.where(np.isfinite(ends) & (ends > 0))
        layers = [
            Layer("joined", table.index, ends["upper"], tr("Median upper bound"), 0),
            Layer("joined", table.index, ends["lower"], tr("Median lower bound"), 1),
        ]
        name = tr("True {label}: {truth}", label=self._label, truth=_text.figure(self.truth))
        layers.append(Layer("level", y=self.truth, name=name, look=None))
        gaps = tr(" Unbounded medians are not drawn.") if ends.isna().any(axis=None) else ""
        texts = self._title, tr("Units on test"), tr("{label} life", label=self._label)
        chart = Chart(*texts, self._basis + gaps, ylim=(0, None))
        return whole_ticks(chart.draw(ax, layers, **labels))

    def _blocks(self) -> list[Block]:
        answer = tr(
            "The true {label} is {truth}. Failures and duration are means. The bounds and their "
            "ratio are medians, in which a test with no estimate counts as unbounded.",
            label=self._label,
            truth=_text.figure(self.truth),
        )
        table = Table(self.table, _TITLES, _shared.COLUMNS, tr("What tests of each size will show"))
        return _shared.page(self._title, answer, table, self.warnings, self._basis)

    def _origin(self) -> Origin:
        options = self._settings.options()
        return None, {name: options.get(name) for name in ("confidence", "simulations", "seed")}


@dataclass(frozen=True)
class _LifeTest:
    """A life, when its test stops, and what is asked of the test's fit."""

    life: Distribution
    duration: float
    failures: int | None
    settings: Settings
    percent: float
    required: float | None

    def _outcomes(self, sample: Sample) -> list[Array]:
        """Return each test's failures, whether it has no estimate, and its bounds."""
        fits = estimate(self.settings.estimator, sample)
        both = sure = trials.bounds_of(fits, self.settings, self.percent, one_sided=False)
        if self.required:
            sure = trials.bounds_of(fits, self.settings, self.percent, one_sided=True)
        return [sample.n_failures, fits.status != 0, *both, sure[0]]

    @quiet
    def row(self, units: int) -> dict[str, float]:
        simulation = self.settings.simulation
        most = min(self.failures or units, trials.most_failures(self.life, units, self.duration))
        if most * (size := simulation.size or 0) > trials.MOST_ROWS:
            raise DataError(
                f"{size:,} tests of up to {most:,} failures are too many to simulate. Lower "
                "simulations= or units=: at this size the width falls with the root of the units."
            )
        random = np.random.default_rng([simulation.seed, units])
        block, parts = max(min(_BLOCK_TESTS, trials.BLOCK_ROWS // most), 1), []
        for done in tracked(range(0, size, block), "blocks of tests"):
            gaps = random.standard_exponential((min(block, size - done), most))
            sample, ends = trials.stopped_tests(self.life, units, gaps, self.duration)
            parts.append([ends, *self._outcomes(sample)])
        ends, failures, none, lower, upper, sure = np.concatenate(parts, axis=1)
        ratio = trials.ratio_of(lower, upper)
        row = {"failures": failures.mean(), "duration": ends.mean(), "no_estimate": none.mean()}
        row["ratio"], row["ratio_90"] = np.quantile(ratio, [0.5, 0.9], method="nearest")
        row["lower"], row["upper"] = np.quantile([lower, upper], 0.5, axis=1, method="nearest")
        return row | {"demonstrated": np.mean(sure >= self.required)} if self.required else row

    def basis(self) -> str:
        settings, estimator = self.settings, self.settings.estimator
        stops = []
        if self.duration < np.inf:
            stops.append(tr_in("stop", "time {time}", time=_shared.number(self.duration)))
        if self.failures:
            stops.append(tr_in("stop", "failure {number:,}", number=self.failures))
        stop = tr("stopped at {stops}", stops=_text.listed(stops, "or"))
        known = [
            tr(", {name} fixed at {value:g}", name=k, value=v) for k, v in estimator.fixed.items()
        ]
        text = tr(
            "{size:,} simulated tests of each size (seed {seed}) from {life}, {stop}. Fitted as "
            "{title} by maximum likelihood{known}, with {bounds}.",
            size=settings.simulation.size,
            seed=settings.simulation.seed,
            life=_shared.described(self.life),
            stop=stop if stops else tr("run until all fail"),
            title=estimator.title,
            known=joined("", known),
            bounds=Level(settings.confidence).phrase(settings.bounds),
        )
        if self.required:
            text += tr(
                " Demonstrated: the one-sided bound reaches {life}.",
                life=_shared.number(self.required),
            )
        return text


@watched
def precision(
    life: LifeLike,
    *,
    units: int | Iterable[int],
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

    Examples
    --------
    The typical ratio of the upper bound on B10 to the lower, with 10 and with 40 units.

    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> plan = planning.precision(lf.Weibull(2, 1000), units=[10, 40], simulations=200)
    >>> plan.table["ratio"].round(1).to_dict()
    {10: 3.8, 40: 1.8}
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
    own = family.name if (family := family_of(truth)) else None
    if dist is None and own is None:
        raise DataError(f"Name the distribution to be fitted with dist=: {', '.join(FAMILIES)}.")
    name = _options.choice("dist", own if dist is None else dist, FAMILIES)
    size = _options.whole_number("simulations", simulations)
    options = FitOptions(fixed=fixed, confidence=confidence, seed=seed, simulations=size)
    settings = checked_settings(name, options)
    if not settings.estimator.n_free:
        raise DataError("With every parameter fixed there is nothing to estimate. Fix fewer.")
    test = _LifeTest(truth, duration or np.inf, failures, settings, percent, required)
    result = Precision(test, pd.Index(sizes, name="units").unique(), target)
    errors.warn(result.warnings)
    return result
