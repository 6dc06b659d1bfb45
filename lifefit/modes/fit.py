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
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first, prefixed
from lifefit._messages import tr, tr_in
from lifefit.analysis.fit import Fit
from lifefit.analysis.parametric import model_of
from lifefit.analysis.settings import FitOptions, Settings, checked_settings
from lifefit.data.life_data import LifeData, data_of, records_of, sample_of
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution, from_logsf
from lifefit.distributions.combined import FirstOf
from lifefit.empirical.risk_sets import RiskSets, aalen_johansen, watched
from lifefit.estimation.common_shape import common_shape
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data, as_life_data
from lifefit.models.location_scale import Plain
from lifefit.plots.adjust import adjustable
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.calibration import Member, calibrated
from lifefit.results.life import SurvivalDraws, basis_of, independent_draws
from lifefit.results.propagated import Propagated
from lifefit.results.result import Origin, b10_sentence, provenance_using
from lifefit.results.tables import named_bounds, titled
from lifefit.tables import limits
from lifefit.tables.grouping import grouping, key_label
from lifefit.tables.options import checked_options
from lifefit.tables.problems import name_rows
from lifefit.tables.records import Provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.analysis.probability_plot import AllPlotOptions

_Name = TypeVar("_Name", bound=Hashable)
_MOST_MODES = 100
_DRAWS, _NODES, _NODES_OF_DRAWS = 2000, 4000, 100
_NO_MODE = {"0", "none", "no failure", "censored", "suspended", "suspension", "survived", "running"}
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
        """The life of a unit that is open to every mode."""
        return FirstOf(tuple(fit.distribution for fit in self.values()))

    def _only_fit(self) -> Fit | None:
        return next(iter(self.values())) if len(self) == 1 else None

    def _members(self, size: int) -> list[Member]:
        fits = list(self.values())
        drawn = independent_draws(fits, size)
        return [Member(fit.distribution, drawn[at], at, fit) for at, fit in enumerate(fits)]

    def _survival_draws(self, size: int) -> SurvivalDraws:
        return calibrated(self._members(size), _in_series)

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
        best = _incidences([fit.distribution.logsf for fit in fits], life, times, _NODES)
        own = [calibrated([mode._replace(group=0)], _in_series) for mode in self._members(_DRAWS)]
        drawn = _incidences(own, life, times, _NODES_OF_DRAWS)
        ends = np.quantile(drawn, level.tails, axis=1)
        ends[level.tails == 0], ends[level.tails == 1] = 0.0, 1.0
        observed, remark = np.full(best.shape, np.nan), ""
        if not sample_of(self.data).inspected[0]:
            risks = [RiskSets(watched(sample_of(fit.data))) for fit in fits]
            observed = aalen_johansen(risks, times)
            if origin := risks[0].origin:
                remark = "aalen_johansen: " + tr("given survival to {age}", age=_text.age(origin))
        columns = {"estimate": best, "lower": ends[0], "upper": ends[1], "aalen_johansen": observed}
        index = pd.MultiIndex.from_product([times, list(self)], names=["time", "mode"])
        table = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)
        return titled(table if np.ndim(time) else table.droplevel(0), level, "propagated", remark)

    def gains(self, percent: float = 10) -> pd.DataFrame:
        """Return the BX life with each mode removed, its bounds, and its ``ratio`` to today's.

        Parameters
        ----------
        percent : float
            10 for B10.
        """
        percent = _options.number("percent", percent)
        if len(self) < 2:
            raise errors.DataError("There is one mode only, so nothing is left without it.")
        table = pd.concat([self.without(mode).b_life(percent) for mode in self])
        table = table.set_axis(pd.Index(list(self), name="without"))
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
    """
    checked_options(options, FitOptions.__annotations__)
    data = as_life_data(data, mode)
    parts, cautions = _by_mode(data, mode)
    named = dist.items() if isinstance(dist, Mapping) else [(name, dist) for name in parts]
    dists = {_own_name(name, parts): own for name, own in named}
    if set(dists) != set(parts):
        raise errors.DataError(f"dist must name a distribution for each of {list(parts)}.")
    fits = {name: _mode_fit(name, parts, checked_settings(dists[name], options)) for name in parts}
    for name, fit in fits.items():
        cautions += prefixed(key_label(name), fit.warnings)
    asked = {"mode": mode, "dist": dist, **options}
    result = Modes(data, fits, most_serious_first(data.warnings, cautions), asked)
    errors.warn(result.warnings, data.warnings)
    return result


def _mode_fit(name: Hashable, parts: Mapping[Hashable, LifeData], settings: Settings) -> Fit:
    """Fit one mode. If it cannot give a shape, it borrows the one that suits all modes."""
    estimator, scale = settings.estimator, settings.estimator.family.scale
    try:
        if parts[name].n_failures > 1 or estimator.n_free < 2:
            return Fit(parts[name], settings)
    except errors.NoEstimateError as refusal:
        if not estimator.model.straight:
            raise errors.NoEstimateError(f"Mode {key_label(name)}: {refusal}") from None
    plain = replace(estimator, method="mle", model=Plain.of(estimator.family), fixed={})
    slope = np.fmax.reduce(common_shape(plain, Sample.joined([*map(sample_of, parts.values())])).b)
    if np.isnan(slope) or not scale:
        raise errors.NoEstimateError(
            f"Mode {key_label(name)} has no estimate, and the other modes give it no shape. Give "
            "one from experience, with fixed=."
        )
    shape = float(f"{slope**scale.power:.4g}")
    plain = replace(plain, fixed={scale.name: shape})
    fit = Fit(parts[name], replace(settings, estimator=plain, bounds="calibrated"))
    borrowed = tr(
        "Too few failures to fit a shape, so it borrows the {name} that suits all modes, "
        "{shape:g}. Its bounds take that as known.",
        name=scale.name,
        shape=shape,
    )
    fit.warnings += (borrowed,)
    return fit


@quiet
def _incidences(modes: list[SurvivalDraws], life: Distribution, time: Array, nodes: int) -> Array:
    """Integrate each mode's hazard times the reliability. Modes are the first axis, ages the last.

    The units lost in each short step are shared among the modes by the hazard that each added.
    So the incidences add up to 1 - reliability exactly, and no hazard need be finite at age 0.
    """
    by_hazard = from_logsf(life, -np.geomspace(1e-5, 40, nodes))
    ages = np.unique(np.r_[time, by_hazard, time.max() * np.geomspace(1e-3, 1, nodes)])
    ages = ages[ages <= time.max()]

    # Each is wanted twice. Of very many modes, not all are kept.
    @functools.lru_cache(maxsize=20)
    def gained(logsf: SurvivalDraws) -> Array:
        return np.diff(np.minimum(-logsf(ages), 1e100), prepend=0.0)

    step = functools.reduce(np.add, map(gained, modes))
    hazard = np.cumsum(step, axis=-1)
    each = np.where(step > 0, -np.diff(np.expm1(-hazard), prepend=0.0) / step, 0.0)
    places = np.searchsorted(ages, time)
    return np.array([np.cumsum(each * gained(mode), axis=-1)[..., places] for mode in modes])


def _in_series(logs: Array) -> Array:
    return logs.sum(axis=0)


def _own_name(mode: Hashable, modes: Collection[Hashable]) -> Hashable:
    """Let 1 and "1" name one mode, since a "none" among the codes makes them all text."""
    return mode if mode in modes else next((own for own in modes if str(own) == str(mode)), mode)


def _by_mode(data: LifeData, mode: str) -> tuple[dict[Hashable, LifeData], list[str]]:
    records = records_of(data)
    groups = grouping(records.others, mode, "mode")
    failed = (records.upper < np.inf) & (records.count > 0)
    if (blank := np.flatnonzero(groups.missing[groups.codes] & failed)).size:
        where = name_rows(records.problems.record_labels, blank)
        raise errors.DataError(f"A failure has no mode in {where}. Label it, if only as 'unknown'.")
    # Blanks on the suspended rows turn whole codes into floats.
    keys = [int(k) if isinstance(k, float) and k.is_integer() else k for k in groups.keys.tolist()]
    codes = np.unique(groups.codes[failed])
    if not codes.size:
        raise errors.NoEstimateError("There are no failures, so there is no mode to fit.")
    limits.check(len(codes), _MOST_MODES, f"Column {mode!r} has {{}} modes", "Merge the rare ones.")
    unread = replace(records, provenance=Provenance())
    uppers = ((code, np.where(groups.codes == code, records.upper, np.inf)) for code in codes)
    parts = {keys[code]: data_of(replace(unread, upper=upper)) for code, upper in uppers}
    cautions: list[str] = [
        tr(
            "Failures found at inspections count, for the other modes, as suspensions at the "
            "inspection before. Where many fail between two, that overstates each mode's rate."
        )
    ]
    cautions *= bool(sample_of(data).inspected[0] and len(parts) > 1)
    if len({str(name).strip().casefold() for name in parts}) < len(parts):
        cautions.append(
            tr(
                "Some modes differ only in case or spaces: {modes!r}. Merge them.",
                modes=list(parts),
            )
        )
    suspended = np.unique(groups.codes[~failed & (records.count > 0)])
    for code in codes:
        # 0 may be a mode like any other, unless it is all that the suspended rows have.
        if str(keys[code]).strip().casefold() in _NO_MODE and set(suspended) <= {code}:
            cautions.append(
                tr(
                    "{label!r} under {column!r} was fitted as a failure mode. If it marks units "
                    "that did not fail, read the data with status={column!r} and failed= as the "
                    "list of the modes.",
                    label=keys[code],
                    column=mode,
                )
            )
    return parts, cautions
