"""Competing failure modes: a fit for each, and the life that they make together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first, prefixed
from lifefit.analysis.fit import Fit, settings_of
from lifefit.analysis.settings import FitOptions, checked_settings
from lifefit.analysis.wording import method_name
from lifefit.data.life_data import LifeData, data_of, records_of, sample_of
from lifefit.data.sample import Sample
from lifefit.distributions.base import Distribution
from lifefit.distributions.combined import FirstOf
from lifefit.estimation.common_shape import common_shape
from lifefit.inference.level import Level
from lifefit.io.inputs import Data, as_life_data
from lifefit.models.location_scale import Plain
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import SurvivalDraws, basis_of, independent_draws
from lifefit.results.propagated import Propagated, bias_corrected
from lifefit.results.tables import named_bounds
from lifefit.tables import limits
from lifefit.tables.grouping import grouping, key_label
from lifefit.tables.options import checked_options
from lifefit.tables.problems import name_rows
from lifefit.tables.records import Provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MODES = 100
_NO_MODE = {"0", "none", "no failure", "censored", "suspended", "suspension", "survived", "running"}


class Modes(Propagated, Mapping[Any, Fit]):
    """A ``Fit`` for each mode, by name, and the answers for all together. ``fit_modes`` makes one.

    The modes are taken to act independently, which the data cannot check.

    Attributes
    ----------
    data : LifeData
    warnings : tuple of str
    """

    def __init__(self, data: LifeData, fits: dict[Any, Fit], cautions: tuple[str, ...]) -> None:
        self.data, self._fits, self.warnings = data, fits, cautions
        self.confidence = next(iter(fits.values())).confidence

    def __getitem__(self, mode: Any) -> Fit:
        return self._fits[_own_name(mode, self._fits)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def distribution(self) -> Distribution:
        """The life of a unit that is open to every mode."""
        return FirstOf(tuple(fit.distribution for fit in self.values()))

    def _survival_draws(self, size: int) -> SurvivalDraws:
        parts = independent_draws(list(self.values()), size)

        def together(time: Array) -> Array:
            drawn = np.array([part(time) for part in parts])
            return bias_corrected(drawn.sum(axis=0), np.median(drawn, axis=1).sum(axis=0))

        return together

    def without(self, *modes: Any) -> Modes:
        """Return the life that would be left if those modes were designed out."""
        modes = tuple(_own_name(mode, self._fits) for mode in modes)
        for mode in modes:
            if mode not in self._fits:
                raise errors.DataError(f"{mode!r} is not one of the modes: {list(self)}.")
        if not (kept := {mode: fit for mode, fit in self.items() if mode not in modes}):
            raise errors.DataError("With every mode removed, these data say nothing of life.")
        return Modes(self.data, kept, self.warnings)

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

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the modes on one probability plot. The arguments are those of ``Fit.plot``."""
        from lifefit.analysis.probability_plot import probability_plot

        fits = {key_label(mode): fit for mode, fit in self.items()}
        return probability_plot(fits, ax, combined=self, **{"title": "Failure modes", **options})

    def _basis(self, level: Level, bounds: str) -> str:
        names = (method_name(settings_of(fit).estimator) for fit in self.values())
        methods = _text.listed(list(dict.fromkeys(names)))
        return (
            f"{self._evidence()}. {_text.counted(len(self), 'independent mode')}, by {methods}; "
            f"together, {level.phrase('propagated')}."
        )

    def _blocks(self) -> list[Block]:
        titles = {
            "n_failures": "failures",
            "b10": "B10",
            "b10_lower": "lower",
            "b10_upper": "upper",
        }
        shares = self.dominant()
        blocks: list[Block] = [Heading("Failure modes"), Paragraph(basis_of(self))]
        blocks += [*map(Caution, self.warnings), Table(self.table, titles)]
        blocks += [Heading("All modes together"), Table(self.b_life([1, 10, 50]))]
        if len(self) > 1:
            blocks += [Heading("B10 with a mode removed"), Table(self.gains())]
            blocks += [
                Heading("Share of the failure rate"),
                Table(shares.rename(index=_text.figure)),
            ]
        return blocks


def fit_modes(
    data: Data,
    mode: str = "mode",
    dist: str | Mapping[Any, str] = "weibull",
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
    if isinstance(dist, Mapping):
        dist = {_own_name(name, parts): own for name, own in dist.items()}
        if set(dist) != set(parts):
            raise errors.DataError(f"dist must name a distribution for each of {list(parts)}.")
    fits = {}
    for name, own in parts.items():
        settings = checked_settings(dist[name] if isinstance(dist, Mapping) else dist, options)
        estimator = settings.estimator
        try:
            fit = Fit(own, settings) if own.n_failures > 1 or estimator.n_free < 2 else None
        except errors.NoEstimateError as refusal:
            if not estimator.model.straight:
                raise errors.NoEstimateError(f"Mode {key_label(name)}: {refusal}") from None
            fit = None
        if fit is None:
            plain = replace(estimator, method="mle", model=Plain.of(estimator.family), fixed={})
            slope = np.fmax.reduce(
                common_shape(plain, Sample.joined([sample_of(p) for p in parts.values()])).b
            )
            if np.isnan(slope) or not estimator.family.scale:
                raise errors.NoEstimateError(
                    f"Mode {key_label(name)} has no estimate, and the other modes give it no "
                    "shape. Give one from experience, with fixed=."
                )
            scale = estimator.family.scale
            fixed = {scale.name: float(f"{slope**scale.power:.4g}")}
            fit = Fit(
                own, replace(settings, estimator=replace(plain, fixed=fixed), bounds="calibrated")
            )
            fit.warnings += (
                f"Too few failures to fit a shape, so it borrows the {scale.name} that suits all "
                f"modes, {fixed[scale.name]:g}. Its bounds take that as known.",
            )
        fits[name] = fit
        cautions += prefixed(key_label(name), fit.warnings)
    result = Modes(data, fits, most_serious_first(data.warnings, cautions))
    errors.warn(result.warnings, data.warnings)
    return result


def _own_name(mode: Any, modes: Mapping[Any, Any]) -> Any:
    """Let 1 and "1" name one mode, since a "none" among the codes makes them all text."""
    return mode if mode in modes else next((own for own in modes if str(own) == str(mode)), mode)


def _by_mode(data: LifeData, mode: str) -> tuple[dict[Any, LifeData], list[str]]:
    records = records_of(data)
    groups, failed = (
        grouping(records.others, mode, "mode"),
        (records.upper < np.inf) & (records.count > 0),
    )
    if (blank := np.flatnonzero(groups.missing[groups.codes] & failed)).size:
        where = name_rows(records.problems.record_labels, blank)
        raise errors.DataError(f"A failure has no mode in {where}. Label it, if only as 'unknown'.")
    # Blanks on the suspended rows turn whole codes into floats.
    keys = [int(k) if isinstance(k, float) and k.is_integer() else k for k in groups.keys.tolist()]
    codes = np.unique(groups.codes[failed])
    if not codes.size:
        raise errors.NoEstimateError("There are no failures, so there is no mode to fit.")
    limits.check(len(codes), _MOST_MODES, f"Column {mode!r} has {{}} modes", "Merge the rare ones.")
    parts = {
        keys[code]: data_of(
            replace(
                records,
                upper=np.where(groups.codes == code, records.upper, np.inf),
                provenance=Provenance(),
            )
        )
        for code in codes
    }
    cautions = [
        "Failures found at inspections count, for the other modes, as suspensions at the "
        "inspection before. Where many fail between two, that overstates each mode's rate."
    ]
    cautions *= bool(sample_of(data).inspected[0] and len(parts) > 1)
    if len({str(name).strip().casefold() for name in parts}) < len(parts):
        cautions.append(f"Some modes differ only in case or spaces: {list(parts)}. Merge them.")
    suspended = np.unique(groups.codes[~failed & (records.count > 0)])
    for code in codes:
        # 0 may be a mode like any other, unless it is all that the suspended rows have.
        if str(keys[code]).strip().casefold() in _NO_MODE and set(suspended) <= {code}:
            cautions.append(
                f"{keys[code]!r} under {mode!r} was fitted as a failure mode. If it marks units "
                f"that did not fail, read the data with status={mode!r} and failed= as the list of "
                "the modes."
            )
    return parts, cautions
