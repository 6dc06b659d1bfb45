"""Competing failure modes: a fit for each, and the life that they make together."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first, prefixed
from lifefit._messages import tr, tr_in
from lifefit._progress import tracked, watched
from lifefit.analysis.fit import Fit
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import FitOptions, Settings, checked_settings
from lifefit.data.life_data import LifeData, sample_of
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.distributions.combined import FirstOf
from lifefit.distributions.location_scale import Family
from lifefit.empirical import risk_sets
from lifefit.estimation.common_shape import common_shape
from lifefit.estimation.estimator import Estimator
from lifefit.inference.hybrid import RESAMPLES
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data, as_life_data
from lifefit.models.location_scale import Plain
from lifefit.modes.incidence import incidences
from lifefit.modes.labels import by_mode
from lifefit.modes.removal import lives_without_each
from lifefit.plots.adjust import adjustable
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.calibration import Calibrated, Member
from lifefit.results.life import SurvivalDraws, basis_of, independent_draws
from lifefit.results.propagated import Propagated
from lifefit.results.result import Origin, b10_sentence, provenance_using
from lifefit.results.tables import bounds_table, named_bounds, titled
from lifefit.tables.grouping import key_label
from lifefit.tables.options import checked_options

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.probability_plot import AllPlotOptions

_Name = TypeVar("_Name", bound=Hashable)
# Up to this many, the life without each mode is calibrated afresh. More share a larger resampling.
_FEW_MODES, _SHARED_RESAMPLES = 6, 1024
_DRAWS, _NODES, _NODES_OF_DRAWS = 2000, 2800, 64
_TITLES = {
    "n_failures": tr_in("column", "failures"),
    "dist": tr_in("column", "dist"),
    "b10": "B10",
    "b10_lower": tr_in("column", "lower"),
    "b10_upper": tr_in("column", "upper"),
    "ratio": tr_in("column", "ratio"),
}


class Modes(Propagated, Mapping[Hashable, Fit]):
    """A ``Fit`` for each mode, by name, and the answers for all together. ``fit_modes`` makes one.

    The modes are taken to act independently, which the data cannot check.

    Attributes
    ----------
    data : LifeData
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> data = lf.LifeData(time=[30, 45, 80, 110, 150, 170, 190, 200], mode=[*"AAABBABB"])
    >>> modes = lf.fit_modes(data)
    >>> modes.table["beta"].round(1).to_dict()
    {'A': 1.2, 'B': 6.2}
    >>> modes.dominant([50, 180])["dominant"].tolist()
    ['A', 'B']
    """

    def __init__(
        self,
        data: LifeData,
        fits: dict[Hashable, Fit],
        cautions: tuple[str, ...],
        options: Mapping[str, object] | None = None,
    ) -> None:
        self.data, self._fits, self.warnings, self._options = data, fits, cautions, options or {}
        self.confidence = next(iter(fits.values())).confidence

    def __getitem__(self, mode: Hashable) -> Fit:
        return self._fits[_own_name(mode, self._fits)]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def distribution(self) -> Distribution:
        """The life distribution of a unit with all modes acting."""
        return FirstOf(tuple(fit.distribution for fit in self.values()))

    def _only_fit(self) -> Fit | None:
        return next(iter(self.values())) if len(self) == 1 else None

    def _members(self, size: int) -> list[Member]:
        fits = list(self.values())
        drawn = independent_draws(fits, size)
        return [Member(fit.distribution, drawn[at], at, fit) for at, fit in enumerate(fits)]

    def _survival_draws(self, size: int) -> SurvivalDraws:
        resamples = RESAMPLES if len(self) <= _FEW_MODES else _SHARED_RESAMPLES
        return Calibrated(self._members(size), _in_series, _importance_in_series, resamples)

    def without(self, *modes: Hashable) -> Modes:
        """Return the life that would be left if those modes were designed out."""
        modes = tuple(_own_name(mode, self._fits) for mode in modes)
        if unknown := [mode for mode in modes if mode not in self._fits]:
            raise errors.DataError(f"{unknown[0]!r} is not one of the modes: {list(self)}.")
        if not (kept := {mode: fit for mode, fit in self.items() if mode not in modes}):
            raise errors.DataError("With every mode removed, these data say nothing of life.")
        return Modes(self.data, kept, self.warnings, {**self._options, "modes": list(kept)})

    def dominant(self, time: ArrayLike | None = None) -> pd.DataFrame:
        """Return each mode's share of the failure rate at each age, and the ``dominant`` one.

        Parameters
        ----------
        time : float or list of float, optional
            By default, five ages from the first failure to the oldest unit.
        """
        sample = sample_of(self.data)
        seen = np.geomspace(sample.upper.min(), sample.last_seen.max(), 5)
        times = seen if time is None else _options.ages("time", time)
        hazards = pd.DataFrame({m: f.distribution.hazard(times) for m, f in self.items()})
        shares = hazards.div(hazards.sum(axis=1), axis=0)
        shares["dominant"] = hazards.idxmax(axis=1).where(hazards.max(axis=1) > 0)
        return shares.set_axis(pd.Index(times, name="time"))

    def incidence(
        self, time: ArrayLike, *, confidence: float | None = None, side: Side | None = None
    ) -> pd.DataFrame:
        """Return the fraction of units lost to each mode by an age, while the others act too.

        Parameters
        ----------
        time : float or list of float
        confidence, side
            As in ``b_life``.

        Returns
        -------
        DataFrame
            A row for each mode, or with a list of times for each time and mode. ``estimate``,
            ``lower`` and ``upper`` are from the fits. ``aalen_johansen`` assumes no model, and is
            NaN for inspections and beyond the ages that were watched.

        Examples
        --------
        >>> import lifefit as lf
        >>> data = lf.LifeData(time=[30, 45, 80, 110, 150, 170, 190, 200], mode=[*"AAABBABB"])
        >>> lf.fit_modes(data).incidence(160)["aalen_johansen"].round(3).to_dict()
        {'A': 0.375, 'B': 0.25}
        """
        times, (level, _) = _options.ages("time", time), self._level(confidence, None, side)
        life, fits = self.distribution, list(self.values())
        best = incidences([fit.distribution.logsf for fit in fits], life, times, _NODES)
        own = [Calibrated([mode._replace(group=0)], _in_series) for mode in self._members(_DRAWS)]
        drawn = incidences(own, life, times, _NODES_OF_DRAWS)
        ends = np.quantile(drawn, level.tails, axis=1)
        ends[level.tails == 0], ends[level.tails == 1] = 0.0, 1.0
        observed, remark = np.full(best.shape, np.nan), ""
        if not sample_of(self.data).inspected[0]:
            risks = [risk_sets.RiskSets(risk_sets.watched(sample_of(fit.data))) for fit in fits]
            observed = risk_sets.aalen_johansen(risks, times)
            if origin := risks[0].origin:
                remark = "aalen_johansen: " + tr("given survival to {age}", age=_text.age(origin))
        columns = {"estimate": best, "lower": ends[0], "upper": ends[1], "aalen_johansen": observed}
        index = pd.MultiIndex.from_product([times, list(self)], names=["time", "mode"])
        table = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)
        return titled(table if np.ndim(time) else table.droplevel(0), level, "propagated", remark)

    def gains(self, percent: float = 10) -> pd.DataFrame:
        """Return the BX life with each mode removed, its bounds, and its ``ratio`` to today's.

        With more than six modes, the rows share one resampling. Their bounds then differ from
        those of ``without(mode).b_life()`` by its noise, mostly under a tenth of a standard error.

        Parameters
        ----------
        percent : float
            10 for B10.

        Examples
        --------
        Removing one of two equal constant rates doubles the life:

        >>> import lifefit as lf
        >>> data = lf.LifeData(time=[30, 45, 80, 110, 150, 170, 190, 200], mode=[*"AAABBABB"])
        >>> lf.fit_modes(data, dist="exponential").gains()["ratio"].round(2).to_dict()
        {'A': 2.0, 'B': 2.0}
        """
        percent = _options.number("percent", percent)
        if len(self) < 2:
            raise errors.DataError("There is one mode only, so nothing is left without it.")
        failed, level = _options.percents(percent) / 100, self._level()[0]
        lives, found = [fit.distribution for fit in self.values()], np.full((len(self), 3), np.nan)
        if len(self) > _FEW_MODES and isinstance(self._drawn, Calibrated):
            found = lives_without_each(self, lives, self._drawn, failed.item(), level)
        for at in tracked(np.flatnonzero(np.isnan(found).any(axis=1)), "modes"):
            found[at] = self.without(list(self)[at]).b_life(percent).iloc[0]
        table = bounds_table(found, pd.Index(list(self), name="without"), level, "propagated")
        return table.assign(ratio=table["estimate"] / self.distribution.ppf(percent / 100))

    @property
    def table(self) -> pd.DataFrame:
        """Each mode's failures, parameters and B10."""
        rows = [
            {"n_failures": fit.data.n_failures, "dist": fit.dist, **fit.params}
            | named_bounds("b10", fit.b_life(10).iloc[0])
            for fit in self.values()
        ]
        return pd.DataFrame(rows, index=pd.Index(list(self), name="mode"))

    @adjustable
    def plot(self, ax: Axes | None = None, **options: Unpack[AllPlotOptions]) -> Axes:
        """Draw the modes on one probability plot. The arguments are those of ``Fit.plot``."""
        from lifefit.analysis.probability_plot import probability_plot

        fits = {key_label(mode): fit for mode, fit in self.items()}
        own: AllPlotOptions = {"title": tr("Failure modes"), "combined": self}
        return probability_plot(fits, ax, **own | options)

    def _origin(self) -> Origin:
        return provenance_using(self.data, self._options.get("mode", ())), self._options

    def _basis(self, level: Level, bounds: str) -> str:
        names = (model_of(fit).method_name() for fit in self.values())
        methods = _text.listed(list(dict.fromkeys(names)))
        return tr(
            "{evidence}. {modes}, by {methods}; together, {bounds}.",
            evidence=self._evidence(),
            modes=_text.counted(len(self), "independent mode"),
            methods=methods,
            bounds=level.phrase("propagated"),
        )

    def _decision(self, blocks: Sequence[Block]) -> list[Block]:
        together = [block for block in blocks if isinstance(block, Table)][1].frame
        life = tr("All modes together") + ": " + b10_sentence(together, self)
        return [Paragraph(life), Paragraph(basis_of(self))]

    def _blocks(self) -> list[Block]:
        each = _named_rows(self.table, key_label, tr_in("column", "mode"))
        blocks: list[Block] = [Heading(tr("Failure modes")), Paragraph(basis_of(self))]
        blocks += map(Caution, self.warnings)
        blocks.append(Table(each, _TITLES, caption=tr("The fit of each mode")))
        blocks.append(Heading(tr("All modes together")))
        blocks.append(Table(self.b_life([1, 10, 50]), caption=tr("B lives of all modes together")))
        if len(self) > 1:
            gains = _named_rows(self.gains(), key_label, tr_in("column", "without"))
            blocks.append(Heading(tr("B10 with a mode removed")))
            blocks.append(
                Table(gains, _TITLES, caption=tr("B10 without each mode, and its ratio to today's"))
            )
            shares = _named_rows(self.dominant(), _text.figure, tr_in("column", "time"))
            titles = {"dominant": tr_in("column", "dominant")}
            blocks.append(Heading(tr("Share of the failure rate")))
            blocks.append(
                Table(shares, titles, caption=tr("Each mode's share of the failure rate, by age"))
            )
        return blocks


def _named_rows(table: pd.DataFrame, label: Callable[[float], str], name: str) -> pd.DataFrame:
    return table.set_axis(pd.Index(map(label, table.index), object, name=name))


@watched
def fit_modes(
    data: Data,
    mode: str = "mode",
    dist: str | Mapping[_Name, str] = "weibull",
    **options: Unpack[FitOptions],
) -> Modes:
    """Fit each failure mode, with the failures of the others as suspensions.

    A mode with one failure, or with no estimate of its own, takes the shape that suits all modes.

    Parameters
    ----------
    data : LifeData, path or table
    mode : str
        The column that labels each failure.
    dist : str or dict
        The distribution, or one for each mode.
    **options
        As in ``fit``.

    Returns
    -------
    Modes

    Examples
    --------
    With constant rates, each mode's is its 4 failures in 975 hours:

    >>> import lifefit as lf
    >>> data = lf.LifeData(time=[30, 45, 80, 110, 150, 170, 190, 200], mode=[*"AAABBABB"])
    >>> modes = lf.fit_modes(data, dist="exponential")
    >>> [round(life.distribution.mean(), 2) for life in (modes["A"], modes["B"])]
    [243.75, 243.75]
    >>> round(modes.distribution.mean(), 1)
    121.9
    """
    checked_options(options, FitOptions.__annotations__)
    data = as_life_data(data, mode)
    parts, cautions = by_mode(data, mode)
    named = dist.items() if isinstance(dist, Mapping) else [(name, dist) for name in parts]
    dists = {_own_name(name, parts): own for name, own in named}
    if set(dists) != set(parts):
        raise errors.DataError(f"dist must name a distribution for each of {list(parts)}.")
    slope, fits = functools.cache(functools.partial(_common_slope, parts)), {}
    for name in tracked(parts, "modes"):
        fits[name] = _mode_fit(name, parts[name], checked_settings(dists[name], options), slope)
    for name, fit in fits.items():
        cautions += prefixed(key_label(name), fit.warnings)
    asked = {"mode": mode, "dist": dist, **options}
    result = Modes(data, fits, most_serious_first(data.warnings, cautions), asked)
    errors.warn(result.warnings, data.warnings)
    return result


def _common_slope(parts: Mapping[Hashable, LifeData], family: Family) -> float:
    sample = Sample.joined([*map(sample_of, parts.values())])
    return float(np.fmax.reduce(common_shape(Estimator.of(family), sample).b))


def _mode_fit(
    name: Hashable, data: LifeData, settings: Settings, common_slope: Callable[[Family], float]
) -> Fit:
    """Fit one mode. If it cannot give a shape, it borrows the one that suits all modes."""
    estimator, scale = settings.estimator, settings.estimator.family.scale
    try:
        if data.n_failures > 1 or estimator.n_free < 2:
            return Fit(data, settings)
    except errors.NoEstimateError as refusal:
        if not estimator.model.straight:
            raise errors.NoEstimateError(f"Mode {key_label(name)}: {refusal}") from None
    plain = replace(estimator, method="mle", model=Plain.of(estimator.family), fixed={})
    slope = common_slope(estimator.family)
    if np.isnan(slope) or not scale:
        raise errors.NoEstimateError(
            f"Mode {key_label(name)} has no estimate, and the other modes give it no shape. Give "
            "one from experience, with fixed=."
        )
    shape = float(f"{slope**scale.power:.4g}")
    plain = replace(plain, fixed={scale.name: shape})
    fit = Fit(data, replace(settings, estimator=plain, bounds="calibrated"))
    borrowed = tr(
        "Too few failures to fit a shape, so it borrows the {name} that suits all modes, "
        "{shape:g}. Its bounds take that as known.",
        name=scale.name,
        shape=shape,
    )
    fit.warnings += (borrowed,)
    return fit


def _in_series(logs: Array) -> Array:
    return logs.sum(axis=0)


def _importance_in_series(logs: Array) -> Array:
    # Beside a hazard that dwarfs theirs, the sum of the others is lost.
    others = logs.sum(axis=0) - logs
    return np.where(logs > -1e3, others, np.nan)


def _own_name(mode: Hashable, modes: Collection[Hashable]) -> Hashable:
    """Let 1 and "1" name one mode, since a "none" among the codes makes them all text."""
    return mode if mode in modes else next((own for own in modes if str(own) == str(mode)), mode)
