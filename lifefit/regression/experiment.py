"""An accelerated test with its fit: what its results, cautions and figures share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import joined, tr, tr_count
from lifefit.data.life_data import LifeData, counts_phrase
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.maximise import maximise
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.varying_stress import ExposureLikelihood
from lifefit.inference.estimands import Coefficient
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.models.exposure import Design, VaryingStress
from lifefit.models.location_scale import LifeStress
from lifefit.regression.cautions import beyond_the_failures, odd_temperatures
from lifefit.regression.mission import OrderedMission, mission_of
from lifefit.regression.profiles import Schedule, is_table
from lifefit.regression.stresses import Relations, Stress, conditions_of, label_of
from lifefit.regression.study import MOST_PLOTTED, Plotted, Setting, StepSetting, Study, named_apart
from lifefit.tables.grouping import find_column, key_columns

# How far a given value is moved, to show what rests on it: in eV, or else as a share of itself.
_DOUBT = 0.1


@dataclass(frozen=True, eq=False)
class Experiment(Study):
    """``values`` has a row for each level or step of the test, and a column for each stress.

    The groups of ``sample`` are those levels, or else the profiles of the ``schedule``.
    """

    data: LifeData
    estimator: Estimator
    relations: Relations
    values: Array
    sample: Sample
    level: Array
    schedule: Schedule | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "optimum", self.fitted(self.relations))

    def fitted(self, design: Design) -> StressOptimum:
        family = self.estimator.family
        named = family.name, family.title, family
        model = (
            VaryingStress(*named, self.schedule.profiles, design)
            if self.schedule
            else LifeStress(*named, *design(self.values))
        )
        optimum = maximise(replace(self.estimator, model=model), self.sample)
        assert isinstance(optimum, StressOptimum)
        return optimum

    @property
    def stresses(self) -> tuple[Stress, ...]:
        return self.relations.stresses

    @property
    def columns(self) -> list[Hashable]:
        return [*(s.column for s in self.stresses), self.schedule and self.schedule.options["by"]]

    @property
    def group(self) -> Array:
        return self.level

    def on(self, sample: Sample) -> Experiment:
        return replace(self, sample=sample)

    def exposure(self, time: Array, group: Array) -> Array:
        if isinstance(joint := self.optimum.joint, ExposureLikelihood):
            theta, time = joint.coordinates(self.optimum.theta), time.copy()
            for at, model in enumerate(joint.models):
                rows = (group == at) & (time < np.inf)
                time[rows] = np.exp(model.log_exposure(np.log(time[rows]), theta))
        return super().exposure(time, group)

    def given_phrase(self, name: Hashable, value: float) -> str:
        """Write a given parameter so that it is not taken for a stress."""
        if (at := self.parameter_names.index(name) - 1) == len(self.stresses):
            return tr("{name!s} {value:g}", name=name, value=value)
        if self.stresses[at].unit:
            return tr("activation energy {value:g} eV", value=value)
        return tr(
            "coefficient {value:g} on {column!s}", value=value, column=self.stresses[at].column
        )

    @cached_property
    def parameter_names(self) -> list[Hashable]:
        return parameter_names(self.family, self.stresses)

    @cached_property
    def fixed(self) -> dict[Hashable, float]:
        """The parameters that were given, by name."""
        named = zip(self.parameter_names[1:], self.stresses, strict=False)
        given = {
            n: self.relations.given[s.column] for n, s in named if s.column in self.relations.given
        }
        return given | dict(self.estimator.fixed.items())

    def given(self, fixed: Mapping[Hashable, float]) -> Experiment:
        """Fit the same test with those parameters fixed."""
        relations, estimator = with_fixed(self.family, self.stresses, fixed)
        return replace(self, relations=relations, estimator=estimator)

    def doubted(self, name: Hashable, steps: Iterable[float]) -> list[float]:
        """Return values of a given parameter, so many plausible steps from its own."""
        at, value = self.parameter_names.index(name) - 1, self.fixed[name]
        thermal = at < len(self.stresses) and self.stresses[at].unit
        return [float(f"{value + s * _DOUBT * (1 if thermal else abs(value)):.10g}") for s in steps]

    def parameters(self, theta: Array) -> Array:
        found = list(self.optimum.coefficients(theta))
        for at, stress in enumerate(self.stresses, start=1):
            if stress.column in self.relations.given:
                found.insert(at, self.relations.given[stress.column] + 0 * found[0])
        return np.array(found)

    def parameter_bounds(self, level: Level, method: str, only: Iterable[int] = ()) -> Array:
        unit, names = np.eye(len(self.stresses) + 1)[:, self.relations.free], self.parameter_names

        def bounds(at: int) -> Array:
            if names[at] in self.fixed:
                return np.full(3, self.fixed[names[at]])
            row, name = (unit[at], "coefficient") if at < len(unit) else (unit[0], str(names[at]))
            return np.ravel(interval(self.optimum.at(row), Coefficient(name), level, method))

        return np.array([bounds(at) for at in only or range(len(names))])

    def line(self, values: Array) -> PlainOptimum:
        """Return the life at one set of stresses."""
        (terms,), (offset,) = self.relations(values[None])
        return self.optimum.at(terms, offset)

    def mu(self, values: Array) -> Array:
        """Return the log of life at each row of stresses."""
        terms, offset = self.relations(values)
        return offset + terms @ self.optimum.coefficients(self.optimum.theta)[: terms.shape[1]]

    def at(self, values: Array) -> Setting:
        conditions = {s.column: v for s, v in zip(self.stresses, values.tolist(), strict=True)}
        kind = StepSetting if self.schedule else Setting
        return kind(label_of(self.stresses, values), conditions, values, self.line(values))

    def setting(self, given: object) -> Setting:
        if is_table(given):
            return mission_of(given, self.optimum, self.relations, self.data.time_unit)
        return self.at(conditions_of(self.stresses, given))

    @cached_property
    def last_stresses(self) -> Array:
        """The stresses at which each row of the sample was last seen."""
        if not self.schedule:
            return self.values[self.sample.groups.index]
        ages = np.split(self.sample.last_seen, self.sample.groups.ends[:-1])
        model = self.optimum.estimator.model
        assert isinstance(model, VaryingStress)
        return np.vstack([own.last_wearing(t) for own, t in zip(model.parts, ages, strict=True)])

    @cached_property
    @quiet
    def failing(self) -> Array:
        """The stresses at which units failed."""
        found = self.last_stresses[self.sample.failed]
        return found[np.isfinite(self.mu(found))]

    def doubts(self, setting: Setting) -> tuple[list[str], list[str]]:
        notes, cautions = [], self._resting_on_given(setting)
        for stress, seen, values in zip(
            self.stresses, self.failing.T, setting.reach().T, strict=True
        ):
            for value in np.unique(values):
                near, far = beyond_the_failures(seen, value, stress.label, stress.term)
                if stress.column in self.relations.given:
                    near, far = near + far, []
                notes += near
                cautions += far + odd_temperatures(stress, np.array([value])) * bool(near + far)
        if isinstance(setting, OrderedMission):
            notes.append(tr("The MTTF has bounds only where life spans ten cycles of the mission."))
        return notes, cautions

    @cached_property
    def _neighbours(self) -> dict[Hashable, list[Experiment]]:
        """The fits with each given parameter one step lower, and one higher."""
        found = {}
        for name in self.fixed:
            try:
                found[name] = [
                    self.given(self.fixed | {name: v}) for v in self.doubted(name, (-1, 1))
                ]
            except NoEstimateError:
                continue
        return found

    def _resting_on_given(self, setting: Setting) -> list[str]:
        cautions: list[str] = []
        for name, others in self._neighbours.items():
            lives = [test.setting(setting.conditions).distribution().ppf(0.1) for test in others]
            if np.allclose(ratios := np.array(lives) / setting.distribution().ppf(0.1), 1, 0.01):
                continue
            (low, high), (less, more) = self.doubted(name, (-1, 1)), ratios
            caution = tr(
                "The bounds take the given {given} as exact. With {low:g}, B10 at {conditions} is "
                "{less} times as long, and with {high:g}, {more} times. sensitivity() gives more.",
                given=self.given_phrase(name, self.fixed[name]),
                conditions=setting.label,
                low=low,
                less=_text.figure(less, 3),
                high=high,
                more=_text.figure(more, 3),
            )
            cautions.append(Limitation(caution))
        return cautions

    def plotted(self, use: Setting | None, by: Hashable = None) -> Plotted:
        if by is not None:
            raise DataError("by= is for the plot of a regression. This one draws every level.")
        if (count := self.sample.groups.count) > MOST_PLOTTED:
            raise DataError(
                f"{count:,} stress levels are too many for one probability plot, which holds "
                f"{MOST_PLOTTED}. Use plot_life_stress(), or round the stresses to their levels."
            )
        if not self.schedule:
            return Plotted(self.sample, list(map(self.at, self.values)))
        middle = self.at(self.failing[np.argsort(self.mu(self.failing))[len(self.failing) // 2]])
        sample = self.optimum.sample.aged(lambda exposure: exposure * np.exp(middle.optimum.mu))
        lives = [
            replace(middle, label=tr("{own}, as at {label}", own=own, label=middle.label))
            for own in self.schedule.labels
        ]
        return Plotted(
            sample,
            lives,
            tr(" Times are the ages at {label} that wear as much.", label=middle.label),
        )

    def basis(self, level: Level, method: str) -> str:
        parts: list[str] = [tr("{title} life", title=_text.sentence(self.family.title))]
        parts += [stress.title for stress in self.stresses]
        parts += [
            tr("given {given}", given=self.given_phrase(*pair)) for pair in self.fixed.items()
        ]
        where = tr_count("at {n:,} stress level", "at {n:,} stress levels", len(self.values))
        if self.schedule:
            count = len(self.schedule.profiles)
            where = tr_count("under {n:,} stress profile", "under {n:,} stress profiles", count)
            parts.append(tr("cumulative exposure"))
        return tr(
            "{counts}, {where}. {model}; maximum likelihood; {bounds}.",
            counts=counts_phrase(self.data),
            where=where,
            model=joined("; ", parts),
            bounds=level.phrase(method),
        )

    def index(self, values: Array) -> pd.Index:
        if len(self.stresses) == 1:
            return pd.Index(values[:, 0], name=self.stresses[0].column)
        return pd.MultiIndex.from_arrays(list(values.T), names=[s.column for s in self.stresses])

    def equation(self) -> str:
        intercept, *slopes = self.parameters(self.optimum.theta)
        parts = ["ln(" + self.life_name() + ") =", _text.figure(intercept, 6)]
        for stress, slope in zip(self.stresses, slopes, strict=False):
            parts += ["-" if slope < 0 else "+", _text.figure(abs(slope), 6), stress.formula]
        loglik = tr("Log-likelihood {loglik:,.3f}.", loglik=self.optimum.total_loglik)
        text = joined(" ", parts) + ". " + loglik
        if heat := _text.listed([repr(stress.column) for stress in self.stresses if stress.unit]):
            text += tr(
                " The coefficient of {columns} is the activation energy, in eV.", columns=heat
            )
        return text


def parameter_names(family: Family, stresses: tuple[Stress, ...]) -> list[Hashable]:
    """Name the intercept, a coefficient for each stress, and any shape."""
    shape = [family.scale.name] if family.scale else []
    return named_apart((stress.column for stress in stresses), shape)


def with_fixed(
    family: Family, stresses: tuple[Stress, ...], fixed: object
) -> tuple[Relations, Estimator]:
    """Check a user's given parameters, and share them between the relations and the shape."""
    names, given, shape = parameter_names(family, stresses)[1:], {}, {}
    if not isinstance(fixed, Mapping) or not all(key_columns(names, [name]) for name in fixed):
        raise DataError(
            f"fixed={fixed!r} does not name parameters that can be given, which are "
            f"{_text.listed(list(map(repr, names)))}. Pass, say, fixed={{{names[0]!r}: 0.7}}."
        )
    for name, value in fixed.items():
        if (at := names.index(find_column(names, name, "fixed"))) < len(stresses):
            given[stresses[at].column] = _options.number(f"fixed[{name!r}]", value)
        elif family.scale:
            shape[family.scale.name] = family.scale.checked(value)
    return Relations(stresses, given), Estimator.of(family, **shape)
