"""Find the table's other columns that explain the lives or differ between groups, and say so."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import joined, tr
from lifefit.data.life_data import LifeData, records_of, sample_of
from lifefit.data.sample import Sample
from lifefit.inference import covariates
from lifefit.tables.conditions import likely_relation
from lifefit.tables.dates import holds_dates
from lifefit.tables.fatigue_sheets import names_a_fatigue_load, names_a_load, steps_up_and_down
from lifefit.tables.grouping import grouping
from lifefit.tables.headers import header, names_a_temperature, standard_unit
from lifefit.tables.records import AGE_AT_CUTOFF, Records

# The chance of a caution where every column is noise, shared equally among the tests.
_FALSE_ALARMS = 0.03
_OUTCOME_ROLES = ("time", "exposure", "returned", "end", "lower", "upper", "cutoff")
_LABELS = {
    "rig",
    "stand",
    "bench",
    "station",
    "machine",
    "operator",
    "supplier",
    "vendor",
    "design",
}
_LABELS |= {"lot", "batch", "group", "site", "plant", "line", "variant", "material", "cavity"}
_MOST_NAMED, _MOST_COMPARED, _FEWEST_CYCLES = 3, 10, 100


@dataclass(frozen=True, eq=False)
class Column:
    """A condition of each row: ``level`` is its place among the sorted ``values``, or -1.

    ``with_age`` is its rank correlation with the ages, if it is numbers that seldom repeat.
    ``cyclic`` says that it could be the load of a fatigue test.
    """

    name: Hashable
    level: Array
    values: pd.Index
    repeats: bool
    with_age: float = 0.0
    cyclic: bool = False

    @property
    def numeric(self) -> bool:
        """Whether the levels are in order."""
        return self.values.dtype.kind in "fiu"

    @property
    def kinds(self) -> list[bool]:
        """The tests that suit it: True for a trend, and False for unordered levels."""
        return [False] * self.repeats + [True] * (self.numeric and len(self.values) > 2)


@dataclass(frozen=True)
class Finding:
    """A column that matters, and whether the compared groups are ``unlike`` in it.

    ``aliased`` says that they have no level in common, nor overlap if the levels are in order.
    ``design`` is the kind of fatigue test that makes it matter, whatever its p-value.
    """

    column: Column
    p_value: float
    unlike: bool
    aliased: bool
    design: Literal["staircase", "levels"] | None = None


def findings(groups: Sequence[LifeData], ignored: Collection[Hashable] = ()) -> list[Finding]:
    """Return the columns that matter within or between the groups, the clearest first."""
    if any(records_of(data).truncation is not None for data in groups):
        return []  # The tests compare failures with the units at risk, which are unknown.
    samples = [sample_of(data) for data in groups]
    if not (names := [name for name in records_of(groups[0]).others if name not in ignored]):
        return []
    sample = Sample.joined(samples)
    if not (columns := list(_conditions(list(map(records_of, groups)), names, sample))):
        return []
    exposure, group, count = covariates.Exposure.of(samples), sample.groups.index, sample.count
    found, unit = [], records_of(groups[0]).time_unit
    # Ages with no unit count cycles only if they are large.
    fatigue = len(groups) == 1 and not ignored and (unit or sample.last_seen.max() > _FEWEST_CYCLES)
    for column in columns:
        known = column.level >= 0
        level, side = column.level[known], group[known]
        effect = _effect(exposure, column)
        below = _FALSE_ALARMS / (len(columns) * len(column.kinds) * min(len(groups), 2))
        if effect < below and count.max() > 1 and not _tallied_by(column, columns, sample):
            # The column may only label the rows, so they must bear it out as single units too.
            single = [replace(some, count=np.ones(len(some.count))) for some in samples]
            effect = max(effect, _effect(covariates.Exposure.of(single), column))
        # Units of one row may share a value by accident, so they count apart only if it matters.
        units = count[known] if effect < below else np.ones(len(level))
        uneven = min(covariates.imbalance(level, side, units, ordered=o) for o in column.kinds)
        loaded = column.cyclic or (column.numeric and names_a_load(column.name))
        if fatigue and loaded and steps_up_and_down(column.level, sample.failed, sample.last_seen):
            return [Finding(column, effect, False, False, "staircase")]
        if min(effect, uneven) < below:
            unlike = uneven < below
            aliased = unlike and _aliased(level, side, column.numeric)
            found.append(Finding(column, uneven if unlike else effect, unlike, aliased))
        elif fatigue and column.cyclic and len(column.values) > 2:
            # A dozen specimens may be too few for the test, but the load of an S-N test matters.
            found.append(Finding(column, effect, False, False, "levels"))
    return sorted(found, key=lambda finding: (not finding.unlike, finding.p_value))[:_MOST_NAMED]


def _effect(exposure: covariates.Exposure, column: Column) -> float:
    known = column.level >= 0
    some, level = exposure.take(known), column.level[known]
    return min(covariates.effect(some, level, ordered=kind) for kind in column.kinds)


def _tallied_by(column: Column, columns: list[Column], sample: Sample) -> bool:
    """Tell whether units were counted level by level, so that a row's value is each unit's own.

    Then like rows recur at several levels; or each level, or each combination of the columns'
    levels, has its one row of survivors.
    """
    group, failed, counted = sample.groups.index, sample.failed, sample.count > 1
    alike = [part[counted] for part in (group, failed, sample.last_seen)]
    recurs = pd.Series(column.level[counted]).groupby(alike).transform("nunique") > 1
    if np.average(recurs, weights=sample.count[counted]) > 0.5:
        return True
    for keys in ([column], columns):
        cell = pd.MultiIndex.from_arrays([group, *(key.level for key in keys)])
        survivors = cell[~failed & counted]
        one_each = len(survivors) > 1 and survivors.is_unique
        if one_each and cell[failed].isin(survivors).mean() > 0.8:
            return True
    return False


def _one_each(values: Array, keys: Array) -> bool:
    return bool(pd.Series(values).groupby(keys).nunique().max() == 1)


def _aliased(level: Array, group: Array, ordered: bool) -> bool:
    if not ordered:
        return _one_each(group, level)
    spans = pd.Series(level).groupby(group).agg(["min", "max"]).sort_values("min").to_numpy()
    return bool((spans[1:, 0] > spans[:-1, 1]).all())


def _conditions(tables: list[Records], names: list[Hashable], sample: Sample) -> Iterator[Column]:
    """Yield the columns that can have been settled before a unit failed or survived."""
    failed = sample.failed
    for name in names:
        role, everywhere = header(name).role, all(name in table.others for table in tables)
        if name == AGE_AT_CUTOFF or role in _OUTCOME_ROLES or not everywhere:
            continue
        if role != "group" and holds_dates(tables[0].others[name]):
            continue
        cells = pd.concat([pd.Series(t.others[name][t.count > 0]) for t in tables])
        try:
            column = _column(name, cells, sample.count)
        except TypeError:  # Cells such as lists have no levels.
            continue
        if len(column.values) < 2 or not column.kinds:
            continue
        unit = tables[0].time_unit
        cycled = names_a_load(name) and "cycle" in standard_unit(unit or "")
        cyclic = column.numeric and (cycled or names_a_fatigue_load(name, unit))
        with_age = _rank_correlation(column, sample.last_seen)
        column = replace(column, with_age=with_age, cyclic=cyclic)
        # A value for each group was settled with the group, whatever became of its units.
        by_group = len(tables) > 1 and _one_each(column.level, sample.groups.index)
        settled = by_group and column.level.min() >= 0 and role != "mode"
        if settled or not (_tells_status(column, failed, role) or _labels_rows(column, role)):
            yield column


def _column(name: Hashable, cells: pd.Series, count: Array) -> Column:
    found = grouping({"cells": cells}, "cells")
    values = found.keys[~found.missing]
    level = np.where(found.missing[found.codes], -1, found.codes)
    if values.dtype.kind not in "fiub":
        texts = pd.Index([str(value).replace(",", ".") for value in values], dtype=object)
        numbers = pd.to_numeric(texts, errors="coerce")
        values = numbers if numbers.notna().all() else values
    if values.dtype.kind in "fiu":
        ordered, place = np.unique(values.to_numpy(float), return_inverse=True)
        values, level = pd.Index(ordered), np.append(place, -1)[level]
    return Column(name, level, values, bool(2 * len(values) <= count.sum()))


def _tells_status(column: Column, failed: Array, role: str | None) -> bool:
    """Tell whether a column was filled in afterwards, as a finding or a cost is."""
    shared = np.intersect1d(column.level[failed], column.level[~failed])
    if role == "mode" and (shared >= 0).sum() < 2:
        # A mode that survivors have too is one of operation, not of failure.
        return True
    if failed.all() or not failed.any():
        return False
    blank = column.level < 0
    if abs(blank[failed].mean() - blank[~failed].mean()) > 0.5:
        return True
    if role == "group" or shared.size:
        return False
    return not column.numeric or not column.values.to_numpy()[column.level[~failed]].any()


def _rank_correlation(column: Column, age: Array) -> float:
    known = column.level >= 0
    if not column.numeric or 2 * len(column.values) <= known.sum():
        return 0.0
    ranks = pd.DataFrame({"level": column.level[known], "age": age[known]}).rank()
    return float(ranks.corr().iloc[0, 1])


def _labels_rows(column: Column, role: str | None) -> bool:
    """Tell whether a column of numbers only counts the rows, or gives their ages again."""
    if not column.numeric or role == "group" or names_a_temperature(column.name):
        return False
    values = column.values.to_numpy()[column.level[column.level >= 0]]
    unique = len(column.values) == len(values)
    counting = np.mean(np.diff(np.sort(values) if unique else values) == 1) > 0.7
    named_so = role == "id" or (role == "system" and 2 * len(column.values) > len(values))
    return bool(counting or named_so or column.with_age > 0.99)


def named(found: Sequence[Finding]) -> str:
    return _text.listed([repr(finding.column.name) for finding in found])


def with_grounds(found: Sequence[Finding]) -> str:
    return _text.listed(
        [tr("{name!r} ({p})", name=f.column.name, p=_text.p_phrase(f.p_value)) for f in found]
    )


def _unless_usage(found: Sequence[Finding]) -> str:
    rising = named([finding for finding in found if finding.column.with_age > 0.5])
    return tr(
        " If {rising} only adds up as a unit runs, leave that column out.", rising=rising
    ) * bool(rising)


def pooling_caution(found: Sequence[Finding]) -> list[str]:
    """Say that an analysis pools unlike units, and name the calls that tell them apart."""
    if not found:
        return []
    if found[0].design == "staircase":
        load = found[0].column.name
        return [
            tr(
                "{load!r} goes a step down after each failure and up after each run-out, as in a "
                "staircase test. That measures fatigue strength, and a life fitted to all its "
                "rows describes no one stress. Use `fit_staircase(data, stress={load!r})`.",
                load=load,
            )
        ]
    calls = [_separating([], found), *_stress_fit(found)]
    if len(found) > 1:
        calls = [f"fit_regression(data, {formula_of(found)!r})"]
    first, *rest = filter(None, calls)
    use = tr("{call!s} or, for a stress, {other!s}", call=first, other=rest[0]) if rest else first
    if loads := [finding.column.name for finding in found if finding.column.cyclic]:
        call = f"fit_fatigue(data, stress={loads[0]!r})"
        use = tr("{call!s} for an S-N curve, or else {other}", call=call, other=use)
    causes = []
    if shown := [finding for finding in found if not finding.design]:
        differs = tr("Life differs with {columns}.", columns=with_grounds(shown))
        causes.append(differs + _unless_usage(shown))
    if levels := [finding for finding in found if finding.design]:
        causes.append(
            tr("The specimens ran at several levels of {columns}.", columns=named(levels))
        )
    pools = tr(
        "This analysis pools all the rows, so it describes their mix, and no one condition. To "
        "allow for that, use {calls}.",
        calls=use,
    )
    return [joined(" ", [*causes, pools])]


def comparison_cautions(found: Sequence[Finding], by: list[Hashable]) -> list[str]:
    """Say what a comparison ignores. ``by`` is empty where the groups came apart."""
    cautions: list[str] = []
    if aliased := [finding for finding in found if finding.aliased]:
        names = [finding.column.name for finding in aliased]
        call = f"compare(data, by={[*by, *names]!r})"
        repeats = by and all(finding.column.repeats for finding in aliased)
        cautions.append(
            tr(
                "The groups also differ in {columns}, and have no value of it in common, so no "
                "analysis of these data can tell its effect from the groups' own. If it is a "
                "condition of the test, run the groups under the same one. If it is part of what "
                "is compared, the ratio stands{stated}.",
                columns=with_grounds(aliased),
                stated=tr(", and {call!s} says so", call=call) * bool(repeats),
            )
        )
    for unlike in (True, False):
        if not (some := [f for f in found if f.unlike == unlike and not f.aliased]):
            continue
        cause = (
            tr(
                "The groups also differ in {columns}, so the ratio may show that effect and not "
                "the groups' own, even to the point of reversing it.",
                columns=with_grounds(some),
            )
            if unlike
            else tr(
                "Within the groups, life differs with {columns}. The comparison pools that, so it "
                "holds only for this mix.",
                columns=with_grounds(some),
            )
        ) + _unless_usage(some)
        call = f"compare(data, by={by[0] if len(by) == 1 else by!r}, adjust={formula_of(some)!r})"
        calls = [call, _separating(by, some)] if by else []
        remedy = _text.listed([*filter(None, calls)], "or") or tr("one table, with by= and adjust=")
        cautions.append(cause + " " + tr("To compare like with like, use {remedy}.", remedy=remedy))
    return cautions


def _separating(by: list[Hashable], found: Sequence[Finding]) -> str:
    """Write the call that gives each level a fit of its own."""
    columns = [finding.column for finding in found if finding.column.repeats]
    if not columns:
        return ""
    few = np.prod([len(column.values) for column in columns]) <= _MOST_COMPARED
    keys = [*by, *(column.name for column in columns)]
    return f"{'compare' if few else 'fit_groups'}(data, by={keys[0] if len(keys) == 1 else keys!r})"


def _relation(column: Column) -> tuple[str, str]:
    return likely_relation(column.name, column.values.min())


def _stress_fit(found: Sequence[Finding]) -> list[str]:
    """Write the call that makes life a function of the first column, if that holds numbers."""
    if not (column := found[0].column).numeric:
        return []
    relation, unit = _relation(column)
    stated = f", temperature_unit={unit!r}" * bool(unit)
    return [f"fit_alt(data, stress={ {column.name: relation}!r}{stated})"]


def formula_of(found: Sequence[Finding]) -> str:
    """Write a formula with a term for each column."""

    def term(column: Column) -> str:
        name = column.name if isinstance(column.name, str) else f"`{column.name}`"
        if not column.numeric:
            return name
        if names_labels(column.name) and column.repeats:
            return f"C({name})"
        relation, unit = _relation(column)
        forms = {
            "arrhenius": f"arrhenius({name}{f', {unit!r}' * bool(unit)})",
            "power": f"log({name})",
        }
        return forms.get(relation, name)

    return " + ".join(term(finding.column) for finding in found)


def names_labels(name: Hashable) -> bool:
    """Tell whether a column's name says that its numbers are labels, as those of rigs are."""
    words = set(header(name).words) - {"id", "no", "nr", "number", "test"}
    return bool(words) and words <= _LABELS
