"""Find the table's other columns that explain the lives, or that differ between groups."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit.data.life_data import LifeData
from lifefit.inference import covariates
from lifefit.tables.dates import holds_dates
from lifefit.tables.grouping import grouping
from lifefit.tables.headers import header
from lifefit.tables.records import AGE_AT_CUTOFF
from lifefit.tables.temperatures import temperature_unit

# The chance of a caution where every column is noise, shared equally among the tests.
_FALSE_ALARMS = 0.03
_OUTCOME_ROLES = ("time", "exposure", "returned", "end", "lower", "upper", "cutoff")
_MOST_COMPARED, _MOST_NAMED = 10, 3
_TEMPERATURE, _COLDEST_KELVIN = (
    re.compile(r"^(?!.*(delta|range|rise|swing)).*\btemp(erat\w*)?\b"),
    273,
)


@dataclass(frozen=True, eq=False)
class Column:
    """A condition of each row: ``level`` is its place among the sorted ``values``, or -1.

    ``with_age`` is its rank correlation with the ages, if it is numbers that seldom repeat.
    """

    name: Any
    level: Array
    values: pd.Index
    repeats: bool
    with_age: float = 0.0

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
    """

    column: Column
    p_value: float
    unlike: bool
    aliased: bool


def findings(groups: Sequence[LifeData], ignored: Collection[Any] = ()) -> list[Finding]:
    """Return the columns that matter within or between the groups, the clearest first."""
    samples = [data._sample for data in groups]
    if not (names := [name for name in groups[0]._records.others if name not in ignored]):
        return []
    failed, count, age = (
        np.concatenate([getattr(sample, part) for sample in samples])
        for part in ("failed", "count", "last_seen")
    )
    group = np.repeat(np.arange(len(groups)), [len(sample.count) for sample in samples])
    if not (columns := list(_conditions(groups, names, group, failed, count, age))):
        return []
    exposure = covariates.Exposure.of(samples)
    found = []
    for column in columns:
        known = column.level >= 0
        level = column.level[known]
        effect = min(
            covariates.effect(exposure.take(known), level, ordered=o) for o in column.kinds
        )
        below = _FALSE_ALARMS / (len(columns) * len(column.kinds) * min(len(groups), 2))
        # Units of one row may share a value by accident, so they count apart only if it matters.
        units = count[known] if effect < below else np.ones(len(level))
        uneven = min(
            covariates.imbalance(level, group[known], units, ordered=o) for o in column.kinds
        )
        if min(effect, uneven) < below:
            unlike = uneven < below
            aliased = unlike and _aliased(level, group[known], column.numeric)
            found.append(Finding(column, uneven if unlike else effect, unlike, aliased))
    return sorted(found, key=lambda finding: (not finding.unlike, finding.p_value))[:_MOST_NAMED]


def _aliased(level: Array, group: Array, ordered: bool) -> bool:
    if not ordered:
        return bool(pd.Series(group).groupby(level).nunique().max() == 1)
    spans = pd.Series(level).groupby(group).agg(["min", "max"]).sort_values("min").to_numpy()
    return bool((spans[1:, 0] > spans[:-1, 1]).all())


def _conditions(
    groups: Sequence[LifeData],
    names: list[Any],
    group: Array,
    failed: Array,
    count: Array,
    age: Array,
) -> Iterator[Column]:
    """Yield the columns that can have been settled before a unit failed or survived."""
    tables = [data._records for data in groups]
    for name in names:
        role = header(name).role
        if (
            name == AGE_AT_CUTOFF
            or role in _OUTCOME_ROLES
            or any(name not in t.others for t in tables)
        ):
            continue
        if role != "group" and holds_dates(tables[0].others[name]):
            continue
        cells = pd.concat([pd.Series(t.others[name][t.count > 0]) for t in tables])
        try:
            column = _column(name, cells, count)
        except TypeError:  # Cells such as lists have no levels.
            continue
        if len(column.values) < 2 or not column.kinds:
            continue
        column = replace(column, with_age=_rank_correlation(column, age))
        # A value for each group was settled with the group, whatever became of its units.
        by_group = len(groups) > 1 and pd.Series(column.level).groupby(group).nunique().max() == 1
        settled = by_group and column.level.min() >= 0 and role != "mode"
        if settled or not (_tells_status(column, failed, role) or _labels_rows(column, role)):
            yield column


def _column(name: Any, cells: pd.Series, count: Array) -> Column:
    found = grouping({"cells": cells}, "cells")
    values, level = (
        found.keys[~found.missing],
        np.where(found.missing[found.codes], -1, found.codes),
    )
    if values.dtype.kind not in "fiub":
        numbers = pd.to_numeric(
            pd.Index(list(map(str, values)), dtype=object).str.replace(",", "."), errors="coerce"
        )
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
    if not column.numeric or role == "group" or _is_temperature(column.name):
        return False
    values = column.values.to_numpy()[column.level[column.level >= 0]]
    unique = len(column.values) == len(values)
    counting = np.mean(np.diff(np.sort(values) if unique else values) == 1) > 0.7
    named_so = role == "id" or (role == "system" and 2 * len(column.values) > len(values))
    return bool(counting or named_so or column.with_age > 0.99)


def _is_temperature(name: Any) -> bool:
    return bool(temperature_unit(name) or _TEMPERATURE.search(" ".join(header(name).words)))


def named(found: Sequence[Finding]) -> str:
    """List the columns."""
    return _text.listed([repr(finding.column.name) for finding in found])


def _with_grounds(found: Sequence[Finding]) -> str:
    return _text.listed([f"{f.column.name!r} ({_text.p_phrase(f.p_value)})" for f in found])


def _unless_usage(found: Sequence[Finding]) -> str:
    rising = named([finding for finding in found if finding.column.with_age > 0.5])
    return f" If {rising} only adds up as a unit runs, leave that column out." * bool(rising)


def pooling_caution(found: Sequence[Finding]) -> list[str]:
    """Say that an analysis pools unlike units, and name the calls that tell them apart."""
    if not found:
        return []
    calls = [_separating([], found), *_stress_fit(found, "data")]
    return [
        f"Life differs with {_with_grounds(found)}.{_unless_usage(found)} This analysis pools all "
        "the rows, so it describes their mix, and no one condition. To allow for that, use "
        f"{' or, for a stress, '.join(filter(None, calls))}."
    ]


def comparison_cautions(found: Sequence[Finding], by: list[Any]) -> list[str]:
    """Say what a comparison ignores. ``by`` is empty where the groups came apart."""
    cautions = []
    if aliased := [finding for finding in found if finding.aliased]:
        names = [finding.column.name for finding in aliased]
        call = f"compare(data, by={[*by, *names]!r})"
        repeats = by and all(finding.column.repeats for finding in aliased)
        cautions.append(
            f"The groups also differ in {_with_grounds(aliased)}, and have no value of it in "
            "common, so no analysis of these data can tell its effect from the groups' own. If it "
            "is a condition of the test, run the groups under the same one. If it is part of what "
            f"is compared, the ratio stands{f', and {call} says so' if repeats else ''}."
        )
    for unlike in (True, False):
        if not (some := [f for f in found if f.unlike == unlike and not f.aliased]):
            continue
        cause = (
            f"The groups also differ in {_with_grounds(some)}, so the ratio may show that effect "
            "and not the groups' own, even to the point of reversing it."
            if unlike
            else f"Within the groups, life differs with {_with_grounds(some)}. The comparison "
            "pools that, so it holds only for this mix."
        ) + _unless_usage(some)
        each = f"data.split({by[0] if len(by) == 1 else by!r})" if by else "the dict"
        calls = [_separating(by, some) if by else ""]
        calls += [f"{call} for each group of {each}" for call in _stress_fit(some, "group")]
        remedy = " or, for a stress, ".join(filter(None, calls)) or "only the rows that are alike"
        cautions.append(f"{cause} To compare like with like, use {remedy}.")
    return cautions


def _separating(by: list[Any], found: Sequence[Finding]) -> str:
    """Write the call that gives each level a fit of its own."""
    columns = [finding.column for finding in found if finding.column.repeats]
    if not columns:
        return ""
    few = np.prod([len(column.values) for column in columns]) <= _MOST_COMPARED
    keys = [*by, *(column.name for column in columns)]
    return f"{'compare' if few else 'fit_groups'}(data, by={keys[0] if len(keys) == 1 else keys!r})"


def _stress_fit(found: Sequence[Finding], data: str) -> list[str]:
    """Write the call that makes life a function of the numeric columns."""
    stress, unit = {}, ""
    for column in (finding.column for finding in found if finding.column.numeric):
        stress[column.name] = "power" if column.values.min() > 0 else "exponential"
        if temperature_unit(column.name):
            stress[column.name] = "arrhenius"
        elif _is_temperature(column.name):
            # The likeliest unit, where the user can see it and correct it.
            unit = f", temperature_unit={'K' if column.values.min() > _COLDEST_KELVIN else 'C'!r}"
            stress[column.name] = "arrhenius"
    return [f"fit_alt({data}, stress={stress!r}{unit})"] if stress else []
