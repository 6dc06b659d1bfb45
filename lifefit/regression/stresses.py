"""The stresses of a test: their relations, their units, and the levels that the data hold."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import joined, numeral, tr, tr_in
from lifefit.data.groups import Groups
from lifefit.data.life_data import LifeData, records_of, sample_from
from lifefit.data.sample import Sample
from lifefit.errors import DataError
from lifefit.tables.frames import Cells
from lifefit.tables.grouping import find_column
from lifefit.tables.headers import TEMPERATURE_WORDS, temperature_unit
from lifefit.tables.numbers import read_numbers, written
from lifefit.tables.problems import Problems

# In eV/K: the ratio of two constants that the SI has fixed exactly since 2019.
BOLTZMANN = 1.380649e-23 / 1.602176634e-19

Relation = Literal["arrhenius", "eyring", "power", "exponential"]
RELATION_TITLES = {
    "arrhenius": "Arrhenius",
    "eyring": "Eyring",
    "power": tr_in("relation", "inverse power"),
    "exponential": tr_in("relation", "exponential"),
}
_RELATION_ALIASES = {f"inverse{gap}power": "power" for gap in " _-"} | {"ipl": "power"}
NO_NUMBER = "is blank or no plain number"
NUMBER_ALONE = "Write the number alone, with any unit in the column's name."
# More rows that are all unlike keep their order, which no table then shows.
_MOST_SORTED = 10_000
THERMAL = ("arrhenius", "eyring")
_UNIT_TITLES = {"c": "°C", "k": "K", "f": "°F"}


@dataclass(frozen=True)
class Stress:
    """A column, its relation to life and, for a temperature, its unit."""

    column: Hashable
    relation: str
    unit: str | None = None

    def kelvin(self, values: Array) -> Array:
        """Return temperatures on the absolute scale."""
        if self.unit == "f":
            return (values + 459.67) / 1.8
        return values + 273.15 if self.unit == "c" else values

    def term(self, values: Array) -> Array:
        """Return what the coefficient multiplies, in the log of life."""
        if self.unit:
            return 1 / (BOLTZMANN * self.kelvin(values))
        return np.log(values) if self.relation == "power" else values

    def offset(self, values: Array) -> Array:
        """Return the part of the log of life that has no coefficient."""
        return -np.log(self.kelvin(values)) if self.relation == "eyring" else 0 * values

    def impossible(self, values: Array) -> tuple[Array, str]:
        """Tell which values the relation cannot take, and why."""
        if self.unit:
            return self.kelvin(values) <= 0, "is at or below absolute zero"
        reason = "must be above 0 for the inverse power relation, and is not"
        return (values <= 0) & (self.relation == "power"), reason

    def label(self, value: float) -> str:
        """Write ``85 °C`` or ``voltage 26``."""
        number = numeral(f"{value:.8g}")
        parts = (number, _UNIT_TITLES[self.unit]) if self.unit else (str(self.column), number)
        return joined(" ", parts)

    @property
    def title(self) -> str:
        """Such as ``Arrhenius in temp_c (°C)``."""
        relation = RELATION_TITLES[self.relation]
        text = tr("{relation} in {column!s}", relation=relation, column=self.column)
        return text + (tr(", read as {unit!s}", unit=_UNIT_TITLES[self.unit]) if self.unit else "")

    @property
    def formula(self) -> str:
        """What the coefficient does, as the end of a sum."""
        if self.unit:
            return "/ kT" + (" - ln T" if self.relation == "eyring" else "")
        return f"* ln({self.column})" if self.relation == "power" else f"* {self.column}"


def _checked_unit(unit: object) -> str | None:
    aliases = TEMPERATURE_WORDS | {"°c": "c", "°f": "f"}
    return (
        None if unit is None else _options.choice("temperature_unit", unit, _UNIT_TITLES, aliases)
    )


def thermal_stress(column: Hashable, relation: str, unit: object) -> Stress:
    """Return the stress of a formula's arrhenius or eyring."""
    if unit is None and not temperature_unit(column):
        raise DataError(
            f"The name {column!r} does not give the unit of temperature, and a wrong one would "
            f"change every answer. Write {relation}({column}, 'C'), or 'K' or 'F'."
        )
    return Stress(column, relation, _unit_of(column, _checked_unit(unit)))


def _unit_of(column: Hashable, stated: str | None) -> str:
    named = temperature_unit(column)
    if stated and named and stated != named:
        raise DataError(
            f"temperature_unit says {_UNIT_TITLES[stated]}, and the name {column!r} says "
            f"{_UNIT_TITLES[named]}. Rename the column, or leave temperature_unit out."
        )
    if unit := stated or named:
        return unit
    raise DataError(
        f"The name {column!r} does not give the unit of temperature, and a wrong one would change "
        "every answer. Pass temperature_unit='C', 'K' or 'F', or use a name such as 'temp_c' or "
        "'Temp (K)'."
    )


def stresses_of(
    columns: Collection[Hashable], given: Mapping[str, str], unit: str | None
) -> tuple[Stress, ...]:
    """Return the stresses that the user named, with their columns and units found."""
    unit = _checked_unit(unit)
    stresses: list[Stress] = []
    for name, word in given.items():
        column = find_column(columns, name, "stress")
        if any(column == stress.column for stress in stresses):
            raise DataError(f"stress names {column!r} twice. Give each column one relation.")
        relation = _options.choice(f"stress[{name!r}]", word, RELATION_TITLES, _RELATION_ALIASES)
        if relation == "power" and temperature_unit(column) in ("c", "f"):
            raise DataError(
                f"A power of {column!r} depends on where that scale puts its zero. Use "
                "'arrhenius', or convert it to kelvin. If it is a range, name it 'delta ...'."
            )
        own = _unit_of(column, unit) if relation in THERMAL else None
        stresses.append(Stress(column, relation, own))
    if unit and not any(stress.unit for stress in stresses):
        raise DataError(
            "temperature_unit applies to the Arrhenius and Eyring relations only; the others take "
            "the column as it stands. Leave it out."
        )
    return tuple(stresses)


@dataclass(frozen=True, eq=False)
class Relations:
    """The stresses, and the coefficients that are ``given``, by column."""

    stresses: tuple[Stress, ...]
    given: Mapping[Hashable, float]

    @quiet
    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Return the terms that are fitted and the offset, for a column of each stress."""
        terms, offset = design_of(self.stresses, values)
        for at, stress in enumerate(self.stresses, start=1):
            if stress.column in self.given:
                offset = offset + self.given[stress.column] * terms[:, at]
        return terms[:, self.free], offset

    @property
    def free(self) -> list[bool]:
        """Which coefficients are fitted, from the intercept on."""
        return [True, *(stress.column not in self.given for stress in self.stresses)]


def design_of(stresses: tuple[Stress, ...], values: Array) -> tuple[Array, Array]:
    """Return the terms and the offset, for values that have a column for each stress."""
    pairs = list(zip(stresses, values.T, strict=True))
    terms = np.column_stack([np.ones(len(values)), *(s.term(v) for s, v in pairs)])
    return terms, np.sum([s.offset(v) for s, v in pairs], axis=0)


def label_of(stresses: tuple[Stress, ...], values: Array) -> str:
    """Name one set of stresses."""
    return joined(", ", (s.label(value) for s, value in zip(stresses, values, strict=True)))


def named_values(names: list[Hashable], given: object) -> list[object]:
    """Return what a user gave for each of those columns."""
    example = "{" + ", ".join(f"{name!r}: ..." for name in names) + "}"
    if not hasattr(given, "items"):
        raise DataError(f"Give the conditions by name, as {example}, not {given!r}.")
    values = {}
    for name, value in given.items():
        column = find_column(dict.fromkeys(names), name, "condition")
        if column in values:
            raise DataError(f"{column!r} is given twice. Give one value for each condition.")
        values[column] = value
    if missing := [repr(name) for name in names if name not in values]:
        raise DataError(f"No value is given for {_text.listed(missing)}. Give {example}.")
    return [values[name] for name in names]


def conditions_of(stresses: tuple[Stress, ...], given: object) -> Array:
    """Return the value that a user gave for each stress."""
    found = zip(stresses, named_values([s.column for s in stresses], given), strict=True)
    values = np.array([_options.number(str(stress.column), value) for stress, value in found])
    for stress, value in zip(stresses, values, strict=True):
        wrong, reason = stress.impossible(np.array(value))
        if wrong:
            raise DataError(f"{stress.column!r} {reason}: {value:g}.")
    return values


def plain_numbers(cells: Cells, column: Hashable) -> tuple[Array, list[str]]:
    """Return a column's values, NaN where one is no plain number, and any caution."""
    numbers = read_numbers(cells, column)
    unusable = ~np.isfinite(numbers.values)
    if numbers.marks is not None:
        unusable |= numbers.marks != 0
    if numbers.units:
        unusable |= [bool(cell and cell.unit) for cell in map(written, cells)]
    return np.where(unusable, np.nan, numbers.values), [numbers.caution] * bool(numbers.caution)


def read_stresses(data: LifeData, stresses: Iterable[Stress]) -> tuple[list[Array], list[str]]:
    """Return each stress of every row, and any cautions."""
    records, columns, cautions = records_of(data), [], []
    counted, problems = records.count > 0, Problems(records.problems.record_labels)
    for stress in stresses:
        cells, name = records.others[stress.column], repr(stress.column)
        values, doubts = plain_numbers(cells, stress.column)
        problems.add(counted & np.isnan(values), f"{name} {NO_NUMBER}", NUMBER_ALONE, cells)
        wrong, reason = stress.impossible(values)
        remedy = "Check the values, the unit and the relation."
        problems.add(counted & wrong, f"{name} {reason}", remedy, cells)
        columns.append(values)
        cautions += doubts
    problems.raise_any()
    return columns, cautions


def _all_differ(values: Array) -> bool:
    return all(np.diff(np.sort(some)).all() for some in (values[:100], values))


def levels_of(
    data: LifeData, columns: list[Array], *, truncation: bool = False
) -> tuple[Array, Sample, Array]:
    """Return the distinct sets of values, a sample with a group for each, and each row's set.

    A row that counts no unit is in set -1.
    """
    records = records_of(data)
    rows = np.flatnonzero(records.count > 0)
    # Coding one column at a time is far quicker than sorting whole rows.
    level = np.zeros(len(rows), dtype=np.int64)
    if len(rows) > _MOST_SORTED and any(_all_differ(column[rows]) for column in columns):
        level = np.arange(len(rows))
    for column in columns:
        if level.max() + 1 < len(rows):
            codes, distinct = pd.factorize(column[rows], sort=True)
            level = pd.factorize(level * len(distinct) + codes, sort=True)[0]
    order, groups = rows[np.argsort(level, kind="stable")], Groups(np.bincount(level))
    sample, place = sample_from(records, order, groups, truncation=truncation), order[groups.starts]
    every = np.full(len(records.count), -1)
    every[rows] = level
    values = np.reshape([column[place] for column in columns], (len(columns), len(place))).T
    return values, sample if groups.count == len(rows) else sample.merged, every
