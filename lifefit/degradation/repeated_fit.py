"""The result of ``degradation.fit``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack, cast

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Footnote
from lifefit._messages import joined, tr, tr_in
from lifefit.data.life_data import LifeData
from lifefit.degradation import cautions, figures
from lifefit.degradation.choice import RATE_TITLES, Choice
from lifefit.degradation.measured_fit import MeasuredFit, beyond_zero, end_of_life
from lifefit.degradation.mixed import MixedModel
from lifefit.degradation.model import ReadingsModel
from lifefit.degradation.paths import PATHS, Coefficients, at_end
from lifefit.degradation.processes import Process
from lifefit.degradation.readings import Readings
from lifefit.degradation.remaining import new_units, remaining_table
from lifefit.distributions.location_scale import FAMILIES
from lifefit.errors import silenced
from lifefit.inference.level import Side
from lifefit.io.inputs import Data
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels, Layer
from lifefit.reports.blocks import Block, Heading, Paragraph, Table, rows_to_print

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = {
    "pseudo": tr("pseudo failure times"),
    "mixed": tr("a mixed-effects model"),
    "wiener": tr("a Wiener process"),
    "gamma": tr("a gamma process"),
}
_STATUS = {
    "failed": tr_in("pseudo time", "failed"),
    "early": tr("crossed before the first reading"),
    "crossed": tr_in("pseudo time", "crossed"),
    "unread": tr("too few readings"),
    "censored": tr_in("pseudo time", "censored"),
    "extrapolated": tr_in("pseudo time", "extrapolated"),
}


class DegradationFit(MeasuredFit):
    """Life from repeated readings. ``degradation.fit`` makes one.

    With a stress, it answers as any estimate of a life does once it has conditions, from ``at``.

    Attributes
    ----------
    path : str
        The path that gives the estimates.
    method : str
    threshold : float
    data : LifeData
        The pseudo failure times, with their suspensions, for a probability plot.
    loglik : float
        Of the pseudo times, or under the other methods, of the readings.
    confidence : float
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import degradation
    >>> sheet = {"hours": [0, 100, 200, 300], "A": [0.0, 1.1, 1.9, 3.0],
    ...          "B": [0.1, 1.4, 3.0, 4.5], "C": [0.0, 0.9, 1.6, 2.4]}
    >>> wear = degradation.fit(sheet, threshold=5, path="linear")
    >>> wear.times.round().tolist()
    [507.0, 336.0, 628.0]
    >>> round(wear.b_life(50).iloc[0, 0])
    498
    """

    _title, _call = tr("Degradation analysis"), "degradation.fit"
    _readings: Readings

    def __init__(
        self, choice: Choice, options: Mapping[str, object], use: object, confidence: float
    ) -> None:
        rivals, self._scaled = choice.rivals(), choice.scaled
        assert rivals[0].optimum
        self.path, self.method = str(rivals[0].options["path"]), choice.method
        self.threshold, self._pseudo = choice.scaled.limit, choice.pseudo(self.path)
        self._wear, self._theta = cast(ReadingsModel, rivals[0].optimum.model).wear(
            rivals[0].optimum.theta
        )
        self._reach, far = cautions.reach(self._pseudo)
        doubts = [
            *beyond_zero(choice.scaled.readings.value, self.threshold),
            *cautions.of_model(choice, self._wear, self._theta, self._pseudo),
            *far,
        ]
        idle = [name for name in ("dist", "horizon") if options[name] and self.method != "pseudo"]
        doubts += [
            Footnote(tr("{name}= is for pseudo times, and does not change this life.", name=name))
            for name in idle
        ]
        if options["rates"] not in (None, rivals[0].options.get("rates")):
            doubts.append(
                Footnote(
                    tr(
                        "Under this {path} path the rates can only be lognormal.",
                        path=PATHS[self.path].title,
                    )
                )
            )
        readings, lives = (
            choice.scaled.readings,
            np.array(self._pseudo.ends) * choice.scaled.time_scale,
        )
        frame = pd.DataFrame(dict(zip(("lower", "upper"), lives, strict=True)))
        with silenced():
            self.data = LifeData.from_frame(
                frame[lives.max(axis=0, where=lives < np.inf, initial=0) > 0],
                time_unit=readings.time_unit,
                last_row="unit",
            )
        super().__init__(readings, choice.acceleration, rivals, options, use, confidence, doubts)

    @property
    def times(self) -> pd.Series:
        """The pseudo failure time of each unit, at its own conditions.

        It is the age at which the unit failed, or else its readings crossed the threshold, or else
        its least-squares path does: inf if never. ``units`` says which, and which are censored.
        """
        times = self._pseudo.times * self._scaled.time_scale
        return pd.Series(
            times, self._readings.units, name=_text.time_label(self._time_unit, "time")
        )

    @property
    def units(self) -> pd.DataFrame:
        """Each unit's conditions, last reading and pseudo ``time``, and the ``status`` of that."""
        readings = self._readings
        columns = dict(
            zip([s.column for s in readings.stresses], readings.conditions.T, strict=True)
        )
        columns |= {
            name: at_end(readings.groups, own, last=True)
            for name, own in (("last_age", readings.time), ("last_reading", readings.value))
        }
        status = [str(_STATUS[kind]) for kind in self._pseudo.kinds.tolist()]
        return pd.DataFrame(
            columns | {"time": self.times.to_numpy(), "status": status}, readings.units
        )

    @quiet
    def remaining_life(
        self,
        unit: object = None,
        *,
        readings: Data | None = None,
        confidence: float | None = None,
        side: Side | None = None,
    ) -> pd.DataFrame:
        """Return the time from a unit's last reading to the threshold, with a prediction interval.

        Parameters
        ----------
        unit : name or list of names, optional
            By default, every unit.
        readings : path or table, optional
            Of other units than those fitted, with the same columns. They do not change the fit.
        confidence, side
            As in ``b_life``.

        Returns
        -------
        DataFrame
            For each unit the median ``estimate``, ``lower`` and ``upper``, at its own conditions.
            They are 0 for a unit that has failed, or whose last reading is past the threshold.

        Examples
        --------
        Unit A has worn 3.0 in 300 hours, and so has about 200 hours left:

        >>> from lifefit import degradation
        >>> sheet = {"hours": [0, 100, 200, 300], "A": [0.0, 1.1, 1.9, 3.0],
        ...          "B": [0.1, 1.4, 3.0, 4.5], "C": [0.0, 0.9, 1.6, 2.4]}
        >>> wear = degradation.fit(sheet, threshold=5, path="linear")
        >>> wear.remaining_life("A")["estimate"].round(-1).tolist()
        [210.0]
        """
        units = self._readings if readings is None else new_units(readings, self._scaled)
        level = self._level(confidence, None, side)[0]
        return remaining_table(self._covered, self._scaled.with_readings(units), unit, level)

    def _path_at(self, t: Array) -> Array:
        """Return each unit's fitted path, at scaled ages with a column for each unit."""
        wear, fits = self._wear, self._pseudo.fits
        if isinstance(wear, Process):
            return np.array([wear.unit_paths(ages, self._theta) for ages in t])
        own = wear.unit_paths(self._theta) if isinstance(wear, MixedModel) else fits.lines.of
        return np.where(
            fits.determined | isinstance(wear, MixedModel), fits.form.value(t, own), np.nan
        )

    @adjustable
    def plot(
        self, ax: Axes | None = None, *, until: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the readings, each unit's fitted path, and the threshold.

        Parameters
        ----------
        ax : Axes, optional
        until : float, optional
            The age to which paths go on towards the threshold: at most 4 tests long by default.
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        scaled, times = self._scaled, self._pseudo.times
        most = (
            min(4.0, 1.3 * np.quantile(np.fmin(times, 4.0), 0.75))
            if until is None
            else _options.number("until", until, positive=True) / scaled.time_scale
        )
        ends = np.fmax(np.fmin(1.03 * times, max(most, 1.0)), scaled.last)
        chart, layers = figures.paths(
            scaled, self._path_at, ends, self._evidence() + ". " + self._model_phrase() + "."
        )
        return chart.draw(ax, layers, **labels)

    @adjustable
    @quiet
    def plot_residuals(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw each reading less its unit's path against age, or each step of a process."""
        scaled, wear, fits = self._scaled, self._wear, self._pseudo.fits
        if isinstance(wear, Process):
            errors, label = np.full(len(scaled.t), np.nan), tr("Step, in standard deviations")
            errors[scaled.t > scaled.groups.previous(scaled.t, np.inf)] = wear.scores(self._theta)[
                0
            ]
            errors *= np.sign(scaled.value_scale)
        else:
            own = wear.unit_paths(self._theta) if isinstance(wear, MixedModel) else fits.lines.of
            fitted = fits.form.value(
                scaled.t, Coefficients(*(scaled.groups.spread(np.atleast_1d(part)) for part in own))
            )
            errors, label = (
                (scaled.y - fitted) * scaled.value_scale,
                tr("{measure}, less its path", measure=self._readings.value_title),
            )
        chart, layers = figures.residuals(scaled, errors, label)
        return chart.draw(ax, layers, **labels)

    def _seen_failing(self) -> list[Layer]:
        lower, upper = self._pseudo.ends
        if (
            self._acceleration.size
            or self.method != "pseudo"
            or (np.isfinite(upper) & (lower < upper)).any()
        ):
            return []
        from lifefit.analysis.ranks import median_ranks

        with silenced():
            ranks = median_ranks(self.data).dropna()
        return [
            Layer(
                "points",
                ranks["time"],
                100 * ranks["probability"],
                tr("Failure times, real or pseudo")
                if (self._pseudo.kinds == "failed").any()
                else tr("Pseudo failure times"),
            )
        ]

    def _evidence(self) -> str:
        readings = self._readings
        failed = int((~np.isnan(readings.failed_at)).sum())
        counts = tr(
            "{readings} of {units}",
            readings=_text.counted(len(readings.time), "reading"),
            units=_text.counted(readings.groups.count, "unit"),
        )
        if failed:
            counts = tr("{counts}, of which {failed:,} failed", counts=counts, failed=failed)
        return counts + ". " + end_of_life(readings, self.threshold, self._scaled.value_scale)

    def _model_phrase(self) -> str:
        path, options = PATHS[self.path].title, self._rivals[0].options
        if self.method == "pseudo":
            phrase = tr(
                "{path} path, and {dist} life through pseudo failure times",
                path=path,
                dist=FAMILIES[str(options["dist"])].title,
            )
        else:
            phrase = tr(
                "{path} path, and {method} with {rates}",
                path=path,
                method=METHODS[self.method],
                rates=RATE_TITLES[str(options["rates"])],
            )
        return _text.sentence(phrase)

    def _notes(self) -> list[str]:
        return [self._reach]

    def _test_blocks(self) -> list[Block]:
        model = cast(ReadingsModel, self._optimum.model)
        blocks: list[Block] = [
            Paragraph(joined(" ", (model.equation(), self._stress_phrase())).strip())
        ]
        if self.method != "pseudo":
            return blocks
        shown, remark = rows_to_print(self.units, "units")
        titles = {
            "last_age": tr("last age"),
            "last_reading": tr("last reading"),
            "time": tr("pseudo time"),
        }
        words = [tr_in("column", "unit"), tr_in("column", "status"), *_STATUS.values()]
        return [
            *blocks,
            Heading(_text.time_label(self._time_unit, tr("Pseudo failure times"))),
            Table(shown, titles, words, tr("Each unit's pseudo failure time")),
            *remark,
        ]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return super()._sheets() | {"Units": self.units}
