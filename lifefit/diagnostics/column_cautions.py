"""Say which other columns matter, and name the calls that allow for them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from lifefit import _text
from lifefit.diagnostics.other_columns import Finding
from lifefit.tables.headers import names_a_temperature, temperature_unit

_MOST_COMPARED, _COLDEST_KELVIN = 10, 273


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


def comparison_cautions(found: Sequence[Finding], by: list[Hashable]) -> list[str]:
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


def _separating(by: list[Hashable], found: Sequence[Finding]) -> str:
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
        elif names_a_temperature(column.name):
            # The likeliest unit, where the user can see it and correct it.
            unit = f", temperature_unit={'K' if column.values.min() > _COLDEST_KELVIN else 'C'!r}"
            stress[column.name] = "arrhenius"
    return [f"fit_alt({data}, stress={stress!r}{unit})"] if stress else []
