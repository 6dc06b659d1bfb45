"""A regression with its fit: what its results, cautions and figures share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Limitation
from lifefit._messages import Message, joined, tr
from lifefit._progress import tracked
from lifefit.data.groups import Groups
from lifefit.data.life_data import LifeData, counts_phrase, rows_named
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import Family
from lifefit.errors import DataError, NoEstimateError
from lifefit.estimation.estimable import Estimable
from lifefit.estimation.joint import StressLikelihood
from lifefit.inference.estimands import Coefficient, LogShape
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.models.design import standardised
from lifefit.models.location_scale import LifeStress
from lifefit.regression.cautions import beyond_the_failures, odd_temperatures
from lifefit.regression.design import Design
from lifefit.regression.formula import Atom, Formula
from lifefit.regression.profiles import is_table
from lifefit.regression.stresses import levels_of, named_values
from lifefit.regression.study import (
    MOST_PLOTTED,
    EndlessSetting,
    Plotted,
    Setting,
    Study,
    named_apart,
    without_failures,
)
from lifefit.regression.variables import Variable, read_variables
from lifefit.tables.grouping import find_column

_GAP = Coefficient("coefficient")
FEWEST_FOR_A_SHAPE = 2
# A profile over more levels is slow, and needless if every life is as sure as so many failures.
_MOST_PROFILED, _MANY_FAILURES = 2000, 100


@dataclass(frozen=True, eq=False)
class Campaign(Study):
    """``values`` has a row for each set of conditions, and ``level`` is each row of data's set."""

    data: LifeData
    variables: list[Variable]
    values: Array
    level: Array
    location: Design
    shape: Design
    fit: Estimable
    cautions: list[str]

    @classmethod
    def fitted(
        cls,
        data: LifeData,
        family: Family,
        formula: Formula,
        shape: Formula,
        anchor: float = 0.0,
        fewest: int = 0,
    ) -> Campaign:
        """With ``fewest``, a level with fewer failures takes the shape of the one with the most."""
        variables, columns, cautions = read_variables(data, (*formula.atoms, *shape.atoms))
        values, sample, level = levels_of(data, columns, truncation=True)
        if not (failing := sample.n_failures > 0).any():
            raise NoEstimateError(
                "There are no failures, so no effect on life can be estimated. With a fixed beta, "
                "weibayes(data, beta=...) gives a lower bound on life."
            )
        designs = [Design.of(each, variables, values, failing) for each in (formula, shape)]
        if fewest:
            levels = {
                at: well_seen(own, values[:, designs[1].place(shape.atoms[at])], sample, fewest)
                for at, own in designs[1].levels.items()
            }
            designs[1] = replace(designs[1], levels=levels, pools=True)

        def rows(wrong: Array) -> str:
            return f", in {rows_named(data, wrong[level[level >= 0]])}"

        terms, shape_terms = (design.terms(values, rows) for design in designs)
        offset = designs[0].offset(values) * family.log_time
        model = LifeStress(
            family.name, family.title, family, terms, offset, shape_terms[:, 1:], anchor
        )
        for design, own in zip(designs, (model.design, standardised(shape_terms)), strict=True):
            cautions += design.check(own)
            for atom in design.formula.atoms:
                if stress := atom.stress:
                    cautions += odd_temperatures(stress, values[:, design.place(atom)])
        _check_shapes(designs[1], values, sample)
        fit = Estimable.fitted(model, sample)
        return cls(data, variables, values, level, designs[0], designs[1], fit, cautions)

    def __post_init__(self) -> None:
        object.__setattr__(self, "optimum", self.fit.optimum)
        object.__setattr__(self, "sample", self.fit.sample)

    @property
    def columns(self) -> list[Hashable]:
        return [variable.column for variable in self.variables]

    @cached_property
    def group(self) -> Array:
        kept = ~self.fit.endless
        return np.append(np.where(kept, kept.cumsum() - 1, -1), -1)[self.level]

    def on(self, sample: Sample) -> Campaign:
        return replace(self, fit=Estimable.fitted(self.fit.model, sample))

    def default(self, bounds: str | None) -> str:
        """Return the method of bounds that was asked for, or the quickest that holds its level."""
        joint = self.optimum.joint
        if bounds is not None or len(self.values) <= _MOST_PROFILED or self.fit.endless.any():
            return "calibrated" if bounds is None else bounds
        assert isinstance(joint, StressLikelihood)
        rows = (
            np.hstack([joint.design, joint.shape_design]) if self.has_shape_terms else joint.design
        )
        covariance = np.linalg.inv(self.optimum.information[: rows.shape[1], : rows.shape[1]])
        loosest = np.einsum("il,li->l", covariance @ rows.T, rows).max()
        return "fisher" if loosest < 1 / _MANY_FAILURES else "calibrated"

    @property
    def has_shape_terms(self) -> bool:
        return bool(self.shape.formula.terms)

    @cached_property
    def parameter_names(self) -> list[Hashable]:
        scale, names = self.family.scale, self.location.names
        shapes = [scale.name] if scale else []
        if self.has_shape_terms:
            shapes = [f"log({shapes[0]}): {name}" for name in self.shape.names]
        return named_apart(names[1:], shapes)

    @cached_property
    def _limits(self) -> Array:
        return np.array(list(map(self.fit.limit_of, np.eye(len(self.location.names)))))

    def parameters(self, theta: Array) -> Array:
        found, kept = self.optimum.coefficients(theta), self.fit.kept
        location = np.zeros((len(self._limits), *found.shape[1:]))
        location[kept] = found[: len(kept)]
        return np.concatenate([(location.T + self._limits).T, found[len(kept) :]])

    def gap(self, terms: Array, offset: float, level: Level, method: str) -> Array:
        """Return offset + terms @ coefficients, with its bounds."""
        # Most effects are one coefficient times a step, so the two tables share each search.
        if np.count_nonzero(terms) != 1 or (step := terms.sum()) < 0:
            return self._gap(terms, offset, level, method)
        if (key := (terms.argmax(), level, method)) not in self._coefficients:
            self._coefficients[key] = self._gap(terms / step, 0.0, level, method)
        return offset + step * self._coefficients[key]

    @cached_property
    def _coefficients(self) -> dict[Hashable, Array]:
        return {}

    def _gap(self, terms: Array, offset: float, level: Level, method: str) -> Array:
        if np.isnan(limit := self.fit.limit_of(terms)):
            return np.array([np.nan, -np.inf, np.inf])
        if not limit:
            line = self.optimum.at(terms[self.fit.kept], offset)
            return np.ravel(interval(line, _GAP, level, method))
        found = np.ravel(without_failures(self.fit.nearly.at(terms, offset), _GAP, level))
        return np.where([True, limit < 0, limit > 0], limit, found)

    def parameter_bounds(self, level: Level, method: str, only: Iterable[int] = ()) -> Array:
        size, shapes = len(self.location.names), np.eye(len(self.shape.names))

        def bounds(at: int) -> Array:
            if at < size:
                return self.gap(np.eye(size)[at], 0.0, level, method)
            if not self.has_shape_terms:
                line = self.optimum.at(np.eye(len(self.fit.kept))[0])
                return np.ravel(
                    interval(line, Coefficient(str(self.parameter_names[at])), level, method)
                )
            change = shapes[at - size, 1:] if at > size else -self.optimum.shape_origin
            line = self.optimum.along_shape(change)
            return np.ravel(interval(line, LogShape(change=at > size), level, method))

        places = list(only or range(len(self.parameter_names)))
        return np.array([bounds(at) for at in tracked(places, "parameters")])

    def label(self, values: Array, only: Iterable[int] | None = None) -> str:
        """Name a set of conditions, or ``only`` some of them."""
        places = range(len(values)) if only is None else only
        return joined(", ", (self.variables[at].label(values[at]) for at in places))

    def place(self, column: Hashable, option: str) -> int:
        return self.columns.index(find_column(self.columns, column, option))

    def levels(self, place: int) -> Array | None:
        """Return the levels of a variable that is a factor, its reference first."""
        for design in (self.location, self.shape):
            for at, levels in design.levels.items():
                if design.place(design.formula.atoms[at]) == place:
                    return levels
        return None

    @cached_property
    def typical(self) -> Array:
        """Each factor's reference, and the median among the failures of each other variable."""
        weights, found = self.sample.n_failures, []
        for place, own in enumerate(self.values.T):
            median = np.quantile(own, 0.5, weights=weights, method="inverted_cdf")
            found.append(median if (levels := self.levels(place)) is None else levels[0])
        return np.array(found)

    def at(self, values: Array, label: str | None = None) -> Setting:
        (terms,), (offset,) = self.location.terms(values[None]), self.location.offset(values[None])
        rest = offset * self.family.log_time, self.shape.terms(values[None])[0, 1:]
        conditions = {v.column: v.key(x) for v, x in zip(self.variables, values, strict=True)}
        named = label or self.label(values) or tr("all conditions"), conditions, values
        if not (limit := self.fit.limit_of(terms)):
            return Setting(*named, self.optimum.at(terms[self.fit.kept], *rest))
        if limit > 0:
            return EndlessSetting(*named, self.fit.nearly.at(terms, *rest))
        raise NoEstimateError(
            f"These data say nothing of life at {named[0]}: it depends on an effect that has no "
            "estimate, because some conditions gave no failure. Test those for longer."
        )

    def setting(self, given: object) -> Setting:
        if is_table(given):
            raise DataError(
                "A regression takes one value of each condition, in a dict. For a mission, use "
                "fit_alt on the rows of one design."
            )
        found = named_values(self.columns, given)
        return self.at(np.array([v.value(x) for v, x in zip(self.variables, found, strict=True)]))

    @cached_property
    def leverage(self) -> tuple[Array, float]:
        """What turns terms into a vector as long as their leverage, and the longest tested."""
        model = self.fit.model
        whiten = model.basis @ np.linalg.inv(np.linalg.qr(model.design, mode="r"))
        return whiten, float(np.linalg.norm(model.terms @ whiten, axis=1).max())

    def doubts(self, setting: Setting) -> tuple[list[str], list[str]]:
        values = setting.values
        assert values is not None
        failing, cautions = self.values[self.sample.n_failures > 0], []
        for place, variable in enumerate(self.variables):
            if self.levels(place) is None:
                seen, value = failing[:, place], values[place]
                near, far = beyond_the_failures(
                    seen, value, variable.label, partial(self._scaled, place)
                )
                cautions += [*map(Limitation, near), *far]
        whiten, longest = self.leverage
        reach = np.linalg.norm(self.location.terms(values[None]) @ whiten) / longest
        if not cautions and reach > 1.2:
            kind = Message if reach > 2 else Limitation
            cautions.append(
                kind(
                    tr(
                        "Extrapolation: no unit was tested near the combination {label}. The "
                        "bounds assume that each effect is the same there as where it was "
                        "measured.",
                        label=setting.label,
                    )
                )
            )
        return [], cautions

    def atom_of(self, place: int) -> Atom | None:
        """Return the first function of a variable alone, which is the scale that it acts on."""
        atoms = (*self.location.formula.atoms, *self.shape.formula.atoms)
        return next((a for a in atoms if a.columns == (self.variables[place].column,)), None)

    def _scaled(self, place: int, values: Array) -> Array:
        atom = self.atom_of(place)
        return atom.values({atom.columns[0]: values}) if atom else values

    @quiet
    def rescaled(self, targets: Array) -> Sample:
        """Return the rows, each level's ages moved by the model to its row of ``targets``."""
        family, sample = self.family, self.fit.sample
        (mu, b), (to_mu, to_b) = (
            self.lines(values)[:, sample.groups.index] for values in (self.values, targets)
        )

        def moved(time: Array) -> Array:
            found = family.time(to_mu + (family.axis(time) - mu) * b / to_b)
            return np.where((time == 0) | (time == np.inf), time, found)

        return sample.aged(moved)

    def lines(self, values: Array) -> Array:
        """Return mu and b at each row of values, finite even at endless levels."""
        optimum = self.fit.nearly if self.fit.endless.any() else self.optimum
        found, size = optimum.coefficients(optimum.theta), len(self.location.names)
        mu = (
            self.location.offset(values) * self.family.log_time
            + self.location.terms(values) @ found[:size]
        )
        if not (self.has_shape_terms and self.family.scale):
            return np.array([mu, optimum.b[0] + 0 * mu])
        return np.array(
            [mu, np.exp(self.shape.terms(values) @ found[size:] / self.family.scale.power)]
        )

    def held(self, use: Setting | None, free: list[int]) -> tuple[Array, str]:
        """Return every level with all but the ``free`` variables held, and a note on that."""
        held = self.typical if use is None or use.values is None else use.values
        rest = [at for at in range(len(held)) if at not in free]
        targets = np.where(np.isin(range(len(held)), free), self.values, held)
        return targets, tr(" Times are rescaled to {label}.", label=self.label(held, rest)) * bool(
            rest
        )

    def plotted(self, use: Setting | None, by: Hashable = None) -> Plotted:
        places = list(range(len(self.variables)))
        if by is not None:
            places = [self.place(by, "by")]
        elif len(self.values) > MOST_PLOTTED // 2:
            few = [at for at in places if len(np.unique(self.values[:, at])) <= MOST_PLOTTED]
            places = sorted(few, key=lambda at: self.levels(at) is None)[:1]
        targets, note = self.held(use, places)
        shown, group = np.unique(targets, axis=0, return_inverse=True)
        if len(shown) > MOST_PLOTTED:
            raise DataError(
                f"{by!r} has {len(shown):,} values, and one probability plot holds {MOST_PLOTTED}. "
                "Use plot_life_stress() or plot_effects()."
            )
        sample = self.rescaled(targets) if note else self.sample
        group = group.ravel()[sample.groups.index]
        sample = sample.rows(np.argsort(group, kind="stable"), Groups(np.bincount(group))).merged
        return Plotted(sample, [self.at(row, self.label(row, places)) for row in shown], note)

    def basis(self, level: Level, method: str) -> str:
        model = tr(
            "{title} life on {formula!s}",
            title=_text.sentence(self.family.title),
            formula=str(self.location.formula),
        )
        if self.has_shape_terms and self.family.scale:
            model += tr(
                ", with {name} on {formula!s}",
                name=self.family.scale.name,
                formula=str(self.shape.formula),
            )
        return tr(
            "{counts}. {model}; maximum likelihood; {bounds}.",
            counts=counts_phrase(self.data),
            model=model,
            bounds=level.phrase(method),
        )

    def refitted(self, terms: Array, *, shape: bool) -> Estimable:
        """Fit the same rows with other terms for the location or the shape, from the ones on."""
        old = self.fit.model
        model = replace(old, shape_terms=terms[:, 1:]) if shape else replace(old, terms=terms)
        return Estimable.fitted(model, self.fit.sample)


def well_seen(levels: Array, values: Array, sample: Sample, fewest: int) -> Array:
    """Return the levels with at least so many failures, first the one with the most."""
    counts = np.array([sample.n_failures[values == level].sum() for level in levels])
    order = np.argsort(-counts, kind="stable")
    return levels[order[: max((counts >= fewest).sum(), 1)]]


def _check_shapes(design: Design, values: Array, sample: Sample) -> None:
    for at, levels in design.levels.items():
        variable = design.variables[place := design.place(design.formula.atoms[at])]
        for value in levels:
            if (count := sample.n_failures[values[:, place] == value].sum()) < FEWEST_FOR_A_SHAPE:
                raise NoEstimateError(
                    f"{variable.label(value)} has {_text.counted(count, 'failure')}, and a shape "
                    f"of its own needs {FEWEST_FOR_A_SHAPE} or more. Leave {variable.column!r} "
                    "out of shape=."
                )
